"""The sources, lines and networks of `Wires`, as EX, TL and NT cards."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

import skrf_bicone as sb
from skrf_bicone.circuit import Line
from skrf_bicone.plugin import C0

from ._cards import FEED, Model, Place, Wire

_AWAY, _TINY = 100.0, 2e-3  # wavelengths: where a wire that only holds terminals lies, and its length
_OPEN = 1e10  # ohms
_GYRATOR = (0, 0, 0, 1, 0, 0)  # its second port gives the current −j·V for the voltage V at its first


class Circuit(NamedTuple):
    """`far` are wires of one segment, tagged after the model's. `cards` are each a name and its fields.

    `driven` are the tags at which the sources act, behind any gyrators.
    """

    far: list[Wire]
    cards: list[tuple[Any, ...]]
    by_current: bool = False
    driven: tuple[int, ...] = ()


def _ends(connection: sb.Connection) -> list[Place]:
    wires = connection.wires or (None, None)
    return [Place(connection.start, wires[0]), Place(connection.stop, wires[1])]


def _apart(place: Place, known: Place) -> float:
    """The distance between two points. Places that name different wires are never the same."""
    differ = None not in (place.wire, known.wire) and place.wire != known.wire
    return math.inf if differ else math.dist(place.at, known.at)


def gaps_of(antenna: sb.Wires) -> dict[Place, float]:
    """The length of each gap but the origin's."""
    wanted = [(Place(drive.at, drive.wire), drive.length) for drive in antenna.drives]
    for connection in antenna.connections:
        wanted += zip(_ends(connection), connection.lengths or (None, None), strict=True)
    gaps = {FEED: antenna.gap}
    for place, length in wanted:
        if not isinstance(place.at, str) and all(_apart(place, gap) > size / 4 for gap, size in gaps.items()):
            gaps[place] = length or antenna.gap
    return dict(list(gaps.items())[1:])


def refusal(antenna: sb.Wires) -> str | None:
    if len({drive.current for drive in antenna.drives}) > 1:
        return "antenna.drives: it takes sources that are all of voltage or all of current"
    for index, connection in enumerate(antenna.connections):
        for part in (part for part in connection.parts if hasattr(part, "rows")):
            if np.abs(part.s[:, 0, 1] - part.s[:, 1, 0]).max() > 1e-2:  # type: ignore[attr-defined]
                return f"antenna.connections.{index}: NEC-2 takes reciprocal networks only"
    return None


def _two_port(connection: sb.Connection, frequency: float) -> tuple[Any, ...]:
    """A line without loss is a TL card. All else is an NT, for this frequency alone."""
    g11, b11, g12, b12, g22, b22 = connection.admittances or (0,) * 6
    lines = [
        (part.impedance, part.delay * C0)
        for part in connection.parts
        if isinstance(part, Line) and not part.loss_db
    ]
    if connection.line_impedance:
        lines.append((connection.line_impedance, math.dist(connection.start, connection.stop)))  # type: ignore[arg-type]
    if len(lines) == len(connection.parts) + bool(connection.line_impedance) == 1 and not (g12 or b12):
        ohms, metres = lines[0]
        return "TL", -ohms if connection.crossed else ohms, max(metres, 1e-6), g11, b11, g22, b22
    return "NT", *connection.admittance(frequency).ravel()[[0, 1, 3]].view(float).tolist()


def circuit_of(scene: sb.Scene, model: Model, frequency: float, wavelength: float) -> Circuit:
    """Named terminals, and sources of current, lie on far wires, as EZNEC writes them."""
    antenna: Any = scene.antenna
    if not (getattr(antenna, "drives", ()) or getattr(antenna, "connections", ())):
        return Circuit([], [("EX", 0, model.fed, i + 1, 0, 1 / len(model.driven), 0) for i in model.driven])
    far: list[Wire] = []
    named: dict[object, int] = {}

    def tag_of(place: Place) -> int:
        if isinstance(at := place.at, tuple):
            return model.gaps[min(model.gaps, key=lambda gap: _apart(place, gap))]
        if at not in named:
            x = _AWAY * wavelength + len(far) * wavelength / 10
            far.append(Wire(1, (x, 0, x), (x, _TINY * wavelength, x), _TINY * wavelength / 100))
            named[at] = len(model.wires) + len(far)
        return named[at]

    links, sources = [], []
    for connection in antenna.connections:
        name, *fields = _two_port(connection, frequency)
        start, stop = map(tag_of, _ends(connection))
        links.append((name, start, 1, stop, 1, *fields))
    by_current = any(drive.current for drive in antenna.drives)
    places = [Place(antenna.feed_at) if antenna.feed_at else FEED]
    places += [Place(drive.at, drive.wire) for drive in antenna.drives]
    phasors = [1 + 0j, *(cmath.rect(drive.ratio, math.radians(drive.phase_deg)) for drive in antenna.drives)]
    for index, (place, phasor) in enumerate(zip(places, phasors, strict=True)):
        source = Place(index) if by_current else place
        if by_current:
            links.append(("NT", tag_of(source), 1, tag_of(place), 1, *_GYRATOR))
        volts = (1j * phasor if by_current else phasor) or 1e-15  # NEC takes 0 for 1
        sources.append(("EX", 0, tag_of(source), 1, 0, volts.real, volts.imag))
    driven = tuple(map(tag_of, places))
    opens = [("LD", 4, tag, 1, 1, _OPEN, 0, 0) for tag in named.values()]
    return Circuit(far, [*opens, *links, *sources], by_current, driven)
