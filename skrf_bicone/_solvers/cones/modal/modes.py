"""Angular modes of the sphere and of the sectors between the cones, found on the mesh.

The unknown is f = dψ/dθ, in polynomials that are orthonormal on each element under
⟨f, g⟩ = 2π∫ f g sin θ dθ. The stiffness is then the identity, however small the elements, and the
modes T are the singular vectors of the map from f to ψ, with singular values 1/√(ν(ν+1)).
Nothing here depends on frequency.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.polynomial.legendre import legvander

from ...._arrays import Integers, Mask, Reals
from ...._waves.legendre import theta_functions
from ...._waves.quadrature import gauss, legendre_integrals
from ...kept import kept
from .mesh import MeshPlan, elements

_NODES_PER_RADIAN = 0.7  # of a wave's phase over half an element; Gauss's rule needs over 0.5
_WAVES_AT_ONCE = 16  # projections are kept for multiples of this, which neighbouring depths then share


class Basis:
    """The polynomials f on every element. Each unknown has an `element`, a `degree` and a `sector`.

    `to_legendre` (elements, Legendre degree, own degree) gives their coefficients, and `integrals` each
    one's ∫f dθ.
    """

    def __init__(self, mesh: MeshPlan) -> None:
        """Orthonormalise Legendre's polynomials under the weight sin θ, by Cholesky's factor of their Gram
        matrix.
        """
        self.edges, degrees, sectors = elements(mesh)
        self.half = np.diff(self.edges) / 2
        self.top_degree = top = int(degrees.max())
        x, weight, _ = self.rule(top + 4)
        legendre = legvander(x, top - 1)
        gram = (legendre.T * weight[:, None, :]) @ legendre
        self.to_legendre = np.linalg.inv(np.linalg.cholesky(gram)).transpose(0, 2, 1)
        self.element, self.degree = np.nonzero(np.arange(top) < degrees[:, None])
        self.degrees, self.element_sector = degrees, sectors
        self.sector = sectors[self.element]
        self.integrals = 2 * self.half[self.element] * self.to_legendre[self.element, 0, self.degree]

    def rule(self, count: int) -> tuple[Reals, Reals, Reals]:
        """Local Gauss nodes, and the weights of ⟨,⟩ and the angles as (elements, nodes)."""
        x, w = gauss(count)
        theta = self.edges[:-1, None] + self.half[:, None] * (1 + x)
        return x, 2 * np.pi * self.half[:, None] * w * np.sin(theta), theta

    def nodes_for(self, count: int) -> int:
        """On each element, to project on the spherical waves up to degree `count`."""
        return self.top_degree // 2 + int(_NODES_PER_RADIAN * count * self.half.max()) + 9

    def sample(self, element: Integers, x: Reals) -> tuple[Reals, Reals]:
        """f and ψ = ∫₀^θ f of every basis function, as (points, unknowns)."""
        top = self.top_degree
        legendre = legvander(x, top)
        local = np.stack([legendre[:, :-1], legendre @ legendre_integrals(top) * self.half[element, None]], 1)
        local = local @ self.to_legendre[element]
        point, unknown = np.nonzero(element[:, None] == self.element)
        f, psi = np.zeros((x.size, self.element.size)), (element[:, None] > self.element) * self.integrals
        f[point, unknown], psi[point, unknown] = local[point, :, self.degree[unknown]].T
        return f, psi

    def at_angles(self, theta: Reals) -> tuple[Reals, Reals]:
        element = np.clip(np.searchsorted(self.edges, theta, "right") - 1, 0, self.edges.size - 2)
        return self.sample(element, (theta - self.edges[element]) / self.half[element] - 1)

    def without_voltage(self, members: Mask) -> Reals:
        """Orthonormal combinations of some basis functions whose ψ returns to 0, as (unknowns, one fewer)."""
        # A reflection that sends the first of them to the direction of their integrals leaves the rest with
        # none.
        space, normal = np.eye(members.size)[:, members], np.where(members, self.integrals, 0)
        normal = normal / np.linalg.norm(normal) + space[:, 0]
        return (space - np.outer(normal, 2 * (normal @ space) / (normal @ normal)))[:, 1:]

    def weighted(self, extra: int = 0) -> tuple[Reals, Reals, Reals, Reals, Integers]:
        """f and ψ times the root of the weight at enough Gauss points; those roots, angles and sectors."""
        counts = self.degrees + 2 + extra + (self.half > 0.02) + (self.half > 0.2)
        element = np.repeat(np.arange(counts.size), counts)
        x, w = np.hstack([gauss(int(count)) for count in counts])
        theta = self.edges[element] + self.half[element] * (1 + x)
        root = np.sqrt(2 * np.pi * self.half[element] * w * np.sin(theta))
        f, psi = self.sample(element, x)
        return root[:, None] * f, root[:, None] * psi, root, theta, self.element_sector[element]


class ModeSet(NamedTuple):
    """Modes by increasing order ν, with T′ = f·vectors and T = ψ·vectors − offsets."""

    basis: Basis
    order: Reals
    vectors: Reals
    offsets: Reals

    def angular(self, theta: Reals) -> tuple[Reals, Reals]:
        f, psi = self.basis.at_angles(theta)
        return f @ self.vectors, psi @ self.vectors - self.offsets


def singular_modes(potentials: Reals, smallest: float) -> tuple[Reals, Reals]:
    """Orders and vectors. The normal equations are faster, but lose elements finer than about 1e-7."""
    if smallest > 3e-7:
        squares, vectors = scipy.linalg.eigh(potentials.T @ potentials, driver="evd", check_finite=False)
        squares, vectors = np.maximum(squares[::-1], 1e-17), vectors[:, ::-1]
    else:
        _, sizes, rows = scipy.linalg.svd(np.linalg.qr(potentials, mode="r"), check_finite=False)
        squares, vectors = np.maximum(sizes, 1e-17) ** 2, rows.T
    return np.sqrt(0.25 + 1 / squares) - 0.5, vectors


class ApertureModes:
    """The aperture's unknowns are the TEM wave and then the interior modes.

    In that basis the interior is diagonal, so its poles in a lossless medium do no harm.
    """

    def __init__(self, mesh: MeshPlan) -> None:
        """`on_exterior` (exterior modes, unknowns) projects the unknowns on the sphere's modes.

        `tem_voltage` is ∫f dθ of the TEM unknown. `arm_currents` (2, interior modes) is each mode's
        current on the upper and the lower cone.
        """
        basis = Basis(mesh)
        _, potentials, root, _, row_sector = basis.weighted()
        smallest = float(basis.half.min())
        mean = root @ potentials / (4 * np.pi)
        order, vectors = singular_modes(potentials - np.outer(root, mean), smallest)
        self.exterior = ModeSet(basis, order, vectors, mean @ vectors)

        tem = np.where(basis.sector == 1, basis.integrals, 0)
        self.tem_voltage = float(np.linalg.norm(tem))
        tem /= self.tem_voltage
        orders, columns, offsets = [], [], []
        for sector in (1,) if mesh.capped else (0, 1, 2):
            members = basis.sector == sector
            space = basis.without_voltage(members) if sector == 1 else np.eye(tem.size)[:, members]
            offset = basis.integrals @ space * (sector == 0)
            rows = row_sector == sector
            order, vectors = singular_modes(potentials[rows] @ space - np.outer(root[rows], offset), smallest)
            orders.append(order)
            columns.append(space @ vectors)
            offsets.append(offset @ vectors)
        rank = np.argsort(np.concatenate(orders))
        self.interior = inside = ModeSet(
            basis, np.concatenate(orders)[rank], np.hstack(columns)[:, rank], np.concatenate(offsets)[rank]
        )
        self._unknowns = np.column_stack([tem, inside.vectors])
        self._on_integers: dict[int, Reals] = {}
        self.on_exterior = self.exterior.vectors.T @ self._unknowns

        # 2π sin θ T′ at each cone, from the weak form: far more accurate than the slope itself.
        falling = root - potentials @ tem / self.tem_voltage
        tests = np.array([falling, falling - root])
        overlap = (tests @ potentials) @ inside.vectors - np.outer(tests @ root, inside.offsets)
        self.arm_currents = inside.order * (inside.order + 1) * overlap

    def on_integers(self, count: int) -> Reals:
        """Projections of the unknowns on Θ_1 to Θ_count."""
        rounded = -(-count // _WAVES_AT_ONCE) * _WAVES_AT_ONCE
        if rounded not in self._on_integers:
            self._on_integers[rounded] = self._projected(rounded)
        return self._on_integers[rounded][:count]

    def _projected(self, count: int) -> Reals:
        """⟨Θ_n, f⟩ as (n, unknowns), by a Gauss rule on each element that follows the fastest Θ_n."""
        basis = self.exterior.basis
        x, weight, theta = basis.rule(basis.nodes_for(count))
        shapes = theta_functions(count, theta.ravel()).reshape(*theta.shape, count)
        local = (legvander(x, basis.top_degree - 1) @ basis.to_legendre) * weight[:, :, None]
        return (local.transpose(0, 2, 1) @ shapes)[basis.element, basis.degree].T @ self._unknowns


aperture_modes = kept(12)(ApertureModes)
