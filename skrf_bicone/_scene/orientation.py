"""How an antenna is turned about its feed."""

from typing import Protocol

import numpy as np
from scipy.special import cosdg, sindg

from .._arrays import Reals
from .antennas import Antenna
from .surroundings import Inclusion, metal_bodies
from .wires import WireAntenna


class Oriented(Protocol):
    """The parts of a `Scene` that say which way its antenna points, and what stands beside it."""

    @property
    def antenna(self) -> Antenna: ...
    @property
    def inclusions(self) -> tuple[Inclusion, ...]: ...
    @property
    def tilt_deg(self) -> float: ...
    @property
    def azimuth_deg(self) -> float: ...


def rotation(scene: Oriented) -> Reals:
    """The matrix from the antenna's own x, y and z to the scene's. Right angles are exact."""
    (c, s), (cos, sin) = ((cosdg(degrees), sindg(degrees)) for degrees in (scene.tilt_deg, scene.azimuth_deg))
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]])


def is_tilted(scene: Oriented) -> bool:
    """Upside down counts too."""
    return scene.tilt_deg % 360 != 0


def is_symmetric(scene: Oriented) -> bool:
    """Whether the scene is the same in every azimuth."""
    is_round = not isinstance(scene.antenna, WireAntenna) and not metal_bodies(scene.inclusions)
    return is_round and scene.tilt_deg % 180 == 0
