"""Where plates join each other and wires. Metal that overlaps, or all but meets, is refused with the place.

Plates come as their rings, by the paths that name them.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Integers, Reals
from .._errors import SceneError
from .joints import SAME_POINT, Pieces
from .plates import MAX_CORNERS, SAME_PLACE
from .polygons import (
    Rings,
    chords,
    distance_to,
    edges_of,
    from_rim,
    from_segments,
    heights_over,
    holds,
    nearest_on,
    normal_of,
    size_of,
    within,
    written,
)
from .segments import between, length

_NEAR_MISS = 5e-4  # of the smaller plate's size; a narrower slot is more likely a slip than meant
_TIP_MISS = 2.0  # radii between a wire's free end and a plate, likewise


def neighbours(plates: Sequence[Rings]) -> list[list[int]]:
    """Both ways round, the pairs whose bounding boxes all but meet."""
    low, high = (np.array([extreme(rings[0], axis=0) for rings in plates]) for extreme in (np.min, np.max))
    room = _NEAR_MISS * length(high - low)[:, None]
    overlap = ((low - room)[:, None] <= high + room).all(axis=2)
    return np.argwhere(overlap & overlap.T & ~np.eye(len(plates), dtype=bool)).tolist()


def seams(rings: Rings, other: Rings, same: float) -> Reals:
    """The stretches of the `other`'s edges that lie on the middle of a plate, as (seams, 2, 3)."""
    start, stop = edges_of(other)
    in_plane = np.abs(heights_over(rings, np.array([start, stop]))).max(axis=0) <= same
    found = [within(rings, *edge, same) for edge in zip(start[in_plane], stop[in_plane], strict=True)]
    return np.concatenate([np.zeros((0, 2, 3)), *found])


def _overlaps(rings: Rings, other: Rings, near: float) -> Reals:
    """Places that are well inside both plates, as (places, 3)."""
    if np.abs(heights_over(other, rings[0])).max() <= near:
        start, stop = edges_of(rings)
        aside = np.cross(stop - start, normal_of(rings))
        aside *= 4 * near / length(aside)[:, None]
        along = np.vstack([start + share * (stop - start) for share in (0.02, 0.5, 0.98)])
        places = np.vstack([along + sign * np.tile(aside, (3, 1)) for sign in (1, -1)])
        return places[holds(rings, places) & holds(other, places) & (from_rim(other, places) > near)]
    through = chords(rings, other[0].mean(axis=0), normal_of(other), near)
    shared = [within(other, start, stop, near) for start, stop in through]
    return np.concatenate([np.zeros((0, 2, 3)), *shared]).mean(axis=1)


def check_plates(plates: Mapping[str, Rings]) -> None:
    """Plates join where they share an edge, or where one's edge lies on another."""
    names, every = list(plates), list(plates.values())
    if (count := sum(len(ring) for rings in every for ring in rings)) > MAX_CORNERS:
        raise SceneError("plates", f"{count} corners are over the limit of {MAX_CORNERS}; use fewer")
    for index, other_index in neighbours(every):
        rings, other = every[index], every[other_index]
        smaller, larger = sorted((size_of(rings), size_of(other)))
        same, near, corners = SAME_PLACE * larger, _NEAR_MISS * smaller, np.vstack(rings)
        distance, to_rim = distance_to(other, corners), from_rim(other, corners)
        seam_ends = seams(other, rings, same).reshape(-1, 1, 3)
        on_a_seam = (length(corners - seam_ends) <= 2 * same).any(axis=0)
        for places, problem, remedy in (
            (
                _overlaps(rings, other, max(near, same)),
                "overlaps or passes through",
                "leave out what is there twice, or divide it where they cross",
            ),
            (
                corners[(distance > same) & (distance < near)],
                "all but meets",
                "give both the same place to join them, or move them apart",
            ),
            (
                corners[(distance <= same) & (to_rim > max(near, same)) & ~on_a_seam],
                "has only a corner on",
                "no current passes a point, so give the contact a width or join them by a wire",
            ),
        ):
            for place in places[:1]:
                raise SceneError(
                    names[index], f"{problem} {names[other_index]} near {written(place)}; {remedy}"
                )


class Junctions(NamedTuple):
    """The wires' `nodes` that lie on plates, their `places` on that metal, and the wires' `radius` there."""

    nodes: Integers
    places: Reals
    radius: Reals


def junctions_of(
    pieces: Pieces, radius: Reals, wires: Sequence[str], plates: Mapping[str, Rings]
) -> Junctions:
    """A wire joins a plate where one of its points lies on it, and must keep clear of it elsewhere.

    `radius` is each wire's, over any jacket, and `wires` are their paths.
    """
    own, at_node = radius[pieces.wire], np.zeros(len(pieces.nodes))
    np.maximum.at(at_node, pieces.ends, own[:, None])
    places, joined = pieces.nodes.copy(), np.zeros(at_node.size, bool)
    for rings in plates.values():
        slack = np.maximum(SAME_POINT * at_node, SAME_PLACE * size_of(rings))
        here = (distance_to(rings, pieces.nodes) <= slack) & ~joined
        places[here] = nearest_on(rings, pieces.nodes[here], slack[here])
        joined |= here
    # Toward a junction a wire comes as close as it likes, so the half of the piece there is not judged.
    middle = (pieces.start + pieces.stop) / 2
    start, stop = (
        np.where(joined[ends, None], 0.999 * middle + 0.001 * pieces.nodes[ends], pieces.nodes[ends])
        for ends in pieces.ends.T
    )
    room = np.where(joined[pieces.ends].any(axis=1), np.minimum(own, length(stop - start) / 10), own)
    is_tip = ((np.bincount(pieces.ends.ravel()) == 1) & ~joined)[pieces.ends]
    for name, rings in plates.items():
        distance, nearest = from_segments(rings, start, stop)
        tips = distance_to(rings, pieces.nodes)[pieces.ends] < _TIP_MISS * own[:, None]
        for wrong, problem, remedy in (
            ((tips & is_tip).any(axis=1), "all but meets", "end it on the plate, or move them apart"),
            (
                distance < room,
                "passes through or lies along",
                "give the wire a point there to join them, give the plate a hole, or move them apart",
            ),
        ):
            for piece in np.flatnonzero(wrong)[:1]:
                raise SceneError(
                    wires[pieces.wire[piece]], f"{problem} {name} near {written(nearest[piece])}; {remedy}"
                )
    return Junctions(np.flatnonzero(joined), places[joined], at_node[joined])


def clearance(one: Sequence[Reals], its_plates: Sequence[Rings], other: Sequence[Reals]) -> float:
    """The least distance from some metal to the `other`'s lines.

    That metal's lines include its plates' rims.
    """
    start, stop = np.vstack([line[:-1] for line in other]), np.vstack([line[1:] for line in other])
    to_lines = (between(*piece, start, stop)[1].min() for line in one for piece in itertools.pairwise(line))
    return float(min([*to_lines, *(from_segments(rings, start, stop)[0].min() for rings in its_plates)]))
