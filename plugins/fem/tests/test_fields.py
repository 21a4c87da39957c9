"""Fields at any distance, patterns and power, against reference values, other solvers and conservation."""

import dataclasses

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import simpson
from skrf_bicone_fem import CoaxBicone, CoaxMonopole, Cylinder, TruncatedBicone

import skrf_bicone as sb

SOIL, SAND, ICE, PTFE = sb.Medium(10, 0.01), sb.Medium(4), sb.Medium(3.17), sb.Medium(2.1)
CONE, BUILT = sb.Bicone(0.3, 25), TruncatedBicone(0.15, 25, 0.005)
CABLE = (0.5e-3, 1.7e-3, 2.5e-3, PTFE)
HOLE = Cylinder(0.09, sb.AIR)
LAYERED = sb.Ground(sb.Medium(25, 0.02), [sb.Layer(1.2, sb.Medium(5, 1e-3))])


def over(antenna, medium, height, **options):
    return sb.Scene(antenna, ground=sb.Ground(medium), feed_height=height, **options)


def miss(ours, exact):
    """Of the electric field at each point, relative."""
    change = np.hypot(abs(ours.e_rho - exact.e_rho), abs(ours.e_z - exact.e_z))
    return change / np.hypot(abs(exact.e_rho), abs(exact.e_z))


def test_reference_fields(built_with_fields):
    case, names = built_with_fields, ("e_rho", "e_z", "h_phi")
    solution = sb.solve(sb.Scene.from_dict(case["scene"]), case["frequency"])
    for point in case["fields"]:
        ours = solution.near_field(point["rho"], point["z"]).isel(frequency=0)
        exact = xr.Dataset({name: complex(*point[name]) for name in names})
        assert miss(ours, exact) < min(1e-3, 3 * ours.field_error + 3 * point["relative_error"])
        np.testing.assert_allclose(ours.h_phi, exact.h_phi, rtol=1e-3)


SHARED = {
    "free": sb.Scene(sb.Bicone(0.3, 20, 50, "open")),
    "buried": over(CONE, SOIL, -0.5),
    "aerial": over(sb.Dipole(0.7, 0.002, 0.02), SOIL, 1),
    "capsule": sb.Scene(CONE, ground=LAYERED, feed_height=-0.6, capsule=[sb.Shell(0.35, sb.Medium(3, 2e-3))]),
    "over metal": over(CONE, sb.PEC, 0.5),
    "on a plane": sb.Scene(sb.Monopole(0.7, 0.002, 0.01)),
    "buried plane": over(sb.Monocone(0.3, 30), SAND, -0.5),
}


@pytest.mark.parametrize("scene", SHARED.values(), ids=SHARED)
def test_patterns_power_and_ground_wave_are_the_built_in_solvers(scene):
    ours, exact = (sb.solve(scene, [1e8, 2.3e8], solver=name) for name in ("fem", None))
    far, known = (each.far_field(np.arange(0, 181, 6)) for each in (ours, exact))
    for half in (slice(0, 90), slice(91, 180)):
        one, two = (each.e_theta.sel(theta_deg=half) for each in (far, known))
        assert (abs(one - two) <= 1e-3 * abs(two).max("theta_deg")).all()
    np.testing.assert_allclose(far.gain, known.gain, rtol=1e-3, atol=1e-5 * known.gain.max().item())
    for name in ("accepted", "antenna_loss", "radiated"):
        np.testing.assert_allclose(ours.power()[name], exact.power()[name], rtol=1e-3, atol=1e-15)
    near, known = (each.near_field([0, 0.6, 3, 40, 1000], [-0.2, 0, 2]) for each in (ours, exact))
    assert (near.e_z.isnull() == known.e_z.isnull()).all()
    assert not (miss(near, known) > np.minimum(1e-3, 3 * near.field_error)).any()


LOSSLESS = {
    "half buried": over(BUILT, SAND, 0.02),
    "mast on a rod": over(CoaxMonopole(0.25, *CABLE, cable_length=0.3), SAND, 0),
    "discone": sb.Scene(CoaxBicone(0.1, 90, *CABLE, lower_half_angle_deg=30, ends="open", cable_length=0.2)),
    "endless hole": sb.Scene(BUILT, medium=ICE, inclusions=[HOLE]),
    "hole from the surface": over(BUILT, ICE, -0.5, inclusions=[HOLE]),
    "lined hole": sb.Scene(BUILT, medium=sb.Medium(6), inclusions=[Cylinder(0.1, sb.Medium(3)), HOLE]),
    "steel collar": over(BUILT, SAND, -0.5, inclusions=[Cylinder(0.1, sb.PEC, 0.1, -0.3), HOLE]),
}


@pytest.mark.parametrize("scene", LOSSLESS.values(), ids=LOSSLESS)
def test_power_balances_and_the_far_field_is_the_near_fields_limit(scene):
    solution = sb.solve(scene, 4e8)
    assert solution.power().efficiency.item() == pytest.approx(1, abs=1e-3)
    theta, misses = xr.DataArray(np.radians([20, 70, 115, 165]), dims="point"), []
    below = scene.ground.medium if scene.ground else scene.medium
    k = 2 * np.pi / np.where(theta < np.pi / 2, scene.medium.wavelength(4e8), below.wavelength(4e8))
    for r in (400, 2000):
        near = solution.near_field(r * np.sin(theta), (scene.feed_height or 0) + r * np.cos(theta))
        limit = (near.e_rho * np.cos(theta) - near.e_z * np.sin(theta)) * r * np.exp(1j * k * r)
        misses.append(abs(limit.values / solution.far_field(np.degrees(theta.values)).e_theta.values - 1))
    # What is left falls as 1/r. Past the critical angle it is the lateral wave, which starts large.
    assert (misses[1] < np.maximum(1e-3, misses[0] / 3)).all()


def test_what_follows_an_endless_cable_is_the_absorbed_power():
    solution = sb.solve(sb.Scene(CoaxMonopole(0.25, *CABLE)), 3e8)
    # Toward the cable θ²·gain falls as 1/(π²/4 + ln²(θ·ka·e^γ/2)), whose integral over ln θ is known.
    angle = np.radians(np.geomspace(1e-6, 1, 201))
    density = solution.far_field(180 - np.degrees(angle)).gain.values[0] * np.sin(angle) * angle / 2
    log = -np.log(angle[0] * np.pi / sb.AIR.wavelength(3e8) * CABLE[2] * np.exp(np.euler_gamma))
    rest = density[0] * (np.pi**2 / 4 + log**2) * 2 / np.pi * np.arctan(np.pi / 2 / log)
    power = solution.power()
    assert simpson(density, x=np.log(angle)) + rest == pytest.approx(
        (power.absorbed / power.accepted).item(), abs=1e-3
    )
    assert np.isnan(solution.far_field(180).gain.item())
    assert solution.far_field(0).gain.item() == 0


@pytest.mark.parametrize("filling", [sb.AIR, sb.Medium(80, 0.3), sb.PEC], ids=["dry", "flooded", "mast"])
def test_in_lossy_rock_an_endless_cylinder_is_a_long_one(filling):
    def solved(bottom):
        bodies = [Cylinder(0.09, filling, -0.8, bottom), Cylinder(0.09, sb.AIR, 0, -0.8)]
        return sb.solve(over(BUILT, sb.Medium(6, 0.05), -0.5, inclusions=bodies), 1.5e8)

    ours, long = (solved(bottom).near_field([0, 0.1, 0.7], [-1.6, -0.9, 0.5]) for bottom in (None, -4))
    assert (ours.e_z.isnull() == long.e_z.isnull()).all()
    assert miss(ours, long).max() < 1e-3


def test_nothing_leaves_an_endless_steel_casing():
    solution = sb.solve(sb.Scene(BUILT, inclusions=[Cylinder(0.1, sb.PEC), HOLE]), 2e9)
    assert solution.power().radiated.item() == 0
    assert solution.near_field(5, 0).e_z.item() == 0


@pytest.mark.parametrize(
    ("ground", "height"), [(sb.Ground(SAND), -12), (sb.Ground(sb.PEC), 23), (LAYERED, 23)]
)
def test_an_interface_too_far_to_mesh_still_echoes(ground, height):
    scene = sb.Scene(sb.Dipole(0.23, 0.004, 0.01), ground=ground, feed_height=height)
    alone = sb.Scene(scene.antenna, medium=SAND if height < 0 else sb.AIR)
    ours, exact = (
        sb.solve(scene, 3e8, solver=name).impedance.item()
        - sb.solve(alone, 3e8, solver=name).impedance.item()
        for name in ("fem", None)
    )
    assert ours == pytest.approx(exact, rel=0.01)


def test_ninety_metres_down_a_hole_in_a_glacier():
    deep = sb.solve(over(BUILT, sb.Medium(3.17, 1e-5), -90, inclusions=[HOLE]), 3e8)
    unbounded = sb.solve(sb.Scene(BUILT, medium=sb.Medium(3.17, 1e-5), inclusions=[HOLE]), 3e8)
    assert deep.impedance.item() == pytest.approx(unbounded.impedance.item(), rel=1e-5)
    assert deep.error > unbounded.error
    # The hole only reshapes the pattern, so along one ray it scales the field of any small antenna alike.
    wire = sb.solve(over(sb.Dipole(0.02, 1e-4, 1e-3), sb.Medium(3.17, 1e-5), -90), 3e8)
    ratio = [
        deep.near_field(30, 1).h_phi.item() / wire.near_field(30, 1).h_phi.item(),
        deep.far_field(34).e_theta.item() / wire.far_field(34).e_theta.item(),
    ]
    assert ratio[0] == pytest.approx(ratio[1], rel=0.01)
    with pytest.raises(sb.UnsupportedError, match="inside a cylinder"):
        sb.solve(over(BUILT, ICE, -9000, inclusions=[HOLE]), 3e8).near_field(0, -10)


def test_a_cable_to_a_distant_surface_warns():
    whip = CoaxMonopole(0.14, *CABLE, pointing="down")
    with pytest.warns(sb.AccuracyWarning, match="too many wavelengths"):
        sb.solve(over(whip, ICE, -90), 3e8)
    assert sb.solve(over(whip, sb.Medium(3.17, 1e-3), -90), 3e8).error < 1e-4


def test_datasets_studies_and_plots():
    scene = dataclasses.replace(LOSSLESS["hole from the surface"], feed=sb.Feed(delay=1e-9))
    solution = sb.solve(scene, 3e8)
    assert {"current", "gain", "e_theta"} <= set(solution.dataset())
    study = sb.sweep(
        scene, 3e8, {"inclusions.0.radius": [0.08, 0.09]}, include=["power"], theta_deg=60, rho=9, z=1
    )
    np.testing.assert_allclose(study.gain[1], solution.far_field(60).gain, rtol=1e-3)
    np.testing.assert_allclose(study.e_z[1], solution.near_field(9, 1).e_z, rtol=1e-3)
    assert sb.plot.pattern(solution).has_data()
    assert sb.plot.field_range(solution, rho=[10, 100]).has_data()
    assert sb.plot.field_map(solution, rho=np.linspace(0.01, 1, 12), z=np.linspace(-1.2, 0.4, 12)).has_data()


@pytest.mark.parametrize("floor", [sb.Medium(25, 0.02), sb.PEC])
@pytest.mark.parametrize(
    "antenna", [sb.Monocone(0.3, 30, pointing="down"), sb.Monopole(0.3, 0.004, 0.01, pointing="down")]
)
def test_an_antenna_that_hangs_below_its_plane(antenna, floor):
    scene = sb.Scene(antenna, ground=sb.Ground(floor, [sb.Layer(0.5, sb.Medium(5, 0.01))]), feed_height=0)
    ours, exact = (sb.solve(scene, 1e8, solver=name) for name in ("fem", None))
    assert exact.solver != "fem"
    np.testing.assert_allclose(ours.impedance, exact.impedance, rtol=1e-4)
    np.testing.assert_allclose(ours.currents([0.1, 0.6]), exact.currents([0.1, 0.6]), rtol=1e-3)
    assert miss(*(each.near_field([0.25, 4], [-0.1, -0.45]) for each in (ours, exact))).max() < 1e-3


@pytest.mark.parametrize("antenna", [sb.Dipole(1, 1e-3, 0.02), sb.Bicone(1, 0.2, ends="open")])
def test_h_just_outside_a_thin_sheet_is_amperes(antenna):
    solution = sb.solve(sb.Scene(antenna), 70e6, solver="fem", rtol=1e-3)
    enclosed = 2 * np.pi * 0.002 * solution.near_field(0.002, 0.4).h_phi.item()
    assert enclosed == pytest.approx(solution.currents(0.4).item(), rel=0.01)
