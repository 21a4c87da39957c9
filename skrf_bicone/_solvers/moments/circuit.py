"""The circuit of sources and connections at an antenna's gaps, by modified nodal analysis."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Complexes, Reals
from ..._scene.ports import chain_through, constant_admittance, phasor_of
from ..._scene.wires import Wires, joined

_LEAK = 1e-18  # siemens across named terminals, which may otherwise float


class Flow(NamedTuple):
    """With 1 V at the feed. `gaps` are the volts across each gap, as (frequencies, gaps).

    `voltage` and `current` are each source's, as (frequencies, sources), and the feed is the first.
    """

    gaps: Complexes
    voltage: Complexes
    current: Complexes


def flow(antenna: Wires, frequency: Reals, admittance: Complexes, alone: bool = False) -> Flow:
    """`admittance` is the wires' own between their gaps, as (frequencies, gaps, gaps).

    The unknowns are the terminals' voltages, each source's current, and the current that leaves each chain of
    parts. So a line of no length, or of half a wave, needs no admittance. With `alone`, the further sources
    are set to zero. That is the adjoint problem, through which any change of the wires reaches the feed.
    """
    ports, gaps = joined(antenna).ports, admittance.shape[1]
    nodes, sources = ports.count, len(ports.sources)
    chains = [chain_through(connection, frequency) for connection in antenna.connections]
    size = nodes + sources + sum(chain is not None for chain in chains)
    matrix = np.zeros((frequency.size, size, size), complex)
    matrix[:, :gaps, :gaps] = admittance
    matrix[:, range(gaps, nodes), range(gaps, nodes)] = _LEAK
    for row, (node, drive) in enumerate(zip(ports.sources, (None, *antenna.drives), strict=True), nodes):
        matrix[:, node, row] = -1
        own, feed = (row, nodes) if drive and drive.current else (node, ports.sources[0])
        matrix[:, row, own] = 1
        if drive and not alone:
            matrix[:, row, feed] -= phasor_of(drive)
    row = nodes + sources
    for connection, chain, (start, stop) in zip(antenna.connections, chains, ports.ends, strict=True):
        for (i, j), siemens in np.ndenumerate(constant_admittance(connection)):
            matrix[:, (start, stop)[i], (start, stop)[j]] += siemens
        if chain:
            entries = (start, stop, chain.c), (start, row, chain.d), (stop, row, -1)
            for i, j, value in (*entries, (row, start, -1), (row, stop, chain.a), (row, row, chain.b)):
                matrix[:, i, j] += value
            row += 1
    found = np.linalg.solve(matrix, np.eye(size, 1, -nodes))[..., 0].astype(complex)
    return Flow(found[:, :gaps], found[:, ports.sources], found[:, nodes : nodes + sources])
