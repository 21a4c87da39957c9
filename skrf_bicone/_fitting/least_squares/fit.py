"""`fit`: from the user's arguments to a problem, and from its minimum to a result."""

import dataclasses
import operator
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..._arrays import Reals, positive, real_list
from ..._errors import BiconeError, FitWarning, InputError, holding_warnings, warn
from ..._reading.clean import Sweep
from ..._reading.n_port import Entry
from ..._reading.read import Measured
from ..._results.coupling import are_joint
from ..._results.solution import solved_of
from ..._running.progress import progress_bar
from ..._running.threads import one_blas_thread
from ..._scene.array import Array
from ..._scene.scene import Scene
from ..._scene.ties import names_in
from ..._solvers.contract import Solver
from ..._solvers.job import as_one_job
from ..._solvers.registry import common_solver, tolerance
from ..._solving.solve import solve
from ..outliers import bad_points
from ..traces.gates import shapes_within
from ..traces.record import is_trace, listed
from .channels import Channel, GatedChannel
from .conclusion import concluded
from .delays import aliases
from .descent import Minimum, descend
from .in_time import TRACE_RTOL, channels_of, with_room_to_ring
from .problem import Problem
from .result import FitResult, Setting
from .search import local_minima
from .subjects import is_of_arrays, of_arrays, of_scenes, of_traces
from .unknowns import DISTANCE, paths_of, unknowns

_STEPS = 60
_ROUGH, _FAR = 0.03, 0.1  # an rtol, and the rms misfit in S11 from which it is used
_POOR = 0.05  # rms, in S11 or as a share of S21
_ASIDE = 0.4  # of a tilt's scale: 24 degrees
_BESIDE_A_WALL = 0.03  # in a scaled parameter
_WORTH_A_CHANGE = 0.9  # of the cost, for another solver
_GAIN = 2e-3  # of one variance: the last step moves each value by under a twentieth of its error


def _per_point(name: str, given: Any, sweeps: list[Sweep], several: bool) -> list[Reals]:
    """A number, or one value for each point; with several sweeps, a list of those."""
    if given is None:
        return [np.ones(sweep.frequency.size) for sweep in sweeps]
    items = list(given) if several and isinstance(given, Sequence | np.ndarray) else [given] * len(sweeps)
    arrays = [real_list(name, item, low=0) for item in items]
    if len(arrays) != len(sweeps) or any(
        a.size not in (1, s.frequency.size) for a, s in zip(arrays, sweeps, strict=True)
    ):
        sizes = ", ".join(str(sweep.frequency.size) for sweep in sweeps)
        raise InputError(
            f"{name}: give a number or one value for each point in the band ({sizes}), for each sweep"
        )
    if not all(array.all() if name == "noise" else array.any() for array in arrays):
        raise InputError(f"{name}: must be above zero")
    return [
        np.broadcast_to(array, sweep.frequency.shape) for array, sweep in zip(arrays, sweeps, strict=True)
    ]


def _channels(entries: list[Entry], weights: Any, noise: Any, several: bool, gate: Any) -> list[Channel]:
    """With no `noise` given, a transmission's is at first taken to be in proportion to its rms size."""
    sweeps, channels = [sweep for _, sweep in entries], list[Channel]()
    by_sweep = _per_point("weights", weights, sweeps, several), _per_point("noise", noise, sweeps, several)
    for (ports, sweep), weight, deviation in zip(entries, *by_sweep, strict=True):
        size = np.sqrt(np.mean(np.abs(sweep.s11) ** 2)) if ports[0] != ports[1] and noise is None else 1
        if gate is None:
            channels.append(Channel(sweep, weight / deviation / size, ports))
        elif sweep.magnitude_only:
            raise InputError("gate: needs the sweep's phase; leave it out")
        else:
            shapes = shapes_within(sweep.frequency, gate)
            channels.append(GatedChannel(sweep, weight / deviation / size, ports, shapes=shapes))
    return channels


def _rebalanced(problem: Problem, x: Reals) -> Problem:
    """With each transmission weighted by its own scatter, which is far smaller than a reflection's."""
    misfits, channels = problem.misfits(x), problem.channels
    sizes = [max(np.sqrt(np.mean(np.abs(misfit) ** 2)), problem.rtol) for misfit in misfits]
    of_reflections = [size for size, channel in zip(sizes, channels, strict=True) if channel.is_reflection]
    usual = np.mean(of_reflections or sizes)
    weighted = [
        channel
        if channel.is_reflection
        else dataclasses.replace(channel, weight=channel.weight * usual / size)
        for channel, size in zip(channels, sizes, strict=True)
    ]
    return dataclasses.replace(problem, channels=weighted)


def _starts(problem: Problem, start: Reals) -> list[Reals]:
    """Upright or level, nothing changes with tilt at first, so a descent also starts on either side."""
    if problem.predicts:  # a soil that has changed much is first approached by rough solves
        rough = problem.coarse(_ROUGH, 31)
        if np.sum(rough.residual(start) ** 2) > _FAR**2 * rough.total_weight:
            return [descend(rough, [start], 0.01, _STEPS)[0].x]
    flat = np.array([unknown.path == "tilt_deg" and unknown.start % 90 == 0 for unknown in problem.free])
    return [start, *(start + side * _ASIDE * flat for side in (1, -1) if flat.any())]


def minimised(
    problem: Problem, search: bool, rebalance: bool = False
) -> tuple[Problem, Minimum, list[Minimum]]:
    """The problem as finally weighted, its best minimum, and all that the search found."""
    start = np.array([unknown.scaled(unknown.start) for unknown in problem.free])
    if problem.size < start.size:
        raise InputError(f"free: {start.size} parameters cannot come from {problem.size} numbers; free fewer")
    problem.coarse(0.03, 3).misfits(start)  # a starting scene that cannot be solved is the user's to mend
    minima = local_minima(problem, start) if search else []
    # Of minima that tie, as a cable's aliases do, take the one nearest the user's start.
    tied = [minimum for minimum in minima if minimum.cost <= minima[0].cost * (1 + 0.5 / problem.size)]
    if tied:
        nearest = min(tied, key=lambda minimum: float(np.abs(minimum.x - start).max()))
        minima = [nearest, *(minimum for minimum in minima if minimum is not nearest)]
    gain = _GAIN / problem.size
    best = descend(problem, [minima[0].x] if minima else _starts(problem, start), gain, _STEPS)[0]
    if minima and _is_poor(problem, best):  # a search must never end worse than none
        best = min(
            best, descend(problem, _starts(problem, start), gain, _STEPS)[0], key=lambda minimum: minimum.cost
        )
    if rebalance:
        problem = _rebalanced(problem, best.x)
        best = descend(problem, [best.x], gain, _STEPS)[0]
    return problem, _nearest_alias(problem, best, start) if minima else best, minima


def _is_poor(problem: Problem, best: Minimum) -> bool:
    """Whether some channel's misfit is more than a VNA leaves."""
    if not np.isfinite(best.cost):
        return True
    for channel, misfit in zip(problem.channels, problem.misfits(best.x), strict=True):
        if np.linalg.norm(misfit) > _POOR * np.linalg.norm(channel.scale * channel.weight):
            return True
    return False


def _nearest_alias(problem: Problem, best: Minimum, start: Reals) -> Minimum:
    """Of the cables' aliases that fit all the data as well, the one nearest the user's start."""
    rounding = (1e-9 * np.linalg.norm(np.concatenate([channel.weight for channel in problem.channels]))) ** 2
    others = [best._replace(x=x, cost=problem.cost(x)) for x in aliases(problem, best.x)]
    equals = [other for other in others if other.cost <= best.cost * (1 + 0.5 / problem.size) + rounding]
    return min([best, *equals], key=lambda minimum: float(np.abs(minimum.x - start).sum()))


@as_one_job
def fit(
    scene: Scene | Array | Sequence[Scene | Array] | Mapping[Any, Scene | Array],
    measured: Measured | Sequence[Any] | Mapping[Any, Any],
    free: Sequence[str],
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    weights: Any = None,
    noise: Any = None,
    band: Sequence[float] | None = None,
    search: bool = True,
    solver: str | Solver | None = None,
    rtol: float | None = None,
    progress: bool | Callable[[], object] = False,
    tolerances: Mapping[str, float] | None = None,
    distance: float | Sequence[float] | None = None,
    reflections: bool = True,
    keep_outliers: bool = False,
    tied: Mapping[str, Any] | None = None,
    pulse: Any = None,
    with_incident: bool = False,
    gate: Sequence[float] | None = None,
) -> FitResult:
    """Adjust the parameter paths in `free` until the model matches the sweep in complex S11.

    With a list of sweeps, `scene` may be a list too. A path is then shared by every scene that has it;
    `"1:feed.delay"` is that of scene 1 alone, and `"0,2:feed.delay"` is shared by those two. Both may be
    dicts instead, whose labels then serve as prefixes. `tied` is as in `sweep`.

    `weights` multiply the residuals. `noise` is the
    standard deviation of the white noise in each part of S11; without it, it is estimated from the
    residual. The error bars also allow for a VNA's ripple, and for `tolerances`: the standard
    deviations, by path, of inputs that are not fitted. `search` looks over each parameter's `bounds`,
    or its usual span, before the local fit. Any reason to doubt the result raises a `FitWarning`.
    Bad points, which stand out alone from the misfit, are left out and named, unless `keep_outliers`.

    With a `distance`, `measured` is a two-port between two antennas whose axes are that far apart,
    and `scene` is both of them or a list of the two. S21 is fitted, and S11 and S22 too unless
    `reflections` is False. `"distance"` may then be free. With a list of distances, there is a two-port for
    each.

    For an `Array`, `measured` is an N-port Network or file, or a dict such as `{(0, 2): two_port}` by the
    ports that were connected, while the others ended in the reference impedance. Paths are the array's. With
    a list of arrays, a prefix names the array, as in `"1:scenes.0.feed.delay"`. Unless `noise` is given, each
    transmission is weighted by its own scatter.

    `measured` may be traces instead: DataArrays over `time`, or with a `pulse` a file of them. One scene
    gives its echo, to which `with_incident` adds the pulse itself. With a `distance`, a trace is what the
    second antenna receives. `pulse` is what was sent: a trace, `"step"` or `"unknown"`. Only the times within
    a `gate` of (start, stop) seconds count, on a trace or on a sweep.

    `progress` shows a bar; or it is a function to call after each solve, which may raise to stop the fit.
    """
    began = time.thread_time()
    named = [*paths_of(free), *names_in(tied), *(tolerances or ())]
    if in_time := pulse is not None or is_trace(measured):
        subject = of_traces(scene, listed(measured), named, solver, distance, gate)
    elif is_of_arrays(scene, distance):
        subject = of_arrays(scene, measured, named, band, solver, distance, reflections)
    else:
        subject = of_scenes(
            scene, measured, named, [*paths_of(free), *(tied or ())], band, solver, distance, reflections
        )
    campaign, solvers, entries, apart, names = subject[:5]
    users_names = paths_of(free)
    if names:
        free, tied = list(map(names.flat, users_names)), names.flat_ties(tied)
        bounds, tolerances = names.flat_keys(bounds), names.flat_keys(tolerances)
    if in_time and noise is not None:
        raise InputError("noise: a trace's is found from its residual, with its correlation; leave it out")
    channels: Sequence[Channel]
    if in_time:
        recorder, channels = channels_of(subject, pulse, with_incident, band, weights)
    else:
        recorder, channels = None, _channels(entries, weights, noise, subject.several, gate)
    highest = max(channel.frequency[-1] for channel in channels)
    ties = campaign.ties(tied, [name for name in paths_of(free) if name != DISTANCE])
    parameters = unknowns(free, bounds, campaign, highest, apart, ties=ties)
    parameters = [
        dataclasses.replace(own, name=name) for own, name in zip(parameters, users_names, strict=True)
    ]
    spreads = {name: positive(f"tolerances: {name}", value) for name, value in dict(tolerances or {}).items()}
    unknowns([*paths_of(free), *spreads], None, campaign, highest, apart, "free, tolerances", ties)
    if not (parameters := [parameter for parameter in parameters if subject.heard & set(parameter.sweeps)]):
        raise InputError("free: none of these paths is in a scene that has a sweep")
    is_link = apart is not None and not subject.wiring.arrays
    with one_blas_thread(), progress_bar(None, "solves", progress is True) as bar:
        problem = Problem(
            campaign.scenes,
            channels,
            parameters,
            solvers,
            tolerance(rtol, solvers, max(subject.usual_rtol, TRACE_RTOL * in_time)),
            progress if callable(progress) else bar.update,
            apart or 0.0,
            joint=is_link and _joint(campaign.scenes, solvers, channels[-1].frequency[0]),
            wiring=subject.wiring,
            recorder=recorder,
        )
        rebalance = (
            len(channels) > 1
            and noise is None
            and not in_time
            and not all(channel.is_reflection for channel in channels)
        )
        problem, best, minima = minimised(problem, search, rebalance)
        while solver is None and (wider := _past_the_wall(problem, best, rtol)):
            other = minimised(wider, search and _is_poor(problem, best), rebalance)
            if not other[1].cost < _WORTH_A_CHANGE * best.cost:
                break
            problem, best, minima = other
        while longer := with_room_to_ring(problem, best.x):
            best = descend(longer, [best.x], _GAIN / longer.size, _STEPS)[0]
            problem, channels = longer, longer.channels
        if (
            channels[0].is_plain
            and not keep_outliers
            and (sound := _without_bad_points(problem, best.x, channels))
        ):
            problem, best, minima = minimised(dataclasses.replace(problem, channels=sound), search, rebalance)
        setting = Setting(
            list(channels),
            spreads,
            noise is not None,
            subject.titles,
            campaign.keys,
            began,
            None if in_time else gate,
        )
        result = concluded(problem, setting, best, minima)
    for note in result.notes:
        warn(note, FitWarning)
    return result


def _past_the_wall(problem: Problem, best: Minimum, rtol: float | None) -> Problem | None:
    """The problem from its `best` on, with solvers that also take scenes that its own refuse.

    It is None unless the fit ended beside such a scene, or ended poorly with one within the user's bounds.
    """
    shaping = [column for column, unknown in enumerate(problem.free) if unknown.needs_solve]
    if problem.predicts or problem.wiring.arrays or not shaping:
        return None
    places, (low, high), poor = [best.x], problem.bounds, _is_poor(problem, best)
    for column in shaping:
        values = [best.x[column] - _BESIDE_A_WALL, best.x[column] + _BESIDE_A_WALL]
        if poor and all(problem.free[column].bounded):
            values += np.linspace(low[column], high[column], 9).tolist()
        places += [
            np.where(np.arange(best.x.size) == column, np.clip(value, low, high), best.x) for value in values
        ]
    scenes = []
    for x in places:
        with suppress(BiconeError), holding_warnings():
            scenes.append(problem.scenes_at(x))
    solvers = list(map(common_solver, zip(*scenes, strict=True), problem.solvers))
    if not scenes or all(map(operator.is_, solvers, problem.solvers)):
        return None
    free = [
        dataclasses.replace(unknown, start=unknown.value(at))
        for unknown, at in zip(problem.free, best.x, strict=True)
    ]
    looser = tolerance(rtol, solvers, problem.rtol)
    return dataclasses.replace(problem, solvers=solvers, free=free, rtol=looser, final_rtol=looser)


def _without_bad_points(problem: Problem, x: Reals, channels: Sequence[Channel]) -> list[Channel] | None:
    """None if there are none."""
    sound = []
    for whole, weighted, misfit in zip(channels, problem.channels, problem.misfits(x), strict=True):
        used = np.flatnonzero(whole.weight)
        measured = whole.sweep.s11[used]
        model = measured - misfit[used] / weighted.weight[used]
        size = float(np.median(whole.scale[used]))
        good = np.delete(np.arange(misfit.size), used[bad_points(measured, model, whole.weight[used], size)])
        sound.append(whole.at(good))
    return sound if sum(channel.size for channel in sound) < problem.size else None


def _joint(scenes: Sequence[Scene], solvers: list[Solver], frequency: float) -> bool:
    with holding_warnings():
        ends = [
            solve(scene, frequency, solver=own, rtol=0.03) for scene, own in zip(scenes, solvers, strict=True)
        ]
    return are_joint(*map(solved_of, ends))
