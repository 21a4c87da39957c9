"""Reference values and scenes that many tests share."""

import json
from pathlib import Path

import numpy as np
import skrf

import skrf_bicone as sb

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SYNTHETIC_SWEEP = ROOT / "skrf_bicone" / "_starters" / "buried-bicone" / "synthetic.s1p"
C0, ETA0, EPS0 = 299_792_458.0, 376.730313412, 8.8541878188e-12
SOIL = sb.Medium(10, 0.01)


def load(name):
    return json.loads((DATA / name).read_text())


def complex_of(pairs):
    return np.array(pairs) @ [1, 1j]


def reference_cases(kind):
    return [case for case in load("full_wave.json") if case["scene"]["antenna"]["kind"] == kind]


def case_name(case):
    return case["name"]


def impedance(scene, frequency, **options):
    return sb.solve(scene, frequency, **options).impedance.values


def over(antenna, soil, height, **options):
    return sb.Scene(antenna, ground=sb.Ground(soil), feed_height=height, **options)


def one_port(frequency, s11, z0=50):
    return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s11, z0=z0)


def noisy(network, noise, seed):
    parts = np.random.default_rng(seed).normal(0, noise, (len(network.f), 2))
    return one_port(network.f, network.s[:, 0, 0] + parts @ [1, 1j], network.z0[0, 0])


def rippled(network, seed, size=0.01, noise=0.001):
    """Through a VNA whose directivity, tracking and source match each keep three echoes, of rms `size`."""
    random, s = np.random.default_rng(seed), network.s[:, 0, 0]
    delays, amplitudes = random.uniform(0, 15e-9, (3, 3, 1)), random.normal(0, size / 6**0.5, (3, 3, 1, 2))
    directivity, tracking, match = (amplitudes @ [1, 1j] * np.exp(-2j * np.pi * network.f * delays)).sum(
        axis=1
    )
    return noisy(one_port(network.f, directivity + (1 + tracking / 2) * s / (1 - match * s)), noise, seed)


TRUTH = sb.Scene.from_dict(load("buried_bicone_synthetic.json")["scene"])
FOUR = ["ground.medium.eps_r", "ground.medium.sigma", "feed.delay", "feed.shunt_capacitance"]
POOR_START = TRUTH.with_values(dict(zip(FOUR, [3, 1e-3, 0, 0], strict=True)))


def counting():
    """The `thin` solver, and a list that gains an entry with each of its solves."""
    calls = []

    class Counting(sb.ThinSolver):
        def solve(self, *arguments):
            calls.append(arguments)
            return super().solve(*arguments)

    return Counting(), calls
