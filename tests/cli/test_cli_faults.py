"""Commands keep what they were asked for."""

import csv

from click.testing import CliRunner
from support import SYNTHETIC_SWEEP

import skrf_bicone as sb
from skrf_bicone._cli import modelling
from skrf_bicone._cli.main import main

SCENE = str(SYNTHETIC_SWEEP.with_name("scene.toml"))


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


def test_outputs_are_checked_first_and_kept_where_they_can_be(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sb.Scene(sb.HertzianDipole()).to_toml("point.toml")
    result = CliRunner().invoke(main, "solve point.toml --frequency 1e8 2e8 9 -o a.nc -o a.s1p")
    assert "no impedance" in result.output
    assert "solver hertzian" not in result.output

    def broken(*_):
        raise sb.InputError("no picture")

    monkeypatch.setattr(modelling, "_solution_figure", broken)
    result = CliRunner().invoke(main, ["solve", SCENE, "-o", "a.png", "-o", "a.s1p"])
    assert (result.exit_code, (tmp_path / "a.s1p").exists()) == (1, True)
    assert "a.png was not written" in result.output
