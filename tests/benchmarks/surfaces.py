"""A half-buried, leaning cone, beside nec2c on a cage of 12 wires that stands clear of the ground."""

import large
import numpy as np
from meter import measure
from support import SOIL, over

import skrf_bicone as sb

_BAND = np.linspace(4e7, 2e8, 101)


def _ours():
    sb.solve(sb.Scene(sb.Bicone(0.3, 25)), 1e8).impedance.item()  # for its imports
    return large._sweep(over(sb.Bicone(0.3, 25), SOIL, 0, tilt_deg=45), _BAND)


def _cage():
    """Each wire runs out to the rim and back to the axis, so that the cage is closed like the cone."""
    wires = [sb.Wire([(0, 0, -0.01), (0, 0, 0.01)], 1e-3)]
    for side in (1, -1):
        for turn in np.exp(2j * np.pi * np.arange(12) / 12):
            rim = 0.127 * turn.real, 0.127 * turn.imag, 0.272 * side
            wires.append(sb.Wire([(0, 0, 0.01 * side), rim, (0, 0, 0.3 * side)], 1e-3))
    cage = over(sb.Wires(wires, 0.01, joints="shared"), SOIL, 0.35, tilt_deg=45)
    return large._nec2c(large._deck([cage], _BAND))


def run():
    ours, theirs = (measure(job, 1) for job in (_ours, _cage))
    print(
        f"a half-buried cone: {ours.seconds:.2f} s and {ours.peak_mb:.0f} MB against {theirs.seconds:.2f} s, "
        f"or {theirs.seconds / ours.seconds:.1f} times as fast"
    )
