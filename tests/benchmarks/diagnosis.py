"""How often `diagnose` names the true cause of a synthetic sweep, and what it costs."""

import itertools
import time
import warnings

import numpy as np
from omissions import CAUSES, FREE, case, soil_of

import skrf_bicone as sb


def _outcome(kind, cause, ripple, seed):
    if (made := case(kind, cause, ripple, seed)) is None:
        return None
    scene, truth, sweep = made
    began = time.process_time()
    result = sb.fit(scene, sweep, FREE)
    between = time.process_time()
    found = sb.diagnose(result)
    ratio, table = (time.process_time() - between) / (between - began), found.dataset()
    right = (
        found.best is None
        if cause == "clean"
        else any(cause in each for each in table.cause[table.alike].values)
    )
    middle = sweep.f.mean()
    off = abs(soil_of((found.best or result).scene, middle) / soil_of(truth, middle) - 1)
    if not right or off > 0.015:
        first = f"{table.cause.values[0]} ({table.evidence.values[0]:.0f})"
        print(
            f"  {kind}, {cause}, ripple {ripple}, seed {seed}: {first}; soil {off:.1%} off; {ratio:.1f} fits",
            flush=True,
        )
    return right, off, ratio


def run(plan=(("cone", 5, 0), ("probe", 1, 0), ("dipole", 1, 30))):
    """Each kind of antenna, with its rounds of all the causes and its first seed."""
    warnings.simplefilter("ignore", sb.BiconeWarning)
    for kind, count, first in plan:
        counter = itertools.count(first)
        for name, causes in (("with a cause", CAUSES), ("clean", ["clean"] * 5)):
            trials = itertools.product([kind], causes * count, (False, True))
            right, off, ratio = np.array(
                [row for each in trials if (row := _outcome(*each, next(counter)))]
            ).T
            print(
                f"{kind}, {name}: right in {right.sum():.0f} of {right.size}; soil within 1.5 % in "
                f"{np.sum(off < 0.015)}; costs {np.median(ratio):.1f} fits, at most {ratio.max():.1f}",
                flush=True,
            )
