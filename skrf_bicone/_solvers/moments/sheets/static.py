"""The sheets' terms whose shape does not depend on frequency: 1/R, its first images, and the sheets' own."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import sparse
from scipy.spatial.distance import cdist

from ...._arrays import Complexes, Integers, Reals, slices
from ...._errors import check_stop
from ...._scene.segments import dot, length
from ...._waves.layers import DOWN, UP, Stack
from ...._waves.quadrature import to_legendre
from ..singular import Block, Key, singular_weight
from . import impedance
from .basis import Basis
from .nodes import CHARGE, NodeMoments
from .quads import Nearest, near_pairs
from .rules import NEAR, gauss_on_cells, graded_rules, unit_gauss
from .samples import as_samples

_ENTRIES, _LEAST_ROWS = 100_000, 64  # of the kernel between nodes, at a time
_NEAR_POINTS = 100_000  # of graded rules at a time, whose arrays then stay in the processor's cache
_SPARE_NODES = 3  # beyond the degree: two hold the currents exactly, and one is for a neighbour's potential


def _counted(corners: Reals) -> Reals:
    """The share of each pair of cells, as (source, tested), that is integrated that way round.

    Most are tested on the smaller cell alone, where the other's field is smoother. Neighbours are tested both
    ways, since the kinks of their two fields along a shared edge cancel only at the same nodes.
    """
    centre, order = corners.mean(axis=(1, 2)), np.arange(len(corners))
    radius = length(corners - centre[:, None, None]).max(axis=(1, 2))
    return np.where(cdist(centre, centre) < 1.01 * (radius[:, None] + radius), 0.5, order[:, None] > order)


class Static:
    """Each Gauss node takes the potential of every cell: by that cell's nodes, or if near by a graded rule.

    `squares` are the matrices of ∫J·J or ∫q·q over the plates that have an impedance, by their keys.
    """

    def __init__(self, basis: Basis, level: int) -> None:
        """`moments` are those of the Gauss nodes, each of which has a `cell` and an `area`."""
        self._mesh, self._level, self._count = basis.mesh, level, basis.mesh.degree + _SPARE_NODES
        mesh, self._mirrors = basis.mesh, basis.mesh.layout.mirrors
        self.cell, xi, eta, weight = gauss_on_cells(np.arange(len(mesh.quad)), self._count)
        self.moments = basis.at(self.cell, xi, eta, weight)
        along = as_samples(mesh, self.cell, mesh.places(self.cell, xi, eta), self.moments)
        self._own = NodeMoments.of(self._mirrors.frame, *along)
        self._counted = _counted(mesh.corners)
        self.area = weight * length(np.cross(*mesh.tangents(self.cell, xi, eta)))
        self.squares = dict(self._squares(self.area))

    def _squares(self, area: Reals) -> Iterator[tuple[Key, sparse.csr_array]]:
        mesh, copies = self._mesh, len(self._mirrors.signs)
        for number, (_, plate, *_) in enumerate(mesh.layout.plates):
            weight = (copies * (mesh.plate[self.cell] == number) / area)[:, None]
            if weight.any() and (plate.conductivity or plate.resistance or plate.pitch):
                level, steep = (part.T @ (part * weight) for part in self.moments[:2])
                yield ("sheet", number), sparse.csr_array(level + steep)
            for region in np.unique(mesh.region[mesh.plate == number]).tolist() if plate.pitch else ():
                charge, inside = self.moments.charge, self._own.region[:, None] == region
                yield ("mesh", number, region), sparse.csr_array(charge.T @ (charge * (weight * inside)))

    def weight(self, stack: Stack, key: Key) -> Complexes:
        """A term's factor at each frequency."""
        if key[0] not in ("sheet", "mesh"):
            return singular_weight(stack, key)
        _, plate, rings, *_ = self._mesh.layout.plates[key[1]]
        if key[0] == "sheet":
            return impedance.on_currents(plate, stack.frequency)
        return impedance.on_charges(plate, stack, key[2], None if np.ptp(rings[0][:, 2]) else rings[0][0, 2])

    def blocks(self) -> dict[Key, list[Block]]:
        """Among the sheets themselves."""
        squares = {key: [Block.of_symmetric(square)] for key, square in self.squares.items()}
        return self.reactions(self._own) | squares

    def reactions(self, tested: NodeMoments) -> dict[Key, list[Block]]:
        """Blocks whose rows are the `tested` unknowns, and whose columns are the sheets'."""
        found: dict[Key, list[Block]] = {}
        regions = (np.unique(region).tolist() for region in (tested.region, self._mesh.region))
        for here, there in itertools.product(*regions):
            for side in (0, UP, DOWN) if here == there else (0,) if abs(here - there) == 1 else ():
                for key, block in self._between(tested, here, there, side):
                    found.setdefault(key, []).append(block)
        return found

    def _between(self, tested: NodeMoments, here: int, there: int, side: int) -> Iterator[tuple[Key, Block]]:
        """The terms between two regions: directly for `side` 0, or else by the image on that side.

        A mirrored copy of the sheets is seen as the original is from the mirrored point.
        """
        bounds, mirrors, own = self._mesh.layout.bounds, self._mirrors, tested is self._own
        face = bounds[here + (side == DOWN)]
        if side and not np.isfinite(face):
            return
        rows, columns = np.flatnonzero(tested.region == here), np.flatnonzero(self._own.region == there)
        (ours, left), (theirs, right) = tested.at(rows).on_used(), self._own.at(columns).on_used()
        # Of the images, only that in metal has a current's term. It reverses the level current.
        in_metal = side == DOWN and here == len(bounds) - 2
        factors = np.array([-1.0, -1.0, 1.0, 1.0] if in_metal else [not side, not side, not side, 1.0])
        shares = mirrors.shares * factors * (len(mirrors.signs) if own else 1) / (4 * np.pi)
        parts = [part for part in range(4) if factors[part] and left[part].nnz and right[part].nnz]
        totals, cells = np.zeros((2, ours.size, theirs.size)), np.flatnonzero(self._mesh.region == there)
        for some in slices(rows.size, max(_ENTRIES // columns.size, _LEAST_ROWS)):
            check_stop()
            points = tested.place[rows[some]]
            points = points * [1, 1, -1] + [0, 0, 2 * face] if side else points
            counted = self._counted[np.ix_(cells, self.cell[rows[some]])] if own else np.ones((cells.size, 1))
            wanted = np.flatnonzero(np.repeat(counted.any(axis=1), self._count**2))
            if not wanted.size:
                continue
            kernels = self._kernel(mirrors.images(points).reshape(-1, 3), columns[wanted])
            kernels = kernels.reshape(-1, self._count**2, len(shares), len(points))
            kernels *= counted[counted.any(axis=1), None, None]
            for part in parts:
                summed = (shares[:, part] @ kernels).reshape(wanted.size, -1)
                felt, moments = right[part][wanted].T @ summed, left[part][some]
                testing = np.unique(moments.indices)
                totals[int(part == CHARGE), testing] += moments[:, testing].T @ felt.T
        if parts and parts[0] != CHARGE:
            yield ("current",), Block(ours, theirs, totals[0])
        yield ("charge", *sorted((here, there)), side), Block(ours, theirs, totals[1])

    def _kernel(self, points: Reals, nodes: Integers) -> Reals:
        """What stands for 1/R between the `nodes` of some whole cells and the points, as (nodes, points)."""
        cells, count = self.cell[nodes[:: self._count**2]], 6 + 3 * self._level
        kernel = cdist(self._own.place[nodes], points).reshape(cells.size, -1, len(points))
        with np.errstate(divide="ignore"):  # a node's entry with itself is replaced below
            np.reciprocal(kernel, out=kernel)
        pairs = near_pairs(self._mesh.corners[cells], points, NEAR)
        for some in slices(pairs.point.size, _NEAR_POINTS // (2 * count) ** 2):
            few = pairs.at(some)
            on_mesh = few._replace(quad=cells[few.quad])
            kernel[few.quad, :, few.point] = self._near(points[few.point], on_mesh, count)
        return kernel.reshape(-1, len(points))

    def _near(self, points: Reals, pairs: Nearest, count: int) -> Reals:
        """∫L/R over the cell for each node's Lagrange polynomial L, over its weight, as (pairs, nodes).

        At each s the cell is a line in t. R is then found from the point's foot on that line.
        """
        mesh, corners = self._mesh, self._mesh.corners[pairs.quad, ..., None, :]
        (xi, xi_weight), (eta, eta_weight) = graded_rules(mesh, pairs, 10.0 ** (-1 - self._level / 2), count)
        s, t = mesh.straightened(pairs.quad, 0, xi)[..., None], mesh.straightened(pairs.quad, 1, eta)[:, None]
        start, stop = (
            corners[:, 0, side] + s * (corners[:, 1, side] - corners[:, 0, side]) for side in (0, 1)
        )
        step, offset = stop - start, points[:, None] - start
        size_squared = dot(step, step) + 1e-200
        foot = dot(offset, step) / size_squared
        aside = offset - foot[..., None] * step
        along_squared = size_squared[..., None] * (t - foot[..., None]) ** 2
        inverse = 1 / np.sqrt((dot(aside, aside) + 1e-200)[..., None] + along_squared)
        to_nodes = to_legendre(self._count) / unit_gauss(self._count)[1]
        first, second = (
            legvander(2 * nodes - 1, self._count - 1) @ to_nodes * weight[..., None]
            for nodes, weight in ((xi, xi_weight), (eta, eta_weight))
        )
        return (first.mT @ inverse @ second).reshape(len(points), -1)
