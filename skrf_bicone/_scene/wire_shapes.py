"""Common antennas of wires, described by a few dimensions: the cage, and the mast on radials."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Literal

import numpy as np

from .._arrays import Reals
from .._errors import SceneError
from .._messages import Message, Remedy, Term
from .antennas import WireConductivity
from .materials.base import Material
from .part import ADDED_LATER, Length, Quantity
from .ports import Point
from .wires import Wire, WireAntenna, Wires, check_jacket


def _spokes(count: float, *corners: tuple[float, float]) -> list[tuple[Point, ...]]:
    """Lines through the (ρ, z) `corners`, at even steps of azimuth from +x."""
    turns = 2 * np.pi * np.arange(count) / max(count, 1)
    return [tuple((rho * math.cos(turn), rho * math.sin(turn), z) for rho, z in corners) for turn in turns]


def _check_whole(name: str, count: float) -> None:
    if count % 1:
        raise SceneError(name, f"must be a whole number, got {count:g}")


@dataclass(frozen=True)
class WireCage(WireAntenna):
    """Two cones of `wires` straight wires `arm_length` long, on the ends of a feed wire `gap` long.

    With `ends="closed"` each wire bends at the rim and returns to the axis, as on an EMC biconical, and with
    `"rod"` a rod runs up the axis to that point too. The returning wires make `end_angle_deg` with the axis;
    by default they leave the rim at a right angle. A `crossbar` joins each rod to the rim of the wire at +x,
    as on commercial cages, where it moves a sharp resonance between the rod and the wires out of the band.
    """

    kind = "wire-cage"
    arm_length: Length
    half_angle_deg: Annotated[float, Quantity("degree", 1, 85)]
    wire_radius: Length
    gap: Length
    wires: Annotated[float, Quantity("1", 2, 36)] = 12
    _: KW_ONLY
    ends: Literal["open", "closed", "rod"] = field(default="open", metadata=ADDED_LATER)
    end_angle_deg: Annotated[float, Quantity("degree", 5, 90)] | None = None
    conductivity: WireConductivity | None = None
    crossbar: bool = field(default=False, metadata=ADDED_LATER)

    def check(self) -> None:
        """The wires must not merge, and each option must suit the kind of `ends`."""
        _check_whole("wires", self.wires)
        spacing = (
            2 * self.arm_length * math.sin(math.radians(self.half_angle_deg)) * math.sin(math.pi / self.wires)
        )
        if self.wire_radius > spacing / 10:
            raise SceneError("wire_radius", f"makes the wires merge; keep it under {spacing / 10:.3g} m")
        if self.end_angle_deg is not None and self.ends == "open":
            raise SceneError(
                "end_angle_deg",
                Message(
                    "has no effect on open ends",
                    Remedy("set ", Term("field", "ends", "closed")),
                    "leave it out",
                ),
            )
        if self.crossbar and self.ends != "rod":
            raise SceneError(
                "crossbar",
                Message("needs a rod to join the rim to", Remedy("set ", Term("field", "ends", "rod"))),
            )

    def _corners(self) -> list[tuple[float, float]]:
        angle = math.radians(self.half_angle_deg)
        rho, z = self.arm_length * math.sin(angle), self.gap / 2 + self.arm_length * math.cos(angle)
        tip = z + rho / math.tan(math.radians(self.end_angle_deg or 90 - self.half_angle_deg))
        to_rim = [(0.0, self.gap / 2), (rho, z)]
        return to_rim if self.ends == "open" else [*to_rim, (0.0, tip)]

    def outline(self) -> list[Reals]:
        return [np.array(self._corners()) * [1, sign] for sign in (1, -1)]

    def as_wires(self) -> Wires:
        corners = self._corners()
        end = corners[-1][1] if self.ends == "rod" else self.gap / 2
        lines: list[tuple[Point, ...]] = [((0, 0, -end), (0, 0, end))]
        rho, rim = corners[1]
        if self.crossbar:
            lines[0] = tuple((0, 0, z) for z in sorted({-end, -rim, rim, end}))
        lines += [
            line for sign in (1, -1) for line in _spokes(self.wires, *((rho, sign * z) for rho, z in corners))
        ]
        lines += [((0, 0, z), (rho, 0, z)) for z in (rim, -rim) if self.crossbar]
        return Wires(
            tuple(Wire(line, self.wire_radius, conductivity=self.conductivity) for line in lines), self.gap
        )


@dataclass(frozen=True)
class RadialMast(WireAntenna):
    """A mast that rises `length` above its feed, on any number of `radials`.

    They leave a hub `drop` below the feed, which by default is the bottom of the `gap`. So they are raised if
    the scene's `feed_height` exceeds `drop`, in the surface if it equals it, and otherwise buried. They slope
    down by `droop_deg`, and may have a jacket.
    """

    kind = "radial-mast"
    length: Length
    radius: Length
    gap: Length
    radials: Annotated[float, Quantity("1", 0, 360)]
    radial_length: Length
    radial_radius: Length
    _: KW_ONLY
    drop: Length | None = None
    droop_deg: Annotated[float, Quantity("degree", -60, 80)] = 0.0
    conductivity: WireConductivity | None = None
    radial_jacket: Material | None = None
    radial_jacket_radius: Length | None = None

    def check(self) -> None:
        _check_whole("radials", self.radials)
        check_jacket(self.radial_jacket, self.radial_jacket_radius, self.radial_radius, "radial_")
        for name in ("length", "drop"):
            if (getattr(self, name) or self.gap) < self.gap / 2:
                raise SceneError(name, f"must be at least half the gap, {self.gap / 2:g} m")

    def as_wires(self) -> Wires:
        hub, droop = -(self.drop or self.gap / 2), math.radians(self.droop_deg)
        tip = self.radial_length * math.cos(droop), hub - self.radial_length * math.sin(droop)
        radials = (
            Wire(
                line,
                self.radial_radius,
                conductivity=self.conductivity,
                jacket=self.radial_jacket,
                jacket_radius=self.radial_jacket_radius,
            )
            for line in _spokes(self.radials, (0, hub), tip)
        )
        mast = Wire(((0, 0, hub), (0, 0, self.length)), self.radius, conductivity=self.conductivity)
        return Wires((mast, *radials), self.gap)
