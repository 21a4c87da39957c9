"""Spherical waves: the fields of modes, and an upright antenna seen from outside its bounding sphere."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Complexes, Reals, slices
from ..._waves import riccati
from ..._waves.harmonics import order_shapes
from ..._waves.layers import TE, TM
from ..._waves.legendre import plane_wave_terms, theta_functions, theta_potentials
from ..._waves.shells import outgoing_profile
from ..radiator import E_RHO, E_Z, H_RHO, H_Z, Fields, Places, Radiator, order_zero

_BATCH = 400_000


Angular = Callable[[Reals], Sequence[Reals] | Reals]
"""From angles to the modes' θ parts, their potentials, and above order 0 their φ parts: (angles, modes)."""


def cylindrical(values: Complexes, theta: Reals) -> Complexes:
    """The `COMPONENTS`, from E_r, E_θ and H_φ, and any E_φ, H_θ and H_r after them."""
    sine, cosine = np.sin(theta), np.cos(theta)
    turned = values.copy()
    for r, along, rho, z in ((0, 1, E_RHO, E_Z), (5, 4, H_RHO, H_Z))[: len(values) // 3]:
        turned[rho] = values[r] * sine + values[along] * cosine
        turned[z] = values[r] * cosine - values[along] * sine
    return turned


def spherical_fields(
    parts: Sequence[Complexes],
    slopes: Sequence[Complexes],
    r: Reals,
    medium: complex | Complexes,
    polarisation: int,
) -> Complexes:
    """E_r, E_θ, H_φ, E_φ, H_θ and H_r of some modes, or the first three if they have no φ part.

    `parts` are the sums over the modes of amplitude times θ part, ν(ν+1)·potential and φ part. The amplitude
    is r·H for TM and r·E for TE. `slopes` are the same with its r·d/dr. `medium` is jωε for TM, and jωμ for
    TE.
    """
    scale = -1 / (medium * r**2)
    if polarisation == TE:
        found = [
            0 * parts[0],
            parts[0] / r,
            scale * slopes[0],
            parts[2] / r,
            -scale * slopes[2],
            scale * parts[1],
        ]
        return np.array(found)
    found = [scale * parts[1], scale * slopes[0], parts[0] / r]
    return np.array(found + ([scale * slopes[2], -parts[2] / r, 0 * parts[0]] if len(parts) > 2 else []))


def _mode_sum(
    order: Reals, shapes: Sequence[Reals] | Reals, amplitude: Complexes, slope: Complexes, *medium: Any
) -> Complexes:
    """`spherical_fields` of modes whose `amplitude` and `slope` are (..., points, modes)."""
    steep = amplitude * slope
    parts = [
        (amplitude * shapes[1]) @ (order * (order + 1)) if i == 1 else _dot(amplitude, shapes[i])
        for i in range(len(shapes))
    ]
    return spherical_fields(
        parts, [parts[1] if i == 1 else _dot(steep, shapes[i]) for i in range(len(shapes))], *medium
    )


def _dot(amplitude: Complexes, shape: Reals) -> Complexes:
    return np.einsum("...m,...m->...", amplitude, shape)


def integer_modes(count: int, m: int = 0, polarisation: int = TM) -> Angular:
    """The `Angular` of the spherical waves of one order m, for n = 1 to `count`."""
    if m:
        return lambda theta: order_shapes(m, count, theta)[polarisation]
    return lambda theta: (theta_functions(count, theta), theta_potentials(count, theta))


class ModeSeries(NamedTuple):
    """Modes of one polarisation and any real order between two spheres, in one medium.

    `outgoing` is their amplitude at `inner`, and `regular` at `outer`; either may be None. `medium` is as in
    `spherical_fields`.
    """

    order: Reals
    angular: Angular
    polarisation: int
    k: complex
    medium: complex
    inner: float
    outer: float
    outgoing: Complexes | None
    regular: Complexes | None

    def field(self, r: Reals, theta: Reals) -> Complexes:
        """`spherical_fields`, with each mode carried from its sphere by Ĥ_ν or Ĵ_ν."""
        found = []
        for part in slices(r.size, _BATCH // self.order.size):
            shapes, waves = self.angular(theta[part]), []
            for function, radius, amplitude in (
                (riccati.outgoing, self.inner, self.outgoing),
                (riccati.regular, self.outer, self.regular),
            ):
                if amplitude is not None:
                    here = function(self.order, self.k * r[part])
                    ratio = here.over(function(self.order, np.array([self.k * radius])), r[part] / radius)
                    medium = r[part], self.medium, self.polarisation
                    waves.append(_mode_sum(self.order, shapes, amplitude * ratio, here.slope, *medium))
            found.append(np.sum(waves, axis=0))
        return np.hstack(found)


class Multipoles(Radiator):
    """r·H_φ = Σ D_n Θ_n(θ) Ĥ_n(kr)/Ĥ_n(k·radius) outside `radius`, with D = `amplitudes` (rows, n from 1)."""

    banded = ("amplitudes",)

    def __init__(
        self, frequency: Reals, k: Complexes, height: float, radius: float, amplitudes: Complexes
    ) -> None:
        super().__init__(frequency, k, height, radius, radius, radius)
        self.amplitudes = amplitudes

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """Σ D_n·jⁿ·Π_n(u/jk)/(√(2π)·Ĥ_n(k·radius)). Going down, the even n change sign."""
        lam, u = lam.T.copy(), u.T.copy()  # NumPy is faster with the long axis last, and that is the rows
        sums, amplitudes = np.zeros((2, *lam.shape), complex), self.amplitudes.T.copy() / np.sqrt(2 * np.pi)
        for index, term in enumerate(plane_wave_terms(len(amplitudes), self.k, self.radius, lam, u)):
            sums[index % 2] += amplitudes[index] * term
        return order_zero((sums[0] + sums[1]).T, (sums[0] - sums[1]).T)

    def spectrum_error(self, distance: Reals) -> Reals:
        return truncation_error(np.abs(self.amplitudes), self.k, self.radius, distance)

    def direct(self, places: Places) -> Fields:
        """The series itself, with Ĥ_n(kr)/Ĥ_n(k·radius) built up from the ratios of successive orders."""
        r, theta = np.hypot(places.rho, places.z), np.arctan2(places.rho, places.z)
        order, k = np.arange(1.0, self.amplitudes.shape[1] + 1), self.k[:, None]
        values = np.full((3, k.size, r.size), np.nan, complex)
        outside = np.flatnonzero(r >= self.radius)
        for part in (outside[some] for some in slices(outside.size, _BATCH // self.amplitudes.size)):
            ratio, slope = outgoing_profile(order.size, k, self.radius, r[part])
            h, angular = self.amplitudes[:, None] * ratio, integer_modes(order.size)(theta[part])
            found = _mode_sum(order, angular, h, slope, r[part], self.admittivity, TM)
            values[..., part] = cylindrical(found, theta[part])
        return Fields(
            values, self.spectrum_error(np.maximum(r, self.radius)) * np.abs(values[:2]).sum(axis=0)
        )


def truncation_error(sizes: Reals, k: Complexes, radius: float, distance: Reals) -> Reals:
    """The share of the last waves kept, as it falls with distance toward its far-field value.

    `sizes` are the waves' on the sphere, as (rows, n). The result is (rows, distances).
    """
    count = sizes.shape[1]
    last_to_first = np.prod(1 / np.abs(riccati.outgoing_steps(count, k * radius)[1:]), axis=0)
    share = sizes[:, -2:].max(axis=1) / np.maximum(sizes.max(axis=1), 1e-300) * np.sqrt(count)
    return share[:, None] * (np.minimum(radius / distance, 1) ** (count - 1) + last_to_first[:, None])
