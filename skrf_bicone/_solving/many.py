"""The terminal impedances of many scenes, solved together where their solver can.

This is the one way to many soils in a solve, for fits, `invert` and studies. Where a solver cannot, a fit
predicts one soil from others instead (`_fitting/least_squares/soils.py`). That solves nothing, and is too
rough for a study, whose every value is a result.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import BiconeError, holding_warnings
from .._running.heap import warm_heap
from .._running.threads import one_blas_thread
from .._scene.idle import idle_parts
from .._scene.scene import Scene
from .._solvers.cases import shape_of
from .._solvers.contract import Solver
from .._solvers.registry import as_solved, refusal_of
from .._solvers.steps import is_graded

_MOST_POINTS = 2048  # in one solve, which bounds its memory


def solved_together(
    scenes: Sequence[Scene], frequency: Reals, solver: Solver, rtol: float, quiet: bool = False
) -> dict[int, tuple[Complexes, Reals]]:
    """Impedance and error, by index, of those scenes that share their shape with another.

    The frequencies must increase. A scene that is refused, or unless `quiet` one that would warn, is
    left out for `solve` to deal with.
    """
    warm_heap()
    groups: dict[object, list[int]] = {}
    for index, scene in enumerate(scenes):
        if not is_graded(scene):  # its steps differ with its materials
            groups.setdefault(shape_of(scene), []).append(index)
    found, most = {}, _MOST_POINTS // frequency.size
    for group in (group for group in groups.values() if min(len(group), most) > 1):
        if not solver.takes_soils(scenes[group[0]]) or refusal_of(solver, scenes[group[0]]):
            continue
        for part in np.array_split(group, -(-len(group) // most)):
            with suppress(BiconeError), one_blas_thread(), holding_warnings() as notices:
                result = solver.solve_soils([as_solved(scenes[i]) for i in part], frequency, rtol)
                assert result.impedance is not None
                for index, impedance, error in zip(
                    part.tolist(),
                    np.split(result.impedance, part.size),
                    np.split(result.error, part.size),
                    strict=True,
                ):
                    sound = (error <= rtol).all() and (impedance.real >= 0).all()
                    if quiet or (sound and not notices and not any(idle_parts(scenes[index]))):
                        found[index] = impedance, error
    return found
