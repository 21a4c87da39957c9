"""The files of ground radars: pulseEKKO's DT1, MALÅ's RD3 and GSSI's DZT. Each is a header and an array."""

import glob
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Reals
from ..._files import as_path, read_bytes, read_text
from .trace import Request

MAX_BYTES = 200_000_000
_HEADER_BYTES = 100_000
_METRES = {"m": 1.0, "ft": 0.3048, "cm": 0.01}


class Traces(NamedTuple):
    """`values` are (traces, times). `account` says how they were read, and `coords` are by trace."""

    time: Reals
    values: Reals
    units: str
    account: list[str]
    coords: dict[str, Any]


def _partner(path: Path, ending: str, request: Request) -> Path:
    for other in (path.with_suffix(ending.upper()), path.with_suffix(ending.lower())):
        if other.is_file():
            return other
    raise request.error(f"needs {path.with_suffix(ending).name} beside it; keep both files in one folder")


class _Header:
    """A text file of names and values."""

    def __init__(self, path: Path, separator: str) -> None:
        lines = (line.partition(separator) for line in read_text(path, _HEADER_BYTES).splitlines())
        self.values, self.request = (
            {name.strip().upper(): value.strip() for name, _, value in lines},
            Request(str(path)),
        )

    def number(self, name: str, default: float | None = None) -> float:
        """One that has no `default` must be there, and positive."""
        try:
            value = float(self.values[name].replace(",", "."))
        except (KeyError, ValueError):
            value = np.nan if default is None else default
        if not np.isfinite(value) or (default is None and value <= 0):
            raise self.request.error(f"gives no usable {name}; use the header that the radar wrote")
        return value


def _records(data: bytes, size: int, claimed: float, request: Request) -> int:
    """How many traces of `size` bytes there are.

    The header has `claimed` so many, or 0 if it does not say.
    """
    count, rest = divmod(len(data), size)
    if rest or count < max(claimed, 1):
        of = f" of the {claimed:g} that its header claims" * bool(claimed)
        raise request.error(f"is cut short in trace {count + 1}{of}; copy it again, with its own header")
    if claimed and count > claimed:
        request.notice(f"holds {count} traces, where its header says {claimed:g}; all were read")
    return count


def pulseekko(path: Path) -> Traces:
    """Each trace follows 128 bytes of its own header, which hold its position."""
    request = Request(str(path))
    header, request = (
        _Header(_partner(path, ".HD", request), "="),
        Request(str(_partner(path, ".DT1", request))),
    )
    points, data = int(header.number("NUMBER OF PTS/TRC")), read_bytes(request.path, MAX_BYTES)
    width = 4 if data[20:24] == struct.pack("<f", 4) else 2
    _records(data, 128 + width * points, header.number("NUMBER OF TRACES"), request)
    records = np.frombuffer(data, [("header", "<f4", 32), ("values", "<f4" if width == 4 else "<i2", points)])
    for trace in np.flatnonzero(records["header"][:, 2] != points)[:1]:
        raise request.error(
            f"trace {trace + 1} does not have the header's {points} points; use its own header"
        )
    step, zero = 1e-9 * header.number("TOTAL TIME WINDOW") / points, header.number("TIMEZERO AT POINT", 0)
    unit = header.values.get("POSITION UNITS", "m").lower()
    if unit not in _METRES:
        raise header.request.error(f"has positions in an unknown unit; write one of {', '.join(_METRES)}")
    position = records["header"][:, 1].astype(float).round(6) * _METRES[unit]
    account = [
        f"pulseEKKO: every {step:.4g} s, with time zero at point {zero:g}",
        f"positions: each trace's own, in {unit}",
    ]
    if not np.isclose(start := header.number("STARTING POSITION", 0) * _METRES[unit], position[0]):
        account.append(f"the header starts at {start:g} m instead, so check the first offset")
    return Traces(
        (np.arange(points) - zero) * step,
        records["values"].astype(float),
        "count",
        account,
        {"position": position},
    )


def mala(path: Path) -> Traces:
    """The samples of an RD3 have 16 bits, and those of an RD7 have 32."""
    request, wide = Request(str(path)), path.suffix.lower() == ".rd7"
    header = _Header(_partner(path, ".rad", request), ":")
    request = Request(str(path if wide else _partner(path, ".rd3", request)))
    points, data = int(header.number("SAMPLES")), read_bytes(request.path, MAX_BYTES)
    count = _records(data, points * (4 if wide else 2), header.number("LAST TRACE", 0), request)
    step, spacing = 1e-6 / header.number("FREQUENCY"), header.number("DISTANCE INTERVAL", 0)
    account = [f"MALÅ: every {step:.4g} s by its FREQUENCY, from the first sample"]
    if not np.isclose(header.number("TIMEWINDOW", 1e9 * step * points), 1e9 * step * points, rtol=0.02):
        account.append("its TIMEWINDOW says otherwise, and was not used")
    coords = {"position": header.number("START POSITION", 0) + spacing * np.arange(count)} if spacing else {}
    values = np.frombuffer(data, "<i4" if wide else "<i2").reshape(count, points).astype(float)
    return Traces(step * np.arange(points), values, "count", account, coords)


def gssi(path: Path) -> Traces:
    """Samples of 8 or 16 bits have no sign. The first two of each trace are marks, and are left out."""
    request, data = Request(str(as_path(path))), read_bytes(path, MAX_BYTES)
    if len(data) < 1024:
        raise request.error("is cut short in its header; copy it again")
    _, offset, points, bits, _, _, per_metre, _, _, window = struct.unpack_from("<4Hh5f", data)
    (channels,) = struct.unpack_from("<H", data, 52)
    if bits not in (8, 16, 32) or points < 4 or not 1 <= channels <= 8 or not 0 < window < np.inf:
        raise request.error("has no DZT header: its samples, bits, channels or range are impossible")
    data = data[1024 * (offset if 0 < offset < 1024 else channels) :]
    count = _records(data, channels * points * bits // 8, 0, request)
    values = np.frombuffer(data, "<i4" if bits == 32 else f"<u{bits // 8}").reshape(count, channels, points)
    if channels > 1:
        request.notice(f"holds {channels} channels; the first was read")
    step, middle = 1e-9 * window / points, 0 if bits == 32 else 2.0 ** (bits - 1)
    account = [f"GSSI: {bits} bits every {step:.4g} s, from the first sample; the two marks were left out"]
    coords = {"position": np.arange(count) / per_metre} if 0 < per_metre < np.inf else {}
    return Traces(
        step * np.arange(2, points), values[:, 0, 2:].astype(float) - middle, "count", account, coords
    )


READERS = {".dt1": pulseekko, ".hd": pulseekko, ".rd3": mala, ".rd7": mala, ".rad": mala, ".dzt": gssi}


def partners(path: Path) -> list[Path]:
    """The other files of the same record, such as its header."""
    if (reader := READERS.get(path.suffix.lower())) is None:
        return []
    others = sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
    return [
        other
        for other in others
        if other.stem == path.stem and other != path and READERS.get(other.suffix.lower()) is reader
    ]
