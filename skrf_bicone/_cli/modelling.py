"""The commands that solve a scene: `solve`, `sweep` and `solvers`."""

from collections.abc import Sequence
from typing import Any

import click
import numpy as np

from .. import _api as api
from .. import plot
from .._arrays import positive
from .._errors import InputError, holding_warnings
from .._plotting.common import at_one_frequency
from .._results.solution import solved_of
from .._results.summary import match_summary, radiation_summary
from .._scene.units import parse_quantity
from .._scene.wires import WireAntenna
from . import arrays, inputs
from .outputs import Outputs, figure
from .printing import about, table


def _solution_figure(
    solution: api.Solution, names: Sequence[str], at: float | None, height: float, phi_deg: float | None
) -> Any:
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = -(-len(names) // columns)
    page = figure(rows, columns)
    draw = {
        "scene": lambda ax: plot.scene(solution.scene, ax=ax),
        "impedance": lambda ax: plot.impedance(solution, ax=ax),
        "currents": lambda ax: plot.currents(solution, at, ax=ax),
        "pattern": lambda ax: plot.pattern(solution, at, ax=ax, phi_deg=phi_deg),
        "azimuth-pattern": lambda ax: plot.azimuth_pattern(solution, at, ax=ax),
        "sky-pattern": lambda ax: plot.sky_pattern(solution, at, ax=ax),
        "field-map": lambda ax: plot.field_map(solution, at, ax=ax, phi_deg=phi_deg),
        "field-range": lambda ax: plot.field_range(solution, at, z=height, ax=ax, phi_deg=phi_deg),
    }
    for place, name in enumerate(names, 1):
        wired = isinstance(solution.scene.antenna, WireAntenna)
        solid = wired and name in ("scene", "currents")
        projection = "polar" if name.endswith("pattern") else "3d" if solid else None
        draw[name](page.add_subplot(rows, columns, place, projection=projection))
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
        if any(name.endswith("pattern") for name in panels):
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
    phi_deg: float | None,
    **options: Any,
) -> None:
    model, axis = inputs.scene_and_frequency(scene, frequency, arrays=True)
    if isinstance(model, api.Array):
        arrays.refuse_one_port_options({"plot": panels, "at": at, "phi": phi_deg})
        arrays.solve(model, axis, scene, outputs, z0, **options)
        return
    files = Outputs(outputs, ".nc .s1p .csv .png", [scene])
    if panels and not files.wants(".png"):
        raise InputError("--plot: needs somewhere to go; add -o FILE.png")
    single = None if at is None else parse_quantity("--at", at, "Hz")
    z = parse_quantity("--height", height, "m")
    _rehearse(model, axis[0] if single is None else single, files.wants(".s1p"), panels, z0, options)
    solution = api.solve(model, axis, progress=True, **options)
    port = solved_of(solution).port(z0)
    about(port)
    if "s11" in port:
        decibels = 20 * np.log10(np.maximum(abs(port.s11), 1e-15))
        table(
            port.frequency,
            {"R (ohm)": port.impedance.real, "X (ohm)": port.impedance.imag, "|S11| (dB)": decibels},
        )
    solved = solved_of(solution)
    best = axis[axis.size // 2] if solved.impedance is None else axis[np.abs(solved.s11(z0)).argmin()]
    # One frequency's pattern is all that is printed, and costs far less than the band's.
    one = solved_of(at_one_frequency(solution, single or best))
    for name, text in (match_summary(solved, z0) | radiation_summary(one, z0)).items():
        click.echo(f"{name}: {text}")
    names = panels or ("scene", "impedance" if "s11" in port else "field-range")
    files.write(
        {
            ".nc": lambda: solution.dataset(z0=z0, phi_deg=phi_deg),
            ".s1p": lambda: solution.network(z0),
            ".csv": lambda: port if "s11" in port else solution.power(),
            ".png": lambda: _solution_figure(solution, names, single, z, phi_deg),
        }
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
    link: str | None,
    distance: str | None,
    **options: Any,
) -> None:
    files = Outputs(outputs, ".nc .csv", [scene, link])
    if not outputs:
        raise InputError("-o: is needed, or the sweep's results would be lost; add -o FILE.nc")
    model, axis = inputs.scene_and_frequency(scene, frequency, arrays=True)
    parameters = {
        path: inputs.values(model, path, text) for path, text in inputs.assignments("--vary", vary).items()
    }
    if receiver:
        options["rho"], options["z"] = (parse_quantity("--receiver", word, "m") for word in receiver)
    options["receiver"] = inputs.scene(link) if link else None
    options["distance"] = None if distance is None else inputs.numbers("--distance", distance, "m")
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
    about(result)
    click.echo(f"{result.reason.size - len(reasons)} of {result.reason.size} scenes solved")
    if reasons:
        click.echo(f"the others are NaN, the first because {reasons[0]}")
    files.write({".nc": lambda: result, ".csv": lambda: result})


def solvers() -> None:
    for name, solver in api.solvers().items():
        click.echo(f"{name:<15}{'approximate' if solver.approximate else 'exact':<13}{solver.summary}")
