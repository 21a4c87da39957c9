"""Flat sheets as the method of moments sees them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ...._arrays import Complexes, Integers, Reals
from ...._errors import SceneWarning, warn
from ...._messages import Message, Remedy, Term
from ...._scene.contacts import Junctions
from ...._scene.polygons import edges_of, size_of
from ...._scene.segments import length
from ...._waves.green import Media
from ...._waves.layers import Stack
from ...kept import kept
from ..currents import NearSamples, Samples, nodes_beside
from ..elements import GOOD_CONDUCTOR, Elements, Metal
from ..placement import Placement
from ..singular import Key, stacked
from . import impedance
from .basis import Basis
from .facets import faceting_error, through_rings
from .fill import Fill, missed_by
from .layout import NO_JUNCTIONS, Layout
from .mesh import Mesh
from .nodes import NodeMoments
from .samples import MOST_NODES, NearRule, at_nodes, mirrored, smooth_counts
from .static import Static

_WIDEST_FOR_FACETS = 6.5  # their cells follow the shape more than the wavelength
_FACETS_SPARE = 2  # levels; two fewer change a half-buried cone by 0.03 %
_THICKNESS = 2e-3  # of the antenna's size; a field is not given nearer than this, where the polynomials show
# A mesh's impedance is unsure by these shares of itself: times (k·pitch)², and times pitch/size for its rim.
# They cover the difference from its own wires.
_MESH_PHASE, _MESH_RIM = 0.02, 0.4


class SheetMetal(Metal):
    """Plates among the interfaces at the heights `bounds`."""

    circuit, active = None, False

    def __init__(
        self,
        placements: tuple[Placement, ...],
        bounds: tuple[float, ...],
        junctions: Junctions = NO_JUNCTIONS,
    ) -> None:
        self.layout = layout = Layout(placements, bounds, junctions)
        self.placements, self.size, self.symmetry = placements, layout.size, np.eye(3)[None]
        corners = layout.mirrors.images(layout.quads.corners.reshape(-1, 3))
        self.corners = corners.reshape(-1, 3)
        self.corner_regions = np.tile(np.repeat(layout.region, 4), len(corners))
        if layout.is_facet.all():
            self.widest_band = _WIDEST_FOR_FACETS
        self.thickness = (_THICKNESS * layout.antenna_size,) * 2

    def check(self, stack: Stack) -> None:
        """A sheet holds at any frequency, until it needs too many unknowns."""

    def model_advice(self) -> Message:
        accept = Remedy("accept it with a looser ", Term("argument", "rtol"))
        if any(plate.plate.pitch for plate in self.layout.plates):
            return Message("what is left out when a mesh is taken as a sheet", accept, "give it as its wires")
        if self.layout.is_facet.any():
            problem = "what flat facets change in a round body, mostly where it all but touches something"
            return Message(problem, accept, "move it a little further in or out")
        problem = "what is unsure of the loss at the edges of metal that has no thickness"
        return Message(problem, accept, "give the plate a resistance instead")

    def mean_radians(self, k: Complexes) -> float:
        return float(np.abs(k[self.layout.region]).max() * self.size)

    def warn_of_contacts(self, stack: Stack) -> None:
        """An edge that only touches a good conductor makes no contact here, where its user may expect one."""
        sizes = np.abs(stack.permittivity)
        dense_below = stack.bounds[1:-1][(sizes[1:] > GOOD_CONDUCTOR * sizes[:-1]).any(axis=1)]
        for plate in (plate for plate in self.layout.plates if not plate.body):
            start, stop = (ends[:, 2] for ends in edges_of(plate.rings))
            stands = np.ptp(start) and (np.maximum(start, stop) == start.min()).any()
            if stands and start.min() in dense_below:
                warn(
                    f"{plate.path} stands exactly on a good conductor, and is taken as open there. To join "
                    "them, run it on into that medium, or use PEC for metal; to keep it open, leave a gap",
                    SceneWarning,
                )

    def divided(self, stack: Stack, level: int) -> "SheetElements":
        return _elements(self.placements, Media.of(stack, self.size), level).whole()


class SheetElements(Elements):
    """Each level raises the degree of the polynomials by one, on the same cells.

    Among wires, only their basis and their `static` integrals are used. So the matrix waits for `whole`.
    """

    def __init__(self, metal: SheetMetal, media: Media, level: int) -> None:
        self.metal, self.media, self.level, self._layout = metal, media, level, metal.layout
        self.basis = basis = Basis(Mesh(metal.layout, media, level + 1))
        self.size, self.coarse_size, self._mesh = basis.size, basis.coarse, basis.mesh
        self.static, self._counts = Static(basis, level), smooth_counts(basis.mesh, level)
        self._mirrors, self._keys = metal.layout.mirrors, list[Key]()
        by_port = [self._mean_through(port) for port in metal.layout.fed_ports]
        self.ports, self.loads = np.reshape(by_port, (-1, self.size)).T, np.zeros((0, self.size))

    def whole(self) -> "SheetElements":
        """With its own static terms."""
        if not self._keys:
            blocks = self.static.blocks()
            self.static_terms, self._keys = stacked(blocks, self.size), list(blocks)
        return self

    def _mean_through(self, port: int) -> Reals:
        """Of each unknown's current along the feed's axis, over the gap's length. A cone's is at its apex."""
        if self._layout.arm.any():
            return self.basis.from_the_apex(self._layout.arm) * len(self._mirrors.signs) / 2
        cell, (level, steep, _) = self.static.cell, self.static.moments
        in_gap = self._layout.quads.port[self._mesh.quad[cell]] == port
        shares = self._mesh.axes[cell] @ self._layout.feed_axis(port) * in_gap[:, None]
        gap = self.metal.placements[port].parts.gap
        return (shares[:, 0] @ level + shares[:, 1] @ steep) * len(self._mirrors.signs) / gap

    def outflow(self, places: Reals) -> Reals:
        """Each unknown's current out of the junctions at those `places`, as (places, unknowns)."""
        tips = np.flatnonzero(self._layout.at_junctions(self._mesh.corners)[:, 0, 0])
        apart = length(self._mirrors.images(self._mesh.corners[tips, 0, 0]) - places[:, None, None])
        shares = self._mirrors.signs @ (apart <= 2 * self._layout.tolerance)
        return shares @ self.basis.flow_across(tips, np.zeros(tips.size))

    def static_weights(self, stack: Stack) -> Complexes:
        return np.column_stack([self.static.weight(stack, key) for key in self._keys])

    def fill(self, fewer: int, change: Any = None, wires: NodeMoments | None = None) -> Fill:
        """With so many `fewer` nodes along each cell than the level asks for.

        Facets are small, and have so few nodes that they take more instead.
        Among `wires`, `change` takes the unknowns of all the metal to those of the sheets.
        """
        on_facets = smooth_counts(self._mesh, self.level - _FACETS_SPARE + fewer)
        counts = np.where(self._layout.is_facet[self._mesh.quad, None], on_facets, self._counts - fewer)
        nodes = NodeMoments.of(self._mirrors.frame, *at_nodes(self.basis, counts)[0])
        nodes = nodes.of_unknowns(change) if wires else nodes
        return Fill(self.media, self.level, self.metal.size, self._mirrors, nodes, wires)

    @functools.cached_property
    def _fill(self) -> Fill:
        return self.fill(0)

    @functools.cached_property
    def _rougher_fill(self) -> Fill:
        return self.fill(1)

    def smooth(self, stack: Stack) -> Complexes:
        return self._fill.matrices(stack)

    def load_impedances(self, frequency: Reals) -> Complexes:
        return np.zeros((frequency.size, 0), complex)

    def unresolved(self, stack: Stack, solutions: Complexes) -> Reals:
        """Facets are checked against a finer fill, which shows only a part of their error."""
        return (1 + self._layout.is_facet.any()) * missed_by(
            (self._fill, self._rougher_fill), stack, solutions
        )

    def _squares(self, solutions: Complexes) -> dict[Key, Reals]:
        """∫|J|² or ∫|q|² of each of the sheets' own terms."""
        return {
            key: (solutions @ square * solutions.conj()).sum(axis=1).real
            for key, square in self.static.squares.items()
        }

    def model_error(self, stack: Stack, solutions: Complexes) -> Reals:
        """Of the skin's loss, which depends on how the edges are rounded; of facets; and of a mesh."""
        bound = faceting_error(self.basis, self.static, stack, solutions)
        for key, squared in self._squares(solutions).items():
            _, plate, rings, *_ = self._layout.plates[key[1]]
            if not plate.pitch:
                bound += np.abs(impedance.skin(plate, stack.frequency)) * squared
                continue
            region, z = self._mesh.region[self._mesh.plate == key[1]].max(), rings[0][:, 2]
            around = impedance.round_the_wires(plate, stack, region, None if np.ptp(z) else z[0])
            radians_squared = (
                np.abs(stack.k[region] ** 2 * around / stack.permittivity[region]) * plate.pitch**2
            )
            share = _MESH_PHASE * radians_squared + _MESH_RIM * plate.pitch / size_of(rings)
            bound += share * np.abs(self.static.weight(stack, key)) * squared
        return bound

    def loss(self, stack: Stack, solutions: Complexes) -> Reals:
        """In the metal. A mesh's term on the charges is loss in the medium between its wires."""
        watts = np.zeros(stack.frequency.size)
        for key, squared in self._squares(solutions).items():
            watts += (key[0] == "sheet") * self.static.weight(stack, key).real * squared / 2
        return watts

    def unsigned_moment(self, solutions: Complexes) -> Reals:
        level, steep = (np.abs(part @ solutions.T) for part in self.static.moments[:2])
        return len(self._mirrors.signs) * np.hypot(level, steep).sum(axis=0)

    def currents(self, position: Reals, solutions: Complexes) -> Complexes:
        """The net current along the feed's axis on the fed plate, from one end at −1 to the other at 1."""
        if self.metal.placements[0].facets:
            return (through_rings(self.basis, position) @ solutions.T).T[:, None]
        cells, axis = np.flatnonzero(self._mesh.plate == 0), self._layout.feed_axis(0)
        images = self._mirrors.images(self._mesh.corners[cells, :, 0].reshape(-1, 3))
        start, stop = (images @ axis).reshape(-1, 2).T
        low, high = np.minimum(start, stop), np.maximum(start, stop)
        along = low.min() + np.clip((position + 1) / 2, 1e-9, 1 - 1e-9) * (high.max() - low.min())
        along += 1e-11 * (high.max() - low.min())  # off the cuts, on whose places neighbours may not agree
        place, which = np.nonzero((along[:, None] >= low) & (along[:, None] < high))
        cell = cells[which % cells.size]
        xi = self._mesh.crowded(cell, 0, (along[place] - start[which]) / (stop - start)[which])
        gather = sparse.csr_array(
            (np.ones(cell.size), (place, np.arange(cell.size))), (along.size, cell.size)
        )
        return (gather @ self.basis.flow_across(cell, xi) @ solutions.T).T[:, None]

    def densities(self, solution: Complexes, count: int) -> tuple[Reals, Reals]:
        mesh, marks = self._mesh, np.linspace(0, 1, count + 1)
        cell, i, j = (index.ravel() for index in np.indices((len(mesh.quad), count, count)))
        round_it = ((0, 0), (1, 0), (1, 1), (0, 1))
        tiles = np.stack([mesh.places(cell, marks[i + a], marks[j + b]) for a, b in round_it], axis=1)
        middle = cell, (i + 0.5) / count, (j + 0.5) / count
        level, steep, _ = self.basis.at(*middle, 1 / length(np.cross(*mesh.tangents(*middle))))
        images = self._mirrors.images(tiles.reshape(-1, 3))
        size = np.hypot(np.abs(level @ solution), np.abs(steep @ solution))
        return images.reshape(-1, 4, 3), np.tile(size, len(images))

    def _samples(self, needed: Any) -> Samples:
        counts: Integers = np.maximum(np.minimum(np.ceil(needed), MOST_NODES), self._counts).astype(int)
        return mirrored(Samples.followed_by(*at_nodes(self.basis, counts)[0]), self._mirrors)

    def far_samples(self, stack: Stack, distance: float, nepers: float) -> tuple[Samples, bool]:
        """Their number follows from this: n nodes along a length L leave (L/4d)ⁿ of the field at d."""
        room = max(distance - self.metal.size, 0.05 * self.metal.size)
        samples = self._samples(nepers / np.log(4 * room / self._mesh.extents + 1.1))
        return samples._replace(region=stack.region(samples.place[:, 2])), False

    def receiving_samples(self, clearance: float) -> Samples:
        return self._samples(nodes_beside(clearance, self._mesh.extents, self.level))

    def samples_in_sphere(self, radius: float, degree: int) -> Samples:
        """A Gauss rule gains asinh(2d/length) for each node, where d is the way to the image in the shell."""
        reach = length(self._mesh.corners).max(axis=(1, 2))[:, None]
        gain = np.arcsinh(2 * (radius**2 / reach - reach) / self._mesh.extents)
        return self._samples(np.minimum(2.3 * (self.level + 1) / gain, degree + 2))

    def near_rule(self) -> tuple[Callable[[Reals], NearSamples], int]:
        rule = NearRule(self.basis, self.level, self.metal.thickness[0])
        return rule, 2 * len(self._mirrors.signs) * len(rule.far.place)


sheet_metal = kept(8)(SheetMetal)


@kept(20, grows=True)
def _elements(placements: tuple[Placement, ...], media: Media, level: int) -> SheetElements:
    """The latest are kept, since a fit comes back with other soils."""
    return SheetElements(sheet_metal(placements, media.bounds), media, level)
