"""The page, in headless Chromium, against a server that these tests start on loopback."""

import http.client
import sys
from urllib.parse import urlsplit

import numpy as np
import pytest
from click.testing import CliRunner
from driving import control, download, plotted, says, type_in, upload
from support import FOUR, POOR_START, SYNTHETIC_SWEEP, TRUTH

import skrf_bicone as sb
from skrf_bicone._cli.main import main

MARKUP = "<img src=x onerror=window.broken=1>$$x$$"


def test_a_slider_and_a_typed_value_move_one_tabs_model(open_tab, tmp_path):
    page, other = open_tab(), open_tab()
    before = plotted(page)
    page.bring_to_front()
    control(page, "antenna.arm_length", ".noUi-base").click(position={"x": 60, "y": 4})
    page.locator(".status").get_by_text("S11: 0.004").wait_for(state="detached")
    type_in(page, FOUR[1], "0.3 dS/m")
    page.wait_for_timeout(1000)
    scene = sb.Scene.from_toml(download(page, "Scene", tmp_path))
    assert scene.antenna.arm_length > 0.2 and scene.ground.medium.sigma == 0.03
    np.testing.assert_allclose(plotted(page), sb.solve(scene, np.linspace(5e7, 5e8, 101)).impedance.real)
    assert plotted(other) == before


def test_an_impossible_scene_keeps_the_last_plot(open_tab):
    page = open_tab()
    before = plotted(page)
    for path, text, cause in [
        ("antenna.half_angle_deg", "95", "overlap"),
        ("feed.delay", "3 cm", "unknown unit"),
    ]:
        type_in(page, path, text)
        control(page, path, ".problem").get_by_text(cause).wait_for()
    assert plotted(page) == before


def test_upload_fit_and_download(open_tab, tmp_path, monkeypatch, capsys):
    page = open_tab()
    POOR_START.to_toml(tmp_path / "guess.toml")
    upload(page, "scene-file", "guess.toml", (tmp_path / "guess.toml").read_bytes())
    upload(page, "sweep-file", "mine.s1p", SYNTHETIC_SWEEP.read_bytes())
    says(page, "sweep-note", "mine.s1p: 101 points")
    for path in FOUR:
        control(page, path, ".tick input").check()
    page.get_by_text("Fit the ticked").click()
    says(page, "fit-note", "standard error")
    says(page, "status", "residual in S11: 0.004")
    scene = sb.Scene.from_toml(download(page, "Scene", tmp_path))
    assert [scene.value(path) for path in FOUR] == pytest.approx(
        [TRUTH.value(path) for path in FOUR], rel=0.03
    )
    model = sb.solve(scene, np.linspace(5e7, 5e8, 101)).s11
    np.testing.assert_allclose(sb.read_vna(download(page, ".s1p", tmp_path)).s[:, 0, 0], model)
    np.testing.assert_allclose(sb.open_dataset(download(page, "netCDF", tmp_path)).s11_model, model)
    assert download(page, "CSV", tmp_path).read_text().count("\n") == 102
    monkeypatch.chdir(tmp_path)
    exec(download(page, "Python", tmp_path).read_text(), {})
    assert "residual in S11: 0.00" in capsys.readouterr().out


def test_a_fit_can_be_stopped(open_tab):
    page = open_tab()
    page.locator(".starter select").select_option("emc-biconical")  # whose fit takes minutes
    upload(page, "sweep-file", "mine.s1p", SYNTHETIC_SWEEP.read_bytes())
    says(page, "sweep-note", "mine.s1p")
    for path in ["antenna.arm_length", "antenna.half_angle_deg", "antenna.gap"]:
        control(page, path, ".tick input").check()
    page.get_by_text("Fit the ticked").click()
    says(page, "fit-note", "scenes tried")
    page.locator(".fit-stop button").click()
    says(page, "fit-note", "Stopped")


def test_a_bare_number_has_the_unit_shown_and_a_removed_file_leaves_no_name(open_tab, tmp_path):
    page = open_tab()
    type_in(page, "antenna.arm_length", "14")
    page.locator(".status").get_by_text("S11: 0.004").wait_for(state="detached")
    assert sb.Scene.from_toml(download(page, "Scene", tmp_path)).antenna.arm_length == 0.14
    upload(page, "sweep-file", "a.s1p", b"# MHz S RI R 50\n70 0.1 0.2\n90 0.2 0.1\n")
    says(page, "sweep-note", "2 points")
    assert page.locator(".band-stop input").input_value() == "90 MHz"
    page.get_by_role("button", name="Remove").click()
    says(page, "status", "Best match")
    assert page.locator(".sweep-file input").input_value() == ""


def test_bad_ambiguous_and_marked_up_files(open_tab):
    page = open_tab()
    upload(page, "sweep-file", f"{MARKUP}.s1p", b"\x80\x04\x00not a sweep")
    says(page, "sweep-note", f"{MARKUP}.s1p: ")
    upload(page, "scene-file", f"{MARKUP}.toml", f'[antenna]\nkind = "{MARKUP[:20]}"'.encode())
    says(page, "scene-note", "is unknown")
    upload(page, "sweep-file", f"{MARKUP}.s1p", f"! {MARKUP}\n".encode() + SYNTHETIC_SWEEP.read_bytes())
    says(page, "sweep-note", f"{MARKUP}.s1p: 101 points")
    says(page, "sweep-account", MARKUP)
    assert page.evaluate("window.broken") is None and page.locator("img").count() == 0

    upload(page, "sweep-file", "bare.csv", b"100,0.5,0.1\n200,0.4,-0.2\n300,0.1,-0.3\n")
    says(page, "sweep-note", "bare.csv")
    page.locator(".read-unit select").select_option("MHz")
    page.locator(".read-form select").select_option("ri")
    says(page, "sweep-note", "3 points, 100 to 300 MHz")


def test_a_file_over_the_limit_is_turned_away(open_tab, tmp_path):
    page = open_tab()
    with open(tmp_path / "huge.s1p", "wb") as file:
        file.truncate(200_000_000)
    page.locator(".sweep-file input").set_input_files(tmp_path / "huge.s1p")
    says(page, "sweep-file", "over the limit")
    type_in(page, FOUR[0], "5")
    page.locator(".status").get_by_text("S11: 0.004").wait_for(state="detached")


def test_a_starter_a_material_and_the_fields(open_tab):
    page = open_tab()
    page.locator(".starter select").select_option("dipole-over-ground")
    says(page, "status", "hallen")
    page.locator(".material-ground-medium select").select_option("soil: Mironov")
    control(page, "ground.medium.moisture", ".typed input").wait_for()
    page.get_by_text("Pattern and fields").click()
    page.wait_for_function(
        "Bokeh.documents[0].get_model_by_name('pattern').title.text.includes('dBi at most')"
    )
    assert page.locator(".field-map").is_visible()


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "elsewhere.example"}, 403),
        ("/autoload.js", {"Origin": "http://elsewhere.example"}, 403),
        ("/autoload.js", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"}, 403),
        ("/ws", {"Origin": "http://localhost:1", "Upgrade": "websocket", "Connection": "Upgrade"}, 403),
    ],
)
def test_other_origins_are_refused(address, path, headers, status):
    assert urlsplit(address).hostname == "127.0.0.1"
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    connection.request("GET", path, headers=headers)
    assert connection.getresponse().status == status


def test_without_bokeh_the_command_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    assert '".[app]"' in CliRunner().invoke(main, ["app"]).output
