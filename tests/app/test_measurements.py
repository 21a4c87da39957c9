"""Flat metal, several ports and traces on the page."""

import numpy as np
import pytest
import xarray as xr
from driving import control, download, drop, look, press, repeated, says, starter, type_in, values

import skrf_bicone as sb
from skrf_bicone._starters import starters

SOIL = sb.Ground(sb.Medium(9, 0.005))
LEVEL = sb.Scene(sb.Dipole(0.25, 0.002, 0.02), ground=SOIL, feed_height=0.03, tilt_deg=90, azimuth_deg=90)
EPS = "ground.medium.eps_r"


def guessed(model, folder):
    model.with_values({EPS: 7}).to_toml(folder / "guess.toml")
    return folder / "guess.toml"


def test_flat_metal_is_drawn_with_its_current(open_tab):
    page = open_tab()
    starter(page, "radar-bow-tie", "Best match")
    before = len(values(page, "solid-faces", "u"))
    page.locator(".add-part select").select_option("Pipe")
    control(page, "inclusions.0.depth", ".typed").wait_for()
    page.wait_for_function(
        f"Bokeh.documents[0].get_model_by_name('solid-faces').data.u.length > {before + 8}"
    )
    page.get_by_text("Pattern and fields").click()
    page.wait_for_function(
        "new Set(Bokeh.documents[0].get_model_by_name('on-metal-faces').data.colour).size > 30"
    )
    look(page, "bow-tie")
    starter(page, "blade", "Best match")
    page.wait_for_function("Bokeh.documents[0].get_model_by_name('solid').title.text.startsWith('3 m')")
    page.locator(".field-note").wait_for(state="hidden")
    look(page, "blade")


def test_a_two_port_is_dropped_and_fitted(open_tab, tmp_path):
    page, pair = open_tab(), sb.Array([LEVEL, LEVEL.with_values({"feed.delay": 2e-10})], [(0, 0), (1.5, 0)])
    network = sb.solve(pair, np.linspace(1e8, 3e8, 21)).network()
    network.s += np.random.default_rng(0).normal(0, 2e-4, (*network.s.shape, 2)) @ [1, 1j]
    sb.save(network, tmp_path / "pair.s2p")
    drop(page, "scene-file", guessed(LEVEL, tmp_path))
    says(page, "scene-note", "guess.toml")
    drop(page, "sweep-file", tmp_path / "pair.s2p")
    says(page, "sweep-note", "2 ports")
    type_in(page, "positions.1.0", "1.5")
    page.locator(".add-part select").select_option("Each port's own cable delay")
    page.locator(".path-1-feed-delay .tick input").check()
    press(page, "Fit the ticked values")
    says(page, "fit-note", "cable delay, port 2 = ")
    says(page, "status", "residual: 0.000")
    look(page, "pair")
    found = sb.Array.from_toml(download(page, "Scene", tmp_path))
    assert found.value(EPS) == pytest.approx(9, rel=0.01) and found.value("0:feed.delay") == 0
    assert found.value("1:feed.delay") == pytest.approx(2e-10, rel=0.01, abs=0)
    assert download(page, ".s1p", tmp_path).suffix == ".s2p"
    press(page, "Fit with care")
    assert repeated(page, tmp_path).values[EPS] == pytest.approx(found.value(EPS))


def test_an_arrays_file_and_its_sweep(tab, tmp_path):
    upright = sb.Scene(
        sb.Wires([sb.Wire([(0, 0, -0.2), (0, 0, 0.2)], 1e-3)], 0.01), ground=SOIL, feed_height=1
    )
    array = sb.Array([LEVEL, LEVEL.with_values({"feed_height": 0.1}), upright], [(0, 0), (1, 0), (0, 2)])
    sb.save(sb.solve(array, np.linspace(1e8, 2e8, 5)).network(), tmp_path / "three.s3p")
    tab.upload("scene-file", "guess.toml", guessed(array, tmp_path).read_bytes())
    tab.settle()
    assert "3 ports" in tab.note("status") and "Port 3 stays" in tab.note("scene-note")
    tab.upload("sweep-file", "three.s3p", (tmp_path / "three.s3p").read_bytes())
    tab.settle()
    tab.tick("feed_height")
    tab.press("Fit the ticked values")
    (tmp_path / "found.toml").write_text(tab.download("Scene"))
    found = sb.Array.from_toml(tmp_path / "found.toml")
    assert [found.value(path) for path in (EPS, "0:feed_height")] == pytest.approx([9, 0.03], rel=0.01)
    assert [scene.feed_height for scene in found.scenes[1:]] == [0.1, 1]
    sb.save(
        sb.solve(sb.Array([LEVEL] * 2, [(0, 0), (0.5, 0)]), [2.5e8, 2.6e8, 2.7e8]).network(),
        tmp_path / "two.s2p",
    )
    tab.upload("sweep-file", "two.s2p", (tmp_path / "two.s2p").read_bytes())
    tab.settle()
    assert "has 3 ports, but the sweep has 2" in tab.note("status")


def test_a_two_port_whose_transmission_is_noise_is_one_antennas_sweep(tab):
    noise = np.random.default_rng(0).normal(0, 1e-4, (20, 2))
    rows = [f"{100 + i} 0.5 0.1 {a} {b} 0 0 0 0" for i, (a, b) in enumerate(noise)]
    tab.upload("sweep-file", "nano.s2p", "\n".join(["# MHz S RI R 50", *rows, ""]).encode())
    tab.settle()
    assert "nano.s2p: 20 points" in tab.note("sweep-note")


def test_a_tdr_trace_gives_the_soil(open_tab, tmp_path):
    page = open_tab()
    (path := tmp_path / "mine.csv").write_text(starters()["tdr"].files["synthetic.csv"])
    starter(page, "tdr", "of the trace's span")
    drop(page, "sweep-file", path)
    says(page, "sweep-note", "mine.csv: 1 trace")
    press(page, "Fit the ticked values")
    says(page, "fit-note", "moisture = 0.2")
    says(page, "status", "residual: 0.")
    look(page, "tdr")
    press(page, "Measure my soil")
    drop(page, "soil-file", path)
    says(page, "soil-name", "mine.csv")
    press(page, "Fit the moisture")
    says(page, "soil-note", "conductivity = ")
    assert repeated(page, tmp_path).values["ground.medium.moisture"] == pytest.approx(0.27, abs=0.005)


def test_a_radars_gather_gives_the_soil(open_tab, tmp_path):
    page, time, offsets = open_tab(), 0.5e-9 * np.arange(140), np.linspace(1, 3, 5)
    phase = (np.pi * 100e6 * (time - 15e-9)) ** 2
    pulse = xr.DataArray((1 - 2 * phase) * np.exp(-phase), {"time": time})
    gather = sb.compare(LEVEL, [pulse] * 5, distance=offsets, pulse=pulse).trace_model.values
    counts = 2e4 * gather / abs(gather).max() + np.random.default_rng(0).normal(0, 20, gather.shape)
    (tmp_path / "line.rd3").write_bytes(counts.astype("<i2").tobytes())
    header = "SAMPLES:140\nFREQUENCY:2000\nDISTANCE FLAG:1\nDISTANCE INTERVAL:0.5\nLAST TRACE:5\n"
    (tmp_path / "line.rad").write_text(header)
    drop(page, "scene-file", guessed(LEVEL, tmp_path))
    says(page, "scene-note", "guess.toml")
    drop(page, "sweep-file", tmp_path / "line.rd3")
    says(page, "sweep-note", "needs line.rad")
    drop(page, "sweep-file", tmp_path / "line.rad", tmp_path / "line.rd3")
    says(page, "sweep-note", "5 traces")
    press(page, "Fit with care")
    press(page, "Fit the ticked values")
    says(page, "fit-note", "relative permittivity = ")
    says(page, "status", "residual: 0.")
    look(page, "gather")
    assert repeated(page, tmp_path).values[EPS] == pytest.approx(9, rel=0.02)


def test_a_new_starter_does_not_inherit_ticks(tab):
    tab.tick("feed.delay", "ground.medium.sigma")
    tab.set("starter", value="tdr")
    tab.settle()
    assert tab.page._scene.controls.ticked == ["ground.medium.moisture", "ground.medium.sigma"]
