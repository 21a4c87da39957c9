"""Gauss rules, composite and adaptive."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._arrays import Array, Complexes, Integers, Numbers, Reals, slices

PANEL_NODES = 20
_NOISE_MARGIN = 1e6
_CLEAR_HALVES = 1.7  # from a panel's middle; a singularity any nearer leaves over 1e-9 in its series
_DEEPEST = 60  # halvings, which reach the rounding of the nodes themselves
_CACHED_PANELS = 400  # at a time, so that a function's temporaries stay in the processor's cache
_LEAST_SHARE = 1e-6  # of the first panel; integrands vanish at the origin, but may be singular or noisy there
EPS = float(np.finfo(float).eps)


@functools.cache
def gauss(count: int) -> tuple[Reals, Reals]:
    """Gauss-Legendre nodes and weights on (−1, 1)."""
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
    """Straight stretches of a real or complex path. `nodes` and `weights` are (panels, `PANEL_NODES`)."""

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
    """What a polynomial misses on each panel; the last axis holds the panel's nodes.

    It is the size of the last two Legendre coefficients, since one alone may vanish by symmetry.
    """
    return np.abs(values @ to_legendre(PANEL_NODES)[-2:].T).sum(axis=-1)


class Path(NamedTuple):
    """Panels along one path for each row of a band, in order of `row` and then along the path."""

    start: Complexes
    stop: Complexes
    row: Integers

    @classmethod
    def along(cls, edges: Complexes, ends: Reals | None = None) -> "Path":
        """The same `edges` for every row, as far as the first one past that row's end."""
        wanted = edges[:-1].real < (np.full(1, np.inf) if ends is None else ends)[:, None]
        row, panel = np.nonzero(wanted)
        return cls(edges[panel], edges[panel + 1], row)

    @property
    def panels(self) -> Panels:
        return Panels(self.start, self.stop)

    def at(self, index: Any) -> "Path":
        return Path(self.start[index], self.stop[index], self.row[index])

    def halved(self) -> "Path":
        """All the first halves, and then all the second ones."""
        middle = (self.start + self.stop) / 2
        return Path(np.append(self.start, middle), np.append(middle, self.stop), np.tile(self.row, 2))

    @classmethod
    def joined(cls, parts: Sequence["Path"]) -> tuple["Path", Integers]:
        """All their panels in order, and where each came from."""
        path = cls(*map(np.concatenate, zip(*parts, strict=True)))
        order = np.lexsort((path.start.real, path.row))
        return path.at(order), order

    def graded(self, singular: Complexes) -> "Path":
        """Halved toward each row's `singular` points, given as (points, rows), as sampling would find out."""
        path, kept, least = self, [], _LEAST_SHARE * abs(self.stop[0])
        while path.row.size:
            half = path.panels.half
            close = np.abs(singular[:, path.row] - path.start - half).min(axis=0) < _CLEAR_HALVES * np.abs(
                half
            )
            close &= (np.abs(path.stop) > least) & (np.abs(half) > 1e-14 * np.abs(path.stop))
            kept.append(path.at(~close))
            path = path.at(close).halved()
        return Path.joined(kept)[0]


def _running_peak(sizes: Reals, row: Integers) -> Reals:
    """The largest of `sizes` (values, panels) so far along each row's path."""
    rank = np.arange(row.size) - np.searchsorted(row, row)
    table = np.zeros((len(sizes), row[-1] + 1, rank.max() + 1))
    table[:, row, rank] = sizes
    return np.maximum.accumulate(table, axis=-1)[:, row, rank]


class Sampled:
    """A `function` as polynomials on the panels of a `path`, which are halved until it is one to `rtol`.

    The function takes each panel's row and its nodes, and gives (..., panels, nodes); so are the `values`.
    A panel also passes when it is negligible beside the ones before it. Callers judge the outcome with
    `tails`, since a row gives up at `max_panels`. `jointly` measures every value against the largest, for
    those that may be nothing but rounding noise. The real part must grow along the path.
    """

    def __init__(
        self,
        function: Callable[[Integers, Complexes], Complexes],
        path: Path,
        rtol: Reals | float,
        max_panels: int,
        *,
        jointly: bool = False,
    ) -> None:
        """Halve every panel whose `tails` are too large, all at once, until none is left."""
        rows = path.row[-1] + 1
        tolerance, least = np.broadcast_to(rtol, rows), _LEAST_SHARE * abs(path.stop[0])
        kept: list[tuple[Path, Complexes]] = []
        floor = np.zeros(0)
        parent_excess = np.full(path.row.size, np.inf)
        stalls = np.zeros(path.row.size, int)
        counts = np.bincount(path.row, minlength=rows)
        for depth in range(_DEEPEST + 1):
            nodes = path.panels.nodes
            parts = [function(path.row[some], nodes[some]) for some in slices(len(nodes), _CACHED_PANELS)]
            values = np.concatenate(parts, axis=-2) if len(parts) > 1 else parts[0]
            flat = values.reshape(-1, *nodes.shape)
            largest = np.abs(flat).max(axis=(0, 2))[None] if jointly else np.abs(flat).max(axis=2)
            if depth == 0:
                floor = 1e-3 * tolerance[path.row] * _running_peak(largest, path.row) + 1e-280
            node_noise = 2 * EPS * np.abs(path.stop / path.panels.half)
            excess = (tails(flat) / ((tolerance[path.row] + node_noise) * largest + floor)).max(axis=0)
            # Halving a panel cures one half even at a singularity. If it cures neither, twice, that is noise.
            stalled = (excess > 0.1 * parent_excess) & (excess < _NOISE_MARGIN)
            stalls = np.where(stalled & np.roll(stalled, stalled.size // 2), stalls + 1, 0)
            split = (excess > 1) & (stalls < 2) & (np.abs(path.stop) > least) & (depth < _DEEPEST)
            counts += np.bincount(path.row[split], minlength=rows)
            split &= counts[path.row] <= max_panels
            kept.append((path.at(~split), values[..., ~split, :]))
            if not split.any():
                break
            path = path.at(split).halved()
            floor, parent_excess, stalls = (
                np.tile(array[..., split], 2) for array in (floor, excess, stalls)
            )
        self.path, order = Path.joined([part for part, _ in kept])
        self.values = np.concatenate([part for _, part in kept], axis=-2)[..., order, :]

    def _owner(self, row: Integers, nodes: Complexes) -> Integers:
        # Complex numbers sort by their real part first.
        keys = self.path.row + 1j * self.path.start.real
        return np.searchsorted(keys, row + 1j * nodes[:, PANEL_NODES // 2].real) - 1

    def __call__(self, row: Integers, nodes: Complexes) -> Complexes:
        """The function on panels that each lie within one of `path`'s."""
        own = self._owner(row, nodes)
        local = ((nodes - self.path.start[own, None]) / self.path.panels.half[own, None]).real - 1
        lagrange = legendre.legvander(local, PANEL_NODES - 1) @ to_legendre(PANEL_NODES)
        values = np.moveaxis(self.values.reshape(-1, *self.values.shape[-2:])[:, own], 0, -1)
        between = (lagrange @ np.ascontiguousarray(values).view(float)).view(complex)
        return np.moveaxis(between, -1, 0).reshape(*self.values.shape[:-2], *nodes.shape)

    def misfit(self, row: Integers, nodes: Complexes) -> Reals:
        """How far the polynomials may be from the function on such panels, as (..., panels)."""
        return tails(self.values[..., self._owner(row, nodes), :])


_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def even_points(count: int, dimensions: int) -> Reals:
    """Halton's sequence in the unit cube. SciPy has it, but takes half a second to import."""
    points = np.zeros((count, dimensions))
    for column in range(dimensions):
        base = _PRIMES[column % len(_PRIMES)]
        rest = np.arange(count) + 1 + 7 * (column // len(_PRIMES))
        place = 1.0
        while rest.any():
            place /= base
            points[:, column], rest = points[:, column] + place * (rest % base), rest // base
    return points
