"""A fit of another kind of measurement, made here: a sweep that is gated in time."""

import dataclasses

import numpy as np
import pytest
from support import SOIL, over

import skrf_bicone as sb
from skrf_bicone._fitting.least_squares.channels import Channel
from skrf_bicone._fitting.least_squares.fit import minimised
from skrf_bicone._fitting.least_squares.problem import Problem
from skrf_bicone._fitting.least_squares.unknowns import unknowns
from skrf_bicone._reading.read import as_sweep
from skrf_bicone._running.progress import idle
from skrf_bicone._scene.ties import Campaign

BAND = np.linspace(5e7, 3e8, 101)


def gated(values):
    """Without what arrives between 25 and 55 ns."""
    time, response = np.fft.fftfreq(BAND.size, BAND[1] - BAND[0]), np.fft.ifft(values * np.hanning(BAND.size))
    return np.fft.fft(response * (abs(time - 40e-9) > 15e-9))


class GatedChannel(Channel):
    def recorded(self, values):
        return gated(values)

    def thinned(self, most):
        """The gate needs every point."""
        return self


def test_a_gate_fits_the_soil_without_the_echo_of_a_wall():
    truth = over(sb.Bicone(0.3, 25), SOIL, -0.6)
    network = sb.solve(truth, BAND).network()
    network.s[:, 0, 0] += 0.3 * np.exp(-2j * np.pi * BAND * 40e-9)
    sweep, start = as_sweep(network), truth.with_values({"ground.medium.eps_r": 8})
    (eps_r,) = free = unknowns(["ground.medium.eps_r"], None, Campaign.of([start]), BAND[-1])
    channel = GatedChannel(sweep._replace(s11=gated(sweep.s11)), np.ones(BAND.size))
    problem = Problem([start], [channel], free, [sb.solvers()["modal"]], 1e-5, idle)
    best = minimised(problem, search=False)[1]
    assert eps_r.value(best.x[0]) == pytest.approx(SOIL.eps_r, rel=1e-3)
    plain = dataclasses.replace(problem, channels=[Channel(sweep, channel.weight)])
    assert best.cost < 1e-4 * minimised(plain, search=False)[1].cost
