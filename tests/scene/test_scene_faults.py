"""Scenes that could mislead without a word."""

import dataclasses

import numpy as np
import pytest
import skrf
from support import SOIL, TRUTH, over

import skrf_bicone as sb


@pytest.mark.parametrize("antenna", [sb.Monopole(0.3, 0.002, 0.01), sb.Monocone(0.3, 30)])
def test_a_plane_hides_the_ground_unless_the_antenna_points_down(antenna):
    with pytest.warns(sb.SceneWarning, match=r'ground.medium: has no effect.*pointing="down".*CoaxMonopole'):
        sb.solve(over(antenna, SOIL, 0), 1e8)
    sb.solve(over(antenna, sb.PEC, 0), 1e8)
    hanging = dataclasses.replace(antenna, pointing="down")
    down = sb.solve(over(hanging, SOIL, 0.5), 1e8)
    up = sb.solve(sb.Scene(antenna, medium=SOIL, ground=sb.Ground(sb.AIR), feed_height=-0.5), 1e8)
    np.testing.assert_allclose(down.impedance, up.impedance, rtol=1e-6)
    below, above = down.near_field(1, [-0.2, 0.8]), up.near_field(1, [0.2, -0.8])
    np.testing.assert_allclose([below.e_rho, -below.e_z], [above.e_rho, above.e_z], rtol=1e-5)
    np.testing.assert_allclose(down.far_field([170, 40]).e_theta, -up.far_field([10, 140]).e_theta, rtol=1e-5)
    assert sb.Scene.from_dict(down.scene.to_dict()) == down.scene


def cable(points, delay):
    frequency = np.linspace(1e8, 5e8, points)
    s = np.exp(-2j * np.pi * frequency * delay)[:, None, None] * [[0, 1], [1, 0]]
    return dataclasses.replace(TRUTH, feed=sb.Feed(fixture=skrf.Network(f=frequency, f_unit="Hz", s=s)))


@pytest.mark.parametrize("delay", [13e-9, 17e-9, 24e-9, 26e-9])
def test_a_fixture_too_coarse_for_its_delay(delay):
    exact = sb.solve(dataclasses.replace(TRUTH, feed=sb.Feed(delay=delay)), [1.4e8, 2.1e8]).network().s
    with pytest.raises((sb.SceneError, sb.AccuracyWarning), match="finer steps"):
        sb.solve(cable(11, delay), 2.1e8)
    np.testing.assert_allclose(sb.solve(cable(11, delay), 1.4e8).network().s, exact[:1], atol=1e-6)
    np.testing.assert_allclose(sb.solve(cable(53, delay), [1.4e8, 2.1e8]).network().s, exact, atol=1e-6)


def test_soil_holds_no_more_water_than_its_pores():
    with pytest.raises(sb.SceneError, match="pores"):
        sb.materials.Peplinski(0.45, 0.3, 0.2, bulk_density=1700).permittivity(5e8)


def test_a_kind_that_needs_a_plugin(no_plugins):
    with pytest.raises(sb.SceneError, match=r"'cylinder' is unknown.*install a plugin"):
        sb.Scene.from_dict({"antenna": {"kind": "hertzian"}, "inclusions": [{"kind": "cylinder"}]})
