"""Scenes drawn from a fit's uncertainty."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..._arrays import Reals
from ..._errors import BiconeError, FitWarning, InputError, warn
from ..._scene.scene import Scene
from .doubts import undetermined
from .problem import Problem
from .tolerances import SQUARE_RMS, inputs_of
from .uncertainty import Uncertainty
from .unknowns import DISTANCE

_MOST_MISSES = 2000  # in a row


def _root(problem: Problem, found: Uncertainty) -> Reals:
    """R with R·Rᵀ the covariance from noise and ripple. What is undetermined is held to its usual span."""
    covariance = np.nan_to_num(found.covariance)
    if lost := undetermined(found):
        warn(
            f"the fit could not determine {', '.join(problem.free[i].name for i in lost)}, "
            "so the samples spread over no more than the usual span",
            FitWarning,
        )
    for column in lost:
        unknown = problem.free[column]
        prior, own = (
            ((unknown.scaled(unknown.span[1]) - unknown.scaled(unknown.span[0])) / 4) ** 2,
            covariance[column],
        )
        covariance = covariance - np.outer(own, own) / (own[column] + prior)
    scale = np.sqrt(np.abs(np.diag(covariance))) + 1e-300
    values, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    return scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))


def drawn(
    problem: Problem,
    x: Reals,
    found: Uncertainty,
    spreads: Mapping[str, float],
    keys: Sequence[str],
    indices: Sequence[int],
    random: np.random.Generator,
) -> Iterator[list[Scene]]:
    """Some of the scenes, without end.

    Each tolerated input is drawn too, and moves the fitted values with it.

    The draws are normal in the scaled parameters. One beyond a bound, or that is impossible, is drawn again.
    """
    root, (low, high), misses = _root(problem, found), problem.bounds, 0
    inputs = inputs_of(problem, x, list(spreads), keys).free if spreads else []
    while misses < _MOST_MISSES:
        u, misses = random.standard_normal(len(inputs)), misses + 1
        moved = x + root @ random.standard_normal(x.size) + np.append(u, u**2 / SQUARE_RMS) @ found.shifts
        values: dict[int, dict[str, float]] = {index: {} for index in indices}
        for unknown, spread, own in zip(inputs, spreads.values(), u, strict=True):
            for target in unknown.targets:
                if target.index in values and target.path != DISTANCE:
                    values[target.index][target.path] = target.at(unknown.start + spread * own)
        if ((low <= moved) & (moved <= high)).all():
            try:
                scenes = [problem.scene(index, moved).with_values(values[index]) for index in indices]
            except BiconeError:
                continue
            misses = 0
            yield scenes
    raise InputError("count: hardly any draw lies within the bounds; fix the parameters that ended on them")
