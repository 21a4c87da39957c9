"""What instruments and simulators write beside their numbers, and which must not be overlooked."""

import codecs
import itertools

import numpy as np
import pytest
from support import DATA, complex_of, load

import skrf_bicone as sb
from skrf_bicone._reading.times import Dated, times_of
from skrf_bicone.materials import Table

HERE, EXPECTED = DATA / "overlooked", load("overlooked/expected.json")
F = np.array([1e8, 2e8, 3e8])
Z = {port: np.array([18 - 92j, 44 - 9j, 118 + 49j]) * port + 3 for port in (1, 2, 3, 4)}


@pytest.mark.parametrize("name", [name for name in EXPECTED if EXPECTED[name]["call"] == "read_vna"])
def test_sweeps(name):
    expected = EXPECTED[name]
    network = sb.read_vna(HERE / name, **expected["args"])
    np.testing.assert_allclose(network.f, expected["f_hz"])
    if "z_ohm" in expected:
        np.testing.assert_allclose(network.z[:, 0, 0], complex_of(expected["z_ohm"]), rtol=1e-6)
    else:
        np.testing.assert_allclose(abs(network.s[:, 0, 0]), expected["s11_magnitude"], rtol=1e-6)


def touchstone(path, comments, order, references, option="50"):
    def entry(row, column):
        return (Z[row] - references[row]) / (Z[row] + references[row]) if row == column else F * 0 + 0.01

    columns = [part for pair in order for part in (entry(*pair).real, entry(*pair).imag)]
    np.savetxt(path, np.transpose([F, *columns]), header=f"# Hz S RI R {option}\n{comments}", comments="")
    return path


@pytest.mark.parametrize(
    ("comments", "order", "references"),
    [
        ("!S2P File: Measurements: S22, S12, S21, S11:", [(2, 2), (1, 2), (2, 1), (1, 1)], {1: 50, 2: 50}),
        ("!Traces: S22 S11 S21 S12", [(1, 1), (2, 1), (1, 2), (2, 2)], {1: 50, 2: 50}),
        (
            "! freq reS11 imS11 reS22 imS22 reS21 imS21 reS12 imS12",
            [(1, 1), (2, 2), (2, 1), (1, 2)],
            {1: 50, 2: 50},
        ),
        ("! PortZ  Port1:75+j0  Port2:12.5+j0", [(1, 1), (2, 1), (1, 2), (2, 2)], {1: 75, 2: 12.5}),
        (
            "! PortZ Port1:50+j0 Port2:50+j0 Port3:200+j0 Port4:25+j0\n"
            "! freq[Hz] re:S44 im:S44 re:S34 im:S34 re:S43 im:S43 re:S33 im:S33",
            [(4, 4), (3, 4), (4, 3), (3, 3)],
            {3: 200, 4: 25},
        ),
        (
            "! freq[Hz] re:S33 im:S33 re:S32 im:S32 re:S31 im:S31\n! re:S23 im:S23 re:S22 im:S22 "
            "re:S21 im:S21\n"
            "! re:S13 im:S13 re:S12 im:S12 re:S11 im:S11",
            list(itertools.product((3, 2, 1), repeat=2)),
            {1: 50, 2: 50, 3: 50},
        ),
        ("! PortZ Port1:50+j0 Port2:300+j0\n! freq[Hz] re:S22 im:S22", [(2, 2)], {2: 300}),
    ],
)
def test_comments_give_the_ports_order_and_references(tmp_path, comments, order, references):
    path = touchstone(tmp_path / "a.snp", comments, order, references)
    for port, physical in enumerate(references, 1):
        np.testing.assert_allclose(sb.read_vna(path, port=port).z[:, 0, 0], Z[physical])


@pytest.mark.parametrize(
    ("comment", "option", "cause"),
    [("Port1:40+j12", "50", "complex reference"), ("Port1:100+j0", "75", "different impedances")],
)
def test_a_port_impedance_that_is_open_to_doubt_is_refused(tmp_path, comment, option, cause):
    with pytest.raises(sb.FileError, match=cause):
        sb.read_vna(touchstone(tmp_path / "a.s1p", f"! PortZ {comment}", [(1, 1)], {1: 50}, option))


GAMMA = (Z[1] - 50) / (Z[1] + 50)


@pytest.mark.parametrize(
    ("heading", "columns"),
    [
        ("Freq(Hz),S22 Smith Imag(Ohm),S22 Smith Real(Ohm)", (Z[1].imag, Z[1].real)),
        ("Freq(Hz),S11 SMITH Real(U),S11 SMITH Imag(U)", (GAMMA.real, GAMMA.imag)),
        (
            "\"Freq [Hz]\",\"dB(S(1,1)) [] - $er='4' h='1.6mm'\",\"ang_deg(S(1,1)) [deg] - $er='4' "
            "h='1.6mm'\"",
            (20 * np.log10(abs(GAMMA)), np.angle(GAMMA, deg=True)),
        ),
        ("Freq(Hz),|Zs|,<Zs", (abs(Z[1]), np.angle(Z[1], deg=True))),
        ("Freq(Hz),|Rho|,<Rho", (abs(GAMMA), np.angle(GAMMA, deg=True))),
    ],
)
def test_headings(tmp_path, heading, columns):
    np.savetxt(tmp_path / "a.csv", np.transpose([F, *columns]), delimiter=",", header=heading, comments="")
    np.testing.assert_allclose(sb.read_vna(tmp_path / "a.csv").z[:, 0, 0], Z[1])


def test_several_variations_of_a_design_are_not_taken_for_one(tmp_path):
    heading = ",".join(
        f"\"{part}(Z(1,1)) [] - arm='{arm}mm'\"" for arm in (300, 310) for part in ("re", "im")
    )
    rows = np.transpose([F, Z[1].real, Z[1].imag, Z[2].real, Z[2].imag])
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header=f"Freq [Hz],{heading}", comments="")
    with pytest.raises(sb.FileError, match="columns"):
        sb.read_vna(tmp_path / "a.csv")


def test_a_probes_table_has_no_unit(tmp_path):
    expected, table = EXPECTED["probe_table.csv"], Table.from_file(HERE / "probe_table.csv")
    assert table == Table.from_file(HERE / "probe_table.csv", unit="Hz")
    np.testing.assert_allclose(table.frequency, expected["f_hz"])
    np.testing.assert_allclose(-table.permittivity(expected["f_hz"]).imag, expected["eps_loss"])
    (path := tmp_path / "a.csv").write_text("frequency;e';e''\n50;24,1;6,2\n500;23,8;3,1\n")
    assert Table.from_file(path, unit="MHz").frequency == (5e7, 5e8)
    with pytest.raises(sb.FileError, match="give unit="):
        Table.from_file(path)
    with pytest.raises(sb.InputError, match="unit: 'furlong' is unknown"):
        Table.from_file(path, unit="furlong")
    path.write_text("f (GHz),e',e''\n1,24.1,6.2\n2,23.8,3.1\n")
    with pytest.raises(sb.FileError, match="another unit"):
        Table.from_file(path, unit="MHz")


@pytest.mark.parametrize(
    ("heading", "separator"),
    [
        ("Time / ns\tVoltage / mV\n" + "-" * 40, "\t"),
        ("        Time / ns                Voltage / mV\n" + "-" * 70, "      "),
        ('#"Time / ns"\t"i1 / mV"\n#' + "-" * 30, "\t"),
        ("Time / ns,Voltage / mV\n=========,============", ","),
    ],
)
def test_a_rule_under_a_waveforms_heading(tmp_path, heading, separator):
    times = np.arange(64) * 0.1
    volts = np.exp(-((times - 3) ** 2))
    np.savetxt(
        tmp_path / "a.txt", np.transpose([times, volts]), delimiter=separator, header=heading, comments=""
    )
    waveform = sb.read_waveform(tmp_path / "a.txt")
    np.testing.assert_allclose(waveform.time, times * 1e-9)
    np.testing.assert_allclose(waveform, volts * 1e-3)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("padding", [b"", b"\0" * 128], ids=["plain", "padded"])
def test_one_sign_in_a_short_file_survives_any_encoding(tmp_path, encoding, padding):
    text = "f (MHz),|Z|,Phase (°)\n100,50,90\n200,60,-90\n"
    (tmp_path / "a.csv").write_bytes(codecs.encode(text, encoding) + padding)
    np.testing.assert_allclose(sb.read_vna(tmp_path / "a.csv").z[:, 0, 0], [50j, -60j], atol=1e-9)


@pytest.mark.parametrize(
    "name",
    ["14Dec2020_08_19", "site3_14.12.2020_0819_10cm", "14 Dec. 2020, 8:19 AM", "Mon Dec 14 08:19:00 2020"],
)
def test_a_time_among_other_numbers(name):
    assert times_of([Dated("", name)])[0] == [np.datetime64("2020-12-14T08:19")]
