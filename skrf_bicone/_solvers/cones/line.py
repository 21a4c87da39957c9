"""What the two cone solvers share: the scene as a TEM line inside a sphere."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import MU0, Array, Complexes, Reals, wavenumber
from ..._scene.antennas import Bicone, Monocone
from ..._scene.materials.base import Material
from ..._scene.orientation import is_tilted
from ..._scene.scene import TOUCHING, Scene
from ..._waves import riccati
from ..._waves.layers import TM
from ..._waves.sphere import Exterior
from ..cases import Cases
from ..placement import check_size, misplacement, size_of
from ..refusal import Refusal, other_antenna

MAX_SIZE = 300.0  # |k|·radius; the angular mesh then has a few thousand unknowns
MAX_WAVES = 500
_VANISHED = 30.0  # nepers
CLOSE = 1.6
"""Within this many capsule radii, the field needs the aperture's own modes."""


def cone_refusal(scene: Scene) -> str | None:
    """The sphere through the rims, or the capsule, must lie within one layer for its waves to converge."""
    if not isinstance(scene.antenna, Bicone | Monocone):
        return other_antenna("a bicone or monocone", scene.antenna.kind)
    if scene.antenna.on_plane and is_tilted(scene):
        return Refusal(
            "tilt_deg: the monocone's endless plane would cut the ground; use a Bicone with a disc"
        )
    reason = misplacement(
        scene, size_of(scene), "the capsule" if scene.capsule else "the antenna's bounding sphere"
    )
    if reason and is_tilted(scene) and not (scene.inclusions or scene.capsule):
        return Refusal(f"{reason}, or describe the cones as a WireCage, which may come closer")
    return reason


def _filling(index: int, scene: Scene) -> Material:
    return scene.capsule[index].medium


@dataclass(frozen=True)
class Cones:
    """A bicone of arm `length`, filled with wavenumber `k`. A monocone comes with its image.

    `upper` and `lower` are the half-angles in radians. `capped` cones are solid out to the sphere through
    their rims, and `exterior` is all that lies beyond that sphere. `k` is by frequency.
    """

    length: float
    upper: float
    lower: float
    capped: bool
    imaged: bool
    encapsulated: bool
    k: Complexes
    exterior: Exterior

    @classmethod
    def of(cls, cases: Cases) -> "Cones":
        """A shell that only fills the space between the cones is no part of the exterior."""
        scene, stack = cases.scene, cases.stack()
        antenna = scene.antenna
        assert isinstance(antenna, Bicone | Monocone)
        k = [
            wavenumber(stack.frequency, cases.permittivity(functools.partial(_filling, index)))
            for index in range(len(scene.capsule))
        ]
        k.append(stack.k[stack.host])
        inside, length = k[0], antenna.arm_length
        radii = [length, *(shell.radius for shell in scene.capsule)]
        while len(radii) > 1 and radii[1] <= length * (1 + TOUCHING):
            del radii[1], k[0]
        upper = np.radians(antenna.half_angle_deg)
        lower = np.radians(getattr(antenna, "lower_half_angle_deg", None) or antenna.half_angle_deg)
        exterior = Exterior(tuple(radii), np.array(k), stack, min(upper, lower))
        capped = antenna.ends == "capped"
        return cls(length, upper, lower, capped, antenna.on_plane, bool(scene.capsule), inside, exterior)

    def at(self, index: Any) -> "Cones":
        return replace(self, k=self.k[index], exterior=self.exterior.at(index))

    @property
    def frequency(self) -> Reals:
        return self.exterior.stack.frequency

    @property
    def drive(self) -> float:
        """Volts across the whole bicone for 1 V at the terminals."""
        return 2.0 if self.imaged else 1.0

    @property
    def eta(self) -> Complexes:
        return 2 * np.pi * MU0 * self.frequency / self.k

    @property
    def line_impedance(self) -> Complexes:
        """K [2.10]."""
        return -self.eta / (2 * np.pi) * np.log(np.tan(self.upper / 2) * np.tan(self.lower / 2))

    @property
    def lossy_capsule(self) -> bool:
        return bool(self.encapsulated and (self.k.imag.any() or self.exterior.k[:-1].imag.any()))

    def check_size(self) -> None:
        radii = self.exterior.radii
        outer = np.abs(self.exterior.k) * np.array([*radii[1:], radii[-1]])[:, None]
        size = np.maximum(np.abs(self.k) * self.length, outer.max(axis=0))
        check_size(size, self.frequency, MAX_SIZE, "the electrical size |k|·radius")

    def line(self, load: Complexes, r: Any) -> tuple[Complexes, Complexes]:
        """TEM voltage and current at radii `r`, for 1 V at the end of a line loaded by admittance `load`.

        With d = k·(length − r): V = cos d + jKY·sin d, and I = Y·cos d + j·sin d/K. Both are (frequencies,
        radii).
        """
        d = self.k[:, None] * (self.length - np.atleast_1d(r))
        impedance, load = self.line_impedance[:, None], load[:, None]
        return np.cos(d) + 1j * impedance * load * np.sin(d), load * np.cos(d) + 1j * np.sin(d) / impedance

    def input_impedance(self, load: Complexes) -> Complexes:
        """V/I at the apex, as (frequencies,). A monocone has half that of its bicone."""
        voltage, current = self.line(load, 0.0)
        return voltage[:, 0] / current[:, 0] / self.drive

    def load_of(self, impedance: Complexes) -> Complexes:
        """The inverse of `input_impedance`."""
        cosine = np.cos(self.k * self.length)
        sine = np.sin(self.k * self.length)
        ratio = impedance * self.drive / self.line_impedance
        return (cosine - 1j * ratio * sine) / (ratio * cosine - 1j * sine) / self.line_impedance

    def end_voltage(self, load: Complexes) -> Complexes:
        """At the rims, for 1 V at the terminals."""
        return self.drive / self.line(load, 0.0)[0][:, 0]

    def tem_current(self, load: Complexes, position: Reals) -> Complexes:
        """As (frequencies, positions), for 1 V at the terminals. It is the same on both arms."""
        return self.end_voltage(load)[:, None] * self.line(load, np.abs(position) * self.length)[1]

    def load_sensitivity(self, load: Array) -> Reals:
        """The relative change of the input impedance per relative change of the load.

        That is |Y/(V·I)|, with V and I at the apex for 1 V at the rims, since δZ = −δY/I² on a reciprocal
        line.
        """
        voltage, current = self.line(load, 0.0)
        return np.abs(load / (voltage[:, 0] * current[:, 0]))

    def interior_impedance(self, order: Reals, polarisation: int = TM) -> Complexes:
        """Of regular modes at the rims' sphere. For TE modes it is the admittance."""
        slope = riccati.regular(order, self.k * self.length).slope
        return self.exterior.of(polarisation).wave_impedance(slope, self.k, self.length)

    def interior_profile(self, order: Reals, fraction: float) -> Complexes:
        """Ĵ_ν(k·fraction·length)/Ĵ_ν(k·length)."""
        if fraction == 0:
            return np.zeros((self.k.size, order.size), complex)
        x = self.k * self.length
        return riccati.regular(order, x * fraction).over(riccati.regular(order, x), fraction)

    def interior_profiles(self, order: Reals, fractions: Reals) -> Iterator[Complexes]:
        """The same at several fractions. Inward the high orders vanish, and are not computed."""
        x = self.k * self.length
        at_rim = riccati.regular(order, x)
        rim_log = at_rim.log()
        for fraction in fractions:
            profile = np.zeros((x.size, order.size), complex)
            if fraction:
                alive = slice(
                    int(
                        np.searchsorted(
                            order, 3 * np.abs(x).max() + 2 + _VANISHED / max(-np.log(fraction), 1e-300)
                        )
                    )
                    + 1
                )
                here = riccati.regular(order[alive], x * fraction)
                profile[:, alive] = np.exp(np.log(fraction) * here.power + here.log() - rim_log[:, alive])
            yield profile

    def wave_count(self, distance: float, digits: float) -> int:
        """Spherical waves needed for the field from `distance` outward.

        Past n = |k|·radius a wave fades over about (|k|·radius)^⅓ orders, and then each order is weaker
        than the last by radius/distance.
        """
        radius, height = self.exterior.radii[-1], self.exterior.stack.nearest
        size = np.abs(self.exterior.k[-1]).max() * radius
        ratio = max(distance, min(height, CLOSE * radius)) / radius
        count = size + digits * size ** (1 / 3) / 2 + 2.3 * digits / np.log(ratio) + 5
        return int(min(max(count, 2 * self.exterior.ground_order(digits)), MAX_WAVES))

    def degrees_reaching(self, distance: float, digits: float) -> int:
        """How many of those reach `distance`. The others matter only to the ground's echo on the antenna."""
        radius = self.exterior.radii[-1]
        size = np.abs(self.exterior.stack.k).max() * radius
        near = 2.3 * digits / np.log(max(distance / radius, 1.001))
        return min(
            self.wave_count(distance, digits),
            int(size + np.hypot(digits * size ** (1 / 3) / 1.5 + 2, near)) + 3,
        )
