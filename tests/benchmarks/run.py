"""python tests/benchmarks/run.py [PART ...]

The first three parts run by default.
"""

import sys
from importlib import import_module
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent))

import accuracy
import built
import fitting
import jobs
import scale
import speed
import turned

PARTS = {
    "speed": speed.run,
    "scale": scale.run,
    "fit": fitting.run,
    "accuracy": accuracy.run,
    "coverage": fitting.run_coverage,
    "search": fitting.run_search,
    "jobs": jobs.run,
    "workers": jobs.run_workers,
    "level": turned.run_level,
    "wires": turned.run_wires,
    "wires-error": turned.run_error,
    # These are imported late, since an earlier release imports this file too.
    "decks": lambda: import_module("decks").run(),
    "diagnosis": lambda: import_module("diagnosis").run(),
    "unlisted": lambda: import_module("diagnosis").run_unlisted(),
    "stalls": lambda: import_module("stalls").run(),
    "fast-paths": lambda: import_module("fast_paths").run(),
    "release": lambda: import_module("fast_paths").run_release(),
    "feeds": lambda: import_module("feeds").run(),
    "large": lambda: import_module("large").run(),
    "plates": lambda: import_module("plates").run(),
    "surfaces": lambda: import_module("surfaces").run(),
    "traces": lambda: import_module("traces").run(),
    "gathers": lambda: import_module("traces").run_gathers(),
    "arrays": lambda: import_module("arrays").run(),
    "graded": lambda: import_module("surroundings").run_graded(),
    "cased": lambda: import_module("surroundings").run_cased(),
    "built": built.run,
    "built-error": built.run_error,
    "study": scale.run_study,
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(PARTS)[:3]
    if not set(names) <= set(PARTS):
        sys.exit(f"{__doc__}The parts are {', '.join(PARTS)}.")
    for name in names:
        PARTS[name]()
