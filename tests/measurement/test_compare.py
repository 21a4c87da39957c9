import numpy as np
import pytest
from support import SYNTHETIC_SWEEP, TRUTH, one_port

import skrf_bicone as sb


@pytest.fixture(scope="module")
def sweep():
    return sb.read_vna(SYNTHETIC_SWEEP)


def test_the_example_reaches_its_noise_floor(sweep):
    result = sb.compare(TRUTH, sweep)
    assert result.attrs["rms_s11"] == pytest.approx(0.003 * np.sqrt(2), rel=0.1)
    np.testing.assert_allclose(result.impedance_measured, result.impedance_model, rtol=0.03)


def test_every_kind_of_model_meets_the_sweep_on_its_own_terms(sweep):
    expected = sb.compare(TRUTH, sweep).attrs["rms_s11"]
    elsewhere = sb.solve(TRUTH, np.linspace(4e7, 5.1e8, 400))
    nudged = one_port(sweep.f * (1 + 1e-12), sweep.s)
    for model in (elsewhere, elsewhere.network(75), sb.solve(TRUTH, sweep.f).network()):
        assert sb.compare(model, nudged).attrs["rms_s11"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("z0", [75, 40 + 9j])
def test_the_sweeps_reference_impedance_is_used(z0):
    other = sb.solve(TRUTH, [1e8, 2e8]).network()
    other.renormalize(z0)
    assert sb.compare(TRUTH, other).attrs["rms_s11"] < 1e-6


def test_a_band_and_a_sweep_without_phase(sweep):
    magnitude = sb.read_vna(SYNTHETIC_SWEEP, magnitude_only=True)
    result = sb.compare(TRUTH, magnitude[10:], band=(1e8, 3e8))
    assert result.attrs["magnitude_only"]
    assert result.attrs["rms_s11"] == pytest.approx(0.003, rel=0.25)
    assert 1e8 <= result.frequency.min() < result.frequency.max() <= 3e8
    with pytest.raises(sb.InputError, match="no phase"):
        sb.deembed(magnitude, TRUTH.feed)


def test_refusals(sweep):
    with pytest.raises(sb.InputError, match="band"):
        sb.compare(TRUTH, sweep, band=(50, 500))
    with pytest.raises(sb.InputError, match="covers"):
        sb.compare(sweep[10:20], sweep)


def test_calibration_removes_a_known_error_box(sweep):
    def raw(s11):
        return one_port(sweep.f, 0.05j + 0.7 * np.exp(-1e-8j * sweep.f) * s11 / (1 - (0.1 - 0.05j) * s11))

    standards = {"open": raw(1), "short": raw(-1), "load": raw(0)}
    np.testing.assert_allclose(sb.calibrate(raw(sweep.s[:, 0, 0]), **standards).s, sweep.s, atol=1e-10)
    ideals = [one_port(sweep.f, np.full(101, value)) for value in (0.9 - 0.1j, -1, 0.02)]
    corrected = sb.calibrate(
        raw(sweep.s[:, 0, 0]), open=raw(0.9 - 0.1j), short=raw(-1), load=raw(0.02), ideals=ideals
    )
    np.testing.assert_allclose(corrected.s, sweep.s, atol=1e-10)
    with pytest.raises(sb.InputError, match="open, short: are almost the same"):
        sb.calibrate(sweep, **standards | {"short": raw(1)})


def test_ideals_may_be_scenes_words_and_numbers(sweep):
    standard = sb.Scene(sb.Bicone(0.3, 30), medium=sb.Medium(9, 0.05), feed=sb.Feed(delay=1e-10))
    true = {"open": 0.9j, "short": -1, "load": sb.solve(standard, sweep.f).network().s[:, 0, 0]}

    def raw(s11):
        return one_port(sweep.f, 0.1 + 0.7j * s11 / (1 - 0.1 * s11) + 0 * sweep.f)

    standards = {name: raw(s11) for name, s11 in true.items()}
    found = sb.calibrate(raw(sweep.s[:, 0, 0]), **standards, ideals=[0.9j, "short", standard])
    np.testing.assert_allclose(found.s, sweep.s, atol=1e-10)
    with pytest.raises(sb.InputError, match="at most 1"):
        sb.calibrate(sweep, **standards, ideals=[50, "short", standard])
