"""Wires and dipoles in a capsule."""

import dataclasses

import numpy as np
import pytest
from random_turned import cased_scene
from scipy import special
from support import C0, EPS0, ETA0, impedance, over

import skrf_bicone as sb
from skrf_bicone._solvers.moments.wires.elements import WireElements

SOIL = sb.Medium(15, 0.05)
POINTS = [(0.01, 0.02, -0.03), (0, 0, -0.02), (0, 0, 0.02), (0.02, 0, 0.03), (0.02, 0.02, 0.02)]
BENT = sb.Wires([sb.Wire(POINTS, 1e-4, conductivity=5e7)], 2e-3)
CASE = [sb.Shell(0.05, sb.AIR), sb.Shell(0.054, sb.Medium(3, 0.002))]
NODE = over(BENT, SOIL, -0.12, capsule=CASE, tilt_deg=40, azimuth_deg=25)


def test_a_capsule_of_the_soils_own_material_changes_nothing():
    ground = sb.Ground(sb.Medium(4, 0.001), [sb.Layer(0.2, SOIL)])
    bare = dataclasses.replace(NODE, capsule=(), ground=ground, feed_height=-0.07)
    cased = dataclasses.replace(bare, capsule=[sb.Shell(0.045, SOIL), sb.Shell(0.05, SOIL)])
    one, two = (sb.solve(each, [300e6, 868e6]) for each in (bare, cased))
    assert two.solver == "wires"
    assert np.allclose(one.impedance, two.impedance, rtol=1e-4, atol=0)
    assert np.allclose(one.currents(), two.currents(), rtol=0, atol=1e-3 * abs(one.currents()).max())
    assert np.allclose(one.power().efficiency, two.power().efficiency, rtol=1e-3, atol=0)
    for ask in (
        lambda each: each.far_field([30, 60], phi_deg=[70, 200])[["e_theta", "e_phi"]],
        lambda each: each.near_field([0.01, 0.047, 0.06, 1], -0.065, phi_deg=100).drop_vars("field_error"),
    ):
        assert np.allclose(ask(one).to_dataarray(), ask(two).to_dataarray(), rtol=3e-3, atol=0)


@pytest.mark.parametrize("frequency", [1e6, 30e6, 900e6])
def test_a_small_dipole_in_a_lossy_cavity(frequency):
    """Its resistance is that in air times Re(1 + r), with r the first TM wave's return to the centre."""
    radius, half = 0.1, 0.002
    solution = sb.solve(
        sb.Scene(sb.Dipole(half, 1e-5, 1e-4), medium=SOIL, capsule=[sb.Shell(radius, sb.AIR)]), frequency
    )
    position = np.linspace(-1, 1, 2001)
    moment = abs(np.trapezoid(solution.currents(position)[0], half * position) * solution.impedance.item())
    k, index = 2 * np.pi * frequency / C0, np.sqrt(15 - 0.05j / (2 * np.pi * frequency * EPS0))

    def riccati(x, outgoing):
        value, slope = (
            special.spherical_jn(1, x, each) - 1j * outgoing * special.spherical_yn(1, x, each)
            for each in (False, True)
        )
        return x * value, value + x * slope

    (j, dj), (h, dh), (outer, steep) = (
        riccati(*each) for each in [(k * radius, 0), (k * radius, 1), (k * radius * index, 1)]
    )
    load = steep / (index * outer)
    expected = ETA0 * (k * moment) ** 2 / (6 * np.pi) * (1 + (load * h - dh) / (dj - load * j)).real
    assert solution.impedance.real.item() < 1e-3 * abs(solution.impedance.item())
    assert solution.impedance.real.item() == pytest.approx(expected, rel=2e-3)


def test_the_fields_meet_the_boundary_conditions_on_each_shell():
    """At the feed's height, the normal is ρ̂."""
    solution = sb.solve(NODE, 600e6)
    media = [*(each.medium for each in CASE), SOIL]
    for shell, inner, outer in zip(CASE, media, media[1:], strict=False):
        fields = solution.near_field(shell.radius * np.array([1 - 1e-9, 1 + 1e-9]), -0.12, phi_deg=200)
        fields["e_rho"] *= [each.permittivity(600e6).item() for each in (inner, outer)]
        for name in ("e_rho", "e_phi", "e_z", "h_rho", "h_phi", "h_z"):
            assert np.allclose(*fields[name].values.ravel(), rtol=2e-3, atol=0), name


@pytest.mark.parametrize("seed", range(6))
def test_without_loss_around_it_all_the_power_is_radiated(seed):
    scene, frequency = cased_scene(seed, lossless=True)
    solution = sb.solve(scene, frequency, rtol=0.05)
    power, extras = solution.power(), solution.extras()
    assert abs(power.absorbed.item()) < 2e-3 * power.accepted.item()
    assert extras.metal_loss.item() > 0
    assert extras.case_loss.item() > 0
    assert (extras.metal_loss + extras.case_loss).item() == pytest.approx(power.antenna_loss.item())


@pytest.mark.parametrize("seed", range(4))
def test_a_link_is_reciprocal_and_is_the_field_at_a_short_dipole(seed):
    scene, frequency = cased_scene(seed)
    scene = dataclasses.replace(scene, azimuth_deg=30 * seed)
    probe = sb.Scene(sb.Dipole(1e-3, 1e-5, 1e-4), ground=scene.ground, feed_height=0.4)
    node, probe = sb.solve(scene, frequency, rtol=0.05), sb.solve(probe, frequency)
    forward = sb.link(node, probe, 1.5).z[0]
    turned = sb.solve(dataclasses.replace(scene, azimuth_deg=30 * seed + 180), frequency, rtol=0.05)
    assert sb.link(probe, turned, 1.5).z[0, 1, 0] == pytest.approx(forward[1, 0], rel=1e-3)
    length = abs(probe.effective_length(90, local=True).effective_length.item())
    field = node.near_field(1.5, 0.4).e_z.item() * node.impedance.item()
    assert abs(forward[1, 0]) == pytest.approx(abs(field) * length, rel=2e-3)


def test_a_band_finds_the_narrow_resonance_of_its_cavity():
    """A hollow in very salty water rings at kR = 2.744, with a Q of over a hundred."""
    scene = sb.Scene(sb.Dipole(0.01, 1e-4, 1e-3), medium=sb.Medium(80, 3e3), capsule=[sb.Shell(0.1, sb.AIR)])
    band = np.linspace(1.1e9, 1.5e9, 201)
    swept = impedance(scene, band)
    peak = swept.real.argmax()
    assert band[peak] == pytest.approx(2.744 * C0 / (0.2 * np.pi), rel=0.01)
    assert np.allclose(swept[[0, peak]].real, impedance(scene, band[[0, peak]]).real, rtol=1e-2, atol=0)


def test_repeated_wires_lose_their_symmetry_when_they_lean():
    cage = sb.WireCage(0.03, 30, 1e-4, 0.004, 3)
    bare = over(cage, SOIL, -0.05, tilt_deg=70)
    cased = dataclasses.replace(bare, capsule=[sb.Shell(0.04, SOIL)])
    assert impedance(cased, 400e6, rtol=0.05) == pytest.approx(impedance(bare, 400e6, rtol=0.05), rel=1e-3)


def test_a_study_over_tilt_and_depth_assembles_the_wires_once(monkeypatch):
    calls, smooth = [], WireElements.smooth
    monkeypatch.setattr(WireElements, "smooth", lambda *given: calls.append(1) or smooth(*given))
    study = sb.sweep(NODE, 433.1e6, {"tilt_deg": [10, 50, 90], "feed_height": [-0.1, -0.2]})
    assert len(calls) == 1
    assert np.unique(study.impedance).size == 6


def test_a_pulse_leaves_the_capsule_as_it_leaves_the_bare_dipole():
    bare = sb.Scene(sb.Dipole(0.04, 2e-4, 2e-3), medium=sb.Medium(4, 0.01))
    cased = dataclasses.replace(bare, capsule=[sb.Shell(0.06, bare.medium)])
    time = np.linspace(0, 16e-9, 161)
    pulse = (time - 4e-9) * np.exp(-(((time - 4e-9) / 1e-9) ** 2))
    one, two = (sb.transmit(each, time, pulse, rho=0.5, z=0).e_z.values for each in (bare, cased))
    assert np.abs(one - two).max() < 3e-3 * np.abs(one).max()


def test_a_wire_that_leaves_or_touches_the_shell_is_refused_with_the_place():
    with pytest.raises(sb.SceneError, match=r"capsule.0.radius: .*wire 0 at \(0.01, 0.02, -0.03\) m leaves"):
        sb.Scene(BENT, capsule=[sb.Shell(0.03, sb.AIR)])
    with pytest.raises(sb.UnsupportedError, match=r"wire 0 at \(0.01, 0.02, -0.03\) m touches .* at least"):
        sb.solve(sb.Scene(BENT, capsule=[sb.Shell(BENT.reach, sb.AIR)]), 1e8)
    with pytest.raises(sb.UnsupportedError, match="the capsule crosses the surface"):
        sb.solve(dataclasses.replace(NODE, feed_height=-0.03), 1e8)
