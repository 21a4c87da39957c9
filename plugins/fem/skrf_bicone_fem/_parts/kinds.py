"""Antennas that are driven across a gap, and cylinders of material or metal."""

import itertools
import math
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Literal

import numpy as np

import skrf_bicone as sb
from skrf_bicone.plugin import Antenna, Height, Inclusion, Length, Material, Metal, Quantity

from .._arrays import Reals

Radius = Annotated[float, Quantity("m", 0, 1e7)]
Profile = tuple[tuple[Radius, Height], ...]
ConeAngle = Annotated[float, Quantity("degree", 0.01, 89)]
MAX_POINTS = 200
CAP_POINTS = 31
ENDLESS = 1e9


def _segments_meet(one: tuple[Reals, Reals], two: tuple[Reals, Reals]) -> bool:
    def straddles(a: Reals, b: Reals, c: Reals, d: Reals) -> bool:
        (x, y), first, second = b - a, c - a, d - a
        return bool((x * first[1] - y * first[0]) * (x * second[1] - y * second[0]) <= 0)

    boxes = (np.minimum(*one) <= np.maximum(*two)).all() and (np.minimum(*two) <= np.maximum(*one)).all()
    return bool(boxes) and straddles(*one, *two) and straddles(*two, *one)


@dataclass(frozen=True)
class BodyOfRevolution(Antenna):
    """Two solid metal arms, driven by a uniform field across the `gap` between their faces.

    `profile` lists the upper arm's (ρ, z) points, with z measured outward from its face. It starts at
    the edge of the gap, (feed radius, 0), and ends on the axis. `lower_profile` is given the same way,
    and is by default the mirror image. Positions along this antenna are fractions of an arm's height.
    """

    kind = "body-of-revolution"
    plain_feed = True
    profile: Profile
    gap: Length
    lower_profile: Profile | None = None

    def check(self) -> None:
        for name in ("profile", "lower_profile"):
            if (points := getattr(self, name)) is None:
                continue
            if (
                not 2 <= len(points) <= MAX_POINTS
                or points[0][1] != 0
                or points[-1][0] != 0
                or points[-1][1] <= 0
            ):
                raise sb.SceneError(
                    name, f"needs 2 to {MAX_POINTS} points, from (feed radius, 0) to (0, height)"
                )
            if any(rho == 0 for rho, _ in points[:-1]) or any(a == b for a, b in itertools.pairwise(points)):
                raise sb.SceneError(name, "only its last point may lie on the axis, and none may repeat")
        upper, lower = self.outline()
        segments = list(itertools.pairwise(np.vstack([lower[:0:-1], upper[1:]])))
        if any(_segments_meet(one, two) for i, one in enumerate(segments) for two in segments[i + 2 :]):
            raise sb.SceneError("profile", "crosses itself or the other arm; list its points in order")

    def outline(self) -> list[Reals]:
        arms = ((self.profile, 1), (self.lower_profile or self.profile, -1))
        return [
            (np.array([(0, 0), *points]) + np.array([0, self.gap / 2])) * [1, sign] for points, sign in arms
        ]


@dataclass(frozen=True)
class TruncatedBicone(Antenna):
    """The core's `Bicone` as it is built, with its tips cut off to leave a feed `gap`.

    The cones are solid with `"flat"` or `"capped"` ends, or `"open"`: sheet metal on a flat tip. The
    lower cone copies the upper unless its own length or angle is given. The gap is driven at the
    edge of the narrower tip, or further in at `feed_radius`. Positions along this antenna are
    fractions of each rim's height.
    """

    kind = "truncated-bicone"
    plain_feed = True
    arm_length: Length
    half_angle_deg: ConeAngle
    gap: Length
    ends: Literal["flat", "capped", "open"] = "flat"
    feed_radius: Length | None = None
    _: KW_ONLY
    lower_arm_length: Length | None = None
    lower_half_angle_deg: ConeAngle | None = None

    @property
    def _cones(self) -> list[tuple[float, float]]:
        """Slant length and half-angle in radians, of the upper cone and then the lower."""
        lower_angle = self.lower_half_angle_deg or self.half_angle_deg
        return [
            (self.arm_length, math.radians(self.half_angle_deg)),
            (self.lower_arm_length or self.arm_length, math.radians(lower_angle)),
        ]

    @property
    def _narrower_tip(self) -> float:
        return self.gap / 2 * min(math.tan(angle) for _, angle in self._cones)

    def check(self) -> None:
        height = 2 * min(length * math.cos(angle) for length, angle in self._cones)
        if self.gap >= 0.99 * height:
            raise sb.SceneError("gap", f"must be less than twice the shorter cone's height, {height:g} m")
        if self.feed_radius is not None and self.feed_radius >= self._narrower_tip:
            raise sb.SceneError("feed_radius", f"must be less than the cut tip's, {self._narrower_tip:g} m")

    def outline(self) -> list[Reals]:
        arms = []
        for (length, angle), sign in zip(self._cones, (1, -1), strict=True):
            radii = {0.0, self.feed_radius or self._narrower_tip, self.gap / 2 * math.tan(angle)}
            angles = np.linspace(angle, 0, {"capped": CAP_POINTS, "flat": 2, "open": 1}[self.ends])
            end = length * np.column_stack([np.sin(angles), np.cos(angles)])
            if self.ends == "flat":
                end[1, 1] = end[0, 1]
            arms.append(np.vstack([[(rho, self.gap / 2) for rho in sorted(radii)], end]) * [1, sign])
        return arms


@dataclass(frozen=True)
class Cylinder(Inclusion):
    """A coaxial cylinder of `medium`: a borehole, or with `inner_radius` a casing or jacket.

    With `sb.PEC` as its medium it is metal: a steel casing, a can or a mast.
    `top` and `bottom` are z as in the scene; without one, it runs on for ever that way. A later
    cylinder displaces an earlier one, and the capsule and the antenna displace them all.
    """

    kind = "cylinder"
    radius: Length
    medium: Material | Metal
    top: Height | None = None
    bottom: Height | None = None
    inner_radius: Radius = 0.0

    def check(self) -> None:
        if self.inner_radius >= self.radius:
            raise sb.SceneError("inner_radius", f"must be less than the radius, {self.radius:g} m")
        if self.top is not None and self.bottom is not None and self.bottom >= self.top:
            raise sb.SceneError("bottom", f"must be below the top, {self.top:g} m (z is up)")

    def outline(self) -> Reals:
        top = ENDLESS if self.top is None else self.top
        bottom = -ENDLESS if self.bottom is None else self.bottom
        return np.array(
            [(self.inner_radius, bottom), (self.radius, bottom), (self.radius, top), (self.inner_radius, top)]
        )


@dataclass(frozen=True)
class Housing(Inclusion):
    """A case or a pipe of `medium`, which turns with the antenna.

    It is a `Cylinder` whose `top` and `bottom` are measured from the feed, along the antenna's axis.
    """

    kind = "housing"
    turns = True
    radius: Length
    medium: Material | Metal
    top: Height
    bottom: Height
    inner_radius: Radius = 0.0

    def check(self) -> None:
        self._upright()

    def _upright(self) -> Cylinder:
        return Cylinder(self.radius, self.medium, self.top, self.bottom, self.inner_radius)

    def outline(self) -> Reals:
        return self._upright().outline()
