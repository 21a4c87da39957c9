"""The smooth part of the matrix: the direct wave less its 1/R, and the layers' part less theirs.

These kernels depend on frequency, but are smooth. So they are needed only at a few nodes on each patch of
metal. With M for the moments of the unknowns at those nodes, and G for a kernel between them, each term is
Mᵀ·G·M. The term between charges is weighted by 1/jωε0, and the others by jωμ0 (`_waves.green` has the
formula).
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ..._arrays import EPS0, MU0, Array, Complexes, Integers, Reals, slices
from ..._scene.segments import dot
from ..._waves.green import PLAIN, QQ, QZ, TT, ZQ, ZZ, Contour, Media, Request, Waves
from ..._waves.layers import Stack
from ..._waves.pairwise import Pairwise
from ..._waves.tables import KernelTable
from .kernels import add_transposes, checked_table, constant_term, direct_kernel, is_tiny, moments_times

_VALUES = 500_000  # pairs of nodes times frequencies
_FLAT = 1e-9  # a part of a unit vector that is only rounding
_SLOPING, _LEVEL, _UPRIGHT = range(3)
_MANY_TABLES, _FEW_POINTS = 24, 150  # among so many, a table for so few costs more than their own integrals
_CURRENT, _CHARGE = range(2)
_TERMS = ((_CURRENT, _CURRENT), (_CHARGE, _CHARGE), (_CHARGE, _CURRENT), (_CURRENT, _CHARGE))
"""The moments that each term joins, here and there."""
_TERM_OF = {TT: 0, ZZ: 0, QQ: 1, QZ: 2, ZQ: 3}


class Patches(NamedTuple):
    """Small parts of some metal of reach `size`, each in one `region` of the `media`.

    It aims at `level` digits.

    `level_part` and `upright_part` are the most that a unit current on a patch has of each. A patch's
    `radius` is added in quadrature to distances from it, and its `level_spread` to level ones. Each patch
    lies within the hull of the `corners` (corners, 3) whose `corner_patch` it is.
    """

    media: Media
    level: int
    size: float
    region: Integers
    level_part: Reals
    upright_part: Reals
    radius: Reals
    level_spread: Reals
    corners: Reals
    corner_patch: Integers


class PointPairs(NamedTuple):
    """A rule over pairs of patches `i` and `j`, whose currents have the `directions` (pairs, 3).

    Each point `here` and `there` (points, 3) belongs to a `pair`. `entries` takes a kernel at those points,
    as (points, columns), to what stands for it at the patches' nodes.
    """

    i: Integers
    j: Integers
    directions: tuple[Reals, Reals]
    pair: Integers
    here: Reals
    there: Reals
    entries: Callable[[Complexes], Array]


class Batch(NamedTuple):
    """Some pairs of patches, with the nodes `rows` here and `columns` there.

    Each pair is in one batch, one way.

    `matrix` takes the `count` entries of all its `points` in turn to (columns, rows, frequencies). It halves
    a patch's entries with itself, since the transposes are added. A batch may hold only the `direct` wave, or
    only the `layered` part.
    """

    rows: slice
    columns: slice
    count: int  # type: ignore[assignment]
    matrix: Callable[[Complexes], Array]
    points: Iterable[PointPairs]
    direct: bool = True
    layered: bool = True


class _LayerTables:
    """One table for each two classes of patch.

    A class is a region, and whether it is level, upright or neither.

    Level and upright patches need fewer kernels, and each fixes one axis of a table. A `label` is the class
    here times `count`, plus the class there.
    """

    def __init__(self, patches: Patches) -> None:
        """Lay one path of integration that serves every range and travel between the patches."""
        self._patches, media = patches, patches.media
        lie = _LEVEL * (patches.upright_part < _FLAT) + _UPRIGHT * (patches.level_part < _FLAT)
        self.classes, self.count = 3 * patches.region + lie, 3 * len(media.largest)
        z, faces = patches.corners[:, 2], np.array(media.bounds)[np.isfinite(media.bounds)]
        nearest_face = np.abs(z[:, None] - faces).min()
        regions = range(patches.region.min(), patches.region.max() + 1)
        self._longest_range = float(np.hypot(*np.ptp(patches.corners, axis=0)[:2]) + 2 * patches.radius.max())
        travel = 2 * nearest_face, 2 * nearest_face + 2 * np.ptp(z)
        self.contour = Contour(media, patches.level, regions, self._longest_range, travel, np.inf)
        self._tables: dict[int, KernelTable] = {}

    def regions(self, label: int) -> tuple[int, int]:
        """The source's, which is there, and the other's."""
        return label % self.count // 3, label // self.count // 3

    def kinds(self, label: int) -> tuple[tuple[int, int], ...]:
        """G_tt joins level parts, and G_zz upright ones. G_qz and G_zq join a charge to an upright part."""
        here, there = (patch_class % 3 for patch_class in divmod(label, self.count))
        wanted = {
            TT: _UPRIGHT not in (here, there),
            ZZ: _LEVEL not in (here, there),
            QZ: there != _LEVEL,
            ZQ: here != _LEVEL,
            QQ: True,
        }
        return tuple((kernel, PLAIN) for kernel in wanted if wanted[kernel])

    def table(self, label: int) -> KernelTable:
        if label not in self._tables:
            self._tables[label] = self._new_table(label)
        return self._tables[label]

    def _new_table(self, label: int) -> KernelTable:
        """It spans the ranges and heights of the two classes' corners, between which all their points lie."""
        patches, classes = self._patches, divmod(label, self.count)
        members = [self.classes[patches.corner_patch] == patch_class for patch_class in classes]
        plan = np.column_stack([patches.corners[:, :2], patches.level_spread[patches.corner_patch] ** 2])
        here, there = (np.unique(plan[member], axis=0) for member in members)
        rho = np.sqrt(cdist(here[:, :2], there[:, :2], "sqeuclidean") + here[:, 2:] + there[:, 2]).ravel()
        few_ranges, few_heights = (classes[0] % 3 == classes[1] % 3 == lie for lie in (_UPRIGHT, _LEVEL))
        z, z_source = np.meshgrid(*(np.unique(patches.corners[member, 2]) for member in members))
        rho = rho if few_ranges else np.array([0, self._longest_range])
        span = Request(*self.regions(label), rho, z_source.ravel(), z.ravel(), self.kinds(label))
        return checked_table(self.contour, span, (few_ranges, few_heights))


class _Kernels:
    """The kernels at the points of one rule, with all that does not depend on frequency worked out."""

    def __init__(
        self, patches: Patches, layers: _LayerTables | None, points: PointPairs, batch: Batch
    ) -> None:
        """Pairs in one region get their distance for the direct wave, and over bare metal their image's too.

        `_factors` say how much of each of the five kernels a point takes.
        """
        self._entries, self._size = points.entries, points.pair.size
        i, j, offset = points.i[points.pair], points.j[points.pair], points.here - points.there
        here, there = points.directions
        factors = [dot(here[:, :2], there[:, :2]), here[:, 2] * there[:, 2], -there[:, 2], -here[:, 2]]
        self._factors = np.array([*factors, np.ones(len(here))])[:, points.pair]
        rho_squared = dot(offset[:, :2], offset[:, :2])
        aside_squared = rho_squared + patches.radius[i] ** 2 + patches.radius[j] ** 2
        together = np.flatnonzero(batch.direct & (patches.region[i] == patches.region[j]))
        self._together = slice(None) if together.size == i.size else together
        self._region, self._direct = (
            patches.region[i[together]],
            direct_kernel(patches.media, patches.size, patches.level),
        )
        self._distances = [np.sqrt(aside_squared + offset[:, 2] ** 2)[together, None]]
        if layers is None and np.isfinite(floor := patches.media.bounds[-1]):
            above_image = points.here[:, 2] + points.there[:, 2] - 2 * floor
            self._distances.append(np.sqrt(aside_squared + above_image**2)[:, None])
        self._tabled: list[tuple[Any, ...]] = []
        self._pairwise: list[tuple[Any, ...]] = []
        if layers is not None and batch.layered:
            rho = np.sqrt(rho_squared + patches.level_spread[i] ** 2 + patches.level_spread[j] ** 2)
            places = rho, points.there[:, 2], points.here[:, 2]
            self._prepare_layers(
                layers, layers.classes[i] * layers.count + layers.classes[j], places, batch.direct
            )

    def _prepare_layers(
        self, layers: _LayerTables, label: Integers, places: tuple[Reals, Reals, Reals], direct: bool
    ) -> None:
        """Each point gets a reader in the table of its `label`.

        `places` are ρ, the source's height and the other.

        Where there are many tables, the points of those that have few are integrated pair by pair instead.
        """
        rho, z_source, z = places
        labels, place, sizes = np.unique(label, return_inverse=True, return_counts=True)
        untabled = (sizes < _FEW_POINTS) & (labels.size > _MANY_TABLES or not direct)
        for tabled in labels[~untabled].tolist():
            points = np.flatnonzero(label == tabled) if labels.size > 1 else slice(None)
            kinds, table = layers.kinds(tabled), layers.table(tabled)
            request = Request(*layers.regions(tabled), rho[points], z_source[points], z[points], kinds)
            self._tabled.append((points, kinds, table, table.reader(request)))
        if (few := np.flatnonzero(untabled[place])).size:
            kinds = tuple(sorted({kind for rare in labels[untabled].tolist() for kind in layers.kinds(rare)}))
            regions = label[few] % layers.count // 3, label[few] // layers.count // 3
            integrals = Pairwise(layers.contour, regions, (rho[few], z_source[few], z[few]), kinds)
            self._pairwise.append((few, kinds, integrals))

    def entries(
        self, stack: Stack, terms: int, waves: Waves | None, filled: Callable[[KernelTable], list[Complexes]]
    ) -> list[Complexes]:
        """The first so many of the `_TERMS`, each as (entries, frequencies).

        Bare metal's echo is the image's.
        """
        values = np.zeros((terms, self._size, stack.frequency.size), complex)
        region = self._region if len(stack.k) > 1 else slice(None)
        k, inverse_permittivity = stack.k[region], (1 / stack.permittivity)[region]
        level, upright = self._factors[:2, self._together]
        for sign, distance in zip((1, -1), self._distances, strict=False):
            wave = self._direct(k, distance)
            values[0, self._together] += wave * (sign * level + upright).astype(wave.real.dtype)[:, None]
            values[1, self._together] += wave * (sign * inverse_permittivity).astype(wave.dtype)
        layered = [
            (points, kinds, table.read(filled(table), reader))
            for points, kinds, table, reader in self._tabled
        ]
        layered += [(points, kinds, integrals.values(waves)) for points, kinds, integrals in self._pairwise]
        for points, kinds, kernels in layered:
            for place, (kernel, _) in enumerate(kinds):
                values[_TERM_OF[kernel], points] += kernels[:, place] * self._factors[kernel, points, None]
        return [self._entries(term) for term in values]


class Fill:
    """The smooth matrix of one basis, at any frequencies and in any media within the patches' bounds."""

    def __init__(
        self,
        patches: Patches,
        moments: tuple[sparse.csr_array, sparse.csr_array],
        net_moment: Reals,
        batches: Callable[[], Iterator[Batch]],
        keep: bool,
    ) -> None:
        """`moments` are those of the currents and the charges, as (nodes, unknowns).

        `net_moment` is ∫J of each unknown, as (3, unknowns). With `keep`, the `batches` are made only once.
        """
        self._patches, self._moments, self._batches = patches, moments, batches
        self._size, self._net_moment = net_moment.shape[1], net_moment
        self._layers = _LayerTables(patches) if len(patches.media.largest) > 1 else None
        # Only in layers does a current's upright part react with the charges.
        self._terms = 4 if self._layers and (self._layers.classes % 3 != _LEVEL).any() else 2
        self._kept = (
            [(batch._replace(points=()), list(kernels)) for batch, kernels in self._prepared()]
            if keep
            else []
        )

    def _prepared(self) -> Iterator[tuple[Batch, Iterable[_Kernels]]]:
        for batch in self._batches():
            yield batch, (_Kernels(self._patches, self._layers, points, batch) for points in batch.points)

    def matrices(self, stack: Stack) -> Complexes:
        """As (frequencies, unknowns, unknowns). Rules that are kept take a few frequencies at a time."""
        size, count, media = self._size, stack.frequency.size, self._patches.media
        whole = np.empty((count, size, size), complex)
        most = _VALUES // max(batch.count for batch, _ in self._kept) if self._kept else count
        for some in slices(count, most):
            halves = self._halves(stack.at(some))
            if count == 1:  # in place, since a large antenna has no room for a copy
                whole = halves.reshape(1, size, size)
            add_transposes(halves, whole[some])
        if is_tiny(media, self._patches.size):
            whole += constant_term(stack, self._net_moment, self._net_moment)
        return whole

    def _halves(self, stack: Stack) -> Complexes:
        """From each pair of patches once, as (unknowns, unknowns, frequencies)."""
        s = 2j * np.pi * stack.frequency
        waves = self._layers.contour.waves(stack) if self._layers else None
        filled = functools.cache(lambda table: table.filled(waves))
        total = np.zeros((self._size, self._size, s.size), complex)
        for batch, rules in self._kept or self._prepared():
            by_term = zip(*(rule.entries(stack, self._terms, waves, filled) for rule in rules), strict=True)
            entries = [
                np.concatenate(parts) * (1 / (s * EPS0) if term == (_CHARGE, _CHARGE) else s * MU0)
                for term, parts in zip(_TERMS, by_term, strict=False)
            ]
            self._add_batch(total, batch, entries)
        return total

    def _add_batch(self, total: Complexes, batch: Batch, entries: list[Complexes]) -> None:
        """Add Mᵀ·G·M of each term's `entries` to the rows of `total` that the batch has `touched`.

        The currents' moments here are stacked on the charges', so one product finishes all the terms.
        """
        touched = np.unique(self._moments[_CURRENT][batch.rows].indices)
        here = sparse.vstack([moments[batch.rows][:, touched] for moments in self._moments], "csr")
        there = [moments[batch.columns] for moments in self._moments]
        for some in slices(total.shape[-1], _VALUES // (here.shape[0] * there[0].shape[0])):
            felt: list[Any] = [0, 0]
            for (kind_here, kind_there), term in zip(_TERMS, entries, strict=False):
                felt[kind_here] = felt[kind_here] + moments_times(
                    there[kind_there], batch.matrix(term[:, some])
                )
            total[touched, :, some] += moments_times(
                here, np.concatenate([np.swapaxes(part, 0, 1) for part in felt])
            )
