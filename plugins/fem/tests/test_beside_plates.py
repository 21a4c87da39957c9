"""Flat metal by the method of moments, against finite elements."""

import numpy as np
import pytest
from skrf_bicone_fem import Cylinder

import skrf_bicone as sb


@pytest.mark.parametrize("ground", [{}, {"ground": sb.Ground(sb.Medium(9, 0.01)), "feed_height": 0.1}])
def test_a_whip_on_a_disc(ground):
    """The whip is a dipole whose short lower arm passes through a thin metal cylinder."""
    frequency, below = [6e8, 9e8], ground.get("feed_height", 0) - 0.01
    disc = Cylinder(0.1, sb.PEC, top=below + 5e-6, bottom=below - 5e-6)
    theirs = sb.solve(sb.Scene(sb.Dipole(0.075, 5e-4, 0.004), inclusions=[disc], **ground), frequency)
    whip = sb.Wires([sb.Wire([(0, 0, z) for z in (-0.075, -0.01, 0.075)], 5e-4)], 0.004)
    ours = sb.solve(sb.Scene(whip, inclusions=[sb.Screen(0.2, below, shape="disc")], **ground), frequency)
    missed = np.abs(ours.impedance / theirs.impedance - 1).values
    assert (missed < ours.error.values).all()
    gains = [solution.far_field([30, 60], phi_deg=[0]).gain.values for solution in (ours, theirs)]
    assert gains[0] == pytest.approx(gains[1], rel=0.01)
