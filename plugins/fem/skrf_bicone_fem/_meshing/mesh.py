"""The whole mesh at one order: the box, the absorbing layers around it, and a stub of the cable."""

import math

import numpy as np

from .._arrays import Complexes, Integers, Numbers, Reals
from .._geometry.curves import METAL, Role
from .._geometry.layout import SNAP
from .corners import crack, edge_key, grade_corners
from .sizes import RADIANS_PER_ELEMENT, Boundaries
from .triangulate import Triangles

STRETCH = np.exp(-0.25j * np.pi)
"""Far from the box, lengths turn complex by this factor, so that waves die without an echo."""
OUTER, CABLE_END = -1, -2
"""Marks of the edges where the absorbing layers and the cable's stub end."""
_LAYER_GROWTH = 2.4
_STATIC_ZONE = 0.3  # radians; stretching the static field closer in would give a short antenna false loss
_STUB_WIDTHS = 3.0  # the first higher mode falls by exp(−6π) on its way along the stub and back


def corner_aim(order: int) -> float:
    """The share of a corner's energy that its innermost triangles may hold; they resolve most of it."""
    return 10.0 ** (0.6 - 0.85 * order)


class Mesh(Triangles):
    """`in_box` and `in_stub` say where each triangle is. Real lengths end `real_zone` beyond the box.

    `unresolved` is the share of a corner's energy that the mesh could not follow.
    """

    def __init__(self, walls: Boundaries, box_mesh: Triangles, order: int, permittivity: Reals) -> None:
        """Surround the box's mesh, add the cable's stub, cut it along sheets, and grade its corners.

        `permittivity` holds samples for each region, from which the strength of each corner's singularity
        is found.
        """
        super().__init__(box_mesh.nodes, box_mesh.corners, box_mesh.region, dict(box_mesh.marks))
        self.walls, self.order, self.box = walls, order, walls.geometry.box
        self.buffer = self.real_zone = self.stub_length = 0.0
        self._surround()
        roles, port = walls.curves.role, walls.geometry.antenna.port
        regions = len(walls.waves.least)
        if port == "cable":
            self._add_stub(regions)
        cut = (Role.SHEET, Role.PORT) if port == "gap" else (Role.SHEET,)
        origin = crack(self, {pair for pair, mark in self.marks.items() if mark >= 0 and roles[mark] in cut})
        singular = np.flatnonzero(np.isin(origin, np.flatnonzero(walls.corner)))
        with_stub = np.column_stack([permittivity, permittivity[:, walls.geometry.cable_region]])
        self.unresolved = grade_corners(self, walls, singular, with_stub, corner_aim(order))
        self.corners = np.sort(self.corners, axis=1)
        self.in_stub = self.region == regions
        self.region = np.where(self.in_stub, walls.geometry.cable_region, self.region)
        self.centres = self.nodes[self.corners].mean(axis=1)
        self.in_box = self.box.holds(self.centres) | self.in_stub

    def _extrude(self, chain: Integers, regions: Integers, offsets: Numbers, mark: int) -> Integers:
        """Rows of cells, two triangles each, off a chain of nodes. Returns the nodes as (rows, chain)."""
        rows = np.vstack(
            [chain, self.nodes.size + np.arange(offsets.size * chain.size).reshape(-1, chain.size)]
        )
        self.nodes = np.append(self.nodes, self.nodes[chain] + offsets[:, None])
        filled = regions != METAL
        a, b, c, d = (
            corners[:, filled].ravel()
            for corners in (rows[:-1, :-1], rows[:-1, 1:], rows[1:, 1:], rows[1:, :-1])
        )
        self.corners = np.vstack([self.corners, np.column_stack([a, b, c]), np.column_stack([a, c, d])])
        self.region = np.append(self.region, np.tile(regions[filled], 2 * offsets.size))
        self._mark(rows[-1], mark)
        return rows

    def _mark(self, chain: Integers, mark: int) -> None:
        self.marks.update(
            {edge_key(a, b): mark for a, b in zip(chain.tolist(), chain[1:].tolist(), strict=False)}
        )

    def _side(self, outward: complex, place: float) -> tuple[Integers, Integers]:
        """The nodes along one side of the box, in order, and the regions between them."""
        marked = np.unique(list(self.marks))
        depth = (self.nodes[marked] / outward).real
        chain = marked[
            (np.abs(depth - place) < 4 * SNAP * self.box.size)
            & self.box.holds(self.nodes[marked], 4 * SNAP * self.box.size)
        ]
        chain = chain[np.argsort(self.nodes[chain].real + self.nodes[chain].imag)]
        middles = (self.nodes[chain[1:]] + self.nodes[chain[:-1]]) / 2
        return chain, self.walls.geometry.region_at(middles - 8 * SNAP * self.box.size * outward)

    def _surround(self) -> None:
        box = self.box
        ends = [(1j, box.top, -1)] * (not box.closed_above) + [(-1j, -box.bottom, 0)] * (not box.closed_below)
        sides = [self._side(1, box.right), *(self._side(outward, place) for outward, place, _ in ends)]
        touching = np.concatenate([regions for _, regions in sides])
        depths = self._depths(touching[touching != METAL])
        beside = self._extrude(*sides[0], depths, OUTER)
        for (outward, _, end), (chain, regions) in zip(ends, sides[1:], strict=True):
            regions = np.append(regions, np.full(depths.size, regions[-1]))
            rows = self._extrude(np.append(chain, beside[1:, end]), regions, outward * depths, OUTER)
            self._mark(rows[:, -1], OUTER)

    def _depths(self, regions: Integers) -> Reals:
        """Of the layers around the box, which resolve the shortest wave and outlast the longest."""
        waves, box = self.walls.waves, self.box
        cell, least = waves.cell[regions].min(), waves.least[regions].min()
        self.buffer = min(box.margin, cell)
        depths, step = [self.buffer], min(_LAYER_GROWTH * self.buffer, cell)
        while depths[-1] < _STATIC_ZONE * waves.skin[regions].min() / RADIANS_PER_ELEMENT:
            depths.append(depths[-1] + step)
            step = min(_LAYER_GROWTH * step, cell)
        self.real_zone = depths[-1]
        # A wave loses √2·k·depth nepers there and back; at grazing incidence, depth/height of that.
        radians = 2.0 * self.order + 2
        needed = max(radians / least, 2 * math.sqrt(radians * box.size / least))
        while depths[-1] < self.real_zone + needed:
            depths.append(depths[-1] + step)
            step *= _LAYER_GROWTH
        return np.array(depths)

    def _add_stub(self, region: int) -> None:
        """It lies in a space of its own, so it may be longer than the cable's outside."""
        roles, geometry = self.walls.curves.role, self.walls.geometry
        chain = np.unique(
            [pair for pair, mark in self.marks.items() if mark >= 0 and roles[mark] == Role.PORT]
        )
        chain = chain[np.argsort(self.nodes[chain].real)]
        widths = np.diff(self.nodes[chain].real)
        self.stub_length = _STUB_WIDTHS * widths.sum()
        longest = min(self.walls.waves.skin[geometry.cable_region], 1.5 * widths.sum())
        depths = [min(widths[0], widths[-1], longest)]
        while depths[-1] < self.stub_length:
            depths.append(depths[-1] + min(1.5 * depths[-1], longest))
        offsets = -1j * geometry.antenna.sign * np.array(depths) * (self.stub_length / depths[-1])
        self._extrude(chain, np.full(widths.size, region), offsets, CABLE_END)

    def stretched(self, points: Complexes, triangle: Integers) -> tuple[Complexes, Complexes, Complexes]:
        """The complex radius at points of the given triangles, and the factors on dρ and dz there."""
        box, centres, outside = self.box, self.centres[triangle], ~self.in_box[triangle]
        start = box.right + self.real_zone
        s_rho = np.where(outside & (centres.real > start), STRETCH, 1)
        beyond = np.maximum(centres.imag - box.top, box.bottom - centres.imag)
        s_z = np.where(outside & (beyond > self.real_zone), STRETCH, 1)
        return points.real + (s_rho - 1) * (points.real - start), s_rho, s_z
