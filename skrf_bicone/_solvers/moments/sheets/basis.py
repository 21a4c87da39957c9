"""Polynomials for the current on the cells, whose normal part is continuous from cell to cell.

On a cell with coordinates ξ and η from 0 to 1, J·dS = (f·∂r/∂ξ + g·∂r/∂η)·dξ·dη. The charge is then
q·dS = (∂f/∂ξ + ∂g/∂η)·dξ·dη, whatever the cell's shape. Here f is a hat or an integrated Legendre polynomial
in ξ, times a Legendre polynomial in η, and g is the same with the two exchanged (Jørgensen and others, 2004).
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import sparse
from scipy.linalg import null_space

from ...._arrays import Integers, Reals
from ...._scene.segments import dot
from ..elements import check_count
from .mesh import Mesh
from .quads import Sides

_TINY = 2e-3  # radians across the antenna, below which its loops of current need unknowns of their own
_FINER = 1.5  # times the limit, for the unknowns of the finer basis


class Moments(NamedTuple):
    """From the unknowns to J·dS along each of a cell's `Mesh.axes`, and to q·dS: (points, unknowns)."""

    level: sparse.csr_array
    steep: sparse.csr_array
    charge: sparse.csr_array


class Basis:
    """Of degree `mesh.degree`. The first `coarse` of its `size` unknowns are the basis of one degree less.

    On an edge where n cells meet, n − 1 functions of each degree carry current out of the first and into
    another. A free edge has none. Each cell has its own where current leaves the sheets: into metal ground,
    into a mirror image, or through a triangle's tip into a wire. The last falls as 1/ρ, as it should.
    So does that at a cone's apex, which makes its feed a true point.
    """

    def __init__(self, mesh: Mesh) -> None:
        """`_shapes` takes the unknowns to the cells' own functions: (cells, f or g, along, across), flat."""
        self.mesh, top, layout = mesh, mesh.degree, mesh.layout
        self._local = local = np.arange(len(mesh.quad) * 2 * (top + 1) * top).reshape(-1, 2, top + 1, top)
        sides = Sides.of(mesh.corners, 1e-4 * layout.tolerance)
        _, first, same = np.unique(sides.edge, return_index=True, return_inverse=True)
        partner, is_line = first[same.ravel()], ~sides.is_point.ravel()
        leaves = is_line & layout.grounded(mesh.corners).ravel() | layout.at_junctions(mesh.corners).ravel()
        at_apex = layout.at_apexes(mesh.corners, mesh.quad)
        leaves |= at_apex.ravel()
        owners = np.flatnonzero(leaves | is_line & (partner != np.arange(partner.size)))
        # Seen from its other end, a polynomial of odd degree along an edge changes its sign.
        sense = np.where(sides.vertices[..., 0] > sides.vertices[..., 1], -1.0, 1.0).reshape(-1, 1)
        outflow = np.tile([-1.0, 1.0], partner.size // 2)[:, None] * sense ** np.arange(top)
        on_sides, bubbles = local[:, :, :2].reshape(-1, top), local[:, :, 2:].ravel()
        of_bubbles = np.maximum.outer(np.arange(2, top + 1), np.arange(1, top + 1)).ravel()
        degree = np.append(np.tile(np.arange(1, top + 1), owners.size), np.tile(of_bubbles, 2 * len(local)))
        self.size, self.coarse = degree.size, int(np.count_nonzero(degree < top))
        check_count(max(self.coarse, self.size / _FINER))
        unknown, on_edges = np.argsort(np.argsort(degree == top, kind="stable")), owners.size * top
        rows = np.concatenate([on_sides[partner[owners]].ravel(), on_sides[owners].ravel(), bubbles])
        from_partner = outflow[partner[owners]] * ~leaves[owners, None]
        values = np.concatenate([from_partner.ravel(), -outflow[owners].ravel(), np.ones(bubbles.size)])
        columns = np.append(unknown[:on_edges], unknown)
        self._shapes = self._charges = sparse.csr_array(
            (values, (rows, columns)), shape=(local.size, self.size)
        )
        self._apexes = np.nonzero(at_apex)
        if at_apex.any() and (layout.mirrors.signs > 0).all():  # an odd mirror sees to that by itself
            self._join_the_arms()
        if mesh.media.smallest * layout.antenna_size < _TINY:
            self._separate_loops()

    def from_the_apex(self, weights: Integers) -> Reals:
        """The sum of each unknown's currents out of a cone's feed, with `weights` for the quadrilaterals."""
        cell, direction, end = self._apexes
        return (weights[self.mesh.quad[cell]] * (1.0 - 2 * end)) @ self._shapes[
            self._local[cell, direction, end, 0]
        ]

    def _join_the_arms(self) -> None:
        """What leaves the feed into one cone comes from the other, which fixes one unknown."""
        outflow = self.from_the_apex(np.ones_like(self.mesh.layout.arm))
        fixed = int(np.abs(outflow).argmax())
        change = sparse.lil_array(sparse.eye_array(self.size))
        change[[fixed]] = -outflow / outflow[fixed]
        self._shapes = self._charges = (
            self._shapes @ sparse.csr_array(change)[:, np.delete(np.arange(self.size), fixed)]
        )
        self.size, self.coarse = self.size - 1, self.coarse - 1

    def _separate_loops(self) -> None:
        """Change the unknowns so that some carry no charge at all, with the coarser basis still first.

        As sums of the others they would have the rounding of those charges, which in a tiny antenna swamps
        the inductance and the resistance.
        """
        top, cells, coarse = self.mesh.degree, len(self.mesh.quad), self.coarse
        xi, eta = (np.tile(grid.ravel(), cells) for grid in np.meshgrid(*[np.linspace(0, 1, top)] * 2))
        charge = self.at(np.repeat(np.arange(cells), top**2), xi, eta, np.ones(xi.size)).charge.toarray()
        coarse_loops = null_space(charge[:, :coarse])
        first = np.pad(
            np.hstack([coarse_loops, null_space(coarse_loops.T)]), ((0, self.size - coarse), (0, 0))
        )
        fine_loops = null_space(np.vstack([charge, first[:, : coarse_loops.shape[1]].T]))
        change = np.hstack([first, fine_loops, null_space(np.hstack([first, fine_loops]).T)])
        charged = np.ones(self.size)
        charged[: coarse_loops.shape[1]] = charged[coarse : coarse + fine_loops.shape[1]] = 0
        self._shapes, self._charges = (
            sparse.csr_array(self._shapes @ part) for part in (change, change * charged)
        )

    def _polynomials(self, along: Reals, across: Reals) -> tuple[Reals, Reals]:
        """f and its slope along its own direction, each as (points, along, across)."""
        top, legendre = self.mesh.degree, legvander(2 * along - 1, self.mesh.degree)
        bubbles = (legendre[:, 2:] - legendre[:, :-2]) / (2 * np.arange(1, top) + 1)
        values = np.column_stack([1 - along, along, bubbles])
        slopes = np.column_stack([-legendre[:, 0], legendre[:, 0], 2 * legendre[:, 1:-1]])
        other = legvander(2 * across - 1, top - 1)[:, None]
        return values[..., None] * other, slopes[..., None] * other

    def _gathered(self, cell: Integers, values: Reals) -> sparse.csr_array:
        """The cells' own functions at some points, (points, f or g, along, across), as rows."""
        columns = self._local.reshape(len(self._local), -1)[cell]
        places = np.repeat(np.arange(cell.size), columns.shape[1]), columns.ravel()
        return sparse.csr_array((values.ravel(), places), shape=(cell.size, self._local.size))

    def local(self, cell: Integers, xi: Reals, eta: Reals) -> Reals:
        """The three `Moments` of the cells' own functions, per dξ·dη: (3, points, f or g, along, across)."""
        (f, f_slope), (g, g_slope) = self._polynomials(xi, eta), self._polynomials(eta, xi)
        tangents = np.stack(self.mesh.tangents(cell, xi, eta), axis=1)
        level, steep = (
            np.stack([f, g], axis=1) * dot(tangents, self.mesh.axes[cell, axis, None])[..., None, None]
            for axis in (0, 1)
        )
        return np.array([level, steep, np.stack([f_slope, g_slope], axis=1)])

    def of_unknowns(self, cell: Integers, local: Reals) -> Moments:
        """From values in the form of `local`, or sums of those within each cell."""
        level, steep, charge = (self._gathered(cell, part) for part in local)
        return Moments(level @ self._shapes, steep @ self._shapes, charge @ self._charges)

    def at(self, cell: Integers, xi: Reals, eta: Reals, weight: Reals) -> Moments:
        """At the points of a rule whose `weight` is dξ·dη."""
        return self.of_unknowns(cell, self.local(cell, xi, eta) * weight[:, None, None, None])

    def flow_across(self, cell: Integers, xi: Reals) -> sparse.csr_array:
        """The whole current through a line of constant ξ in each cell, as (cells, unknowns)."""
        values = np.zeros(self._local[cell].shape)
        values[:, 0, :, 0] = self._polynomials(xi, xi)[0][..., 0]
        return self._gathered(cell, values) @ self._shapes
