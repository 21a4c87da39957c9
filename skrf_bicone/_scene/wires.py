"""Antennas made of thin wires. Points are (x, y, z) in metres from the feed."""

import functools
import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Literal, NamedTuple

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import SceneError, choices, shown
from .antennas import Antenna, Dipole, WireConductivity
from .circuit import branch_impedance
from .fixture import Fixture
from .joints import SAME_POINT, Pieces, Span, check_clearances, feed_span, load_span, pieces_of
from .materials.base import Material
from .part import ADDED_LATER, Length, Part, Quantity
from .ports import Connection, Drive, Point, Terminal

MAX_POINTS = 6000
MAX_GAPS = 300
CENTRED_SHARE = 0.81
"""Of its length, over which a `centred` load is spread.

A uniform field gives ¾, and NEC-2's matches 0.79 to 0.83.
"""


@dataclass(frozen=True)
class Wire(Part):
    """A round wire of `radius` along a line through `points`. Its ends are those of an open tube.

    `conductivity` (S/m) gives it a skin-effect loss. `jacket` is a material that covers it out to
    `jacket_radius`. `resistance` (ohm/m) and `inductance` (H/m) are spread evenly along it.
    """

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
        _check_jacket(self.jacket, self.jacket_radius, self.radius, "")


def _check_jacket(jacket: Material | None, outer: float | None, radius: float, prefix: str) -> None:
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
    that are named in `negative` have the opposite sign.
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

    def check(self) -> None:
        if all(each is None for each in (self.resistance, self.inductance, self.capacitance, self.reactance)):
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
        lines = (np.array(wire.points) for wire in self.as_wires().wires)
        return [np.column_stack([np.hypot(*line.T[:2]), line[:, 2]]) for line in lines]


@dataclass(frozen=True)
class Wires(WireAntenna):
    """Any shape. Wires join where they share a point, or where one ends on another or on metal ground.

    The feed is a uniform field over `gap`, centred at the origin on a straight stretch of the first wire. It
    drives current in the order of that wire's points.

    With `joints="shared"`, only shared points join, and wires may cross or touch elsewhere as if insulated.

    `drives` are further sources, and `connections` are lines and networks between gaps. With `feed_at`, the
    feed is at the terminals of that name, and the gap at the origin is only a place to connect to.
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

    def check(self) -> None:
        if not self.wires:
            raise SceneError("wires", "is empty; give at least the wire that is fed")
        if (count := sum(len(wire.points) for wire in self.wires) + len(self.loads)) > MAX_POINTS:
            raise SceneError(
                "wires", f"{count} points and loads are over the limit of {MAX_POINTS}; use fewer"
            )
        joined(self)

    def as_wires(self) -> "Wires":
        return self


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

    def number(at: Terminal, length: float | None, path: str) -> int | str:
        if isinstance(at, str):
            names.extend([at] * (at not in names))
            return at
        if math.hypot(*at) <= SAME_POINT * radius[0]:
            return 0
        span = load_span(pieces, radius, length or antenna.gap, np.array(at), path)
        middle = (span.start + span.stop) / 2
        for index, (wire, start, stop) in enumerate(gaps):
            if wire == span.wire and abs(middle - (start + stop) / 2) < (stop - start) / 4:
                return index
        if len(gaps) == MAX_GAPS:
            raise SceneError(path, f"passes the limit of {MAX_GAPS} gaps; use fewer sources and connections")
        gaps.append(span)
        return len(gaps) - 1

    sources = [number(antenna.feed_at or (0, 0, 0), None, "feed_at")]
    sources += [number(each.at, each.length, f"drives.{i}.at") for i, each in enumerate(antenna.drives)]
    ends = [
        [
            number(getattr(each, end), length, f"connections.{i}.{end}")
            for end, length in zip(("start", "stop"), each.lengths or (None, None), strict=True)
        ]
        for i, each in enumerate(antenna.connections)
    ]
    connected = {each for pair in ends for each in pair}
    for index, node in enumerate(sources):
        path = f"drives.{index - 1}.at" if index else "feed_at"
        if node in sources[:index]:
            raise SceneError(path, "already has a source; give each its own place")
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
            f"loads.{index}.at",
        )
        for index, load in enumerate(antenna.loads)
    ]
    return Joined(pieces, _ports(antenna, pieces, radius), loads)


def has_circuit(antenna: Antenna) -> bool:
    """Whether more than the feed is joined to its gaps."""
    return isinstance(antenna, Wires) and bool(antenna.drives or antenna.connections)


def has_drives(antenna: Antenna) -> bool:
    return isinstance(antenna, Wires) and bool(antenna.drives)


def networks_within(antenna: Antenna) -> dict[str, Fixture]:
    """The measured two-ports among its connections, by their paths in a scene."""
    return {
        f"antenna.connections.{index}.{path}": part
        for index, each in enumerate(getattr(antenna, "connections", ()))
        for path, part in each._stages().items()
        if isinstance(part, Fixture)
    }


def may_be_active(antenna: Antenna) -> bool:
    """Whether power may come out of the feed, so that a negative resistance is no fault."""
    return isinstance(antenna, Wires) and (
        has_drives(antenna)
        or any("resistance" in each.negative for each in antenna.loads)
        or any(np.linalg.eigvalsh(each._constant().real)[0] < 0 for each in antenna.connections)
    )


def _spokes(count: float, *corners: tuple[float, float]) -> list[tuple[Point, ...]]:
    """Lines through the (ρ, z) `corners`, at even steps of azimuth from +x."""
    turns = 2 * np.pi * np.arange(count) / max(count, 1)
    return [tuple((rho * math.cos(turn), rho * math.sin(turn), z) for rho, z in corners) for turn in turns]


def _check_whole(name: str, count: float) -> None:
    if count % 1:
        raise SceneError(name, f"must be a whole number, got {count:g}")


@dataclass(frozen=True)
class WireCage(WireAntenna):
    """Two cones of `wires` straight wires `arm_length` long, on the ends of a feed wire `gap` long.

    With `ends="closed"` each wire bends at the rim and returns to the axis, as on an EMC biconical, and with
    `"rod"` a rod runs up the axis to that point too. The returning wires make `end_angle_deg` with the axis;
    by default they leave the rim at a right angle. A `crossbar` joins each rod to the rim of the wire at +x,
    as on commercial cages, where it moves a sharp resonance between the rod and the wires out of the band.
    """

    kind = "wire-cage"
    arm_length: Length
    half_angle_deg: Annotated[float, Quantity("degree", 1, 85)]
    wire_radius: Length
    gap: Length
    wires: Annotated[float, Quantity("1", 2, 36)] = 12
    _: KW_ONLY
    ends: Literal["open", "closed", "rod"] = field(default="open", metadata=ADDED_LATER)
    end_angle_deg: Annotated[float, Quantity("degree", 5, 90)] | None = None
    conductivity: WireConductivity | None = None
    crossbar: bool = field(default=False, metadata=ADDED_LATER)

    def check(self) -> None:
        _check_whole("wires", self.wires)
        spacing = (
            2 * self.arm_length * math.sin(math.radians(self.half_angle_deg)) * math.sin(math.pi / self.wires)
        )
        if self.wire_radius > spacing / 10:
            raise SceneError("wire_radius", f"makes the wires merge; keep it under {spacing / 10:.3g} m")
        if self.end_angle_deg is not None and self.ends == "open":
            raise SceneError(
                "end_angle_deg", 'has no effect on open ends; add ends="closed", or leave it out'
            )
        if self.crossbar and self.ends != "rod":
            raise SceneError("crossbar", 'needs a rod to join the rim to; add ends="rod"')

    def _corners(self) -> list[tuple[float, float]]:
        angle = math.radians(self.half_angle_deg)
        rho, z = self.arm_length * math.sin(angle), self.gap / 2 + self.arm_length * math.cos(angle)
        tip = z + rho / math.tan(math.radians(self.end_angle_deg or 90 - self.half_angle_deg))
        return [(0.0, self.gap / 2), (rho, z), (0.0, tip)][: 2 + (self.ends != "open")]

    def outline(self) -> list[Reals]:
        return [np.array(self._corners()) * [1, sign] for sign in (1, -1)]

    def as_wires(self) -> Wires:
        corners = self._corners()
        end = corners[-1][1] if self.ends == "rod" else self.gap / 2
        lines: list[tuple[Point, ...]] = [((0, 0, -end), (0, 0, end))]
        rho, rim = corners[1]
        if self.crossbar:
            lines[0] = tuple((0, 0, z) for z in sorted({-end, -rim, rim, end}))
        lines += [
            line for sign in (1, -1) for line in _spokes(self.wires, *((rho, sign * z) for rho, z in corners))
        ]
        lines += [((0, 0, z), (rho, 0, z)) for z in (rim, -rim) if self.crossbar]
        return Wires(
            tuple(Wire(line, self.wire_radius, conductivity=self.conductivity) for line in lines), self.gap
        )


@dataclass(frozen=True)
class RadialMast(WireAntenna):
    """A mast that rises `length` above its feed, on any number of `radials`.

    They leave a hub `drop` below the feed, which by default is the bottom of the `gap`. So they are raised if
    the scene's `feed_height` exceeds `drop`, in the surface if it equals it, and otherwise buried. They slope
    down by `droop_deg`, and may have a jacket.
    """

    kind = "radial-mast"
    length: Length
    radius: Length
    gap: Length
    radials: Annotated[float, Quantity("1", 0, 360)]
    radial_length: Length
    radial_radius: Length
    _: KW_ONLY
    drop: Length | None = None
    droop_deg: Annotated[float, Quantity("degree", -60, 80)] = 0.0
    conductivity: WireConductivity | None = None
    radial_jacket: Material | None = None
    radial_jacket_radius: Length | None = None

    def check(self) -> None:
        _check_whole("radials", self.radials)
        _check_jacket(self.radial_jacket, self.radial_jacket_radius, self.radial_radius, "radial_")
        for name in ("length", "drop"):
            if (getattr(self, name) or self.gap) < self.gap / 2:
                raise SceneError(name, f"must be at least half the gap, {self.gap / 2:g} m")

    def as_wires(self) -> Wires:
        hub, droop = -(self.drop or self.gap / 2), math.radians(self.droop_deg)
        tip = self.radial_length * math.cos(droop), hub - self.radial_length * math.sin(droop)
        radials = (
            Wire(
                line,
                self.radial_radius,
                conductivity=self.conductivity,
                jacket=self.radial_jacket,
                jacket_radius=self.radial_jacket_radius,
            )
            for line in _spokes(self.radials, (0, hub), tip)
        )
        mast = Wire(((0, 0, hub), (0, 0, self.length)), self.radius, conductivity=self.conductivity)
        return Wires((mast, *radials), self.gap)


def furthest_point(antenna: Antenna) -> tuple[float, str]:
    """How far the surface of a wire or its jacket gets from the feed, and that place in words."""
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
        found.append((float(rims.max()), -number, tuple(ends.reshape(-1, 3)[rims.argmax()].tolist())))
    reach, number, point = max(found)
    return reach, f"wire {-number} at ({', '.join(f'{each + 0:.4g}' for each in point)}) m"


@functools.lru_cache(16)
def wires_of(antenna: Antenna) -> Wires:
    """Of a wire antenna or a dipole."""
    if isinstance(antenna, Dipole):
        ends = (0, 0, -antenna.half_length), (0, 0, antenna.half_length)
        return Wires((Wire(ends, antenna.radius, conductivity=antenna.conductivity),), antenna.gap)
    assert isinstance(antenna, WireAntenna)
    return antenna.as_wires()
