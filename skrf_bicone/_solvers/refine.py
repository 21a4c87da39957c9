"""Refinement to a tolerance. A level is the number of digits that a discretisation aims for.

`settle` is the one loop, for every solver. `refine` is its plainest use, which compares two levels.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .._arrays import Complexes, Integers, Reals, evenly_chosen
from .._errors import check_stop

_ROUNDING = 1e-12
RESISTANCE_SLACK = 100
"""The resistance alone may have this many times the relative error of the impedance."""
_EXTRA_LEVELS = 4  # beyond the first; what has not settled by then is warned of
_BEST_SHARE = 0.2  # of the error that a level aims for; it is seldom truly smaller
_SEARCHING = 5e-4  # a looser rtol than this belongs to a fit's search
_SLOWEST = 0.85  # the largest ratio of one change to the last that is extrapolated
_BESIDE_MODEL_ERROR = 1.1  # an error this close to the model's own leaves a finer level nothing to gain


class Step(NamedTuple):
    """What one level knows of its relative error, over the frequencies that it was asked for.

    `change` is from a coarser solution. Two may agree by chance, so the error is at least `least`. `shared`
    is an error that both have, and `doubt` is the model's own error, which no refinement removes.
    """

    change: Reals
    least: Reals | float = 0.0
    shared: Reals | float = 0.0
    doubt: Reals | float = 0.0


def settle(
    step: Callable[[int, Integers], Step | None],
    levels: Iterable[int],
    count: int,
    rtol: float,
    share: float = 1.0,
) -> tuple[Reals, Integers]:
    """Try the `levels` in turn, each at those of the `count` frequencies that have not yet met `rtol`.

    `step(level, indices)` solves, keeps its own answer, and gives None if that level is out of reach. The
    finer solution's error is taken as `share` of the change. Where the changes shrink only by a ratio r,
    those still to come add up to r/(1 − r) of it, if that is more. Gives each frequency's error and level.
    """
    pending, error, last = np.arange(count), np.zeros(0), np.array(np.inf)
    reached = np.zeros(count, int)
    for level in levels:
        check_stop()
        if not pending.size or (found := step(level, pending)) is None:
            break
        ratio = np.minimum(found.change / last, _SLOWEST)
        estimate = np.maximum(found.change * np.maximum(share, ratio / (1 - ratio)), found.least)
        estimate = np.hypot(estimate + found.shared, found.doubt)
        error = error if error.size else estimate.copy()
        error[pending], reached[pending] = estimate, level
        met = estimate <= np.maximum(rtol, _BESIDE_MODEL_ERROR * found.doubt)
        missed = ~met.reshape(pending.size, -1).all(axis=1)
        pending, last = pending[missed], found.change[missed] + 1e-300
    return error, reached


class Refined(NamedTuple):
    impedance: Complexes
    error: Reals
    level: Integers


def first_level(rtol: float, lowest: int, highest: int) -> int:
    """The digits that `rtol` asks for, within limits."""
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
    even = evenly_chosen(bands.shape[1], checks)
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
    impedance = (
        np.empty(count, complex) if spots else np.atleast_2d(evaluate(first, pending))[0].astype(complex)
    )

    def step(level: int, index: Integers) -> Step:
        finer, *variants = np.atleast_2d(evaluate(level, index))
        if spots and level == first + 1:
            change = _spot_checked(finer, lambda some: np.atleast_2d(evaluate(first, some)), *spots)
        else:
            change = relative_change(finer, np.array([impedance[index], *variants]))
        impedance[index] = finer
        # Two levels may share their worst element and so agree; neither is much better than it aims to be.
        return Step(change, _BEST_SHARE * 10.0**-level)

    return Refined(
        impedance, *settle(step, range(first + 1, min(first + _EXTRA_LEVELS, top) + 1), count, rtol)
    )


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
