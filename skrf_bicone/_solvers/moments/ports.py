"""The solution for every port of some metal, and the currents when those ports are driven."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Complexes, Integers, Mask, Reals
from .circuit import flow
from .elements import Elements
from .macro import Condensed


class PortCurrents(NamedTuple):
    """For 1 V at each port in turn, with the others shorted.

    `currents` are (frequencies, unknowns, ports) and the `admittance` is (frequencies, ports, ports). Gaps
    that a circuit joins count as one port, its feed. Then `sources` are the volts and the amperes of each of
    its sources, as (frequencies, 2, sources), and `connection_loss` is the watts that its connections take.
    If it has several sources, `adjoint` are the currents of the first alone, as (frequencies, unknowns).
    """

    currents: Complexes
    admittance: Complexes
    sources: Complexes
    connection_loss: Reals
    adjoint: Complexes | None = None

    @classmethod
    def of(cls, elements: Elements, frequency: Reals, solutions: Complexes) -> "PortCurrents":
        """From the `solutions` for 1 V at each gap, as (frequencies, unknowns, gaps)."""
        admittance, circuit = elements.ports.T @ solutions, elements.metal.circuit
        if circuit is None:
            return cls(solutions, admittance, np.zeros((frequency.size, 2, 0), complex), 0 * frequency)
        gap_volts, voltage, current = flow(circuit, frequency, admittance)
        adjoint = None
        if circuit.drives:
            adjoint = _driven(solutions, flow(circuit, frequency, admittance, alone=True).gaps)
        entering = np.einsum("fi,fij,fj->f", gap_volts.conj(), admittance, gap_volts)
        loss = ((voltage.conj() * current).sum(axis=1) - entering).real / 2
        sources = np.stack([voltage, current], axis=1)
        return cls(_driven(solutions, gap_volts)[..., None], current[:, :1, None], sources, loss, adjoint)


def _driven(currents: Complexes, volts: Complexes) -> Complexes:
    """From (frequencies, unknowns, ports) and (frequencies, ports) to (frequencies, unknowns)."""
    return (currents @ volts[..., None])[..., 0]


class SubBand(NamedTuple):
    """The frequencies `rows` of a band that share their `elements`. Every array has them as its first axis.

    The `currents`, those in the `coarse` basis, `sources` and `connection_loss` are as in `PortCurrents`.
    `impedance` is the ports' matrix and `error` its relative error. `model_error` is the part of that error
    which no refinement removes. Metal that has neighbours also has its `macro` basis.
    """

    rows: Integers
    elements: Elements
    currents: Complexes
    coarse: Complexes
    impedance: Complexes
    error: Reals
    model_error: Reals
    sources: Complexes
    connection_loss: Reals
    macro: Condensed | None = None

    def at(self, kept: Mask) -> "SubBand":
        macro = self.macro and self.macro._replace(matrices=self.macro.matrices[kept])
        return SubBand._make([self.rows[kept], self.elements, *(array[kept] for array in self[2:-1]), macro])


class Currents(NamedTuple):
    """Of one drive, in the `fine` and the `coarse` basis, as (`rows` of the band, unknowns)."""

    rows: Integers
    elements: Elements
    fine: Complexes
    coarse: Complexes

    def at(self, rows: Integers) -> "Currents":
        """At some of its own `rows` of the band."""
        places = np.searchsorted(self.rows, rows)
        return Currents(rows, self.elements, self.fine[places], self.coarse[places])

    @property
    def both(self) -> Complexes:
        """As (unknowns, fine and coarse, rows)."""
        return np.stack([self.fine.T, self.coarse.T], axis=1)


class Multiport:
    """A whole band, with the arrays of its `SubBand`s in the order of frequency."""

    def __init__(self, sub_bands: list[SubBand]) -> None:
        self.sub_bands, self.metal = sub_bands, sub_bands[0].elements.metal
        self._order = np.argsort(np.concatenate([part.rows for part in sub_bands]))
        self.impedance: Complexes = self.in_order([part.impedance for part in sub_bands])
        self.error: Reals = self.in_order([part.error for part in sub_bands])
        self.model_error: Reals = self.in_order([part.model_error for part in sub_bands])
        self.sources: Complexes = self.in_order([part.sources for part in sub_bands])
        self.connection_loss: Reals = self.in_order([part.connection_loss for part in sub_bands])

    def in_order(self, values: list[Array]) -> Array:
        """One array for each sub-band, as one over the band."""
        return np.concatenate(values)[self._order]

    def driven(self, volts: Complexes) -> list[Currents]:
        """The currents in each sub-band, for these `volts` at the ports: (ports,) or (frequencies, ports)."""
        volts = np.broadcast_to(volts, self.impedance.shape[:2])
        return [
            Currents(
                part.rows,
                part.elements,
                *(_driven(basis, volts[part.rows]) for basis in (part.currents, part.coarse)),
            )
            for part in self.sub_bands
        ]


ONE_VOLT = np.ones(1, complex)
"""The drive of an antenna that has one port."""
