"""The `hallen` solver: a tube dipole or monopole, from the integral equation of the thesis's chapter I.

The current is polynomial on graded elements, and the equation is tested with the same functions. That
makes the admittance stationary, so it converges twice as fast as the current. docs/theory.md, "Tubes", has
more.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from ...._arrays import Complexes, Integers, Reals
from ...._fields.radiator import Radiator
from ...._fields.radiators.tube import Profile, TubeCurrent, moment_count
from ...._scene.antennas import Dipole, Monopole
from ...._scene.orientation import is_tilted
from ...._scene.scene import Scene
from ...._waves.quadrature import composite
from ...cases import Cases
from ...contract import BandResult, Result, Solver
from ...job import current_job
from ...moments.solver import WiresSolver
from ...placement import check_size
from ...refine import by_size, refined
from ...refusal import Refusal
from ...shortcuts import Band
from ..tube import Tube, wire_refusal
from .basis import WireBasis, WirePlan
from .system import WireSystem, ground_nodes

MAX_SIZE = 60.0
MAX_GIRTH = 10.0
_TOP_FIELD_LEVEL = 12
_FEW_FREQUENCIES = 8  # up to so many, each is cheaper to assemble alone than through the kernel's series
_LONG = 3.0  # k·half-length; below it the kernel's series is short
_HOLLOW = 2.0  # k·radius; from 2.4 on, the inside of the tube rings like a waveguide
_BATCH_POINTS = 512
_BATCH_ENTRIES = 2_000_000


class _HallenResult(BandResult):
    def __init__(self, cases: Cases, rtol: float) -> None:
        """Refuse a tube that is too large, and refine the impedance at each frequency to `rtol`."""
        self.tube = tube = Tube.of(cases)
        scene, frequency = cases.scene, cases.frequency
        check_size(
            np.abs(tube.k) * tube.half_length, frequency, MAX_SIZE, "the electrical size |k|·half-length"
        )
        check_size(
            np.abs(tube.k) * tube.radius + 1e-12, frequency, MAX_GIRTH, "the electrical size |k|·radius"
        )

        # A fit's trials come back with other materials, and share the series.
        self.alone = (
            frequency.size == 1 and abs(tube.k[0]) * tube.half_length > _LONG and not current_job().trial
        )
        self.band = Band(cases, tube.stack, tube.half_length, np.abs(tube.k).max() * tube.radius < _HOLLOW)
        self._moments = functools.lru_cache(2)(self._new_moments)
        self._tube_at = functools.lru_cache(4)(lambda key: Tube.of(cases.over(np.frombuffer(key))))
        impedance, error, self.level = refined(
            self._impedances, frequency.size, rtol, spots=self.band.spots, one_level=current_job().trial
        )
        super().__init__(scene, frequency, impedance, error)

    def _line(self, frequency: Reals) -> Complexes:
        """The mean impedance of the two arms as a line (Schelkunoff), which makes the reflection smooth."""
        tube = self._tube_at(frequency.tobytes())
        return (
            tube.impedivity
            / (1j * np.pi * tube.k * tube.drive)
            * max(np.log(2 * tube.half_length / tube.radius) - 1, 0.5)
        )

    def _in_batches(self, tube: Tube, plan: WirePlan, work: Callable[[WireSystem], Complexes]) -> Complexes:
        size = max(1, min(_BATCH_POINTS, _BATCH_ENTRIES // (ground_nodes(tube, plan.level) + 30) ** 2))
        return by_size(lambda some: work(WireSystem(tube.at(some), plan, self.alone)), tube.k, size)

    def _impedances(self, level: int, index: Integers) -> Complexes:
        """At one level, for some of the frequencies. Most of a smooth band is interpolated."""
        if not self.band.smooth or index.size < self.tube.k.size // 2:
            return self._in_batches(
                self.tube.at(index), WirePlan.of(self.tube.at(index), level), WireSystem.impedances
            )
        plan = WirePlan.of(self.tube, level)
        return self.band.impedance(
            lambda f: self._in_batches(self._tube_at(f.tobytes()), plan, WireSystem.impedances),
            self._line,
            level,
        )[index]

    def _driven(self, level: int, quantity: Callable[[WireSystem, Complexes], Complexes]) -> Complexes:
        """A quantity of the system and its solutions for 1 V, as (frequencies, columns)."""
        plan = WirePlan.of(self.tube, level)

        def work(system: WireSystem) -> Complexes:
            solutions = system.solutions()
            return np.column_stack([quantity(system, solutions), 1 / (solutions @ system.matrices.drive)])

        def solved(frequency: Reals) -> tuple[Complexes, Complexes]:
            values = self._in_batches(self._tube_at(frequency.tobytes()), plan, work)
            return values[:, :-1], values[:, -1]

        if not self.band.smooth:
            return self._in_batches(self.tube, plan, work)[:, :-1]
        assert self.impedance is not None
        return self.band.driven(solved, self.impedance, self._line, int(self.level.max()))

    def currents(self, position: Reals) -> Complexes:
        # A pointwise current converges more slowly than the stationary impedance.
        level, z = min(int(self.level.max()) + 3, _TOP_FIELD_LEVEL), position * self.tube.half_length
        return self._driven(level, lambda system, solutions: system.profile(solutions.T)(z)[0].T)

    def _new_moments(self, count: int) -> Complexes:
        """Of the current at `count` Gauss nodes, as (frequencies, nodes)."""
        level = int(self.level.max())  # a moment, like the impedance, converges twice as fast as the current
        return self._driven(level, lambda system, solutions: solutions @ system.matrices.on_nodes(count).T)

    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        """The current's moments at enough Gauss nodes for `distance`, and the ladder for points closer in.

        A moment is the current's weight at a node, such that a sum over the nodes integrates any smooth wave
        against the current. Their number grows with the tube's electrical length, and with its nearness to an
        interface or to the point.
        """
        tube, half = self.tube, self.tube.half_length
        size = min(np.abs(tube.stack.k).max() * half, 3 * MAX_SIZE)
        count = moment_count(size, tube.stack.nearest / half, distance / half)
        band = (self.frequency[index], tube.k[index], tube.stack.feed_height)
        ladders = map(self._ladder, index)
        return [TubeCurrent(*band, (tube.radius, half), self._moments(count)[index], list(ladders))]

    def _ladder(self, index: int) -> list[Callable[[], Profile]]:
        """For points close by: the current from one level below that of the impedance, up to the finest."""

        @functools.cache
        def solved(level: int) -> Profile:
            tube = self.tube.at([index])
            system = WireSystem(tube, WirePlan.of(tube, level), self.frequency.size <= _FEW_FREQUENCIES)
            upper = system.matrices.basis.edges
            return Profile(np.concatenate([-upper[:0:-1], upper]), system.profile(system.solutions()[0]))

        first = min(int(self.level[index]) + 1, _TOP_FIELD_LEVEL)
        levels = sorted({first - 2, *range(first, _TOP_FIELD_LEVEL, 2), _TOP_FIELD_LEVEL})
        return [functools.partial(solved, max(level, 3)) for level in levels]

    @functools.cached_property
    def _watts(self) -> Reals:
        """½∫R′|I|²dz, for the wire's resistance R′ per metre. A monopole has only its own half."""
        level = min(int(self.level.max()) + 1, _TOP_FIELD_LEVEL)
        basis = WireBasis(WirePlan.of(self.tube, level))
        z, weight = composite(np.concatenate([-basis.edges[:0:-1], basis.edges]), basis.degree + 1)
        current = self._driven(level, lambda system, solutions: system.profile(solutions.T)(z)[0].T)
        return self.tube.wire_impedance.real * (np.abs(current) ** 2 @ weight) / (2 * self.tube.drive)

    def loss(self, index: Integers) -> Reals:
        return super().loss(index) if self.tube.conductivity is None else self._watts[index]


class HallenSolver(Solver):
    name = "hallen"
    summary = "tube dipoles and monopoles, with the exact kernel, near or within layered ground"
    takes_tilt = True
    batch = 20_000

    def refusal(self, scene: Scene) -> str | None:
        if is_tilted(scene) and isinstance(scene.antenna, Monopole):
            return Refusal(
                "tilt_deg: the monopole's endless plane would cut the ground; use Wires or a RadialMast"
            )
        if is_tilted(scene) and isinstance(scene.antenna, Dipole) and not scene.capsule:
            return WiresSolver().refusal(scene)
        return wire_refusal(scene)

    def leaning(self) -> Solver:
        return _LeaningHallenSolver()

    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> Result:
        """A dipole that leans has the same tube and kernel, in the general form that `wires` gives them."""
        if is_tilted(scene):
            return WiresSolver().solve(scene, frequency, rtol)
        return self.solve_soils([scene], frequency, rtol)

    def takes_soils(self, scene: Scene) -> bool:
        return scene.ground is None or not is_tilted(scene)

    def solve_soils(self, scenes: Sequence[Scene], frequency: Reals, rtol: float) -> Result:
        return _HallenResult(Cases(tuple(scenes), frequency), rtol)


class _LeaningHallenSolver(HallenSolver):
    default_rtol = 1e-4  # near the ground the current is not quite even round a tube that leans
