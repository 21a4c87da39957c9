"""Antennas in a capsule or a housing, at any tilt, against the built-in solvers."""

import dataclasses

import numpy as np
import pytest
from skrf_bicone_fem import CoaxMonopole, Cylinder, Housing, TruncatedBicone, _result

import skrf_bicone as sb
from skrf_bicone import plugin

SOIL, PLASTIC = sb.Medium(15, 0.05), sb.Medium(3, 0.002)
GROUND, BAND = sb.Ground(SOIL), np.array([300e6, 600e6, 900e6])
CAPSULE = [sb.Shell(0.05, sb.AIR), sb.Shell(0.054, PLASTIC)]
CASE = [Housing(0.03, PLASTIC, 0.05, -0.04), Housing(0.027, sb.AIR, 0.047, -0.037)]
NODE = sb.Scene(
    TruncatedBicone(0.035, 30, 2e-3), inclusions=CASE, ground=GROUND, feed_height=-0.3, tilt_deg=60
)
CABLE = {
    "inner_radius": 0.46e-3,
    "outer_radius": 1.5e-3,
    "shield_radius": 1.8e-3,
    "dielectric": sb.Medium(2.05),
}


def both(scene, other, band=BAND):
    return sb.solve(scene, band, solver="fem"), sb.solve(scene, band, solver=other)


def gain(solution):
    return solution.far_field([20, 50], phi_deg=[0, 70]).gain.values


@pytest.mark.parametrize(("tilt", "allowed", "in_gain"), [(0, 3e-4, 1e-3), (90, 5e-4, 0.02)])
def test_a_short_dipole_in_a_capsule_against_wires(tilt, allowed, in_gain):
    dipole = sb.Dipole(0.04, 5e-4, 2e-3)
    scene = sb.Scene(dipole, capsule=CAPSULE, ground=GROUND, feed_height=-0.3, tilt_deg=tilt)
    mesh, wires = both(scene, None, [30e6, *BAND])
    assert wires.solver == "wires"
    assert np.allclose(mesh.impedance, wires.impedance, rtol=allowed, atol=0)
    assert np.allclose(mesh.impedance.real, wires.impedance.real, rtol=2e-3, atol=0)
    assert np.allclose(gain(mesh), gain(wires), rtol=in_gain, atol=0)
    for name in ("antenna_loss", "efficiency"):
        assert np.allclose(mesh.power()[name], wires.power()[name], rtol=in_gain, atol=0)


@pytest.mark.parametrize(
    ("ground", "height"),
    [
        (GROUND, -0.3),
        (GROUND, -0.12),
        (sb.Ground(sb.Medium(25, 0.1), [sb.Layer(0.4, sb.Medium(6, 0.01))]), -0.2),
        (sb.Ground(sb.PEC), 0.5),
    ],
)
def test_a_tilted_cone_in_a_capsule_against_modal(ground, height):
    scene = sb.Scene(sb.Bicone(0.04, 30), capsule=CAPSULE, ground=ground, feed_height=height, tilt_deg=65)
    mesh, modal = both(scene, "modal")
    off = abs(mesh.impedance / modal.impedance - 1)
    assert (off <= mesh.error).all()
    assert off.max() < 5e-3
    if not ground.layers:  # two echoes may cancel, but one must be nearly all there
        medium = ground.medium if height < 0 else sb.AIR
        alone = sb.solve(sb.Scene(scene.antenna, capsule=CAPSULE, medium=medium), BAND)
        assert off.max() < 0.1 * abs(alone.impedance / modal.impedance - 1).max()


def test_a_leaning_antennas_fields_and_links_are_within_their_error():
    scene = sb.Scene(sb.Bicone(0.04, 30), ground=GROUND, feed_height=-0.35, tilt_deg=50, azimuth_deg=30)
    mesh, modal = both(scene, "modal", 600e6)
    ours, exact = (each.near_field([0.02, 0.5], [-0.35, 1], phi_deg=100) for each in (mesh, modal))
    names = ["e_rho", "e_phi", "e_z"]
    off, size = (np.linalg.norm(each[names].to_dataarray(), axis=0) for each in (ours - exact, exact))
    assert (off < 2 * size * ours.field_error).all()
    gateway = sb.solve(sb.Scene(sb.Dipole(0.1, 1e-3, 2e-3), ground=GROUND, feed_height=3), 600e6)
    one, two = (sb.link(each, gateway, 40).s[0, 1, 0] for each in (mesh, modal))
    assert one == pytest.approx(two, rel=0.015)


def test_an_upright_housing_is_its_cylinder():
    upright = dataclasses.replace(NODE, tilt_deg=0, feed_height=-0.03)
    cylinders = [Cylinder(each.radius, each.medium, each.top - 0.03, each.bottom - 0.03) for each in CASE]
    one, two = (
        sb.solve(each, 868e6) for each in (upright, dataclasses.replace(upright, inclusions=cylinders))
    )
    assert one.impedance.item() == pytest.approx(two.impedance.item(), rel=1e-5)
    assert sb.Scene.from_dict(NODE.to_dict()) == NODE


def test_a_node_in_its_housing_leans_quietly_and_meets_the_upright_mesh():
    band = np.linspace(300e6, 900e6, 41)
    assert sb.solve(NODE, band).error.max() < 1e-3
    barely, upright = (
        sb.solve(dataclasses.replace(NODE, tilt_deg=each, feed_height=-0.15), band) for each in (1e-3, 0)
    )
    assert (abs(barely.impedance / upright.impedance - 1) <= barely.error + upright.error).all()


def test_with_no_ground_a_housing_only_turns():
    scene = sb.Scene(NODE.antenna, inclusions=CASE, tilt_deg=90)
    level, upright = (sb.solve(each, 868e6) for each in (scene, dataclasses.replace(scene, tilt_deg=0)))
    assert level.far_field(0).gain.item() == pytest.approx(upright.far_field(90).gain.item())


def test_a_study_over_tilt_and_depth_meshes_once(monkeypatch):
    calls, solve = [], _result.solve_band
    monkeypatch.setattr(_result, "solve_band", lambda *given: calls.append(1) or solve(*given))
    study = sb.sweep(NODE, BAND, {"tilt_deg": [30, 90], "feed_height": [-0.2, -0.3]})
    assert len(calls) == 1
    assert np.unique(study.impedance).size == 12


def test_an_endless_cable_that_leads_away_is_a_long_one():
    endless, long = (
        sb.solve(
            sb.Scene(
                CoaxMonopole(0.04, **CABLE, cable_length=each),
                ground=sb.Ground(sb.Medium(15, 0.15)),
                feed_height=-0.08,
                tilt_deg=40,
            ),
            300e6,
        )
        for each in (None, 1.0)
    )
    assert endless.impedance.item() == pytest.approx(long.impedance.item(), rel=2e-4)
    with pytest.raises(sb.UnsupportedError, match="give the cable a length"):
        endless.power()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"feed_height": -0.04}, "housing meets the surface at z = 0 m"),
        ({"inclusions": [Cylinder(0.1, sb.AIR)]}, "inclusions.0: a cylinder stays upright"),
        ({"antenna": CoaxMonopole(0.03, **CABLE, pointing="down")}, "endless one would leave its layer"),
        ({"antenna": sb.Monopole(0.03, 1e-3, 1e-3)}, "endless plane"),
        ({"ground": sb.Ground(SOIL, [sb.Graded(1, PLASTIC)])}, "in a graded layer"),
    ],
)
def test_what_cannot_lean_is_refused(change, message):
    with pytest.raises(sb.UnsupportedError, match=message):
        sb.solve(dataclasses.replace(NODE, **change), 868e6, solver="fem")


def test_near_the_surface_it_warns():
    pipe = [Housing(0.02, sb.AIR, 0.3, -0.3)]
    scene = sb.Scene(
        sb.Dipole(0.25, 1e-3, 4e-3), inclusions=pipe, ground=GROUND, feed_height=-0.12, tilt_deg=90
    )
    with pytest.warns(sb.AccuracyWarning, match="only to first order"):
        sb.solve(scene, [150e6, 200e6, 250e6])


def test_a_plugin_that_knows_no_housing_is_refused_one():
    class Earlier(plugin.Solver):
        name, takes_tilt = "earlier", True

        def refusal(self, scene):
            return None

        def solve(self, scene, frequency, rtol):
            raise AssertionError

    with pytest.raises(sb.UnsupportedError, match="cannot model a 'housing'"):
        sb.solve(NODE, 868e6, solver=Earlier())
