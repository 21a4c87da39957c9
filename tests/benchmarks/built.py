"""Antennas as built: a band beside the first release, a probe's fit, patterns, and the honesty of `error`."""

import sys
from functools import partial

import numpy as np
from meter import measure
from support import ROOT, noisy

import skrf_bicone as sb

_RELEASE_STRIDE = 10  # the first release solves each frequency alone, so its time scales with their number


def _borehole():
    import skrf_bicone_fem._result  # noqa: F401
    from skrf_bicone_fem import Cylinder, TruncatedBicone

    ground, hole = sb.Ground(sb.Medium(11, 0.012)), Cylinder(0.08, sb.AIR, 0, -0.7)
    return sb.Scene(TruncatedBicone(0.15, 25, 0.005), ground=ground, feed_height=-0.4, inclusions=[hole])


def _probe():
    from skrf_bicone_fem import CoaxMonopole

    pin = CoaxMonopole(0.06, 0.6e-3, 2e-3, 2.5e-3, sb.Medium(2.1), flange_radius=0.03, pointing="down")
    return sb.Scene(pin, ground=sb.Ground(sb.Medium(14, 0.03)), feed_height=0, feed=sb.Feed(delay=3.1e-9))


def _band(make, count):
    scene = make()
    return lambda: sb.solve(scene, np.linspace(50e6, 500e6, count), rtol=1e-4).impedance.values


def _patterns(make):
    solution = sb.solve(make(), np.linspace(50e6, 500e6, 201))
    return lambda: (solution.far_field().gain.size, solution.power().efficiency.size)


def _fit():
    start = {"ground.medium.eps_r": 3, "ground.medium.sigma": 1e-3, "feed.delay": 0}
    measured = noisy(sb.solve(_probe(), np.linspace(50e6, 1e9, 101)).network(), 0.003, 0)
    return lambda: sb.fit(_probe().with_values(start), measured, list(start)).values


def run():
    for make in (_borehole, _probe):
        band, patterns = measure(partial(_band, make, 201), 3), measure(partial(_patterns, make), 1)
        print(f"{make.__name__[1:]}, 201 frequencies: {band.seconds:.2f} s, {band.peak_mb:.0f} MB")
        print(f"  patterns and power: {patterns.seconds / band.seconds:.2f} times that")
        if make is _borehole:
            try:
                count = 200 // _RELEASE_STRIDE + 1
                before = measure(partial(_band, make, count), 1, first_release=True)
            except ImportError as missing:
                print(f"  the first release: missing ({missing})")
                continue
            change, seconds = (
                abs(before.value / band.value[::_RELEASE_STRIDE] - 1).max(),
                before.seconds * 201 / count,
            )
            print(
                f"  the first release: {seconds:.0f} s, {seconds / band.seconds:.0f} times ours"
                f"; {change:.0e} apart"
            )
    dense, fit = measure(partial(_band, _borehole, 20_001), 1), measure(_fit, 1)
    print(f"borehole, 20,001 frequencies: {dense.seconds:.1f} s, {dense.peak_mb:.0f} MB")
    print(f"probe, fit from a poor start: {fit.seconds:.1f} s, {fit.peak_mb:.0f} MB, {fit.value}")


def run_error():
    sys.path.append(str(ROOT / "plugins/fem/tests"))
    from random_scenes import miss_over_error

    outcomes = [miss_over_error(seed, (1e-3, 1e-4)[seed % 2]) for seed in range(300)]
    ratios = [each for each in outcomes if isinstance(each, float)]
    print(f"{len(outcomes) - len(ratios)} of {len(outcomes)} random scenes warn or are refused")
    print(f"true over stated error in the rest: median {np.median(ratios):.2f}, worst {max(ratios):.2f}")
