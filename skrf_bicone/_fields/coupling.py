"""The reaction ∫E·J of one antenna's field on another's currents, from their spectra alone.

By reciprocity, a radiator answers a plane wave as strongly as it sends the opposite one. So the reaction is
one integral over λ of the two spectra, with the layers between them. The receiver is at x = +distance.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import MU0, Complexes, Reals, slices
from .._errors import UnsupportedError
from .._waves import hankel
from .._waves.layers import DOWN, TM, UP, Source, Stack
from .._waves.quadrature import PANEL_NODES
from .direct import Reaction, along_line, side_by_side
from .near import ANY_AZIMUTH
from .radiator import Mirrored, Radiator
from .sommerfeld import SAMPLED_RTOL, Contour, Nodes, Reach, batches

_FEW_PAIRS = 9  # of radiators; up to so many, each pair is faster on a path of its own
_SIDE_BY_SIDE = 1.2  # times their widths, from which the window alone ends the path soon enough
_LEAST_ROOM = 0.02  # of their widths, between two enclosures; any closer, and their rings' grain shows
_LOST_NEPERS = 12.0  # of cancellation, beyond which the sum about the line between two radiators is poor
_BATCH = 1_000_000


def _span(radiator: Radiator) -> tuple[float, float]:
    """The lowest and highest z of its currents."""
    low, high = radiator.height - radiator.extent, radiator.height + radiator.extent
    return -np.inf if radiator.endless < 0 else low, np.inf if radiator.endless > 0 else high


class Meeting(NamedTuple):
    """Waves that arrive at a receiver, and those that it sends back, as (orders, panels, nodes)."""

    arriving: Complexes
    opposite: Complexes


def meetings(
    nodes: Nodes, senders: Sequence[Radiator], receivers: Sequence[Radiator], direct: bool
) -> Iterator[Meeting]:
    """For each receiver, polarisation and way. With `direct`, the one sender lies above or below it.

    The spectra of `nodes` are the senders' and then the receivers'. TM waves react through −jωμ/k², and TE
    waves through −1/jωμ. A wave that arrives going one way meets what the receiver sends the other way, half
    a turn round, which gives the sign (−1)^m′.
    """
    stack, u, impedivity = nodes.stack, nodes.u, 2j * np.pi * MU0 * nodes.stack.frequency[:, None]
    sent, taken = nodes.spectra[: len(senders)], nodes.spectra[len(senders) :]
    homes, regions = (stack.region([end.height for end in ends]).tolist() for ends in (senders, receivers))
    # The measure of `nodes` holds 1/u of the first sender's layer.
    sent = [
        waves if home == stack.host else waves * (u[stack.host] / u[home])
        for waves, home in zip(sent, homes, strict=True)
    ]
    for polarisation in range(min(len(sent[0]), len(taken[0]))):
        sources = [
            Source(sender.height, sender.extent, own[polarisation])
            for sender, own in zip(senders, sent, strict=True)
        ]
        waves = {} if stack.unbounded else stack.waves_of(u, sources, regions, polarisation)
        for receiver, region, spectrum in zip(receivers, regions, taken, strict=True):
            scale = -impedivity / stack.k[region, :, None] ** 2 if polarisation == TM else -1 / impedivity
            arriving = [
                (way, wave, abs(receiver.height - stack.origin(region, way)))
                for way, wave in waves.get(region, {}).items()
            ]
            if direct:
                ((height, extent, own),) = sources
                way = DOWN if receiver.height < height else UP
                arriving.append((way, own[int(way == DOWN)], abs(receiver.height - height) - extent))
            for way, wave, length in arriving:
                yield Meeting(
                    wave
                    * (np.exp((receiver.extent - length) * u[region]) * (4 * np.pi * scale) * nodes.measure),
                    spectrum[polarisation, int(way == UP)] * (-1.0) ** receiver.orders[:, None, None],
                )


def integrand(
    nodes: Nodes, senders: Sequence[Radiator], receivers: Sequence[Radiator], direct: bool
) -> Complexes:
    """What multiplies J_n(λ·distance), as (n + 1, panels, nodes). The last row only sets the scale.

    The sender's order m and the receiver's m′ meet in n = |m + m′|, by Graf's addition theorem. Between
    crossed antennas those terms cancel, and leave only rounding. So the last row is their sum with each
    antenna turned by an angle that has no symmetry.
    """
    ours, theirs = senders[0].orders, receivers[0].orders
    orders = np.abs(np.add.outer(ours, theirs))
    total = np.zeros((orders.max() + 2, *nodes.lam.shape), complex)
    turns = np.exp(1j * np.concatenate([ANY_AZIMUTH * ours, ANY_AZIMUTH**2 / 3 * theirs]))
    for arriving, opposite in meetings(nodes, senders, receivers, direct):
        for reversed_waves, n, m in zip(opposite, orders.T, theirs, strict=True):
            for side in (ours + m >= 0, ours + m < 0):  # n repeats on neither side
                total[n[side]] += arriving[side] * reversed_waves
        total[-1] += np.tensordot(turns[: ours.size], arriving, 1) * np.tensordot(
            turns[ours.size :], opposite, 1
        )
    return total * ((-1j) ** np.arange(len(total)))[:, None, None]


def _through_layers(
    stack: Stack,
    senders: Sequence[Radiator],
    receivers: Sequence[Radiator],
    distance: Reals,
    vertical: float,
    direct: bool,
) -> Reaction:
    """The Sommerfeld integral, for increasing distances that share a path.

    `vertical` is the least room that a wave crosses. With `direct`, it includes the wave that meets no
    interface.
    """
    stack, radiators = stack.about(senders[0].height), [*senders, *receivers]
    heights = np.append(stack.bounds[np.isfinite(stack.bounds)], [radiator.height for radiator in radiators])
    across = max(distance[0] - _width(senders) - _width(receivers), 0)
    reach = Reach(vertical, across, distance[0], distance[-1], 2 * np.ptp(heights))
    found = Reaction.zeros(stack.frequency.size, distance.size)
    for rows in batches(stack, reach, 4 * sum(radiator.orders.size for radiator in radiators)):
        contour = Contour(
            stack.at(rows), [[end.at(rows) for end in ends] for ends in (senders, receivers)], reach
        )
        sampled = contour.sample(
            lambda nodes: integrand(nodes, senders, receivers, direct), SAMPLED_RTOL, jointly=True
        )
        for some in slices(
            sampled.path.row.size, _BATCH // (PANEL_NODES * distance.size * (contour.top + 2))
        ):
            piece, values = sampled.path.at(some), sampled.values[:-1, some]
            weights = hankel.weights(piece.panels, distance, contour.top)[: len(values)]
            sums = np.einsum("ndpi,npi->pd", weights.reshape(len(values), -1, *values.shape[1:]), values)
            spread, sizes = hankel.error_factors(piece.panels, distance, values)
            np.add.at(found.value[rows], piece.row, sums)
            np.add.at(found.error[rows], piece.row, np.einsum("dpi,pi->pd", spread, sizes.sum(axis=0)))
        peaks = np.zeros((len(found.value[rows]), len(sampled.values)))
        np.maximum.at(peaks, sampled.path.row, np.abs(sampled.values).max(axis=-1).T)
        # On one vertical, only J₀ is left.
        felt = np.where(distance > 0, peaks[:, :-1].max(axis=1, keepdims=True), peaks[:, :1])
        found.match[rows] = (felt + 1e-300) / (peaks[:, -1:] + 1e-300)
    return found._replace(error=np.sqrt(found.error))


def _width(radiators: Sequence[Radiator]) -> float:
    return max(radiator.width for radiator in radiators)


def _by_decades(distance: Reals, least: float) -> Reals:
    """A label for the distances that share a path, which they do over three decades."""
    return np.floor(np.log10(np.maximum(distance / max(distance[0], least, 1e-9), 1)) / 3)


def _pair(stack: Stack, sender: Radiator, receiver: Radiator, distance: Reals, layered: bool) -> Reaction:
    """The reaction of two radiators. In one layer, the direct wave is mostly taken apart.

    That is done about the line between their centres where their spheres are apart, or side by side where
    only their cylinders are. If one lies above the other, it goes into the Sommerfeld integral with the
    echo. Unless `layered`, the waves that meet an interface are left out, and they must stand side by side.
    """
    (low, high), (bottom, top), stack = _span(sender), _span(receiver), stack.about(sender.height)
    widths, extents = sender.width + receiver.width, sender.extent + receiver.extent
    vertical, across = max(bottom - high, low - top), distance - widths
    apart, joint = np.hypot(distance, receiver.height - sender.height), sender.radius + receiver.radius
    together = bool(stack.region(receiver.height) == stack.host)
    room = np.maximum(vertical, across)
    clear = room > _LEAST_ROOM * widths * (sender.costly or receiver.costly)
    by_cylinders = clear & ((vertical > across) | (sender.upright and receiver.upright))
    # Spheres serve at any range, but slender radiators close together do better as cylinders.
    slender = (joint > 1.01 * widths) & (
        (apart < 2 * joint) | (np.abs(sender.k).max() * joint**2 > 4 * _LOST_NEPERS * apart)
    )
    by_spheres = together & (apart > joint) & ~(by_cylinders & slender)
    if not (by_spheres | by_cylinders if together else clear).all():
        raise UnsupportedError(
            "distance: the antennas, with their holes, cables and any mesh about them, overlap; put their "
            f"axes over {1.03 * (widths if sender.upright and receiver.upright else joint):.3g} m apart"
        )
    stacked = together & ~by_spheres & (vertical > across) & layered
    found = Reaction.zeros(sender.k.size, distance.size)
    if by_spheres.any():
        found.add(by_spheres, along_line(sender, receiver, distance[by_spheres]))
    for column in np.flatnonzero(together & ~by_spheres & ~stacked):
        rows = [
            side_by_side(sender.at([row]), receiver.at([row]), distance[column])
            for row in range(sender.k.size)
        ]
        value, error = zip(*rows, strict=True)
        found.add(column, Reaction(np.array(value), np.array(error), np.ones(len(rows))))
    straight = abs(sender.height - receiver.height) - extents
    faces = stack.bounds[stack.host :][:2]
    by_echo = (np.abs(faces - sender.height) + np.abs(faces - receiver.height)).min() - extents
    classes = 2 * _by_decades(distance, max(extents, widths)) + stacked
    for group in (np.flatnonzero(classes == label) for label in np.unique(classes) if layered):
        if (direct := bool(stacked[group[0]])) or not stack.unbounded:
            gap = by_echo if together and not direct else straight
            found.add(group, _through_layers(stack, [sender], [receiver], distance[group], gap, direct))
    return _with_truncation(found, [sender], [receiver], distance)


def _with_truncation(
    found: Reaction, senders: Sequence[Radiator], receivers: Sequence[Radiator], distance: Reals
) -> Reaction:
    """With the error from the cut of the radiators' spectra, for the pair that lies closest."""
    sender, receiver = min(
        itertools.product(senders, receivers), key=lambda pair: abs(pair[0].height - pair[1].height)
    )
    apart = np.hypot(distance, receiver.height - sender.height)
    share = sum(
        one.spectrum_error(np.maximum(apart - other.radius, 1e-300))
        for one, other in ((sender, receiver), (receiver, sender))
    )
    return found._replace(error=found.error + share * np.abs(found.value))


def _share_one_integral(senders: Sequence[Radiator], receivers: Sequence[Radiator], distance: Reals) -> bool:
    """Whether they are the slices of two antennas in many layers, which stand well clear of each other."""
    alike = all(
        np.array_equal(end.orders, ends[0].orders) and end.upright == ends[0].upright and not end.endless
        for ends in (senders, receivers)
        for end in ends
    )
    clear = distance[0] > _SIDE_BY_SIDE * (_width(senders) + _width(receivers))
    return bool(alike and clear and len(senders) * len(receivers) > _FEW_PAIRS)


def mutual_reaction(
    stack: Stack, senders: Sequence[Radiator], receivers: Sequence[Radiator], distance: Reals
) -> Reaction:
    """∫E·J between two antennas, for increasing distances."""
    if (
        len(stack.permittivity) == 1
        and np.isfinite(stack.bounds).tolist() == [False, True]
        and not any(radiator.costly for radiator in (*senders, *receivers))
    ):
        # Over bare metal the echo is the direct wave of the image, which needs far fewer plane waves.
        senders = [*senders, *(Mirrored(sender, stack.bounds[1]) for sender in senders)]
        stack = replace(stack, bounds=np.array([np.inf, -np.inf]))
    found = Reaction.zeros(stack.frequency.size, distance.size)
    shared = not stack.unbounded and _share_one_integral(senders, receivers, distance)
    for sender, receiver in itertools.product(senders, receivers):
        if not shared or stack.region(sender.height) == stack.region(receiver.height):
            found.add(slice(None), _pair(stack, sender, receiver, distance, not shared))
    classes = _by_decades(distance, 0.0)
    for group in (np.flatnonzero(classes == label) for label in np.unique(classes) if shared):
        layered = _through_layers(stack, senders, receivers, distance[group], 0.0, False)
        found.add(group, _with_truncation(layered, senders, receivers, distance[group]))
    return found
