"""Physical constants, the kinds of array, and the checks on numeric arguments that every layer shares."""

from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, check_stop, shown

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Numbers = NDArray[np.inexact[Any]]
"""Real or complex."""
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Array = NDArray[Any]
"""Only where the kind follows that of an argument, or may be any."""

C0 = 299_792_458.0
MU0 = 1.25663706127e-6
EPS0 = 1 / (MU0 * C0**2)
ETA0 = MU0 * C0

MAX_FREQUENCIES = 1_000_000
FREQUENCY_RANGE = (1e-3, 1e15)


def real_array(name: str, value: Any, *, low: float = -np.inf, high: float = np.inf) -> Reals:
    """Finite real numbers between `low` and `high`, in the shape given."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or not array.size:
        raise InputError(f"{name}: expected one or more real numbers, got {shown(value)}")
    array = array.astype(float)
    bad = ~(np.isfinite(array) & (array >= low) & (array <= high))
    if bad.any():
        limits = f" and from {low:g} to {high:g}" if np.isfinite([low, high]).any() else ""
        raise InputError(f"{name}: must be finite{limits}, got {array[bad].flat[0]:g}")
    return array


def real_list(name: str, value: Any, *, low: float = -np.inf, high: float = np.inf) -> Reals:
    array = np.atleast_1d(real_array(name, value, low=low, high=high))
    if array.ndim > 1:
        raise InputError(f"{name}: expected a number or a flat list, got shape {array.shape}")
    return array


def positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{name}: must be a positive real number, got {shown(value)}")
    return float(value)


def hertz(frequency: Any) -> Reals:
    """Frequencies in Hz, in the shape given, from numbers or a `skrf.Frequency`."""
    low, high = FREQUENCY_RANGE
    return real_array("frequency (Hz)", getattr(frequency, "f", frequency), low=low, high=high)


def frequency_axis(frequency: Any) -> Reals:
    axis = real_list("frequency", hertz(frequency))
    if axis.size > MAX_FREQUENCIES:
        raise InputError(f"frequency: {axis.size} points are over the limit of {MAX_FREQUENCIES}")
    if np.unique(axis).size < axis.size:
        raise InputError("frequency: a value is repeated; give each frequency once")
    return axis


def slices(count: int, size: int) -> Iterator[slice]:
    """Of `count` items, at most `size` at a time. Work that has been stopped ends between two."""
    for start in range(0, count, max(size, 1)):
        check_stop()
        yield slice(start, start + max(size, 1))


def wavenumber(frequency: Reals, permittivity: Complexes) -> Complexes:
    """k for a relative permittivity, with Im k ≤ 0."""
    return 2 * np.pi * frequency / C0 * np.sqrt(np.asarray(permittivity, complex))


def lowest_dips(costs: Reals) -> Integers:
    """The places of a scan's local minima, lowest first."""
    padded = np.pad(costs, 1, constant_values=np.inf)
    dips = np.flatnonzero((costs <= padded[:-2]) & (costs <= padded[2:]) & np.isfinite(costs))
    return dips[np.argsort(costs[dips])]


def evenly_chosen(size: int, most: int) -> Integers:
    """At most so many places among `size`, evenly spread, with the first and the last."""
    return np.unique(np.linspace(0, size - 1, most).round().astype(int))


def ragged(counts: Integers) -> tuple[Integers, Integers]:
    """For runs of these lengths laid end to end: each item's run, and its rank within it."""
    owner = np.repeat(np.arange(counts.size), counts)
    return owner, np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]
