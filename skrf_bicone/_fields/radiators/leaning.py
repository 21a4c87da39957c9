"""A leaning antenna, seen from outside its bounding sphere."""

import numpy as np

from ..._arrays import Complexes, Reals, slices
from ..._waves.harmonics import angular_terms, norms, plane_wave_harmonics
from ..._waves.layers import TE, TM
from ..radiator import Fields, Places, Radiator, strength
from .spherical import cylindrical, outgoing_profile, spherical_fields, truncation_error

_BATCH = 100_000


class LeaningMultipoles(Radiator):
    """The waves of `_waves.harmonics`, with φ counted from `azimuth`.

    `amplitudes` is (rows, TM and TE, n from 1, m from 0). Outside `radius`, r·E is their sum, times
    Ĥ_n′(kr)/Ĥ_n(k·radius) for TM and Ĥ_n(kr)/Ĥ_n(k·radius) for TE.
    """

    upright = False
    banded = ("_row",)

    def __init__(
        self,
        frequency: Reals,
        k: Complexes,
        height: float,
        radius: float,
        amplitudes: Complexes,
        azimuth: float,
    ) -> None:
        """`_amplitudes` are (TM and TE, n, m, rows), over the norm of cos mφ. A row of `at` only picks a
        `_row`.
        """
        super().__init__(frequency, k, height, radius, radius, radius)
        self._count, self._row, self._azimuth = amplitudes.shape[2], np.arange(k.size), azimuth
        self._m, self.orders = np.arange(self._count + 1), np.arange(-self._count, self._count + 1)
        self._sizes = np.linalg.norm(amplitudes, axis=(1, 3))
        self._amplitudes = np.moveaxis(amplitudes / norms(self._m), 0, -1)

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """Each wave's pattern is jⁿ times its shape for TM, and jⁿ⁺¹ times it for TE."""
        lam, u, (tm, te) = lam.T.copy(), u.T.copy(), self._amplitudes[..., None, self._row]
        # The θ and φ parts, each summed apart for the terms that change sign on going down and those that do
        # not.
        along, around = sums = np.zeros((2, 2, self._m.size, *lam.shape), complex)
        for n, (tau, pi) in enumerate(plane_wave_harmonics(self._count, self.k, self.radius, lam, u), 1):
            one, other, parity = tm[n - 1, : n + 1], 1j * te[n - 1, : n + 1], n % 2
            along[parity, : n + 1] += one * tau
            along[1 - parity, : n + 1] -= other * pi
            around[parity, : n + 1] += other * tau
            around[1 - parity, : n + 1] -= one * pi
        sign = (-1.0) ** self._m[:, None, None]
        waves = np.stack([sums[:, 0] + sums[:, 1], sign * (sums[:, 1] - sums[:, 0])], axis=1).swapaxes(-1, -2)
        turn = np.exp(-1j * self._azimuth * self.orders)
        shares = turn * [
            np.where(self.orders, -0.5j, -1j),
            -0.5 * np.sign(self.orders),
        ]  # of cos mφ and sin mφ, over j
        waves = waves[:, :, np.abs(self.orders)] * shares[:, None, :, None, None]
        waves[TM] /= self.eta
        return waves

    def spectrum_error(self, distance: Reals) -> Reals:
        return truncation_error(self._sizes[self._row], self.k, self.radius, distance)

    def direct(self, places: Places) -> Fields:
        """The series itself, as (6, rows, points); NaN within the sphere."""
        r, theta = np.hypot(places.rho, places.z), np.arctan2(places.rho, places.z)
        values = np.full((6, self.k.size, r.size), np.nan, complex)
        outside = np.flatnonzero(r >= self.radius)
        for part in (outside[some] for some in slices(outside.size, _BATCH // (self._count * self.k.size))):
            found = self._series(r[part], theta[part], places.phi[part] - self._azimuth)
            values[..., part] = cylindrical(found, theta[part])
        return Fields(values, self.spectrum_error(np.maximum(r, self.radius)) * strength(values, self.eta))

    def _series(self, r: Reals, theta: Reals, phi: Reals) -> Complexes:
        """`spherical_fields` as (6, rows, points)."""
        ratio, slope = outgoing_profile(self._count, self.k[:, None], self.radius, r)
        cosine, sine, (tm, te) = np.cos(theta), np.sin(theta), self._amplitudes[..., self._row]
        cos, sin = np.cos(np.outer(self._m, phi)), np.sin(np.outer(self._m, phi))
        parts, slopes = np.zeros((2, 2, 3, self.k.size, r.size), complex)
        for n, (tau, pi) in enumerate(
            angular_terms(self._m, cosine, sine, np.ones(r.size), np.ones(self._count)), 1
        ):
            c, s, degree = cos[: n + 1], sin[: n + 1], n * (n + 1)
            scalar = degree * sine * pi / np.maximum(self._m[: n + 1, None], 1)
            scalar[0] = np.sqrt(degree) * (tau[1] + cosine * pi[1])
            shapes = np.array([[tau * c, scalar * c, -pi * s], [-pi * c, -scalar * s, tau * s]])
            found = (
                np.array([tm[n - 1, : n + 1].T @ shapes[TM], te[n - 1, : n + 1].T @ shapes[TE]])
                * ratio[..., n - 1]
            )
            parts, slopes = parts + found, slopes + found * slope[..., n - 1]
        from_tm = spherical_fields(parts[TM], slopes[TM], r, self.admittivity, TM) / (1j * self.eta)
        return from_tm + spherical_fields(parts[TE], slopes[TE], r, self.impedivity, TE)
