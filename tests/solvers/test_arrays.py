"""Arrays, against one matrix, references, nec2c, and the laws of passive networks."""

import dataclasses
import shutil
import subprocess

import numpy as np
import pytest
from support import complex_of, load, over

import skrf_bicone as sb
from skrf_bicone._solvers.moments import stations

SOIL = sb.Medium(9, 0.01)


def dipole(height, tilt=90, azimuth=0, half=0.7, soil=SOIL, **more):
    return over(sb.Dipole(half, 1e-3, 0.02), soil, height, tilt_deg=tilt, azimuth_deg=azimuth, **more)


def against_their_rows(values, truth):
    """Each entry's miss, over the size that its error is stated against."""
    others = np.sqrt((np.abs(truth) * (1 - np.eye(truth.shape[-1]))).max(axis=-1))
    return np.abs(values - truth) / np.maximum(np.abs(truth), 0.1 * others[..., None] * others[..., None, :])


def drawn(seed, soil):
    """Unlike dipoles and a bent wire, anywhere within a wavelength or two."""
    random, scenes = np.random.default_rng(seed), []
    for _ in range(4):
        half, (tilt, azimuth) = random.uniform(0.3, 0.8), random.uniform(0, 180, 2)
        scenes.append(
            dipole(
                half * random.uniform(1.1, 2),
                tilt,
                azimuth,
                half,
                soil,
                feed=sb.Feed(delay=random.uniform(0, 5e-9)),
            )
        )
    bent = sb.Wires([sb.Wire([(0, 0, -0.3), (0, 0, 0.4), (0.3, 0.1, 0.4)], 1e-3)], 0.02)
    scenes.append(over(bent, soil, 0.5 if soil == sb.PEC else -0.1))
    places = 1.9 * np.array([(0, 0), (1, 0), (0, 1), (1, 1), (2, 0.5)]) + random.uniform(-0.15, 0.15, (5, 2))
    return sb.Array(scenes, places)


@pytest.mark.parametrize(("seed", "soil"), [(0, SOIL), (1, sb.PEC), (2, sb.Medium(4))])
def test_stations_agree_with_one_matrix(seed, soil, monkeypatch):
    array, frequency = drawn(seed, soil), [1.3e8, 8e7]
    apart = sb.solve(array, frequency)
    monkeypatch.setattr(stations, "CLEARANCES", np.array([100.0, 200, 300]))
    whole = sb.solve(array, frequency, rtol=1e-2)
    assert (
        against_their_rows(apart.impedance.values, whole.impedance.values) <= apart.error + whole.error
    ).all()
    far = [own.far_field([20, 70], phi_deg=[0, 50]).e_theta.values for own in (apart, whole)]
    near = [own.near_field([0.9, 9], 2.1, phi_deg=40).e_z.values for own in (apart, whole)]
    for ours, truth in (far, near):
        assert np.abs(ours - truth).max() < 3e-3 * np.abs(truth).max()


@pytest.mark.parametrize(("seed", "soil"), [(3, sb.PEC), (4, sb.Medium(4))])
def test_it_is_reciprocal_and_each_embedded_pattern_holds_its_power(seed, soil):
    solution = sb.solve(drawn(seed, soil), [9e7, 1.2e8])
    network = solution.network()
    assert network.is_reciprocal(1e-9) and network.is_passive()
    pattern = solution.far_field(35, phi_deg=20).squeeze(("theta_deg", "phi_deg"))
    radiated = (pattern.realized_gain / pattern.directivity).values
    assert radiated == pytest.approx(1 - (np.abs(network.s) ** 2).sum(axis=1), rel=2e-3)


def test_the_reference_pair():
    case = load("plates.json")[-1]
    solution = sb.solve(
        sb.Array.from_dict({key: case[key] for key in ("scenes", "positions")}), case["frequency"]
    )
    assert solution.impedance.values == pytest.approx(complex_of(case["impedance"]), rel=3e-3)


@pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
def test_three_unlike_dipoles_against_nec2c(tmp_path):
    """With one source at a time, the currents in the three middle segments are a column of Y.

    The susceptance of each gap is left out, since NEC's gap is not ours.
    """
    halves, places, heights = [0.7, 0.6, 0.8], [(0, 0), (0.4, 1.0), (-1.5, -0.5)], [1.0, 1.4, 2.0]
    cards = ["CE"] + [
        f"GW {tag} 41 {x - half} {y} {z} {x + half} {y} {z} 0.001"
        for tag, (half, (x, y), z) in enumerate(zip(halves, places, heights, strict=True), 1)
    ]
    cards += ["GE 0", "GN 2 0 0 0 9 0.01", "FR 0 1 0 0 100 0"]
    cards += [card for tag in (1, 2, 3) for card in (f"EX 0 {tag} 21 0 1 0", "XQ")]
    (tmp_path / "in.nec").write_text("\n".join([*cards, "EN", ""]))
    subprocess.run(["nec2c", "-i", "in.nec", "-o", "out.txt"], cwd=tmp_path, check=True)
    rows = [line.split() for line in (tmp_path / "out.txt").read_text().splitlines()]
    middles = [
        complex(float(row[6]), float(row[7]))
        for row in rows
        if len(row) == 10 and row[0] in ("21", "62", "103")
    ]
    theirs = np.reshape(middles, (3, 3))
    scenes = [
        over(sb.Dipole(half, 1e-3, 2 * half / 41), SOIL, z, tilt_deg=90)
        for half, z in zip(halves, heights, strict=True)
    ]
    ours, mutual = (
        np.linalg.inv(sb.solve(sb.Array(scenes, places), 1e8).impedance.values[0]),
        ~np.eye(3, dtype=bool),
    )
    assert ours[mutual] == pytest.approx(theirs[mutual], rel=0.03)
    assert ours.real.diagonal() == pytest.approx(theirs.real.diagonal(), rel=0.03)


def test_one_port_is_the_scene_alone():
    scene = dipole(0.5, 60, 30, 0.4, feed=sb.Feed(delay=2e-9, line_loss_db=3))
    alone, array = sb.solve(scene, 1.5e8), sb.solve(sb.Array([scene], [(3, -2)]), 1.5e8)
    assert array.network().s == pytest.approx(alone.network().s, abs=1e-3)
    first, second = (own.far_field([10, 60], phi_deg=[0, 70]) for own in (alone, array))
    for name in ("gain", "realized_gain", "directivity"):
        assert second[name].values[:, 0] == pytest.approx(first[name].values, rel=3e-3)


def test_crossed_dipoles_share_a_stand_and_give_a_circular_beam():
    solution = sb.solve(sb.Array([dipole(0.75), dipole(0.75, azimuth=90)], [(0, 0)] * 2), 1e8)
    assert solution.network().s[0, 1, 0] == 0
    beam = solution.far_field(0, weights=[1, 1j])
    assert "port" not in beam.dims
    assert beam.e_phi.item() == pytest.approx(1j * beam.e_theta.item(), rel=1e-3)


def test_a_beam_is_the_weighted_sum_and_steers():
    array = sb.Array([sb.Scene(sb.Dipole(0.7, 1e-3, 0.02))] * 8, [(1.5 * i, 0) for i in range(8)])
    solution, phi = sb.solve(array, 1e8), np.arange(0, 181)
    weights = np.exp(-1j * np.pi * np.arange(8) * np.cos(np.radians(60)))
    beam, embedded = solution.far_field(90, phi_deg=phi, weights=weights), solution.far_field(90, phi_deg=phi)
    assert beam.e_theta.values[0] == pytest.approx(np.tensordot(weights, embedded.e_theta.values[0], 1))
    assert abs(phi[beam.gain.values.argmax()] - 60) <= 1
    far_off = solution.near_field(3e4, 0, phi_deg=60, weights=weights).e_z.item()
    assert abs(far_off) * 3e4 == pytest.approx(abs(beam.e_theta.sel(phi_deg=60).item()), rel=2e-3)


def test_shared_metal_is_placed_from_the_origin():
    rod = sb.Wire([(2.0, 0.6, 0.3), (3.2, 0.6, 0.3)], 2e-3)
    shared = sb.Array([dipole(0.5)] * 2, [(2, 0), (2.5, 1.5)], inclusions=[rod])
    own = dipole(0.5, inclusions=[sb.Wire([(0.0, 0.6, 0.3), (1.2, 0.6, 0.3)], 2e-3)])
    moved = sb.Array([own, dipole(0.5)], [(0, 0), (0.5, 1.5)])
    assert sb.solve(shared, 1e8).impedance.values == pytest.approx(
        sb.solve(moved, 1e8).impedance.values, rel=2e-3
    )


def test_cones_mix_with_wires_and_error_covers_what_is_left_out():
    """`hallen` keeps each dipole's own current, as a cone does, and `wires` then shows what that misses."""
    scenes = [dipole(1, 0), dipole(1.2, 0, half=0.6), dipole(1, 40, 30)]
    array = sb.Array(scenes, [(0, 0), (2, 3), (-4, 1)])
    with pytest.warns(sb.AccuracyWarning, match="what cones and cased antennas send on"):
        apart = sb.solve(array, [1e8, 1.5e8], solver="hallen")
    whole = sb.solve(array, [1e8, 1.5e8])
    assert (against_their_rows(apart.impedance.values, whole.impedance.values) <= apart.error).all()
    cone = over(sb.Bicone(0.3, 25), SOIL, 0.6)
    mixed = sb.solve(sb.Array([cone, scenes[2]], [(1, 1), (1, 41)]), 1e8)
    turned = sb.solve(dataclasses.replace(scenes[2], azimuth_deg=-60), 1e8)
    assert mixed.network().s == pytest.approx(sb.link(sb.solve(cone, 1e8), turned, 40).s, rel=3e-3)
    gain = mixed.far_field(60, phi_deg=0).realized_gain.values[0, 0]
    assert gain == pytest.approx(sb.solve(cone, 1e8).far_field(60).realized_gain.item(), rel=0.03)


def test_a_faint_coupling_keeps_its_digits():
    """Deep in wet soil, against the reaction of the two currents through plane waves."""
    scene = over(sb.Dipole(0.2, 2e-3, 0.02), sb.Medium(20, 0.1), -3)
    solution = sb.solve(scene, 1e8)
    theirs = sb.link(solution, solution, 4).s[0, 1, 0]
    assert abs(theirs) < 1e-8
    assert sb.solve(sb.Array([scene] * 2, [(0, 0), (0, 4)]), 1e8).network().s[0, 1, 0] == pytest.approx(
        theirs, rel=3e-3, abs=0
    )


def test_in_a_grading_it_is_the_link():
    ground = sb.Ground(sb.Medium(16, 0.02), [sb.Graded(0.5, sb.Medium(5, 0.002))])
    scene = sb.Scene(sb.Dipole(0.3, 1e-3, 0.02), ground=ground, feed_height=-0.1, tilt_deg=90, azimuth_deg=90)
    solution = sb.solve(scene, 1e8)
    ours = sb.solve(sb.Array([scene] * 2, [(0, 0), (6, 0)]), 1e8).network().s
    assert ours == pytest.approx(sb.link(solution, solution, 6).s, rel=0.01)


def test_frequencies_spread_over_dask():
    distributed = pytest.importorskip("distributed")
    array, frequency = sb.Array([dipole(0.5)] * 2, [(0, 0), (0, 2)]), [1.2e8, 8e7, 1e8]
    with distributed.Client(
        processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None
    ) as client:
        spread = sb.solve(array, frequency, client=client)
    here = sb.solve(array, frequency)
    assert spread.impedance.values == pytest.approx(here.impedance.values, rel=1e-3)
    assert spread.far_field(0).gain.values == pytest.approx(here.far_field(0).gain.values, rel=3e-3)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: sb.Array([dipole(1)] * 2, [(0, 0)]), "positions: has 1 entries"),
        (lambda: sb.Array([dipole(1), dipole(1, soil=sb.PEC)], [(0, 0), (3, 0)]), "scenes.1.ground: differs"),
        (lambda: sb.Array([], []), "from 1 to 1024"),
        (lambda: sb.solve(sb.Array([dipole(1)] * 2, [(0, 0), (1, 0)]), 1e8), "touches"),
        (lambda: sb.solve(sb.Array([dipole(1)] * 2, [(0, 0)] * 2), 1e8), "touches"),
        (
            lambda: sb.solve(sb.Array([sb.Scene(sb.Bicone(0.3, 25))] * 2, [(0, 0), (0.2, 0)]), 1e8),
            "ports 0 and 1: .*meet",
        ),
        (
            lambda: sb.Array([dipole(1)] * 2, [(0, 0), (0, 3)]).with_values({"2:feed.delay": 0}),
            "port that is not there",
        ),
        (
            lambda: sb.Array([dipole(1)] * 2, [(0, 0), (0, 3)]).with_values({"1:ground.medium.eps_r": 4}),
            "all the ports",
        ),
        (
            lambda: sb.solve(sb.Array([dipole(1)], [(0, 0)]), 1e8).far_field(0, weights=[1, 2]),
            "weights: expected one",
        ),
    ],
)
def test_what_is_wrong_is_named(make, words):
    with pytest.raises(sb.BiconeError, match=words):
        make()
