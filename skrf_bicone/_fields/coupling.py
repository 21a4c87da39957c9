"""The reaction ∫E·J of one antenna's field on another's currents, from their spectra alone.

By reciprocity, a radiator answers a plane wave as strongly as it sends the opposite one. So the reaction is
one integral over λ of the two spectra, with the layers between them. The receiver is at x = +distance.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import MU0, Complexes, Reals, slices
from .._errors import UnsupportedError
from .._waves import hankel
from .._waves.layers import DOWN, TM, UP, Stack
from .._waves.quadrature import PANEL_NODES
from .direct import along_line, side_by_side
from .radiator import Mirrored, Radiator
from .sommerfeld import SAMPLED_RTOL, Contour, Nodes, Reach, batches

_NEPERS = 30.0
_LEAST_ROOM = 0.02  # of their widths, between two enclosures; any closer, and their rings' grain shows
_LOST_NEPERS = 12.0  # of cancellation, beyond which the sum about the line between two radiators is poor
_BATCH = 1_000_000


def _span(radiator: Radiator) -> tuple[float, float]:
    """The lowest and highest z of its currents."""
    low, high = radiator.height - radiator.extent, radiator.height + radiator.extent
    return -np.inf if radiator.endless < 0 else low, np.inf if radiator.endless > 0 else high


def integrand(nodes: Nodes, sender: Radiator, receiver: Radiator, direct: bool) -> Complexes:
    """What multiplies J_n(λ·distance), as (n, panels, nodes). With `direct`, one lies above the other.

    The sender's order m and the receiver's m′ meet in n = |m + m′|, by Graf's addition theorem.

    TM waves react through −jωμ/k², and TE waves through −1/jωμ. A wave that arrives going one way meets what
    the receiver sends the other way, half a turn round, which gives the sign (−1)^m′.
    """
    stack, u, (sent, taken) = nodes.stack, nodes.u, nodes.spectra
    region, orders = int(stack.region(receiver.height)), np.abs(np.add.outer(sender.orders, receiver.orders))
    total = np.zeros((orders.max() + 1, *nodes.lam.shape), complex)
    impedivity = 2j * np.pi * MU0 * stack.frequency[:, None]
    for polarisation in range(min(len(sent), len(taken))):
        scale = -impedivity / stack.k[region, :, None] ** 2 if polarisation == TM else -1 / impedivity
        waves = (
            {} if stack.unbounded else stack.waves(u, sent[polarisation], sender.extent, region, polarisation)
        )
        arriving = [
            (way, wave, abs(receiver.height - stack.origin(region, way))) for way, wave in waves.items()
        ]
        if direct:
            way, rise = DOWN if receiver.height < sender.height else UP, abs(receiver.height - sender.height)
            arriving.append((way, sent[polarisation, int(way == DOWN)], rise - sender.extent))
        for way, wave, length in arriving:
            wave = wave * (np.exp((receiver.extent - length) * u[region]) * scale)
            opposite = taken[polarisation, int(way == UP)] * (-1.0) ** receiver.orders[:, None, None]
            for each, n, m in zip(opposite, orders.T, receiver.orders, strict=True):
                for side in (sender.orders + m >= 0, sender.orders + m < 0):  # n repeats on neither side
                    total[n[side]] += wave[side] * each
    return total * (4 * np.pi * (-1j) ** np.arange(len(total)))[:, None, None] * nodes.measure


def _through_layers(
    stack: Stack, sender: Radiator, receiver: Radiator, distance: Reals, vertical: float, direct: bool
) -> tuple[Complexes, Reals]:
    """The Sommerfeld integral and its error as (rows, distances), for increasing distances that share a path.

    `vertical` is the least room that a wave crosses. With `direct`, it includes the wave that meets no
    interface.
    """
    heights = np.append(stack.bounds[np.isfinite(stack.bounds)], [sender.height, receiver.height])
    across = max(distance[0] - sender.width - receiver.width, 0)
    reach = Reach(vertical, across, distance[0], distance[-1], 2 * np.ptp(heights))
    value = np.zeros((sender.k.size, distance.size), complex)
    square = np.zeros(value.shape)
    for rows in batches(stack, reach, 4 * (sender.orders.size + receiver.orders.size)):
        contour = Contour(stack.at(rows), [sender.at(rows), receiver.at(rows)], reach)
        found = contour.sample(
            lambda nodes: integrand(nodes, sender, receiver, direct), SAMPLED_RTOL, jointly=True
        )
        for some in slices(found.path.row.size, _BATCH // (PANEL_NODES * distance.size * (contour.top + 2))):
            piece, values = found.path.at(some), found.values[:, some]
            weights = hankel.weights(piece.panels, distance, contour.top)[: len(values)]
            sums = np.einsum("ndpi,npi->pd", weights.reshape(len(values), -1, *values.shape[1:]), values)
            spread, sizes = hankel.error_factors(piece.panels, distance, values)
            np.add.at(value[rows], piece.row, sums)
            np.add.at(square[rows], piece.row, np.einsum("dpi,pi->pd", spread, sizes.sum(axis=0)))
    return value, np.sqrt(square)


def _pair(stack: Stack, sender: Radiator, receiver: Radiator, distance: Reals) -> tuple[Complexes, Reals]:
    """The reaction of two radiators and its error. In one layer, the direct wave is mostly taken apart.

    That is done about the line between their centres where their spheres are apart, or side by side where
    only their cylinders are. If one lies above the other, it goes into the Sommerfeld integral with the
    echo. Both results are (rows, distances).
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
    stacked = together & ~by_spheres & (vertical > across)
    value = np.zeros((sender.k.size, distance.size), complex)
    error = np.zeros(value.shape)
    if by_spheres.any():
        value[:, by_spheres], error[:, by_spheres] = along_line(sender, receiver, distance[by_spheres])
    for column in np.flatnonzero(together & ~by_spheres & ~stacked):
        for row in range(sender.k.size):
            value[row, column], error[row, column] = side_by_side(
                sender.at([row]), receiver.at([row]), distance[column]
            )
    straight = abs(sender.height - receiver.height) - extents
    faces = stack.bounds[stack.host :][:2]
    by_echo = (np.abs(faces - sender.height) + np.abs(faces - receiver.height)).min() - extents
    # Distances share a path over three decades.
    classes = (
        2 * np.floor(np.log10(np.maximum(distance / max(distance[0], extents, widths, 1e-9), 1)) / 3)
        + stacked
    )
    for group in (np.flatnonzero(classes == label) for label in np.unique(classes)):
        if (direct := bool(stacked[group[0]])) or not stack.unbounded:
            gap = by_echo if together and not direct else straight
            more, doubt = _through_layers(stack, sender, receiver, distance[group], gap, direct)
            value[:, group] += more
            error[:, group] += doubt
    truncation = sum(
        one.spectrum_error(np.maximum(apart - other.radius, 1e-300))
        for one, other in ((sender, receiver), (receiver, sender))
    )
    return value, error + truncation * np.abs(value)


def mutual_reaction(
    stack: Stack, senders: Sequence[Radiator], receivers: Sequence[Radiator], distance: Reals
) -> tuple[Complexes, Reals]:
    """∫E·J between two antennas and its absolute error, as (rows, distances), for increasing distances."""
    if (
        len(stack.permittivity) == 1
        and np.isfinite(stack.bounds).tolist() == [False, True]
        and not any(each.costly for each in (*senders, *receivers))
    ):
        # Over bare metal the echo is the direct wave of the image, which needs far fewer plane waves.
        senders = [*senders, *(Mirrored(each, stack.bounds[1]) for each in senders)]
        stack = replace(stack, bounds=np.array([np.inf, -np.inf]))
    parts = [_pair(stack, sender, receiver, distance) for sender in senders for receiver in receivers]
    return np.sum([value for value, _ in parts], axis=0), np.sum([error for _, error in parts], axis=0)
