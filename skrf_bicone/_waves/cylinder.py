"""A symmetric TM wave that stands about an endless cylinder of coaxial layers.

In each layer H_φ is a mix of J₁(κρ) and H₁⁽²⁾(κρ), with κ² = k² − β² and one β throughout. H_φ and E_z =
κ·(the same mix of order 0)/jωε are continuous at each wall, and E_z is 0 on metal.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Complexes, Numbers, Reals


def outgoing_root(square: Complexes) -> Complexes:
    """The root with Im ≤ 0."""
    root = np.sqrt(square + 0j)
    return np.where(root.imag > 0, -root, root)


class _Layer(NamedTuple):
    """H_φ = exp(|Im κ|(ρ − inner))·[Ĵ₁ + mix·Ĥ₁·exp(−(jκ + |Im κ|)(ρ − inner))].

    Ĵ and Ĥ are SciPy's scaled Bessel functions, so nothing overflows in a good conductor.
    """

    kappa: Complexes
    permittivity: complex
    inner: float
    mix: Numbers

    def regular(self, order: int, rho: Reals | float) -> Complexes:
        return special.jve(order, self.kappa * rho)

    def outgoing(self, order: int, rho: Reals | float) -> Complexes:
        fading = np.exp(-(1j * self.kappa + np.abs(self.kappa.imag)) * (rho - self.inner))
        return special.hankel2e(order, self.kappa * rho) * fading

    def bracket(self, order: int, rho: Reals | float) -> Complexes:
        return self.regular(order, rho) + (self.mix * self.outgoing(order, rho) if self.inner else 0)

    def pair(self, rho: float) -> tuple[Complexes, Complexes]:
        """H_φ and jωε0·E_z, which are continuous, without the growing factor."""
        return self.bracket(1, rho), self.kappa / self.permittivity * self.bracket(0, rho)

    def matched(self, h: Complexes | float, e: Complexes | float) -> "_Layer":
        """With the mix that gives this ratio of the pair at the inner wall."""
        slope = self.kappa / self.permittivity * h
        regular, outgoing = (
            slope * wave(0, self.inner) - e * wave(1, self.inner) for wave in (self.regular, self.outgoing)
        )
        return self._replace(mix=-regular / outgoing)


class StandingWave:
    """H_φ = J₁(λρ) + T·H₁⁽²⁾(λρ) outside the cylinder, and what that becomes inside it.

    Layer i ends at `radii[i]`, and has `permittivity[i]`; the last entry is the outside's. A `core`
    is the radius of metal within them. `lam` has the shape (nodes, 1).
    """

    def __init__(self, k0: float, core: float, radii: Reals, permittivity: Complexes, lam: Complexes) -> None:
        """Match the layers from the core outward. The innermost is regular on the axis, or has E_z = 0 on the
        core.
        """
        self.lam, self.walls = lam, np.append(core, radii)
        self.layers: list[_Layer] = []
        for inner, own in zip(self.walls, permittivity, strict=True):
            outside = len(self.layers) == radii.size
            kappa = lam if outside else outgoing_root(lam**2 + k0**2 * (own - permittivity[-1]))
            layer = _Layer(kappa, own, inner, np.zeros(1))
            self.layers.append(
                layer.matched(*(self.layers[-1].pair(inner) if self.layers else (1.0, 0.0)))
                if inner
                else layer
            )

    def scattering(self) -> Complexes:
        """T, as (nodes, 1): the outgoing wave that the cylinder adds to the bare medium's J₁."""
        outside = self.layers[-1]
        return outside.mix * np.exp((1j * self.lam + np.abs(self.lam.imag)) * outside.inner)

    def outside(self, rho: Numbers) -> Complexes:
        """T·H₁⁽²⁾(λρ) as (nodes, radii). The radii may be complex."""
        outside = self.layers[-1]
        values, x = np.empty((self.lam.size, rho.size), complex), self.lam * rho
        real = ~x.imag.any(axis=0) & (x.real > 0).all(axis=0)  # for which SciPy is many times faster
        if real.any():
            values[:, real] = self.scattering() * (
                special.j1(x[:, real].real) - 1j * special.y1(x[:, real].real)
            )
        exponent = np.abs(self.lam.imag) * outside.inner - 1j * (x[:, ~real] - self.lam * outside.inner)
        values[:, ~real] = outside.mix * special.hankel2e(1, x[:, ~real]) * np.exp(exponent)
        return values

    def inside(self, rho: Reals) -> Complexes:
        """H_φ at real radii between the core and the outer wall, as (nodes, radii).

        Each layer's amplitude follows from that of the one outside it, so this goes inward.
        """
        values = np.zeros((self.lam.size, rho.size), complex)
        at_wall = np.exp(np.abs(self.lam.imag) * self.walls[-1]) + 0j
        for layer, beyond in zip(self.layers[-2::-1], self.layers[:0:-1], strict=True):
            h, e = beyond.pair(beyond.inner)
            own_h, own_e = layer.pair(beyond.inner)
            weight = beyond.inner**2
            # Either of the pair may pass through zero, so match both.
            at_wall = (
                at_wall
                * (h * own_h.conj() + weight * e * own_e.conj())
                / (abs(own_h) ** 2 + weight * abs(own_e) ** 2)
            )
            here, growth = (rho > layer.inner) & (rho <= beyond.inner), np.abs(layer.kappa.imag)
            values[:, here] = (
                at_wall * np.exp(growth * (rho[here] - beyond.inner)) * layer.bracket(1, rho[here])
            )
            at_wall = at_wall * np.exp(growth * (layer.inner - beyond.inner))
        return values
