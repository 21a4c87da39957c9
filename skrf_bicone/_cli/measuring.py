"""The commands that take a VNA's files."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import click
import numpy as np

from .. import _api as api
from .. import plot
from .._errors import InputError, holding_warnings, warn
from .._files import as_path
from .._fitting.least_squares.doubts import NOT_NOISE
from .._messages import as_message
from .._reading.read import as_sweep
from .._results.labels import network
from .._results.save import as_dataset
from .._scene.feed import terminal_impedance
from .._scene.units import parse_quantity
from . import arrays, inputs, traces
from .outputs import Outputs, figure, panels
from .printing import about, span, table

_CLOSE, _FAIR = 0.02, 0.1  # rms residuals in S11: a calibrated VNA's own error, and a hand-built antenna's


def _files_read(scene: str, sweeps: Sequence[str], reading: dict[str, Any]) -> list[str | None]:
    return [
        scene,
        *map(arrays.file_in, sweeps),
        reading.get("receiver"),
        reading["phase"],
        *(reading["calibration"] or ()),
        *(reading["ideals"] or ()),
    ]


def _link(sweeps: Sequence[str], options: dict[str, Any]) -> dict[str, Any]:
    """The `distance` and `reflections` of a two-port, which leave `options`; or nothing for a one-port."""
    distance, reflections = options.pop("distance"), options.pop("reflections")
    if distance is None:
        if options["receiver"] or not reflections:
            raise InputError("--receiver, --no-reflections: are for a two-port; add --distance")
        return {}
    if len(sweeps) > 1:
        raise InputError("--distance: takes one two-port file")
    if given := [name for name, value in options.items() if value and name != "receiver"]:
        raise InputError(
            f"--{given[0].replace('_', '-')}: is for one-port files; leave it out with --distance"
        )
    return {"distance": parse_quantity("--distance", distance, "m"), "reflections": reflections}


def _with_scenes(scene: str, words: Sequence[str]) -> tuple[list[str], list[str]]:
    """The sweeps among the words, and the scene file of each: the last one before it."""
    groups: list[tuple[str, list[str]]] = [(scene, [])]
    for word in words:
        if inputs.is_scene_file(word):
            groups.append((word, []))
        else:
            groups[-1][1].append(word)
    for source, sweeps in groups:
        if not sweeps:
            raise InputError(f"{source}: is followed by no sweep; write each scene before its own sweeps")
    return [sweep for _, sweeps in groups for sweep in sweeps], [
        source for source, sweeps in groups for _ in sweeps
    ]


def _subjects(
    models: list[Any], sweeps: Sequence[str], options: dict[str, Any]
) -> tuple[Any, Any, dict[str, Any]]:
    """The scenes or arrays, their sweeps or files, and the arguments for several ports or for time."""
    in_time = traces.arguments(models[0], sweeps, options)
    scenes, measured, ports = (traces.subjects if "pulse" in in_time else _of_sweeps)(models, sweeps, options)
    return scenes, measured, ports | in_time


def _of_sweeps(
    models: Sequence[Any], sweeps: Sequence[str], options: dict[str, Any]
) -> tuple[Any, Any, dict[str, Any]]:
    if any(isinstance(model, api.Array) for model in models):
        reflections = options.pop("reflections")
        arrays.refuse_one_port_options(options)
        runs = [
            list(run)
            for _, run in itertools.groupby(zip(models, sweeps, strict=True), lambda pair: id(pair[0]))
        ]
        given = [arrays.measured([word for _, word in run]) for run in runs]
        several = len(runs) > 1
        return (
            [run[0][0] for run in runs] if several else models[0],
            given if several else given[0],
            {"reflections": reflections},
        )
    link, receiver = _link(sweeps, options), options.pop("receiver")
    if link:
        return [models[0], inputs.scene(receiver) if receiver else models[0]], sweeps[0], link
    measured = [inputs.measurement(path, **options) for path in sweeps]
    return (models, measured, link) if len(measured) > 1 else (models[0], measured[0], link)


def compare(
    scene: str,
    sweep: str,
    outputs: Any,
    band: Any,
    solver: str | None,
    rtol: float,
    against_time: bool,
    **reading: Any,
) -> None:
    files = Outputs(outputs, ".nc .csv .png", _files_read(scene, [sweep], reading))
    scenes, measured, link = _subjects([inputs.model(scene)], [sweep], reading)
    result = api.compare(
        scenes, measured, band=inputs.band(band), solver=solver, rtol=rtol, progress=True, **link
    )
    about(result)
    if (rms := result.attrs.get("rms_s11")) is not None:
        verdict = "a close match" if rms < _CLOSE else "a fair match" if rms < _FAIR else "a poor match"
        what = "|S11|" if result.attrs.get("magnitude_only") else "S11"
        click.echo(f"rms residual in {what}: {rms:.2g} ({verdict}); largest {result.attrs['max_s11']:.2g}")
    if "rms_trace" in result.attrs:
        click.echo(f"rms residual: {result.attrs['rms_trace']:.2%} of the trace's span")
    if "rms_db" in result.attrs:
        click.echo(f"rms difference in return loss: {result.attrs['rms_db']:.2g} dB")
    if "rms_s21" in result.attrs:
        share, decibels = result.attrs["relative_rms_s21"], result.attrs["rms_s21_db"]
        click.echo(f"rms residual in S21: {share:.2%} of its size; rms difference {decibels:.2g} dB")
    files.write(
        {
            ".nc": lambda: result,
            ".csv": lambda: result,
            ".png": lambda: (
                panels(plot.traces, result, 1, 2)
                if against_time or "time" in result.dims
                else panels(plot.comparison, result, 1, 1 if "s_model" in result else 3)
            ),
        }
    )


def _fit_arguments(models: Sequence[api.Scene], options: dict[str, Any]) -> dict[str, Any]:
    """`fit`'s own arguments, which leave `options`."""
    own = {name: options.pop(name) for name in ("free", "noise", "search", "solver", "rtol", "keep_outliers")}
    bounds = {
        name: [inputs.value_at(models, name, end) for end in ends] for name, *ends in options.pop("bounds")
    }
    own["tied"] = inputs.assignments("--tie", options.pop("tie"))
    tolerances = inputs.tolerances(models, options.pop("tolerances"))
    return own | {"bounds": bounds, "tolerances": tolerances, "band": inputs.band(options.pop("band"))}


def _fit_figure(result: api.FitResult) -> Any:
    if any("time" in comparison.dims for comparison in result.comparisons):
        return panels(plot.traces, result, 1, 2)
    if isinstance(result.scene, api.Array):
        return panels(plot.survey, result, 1, 2)
    rows = len(result.comparisons) + (result.transmission is not None)
    page = figure(rows, 4)
    axes = page.subplots(rows, 4, squeeze=False)
    for index in range(len(result.comparisons)):
        plot.fit(result, index, ax=axes[index])
    if result.transmission is not None:
        plot.comparison(result.transmission, ax=axes[-1, :3])
        axes[-1, 3].remove()
    return page


def _fitted(
    scene: str, words: Sequence[str], outputs: Any, options: dict[str, Any]
) -> tuple[api.FitResult, Outputs]:
    """The fit, printed, and the files that are to be written."""
    read, (sweeps, sources) = _files_read(scene, words, options), _with_scenes(scene, words)
    models = {path: inputs.model(path) for path in dict.fromkeys(sources)}
    count = len(models) if isinstance(models[scene], api.Array) else 2 if options["distance"] else len(sweeps)
    files = Outputs(outputs, ".nc .csv .png .toml", read, count)
    own = _fit_arguments(list(models.values()), options)
    scenes, measured, link = _subjects([models[path] for path in sources], sweeps, options)
    result = api.fit(scenes, measured, progress=True, **own, **link)
    about((*result.comparisons, result.transmission)[0])
    click.echo("\n".join(line for line in repr(result).split("\n") if not line.startswith("note:")))
    return result, files


def fit(scene: str, sweeps: Sequence[str], outputs: Any, **options: Any) -> None:
    result, files = _fitted(scene, sweeps, outputs, options)
    files.write(
        {
            ".nc": result.dataset,
            ".csv": lambda: result.dataset()[["value", "stderr", "unit"]],
            ".toml": lambda: result.scenes,
            ".png": lambda: _fit_figure(result),
        }
    )


def _misfit_figure(results: Sequence[api.FitResult]) -> Any:
    """A row for each sweep of each result, on the same scales."""
    if any("time" in comparison.dims for comparison in results[0].comparisons):
        return _fit_figure(results[-1])
    rows = [(result, sweep) for sweep in range(len(results[0].comparisons)) for result in results]
    if not rows:
        raise InputError("the figure shows reflections, and this fit has none")
    page = figure(len(rows), 2)
    for (fitted, sweep), axes in zip(
        rows, page.subplots(len(rows), 2, sharey="col", squeeze=False), strict=True
    ):
        plot.residual(fitted, sweep, ax=axes)
        axes[0].set_ylabel("as fitted" if fitted is results[0] else "with the best addition")
    return page


def diagnose(scene: str, sweeps: Sequence[str], outputs: Any, thorough: bool, **options: Any) -> None:
    with holding_warnings() as notices:
        result, files = _fitted(scene, sweeps, outputs, options)
    for message, category in notices:
        if as_message(message).code != NOT_NOISE:
            warn(message, category)
    found = (
        api.diagnose(result, progress=True, budget=None) if thorough else api.diagnose(result, progress=True)
    )
    click.echo(
        f"\n{found!r}" + ("" if found.best is None else f"\n\nWith the best addition:\n{found.best!r}")
    )
    files.write(
        dict.fromkeys((".nc", ".csv"), found.dataset)
        | {
            ".toml": lambda: (found.best or result).scenes,
            ".png": lambda: _misfit_figure([result, *filter(None, [found.best])]),
        }
    )


def fit_each(
    scene: str,
    sweeps: Sequence[str],
    outputs: Any,
    workers: Any,
    scheduler: Any,
    by: str | None,
    together: bool,
    **options: Any,
) -> None:
    labelled = [
        word
        for word in (scene, *sweeps)
        if "=" in word and inputs.is_scene_file(word) and not as_path(word).exists()
    ]
    sources, sweeps = inputs.assignments("SCENE", labelled), [word for word in sweeps if word not in labelled]
    if sources and scene not in labelled:
        raise InputError(f"{scene}: give it a label too, as in 10cm={scene}")
    files = Outputs(outputs, ".nc .csv .png", _files_read(scene, [*sweeps, *sources.values()], options))
    models = {label: inputs.scene(path) for label, path in (sources or {"": scene}).items()}
    model, own = models if sources else models[""], _fit_arguments(list(models.values()), options)
    series: Any = sweeps[0] if len(sweeps) == 1 and as_path(sweeps[0]).is_dir() else list(sweeps)
    own |= traces.arguments(next(iter(models.values())), sweeps, options)
    read: Any = functools.partial(inputs.measurement, quiet=True, **options)
    if "pulse" in own:
        read = functools.partial(traces.read, chosen=options["traces"], quiet=True)
        series = traces.read(sweeps[0], options["traces"]) if series == [sweeps[0]] else series
    with inputs.dask_client(workers, scheduler) as client:
        result = api.fit_each(
            model, series, read=read, client=client, progress=True, by=by, together=together, **own
        )
    fitted = np.flatnonzero(result.reason == "")
    if not fitted.size:
        raise InputError(f"no sweep could be fitted: {result.reason.values.flat[0]}")
    tried = int((result.reason != "no sweep").sum())
    click.echo(f"{fitted.size} of {tried} {'times' if together else 'sweeps'} fitted")
    click.echo(f"times: {inputs.printable(result.attrs['times'])}")
    for path in own["free"]:
        values, unit = result[path].values.ravel()[fitted], result[path].attrs["units"].removeprefix("1")
        click.echo(
            f"{path}: from {np.fmin.reduce(values):.5g} to {np.fmax.reduce(values):.5g} {unit}".rstrip()
        )
    files.write(
        {
            ".nc": lambda: result,
            ".csv": lambda: result,
            ".png": lambda: panels(plot.series, result, 1, len(own["free"])),
        }
    )


def invert(scene: str, sweep: str, outputs: Any, band: Any, **options: Any) -> None:
    own = {name: options.pop(name) for name in ("medium", "noise", "solver", "rtol", "keep_outliers")}
    files = Outputs(outputs, ".nc .csv .png", _files_read(scene, [sweep], options))
    model = inputs.scene(scene)
    own["tolerances"] = inputs.tolerances([model], options.pop("tolerances"))
    measured = inputs.measurement(sweep, **options)
    result = api.invert(model, measured, band=inputs.band(band), progress=True, **own)
    about(result)
    click.echo(f"{result.attrs['medium']}, for a noise of {result.attrs['noise']:.2g} in each part of S11:")
    table(
        result.frequency,
        {
            str(name): variable
            for name, variable in result.items()
            if variable.ndim == 1 and name != "left_out"
        },
    )
    files.write(
        {".nc": lambda: result, ".csv": lambda: result, ".png": lambda: panels(plot.inversion, result, 1, 2)}
    )


def read(sweep: str, outputs: Any, band: Any, **reading: Any) -> None:
    files = Outputs(outputs, ".s1p .csv .nc", _files_read(sweep, [], reading))
    whole = inputs.measurement(sweep, **reading)
    part = as_sweep(whole, inputs.band(band))
    columns = {"|S11| (dB)": 20 * np.log10(np.maximum(abs(part.s11), 1e-15))}
    if not part.magnitude_only:
        impedance = terminal_impedance(api.Feed(), *part)
        columns |= {"R (ohm)": impedance.real, "X (ohm)": impedance.imag}
    click.echo(span(part.frequency))
    table(part.frequency, columns)
    kept = network(*part, whole.name, whole.comments)
    files.write({".s1p": lambda: kept, ".csv": lambda: kept, ".nc": lambda: as_dataset(kept)})
