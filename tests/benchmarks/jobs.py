"""Whole jobs on the README's buried bicone, beside the first release, cold and on one thread."""

import time
from functools import partial

import numpy as np
from meter import measure
from support import FOUR, POOR_START, SOIL, SYNTHETIC_SWEEP, TRUTH, over

import skrf_bicone as sb

_ROUNDS = 4
_RUNS_OF_QUICK_JOBS = 15
_STUDY = {"feed_height": np.linspace(-1.2, -0.3, 10), "ground.medium.eps_r": np.linspace(4, 25, 10)}


def _band(count, stop=500e6):
    return np.linspace(50e6, stop, count)


def _near_field(antenna, frequency):
    size = antenna.half_length
    return sb.solve(sb.Scene(antenna), frequency).near_field(
        np.linspace(0.02, 2, 40) * size + antenna.radius, np.linspace(-2, 2, 60) * size
    )


JOBS = {
    "fit from a poor start": lambda sweep: sb.fit(POOR_START, sweep, FOUR),
    "invert": lambda sweep: sb.invert(TRUTH, sweep),
    "dataset, 201 frequencies": lambda _: sb.solve(TRUTH, _band(201)).dataset(),
    "solve, 10,001 frequencies": lambda _: sb.solve(TRUTH, _band(10_001)),
    "10 depths by 10 soils": lambda _: sb.sweep(TRUTH, _band(101), _STUDY),
    "bicone over ground": lambda _: sb.solve(over(sb.Bicone(0.5, 30), SOIL, 1), _band(201)),
    "dipole over ground": lambda _: sb.solve(
        over(sb.Dipole(0.72, 0.001, 0.01), SOIL, 1), _band(201, 150e6), rtol=1e-4
    ),
    "field map of a long dipole": lambda _: _near_field(sb.Dipole(5, 0.005, 0.02), 3e8),
    "field map of a fat dipole": lambda _: _near_field(sb.Dipole(0.3, 0.1, 0.02), 6e8),
}


def _prepare(name):
    import warnings

    warnings.simplefilter("ignore", sb.BiconeWarning)
    sweep = sb.read_vna(SYNTHETIC_SWEEP)
    sb.solvers()
    return lambda: JOBS[name](sweep) is None


def run(names=JOBS):
    """The two releases take turns, and each keeps its best turn: a shared machine's speed drifts."""
    for name in names:
        job = partial(_prepare, name)
        runs = _RUNS_OF_QUICK_JOBS if "over ground" in name else 1
        try:
            turns = [[measure(job, runs, old).seconds for old in (False, True)] for _ in range(_ROUNDS)]
        except ImportError as missing:
            print(f"{name}: {measure(job, runs).seconds:.3f} s; the first release is missing ({missing})")
        else:
            ours, before = np.min(turns, axis=0)
            print(f"{name}: {ours:.3f} s, against {before:.3f} s: {before / ours:.1f} times", flush=True)


def run_workers():
    """By the clock, since the work is in other processes."""
    import dask
    from distributed import Client

    dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None})  # as --workers does
    axes, seconds = (
        {"feed_height": np.linspace(-2, -0.3, 120), "ground.medium.eps_r": np.linspace(4, 25, 16)},
        [],
    )
    for workers in (1, 2):
        with Client(n_workers=workers, threads_per_worker=1, dashboard_address=None) as client:
            sb.sweep(TRUTH, _band(101), _STUDY, client=client)  # the workers' imports are not the study's
            start = time.perf_counter()
            sb.sweep(TRUTH, _band(101), axes, client=client)
            seconds.append(time.perf_counter() - start)
    print(f"one worker: {seconds[0]:.1f} s; two: {seconds[1]:.1f} s; ratio {seconds[0] / seconds[1]:.2f}")
