import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from skrf_bicone_nec import WireCage, deck

import skrf_bicone as sb
from skrf_bicone.testing import SolverContract

REFERENCE = json.loads((Path(__file__).parents[3] / "tests/data/full_wave.json").read_text())
IN_AIR = [case for case in REFERENCE if case["name"].startswith(("tube_free", "tube_aerial"))]
DIPOLE = sb.Dipole(0.72, 0.001, 0.01)
CAGE = WireCage(0.5, 30, wire_radius=0.001, gap=0.03, wires=6)
SOIL = sb.Ground(sb.Medium(10, 0.01))


def nec(scene, frequency=1e8):
    return sb.solve(scene, frequency, solver="nec2", rtol=0.1)


class TestContract(SolverContract):
    solver, rtol = "nec2", 0.1
    scenes = (sb.Scene(DIPOLE), sb.Scene(DIPOLE, ground=SOIL, feed_height=1), sb.Scene(CAGE))


@pytest.mark.parametrize("case", IN_AIR, ids=lambda case: case["name"])
def test_reference_dipoles_within_three_per_cent(case):
    solution = nec(sb.Scene.from_dict(case["scene"]), case["frequency"])
    np.testing.assert_allclose(solution.impedance, complex(*case["impedance"]), rtol=0.03)
    current = np.array(case["current"]["value"]) @ [1, 1j]
    found = solution.currents(case["current"]["position"]).values[0]
    assert abs(found - current).max() < 0.05 * abs(current).max()


@pytest.mark.parametrize("ground", [SOIL, sb.Ground(sb.PEC)])
def test_gain_and_wire_loss_agree_with_hallen(ground):
    scene = sb.Scene(DIPOLE, ground=ground, feed_height=1)
    gains = [each.far_field([30, 60, 80]).gain for each in (nec(scene), sb.solve(scene, 1e8))]
    np.testing.assert_allclose(*gains, rtol=0.03)
    lossy = sb.Scene(sb.Dipole(0.72, 0.001, 0.01, conductivity=1e4), ground=ground, feed_height=1)
    np.testing.assert_allclose(nec(lossy).impedance, sb.solve(lossy, 1e8).impedance, rtol=0.03)


@pytest.mark.parametrize("height", [-1, 0.5])
def test_a_wire_in_the_ground_is_refused(height):
    scene = sb.Scene(DIPOLE, ground=SOIL, feed_height=height)
    for attempt in (nec, lambda each: deck(each, 1e8)):
        with pytest.raises(sb.UnsupportedError, match="buried wire"):
            attempt(scene)


def test_it_is_never_the_default():
    assert sb.solve(sb.Scene(DIPOLE), 1e8).solver == "hallen"
    assert sb.solve(sb.Scene(CAGE), 1e8, rtol=0.01).solver == "wires"


def test_a_cage_conserves_power_and_nears_the_sheet_cone_with_more_wires():
    sheet = sb.solve(sb.Scene(sb.Bicone(0.51, 30, ends="open")), 1e8).impedance.item()
    cages = [nec(sb.Scene(WireCage(0.5, 30, 0.001, 0.02, wires))) for wires in (4, 8, 16)]
    misses = [abs(cage.impedance.item() - sheet) for cage in cages]
    assert misses[0] > misses[1] > misses[2]
    for cage in cages:
        np.testing.assert_allclose(cage.extras().average_gain, 1, atol=0.05)
        current = cage.currents([-0.5, 0, 0.5]).values[0]
        assert current[0] == pytest.approx(current[2], rel=1e-3)
        assert current[1] == pytest.approx(1 / cage.impedance.item())


def test_a_wrong_average_gain_warns():
    with pytest.warns(sb.AccuracyWarning) as caught:
        solution = nec(sb.Scene(WireCage(0.5, 30, 0.001, gap=0.005)))
    assert "average gain" in str(caught[0].message)
    assert solution.error >= abs(solution.extras().average_gain - 1) > 0.1


@pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
@pytest.mark.parametrize("antenna", [DIPOLE, sb.Dipole(0.72, 0.02, 0.03, conductivity=1e5), CAGE])
@pytest.mark.parametrize("ground", [None, SOIL, sb.Ground(sb.PEC)])
def test_the_deck_gives_the_same_impedance_in_nec2c(tmp_path, antenna, ground):
    scene = sb.Scene(antenna, ground=ground, feed_height=ground and 1)
    (tmp_path / "in.nec").write_text(deck(scene, [9e7, 1e8]))
    subprocess.run(["nec2c", "-i", "in.nec", "-o", "out.txt"], cwd=tmp_path, check=True, timeout=60)
    rows = re.findall(r"ANTENNA INPUT PARAMETERS.*\n.*\n.*\n(.*)", (tmp_path / "out.txt").read_text())
    found = [complex(*map(float, row.split()[6:8])) for row in rows]
    ours = nec(scene, [9e7, 1e8])
    volts = ours.extras().average_gain if antenna == CAGE else 1
    np.testing.assert_allclose(found, ours.impedance / volts, rtol=2e-3)


@pytest.mark.parametrize(
    ("change", "field"),
    [({"wires": 2.5}, "wires"), ({"wire_radius": 0.1}, "wire_radius"), ({"gap": 0}, "gap")],
)
def test_a_bad_cage_names_its_field(change, field):
    with pytest.raises(sb.SceneError, match=f"antenna.{field}"):
        sb.Scene.from_dict({"antenna": sb.Scene(CAGE).to_dict()["antenna"] | change})


@pytest.mark.parametrize("frequency", [6e7, 1e8, 2e8])
@pytest.mark.parametrize(
    ("radius", "gap"), [(1e-3, 0.4), (1e-3, 0.13), (1e-3, 1e-4), (0.01, 2e-3), (0.01, 1.1)]
)
def test_the_error_covers_any_gap(radius, gap, frequency):
    scene = sb.Scene(sb.Dipole(0.7, radius, gap))
    ours = sb.solve(scene, frequency, solver="nec2", rtol=0.9)
    assert abs(ours.impedance / sb.solve(scene, frequency).impedance - 1) < max(0.02, 2 * ours.error)


def test_segments_under_necs_limit_are_not_accepted():
    with pytest.raises(sb.UnsupportedError, match=r"limit of 0\.001"):
        nec(sb.Scene(DIPOLE), 1e6)
    with pytest.warns(sb.AccuracyWarning, match=r"limit of 0\.001"):
        deck(sb.Scene(DIPOLE), [1e6, 1e8])


SHAPES = {
    case["name"]: (sb.Scene.from_dict(case["scene"]), case["frequency"])
    for case in json.loads((Path(__file__).parents[3] / "tests/data/wires.json").read_text())
    if case["name"]
    in (
        "inverted_v",
        "yagi_ground",
        "trap_dipole",
        "copper_dipole",
        "ground_plane",
        "monopole_pec",
        "folded_dipole",
    )
}
TEE = sb.Wires(
    [
        sb.Wire([(0, 0, -0.6), (0, 0, 0), (0, 0, 0.4)], 5e-4, resistance=20),
        sb.Wire([(-0.2, 0, 0.4), (0.3, 0, 0.4)], 5e-4),
    ],
    0.04,
    [sb.Load((0, 0, -0.3), resistance=10, reactance=30, length=0.03)],
)
SHAPES |= {
    "leaning tee": (sb.Scene(TEE, ground=SOIL, feed_height=1, tilt_deg=50, azimuth_deg=20), 1e8),
    "level dipole": (sb.Scene(DIPOLE, ground=SOIL, feed_height=0.4, tilt_deg=90), 1e8),
}


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "leaning tee"])
def test_any_wires_as_a_second_opinion(name):
    second, ours = nec(*SHAPES[name]), sb.solve(*SHAPES[name], rtol=3e-3)
    assert abs(second.impedance / ours.impedance - 1) < 0.03
    currents = [each.currents([-0.5, 0.3]) for each in (second, ours)]
    np.testing.assert_allclose(*currents, atol=0.04 * abs(currents[1]).max().item())


@pytest.mark.parametrize("name", SHAPES)
def test_a_deck_reads_back_as_it_was_written(name, tmp_path):
    scene, frequency = SHAPES[name]
    (tmp_path / "written.nec").write_text(deck(scene, [0.9 * frequency, frequency]))
    there, back = (
        sb.solve(each, frequency, rtol=1e-3 + 2e-3 * (name == "leaning tee"))
        for each in (scene, sb.read_nec(tmp_path / "written.nec"))
    )
    allowed = 3e-3 if name == "level dipole" else there.error + back.error  # its gap is widened to a segment
    assert abs(back.impedance / there.impedance - 1) < allowed
    gains = [each.far_field([20, 70], phi_deg=[30, 200]).gain for each in (there, back)]
    np.testing.assert_allclose(*gains, rtol=3e-3, atol=1e-6)


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "leaning tee"])
def test_any_shape_has_fields_and_its_loss(name):
    pair = nec(*SHAPES[name]), sb.solve(*SHAPES[name], rtol=3e-3)
    gains = [each.far_field([20, 70], phi_deg=[30, 200]).gain for each in pair]
    np.testing.assert_allclose(*gains, rtol=0.05, atol=0.01)
    lost = [(each.power().antenna_loss / each.power().accepted).item() for each in pair]
    assert lost[0] == pytest.approx(lost[1], rel=0.05)


def test_a_tee_is_joined_though_nec_2_is_rough_there():
    second, ours = nec(*SHAPES["leaning tee"]), sb.solve(*SHAPES["leaning tee"], rtol=3e-3)
    assert abs(second.impedance / ours.impedance - 1) < 0.15  # momwire's splines agree with ours
    assert abs(second.currents(0.2).sel(wire=1)) > 0.1 * abs(1 / second.impedance)


PAIR = [sb.Wire([(x, 0, -5), (x, 0, 5)], 1e-3) for x in (0, 5.3)]
CIRCUITS = {
    "voltages": {"drives": [sb.Drive((5.3, 0, 0), 0.8, -70)]},
    "currents": {"drives": [sb.Drive((5.3, 0, 0), 0.8, -70, current=True)]},
    "crossed line": {
        "connections": [sb.Connection((0, 0, 0), (5.3, 0, 0), line_impedance=300, crossed=True)]
    },
    "lossy feeder": {
        "connections": [sb.Connection("rig", (0, 0, 0), [sb.circuit.Pad(2), sb.circuit.Line(2e-8, 75)])],
        "feed_at": "rig",
    },
}


@pytest.mark.parametrize("name", CIRCUITS)
def test_circuits_are_solved_and_written(name, tmp_path):
    scene = sb.Scene(sb.Wires(PAIR, 0.4, **CIRCUITS[name]))
    ours, theirs = (sb.solve(scene, 14.2e6, solver=each) for each in ("wires", "nec2"))
    assert abs(ours.s11 - theirs.s11).item() < 0.03
    assert theirs.far_field(90).gain.item() == pytest.approx(ours.far_field(90).gain.item(), rel=0.03)
    assert abs(theirs.power().absorbed / theirs.power().accepted).item() < 0.02
    (tmp_path / "pair.nec").write_text(deck(scene, 14.2e6))
    assert abs(sb.solve(sb.read_nec(tmp_path / "pair.nec"), 14.2e6).s11 - ours.s11).item() < 2e-3


def test_parts_stay_on_their_own_wire_where_two_cross(tmp_path):
    wires = [sb.Wire([(-5, 0, 0), (5, 0, 0)], 1e-3), sb.Wire([(0, -4.8, 0), (0, 4.8, 0)], 1e-3)]
    line = sb.Connection((0, 0, 0), (0, 0, 0), [sb.circuit.Line(1.7e-8, 75)], wires=(0, 1))
    load = sb.Load((0, 0, 0), resistance=60, wire=1)
    scene = sb.Scene(sb.Wires(wires, 0.4, [load], joints="shared", connections=[line]))
    (tmp_path / "cross.nec").write_text(deck(scene, 14.2e6))
    with pytest.warns(sb.SceneWarning, match="NEC makes no joint"):
        again = sb.read_nec(tmp_path / "cross.nec")
    assert abs(sb.solve(again, 14.2e6).s11 - sb.solve(scene, 14.2e6).s11).item() < 5e-3


@pytest.mark.parametrize("height", [17.123456789, 4321.987654321])
def test_cards_fit_in_eighty_columns_and_keep_their_places(height, tmp_path):
    antenna = sb.Wires(PAIR, 0.4, **CIRCUITS["lossy feeder"])
    scene = sb.Scene(antenna, feed_height=height, ground=sb.Ground(sb.PEC), tilt_deg=37.1, azimuth_deg=201.7)
    (tmp_path / "pair.nec").write_text(text := deck(scene, 14.2e6))
    assert max(map(len, text.splitlines())) <= 80
    again = sb.solve(sb.read_nec(tmp_path / "pair.nec"), 14.2e6)
    assert abs(again.s11 - sb.solve(scene, 14.2e6).s11).item() < 2e-3


def test_an_inverted_v_of_three_points():
    scene = sb.Scene(sb.Wires([sb.Wire([(-3.5, 0, -3.5), (0, 0, 0), (3.5, 0, -3.5)], 1e-3)], 0.1))
    ours, theirs = sb.solve(scene, 1.5e7).impedance.item(), nec(scene, 1.5e7).impedance.item()
    assert theirs.real == pytest.approx(ours.real, rel=0.03) and abs(theirs - ours) < 5
