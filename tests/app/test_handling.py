"""The page in a user's hands: refused text, drag and drop, touch, and Stop on a large scene."""

import numpy as np
import pytest
from driving import control, download, drop, look, press, says, starter, type_in, upload
from support import FOUR, SYNTHETIC_SWEEP, TRUTH

import skrf_bicone as sb

PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
RANGE = "Bokeh.documents[0].get_model_by_name('match').x_range"
SPAN = f"{RANGE}.end - {RANGE}.start"


def test_refused_text_keeps_its_error_through_other_edits_and_undo(open_tab, tmp_path):
    page = open_tab()
    type_in(page, FOUR[0], "12,5")
    type_in(page, "antenna.arm_length", "14")
    page.locator(".status").get_by_text("S11: 0.004").wait_for(state="detached")
    press(page, "Undo")
    says(page, "status", "S11: 0.004")
    control(page, FOUR[0], ".problem").get_by_text("Until then it stays 11").wait_for()
    type_in(page, FOUR[0], "12.5")
    control(page, FOUR[0], ".problem").wait_for(state="hidden")
    assert sb.Scene.from_toml(download(page, "Scene", tmp_path)).value(FOUR[0]) == 12.5


def test_a_file_can_be_dropped_and_the_same_one_chosen_again(open_tab, tmp_path):
    page = open_tab()
    TRUTH.with_values({FOUR[0]: 7}).to_toml(path := tmp_path / "mine.toml")
    drop(page, "sweep-file", SYNTHETIC_SWEEP)
    drop(page, "scene-file", path)
    says(page, "scene-note", "mine.toml")
    type_in(page, FOUR[0], "11")
    says(page, "status", "S11: 0.004")
    page.locator(".scene-file input").set_input_files(path)
    page.locator(".status").get_by_text("S11: 0.004").wait_for(state="detached")
    assert control(page, FOUR[0], ".typed input").input_value() == "7"


@pytest.mark.parametrize("open_tab", [PHONE], indirect=True)
def test_a_swipe_over_a_plot_scrolls_the_page(open_tab):
    page = open_tab()
    page.locator(".match").scroll_into_view_if_needed()
    page.wait_for_timeout(500)
    box, span, top = page.locator(".match").bounding_box(), page.evaluate(SPAN), page.evaluate("scrollY")
    browser = page.context.new_cdp_session(page)
    for step, kind in enumerate(["touchStart", *["touchMove"] * 8, "touchEnd"]):
        finger = {"x": box["x"] + 150 + 4 * step, "y": box["y"] + 190 - 14 * step}
        browser.send(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger] * (kind != "touchEnd")}
        )
        page.wait_for_timeout(30)
    page.wait_for_function(f"scrollY > {top + 40}")
    assert page.evaluate(SPAN) == span


def test_a_mouse_zooms_and_a_new_starter_undoes_that(open_tab):
    page = open_tab()
    box = page.locator(".match").bounding_box()
    page.mouse.move(box["x"] + 110, box["y"] + 80)
    page.mouse.down()
    page.mouse.move(box["x"] + 140, box["y"] + 140, steps=5)
    page.mouse.up()
    page.wait_for_function(f"{SPAN} < 100")
    starter(page, "radial-mast", "Best match")
    page.wait_for_function(f"{RANGE}.end < 50")


def test_a_helix_has_a_folded_table_and_its_work_stops(open_tab, tmp_path):
    page, turn = open_tab(), np.linspace(0, 12 * np.pi, 73)
    coil = np.column_stack([0.05 * np.cos(turn) - 0.05, 0.05 * np.sin(turn), 0.02 + 0.01 * turn])
    helix = sb.Wires([sb.Wire([(0, 0, -0.2), *coil.tolist()], 5e-4)], 0.01)
    sb.Scene(helix, ground=TRUTH.ground, feed_height=0.5).to_toml(path := tmp_path / "helix.toml")
    upload(page, "scene-file", path.name, path.read_bytes())
    press(page, "Table of 74 points and parts")
    assert page.locator(".typed").count() < 25
    assert (
        control(page, "feed.delay", ".typed").bounding_box()["y"]
        < page.locator(".unfold").bounding_box()["y"]
    )
    page.locator(".part-table").get_by_text("Wire 1, point 1", exact=True).click()
    type_in(page, "antenna.wires.0.points.0.2", "-25")
    page.locator(".part-table").get_by_text("z -25 cm").wait_for()
    control(page, "antenna.wires.0.points.0.2", ".tick input").check()
    control(page, "feed_height", ".tick input").check()
    press(page, "Optimise a match")
    press(page, "Optimise")
    says(page, "design-note", "scenes tried")
    page.locator(".design-stop button").click()
    says(page, "design-note", "Stopped")
    look(page, "helix")
    assert sb.Scene.from_toml(download(page, "Scene", tmp_path)).antenna.wires[0].points[0][2] == -0.25


def test_a_stopped_link_runs_again(tab):
    tab.turn_to("Reach my gateway")
    tab.press("Stop", "gateway-stop")
    assert "Stopped" in tab.note("gateway-note")
    tab.press("Run again")
    tab.settle()
    assert "Range" in tab.note("gateway-note")
