"""Graded ground as a staircase of plain layers (docs/theory.md, "Graded ground").

Each step has the material of one node, and reaches half way to the next. That is the trapezoid rule, so its
error falls as the square of the step. The layer's faces, the feed and any level wires are nodes, so they lie
in their own true material. Each level halves every step. Unequal steps on the two sides of a source would
leave an error of first order, so the steps' size changes smoothly, and shrinks toward level metal.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from .._arrays import Complexes, Integers, Reals, wavenumber
from .._errors import UnsupportedError, holding_warnings
from .._scene.antennas import Dipole
from .._scene.drawing import beside_frame
from .._scene.materials.base import AIR, passive_permittivity
from .._scene.materials.blend import Blend, between
from .._scene.orientation import rotation
from .._scene.paths import replaced
from .._scene.scene import Scene
from .._scene.surroundings import Graded, Ground, Layer, depth_of, ends_of, weight_at
from .._scene.wires import Wire, WireAntenna, lines_of, wires_of
from .._waves.layers import Stack
from .job import current_job

GRADED_RTOL = 1e-3
"""The default wherever the ground is graded. Its materials are seldom known as well as that."""
MOST_STEPS = 3000
# The steps of level 0, for that tolerance. Each is under this change of ln ε, under this share of the Airy
# length (k²·|ε′/ε|)^(−⅓), and under so many radians that those of level 1 cannot echo in phase.
_JUMP, _AIRY_SHARE, _RADIANS = 0.3, 0.95, 4.0
_FLAT = 1e-6  # change of ln ε in a radian, below which steps of any length do no harm
_MOST_FINENESS = 3.0  # a tighter rtol starts no finer than this, and goes on by levels
_SAMPLES, _GRID = np.linspace(0, 1, 7) ** 2, np.linspace(0, 1, 65)  # ε changes fastest where it is least
_MOST_ANCHORS = 8  # heights of wires; a helix has more, and is better sampled at random
_CLEAR = 1.5  # outer radii from a level wire's axis to a step's face
_CHARGE_SCALE = 0.2  # of an antenna's reach: the least distance over which its field changes
_POINT_SCALE = 0.01  # of a layer's thickness: the same for a point source, which has no scale of its own
_BY_SOURCE = 0.45  # as `_AIRY_SHARE`, with the distance from a source in place of 1/k
_STATIC_RATE = 3.0  # over the distance: how fast a dipole's static field changes
_BEST_SHARE = 0.4  # of the error that the steps aim for; 1 in 80 random dipoles came that close by chance
_LOPSIDED = 0.12  # of a step; a gradual change of the steps' size moves its middle by less
_KEPT_COUNT = (0.7, 1.25)  # a fit keeps its number of steps while it needs between these shares of it


@dataclass(frozen=True)
class Stairs(Ground):
    """Plain layers, of any number, that stand for the `smooth` ground."""

    smooth: Ground | None = None

    def check(self) -> None:
        pass


def is_graded(scene: Scene) -> bool:
    return scene.ground is not None and any(isinstance(layer, Graded) for layer in scene.ground.layers)


def _gradings(ground: Ground) -> Iterator[tuple[int, Graded, float]]:
    """Each graded layer's index, itself, and the z of its top."""
    for index, (layer, top) in enumerate(zip(ground.layers, ground.interfaces, strict=False)):
        if isinstance(layer, Graded):
            yield index, layer, top


def levelled(scene: Scene, every: bool = False) -> Scene:
    """With a plain layer for each grading whose ends are equal, or for `every` one."""
    if (ground := scene.ground) is None or not is_graded(scene):
        return scene
    layers = list(ground.layers)
    for index, layer, _ in _gradings(ground):
        if every or layer.top == ends_of(ground, index)[1]:
            layers[index] = Layer(layer.thickness, layer.top)
    return dataclasses.replace(scene, ground=Ground(ground.medium, tuple(layers)))


def unlevelled(scene: Scene) -> Scene:
    """A scene of the same shape, in which no grading has equal ends."""
    assert scene.ground is not None
    tops = {f"ground.layers.{i}.top": Blend(layer.top, AIR, 1e-9) for i, layer, _ in _gradings(scene.ground)}
    return replaced(scene, tops)


def grading_reached(scene: Scene, size: float) -> int | None:
    """The index of a graded layer that lies within `size` of the feed."""
    height, found = scene.feed_height or 0.0, _gradings(scene.ground) if scene.ground else ()
    return next((i for i, layer, top in found if top - layer.thickness - size <= height <= top + size), None)


def with_one_step(scene: Scene) -> Scene:
    """To ask a solver whether it takes steps: there is one that holds only the feed, if that is graded."""
    plain, index = levelled(scene, every=True), grading_reached(scene, 0.0)
    if plain.ground is None or index is None:
        return plain
    layers, depth = list(plain.ground.layers), plain.ground.interfaces[index] - (scene.feed_height or 0.0)
    whole = layers[index].thickness
    faces = np.unique(np.clip([0, depth - 1e-6, depth + 1e-6, whole], 0, whole))
    layers[index : index + 1] = [
        dataclasses.replace(layers[index], thickness=thickness) for thickness in np.diff(faces)
    ]
    return dataclasses.replace(plain, ground=Stairs(plain.ground.medium, tuple(layers)))


class _Anchors(NamedTuple):
    """The `heights` that must be nodes, and the `room` that each needs to either side.

    The field changes over no less than its one of `scales` beside each. The antennas' metal lies within
    `spans`, as (antennas, low and high), and is as thick as `thickness`.
    """

    heights: Reals
    scales: Reals
    room: float
    spans: Reals
    thickness: float

    @classmethod
    def of(cls, scenes: Sequence[Scene]) -> "_Anchors":
        """The feeds' heights, and those of bare wires' points. Of many points, only level runs count.

        A level wire needs `room`, since a thin wire has no answer where a face cuts it off centre.
        """
        anchors: list[tuple[float, float]] = []
        spans, room = [], 0.0
        for scene in scenes:
            feed, size = (
                scene.feed_height or 0.0,
                max([scene.antenna.reach, *(shell.radius for shell in scene.capsule)]),
            )
            z, heights, level = np.array([feed - size, feed + size]), [feed], np.zeros(0)
            if isinstance(scene.antenna, WireAntenna | Dipole) and not scene.capsule:
                wires = wires_of(scene.antenna).wires
                lines = [feed + line @ rotation(scene)[2] for line in lines_of(wires_of(scene.antenna))]
                lines += [line[:, 2] for line in beside_frame(scene)]
                wires += tuple(wire for wire in scene.inclusions if isinstance(wire, Wire))
                meshes = (getattr(body, "wire_radius", None) or 0 for body in scene.inclusions)
                z, room = np.concatenate(lines), max(room, _CLEAR * max(meshes, default=0))
                room = max([room, *(_CLEAR * (wire.jacket_radius or wire.radius) for wire in wires)])
                level = np.concatenate([line[1:][np.abs(np.diff(line)) <= room] for line in lines])
                level, own = np.unique(level.round(9))[:_MOST_ANCHORS], np.unique(z.round(9))
                heights += (own if own.size <= _MOST_ANCHORS else level).tolist()
            # Metal that runs up and down spreads its charge over its own height.
            anchors += [
                (height, _CHARGE_SCALE * size + np.ptp(z) * (height not in level)) for height in heights
            ]
            spans.append([z.min(), z.max()])
        thickness = room or 0.02 * float(np.ptp(spans, axis=1).min())
        places, scales = np.transpose(sorted(anchors))
        return cls(places, scales, room, np.array(spans), thickness)

    def beside(self, top: float, thickness: float) -> tuple[Reals, Reals]:
        """The depths of those that lie within one layer, and their scales."""
        within = (self.heights < top) & (self.heights > top - thickness)
        return top - self.heights[within], np.maximum(self.scales[within], _POINT_SCALE * thickness)

    def depths(self, top: float, thickness: float) -> Reals:
        """In one layer, with its faces. Those that would crowd each other count as one."""
        kept, least = [0.0], max(2 * self.room, 1e-6 * thickness)
        for depth in top - self.heights[::-1]:
            if kept[-1] + least < depth < thickness - least:
                kept.append(depth)
        return np.array([*kept, thickness])

    def nearness(self, z: Reals, face: float) -> Reals:
        """One over the way from the antennas, through a face, to each `z`.

        Their static field has that scale.
        """
        gap = np.maximum(self.spans[:, 0] - face, face - self.spans[:, 1])
        gap = np.where(gap < 0, np.abs(self.heights - face).min(), gap).min()
        return 1 / (gap + np.abs(z - face) + max(self.thickness, 1e-6))


@functools.lru_cache(8)
def _counted(scenes: tuple[Scene, ...], index: int, band: tuple[float, float]) -> tuple[Reals, Reals]:
    """Some depths into a graded layer, and the steps of level 0 that are needed down to each.

    The steps in each small interval are the most that four rules ask for: the change of ln ε, the Airy
    length, the distance from a source, and the phase. Their running sum is a coordinate in which the steps
    are then spaced evenly. Near the antenna, its static field's scale counts beside k.
    """
    ground, anchors = scenes[0].ground, _Anchors.of(scenes)
    assert ground is not None
    layer, top, ends = ground.layers[index], ground.interfaces[index], ends_of(ground, index)
    assert isinstance(layer, Graded)
    with holding_warnings():
        sampled = np.array(
            [passive_permittivity(between(*ends, sample), np.array(band)) for sample in _SAMPLES]
        )
    near_faces = np.concatenate([_GRID**4, 1 - _GRID**4])
    sources, scales = anchors.beside(top, layer.thickness)
    near_sources = sources[:, None] + scales[:, None] * np.sinh(12 * _GRID - 6)
    depth = np.concatenate([layer.thickness * near_faces, depth_of(layer, _GRID), near_sources.ravel()])
    depth = np.unique(depth.clip(0, layer.thickness))
    logarithm = np.log([np.interp(weight_at(layer, depth), _SAMPLES, row) for row in sampled.T])
    step, z = np.diff(depth), top - (depth[1:] + depth[:-1]) / 2
    change = np.abs(np.diff(logarithm)).max(axis=0)
    k = np.abs(wavenumber(np.array(band[-1]), np.exp(logarithm[-1, 1:])))
    felt = k**2 + sum(anchors.nearness(z, face) ** 2 for face in (top, top - layer.thickness))
    within = ((z >= anchors.spans[:, :1] - step) & (z <= anchors.spans[:, 1:] + step)).any(axis=0)
    from_source = np.hypot(top - z - sources[:, None], scales[:, None]).min(axis=0, initial=np.inf)
    needs = [
        np.cbrt(change * (step / from_source) ** 2) / _BY_SOURCE,
        change / _JUMP * np.where(within, 1, 0.3),
        np.cbrt(felt * change * step**2) / _AIRY_SHARE,
        np.minimum(k * step, change / _FLAT) / _RADIANS,
    ]
    return depth, np.append(0, np.cumsum(np.max(needs, axis=0) + 1e-9 * step / layer.thickness))


def _steady(needed: Reals, key: object) -> Reals:
    """Whole numbers of steps. Within a fit they change seldom, since each change makes the impedance jump."""
    counts, job = np.ceil(needed), current_job()
    if job.trial:
        known = job.memory.get(key := (__name__, key, needed.size), counts)
        if ((_KEPT_COUNT[0] * known - 1 < needed) & (needed < _KEPT_COUNT[1] * known)).all():
            counts = known
        job.memory[key] = counts
    return counts


def _steps(ground: Ground, index: int, nodes: Reals, anchors: _Anchors) -> list[Layer]:
    """Of one graded layer, about `nodes` that are depths. No face is left within a level wire."""
    layer, faces = ground.layers[index], (nodes[1:] + nodes[:-1]) / 2
    assert isinstance(layer, Graded)
    heights = ground.interfaces[index] - faces
    clear = np.abs(heights[:, None] - anchors.heights).min(axis=1) >= anchors.room
    clear &= np.minimum(np.diff(nodes), np.minimum(faces, layer.thickness - faces)) > 2e-9
    starts = np.append(0, 1 + np.flatnonzero(clear))
    weights = np.add.reduceat(weight_at(layer, nodes), starts) / np.diff(starts, append=nodes.size)
    thicknesses = np.diff(faces[clear], prepend=0, append=layer.thickness)
    ends = ends_of(ground, index)
    return [
        Layer(thickness, between(*ends, weight))
        for thickness, weight in zip(thicknesses.tolist(), weights.tolist(), strict=True)
    ]


def _fineness(rtol: float) -> float:
    """The error falls as the square of the step, so a tighter `rtol` starts finer by its root."""
    return min(max(math.sqrt(GRADED_RTOL / rtol), 1), _MOST_FINENESS)


def least_error(rtol: float, level: int) -> float:
    """Of an impedance extrapolated from `level` and the one below. Those two may agree by chance."""
    return _BEST_SHARE * GRADED_RTOL / _fineness(rtol) ** 2 / 16 ** (level - 1)


def _centre_on_anchors(nodes: Reals, places: Integers) -> None:
    """Draw each anchor's further neighbour in to the nearer one's distance, unless it is an anchor too."""
    for place in places[1:-1]:
        spacing = np.diff(nodes[place - 1 : place + 2]).min()
        for side in (-1, 1):
            if place + side not in places:
                nodes[place + side] = nodes[place] + side * spacing


def _halved(roughest: Reals, depth: Reals, counted: Reals, times: int) -> Reals:
    """The `roughest` nodes, with each step halved so many times. `depth` and `counted` are from `_counted`.

    The steps' size changes smoothly. But a long step may hold all its change at one end, as below a thin
    crust. Such a step is divided evenly in the count instead.
    """
    whole = np.arange(roughest.size)
    smoothly, counts = PchipInterpolator(whole, roughest), np.interp(roughest, depth, counted)

    def by_count(places: Reals) -> Reals:
        return np.interp(np.interp(places, whole, counts), counted, depth)

    middles, finer = whole[:-1] + 0.5, np.arange(whole[-1] * 2**times + 1) / 2**times
    lopsided = np.abs(by_count(middles) - smoothly(middles)) > _LOPSIDED * np.diff(roughest)
    divided_by_count = np.append(lopsided, False)[finer.astype(int)] & (finer % 1 > 0)
    return np.where(divided_by_count, by_count(finer), smoothly(finer))


def stairs_for(scenes: Sequence[Scene], frequency: Reals, rtol: float, level: int) -> Stairs:
    """The scenes' common ground, in steps that suit all their antennas at these frequencies.

    Each level doubles the count between every two anchors, so that its nodes include those of the level
    before.
    """
    ground, anchors = scenes[0].ground, _Anchors.of(scenes)
    assert ground is not None
    band = frequency.min(), frequency.max()
    pieces: list[Sequence[Layer | Graded]] = [[layer] for layer in ground.layers]
    for index, layer, top in _gradings(ground):
        depth, counted = _counted(tuple(scenes), index, band)
        marks = np.interp(fixed := anchors.depths(top, layer.thickness), depth, counted)
        needed = np.diff(marks) * _fineness(rtol)
        counts = _steady(
            needed, (index, type(scenes[0].antenna), round(top - (scenes[0].feed_height or 0), 2))
        )
        if counts.sum() * 2**level > MOST_STEPS:
            raise UnsupportedError(
                f"ground.layers.{index}: at {band[-1]:g} Hz this grading needs over {MOST_STEPS} steps, "
                "which is the limit; make it thinner, or lower the frequency"
            )
        places = np.append(0, np.cumsum(counts)).astype(int)
        # Monotone cubics, so that neighbouring steps are alike where the counts' rounding is not.
        roughest = np.interp(PchipInterpolator(places, marks)(np.arange(places[-1] + 1)), counted, depth)
        roughest[places] = fixed
        _centre_on_anchors(roughest, places)
        nodes = _halved(roughest, depth, counted, level)
        nodes[places * 2**level] = fixed
        pieces[index] = _steps(ground, index, nodes, anchors)
    return Stairs(ground.medium, tuple(layer for own in pieces for layer in own), ground)


def step_ratio(ground: Ground, stack: Stack, z: Reals) -> Complexes:
    """ε of the `stack`'s steps over that of the smooth `ground`, as (frequencies, heights).

    Across a step it is εE_z that is smooth, so this turns the staircase's E_z into the true one.
    """
    heights, place = np.unique(z, return_inverse=True)
    ratio = np.ones((stack.frequency.size, heights.size), complex)
    with holding_warnings():
        for _, layer, top in _gradings(ground):
            for column in np.flatnonzero((heights < top) & (heights > top - layer.thickness)):
                true = ground.medium_at(heights[column]).permittivity(stack.frequency)  # type: ignore[union-attr]
                ratio[:, column] = stack.permittivity[stack.region(heights[column])] / true
    return ratio[:, place]


def step_ripple(ground: Ground, stack: Stack, z: Reals, distance: Reals) -> Reals:
    """A bound on the field's relative ripple within a step, as (frequencies, points).

    E_z is off by a sawtooth of height Δ = |δ ln ε|, and the other components by its integral: Δ·h·κ/8, for a
    step h and a field that changes over 1/κ. The ripple depends on where a point lies in its step, so two
    levels may agree by chance. `distance` is from the source.
    """
    ripple, regions = np.zeros((stack.frequency.size, z.size)), stack.region(z)
    for _, layer, top in _gradings(ground):
        for region in np.unique(regions[(z < top) & (z > top - layer.thickness)]).tolist():
            here, faces = regions == region, stack.bounds[region : region + 2]
            step = faces[0] - faces[1]
            with holding_warnings():
                upper, lower = (
                    ground.medium_at(height).permittivity(stack.frequency)  # type: ignore[union-attr]
                    for height in faces + np.array([-1e-3, 1e-3]) * step
                )
            half_step = np.isclose(faces[:, None], [top, top - layer.thickness], 0, 1e-3 * step).any()
            rate = _STATIC_RATE / np.maximum(distance[here], step) + np.abs(stack.k[region, :, None])
            ripple[:, here] = (
                np.abs(np.log(upper / lower))[:, None] * step * rate * (0.5 if half_step else 0.125)
            )
    return ripple
