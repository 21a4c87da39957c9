"""Bessel functions of whole order and complex argument, several times faster than SciPy's.

Small arguments come from a table of Taylor series, which suits a path just above the real axis. Higher
orders come from the three-term recurrence, run in whichever direction is stable (Abramowitz and Stegun
1964, 9.1.27 and 9.12).
"""

import functools

import numpy as np
from scipy import special

from .._arrays import Array, Complexes, Numbers, Reals

ASYMPTOTIC_FROM, ASYMPTOTIC_TERMS = 20.0, 16  # Hankel's expansion is then within 1e-15
POWER_TERMS = 17
_TABLE_STEP, _TABLE_DEGREE, _TABLE_SHAPE = 0.25, 10, (176, 6)
_TABLE_END = 43 + 1.25j
_LEVEL = 3.0  # of |Im x|; beyond it the functions are not oscillatory enough to climb through the orders

_m = np.arange(POWER_TERMS)
POWER_SERIES = np.cumprod(np.where(_m, -0.25 / np.maximum(_m, 1) ** 2, 1)) / [np.ones(_m.size), 2 * (_m + 1)]
"""Coefficients of z^(2m) in J0(z) and in J1(z)/z."""


@functools.cache
def _taylor_table() -> Complexes:
    """Taylor coefficients of J0 on a complex grid, from Bessel's integral.

    J0(z) = (1/π)∫ exp(jz·cos t) dt over 0 to π, and each derivative brings down j·cos t. The midpoint rule
    is exact to rounding here. The result is (degree, cells).
    """
    x, y = (_TABLE_STEP * np.arange(size) for size in _TABLE_SHAPE)
    cosine = 1j * np.cos((np.arange(56) + 0.5) * np.pi / 56)
    waves = (np.exp(x[:, None, None] * cosine) * np.exp(1j * y[:, None] * cosine)).reshape(-1, cosine.size)
    factorials = np.cumprod(np.maximum(np.arange(_TABLE_DEGREE + 1), 1))
    table = (np.vander(cosine, _TABLE_DEGREE + 1, increasing=True) / factorials).T @ waves.T / cosine.size
    table[1::2, 0] = 0  # J1 keeps its relative accuracy near the origin
    return table


def bessel_pair(z: Complexes) -> tuple[Complexes, Complexes]:
    """J0 and J1 for 0 ≤ Re z ≤ 43 and 0 ≤ Im z ≤ 1.25; several times faster than SciPy's.

    Horner's rule about the nearest cell gives J0 and its slope together, and J1 = −J0′.
    """
    column, row = np.rint(z.real / _TABLE_STEP), np.rint(z.imag / _TABLE_STEP)
    offset = z - _TABLE_STEP * (column + 1j * row)
    cell = (column * _TABLE_SHAPE[1] + row).astype(np.intp)
    table = _taylor_table()
    value, slope = table[-1].take(cell), np.zeros_like(z)
    for coefficients in table[-2::-1]:
        slope *= offset
        slope += value
        value *= offset
        value += coefficients.take(cell)
    return value, -slope


def hankel_series(order: int) -> Reals:
    """a_t of Hankel's expansion, √(2/πz) exp(±j(z − nπ/2 − π/4)) Σ (±j)^t a_t/z^t."""
    t = np.arange(1, ASYMPTOTIC_TERMS)
    return np.cumprod(np.concatenate([[1], (4 * order**2 - (2 * t - 1) ** 2) / (8 * t)]))


def _first_two(x: Numbers) -> Array:
    """J0 and J1 of any argument, as (2, *x.shape), by the fastest way that holds."""
    if not x.imag.any():
        return np.array([special.j0(x.real), special.j1(x.real)])
    flipped = x.imag < 0
    upper = np.where(flipped, x.conj(), x)
    tabled = (upper.real >= 0) & (upper.real <= _TABLE_END.real) & (upper.imag <= _TABLE_END.imag)
    pair = np.array(bessel_pair(np.where(tabled, upper, 0)))
    pair[:, ~tabled] = special.jv([[0], [1]], upper[~tabled])
    return np.where(flipped, pair.conj(), pair)


def climbed(pair: Array, inverse: Numbers, top: int) -> Array:
    """Orders 0 to `top` from the first two, by C_{n+1} = (2n/x)·C_n − C_{n−1}, where `inverse` is 1/x."""
    table = np.empty((top + 1, *pair.shape[1:]), np.result_type(pair, inverse))
    table[:2] = pair[: top + 1]
    for n in range(1, top):
        table[n + 1] = (2 * n * inverse) * table[n] - table[n - 1]
    return table


def _descended(pair: Array, x: Numbers, top: int) -> Array:
    """The same by Miller's continued fraction for J_n/J_{n−1}, which is stable where climbing is not.

    The ratios start from 0, far enough above both `top` and |x| to be forgotten. They are anchored on the
    larger of J0 and J1, since either may be at a zero.
    """
    size = float(np.abs(x).max())
    table, ratio = np.empty((top + 1, *x.shape), np.result_type(pair, x)), np.zeros_like(x)
    for n in range(int(max(top, size) + 6 * size ** (1 / 3)) + 4, 0, -1):
        ratio = x / (2 * n - x * ratio + 1e-290)
        if n <= top:
            table[n] = ratio
    table[0], table[1] = pair[0], np.where(np.abs(pair[1]) > np.abs(pair[0]), pair[1], pair[0] * table[1])
    np.cumprod(table[1:], axis=0, out=table[1:])
    return table


def bessel(x: Numbers, top: int = 1) -> Array:
    """J_0 to J_top, as (top + 1, *x.shape). A high order keeps its relative accuracy however small it is."""
    pair = _first_two(x)
    if top <= 1:
        return pair[: top + 1]
    rising = (np.abs(x) > top) & (np.abs(x.imag) < _LEVEL)
    if not rising.any():
        return _descended(pair, x, top)
    table = np.empty((top + 1, *x.shape), np.result_type(pair, x))
    table[:, rising] = climbed(pair[:, rising], 1 / x[rising], top)
    if not rising.all():
        table[:, ~rising] = _descended(pair[:, ~rising], x[~rising], top)
    return table
