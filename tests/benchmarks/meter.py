"""CPU time and peak memory of one job, in a process of its own (Linux)."""

import contextlib
import functools
import gc
import multiprocessing
import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

RELEASE = "54175b0"
# Finding the plugins and the BLAS library belongs to the import, so those two stay warm.
_IMPORT_TIME = ("manager", "ThreadpoolController", "_blas")


class Reading(NamedTuple):
    seconds: float
    growth_mb: float
    peak_mb: float
    value: object


def memory_mb(field, pid="self"):
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0.0


def _cpu():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _clear_caches():
    for each in gc.get_objects():
        if type(each) is functools._lru_cache_wrapper:
            owner = getattr(each, "__module__", None) or ""
            if owner.startswith(("skrf_bicone", "momwire")) and each.__name__ not in _IMPORT_TIME:
                each.cache_clear()


def _measure(prepare, runs):
    job, times = prepare(), []
    if xarray := sys.modules.get("xarray"):  # it imports dask with its first Dataset
        xarray.Dataset({"a": ("x", [0.0])}, {"x": [0.0]})
    baseline = memory_mb("VmRSS")
    for _ in range(runs):
        _clear_caches()
        start = _cpu()
        value = job()
        times.append(_cpu() - start)
    peak = memory_mb("VmHWM")
    return Reading(statistics.median(times), getattr(job, "peak_mb", peak - baseline), peak, value)


@functools.cache
def _source(release):
    """From the repository's history, in a folder that lasts as long as this process."""
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.run(["git", "archive", release], cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        raise ImportError(f"commit {release} is not in this copy of the project")
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive.stdout, check=True)
    return folder


def measure(prepare, runs, release=None):
    """`prepare()` imports what it needs and returns the job, which is then run with cold caches."""
    os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))
    path = list(sys.path)
    if release:  # the new process takes this one's import path
        sys.path[:0] = [str(Path(_source(release).name, part)) for part in ("", "plugins/fem", "plugins/nec")]
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(_measure, prepare, runs).result()
    finally:
        sys.path[:] = path


def beside_release(name, prepare, runs=1, rounds=3):
    """The two take turns, and each keeps its best turn: a shared machine's speed drifts."""
    ours, before = [], []
    for _ in range(rounds):
        ours.append(measure(prepare, runs))
        with contextlib.suppress(ImportError):
            before.append(measure(prepare, runs, RELEASE).seconds)
    best = min(each.seconds for each in ours)
    ratio = f"{min(before):.3f} s, or {min(before) / best:.1f} times" if before else "missing"
    print(f"{name}: {best:.3f} s, {ours[-1].growth_mb:.0f} MB more; {RELEASE}: {ratio}", flush=True)
