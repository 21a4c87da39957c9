"""The cells of the sheets.

Along a free edge the charge, and the current that runs with it, go as the inverse root of the distance x. A
cell there has its coordinate ξ crowded toward that edge, as x = ξ². The same polynomials in ξ then hold that
root exactly.
"""

import numpy as np

from ...._arrays import Integers, Reals
from ...._scene.segments import length
from ...._waves.green import Media
from .grading import grading_of
from .layout import Layout
from .quads import bilinear, directions, extents


def _plane_axes(normal: Reals, frame: Reals) -> Reals:
    """Where it can, a plane takes two axes of the mirrors' `frame`, along which images stay parallel."""
    if np.hypot(*normal[:2]) < 1e-9:
        level = frame[np.abs(frame[:, 2]).argmin()] * [1, 1, 0]
        return np.array([level, np.cross([0, 0, 1], level)]) / length(level)
    level = np.cross(normal, [0, 0, 1])
    return np.array([level, np.cross(normal, level)]) / length(level)


class Mesh:
    """`corners` are the cells', from the smallest on. Each is part of a `quad` of the layout.

    `crowding` (cells, 2) is c in s = ξ + c·ξ(1 − ξ), and the same for t: −1 toward 0, +1 toward 1, or 0.
    `axes` (cells, 2, 3) span each cell's plane: the first is level, and the second is the steepest.
    """

    def __init__(self, layout: Layout, media: Media, degree: int) -> None:
        """The current will have polynomials of that `degree`."""
        self.layout, self.media, self.degree = layout, media, degree
        cuts, crowded = grading_of(layout, media, degree)
        cells: list[tuple[Reals, int, list[int]]] = []
        for quad, (along, across) in enumerate(cuts):
            grid = bilinear(layout.quads.corners[quad], *np.meshgrid(along, across, indexing="ij"))
            for i, j in np.ndindex(along.size - 1, across.size - 1):
                crowding = [
                    int(ends[1] and place == marks.size - 2) - int(ends[0] and place == 0)
                    for ends, place, marks in zip(crowded[quad], (i, j), (along, across), strict=True)
                ]
                cells.append((grid[i : i + 2, j : j + 2], quad, crowding))
        cells.sort(key=lambda cell: extents(cell[0][None]).max().round(12))
        self.corners, self.quad, self.crowding = (np.array(column) for column in zip(*cells, strict=True))
        self.region, self.plate = layout.region[self.quad], layout.quads.plate[self.quad]
        self.extents = extents(self.corners)
        normals, place = np.unique(layout.normals, axis=0, return_inverse=True)
        self.axes = np.array([_plane_axes(normal, layout.mirrors.frame) for normal in normals])[
            place.ravel()[self.quad]
        ]

    def straightened(self, cell: Integers, direction: int, xi: Reals) -> Reals:
        """s from ξ, or t from η. `xi` has the cells along its first axis."""
        return xi + self._crowding(cell, direction, xi) * xi * (1 - xi)

    def crowded(self, cell: Integers, direction: int, s: Reals) -> Reals:
        """The inverse of `straightened`."""
        crowding, s = self._crowding(cell, direction, s), np.clip(s, 0, 1)
        return np.where(crowding < 0, np.sqrt(s), np.where(crowding > 0, 1 - np.sqrt(1 - s), s))

    def _crowding(self, cell: Integers, direction: int, like: Reals) -> Integers:
        return self.crowding[cell, direction].reshape(-1, *[1] * (like.ndim - 1))

    def tangents(self, cell: Integers, xi: Reals, eta: Reals) -> tuple[Reals, Reals]:
        """∂r/∂ξ and ∂r/∂η at some points, each as (points, 3)."""
        s, t = self.straightened(cell, 0, xi), self.straightened(cell, 1, eta)
        along, across = directions(self.corners[cell], s, t)
        stretch = 1 + self.crowding[cell] * (1 - 2 * np.column_stack([xi, eta]))
        return along * stretch[:, :1], across * stretch[:, 1:]

    def places(self, cell: Integers, xi: Reals, eta: Reals) -> Reals:
        """As (points, 3)."""
        return bilinear(self.corners[cell], self.straightened(cell, 0, xi), self.straightened(cell, 1, eta))
