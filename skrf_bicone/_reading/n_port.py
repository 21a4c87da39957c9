"""The measured entries of an array's scattering matrix."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import skrf

from .._errors import InputError, shown
from .._files import as_path, read_text
from .._results.labels import network
from .clean import Sweep
from .formats import touchstone
from .formats.trace import MAX_BYTES, NOT_MEASURED, Request
from .read import as_sweep, lines_of

Entry = tuple[tuple[int, int], Sweep]
"""The ports (i, j) of S_ij, and its values."""


def read_network(path: Any) -> skrf.Network:
    """All the ports of a Touchstone file."""
    request = Request(str(as_path(path)))
    text = read_text(path, MAX_BYTES)
    lines = lines_of(text, request)
    if not touchstone.recognises(lines):
        raise request.error("is not Touchstone; save it as .s2p, or as .s3p and so on for more ports")
    with np.errstate(all="ignore"):
        data = touchstone.matrices(text, lines, request)
    if data.modes or data.own_z0 is not None:
        raise request.error("must hold single-ended ports against fixed references; save it so")
    rows = np.unique(data.frequency, return_index=True)[1]
    rows = rows[np.isfinite(data.frequency[rows])]
    s, z0 = np.nan_to_num(data.s[rows]), np.tile(data.z0, (rows.size, 1))
    return skrf.Network(f=data.frequency[rows], f_unit="Hz", s=s, z0=z0, name=as_path(path).name)


def as_network(measured: Any, count: int, wanted: str) -> skrf.Network:
    """From a Network or a file of `count` ports, against one real reference. `wanted` says why so many."""
    ports = read_network(measured) if isinstance(measured, str | os.PathLike) else measured
    if not isinstance(ports, skrf.Network):
        raise InputError(f"measured: {wanted}; give a Network or a .s{count}p file, not {shown(measured)}")
    if ports.nports != count:
        hint = "; give the pairs that a two-port VNA measured as a dict, such as {(0, 2): two_port}" * (
            count > 2
        )
        raise InputError(f"measured: {wanted}, but this has {ports.nports}{hint}")
    if (ports.z0 != ports.z0.flat[0].real).any():
        ports = ports.copy()
        ports.renormalize(50)
    return ports


def entry_of(ports: skrf.Network, row: int, column: int, band: Sequence[float] | None) -> Sweep | None:
    """None if the instrument did not measure it."""
    values = ports.s[:, row, column]
    if not (np.abs(values) > NOT_MEASURED).any():
        return None
    own = network(ports.f, values, ports.z0[0, 0].real, "")
    return as_sweep(own, band, f"measured S{row + 1}{column + 1}")


def _connected(key: Any, count: int) -> tuple[int, ...]:
    ports = (key,) if isinstance(key, Integral) else key
    if not (
        isinstance(ports, tuple)
        and all(isinstance(port, Integral) and 0 <= int(port) < count for port in ports)
        and len(set(ports)) == len(ports) > 0
    ):
        raise InputError(
            f"measured: the key {shown(key)} must name the different ports that were connected, from 0 to "
            f"{count - 1}, as in (0, 1)"
        )
    return tuple(map(int, ports))


def entries_of(
    measured: Any, count: int, band: Sequence[float] | None, reflections: bool = True
) -> list[Entry]:
    """Of an N-port, or of a dict of smaller Networks by the ports that were connected.

    A Network's S_ij and S_ji count as one entry, their mean, unless only one was measured. Programs often
    copy one to the other, and would otherwise seem to have measured twice.
    """
    given = measured if isinstance(measured, Mapping) else {tuple(range(count)): measured}
    found: list[Entry] = []
    for key, own in given.items():
        connected = _connected(key, count)
        wanted = (
            f"the array has {count} ports" if given is not measured else f"{key} names {len(connected)} ports"
        )
        ports = as_network(own, len(connected), wanted)
        for column, row in np.transpose(np.triu_indices(len(connected), not reflections)).tolist():
            one, other = entry_of(ports, row, column, band), entry_of(ports, column, row, band)
            if one and other and np.array_equal(one.frequency, other.frequency):
                one = one._replace(s11=(one.s11 + other.s11) / 2)
            if sweep := one or other:
                found.append(((connected[row], connected[column]), sweep))
    if not found:
        raise InputError("measured: holds no entry that was measured")
    return found
