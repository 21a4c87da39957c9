"""`fit_each`: one fit for each sweep of a series, or for each time."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import xarray as xr

from ..._errors import FitWarning, InputError, choices, shown, warn
from ..._reading.folders import Item, Series, naturally, read_series, visits
from ..._reading.read import read_vna
from ..._reading.traces import read_traces
from ..._results.labels import provenance
from ..._scene.scene import Scene
from ..._scene.ties import Campaign, names_in
from ..._solvers.job import as_one_job
from ..._solvers.registry import FITTING_RTOL, choose, tolerance
from ..least_squares.in_time import TRACE_RTOL
from ..least_squares.unknowns import paths_of, unknowns
from ..traces.record import is_trace
from .runs import Fitter, Row, fitted
from .table import SeriesTable


def _by_label(scene: Any, series: Series, groups: list[str], together: bool) -> dict[str, Scene]:
    """The scene of each group; or nothing, where one scene serves each sweep alone."""
    if not isinstance(scene, Mapping) and not together:
        return {}
    if not series.grouped_by:
        raise InputError('by: is needed to find each sweep\'s label in its name, as in by="{depth}_*"')
    scenes = (
        {str(k): member for k, member in scene.items()}
        if isinstance(scene, Mapping)
        else dict.fromkeys(groups, scene)
    )
    for item in series.items:
        if item.group not in scenes:
            raise InputError(
                f"scene: there is none for the label {shown(item.group)} of {shown(item.name)}; "
                + choices(item.group, scenes)
            )
    return scenes


def _sum_up(done: list[tuple[list[Item], Row]], what: str) -> None:
    for kind, field in (("could not be fitted, and are NaN", "reason"), ("have notes", "notes")):
        if marked := [(visit[0].name, text) for visit, row in done if (text := getattr(row, field))]:
            name, text = marked[0]
            warn(f"{len(marked)} of {len(done)} {what} {kind}; the first, {shown(name)}: {text}", FitWarning)


@as_one_job
def fit_each(
    scene: Scene | Mapping[Any, Scene],
    sweeps: Any,
    free: Sequence[str],
    *,
    read: Callable[[Any], Any] = read_vna,
    client: Any = None,
    progress: bool | Callable[[xr.Dataset], object] = False,
    by: str | None = None,
    together: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Fit each of a list, a `NetworkSet` or a folder of sweeps, starting from the fit before it.

    The result has `<path>` and `<path>_stderr` for each free path, with `rms_s11` and any `notes`.
    Its dimension is `time` if the files' comments or names give one, and otherwise `sweep`. A sweep
    that cannot be read or fitted is NaN, with its `reason`. The attribute `error` is the largest
    relative error of the model's impedance. `read` turns a path into a Network, for
    files that need arguments or calibration. `client` is a dask Client, and the `options` are `fit`'s.
    Traces are fitted likewise, as an array of them, or with a `pulse` as a file or folder.
    `progress` shows a bar; or it is a function to call with the result so far, which may raise to stop.

    Several probes or depths make a second dimension. It is `folder`, for a folder that holds only
    subfolders; or it is named and filled by a pattern of names, `by`, as in `"{probe}_*"`. `scene` may
    then be a dict with a scene for each label. With `together`, the sweeps of one time make one fit, and
    there is no second dimension. `missing` then lists the labels that a time lacks, and what the rest
    cannot determine is NaN.
    """
    paths, tied = paths_of(free), options.get("tied")
    named = [*paths, *names_in(tied), *(options.get("tolerances") or ())]
    given: list[Any] = list(scene.values()) if isinstance(scene, Mapping) and scene else [scene]
    solvers = [choose(member, options.get("solver"), named) for member in given]
    if in_time := options.get("pulse") is not None or is_trace(sweeps):
        read = read_traces if read is read_vna else read
        sweeps = (
            read_traces(sweeps)
            if isinstance(sweeps, str | os.PathLike) and os.path.isfile(sweeps)
            else sweeps
        )
    series = read_series(sweeps, read, by)
    groups = sorted({item.group for item in series.items}, key=naturally)
    scenes = _by_label(scene, series, groups, together)
    campaign = Campaign.of(list(scenes.values()) or given, list(scenes), named)
    ties = campaign.ties(tied, paths)
    units = {
        unknown.name: unknown.unit
        for unknown in unknowns(free, options.get("bounds"), campaign, 1.0, ties=ties)
    }
    options |= {
        "rtol": tolerance(options.get("rtol"), solvers, TRACE_RTOL if in_time else FITTING_RTOL),
        "tied": ties,
    }
    options |= {"solver": solvers[0]} if len(solvers) == 1 else {}
    attrs = provenance(campaign.scenes[0], solvers[0], options["rtol"])
    attrs |= {"free": json.dumps(paths), "times": series.times} | ({"tied": json.dumps(ties)} if ties else {})
    if scenes:
        attrs["scenes"] = json.dumps({label: member.to_dict() for label, member in scenes.items()})
    runs = (
        [visits(series)]
        if together
        else [[[item] for item in series.items if item.group == group] for group in groups]
    )
    table = SeriesTable(series, [visit for run in runs for visit in run], groups, together, units, attrs)

    def dataset() -> xr.Dataset:
        return table.dataset().rename(rms_s11="rms_trace") if in_time else table.dataset()

    job, done = Fitter(campaign, list(scenes), together, paths, options), list[Any]()
    for run in runs:
        for visit, row in zip(run, fitted(job, run, client, progress is True), strict=True):
            table.put(len(done), row)
            done.append((visit, row))
            if callable(progress):
                progress(dataset())
    _sum_up(done, "times" if together else "sweeps")
    return dataset()
