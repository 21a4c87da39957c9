"""`solve`: choose a solver, run it in batches, and check what comes back."""

import functools
from typing import Any

import numpy as np

from .._arrays import frequency_axis
from .._errors import AccuracyWarning, SceneWarning, UnsupportedError, warn
from .._results.solution import Solution
from .._results.solved import solved_plainly
from .._results.stepped import Staircases
from .._running.heap import warm_heap
from .._scene.feed import check_sampling
from .._scene.idle import idle_parts
from .._scene.scene import Scene
from .._scene.wires import may_be_active, networks_within
from .._solvers.contract import Solver
from .._solvers.job import current_job
from .._solvers.registry import DefaultTolerance, as_solved, choose, tolerance
from .._solvers.steps import is_graded

MISSED = "missed rtol"
_HOPELESS = 10.0  # a bound on a model may pass 1 while its answer is still a guide, but not this


def solve(
    scene: Scene,
    frequency: Any,
    *,
    solver: str | Solver | None = None,
    rtol: float | None = None,
    progress: bool = False,
) -> Solution:
    """Solve a scene at a `skrf.Frequency`, or at hertz given as a number or an array.

    Without `solver`, the first exact one that takes the scene is used. The solver refines itself
    until the impedance is within `rtol`, and an `AccuracyWarning` says where it could not. The default
    `rtol` is 1e-6, or the solver's `default_rtol` if that is looser, and 1e-3 in graded ground. Wires then
    warn only above 1 %.
    """
    chosen, axis = choose(scene, solver), frequency_axis(frequency)
    rtol = tolerance(rtol, [chosen])
    check_sampling(scene.feed, axis)
    for path, part in networks_within(scene.antenna).items():
        part.check_sampling(axis, path)
    for message in idle_parts(scene):
        warn(message, SceneWarning)
    warm_heap()
    plainly = functools.partial(solved_plainly, frequency=axis, solver=chosen, progress=progress)
    if is_graded(as_solved(scene)):
        solved = Staircases(scene, axis, chosen, rtol, plainly).solved()
    else:
        solved = plainly(scene, rtol)
    results, impedance, error = solved.batches.results, solved.impedance, solved.error
    if impedance is not None:
        unphysical = ~(np.isfinite(impedance) & ((impedance.real >= 0) | may_be_active(scene.antenna)))
        error[unphysical] = np.maximum(np.nan_to_num(error[unphysical]), 1)
        if (
            lost := np.isfinite(impedance) & np.isfinite(error) & (error > _HOPELESS)
        ).any() and not current_job().trial:
            raise UnsupportedError(
                f"frequency: {chosen.name} finds no correct digit of the impedance at {axis[lost][0]:g} Hz"
                + next((f". {result.advice}" for result in results if result.advice), "; try another solver")
            )
    quiet = results[0].quiet_below * isinstance(rtol, DefaultTolerance)
    if (missed := ~(error <= max(rtol, quiet))).any():
        worst = int(np.nan_to_num(error, nan=np.inf).argmax())
        advice = ", where no digit can be trusted" * bool(error[worst] >= 1)
        advice += next((f". {result.advice}" for result in results if result.advice), "")
        warn(
            f"{chosen.name} {MISSED} = {max(rtol, quiet):g} at {missed.sum()} of {axis.size} frequencies; "
            f"the error reaches {error[worst]:.1e} at {axis[worst]:g} Hz{advice}",
            AccuracyWarning,
        )
    return Solution(solved)
