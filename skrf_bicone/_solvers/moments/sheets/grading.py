"""Where to cut each quadrilateral into cells: finely toward whatever makes the charge vary fast.

Neighbours must be cut alike along the edge that they share, and so must the whole row that they lie in. Each
row is therefore cut once, for the most that any of its members needs. Lengths here are shares of a row.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Integers, Mask, Reals
from ...._scene.polygons import distance_to
from ...._scene.segments import dot, length, to_segment
from ...._waves.green import Media
from ..elements import check_count
from ..placement import PlacedPlate
from .layout import Layout, sharp_corners
from .quads import Sides, bilinear, by_sides, components, directions, extents, near_pairs, side_lengths

_CELL_RADIANS = (
    2.4  # the longest cell, and twice the longest crowded one, whose polynomials do less for waves
)
_FELT_GAPS = 3.0  # a medium this many times 1/k away no longer slows the current to that k
_SHIELDED_RADIANS = 6.5  # under a screen; 2.5 gives the same gain to 0.1 dB
_GROWTH = 4.0  # of each cut's distance from a narrow end over the last one's
_AT_A_TIP = 0.12  # the first cell's share, where a quadrilateral ends in a point
_AT_A_WIRE = 8.0  # radii, for the first cell round a wire
_LAST_SHARE = 0.6  # of the way to the middle, beyond which a further cut would leave only a sliver
_BESIDE_A_SPOT = 3.0  # a cell's length, over its distance from a corner or a wire
_SLACK = 1.5  # times that, before a cell is cut
_SLENDER = 0.1  # the share of a facet's length that its ring is wide
_SPOTS_ON_A_PIECE = 5
_STRONG_CONTRAST = 0.5  # as `Media` bounds it; the steps of a grading have less
_SMOOTH_FOLD = np.cos(np.radians(25))  # a gentler fold hardly draws charge
_BETWEEN_FACETS = np.cos(np.radians(50))  # and those round a turned body are no edges at all


class Grading(NamedTuple):
    """Each quadrilateral's `cuts` in s and t, from 0 to 1; and the sides that cells are `crowded` toward."""

    cuts: list[list[Reals]]
    crowded: Mask


def to_regions(corners: Reals, media: Media) -> Reals:
    """Each quadrilateral's distance from each region, as (quads, regions)."""
    z, bounds = corners[..., 2].reshape(-1, 4, 1), np.array(media.bounds)
    return np.maximum(np.maximum(z.min(axis=1) - bounds[:-1], bounds[1:] - z.max(axis=1)), 1e-100)


def _cell_lengths(layout: Layout, media: Media) -> Reals:
    """The longest cell on each quadrilateral, in metres.

    A wave on a sheet in an interface has the mean permittivity, and a gap soon weakens the other medium's
    share. A screen that lies on dense ground is lit from the air, and shields that ground. The ground's short
    waves then start only from its rim, so cells that are clear of the antenna may hold more of them.
    """
    corners, largest = layout.quads.corners, np.array(media.largest)
    own, distance = largest[layout.region], to_regions(corners, media)
    felt = np.minimum(np.hypot(own[:, None], largest) / np.sqrt(2), 1 / (_FELT_GAPS * distance)).max(axis=1)
    felt = np.maximum(own, felt)
    beside = np.array([plate.beside for plate in layout.plates])[layout.quads.plate]
    lit_from_above = beside & (
        min(placement.feed[2] for placement in layout.placements) > corners[..., 2].max(axis=(1, 2))
    )
    return np.where(
        lit_from_above, np.minimum(_CELL_RADIANS / own, _SHIELDED_RADIANS / felt), _CELL_RADIANS / felt
    )


def _differs(label: Reals | Integers, edge: Integers) -> Reals:
    """By how much a number of each quadrilateral differs among those that share each side."""
    low, high = np.full((2, edge.max() + 1), [[np.inf], [-np.inf]])
    np.minimum.at(low, edge, label[:, None, None])
    np.maximum.at(high, edge, label[:, None, None])
    return (high - low)[edge]


def _singular_sides(layout: Layout, sides: Sides, media: Media) -> Mask:
    """Free edges, folds, joints, the ends of a gap, strong interfaces, and sides that end at a corner."""
    quads, edge, corners = layout.quads, sides.edge, layout.quads.corners
    normals, smooth = layout.normals, np.array([_SMOOTH_FOLD, _BETWEEN_FACETS])[layout.is_facet.astype(int)]
    count, grounded = np.bincount(edge.ravel())[edge], layout.grounded(corners)
    mirrored = layout.on_mirrors(corners, 1) | layout.on_mirrors(corners, -1)
    other = np.zeros(edge.max() + 1, int)
    other[edge] = np.arange(len(corners))[:, None, None]
    folded = np.abs(dot(normals[:, None, None], normals[other[edge]])) < smooth[:, None, None]
    singular = (count + mirrored != 2) & ~grounded | np.isin(edge, edge[folded]) | (count > 2)
    for normal, sign in layout.mirrors.planes():
        bent = 1 - 2 * (normals @ normal) ** 2 < smooth
        in_it = by_sides(np.abs((corners - layout.mirrors.centre) @ normal) <= layout.tolerance).all(axis=-1)
        singular |= layout.on_mirrors(corners, sign) & in_it & bent[:, None, None]
    ohms = np.array([(plate.plate.resistance or 0) + (plate.plate.pitch or 0) for plate in layout.plates])
    strong = np.cumsum(np.array(media.contrast) > _STRONG_CONTRAST)
    for label in (ohms[quads.plate], quads.port, strong[layout.region]):
        singular |= _differs(label, edge) > 0
    singular &= ~sides.is_point
    at_sharp = np.isin(sides.vertices, sides.vertices[singular])
    at_sharp &= by_sides((length(corners[..., None, :] - layout.sharp) <= layout.tolerance).any(axis=-1))
    at_sharp &= ~by_sides(
        (length(corners[..., None, :] - layout.junctions.places) <= layout.tolerance).any(axis=-1)
    )
    return (singular | at_sharp.any(axis=-1) & ~grounded & ~mirrored) & ~sides.is_point


def _row_ends(sides: Sides) -> Integers:
    """A label for each side, shared by all the sides at one end of a row."""
    quad, direction, at, end = np.nonzero(np.broadcast_to(~sides.is_point[..., None], sides.vertices.shape))
    place = sides.edge[quad, direction, at] * sides.vertices.size + sides.vertices[quad, direction, at, end]
    side = np.ravel_multi_index((quad, 1 - direction, end), sides.edge.shape)
    _, first, same = np.unique(place, return_index=True, return_inverse=True)
    return components(side, side[first][same], sides.edge.size).reshape(sides.edge.shape)


class _Spots(NamedTuple):
    """Charge gathers at a `distance` from a `place` along one `direction` of a `quad`."""

    quad: Integers
    direction: Integers
    place: Reals
    distance: Reals


def _corners_of(sheet: PlacedPlate) -> Reals:
    return sheet.body.vertices.reshape(-1, 3) if sheet.body else np.vstack(sheet.rings)


def _spots(layout: Layout) -> _Spots:
    """Feeds, corners and wires that come close to a quadrilateral without touching it.

    A triangle at a junction has such a spot on its outer side, where that is nearest to the wire.
    """
    corners, shares = layout.quads.corners, np.linspace(0, 1, _SPOTS_ON_A_PIECE)[:, None, None]
    lines = [line for placement in layout.placements for _, _, line in placement.wires()]
    on_wires = [(line[:-1] + shares * np.diff(line, axis=0)).reshape(-1, 3) for line in lines]
    feeds = np.array([placement.feed for placement in layout.placements])
    found = []
    for index, plate in enumerate(layout.plates):
        own = np.flatnonzero(layout.quads.plate == index)
        others = [
            _corners_of(other)
            for other in layout.plates
            if other is not plate and not (other.body and other.path == plate.path)
        ]
        points, convex = (
            np.vstack([feeds[: None if plate.beside or not plate.body else 0], *on_wires, *others]),
            feeds[:0],
        )
        if not plate.body:
            points = points[distance_to(plate.rings, points) > layout.tolerance]
            re_entrant, convex = sharp_corners(plate.rings)
            points = np.vstack([convex, re_entrant, points, layout.junctions.places])
        near = near_pairs(corners[own], points, 1 / _BESIDE_A_SPOT)
        # A plate's own convex corner matters only across a slot.
        halfway = (points[near.point] + bilinear(corners[own[near.quad]], near.s, near.t)) / 2
        felt = (near.point >= len(convex)) | (distance_to(plate.rings, halfway) > layout.tolerance)
        near = near.at(np.flatnonzero(felt & (near.distance > 2 * layout.tolerance)))
        sizes = directions(corners[own[near.quad]], near.s, near.t)
        for direction, place in enumerate((near.s, near.t)):
            distance = near.distance / (length(sizes[direction]) + 1e-100)
            found.append(_Spots(own[near.quad], 0 * near.quad + direction, place, distance))
    fans = np.flatnonzero(layout.at_junctions(corners)[:, 0, 0])
    place, distance = to_segment(corners[fans, 0, 0], corners[fans, 1, 0], corners[fans, 1, 1])
    found.append(_Spots(fans, 0 * fans + 1, place, distance / side_lengths(corners[fans])[:, 0, 1]))
    return _Spots(*map(np.concatenate, zip(*found, strict=True)))


def _cuts(first_cells: Reals, both_crowded: bool, longest: float) -> Reals:
    """One row's. `first_cells` are the cells at its two ends, or infinite where it needs no grading."""
    graded = np.isfinite(first_cells)
    marks, reach = [0.0, 1.0], _LAST_SHARE / max(graded.sum(), 1)
    for end in np.flatnonzero(graded):
        distance = min(first_cells[end], longest / 2)
        while distance < reach:
            marks.append(abs(end - distance))
            if (_GROWTH - 1) * distance > longest:
                break
            distance *= _GROWTH
    marks = sorted([*marks, 0.5] if both_crowded and len(marks) == 2 else marks)
    parts = [
        np.linspace(low, high, math.ceil((high - low) / longest - 1e-9) + 1)[:-1]
        for low, high in itertools.pairwise(marks)
    ]
    return np.append(np.concatenate(parts), 1.0)


def _toward_spots(cuts: Reals, places: Reals, distances: Reals) -> Reals:
    """Cut again each cell that is too long for a spot: at the spot, or else as far from it as it allows."""
    while places.size:
        low, high = cuts[:-1], cuts[1:]
        nearest = np.clip(places, low[:, None], high[:, None])
        apart = np.hypot(distances, nearest - places)
        place, allowed = (
            nearest[np.arange(low.size), apart.argmin(axis=1)],
            _BESIDE_A_SPOT * apart.min(axis=1),
        )
        too_long = high - low > _SLACK * allowed
        if not too_long.any():
            break
        step = np.minimum(allowed, (high - low) / 2)
        cuts = np.union1d(cuts, np.clip(place, low + step, high - step)[too_long])
    return cuts


def _first_cells(layout: Layout, sides: Sides, singular: Mask, row: Integers) -> Reals:
    """Beside a singular side, the first cell is as long as its row is wide. So a narrow end is graded."""
    corners = layout.quads.corners
    spans = np.broadcast_to(extents(corners)[..., None], singular.shape)
    widths = np.bincount(row.ravel(), side_lengths(corners).ravel())[row]
    first = np.where(singular, widths / spans, np.where(sides.is_point, _AT_A_TIP, np.inf))
    if (tips := layout.at_junctions(corners)).any():
        nearest = length(corners[np.nonzero(tips)[0], 0, :1] - layout.junctions.places).argmin(axis=1)
        first[tips] = np.minimum(_AT_A_WIRE * layout.junctions.radius[nearest] / spans[tips], 0.5)
    # Facets' rings are graded already, except where an interface cuts a slender body.
    first[layout.is_facet[:, None, None] & (~singular | (first > _SLENDER))] = np.inf
    return first


def grading_of(layout: Layout, media: Media, degree: int) -> Grading:
    """It is refused as soon as it is known to need too many unknowns of that `degree`."""
    corners, sides = layout.quads.corners, Sides.of(layout.quads.corners, layout.tolerance)
    singular, row, per_cell = _singular_sides(layout, sides, media), _row_ends(sides), 2 * (degree - 1) ** 2
    first_cells, cells, crowded, tips = np.full((4, row.max() + 1), [[np.inf], [1e-9], [0], [0]])
    np.minimum.at(first_cells, row, _first_cells(layout, sides, singular, row))
    np.maximum.at(cells, row, (extents(corners) / _cell_lengths(layout, media)[:, None])[..., None])
    np.maximum.at(crowded, row, singular)
    np.maximum.at(tips, row, sides.is_point)
    is_crowded = (crowded > 0) & (tips == 0)  # crowded toward a point, the charge would have no finite energy
    longest = 1 / cells
    check_count(per_cell * np.ceil(1 / longest[row[..., 0]]).prod(axis=1).sum())
    spots, by_row = _spots(layout), {}
    from_start, from_stop = row[spots.quad, spots.direction].T
    for start, stop in np.unique(np.sort(row.reshape(-1, 2)), axis=0).tolist():
        places = np.append(spots.place[from_start == start], 1 - spots.place[from_stop == start])
        distances = np.append(spots.distance[from_start == start], spots.distance[from_stop == start])
        ends = [start, stop]
        cuts = _cuts(first_cells[ends], bool(is_crowded[ends].all()), longest[start])
        cuts = _toward_spots(cuts, places, distances)
        if start == stop:  # a row that turns over, as on a Möbius strip, must read the same both ways
            cuts = np.unique(np.append(cuts, 1 - cuts).round(12))
        by_row[stop], by_row[start] = 1 - cuts[::-1], cuts
    every = [[by_row[start] for start in both] for both in row[..., 0].tolist()]
    check_count(per_cell * sum((along.size - 1) * (across.size - 1) for along, across in every))
    return Grading(every, is_crowded[row])
