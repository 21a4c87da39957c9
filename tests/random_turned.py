"""Seeded random scenes of wires and of cones that lean, for the tests and the benchmark."""

import warnings

import numpy as np
from support import C0

import skrf_bicone as sb


def _between(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _medium(random, frequency, lossless):
    eps_r = _between(random, 1.5, 40)
    return sb.Medium(eps_r, 0 if lossless else _between(random, 1e-3, 3) * eps_r * frequency * 5.56e-11)


def _ground(random, frequency, lossless):
    layers = [
        sb.Layer(_between(random, 0.02, 2), _medium(random, frequency, lossless))
        for _ in range(0 if lossless else random.integers(3))
    ]
    return sb.Ground(_medium(random, frequency, lossless), layers)


def _wires(random):
    radius = _between(random, 2e-5, 3e-3)
    options = [{}, {}, {"conductivity": 1e6}, {"jacket": sb.Medium(3), "jacket_radius": 1.5 * radius}]

    def onward(start):
        return start + np.cumsum(random.normal(0, 0.35, (random.integers(1, 3), 3)), axis=0)

    low, high = np.outer(random.uniform(0.1, 0.6, 2) * [-1, 1], [0, 0, 1])
    lines = [np.vstack([onward(low)[::-1], low, high, onward(high)])]
    lines += [np.vstack([high, onward(high)])] * random.integers(2)
    lines += [np.vstack([start := random.normal(0, 0.5, 3), onward(start)])] * random.integers(2)
    wires = [sb.Wire(each, radius, **options[random.integers(4)]) for each in lines]
    loads = [sb.Load(0.7 * high, resistance=20, inductance=_between(random, 1e-9, 1e-6))] * random.integers(2)
    return sb.Wires(wires, _between(random, 0.005, 0.05), loads)


def wire_scene(seed, lossless=False):
    """A scene and a frequency. The wires lie over, in or through the layers."""
    random = np.random.default_rng(seed)
    while True:
        frequency = _between(random, 2e6, 1.2e8)
        try:
            scene = sb.Scene(
                _wires(random),
                ground=_ground(random, frequency, lossless),
                feed_height=random.normal(0, 0.8),
                tilt_deg=random.choice([0, 90, random.uniform(0, 180)]),
            )
        except sb.SceneError:
            continue
        return scene, frequency


def cased_scene(seed, lossless=False):
    """Lossy wires in a lossy capsule. With `lossless`, the ground has no loss."""
    random = np.random.default_rng(seed)
    frequency, ends = _between(random, 5e7, 9e8), random.normal(0, 0.015, (2, 3))
    points = [ends[0] - [0, 0, 0.02], (0, 0, -0.01), (0, 0, 0.01), ends[1] + [0, 0, 0.02]]
    antenna = sb.Wires([sb.Wire(points, 1e-4, conductivity=1e7)], 2e-3)
    radius = antenna.reach * random.uniform(1.1, 2)
    filling = sb.AIR if random.random() < 0.6 else _medium(random, frequency, False)
    scene = sb.Scene(
        antenna,
        capsule=[sb.Shell(radius, filling), sb.Shell(1.1 * radius, _medium(random, frequency, False))],
        ground=sb.Ground(_medium(random, frequency, lossless)),
        feed_height=radius * random.uniform(1.3, 4) * random.choice([-1, 1]),
        tilt_deg=random.uniform(0, 180),
    )
    return scene, frequency


def cone_scene(seed, lossless=False):
    random = np.random.default_rng(seed)
    size, buried = _between(random, 0.002, 5), random.random() < 0.5
    frequency = size * C0 / (2 * np.pi) / (3 if buried else 1)
    angles = [_between(random, 2, 75), random.choice([None, _between(random, 2, 75)])]
    capsule = [sb.Shell(random.choice([1, 1.1]), _medium(random, frequency, lossless))] * (
        random.random() < 0.3
    )
    height, ground = 1.1 * (1 + _between(random, 0.05, 4)), _ground(random, frequency, lossless)
    scene = sb.Scene(
        sb.Bicone(1, *angles, str(random.choice(["capped", "open"]))),
        ground=sb.Ground(ground.medium) if buried else ground,
        feed_height=-height if buried else height,
        capsule=capsule,
        tilt_deg=random.choice([90, random.uniform(0, 180)]),
        azimuth_deg=random.uniform(0, 360),
    )
    return scene, frequency


def true_over_stated(scene, frequency, rtol):
    """The change under a tolerance 100 times finer, over the stated error; and whether the solve warned."""
    with warnings.catch_warnings(record=True, action="always", category=sb.AccuracyWarning) as caught:
        ours, warned = sb.solve(scene, frequency, rtol=rtol), bool(caught)
        fine = sb.solve(scene, frequency, rtol=rtol / 100)
    assert ours.impedance.real.item() > 0
    return abs(ours.impedance.item() / fine.impedance.item() - 1) / ours.error.item(), warned
