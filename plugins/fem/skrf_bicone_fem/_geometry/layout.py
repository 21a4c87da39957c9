"""The scene as regions of material and metal inside a box about the antenna."""

import copy
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

import skrf_bicone as sb
from skrf_bicone.plugin import Material, Metal, passive_permittivity, plane_side

from .._arrays import Complexes, Integers, Mask, Reals
from .._parts.kinds import ENDLESS
from .curves import METAL, Body, Curve, Role, arrange, ball, path, rectangle
from .grading import Grading, Zone, nodes_of, panels, zones_of
from .metal import Structure, structure_of

SNAP = 2e-9
"""Features closer than this share of the box's size touch."""
_MARGIN = 0.3  # of the antenna's size, between the outermost feature and the box
_TALL_MARGINS = (
    0.015,
    0.06,
)  # of the box's height, so that a tall box needs neither too many cells nor too few
_WIDEST_MARGIN = 2.0  # of the antenna's size; a wider box would keep a second antenna away
LID_SHARE = 1 / 3
"""Of the way from the last thing that is meshed to the first that is not. The box ends no further out."""


class Box(NamedTuple):
    """The meshed part of the scene. A side that is `closed` is metal; the others open to infinity."""

    right: float
    bottom: float
    top: float
    margin: float
    closed_below: bool
    closed_above: bool

    @property
    def size(self) -> float:
        return max(self.right, self.top, -self.bottom)

    def holds(self, points: Complexes, beyond: float = 0.0) -> Mask:
        inside = (points.imag >= self.bottom - beyond) & (points.imag <= self.top + beyond)
        return inside & (points.real >= 0) & (points.real <= self.right + beyond)


class Geometry(NamedTuple):
    """All that a mesh depends on, apart from the wavelengths. Each body displaces those after it."""

    antenna: Structure
    bodies: tuple[Body, ...]
    box: Box
    cable_region: int
    gradings: tuple[Grading, ...] = ()

    def local(self, permittivity: Complexes, region: Integers, z: Reals) -> Complexes:
        """ε at some heights in their regions, as (places, ...), from that of each material."""
        values = permittivity[region]
        for grading in self.gradings:
            here = region == grading.region
            values[here] = 1 / (grading.functions(z[here]).T @ (1 / permittivity[list(grading.rows)]))
        return values

    def region_at(self, points: Complexes, clipped: bool = True) -> Integers:
        """With `clipped`, whatever is outside the box counts as metal."""
        region = np.full(points.shape, METAL)
        pending = self.box.holds(points) if clipped else np.ones(points.shape, bool)
        for body in (*self.antenna.solids, *self.bodies):
            inside = pending & body.holds(points)
            region[inside], pending = body.region, pending & ~inside
        return region

    def pieces(self) -> list[Curve]:
        """Every boundary, cut where it meets another."""
        right, bottom, top = self.box[:3]
        curves = [
            *path([1j * bottom, 1j * top], Role.AXIS),
            *path([1j * bottom, right + 1j * bottom, right + 1j * top, 1j * top], Role.FRAME),
            *self.antenna.curves,
            *(curve for body in (*self.antenna.solids, *self.bodies) for curve in body.curves),
        ]
        return arrange(curves, SNAP * self.box.size)


class Slab(NamedTuple):
    """A cylinder or a layer, with heights from the feed."""

    inner: float
    outer: float
    bottom: float
    top: float
    medium: Material | Metal | Zone


def layers_of(scene: sb.Scene) -> list[Slab]:
    """From the top down."""
    ground, height = scene.ground, scene.feed_height or 0.0
    media: list[Material | Metal | Zone] = [scene.medium]
    tops = [math.inf]
    for index, top in enumerate(ground.interfaces if ground else ()):
        assert ground is not None
        layer = ground.layers[index] if index < len(ground.layers) else ground
        own = zones_of(ground, index) if isinstance(layer, sb.Graded) else [layer.medium]
        media += own
        tops += [zone.top if isinstance(zone, Zone) else top for zone in own]
    faces = [*(z - height for z in tops), -math.inf]
    spans = zip(itertools.pairwise(faces), media, strict=True)
    return [Slab(0, math.inf, bottom, top, medium) for (top, bottom), medium in spans]


def cylinders_of(scene: sb.Scene) -> list[Slab]:
    """Each displaces those after it."""
    slabs = []
    for body in reversed(scene.inclusions):
        (inner, bottom), (outer, top) = body.outline()[::2].tolist()
        feed = 0 if body.turns else scene.feed_height or 0
        bottom, top = (z * math.inf if abs(z) == ENDLESS else z - feed for z in (bottom, top))
        slabs.append(Slab(inner, outer, bottom, top, body.medium))  # type: ignore[attr-defined]
    return slabs


def antenna_size(scene: sb.Scene) -> float:
    return max([scene.antenna.reach, *(shell.radius for shell in scene.capsule)])


class Layout:
    """`geometry`, and the material of each of its regions.

    Only the interfaces and the ends of cylinders within `span`, as heights from the feed, are meshed:
    whatever fills the scene at the span's ends runs on for ever. The box also holds the `points`, and
    keeps within `margin` of it all if it can.
    """

    def __init__(
        self,
        scene: sb.Scene,
        span: tuple[float, float],
        points: tuple[complex, ...] = (),
        margin: float = math.inf,
    ) -> None:
        """Keep what lies within `span`, in z from the feed. What crosses its ends runs on for ever."""
        self.scene, self.span, self.points, self.margin = scene, span, points, margin
        self.media: list[Any] = [shell.medium for shell in scene.capsule]
        low, high = span
        self.slabs = [
            slab._replace(
                bottom=slab.bottom if slab.bottom >= low else -math.inf,
                top=slab.top if slab.top <= high else math.inf,
            )
            for slab in (*cylinders_of(scene), *layers_of(scene))
            if slab.bottom <= high and slab.top >= low
        ]
        box = self._box()
        far = 2 * (box.size + box.margin)
        bodies = [ball(shell.radius, region) for region, shell in enumerate(scene.capsule)]
        for inner, outer, bottom, top, medium in self.slabs:
            bodies.append(
                rectangle(inner, min(outer, far), max(bottom, -far), min(top, far), self.region(medium))
            )
        cable = self.region(getattr(scene.antenna, "dielectric", sb.PEC))
        clearance = min(
            (
                abs(coordinate)
                for slab in self.slabs
                for coordinate in slab[:4]
                if abs(coordinate) > 1e3 * SNAP * box.size
            ),
            default=math.inf,
        )
        self.geometry = Geometry(structure_of(scene.antenna, far, clearance), tuple(bodies), box, cable)
        self.misfit = 0.0
        self._extremes: list[list[Any]] = []
        self.region_of = {slab.medium: self.region(slab.medium) for slab in self.slabs}

    def graded(self, band: Reals, rtol: float) -> "Layout":
        """With each `Zone` as its nodes' materials: the first in its own place, and the others at the end.

        `misfit` is the share of the impedance that their polynomials miss. `_extremes` are the regions'
        materials at their tops and at their bottoms.
        """
        layout, box, feed = copy.copy(self), self.geometry.box, self.scene.feed_height or 0.0
        layout.media, gradings = list(self.media), []
        layout._extremes = [list(self.media), list(self.media)]
        for region, zone in enumerate(self.media):
            if isinstance(zone, Zone):
                span = max(zone.bottom - feed, box.bottom), min(zone.top - feed, box.top)
                span = span if span[1] > span[0] else (zone.bottom - feed, zone.top - feed)  # behind metal
                edges, missed = panels(zone, span, feed, antenna_size(self.scene), band, rtol, region)
                first, *others = (zone.at(feed + z) for z in nodes_of(edges))
                rows = region, *range(len(layout.media), len(layout.media) + len(others))
                layout.media[region], layout.misfit = first, layout.misfit + missed
                layout.media += others
                layout._extremes[0][region], layout._extremes[1][region] = (zone.at(feed + z) for z in span)
                gradings.append(Grading(region, tuple(edges.tolist()), rows))
        layout.geometry = self.geometry._replace(gradings=tuple(gradings))
        return layout

    def extremes(self, frequency: Reals) -> Complexes:
        """For the mesh: ε of each region at its bottom, then its top, as (regions, 2·frequencies)."""
        return np.hstack([[medium.permittivity(frequency) for medium in media] for media in self._extremes])

    def region(self, medium: Material | Metal | Zone) -> int:
        """Equal materials share a region, except in the capsule, whose loss is counted apart."""
        if isinstance(medium, Metal):
            return METAL
        shells = len(self.scene.capsule)
        if medium not in self.media[shells:]:
            self.media.append(medium)
        return self.media.index(medium, shells)

    def _box(self) -> Box:
        """The smallest box about all that must be meshed, with a margin wherever metal does not close it."""
        scene = self.scene
        antenna = structure_of(scene.antenna, far=0.0)
        curves = [*antenna.curves, *(curve for body in antenna.solids for curve in body.curves)]
        held = [0j, *self.points, *(end for curve in curves for end in curve[:2])]
        held += [*antenna.tracks[1] * (not scene.antenna.on_plane)]
        held += [shell.radius * corner for shell in scene.capsule for corner in (1 + 1j, -1j)]
        for slab in self.slabs:
            held += [1j * z for z in (slab.bottom, slab.top) if math.isfinite(z)]
            held += [slab.outer] * math.isfinite(slab.outer)
        right, bottom, top = np.max(np.real(held)), np.min(np.imag(held)), np.max(np.imag(held))
        size = max(antenna_size(scene), right)
        margin = max(
            _MARGIN * size, np.clip(_WIDEST_MARGIN * size, *np.multiply(_TALL_MARGINS, top - bottom))
        )
        margin = min(margin, max(self.margin, _TALL_MARGINS[0] * (top - bottom)))
        below, above = np.minimum(margin, LID_SHARE * np.abs(np.subtract(self.span, (bottom, top))))
        side, floor = plane_side(scene.antenna), self.slabs[-1]
        on_floor = isinstance(floor.medium, Metal)
        bottom = 0.0 if side > 0 else floor.top if on_floor else bottom - below
        top = 0.0 if side < 0 else top + above
        return Box(
            float(right + margin), float(bottom), float(top), float(margin), side > 0 or on_floor, side < 0
        )

    def among_cylinders(self, points: Complexes) -> tuple[Mask, Mask]:
        """Which points lie in metal, and which others within a cylinder, whether it is meshed or not."""
        rho, z = points.real, points.imag
        layers, cylinders = layers_of(self.scene), cylinders_of(self.scene)
        metal, hole = np.zeros((2, points.size), bool)
        for slab in reversed(cylinders):
            here = (rho >= slab.inner) & (rho < slab.outer) & (z >= slab.bottom) & (z < slab.top)
            metal[here] = isinstance(slab.medium, Metal)
        for slab in (*cylinders, *(slab for slab in self.slabs if math.isfinite(slab.outer))):
            unlike = np.any(
                [(z >= layer.bottom) & (z < layer.top) for layer in layers if layer.medium != slab.medium]
                or [z > z],
                axis=0,
            )
            hole |= (rho <= slab.outer) & (z >= slab.bottom) & (z < slab.top) & unlike
        if getattr(self.scene.antenna, "cable_length", 0) is None:
            metal |= (rho <= self.scene.antenna.shield_radius) & (self.geometry.antenna.sign * z < 0)  # type: ignore[attr-defined]
        if isinstance(layers[-1].medium, Metal):
            metal |= z < layers[-1].top
        return metal, hole & ~metal

    def permittivity(self, frequency: Reals) -> Complexes:
        """Of each material, as (materials, frequencies). The regions' own come first."""
        return np.array([passive_permittivity(medium, frequency) for medium in self.media])
