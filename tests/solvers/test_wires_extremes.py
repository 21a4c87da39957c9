"""Very faint, small or large wires: each is right to its error, or warns, or is refused."""

import numpy as np
import pytest
from support import C0, ETA0, SOIL, impedance, one_port, over

import skrf_bicone as sb
from skrf_bicone._solvers.moments.wires import elements

SEA = sb.Medium(80, 4)


def wire(*points, radius=1e-3, gap=0.02, loads=(), **options):
    return sb.Wires([sb.Wire(points, radius, **options)], gap, loads)


def square(side, **options):
    half = side / 2
    return wire(
        (0, -half, 0), (0, half, 0), (side, half, 0), (side, -half, 0), (0, -half, 0), gap=side / 5, **options
    )


def test_a_field_deep_in_the_sea_falls_as_a_plane_wave():
    solution = sb.solve(over(wire((-5, 0, 0), (5, 0, 0), gap=0.1), SEA, 2), 14e6)
    depth = np.array([0.05, 1.5, 2])
    field = solution.near_field(2, -depth, phi_deg=0)
    k = 2 * np.pi * 14e6 / C0 * np.sqrt(SEA.permittivity(14e6))
    np.testing.assert_allclose(
        field.e_rho[0] * np.exp(1j * k * depth), field.e_rho[0, 0] * np.exp(0.05j * k), rtol=0.03
    )
    assert field.field_error.max() < 2e-3


@pytest.mark.parametrize("depth", [None, 3])
def test_a_link_through_the_sea_is_that_of_the_exact_tubes(depth):
    dipole = sb.Dipole(0.5, 0.001, 0.02)
    scene = sb.Scene(dipole, medium=SEA) if depth is None else over(dipole, SEA, -depth)
    ends = [sb.solve(scene, [1e5, 1e6, 1e7], solver=each, rtol=1e-3) for each in ("wires", "hallen")]
    ours, exact = (sb.link(each, each, 1.45).s[:, 1, 0] for each in ends)
    assert abs(exact[-1]) < 1e-10
    np.testing.assert_allclose(ours, exact, rtol=5e-3)


@pytest.mark.parametrize("band", [[1e3], [1e5], np.linspace(1e6, 2e6, 41)])
def test_a_tiny_loop_has_the_textbook_resistance(band):
    solution = sb.solve(sb.Scene(square(0.01, radius=1e-4)), band)
    expected = ETA0 / (6 * np.pi) * (2 * np.pi * np.array(band) / C0 * 0.01) ** 4
    np.testing.assert_allclose(solution.impedance.real, expected, rtol=0.01)


def test_a_tiny_loop_over_metal_radiates_what_it_accepts_or_says_that_this_is_lost():
    scene = over(square(0.1, radius=1e-4), sb.PEC, 0.3)
    assert sb.solve(scene, 1e4).power().efficiency.item() == pytest.approx(1, rel=1e-3)
    with pytest.warns(sb.AccuracyWarning, match="lost in the rounding"):
        sb.solve(scene, 1)


def test_the_point_on_a_loops_resonance_is_no_outlier():
    def loop(capacitance):
        tuning = [sb.Load((0.8, 0, 0), capacitance=capacitance)]
        return sb.Scene(
            square(0.8, radius=0.005, conductivity=5.8e7, loads=tuning), feed=sb.Feed(impedance_ratio=2e-3)
        )

    band, path = np.linspace(5e6, 9e6, 41), "antenna.loads.0.capacitance"
    with pytest.warns(sb.BiconeWarning):
        truth = sb.tune(loop(2e-10), 7e6, path, bounds=(1e-10, 3e-10)).scene
        sweep = one_port(
            band,
            sb.solve(truth, band).s11.values + np.random.default_rng(0).normal(0, 0.003, (41, 2)) @ [1, 1j],
        )
        found = sb.fit(loop(1.02 * truth.value(path)), sweep, [path])
    assert not [note for note in found.notes if "outlier" in note]
    assert found.values[path] == pytest.approx(truth.value(path), rel=1e-4)


def test_a_dipole_through_many_layers_is_the_same_upright_and_nudged():
    """Upright it takes one range and leaning many; in two layers it takes tables."""

    def scene(count, tilt):
        layers = [
            sb.Layer(1 / count, sb.Medium(4 + 5 * (2 * i >= count) + 1e-7 * i, 0.003)) for i in range(count)
        ]
        ground = sb.Ground(SOIL, layers)
        return sb.Scene(wire((0, 0, -0.45), (0, 0, 0.45)), ground=ground, feed_height=-0.53, tilt_deg=tilt)

    for tilt in (0, 35):
        many, two = (sb.solve(scene(count, tilt), 6e7) for count in (14, 2))
        np.testing.assert_allclose(many.impedance, two.impedance, rtol=2e-4)
        fields = [each.near_field(0.3, [-0.2, -0.9], phi_deg=40) for each in (many, two)]
        for name in ("e_rho", "e_z", "h_phi"):
            np.testing.assert_allclose(fields[0][name], fields[1][name], rtol=2e-3)


def test_pieces_that_repeat_give_what_unlike_ones_do():
    def grid(jitter):
        marks, random = np.linspace(-0.9, 0.9, 7), np.random.default_rng(0)
        points = np.stack([*np.meshgrid(marks, marks), np.full((7, 7), -0.3)], axis=-1)
        points[..., :2] += random.normal(0, jitter, (7, 7, 2))
        lines = [[(-0.7, 0, 0), (0.7, 0, 0)], *points, *points.swapaxes(0, 1)]
        return over(sb.Wires([sb.Wire(each, 0.001) for each in lines], 0.02), SOIL, 0.35)

    np.testing.assert_allclose(*(impedance(grid(each), 1e8, rtol=0.01) for each in (0, 1e-5)), rtol=1e-4)


def test_a_long_wires_distant_field_is_the_same_by_kernels_and_by_plane_waves(monkeypatch):
    solution = sb.solve(over(wire((-30, 0, 0), (30, 0, 0), gap=0.1), SOIL, 2), 1.5e7)
    by_kernels = solution.near_field(700, 2, phi_deg=20)
    monkeypatch.setattr("skrf_bicone._solvers.moments.result._MANY_ORDERS", np.inf)
    by_waves = solution.near_field(700, 2, phi_deg=20)
    assert by_kernels.e_z != by_waves.e_z
    np.testing.assert_allclose(by_kernels.e_z, by_waves.e_z, rtol=1e-4)


def test_a_field_at_one_hertz_in_a_layer_of_sea_is_that_of_a_point_source():
    def in_sea(antenna):
        ground = sb.Ground(SOIL, [sb.Layer(300, SEA)])
        return sb.solve(sb.Scene(antenna, ground=ground, feed_height=-100, tilt_deg=90), 1.0)

    dipole, position = in_sea(wire((0, 0, -5), (0, 0, 5), gap=0.1)), np.linspace(-1, 1, 2001)
    moment = 5 * dipole.currents(position).integrate("position").item()
    fields = [
        each.near_field(1000, -200, phi_deg=0).e_rho.item() for each in (dipole, in_sea(sb.HertzianDipole()))
    ]
    assert fields[0] == pytest.approx(moment * fields[1], rel=2e-3)


def test_too_large_a_model_is_refused_before_any_matrix_is_filled(monkeypatch):
    monkeypatch.setattr(elements, "Static", None)
    dipoles = [sb.Wire([(i % 18 * 1.1, i // 18 * 1.2, z) for z in (-0.5, 0.5)], 1e-3) for i in range(300)]
    with pytest.raises(sb.UnsupportedError, match="over 4000 unknowns"):
        sb.solve(sb.Scene(sb.Wires(dipoles, 0.01)), np.linspace(1e7, 6e8, 50))
