"""The sweeps of a series: listed, read, parted into groups such as probes, and put in order of time."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import skrf
import xarray as xr

from .._errors import BiconeError, DataWarning, InputError, shown, warn
from .._files import resolved
from .times import Dated, times_of

_NOT_SWEEPS = (
    ".toml .nec .nc .png .jpg .jpeg .bmp .gif .heic .mp4 .md .pdf .svg .py .ipynb .log .db .ini .lnk .docx"
)


_SAME_VISIT = 0.25  # of the usual time between one probe's sweeps; a logger reads its probes in turn


class Item(NamedTuple):
    """A `sweep` is a Network or a trace.

    Without one, `reason` says why. `rest` is the name without its group's label.
    """

    name: str
    sweep: Any
    reason: str
    group: str = ""
    time: np.datetime64 = np.datetime64("NaT", "s")
    rest: str = ""


class Series(NamedTuple):
    """`grouped_by` names the groups' dimension, if there are groups. `times` says where those came from."""

    items: list[Item]
    timed: bool
    times: str
    grouped_by: str | None


def naturally(name: str) -> list[tuple[str, float]]:
    """A key under which sweep2 comes before sweep10."""
    return [(text.casefold(), float(number or -1)) for text, number in re.findall(r"(\D*)(\d*)", name)]


def is_sweep_name(name: str) -> bool:
    return os.path.splitext(name)[1].lower() not in _NOT_SWEEPS.split()


def _inside(folder: Path) -> list[Path]:
    shown_files = (entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$", "__")))
    return sorted(shown_files, key=lambda entry: (naturally(entry.stem), entry.name))


def _files(folder: Path) -> list[Path]:
    return [entry for entry in _inside(folder) if entry.is_file() and is_sweep_name(entry.name)]


def _listed(sweeps: Any) -> list[tuple[Any, str]]:
    """Each source with its subfolder. Subfolders count only where the folder has no sweep of its own."""
    if isinstance(sweeps, str | os.PathLike):
        folder = resolved(sweeps)
        if not folder.is_dir():
            raise InputError(
                f"sweeps: {sweeps} is not a folder; give a folder, or a list of files or Networks"
            )
        return [(file, "") for file in _files(folder)] or [
            (file, inner.name) for inner in _inside(folder) if inner.is_dir() for file in _files(inner)
        ]
    if isinstance(sweeps, xr.DataArray) and sweeps.ndim == 2 and "time" in sweeps.dims:
        sweeps = list(sweeps.transpose(..., "time"))
    if isinstance(sweeps, skrf.Network | xr.DataArray) or not hasattr(sweeps, "__getitem__"):
        raise InputError(f"sweeps: expected a list, a NetworkSet or a folder, got {shown(sweeps)}")
    return [(sweeps[i], "") for i in range(len(sweeps))]


def _item(source: Any, group: str, read: Callable[[Any], skrf.Network]) -> Item:
    if isinstance(source, skrf.Network):
        return Item(source.name or "", source, "", group)
    if isinstance(source, xr.DataArray):
        return Item(str(source.attrs.get("file", "")), source, "", group)
    name = os.path.basename(source) if isinstance(source, str | os.PathLike) else ""
    try:
        return Item(name, read(source), "", group)
    except BiconeError as error:
        return Item(name, None, str(error), group)


def _grouped(items: list[Item], by: str) -> tuple[list[Item], str]:
    """The items with the group that the pattern `by` finds in each name, and the word in its braces."""
    parts = re.fullmatch(r"([^{}]*)\{([A-Za-z]\w*)\}([^{}]*)", by) if isinstance(by, str) else None
    if (
        not parts
        or by.count("*") > 3
        or parts[2] in ("time", "sweep", "name", "notes", "reason", "rms_s11", "missing")
    ):
        raise InputError(
            f'by: expected a pattern with one new word in braces, as in "{{probe}}_*", got {shown(by)}'
        )
    before, after = (".*?".join(map(re.escape, part.split("*"))) for part in (parts[1], parts[3]))
    grouped = []
    for item in items:
        if not (match := re.fullmatch(rf"{before}(.+?){after}(?:\.[A-Za-z]\w*)?", item.name)):
            raise InputError(
                f"by: {shown(item.name)} does not match {shown(by)}; mend the pattern, or move that file"
            )
        rest = item.name[: match.start(1)] + item.name[match.end(1) :]
        grouped.append(item._replace(group="/".join(filter(None, (item.group, match[1]))), rest=rest))
    return grouped, parts[2]


def _dated(item: Item) -> Dated:
    if isinstance(item.sweep, skrf.Network):
        return Dated(item.sweep.comments or "", item.name, item.sweep.params)
    clock = getattr(item.sweep, "clock", None)
    return Dated("" if clock is None else np.datetime_as_string(clock.values.ravel()[0], "s"), item.name)


def read_series(sweeps: Any, read: Callable[[Any], skrf.Network], by: str | None = None) -> Series:
    """Read each sweep, and find its group and its time. One that cannot be read keeps its reason."""
    items = [_item(source, group, read) for source, group in _listed(sweeps)]
    items = [item._replace(rest=item.name) for item in items]
    if not items:
        raise InputError("sweeps: holds no sweep")
    items, dim = (items, "folder" if items[0].group else None) if by is None else _grouped(items, by)
    times, source = times_of(list(map(_dated, items)))
    undated = [
        item.name
        for item, time in zip(items, times, strict=True)
        if item.sweep is not None and np.isnat(time)
    ]
    if timed := not undated and not np.isnat(times).all():
        items = [items[i]._replace(time=times[i]) for i in np.argsort(times, kind="stable")]
    elif source:
        source = source if np.isnat(times).all() else f"{source}, but {shown(undated[0])} has none"
        warn(f"the sweeps are numbered, not timed: the times would come from {source}", DataWarning)
    return Series(
        items,
        timed,
        f"from {source}"
        if timed
        else "none; the sweeps are numbered in the order of their names or of the list",
        dim,
    )


def visits(series: Series) -> list[list[Item]]:
    """The sweeps that were taken together, at most one of each group, in order.

    Timed sweeps go by time, allowing for the moments between probes. The others go by their names.
    """
    timed = [item for item in series.items if not np.isnat(item.time)]
    steps = [
        step
        for group in {item.group for item in timed}
        for step in np.diff([item.time for item in timed if item.group == group]) / np.timedelta64(1, "s")
    ]
    reach = _SAME_VISIT * float(np.median(steps)) if steps else np.inf
    found: list[dict[str, Item]] = []
    for item in timed:
        since = (item.time - next(iter(found[-1].values())).time) / np.timedelta64(1, "s") if found else 0
        if not found or item.group in found[-1] or since > reach:
            found.append({})
        found[-1][item.group] = item
    named: dict[str, list[dict[str, Item]]] = {}
    for visit in found:
        for item in visit.values():
            named.setdefault(item.rest, []).append(visit)
    for item in sorted(
        (entry for entry in series.items if np.isnat(entry.time)), key=lambda entry: naturally(entry.rest)
    ):
        alike = named.setdefault(item.rest, [])
        if (place := next((group for group in alike if item.group not in group), None)) is None:
            found.append(place := {})
            alike.append(place)
        place[item.group] = item
    return [list(visit.values()) for visit in found]
