"""Scenes, selections and files that could go wrong without a word."""

import csv
import dataclasses
import subprocess
import sys
import textwrap

import netCDF4
import numpy as np
import pytest
import skrf
import xarray as xr
from click.testing import CliRunner
from support import SOIL, SYNTHETIC_SWEEP, TRUTH, impedance, over

import skrf_bicone as sb
from skrf_bicone._cli import commands
from skrf_bicone._cli.main import main
from skrf_bicone._running.progress import progress_bar

SCENE = str(SYNTHETIC_SWEEP.with_name("scene.toml"))


@pytest.mark.parametrize("antenna", [sb.Monopole(0.3, 0.002, 0.01), sb.Monocone(0.3, 30)])
def test_a_plane_hides_the_ground_unless_the_antenna_points_down(antenna):
    with pytest.warns(sb.SceneWarning, match=r'ground.medium: has no effect.*pointing="down".*CoaxMonopole'):
        sb.solve(over(antenna, SOIL, 0), 1e8)
    sb.solve(over(antenna, sb.PEC, 0), 1e8)
    hanging = dataclasses.replace(antenna, pointing="down")
    down = sb.solve(over(hanging, SOIL, 0.5), 1e8)
    up = sb.solve(sb.Scene(antenna, medium=SOIL, ground=sb.Ground(sb.AIR), feed_height=-0.5), 1e8)
    np.testing.assert_allclose(down.impedance, up.impedance, rtol=1e-6)
    below, above = down.near_field(1, [-0.2, 0.8]), up.near_field(1, [0.2, -0.8])
    np.testing.assert_allclose([below.e_rho, -below.e_z], [above.e_rho, above.e_z], rtol=1e-5)
    np.testing.assert_allclose(down.far_field([170, 40]).e_theta, -up.far_field([10, 140]).e_theta, rtol=1e-5)
    assert sb.Scene.from_dict(down.scene.to_dict()) == down.scene


def cable(points, delay):
    frequency = np.linspace(1e8, 5e8, points)
    s = np.exp(-2j * np.pi * frequency * delay)[:, None, None] * [[0, 1], [1, 0]]
    return dataclasses.replace(TRUTH, feed=sb.Feed(fixture=skrf.Network(f=frequency, f_unit="Hz", s=s)))


@pytest.mark.parametrize("delay", [13e-9, 17e-9, 24e-9, 26e-9])
def test_a_fixture_too_coarse_for_its_delay(delay):
    exact = sb.solve(dataclasses.replace(TRUTH, feed=sb.Feed(delay=delay)), [1.4e8, 2.1e8]).network().s
    with pytest.raises((sb.SceneError, sb.AccuracyWarning), match="finer steps"):
        sb.solve(cable(11, delay), 2.1e8)
    np.testing.assert_allclose(sb.solve(cable(11, delay), 1.4e8).network().s, exact[:1], atol=1e-6)
    np.testing.assert_allclose(sb.solve(cable(53, delay), [1.4e8, 2.1e8]).network().s, exact, atol=1e-6)


def test_the_scene_of_a_selection(tmp_path):
    study = sb.sweep(
        TRUTH,
        1e8,
        {"feed_height": [-0.3, -0.5], "ground.medium.eps_r": [4.5, 9]},
        tied={"feed.delay": "feed_height"},
    )
    chosen = study.sel({"feed_height": -0.5, "ground.medium.eps_r": 4.5})
    scene = sb.Scene.from_dataset(chosen)
    np.testing.assert_allclose(sb.solve(scene, 1e8).network().s.ravel(), chosen.s11, atol=1e-9)
    with pytest.raises(sb.SceneError, match="feed_height: was dropped"):
        sb.Scene.from_dataset(study.sel(feed_height=-0.5, drop=True))
    sb.network_set(study).write_touchstone(dir=tmp_path)
    assert [each.suffix for each in tmp_path.iterdir()] == [".s1p"] * 4


def test_a_study_in_csv_keeps_what_was_included(tmp_path):
    command = [
        "sweep",
        SCENE,
        "--frequency",
        "1e8",
        "2e8",
        "2",
        "--vary",
        "feed_height=-1,-2",
        "-o",
        str(tmp_path / "a.csv"),
    ]
    assert (
        CliRunner().invoke(main, [*command, "--include", "currents", "--include", "far_field"]).exit_code == 0
    )
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [sum(bool(row[name]) for row in rows) for name in ("current_real (A)", "gain")] == [
        4 * 41,
        4 * 181,
    ]


def test_soil_holds_no_more_water_than_its_pores():
    with pytest.raises(sb.SceneError, match="pores"):
        sb.materials.Peplinski(0.45, 0.3, 0.2, bulk_density=1700).permittivity(5e8)


def test_files_from_many_threads(tmp_path):
    code = """
        import sys, skrf_bicone as sb
        from concurrent.futures import ThreadPoolExecutor
        dataset = sb.solve(sb.Scene(sb.Bicone(0.1, 20)), [1e8, 2e8]).dataset()
        def both(i):
            sb.save(dataset, f"{sys.argv[1]}/{i}.nc")
            return sb.open_dataset(f"{sys.argv[1]}/{i}.nc").identical(dataset)
        assert all(ThreadPoolExecutor(8).map(both, range(40)))
    """
    assert (
        subprocess.run([sys.executable, "-c", textwrap.dedent(code), tmp_path], timeout=120).returncode == 0
    )


def test_dask_without_a_plugin_and_after_an_interruption(tmp_path, monkeypatch):
    from distributed import Client

    (tmp_path / "only_here.py").write_text("import skrf_bicone as sb\nclass Solver(sb.ThinSolver): pass\n")
    axes = {"feed_height": np.linspace(-2, -1, 160)}
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None, set_as_default=False) as client:
        monkeypatch.syspath_prepend(tmp_path)
        solver = __import__("only_here").Solver()
        with pytest.raises(sb.UnsupportedError, match="only_here"):
            sb.sweep(over(sb.Bicone(0.1, 1), SOIL, -1), 1e8, axes, solver=solver, client=client)

        def interrupt(*_):
            raise KeyboardInterrupt

        monkeypatch.setattr("skrf_bicone._studies.store.MemoryStore.add", interrupt)
        with pytest.raises(KeyboardInterrupt) as kept:  # as a notebook keeps the traceback
            sb.sweep(TRUTH, 1e8, axes, client=client)
        assert kept.traceback
        assert not any(each.status == "pending" for each in client.futures.values())


def test_a_checkpoint_larger_than_memory_opens_read_only(tmp_path, monkeypatch):
    def scarce(file, dtype, mode, memmap=np.memmap, **options):
        if mode == "c":
            raise OSError(12, "Cannot allocate memory")
        return memmap(file, dtype, mode, **options)

    monkeypatch.setattr(np, "memmap", scarce)
    study = sb.sweep(TRUTH, 1e8, {"feed_height": [-0.4]}, checkpoint=tmp_path / "study")
    np.testing.assert_allclose(study.impedance[0], impedance(TRUTH, 1e8))


def test_outputs_are_checked_first_and_kept_where_they_can_be(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sb.Scene(sb.HertzianDipole()).to_toml("point.toml")
    result = CliRunner().invoke(main, "solve point.toml --frequency 1e8 2e8 9 -o a.nc -o a.s1p")
    assert "no impedance" in result.output
    assert "solver hertzian" not in result.output

    def broken(*_):
        raise sb.InputError("no picture")

    monkeypatch.setattr(commands, "_solution_figure", broken)
    result = CliRunner().invoke(main, ["solve", SCENE, "-o", "a.png", "-o", "a.s1p"])
    assert (result.exit_code, (tmp_path / "a.s1p").exists()) == (1, True)
    assert "a.png was not written" in result.output


@pytest.mark.parametrize("name", ["x" * 300 + ".nc", "loop/a.nc", "loop"])
def test_impossible_paths_are_named(tmp_path, name):
    (tmp_path / "loop").symlink_to("loop")
    uses = [
        sb.read_vna,
        sb.open_dataset,
        sb.Scene.from_toml,
        TRUTH.to_toml,
        lambda path: sb.save(xr.Dataset(), path),
    ]
    for use in (*uses, lambda path: sb.sweep(TRUTH, 1e8, {"feed.delay": [0]}, checkpoint=path)):
        with pytest.raises(sb.FileError):
            use(tmp_path / name)


def test_a_link_at_several_distances():
    end = sb.solve(TRUTH, [1e8, 2e8])
    links = sb.link(end, end, [8, 3.5])
    assert [each.params for each in links] == [{"distance": 8}, {"distance": 3.5}]
    assert links[1] == sb.link(end, end, 3.5)


def test_a_kind_that_needs_a_plugin(no_plugins):
    with pytest.raises(sb.SceneError, match="none is installed; a plugin"):
        sb.Scene.from_dict({"antenna": {"kind": "hertzian"}, "inclusions": [{"kind": "cylinder"}]})


def test_netcdf_follows_cf(tmp_path):
    study = sb.sweep(TRUTH, [1e8, 2e8], {"feed.line_loss_db": [0, 1]})
    study = study.assign(age=("frequency", np.array([90, "NaT"], "m8[s]"))).assign_coords(
        wait=np.timedelta64(5, "ms")
    )
    sb.save(study, tmp_path / "a.nc")
    xr.testing.assert_identical(sb.open_dataset(tmp_path / "a.nc"), study)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file["feed.line_loss_db"].units == "0.1 lg(re 1)"
        assert "_FillValue" not in file["frequency"].ncattrs()
        assert file["s11_imag"].long_name.startswith("imaginary part of reflection")


def test_progress_does_not_flood_a_log(capsys):
    with progress_bar(10, "points", True) as bar:
        bar.start_t = bar.last_print_t = bar.start_t - 30
        bar.update()
    assert capsys.readouterr().err == ""
