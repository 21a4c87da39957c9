"""The layers' kernels between two regions, from tables over the range and the vertical travel.

A table's nodes and weights depend on neither frequency nor soil. So a band or a fit costs only the spectra
and some matrix products (docs/moments.md, "The kernels").
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._arrays import Complexes, Numbers, Reals, slices
from .green import ACROSS, DEAD, UPWARD, Contour, Request, Waves, static_shares
from .interpolation import Axis, Lookup

_RADIANS_PER_PANEL = 3.0  # with `level` + 5 nodes, which then leave about `level` + 2 digits
_KEPT_WEIGHTS = 1_000_000  # a long wire has more, and makes them again in blocks of this size
_BATCH = 1_000_000


def graded_axis(
    contour: Contour, x: Reals, others: float, regions: Sequence[int], all: bool = True, dead: float = DEAD
) -> Axis:
    """Along ρ, or along the travel in some `regions`. `others` is the least length of the other axes.

    No panel is longer than twice its distance from the kernel's singularity, or than a few radians of the
    fastest wave that is not `dead` by so many nepers there.
    """
    media = contour.media
    waves = {(media.largest[region], media.least_loss[region]) for region in regions}
    # A wave that is faster than those of the points' own regions dies on its way to them.
    largest_arriving = max(media.largest[region] for region in contour.regions) + DEAD / max(
        others + x.min() * (len(regions) == 1), 1e-300
    )

    def step(at: float) -> float:
        fastest = min(max((k for k, loss in waves if loss * at < dead), default=0), largest_arriving)
        return min(2 * max(math.hypot(at, others), contour.finest), _RADIANS_PER_PANEL / max(fastest, 1e-300))

    return Axis(x, step, contour.level + 5, all)


class KernelTable:
    """The kernels of a request, less their closed forms, for each of the ways between its two regions.

    The request's points need only span the pairs that will be read. `all` says of its ranges, and of its
    heights, whether there will be no others. A `whole` table leaves out only the direct wave, and follows
    each wave however faint it gets.

    A way within one region has one axis for the whole travel. A way between two regions has one for the leg
    in each. Every axis is piecewise Chebyshev.
    """

    def __init__(
        self, contour: Contour, span: Request, all: tuple[bool, bool] = (True, True), whole: bool = False
    ) -> None:
        self._contour, self._regions, self._kinds, self._whole = contour, span[:2], span.kinds, whole
        legs = {way: span.legs(contour.media, *way) for way in contour.media.ways(*span[:2])}
        least = {way: sum(float(leg.min()) for leg in way_legs) for way, way_legs in legs.items()}
        nearest = (
            min(least.values()) if all[0] else contour.least
        )  # so that a mesh's tables share their ranges
        self._rho = graded_axis(contour, span.rho, nearest, range(len(contour.media.largest)), all[0])
        self._legs = {
            way: [
                graded_axis(contour, leg, least[way] - leg.min(), [region], all[1], np.inf if whole else DEAD)
                for leg, region in zip(way_legs, self._regions, strict=False)
            ]
            for way, way_legs in legs.items()
        }
        self.cost = self._rho.nodes.size * contour.lam.size
        """The number of Bessel weights."""
        self._static: dict[tuple[int, int, int, int], Complexes] = {}

    def _weights(self) -> Iterator[Complexes]:
        """For a few ranges at a time, as (J₀ and any slope, ranges, nodes)."""
        rho, count = self._rho.nodes.ravel(), 1 + any(done == ACROSS for _, done in self._kinds)
        if self.cost <= _KEPT_WEIGHTS:
            if (key := rho.tobytes() + bytes(count)) not in self._contour.kept:
                self._contour.kept[key] = self._contour.weights(rho)[:count].copy()
            yield self._contour.kept[key]
        else:
            for some in slices(rho.size, _KEPT_WEIGHTS // self._contour.lam.size):
                yield self._contour.weights(rho[some])[:count]

    def filled(self, waves: Waves) -> list[Complexes]:
        """For each way, the values at its nodes as (ranges·travels, kinds·rows).

        Each value is the Sommerfeld integral Σ weight(ρ, λ)·spectrum(λ)·exp(−u·travel) over the path's nodes.
        """
        blocks = [
            [self._block(waves, way, weights, number) for way in self._legs]
            for number, weights in enumerate(self._weights())
        ]
        return [
            np.concatenate(column).reshape(-1, column[0][0, 0].size) for column in zip(*blocks, strict=True)
        ]

    def _block(self, waves: Waves, way: tuple[int, int], weights: Complexes, number: int) -> Complexes:
        """As (ranges, travels, kinds, rows).

        Each kernel's static share is taken out, as the same sum over exp(−λ·travel)/2λ. That is the spectrum
        of 1/4πR, so what is left converges even where the travel is 0.
        """
        legs, lam = [axis.nodes.ravel() for axis in self._legs[way]], waves.lam
        travel = [
            np.exp(-waves.u[region].T[:, None] * leg[:, None])
            for leg, region in zip(legs, self._regions, strict=False)
        ]
        spectra = waves.kernels(*self._regions, *way, [kernel for kernel, _ in self._kinds])
        shares, found = static_shares(waves.stack.permittivity, *self._regions, *way), []
        for spectrum, (kernel, done) in zip(spectra, self._kinds, strict=True):
            own = weights[int(done == ACROSS)]
            slope = way[1] * waves.u[self._regions[1]] if done == UPWARD else 1
            found.append(_summed(own, travel[0] * (spectrum * slope).T[:, None], *travel[1:]))
            if shares is not None and shares[kernel].any() and not self._whole:
                if (key := (*way, done, number)) not in self._static:
                    still = [np.exp(-lam[:, None, None] * leg[:, None]) for leg in legs]
                    first = way[1] / 2 if done == UPWARD else 0.5 / lam[:, None, None]
                    self._static[key] = _summed(own, first * still[0], *still[1:])
                found[-1] -= self._static[key] * shares[kernel]
        return np.stack(found, axis=2)

    def reader(self, request: Request) -> list[Lookup]:
        """What `read` needs to know of some points."""
        return [
            Lookup([self._rho, *axes], [request.rho, *request.legs(self._contour.media, *way)])
            for way, axes in self._legs.items()
        ]

    def read(self, filled: list[Complexes], reader: list[Lookup]) -> Complexes:
        """At the reader's points, as (points, kinds, rows)."""
        first, *others = (lookup(values) for lookup, values in zip(reader, filled, strict=True))
        return sum(others, first).reshape(len(first), len(self._kinds), -1)


def _summed(weights: Complexes, first: Numbers, second: Numbers | None = None) -> Complexes:
    """Σ over the nodes of `weights` (ranges, nodes) times each leg's factor, (nodes, travels, rows).

    The result is (ranges, pairs of travels, rows). The two smallest are multiplied out, and the sum against
    the largest is a matrix product.
    """
    nodes, count, rows = first.shape
    if second is None:
        return (weights @ first.reshape(nodes, -1)).reshape(-1, count, rows)
    if len(weights) < second.shape[1]:
        left = (weights[:, None] * first.T[:, None]).reshape(rows, -1, nodes)
        return np.moveaxis(left @ np.moveaxis(second, -1, 0), 0, -1).reshape(len(weights), -1, rows)
    parts = (first[:, some, None] * second[:, None] for some in slices(count, _BATCH // second.size))
    return np.hstack([_summed(weights, part.reshape(nodes, -1, rows)) for part in parts])
