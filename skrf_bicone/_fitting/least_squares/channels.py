"""What a fit is asked to match: a list of channels."""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ..._arrays import Array, Complexes, Integers, Reals, evenly_chosen
from ..._reading.clean import Sweep
from ..traces.record import Record, View

TRANSMISSION = (1, 0)
"""The `ports` of S21."""


@dataclass(frozen=True)
class Channel:
    """One entry S_ij of the model, as it was recorded.

    Port i is the feed of scene i, and `ports` are (i, j). The model is needed at the frequencies of the
    `sweep`. `recorded` takes it from there to what the instrument would show, and `weight` is one over the
    noise of each recorded value, to within a common factor. Another kind of measurement overrides `recorded`
    or `misfit`.
    """

    sweep: Sweep
    weight: Reals
    ports: tuple[int, int] = (0, 0)
    is_plain: ClassVar[bool] = True
    """Whether its misfit has one value for each frequency."""

    @property
    def frequency(self) -> Reals:
        return self.sweep.frequency

    @property
    def is_reflection(self) -> bool:
        return self.ports[0] == self.ports[1]

    @property
    def size(self) -> int:
        """How many real numbers its misfit has."""
        return self.weight.size * (1 if self.sweep.magnitude_only else 2)

    @property
    def scale(self) -> Reals:
        """What an instrument's errors are a share of: 1 for a reflection, and a transmission's own size."""
        return np.ones(self.weight.size) if self.is_reflection else np.abs(self.sweep.s11)

    def recorded(self, values: Complexes) -> Array:
        """A sweep shows the entry itself, or only its magnitude."""
        return np.abs(values) if self.sweep.magnitude_only else values

    def misfit(self, model: Complexes) -> Array:
        """The weighted residual, which is complex unless the measurement has no phase."""
        measured = self.sweep.s11.real if self.sweep.magnitude_only else self.sweep.s11
        return self.weight * (measured - self.recorded(model))

    def at(self, points: Integers) -> Self:
        return dataclasses.replace(self, sweep=self.sweep.at(points), weight=self.weight[points])

    def below(self, frequency: float) -> Self:
        return self.at(np.flatnonzero(self.frequency <= frequency))

    def thinned(self, most: int) -> Self:
        """On at most so many of the points that have any weight."""
        used = np.flatnonzero(self.weight)
        return self.at(used[evenly_chosen(used.size, most)])


class UnwrappedChannel(Channel):
    """A transmission that counts by its level and the slope of its phase, which have no false minima."""

    def misfit(self, model: Complexes) -> Array:
        ratio = (self.sweep.s11 + 1e-300) / (model + 1e-300)
        phase_steps = np.append(0, np.angle(ratio[1:] / ratio[:-1])) * np.sqrt(ratio.size)
        return self.weight * self.scale * (np.log(np.abs(ratio)) + 1j * phase_steps)


def unwrapped(channel: Channel) -> Channel:
    """Reflections, and whatever has no phase, stay as they are."""
    if channel.is_reflection or channel.sweep.magnitude_only:
        return channel
    return UnwrappedChannel(channel.sweep, channel.weight, channel.ports)


@dataclass(frozen=True, kw_only=True)
class GatedChannel(Channel):
    """A sweep that counts only by its parts along some `shapes` (frequencies, shapes)."""

    is_plain = False
    shapes: Complexes

    @property
    def size(self) -> int:
        return 2 * self.shapes.shape[1]

    def misfit(self, model: Complexes) -> Array:
        return self.weight.mean() * (self.sweep.s11 - model) @ self.shapes.conj()

    def thinned(self, most: int) -> Self:
        return self


@dataclass(frozen=True, kw_only=True)
class TraceChannel(Channel):
    """A `record` in time, with its `view` from the frequencies of a `sweep` that holds nothing else.

    There is a `weight` for each of the view's samples. All the traces share a pulse, so their misfits come
    from a `Recorder`.
    """

    is_plain = False
    record: Record
    view: View

    @property
    def scale(self) -> Reals:
        return np.ones(self.weight.size)

    def thinned(self, most: int) -> Self:
        return self
