"""The sheets' currents at sample points: for the fill, for fields far off, and for fields close by."""

import functools

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import sparse
from scipy.spatial.distance import cdist

from ...._arrays import Integers, Reals
from ...._waves.quadrature import to_legendre
from ..currents import NearSamples, Samples
from .basis import Basis, Moments
from .grading import to_regions
from .mesh import Mesh
from .mirrors import Mirrors
from .quads import bilinear, near_pairs
from .rules import gauss_on_cells, graded_rules, unit_gauss

MOST_NODES = 12  # along a cell
# Gauss's rule on a wave of x radians needs nodes that grow more slowly than x. They are taken as a power law,
# for each digit, as on the wires' panels.
_LEAST_NODES, _NODES_PER_DIGIT, _NODE_GROWTH, _MOST_RADIANS = 1.5, 0.8, 0.45, 10


def smooth_counts(mesh: Mesh, level: int) -> Integers:
    """The nodes along s and along t, (cells, 2), that hold the smooth kernels to so many digits.

    Those vary with the waves, and with the images in each thin layer, which are as weak as its contrast.
    """
    media, contrast = mesh.media, np.array(mesh.media.contrast)
    distance = to_regions(mesh.corners, media)
    felt = np.minimum(media.largest, 1 / distance).max(
        axis=1
    )  # a medium shows no detail finer than its distance
    strength = np.maximum(contrast[:-1], contrast[1:])
    scales = np.column_stack([felt, 1 / (distance + media.thickness)])
    digits = np.maximum(level + 1 + np.log10(np.append(1, strength) + 1e-9), 0)
    radians = np.minimum(scales[:, None] * mesh.extents[..., None], _MOST_RADIANS)
    return np.ceil(_LEAST_NODES + _NODES_PER_DIGIT * (digits * radians**_NODE_GROWTH).max(axis=2)).astype(int)


def as_samples(mesh: Mesh, cell: Integers, place: Reals, moments: Moments) -> tuple[Samples, Samples]:
    """Every place with its level current and its charge; and every place with its steep current."""
    first = Samples(place, mesh.axes[cell, 0], mesh.region[cell], moments.level, moments.charge)
    no_charge = sparse.csr_array(moments.charge.shape)
    return first, first._replace(direction=mesh.axes[cell, 1], current=moments.steep, charge=no_charge)


def at_nodes(basis: Basis, counts: Integers) -> tuple[tuple[Samples, Samples], Integers]:
    """At so many Gauss nodes in s and in t on each cell, as (cells, 2); and each node's cell.

    A node's moments are those of its Lagrange polynomial. A smooth field is its own interpolant on a cell, so
    they give its reaction exactly, however singular the current is.
    """
    mesh, cells, places, local = basis.mesh, [], [], []
    for shape in np.unique(counts, axis=0):
        alike = np.flatnonzero((counts == shape).all(axis=1))
        cell, xi, eta, weight = gauss_on_cells(alike, mesh.degree // 2 + 1 + int(shape.max()))
        along, across = (
            legvander(2 * mesh.straightened(cell, direction, crowded) - 1, count - 1) @ to_legendre(count)
            for direction, (crowded, count) in enumerate(zip((xi, eta), shape.tolist(), strict=True))
        )
        lagrange = (along[:, :, None] * across[:, None] * weight[:, None, None]).reshape(
            alike.size, -1, shape.prod()
        )
        values = basis.local(cell, xi, eta)
        sums = lagrange.mT @ values.reshape(3, alike.size, lagrange.shape[1], -1)
        local.append(sums.reshape(3, -1, *values.shape[2:]))
        s, t = np.meshgrid(*(unit_gauss(count)[0] for count in shape.tolist()), indexing="ij")
        places.append(bilinear(mesh.corners[alike, None], s.ravel(), t.ravel()).reshape(-1, 3))
        cells.append(np.repeat(alike, shape.prod()))
    cell = np.concatenate(cells)
    order = np.argsort(cell, kind="stable")
    moments = basis.of_unknowns(cell[order], np.concatenate(local, axis=1)[:, order])
    return as_samples(mesh, cell[order], np.vstack(places)[order], moments), cell[order]


def mirrored(samples: Samples, mirrors: Mirrors) -> Samples:
    """In every copy, one after another."""
    copies = [
        Samples(
            place, samples.direction @ matrix, samples.region, samples.current * sign, samples.charge * sign
        )
        for place, matrix, sign in zip(
            mirrors.images(samples.place), mirrors.matrices, mirrors.signs, strict=True
        )
    ]
    return functools.reduce(Samples.followed_by, copies)


class NearRule:
    """A cell's own nodes serve points that are its longer side away. Nearer ones get graded rules."""

    def __init__(self, basis: Basis, level: int, thickness: float) -> None:
        self._basis, self._level, self._thickness = basis, level, thickness
        along, cell = at_nodes(basis, np.maximum(smooth_counts(basis.mesh, level), level + 2))
        self.far, self._cell = Samples.followed_by(*along), np.tile(cell, 2)

    def __call__(self, xyz: Reals) -> NearSamples:
        """A copy of the sheets has the mirrored rule of the mirrored point."""
        mirrors, found = self._basis.mesh.layout.mirrors, []
        for copy, image in enumerate(mirrors.images(xyz)):
            point, samples, clearance = self._on_original(image)
            sign, place = mirrors.signs[copy], mirrors.images(samples.place)[copy]
            direction = samples.direction @ mirrors.matrices[copy]
            moved = Samples(place, direction, samples.region, samples.current * sign, samples.charge * sign)
            found.append(NearSamples(point, moved, clearance))
        return functools.reduce(NearSamples.followed_by, found)

    def _on_original(self, xyz: Reals) -> NearSamples:
        """The nodes of the cells that are far from each point, and then a rule on each that is near.

        The current has no uneven share round a sheet, as it has round a wire. So a point is clear of it or
        not.
        """
        mesh = self._basis.mesh
        pairs, near = near_pairs(mesh.corners, xyz, 1.0), np.zeros((len(xyz), len(mesh.quad)), bool)
        near[pairs.point, pairs.quad] = True
        point, node = np.nonzero(~near[:, self._cell])
        samples, distance = self.far.at(node), cdist(xyz, self.far.place).min(axis=1)
        np.minimum.at(distance, pairs.point, pairs.distance)
        pairs = pairs._replace(distance=np.maximum(pairs.distance, self._thickness))
        # The rule spans asinh(length/distance), and needs nodes in proportion.
        spans = np.arcsinh(mesh.extents[pairs.quad].max(axis=1) / pairs.distance)
        counts = np.ceil(self._level + 1 + (0.5 + self._level / 3) * spans).astype(int)
        for count in np.unique(counts).tolist():
            few = pairs.at(np.flatnonzero(counts == count))
            (xi, xi_weight), (eta, eta_weight) = graded_rules(mesh, few, 0.0, count)
            weight = xi_weight[:, :, None] * eta_weight[:, None]
            pair, along, across = np.nonzero(weight)
            rule = few.quad[pair], xi[pair, along], eta[pair, across]
            moments = self._basis.at(*rule, weight[pair, along, across])
            level, steep = as_samples(mesh, rule[0], mesh.places(*rule), moments)
            samples = samples.followed_by(level).followed_by(steep)
            point = np.concatenate([point, few.point[pair], few.point[pair]])
        return NearSamples(point, samples, np.where(distance < self._thickness, 0.0, np.inf))
