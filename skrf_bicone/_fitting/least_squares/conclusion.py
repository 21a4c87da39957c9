"""From a fit's minimum to its result: errors, doubts, and the model beside each sweep."""

import dataclasses
import time
from typing import Any

import numpy as np
import xarray as xr

from ..._arrays import Mask, Reals
from ..._results.labels import labelled
from ..._running.progress import idle
from ..._solving.arrays import solve_array
from ..compare import Terminals, at_port, link_beside, side_by_side
from ..compare_array import frequencies_of, residual_of, transmission_figures
from ..outliers import left_out_note
from ..traces.gates import gated
from .descent import Minimum
from .doubts import doubts, rivals_of
from .in_time import beside_the_traces
from .problem import Problem
from .result import FitResult, Fitted, Setting
from .tolerances import tolerated_changes
from .uncertainty import estimate


def _beside_the_sweeps(
    problem: Problem, x: Reals, setting: Setting, left_out: list[Mask]
) -> tuple[list[xr.Dataset], xr.Dataset | None]:
    """The model beside each whole reflection, and beside any transmission, with the bad points marked."""
    reflections, transmission, distance = [], None, problem.distance_at(x)
    for channel, bad in zip(setting.whole, left_out, strict=True):
        sweep, index = channel.sweep, channel.ports[1]
        marks = (
            {"left_out": ("frequency", bad, {"long_name": "left out as a bad point"})}
            if any(map(np.any, left_out))
            else {}
        )
        if channel.is_reflection and not problem.joint:
            solution = problem.solution(index, x, sweep.frequency)
        else:
            first, second = (problem.solution(end, x, sweep.frequency) for end in (0, 1))
            if not channel.is_reflection:
                transmission = link_beside(first, second, distance, sweep, setting.names[0]).assign(marks)
                continue
            solution = at_port((first, second), index, distance, sweep)
        reflections.append(side_by_side(solution, sweep, setting.names[index]).assign(marks))
    return reflections, transmission


def _beside_the_arrays(
    problem: Problem, x: Reals, setting: Setting, left_out: list[Mask]
) -> tuple[list[xr.Dataset], xr.Dataset | None]:
    """The same for arrays, whose transmissions are laid end to end, with their `array` and their ports."""
    wiring, reflections, parts, pairs = problem.wiring, [], [], []
    for number, run in enumerate(wiring.arrays):
        own = [both for both in zip(setting.whole, left_out, strict=True) if both[0].ports[0] in run]
        if not own:
            continue
        frequency = frequencies_of([(channel.ports, channel.sweep) for channel, _ in own])
        solved = solve_array(
            problem.array(run, x), frequency, list(problem.solvers[run.start : run.stop]), problem.rtol
        )
        attrs = solved.provenance()
        for channel, bad in own:
            sweep, rows = channel.sweep, np.searchsorted(frequency, channel.frequency)
            (i, j), (scattering, current) = (
                (wiring.antenna_at(port) - run.start for port in channel.ports),
                solved.driven(sweep.z0[0]),
            )
            marks = {"left_out": ("frequency", bad)} if any(map(np.any, left_out)) else {}
            if channel.is_reflection:
                seen = (solved.impedance[rows, j] * current[rows, :, j]).sum(axis=1) / current[rows, j, j]
                port = Terminals(solved.array.scenes[j].feed, seen, solved.error[rows, j, j], dict(attrs))
                reflections.append(side_by_side(port, sweep, f"port {j}").assign(marks))
                continue
            pairs.append((model := wiring.sign(channel.ports) * scattering[rows, i, j], sweep))
            values = {
                "s21_model": model,
                "s21_measured": sweep.s11,
                "residual_s21": residual_of(model, sweep),
            }
            places: dict[str, Any] = {
                "frequency": sweep.frequency,
                "array": number,
                "port_out": i,
                "port_in": j,
            }
            coords = {
                name: ("frequency", np.broadcast_to(value, rows.shape)) for name, value in places.items()
            }
            parts.append(
                labelled({name: ("frequency", part) for name, part in values.items()} | marks, coords, {})
            )
    about = attrs | {"sweep_name": "", "magnitude_only": 0}
    return reflections, xr.concat(parts, "frequency").assign_attrs(
        about | transmission_figures(pairs)
    ) if parts else None


def concluded(
    problem: Problem,
    setting: Setting,
    best: Minimum,
    minima: list[Minimum],
    other_causes: Reals | None = None,
) -> FitResult:
    """The values in the user's units, with their errors and doubts, and the model beside each sweep.

    `other_causes` is how far another model that fits as well would move each value, in the user's units.
    """
    whole, spreads, noise_known, _, keys, began, _ = setting
    problem.misfits(best.x)  # raises the cause if every scene that was tried is impossible
    found = estimate(problem, best, noise_known, tolerated_changes(problem, best.x, spreads, keys))
    rivals = rivals_of(problem, best, minima, found, noise_known)
    left_out = [
        ~np.isin(channel.sweep.frequency, sound.sweep.frequency)
        for channel, sound in zip(whole, problem.channels, strict=True)
    ]
    notes = (
        *(
            left_out_note(channel.sweep.frequency[bad])
            for channel, bad in zip(whole, left_out, strict=True)
            if bad.any()
        ),
        *doubts(problem, best, rivals, found, noise_known),
    )
    beside = _beside_the_arrays if problem.wiring.arrays else _beside_the_sweeps
    comparisons, transmission = (
        (beside_the_traces(problem, best.x), None)
        if problem.recorder
        else beside(problem, best.x, setting, left_out)
    )
    if setting.gate is not None:
        comparisons = [gated(comparison, setting.gate) for comparison in comparisons]
        transmission = (
            transmission
            if transmission is None or problem.wiring.arrays
            else gated(transmission, setting.gate)
        )

    def values_at(x: Reals) -> dict[str, float]:
        return {unknown.name: unknown.value(at) for unknown, at in zip(problem.free, x, strict=True)}

    paths = list(values_at(best.x))
    slopes = np.array([unknown.slope(x) for unknown, x in zip(problem.free, best.x, strict=True)])
    sources = ["noise", "ripple", *spreads]
    if other_causes is not None:
        found, sources = found.widened(other_causes / slopes), [*sources, "other causes"]
    tables = labelled(
        {
            "correlation": (("parameter", "other_parameter"), found.correlation),
            "contribution": (("parameter", "source"), (found.parts * slopes).T),
        },
        {"parameter": paths, "other_parameter": paths, "source": sources},
        {},
    )
    used = np.concatenate(
        [channel.weight[channel.weight > 0] for channel in problem.channels if channel.is_reflection]
        or [problem.channels[0].weight]
    )
    return FitResult(
        values_at(best.x),
        dict(zip(paths, (slopes * found.stderr).tolist(), strict=True)),
        tables.correlation,
        tuple(problem.models_at(best.x)),
        tuple(comparisons),
        float(found.scatter / np.sqrt(np.mean(used**2))),
        notes,
        tuple(unknown.unit for unknown in problem.free),
        tables.contribution,
        tuple(map(values_at, rivals)),
        transmission,
        Fitted(dataclasses.replace(problem, tick=idle), setting, best, found, time.thread_time() - began),
    )
