"""Plane waves in horizontal layers, with u = √(λ² − k²).

A TM wave's amplitude is that of H_φ, and a TE wave's that of E_φ, so both pass an interface with 1 + R.
Every recurrence visits each layer once.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arrays import C0, Complexes, Integers, Reals, wavenumber

UP, DOWN = -1, 1
TM, TE = 0, 1
_STRONG = 100.0  # a ratio of permittivities that is no faint contrast
_FIRST_SLOPE = 0.7  # of the reflection's path: it clears the branch points, yet decays faster than it turns


class Source(NamedTuple):
    """The waves that are `sent` up and down from a centre at `height`, as they are `extent` away from it."""

    height: float
    extent: float
    sent: Any


def _add(waves: dict[int, Any], way: int, wave: Any) -> None:
    waves[way] = waves[way] + wave if way in waves else wave


@dataclass(frozen=True)
class Stack:
    """Regions from the top down. Region i lies between `bounds[i]` and `bounds[i + 1]`.

    A finite last bound is a metal floor. `permittivity` is (regions, *frequency.shape).
    """

    frequency: Reals
    permittivity: Complexes
    bounds: Reals
    feed_height: float

    def at(self, index: Any) -> "Stack":
        return replace(self, frequency=self.frequency[index], permittivity=self.permittivity[:, index])

    def about(self, height: float) -> "Stack":
        """The same layers, for a source at another height."""
        return self if height == self.feed_height else replace(self, feed_height=height)

    def host_alone(self) -> "Stack":
        return replace(self, permittivity=self.permittivity[[self.host]], bounds=np.array([np.inf, -np.inf]))

    @cached_property
    def k(self) -> Complexes:
        return wavenumber(self.frequency, self.permittivity)

    @cached_property
    def host(self) -> int:
        """The region that holds the feed."""
        return int(self.region(self.feed_height))

    @property
    def unbounded(self) -> bool:
        return not np.isfinite(self.bounds).any()

    def region(self, z: Any) -> Integers:
        """A point on an interface belongs to the region above; one in the floor is past the last."""
        return np.searchsorted(-self.bounds[1:], -np.asarray(z), "left")

    def clearance(self, side: int) -> float:
        """From the feed to the host's face on that side; infinite if there is none."""
        return abs(self.bounds[self.host + (side == DOWN)] - self.feed_height)

    @property
    def nearest(self) -> float:
        return min(self.clearance(UP), self.clearance(DOWN))

    def decay_rates(self, u: Complexes, region: int) -> list[Complexes]:
        """u in every region, from its value in one. Principal roots, right for Im λ² > 0."""
        square = self.k[..., None] ** 2
        return [
            u if i == region else np.sqrt(u * u + (square[region] - k_squared))
            for i, k_squared in enumerate(square)
        ]

    def _face(
        self, u: list[Complexes], near: int, far: int, polarisation: int
    ) -> tuple[Complexes, Complexes]:
        """Fresnel's R and 1 + R from `near` toward `far`. A faint contrast is not lost in rounding.

        R is (Z − Z′)/(Z + Z′), with Z = u for TE and u/ε for TM. Its numerator is multiplied out, so that
        it holds ε′ − ε as a factor. Both results have the shape of u.
        """
        first, second = (self.permittivity[i][..., None] for i in (near, far))
        free = (2 * np.pi / C0 * self.frequency[..., None]) ** 2
        if polarisation == TE:
            inverse = 1 / (u[near] + u[far])
            return free * (second - first) * inverse**2, 2 * u[near] * inverse
        own, other = u[near] * (1 / first), u[far] * (1 / second)
        inverse = 1 / (own + other)
        if (np.abs(first) > _STRONG * np.abs(second)).any():  # then the form below cancels instead
            return (own - other) * inverse, 2 * own * inverse
        face = (own * own * (first + second) + free) * ((second - first) / second**2) * inverse**2
        return face, 2 * own * inverse

    def reflections(
        self, u: list[Complexes], side: int, polarisation: int = TM, first: int | None = None
    ) -> tuple[dict[int, Any], dict[int, Complexes]]:
        """The reflection at the far face of the host and of each region beyond it on one `side`, and the wave
        that leaves each near face per unit wave arriving there. Both are by region, with the shape of u.

        From the last region inward, with R the face's own and E = R′·exp(−2u′d) the echo behind it, they
        are (R + E)/(1 + RE) and (1 + R)/(1 + RE). Metal reflects TM with +1, and TE with −1. The region
        `first` may stand in for the host.
        """
        last = len(u) - 1 if side == DOWN else 0
        metal = float(np.isfinite(self.bounds[last + (side == DOWN)]))
        reflection: dict[int, Any] = {last: -metal if polarisation == TE else metal}
        transmission = {}
        for far in range(last, self.host if first is None else first, -side):
            near = far - side
            face, passed = self._face(u, near, far, polarisation)
            thickness = self.bounds[far] - self.bounds[far + 1]
            if np.isinf(thickness):
                reflection[near], transmission[far] = face, passed
            else:
                echo = reflection[far] * np.exp(-2 * thickness * u[far])
                loop = 1 / (1 + face * echo)
                reflection[near], transmission[far] = (face + echo) * loop, passed * loop
        return reflection, transmission

    def echoes(self, u: Complexes, extent: float, polarisation: int = TM) -> tuple[Any, Any, Any]:
        """r↑, r↓ and r↑r↓, each over 1 − r↑r↓, for spectra that carry exp(−u·extent). None if absent."""
        rates = self.decay_rates(u, self.host)
        up, down = (
            self.reflections(rates, side, polarisation)[0][self.host]
            * np.exp(-2 * (self.clearance(side) - extent) * u)
            if np.isfinite(self.clearance(side))
            else None
            for side in (UP, DOWN)
        )
        if up is None or down is None:
            return up, down, None
        one_way = np.exp(-2 * extent * u)
        both = up * down * one_way
        loop = 1 / (1 - both * one_way)
        return up * loop, down * loop, both * loop

    def waves(
        self, u: list[Complexes], sent: Any, extent: float, region: int, polarisation: int = TM
    ) -> dict[int, Complexes]:
        """`waves_of` one source at the feed, in one `region`."""
        return self.waves_of(u, [Source(self.feed_height, extent, sent)], [region], polarisation)[region]

    def waves_of(
        self, u: list[Complexes], sources: Sequence[Source], regions: Sequence[int], polarisation: int
    ) -> dict[int, dict[int, Complexes]]:
        """The waves in each of the `regions`, without the direct ones, each at the face that it leaves.

        They are keyed by region, and then by the way they travel, `UP` or `DOWN`. One that has no face to
        leave is absent.
        """
        arriving: dict[int, dict[int, Any]] = {}
        for height, extent, sent in sources:
            about = self.about(height)
            faces = arriving.setdefault(about.host, {})
            for side in (side for side in (UP, DOWN) if np.isfinite(about.clearance(side))):
                travel = np.exp((extent - about.clearance(side)) * u[about.host])
                _add(faces, side, sent[int(side == DOWN)] * travel)
        return self.from_faces(u, arriving, regions, polarisation)

    def from_faces(
        self,
        u: list[Complexes],
        arriving: dict[int, dict[int, Any]],
        regions: Sequence[int],
        polarisation: int,
    ) -> dict[int, dict[int, Complexes]]:
        """`waves_of`, from the direct waves that are `arriving` at the faces of each source's region.

        Between two faces a wave bounces to and fro, which sums to 1/(1 − r↑r↓·exp(−2ud)). Then one sweep up
        and one down pass on the waves of all the sources together.
        """
        thickness, found = -np.diff(self.bounds), {region: dict[int, Complexes]() for region in regions}
        across = functools.cache(lambda region: np.exp(-thickness[region] * u[region]))
        starts = {UP: max(arriving), DOWN: min(arriving)}
        traces = {side: self.reflections(u, side, polarisation, start) for side, start in starts.items()}
        leaving = {}
        for host, own in arriving.items():
            mirror = {side: traces[side][0][host] for side in own}
            if len(own) == 2:
                loop = 1 / (1 - mirror[UP] * mirror[DOWN] * across(host) ** 2)
                own = {side: (own[side] + mirror[-side] * across(host) * own[-side]) * loop for side in own}
            leaving[host] = own
            if host in found:
                found[host] = {-side: mirror[side] * own[side] for side in own}
        for side, end in ((UP, min(regions)), (DOWN, max(regions))):
            (reflection, transmission), wave = traces[side], leaving[starts[side]].get(side, 0)
            for region in range(starts[side] + side, end + side, side):
                wave = wave * transmission[region]
                if region in found:
                    _add(found[region], side, wave)
                if np.isfinite(thickness[region]):
                    wave = wave * across(region)
                    if region in found:
                        _add(found[region], -side, wave * reflection[region])
                    wave = wave + leaving[region][side] if region in leaving else wave
        return found

    def origin(self, region: int, way: int) -> float:
        """z of the face from which a wave that travels `way` enters `region`."""
        return float(self.bounds[region + (way == UP)])


def reflection_path(
    stack: Stack, extent: float, digits: float, *, order: int = 0, width: float = 0.0, upright: bool = True
) -> tuple[Complexes, Complexes, Complexes]:
    """λ, u and du, as (frequencies, nodes), for a source's own reflection: u runs from jk to +∞.

    The path does not oscillate and clears every pole and cut. `order` is the highest spherical
    wave in the integrand; `width` is instead the radius of a tube of current. An `upright`
    source sends nothing along the vertical, where the path starts, so it needs fewer nodes there.

    The offset from jk is t = t₀·exp(s − exp(−s)) at even steps of s. That makes the trapezoid rule
    converge doubly exponentially at the start, and evenly in ln t after it (Takahasi and Mori 1974).
    """
    every, height = np.abs(stack.k), stack.nearest
    k = stack.k[stack.host]
    alpha, beta = -k.imag, k.real
    farthest = np.abs(stack.bounds[np.isfinite(stack.bounds)] - stack.feed_height).max()
    # Singularities crowd the start of the path when a neighbour is much less dense than the host.
    smallest = np.minimum(0.5 / farthest, every.min(axis=0) ** 2 / (2 * np.abs(k)))
    decay = 1.2 * digits + 4
    largest = (decay + 2) / (height - extent)
    step = min(1.5, 2 * np.arctan2(height - extent, width)) / (digits + 1)
    steep = np.zeros(k.shape, bool)
    if order:
        # High orders grow like exp(kb²/2h) along a level path, so there it dives toward the real axis.
        steep = np.abs(k) * extent**2 / height > 8
        largest = min(largest, (order + np.sqrt(2 * order * decay) + decay) / height)
        step = min(step, 2.2 / np.sqrt(order * (digits + 1)))
        if steep.any():
            step = min(step / 3, 16 / ((digits + 1) * beta.max() * extent))
            largest += np.abs(k).max()
    first, last = -np.log((1.2 if upright else 2.3) * digits + 1), np.log(largest / smallest) + 0.1
    count = int((last.max() - first) / step) + 2
    steps = ((last - first) / (count - 1))[:, None]
    s = first + steps * np.arange(count)
    t = smallest[:, None] * np.exp(s - np.exp(-s))
    dt = t * (1 + np.exp(-s)) * steps
    # Otherwise it rises, away from the branch points of lossless neighbours.
    knee = np.minimum(1 / height, every.max(axis=0))[:, None]
    flattening = 1 / (1 + t / knee)
    rise, slope = _FIRST_SLOPE * t * flattening, _FIRST_SLOPE * flattening**2
    if steep.any():
        depth = (beta - np.maximum(alpha, np.minimum(beta, 3 / extent)))[steep, None]
        span = np.maximum(beta / 4, 2 * alpha)[steep, None]
        rise[steep] = depth * np.expm1(-t[steep] / span)
        slope[steep] = -depth / span * np.exp(-t[steep] / span)
    offset = t + 1j * rise
    u = 1j * k[:, None] + offset
    return np.sqrt(offset * (u + 1j * k[:, None])), u, dt * (1 + 1j * slope)
