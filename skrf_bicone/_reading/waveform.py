"""`read_waveform`: a pulse from the text file of an oscilloscope or a simulator."""

import re
from numbers import Integral
from typing import NamedTuple

import numpy as np
import xarray as xr

from .. import _cells as cells
from .._arrays import Reals
from .._errors import FileError, InputError, message_of, shown
from .._files import PathLike, as_path, read_text
from .._messages import Message, give
from .formats import scope
from .formats.trace import MAX_BYTES, Request

_COUNT = re.compile(r"(?i)\W*(?:x )?(?:index|sequence|samples?|points?|no|n)\b")
_CHANNEL = re.compile(r"(?i)\W*(?:ch|channel|c) ?(\d)(?!\d)")
_SLOWEST_STEP = 1e-3  # s; no antenna's pulse is sampled more slowly, so such times have another unit


def _evened(time: Reals, written: list[str]) -> Reals:
    """Times that are even to the digits written, made exactly even. A round step or rate goes first."""
    digits = [re.fullmatch(r"(?i)[-+]?\d*[.,]?(\d*)(?:e([-+]?\d{1,2}))?", text) for text in written]
    rounding = max((10.0 ** (int(m[2] or 0) - len(m[1])) for m in digits if m and m[1]), default=0) * 0.501
    count = np.arange(time.size)
    step, start = np.polyfit(count, time, 1)
    if step <= 0 or np.ptp(np.diff(time)) <= 1e-9 * step or rounding > step * time.size / 20:
        return time
    for first, interval in (
        (time[0], float(f"{step:.1e}")),
        (time[0], 1 / float(f"{1 / step:.1e}")),
        (start, step),
    ):
        if np.abs(first + interval * count - time).max() <= rounding * (1 + (interval == step)):
            return first + interval * count
    return time


def times_in(
    table: cells.TextTable, column: int, names: list[str], titles: list[str], request: Request
) -> tuple[Reals, str]:
    """In seconds, from the `column` or from the settings; and how they were found."""
    time = column_of(table, column, request)
    counts = (
        not scope.unit_in(names[column], scope.SECONDS | scope.VOLTS, request) and (np.diff(time) == 1).all()
    )
    if _CHANNEL.match(names[column]):
        time = np.arange(time.size, dtype=float)
    elif not _COUNT.match(names[column]) and not (
        counts and (scope.sample_interval(titles, request) or not scope.stated_unit("", titles, 0, request))
    ):
        unit = scope.stated_unit(names[column], titles, 0, request)
        if unit is None and np.ptp(time) > _SLOWEST_STEP * time.size:
            request.notice(
                "does not state the unit of time, and seconds make a very slow pulse; head it as in time (ns)"
            )
        time = (
            _evened(time, [row[column] for _, row in table.rows if column < len(row)])
            * scope.SECONDS[(unit or "s").lower()]
        )
        return time, f"column {column + 1} in {unit or 's (assumed)'}"
    if not (interval := scope.sample_interval(titles, request)) or interval < 0:
        raise request.error(
            "counts its samples, but states no interval between them; export a column of times, with its unit"
        )
    start = scope.seconds_set(titles, "start|t0|xorigin", request) or 0.0
    return start + (time - time[0]) * interval, f"every {interval:g} s from {start:g} s, as its settings say"


def _counts_down(time: Reals, table: cells.TextTable, names: list[str], request: Request) -> bool:
    """Whether the times fall while a first column numbers the rows in rising order."""
    if not (_COUNT.match(names[0]) and (np.diff(time) < 0).all()):
        return False
    return bool((np.diff(column_of(table, 0, request)) == 1).all())


def column_of(table: cells.TextTable, column: int, request: Request) -> Reals:
    values = cells.numbers(table, column, request)
    if (bad := ~np.isfinite(values) | np.iscomplexobj(values)).any():
        line = None if table.bulk is not None else table.rows[int(bad.argmax())][0]
        raise request.error(f"a real number is missing; {scope.EXPECTED}", line)
    return values


def _chosen(names: list[str], columns: list[int], channel: int | None, request: Request) -> int:
    """A channel goes by the number in its heading, as in CH2, and otherwise by its place."""
    listed = ", ".join(shown(names[i] or f"column {i + 1}") for i in columns[:8])
    numbered = {int(match[1]): i for i in columns[::-1] if (match := _CHANNEL.match(names[i]))}
    if channel is None and len(columns) > 1:
        request.notice(
            Message(
                f"holds the channels {listed}; the first was read",
                give("channel", " to choose"),
                code="ambiguous-file",
            )
        )
    if channel not in numbered and (channel or 1) > len(columns):
        raise request.error(f"has no channel {channel or 1}, only {listed or 'times'}; {scope.EXPECTED}")
    if channel in numbered:
        return numbered[channel]
    by_place = columns[(channel or 1) - 1]
    if channel and len(columns) > 1 and _CHANNEL.match(names[by_place]):
        request.notice(f"has no channel {channel} among {listed}, so {shown(names[by_place])} was read")
    return by_place


class Layout(NamedTuple):
    """A table with its `titles` and headings, the columns that are `clocks`, and those that hold values."""

    table: cells.TextTable
    titles: list[str]
    names: list[str]
    clocks: list[int]
    columns: list[int]


def layout_of(text: str, request: Request) -> Layout:
    titles, lines, skipped = scope.parted(cells.unwrapped(text.split("\n"), request), request)
    try:
        table = cells.split(text, lines, request, skipped)
    except FileError as error:
        raise FileError(message_of(error).changed(remedies=[scope.EXPECTED])) from None
    if table.titles or len(table.rows) < 2:
        raise request.error(f"its first rows are not like the rest; {scope.EXPECTED}", skipped + 1)
    width = max(i for _, row in table.rows[:99] for i, cell in enumerate(row) if cell) + 1
    names = scope.headings(titles, table.separator, width)
    clocks = [i for i, name in enumerate(names) if scope.is_clock(name)] or [0]
    numeric = {
        i for _, row in table.rows[:99] for i, cell in enumerate(row[:width]) if cells.is_numeric(cell)
    }
    columns = [
        i for i in sorted(numeric) if _CHANNEL.match(names[i]) or not (i in clocks or _COUNT.match(names[i]))
    ]
    return Layout(table, titles, names, clocks, columns)


def read_waveform(path: PathLike, *, channel: int | None = None) -> xr.DataArray:
    """Volts, or V/m, over `time` in seconds, from the CSV or text of an oscilloscope or a simulator.

    It knows the layouts of Rigol, Siglent, Tektronix, LeCroy, Owon and LTspice, and plain columns under
    headings such as `time (ns), voltage (mV)`. `channel` counts from 1. The attribute `read_as` says how
    the file was read, and what was assumed.
    """
    if channel is not None and (
        not isinstance(channel, Integral) or isinstance(channel, bool) or channel < 1
    ):
        raise InputError(f"channel: expected a whole number from 1, got {shown(channel)}")
    request = Request(str(as_path(path)))
    table, titles, names, clocks, columns = layout_of(read_text(path, MAX_BYTES), request)
    column = _chosen(names, columns, channel, request)
    clock = max((i for i in clocks if i < column), default=clocks[0])  # each channel may have its own
    with np.errstate(all="ignore"):
        time, found = times_in(table, clock, names, titles, request)
    if _counts_down(time, table, names, request):
        request.notice("its times fall as its samples count up, as Owon's do, so their sign was turned")
        time, found = -time, f"minus {found}"
    if not np.isfinite(time).all() or (np.diff(time) < 0).any() or time[0] == time[-1]:
        raise request.error(f"its times do not rise; keep one record to a file, and {scope.EXPECTED}")
    unit = scope.stated_unit(names[column], titles, columns.index(column) + 1, request)
    heading = f" ({shown(names[column])})" if names[column] else ""
    account = f"time: {found}\nvalues: column {column + 1}{heading} in {unit or 'V (assumed)'}"
    return xr.DataArray(
        column_of(table, column, request) * scope.VOLTS[(unit or "v").lower()],
        {"time": ("time", time, {"units": "s"})},
        name="waveform",
        attrs={"units": "V/m" if (unit or "").endswith("/m") else "V", "read_as": account},
    )
