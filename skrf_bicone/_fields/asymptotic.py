"""The distant field over one interface, by steepest descent (thesis chapter IV, after Baños).

With λ = k sin α and cos(α − θ) = 1 − js², the integrand is a Gaussian in s times a slow amplitude.
A Gauss-Hermite rule of n nodes sums the first n terms of the saddle-point series without their
derivatives. Each medium gives one such wave, and nothing assumes σ ≫ ωε.
"""

import numpy as np
from numpy.polynomial.hermite import hermgauss
from scipy import special

from .._arrays import ETA0, Complexes, Numbers
from .._waves.bessel import climbed
from .._waves.layers import Stack
from .near import azimuth_sums, terms
from .radiator import Fields, Places, Radiator, joined, strength

_CLEAR = 3.0  # Gaussian widths that a branch point or the axis must keep from the saddle


def _to_s(angle: Numbers) -> Complexes:
    """The s of α − θ = `angle`, which is real along the path of steepest descent."""
    return np.sqrt(2) * np.exp(-0.25j * np.pi) * np.sin(angle / 2)


class _Saddle:
    """The wave that travels mainly in region `medium`."""

    def __init__(self, stack: Stack, source: Radiator, region: int, medium: int, places: Places) -> None:
        """`theta` is the saddle's angle and `omega` = k·r its large parameter, both as (points, 1)."""
        self.stack, self.source, self.region, self.medium = stack, source, region, medium
        self.rho, self.phi, self.z = places.rho[:, None], places.phi[:, None], np.abs(places.z)[:, None]
        rise = abs(stack.feed_height) * (stack.host == medium) + self.z * (region == medium)
        # The path through the other medium is part of the slow amplitude, so it must be the shorter one.
        self.detoured = abs(stack.feed_height) + self.z - rise > 0.5 * np.hypot(self.rho, rise)
        self.k = stack.k[medium]
        self.theta = np.arctan2(self.rho, rise)
        self.omega = self.k * np.hypot(self.rho, rise)
        self.index = stack.k[len(stack.k) - 1 - medium] / self.k
        # The other medium's branch point is swept over once θ passes the critical angle [4.60].
        branch = np.arcsin(complex(self.index))
        branch = complex(branch.real, abs(branch.imag))
        spread = np.arccos(1 / np.cosh(branch.imag))
        self.past_critical = self.theta > branch.real - spread
        # With loss, the saddle changes sheet later, where the branch point crosses its path of ascent.
        self.evanescent = (self.theta > branch.real + spread) & (abs(self.index) < 1)
        self.branch_offset = _to_s(np.arcsin(complex(self.index)) - self.theta)

    def amplitude(self, s: Complexes) -> Complexes:
        """The integrand in s, without its Gaussian, as (components, points, nodes).

        It is the Sommerfeld integrand with J_n opened into H_n⁽²⁾, times dλ/ds. The other medium's root is
        taken on the sheet that the path has reached.
        """
        stack, source = self.stack, self.source
        half = np.arcsin(s * np.exp(0.25j * np.pi) / np.sqrt(2))
        alpha = self.theta + 2 * half
        lam, own = self.k * np.sin(alpha), 1j * self.k * np.cos(alpha)
        gap = (self.index * self.k) ** 2 - lam**2
        other = np.where(self.evanescent, np.sqrt(-gap), 1j * np.sqrt(gap))
        u = [own if layer == self.medium else other for layer in range(len(stack.k))]
        depth = abs(stack.feed_height)
        spectrum = source.at(np.zeros(len(lam), int)).spectrum(lam, u[stack.host])
        waves = [stack.waves(u, sent, depth, self.region, kind) for kind, sent in enumerate(spectrum)]
        exponent = -u[stack.host] * (depth - source.extent) - u[self.region] * self.z - 1j * lam * self.rho
        slope = -1j * own * np.sqrt(2) * np.exp(0.25j * np.pi) / np.cos(half)
        common = lam / u[stack.host] * slope / 2 * np.exp(exponent + self.omega * s**2)
        x = lam * self.rho
        hankel = climbed(
            np.array([special.hankel2e(n, x) for n in (0, 1)]), 1 / x, np.abs(source.orders).max() + 1
        )
        (way,) = waves[0]
        found = terms(
            stack, self.region, lam, u[self.region], np.array([wave[way] * common for wave in waves]), way
        )
        total = np.zeros((3 if source.upright else 6, *lam.shape), complex)
        for index, m in enumerate(source.orders.tolist()):
            sums, turn = azimuth_sums(hankel, m), np.exp(1j * m * self.phi)
            for component, shape, amplitude in found:
                if shape in sums:
                    total[component] += sums[shape][0] * turn * sums[shape][1] * amplitude[index]
        return total

    def field(self, with_pole: bool) -> Fields:
        """The integral by four Gauss-Hermite nodes. Its error is the change from two.

        A subtracted pole comes back as the Faddeeva function, which is Norton's surface wave.
        """
        root = np.sqrt(self.omega)
        pole, residue, surface_wave = np.full(1, 1e300), np.zeros(1), np.zeros(1)
        if with_pole:
            # Sommerfeld's pole lies close to the saddle at grazing angles, so it is subtracted [4.23].
            pole = _to_s(np.arccos(-1 / np.sqrt(1 + self.index**2)) - self.theta)
            circle = 1e-3 / abs(self.index) * 1j ** np.arange(4)
            residue = (self.amplitude(pole + circle) * circle).mean(axis=-1, keepdims=True)
            residue = np.where(np.abs(root * pole) < 12, residue, 0)
            surface_wave = (-1j * np.pi * residue * special.wofz(-root * pole))[..., 0]
        sums = []
        for nodes, weights in (hermgauss(2), hermgauss(4)):
            s = nodes / root
            sums.append(((self.amplitude(s) - residue / (s - pole)) / root) @ weights + surface_wave)
        eta = ETA0 / np.sqrt(self.stack.permittivity[self.region])
        crowded = self.detoured | (np.abs(root * _to_s(self.theta)) < _CLEAR)
        if len(self.stack.k) > 1:
            crowded |= np.abs(root * self.branch_offset) < _CLEAR
        return Fields(sums[1], strength(sums[1] - sums[0], eta) + crowded[:, 0] * strength(sums[1], eta))


def saddle_points(stack: Stack, radiator: Radiator, region: int, places: Places) -> Fields:
    """The reflected or transmitted field. Its error is the size of the last two terms kept."""
    rows = range(radiator.k.size)
    return joined([_at_one_frequency(stack.at(row), radiator.at([row]), region, places) for row in rows])


def _at_one_frequency(stack: Stack, source: Radiator, region: int, places: Places) -> Fields:
    """The sum of the waves that reach each point, as (components, 1, points).

    The one through the faster medium is the lateral wave, and exists only past the critical angle. Close
    to a branch point or the axis the series fails, and the error is then the whole wave.
    """
    fast = int(np.abs(stack.k).argmin())
    with np.errstate(all="ignore"):
        upper = _Saddle(stack, source, region, fast, places)
        if len(stack.k) == 1:
            values, error = upper.field(with_pole=False)
        else:
            lower = _Saddle(stack, source, region, 1 - fast, places)
            lateral = lower.past_critical[:, 0]
            through_ground = ~lateral | upper.past_critical[:, 0]
            waves = ((lateral, upper.field(with_pole=True)), (through_ground, lower.field(with_pole=False)))
            values, error = (
                np.add(*(np.where(present, wave[i], 0) for present, wave in waves)) for i in (0, 1)
            )
    return Fields(values[:, None], np.where(np.isfinite(error), error, np.inf)[None])
