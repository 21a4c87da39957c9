"""Two antennas that are close: their impedance matrix, with all the waves that pass between them."""

import itertools
from typing import NamedTuple

import numpy as np

from ..._arrays import Complexes, Mask, Reals
from ..._fields.direct import CROSSED
from ..._scene.scene import Scene
from ..._waves.layers import Stack
from .band import BandSolver
from .close_fields import summed_fields
from .elements import Metal
from .error_estimate import usual_coupling
from .placement import clearance
from .ports import ONE_VOLT, Currents
from .setup import in_layers, placement_of

_SCREENED = 3.0  # nepers between the antennas, from which what returns is under 0.3 % of their coupling
_NULL = 1e-3  # of the `usual_coupling`, which is itself low
_RETURNED = 0.1  # of a wave that arrives, at most, where it comes from well beyond a wire's own radius


class Coupled(NamedTuple):
    """The `impedance` as (frequencies, 2, 2), the relative `error` of Z21, and where that is a `null`."""

    impedance: Complexes
    error: Reals
    null: Mask


def _nepers_between(both: Metal, alone: list[Metal], stack: Stack) -> Reals:
    """A lower bound, at each frequency. A wave must leave each antenna's layers, and cross any in between."""
    loss, thickness = -stack.k.imag, -np.diff(stack.bounds)
    apart, leaving, regions = (
        clearance(*both.placements),
        [],
        [np.unique(metal.corner_regions) for metal in alone],
    )
    for metal, occupied in zip(alone, regions, strict=True):
        to_interface = np.abs(metal.corners[:, 2, None] - stack.bounds).min()
        leaving.append(loss[occupied].min(axis=0) * min(apart, to_interface))
    crossed = slice(min(occupied[-1] for occupied in regions) + 1, max(occupied[0] for occupied in regions))
    return np.maximum(*leaving) + thickness[crossed] @ loss[crossed]


def _reaction(
    sender: Currents, receiver: Currents, stack: Stack, distance: float
) -> tuple[Complexes, Reals, Mask]:
    """∫E·J for 1 V on each, its relative error, and whether it is a null.

    The sender's field is summed at the receiver's samples. The error is the change under rougher kernels,
    plus that under the coarser currents of both.
    """
    samples, level = receiver.elements.receiving_samples(), receiver.elements.level
    moments = (samples.current @ receiver.both.reshape(receiver.elements.size, -1)).reshape(
        len(samples.place), 2, -1
    )
    places = samples.place + np.array([distance, 0, 0])
    fields = [
        summed_fields(sender.elements, stack, sender.both, places, kernel_level, True)[0][:, :3]
        for kernel_level in (level + 1, level + 2)
    ]
    (rough, _), (fine, coarse) = (
        np.einsum("pisf,pi,psf->sf", field, samples.direction, moments) for field in fields
    )
    if_matched = (np.linalg.norm(fields[1][:, :, 0], axis=1) * np.abs(moments[:, 0])).sum(axis=0)
    error = (np.abs(fine - rough) + np.abs(fine - coarse)) / np.maximum(np.abs(fine), 1e-300)
    return fine, error, np.abs(fine) < CROSSED * if_matched


def _in_one_matrix(solver: BandSolver, stack: Stack, rtol: float) -> Coupled:
    ports = solver.solve(stack, rtol)
    null = np.abs(ports.impedance[:, 1, 0]) < _NULL * usual_coupling(solver.metal, stack, ports.impedance)
    return Coupled(ports.impedance, ports.error[:, 1, 0], null)


def _by_reaction(solvers: list[BandSolver], stack: Stack, distance: float, rtol: float) -> Coupled:
    """From the currents that each antenna has alone."""
    first, second = (solver.solve(stack, rtol) for solver in solvers)
    z11, z22, error = first.impedance.ravel(), second.impedance.ravel(), (first.error + second.error).ravel()
    z21, null = np.empty_like(z11), np.empty(z11.size, bool)
    for sender, receiver in itertools.product(first.driven(ONE_VOLT), second.driven(ONE_VOLT)):
        if (rows := np.intersect1d(sender.rows, receiver.rows)).size:
            admittance, missed, null[rows] = _reaction(
                sender.at(rows), receiver.at(rows), stack.at(rows), distance
            )
            z21[rows] = -admittance * z11[rows] * z22[rows]
            error[rows] += missed
    return Coupled(np.array([[z11, z21], [z21, z22]]).transpose(2, 0, 1), error, null)


def solve_coupled(first: Scene, second: Scene, distance: float, frequency: Reals, rtol: float) -> Coupled:
    """With the second's feed at x = `distance`. The frequencies may be in any order.

    Where a lossy medium screens the two, Z21 would be lost among the static terms of one matrix. There it is
    the reaction between their own currents, by whole kernels.
    """
    order = np.argsort(frequency)
    placements = placement_of(first), placement_of(second, distance)._replace(label="the second's ")
    solver = in_layers([first, second], frequency[order], placements)
    stack, alone = solver.stack_at(frequency[order]), []
    nepers: Reals = np.zeros(order.size)
    if stack.k.imag.any():
        alone = [
            in_layers([scene], frequency[order], [placement_of(scene)]).metal for scene in (first, second)
        ]
        nepers = _nepers_between(solver.metal, alone, stack)
    impedance, error, null = (
        np.empty((order.size, 2, 2), complex),
        np.empty(order.size),
        np.empty(order.size, bool),
    )
    if (rows := np.flatnonzero(nepers <= _SCREENED)).size:
        impedance[order[rows]], error[order[rows]], null[order[rows]] = _in_one_matrix(
            solver, stack.at(rows), rtol
        )
    if (rows := np.flatnonzero(nepers > _SCREENED)).size:
        solvers = [solver._replace(metal=metal) for metal in alone]
        impedance[order[rows]], missed, null[order[rows]] = _by_reaction(
            solvers, stack.at(rows), distance, rtol
        )
        error[order[rows]] = missed + _RETURNED * np.exp(-2 * nepers[rows])
    return Coupled(impedance, error, null)
