"""The angular mesh: graded toward both rims, with a degree that falls as the elements shrink."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Integers, Reals
from ..line import Cones

RATIO = 0.2  # of each element to the next one out; near the best for a corner singularity
SMALLEST = 1e-12  # radians; rounding of θ itself sets this
_WIDEST = 0.9  # radians; a wider element would need a higher degree than it saves
_DEGREES_PER_DIGIT, _DEGREES_PER_RADIAN = 1.1, 0.35  # an element must follow the singularity and the wave


class MeshPlan(NamedTuple):
    """All that a mesh depends on, rounded so that similar scenes share cached modes."""

    upper: float
    lower: float
    capped: bool
    level: int
    exponent: float
    rim_scale: float
    waves: float


def rim_exponent(cones: Cones) -> Reals:
    """ν of the field d^(ν−1) at a distance d from the rim, for each frequency."""
    contrast = (cones.k / cones.exterior.k[0]) ** 2
    # A sheet has tan²(νπ/2) = ε_in/ε_out. Behind a cap only one quadrant is inside.
    tangent_squared = 1 + 2 * contrast if cones.capped else contrast
    return (2 / np.pi * np.arctan(np.sqrt(tangent_squared))).real


def rim_scale(cones: Cones) -> float:
    """The angle within which the rim's singularity rules."""
    scales = [cones.upper, cones.lower, np.pi - cones.upper - cones.lower, 0.6]
    scales.append(3 / (cones.length * max(np.abs(cones.k).max(), np.abs(cones.exterior.k[0]).max())))
    scales += [3 * (radius / cones.length - 1) for radius in cones.exterior.radii[1:2]]
    return min(scales)


def plan(cones: Cones, level: int) -> MeshPlan:
    """The mesh that these cones need for `level` digits, at all their frequencies.

    `waves` bounds the radians of phase per radian of θ. `exponent` and `rim_scale` describe the rim's
    singularity, and so how deep the grading goes.
    """
    outside = cones.exterior.k * cones.length
    # Waves that die out along the sphere need resolving only near the rims, where the mesh is fine.
    surviving = outside.real * 10 / np.maximum(-outside.imag, 10)
    waves = max(np.abs(cones.k).max() * cones.length, surviving.max(), 1.0)
    if not cones.capped:
        waves = max(waves, 1 / math.sqrt(cones.exterior.stack.nearest / cones.length - 1))
    exponent = min(2 / 3, max(0.05, math.floor(24 * rim_exponent(cones).min() + 1e-6) / 24))
    scale = 2.0 ** math.floor(math.log2(rim_scale(cones)))
    waves = 2.0 ** (math.ceil(2 * math.log2(waves)) / 2)
    return MeshPlan(cones.upper, cones.lower, cones.capped, level, exponent, scale, waves)


def _side(mesh: MeshPlan, span: float) -> tuple[list[float], list[int]]:
    """Distances from a rim, from 0 to `span`, and the degree of each element.

    The energy within a distance d of the rim is a share (d/rim_scale)^(2ν) of the whole. An element needs
    only the digits that this share leaves to be found, so its degree falls toward the rim.
    """

    def digits_needed(distance: float) -> float:
        return mesh.level - 0.3 + 2 * mesh.exponent * math.log10(min(1, distance / mesh.rim_scale))

    marks = [span]
    while digits_needed(marks[-1]) > 0.5 and marks[-1] * RATIO > SMALLEST:
        marks.append(marks[-1] * RATIO)
    edges, degrees = [0.0], []
    for near, far in itertools.pairwise([0.0, *marks[::-1]]):
        pieces = math.ceil((far - near) / min(_WIDEST, 7 / mesh.waves))
        degree = (
            _DEGREES_PER_DIGIT * digits_needed(far) + _DEGREES_PER_RADIAN * mesh.waves * (far - near) / pieces
        )
        edges += [near + (far - near) * (piece + 1) / pieces for piece in range(pieces)]
        degrees += [max(1, math.ceil(degree))] * pieces
    return edges, degrees


def elements(mesh: MeshPlan) -> tuple[Reals, Integers, Integers]:
    """Edges in θ, and each element's degree and sector: 0 upper cap, 1 between the cones, 2 lower cap."""
    top, bottom = mesh.upper, np.pi - mesh.lower
    half = (bottom - top) / 2
    sides = ((top, -1, top, 0), (top, 1, half, 1), (bottom, -1, half, 1), (bottom, 1, mesh.lower, 2))
    edges, degrees, sectors = [0.0], [], []
    for rim, direction, span, sector in sides:
        distances, side_degrees = _side(mesh, span)
        edges += [rim + direction * distance for distance in distances[::direction][1:]]
        degrees += side_degrees[::direction]
        sectors += [sector] * len(side_degrees)
    return np.array(edges), np.array(degrees), np.array(sectors)
