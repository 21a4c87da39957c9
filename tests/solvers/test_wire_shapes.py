"""Wires of any shape, against peers' values, closed forms, other solvers and the laws of the field."""

import dataclasses
import warnings

import numpy as np
import pytest
import xarray as xr
from support import C0, ETA0, SOIL, case_name, complex_of, impedance, load, over

import skrf_bicone as sb

CASES = {case["name"]: case for case in load("wires.json")}
TUBES = [case for case in load("tilted.json") if case["name"].startswith("tube")]
GLASS = sb.Medium(4)
BENT = sb.Wires(
    [
        sb.Wire([(0.3, 0.1, -0.6), (0, 0, -0.2), (0, 0, 0.3), (0.5, 0, 0.4)], 2e-4, conductivity=1e5),
        sb.Wire([(0, 0, 0.2), (-0.2, 0.4, 0.2)], 1e-4, jacket=sb.Medium(3, 1e-3), jacket_radius=3e-4),
    ],
    0.02,
    [sb.Load((0.25, 0, 0.35), resistance=30, inductance=5e-8)],
)


def straight(*points, radius=1e-3, gap=0.02, more=(), loads=()):
    return sb.Wires([sb.Wire(points, radius), *(sb.Wire(each, radius) for each in more)], gap, loads)


@pytest.mark.parametrize("case", [each for each in CASES.values() if "scene" in each], ids=case_name)
def test_peers_values(case):
    rtol = 1e-2 if case["name"] in ("helix_pec", "buried_jacketed") else None  # close turns; a thick jacket
    solution = sb.solve(sb.Scene.from_dict(case["scene"]), case["frequency"], rtol=rtol)
    assert solution.solver == "wires"
    assert solution.impedance.item() == pytest.approx(
        complex_of(case["impedance"]), rel=case["relative_error"]
    )
    for each in case.get("gain", ()):
        gain = solution.far_field(each["theta_deg"], phi_deg=each["phi_deg"]).gain.item()
        assert gain == pytest.approx(each["value"], rel=each["relative_error"])
    for each in case.get("fields", ()):
        phi, expected = np.arctan2(each["y"], each["x"]), complex_of(each["e"])
        near = solution.near_field(np.hypot(each["x"], each["y"]), each["z"], phi_deg=np.degrees(phi))
        e_rho, e_phi, e_z = (near[name].item() for name in ("e_rho", "e_phi", "e_z"))
        found = e_rho * np.cos(phi) - e_phi * np.sin(phi), e_rho * np.sin(phi) + e_phi * np.cos(phi), e_z
        assert np.linalg.norm(found - expected) < each["relative_error"] * np.linalg.norm(expected)


@pytest.mark.parametrize("case", TUBES, ids=case_name)
def test_tubes_as_a_second_opinion(case):
    solution = sb.solve(sb.Scene.from_dict(case["scene"]), case["frequency"], solver="wires")
    miss = abs(solution.impedance.item() / complex_of(case["impedance"]) - 1)
    assert miss < min(1e-3, solution.error.item() + 3 * case["relative_error"])


def test_a_band_is_within_its_error_of_hallen():
    scene, band = (
        over(sb.Dipole(0.7, 0.002, 0.01, conductivity=1e6), SOIL, -0.9),
        np.linspace(2e7, 1.2e8, 101),
    )
    ours, exact = sb.solve(scene, band, solver="wires"), sb.solve(scene, band)
    assert (abs(ours.impedance / exact.impedance - 1) < ours.error).all()
    np.testing.assert_allclose(ours.currents([-0.6, 0.3]), exact.currents([-0.6, 0.3]), rtol=3e-3)
    np.testing.assert_allclose(ours.power().antenna_loss, exact.power().antenna_loss, rtol=3e-3)


@pytest.mark.parametrize("frequency", np.geomspace(1e3, 3e6, 8))
@pytest.mark.parametrize(
    ("soil", "height"), [(sb.Medium(5, 1e-6), 0.8), (SOIL, 2.5), (sb.Medium(5, 1e-5), -0.8)]
)
def test_a_dipole_that_is_tiny_beside_every_wavelength(soil, height, frequency):
    scene = over(sb.Dipole(0.7, 0.001, 0.02), soil, height)
    ours, exact = sb.solve(scene, frequency, solver="wires"), impedance(scene, frequency).item()
    assert abs(ours.impedance.item() / exact - 1) < ours.error.item()
    assert abs(ours.impedance.real.item() / exact.real - 1) < 100 * ours.error.item()


def test_a_small_loop_has_the_textbook_inductance_and_resistance():
    side, radius, frequency = 0.1, 1e-4, 5e6
    loop = straight(
        (0, -0.05, 0), (0, 0.05, 0), (0.1, 0.05, 0), (0.1, -0.05, 0), (0, -0.05, 0), radius=radius
    )
    found = impedance(sb.Scene(loop), frequency).item()
    inductance = 8e-7 * side * (np.log(side / radius) - 0.774)
    assert found.imag == pytest.approx(2 * np.pi * frequency * inductance, rel=2e-3)
    assert found.real == pytest.approx(
        ETA0 / (6 * np.pi) * (2 * np.pi * frequency / C0 * side) ** 4, rel=5e-3
    )


def test_a_low_wire_over_sea_water_has_the_loss_of_its_return_current():
    """As a line over an image that lies deeper by twice the complex skin depth."""
    height, arm, frequency, sea = 0.15, 35.0, 1.83e6, sb.Medium(81, 5)
    dipole = straight((-arm, 0, 0), (arm, 0, 0), radius=8e-4)
    lossy, metal = (impedance(over(dipole, each, height), frequency).item() for each in (sea, sb.PEC))
    k = 2 * np.pi * frequency / C0
    series = 1j * k * ETA0 / (2 * np.pi) * np.log(1 + (1j * k * ETA0 * sea.sigma) ** -0.5 / height)
    shunt = 1j * k / ETA0 * 2 * np.pi / np.log(2 * height / 8e-4)

    def two_open_lines(extra):
        gamma = np.sqrt(-(k**2) + extra * shunt)
        return 2 * gamma / shunt / np.tanh(gamma * arm)

    assert lossy - metal == pytest.approx(two_open_lines(series) - two_open_lines(0), rel=0.03)


def test_a_load_at_the_feed_is_in_series_with_it():
    bare = straight((0, 0, -0.7), (0, 0, 0.7))
    trap = sb.Load((0, 0, 0), resistance=900, inductance=1e-7, capacitance=1e-11, parallel=True)
    s = 2j * np.pi * 1e8
    loaded = impedance(sb.Scene(dataclasses.replace(bare, loads=[trap])), 1e8) - impedance(
        sb.Scene(bare), 1e8
    )
    assert loaded.item() == pytest.approx(1 / (1 / 900 + 1 / (s * 1e-7) + s * 1e-11), rel=1e-3)


@pytest.mark.parametrize("height", [1.0, 0.1, -0.25, -1.0])
def test_power_is_all_accounted_for_over_through_and_under_the_surface(height):
    power = sb.solve(over(BENT, GLASS, height, tilt_deg=10), [6e7, 1.5e8], rtol=1e-2).power()
    np.testing.assert_allclose(power.radiated + power.antenna_loss, power.accepted, rtol=2e-3)
    assert (power.antenna_loss > 0.03 * power.accepted).all()


def test_currents_meet_at_a_joint_and_vanish_at_the_ends():
    mast = sb.RadialMast(10, 0.002, 0.2, 5, 8, 0.001, drop=0.4)
    current = sb.solve(over(mast, SOIL, 0.2), 7e6).currents([-1, 1]).isel(frequency=0)
    assert current.sizes == {"wire": 6, "position": 2}
    assert abs(current.sel(position=-1).sum()) < 1e-12 < abs(current[0, 0])
    assert not current.sel(position=1).any()


def test_repeats_change_nothing():
    mast = sb.RadialMast(10, 0.002, 0.2, 4, 8, 0.001, drop=0.4).as_wires()
    nudged = sb.Scene(mast).with_values({"antenna.wires.1.points.1.0": 8.0001}).antenna
    one, other = (sb.solve(over(each, SOIL, 0.2), 7e6) for each in (mast, nudged))
    np.testing.assert_allclose(one.impedance, other.impedance, rtol=2e-5)
    np.testing.assert_allclose(
        *(each.near_field([3, 40], 1, phi_deg=20).e_z for each in (one, other)), rtol=1e-4
    )


@pytest.mark.parametrize("height", [1.0, 0.1])
def test_the_field_among_the_wires_joins_the_field_beyond_them(height):
    solution = sb.solve(over(BENT, SOIL, height), 1e8, rtol=3e-3)
    r = xr.DataArray(2.5 * BENT.reach * np.array([1 - 1e-9, 1 + 1e-9]), dims="side")
    theta = xr.DataArray([0.4, 1.5, 2.6], dims="point")
    near = solution.near_field(r * np.sin(theta), height + r * np.cos(theta), phi_deg=40)
    for names in (["e_rho", "e_phi", "e_z"], ["h_rho", "h_phi", "h_z"]):
        values = near[names].to_dataarray()
        assert (abs(values.diff("side")) < 1e-3 * abs(values).max(["variable", "side"])).all()


def test_close_antennas_are_solved_together():
    case = CASES["pair_free"]
    ends = [sb.solve(sb.Scene.from_dict(each), case["frequency"]) for each in case["scenes"]]
    np.testing.assert_allclose(
        sb.link(*ends, case["distance"]).z[0], complex_of(case["z"]), rtol=case["relative_error"]
    )


@pytest.mark.parametrize("distance", [1.2, 6, 14, 30])
def test_a_link_is_one_antenna_with_a_loaded_second_wire(distance):
    """On either side of the distance from which the two are no longer solved together."""
    ends = [(0, -0.7, 0), (0, 0.7, 0)], [(0, -0.6, 0.2), (0, 0.6, 0.2)]
    first = sb.solve(over(straight(*ends[0]), SOIL, 0.3), [9e7, 1.1e8])
    second = sb.solve(over(straight(*np.subtract(ends[1], (0, 0, 0.2))), SOIL, 0.5), [9e7, 1.1e8])
    both = straight(
        *ends[0], more=[np.add(ends[1], (distance, 0, 0))], loads=[sb.Load((distance, 0, 0.2), resistance=50)]
    )
    whole, link = sb.solve(over(both, SOIL, 0.3), [9e7, 1.1e8]), sb.link(first, second, distance)
    np.testing.assert_allclose(link.s[:, 0, 0], whole.s11, atol=1e-3)
    received = -50 * whole.currents(np.linspace(-1, 1, 9) / 60 * 8 / 9).sel(wire=1).mean("position")
    np.testing.assert_allclose(link.s[:, 1, 0], received * (1 + whole.s11), rtol=2e-3)
    np.testing.assert_allclose(link.s[:, 1, 0], sb.link(second, first, distance).s[:, 1, 0], rtol=1e-3)


def test_close_antennas_pulse_and_fit_as_their_link_says():
    scene = over(sb.Wires([sb.Wire([(0, -0.4, 0), (0, 0.4, 0)], 5e-4, resistance=600)], 0.02), SOIL, 0.05)
    time = np.arange(300) * 2e-10
    pulse = sb.pulses.ricker(time, 1.2e8)
    sent, band = sb.transmit(scene, time, pulse, distance=0.3), np.linspace(8e7, 2e8, 13)
    end = sb.solve(scene, band)
    link, to_band = sb.link(end, end, 0.3), np.exp(-2j * np.pi * np.outer(band, time))
    for name, row in (("reflected", 0), ("received", 1)):
        np.testing.assert_allclose(
            to_band @ sent[name].values / (to_band @ pulse), link.s[:, row, 0], atol=2e-3
        )
    assert abs(link.s[:, 0, 0] - end.s11).max() > 1e-3
    assert sb.compare(scene, link, distance=0.3).attrs["rms_s11"] < 1e-9
    with warnings.catch_warnings(action="ignore", category=sb.FitWarning):
        start = scene.with_values({"ground.medium.eps_r": 7})
        found = sb.fit(start, link, ["ground.medium.eps_r"], distance=0.3, search=False)
    assert found.values["ground.medium.eps_r"] == pytest.approx(10, rel=1e-3)
    assert found.rms_s11 < 1e-4


ARM = (0, 0, -0.5), (0, 0, 0.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: straight(*ARM, more=[[(-1, 0, 0.3), (1, 0, 0.3)]]), "wires.1: crosses or overlaps wire 0"),
        (lambda: straight(*ARM, more=[[(0, 0, 0.3), (0, 0, 0.8)]]), "wires.1: overlaps wire 0"),
        (lambda: straight(*ARM, more=[[(0, 0.002, 0.5), (0, 1, 0.5)]]), "wires.1: all but meets wire 0"),
        (lambda: straight((0.1, 0, -1), (0.1, 0, 1)), r"wires.0: does not pass through \(0, 0, 0\)"),
        (lambda: straight((1, 0, -1), (0, 0, 0)), "gap: .*lengthen the wire"),
        (lambda: straight((0, 0, -0.004), (0, 0, 1)), "gap: .*at most 0.008 m"),
        (lambda: straight(*ARM, loads=[sb.Load((0.1, 0, 0.2), resistance=5)]), "loads.0.at: .*wire 0"),
    ],
)
def test_impossible_wires_are_named(make, message):
    with pytest.raises(sb.SceneError, match=message):
        make()


def test_what_the_model_cannot_do_warns_or_is_refused():
    with pytest.warns(sb.AccuracyWarning, match="thin-wire model.*make it thinner$"):
        sb.solve(over(straight((-0.3, 0, 0), (0.3, 0, 0), radius=0.01), SOIL, -0.03), 2e8)
    with pytest.raises(sb.UnsupportedError, match=r"too fat.*finite-element"):
        sb.solve(sb.Scene(straight(*ARM, radius=0.02), medium=sb.Medium(80, 4)), 1e8)
    with pytest.raises(sb.UnsupportedError, match="over 4000 unknowns"):
        sb.solve(sb.Scene(straight((0, 0, -500), (0, 0, 500))), 1e9)
    with pytest.raises(sb.UnsupportedError, match="wire 0 lies in the metal"):
        sb.solve(over(straight(*ARM), sb.PEC, 0.2), 1e8)


def test_a_fit_finds_the_soil_under_radials():
    case = CASES["radials_4"]
    truth = sb.Scene.from_dict(case["scene"])
    sweep, free = (
        sb.solve(truth, np.linspace(5e6, 10e6, 21)).network(),
        ["ground.medium.eps_r", "ground.medium.sigma"],
    )
    with warnings.catch_warnings(action="ignore", category=sb.FitWarning):
        found = sb.fit(truth.with_values(dict(zip(free, [8, 0.01], strict=True))), sweep, free, search=False)
    assert list(found.values.values()) == pytest.approx([truth.value(each) for each in free], rel=3e-3)


@pytest.mark.parametrize("beside", [(), (sb.Screen(1, 0.05),)])
def test_a_feed_at_a_bend_is_nearly_one_on_a_short_straight_piece(beside):
    """Over a screen the mirror planes are used, and those need the feed's direction."""
    tips, half = [(-0.35, 0, -0.35), (0.35, 0, -0.35)], 0.01 / np.sqrt(2)
    pointed = straight(tips[0], (0, 0, 0), tips[1])
    cut = straight(
        *np.add([tips[0], (-half, 0, -half), (half, 0, -half), tips[1]], [0, 0, half]), gap=2 * half
    )
    one, other = (
        sb.solve(
            sb.Scene(antenna, ground=sb.Ground(SOIL), feed_height=height, inclusions=beside), 1.6e8, rtol=0.01
        )
        for antenna, height in ((pointed, 0.6), (cut, 0.6 - half))
    )
    assert abs(one.impedance.item() - other.impedance.item()) < 8  # the pointed one is 6 mm longer
    assert one.impedance.real.item() == pytest.approx(other.impedance.real.item(), rel=0.03)


def test_a_solver_that_expects_a_straight_gap_is_not_given_a_bend(monkeypatch):
    from skrf_bicone._solvers.moments.solver import WiresSolver

    monkeypatch.setattr(WiresSolver, "takes_bent_feed", False)
    with pytest.raises(sb.UnsupportedError, match="feed at a bend"):
        sb.solve(sb.Scene(straight((1, 0, -1), (0, 0, 0), (1, 0, 1))), 5e7, solver="wires")
    assert sb.solve(sb.Scene(straight((0, 0, -1), (0, 0, 0), (0, 0, 1))), 5e7).solver == "wires"
