"""An upright antenna in one medium, turned about its feed. The question is turned instead of it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from .._arrays import Complexes, Reals
from .._waves.layers import DOWN, TE, TM, UP, Stack
from .._waves.quadrature import composite
from .radiator import Fields, Places, Radiator

_NEPERS = 12.0  # to the interface and back, beyond which a wave is left out of the echo
_GROWTH = 1.5  # nepers by which a pattern may grow off the real axis
_NODES = 5


def turned_fields(fields_at: Callable[[Places], Fields], places: Places, rotation: Reals) -> Fields:
    """All six components, from the upright antenna's `fields_at`. `rotation` turns it."""
    own = Places.of(rotation.T @ places.xyz)
    values, error = fields_at(own)
    e, h = (np.tensordot(rotation, vector, 1) for vector in own.cartesian(values))
    return Fields(places.cylindrical(e, h), error)


def own_angles(theta: Reals, phi: Reals, rotation: Reals) -> tuple[Reals, Reals]:
    """θ from the antenna's own axis as (θ, φ), and the scene's θ and φ parts of its θ̂, as (2, θ, φ)."""
    (cos, sin), axis = (np.cos(theta)[:, None], np.sin(theta)[:, None]), rotation[:, 2]
    along = axis[0] * np.cos(phi) + axis[1] * np.sin(phi)
    around = axis[1] * np.cos(phi) - axis[0] * np.sin(phi)
    parts = -np.array([cos * along - sin * axis[2], around + 0 * cos])
    size = np.hypot(*parts)
    return np.arctan2(size, sin * along + cos * axis[2]), parts / np.maximum(size, 1e-300)


class Turned(Radiator):
    """Upright `radiators` about z = 0, turned by `rotation` about a feed at `height`, times a `scale` by row.

    Its spectrum has the orders up to `top`. A link in one medium needs only its `pattern`.
    """

    upright = False
    costly = True

    def __init__(
        self,
        radiators: Sequence[Radiator],
        rotation: Reals,
        height: float = 0.0,
        top: int = 0,
        scale: Complexes | None = None,
    ) -> None:
        """Bound the turned currents by an upright cylinder and by a sphere, as every radiator is.

        Their centre moves along the turned axis, but is kept on the vertical through the feed, `_rise` above
        it.
        """
        first, cosine, sine = radiators[0], abs(rotation[2, 2]), np.hypot(*rotation[:2, 2])
        low = min(radiator.height - radiator.extent for radiator in radiators)
        high = max(radiator.height + radiator.extent for radiator in radiators)
        across, self._rise = max(radiator.width for radiator in radiators), (low + high) / 2 * rotation[2, 2]
        extent = (high - low) / 2 * cosine + across * sine
        width = np.hypot(max(high, -low) * sine + across * cosine, across)
        radius = max(
            radiator.radius + np.hypot(radiator.height * sine, radiator.height * rotation[2, 2] - self._rise)
            for radiator in radiators
        )
        super().__init__(first.frequency, first.k, height + self._rise, extent, min(width, radius), radius)
        self._radiators, self._rotation, self.orders = radiators, rotation, np.arange(-top, top + 1)
        self._scale = np.ones(first.k.size, complex) if scale is None else scale

    def at(self, rows: Any) -> Self:
        radiators = [radiator.at(rows) for radiator in self._radiators]
        return type(self)(
            radiators, self._rotation, self.height - self._rise, int(self.orders[-1]), self._scale[rows]
        )

    def pattern(self, direction: Complexes, exponent: Complexes) -> Complexes:
        """The upright pattern toward each direction as the antenna sees it, turned back into the scene.

        `direction` is (3, rows, nodes), and may be complex, as for an evanescent wave. The shifts of origin
        go into the `exponent`, where they cannot overflow alone.
        """
        own = np.tensordot(self._rotation.T, direction, 1)
        rise = 1j * self.k[:, None] * own[2]
        exponent = exponent - 1j * self.k[:, None] * direction[2] * self._rise
        upright = sum(
            radiator.pattern(own, exponent + rise * radiator.height) for radiator in self._radiators
        )
        return np.tensordot(self._rotation, upright, 1) * self._scale[:, None]

    def around(self, lam: Complexes, u: Complexes, side: int, count: int) -> Complexes:
        """The pattern times exp(−u·extent) on one `side`, as (θ and φ parts, `count` azimuths, rows, nodes).

        The azimuths are evenly spaced from the plane in which it leans, about which it is symmetric. `count`
        is even.
        """
        k, turn = self.k[:, None, None], 2 * np.pi * np.arange(count // 2 + 1)[:, None] / count + self.azimuth
        sine, cosine, cos, sin = np.broadcast_arrays(
            lam[:, None] / k, side * 1j * u[:, None] / k, np.cos(turn), np.sin(turn)
        )
        exponent = np.broadcast_to(-self.extent * u[:, None], sine.shape).reshape(k.size, -1)
        direction = np.array([sine * cos, sine * sin, cosine]).reshape(3, k.size, -1)
        x, y, z = self.pattern(direction, exponent).reshape(3, *sine.shape)
        half = np.array([cosine * (x * cos + y * sin) - sine * z, y * cos - x * sin]).swapaxes(1, 2)
        return np.concatenate([half, half[:, -2:0:-1] * np.array([1, -1])[:, None, None, None]], axis=1)

    @property
    def azimuth(self) -> float:
        return float(np.arctan2(self._rotation[1, 2], self._rotation[0, 2]))

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """The Fourier series of the pattern in azimuth.

        An FFT of evenly spaced azimuths gives the orders. The result is (TM and TE, up and down, orders,
        rows, nodes). A TM wave's amplitude is its H, which is E_θ/η.
        """
        count = self.orders.size + 1
        patterns = np.stack([self.around(lam, u, side, count) for side in (UP, DOWN)], axis=1)
        waves = np.fft.fft(patterns, axis=2)[:, :, self.orders]
        waves *= np.exp(-1j * self.azimuth * self.orders)[:, None, None] / (1j * count)
        waves[TM] /= self.eta
        return waves

    def far_spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        """NaN toward a medium so dense and lossy that the orders were not chosen for it."""
        within = np.abs(lam) * self.width <= self.orders[-1]
        return np.where(within, self.spectrum(np.where(within, lam, 0), np.where(within, u, 0)), np.nan)

    def spectrum_error(self, distance: Reals) -> Reals:
        return np.max([radiator.spectrum_error(distance) for radiator in self._radiators], axis=0)

    def direct(self, places: Places) -> Fields:
        def upright(own: Places) -> Fields:
            parts = [radiator.direct(own.about(radiator.height)) for radiator in self._radiators]
            return Fields(*(np.sum(column, axis=0) for column in zip(*parts, strict=True)))

        values, error = turned_fields(upright, places.about(-self._rise), self._rotation)
        return Fields(values * self._scale[:, None], error * np.abs(self._scale[:, None]))


def self_reaction(stack: Stack, radiator: Turned, gap: float, width: float) -> tuple[complex, float]:
    """∫E·J of a radiator's echo on itself at one frequency, and the sum of its terms' sizes.

    It is −(2/jωμ)∬ R·F(k̂)·F(k̂′)·(λ/u) dλ dψ, where k̂′ is opposite to the reflected k̂. The metal lies `gap`
    from the nearest interface, and within `width` of the axis. This rule has four digits, from a hundredth of
    the nodes that `coupling` would spend on nine.
    """
    k, every = stack.k[stack.host].item(), np.abs(stack.k)
    faces = stack.bounds[np.isfinite(stack.bounds)]
    range_before_decay = min(
        np.abs(faces - stack.feed_height).max(), max(stack.nearest, _NEPERS / max(-k.imag, 1e-300))
    )
    lift, end = (
        _GROWTH / max(width, range_before_decay),
        math.hypot(abs(k), (_NEPERS / 2 - k.imag * gap) / gap),
    )
    edges = [0.0, min(every.min() / 2, lift)]
    while edges[-1] < end:  # a panel is about twice as long as it is high above the poles and branch points
        past = (edges[-1] - every.max()) * (edges[-1] > 2 * every.max())
        edges.append(edges[-1] + min(edges[-1], max(2 * lift, min(past, 2 * _GROWTH / width))))
    corners = np.array(edges) + 1j * np.minimum(np.array(edges) / 2, lift)
    lam, dlam = (array[None] + 0j for array in composite(corners, _NODES))  # type: ignore[arg-type]
    u, radians = np.sqrt((lam - k) * (lam + k)), math.hypot(abs(k), _NEPERS / 4 / gap) * width
    count = 2 * int(radians + 2 * radians ** (1 / 3) + 3)
    sides = [side for side in (UP, DOWN) if np.isfinite(stack.clearance(side))]
    sent = {side: radiator.around(lam, u, side, count) for side in sides}
    terms, weights = [], -4 * np.pi / radiator.impedivity * lam / u * dlam
    for kind, sign in ((TM, 1), (TE, -1)):
        up, down, both = stack.echoes(u, radiator.extent, kind)
        for one, other, echo in ((UP, UP, up), (DOWN, DOWN, down), (UP, DOWN, both), (DOWN, UP, both)):
            if echo is not None:
                pairs = sent[one][kind] * np.roll(sent[other][kind], count // 2, axis=0)
                terms.append(sign * (echo * pairs.mean(axis=0) * weights).sum())
    return complex(np.sum(terms)), float(np.abs(terms).sum())
