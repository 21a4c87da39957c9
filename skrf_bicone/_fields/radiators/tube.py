"""A continuous current on a tube, whose field is right down to the wall."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ..._arrays import Array, Complexes, Reals
from ..._waves.quadrature import composite, gauss, to_legendre
from ..radiator import Fields, Places, strength
from .line import Line

_CLEARANCES = (1.16, 3.0)  # half-lengths, for any point and for distant ones; more would save few nodes
_MOMENT_DIGITS = 9
Current = Callable[[Reals], tuple[Complexes, Complexes]]
"""Heights to the current and its slope."""
CLOSE = 0.6
"""Within this many half-lengths of the tube, its current cannot be taken as a few moments."""
_AGREED = 2e-6  # a fifth of the tolerance of a field
_NEPERS = 23.0  # 1e-10, the accuracy of the average around the tube
_PANEL_NODES, _PANEL_RADIANS = 16, 6.0
_BATCH = 30_000


class Profile(NamedTuple):
    """A `current` that is smooth between `edges`, from end to end of the tube."""

    edges: Reals
    current: Current


def node_count(size: float, ratio: float, digits: float) -> int:
    """Gauss nodes that carry a line current's field to `ratio` half-lengths along its axis."""
    return int(size + digits * size ** (1 / 3) / 3 + min(2.3 * digits / np.arccosh(ratio), 22 * digits)) + 2


def node_moments(edges: Reals, degree: int, count: int, functions: Callable[[Array], Array]) -> Array:
    """∫ function(z)·L_m(z) dz for the Lagrange polynomials of `count` Gauss nodes, as (nodes, ...).

    The functions are polynomials of `degree` between `edges`.
    """
    z, weight = composite(edges, (degree + count) // 2 + 1)
    legendre = legvander(z / np.abs(edges).max(), count - 1)
    return to_legendre(count).T @ ((legendre.T * weight) @ functions(z))


def moment_count(size: float, clearance: float, distance: float) -> int:
    """Gauss nodes for a tube of |k|·half-length `size`, with its ground and its nearest point so far off.

    Both are in half-lengths from the feed. Points close to the wall do not use the nodes.
    """
    near = _CLEARANCES[int(distance > _CLEARANCES[1])]
    return node_count(size, min(clearance, near), _MOMENT_DIGITS)


class TubeCurrent(Line):
    """`moments` at Gauss nodes along a tube, which serve far from it, and its current itself for close by.

    Each row's `ladder` gives ever finer solutions, on demand. Near the wall the field climbs it until two
    agree; a ladder of one is exact.
    """

    banded = ("moments", "_rung")

    def __init__(
        self,
        frequency: Reals,
        k: Complexes,
        height: float,
        size: tuple[float, float],
        moments: Complexes,
        ladders: Sequence[Sequence[Callable[[], Profile]]],
    ) -> None:
        """`size` is the tube's radius and half-length."""
        super().__init__(frequency, k, height, size[1] * gauss(moments.shape[1])[0], moments, *size)
        self._ladders, self._rung = ladders, np.arange(k.size)

    def spectrum_error(self, distance: Reals) -> Reals:
        """Gauss's rule gains the radius of the largest ellipse about the tube with each node."""
        decay = np.arccosh(np.maximum(distance / self.extent, 1))
        return np.tile(np.exp(-decay * self.z.size) / self.z.size**1.5, (self.k.size, 1))

    def direct(self, places: Places) -> Fields:
        """From the moments far off, and from the continuous current near the wall. NaN inside the tube."""
        rho, _, z = places
        error, clearance = np.zeros((self.k.size, rho.size)), self.clearance(places)
        values, far = np.full((3, *error.shape), np.nan, complex), clearance >= CLOSE * self.extent
        values[..., far] = super().direct(places.at(far)).values
        close = np.flatnonzero(~far & ((rho > self.width) | (np.abs(z) > self.extent)))
        close = close[np.argsort(clearance[close])]
        # Points that are about as close share their rules; and each batch's arrays stay in the cache.
        bands = np.split(close, np.flatnonzero(np.diff(np.floor(np.log2(clearance[close])))) + 1)
        for row, band in itertools.product(range(self.k.size), bands if close.size else ()):
            ladder, nearest = self._ladders[self._rung[row]], clearance[band[0]]
            wall = _Wall(self.k[row], self.admittivity[row, 0], self.width, self.extent)
            for pair in list(itertools.pairwise(ladder)) or [tuple(ladder)]:
                both = wall.fields([piece() for piece in pair], rho[band], z[band], nearest)
                values[:, row, band], error[row, band] = both[-1], strength(both[-1] - both[0], self.eta[row])
                if not (band := band[error[row, band] > _AGREED * strength(both[-1], self.eta[row])]).size:
                    break
        return Fields(values, error)


class _Wall(NamedTuple):
    """A tube at one frequency, seen from close by."""

    k: complex
    admittivity: complex
    radius: float
    extent: float

    def _around(self, clearance: float) -> tuple[Reals, Reals]:
        """Angles from 0 to π and their weights, for the average around the tube."""
        girth = abs(self.k) * self.radius
        # The trapezoidal rule converges as fast as the singularity is far from the real angles.
        count = int(_NEPERS / 2 / np.log1p(clearance / self.radius) + girth) + 1
        grades = np.pi * 3.0 ** -np.arange(np.log(10 * self.radius / clearance + 3) / np.log(3) + 1)
        angle, share = composite(np.union1d(grades, np.linspace(0, np.pi, 2 + int(girth))), 10)
        if count < angle.size:
            return (np.arange(count) + 0.5) * np.pi / count, np.full(count, 1 / count)
        return angle, share / np.pi

    def fields(self, currents: list[Profile], rho: Reals, z: Reals, clearance: float) -> Complexes:
        """E_ρ, E_z and H_φ as (currents, 3, points), at points no nearer than `clearance`.

        Each point integrates the potentials of current and charge on panels that are graded toward
        it. The kernel is smooth on those, so the current enters by its moments on their Gauss nodes,
        which points at one height share.
        """
        steps = clearance * 3.0 ** np.arange(0, np.log(3 * self.extent / clearance) / np.log(3))
        even = np.linspace(-self.extent, self.extent, 2 + int(abs(self.k) * self.extent / _PANEL_RADIANS * 2))
        angle, share = self._around(clearance)
        sag = 2 * self.radius * np.sin(angle[:, None] / 2) ** 2
        fields = np.empty((len(currents), 3, z.size), complex)
        for height in np.unique(z):
            edges = np.union1d(
                even, np.clip(height + np.concatenate([-steps, [0], steps]), -self.extent, self.extent)
            )
            nodes, flow, slope = self._moments_on(edges, currents)
            along, level = height - nodes, np.flatnonzero(z == height)
            for part in np.array_split(level, 1 + level.size * angle.size * nodes.size // _BATCH):
                out = rho[part, None, None]
                r = np.sqrt((out - self.radius) ** 2 + 2 * out * sag + along**2)
                green = np.exp(-1j * self.k * r) / (4 * np.pi * r)
                falloff = green * (1 + 1j * self.k * r) / r**2
                radial = share @ (falloff * (out - self.radius + sag))
                e_z = self.k**2 * (share @ green) @ flow - (share @ falloff * along) @ slope
                fields[:, :, part] = np.transpose(
                    [-radial @ slope / self.admittivity, e_z / self.admittivity, radial @ flow], (2, 0, 1)
                )
        return fields

    def _moments_on(self, edges: Reals, currents: list[Profile]) -> tuple[Reals, Complexes, Complexes]:
        """Gauss nodes between `edges`; the moments there of the currents and slopes: (nodes, currents)."""
        pieces = np.unique(np.concatenate([edges, *(current.edges for current in currents)]))
        z, weight = composite(pieces, _PANEL_NODES + 1)
        panel = np.clip(np.searchsorted(edges, z) - 1, 0, edges.size - 2)
        local = 2 * (z - edges[panel]) / np.diff(edges)[panel] - 1
        lagrange = legvander(local, _PANEL_NODES - 1) @ to_legendre(_PANEL_NODES) * weight[:, None]
        samples = np.array([current.current(z) for current in currents]).T
        moments = np.add.reduceat(
            lagrange[:, :, None, None] * samples[:, None], np.searchsorted(panel, np.arange(edges.size - 1))
        )
        flow, slope = moments.reshape(-1, 2, len(currents)).swapaxes(0, 1)
        return composite(edges, _PANEL_NODES)[0], flow, slope
