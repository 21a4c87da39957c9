"""Piecewise polynomials on the upper arm, graded toward the end and the edge of the gap."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ...._arrays import Array, Numbers, Reals
from ...._waves.quadrature import legendre_integrals
from ..tube import Tube

_GROWTH = 5.0  # of each element over the next one in; near the best for an edge singularity
_DEGREES_PER_DIGIT, _DEGREES_PER_RADIAN = 1.1, 0.6  # an element must follow the singularity and the wave


class WirePlan(NamedTuple):
    """All that the matrices depend on. `wavenumber` bounds |k| and is rounded up for the cache."""

    half_length: float
    radius: float
    half_gap: float
    wavenumber: float
    level: int

    @classmethod
    def of(cls, tube: Tube, level: int) -> "WirePlan":
        size = 2.0 ** (math.ceil(3 * math.log2(max(np.abs(tube.k).max() * tube.half_length, 0.5))) / 3)
        return cls(tube.half_length, tube.radius, tube.half_gap, size / tube.half_length, level)


def _side(
    plan: WirePlan, span: float, base: float, share: Callable[[float], float]
) -> tuple[list[float], list[int]]:
    """Distances from a singular point, and degrees. `share` is the admittance at stake within a distance.

    Elements grow geometrically from the point. The innermost is so small that what it misses is within the
    level's aim, and each has the degree that its own share and its radians of phase need.
    """

    def digits_needed(distance: float) -> float:
        return plan.level - 1.0 + math.log10(min(1, share(distance)))

    mark = base
    while digits_needed(mark) > 0.3 and mark > 1e-12 * plan.half_length:
        mark /= _GROWTH
    marks = [0.0]
    while mark < span / 1.5:
        marks.append(mark)
        mark *= _GROWTH
    edges, degrees = [0.0], []
    for near, far in itertools.pairwise([*marks, span]):
        pieces = math.ceil((far - near) * plan.wavenumber / 6)
        degree = (
            _DEGREES_PER_DIGIT * digits_needed(far)
            + _DEGREES_PER_RADIAN * plan.wavenumber * (far - near) / pieces
        )
        edges += [near + (far - near) * (piece + 1) / pieces for piece in range(pieces)]
        degrees += [max(1, math.ceil(degree))] * pieces
    return edges, degrees


class WireBasis:
    """Hats and integrated Legendre polynomials that vanish at the end; the first is 1 at the feed.

    `values` and `slopes` hold Legendre coefficients, as (elements, degree + 1, functions); `used`
    marks the rows, flattened, that are not always zero.
    """

    def __init__(self, plan: WirePlan) -> None:
        """Three runs of elements: in the gap, out from its edge, and in from the arm's end."""
        end, gap = plan.half_length, plan.half_gap
        scale, middle = min(end, 1 / plan.wavenumber), (end - gap) / 2
        base = min(gap, middle)

        def near_gap(distance: float) -> float:
            return 60 * max(distance, plan.radius) / scale * min(1, distance / base) ** 2

        sides = (
            (gap, -1, _side(plan, gap, base, near_gap)),
            (gap, 1, _side(plan, middle, base, near_gap)),
            (end, -1, _side(plan, middle, middle, lambda distance: 20 * distance / scale)),
        )
        edges, degrees = [0.0], []
        for origin, direction, (distances, side_degrees) in sides:
            edges += [origin + direction * distance for distance in distances[::direction][1:]]
            degrees += side_degrees[::direction]
        self.edges, self.degree = np.array(edges), max(degrees)
        self.half = np.diff(self.edges) / 2
        self.gap_elements = len(sides[0][2][1])

        self.used = (np.arange(self.degree + 1) <= np.array(degrees)[:, None]).ravel()
        count = len(degrees)
        bubbles = [(element, n) for element, degree in enumerate(degrees) for n in range(1, degree)]
        self.values = np.zeros((count, self.degree + 1, count + len(bubbles)))
        self.slopes = np.zeros_like(self.values)
        every = np.arange(count)
        for side, hat, sign in ((every, every, -1), (every[:-1], every[1:], 1)):
            self.values[side, 0, hat], self.values[side, 1, hat] = 0.5, 0.5 * sign
            self.slopes[side, 0, hat] = 0.5 * sign / self.half[side]
        for column, (element, n) in enumerate(bubbles, count):
            self.values[element, :, column] = legendre_integrals(self.degree)[:, n]
            self.slopes[element, n, column] = 1 / self.half[element]

    def evaluate(self, coefficients: Numbers, z: Reals) -> Array:
        """Functions given by (elements, degree + 1, ...) Legendre coefficients, at heights z ≥ 0."""
        element = np.clip(np.searchsorted(self.edges, z, "right") - 1, 0, self.half.size - 1)
        legendre = legvander((z - self.edges[element]) / self.half[element] - 1, self.degree)
        return np.einsum("pn,pn...->p...", legendre, coefficients[element])
