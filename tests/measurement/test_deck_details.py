"""Decks whose wires cross, whose source is split, or whose cards say more than their usual fields."""

import dataclasses
import warnings

import numpy as np
import pytest
from support import DATA, complex_of, impedance, load

import skrf_bicone as sb

HERE, EXPECTED = DATA / "overlooked", load("overlooked/expected.json")
RUN = "FR 0 1 0 0 30 0\nXQ\nEN\n"


@pytest.fixture
def read(tmp_path):
    def read(cards):
        (tmp_path / "model.nec").write_text(cards + RUN)
        return sb.read_nec(tmp_path / "model.nec")

    return read


def s11(z):
    return (z - 50) / (z + 50)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "impedance" in EXPECTED[name]])
def test_decks_against_nec2c(name):
    expected = EXPECTED[name]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*NEC makes no joint there")
        scene = sb.read_nec(HERE / name)
    ours = impedance(scene, expected["frequency"])
    assert abs(s11(ours) - s11(complex_of(expected["impedance"]))) < expected["s11_tolerance"]
    assert sb.Scene.from_dict(scene.to_dict()) == scene


def test_a_traps_q_has_its_own_frequency(read):
    loads = sb.read_nec(HERE / "trap_frequency.nec").antenna.loads
    assert [load.resistance for load in loads] == pytest.approx([35437] * 2, rel=1e-4)
    dipole = "GW 1 21 0 0 -2.4 0 0 2.4 .001\nGE 0\nEX 0 1 11 0 1 0\nLD 6 1 4 4 80 1e-6 2e-11"
    for rest, hertz in ((" 21.2", 21.2e6), (" 0", 30e6), (" upper trap", 30e6)):
        assert read(f"{dipole}{rest}\n").antenna.loads[0].resistance == pytest.approx(
            80 * 2e-6 * np.pi * hertz
        )


CROSS = [sb.Wire([(-2.3, 0, 0), (2.3, 0, 0)], 1e-3), sb.Wire([(0, -2, 0), (0, 2, 0)], 1e-3)]


def test_parts_name_their_wire_where_two_cross():
    """Square to each other, the dipoles do not couple, so each case follows from their own impedances."""
    first, second = (impedance(sb.Scene(sb.Wires([wire], 0.2)), 31e6) for wire in CROSS)

    def crossed(**parts):
        return impedance(sb.Scene(sb.Wires(CROSS, 0.2, joints="shared", **parts)), 31e6)

    origin, link = (0, 0, 0), [sb.circuit.Series(resistance=30)]
    assert crossed(loads=[sb.Load(origin, resistance=150, wire=np.int64(1))]) == pytest.approx(
        first, rel=2e-3
    )
    assert crossed(loads=[sb.Load(origin, resistance=150, wire=0)]) == pytest.approx(first + 150, rel=2e-3)
    assert crossed(drives=[sb.Drive(origin, 1, 90, wire=1)]) == pytest.approx(first, rel=2e-3)
    both = 1 / (1 / first + 1 / (second + 30))
    assert crossed(connections=[sb.Connection(origin, origin, link, wires=(0, 1))]) == pytest.approx(
        both, rel=2e-3
    )


@pytest.mark.parametrize(
    ("wire", "cause"),
    [(2, "numbered from 0 to 1"), (-1, "numbered from"), (1, "off its wire"), (0.5, "expected int")],
)
def test_a_wrong_wire_is_named(wire, cause):
    with pytest.raises(sb.SceneError, match=cause):
        sb.Wires(CROSS, 0.2, [sb.Load((1, 0, 0), resistance=5, wire=wire)], joints="shared")


def test_a_solver_that_would_ignore_the_wire_is_refused(monkeypatch):
    from skrf_bicone._solvers.moments.solver import WiresSolver

    monkeypatch.setattr(WiresSolver, "takes_named_wires", False)
    scene = sb.Scene(sb.Wires(CROSS, 0.2, [sb.Load((0, 0, 0), resistance=5, wire=1)], joints="shared"))
    with pytest.raises(sb.UnsupportedError, match="names its wire"):
        sb.solve(scene, 31e6)


ONE, HALF = "GW 1 40 -2.4 0 0 2.4 0 0 .002\n", "GW 1 20 0 0 0 2.4 0 0 .002\n"
BESIDE = "GW 8 5 0 9 -.2 0 9 .2 .002\nGW 9 5 0 10 -.2 0 10 .2 .002\n"
SPLIT = {
    "two wires": f"{HALF}GW 2 20 -2.4 0 0 0 0 0 .002\nGE 0\nEX 0 1 1 0 1 0\nEX 0 2 20 0 1 0\n",
    "mirrored": f"{HALF}GX 1 100\nGE 0\nEX 0 1 1 0 1 0\nEX 0 2 1 0 -1 0\n",
    "currents": f"{ONE}GE 0\nEX 6 1 20 0 1 0\nEX 6 1 21 0 1 0\n",
    "mirrored currents": f"{HALF}GX 1 100\nGE 0\nEX 6 1 1 0 1 0\nEX 6 2 1 0 -1 0\n",
    "a line elsewhere": f"{ONE}{BESIDE}GE 0\nTL 8 3 9 3 50 1\nEX 0 1 20 0 1 0\nEX 0 1 21 0 1 0\n",
    "a line on one half": f"{ONE}{BESIDE}GE 0\nTL 1 20 9 3 1e6 1e-3\nEX 0 1 20 0 1 0\nEX 0 1 21 0 1 0\n",
}


@pytest.mark.parametrize("name", SPLIT)
def test_a_split_source_has_the_whole_impedance(read, name):
    whole = sb.solve(sb.Scene(sb.Wires([sb.Wire([(-2.4, 0, 0), (2.4, 0, 0)], 0.002)], 0.24)), 30e6)
    scene = read(SPLIT[name])
    split = sb.solve(scene, 30e6)
    assert split.impedance.item() == pytest.approx(whole.impedance.item(), rel=5e-3)
    assert split.far_field(0).gain.item() == pytest.approx(whole.far_field(0).gain.item(), rel=5e-3)
    assert "one split source" in "".join(scene.read_as)


def test_a_further_source_keeps_its_ratio_to_a_split_one(read):
    other = "GW 3 41 -2.4 3 0 2.4 3 0 .002\nGE 0\nEX 0 {} 0 1 0\nEX 0 {} 0 1 0\nEX 0 3 21 0 0 2\n"
    one = read(ONE + other.format("1 20", "1 21"))
    two = read(f"{HALF}GW 2 20 -2.4 0 0 0 0 0 .002\n" + other.format("1 1", "2 20"))
    plain = read(
        "GW 1 41 -2.4 0 0 2.4 0 0 .002\nGW 3 41 -2.4 3 0 2.4 3 0 .002\nGE 0\nEX 0 1 21 0 1 0\nEX 0 3 "
        "21 0 0 1\n"
    )
    for scene in (one, two):
        assert impedance(scene, 30e6) == pytest.approx(impedance(plain, 30e6), rel=0.03)


def test_sources_that_oppose_or_stand_on_the_ground_are_not_one(read):
    opposed = read(f"{HALF}GX 1 100\nGE 0\nEX 0 1 1 0 1 0\nEX 0 2 1 0 1 0\n")
    vee = read(
        "GW 1 9 -2 0 2 0 0 0 .002\nGW 2 9 0 0 0 2 0 2 .002\nGE 1\nGN 1\nEX 0 1 9 0 1 0\nEX 0 2 1 0 1 0\n"
    )
    assert len(opposed.antenna.drives) == len(vee.antenna.drives) == 1


def test_a_far_loop_is_kept_and_a_far_stub_is_not(read):
    start = "GW 1 21 0 0 -2.4 0 0 2.4 .002\n"
    loop = "GH 2 6 1e-9 1e-9 .008 .008 .008 .008 .0002\nGM 0 0 0 0 0 100 0 0 2\n"
    rest = "GE 0\nLD 4 2 3 3 75 0\nTL 1 11 2 1 75 3\nEX 0 1 11 0 1 0\n"
    scene = read(start + loop + rest)
    alone = impedance(dataclasses.replace(scene, antenna=sb.Wires(scene.antenna.wires[:1], 4.8 / 21)), 30e6)
    assert impedance(scene, 30e6) == pytest.approx(1 / (1 / alone + 1 / 75), rel=0.05)
    assert len(read(f"{start}GW 2 3 100 0 0 100.03 0 0 .0002\n{rest}").antenna.wires) == 1


@pytest.mark.parametrize(
    "comment",
    ["/ 2 mm wire", "* 3 strands", "/2mm dia", "- 14 AWG", "*** fed wire ***", "/ 2 mm, copper", "+ 1 more"],
)
def test_a_comment_that_begins_like_an_operator(read, comment):
    scene = read(f"GW 1 21 -2.4 0 3 2.4 0 3 0.001 {comment}\nGE 0\nEX 0 1 11 0 1 0 {comment}\n")
    assert scene.antenna.wires[0].radius == 0.001


@pytest.mark.parametrize(("start", "rest"), [("", "/ 2"), ("SY a=1\n", "/ 2 in copper")])
def test_arithmetic_that_may_be_a_comment_is_a_doubt(read, start, rest):
    with pytest.warns(sb.SceneWarning, match="read as arithmetic, but NEC-2 stops at 0.002"):
        read(f"{start}GW 1 21 -2.4 0 3 2.4 0 3 0.002 {rest}\nGE 0\nEX 0 1 11 0 1 0\n")


@pytest.mark.parametrize(
    ("wires", "fault"),
    [
        ("GW 1 9 0 0 -7 0 0 7 .001\n", "0.16 wavelengths long"),
        (
            "GW 1 3 0 0 -.1 0 0 .1 .001\nGW 2 3 0 0 .1 0 0 2.4 .001\nGW 3 3 0 0 -.1 0 0 -2.4 .001\n",
            "times as long",
        ),
        ("GW 1 3 0 0 -.5 0 0 .5 .001\n", "has only 3"),
    ],
)
def test_segments_too_coarse_for_nec_are_pointed_out(read, wires, fault):
    assert fault in "".join(read(f"{wires}GE 0\nEX 0 1 2 0 1 0\n").read_as)
    assert "coarse" not in "".join(read(f"{ONE}GE 0\nEX 0 1 20 0 1 0\n").read_as)
