import numpy as np
import pytest
import xarray as xr
from support import C0, EPS0, ETA0, SOIL, case_name, complex_of, load, over, reference_cases

import skrf_bicone as sb

COMPONENTS = ("e_rho", "e_z", "h_phi")
LAYERED = sb.Ground(sb.Medium(25, 0.04), [sb.Layer(0.1, sb.Medium(3)), sb.Layer(0.9, sb.Medium(6, 0.004))])
SHELLS = [sb.Shell(0.2, sb.Medium(2.1)), sb.Shell(0.23, sb.Medium(4, 0.002)), sb.Shell(0.3, sb.AIR)]


def at_points(solution, rho, z, **options):
    rho, z = (xr.DataArray(np.array(each), dims="point") for each in np.broadcast_arrays(rho, z))
    fields = solution.near_field(rho, z, **options)
    return np.array([fields[name].values[0] for name in COMPONENTS])


def dipole_field(k, rho, z):
    r, eta = np.hypot(rho, z), ETA0 * (2e8 * np.pi / C0) / k
    wave, inverse = np.exp(-1j * k * r) / (4 * np.pi * r), 1 / (1j * k * r)
    e_r = 2 * eta * z / r**2 * (1 + inverse) * wave
    h_phi = 1j * k * rho / r * (1 + inverse) * wave
    e_theta = 1j * k * eta * rho / r * (1 + inverse + inverse**2) * wave
    return np.array([(e_r * rho + e_theta * z) / r, (e_r * z - e_theta * rho) / r, h_phi])


@pytest.mark.parametrize(
    "case", [case for case in reference_cases("bicone") if "fields" in case], ids=case_name
)
def test_reference_fields(case):
    solution, points = sb.solve(sb.Scene.from_dict(case["scene"]), case["frequency"]), case["fields"]
    values = at_points(solution, [point["rho"] for point in points], [point["z"] for point in points])
    for value, point in zip(values.T, points, strict=True):
        expected = complex_of([point[name] for name in COMPONENTS])
        np.testing.assert_allclose(value, expected, rtol=max(1e-5, 3 * point["relative_error"]))


def test_reference_ground_wave():
    case = load("ground_wave.json")
    fields = sb.solve(sb.Scene.from_dict(case["scene"]), case["frequency"]).near_field(case["rho"], case["z"])
    np.testing.assert_allclose(fields.e_z[0], complex_of(case["e_z"]), rtol=1e-6)


def test_a_point_source_over_metal_is_itself_and_its_image_to_thirty_kilometres():
    rho, z = np.array([0, 0.01, 2, 500, 3e4, 3e4, 5]), np.array([3, 0, 0.5, 40, 2, 900, 8e3])
    k = 2e8 * np.pi / C0
    expected = dipole_field(k, rho, z - 1) + dipole_field(k, rho, z + 1)
    values = at_points(sb.solve(over(sb.HertzianDipole(), sb.PEC, 1), 1e8), rho, z)
    scale = np.abs(expected[:2]).sum(axis=0) * [[1], [1], [1 / ETA0]]
    assert (np.abs(values - expected) < 1e-7 * scale).all()


@pytest.mark.parametrize("height", [0, -0.3])
def test_a_point_source_through_transparent_layers(height):
    medium = sb.Medium(4, 1e-4)
    scene = sb.Scene(
        sb.HertzianDipole(),
        medium=medium,
        ground=sb.Ground(medium, [sb.Layer(1, medium)]),
        feed_height=height,
    )
    rho, z = np.array([0.5, 3, 200, 40]), np.array([0, -1, -5, 2])
    expected = dipole_field(2e8 * np.pi / C0 * np.sqrt(medium.permittivity(1e8)), rho, z - height)
    values = at_points(sb.solve(scene, 1e8), rho, z)
    np.testing.assert_allclose(values[1:], expected[1:], rtol=1e-7)


@pytest.mark.parametrize(
    "scene",
    [
        sb.Scene(sb.Bicone(0.2, 20), ground=LAYERED, feed_height=-0.5, capsule=SHELLS),
        sb.Scene(sb.Dipole(0.3, 0.004, 0.01), ground=LAYERED, feed_height=-0.5),
        sb.Scene(
            sb.HertzianDipole(), ground=sb.Ground(sb.Medium(2), [sb.Layer(1, sb.Medium(9))]), feed_height=-0.4
        ),
    ],
    ids=["cone", "dipole", "lossless guide"],
)
def test_fields_join_across_each_interface(scene):
    solution, rho = sb.solve(scene, 1.5e8), np.array([0.03, 0.4, 7, 300])
    media = [scene.medium, *(layer.medium for layer in scene.ground.layers), scene.ground.medium]
    for face, upper, lower in zip(scene.ground.interfaces, media, media[1:], strict=False):
        above, below = at_points(solution, rho, face), at_points(solution, rho, face - 1e-11)
        below[1] *= lower.permittivity(1.5e8) / upper.permittivity(1.5e8)
        np.testing.assert_allclose(above, below, rtol=1e-6)


@pytest.mark.parametrize("ends", ["capped", "open"])
def test_fields_join_across_the_aperture_and_each_shell(ends):
    antenna = sb.Bicone(0.18, 20, 40, ends)
    solution = sb.solve(sb.Scene(antenna, ground=LAYERED, feed_height=-0.5, capsule=SHELLS), 4e8)
    theta = np.radians([35, 70, 100, 125] + [5, 170] * (ends == "open"))
    # 0.48 m is where the series changes from the aperture's modes to spherical waves.
    for radius in (0.18, 0.2, 0.23, 0.3, 0.48):
        sides = []
        for r in (radius * (1 - 1e-10), radius * (1 + 1e-10)):
            e_rho, e_z, h_phi = at_points(solution, r * np.sin(theta), r * np.cos(theta) - 0.5)
            sides.append([e_rho * np.cos(theta) - e_z * np.sin(theta), h_phi])
        np.testing.assert_allclose(*sides, rtol=1e-5)


def test_the_field_on_a_cone_is_its_current_and_is_normal_to_it():
    solution = sb.solve(over(sb.Bicone(0.5, 30), SOIL, 0.7), 2e8)
    angle, r = np.radians(30 + 1e-8), np.array([0.01, 0.25, 0.45])
    e_rho, e_z, h_phi = at_points(solution, r * np.sin(angle), 0.7 + r * np.cos(angle))
    np.testing.assert_allclose(
        2 * np.pi * r * np.sin(angle) * h_phi, solution.currents(r / 0.5)[0], rtol=1e-5
    )
    assert (abs(e_rho * np.sin(angle) + e_z * np.cos(angle)) < 1e-6 * abs(e_rho)).all()


def test_the_field_at_a_wire_is_its_current_and_its_drive():
    solution = sb.solve(over(sb.Dipole(0.72, 0.005, 0.05), SOIL, 1), 1e8)
    position = np.array([-0.5, 0, 0.3])
    e_rho, e_z, h_phi = at_points(solution, 0.005 * (1 + 1e-3), 1 + 0.72 * position)
    np.testing.assert_allclose(2 * np.pi * 0.005 * h_phi, solution.currents(position)[0], rtol=5e-3)
    np.testing.assert_allclose(e_z, [0, -1 / 0.05, 0], atol=0.02)
    assert abs(e_rho[0]) > 1


@pytest.mark.parametrize("point", [(0.05, -0.48), (0.21, -0.45), (0.6, -0.3), (1.0, 0.5), (0.5, -1.3)])
def test_amperes_law_holds_everywhere(point):
    scene = sb.Scene(sb.Bicone(0.2, 20), ground=LAYERED, feed_height=-0.5, capsule=SHELLS)
    (rho, z), step = point, 2e-5
    e_rho, e_z, h = at_points(
        sb.solve(scene, 2e8), rho + step * np.array([0, 1, -1, 0, 0]), z + step * np.array([0, 0, 0, 1, -1])
    )
    curl = np.array([-(h[3] - h[4]) / (2 * step), (h[1] - h[2]) / (2 * step) + h[0] / rho])
    media = [SHELLS[0].medium, SHELLS[1].medium, LAYERED.layers[1].medium, sb.AIR, LAYERED.medium]
    medium = media[[0.05, 0.21, 0.6, 1.0, 0.5].index(rho)]
    expected = 4e8j * np.pi * EPS0 * medium.permittivity(2e8) * np.array([e_rho[0], e_z[0]])
    assert np.abs(curl - expected).max() < 2e-5 * np.abs(expected).max()


def test_metal_is_nan_and_the_axis_is_not():
    cone = sb.solve(over(sb.Bicone(0.5, 30), sb.PEC, 1), 1e8)
    assert np.isnan(at_points(cone, [0.01, 1, 0], [1.3, -0.1, 1])).all()
    e_rho, e_z, h_phi = at_points(cone, 0, [0.2, 1.6, 5])
    assert (np.abs([e_rho, ETA0 * h_phi]) < 1e-5 * abs(e_z)).all()
    assert np.isnan(
        at_points(sb.solve(sb.Scene(sb.Monopole(0.7, 0.01, 0.01)), 1e8), [0.005, 1], [0.3, -1])
    ).all()


def test_dimensions_follow_the_arguments():
    solution = sb.solve(sb.Scene(sb.HertzianDipole()), [1e8, 2e8])
    assert solution.near_field(1, 2).e_z.dims == ("frequency",)
    grid = solution.near_field([1, 2, 3], [0, 1])
    assert grid.e_z.dims == ("frequency", "rho", "z")
    path = xr.DataArray([1.0, 2], {"station": ["a", "b"]})
    along = solution.near_field(path, path - 1)
    assert along.e_z.sel(station="b").values.tolist() == grid.e_z.sel(rho=2, z=1).values.tolist()
    for rho, z in ((-1, 0), (path, path[:1]), ([[1]], 0), (1, np.nan)):
        with pytest.raises(sb.InputError):
            solution.near_field(rho, z)


def test_a_field_lost_in_rounding_warns():
    with pytest.warns(sb.AccuracyWarning, match="field values miss"):
        sb.solve(over(sb.HertzianDipole(), sb.Medium(20, 0.3), 1, medium=sb.Medium(10, 0.1)), 1e8).near_field(
            100, -1
        )


@pytest.mark.parametrize("medium", [sb.Medium(5, 0.01), sb.Medium(5), sb.Medium(80, 4), sb.Medium(3, 1e-4)])
@pytest.mark.parametrize("antenna", [sb.HertzianDipole(), sb.Bicone(0.6, 10)], ids=lambda each: each.kind)
@pytest.mark.parametrize("height", [-2, -1, 3])
def test_asymptotic_fields_over_the_documented_range(medium, antenna, height):
    solution = sb.solve(over(antenna, medium, height), 50e6)
    rho, z = np.geomspace(100, 1e4, 9), [-2, 0, 2, 20]
    exact, asymptotic = solution.near_field(rho, z), solution.near_field(rho, z, method="asymptotic")
    for name in COMPONENTS:
        np.testing.assert_allclose(asymptotic[name], exact[name], rtol=1e-4)


def test_asymptotic_fields_are_right_or_flagged_anywhere():
    for medium, height in (
        (sb.Medium(5, 0.01), -1),
        (sb.Medium(9), -4),
        (sb.Medium(1.1), 2),
        (sb.Medium(15, 1e-3), 30),
    ):
        solution = sb.solve(over(sb.HertzianDipole(), medium, height), 50e6)
        rho, z = np.geomspace(1, 3000, 24), [-300, -30, -3, 0, 3, 30, 300]
        with pytest.warns(sb.AccuracyWarning, match='use method="exact"'):
            asymptotic = solution.near_field(rho, z, method="asymptotic")
        trusted = (asymptotic.field_error <= 0.01).values[0]
        grid = np.meshgrid(rho, z, indexing="ij")
        exact = at_points(solution, grid[0][trusted], grid[1][trusted])
        miss = np.hypot(
            *(abs(asymptotic[name].values[0][trusted] - exact[i]) for i, name in enumerate(COMPONENTS[:2]))
        )
        assert trusted.any()
        assert (miss < 0.01 * np.hypot(*abs(exact[:2]))).all()


def test_asymptotic_fields_refuse_layers():
    with pytest.raises(sb.UnsupportedError, match="homogeneous"):
        sb.solve(sb.Scene(sb.HertzianDipole(), ground=LAYERED, feed_height=1), 1e8).near_field(
            100, 1, method="asymptotic"
        )
