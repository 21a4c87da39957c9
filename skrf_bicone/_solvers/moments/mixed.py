"""Wires and sheets together.

Each kind keeps its own basis and its own part of the matrix. The part between them comes from the sheets'
rules, with the wires' nodes as further points. Where a wire joins a plate, current may leave both, and
Kirchhoff's law then fixes one of the wire's unknowns from all the others.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from ..._arrays import EPS0, MU0, Complexes, Reals
from ..._messages import Message
from ..._scene.polygons import Rings, distance_to, holds, nearest_on, normal_of
from ..._scene.segments import dot, length
from ..._waves.green import Media
from ..._waves.layers import Stack
from ..kept import kept
from .currents import NearSamples, Samples
from .elements import Elements, Metal, check_count
from .placement import Placement
from .sheets import impedance
from .sheets.elements import SheetElements, SheetMetal
from .sheets.fill import Fill, missed_by
from .sheets.nodes import NodeMoments
from .singular import Block, Key, stacked
from .wires.elements import WireElements, WireMetal
from .wires.nodes import Nodes
from .wires.samples import on_panels, on_the_surface

_BY_ITS_SURFACE = 30.0  # radii from a junction, within which a wire is not tested on its axis alone
# The sheet's current runs in to the wire's axis, where really it starts at the wire's surface. For a wire on
# the middle of a plate, the inductance of that part is μ0·radius/π², and it is taken off again. Where the
# metal fills only a share of the turn round the wire, as at an edge, it is larger by one over that share.
_UNDER_THE_WIRE, _LEAST_SHARE = MU0 / np.pi**2, 1 / 3
_UNSURE_UNDER = 0.15  # of that inductance; a strip in the wire's place differs by 0.1 on a plate's middle
_UNSURE_SPREADING = 0.5  # squares of a resistive sheet, through which the current spreads from a wire
_OVER_A_SHEET = 0.5  # times (radius/distance)², for the uneven current round a wire that runs along a sheet


class MixedMetal(Metal):
    """Wires and plates among the interfaces at the heights `bounds`."""

    def __init__(self, placements: tuple[Placement, ...], bounds: tuple[float, ...]) -> None:
        self.wires = wires = WireMetal(placements, bounds)
        self.junctions = wires.structure.junctions
        self.sheets = sheets = SheetMetal(placements, bounds, self.junctions)
        self.placements, self.size, self.symmetry = placements, wires.size, sheets.symmetry
        self.circuit, self.active = wires.circuit, wires.active
        self.corners = np.vstack([wires.corners, sheets.corners])
        self.corner_regions = np.append(wires.corner_regions, sheets.corner_regions)
        self.thickness = (
            min(wires.thickness[0], sheets.thickness[0]),
            max(wires.thickness[1], sheets.thickness[1]),
        )

    def check(self, stack: Stack) -> None:
        self.wires.check(stack)

    def model_advice(self) -> Message:
        has_mesh = any(plate.plate.pitch for plate in self.sheets.layout.plates)
        return (self.sheets if has_mesh else self.wires).model_advice()

    def mean_radians(self, k: Complexes) -> float:
        return max(self.wires.mean_radians(k), self.sheets.mean_radians(k))

    def warn_of_contacts(self, stack: Stack) -> None:
        self.wires.warn_of_contacts(stack)
        self.sheets.warn_of_contacts(stack)

    def divided(self, stack: Stack, level: int) -> "MixedElements":
        return _elements(self.placements, Media.of(stack, self.size), level)


def _joined_basis(outflow: Reals, wire_count: int, is_coarse: Reals) -> tuple[sparse.csr_array, int]:
    """From the joined unknowns to the wires' followed by the sheets'; and how many of the former are coarse.

    `outflow` (junctions, unknowns) must vanish. At each junction it fixes one coarse unknown of the wires.
    Pivoting prefers a path between two junctions, so that a loop through both kinds stays free of charge.
    """
    candidates = np.flatnonzero(is_coarse[:wire_count])
    fixed = (
        candidates[linalg.qr(outflow[:, candidates], pivoting=True)[2][: len(outflow)]]
        if len(outflow)
        else candidates[:0]
    )
    free = np.setdiff1d(np.arange(is_coarse.size), fixed)
    free = free[np.argsort(1 - is_coarse[free], kind="stable")]
    follow = sparse.csr_array(-np.linalg.solve(outflow[:, fixed], outflow[:, free]))
    change = sparse.vstack([sparse.eye_array(free.size), follow], "csr")[np.argsort(np.append(free, fixed))]
    return sparse.csr_array(change), int(is_coarse[free].sum())


def _share_of_turn(rings: Rings, places: Reals, radius: Reals) -> Reals:
    """How much of a circle of that `radius` about each of the `places` lies on one plate."""
    angles, axes = (np.arange(72) + 0.5) * np.pi / 36, linalg.null_space(normal_of(rings)[None]).T
    circle = np.column_stack([np.cos(angles), np.sin(angles)]) @ axes
    points = (places[:, None] + radius[:, None, None] * circle).reshape(-1, 3)
    return (distance_to(rings, places) < radius) * holds(rings, points).reshape(-1, angles.size).mean(axis=1)


def _changed(block: Block, rows: sparse.csr_array, columns: sparse.csr_array) -> Block:
    """In the joined unknowns, from which `rows` and `columns` give the block's own."""
    left, right = rows[block.rows], columns[block.columns]
    ours, theirs = np.unique(left.indices), np.unique(right.indices)
    return Block(ours, theirs, left[:, ours].T @ block.values @ right[:, theirs])


class MixedElements(Elements):
    """`_of_wires` and `_of_sheets` take its unknowns to those of each kind."""

    metal: MixedMetal

    def __init__(self, metal: MixedMetal, media: Media, level: int) -> None:
        """A junction on metal ground needs no law, since the ground takes what is left over."""
        self.metal, self.media, self.level = metal, media, level
        self.sheets = sheets = SheetElements(metal.sheets, media, level)
        self._wires = wires = WireElements(metal.wires, media, level)
        check_count(wires.coarse_size + sheets.coarse_size)
        aloft = metal.junctions.places[:, 2] > media.bounds[-1]
        nodes, places = metal.junctions.nodes[aloft], metal.junctions.places[aloft]
        into_wires = wires.outflow(nodes)
        is_coarse = (
            np.concatenate([np.arange(part.size) < part.coarse_size for part in (wires, sheets)]) * 1.0
        )
        change, self.coarse_size = _joined_basis(
            np.hstack([into_wires, sheets.outflow(places)]), wires.size, is_coarse
        )
        self.size, self._of_wires, self._of_sheets = (
            change.shape[1],
            change[: wires.size],
            change[wires.size :],
        )
        self._junction_flow, radius = into_wires @ self._of_wires, metal.junctions.radius[aloft]
        share = sum(_share_of_turn(plate.rings, places, radius) for plate in metal.sheets.layout.plates)
        self._under_wires = _UNDER_THE_WIRE * radius / np.clip(share, _LEAST_SHARE, 1)
        self.loads = np.vstack([wires.loads @ self._of_wires, self._junction_flow])
        ports = np.hstack([self._of_wires.T @ wires.ports, self._of_sheets.T @ sheets.ports])
        on_plates = [not placement.parts.wires for placement in metal.placements]
        self.ports = ports if metal.circuit else ports[:, np.argsort(np.argsort(on_plates, kind="stable"))]
        blocks = self._static_blocks()
        self.static_terms, self._keys = stacked(blocks, self.size), list(blocks)

    def _static_blocks(self) -> dict[Key, list[Block]]:
        wires, static, terms = self._wires, self.sheets.static, self._wires.static_terms
        of_wires = {
            key: [
                Block.of_symmetric(
                    (terms[[i]].tocsr() if sparse.issparse(terms) else terms[i]).reshape(wires.size, -1)
                )
            ]
            for i, key in enumerate(wires.static_keys)
        }
        found: dict[Key, list[Block]] = {}
        for blocks, rows, columns in (
            (of_wires, self._of_wires, self._of_wires),
            (static.reactions(self._wires_as_tests()), self._of_wires, self._of_sheets),
            (static.blocks(), self._of_sheets, self._of_sheets),
        ):
            for key in list(blocks):
                found.setdefault(key, []).extend(_changed(block, rows, columns) for block in blocks.pop(key))
        return found

    def _wires_as_tests(self) -> NodeMoments:
        """Gauss nodes on the wires' elements. Near a junction they lie round the wire's surface."""
        mesh, segments = self._wires.basis.mesh, self._wires.basis.mesh.elements.segments
        nodes = Nodes.on(segments, mesh.elements.counts + self.level)
        at, weight = nodes.segment, nodes.weight[:, None]
        current, charge = (
            sparse.csr_array(part * weight) for part in self._wires.basis.at(at, nodes.fraction)
        )
        on_axis = Samples(
            segments.points(at, nodes.fraction), segments.tangent[at], segments.region[at], current, charge
        )
        apart = length(on_axis.place[:, None] - self.metal.junctions.places).min(axis=1, initial=np.inf)
        near = np.flatnonzero(apart < _BY_ITS_SURFACE * segments.outer[at])
        faces = np.array(self.media.bounds)[[on_axis.region[near] + 1, on_axis.region[near]]].T
        round_it = on_the_surface(on_axis.at(near), segments.outer[at[near]], faces)
        samples = on_axis.at(np.setdiff1d(np.arange(at.size), near)).followed_by(round_it)
        return NodeMoments.of(self.metal.sheets.layout.mirrors.frame, samples)

    def static_weights(self, stack: Stack) -> Complexes:
        of_wires = dict(zip(self._wires.static_keys, self._wires.static_weights(stack).T, strict=True))
        return np.column_stack(
            [
                of_wires[key] if key in of_wires else self.sheets.static.weight(stack, key)
                for key in self._keys
            ]
        )

    def _new_fill(self, fewer: int) -> Fill:
        """Of all but the wires among themselves, with so many `fewer` nodes than the level asks for."""
        panels, frame = self._wires.basis.mesh.panels, self.metal.sheets.layout.mirrors.frame
        samples, panel, _ = on_panels(self._wires.basis, panels.counts + 1 - fewer)
        on_wires = NodeMoments.of(frame, samples, radius=panels.segments.radius[panel])
        return self.sheets.fill(fewer, self._of_sheets, on_wires.of_unknowns(self._of_wires))

    @functools.cached_property
    def _fill(self) -> Fill:
        return self._new_fill(0)

    @functools.cached_property
    def _rougher_fill(self) -> Fill:
        return self._new_fill(1)

    def smooth(self, stack: Stack) -> Complexes:
        matrices, used = self._fill.matrices(stack), np.unique(self._of_wires.indices)
        change = self._of_wires[:, used]
        for matrix, own in zip(matrices, self._wires.smooth(stack), strict=True):
            matrix[np.ix_(used, used)] += change.T @ own @ change
        return matrices

    def load_impedances(self, frequency: Reals) -> Complexes:
        under = -2j * np.pi * np.outer(frequency, self._under_wires)
        return np.hstack([self._wires.load_impedances(frequency), under])

    def _apart(self, solutions: Complexes) -> tuple[Complexes, Complexes]:
        """Those of the wires, and those of the sheets."""
        return solutions @ self._of_wires.T, solutions @ self._of_sheets.T

    def unresolved(self, stack: Stack, solutions: Complexes) -> Reals:
        of_wires = self._wires.unresolved(stack, self._apart(solutions)[0])
        return of_wires + missed_by((self._fill, self._rougher_fill), stack, solutions)

    def model_error(self, stack: Stack, solutions: Complexes) -> Reals:
        on_wires, on_sheets = self._apart(solutions)
        own = self._wires.model_error(stack, on_wires) + self.sheets.model_error(stack, on_sheets)
        return own + self._at_junctions(stack.frequency, solutions) + self._along_sheets(stack, on_wires)

    def _at_junctions(self, frequency: Reals, solutions: Complexes) -> Reals:
        """What is unsure of the sheet's current close to each wire that joins it."""
        plates = (plate.plate for plate in self.metal.sheets.layout.plates)
        per_square = np.max([np.abs(impedance.on_currents(plate, frequency)) for plate in plates], axis=0)
        under = 2 * np.pi * np.outer(frequency, self._under_wires)
        ohms = _UNSURE_UNDER * under + _UNSURE_SPREADING * per_square[:, None]
        return (ohms * np.abs(solutions @ self._junction_flow.T) ** 2).sum(axis=1)

    def _along_sheets(self, stack: Stack, solutions: Complexes) -> Reals:
        """A sheet beside a wire draws its current and its charge to one side, which the model leaves out."""
        basis, nodes = self._wires.basis, self._wires.basis.mesh.elements
        segments, at = nodes.segments, nodes.segment
        places, share = segments.points(at, nodes.fraction), np.zeros(at.size)
        for rings in (rings for plate in self.metal.sheets.layout.plates for rings in plate.polygons()):
            way = nearest_on(rings, places) - places
            aside_squared = dot(way, way) - dot(way, segments.tangent[at]) ** 2
            radius_squared = segments.outer[at] ** 2
            share = np.maximum(share, radius_squared * aside_squared / (dot(way, way) + radius_squared) ** 2)
        omega, permittivity = 2 * np.pi * stack.frequency, np.abs(stack.permittivity[segments.region[at]])
        magnetic = omega * MU0 * np.abs(basis.current @ solutions.T) ** 2
        electric = np.abs(basis.charge @ solutions.T) ** 2 / (omega * EPS0 * permittivity)
        return _OVER_A_SHEET * (nodes.weight * share) @ (magnetic + electric) / (4 * np.pi)

    def loss(self, stack: Stack, solutions: Complexes) -> Reals:
        on_wires, on_sheets = self._apart(solutions)
        return self._wires.loss(stack, on_wires) + self.sheets.loss(stack, on_sheets)

    def unsigned_moment(self, solutions: Complexes) -> Reals:
        on_wires, on_sheets = self._apart(solutions)
        return self._wires.unsigned_moment(on_wires) + self.sheets.unsigned_moment(on_sheets)

    def currents(self, position: Reals, solutions: Complexes) -> Complexes:
        """Those of the kind of metal that is fed."""
        on_wires, on_sheets = self._apart(solutions)
        if not self.metal.placements[0].parts.wires:
            return self.sheets.currents(position, on_sheets)
        return self._wires.currents(position, on_wires)

    def densities(self, solution: Complexes, count: int) -> tuple[Reals, Reals]:
        return self.sheets.densities(self._of_sheets @ solution, count)

    def _both(self, on_wires: Samples, on_sheets: Samples) -> Samples:
        return on_wires.of_unknowns(self._of_wires).followed_by(on_sheets.of_unknowns(self._of_sheets))

    def far_samples(self, stack: Stack, distance: float, nepers: float) -> tuple[Samples, bool]:
        parts = (part.far_samples(stack, distance, nepers)[0] for part in (self._wires, self.sheets))
        return self._both(*parts), False

    def receiving_samples(self, clearance: float) -> Samples:
        return self._both(*(part.receiving_samples(clearance) for part in (self._wires, self.sheets)))

    def samples_in_sphere(self, radius: float, degree: int) -> Samples:
        return self._both(*(part.samples_in_sphere(radius, degree) for part in (self._wires, self.sheets)))

    def near_rule(self) -> tuple[Callable[[Reals], NearSamples], int]:
        (of_wires, wire_count), (of_sheets, sheet_count) = self._wires.near_rule(), self.sheets.near_rule()

        def rule(xyz: Reals) -> NearSamples:
            first, second = of_wires(xyz), of_sheets(xyz)
            first = first._replace(samples=first.samples.of_unknowns(self._of_wires))
            return first.followed_by(second._replace(samples=second.samples.of_unknowns(self._of_sheets)))

        return rule, wire_count + sheet_count


mixed_metal = kept(8)(MixedMetal)


@kept(20, grows=True)
def _elements(placements: tuple[Placement, ...], media: Media, level: int) -> MixedElements:
    """The latest are kept, since a fit comes back with other soils."""
    return MixedElements(mixed_metal(placements, media.bounds), media, level)
