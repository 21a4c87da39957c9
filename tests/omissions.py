"""Synthetic sweeps of a scene that holds one thing more than its user knows."""

import dataclasses

import numpy as np
from support import noisy, over, rippled

import skrf_bicone as sb
from skrf_bicone._fitting.diagnosis.bench import Bench
from skrf_bicone.circuit import Drift, Line, Series, Shunt, Transformer
from skrf_bicone.materials import Debye

FREE = ["ground.medium.eps_r", "ground.medium.sigma", "feed.delay"]
CAUSES = [
    "backfill",
    "hub",
    "balun",
    "adapter",
    "cable loss",
    "depth",
    "length",
    "tilt",
    "dispersive",
    "layer",
    "contact",
    "DC block",
    "connector",
    "drift",
    "angle",
    "radius",
]


def believed(kind, random):
    """The user's scene, and its band."""
    soil = sb.Medium(random.uniform(6, 16), random.uniform(0.003, 0.015))
    feed = sb.Feed(delay=random.uniform(2e-9, 12e-9))
    if kind == "probe":
        from skrf_bicone_fem import CoaxMonopole

        pin = CoaxMonopole(
            length=0.04,
            flange_radius=0.02,
            flange_thickness=0.002,
            inner_radius=4.6e-4,
            outer_radius=1.5e-3,
            shield_radius=1.8e-3,
            dielectric=sb.Medium(2.05),
            pointing="down",
        )
        return over(pin, soil, 0, feed=feed), np.linspace(203e6, 1000e6, 101)
    size = random.uniform(0.1, 0.16)
    antenna = sb.Bicone(size, random.uniform(20, 40)) if kind == "cone" else sb.Dipole(size, 0.003, 0.01)
    return over(antenna, soil, -random.uniform(0.25, 0.4), feed=feed), np.linspace(83e6, 500e6, 151)


def with_cause(scene, cause, band, random):
    """The true scene, or None if the cause does not suit."""
    size, soil, top = random.uniform(0.7, 1.4), scene.ground.medium, band[-1]
    buried, loose = scene.feed_height < 0, sb.Medium(soil.eps_r / (1 + 0.6 * size), soil.sigma / 2)

    def changed(**fields):
        return dataclasses.replace(scene, **fields)

    def fed(*parts):
        return changed(feed=dataclasses.replace(scene.feed, parts=parts))

    def backfill():
        if isinstance(scene.antenna, sb.Bicone):
            return changed(capsule=[sb.Shell(scene.antenna.arm_length * (1 + 0.25 * size), loose)])
        if isinstance(scene.antenna, sb.Dipole):
            ends = [(0, 0, side * scene.antenna.half_length) for side in (-1, 1)]
            wire = sb.Wire(ends, 0.003, jacket=sb.AIR, jacket_radius=0.003 * (1 + 0.1 * size))
            return changed(antenna=sb.Wires([wire], 0.01))
        from skrf_bicone_fem import Cylinder

        return changed(inclusions=[Cylinder(4.6e-4 * (1 + 0.15 * size), sb.AIR, 0, -0.04)])

    def outside(*parts):
        return changed(feed=sb.Feed(parts=[Line(scene.feed.delay), *parts]))

    def connector():
        inner = scene.feed.delay * random.uniform(0.25, 0.75)
        parts = [Line(inner), Shunt(capacitance=3e-4 * size / top)]
        return changed(feed=sb.Feed(parts=parts, delay=scene.feed.delay - inner))

    def scaled(name, factor):
        known = hasattr(scene.antenna, name)
        return (
            scene.with_values({f"antenna.{name}": getattr(scene.antenna, name) * factor}) if known else None
        )

    length = "antenna." + next(
        each for each in ("arm_length", "half_length", "length") if hasattr(scene.antenna, each)
    )
    table = sb.Layer(
        scene.antenna.reach - scene.feed_height + 0.06 * size if buried else 0.04 + 0.01 * size, soil
    )
    makers = {
        "clean": lambda: scene,
        "backfill": backfill,
        "hub": lambda: fed(Series(inductance=3 * size / top), Shunt(capacitance=5e-4 * size / top)),
        "balun": lambda: fed(Transformer(1, inductance=150 * size / top, resistance=900 * size)),
        "adapter": lambda: fed(Line(0.3 * size / top, 50 + 8 * size)),
        "cable loss": lambda: scene.with_values({"feed.line_loss_db": 0.6 * size}),
        "depth": lambda: (
            scene.with_values({"feed_height": scene.feed_height + 0.06 * size}) if buried else None
        ),
        "length": lambda: scene.with_values({length: scene.value(length) * (1 + 0.06 * size)}),
        "tilt": lambda: changed(tilt_deg=45 * size) if buried else None,
        "dispersive": lambda: changed(
            ground=sb.Ground(Debye(soil.eps_r, [(4 * size, 0.5 / top)], soil.sigma))
        ),
        "layer": lambda: changed(ground=sb.Ground(sb.Medium(2.5 * soil.eps_r, 0.03), [table])),
        "contact": lambda: fed(Series(resistance=2 * size)),
        "DC block": lambda: outside(Series(capacitance=0.1 / size / top)),
        "connector": connector,
        "drift": lambda: outside(Drift(0.25 * size * random.choice([-1, 1]), 2 * size)),
        "angle": lambda: scaled("half_angle_deg", 1 + 0.12 * size),
        "radius": lambda: scaled("radius", 1 + 0.2 * size),
    }
    return makers[cause]()


def case(kind, cause, ripple, seed):
    """The user's scene, the true one, and its sweep; or None. The VNA's ripple is 0.004 rms."""
    random = np.random.default_rng(seed)
    scene, band = believed(kind, random)
    if (truth := with_cause(scene, cause, band, random)) is None:
        return None
    exact = sb.solve(truth, band).network()
    return scene, truth, rippled(exact, seed, 0.004, 0.002) if ripple else noisy(exact, 0.002, seed)


def soil_of(scene, frequency):
    """The permittivity of the material at the feed."""
    below = sum(scene.feed_height < face for face in scene.ground.interfaces[1:])
    return (
        [*(each.medium for each in scene.ground.layers), scene.ground.medium][below]
        .permittivity(frequency)
        .real
    )


def without(cause):
    """What `mock.patch` needs to take a cause off the list."""
    listed = Bench._candidates
    return f"{Bench.__module__}.Bench._candidates", lambda bench, last: (
        trial for trial in listed(bench, last) if cause not in trial.causes[-1].words
    )


def is_sure(found):
    """Whether it names one cause, with no caveat."""
    return found.notes[0].startswith("The scene most likely lacks") and found.dataset().alike.sum() == 1
