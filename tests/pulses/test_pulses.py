import dataclasses

import numpy as np
import pytest
import xarray as xr
from support import C0, ETA0, TRUTH, over

import skrf_bicone as sb
from skrf_bicone import pulses
from skrf_bicone._waves.fourier import spectrum_at, waveform_of

TIME = np.arange(1000) * 5e-11
RICKER = pulses.ricker(TIME, 2e8)
CONE = sb.Scene(sb.Bicone(0.15, 25))


def by_fft(response, samples, padding=3):
    """The slow twin: a solve at every bin of a padded FFT."""
    count = padding * samples.size
    frequency, spectrum = np.fft.rfftfreq(count, TIME[1]), np.fft.rfft(samples, count)
    used = (abs(spectrum) > 1e-7 * abs(spectrum).max()) & (frequency > 0) & (frequency < 1e9)
    spectrum[used], spectrum[~used] = spectrum[used] * np.ravel(response(frequency[used])), 0
    return np.fft.irfft(spectrum)[: samples.size]


def assert_close(values, expected, share):
    np.testing.assert_allclose(np.ravel(values), expected, rtol=0, atol=share * abs(expected).max())


def test_the_fourier_sums_against_plain_ones():
    random = np.random.default_rng(0)
    samples, cycles = random.normal(size=300), np.sort(random.uniform(0, 0.5, 500))
    waves = np.exp(2j * np.pi * np.outer(np.arange(300), cycles))
    np.testing.assert_allclose(spectrum_at(samples, cycles), samples @ waves.conj(), atol=1e-9)
    np.testing.assert_allclose(waveform_of(cycles[:, None], cycles, 300)[:, 0], waves @ cycles, atol=1e-8)


@pytest.mark.parametrize("shape", [pulses.gaussian, pulses.step])
def test_a_long_bicone_is_a_tem_line_until_its_ends_are_heard(shape):
    cone, time = sb.Bicone(1.5, 30), np.arange(400) * 5e-11
    line, voltage = cone.characteristic_impedance, shape(time, 2e-9)
    result = sb.transmit(sb.Scene(cone), time, voltage, rho=0.3, z=0)
    early, gamma = time < 2 * 1.5 / C0, (line - 50) / (line + 50)
    assert_close(result.reflected[early], gamma * voltage[early], 2e-4)
    delayed = (1 + gamma) * shape(
        time - 0.3 / C0, 2e-9, time[0] + 12e-9 / (2.35482 if shape is pulses.gaussian else 2.563103)
    )
    early = time < 2.7 / C0
    assert_close(result.h_phi[early], delayed[early] / (2 * np.pi * 0.3 * line), 2e-4)
    assert abs(result.reflected - gamma * voltage).max() > 0.1


def test_every_output_matches_a_padded_fft(tmp_path):
    other = dataclasses.replace(TRUTH, feed_height=-0.6, feed=sb.Feed(delay=1e-9, line_impedance=75))
    result = sb.transmit(TRUTH, TIME, RICKER, z0=75, theta_deg=40, rho=2, z=0.5, receiver=other, distance=2)

    def terminal_volts(solution):
        feed, omega = TRUTH.feed, 2 * np.pi * solution.frequency.values
        s11, turn = solution.network(75).s[:, 0, 0], omega * feed.delay
        return (1 + s11) * np.cos(turn) - 1j * 50 * (1 - s11) / 75 * np.sin(turn)

    twins = {
        "reflected": lambda s: s.network(75).s,
        "e_theta": lambda s: terminal_volts(s) * s.far_field(40).e_theta.values[:, 0],
        "e_z": lambda s: terminal_volts(s) * s.near_field(2, 0.5).e_z.values,
        "received": lambda s: sb.link(s, sb.solve(other, s.frequency, rtol=1e-4), 2, z0=75).s[:, 1, 0],
    }
    for name, twin in twins.items():
        assert_close(
            result[name], by_fft(lambda f, twin=twin: twin(sb.solve(TRUTH, f, rtol=1e-4)), RICKER), 3e-4
        )
    sb.save(result, tmp_path / "pulse.nc")
    xr.testing.assert_identical(sb.open_dataset(tmp_path / "pulse.nc"), result)


def test_receiving_is_the_realized_length_in_time():
    field = pulses.ricker(TIME, 2e8, 10e-9)
    expected = by_fft(lambda f: sb.solve(TRUTH, f).effective_length(50).realized_length, field)
    assert_close(sb.receive(TRUTH, TIME, field, 50).voltage, expected, 3e-4)


def test_nothing_arrives_before_light_could_and_nothing_wraps_round():
    salty = over(sb.Bicone(0.15, 25), sb.Medium(20, 0.1), -0.4, feed=sb.Feed(delay=2e-9))
    result = sb.transmit(salty, TIME, pulses.gaussian(TIME, 1.5e-9), rho=[3, 30], z=1)
    near, far = abs(result.e_z.values.T)
    assert near[TIME < 2e-9 + 3 / C0].max() < 2e-4 * near.max()
    assert far.max() < 1e-5 * near.max()  # it comes after 100 ns, twice the record's length
    assert result.e_z.attrs["energy_in_window"] < 1e-4


def test_a_step_settles_toward_the_grounds_dc_resistance():
    soil, time = sb.Medium(10, 0.05), np.arange(2000) * 2e-10
    scene = sb.Scene(sb.Bicone(0.15, 25), medium=soil)
    result = sb.transmit(scene, time, pulses.step(time, 2e-9))
    assert result.reflected[-1] == pytest.approx(sb.solve(scene, 1.0).s11.item().real, abs=1e-3)


def test_energy_is_reflected_or_radiated():
    x, w = np.polynomial.legendre.leggauss(12)
    result = sb.transmit(CONE, TIME, RICKER, theta_deg=np.degrees(np.arccos(x)))
    radiated = 2 * np.pi * (result.e_theta**2).sum("time").values @ w / ETA0
    assert radiated == pytest.approx(float((result.incident**2 - result.reflected**2).sum()) / 50, rel=2e-4)


@pytest.mark.parametrize(
    ("scene", "voltage", "category", "message"),
    [
        (sb.Scene(sb.Bicone(0.01, 25)), pulses.gaussian(TIME, 6e-11), sb.AccuracyWarning, "undersampled"),
        (sb.Scene(sb.Bicone(0.01, 25)), np.ones(1000), sb.AccuracyWarning, "start earlier"),
        (
            dataclasses.replace(CONE, medium=sb.materials.LossTangent(4, 0.03)),
            RICKER,
            sb.AccuracyWarning,
            "not causal",
        ),
        (
            dataclasses.replace(CONE, medium=sb.materials.Table([1e8, 4e8], [4, 4], [0, 0])),
            RICKER,
            sb.AccuracyWarning,
            "band passes",
        ),
        (
            dataclasses.replace(CONE, medium=sb.materials.LongmireSmith(0.01)),
            RICKER,
            sb.RangeWarning,
            "published range",
        ),
    ],
)
def test_doubts_are_raised(scene, voltage, category, message):
    with pytest.warns(category, match=message):
        sb.transmit(scene, TIME, voltage)


@pytest.mark.parametrize(
    ("time", "voltage", "options", "message"),
    [
        (TIME**2, RICKER, {}, "even steps"),
        (TIME, RICKER[1:], {}, "one for each"),
        (TIME, 0 * RICKER, {}, "zero everywhere"),
        (TIME, RICKER, {"rho": 1}, "give both"),
        (TIME, RICKER, {"receiver": CONE}, "distance"),
        (TIME, RICKER, {"distance": 0.1}, "spheres meet"),
    ],
)
def test_bad_arguments(time, voltage, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.transmit(CONE, time, voltage, **options)


def test_the_shapes_have_their_stated_widths_and_frequencies():
    assert pulses.gaussian([-1, 0, 1], 2, 0) == pytest.approx([0.5, 1, 0.5])
    assert pulses.step([-1, 1], 2, 0) == pytest.approx([0.1, 0.9])
    for shape in (pulses.monocycle, pulses.ricker, pulses.burst):
        samples = shape(TIME, 5e8)
        assert abs(samples[0]) < 1e-6 and abs(samples).max() == pytest.approx(1, abs=0.03)
        assert np.fft.rfftfreq(1000, TIME[1])[abs(np.fft.rfft(samples)).argmax()] == pytest.approx(5e8)
