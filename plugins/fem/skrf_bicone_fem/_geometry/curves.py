"""Plane geometry. A point is the complex number ρ + jz, in metres from the feed."""

import cmath
import itertools
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._arrays import Complexes, Integers, Mask, Reals

METAL = -1
"""The region of whatever is not meshed."""


class Role(IntEnum):
    """What a curve is. Where curves coincide, the greatest counts."""

    WALL = 0
    FRAME = 1
    AXIS = 2
    SHEET = 3
    PORT = 4


class Curve(NamedTuple):
    """A straight segment, or an arc about the feed."""

    start: complex
    stop: complex
    arc: bool = False
    role: Role = Role.WALL


class Body(NamedTuple):
    """The area between the axis or its own `curves`, filled with one region."""

    curves: tuple[Curve, ...]
    region: int

    def holds(self, points: Complexes) -> Mask:
        """By counting the curves that a ray crosses on its way out from each point."""
        inside, z = np.zeros(points.shape, bool), points.imag
        for start, stop, arc, _ in self.curves:
            if start.imag != stop.imag:
                if arc:
                    rho = np.sqrt(np.maximum(abs(start) ** 2 - z**2, 0))
                else:
                    rho = start.real + (z - start.imag) * ((stop - start).real / (stop - start).imag)
                inside ^= ((start.imag <= z) != (stop.imag <= z)) & (rho > points.real)
        return inside


def path(points: Sequence[complex], role: Role = Role.WALL) -> tuple[Curve, ...]:
    pairs = itertools.pairwise(map(complex, points))
    return tuple(Curve(start, stop, False, role) for start, stop in pairs if start != stop)


def arcs(start: complex, stop: complex, role: Role = Role.WALL) -> tuple[Curve, ...]:
    """Split at the equator, where a sphere comes closest to a cylinder."""
    ends = [start, complex(abs(start)), stop] if start.imag * stop.imag < 0 else [start, stop]
    return tuple(Curve(complex(a), complex(b), True, role) for a, b in itertools.pairwise(ends))


def polygon(points: Sequence[complex], region: int = METAL) -> Body:
    return Body(path([*points, points[0]]), region)


def rectangle(inner: float, outer: float, bottom: float, top: float, region: int = METAL) -> Body:
    corners = [(inner, bottom), (outer, bottom), (outer, top), (inner, top)]
    return polygon([complex(*corner) for corner in corners], region)


def ball(radius: float, region: int = METAL) -> Body:
    return Body(arcs(1j * radius, -1j * radius), region)


def polar(radius: float, theta: float) -> complex:
    """At the angle θ from the zenith; exactly on the axis or the equator where θ says so."""
    point = 1j * cmath.exp(-1j * theta)
    return radius * complex(*(0 if abs(part) < 1e-15 else part for part in (point.real, point.imag)))


def as_rows(points: Complexes) -> Reals:
    return np.column_stack([points.real, points.imag])


class Curves:
    """Many curves at once. A place on a curve is its share t of the way along, from 0 to 1."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.start, self.stop, self.arc, self.role = (
            np.array(column) for column in zip(*curves, strict=True)
        )
        self.turn = np.where(self.arc, np.angle(self.stop * self.start.conj()), 1.0)
        self.length = np.where(self.arc, np.abs(self.turn * self.start), np.abs(self.stop - self.start))

    def __len__(self) -> int:
        return self.start.size

    def at(self, index: Integers | int, t: Reals | float) -> Complexes:
        start = self.start[index]
        straight = start + t * (self.stop[index] - start)
        return np.where(self.arc[index], start * np.exp(1j * t * self.turn[index]), straight)

    def normal(self, index: Integers | int, t: Reals | float) -> Complexes:
        """The unit vector to the left of the direction of travel."""
        curved = -self.at(index, t) * self.turn[index]
        return np.where(self.arc[index], curved, 1j * (self.stop - self.start)[index]) / self.length[index]

    def nearest(self, index: Integers | int, points: Complexes) -> tuple[Reals, Reals]:
        """t of the closest place to each point, and the distance to it. The arguments broadcast."""
        start = self.start[index]
        t = ((points - start) / (self.stop[index] - start)).real
        if self.arc[index].any():
            t = np.where(self.arc[index], np.angle(points * start.conj()) / self.turn[index], t)
        t = np.clip(t, 0, 1)
        return t, np.abs(self.at(index, t) - points)

    def clearance(self, points: Complexes) -> Reals:
        """The distance from each point to the closest curve."""
        least = np.full(points.shape, np.inf)
        for index in range(len(self)):
            least = np.minimum(least, self.nearest(index, points)[1])
        return least


def _crossings(curves: Curves, snap: float) -> Complexes:
    """Where a segment meets another segment or an arc."""
    lines, circles = np.flatnonzero(~curves.arc), np.flatnonzero(curves.arc)
    heading = (curves.stop - curves.start) / curves.length
    one, two = (lines[index] for index in np.triu_indices(lines.size, 1))
    sine = (heading[one].conj() * heading[two]).imag
    one, two, sine = (array[np.abs(sine) > 1e-12] for array in (one, two, sine))
    along = ((curves.start[two] - curves.start[one]).conj() * heading[two]).imag / sine
    found = [(one, two, curves.start[one] + along * heading[one])]
    line, circle = (grid.ravel() for grid in np.meshgrid(lines, circles))
    foot = curves.start[line] - (curves.start[line] * heading[line].conj()).real * heading[line]
    radius, offset = np.abs(curves.start[circle]), np.abs(foot)
    half_chord = np.sqrt(np.where(radius - offset > snap, radius**2 - offset**2, 0))
    found += [(line, circle, foot + sign * half_chord * heading[line]) for sign in (1, -1)]
    one, two, points = (np.concatenate(column) for column in zip(*found, strict=True))
    return points[(curves.nearest(one, points)[1] <= snap) & (curves.nearest(two, points)[1] <= snap)]


def arrange(given: Sequence[Curve], snap: float) -> list[Curve]:
    """The curves cut wherever they meet, each piece once. Points closer than `snap` become one."""
    curves = Curves(given)
    points = np.concatenate([curves.start, curves.stop, _crossings(curves, snap)])
    tree = KDTree(as_rows(points))
    close = tree.sparse_distance_matrix(tree, 2 * snap, output_type="coo_matrix")
    close.data[:] = 1
    points = points[np.unique(connected_components(close)[1], return_index=True)[1]]
    points.real[points.real < snap] = 0
    roles: dict[tuple[int, int, bool], Role] = {}
    for index, curve in enumerate(given):
        t, distance = curves.nearest(index, points)
        on_curve = np.flatnonzero(distance <= 2 * snap)
        for pair in itertools.pairwise(on_curve[np.argsort(t[on_curve])]):
            key = (min(pair), max(pair), curve.arc)
            roles[key] = max(roles.get(key, Role.WALL), curve.role)
    return [Curve(points[first], points[last], arc, role) for (first, last, arc), role in roles.items()]
