"""Synthetic traces, made by a long FFT that shares nothing with the fit's own synthesis."""

import warnings

import numpy as np
import xarray as xr
from scipy.signal import lfilter
from support import over

import skrf_bicone as sb
from skrf_bicone.circuit import Line

HEAD = sb.Feed(parts=[Line(0.25e-9, 85)])


def probe(soil, height=0.0, length=0.15):
    return over(sb.RodProbe(length, 1.6e-3, 0.015), soil, height, feed=HEAD)


def as_trace(time, values):
    return xr.DataArray(values, {"time": time})


def step_response(reflection, rise=200e-12, start=2e-9, interval=40e-12, samples=500):
    """`reflection` is a function of frequency. The step's slope is a Gaussian, and is summed afterward."""
    count = 16 * samples * 4
    frequency = np.fft.rfftfreq(count, interval / 4).clip(1e3)
    used, spectrum = frequency < 1.5 / rise, np.zeros(frequency.size, complex)
    omega = 2 * np.pi * frequency[used]
    spectrum[used] = reflection(frequency[used]) * np.exp(
        -1j * omega * start - (omega * rise / 2.563) ** 2 / 2
    )
    slope = np.fft.irfft(spectrum)
    return as_trace(interval * np.arange(samples), (np.cumsum(slope) - slope / 2)[: 4 * samples : 4])


def tdr_trace(scene, **options):
    with warnings.catch_warnings(action="ignore"):
        return step_response(lambda frequency: sb.solve(scene, frequency).s11.values, **options)


def with_noise(trace, seed, share=0.004, alike=0.7):
    """Neighbours are `alike`, and the baseline is off."""
    noise = lfilter(
        [np.sqrt(1 - alike**2)], [1, -alike], np.random.default_rng(seed).normal(size=trace.size + 50)
    )
    return trace + np.ptp(trace.values) * (share * noise[50:] + 0.03)


def radar(eps_r=9.0):
    return over(
        sb.Dipole(0.25, 2e-3, 0.02),
        sb.Medium(eps_r, 0.005),
        0.03,
        tilt_deg=90,
        azimuth_deg=90,
        feed=sb.Feed(impedance_ratio=6),
    )


def ricker(time):
    x = (np.pi * 1e8 * (time - 15e-9)) ** 2
    return (1 - 2 * x) * np.exp(-x)


def gather(scene, distances, samples=160):
    time = 0.5e-9 * np.arange(4 * samples)
    frequency, sent = np.fft.rfftfreq(time.size, 0.5e-9), np.fft.rfft(ricker(time))
    used = (frequency > 0) & (frequency < 3.3e8)
    with warnings.catch_warnings(action="ignore"):
        solution = sb.solve(scene, frequency[used])
        links = [sb.link(solution, solution, distance) for distance in distances]
    spectra = np.zeros((len(links), frequency.size), complex)
    spectra[:, used] = [link.s[:, 1, 0] for link in links]
    return [as_trace(time[:samples], values[:samples]) for values in np.fft.irfft(spectra * sent)]
