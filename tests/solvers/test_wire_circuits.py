"""Several sources, lines and networks within an antenna of wires."""

import dataclasses

import numpy as np
import pytest
import skrf
from support import C0, SOIL, impedance, noisy, over

import skrf_bicone as sb
from skrf_bicone import plugin
from skrf_bicone.circuit import Line, Pad, Series, Shunt, Transformer

FREQUENCY, ORIGIN, BESIDE = 14.2e6, (0, 0, 0), (5.3, 0, 0)
DIPOLES = [sb.Wire([(x, 0, -5), (x, 0, 5)], 1e-3) for x in (0, 5.3)]


def pair(**circuit):
    return sb.Scene(sb.Wires(DIPOLES, 0.1, **circuit))


@pytest.fixture(scope="module")
def z():
    """The two dipoles' impedance matrix, from two separate scenes."""
    one = sb.solve(sb.Scene(sb.Wires(DIPOLES[:1], 0.1)), FREQUENCY)
    return sb.link(one, one, 5.3).z[0]


@pytest.mark.parametrize("current", [False, True])
def test_a_phased_pair_has_its_active_impedances(z, current):
    solution = sb.solve(pair(drives=[sb.Drive(BESIDE, 0.8, -100, current=current)]), FREQUENCY)
    drive = np.array([1, 0.8 * np.exp(-1j * np.radians(100))])
    volts, amperes = (z @ drive, drive) if current else (drive, np.linalg.solve(z, drive))
    data = solution.dataset()
    assert np.allclose(data.source_impedance[0], volts / amperes, rtol=1e-3)
    assert data.impedance.item() == pytest.approx(data.source_impedance.sel(port=0).item(), rel=1e-14)
    assert np.allclose(
        data.source_power[0], (volts * amperes.conj()).real / 2 / abs(volts[0]) ** 2, rtol=2e-3
    )
    assert solution.power().efficiency.item() == pytest.approx(1, abs=1e-3)
    assert np.isnan(data.realized_gain).all()


def test_a_source_that_takes_power_is_no_fault():
    assert impedance(pair(drives=[sb.Drive(BESIDE, 6, 160, current=True)]), FREQUENCY).real < 0


def test_parts_to_named_terminals_are_the_same_parts_in_a_feed():
    parts = [Series(inductance=1e-7), Line(21e-9, 450, 3), Shunt(capacitance=2e-11), Transformer(4), Pad(1)]
    fed = over(sb.Wires(DIPOLES[:1], 0.1), SOIL, 8, feed=sb.Feed(parts=parts))
    joined = sb.Wires(
        DIPOLES[:1], 0.1, connections=[sb.Connection("shack", ORIGIN, parts[::-1])], feed_at="shack"
    )
    band = np.linspace(10e6, 20e6, 41)
    one, two = sb.solve(fed, band), sb.solve(over(joined, SOIL, 8), band)
    assert np.allclose(one.s11, two.s11, rtol=0, atol=1e-4)
    assert np.allclose(one.power().total_efficiency, two.power(50).total_efficiency, rtol=1e-3, atol=0)
    assert np.allclose(
        two.power().antenna_loss / two.power().accepted, 1 - one.power().feed_efficiency, atol=1e-4
    )
    lengths = (each.effective_length(60, phi_deg=0).realized_length for each in (one, two))
    assert np.allclose(*lengths, rtol=1e-3, atol=0)
    assert np.allclose(*(sb.link(each, one, 300).s[:, 1, 0] for each in (one, two)), rtol=1e-3, atol=0)


@pytest.mark.parametrize("crossed", [False, True])
@pytest.mark.parametrize("metres", [None, 0, C0 / FREQUENCY / 2])
def test_a_line_between_two_dipoles(z, crossed, metres):
    how = {"line_impedance": 300} if metres is None else {"parts": [Line(metres / C0, 300)]}
    connection = sb.Connection(ORIGIN, BESIDE, crossed=crossed, admittances=(0, 0, 0, 0, 1e-3, 2e-3), **how)
    turn = 2 * np.pi * FREQUENCY / C0 * (5.3 if metres is None else metres + 1e-6)
    across = (-1 if crossed else 1) / np.sin(turn)
    line = np.array([[-1 / np.tan(turn), across], [across, -1 / np.tan(turn)]]) * 1j / 300
    expected = np.linalg.inv(np.linalg.inv(z) + line + np.diag([0, 1e-3 + 2e-3j]))[0, 0]
    assert impedance(pair(connections=[connection]), FREQUENCY).item() == pytest.approx(expected, rel=1e-3)


def test_a_measured_two_port_connects_and_one_way_only_it_cannot_receive(z):
    s = np.tile([[0.1, 0.02], [0.8j, 0.2]], (2, 1, 1))
    network = skrf.Network(frequency=skrf.Frequency(10, 20, 2, "MHz"), s=s)
    solution = sb.solve(pair(connections=[sb.Connection(ORIGIN, BESIDE, [network])]), FREQUENCY)
    assert solution.impedance.item() == pytest.approx(
        np.linalg.inv(np.linalg.inv(z) + network.y[0])[0, 0], rel=1e-3
    )
    with pytest.raises(sb.UnsupportedError, match=r"connections\.0\.parts\.0: is not reciprocal"):
        solution.effective_length(90)
    with pytest.raises(sb.SceneError, match=r"antenna\.connections\.0\.parts\.0: covers"):
        sb.solve(solution.scene, 30e6)


def test_their_numbers_are_saved_fitted_and_optimised(tmp_path):
    scene = pair(
        connections=[
            sb.Connection("rig", ORIGIN, [Line(10e-9, 75)]),
            sb.Connection("rig", BESIDE, [Line(25e-9, 75)]),
        ],
        feed_at="rig",
    )
    scene.to_toml(tmp_path / "scene.toml")
    assert sb.Scene.from_toml(tmp_path / "scene.toml") == scene
    path = "antenna.connections.1.parts.0.delay"
    sweep = noisy(sb.solve(scene.with_values({path: 26e-9}), np.linspace(13e6, 15e6, 7)).network(), 0.002, 0)
    found = sb.fit(scene, sweep, [path], search=False)
    assert found.values[path] == pytest.approx(26e-9, abs=4 * found.stderr[path])
    phased, phase = pair(drives=[sb.Drive(BESIDE, current=True)]), "antenna.drives.0.phase_deg"
    best = sb.optimize(phased, FREQUENCY, [phase], bounds={phase: (-170, 0)}, aim="field", receiver=(3000, 0))
    assert -150 < best.values[phase] < -90  # end-fire, with the phase of Hansen and Woodyard
    sb.save(sb.solve(phased, FREQUENCY).dataset(), tmp_path / "pair.nc")
    assert sb.Scene.from_dataset(sb.open_dataset(tmp_path / "pair.nc")) == phased


def test_several_sources_neither_receive_nor_link():
    solution = sb.solve(pair(drives=[sb.Drive(BESIDE)]), FREQUENCY)
    time = np.linspace(0, 1e-6, 50)
    for ask in (
        lambda: solution.effective_length(90),
        lambda: sb.link(solution, solution, 100),
        lambda: sb.transmit(solution.scene, time, sb.pulses.ricker(time, 5e6), theta_deg=90),
    ):
        with pytest.raises(sb.UnsupportedError, match=r"antenna\.drives: .* one feed by connections"):
            ask()


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        ({"drives": [sb.Drive((1, 1, 1))]}, r"drives.0.at: \(1, 1, 1\) is on no wire"),
        ({"drives": [sb.Drive(ORIGIN)]}, "drives.0.at: already has a source"),
        ({"feed_at": "rig"}, "feed_at: 'rig' is the end of no connection"),
        (
            {"feed_at": "rig", "connections": [sb.Connection("rig", BESIDE, [Pad(1)])]},
            "gap at the origin unused",
        ),
    ],
)
def test_a_circuit_that_makes_no_sense_is_refused(circuit, message):
    with pytest.raises(sb.SceneError, match=message):
        pair(**circuit)


def test_a_plugin_that_knows_no_circuit_is_refused_one():
    class Earlier(plugin.Solver):
        name = "earlier"

        def refusal(self, scene):
            return None

        def solve(self, scene, frequency, rtol):
            raise AssertionError

    negative = dataclasses.replace(sb.Load((0, 0, 2), inductance=1e-7), negative=["inductance"])
    for scene in (pair(drives=[sb.Drive(BESIDE)]), pair(loads=[negative])):
        with pytest.raises(sb.UnsupportedError, match="it takes one source"):
            sb.solve(scene, FREQUENCY, solver=Earlier())
