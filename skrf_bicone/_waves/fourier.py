"""Fourier sums between even steps in time and any frequencies.

Each frequency is an FFT's bin plus a small rest, whose exponential is a short Taylor series.
Frequencies are in cycles per sample.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from .._arrays import Array, Complexes, Integers, Numbers, Reals

_TERMS = 13  # the series' argument is at most π/4, so this leaves 1e-11


def _expansion(cycles: Reals, count: int) -> tuple[int, Integers, Iterator[tuple[Array, Array]]]:
    """The FFT's length, the bins, and pairs (a, b) with exp(2πj·f·n) = exp(2πj·bin·n/length)·Σ a(f)·b(n)."""
    length = fft.next_fast_len(2 * count)
    bins = np.rint(cycles * length).astype(int)
    rest, from_middle = 2j * np.pi * (cycles - bins / length) * count, np.arange(count) / count - 0.5

    def terms() -> Iterator[tuple[Complexes, Reals]]:
        of_frequency, of_time = np.exp(rest / 2), np.ones(count)
        for order in range(1, _TERMS + 1):
            yield of_frequency, of_time
            of_frequency, of_time = of_frequency * rest / order, of_time * from_middle

    return length, bins, terms()


def spectrum_at(samples: Reals, cycles: Reals) -> Complexes:
    """Σ_n samples[n]·exp(−2πj·f·n), for each f in `cycles`."""
    length, bins, terms = _expansion(cycles, samples.size)
    return np.sum([a.conj() * fft.fft(samples * b, length)[bins] for a, b in terms], axis=0)


def waveform_of(amplitudes: Numbers, cycles: Reals, count: int) -> Complexes:
    """Σ_f amplitudes[f]·exp(2πj·f·n) as (count, columns), from (frequencies, columns). `cycles` increase."""
    length, bins, terms = _expansion(cycles, count)
    used, starts = np.unique(bins, return_index=True)
    total, binned = (np.zeros((rows, amplitudes.shape[1]), complex) for rows in (count, length))
    for a, b in terms:
        binned[used] = np.add.reduceat(amplitudes * a[:, None], starts)
        total += b[:, None] * fft.ifft(binned, axis=0, norm="forward")[:count]
    return total
