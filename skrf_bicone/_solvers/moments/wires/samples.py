"""The wires' currents at sample points, for fields far from them and among them."""

import numpy as np

from ...._arrays import Integers, Reals, ragged
from ...._scene.segments import length, to_segment
from ...._waves.layers import Stack
from ..currents import NearSamples, Samples
from .basis import Basis
from .nodes import Nodes
from .rules import toward

_MOST_FAR_NODES, _MOST_NODES_IN_SPHERE = 24, 48  # on a panel
_FAT_IN_RADIANS = 3e-3  # k·radius, from which the phase across a wire shows in its pattern, at 2e-6
_FAT_IN_SPHERE = (
    0.02  # radius over the distance to the shell, from which a wave's change across a wire shows, at 1e-4
)


def on_panels(basis: Basis, counts: Integers) -> tuple[Samples, Integers, Integers]:
    """So many Gauss nodes on each panel, in every copy; and each node's panel and copy."""
    panels, structure = basis.mesh.panels.segments, basis.mesh.structure
    nodes = Nodes.on(panels, counts)
    node, turn = ragged(panels.copies[nodes.segment])
    panel, (current, charge) = nodes.segment[node], basis.moments(nodes)
    place = structure.turned(panels.points(panel, nodes.fraction[node]), turn)
    tangent = np.einsum("pij,pj->pi", structure.turns[turn], panels.tangent[panel])
    return Samples(place, tangent, panels.region[panel], current[node], charge[node]), panel, turn


def on_the_surface(samples: Samples, radius: Reals, faces: Reals) -> Samples:
    """Each sample as four round its wire, kept between its layer's `faces` (samples, 2)."""
    level = np.cross(samples.direction, [0, 0, 1])
    level[~level.any(axis=1)] = [1, 0, 0]
    level /= np.linalg.norm(level, axis=1, keepdims=True)
    steep = np.cross(level, samples.direction)
    room = np.abs(faces - samples.place[:, 2:]).min(axis=1, keepdims=True)
    steep *= np.minimum(1, room / np.maximum(np.abs(radius[:, None] * steep[:, 2:]), 1e-300))
    places = np.vstack(
        [samples.place + radius[:, None] * outward for outward in (level, -level, steep, -steep)]
    )
    four = samples.at(np.tile(np.arange(radius.size), 4))
    return four._replace(place=places, current=four.current / 4, charge=four.charge / 4)


def far_samples(basis: Basis, stack: Stack, distance: float, nepers: float) -> tuple[Samples, bool]:
    """Their number follows from this: n nodes on a panel of length L leave (L/4d)ⁿ of the field at d.

    They lie on the axis, and so keep the wires' symmetry, unless a wire is fat.
    """
    panels, size = basis.mesh.panels, basis.mesh.structure.size
    room = max(distance - size, 0.05 * size)
    needed = np.ceil(nepers / np.log(4 * room / panels.segments.length + 1.1))
    samples, panel, _ = on_panels(basis, np.clip(needed, panels.counts + 1, _MOST_FAR_NODES).astype(int))
    region, radius = stack.region(samples.place[:, 2]), panels.segments.radius[panel]
    samples = samples._replace(region=region)
    if (np.abs(stack.k[region]).max(axis=1) * radius).max() <= _FAT_IN_RADIANS:
        return samples, True
    return on_the_surface(samples, radius, stack.bounds[[region + 1, region]].T), False


def samples_in_sphere(basis: Basis, radius: float, degree: int) -> Samples:
    """A Gauss rule gains asinh(2d/length) for each node, on a function that is singular at a distance d.

    Here that is the distance to the wire's image in the shell.
    """
    mesh, panels = basis.mesh, basis.mesh.panels.segments
    reach = np.maximum(length(panels.start), length(panels.stop))
    gain = np.arcsinh(2 * (radius**2 / reach - reach) / panels.length)
    needed = np.minimum(np.ceil(2.3 * (mesh.level + 1) / gain), degree + 2)
    samples, panel, _ = on_panels(
        basis, np.clip(needed, mesh.panels.counts, _MOST_NODES_IN_SPHERE).astype(int)
    )
    if (panels.radius < _FAT_IN_SPHERE * (radius - reach)).all():
        return samples
    return on_the_surface(samples, panels.radius[panel], np.full((1, 2), np.inf))


class NearRule:
    """A panel's own nodes serve points that are a panel's length away. Nearer ones get graded rules."""

    def __init__(self, basis: Basis) -> None:
        self._basis, mesh = basis, basis.mesh
        panels = mesh.panels.segments
        self.far, panel, turn = on_panels(basis, np.maximum(mesh.panels.counts, mesh.level + 3))
        self._panel, self._turn = ragged(panels.copies)
        self._of_node = np.searchsorted(self._panel, panel) + turn
        self._ends = [
            mesh.structure.turned(end[self._panel], self._turn) for end in (panels.start, panels.stop)
        ]

    def __call__(self, xyz: Reals) -> NearSamples:
        """Each of the points `xyz` (points, 3) takes all the nodes of the panels that are far from it."""
        panels = self._basis.mesh.panels.segments
        distance = to_segment(xyz[:, None], *self._ends)[1]
        near = distance < panels.length[self._panel]
        far_point, node = np.nonzero(~near[:, self._of_node])
        near_point, graded = self._graded(xyz, *np.nonzero(near))
        clearance = (distance / panels.outer[self._panel]).min(axis=1)
        return NearSamples(np.append(far_point, near_point), self.far.at(node).followed_by(graded), clearance)

    def _graded(self, xyz: Reals, point: Integers, copy: Integers) -> tuple[Integers, Samples]:
        """For each `point` and `copy` of a panel, a rule on that panel's elements, with each sample's point.

        The rule is graded toward the place that is closest to the point, down to half a radius.
        """
        mesh, elements = self._basis.mesh, self._basis.mesh.elements.segments
        pair, rank = ragged(np.bincount(mesh.panel_of)[self._panel[copy]])
        point, turn = point[pair], self._turn[copy[pair]]
        element = np.searchsorted(mesh.panel_of, self._panel[copy[pair]]) + rank
        start, stop = (mesh.structure.turned(end[element], turn) for end in (elements.start, elements.stop))
        rule, fraction, weight = toward(xyz[point], start, stop, elements.radius[element] / 2, mesh.level + 4)
        rule, fraction = np.repeat(rule, fraction.shape[1]), fraction.ravel()
        step, size = (stop - start)[rule], elements.length[element[rule], None]
        current, charge = (
            shape * (weight.reshape(-1, 1) * size) for shape in self._basis.at(element[rule], fraction)
        )
        place = start[rule] + fraction[:, None] * step
        return point[rule], Samples(place, step / size, elements.region[element[rule]], current, charge)
