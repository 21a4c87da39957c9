"""Small synthetic files in the forms of TDRs and radars."""

import struct

import numpy as np
import pytest
from scipy.constants import c

import skrf_bicone as sb

VALUES = np.round(1000 * np.sin(np.arange(3 * 40).reshape(3, 40) / 7))
COLUMN = "4\n0.99\n40\n1.4\n3\n0.102\n0.126\n1.74\n0\n" + "".join(f"{value / 1e4}\n" for value in VALUES[0])
ROWS = "20220605212012,1.0,-2.0,10.0,40,1,4\n" + "".join(
    f"{n},{','.join(map(str, row))}\n" for n, row in enumerate(VALUES)
)
PICOSECONDS = ",".join(map(str, range(0, 200, 5)))
ACCLIMA = "Acclima SnapView Data Export\nDate Time,Tag,Waveform Data Type,Waveform Data --->\n" + "".join(
    f"20/Dec/2022 16:1{n}:28,,{label},{numbers}\n"
    for n, row in enumerate(VALUES)
    for label, numbers in (("X (Time[ps])", PICOSECONDS), ("Y (Amplitude[])", ",".join(map(str, row))))
)
HD = (
    "1234\r\nNUMBER OF TRACES   = 3\r\nNUMBER OF PTS/TRC  = 40\r\nTIMEZERO AT POINT  = 5\r\n"
    "TOTAL TIME WINDOW  = 16\r\nPOSITION UNITS = ft\r\n"
)
DT1 = b"".join(
    struct.pack("<32f", n, n, 40, 0, 0, 2, *[0] * 26) + row.astype("<i2").tobytes()
    for n, row in enumerate(VALUES)
)
RAD = "SAMPLES:40\nFREQUENCY:2500\nDISTANCE INTERVAL: 0.05\nLAST TRACE:3\n"
DZT = (struct.pack("<4Hh5f", 255, 1024, 40, 16, 0, 50, 20, 0, 0, 16).ljust(52, b"\0") + b"\1").ljust(
    1024, b"\0"
) + (VALUES + 32768).astype("<u2").tobytes()


def read(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return sb.read_traces(folder / next(iter(files)))


@pytest.mark.parametrize("text", [COLUMN, COLUMN.replace(".", ",").replace("\n", "\r\n")])
def test_a_tdr100(tmp_path, text):
    traces = read(tmp_path, {"a.dat": text})
    assert traces.time.values[[0, -1]] * c * 0.99 / 2 == pytest.approx([1.4, 4.4])
    assert traces.values == pytest.approx(VALUES[:1] / 1e4)


@pytest.mark.parametrize(
    ("files", "first", "step"),
    [
        ({"a.txt": ROWS}, -4 / c, 20 / 39 / c),
        ({"a.csv": ACCLIMA}, 0, 5e-12),
        ({"a.csv": ACCLIMA.replace(",", ";").replace(".", ",")}, 0, 5e-12),
        (
            {
                "a.csv": "time (ns),a,b,c\n"
                + "".join(f"{n},{a},{b},{d}\n" for n, (a, b, d) in enumerate(VALUES.T))
            },
            0,
            1e-9,
        ),
        (
            {
                "a.csv": "Distance (cm),a,b,c\n"
                + "".join(f"{n},{a},{b},{d}\n" for n, (a, b, d) in enumerate(VALUES.T))
            },
            0,
            0.02 / c,
        ),
        ({"a.DT1": DT1, "a.HD": HD}, -2e-9, 0.4e-9),
        ({"a.rd3": VALUES.astype("<i2").tobytes(), "a.rad": RAD}, 0, 0.4e-9),
        ({"a.DZT": DZT}, 0.8e-9, 0.4e-9),
    ],
)
def test_each_form(tmp_path, files, first, step):
    traces = read(tmp_path, files)
    assert traces.dims == ("trace", "time") and traces.attrs["read_as"]
    assert traces.values.tolist() == VALUES[:, -traces.time.size :].tolist()
    assert 1e9 * traces.time.values == pytest.approx(1e9 * (first + step * np.arange(traces.time.size)))


def test_positions_and_clocks(tmp_path):
    assert read(tmp_path, {"a.DT1": DT1, "a.HD": HD}).position.values == pytest.approx([0, 0.3048, 0.6096])
    assert read(tmp_path, {"a.csv": ACCLIMA}).clock[2] == np.datetime64("2022-12-20T16:12:28")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a.dat": COLUMN[:-90]}, "line .*cut short of the 40 points"),
        ({"a.dat": "\n".join(COLUMN.split("\n")[:-3])}, "cut short"),
        ({"a.txt": ROWS[:-30]}, "line 4: has 3. points"),
        ({"a.csv": ACCLIMA[:-30]}, "line 8: does not match"),
        ({"a.DT1": DT1[:-9], "a.HD": HD}, "cut short in trace 3"),
        ({"a.DT1": DT1, "a.HD": HD.replace("= 3", "= 1e12")}, "that its header claims"),
        ({"a.DT1": DT1, "a.HD": HD.replace("= 40", "= 1e15")}, "cut short in trace 1"),
        ({"a.DT1": DT1}, "needs a.HD beside it"),
        ({"a.DZT": DZT[:-1]}, "cut short in trace 3"),
        ({"a.DZT": bytes(2000)}, "no DZT header"),
        ({"a.csv": "distance,a\n1,2\n2,3\n3,4\n"}, "has no unit"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, files, words):
    with pytest.raises(sb.FileError, match=words):
        read(tmp_path, files)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ('"distance (m)","rho"', '"{x}","{rho}"'),
        ("rho,distance (m)", "{rho},{x}"),
        ("Field report,\n,\ndistance (m),rho", "{x},{rho}"),
        ("apparent length (m);rho", "{x};{rho}"),
    ],
)
def test_a_table_of_distances_as_spreadsheets_save_it(heading, row, tmp_path):
    rows = [row.format(x=f"{1 + step / 10:.2f}", rho=f"{np.sin(step):.4f}") for step in range(20)]
    (tmp_path / "trace.csv").write_text("\n".join([heading, *rows, ""]))
    (trace,) = sb.read_traces(tmp_path / "trace.csv")
    np.testing.assert_allclose(trace.time, 2 * (1 + np.arange(20) / 10) / 299792458)
    np.testing.assert_allclose(trace, np.sin(np.arange(20)), atol=1e-4)
