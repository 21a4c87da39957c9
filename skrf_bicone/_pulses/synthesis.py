"""From a response and a pulse to waveforms: y(t) = 2·Re ∫ H(f)·V(f)·exp(j2πft) df.

The integral is taken by Gauss quadrature. Unlike an FFT it has no period, so nothing wraps round,
however long a lossy ground's tail is, and it never asks for DC itself.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Reals
from .._waves.fourier import waveform_of
from .._waves.quadrature import composite
from .record import Record
from .response import Response

Finish = Callable[[Array, Array], Array]
"""From frequencies and the interpolated columns there to the responses wanted: (frequencies, outputs)."""
_GAUSS_NODES, _CYCLES_PER_PIECE = 24, 5.0
_PIECES_PER_OCTAVE = 1.5
_MOST_VALUES = 60_000_000
_DOUBLINGS = 7


class Waveforms(NamedTuple):
    """`values` are (samples, outputs). `error` is the quadrature's, relative to the most that each can be.

    `energy_share` is how much of each waveform's energy lies within the record.
    """

    values: Reals
    error: float
    energy_share: Reals


def _nodes(response: Response, longest: float) -> tuple[Reals, Reals]:
    """Frequencies and weights that integrate each panel's series times a delay of up to `longest`."""
    edges = [np.array(response.band[:1])]
    for panel in response.panels:
        graded = np.geomspace(
            panel.low, panel.high, int(_PIECES_PER_OCTAVE * np.log2(panel.high / panel.low)) + 3
        )
        for low, high in itertools.pairwise(graded):
            edges.append(np.linspace(low, high, int((high - low) * longest / _CYCLES_PER_PIECE) + 2)[1:])
    return composite(np.concatenate(edges), _GAUSS_NODES)


def waveforms(response: Response, finish: Finish, record: Record, delay: float, rtol: float) -> Waveforms:
    """`delay` is the longest that `finish` adds. A cable may echo longer, so the rule is doubled."""
    longest, before, error = record.duration + delay, None, np.inf
    for _ in range(_DOUBLINGS):
        frequency, weight = _nodes(response, longest)
        parts = np.split(frequency, np.searchsorted(frequency, [panel.low for panel in response.panels[1:]]))
        columns = np.concatenate([panel.at(part) for panel, part in zip(response.panels, parts, strict=True)])
        spectrum = finish(frequency, columns) * record.spectrum(frequency)[:, None]
        values = waveform_of(2 * weight[:, None] * spectrum, frequency * record.step, record.time.size).real
        if before is not None:
            error = float((np.abs(values - before) / (2 * weight @ np.abs(spectrum) + 1e-300)).max())
            if error < rtol / 10 or 2 * spectrum.size > _MOST_VALUES:
                break
        longest, before = 2 * longest, values
    energy = 2 * weight @ np.abs(spectrum) ** 2
    return Waveforms(
        values, error, np.minimum(record.step * np.sum(values**2, axis=0) / (energy + 1e-300), 1)
    )
