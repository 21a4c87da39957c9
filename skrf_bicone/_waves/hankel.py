"""Sommerfeld integrals ∫ f(λ) J_n(λρ) dλ, at a cost that does not grow with the range ρ.

The path runs just above the real axis. Panels resolve f alone; where the Bessel function
oscillates across a panel, its phase is integrated exactly against f's polynomial (Filon's method).
"""

import functools
import math

import numpy as np

from .._arrays import Complexes, Integers, Mask, Reals, slices
from .bessel import (
    ASYMPTOTIC_FROM,
    ASYMPTOTIC_TERMS,
    POWER_SERIES,
    POWER_TERMS,
    bessel,
    bessel_pair,
    climbed,
    hankel_series,
)
from .quadrature import EPS, PANEL_NODES, Panels, Path, gauss, tails, to_legendre

_POWER_SERIES_TO = 4.0
_CACHED_ROWS = 300  # of a panel's nodes, so that the temporaries stay in the processor's cache
_ORDERS_PER_OCTAVE = 12  # a panel that spans an octave can carry the Bessel functions up to this order
MAX_PANELS = 200_000


def path_edges(length: float, end: float) -> Complexes:
    """The path from 0 to `end`, for ranges up to `length`.

    It rises to a height of about 1/`length`, where J_n(λρ) has grown by a neper at most, and then runs
    level in panels that double.
    """
    height = 2.0 ** np.floor(np.log2(1 / length))  # a power of two keeps the panel edges exact
    doublings = max(1, math.ceil(math.log2(end / height)))
    return np.concatenate([[0], height * (2.0 ** np.arange(doublings + 1) + 1j)])


def for_orders(path: Path, nearest: float, farthest: float, top: int) -> Path:
    """With panels short enough for `weights` up to order `top`, at ranges from `nearest` to `farthest`.

    Up to λρ = top²/4 the phase of J_top drifts from that of J_0, and a panel must follow the drift.
    """
    drifting = (farthest * path.stop.real > ASYMPTOTIC_FROM) & (nearest * path.start.real < top**2 / 4)
    excess = top / _ORDERS_PER_OCTAVE * (path.stop - path.start).real / np.maximum(path.start.real, 1e-300)
    counts = 2 ** np.ceil(np.log2(np.where(drifting, np.maximum(excess, 1), 1))).astype(int)
    panel = np.repeat(np.arange(counts.size), counts)
    rank = np.arange(panel.size) - np.searchsorted(panel, panel)
    step = ((path.stop - path.start) / counts)[panel]
    return Path(path.start[panel] + rank * step, path.start[panel] + (rank + 1) * step, path.row[panel])


@functools.cache
def _half_rule() -> tuple[Reals, Reals]:
    """The positive nodes of a rule twice as fine, and weighted Legendre polynomials there."""
    x, w = (array[PANEL_NODES:] for array in gauss(2 * PANEL_NODES))
    return x, 2 * w[:, None] * np.polynomial.legendre.legvander(x, PANEL_NODES - 1)


def _filon_weights(omega: Reals) -> Complexes:
    """Weights at the Gauss nodes for ∫ p(x) exp(jωx) dx over [−1, 1].

    As (ω, nodes). With p in Legendre polynomials, each one's integral is 2·jⁿ·j_n(ω). The recurrence for
    the spherical Bessel functions is stable only for ω > n, so slower panels use a finer Gauss rule.
    """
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


def _fill_by_power_series(result: Complexes, panels: Panels, rho: Reals, counts: Integers) -> None:
    """The first `counts` ranges of each panel, where J_n's series makes the weights a matrix product."""
    used = np.flatnonzero(counts)
    panels, counts = Panels(panels.start[used], panels.stop[used]), counts[used]
    size = np.abs(panels.stop)
    scaled = panels.nodes / size[:, None]
    powers = np.vander(scaled.ravel() ** 2, POWER_TERMS, increasing=True).reshape(*scaled.shape, POWER_TERMS)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        x = size[alike, None] * rho[:count]
        left = np.vander((x * x).ravel(), POWER_TERMS, increasing=True).reshape(*x.shape, -1)
        plain = panels.weights[alike]
        for order, (column, factor) in enumerate(
            ((left, plain), (left * x[..., None], plain * scaled[alike]))
        ):
            right = np.ascontiguousarray(powers[alike].mT * POWER_SERIES[order][:, None] * factor[:, None])
            result[order][:count, used[alike]] = (column @ right.view(float)).view(complex).swapaxes(0, 1)


def _fill_by_filon(result: Complexes, panels: Panels, rho: Reals, fast: Mask) -> None:
    """J0's and J1's weights where `fast` (ranges, panels), from Hankel's expansion and its exact phase.

    J_n = (H⁽¹⁾ + H⁽²⁾)/2, and each is exp(±jλρ) times a series in 1/λρ. The series separates into powers
    of ρ and of λ, so it is one matrix product. Panels of one length share their Filon weights.
    """
    first, nodes, scale = rho.size - fast.sum(axis=0), panels.nodes, panels.stop.real.max()
    t = np.arange(ASYMPTOTIC_TERMS)
    powers = np.maximum(rho * scale, 1)[:, None] ** -(t + 0.5)
    halves = panels.half.real
    series = np.array([hankel_series(order) * 1j ** (t - order - 0.5) for order in (0, 1)]) / np.sqrt(
        2 * np.pi
    )
    kinds = [
        np.flatnonzero((halves == half) & (first < rho.size)) for half in np.unique(halves[first < rho.size])
    ]
    phases = [halves[alike[0]] * rho[first[alike].min() :] for alike in kinds]
    filons = _filon_weights(np.concatenate([np.zeros(0), *phases]))
    for alike, filon in zip(
        kinds, np.split(filons, np.cumsum([phase.size for phase in phases], dtype=int)), strict=False
    ):
        half, begin = halves[alike[0]], first[alike].min()
        filon = half * filon[:, None, :]
        phase = np.exp(1j * np.outer(rho[begin:], panels.start[alike] + half))[:, :, None]
        rising, falling = filon * phase, filon.conj() * (1 / phase)
        inverse = scale / nodes[alike].ravel()
        scaled = np.vander(inverse, ASYMPTOTIC_TERMS, increasing=True).T * np.sqrt(inverse)
        row, column = np.nonzero(fast[begin:, alike])
        for order in (0, 1):
            terms = series[order][:, None]
            both = powers[begin:] @ np.ascontiguousarray(
                np.hstack([terms * scaled, terms.conj() * scaled])
            ).view(float)
            one, two = both.view(complex).reshape(len(both), 2, alike.size, PANEL_NODES).transpose(1, 0, 2, 3)
            result[order, begin + row, alike[column]] = (one * rising + two * falling)[row, column]


def weights(panels: Panels, rho: Reals, top: int = 1) -> Complexes:
    """W, as (orders, ranges, nodes), such that W[n] @ f is the integral with J_n. `rho` is increasing.

    The orders run from 0 to `top`, and at least to 1. Above 1 the panels must come from `for_orders`.

    Each pair of a range and a panel takes one of three ways: the power series where λρ is small, Filon's
    method where it is large, and the plain Gauss rule between.
    """
    _, first, place = np.unique(panels.start + panels.stop, return_index=True, return_inverse=True)
    if first.size < place.size:  # the paths of a band share most of their panels
        distinct = weights(Panels(panels.start[first], panels.stop[first]), rho, top)
        return distinct.reshape(-1, first.size, PANEL_NODES)[:, place].reshape(len(distinct), rho.size, -1)
    nodes, plain = panels.nodes, panels.weights
    result = (np.zeros if top > 1 else np.empty)((2, rho.size, *nodes.shape), complex)
    fast = np.outer(rho, panels.start.real) >= max(ASYMPTOTIC_FROM, 1.2 * top)
    _fill_by_filon(result, panels, rho, fast)
    small = np.zeros(len(nodes), int)
    if top > 1:  # the recurrence's factors are smooth, so the weights obey it too
        inverse = np.where(fast, 1 / np.maximum(rho, 1e-300)[:, None], 0)[..., None] / nodes
        result = climbed(result, inverse, top)
    else:
        small = np.minimum(np.searchsorted(rho, _POWER_SERIES_TO / np.abs(panels.stop)), (~fast).sum(axis=0))
        _fill_by_power_series(result, panels, rho, small)
    between = np.argwhere(~fast & (np.arange(rho.size)[:, None] >= small))
    for some in slices(len(between), _CACHED_ROWS):
        row, panel = between[some].T
        x = rho[row, None] * nodes[panel]
        for order, values in enumerate(bessel(x, top) if top > 1 else bessel_pair(x)):
            result[order, row, panel] = values * plain[panel]
    return result.reshape(len(result), rho.size, -1)


def error_factors(panels: Panels, rho: Reals, values: Complexes) -> tuple[Reals, Reals]:
    """(ranges, panels, 2) and (..., panels, 2), whose product sums to the squared error of the integral.

    `values` is (..., panels, nodes). Both the polynomials' misfit and the rounding of the Bessel phase
    count; an oscillating panel contributes only through its ends.
    """
    argument = np.outer(rho, np.abs(panels.stop))
    width = 2 * np.abs(panels.half)
    reach = width**2 / ((1 + np.outer(rho, width / 2) ** 2) * (1 + argument))
    sizes = np.stack([0.3 * tails(values), EPS * np.abs(values).max(axis=-1)], axis=-1)
    return np.stack([reach, reach * (2 + argument / 2) ** 2], axis=-1), sizes**2
