"""The wires' panels, and a rule for each pair of them, as the fill takes them."""

import functools
from collections.abc import Iterator

import numpy as np

from ...._arrays import Integers, Reals, ragged
from ..fill import Batch, Fill, Patches, PointPairs
from .basis import Basis
from .mesh import Mesh
from .rules import NEAR, Pairs, Quadrature, congruent, distances, pairs_in_rows

_BATCH = 200_000  # pairs of nodes at a time
_KEPT_PAIRS = 250_000  # a structure with no more keeps its rules and readers for the next soil
_MANY_LAYERS = 4  # that hold wires
_STEEP = 0.5  # the upright part of a unit tangent
_CORNER_LENGTHS = 8.0  # times a layer's thickness; a shorter steep panel takes its image to 1e-4
_BESIDE_LAYER = 9  # nodes on each graded panel, since an image just behind a thin layer cancels most of 1/R


def fill_of(basis: Basis) -> Fill:
    mesh, nodes = basis.mesh, basis.mesh.panels
    current, charge = basis.moments(nodes)
    tangent, copies = nodes.segments.tangent[nodes.segment], nodes.segments.copies[nodes.segment]
    of_all_copies = np.where(copies[:, None] > 1, tangent @ mesh.structure.turns.sum(axis=0).T, tangent)
    few_pairs = copies.sum() * copies.size < 2 * _KEPT_PAIRS
    return Fill(
        _patches(mesh),
        (current, charge),
        of_all_copies.T @ current,
        functools.partial(_batches, mesh),
        keep=few_pairs,
    )


def _patches(mesh: Mesh) -> Patches:
    """The mean round a wire of a wave that is smooth along it is its value on the axis.

    So only the upright part of a wire spreads the level distance ρ of the layers' kernels.
    """
    panels = mesh.panels.segments
    panel, turn = ragged(panels.copies)
    corners = np.vstack([mesh.structure.turned(end[panel], turn) for end in (panels.start, panels.stop)])
    return Patches(
        media=mesh.media,
        level=mesh.level,
        size=mesh.structure.size,
        region=panels.region,
        level_part=np.hypot(*panels.tangent.T[:2]),
        upright_part=np.abs(panels.tangent[:, 2]),
        radius=panels.radius,
        level_spread=panels.radius * np.abs(panels.tangent[:, 2]),
        corners=corners,
        corner_patch=np.tile(panel, 2),
    )


def _floors(mesh: Mesh, pairs: Pairs, apart: Reals, longer: Reals) -> tuple[Reals, Reals, int]:
    """Each pair's `floor` for the direct wave and for the layers' part, and the nodes of a graded panel.

    A pair needs a graded rule if its kernel has a kink that matters, or varies within its length. Gauss's
    rule misses a share of about (k·length/2n)² of a reaction at a kink. Between steep wires the layers'
    part has a kink only in a corner, where they meet an interface, and that costs n² times less.
    """
    nodes = mesh.panels
    k, thin = (np.maximum(panel_scale[pairs.i], panel_scale[pairs.j]) for panel_scale in mesh.panel_scales)
    allowed = 10.0 ** -np.maximum(mesh.panel_digits[pairs.i], mesh.panel_digits[pairs.j])
    counts, upright = nodes.counts[pairs.i], np.abs(nodes.segments.tangent[:, 2])
    steep = np.minimum(upright[pairs.i], upright[pairs.j]) > _STEEP
    at_kink, beside_layer = (k * longer / (2 * counts)) ** 2, NEAR * thin * longer > 1
    rough = (at_kink > allowed) | beside_layer
    rough_corner = (at_kink / counts**2 > allowed) | (thin * longer > _CORNER_LENGTHS)
    floor = np.where(apart < NEAR * longer, 1 / np.maximum(k, thin), np.inf)
    direct, layered = (
        np.where(needed, floor, np.inf) for needed in (rough, np.where(steep, rough_corner, rough))
    )
    return direct, layered, max(int(nodes.counts.max()) + 1, _BESIDE_LAYER * bool(beside_layer.any()))


def _batches(mesh: Mesh) -> Iterator[Batch]:
    """The pairs of panels a few rows at a time, so that a large antenna never holds them all.

    Among many layers each point of a rule is costly, so their part takes a rule of its own.
    """
    nodes, region, tangent = mesh.panels, mesh.panels.segments.region, mesh.panels.segments.tangent

    def batch(pairs: Pairs, floor: Reals, alike: Integers, **parts: bool) -> Batch:
        quadrature = Quadrature(nodes, pairs, floor, count, False, alike)
        points = (
            PointPairs(
                rule.pairs.i,
                rule.pairs.j,
                (tangent[rule.pairs.i], rule.pairs.tangent),
                rule.pair,
                rule.here,
                rule.there,
                rule.entries,
            )
            for rule in quadrature.rules()
        )
        return Batch(
            quadrature.rows, quadrature.columns, quadrature.entries, quadrature.matrix, points, **parts
        )

    for pairs in pairs_in_rows(nodes, _BATCH):
        apart, longer = distances(nodes, pairs)
        direct, layered, count = _floors(mesh, pairs, apart, longer)
        alike = congruent(nodes, pairs, apart, mesh.level, bool(np.isfinite(mesh.media.bounds).any()))
        if np.unique(region).size < _MANY_LAYERS:
            yield batch(pairs, direct, alike)
            continue
        together = region[pairs.i] == region[pairs.j]
        yield batch(pairs.at(together), direct[together], alike[together], layered=False)
        yield batch(pairs, layered, alike, direct=False)
