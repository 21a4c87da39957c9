"""The frequencies at which the reactance at the terminals passes through zero."""

from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Array, Complexes, Reals, frequency_axis
from .._errors import AccuracyWarning, BiconeError, InputError, holding_warnings, once_each, warn
from .._messages import as_message
from .._results.labels import labelled, provenance
from .._scene.scene import Scene
from .._solvers.contract import Solver
from .._solvers.job import as_one_job
from .._solvers.registry import choose, tolerance
from .._solving.single import MISSED
from .._solving.solve import solve
from .sampling import Response, Samples, resolved, zeros_between

_FIRST_SAMPLES = 301
_MOST_SAMPLES = 200_000
_LEAST_TOLERANCE = 1e-6
_SHARP_ERROR = 1e-2
_VSWR_TWO = 1 / 3
_OCTAVES_BEYOND = 4  # how far outside the user's band the edge of a match is looked for
_SAMPLES_PER_OCTAVE = 41


def _slopes(response: Response, at: Reals, resistance: Reals, step: Reals, band: Reals) -> Complexes:
    """dZ/df at each resonance, from a quartic through the reflection against its own resistance."""
    offsets = np.arange(-2.0, 3.0)
    centre = np.clip(at, band[0] + 2 * step, band[1] - 2 * step)
    values = response((centre[:, None] + step[:, None] * offsets).ravel())[0].reshape(-1, offsets.size)
    reflection = (values - resistance[:, None]) / (values + resistance[:, None])
    series = np.polynomial.polynomial.polyder(
        np.linalg.solve(np.vander(offsets, increasing=True), reflection.T)
    )
    slope = np.polynomial.polynomial.polyval((at - centre) / step, series, tensor=False) / step
    return np.asarray(2 * resistance * slope, complex)


def _excess(impedance: Complexes, resistance: Reals) -> Reals:
    return np.abs((impedance - resistance) / (impedance + resistance)) - _VSWR_TWO


def _edges(
    response: Response, samples: Samples, at: Reals, resistance: Reals, sign: int, aim: float, octaves: int
) -> Reals:
    """The nearest frequency above (`sign` 1) or below each resonance at which its match passes VSWR 2."""
    points, values = samples.points[::sign], samples.values[::sign]
    brackets, excesses = np.full((2, 2, at.size), np.nan)
    for octave in range(octaves + 1):
        for i in np.flatnonzero(np.isnan(brackets[0])):
            beyond = sign * (points - at[i]) > 0
            excess = np.append(-_VSWR_TWO, _excess(values[beyond], resistance[i]))
            if first := int((excess > 0).argmax()):
                brackets[:, i] = np.append(at[i], points[beyond])[first - 1 : first + 1]
                excesses[:, i] = excess[first - 1 : first + 1]
        if octave == octaves or not np.isnan(brackets[0]).any():
            break
        try:
            further = np.sort(points[-1] * np.geomspace(1, 2.0**sign, _SAMPLES_PER_OCTAVE))
            with holding_warnings() as doubts:
                more = resolved(response, further, max(aim, 1e-4), _MOST_SAMPLES)
        except BiconeError:
            break
        if doubts:
            break
        points = np.append(points, more.points[::sign][1:])
        values = np.append(values, more.values[::sign][1:])
    found, edges = np.flatnonzero(~np.isnan(brackets[0])), np.full(at.size, np.nan)
    edges[found] = zeros_between(
        lambda f, i: _excess(response(f)[0], resistance[found[i]]),
        brackets[:, found],
        excesses[:, found],
        np.full(found.size, aim),
    )
    return edges


def _described(response: Response, samples: Samples, aim: float, octaves: int) -> dict[str, Array]:
    """Each zero of the reactance among the samples, with Q = ω|dZ/dω|/2R and its band, as columns."""
    grid, values, _ = samples
    i = np.flatnonzero(np.diff(values.imag >= 0))
    pair = np.array([i, i + 1])
    small = aim * np.maximum(values.real[pair].min(axis=0), 1e-9 * np.abs(values[pair]).min(axis=0))
    at = zeros_between(lambda f, _: response(f)[0].imag, grid[pair], values.imag[pair], small)
    impedance, error = response(at)
    resistance = impedance.real
    with np.errstate(divide="ignore", invalid="ignore"):
        q = (
            at
            * np.abs(_slopes(response, at, resistance, (grid[i + 1] - grid[i]) / 8, grid[[0, -1]]))
            / (2 * resistance)
        )
        start, stop = (_edges(response, samples, at, resistance, sign, aim, octaves) for sign in (-1, 1))
    return {
        "frequency": at,
        "kind": np.where(values.imag[i] < 0, "series", "parallel"),
        "resistance": resistance,
        "q": np.where(resistance > 0, q, np.inf),
        "bandwidth": stop - start,
        "band_start": start,
        "band_stop": stop,
        "error": error,
    }


@as_one_job
def resonances(
    scene: Scene, frequency: Any, *, solver: str | Solver | None = None, rtol: float | None = None
) -> xr.Dataset:
    """The resonances at the terminals between the lowest and highest of `frequency`.

    Each entry along `resonance` has its `frequency`, its `kind` (`"series"` where the reactance
    rises, `"parallel"` where it falls), `resistance` and `q` = ω|dZ/dω|/2R. Fed from a source of that
    resistance, the antenna stays within VSWR 2 from `band_start` to `band_stop`, which are
    `bandwidth` apart. An edge is followed up to four octaves beyond `frequency`, and is NaN where the
    match still holds there. `error` is the relative one of `resistance` and `q`.
    Where loss has removed every resonance, the Dataset is empty.
    """
    chosen, given = choose(scene, solver), frequency_axis(frequency)
    rtol = tolerance(rtol, [chosen])
    if given.size < 2:
        raise InputError("frequency: give a band, as (start, stop) in Hz or a skrf.Frequency")

    def response(at: Reals) -> tuple[Complexes, Reals]:
        distinct, place = np.unique(at, return_inverse=True)
        if not distinct.size:
            return np.zeros(0, complex), np.zeros(0)
        with holding_warnings() as notices:
            solution = solve(scene, distinct, solver=chosen, rtol=rtol)
        # A sharp resonance magnifies the impedance's error by its Q, which is no fault of its frequency.
        for message, category in notices:
            if as_message(message).code != MISSED or (at is grid and np.median(solution.error) > rtol):
                warn(message, category)
        return solution.impedance.values[place], solution.error.values[place]

    with once_each():
        even = np.linspace(given.min(), given.max(), max(given.size, min(_FIRST_SAMPLES, 20 * chosen.batch)))
        low = np.geomspace(even[0], even[-1], even.size // 3)
        # The even steps are too coarse only where they are a large share of the frequency.
        low = low[: np.searchsorted(np.diff(low), even[1] - even[0])]
        grid = np.append(low, even[even > low.max(initial=0) + (even[1] - even[0]) / 2])
        grid = np.union1d(grid, even[[0, -1]])
        samples = resolved(response, grid, max(rtol, _LEAST_TOLERANCE), _MOST_SAMPLES)
        if not samples.complete:
            warn(
                "the band holds too much detail to search whole, so resonances may be missing; narrow it",
                AccuracyWarning,
            )
        # A solver that cannot reach the usual tolerance is slow, and slower still at high frequencies.
        found = _described(response, samples, rtol, _OCTAVES_BEYOND // (2 if chosen.default_rtol else 1))
    at = found.pop("frequency")
    if (doubtful := found["error"] > np.maximum(_SHARP_ERROR, rtol)).any():
        warn(
            f"the resistance and Q of {doubtful.sum()} resonance(s) are right only to "
            f"{found['error'].max():.1e}, first at {at[doubtful][0]:g} Hz; see error",
            AccuracyWarning,
        )
    variables = {name: ("resonance", column) for name, column in found.items()}
    return labelled(variables, {"frequency": ("resonance", at)}, provenance(scene, chosen, rtol))
