"""Graded ground, against closed forms for its waves, reference values, and plain layers."""

import dataclasses
import itertools

import numpy as np
import profiles
import pytest
from scipy import special
from support import C0, SOIL, complex_of, load

import skrf_bicone as sb
from skrf_bicone import plugin
from skrf_bicone._results.stepped import excess_of
from skrf_bicone._solvers.placement import stack_of
from skrf_bicone._solvers.steps import stairs_for
from skrf_bicone._waves.layers import DOWN, TE
from skrf_bicone.materials import Mironov, Snow

CASES = {each["name"]: each for each in load("graded.json")}
DRYING = sb.Ground(Mironov(0.3, 0.2), [sb.Graded(0.5, Mironov(0.05, 0.2), scale=0.1)])
FIRN = sb.Ground(Snow(900), [sb.Graded(60, Snow(350), scale=15)])
CONE = sb.Scene(sb.Bicone(0.3, 30), ground=DRYING, feed_height=0.4)


def by_hand(scene, count, power=1):
    """Layers with the material at their middles. They are equal, or with a `power` thinner at the top."""
    ground, faces = scene.ground, scene.ground.interfaces[-1] * np.linspace(0, 1, count + 1) ** power
    layers = [
        sb.Layer(top - bottom, ground.medium_at((top + bottom) / 2))
        for top, bottom in itertools.pairwise(faces)
    ]
    return dataclasses.replace(scene, ground=sb.Ground(ground.medium, layers))


@pytest.mark.parametrize("name", ["cone_over_drying_soil", "tube_in_a_ramp"])
def test_reference_values(name):
    case = CASES[name]
    solution = sb.solve(sb.Scene.from_dict(case["scene"]), case["frequency"])
    off = np.abs(solution.impedance.values / [complex_of(each) for each in case["impedance"]] - 1)
    assert (off < solution.error.values + case["relative_error"]).all()
    assert solution.error.max() < 1e-3


def te_reflection(ground, frequency, lam, level):
    scene, band = dataclasses.replace(CONE, ground=ground), np.array([frequency])
    stack = stack_of(dataclasses.replace(scene, ground=stairs_for([scene], band, 1e-3, level)), band)
    u = list(np.sqrt(lam**2 - stack.k[..., None] ** 2 + 0j))
    return stack.reflections(u, DOWN, TE)[0][0][0]


def airy_waves(k0, lam, top, bottom, thickness, scale):
    """E″ = (λ² − k0²ε)E with a linear ε: two solutions and their slopes, at the top and the bottom."""
    rate = (-(k0**2) * (bottom - top) / thickness) ** (1 / 3)
    a, da, b, db = special.airy((lam**2 - k0**2 * np.array([[top], [bottom]])) / rate**2)
    return a, rate * da, b, rate * db


def bessel_waves(k0, lam, top, bottom, thickness, scale):
    """The same with ε = deep + change·exp(−d/scale). Without loss, the order is real at large λ."""
    change = (top - bottom) / -np.expm1(-thickness / scale)
    order = 2 * scale * np.sqrt(lam**2 - k0**2 * (top - change).real)
    x = 2 * scale * k0 * np.sqrt(change) * np.exp(-np.array([[0], [thickness]]) / (2 * scale))
    slope = -x / (2 * scale)
    return (
        special.jv(order, x),
        slope * special.jvp(order, x),
        special.yv(order, x),
        slope * special.yvp(order, x),
    )


@pytest.mark.parametrize(
    ("waves", "top", "bottom", "scale", "sines"),
    [
        (airy_waves, sb.Medium(4, 0.002), sb.Medium(20, 0.02), None, [0, 0.7, 1.5, 3]),
        (bessel_waves, sb.Medium(16), sb.Medium(3), 0.2, [4.2, 5, 8]),
    ],
)
def test_the_steps_approach_the_closed_forms(waves, top, bottom, scale, sines):
    frequency, thickness = 2e8, 0.7
    k0, ends = 2 * np.pi * frequency / C0, [complex(each.permittivity(frequency)) for each in (top, bottom)]
    lam = k0 * np.array(sines)
    a, da, b, db = waves(k0, lam, *ends, thickness, scale)
    above, below = (np.sqrt(lam**2 - k0**2 * each + 0j) for each in (1, ends[1]))
    mix = -(da[1] + below * a[1]) / (db[1] + below * b[1])
    admittance = -(da[0] + mix * db[0]) / (a[0] + mix * b[0])
    exact = (above - admittance) / (above + admittance)
    ground = sb.Ground(bottom, [sb.Graded(thickness, top, scale=scale)])
    coarse, fine = (te_reflection(ground, frequency, lam, level) for level in (3, 4))
    assert np.abs(coarse / exact - 1).max() > 3 * np.abs(fine / exact - 1).max()
    assert fine + (fine - coarse) / 3 == pytest.approx(exact, rel=1e-5)


def test_steps_are_not_refined_for_a_tolerance_that_the_band_cannot_meet():
    stepping, own = np.full(3, 1e-4), np.array([0.5e-3, 0.99e-3, 1.1e-3])
    assert excess_of(stepping, own, 1e-3) < 1 < excess_of(stepping[:2], own[:2], 1e-3)


def test_equal_ends_make_a_plain_layer():
    graded, plain = (
        sb.Scene(sb.Bicone(0.1, 30), ground=sb.Ground(sb.PEC, [layer]), feed_height=-0.3)
        for layer in (sb.Graded(1, SOIL, SOIL, scale=0.1), sb.Layer(1, SOIL))
    )
    assert sb.solve(graded, 2e8).impedance.item() == sb.solve(plain, 2e8).impedance.item()


def test_one_models_numbers_are_interpolated_and_otherwise_the_permittivity():
    weight = np.expm1(-1) / np.expm1(-5)
    assert DRYING.medium_at(-0.1).moisture == pytest.approx(0.05 + 0.25 * weight)
    mixed = sb.Ground(SOIL, [sb.Graded(2, Snow(300)), sb.Layer(1, sb.Medium(5))])
    assert mixed.medium_at(-0.5).permittivity(1e8) == pytest.approx(0.75 * Snow(300).permittivity(1e8) + 1.25)
    assert [mixed.medium_at(z) for z in (-2, -4)] == [sb.Medium(5), SOIL]


def test_fields_pattern_power_and_link_over_a_grading():
    graded, plain = (sb.solve(each, 2e8) for each in (CONE, by_hand(CONE, 95)))
    depths = -(np.array([3, 20, 60]) + 0.5) * 0.5 / 95
    near, expected = (each.near_field([0.3, 4], [1, *depths]) for each in (graded, plain))
    size = np.hypot(abs(expected.e_z), abs(expected.e_rho))
    assert (abs(near.e_z - expected.e_z) < (near.field_error + 5e-4) * 1.5 * size).all()
    assert near.field_error.max() < 0.01
    assert graded.far_field([30, 70]).e_theta.values == pytest.approx(
        plain.far_field([30, 70]).e_theta.values, rel=3e-3
    )
    assert graded.power().efficiency.item() == pytest.approx(plain.power().efficiency.item(), rel=3e-3)
    assert sb.link(graded, graded, 5).s[0, 1, 0] == pytest.approx(
        sb.link(plain, plain, 5).s[0, 1, 0], rel=3e-3
    )


@pytest.mark.parametrize("tilt", [0, 90])
def test_a_point_source_within_a_grading(tilt):
    scene = sb.Scene(sb.HertzianDipole(1), ground=DRYING, feed_height=-12.5 * 0.5 / 95, tilt_deg=tilt)
    found, expected = (
        sb.solve(each, 1e8).near_field(2, 1).e_z.item() for each in (scene, by_hand(scene, 95))
    )
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("depth", "power"), [(-0.001, 2), (4.5 * 0.5 / 81, 1)])
def test_a_level_wire_on_and_in_a_grading(depth, power):
    scene = sb.Scene(sb.Dipole(0.4, 0.001, 0.01), ground=DRYING, feed_height=-depth, tilt_deg=90)
    found, expected = (
        sb.solve(each, 1e8, rtol=rtol) for each, rtol in ((scene, None), (by_hand(scene, 81, power), 0.05))
    )
    assert found.impedance.item() == pytest.approx(expected.impedance.item(), rel=2e-3)


def test_a_pulse_over_a_grading_is_within_its_error():
    ground = sb.Ground(sb.Medium(16, 0.03), [sb.Graded(0.5, sb.Medium(4, 0.002), scale=0.1)])
    scene, time = dataclasses.replace(CONE, ground=ground), np.arange(200) * 2e-10
    graded, coarse, fine = (
        sb.transmit(each, time, sb.pulses.ricker(time, 200e6), theta_deg=45)
        for each in (scene, by_hand(scene, 49, 2), by_hand(scene, 98, 2))
    )
    expected = fine + (fine - coarse) / 3
    for name in ("reflected", "e_theta"):
        assert abs(graded[name] - expected[name]).max() < graded.error * abs(expected[name]).max()
    assert graded.error < 1e-3


def test_a_dipole_in_firn_receives_as_in_the_firn_at_its_feed():
    dipole = sb.Dipole(0.5, 0.005, 0.02)
    graded = sb.solve(sb.Scene(dipole, ground=FIRN, feed_height=-20), 1e8)
    uniform = sb.solve(sb.Scene(dipole, medium=FIRN.medium_at(-20)), 1e8)
    found = graded.effective_length([50, 90], local=True).effective_length.values
    assert found == pytest.approx(uniform.effective_length([50, 90]).effective_length.values, rel=3e-3)


def test_an_earlier_plugin_is_given_plain_layers():
    seen = []

    class Earlier(plugin.Solver):
        name = "earlier"

        def refusal(self, scene):
            seen.extend(each.medium for each in scene.ground.layers)

        def solve(self, scene, frequency, rtol):
            self.refusal(scene)
            return sb.solvers()["modal"].solve(scene, frequency, rtol)

    assert sb.solve(CONE, 1e8, solver=Earlier()).impedance.item() == sb.solve(CONE, 1e8).impedance.item()
    assert len(set(seen)) > 5


def test_a_cone_within_a_grading_is_sent_to_the_plugin():
    with pytest.raises(sb.UnsupportedError, match=r"ground\.layers\.0: .*finite-element plugin"):
        sb.solve(sb.Scene.from_dict(CASES["cone_in_drying_soil"]["scene"]), 1e8, solver="modal")


def test_files_and_studies(tmp_path):
    CONE.to_toml(tmp_path / "scene.toml")
    assert sb.Scene.from_toml(tmp_path / "scene.toml") == CONE
    study = sb.sweep(
        CONE, [1e8], {"ground.layers.0.scale": [0.05, 0.1], "ground.layers.0.top.moisture": [0.05, 0.3]}
    )
    sb.save(study, tmp_path / "study.nc")
    one = sb.open_dataset(tmp_path / "study.nc").sel(
        {"ground.layers.0.scale": 0.1, "ground.layers.0.top.moisture": 0.05}
    )
    assert sb.Scene.from_dataset(one) == CONE
    assert one.impedance.item() == pytest.approx(sb.solve(CONE, 1e8).impedance.item(), rel=1e-3)


@pytest.mark.parametrize(
    ("layer", "below", "field"),
    [
        ({"thickness": 0, "top": "air"}, "air", "layers.0.thickness"),
        ({"thickness": 1, "top": "air", "scale": -1}, "air", "layers.0.scale"),
        ({"thickness": 1, "top": "pec"}, "air", "layers.0.top"),
        ({"thickness": 1, "top": "air", "bottom": "pec"}, "air", "layers.0.bottom"),
        ({"thickness": 1, "top": "air"}, "pec", "layers.0.bottom"),
        ({"kind": "grade", "thickness": 1, "top": "air"}, "air", "layers.0.kind"),
    ],
)
def test_bad_gradings_name_their_field(layer, below, field):
    with pytest.raises(sb.SceneError, match=f"ground.{field}"):
        sb.Scene.from_dict(
            CONE.to_dict() | {"ground": {"medium": below, "layers": [{"kind": "graded"} | layer]}}
        )


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 13, 52])
def test_a_level_dipole_is_within_its_error_of_an_integration_through_the_profile(seed):
    found, error, expected = profiles.level_dipole(seed)
    assert abs(found / expected - 1) < error < 1.5e-3


def test_a_short_level_dipole_in_a_steep_grading():
    ground = sb.Ground(sb.Medium(25, 0.05), [sb.Graded(0.3, sb.Medium(3, 1e-3))])
    solution = sb.solve(
        sb.Scene(sb.Dipole(0.03, 3e-4, 3e-3), ground=ground, feed_height=-0.1, tilt_deg=90), 433e6
    )
    assert solution.impedance.item() == pytest.approx(16.431 - 108.409j, rel=1e-4)
    assert solution.error.item() < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_the_field_near_a_point_source_is_within_its_error_of_an_integration_through_the_profile(seed):
    off, stated = profiles.point_source(seed)
    assert (off < stated).all() and stated.max() < 0.01


@pytest.mark.parametrize("depth", [0.2, 0.5])
@pytest.mark.parametrize("conductivity", [None, 1e5])
def test_an_upright_dipole_in_a_faint_grading_is_one_in_uniform_soil(depth, conductivity):
    faint = sb.Ground(SOIL, [sb.Graded(0.7, sb.Medium(SOIL.eps_r + 1e-6, SOIL.sigma))])
    dipole, band = sb.Dipole(0.15, 1e-3, 5e-3, conductivity=conductivity), np.linspace(1e8, 5e8, 50)
    graded, uniform = (
        sb.solve(sb.Scene(dipole, ground=ground, feed_height=-depth), band)
        for ground in (faint, sb.Ground(SOIL))
    )
    assert (abs(graded.impedance / uniform.impedance - 1) < graded.error).all() and graded.error.max() < 1e-3
    assert abs(graded.currents() - uniform.currents()).max() < 2e-3 * abs(uniform.currents()).max()


def test_an_upright_dipole_through_the_surface_is_the_same_in_modes_and_on_steps():
    dipole = sb.Dipole(0.2, 5e-4, 0.01)
    wire = sb.Wires([sb.Wire([(0, 0, -0.2), (0, 0, 0.2)], 5e-4)], 0.01)
    modes, steps = (sb.solve(sb.Scene(each, ground=DRYING, feed_height=-0.1), 1e8) for each in (dipole, wire))
    assert modes.impedance.item() == pytest.approx(
        steps.impedance.item(), rel=(modes.error + steps.error).item()
    )
    assert modes.power().efficiency.item() == pytest.approx(steps.power().efficiency.item(), rel=3e-3)
