"""A scene in graded ground, solved on finer and finer steps until each output settles."""

import dataclasses
import functools
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._arrays import Array, Complexes, Reals
from .._errors import AccuracyWarning, UnsupportedError, holding_warnings, warn
from .._fields.near import local_strength
from .._fields.radiator import E_Z, Fields, Places
from .._scene.scene import Scene
from .._solvers.contract import Solver
from .._solvers.job import current_job, one_job
from .._solvers.placement import size_of
from .._solvers.radiating import radiating_in
from .._solvers.refine import relative_change
from .._solvers.registry import DefaultTolerance
from .._solvers.steps import MOST_STEPS, grading_reached, least_error, stairs_for, step_ratio, step_ripple
from .._solvers.wires.vertical_modes import solver as vertical_modes
from .batches import Batches
from .radiation import Budget, Radiation
from .solved import Solved

T = TypeVar("T")
_EXTRA_LEVELS = 3
# Halving the steps leaves a third of the change. Each value is extrapolated by that, which helps the
# stationary impedance most surely.
_LEFT, _LEFT_EXTRAPOLATED = 0.4, 0.3
_RIPPLES = 8 / 3  # extrapolation takes 4/3 of the finer ripple, and 1/3 of a coarser one that is 4 times it
_NO_POWER = 1e-9  # of what is accepted; a smaller loss or radiation is only rounding
_SAMPLED_THETA, _SAMPLED_PHI = np.radians([55.0, 170.0]), np.radians([20.0, 100.0])
_OWN_SHARE = 0.5  # of rtol, for the solver itself
_BESIDE_OWN = 0.3  # of the solver's own error; finer steps would gain nothing


class Staircases:
    """`plainly(scene, rtol)` solves a scene that the solver takes as it is.

    A solver that `takes_graded` is run once. Only the waves that leave its mesh then need steps.
    """

    def __init__(
        self,
        scene: Scene,
        frequency: Reals,
        solver: Solver,
        rtol: float,
        plainly: Callable[..., Solved],
    ) -> None:
        self.scene, self.frequency, self.rtol, self._plainly = scene, frequency, rtol, plainly
        self.smooth = plainly(scene, rtol) if solver.takes_graded else None
        self._solver = solver
        self._rungs: dict[Scene, Solved] = {}
        self.level = 1

    def rung(self, level: int, *partners: "Staircases") -> Solved:
        """On the steps of one level, which also suit the antennas of any `partners`."""
        every = (self, *partners)
        rtol = min(member.rtol for member in every)
        scene = dataclasses.replace(
            self.scene, ground=stairs_for([member.scene for member in every], self.frequency, rtol, level)
        )
        if scene not in self._rungs:
            if (smooth := self.smooth) is None:
                solved = self._plainly(scene, _OWN_SHARE * self.rtol)
                batches = solved.batches
            else:
                results = [radiating_in(result, scene) for result in smooth.batches.results]
                solved, batches = smooth, Batches(self.frequency, results)
            radiation = Radiation(scene, batches, self.rtol, solved.radiation.progress)
            self._rungs[scene] = dataclasses.replace(
                solved, scene=scene, rtol=self.rtol, batches=batches, radiation=radiation
            )
        return self._rungs[scene]

    def _roughest(self) -> Solved:
        """Level 0 as a trial, since only its impedance is wanted, to check the next."""
        ground = stairs_for([self.scene], self.frequency, self.rtol, 0)
        with one_job(trial=True):
            return self._plainly(dataclasses.replace(self.scene, ground=ground), _OWN_SHARE * self.rtol)

    def settled(self, work: Callable[[int], T], excess: Callable[[T, T], float]) -> tuple[T, T]:
        """`work` at two levels in a row, the finer first, from which the `excess` of their change is under 1.

        The levels rise no further than steps can be had. Only the finer one's warnings are given.
        """
        with holding_warnings():
            coarse = work(self.level - 1)
        with holding_warnings() as notices:
            fine = work(self.level)
        for level in range(self.level + 1, self.level + 1 + _EXTRA_LEVELS):
            if current_job().trial or excess(fine, coarse) <= 1:
                break
            try:
                with holding_warnings() as more:
                    coarse, fine, notices = fine, work(level), more
            except UnsupportedError:
                break
        for notice in dict.fromkeys(notices):
            warn(*notice)
        return fine, coarse

    def solved(self) -> Solved:
        """With the impedance extrapolated, and the steps' share in its error."""
        if self.smooth is not None:
            found = self.smooth
        elif vertical_modes.suits(self.scene, self.frequency, self._solver, self.rtol):
            found = self._plainly(self.scene, self.rtol, solver=vertical_modes.VerticalModesSolver())
            found = dataclasses.replace(found, solver=self._solver)
        else:

            def stepping(level: int, fine: Solved, coarse: Solved) -> Reals:
                if fine.impedance is None or coarse.impedance is None:
                    return 0 * fine.error
                change = relative_change(fine.impedance, coarse.impedance[None])
                return np.maximum(_LEFT_EXTRAPOLATED * change, least_error(self.rtol, level))

            def excess(fine: tuple[int, Solved], coarse: tuple[int, Solved]) -> float:
                own = fine[1].error
                if isinstance(self.rtol, DefaultTolerance) and fine[1].batches.results[0].quiet_below:
                    own = np.minimum(own, _OWN_SHARE * self.rtol)  # nobody asked the steps to make up for it
                return excess_of(stepping(*fine, coarse[1]), own, self.rtol)

            (self.level, found), (_, coarse) = self.settled(
                lambda level: (level, self.rung(level) if level else self._roughest()), excess
            )
            found = dataclasses.replace(found, error=found.error + stepping(self.level, found, coarse))
            # With no metal in them, finer steps cost little, and the waves below need them more.
            few = len(found.radiation.scene.ground.layers) < MOST_STEPS / 4  # type: ignore[union-attr]
            self.level += few and grading_reached(self.scene, size_of(self.scene)) is None
            if found.impedance is not None and coarse.impedance is not None:
                found = dataclasses.replace(found, impedance=extrapolated(found.impedance, coarse.impedance))
        return dataclasses.replace(found, scene=self.scene, radiation=SteppedRadiation(self, found))


def extrapolated(fine: Array, coarse: Array) -> Array:
    """To no step at all, by Richardson's rule. What is not finite stays as it is.

    The error falls as the square of the step, so after a halving a third of the change is still to come.
    """
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(fine), fine + (fine - coarse) / 3, fine)


def excess_of(stepping: Reals, own: Reals, tolerance: float) -> float:
    """The worst error from the steps, over what a solver's `own` leaves of the tolerance.

    Where `own` crosses the tolerance along a band, it leaves next to nothing at some point. No steps could
    then make the whole band meet it, so they need only be small beside `own`.
    """
    allowed = tolerance - own
    if (own >= tolerance).any():
        allowed = np.maximum(allowed, _BESIDE_OWN * own)
    return float(np.nan_to_num(stepping / allowed).max())


def left_by_steps(fine: Complexes | Reals, coarse: Complexes | Reals) -> Reals:
    """The error of a value from the finer steps."""
    return _LEFT * np.abs(fine - coarse)


class SteppedRadiation(Radiation):
    """Each output comes from the staircases of two levels, whose difference is in its error."""

    def __init__(self, staircases: Staircases, solved: Solved) -> None:
        super().__init__(solved.scene, solved.batches, staircases.rtol, solved.radiation.progress)
        self.staircases = staircases

    def _on(self, level: int) -> Radiation:
        return self.staircases.rung(level).radiation

    def _checked(
        self, what: str, work: Callable[[Radiation], T], change: Callable[[T, T], float]
    ) -> tuple[T, T]:
        """For an output that carries no error of its own.

        `change` gives the relative error from the steps.
        """
        fine, coarse = self.staircases.settled(
            lambda level: work(self._on(level)), lambda *both: change(*both) / self.tolerance
        )
        if (left := change(fine, coarse)) > self.tolerance:
            warn(f"in this graded ground, {what} is right only to about {left:.1e}", AccuracyWarning)
        return fine, coarse

    @functools.cached_property
    def budget(self) -> Budget:
        def change(fine: Budget, coarse: Budget) -> float:
            scale = np.maximum(np.abs(fine), _NO_POWER * np.nan_to_num(fine.accepted, posinf=0))
            with np.errstate(all="ignore"):
                return float(np.nan_to_num(left_by_steps(np.array(fine), np.array(coarse)) / scale).max())

        return Budget(
            *map(extrapolated, *self._checked("the power", lambda radiation: radiation.budget, change))
        )

    def pattern(self, theta: Reals, phi: Reals, local: bool = False) -> tuple[Complexes, Complexes]:
        """From two staircases, which are refined until the pattern changes little beside its peak."""

        def work(radiation: Radiation) -> tuple[Complexes, Complexes, Reals]:
            """With each half-space's level, as (frequencies, 2), in case only a null is asked for."""
            sampled = np.abs(radiation.pattern(_SAMPLED_THETA, _SAMPLED_PHI, local)[0])
            return *radiation.pattern(theta, phi, local), np.nan_to_num(sampled, posinf=0).max(axis=(0, 3))

        def change(
            fine: tuple[Complexes, Complexes, Reals], coarse: tuple[Complexes, Complexes, Reals]
        ) -> float:
            """Over each half-space's peak, at each frequency."""
            size, left = (
                np.nan_to_num(array, posinf=0).max(axis=(0, 3))
                for array in (np.abs(fine[0]), left_by_steps(fine[0], coarse[0]))
            )
            worst = 0.0
            for side, level in zip((theta <= np.pi / 2, theta > np.pi / 2), fine[2].T, strict=True):
                peak = np.maximum(size[:, side].max(axis=1, initial=1e-300), level)
                worst = max(worst, float((left[:, side].max(axis=1, initial=0) / peak).max()))
            return worst

        fine, coarse = self._checked("the far field", work, change)
        return extrapolated(fine[0], coarse[0]), fine[1]

    def unturned_fields(self, places: Places, count: int, method: str) -> Fields:
        """From two staircases. The error holds their difference, and the ripple within a step."""
        scene, ground = self.staircases.scene, self.staircases.scene.ground
        assert ground is not None
        distance = np.hypot(places.rho, places.z - self.stack.feed_height)
        among = distance < size_of(scene)

        def work(level: int) -> tuple[Fields, Reals]:
            """With the share of their error that finer steps would lower, whatever the change shows."""
            radiation = self._on(level)
            values, error = radiation.unturned_fields(places, count, method)
            ripple = _RIPPLES * step_ripple(ground, radiation.stack, places.z, distance)
            ripple *= local_strength(self.stack, values, places.z)
            if self.staircases.smooth:  # its own mesh has no steps
                return Fields(values, error), ripple * ~among
            shift = values[E_Z] * (step_ratio(ground, radiation.stack, places.z) - 1)
            values[E_Z] += shift
            # Within a step of the metal, its charge has seen the same ε as the field, so this is half undone.
            return Fields(values, error), ripple + among * np.abs(shift) / 2

        def stepping(fine: tuple[Fields, Reals], coarse: tuple[Fields, Reals]) -> Reals:
            size, left = (
                local_strength(self.stack, fields, places.z)
                for fields in (fine[0].values, left_by_steps(fine[0].values, coarse[0].values) + 0j)
            )
            return (left + fine[1]) / np.maximum(size, 1e-300)

        def excess(fine: tuple[Fields, Reals], coarse: tuple[Fields, Reals]) -> float:
            return excess_of(stepping(fine, coarse), fine[0].error, self.tolerance)

        fine, coarse = self.staircases.settled(work, excess)
        return Fields(extrapolated(fine[0].values, coarse[0].values), fine[0].error + stepping(fine, coarse))
