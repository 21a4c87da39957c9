"""The currents in a borehole or on a cable, from a plane out to infinity (docs/theory.md, "Endless parts").

Beyond the plane nothing changes along z, so the tangential field on it fixes the field there. With
the cylinder's Green's function that gives the whole field, and with the bare medium's, all but the
cylinder's own share. That share is therefore the plane's reaction with the difference of the two.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite import hermgauss
from scipy import special

from ..._arrays import C0, Complexes, Integers, Reals
from ..._waves.axial import fine_nodes, level_edges, radial, sampled
from ..._waves.bessel import bessel
from ..._waves.cylinder import StandingWave
from ..._waves.quadrature import EPS, geometric_rule
from ..radiator import Fields, Places, Radiator, Stacked, order_zero, strength
from .rings import Rings, some_of

_SADDLE_FROM = 3000.0  # radians from the plane; closer in, a leaky mode of the hole may still be alive
_SADDLE_WIDTHS = 30.0  # least k·r·sin²θ, which keeps the saddle clear of the axis and its guided waves
_DEAD = 1e-7  # deep in a matched layer, rings this much weaker than the strongest only cost time
_MAX_RADIANS = 2e6
_RAY = np.exp(1j * np.pi / 6)
_RAY_NEPERS = 32.0
_LEAST_SINE = 3e-3  # nearer the axis than this, the backward wave is lost in the solver's error over λ


class Tail(NamedTuple):
    """An endless cylinder that starts at the plane of `rings`, and runs up (`sign` 1) or down (−1).

    The `rings` cover that plane outward from the `core`, the radius of any metal, with their normal
    along the tail. Their ρ may turn complex, as in a matched layer. Each layer of the cylinder ends
    at one of `radii` and has one of `permittivity`.
    """

    rings: Rings
    sign: int
    core: float
    radii: Reals
    permittivity: Complexes


class EndlessCurrent(Radiator):
    """A `Tail` at one frequency, whose plane is at `height`. It acts as a current on the axis."""

    costly = True

    def __init__(self, frequency: Reals, k: Complexes, height: float, tail: Tail) -> None:
        super().__init__(frequency, k, height, 0.0, float(np.max(tail.radii, initial=tail.core)), np.inf)
        size = np.abs(tail.rings.weights).sum(axis=0)
        self.tail = tail._replace(rings=some_of(tail.rings, size >= _DEAD * size.max()))
        self.endless, self.cable = tail.sign, bool(tail.core)
        self._k, self._eta, self._admittivity = k.item(), self.eta.item(), self.admittivity.item()
        self._k0 = 2 * np.pi * frequency.item() / C0
        self._permittivity = np.append(tail.permittivity, (k / self._k0) ** 2)
        self._fastest = self._k0 * np.sqrt(self._permittivity).real.max()

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        return order_zero(*self._up_and_down(lam, u))

    def standing_wave(self, lam: Complexes) -> StandingWave:
        """The cylinder's answer to the bare medium's J₁(λρ), for each λ."""
        return StandingWave(
            self._k0, self.tail.core, self.tail.radii, self._permittivity, lam.reshape(-1, 1) + 0j
        )

    def _up_and_down(self, lam: Complexes, u: Complexes) -> tuple[Complexes, Complexes]:
        """The plane's reaction with the cylinder's standing wave, less that with the bare medium's.

        The bare wave is J₁(λρ), so outside the cylinder only what it scatters is left. The magnetic rings
        send the same wave up and down, and the radial ones opposite waves. Both results have the shape of
        `lam`.
        """
        (rho, _, (on_rho, _, on_h)), wave = self.tail.rings, self.standing_wave(lam)
        within = rho.real < self.width
        scattered = wave.outside(rho[~within])
        radial_part, magnetic = scattered @ on_rho[~within], scattered @ on_h[~within]
        if within.any():
            inside, bare = wave.inside(rho[within].real), bessel(wave.lam * rho[within].real)[1]
            contrast = (
                self._permittivity[-1]
                / self._permittivity[np.searchsorted(self.tail.radii, rho[within].real)]
            )
            radial_part = radial_part + (inside * contrast - bare) @ on_rho[within]
            magnetic = magnetic + (inside - bare) @ on_h[within]
        even, odd = (self._admittivity * magnetic).reshape(lam.shape), u * radial_part.reshape(lam.shape)
        return (even - odd) / (4 * np.pi), (even + odd) / (4 * np.pi)

    def far_spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """Backward the field is linear in λ near the axis. Along a cable it has no limit, and is NaN."""
        least = _LEAST_SINE * self._k
        close = np.abs(lam) < abs(least)
        on_axis = np.abs(lam) < 4 * EPS * abs(self._k)
        spectra = list(self._up_and_down(np.where(on_axis, least, lam), u))
        forward, backward = (0, 1)[:: self.tail.sign]
        spectra[forward][on_axis] = np.nan if self.tail.core else 0
        if close.any():
            edge = self._up_and_down(np.array([least]), 1j * np.sqrt(np.array([self._k**2 - least**2])))[
                backward
            ]
            spectra[backward][close] = edge * lam[close] / least
        return order_zero(*spectra)

    def direct(self, places: Places) -> Fields:
        """The cylinder's share of the field, as (3, 1, points); NaN inside it.

        Behind the plane it is a Sommerfeld integral. Beside the cylinder it is an integral over the axial
        wavenumber, which far off is taken at its saddle point.
        """
        rho, _, z = places
        values, error = np.full((3, rho.size), np.nan, complex), np.zeros(rho.size)
        r = np.hypot(rho, z)
        behind = (self.tail.sign * z < 0) & (rho <= self.aside)
        beside = ~behind & (rho > self.width)
        distant = beside & (abs(self._k) * r > _SADDLE_FROM) & (abs(self._k) * rho**2 > _SADDLE_WIDTHS * r)
        close = beside & ~distant & (self._fastest * r < _MAX_RADIANS)
        for chosen, method in ((behind, self._behind), (distant, self._by_saddle), (close, self._by_path)):
            if chosen.any():
                values[:, chosen], error[chosen] = method(rho[chosen], z[chosen])
        lost = beside & ~distant & ~close
        values[:, lost], error[lost] = 0, np.inf
        return Fields(values[:, None], error[None])

    def _behind(self, rho: Reals, z: Reals) -> Fields:
        """The Sommerfeld integral, along u = jk + t.

        On that path exp(−u|z|) does not oscillate, and decays as exp(−t|z|). So a geometric rule serves every
        depth at once. The values are (3, points).
        """
        t, dt = geometric_rule(
            1e-4 * min(abs(self._k), 1 / np.abs(z).max()), _RAY_NEPERS / np.abs(z).min(), 0.25
        )
        u, lam = 1j * self._k + t, np.sqrt(t * (t + 2j * self._k))
        wave = self._up_and_down(lam, u)[self.tail.sign > 0] * dt * np.exp(-np.abs(z)[:, None] * u)
        j0, j1 = bessel(rho[:, None] * lam)
        parts = (-self.tail.sign * u * j1 / self._admittivity, lam * j0 / self._admittivity, j1)
        return Fields(np.array([(wave * part).sum(axis=1) for part in parts]), np.zeros(rho.size))

    def _waves(self, beta: Complexes, lam: Complexes, rho: Reals, z: Reals, start: float = 0.0) -> Complexes:
        """E_ρ, E_z and H_φ of one axial wavenumber, with the phase counted from the radius `start`."""
        travel = np.exp(-1j * (lam * (rho - start) + beta * z)) / 2j
        h0, h1 = (special.hankel2e(order, lam * rho) * travel for order in (0, 1))
        return np.array([1j * beta * h1 / self._admittivity, lam * h0 / self._admittivity, h1])

    def _by_saddle(self, rho: Reals, z: Reals) -> Fields:
        """Steepest descent in λ = k sin α, as in asymptotic.py; two rules give the error."""
        root, sums = np.sqrt(self._k * np.hypot(rho, z))[:, None], []
        for nodes, weights in (hermgauss(4), hermgauss(6)):
            half = np.arcsin(nodes / root * np.exp(0.25j * np.pi) / np.sqrt(2))
            alpha = np.arctan2(rho, z)[:, None] + 2 * half
            lam, beta = self._k * np.sin(alpha), self._k * np.cos(alpha)
            slope = lam * np.sqrt(2) * np.exp(0.25j * np.pi + nodes**2) / (np.cos(half) * root)
            sums.append(
                (
                    self._up_and_down(lam, 1j * beta)[0]
                    * slope
                    * self._waves(beta, lam, rho[:, None], z[:, None])
                )
                @ weights
            )
        return Fields(sums[1], strength(sums[1] - sums[0], self._eta))

    def _by_path(self, rho: Reals, z: Reals) -> Fields:
        """The integral over β. Past every pole, each half of it leaves on a ray along which it dies.

        Each β is a conical wave, H⁽²⁾(λρ)·exp(−jβz) with λ² = k² − β². The guided waves' poles lie below the
        fastest wavenumber of the cylinder. The ray turns to the side on which exp(−jβz) decays, which follows
        the sign of z. Points within an octave of distance share their nodes.
        """

        def amplitude(beta: Complexes) -> Complexes:
            lam = radial(self._k, beta)
            return np.array(self._up_and_down(lam, 1j * beta)) * np.exp(
                -1j * lam * self.width
            )  # less its growth

        r = np.hypot(rho, z)
        level = level_edges(self._k, 1.3 * max(self._fastest, abs(self._k)), r.max())
        rate = (rho - self.width) * _RAY.real + np.abs(z) * _RAY.imag
        steps = np.append(
            0, np.geomspace(min(1 / r.max(), abs(self._k)), _RAY_NEPERS / rate.min() + abs(self._k), 8)
        )
        paths = {turn: sampled(amplitude, level[-1] + steps * _RAY**turn) for turn in (1, -1)}
        paths[0] = sampled(amplitude, level)
        values, error = np.zeros((3, rho.size), complex), np.zeros(rho.size)
        octave = np.floor(np.log2(np.maximum(abs(self._k) * r, 8)))
        for points in (np.flatnonzero(octave == number) for number in np.unique(octave)):
            for turn, path in paths.items():
                # On a ray the wave dies as fast as it turns, and the panels are graded for that.
                extent = (0.0, 0.0) if turn else (rho[points].max(), np.abs(z[points]).max())
                for beta, weighted, misfit in fine_nodes(path, self._k, *extent):
                    for row, sign in enumerate((1, -1)):
                        some = points[(sign * np.where(z[points] < 0, 1, -1) == turn) | (turn == 0)]
                        self._add(values, error, some, rho, z, sign * beta, weighted[row], misfit[row])
        return Fields(values, error)

    def _add(
        self,
        values: Complexes,
        error: Reals,
        some: Integers,
        rho: Reals,
        z: Reals,
        beta: Complexes,
        weighted: Complexes,
        misfit: Reals,
    ) -> None:
        """Sum waves into `values` at `some` points. Points of one radius share their Hankel functions."""
        lam = radial(self._k, beta * np.sign(beta.real))
        for radius in np.unique(rho[some]):
            here = some[rho[some] == radius]
            waves = self._waves(beta, lam, np.array(radius), np.zeros(1), self.width)
            travel = np.exp(-1j * np.outer(beta, z[here]))
            values[:, here] += (waves * weighted) @ travel
            error[here] += (strength(waves, self._eta) * (misfit + 1e3 * EPS * np.abs(weighted))) @ np.abs(
                travel
            )


def round_trip(first: Sequence[Radiator], second: Sequence[Radiator], distance: float) -> float:
    """The share of a broadside wave that comes back after scattering off two endless cylinders.

    It is |s₁·s₂·H₀⁽²⁾(kd)²|, for the cylinders' scattering coefficients and their `distance` d. A link leaves
    that echo out, and warns by this share.
    """
    tails = [
        [
            one
            for radiator in radiators
            if radiator.endless and isinstance(radiator, Stacked)
            for one in radiator.members
        ]
        for radiators in (first, second)
    ]
    trips = [0.0]
    for one, two in itertools.product(*tails):
        if (
            isinstance(one, EndlessCurrent)
            and isinstance(two, EndlessCurrent)
            and one.k == two.k
            and distance
        ):
            scattering = [cable.standing_wave(one.k).scattering().item() for cable in (one, two)]
            trips.append(
                abs(scattering[0] * scattering[1] * special.hankel2(0, one.k.item() * distance) ** 2)
            )
    return max(trips)
