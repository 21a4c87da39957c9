"""A Delaunay mesh of the box that follows every boundary.

Nodes face each other across thin gaps, and stand in columns off thin wires and skins. So a jacket
or a casing is filled with long right triangles, which cost little and suit high orders.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay

import skrf_bicone as sb

from .._arrays import Complexes, Integers, Mask, Reals
from .._geometry.curves import METAL, Role, as_rows
from .sizes import Boundaries, graded

MAX_TRIANGLES = 6000
_ROUNDS = 40
_SPACING, _WALL_SPACING = 0.8, 0.5  # of the local size: from a free node to other nodes, and to boundaries
_COLUMN_GROWTH = 3.0
_WIDEST_RATIO, _UPRIGHT, _RUNG_ROUNDS = (
    10.0,
    0.99,
    4,
)  # of the radii of an edge's ends, beside an upright wall
_WIDEST_SECTOR = 1.25  # radians; the far side of a wider triangle passes too close to the singularity
_MAX_BULGE = 0.7  # the share of a triangle's angle that a curved side may take


@dataclass
class Triangles:
    """`nodes` are ρ + jz. `marks` maps a pair of nodes, lower first, to its boundary's index."""

    nodes: Complexes
    corners: Integers
    region: Integers
    marks: dict[tuple[int, int], int]


def check_count(triangles: float) -> None:
    if triangles > MAX_TRIANGLES:
        raise sb.UnsupportedError(
            f"fem: the scene spans too many wavelengths or has too much detail ({triangles:.0f} elements, "
            f"limit {MAX_TRIANGLES}); lower the frequency, simplify it, or make a long cable endless"
        )


def _spread(walls: Boundaries, index: int, known: Complexes) -> Reals:
    """Places t on one curve: opposite the `known` nodes that are close to it, and evenly between those."""
    curves, length = walls.curves, walls.curves.length[index]
    t = np.array([0.0, 0.5, 1.0])
    while True:
        size = walls.along(index, curves.at(index, t))
        coarse = np.diff(t) * length > 0.4 * np.minimum(size[1:], size[:-1])
        if not coarse.any():
            break
        check_count(t.size / 5)
        t = np.sort(np.append(t, (t[1:] + t[:-1])[coarse] / 2))
    cells = np.append(0, np.cumsum(np.diff(t) * length * 2 / (size[1:] + size[:-1])))
    foot, distance = curves.nearest(index, known)
    facing = distance < 0.3 * np.interp(foot, t, size)
    fixed = [0.0]
    for place, apart in sorted(zip(foot[facing], distance[facing], strict=True)):
        if min(place - fixed[-1], 1 - place) * length > max(apart, 1e-6 * length):
            fixed.append(place)
    at = np.interp([*fixed, 1.0], t, cells)
    fewest = 2 if curves.role[index] >= Role.SHEET and len(fixed) == 1 else 1
    counts = np.maximum(np.ceil(np.diff(at) - 0.3), fewest).astype(int)
    steps = [np.linspace(a, b, count + 1)[1:] for a, b, count in zip(at, at[1:], counts, strict=False)]
    return np.interp(np.concatenate([[0], *steps]), cells, t)


def _boundary_nodes(walls: Boundaries, places: list[Reals]) -> tuple[Complexes, Integers, Integers]:
    """The nodes, the pairs of them (edges, 2) that lie along boundaries, and each pair's curve."""
    nodes, pairs, count = [walls.vertices], [], walls.vertices.size
    for index, t in enumerate(places):
        nodes.append(walls.curves.at(index, t[1:-1]))
        chain = np.concatenate([walls.ends[:1, index], count + np.arange(t.size - 2), walls.ends[1:, index]])
        pairs.append(np.column_stack([chain[:-1], chain[1:]]))
        count += t.size - 2
    owner = np.repeat(np.arange(len(places)), [len(pair) for pair in pairs])
    return np.concatenate(nodes), np.vstack(pairs), owner


def _align(walls: Boundaries, places: list[Reals]) -> None:
    """Split each edge that has a node close beside its middle, which would make a flat triangle."""
    # A new node calls for one on the next of many layers, so it is passed on at once, both ways in turn.
    order = np.argsort(walls.curves.start.imag + walls.curves.stop.imag).tolist()
    for _ in range(_ROUNDS):
        nodes, changed, order = _boundary_nodes(walls, places)[0], False, order[::-1]
        check_count(nodes.size)
        for index, t in ((index, places[index]) for index in order):
            foot, distance = walls.curves.nearest(index, nodes)
            edge = np.clip(np.searchsorted(t, foot), 1, t.size - 1)
            room = np.minimum(foot - t[edge - 1], t[edge] - foot)
            close = np.flatnonzero((room * walls.curves.length[index] > 1.5 * distance) & (room > 1e-7))
            if close.size:
                close = close[np.argsort(distance[close])]
                first = np.unique(edge[close], return_index=True)[1]
                places[index], changed = np.union1d(t, foot[close[first]]), True
                nodes = np.append(nodes, walls.curves.at(index, foot[close[first]]))
        if not changed:
            return


def _columns(walls: Boundaries, places: list[Reals]) -> tuple[Complexes, Reals]:
    """Nodes stacked off thin wires and into skins, and the distance of each from its boundary."""
    found = [(np.zeros(0, complex), np.zeros(0), np.zeros(0, int))]
    curves = walls.curves
    for index, t in enumerate(places):
        points = curves.at(index, t)
        size = walls.along(index, points)
        for region, sign in zip(walls.sides[:, index], (1, -1), strict=True):
            if region == METAL or curves.role[index] in (Role.FRAME, Role.AXIS):
                continue
            normal = sign * curves.normal(index, t)
            on_wire = (normal.real > 0.3) & (points.real > 0)
            first = np.where(
                on_wire, (_COLUMN_GROWTH - 1) * points.real / np.maximum(normal.real, 0.3), np.inf
            )
            height = first = np.minimum(first, 0.7 * walls.waves.skin[region])
            while (low := height < 0.6 * size).any():
                found.append(
                    (points[low] + height[low] * normal[low], height[low], np.full(low.sum(), region))
                )
                height = _COLUMN_GROWTH * height + first
    nodes, height, region = (np.concatenate(column) for column in zip(*found, strict=True))
    clear = (walls.geometry.region_at(nodes) == region) & (curves.clearance(nodes) > 0.4 * height)
    return nodes[clear], height[clear]


def _fans(walls: Boundaries, places: list[Reals]) -> tuple[Complexes, Reals]:
    """Nodes about each corner, so that no triangle there is wide; and their distances from it."""
    rays: dict[int, list[complex]] = {}
    for index, t in enumerate(places):
        for vertex, neighbour in zip(walls.ends[:, index], walls.curves.at(index, t[[1, -2]]), strict=True):
            rays.setdefault(vertex, []).append(neighbour - walls.vertices[vertex])
    offsets, centres = [], []
    for vertex in np.flatnonzero(walls.corner).tolist():
        around = sorted(rays[vertex], key=np.angle)
        for first, second in zip(around, [*around[1:], around[0]], strict=True):
            angle = np.angle(second / first) % (2 * np.pi) if len(around) > 1 else 2 * np.pi
            count = int(np.ceil(angle / _WIDEST_SECTOR))
            radius = min(abs(first), abs(second))
            offsets += [radius * first / abs(first) * np.exp(1j * angle * i / count) for i in range(1, count)]
            centres += [walls.vertices[vertex]] * (count - 1)
    nodes, distance = np.array(centres, complex) + offsets, np.abs(offsets)
    clear = (walls.geometry.region_at(nodes) != METAL) & (walls.curves.clearance(nodes) > 0.35 * distance)
    return nodes[clear], distance[clear]


def _candidates(walls: Boundaries, places: list[Reals]) -> tuple[Complexes, Reals]:
    """Points that cover the regions more finely than the mesh will, with the size at each."""
    box, curves = walls.geometry.box, walls.curves
    along = [curves.at(index, t) for index, t in enumerate(places)]
    sources, sizes = np.concatenate(along), np.concatenate([walls.along(*wall) for wall in enumerate(along)])
    width = min(box.right, box.top - box.bottom) / 2
    across, up = np.arange(0, box.right, width), np.arange(box.bottom, box.top, width)
    centres, found = (across[:, None] + 1j * up + width * (0.5 + 0.5j)).ravel(), []
    while centres.size:
        check_count(centres.size / 12)
        region = walls.geometry.region_at(centres)
        size = np.minimum(graded(centres, sources, sizes), walls.waves.cell[region])
        fine = width < 0.5 * size
        found.append((centres[fine & (region != METAL)], size[fine & (region != METAL)]))
        width /= 2
        centres = (centres[~fine, None] + width / 2 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])).ravel()
    points, size = (np.concatenate(column) for column in zip(*found, strict=True))
    clear = curves.clearance(points) > _WALL_SPACING * size
    order = np.argsort(size[clear], kind="stable")
    return points[clear][order], size[clear][order]


def _free_nodes(walls: Boundaries, places: list[Reals]) -> Complexes:
    """Take the candidates in turn, and drop those that each one crowds."""
    kinds = ((_fans, 0.5), (_columns, 0.3), (_candidates, _SPACING))
    found = [(*kind(walls, places), share) for kind, share in kinds]
    points = np.concatenate([nodes for nodes, _, _ in found])
    room = np.concatenate([share * size for _, size, share in found])
    taken = []
    while points.size:
        taken.append(points[0])
        check_count(2 * len(taken))
        apart = np.abs(points - points[0]) > room
        points, room = points[apart], room[apart]
    return np.array(taken, complex)


def _faults(
    walls: Boundaries, nodes: Complexes, pairs: Integers, owner: Integers, corners: Integers
) -> tuple[Mask, Mask]:
    """Which boundary edges are missing from the triangles, and which arcs bulge too far into one."""
    sides: dict[tuple[int, int], int] = {}
    for turn in range(3):
        first, second, apex = np.roll(corners, turn, axis=1).T.tolist()
        sides.update(zip(zip(first, second, strict=True), apex, strict=True))
    missing = np.array([(a, b) not in sides for a, b in pairs.tolist()])
    bulging = np.zeros(missing.size, bool)
    for edge in np.flatnonzero(walls.curves.arc[owner] & ~missing):
        a, b = pairs[edge].tolist()
        turn = np.angle(nodes[b] / nodes[a])
        start, stop, apex = nodes[[a, b, sides[(b, a) if turn > 0 else (a, b)]]]
        angle = np.abs(np.angle([(apex - start) / (stop - start), (apex - stop) / (start - stop)])).min()
        # Where a sphere touches a wall, the arc takes the whole angle however short it is.
        allowed = _MAX_BULGE if abs(turn) > 0.03 else 1.001
        bulging[edge] = abs(turn) / 2 > allowed * angle
    return missing, bulging


def _add_rungs(walls: Boundaries, places: list[Reals], nodes: Complexes, corners: Integers) -> bool:
    """Give a thin wire a node opposite each one that has broken through its columns, if any has.

    The field there goes as ln ρ, which no polynomial follows across a wide ratio of radii.
    """
    near, far = nodes[corners.ravel()], nodes[np.roll(corners, 1, axis=1).ravel()]
    wide = (near.real > 0) & (far.real > _WIDEST_RATIO * near.real) & walls.geometry.box.holds(far)
    near, far, curves, added = near[wide], far[wide], walls.curves, False
    for index in np.flatnonzero(
        (walls.sides == METAL).any(axis=0) & (curves.role == Role.WALL) & wide.any()
    ).tolist():
        if abs(curves.normal(index, 0.5).real) > _UPRIGHT:
            foot, apart = curves.nearest(index, far[curves.nearest(index, near)[1] < near.real * 0.9])
            room = np.abs(foot[:, None] - places[index]).min(axis=1) * curves.length[index]
            if (new := room > 0.1 * apart).any():
                places[index], added = np.union1d(places[index], foot[new]), True
    return added


def triangulate(walls: Boundaries) -> Triangles:
    """Place nodes on the curves and between them, then split any boundary edge that the mesh misses."""
    curves, box = walls.curves, walls.geometry.box
    places: list[Reals] = [np.zeros(0)] * len(curves)
    known = walls.vertices
    for index in np.argsort(curves.role == Role.AXIS, kind="stable"):
        places[index] = _spread(walls, int(index), known)
        known = np.append(known, curves.at(index, places[index][1:-1]))
    _align(walls, places)
    free = _free_nodes(walls, places)
    # Four far points keep the box's straight sides off the convex hull, where slivers would form.
    ghosts = 3 * box.size * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    rungs = _RUNG_ROUNDS
    for _ in range(_ROUNDS + len(curves)):
        nodes, pairs, owner = _boundary_nodes(walls, places)
        fixed, nodes = nodes, np.concatenate([nodes, free, ghosts])
        mesh = Delaunay(as_rows(nodes / box.size))
        if mesh.coplanar.size:
            break
        missing, bulging = _faults(walls, nodes, pairs, owner, mesh.simplices)
        if not (missing | bulging).any():
            if (rungs := rungs - 1) and _add_rungs(walls, places, nodes, mesh.simplices):
                _align(walls, places)
                free = _free_nodes(walls, places)
                continue
            return _labelled(walls, nodes, mesh.simplices, pairs, owner)
        for edge in np.flatnonzero(missing | bulging):
            ends, index = nodes[pairs[edge]], owner[edge]
            middle, radius = ends.mean(), 0.499 * abs(ends[1] - ends[0])
            if missing[edge] and (crowding := np.abs(free - middle) < radius).any():
                free = free[~crowding]
                continue
            foot, distance = curves.nearest(index, fixed[np.abs(fixed - middle) < radius])
            t = foot[distance.argmin()] if foot.size and missing[edge] else curves.nearest(index, middle)[0]
            places[index] = np.union1d(places[index], [t])
        _align(walls, places)
    tightest = walls.vertices[walls.size.argmin()]
    raise sb.UnsupportedError(
        f"fem: the detail at ρ = {tightest.real:.6g} m, {tightest.imag:.6g} m above the feed is too fine "
        f"to mesh in a scene {box.size:.3g} m across; let the parts there touch exactly, or move them apart"
    )


def _labelled(
    walls: Boundaries, nodes: Complexes, corners: Integers, pairs: Integers, owner: Integers
) -> Triangles:
    """Give each triangle the region of its centre, and drop those in metal."""
    marks = {
        (min(pair), max(pair)): index for pair, index in zip(pairs.tolist(), owner.tolist(), strict=True)
    }
    centres = nodes[corners].mean(axis=1)
    for a, b in pairs[walls.curves.arc[owner]]:
        chord = (nodes[a] + nodes[b]) / 2
        # A curved side moves the centre by 4/9 of its sagitta.
        centres[np.isin(corners, (a, b)).sum(axis=1) == 2] += 4 / 9 * chord * (abs(nodes[a] / chord) - 1)
    region = walls.geometry.region_at(centres)
    check_count((region != METAL).sum())
    return Triangles(nodes, corners[region != METAL], region[region != METAL], marks)
