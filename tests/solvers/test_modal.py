import dataclasses

import numpy as np
import pytest
from support import C0, ETA0, SOIL, case_name, complex_of, impedance, over, reference_cases

import skrf_bicone as sb

CONE = sb.Bicone(0.5, 25)
BAND = [60e6, 170e6, 420e6]
HARD = "hollow_ptfe_buried_25deg"


@pytest.mark.parametrize("case", reference_cases("bicone"), ids=case_name)
def test_reference_impedance_and_current(case):
    scene, hard = sb.Scene.from_dict(case["scene"]), case["name"] == HARD
    if hard:
        with pytest.warns(sb.AccuracyWarning, match="rim lies on the boundary"):
            solution = sb.solve(scene, case["frequency"])
    else:
        solution = sb.solve(scene, case["frequency"])
    tolerance = 1e-5 if hard else 1e-6
    true_error = abs(solution.impedance.item() / complex_of(case["impedance"]) - 1)
    assert true_error <= min(tolerance, max(3 * solution.error.item(), 3e-7))
    currents = solution.currents(case["current"]["position"]).values[0]
    np.testing.assert_allclose(currents, complex_of(case["current"]["value"]), rtol=tolerance)


@pytest.mark.parametrize(
    "changes",
    [
        {"capsule": [sb.Shell(0.5, SOIL), sb.Shell(0.501, SOIL), sb.Shell(0.9, SOIL)]},
        {"ground": sb.Ground(SOIL), "feed_height": 0.52},
        {"ground": sb.Ground(SOIL, [sb.Layer(1.2, SOIL)]), "feed_height": -0.6},
    ],
)
def test_no_contrast_changes_nothing(changes):
    alone = sb.Scene(CONE, medium=SOIL)
    np.testing.assert_allclose(
        impedance(dataclasses.replace(alone, **changes), BAND), impedance(alone, BAND), rtol=1e-6
    )


def test_a_transparent_interface_changes_nothing():
    split = sb.Ground(SOIL, [sb.Layer(0.1, SOIL), sb.Layer(1.3, SOIL)])
    expected = impedance(over(CONE, SOIL, -0.7), BAND)
    np.testing.assert_allclose(
        impedance(sb.Scene(CONE, ground=split, feed_height=-0.7), BAND), expected, rtol=1e-6
    )


def test_the_mirrored_scene_has_mirrored_currents():
    upright = sb.solve(over(sb.Bicone(0.5, 15, 50, "open"), SOIL, 0.6), BAND)
    flipped = sb.solve(over(sb.Bicone(0.5, 50, 15, "open"), sb.AIR, -0.6, medium=SOIL), BAND)
    np.testing.assert_allclose(flipped.impedance, upright.impedance, rtol=1e-6)
    np.testing.assert_allclose(flipped.currents([-0.6, 0.3]), upright.currents([0.6, -0.3]), rtol=1e-6)


@pytest.mark.parametrize("sigma", [4, 1e3, 1e7])
def test_a_very_lossy_medium_leaves_the_line_impedance(sigma):
    medium = sb.Medium(80, sigma)
    line = ETA0 / np.sqrt(medium.permittivity(1e8)) / np.pi * np.log(1 / np.tan(np.radians(12.5)))
    solution = sb.solve(sb.Scene(CONE, medium=medium), 1e8)
    assert solution.impedance.item() == pytest.approx(line, rel=1e-7)
    assert solution.currents(0).item() == pytest.approx(1 / line, rel=1e-7)


def test_a_monocone_is_half_a_bicone():
    whole, half = (sb.solve(sb.Scene(each), BAND) for each in (CONE, sb.Monocone(0.5, 25)))
    np.testing.assert_allclose(2 * half.impedance, whole.impedance, rtol=1e-9)
    np.testing.assert_allclose(half.currents([0, 0.5]), 2 * whole.currents([0, 0.5]), rtol=1e-9)
    with pytest.raises(sb.BiconeError, match="position"):
        half.currents(-0.5)


def test_a_buried_monocone_sees_its_image_surface():
    slab = sb.Scene(CONE, ground=sb.Ground(sb.AIR, [sb.Layer(1.4, SOIL)]), feed_height=-0.7)
    np.testing.assert_allclose(
        2 * impedance(over(sb.Monocone(0.5, 25), SOIL, -0.7), BAND), impedance(slab, BAND), rtol=1e-9
    )


def test_a_sheet_carries_no_current_at_its_rim():
    currents = sb.solve(sb.Scene(sb.Bicone(0.5, 90, 30, "open")), 2e8).currents([-1, 0, 1]).values[0]
    assert np.abs(currents[[0, 2]]).max() < 1e-6 * abs(currents[1])


def test_a_sweep_equals_its_frequencies_one_by_one_in_any_order():
    scene = over(sb.Bicone(0.3, 20), SOIL, -0.5, capsule=[sb.Shell(0.35, sb.AIR)])
    frequency = np.random.default_rng(0).permutation(np.linspace(2e7, 2e9, 600))
    swept = sb.solve(scene, frequency)
    for i in range(0, 600, 75):
        fine = impedance(scene, frequency[i], rtol=1e-8)[0]
        assert abs(swept.impedance.values[i] / fine - 1) <= swept.error.values[i]


@pytest.mark.parametrize("antenna", [sb.Bicone(1, 30), sb.Dipole(1, 0.01, 0.05)], ids=lambda each: each.kind)
@pytest.mark.parametrize("surroundings", [{}, {"ground": sb.Ground(sb.PEC), "feed_height": 2}])
def test_a_very_short_antenna_has_the_right_resistance(antenna, surroundings):
    solution = sb.solve(sb.Scene(antenna, **surroundings), np.array([1e-4, 1e-3]) * C0 / (2 * np.pi))
    resistance = solution.impedance.real.values
    assert resistance[1] / resistance[0] == pytest.approx(100, rel=1e-4)
    np.testing.assert_allclose(solution.power().efficiency, 1, rtol=1e-4)


def test_a_missed_tolerance_warns_and_shows_in_the_error():
    with pytest.warns(sb.AccuracyWarning, match="missed rtol"):
        solution = sb.solve(sb.Scene(CONE), 1e8, rtol=1e-14)
    assert solution.error.item() > 1e-14


@pytest.mark.parametrize(
    ("scene", "frequency", "message"),
    [
        (
            over(CONE, SOIL, 0.3, capsule=[sb.Shell(CONE.arm_length, sb.AIR)]),
            1e8,
            r"feed_height: .*crosses the surface.*plugin",
        ),
        (over(CONE, SOIL, -0.6, capsule=[sb.Shell(0.7, sb.AIR)]), 1e8, "the capsule crosses"),
        (sb.Scene(CONE), 1e11, "electrical size.*limit of 300"),
        (sb.Scene(CONE), 0, "frequency"),
        (sb.Scene(CONE), [1e8, np.nan], "frequency"),
        (sb.Scene(CONE), [1e8, 1e8], "repeated"),
        (sb.Scene(CONE), "100 MHz", "frequency"),
        (CONE, 1e8, "expected a Scene"),
    ],
)
def test_refusals(scene, frequency, message, no_plugins):
    with pytest.raises(sb.BiconeError, match=message) as caught:
        sb.solve(scene, frequency)
    assert isinstance(caught.value, ValueError)
    assert "\n" not in str(caught.value)
