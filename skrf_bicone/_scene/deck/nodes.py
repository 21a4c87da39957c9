"""Which of a deck's segments meet, by NEC's rule."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..._arrays import Integers, Mask, Reals
from ..segments import length
from .cards import DeckError

TOLERANCE = 1e-3
"""Of a segment's length: NEC joins ends that are closer."""
_MOST_AT_A_JOINT = 400


def nodes_of(ends: Reals, on_ground: bool) -> tuple[Reals, Integers]:
    """The nodes (nodes, 3), and each segment's two (segments, 2), from their `ends` (segments, 2, 3)."""
    points, reach = ends.reshape(-1, 3).copy(), np.repeat(TOLERANCE * length(ends[:, 1] - ends[:, 0]), 2)
    points[on_ground & (np.abs(points[:, 2]) <= reach), 2] = 0
    tree = KDTree(points)
    if (
        tree.query_ball_point(
            points[:: 1 + len(points) // 500], reach[:: 1 + len(points) // 500], return_length=True
        ).max()
        > _MOST_AT_A_JOINT
    ):
        raise DeckError(
            "", f"over {_MOST_AT_A_JOINT} segments meet at one point; check the cards that copy wires"
        )
    near = tree.query_ball_point(points, reach)
    pairs = np.repeat(np.arange(len(near)), [len(neighbours) for neighbours in near]), np.concatenate(near)
    # A long segment's tolerance must not swallow a short one whole.
    close = length(points[pairs[0]] - points[pairs[1]]) < reach[pairs[1]] / TOLERANCE / 4
    node = connected_components(
        sparse.coo_array((close[close], (pairs[0][close], pairs[1][close]))), directed=False
    )[1]
    return points[np.unique(node, return_index=True)[1]], node.reshape(-1, 2)


def conductors(joints: Integers) -> Integers:
    """For each segment, a number that it shares with all that it is joined to. `joints` are its two nodes."""
    count = joints.max() + 1
    graph = sparse.coo_array((np.ones(len(joints)), tuple(joints.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1][joints[:, 0]]


def holds_a_loop(joints: Integers) -> Mask:
    """For each segment, whether its conductor closes on itself: an open one has more nodes than segments."""
    conductor = conductors(joints)
    first_use = np.unique(joints, return_index=True)[1]
    return (np.bincount(conductor[first_use // 2]) <= np.bincount(conductor))[conductor]


def standing_on_surface(nodes: Reals, joints: Integers) -> Mask:
    """For each node, whether it is at z = 0 and all its segments rise from it."""
    lowest = np.full(len(nodes), np.inf)
    np.minimum.at(lowest, joints, nodes[joints[:, ::-1], 2])
    return (nodes[:, 2] == 0) & (lowest > 0)
