"""Each box holds the value in use or shows its error, and no edit does more than it says."""

import csv
import io
import random

import numpy as np
import pytest
from support import FOUR, TRUTH, noisy

import skrf_bicone as sb
from skrf_bicone._scene.units import parse_quantity

pytest.importorskip("bokeh")
from tab import DECK, ran, sweep_file

from skrf_bicone._app import edits, solid, words

LOG_DECK = DECK.replace("FR 0 3 0 0 140 4", "FR 1 5 0 0 50 1.5")


def toml_of(scene, folder):
    scene.to_toml(folder / "scene.toml")
    return (folder / "scene.toml").read_bytes()


def check_agreement(tab):
    tab.settle()
    numbers = tab.page._scene.controls.numbers
    if tab.download("Scene") is None:  # an impossible scene: it must say so, and give nothing
        assert "cannot be solved" in tab.note("status")
        return
    scene, band = tab.scene()
    for path, number in numbers.items():
        if not tab.control(path, "problem").text:
            shown = parse_quantity(path, number.text.value, number.quantity.unit)
            assert shown == pytest.approx(scene.value(path), rel=1e-4, abs=0), path
    if "Until then" not in tab.note("band-note"):
        boxes = [
            parse_quantity("", tab.find(f"band-{end}").value, "Hz") for end in ("start", "stop", "points")
        ]
        assert boxes == pytest.approx([band[0], band[-1], band.size], rel=1e-5)
    assert tab.find("antenna-kind").value == scene.antenna.kind
    if "cannot be solved" not in tab.note("status"):
        assert np.allclose(tab.data("model-curves")["mhz"], band / 1e6)
        assert np.allclose(tab.data("model-curves")["r"], sb.solve(scene, band).impedance.real)


@pytest.mark.filterwarnings("ignore::skrf_bicone.BiconeWarning")
@pytest.mark.parametrize("seed", range(3))
def test_after_each_random_edit_the_boxes_the_plots_and_the_downloads_agree(tab, seed):
    chance = random.Random(seed)
    tab.press("Remove")
    tab.set("band-points", value="7")

    def type_in(refused):
        number = chance.choice(list(tab.page._scene.controls.numbers.values()))
        amount, _, unit = number.text.value.rstrip("°").partition(" ")
        try:
            scaled = f"{float(amount) * chance.uniform(0.8, 1.2):.6g} {unit}"
        except ValueError:
            scaled = "1"
        tab.set(number.text, value=chance.choice(["12,5", "", "3 furlongs", "-1e30"]) if refused else scaled)

    steps = [
        *[lambda: type_in(False), lambda: type_in(True), lambda: tab.press("Undo")] * 2,
        lambda: tab.press("Redo"),
        lambda: tab.set("band-stop", value=chance.choice(["300 MHz", "420 MHz", "1 Hz", "4,5"])),
        lambda: tab.set("add-part", value=chance.choice(["Feed: series coil", "Layer", "Load", "Shell"])),
        lambda: tab.set("antenna-kind", value=chance.choice(["bicone", "dipole"])),
        lambda: tab.upload("scene-file", f"{chance.random()}.nec", LOG_DECK.encode()),
    ]
    for _ in range(20):
        chance.choice(steps)()
        check_agreement(tab)


def test_a_logarithmic_band_stays_so(tab):
    tab.upload("scene-file", "log.nec", LOG_DECK.encode())
    np.testing.assert_allclose(tab.scene()[1], 5e7 * 1.5 ** np.arange(5))
    tab.set("band-points", value="3")
    np.testing.assert_allclose(tab.scene()[1], 5e7 * 2.25 ** np.arange(3))
    np.testing.assert_allclose(ran(tab.download("Python"))["solution"].frequency, tab.scene()[1])


def test_a_refused_material_leaves_its_list(tab):
    tab.set("material-ground-medium", value="metal")
    assert tab.find("material-ground-medium").value == "constant"


def test_the_second_antenna_is_undone_and_does_not_depend_on_the_order_of_edits(tab):
    def second():
        return ran(tab.download("Python"))["gateway"]

    tab.press("Remove")
    tab.turn_to("Reach my gateway")
    tab.set("link-frequency", value="200 MHz")
    first = second()
    tab.set("link-frequency", value="100 MHz")
    tab.set(tab.find("typed", tab.find("path-feed_height", tab.find("gateway"))), value="3 m")
    tab.set("link-frequency", value="200 MHz")
    assert second() == first.with_values({"feed_height": 3})
    tab.press("Undo")
    assert second() == first
    tab.set("band-start", value="300 MHz")
    assert tab.find("link-frequency").value == "200 MHz"


def test_an_edit_says_what_else_it_did(tab, tmp_path):
    tab.upload("scene-file", "mine.nec", DECK.encode())
    tab.settle()
    tab.set("add-part", value="Load")
    assert "dropped the deck" in tab.note("scene-note")
    beside = sb.Scene(sb.Dipole(0.2, 1e-3, 0.01), inclusions=[sb.Pipe(0.01, 1, 1)])
    assert "removed the pipe" in edits.side_effects(beside, edits.with_antenna("hertzian", beside))
    assert not edits.side_effects(beside, edits.with_antenna("wires", beside))


def test_a_set_of_sweeps_keeps_its_ticks_its_edits_and_its_result(tab, tmp_path):
    band, soil = np.linspace(1e8, 3e8, 11), FOUR[0]
    in_air = sb.Scene(TRUTH.antenna, feed=TRUTH.feed)
    sb.save(noisy(sb.solve(in_air, band).network(), 0.002, 1), tmp_path / "air.s1p")
    tab.turn_to("Fit several")
    for name, scene, data in (
        ("air", in_air, (tmp_path / "air.s1p").read_bytes()),
        ("soil", TRUTH.with_values({soil: 9, "antenna.arm_length": 0.1}), sweep_file(tmp_path, 14)),
    ):
        tab.upload("scene-file", f"{name}.toml", toml_of(scene, tmp_path))
        tab.settle()
        tab.upload("sweep-file", f"{name}.s1p", data)
        tab.settle()
        tab.press("Keep this scene and sweep")
    tab.set(tab.control("antenna.arm_length"), value=f"{TRUTH.antenna.arm_length} m")  # after Keep
    tab.tick(soil)
    tab.press("Fit them together")
    assert tab.scene()[0].value(soil) == pytest.approx(14, rel=0.01)
    for index in (0, 1):
        tab.page._jobs["Fit several"]._open(index)
        tab.settle()
        assert "relative permittivity = 1" in tab.note("several-note")
        assert "S11: 0.00" in tab.note("status")
    assert tab.control(soil, "tick").active
    assert ran(tab.download("Python"))["result"].values[soil] == pytest.approx(14, rel=0.01)


def test_a_table_after_a_fit_has_the_fitted_values(tab):
    tab.tick(FOUR[0])
    tab.press("Fit the ticked values")
    row = next(csv.DictReader(io.StringIO(tab.download("CSV"))))
    assert float(row[FOUR[0]]) == tab.scene()[0].value(FOUR[0]) and 0 < float(row[f"{FOUR[0]}_stderr"]) < 0.1


def test_a_value_that_the_sweep_cannot_tell_has_no_endless_error_bar(tab):
    tab.tick(FOUR[0], "azimuth_deg")
    tab.press("Fit the ticked values")
    tab.settle()
    assert "cannot be told" in tab.note("fit-note") and "inf" not in tab.note("fit-note")


def test_a_match_holds_over_conditions_within_bounds_that_span_useful_parts(tab, tmp_path):
    parts = ["feed.parts.0.inductance", "feed.parts.1.capacitance"]
    short = sb.Scene(sb.Dipole(0.3, 2e-3, 0.01), ground=sb.Ground(sb.Medium(9, 5e-4)), feed_height=-1)
    tab.upload("scene-file", "short.toml", toml_of(short, tmp_path))
    tab.settle()
    tab.turn_to("Optimise a match")
    for part in ("Feed: series coil", "Feed: shunt capacitor"):
        tab.set("add-part", value=part)
    tab.tick(*parts)
    for end in ("from", "to"):
        tab.set(f"design-{end}", value="20 MHz")
    assert tab.find("design-highest-feed-parts-0-inductance").placeholder == "159000 nH"
    tab.press("Optimise")
    alone = tab.scene()[0]
    assert abs(sb.solve(alone, 2e7).s11.item()) < 0.3
    tab.set("add-condition", value=FOUR[0])
    tab.set("condition-ground-medium-eps_r", value="6; 14")
    tab.press("Optimise")
    both = tab.scene()[0]
    worst = [
        max(abs(sb.solve(scene.with_values({FOUR[0]: eps_r}), 2e7).s11.item()) for eps_r in (6, 9, 14))
        for scene in (both, alone)
    ]
    assert worst[0] < worst[1] and "Condition 3" in tab.note("design-note")
    assert ran(tab.download("Python"))["result"].achieved == pytest.approx(worst[0], rel=1e-3)
    assert tab.download("CSV").count("\n") == 4


def test_a_point_source_is_not_called_unsolvable_and_a_lean_shows_the_azimuth(tab):
    assert not tab.find("path-azimuth_deg").visible
    tab.set("antenna-kind", value="hertzian")
    tab.set(tab.control("tilt_deg"), value="30")
    tab.settle()
    assert "no impedance" in tab.note("status") and "cannot" not in tab.note("status")
    assert tab.find("path-azimuth_deg").visible


def test_items_of_short_lists_have_names():
    assert words.whole("antenna.profile.1.0") == "Antenna profile, point 2: radius"
    assert words.whole("1:feed.delay") == "Feed: cable delay, port 2"


def test_the_drawing_has_the_surface_though_a_deeper_interface_is_nearer():
    ground = sb.Ground(sb.Medium(20), [sb.Layer(3, sb.Medium(5))])
    drawing = solid.plain(sb.Scene(TRUTH.antenna, ground=ground, feed_height=-2.8, tilt_deg=30))
    heights = sorted({shape.points[0, 2] for shape in drawing.shapes if shape.alpha < 1})
    assert len(heights) == 2 and heights[0] == -3 and heights[1] > -2.7
    assert "Surface 2.8 m away" in drawing.key


@pytest.mark.parametrize(
    "name", ["emc-biconical", "radar-bow-tie", "blade", "tdr", "radial-mast", "level-dipole"]
)
def test_a_starter_opens_without_a_warning(tab, name):
    tab.set("starter", value=name)
    tab.settle()
    assert tab.note("status").count("<div") == 1 and "cannot" not in tab.note("status")
