"""The tube's current in the vertical modes of the ground (numerical mode matching; Chew 1995, chapter 6).

H_φ is a sum of modes v(z) times Bessel functions of κρ, where −(v′/ε)′ − k0²·v = κ²·v/ε. With the mass matrix
M = ∫u·v/ε dz and the modes as the columns of V, the tube's impedance matrix is

    Z = M·V·diag(κ²·I₀(κa)·K₀(κa))·V⁻¹ / (2π·jωε0)

The current takes the same elements as the modes. So ε may change freely along the tube, whose kernel is
exact.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import special
from scipy.interpolate import CubicSpline

from ...._arrays import C0, EPS0, ETA0, Array, Complexes, Integers, Reals
from ...._errors import check_stop, holding_warnings
from ...._scene.antennas import Dipole
from ...._scene.materials.base import passive_permittivity
from ...._scene.materials.blend import between
from ...._scene.orientation import is_tilted
from ...._scene.scene import Scene
from ...._scene.surroundings import Graded, ends_of, weight_at
from ...._waves.quadrature import composite
from ...cases import Cases
from ...contract import BandResult, Extra, Solver
from ...job import current_job
from ...moments.solver import WiresSolver
from ...moments.wires.elements import MAX_GIRTH
from ...placement import check_size, stack_of
from ...refine import first_level, refined
from ...shortcuts import Band
from ...steps import grading_reached
from ..tube import skin_impedance
from .mesh import VerticalMesh, vertical_mesh

_WEIGHTS = np.linspace(0, 1, 33) ** 2  # at which a grading is sampled; ε changes fastest where it is least
_MOST_UNKNOWNS = 450  # the modes cost the cube of this, and a staircase is then the faster
_TOP_LEVEL = 7
_TRACE_OF_LOSS = 1e-9  # keeps a guided wave outgoing, whichever sign rounding gives to its loss
_LEAST_RESISTANCE = 1e-4  # |k·half-length|³; a smaller share of the impedance is lost in the absorbing ends


def _permittivity(scene: Scene, frequency: Reals) -> Callable[[Reals], Complexes]:
    """From heights to ε, as (frequencies, heights)."""
    ground = scene.ground
    assert ground is not None
    profiles = {}
    for index, layer in enumerate(ground.layers):
        if isinstance(layer, Graded):
            materials = (between(*ends_of(ground, index), weight) for weight in _WEIGHTS.tolist())
            profiles[index] = (
                layer,
                CubicSpline(
                    _WEIGHTS, [material.evaluate(frequency) + 0j * frequency for material in materials]
                ),
            )

    def at(z: Reals) -> Complexes:
        values = np.empty((z.size, frequency.size), complex)
        layers = np.searchsorted(-np.array(ground.interfaces), -z) - 1
        for index in np.unique(layers).tolist():
            here = layers == index
            if index in profiles:
                layer, spline = profiles[index]
                values[here] = spline(weight_at(layer, ground.interfaces[index] - z[here]))
            else:
                medium = scene.medium if index < 0 else ground.medium_at(z[here][0])
                values[here] = passive_permittivity(medium, frequency)  # type: ignore[arg-type]
        return values.T

    return at


def _shapes(mesh: VerticalMesh, z: Array, element: Integers) -> tuple[Reals, Complexes]:
    """Each unknown's value and slope at heights `z` in their `element`, as (heights, unknowns).

    An element has a hat at each end, and between them the integrals of Legendre's polynomials.
    """
    length, top = np.diff(mesh.edges)[element], mesh.degrees.max()
    x = (2 * (z - mesh.edges[element]) / length - 1).real
    legendre, first = legvander(x, top), np.append(0, np.cumsum(mesh.degrees))
    values, slopes = np.zeros((2, z.size, mesh.size))
    rows = np.arange(z.size)
    for end, sign in ((element, -1), (element + 1, 1)):
        values[rows, first[end]], slopes[rows, first[end]] = (1 + sign * x) / 2, sign
    for n in range(1, top):
        rows = np.flatnonzero(mesh.degrees[element] > n)
        values[rows, first[element[rows]] + n] = (legendre[rows, n + 1] - legendre[rows, n - 1]) / (2 * n + 1)
        slopes[rows, first[element[rows]] + n] = 2 * legendre[rows, n]
    return values, slopes / length[:, None]


class _System:
    """The matrices of one mesh. `on_tube` are the unknowns that carry current."""

    def __init__(self, scene: Scene, mesh: VerticalMesh) -> None:
        assert isinstance(scene.antenna, Dipole)
        self.mesh, self._dipole, count = mesh, scene.antenna, int(mesh.degrees.max()) + 2
        z, self._weight = composite(mesh.edges, count)  # type: ignore[arg-type]
        self._values, self._slopes = _shapes(mesh, z, np.repeat(np.arange(mesh.degrees.size), count))
        real = mesh.edges[mesh.edges.imag == 0].real
        inward = 1e-9 * self._dipole.half_length
        self.heights = np.clip(z.real, real[0] + inward * (mesh.edges[0].imag == 0), real[-1])
        offset = np.abs(z - (scene.feed_height or 0.0))
        self.on_tube = np.flatnonzero(~self._values[offset > self._dipole.half_length].any(axis=0))
        gap = self._weight * (offset < self._dipole.gap / 2)
        self.drive = (gap @ self._values[:, self.on_tube]).real / self._dipole.gap
        self._overlap = self._values.T @ (self._values * self._weight[:, None])

    def currents(self, frequency: float, permittivity: Complexes) -> Complexes:
        """The coefficients `on_tube` for 1 V, from ε at the `heights`.

        The modes come from the inverse of a shifted problem, since the plain one would lose the low ones
        among elements of such different sizes.
        """
        check_stop()
        dipole, own, k0 = self._dipole, self.on_tube, 2 * np.pi * frequency / C0
        weight = (self._weight / permittivity)[:, None]
        mass = self._values.T @ (self._values * weight)
        stiffness = self._slopes.T @ (self._slopes * weight) - k0**2 * self._overlap
        shift = 1j * (k0**2 * np.abs(permittivity).max() + 1 / (dipole.half_length * dipole.radius))
        inverses, modes = np.linalg.eig(np.linalg.solve(stiffness + shift * mass, mass))
        squares = 1 / inverses - shift
        x = dipole.radius * np.sqrt(squares + 1j * _TRACE_OF_LOSS * np.abs(squares))
        radial = squares * special.ive(0, x) * special.kve(0, x) * np.exp(-1j * x.imag)
        matrix = (
            (mass[own] @ modes * radial) @ np.linalg.inv(modes)[:, own] / (4j * np.pi**2 * frequency * EPS0)
        )
        matrix += (
            skin_impedance(dipole.radius, dipole.conductivity, np.array([frequency]))
            * self._overlap[np.ix_(own, own)]
        )
        return np.linalg.solve(matrix, self.drive).astype(complex)


class _ModesResult(BandResult):
    method = WiresSolver.name
    quiet_below = 0.01

    def __init__(self, scene: Scene, frequency: Reals, rtol: float) -> None:
        """Refine the impedance over the band. The currents are found again when they are asked for."""
        assert isinstance(scene.antenna, Dipole)
        self.scene, self.frequency, self._dipole = scene, frequency, scene.antenna
        check_size(
            np.abs(self._stack.k).max(axis=0) * self._dipole.half_length,
            frequency,
            np.inf,
            "the electrical size",
        )
        self._band = Band(Cases((scene,), frequency), self._stack, self._dipole.half_length, True)
        self._profile = functools.lru_cache(2)(lambda band: _permittivity(scene, np.frombuffer(band)))
        impedance, error, self._level = refined(
            self._impedances,
            frequency.size,
            rtol,
            _TOP_LEVEL,
            spots=self._band.spots,
            one_level=current_job().trial,
        )
        super().__init__(scene, frequency, impedance, error)

    def _solved(self, level: int, frequency: Reals) -> tuple[_System, Complexes]:
        """With the currents as (frequencies, unknowns on the tube)."""
        system = _System(self.scene, _mesh(self.scene, self.frequency, level))
        with holding_warnings():  # the materials have already given theirs
            permittivity = self._profile(frequency.tobytes())(system.heights)
        return system, np.array(list(map(system.currents, frequency, permittivity)))

    def _impedances(self, level: int, index: Integers) -> Complexes:
        def solve(frequency: Reals) -> Complexes:
            system, currents = self._solved(level, frequency)
            return 1 / (currents @ system.drive)

        if not self._band.smooth or index.size < self.frequency.size // 2:
            return solve(self.frequency[index])
        return self._band.impedance(solve, self._line, level - 1)[index]

    def _line(self, frequency: Reals) -> Complexes:
        """The mean impedance of the two arms as a line (Schelkunoff), which makes the reflection smooth."""
        permittivity = self._profile(frequency.tobytes())(np.array([self._stack.feed_height]))[:, 0]
        slenderness = max(np.log(2 * self._dipole.half_length / self._dipole.radius) - 1, 0.5)
        return ETA0 / (np.pi * np.sqrt(permittivity)) * slenderness

    def currents(self, position: Reals) -> Complexes:
        z, level = self._stack.feed_height + position * self._dipole.half_length, int(self._level.max())

        def solve(frequency: Reals) -> tuple[Complexes, Complexes]:
            system, currents = self._solved(level, frequency)
            element = np.searchsorted(system.mesh.edges.real, z, "right") - 1
            values = _shapes(system.mesh, z, element)[0][:, system.on_tube]
            return currents @ values.T, 1 / (currents @ system.drive)

        if not self._band.smooth:
            return solve(self.frequency)[0]
        assert self.impedance is not None
        return self._band.driven(solve, self.impedance, self._line, level)

    def extras(self, position: Reals) -> dict[str, Extra]:
        return {
            "model_error": Extra(0 * self.error, "1", "the part of the error that bounds the thin-wire model")
        }


def _mesh(scene: Scene, frequency: Reals, level: int) -> VerticalMesh:
    assert isinstance(scene.antenna, Dipole) and scene.ground is not None
    with holding_warnings():
        stack = stack_of(scene, frequency[[frequency.argmin(), frequency.argmax()]])
    return vertical_mesh(scene.antenna, stack, np.array(scene.ground.interfaces), level)


class VerticalModesSolver(WiresSolver):
    """Stands in for `wires` on the scenes that it `suits`."""

    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> BandResult:
        return _ModesResult(scene, frequency, rtol)


def suits(scene: Scene, frequency: Reals, solver: Solver, rtol: float) -> bool:
    """Whether `wires` was chosen for a bare, upright dipole that reaches a grading, and modes are cheaper."""
    dipole = scene.antenna
    if type(solver) is not WiresSolver or not isinstance(dipole, Dipole) or scene.capsule or is_tilted(scene):
        return False
    if grading_reached(scene, dipole.half_length) is None:
        return False
    with holding_warnings():
        stack = stack_of(scene, frequency[[frequency.argmin(), frequency.argmax()]])
    k = stack.k[stack.host]
    resistance = np.abs(k * dipole.half_length) ** 3 - k.imag / k.real
    clear_of_metal = stack.feed_height - dipole.half_length - stack.bounds[-1] > 2 * dipole.radius
    return bool(
        clear_of_metal
        and resistance.min() > _LEAST_RESISTANCE
        and np.abs(stack.k).max() * dipole.radius < MAX_GIRTH
        and _mesh(scene, frequency, first_level(rtol, 3, _TOP_LEVEL - 2) + 1).size <= _MOST_UNKNOWNS
    )
