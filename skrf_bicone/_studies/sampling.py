"""Samples of a response, added until no resonance can hide between them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Complexes, Mask, Reals

Response = Callable[[Reals], tuple[Complexes, Reals]]
"""Points to complex values, NaN where there is none, and their relative errors."""
_NEIGHBOURS = np.array([-3, -2, -1, 1, 2, 3])
_NOISE_MARGIN = 8.0  # on the solver's error, which a polynomial through six points magnifies
_NARROWEST = 1e-11  # of the point itself


class Samples(NamedTuple):
    """Increasing `points` and their `values`. `complete` is False if the limit on their number was met."""

    points: Reals
    values: Complexes
    complete: bool


def _misfit(points: Reals, values: Complexes, errors: Reals) -> tuple[Reals, Reals]:
    """How far each value is from the polynomial through its neighbours, and the largest error among them.

    The values are mapped into the unit circle about their own size, where a broad pole is smooth.
    """
    own = np.arange(points.size)[:, None]
    window = np.clip(own, 3, points.size - 4) + np.arange(-3, 4)
    near = window[window != own].reshape(-1, _NEIGHBOURS.size)
    size = np.abs(values[own]) + 1e-300
    apart = points[near][:, :, None] - points[near][:, None, :]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(apart == 0, 1, (points[own] - points[near])[:, None, :] / apart)
        weights = ratios.prod(axis=2)
        predicted = (weights * (values[near] - size) / (values[near] + size)).sum(axis=1)
        misfit = np.abs(predicted - ((values[own] - size) / (values[own] + size))[:, 0])
    return 2 * misfit / (1 + np.abs(weights).sum(axis=1)), errors[window].max(axis=1)


def _grazing(values: Complexes, least: float) -> Mask:
    """Intervals in which the imaginary part bends enough to cross zero twice."""
    x = values.imag
    bend = np.pad(np.abs(np.diff(x, 2)), 1, mode="edge")
    nearest = np.minimum(np.abs(x[1:]), np.abs(x[:-1]))
    dips = np.pad((np.abs(x[1:-1]) <= np.abs(x[2:])) & (np.abs(x[1:-1]) <= np.abs(x[:-2])), 1)
    room = np.maximum(bend[1:], bend[:-1]) / 4
    return (
        (x[1:] * x[:-1] > 0) & (dips[1:] | dips[:-1]) & (nearest < room) & (room > least * np.abs(values[1:]))
    )


def resolved(response: Response, points: Reals, tolerance: float, limit: int) -> Samples:
    """Halve every interval beside a value that its neighbours do not predict to `tolerance`.

    A pole of quality Q, a share δ away from the nearest sample, still moves that sample by 1/(Qδ) of
    the pole's height. So the search sees it while Qδ is under 1/tolerance. Needs 7 points or more.
    """
    values, errors = response(points)
    while True:
        misfit, error = _misfit(points, values, errors)
        rough = misfit > np.maximum(tolerance, _NOISE_MARGIN * error)
        split = (rough[1:] | rough[:-1] | _grazing(values, tolerance)) & (
            np.diff(points) > _NARROWEST * np.abs(points[1:])
        )
        at = np.flatnonzero(split) + 1
        if not at.size or points.size + at.size > limit:
            return Samples(points, values, not at.size)
        middle = (points[at - 1] + points[at]) / 2
        added = (middle, *response(middle))
        points, values, errors = (
            np.insert(*pair[:1], at, pair[1]) for pair in zip((points, values, errors), added, strict=True)
        )


def zeros_between(
    function: Callable[[Array, Array], Array], ends: Reals, values: Reals, small: Reals
) -> Reals:
    """A zero in each bracket, by the Illinois rule, all at once. `ends` and `values` are (2, brackets).

    `function` takes points and their brackets' indices. It stops at values within `small`. The known
    `values` stand at the ends, since a fresh solve may round to the other sign.
    """
    (older, newer), (at_older, at_newer) = ends.copy(), values.copy()
    for _ in range(40):
        live = np.flatnonzero((np.abs(at_newer) > small) & (np.abs(newer - older) > 1e-14 * np.abs(newer)))
        if not live.size:
            break
        a, b, fa, fb = older[live], newer[live], at_older[live], at_newer[live]
        newer[live] = b - fb * (b - a) / (fb - fa)
        at_newer[live] = function(newer[live], live)
        crossed = at_newer[live] * fb < 0
        older[live], at_older[live] = np.where(crossed, b, a), np.where(crossed, fb, fa / 2)
    return newer
