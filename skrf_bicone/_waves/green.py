"""The layers' Green's functions for currents and charges (docs/moments.md, "The kernels").

With q = ∇·J, the reaction of a current J on another, J′, is

    Z = ∬ jωμ0·[J_t·J_t′·G_tt + J_z·J_z′·G_zz − q·J_z′·G_qz − J_z·q′·G_zq] + q·q′·G_qq/(jωε0)

Each G is (1/2π)∫ Ĝ·J₀(λρ)·λ dλ. What goes as 1/R is left to the caller, as the `static_shares`. The rest is
bounded, or logarithmic at worst. `tables` interpolates it for many pairs of points in a few layers, and
`pairwise` integrates it for a few pairs in each of many.
"""

import functools
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._arrays import C0, Complexes, Reals
from . import hankel
from .layers import DOWN, TE, TM, UP, Stack
from .quadrature import Panels

TT, ZZ, QZ, ZQ, QQ = range(5)
PLAIN, ACROSS, UPWARD = range(3)
"""A kernel itself, (1/ρ)·∂/∂ρ of it, or ∂/∂z of it."""
DEAD = 14.0
"""Nepers, after which a wave no longer shapes a kernel."""
_PATH_PANEL = 4.0  # times a singularity's distance from the path; Gauss's rule then leaves about 1e-8
_FELT_NEPERS = 3.0  # across the antenna or a layer; a smaller loss does not make any wave's reach shorter
_PATH_RADIANS = 10.0  # of a wave's vertical phase, across the first panel
_RISING_RATIO = 4.0  # of each panel's end to its start; at 45° Gauss's rule then leaves about 1e-9


class Media(NamedTuple):
    """Bounds on a band's wavenumbers in each region, rounded so that similar soils share their geometry.

    `largest` is the largest |k| and `least_loss` the least attenuation, by region. `smallest` is the least
    |k| of all. `contrast` bounds
    |ε − ε′|/|ε + ε′| at each of the `bounds`, and is 1 at metal.
    Meshes, tables and paths are sized from these alone.
    """

    bounds: tuple[float, ...]
    largest: tuple[float, ...]
    least_loss: tuple[float, ...]
    smallest: float
    contrast: tuple[float, ...]

    @classmethod
    def of(cls, stack: Stack, size: float) -> "Media":
        """`size` is the antenna's. A loss that a wave survives across it and the layers counts as none."""
        sizes, loss = np.abs(stack.k), (-stack.k.imag).min(axis=1)
        thickness = -np.diff(stack.bounds)
        felt = loss * np.maximum(size, np.where(np.isfinite(thickness), thickness, 0)) > _FELT_NEPERS
        # The frequency's part is rounded finely, since a fit moves only the refractive index.
        free = 2 * np.pi / C0 * stack.frequency.max()
        index = 2 ** (np.ceil(2 * np.log2(sizes.max(axis=1) / free) - 1e-9) / 2)
        largest = index * 2 ** (math.ceil(8 * math.log2(free)) / 8)
        loss = felt * 2 ** np.floor(np.log2(np.maximum(loss, 1e-300)))
        smallest = 4.0 ** math.floor(math.log(sizes.min(), 4))
        inner = np.abs(
            np.diff(stack.permittivity, axis=0) / (stack.permittivity[1:] + stack.permittivity[:-1])
        )
        inner = np.minimum(4.0 ** np.ceil(np.log2(2 * inner.max(axis=1, initial=0) + 1e-12) / 2), 1)
        bounds, contrast = tuple(stack.bounds.tolist()), (1.0, *inner.tolist(), 1.0)
        return cls(bounds, tuple(largest.tolist()), tuple(loss.tolist()), smallest, contrast)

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


class Waves:
    """Plane waves of the radial wavenumbers `lam`, in the regions from `top` down to `bottom`.

    Arrays are (rows, nodes), after an axis of TM and TE where that matters. The layers' recurrences are run
    once, and serve every pair of regions.
    """

    def __init__(self, stack: Stack, media: Media, lam: Complexes, top: int, bottom: int) -> None:
        self.stack, self.media, self.lam, self._hosts = stack, media, lam, {DOWN: top, UP: bottom}
        self.u = list(np.sqrt(lam**2 - stack.k[..., None] ** 2))
        self.free = (2 * np.pi / C0 * stack.frequency[:, None]) ** 2
        self._traces, self.across = functools.cache(self._traces_of), functools.cache(self._across)

    def _traces_of(self, side: int) -> list[tuple[dict[int, Any], dict[int, Complexes]]]:
        return [
            self.stack.reflections(self.u, side, polarisation, self._hosts[side]) for polarisation in (TM, TE)
        ]

    def _across(self, region: int) -> Complexes:
        """exp(−u·thickness), which is 0 for a half-space."""
        thickness = self.media.thickness[region]
        return np.exp(-thickness * self.u[region]) if math.isfinite(thickness) else 0 * self.u[region]

    def mirror(self, region: int, side: int) -> Complexes:
        """The reflection at a region's face."""
        return np.array([mirrors[region] + 0 * self.u[region] for mirrors, _ in self._traces(side)])

    def passed(self, region: int, side: int) -> Complexes:
        """The wave that enters a region on its way toward `side`, per unit wave that arrives at it."""
        return np.array([passed[region] for _, passed in self._traces(side)])

    def arriving(self, source: int, side: int, face: int) -> Complexes:
        """The whole wave at one `face` of the source's region, for exp(−u·distance) sent toward `side`.

        A source sends 1/2u. Between two faces that bounces to and fro, 1/(1 − r↑r↓·exp(−2ud)) times in all.
        """
        wave = np.array([0.5 / self.u[source]] * 2)
        if math.isfinite(self.media.thickness[source]):
            wave /= 1 - self.mirror(source, UP) * self.mirror(source, DOWN) * self.across(source) ** 2
        return wave if face == side else wave * self.mirror(source, side) * self.across(source)

    def kernels(self, source: int, region: int, side: int, way: int, wanted: Iterable[int]) -> Complexes:
        """The `wanted` Ĝ for one of the `ways`, as (kernels, rows, nodes), less both regions' travel."""
        onward = -way if source == region else int(np.sign(region - source))
        wave = self.arriving(source, side, onward)
        for layer in range(source + onward, region + onward, onward):
            wave = wave * self.passed(layer, onward) * (self.across(layer) if layer != region else 1)
        if way != onward:
            wave = wave * self.mirror(region, onward) * (self.across(region) if source != region else 1)
        own, other = (self.stack.permittivity[layer, :, None] for layer in (source, region))
        here, there = way * self.u[region], -side * self.u[source]  # what ∂ and ∂′ bring down
        (g_e, g_h), free, inverse = wave, self.free, 1 / self.lam**2
        formulas = {
            TT: lambda: g_h,
            ZZ: lambda: (free * own * g_e - here * there * g_h) * inverse,
            QZ: lambda: (here * (own / other) * g_e + there * g_h) * inverse,
            ZQ: lambda: (there * g_e + here * g_h) * inverse,
            QQ: lambda: (free * g_h - here * there * g_e / other) * inverse,
        }
        return np.array([formulas[kernel]() for kernel in wanted])


class Contour:
    """The nodes `lam` of the kernels' integrals, and their weights. Neither depends on frequency or soil."""

    def __init__(
        self,
        media: Media,
        level: int,
        regions: range,
        ranges: float,
        travel: tuple[float, float],
        finest: float,
    ) -> None:
        """For points in `regions`, up to `ranges` apart, whose waves have between so much vertical `travel`.

        It aims for about `level` + 2 digits. `finest` is the least detail that matters, where the media alone
        would allow more.
        """
        self.media, self.level, self.regions = media, level, regions
        # Within `finest` of a kernel's kink lies a share (k·finest)² of any reaction.
        self.finest = min(finest, 10 ** ((1 - level) / 2) / max(media.largest), media.thickness.min() / 2)
        thickness, loss = media.thickness, np.maximum(media.least_loss, 1e-300)
        depth = 2 * np.minimum(thickness, DEAD / loss)[np.isfinite(thickness)].sum()  # there and back
        size = max(ranges, 3 * (depth + travel[1]) / _PATH_RADIANS, self.finest)
        # The filter that ends the integral would grow where the path is steep, so it starts well beyond that.
        self._blur = max(10 / self.finest, 20 / size)
        felt = max(media.largest[region] for region in regions)
        end = min(1.7 * self._blur, 1.5 * felt + 2 * DEAD / max(travel[0], 1e-300))
        highest = min(1 / max(ranges, 1e-300), self._blur / 10, max(end / 2, 1 / size))
        self._panels = self._path(min(1 / size, media.smallest / 2), highest, end)
        self.lam, self.least = self._panels.nodes.ravel(), travel[0]
        self.kept: dict[bytes, Complexes] = {}
        """The weights of any ranges that several tables share."""

    def _path(self, first: float, highest: float, end: float) -> Panels:
        """Above the real axis, in panels that stay clear of every pole and branch point of the band.

        The path rises at 45° from a panel no longer than `first`, and then runs level at up to `highest`,
        where J₀ has grown by a neper. At that height a wave's vertical travel damps it as fast as it turns
        its phase. Past the largest wavenumber the panels widen with their distance from it. They are powers
        of two long, so that many share their Filon weights.
        """
        media, height = self.media, 2.0 ** math.floor(math.log2(highest))
        steps = max(0, math.ceil(math.log(height / first, _RISING_RATIO)))
        marks, bounds = [height], set(zip(media.largest, media.least_loss, strict=True))
        while (at := marks[-1]) < end:
            clear = min(height + loss + max(at - 1.1 * k, 0) / 2 for k, loss in bounds)
            marks.append(at + 2.0 ** math.floor(math.log2(min(_PATH_PANEL * clear, 2 * at))))
        rising = height * _RISING_RATIO ** -np.arange(steps, 0, -1)
        edges = np.concatenate([[0], rising * (1 + 1j), np.array(marks) + 1j * height])
        return Panels(edges[:-1], edges[1:])

    def weights(self, rho: Reals) -> Complexes:
        """W as (2, increasing `rho`, nodes): W[0]·Ĝ is the kernel, and W[1]·Ĝ is (1/ρ)·∂/∂ρ of it."""
        lam, rho = self.lam, np.maximum(rho, 1e-9 * self.finest)
        weights = hankel.weights(self._panels, rho)
        weights *= lam / (2 * np.pi) * np.exp(-((lam / self._blur) ** 6))
        weights[1] *= -lam / rho[:, None]
        return weights

    def waves(self, stack: Stack) -> Waves:
        return Waves(stack, self.media, self.lam, self.regions[0], self.regions[-1])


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

    def legs(self, media: Media, side: int, way: int) -> list[Reals]:
        """A way's vertical travel in the source's region and in the other; in one region, their sum."""
        first = np.abs(self.z_source - media.face(self.source, side))
        second = np.abs(self.z - media.face(self.region, -way))
        return [first + second] if self.source == self.region else [first, second]


def closed_forms(stack: Stack, media: Media, request: Request, shares: bool = True) -> Complexes:
    """What the integrals leave out: the direct wave and the `static_shares`, as (points, kinds, rows)."""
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
    for side, way in media.ways(source, region) if shares else ():
        if (own := static_shares(stack.permittivity, source, region, side, way)) is not None:
            add(own, z - (2 * media.face(source, side) - z_source if source == region else z_source), 0.0)
    return values
