"""Two antennas' impedance matrix: from the reaction of their own currents, or for close wires, together."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Complexes, Integers, Mask, Reals
from .._errors import AccuracyWarning, InputError, SceneWarning, TooLargeError, UnsupportedError, warn
from .._fields.coupling import mutual_reaction
from .._fields.direct import CROSSED, Reaction
from .._fields.radiator import Radiator
from .._fields.turned import Turned
from .._messages import Message, Remedy, Term
from .._running.threads import one_blas_thread
from .._scene.antennas import Dipole, plane_side
from .._scene.feed import Feed, reflection, source_impedance, transfer
from .._scene.orientation import is_tilted
from .._scene.scene import Scene
from .._scene.wires import WireAntenna, has_circuit
from .._solvers.placement import size_of
from .._solvers.together import can_be_coupled, solve_pair
from .solved import Solved
from .stepped import SteppedRadiation, excess_of, extrapolated, left_by_steps

WEAK = 0.01
"""The share of S21, or the amount of S11, that may be left out without a warning: 0.09 dB."""
Feeds = Sequence[Feed]
_TOUCHING = 1.001  # times the sum of the antennas' radii, up to which their bounding spheres meet
_BY_MOMENTS = Term("argument", "solver", "wires")
_APART = 3.0  # times the sum of the antennas' radii
_CRAMPED = 1.5  # the same, within which wires cost less together than as two spectra
_CRAMPED_INTRICATE, _INTRICATE = 30.0, 8  # and the same for antennas with plates, or with so many wires
_WIRE_ECHO = 0.5  # times (reach/distance)², about what a resonant wire sends back
_TOGETHER = 1e-3  # the share of that echo from which wires are solved together, at their usual rtol


class Coupling(NamedTuple):
    """Two antennas' `impedance` matrix, as (..., frequencies, 2, 2), and the relative `error` of its Z21.

    Unless they are `joint`, each port is taken to see its own antenna alone. `echo` is the share of the wave
    that the bodies of the antennas send to and fro, as far as the impedances leave it out. Where they are
    `crossed`, symmetry makes Z21 vanish. The arrays may have a first axis of distances.
    """

    frequency: Reals
    impedance: Complexes
    error: Reals
    echo: Reals
    crossed: Mask
    joint: bool

    @property
    def mutual(self) -> Complexes:
        return self.impedance[..., 1, 0]

    def at(self, rows: int | Integers) -> "Coupling":
        """Some distances of several."""
        arrays = self.impedance[rows], self.error[rows], self.echo[rows], self.crossed[rows]
        return Coupling(self.frequency, *arrays, self.joint)

    def _loop(self, port: int, feeds: Feeds, z0: float) -> Complexes:
        return self.impedance[..., port, port] + source_impedance(feeds[port], self.frequency, z0)

    def seen_at(self, port: int, feeds: Feeds, z0: float) -> Complexes:
        """The impedance at one antenna's terminals, with `z0` behind the other one's feed."""
        return self.impedance[..., port, port] - self.joint * self.mutual**2 / self._loop(1 - port, feeds, z0)

    def scattering(self, row: int, column: int, feeds: Feeds, z0: float) -> Complexes:
        """The wave that leaves the feed `row`, for a unit wave into the feed `column`."""
        seen = self.seen_at(column, feeds, z0)
        if row == column:
            return reflection(feeds[column], self.frequency, seen, z0)
        sent = transfer(feeds[column], self.frequency, seen, z0)[0]
        return self.mutual * sent * transfer(feeds[row], self.frequency, self.impedance[..., row, row], z0)[1]

    def left_out(self, feeds: Feeds, z0: float) -> Reals:
        """A wave returns through the ports as Z21²/((Z11 + Zs1)(Z22 + Zs2)), and off the bodies as `echo`."""
        ports = np.abs(self.mutual**2 / (self._loop(0, feeds, z0) * self._loop(1, feeds, z0)))
        return self.echo if self.joint else (np.sqrt(ports) + np.sqrt(self.echo)) ** 2


def reciprocal_matrix(z11: Complexes, z22: Complexes, z21: Complexes) -> Complexes:
    """As (..., 2, 2)."""
    entries = np.stack(np.broadcast_arrays(z11, z21, z21, z22), axis=-1)
    return entries.reshape(*entries.shape[:-1], 2, 2)


def _check(first: Solved, second: Solved) -> None:
    """Refuse two antennas that are not in the same surroundings, at the same frequencies."""
    one, two = first.scene, second.scene
    first.check_receives()
    second.check_receives()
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
    if any(planes) and (is_tilted(one) or is_tilted(two)):
        raise UnsupportedError("tilt_deg: antennas on a metal plane link only upright, on the same plane")
    if planes[0] != planes[1]:
        raise UnsupportedError(
            "second: an antenna on a metal plane links only with another on the same side of that plane"
        )


def _as_placed(solved: Solved, radiators: list[Radiator]) -> list[Radiator]:
    if solved.radiation.turn is None:
        return radiators
    if any(radiator.endless for radiator in radiators):
        raise UnsupportedError(
            "tilt_deg: an antenna on an endless cable links only upright; give the cable a length"
        )
    return [Turned(radiators, solved.radiation.turn)]


def _reactions(sender: Solved, receiver: Solved, distance: Reals, wanted: Integers, check: bool) -> Reaction:
    """Of the sender's field on the receiver's currents, as (wanted, distances)."""
    apart, stack = _separation(sender.scene, receiver.scene, distance[0]), sender.radiation.stack
    value, error, match = Reaction.zeros(stack.frequency.size, distance.size)
    for sent in sender.radiation.runs(apart - size_of(receiver.scene), wanted, check):
        for taken in receiver.radiation.runs(apart - size_of(sender.scene), sent.indices, check):
            rows = np.flatnonzero(np.isin(sent.indices, taken.indices))
            value[taken.indices], error[taken.indices], match[taken.indices] = mutual_reaction(
                stack.at(taken.indices),
                _as_placed(sender, [radiator.at(rows) for radiator in sent.radiators]),
                _as_placed(receiver, taken.radiators),
                distance,
            )
    return Reaction(value[wanted], error[wanted], match[wanted])


def _mutual_admittance(sender: Solved, receiver: Solved, distance: Reals, wanted: Integers) -> Reaction:
    """Short-circuit current in the receiver per volt on the sender.

    Radiators that are `checked` are refined until coarser ones agree. No refinement can settle a null.
    """
    ends = (sender.radiation, receiver.radiation)
    value, error, match = _reactions(sender, receiver, distance, wanted, False)
    change, tolerance = np.zeros(error.shape), max(end.tolerance for end in ends)
    rough = np.flatnonzero((match > CROSSED).any(axis=1) & (ends[0].checked or ends[1].checked))
    while rough.size:
        change[rough] = np.abs(
            value[rough] - _reactions(sender, receiver, distance, wanted[rough], True).value
        )
        rough = np.flatnonzero(((change > tolerance * np.abs(value)) & (match > CROSSED)).any(axis=1))
        if not sum(end.refine(wanted[rough]) for end in ends):
            break
        value[rough], error[rough], _ = _reactions(sender, receiver, distance, wanted[rough], False)
    images = 1 + receiver.scene.antenna.on_plane  # over a metal plane, half of the reaction is on the image
    return Reaction(value / images, (error + change) / images, match)


def _separation(first: Scene, second: Scene, distance: float) -> float:
    return float(np.hypot(distance, (first.feed_height or 0) - (second.feed_height or 0)))


def least_distance(first: Scene, second: Scene) -> float:
    """Between the axes, from which the antennas are small beside their separation."""
    return _APART * (size_of(first) + size_of(second))


def are_joint(first: Solved, second: Solved) -> bool:
    return can_be_coupled([first.scene, second.scene], [first.method, second.method])


def slenderness(scene: Scene) -> float:
    """1 + ln(length/width), or 1 in a capsule. Times η/π, it is about a dipole's impedance as a line."""
    size = size_of(scene)
    width = size if scene.capsule else max(line[:, 0].max() for line in scene.antenna.outline())
    return float(1 + np.log(size / np.clip(width, 1e-9 * size, size)))


def _echo(first: Solved, second: Solved, apart: Reals, joint: bool) -> Reals:
    """An estimate of `Coupling.echo` at some separations, as (separations, frequencies).

    An open-circuited body of radius a returns (a/d)·((a/d)² + (ka)²) of a wave, and at most a/d. A slender
    one returns less, by the square of a logarithm. But any wire may resonate.
    """
    apart, shares, losses = apart[:, None], [], []
    for end in (first, second):
        stack, size = end.radiation.stack, size_of(end.scene)
        k, near = stack.k[stack.host], size / apart
        slender = slenderness(end.scene) ** 2
        shares.append(near if joint else near * (near**2 + np.minimum(np.abs(k * size) ** 2, 1)) / slender)
        losses.append(-k.imag * np.maximum(np.minimum(apart / 2, stack.nearest) - size, 0))
    trip = _WIRE_ECHO * np.maximum(*shares) ** 2 if joint else shares[0] * shares[1]
    return trip * np.exp(-2 * (losses[0] + losses[1]))


def _is_intricate(scene: Scene) -> bool:
    if not isinstance(scene.antenna, WireAntenna):
        return False
    metal = scene.antenna.as_wires()
    return bool(metal.plates) or len(metal.wires) >= _INTRICATE


def _stepping(fine: Coupling, coarse: Coupling) -> Reals:
    """The relative error of Z21 from the steps of a graded ground."""
    return ~fine.crossed * left_by_steps(fine.mutual, coarse.mutual) / np.maximum(np.abs(fine.mutual), 1e-300)


def _on_staircases(
    ends: Sequence[SteppedRadiation], coupling_of: Callable[[Solved, Solved], Coupling]
) -> Coupling:
    """In graded ground: on two staircases that both antennas share, and extrapolated."""
    one, two = (end.staircases for end in ends)
    tolerance = max(end.tolerance for end in ends)
    fine, coarse = one.settled(
        lambda level: coupling_of(one.rung(level, two), two.rung(level, one)),
        lambda fine, coarse: excess_of(_stepping(fine, coarse), fine.error, tolerance),
    )
    impedance = extrapolated(fine.impedance, coarse.impedance)
    impedance[fine.crossed] *= np.eye(2)
    return fine._replace(impedance=impedance, error=fine.error + _stepping(fine, coarse))


def _solve_together(
    first: Solved, second: Solved, distances: Reals, wanted: Mask, coupling: Coupling
) -> Mask:
    """Fill in the `coupling` where that is `wanted` and the model is not too large. Return those places."""
    solved, reach = wanted.copy(), size_of(first.scene) + size_of(second.scene)
    for row in np.flatnonzero(wanted.any(axis=1)):
        where = row, np.flatnonzero(wanted[row])
        try:
            coupling.impedance[where], coupling.error[where], coupling.crossed[where] = solve_pair(
                first.scene,
                second.scene,
                distances[row],
                coupling.frequency[where[1]],
                max(first.rtol, second.rtol),
            )
        except TooLargeError:
            if _separation(first.scene, second.scene, distances[row]) <= reach * _TOUCHING:
                raise
            solved[row] = False
    coupling.echo[solved] = 0
    return solved


def _react(
    first: Solved, second: Solved, distances: Reals, rows: Integers, wanted: Mask, coupling: Coupling
) -> None:
    """Fill in Z21 = −Y21·Z11·Z22 wherever it is `wanted`, from the currents that each antenna has alone."""
    some = wanted.any(axis=1)
    admittance, missed, match = (
        array.T[wanted[some]] for array in _mutual_admittance(first, second, distances[some], rows)
    )
    z11, z22 = coupling.impedance[wanted, 0, 0], coupling.impedance[wanted, 1, 1]
    coupling.impedance[wanted] = reciprocal_matrix(z11, z22, -admittance * z11 * z22)
    # Its currents are no better than either antenna's own solution.
    of_currents = np.broadcast_to(np.maximum(first.error, second.error)[rows], wanted.shape)[wanted]
    coupling.error[wanted] = missed / np.maximum(np.abs(admittance), 1e-300) + of_currents
    coupling.crossed[wanted] = match < CROSSED


def transmissions(
    first: Solved, second: Solved, distances: Reals, wanted: Integers | None = None, enough: float = 0.0
) -> Coupling:
    """From the first antenna to the second, with arrays of (distances, `wanted` frequencies or all).

    Wires are solved together wherever their echo passes their tolerance, and also the share that is `enough`.
    """
    _check(first, second)
    if isinstance(first.radiation, SteppedRadiation) and isinstance(second.radiation, SteppedRadiation):
        return _on_staircases(
            [first.radiation, second.radiation],
            lambda one, two: transmissions(one, two, distances, wanted, enough),
        )
    rows = np.arange(first.frequency.size) if wanted is None else wanted
    distinct, place = np.unique(distances, return_inverse=True)
    apart = np.array([_separation(first.scene, second.scene, distance) for distance in distinct])
    joint, reach = are_joint(first, second), size_of(first.scene) + size_of(second.scene)
    z11, z22 = (end.terminal_impedance()[rows] for end in (first, second))
    if not joint and apart[0] <= reach * _TOUCHING:
        remedies: list[Remedy | str] = [f"keep the feeds over {reach:g} m apart"]
        if all(isinstance(end.scene.antenna, Dipole) for end in (first, second)):
            remedies.append(Remedy("solve them with ", _BY_MOMENTS))
        raise UnsupportedError(
            Message("distance: the antennas' bounding spheres meet", *remedies, path="distance")
        )
    echo, rtol = _echo(first, second, apart, joint)[:, rows], max(first.rtol, second.rtol)
    impedance = reciprocal_matrix(z11, z22, np.zeros(echo.shape, complex))
    coupling = Coupling(first.frequency[rows], impedance, 0 * echo, echo, np.zeros(echo.shape, bool), joint)
    cramped = _CRAMPED_INTRICATE if _is_intricate(first.scene) or _is_intricate(second.scene) else _CRAMPED
    close = (echo > max(min(_TOGETHER, 5 * rtol), enough)) | (apart < cramped * reach)[:, None]
    with one_blas_thread():
        together = _solve_together(first, second, distinct, joint & close, coupling)
        if not together.all():
            _react(first, second, distinct, rows, ~together, coupling)
    coupling.impedance[coupling.crossed] *= np.eye(2)
    coupling.error[coupling.crossed] = 0
    return coupling.at(place)


def transmission(first: Solved, second: Solved, distance: float) -> Coupling:
    return transmissions(first, second, np.array([distance])).at(0)


def warn_of_placement(first: Scene, second: Scene, coupling: Coupling, z0: float) -> None:
    """If the antennas are crossed, or so close that S21 leaves out too much."""
    if coupling.crossed.any():
        problem = (
            "the antennas are cross-polarised: by symmetry no wave passes between them, so S21 is 0. "
            "Real ones "
            "leak through their imperfections"
        )
        warn(
            Message(problem, "turn one by a degree or two to see about how much", code="cross-polarised"),
            SceneWarning,
        )
    if (share := coupling.left_out((first.feed, second.feed), z0).max()) > WEAK:
        problem = (
            "the antennas are too close for weak coupling: the waves that pass to and fro between them, "
            f"which are left out, may change S21 by {share:.1%} and S11 by {share:.2g}"
        )
        remedies: list[Remedy | str] = ["move them apart"]
        if coupling.joint:
            problem += ". They have too many wires to be solved together"
        elif not any(
            scene.capsule or scene.inclusions or has_circuit(scene.antenna) for scene in (first, second)
        ):
            remedies.append(
                Remedy("describe both as dipoles or wires, such as a WireCage, and use ", _BY_MOMENTS)
            )
        warn(Message(problem, *remedies, code="close-coupling", path="distance"), AccuracyWarning)
