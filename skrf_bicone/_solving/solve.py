"""`solve`: choose a solver and a tolerance for a scene or an array."""

from typing import Any, overload

from .._arrays import frequency_axis
from .._errors import InputError
from .._results.array_solution import ArraySolution
from .._results.solution import Solution
from .._scene.array import Array
from .._scene.scene import Scene
from .._solvers.contract import Solver
from .._solvers.registry import choose, tolerance
from .arrays import solve_array, solvers_for, tolerance_for
from .single import solve_scene


@overload
def solve(scene: Scene, frequency: Any, **options: Any) -> Solution: ...
@overload
def solve(scene: Array, frequency: Any, **options: Any) -> ArraySolution: ...
def solve(  # type: ignore[misc]
    scene: Scene | Array,
    frequency: Any,
    *,
    solver: str | Solver | None = None,
    rtol: float | None = None,
    progress: bool = False,
    client: Any = None,
) -> Solution | ArraySolution:
    """Solve a scene at a `skrf.Frequency`, or at hertz given as a number or an array.

    Without `solver`, the first exact one that takes the scene is used. The solver refines itself
    until the impedance is within `rtol`, and an `AccuracyWarning` says where it could not. The default
    `rtol` is 1e-6, or the solver's `default_rtol` if that is looser, 1e-3 in graded ground and 1e-2 for
    flat metal. Wires then warn only above 1 %.

    An `Array` gives an `ArraySolution`. Its default `rtol` is 1e-3, or 1e-2 with flat metal, and it then
    warns only above 1 %. With a dask `client`, its frequencies are spread over the workers.
    """
    if isinstance(scene, Array):
        solvers = solvers_for(scene, solver)
        rtol = tolerance_for(scene, solvers, rtol)
        return ArraySolution(solve_array(scene, frequency_axis(frequency), solvers, rtol, progress, client))
    if client is not None:
        raise InputError("client: spreads the frequencies of an Array; for many scenes, give it to sweep")
    chosen, axis = choose(scene, solver), frequency_axis(frequency)
    return Solution(solve_scene(scene, axis, chosen, tolerance(rtol, [chosen]), progress))
