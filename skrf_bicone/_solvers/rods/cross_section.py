"""What two or three parallel rods are as a line: their impedance, and the echo of their open end.

Lengths are in units of the spacing.
"""

import functools

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.special import ive, kve

from ..._arrays import ETA0, Complexes, Reals

_CHARGES, _DEPTH = 32, 0.7  # line charges within each rod, at this share of its radius
_SIZES = np.sinh(np.linspace(0.01, 4.4, 30))  # |k|·spacing in the table, up to 40
_ANGLES = np.linspace(-np.pi / 4, 0, 4)  # of k, in any passive medium
_LOG_STEP = 0.4  # of the trapezoid rule along the path; it gives five digits
MOST_RADIANS = float(_SIZES[-1])


@functools.lru_cache(64)
def impedance_in_air(radius: float, rods: int) -> float:
    """Of the TEM wave, in ohms, from line charges that hold each rod's surface at its potential."""
    circle = radius * np.exp(2j * np.pi * np.arange(_CHARGES) / _CHARGES)
    centres = np.array([0, 1, -1])[:rods, None]
    potentials = -np.log(np.abs((centres + circle).reshape(-1, 1) - (centres + _DEPTH * circle).ravel()))
    matrix = np.pad(potentials, (0, 1), constant_values=1)  # the charges add up to nothing
    matrix[-1, -1] = 0
    charges = np.linalg.solve(matrix, np.arange(len(matrix)) < _CHARGES)
    return ETA0 / (2 * np.pi * float(charges[:_CHARGES].sum()))


def _kernel(gamma: Complexes, radius: float, rods: int) -> Complexes:
    """The line's own reaction with a current that goes as exp(−jαz), where γ² = α² − k²."""
    own = ive(0, gamma * radius) * kve(0, gamma * radius) * np.exp(-1j * (gamma * radius).imag)
    across = [kve(0, gamma * distance) * np.exp(-gamma * distance) for distance in (1, 2)[: rods - 1]]
    return own - across[0] if rods == 2 else 1.5 * own - 2 * across[0] + 0.5 * across[1]


@functools.lru_cache(64)
def _table(radius: float, rods: int) -> list[RectBivariateSpline]:
    """Δ = −(1/π)∫ ln[G(γ)/G(0)]/γ² dα, along a ray at 45° that clears the branch point at α = k."""
    k = (_SIZES[:, None] * np.exp(1j * _ANGLES))[..., None]
    alpha = np.exp(np.arange(-8, 14, _LOG_STEP) + 1j * np.pi / 4)
    squared = alpha**2 - k**2
    at_rest = _kernel(np.array(1e-9 + 0j), radius, rods).real
    ratio = _kernel(np.sqrt(squared), radius, rods) / at_rest
    terms = np.log(ratio) / squared * alpha
    # The path's start, which the rule leaves out, adds a geometric series.
    extension = -_LOG_STEP / np.pi * (terms.sum(axis=-1) + terms[..., 0] / np.expm1(_LOG_STEP))
    return [
        RectBivariateSpline(np.arcsinh(_SIZES), _ANGLES, part) for part in (extension.real, extension.imag)
    ]


def end_extension(k: Complexes, radius: float, rods: int) -> Complexes:
    """Δ, for which the open end reflects the voltage by exp(−2jkΔ).

    It is the Wiener–Hopf solution for thin, semi-infinite tubes (Weinstein, 1969). Its real part is the
    fringing field, and its imaginary part is the end's radiation.
    """
    place: tuple[Reals, Reals] = (
        np.arcsinh(np.abs(k).clip(_SIZES[0], _SIZES[-1])),
        np.angle(k).clip(_ANGLES[0], 0),
    )
    real, imaginary = (part.ev(*place) for part in _table(radius, rods))
    return real + 1j * imaginary * np.minimum(np.abs(k) / _SIZES[0], 1)
