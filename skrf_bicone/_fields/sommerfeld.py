"""The path of the integral over λ, and the radiators' plane waves along it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Complexes, Integers, slices
from .._waves import hankel
from .._waves.layers import Stack
from .._waves.quadrature import EPS, Path, Sampled
from .radiator import Radiator

SAMPLED_RTOL = 1e-9  # far below any solver's own error, with room for a ground wave's cancellation
_SAMPLED_PANELS = 3000
_DECAY = 45.0  # nepers, after which an integrand is far below rounding
_KEPT_PANELS = 60_000  # times the values on each, which bounds the memory of one batch of frequencies
_USUAL_PANELS, _RADIANS_PER_PANEL = 60, 8


class Reach(NamedTuple):
    """Where the waves are wanted.

    `vertical` and `across` are the least gaps to the sources, the latter 0 unless it is clear of them.
    `nearest` and `farthest` are ranges from the axis, and `height` is the longest vertical way.
    """

    vertical: float
    across: float
    nearest: float
    farthest: float
    height: float


class Nodes(NamedTuple):
    """On some panels, each (panels, nodes): λ, u in every region, and each radiator's spectrum.

    `measure` is λ/u in the first radiator's layer, times the window that ends the path.
    """

    stack: Stack
    lam: Complexes
    u: list[Complexes]
    spectra: list[Complexes]
    measure: Complexes


def batches(stack: Stack, reach: Reach, values: int) -> Iterator[slice]:
    """The rows of a band, so few at a time that `values` on each of their nodes fit in memory."""
    panels = _USUAL_PANELS + np.abs(stack.k).max() * reach.height / _RADIANS_PER_PANEL
    yield from slices(stack.frequency.size, int(_KEPT_PANELS / (panels * values)))


class Contour:
    """The path runs just above the real axis, for the `stack` about the first antenna's first radiator.

    Across a vertical gap the integrand dies by itself. Far to the side, the wavenumbers beyond every
    singularity cancel, and a smooth window drops them.
    """

    def __init__(self, stack: Stack, antennas: Sequence[Sequence[Radiator]], reach: Reach) -> None:
        """Lay each row's path out to where its integrand has died, or its window has closed."""
        radiators = [radiator for antenna in antennas for radiator in antenna]
        self.stack, self._radiators, self._reach = stack, radiators, reach
        largest, length = np.abs(stack.k).max(axis=0), _DECAY / max(reach.vertical, 1e-300)
        width = np.maximum(12 / reach.across if reach.across > 0 else np.inf, largest / 4)
        self._start, self._width = 1.5 * largest, np.where(12 * width < length, width, np.inf)
        ends = self._start + np.minimum(12 * width, length)
        size = max(
            reach.farthest, reach.height, sum(max(radiator.width for radiator in own) for own in antennas)
        )
        self._path = Path.along(hankel.path_edges(size, ends.max()), ends)
        self._sampled = [self._interpolant(radiator) if radiator.costly else None for radiator in radiators]
        # The outer half-spaces have branch points, and so has a layer whose direct wave is taken apart.
        self._path = self._path.graded(stack.k[[0, stack.host, -1]])
        self.top = sum(int(np.abs(own[0].orders).max()) for own in antennas)

    def _interpolant(self, radiator: Radiator) -> Sampled:
        """Distant points need far more nodes than a costly spectrum deserves."""

        def spectrum(row: Integers, lam: Complexes) -> Complexes:
            k = radiator.k[row, None]
            return radiator.at(row).spectrum(lam, np.sqrt((lam - k) * (lam + k)))

        sampled = Sampled(spectrum, self._path, SAMPLED_RTOL, _SAMPLED_PANELS, jointly=True)
        self._path = sampled.path
        return sampled

    def nodes(self, row: Integers, lam: Complexes) -> Nodes:
        """All that an integrand needs at `lam` (panels, nodes), where each panel belongs to a `row` of the
        band.

        The window is erfc((λ − start)/width − 6)/2. It is analytic, so it adds nothing to the integral
        where J_n(λρ) oscillates across its width.
        """
        stack = self.stack.at(row)
        u = [np.sqrt((lam - k) * (lam + k)) for k in stack.k[..., None]]
        spectra = [
            radiator.at(row).spectrum(lam, u[stack.region(radiator.height)])
            if sampled is None
            else sampled(row, lam)
            for radiator, sampled in zip(self._radiators, self._sampled, strict=True)
        ]
        measure = lam / u[stack.host]
        fading = (lam[:, -1].real > self._start[row]) & np.isfinite(self._width[row])
        start, width = self._start[row[fading], None], self._width[row[fading], None]
        measure[fading] *= special.erfc((lam[fading] - start) / width - 6) / 2
        return Nodes(stack, lam, u, spectra, measure)

    def sample(self, integrand: Callable[[Nodes], Complexes], rtol: float, jointly: bool = False) -> Sampled:
        """`integrand` on panels that resolve it, and that suit `hankel.weights` up to order `top` + 1."""
        reach = self._reach
        path = hankel.for_orders(self._path, reach.nearest, reach.farthest, self.top + 1)
        noise = 8 * EPS * np.abs(self.stack.k).max(axis=0) * reach.height  # from the rounding of its phase
        rtol = max(rtol, SAMPLED_RTOL) if any(self._sampled) else rtol
        return Sampled(
            lambda *panels: integrand(self.nodes(*panels)),
            path,
            rtol + noise,
            hankel.MAX_PANELS,
            jointly=jointly,
        )
