"""Error bars hold under ripple and tolerances, and are not inflated without them."""

import numpy as np
import pytest
from support import FOUR, TRUTH, noisy, rippled

import skrf_bicone as sb
from skrf_bicone.materials import LossTangent, Mironov, Peplinski

BAND = np.linspace(5e7, 5e8, 101)
EXACT = sb.solve(TRUTH, BAND).network()
ARM = "antenna.arm_length"


def scores(result):
    return [(value - TRUTH.value(path)) / result.stderr[path] for path, value in result.values.items()]


@pytest.mark.filterwarnings("ignore::skrf_bicone.FitWarning")
def test_a_fits_intervals_cover_the_truth_under_ripple():
    results = [sb.fit(TRUTH, rippled(EXACT, seed), FOUR, search=False, rtol=1e-4) for seed in range(40)]
    assert 0.88 <= np.mean(np.abs([scores(each) for each in results]) < 1.96) < 1
    assert all(
        (each.contributions.sel(source="ripple") > each.contributions.sel(source="noise")).all()
        for each in results
    )


def test_white_noise_gets_the_classical_error():
    result = sb.fit(TRUTH, noisy(EXACT, 0.003, 1), FOUR[:1], noise=0.003, search=False)
    ends = [sb.solve(TRUTH.with_values({FOUR[0]: each}), BAND).network().s for each in (10.99, 11.01)]
    assert result.stderr[FOUR[0]] == pytest.approx(
        0.003 / np.linalg.norm((ends[1] - ends[0]) / 0.02), rel=0.01
    )


@pytest.mark.filterwarnings("ignore::skrf_bicone.FitWarning")
def test_an_inversions_intervals_cover_the_truth_under_ripple():
    results = [sb.invert(TRUTH, rippled(EXACT, seed), rtol=1e-4) for seed in range(12)]
    inside = [
        abs(each[name] - TRUTH.value(f"ground.medium.{name}")) < 1.96 * each[f"{name}_stderr"]
        for each in results
        for name in ("eps_r", "sigma")
    ]
    assert 0.88 <= np.mean(inside) < 1


@pytest.mark.filterwarnings("ignore::skrf_bicone.FitWarning")
def test_a_tolerance_adds_the_shift_that_so_wrong_an_input_causes():
    result = sb.fit(TRUTH, EXACT, FOUR, noise=0.003, search=False, tolerances={ARM: 0.002})
    short, long = (
        sb.fit(TRUTH.with_values({ARM: arm}), EXACT, FOUR, noise=0.003, search=False)
        for arm in (0.148, 0.152)
    )
    shift = abs(long.values[FOUR[0]] - short.values[FOUR[0]]) / 2
    assert result.contributions.sel(parameter=FOUR[0], source=ARM) == pytest.approx(shift, rel=0.05)
    np.testing.assert_allclose(np.linalg.norm(result.contributions, axis=1), list(result.stderr.values()))
    assert ARM in repr(result)

    inverted = sb.invert(TRUTH, EXACT, noise=0.003, tolerances={ARM: 0.0005})
    # A small central step, since over the whole 0.5 mm the inversion itself bends by up to 0.018 in ε_r.
    short, long = (sb.invert(TRUTH.with_values({ARM: arm}), EXACT, noise=0.003) for arm in (0.1499, 0.1501))
    np.testing.assert_allclose(
        inverted.eps_r_contribution.sel(source=ARM), abs(long.eps_r - short.eps_r) * 2.5, atol=0.01
    )


@pytest.mark.parametrize("tolerances", [{FOUR[0]: 1}, {ARM: -1}, {"antenna.arm": 0.1}])
def test_bad_tolerances(tolerances):
    with pytest.raises(sb.InputError):
        sb.fit(TRUTH, EXACT, FOUR, tolerances=tolerances)


@pytest.mark.parametrize("soil", [Mironov(0.22, 0.15), LossTangent(8, 0.1), Peplinski(0.2, 0.4, 0.2)])
def test_a_soil_model_that_is_not_quite_causal_is_not_taken_for_ripple(soil):
    scene = sb.Scene(sb.Bicone(0.03, 25), medium=soil)
    measured = noisy(sb.solve(scene, np.linspace(3e8, 1.3e9, 41)).network(), 3e-4, 0)
    assert sb.invert(scene, measured).attrs["ripple"] == 0
