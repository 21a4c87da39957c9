"""Piecewise Chebyshev interpolation on a grid of any dimension."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from .._arrays import Complexes, Integers, Reals, slices

_BATCH = 200_000


class Axis:
    """Panels over the span of `x`, none longer than `step` at its start. `nodes` are (panels, count).

    If no values but the `x` will be asked for, they are `all`. Then empty panels are left out, and a few
    distinct values are their own nodes.
    """

    def __init__(self, x: Reals, step: Callable[[float], float], count: int, all: bool = True) -> None:
        marks, high = [float(x.min())], float(x.max())
        same = 1e-9 * step(marks[0])
        ordered = np.sort(x) if all else np.array([marks[0], high])
        distinct = ordered[np.diff(ordered, prepend=-np.inf) > same]
        if distinct.size <= (count if all else 1):
            self.nodes, self._starts = distinct[:, None], distinct - same
            return
        while marks[-1] < high:
            marks.append(marks[-1] + step(marks[-1]))
        edges = np.append(marks[:-1], high)
        used = np.unique(self._panel(edges[:-1], x)) if all else np.arange(edges.size - 1)
        self._starts, self._half = edges[used], np.diff(edges)[used] / 2
        self.nodes = self._starts[:, None] + self._half[:, None] * (1 + chebyshev.chebpts1(count))

    @staticmethod
    def _panel(starts: Reals, x: Reals) -> Integers:
        return np.maximum(np.searchsorted(starts, x) - 1, 0)

    def at(self, x: Reals) -> tuple[Integers, Reals]:
        """Each value's panel, and its weights on that panel's nodes, as (values, count)."""
        panel, count = self._panel(self._starts, x), self.nodes.shape[1]
        if count == 1:
            return panel, np.ones((x.size, 1))
        local = (x - self._starts[panel]) / self._half[panel] - 1
        return panel, chebyshev.chebvander(local, count - 1) @ _to_series(count)


@functools.cache
def _to_series(count: int) -> Reals:
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1))


class Lookup:
    """From values on the grid of some `axes` to values at some points, given by one array for each axis."""

    def __init__(self, axes: Sequence[Axis], points: Sequence[Reals]) -> None:
        panels, bases = zip(*(axis.at(x) for axis, x in zip(axes, points, strict=True)), strict=True)
        self._shape = [size for axis in axes for size in axis.nodes.shape]
        cell = np.ravel_multi_index(panels, self._shape[::2])
        self._order = np.argsort(cell, kind="stable")
        self._cells, starts = np.unique(cell[self._order], return_index=True)
        self._ends = np.append(starts, cell.size)
        self._bases = [basis[self._order] for basis in bases if basis.shape[1] > 1]

    def __call__(self, table: Complexes) -> Complexes:
        """From (the axes' nodes, flattened one after another, columns) to (points, columns).

        A point's value is the tensor product of its axes' weights with the values of its cell. Points are
        sorted by cell, so each cell is one matrix product. The result has the table's precision.
        """
        count, size = len(self._shape), int(np.prod(self._shape[1::2]))
        by_cell = table.reshape(*self._shape, -1).transpose(*range(0, count, 2), *range(1, count, 2), count)
        by_cell = np.ascontiguousarray(by_cell).reshape(-1, size, table.shape[-1]).view(table.real.dtype)
        values = np.empty((self._order.size, by_cell.shape[-1]), by_cell.dtype)
        for cell, first, last in zip(self._cells, self._ends[:-1], self._ends[1:], strict=True):
            for some in slices(last - first, _BATCH // size):
                rows = slice(first + some.start, min(first + some.stop, last))
                stencil = np.ones((rows.stop - rows.start, 1), by_cell.dtype)
                for basis in self._bases:
                    weights = basis[rows, None].astype(by_cell.dtype, copy=False)
                    stencil = (stencil[:, :, None] * weights).reshape(len(stencil), -1)
                values[self._order[rows]] = stencil @ by_cell[cell]
        return values.view(table.dtype)
