"""Decks with feeders, and decks as other programs write them. All were written for these tests."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from support import impedance

import skrf_bicone as sb

WIRE, RUN = "GW 1 21 0 0 -3.5 0 0 3.5 0.001\n", "FR 0 1 0 0 21 0\nXQ\nEN\n"
SOURCE = "EX 0 1 11 0 1 0\n"
PLAIN = f"{WIRE}GE 0\n{SOURCE}{RUN}"
MAST = "GW 1 10 0 0 0 0 0 3.5 0.001\n"


def elements(*places):
    return "".join(f"GW {i} 21 {x} {-y} 9 {x} {y} 9 0.001\n" for i, (x, y) in enumerate(places, 1))


AS_NEC2C = {
    "log-periodic": elements((0, 2.7), (1.5, 3.1), (3.2, 3.5), (5.1, 4))
    + "GE 0\n"
    + "".join(f"TL {i} 11 {i + 1} 11 -120 0 0 0 {0.002 * (i == 3)} 0\n" for i in (1, 2, 3))
    + SOURCE,
    "phased pair": f"{elements((0, 3.4), (3.6, 3.4))}GE 0\n{SOURCE}EX 0 2 11 0 0.3 -0.8\n",
    "open-wire feeder": f"{elements((0, 9))}GW 2 1 0 -.01 2 0 .01 2 .0005\nGE 0\nGN 2 0 0 0 13 .005\n"
    "TL 1 11 2 1 450 7.5\nEX 0 2 1 0 1 0\n",
    "network": f"{elements((0, 3.4), (3, 3.5))}GE 0\nNT 1 11 2 8 .004 .002 -.003 .005 .005 -.001\n{SOURCE}",
    "shorted stub on a far wire": f"{elements((0, 3.4))}GW 2 1 900 900 900 900.02 900 900 .0005\nGE 0\n"
    f"TL 1 5 2 1 300 1.2 0 0 1e10 0\n{SOURCE}",
    "loading coils": f"{elements((0, 2.3))}GE 0\nLD 4 1 5 5 3 850\nLD 4 1 17 17 3 850\n{SOURCE}",
    "traps": f"{elements((0, 5))}GE 0\nLD 1 1 4 4 9e4 2e-6 26e-12\nLD 1 1 18 18 9e4 2e-6 26e-12\n{SOURCE}",
    "negative parts": f"{elements((0, 3.5))}GE 0\nLD 0 1 11 11 -20 -3e-7 0\nLD 1 1 4 4 500 0 -2e-11\n"
    f"LD 2 1 0 0 0 -2e-8 0\n{SOURCE}",
    "mirror in z": f"{MAST}GX 1 001\nGM 0 0 0 0 0 0 0 6 0\nGE 1\nGN 1\nLD 4 1 5 5 100 0\nEX 0 1 1 0 1 0\n",
    "symmetry turned about x": "GW 1 9 0 0 0 3.4 0 0 .001\nGX 1 100\nGM 0 0 30 0 0 0 0 6 0\nGE 1\nGN 1\n"
    "LD 4 1 5 5 100 0\nEX 0 1 1 0 1 0\n",
    "words after a card": f"GW 1 21 0 -3.2 9 0 3.2 9 0.012   in the middle\nGE 0\n"
    f"LD 4 1 5 5 50 100 in series\n{SOURCE}",
    "a dash before words": f"GW 1 21 0 -3.2 9 0 3.2 9 0.012 - driven element\nGE 0\n{SOURCE}",
    "a source of no volts": f"{elements((0, 3.4), (3.6, 3.4))}GE 0\nEX 0 1 11\nEX 0 2 11 0 0 1\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "model.nec").write_text(text, "utf-8")
        return sb.read_nec(tmp_path / "model.nec", **options)

    return read


def s11(z):
    return (z - 50) / (z + 50)


@pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
@pytest.mark.parametrize("name", AS_NEC2C)
def test_the_answer_is_nec2cs(read, tmp_path, name):
    solution = sb.solve(read(f"CE\n{AS_NEC2C[name]}FR 0 1 0 0 21 0\nRP 0 1 1 1000 70 20 0 0\nEN\n"), 21e6)
    subprocess.run(["nec2c", "-i", "model.nec", "-o", "out.txt"], cwd=tmp_path, check=True, timeout=60)
    report = (tmp_path / "out.txt").read_text()
    row = re.search(r"ANTENNA INPUT PARAMETERS.*\n.*\n.*\n(.*)", report)[1].split()
    assert abs(s11(solution.impedance.item()) - s11(complex(*map(float, row[6:8])))) < 0.04
    gain = float(re.search(r"\n +70\.00 +20\.00 +\S+ +\S+ +(\S+)", report)[1])
    assert 10 * np.log10(solution.far_field(70, phi_deg=20).gain.item()) == pytest.approx(gain, abs=0.2)


@pytest.mark.parametrize(
    "text",
    [
        f"{WIRE}GW 2,3,1400.,1400.,1400.,1400.04,1400.04,1400.04,.0014\nGE 0\nEX 0,2,2,0,0.,1.414\nNT "
        f"2,2,1,11,0.,0.,0.,1.,0.,0.\n{RUN}",
        PLAIN.replace("EN\n", "NX\nCM no more\n"),
        PLAIN.replace(SOURCE, f"TL 1 3 1 9 50\nNT 0 -1\n{SOURCE}"),
        PLAIN.replace(SOURCE, f"GD 0 0 0 0 12 .004\n{SOURCE}"),
    ],
)
def test_other_ways_to_write_the_same_dipole(read, text):
    assert read(text) == read(PLAIN)


def test_sources_of_current_keep_their_ratio_however_they_are_written(read):
    pair = elements((0, 3.4), (3.6, 3.4))
    direct = read(f"{pair}GE 0\nEX 6 1 11 0 1 0\nEX 6 2 11 0 0 -2\n{RUN}")
    far = "GW 8 1 0 0 9901 .1 0 9901 .001\nGW 9 1 1 0 9901 1.1 0 9901 .001\n"
    gyrators = "NT 8 1 1 11 0 0 0 1 0 0\nNT 9 1 2 11 0 0 0 1 0 0\nEX 0 8 1 0 0 1\nEX 0 9 1 0 2 0\n"
    assert read(f"{pair}{far}GE 0\n{gyrators}{RUN}") == direct
    (drive,) = direct.antenna.drives
    assert (drive.current, drive.ratio, drive.phase_deg) == (True, 2, -90)


@pytest.mark.parametrize(
    ("cards", "dialect", "height"),
    [
        ("GE 0\nEX 5 1 3 0 1 0", None, 0.7),
        ("GE 0 0\nEX 0 1 3 2 1 0", None, 1.05),
        ("GE 0,-1\nEX 4,1,3,0,1.414,0.", None, 1.05),
        ("GE 0\nEX 0,1,-3,0,1.,0.", None, 0.7),
        ("CM Written in NEC-5 format.\nGE 0\nEX 0 1 3 0 1 0", None, 1.05),
        ("CM dialect NEC-5\nGE 0 0\nEX 0 1 3 1 1 0", None, 0.7),
        ("GE 0 0\nEX 0 1 3 1 1 0", "nec5", 0.7),
        ("GE 0 0\nEX 0 1 3 1 1 0", "NEC-2", 0.875),
    ],
)
def test_where_each_dialect_puts_its_source(read, cards, dialect, height):
    scene = read(f"{MAST}{cards}\n{RUN}", dialect=dialect)
    assert (scene.antenna.wires[0].points[0][2], scene.antenna.gap) == pytest.approx((-height, 0.35))
    assert any("dialect: NEC-5" in line for line in scene.read_as) == (
        "EX 5" not in cards and dialect != "NEC-2"
    )


def test_nec5_feeds_a_mast_at_its_foot_through_lines_on_virtual_segments(read):
    far = "GW 2,3,4192.9,4192.9,4234.8,4192.94,4192.94,4234.84,.004\n"
    cards = "GE 1,-1\nLD 4,1,-1,0,18.,0.\nLD 4,2,1,0,1.E+10,0.\nGN 1\n"
    cards += "EX 4,2,1,0,1.414,0.\nTL 2,1,1,-1,75.,3.569,0.,0.,0.,0.\n"
    mast = impedance(read(f"{MAST}GE 1\nGN 1\nEX 0 1 1 0 1 0\n{RUN}"), 21e6).item()
    assert impedance(read(f"{MAST}{far}{cards}{RUN}"), 21e6).item() == pytest.approx(
        75**2 / (mast + 18), rel=0.01
    )


def test_a_blank_column_is_zero(read):
    load = read(PLAIN.replace(SOURCE, f"LD  0    1   11   11              1.0E-6\n{SOURCE}")).antenna.loads[0]
    assert (load.resistance, load.inductance) == (None, 1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            f"{WIRE}GE 0\nLD 4 1 3 3 100\nFR 0 1 0 0 21\nLD 5 0 0 0 5e7\n{SOURCE}XQ\n",
            "line 5: to NEC-2, LD after another kind",
        ),
        (PLAIN.replace("EN", "LD 4 1 3 3 100\nEN"), "line 6: LD comes after the last run"),
        (
            f"{MAST}GE 1\nGN 1\nGD 0 0 0 0 12 .004\nEX 0 1 1 0 1 0\nRP 3 1 1 0 80\n",
            "line 4: the second ground",
        ),
        (
            f"{MAST}GE 1\nGN 2 0 0 0 13 .005\nEX 0 1 1 0 1 0\n",
            "line 1: .* taken as metal, in place of the soil of line 3",
        ),
        (
            f"{MAST}GE -1\nGN 2 0 0 0 13 .005\nEX 0 1 2 0 1 0\n",
            "line 1: the wire stops at the soil and is not connected",
        ),
        (f"{MAST}GE 0\nGN 1\nEX 0 1 1 0 1 0\n", "With GE 0, NEC leaves it open"),
        (PLAIN.replace(SOURCE, f"LD 5 0 0 0 1e7 200\n{SOURCE}"), "line 3: LD 5 has a permeability"),
    ],
)
def test_what_may_not_be_meant_warns(read, text, message):
    with pytest.warns(sb.SceneWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace(SOURCE, f"LD 0 1 11 11 1.0+2 0 0\n{SOURCE}"), "line 3: LD '1.0.2' may be a sum"),
        (
            PLAIN.replace("-3.5 0 0 3.5 0.001", "-3,50000E+00 0 0 3,50000E+00 1,00000E-03"),
            "line 1: .*decimal commas",
        ),
        (f"{WIRE}GE 0 0\nEX 0 1 11 1 1 0\n", "line 3: EX may be for NEC-2 or for NEC-5.*CM dialect"),
        (f"CM tried with NEC5\n{PLAIN}", "line 1: mentions NEC-5"),
        (f"{WIRE}GE 0\nEX 4,1,-1,0,1.,0.\n", "line 1: .*on a free end"),
        (f"{MAST}GE 1,-1\nGN 0,0,0,0,13.,.005,4.,0.\nEX 4,1,2,0,1.,0.\n", "line 3: GN has a magnetic ground"),
        (PLAIN.replace("GE", "GM 0 0 0 0 0 1 0 0 1 1 1 5\nGE"), "line 2: GM moves a range"),
        (PLAIN.replace("EN\n", f"NX\n{PLAIN}"), "line 6: NX begins another"),
        (
            "Dipole\n*\n14.05\n***Wires***\n1\n0.0,\t-5.2,\t0.0,\t0.0,\t5.2,\t0.0,\t8.0e-04,\t-1\n",
            "is an MMANA model",
        ),
    ],
)
def test_what_may_be_read_in_two_ways_is_refused(read, text, message):
    with pytest.raises(sb.FileError, match=message):
        read(text)


def test_a_saved_deck_with_loads_spread_over_their_segments_still_follows_its_symbols(read):
    data = read("SY x=300\n" + PLAIN.replace(SOURCE, f"LD 4 1 3 3 0 x\n{SOURCE}")).to_dict()
    del data["antenna"]["loads"][0]["centred"]
    (load,) = sb.Scene.from_dict(data).with_values({"symbols.x": 400}).antenna.loads
    assert (load.reactance, load.centred) == (400, False)
