"""Graded ground in the mesh itself, against reference values and the core's staircases."""

import dataclasses
import warnings

import numpy as np
import pytest
from skrf_bicone_fem import Cylinder
from support import complex_of, load, noisy

import skrf_bicone as sb
from skrf_bicone.materials import Mironov, Snow

CASES = {each["name"]: each for each in load("graded.json")}
DIPOLE = sb.Dipole(0.4, 0.005, 0.02)


@pytest.mark.parametrize("name", CASES)
def test_reference_values(name):
    case = CASES[name]
    solution = sb.solve(sb.Scene.from_dict(case["scene"]), case["frequency"], solver="fem")
    off = np.abs(solution.impedance.values / [complex_of(each) for each in case["impedance"]] - 1)
    assert (off < solution.error.values + case["relative_error"]).all()


def test_a_dipole_through_a_grading_against_wires():
    ground = sb.Ground(sb.Medium(12, 0.01), [sb.Graded(0.7, sb.Medium(4, 0.002), scale=0.4)])
    scene = sb.Scene(sb.Dipole(0.4, 0.001, 0.01), ground=ground, feed_height=-0.45)
    mesh, wires = (sb.solve(scene, 7e7, solver=each) for each in ("fem", "wires"))
    assert mesh.impedance.item() == pytest.approx(wires.impedance.item(), rel=1e-3)
    found, expected = (each.near_field([0.1, 3], [-0.33, 0.5]) for each in (mesh, wires))
    size = np.hypot(abs(expected.e_z), abs(expected.e_rho))
    assert (np.hypot(abs(found.e_z - expected.e_z), abs(found.e_rho - expected.e_rho)) < 0.01 * size).all()
    assert mesh.power().efficiency.item() == pytest.approx(wires.power().efficiency.item(), rel=0.01)


def test_a_thin_crust_is_not_missed():
    ground = sb.Ground(Mironov(0.05, 0.2), [sb.Graded(1, Mironov(0.4, 0.2), scale=0.002)])
    scene = sb.Scene(sb.Bicone(0.1, 30), ground=ground, feed_height=0.11)
    mesh, modal = (sb.solve(scene, 8e8, solver=each).impedance.item() for each in ("fem", "modal"))
    assert mesh == pytest.approx(modal, rel=1e-3)


@pytest.mark.parametrize(
    ("ground", "depth", "peer"),
    [
        (sb.Ground(Snow(900), [sb.Layer(2, Snow(400))]), 1, "hallen"),
        (sb.Ground(Snow(900), [sb.Graded(2, Snow(400))]), 1, "wires"),
        (sb.Ground(Snow(900), [sb.Graded(100, Snow(350), scale=20)]), 40, "wires"),
    ],
)
def test_the_local_effective_length_in_firn(ground, depth, peer):
    mesh, other = (
        sb.solve(sb.Scene(DIPOLE, ground=ground, feed_height=-depth), 1.2e8, solver=each)
        for each in ("fem", peer)
    )
    assert mesh.impedance.item() == pytest.approx(other.impedance.item(), rel=2e-3)
    found, expected = (
        each.effective_length([40, 90, 130], local=True).effective_length.values for each in (mesh, other)
    )
    assert found == pytest.approx(expected, rel=1e-3 if peer == "hallen" else 0.01)


def test_the_local_effective_length_in_an_open_hole():
    hole = Cylinder(0.05, sb.Medium(1), top=0, bottom=-5)
    scene = sb.Scene(
        DIPOLE, ground=sb.Ground(Snow(900), [sb.Layer(2, Snow(400))]), feed_height=-1, inclusions=[hole]
    )
    with warnings.catch_warnings(action="ignore", category=sb.AccuracyWarning):
        found = sb.solve(scene, 1.2e8).effective_length(90, local=True).effective_length.item()
    alone = dataclasses.replace(scene, medium=Snow(400), ground=sb.Ground(Snow(400)))
    assert found == pytest.approx(
        sb.solve(alone, 1.2e8).effective_length(90, local=True).effective_length.item(), rel=1e-3
    )


def test_a_long_pin_follows_a_profile_over_a_season():
    pin = sb.Scene.from_dict(CASES["pin_after_rain"]["scene"])
    band, top, deep = np.linspace(1e8, 9e8, 21), "ground.layers.0.top.moisture", "ground.medium.moisture"
    tops = [0.35, 0.25, 0.15]
    sweeps = [
        noisy(sb.solve(pin.with_values({top: each}), band).network(), 0.002, i) for i, each in enumerate(tops)
    ]
    season = sb.fit_each(pin.with_values({top: 0.3, deep: 0.15}), sweeps, [top, deep])
    assert season[top].values == pytest.approx(tops, abs=0.005)
    assert season[deep].values == pytest.approx(0.1, abs=0.01)
