"""A smooth function of frequency on a dense grid, from its values at a few Chebyshev nodes.

All interpolation of solved values across frequency is by Chebyshev series, from here. `interpolated`
serves results that have no narrow resonance. The wires put the same `band_nodes` under their matrix, which
has none either. A pulse's band reaches toward DC, so `_pulses.response` takes `chebyshev_series` in log f.
Values whose frequencies we cannot choose, such as a measured fixture's, need the spline of
`_scene.resampling`.
"""

from collections.abc import Callable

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


def band_nodes(frequency: Reals, count: int) -> tuple[Reals, Reals]:
    """`count` Chebyshev nodes in √f over an increasing band, and the polynomials as (frequencies, count)."""
    root = np.sqrt(frequency)
    centre, half = (root[-1] + root[0]) / 2, (root[-1] - root[0]) / 2
    return (centre + half * chebyshev.chebpts1(count)) ** 2, chebyshev.chebvander(
        (root - centre) / half, count - 1
    )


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
        nodes, polynomials = band_nodes(frequency, count)
        values, allowance = sample(nodes)
        series = chebyshev_series(values)
        if not np.isfinite(series).all() or (allowance < _ROUNDING * np.abs(values).max(axis=0)).any():
            return sample(frequency)[0]
        sizes = (np.abs(series) / allowance).reshape(count, -1).max(axis=1)
        if sizes[-_TAIL:].max() < 0.5:
            flat = np.ascontiguousarray(series.reshape(count, -1), complex).view(float)
            return (polynomials @ flat).view(complex).reshape(-1, *values.shape[1:])
        count = _nodes_needed(sizes) or 2 * count
    cut = int(np.searchsorted(frequency, np.sqrt(frequency[[0, -1]]).mean() ** 2))
    return np.concatenate(
        [interpolated(sample, part, max(16, 3 * count // 5)) for part in np.split(frequency, [cut])]
    )
