"""The frequencies at which the reactance at the terminals passes through zero."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from .._arrays import Array, frequency_axis
from .._errors import InputError, holding_warnings, warn
from .._results.labels import labelled, provenance
from .._results.solve import solve
from .._scene.scene import Scene
from .._solvers.contract import Solver
from .._solvers.job import as_one_job
from .._solvers.registry import choose, tolerance

_LARGEST_STEP = 0.05  # of the reflection coefficient between samples


def _sampled(impedance: Callable[[Array], Array], frequency: Array) -> tuple[Array, Array]:
    """Add samples wherever the impedance moves fast, so that a narrow resonance is not stepped over."""
    values = impedance(frequency)
    reference = np.median(np.abs(values))
    for _ in range(20):
        coarse = np.abs(np.diff((values - reference) / (values + reference))) > _LARGEST_STEP
        coarse &= np.diff(frequency) > 1e-9 * frequency[1:]
        if not coarse.any():
            break
        at = np.flatnonzero(coarse) + 1
        middle = (frequency[at - 1] + frequency[at]) / 2
        frequency, values = np.insert(frequency, at, middle), np.insert(values, at, impedance(middle))
    return frequency, values


def zero_between(function: Callable[[float], float], ends: Array, values: Array, rtol: float) -> float:
    """The known `values` stand at the ends, since a fresh solve may round to the other sign."""
    known = dict(zip(ends.tolist(), values.tolist(), strict=True))
    return brentq(
        lambda x: known[x] if x in known else function(x), *ends, xtol=0.01 * rtol * np.abs(ends).max()
    )


@as_one_job
def resonances(
    scene: Scene, frequency: Any, *, solver: str | Solver | None = None, rtol: float | None = None
) -> xr.Dataset:
    """The resonances at the terminals between the lowest and highest of `frequency`.

    Each entry along `resonance` has its `frequency`, its `kind` (`"series"` where the reactance
    rises, `"parallel"` where it falls), `resistance`, `q` = ω|dZ/dω|/2R, and the `bandwidth` within
    VSWR 2 when matched. Where loss has removed them all, the Dataset is empty.
    """
    chosen, given = choose(scene, solver), frequency_axis(frequency)
    rtol = tolerance(rtol, [chosen])
    if given.size < 2:
        raise InputError("frequency: give a band, as (start, stop) in Hz or a skrf.Frequency")

    def impedance(at: Any) -> Array:
        return solve(scene, at, solver=chosen, rtol=rtol)._terminal_impedance()

    rows = []
    with holding_warnings() as notices:
        even = np.linspace(given.min(), given.max(), max(given.size, min(301, 20 * chosen.batch)))
        grid, values = _sampled(impedance, np.union1d(even, np.geomspace(even[0], even[-1], 23)[1:-1]))
        for i in np.flatnonzero(np.diff(values.imag >= 0)):
            at = zero_between(lambda f: impedance(f)[0].imag, grid[i : i + 2], values.imag[i : i + 2], rtol)
            step = min(np.sqrt(rtol) * at, (grid[i + 1] - grid[i]) / 2)
            near = np.clip(at + step * np.array([-1, 1]), grid[0], grid[-1])
            resistance = impedance(at)[0].real
            q = at * abs(np.diff(impedance(near))[0] / np.diff(near)[0]) / (2 * resistance)
            rows.append((at, values[i].imag < 0, resistance, q, at / (np.sqrt(2) * q)))
    for category, message in {category: message for message, category in notices}.items():
        warn(message, category)
    at, series, resistance, q, bandwidth = np.array(rows).reshape(-1, 5).T
    found = {
        "kind": np.where(series, "series", "parallel"),
        "resistance": resistance,
        "q": q,
        "bandwidth": bandwidth,
    }
    variables = {name: ("resonance", each) for name, each in found.items()}
    return labelled(variables, {"frequency": ("resonance", at)}, provenance(scene, chosen, rtol))
