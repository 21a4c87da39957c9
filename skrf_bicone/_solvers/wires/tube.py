"""What the two wire solvers share: the scene as a centre-fed tube."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ..._arrays import MU0, Complexes, Reals
from ..._scene.antennas import Dipole, Monopole
from ..._scene.scene import Scene
from ..._waves.layers import Stack
from ..cases import Cases
from ..placement import misplacement
from ..refusal import Refusal, other_antenna


def wire_refusal(scene: Scene) -> str | None:
    antenna = scene.antenna
    if not isinstance(antenna, Dipole | Monopole):
        return other_antenna("a dipole or monopole", antenna.kind)
    if scene.capsule:
        return Refusal("capsule: it takes a bare wire only", "surroundings")
    return misplacement(scene, abs(float(antenna.outline()[0][-1, 1])), "the antenna")


@dataclass(frozen=True)
class Tube:
    """A dipole, or a monopole with its image. `drive` is the voltage on it for 1 V at the terminals."""

    half_length: float
    radius: float
    half_gap: float
    drive: float
    conductivity: float | None
    stack: Stack

    @classmethod
    def of(cls, cases: Cases) -> "Tube":
        antenna = cases.scene.antenna
        assert isinstance(antenna, Dipole | Monopole)
        (radius, half_gap), (_, half_length) = np.abs(antenna.outline()[0]).tolist()
        drive = 2.0 if antenna.on_plane else 1.0
        return cls(half_length, radius, half_gap, drive, antenna.conductivity, cases.stack())

    def at(self, index: Any) -> "Tube":
        return replace(self, stack=self.stack.at(index))

    @property
    def k(self) -> Complexes:
        return self.stack.k[self.stack.host]

    @property
    def impedivity(self) -> Complexes:
        """jωμ."""
        return 2j * np.pi * MU0 * self.stack.frequency

    @property
    def wire_impedance(self) -> Complexes:
        return skin_impedance(self.radius, self.conductivity, self.stack.frequency)


def dynamic_part(k: Complexes, r: Reals) -> Complexes:
    """(exp(−jkR) − 1 + jkR)/R, by its series where the closed form would cancel."""
    x = -1j * k * r
    value, small = np.exp(x) - 1 - x, np.abs(x) < 0.1
    value[small] = x[small] ** 2 * np.polynomial.polynomial.polyval(
        x[small], 1 / special.factorial(np.arange(2, 12))
    )
    return value / r


def skin_impedance(radius: float, conductivity: float | None, frequency: Reals) -> Complexes:
    """Ohms per metre of a round wire. It is [1.47] once the skin depth is well under the radius.

    It is γ·I₀(γa)/(2πaσ·I₁(γa)), with γ = √(jωμσ), which tends to the DC resistance in a thin wire.
    """
    if conductivity is None:
        return np.zeros(frequency.shape, complex)
    gamma = np.sqrt(2j * np.pi * MU0 * frequency * conductivity)
    x = gamma * radius * np.minimum(1, 1e8 / np.abs(gamma * radius))
    return gamma / (2 * np.pi * radius * conductivity) * special.ive(0, x) / special.ive(1, x)
