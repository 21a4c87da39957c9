"""Outgoing spherical waves: any antenna, seen from outside its bounding sphere."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Complexes, Numbers, Reals
from .._waves import riccati
from .._waves.legendre import plane_wave_terms, theta_functions, theta_potentials
from .._waves.quadrature import gauss
from .source import Fields, Rings, Source

_BATCH = 400_000


def cylindrical(e_r: Numbers, e_theta: Complexes, h_phi: Complexes, theta: Reals) -> Complexes:
    sine, cosine = np.sin(theta), np.cos(theta)
    return np.array([e_r * sine + e_theta * cosine, e_r * cosine - e_theta * sine, h_phi])


def _mode_sum(
    order: Reals,
    angular: tuple[Reals, Reals],
    h: Complexes,
    slope_h: Complexes,
    r: Reals,
    theta: Reals,
    admittivity: complex,
) -> Complexes:
    """The field of modes with r·H_φ = h·T′(θ), where `slope_h` is r·dh/dr."""
    derivative, potential = angular
    scale = -1 / (admittivity * r**2)
    e_r = scale * ((h * potential) @ (order * (order + 1)))
    e_theta = scale * np.einsum("pm,pm->p", slope_h, derivative)
    return cylindrical(e_r, e_theta, np.einsum("pm,pm->p", h, derivative) / r, theta)


def integer_modes(count: int) -> Callable[[Reals], tuple[Reals, Reals]]:
    return lambda theta: (theta_functions(count, theta), theta_potentials(count, theta))


class ModeSeries(NamedTuple):
    """Modes of any real order between two spheres, in one medium.

    `angular` gives T′ and T at given angles. `outgoing` is r·H_φ at `inner`, `regular` at `outer`;
    either may be None.
    """

    order: Reals
    angular: Callable[[Reals], tuple[Reals, Reals]]
    k: complex
    admittivity: complex
    inner: float
    outer: float
    outgoing: Complexes | None
    regular: Complexes | None

    def field(self, r: Reals, theta: Reals) -> Complexes:
        """E_ρ, E_z and H_φ as (3, points), with each mode carried from its sphere by Ĥ_ν or Ĵ_ν."""
        values = np.zeros((3, r.size), complex)
        for part in np.array_split(np.arange(r.size), 1 + r.size * self.order.size // _BATCH):
            angular = self.angular(theta[part])
            for function, radius, amplitude in (
                (riccati.outgoing, self.inner, self.outgoing),
                (riccati.regular, self.outer, self.regular),
            ):
                if amplitude is not None:
                    here = function(self.order, self.k * r[part])
                    h = amplitude * here.over(
                        function(self.order, np.array([self.k * radius])), r[part] / radius
                    )
                    values[:, part] += _mode_sum(
                        self.order, angular, h, h * here.slope, r[part], theta[part], self.admittivity
                    )
        return values


def spherical_spectrum(
    amplitudes: Complexes, k: Complexes, radius: float, lam: Complexes, u: Complexes
) -> tuple[Complexes, Complexes]:
    """`Source.spectrum` of outgoing waves, whose `amplitudes` run over n and then broadcast like `k`."""
    sums = [np.zeros(lam.shape, complex), np.zeros(lam.shape, complex)]
    for index, term in enumerate(plane_wave_terms(len(amplitudes), k, radius, lam, u)):
        sums[index % 2] += amplitudes[index] / np.sqrt(2 * np.pi) * term
    return sums[0] + sums[1], sums[0] - sums[1]


class SphericalWaves(Source):
    """r·H_φ = Σ D_n Θ_n(θ) Ĥ_n(kr)/Ĥ_n(k·radius) outside `radius`, with D = `amplitudes` from n = 1."""

    def __init__(self, frequency: float, k: complex, radius: float, amplitudes: Complexes) -> None:
        super().__init__(frequency, k, radius)
        self.amplitudes = amplitudes

    def spectrum(self, lam: Complexes, u: Complexes) -> tuple[Complexes, Complexes]:
        return spherical_spectrum(self.amplitudes, np.asarray(self.k), self.extent, lam, u)

    def spectrum_error(self, distance: Reals) -> Reals:
        """The share of the last waves kept, as it falls with distance toward its far-field value."""
        sizes, count = np.abs(self.amplitudes), self.amplitudes.size
        ratio = np.minimum(self.extent / distance, 1)
        last_to_first = np.prod(
            1 / np.abs(riccati.outgoing_steps(count, np.asarray(self.k * self.extent))[1:])
        )
        return sizes[-2:].max() / sizes.max() * np.sqrt(count) * (ratio ** (count - 1) + last_to_first)

    def direct(self, rho: Reals, z: Reals) -> Fields:
        """The series itself, with Ĥ_n(kr)/Ĥ_n(k·radius) built up from the ratios of successive orders."""
        r, theta = np.hypot(rho, z), np.arctan2(rho, z)
        count = self.amplitudes.size
        order = np.arange(1.0, count + 1)
        reference = riccati.outgoing_steps(count, np.asarray(self.k * self.extent))
        values = np.full((3, r.size), np.nan, complex)
        outside = np.flatnonzero(r >= self.extent)
        for part in np.array_split(outside, 1 + outside.size * count // _BATCH):
            x = self.k * r[part]
            steps = riccati.outgoing_steps(count, x).T
            wave = np.exp(-1j * self.k * (r[part, None] - self.extent))
            h = self.amplitudes * wave * np.cumprod(steps / reference, axis=1)
            slope_h = h * (x[:, None] / steps - order)
            angular = integer_modes(count)(theta[part])
            values[:, part] = _mode_sum(order, angular, h, slope_h, r[part], theta[part], self.admittivity)
        return Fields(
            values, self.spectrum_error(np.maximum(r, self.extent)) * np.abs(values[:2]).sum(axis=0)
        )

    def rings(self, order: int) -> Rings:
        count = min(order, self.amplitudes.size)
        cosine, weight = gauss((count + order) // 2 + 2)
        theta = np.arccos(cosine)
        slope = riccati.outgoing(np.arange(1.0, count + 1), np.array([self.k * self.extent])).slope[0]
        shapes = theta_functions(count, theta) * self.amplitudes[:count] * (2 * np.pi * weight[:, None])
        # Lorentz's theorem on the sphere: ∫E·J = ∮(E_θ' H_φ − E_θ H_φ'), with primes on this source.
        on_e, on_h = -self.extent * shapes.sum(axis=1), -(shapes @ slope) / self.admittivity
        weights = np.array([on_e * cosine, -on_e * np.sin(theta), on_h])
        return Rings(self.extent * np.sin(theta), self.extent * cosine, weights)
