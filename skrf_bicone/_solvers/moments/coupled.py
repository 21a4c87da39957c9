"""Two wire antennas that are close: their impedance matrix, with all the waves that pass between them."""

import itertools

import numpy as np

from ..._arrays import Complexes, Mask, Reals
from ..._fields.direct import CROSSED
from ..._scene.scene import Scene
from ..._scene.segments import between
from ..._waves.layers import Stack
from .band import Part, in_order, usual_coupling
from .close_fields import on_panels, summed_fields
from .setup import placement_of, wiring_of
from .system import structure_of
from .wires.structure import Structure

_SCREENED = 3.0  # nepers between the antennas, from which what returns is under 0.3 % of their coupling
_NULL = 1e-3  # of the `usual_coupling`, which is itself low
_RETURNED = 0.1  # of a wave that arrives, at most, where it comes from well beyond a wire's own radius


def _nepers_between(structure: Structure, stack: Stack) -> Reals:
    """A lower bound, at each frequency. A wave must leave each antenna's layers, and cross any in between."""
    pieces, loss, thickness = structure.pieces, -stack.k.imag, -np.diff(stack.bounds)
    if not loss.any():
        return loss[0]
    second = pieces.wire >= structure.feeds[1].wire
    ends = pieces.start, pieces.stop
    gap = min(
        between(*(each[i] for each in ends), *(each[second] for each in ends))[1].min()
        for i in np.flatnonzero(~second)
    )
    nepers, regions = [], []
    for own in (~second, second):
        depth = np.abs(pieces.nodes[pieces.ends[own], 2, None] - stack.bounds).min()
        regions.append(np.unique(structure.region[own]))
        nepers.append(loss[regions[-1]].min(axis=0) * min(gap, depth))
    crossed = slice(min(each[-1] for each in regions) + 1, max(each[0] for each in regions))
    return np.maximum(*nepers) + thickness[crossed] @ loss[crossed]


def _reaction(sender: Part, receiver: Part, stack: Stack, distance: float) -> tuple[Complexes, Reals, Mask]:
    """∫E·J for 1 V on each, its relative error, and whether it is a null, at the rows that the parts share.

    The sender's field is summed at nodes on the receiver's wires. The error is the change under rougher
    kernels, plus that under the coarser currents of both.
    """
    rows, *own = np.intersect1d(sender.rows, receiver.rows, return_indices=True)
    sent, taken = (
        np.stack([part.currents[each, :, 0].T, part.coarse[each, :, 0].T], axis=1)
        for part, each in zip((sender, receiver), own, strict=True)
    )
    mesh = receiver.model.mesh
    samples = on_panels(receiver.model, mesh.panels.counts + 2)[0]
    moments = (samples.current @ taken.reshape(len(taken), -1)).reshape(-1, *taken.shape[1:])
    places = samples.place + np.array([distance, 0, 0])
    fields = [
        summed_fields(sender.model, stack.at(rows), sent, places, level, True)[0][:, :3]
        for level in (mesh.level + 1, mesh.level + 2)
    ]
    (rough, _), (fine, coarse) = (
        np.einsum("pisf,pi,psf->sf", each, samples.tangent, moments) for each in fields
    )
    if_matched = (np.linalg.norm(fields[1][:, :, 0], axis=1) * np.abs(moments[:, 0])).sum(axis=0)
    error = (np.abs(fine - rough) + np.abs(fine - coarse)) / np.maximum(np.abs(fine), 1e-300)
    return fine, error, np.abs(fine) < CROSSED * if_matched


def solve_pair(
    first: Scene, second: Scene, distance: float, frequency: Reals, rtol: float
) -> tuple[Complexes, Reals, Mask]:
    """The impedance matrix as (frequencies, 2, 2), the relative error of its Z21, and where that is a null.

    Where a lossy medium screens them, Z21 would be lost among the static terms of one joint matrix. There it
    is the reaction between their own currents, by whole kernels.
    """
    order, placements = np.argsort(frequency), (placement_of(first), placement_of(second, distance))
    wiring = wiring_of(first, frequency[order], *placements)
    stack = wiring.stack_at(frequency[order])
    structure = structure_of(placements, tuple(stack.bounds.tolist()))
    nepers, crossed = _nepers_between(structure, stack), np.zeros(order.size, bool)
    impedance, error = np.empty((order.size, 2, 2), complex), np.empty(order.size)
    if (rows := np.flatnonzero(nepers <= _SCREENED)).size:
        parts = wiring.solve(stack.at(rows), rtol)
        impedance[rows] = in_order(parts, [part.impedance for part in parts])
        error[rows] = in_order(parts, [part.error[:, 1, 0] for part in parts])
        crossed[rows] = np.abs(impedance[rows, 1, 0]) < _NULL * usual_coupling(
            structure, stack.at(rows), impedance[rows]
        )
    if (rows := np.flatnonzero(nepers > _SCREENED)).size:
        alone = [
            wiring._replace(placements=(placement_of(each),)).solve(stack.at(rows), rtol)
            for each in (first, second)
        ]
        own = [in_order(parts, [part.impedance[:, 0, 0] for part in parts]) for parts in alone]
        impedance[rows, 0, 0], impedance[rows, 1, 1] = own
        error[rows] = _RETURNED * np.exp(-2 * nepers[rows])
        for sender, receiver in itertools.product(*alone):
            if (both := np.intersect1d(sender.rows, receiver.rows)).size:
                admittance, doubt, crossed[rows[both]] = _reaction(sender, receiver, stack.at(rows), distance)
                impedance[rows[both], 0, 1] = impedance[rows[both], 1, 0] = (
                    -admittance * own[0][both] * own[1][both]
                )
                error[rows[both]] += doubt
        error[rows] += sum(in_order(parts, [part.error[:, 0, 0] for part in parts]) for parts in alone)
    return impedance[np.argsort(order)], error[np.argsort(order)], crossed[np.argsort(order)]
