"""Finite elements along the vertical through a tube, from far below the ground's layers to far above."""

import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Complexes, Integers, Reals
from ...._scene.antennas import Dipole
from ...._waves.layers import Stack

_GROWTH = 5.0  # of each element over the next one toward a singular point
_AT_TIP, _AT_GAP = 20.0, 60.0  # times k·d: the share of the admittance at stake within d of such a point
_SPARE_DIGITS, _DEGREES_PER_RADIAN = 0.2, 0.65  # found by comparing with `hallen` in uniform soil
_MOST_RADIANS = 6.0  # across one element
_NEPERS_PER_DIGIT = 1.15  # one way, since an echo goes there and back
_ABSORBING = np.exp(-0.25j * np.pi)  # along this direction of z, a wave dies as fast as it turns


class VerticalMesh(NamedTuple):
    """The elements' `edges`, rising, and their `degrees`. An edge is complex within an absorbing end."""

    edges: Complexes
    degrees: Integers

    @property
    def size(self) -> int:
        return int(self.degrees.sum()) + 1


def _heard_to(stack: Stack, start: float, side: int, nepers: float) -> float:
    """How far up (+1) or down (−1) from `start` an echo may return from: the last interface, or less."""
    faces = stack.bounds[np.isfinite(stack.bounds)]
    z = np.append(start, faces[side * (faces - start) > 0][::-side])
    loss = (-stack.k.imag).min(axis=1)[stack.region((z[1:] + z[:-1]) / 2)]
    travelled = np.append(0, np.cumsum((loss + 1e-300) * np.abs(np.diff(z))))
    return float(np.interp(nepers, travelled, z))


def _singular_points(dipole: Dipole, height: float, faces: Reals, scale: float, level: int) -> Reals:
    """The heights at which the charge is singular, and the least element at each, as (2, points).

    Those are the tips, the edges of the gap, and the interfaces. One that is clear of the tube needs only an
    element as small as its clearance.
    """
    aim = 4 * 10.0 ** (1 - level)
    half_gap = dipole.gap / 2
    at_gap = half_gap * min(1, math.sqrt(aim * scale / (_AT_GAP * max(half_gap, dipole.radius))))
    at_tip = aim * scale / _AT_TIP
    clearance = np.abs(faces - height) - dipole.half_length
    own = height + np.outer([dipole.half_length, half_gap], [-1, 1]).ravel()
    return np.array([[*own, *faces], [at_tip, at_tip, at_gap, at_gap, *np.maximum(clearance, at_tip)]])


def _absorbing_end(first: float, reach: float) -> Complexes:
    """Offsets along the complex direction, which grow from `first` to beyond `reach`."""
    count = max(math.ceil(math.log(reach / first, _GROWTH - 1)), 0) + 1
    return first * _ABSORBING * (_GROWTH - 1) ** np.arange(count)


def vertical_mesh(dipole: Dipole, stack: Stack, faces: Reals, level: int) -> VerticalMesh:
    """For about `level` digits at the frequencies of `stack`, whose steps only size the elements.

    `faces` are the true interfaces. Each element is short beside its distance from a singular point, beside a
    wavelength and beside the change of ε. Its degree follows the share of the admittance that it holds.
    """
    height, half_length, k = stack.feed_height, dipole.half_length, np.abs(stack.k).max(axis=1)
    scale = min(half_length, 1 / k[stack.host])
    low, high = (
        _heard_to(stack, height + 2 * side * half_length, side, _NEPERS_PER_DIGIT * level) for side in (-1, 1)
    )
    on_metal = low <= stack.bounds[-1]
    low = max(low, stack.bounds[-1])
    points, least = _singular_points(dipole, height, faces[(faces >= low) & (faces <= high)], scale, level)
    logarithm = np.log(stack.permittivity[:, -1])

    def needs(edges: Reals) -> tuple[Reals, Reals]:
        """Each element's distances from the points, and its radians of phase and of change in ε."""
        distance = np.maximum(points - edges[1:, None], edges[:-1, None] - points).clip(0)
        length = np.diff(edges)
        regions = stack.region(edges[:-1] + np.outer([1e-6, 0.5, 1 - 1e-6], length))
        return distance, k[regions].max(axis=0) * length + 2 * np.abs(
            np.diff(logarithm[regions], axis=0)
        ).sum(axis=0)

    edges = np.unique([low, high, *points])
    edges = edges[np.diff(edges, prepend=-np.inf) > 1e-3 * least.min()]
    while True:
        (distance, radians), length = needs(edges), np.diff(edges)
        excess = length[:, None] / np.maximum((_GROWTH - 1) * distance, least)
        from_below = points[excess.argmax(axis=1)] < edges[:-1] + length / 2
        graded = excess.max(axis=1) > 1.2
        share = np.where(graded, np.where(from_below, 1 / _GROWTH, 1 - 1 / _GROWTH), 0.5)
        cut = graded | (radians > _MOST_RADIANS)
        if not cut.any():
            break
        edges = np.sort(np.append(edges, (edges[:-1] + share * length)[cut]))
    # Within `least` of a point nothing is at stake. Further off, each degree gains Bernstein's ρ twice.
    digits = np.clip(np.log10((distance + length[:, None]) / least) + _SPARE_DIGITS, 0, level)
    gain = 2 * np.arccosh(1 + 2 * np.maximum(distance / length[:, None], 1 / _GROWTH)) / math.log(10)
    for_waves = (level - 1.5) * np.minimum(radians, 1) ** 0.3 + _DEGREES_PER_RADIAN * radians
    degrees = np.maximum((digits / gain).max(axis=1), for_waves)
    # A static field falls as the cube of distance, so it needs less room than a slow wave would.
    reach = np.minimum(2 * level / np.abs(stack.k).min(axis=1), half_length * 10 ** (level / 3 + 1))
    below, above = (
        _absorbing_end(min(abs(end - height), 2 / k[region]), reach[region])
        for end, region in zip((low, high), stack.region([low, high]), strict=True)
    )
    below = below[:0] if on_metal else below
    absorbing = [np.full(end.size, level) for end in (below, above)]
    return VerticalMesh(
        np.concatenate([low - below[::-1], edges, high + above]),
        np.concatenate([absorbing[0], np.ceil(degrees).clip(1).astype(int), absorbing[1]]),
    )
