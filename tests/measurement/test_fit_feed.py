"""Fitting the parts of a feed to synthetic sweeps, and the plane that standards leave."""

import dataclasses

import numpy as np
import pytest
from support import counting, noisy, one_port, over

import skrf_bicone as sb
from skrf_bicone.circuit import Line, Series, Shunt, Stub, Transformer
from skrf_bicone.materials import FreshWater

F = np.linspace(121e6, 600e6, 201)
CONE = sb.Bicone(0.3, 30)


def fed(*parts, **named):
    return sb.Scene(CONE, feed=sb.Feed(parts=parts, **named))


def swept(scene, seed=0):
    return noisy(sb.solve(scene, F).network(), 0.002, seed)


def assert_recovered(truth, start, seed=0):
    result = sb.fit(truth.with_values(start), swept(truth, seed), list(start))
    for path, value in result.values.items():
        assert abs(value - truth.value(path)) < 3.5 * result.stderr[path] < 0.2 * truth.value(path), path


@pytest.mark.parametrize("seed", range(3))
def test_a_baluns_inductance_and_core_loss_come_back(seed):
    truth = fed(Transformer(4, inductance=8e-7, resistance=600), delay=12e-9)
    start = {"feed.parts.0.inductance": 1e-5, "feed.parts.0.resistance": 1e4, "feed.parts.0.ratio": 1}
    assert_recovered(truth, start | {"feed.delay": 0}, seed)


@pytest.mark.parametrize("delay", [0.3e-9, 1.7e-9, 4.4e-9, 8.1e-9])
@pytest.mark.parametrize("impedance", [42, 75])
def test_an_adapter_behind_a_cable_comes_back(delay, impedance):
    truth = fed(Line(delay, impedance), delay=21e-9)
    assert_recovered(truth, {"feed.parts.0.delay": 1e-10, "feed.parts.0.impedance": 50, "feed.delay": 0})


@pytest.mark.parametrize("delay", [3e-9, 37e-9, 80e-9])
def test_a_lines_delay_is_found_from_a_poor_start(delay):
    truth = fed(Series(inductance=1e-8), Line(delay, 75, 1), Shunt(capacitance=2e-12))
    assert_recovered(truth, {"feed.parts.1.delay": 1e-9, "feed.parts.0.inductance": 0})


def test_a_stubs_length_is_found_from_a_poor_start():
    assert_recovered(fed(Stub(3.3e-9, 60, 0.3), delay=5e-9), {"feed.parts.0.delay": 2e-10, "feed.delay": 0})


def test_a_fit_of_the_feed_solves_the_antenna_once():
    truth = sb.Scene(sb.Bicone(0.3, 2), feed=sb.Feed(parts=[Series(inductance=2e-8)], delay=4e-9))
    solver, calls = counting()
    sweep = noisy(sb.solve(truth, F, solver=solver).network(), 0.002, 0)
    for_one = len(calls)
    calls.clear()
    sb.fit(truth, sweep, ["feed.parts.0.inductance", "feed.delay"], solver=solver, rtol=1e-6)
    assert len(calls) == for_one


def test_two_lines_of_one_impedance_are_named_together():
    truth = fed(Line(2e-9), Line(3e-9), Shunt(capacitance=1e-12))
    with pytest.warns(sb.FitWarning) as caught:
        result = sb.fit(
            truth, swept(truth), [f"feed.parts.{end}" for end in ("0.delay", "1.delay", "2.capacitance")]
        )
    assert "feed.parts.0.delay or feed.parts.1.delay, since it cannot tell them apart" in str(
        caught[0].message
    )
    assert "capacitance" not in "".join(result.notes)
    assert result.values["feed.parts.0.delay"] + result.values["feed.parts.1.delay"] == pytest.approx(
        5e-9, 1e-3
    )


def test_a_parts_tolerance_widens_the_bars():
    truth = fed(Series(inductance=2e-8), delay=4e-9)
    plain, wide = (
        sb.fit(truth, swept(truth), ["feed.delay"], tolerances=each)
        for each in ({}, {"feed.parts.0.inductance": 2e-9})
    )
    assert wide.stderr["feed.delay"] > 3 * plain.stderr["feed.delay"]


PROBE = over(sb.Bicone(0.05, 30), sb.materials.Mironov(0.31, 0.15), -0.3, feed=sb.Feed(delay=3e-9))
BAND = np.linspace(100e6, 500e6, 31)


def calibrated(third, ideals_have_feed):
    """Raw sweeps behind an unknown cable, corrected with air, `third` and water."""

    def raw(s11):
        return one_port(BAND, 0.05 + 0.9 * s11 * np.exp(-2j * np.pi * BAND * 11e-9) / (1 - 0.1 * s11))

    def at_face(scene):
        return sb.solve(dataclasses.replace(scene, feed=sb.Feed()), BAND).network().s[:, 0, 0]

    air, water, other = (
        sb.Scene(PROBE.antenna, medium=each, feed=PROBE.feed if ideals_have_feed else sb.Feed())
        for each in (sb.AIR, FreshWater(20), sb.Medium(25, 0.01))
    )
    return sb.calibrate(
        raw(at_face(PROBE)),
        open=raw(at_face(air)),
        short=raw(-np.ones(BAND.size) if third == "short" else at_face(other)),
        load=raw(at_face(water)),
        ideals=[air, "short" if third == "short" else other, water],
    )


@pytest.mark.parametrize("ideals_have_feed", [True, False])
@pytest.mark.parametrize("third", ["short", "liquid"])
def test_the_feed_counts_once_after_standards_at_the_terminals(third, ideals_have_feed, tmp_path):
    sweep, path = calibrated(third, ideals_have_feed), "ground.medium.moisture"
    sb.save(sweep, tmp_path / "a.s1p")
    for measured in (sweep, tmp_path / "a.s1p"):
        assert sb.compare(PROBE, measured).attrs["rms_s11"] < 1e-5
        assert sb.fit(PROBE.with_values({path: 0.1}), measured, [path]).values[path] == pytest.approx(
            0.31, 1e-3
        )
    found = sb.invert(PROBE, sweep, noise=1e-3)
    np.testing.assert_allclose(found.eps_r, PROBE.ground.medium.permittivity(BAND).real, rtol=1e-3)


def test_removing_the_feed_from_such_a_sweep_warns():
    with pytest.warns(sb.DataWarning, match="removes the feed twice"):
        sb.deembed(calibrated("short", True), PROBE.feed)
