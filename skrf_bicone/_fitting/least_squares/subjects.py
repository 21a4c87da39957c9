"""What a fit is given: scenes with their sweeps, a link, or arrays with their entries."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from skrf.networkSet import NetworkSet

from ..._arrays import real_list
from ..._errors import InputError, choices, shown
from ..._reading.n_port import Entry, entries_of
from ..._reading.read import as_sweep, loaded
from ..._reading.two_port import as_two_port
from ..._scene.array import Array
from ..._scene.scene import without_feed
from ..._scene.ties import Campaign, path_in
from ..._solvers.contract import Solver
from ..._solvers.registry import FITTING_RTOL, choose
from ..._solving.arrays import solvers_for, tolerance_for
from ..plane import is_at_terminals
from ..traces.record import record_of
from .channels import TRANSMISSION
from .wiring import Names, Wiring, pairs_of, wired


class Subject(NamedTuple):
    """The scenes of a `campaign` with their `solvers`, and the `entries` that were measured.

    Antennas that couple are up to `distance` apart, and arrays have their own `names`. The scenes that are
    `heard` change what was measured. Each scene's sweep has one of the `titles`. If there are `several`
    sweeps, weights are given by sweep.
    """

    campaign: Campaign[Any]
    solvers: list[Solver]
    entries: list[Entry]
    distance: float | None
    names: Names | None
    heard: set[int]
    titles: list[str]
    several: bool
    wiring: Wiring = Wiring()
    usual_rtol: float = FITTING_RTOL


def _paired(scene: Any, measured: Any) -> tuple[list[Any], dict[int, Any], list[str]]:
    """The scenes, their sweeps by place, and their labels if they have any."""
    if isinstance(scene, Mapping):
        if not isinstance(measured, Mapping) or not measured:
            raise InputError("measured: with a dict of scenes, give a dict of sweeps with the same labels")
        labels = list(map(str, scene))
        for label in map(str, measured):
            if label not in labels:
                raise InputError(
                    f"scene: there is none for the label {shown(label)}; {choices(label, labels)}"
                )
        return (
            list(scene.values()),
            dict(sorted((labels.index(str(k)), v) for k, v in measured.items())),
            labels,
        )
    if isinstance(measured, Mapping):
        return _paired(dict.fromkeys(measured, scene), measured)
    given = list(measured) if isinstance(measured, list | tuple) else [measured]
    scenes = list(scene) if isinstance(scene, list | tuple) else [scene] * len(given)
    if len(scenes) != len(given) or not given:
        raise InputError(f"scene: give one scene, or one for each of the {len(given)} sweeps or ports")
    return scenes, dict(enumerate(given)), []


def _at_their_planes(campaign: Campaign, sweeps: dict[int, Any], names: list[str]) -> Campaign:
    """Without the feed where standards have already removed it, unless the user fits that very feed."""
    marked = {index for index, sweep in sweeps.items() if is_at_terminals(sweep)}
    for name in names if marked else ():
        if path_in(name).startswith("feed.") and (":" in name or len(marked) == len(sweeps)):
            marked -= set(campaign.owners(name))
    return Campaign(
        [without_feed(scene) if i in marked else scene for i, scene in enumerate(campaign.scenes)],
        campaign.keys,
    )


def of_scenes(
    scene: Any,
    measured: Any,
    named: list[str],
    varied: list[str],
    band: Sequence[float] | None,
    solver: str | Solver | None,
    distance: Any,
    reflections: bool,
) -> Subject:
    """Each with a sweep of its own; or with a `distance`, the two ends of a link."""
    several = isinstance(measured, list | tuple | Mapping) or distance is not None
    scenes, given, labels = _paired(scene, measured if distance is None else [measured] * 2)
    titles = [getattr(given.get(index), "name", None) or "" for index in range(len(scenes))]
    solvers, campaign = (
        [choose(member, solver, named) for member in scenes],
        Campaign.of(scenes, labels, named),
    )
    if distance is None:
        given = {index: loaded(sweep) for index, sweep in given.items()}
        entries = [((index, index), as_sweep(network, band)) for index, network in given.items()]
        campaign = _at_their_planes(campaign, given, varied)
    else:
        ports, distance = (
            as_two_port(given[0], band, reflections),
            float(real_list("distance", distance, low=0)[0]),
        )
        entries = [
            *(((port, port), sweep) for port, sweep in ports.reflections.items()),
            (TRANSMISSION, ports.s21),
        ]
    return Subject(campaign, solvers, entries, distance, None, set(given), titles, several)


def of_traces(
    scene: Any, measured: Any, named: list[str], solver: str | Solver | None, distance: Any, gate: Any
) -> Subject:
    """Each scene's echo; or what the second antenna of each pair receives. The entries hold `Record`s."""

    def record(number: int, trace: Any) -> Any:
        return record_of(trace, f"trace {number}" if several else "measured", gate)

    several = isinstance(measured, list | tuple | Mapping)
    if distance is None and not is_of_arrays(scene, None):
        scenes, given, labels = _paired(scene, measured)
        solvers = [choose(member, solver, named) for member in scenes]
        entries = [((index, index), record(index, trace)) for index, trace in given.items()]
        return Subject(
            Campaign.of(scenes, labels, named),
            solvers,
            entries,
            None,
            None,
            set(given),
            [""] * len(scenes),
            several,
        )

    def entries_in(number: int, trace: Any, ports: int) -> list[Entry]:
        if ports > 2:
            raise InputError(f"scene: a trace is of one antenna or between two, and this array has {ports}")
        return [((ports - 1, 0), record(number, trace))]

    if distance is not None:
        measured, distance = measured if several else [measured], np.atleast_1d(distance).tolist()
    return _of_arrays(scene, measured, named, solver, distance, entries_in)._replace(several=True)


def is_of_arrays(scene: Any, distance: Any) -> bool:
    """Several distances are arrays of two."""
    members = (
        scene.values()
        if isinstance(scene, Mapping)
        else scene
        if isinstance(scene, list | tuple)
        else [scene]
    )
    return any(isinstance(member, Array) for member in members) or np.size(distance) > 1


def arrays_with_sweeps(
    scene: Any, measured: Any, distance: Any
) -> tuple[list[Array], dict[int, Any], list[str]]:
    """As `_paired`. One array's own dict is of its ports, and not of labels."""
    if np.ndim(distance):
        distances = real_list("distance", distance, low=0).tolist()
        if not isinstance(measured, Sequence | NetworkSet) or len(measured) != len(distances):
            raise InputError(
                f"measured: give a list with a two-port or a trace for each of the {len(distances)} distances"
            )
        return pairs_of(scene, distances), dict(enumerate(measured)), []
    if distance is not None:
        raise InputError("distance: an Array has its positions; leave it out")
    arrays, given, labels = _paired(
        scene, [measured] if isinstance(scene, Array) and isinstance(measured, Mapping) else measured
    )
    for other in (member for member in arrays if not isinstance(member, Array)):
        raise InputError(
            f"scene: among arrays, expected an Array, got {shown(other)}; wrap it as Array([scene], [(0, 0)])"
        )
    return arrays, given, labels


def of_arrays(
    scene: Any,
    measured: Any,
    named: list[str],
    band: Sequence[float] | None,
    solver: str | Solver | None,
    distance: Any,
    reflections: bool,
) -> Subject:
    return _of_arrays(
        scene,
        measured,
        named,
        solver,
        distance,
        lambda _, own, ports: entries_of(own, ports, band, reflections),
    )


def _of_arrays(
    scene: Any,
    measured: Any,
    named: list[str],
    solver: str | Solver | None,
    distance: Any,
    entries_in: Callable[[int, Any, int], list[Entry]],
) -> Subject:
    """Their ports are numbered on from one array to the next."""
    arrays, given, labels = arrays_with_sweeps(scene, measured, distance)
    ports, wiring = wired(arrays)
    wiring = wiring._replace(pairs=distance is not None)
    several = isinstance(scene, list | tuple | Mapping) or isinstance(measured, list | tuple)
    solvers = [solvers_for(array, solver, named) for array in arrays]
    entries = [
        ((wiring.arrays[number][i], wiring.arrays[number][j]), sweep)
        for number, own in given.items()
        for (i, j), sweep in entries_in(number, own, len(arrays[number].scenes))
    ]
    places = [
        [[*port.position, port.feed_height or 0] for port in ports[run.start : run.stop]]
        for run in wiring.arrays
    ]
    return Subject(
        Campaign.of(ports),
        [own for of_array in solvers for own in of_array],
        entries,
        max(float(np.linalg.norm(np.ptp(own, axis=0))) for own in places) or ports[0].antenna.reach,
        Names(ports, wiring, several, labels, distance is not None),
        {port for number in given for port in wiring.arrays[number]},
        [""] * len(ports),
        False,
        wiring,
        max(tolerance_for(*both, None) for both in zip(arrays, solvers, strict=True)),
    )
