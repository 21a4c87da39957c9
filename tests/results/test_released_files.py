"""What the later releases saved. The first release's files are with the tests of their formats."""

import shutil

import numpy as np
import pytest
import xarray as xr
from support import DATA, over

import skrf_bicone as sb

SAVED, THIRD, FOURTH = (DATA / f"format1-{name}" for name in ("0.2.0", "aac0225", "a3a716a"))


def test_a_scene_and_its_results_open_and_are_still_the_answer():
    scene, saved = sb.Scene.from_toml(SAVED / "scene.toml"), sb.open_dataset(SAVED / "result.nc")
    assert sb.Scene.from_dataset(saved) == scene
    solution = sb.solve(scene, saved.frequency)
    fresh = solution.dataset(position=saved.position, theta_deg=saved.theta_deg)
    fresh.update(solution.near_field(saved.rho, saved.z))
    assert set(fresh) == set(saved)
    xr.testing.assert_allclose(
        *(each.drop_vars(["error", "field_error"]) for each in (fresh, saved)), rtol=1e-5
    )


def test_a_half_finished_checkpoint_resumes(tmp_path):
    folder = shutil.copytree(SAVED / "checkpoint", tmp_path / "checkpoint")
    call = (
        over(sb.Dipole(0.3, 0.002, 0.01), sb.Medium(4), 1),
        [2e8],
        {"feed_height": np.linspace(0.5, 2, 16)},
    )
    options = {"theta_deg": [30, 60], "rho": [2], "z": [1]}
    resumed = sb.sweep(*call, **options, checkpoint=folder)
    journals = [(each / "journal.jsonl").read_text() for each in (SAVED / "checkpoint", folder)]
    assert journals[1].startswith(journals[0])
    xr.testing.assert_allclose(resumed, sb.sweep(*call, **options), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(("name", "plugin"), [("probe", "fem"), ("wire-cage", "nec")])
def test_a_plugins_scene_opens_and_is_saved_as_it_was(name, plugin, tmp_path):
    pytest.importorskip(f"skrf_bicone_{plugin}")
    sb.Scene.from_toml(SAVED / f"{name}.toml").to_toml(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == (SAVED / f"{name}.toml").read_text()


@pytest.mark.parametrize("name", ["scene", "wire-cage", "radial-mast", "deck"])
def test_a_scene_of_wires_opens_and_is_saved_as_it_was(name, tmp_path):
    sb.Scene.from_toml(THIRD / f"{name}.toml").to_toml(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == (THIRD / f"{name}.toml").read_text()


@pytest.mark.filterwarnings("ignore::skrf_bicone.AccuracyWarning")
def test_results_of_tilted_wires_open_and_are_still_the_answer():
    saved, power = (sb.open_dataset(THIRD / name) for name in ("result.nc", "power.nc"))
    assert sb.Scene.from_dataset(saved) == sb.Scene.from_toml(THIRD / "scene.toml")
    solution = sb.solve(sb.Scene.from_dataset(saved), saved.frequency, rtol=0.01)
    for name in ("impedance", "s11"):
        np.testing.assert_allclose(getattr(solution, name), saved[name], rtol=float(saved.error.max()))
    xr.testing.assert_allclose(solution.power(), power, rtol=float(saved.error.max()))


def test_a_fit_and_a_series_open_with_their_scenes():
    fit, series = (sb.open_dataset(THIRD / name) for name in ("fit.nc", "series.nc"))
    path = str(fit.parameter.values[0])
    assert sb.Scene.from_dataset(fit).value(path) == fit.value.values[0]
    row = series.isel(dict.fromkeys(series.dims, 0))
    path = str(next(iter(series.data_vars)))
    assert sb.Scene.from_dataset(row).value(path) == row[path]


def test_a_checkpoint_over_tilt_and_feed_resumes(tmp_path):
    folder = shutil.copytree(THIRD / "checkpoint", tmp_path / "checkpoint")
    scene = over(sb.Dipole(0.3, 0.002, 0.01), sb.Medium(4), 1, tilt_deg=90)
    call = scene, [2e8], {"tilt_deg": np.linspace(10, 90, 8), "feed.delay": [0, 1e-9]}
    options = {"include": ["power"], "theta_deg": [30, 60]}
    resumed = sb.sweep(*call, **options, checkpoint=folder)
    journals = [(each / "journal.jsonl").read_text() for each in (THIRD / "checkpoint", folder)]
    assert journals[1].startswith(journals[0])
    xr.testing.assert_allclose(resumed, sb.sweep(*call, **options), rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("name", ["scene", "circuit", "wire-cage", "deck", "housing"])
def test_a_scene_with_a_grading_or_a_circuit_opens_and_is_saved_as_it_was(name, tmp_path):
    if name == "housing":
        pytest.importorskip("skrf_bicone_fem")
    sb.Scene.from_toml(FOURTH / f"{name}.toml").to_toml(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == (FOURTH / f"{name}.toml").read_text()


@pytest.mark.parametrize(("result", "scene"), [("result", "scene"), ("circuit", "circuit")])
def test_results_of_a_grading_and_a_circuit_open_and_are_still_the_answer(result, scene):
    saved = sb.open_dataset(FOURTH / f"{result}.nc")
    assert sb.Scene.from_dataset(saved) == sb.Scene.from_toml(FOURTH / f"{scene}.toml")
    solution = sb.solve(sb.Scene.from_dataset(saved), saved.frequency)
    fresh = solution.dataset(position=saved.position, theta_deg=saved.theta_deg)
    assert set(fresh) == set(saved)
    np.testing.assert_allclose(fresh.impedance, saved.impedance, rtol=float(saved.error.max()))
    np.testing.assert_allclose(fresh.gain, saved.gain, rtol=0.01)


def test_a_diagnosis_and_a_budget_of_power_open():
    fit, diagnosis, power = (sb.open_dataset(FOURTH / f"{name}.nc") for name in ("fit", "diagnosis", "power"))
    assert diagnosis.cause[0] == "cable loss" and (diagnosis.parameter == fit.parameter).all()
    assert sb.Scene.from_dataset(diagnosis).feed.line_loss_db > 0
    fresh = sb.solve(sb.Scene.from_dataset(power), power.frequency).power()
    xr.testing.assert_allclose(fresh, power, rtol=0.01)


def test_a_checkpoint_over_a_grading_and_a_part_resumes(tmp_path):
    folder = shutil.copytree(FOURTH / "checkpoint", tmp_path / "checkpoint")
    axes = {"ground.layers.0.scale": np.linspace(0.05, 0.2, 8), "feed.parts.0.inductance": [0, 3e-9]}
    call = sb.Scene.from_toml(FOURTH / "scene.toml"), [2e8], axes
    resumed, fresh = sb.sweep(*call, checkpoint=folder), sb.sweep(*call)
    journals = [(each / "journal.jsonl").read_text() for each in (FOURTH / "checkpoint", folder)]
    assert journals[1].startswith(journals[0]) and journals[1] != journals[0]
    xr.testing.assert_allclose(resumed.drop_vars("error"), fresh.drop_vars("error"), rtol=1e-3)
