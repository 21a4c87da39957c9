"""Files that loose rules would misread, the less common formats, and the statement of what was done."""

import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
import skrf
from click.testing import CliRunner
from scipy.io import savemat
from support import DATA, TRUTH, complex_of, load, one_port
from test_read_vna import DB, DEG, RI, F, S, Z, read, rows  # noqa: F401

import skrf_bicone as sb
from skrf_bicone._cli.main import main

# ruff: noqa: F811
quiet = pytest.mark.filterwarnings("ignore::skrf_bicone.DataWarning")
SWR = (1 + abs(S)) / (1 - abs(S))
SPACED = rows(F, S.real, S.imag, separator=" ")


def check(network, z0=50):
    np.testing.assert_allclose(network.f, F)
    np.testing.assert_allclose(network.z[:, 0, 0], Z, rtol=1e-7)
    assert (network.z0 == z0).all()


@quiet
@pytest.mark.parametrize(("name", "expected"), load("misread/expected.json").items())
def test_files_that_invite_a_misreading(name, expected):
    if isinstance(expected, str):
        with pytest.raises(sb.FileError, match=r"S21|no reflection|no phase"):
            sb.read_vna(DATA / "misread" / name)
        return
    network = sb.read_vna(DATA / "misread" / name, **expected.get("kwargs", {}))
    np.testing.assert_allclose(network.f, expected["f_hz"])
    np.testing.assert_allclose(network.z[:, 0, 0], complex_of(expected["z_ohm"]), rtol=1e-6)
    assert network.z0[0, 0] == expected.get("z0_ohm", network.z0[0, 0])


def block(name, unit, values):
    return f"! DATA Freq,{name}\n! FREQ UNIT Hz\n! DATA UNIT {unit}\nBEGIN\n{rows(F, values)}END\n"


def qucs(name, values):
    lines = "".join(f"  {v.real:+.11e}{'+-'[int(v.imag < 0)]}j{abs(v.imag):.11e}\n" for v in values)
    return f"<dep {name} frequency>\n{lines}</dep>\n"


RIGOL = "[General]\nMeasMode=S11\n[Trace]\n" + "".join(
    f"{n}\\ampy={s.real}\n{n}\\ampz={s.imag}\n" for n, s in enumerate(S, 1)
)
RIGOL += "size=3\n[VNAGloble]\nm_f64StartFreq=1e8\nm_f64StopFreq=3e8\n"
READABLE = {
    "three traces": block("S21", "dB", DB - 9) + block("S11", "dB", DB) + block("S11", "Degrees", DEG),
    "phase of the column before": "Freq (Hz),S11 (dB),Phase (deg),S21 (dB),Phase (deg)\n"
    + rows(F, DB, DEG, DB - 9, -DEG),
    "phase of Z beside R and X": "Freq (Hz),RL (dB),Phase (deg),R,X\n"
    + rows(F, -DB, np.angle(Z, True), Z.real, Z.imag),
    "admittance": "Freq (Hz),Y real (mS),Y imag (mS)\n" + rows(F, (1e3 / Z).real, (1e3 / Z).imag),
    "single spaces": "Freq MHz S11 real S11 imag\n" + rows(F / 1e6, S.real, S.imag, separator=" "),
    "a break in a quoted cell": '"Frequency\n(Hz)","S11\nreal",S11 imag\n' + RI,
    "ltspice polar": "Freq.\tS11(v1)\n"
    + "".join(f"{f:e}\t({a:.10e}dB,{b:.10e}°)\n" for f, a, b in zip(F, DB, DEG, strict=True)),
    "second option line": f"# Hz S RI R 50\n# GHz S MA R 75\n{SPACED}",
    "information": (
        "[Version] 2.0\n# Hz S RI\n[Number of Ports] 1\n[Begin Information]\n[Who] me\n# "
        f"2 tries\n3 m\n[End Information]\n[Network Data]\n{SPACED}[End]\n"
    ),
    "citi with a magnitude": (
        "CITIFILE A.01.00\nVAR FREQ MAG 3\nDATA T MAG\nDATA S[1,1] RI\nSEG_LIST_BEGIN\nSEG 1e8 3e8 3\n"
        f"SEG_LIST_END\nBEGIN\n1\n2\n3\nEND\nBEGIN\n{rows(S.real, S.imag)}END\n"
    ),
    "mdif": f"VAR depth = 3\nBEGIN ACDATA\n# AC( Hz S RI R 50 )\n% F n11x n11y\n{SPACED}END\n",
    "generalised mdif": "BEGIN Sweep1.SP\n% freq(real) S[1,1](complex) PortZ[1](complex)\n"
    + rows(F, S.real, S.imag, [50] * 3, [0] * 3, separator=" ")
    + "END\n",
    "qucs": "<Qucs Dataset 0.0.19>\n<indep frequency 3>\n1e8\n2e8\n3e8\n</indep>\n"
    + qucs("S[2,1]", S / 9)
    + qucs("S[1,1]", S),
    "rigol": RIGOL,
}


@quiet
@pytest.mark.parametrize("name", READABLE)
def test_readable_files(read, name):
    check(read(READABLE[name]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Freq (Hz),S11 (dB),S21 (dB),Phase (deg)\n" + rows(F, DB, DB - 9, DEG), "no phase"),
        ("Freq (Hz),S11 (dB),Turntable (deg)\n" + rows(F, DB, DEG), "no phase"),
        ("Freq (Hz),R,X,SWR\n" + rows(F, Z.real, Z.imag, [1.1] * 3), "disagree"),
        ("Index,Freq (Hz),Re,Im\n" + RI, "form="),
        ("Freq (Hz),Freq (MHz),Re,Im\n" + rows(F, F / 3e6, S.real, S.imag), "different frequencies"),
        ("Z0 = 50 ohm\nReference: 75 ohm\nFreq (Hz),Re,Im\n" + RI, "z0="),
        ('Freq (Hz),Re,"Im\n' + RI, "quoted cell is not closed"),
        (f"# Hz S RI\n{SPACED}# Hz S DB\n{SPACED}", "another sweep"),
        (f"!S1P File: Measurement: S21:\n# Hz S RI\n{SPACED}", "S21"),
        (RIGOL.replace("S11", "S21"), "S21"),
        (READABLE["mdif"] * 2, "2 sweeps"),
    ],
)
def test_real_doubt_is_refused(read, text, message):
    with pytest.raises(sb.FileError, match=message):
        read(text)


@pytest.mark.parametrize("waves", ["power", "traveling", "pseudo"])
@pytest.mark.parametrize("ports", [1, 3])
def test_scikit_rf_with_its_port_impedances(tmp_path, waves, ports):
    z = np.eye(ports) * Z[:, None, None]
    network = skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), z=z, z0=60 - 20j, s_def=waves)
    network.write_touchstone(tmp_path / "a", write_z0=True)
    check(sb.read_vna(tmp_path / f"a.s{ports}p", port=ports))


def test_a_wrapped_matrix_of_port_impedances(read):
    s = (Z - 72) / (Z + 72)
    row = "{} .1 0 0 0 0 0 {} {}\n! Gamma 0 1\n! 0 1\n! Port Impedance 51 0 2 0\n! 2 0 72 0\n"
    check(read("# Hz S RI\n" + "".join(map(row.format, F, s.real, s.imag)), port=2))


def test_a_balanced_antenna_on_two_ports(read):
    sdd, across = (Z - 100) / (Z + 100), 100 / (Z + 100)
    own, zero = 1 - across, 0 * F
    single_ended = rows(
        F, *(part for each in (own, across, across, own) for part in (each.real, each.imag)), separator=" "
    )
    check(read(f"# Hz S RI R 50\n{single_ended}", balanced=True), 100)
    head = (
        "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n[Mixed-Mode Order] C1,2 D1,2\n[Network Data]\n"
    )
    check(read(head + rows(F, zero + 1, *[zero] * 5, sdd.real, sdd.imag, separator=" ")), 100)
    check(read("Freq(Hz),Sdd11(REAL),Sdd11(IMAG)\n" + rows(F, sdd.real, sdd.imag)), 100)


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Probe 4"],
        [],
        ["Frequency\n(MHz)", "R (Ω)", "X (Ω)"],
        *zip(F / 1e6, Z.real, Z.imag, strict=True),
    ):
        book.active.append(row)
    book.create_sheet("notes").append(["dug on Monday"])
    book.save(tmp_path / "a.xlsx")
    check(sb.read_vna(tmp_path / "a.xlsx"))
    book.copy_worksheet(book.active)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(sb.FileError, match="sheet="):
        sb.read_vna(tmp_path / "a.xlsx")
    check(sb.read_vna(tmp_path / "a.xlsx", sheet="Sheet"))


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"freq_GHz": F / 1e9, "S11": S, "S21": S / 9, "depth": 0.4}, {}),
        ({"sweep": {"Frequencies": F, "Parameters": np.eye(2)[..., None] * S, "Impedance": 50}}, {"port": 2}),
        ({"data": np.column_stack([F, DB, DEG])}, {"form": "db", "unit": "Hz"}),
    ],
)
def test_matlab_files(tmp_path, variables, options):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    check(sb.read_vna(tmp_path / "a.mat", **options))


def test_compressed_files_meet_the_size_limit(tmp_path):
    savemat(tmp_path / "a.mat", {"f": np.zeros(9_000_000)}, do_compression=True)
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 70_000_000)
    (tmp_path / "a.xlsx").write_bytes(stream.getvalue())
    for name in ("a.mat", "a.xlsx"):
        with pytest.raises(sb.FileError, match="unpacks to more than"):
            sb.read_vna(tmp_path / name)


def test_the_read_command_says_what_was_done_and_converts(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Température 20 °C\nf (MHz),R (kΩ),X (kΩ)\n" + rows(F / 1e6, Z.real / 1e3, Z.imag / 1e3), "utf-8"
    )
    result = CliRunner().invoke(
        main, ["read", str(tmp_path / "a.csv"), *(f"-o{tmp_path}/b.{each}" for each in ("s1p", "csv"))]
    )
    for said in ("column 1 ('f (MHz)') in MHz", "column 3 ('X (kΩ)') as imaginary, of Z", "50 ohm (assumed)"):
        assert said in result.output
        assert said in sb.read_vna(tmp_path / "a.csv").comments
    assert "\n# Hz S RI R 50\n" in (tmp_path / "b.s1p").read_text("ascii")
    check(sb.read_vna(tmp_path / "b.s1p"))
    check(sb.read_vna(tmp_path / "b.csv"))


def test_a_sweep_without_phase_is_not_given_one(tmp_path):
    with pytest.raises(sb.FileError, match="no phase"):
        sb.save(one_port(F, abs(S)), tmp_path / "a.s1p")
    sb.save(one_port(F, abs(S)), tmp_path / "a.csv")
    np.testing.assert_allclose(sb.read_vna(tmp_path / "a.csv", magnitude_only=True).s[:, 0, 0], abs(S))


def test_a_reflection_above_one_warns_once():
    with pytest.warns(sb.DataWarning) as caught:
        sb.compare(TRUTH, sb.read_vna(DATA / "forms/slightly_above_one.s1p"))
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[antenna]\nkind\u00a0= "bicone"\n', "no-break space"),
        ("```toml\n[antenna]\n```\n", "Markdown code fence"),
        ("[antenna]\nkind = “bicone”\n", "quotation mark"),
    ],
)
def test_a_pasted_scene_file_names_the_cause(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text, "utf-8")
    with pytest.raises(sb.FileError, match=cause):
        sb.Scene.from_toml(tmp_path / "a.toml")


def _random_table(random, frequency, z):
    z0, unit = random.choice([50, 50, 75]), random.choice(["Hz", "kHz", "MHz", "GHz"])
    s, other = (z - z0) / (z + z0), random.uniform(0.1, 0.9, z.size) * np.exp(6j * random.random(z.size))
    db, degrees, swr = 20 * np.log10(abs(s)), np.angle(s, True), (1 + abs(s)) / (1 - abs(s))
    groups = [
        {"S11 real": s.real, "S11 imag": s.imag},
        {"dB(S(1,1))": db, "ang_deg(S(1,1))": degrees},
        {"Return loss (dB)": -db, "Phase (deg)": degrees},
        {"|S11|": abs(s), "S11 phase (rad)": np.angle(s)},
        {"R (kΩ)": z.real / 1e3, "X (kΩ)": z.imag / 1e3},
        {"R ohm": z.real, "X ohm": z.imag},
        {"|Z| (ohm)": abs(z), "Phase (°)": np.angle(z, True)},
    ]
    decoys = [
        {"VSWR": swr},
        {"S21 (dB)": 20 * np.log10(abs(other)), "Phase (deg)": np.angle(other, True)},
        {"S12 real": other.real, "S12 imag": other.imag},
        {"Insertion loss (dB)": -abs(other), "Angle": np.angle(other, True)},
        {"x0": other.real, "y0": other.imag, "z0": 30 + abs(other)},
        *(
            {name: 20 * abs(other)}
            for name in ("Temp (F)", "Soil (°C)", "Attenuation (dB)", "X (mm)", "Azimuth (deg)")
        ),
        *(
            {name: -abs(other)}
            for name in ("S11 limit (dB)", "S11 delay (ns)", "IF bandwidth (Hz)", "Rp (ohm)")
        ),
    ]
    axis = {
        random.choice(["Freq ({})", "f/{}", "Frequency [{}]", "freq {}"]).format(unit): frequency
        / {"H": 1, "k": 1e3, "M": 1e6, "G": 1e9}[unit[0]]
    }
    chosen = [
        axis,
        groups[random.integers(len(groups))],
        *(decoys[i] for i in random.permutation(len(decoys))[: random.integers(4)]),
    ]
    names, columns = zip(
        *(item for i in random.permutation(len(chosen)) for item in chosen[i].items()), strict=True
    )
    separator = random.choice([",", ";", "\t", " ", "   "])
    title = random.choice(
        ["Z0 = 75 ohm\n", "! Reference: 75 Ω\n"] if z0 == 75 else ["", "# Parameters = {x0=1; z0=35}\n"]
    )
    body = rows(*columns, separator=separator)
    return title + separator.join(names) + "\n" + (body.replace(".", ",") if separator == ";" else body), z0


def test_a_known_sweep_in_random_layouts_is_read_rightly_or_refused(read):
    random, frequency, outcomes = np.random.default_rng(14), np.linspace(1.1e8, 4.3e8, 7), []
    for _ in range(600):
        z = random.uniform(5, 300, 7) + 1j * random.uniform(-300, 300, 7)
        text, z0 = _random_table(random, frequency, z)
        try:
            with warnings.catch_warnings(action="ignore"):
                network = read(text)
        except sb.FileError:
            outcomes.append(False)
            continue
        np.testing.assert_allclose(network.f, frequency, err_msg=text)
        np.testing.assert_allclose(network.z[:, 0, 0], z, rtol=1e-6, err_msg=text)
        outcomes.append(network.z0[0, 0] == z0 or pytest.fail(text))
    assert np.mean(outcomes) > 0.8
