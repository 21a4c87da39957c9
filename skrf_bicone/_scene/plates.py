"""Flat metal of no thickness, and the checks of one plate's shape."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import numpy as np

from .._arrays import Reals
from .._errors import SceneError
from .antennas import WireConductivity
from .part import Length, Quantity
from .polygons import distance_to, edges_of, heights_over, holds, normal_of, size_of, written
from .ports import Point
from .segments import between, length, to_segment
from .surroundings import MetalBody, shifted, traced

MAX_CORNERS = 800
SAME_PLACE = 1e-5
"""Of the metal's size: places that are closer are one. Six typed digits are then enough."""


@dataclass(frozen=True)
class Plate(MetalBody):
    """A flat polygon through the corners `points`, convex or not, less any `holes`, which are polygons too.

    `conductivity` (S/m) gives it a skin-effect loss. `resistance` is in ohms per square. With `pitch` and
    `wire_radius`, it stands for a bonded square mesh of such wires.

    It is part of an antenna among the `plates` of `Wires`, or stands beside one in a scene's `inclusions`.
    """

    kind = "plate"
    _place = "Wires(plates=[...]) or the scene's inclusions"
    points: tuple[Point, ...]
    _: KW_ONLY
    holes: tuple[tuple[Point, ...], ...] = ()
    conductivity: WireConductivity | None = None
    resistance: Annotated[float, Quantity("ohm", 0, 1e9)] | None = None
    pitch: Length | None = None
    wire_radius: Length | None = None

    def check(self) -> None:
        """It must be flat, and its outline and holes must neither cross nor touch."""
        check_mesh(self.pitch, self.wire_radius)
        names, rings = ["points", *(f"holes.{index}" for index in range(len(self.holes)))], rings_of(self)
        for name, ring in zip(names, rings, strict=True):
            if len(ring) < 3:
                raise SceneError(name, "needs at least three corners, each as [x, y, z]")
        if (count := sum(map(len, rings))) > MAX_CORNERS:
            raise SceneError("points", f"{count} corners are over the limit of {MAX_CORNERS}; use fewer")
        same = SAME_PLACE * size_of(rings)
        for name, ring in zip(names, rings, strict=True):
            off_plane = np.abs(heights_over(rings, ring))
            if off_plane.max() > same:
                raise SceneError(
                    name,
                    f"is not flat: {written(ring[off_plane.argmax()])} is {off_plane.max():.2g} m out of its "
                    "plane; move that corner, or divide the plate in two",
                )
            for corner in ring[length(ring - np.roll(ring, 1, axis=0)) <= same][:1]:
                raise SceneError(name, f"repeats the corner {written(corner)}; drop one")
        _refuse_crossings(rings, names, same)
        for index, hole in enumerate(rings[1:], 1):
            if not holds([*rings[:index], *rings[index + 1 :]], hole[:1]).all():
                raise SceneError(names[index], "is not in the plate's metal; move it inside the outline")


@traced.register
def _rims(plate: Plate) -> list[Reals]:
    return [np.vstack([ring, ring[:1]]) for ring in rings_of(plate)]


@shifted.register
def _shifted(plate: Plate, shift: Reals) -> Plate:
    points, *holes = ((ring + shift).tolist() for ring in rings_of(plate))
    return dataclasses.replace(plate, points=points, holes=tuple(holes))


def check_mesh(pitch: float | None, wire_radius: float | None) -> None:
    if (pitch is None) != (wire_radius is None):
        missing = "pitch" if pitch is None else "wire_radius"
        raise SceneError(missing, "is missing; a mesh needs both a pitch and a wire_radius")
    if pitch and wire_radius and 2 * np.pi * wire_radius >= pitch:
        raise SceneError(
            "wire_radius",
            f"fills so much of a pitch of {pitch:g} m that the mesh acts as solid metal; leave both out",
        )


def rings_of(plate: Plate) -> list[Reals]:
    """The outline and then the holes, each as (corners, 3), less a last corner that repeats the first."""
    return [
        np.array(ring[:-1] if len(ring) > 1 and ring[0] == ring[-1] else ring)
        for ring in (plate.points, *plate.holes)
    ]


def _refuse_crossings(rings: list[Reals], names: list[str], same: float) -> None:
    """Edges that are not neighbours must stay apart, and neighbours must not fold back on each other."""
    start, stop = edges_of(rings)
    owner = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    i, j = np.triu_indices(len(start), 1)
    fraction, distance = between(start[i], stop[i], start[j], stop[j])
    follows, closes = j == i + 1, j - i == np.bincount(owner)[owner[i]] - 1
    neighbours = (owner[i] == owner[j]) & (follows | closes)
    far_ends = np.where(follows[:, None], [start[i], stop[j]], [stop[i], start[j]])
    folded = np.minimum(
        to_segment(far_ends[0], start[j], stop[j])[1], to_segment(far_ends[1], start[i], stop[i])[1]
    )
    for pair in np.flatnonzero(np.where(neighbours, folded, distance) <= same)[:1]:
        place = start[i[pair]] + fraction[pair] * (stop - start)[i[pair]]
        other = "itself" if owner[i[pair]] == owner[j[pair]] else names[owner[i[pair]]]
        raise SceneError(
            names[owner[j[pair]]],
            f"crosses or touches {other} near {written(place)}; list the corners in order round it",
        )


def check_feed(plate: Plate, gap: float) -> None:
    """The feed's field is along z, over |z| < gap/2, on the metal that holds the origin."""
    rings = rings_of(plate)
    same = SAME_PLACE * size_of(rings)
    if abs(heights_over(rings, np.zeros(3))) > same or abs(normal_of(rings)[2]) > SAME_PLACE:
        raise SceneError(
            "plates.0",
            "must hold the z axis in its plane, since the feed drives along it; turn it, or list the fed "
            "plate first",
        )
    in_metal = distance_to(rings, np.outer(np.linspace(-0.499, 0.499, 21) * gap, [0, 0, 1])) <= same
    problem = f"the feed's gap of {gap:g} m about (0, 0, 0) is not all in the metal of plate 0"
    if not in_metal[10]:
        raise SceneError("plates.0", f"{problem}; move it, or list the fed plate first")
    if not in_metal.all():
        raise SceneError("gap", f"{problem}; shorten it")
