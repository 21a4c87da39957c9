"""The thesis's model, against its own checkpoints, induced EMF, and the exact solver."""

import numpy as np
import pytest
from scipy.integrate import quad
from support import C0, ETA0, SOIL, impedance, over

import skrf_bicone as sb

THESIS = sb.ThinSolver(max_order=31)
ROCK = sb.Medium(5, 2e-4)


def cone(length):
    return sb.Bicone.from_impedance(length, 750)


def inverse_impedance(scene):
    return sb.solve(scene, C0, solver="thin").extras().inverse_radiation_impedance.item()


def cavity(ratio):
    return sb.Scene(cone(2.0), medium=ROCK, capsule=[sb.Shell(2.0 * ratio, sb.AIR)])


def resonance(scene, frequency, bounds):
    tied = {"capsule.0.radius": "antenna.arm_length"} if scene.capsule else None
    return sb.tune(scene, frequency, "antenna.arm_length", bounds, tied=tied, solver=THESIS)


def test_k_of_750_ohms_is_a_fifth_of_a_degree():
    assert cone(1).half_angle_deg == pytest.approx(0.22, abs=0.002)


def test_schelkunoffs_half_wave_value():
    assert inverse_impedance(sb.Scene(cone(0.25))) == pytest.approx(73.079 + 153.554j, abs=1e-3)


def test_resonance_bare_in_soil():
    soil = sb.Medium(5, 0.014)
    length = resonance(sb.Scene(cone(0.5), medium=soil), 50e6, (0.3, 0.8)).value
    assert 2 * np.pi * length / soil.wavelength(50e6) == pytest.approx(1.154, abs=1e-3)


@pytest.mark.parametrize(("bounds", "expected"), [((1.5, 3), 1.334), ((6.5, 8.2), 4.479)])
def test_resonances_in_an_air_cavity(bounds, expected):
    assert 2 * np.pi * 28.8e6 / C0 * resonance(cavity(1), 28.8e6, bounds).value == pytest.approx(
        expected, abs=1e-3
    )


def test_spread_of_the_resonant_resistance_with_the_cavity_radius():
    resistances = [resonance(cavity(ratio), 28.8e6, (1.8, 3)).achieved for ratio in np.linspace(1, 2.5, 7)]
    assert min(resistances) == pytest.approx(42, rel=0.05)
    assert max(resistances) == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("height", [0.3, 0.5, 1.0])
def test_ground_effect_over_metal_is_the_induced_emf(height):
    k = 2 * np.pi

    def integrand(z):
        distances = z + 2 * height + np.array([0.25, -0.25])
        return 1j * ETA0 / (4 * np.pi) * np.sum(np.exp(-1j * k * distances) / distances) * np.cos(k * z)

    mutual = quad(integrand, -0.25, 0.25, complex_func=True)[0]
    change = inverse_impedance(over(cone(0.25), sb.PEC, height)) - inverse_impedance(sb.Scene(cone(0.25)))
    assert change == pytest.approx(mutual, rel=1e-5)


def test_thin_approaches_modal_as_the_cones_narrow():
    gaps = []
    for angle in (2, 0.1, 0.005, 0.0003):
        thin, modal = (
            sb.solve(over(sb.Bicone(0.72, angle), SOIL, 0.8), 1e8, solver=name, rtol=1e-5)
            for name in ("thin", "modal")
        )
        asymmetry = [
            np.diff(each.currents([-0.5, 0.5]).values[0] * each.impedance.item()).item()
            for each in (thin, modal)
        ]
        gaps.append(
            [abs(thin.impedance.item() / modal.impedance.item() - 1), abs(asymmetry[0] / asymmetry[1] - 1)]
        )
    assert (np.diff(gaps, axis=0) < 0).all()
    assert np.max(gaps[-1]) < 0.2


def test_the_current_splits_into_parts_that_cancel_at_the_ends():
    solution = sb.solve(over(cone(0.72), SOIL, 1), 1e8, solver="thin")
    parts, total = solution.extras([-1, 0, 0.5, 1]), solution.currents([-1, 0, 0.5, 1])
    np.testing.assert_allclose(parts.tem_current + parts.complementary_current, total)
    assert np.abs(total[0, [0, 3]]).max() < 1e-9 * abs(total[0, 1])
    assert total[0, 1] == pytest.approx(1 / solution.impedance.item())


def test_truncation_converges_on_the_full_sum():
    full = impedance(cavity(1.2), 28.8e6, solver="thin")
    misses = [abs(impedance(cavity(1.2), 28.8e6, solver=sb.ThinSolver(n)) - full)[0] for n in (31, 310, 3100)]
    np.testing.assert_allclose(np.diff(np.log10(misses)), -1, atol=0.05)


def test_its_fields_carry_its_power():
    solution = sb.solve(
        over(cone(0.72), sb.Medium(4), 1, capsule=[sb.Shell(0.8, sb.Medium(2))]), 1e8, solver="thin"
    )
    assert solution.power().efficiency.item() == pytest.approx(1, rel=1e-5)
    far = solution.far_field(60).e_theta.item()
    near = solution.near_field(1e5 * np.sin(np.pi / 3), 1 + 5e4)
    assert abs(near.h_phi.item()) * 1e5 * ETA0 == pytest.approx(abs(far), rel=1e-3)


def test_it_is_marked_approximate_and_never_the_default():
    assert sb.solve(sb.Scene(cone(1)), 1e8).solver == "modal"
    assert sb.solve(sb.Scene(cone(1)), 1e8, solver="thin").impedance.attrs["approximate"]


def test_it_warns_near_its_pole_over_ground():
    with pytest.warns(sb.AccuracyWarning, match="half wavelengths"):
        sb.solve(over(cone(0.5), SOIL, 1), C0, solver="thin").currents()


@pytest.mark.parametrize("antenna", [sb.Bicone(1, 20), sb.Bicone(1, 1, 2)])
def test_wide_or_unequal_cones_are_refused(antenna):
    with pytest.raises(sb.UnsupportedError, match="use the modal solver"):
        sb.solve(sb.Scene(antenna), 1e8, solver="thin")
