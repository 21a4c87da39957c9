"""The place in a design's unit cube where the worst cost is least."""

import functools
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from .._arrays import Complexes, Reals, lowest_dips
from .._errors import AccuracyWarning, InputError, warn
from .._results.solution import solved_of
from .._running.threads import one_blas_thread
from .._waves.quadrature import even_points
from .design import Design
from .sampling import resolved

_SAMPLES, _MOST_SAMPLES = 49, 1500  # along one path
_TOLERANCE = 1e-4  # each sample costs a whole solve; this still sees a Q of about 100,000
_PER_SOLVED_PATH, _PER_FEED_PATH = 24, 24  # samples
_DESCENTS = 5
_APART = 0.12  # in the unit cube; closer starts share a valley
_IMPOSSIBLE = 1e3  # above any cost, which is a logarithm
_FEED_STEP = 1e-7


def _costs(design: Design, u: Reals) -> Reals:
    return np.nan_to_num(design.aim.cost(design.figures(design.values(u))).ravel(), nan=_IMPOSSIBLE)


def _worst(design: Design, u: Reals) -> float:
    return float(_costs(design, u).max())


def samples_along(design: Design, z0: float | None) -> Reals:
    """Values of a design's one path, close enough to follow every resonance of its first scene.

    With `z0` the feed's resonances count too.
    """
    middle = design.frequency.size // 2

    @functools.cache
    def response(value: float) -> tuple[complex, float]:
        figure = design.figures(np.array([value]))[0, middle]
        if np.isnan(figure) or (port := solved_of(design.solution(0, np.array([value])))).impedance is None:
            return figure, design.rtol
        s11 = port.s11(z0 or 50)[middle]
        return (1 + s11) / (1 - s11 + 1e-300) if z0 else port.impedance[middle], port.error[middle]

    def responses(points: Reals) -> tuple[Complexes, Reals]:
        impedance, error = np.array([response(value) for value in points.tolist()], complex).T
        return impedance, error.real

    first = design.values(np.linspace(0, 1, _SAMPLES)[:, None])[:, 0]
    grid, _, complete = resolved(responses, first, max(design.rtol, _TOLERANCE), _MOST_SAMPLES)
    if not complete:
        warn(
            f"{design.names[0]} passes too many resonances to search them all; narrow the bounds",
            AccuracyWarning,
        )
    return grid


def best_along(design: Design, z0: float) -> Reals:
    """The best of the three lowest dips along one path, each refined by Brent's method."""

    def worst(value: float) -> float:
        return float(np.nan_to_num(design.aim.cost(design.figures(np.array([value]))).max(), nan=_IMPOSSIBLE))

    grid = samples_along(design, z0)
    costs = np.array([worst(value) for value in grid.tolist()])
    if not (possible := costs < _IMPOSSIBLE).any():
        raise design.nowhere()
    if not np.ptp(costs[possible]):
        raise InputError(
            f"aim: does not depend on {design.names[0]} in this scene; choose another aim or path"
        )
    candidates = []
    for i in lowest_dips(np.where(possible, costs, np.inf))[:3]:
        low, high = grid[max(i - 1, 0)], grid[min(i + 1, grid.size - 1)]
        found = minimize_scalar(
            lambda value: min(worst(value), costs[possible].max()),
            bounds=(low, high),
            options={"xatol": 1e-4 * (high - low)},
        )
        candidates += [(costs[i], grid[i]), (worst(found.x), found.x)]
    return np.array([min(candidates)[1]])


@one_blas_thread()  # or its last digits depend on what other threads are solving
def _descended(design: Design, start: Reals, moving: list[int], steps: int) -> Reals:
    """Minimise t with every cost under it, by SLSQP. The worst cost's own corners would stall a descent."""
    nudges = np.where(design.in_feed, _FEED_STEP, 0.03 * np.sqrt(design.rtol))
    best: list[Any] = [_worst(design, start), start]

    def costs(point: Reals) -> Reals:
        u = start.copy()
        u[moving] = np.clip(point[:-1], 0, 1)
        found = _costs(design, u)
        best[:] = min(best, [found.max(), u], key=lambda candidate: candidate[0])
        return found

    def slopes(point: Reals) -> Reals:
        here, columns = costs(point), []
        for place, nudge in enumerate(nudges[moving]):
            for step in sorted((nudge, -nudge), key=lambda move: not 0 <= point[place] + move <= 1):
                if (beside := costs(point + step * np.eye(point.size)[place])).max() < _IMPOSSIBLE:
                    break
            columns.append((here - beside) / step * (beside.max() < _IMPOSSIBLE))
        return np.column_stack([*columns, np.ones(here.size)])

    minimize(
        lambda point: point[-1],
        np.append(start[moving], best[0]),
        jac=lambda point: np.eye(point.size)[-1],
        method="SLSQP",
        bounds=[(0, 1)] * len(moving) + [(None, None)],
        constraints={"type": "ineq", "fun": lambda point: point[-1] - costs(point), "jac": slopes},
        options={"maxiter": steps, "ftol": 1e-10},
    )
    return np.asarray(best[1])


def _distinct(design: Design, places: list[Reals], costs: list[float], count: int) -> list[Reals]:
    """The best possible places, none of which is close to a better one."""
    chosen: list[Reals] = []
    for i in np.argsort(costs):
        if costs[i] < _IMPOSSIBLE and all(np.abs(places[i] - place).max() > _APART for place in chosen):
            chosen.append(places[i])
    return chosen[:count]


def _spread(start: Reals, columns: list[int], count: int) -> list[Reals]:
    places = np.tile(start, (count, 1))
    places[:, columns] = even_points(count, len(columns))
    return [start, *places] if columns else [start]


def best_within(design: Design) -> Reals:
    """Sample the paths that need solves, give each sample its best feed, and descend from the best."""
    feed = [i for i, is_in_feed in enumerate(design.in_feed) if is_in_feed]
    solved = [i for i, is_in_feed in enumerate(design.in_feed) if not is_in_feed]
    places, costs = [], []
    for antenna in _spread(design.start(), solved, _PER_SOLVED_PATH * len(solved)):
        tried = _spread(antenna, feed, _PER_FEED_PATH * len(feed) * (1 if solved else 12))
        for u in _distinct(
            design, tried, [_worst(design, point) for point in tried], 1 if solved else 4 * _DESCENTS
        ):
            places.append(_descended(design, u, feed, 15) if feed else u)
            costs.append(_worst(design, places[-1]))
    if not places:
        raise design.nowhere()
    design.refusals.clear()
    ends = [_descended(design, u, solved + feed, 60) for u in _distinct(design, places, costs, _DESCENTS)]
    best = min(ends, key=lambda u: _worst(design, u))
    if design.refusals:  # a gradient cannot follow the edge of what is possible, but a simplex can
        options: dict[str, float] = {"xatol": 1e-4, "fatol": 1e-7, "maxfev": 100 * best.size}
        best = minimize(
            lambda u: _worst(design, u),
            best,
            method="Nelder-Mead",
            bounds=[(0, 1)] * best.size,
            options=options,
        ).x
    return design.values(best)
