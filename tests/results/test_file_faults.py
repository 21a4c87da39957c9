"""Files from many threads, at impossible paths, and for other tools."""

import subprocess
import sys
import textwrap

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support import TRUTH

import skrf_bicone as sb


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
