"""Fits of traces, beside a fit of the coaxial probe; and a gather beside one offset."""

import time
import warnings

import numpy as np
import xarray as xr
from in_time import as_trace, gather, probe, radar, ricker, tdr_trace, with_noise

import skrf_bicone as sb
from skrf_bicone._solvers import kept

_FREE = ["ground.medium.eps_r", "ground.medium.sigma"]


def _seconds(job):
    began = time.process_time()
    job()
    return time.process_time() - began


def _coaxial_probe():
    from skrf_bicone_fem import CoaxMonopole
    from support import noisy, over

    scene = over(
        CoaxMonopole(0.05, 0.6e-3, 2e-3, 2.5e-3, sb.Medium(2.1), flange_radius=0.03, pointing="down"),
        sb.Medium(16, 0.03),
        0,
    )
    sweep = noisy(sb.solve(scene, np.linspace(5e7, 1e9, 101)).network(), 0.002, 0)
    return _seconds(lambda: sb.fit(scene.with_values({_FREE[0]: 8}), sweep, _FREE))


def run():
    warnings.simplefilter("ignore", sb.BiconeWarning)
    traces = [with_noise(tdr_trace(probe(sb.Medium(16 + 0.2 * n, 0.03))), n) for n in range(21)]
    start = probe(sb.Medium(8, 0.015))
    one = min(_seconds(lambda: sb.fit(start, traces[0], _FREE)) for _ in range(2))
    further = (_seconds(lambda: sb.fit_each(start, xr.concat(traces, "trace"), _FREE)) - one) / 20
    print(f"a TDR fit: {one:.2f} s, and each further trace {further:.3f} s", flush=True)
    distances, (trace,) = np.linspace(1, 4.8, 20).tolist(), gather(radar(), [2.0])
    pulse = as_trace(trace.time.values, ricker(trace.time.values))

    def compared(own):
        kept._store().clear()  # or the second would reuse the first's mesh
        return _seconds(lambda: sb.compare(radar(), [trace] * len(own), distance=own, pulse=pulse))

    single, whole = np.min([[compared(distances[:1]), compared(distances)] for _ in range(3)], axis=0)
    print(
        f"20 offsets: {whole:.2f} s against {single:.2f} s for one, or {whole / single:.1f} times", flush=True
    )
    print(f"the coaxial probe's fit: {_coaxial_probe():.2f} s")


def run_gathers():
    """From starts at half and at twice the truth."""
    warnings.simplefilter("ignore", sb.BiconeWarning)
    distances, found, covered = [1.0, 1.8, 2.6, 3.4], [], []
    for seed in range(20):
        truth = np.random.default_rng(seed).uniform(4, 16)
        traces = [with_noise(own, 10 * seed + n) for n, own in enumerate(gather(radar(truth), distances))]
        result = sb.fit(
            radar(truth * (0.5, 2)[seed % 2]), traces, _FREE[:1], distance=distances, pulse="unknown"
        )
        miss = abs(result.values[_FREE[0]] - truth)
        found.append(miss < 0.02 * truth)
        covered.append(miss < 1.96 * result.stderr[_FREE[0]])
        print(f"{sum(found)} found and {sum(covered)} covered of {len(found)}", flush=True)
