"""The planes in which an antenna, its feed and its surroundings are their own mirror images.

The current then has the feed's own symmetry, J(M·r) = sign·M·J(r). So only the sheets on one side of each
plane need unknowns, and two planes leave a quarter of them.
"""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...._arrays import Reals
from ...._scene.polygons import edges_of
from ...._scene.segments import length
from ...._scene.wires import gap_ends, has_circuit, wires_of
from ..placement import Placement
from .turned import Body

_SAME = 1e-6  # of the antenna's size; metal that is further from its image is solved whole


class Mirrors(NamedTuple):
    """Planes through the `centre`, square to the rows of `frame`, of which in layers the last is upright.

    `parity` is each plane's sign, or 0 where it is no mirror.
    """

    centre: Reals
    frame: Reals
    parity: Reals

    @property
    def flips(self) -> Reals:
        """−1 along each axis of the frame that a copy reverses, as (copies, 3). The first is the original."""
        return np.array(list(itertools.product(*([1.0, -1.0] if sign else [1.0] for sign in self.parity))))

    @property
    def signs(self) -> Reals:
        """Of each copy."""
        return np.where(self.flips < 0, self.parity, 1).prod(axis=1)

    @property
    def matrices(self) -> Reals:
        """M of each copy, as (copies, 3, 3)."""
        return self.frame.T * self.flips[:, None] @ self.frame

    @property
    def shares(self) -> Reals:
        """Each copy's factor on the current along each axis of the frame, and on the charge: (copies, 4)."""
        return self.signs[:, None] * np.pad(self.flips, ((0, 0), (0, 1)), constant_values=1)

    def images(self, points: Reals) -> Reals:
        """Of `points` (points, 3), as (copies, points, 3)."""
        if not self.parity.any():
            return points[None]
        return points + (points - self.centre) @ (self.matrices - np.eye(3))

    def planes(self) -> Iterator[tuple[Reals, float]]:
        """Each mirror's normal, which points toward the metal that is kept, and its sign."""
        return ((normal, sign) for normal, sign in zip(self.frame, self.parity, strict=True) if sign)


def _make_of(part: Any, *shape: str) -> tuple[Any, ...]:
    """Equal for parts that differ only in those fields."""
    return type(part), *(getattr(part, f.name) for f in dataclasses.fields(part) if f.name not in shape)


def _marks(placement: Placement) -> list[Reals]:
    """Sets of points that a mirror must each map onto itself: one for each make of metal and of load."""
    marks: dict[tuple[Any, ...], list[Reals]] = {}

    def add(make: tuple[Any, ...], start: Reals, stop: Reals) -> None:
        marks.setdefault(make, []).extend(start + share * (stop - start) for share in (0, 0.3, 0.7, 1))

    for _, wire, points in placement.wires():
        add(_make_of(wire, "points"), points[:-1], points[1:])
    for plate in placement.plates():
        add((*_make_of(plate.plate, "points", "holes"), plate.fed), *edges_of(plate.rings))
    for sheet in placement.bodies():
        assert sheet.body
        vertices = sheet.body.vertices
        add((Body, sheet.fed), vertices[:-1].reshape(-1, 3), vertices[1:].reshape(-1, 3))
    for load in placement.parts.loads:
        at = placement.placed(np.array([load.at]))
        add(_make_of(load, "at"), at, at)
    return [np.vstack(points) for points in marks.values()]


def _feed_direction(placement: Placement) -> Reals:
    """From the start of the gap to its end, in the scene."""
    if not placement.parts.wires:
        return np.array(placement.rotation)[:, 2]
    start, stop = gap_ends(wires_of(placement.antenna))
    return placement.rotation @ (stop - start) / length(stop - start)


def _frame(placement: Placement, layered: bool) -> Reals:
    """The antenna's own axes. In layers only its y stays, which a tilt leaves level, and z is upright."""
    axes = np.transpose(placement.rotation)
    level = np.append(axes[1, :2], 0) / np.hypot(*axes[1, :2])
    return np.array([np.cross(level, [0, 0, 1]), level, [0, 0, 1]]) if layered else axes


def _signs(placements: Sequence[Placement], normal: Reals) -> list[int]:
    """Of each feed in the plane through the first. It is empty unless each antenna is its own image there."""
    centre, same = np.array(placements[0].feed), _SAME * placements[0].antenna.reach
    signs = 1 - 2 * (np.array(list(map(_feed_direction, placements))) @ normal) ** 2
    if np.abs(signs).min() < 1 - 1e-12:
        return []
    for points in (points for own in placements for points in (np.array([own.feed]), *_marks(own))):
        if KDTree(points).query(points - 2 * np.outer((points - centre) @ normal, normal))[0].max() > same:
            return []
    return signs.round().astype(int).tolist()


def mirrors_of(placements: Sequence[Placement], layered: bool) -> Mirrors:
    """Only the planes of the first antenna's own axes are tried, and all feeds must have one sign."""
    first = placements[0]
    centre, frame, parity = np.array(first.feed), _frame(first, layered), np.zeros(3)
    if not first.alone or has_circuit(first.antenna):
        return Mirrors(centre, frame, parity)
    outlines = [plate.rings[0] - centre for own in placements for plate in own.plates()]
    for axis, normal in enumerate(frame[: 2 if layered else 3]):
        lies_in_it = any(
            np.abs(outline @ normal).max() <= _SAME * first.antenna.reach for outline in outlines
        )
        if not lies_in_it and len(signs := set(_signs(placements, normal))) == 1:
            parity[axis] = signs.pop()
    return Mirrors(centre, frame, parity)


def are_crossed(pair: Sequence[Placement], layered: bool) -> bool:
    """Whether two antennas have opposite signs in some mirror, so that they cannot couple."""
    normals = [[0, 1, 0], *(normal for own in pair for normal in _frame(own, layered)[: 2 if layered else 3])]
    return any(len(set(_signs(pair, np.array(normal)))) == 2 for normal in normals)
