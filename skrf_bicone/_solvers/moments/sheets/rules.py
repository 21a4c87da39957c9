"""Quadrature on the cells: Gauss's rule, and a rule that is graded toward a point close by."""

import numpy as np

from ...._arrays import Integers, Reals
from ...._scene.segments import length
from ...._waves.quadrature import gauss
from .mesh import Mesh
from .quads import Nearest, directions

NEAR = 0.7
"""Of a cell's longer side. From this distance on, Gauss's rule gains nearly a digit with each node."""


def unit_gauss(count: int) -> tuple[Reals, Reals]:
    """Nodes from 0 to 1, and their weights."""
    nodes, weights = gauss(count)
    return (nodes + 1) / 2, weights / 2


def gauss_on_cells(cells: Integers, count: int) -> tuple[Integers, Reals, Reals, Reals]:
    """`count` by `count` nodes on each of the cells: their cell, ξ, η and weight."""
    nodes, weights = unit_gauss(count)
    grids = *np.meshgrid(nodes, nodes, indexing="ij"), np.outer(weights, weights)
    xi, eta, weight = (np.tile(grid.ravel(), cells.size) for grid in grids)
    return np.repeat(cells, count**2), xi, eta, weight


def graded_rules(mesh: Mesh, pairs: Nearest, floor: float, count: int) -> list[tuple[Reals, Reals]]:
    """For each pair of a point and a cell, a rule in ξ and one in η: nodes and weights, (pairs, 2·`count`).

    Each runs both ways from the nearest place, as x = scale·sinh τ with Gauss's rule in τ. The scale is the
    point's distance, but at least a share `floor` of the cell's width there.
    """
    nodes, weights = unit_gauss(count)
    sizes = [
        length(direction) + 1e-300 for direction in directions(mesh.corners[pairs.quad], pairs.s, pairs.t)
    ]
    metres = np.hypot(pairs.distance, floor * np.minimum(*sizes))
    rules = []
    for direction, (place, size) in enumerate(zip((pairs.s, pairs.t), sizes, strict=True)):
        centre = mesh.crowded(pairs.quad, direction, place)[:, None]
        beside = mesh.crowded(pairs.quad, direction, place[:, None] + np.outer(metres / size, [-1, 1]))
        scale = np.maximum(np.abs(beside - centre), 1e-12)[..., None]
        span = np.arcsinh(np.hstack([centre, 1 - centre])[..., None] / scale)
        offset, weight = (
            scale * np.sinh(span * nodes) * [[-1], [1]],
            scale * np.cosh(span * nodes) * span * weights,
        )
        rules.append((centre + offset.reshape(len(centre), -1), weight.reshape(len(centre), -1)))
    return rules
