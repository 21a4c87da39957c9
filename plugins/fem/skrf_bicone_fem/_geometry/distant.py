"""Which interfaces and ends of cylinders are too far off to mesh, and how much they can matter."""

import math
from typing import NamedTuple

import numpy as np

import skrf_bicone as sb
from skrf_bicone.plugin import C0, Metal, plane_side

from .._arrays import Complexes, Reals
from .._meshing.sizes import DYING
from .grading import Zone
from .layout import Slab, antenna_size, cylinders_of, layers_of

MOST_RADIANS = 120.0
"""Nothing further off than this is meshed."""
_LEAST_SIZES = 3.0  # nor is anything left out within this many of the antenna's or the hole's radii
_ECHO_OF_RTOL = 3.0  # an interface may be left out below this, since its echo is added to a tenth
_GUIDED_OF_RTOL = 0.1
_KINK_OF_RTOL, _FURTHEST_CUT = 0.25, 0.8  # the latter is a share of the way to what is left out
_CLEAR_SHARE, _CLEAR_RADIANS = 0.2, 6.0  # before the first face left out, either leaves the box room to end
_SPARE_RADIANS = 30.0  # beyond where a face could be left out, in search of such room
_WIDE_HOLE = 2.0  # k·radius from which even an empty hole can guide
_GONE = 12.0  # nepers, beyond which nothing matters
_TM01 = 2.4048


class Omitted(NamedTuple):
    """What is left out on one side, for each frequency. The last four are shares of the impedance.

    `limit` is the distance out to which the scene is meshed, and `distance` is that of the first
    thing left out. `echo` bounds the interfaces' effect, and `ends` that of cylinders that do not
    guide. `guided` bounds a wave along a cable or hole, and `ducted` its part inside a metal pipe.
    """

    limit: Reals
    distance: Reals
    echo: Reals
    ends: Reals
    guided: Reals
    ducted: Reals


def _wavenumber(slab: Slab, frequency: Reals) -> Complexes:
    assert not isinstance(slab.medium, Metal)
    return 2 * np.pi * frequency / C0 * np.sqrt(slab.medium.permittivity(frequency))


class _Way:
    """Sums along the axis from the antenna outward: radians of phase, and nepers of each kind of wave."""

    def __init__(self, scene: sb.Scene, frequency: Reals, sign: int) -> None:
        self.frequency, self.sign = frequency, sign
        self.layers, self.cylinders = layers_of(scene), cylinders_of(scene)
        antenna = scene.antenna
        self.cable = getattr(antenna, "cable_length", 0) is None and sign == (
            1 if getattr(antenna, "pointing", "") == "down" else -1
        )
        self.radians, self.nepers, self.guided, self.ducted = np.zeros((4, frequency.size))
        self.guides, self.ducts = np.full(frequency.size, self.cable), False

    def advance(self, start: float, stop: float) -> None:
        """Add the stretch between two distances from the feed, along which nothing changes."""
        z = self.sign * (start + stop) / 2
        layer, *_ = (slab for slab in self.layers if slab.bottom <= z <= slab.top)
        here = [
            slab for slab in self.cylinders if slab.bottom <= z <= slab.top and slab.medium != layer.medium
        ]
        k = np.array(
            [
                _wavenumber(slab, self.frequency)
                for slab in (layer, *here)
                if not isinstance(slab.medium, Metal)
            ]
        )
        pipes = [slab for slab in here if isinstance(slab.medium, Metal)]
        radius = max((slab.outer for slab in here), default=0.0)
        self.guides |= (
            bool(pipes)
            | (k.real[1:] > k.real[0]).any(axis=0)
            | (k.real[1:] * radius > _WIDE_HOLE).any(axis=0)
        )
        self.radians += (stop - start) * np.where(-k.imag < DYING * np.abs(k), k.real, 0).max(axis=0)
        self.nepers -= (stop - start) * k[0].imag
        self.guided -= (stop - start) * k.imag.max(axis=0)
        hollow = len(pipes) == 1 and not self.cable
        cut_off = (
            np.sqrt(np.maximum((_TM01 / pipes[0].outer) ** 2 - k.real.max(axis=0) ** 2, 0)) if hollow else 0
        )
        self.ducted += (stop - start) * np.maximum(-k.imag.max(axis=0), cut_off)
        self.ducts |= bool(pipes)


def grading_cut(
    scene: sb.Scene, frequency: Reals, rtol: float, sign: int, limit: float
) -> tuple[float, Reals]:
    """How far the mesh must follow a grading whose end is beyond the `limit`, and a bound on the rest.

    Outside the box the material stays as it is at its edge. That kink in the profile reflects |ε′/ε|/8k.
    """
    feed, size = scene.feed_height or 0.0, antenna_size(scene)
    zone = next(
        (layer.medium for layer in layers_of(scene) if layer.bottom <= sign * limit <= layer.top), None
    )
    if not (isinstance(zone, Zone) and 0 < limit < math.inf):
        return 0.0, np.zeros(frequency.size)
    distance = size
    while True:
        inner, outer = (
            zone.at(feed + sign * factor * distance).permittivity(frequency) for factor in (1, 1.1)
        )
        k = 2 * np.pi * frequency / C0 * np.sqrt(inner)
        kink = np.abs(np.log(outer / inner)) / (0.8 * distance * np.abs(k))
        radians = np.maximum(k.real * (distance - size), 1e-9)
        bound = (
            kink
            * np.exp(2 * k.imag * (distance - size))
            * np.minimum(1, (k.real * size + 2) ** 4 / (4 * radians) ** 2)
        )
        entered = zone.bottom <= feed + sign * distance <= zone.top
        if (entered and bound.max() < _KINK_OF_RTOL * rtol) or 1.5 * distance > _FURTHEST_CUT * limit:
            return distance, np.minimum(bound, 1)
        distance *= 1.5


def omitted(scene: sb.Scene, frequency: Reals, rtol: float, sign: int, keep: float = 0.0) -> Omitted:
    """Above the feed for `sign` 1, and below it for −1. All within `keep` of the feed is meshed."""
    result = Omitted(*np.full((2, frequency.size), np.inf), *np.zeros((4, frequency.size)))
    if plane_side(scene.antenna) == -sign:
        return result._replace(limit=np.zeros(frequency.size))
    way, size = _Way(scene, frequency, sign), antenna_size(scene)
    floor = way.layers[-1].top if isinstance(way.layers[-1].medium, Metal) else -math.inf
    faces = {
        sign * z for slab in (*way.layers, *way.cylinders) for z in (slab.bottom, slab.top) if z >= floor
    }
    radius = max((slab.outer for slab in way.cylinders), default=0.0)
    start, pending, waiting = size, np.ones(frequency.size, bool), np.full(frequency.size, np.inf)
    for distance in sorted(face for face in faces if size < face < math.inf):
        before = way.radians.copy()
        way.advance(start, distance)
        clear = (distance - start > _CLEAR_SHARE * distance) | (way.radians - before > _CLEAR_RADIANS)
        start, radians = distance, np.maximum(way.radians, 1e-9)
        # A source of order n has a gain of at most n⁴θ²/8 near the axis; the echo comes from θ² ≈ 1/kd.
        k = radians / (distance - size)
        echo = np.exp(-2 * way.nepers) * np.minimum(1, (k * size + 2) ** 4 / (4 * radians) ** 2)
        guided = np.exp(-2 * way.guided) * way.guides
        faint = (echo < _ECHO_OF_RTOL * rtol) & (guided < _GUIDED_OF_RTOL * rtol)
        here = (
            pending
            & (faint | (radians > MOST_RADIANS))
            & (distance > max(keep, _LEAST_SIZES * max(size, radius)))
        )
        # Both faces of a thin layer are meshed, or neither.
        waiting = np.where(here, np.minimum(waiting, radians), waiting)
        here &= clear | (radians > waiting + _SPARE_RADIANS) | (way.nepers > _GONE)
        ends = echo * np.minimum(1, 4 * k * radius**2 / distance + 10 / radians**2) * bool(radius)
        found = ((1 - 1e-6) * distance, distance, echo, ends, guided, np.exp(-2 * way.ducted) * way.ducts)
        for column, values in zip(result, found, strict=True):
            np.copyto(column, np.asarray(values), where=here)
        pending &= ~here
    return result
