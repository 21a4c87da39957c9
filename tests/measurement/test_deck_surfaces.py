"""Decks with surface patches or a radial ground screen."""

import numpy as np
import pytest
from support import impedance, over

import skrf_bicone as sb

WHIP = "GW 1 10 0 0 0 0 0 0.25 0.001\n"
RUN = "EX 0 1 1 0 1 0\nFR 0 1 0 0 250 0\nXQ\nEN\n"
SQUARE = sb.Plate([(x, y, -0.0125) for x, y in ((-0.2, -0.2), (0.2, -0.2), (0.2, 0.2), (-0.2, 0.2))])


@pytest.fixture
def read(tmp_path):
    def read(cards):
        (tmp_path / "model.nec").write_text(cards + RUN)
        return sb.read_nec(tmp_path / "model.nec")

    return read


@pytest.mark.parametrize(
    "cards",
    [
        "SM 5 5 -0.2 -0.2 0 0.2 -0.2 0\nSC 0 0 0.2 0.2 0\n",
        "SP 0 1 -0.2 -0.2 0 0.2 -0.2 0\nSC 0 1 0.2 -0.1 0\nSC 0 3 0.2 0.2 0 -0.2 0.2 0\n",
        "SP 0 2 0 0 0 0.2 -0.2 0\nSC 0 0 0.2 0.2 0\nGR 0 4\n",
        "SP 0 3 0 0 0 0.2 0 0\nSC 0 0 0.2 0.2 0 0 0.2 0\nGX 0 110\n",
        "SM 1 1 -2 -2 1 0 -2 1\nSC 0 0 0 2 1\nGM 0 1 0 0 0 2 0 0 0\nGM 0 0 0 0 0 0 0 -1 0\nGS 0 0 0.1\n",
        "SM 1 1 -0.2 -0.2 0 0.2 -0.2 0\nSC 0 0 0.2 0.2 0\nSM 1 1 0.2 -0.2 0 -0.2 -0.2 0\nSC 0 0 -0.2 0.2 0\n",
        "SM 1 1 -0.2 -0.2 1e-4 0.2 -0.2 1e-4\nSC 0 0 0.2 0.2 1e-4\n",
    ],
    ids=["SM", "continued", "turned", "mirrored", "moved and scaled", "both faces", "few digits"],
)
def test_patches_become_plates(read, cards):
    scene = read(cards + WHIP + "GE 0\n")
    whip = sb.Wire([(0, 0, -0.0125), (0, 0, 0.2375)], 0.001)
    by_hand = sb.Scene(sb.Wires([whip], 0.025, plates=[SQUARE]))
    assert impedance(scene, 2.5e8) == pytest.approx(impedance(by_hand, 2.5e8), rel=0.005)
    assert any(line.startswith("patches:") for line in scene.read_as)


def test_a_radial_screen_becomes_its_radials(read):
    scene = read(WHIP + "GE 1\nGN 0 8 0 0 13 0.005 0.3 0.0005\n")
    tips = 0.3 * np.exp(2j * np.pi * np.arange(8) / 8)
    radials = [sb.Wire([(0, 0, -0.0125), (tip.real, tip.imag, -0.0125)], 5e-4) for tip in tips]
    whip = sb.Wire([(0, 0, -0.0125), (0, 0, 0.2375)], 0.001)
    by_hand = over(sb.Wires([whip, *radials], 0.025), sb.Medium(13, 0.005), 0.0125)
    ours, truth = (impedance(model, 2.5e8, rtol=0.05) for model in (scene, by_hand))
    assert ours == pytest.approx(truth, rel=1e-6)
    assert any("8 radial wires" in line for line in scene.read_as)


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("SP 0 1 0 0 0 1 0 0\n", "line 1: SP needs an SC card"),
        ("SP 0 0 1 1 1 0 0 1\n", "line 1: SP gives a patch by its centre"),
        ("SC 0 1 0 0 0\n", "line 1: SC must follow"),
        ("SP 0 2 1 0 0 2 0 0\nSC 0 0 2 0 0\n", "line 1: the patch has no area"),
        (
            "SM 1 1 -1 -1 0.1 1 -1 0.1\nSC 0 0 1 1 0.1\n",
            "the wire of line 3 passes through .* the plate of line 1",
        ),
        (
            "SM 1 1 1 1 0 2 1 0\nSC 0 0 2 2 0\nGM 0 9000 0 0 0 0 0 1 0\n",
            "line 3: GM passes the limit of 200 patches",
        ),
    ],
)
def test_what_is_no_plate_is_refused_with_its_line(read, cards, message):
    with pytest.raises(sb.FileError, match=message):
        read(cards + WHIP + "GE 0\n")
