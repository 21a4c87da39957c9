"""Vertical currents on a thin tube or on the axis."""

import numpy as np
from scipy import special

from .._arrays import Complexes, Reals
from .._waves.hankel import POWER_SERIES
from .source import Fields, Rings, Source

_BATCH = 400_000
_J0_SERIES = POWER_SERIES[0, :9]


def ring_average(x: Complexes) -> Complexes:
    """J0(x), which for a thin tube is a short series."""
    return np.polynomial.polynomial.polyval(x * x, _J0_SERIES) if np.abs(x).max() < 1 else special.jv(0, x)


def line_spectrum(
    z: Reals, moments: Complexes, radius: float, extent: float, lam: Complexes, u: Complexes
) -> tuple[Complexes, Complexes]:
    """`Source.spectrum` of `moments`, which broadcast, at heights `z`: λ·J₀(λ·radius)/4π·Σ m·exp(±uz)."""
    up, down = np.zeros((2, *lam.shape), complex)
    mirrored = np.array_equal(z, -z[::-1])
    for height, moment, opposite in zip(z, moments, moments[::-1], strict=True):
        wave = np.exp(u * (height - extent))
        up += moment * wave
        down += opposite * wave if mirrored else moment * np.exp(u * (-height - extent))
    common = lam / (4 * np.pi) * ring_average(lam * radius)
    return common * up, common * down


class LineCurrent(Source):
    """Current moments (A·m) at heights `z` from the feed, spread around a tube of `radius`.

    The moments are a quadrature of the current, so the field is right only a few node spacings
    away; `direct` reports a large error closer than that.
    """

    def __init__(
        self, frequency: float, k: complex, z: Reals, moments: Complexes, radius: float = 0.0
    ) -> None:
        super().__init__(frequency, k, float(np.abs(z).max()))
        self.z, self.moments, self.radius = z, moments, radius

    @property
    def _width(self) -> float:
        return self.radius

    def spectrum(self, lam: Complexes, u: Complexes) -> tuple[Complexes, Complexes]:
        return line_spectrum(self.z, self.moments, self.radius, self.extent, lam, u)

    def _clearance(self, rho: Reals, z: Reals) -> Reals:
        return np.hypot(rho - self.radius, np.maximum(np.abs(z) - self.extent, 0))

    def direct(self, rho: Reals, z: Reals) -> Fields:
        """The sum of point dipoles' closed-form fields, over the heights and around the tube: (3,
        points).
        """
        values = np.full((3, rho.size), np.nan, complex)
        outside = np.flatnonzero((rho > self.radius) | (np.abs(z) > self.extent))
        fatness = self.radius / (self.radius + self.extent) if self.radius else 0.0
        count = int(abs(self.k) * self.radius + 24 * np.sqrt(fatness)) + 2 if self.radius else 1
        cosine = np.cos((np.arange(count) + 0.5) * np.pi / count)
        for part in np.array_split(outside, 1 + outside.size * self.z.size * count // _BATCH):
            across = rho[part, None, None] - self.radius * cosine[:, None]
            along = z[part, None, None] - self.z
            square = across**2 + self.radius**2 * (1 - cosine[:, None] ** 2) + along**2
            r = np.sqrt(square)
            phase = 1j * self.k * r
            wave = np.exp(-phase) / (4 * np.pi * count * r * square)
            radial = wave * (3 + 3 * phase + phase**2) * along / square
            e_z = radial * along - wave * (1 + phase + phase**2)
            h_phi = wave * (1 + phase) * across
            parts = (radial * across / self.admittivity, e_z / self.admittivity, h_phi)
            values[:, part] = [each.sum(axis=1) @ self.moments for each in parts]
        spacing = np.diff(np.sort(self.z)).max(initial=0)
        grain = np.exp(-4 * self._clearance(rho, z) / spacing) if spacing else 0.0
        return Fields(values, grain * np.abs(values[:2]).sum(axis=0))

    def rings(self, order: int) -> Rings:
        zero = np.zeros_like(self.moments)
        return Rings(np.full(self.z.shape, self.radius), self.z, np.array([zero, self.moments, zero]))
