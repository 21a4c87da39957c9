"""Fields and power over all of a solution's frequencies, as plain arrays, with their warnings."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Complexes, Integers, Reals
from .._errors import AccuracyWarning, InputError, UnsupportedError, choices, shown, warn
from .._fields import far
from .._fields.asymptotic import saddle_points
from .._fields.near import relative_error
from .._fields.source import Placed
from .._running.progress import progress_bar
from .._running.threads import one_blas_thread
from .._scene.antennas import plane_side
from .._scene.scene import Scene
from .._solvers.contract import Result
from .._solvers.placement import stack_of
from .._waves.layers import DOWN, UP, Stack
from .batches import Batches

MAX_VALUES = 20_000_000
MAX_WAVELENGTHS = 1e8
_ASYMPTOTIC_TOLERANCE = 0.01
_RUN_LENGTH, _PATTERN_ENTRIES = 64, 12_000  # these keep the working arrays in the processor's cache
_KEPT_FREQUENCIES = 1024
_CHECKED_FREQUENCIES = 7
_POWER_SHARE = 1e-2  # of the tolerance, for each panel; a Gauss rule is far better than its estimate


class Budget(NamedTuple):
    accepted: Reals
    antenna_loss: Reals
    radiated: Reals


class Run(NamedTuple):
    """Some of a solution's frequencies, as the far field needs them."""

    indices: Integers
    stack: Stack
    emitters: list[far.Emitter]
    loss: Reals


def check_count(name: str, points: int, frequencies: int) -> None:
    if points * frequencies > MAX_VALUES:
        raise InputError(
            f"{name}: {points} points at {frequencies} frequencies or times are over the limit of "
            f"{MAX_VALUES} values in one call; ask for them in parts"
        )


class Radiation:
    def __init__(self, scene: Scene, batches: Batches, rtol: float, progress: bool) -> None:
        self.scene, self.batches, self.progress = scene, batches, progress
        self.tolerance = max(10 * rtol, 1e-5)
        self._kept: list[Run] = []
        # Solvers drive the upper half of an antenna and its image positive, so one that hangs is negative.
        self._polarity = plane_side(scene.antenna) or 1

    @functools.cached_property
    def stack(self) -> Stack:
        return stack_of(self.scene, self.batches.frequency)

    def enclosed(self) -> bool:
        """Whether the solver gives an enclosure rather than a source."""
        return self.batches.results[0].enclosure(0) is not None

    def sources(self, index: int, distance: float, check: bool = False) -> list[Placed]:
        result, local = self.batches.locate(index)
        return result._sources(local, distance, check)

    def refine(self, index: int) -> bool:
        result, local = self.batches.locate(index)
        return result.refine_enclosure(local)

    def _runs(self) -> Iterator[Run]:
        """Every frequency's distant sources, a few at a time. A short sweep keeps them for the next call."""
        if self._kept:
            yield from self._kept
            return
        if self._pattern_error > self.tolerance:
            warn(
                f"the far field is right only to about {self._pattern_error:.1e} of its peak", AccuracyWarning
            )
        runs = []
        with (
            one_blas_thread(),
            progress_bar(self.batches.frequency.size, "frequencies", self.progress) as bar,
        ):
            for result, places in self.batches.with_places():
                for chunk in np.array_split(np.arange(places.size), -(-places.size // _RUN_LENGTH)):
                    for local, emitters, loss in result._distant(chunk):
                        run = Run(places[local], self.stack.at(places[local]), emitters, loss)
                        runs += [run] * (self.batches.frequency.size <= _KEPT_FREQUENCIES)
                        yield run
                        bar.update(local.size)
        self._kept = runs

    @functools.cached_property
    def budget(self) -> Budget:
        """Watts for 1 V. The radiated power is the far field's integral over the lossless half-spaces."""
        sides = {0: (UP, DOWN), 1: (UP,), -1: (DOWN,)}[plane_side(self.scene.antenna)]
        loss, radiated, error = np.empty((3, self.batches.frequency.size))
        with one_blas_thread():
            for run in self._runs():
                loss[run.indices] = run.loss
                radiated[run.indices], error[run.indices] = far.radiated_power(
                    run.stack, run.emitters, sides, _POWER_SHARE * self.tolerance
                )
        accepted = self.batches.gather(lambda result: result.accepted_power())
        if not (error <= self.tolerance * radiated).all():
            worst = (error / np.maximum(radiated, 1e-300)).max()
            warn(f"the radiated power is right only to about {worst:.1e}", AccuracyWarning)
        return Budget(accepted, loss, radiated)

    def _pattern_change(self, result: Result, index: Integers, place: Integers) -> float:
        """Between an enclosure's pattern and its check's, over the peak in each lossless half-space."""
        stack, worst = self.stack.at(place), 0.0
        for first in (5, 95):
            theta = np.radians(np.arange(first, first + 90, 10))
            if far.end_permittivity(stack, theta)[0, 0].imag == 0:
                fine, coarse = (
                    far.pattern(stack, next(result._distant(index, check))[1], theta)
                    for check in (False, True)
                )
                worst = max(worst, np.abs(fine - coarse).max() / max(np.abs(fine).max(), 1e-300))
        return worst

    @functools.cached_property
    def _pattern_error(self) -> float:
        """At a few frequencies of each batch, after refining the enclosures where that helps."""
        worst = 0.0
        for result, places in self.batches.with_places() if self.enclosed() else ():
            for index in np.unique(np.linspace(0, places.size - 1, _CHECKED_FREQUENCIES).astype(int))[
                ::-1, None
            ]:
                change = self._pattern_change(result, index, places[index])
                while change > self.tolerance and result.refine_enclosure(int(index[0])):
                    change = self._pattern_change(result, index, places[index])
                worst = max(worst, change)
        return worst

    def pattern(self, theta: Reals) -> tuple[Complexes, Complexes]:
        """r·E_θ·exp(jkr), and the permittivity toward each angle, which is NaN for metal."""
        check_count("theta_deg", theta.size, self.batches.frequency.size)
        e_theta = np.empty((self.batches.frequency.size, theta.size), complex)
        with one_blas_thread():
            for run in self._runs():
                for part in np.array_split(
                    np.arange(theta.size), 1 + theta.size * run.indices.size // _PATTERN_ENTRIES
                ):
                    e_theta[np.ix_(run.indices, part)] = far.pattern(run.stack, run.emitters, theta[part])
        toward = far.end_permittivity(self.stack, theta)
        hidden = plane_side(self.scene.antenna) * (theta - np.pi / 2) > 0
        e_theta[:, hidden], toward[:, hidden] = 0, np.nan
        return self._polarity * e_theta, toward

    def near(self, rho: Reals, z: Reals, method: str) -> tuple[Complexes, Reals]:
        """(frequencies, 3, points) values, and their relative errors."""
        stack = self.stack
        self._check(rho, z, method)
        shown_here = plane_side(self.scene.antenna) * (z - stack.feed_height) >= 0
        values = np.full((stack.frequency.size, 3, z.size), np.nan, complex)
        error = np.full((stack.frequency.size, z.size), np.nan)
        rho, z = rho[shown_here], z[shown_here]

        def one(index: int) -> None:
            result, local = self.batches.locate(index)
            fields = (
                result.near_field(local, rho, z)
                if method == "exact"
                else result._field(local, rho, z, saddle_points)
            )
            values[index][:, shown_here] = self._polarity * fields.values
            error[index, shown_here] = relative_error(stack.at(index), fields, z) + result.error[local]

        if z.size:
            self.batches.each(one, self.progress)
        tolerance = self.tolerance if method == "exact" else _ASYMPTOTIC_TOLERANCE
        if (missed := error[:, shown_here] > tolerance).any():
            row, point = np.unravel_index(np.nanargmax(error[:, shown_here]), missed.shape)
            advice = (
                "see field_error" if method == "exact" else 'they are outside its range; use method="exact"'
            )
            warn(
                f"{missed.sum()} of {missed.size} {method} field values miss {tolerance:g}; the error "
                "reaches "
                f"{np.nanmax(error):.1e} at rho = {rho[point]:g} m, z = {z[point]:g} m and "
                f"{stack.frequency[row]:g} Hz; {advice}",
                AccuracyWarning,
            )
        return values, error

    def _check(self, rho: Reals, z: Reals, method: str) -> None:
        if method not in ("exact", "asymptotic"):
            raise InputError(
                f"method: {shown(method)} is unknown; {choices(method, ('exact', 'asymptotic'))}"
            )
        if method == "asymptotic" and np.isfinite(self.stack.bounds).sum() > 1:
            raise UnsupportedError('method: "asymptotic" needs a homogeneous ground; use "exact" with layers')
        if method == "asymptotic" and self.enclosed():
            raise UnsupportedError(
                'method: "asymptotic" needs an antenna within one layer; use "exact", which serves any range'
            )
        reach = (
            np.hypot(rho, z - self.stack.feed_height).max()
            * np.abs(self.stack.k).min(axis=0).max()
            / (2 * np.pi)
        )
        if reach > MAX_WAVELENGTHS:
            raise InputError(
                f"rho, z: a point is {reach:.1e} wavelengths away, over the limit of "
                f"{MAX_WAVELENGTHS:g}; use far_field"
            )
