"""Wires beside surfaces: each is right to its stated error, or warns, or is refused."""

import numpy as np
import pytest
from support import SOIL, over

import skrf_bicone as sb

LEVEL = sb.Wires([sb.Wire([(-0.5, 0, 0), (0.5, 0, 0)], 0.001)], 0.004)


def test_the_error_covers_metal_behind_a_thin_layer():
    """Against two open lines in series, with the impedance of a wire two radii over metal."""
    scene = sb.Scene(LEVEL, ground=sb.Ground(sb.PEC, [sb.Layer(0.0005, sb.AIR)]), feed_height=0.0015)
    with pytest.warns(sb.AccuracyWarning):
        solution = sb.solve(scene, 10e6)
    line = -2 * 59.96 * np.arccosh(2) / np.tan(np.pi / sb.AIR.wavelength(10e6))
    assert abs(solution.impedance.item().imag / line - 1) < solution.error.item() < 0.5


def test_a_wire_whose_surface_cuts_the_next_interface_is_refused():
    with pytest.raises(sb.UnsupportedError, match="cut off centre"):
        sb.solve(
            sb.Scene(LEVEL, ground=sb.Ground(SOIL, [sb.Layer(0.0005, sb.Medium(3))]), feed_height=0), 1e7
        )


@pytest.mark.parametrize("ground", [sb.Medium(80, 4), sb.Medium(1, 5.8e7)])
def test_a_mast_that_ends_on_a_good_conductor_says_that_it_is_open(ground):
    mast = sb.Wires([sb.Wire([(0, 0, -0.1), (0, 0, 5)], 0.002)], 0.02)
    with pytest.warns(sb.BiconeWarning) as caught:
        sb.solve(over(mast, ground, 0.1), 14e6)
    assert any("taken as open" in str(each.message) for each in caught)


def test_without_an_rtol_wires_warn_only_above_one_per_cent():
    corners = [(0, 0, -0.25), (0, 0, 0.25), (0.5, 0, 0.25), (0.5, 0, -0.25), (0, 0, -0.25)]
    loop = sb.Scene(sb.Wires([sb.Wire(corners, 0.001)], 0.01))
    assert 1e-3 < sb.solve(loop, 155e6).error.item() < 0.01
    assert sb.sweep(loop, 155e6, {"feed.delay": [0, 1e-9]}).error.max() > 1e-3
    with pytest.warns(sb.AccuracyWarning):
        sb.solve(loop, 155e6, rtol=1e-3)


def test_a_users_rtol_holds_for_the_wires_at_a_links_other_end():
    corners = [(0, 0, -0.25), (0, 0, 0.25), (0.5, 0, 0.25), (0.5, 0, -0.25), (0, 0, -0.25)]
    arguments = sb.Scene(sb.Bicone(0.4, 20)), 155e6, {"feed.delay": [0]}
    link = {"receiver": sb.Scene(sb.Wires([sb.Wire(corners, 0.001)], 0.01)), "distance": 30}
    assert np.isfinite(sb.sweep(*arguments, **link).path_loss).all()
    with pytest.warns(sb.AccuracyWarning, match="wires missed"):
        sb.sweep(*arguments, **link, rtol=1e-3)
