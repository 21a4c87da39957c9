"""An antenna as it stands in the scene, with the metal beside it."""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Reals
from ..._scene import contacts
from ..._scene.antennas import Antenna
from ..._scene.plates import Plate, rings_of
from ..._scene.segments import length
from ..._scene.surroundings import shifted, traced
from ..._scene.wires import Wire, wires_of


class PlacedPlate(NamedTuple):
    """Its `rings` are in the scene. It is `fed` if the antenna's gap is on it."""

    path: str
    plate: Plate
    rings: list[Reals]
    fed: bool

    @property
    def beside(self) -> bool:
        """Whether it is no part of an antenna."""
        return "antenna.plates" not in self.path


class Placement(NamedTuple):
    """An antenna, the rows of the matrix that turns it, and its feed's place.

    It is not `alone` if something other than the metal and the layers breaks its symmetry. The metal `beside`
    it is in the scene's own axes, with each part's path. Messages put the `label` before its own.
    """

    antenna: Antenna
    rotation: tuple[tuple[float, ...], ...]
    feed: tuple[float, float, float]
    alone: bool = True
    beside: tuple[tuple[str, Wire | Plate], ...] = ()
    label: str = ""

    def placed(self, points: Reals) -> Reals:
        """From the antenna's own axes to the scene's."""
        return points @ np.transpose(self.rotation) + self.feed

    def moved(self, shift: Reals) -> "Placement":
        beside = tuple((path, shifted(body, shift)) for path, body in self.beside)
        return self._replace(feed=tuple((self.feed + shift).tolist()), beside=beside)

    @property
    def reach(self) -> float:
        """Of all its metal, from the feed."""
        lines = (line for _, body in self.beside for line in traced(body))
        return max([self.antenna.reach, *(float(length(line - self.feed).max()) for line in lines)])

    def wires(self) -> list[tuple[str, Wire, Reals]]:
        """Each one's path, the wire, and its points in the scene. The antenna's own come first."""
        own = [
            (f"{self.label}antenna.wires.{index}", wire, self.placed(np.array(wire.points)))
            for index, wire in enumerate(wires_of(self.antenna).wires)
        ]
        return own + [
            (path, wire, np.array(wire.points)) for path, wire in self.beside if isinstance(wire, Wire)
        ]

    def plates(self) -> list[PlacedPlate]:
        """The antenna's own come first."""
        antenna = wires_of(self.antenna)
        own = [
            PlacedPlate(
                f"{self.label}antenna.plates.{index}",
                plate,
                [self.placed(ring) for ring in rings_of(plate)],
                not (index or antenna.wires),
            )
            for index, plate in enumerate(antenna.plates)
        ]
        return own + [
            PlacedPlate(path, plate, rings_of(plate), False)
            for path, plate in self.beside
            if isinstance(plate, Plate)
        ]

    def lines(self) -> list[Reals]:
        """The wires' axes and the plates' rims, in the scene."""
        rims = [np.vstack([ring, ring[:1]]) for plate in self.plates() for ring in plate.rings]
        return [points for _, _, points in self.wires()] + rims


def clearance(one: Placement, other: Placement) -> float:
    """The least distance between their metal."""
    least = math.inf
    for first, second in ((one, other), (other, one)):
        plates = [plate.rings for plate in first.plates()]
        if plates or first is one:
            least = min(least, contacts.clearance(first.lines(), plates, second.lines()))
    return least
