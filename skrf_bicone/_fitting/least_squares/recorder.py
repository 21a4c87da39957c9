"""From traces to a fit's channels, and from the model's responses to all their misfits."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import C0, Complexes, Reals, real_list
from ..._errors import InputError
from ..._reading.clean import Sweep
from ..._scene.feed import total_delay
from ..._scene.scene import Scene
from ..traces.pulses import KnownPulse, Pulse, Seen
from ..traces.record import HEADROOM, MOST_PER_SAMPLE, Record, View
from .channels import TraceChannel

MAX_FREQUENCIES = 3000
_PERIOD_OF_A_STEP, _PERIOD_OF_A_PULSE = 3.0, 1.7  # times the record; what is later than that wraps round
_LOWEST = 0.02  # of a pulse's bandwidth; an antenna passes nothing lower
_SLOWEST = 5.0  # the refractive index of a wet soil
_Z0 = 50.0


class Recorder(NamedTuple):
    """The `pulse` that all the traces share, and whether an echo's record holds it too.

    The model's frequencies are `step` apart. The traces are fitted up to their `bandwidth`.
    """

    pulse: Pulse
    with_incident: bool
    step: float
    bandwidth: float

    @classmethod
    def of(
        cls,
        records: Sequence[Record],
        pulse: Pulse,
        with_incident: bool,
        scenes: Sequence[Scene],
        distance: float,
        band: Any,
    ) -> "Recorder":
        """`distance` is the longest between two antennas. Of a `band`, only the top counts."""
        windows = np.array([record.window for record in records])
        start, stop = windows.min(), windows.max()
        bandwidth = float(np.median([record.bandwidth(pulse.is_step) for record in records]))
        cables = 2 * max(total_delay(scene.feed) for scene in scenes)
        if isinstance(pulse, KnownPulse):
            moves = np.abs(pulse.record.values - pulse.record.values[0]) > 0.01 * pulse.record.span
            start = min(start, pulse.record.time[moves][0])
            bandwidth = min(1.5 * bandwidth, pulse.record.bandwidth(pulse.is_step))
        elif with_incident:
            start = min(start, stop - cables)
        span = max(stop - start, _SLOWEST * distance / C0)
        step = 1 / (span * (_PERIOD_OF_A_STEP if pulse.is_step else _PERIOD_OF_A_PULSE))
        if band is not None:
            bandwidth = float(real_list("band", band, low=0)[-1]) / HEADROOM
        bandwidth = min(
            bandwidth, *(MOST_PER_SAMPLE / (record.time[1] - record.time[0]) for record in records)
        )
        if not 8 <= HEADROOM * bandwidth / step <= MAX_FREQUENCIES:
            raise InputError(
                f"gate: {span:.3g} s of a trace up to {HEADROOM * bandwidth:.3g} Hz need "
                f"{HEADROOM * bandwidth / step:.0f} frequencies, "
                f"which must be from 8 to {MAX_FREQUENCIES}; change the gate or the band"
            )
        return cls(pulse, with_incident, step, bandwidth)

    def channel(self, record: Record, ports: tuple[int, int], weight: float) -> TraceChannel:
        frequency = self.step * (0.5 + np.arange(int(HEADROOM * self.bandwidth / self.step)))
        frequency = frequency[frequency > _LOWEST * self.bandwidth * (not self.pulse.is_step)]
        view = View.of(record, frequency, self.step, self.bandwidth)
        sweep = Sweep(frequency, np.zeros(frequency.size, complex), np.full(frequency.size, _Z0))
        return TraceChannel(sweep, np.full(view.time.size, weight), ports, record=record, view=view)

    def again(self, channels: Sequence[Any]) -> list[TraceChannel]:
        """Another recorder's channels, on this one's frequencies."""
        return [self.channel(own.record, own.ports, own.weight[0]) for own in channels]

    def seen(self, channels: Sequence[Any], models: Sequence[Complexes]) -> list[Seen]:
        return [
            Seen(channel.view, channel.weight[0], model + (self.with_incident and channel.is_reflection))
            for channel, model in zip(channels, models, strict=True)
        ]

    def misfits(
        self, channels: Sequence[Any], models: Sequence[Complexes], spectrum: Complexes | None = None
    ) -> list[Reals]:
        """With the pulse that fits best, or with one of that `spectrum`."""
        traces = self.seen(channels, models)
        if spectrum is None:
            spectrum = self.pulse.fitted(traces, channels[0].frequency)[0]
        return [seen.weight * seen.view.data - seen.shown(spectrum[:, None])[:, 0] for seen in traces]
