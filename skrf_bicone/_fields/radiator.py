"""What the field code needs to know of an antenna. Arrays have a row for each frequency of a band."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from .._arrays import MU0, Complexes, Integers, Mask, Numbers, Reals

COMPONENTS = ("e_rho", "e_z", "h_phi", "e_phi", "h_rho", "h_z")
"""An upright radiator has only the first three."""
E_RHO, E_Z, H_PHI, E_PHI, H_RHO, H_Z = range(6)
ELECTRIC, MAGNETIC = [E_RHO, E_PHI, E_Z], [H_RHO, H_PHI, H_Z]


class Fields(NamedTuple):
    """`values` holds E_ρ, E_z and H_φ as (3, points); `error` is absolute, in V/m.

    For a band, both have an axis of frequencies before that of the points, and E_φ, H_ρ and H_z may follow.
    """

    values: Complexes
    error: Reals


class Places(NamedTuple):
    """Points in cylindrical coordinates, with `phi` in radians."""

    rho: Reals
    phi: Reals
    z: Reals

    @classmethod
    def of(cls, xyz: Reals) -> "Places":
        return cls(np.hypot(xyz[0], xyz[1]), np.arctan2(xyz[1], xyz[0]), xyz[2])

    @classmethod
    def upright(cls, rho: Reals, z: Reals) -> "Places":
        return cls(rho, np.zeros(rho.shape), z)

    @property
    def xyz(self) -> Reals:
        return np.array([self.rho * np.cos(self.phi), self.rho * np.sin(self.phi), self.z])

    def at(self, index: Any) -> "Places":
        return Places(self.rho[index], self.phi[index], self.z[index])

    def about(self, height: float) -> "Places":
        return Places(self.rho, self.phi, self.z - height)

    def cylindrical(self, e: Complexes, h: Complexes) -> Complexes:
        """The six `COMPONENTS`, from the x, y and z parts of E and H, each (3, ..., points)."""
        cos, sin = np.cos(self.phi), np.sin(self.phi)
        (e_rho, e_phi), (h_rho, h_phi) = ((x * cos + y * sin, y * cos - x * sin) for x, y, _ in (e, h))
        return np.array([e_rho, e[2], h_phi, e_phi, h_rho, h[2]])

    def cartesian(self, values: Complexes) -> tuple[Complexes, Complexes]:
        """The inverse of `cylindrical`."""
        cos, sin, values = np.cos(self.phi), np.sin(self.phi), all_six(values)
        e, h = (
            np.array([rho * cos - phi * sin, rho * sin + phi * cos, z])
            for rho, phi, z in (values[ELECTRIC], values[MAGNETIC])
        )
        return e, h


def of_one_frequency(fields: Fields) -> Fields:
    """E_ρ, E_z and H_φ of a band's first row."""
    return Fields(fields.values[:3, 0], fields.error[0])


def all_six(values: Complexes) -> Complexes:
    """With the components that an upright radiator lacks: 0, or NaN in metal."""
    return values if len(values) == len(COMPONENTS) else np.concatenate([values, 0 * values])


def strength(values: Complexes, eta: complex | Numbers) -> Reals:
    """One magnitude for E and H together, in V/m. Field errors are relative to it."""
    return np.hypot.reduce(
        [np.abs(eta * component if i in MAGNETIC else component) for i, component in enumerate(values)]
    )


def order_zero(up: Complexes, down: Complexes) -> Complexes:
    """The `spectrum` of an upright radiator, from its TM waves."""
    return np.array([up, down])[None, :, None]


class Radiator(ABC):
    """Currents within one medium of wavenumber `k`, about a centre on the z axis at `height` in the scene.

    They lie within `extent` of the centre vertically, `width` of the axis, and `radius` of the centre.
    """

    orders: Integers = np.zeros(1, int)
    """The m of exp(jmφ) in the spectrum."""
    upright = True
    """True if the spectrum has only TM waves of order 0."""
    costly = False
    """True if the spectrum is slow enough to be worth interpolating."""
    endless = 0
    """+1 or −1 for currents that run on for ever, upward or downward."""
    cable = False
    """True if those are on metal, which guides some power away."""
    banded: tuple[str, ...] = ()
    """The attributes of a subclass that have a row for each frequency."""

    def __init__(
        self, frequency: Reals, k: Complexes, height: float, extent: float, width: float, radius: float
    ) -> None:
        self.frequency, self.k, self.height = frequency, k, height
        self.extent, self.width, self.radius = extent, width, radius

    @abstractmethod
    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """S·exp(−u·extent) as (TM and TE, up and down, orders, rows, nodes), from λ and u as (rows, nodes).

        It is the far field r·E·exp(jkr) at sin θ = λ/k and cos θ = ±u/jk: the θ part is jη·Σ S_TM·exp(jmφ),
        and the φ part j·Σ S_TE·exp(jmφ). An `upright` radiator leaves out the TE waves.
        """

    @abstractmethod
    def direct(self, places: Places) -> Fields:
        """The field without reflections, with z from the centre; all of it where `encloses`; NaN in metal."""

    def at(self, rows: Any) -> Self:
        """Some of the frequencies, which may repeat."""
        some = copy.copy(self)
        for name in ("frequency", "k", *self.banded):
            setattr(some, name, getattr(self, name)[rows])
        return some

    @property
    def impedivity(self) -> Complexes:
        """jωμ, as a column."""
        return 2j * np.pi * MU0 * self.frequency[:, None]

    @property
    def eta(self) -> Complexes:
        return self.impedivity / (1j * self.k[:, None])

    @property
    def admittivity(self) -> Complexes:
        """jωε, as a column."""
        return 1j * self.k[:, None] / self.eta

    @property
    def aside(self) -> float:
        """From this distance from the axis on, short evanescent waves cancel in the Sommerfeld integral."""
        return 2 * max(self.extent, self.width)

    def encloses(self, places: Places) -> Mask:
        return np.zeros(places.z.shape, bool)

    def spectrum_error(self, distance: Reals) -> Reals:
        """Relative error of `spectrum`, as (rows, distances), for waves that have come so far."""
        return np.zeros((self.k.size, distance.size))

    def far_spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """`spectrum` where λ may be 0."""
        return self.spectrum(lam, u)

    def pattern(self, direction: Complexes, exponent: Complexes) -> Complexes:
        """r·E·exp(jkr) times exp(`exponent`), toward complex unit vectors. Both are (3, rows, nodes)."""
        x, y, z = direction
        k, sine = self.k[:, None], np.sqrt(x * x + y * y)
        sine = np.where(sine == 0, 1e-30, sine) if self.upright else sine  # the pattern vanishes on the axis
        down = (1j * k * z).real < 0
        u = np.where(down, -1j, 1j) * k * z
        both = self.spectrum(k * sine, u)
        waves = np.where(down, both[:, 1], both[:, 0]) * (1j * np.exp(u * self.extent + exponent))
        cos, sin = x / sine, y / sine
        if self.upright:
            return self.eta * waves[0, 0] * np.array([z * cos, z * sin, -sine])
        turns = [(cos + 1j * np.sign(m) * sin) ** abs(m) for m in self.orders.tolist()]
        tm, te = (waves * turns).sum(axis=1)
        tm = self.eta * tm
        return np.array([tm * z * cos - te * sin, tm * z * sin + te * cos, -tm * sine])


class Stacked(Radiator):
    """A band, from radiators of one frequency each that share their place and size."""

    banded = ("_member",)

    def __init__(self, members: Sequence[Radiator]) -> None:
        first, self._members, self._member = members[0], members, np.arange(len(members))
        frequency, k = (
            np.concatenate([getattr(member, name) for member in members]) for name in ("frequency", "k")
        )
        super().__init__(frequency, k, first.height, first.extent, first.width, first.radius)
        self.orders, self.upright, self.costly = first.orders, first.upright, first.costly
        self.endless, self.cable = first.endless, first.cable

    @property
    def members(self) -> list[Radiator]:
        return [self._members[int(member)] for member in self._member]

    @property
    def aside(self) -> float:
        return self._members[0].aside

    def _by_member(self, method: str, lam: Complexes, u: Complexes) -> Complexes:
        values = np.empty((2 - self.upright, 2, self.orders.size, *lam.shape), complex)
        for member in np.unique(self._member):
            rows = self._member == member
            own = getattr(self._members[int(member)], method)(
                lam[rows].reshape(1, -1), u[rows].reshape(1, -1)
            )
            values[..., rows, :] = own.reshape(*values.shape[:3], -1, lam.shape[1])
        return values

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        return self._by_member("spectrum", lam, u)

    def far_spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        return self._by_member("far_spectrum", lam, u)

    def direct(self, places: Places) -> Fields:
        return joined([member.direct(places) for member in self.members])

    def encloses(self, places: Places) -> Mask:
        return self._members[0].encloses(places)

    def spectrum_error(self, distance: Reals) -> Reals:
        return np.vstack([member.spectrum_error(distance) for member in self.members])


class Mirrored(Radiator):
    """The image of a radiator in metal at z = `floor`."""

    def __init__(self, radiator: Radiator, floor: float) -> None:
        height = 2 * floor - radiator.height
        super().__init__(
            radiator.frequency, radiator.k, height, radiator.extent, radiator.width, radiator.radius
        )
        self.orders, self.upright, self.costly = radiator.orders, radiator.upright, radiator.costly
        self._radiator, self._floor = radiator, floor

    def at(self, rows: Any) -> Self:
        return type(self)(self._radiator.at(rows), self._floor)

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        spectrum = self._radiator.spectrum(lam, u)[:, ::-1]
        spectrum[1:] *= -1  # metal reflects TE with −1
        return spectrum

    def direct(self, places: Places) -> Fields:
        values, error = self._radiator.direct(places._replace(z=-places.z))
        return Fields(values * np.array([-1, 1, 1, -1, 1, -1])[: len(values), None, None], error)


def joined(bands: Sequence[Fields]) -> Fields:
    """The fields of several bands, as one."""
    return Fields(*(np.concatenate(column, axis=-2) for column in zip(*bands, strict=True)))
