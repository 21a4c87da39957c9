"""The far field and the power that it carries: the stationary point of the Sommerfeld integral.

Everything here takes many frequencies at once, as the first axis of each array.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import ETA0, Array, Complexes, Mask, Reals
from .._waves.layers import DOWN, UP, Stack
from .._waves.quadrature import Panels, tails
from .endless import EndlessCurrent
from .source import Placed

CABLE_CONE = np.radians(1.0)
"""Power within this angle of an endless cable follows the cable, and is not counted as radiated."""
_MAX_PANELS = 20_000
_MAX_ENTRIES = 200_000


class Emitter(NamedTuple):
    """A source over several frequencies, centred at z = `height`.

    `spectrum` takes λ and u as (frequencies, nodes), and is otherwise `Source.spectrum`. `cable` is
    the side, if any, on which endless metal leaves.
    """

    height: float
    extent: float
    spectrum: Callable[[Array, Array], Sequence[Array] | Array]
    cable: int = 0


def emitter_of(each_frequency: Sequence[Placed]) -> Emitter:
    """From one source at each frequency. They must share their place and size."""

    def spectrum(lam: Complexes, u: Complexes) -> Complexes:
        rows = zip(each_frequency, lam, u, strict=True)
        return np.stack([source._far_spectrum(*nodes) for (source, _), *nodes in rows], axis=1)

    source, height = each_frequency[0]
    cable = -source.tail.sign if isinstance(source, EndlessCurrent) and source.tail.core else 0
    return Emitter(height, source.extent, spectrum, cable)


def _end_region(stack: Stack, side: int) -> int | None:
    """The half-space in that direction, or None for metal."""
    if side == UP:
        return None if np.isfinite(stack.bounds[0]) else 0
    return None if np.isfinite(stack.bounds[-1]) else len(stack.permittivity) - 1


def _amplitude(stack: Stack, emitters: Sequence[Emitter], side: int, angle: Reals) -> Complexes:
    """r·H_φ·exp(jkr), at `angle` from the vertical on one side, as (frequencies, angles)."""
    region, k = 0 if side == UP else len(stack.k) - 1, stack.k[..., None]
    lam = k[region] * np.sin(angle)
    # Grazing and critical angles are removable singularities, so step just off them.
    own = 1j * k[region] * np.maximum(np.cos(angle), 1e-13)
    u = []
    for index, each in enumerate(k):
        square = own**2 + (k[region] ** 2 - each**2)
        square = np.where(square == 0, 1e-17 * each**2, square)
        u.append(own if index == region else np.exp(0.25j * np.pi) * np.sqrt(-1j * square))
    total = np.zeros(lam.shape, complex)
    for height, extent, spectrum, _ in emitters:
        here = replace(stack, feed_height=height)
        up, down = spectrum(lam, u[here.host])
        if region == here.host:
            total += (down if side == DOWN else up) * np.exp(
                own * (extent + side * (stack.feed_height - height))
            )
        if not stack.unbounded:
            wave = here.waves(u, (up, down), extent, region)[side == DOWN]
            beyond = side * (stack.feed_height - stack.bounds[region + (side == UP)])
            total += wave * own / u[here.host] * np.exp(own * beyond)
    return 1j * total


def pattern(stack: Stack, emitters: Sequence[Emitter], theta: Reals) -> Complexes:
    """r·E_θ·exp(jkr) as (frequencies, angles); 0 toward metal."""
    e_theta = np.zeros((stack.frequency.size, theta.size), complex)
    for side, here in ((UP, theta <= np.pi / 2), (DOWN, theta > np.pi / 2)):
        region = _end_region(stack, side)
        if region is not None and here.any():
            eta = ETA0 / np.sqrt(stack.permittivity[region])[:, None]
            # Referred back to the feed through a thick lossy path, the amplitude can pass 1e308.
            with np.errstate(over="ignore", invalid="ignore"):
                e_theta[:, here] = eta * _amplitude(
                    stack, emitters, side, np.minimum(theta, np.pi - theta)[here]
                )
    return e_theta


def end_permittivity(stack: Stack, theta: Reals) -> Complexes:
    """Of the half-space toward each angle, as (frequencies, angles); NaN toward metal."""
    below = np.nan if _end_region(stack, DOWN) is None else stack.permittivity[-1][:, None]
    above = np.nan if _end_region(stack, UP) is None else stack.permittivity[0][:, None]
    return np.where(theta <= np.pi / 2, above, below) + np.zeros((stack.frequency.size, 1), complex)


def radiated_power(stack: Stack, emitters: Sequence[Emitter], sides: tuple[int, ...], rtol: float) -> Reals:
    """Watts to infinity through the lossless half-spaces of `sides`, and their error: (2, frequencies)."""
    total = np.zeros((2, stack.frequency.size))
    for side in sides:
        region = _end_region(stack, side)
        if region is not None and (lossless := stack.permittivity[region].imag == 0).any():
            total += _half_space_power(stack, emitters, side, lossless, rtol)
    return total


def _half_space_power(
    stack: Stack, emitters: Sequence[Emitter], side: int, lossless: Mask, rtol: float
) -> Reals:
    """∫ π·η·|rH|²·sin θ dθ, on panels that are halved until every frequency's sum is within `rtol`."""
    region, other = (0, -1) if side == UP else (-1, 0)
    ratio = stack.k[other].real / stack.k[region].real
    first = CABLE_CONE * any(emitter.cable == side for emitter in emitters)
    critical = [np.maximum(np.arcsin(np.where(ratio < 1, ratio, 0.7)), first)] if (ratio < 1).any() else []
    kinks = np.column_stack(np.broadcast_arrays(first + 0 * ratio, *critical, np.pi / 2))
    eta = ETA0 / np.sqrt(stack.permittivity[region].real)[:, None]

    def integrand(x: Reals) -> Reals:
        # A cosine map on each piece removes the square-root kink at the critical angle.
        piece = x.astype(int)
        span, turn = np.diff(kinks)[:, piece], np.pi * (x - piece)
        angle = kinks[:, piece] + span * np.sin(turn / 2) ** 2
        with np.errstate(over="ignore", invalid="ignore"):
            density = np.pi * eta * np.abs(_amplitude(stack, emitters, side, angle)) ** 2 * np.sin(angle)
        return np.where(lossless[:, None], density, 0) * span * np.pi / 2 * np.sin(turn)

    edges = np.arange(2 * kinks.shape[1] - 1) / 2
    panels, total = Panels(edges[:-1], edges[1:]), np.zeros((2, ratio.size))
    while panels.start.size:
        parts = np.array_split(panels.nodes, 1 + panels.nodes.size * ratio.size // _MAX_ENTRIES)
        values = np.concatenate(
            [integrand(part.ravel()).reshape(-1, *part.shape) for part in parts if part.size], axis=1
        )
        sums, errors = (values * panels.weights).sum(axis=-1), tails(values) * panels.half
        rough = (errors > rtol * (total[0] + sums.sum(axis=1))[:, None]).any(axis=0)
        rough &= (2 * rough.sum() <= _MAX_PANELS) & (panels.half > 1e-13)
        total += [sums[:, ~rough].sum(axis=1), errors[:, ~rough].sum(axis=1)]
        middle = (panels.start + panels.half)[rough]
        panels = Panels(np.append(panels.start[rough], middle), np.append(middle, panels.stop[rough]))
    return total
