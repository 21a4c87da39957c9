"""What each command does and prints."""

from collections.abc import Sequence
from importlib import resources
from typing import Any

import click
import numpy as np

from .. import _api as api
from .. import plot
from .._arrays import positive
from .._errors import FileError, InputError, holding_warnings
from .._files import as_path, write_text
from .._measurement.read import as_sweep
from .._results.labels import network
from .._results.save import as_dataset
from .._scene.feed import terminal_impedance
from .._scene.units import parse_quantity
from . import inputs
from .outputs import Outputs, figure, panels


def _span(frequency: Any) -> str:
    low, high = float(frequency.min()) / 1e6, float(frequency.max()) / 1e6
    return (
        f"{frequency.size} frequencies from {low:g} to {high:g} MHz" if frequency.size > 1 else f"{low:g} MHz"
    )


def _about(dataset: Any) -> None:
    approximate = " (approximate: its model error comes on top)" * dataset.attrs["approximate"]
    error = f", numerical error up to {float(dataset.error.max()):.1e}" if "error" in dataset else ""
    click.echo(f"solver {dataset.attrs['solver']}{approximate}, {_span(dataset.frequency)}{error}")


def _table(frequency: Any, columns: dict[str, Any]) -> None:
    """Up to eleven evenly spaced rows."""
    click.echo("".join(f"{name:>13}" for name in ("MHz", *columns)))
    for i in np.unique(np.linspace(0, frequency.size - 1, 11).round().astype(int)):
        click.echo("".join(f"{float(each[i]):13.5g}" for each in (frequency / 1e6, *columns.values())))


def _solution_figure(solution: api.Solution, names: Sequence[str], at: float | None, height: float) -> Any:
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = -(-len(names) // columns)
    page = figure(rows, columns)
    draw = {
        "scene": lambda ax: plot.scene(solution.scene, ax=ax),
        "impedance": lambda ax: plot.impedance(solution, ax=ax),
        "currents": lambda ax: plot.currents(solution, at, ax=ax),
        "pattern": lambda ax: plot.pattern(solution, at, ax=ax),
        "field-map": lambda ax: plot.field_map(solution, at, ax=ax),
        "field-range": lambda ax: plot.field_range(solution, at, z=height, ax=ax),
    }
    for place, name in enumerate(names, 1):
        draw[name](page.add_subplot(rows, columns, place, projection="polar" if name == "pattern" else None))
    return page


def _rehearse(
    scene: api.Scene,
    frequency: float,
    network: bool,
    panels: Sequence[str],
    z0: float,
    options: dict[str, Any],
) -> None:
    """Try the outputs at one frequency, so that an impossible one is refused before the long solve."""
    positive("z0", z0)
    if not (network or panels):
        return
    with holding_warnings():
        one = api.solve(scene, frequency, **options)
        if network or "impedance" in panels:
            one.network(z0)
        if "currents" in panels:
            one.currents(0)
        if "pattern" in panels:
            one.far_field(90)
        if {"field-map", "field-range"} & set(panels):
            one.near_field(3 * scene.antenna.reach + 1, scene.feed_height or 0)


def solve(
    scene: str,
    frequency: Any,
    outputs: Any,
    panels: Sequence[str],
    at: str | None,
    height: str,
    z0: float,
    **options: Any,
) -> None:
    files = Outputs(outputs, ".nc .s1p .csv .png", [scene])
    if panels and not any(path.lower().endswith(".png") for path in outputs):
        raise InputError("--plot: needs somewhere to go; add -o FILE.png")
    single, z = (
        None if at is None else parse_quantity("--at", at, "Hz"),
        parse_quantity("--height", height, "m"),
    )
    model, axis = inputs.scene_and_frequency(scene, frequency)
    _rehearse(model, axis[0] if single is None else single, files.wants(".s1p"), panels, z0, options)
    solution = api.solve(model, axis, progress=True, **options)
    port = solution._port(z0)
    _about(port)
    if "s11" in port:
        decibels = 20 * np.log10(np.maximum(abs(port.s11), 1e-15))
        _table(
            port.frequency,
            {"R (ohm)": port.impedance.real, "X (ohm)": port.impedance.imag, "|S11| (dB)": decibels},
        )
        best = int(decibels.values.argmin())
        click.echo(f"best match: {float(decibels[best]):.1f} dB at {float(port.frequency[best]) / 1e6:g} MHz")
    names = panels or ("scene", "impedance" if "s11" in port else "field-range")
    files.write(
        {
            ".nc": lambda: solution.dataset(z0=z0),
            ".s1p": lambda: solution.network(z0),
            ".csv": lambda: port if "s11" in port else solution.power(),
            ".png": lambda: _solution_figure(solution, names, single, z),
        }
    )


def _files_read(scene: str, sweeps: Sequence[str], reading: dict[str, Any]) -> list[str | None]:
    return [scene, *sweeps, reading["phase"], *(reading["calibration"] or ()), *(reading["ideals"] or ())]


def compare(
    scene: str, sweep: str, outputs: Any, band: Any, solver: str | None, rtol: float, **reading: Any
) -> None:
    files = Outputs(outputs, ".nc .csv .png", _files_read(scene, [sweep], reading))
    model, measured = api.Scene.from_toml(scene), inputs.measurement(sweep, **reading)
    result = api.compare(model, measured, band=inputs.band(band), solver=solver, rtol=rtol, progress=True)
    _about(result)
    rms = result.attrs["rms_s11"]
    verdict = "a close match" if rms < 0.02 else "a fair match" if rms < 0.1 else "a poor match"
    what = "|S11|" if result.attrs["magnitude_only"] else "S11"
    click.echo(f"rms residual in {what}: {rms:.2g} ({verdict}); largest {result.attrs['max_s11']:.2g}")
    click.echo(f"rms difference in return loss: {result.attrs['rms_db']:.2g} dB")
    files.write(
        {".nc": lambda: result, ".csv": lambda: result, ".png": lambda: panels(plot.comparison, result, 1, 3)}
    )


def fit(scene: str, sweeps: Sequence[str], outputs: Any, bounds: Any, band: Any, **options: Any) -> None:
    own = {name: options.pop(name) for name in ("free", "noise", "search", "solver", "rtol")}
    files = Outputs(outputs, ".nc .csv .png .toml", _files_read(scene, sweeps, options))
    model = api.Scene.from_toml(scene)
    limits: Any = {
        name: [inputs.value_at(model, name.rpartition(":")[2], end) for end in ends] for name, *ends in bounds
    }
    measured = [inputs.measurement(path, **options) for path in sweeps]
    result = api.fit(model, measured, bounds=limits, band=inputs.band(band), progress=True, **own)
    _about(result.comparisons[0])
    click.echo("\n".join(line for line in repr(result).split("\n") if not line.startswith("note:")))

    def pages() -> Any:
        page = figure(len(sweeps), 4)
        for index, row in enumerate(page.subplots(len(sweeps), 4, squeeze=False)):
            plot.fit(result, index, ax=row)
        return page

    table = ["value", "stderr", "unit"]
    files.write(
        {
            ".nc": result.dataset,
            ".csv": lambda: result.dataset()[table],
            ".toml": lambda: result.scene,
            ".png": pages,
        }
    )


def invert(scene: str, sweep: str, outputs: Any, band: Any, **options: Any) -> None:
    own = {name: options.pop(name) for name in ("medium", "noise", "solver", "rtol")}
    files = Outputs(outputs, ".nc .csv .png", _files_read(scene, [sweep], options))
    model, measured = api.Scene.from_toml(scene), inputs.measurement(sweep, **options)
    result = api.invert(model, measured, band=inputs.band(band), progress=True, **own)
    _about(result)
    click.echo(f"{result.attrs['medium']}, for a noise of {result.attrs['noise']:.2g} in each part of S11:")
    _table(result.frequency, {str(name): each for name, each in result.items()})
    files.write(
        {".nc": lambda: result, ".csv": lambda: result, ".png": lambda: panels(plot.inversion, result, 1, 2)}
    )


def sweep(
    scene: str,
    frequency: Any,
    outputs: Any,
    vary: Any,
    tie: Any,
    receiver: Any,
    workers: Any,
    scheduler: Any,
    **options: Any,
) -> None:
    files = Outputs(outputs, ".nc .csv", [scene])
    if not outputs:
        raise InputError("-o: is needed, or the sweep's results would be lost; add -o FILE.nc")
    model, axis = inputs.scene_and_frequency(scene, frequency)
    parameters = {
        path: inputs.values(model, path, text) for path, text in inputs.assignments("--vary", vary).items()
    }
    if receiver:
        options["rho"], options["z"] = (parse_quantity("--receiver", word, "m") for word in receiver)
    with inputs.dask_client(workers, scheduler) as client:
        result = api.sweep(
            model,
            axis,
            parameters,
            tied=inputs.assignments("--tie", tie),
            client=client,
            progress=True,
            **options,
        )
    reasons = [reason for reason in result.reason.values.ravel() if reason]
    if len(reasons) == result.reason.size:
        raise InputError(f"no point of the sweep is possible: {reasons[0]}")
    _about(result)
    click.echo(f"{result.reason.size - len(reasons)} of {result.reason.size} scenes solved")
    if reasons:
        click.echo(f"the others are NaN, the first because {reasons[0]}")
    files.write({".nc": lambda: result, ".csv": lambda: result})


def read(sweep: str, outputs: Any, band: Any, **reading: Any) -> None:
    files = Outputs(outputs, ".s1p .csv .nc", _files_read(sweep, [], reading))
    whole = inputs.measurement(sweep, **reading)
    part = as_sweep(whole, inputs.band(band))
    columns = {"|S11| (dB)": 20 * np.log10(np.maximum(abs(part.s11), 1e-15))}
    if not part.magnitude_only:
        impedance = terminal_impedance(api.Feed(), *part)
        columns |= {"R (ohm)": impedance.real, "X (ohm)": impedance.imag}
    click.echo(_span(part.frequency))
    _table(part.frequency, columns)
    kept = network(*part, whole.name, whole.comments)
    files.write({".s1p": lambda: kept, ".csv": lambda: kept, ".nc": lambda: as_dataset(kept)})


def solvers() -> None:
    for name, solver in api.solvers().items():
        click.echo(f"{name:<15}{'approximate' if solver.approximate else 'exact':<13}{solver.summary}")


def example(directory: str) -> None:
    folder = as_path(directory)
    texts = {
        folder / each.name: each.read_text("utf-8")
        for each in (resources.files(__package__) / "example").iterdir()
    }
    try:
        for file, text in texts.items():
            if file.exists() and file.read_bytes() != text.encode():
                raise FileError(f"{file}: exists and differs from the example; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"{directory}: cannot be used as a folder ({error.strerror})") from None
    for file, text in sorted(texts.items()):
        write_text(file, text)
        click.echo(f"wrote {file}")
    click.echo("The sweep is synthetic: a finite-element solution plus noise, not a measurement.")
