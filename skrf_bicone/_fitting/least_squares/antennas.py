"""Where a fit gets each antenna's impedance from: one solve, a solve for each trial, or nearby soils."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import Complexes, Reals, evenly_chosen
from ..._errors import Notice, holding_warnings, warn
from ..._results.solution import Solution, solved_of
from ..._results.solved import Solved
from ..._scene.feed import check_sampling
from ..._scene.materials.base import AIR, passive_permittivity
from ..._scene.orientation import is_tilted
from ..._scene.paths import materials, replaced
from ..._scene.resampling import interpolate
from ..._scene.scene import Scene, without_feed
from ..._solvers.contract import Solver
from ..._solvers.job import current_job, one_job
from ..._solvers.steps import is_graded
from ..._solving.many import solved_together
from ..._solving.solve import solve
from .soils import Soils, impedance_of, reflection_of

_MOST_SHARED = 401  # frequencies; a longer sweep is not solved whole for the sake of a search
_KEPT_ANTENNAS = 12


@dataclass(frozen=True)
class SolvedAntenna:
    """It is solved for each trial, to `rtol`. With `points`, that is at no more frequencies than those.

    `band` is all of its sweep, of which a search may want only a part. `final_rtol` is that of the fit's
    answer. Trials' scenes have no feed, since that is outside the solver.
    """

    solver: Solver
    rtol: float
    final_rtol: float
    band: Reals
    points: int | None

    def solved_at(self, wanted: Reals) -> Reals:
        return wanted[evenly_chosen(wanted.size, self.points or wanted.size)]

    def filled_in(self, impedance: Complexes, wanted: Reals) -> Complexes:
        """From the frequencies that it is `solved_at` to all that are `wanted`."""
        if impedance.size == wanted.size:
            return impedance
        return impedance_of(interpolate(wanted, self.solved_at(wanted), reflection_of(impedance)))

    def solved(self, scene: Scene, frequency: Reals, impedance_only: bool) -> Solved:
        with holding_warnings(), one_job(trial=impedance_only):
            return solved_of(solve(scene, frequency, solver=self.solver, rtol=self.rtol))

    def impedance(self, scene: Scene, wanted: Reals) -> Complexes:
        return self.filled_in(self.solved(scene, self.solved_at(wanted), True).terminal_impedance(), wanted)

    def gains_from_batches(self, scene: Scene) -> bool:
        return self.solver.takes_soils(scene)

    def impedances(self, scenes: Sequence[Scene], wanted: Reals) -> dict[int, Complexes]:
        """By index, of those scenes that differ only in materials, which take one solve together."""
        with one_job(trial=True):
            found = solved_together(scenes, self.solved_at(wanted), self.solver, self.rtol, quiet=True)
        return {index: self.filled_in(impedance, wanted) for index, (impedance, _) in found.items()}

    def answer(self, scene: Scene, frequency: Reals) -> Solution:
        """For the fit's result: with its feed, its error and its warnings."""
        return solve(scene, frequency, solver=self.solver, rtol=self.rtol)


class FixedAntenna(SolvedAntenna):
    """The fit does not move it, so it is solved once for the whole job."""

    def _once(self, scene: Scene, frequency: Reals) -> tuple[Solved, list[Notice]]:
        known = current_job().memory.setdefault(FixedAntenna, [])
        key = scene, id(self.solver), self.final_rtol, frequency.tobytes()
        found = next((value for other, value in known if other == key), None)
        if found is None:
            with holding_warnings() as notices, one_job():
                solution = solve(scene, frequency, solver=self.solver, rtol=self.final_rtol)
            known[:] = [*known[-_KEPT_ANTENNAS:], (key, found := (solved_of(solution), notices))]
        return found

    def solved(self, scene: Scene, frequency: Reals, impedance_only: bool) -> Solved:
        return super().solved(scene, frequency, True) if impedance_only else self._once(scene, frequency)[0]

    def impedance(self, scene: Scene, wanted: Reals) -> Complexes:
        return self._once(scene, self.band)[0].terminal_impedance()[np.searchsorted(self.band, wanted)]

    def gains_from_batches(self, scene: Scene) -> bool:
        return False

    def answer(self, scene: Scene, frequency: Reals) -> Solution:
        solved, notices = self._once(without_feed(scene), frequency)
        for notice in notices:
            warn(*notice)
        check_sampling(scene.feed, frequency)
        return Solution(solved.through(scene.feed))


@dataclass(frozen=True)
class PredictedAntenna(SolvedAntenna):
    """Only the material at the path `soil` varies, so the `Soils` solved so far predict its impedance.

    The job keeps those, so that every stage of a fit and every sweep of a series shares them. If its `fields`
    will be needed, its answer must be a solve of its own.
    """

    soil: str
    fields: bool

    def _soils(self, scene: Scene, band: Reals) -> Soils:
        key = (
            Soils,
            replaced(without_feed(scene), {self.soil: AIR}),
            self.soil,
            id(self.solver),
            band.tobytes(),
        )
        return current_job().memory.setdefault(key, Soils())

    def _predicted(self, scene: Scene, wanted: Reals) -> tuple[Complexes, Reals]:
        """The impedance, and the relative error that predicting it adds."""
        band = self.band if self.band.size <= _MOST_SHARED else wanted
        with holding_warnings():
            permittivity = passive_permittivity(materials(scene)[self.soil], band)
        return self._soils(scene, band).impedance(
            permittivity,
            np.searchsorted(band, wanted),
            self.rtol,
            lambda: self.solved(scene, band, True).terminal_impedance(),
        )

    def impedance(self, scene: Scene, wanted: Reals) -> Complexes:
        return self._predicted(scene, wanted)[0]

    def gains_from_batches(self, scene: Scene) -> bool:
        return False

    def answer(self, scene: Scene, frequency: Reals) -> Solution:
        """In a series, a full solve in a soil close by gives the error of a prediction."""
        if self.fields or not np.array_equal(frequency, self.band):
            return super().answer(scene, frequency)
        soils, permittivity = (
            self._soils(scene, frequency),
            passive_permittivity(materials(scene)[self.soil], frequency),
        )
        if checked := soils.checked_near(permittivity, self.rtol):
            check_sampling(scene.feed, frequency)
            impedance, added = self._predicted(without_feed(scene), frequency)
            return Solution(
                dataclasses.replace(checked, scene=scene, impedance=impedance, error=checked.error + added)
            )
        with holding_warnings() as notices:
            solution = super().answer(scene, frequency)
        for notice in notices:
            warn(*notice)
        if not notices:
            soils.keep_checked(permittivity, solved_of(solution))
        return solution


def predictable_soil(scene: Scene, solver: Solver, paths: Sequence[str]) -> str | None:
    """The path of the one material that holds all the varied `paths`, if each soil is slow to solve."""
    quick = solver.approximate or (solver.takes_soils(scene) and not is_tilted(scene))
    if quick or is_graded(scene):  # in a grading, one material's numbers change many
        return None
    return next(
        (name for name in materials(scene) if all(path.startswith(f"{name}.") for path in paths)), None
    )
