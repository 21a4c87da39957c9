"""Traces in a fit: from the user's arguments to channels, and the model beside each trace."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._arrays import Reals, real_list
from ..._errors import AccuracyWarning, InputError, RangeWarning, holding_warnings, once_each, warn
from ..._messages import as_message
from ..._results.labels import labelled, provenance
from ..._results.solution import Solution
from ..._running.progress import idle
from ..._running.threads import one_blas_thread
from ..._scene.rods import RodProbe
from ..._solvers.job import as_one_job
from ..._solvers.placement import stack_of
from ..._solvers.registry import tolerance
from ..._solving.arrays import solve_array
from ..._solving.single import MISSED
from ..traces.pulses import KnownPulse, UnknownPulse, pulse_of
from ..traces.record import listed, synthesis
from .channels import TraceChannel
from .problem import Problem
from .recorder import MAX_FREQUENCIES, Recorder
from .subjects import Subject, of_traces

TRACE_RTOL = 1e-3  # no recorder has a better resolution
_ALLOWED = 0.02  # of a trace's span, rms, for the model's own error
_WRAPPED = 1e-3  # of that span too
_FREEDOM = 0.3  # of the misfit; an unknown pulse with a longer period changes it this much by itself
_TELLING = 0.12  # of the highest frequency
_HIDDEN = 0.03  # of a parameter's effect; if the pulse takes up all but this, it is hidden
_SAMPLES_AT_A_TIME = 2000


def channels_of(
    subject: Subject, pulse: Any, with_incident: bool, band: Any, weights: Any = None
) -> tuple[Recorder, list[TraceChannel]]:
    """A rod probe's pulse is a step, unless it is given."""
    scenes, records = subject.campaign.scenes, list[Any](record for _, record in subject.entries)
    if pulse is None and isinstance(scenes[0].antenna, RodProbe):
        pulse = "step"
    sent = pulse_of(pulse if isinstance(pulse, str) else listed(pulse))
    if isinstance(sent, UnknownPulse) and len(set(scenes)) < 2 + bool(subject.wiring.arrays):
        raise InputError(
            'pulse: "unknown" would explain any one scene; give traces of at least two scenes or distances'
        )
    given = real_list("weights", 1 if weights is None else weights, low=0)
    if given.size not in (1, len(records)) or not given.all():
        raise InputError(f"weights: give one number above zero for each of the {len(records)} traces")
    ports, factors = [own for own, _ in subject.entries], np.broadcast_to(given, len(records)).tolist()
    with one_blas_thread():
        recorder = Recorder.of(records, sent, with_incident, scenes, subject.distance or 0.0, band)
        return recorder, list(map(recorder.channel, records, ports, factors))


def with_room_to_ring(problem: Problem, x: Reals) -> Problem | None:
    """With a longer period, if the model at `x` rings for so long that it wraps round into the traces."""
    if not (recorder := problem.recorder):
        return None
    finer = recorder._replace(step=recorder.step / 2)
    longer = dataclasses.replace(problem, recorder=finer, channels=finer.again(problem.channels), bands={})
    # A fitted pulse would make up for some of it, which is as good.
    residual, weight = problem.residual(x), problem.channels[0].weight[0]
    wrapped, misfit = (
        np.sqrt(np.mean(part**2)) / weight for part in (longer.residual(x) - residual, residual)
    )
    if not wrapped > max(_WRAPPED, _FREEDOM * misfit * isinstance(recorder.pulse, UnknownPulse)):
        return None
    if longer.channels[0].frequency.size <= 2 * MAX_FREQUENCIES:
        return longer
    warn(
        f"the model rings for so long that {wrapped:.1%} of it wraps round into the trace; add its real "
        "loss, or use a lower band",
        AccuracyWarning,
    )
    return None


def _errors(problem: Problem, x: Reals) -> list[Reals]:
    """The error of each channel's entry of S. Of many distances, the first and the last stand for all.

    A trace needs few of its frequencies exactly, so none warns by itself.
    """
    channels, found = problem.channels, []
    with holding_warnings() as notices:
        for channel in (channels[0], channels[-1])[: len(channels)] if problem.wiring.pairs else channels:
            if problem.wiring.arrays:
                run = problem.wiring.array_of(channel.ports[0])
                solved = solve_array(
                    problem.array(run, x),
                    channel.frequency,
                    list(problem.solvers[run.start : run.stop]),
                    problem.rtol,
                )
                found.append(solved.error[:, -1, 0])
            else:
                found.append(problem.solution(channel.ports[0], x, channel.frequency).error.values)
    for message, category in dict.fromkeys(notices):
        if as_message(message).code != MISSED and category is not RangeWarning:
            warn(message, category)
    for scene in {
        (own.medium, own.ground): own for own in problem.scenes_at(x)
    }.values():  # a material need hold only where the trace is strong
        stack_of(scene, _TELLING * channels[0].frequency[-1:])
    found = [np.max(found, axis=0)] * len(channels) if problem.wiring.pairs else found
    return [
        error * (0.5 if channel.is_reflection else np.abs(problem.model(channel, x)))
        for channel, error in zip(channels, found, strict=True)
    ]


def beside_the_traces(problem: Problem, x: Reals) -> list[xr.Dataset]:
    """For each trace, the model at its own times, with the pulse and the baseline that fit best."""
    recorder, channels = problem.recorder, list[Any](problem.channels)
    assert recorder
    traces, frequency = (
        recorder.seen(channels, [problem.model(own, x) for own in channels]),
        channels[0].frequency,
    )
    spectrum, numbers = recorder.pulse.fitted(traces, frequency)
    found, models = [], problem.models_at(x)
    for channel, seen, error in zip(channels, traces, _errors(problem, x), strict=True):
        time, values, used, _, units = record = channel.record
        inside = (time >= record.window[0]) & (time <= record.window[1])
        parts = np.array_split(time[inside], inside.sum() // _SAMPLES_AT_A_TIME + 1)
        model = np.full(time.size, np.nan)
        model[inside] = np.concatenate(
            [(synthesis(part, frequency, recorder.step) @ (spectrum * seen.response)).real for part in parts]
        )
        model += np.mean((values - model)[used])
        # By Parseval's theorem, as if all of the error fell within the record.
        unsure = (
            np.sqrt(2 * recorder.step * np.sum(np.abs(error * spectrum) ** 2) / np.ptp(record.window))
            / record.span
        )
        place = (
            problem.wiring.arrays.index(problem.wiring.array_of(channel.ports[0]))
            if problem.wiring.arrays
            else channel.ports[0]
        )
        attrs = provenance(models[place], problem.solvers[channel.ports[0]], problem.rtol) | numbers
        attrs |= {
            "rms_trace": float(np.sqrt(np.mean((values - model)[used] ** 2)) / record.span),
            "bandwidth": float(frequency[-1]),
        }
        if not channel.is_reflection:
            attrs["distance"] = float(np.hypot(*np.subtract(*models[place].positions)))
        columns = {
            "trace_model": model,
            "trace_measured": values,
            "residual": np.where(used, values - model, np.nan),
        }
        words = "modelled trace", "recorded trace", "recorded trace minus model"
        variables: dict[str, Any] = {
            name: ("time", column, {"units": units, "long_name": long_name})
            for (name, column), long_name in zip(columns.items(), words, strict=True)
        }
        variables["error"] = (
            (),
            unsure,
            {"units": "1", "long_name": "the model's rms error over the trace's span"},
        )
        found.append(
            labelled(variables, {"time": ("time", time, {"units": "s", "long_name": "time"})}, attrs)
        )
    if (worst := max(own.error.item() for own in found)) > max(_ALLOWED, problem.rtol):
        warn(
            f"the model's own error reaches {worst:.1%} of a trace; use a lower band, or solve the scene "
            "to see why",
            AccuracyWarning,
        )
    return found


def stacked(comparisons: Sequence[xr.Dataset]) -> xr.Dataset:
    """Over (`trace`, `time`). Traces whose times differ are NaN at each other's."""
    whole = xr.concat(comparisons, "trace", data_vars="all", join="outer")
    rms = np.array([own.attrs["rms_trace"] for own in comparisons])
    coords: dict[str, Any] = {
        "trace": ("trace", np.arange(rms.size), {"units": "1", "long_name": "index of the trace"})
    }
    if whole.attrs.pop("distance", None) is not None:
        coords["distance"] = (
            "trace",
            [own.attrs["distance"] for own in comparisons],
            {"units": "m", "long_name": "distance"},
        )
    return whole.assign_coords(coords).assign_attrs(rms_trace=float(np.sqrt(np.mean(rms**2))))


def hidden_by_the_pulse(problem: Problem, x: Reals) -> Iterator[str]:
    """A note for each parameter whose effect the fitted pulse can all but take the place of."""
    recorder = problem.recorder
    if not recorder or isinstance(recorder.pulse, KnownPulse):
        return

    def models(at: Reals) -> list[Any]:
        return [problem.model(channel, at) for channel in problem.channels]

    spectrum = recorder.pulse.fitted(
        recorder.seen(problem.channels, models(x)), problem.channels[0].frequency
    )[0]
    here = problem.residual(x)
    for unknown, beside in zip(problem.free, problem.stencil(x)[1:], strict=True):
        if np.isfinite(left := np.linalg.norm(problem.residual(beside) - here)):
            whole = np.linalg.norm(
                np.concatenate(recorder.misfits(problem.channels, models(beside), spectrum)) - here
            )
            if left < _HIDDEN * whole:
                yield (
                    f"the pulse is fitted too, and can hide {unknown.name}: it takes up "
                    f"{1 - left / whole:.0%} of "
                    "that parameter's effect; fix the parameter, give the pulse, or add a trace in which "
                    "it differs"
                )


@as_one_job
def compare_traces(
    model: Any,
    measured: Any,
    distance: Any,
    gate: Any,
    pulse: Any,
    with_incident: bool,
    band: Any,
    solver: Any,
    rtol: float | None,
) -> xr.Dataset:
    """As a fit with nothing free."""
    scene = model.scene if isinstance(model, Solution) else getattr(model, "array", model)
    subject = of_traces(scene, measured := listed(measured), [], solver, distance, gate)
    recorder, channels = channels_of(subject, pulse, with_incident, band)
    accepted = tolerance(rtol, subject.solvers, max(TRACE_RTOL, subject.usual_rtol))
    problem = Problem(
        subject.campaign.scenes,
        channels,
        [],
        subject.solvers,
        accepted,
        idle,
        subject.distance or 0.0,
        wiring=subject.wiring,
        recorder=recorder,
    )
    with one_blas_thread(), once_each():
        while longer := with_room_to_ring(problem, np.zeros(0)):
            problem = longer
        found = beside_the_traces(problem, np.zeros(0))
    return found[0] if isinstance(measured, xr.DataArray) else stacked(found)
