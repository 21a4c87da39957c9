"""Searches along the delays of a feed's lines, whose phase wraps and traps a local fit."""

import dataclasses
import itertools
import re

import numpy as np

from ..._arrays import Reals, lowest_dips
from ..._scene.circuit import Line, Stub
from ..._scene.feed import cascade, stages
from ..._scene.paths import part_at
from .descent import Minimum, unexplained
from .problem import Problem
from .unknowns import Unknown

LONGEST_CABLE = 150e-9
"""One way, about 30 m. Longer delays are searched only from a start or bounds that suggest them."""
LONGEST_FIRST_ALIAS = 300e-9
_MOST_NEGATIVE = -20e-9
_SCAN_ENTRIES = 6_000_000
_STEPS_PER_CYCLE = 12  # of the round trip at the highest frequency
_DELAY_PATH = re.compile(r"(feed|feed\.parts\.\d+)\.delay")
_INNER_STEPS_PER_CYCLE, _MOST_INNER_STEPS = 5, 120
_INNER_CANDIDATES = 4
_MOST_ALIASES, _PAIRED_ALIASES = 40, 6  # of each cable, alone and with the other


def _stage(unknown: Unknown) -> str:
    return unknown.path.removesuffix(".delay")


def delay_columns(problem: Problem) -> list[int]:
    return [i for i, unknown in enumerate(problem.free) if _DELAY_PATH.fullmatch(unknown.path)]


def _line_columns(problem: Problem) -> list[int]:
    """The delays that are not a stub's."""
    parts = {
        i: part_at(problem.scenes[problem.free[i].sweeps[0]], _stage(problem.free[i]))
        for i in delay_columns(problem)
    }
    return [i for i, part in parts.items() if not isinstance(part, Stub)]


def cable_columns(problem: Problem) -> list[int]:
    """The free delay of each sweep's outermost line. All that lies within it is only turned by it."""
    outermost: dict[int, tuple[int, int]] = {}
    for column in _line_columns(problem):
        unknown = problem.free[column]
        for index in (target.index for target in unknown.targets if target.path == unknown.path):
            place = list(stages(problem.scenes[index].feed, idle_cable=True)).index(_stage(unknown))
            outermost[index] = max(outermost.get(index, (-1, 0)), (place, column))
    return sorted({column for _, column in outermost.values()})


def alias_period(problem: Problem, unknown: Unknown) -> float:
    """The one-way delay that turns each of the sweep's steps by a whole cycle."""
    frequency = np.unique(
        np.concatenate(
            [
                channel.sweep.frequency
                for channel in problem.channels
                if set(channel.ports) & set(unknown.sweeps)
            ]
        )
    )
    return 0.5 / float(np.median(np.diff(frequency))) if frequency.size > 1 else 0.5 / frequency[0]


def delay_window(unknown: Unknown, period: float) -> tuple[float, float]:
    """The delays worth considering: the user's bounds, or any usual cable and one period about the start."""
    low = (
        unknown.span[0]
        if unknown.bounded[0]
        else min(max(_MOST_NEGATIVE, -period / 4), unknown.start - period / 4)
    )
    high = unknown.span[1] if unknown.bounded[1] else max(LONGEST_CABLE, max(unknown.start, low) + period)
    low = low if unknown.bounded[0] else min(low, high - period / 2)
    return max(low, unknown.bounds[0]), high


class CableScan:
    """Finds a line's delay by correlating the reflections at its two ends, with no solve."""

    def __init__(self, problem: Problem, column: int) -> None:
        """`turns` holds exp(j4πfτ) as (delays, frequencies), which undoes each delay τ tried."""
        self.problem, self.column, self.unknown = problem, column, problem.free[column]
        owners = [target.index for target in self.unknown.targets if target.path == self.unknown.path]
        self.channels = [
            channel
            for channel in problem.channels
            if channel.is_reflection and channel.ports[0] in owners and not channel.sweep.magnitude_only
        ]
        frequency = np.concatenate([channel.sweep.frequency for channel in self.channels])
        self.period, step = alias_period(problem, self.unknown), 1 / (2 * _STEPS_PER_CYCLE * frequency.max())
        (low, high), reach = delay_window(self.unknown, self.period), step * _SCAN_ENTRIES / frequency.size
        low = max(low, min(self.unknown.start - reach / 4, high - reach))
        self.delays = np.arange(low, min(high, low + reach) + step / 2, step)
        # Each row is the one before times one step's turn, which spares most of the exponentials.
        self.turns = np.repeat(np.exp(4j * np.pi * step * frequency)[None], self.delays.size, axis=0)
        self.turns[0] = np.exp(4j * np.pi * low * frequency)
        np.cumprod(self.turns, axis=0, out=self.turns)

    def best(self, x: Reals) -> list[float]:
        """The two best delays, scaled, for the other parameters in `x`."""
        products = []
        for channel in self.channels:
            parts = list(stages(self.problem.feed(channel.ports[0], x), idle_cable=True).items())
            place = [name for name, _ in parts].index(_stage(self.unknown))
            line, (frequency, s11, z0) = parts[place][1], channel.sweep
            assert isinstance(line, Line)
            # The line's loss stays with the inner part, and its delay is what is sought.
            inner = cascade([*parts[:place], ("", dataclasses.replace(line, delay=0))], frequency)
            ends = (
                inner.outward(self.problem.impedance(channel, x), 1),
                cascade(parts[place + 1 :], frequency).inward(z0 * (1 + s11), 1 - s11),
            )
            with np.errstate(invalid="ignore"):
                model, seen = ((v - line.impedance * i) / (v + line.impedance * i) for v, i in ends)
            products.append(channel.weight**2 * np.nan_to_num(seen) * model.conj())
        peaks = lowest_dips(-(self.turns @ np.concatenate(products)).real)[:40]
        # An alias of the best is tried later, so the second choice should be something else.
        periods = (self.delays[peaks] - self.delays[peaks[0]]) / self.period
        aliased = (np.abs(periods - np.round(periods)) * self.period < 3 * np.ptp(self.delays[:2])) & (
            np.round(periods) != 0
        )
        return [self.unknown.scaled(self.delays[i]) for i in peaks[~aliased][:2]]


def _alias_values(problem: Problem, column: int, own: float) -> list[float]:
    """A cable's scaled delay moved by whole periods, wherever that keeps its echo's phase within a radian."""
    unknown = problem.free[column]
    sweeps = [
        channel.sweep
        for channel in problem.channels
        if set(channel.ports) & set(unknown.sweeps) and not channel.sweep.magnitude_only
    ]
    if not sweeps:
        return []
    period, delay = alias_period(problem, unknown), unknown.value(own)
    low, high = delay_window(unknown, period)
    frequency = np.concatenate([sweep.frequency for sweep in sweeps])
    high = high if unknown.bounded[1] else max(high, delay + 1.01 * period * (delay < period))
    counts = range(int(np.ceil((low - delay) / period)), int((high - delay) / period) + 1)
    found = []
    for count in sorted(counts, key=abs)[1:_MOST_ALIASES]:
        turn = np.exp(-4j * np.pi * frequency * count * period).mean()
        if abs(turn) > 0.9 and turn.real > 0.5:
            found.append(unknown.scaled(delay + count * period))
    return found


def aliases(problem: Problem, x: Reals) -> list[Reals]:
    """`x` with a cable's delay moved to each of its aliases.

    S21 passes each cable once, so an alias of a reflection may turn it over, and one of the other cable may
    turn it back. So a link's two cables are also moved together.
    """
    values = {column: _alias_values(problem, column, x[column]) for column in cable_columns(problem)}
    moves = [{column: value} for column, own in values.items() for value in own]
    if len(values) == 2 and not all(channel.is_reflection for channel in problem.channels):
        nearest = (own[:_PAIRED_ALIASES] for own in values.values())
        moves += [dict(zip(values, both, strict=True)) for both in itertools.product(*nearest)]
    return [np.array([move.get(column, own) for column, own in enumerate(x)]) for move in moves]


def inner_starts(problem: Problem, best: Minimum, columns: list[int]) -> list[Reals]:
    """The most promising other lengths of the stubs and lines in `columns`.

    The longest other line gives up what a line gains, which keeps the antenna's own reflection in phase. Each
    length is judged by the residual that the feed's other numbers could not take up, to first order.
    """
    starts = []
    highest = max(channel.sweep.frequency[-1] for channel in problem.channels)
    in_feed = [i for i, unknown in enumerate(problem.free) if unknown.in_feed]
    for column in columns:
        unknown = problem.free[column]
        lines = [i for i in _line_columns(problem) if set(problem.free[i].sweeps) & set(unknown.sweeps)]
        givers = sorted(set(lines) - {column}, key=lambda i: best.x[i])[-1:] if column in lines else []
        count = min(int(2 * _INNER_STEPS_PER_CYCLE * highest * np.ptp(unknown.span)) + 2, _MOST_INNER_STEPS)
        trials, costs = np.tile(best.x, (count, 1)), np.full(count, np.inf)
        trials[:, column] = [unknown.scaled(value) for value in np.linspace(*unknown.span, count)]
        trials[:, givers] -= trials[:, [column]] - best.x[column]  # all delays have one scale
        trials = np.clip(trials, *problem.bounds)
        for row, x in enumerate(trials):
            if np.isfinite(residual := problem.residual(x)).all():
                others = np.linalg.qr(problem.jacobian(x, columns=in_feed))[0]
                costs[row] = unexplained(residual, others)
        starts += list(trials[lowest_dips(costs)[:_INNER_CANDIDATES]])
    return starts
