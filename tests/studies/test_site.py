"""Test sites, and what a link leaves out."""

import warnings

import numpy as np
import pytest
from support import C0, load, over

import skrf_bicone as sb

LEVEL = {"tilt_deg": 90, "azimuth_deg": 90}


@pytest.mark.parametrize("case", load("site.json"), ids=lambda case: f"{case['frequency'] / 1e6:g}")
def test_calculable_dipoles(case):
    dipole = sb.Dipole(case["half_length"], case["radius"], case["gap"])
    ends = [over(dipole, sb.PEC, height, **LEVEL) for height in case["heights"]]
    site = sb.site_attenuation(*ends, case["frequency"], case["distance"], case["heights"][1], z0=case["z0"])
    assert site.site_attenuation.item() == pytest.approx(case["insertion_loss_db"], abs=0.3)


@pytest.mark.parametrize("turn", [{}, LEVEL], ids=["vertical", "horizontal"])
def test_short_dipoles_follow_the_two_rays(turn):
    scene, band, heights = (
        over(sb.Dipole(0.03, 2e-4, 2e-3), sb.PEC, 1, **turn),
        np.array([3e8, 2e8]),
        np.linspace(1, 4, 7),
    )
    site = sb.site_attenuation(scene, scene, band, 10, heights)
    paths = np.hypot(10, np.add.outer([-1, 1], heights))[:, None]
    shares = np.array([1, -1])[:, None, None] if turn else (10 / paths) ** 2
    field = abs((shares * np.exp(-2j * np.pi * band[:, None] / C0 * paths) / paths).sum(axis=0))
    # Between antenna factors, the loss is z0·λ/(η0·field).
    expected = 20 * np.log10(50 * C0 / (376.73 * band * field.max(axis=1)))
    np.testing.assert_allclose(site.normalized_site_attenuation, expected, atol=0.03)
    np.testing.assert_array_equal(site.best_height, heights[field.argmax(axis=1)])
    assert site.insertion_loss.dims == ("frequency", "height")


def test_a_ten_metre_site_is_weakly_coupled():
    scene = over(sb.Bicone(0.6, 27), sb.PEC, 1, feed=sb.Feed(impedance_ratio=4))
    assert sb.site_attenuation(scene, scene, [7e7, 1e8, 2e8], 10, [1, 2]).site_attenuation.min() < 26


@pytest.mark.parametrize("distance", [1.6, 2.5, 4, 7])
@pytest.mark.parametrize("frequency", [5e7, 1e8, 1.9e8])
def test_the_warning_comes_when_the_exact_two_port_differs(distance, frequency):
    scene = sb.Scene(sb.Dipole(0.72, 0.002, 0.02))
    alone, wired = (sb.solve(scene, frequency, solver=name) for name in ("hallen", "wires"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        weak = sb.link(alone, alone, distance).s[0]
    exact = sb.link(wired, wired, distance).s[0]
    missed = max(abs(weak[1, 0] / exact[1, 0] - 1), abs(weak[0, 0] - exact[0, 0]))
    assert missed > 0.001 if caught else missed < 0.01


def test_an_antenna_that_points_along_the_path_has_no_normalized_attenuation():
    scene = over(sb.Dipole(0.2, 1e-3, 0.01), sb.PEC, 1, tilt_deg=90)
    with pytest.warns(sb.SceneWarning, match="null"):
        site = sb.site_attenuation(scene, scene, 3e8, 10, [1, 2], rtol=1e-3)
    assert np.isnan(site.normalized_site_attenuation) and np.isfinite(site.site_attenuation)


def test_a_close_scan_is_the_links_at_each_height():
    wire = sb.Wires([sb.Wire([(0, -0.7, 0), (0, 0.7, 0)], 0.002)], 0.02)
    scene, band, heights = sb.Scene(wire, ground=sb.Ground(sb.PEC), feed_height=1), [150e6, 25e6], [1, 2, 30]
    scan = sb.site_attenuation(scene, scene, band, 3, heights)
    for height in heights:
        for frequency in band:
            ends = (sb.solve(each, frequency) for each in (scene, scene.with_values({"feed_height": height})))
            loss = scan.insertion_loss.sel(height=height, frequency=frequency).item()
            assert loss == pytest.approx(-sb.link(*ends, 3).s_db[0, 1, 0], abs=0.03)


def test_a_scan_warns_of_a_doubtful_height_that_is_not_its_first():
    scene = over(sb.Wires([sb.Wire([(0, 0, -0.5), (0, 0, 0.5)], 0.002)], 0.02), sb.Medium(80, 4), 1)
    with pytest.warns(sb.AccuracyWarning), pytest.warns(sb.SceneWarning, match="ends exactly"):
        sb.site_attenuation(scene, scene, 140e6, 3, [1, 0.5])
