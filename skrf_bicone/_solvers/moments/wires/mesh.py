"""The two divisions of the wires.

Both shrink toward the features where the charge varies fast: ends, joints, interfaces, gaps and close
passes. Panels stop at the scale of the kernels' smooth part. Elements go on as far as the level needs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...._arrays import Integers, Reals, ragged
from ...._scene.segments import dot, length, to_segment
from ...._waves.green import Media
from ..elements import check_count
from .nodes import Nodes, Segments
from .structure import Structure

_RATIO = 0.1  # of each element to the next one out; measured to give the least error for its unknowns
_PANEL_RADIANS = 2.5
_PASSING = 0.1  # of a piece's length; a wire that passes nearer than this draws charge to one place
# The share of the impedance that is at stake within a distance d of a feature is its strength times k·d.
_END, _GAP, _JOINT, _STEP, _PASS = 100.0, 60.0, 0.3, 3.0, 2.0
# Among many short pieces each joint and each piece is a small part of the whole. From these counts on, they
# are given so many digits fewer at first. The error is still found in full, and asks for more if it must.
_RELIEF = {60: 0.5, 150: 1.0, 600: 3.0}
_LEAST_DIGITS = 1.7  # with fewer, an end is so roughly graded that one degree more does not show its error
_SHORT = 1.2  # radians along a whole piece
_JACKET_WAVE = 5.0  # times the slowest medium's wavenumber, for a jacket's own wave in a dead medium
_NEPERS_PER_DIGIT = 1.2  # a wave on a wire decays on its way there and back
_USUAL_Q = 10.0  # an antenna's stored energy, over what its impedance shows
_FELT_LENGTHS = 5.0  # of an element; a feature further off asks for less than one degree to each 2.7 digits
# Gauss's rule on a wave of x radians errs about as (x/4)^(2n)/(2n)!, so its n grows more slowly than x.
# A panel takes that as a power law, in nodes for each digit, up to the most radians that it is given.
_LEAST_NODES, _NODES_PER_DIGIT, _NODE_GROWTH, _MOST_RADIANS = 1.5, 0.8, 0.45, 3


class _Features(NamedTuple):
    """A gap's edge matters less within its `width`. Nothing is resolved below the `floor`."""

    place: Reals
    strength: Reals
    width: Reals
    floor: Reals


class _Nearby(NamedTuple):
    """Pairs of a `segment` and a `feature`, in order of segment, with the place of each segment's `first`.

    The feature is nearest at a `fraction` along the segment, and needs so many `digits` there.
    """

    segment: Integers
    feature: Integers
    first: Integers
    fraction: Reals
    distance: Reals
    digits: Reals

    @property
    def clearance(self) -> Reals:
        """From each segment to its nearest feature."""
        return np.minimum.reduceat(self.distance, self.first)


def _at_nodes(structure: Structure, media: Media, relief: float) -> tuple[_Features, Reals]:
    """Ends, bends, joints, and changes of wire or of medium; and each node's `Mesh.upset`."""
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
    # Beside a bend by β, the other arm's potential is higher by −ln((1 + cos β)/2). On metal, the image is
    # it.
    folded = np.where(structure.grounded, 1 - bend[:, 2] ** 2, dot(bend, bend) / 4)
    upset = np.minimum(-np.log1p(-np.clip(folded, 0, 0.9)), 1)
    upset[degree > 2 - structure.grounded] = 1
    strength = _JOINT * upset**2 * 10.0**-relief + _STEP * np.minimum(np.log(thick / thin) ** 2, 1)
    strength[structure.junctions.nodes] += _STEP
    tip = (degree == 1) & ~structure.grounded
    surface = np.isin(pieces.nodes[:, 2], structure.bounds) & (regions[0] != regions[1])
    contrast = np.array(media.contrast)[regions[1][surface].astype(int)]
    strength[surface] += (
        _END * contrast**2 * np.where(contrast < 1, contrast, 1)
    )  # the charge jumps by the contrast
    strength[tip | (jackets[0] != jackets[1])] = _END
    return _Features(
        pieces.nodes, strength, np.zeros(count), np.where(tip | surface, 0, 2 * thin)
    ), upset * ~tip


def _features(structure: Structure, whole: Segments, at_nodes: _Features) -> _Features:
    """With the edges of the gaps and loads, and the places where another wire passes close by."""
    pieces, found = structure.pieces, [at_nodes]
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
    return _Features(*(feature[features.strength > 1e-9] for feature in features))


class Mesh:
    """The `panels` and the `elements` as `Nodes`, and each element's `degree`.

    One degree less in every element aims for `level` digits, and the change gives the error.
    """

    def __init__(self, structure: Structure, media: Media, level: int) -> None:
        """Panels are graded first, and elements within them, so that each element has one `panel_of`.

        `upset` is by how much each node of the structure shifts the potential beside it, in units of the
        kernel's logarithm. `panel_digits` are those that each panel aims for.
        """
        self.structure, self.media, self.level = structure, media, level
        count, spans = structure.kept.size, [*structure.feeds, *structure.loaded]
        # Where n pieces meet there are n − 1 unknowns, whatever the mesh.
        check_count(max(count, (2 * count - len(structure.pieces.nodes)) * (len(structure.turns) == 1)))
        whole = Segments(structure, np.arange(count), np.tile([0.0, 1.0], (count, 1)))
        self._relief = max([0, *(digits for least, digits in _RELIEF.items() if count > least)])
        at_nodes, self.upset = _at_nodes(structure, media, self._relief)
        self._scale = min(
            structure.antenna_size, 1 / max(media.largest[region] for region in np.unique(structure.region))
        )
        features = _features(structure, whole, at_nodes)
        matters = features.strength * structure.antenna_size / self._scale > 10.0**-level
        self._features = _Features._make(feature[matters] for feature in features)
        self._tree = KDTree(self._features.place)
        panels = self._graded(
            whole.cut_at([(span.wire, (span.start + span.stop) / 2) for span in spans]), False
        )
        elements = self._graded(panels.cut_at([(span.wire, end) for span in spans for end in span[1:]]), True)
        self.degree = self._degrees(elements)
        check_count(self.degree.sum() - elements.length.size)
        digits = np.ceil(self._digits(elements)).astype(int)
        self.elements = Nodes.on(elements, np.maximum(self.degree + 1, digits + 1))
        self.panel_scales, self.panel_digits = self._scales(panels), self._digits(panels)
        radians = np.minimum(np.maximum(*self.panel_scales) * panels.length, _MOST_RADIANS)
        counts = np.ceil(_LEAST_NODES + _NODES_PER_DIGIT * (self.panel_digits + 1) * radians**_NODE_GROWTH)
        counts = np.maximum(counts.astype(int), (level + 2) * (panels.length > structure.size / 8))
        # Where the smooth part is as strong as the singular one, the panels must hold the current whole.
        self.panel_of = panels.find(elements.piece, elements.limits.mean(axis=1))[0]
        np.maximum.at(counts, self.panel_of, (self.degree + 1) * (radians[self.panel_of] > 1))
        self.panels = Nodes.on(panels, counts)

    def _digits(self, segments: Segments) -> Reals:
        """The level, less the relief on whole pieces that are short."""
        whole = np.diff(segments.limits)[:, 0] == 1
        short = self._wavenumber(segments, 0 * segments.length) * segments.length < _SHORT
        return np.maximum(max(self.level, _LEAST_DIGITS) - self._relief * (whole & short), 0.5)

    def _felt(self, segments: Segments) -> tuple[Reals, Reals]:
        """Each region's distance, and its wavenumber as far as a segment feels it, as (segments, regions)."""
        z = np.sort([segments.start[:, 2], segments.stop[:, 2]], axis=0)[..., None]
        bounds = np.array(self.media.bounds)
        distance = np.maximum(np.maximum(z[0] - bounds[:-1], bounds[1:] - z[1]), 1e-300)
        return distance, np.minimum(self.media.largest, 1 / distance)

    def _scales(self, segments: Segments) -> tuple[Reals, Reals]:
        """One over the least scales of the kernels' smooth part: the waves', and a thin layer's."""
        distance, k = self._felt(segments)
        return k.max(axis=1), (1 / (distance + self.media.thickness)).max(axis=1)

    def _wavenumber(self, segments: Segments, from_features: Reals) -> Reals:
        """Of the fastest wave that can live on each segment.

        A denser medium at a distance d slows a wire's own wave. Its charge then has an image at 2d, while
        its current's lies within a wavelength, and the speed goes as the root of their two logarithms.
        """
        (distance, k), own = self._felt(segments), np.array(self.media.largest)[segments.region, None]
        close = np.log1p(2 * distance / segments.outer[:, None])
        slowed = own * np.sqrt(1 + np.log1p(1 / np.maximum(own * distance, 1e-9)) / np.maximum(close, 1e-300))
        alive = np.multiply.outer(from_features, self.media.least_loss) < _NEPERS_PER_DIGIT * (self.level + 1)
        return np.minimum(
            np.minimum(k, slowed), np.where(alive, np.inf, _JACKET_WAVE * min(self.media.largest))
        ).max(axis=1)

    def _nearby(self, segments: Segments, lengths: float) -> _Nearby:
        """The features within so many `lengths` of each segment, and always the nearest."""
        place, strength, width, _ = self._features
        middle = (segments.start + segments.stop) / 2
        radius = self._tree.query(middle)[0] + (0.5 + lengths) * segments.length
        found = self._tree.query_ball_point(middle, radius, return_sorted=True)
        counts = np.array([len(neighbours) for neighbours in found])
        segment, feature = ragged(counts)[0], np.concatenate(found)
        fraction, distance = to_segment(place[feature], segments.start[segment], segments.stop[segment])
        reach, width = distance + segments.length[segment], width[feature]
        share = strength[feature] * np.where(width > 0, np.maximum(reach, segments.radius[segment]), reach)
        share *= np.minimum(1, reach / np.maximum(width, 1e-300)) ** 2 / self._scale
        digits = max(self.level, _LEAST_DIGITS) - 1 + np.log10(np.minimum(share, 1))
        return _Nearby(segment, feature, np.cumsum(counts) - counts, fraction, distance, digits)

    def _graded(self, segments: Segments, finely: bool) -> Segments:
        """Cut until no segment is long beside its distance from a feature that matters, or beside a wave."""
        while True:
            near = self._nearby(segments, 2 * _RATIO)
            size, shortest = segments.length[near.segment], self._features.floor[near.feature]
            if not finely:
                shortest = np.maximum(shortest, 1 / np.maximum(*self._scales(segments))[near.segment])
            wanted = (near.digits > 0.3) & (size > shortest)
            excess = np.where(wanted, size / (near.distance + 1e-12 * size), 0) * _RATIO / (1 - _RATIO)
            worst = np.lexsort((-excess, near.segment))[near.first]
            where = np.where(excess[worst] > 1.05, np.clip(near.fraction[worst], _RATIO, 1 - _RATIO), 0)
            parts = np.ceil(self._wavenumber(segments, near.clearance) * segments.length / _PANEL_RADIANS)
            where = np.where((where == 0) & (parts > 1), (parts // 2) / parts, where)
            if not where.any():
                return segments
            segments = segments.cut(np.flatnonzero(where), where[where > 0])
            check_count(segments.length.size)

    def _degrees(self, elements: Segments) -> Integers:
        """The reaction's error is the square of the charge's, which each degree cuts by Bernstein's ρ."""
        near = self._nearby(elements, _FELT_LENGTHS)
        ratio = 1 + 2 * np.maximum(near.distance / elements.length[near.segment], _RATIO / (1 - _RATIO))
        digits_per_degree = 2 * np.arccosh(ratio) / math.log(10)
        singular = np.maximum.reduceat(np.maximum(near.digits, 0) / digits_per_degree, near.first)
        quarter, degrees = self._wavenumber(elements, near.clearance) * elements.length / 4, np.arange(1, 16)
        misfit = 2 * np.cumprod(quarter[:, None] / degrees, axis=1)  # of a wave's Chebyshev series
        missed = (
            _USUAL_Q * misfit**2 / (2 * degrees + 1)
        )  # of the impedance, by the first term that is left out
        waves = 1 + (missed > 10.0 ** -self._digits(elements)[:, None]).sum(axis=1)
        return 1 + np.maximum(np.ceil(singular + 1.5 * quarter - 0.2), waves).astype(int)
