"""One trace, made fit to use; and the operator from a spectrum to its samples."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from ..._arrays import Complexes, Mask, Reals, real_list
from ..._errors import DataWarning, InputError, shown, warn
from ..._reading.traces import read_traces

MAX_SAMPLES = 200_000
_LEAST_SAMPLES = 16
_STEEP = 0.015  # of the span, over two samples; a trace that reaches its extreme so fast and stays is clipped
_FAINT, _ON_THE_SKIRT, _ABOVE_NOISE = 0.015, 0.2, 1.6  # of the spectrum's peak, twice; and times its floor
_NEGLIGIBLE, _FLAT = (
    0.0035,
    1.2,
)  # of a step's rms; and the mean power above a frequency, over that above twice it
_LEAST_TERMS, MOST_PER_SAMPLE = (
    16,
    0.42,
)  # of a bandwidth: in half cycles over the record, and cycles a sample
SMOOTHING, HEADROOM = 0.3, 1.3
"""Data and model are smoothed alike, by a Gaussian of `SMOOTHING` over the bandwidth. The model is then
needed up to `HEADROOM` times the bandwidth."""
_SAMPLES_APART, _EDGE = (
    2.0,
    2.5,
)  # widths of that Gaussian, between the samples that are fitted and at the ends


class Record(NamedTuple):
    """Even `time`s, the `values`, and which of them are `used`. `name` is for messages."""

    time: Reals
    values: Reals
    used: Mask
    name: str
    units: str

    @property
    def span(self) -> float:
        return float(np.ptp(self.values[self.used]))

    @property
    def window(self) -> Reals:
        """The first and last times that are used."""
        return self.time[self.used][[0, -1]]

    def bandwidth(self, is_step: bool) -> float:
        """In hertz: where its spectrum has become faint, or has sunk into the noise."""
        first, last = np.flatnonzero(self.used)[[0, -1]]
        values = self.values[first : last + 1]
        power = np.append(0, fft.dct(values, norm="ortho")[1:] ** 2)
        top = next(
            iter(np.flatnonzero((_step_has_ended if is_step else _pulse_has_ended)(power))), power.size
        )
        return float(
            min(max(top, _LEAST_TERMS) / (2 * values.size), MOST_PER_SAMPLE) / (self.time[1] - self.time[0])
        )


def _step_has_ended(power: Reals) -> Mask:
    """At each term of the cosine series: whether all that is above it is negligible, or is flat noise."""
    above, place = np.cumsum(power[::-1])[::-1], np.arange(power.size)
    doubled = np.minimum(2 * place + 2, power.size - 1)
    density, beyond = above / (power.size - place), above[doubled] / (power.size - doubled)
    return (above < _NEGLIGIBLE**2 * above[0]) | (density < _FLAT * beyond) & (above < 0.01 * above[0])


def _pulse_has_ended(power: Reals) -> Mask:
    """Likewise, past the peak of a pulse's spectrum."""
    place, summed = np.arange(power.size), np.append(0, np.cumsum(power))

    def mean(low: Reals, high: Reals) -> Reals:
        start, stop = (np.minimum(end, power.size - 1).astype(int) for end in (low, high))
        return np.sqrt(np.maximum(summed[stop + 1] - summed[start], 0) / (stop + 1 - start))

    size, floor = mean(0.8 * place, 1.25 * place + 2), mean(1.5 * place, 2.5 * place + 2)
    peak = int((size * np.sqrt(place)).argmax())  # by octaves, so that a drifting baseline is no peak
    ended = (size < _FAINT * size[peak]) | (
        size < np.minimum(_ON_THE_SKIRT * size[peak], _ABOVE_NOISE * floor)
    )
    return ended & (place > peak)


class View(NamedTuple):
    """A record's smoothed `data` at some `time`s. For a spectrum V the model there is Re(`kernel`·V).

    Both have their means taken out, which fits the baseline, and are in units of the record's span. The
    `slopes` are the spectrum of the data's own derivative.
    """

    time: Reals
    data: Reals
    kernel: Complexes
    slopes: Complexes

    @classmethod
    def of(cls, record: Record, frequency: Reals, step: float, bandwidth: float) -> "View":
        """The frequencies are `step` apart."""
        interval, width = record.time[1] - record.time[0], SMOOTHING / bandwidth
        smoothed = gaussian_filter1d(record.values, width / interval, mode="nearest")
        # Samples near one that is missing are left out. At a record's end that matters only if it is not
        # flat.
        lost = gaussian_filter1d(1.0 - record.used, width / interval, mode="nearest") > 0.01
        flat = np.abs(smoothed - record.values) < 0.02 * record.span
        lost |= (record.time < record.time[0] + _EDGE * width) & ~flat[0]
        lost |= record.time > record.time[-1] - _EDGE * width
        rows = np.flatnonzero(~lost)[:: max(int(_SAMPLES_APART * width / interval), 1)]
        rows = rows if rows.size > 3 else np.flatnonzero(record.used)[[0, -1]]
        time, data = record.time[rows], smoothed[rows] / record.span
        kernel = (
            synthesis(time, frequency, step) * np.exp(-2 * (np.pi * frequency * width) ** 2) / record.span
        )
        slopes = np.diff(data) @ (kernel[1:] + kernel[:-1])
        return cls(time, data - data.mean(), kernel - kernel.mean(axis=0), slopes)


def synthesis(time: Reals, frequency: Reals, step: float) -> Complexes:
    """v(t) = Re Σ 2·`step`·V·exp(jωt), as (times, frequencies).

    The frequencies are odd multiples of half the step. A step's response then needs no value at 0 Hz: what
    that would add is a constant, which goes into the baseline.
    """
    return 2 * step * np.exp(2j * np.pi * np.outer(time, frequency))


def is_trace(measured: Any) -> bool:
    """Whether it is a trace, or a list or dict that starts with one."""
    if isinstance(measured, Mapping):
        measured = list(measured.values())
    if isinstance(measured, list | tuple) and measured:
        return is_trace(measured[0])
    return isinstance(measured, xr.DataArray) and "time" in measured.dims


def listed(measured: Any) -> Any:
    """With files read, and several traces in one array as a list."""
    if isinstance(measured, str | os.PathLike):
        measured = read_traces(measured)
    if isinstance(measured, xr.DataArray) and measured.ndim == 2 and "time" in measured.dims:
        traces = list(measured.transpose(..., "time"))
        return traces if len(traces) > 1 else traces[0]
    if isinstance(measured, Mapping):
        return {label: listed(trace) for label, trace in measured.items()}
    return list(map(listed, measured)) if isinstance(measured, list | tuple) else measured


def gate_of(gate: Any) -> tuple[float, float]:
    ends = real_list("gate", gate)
    if ends.size != 2 or not ends[0] < ends[1]:
        raise InputError(f"gate: expected (start, stop) in seconds, with start < stop, got {shown(gate)}")
    return float(ends[0]), float(ends[1])


def _clipped(values: Reals) -> Mask:
    """Runs at the highest or lowest value that the trace enters or leaves steeply."""
    found, steps = np.zeros(values.size, bool), np.abs(np.diff(values))
    steep = max(_STEEP * np.ptp(values), 4 * steps[steps > 0].min() * (values % 1 == 0).all())
    for extreme in (values.min(), values.max()):
        edges = np.flatnonzero(np.diff(values == extreme, prepend=False, append=False)).reshape(-1, 2)
        beside = np.abs(values[(edges + np.array([-1, 0])).clip(0, values.size - 1)] - extreme)
        further = np.abs(values[(edges + np.array([-2, 1])).clip(0, values.size - 1)] - extreme)
        # A smooth peak or shoulder leaves its extreme ever faster. A clipped one leaves at full speed.
        if ((np.diff(edges) >= 3) & (further > steep) & (further < 3.5 * beside + steep)).any() and (
            np.diff(edges)[(edges[:, 0] > 0)] >= 3
        ).any():
            found |= values == extreme
    return found


def record_of(trace: Any, name: str, gate: Any = None, clips: bool = True) -> Record:
    """Uneven times are interpolated. Samples that are missing, or that `clips` finds, are left out."""
    if not isinstance(trace, xr.DataArray) or trace.dims != ("time",) or "time" not in trace.coords:
        raise InputError(f"{name}: expected one trace, as a DataArray over time, got {shown(trace)}")
    if trace.dtype.kind not in "fiu" or trace.time.dtype.kind not in "fiu":
        raise InputError(f"{name}: must hold real numbers, over times in seconds")
    time, values = trace.time.values.astype(float), trace.values.astype(float)
    if not _LEAST_SAMPLES <= time.size <= MAX_SAMPLES:
        raise InputError(f"{name}: has {time.size} samples; give from {_LEAST_SAMPLES} to {MAX_SAMPLES}")
    if not (np.diff(time) > 0).all() or not np.ptp(time) < 0.01:
        raise InputError(f"{name}: its times must rise, and be in seconds")
    known, even = np.isfinite(values), np.linspace(time[0], time[-1], time.size)
    if not known.any() or not np.ptp(values[known]):
        raise InputError(f"{name}: is flat or empty, so it holds nothing to fit")
    used = known.copy()
    if clips:
        used[known] = ~_clipped(values[known])
        if count := np.count_nonzero(known & ~used):
            warn(f"{name}: {count} samples are clipped, and were left out", DataWarning)
    values, used = np.interp(even, time[known], values[known]), np.interp(even, time, used) > 0.999
    if gate is not None:
        used &= (even >= gate_of(gate)[0]) & (even <= gate_of(gate)[1])
    if used.sum() < _LEAST_SAMPLES or not np.ptp(values[used]):
        raise InputError(
            f"gate: leaves too little of {name}, which runs from {time[0]:.4g} to {time[-1]:.4g} s"
        )
    return Record(even, values, used, name, str(trace.attrs.get("units", "1")))
