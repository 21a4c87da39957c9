"""Sweeps, waveforms and materials' tables keep the same rules for numbers, headings and units."""

import numpy as np
import pytest

import skrf_bicone as sb
from skrf_bicone.materials import Table

S11 = np.array([0.5, 0.4, 0.3, 0.2]) * np.exp(1j * np.radians([-30, -60, 100, 170]))
UNIT_FORMS = ["{} ({})", "{} [{}]", "{}/{}", "{} / {}", "{} in {}", "{}_{}", "{} {}", "{}({})"]


@pytest.fixture
def written(tmp_path):
    def written(heading, *columns, first=None):
        rows = [",".join(f"{each:.6f}" for each in row) for row in zip(*columns, strict=True)]
        (tmp_path / "table.csv").write_text("\n".join([heading, *[first] * bool(first), *rows, ""]), "utf-8")
        return tmp_path / "table.csv"

    return written


@pytest.mark.parametrize("form", UNIT_FORMS)
def test_a_unit_is_found_wherever_a_heading_puts_it(written, form):
    steps = np.arange(1.0, 5)
    for name in ("V(feed)", "Voltage", "CH1"):
        wave = sb.read_waveform(
            written(f"{form.format('Time', 'ns')},{form.format(name, 'mV')}", steps, steps)
        )
        assert (wave.time[-1], wave[-1]) == pytest.approx((4e-9, 4e-3), abs=0)
    frequency = form.format("Frequency", "MHz")
    assert sb.read_vna(written(f"{frequency},re,im", steps, S11.real, S11.imag)).f[-1] == 4e6
    table = Table.from_file(written(f"{frequency},eps_r,{form.format('sigma', 'mS/m')}", steps, steps, steps))
    assert (table.frequency[-1], table.sigma[-1]) == pytest.approx((4e6, 4e-3))


@pytest.mark.parametrize("minus", "−–")
def test_a_typographers_minus_is_a_minus(tmp_path, minus):
    (path := tmp_path / "wave.csv").write_text(
        f"t (ns),v (V)\n{minus}2,0.1\n{minus}1,{minus}0.9\n0,0.4\n1,0.2\n", "utf-8"
    )
    wave = sb.read_waveform(path)
    assert (wave.time[0], wave[1], wave.size) == pytest.approx((-2e-9, -0.9, 4), abs=0)


@pytest.mark.parametrize("bad", ["n/a", "", "1.O", "oops", "#VALUE!", "0..5"])
@pytest.mark.parametrize("column", [0, 1])
def test_a_bad_cell_in_the_first_row_is_refused_with_its_line(written, bad, column):
    steps = np.arange(1.0, 5)
    readers = [
        (sb.read_waveform, "time (ns),voltage (V)"),
        (Table.from_file, "f (MHz),eps_r,sigma"),
        (sb.read_vna, "f (MHz),re,im"),
    ]
    for read, heading in readers:
        cells = ["0.5"] * (heading.count(",") + 1)
        cells[column] = bad
        path = written(
            heading,
            steps,
            *[steps / 9 + 1 * (read is not sb.read_vna)] * heading.count(","),
            first=",".join(cells),
        )
        with pytest.raises((sb.FileError, sb.DataWarning)) as refusal:
            read(path)
        assert "line 2" in str(refusal.value) or (read is sb.read_vna and refusal.type is sb.DataWarning)


@pytest.mark.parametrize("angle", ["θ (deg)", "theta (deg)", "S11 θ (°)", "φ (deg)", "Θ [deg]"])
@pytest.mark.parametrize("size", ["|S11|", "mag"])
def test_theta_is_the_reflections_phase_where_no_impedance_claims_it(written, angle, size):
    path = written(f"Freq (MHz),{size},{angle}", np.arange(1.0, 5), abs(S11), np.angle(S11, deg=True))
    assert np.allclose(sb.read_vna(path).s[:, 0, 0], S11)


def test_theta_beside_an_impedance_is_its_own(written):
    z = 50 * (1 + S11) / (1 - S11)
    path = written("Freq (MHz),|Z| (ohm),θ (deg)", np.arange(1.0, 5), abs(z), np.angle(z, deg=True))
    assert np.allclose(sb.read_vna(path).s[:, 0, 0], S11)


@pytest.mark.parametrize("form", [None, "ri"])
@pytest.mark.parametrize(
    "sizes",
    [
        "S11_Magnitude,S11_Magnitude_dB",
        "S11_Mag,S11_LogMag",
        "S11_Magnitude,S11_Magnitude",
        "Magnitude,Magnitude(dB)",
        "S11_LinMag,S11_Mag",
    ],
)
def test_real_and_imaginary_parts_beside_two_magnitudes(written, sizes, form):
    columns = S11.real, S11.imag, abs(S11), 20 * np.log10(abs(S11))
    path = written(f"Frequency_MHz,S11_Real,S11_Imaginary,{sizes}", np.arange(1.0, 5), *columns)
    assert np.allclose(sb.read_vna(path, form=form).s[:, 0, 0], S11, atol=1e-6)
