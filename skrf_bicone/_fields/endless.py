"""The currents in a borehole or on a cable, from a plane out to infinity (docs/theory.md, "Endless parts").

Beyond the plane nothing changes along z, so the tangential field on it fixes the field there. With
the cylinder's Green's function that gives the whole field, and with the bare medium's, all but the
cylinder's own share. That share is therefore the plane's reaction with the difference of the two.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite import hermgauss
from scipy import special

from .._arrays import C0, Complexes, Integers, Reals
from .._waves.axial import AMPLITUDE_RTOL, fine_nodes, level_edges, radial
from .._waves.cylinder import StandingWave
from .._waves.quadrature import EPS, Sampled, geometric_rule
from .rings import bessel
from .source import Fields, Rings, Source, some_of, strength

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


class EndlessCurrent(Source):
    """A `Tail` in a medium of wavenumber `k`, with z from its plane. It acts as a current on the axis."""

    _costly = True

    def __init__(self, frequency: float, k: complex, tail: Tail) -> None:
        super().__init__(frequency, k, 0.0)
        size = np.abs(tail.rings.weights).sum(axis=0)
        alive = size >= _DEAD * size.max()
        self.tail = tail._replace(rings=some_of(tail.rings, alive))
        self._k0 = 2 * np.pi * frequency / C0
        self._permittivity = np.append(tail.permittivity, (k / self._k0) ** 2)
        self._fastest = self._k0 * np.sqrt(self._permittivity).real.max()

    @property
    def _width(self) -> float:
        return float(np.max(self.tail.radii, initial=self.tail.core))

    @property
    def _aside(self) -> float:
        return 2 * self._width

    def standing_wave(self, lam: Complexes) -> StandingWave:
        return StandingWave(
            self._k0, self.tail.core, self.tail.radii, self._permittivity, lam.reshape(-1, 1) + 0j
        )

    def spectrum(self, lam: Complexes, u: Complexes) -> tuple[Complexes, Complexes]:
        """The plane's reaction with the cylinder's standing wave, less that with the bare medium's
        J₁(λρ).

        The magnetic rings send the same wave up and down, and the radial ones opposite waves.
        """
        (rho, _, (on_rho, _, on_h)), wave = self.tail.rings, self.standing_wave(lam)
        within = rho.real < self._width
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
        even, odd = (self.admittivity * magnetic).reshape(lam.shape), u * radial_part.reshape(lam.shape)
        return (even - odd) / (4 * np.pi), (even + odd) / (4 * np.pi)

    def _far_spectrum(self, lam: Complexes, u: Complexes) -> tuple[Complexes, Complexes]:
        """Backward the field is linear in λ near the axis. Along a cable it has no limit, and is NaN."""
        least = _LEAST_SINE * self.k
        close = np.abs(lam) < abs(least)
        on_axis = np.abs(lam) < 4 * EPS * abs(self.k)
        spectra = list(self.spectrum(np.where(on_axis, least, lam), u))
        forward, backward = (0, 1)[:: self.tail.sign]
        spectra[forward][on_axis] = np.nan if self.tail.core else 0
        if close.any():
            edge = self.spectrum(np.array([least]), 1j * np.sqrt(np.array([self.k**2 - least**2])))[backward]
            spectra[backward][close] = edge * lam[close] / least
        return spectra[0], spectra[1]

    def direct(self, rho: Reals, z: Reals) -> Fields:
        """NaN inside the cylinder."""
        values, error = np.full((3, rho.size), np.nan, complex), np.zeros(rho.size)
        r = np.hypot(rho, z)
        behind = (self.tail.sign * z < 0) & (rho <= self._aside)
        beside = ~behind & (rho > self._width)
        distant = beside & (abs(self.k) * r > _SADDLE_FROM) & (abs(self.k) * rho**2 > _SADDLE_WIDTHS * r)
        close = beside & ~distant & (self._fastest * r < _MAX_RADIANS)
        for chosen, method in ((behind, self._behind), (distant, self._by_saddle), (close, self._by_path)):
            if chosen.any():
                values[:, chosen], error[chosen] = method(rho[chosen], z[chosen])
        lost = beside & ~distant & ~close
        values[:, lost], error[lost] = 0, np.inf
        return Fields(values, error)

    def _behind(self, rho: Reals, z: Reals) -> Fields:
        """The Sommerfeld integral, along u = jk + t."""
        t, dt = geometric_rule(
            1e-4 * min(abs(self.k), 1 / np.abs(z).max()), _RAY_NEPERS / np.abs(z).min(), 0.25
        )
        u, lam = 1j * self.k + t, np.sqrt(t * (t + 2j * self.k))
        wave = self.spectrum(lam, u)[self.tail.sign > 0] * dt * np.exp(-np.abs(z)[:, None] * u)
        j0, j1 = bessel(rho[:, None] * lam)
        parts = (-self.tail.sign * u * j1 / self.admittivity, lam * j0 / self.admittivity, j1)
        return Fields(np.array([(wave * part).sum(axis=1) for part in parts]), np.zeros(rho.size))

    def _waves(self, beta: Complexes, lam: Complexes, rho: Reals, z: Reals, start: float = 0.0) -> Complexes:
        """E_ρ, E_z and H_φ of one axial wavenumber, with the phase counted from the radius `start`."""
        travel = np.exp(-1j * (lam * (rho - start) + beta * z)) / 2j
        h0, h1 = (special.hankel2e(order, lam * rho) * travel for order in (0, 1))
        return np.array([1j * beta * h1 / self.admittivity, lam * h0 / self.admittivity, h1])

    def _by_saddle(self, rho: Reals, z: Reals) -> Fields:
        """Steepest descent in λ = k sin α, as in asymptotic.py; two rules give the error."""
        root, sums = np.sqrt(self.k * np.hypot(rho, z))[:, None], []
        for nodes, weights in (hermgauss(4), hermgauss(6)):
            half = np.arcsin(nodes / root * np.exp(0.25j * np.pi) / np.sqrt(2))
            alpha = np.arctan2(rho, z)[:, None] + 2 * half
            lam, beta = self.k * np.sin(alpha), self.k * np.cos(alpha)
            slope = lam * np.sqrt(2) * np.exp(0.25j * np.pi + nodes**2) / (np.cos(half) * root)
            sums.append(
                (self.spectrum(lam, 1j * beta)[0] * slope * self._waves(beta, lam, rho[:, None], z[:, None]))
                @ weights
            )
        return Fields(sums[1], strength(sums[1] - sums[0], self.eta))

    def _by_path(self, rho: Reals, z: Reals) -> Fields:
        """The integral over β. Past every pole, each half of it leaves on a ray along which it dies."""

        def amplitude(beta: Complexes) -> Complexes:
            lam = radial(self.k, beta)
            return np.array(self.spectrum(lam, 1j * beta)) * np.exp(
                -1j * lam * self._width
            )  # less its growth

        r = np.hypot(rho, z)
        level = level_edges(self.k, 1.3 * max(self._fastest, abs(self.k)), r.max())
        rate = (rho - self._width) * _RAY.real + np.abs(z) * _RAY.imag
        steps = np.append(
            0, np.geomspace(min(1 / r.max(), abs(self.k)), _RAY_NEPERS / rate.min() + abs(self.k), 8)
        )
        paths = {turn: Sampled(amplitude, level[-1] + steps * _RAY**turn, AMPLITUDE_RTOL) for turn in (1, -1)}
        paths[0] = Sampled(amplitude, level, AMPLITUDE_RTOL)
        values, error = np.zeros((3, rho.size), complex), np.zeros(rho.size)
        octave = np.floor(np.log2(np.maximum(abs(self.k) * r, 8)))
        for points in (np.flatnonzero(octave == each) for each in np.unique(octave)):
            for turn, path in paths.items():
                # On a ray the wave dies as fast as it turns, and the panels are graded for that.
                extent = (0.0, 0.0) if turn else (rho[points].max(), np.abs(z[points]).max())
                for beta, weighted, misfit in fine_nodes(path, self.k, *extent):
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
        lam = radial(self.k, beta * np.sign(beta.real))
        for radius in np.unique(rho[some]):
            here = some[rho[some] == radius]
            waves, travel = (
                self._waves(beta, lam, np.array(radius), np.zeros(1), self._width),
                np.exp(-1j * np.outer(beta, z[here])),
            )
            values[:, here] += (waves * weighted) @ travel
            error[here] += (strength(waves, self.eta) * (misfit + 1e3 * EPS * np.abs(weighted))) @ np.abs(
                travel
            )

    def rings(self, order: int) -> Rings:
        raise NotImplementedError("an endless current has no finite rings; links use its spectrum")
