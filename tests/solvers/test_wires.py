import dataclasses

import numpy as np
import pytest
from support import C0, ETA0, SOIL, case_name, complex_of, impedance, over, reference_cases

import skrf_bicone as sb

DIPOLE = sb.Dipole(0.72, 0.001, 0.01)


@pytest.mark.parametrize("case", reference_cases("dipole"), ids=case_name)
@pytest.mark.parametrize("rtol", [1e-3, 1e-4, 1e-6])
def test_reference_impedance_and_current(case, rtol):
    solution = sb.solve(sb.Scene.from_dict(case["scene"]), case["frequency"], rtol=rtol)
    true_error = abs(solution.impedance.item() / complex_of(case["impedance"]) - 1)
    assert true_error <= min(rtol, max(3 * solution.error.item(), 3e-7))
    currents = solution.currents(case["current"]["position"]).values[0]
    np.testing.assert_allclose(currents, complex_of(case["current"]["value"]), rtol=max(rtol, 1e-5))


def test_a_monopole_is_half_the_dipole_with_twice_its_gap():
    with pytest.warns(sb.SceneWarning, match="has no effect"):
        half = impedance(over(sb.Monopole(0.72, 0.001, 0.005), SOIL, 0), 1e8)
    np.testing.assert_allclose(2 * half, impedance(sb.Scene(DIPOLE), 1e8), rtol=1e-9)


def test_between_two_surfaces_the_mirrored_scene_agrees():
    def slab(top, bottom, depth):
        return sb.solve(
            sb.Scene(
                DIPOLE, medium=top, ground=sb.Ground(bottom, [sb.Layer(2, sb.Medium(3))]), feed_height=-depth
            ),
            7e7,
        )

    upright, flipped = slab(sb.AIR, SOIL, 0.8), slab(SOIL, sb.AIR, 1.2)
    np.testing.assert_allclose(upright.currents([-0.5, 0.2]), flipped.currents([0.5, -0.2]), rtol=1e-6)


def test_wire_loss_is_the_skin_resistance_times_the_current_squared():
    perfect = sb.solve(sb.Scene(DIPOLE), 1e8)
    copper = sb.solve(sb.Scene(dataclasses.replace(DIPOLE, conductivity=5.8e7)), 1e8)
    per_metre = (1 + 1j) / (2 * np.pi * 0.001) * np.sqrt(np.pi * 1e8 * ETA0 / C0 / 5.8e7)
    shape = perfect.currents(np.linspace(-1, 1, 401))[0] * perfect.impedance.item()
    expected = per_metre * 0.72 * (shape**2).integrate("position").item()
    assert copper.impedance.item() - perfect.impedance.item() == pytest.approx(expected, rel=0.01)
    power = copper.power()
    assert power.antenna_loss.item() > 0
    assert (power.antenna_loss + power.radiated).item() == pytest.approx(power.accepted.item(), rel=1e-6)


@pytest.mark.parametrize(("slenderness", "limit"), [(50, 0.17), (1000, 0.09), (10_000, 0.06)])
@pytest.mark.parametrize("sigma", [0, 0.002, 0.006])
def test_king_harrison_stays_within_its_documented_error(slenderness, limit, sigma):
    medium = sb.Medium(1, sigma)
    length = medium.wavelength(C0) / 4
    scene = sb.Scene(sb.Dipole(length, length / slenderness, 2 * length / slenderness), medium=medium)
    closed, exact = (sb.solve(scene, C0, solver=name, rtol=1e-4) for name in ("king-harrison", "hallen"))
    np.testing.assert_allclose(closed.impedance, exact.impedance, rtol=limit)
    np.testing.assert_allclose(closed.currents([-0.5, 0.5]), exact.currents([-0.5, 0.5]), rtol=limit)


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        (sb.Scene(sb.Dipole(0.4, 0.001, 0.01)), "βh"),
        (
            sb.Scene(
                sb.Dipole(sb.Medium(1, 0.01).wavelength(1e8) / 4, 0.001, 0.01), medium=sb.Medium(1, 0.01)
            ),
            "αh",
        ),
        (sb.Scene(sb.Dipole(0.75, 0.1, 0.01)), "radii"),
        (over(sb.Dipole(0.75, 0.001, 0.01), SOIL, 2), "ground"),
    ],
)
def test_king_harrison_refuses_outside_its_range(scene, message):
    with pytest.raises(sb.UnsupportedError, match=message):
        sb.solve(scene, 1e8, solver="king-harrison")
