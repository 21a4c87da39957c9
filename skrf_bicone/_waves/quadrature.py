"""Gauss rules, composite and adaptive."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._arrays import Array, Complexes, Integers, Numbers, Reals

PANEL_NODES = 20
_NOISE_MARGIN = 1e6
_LEAST_SHARE = 1e-6  # of the first panel; integrands vanish at the origin, but may be singular or noisy there
EPS = float(np.finfo(float).eps)


@functools.cache
def gauss(count: int) -> tuple[Reals, Reals]:
    if count >= PANEL_NODES:
        return legendre.leggauss(count)
    # Golub-Welsch is several times faster, and as accurate for a short rule.
    n = np.arange(1, count)
    nodes, vectors = np.linalg.eigh(np.diag(n / np.sqrt(4 * n * n - 1), -1))
    return (nodes - nodes[::-1]) / 2, vectors[0] ** 2 + vectors[0, ::-1] ** 2


def composite(edges: Reals, count: int) -> tuple[Reals, Reals]:
    """Nodes and weights on the panels between `edges` (last axis), flattened along that axis."""
    x, w = gauss(count)
    half = np.diff(edges)[..., None] / 2
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + half * (1 + x)).reshape(shape), (half * w).reshape(shape)


def geometric_rule(low: float, high: float, step: float) -> tuple[Reals, Reals]:
    """The trapezoid rule in ln t, for an integrand that has died away at both ends."""
    t = np.exp(np.arange(np.log(low), np.log(high) + step, step))
    return t, step * t


@functools.cache
def to_legendre(count: int) -> Reals:
    """The matrix from values at the Gauss nodes to Legendre coefficients."""
    x, w = gauss(count)
    return (np.arange(count) + 0.5)[:, None] * legendre.legvander(x, count - 1).T * w


@functools.cache
def legendre_integrals(count: int) -> Reals:
    """Column n holds the Legendre coefficients of the integral of P_n from −1."""
    return legendre.legint(np.eye(count), lbnd=-1)


class Panels(NamedTuple):
    start: Numbers
    stop: Numbers

    @property
    def half(self) -> Array:
        return (self.stop - self.start) / 2

    @property
    def nodes(self) -> Array:
        return ((self.start + self.stop) / 2)[:, None] + self.half[:, None] * gauss(PANEL_NODES)[0]

    @property
    def weights(self) -> Array:
        return self.half[:, None] * gauss(PANEL_NODES)[1]


def tails(values: Numbers) -> Reals:
    """What a polynomial misses on each panel; the last axis holds the panel's nodes."""
    return np.abs(values @ to_legendre(PANEL_NODES)[-2:].T).sum(axis=-1)


def adapt(
    function: Callable[[Array], Array],
    edges: Complexes,
    rtol: float,
    max_panels: int,
    *,
    jointly: bool = False,
) -> Panels:
    """Bisect until `function` (nodes to rows of values) is a polynomial on each panel, to `rtol`.

    A panel also passes when it is negligible beside the ones before it. Callers judge the outcome
    with `tails`, since the search gives up at `max_panels`. `jointly` measures every row against the
    largest, for rows that may be nothing but rounding noise.
    """
    start, stop = edges[:-1], edges[1:]
    done: list[Complexes] = []
    floor, parent_excess, stalls = np.zeros(0), np.full(start.size, np.inf), np.zeros(start.size, int)
    for depth in range(61):
        panels = Panels(start, stop)
        size, tail = [], []
        for nodes in np.array_split(panels.nodes, 1 + start.size // 2000):
            values = function(nodes.ravel()).reshape(-1, *nodes.shape)
            size.append(np.abs(values).max(axis=-1))
            tail.append(tails(values))
        largest = np.hstack(size).max(axis=0, keepdims=True) if jointly else np.hstack(size)
        if depth == 0:
            floor = 1e-3 * rtol * np.maximum.accumulate(largest, axis=1) + 1e-280
        node_noise = 2 * EPS * np.abs(stop / panels.half)
        excess = (np.hstack(tail) / ((rtol + node_noise) * largest + floor)).max(axis=0)
        # Halving a panel cures one half even at a singularity. If it cures neither, twice, that is noise.
        stalled = (excess > 0.1 * parent_excess) & (excess < _NOISE_MARGIN)
        stalls = np.where(stalled & np.roll(stalled, start.size // 2), stalls + 1, 0)
        split = (excess > 1) & (stalls < 2) & (np.abs(stop) > _LEAST_SHARE * abs(edges[1]))
        if depth == 60 or sum(each.shape[1] for each in done) + start.size + split.sum() > max_panels:
            split[:] = False
        done.append(np.array([start[~split], stop[~split]]))
        if not split.any():
            break
        middle = (start + stop)[split] / 2
        start, stop = np.hstack([start[split], middle]), np.hstack([middle, stop[split]])
        floor, parent_excess, stalls = (np.tile(each[..., split], 2) for each in (floor, excess, stalls))
    bounds = np.hstack(done)
    return Panels(*bounds[:, np.argsort(bounds[0].real)])


class Sampled:
    """A costly `function` (nodes to rows of values), as polynomials on the panels of a path.

    The real part must grow along the path.
    """

    _MAX_PANELS = 3000

    def __init__(self, function: Callable[[Array], Array], edges: Complexes, rtol: float) -> None:
        known: dict[bytes, Complexes] = {}

        def remembered(nodes: Complexes) -> Complexes:
            values = function(nodes)
            by_panel = values.reshape(len(values), -1, PANEL_NODES).swapaxes(0, 1)
            known.update(zip(map(np.ndarray.tobytes, nodes.reshape(-1, PANEL_NODES)), by_panel, strict=True))
            return values

        self.panels = adapt(remembered, edges, rtol, self._MAX_PANELS, jointly=True)
        values = np.stack([known[nodes.tobytes()] for nodes in self.panels.nodes], axis=1)
        self._series, self._misfit = values @ to_legendre(PANEL_NODES).T, tails(values)

    def _owner(self, x: Complexes) -> Integers:
        return np.maximum(np.searchsorted(self.panels.start.real, x.real) - 1, 0)

    def __call__(self, x: Complexes) -> Complexes:
        own = self._owner(x)
        local = ((x - self.panels.start[own]) / self.panels.half[own]).real - 1
        return np.einsum("rnm,nm->rn", self._series[:, own], legendre.legvander(local, PANEL_NODES - 1))

    def misfit(self, x: Complexes) -> Reals:
        """How far the polynomials may be from the function, as (rows, points)."""
        return self._misfit[:, self._owner(x)]
