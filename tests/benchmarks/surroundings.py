"""What a grading, a capsule and a tilt cost, each beside the same job without it."""

import dataclasses
import warnings
from functools import partial

import numpy as np
from built import probe_fit
from meter import measure
from support import noisy, over

import skrf_bicone as sb
from skrf_bicone.materials import Mironov

_WET, _DRY = Mironov(0.3, 0.2), Mironov(0.06, 0.2)
UNIFORM, GRADED = sb.Ground(_WET), sb.Ground(_WET, [sb.Graded(0.6, _DRY, scale=0.12)])
_CONE, _BAND = sb.Bicone(0.1, 25), np.linspace(100e6, 600e6, 101)
_NODE_BAND = np.linspace(700e6, 1000e6, 101)
_GUESS = {"ground.layers.0.top.moisture": 0.12, "ground.medium.moisture": 0.25, "ground.layers.0.scale": 0.2}


def sweep(scene, band, solver=None):
    warnings.simplefilter("ignore", sb.BiconeWarning)
    sb.solve(sb.Scene(sb.Dipole(0.1, 0.001, 0.01)), 1e8, solver=solver)  # for its imports
    return lambda: sb.solve(scene, band, solver=solver).impedance.values


def _profile_fit():
    scenes = [sb.Scene(_CONE, ground=GRADED, feed_height=-depth) for depth in (0.12, 0.25, 0.45)]
    sweeps = [noisy(sb.solve(each, _BAND[::2][:41]).network(), 0.003, i) for i, each in enumerate(scenes)]
    return lambda: sb.fit([each.with_values(_GUESS) for each in scenes], sweeps, list(_GUESS)).values


def beside(name, job, without, runs=3):
    """The two take turns, and each keeps its best: a shared machine's speed drifts."""
    turns = [[measure(each, runs).seconds for each in (job, without)] for _ in range(2)]
    ours, plain = np.min(turns, axis=0)
    print(f"{name}: {ours:.3f} s against {plain:.3f} s, or {ours / plain:.1f} times", flush=True)


def run_graded():
    dipole = sb.Dipole(0.15, 0.001, 0.005)
    for name, antenna, place, solver in [
        ("cone in the grading, fem", _CONE, {"feed_height": -0.2}, "fem"),
        ("cone above it", _CONE, {"feed_height": 0.15}, None),
        ("dipole above it", dipole, {"feed_height": 0.2}, None),
        ("level dipole above it", dipole, {"feed_height": 0.1, "tilt_deg": 90}, None),
        ("level dipole in it", dipole, {"feed_height": -0.2, "tilt_deg": 90}, None),
        ("upright dipole through it, fem", dipole, {"feed_height": -0.2}, "fem"),
    ]:
        scenes = (sb.Scene(antenna, ground=each, **place) for each in (GRADED, UNIFORM))
        beside(
            name, *(partial(sweep, each, _BAND, solver) for each in scenes), runs=1 + 2 * ("above" in name)
        )
    beside("profile from three depths, against the probe's fit", _profile_fit, probe_fit, 1)


def run_cased():
    from skrf_bicone_fem import Housing

    turn = np.linspace(0, 16 * np.pi, 65)
    coil = np.column_stack([0.005 * np.cos(turn), 0.005 * np.sin(turn), np.linspace(0.003, 0.023, 65)])
    bent = [(0.01, 0.02, -0.03), (0, 0, -0.02), (0, 0, 0.02), (0.02, 0, 0.03), (0.02, 0.02, 0.02)]
    dipole, soil = sb.Dipole(0.04, 5e-4, 2e-3), sb.Medium(15, 0.05)
    for name, antenna in [
        ("dipole", dipole),
        ("bent wire", sb.Wires([sb.Wire(bent, 3e-4)], 2e-3)),
        ("helix", sb.Wires([sb.Wire([(0, 0, -0.02), (0, 0, 0.002), *coil], 3e-4)], 1e-3)),
    ]:
        bare = dataclasses.replace(over(antenna, soil, -0.3), tilt_deg=50)
        shells = [sb.Shell(1.3 * antenna.reach, sb.AIR), sb.Shell(1.4 * antenna.reach, sb.Medium(3))]
        scenes = dataclasses.replace(bare, capsule=shells), bare
        beside(f"{name} in a capsule", *(partial(sweep, each, _NODE_BAND, "wires") for each in scenes))
    case = [Housing(0.03, sb.Medium(3), 0.05, -0.05), Housing(0.027, sb.AIR, 0.047, -0.047)]
    upright = dataclasses.replace(over(dipole, soil, -0.3), inclusions=case)
    scenes = dataclasses.replace(upright, tilt_deg=70), upright
    beside("fem, leaning in a housing", *(partial(sweep, each, _NODE_BAND, "fem") for each in scenes), 1)
