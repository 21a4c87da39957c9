"""The work of a sweep, in blocks of points that any process can compute."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._arrays import Array
from .._errors import BiconeError, holding_warnings
from .._results.solution import Solution
from .._results.solve import solve
from .._scene.feed import Feed
from .._scene.scene import Scene
from .._solvers.contract import Solver
from .._solvers.job import as_one_job
from .ties import Ties, varied_scene

OUTPUTS = ("currents", "far_field", "power", "near_field")


class Block(NamedTuple):
    """`values` are (points, ...). `notices` maps a warning's class to a count and one example."""

    start: int
    values: dict[str, Array]
    reasons: list[str]
    notices: dict[str, tuple[int, str]]


@dataclass(frozen=True)
class Study:
    """`axes` run from the slowest to the fastest, so that neighbouring points share the most work."""

    scene: Scene
    frequency: Array
    axes: dict[str, Array]
    ties: Ties
    solver: Solver
    rtol: float
    z0: float
    include: tuple[str, ...]
    options: dict[str, Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes.values())

    def blocks(self, done: Mapping[int, int]) -> list[tuple[int, int]]:
        """The points still to do, as (start, stop). `done` maps each finished block's start to its length.

        Those may have any length, since another release or solver may have cut them differently.
        """
        total = math.prod(self.shape)
        free = math.prod(axis.size for path, axis in self.axes.items() if path.startswith("feed."))
        size = min(free, 256) * max(1, min(16, self.solver.batch, total // free // 8))
        spans, first = [], 0
        for stop, length in sorted({**done, total: 0}.items()):
            spans += [(start, min(start + size, stop)) for start in range(first, stop, size)]
            first = stop + length
        return spans

    def extras(self, solution: Solution) -> list[xr.Dataset]:
        options = self.options
        makers = {
            "currents": lambda: solution.currents(options["position"]).to_dataset(),
            "far_field": lambda: solution.far_field(options["theta_deg"], z0=self.z0),
            "power": solution.power,
            "near_field": lambda: solution.near_field(options["rho"], options["z"]),
        }
        return [makers[name]() for name in self.include]

    def row(self, solution: Solution) -> dict[str, Array]:
        row = {"error": solution._error}
        if solution._impedance is not None:
            row |= {"impedance": solution._impedance, "s11": solution._s11(self.z0)}
        return row | {
            str(name): each.values for extra in self.extras(solution) for name, each in extra.items()
        }


def blank(shape: tuple[int, ...], dtype: Any) -> Array:
    return np.full(shape, complex(np.nan, np.nan) if np.dtype(dtype).kind == "c" else np.nan, dtype)


@as_one_job
def compute(span: tuple[int, int], study: Study, layout: dict[str, tuple[tuple[int, ...], str]]) -> Block:
    values = {name: blank((span[1] - span[0], *shape), dtype) for name, (shape, dtype) in layout.items()}
    block, solution = Block(span[0], values, [], {}), None
    for offset, flat in enumerate(range(*span)):
        place = zip(study.axes.items(), np.unravel_index(flat, study.shape), strict=True)
        point = {path: float(axis[i]) for (path, axis), i in place}
        with holding_warnings() as notices:
            try:
                scene = varied_scene(study.scene, point, study.ties)
                bare = dataclasses.replace(scene, feed=Feed())
                if solution is None or solution.scene != bare:
                    solution = solve(bare, study.frequency, solver=study.solver, rtol=study.rtol)
                for name, row in study.row(solution._through(scene.feed)).items():
                    values[name][offset] = row
                block.reasons.append("")
            except BiconeError as error:
                block.reasons.append(str(error))
        for category, message in {category.__name__: message for message, category in notices}.items():
            where = ", ".join(f"{path} = {value:g}" for path, value in point.items())
            count, example = block.notices.get(category, (0, f"at {where}: {message}"))
            block.notices[category] = (count + 1, example)
    return block
