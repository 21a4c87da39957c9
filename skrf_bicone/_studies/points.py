"""The work of a sweep, in blocks of points that any process can compute."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._arrays import Array, Complexes, Numbers, Reals
from .._errors import BiconeError, holding_warnings, warn
from .._results.labels import labelled
from .._results.solution import Solution, solved_of
from .._scene.feed import reflection
from .._scene.orientation import is_symmetric
from .._scene.scene import Scene, without_feed
from .._scene.ties import Ties, varied_scene
from .._solvers.contract import Solver
from .._solvers.job import as_one_job, current_job
from .._solvers.registry import choose, loosened, refusal_of
from .._solving.many import solved_together
from .._solving.solve import solve
from .budget import link_budget

OUTPUTS = ("currents", "far_field", "power", "near_field", "antenna_factor", "link")
_MOST_SOLVES, _MOST_FEEDS = 16, 256  # in a block, which is what a kill can lose
_LEAST_BLOCKS = 8  # so that a small study still spreads over workers


class Block(NamedTuple):
    """`values` are (points, ...). `notices` maps a warning's class to a count and one example."""

    start: int
    values: dict[str, Numbers]
    reasons: list[str]
    notices: dict[str, tuple[int, str]]


@dataclass(frozen=True)
class Study:
    """`axes` run from the slowest to the fastest, so that neighbouring points share the most work."""

    scene: Scene
    frequency: Reals
    axes: dict[str, Reals]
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
        solves = max(1, min(_MOST_SOLVES, self.solver.batch, total // free // _LEAST_BLOCKS))
        # Keep each run of materials in one block, where it can share a solve.
        fastest = next(
            (axis.size for path, axis in reversed(self.axes.items()) if not path.startswith("feed.")), 1
        )
        size = min(free, _MOST_FEEDS) * (solves - solves % fastest if solves > fastest else solves)
        spans, first = [], 0
        for stop, length in sorted({**done, total: 0}.items()):
            spans += [(start, min(start + size, stop)) for start in range(first, stop, size)]
            first = stop + length
        return spans

    def point(self, flat: int) -> dict[str, float]:
        place = zip(self.axes.items(), np.unravel_index(flat, self.shape), strict=True)
        return {path: float(axis[i]) for (path, axis), i in place}

    def shared_solves(self, points: list[dict[str, float]]) -> dict[Scene, tuple[Complexes, Reals]]:
        """Impedance and error of the points that differ only in materials, by scene without its feed."""
        scenes: dict[Scene, None] = {}
        for point in points if self.solver.takes_soils(self.scene) and not self.include else ():
            with suppress(BiconeError):
                scenes[without_feed(varied_scene(self.scene, point, self.ties))] = None
        order = np.argsort(self.frequency)
        found = solved_together(list(scenes), self.frequency[order], self.solver, self.rtol)
        rank = np.argsort(order)
        return {scene: (found[i][0][rank], found[i][1][rank]) for i, scene in enumerate(scenes) if i in found}

    def _receiver(self) -> Solution | None:
        """The link's other end, which is solved once in each process."""
        if (scene := self.options["receiver"]) is None:
            return None
        memory, key = current_job().memory, (Study, scene, self.frequency.tobytes())
        if key not in memory:
            own = self.solver if refusal_of(self.solver, scene) is None else None
            rtol = loosened(self.rtol, [choose(scene, own)])
            with holding_warnings() as notices:
                memory[key] = solve(scene, self.frequency, solver=own, rtol=rtol), notices
        solution, notices = memory[key]
        for notice in notices:  # each point's link is as doubtful as the first
            warn(*notice)
        return solution

    def extras(self, solution: Solution) -> list[xr.Dataset]:
        """The Datasets that the study includes beside the impedance, for one solution."""
        options, azimuths = self.options, self.options["phi_deg"]
        if "far_field" in self.include and (azimuths is not None or not is_symmetric(self.scene)):
            azimuths = np.atleast_1d(azimuths if azimuths is not None else 0.0)  # the two share the dimension
        # Without a pattern to share its angles, an antenna factor is for a wave along the ground.
        angles = (
            90 if options["theta_deg"] is None and "far_field" not in self.include else options["theta_deg"]
        )
        makers = {
            "currents": lambda: solution.currents(options["position"]).to_dataset(),
            "far_field": lambda: solution.far_field(
                options["theta_deg"], phi_deg=options["phi_deg"], z0=self.z0
            ),
            "power": lambda: solution.power(self.z0 if self.scene.feed.parts else None),
            "near_field": lambda: solution.near_field(options["rho"], options["z"], phi_deg=azimuths),
            "antenna_factor": lambda: solution.effective_length(
                angles, z0=self.z0, phi_deg=options["phi_deg"]
            )[["antenna_factor"]],
            "link": lambda: link_budget(
                solution, self._receiver() or solution, options["distance"], z0=self.z0
            )[["path_loss"]],
        }
        found = {name: makers[name]() for name in self.include}
        if all("e_phi" in found.get(name, ()) for name in ("far_field", "near_field")):
            found["far_field"] = found["far_field"].rename(e_phi="far_e_phi")
        return list(found.values())

    def solution_of(self, scene: Scene, last: Solution | None) -> Solution:
        """The `last` one serves again if only the feed has changed."""
        if last is None or without_feed(last.scene) != without_feed(scene):
            last = solve(without_feed(scene), self.frequency, solver=self.solver, rtol=self.rtol)
        return Solution(solved_of(last).through(scene.feed))

    def at_ports(self, solution: Solution) -> xr.Dataset:
        """The variables that every point has. Only their shapes and types count."""
        kinds = {"impedance": complex, "s11": complex, "error": float}
        port = {name: ("frequency", blank(self.frequency.shape, kind)) for name, kind in kinds.items()}
        return labelled(port, {"frequency": self.frequency}, {})

    def row(self, solution: Solution) -> dict[str, Array]:
        solved = solved_of(solution)
        row: dict[str, Numbers] = {"error": solved.error}
        if solved.impedance is not None:
            row |= {"impedance": solved.impedance, "s11": solved.s11(self.z0)}
        return row | {
            str(name): variable.values for extra in self.extras(solution) for name, variable in extra.items()
        }


def blank(shape: tuple[int, ...], dtype: Any) -> Array:
    return np.full(shape, complex(np.nan, np.nan) if np.dtype(dtype).kind == "c" else np.nan, dtype)


@as_one_job
def compute(span: tuple[int, int], study: Study, layout: dict[str, tuple[tuple[int, ...], str]]) -> Block:
    """The points from `span`'s start to its stop. `layout` gives each variable's shape and type."""
    values = {name: blank((span[1] - span[0], *shape), dtype) for name, (shape, dtype) in layout.items()}
    block = Block(span[0], values, [], {})
    solution = None
    points = [study.point(flat) for flat in range(*span)]
    shared = study.shared_solves(points)
    for offset, point in enumerate(points):
        with holding_warnings() as notices:
            try:
                scene = varied_scene(study.scene, point, study.ties)
                if shared and (bare := without_feed(scene)) in shared:
                    impedance, estimate = shared[bare]
                    row = {
                        "impedance": impedance,
                        "error": estimate,
                        "s11": reflection(scene.feed, study.frequency, impedance, study.z0),
                    }
                else:
                    row = study.row(solution := study.solution_of(scene, solution))
                for name, column in row.items():
                    values[name][offset] = column
                block.reasons.append("")
            except BiconeError as error:
                block.reasons.append(str(error))
        for category, message in {category.__name__: message for message, category in notices}.items():
            where = ", ".join(f"{path} = {value:g}" for path, value in point.items())
            count, example = block.notices.get(category, (0, f"at {where}: {message}"))
            block.notices[category] = (count + 1, example)
    return block
