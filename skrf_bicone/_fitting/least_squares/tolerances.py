"""What the tolerance of an input that is not fitted does to a residual."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from ..._arrays import Reals
from ..._scene.ties import Campaign
from .problem import Problem
from .unknowns import Unknown, about_their_own, unknowns

SQUARE_RMS = np.sqrt(3)
"""Of u², for a standard normal u."""
_STRAIGHT = 0.1  # a bend under this share of the slope is left out; it adds under 2 % to an error bar


def inputs_of(problem: Problem, x: Reals, names: Sequence[str], keys: Sequence[str]) -> Problem:
    """The problem as it stands at `x`, with these inputs as its unknowns."""
    scenes, distance = problem.scenes_at(x), problem.distance_at(x)
    highest = max(channel.sweep.frequency[-1] for channel in problem.channels)
    inputs = unknowns(names, None, Campaign(scenes, keys), highest, distance or None, "tolerances")
    return dataclasses.replace(
        problem, scenes=scenes, free=about_their_own(inputs, scenes), distance=distance
    )


def _slope_and_bend(about: Problem, column: int, spread: float) -> tuple[Reals, Reals]:
    """a and b in Δresidual = a·u + b·u², where the input is u standard deviations from its value.

    They come from whole steps of u = ±1, or of 1 and 2 at a bound, since a derivative may vanish.
    """
    x = np.array([unknown.scaled(unknown.start) for unknown in about.free])
    unknown: Unknown = about.free[column]
    step = max(spread, abs(about.steps(x)[column]) * unknown.slope(x[column]))
    here = about.residual(x)

    def change(count: int) -> Reals | None:
        value, moved = unknown.start + count * step, x.copy()
        moved[column] = unknown.scaled(value)
        if not unknown.bounds[0] <= value <= unknown.bounds[1]:
            return None
        return found if np.isfinite(found := about.residual(moved) - here).all() else None

    up, down, share = change(1), change(-1), spread / step
    if up is not None and down is not None:
        return share * (up - down) / 2, share**2 * (up + down) / 2
    side, near = (1, up) if up is not None else (-1, down)
    if near is None:  # a whole step is impossible either way
        return about.jacobian(x, True, [column])[:, 0] * spread / unknown.slope(x[column]), 0 * here
    bend = 0 * here if (far := change(2 * side)) is None else far / 2 - near
    return share * side * (near - bend), share**2 * bend


def tolerated_changes(problem: Problem, x: Reals, spreads: Mapping[str, float], keys: Sequence[str]) -> Reals:
    """The rms changes in the residual, as (residuals, 2·inputs): those of first order, then of second."""
    if not spreads:
        return np.zeros((problem.size, 0))
    about = inputs_of(problem, x, list(spreads), keys)
    slopes, bends = np.array(
        [_slope_and_bend(about, *numbered) for numbered in enumerate(spreads.values())]
    ).swapaxes(0, 1)
    bends[np.linalg.norm(bends, axis=1) < _STRAIGHT * np.linalg.norm(slopes, axis=1)] = 0
    return np.vstack([slopes, SQUARE_RMS * bends]).T


def by_input(changes: Reals) -> Reals:
    """Both orders together, from rows in the order of `tolerated_changes`."""
    return np.hypot(*np.split(changes, 2))
