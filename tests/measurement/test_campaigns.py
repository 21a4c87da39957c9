"""Several scenes in one fit, and series of such fits, on synthetic sweeps."""

import dataclasses

import numpy as np
import pytest
from click.testing import CliRunner
from support import noisy, over

import skrf_bicone as sb
from skrf_bicone._cli.main import main
from skrf_bicone.circuit import Series

F = np.linspace(201e6, 500e6, 121)
CONE, FEED = sb.Bicone(0.1, 30), sb.Feed(parts=[Series(inductance=6e-9)], delay=4e-9)
EPS, COIL = "ground.medium.eps_r", "feed.parts.0.inductance"
AIR = sb.Scene(CONE, feed=FEED)


def buried(depth, eps_r=12):
    return over(CONE, sb.Medium(eps_r, 0.02), -depth, feed=FEED)


def swept(scenes, seed=0):
    return [noisy(sb.solve(each, F).network(), 0.002, seed + i) for i, each in enumerate(scenes)]


def assert_near(result, truth):
    for name, value in truth.items():
        assert abs(result.values[name] - value) < 4 * result.stderr[name] < 0.1 * value, name


def test_a_sweep_in_air_and_two_in_soil_make_one_fit():
    start = [each.with_values({COIL: 0, "feed.delay": 0}) for each in (AIR, buried(0.2, 5), buried(0.4, 5))]
    result = sb.fit(start, swept([AIR, buried(0.2), buried(0.4)]), [EPS, COIL, "feed.delay"])
    assert_near(result, {EPS: 12, COIL: 6e-9, "feed.delay": 4e-9})
    assert result.scenes[0].ground is None and result.scenes[2].feed_height == -0.4
    assert len({each.feed for each in result.scenes}) == 1


def test_a_path_may_be_shared_by_some_scenes():
    sweeps = swept([buried(0.2, 8), buried(0.3, 15), buried(0.4, 8)])
    result = sb.fit([buried(0.2), buried(0.3), buried(0.4)], sweeps, [f"0,2:{EPS}", f"1:{EPS}"])
    assert_near(result, {f"0,2:{EPS}": 8, f"1:{EPS}": 15})


def test_labels_serve_as_prefixes():
    sweeps = dict(zip("ab", swept([buried(0.2, 8), buried(0.3, 15)]), strict=True))
    result = sb.fit({"b": buried(0.3), "a": buried(0.2)}, sweeps, [f"a:{EPS}", f"b:{EPS}"])
    assert_near(result, {f"a:{EPS}": 8, f"b:{EPS}": 15})


@pytest.mark.parametrize("free", [EPS, f"0:{EPS}"])
def test_a_tie_joins_different_paths(free):
    def scenes(eps_r):
        return [buried(0.2, eps_r), sb.Scene(CONE, medium=sb.Medium(eps_r, 0.02), feed=FEED)]

    sweeps = swept(scenes(12))
    result = sb.fit(scenes(6), sweeps, [free], tied={"1:medium.eps_r": f"0:{EPS}"})
    assert_near(result, {free: 12})
    assert result.scenes[1].medium.eps_r == result.values[free]
    assert result.stderr[free] < 0.8 * sb.fit(scenes(6)[0], sweeps[0], [EPS]).stderr[EPS]


def test_a_shared_tolerance_moves_each_scene_from_its_own_value():
    scenes = [buried(0.9), buried(0.15)]
    sweeps, spread = swept(scenes), {"feed_height": 0.01}
    one, other = (sb.fit(scenes[::way], sweeps[::way], [EPS], tolerances=spread) for way in (1, -1))
    assert one.stderr[EPS] == pytest.approx(other.stderr[EPS], rel=0.2)


@pytest.mark.parametrize(
    ("free", "tied", "message"),
    [
        (["antenna.radius"], None, "antenna.radius.*names no number"),
        ([f"0,1:{EPS}"], None, f"0,1:{EPS}"),
        ([f"1,5:{EPS}"], None, "there is no '5'"),
        ([EPS, f"1:{EPS}"], None, "listed twice"),
        (
            [COIL],
            {"0:medium.eps_r": f"1:{EPS}", f"1:{EPS}": "0:medium.eps_r"},
            f"medium.eps_r follows 1:{EPS}.*loop",
        ),
        ([EPS], {EPS: EPS}, "loop"),
        ([COIL], {"0:medium.eps_r": EPS}, "must follow a varied path"),
        ([EPS, COIL], {f"1:{EPS}": COIL}, "also varied"),
    ],
)
def test_a_bad_name_is_named(free, tied, message):
    with pytest.raises(sb.InputError, match=message):
        sb.fit([AIR, buried(0.2)], swept([AIR]) * 2, free, tied=tied)


SCENES = {"20cm": buried(0.2), "40cm": buried(0.4)}
SEASON = [8, 9, 11, 14]


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    """The lower probe is read 20 s after the upper, and misses the third day."""
    folder = tmp_path_factory.mktemp("season")
    for day, eps_r in enumerate(SEASON, 1):
        sweeps = swept([each.with_values({EPS: eps_r}) for each in SCENES.values()], 2 * day)
        for label, second, sweep in zip(SCENES, (0, 20), sweeps, strict=True):
            if (day, label) != (3, "40cm"):
                sb.save(sweep, folder / f"{label}_2026050{day}T1200{second:02}.s1p")
    return folder


def test_a_season_at_two_depths_gives_one_row_for_each_time(season, tmp_path):
    free = [EPS, "40cm:ground.medium.sigma"]
    with pytest.warns(sb.FitWarning, match="1 of 4 times have notes.*no sweep of 40cm"):
        found = sb.fit_each(SCENES, season, free, by="{depth}_*", together=True)
    assert dict(found.sizes) == {"time": 4}
    assert (abs(found[EPS] - SEASON) < 4 * found[f"{EPS}_stderr"]).all()
    assert found.missing.values.tolist() == ["", "", "40cm", ""]
    assert found[free[1]].isnull().values.tolist() == [False, False, True, False]
    assert 0 < found.attrs["error"] <= 1e-5
    sb.save(found, tmp_path / "a.nc")
    assert sb.Scene.from_dataset(sb.open_dataset(tmp_path / "a.nc").isel(time=2)).value(EPS) == found[EPS][2]


def test_without_together_each_label_keeps_its_own_scene(season):
    found = sb.fit_each(SCENES, season, [EPS], by="{depth}_*")
    lower = found.sel(depth="40cm").dropna("time")
    np.testing.assert_allclose(lower[EPS], [8, 9, 14], rtol=0.01)
    assert sb.Scene.from_dataset(lower.isel(time=0)).feed_height == -0.4


def test_untimed_sweeps_are_paired_by_name_and_too_few_give_nothing():
    scenes = {"air": dataclasses.replace(AIR, feed=sb.Feed(delay=4e-9)), "soil": buried(0.2)}
    sweeps = swept([scenes["air"], buried(0.2), buried(0.2, 9), scenes["air"]])
    for sweep, name in zip(sweeps, ("air_a", "soil_a", "soil_b", "air_c"), strict=True):
        sweep.name = name
    with pytest.warns(sb.FitWarning):
        found = sb.fit_each(scenes, sweeps, [EPS], by="{place}_*", together=True)
    np.testing.assert_allclose(found[EPS], [12, 9, np.nan], rtol=0.01)
    assert found.missing.values.tolist() == ["", "air", "soil"] and found.reason[2] != ""


def test_a_label_with_no_scene_is_named(season):
    with pytest.raises(sb.InputError, match="none for the label '40cm'"):
        sb.fit_each({"20cm": SCENES["20cm"]}, season, [EPS], by="{depth}_*", together=True)
    with pytest.raises(sb.InputError, match="by: is needed"):
        sb.fit_each(SCENES, season, [EPS])


def test_progress_gives_results_that_later_fits_do_not_change():
    seen = []
    sb.fit_each(AIR, swept([AIR] * 3), ["feed.delay"], progress=seen.append)
    assert [int(each.rms_s11.count()) for each in seen] == [1, 2, 3]


@pytest.mark.filterwarnings("default:1 of 4 times have notes")
def test_the_commands_take_several_scenes(season, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, scene in {"air": AIR, **SCENES}.items():
        scene.with_values({"feed.delay": 1e-9}).to_toml(f"{name}.toml")
        sb.save(swept([scene])[0], f"{name}.s1p")
    free = ["--free", EPS, "--free", "feed.delay", "--bound", EPS, "2", "30", "-o", "out.nc"]
    words = [f"{name}.{ending}" for name in ("air", *SCENES) for ending in ("toml", "s1p")]
    assert CliRunner().invoke(main, ["fit", *words, *free]).exit_code == 0
    np.testing.assert_allclose(sb.open_dataset("out.nc").value, [12, 4e-9], rtol=0.01)
    assert (
        "air.toml: is followed by no sweep"
        in CliRunner().invoke(main, ["fit", *words, "air.toml", *free]).output
    )
    words = ["20cm=20cm.toml", "40cm=40cm.toml", str(season), "--by", "{depth}_*", "--together"]
    assert "4 of 4 times fitted" in CliRunner().invoke(main, ["fit-each", *words, *free]).output
    np.testing.assert_allclose(sb.open_dataset("out.nc")[EPS], SEASON, rtol=0.01)
