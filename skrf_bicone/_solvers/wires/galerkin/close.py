"""The field among the wires, from the same kernels as the matrix.

    E = −jωμ0·A + ∇(q′·G_qq/(jωε0) − jωμ0·J_z′·G_qz),    H = ∇×A,    A = J_t′·G_tt + ẑ·(J_z′·G_zz − q′·G_zq)

Here plane waves would need more azimuthal orders than the wires have nodes.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...._arrays import EPS0, ETA0, MU0, Complexes, Integers, Reals, slices
from ...._fields.radiator import Fields, Places, strength
from ...._scene.segments import to_segment
from ...._waves.green import ACROSS, PLAIN, QQ, QZ, TT, UPWARD, ZQ, ZZ, Request, Tables, closed_forms
from ...._waves.layers import Stack
from .nodes import Nodes, ragged
from .rules import toward
from .system import Model

_KINDS = (
    *((TT, done) for done in (PLAIN, ACROSS, UPWARD)),
    *((kernel, done) for kernel in (ZZ, ZQ) for done in (PLAIN, ACROSS)),
    *((kernel, done) for kernel in (QQ, QZ) for done in (ACROSS, UPWARD)),
)
_SAMPLES, _VALUES = 40_000, 120_000  # pairs of a point and a node at a time, and those times frequencies
_UNEVEN = 0.2  # times (radius/distance)²: a wire's field is taken as that of its axis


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
    """So many nodes on each panel, in every copy; and each node's panel and copy."""
    panels, structure = model.mesh.panels.segments, model.structure
    nodes = Nodes.on(panels, counts)
    node, turn = ragged(panels.copies[nodes.segment])
    panel, moments = nodes.segment[node], model.basis.moments(nodes)
    place = structure.turned(panels.points(panel, nodes.fraction[node]), turn)
    tangent = np.einsum("pij,pj->pi", structure.turns[turn], panels.tangent[panel])
    return Samples(place, tangent, panels.region[panel], moments[0][node], moments[1][node]), panel, turn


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
        """Each sample's point, the samples, and each point's distance from the wires in their outer radii."""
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
    """E and H of each sample in x, y and z, as (samples, 6, solutions, frequencies)."""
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


def close_fields(model: Model, stack: Stack, solutions: Complexes, places: Places) -> Fields:
    """From `solutions` as (unknowns, 2, frequencies): the answer, and a coarser one that gives its error."""
    xyz, regions, media = places.xyz.T, stack.region(places.z), model.mesh.media
    found, clearance = np.zeros((len(xyz), 6, *solutions.shape[1:]), complex), np.zeros(len(xyz))
    quadrature, order = _Quadrature(model), np.argsort(places.z, kind="stable")
    order = order[regions[order] < len(stack.permittivity)]
    for chosen in (order[some] for some in slices(order.size, _SAMPLES // len(quadrature.far.place))):
        point, samples, clearance[chosen] = quadrature.pairs(xyz[chosen])
        point = chosen[point]
        offset = xyz[point] - samples.place
        label = (regions[point] * len(media.bounds) + samples.region) * 2 + (samples.tangent[:, 2] == 0)
        rho = np.maximum(np.hypot(*offset.T[:2]), 1e-3 * model.structure.radius.min())
        for group in (np.flatnonzero(label == each) for each in np.unique(label)):
            own, here = samples.at(group), point[group]
            request = Request(
                int(own.region[0]), int(regions[here[0]]), rho[group], own.place[:, 2], xyz[here, 2], _KINDS
            )
            tables = None if stack.unbounded else Tables(media, model.mesh.level + 1, [request])
            gather = sparse.csc_array(
                (np.ones(here.size), here, np.arange(here.size + 1)), shape=(len(xyz), here.size)
            )
            for rows in slices(stack.frequency.size, _VALUES // group.size):
                some = stack.at(rows)
                kernels = closed_forms(some, media, request) + (next(tables.values(some)) if tables else 0)
                flat = solutions[..., rows].reshape(len(solutions), -1)
                current, charge = (
                    (each @ flat).reshape(group.size, 2, -1) for each in (own.current, own.charge)
                )
                sums = _sums(
                    kernels, offset[group], own.tangent, current, charge, 2j * np.pi * some.frequency
                )
                found[..., rows] += (gather @ sums.reshape(group.size, -1)).reshape(-1, *sums.shape[1:])
    fine, coarse = (places.cylindrical(each[:3], each[3:]) for each in found.transpose(2, 1, 3, 0))
    eta = ETA0 / np.sqrt(stack.permittivity[np.minimum(regions, len(stack.permittivity) - 1)].T)
    error = strength(fine - coarse, eta) + _UNEVEN * strength(fine, eta) / np.maximum(clearance, 1) ** 2
    return Fields(np.where(clearance < 1, np.nan, fine), error)
