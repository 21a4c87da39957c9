"""`read_vna`, and the way in for every sweep that the package is handed."""

import dataclasses
import itertools
import os
from collections.abc import Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import skrf

from .._arrays import MAX_FREQUENCIES, positive, real_list
from .._errors import FileError, InputError, choices, message_of, shown
from .._files import PathLike, as_path, decoded, read_bytes
from .._messages import Message, Remedy, Term
from .._results.labels import network
from .clean import Sweep, cleaned
from .formats import antscope, binary, citi, ports, simulators, table, touchstone
from .formats.readings import MAGNITUDE_ONLY, SAY_COLUMNS
from .formats.trace import FORMS, MAX_BYTES, NOT_UNDERSTOOD, UNITS, Request, Trace

Measured: TypeAlias = skrf.Network | PathLike
_PHASE = Term("argument", "phase")


def _word(name: str, value: object, known: Sequence[str]) -> str | None:
    if value is not None and (not isinstance(value, str) or value.lower() not in known):
        raise InputError(f"{name}: {shown(value)} is unknown; {choices(value, known)}")
    return None if value is None else value.lower()


def _counts_from_one(values: Any) -> bool:
    return isinstance(values, Sequence) and all(
        isinstance(value, Integral) and int(value) >= 1 for value in values
    )


_TEXT_FORMATS = (
    (antscope.recognises, antscope.parse),
    (citi.recognises, citi.parse),
    (simulators.is_qucs, simulators.parse_qucs),
    (simulators.is_rigol, simulators.parse_rigol),
    (simulators.is_mdif, simulators.parse_mdif),
    (touchstone.recognises, ports.parse),
)
_BINARY_FORMATS = ((binary.is_workbook, binary.parse_workbook), (binary.is_matlab, binary.parse_matlab))
_CHECKED_PEAK = "bicone_checked_peak"  # on a Network that we read, so that a later use does not warn again
_STATEMENT = "read as "


def lines_of(text: str, request: Request) -> list[str]:
    if text.count("\n") > 3 * MAX_FREQUENCIES:
        raise request.error(f"has more than the limit of {3 * MAX_FREQUENCIES} lines; save fewer points")
    return text.split("\n")


def _trace(request: Request) -> Trace:
    """The content decides the format, since files are often renamed."""
    data = read_bytes(request.path, MAX_BYTES)
    if request.sheet is not None and not binary.is_workbook(data):
        raise request.error(Message("is no workbook", Remedy("leave out ", Term("argument", "sheet"))))
    with np.errstate(all="ignore"):
        for recognises, parse in _BINARY_FORMATS:
            if recognises(data):
                return parse(data, request)
        text = decoded(data, request.path)
        del data  # or a large file is in memory three times
        lines = lines_of(text, request)
        parser = next((parse for recognises, parse in _TEXT_FORMATS if recognises(lines)), table.parse)
        text = text[-1000:] if parser is table.parse else text  # a table needs only its ending
        trace = parser(text, lines, request)
    if request.balanced and "Sdd" not in "".join(trace.account):
        raise request.error("holds no Sdd11; save all four parameters as Touchstone")
    return trace


def statement(measured: skrf.Network) -> list[str]:
    """How `read_vna` read a sweep, one matter to a line."""
    lines = (measured.comments or "").splitlines()
    return [
        line.removeprefix(_STATEMENT)
        for line in itertools.takewhile(lambda line: line.startswith(_STATEMENT), lines)
    ]


def read_vna(
    path: PathLike,
    *,
    port: int | None = None,
    unit: str | None = None,
    form: str | None = None,
    z0: float | None = None,
    columns: Sequence[int] | None = None,
    decimal: str | None = None,
    phase: PathLike | None = None,
    magnitude_only: bool = False,
    balanced: bool = False,
    sheet: str | None = None,
) -> skrf.Network:
    """Read a one-port sweep from a file of an analyser, a simulator or a spreadsheet.

    It takes Touchstone, CSV, CITI, MDIF, Qucs, AntScope, Rigol .trs, MATLAB and .xlsx, and never
    unpickles. The Network's `comments` begin with how the file was read, and what was assumed.

    Most files need no argument, and an ambiguous one says which settles it: `port` of a larger
    file; the frequency `unit`; the `form` of the value columns (`"ri"`, `"ma"`, `"db"`, `"rl"`,
    `"rx"`, `"ma-rad"`, `"db-rad"`); the reference `z0` where the file has none (50 ohm); the
    frequency and value `columns`, counted from 1; the `decimal` mark; a second file with the
    `phase`. With `magnitude_only`, the Network holds |S11| with a phase of exactly 0. `balanced` gives
    Sdd11 of an antenna across ports 1 and 2, and `sheet` names the sheet of a workbook.
    """
    if port is not None and not _counts_from_one([port]):
        raise InputError(f"port: expected a whole number from 1, got {shown(port)}")
    if columns is not None and not (_counts_from_one(columns) and len(columns) in (2, 3)):
        raise InputError(f"columns: expected two or three column numbers from 1, got {shown(columns)}")
    request = Request(
        str(as_path(path)),
        port,
        _word("unit", unit, list(UNITS)),
        _word("form", form, FORMS),
        None if z0 is None else positive("z0", z0),
        None if columns is None else tuple(columns),
        bool(balanced),
        sheet,
        decimal=_word("decimal", decimal, (".", ",")),
    )
    trace = _trace(request)
    if trace.part == "phase":
        raise request.error(
            Message("holds only phase", Remedy("read the magnitude file, and give this one as ", _PHASE))
        )
    if phase is not None:
        trace = _with_phase(trace, request, dataclasses.replace(request, path=str(as_path(phase)), form=None))
    if trace.part == "magnitude" and not magnitude_only:
        if trace.account[-1].startswith(NOT_UNDERSTOOD):
            raise request.error(
                Message(
                    f"holds no phase, unless in what was {trace.account[-1]}", SAY_COLUMNS, MAGNITUDE_ONLY
                )
            )
        raise request.error(
            Message("holds magnitude but no phase", Remedy("give the phase file as ", _PHASE), MAGNITUDE_ONLY)
        )
    sweep = cleaned(trace._replace(s11=np.abs(trace.s11) + 0j) if magnitude_only else trace, request)
    account = [*trace.account, *["phase: left out"] * bool(magnitude_only)]
    read = network(
        *sweep,
        as_path(path).stem,
        "\n".join([*(_STATEMENT + line for line in account), "", trace.comments]).strip(),
    )
    setattr(read, _CHECKED_PEAK, np.abs(sweep.s11).max())
    return read


def _with_phase(trace: Trace, request: Request, second: Request) -> Trace:
    if trace.part != "magnitude":
        raise request.error(Message("has its own phase", Remedy("leave out ", _PHASE)))
    turn = _trace(second)
    if turn.part != "phase":
        raise second.error("is not a phase file: it needs one column headed phase or degrees")
    if turn.frequency.shape != trace.frequency.shape or not np.allclose(
        turn.frequency, trace.frequency, 1e-9, 0
    ):
        raise second.error(f"has other frequencies than {request.path}; save both from one sweep")
    return trace._replace(
        s11=trace.s11 * turn.s11,
        part="complex",
        account=(*trace.account, f"phase: from {as_path(second.path).name}"),
    )


def loaded(measured: Measured) -> skrf.Network:
    """A path is read. Anything else is left for `as_sweep` to check."""
    if not isinstance(measured, str | os.PathLike):
        return measured
    try:
        return read_vna(measured)
    except FileError as error:
        message = message_of(error)
        if any(term.kind == "argument" for remedy in message.remedies for term in remedy.terms):
            *others, last = message.remedies
            whose = ". Those are arguments of read_vna: call it first, and pass its Network"
            raise FileError(message.changed(remedies=[*others, Remedy(*last.words, whose)])) from None
        raise


def as_sweep(measured: Measured, band: Sequence[float] | None = None, name: str = "measured") -> Sweep:
    """A Network or a file as plain arrays, cleaned, and within `band`."""
    if isinstance(measured, str | os.PathLike):
        read = loaded(measured)
        sweep = Sweep(read.f, read.s[:, 0, 0], read.z0[:, 0].real)
    elif not isinstance(measured, skrf.Network) or not len(measured.f):
        raise InputError(f"{name}: expected a one-port Network or the path of a sweep, got {shown(measured)}")
    elif measured.nports != 1:
        raise InputError(
            f"{name}: has {measured.nports} ports; choose one, as in network.s11, or give distance= "
            "for a link"
        )
    else:
        if measured.z0.imag.any():
            measured = measured.copy()
            measured.renormalize(50)
        sweep = cleaned(
            Trace(measured.f, measured.s[:, 0, 0], measured.z0[:, 0].real),
            Request(name),
            getattr(measured, _CHECKED_PEAK, 1.0),
        )
    if band is None:
        return sweep
    limits = real_list("band", band, low=0)
    if limits.size != 2:
        raise InputError(f"band: expected (start, stop) in Hz, got {shown(band)}")
    inside = (sweep.frequency >= limits[0] * (1 - 1e-9)) & (sweep.frequency <= limits[1] * (1 + 1e-9))
    if not inside.any():
        raise InputError(
            f"band: {limits[0]:g} to {limits[1]:g} Hz holds no point of the sweep, which covers "
            f"{sweep.frequency[0]:g} to {sweep.frequency[-1]:g} Hz"
        )
    return sweep.at(inside)


def complex_sweep(measured: Measured, band: Sequence[float] | None = None, name: str = "measured") -> Sweep:
    sweep = as_sweep(measured, band, name)
    if sweep.magnitude_only:
        raise InputError(f"{name}: has no phase, which this needs; sweep again, saving complex S11")
    return sweep
