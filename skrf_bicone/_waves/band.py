"""Sampling a band: the values at many frequencies, from solves at a few.

There are two methods, and this is the one place that says which serves when.

Where we may choose the frequencies, the values are a Chebyshev series, on a `ChebyshevBand`:

- An antenna that has no narrow resonance has its results `interpolated`, in √f (`_solvers.shortcuts`).
- Metal in the method of moments may resonate sharply, but its matrix does not. So the matrix is the series,
also
  in √f (`_solvers.moments.band`).
- A pulse's band reaches toward DC, so its response is a series in log f on each of several panels
  (`_pulses.response`).

Where the frequencies are given, as a measurement's or another solver's are, some of them are `evenly_chosen`,
and a cubic spline passes through those (`_scene.resampling`).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from .._arrays import Complexes, Reals

Sampler = Callable[[Reals], tuple[Complexes, Reals | float]]
"""From frequencies to values as (frequencies, ...), and the error that each column may have."""
# Shares of the grid's points, for a first try and a second: with more nodes, solve the points themselves.
_WORTHWHILE = (0.8, 0.55)
_MOST_NODES = 160
_TAIL = 4  # coefficients; a function with parity has every other one zero
_ROUNDING = 2e-14


class ChebyshevBand(NamedTuple):
    """A series of `terms` from `low` to `high` hertz.

    Its variable is √f, or if it is `logarithmic`, log f.
    """

    low: float
    high: float
    terms: int
    logarithmic: bool = False

    @classmethod
    def over(cls, frequency: Reals, terms: int) -> "ChebyshevBand":
        """From the first of some increasing frequencies to the last."""
        return cls(frequency[0], frequency[-1], terms)

    def _variable(self, frequency: Reals) -> Reals:
        return np.log(frequency) if self.logarithmic else np.sqrt(frequency)

    def _centre_and_half(self) -> tuple[float, float]:
        first, last = self._variable(np.array([self.low, self.high]))
        return (last + first) / 2, (last - first) / 2

    @property
    def nodes(self) -> Reals:
        """The increasing frequencies at which to solve."""
        centre, half = self._centre_and_half()
        variable = centre + half * chebyshev.chebpts1(self.terms)
        return np.exp(variable) if self.logarithmic else variable**2

    def polynomials(self, frequency: Reals) -> Reals:
        """As (frequencies, terms).

        Their product with the `chebyshev_series` of values at the nodes interpolates.
        """
        centre, half = self._centre_and_half()
        return chebyshev.chebvander((self._variable(frequency) - centre) / half, self.terms - 1)


def chebyshev_series(values: Complexes) -> Complexes:
    """Chebyshev coefficients of values at the nodes of the first kind, in rising order of node."""
    series = fft.dct(values[::-1], axis=0) / len(values)
    series[0] /= 2
    return series


def _nodes_needed(sizes: Reals) -> int | None:
    """Where coefficients, given over their allowance, would fall below it if they go on as they have."""
    envelope = np.log(np.maximum.accumulate(sizes[::-1])[::-1] + 1e-300)
    rate = (envelope[sizes.size // 2] - envelope[-_TAIL]) / (sizes.size - _TAIL - sizes.size // 2)
    return int(sizes.size + 1.25 * envelope[-_TAIL] / rate) + _TAIL if rate > 0.05 else None


def interpolated(sample: Sampler, frequency: Reals, count: int) -> Complexes:
    """`sample` at increasing frequencies, starting from `count` nodes.

    The variable is √f, which opens out the low end, where conduction changes fastest. The series
    must fall below the allowance. If it does not, more nodes are taken, or the band is halved; in
    the end the frequencies themselves are sampled. A pole too narrow to disturb the nodes would be
    missed, so the caller must know that there is none.
    """
    for share in _WORTHWHILE:
        if count > share * frequency.size:
            return sample(frequency)[0]
        if count > _MOST_NODES:
            break
        band = ChebyshevBand.over(frequency, count)
        values, allowance = sample(band.nodes)
        series = chebyshev_series(values)
        if not np.isfinite(series).all() or (allowance < _ROUNDING * np.abs(values).max(axis=0)).any():
            return sample(frequency)[0]
        sizes = (np.abs(series) / allowance).reshape(count, -1).max(axis=1)
        if sizes[-_TAIL:].max() < 0.5:
            flat = np.ascontiguousarray(series.reshape(count, -1), complex).view(float)
            return (band.polynomials(frequency) @ flat).view(complex).reshape(-1, *values.shape[1:])
        count = _nodes_needed(sizes) or 2 * count
    cut = int(np.searchsorted(frequency, np.sqrt(frequency[[0, -1]]).mean() ** 2))
    return np.concatenate(
        [interpolated(sample, part, max(16, 3 * count // 5)) for part in np.split(frequency, [cut])]
    )
