"""The entry point. PyNEC loads only when a scene is solved."""

from typing import Any

import skrf_bicone as sb
from skrf_bicone import plugin

from ._model import refusal


class NecSolver(plugin.Solver):
    name = "nec2"
    summary = "NEC-2 for dipoles and bare wires in air, over a Sommerfeld ground"
    approximate = True
    batch = 4
    default_rtol = 0.1
    takes_tilt = takes_circuits = takes_named_wires = takes_bent_feed = True

    def refusal(self, scene: sb.Scene) -> str | None:
        return refusal(scene)

    def solve(self, scene: sb.Scene, frequency: Any, rtol: float) -> plugin.Result:
        from ._result import NecResult

        return NecResult(scene, frequency)


_SOLVER = NecSolver()


@plugin.hookimpl
def bicone_solvers() -> list[plugin.Solver]:
    return [_SOLVER]
