"""Riccati-Bessel functions of any real order, as logarithmic derivatives and logarithms.

Ĵ_ν(x) = √(πx/2) J_{ν+½}(x), and Ĥ_ν likewise with H⁽²⁾. The functions themselves overflow.
Arguments are (points,) arrays, orders are increasing (orders,) arrays, results (points, orders).
The arithmetic keeps a tiny imaginary part accurate beside a large real one, which is what carries
the radiation resistance of a very short antenna.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Complexes, Mask, Reals
from .reduced import real_product

_TERMS = 18
_SERIES_MARGIN = 2.5  # the series converge like (x/ν)^(2m)
_LOWEST_OUTGOING_SERIES = 24


class Radial(NamedTuple):
    """A radial function R(x) = const · x^power · exp(log()), with slope = x R′/R."""

    slope: Complexes
    power: Reals
    log: Callable[[], Complexes]

    def over(self, other: "Radial", radius_ratio: Reals | float) -> Complexes:
        """R here over R at `other`, in the same medium."""
        return np.exp(np.log(np.atleast_1d(radius_ratio))[:, None] * self.power + self.log() - other.log())


def _series(power: Reals) -> Reals:
    """y_m of slope = power + Σ y_m x^(2m), from the Riccati equation; row 0 is m = 1."""
    return _cached_series(power.astype(float).tobytes())


@functools.lru_cache(maxsize=256)
def _cached_series(key: bytes) -> Reals:
    power = np.frombuffer(key)
    y = np.empty((_TERMS, power.size))
    divisor = -1 / (2 * np.arange(1, _TERMS + 1)[:, None] - 1 + 2 * power)
    y[0] = divisor[0]
    for m in range(1, _TERMS):
        y[m] = np.einsum("ij,ij->j", y[:m], y[m - 1 :: -1]) * divisor[m]
    return y


def _summed(square: Complexes, y: Reals) -> Complexes:
    """Σ y_m·square^m, as (points, orders)."""
    return real_product(np.vander(square, _TERMS, increasing=True), y)


def _log_series(square: Complexes, y: Reals) -> Complexes:
    return square[:, None] * _summed(square, y / (2 * np.arange(1, _TERMS + 1)[:, None]))


def regular(order: Reals, x: Complexes) -> Radial:
    """Ĵ. Slope and logarithm come from one recurrence, so their poles cancel on the zeros of Ĵ."""
    square = x**2
    threshold = _SERIES_MARGIN * np.abs(x).max() - 1
    low = int(np.searchsorted(order, threshold))
    steps = int(np.ceil(threshold - order[0])) if low else 0
    start = np.concatenate([order[:low] + steps, order[low:]])
    y = _series(start + 1)
    excess = _summed(square, y)
    # F_ν = 0F1(; ν + 3/2; −x²/4), downward from where the series holds.
    nu = start[:low]
    value, above = np.ones((x.size, low), complex), -(2 * nu + 3) * excess[:, :low]
    for _ in range(steps):
        value, above = value - square[:, None] * (1 / ((2 * nu + 1) * (2 * nu + 3))) * above, value
        nu = nu - 1
    value = np.where(value == 0, 1e-17 * above, value)
    excess[:, :low] = -above / ((2 * nu + 3) * value)
    slope = order + 1 + square[:, None] * excess

    def log() -> Complexes:
        total = _log_series(square, y)
        total[:, :low] += np.log(value)
        return total

    return Radial(np.where(slope == 0, 1e-17, slope), order + 1, log)


def outgoing(order: Reals, x: Complexes) -> Radial:
    """Ĥ, for orders above ½."""
    square = x**2
    low = int(np.searchsorted(order, max(_SERIES_MARGIN * np.abs(x).max(), _LOWEST_OUTGOING_SERIES)))
    y = _series(-order[low:])
    steps = np.rint(order[:low]).astype(int)
    seed = order[:low] - steps
    fractional = np.abs(seed) > 1e-11

    def climb(exact: Mask, with_log: bool) -> tuple[Complexes, Complexes]:
        """x Ĥ_ν/Ĥ_{ν−1}, upward from the order nearest to 0, which is taken as 0 unless `exact`."""
        ratio = np.repeat(1 + 1j * x[None], low, axis=0)
        row, point = np.nonzero(exact)
        bessel = special.hankel2e(seed[row] + 0.5, x[point])
        ratio[exact] = x[point] * special.hankel2e(seed[row] + 1.5, x[point]) / bessel
        total = ratio
        if with_log:
            total = np.log(ratio) - 1j * x
            total[exact] += np.log(bessel * np.sqrt(np.pi * x[point] / 2) / 1j) + seed[row] * np.log(x[point])
        for step in range(1, steps.max(initial=0)):
            rest = slice(int(np.searchsorted(steps, step, "right")), None)
            ratio[rest] = (2 * (seed[rest, None] + step) + 1) - square / ratio[rest]
            if with_log:
                total[rest] += np.log(ratio[rest])
        return ratio.T, total

    def log() -> Complexes:
        total = climb(np.repeat(fractional[:, None], x.size, axis=1), True)[1]
        # Divide by the limit at x = 0, as the series does.
        limit = special.gammaln(order[:low] + 0.5) + order[:low] * np.log(2) - np.log(np.pi) / 2
        return np.hstack([total.T - limit, _log_series(square, y)])

    # Climbing past ν = |x| shrinks the seed's error by J_ν/Y_ν, so most of the slow Bessel calls can go.
    size, nu = np.abs(x), order[:low, None]
    memory = np.abs(seed[:, None]) * np.minimum(1, math.e * size / (2 * nu)) ** (2 * nu - 3)
    ratio = climb(fractional[:, None] & (memory > 1e-15), False)[0]
    slope = square[:, None] * np.hstack([1 / ratio, _summed(square, y)]) - order
    return Radial(slope, -order, log)


def outgoing_steps(count: int, x: Complexes) -> Complexes:
    """Ĥ_n/Ĥ_{n−1} for n = 1 to `count`, along the first axis. Ĥ_0 is j·exp(−jx)."""
    steps = np.empty((count, *np.shape(x)), complex)
    inverse = 1 / x
    steps[0] = inverse + 1j
    for n in range(1, count):
        steps[n] = (2 * n + 1) * inverse - 1 / steps[n - 1]
    return steps
