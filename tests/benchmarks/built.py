"""Antennas as built: bands, patterns, a probe's fits beside the last release, and the honesty of `error`."""

import dataclasses
import sys
import warnings
from functools import partial

import numpy as np
from meter import beside_release, measure
from support import ROOT, noisy

import skrf_bicone as sb

BAND = np.linspace(50e6, 1e9, 101)
FREE = {"ground.medium.eps_r": 3, "ground.medium.sigma": 1e-3, "feed.delay": 0}
RAIN = [(9, 0.012), (8.6, 0.011), (19, 0.045), (16, 0.035), (13, 0.025), (11.5, 0.02)]
_FURTHER = 40


def _borehole():
    import skrf_bicone_fem._result  # noqa: F401
    from skrf_bicone_fem import Cylinder, TruncatedBicone

    ground, hole = sb.Ground(sb.Medium(11, 0.012)), Cylinder(0.08, sb.AIR, 0, -0.7)
    return sb.Scene(TruncatedBicone(0.15, 25, 0.005), ground=ground, feed_height=-0.4, inclusions=[hole])


def _probe(eps_r=14, sigma=0.03):
    import skrf_bicone_fem._result  # noqa: F401
    from skrf_bicone_fem import CoaxMonopole

    warnings.simplefilter("ignore", sb.FitWarning)
    pin = CoaxMonopole(0.05, 0.6e-3, 2e-3, 2.5e-3, sb.Medium(2.1), flange_radius=0.03, pointing="down")
    return sb.Scene(pin, ground=sb.Ground(sb.Medium(eps_r, sigma)), feed_height=0, feed=sb.Feed(delay=3.1e-9))


def _sweep(scene, seed=0):
    return noisy(sb.solve(scene, BAND).network(), 0.003, seed)


def _band(make, count):
    scene = make()
    return lambda: sb.solve(scene, np.linspace(50e6, 500e6, count), rtol=1e-4).impedance.values


def _patterns(make):
    solution = sb.solve(make(), np.linspace(50e6, 500e6, 201))
    return lambda: (solution.far_field().gain.size, solution.power().efficiency.size)


def probe_fit():
    measured = _sweep(_probe())
    return lambda: sb.fit(_probe().with_values(FREE), measured, list(FREE)).values


def _series(further=0):
    six = [_sweep(_probe(*soil), seed) for seed, soil in enumerate(RAIN)]
    drying = np.linspace(RAIN[-1], (8, 0.01), further)
    exact = sb.sweep(_probe(), BAND, {"ground.medium.eps_r": drying[:, 0]}) if further else None
    more = [noisy(each, 0.003, seed) for seed, each in enumerate(sb.network_set(exact))] if further else []
    return lambda: sb.fit_each(_probe(), six + more, list(FREE)[:2]).rms_s11.max().item()


def _two_soils():
    layer = {
        "ground.layers.0.medium.eps_r": 5,
        "ground.layers.0.medium.sigma": 0.01,
        "ground.layers.0.thickness": 0.03,
    }
    truth = dataclasses.replace(
        _probe(), ground=sb.Ground(sb.Medium(18, 0.04), [sb.Layer(0.02, sb.Medium(7, 0.006))])
    )
    start, measured = {"ground.medium.eps_r": 10, "ground.medium.sigma": 0.01, **layer}, _sweep(truth)
    return lambda: sb.fit(truth.with_values(start), measured, list(start)).values


def run():
    for make in (_borehole, _probe):
        band, patterns = measure(partial(_band, make, 201), 3), measure(partial(_patterns, make), 1)
        print(f"{make.__name__[1:]}, 201 frequencies: {band.seconds:.2f} s, {band.peak_mb:.0f} MB")
        print(f"  patterns and power: {patterns.seconds:.2f} s")
    dense = measure(partial(_band, _borehole, 20_001), 1)
    print(f"borehole, 20,001 frequencies: {dense.seconds:.1f} s, {dense.peak_mb:.0f} MB")
    beside_release("probe, fit from a poor start", probe_fit, rounds=2)
    beside_release("probe, six sweeps with rain", _series, rounds=2)
    short, long = (measure(partial(_series, count), 1) for count in (0, _FURTHER))
    print(f"  each further sweep: {(long.seconds - short.seconds) / _FURTHER:.3f} s, {long.peak_mb:.0f} MB")
    two = measure(_two_soils, 1)
    print(f"probe, two soils and a thickness: {two.seconds:.1f} s, {two.peak_mb:.0f} MB, {two.value}")


def run_error():
    sys.path.append(str(ROOT / "plugins/fem/tests"))
    from layered_scenes import misses
    from random_scenes import miss_over_error

    outcomes = [miss_over_error(seed, (1e-3, 1e-4)[seed % 2]) for seed in range(300)]
    ratios = [each for each in outcomes if isinstance(each, float)]
    print(f"{len(outcomes) - len(ratios)} of {len(outcomes)} random scenes warn or are refused")
    print(f"true over stated error in the rest: median {np.median(ratios):.2f}, worst {max(ratios):.2f}")
    found, warned = zip(*map(misses, range(200)), strict=True)
    print(f"against modal and hallen among layers, where {sum(warned)} of {len(found)} scenes warn:")
    for name in found[0]:
        ratios = [each[name] for each in found]
        print(f"  {name}, true over stated error: median {np.median(ratios):.2f}, worst {max(ratios):.2f}")
