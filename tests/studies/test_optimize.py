"""`optimize` against closed forms and fine grids, and the links that a sweep or a pulse may include."""

import numpy as np
import pytest
from click.testing import CliRunner
from support import counting, over

import skrf_bicone as sb
from skrf_bicone import pulses
from skrf_bicone._cli.main import main
from skrf_bicone.circuit import Series, Shunt

BAND = np.linspace(420e6, 450e6, 3)
ARM, COIL, CAP = "antenna.arm_length", "feed.parts.0.inductance", "feed.parts.1.capacitance"
FEED = sb.Feed(parts=[Series(inductance=1e-8), Shunt(capacitance=1e-12)])
NODES = [
    over(sb.Bicone(0.04, 20), soil, -0.3, capsule=[sb.Shell(0.07, sb.AIR)], feed=FEED)
    for soil in (sb.Medium(4, 0.002), sb.Medium(22, 0.05))
]
BOUNDS = {ARM: (0.03, 0.065), COIL: (0, 1.5e-7), CAP: (0, 4e-11)}


def test_an_l_match_is_its_closed_form_and_costs_no_solves():
    scene, omega = sb.Scene(sb.Bicone(0.06, 2), feed=FEED), 2 * np.pi * 433e6
    z = sb.solve(scene, 433e6, solver="thin").impedance.item()
    solver, calls = counting()
    q = np.sqrt(50 / z.real - 1)
    found = sb.optimize(scene, 433e6, [COIL, CAP], bounds={COIL: (0, 1e-6), CAP: (0, 1e-10)}, solver=solver)
    assert list(found.values.values()) == pytest.approx(
        [(q * z.real - z.imag) / omega, q / 50 / omega], rel=1e-3
    )
    assert found.achieved < 1e-3 and not found.binding and len(calls) <= 2


def test_the_worst_case_over_soils_and_a_band_is_no_worse_than_a_fine_grids():
    found = sb.optimize(NODES, BAND, list(BOUNDS), bounds=BOUNDS)
    z = np.array([sb.sweep(each, BAND, {ARM: np.linspace(*BOUNDS[ARM], 15)}).impedance for each in NODES])
    coil, cap = np.linspace(*BOUNDS[COIL], 301)[:, None], np.linspace(*BOUNDS[CAP], 161)
    s = 2j * np.pi * BAND[:, None, None]
    y = 1 / (z[..., None, None] + s * coil) + s * cap
    grid = np.abs((1 - 50 * y) / (1 + 50 * y)).max(axis=(0, 2)).min()
    assert grid - 0.02 < found.achieved <= grid + 1e-6
    assert found.achieved == pytest.approx(max(abs(sb.solve(each, BAND).s11).max() for each in found.scenes))
    assert found.binding == {ARM: "upper bound"} and "held by the upper bound" in repr(found)


def test_an_antenna_that_would_outgrow_its_case_stops_at_its_edge():
    bounds = {ARM: (0.03, 0.1), COIL: BOUNDS[COIL]}
    found = sb.optimize(NODES[0], 150e6, list(bounds), bounds=bounds, rtol=1e-3)
    assert found.values[ARM] == pytest.approx(0.07, rel=0.005)
    assert found.binding[ARM] == "edge of what is possible"


def test_one_path_is_what_tune_gives():
    scene, path = sb.Scene(sb.Bicone(0.2, 10)), ARM
    for aim in ("match", "resonance"):
        found = sb.optimize([scene], 3e8, [path], bounds={path: (0.1, 0.3)}, aim=aim)
        assert found.values[path] == sb.tune(scene, 3e8, path, (0.1, 0.3), aim=aim).value
    with pytest.raises(sb.InputError, match="use optimize"):
        sb.tune(scene, 3e8, [path, "feed.delay"])


@pytest.mark.parametrize(
    ("free", "options", "message"),
    [
        ([ARM], {"bounds": {COIL: (0, 1)}}, "is not free"),
        ([ARM], {"bounds": {ARM: (2, 1)}}, "low, high"),
        ([ARM], {"bounds": {}, "aim": "gain"}, "unknown"),
        ([ARM, COIL], {"bounds": {}, "aim": "efficiency"}, "outside the terminals"),
        ([ARM, COIL], {"bounds": {ARM: (0.2, 0.3)}}, "smaller than the antenna"),
    ],
)
def test_bad_arguments_are_named(free, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.optimize(NODES, BAND, free, **options)


def test_the_command_writes_each_scene(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    NODES[0].to_toml("dry.toml"), NODES[1].to_toml("wet.toml")
    words = f"optimize dry.toml wet.toml --free {COIL} 0 150nH --free {CAP} 0 40pF --at 433MHz -o a.toml"
    assert "worst |S11|" in CliRunner().invoke(main, words.split()).output
    dry, wet = map(sb.Scene.from_toml, ("a.toml", "a-1.toml"))
    assert dry.feed == wet.feed != FEED and wet.ground == NODES[1].ground


def test_a_sweep_includes_a_link_and_the_antenna_factor(tmp_path):
    other, depths = over(sb.Bicone(0.1, 20), NODES[0].ground.medium, 1.5), [-0.2, -0.4]
    arguments = NODES[0], BAND[:2], {"feed_height": depths}
    options = {
        "include": ["antenna_factor"],
        "theta_deg": 30,
        "distance": [5, 20],
        "checkpoint": tmp_path / "c",
    }
    study = sb.sweep(*arguments, receiver=other, **options).sel(feed_height=-0.4)
    solution = sb.solve(NODES[0].with_values({"feed_height": -0.4}), BAND[:2])
    np.testing.assert_allclose(
        study.path_loss, sb.link_budget(solution, sb.solve(other, BAND[:2]), [5, 20]).path_loss
    )
    np.testing.assert_allclose(study.antenna_factor, solution.effective_length(30).antenna_factor)
    with pytest.raises(sb.InputError, match="another scene"):
        sb.sweep(*arguments, receiver=other.with_values({"feed_height": 2}), **options)


def test_a_pulse_is_received_at_each_of_a_list_of_distances():
    scene, time = sb.Scene(sb.Bicone(0.15, 30)), np.arange(500) * 1e-10
    wave = pulses.ricker(time, 400e6)
    both = sb.transmit(scene, time, wave, distance=[3, "6 m"], theta_deg=90)
    for distance in (3, 6):
        alone = sb.transmit(scene, time, wave, distance=distance).received
        np.testing.assert_allclose(
            both.received.sel(distance=distance), alone, atol=1e-3 * abs(alone).max().item()
        )
    assert "distance = 6" in sb.plot.waveforms(both)[-1].lines[1].get_label()
