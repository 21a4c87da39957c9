"""How often `diagnose` is right on synthetic sweeps, how often it is sure and wrong, and its cost."""

import itertools
import time
import warnings
from unittest import mock

import numpy as np
from omissions import CAUSES, FREE, case, is_sure, soil_of, without

import skrf_bicone as sb


def _diagnosed(kind, cause, ripple, seed):
    """The diagnosis, its cost in fits, and the soil's miss as a share and in standard errors."""
    if (made := case(kind, cause, ripple, seed)) is None:
        return None
    scene, truth, sweep = made
    began = time.process_time()
    result = sb.fit(scene, sweep, FREE)
    between = time.process_time()
    found = sb.diagnose(result)
    cost, best = (time.process_time() - between) / (between - began), found.best or result
    true = soil_of(truth, sweep.f.mean())
    off = abs(soil_of(best.scene, sweep.f.mean()) - true)
    return found, cost, off / true, off / next(iter(best.stderr.values()))


def _outcome(kind, cause, ripple, seed):
    if (diagnosed := _diagnosed(kind, cause, ripple, seed)) is None:
        return None
    found, cost, off, _ = diagnosed
    table = found.dataset()
    right = (
        found.best is None
        if cause == "clean"
        else any(cause in each for each in table.cause[table.alike].values)
    )
    if not right or off > 0.015:
        first = f"{table.cause.values[0]} ({table.evidence.values[0]:.0f})"
        print(
            f"  {kind}, {cause}, ripple {ripple}, seed {seed}: {first}; soil {off:.1%} off; {cost:.1f} fits",
            flush=True,
        )
    return right, off, cost, "To save time" in found.notes[-1]


def run(plan=(("cone", 2, 5000), ("probe", 1, 6000), ("dipole", 1, 7000))):
    """Each kind of antenna, with its rounds of all the causes and its first seed."""
    warnings.simplefilter("ignore", sb.BiconeWarning)
    for kind, count, first in plan:
        counter = itertools.count(first)
        for name, causes in (("with a cause", CAUSES), ("clean", ["clean"] * 4)):
            trials = itertools.product([kind], causes * count, (False, True))
            right, off, cost, cut = np.array(
                [row for each in trials if (row := _outcome(*each, next(counter)))]
            ).T
            print(
                f"{kind}, {name}: right in {right.sum():.0f} of {right.size}; soil within 1.5 % in "
                f"{np.sum(off < 0.015)}; costs {np.median(cost):.1f} fits, at most {cost.max():.1f}; "
                f"left candidates out in {cut.sum():.0f}",
                flush=True,
            )


def run_unlisted(plan=(("cone", 4, 8000), ("dipole", 1, 9000))):
    """Each cause in turn is taken off the list.

    These sweeps have no ripple, which would always bring a caveat.
    """
    warnings.simplefilter("ignore", sb.BiconeWarning)
    for kind, count, first in plan:
        rows = []
        for seed, cause in enumerate(CAUSES * count, first):
            with mock.patch(*without(cause)):
                if (diagnosed := _diagnosed(kind, cause, False, seed)) is None:
                    continue
            found, _, _, errors = diagnosed
            rows.append((found.best is not None, is_sure(found), errors))
            if is_sure(found):
                print(
                    f"  {kind}, {cause}, seed {seed}: {found.notes[0]} Soil {errors:.1f} errors off",
                    flush=True,
                )
        named, sure, errors = np.array(rows).T
        print(
            f"{kind}: another cause is named in {named.sum():.0f} of {named.size}, and without a caveat in "
            f"{sure.sum():.0f}; the soil is within 3 standard errors in {np.sum(errors < 3)}",
            flush=True,
        )
