"""The minima of a fit from a poor guess.

The antenna's parameters are sampled evenly over their spans, each sample with its best cable delay,
and the best samples descend. Then each depth, height or thickness is scanned for its echo.
"""

import dataclasses

import numpy as np

from ..._arrays import Reals
from ..._errors import BiconeError
from ..._scene.paths import materials
from ..._waves.quadrature import even_points
from .channels import Channel, unwrapped
from .delays import CableScan, aliases, cable_columns, delay_columns, inner_starts
from .descent import Minimum, descend
from .echoes import echo_columns, echo_starts
from .problem import Problem
from .uncertainty import is_noise
from .unknowns import POSITION
from .wiring import Wiring

_RANKING_POINTS, _RANKING_RTOL = 25, 0.03
_DESCENT_POINTS, _FULL_POINTS, SEARCH_RTOL = 31, 101, 1e-3
_STARTS, _SLOW_STARTS, _SLOW_RTOL = 6, 2, 0.01
_TOLERANCE, _STEPS = 3e-3, 25
_CONTENDER = 4.0  # times the best cost on few points; a worse minimum cannot win on all of them
_LITTLE = 0.02  # rms in S11
_ECHO_ROUNDS = 3
_WIDENING = (
    1.5  # of a band's top at each stage; a phase that was right to a radian then stays within a quarter turn
)
_STAGE_POINTS, _STAGE_STEPS, _STAGE_STARTS = 7, 6, 4
_STEP_STAGES, _PULSE_STAGES = (0.12, 0.35, 1.0), (0.25, 0.5, 1.0)  # shares of a trace's bandwidth
_LEAST_FREQUENCIES = 16
_ALONG_EACH = (-0.7, -0.35, 0.35, 0.7)  # scaled steps from the start: up to a half and twice
_SAMPLES, _SLOW_SAMPLES, _LINK_SAMPLES = 128, 16, 32


def _samples(problem: Problem, start: Reals, later: list[int], most: int) -> list[Reals]:
    """`start`, and vectors spread evenly over the spans of all but the columns that are scanned `later`."""
    varied = [i for i in range(start.size) if i not in later]
    if not varied:
        return [start]
    solved = sum(not problem.free[i].in_feed for i in varied)
    low, high = np.array([[problem.free[i].scaled(end) for end in problem.free[i].span] for i in varied]).T
    points = np.tile(start, (min(2 ** (4 + (solved or len(varied))), most), 1))
    points[:, varied] = low + (high - low) * even_points(len(points), len(varied))
    # A feed's parasitics are usually small, so each antenna is also tried with the user's values for them.
    parasitic = [i for i in varied if problem.free[i].in_feed and solved]
    if not parasitic:
        return [start, *points]
    return [start, *points, *np.where(np.isin(np.arange(start.size), parasitic), start, points)]


def _ranked(problem: Problem, start: Reals, alone: bool = False) -> list[Reals]:
    """Samples with their delays, by rising cost. The start may be taken `alone`."""
    with_phase = {channel.ports[0] for channel in problem.channels if not channel.sweep.magnitude_only}
    scans = [
        CableScan(problem, i) for i in cable_columns(problem) if with_phase & set(problem.free[i].sweeps)
    ]
    # Depths are scanned afterward; leaving them here lets all the samples share one solve.
    heard = {channel.ports[0] for channel in problem.channels}
    unheard = [
        column
        for column, unknown in enumerate(problem.free)
        if unknown.path.startswith(POSITION) or not (problem.wiring.arrays or heard & set(unknown.sweeps))
    ]
    later, scored = [*echo_columns(problem), *cable_columns(problem), *unheard], []
    samples = (
        [start] if alone else _samples(problem, start, later, _SLOW_SAMPLES if problem.slow else _SAMPLES)
    )
    problem.prepare(samples)
    for sample in samples:
        try:
            delays = [scan.best(sample) for scan in scans]
        except BiconeError:
            continue
        for choice in (0, -1) if scans else (0,):
            x = sample.copy()
            x[[scan.column for scan in scans]] = [delay[choice] for delay in delays]
            if np.isfinite(cost := problem.cost(x)):
                scored.append((cost, x))
    return [x for _, x in sorted(scored, key=lambda pair: pair[0])]


def _settled(sparse: Problem, full: Problem, starts: list[Reals], known: list[Minimum]) -> list[Minimum]:
    """Descend on a few points; then, with the contenders and those already known, on all."""
    if sparse.predicts:  # far from a minimum, the soils that ranked the starts are accurate enough
        rough = descend(
            dataclasses.replace(sparse, rtol=max(sparse.rtol, _RANKING_RTOL)), starts, _TOLERANCE, _STEPS
        )
        floor = _RANKING_RTOL**2 * sparse.total_weight
        starts = [minimum.x for minimum in rough if minimum.cost <= _CONTENDER * rough[0].cost + floor]
    minima = descend(sparse, starts, _TOLERANCE, _STEPS)
    contenders = [minimum.x for minimum in minima if minimum.cost <= _CONTENDER * minima[0].cost]
    return descend(full, [*(minimum.x for minimum in known), *contenders], _TOLERANCE / 10, _STEPS)


def confined(problem: Problem) -> Problem:
    """With no material above its usual span. Only the last descent, after the search, may go further.

    A false minimum can mimic metal by an ever denser soil, which takes ever longer to mesh.
    """
    held = tuple(f"{name}." for scene in problem.scenes for name in materials(scene))
    free = [
        dataclasses.replace(unknown, bounds=(unknown.bounds[0], max(unknown.span[1], unknown.start)))
        if unknown.path.startswith(held)
        else unknown
        for unknown in problem.free
    ]
    return dataclasses.replace(problem, free=free)


def _has_one_answer(problem: Problem) -> bool:
    """Whether it fits one soil that is slow to solve, and cables, to a long sweep with phase.

    The impedance is analytic in the permittivity, so two soils cannot both match all of such a sweep.
    """
    cables = cable_columns(problem)
    simple = all(column in cables for column, unknown in enumerate(problem.free) if unknown.in_feed)
    long = all(own.size >= 2 * _RANKING_POINTS and not own.sweep.magnitude_only for own in problem.channels)
    return problem.predicts and simple and long


def _explains_all(problem: Problem, minimum: Minimum) -> bool:
    """Whether it leaves only a little noise. A search of far soils is then needless."""
    return bool(minimum.cost < _LITTLE**2 * problem.total_weight) and is_noise(problem, minimum.x)


def _reflection_minima(problem: Problem, start: Reals) -> list[Minimum]:
    """Descend from the best samples, scan the echoes, and try more samples if a misfit remains.

    Last, a cable's aliases are tried, in case one of them fits better on the whole sweep.
    """
    problem = confined(problem) if problem.slow or problem.predicts else problem
    # Predictions at the last descent's tolerance serve that too. A mesh is far better than its rtol.
    rtol = problem.rtol if problem.predicts else _SLOW_RTOL if problem.slow else SEARCH_RTOL
    sparse, full = problem.coarse(rtol, _DESCENT_POINTS), problem.coarse(rtol, _FULL_POINTS)
    inner = sorted(set(delay_columns(problem)) - set(cable_columns(problem)))
    count = _SLOW_STARTS if problem.slow else _STARTS
    rough = dataclasses.replace(problem, points=_RANKING_POINTS, rtol=max(problem.rtol, _RANKING_RTOL))
    ranked, minima = list[Reals](), list[Minimum]()
    if _has_one_answer(problem):
        minima = _settled(sparse, full, _ranked(rough, start, alone=True)[:1] or [start], [])
    if not (minima and _explains_all(full, minima[0])):
        ranked = _ranked(rough, start)
        minima = _settled(sparse, full, [start, *ranked[:count]], minima)
    for more in (ranked[count:][: 2 * count], []):
        for _ in range(_ECHO_ROUNDS):
            before = minima[0].cost
            for column in echo_columns(problem) if np.isfinite(before) else ():
                starts = [*(minimum.x for minimum in minima[:count]), *echo_starts(full, minima[0], column)]
                minima = descend(full, starts, _TOLERANCE / 10, _STEPS)
            if inner and not is_noise(full, minima[0].x) and (others := inner_starts(full, minima[0], inner)):
                minima = descend(
                    full, [*(minimum.x for minimum in minima[:count]), *others], _TOLERANCE / 10, _STEPS
                )
            if not minima[0].cost < 0.9 * before or is_noise(full, minima[0].x):
                break
        if not more or is_noise(full, minima[0].x):
            break
        before, minima = minima[0].cost, _settled(sparse, full, more, minima[:_STARTS])
        if not minima[0].cost < 0.9 * before:
            break
    if shifted := aliases(problem, minima[0].x):
        # Few points would alias more than the sweep does, so these are judged on all of it.
        whole = dataclasses.replace(problem, rtol=full.rtol)
        costs = [whole.cost(x) for x in (minima[0].x, *shifted)]
        hopeful = [
            x
            for x, cost in zip(shifted, costs[1:], strict=True)
            if cost < _CONTENDER * costs[0] or not is_noise(full, minima[0].x)
        ]
        if hopeful:
            minima = descend(
                whole,
                [*(minimum.x for minimum in minima[:_STARTS]), *hopeful[:_STARTS]],
                _TOLERANCE / 10,
                _STEPS,
            )
    return minima


def _widened(problem: Problem, start: Reals) -> list[Reals]:
    """Starts from the low end of the band, where S21 has few minima, carried up through ever more of it."""
    lowest = max(
        channel.sweep.frequency[np.flatnonzero(channel.weight)[:_STAGE_POINTS]][-1]
        for channel in problem.channels
    )
    top = max(_WIDENING * min(channel.sweep.frequency[0] for channel in problem.channels), lowest)
    in_feed = [i for i, unknown in enumerate(problem.free) if unknown.in_feed]
    starts: list[Reals] = []
    while top < _WIDENING * max(channel.sweep.frequency[-1] for channel in problem.channels):
        low_end = dataclasses.replace(problem, channels=[channel.below(top) for channel in problem.channels])
        low_end = low_end.coarse(_RANKING_RTOL, _STAGE_POINTS)
        if not starts:
            samples = _samples(low_end, start, in_feed, _LINK_SAMPLES)
            starts = sorted(samples, key=low_end.cost)[:_STAGE_STARTS]
        minima = descend(low_end, starts, 10 * _TOLERANCE, _STAGE_STEPS)
        starts = [minimum.x for minimum in minima if minimum.cost <= _CONTENDER * minima[0].cost]
        top *= _WIDENING
    return starts


def _unwrapped(problem: Problem) -> Problem:
    return dataclasses.replace(problem, channels=[unwrapped(channel) for channel in problem.channels])


def _link_minima(problem: Problem, start: Reals) -> list[Minimum]:
    """From `start`, which fits any reflections. Their aliases are alike, so S21 must choose among them."""
    whole = dataclasses.replace(problem, rtol=max(problem.rtol, SEARCH_RTOL))
    start = min([start, *aliases(problem, start)], key=_unwrapped(whole).cost)
    sparse = problem.coarse(SEARCH_RTOL, _DESCENT_POINTS)
    guided = descend(_unwrapped(sparse), [start], 10 * _TOLERANCE, _STEPS)[0]
    minima = descend(
        sparse, [min([guided.x, *aliases(problem, guided.x)], key=whole.cost)], _TOLERANCE, _STEPS
    )
    if is_noise(sparse, minima[0].x) or all(unknown.in_feed for unknown in problem.free):
        return minima
    return descend(sparse, [minima[0].x, *_widened(problem, start)], _TOLERANCE, _STEPS)


def _on_reflections(problem: Problem, reflections: list[Channel]) -> Problem:
    """An array's antennas are taken one by one, which is a good start unless they share metal."""
    apart = not any(getattr(scene, "shared", ()) for scene in problem.scenes)
    if not (problem.wiring.arrays and apart):
        return dataclasses.replace(problem, channels=reflections)
    first = list({channel.ports: channel for channel in reversed(reflections)}.values())
    return dataclasses.replace(problem, channels=first, wiring=Wiring(), bands={})


def _trace_minima(problem: Problem, start: Reals) -> list[Minimum]:
    """The traces are first smoothed until no cycle can be mistaken, and then sharpened by stages."""
    problem, whole, starts = confined(problem), problem.recorder, list[Reals]()
    assert whole
    for share in _STEP_STAGES if whole.pulse.is_step else _PULSE_STAGES:
        recorder = whole._replace(bandwidth=share * whole.bandwidth)
        channels = recorder.again(problem.channels)
        if channels[0].frequency.size < _LEAST_FREQUENCIES and share < 1:
            continue
        rtol = max(problem.rtol, _RANKING_RTOL if share < 1 and problem.slow else 0)
        stage = dataclasses.replace(problem, recorder=recorder, channels=channels, rtol=rtol, bands={})
        if not starts:
            in_feed = [i for i, unknown in enumerate(problem.free) if unknown.in_feed]
            samples = _samples(stage, start, in_feed, _SLOW_SAMPLES if problem.slow else _LINK_SAMPLES)
            along = [start + step * axis for axis in np.eye(start.size) for step in _ALONG_EACH]
            samples = [np.clip(x, *stage.bounds) for x in (*samples, *along)]
            stage.prepare(samples)
            starts = [
                start,
                *sorted(samples, key=stage.cost)[: _SLOW_STARTS if problem.slow else _STAGE_STARTS],
            ]
        minima = descend(stage, starts, 3 * _TOLERANCE, _STEPS)
        starts = [minimum.x for minimum in minima if minimum.cost <= _CONTENDER * minima[0].cost]
    return minima


def local_minima(problem: Problem, start: Reals) -> list[Minimum]:
    """Best first. Their costs are on a thinned problem, and only order them."""
    if problem.recorder:
        return _trace_minima(problem, start)
    if not problem.channels[0].is_plain:  # a gate hides a wrong delay, so the whole sweeps are searched
        whole = [Channel(channel.sweep, channel.weight, channel.ports) for channel in problem.channels]
        found = local_minima(dataclasses.replace(problem, channels=whole), start)
        return descend(problem, [start, *(minimum.x for minimum in found[:_SLOW_STARTS])], _TOLERANCE, _STEPS)
    reflections = [channel for channel in problem.channels if channel.is_reflection]
    minima = _reflection_minima(_on_reflections(problem, reflections), start) if reflections else []
    if len(reflections) == len(problem.channels) and not problem.wiring.arrays:
        return minima
    return _link_minima(problem, minima[0].x if minima else start)
