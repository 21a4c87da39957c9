"""Cones and dipoles that lean, against independent values, limits and the laws of the field."""

import dataclasses

import numpy as np
import pytest
import xarray as xr
from support import SOIL, case_name, complex_of, impedance, load, noisy, over

import skrf_bicone as sb

CASES = load("tilted.json")
GLASS, CONE = sb.Medium(5), sb.Bicone(0.3, 25, 40)
SHELLS = [sb.Shell(0.33, sb.Medium(2.1)), sb.Shell(0.36, sb.Medium(4))]
ELECTRIC = ("e_rho", "e_phi", "e_z")


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_reference_values(case):
    solution = sb.solve(sb.Scene.from_dict(case["scene"]), case["frequency"])
    asked = 1e-5 if solution.solver == "modal" else 1e-4
    miss = abs(solution.impedance.item() / complex_of(case["impedance"]) - 1)
    assert miss < max(asked, case["relative_error"])
    assert miss < solution.error.item() + 3 * case["relative_error"]
    expected = np.array([complex_of([each["e_theta"], each["e_phi"]]) for each in case["far_field"]])
    for point, values in zip(case["far_field"], expected, strict=True):
        far = solution.far_field(point["theta_deg"], phi_deg=point["phi_deg"])
        allowed = max(asked, 3 * case["far_field_error"]) * np.abs(expected).max()
        np.testing.assert_allclose([far.e_theta.item(), far.e_phi.item()], values, atol=allowed)
    for point in case.get("fields", ()):
        near = solution.near_field(point["rho"], point["z"], phi_deg=point["phi_deg"])
        values = complex_of([point[name] for name in ELECTRIC])
        np.testing.assert_allclose(
            [near[name].item() for name in ELECTRIC], values, atol=asked * np.linalg.norm(values)
        )


def own_fields(solution, r, theta, phi):
    """E and H along r, θ and φ of the antenna's own axes, as (2, 3, points)."""
    scene, (r, theta, phi) = solution.scene, np.broadcast_arrays(r, np.radians(theta), np.radians(phi))
    tilt, swing = np.radians([scene.tilt_deg, scene.azimuth_deg])
    turn = np.array([[np.cos(swing), -np.sin(swing), 0], [np.sin(swing), np.cos(swing), 0], [0, 0, 1]])
    turn = turn @ [[np.cos(tilt), 0, np.sin(tilt)], [0, 1, 0], [-np.sin(tilt), 0, np.cos(tilt)]]
    out = turn @ [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    around = turn @ [-np.sin(phi), np.cos(phi), 0 * phi]
    x, y, z = (xr.DataArray(each, dims="point") for each in r * out)
    azimuth = np.arctan2(y, x)
    found = solution.near_field(np.hypot(x, y), z + scene.feed_height, phi_deg=np.degrees(azimuth))
    parts = [[found[f"{name}_{each}"][0] for each in ("rho", "phi", "z")] for name in "eh"]
    cos, sin = np.cos(azimuth), np.sin(azimuth)
    xyz = np.array([[a * cos - b * sin, a * sin + b * cos, c] for a, b, c in parts])
    return np.einsum("fip,jip->fjp", xyz, [out, np.cross(around, out, axis=0), around]) * [[[1]], [[377]]]


@pytest.mark.parametrize("capsule", [[], SHELLS], ids=["bare", "capsule"])
def test_close_to_leaning_cones_the_field_joins_up_and_is_normal_to_the_metal(capsule):
    solution = sb.solve(
        over(CONE, SOIL, 0.55, capsule=capsule, tilt_deg=70, azimuth_deg=25), 2.5e8, rtol=1e-4
    )
    radii = np.array([0.3, *(shell.radius for shell in capsule), 1.6 * (0.36 if capsule else 0.3)])
    r = np.repeat(radii, 3) * np.array([[1 - 1e-10], [1 + 1e-10]])
    theta, phi = (np.tile(each, 2 * radii.size) for each in ([50, 90, 115], [10, 130, 290]))
    inner, outer = np.split(own_fields(solution, r.ravel(), theta, phi), 2, axis=-1)
    np.testing.assert_allclose(inner[0, 1:], outer[0, 1:], atol=3e-4 * np.abs(outer).max())
    np.testing.assert_allclose(inner[1], outer[1], atol=3e-4 * np.abs(outer).max())
    e, h = own_fields(solution, [0.1, 0.2, 0.15], [25 + 1e-7, 25 + 1e-7, 140 - 1e-7], [40, 200, 100])
    assert (np.abs([e[0], e[2], h[1]]) < 3e-4 * np.abs(e[1])).all()
    assert (np.abs(h[0]) > 3e-3 * np.abs(h[2])).all()  # the ground drives a current round the cones


@pytest.mark.parametrize(
    "capsule", [[], SHELLS, [sb.Shell(0.3, sb.Medium(3, 0.003))]], ids=["bare", "capsule", "lossy"]
)
def test_a_leaning_cones_power_is_all_accounted_for(capsule):
    power = sb.solve(over(CONE, GLASS, -0.45, capsule=capsule, tilt_deg=50), [6e7, 2e8], rtol=1e-5).power()
    np.testing.assert_allclose(power.radiated + power.antenna_loss, power.accepted, rtol=1e-4)
    assert power.antenna_loss.any() == (len(capsule) == 1)


def test_upside_down_is_the_swapped_cones_and_keeps_its_symmetry():
    down, swapped = (
        sb.solve(over(each, SOIL, -0.4, tilt_deg=tilt), 1.5e8)
        for each, tilt in ((CONE, 180), (sb.Bicone(0.3, 40, 25), 0))
    )
    assert down.impedance.item() == pytest.approx(swapped.impedance.item(), rel=2e-6)
    np.testing.assert_allclose(down.currents([-0.5, 0.2]), swapped.currents([0.5, -0.2]), rtol=1e-5)
    np.testing.assert_allclose(
        down.far_field([30, 120]).e_theta, -swapped.far_field([30, 120]).e_theta, rtol=1e-5
    )
    fields = [each.near_field([0.2, 3], [-0.4, 1]) for each in (down, swapped)]
    assert set(fields[0]) == set(fields[1])
    np.testing.assert_allclose(fields[0].e_z, -fields[1].e_z, rtol=1e-5)


def test_a_band_is_within_its_error_of_single_solves():
    scene, band = over(CONE, SOIL, 0.45, tilt_deg=90), np.linspace(5e7, 5e8, 201)
    fast = sb.solve(scene, band, rtol=1e-4)
    far = fast.far_field(40, phi_deg=70)
    for index in (0, 57, 190):
        slow = sb.solve(scene, band[index], rtol=3e-6)
        assert abs(fast.impedance[index] / slow.impedance[0] - 1) < fast.error[index]
        assert far.e_phi[index].item() == pytest.approx(slow.far_field(40, phi_deg=70).e_phi.item(), rel=1e-3)


@pytest.mark.parametrize(
    ("antenna", "solver"), [(CONE, None), (sb.Bicone(0.7, 1), "thin"), (sb.Monopole(0.7, 0.002, 0.01), None)]
)
def test_with_nothing_around_it_a_tilt_only_turns_the_fields(antenna, solver):
    upright = sb.solve(sb.Scene(antenna), 1e8, solver=solver)
    level = sb.solve(sb.Scene(antenna, tilt_deg=90, azimuth_deg=90), 1e8, solver=solver)
    assert level.impedance.item() == upright.impedance.item()
    far, along = level.far_field(90, phi_deg=30), upright.far_field(60)
    assert far.e_phi.item() == pytest.approx(-along.e_theta.item())
    assert far.gain.item() == pytest.approx(along.gain.item())
    near, there = level.near_field(1.5, 2, phi_deg=90), upright.near_field(2, 1.5)
    assert [near.e_rho.item(), near.e_z.item()] == pytest.approx([there.e_z.item(), there.e_rho.item()])


def test_turned_antennas_link_as_they_do_over_a_ground_without_contrast():
    turns = [{"tilt_deg": 60, "azimuth_deg": 100}, {"tilt_deg": 20, "azimuth_deg": -45}]
    free = [sb.solve(sb.Scene(CONE, **each), 2e8) for each in turns]
    over_air = [sb.solve(over(CONE, sb.AIR, 1, **each), 2e8) for each in turns]
    np.testing.assert_allclose(sb.link(*free, 5).s, sb.link(*over_air, 5).s, rtol=1e-5)


def test_what_cannot_lean_is_refused_with_the_cause():
    scene = over(sb.Bicone(0.7, 1), SOIL, 1, tilt_deg=30)
    with pytest.raises(sb.UnsupportedError, match=r"tilt_deg: .*upright antenna only"):
        impedance(scene, 1e8, solver="thin")
    with pytest.raises(sb.UnsupportedError, match=r"crosses the surface.*WireCage"):
        impedance(dataclasses.replace(scene, feed_height=0.5, tilt_deg=90), 1e8, solver="modal")
    with pytest.raises(sb.UnsupportedError, match="endless plane"):
        impedance(dataclasses.replace(scene, antenna=sb.Monocone(0.3, 30)), 1e8)


@pytest.mark.parametrize("case", [each for each in CASES if "link" in each], ids=case_name)
def test_reference_links(case):
    link = case["link"]
    ends = [sb.solve(sb.Scene.from_dict(each["scene"]), case["frequency"]) for each in (case, link)]
    z = sb.link(*ends, link["distance"]).z[0]
    assert z[1, 0] == pytest.approx(complex_of(link["z21"]), rel=max(3 * link["relative_error"], 1e-4))


@pytest.mark.parametrize("height", [0.01, -0.05, 0.004])
def test_a_level_dipole_close_to_the_surface_corrects_for_its_uneven_current(height):
    solution = sb.solve(over(sb.Dipole(0.7, 0.001, 0.01), SOIL, height, tilt_deg=90), 1e8, rtol=0.1)
    # Over metal, an even current gives ln(2h/a) where the exact line has acosh(h/a).
    line = abs(np.arccosh(abs(height) / 0.001) / np.log(2 * abs(height) / 0.001) - 1)
    assert 0 < solution.extras().model_error.item() < max(line / 5, 2e-4)
    assert solution.impedance.real.item() > 0


@pytest.mark.parametrize("search", [True, False])
@pytest.mark.parametrize(
    "antenna", [sb.Bicone(0.3, 25), sb.Dipole(0.3, 0.001, 0.01)], ids=lambda each: each.kind
)
def test_a_fit_finds_a_tilt_from_upright(antenna, search):
    start = over(antenna, SOIL, 0.45)
    sweep = sb.solve(
        dataclasses.replace(start, tilt_deg=-35, azimuth_deg=70), np.linspace(1e8, 3e8, 15), rtol=1e-4
    )
    with pytest.warns(sb.FitWarning, match="sign of its tilt or its azimuth"):
        found = sb.fit(start, noisy(sweep.network(), 1e-4, 1), ["tilt_deg"], search=search, rtol=1e-4)
    assert found.values["tilt_deg"] == pytest.approx(35, abs=4 * found.stderr["tilt_deg"])
    assert found.stderr["tilt_deg"] < 0.5


def test_a_study_over_tilt_keeps_one_layout():
    study = sb.sweep(over(CONE, SOIL, 0.6), 2e8, {"tilt_deg": [0, 50, 180]}, include=["far_field"], rtol=1e-4)
    alone = sb.solve(over(CONE, SOIL, 0.6, tilt_deg=50), 2e8, rtol=1e-4)
    np.testing.assert_allclose(study.gain.sel(tilt_deg=50), alone.far_field().gain, rtol=1e-6, atol=1e-12)
    assert study.gain.sel(theta_deg=40).notnull().all()
