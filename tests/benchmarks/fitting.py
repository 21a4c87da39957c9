"""The fit's time from a poor start, and how often its intervals cover the truth."""

import warnings
from collections import Counter

import numpy as np
from meter import measure
from support import FOUR, POOR_START, SYNTHETIC_SWEEP, TRUTH, noisy, over, rippled

import skrf_bicone as sb


def _scores(result):
    return [(result.values[path] - TRUTH.value(path)) / result.stderr[path] for path in FOUR]


def _poor_start():
    measured, fit = sb.read_vna(SYNTHETIC_SWEEP), sb.fit
    return lambda: _scores(fit(POOR_START, measured, FOUR))


def run():
    reading = measure(_poor_start, 3)
    print(
        f"fit from a poor start: {reading.seconds:.1f} s; standard errors off: {np.round(reading.value, 2)}"
    )


def run_coverage():
    warnings.simplefilter("ignore", sb.FitWarning)
    exact = sb.solve(TRUTH, sb.read_vna(SYNTHETIC_SWEEP).frequency).network()
    for name, spoil in (
        ("white noise", lambda seed: noisy(exact, 0.003, seed)),
        ("ripple", lambda seed: rippled(exact, seed)),
    ):
        scores = np.array([_scores(sb.fit(TRUTH, spoil(seed), FOUR, search=False)) for seed in range(200)])
        shares = ", ".join(f"{each:.1%}" for each in np.mean(abs(scores) < 1.96, axis=0))
        print(f"fit, {name}: covered {shares}; rms score {np.sqrt(np.mean(scores**2)):.2f}")
        results = [sb.invert(TRUTH, spoil(seed)) for seed in range(50)]
        for part in ("eps_r", "sigma"):
            truth = TRUTH.value(f"ground.medium.{part}")
            share = np.mean([abs(each[part] - truth) < 1.96 * each[f"{part}_stderr"] for each in results])
            print(f"invert, {name}: {part} in {share:.1%}", flush=True)


def _random_problem(random):
    """A bicone or dipole in or over soil, behind a cable, and a start that knows neither."""

    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    size = random.uniform(0.08, 0.25)
    antenna = (
        sb.Dipole(size, 0.003, 0.01) if random.random() < 0.25 else sb.Bicone(size, random.uniform(10, 45))
    )
    side = 1 if random.random() < 0.2 else -1
    feed = sb.Feed(delay=random.uniform(-1e-9, 40e-9), shunt_capacitance=random.uniform(0, 2e-12))
    truth = over(
        antenna, sb.Medium(spread(3, 35), spread(5e-4, 0.1)), side * random.uniform(0.3, 1.5), feed=feed
    )
    start = dict(zip(FOUR, [spread(3, 35), spread(5e-4, 0.1), 0, 0], strict=True))
    if random.random() < 0.5:
        start["feed_height"] = side * random.uniform(0.3, 1.5)
    return truth, truth.with_values(start), list(start)


def run_search(count=200):
    warnings.simplefilter("ignore", sb.BiconeWarning)
    outcomes = Counter()
    for seed in range(count):
        truth, start, free = _random_problem(np.random.default_rng(seed))
        result = sb.fit(
            start, noisy(sb.solve(truth, np.linspace(50e6, 500e6, 101)).network(), 0.003, seed), free
        )
        found = all(abs(result.values[path] - truth.value(path)) < 4 * result.stderr[path] for path in free)
        # A cable's aliases are nearly always noted, and that does not excuse another wrong value.
        warned = any("ambiguous" not in note for note in result.notes)
        outcomes[
            "found" if found else "missed, with a warning" if warned else f"missed in silence (seed {seed})"
        ] += 1
    print(f"of {count} random scenes: {dict(outcomes)}")
