"""Measured two-ports between two antennas."""

import numpy as np
import pytest
from click.testing import CliRunner
from support import FOUR, over

import skrf_bicone as sb
from skrf_bicone._cli.main import main

BAND = np.linspace(1e8, 3e8, 21)
TRUTH = sb.Scene(sb.Bicone(0.1, 25), medium=sb.Medium(12, 0.02), feed=sb.Feed(delay=1e-9))
SOIL = ["medium.eps_r", "medium.sigma"]
START = TRUTH.with_values(dict(zip(SOIL, [6, 0.005], strict=True)))


def measured(first, second, distance):
    ports = sb.link(sb.solve(first, BAND), sb.solve(second, BAND), distance)
    noise = np.random.default_rng(0).normal(0, 1, (*ports.s.shape, 2)) @ [1, 1j]
    ports.s = ports.s + noise * [[2e-3, 2e-5], [2e-5, 2e-3]]
    return ports


@pytest.mark.parametrize("reflections", [True, False])
def test_attenuation_from_s21(reflections):
    result = sb.fit(START, measured(TRUTH, TRUTH, 1.5), SOIL, distance=1.5, reflections=reflections)
    assert len(result.comparisons) == 2 * reflections
    for path in SOIL:
        assert (
            abs(result.values[path] - TRUTH.value(path)) < 4 * result.stderr[path] < 0.02 * TRUTH.value(path)
        )


def test_a_buried_pair_and_its_distance():
    first, second = (over(TRUTH.antenna, TRUTH.medium, height) for height in (-0.3, -0.5))
    ports = measured(first, second, 1.5)
    assert sb.compare([first, second], ports, distance=1.5).attrs["rms_s21"] == pytest.approx(2.8e-5, rel=0.3)
    result = sb.fit([first, second], ports, [FOUR[1], "distance"], distance=1.3, rtol=1e-3)
    assert result.values["distance"] == pytest.approx(1.5, abs=1e-3)


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sb.save(measured(TRUTH, TRUTH, 1.5), "pair.s2p")
    START.to_toml("start.toml")
    line = f"fit start.toml pair.s2p --distance 150cm --no-reflections --free {SOIL[0]} --free {SOIL[1]}"
    assert "residual in S21" in CliRunner().invoke(main, f"{line} -o fit.toml -o fit.png -o fit.nc").output
    assert sb.Scene.from_toml("fit-1.toml").value(SOIL[1]) == pytest.approx(0.02, rel=0.01)
    output = CliRunner().invoke(main, "compare fit.toml pair.s2p --distance 1.5 -o a.png -o a.csv").output
    assert "a close match" in output and "wrote a.csv" in output
    assert "--port: is for one-port" in CliRunner().invoke(main, f"{line} --port 2").output


def test_a_one_port_is_refused():
    with pytest.raises(sb.InputError, match="two-port"):
        sb.compare(TRUTH, sb.solve(TRUTH, BAND).network(), distance=2)


def test_an_alias_of_one_cable_is_judged_on_the_transmission_too():
    dipole, band = sb.Dipole(0.25, 0.003, 0.01), np.linspace(40e6, 200e6, 41)
    true = [over(dipole, sb.Medium(10, 0.01), -0.6, feed=sb.Feed(delay=delay)) for delay in (12e-9, 15e-9)]
    measured = sb.link(*(sb.solve(scene, band) for scene in true), 3)
    starts = [scene.with_values({"feed.delay": 10e-9}) for scene in true]
    with pytest.warns(sb.FitWarning, match="fits as well"):
        result = sb.fit(starts, measured, ["0:feed.delay", "1:feed.delay"], distance=3)
    assert list(result.values.values()) == pytest.approx([12e-9, 15e-9], rel=1e-4)
    assert [list(rival.values()) for rival in result.rivals] == [pytest.approx([137e-9, 140e-9], rel=1e-4)]


@pytest.mark.slow
def test_a_layer_is_found_from_the_transmission_alone():
    ground = sb.Ground(sb.Medium(15, 0.02), [sb.Layer(0.5, sb.Medium(6, 0.002))])
    true = sb.Scene(
        sb.Dipole(0.12, 0.001, 0.005), ground=ground, feed_height=0.02, tilt_deg=90, azimuth_deg=90
    )
    measured = sb.link(*[sb.solve(true, np.linspace(150e6, 600e6, 31))] * 2, 1)
    start = {"ground.layers.0.thickness": 0.35, "ground.layers.0.medium.eps_r": 8}
    bounds = dict(zip(start, [(0.2, 0.8), (3, 12)], strict=True))
    result = sb.fit(
        true.with_values(start), measured, list(start), distance=1, reflections=False, bounds=bounds
    )
    assert list(result.values.values()) == pytest.approx([0.5, 6], rel=2e-3)
