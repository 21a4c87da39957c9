"""A measured two-port between two antennas."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .._errors import InputError
from .clean import Sweep
from .n_port import as_network, entry_of


class TwoPort(NamedTuple):
    """`reflections` are by port, from 0; one that was not measured is left out. `s21` is held as a Sweep."""

    reflections: dict[int, Sweep]
    s21: Sweep


def as_two_port(measured: Any, band: Sequence[float] | None, reflections: bool) -> TwoPort:
    """From a Network or a .s2p file. S12 stands in for an S21 that was not measured."""
    ports = as_network(measured, 2, "with a distance, expected a two-port")
    s21 = entry_of(ports, 1, 0, band) or entry_of(ports, 0, 1, band)
    if s21 is None:
        raise InputError("measured: holds no transmission; measure S21")
    own = {port: entry_of(ports, port, port, band) for port in (0, 1) if reflections}
    return TwoPort({port: sweep for port, sweep in own.items() if sweep is not None}, s21)
