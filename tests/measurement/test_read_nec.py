"""NEC decks. All of them were written for these tests."""

import dataclasses
import random
import re
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from support import SOIL, impedance, noisy

import skrf_bicone as sb
from skrf_bicone._cli.main import main

DIPOLE = "GW 1 11 0 -5 10 0 5 10 0.001\nGE 0\nEX 0 1 6 0 1 0\nFR 0 3 0 0 14 0.5\nEN\n"
VEE = """CM An inverted V, as 4nec2 writes it
CE
SY arm=16.5 ft, droop = 30\t' Two that can move
SY top=9\t' Height
SY out=arm*cos(droop), down=top-arm*SIN(droop)
GW\t1\t1\t0\t-10cm\ttop\t0\t10 cm\ttop\t#14
gw\t2\t15\t0\t0.1\ttop\t0\t0.1 + out\tdown\t#14\t' one arm
GW,3,15,0,-.1,top,0,-(0.1+out),down,#14
GE\t1
LD\t5\t0\t0\t0\t58000000
LD\t6\t2\t50%\t0\t200\t0.3uH\t5pF
GN\t0\t0\t0\t0\t13\t5.d-3
EK
EX\t6\t1\t1\t0\t1\t0
FR\t0\t5\t0\t0\t13\t0.5
RP 0 19 37 1000 0 0 5 10
EN
"""
MOVES = {
    "taper": "GW 2 6 1 0 0 1 1 2 0\nGC 0 0 1.3 0.002 0.001",
    "arc": "GA 2 7 2 10 200 0.001",
    "helix": "GH 2 20 0.5 1 2 1.5 1 1.2 0.001",
    "left helix": "GH 2 20 0.5 -1 1 0 1 0 0.001",
    "copies": "GW 2 3 1 0 0 2 0.5 0 0.001\nGM 1 2 10 20 30 0.1 0.2 1 2",
    "move and scale": "GW 2 3 1 0 0 2 0.5 0 0.001\nGM 0 0 0 40 0 0 0 1 0\nGS 0 0 0.3048",
    "repeat": "GW 2 3 1 0 0 2 0.5 0 0.001\nGR 2 3",
    "reflect": "GW 2 3 1 1 1 2 0.5 2 0.001\nGX 2 111",
}
LOADS = {
    "series": "LD 0 1 4 4 20 1e-6 1e-9",
    "parallel": "LD 1 1 14 0 3000 1e-6 2e-11",
    "series per metre": "LD 2 1 0 0 5 1e-7 0",
    "series capacitors": "LD 2 1 3 5 5 1e-7 1e-9",
    "parallel per metre": "LD 3 1 3 5 500 1e-6 2e-11",
    "impedance": "LD 4 0 7 0 15 -80",
    "conductivity": "LD 5 0 0 0 5.8e7",
}
needs_nec2c = pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "model.nec").write_text(text, "utf-8")
        return sb.read_nec(tmp_path / "model.nec")

    return read


def nec2c(text, folder):
    (folder / "in.nec").write_text(f"CE\n{text}FR 0 1 0 0 14 0\nXQ\nEN\n")
    subprocess.run(["nec2c", "-i", "in.nec", "-o", "out.txt"], cwd=folder, check=True, timeout=60)
    return (folder / "out.txt").read_text()


def test_the_source_becomes_the_gap_at_the_origin(read):
    wire = sb.Wire([(0, -5, 0), (0, 5, 0)], 0.001)
    scene = read(DIPOLE)
    assert scene.antenna.gap == pytest.approx(10 / 11)
    assert scene == sb.Scene(sb.Wires([wire], scene.antenna.gap))


def test_4nec2s_dialect(read):
    scene = read(VEE)
    arm, trap = scene.antenna.wires[1], scene.antenna.loads[0]
    assert arm.points[-1] == pytest.approx((0, 0.1 + 5.0292 * 3**0.5 / 2, -5.0292 / 2))
    assert (arm.radius, arm.conductivity) == pytest.approx((0.0016277 / 2, 5.8e7), rel=1e-4)
    assert (scene.feed_height, scene.ground) == (9, sb.Ground(sb.Medium(13, 0.005)))
    assert (trap.parallel, trap.resistance) == (True, pytest.approx(200 * 2 * np.pi * 13e6 * 0.3e-6))
    assert trap.at == pytest.approx(np.mean(arm.points, axis=0))
    assert re.search(r"solved exactly, where GN 0.*passed over.*RP.*arm, droop, top", " ".join(scene.read_as))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2+10", 6),
        ("2^-1*8", 4),
        ("atn(1)/9", 5),
        ("sqr(9)*log(exp(2))", 6),
        ("100 in", 2.54),
        ("7 mod 4", 3),
        ("int(2.6)+fix(2.6)", 5),
    ],
)
def test_expressions(read, text, value):
    assert read(f"SY x={text}\n{DIPOLE}").value("symbols.x") == pytest.approx(value)


@needs_nec2c
@pytest.mark.parametrize("name", MOVES)
def test_segments_lie_where_nec2c_puts_them(read, tmp_path, name):
    text = f"GW 1 1 5 6 7 5 6 7.5 0.001\n{MOVES[name]}\nGE 0\nEX 0 1 1 0 1 0\n"
    table = nec2c(text, tmp_path).partition("SEGMENTATION DATA")[2].partition("DATA CARD")[0]
    rows = np.array([line.split() for line in table.split("\n") if re.match(r"\s+\d+\s", line)], float)
    for row in rows[1:]:  # a load on each segment in turn shows where we put it, by the same tag and number
        number = np.count_nonzero(rows[: int(row[0]), -1] == row[-1])
        (load,) = read(
            text.replace("GE 0", f"GW 99 1 9 9 9 9 9 8 0.001\nGE 0\nLD 4 {row[-1]} {number} 0 1")
        ).antenna.loads
        assert (*load.at, load.length) == pytest.approx((*(row[1:4] - rows[0, 1:4]), row[4]), abs=2e-4)


@needs_nec2c
@pytest.mark.parametrize("name", LOADS)
def test_loads_mean_what_they_do_to_nec2c(read, tmp_path, name):
    found = []
    for load in ("", f"{LOADS[name]}\n"):
        text = f"GW 1 21 0 -5 10 0 5 10 0.001\nGE 0\n{load}EX 0 1 11 0 1 0\n"
        row = re.search(r"ANTENNA INPUT PARAMETERS.*\n.*\n.*\n(.*)", nec2c(text, tmp_path))[1].split()
        found.append([complex(*map(float, row[6:8])), impedance(read(text), 14e6).item()])
    theirs, ours = np.diff(found, axis=0)[0]
    assert ours == pytest.approx(theirs, rel=0.03)


def test_a_load_of_kind_minus_one_clears_those_before_it(read):
    assert read(DIPOLE.replace("EX", "LD 4 1 7 0 1500 0\nLD -1\nEX")) == read(DIPOLE)


def test_wires_join_within_necs_tolerance_and_at_any_segments_end(read):
    def stub(y):
        return DIPOLE.replace("1 11", "1 10").replace("GE", f"GW 2 2 0 {y} 10 2 {y} 10 0.001\nGE")

    assert read(stub(3.0005)).antenna.wires[1].points[0] in read(stub(3.0005)).antenna.wires[0].points
    with pytest.warns(sb.SceneWarning, match="line 1: another wire ends on the middle of a segment"):
        apart = read(stub(3.5))
    with pytest.warns(sb.AccuracyWarning, match="thin-wire"):
        assert sb.solve(apart, 14e6).currents(-1).sel(wire=1) == 0
    assert abs(sb.solve(read(stub(3)), 14e6).currents(-1).sel(wire=1)) > 1e-4


def test_symbols_move_the_scene_and_are_saved_by_value(read, tmp_path):
    scene = read(VEE)
    moved = scene.with_values({"symbols.arm": 5.5, "symbols.top": 7})
    assert moved == read(moved.deck)
    assert moved.antenna == read(VEE.replace("16.5 ft", "5.5").replace("top=9", "top=7")).antenna
    moved.to_toml(tmp_path / "saved.toml")
    (tmp_path / "model.nec").unlink()
    assert sb.Scene.from_toml(tmp_path / "saved.toml") == moved
    assert sb.Scene.from_dict(scene.to_dict() | {"symbols": {"arm": 5.5, "top": 7}}) == moved
    own = dataclasses.replace(scene, ground=sb.Ground(SOIL)).with_values(
        {"feed_height": -1, "antenna.wires.1.radius": 0.002}
    )
    both = own.with_values({"symbols.top": 8.5, "symbols.droop": 0})
    assert (both.feed_height, both.ground, both.antenna.wires[1].radius) == (-1.5, own.ground, 0.002)
    assert both.antenna.wires[1].points[-1][2] == 0
    with pytest.raises(sb.SceneError, match=r"symbols\.arm: makes the deck impossible: line 7"):
        scene.with_values({"symbols.arm": 0})


def test_a_symbol_is_fitted_tuned_and_swept(read):
    scene, band = read(VEE), np.linspace(13e6, 15e6, 9)
    sweep = noisy(sb.solve(scene.with_values({"symbols.arm": 4.9}), band).network(), 0.002, 0)
    found = sb.fit(scene, sweep, ["symbols.arm"], search=False)
    assert found.values["symbols.arm"] == pytest.approx(4.9, abs=4 * found.stderr["symbols.arm"])
    tuned = sb.tune(scene, 14e6, "symbols.arm", (4.5, 5.5))
    assert abs(impedance(tuned.scene, 14e6).imag) < 0.2
    study = sb.sweep(scene, 14e6, {"symbols.top": [6, 9]})
    assert sb.Scene.from_dataset(study.isel({"symbols.top": 0})).feed_height == 6


@pytest.mark.parametrize(
    ("card", "message"),
    [
        ("EX 6 1 2 0 1 0", "line 4: EX mixes sources of voltage and of current"),
        ("TL 1 1 1 11 0 0", "line 3: TL needs the line's impedance"),
        ("NT 1 1 1 12", "line 3: NT names segment 12"),
        ("SP 0 0 1 1 1 0 0 1", "line 3: SP comes after GE"),
        ("GN 0 16 0 0 13 0.005", "line 3: GN has a radial screen, which needs"),
        ("IS 0 1 0 0 3 0 0.002", "line 3: IS is no card"),
        ("LD 4 7 1 1 50", "line 3: LD names the tag 7"),
        ("LD 4 1 12 12 50", "line 3: LD names segment 12"),
        ("LD 4 1 2 2 1e20", "line 3: LD makes a load whose resistance"),
        ("LD 0 1 2 2 0,5 0 0", "line 3: LD seems to have decimal commas"),
        ("GW 2 1 1 1 1 2 2 2 0.001", "line 3: GW comes after GE"),
        ("SY a=__import__('os')", "line 3: SY .*no SY card above it defines"),
        ("SY a=9^9^9^9", "line 3: SY .*no finite value"),
        (f"SY a={'(' * 100}1{')' * 100}", "line 3: SY .*nests over"),
        ("FR 0 1000000000 0 0 1 1", "line 3: FR passes the limit"),
    ],
)
def test_what_cannot_be_followed_is_refused_with_its_line(read, card, message):
    with pytest.raises(sb.FileError, match=f"model.nec, {message}"):
        read(DIPOLE.replace("EX", f"{card}\nEX", 1))


@pytest.mark.parametrize("card", ["GM 1 1000000000 0 0 0 1 0 0 0", "GR 1 1e12", "GH 2 1e9 1 1 1 1 1 1 0.001"])
def test_endless_copies_are_refused_at_once(read, card):
    with pytest.raises(sb.FileError, match=r"line 2: .*limit of 20000 segments"):
        read(DIPOLE.replace("GE", f"{card}\nGE"))


def test_a_wire_that_ends_on_soil_is_put_on_metal_with_a_warning(read):
    mast = "GW 1 10 0 0 0 0 0 5 0.001\nGE 1\nGN 3 0 0 0 13 0.005\nEX 0 1 1 0 1 0\n"
    with pytest.warns(sb.SceneWarning, match="line 1: the wire ends on the soil.*rod or as radials"):
        assert read(mast).ground == sb.Ground(sb.PEC)
    assert read(mast.replace("GE", "GW 2 2 0 0 0 0 0 -1 0.001\nGE")).ground.medium == sb.Medium(13, 0.005)


def test_commands_take_a_deck_and_its_band(tmp_path):
    (tmp_path / "vee.txt").write_text(VEE)
    result = CliRunner().invoke(main, ["solve", str(tmp_path / "vee.txt")])
    assert re.search(r"vee.txt was read as.*5 frequencies from 13 to 15 MHz", result.output, re.DOTALL)


@pytest.mark.parametrize("seed", range(8))
def test_a_mutated_deck_gives_a_scene_or_a_clear_error(read, seed):
    chance, opened = random.Random(seed), 0
    words = [
        "",
        "0",
        "-1",
        "1e308",
        "1e-300",
        "nan",
        "#0",
        "50%",
        "(",
        "^",
        "arm",
        "9" * 30,
        "²",
        "1e6",
        "\n",
        ",",
        "GR",
        "GX",
        "LD",
        "2",
        "7",
    ]
    for _ in range(150):
        text = chance.choice(
            [
                VEE,
                *(DIPOLE.replace("GE", f"{each}\nGE") for each in MOVES.values()),
                *(DIPOLE.replace("EX", f"{each}\nEX") for each in LOADS.values()),
            ]
        )
        parts = re.split(r"(\s)", text)
        for _ in range(chance.randint(1, 3)):
            parts[chance.randrange(len(parts))] = chance.choice([*words, chance.choice(parts)])
        with warnings.catch_warnings(action="ignore", category=sb.SceneWarning):
            try:
                scene = read("".join(parts))
            except sb.FileError as error:
                assert "model.nec" in str(error)
                assert len(str(error)) < 500
            else:
                opened += 1
                assert sb.Scene.from_dict(scene.to_dict()) == scene
    assert opened > 10
