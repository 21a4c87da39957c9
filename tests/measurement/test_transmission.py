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
