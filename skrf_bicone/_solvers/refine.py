"""Refinement to a tolerance. A level is the number of digits that a discretisation aims for."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Complexes, Integers, Reals

_ROUNDING = 1e-12
RESISTANCE_SLACK = 100
"""The resistance alone may have this many times the relative error of the impedance."""
_EXTRA_LEVELS = 4  # beyond the first; what has not settled by then is warned of
_BEST_SHARE = 0.2  # of the error that a level aims for; it is seldom truly smaller
_SEARCHING = 5e-4  # a looser rtol than this belongs to a fit's search
_SLOWEST = 0.85  # the largest ratio of one change to the last that is extrapolated


class Refined(NamedTuple):
    impedance: Complexes
    error: Reals
    level: Integers


def first_level(rtol: float, lowest: int, highest: int) -> int:
    return min(max(lowest, math.ceil(-math.log10(rtol) - 1e-9)), highest)


def relative_change(finer: Complexes, others: Complexes) -> Reals:
    """The largest change from `finer` (frequencies,) to a row of `others`, in Z or in its resistance."""
    change = finer - others
    resistance = np.abs(change.real) / (RESISTANCE_SLACK * np.maximum(finer.real, 1e-300))
    return np.maximum(np.abs(change / finer), np.minimum(resistance, 1)).max(axis=0) + _ROUNDING


def _spot_checked(
    finer: Complexes, coarser: Callable[[Integers], Complexes], copies: int, checks: int
) -> Reals:
    """The change from the level below, solved only at some frequencies and bounded between them.

    `finer` is `copies` bands end to end. Each is checked at even steps, and where its impedance moves
    fastest, since an error is magnified most there.
    """
    bands = finer.reshape(copies, -1)
    chosen: list[Integers] = []
    even = np.linspace(0, bands.shape[1] - 1, checks).round().astype(int)
    for pace in np.abs(np.diff(bands) / bands[:, 1:]):
        peaks = 1 + np.flatnonzero((pace[1:-1] > pace[:-2]) & (pace[1:-1] >= pace[2:]))
        chosen.append(
            len(chosen) * bands.shape[1] + np.union1d(even, peaks[np.argsort(-pace[peaks])[: checks // 3]])
        )
    index = np.concatenate(chosen)
    change, every = relative_change(finer[index], coarser(index)), np.arange(finer.size)
    return np.maximum(
        change[np.searchsorted(index, every)], change[np.searchsorted(index, every, "right") - 1]
    )


def refined(
    evaluate: Callable[[int, Integers], Complexes],
    count: int,
    rtol: float,
    top: int = 13,
    *,
    one_level: bool = False,
    spots: tuple[int, int] | None = None,
) -> Refined:
    """`refine`, with two short cuts for the built-in solvers.

    `one_level` skips the estimate of the error, for the trials of a fit. `spots` are the copies and
    checks of `_spot_checked`, for a band that is known to be smooth.
    """
    first = first_level(rtol, 3, top - 2)
    pending = np.arange(count)
    if one_level:  # a search needs only the rough level, and a last descent the one that usually passes
        level = first + (rtol < _SEARCHING)
        return Refined(
            np.atleast_2d(evaluate(level, pending))[0], np.full(count, rtol), np.full(count, level)
        )
    previous = None if spots else np.atleast_2d(evaluate(first, pending))[0]
    impedance, error, levels = np.empty(count, complex), np.full(count, np.inf), np.full(count, first)
    last_change = np.full(count, np.inf)
    for level in range(first + 1, min(first + _EXTRA_LEVELS, top) + 1):
        finer, *variants = np.atleast_2d(evaluate(level, pending))
        if spots and previous is None:
            estimate = _spot_checked(finer, lambda index: np.atleast_2d(evaluate(first, index)), *spots)
        else:
            estimate = relative_change(finer, np.array([previous, *variants]))
        # When the changes shrink slowly, those still to come add up to more than the last.
        ratio = np.minimum(estimate / last_change[pending], _SLOWEST)
        last_change[pending] = estimate
        estimate = estimate * np.maximum(1, ratio / (1 - ratio))
        # Two levels may share their worst element and so agree; neither is much better than it aims to be.
        estimate = np.maximum(estimate, _BEST_SHARE * 10.0**-level)
        impedance[pending], error[pending], levels[pending] = finer, estimate, level
        missed = ~(estimate <= rtol)
        pending, previous = pending[missed], finer[missed]
        if not pending.size:
            break
    return Refined(impedance, error, levels)


def refine(evaluate: Callable[[int, Integers], Complexes], count: int, rtol: float, top: int = 13) -> Refined:
    """Raise the level at each frequency until two in a row agree, and keep the finer.

    `evaluate(level, indices)` gives the impedances at those of the `count` frequencies, aiming for
    `level` digits, from 3 to `top`. The result is (impedance, error, level). It may give rows
    instead: the first is the answer, and the others are variants that must agree with it.

    The resistance must agree too, to 100 times `rtol`: in a short antenna it is so small a part of the
    impedance that it can be far off while |Z| is right.
    """
    return refined(evaluate, count, rtol, top)


def in_batches(evaluate: Callable[[Integers], Complexes], index: Integers, size: int) -> Complexes:
    return np.concatenate([evaluate(index[start : start + size]) for start in range(0, index.size, size)])


def by_size(evaluate: Callable[[Integers], Complexes], k: Complexes, most: int) -> Complexes:
    """`in_batches` over all of `k`, with like wavenumbers together: they need the same few waves."""
    order = np.argsort(np.abs(k), kind="stable")
    return in_batches(evaluate, order, math.ceil(k.size / math.ceil(k.size / most)))[np.argsort(order)]
