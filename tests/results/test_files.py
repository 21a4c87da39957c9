"""What the package writes, and reads back."""

import csv
import os
import shutil
import subprocess

import netCDF4
import numpy as np
import pytest
import skrf
import xarray as xr
from support import DATA, TRUTH

import skrf_bicone as sb

AWKWARD = '=1+1\r\n# MHz Z RI R 1\n! Gamma "x",y\u2028Port Impedance 1 0\x00é'


@pytest.fixture(scope="module")
def solution():
    return sb.solve(TRUTH, skrf.Frequency(50, 500, 4, "MHz"))


def test_netcdf_round_trips_exactly_without_complex_types(solution, tmp_path):
    dataset = solution.dataset(z0=75)
    sb.save(dataset, tmp_path / "a.nc")
    loaded = sb.open_dataset(tmp_path / "a.nc")
    xr.testing.assert_identical(loaded, dataset)
    assert sb.Scene.from_dataset(loaded) == TRUTH
    with netCDF4.Dataset(tmp_path / "a.nc") as raw:
        assert not raw.cmptypes
        assert raw["impedance_imag"][:].tolist() == dataset.impedance.imag.values.tolist()
        assert raw["impedance_real"].units == "ohm"


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump is not installed")
def test_ncdump_reads_it(solution, tmp_path):
    sb.save(solution.dataset(), tmp_path / "a.nc")
    assert "double s11_real(frequency)" in subprocess.check_output(["ncdump", tmp_path / "a.nc"], text=True)


def test_users_own_attributes_and_text_survive(solution, tmp_path):
    dataset = solution.near_field([1, 2], 0.5).assign(label=("rho", ["=x", "a\nb"]))
    dataset.attrs |= {"note": AWKWARD, "empty": "", "checked": True, "who": None, "site": {"a": [1, 2]}}
    sb.save(dataset, tmp_path / "a.nc")
    xr.testing.assert_identical(sb.open_dataset(tmp_path / "a.nc"), dataset)


def test_touchstone_reloads_with_awkward_text(solution, tmp_path):
    network = solution.network(75)
    assert type(network) is skrf.Network
    network.name = network.comments = AWKWARD
    sb.save(network, tmp_path / "a.s1p")
    theirs = skrf.Network()
    theirs.read_touchstone(tmp_path / "a.s1p")
    for loaded in (theirs, sb.read_vna(tmp_path / "a.s1p")):
        assert (loaded.s.tolist(), loaded.f.tolist(), loaded.z0[0, 0]) == (
            network.s.tolist(),
            network.f.tolist(),
            75,
        )


def test_a_two_port_keeps_its_port_order(tmp_path):
    network = skrf.Network(frequency=skrf.Frequency(1, 2, 2, "GHz"), s=np.arange(8).reshape(2, 2, 2) / 10j)
    sb.save(network, tmp_path / "a.s2p")
    loaded = skrf.Network()
    loaded.read_touchstone(tmp_path / "a.s2p")
    np.testing.assert_array_equal(loaded.s, network.s)


def test_csv_reloads_as_a_sweep_and_keeps_text_as_text(solution, tmp_path):
    sb.save(solution.dataset(z0=75), tmp_path / "a.csv")
    loaded = sb.read_vna(tmp_path / "a.csv")
    np.testing.assert_array_equal(
        [loaded.s, loaded.z0[..., None]], [solution.network(75).s, np.full((4, 1, 1), 75)]
    )
    sb.save(
        xr.Dataset({"=name": ("x", ["=1+1", 'a\r"b",\n#c', "@x"]), "value": ("x", [-1.5, 2, 3])}),
        tmp_path / "b.csv",
    )
    with open(tmp_path / "b.csv", newline="") as stream:
        assert list(csv.reader(stream)) == [
            ["'=name", "value"],
            ["'=1+1", "-1.5"],
            ['a\r"b",\n#c', "2.0"],
            ["'@x", "3.0"],
        ]


@pytest.mark.parametrize("name", ["a.nc", "a.csv", "a.s1p"])
def test_an_interrupted_write_leaves_the_old_file_whole(solution, tmp_path, monkeypatch, name):
    def interrupt(_):
        raise KeyboardInterrupt

    (tmp_path / name).write_text("old")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sb.save(solution.dataset(theta_deg=45), tmp_path / name)
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {name: "old"}


def test_foreign_newer_and_damaged_files_are_named(solution, tmp_path):
    path = tmp_path / "a.nc"
    xr.Dataset({"x": ("y", [1])}).to_netcdf(path)
    with pytest.raises(sb.FileError, match="not saved by skrf-bicone"):
        sb.open_dataset(path)
    sb.save(solution.impedance, path)
    whole = path.read_bytes()
    with netCDF4.Dataset(path, "a") as raw:
        raw.skrf_bicone_format_version = 2
    with pytest.raises(sb.FileError, match="upgrade"):
        sb.open_dataset(path)
    number = solution.impedance.real.values.tobytes()
    for index, damaged in enumerate(
        (b"", b"text", whole[: len(whole) // 2], whole.replace(number, number[::-1]))
    ):
        (tmp_path / f"{index}.nc").write_bytes(damaged)
        with pytest.raises(sb.FileError, match="damaged"):
            sb.open_dataset(tmp_path / f"{index}.nc")


def test_bad_destinations_are_named(solution, tmp_path):
    for dataset, name in (
        (solution.power(), "no/a.nc"),
        (solution.power(), "a.s1p"),
        (solution.network(), "a.nc"),
        (solution, "a.nc"),
    ):
        with pytest.raises(sb.BiconeError):
            sb.save(dataset, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_files_of_format_1_still_open():
    scene, dataset = (
        sb.Scene.from_toml(DATA / "format1/scene.toml"),
        sb.open_dataset(DATA / "format1/result.nc"),
    )
    assert sb.Scene.from_dataset(dataset) == scene
    assert scene.value("ground.layers.0.medium.moisture") == 0.2
    fresh = sb.solve(scene, dataset.frequency).dataset(position=dataset.position, theta_deg=dataset.theta_deg)
    assert set(dataset) == {
        "impedance",
        "s11",
        "error",
        "current",
        "e_theta",
        "gain",
        "realized_gain",
        "directivity",
    }
    xr.testing.assert_allclose(fresh[list(dataset)].drop_vars("error"), dataset.drop_vars("error"), rtol=1e-5)
