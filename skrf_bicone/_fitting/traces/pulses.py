"""What was sent. A pulse that is not known is fitted afresh for each model, by variable projection.

`responses` are each trace's H at the frequencies, and a pulse's `spectrum` is P, so that the trace is P·H.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, linalg

from ..._arrays import Complexes, Reals
from ..._errors import InputError, shown
from .record import Record, View, record_of

_RIDGE = 1e-4  # of the mean curvature; it fixes the parts of an unknown pulse that no trace shows
_MOST_STEPS, _SETTLED = 25, 1e-6
_RISE_PER_WIDTH = 2.563  # from 10 to 90 %, over a Gaussian's standard deviation


class Seen(NamedTuple):
    """One trace's `view`, its `weight`, and the model's `response`."""

    view: View
    weight: float
    response: Complexes

    def shown(self, spectra: Complexes) -> Reals:
        """What it would record of some pulses (frequencies, pulses), as (samples, pulses)."""
        return self.weight * (self.view.kernel @ (self.response[:, None] * spectra)).real


class Pulse(ABC):
    is_step = False
    """Whether it stays up, so that its spectrum reaches down to 0 Hz."""

    @abstractmethod
    def fitted(self, traces: Sequence[Seen], frequency: Reals) -> tuple[Complexes, dict[str, float]]:
        """Its spectrum, and any numbers that describe it."""

    def freedom(self, views: Sequence[View]) -> int:
        """How many numbers the traces give up to it."""
        return 0


class KnownPulse(Pulse):
    def __init__(self, record: Record) -> None:
        self.record, self.is_step = record, abs(record.values[-1] - record.values[0]) > 0.2 * record.span
        self._spectra: dict[bytes, Complexes] = {}

    def fitted(self, traces: Sequence[Seen], frequency: Reals) -> tuple[Complexes, dict[str, float]]:
        """From its differences, so that it need not return to zero."""
        if (key := frequency.tobytes()) not in self._spectra:
            time, turn = self.record.time, -2j * np.pi * frequency
            changes = np.array([np.exp(own * time[1:]) @ np.diff(self.record.values) for own in turn])
            interval = time[1] - time[0]
            self._spectra[key] = (
                changes * interval / -np.expm1(turn * interval) * (frequency * interval < 0.5)
            )
        return self._spectra[key], {}


class Step(Pulse):
    """A step with a Gaussian edge: height·exp(−jω·start − ω²σ²/2)/jω."""

    is_step = True

    def freedom(self, views: Sequence[View]) -> int:
        return 3

    def fitted(self, traces: Sequence[Seen], frequency: Reals) -> tuple[Complexes, dict[str, float]]:
        """The start is found by correlating the slopes. Gauss-Newton steps then settle it and σ²."""
        omega, data = 2 * np.pi * frequency, np.concatenate([seen.weight * seen.view.data for seen in traces])
        step, unit = frequency[1] - frequency[0], 1 / omega[-1]
        matched = sum(seen.weight**2 * seen.view.slopes * seen.response for seen in traces)
        count, first = fft.next_fast_len(8 * frequency.size), traces[0].view.time[-1] - 1 / step
        starts = first + np.arange(count) / (count * step)
        correlation = fft.fft(matched * np.exp(-1j * omega * first), count) * np.exp(
            -1j * omega[0] * (starts - first)
        )
        start, variance = float(starts[np.abs(correlation.real).argmax()]), unit**2
        for _ in range(_MOST_STEPS):
            shape = np.exp(-1j * omega * start - omega**2 * variance / 2) / (1j * omega)
            spectra = shape[:, None] * np.column_stack(
                [0 * omega + 1, -1j * omega * unit, -((omega * unit) ** 2) / 2]
            )
            columns = np.vstack([seen.shown(spectra) for seen in traces])
            amounts = np.linalg.lstsq(columns, data, rcond=1e-10)[0]
            if variance == 0 and amounts[2] * amounts[0] < 0:  # an edge cannot be sharper than that
                amounts = np.append(np.linalg.lstsq(columns[:, :2], data, rcond=1e-10)[0], 0)
            moves = np.clip(amounts[1:] / (amounts[0] or 1), [-3, -10], [3, 10 + variance / unit**2])
            if np.abs(moves).max() < _SETTLED:
                break
            start, variance = start + moves[0] * unit, max(variance + moves[1] * unit**2, 0)
        else:
            amounts = np.append(np.linalg.lstsq(columns[:, :1], data, rcond=1e-10)[0], [0, 0])
        numbers = {
            "step_height": amounts[0],
            "step_start": start,
            "step_rise": _RISE_PER_WIDTH * variance**0.5,
        }
        return spectra @ amounts, {name: float(value) for name, value in numbers.items()}


class UnknownPulse(Pulse):
    """Any waveform. It is linear in its spectrum's real and imaginary parts."""

    def freedom(self, views: Sequence[View]) -> int:
        return max(view.time.size for view in views)

    def fitted(self, traces: Sequence[Seen], frequency: Reals) -> tuple[Complexes, dict[str, float]]:
        scale = (
            np.sqrt(
                sum(
                    np.abs(seen.weight * seen.response * np.abs(seen.view.kernel).max()) ** 2
                    for seen in traces
                )
            )
            + 1e-300
        )
        columns = np.vstack(
            [(seen.weight * seen.view.kernel * (seen.response / scale)).conj().view(float) for seen in traces]
        )
        curvature = columns.T @ columns
        # The samples hardly show the top of the band, which could alias into what the model misses.
        passed = np.abs(traces[0].view.kernel).max(axis=0)
        ridge = _RIDGE * curvature.diagonal().mean() * np.repeat(passed.max() / passed, 2) ** 4
        curvature[np.diag_indices_from(curvature)] += ridge + 1e-300
        data = np.concatenate([seen.weight * seen.view.data for seen in traces])
        return linalg.cho_solve(linalg.cho_factor(curvature), columns.T @ data).view(complex) / scale, {}


def pulse_of(pulse: Any) -> Pulse:
    if isinstance(pulse, str) and pulse in ("step", "unknown"):
        return Step() if pulse == "step" else UnknownPulse()
    if pulse is None or isinstance(pulse, str):
        raise InputError(
            'pulse: say what was sent, as "step" for a TDR, "unknown" for a radar, or a trace; '
            f"got {shown(pulse)}"
        )
    return KnownPulse(record_of(pulse, "pulse", clips=False))
