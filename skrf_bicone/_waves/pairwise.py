"""The layers' kernels, integrated for each pair of points by itself.

Among many layers, every pair of them would need a table for only a few points. But a wave's way from a source
to a point is a product of three factors: what leaves the source's layer, what the layers between pass on, and
its shape in the last. So one sweep down and one up carry the waves of all the sources at once.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arrays import Complexes, Integers, Reals, slices
from .green import ACROSS, QQ, QZ, TT, UPWARD, ZQ, ZZ, Contour, Waves, static_shares
from .layers import DOWN, TE, TM, UP
from .tables import graded_axis

_CHANNELS = [TE, TE, TM, TM]  # g_h, ∂′g_h, g_e and ∂′g_e/ε′
_BATCH = 150_000  # pairs times nodes times rows, to stay in the processor's cache
_SHAPES = 400_000  # values at a time, for the same reason


class Pairwise:
    """Pairs of points `rho` apart, from heights `z_source` in the regions `source`, to `z` in `region`.

    The kernels are those of a `Table`. For pairs in the same or the next region, they must be `PLAIN`.
    """

    def __init__(
        self,
        contour: Contour,
        regions: tuple[Integers, Integers],
        places: tuple[Reals, Reals, Reals],
        kinds: tuple[tuple[int, int], ...],
    ) -> None:
        """`regions` are `source` and `region`, and `places` are `rho`, `z_source` and `z`."""
        self._contour, self._kinds = contour, kinds
        # Complex numbers sort by both parts in turn, so each region's heights lie together.
        self._sources, self._source = np.unique(regions[0] + 1j * places[1], return_inverse=True)
        self._points, point = np.unique(regions[1] + 1j * places[2], return_inverse=True)
        order = np.lexsort((self._source, point))
        self._pairs = np.split(order, np.flatnonzero(np.diff(point[order])) + 1)
        self._ways = np.unique(np.sign(regions[1] - regions[0]))
        axis = graded_axis(contour, places[0], 0, range(len(contour.media.largest)))
        self._panel, self._basis = axis.at(places[0])
        self._weights = contour.weights(axis.nodes.ravel())
        self._heights, close = np.array(places[1:]), np.flatnonzero(np.abs(regions[0] - regions[1]) <= 1)
        both = regions[0][close] + 1j * regions[1][close]
        self._neighbours = {
            (int(label.real), int(label.imag)): close[both == label] for label in np.unique(both)
        }
        self._still: dict[tuple[int, int, int, int], Complexes] = {}
        self._slopes = np.array([done == ACROSS for _, done in kinds], int)

    def _own(self, waves: Waves, region: int, face: int) -> Complexes:
        """What each source in a region sends to one of its faces, as (rows, sources, channels, nodes).

        The channels are the TE and the TM wave, each with its derivative by the source's height. The five
        kernels are sums of those four.
        """
        media, u = waves.media, waves.u[region][:, None]
        z, total = self._sources.imag[self._sources.real == region, None], 0j
        for side in (side for side in (UP, DOWN) if math.isfinite(media.face(region, side))):
            wave = waves.arriving(region, side, face)[:, :, None] * np.exp(
                -u * np.abs(z - media.face(region, side))
            )
            own, slope = waves.stack.permittivity[region, :, None, None], -side * u
            total = total + np.stack([wave[TE], slope * wave[TE], own * wave[TM], slope * wave[TM]], axis=2)
        return np.asarray(total)

    def _sweep(self, waves: Waves, way: int) -> Iterator[tuple[int, Complexes, Integers, bool]]:
        """The waves of all the sources, carried region by region along one `way`.

        For each region it gives the waves that enter it, and then those of its own sources at its far face.
        Each comes with its region, the numbers of its sources, and whether it has entered. The array is
        (rows, sources, channels, nodes), and is changed in place by the next step.
        """
        homes, wanted = self._sources.real.astype(int), self._points.real.astype(int)
        first, last = (homes.min(), wanted.max()) if way == DOWN else (homes.max(), wanted.min())
        carried = np.empty((len(waves.free), homes.size, len(_CHANNELS), waves.lam.size), complex)
        for region in range(first, last + way, way):
            before, own = np.flatnonzero(way * homes < way * region), np.flatnonzero(homes == region)
            before = before if way in self._ways else before[:0]
            if before.size:
                passed = waves.passed(region, way)[_CHANNELS].swapaxes(0, 1)[:, None]
                carried[:, before[0] : before[-1] + 1] *= passed
                yield region, carried, before, True
            if math.isfinite(waves.media.face(region, way)):
                if before.size:
                    carried[:, before[0] : before[-1] + 1] *= waves.across(region)[:, None, None]
                if own.size:
                    carried[:, own] = self._own(waves, region, way)
                    yield region, carried, own, False

    def _shapes(self, waves: Waves, region: int, z: Reals, way: int, entered: bool) -> Complexes:
        """What each kind takes of each channel at heights `z`, as (rows, heights, kinds, channels, nodes).

        A wave that has `entered` is there with its echo from the far face. Of one that only arrives at that
        face from within, the echo alone is.
        """
        media, u, free = waves.media, waves.u[region][:, None], waves.free[:, None]
        onward = np.exp(-u * np.abs(z[:, None] - media.face(region, -way))) if entered else 0
        back: Any = np.zeros((2, 1, 1, 1))
        if math.isfinite(face := media.face(region, way)):
            echo = waves.mirror(region, way) * (waves.across(region) if entered else 1)
            back = echo[:, :, None] * np.exp(-u * np.abs(z[:, None] - face))
        value, slope = (onward + back) * waves.lam**-2, (onward - back) * (way * u * waves.lam**-2)
        shapes = np.zeros((len(u), z.size, len(self._kinds), len(_CHANNELS), waves.lam.size), complex)
        for place, (kernel, done) in enumerate(self._kinds):
            (e, h), (de, dh) = (slope, u * u * value) if done == UPWARD else (value, slope)
            inverse = 1 / waves.stack.permittivity[region, :, None, None]
            terms: dict[int, Any] = {
                ZZ: ((2, free, e), (1, -1, dh)),
                QZ: ((2, inverse, de), (1, 1, h)),
                ZQ: ((3, 1, e), (0, 1, dh)),
                QQ: ((0, free, h), (3, -inverse, de)),
                TT: ((0, waves.lam**2, h),),
            }
            for channel, factor, shape in terms[kernel]:
                np.multiply(factor, shape, out=shapes[:, :, place, channel])
        return shapes

    def values(self, waves: Waves) -> Complexes:
        """The kernels less their static shares, as (pairs, kinds, rows).

        As each sweep passes a region, every point in it takes its share of the waves of the sources that it
        is paired with.
        """
        values = np.zeros((self._source.size, len(self._kinds), len(waves.free)), complex)
        at_once = _SHAPES // (values[0].size * len(_CHANNELS) * waves.lam.size)
        for way in (DOWN, UP):
            for region, carried, sources, entered in self._sweep(waves, way):
                points = np.flatnonzero(self._points.real == region)
                for some in slices(points.size, at_once):
                    pairs = [self._paired(point, sources) for point in points[some]]
                    if any(pair.size for pair in pairs):
                        shapes = self._shapes(waves, region, self._points.imag[points[some]], way, entered)
                        values[np.concatenate(pairs)] += self._summed(pairs, carried, shapes).transpose(
                            1, 2, 0
                        )
        self._take_out_shares(values, waves)
        return values

    def _paired(self, point: int, sources: Integers) -> Integers:
        """The pairs that join one point to a run of sources."""
        pairs = self._pairs[point]
        return pairs[slice(*np.searchsorted(self._source[pairs], [sources[0], sources[-1] + 1]))]

    def _weights_of(self, pairs: Integers, slope: int) -> Complexes:
        """As (pairs, nodes), interpolated over the range."""
        mix = np.zeros((pairs.size, len(self._weights[slope]) // self._basis.shape[1], self._basis.shape[1]))
        mix[np.arange(pairs.size), self._panel[pairs]] = self._basis[pairs]
        return (mix.reshape(pairs.size, -1) @ self._weights[slope].view(float)).view(complex)

    def _summed(self, pairs: list[Integers], carried: Complexes, shapes: Complexes) -> Complexes:
        """Σ weight·wave·shape over nodes and channels, as (rows, pairs, kinds), for each height's `pairs`."""
        rows, heights, kinds = shapes.shape[:3]
        if self._weights.shape[1] > 1:
            by_pair = zip(pairs, shapes.swapaxes(0, 1), strict=True)
            return np.hstack([self._over_ranges(own, carried, shape) for own, shape in by_pair])
        # Along an upright wire all the pairs share their weights, so all the heights are one product.
        shapes *= self._weights[self._slopes]
        sources = self._source[np.concatenate(pairs)]
        first, last = sources.min(), sources.max()
        left = carried[:, first : last + 1].reshape(rows, last + 1 - first, -1)
        found = (left @ shapes.reshape(rows, heights * kinds, -1).mT).reshape(rows, -1, heights, kinds)
        return found[:, sources - first, np.repeat(np.arange(heights), [pair.size for pair in pairs])]

    def _over_ranges(self, pairs: Integers, carried: Complexes, shapes: Complexes) -> Complexes:
        """The same for one height, whose pairs each have a range of their own."""
        rows, sources = len(carried), self._source[pairs]
        found = np.empty((rows, pairs.size, self._slopes.size), complex)
        batches = slices(pairs.size, _BATCH // carried[:, 0, 0].size)
        for slope, some in itertools.product(np.unique(self._slopes), batches):
            left, kinds = carried[:, sources[some]], self._slopes == slope
            left *= self._weights_of(pairs[some], slope)[:, None]
            right = shapes[:, kinds].reshape(rows, kinds.sum(), -1)
            found[:, some, kinds] = left.reshape(rows, left.shape[1], -1) @ right.mT
        return found

    def _take_out_shares(self, values: Complexes, waves: Waves) -> None:
        """The `static_shares`, as the same sums over exp(−λ·travel)/2λ. Those sums are kept."""
        media, kernels = waves.media, [kernel for kernel, _ in self._kinds]
        for (source, region), pairs in self._neighbours.items():
            for side, way in media.ways(source, region):
                if (shares := static_shares(waves.stack.permittivity, source, region, side, way)) is None:
                    continue
                if (key := (source, region, side, way)) not in self._still:
                    legs = np.abs(
                        self._heights[:, pairs] - [[media.face(source, side)], [media.face(region, -way)]]
                    )
                    travel, place = np.unique(legs.sum(axis=0), return_inverse=True)
                    still = np.exp(-travel[:, None] * waves.lam) * (0.5 / waves.lam)
                    self._still[key] = np.einsum("pn,pn->p", self._weights_of(pairs, 0), still[place])
                values[pairs] -= self._still[key][:, None, None] * shares[kernels]
