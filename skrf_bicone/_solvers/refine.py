"""Refinement to a tolerance. A level is the number of digits that a discretisation aims for."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Array

_ROUNDING = 1e-12
_RESISTANCE_SLACK = 100
_EXTRA_LEVELS = 4
_BEST_SHARE = 0.2
_SEARCHING = 5e-4
_SLOWEST = 0.85  # the largest ratio of one change to the last that is extrapolated


class Refined(NamedTuple):
    impedance: Array
    error: Array
    level: Array


def refine(
    evaluate: Callable[[int, Array], Array],
    count: int,
    rtol: float,
    top: int = 13,
    *,
    one_level: bool = False,
) -> Refined:
    """Raise the level at each frequency until two in a row agree, and keep the finer.

    `evaluate(level, indices)` gives the impedances at those of the `count` frequencies, aiming for
    `level` digits, from 3 to `top`. The result is (impedance, error, level). It may give rows
    instead: the first is the answer, and the others are variants that must agree with it.

    The resistance is watched on its own: in a short antenna it can be far off while |Z| is right.
    `one_level` skips the estimate of the error, for the trials of a fit.
    """
    first = min(max(3, math.ceil(-math.log10(rtol) - 1e-9)), top - 2)
    pending = np.arange(count)
    if one_level:  # a search needs only the rough level, and a last descent the one that usually passes
        level = first + (rtol < _SEARCHING)
        return Refined(
            np.atleast_2d(evaluate(level, pending))[0], np.full(count, rtol), np.full(count, level)
        )
    impedance = previous = np.atleast_2d(evaluate(first, pending))[0]
    error, levels = np.full(count, np.inf), np.full(count, first)
    last_change = np.full(count, np.inf)
    for level in range(first + 1, min(first + _EXTRA_LEVELS, top) + 1):
        finer, *variants = np.atleast_2d(evaluate(level, pending))
        change = finer - np.array([previous, *variants])
        resistance = np.abs(change.real) / (_RESISTANCE_SLACK * np.maximum(finer.real, 1e-300))
        estimate = np.maximum(np.abs(change / finer), np.minimum(resistance, 1)).max(axis=0) + _ROUNDING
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


def in_batches(evaluate: Callable[[Array], Array], index: Array, size: int) -> Array:
    return np.concatenate([evaluate(index[start : start + size]) for start in range(0, index.size, size)])
