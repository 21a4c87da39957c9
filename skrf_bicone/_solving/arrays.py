"""Solving an array: its wires and plates together, and any other antennas by their reactions."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from .._arrays import MU0, Complexes, Integers, Mask, Reals
from .._errors import AccuracyWarning, SceneWarning, UnsupportedError, holding_warnings, once_each, warn
from .._messages import Message, Term
from .._results.array_solved import SolvedArray, Sources
from .._results.batches import Batches
from .._results.coupling import slenderness, transmission
from .._results.radiation import Radiation
from .._results.solved import Solved
from .._results.stepped import extrapolated, left_by_steps
from .._running.cluster import results_of
from .._running.heap import warm_heap
from .._running.progress import progress_bar
from .._running.threads import one_blas_thread
from .._scene.array import Array
from .._scene.feed import check_sampling
from .._scene.idle import idle_parts
from .._scene.orientation import is_symmetric
from .._scene.pipes import Pipe
from .._scene.plates import Plate
from .._scene.scene import Scene, without_feed
from .._scene.screens import Screen
from .._scene.surroundings import metal_bodies
from .._solvers.contract import Solver
from .._solvers.job import current_job, one_job
from .._solvers.moments.setup import layers_of
from .._solvers.moments.solver import WiresSolver
from .._solvers.placement import stack_of
from .._solvers.registry import PLATES_RTOL, DefaultTolerance, choose, tolerance
from .._solvers.steps import is_graded, levelled, stairs_for
from .._solvers.together import impedances_apart, is_plain_metal, solve_coupled, sources_of, what_matters
from .single import MISSED, solve_scene

_QUIET_BELOW = 0.01  # with no rtol given; an array as built differs from its drawing by about as much
_MOST_STAIRCASES = 3
_TASKS_PER_THREAD, _KEPT_ALONE = 2, 64


class _Part(NamedTuple):
    """Some `ports` that were solved together, with their own `impedance` and `error`, and their `sources`."""

    ports: Integers
    impedance: Complexes
    error: Reals
    sources: Callable[[], list[Sources]]


def solvers_for(array: Array, wanted: str | Solver | None, varied: Sequence[str] = ()) -> list[Solver]:
    """For each port. Unless a solver is named, a dipole is solved by moments, so that it joins the others."""
    chosen: dict[Scene, Solver] = {}
    for scene in dict.fromkeys(array.scenes):
        by_moments = wanted is None and is_plain_metal(scene)
        chosen[scene] = choose(scene, WiresSolver.name if by_moments else wanted, varied)
    return [chosen[scene] for scene in array.scenes]


def tolerance_for(array: Array, solvers: Sequence[Solver], rtol: float | None) -> float:
    shares_sheets = any(isinstance(body, Plate | Screen | Pipe) for body in array.inclusions)
    return tolerance(rtol, solvers, PLATES_RTOL if shares_sheets else 1e-3)


def _metal(
    array: Array, ports: Integers, frequency: Reals, rtol: float, tick: Callable[[int], object]
) -> _Part:
    """In plain layers, at increasing frequencies."""
    scenes, positions = [array.scenes[port] for port in ports], np.array(array.positions)[ports]
    coupled = solve_coupled(scenes, positions, array.inclusions, frequency, rtol, tick)
    for own, kind in zip(coupled.own, coupled.stations.kinds, strict=True):
        own.metal.warn_of_contacts(layers_of(kind.scenes[0], frequency)(frequency))

    def sources() -> list[Sources]:
        found, stations = [], coupled.stations
        for kind, added in enumerate(coupled.added):
            scene, results = sources_of(coupled, kind, frequency)
            members = np.flatnonzero(stations.kind == kind)
            volts = coupled.impedance[:, np.array([stations.ports[member] for member in members])]
            amounts = np.concatenate([volts, added @ coupled.impedance[:, None]], axis=2)
            radiations = [Radiation(scene, Batches(frequency, [result]), rtol, False) for result in results]
            found.append(Sources(radiations, stations.position[members], amounts))
        return found

    return _Part(ports, coupled.impedance, coupled.error, sources)


def _metal_in_any_ground(
    array: Array, ports: Integers, frequency: Reals, rtol: float, tick: Callable[[int], object]
) -> _Part:
    """A grading is solved on ever finer steps, and extrapolated. The fields are those of the finest."""
    scenes = tuple(map(levelled, array.scenes))
    if not is_graded(scenes[0]):
        return _metal(dataclasses.replace(array, scenes=scenes), ports, frequency, rtol, tick)
    anchors = [
        dataclasses.replace(scenes[port], inclusions=scenes[port].inclusions + array.inclusions)
        for port in ports
    ]

    def on_steps(level: int) -> _Part:
        ground = stairs_for(list(dict.fromkeys(anchors)), frequency, rtol, level)
        stepped = tuple(dataclasses.replace(scene, ground=ground) for scene in scenes)
        return _metal(
            dataclasses.replace(array, scenes=stepped), ports, frequency, rtol / 2, lambda count: None
        )

    fine = on_steps(0)
    for level in range(1, _MOST_STAIRCASES + 1):
        coarse, fine = fine, on_steps(level)
        stepping = left_by_steps(fine.impedance, coarse.impedance) / what_matters(fine.impedance)
        if current_job().trial or (stepping <= np.maximum(rtol, fine.error)).all():
            break
    tick(frequency.size)
    return fine._replace(
        impedance=extrapolated(fine.impedance, coarse.impedance), error=fine.error + stepping
    )


def _alone(scene: Scene, frequency: Reals, solver: Solver, rtol: float) -> Solved:
    """It is kept for the job, since like antennas and further distances need it again."""
    memory, key = (
        current_job().memory.setdefault(_alone, {}),
        (without_feed(scene), id(solver), frequency.tobytes(), rtol, current_job().trial),
    )
    if key not in memory:
        for old in list(memory)[:-_KEPT_ALONE]:
            del memory[old]
        with holding_warnings() as notices:
            memory[key] = solve_scene(key[0], frequency, solver, rtol, False), notices
    for notice in memory[key][1]:
        warn(*notice)
    return memory[key][0]


def _facing(scene: Scene, port: int, bearing_deg: float) -> Scene:
    """As it stands when the other antenna, which is at that bearing, is put on the x axis."""
    if is_symmetric(scene) or not bearing_deg:
        return scene
    if metal_bodies(scene.inclusions):
        raise UnsupportedError(
            f"scenes.{port}.inclusions: an antenna with metal beside it couples to a cone or a cased antenna "
            "only along x; describe all the antennas as wires or plates"
        )
    return dataclasses.replace(scene, azimuth_deg=(scene.azimuth_deg - bearing_deg + 180) % 360 - 180)


def _left_out(array: Array, frequency: Reals, joined: Mask, impedance: Complexes) -> Reals:
    """The relative error from the waves that open-circuited antennas send on, as (frequencies, ports, ports).

    By way of antenna k, Z_ij changes by about Z_ik·Z_kj/Z, where Z is the larger of k's impedances at its
    terminals and as a line. Only paths among `joined` antennas are in the solution.
    """
    size, as_lines = np.abs(impedance), []
    for scene in array.scenes:
        stack = stack_of(scene, frequency)
        as_lines.append(2 * frequency * MU0 / np.abs(stack.k[stack.host]) * slenderness(scene))
    own = np.maximum(np.einsum("fii->fi", size), np.transpose(as_lines))
    mutual = size * (1 - np.eye(joined.size))
    solved = mutual * np.outer(joined, joined)
    return (mutual / own[:, None] @ mutual - solved / own[:, None] @ solved) / what_matters(impedance)


def _solved(
    array: Array, frequency: Reals, solvers: list[Solver], rtol: float, tick: Callable[[int], object]
) -> _Part:
    """At increasing frequencies.

    Two antennas of which one is not plain metal keep the currents that they have alone.
    """
    scenes, positions, count = array.scenes, np.array(array.positions), len(array.scenes)
    joined = np.array(
        [
            isinstance(solver, WiresSolver) and is_plain_metal(scene)
            for scene, solver in zip(scenes, solvers, strict=True)
        ]
    )
    others = np.flatnonzero(~joined)
    if others.size and array.inclusions:
        raise UnsupportedError(
            f"inclusions: an array shares metal only among wires and plates with no capsule or circuit, and "
            f"port {others[0]} is not one"
        )
    parts = (
        [_metal_in_any_ground(array, np.flatnonzero(joined), frequency, rtol, tick)] if joined.any() else []
    )
    if not others.size:
        return parts[0]
    alone = functools.partial(_alone, frequency=frequency, rtol=rtol)
    for port in others:
        own = alone(scenes[port], solver=solvers[port])
        own.check_receives()
        z = own.terminal_impedance()[:, None, None]
        found = [Sources([own.radiation], positions[[port]], z[..., None])]
        parts.append(_Part(np.array([port]), z, own.error[:, None, None], found.copy))
    impedance = np.zeros((frequency.size, count, count), complex)
    error, echo = np.zeros((2, *impedance.shape))
    for ports, own_impedance, own_error, _ in parts:
        impedance[:, ports[:, None], ports], error[:, ports[:, None], ports] = own_impedance, own_error
    for pair in itertools.combinations(range(count), 2):
        if not joined[list(pair)].all():
            offset = (positions[pair[1]] - positions[pair[0]]) @ [1, 1j]
            bearing = round(float(np.degrees(np.angle(offset))), 9)
            first, second = (
                alone(_facing(scenes[port], port, bearing), solver=solvers[port]) for port in pair
            )
            try:
                coupling = transmission(first, second, abs(offset))
            except UnsupportedError as problem:
                raise UnsupportedError(f"ports {pair[0]} and {pair[1]}: {problem}") from None
            both = slice(None), pair, pair[::-1]
            impedance[both], error[both], echo[both] = (
                part[:, None] for part in (coupling.mutual, coupling.error, coupling.echo)
            )
    left_out = echo + _left_out(array, frequency, joined, impedance)

    def sources() -> list[Sources]:
        return [
            own._replace(amounts=own.amounts @ np.eye(count)[part.ports])
            for part in parts
            for own in part.sources()
        ]

    return _Part(np.arange(count), impedance, error + left_out, sources)


def _on_a_worker(frequency: Reals, array: Array, solvers: list[Solver], rtol: float) -> tuple[Any, ...]:
    with one_job(), one_blas_thread(), holding_warnings() as notices:
        part = _solved(array, frequency, solvers, rtol, lambda count: None)
    return frequency[0], part.impedance, part.error, [(str(message), kind) for message, kind in notices]


def _on_a_cluster(
    array: Array,
    frequency: Reals,
    solvers: list[Solver],
    rtol: float,
    tick: Callable[[int], object],
    client: Any,
) -> _Part:
    """The workers send back only the matrices, so any field is solved for again here."""
    threads = sum(client.nthreads().values()) if hasattr(client, "nthreads") else 1
    bands = np.array_split(frequency, min(frequency.size, max(_TASKS_PER_THREAD * threads, 1)))
    found = []
    with closing(
        results_of(functools.partial(_on_a_worker, array=array, solvers=solvers, rtol=rtol), bands, client)
    ) as done:
        for result in done:
            found.append(result)
            tick(len(result[1]))
    _, impedances, errors, notices = zip(*sorted(found, key=lambda result: result[0]), strict=True)
    for notice in itertools.chain(*notices):
        warn(*notice)
    return _Part(
        np.arange(len(array.scenes)),
        np.concatenate(impedances),
        np.concatenate(errors),
        lambda: _solved(array, frequency, solvers, rtol, lambda count: None).sources(),
    )


def _warn_of_errors(solved: SolvedArray) -> None:
    allowed = max(solved.rtol, _QUIET_BELOW * isinstance(solved.rtol, DefaultTolerance))
    if not (missed := ~(solved.error <= allowed)).any():
        return
    row, i, j = np.unravel_index(np.nan_to_num(solved.error, nan=np.inf).argmax(), missed.shape)
    words: list[str | Term] = [
        "the array missed ",
        Term("tolerance", "rtol", allowed),
        f"; the error reaches {solved.error[row, i, j]:.1e} "
        + (f"at port {i}" if i == j else f"between ports {i} and {j}"),
        Term("frequencies", f" at {solved.frequency[row]:g} Hz"),
    ]
    is_wires = all(isinstance(solver, WiresSolver) for solver in solved.solvers)
    remedy = (
        "solve that antenna alone to see what limits it"
        if is_wires or i == j
        else "what cones and cased antennas send on is left out, so move them apart or make them wires"
    )
    warn(Message(words, remedy, code=MISSED, path="frequency"), AccuracyWarning)


def solve_array(
    array: Array,
    frequency: Reals,
    solvers: list[Solver],
    rtol: float,
    progress: bool = False,
    client: Any = None,
) -> SolvedArray:
    """With its warnings. The frequencies may be in any order."""
    warm_heap()
    order, rank = np.argsort(frequency), np.argsort(np.argsort(frequency))
    with (
        one_job(trial=current_job().trial),
        one_blas_thread(),
        once_each(),
        progress_bar(frequency.size, "frequencies", progress) as bar,
    ):
        stack_of(
            array.scenes[0], frequency
        )  # for the materials' warnings, which a kept station would not repeat
        for scene in dict.fromkeys(array.scenes):
            check_sampling(scene.feed, frequency)
            for message in idle_parts(scene):
                warn(message, SceneWarning)
        how = array, frequency[order], solvers, rtol, bar.update
        part = _solved(*how) if client is None else _on_a_cluster(*how, client)

    solved = SolvedArray(
        array, frequency, solvers, rtol, part.impedance[rank], part.error[rank], part.sources
    )
    _warn_of_errors(solved)
    return solved


def solve_at_distances(
    pair: Array, distances: Sequence[float], frequency: Reals, solvers: list[Solver], rtol: float
) -> Complexes:
    """The `pair`'s impedance matrix with its second antenna at each x, as (distances, frequencies, 2, 2).

    It is for a fit's trials, at increasing frequencies. Wires and plates that stand apart share one table.
    """
    found: dict[float, Complexes] = {}
    plain = all(isinstance(solver, WiresSolver) for solver in solvers) and all(
        map(is_plain_metal, pair.scenes)
    )
    if plain and not is_graded(pair.scenes[0]):
        with one_blas_thread():
            found = impedances_apart(pair.scenes, sorted(set(distances)), frequency, rtol)
    for distance in set(distances) - found.keys():
        moved = dataclasses.replace(pair, positions=((0, 0), (distance, 0)))
        found[distance] = solve_array(moved, frequency, solvers, rtol).impedance
    return np.array([found[distance] for distance in distances])
