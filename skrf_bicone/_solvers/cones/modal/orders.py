"""Angular modes of azimuthal order m ≥ 1, on the mesh of order 0 (docs/theory.md, "Any orientation").

The aperture's field is ∇(ψ·cos mφ) + θ̂·w·cos mφ. ψ is continuous, and 0 on metal, at the rims and at the
poles. w is sin θ/m times a polynomial, which is the field's curl and may jump. TM modes are the gradients
that diagonalise ∫ψ². TE modes are what is orthogonal to every gradient, and diagonalise ∫curl².
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ...._arrays import Mask, Reals
from ...._waves.harmonics import order_shapes
from ...kept import kept
from .mesh import MeshPlan
from .modes import Basis, singular_modes

_EXTRA_NODES = 2  # for the factor 1/sin θ, which varies fivefold across an element near a thin cone
_OFF_POLE = 1e-9  # radians; ψ/sin θ has a limit there


class Modes(NamedTuple):
    """Of unit norm, by increasing order ν. Their ψ and their curl are (basis functions, modes)."""

    basis: Basis
    m: int
    order: Reals
    psi: Reals
    curl: Reals

    def angular(self, theta: Reals) -> Reals:
        """The θ part, the potential and the φ part, as in `harmonics.order_shapes`."""
        theta = np.clip(theta, _OFF_POLE, np.pi - _OFF_POLE)
        (f, psi), sine = self.basis.at_angles(theta), np.sin(theta)[:, None]
        potential, curl = psi @ self.psi, f @ self.curl
        along, around = f @ self.psi + sine / self.m * curl, -self.m * potential / sine
        own = curl / (self.order * (self.order + 1)) if self.curl.any() else potential
        return np.sqrt(2) * np.array([along, own, around])  # cos mφ has half the mean square of 1


def _merged(sets: list[Modes]) -> Modes:
    order, psi, curl = (
        np.hstack([getattr(modes, name) for modes in sets]) for name in ("order", "psi", "curl")
    )
    rank = np.argsort(order)
    return sets[0]._replace(order=order[rank], psi=psi[:, rank], curl=curl[:, rank])


class OrderModes:
    """`exterior` and `interior` are each a pair of TM and TE `Modes`. The unknowns are the interior ones."""

    def __init__(self, mesh: MeshPlan, m: int) -> None:
        """`on_exterior` (exterior modes, unknowns) projects the unknowns on the sphere's modes."""
        self._basis, self._m = basis, _ = Basis(mesh), m
        f, self._potentials, _, theta, _ = basis.weighted(_EXTRA_NODES)
        sine = np.sin(theta)[:, None]
        # The field at the Gauss points, its θ parts above its φ parts, for each ψ and for each curl.
        self._gradients = np.vstack([f, -m * self._potentials / sine])
        self._whirls = np.vstack([sine / m * f, np.zeros(f.shape)])
        self.exterior = self._modes(np.ones(basis.sector.size, bool))
        sectors = [self._modes(basis.sector == sector) for sector in ((1,) if mesh.capped else (0, 1, 2))]
        self.interior = [_merged(list(column)) for column in zip(*sectors, strict=True)]
        outside, inside = (
            np.hstack([self._gradients @ modes.psi + self._whirls @ modes.curl for modes in pair])
            for pair in (self.exterior, self.interior)
        )
        self.on_exterior = outside.T @ inside
        del self._gradients, self._whirls, self._potentials
        self.on_waves = functools.lru_cache(2)(self._on_waves)

    def _modes(self, members: Mask) -> list[Modes]:
        """Where some basis functions lie. Both kinds are singular vectors, of size 1/√(ν(ν+1))."""
        basis, space = self._basis, self._basis.without_voltage(members)
        gradients, triangle = np.linalg.qr(self._gradients @ space)
        space = scipy.linalg.solve_triangular(triangle, space.T, trans="T", check_finite=False).T
        order, vectors = singular_modes(self._potentials @ space, float(basis.half.min()))
        tm = Modes(basis, self._m, order, space @ vectors, np.zeros((members.size, order.size)))
        overlap = gradients.T @ self._whirls[:, members]
        order, vectors = singular_modes(self._whirls[:, members] - gradients @ overlap, 0.0)
        curl = np.zeros((members.size, order.size))
        curl[members] = vectors * np.sqrt(order * (order + 1))
        return [tm, Modes(basis, self._m, order, -space @ (overlap @ curl[members]), curl)]

    def _on_waves(self, count: int) -> Reals:
        """Projections of the unknowns on the spherical waves up to degree `count`, TM and then TE."""
        _, weight, theta = self._basis.rule(self._basis.nodes_for(count))
        waves = np.concatenate(order_shapes(self._m, count, theta.ravel())[:, ::2], axis=-1)
        modes = np.concatenate([modes.angular(theta.ravel())[::2] for modes in self.interior], axis=-1)
        return (waves.mT @ (modes * weight.reshape(-1, 1) / 2)).sum(axis=0)


order_modes = kept(48)(OrderModes)
