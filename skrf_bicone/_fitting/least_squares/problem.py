"""The weighted residual of a fit, and its Jacobian."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Array, Complexes, Reals
from ..._errors import BiconeError, Notice, holding_warnings, warn
from ..._reading.clean import Sweep
from ..._results.coupling import Coupling, transmission
from ..._results.solution import Solution, solved_of
from ..._results.solved import Solved
from ..._scene.feed import Feed, check_sampling, reflection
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
from .soils import REFERENCE, Soils, apart
from .unknowns import DISTANCE, Unknown, scaled_bounds

_FEED_STEP = 1e-6
_LARGEST_STEP = 0.02
_VOUCHED = 1.3  # in ln ε; within this a mesh's error hardly changes
_MOST_SHARED = 401  # frequencies; a longer sweep is not solved whole for the sake of a search
_KEPT_VALUES = 2_000_000
_KEPT_ANTENNAS = 12


class Channel(NamedTuple):
    """A measured parameter and its weights: S11 of the scene `owner`, or with None, S21 from scene 0 to 1."""

    sweep: Sweep
    weight: Reals
    owner: int | None

    @property
    def size(self) -> int:
        """The real numbers in its residual."""
        return (2 - self.sweep.magnitude_only) * self.sweep.frequency.size

    def below(self, frequency: float) -> "Channel":
        some = np.flatnonzero(self.sweep.frequency <= frequency)
        return self._replace(sweep=self.sweep.at(some), weight=self.weight[some])

    def thinned(self, points: int) -> "Channel":
        used = np.flatnonzero(self.weight)
        some = used[np.unique(np.linspace(0, used.size - 1, points).round().astype(int))]
        return self._replace(sweep=self.sweep.at(some), weight=self.weight[some])


@dataclass
class Problem:
    """A vector `x` holds the scaled values of `free`. `tick` is called for each solve.

    With `points`, an antenna is solved at no more frequencies than that, and interpolated. With
    `unwrapped`, S21 counts by its level and the slope of its phase, which have no false minima. The two
    antennas of a `joint` link change each other's reflections. `bands` are each owner's whole sweep, and
    `final_rtol` is that of the answer, where `rtol` has been loosened for a search.
    """

    scenes: Sequence[Scene]
    channels: Sequence[Channel]
    free: Sequence[Unknown]
    solvers: Sequence[Solver]
    rtol: float
    tick: Callable[[], object]
    distance: float = 0.0
    points: int | None = None
    unwrapped: bool = False
    joint: bool = False
    bands: dict[int | None, Reals] = field(default_factory=dict)
    final_rtol: float = 0.0
    _known: dict[Any, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.bounds = scaled_bounds(self.free)
        self.size = sum(channel.size for channel in self.channels)
        self._solved = [
            [i for i, each in enumerate(self.free) if each.solved_paths(index)]
            for index in range(len(self.scenes))
        ]
        self._bare = [without_feed(scene) for scene in self.scenes]
        self.bands = self.bands or {each.owner: each.sweep.frequency for each in self.channels}
        self.final_rtol = self.final_rtol or self.rtol
        self._soil = [self._only_soil(index) for index in range(len(self.scenes))]

    def _only_soil(self, index: int) -> str | None:
        """The path of the one material that varies, if nothing else does and each soil is slow to solve."""
        solver, paths = self.solvers[index], [path for each in self.free for path in each.solved_paths(index)]
        if (
            solver.approximate
            or self.joint
            or is_graded(self.scenes[index])  # one material's numbers then change many
            or (solver.takes_soils(self.scenes[index]) and not is_tilted(self.scenes[index]))
        ):
            return None
        holders = (
            name
            for name in materials(self.scenes[index])
            if all(each.startswith(f"{name}.") for each in paths)
        )
        return next(holders, None) if paths else None

    @property
    def slow(self) -> bool:
        """Whether each trial costs a solve of its own, by a solver that must mesh the scene."""
        used = (solver for solver, moved in zip(self.solvers, self._solved, strict=True) if moved)
        return not self.predicts and any(each.default_rtol and not each.approximate for each in used)

    @property
    def predicts(self) -> bool:
        """Whether some scene's impedance comes from `Soils`."""
        return any(self._soil)

    def coarse(self, rtol: float, points: int) -> "Problem":
        """The same at a looser tolerance, on at most so many of each sweep's own points."""
        channels = [channel.thinned(points) for channel in self.channels]
        return dataclasses.replace(self, channels=channels, rtol=max(self.rtol, rtol))

    def _values(self, index: int, x: Reals, in_feed: bool) -> dict[str, float]:
        return {
            target.path: target.at(each.value(at))
            for each, at in zip(self.free, x.tolist(), strict=True)
            for target in each.targets
            if target.index == index
            and target.path.startswith("feed.") == in_feed
            and target.path != DISTANCE
        }

    def feed(self, index: int, x: Reals) -> Feed:
        values = {path.removeprefix("feed."): value for path, value in self._values(index, x, True).items()}
        return replaced(self.scenes[index].feed, values, "feed.") if values else self.scenes[index].feed

    def _antenna_scene(self, index: int, x: Reals) -> Scene:
        return self._bare[index].with_values(self._values(index, x, False))

    def scene(self, index: int, x: Reals) -> Scene:
        return dataclasses.replace(self._antenna_scene(index, x), feed=self.feed(index, x))

    def scenes_at(self, x: Reals) -> list[Scene]:
        return [self.scene(index, x) for index in range(len(self.scenes))]

    def distance_at(self, x: Reals) -> float:
        return next(
            (each.value(at) for each, at in zip(self.free, x, strict=True) if each.path == DISTANCE),
            self.distance,
        )

    def _key(self, index: int, x: Reals) -> tuple[int, bytes]:
        """The feed is outside the solver, so changing it reuses the impedance."""
        return index, x[self._solved[index]].tobytes()

    def _keep(self, key: Any, value: Any) -> Any:
        if len(self._known) * self.size > _KEPT_VALUES:
            self._known.clear()
        self._known[key] = value
        self.tick()
        return value

    def _solved_at(self, wanted: Reals) -> Reals:
        return wanted[
            np.unique(np.linspace(0, wanted.size - 1, self.points or wanted.size).round().astype(int))
        ]

    def _filled_in(self, impedance: Complexes, wanted: Reals) -> Complexes:
        if impedance.size == wanted.size:
            return impedance
        smooth = interpolate(
            wanted, self._solved_at(wanted), (impedance - REFERENCE) / (impedance + REFERENCE)
        )
        return REFERENCE * (1 + smooth) / (1 - smooth)

    def prepare(self, vectors: Sequence[Reals]) -> None:
        """Solve for these vectors all at once, where the solver gains by that."""
        for sweep, _, index in self.channels:
            if (
                index is None
                or self.joint
                or self._soil[index]
                or not self._solved[index]
                or not self.solvers[index].takes_soils(self.scenes[index])
            ):
                continue
            scenes = {}
            for key, x in {self._key(index, x): x for x in vectors}.items():
                try:
                    scenes.update({} if key in self._known else {key: self._antenna_scene(index, x)})
                except BiconeError:
                    continue
            with one_job(trial=True):
                found = solved_together(
                    list(scenes.values()),
                    self._solved_at(sweep.frequency),
                    self.solvers[index],
                    self.rtol,
                    quiet=True,
                )
            for place, key in enumerate(scenes):
                if place in found:
                    self._keep(key, self._filled_in(found[place][0], sweep.frequency))

    def _fixed(self, index: int, frequency: Reals) -> tuple[Solved, list[Notice]]:
        """An antenna that the fit does not move is solved once for the whole job. With its warnings."""
        kept = current_job().memory.setdefault(Solved, [])
        key = self._bare[index], id(self.solvers[index]), self.final_rtol, frequency.tobytes()
        found = next((value for other, value in kept if other == key), None)
        if found is None:
            with holding_warnings() as notices, one_job():
                solution = solve(key[0], frequency, solver=self.solvers[index], rtol=self.final_rtol)
            kept[:] = [*kept[-_KEPT_ANTENNAS:], (key, found := (solved_of(solution), notices))]
        return found

    def _solve(self, index: int, x: Reals, frequency: Reals, trial: bool) -> Solution:
        if not self._solved[index] and not trial:
            return Solution(self._fixed(index, frequency)[0])
        with holding_warnings(), one_job(trial=trial):
            return solve(self._antenna_scene(index, x), frequency, solver=self.solvers[index], rtol=self.rtol)

    def impedance(self, channel: Channel, x: Reals) -> Complexes:
        assert channel.owner is not None
        key, wanted = self._key(channel.owner, x), channel.sweep.frequency
        if self.joint:
            coupling = self._coupling(self._solved_at(wanted), x)
            feeds = self.feed(0, x), self.feed(1, x)
            return self._filled_in(coupling.seen_at(channel.owner, feeds, float(channel.sweep.z0[0])), wanted)
        if key in self._known:
            return self._known[key]
        if self._soil[channel.owner]:
            return self._keep(key, self._from_soils(channel.owner, x, wanted)[0])
        if not self._solved[channel.owner]:
            band = self.bands[channel.owner]
            whole = self._fixed(channel.owner, band)[0].terminal_impedance()
            return self._keep(key, whole[np.searchsorted(band, wanted)])
        solution = self._solve(channel.owner, x, self._solved_at(wanted), True)
        return self._keep(key, self._filled_in(solved_of(solution).terminal_impedance(), wanted))

    def _from_soils(self, index: int, x: Reals, wanted: Reals) -> tuple[Complexes, Reals]:
        """The job keeps the solves, so that every stage of a fit and every sweep of a series shares them."""
        scene, path, band = self._antenna_scene(index, x), str(self._soil[index]), self.bands[index]
        band = band if band.size <= _MOST_SHARED else wanted
        key = Soils, replaced(scene, {path: AIR}), path, id(self.solvers[index]), band.tobytes()
        with holding_warnings():
            permittivity = passive_permittivity(materials(scene)[path], band)
        return (
            current_job()
            .memory.setdefault(key, Soils())
            .impedance(
                permittivity,
                np.searchsorted(band, wanted),
                self.rtol,
                lambda: solved_of(self._solve(index, x, band, True)).terminal_impedance(),
            )
        )

    def solution(self, index: int, x: Reals, frequency: Reals) -> Solution:
        """With its error and warnings. In a series, a solve in a soil close by vouches for a prediction."""
        scene, path = self.scene(index, x), self._soil[index]
        if not self._solved[index]:
            solved, notices = self._fixed(index, frequency)
            for notice in notices:
                warn(*notice)
            check_sampling(scene.feed, frequency)
            return Solution(solved.through(scene.feed))
        if path is None or self.distance or not np.array_equal(frequency, self.bands.get(index, [])):
            return solve(scene, frequency, solver=self.solvers[index], rtol=self.rtol)
        key = Solution, replaced(scene, {path: AIR, "feed": Feed()}), frequency.tobytes(), self.rtol
        checked = current_job().memory.setdefault(key, [])
        permittivity = passive_permittivity(materials(scene)[path], frequency)
        for other, solved in checked:
            if apart(other, permittivity) < _VOUCHED:
                check_sampling(scene.feed, frequency)
                impedance, predicted = self._from_soils(index, x, frequency)
                error = solved.error + predicted
                return Solution(dataclasses.replace(solved, scene=scene, impedance=impedance, error=error))
        with holding_warnings() as notices:
            solution = solve(scene, frequency, solver=self.solvers[index], rtol=self.rtol)
        for notice in notices:
            warn(*notice)
        checked[:] = [*checked[-8:], *[(permittivity, solved_of(solution))] * (not notices)]
        return solution

    def _coupling(self, frequency: Reals, x: Reals) -> Coupling:
        key = (self._key(0, x), self._key(1, x), self.distance_at(x), frequency.tobytes())
        if key not in self._known:
            alike = (
                self._antenna_scene(0, x) == self._antenna_scene(1, x) and self.solvers[0] is self.solvers[1]
            )
            ends = [self._solve(index, x, frequency, self.joint) for index in ((0,) if alike else (0, 1))]
            with holding_warnings(), one_job(trial=self.joint):
                self._keep(key, transmission(solved_of(ends[0]), solved_of(ends[-1]), key[2]))
        return self._known[key]

    def model(self, channel: Channel, x: Reals) -> Complexes:
        sweep = channel.sweep
        if channel.owner is None:
            coupling = self._coupling(sweep.frequency, x)
            return coupling.scattering(1, 0, (self.feed(0, x), self.feed(1, x)), float(sweep.z0[0]))
        return reflection(self.feed(channel.owner, x), sweep.frequency, self.impedance(channel, x), sweep.z0)

    def misfits(self, x: Reals) -> list[Array]:
        """Each channel's weighted residual: complex, or real where it has no phase."""
        misfits: list[Array] = []
        for channel in self.channels:
            model, measured = self.model(channel, x), channel.sweep.s11
            if channel.sweep.magnitude_only:
                misfits.append(channel.weight * (measured.real - np.abs(model)))
            elif self.unwrapped and channel.owner is None:
                ratio = (measured + 1e-300) / (model + 1e-300)
                turning = np.append(0, np.angle(ratio[1:] / ratio[:-1])) * np.sqrt(ratio.size)
                misfits.append(channel.weight * np.abs(measured) * (np.log(np.abs(ratio)) + 1j * turning))
            else:
                misfits.append(channel.weight * (measured - model))
        return misfits

    def residual(self, x: Reals) -> Reals:
        """NaN for an impossible scene, from which the optimiser backs away."""
        try:
            return np.concatenate([each.view(float) for each in self.misfits(x)])
        except BiconeError:
            return np.full(self.size, np.nan)

    def cost(self, x: Reals) -> float:
        """The sum of the squared residuals, which is infinite for an impossible scene."""
        return float(np.nan_to_num(np.sum(self.residual(x) ** 2), nan=np.inf))

    def steps(self, x: Reals) -> Reals:
        """Large beside the solver's error, which jumps when its mesh changes; and inward at a bound."""
        steps = np.array(
            [
                min(np.sqrt(self.rtol), _LARGEST_STEP) * each.fineness if each.needs_solve else _FEED_STEP
                for each in self.free
            ]
        )
        return np.where(x + steps <= self.bounds[1], steps, -steps)

    def stencil(self, x: Reals, central: bool = False) -> list[Reals]:
        """`x`, and the vectors that its Jacobian needs."""
        return [x, *(x + sign * step for sign in (1, -1)[: 1 + central] for step in np.diag(self.steps(x)))]

    def jacobian(self, x: Reals, central: bool = False, columns: Sequence[int] | None = None) -> Reals:
        """Of the residual, as (size, parameters), by differences; or only some of its `columns`."""
        if columns is None:
            self.prepare(self.stencil(x, central))
        here, steps, found = self.residual(x), self.steps(x), []
        for i in range(x.size) if columns is None else columns:
            slopes: list[Reals] = []
            for signed in (steps[i], -steps[i]):
                if self.bounds[0, i] <= x[i] + signed <= self.bounds[1, i] and (central or not slopes):
                    slope = (self.residual(x + signed * np.eye(x.size)[i]) - here) / signed
                    slopes += [slope] if np.isfinite(slope).all() else []
            found.append(sum(slopes, np.zeros(self.size)) / max(len(slopes), 1))
        return np.array(found).T
