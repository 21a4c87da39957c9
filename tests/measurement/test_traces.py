"""Synthetic and real traces, and gated sweeps, in `compare`, `fit`, `fit_each` and `diagnose`."""

import dataclasses
import warnings

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from in_time import as_trace, gather, probe, radar, ricker, step_response, tdr_trace, with_noise
from support import ROOT, SOIL, noisy, over

import skrf_bicone as sb
from skrf_bicone._cli.main import main
from skrf_bicone.circuit import Line
from skrf_bicone.materials import FreshWater, Methanol

FOLDER = ROOT.parent / "shared" / "vna" / "traces"
needs_the_traces = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="other people's traces are not in this project"
)
TRUTH = {"ground.medium.eps_r": 16.0, "ground.medium.sigma": 0.03}
PROBE, DISTANCES = probe(sb.Medium(16, 0.03)), [1.0, 1.8, 2.6, 3.4]


@pytest.fixture(scope="module")
def clean():
    return tdr_trace(PROBE)


@pytest.fixture(scope="module")
def received():
    return gather(radar(), DISTANCES)


def test_the_step_comes_back(clean):
    found = sb.compare(PROBE, 3 * clean + 1, pulse="step").attrs
    assert found["rms_trace"] < 1e-3
    assert [found[f"step_{name}"] for name in ("height", "start", "rise")] == pytest.approx(
        [3, 2e-9, 2e-10], rel=0.01, abs=0
    )


def test_a_known_step_and_the_total_voltage(clean):
    sent = step_response(np.ones_like)
    assert sb.compare(PROBE, clean + sent, pulse=sent, with_incident=True).attrs["rms_trace"] < 1e-3
    assert sb.compare(PROBE, clean + sent, pulse=sent).attrs["rms_trace"] > 0.05


def test_a_lossy_cable_rounds_the_step_and_nothing_comes_early():
    scene, sent = (
        dataclasses.replace(PROBE, feed=sb.Feed(delay=3e-9, line_loss_db=3)),
        step_response(np.ones_like),
    )
    model = sb.compare(scene, sent, pulse=sent).trace_model
    assert np.ptp(model.sel(time=slice(0, 7.5e-9)).values) < 2e-3 * np.ptp(model.values)


def test_a_probe_that_rings_does_not_wrap_round():
    scene = dataclasses.replace(probe(sb.Medium(80, 1e-3), length=0.1), feed=sb.Feed(series_inductance=60e-9))
    assert sb.compare(scene, tdr_trace(scene)).attrs["rms_trace"] < 2e-3


def test_clipped_samples_are_left_out(clean):
    trace = with_noise(clean, 0)
    with pytest.warns(sb.DataWarning, match="samples are clipped"):
        result = sb.fit(PROBE, trace.clip(min=trace.min() + 0.1), list(TRUTH))
    assert result.values == pytest.approx(TRUTH, rel=0.05)


def test_a_wetting_front():
    scene = dataclasses.replace(
        probe(SOIL, length=0.3), ground=sb.Ground(sb.Medium(5, 0.003), [sb.Layer(0.12, sb.Medium(22, 0.02))])
    )
    start = {"ground.layers.0.thickness": 0.2, "ground.layers.0.medium.eps_r": 15, "ground.medium.eps_r": 8}
    result = sb.fit(scene.with_values(start), with_noise(tdr_trace(scene), 1), list(start))
    assert list(result.values.values()) == pytest.approx([0.12, 22, 5], rel=0.02)


@pytest.mark.slow
def test_poor_starts_find_the_truth_and_the_intervals_cover_it():
    found, covered = [], []
    for seed in range(40):
        random = np.random.default_rng(seed)
        truth = dict(zip(TRUTH, [random.uniform(4, 35), random.uniform(0.005, 0.06)], strict=True))
        start = {path: value * random.choice([0.5, 2]) for path, value in truth.items()}
        trace = with_noise(tdr_trace(PROBE.with_values(truth)), seed, alike=random.uniform(0.3, 0.9))
        result = sb.fit(PROBE.with_values(start), trace, list(truth))
        found.append(
            result.values["ground.medium.eps_r"] == pytest.approx(truth["ground.medium.eps_r"], rel=0.02)
        )
        covered += [abs(result.values[path] - truth[path]) < 1.96 * result.stderr[path] for path in truth]
    print("found", np.mean(found), "covered", np.mean(covered))
    assert np.mean(found) >= 0.95 and np.mean(covered) >= 0.9


def test_a_gather_with_its_known_pulse(received):
    time = received[0].time.values
    found = sb.compare(radar(), received, distance=DISTANCES, pulse=as_trace(time, ricker(time)))
    assert found.attrs["rms_trace"] < 5e-3 and found.distance.values.tolist() == DISTANCES


@pytest.mark.slow
@pytest.mark.parametrize("start", [4.5, 18])
def test_a_gather_with_an_unknown_pulse(received, start):
    traces = [with_noise(trace, seed) for seed, trace in enumerate(received)]
    result = sb.fit(radar(start), traces, ["ground.medium.eps_r"], distance=DISTANCES, pulse="unknown")
    assert abs(result.values["ground.medium.eps_r"] - 9) < min(4 * result.stderr["ground.medium.eps_r"], 0.1)


def test_it_says_what_the_pulse_hides(clean):
    with pytest.warns(sb.FitWarning) as caught:
        sb.fit(PROBE, with_noise(clean, 0), ["ground.medium.eps_r", "feed.delay"], search=False)
    assert any("can hide feed.delay" in str(warning.message) for warning in caught)


def test_a_series_and_its_files(clean, tmp_path):
    values = [16, 17, 19]
    traces = [with_noise(tdr_trace(probe(sb.Medium(value, 0.03))), seed) for seed, value in enumerate(values)]
    series = sb.fit_each(PROBE, xr.concat(traces, "trace"), list(TRUTH))
    assert series["ground.medium.eps_r"].values == pytest.approx(values, rel=0.01) and "rms_trace" in series
    sb.save(dataset := sb.fit(PROBE, traces[0], list(TRUTH), search=False).dataset(), tmp_path / "fit.nc")
    assert sb.open_dataset(tmp_path / "fit.nc").trace_model.identical(dataset.trace_model)


def test_diagnose_finds_that_the_probe_is_not_fully_in():
    trace = with_noise(tdr_trace(probe(sb.Medium(16, 0.03), 0.04)), 0)
    with warnings.catch_warnings(action="ignore"):
        found = sb.diagnose(sb.fit(probe(sb.Medium(16, 0.03), 0.005), trace, list(TRUTH)), budget=None)
    assert found.best.values["ground.medium.eps_r"] == pytest.approx(16, rel=0.03)
    assert "depth or height" in found.notes[0]


def test_a_gate_takes_out_a_walls_echo():
    scene, frequency = over(sb.Bicone(0.3, 25), SOIL, -0.6), np.linspace(5e7, 4e8, 201)
    sweep, free = noisy(sb.solve(scene, frequency).network(), 0.002, 0), list(TRUTH)
    sweep.s[:, 0, 0] += 0.15 * np.exp(-2j * np.pi * frequency * 70e-9)
    gate = (-20e-9, 45e-9)
    assert (
        sb.compare(scene, sweep).attrs["rms_s11"]
        > 0.1
        > 0.003
        > sb.compare(scene, sweep, gate=gate).attrs["rms_s11"]
    )
    result = sb.fit(scene.with_values({free[0]: 5}), sweep, free, gate=gate)
    for path in free:
        assert (
            abs(result.values[path] - scene.value(path)) < 3 * result.stderr[path] < 0.03 * scene.value(path)
        )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"pulse": "unknown"}, "at least two scenes or distances"),
        ({"pulse": "ricker"}, "pulse: say what was sent"),
        ({"gate": (1, 2)}, "gate: leaves too little"),
        ({"noise": 0.01}, "noise: a trace's is found"),
    ],
)
def test_what_is_wrong_is_named(clean, arguments, words):
    with pytest.raises(sb.InputError, match=words):
        sb.fit(PROBE, clean, list(TRUTH), **arguments)


def test_one_command_gives_moisture_and_conductivity(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    free = "--free ground.medium.moisture --free ground.medium.sigma"
    for line, expected in (
        ("example . tdr", "synthetic"),
        (f"fit scene.toml synthetic.csv {free} -o fit.png -o fit.toml -o fit.nc", "of the trace's span"),
        (
            "compare fit.toml synthetic.csv --gate 0ns 15ns -o compare.png -o compare.csv",
            "of the trace's span",
        ),
        (f"fit-each fit.toml synthetic.csv {free} -o each.csv", "1 of 1"),
        ("solve fit.toml --frequency 20MHz 1GHz 50 -o probe.s1p -o probe.png", "rods"),
        ("compare fit.toml probe.s1p --time -o time.png", "a close match"),
    ):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == 0 and expected in result.output, result.output
    soil = sb.Scene.from_toml("fit.toml").ground.medium
    assert (soil.moisture, soil.sigma) == pytest.approx((0.27, 0.03), rel=0.02)


def acclima(liquid, feed):
    """The rods' radius and spacing are not stated.

    Only their impedance counts, which the ratio makes up for.
    """
    rods = sb.RodProbe(0.05, 1.75e-3, 0.011)
    return [over(rods, liquid, 0.05 - depth, feed=feed) for depth in (-0.001, *0.005 * np.arange(1, 11))]


@needs_the_traces
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skrf_bicone.BiconeWarning")
def test_the_acclima_probe_in_water_predicts_methanol():
    how, head = (
        {"pulse": "step", "with_incident": True, "band": (0, 3e9)},
        sb.Feed(parts=[Line(5e-11, 60)], impedance_ratio=1.3),
    )
    free = [
        "ground.medium.sigma",
        "feed.impedance_ratio",
        "feed.parts.0.delay",
        "feed.parts.0.impedance",
        "feed.series_inductance",
    ]
    water = sb.fit(
        acclima(FreshWater(23, 0.03), head), FOLDER / "acclima_water.csv", free, search=False, **how
    )
    traces, feed = sb.read_traces(FOLDER / "acclima_methanol.csv"), water.scene.feed
    predicted = sb.compare(acclima(Methanol(23), feed), traces, **how)
    published = Methanol(23).permittivity(1e6).real
    debye = sb.materials.Debye(5.6, [(20, 53e-12)])
    static = (
        5.6
        + sb.fit(acclima(debye, feed), traces, ["ground.medium.poles.0.0"], **how).values[
            "ground.medium.poles.0.0"
        ]
    )
    scenes = [scene.with_values({"feed_height": 0.025}) for scene in acclima(Methanol(23), feed)]
    heights = [
        sb.fit(scenes[i], traces[i], ["feed_height"], **how).values["feed_height"] for i in range(2, 10)
    ]
    misses = np.array(heights) - (0.05 - 0.005 * np.arange(2, 10))
    print(water, predicted.attrs["rms_trace"], static, published, misses)
    assert predicted.attrs["rms_trace"] < 0.02 and static == pytest.approx(published, rel=0.05)
    assert np.abs(misses).max() < 0.002


@needs_the_traces
@pytest.mark.filterwarnings("ignore::skrf_bicone.FitWarning")
def test_the_tdr100_in_water():
    water = sb.materials.Debye(5.2, [(60, 9.5e-12)], 0.01)
    scene = over(sb.RodProbe(0.102, 0.8e-3, 0.01), water, 0, feed=sb.Feed(parts=[Line(0.4e-9, 90)]))
    free = [
        "ground.medium.poles.0.0",
        "ground.medium.sigma",
        "feed.parts.0.delay",
        "feed.parts.0.impedance",
        "antenna.spacing",
    ]
    result = sb.fit(scene, FOLDER / "tdr100_water.dat", free, pulse="step")
    print(result)
    assert 78 < 5.2 + result.values[free[0]] < 84 and result.comparisons[0].attrs["rms_trace"] < 0.01


@needs_the_traces
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skrf_bicone.FitWarning")
def test_the_pulseekko_gather_agrees_with_the_slope_of_its_ground_wave():
    traces = sb.read_traces(FOLDER / "XLINE00.DT1")
    values, time = (traces - traces.median("time"))[20:60].values, traces.time.values
    slownesses, offsets = np.linspace(6e-9, 14e-9, 321), 0.1 * np.arange(40)
    stacks = [
        sum(
            np.interp(time[:200] + slowness * x, time, own / np.abs(own).max())
            for x, own in zip(offsets, values, strict=True)
        )
        for slowness in slownesses
    ]
    by_slope = (3e8 * slownesses[np.abs(stacks).max(axis=1).argmax()]) ** 2
    scene, some = (
        radar(6).with_values({"antenna.half_length": 0.46, "feed.impedance_ratio": 8}),
        traces[10:50:4],
    )
    how = {
        "distance": 0.6 + some.position.values,
        "pulse": "unknown",
        "gate": (-15e-9, 55e-9),
        "band": (0, 2.5e8),
    }
    result = sb.fit(scene, some, ["ground.medium.eps_r", "ground.medium.sigma"], **how)
    assert result.rms_s11 < 0.1
    assert result.values["ground.medium.eps_r"] == pytest.approx(by_slope, rel=0.05)
