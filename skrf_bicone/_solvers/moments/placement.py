"""An antenna as it stands in the scene, with the metal beside it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Reals
from ..._errors import UnsupportedError
from ..._scene import contacts
from ..._scene.antennas import Antenna, Dipole, Monopole
from ..._scene.plates import Plate, rings_of
from ..._scene.polygons import from_segments
from ..._scene.segments import length
from ..._scene.surroundings import shifted, traced
from ..._scene.wires import Wire, Wires, wires_of
from .sheets.turned import Body, arms_of, feet_of, profiles_of

_LEAST_CLEARANCE = 1e-3  # of a turned body's width


class PlacedPlate(NamedTuple):
    """Its `rings` are in the scene. It is `fed` if the antenna's gap is on it.

    A turned `body` is one sheet too. Its `rings` are then one facet, and its `plate` gives only its make.
    """

    path: str
    plate: Plate
    rings: list[Reals]
    fed: bool
    body: Body | None = None

    def polygons(self) -> list[list[Reals]]:
        """The rings of the plate, or of each facet."""
        if self.body is None:
            return [self.rings]
        loops = self.body.quads[:, [0, 0, 1, 1], [0, 1, 1, 0]]
        return [[loop[(loop != np.roll(loop, 1, axis=0)).any(axis=1)]] for loop in loops]

    @property
    def beside(self) -> bool:
        """Whether it is no part of an antenna."""
        return "inclusions." in self.path


class _NoParts(NamedTuple):
    """What `Wires` would say of a turned antenna."""

    gap: float
    wires: tuple[Wire, ...] = ()
    plates: tuple[Plate, ...] = ()
    loads: tuple[Any, ...] = ()
    joints: str = "checked"


def _placed_body(path: str, body: Body) -> PlacedPlate:
    """Its current runs on one face only, which is a quarter of the conductivity on two."""
    facet = body.quads[0, [0, 1, 1], [0, 0, 1]] if body.profile[1][0] else body.quads[0, [0, 0, 1], [0, 1, 0]]
    conductivity = body.conductivity and body.conductivity / 4
    return PlacedPlate(
        path,
        Plate(((0, 0, 0), (1, 0, 0), (0, 1, 0)), conductivity=conductivity),
        [facet],
        body.gap or bool(body.arm),
        body,
    )


class Placement(NamedTuple):
    """An antenna, the rows of the matrix that turns it, and its feed's place.

    It is not `alone` if something other than the metal and the layers breaks its symmetry. The metal `beside`
    it is in the scene's own axes, with each part's path. Messages put the `label` before its own. With a
    number of `facets`, the antenna is a turned one and is taken as a surface.
    """

    antenna: Antenna
    rotation: tuple[tuple[float, ...], ...]
    feed: tuple[float, float, float]
    alone: bool = True
    beside: tuple[tuple[str, Wire | Plate | Body], ...] = ()
    label: str = ""
    facets: int = 0

    @property
    def parts(self) -> Wires | _NoParts:
        """The antenna's own wires and plates."""
        if not self.facets:
            return wires_of(self.antenna)
        return _NoParts(float(np.ptp(feet_of(arms_of(self.antenna))[:, 1])))

    def placed(self, points: Reals) -> Reals:
        """From the antenna's own axes to the scene's."""
        return points @ np.transpose(self.rotation) + self.feed

    def moved(self, shift: Reals) -> "Placement":
        beside = tuple((path, shifted(body, shift)) for path, body in self.beside)
        return self._replace(feed=tuple((self.feed + shift).tolist()), beside=beside)

    @property
    def reach(self) -> float:
        """Of all its metal, from the feed."""
        lines = (line for _, body in self.beside for line in traced(body))
        return max([self.antenna.reach, *(float(length(line - self.feed).max()) for line in lines)])

    def wires(self) -> list[tuple[str, Wire, Reals]]:
        """Each one's path, the wire, and its points in the scene. The antenna's own come first."""
        own = [
            (f"{self.label}antenna.wires.{index}", wire, self.placed(np.array(wire.points)))
            for index, wire in enumerate(self.parts.wires)
        ]
        return own + [
            (path, wire, np.array(wire.points)) for path, wire in self.beside if isinstance(wire, Wire)
        ]

    def plates(self) -> list[PlacedPlate]:
        """The antenna's own come first."""
        antenna = self.parts
        own = [
            PlacedPlate(
                f"{self.label}antenna.plates.{index}",
                plate,
                [self.placed(ring) for ring in rings_of(plate)],
                not (index or antenna.wires),
            )
            for index, plate in enumerate(antenna.plates)
        ]
        return own + [
            PlacedPlate(path, plate, rings_of(plate), False)
            for path, plate in self.beside
            if isinstance(plate, Plate)
        ]

    def bodies(self) -> list[PlacedPlate]:
        """The turned ones. The antenna's own come first."""
        conductivity = self.antenna.conductivity if isinstance(self.antenna, Dipole | Monopole) else None
        own = [
            (
                f"{self.label}antenna",
                Body(profile, self.facets, self.rotation, self.feed, arm, gap, conductivity),
            )
            for profile, arm, gap in (profiles_of(self.antenna, self.facets) if self.facets else ())
        ]
        return [_placed_body(path, body) for path, body in (*own, *self.beside) if isinstance(body, Body)]

    def polygons(self) -> list[list[Reals]]:
        """The rings of every plate and of every facet."""
        return [rings for sheet in (*self.plates(), *self.bodies()) for rings in sheet.polygons()]

    def lines(self) -> list[Reals]:
        """The wires' axes, the plates' rims and the facets' edges, in the scene."""
        rims = [np.vstack([ring, ring[:1]]) for plate in self.plates() for ring in plate.rings]
        return (
            [points for _, _, points in self.wires()]
            + rims
            + [line for sheet in self.bodies() for line in traced(sheet.body)]
        )


def clearance(one: Placement, other: Placement) -> float:
    """The least distance between their metal."""
    least = math.inf
    for first, second in ((one, other), (other, one)):
        plates = first.polygons()
        if plates or first is one:
            least = min(least, contacts.clearance(first.lines(), plates, second.lines()))
    return least


def check_bodies(placements: Sequence[Placement], floor: float) -> None:
    """A turned body joins nothing, so it must keep clear of other metal and of metal ground at `floor`."""
    parts: dict[str, tuple[list[Reals], list[list[Reals]], float]] = {}
    for placement in placements:
        for path, wire, points in placement.wires():
            parts.setdefault(path, ([], [], wire.jacket_radius or wire.radius))[0].append(points)
        for sheet in (*placement.plates(), *placement.bodies()):
            lines, polygons, _ = parts.setdefault(sheet.path, ([], [], 0.0))
            lines += (
                traced(sheet.body) if sheet.body else [np.vstack([ring, ring[:1]]) for ring in sheet.rings]
            )
            polygons += sheet.polygons()
    for path in dict.fromkeys(sheet.path for placement in placements for sheet in placement.bodies()):
        (lines, polygons, _), points = parts[path], np.vstack(parts[path][0])
        room = _LEAST_CLEARANCE * float(np.ptp(points, axis=0).min())
        if points[:, 2].min() < floor + room:
            raise UnsupportedError(f"{path}: it reaches the metal ground; raise it")
        for other, (its_lines, its_polygons, radius) in parts.items():
            theirs = np.vstack(its_lines)
            boxes_apart = np.maximum(
                theirs.min(axis=0) - points.max(axis=0), points.min(axis=0) - theirs.max(axis=0)
            )
            if other == path or boxes_apart.max() > room + radius:
                continue
            if min(_to_polygons(polygons, its_lines), _to_polygons(its_polygons, lines)) < room + radius:
                raise UnsupportedError(
                    f"{other}: it touches {path}, and a cone, a fat tube or a pipe cannot join other "
                    "metal; move them apart"
                )


def _to_polygons(polygons: list[list[Reals]], lines: list[Reals]) -> float:
    start, stop = np.vstack([line[:-1] for line in lines]), np.vstack([line[1:] for line in lines])
    return min((float(from_segments(rings, start, stop)[0].min()) for rings in polygons), default=math.inf)
