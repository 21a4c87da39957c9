"""Antennas made of thin wires. Points are (x, y, z) in metres from the feed."""

import dataclasses
import functools
import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Literal, NamedTuple

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import SceneError, choices, shown
from .antennas import Antenna, Dipole, WireConductivity
from .circuit import branch_impedance
from .contacts import check_plates, junctions_of
from .fixture import Fixture
from .joints import SAME_POINT, Pieces, Span, check_clearances, feed_span, load_span, pieces_of
from .materials.base import Material
from .part import ADDED_LATER, Length, Part, Quantity
from .plates import Plate, check_feed, rings_of
from .ports import Connection, Drive, Point, Terminal, constant_admittance, stages_of
from .segments import points_along
from .surroundings import MetalBody, shifted, traced

MAX_POINTS = 6000
MAX_GAPS = 300
CENTRED_SHARE = 0.81
"""Of its length, over which a `centred` load is spread.

A uniform field gives ¾, and NEC-2's matches 0.79 to 0.83.
"""
_STRAIGHT = 1e-6  # of the gap's length, which is a bend of 0.16°


@dataclass(frozen=True)
class Wire(MetalBody):
    """A round wire of `radius` along a line through `points`. Its ends are those of an open tube.

    `conductivity` (S/m) gives it a skin-effect loss. `jacket` is a material that covers it out to
    `jacket_radius`. `resistance` (ohm/m) and `inductance` (H/m) are spread evenly along it.

    It is part of an antenna in `Wires`, or stands beside one in a scene's `inclusions`.
    """

    kind = "wire"
    points: tuple[Point, ...]
    radius: Length
    _: KW_ONLY
    conductivity: WireConductivity | None = None
    jacket: Material | None = None
    jacket_radius: Length | None = None
    resistance: Annotated[float, Quantity("ohm/m", 0, 1e12)] | None = None
    inductance: Annotated[float, Quantity("H/m", 0, 1e3)] | None = None

    def check(self) -> None:
        if len(self.points) < 2:
            raise SceneError("points", "needs at least two points, each as [x, y, z]")
        check_jacket(self.jacket, self.jacket_radius, self.radius, "")


@traced.register
def _axis(wire: Wire) -> list[Reals]:
    return [np.array(wire.points)]


@shifted.register
def _shifted(wire: Wire, shift: Reals) -> Wire:
    return dataclasses.replace(wire, points=(wire.points + shift).tolist())


def check_jacket(jacket: Material | None, outer: float | None, radius: float, prefix: str) -> None:
    if (jacket is None) != (outer is None):
        missing = "jacket" if jacket is None else "jacket_radius"
        raise SceneError(prefix + missing, "is missing; a jacket needs both a material and a radius")
    if outer is not None and outer <= radius:
        raise SceneError(
            f"{prefix}jacket_radius", f"is the jacket's outside, so it must exceed the wire's {radius:g} m"
        )


@dataclass(frozen=True)
class Load(Part):
    """Parts in series, or in `parallel`, in the wire `at` a point. It is spread over the length of the gap.

    `reactance` is a further part whose ohms do not change with frequency. `length` replaces the gap's. A
    `centred` load takes the current at the middle of that length, as NEC does, and not its mean. The parts
    that are named in `negative` have the opposite sign. Where wires cross at the point, `wire` is the number
    of the one that is meant, counted from 0; without it, that is the first.
    """

    _place = "Wires(loads=[...])"
    at: Point
    _: KW_ONLY
    resistance: Annotated[float, Quantity("ohm", 0, 1e15)] | None = None
    inductance: Annotated[float, Quantity("H", 0, 1e3)] | None = None
    capacitance: Annotated[float, Quantity("F", 1e-21, 1e3)] | None = None
    parallel: bool = False
    reactance: Annotated[float, Quantity("ohm", -1e15, 1e15)] | None = None
    length: Length | None = None
    centred: bool = field(default=False, metadata=ADDED_LATER)
    negative: tuple[Literal["resistance", "inductance", "capacitance"], ...] = field(
        default=(), metadata=ADDED_LATER
    )
    wire: int | None = field(default=None, metadata=ADDED_LATER)

    def check(self) -> None:
        if all(
            value is None for value in (self.resistance, self.inductance, self.capacitance, self.reactance)
        ):
            raise SceneError(
                "resistance", "is missing; a load needs a resistance, an inductance or a capacitance"
            )


def load_impedance(load: Load, frequency: Reals) -> Complexes:
    resistance, inductance, capacitance = (
        -value if value and name in load.negative else value
        for name in ("resistance", "inductance", "capacitance")
        for value in [getattr(load, name)]
    )
    return branch_impedance(frequency, resistance, inductance, capacitance, load.parallel, load.reactance)


@dataclass(frozen=True)
class WireAntenna(Antenna):
    """Base of the antennas that are made of wires."""

    def as_wires(self) -> "Wires":
        """The same antenna, wire by wire."""
        raise NotImplementedError

    def outline(self) -> list[Reals]:
        return [np.column_stack([np.hypot(*line.T[:2]), line[:, 2]]) for line in lines_of(self.as_wires())]


@dataclass(frozen=True)
class Wires(WireAntenna):
    """Any shape. Wires join where they share a point, or where one ends on another or on metal ground.

    The feed is a uniform field over `gap`, centred at the origin along the first wire, which may bend
    there. It drives current in the order of that wire's points.

    With `joints="shared"`, only shared points join, and wires may cross or touch elsewhere as if insulated.

    `drives` are further sources, and `connections` are lines and networks between gaps. With `feed_at`, the
    feed is at the terminals of that name, and the gap at the origin is only a place to connect to.

    `plates` are flat metal. They join where they share an edge or where one's edge lies on another, and a
    wire joins a plate where it has a point on it. If `wires` is empty, the feed is a uniform field along z
    over |z| < `gap`/2, across the stretch of the first plate that holds the origin.
    """

    kind = "wires"
    wires: tuple[Wire, ...]
    gap: Length
    loads: tuple[Load, ...] = ()
    _: KW_ONLY
    joints: Literal["checked", "shared"] = field(default="checked", metadata=ADDED_LATER)
    drives: tuple[Drive, ...] = field(default=(), metadata=ADDED_LATER)
    connections: tuple[Connection, ...] = field(default=(), metadata=ADDED_LATER)
    feed_at: str | None = None
    plates: tuple[Plate, ...] = field(default=(), metadata=ADDED_LATER)

    def check(self) -> None:
        """Its metal must hold the feed, and may touch only where it joins."""
        if not (self.wires or self.plates):
            raise SceneError("wires", "is empty; give at least the wire or the plate that is fed")
        if (count := sum(len(wire.points) for wire in self.wires) + len(self.loads)) > MAX_POINTS:
            raise SceneError(
                "wires", f"{count} points and loads are over the limit of {MAX_POINTS}; use fewer"
            )
        plates = {f"plates.{index}": rings_of(plate) for index, plate in enumerate(self.plates)}
        if plates:
            check_plates(plates)
        if not self.wires:
            self._check_fed_plate()
            return
        pieces, radius = joined(self).pieces, [wire.jacket_radius or wire.radius for wire in self.wires]
        if plates:
            junctions_of(pieces, np.array(radius), [f"wires.{i}" for i in range(len(radius))], plates)

    def _check_fed_plate(self) -> None:
        for name in ("loads", "drives", "connections", "feed_at"):
            if getattr(self, name):
                raise SceneError(name, "needs wires to be on; feed the plates by a short wire across the gap")
        check_feed(self.plates[0], self.gap)

    def as_wires(self) -> "Wires":
        return self


def lines_of(antenna: Wires) -> list[Reals]:
    """Each wire's points, and each rim of each plate as a closed line, as (points, 3)."""
    return [line for part in (*antenna.wires, *antenna.plates) for line in traced(part)]


def has_plates(antenna: Antenna) -> bool:
    return isinstance(antenna, WireAntenna) and bool(wires_of(antenna).plates)


def is_fed_on_a_plate(antenna: Antenna) -> bool:
    return has_plates(antenna) and not wires_of(antenna).wires


class Ports(NamedTuple):
    """The `count` pairs of terminals are numbered from the `gaps`, of which the first is at the origin.

    `sources` are the numbers of the feed's and each drive's, and `ends` those of each connection.
    """

    gaps: list[Span]
    count: int  # type: ignore[assignment]
    sources: list[int]
    ends: list[tuple[int, int]]


class Joined(NamedTuple):
    pieces: Pieces
    ports: Ports
    loaded: list[Span]


def _ports(antenna: Wires, pieces: Pieces, radius: Reals) -> Ports:
    """Points within one gap are one pair of terminals, and the first to name it gives its length."""
    gaps, names = [feed_span(pieces, radius, antenna.gap)], list[str]()

    def number(at: Terminal, length: float | None, named: int | None, path: str) -> int | str:
        if isinstance(at, str):
            names.extend([at] * (at not in names))
            return at
        if math.hypot(*at) <= SAME_POINT * radius[0] and not named:
            return 0
        span = load_span(pieces, radius, length or antenna.gap, np.array(at), named, path)
        middle = (span.start + span.stop) / 2
        for index, (wire, start, stop) in enumerate(gaps):
            if wire == span.wire and abs(middle - (start + stop) / 2) < (stop - start) / 4:
                return index
        if len(gaps) == MAX_GAPS:
            raise SceneError(path, f"passes the limit of {MAX_GAPS} gaps; use fewer sources and connections")
        gaps.append(span)
        return len(gaps) - 1

    sources = [number(antenna.feed_at or (0, 0, 0), None, None, "feed_at")]
    sources += [
        number(drive.at, drive.length, drive.wire, f"drives.{i}.at") for i, drive in enumerate(antenna.drives)
    ]
    ends = [
        [
            number(getattr(connection, end), length, wire, f"connections.{i}.{end}")
            for end, length, wire in zip(
                ("start", "stop"),
                connection.lengths or (None, None),
                connection.wires or (None, None),
                strict=True,
            )
        ]
        for i, connection in enumerate(antenna.connections)
    ]
    connected = {node for pair in ends for node in pair}
    for index, node in enumerate(sources):
        path = f"drives.{index - 1}.at" if index else "feed_at"
        if node in sources[:index]:
            raise SceneError(path, "already has a source; give each its own place, or name its wire")
        if isinstance(node, str) and node not in connected:
            raise SceneError(
                path,
                f"{shown(node)} is the end of no connection; {choices(node, sorted(set(names) & connected))}",
            )
    if 0 not in connected | set(sources):
        raise SceneError("feed_at", "leaves the gap at the origin unused; end a connection at (0, 0, 0)")

    def numbered(node: int | str) -> int:
        return len(gaps) + names.index(node) if isinstance(node, str) else node

    pairs = [(numbered(start), numbered(stop)) for start, stop in ends]
    return Ports(gaps, len(gaps) + len(names), list(map(numbered, sources)), pairs)


@functools.lru_cache(16)
def joined(antenna: Wires) -> Joined:
    radius = np.array([wire.radius for wire in antenna.wires])
    checked = antenna.joints == "checked"
    pieces = pieces_of([np.array(wire.points) for wire in antenna.wires], radius, checked)
    if checked:
        check_clearances(pieces, np.array([wire.jacket_radius or wire.radius for wire in antenna.wires]))
    loads = [
        load_span(
            pieces,
            radius,
            (load.length or antenna.gap) * (CENTRED_SHARE if load.centred else 1),
            np.array(load.at),
            load.wire,
            f"loads.{index}.at",
        )
        for index, load in enumerate(antenna.loads)
    ]
    return Joined(pieces, _ports(antenna, pieces, radius), loads)


def has_circuit(antenna: Antenna) -> bool:
    """Whether more than the feed is joined to its gaps."""
    return isinstance(antenna, Wires) and bool(antenna.drives or antenna.connections)


def names_wires(antenna: Wires) -> bool:
    """Whether a load, a drive or a connection says which wire it is on."""
    named = [load.wire for load in antenna.loads] + [drive.wire for drive in antenna.drives]
    return any(wire is not None for wire in named) or any(link.wires for link in antenna.connections)


def gap_ends(antenna: Wires) -> Reals:
    """Where the gap in the first wire starts and stops, as (2, 3)."""
    gap = joined(antenna).ports.gaps[0]
    return points_along(np.array(antenna.wires[0].points), np.array([gap.start, gap.stop]))


def is_fed_at_a_bend(antenna: Wires) -> bool:
    """Whether the wire in the gap is longer than the straight line between its ends."""
    if not antenna.wires or len(antenna.wires[0].points) == 2:
        return False
    gap = joined(antenna).ports.gaps[0]
    return math.dist(*gap_ends(antenna)) < (1 - _STRAIGHT) * (gap.stop - gap.start)


def has_drives(antenna: Antenna) -> bool:
    return isinstance(antenna, Wires) and bool(antenna.drives)


def networks_within(antenna: Antenna) -> dict[str, Fixture]:
    """The measured two-ports among its connections, by their paths in a scene."""
    return {
        f"antenna.connections.{index}.{path}": part
        for index, connection in enumerate(getattr(antenna, "connections", ()))
        for path, part in stages_of(connection).items()
        if isinstance(part, Fixture)
    }


def may_be_active(antenna: Antenna) -> bool:
    """Whether power may come out of the feed, so that a negative resistance is no fault."""
    return isinstance(antenna, Wires) and (
        has_drives(antenna)
        or any("resistance" in load.negative for load in antenna.loads)
        or any(
            np.linalg.eigvalsh(constant_admittance(connection).real)[0] < 0
            for connection in antenna.connections
        )
    )


def furthest_point(antenna: Antenna) -> tuple[float, str]:
    """How far the surface of a wire, its jacket or a plate gets from the feed, and that place in words."""
    found = []
    for number, wire in enumerate(wires_of(antenna).wires):
        points = np.array(wire.points)
        steps = np.diff(points, axis=0)
        ends = np.array([points[:-1], points[1:]])
        along = (ends * steps).sum(axis=-1) / np.maximum(np.linalg.norm(steps, axis=-1), 1e-300)
        across = np.sqrt(np.maximum((ends**2).sum(axis=-1) - along**2, 0)) + (
            wire.jacket_radius or wire.radius
        )
        rims = np.hypot(along, across).ravel()
        point = ends.reshape(-1, 3)[rims.argmax()]
        found.append((float(rims.max()), f"wire {number}", point))
    for number, plate in enumerate(wires_of(antenna).plates):
        corner = max(plate.points, key=lambda point: math.hypot(*point))
        found.append((math.hypot(*corner), f"plate {number}", np.array(corner)))
    reach, name, point = max(found, key=lambda place: place[0])
    return reach, f"{name} at ({', '.join(f'{coordinate + 0:.4g}' for coordinate in point)}) m"


@functools.lru_cache(16)
def wires_of(antenna: Antenna) -> Wires:
    """Of a wire antenna or a dipole."""
    if isinstance(antenna, Dipole):
        ends = (0, 0, -antenna.half_length), (0, 0, antenna.half_length)
        return Wires((Wire(ends, antenna.radius, conductivity=antenna.conductivity),), antenna.gap)
    assert isinstance(antenna, WireAntenna)
    return antenna.as_wires()
