"""A dipole or an open cage as NEC-2 wires, in the segments that suit each best."""

import math
from typing import Any

import numpy as np

import skrf_bicone as sb
from skrf_bicone import WireCage
from skrf_bicone.plugin import C0

from ._cards import Model, Wire, check_count

SHORTEST = 0.001
"""In wavelengths: below this, NEC-2's basis functions lose their digits."""


def is_axial(antenna: Any) -> bool:
    return isinstance(antenna, sb.Dipole) or (isinstance(antenna, WireCage) and antenna.ends == "open")


def _dipole(antenna: sb.Dipole, wavelength: float, density: float) -> tuple[float, int, int]:
    """The feed wire's length, and the segments on it and on each arm.

    The feed wire is the gap, unless that is shorter than a segment may be: 1.25 radii, beyond which
    even the extended thin-wire kernel fails, or `SHORTEST` wavelengths.
    """
    shortest = max(1.25 * antenna.radius, 1.01 * SHORTEST * wavelength)
    step = min(max(antenna.gap, antenna.half_length / 40), antenna.half_length / 24, wavelength / 25)
    step = max(step, shortest) / density
    feed = max(1, min(math.ceil(antenna.gap / step - 0.2), int(antenna.gap / shortest)))
    gap = max(antenna.gap, step) if feed == 1 and antenna.gap < step else antenna.gap
    arm = antenna.half_length - gap / 2
    return gap, feed, max(1, min(round(arm * feed / gap), int(arm / shortest), int(2 * arm / step)))


def _cage(antenna: WireCage, wavelength: float, density: float) -> tuple[float, int, int]:
    # NEC-2 conserves power only at about this ratio of the feed's segments to the arms' (fitted to its
    # average gain), and with at least three of them, to keep the source off the junctions.
    ratio = min(1.0, 0.66 * math.tan(math.radians(antenna.half_angle_deg)) * antenna.wires**-0.42)
    per_feed_segment = ratio * antenna.arm_length / antenna.gap
    count = density * max(12, 20 * antenna.arm_length / wavelength, min(3 * per_feed_segment, 24))
    feed = max(3, 2 * int(count / (2 * per_feed_segment)) + 1)
    return antenna.gap, feed, round(np.clip(feed * per_feed_segment, 0.8 * count, 1.3 * count))


def axial_model(antenna: Any, wavelength: float, density: float) -> Model:
    """The feed wire, and then the upper and lower arms' wires, running outward.

    All of a dipole's gap is driven, and only the middle of a cage's.
    """
    if isinstance(antenna, sb.Dipole):
        if antenna.half_length < 7 * SHORTEST * wavelength:
            raise sb.UnsupportedError(
                f"nec2: at {C0 / wavelength:g} Hz this dipole would need segments under NEC-2's limit of "
                f"{SHORTEST} wavelengths; raise the frequency, or use the hallen solver"
            )
        gap, feed, count = _dipole(antenna, wavelength, density)
        radius, around, spread, far = antenna.radius, 1, 0.0, antenna.half_length
    else:
        gap, feed, count = _cage(antenna, wavelength, density)
        radius, around, (spread, far) = antenna.wire_radius, antenna.wires, antenna.outline()[0][-1].tolist()
    check_count(feed + 2 * around * count)
    wires = [Wire(feed, (0.0, 0.0, -gap / 2), (0.0, 0.0, gap / 2), radius)]
    for sign in (1, -1):
        for turn in 2 * np.pi * np.arange(around) / around:
            rim = (spread * math.cos(turn), spread * math.sin(turn), sign * far)
            wires.append(Wire(count, (0.0, 0.0, sign * gap / 2), rim, radius))
    loads = [(5, 0, 0, 0, antenna.conductivity)] * bool(antenna.conductivity)
    driven = range(feed) if around == 1 else range(feed // 2, feed // 2 + 1)
    return Model(wires, 1, driven, loads, around == 1, SHORTEST, {})
