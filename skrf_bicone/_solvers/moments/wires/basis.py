"""The polynomials of the current."""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.linalg import splu

from ...._arrays import Integers, Reals, ragged
from ...._scene.joints import Span
from ..elements import check_count
from .mesh import Mesh
from .nodes import Nodes, lagrange

_TINY = 0.02  # radians across the antenna, below which its loops need unknowns of their own
_FINER = 1.5  # times the limit, for the unknowns of the finer basis, which are only iterated on


def _with_loops(joins: Integers, count: int, size: int) -> sparse.csr_array:
    """A change of the unknowns, in which each hat that closes a loop stands for the whole of that loop.

    A loop's current has no charge at all. As a sum of hats it has the rounding of theirs, which in a tiny
    antenna swamps its resistance and then its inductance. Each hat `joins` two of `count` elements, of which
    the last is the metal ground.
    """
    group = DisjointSet(range(count))
    closing = [hat for hat, ends in enumerate(joins.tolist()) if not group.merge(*ends)]
    change, hats = sparse.eye_array(size, format="lil"), np.arange(len(joins))
    if closing:
        flows = sparse.csc_array((np.tile([1.0, -1.0], hats.size), (joins.ravel(), np.repeat(hats, 2))))
        tree = flows[:, (others := np.setdiff1d(hats, closing))]
        back = splu(sparse.csc_array(tree.T @ tree)).solve((tree.T @ flows[:, closing]).toarray())
        change[np.ix_(others, hats[closing])] = -np.rint(back)
    return change.tocsr()


class Basis:
    """Hats that obey Kirchhoff's law at each node, and then integrated Legendre polynomials, by degree.

    The last of each element come last, so that the first `coarse` unknowns are the basis of one degree less.

    At a node where n elements meet, n − 1 hats each carry a unit current out along one and in along the
    first. On metal ground every element has a hat of its own, and at a free end none has.
    """

    def __init__(self, mesh: Mesh) -> None:
        """`shapes` gives each element's two ends and polynomials, as (elements·(top + 1), unknowns)."""
        self.mesh, structure, elements, degree = mesh, mesh.structure, mesh.elements.segments, mesh.degree
        self._top = top = int(degree.max())
        every, outer = np.arange(degree.size), len(structure.pieces.nodes)
        family = structure.family[structure.pieces.ends[elements.among_all]]
        node = np.where(elements.limits == [0, 1], family, outer + every[:, None] + [0, 1]).ravel()
        row = (every[:, None] * (top + 1) + [0, 1]).ravel()
        outflow = ([1, -1] / elements.copies[:, None]).ravel()
        grounded = np.append(structure.grounded, np.zeros(degree.size + 1, bool))[node]
        _, first, place = np.unique(node, return_index=True, return_inverse=True)
        hats = np.flatnonzero(grounded | (first[place] != np.arange(node.size)))
        back = first[place[hats]]
        element, rank = ragged(degree - 1)
        order = np.argsort(rank == degree[element] - 2, kind="stable")
        self.size, self.coarse = hats.size + order.size, hats.size + order.size - degree.size
        check_count(max(self.coarse, self.size / _FINER))
        rows = np.concatenate([row[hats], row[back], (element * (top + 1) + 2 + rank)[order]])
        columns = np.concatenate([np.arange(hats.size), np.arange(self.size)])
        values = np.concatenate([outflow[hats], -outflow[back] * ~grounded[hats], np.ones(order.size)])
        self.shapes = sparse.csr_array((values, (rows, columns)), shape=(degree.size * (top + 1), self.size))
        if mesh.media.smallest * structure.antenna_size < _TINY:
            joins = np.column_stack([hats // 2, np.where(grounded[hats], degree.size, back // 2)])
            self.shapes = self.shapes @ _with_loops(joins, degree.size + 1, self.size)
        nodes = mesh.elements
        self.current, self.charge = self.at(nodes.segment, nodes.fraction)

    def at(self, element: Integers, fraction: Reals) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From the unknowns to the current and to its slope q, at some places: each (places, unknowns).

        The bubble of degree n + 1 is (P_{n+1} − P_{n−1})/(2n + 1), whose slope is P_n. So the charges of
        an element's functions are orthogonal, and a higher degree adds unknowns without changing the
        others.
        """
        top, legendre = self._top, legvander(2 * fraction - 1, self._top)
        bubbles = (legendre[:, 2:] - legendre[:, :-2]) / (2 * np.arange(1, top) + 1)
        current = np.column_stack([1 - fraction, fraction, bubbles])
        charge = np.column_stack([-legendre[:, 0], legendre[:, 0], 2 * legendre[:, 1:-1]])
        charge /= self.mesh.elements.segments.length[element, None]
        layout = (
            (element[:, None] * (top + 1) + np.arange(top + 1)).ravel(),
            np.arange(element.size + 1) * (top + 1),
        )
        one, other = (
            sparse.csr_array((shape.ravel(), *layout), shape=(element.size, self.shapes.shape[0]))
            @ self.shapes
            for shape in (current, charge)
        )
        return one, other

    def mean_over(self, span: Span) -> Reals:
        """Of each unknown's current, along a gap or a load."""
        nodes, pieces = self.mesh.elements, self.mesh.structure.pieces
        piece, limits = nodes.segments.among_all, nodes.segments.limits
        middle = pieces.along[piece, 0] + limits.mean(axis=1) * np.diff(pieces.along)[piece, 0]
        weight = (
            nodes.weight
            * ((pieces.wire[piece] == span.wire) & (middle > span.start) & (middle < span.stop))[
                nodes.segment
            ]
        )
        return weight @ self.current / weight.sum()

    def moments(self, onto: Nodes) -> tuple[sparse.csr_array, sparse.csr_array]:
        """∫I·L and ∫q·L of each unknown, for the Lagrange polynomial L of each node on the panels.

        Both are (nodes, unknowns). A smooth kernel is its own interpolant on a panel, so these moments
        give its reaction exactly, however finely the panel is divided into elements.
        """
        elements, panel_of, panels = self.mesh.elements.segments, self.mesh.panel_of, onto.segments
        fine = Nodes.on(elements, (self.mesh.degree + onto.counts[panel_of]) // 2 + 1)
        panel = panel_of[fine.segment]
        place = elements.limits[fine.segment, 0] + fine.fraction * np.diff(elements.limits)[fine.segment, 0]
        values = lagrange(
            (place - panels.limits[panel, 0]) / np.diff(panels.limits)[panel, 0], onto.counts[panel]
        )
        point, rank = ragged(onto.counts[panel])
        entries = values[point, rank] * fine.weight[point], (onto.first[panel[point]] + rank, point)
        gather = sparse.csr_array(entries, shape=(onto.segment.size, panel.size))
        current, charge = self.at(fine.segment, fine.fraction)
        return gather @ current, gather @ charge
