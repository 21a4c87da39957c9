"""The matrices of the weak form in u = ρH_φ, on which metal is a natural boundary.

    A = Σ_m K_m/ε_m − k0² M,    K_m = ∫ ∇u·∇v/ρ over region m,    M = ∫ uv/ρ

With A x = b, one volt at the port gives u = jωε0·x and the admittance 2πjωε0·bᵀx. Neither K_m nor M
depends on the frequency or on a material. Elsewhere, the factors 1/ε_m and −k0² are "coefficients".
"""

import functools

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arrays import Complexes, Integers, Mask, Reals
from .._geometry.curves import Role
from .._meshing.mesh import CABLE_END, OUTER, Mesh
from .elements import CORNERS, SIDES, Shapes, cross, gauss, shape_functions, triangle_rule

_EXTRA_NODES = 3  # Gauss nodes each way beyond the order, for the weight 1/ρ
_INTERIOR = -9


@functools.cache
def _products(order: int) -> tuple[Reals, Reals]:
    """Pairs of shape functions at the quadrature nodes: slopes (3·nodes, pairs) and values (nodes, pairs)."""
    value, d_xi, d_eta = shape_functions(order, *triangle_rule(order + _EXTRA_NODES)[:2])

    def outer(left: Reals, right: Reals) -> Reals:
        return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)

    mixed = outer(d_xi, d_eta) + outer(d_eta, d_xi)
    return np.vstack([outer(d_xi, d_xi), mixed, outer(d_eta, d_eta)]), outer(value, value)


def _product(left: Complexes, right: Reals) -> Complexes:
    """As two real products, which cost half as much as one complex."""
    return np.ascontiguousarray(left.real) @ right + 1j * (np.ascontiguousarray(left.imag) @ right)


class System:
    """The `terms` count each region's K_m and then M; `drive` is b.

    `unknown` (triangles, functions) numbers the shape functions. Those held at zero, on the axis
    and at the end of the absorbing layers, get the number `size`.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.order, self.shapes = mesh, mesh.order, Shapes(mesh)
        pairs = mesh.corners[:, SIDES].reshape(-1, 2).tolist()
        self.mark = np.array([mesh.marks.get((a, b), _INTERIOR) for a, b in pairs]).reshape(-1, 3)
        role = np.where(self.mark >= 0, mesh.walls.curves.role[np.maximum(self.mark, 0)], Role.WALL)
        self.port = mesh.walls.geometry.antenna.port
        self.on_port = self.mark == CABLE_END if self.port == "cable" else role == Role.PORT
        self._number()
        terms = self.part(np.arange(len(mesh.corners)))
        # Among many layers each term touches few rows, so only those are kept.
        rows = [np.flatnonzero(np.diff(term.indptr)) for term in terms]
        stacked = sparse.vstack([term[own] for term, own in zip(terms, rows, strict=True)], "csr")
        self._stacked = (np.concatenate(rows), np.cumsum([0, *map(len, rows)]), stacked)
        self.terms = len(terms)
        self.drive = self._drive()

    def side_functions(self, side: int) -> list[int]:
        """The shape functions that are not zero on a side."""
        return [*SIDES[side], *range(3 + side * (self.order - 1), 3 + (side + 1) * (self.order - 1))]

    def _number(self) -> None:
        """Give each element's functions their unknowns, as (elements, functions).

        u is zero on the axis and on the outer boundary, so those functions get the number `size`, which
        is dropped.
        """
        mesh, per_side = self.mesh, self.order - 1
        ends = mesh.corners[:, SIDES]
        edge = np.unique(ends @ [mesh.nodes.size, 1], return_inverse=True)[1].reshape(-1, 3, 1)
        on_sides = mesh.nodes.size + (edge * per_side + np.arange(per_side)).reshape(len(edge), -1)
        inside = (
            on_sides.max() + 1 + np.arange(len(edge) * per_side * (per_side - 1) // 2).reshape(len(edge), -1)
        )
        number = np.hstack([mesh.corners, on_sides, inside])
        zero = np.zeros(number.max() + 1, bool)
        zero[np.flatnonzero(mesh.nodes.real == 0)] = True
        for side in range(3):
            held = (self.mark[:, side] == OUTER) | (mesh.nodes[ends[:, side]].real == 0).all(axis=1)
            zero[number[held][:, self.side_functions(side)]] = True
            if self.port != "gap":  # a TEM wave has the same u all across its line
                zero[number[self.on_port[:, side]][:, self.side_functions(side)[2:]]] = True
        if self.port != "gap":
            across = ends[self.on_port]
            number[np.isin(number, across)] = across.min()
        used, place = np.unique(np.where(zero[number], zero.size, number), return_inverse=True)
        self.unknown: Integers = place.reshape(number.shape)
        self.size = int((used < zero.size).sum())

    def _weights(self, triangles: Integers) -> tuple[tuple[Complexes, ...], Reals]:
        """At the quadrature nodes: the weights of (∂_ρu)², (∂_zu)² and u², and ∇ξ and ∇η as ρ + jz; and z."""
        xi, eta, weight = triangle_rule(self.order + _EXTRA_NODES)
        points, d_xi, d_eta = self.shapes.map(triangles[:, None], xi, eta)
        rho, s_rho, s_z = self.mesh.stretched(points, triangles[:, None])
        area = cross(d_xi, d_eta)
        plain = weight * np.abs(area) / rho
        return (
            plain * (s_z / s_rho),
            plain * (s_rho / s_z),
            plain * (s_rho * s_z),
            -1j * d_eta / area,
            1j * d_xi / area,
        ), points.imag

    def part(self, triangles: Integers) -> list[sparse.csr_array]:
        """Each K_m and then M, summed over these triangles alone.

        In a graded region, each node's K_m has that node's function of depth under the integral.
        """
        (radial, vertical, plain, xi, eta), z = self._weights(triangles)
        metric = np.stack(
            [
                radial * (a.real * b.real) + vertical * (a.imag * b.imag)
                for a, b in ((xi, xi), (xi, eta), (eta, eta))
            ],
            axis=1,
        )
        region, (slopes, values) = self.mesh.region[triangles], _products(self.order)
        shares: dict[int, tuple[Integers, Reals | float]] = {
            number: (np.flatnonzero(region == number), 1.0)
            for number in range(len(self.mesh.walls.waves.least))
        }
        for grading in self.mesh.walls.geometry.gradings:
            own = np.flatnonzero(region == grading.region)
            for row, function in zip(grading.rows, grading.functions(z[own]), strict=True):
                shares[row] = own[touched := function.any(axis=1)], function[touched, None]
        terms = [
            self._assembled(
                _product((metric[own] * share).reshape(own.size, len(slopes)), slopes), triangles[own]
            )
            for own, share in (shares[row] for row in range(len(shares)))
        ]
        return [*terms, self._assembled(_product(plain, values), triangles)]

    def _assembled(self, blocks: Complexes, triangles: Integers) -> sparse.csr_array:
        unknown = self.unknown[triangles].astype(np.int32)
        count, shape = unknown.shape[1], (self.size + 1, self.size + 1)
        places = np.repeat(unknown, count, axis=1).ravel(), np.tile(unknown, count).ravel()
        return sparse.coo_array((blocks.ravel(), places), shape=shape).tocsr()[:-1, :-1]

    def _drive(self) -> Complexes:
        """The mean of each function over a gap, outside less inside; or the one unknown of a TEM port."""
        drive = np.zeros(self.size + 1, complex)
        curves = self.mesh.walls.curves
        t, weight = gauss(self.order)
        for triangle, side in np.argwhere(self.on_port):
            a, b = SIDES[side]
            if self.port != "gap":
                drive[self.unknown[triangle, a]] = 1
                continue
            start, stop = self.shapes.corners[triangle, [a, b]]
            outside = np.sign(cross(self.mesh.centres[triangle] - start, stop - start) * (stop - start).imag)
            values = shape_functions(self.order, *(CORNERS[a] + np.outer(t, CORNERS[b] - CORNERS[a])).T)[0]
            share = abs(stop - start) / curves.length[curves.role == Role.PORT].sum()
            np.add.at(drive, self.unknown[triangle], outside * share * (weight @ values))
        return drive[:-1]

    def matrix(self, coefficients: Complexes) -> sparse.csc_array:
        rows, starts, stacked = self._stacked
        spread = np.repeat(coefficients, np.diff(starts)), rows, np.arange(rows.size + 1)
        return (sparse.csc_array(spread, shape=(self.size, rows.size)).tocsr() @ stacked).T  # it is symmetric

    def images(self, vector: Complexes) -> sparse.csr_array:
        """Each term times a vector, as (terms, unknowns)."""
        rows, starts, stacked = self._stacked
        return sparse.csr_array((stacked @ vector, rows, starts), shape=(len(starts) - 1, self.size))

    def random_loads(self, coefficients: Complexes, count: int) -> Reals:
        """Vectors w as (unknowns, count), for which |wᵀx|² averages the energy of any field x."""
        mesh, random = self.mesh, np.random.default_rng(0)
        radial, vertical, plain, xi, eta = self._weights(np.arange(len(mesh.corners)))[0]
        value, d_xi, d_eta = shape_functions(self.order, *triangle_rule(self.order + _EXTRA_NODES)[:2])
        inverse = np.abs(coefficients[mesh.region, None])
        sizes = np.sqrt(np.abs([inverse * radial, inverse * vertical, coefficients[-1] * plain]))
        loads = np.empty((self.size, count))
        for column in range(count):
            across, up, itself = sizes * (2 * random.integers(0, 2, sizes.shape, np.int8) - 1)
            local = (across * xi.real + up * xi.imag) @ d_xi + (across * eta.real + up * eta.imag) @ d_eta
            loads[:, column] = np.bincount(self.unknown.ravel(), (local + itself @ value).ravel())[
                : self.size
            ]
        return loads

    @functools.cached_property
    def reached(self) -> tuple[Mask, float]:
        """Which regions the port's field can reach, and the radius of its way out to infinity.

        That is 0 inside closed metal, finite inside a hollow metal pipe, and otherwise infinite.
        """
        mesh = self.mesh
        first, second = mesh.corners[:, SIDES].reshape(-1, 2).T
        graph = sparse.coo_array((np.ones(first.size), (first, second)), shape=(mesh.nodes.size,) * 2)
        part = connected_components(graph, directed=False)[1][mesh.corners[:, 0]]
        lit = np.isin(part, part[self.on_port.any(axis=1)])
        regions = np.isin(np.arange(self.terms - 1), mesh.region[lit])
        for grading in mesh.walls.geometry.gradings:
            regions[list(grading.rows)] = regions[grading.region]
        exits = mesh.nodes[mesh.corners[:, SIDES][lit[:, None] & (self.mark == OUTER)]]
        outlet = 0.0
        for side in (1, -1):
            rho = exits[side * exits[:, 0].imag > 0].real
            hollow = np.isclose(np.abs(np.diff(rho)).sum(), rho.max(initial=0), rtol=1e-7, atol=0)
            outlet = max(outlet, rho.max(initial=0) if hollow and (rho < mesh.box.right).all() else np.inf)
        return regions, outlet

    def sampler(self, triangle: Integers, xi: Reals, eta: Reals) -> list[sparse.csr_array]:
        """Matrices (places, unknowns) that give u, ∂u/∂ρ and ∂u/∂z, in the mesh's real coordinates."""
        value, d_xi, d_eta = shape_functions(self.order, xi, eta)
        _, along_xi, along_eta = self.shapes.map(triangle[:, None], xi[:, None], eta[:, None])
        gradient = 1j * (along_xi * d_eta - along_eta * d_xi) / cross(along_xi, along_eta)
        places = np.repeat(np.arange(triangle.size), value.shape[1]), self.unknown[triangle].ravel()
        return [
            sparse.coo_array((entries.ravel(), places), shape=(triangle.size, self.size + 1)).tocsr()[:, :-1]
            for entries in (value, gradient.real, gradient.imag)
        ]
