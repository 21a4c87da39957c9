"""Antennas on a cable, sheet cones and metal cylinders: limits, symmetries and refusals."""

import dataclasses

import numpy as np
import pytest
from skrf_bicone_fem import CoaxBicone, CoaxMonopole, Cylinder, TruncatedBicone

import skrf_bicone as sb

PTFE, SOIL = sb.Medium(2.1), sb.Medium(10, 0.01)
CABLE = (0.5e-3, 1.7e-3, 2e-3, PTFE)
WHIP = CoaxMonopole(0.1, *CABLE, flange_radius=0.05, flange_thickness=0.002, cable_length=0.15)


def impedance(scene, frequency, **options):
    return sb.solve(scene, frequency, **options).impedance.values


def test_pointing_down_is_the_mirror_image():
    up = sb.solve(sb.Scene(WHIP, ground=sb.Ground(SOIL), feed_height=0.03), 5e8)
    flipped = dataclasses.replace(WHIP, pointing="down")
    down = sb.solve(sb.Scene(flipped, medium=SOIL, ground=sb.Ground(sb.AIR), feed_height=-0.03), 5e8)
    np.testing.assert_allclose(up.impedance, down.impedance, rtol=1e-4)
    np.testing.assert_allclose(up.currents(), down.currents(), atol=3e-4 * abs(up.currents()).max().item())
    above, below = up.near_field(0.03, 0.09), down.near_field(0.03, -0.09)
    np.testing.assert_allclose([above.e_rho, above.e_z], [below.e_rho, -below.e_z], rtol=1e-3)


@pytest.mark.parametrize("antenna", [WHIP, CoaxMonopole(0, *CABLE), CoaxBicone(0.1, 30, *CABLE, ends="open")])
def test_the_current_at_the_aperture_is_the_cables(antenna):
    solution = sb.solve(sb.Scene(antenna, medium=SOIL), 1e8)
    # The aperture's own capacitance takes a little, most of all at an open end.
    share = abs(solution.currents([-1e-9, 0]).values * solution.impedance.item())
    assert ((share > (0.3 if antenna.reach < 0.01 else 0.99)) & (share < 1.3)).all()


def test_a_pin_in_a_metal_can_is_a_shorted_line():
    # The can goes on where the shield ends, with the same radii and dielectric.
    pin, frequency = CoaxMonopole(0.2, *CABLE, pointing="down"), np.array([1e8, 4e8, 9e8])
    can = [Cylinder(0.004, sb.PEC, 0, -0.21), Cylinder(1.7e-3, PTFE, 0, -0.2)]
    line = 376.730313 / (2 * np.pi * np.sqrt(2.1)) * np.log(1.7 / 0.5)
    expected = 1j * line * np.tan(2 * np.pi * frequency / 299792458 * np.sqrt(2.1) * 0.2)
    np.testing.assert_allclose(impedance(sb.Scene(pin, inclusions=can), frequency), expected, rtol=1e-5)


def test_a_probe_pressed_on_metal_is_a_short():
    probe = CoaxMonopole(0, *CABLE, pointing="down")
    solution = sb.solve(sb.Scene(probe, ground=sb.Ground(sb.PEC), feed_height=0), 1e9)
    assert solution.network().s.item() == -1
    with pytest.raises(sb.UnsupportedError, match="shorts the cable"):
        solution.currents()


def test_a_flange_on_a_metal_ground_is_the_monopole_on_its_plane():
    whip = CoaxMonopole(0.7, 1e-3, 2.3e-3, 3e-3, sb.AIR)
    built = impedance(sb.Scene(whip, ground=sb.Ground(sb.PEC), feed_height=0), 1e8)
    # The feeds differ by a few hundredths of a picofarad.
    np.testing.assert_allclose(built, impedance(sb.Scene(sb.Monopole(0.7, 1e-3, 2e-3)), 1e8), rtol=0.01)


def test_a_coax_bicone_tends_to_the_ideal_one_as_its_cable_shrinks():
    ideal = impedance(sb.Scene(sb.Bicone(0.3, 90, 30, "open")), 3e8)
    misses = []
    for scale in (1, 0.1, 0.01):
        cable = [scale * radius for radius in CABLE[:3]]
        discone = CoaxBicone(0.3, 90, *cable, sb.AIR, lower_half_angle_deg=30, ends="open", cable_length=0.01)
        misses.append(abs(impedance(sb.Scene(discone), 3e8) / ideal - 1).item())
    # The feed is a lumped element of the cable's size, times a logarithm.
    assert misses[0] > 5 * misses[1] > 25 * misses[2]
    assert misses[2] < 2e-3


def test_unequal_sheet_cones_tend_to_the_ideal_ones():
    built = TruncatedBicone(0.3, 20, 1e-4, "open", lower_half_angle_deg=50)
    ideal = sb.Bicone(0.3, 20, 50, "open")
    np.testing.assert_allclose(*(impedance(sb.Scene(each), 3e8) for each in (built, ideal)), rtol=2e-3)


def test_metal_is_the_limit_of_a_good_conductor():
    def cased(wall):
        pipe = Cylinder(0.1, wall, 0.1, -0.3, inner_radius=0.09)
        return impedance(sb.Scene(TruncatedBicone(0.15, 25, 0.005), medium=SOIL, inclusions=[pipe]), 1e8)

    np.testing.assert_allclose(cased(sb.Medium(1, 1e7)), cased(sb.PEC), rtol=1e-3)


def test_an_empty_casing_takes_power_only_above_its_cut_off():
    casing = Cylinder(0.1, sb.PEC, inner_radius=0.09)
    scene = sb.Scene(TruncatedBicone(0.15, 25, 0.005), medium=sb.AIR, inclusions=[casing])
    cut_off = 2.4048 * 299792458 / (2 * np.pi * 0.09)
    below, above = impedance(scene, [0.5 * cut_off, 1.3 * cut_off]).real
    assert below == 0
    assert above > 1


def test_it_warns_above_the_cables_cut_off():
    scene = sb.Scene(CoaxMonopole(0, *CABLE), medium=SOIL)
    sb.solve(scene, 29e9, rtol=1e-2)
    with pytest.warns(sb.AccuracyWarning, match="TE11 cut-off, about 2.99"):
        sb.solve(scene, [29e9, 31e9], rtol=1e-2)


@pytest.mark.parametrize(
    "antenna", [WHIP, CoaxBicone(0.1, 90, *CABLE, lower_half_angle_deg=30, pointing="down")]
)
def test_files_paths_and_drawings(antenna, tmp_path):
    scene = sb.Scene(antenna, inclusions=[Cylinder(0.3, sb.PEC, 0, -1, inner_radius=0.29)])
    scene.to_toml(tmp_path / "scene.toml")
    assert sb.Scene.from_toml(tmp_path / "scene.toml") == scene
    assert scene.with_values({"antenna.dielectric.eps_r": 3}).antenna.dielectric == sb.Medium(3)
    assert [text.get_text() for text in sb.plot.scene(scene).get_legend().texts] == ["cylinder 0: metal"]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"outer_radius": 4e-4}, "outer_radius"),
        ({"shield_radius": 1.7e-3}, "shield_radius"),
        ({"flange_radius": 1.9e-3}, "flange_radius"),
        ({"flange_radius": None}, "flange_radius"),
        ({"cable_length": 1e-3}, "cable_length"),
        ({"length": -1}, "length"),
        ({"pointing": "left"}, "pointing"),
        ({"dielectric": sb.PEC}, "dielectric"),
    ],
)
def test_impossible_geometry_names_its_field(change, field):
    with pytest.raises(sb.SceneError, match=f"^{field}: "):
        dataclasses.replace(WHIP, **change)


def test_metal_over_the_feed_is_refused():
    with pytest.raises(sb.UnsupportedError, match="inclusions: metal covers"):
        sb.solve(sb.Scene(TruncatedBicone(0.15, 25, 0.005), inclusions=[Cylinder(0.01, sb.PEC)]), 1e8)


def test_the_closest_solver_speaks_first():
    wire = sb.Dipole(0.5, 1e-3, 0.01, conductivity=5e7)
    with pytest.raises(sb.UnsupportedError, match=r"scene\. \[fem\] antenna.conductivity"):
        sb.solve(sb.Scene(wire, inclusions=[Cylinder(0.1, PTFE)]), 1e8)
