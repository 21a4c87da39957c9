"""The `rods` solver (docs/theory.md, "Rod probes").

Along the rods the wave is TEM, with the same pattern in every medium. So an interface that is square to them
is exactly a junction of two lines, and only the open end needs more.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ..._arrays import C0, Complexes, Reals
from ..._scene.orientation import is_tilted, rotation
from ..._scene.rods import RodProbe
from ..._scene.scene import Scene
from ..._scene.surroundings import PEC
from ..contract import Result, Solver
from ..placement import check_size, stack_of
from ..refusal import Refusal, other_antenna
from .cross_section import MOST_RADIANS, end_extension, impedance_in_air

_FRINGE = 0.3  # spacings, over which the end's field falls by a factor of e
_UNSURE_END = 0.04  # of the end's effect, for rods that are fat or solid
_UNSURE_FRINGE = 0.15  # more of it, where an interface lies in the end's field
_BESIDE = 2.0  # spacings that a leaning probe must keep from an interface


def _heights(scene: Scene) -> tuple[float, float]:
    """Of the rods' tops and tips."""
    assert isinstance(scene.antenna, RodProbe)
    top = scene.feed_height or 0.0
    return top, top - scene.antenna.length * float(rotation(scene)[2, 2])


class _Line:
    """One scene. Each section has a length and a wavenumber, and its echo `reflections` at its far end."""

    error: Reals

    def __init__(self, scene: Scene, frequency: Reals) -> None:
        probe, stack, (top, tip) = scene.antenna, stack_of(scene, frequency), _heights(scene)
        assert isinstance(probe, RodProbe)
        faces = stack.bounds[np.isfinite(stack.bounds)]
        crossed = faces[(faces < max(top, tip)) & (faces > min(top, tip))]
        shares = (
            np.sort(np.append([0, 1], (crossed - top) / (tip - top))) if crossed.size else np.array([0, 1])
        )
        regions = stack.region(top + (shares[:-1] + shares[1:]) / 2 * (tip - top))
        self.marks, self.k = probe.length * shares, stack.k[regions]
        check_size(np.abs(self.k[-1]) * probe.spacing, frequency, MOST_RADIANS, "|k|·spacing")
        shape = probe.radius / probe.spacing, int(probe.rods)
        self.own = impedance_in_air(*shape) * 2 * np.pi * frequency / (C0 * self.k)
        end = 2j * self.k[-1] * probe.spacing * end_extension(self.k[-1] * probe.spacing, *shape)
        end = np.maximum(end.real, 0) + 1j * end.imag  # the table's rounding must not give gain
        # The end's field runs on through whatever lies just past the tips.
        past = tip + np.sign(tip - top) * _FRINGE * probe.spacing * np.linspace(1e-6, 4, 9)
        weights = np.exp(-np.linspace(0, 4, 9))
        beyond = stack.permittivity[stack.region(past).clip(0, len(stack.k) - 1)]
        ratio = weights.sum() / (weights @ (stack.permittivity[regions[-1]] / beyond))
        load = np.tanh(end / 2) * np.sqrt(ratio)
        near = np.exp(-np.abs(faces - tip).min(initial=np.inf) / (_FRINGE * probe.spacing))
        self._carry_back((1 - load) / (1 + load), np.abs(end) * (_UNSURE_END + _UNSURE_FRINGE * near))
        if is_tilted(scene) and faces.size:  # the image of the rods' dipole or quadrupole
            clearance = np.abs(np.subtract.outer([top, tip], faces)).min()
            self.error = (
                self.error
                + (probe.spacing / (2 * clearance)) ** (2 * probe.rods - 2)
                * np.abs(self.k[0])
                * probe.length
                / 2
            )

    def _carry_back(self, reflection: Complexes, unsure: Reals) -> None:
        """From the tips to the port. What is `unsure` of the end's echo fades on the way."""
        self.reflections = np.empty_like(self.k)
        for section in reversed(range(len(self.k))):
            self.reflections[section] = reflection
            trip = np.exp(-2j * self.k[section] * (self.marks[section + 1] - self.marks[section]))
            reflection, unsure = reflection * trip, unsure * np.abs(trip)
            self.impedance = self.own[section] * (1 + reflection) / (1 - reflection)
            before = self.own[max(section - 1, 0)]
            reflection = (self.impedance - before) / (self.impedance + before)
        # A line with no loss has a resistance of zero, which rounding must not make negative.
        self.impedance, self.error = np.abs(self.impedance.real) + 1j * self.impedance.imag, unsure

    def currents(self, distance: Reals) -> Complexes:
        """At each `distance` from the tops, for 1 V there, as (frequencies, distances)."""
        volts, found = np.ones(self.k.shape[1], complex), np.zeros((self.k.shape[1], distance.size), complex)
        for (start, stop), k, own, far in zip(
            itertools.pairwise(self.marks), self.k, self.own, self.reflections, strict=True
        ):
            here, through = (distance >= start) & (distance <= stop), np.exp(-1j * k * (stop - start))
            forward = volts / (1 + far * through**2)
            waves = [
                np.exp(-1j * np.outer(k, way))
                for way in (distance[here] - start, 2 * stop - start - distance[here])
            ]
            found[:, here] = (forward / own)[:, None] * (waves[0] - far[:, None] * waves[1])
            volts = forward * through * (1 + far)
        return found


class _RodsResult(Result):
    """A line's impedance passes through zero and infinity, so `error` is that of its reflection."""

    quiet_below = 0.05
    advice = "The rods are too far apart for this wavelength; use a lower band"

    def __init__(self, scenes: Sequence[Scene], frequency: Reals) -> None:
        self._lines = [_Line(scene, frequency) for scene in scenes]
        impedance, error = (
            np.concatenate([getattr(line, name) for line in self._lines]) for name in ("impedance", "error")
        )
        super().__init__(scenes[0], frequency, impedance, error)

    def currents(self, position: Reals) -> Complexes:
        """On the driven rod, from its tip at −1 to its top at 1."""
        line = self._lines[0]
        return line.currents((1 - position) / 2 * line.marks[-1])


class RodsSolver(Solver):
    name = "rods"
    summary = "the rod probe of a TDR, as a line through the layers with an open end that radiates"
    batch = 20_000
    takes_tilt = True

    def refusal(self, scene: Scene) -> str | None:
        """The probe may cross interfaces only square on."""
        if not isinstance(probe := scene.antenna, RodProbe):
            return other_antenna("rod probes", probe.kind)
        if scene.capsule or scene.inclusions:
            return Refusal("inclusions: it takes a bare probe among layers only", "surroundings")
        if scene.ground is None:
            return None
        faces, (low, high) = np.array(scene.ground.interfaces), sorted(_heights(scene))
        room = _BESIDE * probe.spacing
        if scene.ground.medium == PEC and low < faces[-1] + room:
            return Refusal(f"feed_height: keep the rods {room:.3g} m from the metal ground", "surroundings")
        if is_tilted(scene) and ((faces > low - room) & (faces < high + room)).any():
            return Refusal(
                f"tilt_deg: keep a probe that leans {room:.3g} m from each interface", "surroundings"
            )
        return None

    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> Result:
        return _RodsResult([scene], frequency)

    def takes_soils(self, scene: Scene) -> bool:
        return True

    def solve_soils(self, scenes: Sequence[Scene], frequency: Reals, rtol: float) -> Result:
        return _RodsResult(scenes, frequency)
