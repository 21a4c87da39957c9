"""How surely and how fast a fit finds the parts of a feed."""

import time
import warnings

import numpy as np
from support import noisy

import skrf_bicone as sb
from skrf_bicone.circuit import Line, Series, Shunt, Stub, Transformer


def _random_feed(random, kind, top):
    """Parts that matter in a band up to `top`, and a start that knows none of their values."""
    delay, impedance = random.uniform(0.2e-9, 9e-9), random.choice([35, 42, 60, 75, 95])
    hub = [Series(inductance=5 / top), Shunt(capacitance=1e-3 / top)]
    balun = Transformer(2, inductance=100 / top, resistance=700)
    return [
        ([Line(delay, impedance)], {"0.delay": 1e-10, "0.impedance": 50}),
        (
            [*hub, Line(delay, impedance)],
            {"0.inductance": 0, "1.capacitance": 0, "2.delay": 1e-9, "2.impedance": 50},
        ),
        (
            [balun, Line(delay, impedance, 0.3)],
            {"0.ratio": 1, "0.inductance": 1e-5, "0.resistance": 1e4, "1.delay": 1e-9},
        ),
        (
            [Stub(delay / 3, impedance, 0.3), Series(capacitance=1e-2 / top)],
            {"0.delay": 1e-10, "1.capacitance": 1e-9},
        ),
    ][kind]


def run(count=48):
    warnings.simplefilter("ignore", sb.BiconeWarning)
    random, found, seconds = np.random.default_rng(1), 0, []
    for seed in range(count):
        top = random.choice([300e6, 600e6, 1500e6])
        frequency = np.linspace(top / 8, top, random.choice([201, 401]))
        parts, start = _random_feed(random, seed % 4, top)
        truth = sb.Scene(
            sb.Bicone(1.5e8 / top, 30), feed=sb.Feed(parts=parts, delay=random.uniform(0, 40e-9))
        )
        start = {f"feed.parts.{path}": value for path, value in start.items()} | {"feed.delay": 0}
        sweep, began = noisy(sb.solve(truth, frequency).network(), 0.002, seed), time.perf_counter()
        found += sb.fit(truth.with_values(start), sweep, list(start)).rms_s11 < 0.004
        seconds.append(time.perf_counter() - began)
    print(
        f"feeds: {found} of {count} reach the noise; {np.median(seconds):.2f} s, at most {max(seconds):.2f} s"
    )
