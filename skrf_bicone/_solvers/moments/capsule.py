"""What a capsule, and the ground beyond it, add to the wires' matrix (docs/moments.md, "Metal in a capsule").

With B = ∫V·J, the reaction of each unknown with each regular wave V, the wires send out the waves −η·B·x.
Γ turns those into regular waves again, so the matrix gains η·Bᵀ·Γ·B. The shells' part of Γ is diagonal in any
axes, and is taken in the antenna's own. The ground's needs fewer degrees, and is taken in the scene's.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._arrays import MU0, Complexes, Reals, slices, wavenumber
from ..._errors import UnsupportedError, holding_warnings
from ..._scene.materials.base import passive_permittivity
from ..._scene.orientation import rotation
from ..._scene.scene import Scene
from ..._scene.segments import dot, length
from ..._scene.wires import furthest_point
from ..._waves.band import ChebyshevBand, chebyshev_series
from ..._waves.harmonics import wave_shapes
from ..._waves.layers import TE, TM, Stack
from ..._waves.shells import Waves, passage, regular_profile
from ..._waves.sphere import Exterior
from ..kept import kept
from ..placement import stack_of
from .currents import Samples
from .elements import Elements

MAX_DEGREE = 70  # with every order; the ground's matrices grow as its cube
_MOST_WAVES, _MOST_ON_AXIS = 20_000, 1000  # degrees times orders, and degrees alone
_ENTRIES = 4_000_000  # of B at a time
_WAVES_PER_LEVEL = 5  # of the ground's, at most, beyond |k|·radius; near contact more gain little inside
_SPARE_DIGITS = 2.5  # beyond the level, by which the last degree kept is weaker than the strongest
_CHECKED_SHARE = 0.7  # of those, for a second echo whose difference is the error


class Shells(NamedTuple):
    """The capsule at some frequencies. `k` is (regions from the filling to the ground's own layer, rows)."""

    radii: tuple[float, ...]
    k: Complexes
    stack: Stack

    def at(self, index: Any) -> "Shells":
        return Shells(self.radii, self.k[:, index], self.stack.at(index))

    @property
    def eta(self) -> Complexes:
        return 2 * np.pi * MU0 * self.stack.frequency / self.k

    def passage(self, count: int) -> list[tuple[Waves, Waves]]:
        return passage(count, self.k, self.radii)

    @property
    def exterior(self) -> Exterior:
        return Exterior(self.radii[-1:], self.k[-1:], self.stack, np.pi / 2)

    def ground_degree(self, level: int) -> tuple[int, bool]:
        """How many degrees the ground returns, and whether it would return more."""
        wanted, size = self.exterior.ground_order(level + 1), int(np.abs(self.k[-1]).max() * self.radii[-1])
        if wanted and size + _WAVES_PER_LEVEL > MAX_DEGREE:
            raise UnsupportedError(
                f"frequency: at {self.stack.frequency.max():g} Hz the capsule needs over {MAX_DEGREE} "
                "degrees of spherical waves; lower the frequency, or make it smaller"
            )
        most = min(size + 4 + _WAVES_PER_LEVEL * level, MAX_DEGREE)
        return min(wanted, most), wanted > most

    def bounced(self, degree: int, level: int) -> Complexes:
        """From the waves that the wires send to those that the ground returns to the outermost sphere.

        It is (I − Gσ)⁻¹·G·T, as (rows, m, TM then TE waves, the same), where T passes the shells outward, σ
        is their scattering, and G is the ground's echo. It serves both families.
        """
        echo = self.exterior.echo_by_order(degree, level + 2)
        passed, scattered = self.passage(degree)[-1][1].outgoing.reshape(2, -1, 1, 1, 2 * degree)
        return np.linalg.solve(np.eye(2 * degree) - echo * scattered, echo * passed)


def reactions(samples: Samples, shells: Shells, count: int, top: int) -> Iterator[Complexes]:
    """B for each degree up to `count`, as (rows, TM and TE, families, m up to `top`, unknowns).

    With F = Ĵ(kr)·Ĥ(kR), a TE wave is F/r times its shape. A TM wave is [∇(F′Y) + k·F·Y·r̂]/√(n(n+1)), whose
    gradient is moved onto the charge. So the current of a small loop meets no large terms that cancel.
    """
    (x, y, z), k, radius = samples.place.T, shells.k[0, :, None], shells.radii[0]
    r = np.maximum(length(samples.place), 1e-9 * radius)
    theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    outward = np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    around = np.column_stack([-np.sin(phi), np.cos(phi), 0 * phi])
    t_r, t_theta, t_phi = (
        dot(samples.direction, axis) for axis in (outward, np.cross(around, outward), around)
    )
    values, slopes = regular_profile(count, k, radius, r)
    current, charge = sparse.csr_array(samples.current.T), sparse.csr_array(samples.charge.T)

    def summed(moments: sparse.csr_array, radial: Complexes, shape: Reals) -> Complexes:
        product = np.multiply(radial.T[:, :, None], shape.reshape(-1, r.size).T[:, None], order="C")
        return (
            (moments @ product.reshape(r.size, -1).view(float))
            .view(complex)
            .T.reshape(k.size, *shape.shape[:2], -1)
        )

    for n, shapes in enumerate(wave_shapes(count, top, 2, theta, phi), 1):
        value, scalar = values[..., n - 1], shapes[TM, 1] / (n * (n + 1))
        tm = summed(current, k * value * t_r, scalar) - summed(
            charge, value * slopes[..., n - 1] / (k * r), scalar
        )
        yield np.stack(
            [tm, summed(current, value / r, shapes[TE, 0] * t_theta + shapes[TE, 2] * t_phi)], axis=1
        )


def shells_of(scene: Scene, frequency: Reals) -> Shells:
    stack = stack_of(scene, frequency)
    inside = [wavenumber(frequency, passive_permittivity(shell.medium, frequency)) for shell in scene.capsule]
    return Shells(
        tuple(shell.radius for shell in scene.capsule), np.array([*inside, stack.k[stack.host]]), stack
    )


def _waves_needed(elements: Elements, shells: Shells, reach: float) -> tuple[int, int]:
    """The highest degree and order. Their terms fall as (reach/R)²ⁿ and (distance from the axis/R)²ᵐ."""
    nepers, k, radius = 2.3 * (elements.level + 1), np.abs(shells.k[0]).max(), shells.radii[0]

    def needed(size: float) -> int:
        return math.ceil(
            k * size + max(nepers / (2 * math.log(radius / size)), (k * size) ** (1 / 3) * nepers / 4)
        )

    width = float(np.hypot(*elements.metal.corners.T[:2]).max())
    top = needed(width) if width else 0
    count = min(needed(reach) + 1, _MOST_ON_AXIS, max(_MOST_WAVES // (4 * top + 4), MAX_DEGREE))
    return count, min(top, count)


@dataclasses.dataclass(frozen=True)
class _Surroundings:
    """All that the wires' matrix depends on, but for the ground's echo. It is equal by its `key`."""

    key: tuple[object, ...]
    shells: Shells = dataclasses.field(compare=False)
    filling: Stack = dataclasses.field(compare=False)


@kept(16)
def _without_ground(elements: Elements, reach: float, surroundings: _Surroundings) -> Complexes:
    """The smooth matrix with the shells' echo. A study over tilt or depth comes back for the same."""
    shells, (count, top) = surroundings.shells, _waves_needed(elements, surroundings.shells, reach)
    matrices, gamma = elements.smooth(surroundings.filling), shells.passage(count)[0][0].regular[0]
    by_degree = reactions(elements.samples_in_sphere(shells.radii[0], count), shells, count, top)
    for found, weight in zip(
        by_degree, np.moveaxis(gamma * shells.eta[0, :, None, None], -1, 0), strict=True
    ):
        flat = found.reshape(len(found), -1, elements.size)
        matrices += flat.mT @ (found * weight[..., None, None, None]).reshape(flat.shape)
    return matrices


class Capsule:
    """A scene's capsule and ground, about wires that lie in their own axes."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self.reach = scene, furthest_point(scene.antenna)[0]

    def at(self, frequency: Reals) -> Shells:
        with holding_warnings():  # the result gives the materials' own, once
            return shells_of(self._scene, frequency)

    def turned_reactions(self, elements: Elements, shells: Shells, count: int) -> Iterator[Complexes]:
        """`reactions` in the scene's axes, with every order."""
        samples, turn = elements.samples_in_sphere(shells.radii[0], count), rotation(self._scene)
        turned = samples._replace(place=samples.place @ turn.T, direction=samples.direction @ turn.T)
        return reactions(turned, shells, count, count)

    def _from_ground(self, elements: Elements, shells: Shells, degree: int) -> Complexes:
        """η·Bᵀ·Γ·B for the ground's part of Γ, as (rows, unknowns, unknowns).

        The shells bounce more degrees than reach the wires, and B is taken only for those that do.
        """
        (rows, size), level = (shells.k.shape[1], elements.size), elements.level
        admitted = shells.passage(degree)[0][0].regular[1] * shells.eta[0, :, None, None]
        gamma = admitted.reshape(rows, 1, -1, 1) * shells.bounced(degree, level)
        gamma = gamma.reshape(rows, degree + 1, 2, degree, 2, degree)
        value, slope = regular_profile(degree, shells.k[0, :, None], shells.radii[0], np.array([self.reach]))
        at_wires = np.abs(value[:, 0]) * (1 + np.abs(slope[:, 0] / (shells.k[0, :, None] * self.reach)))
        sizes = np.einsum("rnn,rn->rn", np.abs(gamma).max(axis=(1, 2, 4)), at_wires**2)
        felt = (sizes > 10.0 ** -(level + _SPARE_DIGITS) * sizes.max(axis=1, keepdims=True)).any(axis=0)
        count = int(np.flatnonzero(felt).max(initial=0)) + 1
        found = np.zeros((rows, count + 1, 2, count, 2, size), complex)
        for index, reaction in enumerate(self.turned_reactions(elements, shells, count)):
            found[:, : index + 2, :, index] = reaction.transpose(0, 3, 1, 2, 4)
        gamma = gamma[:, : count + 1, :, :count, :, :count].reshape(rows, count + 1, 2 * count, -1)
        returned = (gamma @ found.reshape(*gamma.shape[:-1], -1)).reshape(found.shape)
        exists = found[0].any(axis=-1)
        return found[:, exists].mT @ returned[:, exists]

    def matrices(self, elements: Elements, filling: Stack) -> Complexes:
        """In place of the elements' `smooth` ones, which are those of the `filling` alone."""
        shells = self.at(filling.frequency)
        key = shells.radii, shells.k.tobytes(), filling.frequency.tobytes()
        matrices = _without_ground(elements, self.reach, _Surroundings(key, shells, filling)).copy()
        degree = shells.ground_degree(elements.level)[0]
        entries = 4 * (degree + 1) ** 2 * max(elements.size, degree)
        for some in slices(len(matrices), _ENTRIES // entries) if degree else ():
            matrices[some] += self._from_ground(elements, shells.at(some), degree)
        return matrices

    def turns(self, frequency: Reals, level: int) -> float:
        """Radians by which the echo of the shells and the ground turns across a band."""
        shells = self.at(frequency[[0, -1]])
        spread, loss = np.ptp(shells.k.real, axis=1), max(-shells.k[-1].imag.max(), 1e-300)
        ground = 0 if shells.stack.unbounded else min(shells.stack.nearest, (level + 1) / loss)
        return 2 * float(spread[:-1] @ np.diff([0, *shells.radii]) + spread[-1] * ground)

    def rings(self, frequency: Reals, nodes: int, level: int) -> bool:
        """Whether the shells have a resonance in the band that a series of so many `nodes` would miss."""
        shells, band = self.at(frequency), ChebyshevBand.over(frequency, nodes)
        count = int((np.abs(shells.k[:-1]).max(axis=1) * shells.radii).max())  # no higher degree can ring
        if not count:
            return False
        exact, sampled = (
            capsule.passage(count)[0][0].regular[0].reshape(-1, 2 * count)
            for capsule in (shells, self.at(band.nodes))
        )
        missed = np.abs(band.polynomials(frequency) @ chebyshev_series(sampled) - exact).max(axis=0)
        return bool((missed > 10.0**-level * (1 + np.abs(sampled).max(axis=0))).any())

    def left_out(self, elements: Elements, frequency: Reals, solutions: Complexes) -> tuple[Reals, Reals]:
        """In siemens: what the series lack, and a bound for a current that is uneven round a wire.

        Both lie in high degrees, which are static. So B is taken at one frequency for all. A wave of degree n
        changes across a wire by n·radius/R.
        """
        shells, top = self.at(frequency), self.at(frequency[-1:])
        count, orders = _waves_needed(elements, top, self.reach)
        by_degree = reactions(elements.samples_in_sphere(top.radii[0], count), top, count, orders)
        sent = np.array([(np.abs(found[0] @ solutions.T) ** 2).sum(axis=(1, 2)) for found in by_degree]).T
        sent[:, TE] *= (frequency[:, None] / frequency[-1]) ** 2
        terms = (np.abs(shells.passage(count)[0][0].regular[0] * shells.eta[0, :, None, None]) * sent).sum(
            axis=1
        )
        ratio = (self.reach / top.radii[0]) ** 2
        cut = (
            terms[:, -2:].max(axis=1)
            * ratio
            / (1 - ratio)
            * (count * math.log(ratio) > -2.3 * (elements.level + 1))
        )
        degree, capped = top.ground_degree(elements.level)
        if capped:
            fine, coarse = (
                self._from_ground(elements, top, n)[0] for n in (degree, int(_CHECKED_SHARE * degree))
            )
            cut += np.abs((solutions @ (fine - coarse) * solutions).sum(axis=1)) * frequency[-1] / frequency
        return cut, terms @ (np.arange(1, count + 1) * elements.metal.thickness[1] / top.radii[0]) ** 2
