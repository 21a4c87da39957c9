"""Fields and power over all of a solution's frequencies, as plain arrays, with their warnings."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Complexes, Integers, Reals, slices
from .._errors import AccuracyWarning, InputError, UnsupportedError, choices, shown, warn
from .._fields import far
from .._fields.near import local_strength
from .._fields.radiator import Fields, Places, Radiator, all_six
from .._fields.turned import own_angles, turned_fields
from .._messages import Message, Remedy, Term, use
from .._running.progress import progress_bar
from .._running.threads import one_blas_thread
from .._scene.antennas import plane_side
from .._scene.orientation import is_tilted, rotation
from .._scene.scene import Scene
from .._solvers.adapter import banded
from .._solvers.placement import stack_of
from .._solvers.radiating import METHODS, Radiating
from .._solvers.registry import as_solved
from .._waves.layers import DOWN, UP, Stack
from .batches import Batches
from .local import enclosed_anew, in_one_medium

MAX_VALUES = 20_000_000
MAX_WAVELENGTHS = 1e8
_ASYMPTOTIC_TOLERANCE = 0.01
_RUN_LENGTH, _PATTERN_ENTRIES = 64, 12_000  # these keep the working arrays in the processor's cache
_KEPT_FREQUENCIES = 1024
_FIELDS_PER_STEP = 20_000  # values between two steps of the progress bar
_ALONG_X = np.zeros(1)
_CHECKED_FREQUENCIES = 7
_POWER_SHARE = 1e-2  # of the tolerance, for each panel; a Gauss rule is far better than its estimate


class Budget(NamedTuple):
    accepted: Reals
    antenna_loss: Reals
    radiated: Reals


class Run(NamedTuple):
    """Some of a solution's frequencies, by their indices among the user's, with their watts of `loss`."""

    indices: Integers
    radiators: list[Radiator]
    loss: Callable[[], Reals]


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
        self.turn = rotation(scene) if is_tilted(scene) and not is_tilted(as_solved(scene)) else None
        """From the axes of the antenna that was solved to the scene's, unless the solver took the tilt."""

    @functools.cached_property
    def stack(self) -> Stack:
        return stack_of(self.scene, self.batches.frequency)

    @functools.cached_property
    def _parts(self) -> list[tuple[Radiating, Integers]]:
        """Each batch's result, and the indices of its frequencies among the user's."""
        return [(banded(result), indices) for result, indices in self.batches.with_places()]

    @property
    def checked(self) -> bool:
        """Whether the radiators' error must be found from coarser ones, as for an antenna as built."""
        return self._parts[0][0].checked

    def runs(self, distance: float, wanted: Integers | None = None, check: bool = False) -> Iterator[Run]:
        """The radiators at the `wanted` frequencies, a few at a time, from `distance` of the feed outward."""
        for result, indices in self._parts:
            local = np.arange(indices.size) if wanted is None else np.flatnonzero(np.isin(indices, wanted))
            for some in slices(local.size, _RUN_LENGTH):
                for index in result.parts(local[some], distance):
                    coarse = check and result.checked
                    radiators = result.coarser(index) if coarse else result.radiators(index, distance)
                    yield Run(indices[index], radiators, functools.partial(result.loss, index))

    def refine(self, wanted: Integers) -> bool:
        """Make the `checked` radiators of the first frequency finer for which that can be done."""
        return any(
            result.refine(int(local))
            for result, indices in self._parts
            for local in np.flatnonzero(np.isin(indices, wanted))[::-1]
        )

    def _far_runs(self) -> Iterator[Run]:
        """Every frequency's distant radiators. A short sweep keeps them for the next call."""
        if self._kept:
            yield from self._kept
            return
        if self._pattern_error > self.tolerance:
            warn(
                f"the far field is right only to about {self._pattern_error:.1e} of its peak", AccuracyWarning
            )
        runs, count = [], self.batches.frequency.size
        with one_blas_thread(), progress_bar(count, "frequencies", self.progress) as bar:
            for run in self.runs(np.inf):
                runs += [run] * (count <= _KEPT_FREQUENCIES)
                yield run
                bar.update(run.indices.size)
        self._kept = runs

    @functools.cached_property
    def budget(self) -> Budget:
        """Watts for 1 V. The radiated power is the far field's integral over the lossless half-spaces."""
        sides = {0: (UP, DOWN), 1: (UP,), -1: (DOWN,)}[plane_side(self.scene.antenna)]
        loss, radiated, error = np.empty((3, self.batches.frequency.size))
        with one_blas_thread():
            for run in self._far_runs():
                loss[run.indices] = run.loss()
                radiated[run.indices], error[run.indices] = far.radiated_power(
                    self.stack.at(run.indices), run.radiators, sides, _POWER_SHARE * self.tolerance
                )
        accepted = self.batches.gather(lambda result: result.accepted_power())
        if not (error <= self.tolerance * radiated).all():
            worst = (error / np.maximum(radiated, 1e-300)).max()
            warn(f"the radiated power is right only to about {worst:.1e}", AccuracyWarning)
        return Budget(accepted, loss, radiated)

    def _pattern_change(self, index: Integers) -> float:
        """Between the pattern and its check's, over the peak in each lossless half-space."""
        stack, worst = self.stack.at(index), 0.0
        for first in (5, 95):
            theta = np.radians(np.arange(first, first + 90, 10))
            if far.end_permittivity(stack, theta)[0, 0].imag == 0:
                fine, coarse = (
                    far.pattern(stack, next(self.runs(np.inf, index, check)).radiators, theta, _ALONG_X)
                    for check in (False, True)
                )
                worst = max(worst, np.abs(fine - coarse).max() / max(np.abs(fine).max(), 1e-300))
        return worst

    @functools.cached_property
    def _pattern_error(self) -> float:
        """At a few frequencies of each batch, after refining the radiators where that helps."""
        worst = 0.0
        for _, indices in self._parts if self.checked else ():
            spots = np.unique(np.linspace(0, indices.size - 1, _CHECKED_FREQUENCIES).astype(int))
            for index in indices[spots[::-1], None]:
                change = self._pattern_change(index)
                while change > self.tolerance and self.refine(index):
                    change = self._pattern_change(index)
                worst = max(worst, change)
        return worst

    def pattern(self, theta: Reals, phi: Reals, local: bool = False) -> tuple[Complexes, Complexes]:
        """r·E·exp(jkr) as (θ and φ parts, frequencies, θ, φ), and the permittivity toward each direction.

        That is NaN toward metal. With `local` the antenna's own layer is taken to run on for ever.
        """
        check_count("theta_deg, phi_deg", theta.size * phi.size, self.batches.frequency.size)
        if self.turn is None:
            return self._unturned_pattern(theta, phi, local)
        own, parts = own_angles(theta, phi, self.turn)
        values, toward = self._unturned_pattern(own.ravel(), _ALONG_X, local)
        return values[0].reshape(-1, *own.shape) * parts[:, None], toward.reshape(-1, *own.shape)

    def _local_runs(self) -> list[Run]:
        """Radiators in the medium at the feed, where the solver's own reach into other layers or steps."""
        runs, stack = list(self._far_runs()), self.stack
        if all(stack.region(radiator.height) == stack.host for run in runs for radiator in run.radiators):
            return runs
        if not self.checked:
            return [
                run._replace(radiators=in_one_medium(run.radiators, stack.at(run.indices), self.scene))
                for run in runs
            ]
        radiators = enclosed_anew(
            self.scene,
            stack.host_alone(),
            lambda places: self._polarity * self.unturned_fields(places, 3, "exact").values,
        )
        return [run._replace(radiators=[radiator.at(run.indices) for radiator in radiators]) for run in runs]

    def _unturned_pattern(self, theta: Reals, phi: Reals, local: bool) -> tuple[Complexes, Complexes]:
        stack = self.stack.host_alone() if local else self.stack
        values = np.zeros((2, self.batches.frequency.size, theta.size, phi.size), complex)
        with one_blas_thread():
            for indices, radiators, _ in self._local_runs() if local else self._far_runs():
                for part in slices(theta.size, _PATTERN_ENTRIES // (indices.size * radiators[0].orders.size)):
                    found = far.pattern(stack.at(indices), radiators, theta[part], phi)
                    values[: len(found), indices, part] = found
        toward = far.end_permittivity(stack, theta)
        hidden = plane_side(self.scene.antenna) * (theta - np.pi / 2) > 0
        values[:, :, hidden], toward[:, hidden] = 0, np.nan
        return self._polarity * values, np.broadcast_to(toward[..., None], values.shape[1:])

    def unturned_fields(self, places: Places, count: int, method: str) -> Fields:
        """`count` components, and their relative errors."""
        stack = self.stack
        seen = plane_side(self.scene.antenna) * (places.z - stack.feed_height) >= 0
        error = np.full((stack.frequency.size, seen.size), np.nan)
        values, places = np.full((count, *error.shape), np.nan, complex), places.at(seen)
        step = min(_RUN_LENGTH, _FIELDS_PER_STEP // seen.size)
        with one_blas_thread(), progress_bar(len(error), "frequencies", self.progress) as bar:
            for result, indices in self._parts if seen.any() else ():
                for some in slices(indices.size, step):
                    fields = result.fields(np.arange(indices.size)[some], *places, method)
                    rows = indices[some]
                    values[np.ix_(np.arange(count), rows, seen)] = (
                        self._polarity * all_six(fields.values)[:count]
                    )
                    size = np.maximum(local_strength(stack.at(rows), fields.values, places.z), 1e-300)
                    error[np.ix_(rows, seen)] = fields.error / size
                    bar.update(rows.size)
        return Fields(values, error + self.batches.gather(lambda result: result.error)[:, None])

    def near(self, places: Places, count: int, method: str) -> Fields:
        """The first `count` of the components as (count, frequencies, points), and their relative errors."""
        (rho, _, z), stack = places, self.stack
        self._check(rho, z, method)
        fields_at = functools.partial(self.unturned_fields, count=count, method=method)
        values, error = (
            fields_at(places) if self.turn is None else turned_fields(fields_at, places, self.turn)
        )
        tolerance = self.tolerance if method == "exact" else _ASYMPTOTIC_TOLERANCE
        if (missed := error > tolerance).any():
            row, point = np.unravel_index(np.nanargmax(error), missed.shape)
            problem = (
                f"{missed.sum()} of {missed.size} {method} field values miss {tolerance:g}; the error "
                f"reaches {np.nanmax(error):.1e} at rho = {rho[point]:g} m, z = {z[point]:g} m and "
                f"{stack.frequency[row]:g} Hz"
            )
            warn(
                Message(problem, Remedy("see ", Term("variable", "field_error")), code="field-error")
                if method == "exact"
                else Message(
                    f"{problem}; they are outside its range", use("method", "exact"), code="field-error"
                ),
                AccuracyWarning,
            )
        return Fields(values[:count], error)

    def _check(self, rho: Reals, z: Reals, method: str) -> None:
        """Refuse a method that does not suit the ground or the solver, and a range that is too great."""
        if not isinstance(method, str) or method not in METHODS:
            raise InputError(f"method: {shown(method)} is unknown; {choices(method, METHODS)}")
        if method == "asymptotic" and np.isfinite(self.stack.bounds).sum() > 1:
            raise UnsupportedError('method: "asymptotic" needs a homogeneous ground; use "exact" with layers')
        if method == "asymptotic" and self.checked:
            raise UnsupportedError(
                'method: "asymptotic" does not suit this solver; use "exact", which serves any range'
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
