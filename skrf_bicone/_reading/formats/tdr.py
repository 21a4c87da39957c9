"""The text files of time-domain reflectometers: Campbell's TDR100, and Acclima's export."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from ..._arrays import C0, Reals
from ..._cells import is_numeric, split_line
from .radar import Traces
from .trace import Request

Rows = list[tuple[int, list[str]]]
_TIMES, _VALUES = re.compile(r"(?i)X[ _(]+Time"), re.compile(r"(?i)Y[ _(]+Amplitude")
_SETTINGS = range(5, 10)  # how many of the TDR100's may come before its points
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def rows_of(text: str) -> Rows:
    """Each line's number and its cells, with decimal points. Empty cells at a row's end are dropped."""
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip(" \t,;")]
    last = lines[-1][1] if lines else ""
    lone = bool(re.fullmatch(r"\s*[-+]?\d+,\d+(?:[eE][-+]?\d+)?\s*", last)) and "," not in lines[0][1]
    separator = next((mark for mark in ";\t" if mark in last), ";" if lone else ",")
    rows = [(number, split_line(line.rstrip(" \t,;"), separator)) for number, line in lines]
    return (
        rows
        if separator == ","
        else [(number, [cell.replace(",", ".") for cell in row]) for number, row in rows]
    )


def _numbers(cells: list[str], line: int, request: Request) -> Reals:
    with suppress(ValueError):
        if np.isfinite(values := np.array(cells, float)).all():
            return values
    for cell in cells:
        if not np.isfinite(request.number(cell, line)):
            break
    raise request.error("a number is missing; mend or remove that row", line)


def _window(settings: Any, request: Request) -> tuple[Reals, str]:
    """From the relative speed Vp, the start and the length in apparent metres, and the number of points."""
    speed, start, length, points = settings
    if length <= 0:
        raise request.error("its window has no length; export it again")
    account = (
        f"Campbell TDR100: {points:g} points over {length:g} m from {start:g} m, as t = 2x/(c·{speed:g})"
    )
    return 2 * np.linspace(start, start + length, int(points)) / (C0 * speed), account


def tdr100_column(rows: Rows, request: Request) -> Traces | None:
    """One number to a line: averages, Vp, points, start, length, up to four more settings, and the points."""
    if len(rows) < 10 or not all(len(row) == 1 and is_numeric(row[0]) for _, row in rows[:10]):
        return None
    _, speed, points, start, length = (request.number(row[0], line) for line, row in rows[:5])
    if not (0 < speed <= 1 and points >= 20 and points % 1 == 0):
        return None
    values = np.concatenate([_numbers([",".join(row)], line, request) for line, row in rows])
    count = len(values) - int(points)
    # A file that has lost its last few points would seem to have fewer settings.
    seems_cut = count in _SETTINGS and count < 8 and abs(values[count] - np.median(values[9:14])) > 0.05
    if count not in _SETTINGS or seems_cut:
        problem = "holds more numbers than" if count > _SETTINGS[-1] else "is cut short of"
        raise request.error(
            f"{problem} the {points:g} points that its header claims; save it again", rows[-1][0]
        )
    time, account = _window((speed, start, length, points), request)
    probe = [f"the probe's length is given as {values[5]:g} m"] if count > 5 else []
    return Traces(time, values[None, count:], "1", [account, *probe], {})


def tdr100_rows(rows: Rows, request: Request) -> Traces | None:
    """A line of a time stamp, Vp, start, length and points; and then each trace, after its own number."""
    if not rows or not re.fullmatch(r"\d{14}", rows[0][1][0]) or not 5 <= len(rows[0][1]) <= 9:
        return None
    settings = _numbers(rows[0][1][1:5], rows[0][0], request)
    if not (0 < settings[0] <= 1 and settings[3] >= 2) or len(rows) < 2:
        raise request.error("has impossible settings, or no trace after them; export it again", rows[0][0])
    for line, row in rows[1:]:
        if len(row) - 1 != settings[3]:
            raise request.error(
                f"has {len(row) - 1} points, where the header claims {settings[3]:g}; remove that row", line
            )
    time, account = _window(settings, request)
    values = np.array([_numbers(row[1:], line, request) for line, row in rows[1:]])
    return Traces(time, values, "1", [f"{account}, recorded at {rows[0][1][0]}"], {})


def _clock(cell: str) -> np.datetime64:
    """As in 20/Dec/2022 16:14:28, whatever the locale."""
    with suppress(ValueError, TypeError):
        day, month, year, *rest = re.split(r"[-/ :]", cell)
        numbers: Any = int(year), _MONTHS.index(month.lower()) + 1, int(day), *map(int, rest)
        return np.datetime64(datetime(*numbers), "ns")
    return np.datetime64("NaT", "ns")


def acclima(rows: Rows, request: Request) -> Traces | None:
    """Pairs of rows: the times in picoseconds, and then the total voltage in counts."""
    found = [
        (line, row, place)
        for line, row in rows
        for place, cell in enumerate(row[:20])
        if _TIMES.match(cell) or _VALUES.match(cell)
    ]
    if not any(row[place + 1 :] and is_numeric(row[place + 1]) for _, row, place in found):
        return None
    series = [_numbers(row[place + 1 :], line, request) for line, row, place in found]
    for index, ((line, row, place), numbers) in enumerate(zip(found, series, strict=True)):
        if not (_TIMES, _VALUES)[index % 2].match(row[place]) or (index == len(found) - 1 and index % 2 == 0):
            raise request.error(
                "each row of times needs a row of amplitudes after it; mend or remove this one", line
            )
        if numbers.size != series[0].size or (index % 2 == 0 and (numbers != series[0]).any()):
            raise request.error(
                f"does not match the {series[0].size} times of the first trace; it may be cut short", line
            )
    clocks = np.array([_clock(row[0]) for _, row, _ in found[::2]])
    account = ["Acclima: times in ps. It is the total voltage, so it holds the incident step"]
    return Traces(
        1e-12 * series[0],
        np.array(series[1::2]),
        "count",
        account,
        {} if np.isnat(clocks).any() else {"clock": clocks},
    )


READERS = (tdr100_column, tdr100_rows, acclima)
