"""Sheet metal cut into a mesh, and layers of shrinking triangles at its singular corners."""

import math

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._arrays import Integers, Reals
from .._geometry.curves import Role
from .sizes import Boundaries
from .triangulate import Triangles

SHRINK = 0.22
"""Each layer at a corner is this share of the one before."""
_MAX_LAYERS = 13  # beyond this, the nodes' coordinates lose their digits
_STEPS_PER_SECTOR = 4
_TIP_EXPONENT = 0.6  # a point on the axis; the energy near a needle's tip falls at least as fast as r


def edge_key(a: int, b: int) -> tuple[int, int]:
    return (a, b) if a < b else (b, a)


def crack(mesh: Triangles, cut: set[tuple[int, int]]) -> Integers:
    """Give each side of the `cut` edges its own nodes, in place. Returns each new node's old number."""
    old = mesh.corners
    first_seen: dict[tuple[int, int], list[int]] = {}
    links: list[tuple[int, int]] = []
    for triangle, nodes in enumerate(old.tolist()):
        for i, j in ((0, 1), (1, 2), (0, 2)):
            if (key := edge_key(nodes[i], nodes[j])) not in cut:
                slots = [3 * triangle + corner for corner in ((i, j) if nodes[i] < nodes[j] else (j, i))]
                links += zip(slots, first_seen.setdefault(key, slots), strict=True)
    graph = coo_array((np.ones(len(links)), tuple(np.transpose(links))), shape=(old.size, old.size))
    count, new = connected_components(graph, directed=False)
    origin = np.zeros(count, int)
    origin[new] = old.ravel()
    mesh.corners, mesh.nodes = new.reshape(old.shape), mesh.nodes[origin]
    edges = mesh.corners[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)
    mesh.marks = {
        edge_key(*pair): mesh.marks[key]
        for pair, before in zip(edges.tolist(), origin[edges].tolist(), strict=True)
        if (key := edge_key(*before)) in mesh.marks
    }
    return origin


def exponent(mesh: Triangles, node: int, permittivity: Reals) -> float:
    """ν of the field's leading term r^ν at a node, for |ε| of each region.

    It is the lowest mode of (Φ′/ε)′ + ν²Φ/ε = 0 around the node, with Φ′ = 0 on metal (Meixner 1972).
    """
    fan = np.flatnonzero((mesh.corners == node).any(axis=1))
    rays = mesh.corners[fan][mesh.corners[fan] != node].reshape(-1, 2)
    heading = mesh.nodes[rays] - mesh.nodes[node]
    step = np.abs(np.angle(heading[:, 1] / heading[:, 0]))[:, None] / _STEPS_PER_SECTOR
    ends = np.unique(rays, return_inverse=True)[1].reshape(-1, 2)
    inner = ends.max() + 1 + np.arange(fan.size * (_STEPS_PER_SECTOR - 1)).reshape(fan.size, -1)
    chain, weight = np.column_stack([ends[:, 0], inner, ends[:, 1]]), 1 / permittivity[mesh.region[fan], None]
    stiffness, mass = np.zeros((2, chain.max() + 1, chain.max() + 1))
    a, b = chain[:, :-1], chain[:, 1:]
    # Half lumped and half consistent, the mass makes the eigenvalues right to fourth order.
    for rows, columns, sign, share in ((a, a, 1, 5), (b, b, 1, 5), (a, b, -1, 1), (b, a, -1, 1)):
        np.add.at(stiffness, (rows, columns), sign * weight / step)
        np.add.at(mass, (rows, columns), share / 12 * weight * step)
    return math.sqrt(max(eigh(stiffness, mass, eigvals_only=True, subset_by_index=(1, 1))[0], 1e-6))


def _add_layer(mesh: Triangles, walls: Boundaries, node: int) -> None:
    """Cut the corner at `node` off each triangle there, and split the rest in two."""
    fan = np.flatnonzero((mesh.corners == node).any(axis=1))
    rays = mesh.corners[fan][mesh.corners[fan] != node].reshape(-1, 2)
    others, place = np.unique(rays, return_inverse=True)
    centre, first = mesh.nodes[node], mesh.nodes.size
    points = centre + SHRINK * (mesh.nodes[others] - centre)
    for i, other in enumerate(others.tolist()):
        if (mark := mesh.marks.pop(edge_key(node, other), None)) is not None:
            mesh.marks[node, first + i] = mesh.marks[other, first + i] = mark
            if mark >= 0 and walls.curves.arc[mark]:
                points[i] = centre * np.exp(1j * SHRINK * np.angle(mesh.nodes[other] / centre))
    mesh.nodes, near = np.append(mesh.nodes, points), first + place.reshape(-1, 2)
    # The shorter diagonal avoids a flat triangle.
    longer = np.abs(mesh.nodes[rays] - centre).argmax(axis=1)[:, None]
    order = np.hstack([longer, 1 - longer])
    (far_a, far_b), (near_a, near_b) = (np.take_along_axis(array, order, 1).T for array in (rays, near))
    mesh.corners[fan] = np.column_stack([np.full(fan.size, node), near_a, near_b])
    rest = [np.column_stack([near_a, near_b, far_b]), np.column_stack([near_a, far_a, far_b])]
    mesh.corners = np.vstack([mesh.corners, *rest])
    mesh.region = np.concatenate([mesh.region, mesh.region[fan], mesh.region[fan]])


def grade_corners(
    mesh: Triangles, walls: Boundaries, nodes: Integers, permittivity: Reals, aim: float
) -> float:
    """Add layers at the `nodes`, until the innermost holds `aim` of the energy near it.

    `permittivity` is |ε| as (cases, regions). Returns the share that is left where the layers ran out.
    """
    left = 0.0
    gap = walls.curves.role == Role.PORT if walls.geometry.antenna.port == "gap" else []
    gap_edges = walls.vertices[walls.ends[:, gap]]
    for node in nodes.tolist():
        if mesh.nodes[node].real == 0:
            nu, strength = _TIP_EXPONENT, 1.0
        else:
            nu = min(exponent(mesh, node, case) for case in permittivity)
            # A whole exponent is no singularity at all, and one close to it is a weak one.
            strength = min(1, 3 * abs(nu - max(1, round(nu)))) ** 2
            if mesh.nodes[node] in gap_edges:  # the driving field ends here, which gives r·ln r
                nu, strength = min(nu, 1), 1.0
        layers = math.ceil(math.log(aim / max(strength, aim)) / (2 * nu * math.log(SHRINK)))
        if layers > _MAX_LAYERS:
            layers, left = _MAX_LAYERS, max(left, SHRINK ** (2 * nu * _MAX_LAYERS))
        for _ in range(layers):
            _add_layer(mesh, walls, node)
    return left
