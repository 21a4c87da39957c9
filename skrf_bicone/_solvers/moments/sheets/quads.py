"""Flat quadrilaterals, as their corners (quads, 2, 2, 3) by two coordinates s and t that run from 0 to 1.

One side may have no length, which makes a triangle.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ...._arrays import Array, Integers, Mask, Reals
from ...._scene.segments import dot, length

_NEWTON_STEPS, _SWEEPS = 5, 2


def components(first: Integers, second: Integers, count: int) -> Integers:
    """A label for each of `count` things, shared by all those that some pairs connect."""
    graph = sparse.coo_array((np.ones(first.size), (first, second)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def numbered(points: Reals, tolerance: float) -> Integers:
    """One number for all the `points` (..., 3) that are within the tolerance of each other."""
    flat = points.reshape(-1, 3)
    first, second = KDTree(flat).query_pairs(tolerance, output_type="ndarray").T
    return components(first, second, len(flat)).reshape(points.shape[:-1])


def by_sides(at_corners: Any) -> Array:
    """From (quads, 2, 2) to (quads, s or t, at 0 or 1, two ends): the sides on which s or t is constant."""
    return np.stack([at_corners, at_corners.swapaxes(1, 2)], axis=1)


class Sides(NamedTuple):
    """The numbers of the `vertices` as in `by_sides`, and one number for the sides that are one `edge`."""

    vertices: Integers
    edge: Integers

    @classmethod
    def of(cls, corners: Reals, tolerance: float) -> "Sides":
        vertices = by_sides(numbered(corners, tolerance)).astype(int)
        both = vertices.min(axis=-1) * vertices.size + vertices.max(axis=-1)
        return cls(vertices, np.unique(both, return_inverse=True)[1].reshape(-1, 2, 2))

    @property
    def is_point(self) -> Mask:
        return self.vertices[..., 0] == self.vertices[..., 1]


def side_lengths(corners: Reals) -> Reals:
    """As (quads, s or t, at 0 or 1)."""
    along_t, along_s = corners[:, :, 1] - corners[:, :, 0], corners[:, 1] - corners[:, 0]
    return np.stack([length(along_t), length(along_s)], axis=1)


def extents(corners: Reals) -> Reals:
    """The longest way along s and along t, as (quads, 2)."""
    return side_lengths(corners).max(axis=2)[:, ::-1]


def bilinear(corners: Reals, s: Reals, t: Reals) -> Reals:
    """The places (..., 3) at those coordinates, on quadrilaterals (..., 2, 2, 3)."""
    low, high = (
        corners[..., 0, side, :] + s[..., None] * (corners[..., 1, side, :] - corners[..., 0, side, :])
        for side in (0, 1)
    )
    return low + t[..., None] * (high - low)


def directions(corners: Reals, s: Reals, t: Reals) -> tuple[Reals, Reals]:
    """∂r/∂s and ∂r/∂t at one place on each quadrilateral, each as (quads, 3)."""
    along, across = corners[:, 1, 0] - corners[:, 0, 0], corners[:, 0, 1] - corners[:, 0, 0]
    twist = corners[:, 1, 1] - corners[:, 0, 1] - along
    return along + t[:, None] * twist, across + s[:, None] * twist


def nearest_place(corners: Reals, points: Reals) -> tuple[Reals, Reals]:
    """s and t on each quadrilateral for its one of the `points`.

    Newton's method is exact for a point over it. Sweeps along s and t in turn then serve a point beside it.
    """
    s, t = np.full((2, len(points)), 0.5)
    for _ in range(_NEWTON_STEPS):
        (along, across), offset = directions(corners, s, t), points - bilinear(corners, s, t)
        a, b, c = dot(along, along), dot(along, across), dot(across, across)
        to_s, to_t, determinant = dot(along, offset), dot(across, offset), np.maximum(a * c - b * b, 1e-200)
        s = np.clip(s + (c * to_s - b * to_t) / determinant, 1e-9, 1 - 1e-9)
        t = np.clip(t + (a * to_t - b * to_s) / determinant, 1e-9, 1 - 1e-9)
    for _ in range(_SWEEPS):
        along = directions(corners, s, t)[0]
        s = np.clip(s + dot(along, points - bilinear(corners, s, t)) / (dot(along, along) + 1e-200), 0, 1)
        across = directions(corners, s, t)[1]
        t = np.clip(t + dot(across, points - bilinear(corners, s, t)) / (dot(across, across) + 1e-200), 0, 1)
    return s, t


class Nearest(NamedTuple):
    """Pairs of a `point` and a `quad`, with the place (s, t) on it that is nearest, and that `distance`."""

    point: Integers
    quad: Integers
    s: Reals
    t: Reals
    distance: Reals

    def at(self, chosen: slice | Integers) -> "Nearest":
        return Nearest._make(column[chosen] for column in self)


def near_pairs(corners: Reals, points: Reals, within: float) -> Nearest:
    """Each of the `points` with each quadrilateral that it is `within` so many longer sides of."""
    centre, reach = corners.mean(axis=(1, 2)), within * extents(corners).max(axis=1)
    radius = length(corners - centre[:, None, None]).max(axis=(1, 2))
    point, quad = np.nonzero(cdist(points, centre) < radius + reach)
    s, t = nearest_place(corners[quad], points[point])
    distance = length(points[point] - bilinear(corners[quad], s, t))
    return Nearest(point, quad, s, t, distance).at(np.flatnonzero(distance < reach[quad]))
