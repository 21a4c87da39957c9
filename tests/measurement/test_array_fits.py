"""Arrays beside synthetic sweeps: files, comparing, fitting, diagnosis, studies and commands."""

import warnings

import numpy as np
import pytest
import skrf
from click.testing import CliRunner
from support import over

import skrf_bicone as sb
from skrf_bicone._cli.main import main

BAND, SOIL = np.linspace(6e7, 1.6e8, 11), {"ground.medium.eps_r": 9, "ground.medium.sigma": 0.004}


def probe(height, delay=0.0):
    return over(sb.Dipole(0.3, 2e-3, 0.02), sb.Medium(9, 0.004), height, feed=sb.Feed(delay=delay))


ARRAY = sb.Array([probe(-2, 3e-9), probe(-2, 1e-9), probe(-2, 2e-9)], [(0, 0), (3, 0), (1, 2)])


def noisy(network, seed=0):
    """A VNA's reflections are far noisier than its transmissions."""
    network, size = network.copy(), np.where(np.eye(network.nports), 3e-3, 5e-5)
    network.s = network.s + size * (np.random.default_rng(seed).normal(size=(*network.s.shape, 2)) @ [1, 1j])
    return network


@pytest.fixture(scope="module")
def clean():
    return sb.solve(ARRAY, BAND).network()


def test_paths_and_files(tmp_path):
    array = sb.Array(ARRAY.scenes, ARRAY.positions, inclusions=[sb.Screen(2)])
    values = {"1:feed.delay": 5e-9, "positions.2.0": 1.5, "ground.medium.eps_r": 4, "inclusions.0.size": 3}
    changed = array.with_values(values)
    assert {path: changed.value(path) for path in values} == values
    assert changed.scenes[0].feed.delay == 3e-9 and changed.scenes[2].ground.medium.eps_r == 4
    changed.to_toml(tmp_path / "array.toml")
    assert sb.Array.from_toml(tmp_path / "array.toml") == changed
    alike = {
        "antenna": {"kind": "dipole", "half_length": 1, "radius": "1 mm", "gap": 0.02},
        "positions": [[0, 0], ["2 m", 0]],
    }
    assert sb.Array.from_dict(alike) == sb.Array([sb.Scene(sb.Dipole(1, 1e-3, 0.02))] * 2, [(0, 0), (2, 0)])


def test_touchstone_and_netcdf_hold_the_matrix(tmp_path):
    solution = sb.solve(sb.Array([probe(-2)] * 5, [(i, i % 2) for i in range(5)]), BAND[:3])
    sb.save(solution.dataset(), tmp_path / "a.s5p")
    with (tmp_path / "a.s5p").open() as text:
        assert skrf.Network(text).s == pytest.approx(solution.network().s)
    assert sb.compare(solution, tmp_path / "a.s5p").attrs["relative_rms_s21"] < 1e-9
    sb.save(solution.dataset(), tmp_path / "a.nc")
    assert sb.open_dataset(tmp_path / "a.nc").identical(solution.dataset())


def test_pairs_fill_only_their_entries(clean):
    found = sb.compare(ARRAY, {(2, 0): clean.subnetwork([2, 0])})
    assert np.isfinite(found.s_measured.values[0]).tolist() == [
        [True, False, True],
        [False] * 3,
        [True, False, True],
    ]
    assert np.nanmax(abs(found.residual_s)) < 1e-9
    assert len(sb.plot.s_matrix(found).get_legend().get_texts()) == 6


@pytest.mark.parametrize(
    ("ports", "key", "words"),
    [
        ([0, 1], None, "the array has 3 ports, but this has 2"),
        ([0, 1, 2], (0, 1), "names 2 ports, but this has 3"),
        ([0, 1], (0, 3), "from 0 to 2"),
    ],
)
def test_a_wrong_count_of_ports_is_refused(clean, ports, key, words):
    measured = clean.subnetwork(ports)
    with pytest.raises(sb.InputError, match=words):
        sb.fit(ARRAY, {key: measured} if key else measured, list(SOIL))


def test_the_soil_a_feed_and_a_position_come_back(clean):
    start = {"ground.medium.eps_r": 6, "ground.medium.sigma": 0.002, "1:feed.delay": 0, "positions.1.0": 3.2}
    result = sb.fit(
        ARRAY.with_values(start), noisy(clean), list(start), bounds={"1:feed.delay": (-1e-9, 1e-8)}
    )
    for path in start:
        assert abs(result.scene.value(path) - ARRAY.value(path)) < 4 * result.stderr[path]
    assert isinstance(result.sample(1, seed=0)[0], sb.Array)
    assert len(sb.plot.survey(result)[1].lines) == 6


def test_several_arrays_and_several_distances_make_one_fit():
    pairs = [sb.Array([probe(-2)] * 2, [(0, 0), (distance, 0)]) for distance in (1.0, 2.5)]
    sweeps = [noisy(sb.solve(pair, BAND).network(), seed) for seed, pair in enumerate(pairs)]
    guess = {"ground.medium.eps_r": 8.5}
    by_arrays = sb.fit(
        [pair.with_values(guess) for pair in pairs], sweeps, [*SOIL, "1:positions.1.0"], search=False
    )
    by_distance = sb.fit(
        probe(-2).with_values(guess), sweeps, [*SOIL, "1:distance"], distance=[1, 2.5], search=False
    )
    for result in (by_arrays, by_distance):
        assert list(result.values.values()) == pytest.approx([9, 0.004, 2.5], rel=5e-3)


@pytest.mark.slow
def test_the_intervals_cover_the_truth(clean):
    free, covered = [*SOIL, "positions.1.0"], []
    for seed in range(40):
        with warnings.catch_warnings(action="ignore"):
            result = sb.fit(ARRAY, noisy(clean, seed), free, search=False)
        covered += [
            abs(result.values[path] - ARRAY.value(path)) < 1.96 * result.stderr[path] for path in free
        ]
    print("covered", np.mean(covered))
    assert np.mean(covered) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["ports 0 and 1 swapped", "port 2 reversed", "positions.2.0 = 1.03"])
def test_diagnose_names_a_fault_of_the_layout(clean, fault):
    sweeps = {
        "ports": lambda: clean.subnetwork([1, 0, 2]),
        "port ": lambda: skrf.Network(
            frequency=clean.frequency, s=clean.s * np.outer([1, 1, -1], [1, 1, -1])
        ),
        "posit": lambda: sb.solve(ARRAY.with_values({"positions.2.0": 1.03}), BAND).network(),
    }
    with warnings.catch_warnings(action="ignore"):
        found = sb.diagnose(sb.fit(ARRAY, noisy(sweeps[fault[:5]]()), list(SOIL), search=False), budget=20)
    assert fault in found.notes[0]
    assert {path: found.best.values[path] for path in SOIL} == pytest.approx(SOIL, rel=0.01)


def test_a_study_of_the_spacing():
    study = sb.sweep(ARRAY, BAND[:2], {"positions.1.0": [3, 4], "0:feed.delay": [3e-9]}, theta_deg=[20])
    assert study.s.isel({"positions.1.0": 0}).squeeze().values == pytest.approx(
        sb.solve(ARRAY, BAND[:2]).network().s
    )
    assert study.gain.sizes["port"] == 3 and sb.network_set(study)[1].nports == 3


def test_the_commands(tmp_path, monkeypatch, clean):
    monkeypatch.chdir(tmp_path)
    ARRAY.to_toml("array.toml")
    for name, ports in (("a", [0, 1]), ("b", [0, 2])):
        sb.save(noisy(clean.subnetwork(ports)), f"{name}.s2p")
    for line, expected in (
        ("solve array.toml --frequency 60MHz 160MHz 11 -o all.s3p -o all.png -o all.csv", "couples to"),
        ("compare array.toml all.s3p -o compare.png", "rms residual in S21: 0.00%"),
        (
            "fit array.toml 0,1=a.s2p 0,2=b.s2p --free positions.2.0 --no-search -o fit.toml -o fit.png "
            "-o fit.nc",
            "positions.2.0",
        ),
        ("sweep array.toml --frequency 60MHz 60MHz 1 --vary positions.1.0=3,4 -o study.nc", "2 of 2"),
    ):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == 0 and expected in result.output, result.output
    assert sb.Array.from_toml("fit.toml").value("positions.2.0") == pytest.approx(1, abs=0.01)
    assert "describes an array" in CliRunner().invoke(main, ["invert", "array.toml", "a.s2p"]).output
