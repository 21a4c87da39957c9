"""Piecewise Chebyshev interpolation on a grid of any dimension, at points that are known in advance."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from .._arrays import Complexes, Reals, slices

_BATCH = 200_000


class Axis:
    """Panels over the values `x`, none longer than `step` at its start. A constant needs one node."""

    def __init__(self, x: Reals, step: Callable[[float], float], count: int) -> None:
        """`nodes` are (panels, count). Each value has a `panel`, and a `basis` of weights on its nodes."""
        marks, high = [float(x.min())], float(x.max())
        if high - marks[0] <= 1e-9 * step(marks[0]):
            self.nodes = np.array([marks])
            self.panel = np.zeros(x.size, int)
            self.basis = np.ones((x.size, 1))
            return
        while marks[-1] < high:
            marks.append(marks[-1] + step(marks[-1]))
        edges, points = np.append(marks[:-1], high), chebyshev.chebpts1(count)
        panel = np.clip(np.searchsorted(edges, x) - 1, 0, edges.size - 2)
        half = np.diff(edges) / 2
        to_series = np.linalg.inv(chebyshev.chebvander(points, count - 1))
        self.basis = chebyshev.chebvander((x - edges[panel]) / half[panel] - 1, count - 1) @ to_series
        used, self.panel = np.unique(panel, return_inverse=True)
        self.nodes = edges[used, None] + half[used, None] * (1 + points)


class Lookup:
    """From values on the grid of some `axes` to values at their points."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._shape = [size for axis in axes for size in axis.nodes.shape]
        cell = np.ravel_multi_index([axis.panel for axis in axes], self._shape[::2])
        self._order = np.argsort(cell, kind="stable")
        self._cells, starts = np.unique(cell[self._order], return_index=True)
        self._ends = np.append(starts, cell.size)
        self._bases = [axis.basis[self._order] for axis in axes if axis.basis.shape[1] > 1]

    def __call__(self, table: Complexes) -> Complexes:
        """From (the axes' nodes, flattened one after another, columns) to (points, columns).

        A point's value is the tensor product of its axes' weights with the values of its cell. Points are
        sorted by cell, so each cell is one matrix product.
        """
        count, size = len(self._shape), int(np.prod(self._shape[1::2]))
        by_cell = table.reshape(*self._shape, -1).transpose(*range(0, count, 2), *range(1, count, 2), count)
        by_cell = np.ascontiguousarray(by_cell).reshape(-1, size, table.shape[-1]).view(float)
        values = np.empty((self._order.size, by_cell.shape[-1]))
        for cell, first, last in zip(self._cells, self._ends[:-1], self._ends[1:], strict=True):
            for some in slices(last - first, _BATCH // size):
                rows = slice(first + some.start, min(first + some.stop, last))
                stencil = np.ones((rows.stop - rows.start, 1))
                for basis in self._bases:
                    stencil = (stencil[:, :, None] * basis[rows, None]).reshape(len(stencil), -1)
                values[self._order[rows]] = stencil @ by_cell[cell]
        return values.view(complex)
