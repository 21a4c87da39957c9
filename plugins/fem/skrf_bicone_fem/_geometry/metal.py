"""Each antenna as solid metal, sheet metal and a port."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np

import skrf_bicone as sb
from skrf_bicone.plugin import Antenna

from .._parts.coax import CoaxBicone, CoaxMonopole, metal_of
from .._parts.kinds import CAP_POINTS, TruncatedBicone
from .curves import METAL, Body, Curve, Role, arcs, ball, path, polar, polygon, rectangle

TIP = 2e-3
"""Ideal cones are driven on a sphere of this share of their arm, so small that it carries only TEM."""
_TIP_OF_CLEARANCE = 0.02  # the higher modes that a boundary raises fall as the cube of this


class Structure(NamedTuple):
    """`curves` are the sheets and the port. `tracks` are the paths of positive and negative positions.

    A `"gap"` is driven by a uniform field. A `"cable"` and the `"tip"` of ideal cones are driven by
    the TEM wave of a line. `sign` is −1 for a cable that points down. With `by_height`, a position
    is a share of its track's height, and otherwise of its length. `net_current` counts both faces
    of a sheet together; without it, a track runs along one face and back along the other.
    """

    solids: tuple[Body, ...]
    curves: tuple[Curve, ...]
    port: Literal["gap", "cable", "tip"]
    tracks: tuple[tuple[complex, ...], tuple[complex, ...]]
    by_height: bool = False
    net_current: bool = True
    sign: int = 1

    @property
    def polarity(self) -> int:
        """The factor from the solution to the fields. On a metal plane, the core applies it instead."""
        return self.sign if self.port == "cable" else 1

    def mirrored(self) -> "Structure":
        def flip(curves: tuple[Curve, ...]) -> tuple[Curve, ...]:
            return tuple(
                curve._replace(start=curve.start.conjugate(), stop=curve.stop.conjugate()) for curve in curves
            )

        upper, lower = (tuple(point.conjugate() for point in track) for track in self.tracks)
        solids = tuple(Body(flip(body.curves), METAL) for body in self.solids)
        return self._replace(solids=solids, curves=flip(self.curves), tracks=(upper, lower), sign=-self.sign)


def cone_angles(antenna: Any) -> tuple[float, float]:
    """θ of the two faces of an ideal biconical line, from the antenna's own zenith."""
    lower = getattr(antenna, "lower_half_angle_deg", None) or antenna.half_angle_deg
    return math.radians(antenna.half_angle_deg), math.radians(90 if antenna.on_plane else 180 - lower)


def _ideal_cones(antenna: Any, clearance: float) -> Structure:
    length, angles = antenna.arm_length, cone_angles(antenna)
    tip = min(TIP * length, _TIP_OF_CLEARANCE * clearance)
    solids = [ball(tip)]
    curves = arcs(polar(tip, angles[0]), polar(tip, angles[1]), Role.PORT)
    rims = [polar(length, angle) for angle in angles]
    for pole, rim in list(zip((1j * length, -1j * length), rims, strict=True))[: 2 - antenna.on_plane]:
        if antenna.ends == "capped":
            solids.append(Body(path([0, rim]) + arcs(rim, pole), METAL))
        else:
            curves += path([0, rim], Role.SHEET)
    return Structure(tuple(solids), curves, "tip", ((0j, rims[0]), (0j, rims[1])))


def _tube(antenna: Any) -> Structure:
    (radius, gap), (_, end) = np.abs(antenna.outline()[0])
    edge, rim = complex(radius, gap), complex(radius, end)
    curves = path([edge, rim], Role.SHEET)
    if antenna.on_plane:
        curves += path([radius, edge], Role.PORT)
    else:
        curves += path([edge.conjugate(), edge], Role.PORT) + path(
            [edge.conjugate(), rim.conjugate()], Role.SHEET
        )
    return Structure((), curves, "gap", ((complex(radius), rim), (complex(radius), rim.conjugate())))


def _gapped_body(antenna: Antenna) -> Structure:
    """Two arms, with the port on the cylinder that joins their feet. Points are ρ + jz."""
    ends = antenna.ends if isinstance(antenna, TruncatedBicone) else "profile"
    arms = [(line @ [1, 1j]).tolist()[1:] for line in antenna.outline()]
    feet = [arm[0] for arm in arms]
    solids = [polygon([1j * feet[0].imag, *feet, 1j * feet[1].imag])]
    curves, tracks = path(feet, Role.PORT), []
    for arm in arms:
        side = arm[: {"capped": 1 - CAP_POINTS, "flat": -1}.get(ends)]
        if ends == "open":
            curves += path(side, Role.SHEET)
        else:
            end = arcs(side[-1], arm[-1]) if ends == "capped" else path([side[-1], arm[-1]])
            solids.append(Body(path([1j * arm[0].imag, *side]) + end, METAL))
        tracks.append((sum(feet) / 2, *side))
    return Structure(tuple(solids), curves, "gap", (tracks[0], tracks[1]), by_height=True)


def _on_cable(antenna: CoaxMonopole | CoaxBicone, far: float) -> Structure:
    """The port is the ring of dielectric in the aperture. An endless cable is cut off at `far`."""
    pin, shield = metal_of(antenna)
    radius, depth = antenna.shield_radius, antenna.cable_length or far
    solids = [rectangle(0, radius, -depth, 0), rectangle(0, antenna.inner_radius, 0, pin[1].imag)]
    curves = path([antenna.inner_radius, antenna.outer_radius], Role.PORT)
    if pin[-1].real == 0:
        solids.append(polygon([0j, *pin]))
    if shield[-1] == shield[0]:
        solids.append(polygon([0j, *shield[1:-2], 1j * shield[-2].imag]))
    # A face with metal behind it is no sheet, so this adds only the sheets that stand free.
    curves += path(pin, Role.SHEET) + path(shield[:3], Role.SHEET)
    if isinstance(antenna, CoaxBicone):
        tracks = (tuple(pin[:3]), tuple(shield[:3]))
    else:
        behind = complex(radius, -(antenna.flange_thickness or 0))
        end = complex(radius, -(antenna.cable_length or antenna.reach))
        tracks = (tuple(pin[:2]), (*shield[:3], behind, end))
    return Structure(tuple(solids), curves, "cable", tracks, net_current=isinstance(antenna, CoaxBicone))


def structure_of(antenna: Antenna, far: float, clearance: float = math.inf) -> Structure:
    """An endless cable is cut off `far` from the feed. `clearance` is the feed's from any boundary."""
    if isinstance(antenna, sb.Bicone | sb.Monocone):
        upright = _ideal_cones(antenna, clearance)
    elif isinstance(antenna, sb.Dipole | sb.Monopole):
        upright = _tube(antenna)
    elif isinstance(antenna, CoaxMonopole | CoaxBicone):
        upright = _on_cable(antenna, far)
    else:
        upright = _gapped_body(antenna)
    return upright.mirrored() if getattr(antenna, "pointing", "up") == "down" else upright
