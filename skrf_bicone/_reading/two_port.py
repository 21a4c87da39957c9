"""A measured two-port between two antennas."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import skrf

from .._errors import InputError, shown
from .._files import as_path, read_text
from .._results.labels import network
from .clean import Sweep
from .formats import touchstone
from .formats.trace import MAX_BYTES, NOT_MEASURED, Request
from .read import as_sweep, lines_of


class TwoPort(NamedTuple):
    """`reflections` are by port, from 0; one that was not measured is left out. `s21` is held as a Sweep."""

    reflections: dict[int, Sweep]
    s21: Sweep


def _read(path: Any) -> skrf.Network:
    request = Request(str(as_path(path)))
    text = read_text(path, MAX_BYTES)
    lines = lines_of(text, request)
    if not touchstone.recognises(lines):
        raise request.error("is not Touchstone; save a two-port as .s2p")
    with np.errstate(all="ignore"):
        data = touchstone.matrices(text, lines, request)
    if data.z0.size != 2 or data.modes or data.own_z0 is not None:
        raise request.error("must hold two single-ended ports against fixed references; save it as .s2p")
    rows = np.unique(data.frequency, return_index=True)[1]
    rows = rows[np.isfinite(data.frequency[rows])]
    return skrf.Network(
        f=data.frequency[rows],
        f_unit="Hz",
        s=np.nan_to_num(data.s[rows]),
        z0=np.tile(data.z0, (rows.size, 1)),
    )


def as_two_port(measured: Any, band: Sequence[float] | None, reflections: bool) -> TwoPort:
    """From a Network or a .s2p file. S12 stands in for an S21 that was not measured."""
    ports = _read(measured) if isinstance(measured, str | os.PathLike) else measured
    if not isinstance(ports, skrf.Network) or ports.nports != 2:
        raise InputError(
            f"measured: with a distance, expected a two-port Network or a .s2p file, got {shown(measured)}"
        )
    if (ports.z0 != ports.z0.flat[0].real).any():
        ports = ports.copy()
        ports.renormalize(50)

    def sweep(row: int, column: int) -> Sweep | None:
        values = ports.s[:, row, column]
        if not (np.abs(values) > NOT_MEASURED).any():
            return None
        return as_sweep(
            network(ports.f, values, ports.z0[0, 0].real, ""), band, f"measured S{row + 1}{column + 1}"
        )

    s21 = sweep(1, 0) or sweep(0, 1)
    if s21 is None:
        raise InputError("measured: holds no transmission; measure S21")
    own = {port: sweep(port, port) for port in (0, 1) if reflections}
    return TwoPort({port: sweep for port, sweep in own.items() if sweep is not None}, s21)
