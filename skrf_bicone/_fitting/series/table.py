"""The Dataset of a series, laid out once and filled in as the fits arrive."""

from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from ..._reading.folders import Item, Series
from ..._results.labels import labelled
from .runs import Row


def _rows_of(visits: list[list[Item]]) -> list[int]:
    """Groups share the times that they have in common."""
    seen: Counter[tuple[str, int]] = Counter()
    places = []  # each sweep's time, and its count among its group's sweeps of that time
    for (item,) in visits:
        moment = np.iinfo(np.int64).max if np.isnat(item.time) else int(item.time.astype(np.int64))
        places.append((moment, seen[item.group, moment]))
        seen[item.group, moment] += 1
    row_of = {place: row for row, place in enumerate(sorted(set(places)))}
    return [row_of[place] for place in places]


class SeriesTable:
    """A cell for each visit. `groups` make a second dimension, unless they are fitted `together`."""

    def __init__(
        self,
        series: Series,
        visits: list[list[Item]],
        groups: list[str],
        together: bool,
        units: dict[str, str],
        attrs: dict[str, Any],
    ) -> None:
        """One cell for each visit, by time or by sweep, and by group unless those are fitted `together`."""
        second = None if together else series.grouped_by
        rows = list(range(len(visits))) if together else _rows_of(visits)
        index = (rows, *[[groups.index(visit[0].group) for visit in visits]] * bool(second))
        dims = ("time" if series.timed else "sweep", *filter(None, [second]))
        shape = (max(rows) + 1, len(groups))[: len(dims)]

        def texts(values: Any, elsewhere: str = "") -> tuple[Any, ...]:
            table = np.full(shape, elsewhere, object)
            table[index] = values
            return dims, table

        variables: dict[str, Any] = {}
        for path, unit in units.items():
            for name, called in ((path, path), (f"{path}_stderr", f"standard error of {path}")):
                variables[name] = dims, np.full(shape, np.nan), {"units": unit, "long_name": called}
        variables |= {
            "rms_s11": (dims, np.full(shape, np.nan)),
            "notes": texts(""),
            "reason": texts("", "no sweep"),
        }
        if together:
            variables["missing"] = (*texts(""), {"long_name": "labels that have no sweep at this time"})
        times = np.empty(shape[0], "M8[ns]")
        times[rows] = [visit[0].time for visit in visits]
        coords: dict[str, Any] = {
            dims[0]: ("time", times, {"long_name": "time of the sweep"})
            if series.timed
            else np.arange(times.size),
            "name": texts([", ".join(item.name for item in visit) for visit in visits]),
        }
        if second:
            coords[second] = (second, np.array(groups, object), {"long_name": second})
        self._cells = list(zip(*index, strict=True))
        self._dataset = labelled(variables, coords, attrs | {"error": 0.0})
        self._arrays = {name: self._dataset[name].values for name in variables}

    def put(self, visit: int, row: Row) -> None:
        cells: dict[str, Any] = {
            "rms_s11": row.rms,
            "notes": row.notes,
            "reason": row.reason,
            "missing": row.missing,
        }
        cells |= row.values | {f"{path}_stderr": error for path, error in row.stderr.items()}
        for name in cells.keys() & self._arrays.keys():
            self._arrays[name][self._cells[visit]] = cells[name]
        self._dataset.attrs["error"] = max(self._dataset.attrs["error"], row.error)

    def dataset(self) -> xr.Dataset:
        """So far. Later rows do not change it."""
        return self._dataset.copy(
            data={name: array.copy() for name, array in self._arrays.items()}, deep=False
        )
