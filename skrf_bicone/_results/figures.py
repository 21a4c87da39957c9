"""The figures of a match that an engineer quotes."""

import numpy as np

from .._arrays import Complexes, Reals


def match_figures(s11: Complexes) -> dict[str, Reals]:
    """VSWR, which is infinite from |S11| = 1 on, and the return loss as a positive number of dB."""
    size = np.abs(s11)
    with np.errstate(divide="ignore"):
        return {"vswr": (1 + size) / np.maximum(1 - size, 0), "return_loss": -20 * np.log10(size)}


def bands_within(frequency: Reals, s11: Complexes, limit: float) -> list[tuple[float, float]]:
    """Where |S11| is at most `limit`, as (start, stop). Edges between samples are interpolated."""
    order = np.argsort(frequency)
    frequency, excess = frequency[order], np.abs(s11)[order] - limit
    inside = excess <= 0
    i = np.flatnonzero(np.diff(inside))
    crossings = frequency[i] + np.diff(frequency)[i] * excess[i] / (excess[i] - excess[i + 1])
    edges = [*frequency[:1][inside[:1]], *crossings, *frequency[-1:][inside[-1:]]]
    return list(zip(edges[::2], edges[1::2], strict=True))
