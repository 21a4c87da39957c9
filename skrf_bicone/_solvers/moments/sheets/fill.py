"""The sheets' smooth part of the matrix, among themselves and with any wires.

With M for the moments of (Jx, Jy, Jz, q) at the nodes, and G for a kernel between the nodes, each term is
Mᵀ·G·M. The term between charges is weighted by 1/jωε0, and the others by jωμ0 (`_waves.green` has the
formula). Only the original of mirrored sheets has nodes, and the kernels to its copies are added up.

Between two level sheets a kernel depends on the range alone, so it is read from one fine table of ranges.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ...._arrays import EPS0, MU0, Complexes, Reals, slices
from ...._errors import check_stop
from ...._waves.green import PLAIN, QQ, QZ, TT, ZQ, ZZ, Contour, Media, Request, Waves
from ...._waves.layers import Stack
from ..kernels import (
    add_transposes,
    checked_table,
    constant_term,
    direct_kernel,
    in_single_precision,
    is_tiny,
    moments_times,
)
from .mirrors import Mirrors
from .nodes import CHARGE, NodeMoments

TERMS = ((0, 0, TT), (1, 1, TT), (2, 2, ZZ), (CHARGE, CHARGE, QQ), (CHARGE, 2, QZ), (2, CHARGE, ZQ))
"""The moments that each kernel joins, here and there."""
_PAIRS = 30_000  # of nodes at a time
_LEAST_ROWS = 48  # with fewer at a time, the moments cost more than the kernels
_VALUES = 700_000  # pairs times frequencies at a time
_KEPT_PAIRS = 1_000_000  # sheets with no more keep what they know of their ranges, for the next soil
_MOST_HEIGHTS = 8  # of level sheets that each have tables of their own
_FAINTEST_SHAPE = 1e-3  # of the strongest, among the solutions over a band
_SOFTENING = 1e-7  # of the metal's size, added to distances so that a node's kernel with itself is defined
_Reader = Callable[[list[Complexes], Stack], list[Complexes]]
"""From the filled tables to the kernel of each term on one strip, as (columns, rows, frequencies)."""


class _Strip(NamedTuple):
    """Some `rows` of nodes here, with the `columns` there."""

    rows: slice
    columns: slice
    read: _Reader


class _Between:
    """The kernels between two groups of nodes, each of which lies in one region."""

    def __init__(self, fill: "Fill", here: NodeMoments, there: NodeMoments, weight: float) -> None:
        """A group with itself takes only its upper triangle. Its terms are multiplied by the `weight`."""
        self.here, self.there, self.weight, self._fill = here, there, weight, fill
        self._regions, media = (int(there.region[0]), int(here.region[0])), fill.media
        self.terms = [
            (ours, theirs, kernel)
            for ours, theirs, kernel in TERMS
            if here.moments[ours].nnz and there.moments[theirs].nnz and (fill.contour or ours == theirs)
        ]
        self._kernels = sorted({kernel for _, _, kernel in self.terms})
        self._images = fill.mirrors.images(there.place)
        self._floor = media.bounds[-1] if not fill.contour and np.isfinite(media.bounds[-1]) else None
        both = np.vstack([here.place, *self._images])
        self._longest = math.hypot(*np.ptp(both, axis=0)[:2]) + 2 * here.radius.max() + fill.softening
        heights = [np.unique(group.place[:, 2]) for group in (there, here)]
        z_there, z_here = (grid.ravel() for grid in np.meshgrid(*heights))
        if fill.contour:
            span = self._request(np.array([0, fill.longest_range]), z_there, z_here)
            self._table = checked_table(fill.contour, span, (False, True))
        self._ranges = None
        if fill.contour and z_here.size == 1 and not here.radius.any():
            self._ranges = self._longest * np.linspace(0, 1, self._range_count()) ** 2
            self._on_ranges = self._at_points(
                self._ranges, z_there + 0 * self._ranges, z_here + 0 * self._ranges, 0.0
            )
        self.kept: list[_Strip] = []

    def _request(self, rho: Reals, z_there: Reals, z_here: Reals) -> Request:
        kinds = tuple((kernel, PLAIN) for kernel in self._kernels)
        return Request(*self._regions, rho, z_there, z_here, kinds)

    def _range_count(self) -> int:
        """A straight line between ranges Δ apart misses (kΔ)²/8 of a wave. The last Δ is twice the mean."""
        radians = max(self._fill.media.largest[region] for region in self._fill.felt) * self._longest
        return math.ceil(2 * (2 + radians) / math.sqrt(8 * 10.0 ** -(self._fill.level + 2.5)))

    def _at_points(
        self, rho: Reals, z_there: Reals, z_here: Reals, radius: Reals | float
    ) -> Callable[[list[Complexes], Stack], Complexes]:
        """What gives the kernels at some pairs of points, as (kernels, pairs, frequencies).

        Over bare metal the echo is the image's, which reverses the level current and the charge.
        """
        fill, (source, region), kernels = self._fill, self._regions, self._kernels
        aside = rho**2 + radius**2 + fill.softening**2
        distance = np.sqrt(aside + (z_here - z_there) ** 2)[:, None] if source == region else None
        to_image = None if self._floor is None else np.sqrt(aside + (z_here + z_there - 2 * self._floor) ** 2)
        reader = self._table.reader(self._request(np.sqrt(aside), z_there, z_here)) if fill.contour else None
        level = fill.level if self._ranges is None else np.inf
        wave = direct_kernel(fill.media, fill.size, level)

        def values(filled: list[Complexes], stack: Stack) -> Complexes:
            if reader:
                found = self._table.read(filled, reader).swapaxes(0, 1)
            else:
                found = np.zeros((len(kernels), aside.size, stack.frequency.size), complex)
            if distance is not None:
                direct = wave(stack.k[region], distance)
                echo = 0 if to_image is None else wave(stack.k[region], to_image[:, None])
                for total, kernel in zip(found, kernels, strict=True):
                    if kernel in (TT, ZZ, QQ):
                        both = direct + echo if kernel == ZZ else direct - echo
                        total += both / stack.permittivity[region] if kernel == QQ else both
            return found

        return values

    def filled(self, stack: Stack, waves: Waves | None) -> list[Complexes]:
        """The tables at these frequencies."""
        tables = self._table.filled(waves) if waves else []
        if self._ranges is not None:
            return list(np.ascontiguousarray(self._on_ranges(tables, stack)))
        if in_single_precision(self._fill.media, self._fill.size, self._fill.level):
            return [table.astype(np.complex64) for table in tables]
        return tables

    def _by_range(self, rho: Reals) -> _Reader:
        """Linear interpolation, summed over the copies, is one sparse matrix. `rho` is (copies, ...)."""
        assert self._ranges is not None
        steps, shares = self._ranges.size - 1, self._fill.mirrors.shares
        flat = rho.reshape(len(rho), -1).T.copy()
        index = np.minimum((np.sqrt(flat / self._longest) * steps).astype(np.int32), steps - 1)
        upper = (flat * (steps**2 / self._longest) - index.astype(float) ** 2) / (2 * index + 1)
        weights, columns = (
            np.stack([1 - upper, upper], axis=-1),
            np.stack([index, index + 1], axis=-1).ravel(),
        )
        starts = np.arange(0, columns.size + 1, 2 * len(rho), dtype=np.int32)
        matrices = [
            sparse.csr_array(
                ((weights.reshape(len(flat), -1) * shares[:, theirs].repeat(2)).ravel(), columns, starts),
                (len(flat), steps + 1),
            )
            for _, theirs, _ in self.terms
        ]
        tables, shape = [self._kernels.index(kernel) for _, _, kernel in self.terms], rho.shape[1:]
        return lambda filled, _: [
            (matrix @ filled[table].view(float)).view(complex).reshape(*shape, -1)
            for matrix, table in zip(matrices, tables, strict=True)
        ]

    def _by_points(self, rho: Reals, z_there: Reals, here: slice) -> _Reader:
        """The same, for nodes at any heights."""
        arrays = rho, z_there[..., None], self.here.place[here, 2], self.here.radius[here]
        at_points = self._at_points(*(array.ravel() for array in np.broadcast_arrays(*arrays)))  # type: ignore[arg-type]
        shares, shape = self._fill.mirrors.shares, rho.shape

        def read(filled: list[Complexes], stack: Stack) -> list[Complexes]:
            values = dict(zip(self._kernels, at_points(filled, stack), strict=True))
            return [
                np.tensordot(shares[:, theirs], values[kernel].reshape(*shape, -1), 1)
                for _, theirs, kernel in self.terms
            ]

        return read

    def strips(self) -> Iterator[_Strip]:
        count = len(self.there.place)
        for rows in slices(len(self.here.place), max(_PAIRS // count, _LEAST_ROWS)):
            columns = slice(rows.start if self.here is self.there else 0, None)
            images, plan = self._images[:, columns], self.here.place[rows, :2]
            rho = cdist(images[..., :2].reshape(-1, 2), plan).reshape(len(images), -1, len(plan))
            level = self._ranges is not None
            yield _Strip(
                rows, columns, self._by_range(rho) if level else self._by_points(rho, images[..., 2], rows)
            )


def _groups(nodes: NodeMoments, by_height: bool) -> list[NodeMoments]:
    """By region and, if they are few, by the heights of those that carry only level currents."""
    level = np.diff(nodes.moments[2].indptr) == 0
    heights, place, counts = np.unique(nodes.place[:, 2], return_inverse=True, return_counts=True)
    wide = np.flatnonzero(np.bincount(place, level, heights.size) == counts)
    label = np.where(np.isin(place, wide) & by_height & (wide.size <= _MOST_HEIGHTS), place + 1, 0)
    label = label + nodes.region * (heights.size + 1)
    return [nodes.at(np.flatnonzero(label == own)) for own in np.unique(label)]


class Fill:
    """The smooth matrix at any frequencies, and in any layers within the bounds of the `media`.

    The part of the `wires` with themselves is left to their own fill.
    """

    def __init__(
        self,
        media: Media,
        level: int,
        size: float,
        mirrors: Mirrors,
        sheets: NodeMoments,
        wires: NodeMoments | None,
    ) -> None:
        """One path of integration serves every range and height of the nodes."""
        self.media, self.level, self.size, self.mirrors = media, level, size, mirrors
        self.softening, self._sheets, self._wires = _SOFTENING * size, sheets, wires
        every = [sheets, wires] if wires else [sheets]
        places = np.vstack([*mirrors.images(sheets.place), *(nodes.place for nodes in every[1:])])
        regions = np.concatenate([nodes.region for nodes in every])
        self.felt = range(max(regions.min() - 1, 0), min(regions.max() + 2, len(media.largest)))
        self.longest_range = math.hypot(*np.ptp(places, axis=0)[:2]) + 2 * (
            every[-1].radius.max() + self.softening
        )
        self.contour = None
        if len(media.largest) > 1:
            to_face = np.abs(places[:, 2, None] - np.array(media.bounds)).min()
            travel = 2 * to_face, 2 * to_face + 2 * np.ptp(places[:, 2])
            occupied = range(regions.min(), regions.max() + 1)
            self.contour = Contour(media, level, occupied, self.longest_range, travel, np.inf)
        groups, copies = _groups(sheets, bool(self.contour)), len(mirrors.signs)
        pairs = [(*both, copies) for both in itertools.combinations_with_replacement(groups, 2)]
        pairs += [(*both, 1) for both in itertools.product(_groups(wires, False) if wires else [], groups)]
        self._between = [_Between(self, *pair) for pair in pairs]
        self._keep = len(places) * len(sheets.place) / 2 < _KEPT_PAIRS

    def matrices(self, stack: Stack, basis: Reals | None = None) -> Complexes:
        """As (frequencies, unknowns, unknowns); or between the columns of a `basis` (unknowns, count)."""
        size, count = (
            self._sheets.moments[0].shape[1] if basis is None else basis.shape[1],
            stack.frequency.size,
        )
        whole = np.empty((count, size, size), complex)
        for some in slices(count, _VALUES // _PAIRS):
            halves = self._halves(stack.at(some), basis, size)
            if count == 1:  # in place, since a large antenna has no room for a copy
                whole = halves.reshape(1, size, size)
            add_transposes(halves, whole[some])
        if is_tiny(self.media, self.size):
            own, other = (_net_moment(nodes, basis) for nodes in (self._sheets, self._wires or self._sheets))
            own = own * self.mirrors.shares[:, :3].sum(axis=0)[:, None]
            half = constant_term(stack, own, own / 2 + other * bool(self._wires))
            whole += half + half.mT
        return whole

    def _halves(self, stack: Stack, basis: Reals | None, size: int) -> Complexes:
        """From each pair of nodes once, as (unknowns, unknowns, frequencies)."""
        s, waves = 2j * np.pi * stack.frequency, self.contour.waves(stack) if self.contour else None
        factors = {TT: s * MU0, ZZ: s * MU0, QQ: 1 / (s * EPS0), QZ: -s * MU0, ZQ: -s * MU0}
        total = np.zeros((size, size, s.size), complex)
        for between in self._between:
            if self._keep and not between.kept:
                between.kept = list(between.strips())
            filled = between.filled(stack, waves)
            here, there = (_in_basis(nodes, basis) for nodes in (between.here, between.there))
            for rows, columns, read in between.kept or between.strips():
                check_stop()
                (ours, left), (theirs, right) = here.at(rows).on_used(), there.at(columns).on_used()
                felt = np.zeros((4, left[0].shape[0], theirs.size, s.size), complex)
                for (i, j, kernel), values in zip(between.terms, read(filled, stack), strict=True):
                    if between.here is between.there:  # the square on the diagonal is its own transpose
                        values[: values.shape[1]] /= 2
                    term = moments_times(right[j], values)
                    term *= between.weight * factors[kernel]
                    felt[i] += term.swapaxes(0, 1)
                total[np.ix_(ours, theirs)] += moments_times(
                    sparse.vstack(left, "csr"), felt.reshape(-1, *felt.shape[2:])
                )
        return total


def _in_basis(nodes: NodeMoments, basis: Reals | None) -> NodeMoments:
    return (
        nodes
        if basis is None
        else nodes._replace(moments=[sparse.csr_array(part @ basis) for part in nodes.moments])
    )


def _net_moment(nodes: NodeMoments, basis: Reals | None) -> Reals:
    """∫J along the frame's axes, as (3, unknowns)."""
    return np.array([part.sum(axis=0) for part in _in_basis(nodes, basis).moments[:3]])


def missed_by(fills: tuple[Fill, Fill], stack: Stack, solutions: Complexes) -> Reals:
    """In siemens: the change from a fill with one node fewer, whose rule takes no account of a kink.

    That part of the matrix is found at the two ends of the band, for the few shapes that the solutions have.
    What is at stake between the ends falls toward low frequencies for the kernels' kink, and toward high ones
    for the images in a thin layer.
    """
    ends, frequency = stack.at(np.unique([0, stack.frequency.size - 1])), stack.frequency
    parts = np.vstack([solutions.real, solutions.imag])
    _, sizes, shapes = np.linalg.svd(parts / (np.abs(parts).max(axis=1, keepdims=True) + 1e-300), False)
    basis = shapes[sizes > _FAINTEST_SHAPE * sizes[0]].T
    missed, amounts = fills[0].matrices(ends, basis) - fills[1].matrices(ends, basis), solutions @ basis
    at_low, at_high = np.abs((amounts @ missed * amounts).sum(axis=-1))[[0, -1]]
    return np.maximum(at_low * frequency[0] / frequency, at_high * frequency / frequency[-1])
