"""Thin wires as the method of moments sees them."""

from collections.abc import Callable

import numpy as np

from ...._arrays import Complexes, Integers, Reals
from ...._errors import SceneWarning, UnsupportedError, warn
from ...._messages import Message, Remedy, Term
from ...._scene.antennas import Dipole
from ...._scene.segments import length
from ...._scene.wires import Wire, load_impedance
from ...._waves.green import Media
from ...._waves.layers import Stack
from ...kept import kept
from ..currents import NearSamples, Samples, nodes_beside
from ..elements import GOOD_CONDUCTOR, Elements, Metal
from ..placement import Placement
from . import samples
from .basis import Basis
from .beside import Beside
from .mesh import Mesh
from .model_error import ThinWireError, at_joints
from .panel_pairs import fill_of
from .static import Static, jacket_impedance, series_impedance
from .structure import Structure

MAX_GIRTH = 0.5
"""Of |k|·radius."""


class WireMetal(Metal):
    """Wires among the interfaces at the heights `bounds`."""

    def __init__(self, placements: tuple[Placement, ...], bounds: tuple[float, ...]) -> None:
        self.structure = structure = Structure(placements, bounds)
        self.placements, self.size, self.symmetry = placements, structure.size, structure.turns
        self.circuit, self.active = structure.circuit, structure.active
        self.corners = structure.pieces.nodes[structure.pieces.ends.ravel()]
        self.corner_regions = np.repeat(structure.region, 2)
        self.thickness = structure.radius.min(), structure.outer.max()

    def check(self, stack: Stack) -> None:
        girth = np.abs(stack.k[self.structure.region]) * self.structure.outer[:, None]
        if girth.max() > MAX_GIRTH:
            piece, row = np.unravel_index(girth.argmax(), girth.shape)
            problem = (
                f"frequency: at {stack.frequency[row]:g} Hz wire {self.structure.pieces.wire[piece]} "
                f"is too fat "
                f"for its wavelength, with |k|·radius = {girth.max():.2g} (limit {MAX_GIRTH})"
            )
            raise UnsupportedError(Message(problem, *self._if_too_fat(), code="too-fat", path="frequency"))

    def model_advice(self) -> Message:
        problem = (
            "what the thin-wire model leaves out, since a wire or its jacket is fat beside its "
            "wavelength, its "
            "bends, its neighbours or the ground"
        )
        return Message(
            problem, Remedy("accept it with a looser ", Term("argument", "rtol")), *self._if_too_fat()
        )

    def _if_too_fat(self) -> list[str]:
        """Only one plain, upright tube of perfect metal that is fed at its middle has other solvers."""
        wire, ends = self.structure.wires[0], self.corners[[0, -1]] - self.structure.centre
        is_plain = len(self.structure.wires) == 1 and wire == Wire(wire.points, wire.radius)
        is_tube = not self.corners[:, :2].round(12).any() and abs(ends[:, 2].sum()) < wire.radius
        if not (is_plain and is_tube) or self.structure.loads or self.circuit:
            return ["make it thinner"]
        as_dipole = "" if isinstance(self.placements[0].antenna, Dipole) else "describe it as a Dipole and "
        return ["make it thinner", f"{as_dipole}solve it with a finite-element plugin"]

    def mean_radians(self, k: Complexes) -> float:
        pieces = self.structure.pieces
        return float(np.mean(np.abs(k[self.structure.region]) * length(pieces.stop - pieces.start)))

    def warn_of_contacts(self, stack: Stack) -> None:
        """A wire that only touches a good conductor makes no contact here, where its user may expect one."""
        pieces, sizes = self.structure.pieces, np.abs(stack.permittivity)
        free = ((np.bincount(pieces.ends.ravel()) == 1) & ~self.structure.grounded)[pieces.ends]
        for piece, end in zip(*np.nonzero(free), strict=True):
            region, z = self.structure.region[piece], pieces.nodes[pieces.ends[piece], 2]
            beyond = region + int(z[end] == stack.bounds[region + 1]) - int(z[end] == stack.bounds[region])
            if (
                z[0] != z[1]
                and beyond < len(sizes)
                and (sizes[beyond] > GOOD_CONDUCTOR * sizes[region]).any()
            ):
                warn(
                    f"wire {pieces.wire[piece]} ends exactly on a good conductor, and is taken as "
                    f"open there. To "
                    "join them, run it on into that medium, or use PEC for metal; to keep it open, "
                    "leave a gap",
                    SceneWarning,
                )
                return

    def divided(self, stack: Stack, level: int) -> "WireElements":
        return _elements(self.placements, Media.of(stack, self.size), level)


class WireElements(Elements):
    """Building them is about half of a solve's cost."""

    def __init__(self, metal: WireMetal, media: Media, level: int) -> None:
        """A port's or a load's current is the mean over its span."""
        self.metal, self.media, self.level = metal, media, level
        self._structure = structure = metal.structure
        self.basis = basis = Basis(Mesh(structure, media, level))
        self.size, self.coarse_size = basis.size, basis.coarse
        self._static, self._fill, self._beside = Static(basis), fill_of(basis), Beside(basis)
        self.static_terms, self.static_keys = self._static.terms, self._static.keys
        self.ports = np.array([basis.mean_over(span) for span in structure.feeds]).reshape(-1, basis.size).T
        self.loads = np.array([basis.mean_over(span) for span in structure.loaded]).reshape(-1, basis.size)

    def static_weights(self, stack: Stack) -> Complexes:
        return self._static.weights(stack)

    def smooth(self, stack: Stack) -> Complexes:
        matrices = self._fill.matrices(stack)
        self._beside.add_to(matrices, stack)
        return matrices

    def load_impedances(self, frequency: Reals) -> Complexes:
        by_load = [load_impedance(load, frequency) for load in self._structure.loads]
        return np.array(by_load).reshape(-1, frequency.size).T

    def unresolved(self, stack: Stack, solutions: Complexes) -> Reals:
        return at_joints(self.basis, stack, solutions)

    def model_error(self, stack: Stack, solutions: Complexes) -> Reals:
        return ThinWireError(self.basis, stack, solutions).total(self._static, self._beside)

    def loss(self, stack: Stack, solutions: Complexes) -> Reals:
        """½Re of the series impedance on |I|², and of the jacket's on |q|², with what crowding adds."""
        nodes, watts = self.basis.mesh.elements, np.zeros(len(solutions))
        current_squared = np.abs(self.basis.current @ solutions.T) ** 2
        charge_squared = np.abs(self.basis.charge @ solutions.T) ** 2
        make = self._structure.make[nodes.segments.among_all][nodes.segment]
        for index in np.unique(make):
            wire = self._structure.wires[index]
            weight = nodes.weight * nodes.segments.copies[nodes.segment] * (make == index)
            watts += series_impedance(wire, stack.frequency).real * (weight @ current_squared) / 2
            watts += jacket_impedance(wire, stack.frequency).real * (weight @ charge_squared) / 2
        return watts + self._beside.loss(stack, solutions)

    def unsigned_moment(self, solutions: Complexes) -> Reals:
        return self.basis.mesh.elements.weight @ np.abs(self.basis.current @ solutions.T)

    def currents(self, position: Reals, solutions: Complexes) -> Complexes:
        """Along each of the antenna's wires, from its first point at −1 to its last at 1."""
        pieces, segments, by_wire = self._structure.pieces, self.basis.mesh.elements.segments, []
        for wire in self._structure.of_antennas.tolist():
            along = (position + 1) / 2 * pieces.along[pieces.wire == wire].max()
            element, fraction, sense = segments.on_wire(wire, along)
            by_wire.append(self.basis.at(element, fraction)[0] @ solutions.T * sense[:, None])
        return np.array(by_wire).transpose(2, 0, 1)

    def far_samples(self, stack: Stack, distance: float, nepers: float) -> tuple[Samples, bool]:
        return samples.far_samples(self.basis, stack, distance, nepers)

    def receiving_samples(self, clearance: float) -> Samples:
        panels = self.basis.mesh.panels
        needed = nodes_beside(clearance, panels.segments.length, self.level)
        return samples.on_panels(self.basis, np.maximum(panels.counts + 1, needed))[0]

    def samples_in_sphere(self, radius: float, degree: int) -> Samples:
        return samples.samples_in_sphere(self.basis, radius, degree)

    def outflow(self, nodes: Integers) -> Reals:
        """Each unknown's current out of some nodes of the structure, as (nodes, unknowns)."""
        segments = self.basis.mesh.elements.segments
        at_ends = np.where(segments.limits == [0, 1], self._structure.pieces.ends[segments.among_all], -1)
        node, element, end = np.nonzero(at_ends == nodes[:, None, None])
        total = np.zeros((nodes.size, self.size))
        np.add.at(total, node, self.basis.at(element, end * 1.0)[0].toarray() * (1 - 2 * end[:, None]))
        return total

    def near_rule(self) -> tuple[Callable[[Reals], NearSamples], int]:
        rule = samples.NearRule(self.basis)
        return rule, len(rule.far.place)


wire_metal = kept(8)(WireMetal)


@kept(50)
def _elements(placements: tuple[Placement, ...], media: Media, level: int) -> WireElements:
    """The latest are kept, since a fit comes back with other soils."""
    return WireElements(wire_metal(placements, media.bounds), media, level)
