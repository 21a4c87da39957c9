"""`read_traces`: every trace in the file of a TDR or a radar."""

import re

import numpy as np
import xarray as xr

from .._arrays import C0
from .._errors import InputError, shown
from .._files import PathLike, as_path, existing_file, read_text
from .formats import radar, scope, tdr
from .formats.radar import Traces
from .formats.trace import MAX_BYTES, Request
from .waveform import column_of, layout_of, times_in

_DISTANCE = re.compile(r"(?i)(?:.* )?\W*(?:dist(?:ance)?|length)(?![a-z])|\W*x\W+(?:m|cm|mm|ft)\b")
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_COORDS = {
    "position": {"units": "m", "long_name": "position of the trace"},
    "clock": {"long_name": "time of the trace"},
}


def _table(text: str, request: Request) -> Traces:
    """One column of times or apparent distances, and one for each trace."""
    table, titles, names, clocks, columns = layout_of(text, request)
    distances = [column for column, name in enumerate(names) if _DISTANCE.match(name)]
    if distances and not re.search(r"(?i)\btime", names[clocks[0]]):
        clocks, columns = distances[:1], [own for own in sorted({*clocks, *columns}) if own not in distances]
    if not columns:
        raise request.error(f"holds no trace; {scope.EXPECTED}")
    if clocks[0] in distances:
        if not (unit := re.search(r"(?i)\b(m|cm|mm|ft)\b", names[clocks[0]].replace("_", " "))):
            raise request.error(f"{shown(names[clocks[0]])} has no unit; head it as in distance (m)")
        time = 2 * _METRES[unit[1].lower()] * column_of(table, clocks[0], request) / C0
        found = f"column {clocks[0] + 1}, as an apparent distance in {unit[1]}, so t = 2x/c (Vp = 1 assumed)"
    else:
        time, found = times_in(table, clocks[0], names, titles, request)
    for other in clocks[1:]:
        if not np.allclose(times_in(table, other, names, titles, request)[0], time, rtol=1e-6, atol=0):
            raise request.error(f"column {other + 1} has other times than the first; save such traces apart")
    values = np.array([column_of(table, column, request) for column in columns])
    labels = np.array([names[column] for column in columns], object)
    account = [f"time: {found}", f"traces: {len(columns)}, one to a column, as they are written"]
    return Traces(time, values, "1", account, {"heading": labels} if labels.any() else {})


def read_traces(path: PathLike) -> xr.DataArray:
    """Every trace of a file, over (`trace`, `time`), with any `position` or `clock` time that it gives.

    It opens the files of Campbell's TDR100, Acclima's export, and tables with a column of times or apparent
    distances. Of radars it opens pulseEKKO's DT1, MALÅ's RD3 and GSSI's DZT. The attribute `read_as` says how
    the file was read.
    """
    request = Request(str(as_path(path)))
    if reader := radar.READERS.get(as_path(path).suffix.lower()):
        found = reader(existing_file(path, radar.MAX_BYTES))
    else:
        rows = tdr.rows_of(text := read_text(path, MAX_BYTES))
        found = next(filter(None, (read(rows, request) for read in tdr.READERS)), None) or _table(
            text, request
        )
    if found.time.size < 2 or not (np.diff(found.time) > 0).all():
        raise request.error("its times do not rise; keep one record to a file")
    coords = {name: ("trace", values, _COORDS.get(name, {})) for name, values in found.coords.items()}
    return xr.DataArray(
        found.values,
        {"trace": np.arange(len(found.values)), "time": ("time", found.time, {"units": "s"}), **coords},
        ("trace", "time"),
        "traces",
        {"units": found.units, "read_as": "\n".join(found.account), "file": as_path(path).name},
    )


def some_of(traces: xr.DataArray, chosen: str | None, name: str) -> xr.DataArray:
    """Those that a user has `chosen`, as N or START:STOP:STEP, in the setting of that `name`."""
    words = [word.strip() for word in (chosen or ":").split(":")]
    if len(words) > 3 or not all(word.isdecimal() or not word for word in words) or words[2:] == ["0"]:
        raise InputError(f"{name}: write a number from 0, or START:STOP or START:STOP:STEP")
    ends = [int(word) if word else None for word in words]
    if not (part := traces[slice(*ends) if len(ends) > 1 else slice(ends[0], (ends[0] or 0) + 1)]).size:
        raise InputError(f"{name}: {traces.attrs['file']} holds {len(traces)}, which are counted from 0")
    return part
