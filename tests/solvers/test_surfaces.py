"""Cones, tubes and pipes as facets, against the solvers that take them exactly."""

import dataclasses
import warnings

import numpy as np
import pytest
from support import noisy, over

import skrf_bicone as sb

SOIL, CONE, BAND = sb.Medium(9, 0.01), sb.Bicone(0.3, 25), np.array([2e7, 6e7, 1.2e8])
HALF_BURIED = over(CONE, SOIL, 0.02, tilt_deg=45)


def agree(scene, frequency, solver=None, theta=(30, 70), **options):
    """To 1 % and within the stated error in impedance, and to 0.15 dB in gain."""
    ours, theirs = (
        sb.solve(scene, frequency, solver="surfaces", **options),
        sb.solve(scene, frequency, solver=solver),
    )
    miss = abs(ours.impedance / theirs.impedance - 1)
    assert (miss <= np.minimum(ours.error + theirs.error, 0.01)).all()
    gains = [own.far_field(list(theta), phi_deg=[0, 70]).gain for own in (ours, theirs)]
    assert np.abs(10 * np.log10(gains[0] / gains[1])).max() < 0.15
    return ours, theirs


@pytest.mark.parametrize(
    "antenna",
    [CONE, sb.Bicone(0.3, 2), sb.Bicone(0.3, 60), sb.Bicone(0.3, 90, 35, ends="open"), sb.Monocone(0.3, 40)],
    ids=["capped", "thin", "wide", "discone", "monocone"],
)
def test_cones_in_air_against_modal(antenna):
    ours, theirs = agree(sb.Scene(antenna), [1e3, 1.6e8, 4e8])
    position = [0, 0.3, 0.7] if antenna.on_plane else [-0.6, 0, 0.3, 0.7]
    currents = [own.currents(position).values for own in (ours, theirs)]
    assert (np.abs(currents[0] - currents[1]) < 0.02 * np.abs(currents[1]).max(axis=1, keepdims=True)).all()


def test_a_leaning_cone_within_one_layer_has_modals_fields_and_power():
    ours, theirs = agree(over(CONE, SOIL, -0.35, tilt_deg=50, azimuth_deg=20), BAND[1:])
    near = [own.near_field([0.4, 3], [-0.2, 0.5], phi_deg=40).e_z.values for own in (ours, theirs)]
    assert near[0] == pytest.approx(near[1], rel=0.02)
    assert ours.power().efficiency.values == pytest.approx(theirs.power().efficiency.values, rel=0.02)


def test_a_cone_that_hangs_from_its_plane_sees_the_ground():
    agree(over(sb.Monocone(0.3, 30, pointing="down"), sb.Medium(9), 0.4), BAND[1:], theta=(120, 170))


def test_a_fat_tube_against_hallen():
    ours, theirs = agree(sb.Scene(sb.Dipole(0.3, 0.075, 0.02)), [1e8, 6.4e8])
    assert ours.currents([-0.5, 0.8]).values == pytest.approx(theirs.currents([-0.5, 0.8]).values, rel=0.03)


@pytest.mark.parametrize("height", [0, 0.1, -0.26])
def test_upright_through_the_surface_against_fem(height):
    pytest.importorskip("skrf_bicone_fem")
    agree(over(CONE, SOIL, height), BAND, "fem")


@pytest.mark.parametrize("ends", ["flat", "open"])
def test_a_plugins_turned_antenna(ends):
    cone = pytest.importorskip("skrf_bicone_fem").TruncatedBicone(0.3, 25, 0.04, ends)
    agree(over(cone, SOIL, 0.1), BAND, "fem")
    assert sb.solve(over(cone, SOIL, 0.1), 1e8).dataset().attrs["solver"] == "fem"
    assert sb.solve(over(cone, SOIL, 0, tilt_deg=90), 1e8).dataset().attrs["solver"] == "surfaces"


def test_with_its_axis_in_the_surface_it_has_the_mean_admittance():
    ours = sb.solve(over(CONE, SOIL, 0, tilt_deg=90), 1e4)
    mean = (
        sum(1 / sb.solve(sb.Scene(CONE, medium=medium), 1e4).impedance.item() for medium in (sb.AIR, SOIL))
        / 2
    )
    assert abs(ours.impedance.item() * mean - 1) < min(ours.error.item(), 0.01)


@pytest.mark.parametrize("seed", range(4))
def test_cutting_the_facets_anywhere_changes_nothing(seed):
    """An interface of almost no contrast cuts them, and `modal` knows the answer without it."""
    random = np.random.default_rng(seed)
    cone = sb.Bicone(0.3, random.uniform(8, 45), ends=["open", "capped"][seed % 2])
    scene = over(cone, sb.Medium(1.0001), random.uniform(-0.2, 0.2), tilt_deg=random.uniform(10, 90))
    ours = sb.solve(scene, 2e8)
    assert (
        abs(ours.impedance.item() / sb.solve(sb.Scene(cone), 2e8).impedance.item() - 1) <= ours.error.item()
    )


def test_a_half_buried_cone_radiates_what_it_takes():
    power = sb.solve(over(CONE, sb.Medium(4), 0.02, tilt_deg=45), 1.2e8).power()
    assert power.efficiency.item() == pytest.approx(1, abs=0.005)


@pytest.mark.slow
def test_no_interior_resonance_is_wrong_in_silence():
    """The inside of each arm first resonates near ka = 3.2."""
    scene, frequency = sb.Scene(sb.Bicone(0.3, 75)), np.linspace(4.4e8, 5.8e8, 401)
    with warnings.catch_warnings(action="ignore", category=sb.AccuracyWarning):
        ours = sb.solve(scene, frequency, solver="surfaces")
    assert (
        abs(ours.impedance / sb.solve(scene, frequency).impedance - 1) <= np.maximum(ours.error, 0.01)
    ).all()


def test_a_dipole_that_is_too_fat_for_a_wire_is_handed_over():
    tube = sb.Dipole(0.2, 0.05, 0.02)
    ours = sb.solve(over(tube, sb.Medium(1.0001), 0, tilt_deg=90), 7e8)
    assert ours.impedance.item() == pytest.approx(sb.solve(sb.Scene(tube), 7e8).impedance.item(), rel=0.01)


def test_a_thin_pipe_is_a_wire_and_as_a_surface_is_much_the_same(monkeypatch):
    dipole = over(sb.Dipole(0.3, 2e-3, 0.02), SOIL, 0.05, tilt_deg=90, azimuth_deg=90)
    bodies = [
        (),
        (sb.Wire([(0.1, -0.4, -0.2), (0.1, 0.4, -0.2)], 0.008),),
        (sb.Pipe(0.008, 0.2, 0.8, offset=0.1),),
    ]
    bare, wire, pipe = (
        sb.solve(dataclasses.replace(dipole, inclusions=own), 1.5e8, rtol=0.01) for own in bodies
    )
    assert pipe.impedance.item() == pytest.approx(wire.impedance.item(), rel=1e-9)
    monkeypatch.setattr("skrf_bicone._solvers.moments.beside._THIN_PIPE", 0)
    tube = sb.solve(pipe.scene, 1.5e8)
    assert abs(tube.impedance - wire.impedance) < 0.05 * abs(bare.impedance - wire.impedance)
    assert tube.far_field(30).gain.item() == pytest.approx(wire.far_field(30).gain.item(), rel=0.035)


def test_a_fat_pipe_over_metal_is_a_pair_with_its_image():
    tube, band = sb.Pipe(0.055, -0.1, 0.5, offset=0.2), 4.33e8
    grounded = sb.solve(sb.Scene(sb.Monopole(0.16, 1e-3, 0.005), inclusions=[tube]), band)
    both = sb.solve(
        sb.Scene(sb.Dipole(0.16, 1e-3, 0.01), inclusions=[tube, dataclasses.replace(tube, depth=0.1)]), band
    )
    assert 2 * grounded.impedance.item() == pytest.approx(both.impedance.item(), rel=0.01)


def test_a_cone_over_a_wide_screen_is_nearly_over_metal():
    ours = sb.solve(over(CONE, SOIL, 0.4, tilt_deg=90, inclusions=[sb.Screen(5)]), 1e8)
    assert ours.impedance.item() == pytest.approx(
        sb.solve(over(CONE, sb.PEC, 0.4, tilt_deg=90), 1e8).impedance.item(), rel=0.015
    )


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        (over(CONE, sb.PEC, 0.1, tilt_deg=80), "antenna: it reaches the metal ground"),
        (over(CONE, SOIL, 0.1, inclusions=[sb.Screen(1)]), "inclusions.0: it touches antenna"),
        (over(CONE, SOIL, 0, inclusions=[sb.Pipe(0.05, 0.2, 1)]), "touches"),
        (dataclasses.replace(HALF_BURIED, capsule=[sb.Shell(0.31, sb.AIR)]), "bare metal only"),
    ],
)
def test_what_it_cannot_take_is_named(scene, words):
    with pytest.raises(sb.UnsupportedError, match=words):
        sb.solve(scene, 1e8)


def test_a_study_through_the_surface_keeps_to_one_solver():
    scene = over(sb.Bicone(0.3, 25, ends="open"), SOIL, 0.5, tilt_deg=90)
    assert sb.sweep(scene, 5e7, {"feed_height": [0.5, 0.4]}).attrs["solver"] == "modal"
    study = sb.sweep(scene, 5e7, {"feed_height": [0.5, 0, -0.5]})
    assert study.attrs["solver"] == "surfaces" and np.isfinite(study.s11).all()


@pytest.mark.slow
def test_a_fit_follows_a_cone_into_the_ground():
    truth = over(sb.Bicone(0.3, 25, ends="open"), SOIL, 0.2, tilt_deg=90)
    sweep = noisy(sb.solve(truth, np.linspace(5e7, 1.5e8, 11)).network(), 5e-4, 0)
    with warnings.catch_warnings(action="ignore"):
        result = sb.fit(truth.with_values({"feed_height": 0.36}), sweep, ["feed_height"], search=False)
    assert result.values["feed_height"] == pytest.approx(0.2, abs=0.005)


@pytest.mark.slow
def test_diagnose_finds_a_steel_rod_under_a_bicone():
    scene = over(sb.Bicone(0.15, 25, ends="open"), SOIL, -0.4, tilt_deg=90)
    truth = dataclasses.replace(scene, inclusions=[sb.Pipe(0.006, 0.53, 0.7, azimuth_deg=0)])
    sweep = noisy(sb.solve(truth, np.linspace(6e7, 2e8, 15)).network(), 0.002, 0)
    with warnings.catch_warnings(action="ignore"):
        found = sb.diagnose(sb.fit(scene, sweep, ["ground.medium.eps_r", "ground.medium.sigma"]), budget=None)
    assert "pipe or rod" in found.notes[0]
    assert found.best.values["inclusions.0.depth"] == pytest.approx(0.53, abs=0.02)


def test_an_upright_antenna_beside_a_pipe_is_not_taken_to_be_round():
    """The pipe is a reflector, so the best gain is away from it, and no one azimuth stands for all."""
    rod = sb.Wire([(0, 0.2, -0.27), (0, 0.2, 0.27)], 1e-3)
    scene = sb.Scene(sb.Dipole(0.23, 1e-3, 0.01), inclusions=[rod])
    solution = sb.solve(scene, 3e8, rtol=0.01)
    away, toward = solution.far_field(90, phi_deg=[270, 90]).gain.values.ravel()
    assert away > 5 * toward
    assert solution.far_field(90).gain.item() == solution.far_field(90, phi_deg=0).gain.item()
    assert "e_phi" in solution.near_field(1, 0)
