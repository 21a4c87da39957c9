"""Searches along a depth, height or thickness, whose echo turns in phase and traps a local fit."""

import re
from collections.abc import Iterator

import numpy as np

from ..._arrays import Reals, lowest_dips
from ..._errors import BiconeError, holding_warnings
from ..._scene.materials.base import Material
from ..._scene.scene import Scene
from ..._scene.surroundings import ends_of, media_of
from .descent import Minimum, unexplained
from .problem import Problem
from .uncertainty import is_noise
from .unknowns import Unknown

_ECHO_PATH = re.compile(
    r"feed_height|ground\.layers\.\d+\.thickness|inclusions\.\d+\.(top|bottom)|antenna\.cable_length"
)
_STEPS_PER_WAVELENGTH = 7
_MOST_STEPS, _MOST_SLOW_STEPS = 400, 60
_RIVAL_STEPS, _RIVAL_COST = 16, 4.0
_QUIET_STEPS = 6  # in a row, over which the echo must stay under the noise for the scan to end
_ECHO_CANDIDATES = 4
_FAR_OUT = 2.5  # times the fitted distance, where its echo is a sixth as strong at most


def _shortest_wavelength(scene: Scene, path: str, frequency: float) -> float:
    """In the media that the echo crosses."""
    ground, media = scene.ground, [scene.medium]
    if ground is not None and path.startswith("ground.layers"):
        media = list(ends_of(ground, int(path.split(".")[2])))
    elif ground is not None and (scene.feed_height or 0) <= 0:
        media = [material for material in media_of(ground) if isinstance(material, Material)] or media
    with holding_warnings():
        return min(float(medium.wavelength(frequency)) for medium in media)


def echo_columns(problem: Problem) -> list[int]:
    return [i for i, unknown in enumerate(problem.free) if _ECHO_PATH.fullmatch(unknown.path)]


def echo_starts(problem: Problem, best: Minimum, column: int) -> list[Reals]:
    """The most promising other values of a depth, height or thickness.

    It is stepped both ways from `best` by a seventh of a wavelength, until the scene is impossible
    or the echo sinks under the noise. Each step is judged by the residual that the other parameters
    could not take up, to first order, so that a soil biased by the wrong depth does not hide the right one.
    """
    unknown, index = problem.free[column], problem.free[column].sweeps[0]
    highest = max(channel.sweep.frequency[-1] for channel in problem.channels)
    try:
        step = (
            _shortest_wavelength(problem.scene(index, best.x), unknown.path, highest) / _STEPS_PER_WAVELENGTH
        )
    except BiconeError:
        return []
    others = np.linalg.qr(np.delete(problem.jacobian(best.x), column, axis=1))[0]
    most = _MOST_SLOW_STEPS if problem.solvers[index].default_rtol else _MOST_STEPS
    start = unknown.value(best.x[column])
    # Once a slow solver has explained the sweep, only a near and equally good rival is worth its cost.
    explained = problem.slow and is_noise(problem, best.x)
    most = _RIVAL_STEPS if explained else most
    floor = (0.3 * problem.rtol) ** 2 * np.mean(
        np.concatenate([channel.weight for channel in problem.channels]) ** 2
    )
    scanned = {start: best.cost}
    for sign in (-1, 1):
        before, quiet, lost = problem.residual(best.x), 0, 0
        # Toward the antenna the echo grows, however faint it is here.
        inward = (
            sign
            * (
                start
                - (
                    0
                    if unknown.path.startswith(("feed", "ground", "antenna"))
                    else problem.scenes[index].feed_height or 0
                )
            )
            < 0
        )
        for count in range(1, most + 1):
            value = start + sign * step * count
            if (
                not unknown.bounds[0] <= value <= unknown.bounds[1]
                or quiet > _QUIET_STEPS
                or lost > most // 8
            ):
                break
            residual = problem.residual(
                np.where(np.arange(best.x.size) == column, unknown.scaled(value), best.x)
            )
            if not np.isfinite(residual).all():
                lost += 1
                continue
            scanned[value] = unexplained(residual, others)
            variance = max(min(scanned.values()) / problem.size, floor)
            change, before = np.linalg.norm(residual - before), residual
            quiet = 0 if inward or change**2 > variance else quiet + 1
            # The echo fades outward, so each step that is left changes the residual by less than this one.
            least = max(abs(scanned[value]) ** 0.5 - (most - count) * float(change), 0) ** 2
            if explained and not inward and least > _RIVAL_COST * best.cost:
                break
    values, costs = np.array(sorted(scanned.items())).T
    dips = lowest_dips(costs)
    dips = dips[values[dips] != start]
    dips = dips[costs[dips] < _RIVAL_COST * best.cost] if explained else dips
    chosen = values[dips[:_ECHO_CANDIDATES]]
    return [np.where(np.arange(best.x.size) == column, unknown.scaled(value), best.x) for value in chosen]


def without_echo(problem: Problem, best: Minimum) -> Iterator[tuple[float, Unknown]]:
    """The cost with each depth, height or thickness taken far out, once the others have adjusted to that.

    An echo that is lost in the noise can be matched to the noise at some wrong depth.
    """
    for column in echo_columns(problem):
        unknown, x = problem.free[column], best.x.copy()
        x[column] = unknown.scaled(further := _FAR_OUT * unknown.value(x[column]))
        if (
            unknown.bounds[0] <= further <= unknown.bounds[1]
            and np.isfinite(residual := problem.residual(x)).all()
        ):
            others = np.linalg.qr(np.delete(problem.jacobian(best.x), column, axis=1))[0]
            yield unexplained(residual, others), unknown
