"""The layers' Green's functions for currents and charges (docs/theory.md, "The wires' kernels").

With q = ∇·J, the reaction of a current J on another, J′, is

    Z = ∬ jωμ0·[J_t·J_t′·G_tt + J_z·J_z′·G_zz − q·J_z′·G_qz − J_z·q′·G_zq] + q·q′·G_qq/(jωε0)

Each G is (1/2π)∫ Ĝ·J₀(λρ)·λ dλ. What goes as 1/R is left to the caller, as the `static_shares`. The rest is
bounded, or logarithmic at worst, and is interpolated from tables.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import C0, Complexes, Reals
from . import hankel
from .interpolation import Axis, Lookup
from .layers import DOWN, TE, TM, UP, Stack
from .quadrature import Panels

TT, ZZ, QZ, ZQ, QQ = range(5)
PLAIN, ACROSS, UPWARD = range(3)
"""A kernel itself, (1/ρ)·∂/∂ρ of it, or ∂/∂z of it."""
DEAD = 14.0
"""Nepers, after which a wave no longer shapes a kernel."""
_RADIANS_PER_PANEL = 3.0
_PATH_PANEL = 4.0  # times a singularity's distance from the path; Gauss's rule then leaves about 1e-8


class Media(NamedTuple):
    """Bounds on a band's wavenumbers in each region, rounded so that similar soils share their geometry.

    `largest` is the largest |k| and `least_loss` the least attenuation, by region. `smallest` is the least
    |k| of all. Meshes, tables and paths are sized from these alone.
    """

    bounds: tuple[float, ...]
    largest: tuple[float, ...]
    least_loss: tuple[float, ...]
    smallest: float

    @classmethod
    def of(cls, stack: Stack, size: float) -> "Media":
        """`size` is the antenna's. A loss that a wave survives across it and the layers counts as none."""
        sizes, loss = np.abs(stack.k), (-stack.k.imag).min(axis=1)
        thickness = -np.diff(stack.bounds)
        felt = loss * np.maximum(size, np.where(np.isfinite(thickness), thickness, 0)) > 3
        largest = 2 ** (np.ceil(2 * np.log2(sizes.max(axis=1))) / 2)
        loss = felt * 2 ** np.floor(np.log2(np.maximum(loss, 1e-300)))
        smallest = 4.0 ** math.floor(math.log(sizes.min(), 4))
        return cls(tuple(stack.bounds.tolist()), tuple(largest.tolist()), tuple(loss.tolist()), smallest)

    @property
    def thickness(self) -> Reals:
        return -np.diff(self.bounds)

    def face(self, region: int, side: int) -> float:
        return self.bounds[region + (side == DOWN)]

    def ways(self, source: int, region: int) -> Iterator[tuple[int, int]]:
        """The side toward which a wave leaves the source, and the way that it travels on arrival."""
        for side in (UP, DOWN):
            for way in (UP, DOWN):
                if math.isfinite(self.face(source, side)) and math.isfinite(self.face(region, -way)):
                    yield side, way


def static_shares(permittivity: Complexes, source: int, region: int, side: int, way: int) -> Complexes | None:
    """The five kernels' multiples of 1/4πR as (5, rows), for a first image or the way into the next layer."""
    own, beyond = permittivity[source], source + side
    zero, one = 0 * own, 1 + 0 * own
    if region == source and way == -side:
        if beyond == len(permittivity):  # metal
            return np.array([-one, one, zero, zero, -1 / own])
        other = permittivity[beyond]
        return np.array([zero, zero, zero, zero, (own - other) / (own + other) / own])
    if region == beyond and way == side:
        return np.array([one, one, zero, zero, 2 / (own + permittivity[region])])
    return None


class _Spectra:
    """Ĝ between two regions as (5, rows, nodes) for each of their `ways`, without the travel within them."""

    def __init__(self, stack: Stack, media: Media, lam: Complexes, source: int, region: int) -> None:
        """`lam` is (nodes,). Each face of the source's region is lit by a unit wave 1/2u, and
        `Stack.from_faces` carries it to `region`. That gives g_h and g_e, from which the five kernels
        follow as in the manual.
        """
        stack = stack.about(
            floor if math.isfinite(floor := media.face(source, DOWN)) else media.face(source, UP) - 1
        )
        self.u = u = list(np.sqrt(lam**2 - stack.k[..., None] ** 2))
        sides = [side for side in (UP, DOWN) if math.isfinite(media.face(source, side))]
        units = dict(zip(sides, np.eye(len(sides))[..., None, None] / (2 * u[source]), strict=True))
        tm, te = (stack.from_faces(u, units, region, kind) for kind in (TM, TE))
        own, other = (stack.permittivity[each, :, None] for each in (source, region))
        free, inverse = (2 * np.pi / C0 * stack.frequency[:, None]) ** 2, 1 / lam**2
        self.kernels = {}
        for side, way in media.ways(source, region):
            g_e, g_h = own * tm[way][sides.index(side)], te[way][sides.index(side)]
            here, there = way * u[region], -side * u[source]  # what ∂ and ∂′ bring down
            over = [
                free * g_e - here * there * g_h,
                here * g_e / other + there * g_h,
                there * g_e / own + here * g_h,
                free * g_h - here * there * g_e / (own * other),
            ]
            self.kernels[side, way] = np.array([g_h, *(each * inverse for each in over)])


class Request(NamedTuple):
    """Pairs of points, `rho` apart, from `z_source` in one region to `z` in another.

    `kinds` are pairs of a kernel and what is done to it.
    """

    source: int
    region: int
    rho: Reals
    z_source: Reals
    z: Reals
    kinds: tuple[tuple[int, int], ...]


class _Table:
    """One way's kernels, over ρ and the vertical travel.

    Between two regions, each one's travel is an axis.
    """

    def __init__(
        self, media: Media, level: int, finest: float, request: Request, side: int, way: int
    ) -> None:
        """Lay Chebyshev panels over the request's points. None is longer than twice its distance from the
        kernel's singularity, or than a few radians of the fastest wave that is still alive there.
        """
        source, region = request.source, request.region
        self.key, self.kinds = (source, region, side, way), request.kinds
        legs = [
            np.abs(request.z_source - media.face(source, side)),
            np.abs(request.z - media.face(region, -way)),
        ]
        legs = [legs[0] + legs[1]] if source == region else legs
        self.least = least = sum(float(leg.min()) for leg in legs)
        own = max(media.largest[source], media.largest[region])

        def axis(x: Reals, others: float, regions: Sequence[int]) -> Axis:
            def step(at: float) -> float:
                waves = [media.largest[each] for each in regions if media.least_loss[each] * at < DEAD]
                fastest = min(max(waves, default=0), own + DEAD / max(least, 1e-300))
                return min(2 * max(math.hypot(at, others), finest), _RADIANS_PER_PANEL / max(fastest, 1e-300))

            return Axis(x, step, level + 5)

        axes = [axis(request.rho, least, range(len(media.largest)))]
        axes += [
            axis(leg, least - leg.min(), [each]) for leg, each in zip(legs, (source, region), strict=False)
        ]
        self.lookup, (self.rho, *self.legs) = Lookup(axes), (each.nodes.ravel() for each in axes)

    def values(
        self, spectra: _Spectra, permittivity: Complexes, lam: Complexes, weights: Complexes
    ) -> Complexes:
        """At the points, as (points, kinds, rows). `weights` are for J₀ and its slope, as (2, ρ, nodes).

        The static share of each kernel is taken out under the integral, as share·exp(−λ·travel)/2λ. That
        is the spectrum of its 1/4πR, so what is left converges even where the travel is 0.
        """
        source, region, side, way = self.key
        travel, still = np.ones((lam.size, 1, 1)), np.ones((lam.size, 1, 1))
        for leg, each in zip(self.legs, (source, region), strict=False):
            travel = (travel[:, :, None] * np.exp(-spectra.u[each].T[:, None, None] * leg[:, None])).reshape(
                lam.size, -1, permittivity.shape[1]
            )
            still = (still * np.exp(-lam[:, None, None] * leg)).reshape(lam.size, -1, 1)
        shares, tables = static_shares(permittivity, *self.key), []
        for kernel, done in self.kinds:
            factor = (way * spectra.u[region].T, way * lam[:, None]) if done == UPWARD else (1, 1)
            integrand = travel * (spectra.kernels[side, way][kernel].T * factor[0])[:, None]
            if shares is not None and shares[kernel].any():
                integrand -= still * (shares[kernel] * factor[1] / (2 * lam[:, None]))[:, None]
            tables.append(
                (weights[int(done == ACROSS)] @ integrand.reshape(lam.size, -1)).reshape(-1, travel.shape[-1])
            )
        return self.lookup(np.hstack(tables)).reshape(-1, len(self.kinds), travel.shape[-1])


class Tables:
    """All that does not depend on frequency or soil, for some `requests`, to about `level` + 2 digits."""

    def __init__(self, media: Media, level: int, requests: Sequence[Request], finest: float = np.inf) -> None:
        """`finest` is the least detail that matters, where the media alone would allow more."""
        self._media = media
        # Within `finest` of a kernel's kink lies a share (k·finest)² of any reaction.
        finest = min(finest, 10 ** ((1 - level) / 2) / max(media.largest), media.thickness.min() / 2)
        self._tables = [
            [_Table(media, level, finest, each, *way) for way in media.ways(each.source, each.region)]
            for each in requests
        ]
        every = [table for tables in self._tables for table in tables]
        rho = np.unique(np.concatenate([table.rho for table in every]))
        least = min(table.least for table in every)
        felt = max(media.largest[each] for table in every for each in table.key[:2])
        size = max(
            rho[-1], 0.3 * max(self._depth(), *(sum(leg.max() for leg in table.legs) for table in every))
        )
        # The filter that ends the integral would grow where the path is steep, so it starts well beyond that.
        blur = max(10 / finest, 20 / size)
        panels = self._path(size, min(1.7 * blur, 1.5 * felt + 2 * DEAD / max(least, 1e-300)))
        self._lam = lam = panels.nodes.ravel()
        weights = hankel.weights(panels, rho) * (lam / (2 * np.pi) * np.exp(-((lam / blur) ** 6)))
        weights[1] *= -lam / rho[:, None]
        self._weights = {table: weights[:, np.searchsorted(rho, table.rho)] for table in every}

    def _depth(self) -> float:
        """The longest way there and back through the layers that a wave survives."""
        thickness, loss = self._media.thickness, np.array(self._media.least_loss)
        return float(2 * np.minimum(thickness, DEAD / np.maximum(loss, 1e-300))[np.isfinite(thickness)].sum())

    def _path(self, size: float, end: float) -> Panels:
        """Just above the real axis, in panels that stay clear of every pole and branch point of the band.

        A wave grows by a neper over `size` at this height. Past the largest wavenumber the panels widen
        with their distance from it, and they are powers of two long, so that many share their Filon
        weights.
        """
        media, height = self._media, 2.0 ** math.floor(math.log2(1 / size))
        rising = height * 3.0 ** -np.arange(
            max(0, math.ceil(math.log(2 * height / media.smallest, 3))), 0, -1
        )
        marks = [height]
        while marks[-1] < end:
            at = marks[-1]
            clear = min(
                height + loss + max(at - 1.1 * k, 0) / 2
                for k, loss in zip(media.largest, media.least_loss, strict=True)
            )
            marks.append(at + 2.0 ** math.floor(math.log2(min(_PATH_PANEL * clear, at))))
        edges = np.concatenate([[0], rising * (1 + 1j), np.array(marks) + 1j * height])
        return Panels(edges[:-1], edges[1:])

    def values(self, stack: Stack) -> Iterator[Complexes]:
        """For each request, (points, kinds, rows)."""
        spectra: dict[tuple[int, int], _Spectra] = {}
        for tables in self._tables:
            regions = tables[0].key[:2]
            if regions not in spectra:
                spectra[regions] = _Spectra(stack, self._media, self._lam, *regions)
            parts = [
                each.values(spectra[regions], stack.permittivity, self._lam, self._weights[each])
                for each in tables
            ]
            yield sum(parts[1:], parts[0])


def closed_forms(stack: Stack, media: Media, request: Request) -> Complexes:
    """What the tables leave out: the direct wave and the `static_shares`, as (points, kinds, rows)."""
    source, region, rho, z_source, z, kinds = request
    values = np.zeros((rho.size, len(kinds), stack.frequency.size), complex)

    def add(shares: Complexes, rise: Reals, phase: Complexes | float) -> None:
        """`rise` is the height above the source or its image, and `phase` is jk or 0."""
        r = np.hypot(rho, rise)[:, None]
        wave = np.exp(-phase * r) / (4 * np.pi * r)
        slope = -wave * (1 + phase * r) / r**2
        shapes = {PLAIN: wave, ACROSS: slope, UPWARD: slope * rise[:, None]}
        for index, (kernel, done) in enumerate(kinds):
            if shares[kernel].any():
                values[:, index] += shapes[done] * shares[kernel]

    if source == region:
        inverse = 1 / stack.permittivity[source]
        add(
            np.array([1 + 0 * inverse] * 2 + [0 * inverse] * 2 + [inverse]),
            z - z_source,
            1j * stack.k[source],
        )
    for side, way in media.ways(source, region):
        if (shares := static_shares(stack.permittivity, source, region, side, way)) is not None:
            add(shares, z - (2 * media.face(source, side) - z_source if source == region else z_source), 0.0)
    return values
