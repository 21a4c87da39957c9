"""Polygons divided into quadrilaterals that meet edge to edge."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._arrays import Integers, Reals
from ...._errors import TooLargeError
from ...._scene.polygons import Rings, edges_of, normal_of
from ...._scene.segments import between, dot, length, to_segment
from .quads import numbered

MOST_QUADS = 700  # with more, even the lowest degree passes the limit of unknowns


class Quads(NamedTuple):
    """Each has its `corners`, lies on a `plate`, and is in the gap of a `port`, or of none if that is −1."""

    corners: Reals
    plate: Integers
    port: Integers

    def at(self, chosen: Integers) -> "Quads":
        return Quads(self.corners[chosen], self.plate[chosen], self.port[chosen])


def _distinct(values: Reals, tolerance: float) -> Reals:
    ordered = np.sort(values)
    return ordered[np.diff(ordered, prepend=-np.inf) > tolerance]


def _without_repeats(slits: Reals, tolerance: float) -> Reals:
    """Slits along one line, as a seam in a mirror, are cut at each other's ends and kept once."""
    ends, parts = slits.reshape(-1, 3), []
    for start, stop in slits:
        fraction, apart = to_segment(ends, start, stop)
        marks = _distinct(fraction[apart <= tolerance], tolerance / float(length(stop - start)))
        parts += list(itertools.pairwise(start + np.outer(marks, stop - start)))
    whole = np.array(parts).reshape(-1, 2, 3)
    return whole[np.unique(np.sort(numbered(whole, tolerance)), axis=0, return_index=True)[1]]


def simplest_axis(rings: Rings, slits: Reals, tolerance: float) -> Reals:
    """Of the directions along and square to the slits, or else the edges, the one with the fewest cuts."""
    start, stop = (np.vstack([slits[:, end], edges]) for end, edges in enumerate(edges_of(rings)))
    along = (stop - start) / length(stop - start)[:, None]
    along = along[: len(slits) or None]
    axes, ends = np.vstack([along, np.cross(along, normal_of(rings))]), np.vstack([start, stop])
    return axes[np.argmin([_distinct(ends @ axis, tolerance).size for axis in axes])]


def trapezoids(rings: Rings, slits: Reals, axis: Reals, cuts: Reals, tolerance: float) -> Iterator[Reals]:
    """The polygon cut along the `slits` (slits, 2, 3), and square to an `axis`, along which s then runs.

    Those cuts are at each corner, wherever slits end or cross, and at the further `cuts`. A slit counts as
    two edges, since it has metal on both sides.
    """
    slits, across = _without_repeats(slits, tolerance), np.cross(normal_of(rings), axis)
    fraction, apart = between(slits[:, None, 0], slits[:, None, 1], slits[:, 0], slits[:, 1])
    crossings = (slits[:, :1] + fraction[..., None] * np.diff(slits, axis=1))[apart <= tolerance]
    start, stop = (
        np.vstack([edges, slits[:, end], slits[:, 1 - end]]) for end, edges in enumerate(edges_of(rings))
    )
    first, last = start @ axis, stop @ axis
    inner = cuts[(cuts > first.min()) & (cuts < first.max())]
    levels = _distinct(np.concatenate([first, inner, crossings @ axis]), tolerance)
    first, last = (
        levels[np.searchsorted(levels, ends + 1e-3 * tolerance, "right") - 1] for ends in (first, last)
    )
    for low, high in itertools.pairwise(levels):
        spanning = (np.minimum(first, last) <= low) & (np.maximum(first, last) >= high)
        fraction = (np.array([[low], [high]]) - first[spanning]) / (last - first)[spanning]
        ends = start[spanning] + fraction[..., None] * (stop - start)[spanning]
        ends = ends[:, np.argsort(ends.mean(axis=0) @ across)]
        yield from (ends[:, edge : edge + 2] for edge in range(0, ends.shape[1], 2))


def _hanging(starts: Reals, stops: Reals, vertices: Reals, tolerance: float) -> Reals:
    """For each side, the fraction along it of some vertex that lies between its ends; NaN if none does."""
    step = (stops - starts)[:, None]
    size, offset = np.maximum(length(step), tolerance), vertices - starts[:, None]
    along = dot(offset, step) / size
    on_line = length(offset - (along / size)[..., None] * step) <= tolerance
    on_side = on_line & (along > tolerance) & (along < size - tolerance)
    fraction = (along / size)[np.arange(len(starts)), on_side.argmax(axis=1)]
    return np.where(on_side.any(axis=1), fraction, np.nan)


def conformed(quads: Quads, points: Reals, tolerance: float) -> Quads:
    """Each is cut across from any of the `points`, or any corner of another, that lies on its side."""
    direction, passes_without_a_cut = 0, 0
    while passes_without_a_cut < 2:
        if len(quads.plate) > MOST_QUADS:
            raise TooLargeError(
                f"antenna: the plates divide into over {MOST_QUADS} parts, which is the limit; give them "
                "fewer corners and holes, or line those up"
            )
        corners = np.swapaxes(quads.corners, 1, 1 + direction)
        vertices = np.vstack([np.unique(corners.reshape(-1, 3), axis=0), points])
        fraction = np.fmin(
            *(_hanging(corners[:, 0, side], corners[:, 1, side], vertices, tolerance) for side in (0, 1))
        )
        cut = np.flatnonzero(np.isfinite(fraction))
        middle = corners[cut, 0] + fraction[cut, None, None] * (corners[cut, 1] - corners[cut, 0])
        corners = np.concatenate([corners, corners[cut]])
        corners[cut, 1] = corners[len(fraction) :, 0] = middle
        quads = quads.at(np.append(np.arange(len(fraction)), cut))
        quads = quads._replace(corners=np.swapaxes(corners, 1, 1 + direction))
        direction, passes_without_a_cut = 1 - direction, 0 if cut.size else passes_without_a_cut + 1
    vertex = numbered(quads.corners, tolerance)
    return quads._replace(
        corners=quads.corners.reshape(-1, 3)[np.unique(vertex, return_index=True)[1]][vertex]
    )


def fanned(quads: Quads, hubs: Reals, tolerance: float) -> Quads:
    """Those with a corner at one of the `hubs` become triangles whose tips, at s = 0, are there.

    One that reaches two hubs is first cut in four.
    """
    while True:
        at_hub = length(quads.corners[..., None, :] - hubs) <= tolerance
        shared = quads.corners[at_hub.any(axis=(1, 2)).sum(axis=1) > 1]
        if not shared.size:
            break
        middles = np.concatenate([shared.mean(axis=1), shared.mean(axis=2)])
        quads = conformed(quads, middles.reshape(-1, 3), tolerance)
    corners, origins = [], []
    for quad, (own, is_hub) in enumerate(zip(quads.corners, at_hub.sum(axis=-1) > 0, strict=True)):
        parts = [own]
        if is_hub.any():
            in_turn = [0, 1, 3, 2]
            hub, *others = np.roll(own.reshape(4, 3)[in_turn], -is_hub.ravel()[in_turn].argmax(), axis=0)
            parts = [
                np.array([[hub, hub], [one, other]])
                for one, other in itertools.pairwise(others)
                if length(np.cross(one - hub, other - hub)) > tolerance * length(other - one)
            ]
        corners += parts
        origins += [quad] * len(parts)
    return quads.at(np.array(origins))._replace(corners=np.array(corners))
