"""Error bars that carry on: drawn scenes, tolerances of second order, and where a misfit lies."""

import dataclasses

import numpy as np
import pytest
from support import noisy, over, rippled

import skrf_bicone as sb
from skrf_bicone.circuit import Line, Shunt

F = np.linspace(121e6, 500e6, 121)
SCENE = over(sb.Bicone(0.12, 30), sb.Medium(9, 0.006), -0.2, feed=sb.Feed(delay=6e-9))
FREE = ["ground.medium.eps_r", "ground.medium.sigma", "feed.delay"]
EXACT = sb.solve(SCENE, F).network()
pytestmark = pytest.mark.filterwarnings("ignore::skrf_bicone.FitWarning")


def drawn(result, paths, count=3000, **options):
    return np.array(
        [[each.value(path) for path in paths] for each in result.sample(count, seed=1, **options)]
    )


@pytest.mark.parametrize("sweep", [noisy(EXACT, 0.003, 0), rippled(EXACT, 0)], ids=["noise", "ripple"])
def test_samples_have_the_fits_errors_and_correlations(sweep):
    result = sb.fit(SCENE, sweep, FREE, search=False)
    values = drawn(result, FREE)
    np.testing.assert_allclose(values.std(axis=0), list(result.stderr.values()), rtol=0.06)
    np.testing.assert_allclose(np.corrcoef(values.T), result.correlation, atol=0.06)
    assert result.sample(2, seed=5) == result.sample(2, seed=5) != result.sample(2, seed=6)


def test_a_sample_with_another_length_has_the_soil_that_goes_with_it():
    sweep, path = noisy(EXACT, 1e-4, 0), "antenna.arm_length"
    result = sb.fit(SCENE, sweep, FREE, search=False, tolerances={path: 0.001})
    scene = max(result.sample(10, seed=0), key=lambda each: each.value(path))
    refitted = sb.fit(scene, sweep, FREE, search=False)
    assert abs(scene.value(FREE[0]) - refitted.values[FREE[0]]) < 0.1 * abs(scene.value(FREE[0]) - 9)


def test_samples_keep_their_bounds_and_may_be_of_another_scene():
    scenes = [sb.Scene(SCENE.antenna, feed=SCENE.feed), SCENE]
    sweeps = [noisy(sb.solve(each, F).network(), 0.003, 0) for each in scenes]
    result = sb.fit(scenes, sweeps, FREE, bounds={FREE[0]: (9, 20)}, search=False)
    values = drawn(result, FREE[:1], 300, scene=1)
    assert values.min() >= 9 and values.std() > 0 and result.sample(1)[0].ground is None
    for bad in ({"count": 0}, {"count": 1.5}, {"count": 1, "scene": 2}, {"count": 1, "seed": "a"}):
        with pytest.raises(sb.InputError, match=list(bad)[-1]):
            result.sample(**bad)


def test_samples_keep_the_sum_of_two_delays_that_the_data_cannot_part():
    scene = dataclasses.replace(SCENE, feed=sb.Feed(parts=[Line(3e-9)], delay=3e-9))
    result = sb.fit(
        scene, noisy(EXACT, 0.003, 0), paths := ["feed.parts.0.delay", "feed.delay"], search=False
    )
    with pytest.warns(sb.FitWarning, match="could not determine"):
        values = drawn(result, paths, 200)
    assert values.sum(axis=1).std() < 1e-12 < 1e-10 < values[:, 0].std()


def test_a_tolerance_on_an_upright_antennas_tilt_covers_what_tilts_do():
    """Against refits at the nodes of a Gauss-Hermite rule."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    sweeps = [sb.solve(SCENE.with_values({"tilt_deg": 10 * each}), F).network() for each in nodes[2:]]
    moves = np.array([sb.fit(SCENE, each, FREE, search=False).values[FREE[0]] - 9 for each in sweeps])
    result = sb.fit(SCENE, noisy(EXACT, 1e-4, 0), FREE, search=False, tolerances={"tilt_deg": 10})
    share = result.contributions.sel(parameter=FREE[0], source="tilt_deg")
    assert share == pytest.approx(np.sqrt(np.average(moves**2, weights=weights[2:])), rel=0.25)
    found = sb.invert(SCENE, noisy(EXACT, 1e-4, 0), band=(2e8, 3e8), tolerances={"tilt_deg": 10})
    assert found.eps_r_contribution.sel(source="tilt_deg").max() > 0.005


def test_the_plots_unwind_the_cable_and_place_the_fault_in_time():
    truth = dataclasses.replace(SCENE, feed=sb.Feed(parts=[Shunt(capacitance=3e-13)], delay=6e-9))
    unwound, echoes = sb.plot.residual(sb.compare(SCENE, sb.solve(truth, F).network()))
    bare = [sb.solve(each.with_values({"feed.delay": 0}), F).s11.values for each in (truth, SCENE)]
    np.testing.assert_allclose(unwound.lines[0].get_ydata(), np.subtract(*bare).real, atol=1e-6)
    time, size = echoes.lines[0].get_data()
    assert time[size.argmax()] == pytest.approx(12, abs=0.6)
    assert [each.get_xdata()[0] for each in echoes.lines[1:]] == pytest.approx([0, 12, 16], abs=0.05)


def test_a_fit_saved_as_a_table_holds_its_values(tmp_path):
    result = sb.fit(SCENE, noisy(EXACT, 0.003, 0), FREE, search=False)
    sb.save(result.dataset(), tmp_path / "a.csv")
    text = (tmp_path / "a.csv").read_text()
    assert repr(result.values[FREE[0]]) in text and "s11_model_real" in text and "see the" not in text


@pytest.mark.parametrize("name", ["a.dat", "run.2025-03-04", "a.sgy"])
def test_another_ending_is_written_as_netcdf_with_a_warning(name, tmp_path):
    dataset = sb.solve(SCENE, 1e8).dataset()
    with pytest.warns(sb.DataWarning, match="written as netCDF"):
        sb.save(dataset, tmp_path / name)
    assert sb.open_dataset(tmp_path / name).identical(dataset)
