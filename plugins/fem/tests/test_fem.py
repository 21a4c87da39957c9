"""The core's cones and dipoles, against reference values and the core's own solvers."""

import json
from pathlib import Path

import numpy as np
import pytest
from skrf_bicone_fem import Cylinder, TruncatedBicone

import skrf_bicone as sb
from skrf_bicone.testing import SolverContract

REFERENCE = json.loads((Path(__file__).parents[3] / "tests/data/full_wave.json").read_text())
SPREAD = """free_0.2212deg_ka1.5 free_30deg_ka0.3 free_30deg_ka8 free_unequal_10_80_ka2
bare_soil_20deg_sigma0.07 two_shell_radome_20deg buried_1m_insulated_thin aerial_h1_pec_thin
buried_close_30deg aerial_two_layer_10deg sea_air_capsule_30deg hollow_aerial_30deg discone_90_30_ka1.5
tube_buried_1m_thin tube_free_fat tank_with_metal_floor_capsule_30deg"""
SOIL = sb.Ground(sb.Medium(10, 0.01))


def fem(scene, frequency=1e8):
    return sb.solve(scene, frequency, solver="fem", rtol=1e-4)


class TestContract(SolverContract):
    solver, rtol = "fem", 1e-3
    scenes = (
        sb.Scene(sb.Bicone(0.3, 20), ground=SOIL, feed_height=0.1),
        sb.Scene(
            TruncatedBicone(0.3, 20, 0.02), ground=SOIL, feed_height=-1, inclusions=[Cylinder(0.2, sb.AIR)]
        ),
    )


@pytest.mark.parametrize("name", SPREAD.split())
def test_reference_impedance_and_current(name):
    (case,) = (case for case in REFERENCE if case["name"] == name)
    solution = fem(sb.Scene.from_dict(case["scene"]), case["frequency"])
    miss = abs(solution.impedance.item() / complex(*case["impedance"]) - 1)
    assert miss < min(1e-4, max(3 * solution.error.item(), 3e-7))
    current = np.array(case["current"]["value"]) @ [1, 1j]
    found = solution.currents(case["current"]["position"]).values[0]
    assert abs(found - current).max() < 3e-4 * abs(current).max()


@pytest.mark.parametrize(
    "antenna", [sb.Monocone(0.5, 30), sb.Monocone(0.5, 30, "open"), sb.Monopole(0.7, 0.01, 0.02)]
)
def test_antennas_on_a_plane(antenna):
    ours, exact = fem(sb.Scene(antenna)), sb.solve(sb.Scene(antenna), 1e8)
    np.testing.assert_allclose(ours.impedance, exact.impedance, rtol=1e-4)
    np.testing.assert_allclose(ours.currents([0, 0.3, 0.7]), exact.currents([0, 0.3, 0.7]), rtol=1e-3)


@pytest.mark.parametrize("antenna", [sb.Bicone(0.3, 25), sb.Dipole(0.3, 0.01, 0.02)])
def test_near_fields_are_right_to_their_error(antenna):
    scene = sb.Scene(antenna, ground=SOIL, feed_height=-0.5)
    rho, z = [0, 0.05, 0.2, 0.8], [-1, -0.5, -0.35, 0, 0.4]
    ours, exact = (each.near_field(rho, z).isel(frequency=0) for each in (fem(scene), sb.solve(scene, 1e8)))
    miss = np.hypot(abs(ours.e_rho - exact.e_rho), abs(ours.e_z - exact.e_z))
    miss /= np.hypot(abs(exact.e_rho), abs(exact.e_z))
    assert (ours.e_z.isnull() == exact.e_z.isnull()).all()
    assert miss.max() < 1e-3
    np.testing.assert_allclose(ours.h_phi, exact.h_phi, rtol=1e-3, atol=1e-12)


@pytest.mark.parametrize(
    "antenna", [sb.Bicone(0.3, 25), sb.Bicone(0.3, 25, ends="open"), sb.Dipole(0.3, 0.01, 0.02)]
)
def test_currents_out_to_the_rims(antenna):
    ours, exact = (each.currents() for each in (fem(sb.Scene(antenna)), sb.solve(sb.Scene(antenna), 1e8)))
    np.testing.assert_allclose(ours, exact, atol=2e-3 * abs(exact).max().item())


def test_it_never_displaces_a_built_in_solver():
    assert sb.solve(sb.Scene(sb.Bicone(0.3, 20), ground=SOIL, feed_height=1), 1e8).solver == "modal"
    crossing = sb.Scene(sb.Bicone(0.3, 20), ground=SOIL, feed_height=0.1)
    assert sb.solve(crossing, 1e8, rtol=1e-3).solver == "fem"


def test_too_many_wavelengths_are_refused():
    with pytest.raises(sb.UnsupportedError, match="too many wavelengths"):
        fem(sb.Scene(sb.Bicone(300, 20)))
