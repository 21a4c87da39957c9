"""Flat polygons in space. One is given by its rings: the outline and then any holes, each as (corners, 3)."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Mask, Reals
from .segments import between, length, to_segment

Rings = Sequence[Reals]


def size_of(rings: Rings) -> float:
    """The diagonal of the box that holds it."""
    return float(length(np.ptp(rings[0], axis=0)))


def normal_of(rings: Rings) -> Reals:
    """The unit normal of the plane that fits the outline best."""
    return np.linalg.svd(rings[0] - rings[0].mean(axis=0))[2][-1]


def heights_over(rings: Rings, points: Reals) -> Reals:
    """Along `normal_of`."""
    return (points - rings[0].mean(axis=0)) @ normal_of(rings)


def edges_of(rings: Rings) -> tuple[Reals, Reals]:
    """Their starts and stops, each as (edges, 3)."""
    return np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])


def holds(rings: Rings, points: Reals) -> Mask:
    """Whether each of the `points`, seen square to the plane, is inside: by the even-odd rule."""
    axes = np.linalg.svd(rings[0] - rings[0].mean(axis=0))[2][:2]
    (u0, v0), (u1, v1) = ((ends @ axes.T).T for ends in edges_of(rings))
    u, v = (points @ axes.T).T[..., None]
    straddles = (u0 > u) != (u1 > u)
    beyond = v < v0 + (u - u0) * (v1 - v0) / np.where(u1 == u0, 1, u1 - u0)
    return (straddles & beyond).sum(axis=1) % 2 == 1


def from_rim(rings: Rings, points: Reals) -> Reals:
    """Each point's distance from the nearest edge."""
    return to_segment(points[:, None], *edges_of(rings))[1].min(axis=1)


def nearest_on(rings: Rings, points: Reals, snap: Reals | float = 0.0) -> Reals:
    """The place on the polygon that is nearest to each point.

    One within `snap` of an edge is put on it, and then likewise on a corner.
    """
    (start, stop), every = edges_of(rings), np.arange(len(points))
    foot = points - np.outer(heights_over(rings, points), normal_of(rings))
    fraction, distance = to_segment(foot[:, None], start, stop)
    edge = distance.argmin(axis=1)
    fraction, step = fraction[every, edge], (stop - start)[edge]
    at_corner = np.abs(fraction - fraction.round()) * length(step) <= snap
    on_rim = start[edge] + np.where(at_corner, fraction.round(), fraction)[:, None] * step
    return np.where((holds(rings, foot) & (distance[every, edge] > snap))[:, None], foot, on_rim)


def distance_to(rings: Rings, points: Reals) -> Reals:
    return length(points - nearest_on(rings, points))


def from_segments(rings: Rings, start: Reals, stop: Reals) -> tuple[Reals, Reals]:
    """For each segment: its least distance from the polygon, and its place (3,) that is nearest."""
    first, last = heights_over(rings, start), heights_over(rings, stop)
    through = np.where(first * last < 0, first / np.where(first == last, 1, first - last), 0)
    past_edges, apart = between(start[:, None], stop[:, None], *edges_of(rings))
    every = np.arange(len(start))
    fractions = np.array([0 * first, 0 * first + 1, through, past_edges[every, apart.argmin(axis=1)]])
    places = start + fractions[..., None] * (stop - start)
    distances = distance_to(rings, places.reshape(-1, 3)).reshape(fractions.shape)
    return distances.min(axis=0), places[distances.argmin(axis=0), every]


def within(rings: Rings, start: Reals, stop: Reals, margin: float) -> Reals:
    """The stretches of a segment in its plane that lie over `margin` inside it, as (stretches, 2, 3)."""
    fraction, apart = between(start, stop, *edges_of(rings))
    ends = start + np.outer(np.unique([0, 1, *fraction[apart <= margin]]), stop - start)
    middles = (ends[1:] + ends[:-1]) / 2
    inside = holds(rings, middles) & (from_rim(rings, middles) > margin)
    return np.stack([ends[:-1], ends[1:]], axis=1)[inside]


def chords(rings: Rings, point: Reals, normal: Reals, margin: float) -> Reals:
    """Where the plane through `point` cuts the polygon, as in `within`."""
    heights = (rings[0] - point) @ normal
    if heights.min() > -margin or heights.max() < margin:
        return np.zeros((0, 2, 3))
    low, high = rings[0][[heights.argmin(), heights.argmax()]]
    on_both = low - heights.min() / np.ptp(heights) * (high - low)
    along = np.cross(normal, normal_of(rings))
    along *= 1.5 * size_of(rings) / length(along)
    return within(rings, on_both - along, on_both + along, margin)


def written(point: Reals) -> str:
    """For a message."""
    return f"({', '.join(f'{coordinate:.6g}' for coordinate in point.round(12) + 0.0)})"
