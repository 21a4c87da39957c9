"""Sommerfeld integrals ∫ f(λ) J_n(λρ) dλ, at a cost that does not grow with the range ρ.

The path runs just above the real axis. Panels resolve f alone; where the Bessel function
oscillates across a panel, its phase is integrated exactly against f's polynomial (Filon's method).
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._arrays import Array, Complexes, Integers, Reals
from .quadrature import EPS, PANEL_NODES, Panels, adapt, gauss, tails, to_legendre

_ASYMPTOTIC_FROM = 20.0
_ASYMPTOTIC_TERMS = 16
_POWER_SERIES_TO, _POWER_TERMS = 4.0, 17
_CACHED_ROWS = 300  # of a panel's nodes, so that the temporaries stay in the processor's cache
_TABLE_STEP, _TABLE_DEGREE, _TABLE_SHAPE = 0.25, 10, (176, 6)
MAX_PANELS = 200_000

_m = np.arange(_POWER_TERMS)
POWER_SERIES = np.cumprod(np.where(_m, -0.25 / np.maximum(_m, 1) ** 2, 1)) / [np.ones(_m.size), 2 * (_m + 1)]
"""Coefficients of z^(2m) in J0(z) and in J1(z)/z."""


def path_edges(length: float, end: float) -> Complexes:
    """The path from 0 to `end`, for ranges up to `length`."""
    height = 2.0 ** np.floor(np.log2(1 / length))  # a power of two keeps the panel edges exact
    doublings = max(1, math.ceil(math.log2(end / height)))
    return np.concatenate([[0], height * (2.0 ** np.arange(doublings + 1) + 1j)])


def path_panels(
    probe: Callable[[Array], Array], edges: Complexes, phase: float, rtol: float = 1e-12
) -> Panels:
    """Panels that resolve `probe`. `phase` is the largest phase inside it, which sets its rounding noise."""
    return adapt(probe, edges, rtol + 8 * EPS * phase, MAX_PANELS)


@functools.cache
def _taylor_table() -> Complexes:
    """Taylor coefficients of J0 on a complex grid, from Bessel's integral."""
    x, y = (_TABLE_STEP * np.arange(size) for size in _TABLE_SHAPE)
    cosine = 1j * np.cos((np.arange(56) + 0.5) * np.pi / 56)
    waves = (np.exp(x[:, None, None] * cosine) * np.exp(1j * y[:, None] * cosine)).reshape(-1, cosine.size)
    factorials = np.cumprod(np.maximum(np.arange(_TABLE_DEGREE + 1), 1))
    table = (np.vander(cosine, _TABLE_DEGREE + 1, increasing=True) / factorials).T @ waves.T / cosine.size
    table[1::2, 0] = 0  # J1 keeps its relative accuracy near the origin
    return table


def bessel_pair(z: Complexes) -> tuple[Complexes, Complexes]:
    """J0 and J1 for 0 ≤ Re z ≤ 43 and 0 ≤ Im z ≤ 1.25; several times faster than SciPy's."""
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


@functools.cache
def _half_rule() -> tuple[Reals, Reals]:
    """The positive nodes of a rule twice as fine, and weighted Legendre polynomials there."""
    x, w = (each[PANEL_NODES:] for each in gauss(2 * PANEL_NODES))
    return x, 2 * w[:, None] * np.polynomial.legendre.legvander(x, PANEL_NODES - 1)


def _filon_weights(omega: Reals) -> Complexes:
    """Weights at the Gauss nodes for ∫ p(x) exp(jωx) dx over [−1, 1]."""
    moments = np.empty((omega.size, PANEL_NODES), complex)
    slow = omega < PANEL_NODES
    x, legendre = _half_rule()
    phase = omega[slow, None] * x
    moments[slow, ::2] = np.cos(phase) @ legendre[:, ::2]
    moments[slow, 1::2] = 1j * (np.sin(phase) @ legendre[:, 1::2])
    inverse = 1 / omega[~slow]
    spherical = np.empty((PANEL_NODES, inverse.size))
    spherical[0] = np.sin(omega[~slow]) * inverse
    spherical[1] = (spherical[0] - np.cos(omega[~slow])) * inverse
    for n in range(1, PANEL_NODES - 1):
        spherical[n + 1] = (2 * n + 1) * inverse * spherical[n] - spherical[n - 1]
    moments[~slow] = spherical.T * (2 * 1j ** np.arange(PANEL_NODES))
    return np.asarray(moments @ to_legendre(PANEL_NODES), complex)


def _hankel_series(order: int) -> Reals:
    """a_t of Hankel's expansion, √(2/πz) exp(±j(z − nπ/2 − π/4)) Σ (±j)^t a_t/z^t."""
    t = np.arange(1, _ASYMPTOTIC_TERMS)
    return np.cumprod(np.concatenate([[1], (4 * order**2 - (2 * t - 1) ** 2) / (8 * t)]))


def _fill_by_power_series(result: Complexes, panels: Panels, rho: Reals, counts: Integers) -> None:
    """The first `counts` ranges of each panel, where J_n's series makes the weights a matrix product."""
    used = np.flatnonzero(counts)
    panels, counts = Panels(panels.start[used], panels.stop[used]), counts[used]
    size = np.abs(panels.stop)
    scaled = panels.nodes / size[:, None]
    powers = np.vander(scaled.ravel() ** 2, _POWER_TERMS, increasing=True).reshape(
        *scaled.shape, _POWER_TERMS
    )
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        x = size[alike, None] * rho[:count]
        left = np.vander((x * x).ravel(), _POWER_TERMS, increasing=True).reshape(*x.shape, -1)
        plain = panels.weights[alike]
        for order, (column, factor) in enumerate(
            ((left, plain), (left * x[..., None], plain * scaled[alike]))
        ):
            right = np.ascontiguousarray(powers[alike].mT * POWER_SERIES[order][:, None] * factor[:, None])
            result[order][:count, used[alike]] = (column @ right.view(float)).view(complex).swapaxes(0, 1)


def weights(panels: Panels, rho: Reals) -> Complexes:
    """W, as (2, ranges, nodes), such that W[n] @ f is the integral with J_n. `rho` is increasing."""
    nodes, plain = panels.nodes, panels.weights
    result = np.empty((2, rho.size, *nodes.shape), complex)
    fast = np.outer(rho, panels.start.real) >= _ASYMPTOTIC_FROM
    first = rho.size - fast.sum(axis=0)
    small = np.minimum(np.searchsorted(rho, _POWER_SERIES_TO / np.abs(panels.stop)), first)
    _fill_by_power_series(result, panels, rho, small)
    rows = np.arange(rho.size)[:, None]
    between = np.argwhere(~fast & (rows >= small))
    for some in np.array_split(between, 1 + len(between) // _CACHED_ROWS):
        row, panel = some.T
        for order, bessel in enumerate(bessel_pair(rho[row, None] * nodes[panel])):
            result[order, row, panel] = bessel * plain[panel]
    t = np.arange(_ASYMPTOTIC_TERMS)
    powers = np.maximum(rho * panels.stop[-1].real, 1)[:, None] ** -(t + 0.5)
    halves = panels.half.real
    series = np.array([_hankel_series(order) * 1j ** (t - order - 0.5) for order in (0, 1)]) / np.sqrt(
        2 * np.pi
    )
    for half in np.unique(halves[first < rho.size]):
        alike = np.flatnonzero((halves == half) & (first < rho.size))
        begin = first[alike].min()
        filon = half * _filon_weights(half * rho[begin:])[:, None, :]
        phase = np.exp(1j * np.outer(rho[begin:], panels.start[alike] + half))[:, :, None]
        rising, falling = filon * phase, filon.conj() * (1 / phase)
        scaled = (nodes[alike].ravel() / panels.stop[-1].real) ** -(t[:, None] + 0.5)
        for order in (0, 1):
            terms = series[order][:, None]
            both = powers[begin:] @ np.hstack([terms * scaled, terms.conj() * scaled]).view(float)
            one, two = both.view(complex).reshape(len(both), 2, alike.size, PANEL_NODES).transpose(1, 0, 2, 3)
            block = one * rising + two * falling
            row, column = np.nonzero(fast[begin:, alike])
            result[order, begin + row, alike[column]] = block[row, column]
    return result.reshape(2, rho.size, -1)


def error_factors(panels: Panels, rho: Reals, values: Complexes) -> tuple[Reals, Reals]:
    """A (ranges, m) and a (..., m) matrix whose product is the squared error of the integral.

    `values` has the panels' nodes on its last axis. Both the polynomials' misfit and the rounding
    of the Bessel phase count; an oscillating panel contributes only through its ends.
    """
    shaped = values.reshape(*values.shape[:-1], -1, PANEL_NODES)
    argument = np.outer(rho, np.abs(panels.stop))
    width = 2 * np.abs(panels.half)
    reach = width**2 / ((1 + np.outer(rho, width / 2) ** 2) * (1 + argument))
    sizes = np.concatenate([0.3 * tails(shaped), EPS * np.abs(shaped).max(axis=-1)], axis=-1)
    return np.hstack([reach, reach * (2 + argument / 2) ** 2]), sizes**2
