"""Links with an antenna as built at one end or both."""

import dataclasses
import re

import numpy as np
import pytest
from skrf_bicone_fem import CoaxMonopole, Cylinder, Housing, TruncatedBicone

import skrf_bicone as sb

SOIL, ICE = sb.Ground(sb.Medium(10, 0.01)), sb.Medium(3.17)
CONE, WIRE, BUILT = sb.Bicone(0.3, 25), sb.Dipole(0.7, 0.002, 0.02), TruncatedBicone(0.15, 25, 0.005)
LAYERED = sb.Ground(sb.Medium(25, 0.02), [sb.Layer(1.2, sb.Medium(5, 1e-3))])


def s21(first, second, distance):
    s = sb.link(first, second, distance).s
    np.testing.assert_allclose(sb.link(second, first, distance).s[:, 1, 0], s[:, 1, 0], rtol=1e-5)
    return s[:, 1, 0]


@pytest.mark.parametrize(
    ("ground", "heights", "distance"),
    [
        (None, (None, None), 30),
        (SOIL, (-0.5, 1), 1000),
        (SOIL, (0.5, 1), 300),
        (SOIL, (-0.5, -1), 4),
        (SOIL, (-0.5, -9), 0),
        (LAYERED, (-0.6, -2.2), 5),
        (sb.Ground(sb.PEC), (0.5, 3), 50),
    ],
)
def test_against_the_built_in_solvers(ground, heights, distance):
    scenes = [
        sb.Scene(each, ground=ground, feed_height=z) for each, z in zip((CONE, WIRE), heights, strict=True)
    ]
    exact, ours = ([sb.solve(each, 1e8, solver=name) for each in scenes] for name in (None, "fem"))
    for pair in (ours, (ours[0], exact[1]), (exact[0], ours[1])):
        np.testing.assert_allclose(s21(*pair, distance), sb.link(*exact, distance).s[:, 1, 0], rtol=1e-3)


def test_on_a_metal_plane():
    scene = sb.Scene(sb.Monopole(0.7, 0.002, 0.01))
    ours, exact = (sb.solve(scene, 1e8, solver=name) for name in ("fem", None))
    np.testing.assert_allclose(s21(ours, ours, 20), s21(exact, exact, 20), rtol=1e-3)


def test_between_two_holes_far_apart_it_is_friis():
    holes = [Cylinder(0.09, sb.AIR)], [Cylinder(0.12, sb.Medium(2)), Cylinder(0.1, sb.AIR)]
    ends = [sb.solve(sb.Scene(BUILT, medium=ICE, inclusions=each), 3e8) for each in holes]
    gains = [each.far_field(90).realized_gain.item() for each in ends]
    friis = np.sqrt(gains[0] * gains[1]) * ICE.wavelength(3e8) / (4 * np.pi * 500)
    assert abs(s21(*ends, 500).item()) == pytest.approx(friis, rel=1e-3)


def test_cross_hole_radar_in_lossy_rock_with_endless_or_long_holes():
    def solved(depth, filling, bottom):
        hole = Cylinder(0.09, filling, 0, bottom)
        scene = sb.Scene(BUILT, ground=sb.Ground(sb.Medium(6, 0.02)), feed_height=-depth, inclusions=[hole])
        return sb.solve(scene, 1e8)

    endless, long = ((solved(1, sb.AIR, z), solved(2, sb.Medium(80, 0.05), z)) for z in (None, -7))
    np.testing.assert_allclose(s21(*endless, 3), s21(*long, 3), rtol=1e-3)
    with pytest.raises(sb.UnsupportedError, match="with their holes"):
        sb.link(*endless, 0)


def test_a_mast_on_a_rod_reaches_a_small_probe_as_its_field_says():
    mast = CoaxMonopole(0.7, 2e-3, 5e-3, 6e-3, sb.Medium(2.1))
    sender = sb.solve(sb.Scene(mast, ground=SOIL, feed_height=0.2), 1e8)
    probe = sb.solve(sb.Scene(sb.Dipole(0.02, 1e-4, 1e-3), ground=SOIL, feed_height=2), 1e8)
    position = np.linspace(-1, 1, 2001)
    length = np.trapezoid(probe.currents(position).values[0], 0.02 * position) * probe.impedance.item()
    z21 = -length * sender.near_field(60, 2).e_z.item() * sender.impedance.item()
    expected = 100 * z21 / ((sender.impedance.item() + 50) * (probe.impedance.item() + 50))
    assert s21(sender, probe, 60).item() == pytest.approx(expected, rel=1e-3)


def test_a_link_of_leaning_housings_carries_the_error_of_its_fields():
    soil = sb.Medium(12, 0.02)
    bare = sb.Scene(sb.Dipole(0.06, 5e-4, 0.003), ground=sb.Ground(soil), feed_height=-0.12, tilt_deg=90)
    housed = dataclasses.replace(bare, inclusions=[Housing(0.01, soil, 0.07, -0.07)])
    expected = sb.link(*[sb.solve(bare, 868e6)] * 2, 2).s[0, 1, 0]
    with pytest.warns(sb.AccuracyWarning, match="S21 is right only to about"):
        found = sb.link(*[sb.solve(housed, 868e6)] * 2, 2)
    assert (
        0.03 < abs(found.s[0, 1, 0] / expected - 1) < float(re.search(r"right to (\S+)", found.comments)[1])
    )


def test_a_link_in_graded_ground_is_that_of_wires():
    ground = sb.Ground(sb.Medium(16, 0.02), [sb.Graded(0.6, sb.Medium(5, 0.002), scale=0.15)])
    scene = sb.Scene(sb.Dipole(0.15, 1e-3, 5e-3), ground=ground, feed_height=-0.25)
    found, expected = (
        sb.link(*[sb.solve(scene, 2e8, solver=name)] * 2, 8).s[0, 1, 0] for name in ("fem", "wires")
    )
    assert found == pytest.approx(expected, rel=0.01)
