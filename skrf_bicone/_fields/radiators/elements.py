"""Point currents of any direction, anywhere within one layer: a leaning point source, or a wire's nodes."""

import math

import numpy as np
from scipy.spatial import KDTree

from ..._arrays import Complexes, Integers, Reals, slices
from ..._waves.bessel import bessel
from ..._waves.green import DEAD
from ..._waves.layers import Stack
from ..radiator import Fields, Places, Radiator, strength

_BATCH = 200_000
_SAME_RING = 1e-9  # of the radiator's size
_FEW = 8  # rings, up to which the spectrum is cheaper to compute than to interpolate
_MOST_NEAR_ORDERS = 160
_NEPERS = 16.0  # how far the orders of a plugin's currents are followed: to 1e-7
_DENSE_RADIANS = 60.0  # across the antenna; toward a lossy medium denser than this, no far field is given


def orders_needed(
    stack: Stack, regions: Integers, width: float, size: float, distance: float, nepers: float
) -> int:
    """The highest azimuthal order that matters, to exp(−`nepers`), from `distance` of the feed outward.

    The currents lie in `regions`, within `width` of the axis and `size` of the feed. J_m(k·width) fades over
    about (k·width)^⅓ orders past m = k·width, and close by each order falls as size/distance.
    """
    room = max(distance - size, 0.05 * size)
    radians, loss = np.abs(stack.k).max(axis=1) * width, (-stack.k.imag).min(axis=1)
    felt = (
        (radians < _DENSE_RADIANS)
        | (loss * min(room, width) < DEAD)
        | np.isin(np.arange(radians.size), regions)
    )
    across, near = radians[felt].max(), min(nepers / math.log(1 + room / size), _MOST_NEAR_ORDERS)
    return int(across + math.hypot(0.4 * nepers * across ** (1 / 3), near)) + 2


class Elements(Radiator):
    """`moments` (A·m) as (rows, elements, 3), at `positions` (elements, 3) in the scene.

    The spectrum has the orders up to `top` that are multiples of `fold`, which is how many times the currents
    repeat about the z axis. The centre is at mid-height of `span`. Elements that are a quadrature of a
    current, with nodes `spacing` apart, give its field only from a few spacings away.
    """

    upright = False
    banded = ("_row",)

    def __init__(
        self,
        frequency: Reals,
        k: Complexes,
        positions: Reals,
        moments: Complexes,
        span: tuple[float, float],
        top: int,
        fold: int = 1,
        spacing: float = 0.0,
    ) -> None:
        """`_harmonics` holds jⁿ·Σ p·exp(−jnφ) over each ring of elements, as (rows, orders, 3, rings).

        For order m, those are p_x − j·p_y at n = m − 1, p_x + j·p_y at n = m + 1, and p_z at n = m.
        """
        height = (span[0] + span[1]) / 2
        self._positions, self._moments, self._row = positions - [0, 0, height], moments, np.arange(k.size)
        rho, phi, z = Places.of(self._positions.T)
        super().__init__(frequency, k, height, span[1] - height, rho.max(), np.hypot(rho, z).max())
        self._top, self._spacing = top, spacing
        self.orders = np.arange(-(top // fold), top // fold + 1) * fold
        keys = np.round((rho + 1j * z) / (_SAME_RING * self.radius or 1))
        _, first, ring = np.unique(keys, return_index=True, return_inverse=True)
        self._rho, self._z, self.costly = rho[first], z[first], first.size > _FEW
        self._n = self.orders[:, None] + [-1, 1, 0]
        self._by_order = {n: np.nonzero(np.abs(self._n) == n) for n in np.unique(np.abs(self._n)).tolist()}
        turns = 1j ** np.abs(self._n)[..., None] * np.exp(-1j * self._n[..., None] * phi)
        x, y, z = np.moveaxis(moments, -1, 0)
        order, parts = np.argsort(ring, kind="stable"), np.stack([x - 1j * y, x + 1j * y, z], axis=1)
        starts = np.searchsorted(ring[order], np.arange(first.size))
        self._harmonics = np.array(
            [np.add.reduceat((turns * part)[..., order], starts, axis=-1) for part in parts]
        )

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """From the pattern −(jωμ/4π)·p·exp(jk·r′) across each direction, by the Jacobi-Anger series."""
        top, rings = int(np.abs(self._n).max()), self._rho.size
        sums = np.empty((*self._n.shape, *lam.shape, 2), complex)
        across = max(1, min(lam.shape[1], _BATCH // (rings * (top + 1))))
        for rows in slices(len(lam), _BATCH // (across * rings * (top + 1))):
            for some in slices(lam.shape[1], across):
                table = bessel(lam[rows, some, None] * self._rho, top if self.width else 1)
                travel = np.exp(u[rows, some, None, None] * (self._z[:, None] * [1, -1] - self.extent))
                harmonics, travel = (
                    self._harmonics[self._row[rows]],
                    np.ascontiguousarray(travel.swapaxes(-1, -2)),
                )
                for n, (order, part) in self._by_order.items():  # up to six sums share each Bessel function
                    waves = (travel * table[n][:, :, None] if n < len(table) else 0 * travel).reshape(
                        len(travel), -1, rings
                    )
                    found = harmonics[:, order, part] @ waves.mT
                    sums[order, part, rows, some] = found.reshape(*found.shape[:2], -1, 2).swapaxes(0, 1)
        minus, plus, vertical = np.moveaxis(sums, (1, -1), (0, 1)) / (4 * np.pi)
        ways = np.array([1, -1])[:, None, None, None]
        return np.array(
            [0.5j * ways * u * (minus + plus) + lam * vertical, -0.5 * self.impedivity * (minus - plus)]
        )

    def far_spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """NaN toward a medium so dense and lossy that the orders were not chosen for it."""
        within = np.abs(lam) * self.width <= max(self._top, 1)
        return np.where(within, self.spectrum(np.where(within, lam, 0), np.where(within, u, 0)), np.nan)

    def direct(self, places: Places) -> Fields:
        """The sum of the elements' closed-form fields.

        Of a moment p at an offset r, with g = exp(−jkr)/4πr³: H = g·(1 + jkr)·p × r, and jωε·E = g·[(3 +
        3jkr − k²r²)·(p·r)·r/r² − (1 + jkr − k²r²)·p].
        """
        xyz, moments = places.xyz.T, self._moments[self._row]
        e, h = np.empty((2, 3, self.k.size, len(xyz)), complex)
        nearest = np.empty(len(xyz))
        for part in slices(len(xyz), _BATCH // (self.k.size * len(self._positions))):
            offset = xyz[part, None] - self._positions
            r = np.linalg.norm(offset, axis=-1)
            nearest[part] = r.min(axis=1)
            r = np.where(r > 0, r, np.nan)
            phase = 1j * self.k[:, None, None] * r
            with np.errstate(invalid="ignore"):
                wave = np.exp(-phase) / (4 * np.pi * r**3)
                curl = wave * (1 + phase)
                parallel = curl + wave * phase**2
                radial = (parallel + 2 * curl) / r**2 * (moments[:, None] * offset).sum(axis=-1)
            e[..., part] = np.einsum("fpe,pei->ifp", radial, offset) - np.moveaxis(parallel @ moments, -1, 0)
            h[..., part] = np.einsum("fpe,fpei->ifp", curl, np.cross(moments[:, None], offset))
        values = places.cylindrical(e / self.admittivity, h)
        if not self._spacing:
            return Fields(values, np.zeros(e.shape[1:]))
        # An even row of charges has a ripple of exp(−2π·distance/spacing). Half that rate covers any row.
        return Fields(values, strength(values, self.eta) * np.exp(-np.pi * nearest / self._spacing))


def point_radiators(stack: Stack, positions: Reals, moments: Complexes, distance: float) -> list[Radiator]:
    """One for each layer that holds some of the `positions` (points, 3), which are from the feed."""
    places = positions + np.array([0, 0, stack.feed_height])
    regions, size = stack.region(places[:, 2]), max(np.linalg.norm(positions, axis=1).max(), 1e-12)
    width = np.hypot(*positions.T[:2]).max()
    top = orders_needed(stack, regions, width, size, distance, _NEPERS) if width else 0
    spacing = float(KDTree(positions).query(positions, [2])[0].max()) if len(positions) > 1 else 0.0
    radiators: list[Radiator] = []
    for region in np.unique(regions):
        own, band = regions == region, (stack.frequency, stack.k[region])
        span = places[own, 2].min(), places[own, 2].max()
        radiators.append(Elements(*band, places[own], moments[:, own], span, top, 1, spacing))
    return radiators
