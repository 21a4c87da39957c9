"""Quadrature over pairs of segments: Gauss's rule where they are apart, and a graded one where near."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import sparse

from ...._arrays import Array, Integers, Numbers, Reals, ragged
from ...._scene.segments import between, dot, length, to_segment
from .nodes import Nodes, gauss_table, to_lagrange

NEAR = 0.8
"""Of the longer segment's length. From this distance on, Gauss's rule gains a digit with each node."""
_PANEL = 2.4  # in asinh(distance/scale), where the nearest singularity is π/2 off the axis
_POINTS = 50_000  # in one rule, whose arrays then stay in the processor's cache
_NEAR_PANELS = 12  # about how many pairs of graded panels a near pair takes
_FEW_PAIRS = 150  # up to so many, a search for alike ones costs more than it saves


class Pairs(NamedTuple):
    """Each segment `i` with the `turn`-th copy of a segment `j` ≥ i, which lies from `start` to `stop`.

    With their `weight`, these and their transposes sum to every pair of the whole structure.
    """

    i: Integers
    j: Integers
    weight: Reals
    start: Reals
    stop: Reals

    def at(self, chosen: Any) -> "Pairs":
        return Pairs._make(array[chosen] for array in self)

    @property
    def tangent(self) -> Reals:
        return (self.stop - self.start) / length(self.stop - self.start)[:, None]


def pairs_in_rows(nodes: Nodes, most: int) -> Iterator[Pairs]:
    """All the pairs, for a few i at a time, with about `most` pairs of nodes in each batch."""
    segments, counts = nodes.segments, nodes.counts
    copies = segments.copies
    later = [np.cumsum((counts * factor)[::-1])[::-1] for factor in (1, copies)]
    batch = np.cumsum(counts * np.where(copies > 1, later[1], later[0])) // most
    for rows in np.split(np.arange(batch.size), np.flatnonzero(np.diff(batch)) + 1):
        row, rank = ragged(batch.size - rows)
        i, j = rows[row], rows[row] + rank
        # A segment on the axis sees every copy of another alike.
        pair, turn = ragged(np.minimum(copies[i], copies[j]))
        i, j = i[pair], j[pair]
        weight = np.maximum(copies[i], copies[j]) * np.where(i == j, 0.5, 1)
        yield Pairs(
            i,
            j,
            weight,
            *(segments.structure.turned(end[j], turn) for end in (segments.start, segments.stop)),
        )


def graded(extent: Reals, scale: Reals, count: int, singular: bool = False) -> tuple[Integers, Reals, Reals]:
    """Rules from 0 to each `extent` that crowd toward 0 as x = scale·sinh t.

    They come as panels of `count` nodes: each one's rule, and its nodes and weights. If the integrand is
    `singular` at 0, the first panel crowds further, as the square.
    """
    span = np.arcsinh(extent / scale)
    panels = np.ceil(span / _PANEL - 1e-9).astype(int)
    owner, rank = ragged(panels)
    x, w = gauss_table(count)[:, count]
    first, step = (rank == 0)[:, None] & singular, (span[owner] / panels[owner])[:, None]
    growth = np.exp(step * (rank[:, None] + np.where(first, x * x, x)))
    half = scale[owner, None] / 2
    return (
        owner,
        half * (growth - 1 / growth),
        half * (growth + 1 / growth) * step * np.where(first, 2 * x * w, w),
    )


def toward(
    point: Reals, start: Reals, stop: Reals, floor: Reals, count: int, singular: bool = False
) -> tuple[Integers, Reals, Reals]:
    """`graded` rules along segments, out both ways from where each is nearest to its point, in fractions."""
    (fraction, distance), size = to_segment(point, start, stop), length(stop - start)
    extent = np.column_stack([fraction, 1 - fraction]).ravel()
    scale = np.repeat(np.hypot(distance, floor) / size, 2)
    side, offset, weight = graded(np.where(extent > 1e-13, extent, 0), np.minimum(scale, 10), count, singular)
    return side // 2, fraction[side // 2, None] + (2 * (side % 2) - 1)[:, None] * offset, weight


def _outer_rule(
    start: Reals, stop: Reals, other: Pairs, floor: Reals, count: int, singular: bool
) -> tuple[Integers, Reals, Reals]:
    """A rule along each first segment, as `graded` gives them.

    The inner integral is rough beside the other's ends, and where the two pass. So the segment is cut at
    those three places, and each stretch is graded toward its rough ends.
    """
    size, tips = length(stop - start)[:, None], (other.start, other.stop)
    inner = [to_segment(tip, start, stop)[0] for tip in tips] + [between(start, stop, *tips)[0]]
    marks = np.sort(np.column_stack([0 * inner[0], *inner, 1 + 0 * inner[0]]), axis=1)
    points = start[:, None] + marks[..., None] * (stop - start)[:, None]
    sine = np.maximum(length(np.cross((stop - start) / size, other.tangent)), 1e-6)[:, None]
    passing = np.where(
        sine > 1e-6, to_segment(points, other.start[:, None], other.stop[:, None])[1] / sine, np.inf
    )
    rough = np.min([passing, *(length(points - tip[:, None]) for tip in tips)], axis=0)
    scale, extent = np.minimum(np.hypot(rough, floor[:, None]) / size, 10), np.diff(marks)
    # Each stretch is graded from both ends, or from one if the other is smooth.
    low, high = (edge < extent for edge in (scale[:, :-1], scale[:, 1:]))
    share = np.where(low & high, 0.5, scale[:, :-1] <= scale[:, 1:])
    halves = np.stack([share, 1 - share], axis=-1) * np.where(extent > 1e-12, extent, 0)[..., None]
    origin, scale = (np.stack([array[:, :-1], array[:, 1:]], axis=-1).ravel() for array in (marks, scale))
    half, offset, weight = graded(halves.ravel(), scale, count, singular)
    return half // halves[0].size, origin[half, None] + (1 - 2 * (half % 2))[:, None] * offset, weight


class Rule:
    """Points `here` on each i and `there` on each j, with their `pair`, and how to sum a kernel over them.

    Near pairs have a `floor`: the least scale that the kernel has. It is infinite for the others.
    """

    def __init__(self, nodes: Nodes, pairs: Pairs, floor: Reals, count: int, singular: bool) -> None:
        """A far pair takes the kernel at its own Gauss nodes. A near one takes an outer rule along i, and for
        each of its points an inner rule along j. Both have `count` nodes on each of their graded panels.

        The sums against the Lagrange polynomials of both segments' nodes, over those nodes' weights, then
        stand in for the kernel at the nodes. So near and far pairs are alike to the caller.
        """
        segments, counts, near = nodes.segments, nodes.counts, np.flatnonzero(np.isfinite(floor))
        self.entry_pair, rank = ragged(counts[pairs.i] * counts[pairs.j])
        a, b = np.divmod(rank, counts[pairs.j][self.entry_pair])
        row, column = nodes.first[pairs.i][self.entry_pair] + a, nodes.first[pairs.j][self.entry_pair] + b
        self.pairs = pairs
        self._far = far = ~np.isfinite(floor)[self.entry_pair]
        pair, here, there = [self.entry_pair[far]], [nodes.fraction[row[far]]], [nodes.fraction[column[far]]]
        if near.size:
            close = pairs.at(np.isfinite(floor))
            most = int(counts[np.append(pairs.i[near], pairs.j[near])].max())
            owner, x, outer = _outer_rule(
                segments.start[close.i], segments.stop[close.i], close, floor[near], count, singular
            )
            rule_pair = np.repeat(owner, count)
            ends = close.start[rule_pair], close.stop[rule_pair]
            point, y, inner = toward(
                segments.points(close.i[rule_pair], x.ravel()), *ends, floor[near][rule_pair], count, singular
            )
            self._inner = np.ascontiguousarray((legvander(2 * y - 1, most - 1) * inner[..., None]).mT)
            self._outer = (
                (legvander(2 * x - 1, most - 1) * outer[..., None])
                @ to_lagrange(most)[counts[close.i[owner]]]
            ).mT
            self._starts = [np.flatnonzero(np.diff(run, prepend=-1)) for run in (point, owner)]
            self._to_nodes = to_lagrange(most)[counts[close.j]].mT[:, None]
            self._picked = np.searchsorted(near, self.entry_pair[~far]), a[~far], b[~far]
            unit = nodes.weight / segments.length[nodes.segment]
            self._per_weight = 1 / (unit[row[~far]] * unit[column[~far]])[:, None]
            pair.append(np.repeat(near[rule_pair[point]], count))
            here.append(np.repeat(x.ravel()[point], count))
            there.append(y.ravel())
        self.pair = np.concatenate(pair)
        self.here = segments.points(pairs.i[self.pair], np.concatenate(here))
        self.there = (
            pairs.start[self.pair] + np.concatenate(there)[:, None] * (pairs.stop - pairs.start)[self.pair]
        )

    def entries(self, values: Numbers) -> Array:
        """From a kernel at the points to what stands for it at each pair's nodes, both with columns."""
        if self._far.all():
            return values
        real = np.ascontiguousarray(values).view(float)
        entries, count = np.empty((self._far.size, real.shape[1])), np.count_nonzero(self._far)
        entries[self._far] = real[:count]
        if count < len(real):
            inner = np.add.reduceat(
                self._inner @ real[count:].reshape(len(self._inner), -1, real.shape[1]), self._starts[0]
            )
            tiles, most, nodes = self._outer.shape
            blocks = np.add.reduceat(self._outer @ inner.reshape(tiles, nodes, -1), self._starts[1])
            entries[~self._far] = (self._to_nodes @ blocks.reshape(-1, most, most, real.shape[1]))[
                self._picked
            ] * self._per_weight
        return entries.view(values.dtype)


class Quadrature:
    """The `rules` for some `pairs`, where pairs that are alike share one.

    Meshes, helices and cages have many.

    The pairs' first segments hold the nodes `rows`, and their second ones the nodes `columns`.
    """

    def __init__(
        self, nodes: Nodes, pairs: Pairs, floor: Reals, count: int, singular: bool, alike: Integers
    ) -> None:
        """Pairs with one label in `alike` have the same entries. The rest is as for a `Rule`."""
        counts, sizes = nodes.counts, nodes.counts[pairs.i] * nodes.counts[pairs.j]
        _, first, kind = np.unique(alike, return_index=True, return_inverse=True)
        order = np.argsort(first)  # neighbours stay together, and so need few tables
        first, kind = first[order], np.argsort(order)[kind]
        batch = (
            np.cumsum(np.where(np.isfinite(floor[first]), _NEAR_PANELS * count**2, sizes[first])) // _POINTS
        )
        self._batches = np.split(first, np.flatnonzero(np.diff(batch)) + 1)
        self._arguments = nodes, pairs, floor, count, singular
        pair, rank = ragged(sizes)
        a, b = np.divmod(rank, counts[pairs.j][pair])
        row, column = nodes.first[pairs.i][pair] + a, nodes.first[pairs.j][pair] + b
        self.rows, self.columns = (slice(index.min(), index.max() + 1) for index in (row, column))
        self._shape = self.columns.stop - self.columns.start, self.rows.stop - self.rows.start
        place = (column - self.columns.start) * self._shape[1] + row - self.rows.start
        entry = (np.cumsum(sizes[first]) - sizes[first])[kind][pair] + rank
        self.entries = int(sizes[first].sum())
        shape = self._shape[0] * self._shape[1], self.entries
        self._spread = sparse.coo_array((pairs.weight[pair], (place, entry)), shape=shape)

    def rules(self) -> Iterator[Rule]:
        nodes, pairs, floor, count, singular = self._arguments
        return (Rule(nodes, pairs.at(batch), floor[batch], count, singular) for batch in self._batches)

    def matrix(self, entries: Numbers) -> Array:
        """All the rules' `entries` in turn, summed over the copies, as (columns, rows, their own)."""
        summed = self._spread @ np.ascontiguousarray(entries).view(float)
        summed = np.ascontiguousarray(summed)  # SciPy before 1.15 gives it in Fortran order
        return summed.view(entries.dtype).reshape(*self._shape, -1)


def distances(nodes: Nodes, pairs: Pairs) -> tuple[Reals, Reals]:
    """Between each pair of segments, or a lower bound if they are not near; and the longer's length."""
    start, stop, lengths = nodes.segments.start[pairs.i], nodes.segments.stop[pairs.i], nodes.segments.length
    longer = np.maximum(lengths[pairs.i], lengths[pairs.j])
    apart = (length(start + stop - pairs.start - pairs.stop) - lengths[pairs.i] - lengths[pairs.j]) / 2
    near = apart < NEAR * longer
    apart[near] = between(start[near], stop[near], pairs.start[near], pairs.stop[near])[1]
    return apart, longer


def congruent(nodes: Nodes, pairs: Pairs, apart: Reals, level: int, heights: bool) -> Integers:
    """A label that is equal for pairs which a turn, a shift or a mirror takes into each other.

    They agree to `level` + 3 digits of their distance, or of their least dimension. With `heights`, their
    ends are at the same heights too.
    """
    segments, (i, j) = nodes.segments, pairs[:2]
    if i.size <= _FEW_PAIRS:
        return np.arange(i.size)
    start, tangent = segments.start[i], segments.tangent[i]
    along = [dot(end - start, tangent) for end in (pairs.start, pairs.stop)]
    aside = [pair - start - on[:, None] * tangent for pair, on in zip(pairs[3:], along, strict=True)]
    sizes = [segments.length[i], apart, *along, *map(length, [*aside, aside[1] - aside[0]])]
    sizes += [end[:, 2] for end in (start, segments.stop[i], pairs.start, pairs.stop)] * heights
    least = np.minimum(segments.length, segments.radius)
    unit = np.frexp(np.maximum(np.minimum(least[i], least[j]), apart) * 10.0 ** -(level + 3))[1]
    wire = np.unique(
        np.c_[nodes.counts, segments.radius, segments.outer, segments.region], axis=0, return_inverse=True
    )[1]
    label = np.zeros(i.size, np.int64)
    for ingredient in (
        *(np.rint(np.ldexp(size, -unit)) for size in sizes),
        unit,
        wire.ravel()[i],
        wire.ravel()[j],
    ):
        label = (label ^ (label >> 29)) * 6364136223846793005 + ingredient.astype(
            np.int64
        )  # Knuth's multiplier
    return label
