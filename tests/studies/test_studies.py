import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr
from support import DATA, SOIL, TRUTH, impedance, over

import skrf_bicone as sb
from skrf_bicone._studies import points

BAND = [1e8, 2e8, 3e8]
BURIED = over(sb.Bicone(0.2, 20), SOIL, -0.5, capsule=[sb.Shell(0.3, sb.AIR)])
AXES = {"feed.delay": [0, 1e-9], "feed_height": [-0.5, -0.25, -0.9], "antenna.arm_length": [0.2, 0.1]}
WIRE = sb.Scene(sb.Dipole(0.72, 0.001, 0.01))


@pytest.fixture
def solves(monkeypatch):
    calls = []
    monkeypatch.setattr(
        points, "solve", lambda *args, **options: calls.append(args) or sb.solve(*args, **options)
    )
    return calls


def test_each_point_is_its_own_solve_and_impossible_ones_say_why(solves, tmp_path):
    result = sb.sweep(BURIED, BAND, AXES, tied={"capsule.0.radius": "antenna.arm_length"}, z0=75)
    assert result.s11.dims == (*AXES, "frequency")
    assert len(solves) == 1 + 7  # five possible antennas, and the impossible one for each cable
    point = {"feed.delay": 1e-9, "feed_height": -0.25, "antenna.arm_length": 0.1}
    alone = sb.solve(BURIED.with_values(point | {"capsule.0.radius": 0.15}), BAND)
    np.testing.assert_allclose(result.s11.sel(point), alone.network(75).s[:, 0, 0], rtol=1e-9)
    crossing = result.sel(point | {"antenna.arm_length": 0.2})
    assert "crosses the surface" in crossing.reason.item()
    assert np.isnan([crossing.impedance.real, crossing.impedance.imag, crossing.error]).all()
    sb.save(result, tmp_path / "sweep.nc")
    loaded = sb.open_dataset(tmp_path / "sweep.nc")
    xr.testing.assert_identical(loaded, result)
    networks = sb.network_set(loaded)
    assert len(networks) == 10
    np.testing.assert_allclose(networks.sel(point)[0].s, alone.network(75).s, rtol=1e-9)


def test_more_outputs_on_request():
    options = {"position": [0.5], "theta_deg": [30, 60], "rho": [5, 50], "z": 1}
    result = sb.sweep(TRUTH, 1e8, {"feed_height": [-0.4, -0.8]}, include=["power"], **options).sel(
        feed_height=-0.8
    )
    alone = sb.solve(TRUTH.with_values({"feed_height": -0.8}), 1e8)
    np.testing.assert_allclose(result.current, alone.currents([0.5]))
    np.testing.assert_allclose(result.gain, alone.far_field([30, 60]).gain)
    np.testing.assert_allclose(result.e_z, alone.near_field([5, 50], 1).e_z)
    np.testing.assert_allclose(result.efficiency, alone.power().efficiency)


def test_warnings_come_once_with_a_count():
    scene = sb.Scene(sb.Bicone(0.1, 20), medium=sb.materials.Topp(0.3))
    with pytest.warns(sb.RangeWarning, match=r"2 solve\(s\).*moisture = 0.6") as caught:
        sb.sweep(scene, 1e8, {"medium.moisture": [0.3, 0.6, 0.7]})
    assert len(caught) == 1


def test_dask_gives_identical_results():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster,
        cluster.get_client() as client,
    ):
        parallel = sb.sweep(BURIED, BAND, AXES, include=["power"], client=client)
    xr.testing.assert_identical(parallel, sb.sweep(BURIED, BAND, AXES, include=["power"]))


def test_a_killed_sweep_resumes(tmp_path, solves):
    folder, axes = tmp_path / "kept", {"feed_height": np.linspace(-0.3, -2, 160)}
    TRUTH.to_toml(tmp_path / "scene.toml")
    code = (
        "import numpy as np, skrf_bicone as sb; sb.sweep(sb.Scene.from_toml('scene.toml'), 1e8, "
        "{'feed_height': np.linspace(-0.3, -2, 160)}, checkpoint='kept')"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as process:
        journal = folder / "journal.jsonl"
        while process.poll() is None and not (journal.exists() and journal.stat().st_size):
            time.sleep(0.005)
        process.kill()
    with open(journal, "ab") as stream:
        stream.write(b'[144, ["", "')
    resumed = sb.sweep(TRUTH, 1e8, axes, checkpoint=folder)
    assert len(solves) <= 1 + 160 - 16  # the first is of the starting scene
    solves.clear()
    xr.testing.assert_identical(sb.sweep(TRUTH, 1e8, axes, checkpoint=folder), resumed)
    assert len(solves) == 1
    xr.testing.assert_identical(resumed, sb.sweep(TRUTH, 1e8, axes))


def test_a_checkpoint_is_never_mixed_with_other_work(tmp_path):
    axes = {"feed_height": [-0.4, -0.5]}
    sb.sweep(TRUTH, 1e8, axes, checkpoint=tmp_path / "kept")
    for scene, frequency, options in (
        (BURIED, 1e8, {}),
        (TRUTH, 2e8, {}),
        (TRUTH, 1e8, {"rtol": 1e-3}),
        (TRUTH, 1e8, {"z0": 75}),
    ):
        with pytest.raises(sb.FileError, match="another scene"):
            sb.sweep(scene, frequency, axes, checkpoint=tmp_path / "kept", **options)
    with pytest.raises(sb.FileError, match="other files"):
        sb.sweep(TRUTH, 1e8, axes, checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("axes", "options"),
    [
        ({}, {}),
        ({"depth": [1]}, {}),
        ({"feed_height": []}, {}),
        (AXES, {"include": ["gain"]}),
        (AXES, {"rho": 3}),
        (AXES, {"tied": {"capsule.0.radius": "medium.eps_r"}}),
        (AXES, {"client": 4}),
        ({"feed_height": np.arange(4000), "feed.delay": np.arange(4000)}, {}),
    ],
)
def test_bad_sweeps(axes, options):
    with pytest.raises(sb.InputError):
        sb.sweep(BURIED, BAND, axes, **options)


def test_resonances_of_a_dipole():
    found = sb.resonances(WIRE, (5e7, 3.5e8))
    assert found.kind.values.tolist() == ["series", "parallel", "series"]
    at = impedance(WIRE, found.frequency)
    assert (abs(at.imag) < 1e-5 * at.real).all()
    np.testing.assert_allclose(found.resistance, at.real, rtol=1e-5)
    first = found.isel(resonance=0)
    edges = impedance(WIRE, first.frequency.item() + first.bandwidth.item() * np.array([-0.5, 0.5]))
    assert abs((edges - at[0].real) / (edges + at[0].real)).mean() == pytest.approx(1 / 3, rel=0.03)


def test_loss_removes_resonances(tmp_path):
    none = sb.resonances(sb.Scene(sb.Bicone(0.5, 20), medium=sb.Medium(80, 4)), (1e7, 1e8))
    assert none.sizes["resonance"] == 0
    sb.save(none, tmp_path / "none.nc")
    xr.testing.assert_identical(sb.open_dataset(tmp_path / "none.nc"), none)


def test_a_narrow_resonance_is_not_stepped_over():
    # A probe in a hollow in a good conductor sees the TM101 mode of a metal sphere, at kb = 2.744.
    hollow = sb.Scene(sb.Bicone(0.3, 10), medium=sb.Medium(1, 50), capsule=[sb.Shell(1, sb.AIR)])
    found = sb.resonances(hollow, (2e7, 1.6e8), rtol=1e-4)
    dense = impedance(hollow, np.linspace(2e7, 1.6e8, 3000), rtol=1e-4)
    assert found.sizes["resonance"] == np.count_nonzero(np.diff(dense.imag > 0)) > 0
    parallel = found.frequency[found.kind == "parallel"]
    np.testing.assert_allclose(parallel, [2.744 * 299792458 / (2 * np.pi)], rtol=0.05)


def test_tune_for_resonance_match_and_field():
    tuned = sb.tune(WIRE, 1.2e8, "antenna.half_length", rtol=1e-4)
    assert sb.resonances(tuned.scene, (1e8, 1.4e8), rtol=1e-4).frequency.item() == pytest.approx(
        1.2e8, rel=1e-4
    )
    balun = sb.tune(tuned.scene, 1.2e8, "feed.impedance_ratio", aim="match", rtol=1e-4)
    assert balun.value == pytest.approx(tuned.achieved / 50, rel=1e-3)
    best = sb.tune(
        TRUTH, 1e8, "antenna.arm_length", (0.05, 0.35), aim="field", receiver=(30, 2), power=2, rtol=1e-4
    )
    for factor in (0.97, 1.03):
        beside = sb.solve(TRUTH.with_values({"antenna.arm_length": best.value * factor}), 1e8)
        assert beside.field_strength(30, 2, power=2).e_rms.item() < best.achieved


def test_tune_says_when_there_is_no_inner_answer():
    with pytest.warns(sb.AccuracyWarning, match="edge"):
        assert sb.tune(
            TRUTH, 1e8, "feed_height", (-2, -0.3), aim="efficiency", rtol=1e-3
        ).value == pytest.approx(-0.3)
    with pytest.raises(sb.InputError, match="no value of"):
        sb.tune(TRUTH, 1e8, "antenna.arm_length", (0.01, 0.03), rtol=1e-3)


def test_a_checkpoint_of_format_1_resumes(tmp_path, solves):
    folder = shutil.copytree(DATA / "format1/checkpoint", tmp_path / "checkpoint")
    call = (
        sb.Scene(sb.Monocone(0.15, 25), medium=sb.Medium(4, 0.01)),
        [1e8, 2e8],
        {"medium.eps_r": range(2, 26)},
    )
    options = {"include": ["far_field", "power"], "theta_deg": [30, 60]}
    resumed = sb.sweep(*call, **options, checkpoint=folder)
    assert len(solves) == 1 + 12
    xr.testing.assert_allclose(resumed, sb.sweep(*call, **options), rtol=1e-5)
