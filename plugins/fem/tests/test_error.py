"""`error` covers the mesh and the basis: reference values, narrow gaps and narrow resonances."""

import numpy as np
import pytest
from random_scenes import miss_over_error
from scipy.optimize import minimize_scalar
from skrf_bicone_fem import Cylinder, TruncatedBicone

import skrf_bicone as sb


@pytest.mark.parametrize("factors", [[1], [1, *np.geomspace(0.11, 2.9, 24)]], ids=["singly", "in a sweep"])
def test_reference_impedance(built, factors):
    solution = sb.solve(sb.Scene.from_dict(built["scene"]), built["frequency"] * np.array(factors))
    miss = abs(solution.impedance.values[0] / complex(*built["impedance"]) - 1)
    assert miss < min(1e-4, 3 * solution.error.values[0]) + 3 * built["relative_error"]


def test_a_rim_close_to_the_wall():
    scene = sb.Scene(
        TruncatedBicone(0.131, 39, 0.00054234),
        ground=sb.Ground(sb.Medium(14.2, 0.0821)),
        feed_height=-0.188,
        inclusions=[Cylinder(0.086398, sb.AIR, 0, -0.70545)],
    )
    solution = sb.solve(scene, 1.59e6, rtol=1e-3)
    assert solution.impedance.item().imag == pytest.approx(-6691, rel=3 * solution.error.item() + 1e-4)


@pytest.mark.parametrize("seed", range(16))
def test_random_scenes_are_within_three_times_their_error(seed):
    assert miss_over_error(seed, 1e-3) < 3


def test_a_narrow_resonance_in_a_wide_sweep_is_not_lost():
    scene = sb.Scene(sb.Bicone(0.1, 10), capsule=[sb.Shell(0.11, sb.Medium(80))])
    coarse = np.linspace(100e6, 400e6, 601)
    near = coarse[sb.solve(scene, coarse).impedance.values.real.argmax()]
    peak = minimize_scalar(
        lambda f: -sb.solve(scene, f).impedance.item().real, bounds=(near - 5e5, near + 5e5)
    ).x
    frequency = np.append(np.linspace(100e6, 400e6, 12), peak * np.array([0.9999, 1, 1.0001]))
    ours, exact = sb.solve(scene, frequency, solver="fem", rtol=1e-3), sb.solve(scene, frequency, rtol=1e-7)
    assert (abs(ours.impedance / exact.impedance - 1) < 3 * ours.error).all()
    assert exact.impedance.real[-2] > 30 * np.median(exact.impedance.real)


def test_a_band_gives_the_currents_of_single_solves():
    scene = sb.Scene(
        TruncatedBicone(0.15, 25, 0.005), ground=sb.Ground(sb.Medium(11, 0.012)), feed_height=-0.1
    )
    band = sb.solve(scene, np.linspace(50e6, 500e6, 46)).currents()
    for frequency in (70e6, 330e6):
        single = sb.solve(scene, frequency).currents()[0]
        np.testing.assert_allclose(
            band.sel(frequency=frequency), single, atol=3e-4 * abs(single).max().item()
        )
