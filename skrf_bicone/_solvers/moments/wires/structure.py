"""The wires of some antennas as they lie in the scene: cut at each interface, and less what repeats."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from ...._arrays import Integers, Mask, Reals
from ...._errors import UnsupportedError
from ...._scene.contacts import junctions_of
from ...._scene.joints import SAME_POINT, Pieces, Span, check_clearances, pieces_of
from ...._scene.polygons import written
from ...._scene.segments import dot, length
from ...._scene.wires import Load, Wire, has_circuit, joined, may_be_active, wires_of
from ..elements import check_count
from ..placement import Placement

_NEAR_MISS = 2.0  # radii between a wire's end and metal ground
_CROSSING = 0.5  # the sine of the least angle between wires that cross as if insulated
_LEVEL = 0.05  # the slope below which a wire runs along an interface rather than through it


class Structure:
    """`pieces` are all the straight pieces. Only those that are `kept` have currents of their own.

    The rest are copies of them, turned about the feed's wire by the `turns`. Each piece has the `model` that
    it copies, among the kept ones, and a `sense` of −1 if it runs the other way. `copies` counts them.
    """

    def __init__(self, placements: Sequence[Placement], bounds: tuple[float, ...]) -> None:
        """`feeds` are the spans of the gaps, and `loaded` those of the loads.

        Several antennas have one gap each, unless they are fed on a plate. One alone may have a `circuit`,
        with several. `radius` and `outer`, which includes any jacket, are by piece. A `grounded` node lies on
        metal ground or is one of the `junctions` with the plates, so that current may leave the wires there.
        """
        self.wires: list[Wire] = []
        self.paths: list[str] = []
        self.loads: list[Load] = []
        self.feeds: list[Span] = []
        self.loaded: list[Span] = []
        self.bounds, self.placements, self.centre = np.array(bounds), placements, np.array(placements[0].feed)
        self.size = max(placement.reach for placement in placements)
        self.antenna_size = max(placement.antenna.reach for placement in placements)
        self.active = any(may_be_active(placement.antenna) for placement in placements)
        self.circuit = wires_of(placements[0].antenna) if has_circuit(placements[0].antenna) else None
        own = [self._gathered(placement) for placement in placements]
        self.of_antennas = np.array(
            [wire for part, _ in own if part is not None for wire in np.unique(part.wire)], int
        )
        radii = np.array([[wire.radius, wire.jacket_radius or wire.radius] for wire in self.wires])
        self.pieces = pieces = self._in_layers(self._joined(own, radii), radii[:, 0])
        self.radius, self.outer = radii[pieces.wire].T
        self.region = np.searchsorted(-self.bounds[1:], -(pieces.start + pieces.stop)[:, 2] / 2)
        plates = {plate.path: plate.rings for placement in placements for plate in placement.plates()}
        self.junctions = junctions_of(pieces, radii[:, 1], self.paths, plates)
        self.grounded: Mask = pieces.nodes[:, 2] == self.bounds[-1]
        self.grounded[self.junctions.nodes] = True
        # Wires of one make differ only in their points.
        makes = [
            (
                wire.radius,
                wire.conductivity,
                wire.jacket,
                wire.jacket_radius,
                wire.resistance,
                wire.inductance,
            )
            for wire in self.wires
        ]
        first = {make: index for index, make in reversed(list(enumerate(makes)))}
        self.make: Integers = np.array([first[make] for make in makes])[pieces.wire]
        self._check_heights()
        if len(placements) > 1:
            self._check_apart([part for part, _ in own if part is not None])
        self._check_gaps()
        self._find_copies(
            len(placements) == 1 and placements[0].alone and not plates and not placements[0].bodies()
        )

    def _gathered(self, placement: Placement) -> tuple[Pieces | None, list[Reals]]:
        """Note one antenna's wires, gaps and loads. Return its own pieces, and the lines of all its wires."""
        first, placed = len(self.wires), placement.wires()
        self.paths += [path for path, _, _ in placed]
        self.wires += [wire for _, wire, _ in placed]
        lines = [points for _, _, points in placed]
        if not placement.parts.wires:
            return None, lines
        antenna = wires_of(placement.antenna)
        pieces, ports, loaded = joined(antenna)
        self.loads += antenna.loads
        self.feeds += [span._replace(wire=span.wire + first) for span in ports.gaps]
        self.loaded += [span._replace(wire=span.wire + first) for span in loaded]
        return pieces._replace(nodes=placement.placed(pieces.nodes), wire=pieces.wire + first), lines

    def _joined(self, own: list[tuple[Pieces | None, list[Reals]]], radii: Reals) -> Pieces:
        """All the pieces. Wires that stand beside the antennas join as those within one do."""
        if self.of_antennas.size == len(self.wires):
            parts, before = [], 0
            for part in (part for part, _ in own if part is not None):
                parts.append(part._replace(ends=part.ends + before))
                before += len(part.nodes)
            return Pieces(*map(np.concatenate, zip(*parts, strict=True)))
        lines = [line for _, lines in own for line in lines]
        check_count(sum(map(len, lines)) / 2)
        checked = all(placement.parts.joints == "checked" for placement in self.placements)
        pieces = pieces_of(lines, radii[:, 0], checked, self.paths)
        if checked and len({placement.feed for placement in self.placements}) == len(self.placements):
            check_clearances(pieces, radii[:, 1], self.paths)
        return pieces

    def _check_gaps(self) -> None:
        """Other metal must not join a wire within a gap or a load, whose current would then not be one."""
        pieces = self.pieces
        branches = (np.bincount(pieces.ends.ravel()) > 2) | np.isin(
            np.arange(len(pieces.nodes)), self.junctions.nodes
        )
        if self.of_antennas.size == len(self.wires) and not self.junctions.nodes.size:
            return
        for wire, start, stop in (*self.feeds, *self.loaded):
            slack = SAME_POINT * self.wires[wire].radius
            inner = (
                (pieces.wire[:, None] == wire)
                & (pieces.along > start + slack)
                & (pieces.along < stop - slack)
            )
            for node in pieces.ends[inner & branches[pieces.ends]][:1]:
                raise UnsupportedError(
                    f"{self.paths[wire]}: other metal joins it within a gap or a load, at "
                    f"{written(pieces.nodes[node])}; put that metal at the gap's end, or shorten the gap"
                )

    def _in_layers(self, pieces: Pieces, radius: Reals) -> Pieces:
        """Nodes that all but lie in an interface are put in it, and pieces that cross one are cut there.

        Each piece then lies in one region, so a pair of them has one set of kernels. The charge may jump at
        an interface, and the cut gives the basis a place to do so.
        """
        slack = np.full(len(pieces.nodes), np.inf)
        np.minimum.at(slack, pieces.ends, SAME_POINT * radius[pieces.wire, None])
        nodes, faces = pieces.nodes.copy(), self.bounds[np.isfinite(self.bounds)]
        for face in faces:
            nodes[np.abs(nodes[:, 2] - face) <= slack, 2] = face
        start, stop = nodes[pieces.ends.T]
        piece, face = np.nonzero((start[:, 2, None] - faces) * (stop[:, 2, None] - faces) < 0)
        step = (stop - start)[piece]
        fraction = (faces[face] - start[piece, 2]) / step[:, 2]
        added = np.column_stack([(start[piece] + fraction[:, None] * step)[:, :2], faces[face]])
        return pieces._replace(nodes=np.vstack([nodes, added])).cut(
            piece, fraction, len(nodes) + np.arange(piece.size)
        )

    def _check_heights(self) -> None:
        """Refuse wires in or almost on the metal, and level ones that an interface cuts off centre.

        A thin wire has no answer there: its field would depend on how its surface meets the interface.
        """
        pieces, faces = self.pieces, self.bounds[np.isfinite(self.bounds)]
        z, ends = pieces.nodes[pieces.ends, 2], np.bincount(pieces.ends.ravel())[pieces.ends]

        def refuse(wrong: Mask, problem: str) -> None:
            if wrong.any():
                wire = pieces.wire[wrong][0]
                name = f"feed_height: wire {wire}" if wire in self.of_antennas else f"{self.paths[wire]}: it"
                raise UnsupportedError(f"{name} {problem}")

        above = z - self.bounds[-1]
        level = np.abs(np.diff(z)[:, 0]) < _LEVEL * length(pieces.stop - pieces.start)
        refuse(
            (above.min(axis=1) < 0) | (above.max(axis=1) == 0),
            "lies in the metal ground; raise it, or end it on the metal",
        )
        refuse(
            ((above > 0) & (above < _NEAR_MISS * self.outer[:, None]) & (ends == 1)).any(axis=1) & ~level,
            "all but meets the metal ground; end it on the metal to join them, or raise it",
        )
        refuse(
            level & (above.max(axis=1) < 1.001 * self.radius) & (above.min(axis=1) > 0),
            "lies on the metal ground, which would short it; raise it, or give it a jacket",
        )
        depth = np.abs(z[..., None] - faces).max(axis=1)
        refuse(
            level & ((depth > 0) & (depth < (1 - SAME_POINT) * self.outer[:, None])).any(axis=1),
            "is cut off centre by an interface; put its axis in one and clear of any other, or move it clear",
        )

    def _check_apart(self, antennas: list[Pieces]) -> None:
        """No wire of one of the `antennas` may touch another's, unless they cross within a feed's gap."""
        owner = np.full(len(self.wires), -1)
        for number, pieces in enumerate(antennas):
            owner[pieces.wire] = number
        pieces = self.pieces
        i, j, fraction, _ = pieces.neighbours(self.outer)
        places = pieces.start[i] + fraction[:, None] * (pieces.stop - pieces.start)[i]
        steps = pieces.stop - pieces.start
        crossing = length(np.cross(steps[i], steps[j])) > _CROSSING * length(steps[i]) * length(steps[j])
        feeds = np.array([placement.feed for placement in self.placements])
        gaps = np.array([placement.parts.gap for placement in self.placements])
        in_a_gap = (length(places[:, None] - feeds) <= gaps / 2).any(axis=1)
        for one, other in pieces.wire[np.column_stack([i, j])[~(in_a_gap & crossing)]]:
            if 0 <= owner[one] < owner[other]:
                raise UnsupportedError(
                    f"distance: {self.paths[one]} touches {self.paths[other]}; move the antennas apart"
                )

    def _find_copies(self, alone: bool) -> None:
        """The most equal turns about the feed's wire that leave the wires and the ground as they are.

        The feed's field is the same after such a turn, so the currents are too. Only the nodes furthest
        from the axis are counted to guess the number of turns, and `_repeats` then checks each divisor of
        it.
        """
        pieces, every = self.pieces, np.arange(self.pieces.wire.size)
        self.turns: Reals = np.eye(3)[None]
        self.model, self.sense = every, np.ones(every.size)
        self.kept, self.copies, self.family = every, np.ones(every.size, int), np.arange(len(pieces.nodes))
        if not alone:
            return
        feed = self.feeds[0]
        step = (pieces.stop - pieces.start)[
            (pieces.wire == 0) & (pieces.along[:, 1] > (feed.start + feed.stop) / 2)
        ][0]
        axis, slack = step / length(step), SAME_POINT * self.radius.min()
        offset = pieces.nodes - self.centre
        rho, height = length(np.cross(offset, axis)), dot(offset, axis)
        off_axis = (rho[pieces.ends] > slack).any(axis=1)
        loaded = np.isin(pieces.wire, [span.wire for span in (*self.loaded, *self.feeds[1:])])
        upright = not np.isfinite(self.bounds).any() or np.hypot(*axis[:2]) < 1e-12
        if not (upright and off_axis.any()) or (loaded & off_axis).any():
            return
        alike = int((np.hypot(rho - rho.max(), height - height[rho.argmax()]) <= 2 * slack).sum())
        for fold in (divisor for divisor in range(alike, 1, -1) if alike % divisor == 0):
            turns = Rotation.from_rotvec(np.outer(2 * np.pi * np.arange(fold) / fold, axis)).as_matrix()
            if self._repeats(turns, offset, off_axis, slack):
                return

    def _repeats(self, turns: Reals, offset: Reals, off_axis: Mask, slack: float) -> bool:
        """Whether the structure repeats under the `turns`. If it does, only one copy is kept.

        `offset` are the nodes from the feed, as (nodes, 3). Each must turn onto a node, and each piece onto a
        piece of the same make. A piece's `orbit` lists its images, and the lowest of them is kept. Only a
        piece on the axis may be its own image.
        """
        ends, tree = self.pieces.ends, KDTree(offset)
        distance, images = tree.query(offset @ turns.mT)
        number = {
            pair: index
            for index, both in enumerate(ends.tolist())
            for pair in (tuple(both), tuple(both[::-1]))
        }
        following = np.array([number.get(tuple(pair), -1) for pair in images[1, ends].tolist()])
        if distance.max() > slack or following.min() < 0 or (self.make[following] != self.make).any():
            return False
        orbit = [np.arange(len(ends))]
        for _ in turns[1:]:
            orbit.append(following[orbit[-1]])
        if (np.array(orbit[1:]) == orbit[0])[:, off_axis].any():
            return False
        turn = np.argmin(orbit, axis=0)
        self.kept, self.model = np.unique(np.min(orbit, axis=0), return_inverse=True)
        self.sense = np.where(images[turn, ends[:, 0]] == ends[self.kept[self.model], 0], 1.0, -1.0)
        self.turns, self.copies, self.family = turns, np.bincount(self.model), images.min(axis=0)
        return True

    def turned(self, points: Reals, turn: Integers) -> Reals:
        """Each of the `points`, (points, 3), in one of the copies."""
        if len(self.turns) == 1:
            return points
        return self.centre + np.einsum("pij,pj->pi", self.turns[turn], points - self.centre)
