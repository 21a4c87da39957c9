"""A model beside a sweep."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import skrf
import xarray as xr

from .._arrays import Complexes, Reals, real_list
from .._errors import InputError, shown
from .._reading.clean import Sweep
from .._reading.n_port import entries_of
from .._reading.read import Measured, as_sweep, complex_sweep, loaded
from .._reading.two_port import TwoPort, as_two_port
from .._results.array_solution import ArraySolution, solved_array_of
from .._results.coupling import are_joint, transmission
from .._results.labels import labelled
from .._results.link import two_port
from .._results.solution import Solution, solved_of
from .._scene.array import Array
from .._scene.feed import Feed, reflection, terminal_impedance
from .._scene.scene import Scene, without_feed
from .._solvers.contract import Solver
from .._solvers.registry import choose, loosened
from .._solving.solve import solve
from .compare_array import array_beside, frequencies_of, residual_of, transmission_figures
from .least_squares.in_time import compare_traces
from .plane import is_at_terminals, resampled
from .traces.gates import gated
from .traces.record import is_trace


def compare(
    model: Scene | Solution | skrf.Network | Sequence[Scene] | Array | ArraySolution,
    measured: Measured | Mapping[Any, Measured],
    *,
    band: Sequence[float] | None = None,
    solver: str | Solver | None = None,
    rtol: float | None = None,
    progress: bool = False,
    distance: Any = None,
    reflections: bool = True,
    pulse: Any = None,
    with_incident: bool = False,
    gate: Sequence[float] | None = None,
) -> xr.Dataset:
    """The model at the sweep's frequencies and reference impedance, through the feed, with residuals.

    A Scene or Solution is solved at those frequencies; a Network is interpolated. `band` is
    (start, stop) in Hz. The attributes `rms_s11` and `max_s11` sum up the complex residual, or the
    residual in |S11| if the sweep has no phase. `rms_db` is that of the return loss.

    With a `distance`, `measured` is a two-port between two antennas whose axes are that far apart,
    and `model` is the Scene of both or a list of the two. The result has `s21_model`, `s21_measured`
    and `residual_s21`, and unless `reflections` is False, S11 as above and S22.

    For an `Array`, `measured` is as in `fit`. The result has `s_model`, `s_measured` and `residual_s`, with
    NaN where nothing was measured. `rms_s11` is then of all reflections, and `rms_s21_db` of all
    transmissions.

    Traces, `pulse`, `with_incident` and `gate` are as in `fit`. The result of traces has `trace_model`,
    `trace_measured` and `residual` over `time`. Its `rms_trace` is a share of each trace's span.
    """
    if pulse is not None or is_trace(measured):
        return compare_traces(model, measured, distance, gate, pulse, with_incident, band, solver, rtol)
    if gate is not None:
        options: Any = {"band": band, "solver": solver, "rtol": rtol, "progress": progress}
        return gated(compare(model, measured, distance=distance, reflections=reflections, **options), gate)
    if isinstance(model, Array | ArraySolution):
        if distance is not None:
            raise InputError("distance: an Array has its positions; leave it out")
        return _compare_array(model, measured, band, reflections, solver=solver, rtol=rtol, progress=progress)
    if distance is not None:
        return _compare_link(
            model,
            measured,
            as_two_port(measured, band, reflections),
            distance,
            solver=solver,
            rtol=rtol,
            progress=progress,
        )
    sweep = as_sweep(read := loaded(measured), band)  # type: ignore[arg-type]
    if is_at_terminals(read) and isinstance(model, Scene | Solution):
        model = (
            without_feed(model) if isinstance(model, Scene) else Solution(solved_of(model).through(Feed()))
        )
    if isinstance(model, Solution):
        solved = solved_of(model)
        if solver or rtol or not np.array_equal(solved.frequency, sweep.frequency):
            if rtol is None:  # another solver may not reach what this one was asked for
                rtol = (
                    solved.rtol if solver is None else loosened(solved.rtol, [choose(solved.scene, solver)])
                )
            solver, model = solver or solved.solver, solved.scene
    elif not isinstance(model, Scene | skrf.Network):
        raise InputError(f"model: expected a Scene, a Solution or a Network, got {shown(model)}")
    if isinstance(model, Scene):
        model = solve(model, sweep.frequency, solver=solver, rtol=rtol, progress=progress)
    return side_by_side(model, sweep, getattr(measured, "name", None) or "")


def _compare_array(
    model: Array | ArraySolution,
    measured: Any,
    band: Sequence[float] | None,
    reflections: bool,
    **options: Any,
) -> xr.Dataset:
    """A solution is used as it is if it has the measured frequencies."""
    array = model if isinstance(model, Array) else model.array
    entries = entries_of(measured, len(array.scenes), band, reflections)
    frequency = frequencies_of(entries)
    if (
        isinstance(model, Array)
        or options["solver"]
        or options["rtol"]
        or not np.array_equal(model.frequency, frequency)
    ):
        model = solve(array, frequency, **options)
    return array_beside(solved_array_of(model), entries)


def _compare_link(model: Any, measured: Any, ports: TwoPort, distance: float, **options: Any) -> xr.Dataset:
    """S21 beside the model's, with whichever reflections were measured."""
    scenes = list(model) if isinstance(model, list | tuple) else [model] * 2
    name = getattr(measured, "name", None) or ""
    if len(scenes) != 2:
        raise InputError("model: give one Scene for both antennas, or a list of the two")
    scenes = [scene.scene if isinstance(scene, Solution) else scene for scene in scenes]
    first, second = (solve(scene, ports.s21.frequency, **options) for scene in scenes)
    distance = float(real_list("distance", distance, low=0)[0])
    result = link_beside(first, second, distance, ports.s21, name)
    for port, sweep in ports.reflections.items():
        ends = [solve(scene, sweep.frequency, **options) for scene in scenes]
        own = side_by_side(at_port(ends, port, distance, sweep), sweep, name).reindex_like(result)
        if port == 0:
            result = result.merge(own).assign_attrs(own.attrs | result.attrs)
        else:
            result.update(
                labelled(
                    {
                        f"s22_{source}": ("frequency", own[f"s11_{source}"].values)
                        for source in ("model", "measured")
                    },
                    {},
                    {},
                )
            )
            result.attrs["rms_s22"] = own.attrs["rms_s11"]
    return result


def at_port(ends: Sequence[Solution], port: int, distance: float, sweep: Sweep) -> Solution:
    """One antenna of a link, with the impedance that it has beside the other."""
    first, second = map(solved_of, ends)
    if not are_joint(first, second):
        return ends[port]
    feeds = first.scene.feed, second.scene.feed
    impedance = transmission(first, second, distance).seen_at(port, feeds, float(sweep.z0[0]))
    return Solution(dataclasses.replace((first, second)[port], impedance=impedance))


class Terminals(NamedTuple):
    """One port of an array: the `impedance` that its `feed` sees, its `error`, and the array's `attrs`."""

    feed: Feed
    impedance: Complexes
    error: Reals
    attrs: dict[str, Any]


def side_by_side(model: Solution | skrf.Network | Terminals, sweep: Sweep, name: str) -> xr.Dataset:
    """The Dataset of `compare`, for a model that is already at the sweep's frequencies or is a Network."""
    values: dict[str, Any] = {}
    if isinstance(model, Terminals):
        feed, impedance, values["error"], attrs = model
        s11 = reflection(feed, sweep.frequency, impedance, sweep.z0)
    elif isinstance(model, Solution):
        solved = solved_of(model)
        feed, impedance = solved.scene.feed, solved.terminal_impedance().copy()
        s11 = reflection(feed, sweep.frequency, impedance, sweep.z0)
        attrs, values["error"] = solved.provenance(), solved.error.copy()
    else:
        feed, s11, attrs = Feed(), resampled(complex_sweep(model, name="model"), sweep, "model"), {}
        impedance = terminal_impedance(feed, sweep.frequency, s11, sweep.z0)
    residual = sweep.s11 - (np.abs(s11) if sweep.magnitude_only else s11)
    measured = (
        np.full(s11.shape, complex(np.nan, np.nan))
        if sweep.magnitude_only
        else terminal_impedance(feed, *sweep)
    )
    values = {
        "s11_model": s11,
        "s11_measured": sweep.s11,
        "residual": residual,
        "impedance_model": impedance,
        "impedance_measured": measured,
        "z0": sweep.z0,
        **values,
    }
    decibels = 20 * np.log10(np.maximum(np.abs(sweep.s11), 1e-10) / np.maximum(np.abs(s11), 1e-10))
    attrs |= {
        "sweep_name": str(name),
        "magnitude_only": int(sweep.magnitude_only),
        "rms_s11": float(np.sqrt(np.mean(np.abs(residual) ** 2))),
        "max_s11": float(np.abs(residual).max()),
        "rms_db": float(np.sqrt(np.mean(decibels**2))),
    }
    return labelled(
        {key: ("frequency", column) for key, column in values.items()}, {"frequency": sweep.frequency}, attrs
    )


def link_beside(first: Solution, second: Solution, distance: float, sweep: Sweep, name: str) -> xr.Dataset:
    """The model's S21 beside the measured one, which `sweep` holds."""
    model = two_port(solved_of(first), solved_of(second), distance, float(sweep.z0[0])).s[:, 1, 0]
    residual = residual_of(model, sweep)
    about = {"sweep_name": str(name), "magnitude_only": int(sweep.magnitude_only), "distance": distance}
    attrs = solved_of(first).provenance() | about | transmission_figures([(model, sweep)])
    values = {"s21_model": model, "s21_measured": sweep.s11, "residual_s21": residual}
    return labelled(
        {key: ("frequency", column) for key, column in values.items()}, {"frequency": sweep.frequency}, attrs
    )
