"""What the field code needs to know of an antenna, at one frequency."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._arrays import MU0, Array, Complexes, Mask, Reals


class Fields(NamedTuple):
    """`values` holds E_ρ, E_z and H_φ as (3, points); `error` is absolute, in V/m."""

    values: Complexes
    error: Reals


class Rings(NamedTuple):
    """Coaxial rings whose `weights` (3, rings) turn an incident field into the reaction ∫E·J.

    The weights multiply E_ρ, E_z and H_φ, each averaged around the ring; `z` is from the feed.
    """

    rho: Array  # complex where a solver's absorbing layer has stretched it
    z: Reals
    weights: Complexes


def some_of(rings: Rings, kept: Mask) -> Rings:
    return Rings(rings.rho[kept], rings.z[kept], rings.weights[:, kept])


def strength(values: Complexes, eta: complex | Complexes) -> Reals:
    """One magnitude for E and H together, in V/m. Field errors are relative to it."""
    return np.hypot(np.hypot(np.abs(values[0]), np.abs(values[1])), np.abs(eta * values[2]))


class Source(ABC):
    """The antenna's currents, radiating in a medium of wavenumber `k`. Heights are from the feed."""

    _costly = False
    """True if the spectrum is slow enough to be worth interpolating."""

    def __init__(self, frequency: float, k: complex, extent: float) -> None:
        self.frequency, self.k, self.extent = frequency, k, extent
        self.eta = 2 * np.pi * frequency * MU0 / k
        self.admittivity = 1j * k / self.eta  # jωε

    @abstractmethod
    def spectrum(self, lam: Complexes, u: Complexes) -> tuple[Complexes, Complexes]:
        """S·exp(−u·extent), up and down, where H_φ = ∫ S J₁(λρ) exp(−u|z|) (λ/u) dλ."""

    @abstractmethod
    def direct(self, rho: Reals, z: Reals) -> Fields:
        """The field without reflections; the whole field where `encloses`; NaN in metal."""

    @abstractmethod
    def rings(self, order: int) -> Rings:
        """For receiving a field that varies across the antenna like a polynomial of this order."""

    def encloses(self, rho: Reals, z: Reals) -> Mask:
        return np.zeros(rho.shape, bool)

    def spectrum_error(self, distance: Reals) -> Reals:
        """Relative error of `spectrum` for a wave that has come `distance` from the feed."""
        return np.zeros(distance.shape)

    def loss(self) -> float:
        """Watts lost in the capsule and the metal."""
        return 0.0

    @property
    def _width(self) -> float:
        """The largest distance of its currents from the axis."""
        return self.extent

    @property
    def _aside(self) -> float:
        """From this distance from the axis on, short evanescent waves cancel in the Sommerfeld integral."""
        return 2 * self.extent

    def _far_spectrum(self, lam: Complexes, u: Complexes) -> tuple[Complexes, Complexes]:
        """`spectrum` where λ may be 0."""
        return self.spectrum(lam, u)


class Placed(NamedTuple):
    """A source, and the z in the scene from which its own heights count."""

    source: Source
    height: float
