"""The reaction ∫E·J of one source's field on another's currents, from their spectra alone.

A source's reaction with the wave H_φ = J₁(λρ)·exp(±uz) is 4π·S±/(jωε). About another axis, at a
distance d, the symmetric part of that wave is J₀(λd) times itself (Graf's addition theorem).
"""

from dataclasses import replace

import numpy as np
from scipy import special

from .._arrays import Complexes
from .._errors import UnsupportedError
from .._waves import hankel
from .._waves.axial import AMPLITUDE_RTOL, fine_nodes, level_edges, radial
from .._waves.layers import DOWN, UP, Stack, travel
from .._waves.quadrature import EPS, Sampled, geometric_rule
from .endless import EndlessCurrent
from .near import SAMPLED_RTOL, path_end, spectrum_along
from .source import Placed

_NEPERS = 30.0
_MAX_RADIANS = 5e6


def _span(placed: Placed) -> tuple[float, float]:
    """The lowest and highest z of a source's currents."""
    source, height = placed
    sign = source.tail.sign if isinstance(source, EndlessCurrent) else 0
    return -np.inf if sign < 0 else height - source.extent, np.inf if sign > 0 else height + source.extent


def _kernel(
    stack: Stack,
    sender: Placed,
    receiver: Placed,
    lam: Complexes,
    u: list[Complexes],
    spectra: list[tuple[Complexes, Complexes]],
    direct: bool,
) -> Complexes:
    """The integrand over λ, without J₀. With `direct`, the two lie one above the other in one layer."""
    here = replace(stack, feed_height=sender.height)
    region, extent, (sent, taken) = int(stack.region(receiver.height)), receiver.source.extent, spectra
    total = np.zeros(lam.shape, complex)
    if not stack.unbounded:
        rising, falling = here.waves(u, sent, sender.source.extent, region)
        total += rising * taken[1] * travel(u[region], receiver.height - extent - stack.bounds[region + 1])
        total += falling * taken[0] * travel(u[region], stack.bounds[region] - receiver.height - extent)
    if direct:
        below, gap = (
            int(receiver.height < sender.height),
            abs(receiver.height - sender.height) - extent - sender.source.extent,
        )
        total += sent[below] * taken[1 - below] * travel(u[region], gap)
    return 4 * np.pi / receiver.source.admittivity * lam / u[here.host] * total


def _through_layers(
    stack: Stack, sender: Placed, receiver: Placed, distance: float, gaps: tuple[float, float], direct: bool
) -> tuple[complex, float]:
    """The reaction as a Sommerfeld integral in J₀(λ·distance), with its absolute error.

    `gaps` are the vertical and the sideways room between the sources. With `direct`, it includes the wave
    that meets no interface.
    """
    regions = [int(stack.region(each.height)) for each in (sender, receiver)]
    k = stack.k[regions[0]]
    end, window = path_end(np.abs(stack.k).max(), *gaps)
    heights = np.append(stack.bounds[np.isfinite(stack.bounds)], [sender.height, receiver.height])
    edges = hankel.path_edges(
        max(distance, 2 * np.ptp(heights), sender.source._width + receiver.source._width), end
    )
    spectra = [spectrum_along(each.source, edges) for each in (sender, receiver)]

    def integrand(lam: Complexes) -> Complexes:
        u = stack.decay_rates(np.sqrt((lam - k) * (lam + k)), regions[0])
        both = [spectrum(lam, u[region]) for spectrum, region in zip(spectra, regions, strict=True)]
        return (window(lam) * _kernel(stack, sender, receiver, lam, u, both, direct))[None]

    panels = hankel.path_panels(integrand, edges, abs(k) * np.ptp(heights), SAMPLED_RTOL)
    values, ranges = integrand(panels.nodes.ravel())[0], np.array([distance])
    reach, sizes = hankel.error_factors(panels, ranges, values)
    return complex(hankel.weights(panels, ranges)[0, 0] @ values), float(np.sqrt(reach[0] @ sizes))


def _side_by_side(sender: Placed, receiver: Placed, distance: float, gap: float) -> tuple[complex, float]:
    """The direct wave between sources in one medium, as an integral over β with H₀⁽²⁾(λd)."""
    one, two, k, rise = sender.source, receiver.source, sender.source.k, receiver.height - sender.height
    extent, end = one.extent + two.extent, 1.3 * abs(k) + _NEPERS / gap
    if end * abs(rise) + abs(k) * distance > _MAX_RADIANS:
        raise UnsupportedError(
            f"distance: the antennas are over {_MAX_RADIANS:g} radians apart; use far_field"
        )

    def amplitude(beta: Complexes) -> Complexes:
        lam, u = radial(k, beta), 1j * beta
        sent, taken = np.array(one.spectrum(lam, u)), np.array(two.spectrum(lam, u)[::-1])
        # Dividing out the growth of both spectra keeps their product in range.
        return sent * np.exp(u * extent - 1j * lam * (distance - gap)) * taken

    total, error = 0j, 0.0
    path = Sampled(amplitude, level_edges(k, end, max(distance, abs(rise) + extent)), AMPLITUDE_RTOL)
    for beta, weighted, misfit in fine_nodes(path, k, gap, abs(rise)):
        lam = radial(k, beta)
        waves = special.hankel2e(0, lam * distance) * np.exp(
            -1j * (lam * gap + beta * rise * np.array([[1], [-1]]))
        )
        total += (waves * weighted).sum()
        error += (np.abs(waves) * (misfit + 1e3 * EPS * np.abs(weighted))).sum()
    factor = 2 * np.pi / (1j * two.admittivity)
    return factor * total, abs(factor) * error


def _pair(stack: Stack, sender: Placed, receiver: Placed, distance: float) -> tuple[complex, float]:
    """The reaction of two sources and its error. Side by side in one layer, the direct wave is taken
    apart.
    """
    (low, high), (bottom, top) = _span(sender), _span(receiver)
    vertical, across = max(bottom - high, low - top), distance - sender.source._width - receiver.source._width
    if max(vertical, across) < 0.02 * (sender.source._width + receiver.source._width):
        raise UnsupportedError(
            f"distance: the antennas, with their holes and cables, overlap or share one hole; put their "
            f"axes over {1.03 * (distance - across):.3g} m apart"
        )
    together = stack.region(sender.height) == stack.region(receiver.height)
    stacked = bool(together and vertical > across)
    parts = [_side_by_side(sender, receiver, distance, across)] if together and not stacked else []
    if stacked or not stack.unbounded:
        if together and not stacked:
            faces = stack.bounds[stack.region(sender.height) :][:2]
            extents = sender.source.extent + receiver.source.extent
            vertical = (np.abs(faces - sender.height) + np.abs(faces - receiver.height)).min() - extents
        else:
            vertical = abs(sender.height - receiver.height) - sender.source.extent - receiver.source.extent
        parts.append(_through_layers(stack, sender, receiver, distance, (vertical, across), stacked))
    return sum(part[0] for part in parts), sum(part[1] for part in parts)


def mutual_reaction(
    stack: Stack, senders: list[Placed], receivers: list[Placed], distance: float
) -> tuple[complex, float]:
    """∫E·J between two antennas whose axes are `distance` apart, and its absolute error."""
    parts = [_pair(stack, sender, receiver, distance) for sender in senders for receiver in receivers]
    return sum(part[0] for part in parts), sum(part[1] for part in parts)


def round_trip(first: list[Placed], second: list[Placed], distance: float) -> float:
    """The share of a broadside wave that comes back after scattering off two endless cylinders."""
    tails = [
        [each.source for each in sources if isinstance(each.source, EndlessCurrent)]
        for sources in (first, second)
    ]
    trips = [0.0]
    for one, two in ((one, two) for one in tails[0] for two in tails[1] if one.k == two.k and distance):
        scattering = [each.standing_wave(np.array([one.k])).scattering().item() for each in (one, two)]
        trips.append(abs(scattering[0] * scattering[1] * special.hankel2(0, one.k * distance) ** 2))
    return max(trips)


def _without(stack: Stack, side: int, limit: float) -> Stack:
    """The stack with the layer at z = `limit` running on for ever on one side."""
    last = min(int(stack.region(limit)), len(stack.permittivity) - 1)
    if side == UP:
        return replace(
            stack, permittivity=stack.permittivity[last:], bounds=np.append(np.inf, stack.bounds[last + 1 :])
        )
    return replace(
        stack,
        permittivity=stack.permittivity[: last + 1],
        bounds=np.append(stack.bounds[: last + 1], -np.inf),
    )


def distant_reaction(stack: Stack, sources: list[Placed], bottom: float, top: float) -> complex:
    """The sources' reaction with their own echo from the interfaces below `bottom` and above `top`.

    It is the change in their reaction as each side's interfaces are taken away, along u = jk + t.
    """
    total = 0j
    for side, limit in ((UP, top), (DOWN, bottom)):
        faces = stack.bounds[np.isfinite(stack.bounds)]
        if not (faces := faces[side * (limit - faces) > 0]).size:
            continue
        nearest = faces[np.abs(faces - limit).argmin()]
        stacks = (stack, _without(stack, side, (nearest + limit) / 2))
        gap = min(abs(nearest - height) - source.extent for source, height in sources)
        t, dt = geometric_rule(1e-3 / np.abs(faces - stack.feed_height).max() / 2, _NEPERS / gap / 2, 0.4)
        k = stack.k[stack.region((nearest + limit) / 2)]
        lam = np.sqrt(t * (t + 2j * k))
        spectra = [source.spectrum(lam, np.sqrt(lam**2 - source.k**2)) for source, _ in sources]
        for sign, each in zip((1, -1), stacks, strict=True):
            u = list(np.sqrt(lam**2 - each.k[:, None] ** 2))
            for sender, sent in zip(sources, spectra, strict=True):
                for receiver, taken in zip(sources, spectra, strict=True):
                    total += complex(
                        sign
                        * _kernel(each, sender, receiver, lam, u, [sent, taken], False)
                        @ (dt * (1j * k + t) / lam)
                    )
        stack = stacks[1]
    return total
