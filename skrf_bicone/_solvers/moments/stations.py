"""Antennas sorted into stations: groups that are so close that they need one matrix.

Stations that differ only in where they stand are of one `Kind`, which is solved once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..._arrays import Integers, Reals
from ..._scene.scene import Scene, without_feed
from ..._scene.surroundings import Inclusion
from ..._waves.layers import Stack
from ..job import current_job
from ..kept import kept
from .band import BandSolver
from .placement import Placement, clearance
from .ports import Multiport
from .setup import in_layers, placement_of, with_metal_beside
from .sheets.mirrors import are_crossed
from .sheets.quads import components

CLEARANCES = np.array([0.15, 0.5, 2.0])
"""Of a station's size. Nearer neighbours need more nodes, and any within the first are solved with it."""


class Kind(NamedTuple):
    """The `scenes` of one station, with their `offsets` (x, y) from the first, and any metal that they share.

    That is placed about the first too, from the `origin`. Its neighbours keep a `clearance`, in metres.
    """

    scenes: tuple[Scene, ...]
    offsets: tuple[tuple[float, float], ...]
    shared: tuple[Inclusion, ...]
    origin: tuple[float, float]
    clearance: float


class Stations(NamedTuple):
    """Each station has a `kind` among the `kinds`, its `ports`, a `position` (x, y) and a `size`.

    `apart` are the least distances between their metal, or lower bounds on them: (stations, stations).
    """

    kinds: list[Kind]
    kind: Integers
    ports: list[Integers]
    position: Reals
    size: Reals
    apart: Reals


def clearance_class(apart: Reals | float, size: Reals | float) -> Reals:
    """The largest of the `CLEARANCES`, in metres, that metal so far `apart` keeps."""
    place = np.searchsorted(CLEARANCES, np.divide(apart, size), "right") - 1
    return CLEARANCES[np.maximum(place, 0)] * size


def _clearances(scenes: Sequence[Scene], positions: Reals, stack: Stack) -> tuple[Reals, Reals]:
    """Between each two antennas, exact only where their bounding spheres are close; and each one's reach."""
    alone = {scene: with_metal_beside(placement_of(scene), scene, stack) for scene in dict.fromkeys(scenes)}
    reaches = {scene: placement.reach for scene, placement in alone.items()}
    reach = np.array([reaches[scene] for scene in scenes])
    feeds = np.column_stack([positions, [scene.feed_height or 0 for scene in scenes]])
    apart = cdist(feeds, feeds) - reach[:, None] - reach
    for i, j in np.argwhere(np.triu(apart < CLEARANCES[1] * np.maximum.outer(reach, reach), 1)).tolist():
        offset = tuple((positions[j] - positions[i]).round(12).tolist())
        apart[i, j] = apart[j, i] = _clearance(alone[scenes[i]], alone[scenes[j]], offset)
    return apart, reach


@kept(2000)
def _clearance(one: Placement, other: Placement, offset: tuple[float, float]) -> float:
    return clearance(one, other.moved(np.array([*offset, 0])))


def stations_of(
    scenes: Sequence[Scene], positions: Reals, shared: Sequence[Inclusion], stack: Stack
) -> Stations:
    """Metal that is `shared` makes them all one station."""
    scenes = [without_feed(scene) for scene in scenes]
    apart, reach = _clearances(scenes, positions, stack)
    close = (apart < CLEARANCES[0] * np.maximum.outer(reach, reach)) | bool(shared)
    first, second = np.nonzero(close)
    label = components(first, second, len(scenes))
    ports: list[Integers] = [np.flatnonzero(label == own) for own in range(label.max() + 1)]
    between = np.full((len(ports),) * 2, np.inf)
    np.minimum.at(between, (label[:, None], label), np.where(label[:, None] == label, np.inf, apart))
    size = np.array([reach[own].max() for own in ports])
    shapes = []
    for own in ports:
        offsets = tuple(map(tuple, (positions[own] - positions[own[0]]).round(12).tolist()))
        origin = tuple((-positions[own[0]] * bool(shared)).tolist())
        shapes.append(Kind(tuple(scenes[port] for port in own), offsets, tuple(shared), origin, 0.0))  # type: ignore[arg-type]
    numbers: dict[Kind, int] = {}
    kind = np.array([numbers.setdefault(shape, len(numbers)) for shape in shapes])
    kinds = [
        shape._replace(
            clearance=float(clearance_class(between[kind == number].min(), size[kind == number][0]))
            * (len(ports) > 1)
        )
        for shape, number in numbers.items()
    ]
    return Stations(kinds, kind, ports, positions[[own[0] for own in ports]], size, between)


def solver_of(kind: Kind, frequency: Reals) -> BandSolver:
    """A station that has neighbours keeps none of its own symmetry, since their waves do not."""
    placements = [
        placement_of(scene, *offset)._replace(
            alone=not kind.clearance, label=f"scenes.{index}." * (len(kind.scenes) > 1)
        )
        for index, (scene, offset) in enumerate(zip(kind.scenes, kind.offsets, strict=True))
    ]
    solver = in_layers(kind.scenes, frequency, placements, kind.shared, kind.origin)
    return solver._replace(clearance=kind.clearance)


def solved_kind(kind: Kind, frequency: Reals, rtol: float) -> Multiport:
    """The latest are kept, since a scan or a fit of the positions comes back with the same stations."""
    return _solved_kind(kind, frequency.tobytes(), rtol, current_job().trial)


@kept(64)
def _solved_kind(kind: Kind, hertz: bytes, rtol: float, trial: bool) -> Multiport:
    solver = solver_of(kind, frequency := np.frombuffer(hertz))
    ports = solver.solve(stack := solver.stack_at(frequency), rtol)
    if len(kind.scenes) == 2 and are_crossed(solver.metal.placements, bool(np.isfinite(stack.bounds).any())):
        ports.impedance *= np.eye(2)  # what the rules leave of that coupling would swamp the neighbours'
        ports.error *= np.eye(2)
    return ports
