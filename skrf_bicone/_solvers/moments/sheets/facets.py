"""What is particular to the currents on a turned body: their sum round a ring, and the facets' error."""

import numpy as np
from scipy import sparse

from ...._arrays import EPS0, MU0, Complexes, Reals
from ...._scene.antennas import Bicone, Monocone
from ...._scene.segments import dot, length
from ...._waves.layers import Stack
from .basis import Basis
from .quads import near_pairs
from .rules import unit_gauss
from .static import Static

_ACROSS = 6  # nodes on each facet
_OFF_THE_ENDS = 1e-5
# Shares of the energy between the facets and the round body. Most of it cancels between each facet's middle
# and its edges, the more so the more facets there are; but less so where a facet lies along an interface.
_UNCANCELLED, _ALONG_AN_INTERFACE = 0.68, 1.0


def _on_profile(measure: Reals, share: float) -> tuple[int, float]:
    """The ring at which the `measure` of a profile's points first passes a share of its last; and how far."""
    wanted = np.clip(share, _OFF_THE_ENDS, 1 - _OFF_THE_ENDS) * measure.max()
    ring = int(np.argmax(measure >= wanted)) - 1
    return ring, float(
        np.clip(
            (wanted - measure[ring]) / (measure[ring + 1] - measure[ring]), _OFF_THE_ENDS, 1 - _OFF_THE_ENDS
        )
    )


def through_rings(basis: Basis, position: Reals) -> Reals:
    """Each unknown's net current along the antenna, as (positions, unknowns).

    A position is a share of a cone's slant length, or of another arm's height.
    """
    mesh, layout = basis.mesh, basis.mesh.layout
    placement, (nodes, weights) = layout.placements[0], unit_gauss(_ACROSS)
    bodies = [sheet.body for sheet in layout.plates if sheet.body and not sheet.beside]
    if isinstance(placement.antenna, Bicone | Monocone):
        arms = [(body.vertices, length(np.array(body.profile))) for body in bodies]
        arms = [(vertices, np.minimum(reach, placement.antenna.reach)) for vertices, reach in arms]
    else:
        gap, *sides = bodies[:3]
        arms = [
            (
                np.vstack([gap.vertices[::sign][:-1], body.vertices]),
                sign * np.array(gap.profile[::sign][:-1] + body.profile)[:, 1],
            )
            for body, sign in zip(sides, (1, -1), strict=True)
        ]
    points, along = [], []
    for share in position:
        vertices, measure = arms[int(share < 0)]
        ring, part = _on_profile(measure, abs(share))
        loop = vertices[ring] + part * (vertices[ring + 1] - vertices[ring])
        edges, ahead = np.diff(loop, axis=0), (vertices[ring + 1] - vertices[ring])[:-1]
        ahead = ahead - edges * (dot(ahead, edges) / dot(edges, edges))[:, None]
        points.append(loop[:-1, None] + nodes[:, None] * edges[:, None])
        way = ahead * (length(edges) / length(ahead))[:, None] * (-1 if share < 0 else 1)
        along.append(way[:, None] * weights[:, None])
    places, ways = np.reshape(points, (-1, 3)), np.reshape(along, (-1, 3))
    mirrors = layout.mirrors
    images = mirrors.images(places)
    kept = np.ones(images.shape[:2], bool)
    for normal, _ in mirrors.planes():
        kept &= (images - mirrors.centre) @ normal >= 0
    copy = kept.argmax(axis=0)
    places = images[copy, np.arange(len(places))]
    ways = np.einsum("pij,pj->pi", mirrors.matrices[copy], ways) * mirrors.signs[copy, None]
    pairs = near_pairs(mesh.corners, places, 0.1)
    order = np.lexsort([pairs.distance, pairs.point])
    _, cell, s, t, _ = pairs.at(order[np.unique(pairs.point[order], return_index=True)[1]])
    where = cell, mesh.crowded(cell, 0, s), mesh.crowded(cell, 1, t)
    level, steep, _ = basis.at(*where, 1 / length(np.cross(*mesh.tangents(*where))))
    flow = level * dot(mesh.axes[cell, 0], ways)[:, None] + steep * dot(mesh.axes[cell, 1], ways)[:, None]
    ring_of = np.repeat(np.arange(position.size), cell.size // position.size)
    return (sparse.csr_array((np.ones(cell.size), (ring_of, np.arange(cell.size)))) @ flow).toarray()


def faceting_error(basis: Basis, static: Static, stack: Stack, solutions: Complexes) -> Reals:
    """In siemens. Moving the metal out by δ changes Y by jω∮δ·(μ0·J² + q²/ω²ε), to first order.

    Each cell's mean current and charge are used, since their squares have no sum at a free edge.
    """
    mesh, layout, bound = basis.mesh, basis.mesh.layout, np.zeros(stack.frequency.size)
    omega, count = 2 * np.pi * stack.frequency, len(mesh.quad)
    # Beyond the last layer is metal, or nothing near.
    permittivity = np.pad(stack.permittivity, ((1, 1), (0, 0)), constant_values=1e30)
    for number, sheet in enumerate(layout.plates):
        if not (body := sheet.body):
            continue
        cells, axis = np.flatnonzero(mesh.plate == number), np.array(body.axes)[:, 2]
        middle, region = mesh.corners[cells].mean(axis=(1, 2)), mesh.region[cells]
        radius, normal = length(np.cross(middle - body.origin, axis)), layout.normals[mesh.quad[cells]]
        is_capped = body.profile[-1][0] == 0  # a cap is also cut into chords
        sag = (
            (1 - np.cos(np.pi / body.facets))
            / 4
            * radius
            * np.maximum(length(np.cross(normal, axis)), is_capped)
        )
        share, own = np.full((cells.size, omega.size), _UNCANCELLED / body.facets), permittivity[region + 1]
        for face, beyond in ((region, permittivity[region]), (region + 1, permittivity[region + 2])):
            widths = np.abs(middle[:, 2] - stack.bounds[face]) * body.facets / (2 * np.pi * radius)
            nearness = np.exp(-2 * np.pi * widths) * normal[:, 2] ** 4
            share += _ALONG_AN_INTERFACE * nearness[:, None] * np.abs((beyond - own) / (beyond + own))
        level, steep, charge = (
            np.abs((part @ solutions.T).reshape(count, -1, omega.size).sum(axis=1)[cells]) ** 2
            for part in static.moments
        )
        energy = omega * MU0 * (level + steep) + charge / (omega * EPS0 * np.abs(own))
        area = static.area.reshape(count, -1).sum(axis=1)[cells]
        bound += len(layout.mirrors.signs) * (sag / area) @ (share * energy)
    return bound
