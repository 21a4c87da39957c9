"""When sweeps were taken, from their files' comments or names. Times are as written, with no zone."""

import contextlib
import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import dateutil.parser
import numpy as np

# These only find a stamp among other numbers, such as a depth or a frequency. dateutil reads it.
_YEAR, _MONTH_NAME = r"(?:19|20)\d\d", r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = (
    r"(?P<hour>\d\d|\d(?=[-_.:h]))[-_.:h]?(?P<minute>\d\d)"
    r"(?:[-_.:m]?(?P<second>\d\d)(?![a-y]{2}(?<![ap]m)))?(?:\.\d+)?(?:[\s_-]*(?P<half>[ap])\.?m(?![a-z]))?"
    r"(?!\d|[\s_-]?(?:[kmg]?hz|[cm]?m|deg|ohm|pts?|pct|%)(?![a-z]))"
)
_STAMP = re.compile(
    rf"""(?<!\d)(?=(?:
        (?P<year_first>
            {_YEAR}(?P<mark>[-_./]?)\d\d(?P=mark)\d\d | {_YEAR}[-./]\d\d?[-./]\d\d?
            | [1-4]\d{{5}}(?=[_T-]\d{{6}}(?!\d))  # a NanoVNA's
        )
        | (?P<day_first> \d\d?[\s_-]?{_MONTH_NAME}[\s,_-]*{_YEAR} | (?<!\.)\d\d?\.\d\d?\.{_YEAR} )
        | \b(?P<month_first> {_MONTH_NAME}\s+\d\d?,?\s+(?:[\d:]{{5,8}}(?:\s*[ap]m)?\s*)?{_YEAR} )
        | (?<!/)(?P<by_country> \d\d?(?P<slash>[-/_])\d\d?(?P=slash){_YEAR} )
    )(?:(?:[T\s_.,-]+(?:at\ )?|(?<=\d{{8}})){_CLOCK}|(?!\d)))""",
    re.IGNORECASE | re.VERBOSE,
)
_ORDERS = ("day", "month")  # what comes first in a date such as 03/04/2025 depends on the country
_OTHER_DATES = re.compile(
    r"(?i)calib|(?<![a-z])cal(?![a-z])|caldate|firmware|version|copyright|serial|checksum|built|^read as"
)
_NO_TIME = np.datetime64("NaT", "s")


class Dated(NamedTuple):
    """What a sweep has that may hold its time."""

    comments: str
    name: str
    params: Mapping[str, Any] | None = None


class _Found(NamedTuple):
    has_clock: bool
    time: datetime.datetime


def _read(stamp: re.Match[str], order: str | None) -> _Found | None:
    """None if it is no date, or if its day and month can only be in the other `order`."""
    date = stamp["year_first"] or stamp["day_first"] or stamp["month_first"] or stamp["by_country"]
    day_first = bool(stamp["day_first"] or (stamp["by_country"] and order == "day"))
    # The first three letters of a month are the same in more languages than its whole name.
    plain = re.sub(r"[_.]", "-", re.sub(_MONTH_NAME, lambda name: name[0][:3], date.lower()))
    try:
        day = dateutil.parser.parse(plain, dayfirst=day_first, yearfirst=bool(stamp["year_first"]))
    except (ValueError, OverflowError):
        return None
    # dateutil swaps a day and a month that do not fit, which would hide the order of the other dates.
    if stamp["by_country"] and int(re.split(r"\D", date)[0]) != getattr(day, str(order), None):
        return None
    if stamp["hour"]:
        half = f"{stamp['half']}m" if stamp["half"] and int(stamp["hour"]) <= 12 else ""
        clock = f"{stamp['hour']}:{stamp['minute']}:{stamp['second'] or '00'}{half}"
        with contextlib.suppress(ValueError):
            return _Found(True, dateutil.parser.parse(clock, default=day))
    return _Found(":" in date, day)


def _parsed(text: str, order: str | None) -> _Found | None:
    """The first stamp in the text, though one that depends on the country only if there is no other."""
    stamps = sorted(_STAMP.finditer(text), key=lambda stamp: bool(stamp["by_country"]))
    return next(filter(None, (_read(stamp, order) for stamp in stamps)), None)


def _texts(sweep: Dated) -> Iterator[tuple[str, str]]:
    """Each place that may hold a time, named so that it is the same place in every file, and its text."""
    for key in ("time", "datetime", "timestamp"):
        if sweep.params and key in sweep.params:
            yield f"the parameter {key!r}", str(sweep.params[key])
    for line in sweep.comments.splitlines()[:200]:
        if not _OTHER_DATES.search(line[:300]):
            label = (
                re.split(r"[:=\d]", line[:40])[0].strip(" !#\t,;")
                if re.match(r"[^\d]*[:=]", line[:40])
                else ""
            )
            yield f"the comment {label!r}" if label else "the comments", line[:300]
    yield "the names", sweep.name


def _found(sweep: Dated, order: str | None) -> dict[str, _Found]:
    places: dict[str, _Found] = {}
    for place, text in _texts(sweep):
        if (found := _parsed(text, order)) and (
            place not in places or found.has_clock > places[place].has_clock
        ):
            places[place] = found
    return places


def _best(sweeps: Sequence[Dated], order: str | None) -> tuple[list[np.datetime64], str]:
    """A place whose time differs from sweep to sweep goes first, and then one with a time of day."""
    found = [_found(sweep, order) for sweep in sweeps]
    places = dict.fromkeys(place for by_place in found for place in by_place)
    varies = {
        place: len({by_place[place].time for by_place in found if place in by_place}) > 1 for place in places
    }
    taken = [
        max(by_place, key=lambda place: (varies[place], by_place[place].has_clock), default="")
        for by_place in found
    ]
    times: list[np.datetime64] = [
        np.datetime64(by_place[place].time, "s") if place else _NO_TIME
        for by_place, place in zip(found, taken, strict=True)
    ]
    return times, " and ".join(filter(None, dict.fromkeys(taken)))


def times_of(sweeps: Sequence[Dated]) -> tuple[list[np.datetime64], str]:
    """Each sweep's time, or NaT; and where the times came from, or why dates were left alone."""
    plain = _best(sweeps, None)
    day, month = (_best(sweeps, order) for order in _ORDERS)
    if np.array_equal(day[0], month[0], equal_nan=True):
        return day
    settled = [
        (dated, order) for dated, order in ((day, "day"), (month, "month")) if _all_parse(sweeps, order)
    ]
    if len(settled) == 1:
        (times, source), order = settled[0]
        return times, f"{source}, with the {order} first"
    if not np.isnat(plain[0]).any():
        return plain
    return [_NO_TIME] * len(sweeps), "dates whose order of day and month is open; write them as 2025-03-04"


def _all_parse(sweeps: Sequence[Dated], order: str) -> bool:
    stamps = (stamp for sweep in sweeps for _, text in _texts(sweep) for stamp in _STAMP.finditer(text))
    return all(_read(stamp, order) for stamp in stamps if stamp["by_country"])
