"""The plates as they lie in the scene, divided into quadrilaterals that each lie in one layer."""

from collections.abc import Sequence

import numpy as np

from ...._arrays import Integers, Mask, Reals
from ...._errors import UnsupportedError
from ...._scene.contacts import Junctions, check_plates, neighbours, seams
from ...._scene.plates import SAME_PLACE
from ...._scene.polygons import Rings, chords, distance_to, edges_of, holds, normal_of, size_of, written
from ...._scene.segments import dot, length
from ..placement import PlacedPlate, Placement, check_bodies
from .mirrors import mirrors_of
from .quads import Sides, by_sides, components, side_lengths
from .trapezoids import Quads, conformed, fanned, simplest_axis, trapezoids
from .turned import cut

_SHARP = np.cos(np.radians(25))  # an outline that turns by less hardly draws charge to its corner
_NEAR_GROUND = 1e-3  # of a plate's size; a corner nearer than this to metal ground was meant to be on it
_UP = np.array([0.0, 0.0, 1.0])
NO_JUNCTIONS = Junctions(np.zeros(0, int), np.zeros((0, 3)), np.zeros(0))


def sharp_corners(rings: Rings) -> tuple[Reals, Reals]:
    """Those that are re-entrant, and those that are convex."""
    corners, (start, stop) = np.vstack(rings), edges_of(rings)
    ahead = (stop - start) / length(stop - start)[:, None]
    back = np.vstack([np.roll(ring, 1, axis=0) for ring in rings]) - corners
    back /= length(back)[:, None]
    sharp = -dot(ahead, back) < _SHARP
    convex = holds(rings, corners + SAME_PLACE * size_of(rings) * (ahead + back))
    return corners[sharp & ~convex], corners[sharp & convex]


class Layout:
    """The `quads` of all the `plates` that the `mirrors` leave, each in one `region`.

    `sharp` are the corners at which charge gathers. The facets of turned bodies come last, and those of a
    cone have its `arm`. Places within the `tolerance` of each other are one.
    """

    def __init__(
        self, placements: Sequence[Placement], bounds: tuple[float, ...], junctions: Junctions = NO_JUNCTIONS
    ) -> None:
        """Each plate is divided alone, and then they are made to meet each other and the wires."""
        self.placements, self.bounds, self.junctions = placements, np.array(bounds), junctions
        self.size = max(placement.reach for placement in placements)
        self.antenna_size = min(placement.antenna.reach for placement in placements)
        self._faces = self.bounds[np.isfinite(self.bounds)]
        self.mirrors = mirrors_of(placements, bool(self._faces.size))
        owned = [(port, plate) for port, own in enumerate(placements) for plate in own.plates()]
        bodies = [(port, body) for port, own in enumerate(placements) for body in own.bodies()]
        self.plates = [self._among_layers(plate) for _, plate in owned]
        self.fed_ports = sorted({port for port, plate in (*owned, *bodies) if plate.fed})
        every = [plate.rings for plate in self.plates]
        self._touching, sizes = [], [size_of(rings) for rings in every]
        if every:
            check_plates({plate.path: plate.rings for plate in self.plates})
            self._touching = [pair for pair in neighbours(every) if self._touch(*pair)]
        least = min(
            sizes + [size_of([sheet.body.vertices.reshape(-1, 3)]) for _, sheet in bodies if sheet.body]
        )
        self.tolerance = SAME_PLACE * max([least, *(max(sizes[i], sizes[j]) for i, j in self._touching)])
        parts = [self._divided(index, port) for index, (port, _) in enumerate(owned)]
        if parts:
            quads = conformed(
                Quads(*map(np.concatenate, zip(*parts, strict=True))), junctions.places, self.tolerance
            )
            parts = [fanned(quads, junctions.places, self.tolerance)]
            self._refuse_point_contacts(parts[0])
        self.plates += [sheet for _, sheet in bodies]
        if bodies:
            check_bodies(placements, self.bounds[-1])
            parts.append(self._facets(bodies))
        self.quads = Quads(*map(np.concatenate, zip(*parts, strict=True)))
        self.is_facet: Mask = np.array([bool(sheet.body) for sheet in self.plates])[self.quads.plate]
        self.arm = np.array([sheet.body.arm if sheet.body else 0 for sheet in self.plates])[self.quads.plate]
        self.normals = self._normals()
        middles = self.quads.corners[..., 2].mean(axis=(1, 2))
        self.region = np.searchsorted(-self.bounds[1:], -middles - 1e-3 * self.tolerance)
        self.sharp = np.vstack(
            [np.zeros((0, 3)), *(corners for rings in every for corners in sharp_corners(rings))]
        )

    def _facets(self, bodies: list[tuple[int, PlacedPlate]]) -> Quads:
        """Those of the turned bodies on the kept side of the mirrors, cut at each interface."""
        corners = [sheet.body.quads for _, sheet in bodies if sheet.body]
        ports = [port if sheet.body and sheet.body.gap else -1 for port, sheet in bodies]
        owner = np.repeat(np.arange(len(bodies)), list(map(len, corners)))
        quads = Quads(np.concatenate(corners), len(self.plates) - len(bodies) + owner, np.array(ports)[owner])
        planes = [(self.mirrors.centre, normal, True) for normal, _ in self.mirrors.planes()]
        low, high = (
            np.min(quads.corners[..., 2]) - self.size * _NEAR_GROUND,
            np.max(quads.corners[..., 2]) + self.size * _NEAR_GROUND,
        )
        planes += [(face * _UP, _UP, False) for face in self._faces if low < face < high]
        for point, normal, is_mirror in planes:
            parts = cut(quads.corners, point, normal, self.tolerance)
            quads = quads.at(np.repeat(np.arange(len(parts)), list(map(len, parts))))._replace(
                corners=np.concatenate(parts)
            )
            if is_mirror:
                quads = quads.at(np.flatnonzero((quads.corners.mean(axis=(1, 2)) - point) @ normal > 0))
        return quads._replace(corners=self._snapped(quads.corners, 1e-4 * self.tolerance))

    def _normals(self) -> Reals:
        """Of each quadrilateral. A plate's own is exact, however small the part."""
        corners = self.quads.corners
        own = np.cross(corners[:, 1, 1] - corners[:, 0, 0], corners[:, 1, 0] - corners[:, 0, 1])
        of_plates = np.array([normal_of(plate.rings) for plate in self.plates])[self.quads.plate]
        return np.where(self.is_facet[:, None], own / (length(own)[:, None] + 1e-300), of_plates)

    def at_apexes(self, corners: Reals, quad: Integers) -> Mask:
        """Which sides, of cells on each `quad`, are the tip of a triangle at a cone's feed."""
        feeds = np.array([placement.feed for placement in self.placements])
        at_feed = (length(corners[..., None, :] - feeds) <= 100 * self.tolerance).any(axis=-1)
        return (
            by_sides(at_feed).all(axis=-1)
            & (side_lengths(corners) <= self.tolerance)
            & (self.arm[quad] != 0)[:, None, None]
        )

    def _touch(self, one: int, other: int) -> bool:
        """Whether a corner of the `other` lies on the `one`."""
        first, second = self.plates[one].rings, self.plates[other].rings
        return distance_to(first, np.vstack(second)).min() <= SAME_PLACE * max(map(size_of, (first, second)))

    def _snapped(self, points: Reals, tolerance: float) -> Reals:
        """Those that all but lie in an interface are put in it."""
        points = points.copy()
        for face in self._faces:
            points[np.abs(points[..., 2] - face) <= tolerance, 2] = face
        return points

    def _among_layers(self, plate: PlacedPlate) -> PlacedPlate:
        """It may stand on metal ground, but must otherwise be clear of it."""
        size = size_of(plate.rings)
        rings = [self._snapped(ring, SAME_PLACE * size) for ring in plate.rings]
        if np.ptp(rings[0][:, 2]) <= 1e-9 * size:  # level, but for rounding
            rings = [ring * [1, 1, 0] + [0, 0, rings[0][0, 2]] for ring in rings]
        above = rings[0][:, 2] - self.bounds[-1]
        if above.min() < 0 or above.max() == 0:
            raise UnsupportedError(
                f"{plate.path}: it lies in the metal ground; raise it, or stand its edge on the metal"
            )
        if ((above > 0) & (above < _NEAR_GROUND * size)).any():
            raise UnsupportedError(
                f"{plate.path}: it all but meets the metal ground; stand its edge on the metal to join them, "
                "or raise it"
            )
        return plate._replace(rings=rings)

    def _slits(self, index: int, tolerance: float) -> Reals:
        """Where interfaces, mirrors and other plates' edges cross one plate, as (slits, 2, 3)."""
        rings = self.plates[index].rings
        planes = [(face * _UP, _UP) for face in self._faces]
        planes += [(self.mirrors.centre, normal) for normal, _ in self.mirrors.planes()]
        found = [chords(rings, point, normal, tolerance) for point, normal in planes]
        found += [seams(rings, self.plates[j].rings, tolerance) for i, j in self._touching if i == index]
        return np.concatenate([np.zeros((0, 2, 3)), *found])

    def _divided(self, index: int, port: int) -> Quads:
        """One plate's trapezoids on the kept side of the mirrors. It is cut at its junctions and its gap."""
        plate, placement = self.plates[index], self.placements[port]
        tolerance = max(self.tolerance, SAME_PLACE * size_of(plate.rings))
        slits, hubs = self._slits(index, tolerance), self.junctions.places
        hubs = hubs[distance_to(plate.rings, hubs) <= tolerance]
        if plate.fed and hubs.size:
            raise UnsupportedError(
                f"{plate.path}: a wire joins the fed plate at {written(hubs[0])}; feed the antenna by a "
                "short wire between two plates instead"
            )
        axis = self.feed_axis(port) if plate.fed else simplest_axis(plate.rings, slits, tolerance)
        gap_ends = axis @ placement.feed + np.array([-0.5, 0.5]) * placement.parts.gap
        cuts = gap_ends if plate.fed else hubs @ axis
        corners = self._snapped(
            np.array(list(trapezoids(plate.rings, slits, axis, cuts, tolerance))), tolerance
        )
        for normal, _ in self.mirrors.planes():
            beyond = (corners - self.mirrors.centre) @ normal
            corners = corners - (beyond * (np.abs(beyond) <= tolerance))[..., None] * normal
            corners = corners[beyond.mean(axis=(1, 2)) > 0]
        ports = np.full(len(corners), -1)
        if plate.fed:
            ports[self._in_gap(corners, plate.rings, port, tolerance)] = port
        return Quads(corners, np.full(len(corners), index), ports)

    def feed_axis(self, port: int) -> Reals:
        return np.array(self.placements[port].rotation)[:, 2]

    def _in_gap(self, corners: Reals, rings: Rings, port: int, tolerance: float) -> Integers:
        """The trapezoids within the gap's length that have metal all the way to the feed's axis."""
        placement, axis, middles = self.placements[port], self.feed_axis(port), corners.mean(axis=(1, 2))
        along = (middles - placement.feed) @ axis
        within = np.flatnonzero(np.abs(along) < placement.parts.gap / 2)
        way = np.linspace(middles[within], placement.feed + np.outer(along[within], axis), 400)
        return within[
            distance_to(rings, way.reshape(-1, 3)).reshape(len(way), -1).max(axis=0) <= 2 * tolerance
        ]

    def on_mirrors(self, corners: Reals, sign: float) -> Mask:
        """Which sides lie in a mirror of that sign, as (quads, s or t, at 0 or 1)."""
        found = np.zeros((len(corners), 2, 2), bool)
        for normal, own in self.mirrors.planes():
            in_plane = np.abs((corners - self.mirrors.centre) @ normal) <= 1e-4 * self.tolerance
            found |= by_sides(in_plane).all(axis=-1) & (own == sign)
        return found

    def at_junctions(self, corners: Reals) -> Mask:
        """Likewise, the sides that are the tip of a triangle at a wire."""
        apart = length(corners[..., None, :] - self.junctions.places)
        return np.asarray(by_sides((apart <= self.tolerance).any(axis=-1)).all(axis=-1))

    def grounded(self, corners: Reals) -> Mask:
        """Likewise, the sides through which current passes into metal ground or into its own image."""
        return by_sides(corners[..., 2] == self.bounds[-1]).all(axis=-1) | self.on_mirrors(corners, -1)

    def _refuse_point_contacts(self, quads: Quads) -> None:
        """Sheets that share only a corner would pass no current there, which their user cannot have meant."""
        corners = quads.corners
        sides, count = Sides.of(corners, self.tolerance), len(corners)
        quad, direction, end = np.nonzero(~sides.is_point)
        sheet = components(quad, count + sides.edge[quad, direction, end], count + sides.edge.size)[:count]
        vertex, places = sides.vertices[:, 0].ravel(), corners.reshape(-1, 3)
        one_sheet = np.zeros(vertex.max() + 1, int)
        one_sheet[vertex] = np.repeat(sheet, 4)
        lone = one_sheet[vertex] != np.repeat(sheet, 4)
        for normal, _ in self.mirrors.planes():  # a sheet may also touch its own image
            in_plane = np.abs((corners - self.mirrors.centre) @ normal) <= self.tolerance
            along_it = (by_sides(in_plane).all(axis=-1) & ~sides.is_point).any(axis=(1, 2))
            lone |= in_plane.ravel() & ~np.repeat(np.isin(sheet, sheet[along_it]), 4)
        bonded = (length(places[:, None] - self.junctions.places) <= self.tolerance).any(axis=1)
        for corner in np.flatnonzero(lone & ~bonded & (places[:, 2] != self.bounds[-1]))[:1]:
            raise UnsupportedError(
                f"{self.plates[quads.plate[corner // 4]].path}: it touches other metal only at the "
                f"point {written(places[corner])}, which passes no current; give the contact a width, join "
                "them by a wire, or leave a gap"
            )
