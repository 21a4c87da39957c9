"""Each of the page's jobs, from start to download. SCREENSHOTS=folder keeps a picture of each."""

import warnings

import numpy as np
import pytest
from driving import control, download, look, press, repeated, says, type_in, upload, values
from support import FOUR, SYNTHETIC_SWEEP, TRUTH, noisy, one_port

import skrf_bicone as sb
from skrf_bicone.materials import FreshWater, Mironov

DECK = "SY arm=0.5\nGW 1 11 -arm 0 2 arm 0 2 0.001\nGE 1\nGN 2 0 0 0 13 0.005\n"
DECK += "EX 0 1 6 0 1 0\nFR 0 1 0 0 144 0\nEN\n"


def test_build_my_scene(open_tab, tmp_path):
    page = open_tab()
    look(page, "first")
    assert not control(page, "feed.impedance_ratio", ".typed").is_visible()
    page.locator(".show-all input").check()
    control(page, "feed.impedance_ratio", ".typed").wait_for()
    page.locator(".show-all input").uncheck()
    page.locator(".starter select").select_option("dipole-over-ground")
    says(page, "status", "hallen")
    for part, path in [
        ("Layer", "ground.layers.0.thickness"),
        ("Wire", "antenna.wires.1.radius"),
        ("Load", "antenna.loads.0.resistance"),
    ]:
        page.locator(".add-part select").select_option(part)
        control(page, path, ".typed").wait_for()
    page.locator(".remove-part select").select_option("Layer 1")
    control(page, "ground.layers.0.thickness", ".typed").wait_for(state="detached")
    press(page, "Undo")
    control(page, "ground.layers.0.thickness", ".typed").wait_for()
    type_in(page, "tilt_deg", "70")
    page.get_by_text("Pattern and fields").click()
    page.wait_for_function("Bokeh.documents[0].get_model_by_name('azimuth').title.text.includes('zenith')")
    page.locator(".status:not([style*='0.45'])").wait_for()
    scene = sb.Scene.from_toml(download(page, "Scene", tmp_path))
    assert (len(scene.ground.layers), len(scene.antenna.wires), len(scene.antenna.loads)) == (1, 2, 1)
    before, box = values(page, "solid-lines", "u"), page.locator(".solid").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 120)
    page.mouse.down()
    page.mouse.move(box["x"] + 130, box["y"] + 120, steps=5)
    page.mouse.up()
    assert before and values(page, "solid-lines", "u") != before
    look(page, "build")
    upload(page, "scene-file", "mine.nec", DECK.encode())
    type_in(page, "symbols.arm", "0.45")
    page.wait_for_function("Bokeh.documents[0].get_model_by_name('solid').title.text.startsWith('90 cm')")
    page.locator(".antenna-kind select").select_option("bicone")
    says(page, "status", "modal")
    look(page, "cone")


def test_every_antenna_and_part_can_be_chosen():
    pytest.importorskip("bokeh")
    from skrf_bicone._app import edits, fields

    for kind in edits.antenna_kinds():
        scene = edits.with_antenna(kind, TRUTH)
        assert scene.antenna.kind == kind
        if kind != "hertzian":
            with warnings.catch_warnings(action="ignore", category=sb.AccuracyWarning):
                assert sb.solve(scene, 2e8).impedance.real > 0
    for name, edit in edits.additions(TRUTH).items():
        if name not in ("Wire", "Load"):
            assert edit(TRUTH) != TRUTH
    assert edits.removals(shelled := edits.additions(TRUTH)["Shell"](TRUTH))["Shell 1"](shelled) == TRUTH
    assert np.isfinite(fields.fields(TRUTH, 2e8, 2).image["image"][0]).mean() > 0.9


def test_measure_my_soil(open_tab, tmp_path):
    page, band = open_tab(), np.linspace(5e7, 3e8, 26)
    soils = {"open": sb.AIR, "load": FreshWater(20), "soil": Mironov(0.27, 0.15)}
    true = {
        role: sb.solve(
            sb.Scene(TRUTH.antenna, ground=sb.Ground(each), feed_height=TRUTH.feed_height), band
        ).s11.values
        for role, each in soils.items()
    }
    press(page, "Measure my soil")  # its scene has a cable, which the standards at the terminals take out
    for role, s11 in (true | {"short": -np.ones(band.size)}).items():
        sb.save(one_port(band, 0.03 + 0.9 * s11 * np.exp(-4e-8j * band)), path := tmp_path / f"{role}.s1p")
        upload(page, f"{role}-file", path.name, path.read_bytes())
    page.wait_for_timeout(500)
    press(page, "Find ε and σ")
    says(page, "soil-note", "At 180 MHz: relative permittivity")
    page.wait_for_timeout(300)
    np.testing.assert_allclose(
        values(page, "eps_r-values", "y"), soils["soil"].permittivity(band).real, rtol=1e-3
    )
    press(page, "Fit the moisture")
    says(page, "soil-note", "Soil: moisture = 0.27")
    look(page, "soil")
    assert repeated(page, tmp_path).values == pytest.approx({"ground.medium.moisture": 0.27}, rel=1e-3)


def test_fit_with_care(open_tab, tmp_path):
    page, sweep = open_tab(), sb.read_vna(SYNTHETIC_SWEEP)
    sweep.s[50] *= 0.3
    sb.save(sweep, path := tmp_path / "mine.s1p")
    press(page, "Fit with care")
    upload(page, "sweep-file", path.name, path.read_bytes())
    says(page, "sweep-note", "mine.s1p")
    for each in FOUR[:2]:
        control(page, each, ".tick input").check()
    box = page.locator(".match").bounding_box()
    page.mouse.move(box["x"] + 0.35 * box["width"], box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.85 * box["width"], box["y"] + 110, steps=5)
    page.mouse.up()
    page.locator(".highest-ground-medium-eps_r input").fill("30")
    page.locator(".add-tolerance select").select_option(label="Antenna: arm length")
    page.locator(".tolerance-antenna-arm_length input").fill("1 mm")
    page.keyboard.press("Enter")
    press(page, "Fit the ticked values")
    says(page, "fit-note", "1 bad point")
    look(page, "care")
    assert values(page, "left-out", "mhz") == [275]
    found = sb.open_dataset(download(page, "netCDF", tmp_path))
    assert (
        1e8 < found.frequency.min() < found.frequency.max() < 4.8e8 and "antenna.arm_length" in found.source
    )
    assert "'ground.medium.eps_r': (None, 30.0)" in download(page, "Python", tmp_path).read_text()
    np.testing.assert_allclose(list(repeated(page, tmp_path).values.values()), found.value, rtol=1e-6)


def test_follow_a_season(open_tab, tmp_path):
    page, band, truth = open_tab(), np.linspace(5e7, 3e8, 26), [9, 9.5, 16, 14, 12, 11]
    files = [tmp_path / f"2025-03-{day:02}_0900.s1p" for day in range(8, 14)]
    for path, eps_r in zip(files, truth, strict=True):
        s11 = sb.solve(TRUTH.with_values({FOUR[0]: eps_r}), band).s11.values
        sb.save(one_port(band, s11 + np.random.default_rng(1).normal(0, 0.005, 52).view(complex)), path)
    press(page, "Follow a season")
    control(page, FOUR[0], ".tick input").check()
    page.locator(".season-files input").set_input_files(files[::-1])
    says(page, "season-hint", "6 sweeps")
    press(page, "Fit each sweep")
    says(page, "season-note", "6 of 6 sweeps fitted")
    look(page, "season")
    np.testing.assert_allclose(values(page, "season-0-values", "y"), truth, rtol=0.01)
    np.testing.assert_allclose(repeated(page, tmp_path)[FOUR[0]], values(page, "season-0-values", "y"))


def test_a_series_reports_as_it_goes():
    seen, sweep = [], sb.read_vna(SYNTHETIC_SWEEP)
    sb.fit_each(
        TRUTH, [sweep] * 3, FOUR[:2], search=False, progress=lambda found: seen.append(found.rms_s11.count())
    )
    assert seen == [1, 2, 3]


def test_reach_my_gateway(open_tab, tmp_path):
    page = open_tab()
    page.locator(".starter select").select_option("link")
    says(page, "status", "Best match")
    press(page, "Reach my gateway")
    says(page, "gateway-note", "Range")
    before = page.locator(".gateway-note").get_by_text("Range").inner_text()
    page.locator(".gateway .path-feed_height .typed input").fill("3")
    page.keyboard.press("Enter")
    page.locator(".gateway-note").get_by_text(before).wait_for(state="detached")
    says(page, "gateway-note", "Range")
    look(page, "gateway")
    found = repeated(page, tmp_path)
    assert found.frequency == pytest.approx(433e6) and found.range > 100
    np.testing.assert_allclose(values(page, "path-loss-values", "loss"), found.path_loss[0])


def test_a_feed_from_parts_is_drawn_and_optimised(open_tab, tmp_path):
    page = open_tab()
    page.locator(".starter select").select_option("dipole-over-ground")
    says(page, "status", "hallen")
    press(page, "Optimise a match")
    paths = ["feed.parts.0.inductance", "feed.parts.1.capacitance"]
    for part, path in zip(("Feed: series coil", "Feed: shunt capacitor"), paths, strict=True):
        page.locator(".add-part select").select_option(part)
        control(page, path, ".tick input").check()
    page.locator(".ladder svg").get_by_text("2 pF").wait_for()
    middle = page.evaluate("Bokeh.documents[0].get_model_by_name('model-curves').data.mhz[40]")
    for box, text in (("from", middle), ("to", middle), ("highest-feed-parts-0-inductance", 2000)):
        page.locator(f".design-{box} input").fill(str(text))
        page.keyboard.press("Enter")
    page.locator(".design-highest-feed-parts-1-capacitance input").fill("500")
    page.locator(".logarithmic input").check()
    press(page, "Optimise")
    says(page, "design-note", "Return loss: at least")
    assert page.locator(".design-highest-feed-parts-0-inductance input").input_value() == "2000 nH"
    look(page, "design")
    scene, best = sb.Scene.from_toml(download(page, "Scene", tmp_path)), repeated(page, tmp_path)
    assert [scene.value(path) for path in paths] == pytest.approx(list(best.values.values()), abs=0)


def test_the_best_cause_of_a_misfit_goes_into_the_scene(open_tab, tmp_path):
    page, band = open_tab(), np.linspace(5e7, 5e8, 31)
    sweep = noisy(sb.solve(TRUTH.with_values({"feed.line_loss_db": 3}), band).network(), 0.001, 0)
    sb.save(sweep, path := tmp_path / "lossy.s1p")
    upload(page, "sweep-file", path.name, path.read_bytes())
    says(page, "sweep-note", "lossy.s1p")
    for each in FOUR[:2]:
        control(page, each, ".tick input").check()
    press(page, "Fit the ticked values")
    press(page, "Why does it disagree?")
    says(page, "diagnosis-note", "evidence")
    look(page, "diagnosis")
    press(page, "Take the best cause into the scene")
    says(page, "status", "residual in S11: 0.001")
    says(page, "fit-note", "now has the best cause")
    assert control(page, "feed.line_loss_db", ".tick input").is_checked()


def test_several_sweeps_give_a_profile(open_tab, tmp_path):
    page, band = open_tab(), np.linspace(1e8, 4e8, 7)
    ground = sb.Ground(Mironov(0.3, 0.15), [sb.Graded(0.3, Mironov(0.1, 0.15), scale=0.1)])
    scene = sb.Scene(sb.Bicone(0.15, 25), ground=ground, feed_height=0.17)
    scene.with_values({"ground.layers.0.top.moisture": 0.13}).to_toml(tmp_path / "guess.toml")
    press(page, "Fit several")
    upload(page, "scene-file", "guess.toml", (tmp_path / "guess.toml").read_bytes())
    control(page, "ground.layers.0.top.moisture", ".tick input").check()
    for number, height in enumerate((17, 20), 1):
        sweep = sb.solve(scene.with_values({"feed_height": height / 100}), band).network()
        sb.save(noisy(sweep, 3e-4, number), path := tmp_path / f"at{height}.s1p")
        type_in(page, "feed_height", str(height))
        upload(page, "sweep-file", path.name, path.read_bytes())
        says(page, "sweep-note", path.name)
        press(page, "Keep this scene and sweep")
        says(page, "several-item", f"{number}. {path.name}, feed at {height} cm")
    press(page, "Fit them together")
    says(page, "several-note", "moisture = ")
    press(page, "Show the profile")
    page.locator(".several-profile").wait_for()
    look(page, "profile")
    assert values(page, "several-profile-values", "best")[0] == pytest.approx(0.1, abs=0.01)
