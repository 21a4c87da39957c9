"""What each special fast path is worth, and whether any job has become slower than in the last release."""

import warnings
from functools import partial
from pkgutil import resolve_name

import large
import numpy as np
from meter import measure
from support import SOIL, noisy, over
from surroundings import beside

import skrf_bicone as sb

LAST_RELEASE = "a3a716a"
_CONE, _BAND = over(sb.Bicone(0.3, 25), SOIL, -0.6), np.linspace(5e7, 3e8, 101)
_BENT = over(sb.Wires([sb.Wire([(0, 0, -0.3), (0, 0, 0.3), (0.3, 0, 0.3)], 1e-3)], 0.02), SOIL, 0.5)


def _study():
    return lambda: sb.sweep(_CONE, _BAND, {"ground.medium.eps_r": np.linspace(4, 25, 100)}).s11.size


def _fit(scene):
    sweep = noisy(sb.solve(scene, _BAND).network(), 0.002, 1)
    free = ["ground.medium.eps_r", "ground.medium.sigma"]
    return lambda: sb.fit(scene.with_values({free[0]: 6}), sweep, free).rms_s11


def _link():
    solution = sb.solve(_BENT, _BAND[::10])
    return lambda: sb.link(solution, solution, [1.5, 30])[0].s


JOBS = {
    "study": _study,
    "bent wire": lambda: lambda: sb.solve(_BENT, _BAND).s11.values,
    "fit of a cone": partial(_fit, _CONE),
    "fit of a wire": partial(_fit, _BENT),
    "link": _link,
    **{
        name: large.JOBS[name][0]
        for name in ("mesh", "helix", "beverage", "site", "layers", "far point", "lwa")
    },
}
_MOMENTS = "skrf_bicone._solvers.moments"
PATHS = {  # the job that it serves, and the name and value that switch it off
    "the cache": ("fit of a wire", "skrf_bicone._solvers.kept:_MOST_BYTES", 0),
    "iterating the finer basis": ("lwa", f"{_MOMENTS}.system:_ITERATED", np.inf),
    "single precision": ("helix", f"{_MOMENTS}.kernels:_SINGLE_LEVEL", -1),
    "congruent pairs": ("mesh", f"{_MOMENTS}.wires.rules:_FEW_PAIRS", np.inf),
    "a warm heap": ("fit of a wire", "skrf_bicone._running.heap:_BYTES", 0),
}


def _prepared(job, switch=None, value=None):
    warnings.simplefilter("ignore", sb.BiconeWarning)
    if switch:
        module, name = switch.split(":")
        getattr(resolve_name(module), name)  # it must still be there
        setattr(resolve_name(module), name, value)
    sb.solve(sb.Scene(sb.Dipole(0.1, 0.001, 0.01)), 1e8, solver="wires")  # for its imports
    return JOBS[job]()


def run():
    for name, (job, *switch) in PATHS.items():
        beside(
            f"{job}, without {name} against with", partial(_prepared, job, *switch), partial(_prepared, job)
        )


def run_release():
    for job in JOBS:
        turns = [
            [measure(partial(_prepared, job), 2, release).seconds for release in (None, LAST_RELEASE)]
            for _ in range(2)
        ]
        ours, before = np.min(turns, axis=0)
        print(
            f"{job}: {ours:.3f} s against {before:.3f} s in {LAST_RELEASE}, or {ours / before:.2f} times",
            flush=True,
        )
