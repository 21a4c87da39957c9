"""The probe of a time-domain reflectometer."""

from dataclasses import dataclass
from typing import Annotated

from .._errors import SceneError
from .part import Length, Quantity
from .wires import Wire, WireAntenna, Wires

_CLOSEST = 2.4  # radii between the rods' centres


@dataclass(frozen=True)
class RodProbe(WireAntenna):
    """Two or three parallel `rods` that run down from z = 0, `spacing` apart from centre to centre.

    The port is across their tops: with three rods, between the middle one and the outer two. The inside of
    the head belongs to the `Feed`, so `feed_height=0` is a probe that is pushed fully in.
    """

    kind = "rod-probe"
    length: Length
    radius: Length
    spacing: Length
    rods: Annotated[float, Quantity("1", 2, 3)] = 3

    def check(self) -> None:
        if self.rods % 1:
            raise SceneError("rods", f"must be 2 or 3, got {self.rods:g}")
        if self.spacing < _CLOSEST * self.radius:
            raise SceneError(
                "spacing",
                f"is measured from centre to centre, and must be at least {_CLOSEST * self.radius:.3g} m for "
                "rods of this radius",
            )
        if self.length < self.spacing:
            raise SceneError("length", f"must be at least the spacing, {self.spacing:g} m; check the units")

    @property
    def reach(self) -> float:
        return float((self.length**2 + (self.spacing * (self.rods - 1) / 2) ** 2) ** 0.5)

    def as_wires(self) -> Wires:
        """With a bridge of wire across the tops, which holds the feed and adds its own inductance."""
        tip, side = -self.length, self.spacing * (self.rods - 1) / 2
        top = 0.0 if self.rods == 2 else 3 * self.radius
        frame = Wire(((-side, 0, tip), (-side, 0, top), (side, 0, top), (side, 0, tip)), self.radius)
        if self.rods == 2:
            return Wires((frame,), self.spacing / 3, joints="shared")
        frame = Wire((*frame.points[:2], (0, 0, top), *frame.points[2:]), self.radius)
        return Wires((Wire(((0, 0, tip), (0, 0, top)), self.radius), frame), 2 * self.radius, joints="shared")
