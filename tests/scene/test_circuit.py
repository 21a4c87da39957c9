"""The feed as a circuit: against scikit-rf's own elements, and through all that passes the feed."""

import dataclasses

import numpy as np
import pytest
import skrf
from click.testing import CliRunner
from skrf.media import DefinedGammaZ0
from support import SOIL, over

import skrf_bicone as sb
from skrf_bicone import pulses
from skrf_bicone._cli.main import main
from skrf_bicone.circuit import Line, Pad, Series, Shunt, Stub, Transformer

F = np.linspace(50e6, 500e6, 31)
AXIS = skrf.Frequency.from_f(F, unit="Hz")
WIRES = DefinedGammaZ0(AXIS, z0=50)
CONE = sb.Bicone(0.2, 30)
LADDER = [
    Series(inductance=2e-8, resistance=2),
    Shunt(capacitance=2e-12),
    Transformer(2, inductance=1e-6, resistance=900),
    Line(1e-9, 70, 0.5),
]


def cable(delay, impedance, loss_db):
    gamma = loss_db / (20 / np.log(10)) * np.sqrt(F / 1e9) + 2j * np.pi * F * delay
    return DefinedGammaZ0(AXIS, z0_port=50, z0=impedance, gamma=gamma).line(1, "m")


def across(two_port):
    return WIRES.shunt(two_port ** WIRES.short())


def beside(*two_ports):
    return skrf.Network(
        frequency=AXIS, z0=50, a=series_of(1 / sum(1 / each.a[:, 0, 1] for each in two_ports))
    )


def series_of(impedance):
    return np.array([[[1, z], [0, 1]] for z in impedance])


def ideal_transformer(ratio):
    s = np.array([[1 - ratio, 2 * ratio**0.5], [2 * ratio**0.5, ratio - 1]]) / (1 + ratio)
    return skrf.Network(frequency=AXIS, z0=50, s=np.tile(s, (F.size, 1, 1)))


def attenuator(loss_db, impedance):
    pad = DefinedGammaZ0(AXIS, z0=impedance).attenuator(-loss_db)
    pad.renormalize(50)
    return pad


R, L, C = WIRES.resistor(30), WIRES.inductor(4e-8), WIRES.capacitor(7e-12)
RLC = {"resistance": 30, "inductance": 4e-8, "capacitance": 7e-12}
TWINS = [
    (Series(**RLC), R**L**C),
    (Series(**RLC, parallel=True), beside(R, L, C)),
    (Shunt(**RLC), across(R**L**C)),
    (Shunt(**RLC, parallel=True), across(R) ** across(L) ** across(C)),
    (Line(3e-9, 75, 1.5), cable(3e-9, 75, 1.5)),
    (Stub(0.4e-9, 60, 0.2), WIRES.shunt(cable(0.4e-9, 60, 0.2) ** WIRES.open())),
    (Stub(0.4e-9, 60, 0.2, shorted=True), across(cable(0.4e-9, 60, 0.2))),
    (Transformer(4, inductance=4e-8, resistance=30), across(R) ** across(L) ** ideal_transformer(4)),
    (Pad(3, 75), attenuator(3, 75)),
    (R ** across(C), R ** across(C)),
]


def fed(parts, **named):
    return sb.Scene(CONE, feed=sb.Feed(parts=parts, **named))


@pytest.mark.parametrize("chosen", [*([i] for i in range(len(TWINS))), [0, 4, 7, 5, 1, 9, 8]], ids=str)
def test_parts_equal_scikit_rfs_cascade(chosen):
    expected = sb.solve(sb.Scene(CONE), F).network()
    for index in chosen:
        expected = TWINS[index][1] ** expected
    got = sb.solve(fed([TWINS[index][0] for index in chosen]), F).network()
    np.testing.assert_allclose(got.s, expected.s, atol=1e-9, rtol=0)


def test_the_named_elements_follow_the_parts():
    named = fed(LADDER, shunt_capacitance=1e-12, series_inductance=5e-9, impedance_ratio=2, delay=2e-9)
    listed = fed([*LADDER, Shunt(capacitance=1e-12), Series(inductance=5e-9), Transformer(2), Line(2e-9)])
    np.testing.assert_allclose(sb.solve(named, F).network().s, sb.solve(listed, F).network().s, atol=1e-12)


def test_a_pad_takes_its_loss_from_all_that_passes_it():
    bare, padded = (sb.solve(fed(parts), F[::10]) for parts in ([], [Pad(6)]))
    factor = 10 ** (-6 / 20)
    np.testing.assert_allclose(padded.network().s, factor**2 * bare.network().s)
    np.testing.assert_allclose(
        sb.link(padded, bare, 5).s[:, 1, 0], factor * sb.link(bare, bare, 5).s[:, 1, 0]
    )
    np.testing.assert_allclose(
        padded.far_field(90).realized_gain, factor**2 * bare.far_field(90).realized_gain
    )
    np.testing.assert_allclose(
        padded.effective_length(90).antenna_factor, bare.effective_length(90).antenna_factor / factor
    )
    np.testing.assert_allclose(padded.power().total_efficiency, factor**2 * bare.power(50).total_efficiency)


def test_a_resistor_in_series_takes_its_share_of_the_power():
    solution = sb.solve(fed([Series(resistance=20)]), F[::10])
    resistance, power = solution.impedance.real, solution.power()
    np.testing.assert_allclose(power.feed_efficiency, resistance / (resistance + 20))
    np.testing.assert_allclose(power.feed_loss, 10 * abs(1 / solution.impedance) ** 2)
    assert "feed_loss" not in sb.solve(sb.Scene(CONE), F[0]).power()


@pytest.mark.parametrize("parts", [LADDER, [Series(capacitance=2e-11), Shunt(inductance=2e-7)]])
def test_a_line_among_the_parts_delays_a_pulse(parts):
    time = np.arange(1200) * 5e-11
    wave, shift = pulses.ricker(time, 300e6), 100
    near, far = (
        sb.transmit(fed([*parts, *more]), time, wave, theta_deg=90) for more in ([], [Line(shift * 5e-11)])
    )
    for name, delay in (("reflected", 2 * shift), ("e_theta", shift)):
        early, late = near[name].values.ravel(), far[name].values.ravel()
        np.testing.assert_allclose(late[delay:], early[:-delay], atol=2e-3 * abs(early).max())


def test_invert_sees_the_soil_through_the_parts():
    truth = over(sb.Bicone(0.1, 30), SOIL, -0.5, feed=sb.Feed(parts=LADDER))
    found = sb.invert(truth.with_values({"ground.medium.eps_r": 6}), sb.solve(truth, F[5:20]).network())
    np.testing.assert_allclose(found.eps_r, 10, rtol=1e-3)


def test_a_parts_numbers_can_be_swept_and_tuned():
    scene, path = fed([Series(inductance=1e-7)]), "feed.parts.0.inductance"
    z = sb.solve(scene, 100e6).impedance.item()
    assert sb.tune(scene, 100e6, path, aim="match").value == pytest.approx(-z.imag / (2e8 * np.pi), rel=1e-3)
    loaded = z + 2j * np.pi * 100e6 * np.array([1e-8, 2e-7])
    np.testing.assert_allclose(
        sb.sweep(scene, 100e6, {path: [1e-8, 2e-7]}).s11.values.ravel(), (loaded - 50) / (loaded + 50)
    )


def test_parts_go_through_files_and_the_command_line(tmp_path):
    scene = fed([part for part, _ in TWINS], delay=1e-9)
    scene.to_toml(tmp_path / "a.toml")
    assert sb.Scene.from_toml(tmp_path / "a.toml") == scene
    arguments = ["--frequency", "50MHz", "500MHz", "31", "-o", str(tmp_path / "a.nc")]
    result = CliRunner().invoke(main, ["solve", str(tmp_path / "a.toml"), *arguments])
    assert "% of the power that enters it" in result.output
    saved = sb.open_dataset(tmp_path / "a.nc")
    assert sb.Scene.from_dataset(saved) == scene
    np.testing.assert_allclose(saved.s11, sb.solve(scene, F).network().s[:, 0, 0])


def test_a_notebook_draws_the_ladder():
    scene = fed(LADDER)
    for page in (scene._repr_html_(), scene.feed._repr_html_()):
        assert "<svg" in page and "20 nH" in page and "70 " in page


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Series(inductance=-1e-9), "inductance"),
        (lambda: Line(-1e-9), "delay.*only the feed's own"),
        (lambda: Shunt(), "a shunt part needs"),
        (lambda: sb.Feed(parts=[Pad(3), CONE]), r"parts\.1"),
        (lambda: sb.Feed(parts=[WIRES.short()]), r"parts\.0.*two-port"),
        (lambda: sb.Feed(fixture=Pad(3)), r"fixture.*Feed\(parts="),
        (lambda: dataclasses.replace(fed([]), feed=Pad(3)), r"feed.*Feed\(parts="),
        (lambda: fed(LADDER).with_values({"feed.parts.1.capacitance": -1}), r"feed\.parts\.1\.capacitance"),
        (lambda: fed(LADDER).with_values({"feed.parts.1.inductance": 1}), r"parts\.1\.inductance.*not set"),
        (lambda: sb.solve(fed([R]), 1e9), r"feed\.parts\.0.*never extrapolated"),
    ],
)
def test_a_bad_part_is_named(make, message):
    with pytest.raises(sb.SceneError, match=message):
        make()


def test_a_drift_multiplies_s11():
    scene = sb.Scene(sb.Bicone(0.15, 25), feed=sb.Feed(parts=[sb.circuit.Line(1e-9)]))
    drifted = sb.Scene(scene.antenna, feed=sb.Feed(parts=[*scene.feed.parts, sb.circuit.Drift(0.2, -3)]))
    before, after = (sb.solve(each, 3e8).s11.item() for each in (scene, drifted))
    assert after / before == pytest.approx(10 ** (0.2 / 20) * np.exp(-1j * np.radians(3)))
    assert sb.Scene.from_dict(drifted.to_dict()) == drifted
