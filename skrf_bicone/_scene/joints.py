"""Where wires join: polylines as straight pieces between shared nodes, checked for what no wire can do."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Integers, Reals, slices
from .._errors import SceneError
from .polygons import written
from .segments import between, length, lengths_along, to_segment

SAME_POINT = 0.02
"""Points that are closer than this share of the wire's radius are one."""
_NEAR_MISS = (1.5, 3.0)  # of the two radii together: always a slip, and one unless the wires are short too
_SHORT = 0.01  # of a piece's length
_SAME_JOINT = 40.0  # of the two radii: pieces this near along the wires may touch, as many radials must
_BATCH = 200_000


class Pieces(NamedTuple):
    """`ends` (pieces, 2) index the `nodes` (nodes, 3).

    `along` (pieces, 2) is their distance along their `wire`.
    """

    nodes: Reals
    ends: Integers
    wire: Integers
    along: Reals

    @property
    def start(self) -> Reals:
        return self.nodes[self.ends[:, 0]]

    @property
    def stop(self) -> Reals:
        return self.nodes[self.ends[:, 1]]

    def cut(self, piece: Integers, fraction: Reals, node: Integers) -> "Pieces":
        """With some pieces divided at existing nodes."""
        every = np.arange(self.wire.size)
        owner = np.concatenate([every, every, piece])
        place = np.concatenate([0 * every, 0 * every + 1, fraction])
        order = np.lexsort((place, owner))
        owner, place, node = owner[order], place[order], np.concatenate([*self.ends.T, node])[order]
        along = self.along[owner, 0] + place * np.diff(self.along)[owner, 0]
        pairs = np.add.outer(np.flatnonzero((np.diff(owner) == 0) & (np.diff(node) != 0)), np.arange(2))
        return Pieces(self.nodes, node[pairs], self.wire[owner[pairs[:, 0]]], along[pairs])

    def neighbours(self, reach: Reals) -> tuple[Integers, Integers, Reals, Reals]:
        """Pairs i < j that come within the sum of their `reach`, with `between` of each."""
        from scipy.spatial import KDTree

        start, stop = self.start, self.stop
        middle, size = (start + stop) / 2, length(stop - start) / 2 + reach
        # Each piece looks twice its own size around it, so the larger of two always finds the smaller.
        seen = KDTree(middle).query_ball_point(middle, 2.000001 * size)
        one, other = (
            np.repeat(np.arange(size.size), [len(neighbours) for neighbours in seen]),
            np.concatenate(seen),
        )
        kept = (one != other) & (length(middle[one] - middle[other]) <= 1.000001 * (size[one] + size[other]))
        pairs = np.divmod(
            np.unique(np.minimum(one, other)[kept] * size.size + np.maximum(one, other)[kept]), size.size
        )
        found = []
        for i, j in ((pair[some] for pair in pairs) for some in slices(pairs[0].size + 1, _BATCH)):
            fraction, distance = between(start[i], stop[i], start[j], stop[j])
            found.append([array[distance <= reach[i] + reach[j]] for array in (i, j, fraction, distance)])
        i, j, fraction, distance = map(np.concatenate, zip(*found, strict=True))
        return i, j, fraction, distance


class Span(NamedTuple):
    """A stretch of one wire, between two distances along it."""

    wire: int
    start: float
    stop: float


def _graph(ends: Integers, weights: Reals, count: int) -> Any:
    from scipy import sparse

    return sparse.csr_matrix((weights, tuple(ends.T)), shape=(count, count))


def pieces_of(lines: Sequence[Reals], radius: Reals, anywhere: bool, paths: Sequence[str] = ()) -> Pieces:
    """Wires join where they share a point, and with `anywhere` where a point of one lies on another.

    Messages name them by their `paths`, or else by their numbers in one antenna.
    """
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    points, owner = np.vstack(lines), np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    pairs = KDTree(points).query_pairs(SAME_POINT * radius.max(), output_type="ndarray")
    pairs = pairs[length(np.subtract(*points[pairs.T])) <= SAME_POINT * radius[owner[pairs]].min(axis=1)]
    node = connected_components(_graph(pairs, np.ones(len(pairs)), len(points)), directed=False)[1]
    ends = np.add.outer(np.flatnonzero(np.diff(owner) == 0), np.arange(2))
    for first, second in ends[node[ends[:, 0]] == node[ends[:, 1]]][:1]:
        path = paths[owner[first]] if paths else f"wires.{owner[first]}"
        raise SceneError(f"{path}.points", f"repeats the point {written(points[second])}; drop one")
    along = np.concatenate([lengths_along(line) for line in lines])
    pieces = Pieces(points[np.unique(node, return_index=True)[1]], node[ends], owner[ends[:, 0]], along[ends])
    if not anywhere:
        return pieces
    i, j, _, _ = pieces.neighbours(SAME_POINT * radius[pieces.wire])
    piece, other = np.repeat(np.append(i, j), 2), np.repeat(np.append(j, i), 2)
    visitor = pieces.ends[np.append(j, i)].ravel()
    fraction, distance = to_segment(pieces.nodes[visitor], pieces.start[piece], pieces.stop[piece])
    on = distance <= SAME_POINT * np.minimum(*radius[pieces.wire[[piece, other]]])
    on &= (pieces.ends[piece] != visitor[:, None]).all(axis=1) & (fraction > 0) & (fraction < 1)
    return pieces.cut(piece[on], fraction[on], visitor[on])


def check_clearances(pieces: Pieces, radius: Reals, paths: Sequence[str] = ()) -> None:
    """Refuse wires that overlap, cross, or all but meet. `radius` is each wire's, over any jacket."""
    from scipy.sparse.csgraph import dijkstra

    start, stop, own = pieces.start, pieces.stop, radius[pieces.wire]
    size, free = length(stop - start), np.bincount(pieces.ends.ravel()) == 1
    i, j, fraction, distance = pieces.neighbours(_NEAR_MISS[1] * own)
    both, shared = own[i] + own[j], pieces.ends[i, :, None] == pieces.ends[j, None]

    def refuse(wrong: Integers, problem: str, way_out: str) -> None:
        for pair in wrong[:1]:
            first, second = pieces.wire[[i[pair], j[pair]]]
            place = written(start[i[pair]] + fraction[pair] * (stop - start)[i[pair]])
            other = "itself" if first == second else paths[first] if paths else f"wire {first}"
            raise SceneError(
                paths[second] if paths else f"wires.{second}", f"{problem} {other} near {place}; {way_out}"
            )

    # From a shared node, the shorter piece must get clear of the other, unless it is a mere stub.
    short, long = np.where(size[i] < size[j], [i, j], [j, i])
    inside = np.max([to_segment(end[short], start[long], stop[long])[1] for end in (start, stop)], axis=0)
    folded = shared.any(axis=(1, 2)) & (inside < np.minimum(0.5 * both, 0.2 * size[short]))
    refuse(np.flatnonzero(folded), "overlaps", "leave out the part that is there twice")
    apart = np.flatnonzero(~shared.any(axis=(1, 2)))
    if not apart.size:
        return
    graph = _graph(pieces.ends, size, len(pieces.nodes))
    sources, row = np.unique(pieces.ends[i[apart]], return_inverse=True)
    ways = dijkstra(graph, directed=False, indices=sources, limit=_SAME_JOINT * both.max())
    way = ways[row.reshape(-1, 2, 1), pieces.ends[j[apart], None]].min(axis=(1, 2))
    apart = apart[way > _SAME_JOINT * both[apart]]
    tips = np.min(
        [
            np.where(
                free[pieces.ends[one, side]], to_segment(point[one], start[other], stop[other])[1], np.inf
            )
            for one, other in ((i[apart], j[apart]), (j[apart], i[apart]))
            for side, point in enumerate((start, stop))
        ],
        axis=0,
    )
    slip = np.clip(_SHORT * size[short[apart]], *np.outer(_NEAR_MISS, both[apart]))
    refuse(apart[tips < slip], "all but meets", "give both the same point to join them, or move them apart")
    refuse(
        apart[distance[apart] < both[apart]],
        "crosses or overlaps",
        "give both that point to join them, or move them apart",
    )


def _place(pieces: Pieces, radius: Reals, point: Reals, among: Integers) -> tuple[int, float] | None:
    """The first of some pieces that holds the point, and the point's distance along its wire."""
    fraction, distance = to_segment(point, pieces.start[among], pieces.stop[among])
    for index in np.flatnonzero(distance <= radius[pieces.wire[among]]):
        if distance[index] <= distance.min() + SAME_POINT * radius[pieces.wire[among[index]]]:
            low, high = pieces.along[among[index]]
            return int(among[index]), float(low + fraction[index] * (high - low))
    return None


def _refuse_joints_within(pieces: Pieces, span: Span, slack: float, field: str, way_out: str) -> None:
    inner = (
        (pieces.wire[:, None] == span.wire)
        & (pieces.along > span.start + slack)
        & (pieces.along < span.stop - slack)
    )
    for node in pieces.ends[inner][np.bincount(pieces.ends.ravel())[pieces.ends[inner]] > 2][:1]:
        raise SceneError(
            field, f"holds the joint at {written(pieces.nodes[node])}, so its current is not one; {way_out}"
        )


def feed_span(pieces: Pieces, radius: Reals, gap: float) -> Span:
    """The gap, which is centred at the origin and measured along the first wire."""
    first, slack = np.flatnonzero(pieces.wire == 0), SAME_POINT * radius[0]
    found = _place(pieces, SAME_POINT * radius, np.zeros(3), first)
    if found is None:
        raise SceneError(
            "wires.0",
            "does not pass through (0, 0, 0), where the feed is; move it, or list the fed wire first",
        )
    span, end = Span(0, found[1] - gap / 2, found[1] + gap / 2), pieces.along[first[-1], 1]
    if span.start < -slack or span.stop > end + slack:
        room = 2 * min(found[1], end - found[1])
        way_out = f"make it at most {room:.3g} m" if room > slack else "lengthen the wire past (0, 0, 0)"
        raise SceneError("gap", f"{gap:g} m about the feed runs past the end of wire 0; {way_out}")
    _refuse_joints_within(pieces, span, slack, "gap", "shorten the gap, or move the feed")
    return Span(0, max(span.start, 0), min(span.stop, end))


def load_span(pieces: Pieces, radius: Reals, gap: float, point: Reals, named: int | None, field: str) -> Span:
    """As long as the gap and centred on the point, but no further than the wire's end or its next joint.

    It is on the `named` wire, or else on the first that holds the point.
    """
    among = np.arange(pieces.wire.size) if named is None else np.flatnonzero(pieces.wire == named)
    if not among.size:
        raise SceneError(field, f"is on wire {named}, but the wires are numbered from 0 to {radius.size - 1}")
    found = _place(pieces, radius, point, among)
    if found is None:
        distance = to_segment(point, pieces.start[among], pieces.stop[among])[1]
        nearest, where = (
            pieces.wire[among[distance.argmin()]],
            "on no wire" if named is None else "off its wire",
        )
        raise SceneError(
            field, f"{written(point)} is {where}: wire {nearest} is {distance.min():.3g} m from it; move it"
        )
    wire, centre = int(pieces.wire[found[0]]), found[1]
    own = pieces.wire == wire
    stops = pieces.along[own][np.bincount(pieces.ends.ravel())[pieces.ends[own]] > 2]
    if (np.abs(stops - centre) <= SAME_POINT * radius[wire]).any():
        raise SceneError(
            field,
            f"{written(point)} is on a joint of wire {wire}, where the current divides; move it onto one "
            "branch",
        )
    low = stops[stops < centre].max(initial=0)
    high = stops[stops > centre].min(initial=pieces.along[own].max())
    return Span(wire, max(centre - gap / 2, low), min(centre + gap / 2, high))
