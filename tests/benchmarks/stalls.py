"""Jobs that could stall, each beside an ordinary one that should cost about as much."""

import contextlib
import warnings
from functools import partial

import numpy as np
from large import through_layers
from meter import measure
from support import SOIL, over
from surroundings import GRADED, UNIFORM, beside, sweep

import skrf_bicone as sb

DIPOLE = sb.Dipole(0.15, 0.001, 0.005)


def _linked(job, first, second, band, solver=None, **options):
    warnings.simplefilter("ignore", sb.BiconeWarning)
    ends = [sb.solve(each, band, solver=solver) for each in (first, second)]
    return lambda: bool(job(*ends, **options) is None)


def _refused(count):
    wires = [sb.Wire([(i % 30 * 1.1, i // 30 * 1.2, z) for z in (-0.5, 0.5)], 1e-3) for i in range(count)]
    scene = sb.Scene(sb.Wires(wires, 0.01))
    sweep(sb.Scene(DIPOLE), 1e8, "wires")()

    def job():
        with contextlib.suppress(sb.UnsupportedError):
            sb.solve(scene, 1.5e8)
            raise AssertionError("it was not refused")

    return job


def run():
    gateway = over(DIPOLE, SOIL, 2)
    cones = [over(sb.Bicone(0.1, 25), SOIL, -0.3, tilt_deg=90, azimuth_deg=each) for each in (90, 0)]
    for job, options in ((sb.link, {"distance": 100}), (sb.link_budget, {"sensitivity": "-100 dBm"})):
        jobs = (partial(_linked, job, cone, gateway, [4e8, 4.33e8], **options) for cone in cones)
        beside(f"{job.__name__}, crossed against not", *jobs, 1)
    graded, uniform = (sb.Scene(DIPOLE, ground=each, feed_height=-0.25) for each in (GRADED, UNIFORM))
    jobs = (partial(_linked, sb.link, graded, graded, 3e8, name, distance=2) for name in ("fem", "wires"))
    beside("link in a grading, fem against wires", *jobs, 1)
    for count in (1, 6, 101):
        jobs = (partial(sweep, each, np.linspace(6e8, 1e8, count)) for each in (graded, uniform))
        beside(f"upright dipole in a grading against uniform soil, {count} frequencies", *jobs)
    print(f"through 40 layers: {measure(partial(sweep, through_layers(), [1e8, 2e8]), 3).seconds:.2f} s")
    print(f"refusing 900 dipoles: {measure(partial(_refused, 900), 3).seconds:.2f} s")
