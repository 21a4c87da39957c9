"""King and Harrison's two-term current for a half-wave dipole in a weakly lossy medium (thesis I.4).

The current is A·cos βz + B·(1 − sin β|z|), with βh = π/2. Each term's potential, less its value at
the end, is taken to keep the term's own shape [1.70-1.80]. Writing cos kz and sin k|z| in the same
shapes, exactly at the feed and at the end, turns Hallén's equation into the closed form [1.85].
"""

import functools

import numpy as np

from ..._arrays import Complexes, Integers, Reals
from ..._errors import UnsupportedError
from ..._fields.radiator import Radiator
from ..._fields.radiators.tube import Profile, TubeCurrent, moment_count, node_moments
from ..._scene.scene import Scene
from ..._waves.quadrature import composite
from ..cases import Cases
from ..contract import BandResult, Result, Solver
from ..refusal import Refusal
from .tube import Tube, wire_refusal

DETUNING = 0.03
MAX_LOSS = 0.3
MIN_SLENDERNESS = 50
_DEGREE = 20  # of a polynomial that is a quarter of a sine to rounding


def _amplitudes(tube: Tube, nodes: int) -> Complexes:
    """A and B for 1 V at the terminals.

    As (2, frequencies). The potentials ψ of both shapes are integrated on panels of so many `nodes`,
    graded toward the feed and the end, where the kernel exp(−jkR)/R peaks.
    """
    h, k = tube.half_length, tube.k
    beta = np.pi / (2 * h)
    steps = np.geomspace(tube.radius / 2, h / 2, int(np.log2(h / tube.radius)) + 2)
    z, weight = composite(np.unique(np.concatenate([[-h, 0, h], -steps, steps, h - steps])), nodes)
    shapes = np.array([np.cos(beta * z), 1 - np.sin(beta * np.abs(z))]).T * weight[:, None]
    at_feed, at_end = (
        ((np.exp(-1j * np.outer(k, r)) / r) @ shapes).T for r in np.hypot([z, z - h], tube.radius)
    )
    psi_u, psi_v = at_feed - at_end
    drive = 2 * np.pi * k / tube.impedivity * tube.drive  # −j2πV/η
    cosine, sine = np.cos(k * h), np.sin(k * h)
    b = -drive * k / (beta * psi_v)
    # Eliminate Hallén's constant between the cos βz terms and the potential at the end.
    known = drive * (k / beta - sine) * cosine + (b * at_end[1] - drive * sine) * (1 - cosine)
    return np.array([known / (psi_u * cosine - at_end[0] * (1 - cosine)), b])


class _TwoTermResult(BandResult):
    def __init__(self, scene: Scene, frequency: Reals) -> None:
        """`amplitudes` are A and B as (2, frequencies). The error is that of their quadrature alone."""
        self.tube = tube = Tube.of(Cases((scene,), frequency))
        size = tube.k * tube.half_length
        outside = (np.abs(size.real / (np.pi / 2) - 1) > DETUNING) | (-size.imag > MAX_LOSS * (1 + 1e-9))
        if outside.any():
            raise UnsupportedError(
                f"frequency: king-harrison needs βh within {DETUNING:.0%} of π/2 and αh ≤ {MAX_LOSS}, but at "
                f"{frequency[outside][0]:g} Hz βh = {size[outside][0].real:.3f} and "
                f"αh = {abs(size[outside][0].imag):.3f}; use the hallen solver"
            )
        self.amplitudes = _amplitudes(tube, 16)
        admittance = self.amplitudes.sum(axis=0)
        error = np.abs(_amplitudes(tube, 12).sum(axis=0) / admittance - 1) + 1e-14
        super().__init__(scene, frequency, 1 / admittance, error)

    def currents(self, position: Reals) -> Complexes:
        return self.amplitudes.T @ [np.cos(np.pi / 2 * position), 1 - np.sin(np.pi / 2 * np.abs(position))]

    def _profile(self, index: int) -> Profile:
        (a, b), beta = self.amplitudes[:, index], np.pi / (2 * self.tube.half_length)

        def current(z: Reals) -> tuple[Complexes, Complexes]:
            cosine, sine = np.cos(beta * z), np.sin(beta * z)
            return a * cosine + b * (1 - np.abs(sine)), -beta * (a * sine + b * np.sign(z) * cosine)

        return Profile(self.tube.half_length * np.array([-1.0, 0, 1]), current)

    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        """The two-term current on its tube. It is exact as it stands, so its ladder has one rung."""
        tube, half = self.tube, self.tube.half_length
        count = moment_count(np.abs(tube.k).max() * half, np.inf, distance / half)
        moments = node_moments(
            half * np.array([-1.0, 0, 1]), _DEGREE, count, lambda z: self.currents(z / half).T
        )
        ladders = [[functools.partial(self._profile, row)] for row in index]
        return [
            TubeCurrent(
                self.frequency[index], tube.k[index], 0.0, (tube.radius, half), moments.T[index], ladders
            )
        ]


class KingHarrisonSolver(Solver):
    name = "king-harrison"
    summary = "closed form for a thin half-wave dipole in an unbounded, weakly lossy medium"
    approximate = True

    def refusal(self, scene: Scene) -> str | None:
        """The closed form takes a thin, perfect, centre-fed wire, with nothing around it."""
        if reason := wire_refusal(scene):
            return reason
        (radius, half_gap), (_, half_length) = scene.antenna.outline()[0]
        if scene.ground is not None:
            return Refusal("ground: it takes an unbounded medium only; use the hallen solver", "surroundings")
        if half_length * (1 + 1e-9) < max(MIN_SLENDERNESS * radius, 10 * half_gap):
            return Refusal(
                f"antenna: it needs an arm at least {MIN_SLENDERNESS} radii long and a gap under a tenth "
                "of the length; use the hallen solver"
            )
        if getattr(scene.antenna, "conductivity", None) is not None:
            return Refusal("antenna.conductivity: it takes perfect metal only; use the hallen solver")
        return None

    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> Result:
        return _TwoTermResult(scene, frequency)
