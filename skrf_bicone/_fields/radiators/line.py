"""Vertical currents on a thin tube or on the axis."""

import numpy as np

from ..._arrays import Complexes, Reals, slices
from ..._waves.bessel import POWER_SERIES, bessel
from ..radiator import Fields, Places, Radiator, order_zero

_BATCH = 400_000
_J0_SERIES = POWER_SERIES[0, :9]


def ring_average(x: Complexes) -> Complexes:
    """J0(x), which for a thin tube is a short series."""
    return np.polynomial.polynomial.polyval(x * x, _J0_SERIES) if np.abs(x).max() < 1 else bessel(x, 0)[0]


class Line(Radiator):
    """Current `moments` (A·m) as (rows, nodes), at heights `z` from the centre, on a tube of `width`.

    The moments are a quadrature of the current, so the field is right only a few node spacings
    away; `direct` reports a large error closer than that.
    """

    banded: tuple[str, ...] = ("moments",)

    def __init__(
        self,
        frequency: Reals,
        k: Complexes,
        height: float,
        z: Reals,
        moments: Complexes,
        width: float,
        extent: float,
    ) -> None:
        super().__init__(frequency, k, height, extent, width, float(np.hypot(extent, width)))
        self.z, self.moments = z, moments

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """λ·J₀(λ·width)/4π·Σ moment·exp(±uz)."""
        up, down = np.zeros((2, *lam.shape), complex)
        mirrored, moments = np.array_equal(self.z, -self.z[::-1]), self.moments.T[..., None]
        for height, moment, opposite in zip(self.z, moments, moments[::-1], strict=True):
            wave = np.exp(u * (height - self.extent))
            up += moment * wave
            down += opposite * wave if mirrored else moment * np.exp(u * (-height - self.extent))
        common = lam / (4 * np.pi) * ring_average(lam * self.width)
        return order_zero(common * up, common * down)

    def clearance(self, places: Places) -> Reals:
        return np.hypot(places.rho - self.width, np.maximum(np.abs(places.z) - self.extent, 0))

    def direct(self, places: Places) -> Fields:
        """The sum of point dipoles' closed-form fields, over the heights and around the tube."""
        rho, _, z = places
        values = np.full((3, self.k.size, rho.size), np.nan, complex)
        outside = np.flatnonzero((rho > self.width) | (np.abs(z) > self.extent))
        fatness = self.width / (self.width + self.extent) if self.width else 0.0
        count = int(np.abs(self.k).max() * self.width + 24 * np.sqrt(fatness)) + 2 if self.width else 1
        cosine = np.cos((np.arange(count) + 0.5) * np.pi / count)
        for part in (outside[some] for some in slices(outside.size, _BATCH // (self.moments.size * count))):
            across = rho[part, None, None] - self.width * cosine[:, None]
            along = z[part, None, None] - self.z
            square = across**2 + self.width**2 * (1 - cosine[:, None] ** 2) + along**2
            r = np.sqrt(square)
            phase = 1j * self.k[:, None, None, None] * r
            wave = np.exp(-phase) / (4 * np.pi * count * r * square)
            radial = wave * (3 + 3 * phase + phase**2) * along / square
            parts = (
                radial * across,
                radial * along - wave * (1 + phase + phase**2),
                wave * (1 + phase) * across,
            )
            values[..., part] = [(part.sum(axis=2) @ self.moments[..., None])[..., 0] for part in parts]
        values[:2] /= self.admittivity
        spacing = np.diff(np.sort(self.z)).max(initial=0)
        grain = np.exp(-4 * self.clearance(places) / spacing) if spacing else 0.0
        return Fields(values, grain * np.abs(values[:2]).sum(axis=0))
