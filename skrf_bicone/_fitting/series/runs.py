"""The fits of a series in order, each starting from the one before, here or on a cluster."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._errors import BiconeError, FitWarning, holding_warnings
from ..._reading.folders import Item
from ..._running.cluster import results_of
from ..._running.progress import progress_bar
from ..._scene.ties import Campaign
from ..._solvers.job import as_one_job
from ..least_squares.doubts import undetermined
from ..least_squares.fit import fit
from ..least_squares.result import FitResult, fitted_of

_WORSE = 1.5  # times the last residual; beyond it the soil may have jumped, so the search runs again
_RUNS_PER_THREAD = 2


class Row(NamedTuple):
    """One fit. A path that it could not give is not in `values`; without any, `reason` says why."""

    values: dict[str, float]
    stderr: dict[str, float]
    rms: float = np.nan
    error: float = 0.0
    notes: str = ""
    reason: str = ""
    missing: str = ""


def _next_start(last: Row | None, row: Row) -> Row | None:
    """A sweep that fits badly must not lead the next one astray."""
    if row.reason or (last is not None and row.notes and not row.rms < _WORSE * last.rms):
        return last
    return row if last is None else row._replace(values=last.values | row.values)


@dataclass(frozen=True)
class Fitter:
    """Fits a visit: one sweep, or with `together`, those of one time. `labels` name the campaign's scenes."""

    campaign: Campaign
    labels: list[str]
    together: bool
    free: list[str]
    options: dict[str, Any]

    def _fit(self, last: Row | None, items: list[Item], **changes: Any) -> FitResult:
        scenes = (
            self.campaign.with_values(last.values, self.options["tied"]) if last else self.campaign.scenes
        )
        sweeps: Any = {item.group: item.sweep for item in items} if self.labels else items[0].sweep
        scene = dict(zip(self.labels, scenes, strict=True)) if self.labels else scenes[0]
        return fit(scene, sweeps, self.free, **(self.options | changes))

    def _refitted(self, last: Row | None, items: list[Item]) -> FitResult:
        """From the last result if that goes well, and otherwise with the search."""
        if last is None:
            return self._fit(None, items)
        quick = self._fit(last, items, search=False)
        settled = quick.values.keys() <= last.values.keys() and (last.notes or not quick.notes)
        if not self.options.get("search", True) or (settled and quick.rms_s11 < _WORSE * last.rms):
            return quick
        return min(quick, self._fit(last, items), key=lambda result: result.rms_s11)

    def _row(self, last: Row | None, visit: list[Item]) -> Row:
        """The fit of the sweeps of one visit, after the `last`; or the reason why there is none."""
        items = [item for item in visit if item.sweep is not None]
        lacking = [label for label in self.labels if self.together and label not in {i.group for i in items}]
        blank = Row({}, {}, missing=", ".join(lacking))
        if not items:
            return blank._replace(reason=visit[0].reason)
        try:
            with holding_warnings() as notices:
                result = self._refitted(last, items)
        except BiconeError as error:
            return blank._replace(reason=str(error))
        others = dict.fromkeys(message for message, category in notices if category is not FitWarning)
        notes = [f"there is no sweep of {blank.missing}"] * bool(lacking)
        notes += [*(item.reason for item in visit if item.reason), *result.notes, *others]
        lost = undetermined(fitted_of(result).uncertainty) if lacking else []
        kept = [name for column, name in enumerate(result.values) if column not in lost]
        return blank._replace(
            values={name: result.values[name] for name in kept},
            stderr={name: result.stderr[name] for name in kept},
            rms=result.rms_s11,
            error=max(float(comparison.error.max()) for comparison in result.comparisons),
            notes="; ".join(notes),
            reason="" if kept else f"the sweeps do not suffice without that of {blank.missing}",
        )

    @as_one_job
    def __call__(self, task: tuple[int, list[list[Item]], Row | None]) -> tuple[int, list[Row]]:
        """A run of visits. `task` is its first index, its visits, and the fit to start from."""
        first, visits, last = task
        rows = []
        for visit in visits:
            rows.append(self._row(last, visit))
            last = _next_start(last, rows[-1])
        return first, rows


def fitted(job: Fitter, visits: list[list[Item]], client: Any, progress: bool) -> Iterator[Row]:
    """In order, up to the first success; then, on a cluster, in runs that each start from that one."""
    done, last = 0, None
    with progress_bar(len(visits), "sweeps", progress) as bar:
        while done < len(visits) and (client is None or last is None):
            (row,) = job((0, [visits[done]], last))[1]
            done, last = done + 1, _next_start(last, row)
            bar.update()
            yield row
        if done < len(visits):
            threads = sum(client.nthreads().values()) if hasattr(client, "nthreads") else 1
            runs = np.array_split(np.arange(done, len(visits)), _RUNS_PER_THREAD * max(threads, 1))
            tasks = [(int(run[0]), [visits[i] for i in run], last) for run in runs if run.size]
            with closing(results_of(job, tasks, client)) as finished:
                parts = {}
                for first, part in finished:
                    parts[first] = part
                    bar.update(len(part))
            yield from (row for first in sorted(parts) for row in parts[first])
