"""Rings of electric and magnetic current: a solver's own fields on a surface, as a source."""

import numpy as np
from scipy import special

from .._arrays import Array, Complexes, Numbers, Reals
from .._waves.hankel import bessel_pair
from .source import Fields, Rings, Source

_BATCH = 40_000  # entries at a time, to stay in the processor's cache
_AZIMUTH_NEPERS = 7.0  # the midpoint rule round a ring then errs by exp(−14)


def bessel(x: Numbers) -> tuple[Array, Array]:
    """J0 and J1 of any argument, by the fastest way that holds."""
    if not x.imag.any():
        return special.j0(x.real), special.j1(x.real)
    flipped = x.imag < 0
    upper = np.where(flipped, x.conj(), x)
    tabled = (upper.real >= 0) & (upper.real <= 43) & (upper.imag <= 1.25)
    pair = np.array(bessel_pair(np.where(tabled, upper, 0)))
    pair[:, ~tabled] = special.jv([[0], [1]], upper[~tabled])
    j0, j1 = np.where(flipped, pair.conj(), pair)
    return j0, j1


class RingCurrents(Source):
    """`rings` within one medium, with z from their middle. Their field holds from `clearance` outward."""

    _costly = True

    def __init__(self, frequency: float, k: complex, rings: Rings, clearance: float) -> None:
        super().__init__(frequency, k, float(np.abs(rings.z).max()))
        self._rings, self._clearance = rings, clearance
        self._radii, self._radius_of = np.unique(rings.rho, return_inverse=True)
        self._heights, self._height_of = np.unique(rings.z, return_inverse=True)
        self._on_wall = rings.rho == self._radii[-1]

    @property
    def _width(self) -> float:
        return float(self._radii[-1])

    @property
    def _aside(self) -> float:
        return self._width + self._clearance / 2

    def spectrum(self, lam: Complexes, u: Complexes) -> tuple[Complexes, Complexes]:
        """By reciprocity, the rings' reaction with the wave H_φ = jωε·J₁(λρ)·exp(±uz), over 4π."""
        shape, lam, u = lam.shape, lam.ravel(), u.ravel()
        weights = self._rings.weights * np.array([[1], [1], [self.admittivity]]) / (4 * np.pi)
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
        return spectra[0], spectra[1]

    def direct(self, rho: Reals, z: Reals) -> Fields:
        """Each ring as point dipoles around its circle, as (3, points). Nearer points need more of them."""
        rings, values = self._rings, np.empty((3, rho.size), complex)
        gap = np.maximum(
            np.hypot(np.maximum(rho - self._width, 0), np.maximum(np.abs(z) - self.extent, 0)),
            self._clearance / 2,
        )
        smoothness = np.arccosh(1 + gap**2 / (2 * self._width * np.maximum(rho, 1e-9 * gap)))
        size = abs(self.k) * self._width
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
        return Fields(values, np.zeros(rho.size))

    def _dipoles(self, rho: Reals, z: Reals, count: int) -> Complexes:
        """Each ring as electric and magnetic dipoles at `count` azimuths of a half turn; as (3, points)."""
        rings = self._rings
        cosine = np.cos((np.arange(count) + 0.5) * np.pi / count)[:, None]
        across, along, outward = rho - rings.rho * cosine, z - rings.z, rho * cosine - rings.rho
        square = across**2 + rings.rho**2 * (1 - cosine**2) + along**2
        r = np.sqrt(square)
        phase = 1j * self.k * r
        wave = np.exp(-phase) / (4 * np.pi * count * r * square)
        curl = wave * (1 + phase)
        parallel = curl + wave * phase**2
        radial = (parallel + 2 * curl) / square
        on_rho, on_z, on_h = rings.weights
        projected = radial * (on_rho * outward + on_z * along)
        e_rho = (projected * across - parallel * cosine * on_rho) / self.admittivity + curl * (
            cosine * along
        ) * on_h
        e_z = (projected * along - parallel * on_z) / self.admittivity - curl * outward * on_h
        magnetic = parallel * cosine - radial * ((1 - cosine**2) * rho * rings.rho)
        h_phi = curl * (on_z * across - on_rho * (cosine * along)) + magnetic * (
            on_h / (1j * self.k * self.eta)
        )
        return np.array([each.sum(axis=(1, 2)) for each in (e_rho, e_z, h_phi)])

    def rings(self, order: int) -> Rings:
        return self._rings
