"""Flat metal, beside gprMax and beside nec2c on a grid of wires. GPRMAX names a Python that has gprMax."""

import dataclasses
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import large
import numpy as np
from meter import measure
from support import load, noisy, over

import skrf_bicone as sb

_BAND, _SOIL = np.linspace(1e8, 8e8, 101), sb.Medium(13, 0.005)
_GROUND = sb.Ground(sb.Medium(18, 0.03), [sb.Layer(0.2, sb.Medium(6, 0.004))])
_BOW_TIE = sb.Scene(sb.BowTie(0.15, 0.18, 0.01, 0.008), ground=_GROUND, feed_height=0.01, tilt_deg=90)
_BLADE = sb.BowTie(0.62, 0.6, 0.04, 0.02, root_width=0.6)
# Cells of 5 mm put two across the gap. There are 10 cm round the metal, of which half is absorbing.
_GPRMAX = """#domain: 0.5 0.38 0.42
#dx_dy_dz: 0.005 0.005 0.005
#time_window: 30e-9
#material: 18 0.03 1 0 deep
#material: 6 0.004 1 0 top
#box: 0 0 0 0.5 0.38 0.1 deep
#box: 0 0 0.1 0.5 0.38 0.3 top
#triangle: 0.25 0.19 0.31 0.4 0.1 0.31 0.4 0.28 0.31 0 pec
#triangle: 0.25 0.19 0.31 0.1 0.1 0.31 0.1 0.28 0.31 0 pec
#edge: 0.23 0.19 0.31 0.27 0.19 0.31 pec
#edge: 0.25 0.19 0.31 0.255 0.19 0.31 free_space
#waveform: gaussian 1 5e8 pulse
#transmission_line: x 0.25 0.19 0.31 50 pulse
"""


def _gprmax():
    python = os.environ.get("GPRMAX", sys.executable)

    def job():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "bow.in").write_text(_GPRMAX)
            done = subprocess.run(
                [python, "-m", "gprMax", "bow.in"], cwd=folder, capture_output=True, text=True
            )
        if done.returncode:
            raise ImportError(done.stderr.strip().splitlines()[-1])

    return job


def _grid():
    """Nine spokes and six ribs to each arm, over the upper soil alone, on every tenth frequency."""
    wires = [sb.Wire([(-0.005, 0, 0), (0.005, 0, 0)], 1e-3)]
    for sign in (1, -1):
        share, side = np.meshgrid(np.linspace(0, 1, 7), np.linspace(-0.09, 0.09, 9), indexing="ij")
        points = np.stack([sign * (0.005 + 0.145 * share), share * side, 0 * share], axis=-1)
        wires += [sb.Wire(line, 5e-4) for line in (*points.swapaxes(0, 1), *points[1:])]
    scene = over(sb.Wires(wires, 0.01, joints="shared"), sb.Medium(6, 0.004), 0.01)
    return large._nec2c(large._deck([scene], _BAND[::10]))


def _fit():
    truth = dataclasses.replace(_BOW_TIE, feed=sb.Feed(delay=3e-9))
    sweep = noisy(sb.solve(truth, _BAND).network(), 0.002, 0)
    start = {"ground.layers.0.medium.eps_r": 4, "ground.layers.0.medium.sigma": 0.002, "feed.delay": 2e-9}
    return lambda: sb.fit(truth.with_values(start), sweep, list(start)).rms_s11


def _blade(size):
    scene = over(_BLADE, _SOIL, 0.52, tilt_deg=90, inclusions=[sb.Screen(size)])
    return lambda: sb.solve(scene, 75e6).far_field(np.arange(91), phi_deg=[0, 90]).gain.values


def _lwa():
    scene = sb.Scene.from_dict(load("lwa_scene.json"))
    screen = sb.Screen(3, 0.01, pitch=0.1, wire_radius=1e-3)
    scene = over(scene.antenna, _SOIL, scene.feed_height, inclusions=[screen])
    return large._sweep(scene, np.linspace(10e6, 88e6, 19))


JOBS = {
    "bow-tie": partial(large._sweep, _BOW_TIE, _BAND),
    "gprMax": _gprmax,
    "nec2c, a ninth of the band": _grid,
    "fit": _fit,
    "LWA on wires, one frequency": large.JOBS["lwa"][0],
    "blade on 10 m": partial(_blade, 10),
    "blade on 30 m": partial(_blade, 30),
    "LWA on a Screen": _lwa,
}


def _prepared(name):
    warnings.simplefilter("ignore", sb.BiconeWarning)
    sb.solvers()
    return JOBS[name]()


def run():
    """Each job is given as a multiple of the last yardstick before it."""
    yardstick = None
    for name in JOBS:
        try:
            reading = measure(partial(_prepared, name), 3 if name in ("bow-tie", "fit") else 1)
        except (ImportError, FileNotFoundError) as error:
            print(f"{name}: left out ({error})")
            continue
        yardstick = reading.seconds if name.startswith(("bow-tie", "LWA on wires")) else yardstick
        print(
            f"{name}: {reading.seconds:.2f} s, {reading.seconds / yardstick:.2f} times; "
            f"{reading.peak_mb:.0f} MB",
            flush=True,
        )
