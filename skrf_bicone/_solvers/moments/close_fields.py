"""The field among the wires, from the same kernels as the matrix.

    E = −jωμ0·A + ∇(q′·G_qq/(jωε0) − jωμ0·J_z′·G_qz),    H = ∇×A,    A = J_t′·G_tt + ẑ·(J_z′·G_zz − q′·G_zq)

Here plane waves would need more azimuthal orders than the wires have nodes. So would a few distant points
of a very long wire.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._arrays import EPS0, ETA0, MU0, Complexes, Integers, Reals, slices
from ..._fields.radiator import Fields, Places, strength
from ..._scene.segments import to_segment
from ..._waves.green import ACROSS, PLAIN, QQ, QZ, TT, UPWARD, ZQ, ZZ, Contour, Media, Request, closed_forms
from ..._waves.layers import Stack
from ..._waves.pairwise import Pairwise
from ..._waves.tables import Table
from .system import Model
from .wires.nodes import Nodes, ragged
from .wires.rules import toward

_KINDS = (
    *((TT, done) for done in (PLAIN, ACROSS, UPWARD)),
    *((kernel, done) for kernel in (ZZ, ZQ) for done in (PLAIN, ACROSS)),
    *((kernel, done) for kernel in (QQ, QZ) for done in (ACROSS, UPWARD)),
)
_SAMPLES, _VALUES = 40_000, 120_000  # pairs of a point and a node at a time, and those times frequencies
_UNEVEN = 0.2  # times (radius/distance)²: a wire's field is taken as that of its axis
_TABLE_DIGITS = 2.5  # beyond its level, which a table keeps of the static terms that it takes out
_MANY_GROUPS, _FEW_PAIRS = 24, 400  # as in `smooth`: among so many, so few are integrated without a table


class Samples(NamedTuple):
    """Nodes on the wires. `current` and `charge` take the unknowns to their moments."""

    place: Reals
    tangent: Reals
    region: Integers
    current: sparse.csr_array
    charge: sparse.csr_array

    def at(self, index: Integers) -> "Samples":
        return Samples._make(each[index] for each in self)


def on_panels(model: Model, counts: Integers) -> tuple[Samples, Integers, Integers]:
    """So many nodes on each panel, in every copy; and each node's panel and copy.

    The moments are (nodes, unknowns), and include the nodes' weights. Copies share their model's moments.
    """
    panels, structure = model.mesh.panels.segments, model.structure
    nodes = Nodes.on(panels, counts)
    node, turn = ragged(panels.copies[nodes.segment])
    panel, moments = nodes.segment[node], model.basis.moments(nodes)
    place = structure.turned(panels.points(panel, nodes.fraction[node]), turn)
    tangent = np.einsum("pij,pj->pi", structure.turns[turn], panels.tangent[panel])
    return Samples(place, tangent, panels.region[panel], moments[0][node], moments[1][node]), panel, turn


def round_the_wire(places: Reals, tangent: Reals, radius: Reals, heights: Reals) -> Reals:
    """Each node as four on the wire's surface, which stay between the `heights` of their layer."""
    level = np.cross(tangent, [0, 0, 1])
    level[~level.any(axis=1)] = [1, 0, 0]
    level /= np.linalg.norm(level, axis=1, keepdims=True)
    steep = np.cross(level, tangent)
    room = np.abs(heights - places[:, 2:]).min(axis=1, keepdims=True)
    steep *= np.minimum(1, room / np.maximum(np.abs(radius * steep[:, 2:]), 1e-300))
    return np.vstack([places + radius * each for each in (level, -level, steep, -steep)])


class _Quadrature:
    """A panel's own nodes serve from a panel's length away.

    Nearer points get graded rules on its elements.
    """

    def __init__(self, model: Model) -> None:
        self._model, panels = model, model.mesh.panels.segments
        self.far, panel, turn = on_panels(model, np.maximum(model.mesh.panels.counts, model.mesh.level + 3))
        self._panel, self._turn = ragged(panels.copies)
        self._of_node = np.searchsorted(self._panel, panel) + turn
        self._ends = [
            model.structure.turned(each[self._panel], self._turn) for each in (panels.start, panels.stop)
        ]

    def pairs(self, xyz: Reals) -> tuple[Integers, Samples, Reals]:
        """Each sample's point, the samples, and each point's distance from the wires in their outer radii.

        `xyz` are (points, 3). Each point is paired with all the nodes of the panels that are far from it. For
        each near panel it gets, on every element, a rule that is graded toward its closest place, down to
        half a radius.
        """
        mesh, structure = self._model.mesh, self._model.structure
        panels, elements = mesh.panels.segments, mesh.elements.segments
        distance = to_segment(xyz[:, None], *self._ends)[1]
        near = distance < panels.length[self._panel]
        point, node = np.nonzero(~near[:, self._of_node])
        close, which = np.nonzero(near)
        pair, rank = ragged(np.bincount(mesh.panel_of)[self._panel[which]])
        close, turn = close[pair], self._turn[which[pair]]
        element = np.searchsorted(mesh.panel_of, self._panel[which[pair]]) + rank
        start, stop = (structure.turned(each[element], turn) for each in (elements.start, elements.stop))
        owner, fraction, weight = toward(
            xyz[close], start, stop, elements.radius[element] / 2, mesh.level + 4
        )
        owner, fraction = np.repeat(owner, fraction.shape[1]), fraction.ravel()
        step, size = (stop - start)[owner], elements.length[element[owner], None]
        moments = (
            each * (weight.reshape(-1, 1) * size) for each in self._model.basis.at(element[owner], fraction)
        )
        graded = (
            start[owner] + fraction[:, None] * step,
            step / size,
            elements.region[element[owner]],
            *moments,
        )
        both = zip(self.far.at(node), graded, strict=True)
        samples = Samples._make(
            sparse.vstack(each, "csr") if sparse.issparse(each[0]) else np.concatenate(each) for each in both
        )
        return np.append(point, close[owner]), samples, (distance / panels.outer[self._panel]).min(axis=1)


def _sums(
    kernels: Complexes, offset: Reals, tangent: Reals, current: Complexes, charge: Complexes, s: Complexes
) -> Complexes:
    """E and H of each sample in x, y and z, as (samples, 6, solutions, frequencies).

    These are the module's formulas. `kernels` are (samples, `_KINDS`, frequencies), and s is jω. A kernel's
    slope `ACROSS` is ∂G/∂ρ over ρ, so the `offset`'s x and y turn it into the level gradient.
    """
    tt, tt_across, tt_up, zz, zz_across, zq, zq_across, qq_across, qq_up, qz_across, qz_up = kernels.swapaxes(
        0, 1
    )[:, :, None]
    (x, y, _), (t_x, t_y, t_z) = offset.T[..., None, None], tangent.T[..., None, None]
    rising, flat, z = current * t_z, current * tt * (-s * MU0), s * MU0
    across = charge * (qq_across / (s * EPS0)) - rising * (z * qz_across)
    curl = rising * zz_across - charge * zq_across
    shear = current * tt_up
    e_z = charge * (qq_up / (s * EPS0) + z * zq) - rising * (z * (qz_up + zz))
    h = [y * curl - t_y * shear, t_x * shear - x * curl, (x * t_y - y * t_x) * current * tt_across]
    return np.stack([t_x * flat + x * across, t_y * flat + y * across, e_z, *h], axis=1)


def _tabled(media: Media, level: int, request: Request, whole: bool) -> Callable[[Stack], Complexes]:
    """What gives the request's kernels as (pairs, kinds, frequencies), with the direct wave.

    Where no wave comes back from an interface, the closed forms are all of it.
    """
    if not (legs := [np.sum(request.legs(media, *way), axis=0) for way in media.ways(*request[:2])]):
        return lambda stack: closed_forms(stack, media, request)
    span = range(min(request[:2]), max(request[:2]) + 1)
    contour = Contour(media, level, span, request.rho.max(), (np.min(legs), np.max(legs)), np.inf)
    reader = (table := Table(contour, request, whole=whole)).reader(request)
    return lambda stack: (
        closed_forms(stack, media, request, not whole)
        + table.read(table.filled(contour.waves(stack)), reader)
    )


def _kernels(
    media: Media, level: int, regions: Integers, places: Reals, classes: Integers, whole: bool
) -> Iterator[tuple[Integers, Callable[[Stack], Complexes]]]:
    """Groups of pairs, each with what gives its `_KINDS` as (pairs, kinds, frequencies).

    `regions` are the sources' and the points', as (2, pairs), and `places` are ρ and their two heights.
    """
    labels, place, sizes = np.unique(classes, return_inverse=True, return_counts=True)
    alone = (sizes[place] < _FEW_PAIRS) & (np.abs(regions[0] - regions[1]) > 1) & (labels.size > _MANY_GROUPS)
    for group in (np.flatnonzero((classes == each) & ~alone) for each in labels):
        if not group.size:
            continue
        request = Request._make([*regions[:, group[0]].tolist(), *places[:, group], _KINDS])
        yield group, _tabled(media, level, request, whole)
    if (group := np.flatnonzero(alone)).size:
        (rho, z_source, z), span = places[:, group], range(regions.min(), regions.max() + 1)
        travel = np.abs(z - z_source)
        contour = Contour(media, level, span, rho.max(), (travel.min(), 2 * travel.max()), np.inf)
        each = Pairwise(contour, (regions[0, group], regions[1, group]), (rho, z_source, z), _KINDS)
        yield group, lambda stack: each.values(contour.waves(stack))


def summed_fields(
    model: Model, stack: Stack, solutions: Complexes, xyz: Reals, level: int, whole: bool
) -> tuple[Complexes, Reals, Reals]:
    """E and H in x, y and z, as (points, 6, solutions, frequencies), by kernels of this `level`.

    With them come the size of the static terms in E, as (points, frequencies), and each point's distance from
    the wires in their radii. Unless the kernels are `whole`, their error is a share of that size.

    Points are taken in order of height, a batch at a time, so that each batch's tables span little.
    """
    regions, media, s = stack.region(xyz[:, 2]), model.mesh.media, 2j * np.pi * stack.frequency
    found, clearance = np.zeros((len(xyz), 6, *solutions.shape[1:]), complex), np.zeros(len(xyz))
    quadrature, order = _Quadrature(model), np.argsort(xyz[:, 2], kind="stable")
    order, static = order[regions[order] < len(stack.permittivity)], np.zeros((len(xyz), s.size))
    for chosen in (order[some] for some in slices(order.size, _SAMPLES // len(quadrature.far.place))):
        point, samples, clearance[chosen] = quadrature.pairs(xyz[chosen])
        point = chosen[point]
        offset, both = xyz[point] - samples.place, np.array([samples.region, regions[point]])
        rho = np.maximum(np.hypot(*offset.T[:2]), 1e-3 * model.structure.radius.min())
        classes = (both[1] * len(media.bounds) + both[0]) * 2 + (samples.tangent[:, 2] == 0)
        places = np.array([rho, samples.place[:, 2], xyz[point, 2]])
        for group, kernels in _kernels(media, level, both, places, classes, whole):
            own, r = samples.at(group), np.hypot(rho[group], offset[group, 2])[:, None]
            layout = np.ones(group.size), point[group], np.arange(group.size + 1)
            gather = sparse.csc_array(layout, shape=(len(xyz), group.size))
            for rows in slices(s.size, _VALUES // max(group.size, _FEW_PAIRS * 4)):
                flat = solutions[..., rows].reshape(len(solutions), -1)
                current, charge = (
                    (each @ flat).reshape(group.size, 2, -1) for each in (own.current, own.charge)
                )
                sums = _sums(kernels(stack.at(rows)), offset[group], own.tangent, current, charge, s[rows])
                found[..., rows] += (gather @ sums.reshape(group.size, -1)).reshape(-1, *sums.shape[1:])
                densest = np.abs(stack.permittivity[:, rows])[both[:, group]].max(axis=0)
                sizes = np.abs(s[rows] * MU0 * current[:, 0]) + np.abs(charge[:, 0] / (s[rows] * EPS0)) / (
                    densest * r
                )
                static[:, rows] += gather @ (sizes / (4 * np.pi * r))
    return found, static, clearance


def close_fields(model: Model, stack: Stack, solutions: Complexes, places: Places) -> Fields:
    """From `solutions` as (unknowns, 2, frequencies): the answer, and a coarser one that gives its error.

    A field that is faint beside the static terms, as deep in the sea, is found again without them. Two levels
    of those kernels then give their own error.
    """
    level, regions = model.mesh.level, np.minimum(stack.region(places.z), len(stack.permittivity) - 1)
    eta = ETA0 / np.sqrt(stack.permittivity[regions].T)

    def both(found: Complexes, where: Places) -> list[Complexes]:
        return [where.cylindrical(each[:3], each[3:]) for each in found.transpose(2, 1, 3, 0)]

    found, static, clearance = summed_fields(model, stack, solutions, places.xyz.T, level + 1, False)
    fine, coarse = both(found, places)
    error = static.T * 10.0 ** -(level + 1 + _TABLE_DIGITS) * (not stack.unbounded)
    if (faint := (error > 10.0**-level * strength(fine, eta)).any(axis=0) & (clearance > 1)).any():
        (rough, _), (fine[..., faint], coarse[..., faint]) = (
            both(
                summed_fields(model, stack, solutions, places.at(faint).xyz.T, each, True)[0],
                places.at(faint),
            )
            for each in (level + 2, level + 3)
        )
        error[:, faint] = strength(fine[..., faint] - rough, eta[:, faint])
    error += strength(fine - coarse, eta) + _UNEVEN * strength(fine, eta) / np.maximum(clearance, 1) ** 2
    return Fields(np.where(clearance < 1, np.nan, fine), error)
