"""Rings of electric and magnetic current: a solver's own fields on a surface, as a source."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Complexes, Mask, Reals
from ..._waves.bessel import bessel
from ..radiator import Fields, Places, Radiator, order_zero

_BATCH = 40_000  # entries at a time, to stay in the processor's cache
_AZIMUTH_NEPERS = 7.0  # the midpoint rule round a ring then errs by exp(−14)


class Rings(NamedTuple):
    """Coaxial rings whose `weights` (3, rings) turn an incident field into the reaction ∫E·J.

    The weights multiply E_ρ, E_z and H_φ, each averaged around the ring; `z` is from the feed.
    """

    rho: Array  # complex where a solver's absorbing layer has stretched it
    z: Reals
    weights: Complexes


def some_of(rings: Rings, kept: Mask) -> Rings:
    return Rings(rings.rho[kept], rings.z[kept], rings.weights[:, kept])


class RingCurrents(Radiator):
    """`rings` at one frequency, with z from `height`. Their field holds from `clearance` outward."""

    costly = True

    def __init__(self, frequency: Reals, k: Complexes, height: float, rings: Rings, clearance: float) -> None:
        """The rings' distinct radii and heights are noted, so that each Bessel function and exponential is
        found once.
        """
        radius = float(np.hypot(rings.rho, rings.z).max()) + clearance / 2
        super().__init__(frequency, k, height, float(np.abs(rings.z).max()), float(rings.rho.max()), radius)
        self._rings, self._clearance = rings, clearance
        self._k, self._admittivity = k.item(), self.admittivity.item()
        self._radii, self._radius_of = np.unique(rings.rho, return_inverse=True)
        self._heights, self._height_of = np.unique(rings.z, return_inverse=True)
        self._on_wall = rings.rho == self._radii[-1]

    @property
    def aside(self) -> float:
        return self.width + self._clearance / 2

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """By reciprocity, the rings' reaction with the wave H_φ = jωε·J₁(λρ)·exp(±uz), over 4π."""
        shape, lam, u = lam.shape, lam.ravel(), u.ravel()
        weights = self._rings.weights * np.array([[1], [1], [self._admittivity]]) / (4 * np.pi)
        j0, j1 = bessel(lam[:, None] * self._radii)
        spectra = []
        for sign in (1, -1):
            travel = np.exp(u[:, None] * (sign * self._heights - self.extent))
            # The rings of a wall share their Bessel functions, and those of a lid their exponential.
            wall, lid = self._on_wall, ~self._on_wall
            on_rho, on_z, on_h = weights[:, wall] @ travel[:, self._height_of[wall]].T
            total = lam * j0[:, -1] * on_z + j1[:, -1] * (on_h - sign * u * on_rho)
            for height in np.unique(self._height_of[lid]):
                here = lid & (self._height_of == height)
                on_rho, on_h = weights[::2, here] @ j1[:, self._radius_of[here]].T
                on_z = j0[:, self._radius_of[here]] @ weights[1, here] if weights[1, here].any() else 0
                total += travel[:, height] * (lam * on_z + on_h - sign * u * on_rho)
            spectra.append(total.reshape(shape))
        return order_zero(*spectra)

    def direct(self, places: Places) -> Fields:
        """Each ring as point dipoles around its circle. Nearer points need more of them."""
        rho, _, z = places
        rings, values = self._rings, np.empty((3, rho.size), complex)
        gap = np.maximum(
            np.hypot(np.maximum(rho - self.width, 0), np.maximum(np.abs(z) - self.extent, 0)),
            self._clearance / 2,
        )
        smoothness = np.arccosh(1 + gap**2 / (2 * self.width * np.maximum(rho, 1e-9 * gap)))
        size = abs(self._k) * self.width
        # Far off, the direct wave nearly cancels its reflection, so the phase round a ring must be exact.
        counts = 2 * np.ceil((size / 2 + 3 * size ** (1 / 3) + 2 + _AZIMUTH_NEPERS / smoothness) / 2).astype(
            int
        )
        for count in np.unique(counts):
            points = np.flatnonzero(counts == count)
            for part in np.array_split(
                points, min(points.size, 1 + points.size * rings.z.size * count // _BATCH)
            ):
                values[:, part] = self._dipoles(rho[part, None, None], z[part, None, None], count)
        return Fields(values[:, None], np.zeros((1, rho.size)))

    def _dipoles(self, rho: Reals, z: Reals, count: int) -> Complexes:
        """Each ring as electric and magnetic dipoles at `count` azimuths of a half turn; as (3, points).

        The other half turn is the mirror image, so only E_ρ, E_z and H_φ are left. The weights on E are
        electric moments, and that on H_φ is a magnetic one.
        """
        rings = self._rings
        cosine = np.cos((np.arange(count) + 0.5) * np.pi / count)[:, None]
        across, along, outward = rho - rings.rho * cosine, z - rings.z, rho * cosine - rings.rho
        square = across**2 + rings.rho**2 * (1 - cosine**2) + along**2
        r = np.sqrt(square)
        phase = 1j * self._k * r
        wave = np.exp(-phase) / (4 * np.pi * count * r * square)
        curl = wave * (1 + phase)
        parallel = curl + wave * phase**2
        radial = (parallel + 2 * curl) / square
        on_rho, on_z, on_h = rings.weights
        projected = radial * (on_rho * outward + on_z * along)
        e_rho = (projected * across - parallel * cosine * on_rho) / self._admittivity + curl * (
            cosine * along
        ) * on_h
        e_z = (projected * along - parallel * on_z) / self._admittivity - curl * outward * on_h
        magnetic = parallel * cosine - radial * ((1 - cosine**2) * rho * rings.rho)
        h_phi = curl * (on_z * across - on_rho * (cosine * along)) + magnetic * (
            on_h / (1j * self._k * self.eta.item())
        )
        return np.array([component.sum(axis=(1, 2)) for component in (e_rho, e_z, h_phi)])
