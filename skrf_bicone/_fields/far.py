"""The far field and the power that it carries: the stationary point of the Sommerfeld integral."""

from collections.abc import Sequence

import numpy as np

from .._arrays import ETA0, Complexes, Mask, Reals
from .._waves.layers import DOWN, TM, UP, Stack
from .._waves.quadrature import Panels, tails
from .radiator import Radiator

CABLE_CONE = np.radians(1.0)
"""Power within this angle of an endless cable follows the cable, and is not counted as radiated."""
_MAX_PANELS = 20_000
_MAX_ENTRIES = 200_000


def _end_region(stack: Stack, side: int) -> int | None:
    """The half-space in that direction, or None for metal."""
    if side == UP:
        return None if np.isfinite(stack.bounds[0]) else 0
    return None if np.isfinite(stack.bounds[-1]) else len(stack.permittivity) - 1


def _by_order(stack: Stack, radiators: Sequence[Radiator], side: int, angle: Reals) -> Complexes:
    """r·E·exp(jkr) at `angle` from the vertical on one side, as (θ and φ parts, orders, rows, angles).

    Only the plane wave with λ = k·sin θ reaches that direction. Its phase is referred back to the feed, as
    if the half-space came all the way there.
    """
    region, k = 0 if side == UP else len(stack.k) - 1, stack.k[..., None]
    lam = k[region] * np.sin(angle)
    # Grazing and critical angles are removable singularities, so step just off them.
    own = 1j * k[region] * np.maximum(np.cos(angle), 1e-13)
    u = []
    for index, layer_k in enumerate(k):
        square = own**2 + (k[region] ** 2 - layer_k**2)
        square = np.where(square == 0, 1e-17 * layer_k**2, square)
        u.append(own if index == region else np.exp(0.25j * np.pi) * np.sqrt(-1j * square))
    total = np.zeros((2 - radiators[0].upright, radiators[0].orders.size, *lam.shape), complex)
    for radiator in radiators:
        here, extent = stack.about(radiator.height), radiator.extent
        for polarisation, sent in enumerate(radiator.far_spectrum(lam, u[here.host])):
            if region == here.host:
                ahead = extent + side * (stack.feed_height - radiator.height)
                total[polarisation] += sent[int(side == DOWN)] * np.exp(own * ahead)
            if not stack.unbounded:
                beyond = side * (stack.feed_height - stack.origin(region, side))
                wave = here.waves(u, sent, extent, region, polarisation)[side]
                total[polarisation] += wave * (own / u[here.host] * np.exp(own * beyond))
    total[TM] *= ETA0 / np.sqrt(stack.permittivity[region])[:, None]
    return 1j * total


def pattern(stack: Stack, radiators: Sequence[Radiator], theta: Reals, phi: Reals) -> Complexes:
    """r·E·exp(jkr), r from the feed, as (θ and φ parts, rows, θ, φ); 0 toward metal.

    The radiators share their orders. Upright ones give no φ part.
    """
    orders = radiators[0].orders
    values = np.zeros((2 - radiators[0].upright, stack.frequency.size, theta.size, phi.size), complex)
    for side, here in ((UP, theta <= np.pi / 2), (DOWN, theta > np.pi / 2)):
        if _end_region(stack, side) is not None and here.any():
            # Referred back to the feed through a thick lossy path, the amplitude can pass 1e308.
            with np.errstate(over="ignore", invalid="ignore"):
                by_order = _by_order(stack, radiators, side, np.minimum(theta, np.pi - theta)[here])
                by_order = np.moveaxis(by_order, 1, -1)
                values[:, :, here] = (
                    by_order @ np.exp(1j * np.outer(orders, phi)) if orders.any() else by_order
                )
    return values


def end_permittivity(stack: Stack, theta: Reals) -> Complexes:
    """Of the half-space toward each angle, as (frequencies, angles); NaN toward metal."""
    below = np.nan if _end_region(stack, DOWN) is None else stack.permittivity[-1][:, None]
    above = np.nan if _end_region(stack, UP) is None else stack.permittivity[0][:, None]
    return np.where(theta <= np.pi / 2, above, below) + np.zeros((stack.frequency.size, 1), complex)


def radiated_power(stack: Stack, radiators: Sequence[Radiator], sides: tuple[int, ...], rtol: float) -> Reals:
    """Watts to infinity through the lossless half-spaces of `sides`, and their error: (2, frequencies).

    By Parseval's theorem the orders add in power, so the integral over φ needs no nodes.
    """
    total = np.zeros((2, stack.frequency.size))
    for side in sides:
        region = _end_region(stack, side)
        if region is not None and (lossless := stack.permittivity[region].imag == 0).any():
            total += _half_space_power(stack, radiators, side, lossless, rtol)
    return total


def _half_space_power(
    stack: Stack, radiators: Sequence[Radiator], side: int, lossless: Mask, rtol: float
) -> Reals:
    """∫ (π/η)·Σ|rE_m|²·sin θ dθ, on panels that are halved until every frequency's sum is within `rtol`."""
    region, other = (0, -1) if side == UP else (-1, 0)
    ratio = stack.k[other].real / stack.k[region].real
    first = CABLE_CONE * any(radiator.cable and radiator.endless == -side for radiator in radiators)
    critical = [np.maximum(np.arcsin(np.where(ratio < 1, ratio, 0.7)), first)] if (ratio < 1).any() else []
    kinks = np.column_stack(np.broadcast_arrays(first + 0 * ratio, *critical, np.pi / 2))
    eta = ETA0 / np.sqrt(stack.permittivity[region].real)[:, None]

    def integrand(x: Reals) -> Reals:
        # A cosine map on each piece removes the square-root kink at the critical angle.
        piece = x.astype(int)
        span, turn = np.diff(kinks)[:, piece], np.pi * (x - piece)
        angle = kinks[:, piece] + span * np.sin(turn / 2) ** 2
        with np.errstate(over="ignore", invalid="ignore"):
            squares = (np.abs(_by_order(stack, radiators, side, angle)) ** 2).sum(axis=(0, 1))
            density = np.pi / eta * squares * np.sin(angle)
        return np.where(lossless[:, None], density, 0) * span * np.pi / 2 * np.sin(turn)

    edges = np.arange(2 * kinks.shape[1] - 1) / 2
    panels, total = Panels(edges[:-1], edges[1:]), np.zeros((2, ratio.size))
    while panels.start.size:
        entries = panels.nodes.size * ratio.size * radiators[0].orders.size
        parts = np.array_split(panels.nodes, 1 + entries // _MAX_ENTRIES)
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
