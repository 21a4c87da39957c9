"""A user's samples in time, checked, and where their spectrum lies."""

from typing import Any

import numpy as np
from scipy import fft, special

from .._arrays import Complexes, Reals, real_list
from .._errors import AccuracyWarning, InputError, warn
from .._waves.fourier import spectrum_at

MAX_SAMPLES = 1_000_000
_LEAST_SAMPLES = 8
_JITTER = 1e-2  # of a step, which allows for times that were rounded in a file
_NEAR_NYQUIST, _ALIASED = 0.8, 1e-3
_ABRUPT = 2e-3  # of the peak; a smaller first sample is a pulse's cut-off tail


def _continued(samples: Reals) -> Reals:
    """With a smooth way back to zero, so that a step's or a cut-off pulse's end adds no edge of its own.

    The continuation mirrors the record through its last point, which keeps the slope. It lies in the
    future, so it cannot change a causal response within the record.
    """
    if np.abs(samples[-3:]).max() < 1e-9 * np.abs(samples).max():
        return samples
    mirrored = 2 * samples[-1] - samples[-2::-1]
    return np.append(samples, mirrored * special.ndtr(np.linspace(6, -6, mirrored.size)))


class Record:
    """`values` at evenly spaced `time`, as the band-limited signal that is zero before its first sample."""

    def __init__(self, time: Any, values: Any, name: str) -> None:
        """`name` is the user's argument, for messages."""
        self.time, self.values, self.name = real_list("time", time), real_list(name, values), name
        count = self.time.size
        if self.values.size != count:
            raise InputError(
                f"{name}: has {self.values.size} samples and time has {count}; give one for each time"
            )
        if not _LEAST_SAMPLES <= count <= MAX_SAMPLES:
            raise InputError(f"time: give from {_LEAST_SAMPLES} to {MAX_SAMPLES} samples, not {count}")
        even, self.step = np.linspace(self.time[0], self.time[-1], count, retstep=True)
        if not self.step > 0 or np.abs(self.time - even).max() > _JITTER * self.step:
            raise InputError("time: must increase in even steps; resample the pulse, as with numpy.interp")
        if not self.values.any():
            raise InputError(f"{name}: is zero everywhere; check that the pulse lies within time")
        self._samples = _continued(self.values)
        self.duration = self._samples.size * self.step
        length = 2 * fft.next_fast_len(2 * self._samples.size)
        size = np.abs(fft.rfft(self._samples, length))
        self._grid = fft.rfftfreq(length, self.step)
        self._area = np.append(0, np.cumsum(size[1:] + size[:-1])) / length
        self.total = float(self._area[-1])
        """2∫|V|df, which bounds the signal and is about its peak."""

    @property
    def cut_off(self) -> float:
        """The share of the spectrum that may be owed to a start from not quite zero."""
        return min(abs(self.values[0]) / np.abs(self.values).max(), _ABRUPT)

    def spectrum(self, frequency: Reals) -> Complexes:
        """V(f), with time counted from the first sample."""
        return self.step * spectrum_at(self._samples, frequency * self.step)

    def area(self, low: Reals | float, high: Reals | float) -> Reals:
        """2∫|V|df between two frequencies: the most that this band adds to a waveform through a gain of 1."""
        return np.interp(high, self._grid, self._area) - np.interp(low, self._grid, self._area)

    def band(self, below: float, above: float) -> Reals:
        """The frequencies that leave these shares of `total` below and above them."""
        return np.interp(self.total * np.array([below, 1 - above]), self._area, self._grid)

    def warn_if_undersampled(self) -> None:
        """A spectrum that has not died out by half the sampling rate is probably aliased."""
        share = self.area(_NEAR_NYQUIST * self._grid[-1], self._grid[-1]) / self.total
        if share > _ALIASED:
            abrupt = abs(self.values[0]) > _ABRUPT * np.abs(self.values).max()
            warn(
                f"{self.name}: is undersampled: {share:.1%} of its spectrum lies near half the "
                "sampling rate; "
                + (
                    "it is taken as zero before the first sample, so start earlier"
                    if abrupt
                    else "take finer steps, or smooth its edges and noise"
                ),
                AccuracyWarning,
            )
