"""`diagnose` on synthetic sweeps whose omission is known."""

import dataclasses
from unittest import mock

import numpy as np
import pytest
from click.testing import CliRunner
from omissions import CAUSES, FREE, case, is_sure, soil_of, without
from support import noisy

import skrf_bicone as sb
from skrf_bicone._cli.main import main
from skrf_bicone.circuit import Line, Series, Shunt

QUICK = ("backfill", "cable loss", "depth", "contact", "DC block", "connector", "angle")
pytestmark = pytest.mark.filterwarnings("ignore::skrf_bicone.FitWarning")


def diagnosed(*which):
    scene, truth, sweep = case(*which)
    return truth, sweep, sb.diagnose(sb.fit(scene, sweep, FREE), budget=None)


def leaders(found):
    table = found.dataset()
    return "; ".join(table.cause[table.alike].values)


@pytest.mark.parametrize(
    ("seed", "cause"),
    [
        pytest.param(seed, cause, marks=[] if cause in QUICK else [pytest.mark.slow])
        for seed, cause in enumerate(CAUSES)
        if cause != "radius"  # a cone has none
    ],
)
def test_the_true_cause_ranks_first_and_the_soil_comes_back(seed, cause):
    truth, sweep, found = diagnosed("cone", cause, seed % 2, 1000 + seed)
    assert cause in leaders(found)
    assert soil_of(found.best.scene, 3e8) == pytest.approx(soil_of(truth, 3e8), rel=0.015)
    assert sb.compare(found.best.scene, sweep).attrs["rms_s11"] == pytest.approx(found.best.rms_s11, rel=0.01)


@pytest.mark.parametrize(("ripple", "words"), [(False, "nothing is missing"), (True, "ripple alone")])
def test_noise_and_ripple_earn_nothing(ripple, words):
    found = diagnosed("cone", "clean", ripple, 1100)[2]
    assert found.best is None and words in leaders(found)


def test_a_sweep_without_noise_earns_nothing():
    scene, _, sweep = case("cone", "clean", False, 1101)
    assert sb.diagnose(sb.fit(scene, sb.solve(scene, sweep.f).network(), FREE)).best is None


def test_a_second_cause_is_tried_on_top_of_the_first():
    scene, truth, sweep = case("cone", "length", False, 1102)
    sweep = noisy(sb.solve(truth.with_values({"feed.line_loss_db": 1}), sweep.f).network(), 0.002, 0)
    found = sb.diagnose(sb.fit(scene, sweep, FREE), budget=None)
    assert "length" in leaders(found) and "cable loss" in leaders(found)
    assert found.best.values["feed.line_loss_db"] == pytest.approx(1, rel=0.05)


def test_causes_that_explain_alike_are_said_to_and_a_measurement_is_named():
    """A short line of high impedance is a coil."""
    scene, _, sweep = case("cone", "clean", False, 1103)
    truth = dataclasses.replace(scene, feed=sb.Feed(parts=[Line(7e-11, 90)], delay=scene.feed.delay))
    found = sb.diagnose(sb.fit(scene, noisy(sb.solve(truth, sweep.f).network(), 0.006, 0), FREE), budget=None)
    assert "hub" in leaders(found) and "adapter" in leaders(found)
    table = found.dataset().sel(parameter=FREE[0])
    spread = abs(table.value[table.alike] - table.value[0]).max()
    assert found.best.stderr[FREE[0]] > spread and "other causes" in found.best.contributions.source
    drawn = [scene.value(FREE[0]) for scene in found.best.sample(400, seed=0)]
    assert np.std(drawn) == pytest.approx(found.best.stderr[FREE[0]], rel=0.15)
    assert "alike" in repr(found) and "eps_r runs from" in repr(found) and "a sweep in air" in repr(found)


def test_a_campaign_keeps_its_own_parts_and_tolerances():
    buried, _, sweep = case("cone", "clean", False, 1104)
    feed = sb.Feed(parts=[Line(2e-9, 60)])
    scenes = [sb.Scene(buried.antenna, feed=feed), dataclasses.replace(buried, feed=feed)]
    true = sb.Feed(parts=[Series(inductance=6e-9), Shunt(capacitance=1e-12), *feed.parts])
    sweeps = [
        noisy(sb.solve(dataclasses.replace(each, feed=true), sweep.f[60:]).network(), 0.002, 0)
        for each in scenes
    ]
    ticks = []
    result = sb.fit(
        scenes, sweeps, [FREE[0], "feed.parts.0.delay"], tolerances={"feed.parts.0.impedance": 0.1}
    )
    best = sb.diagnose(result, progress=lambda: ticks.append(1), budget=None).best
    assert best.values["feed.parts.2.delay"] == pytest.approx(2e-9, rel=0.01) and ticks
    assert best.values["feed.parts.0.inductance"] == pytest.approx(6e-9, rel=0.05)
    assert "feed.parts.2.impedance" in best.contributions.source


def test_the_warning_points_to_it_and_the_command_runs_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene, truth, sweep = case("cone", "cable loss", False, 1105)
    assert "diagnose" in sb.fit(scene, sweep, FREE).notes[-1]
    scene.to_toml("a.toml"), sb.save(sweep, "a.s1p")
    words = [word for path in FREE for word in ("--free", path)]
    words += [word for name in ("b.toml", "b.nc", "b.csv", "b.svg", "b.pdf") for word in ("-o", name)]
    assert "lacks: cable loss" in CliRunner().invoke(main, ["diagnose", "a.toml", "a.s1p", *words]).output
    assert sb.Scene.from_toml("b.toml").feed.line_loss_db == pytest.approx(truth.feed.line_loss_db, rel=0.05)
    table = sb.open_dataset("b.nc")
    assert table.cause[0] == "cable loss" and (np.diff(table.evidence) <= 0).all()
    assert "cable loss,ground.medium.eps_r" in (tmp_path / "b.csv").read_text()
    assert b"<svg" in (tmp_path / "b.svg").read_bytes() and (tmp_path / "b.pdf").read_bytes().startswith(
        b"%PDF"
    )


def test_it_takes_only_a_fit():
    with pytest.raises(sb.InputError, match="what `fit` returns"):
        sb.diagnose("a.s1p")


def test_a_hollow_of_air_is_found_although_the_fit_lands_far_away():
    scene, _, sweep = case("cone", "clean", False, 1106)
    truth = dataclasses.replace(scene, capsule=[sb.Shell(scene.antenna.arm_length, sb.AIR)])
    found = sb.diagnose(sb.fit(scene, noisy(sb.solve(truth, sweep.f).network(), 0.002, 0), FREE), budget=None)
    assert "air gap" in leaders(found)
    assert found.best.values[FREE[0]] == pytest.approx(scene.value(FREE[0]), rel=0.015)


@pytest.mark.parametrize("cause", ["angle", "contact"])
def test_a_cause_outside_the_list_brings_a_caveat(cause):
    scene, _, sweep = case("cone", cause, False, 1107)
    with mock.patch(*without(cause)):
        assert not is_sure(sb.diagnose(sb.fit(scene, sweep, FREE)))


def test_the_length_of_one_wire_is_found():
    def yagi(reflector):
        ends = [(0, 0.5), (-0.4, reflector)]
        return sb.Scene(sb.Wires([sb.Wire([(x, 0, -half), (x, 0, half)], 1e-3) for x, half in ends], 0.02))

    sweep = noisy(sb.solve(yagi(0.545), np.linspace(110e6, 170e6, 61)).network(), 0.002, 0)
    found = sb.diagnose(sb.fit(yagi(0.53), sweep, ["feed.delay"]), budget=None)
    assert leaders(found) == "the length of wire 1"
    np.testing.assert_allclose(
        found.best.scene.antenna.wires[1].points, yagi(0.545).antenna.wires[1].points, atol=1e-3
    )


def test_what_there_was_no_time_for_is_named():
    scene, _, sweep = case("cone", "cable loss", False, 1105)
    found = sb.diagnose(sb.fit(scene, sweep, FREE), budget=1e-6)
    assert "cable loss" in leaders(found) and found.notes[0].startswith(
        "Of the causes that there was time to try"
    )
    assert "another layer in the ground" in found.notes[-1]
