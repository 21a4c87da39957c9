import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from click.testing import CliRunner

import skrf_bicone as sb
from skrf_bicone._cli.main import main

pytestmark = pytest.mark.filterwarnings("default::skrf_bicone.BiconeWarning")
FEW = "--frequency 100MHz 300MHz 3"


@pytest.fixture
def run(tmp_path, monkeypatch, no_plugins):
    monkeypatch.chdir(tmp_path)

    def runner(line, status=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    runner("example .")
    return runner


def test_solve_writes_every_kind_of_file(run):
    panels = " ".join(
        f"--plot {each}" for each in ("scene", "impedance", "currents", "pattern", "field-map", "field-range")
    )
    assert (
        "best match"
        in run(f"solve scene.toml {FEW} -o a.nc -o a.s1p -o a.csv -o a.png {panels} --at 150MHz").stdout
    )
    expected = sb.open_dataset("a.nc").s11.values
    for name in ("a.s1p", "a.csv"):
        np.testing.assert_array_equal(sb.read_vna(name).s[:, 0, 0], expected)
    assert matplotlib.image.imread("a.png").std() > 0.05


def test_compare_and_fit(run):
    assert (
        "rms residual in S11: 0.004 (a close match)"
        in run("compare scene.toml synthetic.s1p -o c.png -o c.csv").stdout
    )
    assert "poor match" in run("compare guess.toml synthetic.s1p --band 100MHz 200MHz").stdout
    fitted = run(
        "fit scene.toml synthetic.s1p --free feed.delay --bound feed.delay 1ns 5ns -o f.toml -o f.nc "
        "-o f.png -o f.csv"
    )
    assert "feed.delay" in fitted.stdout
    assert sb.Scene.from_toml("f.toml").feed.delay == pytest.approx(2.4e-9, rel=1e-3)
    assert (
        "warning: the residuals are not noise" in run("fit guess.toml synthetic.s1p --free feed.delay").stderr
    )


def test_invert(run):
    run("invert scene.toml synthetic.s1p --band 50MHz 150MHz -o soil.nc -o soil.png")
    np.testing.assert_allclose(sb.open_dataset("soil.nc").eps_r, 11, rtol=0.03)


@pytest.mark.parametrize("workers", ["", "--workers 1"])
def test_sweep(run, workers):
    line = (
        f"sweep scene.toml {FEW} --vary feed_height=-10cm:-50cm:3 --vary ground.medium.eps_r=5,9 "
        "--receiver 10m 1m --solver modal"
    )
    assert "4 of 6 scenes solved" in run(f"{line} --checkpoint kept -o s.nc -o s.csv {workers}").stdout
    assert sb.open_dataset("s.nc").e_z.shape == (3, 2, 3)


def test_a_point_source_has_fields_to_write(run):
    sb.Scene(sb.HertzianDipole()).to_toml("point.toml")
    run(f"solve point.toml {FEW} -o a.nc -o a.png")
    assert sb.open_dataset("a.nc").gain.max() == pytest.approx(1.5)
    run(f"solve point.toml {FEW} -o b.nc -o b.s1p", 1)
    assert not Path("b.nc").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.toml -o out.nc", "no such file"),
        ("solve guess.toml -o out.nc", "[frequency]"),
        ("solve synthetic.s1p -o out.nc", "not valid TOML"),
        ("solve scene.toml --solver model -o out.nc", "did you mean 'modal'"),
        ("solve scene.toml --solver thin -o out.nc", "half_angle_deg"),
        ("solve scene.toml --frequency 0 1MHz 3 -o out.nc", "frequency.start"),
        ("solve scene.toml -o out.nc -o out.xls", "endings"),
        ("solve scene.toml -o out.nc -o nowhere/out.csv", "does not exist"),
        ("compare scene.toml scene.toml -o out.png", "no rows of numbers"),
        ("fit scene.toml synthetic.s1p --free depth -o out.nc", "names no number"),
        ("fit scene.toml synthetic.s1p --free feed.delay -o scene.toml", "also an input"),
        ("sweep scene.toml --vary feed_height -o out.nc", "PATH="),
        ("sweep scene.toml --vary feed_height=0,0.1 --solver modal -o out.nc", "no point"),
        ("example scene.toml", "folder"),
    ],
)
def test_failures_are_one_line_and_leave_no_file(run, tmp_path, line, message):
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    error = run(line, 1).stderr
    assert message in error
    assert error.count("\n") == 1
    assert "unexpected" not in error
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


def test_example_keeps_a_users_edits(run):
    run("example .")
    Path("scene.toml").write_text("mine")
    run("example .", 1)
    assert Path("scene.toml").read_text() == "mine"


def test_help_loads_no_numerical_library():
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "skrf_bicone", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "compare" in imports.stdout
    assert not any(name in imports.stderr for name in ("numpy", "scipy", "xarray", "matplotlib"))
