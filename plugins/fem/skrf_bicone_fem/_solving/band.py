"""A band of frequencies on one mesh, at rising orders until two in a row agree."""

import math
from typing import NamedTuple

import numpy as np

import skrf_bicone as sb
from skrf_bicone import plugin
from skrf_bicone.plugin import C0

from .._arrays import Complexes, Integers, Reals
from .._geometry.layout import Layout
from .._parts.kinds import BodyOfRevolution
from .model import MAX_UNKNOWNS, Model, model_for
from .port import Port
from .reduced import MAX_VECTORS, Basis

LOWEST_ORDER, HIGHEST_ORDER = 3, 10
# A mode that holds a share c of the energy can change the impedance by c·Q at its resonance. So the
# squared residual is kept under rtol/Q, for the highest Q that the scene could have.
_OPEN_Q, _TRAPPED_Q = 1e3, 1e7
_CHECKING_Q = 30.0  # the coarser order: a resonance that it misses only calls for one order more
_TRAPPING_CONTRAST = 1.5  # in permittivity; below it, a body must be very large to hold a wave
_DUCT_CUT_OFF = 2.4048  # k·radius of TM01, the first zero of J0
_FIELD_MARGIN = 30.0  # the field at a point may be far weaker than the energy that sets the residual
_LEAST_ALLOWANCE = 1e-13  # rounding in the projected system
_RESIDUAL_SAFETY = 20.0  # the probes' estimate is random, and knows nothing of a resonance's Q
_RESISTANCE_SLACK = 100.0  # as the core promises: the resistance alone is within 100 times the error
_LOST = 0.9  # of the impedance, between the last two orders
_CHANGE_SHARE = 0.5  # an order gains a factor of about 8, so the finer one's error is well under the change


def least_error(order: int) -> float:
    """Two orders may agree by chance; neither is much better than this."""
    return 10.0 ** (0.5 - 0.9 * order)


class Solved:
    """Some frequencies at one order: `impedance`, and the `error` that the basis adds to it.

    `scale` turns the basis's solution x into u = ρH_φ for 1 V at the terminals.
    """

    def __init__(self, basis: Basis, k0: Reals, permittivity: Complexes, share: float) -> None:
        """The basis grows until the squared residual is within `share` of the impedance's size."""
        self.basis, self.system, self.k0, self.permittivity = basis, basis.system, k0, permittivity
        self.cases, self.share = np.column_stack([1 / permittivity.T, -(k0**2)]), share
        self._port, every = Port(self.system, k0, permittivity), np.arange(k0.size)
        regions, outlet = self.system.reached
        passes = k0 * np.sqrt(permittivity[regions].real.max(axis=0)) * outlet > _DUCT_CUT_OFF
        self.dissipates = passes | permittivity[regions].imag.any(axis=0)
        response, square = basis.solve(self.cases, self._allowance)
        voltage, current = self._port.terminals(every, response)
        self.impedance = np.where(self.dissipates, voltage / current, 1j * (voltage / current).imag)
        self.error = _RESIDUAL_SAFETY * square / np.maximum(self._size(every, response), 1e-300)
        self.scale = self._port.admittance_per_response / (2 * np.pi * voltage)
        self.port_voltage, self.port_current = 1 / voltage, 2 * np.pi * self.scale * response

    def _allowance(self, index: Integers, response: Complexes) -> Reals:
        return np.maximum(self.share * self._size(index, response), _LEAST_ALLOWANCE * np.abs(response))

    def _size(self, index: Integers, response: Complexes) -> Reals:
        """The change in bᵀx that would be an error of 1, in the impedance or in the resistance."""
        voltage, current = self._port.terminals(index, response)
        size = np.abs(voltage * current)
        resistive = _RESISTANCE_SLACK * np.abs((voltage * current.conj()).real)
        size = np.where(self.dissipates[index], np.minimum(size, resistive), size)
        return size / np.abs(self._port.admittance_per_response[index])

    def weights(self, index: Integers) -> Complexes:
        """u at some of the frequencies, as (frequencies, vectors of the basis)."""
        return self.scale[index, None] * self.basis.weights(self.cases[index])


class Piece(NamedTuple):
    """The answer at `indices` among a band's frequencies, which are `rows` of both orders' solutions.

    A shorted cable has no solution, and a fit's trial has no `coarse` one.
    """

    layout: Layout
    model: Model
    indices: Integers
    impedance: Complexes
    error: Reals
    fine: Solved | None = None
    coarse: Solved | None = None
    rows: tuple[Integers, Integers] = (np.zeros(0, int), np.zeros(0, int))

    def solution(self) -> Solved:
        if self.fine is None:
            raise sb.UnsupportedError(
                "metal shorts the cable, so a drive of 1 V has no finite current or field"
            )
        return self.fine


class Ladder:
    """A piece's solutions at rising orders: 0 is its coarse one, 1 its fine one, and more come on demand.

    A field converges more slowly than the impedance, most of all where it is weak.
    """

    def __init__(self, piece: Piece) -> None:
        self.piece, fine = piece, piece.solution()
        assert piece.coarse is not None
        self._rungs = [(piece.coarse, piece.rows[1]), (fine, piece.rows[0])]

    def reaches(self, level: int) -> bool:
        order = self._rungs[0][0].system.order + level
        return level < len(self._rungs) or (order <= HIGHEST_ORDER and self.piece.model.fits(order))

    def __getitem__(self, level: int) -> tuple[Solved, Integers]:
        """The solution, and the row in it of each of the piece's frequencies."""
        fine, rows = self._rungs[1]
        while level >= len(self._rungs):
            basis = self.piece.model.basis(self._rungs[-1][0].system.order + 1)
            solved = Solved(basis, fine.k0[rows], fine.permittivity[:, rows], fine.share / _FIELD_MARGIN)
            self._rungs.append((solved, np.arange(rows.size)))
        return self._rungs[level]


class BasisFullError(Exception):
    """The band holds more resonances than one basis can."""


def _solved(model: Model, order: int, k0: Reals, permittivity: Complexes, share: float) -> Solved:
    """A basis that earlier solves have filled is begun anew."""
    for fresh in (False, True):
        basis = model.basis(order, fresh)
        inherited = basis.count > 0
        solved = Solved(basis, k0, permittivity, share)
        if basis.count < MAX_VECTORS or k0.size == 1:
            return solved
        if not inherited:
            break
    raise BasisFullError


def _highest_q(layout: Layout, permittivity: Complexes) -> float:
    """A wave can be trapped by metal, or in a dense body of little loss. A layer lets it out sideways."""
    slabs = [slab for slab in layout.slabs if slab.medium != sb.PEC]
    shells = list(range(len(layout.scene.capsule)))
    around = permittivity[[layout.region_of[slab.medium] for slab in slabs] + shells]
    bodies = around[[math.isfinite(slab.outer) for slab in slabs] + [True] * len(shells)]
    dense = (bodies.real > _TRAPPING_CONTRAST * around.real.min(axis=0)) & (
        -bodies.imag * _OPEN_Q < bodies.real
    )
    walled = any(slab.medium == sb.PEC and math.isfinite(slab.outer) for slab in layout.slabs)
    return (
        _TRAPPED_Q if dense.any() or walled or isinstance(layout.scene.antenna, BodyOfRevolution) else _OPEN_Q
    )


def _change(fine: Solved, coarse: Complexes) -> Reals:
    """Between two orders' impedances, relative; or in the resistance, if that is worse."""
    change = fine.impedance - coarse
    resistance = np.abs(change.real) / (_RESISTANCE_SLACK * np.maximum(fine.impedance.real, 1e-300))
    return np.maximum(np.abs(change / fine.impedance), np.minimum(resistance, 1))


def solve_band(layout: Layout, frequency: Reals, rtol: float) -> list[Piece]:
    """Each frequency ends in the piece of the order that met `rtol`, or of the highest that fits."""
    layout = layout.graded(frequency[[0, -1]], rtol)
    k0, permittivity = 2 * np.pi * frequency / C0, layout.permittivity(frequency)
    graded = bool(layout.geometry.gradings)
    meshed = layout.extremes(frequency) if graded else permittivity
    model, pending = (
        model_for(layout.geometry, np.tile(k0, 1 + graded), meshed, rtol),
        np.arange(frequency.size),
    )
    if model.shorted:
        return [Piece(layout, model, pending, np.zeros(pending.size, complex), np.zeros(pending.size))]
    trial = plugin.current_job().trial
    order = int(np.clip(math.ceil(-math.log10(rtol) - 1e-9) + 1, LOWEST_ORDER, HIGHEST_ORDER - 2))
    while order > LOWEST_ORDER and not model.fits(order + 1):
        order -= 1
    if not model.fits(order + 1):
        raise sb.UnsupportedError(
            f"fem: the scene has too many corners or spans too many wavelengths (over {MAX_UNKNOWNS} "
            "unknowns); simplify it, or lower the frequency"
        )
    share = rtol / _highest_q(layout, permittivity)
    if trial:  # the coarser order is within about rtol, and the last solve of a fit checks that
        tried = _solved(model, order, k0, permittivity, share * _OPEN_Q)
        return [Piece(layout, model, pending, tried.impedance, np.full(pending.size, rtol))]
    solved: dict[int, tuple[Solved, Integers]] = {
        order: (_solved(model, order, k0, permittivity, rtol / _CHECKING_Q), pending)
    }

    def step(order: int, index: Integers) -> plugin.Step | None:
        if not model.fits(order):
            return None
        coarse, before = solved[order - 1]
        fine = _solved(model, order, k0[index], permittivity[:, index], share)
        solved[order], change = (fine, index), _change(fine, coarse.impedance[np.searchsorted(before, index)])
        return plugin.Step(
            change, least_error(order), fine.error + fine.system.mesh.unresolved + layout.misfit
        )

    error, reached = plugin.settle(
        step, range(order + 1, HIGHEST_ORDER + 1), pending.size, rtol, _CHANGE_SHARE
    )
    pieces = []
    for order in np.unique(reached).tolist():
        index, (fine, own), (coarse, before) = (
            np.flatnonzero(reached == order),
            solved[order],
            solved[order - 1],
        )
        rows = np.searchsorted(own, index), np.searchsorted(before, index)
        impedance = fine.impedance[rows[0]]
        if (lost := ~(np.abs(impedance - coarse.impedance[rows[1]]) <= _LOST * np.abs(impedance))).any():
            raise sb.UnsupportedError(
                f"fem: at {frequency[index[lost][0]]:g} Hz its finest meshes share no digit of the "
                "impedance, as on a resonance with no loss; give the media their real loss, or move the "
                "frequency a little"
            )
        pieces.append(Piece(layout, model, index, impedance, np.minimum(error[index], 1), fine, coarse, rows))
    return pieces
