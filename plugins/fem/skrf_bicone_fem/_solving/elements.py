"""Hierarchical polynomials on triangles with straight or circular sides.

A place in a triangle is (ξ, η), with barycentric coordinates (1 − ξ − η, ξ, η). The corners of each
triangle are sorted by number, so neighbours agree on the direction of the side that they share.
"""

import functools
import math

import numpy as np
from numpy.polynomial import legendre, polynomial

from .._arrays import Complexes, Integers, Reals
from .._meshing.mesh import Mesh

SIDES = ((0, 1), (1, 2), (0, 2))
CORNERS = np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)])
_ARC_TERMS = 9
_NEWTON_STEPS = 8


@functools.cache
def gauss(count: int) -> tuple[Reals, Reals]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@functools.cache
def triangle_rule(count: int) -> tuple[Reals, Reals, Reals]:
    """ξ, η and weights: a square of Gauss nodes, collapsed onto the triangle."""
    x, w = gauss(count)
    return np.outer(1 - x, x).ravel(), np.repeat(x, count), np.outer(w * (1 - x), w).ravel()


def _polynomials(order: int, xi: Complexes, eta: Complexes) -> Complexes:
    weights = (1 - xi - eta, xi, eta)
    columns = [np.stack(weights, axis=-1)]
    for a, b in SIDES:
        along = legendre.legvander(weights[b] - weights[a], order - 2)
        columns.append((weights[a] * weights[b])[..., None] * along)
    first, second = legendre.legvander(xi - weights[0], order), legendre.legvander(2 * eta - 1, order)
    i, j = np.nonzero(np.add.outer(np.arange(order), np.arange(order)) <= order - 3)
    columns.append((weights[0] * xi * eta)[..., None] * first[..., i] * second[..., j])
    return np.concatenate(columns, axis=-1)


def shape_functions(order: int, xi: Reals, eta: Reals) -> tuple[Reals, Reals, Reals]:
    """Values, ∂/∂ξ and ∂/∂η as (places, functions): the corners', each side's, then the interior's.

    The slopes come from a step along the imaginary axis, which is exact for a polynomial.
    """
    step = 1e-30
    along_xi = _polynomials(order, xi + 1j * step, eta + 0j)
    along_eta = _polynomials(order, xi + 0j, eta + 1j * step)
    return along_xi.real, along_xi.imag / step, along_eta.imag / step


class Shapes:
    """The map from (ξ, η) to ρ + jz in each triangle of a mesh.

    A side on an arc adds λ_a·λ_b·φ(λ_b − λ_a), where φ is the series of the arc less its chord.
    """

    def __init__(self, mesh: Mesh) -> None:
        """`_bulge` (triangles, sides, terms) is the series by which each circular side leaves its chord."""
        self.corners = mesh.nodes[mesh.corners]
        curved = {pair for pair, mark in mesh.marks.items() if mark >= 0 and mesh.walls.curves.arc[mark]}
        self.on_arc = np.array(
            [[(row[a], row[b]) in curved for a, b in SIDES] for row in mesh.corners.tolist()]
        )
        self._bulge = np.zeros((*self.on_arc.shape, _ARC_TERMS), complex)
        for side, (a, b) in enumerate(SIDES):
            start, stop = self.corners[self.on_arc[:, side]][:, [a, b]].T
            half = 0.5j * np.angle(stop / start)
            for power in range(_ARC_TERMS):
                series = sum(half**n / math.factorial(n) for n in range(power + 2, _ARC_TERMS + 4, 2))
                self._bulge[self.on_arc[:, side], side, power] = -4 * start * np.exp(half) * series

    def map(self, triangle: Integers, xi: Reals, eta: Reals) -> tuple[Complexes, Complexes, Complexes]:
        """The point and its derivatives in ξ and η. The arguments broadcast."""
        triangle, xi, eta = np.broadcast_arrays(triangle, xi, eta)
        origin = self.corners[triangle, 0]
        slopes = [self.corners[triangle, 1] - origin, self.corners[triangle, 2] - origin]
        point = origin + xi * slopes[0] + eta * slopes[1]
        weights, rates = (1 - xi - eta, xi, eta), ((-1, 1, 0), (-1, 0, 1))
        for side, (a, b) in enumerate(SIDES):
            if (here := self.on_arc[triangle, side]).any():
                series = self._bulge[triangle[here], side].T
                first = weights[a][here]
                second = weights[b][here]
                value = polynomial.polyval(second - first, series, tensor=False)
                slope = polynomial.polyval(second - first, polynomial.polyder(series), tensor=False)
                point[here] += first * second * value
                for total, rate in zip(slopes, rates, strict=True):
                    total[here] += (rate[a] * second + rate[b] * first) * value
                    total[here] += (rate[b] - rate[a]) * first * second * slope
        return point, slopes[0], slopes[1]

    def invert(self, triangle: Integers, points: Complexes) -> tuple[Reals, Reals]:
        """(ξ, η) of each point in its triangle, by Newton's method from the straight triangle."""
        triangle, points = np.broadcast_arrays(triangle, points)
        origin, first, second = np.moveaxis(self.corners[triangle], -1, 0)
        xi, eta = _components(points - origin, first - origin, second - origin)
        near = self.on_arc[triangle].any(axis=-1) & (np.minimum(np.minimum(xi, eta), 1 - xi - eta) > -1)
        for _ in range(_NEWTON_STEPS * near.any()):
            point, *slopes = self.map(triangle[near], xi[near], eta[near])
            steps = np.clip(_components(points[near] - point, *slopes), -0.5, 0.5)
            xi[near], eta[near] = xi[near] + steps[0], eta[near] + steps[1]
        lost = np.zeros(near.shape, bool)
        lost[near] = (
            np.abs(self.map(triangle[near], xi[near], eta[near])[0] - points[near])
            > 1e-4 * np.abs(first - origin)[near]
        )
        return np.where(lost, -1, xi), eta

    def locate(self, among: Integers, points: Complexes) -> Integers:
        """The triangle of `among` that holds each point, or −1."""
        found = []
        for part in np.array_split(points, 1 + points.size * among.size // 300_000):
            xi, eta = self.invert(among, part[:, None])
            depth = np.minimum(np.minimum(xi, eta), 1 - xi - eta)
            found.append(np.where(depth.max(axis=1) > -1e-11, among[depth.argmax(axis=1)], -1))
        return np.concatenate(found)


def cross(first: Complexes, second: Complexes) -> Reals:
    return first.real * second.imag - first.imag * second.real


def _components(vector: Complexes, first: Complexes, second: Complexes) -> tuple[Reals, Reals]:
    area = cross(first, second)
    return cross(vector, second) / area, cross(first, vector) / area
