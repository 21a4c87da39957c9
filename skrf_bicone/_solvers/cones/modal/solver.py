"""The `modal` solver: match the fields inside and outside the sphere through the arm ends.

The cones are a TEM line, and `system` finds the load at its end. Here that is done at rising levels until
two agree, and the solutions become currents and radiators. docs/theory.md, "Cones", has the equations.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from ...._arrays import Complexes, Integers, Reals
from ...._fields.radiator import Radiator, Stacked
from ...._fields.radiators.leaning import LeaningMultipoles
from ...._fields.radiators.spherical import Multipoles
from ...._scene.orientation import is_tilted, rotation
from ...._scene.scene import Scene
from ...cases import Cases
from ...contract import BandResult, Result, Solver
from ...job import current_job
from ...refine import by_size, refined
from ...shortcuts import Band
from ..field import CloseField, ConeField, LeaningConeField
from ..line import CLOSE, Cones, cone_refusal
from . import mesh
from .leaning import MAX_DEGREE, LeaningSystem, coupling
from .system import System

_OPAQUE_NEPERS = 25  # along an arm, which leaves its end's echo under 1e-21
_FAINT_NEPERS = 12  # along an arm; beyond it the rim's echo is under 1e-10, and lost in rounding
_NEAR_CONTACT = 1.04  # interface's distance over the radius; within it the ground's series oscillates
_TRUNCATIONS = (1.0, 0.92, 0.8, 0.7)  # shares of that series, spaced unevenly so that no period fits them all
_NARROW_SLOT = 0.2  # radians between the cones; a narrower slot can ring like a cavity
_BATCH_POINTS = 256
_LEANING_DIGITS = 7  # of the series for a leaning cone's field, whose terms grow as their number squared
_KEPT_ENTRIES = 100_000
_TOP_FIELD_LEVEL, _TOP_LEANING_LEVEL = 14, 12  # a leaning cone pays for its level in every order
_SPARE_WAVES = 8  # beyond those asked for, so that a nearer point next time needs no new solve
_BATCH_ENTRIES = 2_000_000


class _ModalResult(BandResult):
    """Rows are frequencies, for each of the `cases` in turn. Each has the `level` at which it settled.

    Currents and waves are solved when they are asked for, at the level that each needs, since most callers
    want only the impedance.
    """

    def __init__(self, cases: Cases, rtol: float) -> None:
        """Refine the frequencies that are `clear`, where the echo of the rim reaches the terminals."""
        self.cones = cones = Cones.of(cases)
        scene, frequency = cases.scene, cases.frequency
        self.tilt = np.radians(scene.tilt_deg) if is_tilted(scene) else None
        # Nothing returns from the end of a line this lossy, so its impedance is K.
        self.opaque = -cones.k.imag * cones.length > _OPAQUE_NEPERS
        # Near contact the ground's series oscillates, so two truncations can agree by chance.
        self.close = cones.exterior.stack.nearest < _NEAR_CONTACT * cones.exterior.radii[-1]
        is_open = np.pi - cones.upper - cones.lower > _NARROW_SLOT and not (self.close or self.opaque.any())
        self.band = Band(cases, cones.exterior.stack, cones.length, is_open)
        self._last: tuple[object, System] | None = None
        self._known: Complexes = np.zeros((frequency.size, 0, 0, 0), complex)
        self._cones_at = functools.lru_cache(4)(lambda key: Cones.of(cases.over(np.frombuffer(key))))
        impedance, error = cones.line_impedance / cones.drive, np.full(frequency.size, 1e-14)
        self.level, self.clear = np.full(frequency.size, 7), np.flatnonzero(~self.opaque)
        if self.clear.size:
            part = cones.at(self.clear)
            part.check_size()
            found = refined(
                self._impedances,
                self.clear.size,
                rtol,
                spots=self.band.spots,
                one_level=current_job().trial and not self.close,
            )
            floor = _rim_error(part, found.impedance)
            impedance[self.clear] = found.impedance
            error[self.clear] = found.error + floor
            self.level[self.clear] = found.level
            if floor.max() > rtol / 2:
                self.advice = (
                    "The sheet's rim lies on the boundary of a denser medium, where the field is too "
                    "singular to resolve; make the capsule slightly larger than the arm"
                )
        super().__init__(scene, frequency, impedance, error)

    def _line(self, frequency: Reals) -> Complexes:
        cones = self._cones_at(frequency.tobytes())
        return cones.line_impedance / cones.drive

    def _in_batches(
        self, cones: Cones, plan: mesh.MeshPlan, work: Callable[[System], Complexes]
    ) -> Complexes:
        """`work` on the systems of a few frequencies at a time, so that their matrices fit in memory."""
        entries = (min(cones.exterior.ground_order(plan.level), 600) + 30) ** 2
        if self.tilt is not None:
            entries = 6 * (coupling(cones, plan, self.tilt).degree + 8) ** 3
        size = max(1, min(_BATCH_POINTS, _BATCH_ENTRIES // entries))

        def system(part: Cones) -> System:
            """The last one is kept if it is small, since the fields start from its solutions."""
            key, last = (plan, part.frequency.tobytes()), self._last
            if last is not None and last[0] == key:
                return last[1]
            new = System(part, plan) if self.tilt is None else LeaningSystem(part, plan, self.tilt)
            if self.band.copies == 1 and new.entries < _KEPT_ENTRIES:
                self._last = key, new
            return new

        return by_size(lambda some: work(system(cones.at(some))), cones.k, size)

    def _impedances(self, level: int, index: Integers) -> Complexes:
        """At some of the clear frequencies, as (truncations of the ground's series, frequencies).

        Most of a smooth band is interpolated, with one mesh for all of it. Where only a few frequencies are
        left to refine, they are solved themselves.
        """
        cones = self.cones.at(self.clear[index])
        plan, shares = mesh.plan(cones, level), _TRUNCATIONS if self.close else (1.0,)

        def solved(part: Cones) -> Complexes:
            loads = self._in_batches(part, plan, lambda system: system.loads(shares)).T
            return np.array([part.input_impedance(load) for load in loads])

        if not self.band.smooth or index.size < self.cones.k.size // 2:
            return solved(cones)
        plan = mesh.plan(self.cones, level)
        return self.band.impedance(lambda f: solved(self._cones_at(f.tobytes()))[0], self._line, level)[
            None, index
        ]

    def _driven(self, level: int, quantity: Callable[[System], tuple[Complexes, Complexes]]) -> Complexes:
        """At the clear frequencies, for 1 V, as columns. `quantity` gives the line's load with it."""
        plan = mesh.plan(self.cones.at(self.clear), level)

        def work(system: System) -> Complexes:
            load, values = quantity(system)
            return np.column_stack([values.reshape(load.size, -1), system.cones.input_impedance(load)])

        def solved(frequency: Reals) -> tuple[Complexes, Complexes]:
            values = self._in_batches(self._cones_at(frequency.tobytes()), plan, work)
            return values[:, :-1], values[:, -1]

        if not self.band.smooth:
            return self._in_batches(self.cones.at(self.clear), plan, work)[:, :-1]
        assert self.impedance is not None
        return self.band.driven(solved, self.impedance, self._line, int(self.level.max()))

    def currents(self, position: Reals) -> Complexes:
        """Two levels finer than the impedance, since a current is not stationary.

        The result is (frequencies, positions). On an opaque line it is the outgoing TEM wave alone,
        exp(−jkr)/K.
        """
        cones = self.cones
        currents = (
            np.exp(-1j * np.outer(cones.k, np.abs(position) * cones.length))
            * (cones.drive / cones.line_impedance)[:, None]
        )
        if self.clear.size:
            level = int(self.level[self.clear].max()) + 2
            currents[self.clear] = self._driven(level, lambda system: system.currents(position))
        if not cones.capped:
            currents[:, np.abs(position) == 1] = 0  # exactly so, where the series is slowest
        return currents

    def _heard(self, cones: Cones, distance: float) -> int:
        """How many degrees of spherical waves reach `distance`, to one digit more than the impedance."""
        degree = cones.degrees_reaching(distance, min(int(self.level.max()) + 1, 10))
        return degree if self.tilt is None else min(degree, MAX_DEGREE)

    def _amplitudes(self, distance: float) -> Complexes:
        """Of the outgoing waves that reach `distance` at least, as (frequencies, TM and TE, n, m)."""
        level = int(self.level.max())  # like the impedance, these converge twice as fast as the aperture
        if (count := self._heard(self.cones, distance)) > self._known.shape[2]:
            count += _SPARE_WAVES if self.tilt is None else 0
            found = self._driven(level, lambda system: system.waves(count))
            self._known = found.reshape(len(found), *((1, count, 1) if self.tilt is None else (2, count, -1)))
        return self._known

    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        """The spherical waves that leave the capsule, as many as reach `distance`."""
        exterior = self.cones.exterior
        if self.opaque.any():
            return [Stacked([self._field(row, distance) for row in index])]
        band = self.frequency[index], exterior.k[-1, index], exterior.stack.feed_height, exterior.radii[-1]
        count = self._heard(self.cones.at(index), distance)
        amplitudes = self._amplitudes(distance)[index, :, :count, : count + 1]
        if self.tilt is None:
            return [Multipoles(*band, amplitudes[:, 0, :, 0])]
        return [LeaningMultipoles(*band, amplitudes, np.radians(self.scene.azimuth_deg))]

    def radiators_for_fields(self, index: Integers, distance: float) -> list[Radiator]:
        """Near the capsule the field needs the aperture's own modes, which are found for each frequency."""
        if distance > 2 * CLOSE * self.cones.exterior.radii[-1]:
            return self.radiators(index, distance)
        return [Stacked([self._field(row, distance) for row in index])]

    def loss(self, index: Integers) -> Reals:
        return np.array(
            [self._field(row, np.inf).close.loss() if self.cones.lossy_capsule else 0.0 for row in index]
        )

    def _field(self, index: int, distance: float) -> ConeField | LeaningConeField:
        """At one frequency, with enough spherical waves for points from `distance` outward."""
        cones, level = self.cones.at([index]), int(self.level[index])
        cones.check_size()
        if distance > 2 * CLOSE * cones.exterior.radii[-1]:
            return self._field_at(cones, level + 1, distance, None)
        # Close by, a field has about half the digits of the stationary impedance.
        level = min(2 * level, _TOP_FIELD_LEVEL if self.tilt is None else _TOP_LEANING_LEVEL)
        return self._field_at(cones, level, distance, self._field_at(cones, level - 2, distance, None).close)

    def _field_at(
        self, cones: Cones, level: int, distance: float, check: CloseField | None
    ) -> ConeField | LeaningConeField:
        """On the mesh of one level. `check` is a coarser field, whose difference gives the error."""
        plan, digits = mesh.plan(cones, level), min(level, 10)
        if self.tilt is None:
            system = System(cones, plan)
            load, (field,) = system.apertures()
            return ConeField(
                cones, load, system.aperture(field, cones.wave_count(distance, digits)), digits, check
            )
        leaning = LeaningSystem(cones, plan, self.tilt)
        # The whole band's count, since a band's radiators share their orders.
        amplitudes = leaning.waves(min(self.cones.wave_count(distance, _LEANING_DIGITS), MAX_DEGREE))[1]
        azimuth = np.radians(self.scene.azimuth_deg)
        return LeaningConeField(leaning.close_field(), amplitudes, azimuth, rotation(self.scene), check)


def _rim_error(cones: Cones, impedance: Complexes) -> Reals:
    """Relative error of the impedance from the part of the rim field finer than any mesh can reach.

    The energy within an angle d of the rim is a share (d/scale)^(2ν) of the load. That matters only for a
    sheet on a denser medium, whose ν is small.
    """
    error, echoes = np.zeros(impedance.size), -cones.k.imag * cones.length < _FAINT_NEPERS
    if not echoes.any():
        return error
    cones = cones.at(echoes)
    share = (mesh.SMALLEST / mesh.rim_scale(cones)) ** (2 * np.maximum(mesh.rim_exponent(cones), 1e-9))
    error[echoes] = share / (1 - share) * cones.load_sensitivity(cones.load_of(impedance[echoes]))
    return error


class ModalSolver(Solver):
    name = "modal"
    summary = "cones of any angle, in a capsule, near or within layered ground"
    takes_tilt = True
    batch = 20_000

    def refusal(self, scene: Scene) -> str | None:
        return cone_refusal(scene)

    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> Result:
        return self.solve_soils([scene], frequency, rtol)

    def takes_soils(self, scene: Scene) -> bool:
        return True

    def solve_soils(self, scenes: Sequence[Scene], frequency: Reals, rtol: float) -> Result:
        return _ModalResult(Cases(tuple(scenes), frequency), rtol)
