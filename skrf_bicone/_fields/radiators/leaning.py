"""A leaning antenna, seen from outside its bounding sphere."""

from collections.abc import Callable

import numpy as np

from ..._arrays import MU0, Complexes, Reals, slices
from ..._waves.harmonics import norms, plane_wave_harmonics, wave_shapes
from ..._waves.layers import TE, TM
from ..._waves.shells import outgoing_profile
from ..radiator import Fields, Places, Radiator, strength
from .spherical import cylindrical, spherical_fields, truncation_error

_BATCH = 100_000
_CENTRE = 1e-9  # of the radius; a regular wave is the same there as at r = 0, where its formula is 0/0


class LeaningMultipoles(Radiator):
    """The waves of `_waves.harmonics`, with φ counted from `azimuth`.

    `amplitudes` is (rows, TM and TE, n from 1, m from 0), with the families in front if there are both.
    Outside `radius`, r·E is their sum, times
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
        """`_amplitudes` are (TM and TE, n, families, m, rows). A row of `at` only picks a `_row`."""
        super().__init__(frequency, k, height, radius, radius, radius)
        amplitudes = amplitudes.reshape(-1, *amplitudes.shape[-4:])
        self._count, self._row, self._azimuth = amplitudes.shape[3], np.arange(k.size), azimuth
        self._m, self.orders = np.arange(self._count + 1), np.arange(-self._count, self._count + 1)
        self._sizes = np.sqrt((np.abs(amplitudes) ** 2).sum(axis=(0, 2, 4)))
        self._amplitudes = amplitudes.transpose(2, 3, 0, 4, 1)

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """Each wave's pattern is jⁿ times its shape for TM, and jⁿ⁺¹ times it for TE."""
        lam, u = lam.T.copy(), u.T.copy()
        tm, te = (self._amplitudes[..., self._row] / norms(self._m)[:, None])[..., None, :]
        # The θ and φ parts, each summed apart for the terms that keep their sign on going down.
        along, around = sums = np.zeros((2, 2, tm.shape[1], self._m.size, *lam.shape), complex)
        for n, (tau, pi) in enumerate(plane_wave_harmonics(self._count, self.k, self.radius, lam, u), 1):
            one, other, parity = tm[n - 1, :, : n + 1], 1j * te[n - 1, :, : n + 1], n % 2
            along[parity, :, : n + 1] += one * tau
            along[1 - parity, :, : n + 1] -= other * pi
            around[parity, :, : n + 1] += other * tau
            around[1 - parity, :, : n + 1] -= one * pi
        sign = (-1.0) ** self._m[:, None, None]
        waves = np.stack([sums[:, 0] + sums[:, 1], sign * (sums[:, 1] - sums[:, 0])], axis=2).swapaxes(-1, -2)
        # The share of exp(jmφ) in cos |m|φ and in sin |m|φ, over j.
        cos, sin = np.where(self.orders, -0.5j, -1j), -0.5 * np.sign(self.orders)
        shares = np.exp(-1j * self._azimuth * self.orders) * np.array([[cos, sin], [sin, -cos]])
        total = sum(
            amplitudes[:, :, np.abs(self.orders)] * share[:, None, :, None, None]
            for amplitudes, share in zip(waves.swapaxes(0, 1), shares, strict=False)
        )
        return np.asarray(total / np.array([self.eta, np.ones_like(self.eta)])[:, None, None], complex)

    def spectrum_error(self, distance: Reals) -> Reals:
        return truncation_error(self._sizes[self._row], self.k, self.radius, distance)

    def direct(self, places: Places) -> Fields:
        """The series itself, as (6, rows, points); NaN within the sphere."""
        r = np.hypot(places.rho, places.z)
        values = np.full((6, self.k.size, r.size), np.nan, complex)
        values[..., r >= self.radius] = wave_fields(
            self._amplitudes[..., self._row],
            outgoing_profile,
            (self.frequency, self.k, self.radius),
            places._replace(phi=places.phi - self._azimuth).at(r >= self.radius),
        )
        return Fields(values, self.spectrum_error(np.maximum(r, self.radius)) * strength(values, self.eta))


def wave_fields(
    amplitudes: Complexes,
    profile: Callable[[int, Complexes, float, Reals], tuple[Complexes, Complexes]],
    sphere: tuple[Reals, Complexes, float],
    places: Places,
) -> Complexes:
    """The six components as (6, rows, points), of `amplitudes` (TM and TE, n, families, m, rows).

    `profile` is that of outgoing or of regular waves. `sphere` holds the frequencies, the wavenumbers, and
    the radius to which the amplitudes refer.
    """
    (frequency, k, radius), (_, count, families, orders, _) = sphere, amplitudes.shape
    impedivity, k = 2j * np.pi * MU0 * frequency[:, None], k[:, None]
    values = np.empty((6, k.size, places.z.size), complex)
    for some in slices(places.z.size, _BATCH // (count * k.size)):
        rho, phi, z = places.at(some)
        r, theta = np.maximum(np.hypot(rho, z), _CENTRE * radius), np.arctan2(rho, z)
        ratio, slope = profile(count, k, radius, r)
        parts, slopes = np.zeros((2, 2, 3, k.size, r.size), complex)
        for index, shapes in enumerate(wave_shapes(count, orders - 1, families, theta, phi)):
            own = amplitudes[:, index, :, : index + 2].reshape(2, 1, -1, k.size)
            found = (own.mT @ shapes.reshape(2, 3, -1, r.size)) * ratio[..., index]
            parts, slopes = parts + found, slopes + found * slope[..., index]
        from_tm = spherical_fields(parts[TM], slopes[TM], r, -(k**2) / impedivity, TM) * (k / impedivity)
        values[..., some] = cylindrical(
            from_tm + spherical_fields(parts[TE], slopes[TE], r, impedivity, TE), theta
        )
    return values
