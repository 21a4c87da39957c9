"""The solvers beside their peers."""

import contextlib
from functools import partial

import numpy as np
import peers
from meter import measure

import skrf_bicone as sb

ROUNDS = 5
CONE, WIRE = sb.Bicone(0.5, 30), sb.Dipole(0.72, 0.001, 0.01)
AERIAL = {"ground": sb.Ground(sb.Medium(10, 0.01)), "feed_height": 1}
BURIED = {"ground": sb.Ground(sb.Medium(3, 1e-3)), "feed_height": -1}
POINT = sb.Scene(sb.HertzianDipole(), ground=sb.Ground(sb.Medium(5, 0.01)), feed_height=-1)
RANGES = np.geomspace(1, 1000, 1000)
MOMWIRE = {peers.momwire_21_segments: 1, peers.momwire_81_segments: 1}
# name: scene, band in MHz, rtol, and each peer with the stride of the frequencies that it is timed on
WORKLOADS = {
    "bicone, free space": (sb.Scene(CONE), (50, 500), 1e-6, {peers.nec2c: 10, peers.fem: 1}),
    "bicone over ground": (sb.Scene(CONE, **AERIAL), (50, 500), 1e-6, {peers.nec2c: 20, peers.fem: 1}),
    "dipole, free space": (sb.Scene(WIRE), (50, 150), 1e-4, {peers.nec2c: 1}),
    "dipole over ground": (sb.Scene(WIRE, **AERIAL), (50, 150), 1e-4, {peers.nec2c: 1, **MOMWIRE}),
    "dipole, buried": (sb.Scene(sb.Dipole(0.65, 0.001, 0.01), **BURIED), (25, 75), 1e-4, MOMWIRE),
}


def impedances(scene, frequency, rtol):
    sb.solvers()
    return lambda: sb.solve(scene, frequency, rtol=rtol).impedance.values


def ground_wave(ranges):
    sb.solvers()
    return lambda: sb.solve(POINT, 50e6).near_field(ranges, 2.0).e_z.values[0]


def _race(name, entrants):
    """`entrants` maps a label to (prepare, runs, scale, truth); ours is first.

    They take turns, so that a slow spell of the machine touches all of them, and each turn gets a
    new process, since momwire keeps its tables of the ground.
    """
    print(name)
    turns = {label: [] for label in entrants}
    for _ in range(ROUNDS):
        for label, (prepare, runs, _scale, _truth) in entrants.items():
            with contextlib.suppress(ImportError):
                turns[label].append(measure(prepare, runs))
    ours = None
    for label, (_, _, scale, truth) in entrants.items():
        if not turns[label]:
            print(f"  {label}: missing")
            continue
        seconds, last = scale * np.median([turn.seconds for turn in turns[label]]), turns[label][-1]
        ours, error = ours or seconds, np.abs(last.value / truth - 1)
        print(
            f"  {label:34}{seconds:10.4f}{last.growth_mb:9.0f}{np.median(error):10.0e}{error.max():10.0e}"
            f"{seconds / ours:9.1f}",
            flush=True,
        )


def run():
    print(f"{'':36}{'CPU s':>10}{'peak MB':>9}{'error':>10}{'worst':>10}{'ratio':>9}")
    for name, (scene, band, rtol, rivals) in WORKLOADS.items():
        frequency = np.linspace(*band, 201) * 1e6
        truth = sb.solve(scene, frequency, rtol=1e-8).impedance.values
        entrants = {"skrf-bicone": (partial(impedances, scene, frequency, rtol), 11, 1, truth)}
        for peer, stride in rivals.items():
            some = frequency[::stride]
            label = peer.__name__ + (f" (scaled from {some.size} points)" if stride > 1 else "")
            entrants[label] = (partial(peer, scene, some), 1, 201 / some.size, truth[::stride])
        _race(name, entrants)
    ours, plain = partial(ground_wave, RANGES), partial(peers.quadrature, POINT, 50e6, RANGES, 2.0)
    _race(
        "ground wave, 1,000 ranges (the error is the difference between the two)",
        {"skrf-bicone": (ours, 11, 1, plain()()), "real-axis quadrature": (plain, 1, 1, ours()())},
    )
