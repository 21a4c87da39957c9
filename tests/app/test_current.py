"""What the page shows always belongs to what is set. These drive its widgets, with no browser."""

import random
import threading

import numpy as np
import pytest
from support import FOUR, SYNTHETIC_SWEEP, TRUTH

import skrf_bicone as sb

pytest.importorskip("bokeh")
from bokeh.events import ButtonClick
from tab import DECK, ran, sweep_file

from skrf_bicone._app import edits, words


@pytest.mark.parametrize("seed", range(4))
def test_after_any_steps_all_that_is_shown_is_a_fresh_computation(tab, tmp_path, seed):
    chance, typed = random.Random(seed), {}
    tab.set(tab.control(FOUR[0], "tick"), active=True)

    def type_in():
        path, value = chance.choice([(FOUR[0], chance.uniform(5, 20)), ("feed.shunt_capacitance", 1e-12)])
        typed[path] = float(f"{value * chance.uniform(0.5, 1):.3g}")
        tab.set(tab.control(path), value=f"{typed[path]}{' F' * (path != FOUR[0])}")
        assert tab.page.history.now.scene.value(path) == pytest.approx(typed[path], abs=0)

    steps = [
        type_in,
        type_in,
        lambda: tab.upload(
            "sweep-file", f"{chance.random()}.s1p", sweep_file(tmp_path, chance.uniform(6, 16))
        ),
        lambda: tab.upload("sweep-file", f"{chance.random()}.s1p", b"no sweep"),
        lambda: tab.press("Remove"),
        lambda: tab.set("band-stop", value=str(chance.randrange(300, 500))),
        lambda: tab.set("add-part", value="Feed: series coil"),
        lambda: tab.press(chance.choice(["Undo", "Undo", "Redo"])),
        lambda: tab.press("Fit the ticked values"),
        lambda: (tab.press("Fit the ticked values"), tab.settle()),
        lambda: tab.press("Stop", "fit-stop"),
        lambda: tab.turn_to(chance.choice(["Build my scene", "Fit with care", "Reach my gateway"])),
        lambda: tab.press("netCDF"),
    ]
    for _ in range(4):
        for _ in range(7):
            chance.choice(steps)()
            tab.run(chance.choice([0, 0, 0.05]))
        scene, band = tab.scene()
        assert np.allclose(tab.data("model-curves")["mhz"], band / 1e6)
        assert np.allclose(tab.data("model-curves")["r"], sb.solve(scene, band).impedance.real)
        assert ("points" in tab.note("sweep-note")) == bool(len(tab.data("sweep-curves")["mhz"]))
        if len(losses := tab.data("path-loss-values")["loss"]):
            names = ran(tab.download("Python"))
            assert names["scene"] == scene
            assert band[0] <= names["result"].frequency.item() <= band[-1]
            assert np.allclose(losses, names["result"].path_loss[0])
        tab.turn_to("Fit with care")
        if "±" in tab.note("fit-note"):
            names = ran(tab.download("Python"))
            assert np.allclose(names["sweep"].f, band)
            assert names["scene"].with_values({FOUR[0]: scene.value(FOUR[0])}) == scene
            assert names["result"].values[FOUR[0]] == pytest.approx(scene.value(FOUR[0]))
        else:
            assert tab.download("Python") is None


def test_a_page_at_rest_sends_the_browser_nothing(tab):
    """Each change of what is visible costs the browser a whole layout."""
    changes = []
    tab.document.on_change(changes.append)
    for job in tab.find("jobs").labels:
        tab.turn_to(job)
        tab.settle()
        changes.clear()
        tab.page.watch.refresh()
        assert not changes, job


def test_an_edit_during_a_fit_stays_and_ends_its_work(tab):
    for path in [*FOUR, "feed_height", "antenna.arm_length", "antenna.half_angle_deg"]:
        tab.set(tab.control(path, "tick"), active=True)
    tab.press("Fit the ticked values")
    tab.run(0.3)
    tab.set(tab.control(FOUR[0]), value="7")
    assert "dropped" in tab.note("fit-note")
    assert tab.scene()[0].with_values({FOUR[0]: 11}) == tab.page.history.before[0].scene
    tab.run(0.5)
    assert not [each for each in threading.enumerate() if "_run" in each.name]


def test_after_an_unreadable_sweep_there_is_nothing_to_fit_and_a_good_one_clears_the_error(tab):
    tab.set(tab.control(FOUR[0], "tick"), active=True)
    tab.upload("sweep-file", "bare.csv", b"100,0.5,0.1\n200,0.4,-0.2\n300,0.1,-0.3\n")
    tab.press("Fit the ticked values")
    tab.settle()
    assert "nothing to fit" in tab.note("fit-note")
    assert "the form setting under How it is read" in tab.note("sweep-note")
    assert "--" not in tab.note("sweep-note")
    tab.upload("sweep-file", "good.s1p", SYNTHETIC_SWEEP.read_bytes())
    tab.settle()
    assert tab.note("fit-note") == ""
    assert "101 points" in tab.note("sweep-note")


def test_a_deck_brings_its_band_and_undo_brings_all_back(tab):
    first = tab.scene()[0], tab.note("sweep-note")
    tab.upload("scene-file", "mine.nec", DECK.encode())
    assert tab.scene()[1].tolist() == [140e6, 144e6, 148e6]
    assert (tab.note("sweep-note"), tab.find("at").value, tab.find("link-frequency").value) == (
        "",
        "144 MHz",
        "144 MHz",
    )
    tab.set(tab.control("symbols.h"), value="3")
    assert "changes nothing" in tab.note("scene-note")
    tab.set("add-part", value="Ground")
    heights = [tab.scene()[0].feed_height]
    tab.set(tab.control("symbols.h"), value="4")
    assert tab.scene()[0].feed_height == heights[0] + 1
    for _ in range(4):
        tab.press("Undo")
    assert (tab.scene()[0], tab.note("sweep-note"), tab.find("starter").value) == (*first, "buried-bicone")
    tab.press("Redo")
    assert tab.scene()[0].deck == DECK


def test_each_typed_value_is_one_step_and_so_is_a_whole_drag(tab):
    for text in ("12", "13"):
        tab.set(tab.control(FOUR[0]), value=text)
    slider = tab.page._scene.controls.numbers[FOUR[0]].slider
    for share in (0.3, 0.4, 0.5):
        tab.set(slider, value=slider.start + share * (slider.end - slider.start))
    seen = []
    for _ in range(3):
        tab.press("Undo")
        seen.append(tab.scene()[0].value(FOUR[0]))
    assert seen == [13, 12, 11]


def test_add_keeps_what_is_typed_beside_it(tab):
    tab.set(tab.control("antenna.half_angle_deg"), value="95")
    tab.set(tab.control(FOUR[0]), value="14")
    tab.set(tab.control(FOUR[1]), value_input="20")
    tab.set("add-part", value="Feed: pad")
    assert tab.control("antenna.half_angle_deg").value == "95°"
    tab.set(tab.control("antenna.half_angle_deg"), value="20")
    assert [tab.scene()[0].value(path) for path in (*FOUR[:2], "feed.parts.0.loss_db")] == [14, 0.02, 1]


def test_a_stopped_season_keeps_its_rows_and_names_every_broken_file(tab, tmp_path):
    good = sweep_file(tmp_path, 12, 41)
    tab.turn_to("Follow a season")
    tab.set(tab.control(FOUR[0], "tick"), active=True)
    tab.upload("season-files", [f"s{i}.s1p" for i in range(60)], [b"x", good, b"y", *[good] * 57])
    tab.settle()
    start = tab.button("Fit each sweep")
    start._trigger_event(ButtonClick(start))
    for _ in range(5):
        # One report at a time, so that the page is stopped early however far the work has run ahead.
        tab.page.watch.run(tab.posted.get(timeout=60))
    tab.press("Stop", "season-stop")
    assert all(word in tab.note("season-note") for word in ("Partial", "s0.s1p", "s2.s1p"))
    rows = tab.download("CSV").count("\n") - 1
    assert len(tab.data("season-0-values")["y"]) == rows - 2 < 55


def test_optional_values_and_points_come_and_go():
    scene = edits.with_antenna("wires", TRUTH)
    longer = edits.additions(scene)["Wire 1: point"](scene)
    assert len(longer.antenna.wires[0].points) == 3
    assert edits.removals(longer)["Wire 1: last point"](longer) == scene
    jacketed = edits.additions(scene)["Wire 1: jacket"](scene)
    assert edits.removals(jacketed)["Wire 1: jacket"](jacketed) == scene
    assert len(edits.additions(scene)["Case"](scene).capsule) == 2


def test_messages_count_and_name_as_the_form_does():
    said = words.for_page("antenna.wires.1: all but meets wire 0 near (0, 0, 1); see antenna.csv")
    assert said == "wire 2: all but meets wire 1 near (0, 0, 1); see antenna.csv"
