"""The two divisions of the wires.

Both shrink toward the features where the charge varies fast: ends, joints, interfaces, gaps and close
passes. Panels stop at the scale of the kernels' smooth part. Elements go on as far as the level needs.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Integers, Reals, slices
from ...._errors import UnsupportedError
from ...._scene.segments import dot, length, to_segment
from ...._waves.green import Media
from .nodes import Nodes, Segments
from .structure import Structure

_RATIO = 0.1  # of each element to the next one out; measured to give the least error for its unknowns
_PANEL_RADIANS = 2.5
_PASSING = 0.1  # of a piece's length; a wire that passes nearer than this draws charge to one place
# The share of the impedance that is at stake within a distance d of a feature is its strength times k·d.
_END, _GAP, _JOINT, _PASS = 100.0, 60.0, 3.0, 2.0
_JACKET_WAVE = 5.0  # times the slowest medium's wavenumber, for a jacket's own wave in a dead medium
_NEPERS_PER_DIGIT = 1.2  # the reaction hears a wave on a wire there and back
_BATCH = 500_000
# Gauss's rule on a wave of x radians errs about as (x/4)^(2n)/(2n)!, so its n grows more slowly than x.
# A panel takes that as a power law, in nodes for each digit, up to the most radians that it is given.
_LEAST_NODES, _NODES_PER_DIGIT, _NODE_GROWTH, _MOST_RADIANS = 1.5, 0.8, 0.45, 3


MAX_UNKNOWNS = 4000
"""A solve of this many takes about 1 GB."""


class TooLargeError(UnsupportedError):
    """The wires need more unknowns than the limit."""


def check_count(unknowns: int) -> None:
    if unknowns > MAX_UNKNOWNS:
        raise TooLargeError(
            f"antenna: its wires need over {MAX_UNKNOWNS} unknowns, which is the limit; use fewer or shorter "
            "wires, a lower frequency, or a looser rtol"
        )


class _Features(NamedTuple):
    """A gap's edge matters less within its `width`. Nothing is resolved below the `floor`."""

    place: Reals
    strength: Reals
    width: Reals
    floor: Reals


def _at_nodes(structure: Structure) -> _Features:
    """Ends, bends, joints, and changes of wire or of medium."""
    pieces, count = structure.pieces, len(structure.pieces.nodes)
    node = pieces.ends.ravel()
    outward = np.repeat(pieces.stop - pieces.start, 2, axis=0) * np.tile([[1], [-1]], (len(pieces.ends), 1))
    outward = outward / length(outward)[:, None]
    degree = np.bincount(node, minlength=count)
    bend = np.zeros((count, 3))
    np.add.at(bend, node, outward)

    def extremes(by_piece: Reals | Integers) -> tuple[Reals, Reals]:
        low, high = np.full((2, count), [[np.inf], [-np.inf]])
        np.minimum.at(low, node, np.repeat(by_piece, 2))
        np.maximum.at(high, node, np.repeat(by_piece, 2))
        return low, high

    (thin, thick), jackets, regions = map(
        extremes, (structure.radius, structure.outer / structure.radius, structure.region)
    )
    strength = _JOINT * np.where(
        degree > 2, 1, np.minimum(dot(bend, bend) / 2 + np.log(thick / thin) ** 2, 1)
    )
    strength[structure.grounded] = _JOINT * np.where(degree > 1, 1, 1 - bend[:, 2] ** 2)[structure.grounded]
    tip = (degree == 1) & ~structure.grounded
    surface = np.isin(pieces.nodes[:, 2], structure.bounds) & (regions[0] != regions[1])
    strength[tip | surface | (jackets[0] != jackets[1])] = _END
    return _Features(pieces.nodes, strength, np.zeros(count), np.where(tip | surface, 0, 2 * thin))


def _features(structure: Structure, whole: Segments) -> _Features:
    pieces, found = structure.pieces, [_at_nodes(structure)]
    for wire, start, stop in (*structure.feeds, *structure.loaded):
        edges = whole.points(*whole.on_wire(wire, np.array([start, stop]))[:2])
        found.append(_Features(edges, np.full(2, _GAP), np.full(2, (stop - start) / 2), np.zeros(2)))
    steps = pieces.stop - pieces.start
    i, j, fraction, distance = pieces.neighbours(_PASSING * length(steps))
    passing = (distance > structure.radius[i]) & (fraction > 0) & (fraction < 1)
    passing &= length(np.cross(steps[i], steps[j])) > 0.01 * length(steps[i]) * length(steps[j])
    i, fraction, distance = i[passing], fraction[passing], distance[passing]
    found.append(
        _Features(
            pieces.start[i] + fraction[:, None] * steps[i], _PASS + 0 * distance, 0 * distance, 4 * distance
        )
    )
    features = _Features(*map(np.concatenate, zip(*found, strict=True)))
    return _Features(*(each[features.strength > 1e-9] for each in features))


class Mesh:
    """The `panels` and the `elements` as `Nodes`, and each element's `degree`.

    One degree less in every element aims for `level` digits, and the change gives the error.
    """

    def __init__(self, structure: Structure, media: Media, level: int) -> None:
        self.structure, self.media, self.level = structure, media, level
        count, spans = structure.kept.size, [*structure.feeds, *structure.loaded]
        whole = Segments(structure, np.arange(count), np.tile([0.0, 1.0], (count, 1)))
        self._features = _features(structure, whole)
        self._scale = min(structure.size, 1 / max(media.largest[each] for each in structure.region))
        panels = self._graded(
            whole.cut_at([(each.wire, (each.start + each.stop) / 2) for each in spans]), False
        )
        elements = self._graded(panels.cut_at([(each.wire, end) for each in spans for end in each[1:]]), True)
        self.degree = self._degrees(elements)
        self.elements = Nodes.on(elements, np.maximum(self.degree + 1, level + 1))
        radians = np.minimum(self.sharpness(panels) * panels.length, _MOST_RADIANS)
        counts = np.ceil(_LEAST_NODES + _NODES_PER_DIGIT * (level + 1) * radians**_NODE_GROWTH).astype(int)
        counts = np.maximum(counts, (level + 2) * (panels.length > structure.size / 8))
        # Where the smooth part is as strong as the singular one, the panels must hold the current whole.
        self.panel_of = panels.find(elements.piece, elements.limits.mean(axis=1))[0]
        np.maximum.at(counts, self.panel_of, (self.degree + 1) * (radians[self.panel_of] > 1))
        self.panels = Nodes.on(panels, counts)

    def _felt(self, segments: Segments) -> tuple[Reals, Reals]:
        """Each region's distance, and its wavenumber as far as a segment feels it, as (segments, regions)."""
        z = np.sort([segments.start[:, 2], segments.stop[:, 2]], axis=0)[..., None]
        bounds = np.array(self.media.bounds)
        distance = np.maximum(np.maximum(z[0] - bounds[:-1], bounds[1:] - z[1]), 1e-300)
        return distance, np.minimum(self.media.largest, 1 / distance)

    def sharpness(self, segments: Segments) -> Reals:
        """One over the least scale of the kernels' smooth part, which a thin layer also sets."""
        distance, k = self._felt(segments)
        return np.maximum(k, 1 / (distance + self.media.thickness)).max(axis=1)

    def _wavenumber(self, segments: Segments, from_features: Reals) -> Reals:
        """Of the fastest wave that can live on each segment."""
        k = self._felt(segments)[1]
        alive = np.multiply.outer(from_features, self.media.least_loss) < _NEPERS_PER_DIGIT * (self.level + 1)
        return np.where(alive, k, np.minimum(k, _JACKET_WAVE * min(self.media.largest))).max(axis=1)

    def _nearby(self, segments: Segments, some: slice) -> tuple[Reals, Reals, Reals]:
        """`to_segment` of every feature, and the digits that it needs there, as (segments, features)."""
        place, strength, width, _ = self._features
        fraction, distance = to_segment(place, segments.start[some, None], segments.stop[some, None])
        reach = distance + segments.length[some, None]
        share = (
            strength
            * np.where(width > 0, np.maximum(reach, segments.radius[some, None]), reach)
            / self._scale
        )
        share *= np.minimum(1, reach / np.maximum(width, 1e-300)) ** 2
        return fraction, distance, self.level - 1 + np.log10(np.minimum(share, 1))

    def _graded(self, segments: Segments, finely: bool) -> Segments:
        """Cut until no segment is long beside its distance from a feature that matters, or beside a wave."""
        while True:
            where, clear = np.zeros((2, segments.length.size))
            least = 0 * where if finely else 1 / self.sharpness(segments)
            for some in slices(where.size, _BATCH // self._features.floor.size):
                fraction, distance, digits = self._nearby(segments, some)
                size = segments.length[some, None]
                wanted = (digits > 0.3) & (size > np.maximum(self._features.floor, least[some, None]))
                excess = np.where(wanted, size / (distance + 1e-12 * size), 0) * _RATIO / (1 - _RATIO)
                worst = np.take_along_axis(fraction, excess.argmax(axis=1)[:, None], axis=1)[:, 0]
                where[some] = np.where(excess.max(axis=1) > 1.05, np.clip(worst, _RATIO, 1 - _RATIO), 0)
                clear[some] = distance.min(axis=1)
            parts = np.ceil(self._wavenumber(segments, clear) * segments.length / _PANEL_RADIANS)
            where = np.where((where == 0) & (parts > 1), (parts // 2) / parts, where)
            if not where.any():
                return segments
            segments = segments.cut(np.flatnonzero(where), where[where > 0])
            check_count(2 * where.size)

    def _degrees(self, elements: Segments) -> Integers:
        """The reaction's error is the square of the charge's, which each degree cuts by Bernstein's ρ."""
        singular, clear = np.zeros((2, elements.length.size))
        for some in slices(clear.size, _BATCH // self._features.floor.size):
            _, distance, digits = self._nearby(elements, some)
            ratio = 1 + 2 * np.maximum(distance / elements.length[some, None], _RATIO / (1 - _RATIO))
            singular[some] = (np.maximum(digits, 0) / (2 * np.arccosh(ratio) / math.log(10))).max(axis=1)
            clear[some] = distance.min(axis=1)
        quarter, degrees = self._wavenumber(elements, clear) * elements.length / 4, np.arange(1, 16)
        misfit = 2 * np.cumprod(quarter[:, None] / degrees, axis=1)  # of a wave's Chebyshev series
        waves = 1 + (10 * misfit**2 > 10.0**-self.level).sum(axis=1)
        return 1 + np.maximum(np.ceil(singular + 1.5 * quarter - 0.2), waves).astype(int)
