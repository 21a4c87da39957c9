"""Starting points for a fit from a poor guess.

The antenna's parameters are sampled evenly over their spans. For each sample the cable's delay,
whose phase wraps trap a local search, is found by correlation, at no cost in solves.
"""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from ..._arrays import Array
from ..._errors import BiconeError
from ..._scene.feed import Feed, reflection, terminal_impedance
from .problem import Minimum, Problem

_SCAN_ENTRIES = 6_000_000
_RANKING_POINTS, _RANKING_RTOL = 41, 0.03
_STARTS, _MORE_STARTS = 6, 12


class _DelayScan:
    def __init__(self, problem: Problem, column: int) -> None:
        self.problem, self.column, self.unknown = problem, column, problem.free[column]
        self.owners = [i for i in self.unknown.sweeps if not problem.sweeps[i].magnitude_only]
        frequency = np.concatenate([problem.sweeps[i].frequency for i in self.owners])
        spacing = np.diff(np.unique(frequency))
        # Past half the inverse spacing, a delay cannot be told from a shorter one.
        unambiguous = 0.5 / np.median(spacing) if spacing.size else 0.5 / frequency[0]
        step = 1 / (24 * frequency.max())
        reach = min(unambiguous, step * _SCAN_ENTRIES / frequency.size)
        low = max(self.unknown.bounds[0], self.unknown.start - reach / 2)
        self.delays = np.arange(low, min(self.unknown.bounds[1], low + reach), step)
        self.turns = np.exp(4j * np.pi * np.outer(self.delays, frequency))

    def best(self, x: Array) -> list[float]:
        """The two best delays, scaled, for the other parameters in `x`."""
        problem, products = self.problem, []
        for index in self.owners:
            scene, sweep = problem.scene(index, x), problem.sweeps[index]
            line = scene.feed.line_impedance
            inner = dataclasses.replace(scene.feed, delay=0, fixture=None)
            model = reflection(inner, sweep.frequency, problem.impedance(index, scene), line)
            with np.errstate(invalid="ignore"):
                seen = reflection(
                    Feed(),
                    sweep.frequency,
                    terminal_impedance(Feed(fixture=scene.feed.fixture), *sweep),
                    line,
                )
            products.append(problem.weights[index] ** 2 * np.nan_to_num(seen) * model.conj())
        match = np.pad((self.turns @ np.concatenate(products)).real, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((match[1:-1] >= match[:-2]) & (match[1:-1] >= match[2:]))
        return [self.unknown.scaled(self.delays[i]) for i in peaks[np.argsort(-match[peaks + 1])[:2]]]


def _samples(problem: Problem, start: Array) -> list[Array]:
    varied = [i for i, each in enumerate(problem.free) if each.path != "feed.delay"]
    if not varied:
        return [start]
    solved = sum(not each.in_feed for each in problem.free)
    low, high = np.array([[problem.free[i].scaled(end) for end in problem.free[i].span] for i in varied]).T
    points = np.tile(start, (2 ** min(4 + solved + (len(varied) > solved), 7), 1))
    spread = qmc.Sobol(len(varied), scramble=False).random(len(points))
    points[:, varied] = low + (high - low) * spread
    # A feed's parasitics are usually small, so half of the samples keep the user's values for them.
    parasitic = [i for i in varied if problem.free[i].in_feed and solved]
    points[: len(points) // 2, parasitic] = start[parasitic]
    return [start, *points]


def _ranked(problem: Problem, start: Array) -> list[Array]:
    scans = [
        _DelayScan(problem, i)
        for i, each in enumerate(problem.free)
        if each.path == "feed.delay" and not all(problem.sweeps[j].magnitude_only for j in each.sweeps)
    ]
    scored = []
    for sample in _samples(problem, start):
        try:
            delays = [scan.best(sample) for scan in scans]
        except BiconeError:
            continue
        for choice in (0, -1)[: 1 + bool(scans)]:
            x = sample.copy()
            x[[scan.column for scan in scans]] = [each[choice] for each in delays]
            if np.isfinite(cost := np.sum(problem.residual(x) ** 2)):
                scored.append((cost, x))
    return [x for _, x in sorted(scored, key=lambda pair: pair[0])]


def local_minima(problem: Problem, start: Array, is_noise: Callable[[Array], bool]) -> list[Minimum]:
    """From the best samples, best first. More are tried if the best leaves more than noise."""
    ranked = _ranked(problem.coarse(_RANKING_POINTS, _RANKING_RTOL), start)
    minima = [problem.descend(x, 1e-3, 25) for x in (start, *ranked[:_STARTS])]
    if not is_noise(min(minima, key=lambda each: each.cost).x):
        minima += [problem.descend(x, 1e-3, 25) for x in ranked[_STARTS:][:_MORE_STARTS]]
    return sorted(minima, key=lambda each: each.cost)
