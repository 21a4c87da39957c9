"""Bodies of revolution as flat facets: cones, tubes and pipes (docs/moments.md, "Cones and tubes").

A profile is a line of (ρ, z) rows. It is divided into rings, and each ring into facets, whose polygon has the
circle's capacitance. So the TEM line of a narrow cone, and a tube's logarithm, are exact for any number.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from ...._arrays import Complexes, Reals
from ...._scene.antennas import Antenna, Bicone, Monocone
from ...._scene.segments import length
from ...._scene.surroundings import shifted, traced
from .quads import numbered, side_lengths

Profile = tuple[tuple[float, float], ...]
_CORNER = np.radians(20)  # a profile that turns by less is a smooth curve
_GROWTH = 4.0  # of each ring's distance from a corner over the last one's
_AT_THE_APEX, _AT_A_CORNER = 0.08, 0.7  # the first ring: a share of the cone, and times the radius there
_LAST_SHARE = 0.65  # of the way to the middle, beyond which a further ring would leave only a sliver
_FACET_RADIANS = 1.6  # across a facet
_LEAST_CHORDS, _TOWARD_THE_RIM = 2, 1.5  # on a cap, whose chords shrink by this power toward its charged rim
_SNAP = 3e-3  # of a vertex's shortest edge; one that is nearer to an interface is put in it


@dataclass(frozen=True)
class Body:
    """One `profile`, turned about the third column of `axes`, from the `origin`, with so many `facets`.

    An `arm` of +1 or −1 is fed at its apex, and one of 0 has no feed there. A body that is a `gap` is driven
    along its whole length.
    """

    profile: Profile
    facets: int
    axes: tuple[tuple[float, ...], ...]
    origin: tuple[float, float, float]
    arm: int = 0
    gap: bool = False
    conductivity: float | None = None

    @property
    def vertices(self) -> Reals:
        """As (rings + 1, facets + 1, 3). The last column repeats the first."""
        rho, z = np.transpose(self.profile)[..., None]
        turn = np.exp(2j * np.pi * (np.arange(self.facets + 1) % self.facets) / self.facets).round(15)
        plan = rho * circumradius(self.facets) * turn
        return (
            np.stack([plan.real, plan.imag, z + 0 * plan.real], axis=-1) @ np.transpose(self.axes)
            + self.origin
        )

    @property
    def quads(self) -> Reals:
        """With s along the profile and t round the axis, as (quads, 2, 2, 3)."""
        windows = np.lib.stride_tricks.sliding_window_view(self.vertices, (2, 2), axis=(0, 1))
        return np.moveaxis(windows, 2, -1).reshape(-1, 2, 2, 3)


@traced.register
def _edges(body: Body) -> list[Reals]:
    vertices = body.vertices
    return [*vertices[np.array(body.profile)[:, 0] > 0], *vertices.swapaxes(0, 1)[:-1]]


@shifted.register
def _shifted(body: Body, shift: Reals) -> Body:
    return replace(body, origin=tuple((body.origin + shift).tolist()))


def circumradius(count: int) -> float:
    """Of the regular polygon that has the unit circle's capacitance (Pólya and Szegő, 1951)."""
    per_side = math.gamma(1 / count) / (
        2 ** (1 + 2 / count) * math.sqrt(math.pi) * math.gamma(0.5 + 1 / count)
    )
    return 1 / (2 * math.sin(math.pi / count) * per_side)


def facets_for(girth: float, least: int) -> int:
    """Round a body with |k|·radius = `girth`.

    It is a multiple of four, so that mirrors pass through edges.
    """
    return max(least, 4 * math.ceil(2 * np.pi * girth / _FACET_RADIANS / 4))


def _shares(first: float, last: float) -> Reals:
    """From 0 to 1, with steps that grow from those at the two ends. An infinite one needs no grading."""
    marks, reach = [0.0, 1.0], _LAST_SHARE / max(np.isfinite([first, last]).sum(), 1)
    for end, distance in enumerate((first, last)):
        while distance < reach:
            marks.append(abs(end - distance))
            distance *= _GROWTH
    return np.sort(marks)


def _chords(curve: Complexes, most_turn: float) -> Complexes:
    """Fewer points along a smooth `curve` (ρ + jz), moved outward so that they enclose the same volume."""
    along = np.append(0, np.cumsum(np.abs(np.diff(curve))))
    turn = np.abs(np.diff(np.unwrap(np.angle(np.diff(curve))))).sum()
    marks = (
        along[-1] * np.linspace(0, 1, max(math.ceil(turn / most_turn), _LEAST_CHORDS) + 1) ** _TOWARD_THE_RIM
    )
    points = np.interp(marks, along, curve)
    normals = 1j * np.gradient(points) / np.abs(np.gradient(points))
    normals[[0, -1]] = 1j * normals[[0, -1]].imag * (points[[0, -1]].real == 0)  # a pole moves along the axis

    def volume(line: Complexes) -> float:
        start, stop = line.real[:-1], line.real[1:]
        return float(np.diff(line.imag) @ (start**2 + start * stop + stop**2))

    step = 1e-6 * along[-1]
    slope = (volume(points + step * normals) - volume(points)) / step
    return points + normals * (volume(curve) - volume(points)) / slope if slope else points


def in_rings(line: Reals, facets: int, finest: float = np.inf) -> Profile:
    """The `line` with rings that shrink toward its corners and ends, to `finest` metres at its start."""
    points: Complexes = line[:, 0] + 1j * line[:, 1]
    turns = np.abs(np.angle(np.diff(points)[1:] / np.diff(points)[:-1]))
    corners, found = [0, *(1 + np.flatnonzero(turns > _CORNER)), points.size - 1], [points[:1]]
    for start, stop in itertools.pairwise(corners):
        if turns[start : stop - 1].sum() > 1e-6:
            found.append(_chords(points[start : stop + 1], np.pi / facets)[1:])
            continue
        ends = points[[start, stop]]
        first = _AT_A_CORNER * ends.real / abs(ends[1] - ends[0])
        first[ends.real == 0] = np.inf
        if not start:
            first[0] = min(first[0], finest / abs(ends[1] - ends[0])) if ends[0] else _AT_THE_APEX
        found.append(ends[0] + _shares(*first)[1:] * (ends[1] - ends[0]))
    points = np.concatenate(found)
    return tuple(
        zip(
            np.where(np.abs(points.real) < 1e-12 * np.abs(points).max(), 0, points.real).tolist(),
            points.imag.tolist(),
            strict=True,
        )
    )


def arms_of(antenna: Antenna) -> list[Reals]:
    """The upper arm's outline and the lower's, each from the feed outward. A plane's image is one of them."""
    lines = [np.where(np.abs(line) < 1e-12 * antenna.reach, 0, line) for line in antenna.outline()]
    if antenna.on_plane:
        lines = sorted([*lines, *(line * [1, -1] for line in lines)], key=lambda line: -line[:, 1].sum())
    return lines


def feet_of(arms: list[Reals]) -> Reals:
    """Where a gap meets each arm, as (2, 2): at its first point that is off the axis."""
    return np.array([arm[int(arm[0, 0] == 0)] for arm in arms])


def profiles_of(antenna: Antenna, facets: int) -> list[tuple[Profile, int, bool]]:
    """Each with its `arm`, and whether it is the `gap`, as in `Body`."""
    arms = arms_of(antenna)
    if isinstance(antenna, Bicone | Monocone):
        return [(in_rings(arm, facets), side, False) for arm, side in zip(arms, (1, -1), strict=True)]
    upper, lower = feet = feet_of(arms)
    width = float(length(upper - lower))
    lines = [arm[1:] if arm[0, 0] == 0 else arm for arm in arms]
    lines += [np.array([foot, arm[0]]) for foot, arm in zip(feet, arms, strict=True) if arm[0, 0] == 0]
    gap = in_rings(np.array([lower, upper]), facets)
    return [(gap, 0, True), *((in_rings(line, facets, width), 0, False) for line in lines)]


def _as_quads(loop: list[Reals], tip: Reals | None) -> list[Reals]:
    """A convex polygon as quadrilaterals and triangles, with no new vertices.

    One that holds the `tip` of a triangle is fanned out from there, since current may enter at an apex.
    """
    at_tip = [index for index, point in enumerate(loop) if tip is not None and (point == tip).all()]
    if at_tip:
        first, *others = loop[at_tip[0] :] + loop[: at_tip[0]]
        return [np.array([[first, first], side]) for side in itertools.pairwise(others)]
    if len(loop) == 4:
        return [np.array([[loop[0], loop[1]], [loop[3], loop[2]]])]
    if len(loop) == 3:
        opposite = [length(loop[index - 1] - loop[index - 2]) for index in range(3)]
        return _as_quads(loop, loop[int(np.argmin(opposite))])
    # The vertex whose triangle leaves the best quadrilateral is that with the widest angle's neighbour.
    ahead = np.roll(loop, -1, axis=0) - loop
    ahead /= length(ahead)[:, None]
    flattest = int((ahead * np.roll(ahead, 1, axis=0)).sum(axis=1).argmax())
    loop = loop[flattest:] + loop[:flattest]
    if length(loop[0] - loop[2]) > length(loop[0] - loop[-2]):
        loop = [loop[0], *loop[:0:-1]]
    return _as_quads(loop[:3], None) + _as_quads([loop[0], *loop[2:]], None)


def _halves(quad: Reals, height: Reals) -> list[Reals]:
    """The parts on each side of a plane, over which its corners have that `height` (2, 2)."""
    order = [0, 0, 1, 1], [0, 1, 1, 0]
    points, heights = quad[order], height[order]
    distinct = (points != np.roll(points, 1, axis=0)).any(axis=1)
    tip = None if distinct.all() else points[~distinct][0]
    points, heights, found = points[distinct], heights[distinct], []
    for side in (1, -1):
        loop = []
        for index in range(len(points)):
            (start, stop), (low, high) = points[[index - 1, index]], heights[[index - 1, index]]
            if low * high < 0:
                loop.append((high * start - low * stop) / (high - low))
            if side * high >= 0:
                loop.append(stop)
        found += _as_quads(loop, tip)
    return found


def cut(quads: Reals, point: Reals, normal: Reals, tolerance: float) -> list[Reals]:
    """The parts of each of the `quads`, none of which crosses a plane. Neighbours still meet edge to edge."""
    vertex, sides = numbered(quads, 1e-4 * tolerance), side_lengths(quads)
    shortest = np.full(vertex.max() + 1, np.inf)
    np.minimum.at(shortest, vertex, np.where(sides > 0, sides, np.inf).min(axis=(1, 2))[:, None, None])
    height = (quads - point) @ normal
    near = np.abs(height) <= np.maximum(_SNAP * shortest[vertex], tolerance)
    quads, height = quads - (height * near)[..., None] * normal, height * ~near
    return [
        np.array(_halves(quad, own)) if own.min() < 0 < own.max() else quad[None]
        for quad, own in zip(quads, height, strict=True)
    ]
