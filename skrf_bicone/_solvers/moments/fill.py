"""The rest of the matrix: the direct wave less its 1/R, and the layers' part less theirs, on the panels.

These kernels depend on frequency, but are smooth. So they are taken at the panels' few nodes, and the moments
of the currents there turn them into reactions.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ..._arrays import EPS0, MU0, Complexes, Integers, Reals, slices
from ..._scene.segments import dot
from ..._waves.green import PLAIN, QQ, QZ, TT, ZQ, ZZ, Contour, Request, Waves
from ..._waves.layers import Stack
from ..._waves.pairwise import Pairwise
from ..._waves.tables import Table
from ..wires.tube import dynamic_part
from .wires.basis import Basis
from .wires.mesh import Mesh, TooLargeError
from .wires.nodes import ragged
from .wires.rules import NEAR, Pairs, Quadrature, Rule, congruent, distances, pairs_in_rows

_LOT = 200_000  # pairs of nodes at a time
_KEPT_PAIRS = 250_000  # a structure with no more keeps its rules and readers for the next soil
_VALUES = 500_000  # pairs of nodes times frequencies
_FLAT = 1e-9  # a part of a unit vector that is only rounding
_SLOPING, _LEVEL, _UPRIGHT = range(3)
_MANY_TABLES, _FEW_POINTS = 24, 150  # among so many, a table for so few costs more than their own integrals
_MANY_LAYERS = 4  # that hold wires
_STEEP = 0.5  # the upright part of a unit tangent
_CORNER_LENGTHS = 8.0  # times a layer's thickness; a shorter steep panel takes its image to 1e-4
_BESIDE_LAYER = 9  # nodes on each graded panel, since an image just behind a thin layer cancels most of 1/R
_MOST_WEIGHTS = 4e8  # in one table, which then takes about a minute
# Single precision is several times faster. It serves up to this level, unless the antenna is so small in
# radians that its resistance is a tiny remainder of the kernel.
_SINGLE_LEVEL, _SMALL_RADIANS = 3, 0.2
_TERM = {TT: 0, ZZ: 0, QQ: 1, QZ: 2, ZQ: 3}
"""Which pair of moments each kernel joins: J·J′, q·q′, q·J′ or J·q′."""


class _Layers:
    """The tables of a mesh: one for each two classes of panel, by their region and how they lie.

    Level and upright wires need fewer kernels, and each fixes one axis of a table.
    """

    def __init__(self, mesh: Mesh) -> None:
        """Label each panel, and lay one path that serves every range and travel between them."""
        panels, media = mesh.panels.segments, mesh.media
        lie = _LEVEL * (np.abs(panels.tangent[:, 2]) < _FLAT) + _UPRIGHT * (
            np.hypot(*panels.tangent.T[:2]) < _FLAT
        )
        self.classes, self.count = 3 * panels.region + lie, 3 * len(media.largest)
        self.girth = (panels.radius * panels.tangent[:, 2]) ** 2
        """What each adds to ρ². The mean round a wire of a wave that is smooth along it is its value on the
        axis, so only the upright part of a wire spreads ρ."""
        panel, turn = ragged(panels.copies)
        self._panel = np.tile(panel, 2)
        self._ends = np.vstack(
            [mesh.structure.turned(each[panel], turn) for each in (panels.start, panels.stop)]
        )
        z, faces = self._ends[:, 2], mesh.structure.bounds[np.isfinite(mesh.structure.bounds)]
        away, regions = (
            np.abs(z[:, None] - faces).min(axis=1),
            range(panels.region.min(), panels.region.max() + 1),
        )
        self._ranges = ranges = float(np.hypot(*np.ptp(self._ends, axis=0)[:2]) + 2 * panels.radius.max())
        travel = 2 * away.min(), 2 * away.min() + 2 * np.ptp(z)
        self.contour = Contour(media, mesh.level, regions, ranges, travel, np.inf)
        self._tables: dict[int, Table] = {}

    def kinds(self, label: int) -> tuple[tuple[int, int], ...]:
        """The kernels that two classes need. `label` is the first class times `count`, plus the second.

        G_tt joins level parts, and G_zz upright ones. G_qz and G_zq join a charge to an upright part.
        """
        ours, theirs = (each % 3 for each in divmod(label, self.count))
        wanted = [
            _UPRIGHT not in (ours, theirs),
            _LEVEL not in (ours, theirs),
            theirs != _LEVEL,
            ours != _LEVEL,
            True,
        ]
        return tuple((kernel, PLAIN) for kernel in (TT, ZZ, QZ, ZQ, QQ) if wanted[kernel])

    def table(self, label: int) -> Table:
        """It spans the ranges and heights of the two classes' ends, between which all their points lie."""
        if label not in self._tables:
            classes = divmod(label, self.count)
            ours, theirs = (self.classes[self._panel] == each for each in classes)
            one, other = (
                np.unique(np.c_[self._ends[each, :2], self.girth[self._panel[each]]], axis=0)
                for each in (ours, theirs)
            )
            rho = np.sqrt(cdist(one[:, :2], other[:, :2], "sqeuclidean") + one[:, 2:] + other[:, 2]).ravel()
            fixed = tuple(all(each % 3 == lie for each in classes) for lie in (_UPRIGHT, _LEVEL))
            z, z_source = np.meshgrid(*(np.unique(self._ends[each, 2]) for each in (ours, theirs)))
            rho = rho if fixed[0] else np.array([0, self._ranges])
            span = Request(
                classes[1] // 3, classes[0] // 3, rho, z_source.ravel(), z.ravel(), self.kinds(label)
            )
            self._tables[label] = table = Table(self.contour, span, (fixed[0], fixed[1]))
            if table.cost > _MOST_WEIGHTS:
                raise TooLargeError(
                    f"antenna: its wires span {rho.max():.3g} m, which is too many wavelengths over this "
                    "ground; "
                    "lower the frequency, or give the ground its real loss"
                )
        return self._tables[label]


def _less_static(k: Complexes, distance: Reals, single: bool) -> Complexes:
    """(exp(−jkR) − 1)/4πR, as (points, frequencies), with no cancellation where kR is small."""
    kind: Any = np.float32 if single else np.float64
    r = distance.astype(kind)
    phase, scale = k.real.astype(kind) * r, 1 / (kind(4 * np.pi) * r)
    wave = np.empty(phase.shape, np.result_type(kind, np.complex64))
    wave.real, wave.imag = np.sin(phase / 2) ** 2 * (-2 * scale), np.sin(phase) * -scale
    if k.imag.any():
        decay = np.expm1(k.imag.astype(kind) * r)
        wave += decay * (wave + scale)
    return wave


def _is_small(mesh: Mesh) -> bool:
    """Whether single precision would lose the antenna's resistance, somewhere in the band."""
    return mesh.media.smallest * mesh.structure.size < _SMALL_RADIANS


def is_tiny(mesh: Mesh) -> bool:
    """Whether the kernel's constant term, −jk/4π, is taken apart.

    In one medium it acts only on the net moment.

    A small loop's resistance, or that of a small wire over metal, would be lost in that term's rounding.
    """
    return len(mesh.media.largest) == 1 and mesh.media.largest[0] * mesh.structure.size < _SMALL_RADIANS


def _without_constant(k: Complexes, distance: Reals) -> Complexes:
    return dynamic_part(k, distance) / (4 * np.pi)


class _Points:
    """The points of one rule. Their `_factors` say how much of each of the five kernels they take."""

    def __init__(
        self, mesh: Mesh, layers: _Layers | None, rule: Rule, direct: bool = True, layered: bool = True
    ) -> None:
        """Work out all that does not depend on frequency, for the `direct` wave and the `layered` part.

        Pairs in one region get their distance for the direct wave, and over bare metal their image's too.
        Among layers, each pair gets a reader in the table of its two classes. Where there are many classes,
        those with few pairs are integrated pair by pair instead.
        """
        panels, pairs, self._rule = mesh.panels.segments, rule.pairs, rule
        i, j, offset = pairs.i[rule.pair], pairs.j[rule.pair], rule.here - rule.there
        ours, theirs = panels.tangent[pairs.i], pairs.tangent
        factors = [dot(ours[:, :2], theirs[:, :2]), ours[:, 2] * theirs[:, 2], -theirs[:, 2], -ours[:, 2]]
        self._factors = np.array([*factors, np.ones(len(ours))])[:, rule.pair]
        level = dot(offset[:, :2], offset[:, :2])
        square = level + panels.radius[i] ** 2 + panels.radius[j] ** 2
        together = np.flatnonzero(direct & (panels.region[i] == panels.region[j]))
        self._together = slice(None) if together.size == i.size else together
        self._region = panels.region[i[together]]
        self._distances = [np.sqrt(square + offset[:, 2] ** 2)[together, None]]
        self._tabled, self._pairwise = [], []
        self._kernel = (
            _without_constant
            if is_tiny(mesh)
            else functools.partial(_less_static, single=mesh.level <= _SINGLE_LEVEL and not _is_small(mesh))
        )
        if layers is None and np.isfinite(floor := mesh.media.bounds[-1]):
            self._distances.append(np.sqrt(square + (rule.here + rule.there - 2 * floor)[:, 2] ** 2)[:, None])
        if layers is None or not layered:
            return
        places = np.sqrt(level + layers.girth[i] + layers.girth[j]), rule.there[:, 2], rule.here[:, 2]
        label = layers.classes[i] * layers.count + layers.classes[j]
        labels, place, sizes = np.unique(label, return_inverse=True, return_counts=True)
        alone = (sizes < _FEW_POINTS) & (labels.size > _MANY_TABLES or not direct)
        for each in labels[~alone].tolist():
            points = np.flatnonzero(label == each) if labels.size > 1 else slice(None)
            regions, kinds = (each % layers.count // 3, each // layers.count // 3), layers.kinds(each)
            request = Request(*regions, places[0][points], places[1][points], places[2][points], kinds)
            self._tabled.append((points, kinds, table := layers.table(each), table.reader(request)))
        if (few := np.flatnonzero(alone[place])).size:
            kinds = tuple(sorted({kind for each in labels[alone].tolist() for kind in layers.kinds(each)}))
            both, own = (panels.region[j[few]], panels.region[i[few]]), tuple(each[few] for each in places)
            self._pairwise.append(
                (few, kinds, Pairwise(layers.contour, both, (own[0], own[1], own[2]), kinds))
            )

    def entries(
        self, stack: Stack, terms: int, waves: Waves | None, filled: Callable[[Table], list[Complexes]]
    ) -> list[Complexes]:
        """Each of the `terms` of `_TERM`, as (entries, frequencies).

        Bare metal's echo is the image's wave.
        """
        values = np.zeros((terms, self._rule.pair.size, stack.frequency.size), complex)
        k, inverse = (
            each[self._region] if len(each) > 1 else each for each in (stack.k, 1 / stack.permittivity)
        )
        for sign, distance in zip((1, -1), self._distances, strict=False):
            wave = self._kernel(k, distance)
            flat, upright = self._factors[:2, self._together]
            values[0, self._together] += wave * (sign * flat + upright).astype(wave.real.dtype)[:, None]
            values[1, self._together] += wave * (sign * inverse).astype(wave.dtype)
        found = [
            (points, kinds, table.read(filled(table), reader))
            for points, kinds, table, reader in self._tabled
        ]
        found += [(points, kinds, each.values(waves)) for points, kinds, each in self._pairwise if waves]
        for points, kinds, kernels in found:
            for place, (kernel, _) in enumerate(kinds):
                values[_TERM[kernel], points] += kernels[:, place] * self._factors[kernel, points, None]
        return [self._rule.entries(each) for each in values]


def _times(moments: sparse.csr_array, values: Complexes) -> Complexes:
    """momentsᵀ·values, over the first axis of both."""
    flat = np.ascontiguousarray(values).reshape(len(values), -1).view(float)
    return (moments.T @ flat).view(complex).reshape(-1, *values.shape[1:])


class Smooth:
    """The smooth matrix of one basis, at any frequencies and in any media within the mesh's bounds.

    With M for the moments of the unknowns at the panels' nodes, and G for a kernel between those nodes, each
    term is Mᵀ·G·M. The term between charges is weighted by 1/jωε0, and the others by jωμ0.
    """

    def __init__(self, basis: Basis) -> None:
        mesh, self._basis = basis.mesh, basis
        self._moments = basis.moments(mesh.panels)
        self._layers = _Layers(mesh) if len(mesh.media.largest) > 1 else None
        # Only in layers does a current's upright part react with the charges.
        self._terms = 4 if self._layers and (self._layers.classes % 3 != _LEVEL).any() else 2
        small = mesh.panels.counts @ mesh.panels.segments.copies * mesh.panels.counts.sum() < 2 * _KEPT_PAIRS
        self._kept = [(lot, list(points)) for lot, points in self._lots()] if small else []

    def _floors(self, pairs: Pairs, apart: Reals, longer: Reals) -> tuple[Reals, Reals, int]:
        """Each pair's `floor` for the direct wave and for the layers' part, and the nodes of a graded panel.

        A pair needs a graded rule if its kernel has a kink that matters, or varies within its length. Gauss's
        rule misses a share of about (k·length/2n)² of a reaction at a kink. Between steep wires the layers'
        part has a kink only in a corner, where they meet an interface, and that costs n² times less.
        """
        mesh, nodes = self._basis.mesh, self._basis.mesh.panels
        k, thin = (np.maximum(each[pairs.i], each[pairs.j]) for each in mesh.panel_scales)
        allowed = 10.0 ** -np.maximum(mesh.panel_digits[pairs.i], mesh.panel_digits[pairs.j])
        counts, upright = nodes.counts[pairs.i], np.abs(nodes.segments.tangent[:, 2])
        steep = np.minimum(upright[pairs.i], upright[pairs.j]) > _STEEP
        at_kink, beside_layer = (k * longer / (2 * counts)) ** 2, NEAR * thin * longer > 1
        rough = (at_kink > allowed) | beside_layer
        rough_corner = (at_kink / counts**2 > allowed) | (thin * longer > _CORNER_LENGTHS)
        floor = np.where(apart < NEAR * longer, 1 / np.maximum(k, thin), np.inf)
        direct, layered = (
            np.where(each, floor, np.inf) for each in (rough, np.where(steep, rough_corner, rough))
        )
        return direct, layered, max(int(nodes.counts.max()) + 1, _BESIDE_LAYER * bool(beside_layer.any()))

    def _lots(self) -> Iterator[tuple[Quadrature, Iterable[_Points]]]:
        """The pairs of panels a few rows at a time, so that a large antenna never holds them all.

        Among many layers each point of a rule is costly, so their part takes a rule of its own.
        """
        mesh, nodes = self._basis.mesh, self._basis.mesh.panels
        region = nodes.segments.region

        def lot(
            pairs: Pairs, floor: Reals, alike: Integers, **parts: bool
        ) -> tuple[Quadrature, Iterable[_Points]]:
            quadrature = Quadrature(nodes, pairs, floor, count, False, alike)
            return quadrature, (_Points(mesh, self._layers, rule, **parts) for rule in quadrature.rules())

        for pairs in pairs_in_rows(nodes, _LOT):
            apart, longer = distances(nodes, pairs)
            direct, layered, count = self._floors(pairs, apart, longer)
            alike = congruent(nodes, pairs, apart, mesh.level, bool(np.isfinite(mesh.media.bounds).any()))
            if np.unique(region).size < _MANY_LAYERS:
                yield lot(pairs, direct, alike)
                continue
            together = region[pairs.i] == region[pairs.j]
            yield lot(pairs.at(together), direct[together], alike[together], layered=False)
            yield lot(pairs, layered, alike, direct=False)

    def matrices(self, stack: Stack) -> Complexes:
        """As (frequencies, unknowns, unknowns). Rules that are kept take a few frequencies at a time."""
        size, count = self._basis.size, stack.frequency.size
        whole = np.empty((count, size, size), complex)
        most = _VALUES // max(lot.entries for lot, _ in self._kept) if self._kept else count
        for some in slices(count, most):
            halves = self._halves(stack.at(some))
            if count == 1:  # in place, since a large antenna has no room for a copy
                whole = halves.reshape(1, size, size)
            _add_transposes(halves, whole[some])
        if is_tiny(self._basis.mesh):
            net = self._net_moments()
            whole += (stack.frequency * MU0 * stack.k[0] / 2)[:, None, None] * (net.T @ net)
        return whole

    def _net_moments(self) -> Reals:
        """∫J of each unknown, as (3, unknowns).

        An image in metal doubles the upright part, and cancels the rest.
        """
        nodes, structure = self._basis.mesh.panels, self._basis.mesh.structure
        tangent, repeated = (
            nodes.segments.tangent[nodes.segment],
            nodes.segments.copies[nodes.segment, None] > 1,
        )
        net = np.where(repeated, tangent @ structure.turns.sum(axis=0).T, tangent).T @ self._moments[0]
        return net * [[0], [0], [2**0.5]] if np.isfinite(structure.bounds[-1]) else net

    def _halves(self, stack: Stack) -> Complexes:
        """From each pair of panels once, as (unknowns, unknowns, frequencies).

        `rows` stacks the currents' moments on the charges', so one product finishes all four terms. Only the
        unknowns that a lot's rows have `touched` are added to.
        """
        size, (current, charge), s = self._basis.size, self._moments, 2j * np.pi * stack.frequency
        waves = self._layers.contour.waves(stack) if self._layers else None
        filled = functools.cache(lambda table: table.filled(waves))
        total = np.zeros((size, size, s.size), complex)
        for lot, points in self._kept or self._lots():
            parts = zip(*(each.entries(stack, self._terms, waves, filled) for each in points), strict=True)
            entries = [
                np.concatenate(each) * (1 / (s * EPS0) if term == 1 else s * MU0)
                for term, each in enumerate(parts)
            ]
            touched = np.unique(current[lot.rows].indices)
            rows = sparse.vstack([each[lot.rows][:, touched] for each in (current, charge)], "csr")
            columns = current[lot.columns], charge[lot.columns]
            for some in slices(s.size, _VALUES // (rows.shape[0] * columns[0].shape[0])):
                halves = [
                    sum(
                        _times(columns[kind], lot.matrix(entries[term][:, some]))
                        for term, kind in own
                        if term < self._terms
                    )
                    for own in (((0, 0), (3, 1)), ((1, 1), (2, 0)))
                ]
                half = np.concatenate([np.swapaxes(each, 0, 1) for each in halves])
                total[touched, :, some] += _times(rows, half)
        return total


def _add_transposes(halves: Complexes, whole: Complexes) -> None:
    """Put each frequency's half plus its transpose in `whole`, by blocks that stay in the cache."""
    size, _, count = halves.shape
    for rows, columns in itertools.combinations_with_replacement(slices(size, int(150 / count**0.5)), 2):
        both = np.moveaxis(halves[rows, columns] + halves[columns, rows].swapaxes(0, 1), -1, 0)
        whole[:, rows, columns], whole[:, columns, rows] = both, both.mT
