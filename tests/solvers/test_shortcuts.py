"""Each fast path against its slow, obvious twin: one frequency of one scene at a time."""

import numpy as np
import pytest
from support import FOUR, SOIL, TRUTH, impedance, over

import skrf_bicone as sb
from skrf_bicone import plugin

SCENES = {
    "buried": (TRUTH, 5e8),
    "thin cones over ground": (over(sb.Bicone(1, 1), SOIL, 2), 5e8),
    "deep in dry soil": (over(sb.Bicone(0.15, 25), sb.Medium(4, 1e-4), -3), 5e8),
    "dipole over ground": (over(sb.Dipole(0.72, 0.001, 0.01), SOIL, 1), 6e8),
    "short dipole": (sb.Scene(sb.Dipole(0.01, 1e-4, 1e-3)), 1e8),
}


@pytest.mark.parametrize("name", SCENES)
def test_a_dense_band_is_within_its_error_of_single_solves(name):
    scene, top = SCENES[name]
    band = np.linspace(top / 10, top, 1001)
    fast = sb.solve(scene, band)
    sharpest = np.abs(np.diff(np.log(fast.impedance.values).real)).argmax()
    for index in [sharpest, *np.random.default_rng(0).integers(0, band.size, 6)]:
        exact, here = impedance(scene, band[index], rtol=1e-8)[0], fast.impedance.values[index]
        assert abs(here / exact - 1) <= fast.error[index] <= 1e-6
        assert here.real == pytest.approx(exact.real, rel=1e-4)


@pytest.mark.parametrize("name", ["buried", "dipole over ground"])
def test_currents_and_patterns_of_a_band_match_single_solves(name):
    scene, top = SCENES[name]
    fast = sb.solve(scene, np.linspace(top / 10, top, 201)).dataset()
    for index in (3, 77, 190):
        slow = sb.solve(scene, fast.frequency.values[index], rtol=1e-7).dataset().isel(frequency=0)
        for variable in ("current", "e_theta"):
            error = abs(fast[variable][index] - slow[variable]).max()
            assert error < 1e-5 * abs(slow[variable]).max()


@pytest.mark.filterwarnings("ignore::skrf_bicone.AccuracyWarning")
def test_a_dense_sweep_keeps_a_capsules_narrow_resonance():
    scene = sb.Scene(sb.Bicone(0.1, 10), capsule=[sb.Shell(0.1, sb.Medium(300))])
    sharp = sb.resonances(scene, (50e6, 250e6)).sortby("q").isel(resonance=-1)
    assert sharp.q > 1e4
    close = sharp.frequency.item() * (1 + np.array([-1, 0, 1]) / sharp.q.item())
    band = np.union1d(np.linspace(50e6, 250e6, 2001), close)
    dense = sb.solve(scene, band)
    for at in close:
        single = sb.solve(scene, at)
        allowed = 3 * (single.error.item() + dense.error.sel(frequency=at).item())
        assert abs(dense.impedance.sel(frequency=at).item() / single.impedance.item() - 1) < allowed < 0.1


def test_soils_solved_together_match_each_alone():
    band = np.linspace(5e7, 5e8, 61)
    study = sb.sweep(TRUTH, band, {"feed_height": [-0.3, -0.9], FOUR[0]: np.linspace(3, 30, 12)})
    for depth, soil in ((0, 0), (0, 11), (1, 5)):
        point = study.isel({"feed_height": depth, FOUR[0]: soil})
        alone = [impedance(sb.Scene.from_dataset(point), at, rtol=1e-8)[0] for at in band[::15]]
        assert (abs(point.impedance[::15] / alone - 1) <= point.error[::15]).all()


def test_a_plugins_solver_is_asked_for_every_frequency():
    asked = []

    class Resistor(plugin.Solver):
        name = "resistor"

        def refusal(self, scene):
            return None

        def solve(self, scene, frequency, rtol):
            assert isinstance(scene.ground.medium, sb.Medium)
            asked.append(frequency)
            return plugin.Result(scene, frequency, np.full(frequency.size, 50 + 0j), np.zeros(frequency.size))

    band = np.linspace(5e7, 5e8, 1001)
    sb.sweep(TRUTH, band, {FOUR[0]: [5, 6]}, solver=Resistor())
    assert (np.unique(np.concatenate(asked), return_counts=True)[1] >= 2).sum() == band.size


def test_a_kernel_for_one_frequency_matches_its_series():
    scene, rho, z = sb.Scene(sb.Dipole(1, 0.02, 0.02)), [0.0201, 0.05, 0.5], [0.3, 1.001]
    alone, band = sb.solve(scene, 3e8), sb.solve(scene, np.linspace(2.9e8, 3e8, 9))
    assert alone.impedance.item() == pytest.approx(band.impedance.values[-1], rel=1e-6)
    np.testing.assert_allclose(
        alone.near_field(rho, z).h_phi[0], band.near_field(rho, z).h_phi[-1], rtol=2e-5
    )
