"""The built-in antennas of revolution. Each has its feed at the origin, and its axis along z."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, ClassVar, Literal

import numpy as np

from .._arrays import ETA0, Reals
from .._errors import SceneError
from .part import ADDED_LATER, Length, Part, Quantity, checked

HalfAngle = Annotated[float, Quantity("degree", 1e-4, 179.9999)]
Ends = Literal["capped", "open"]
Pointing = Literal["up", "down"]
WireConductivity = Annotated[float, Quantity("S/m", 1e3, 1e12, hint="leave it out for a perfect conductor")]


@dataclass(frozen=True)
class Antenna(Part):
    """Base of antenna kinds. A subclass is a frozen dataclass that sets `kind` and gives `outline`."""

    kind: ClassVar[str]
    on_plane: ClassVar[bool] = False
    """True if the antenna stands on an infinite metal plane through its feed."""
    plain_feed: ClassVar[bool] = False
    """True if the `outline` is all there is: an upper and a lower arm of bare metal, with a uniform field
    between their first points off the axis. The solver `surfaces` then takes it.
    """

    def outline(self) -> list[Reals]:
        """The metal in the half-plane ρ ≥ 0: polylines of (ρ, z) rows, in metres from the feed."""
        raise NotImplementedError

    @property
    def reach(self) -> float:
        """Radius of the smallest sphere about the feed that holds the antenna."""
        return max((float(np.hypot(*line.T).max()) for line in self.outline()), default=0.0)


def plane_side(antenna: Antenna) -> int:
    """+1 for an antenna that stands on a metal plane, −1 for one that hangs below it, else 0."""
    return antenna.on_plane * (-1 if getattr(antenna, "pointing", "up") == "down" else 1)


def _cone_outline(length: float, half_angle_deg: float, ends: str, sign: int) -> Reals:
    angles = np.linspace(math.radians(half_angle_deg), 0, 31 if ends == "capped" else 1)
    return length * np.vstack([[0, 0], np.column_stack([np.sin(angles), sign * np.cos(angles)])])


@dataclass(frozen=True)
class Bicone(Antenna):
    """Two coaxial cones, tip to tip.

    `arm_length` is the slant length. The lower cone copies the upper unless `lower_half_angle_deg`
    is given. `ends="capped"` is solid metal out to the bounding sphere; `"open"` is sheet metal,
    where a half-angle of 90° is a disc and makes a discone.
    """

    kind = "bicone"
    plain_feed = True
    arm_length: Length
    half_angle_deg: HalfAngle
    lower_half_angle_deg: HalfAngle | None = None
    ends: Ends = "capped"

    def check(self) -> None:
        total = math.degrees(sum(self._half_angles))
        if total > 179.99:
            raise SceneError(
                "half_angle_deg",
                f"the cones overlap or touch: their half-angles add up to {total:g}°; keep the sum "
                "under 179.99°",
            )

    @classmethod
    def from_impedance(cls, arm_length: float, impedance: float, ends: Ends = "capped") -> "Bicone":
        """Equal cones whose characteristic impedance in air is `impedance` ohms."""
        ohms = checked(Quantity("ohm", 0.1, 1600), "impedance", impedance)
        return cls(arm_length, math.degrees(2 * math.atan(math.exp(-math.pi * ohms / ETA0))), ends=ends)

    @classmethod
    def from_height(cls, height: float, base_radius: float, ends: Ends = "capped") -> "Bicone":
        """Equal cones, each `height` from tip to rim along the axis, with rims of `base_radius`."""
        size = Quantity("m", 1e-9, 1e7)
        height, radius = checked(size, "height", height), checked(size, "base_radius", base_radius)
        return cls(math.hypot(height, radius), math.degrees(math.atan2(radius, height)), ends=ends)

    @property
    def _half_angles(self) -> tuple[float, float]:
        lower = self.lower_half_angle_deg or self.half_angle_deg
        return math.radians(self.half_angle_deg), math.radians(lower)

    @property
    def characteristic_impedance(self) -> float:
        """K of the biconical line in air, in ohms."""
        upper, lower = self._half_angles
        return -ETA0 / (2 * math.pi) * math.log(math.tan(upper / 2) * math.tan(lower / 2))

    @property
    def reach(self) -> float:
        return self.arm_length

    def outline(self) -> list[Reals]:
        return [
            _cone_outline(self.arm_length, math.degrees(angle), self.ends, sign)
            for angle, sign in zip(self._half_angles, (1, -1), strict=True)
        ]


@dataclass(frozen=True)
class Monocone(Antenna):
    """One cone, tip down, on an infinite metal plane through the feed.

    With `pointing="down"` it hangs below the plane, and sees the ground instead of the sky.
    """

    kind = "monocone"
    plain_feed = True
    on_plane = True
    arm_length: Length
    half_angle_deg: Annotated[float, Quantity("degree", 1e-4, 89.99, hint="at 90° it lies on its plane")]
    ends: Ends = "capped"
    _: KW_ONLY
    pointing: Pointing = field(default="up", metadata=ADDED_LATER)

    @property
    def reach(self) -> float:
        return self.arm_length

    def outline(self) -> list[Reals]:
        return [_cone_outline(self.arm_length, self.half_angle_deg, self.ends, plane_side(self))]


@dataclass(frozen=True)
class Dipole(Antenna):
    """A thin-walled open tube, driven by a uniform field over a central band of width `gap`.

    `conductivity` (S/m) gives the wire a skin-effect loss; without it the metal is perfect.
    """

    kind = "dipole"
    plain_feed = True
    half_length: Length
    radius: Length
    gap: Length
    _: KW_ONLY
    conductivity: WireConductivity | None = None

    def check(self) -> None:
        if self.gap >= 2 * self.half_length:
            raise SceneError("gap", f"must be shorter than the dipole, {2 * self.half_length:g} m")

    def outline(self) -> list[Reals]:
        arm = np.array([[self.radius, self.gap / 2], [self.radius, self.half_length]])
        return [arm, arm * [1, -1]]


@dataclass(frozen=True)
class Monopole(Antenna):
    """A tube on an infinite metal plane, driven over the lowest `gap` of its `length`.

    It has half the impedance of `Dipole(length, radius, 2 * gap)`, which it makes with its image.
    With `pointing="down"` it hangs below the plane, and sees the ground instead of the sky.
    """

    kind = "monopole"
    plain_feed = True
    on_plane = True
    length: Length
    radius: Length
    gap: Length
    _: KW_ONLY
    conductivity: WireConductivity | None = None
    pointing: Pointing = field(default="up", metadata=ADDED_LATER)

    def check(self) -> None:
        if self.gap >= self.length:
            raise SceneError("gap", f"must be shorter than the monopole, {self.length:g} m")

    def outline(self) -> list[Reals]:
        return [np.array([[self.radius, self.gap], [self.radius, self.length]]) * [1, plane_side(self)]]


@dataclass(frozen=True)
class HertzianDipole(Antenna):
    """A point source of peak current `moment` (A·m), along z. It has fields but no impedance."""

    kind = "hertzian"
    moment: Annotated[float, Quantity("A m", 1e-30, 1e30)] = 1.0

    def outline(self) -> list[Reals]:
        return []
