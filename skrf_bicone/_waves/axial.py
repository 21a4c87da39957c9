"""Integrals over the axial wavenumber β, for waves that spread as H⁽²⁾(λρ)·exp(−jβz), λ² = k² − β².

The path runs just above the real axis for β > 0, and its mirror image serves β < 0. The amplitude
is costly and smooth, so it is sampled on few panels and interpolated; the wave is not.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._arrays import Complexes, Reals
from .quadrature import Panels, Path, Sampled

_RTOL, _MAX_PANELS = 1e-7, 3000
_RADIANS_PER_PANEL = 14.0  # a panel's Gauss rule integrates this much phase to about 1e-15
_CHUNK = 2000


def radial(k: complex, beta: Complexes) -> Complexes:
    """λ, continued from Im λ ≤ 0 on the path."""
    return -1j * np.sqrt((beta - k) * (beta + k))


def level_edges(k: complex, end: float, length: float) -> Complexes:
    """From 0 to `end`, low enough that a wave grows little over `length`.

    The path is lifted by at most 1/`length`, which costs one neper, and its panels close in on the branch
    point at β = k and then double.
    """
    height = min(1 / length, 0.2 * abs(k))
    stops = np.unique([height, *(abs(k) * np.array([0.7, 1.0, 1.3]))])
    doublings = 1.3 * abs(k) * 2.0 ** np.arange(1, 60)
    return np.append(0, np.concatenate([stops[stops < end], doublings[doublings < end], [end]]) + 1j * height)


def sampled(amplitude: Callable[[Complexes], Complexes], edges: Complexes) -> Sampled:
    """An `amplitude` from β to (2, *β.shape), for waves going up and down, along a path."""
    return Sampled(lambda _, beta: amplitude(beta), Path.along(edges), _RTOL, _MAX_PANELS, jointly=True)


def fine_nodes(
    path: Sampled, k: complex, rho: float, z: float
) -> Iterator[tuple[Complexes, Complexes, Reals]]:
    """β, the weighted amplitudes, and their weighted errors, fine enough for waves out to `rho` and `z`.

    They come in batches, as (nodes,), (2, nodes) and (2, nodes). A panel is halved while the phase βz + λρ
    turns by more than one Gauss rule can integrate across it.
    """
    start, stop = (np.asarray(ends, complex) for ends in path.path.panels)
    while True:
        # β = 0 lies on the cut of a lossless medium, so step just inside the panel.
        turn = radial(k, stop) - radial(k, start + 1e-4 * (stop - start))
        split = (np.abs(stop - start) * z + np.abs(turn) * rho > _RADIANS_PER_PANEL) & (
            np.abs(stop - start) > 1e-13 * abs(k)
        )
        if not split.any():
            break
        middle = (start + stop)[split] / 2
        start, stop = np.append(start, middle), np.append(stop, stop[split])
        stop[: split.size][split] = middle
    for part in np.array_split(np.arange(start.size), 1 + start.size // _CHUNK):
        piece = Panels(start[part], stop[part])
        beta, weights, row = piece.nodes, piece.weights, np.zeros(part.size, int)
        # The misfit swings from node to node, so most of it cancels in an integral.
        misfit = 0.1 * path.misfit(row, beta)[..., None] * np.abs(weights)
        yield beta.ravel(), (path(row, beta) * weights).reshape(2, -1), misfit.reshape(2, -1)
