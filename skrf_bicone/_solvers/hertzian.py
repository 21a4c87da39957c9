"""The `hertzian` solver: a point source, which has fields and no impedance."""

import numpy as np

from .._arrays import MU0, Complexes, Integers, Reals
from .._errors import AccuracyWarning, warn
from .._fields.radiator import Radiator
from .._fields.radiators.elements import Elements
from .._fields.radiators.line import Line
from .._scene.antennas import HertzianDipole
from .._scene.orientation import is_tilted, rotation
from .._scene.scene import Scene
from .._waves.layers import TE, TM, reflection_path
from .contract import BandResult, Result, Solver
from .placement import misplacement
from .refusal import Refusal, other_antenna


class _PointResult(BandResult):
    def __init__(self, scene: Scene, frequency: Reals, rtol: float) -> None:
        super().__init__(scene, frequency, None, np.zeros(frequency.size))
        assert isinstance(scene.antenna, HertzianDipole)
        self.moment, self.rtol = scene.antenna.moment, rtol
        self.axis = rotation(scene)[:, 2]
        self.k = self._stack.k[self._stack.host]

    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        """One element. Upright it has only the TM waves of order 0, which is cheaper."""
        if is_tilted(self.scene):
            height = self._stack.feed_height
            moments = np.tile(self.moment * self.axis + 0j, (index.size, 1, 1))
            place = np.array([[0, 0, height]])
            return [Elements(self.frequency[index], self.k[index], place, moments, (height, height), 1)]
        moments = np.full((index.size, 1), self.moment + 0j)
        return [
            Line(
                self.frequency[index], self.k[index], self._stack.feed_height, np.zeros(1), moments, 0.0, 0.0
            )
        ]

    def accepted_power(self) -> Reals:
        """½·R·moment², where R comes from `_resistance`. It is infinite in a lossy medium."""
        if self._stack.nearest == 0:
            warn("a point source on an interface has no defined input power; move it off", AccuracyWarning)
            return np.full(self.k.size, np.nan)
        lossless = self.k.imag == 0
        if not lossless.all():
            warn(
                "a point source in a lossy medium draws infinite power; use a finite antenna", AccuracyWarning
            )
        coarse, fine = self._resistance(13), self._resistance(16)
        if (lossless & (np.abs(coarse / fine - 1) > self.rtol)).any():
            error = np.abs(coarse / fine - 1)[lossless].max()
            warn(
                f"the input power is right only to about {error:.1e} this close to a surface", AccuracyWarning
            )
        return np.where(lossless, fine * self.moment**2 / 2, np.inf)

    def _resistance(self, digits: int) -> Reals:
        """Per square metre of length: the source's own radiation, and the work done by its reflection.

        Its own is ωμk/6π. The reflection adds (jωμ/4πk²)∫ λ²·r_TM du for the upright part, and (jωμ/4πk²)∫
        (u²·r_TM + k²·r_TE)/2 du for the level part. The two do not mix.

        The result is by frequency, in ohms per square metre. The path is good to so many `digits`.
        """
        omega_mu, stack = 2 * np.pi * MU0 * self.frequency, self._stack
        impedance = omega_mu * self.k / (6 * np.pi)
        if not stack.unbounded:
            lam, u, du = reflection_path(stack, 0.0, digits, upright=not is_tilted(self.scene))

            def echo(polarisation: int, both: int) -> Complexes:
                echoes = zip(stack.echoes(u, 0.0, polarisation), (1, 1, both), strict=True)
                return np.sum([times * echo for echo, times in echoes if echo is not None], axis=0)

            # A level current's TM waves leave up and down with opposite signs.
            upright = lam**2 * echo(TM, 2)
            level = (u**2 * echo(TM, -2) + self.k[:, None] ** 2 * echo(TE, 2)) / 2
            work = (self.axis[2] ** 2 * upright + (1 - self.axis[2] ** 2) * level) * du
            impedance = impedance + 1j * omega_mu / (4 * np.pi * self.k**2) * work.sum(axis=1)
        return impedance.real


class HertzianSolver(Solver):
    name = "hertzian"
    summary = "the fields of a point source, near or within layered ground"
    takes_tilt = True

    def refusal(self, scene: Scene) -> str | None:
        if not isinstance(scene.antenna, HertzianDipole):
            return other_antenna("a hertzian dipole", scene.antenna.kind)
        if scene.capsule:
            return Refusal(
                "capsule: it takes a bare point source only; use a short bicone in the capsule",
                "surroundings",
            )
        return misplacement(scene, 0.0, "the source")

    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> Result:
        return _PointResult(scene, frequency, rtol)
