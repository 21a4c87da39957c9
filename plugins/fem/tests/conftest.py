import json
from pathlib import Path

import matplotlib

matplotlib.use("Agg")
AS_BUILT = json.loads((Path(__file__).parents[3] / "tests/data/as_built.json").read_text())


def pytest_generate_tests(metafunc):
    """`built` is each reference scene in turn, and `built_with_fields` each one that lists fields."""
    for name, cases in (("built", AS_BUILT), ("built_with_fields", [c for c in AS_BUILT if c.get("fields")])):
        if name in metafunc.fixturenames:
            metafunc.parametrize(name, cases, ids=lambda case: case["name"])
