"""The two-port between two vertical antennas in the same surroundings."""

from typing import Any, NamedTuple

import numpy as np
import skrf
from skrf.networkSet import NetworkSet

from .._arrays import Complexes, Reals, positive, real_list
from .._errors import AccuracyWarning, InputError, UnsupportedError, once_each, warn
from .._fields.coupling import mutual_reaction, round_trip
from .._fields.reaction import reaction
from .._fields.source import Fields
from .._scene.antennas import plane_side
from .._scene.feed import Feed, transfer
from .._scene.scene import Scene
from .labels import name_for, network
from .solution import Solution, solved_of
from .solved import Solved

_WEAK = 0.01  # of |Z21|²/(R1·R2), which is about the share by which each antenna changes the other
_APART = 3.0  # times the sum of the antennas' radii
_GONE_NEPERS = 20


def _size(scene: Scene) -> float:
    return scene.capsule[-1].radius if scene.capsule else scene.antenna.reach


def _check(first: Solved, second: Solved) -> None:
    """Refuse two antennas that are not in the same surroundings, at the same frequencies."""
    one, two = first.scene, second.scene
    if (one.medium, one.ground) != (two.medium, two.ground):
        raise InputError("second: must have the same medium and ground as the first")
    if first.frequency.shape != second.frequency.shape or not np.allclose(
        first.frequency, second.frequency, rtol=1e-9, atol=0
    ):
        raise InputError("second: must be solved at the same frequencies as the first")
    planes = [
        (scene.feed_height, plane_side(scene.antenna)) if scene.antenna.on_plane else None
        for scene in (one, two)
    ]
    if planes[0] != planes[1]:
        raise UnsupportedError(
            "second: an antenna on a metal plane links only with another on the same side of that plane"
        )


def _mutual_admittance(sender: Solved, receiver: Solved, distances: Reals, separations: Reals) -> Complexes:
    """Short-circuit current in the receiver per volt on the sender, and its absolute error: (2, frequencies).

    It is the reaction of the sender's field on the receiver's currents. `distances` are between the
    axes and `separations` between the feeds, one for each frequency.
    """
    height, stack = receiver.scene.feed_height or 0.0, receiver.radiation.stack

    def one(index: int) -> tuple[complex, float]:
        """With the sender's field at rings on the receiver."""
        result, local = sender.batches.locate(index)
        k, free = stack.k[:, index], separations[index] - _size(sender.scene)
        fastest = max(abs(k[stack.host]), np.abs(k[-k.imag * free < _GONE_NEPERS]).max(initial=0))

        def order(size: float) -> int:
            """Of a polynomial that follows the field over a sphere: its waves, then its curvature to 1e-8."""
            return int(1.3 * fastest * size + min(18 / np.log(free / size), 60)) + 4

        def field(rho: Reals, z: Reals) -> Fields:
            return result.near_field(local, rho, z + height)

        rings = receiver.radiation.sources(index, free)[0].source.rings(order(_size(receiver.scene)))
        return reaction(field, rings, distances[index], order(max(rings.rho.max(), 1e-12 * free)))

    def from_spectra(index: int) -> tuple[complex, float]:
        """For antennas that may cross layers, refined until a coarser enclosure agrees."""
        ends = [(each, separations[index] - _size(each.scene)) for each in (sender, receiver)]

        def reaction_of(coarser: bool) -> tuple[complex, float]:
            senders, receivers = (each.radiation.sources(index, room, coarser) for each, room in ends)
            return mutual_reaction(stack.at(index), senders, receivers, distances[index])

        while True:
            (value, error), (coarse, _) = reaction_of(False), reaction_of(True)
            if abs(value - coarse) <= tolerance * abs(value) or not sum(
                each.radiation.refine(index) for each, _ in ends
            ):
                return value, error + abs(value - coarse)

    tolerance = max(sender.radiation.tolerance, receiver.radiation.tolerance)
    method = from_spectra if sender.radiation.enclosed() or receiver.radiation.enclosed() else one
    # Over a metal plane, half of the reaction is on the receiver's image.
    return np.array(sender.batches.each(method, False)).T / (1 + receiver.scene.antenna.on_plane)


def _warn_of_round_trips(first: Solved, second: Solved, distance: float) -> None:
    """Two endless holes or cables pass a wave to and fro, most of all at the band's ends."""
    if first.radiation.enclosed() and second.radiation.enclosed():
        ends = (int(first.frequency.argmin()), int(first.frequency.argmax()))
        trip = max(
            round_trip(first.radiation.sources(i, np.inf), second.radiation.sources(i, np.inf), distance)
            for i in ends
        )
        if trip > _WEAK:
            warn(
                f"the two endless holes or cables echo {trip:.1%} of the wave between them; S21 omits it",
                AccuracyWarning,
            )


class Coupling(NamedTuple):
    """Two antennas' terminal impedances and their mutual one, Z21, with its relative `error`."""

    frequency: Reals
    impedances: tuple[Complexes, Complexes]
    mutual: Complexes
    error: Reals

    def s21(self, first: Feed, second: Feed, z0: float) -> Complexes:
        send = transfer(first, self.frequency, self.impedances[0], z0)[0]
        return self.mutual * send * transfer(second, self.frequency, self.impedances[1], z0)[1]


def _separation(first: Scene, second: Scene, distance: Reals | float) -> Reals:
    return np.hypot(distance, (first.feed_height or 0) - (second.feed_height or 0))


def least_distance(first: Scene, second: Scene) -> float:
    """Between the axes, from which the antennas are small beside their separation."""
    return _APART * (_size(first) + _size(second))


def transmission(first: Solved, second: Solved, distance: Reals | float) -> Coupling:
    """From the first antenna's field on the second's currents. Each frequency may have its own distance."""
    _check(first, second)
    distance = np.broadcast_to(distance, first.frequency.shape)
    impedances = (first.terminal_impedance(), second.terminal_impedance())
    separation, reach = (
        _separation(first.scene, second.scene, distance),
        _size(first.scene) + _size(second.scene),
    )
    if separation.min() <= reach * 1.001:
        raise UnsupportedError(
            f"distance: the antennas' bounding spheres meet; keep the feeds over {reach:g} m apart"
        )
    admittance, error = _mutual_admittance(first, second, distance, separation)
    mutual = -admittance * impedances[0] * impedances[1]
    return Coupling(first.frequency, impedances, mutual, error.real / np.maximum(np.abs(admittance), 1e-300))


def warn_if_close(first: Scene, second: Scene, distance: float, coupling: Coupling) -> None:
    strength = (
        np.abs(coupling.mutual) ** 2 / (coupling.impedances[0].real * coupling.impedances[1].real)
    ).max()
    radii = float(_separation(first, second, distance)) / (_size(first) + _size(second))
    if strength > _WEAK or radii < _APART:
        warn(
            f"the antennas are too close for weak coupling: |Z21|²/(R1·R2) reaches {strength:.2g} "
            f"(limit {_WEAK}), "
            f"at {radii:.2g} times their joint radius (at least {_APART:g})",
            AccuracyWarning,
        )


def link(first: Solution, second: Solution, distance: Any, *, z0: float = 50) -> skrf.Network | NetworkSet:
    """The two-port Network of two solved antennas whose axes are `distance` metres apart.

    Each port is seen through its own feed. The coupling is taken to be weak: each antenna keeps the
    current that it has alone. S21 and S12 are computed separately, so their difference is a check.
    Several distances give a `NetworkSet` in their order, with each `distance` in its `params`.
    """
    ends = solved_of(first, "first"), solved_of(second, "second")
    distances, networks = real_list("distance", distance, low=0, high=1e9).tolist(), []
    if len(distances) == 1:
        return two_port(*ends, distances[0], positive("z0", z0))
    with once_each():
        for each in distances:
            networks.append(two_port(*ends, each, positive("z0", z0)))
            networks[-1].params = {"distance": each}
            networks[-1].name = name_for(networks[-1].params)
    return NetworkSet(networks, name="link")


def two_port(first: Solved, second: Solved, distance: float, z0: float) -> skrf.Network:
    """With S21 and S12 computed apart. By reciprocity they agree, so their difference is an error."""
    forward, backward = transmission(first, second, distance), transmission(second, first, distance)
    warn_if_close(first.scene, second.scene, distance, forward)
    _warn_of_round_trips(first, second, distance)
    doubt = np.maximum(
        forward.error, np.abs(forward.mutual - backward.mutual) / np.maximum(np.abs(forward.mutual), 1e-300)
    ).max()
    if doubt > 10 * max(first.radiation.tolerance, second.radiation.tolerance):
        warn(f"S21 is right only to about {doubt:.1e}", AccuracyWarning)
    feeds, frequency = (first.scene.feed, second.scene.feed), first.frequency
    s = np.array([[first.s11(z0), backward.s21(*feeds[::-1], z0)], [forward.s21(*feeds, z0), second.s11(z0)]])
    approximate = first.solver.approximate or second.solver.approximate
    note = f"skrf-bicone link over {distance:g} m{' (approximate)' * approximate}"
    return network(frequency, s.transpose(2, 0, 1), z0, "link", note)
