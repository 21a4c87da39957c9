"""Antennas that people build, each at the frequency that it is built for."""

import numpy as np
from support import SOIL, over

import skrf_bicone as sb


def _wires(*lines, radius=1e-3, gap=0.02, loads=(), **options):
    return sb.Wires([sb.Wire(line, radius, **options) for line in lines], gap, loads)


def _yagi(radius, *elements):
    return _wires(*([(x, -half, 0), (x, half, 0)] for x, half in elements), radius=radius, gap=4 * radius)


def _loop(corners, radius, around):
    turn = (np.arange(corners + 1) - 0.5) * 2 * np.pi / corners
    points = around * np.column_stack([np.sin(turn), 0 * turn, np.cos(turn[0]) - np.cos(turn)])
    return _wires(points.round(12), radius=radius)


_COPPER, _PVC = {"conductivity": 5.8e7}, {"jacket": sb.Medium(3), "jacket_radius": 1.6e-3}
_TWO_METRES = (0, 0.48), (-0.4, 0.52), (0.3, 0.455), (0.75, 0.45), (1.3, 0.44)
_TRAPS = [
    sb.Load((x, 0, 0), inductance=8e-6, capacitance=6e-11, resistance=5e4, parallel=True) for x in (-10, 10)
]
_FOLDED = [(-0.48, 0, 0), (0.48, 0, 0), (0.48, 0, 0.04), (-0.48, 0, 0.04), (-0.48, 0, 0)]
_MOXON = [
    [(x + tip, -y, 0), (x, -y, 0), (x, y, 0), (x + tip, y, 0)]
    for x, y, tip in ((0, 1.9, -0.55), (-1.4, 1.9, 0.72))
]
ORDINARY = {
    "wire dipole": (over(_wires([(-10.2, 0, 0), (10.2, 0, 0)], gap=0.1, **_COPPER), SOIL, 10), 7.1e6),
    "insulated dipole": (over(_wires([(-5, 0, 0), (5, 0, 0)], gap=0.1, **_PVC), SOIL, 8), 14.1e6),
    "tube dipole": (sb.Scene(_yagi(0.005, (0, 0.48))), 145e6),
    "inverted vee": (
        over(_wires([(-7.3, 0, -7), (-0.1, 0, 0), (0.1, 0, 0), (7.3, 0, -7)], gap=0.1), SOIL, 10),
        7.1e6,
    ),
    "off-centre dipole": (over(_wires([(-6.8, 0, 0), (13.6, 0, 0)], gap=0.1), SOIL, 9), 14.2e6),
    "trap dipole": (over(_wires([(-16.5, 0, 0), (16.5, 0, 0)], gap=0.1, loads=_TRAPS), SOIL, 12), 3.7e6),
    "folded dipole": (sb.Scene(_wires(_FOLDED, radius=0.003)), 145e6),
    "two-element Yagi": (over(_yagi(0.0125, (0, 5.05), (-3, 5.35)), SOIL, 12), 14.1e6),
    "three-element Yagi": (sb.Scene(_yagi(0.003, *_TWO_METRES[:3])), 145e6),
    "five-element Yagi": (over(_yagi(0.004, *_TWO_METRES), SOIL, 5), 145e6),
    "Yagi for 70 cm": (sb.Scene(_yagi(0.002, *np.divide(_TWO_METRES, 3))), 435e6),
    "Moxon": (over(_wires(*_MOXON, gap=0.05), SOIL, 8), 28.4e6),
    "ground plane": (sb.Scene(sb.RadialMast(0.49, 0.002, 0.01, 4, 0.5, 0.002, droop_deg=45)), 145e6),
    "flat ground plane": (over(sb.RadialMast(2.6, 0.01, 0.05, 3, 2.6, 0.001), SOIL, 5), 28.4e6),
    "mast on buried radials": (
        over(sb.RadialMast(10, 0.02, 0.1, 16, 10, 0.001, drop=0.15), SOIL, 0.1),
        7.1e6,
    ),
    "whip on metal": (over(_wires([(0, 0, -0.005), (0, 0, 0.165)], gap=0.01), sb.PEC, 0.005), 433e6),
    "inverted L": (over(_wires([(0, 0, -0.1), (0, 0, 12), (28, 0, 12)], gap=0.1), sb.PEC, 0.1), 1.85e6),
    "quad loop": (sb.Scene(_loop(4, 0.001, 0.385)), 145e6),
    "delta loop": (over(_loop(3, 0.001, 4.2), SOIL, 3), 14.1e6),
    "round loop": (sb.Scene(_loop(16, 0.002, 0.35)), 145e6),
    "biconical cage": (sb.Scene(sb.WireCage(0.6, 30, 0.002, 0.04, 6, ends="closed")), 100e6),
}
