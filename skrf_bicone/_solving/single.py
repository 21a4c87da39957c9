"""Solving one scene: run its solver in batches, and check what comes back."""

import functools

import numpy as np

from .._arrays import Reals
from .._errors import AccuracyWarning, SceneWarning, UnsupportedError, warn
from .._messages import Message, Term, as_message
from .._results.solved import Solved, solved_plainly
from .._results.stepped import Staircases
from .._running.heap import warm_heap
from .._scene.feed import check_sampling
from .._scene.idle import idle_parts
from .._scene.scene import Scene
from .._scene.wires import may_be_active, networks_within
from .._solvers.contract import Solver
from .._solvers.job import current_job
from .._solvers.registry import DefaultTolerance, as_solved
from .._solvers.steps import is_graded

MISSED = "missed-rtol"
_HOPELESS = 10.0  # a bound on a model may pass 1 while its answer is still a guide, but not this


def _with_advice(problem: list[str | Term], solved: Solved, code: str) -> Message:
    """Followed by whatever the solver says of its error."""
    advice = as_message(next((result.advice for result in solved.batches.results if result.advice), ""))
    return Message(
        [*problem, ". " * bool(advice), *advice.problem], *advice.remedies, code=code, path="frequency"
    )


def _check_errors(solved: Solved, name: str, rtol: float) -> None:
    """Raise the error of an impedance that no antenna has. Then warn where it misses `rtol`, or refuse it."""
    frequency, impedance, error = solved.frequency, solved.impedance, solved.error
    if impedance is not None:
        unphysical = ~(np.isfinite(impedance) & ((impedance.real >= 0) | may_be_active(solved.scene.antenna)))
        error[unphysical] = np.maximum(np.nan_to_num(error[unphysical]), 1)
        lost = np.isfinite(impedance) & np.isfinite(error) & (error > _HOPELESS)
        if lost.any() and not current_job().trial:
            problem = (
                f"frequency: {name} finds no correct digit of the impedance at {frequency[lost][0]:g} Hz"
            )
            message = _with_advice([problem], solved, "no-correct-digit")
            raise UnsupportedError(message.changed(remedies=message.remedies or ["try another solver"]))
    allowed = max(rtol, solved.batches.results[0].quiet_below * isinstance(rtol, DefaultTolerance))
    if (missed := ~(error <= allowed)).any():
        worst = int(np.nan_to_num(error, nan=np.inf).argmax())
        words: list[str | Term] = [
            f"{name} missed ",
            Term("tolerance", "rtol", allowed),
            Term("frequencies", f" at {missed.sum()} of {frequency.size} frequencies"),
            f"; the error reaches {error[worst]:.1e}",
            Term("frequencies", f" at {frequency[worst]:g} Hz"),
            ", where no digit can be trusted" * bool(error[worst] >= 1),
        ]
        warn(_with_advice(words, solved, MISSED), AccuracyWarning)


def solve_scene(scene: Scene, axis: Reals, chosen: Solver, rtol: float, progress: bool) -> Solved:
    """With its warnings, at the frequencies `axis`."""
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
    _check_errors(solved, chosen.name, rtol)
    return solved
