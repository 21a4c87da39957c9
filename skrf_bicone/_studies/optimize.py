"""`optimize`: the values of several paths that make the worst case best. `tune` is its case of one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Reals
from .._errors import AccuracyWarning, InputError, choices, holding_warnings, shown, warn
from .._results.solution import solved_of
from .._running.progress import progress_bar
from .._scene.scene import Scene
from .._scene.units import format_quantity
from .._solvers.contract import Solver
from .._solvers.job import as_one_job
from .._solving.solve import solve
from .design import Design, aim_of
from .minimax import best_along, best_within, samples_along
from .sampling import zeros_between

_BESIDE = 2e-4  # of a path's range: how near its bound, or an impossible design, a value lies if that binds
FIGURES = {
    "resonance": "reactance (ohm)",
    "match": "|S11|",
    "efficiency": "efficiency",
    "field": "field (V/m rms)",
}


@dataclass(frozen=True)
class TuneResult:
    """What `tune` returns: the parameter's `value`, the `scene` with it, and what is `achieved` there.

    That is the resistance in ohms, |S11|, the efficiency, or the rms field in V/m, by aim.
    """

    value: float
    scene: Scene
    achieved: float


@dataclass(frozen=True)
class OptimizeResult:
    """What `optimize` returns: the `values` by path, and the `scenes` with them.

    `achieved` is the worst case: the largest |S11| or reactance, or the least efficiency or field.
    `binding` names the paths that something holds back: their `"lower bound"`, their `"upper bound"`, or the
    `"edge of what is possible"`.
    """

    values: dict[str, float]
    scenes: tuple[Scene, ...]
    achieved: float
    binding: dict[str, str]
    _text: str

    def __repr__(self) -> str:
        return self._text


def _series_resonance(design: Design) -> Reals:
    """The zero of the reactance nearest the scene's own value at which it rises with frequency."""

    def reactance(value: float) -> float:
        return float(design.figures(np.array([value]))[0, 0])

    def is_series(value: float, width: float) -> bool:
        beside = design.frequency * (1 + min(width, 0.3 * np.sqrt(design.rtol)) * np.array([-1, 1]))
        with holding_warnings():
            solution = solve(
                design.scene(0, np.array([value])), beside, solver=design.solvers[0], rtol=design.rtol
            )
        return bool(np.diff(solution.impedance.values.imag)[0] > 0)

    grid, start = samples_along(design, None), design.campaign.parameter(design.names[0]).value
    values = np.array([reactance(value) for value in grid.tolist()])
    if np.isnan(values).all():
        raise design.nowhere()
    crossings = np.flatnonzero(values[:-1] * values[1:] <= 0)
    for i in crossings[np.argsort(np.abs((grid[crossings] + grid[crossings + 1]) / 2 - start))]:
        ends, known = grid[i : i + 2, None], values[i : i + 2, None]
        close = design.rtol * np.abs(np.diff(known, axis=0)[0])
        found = zeros_between(lambda at, _: np.array([reactance(at[0])]), ends, known, close)
        if is_series(found[0], 0.02 * abs(np.ptp(ends) / np.abs(ends).max())):
            return found
    raise InputError(
        f"bounds: no value of {design.names[0]} from {grid[0]:g} to {grid[-1]:g} gives a series "
        'resonance; widen them, or use aim="match", since loss can remove a resonance'
    )


def _best(design: Design, z0: float | None) -> Reals:
    if len(design.names) > 1:
        return best_within(design)
    one_point = len(design.solvers) == design.frequency.size == 1
    return (
        _series_resonance(design)
        if design.aim.name == "resonance" and one_point
        else best_along(design, z0 or 50)
    )


def _binding(design: Design, values: Reals) -> dict[str, str]:
    found = {}
    for place, (name, (low, high)) in enumerate(zip(design.names, design.limits, strict=True)):
        step = _BESIDE * (min(high - low, abs(values[place])) if low * high > 0 else high - low)
        beside = [values + side * step * np.eye(values.size)[place] for side in (-1, 1)]
        if beside[0][place] < low or beside[1][place] > high:
            found[name] = "lower bound" if beside[0][place] < low else "upper bound"
        elif any(np.isnan(design.figures(point)).any() for point in beside):
            found[name] = "edge of what is possible"
    return found


@as_one_job
def optimize(
    scenes: Scene | Sequence[Scene],
    frequency: Any,
    free: Sequence[str],
    *,
    bounds: Mapping[str, Sequence[float]],
    aim: str = "match",
    tied: Mapping[str, Any] | None = None,
    receiver: Sequence[float] | None = None,
    power: float = 1.0,
    z0: float | None = 50,
    solver: str | Solver | None = None,
    rtol: float | None = None,
    progress: bool | Callable[[], object] = False,
) -> OptimizeResult:
    """The values of the paths in `free` that make the worst case best, over the scenes and the frequencies.

    `bounds` are (low, high) by path; one that is left out is as in `tune`, and so are the aims. For
    `"resonance"` the worst case is the largest reactance. Paths are shared among the scenes, and `tied`,
    as in `fit`. Those in the feed cost no solve.
    """
    scenes = list(scenes) if isinstance(scenes, list | tuple) else [scenes]  # type: ignore[list-item]
    names = [free] if isinstance(free, str) else list(free or ())
    if (
        not scenes
        or not names
        or not all(isinstance(name, str) for name in names)
        or len(set(names)) < len(names)
    ):
        raise InputError(
            'scenes, free: give a scene or more, and different paths such as ["antenna.arm_length"]'
        )
    if not isinstance(bounds, Mapping):
        raise InputError(f"bounds: expected a dict, as in {{path: (low, high)}}, got {shown(bounds)}")
    for name in bounds.keys() - names:
        raise InputError(f"bounds: {shown(name)} is not free; {choices(name, names)}")
    goal, limits = aim_of(aim, receiver, power, z0), {name: bounds.get(name) for name in names}
    with progress_bar(None, "solves", progress is True) as bar:
        design = Design.of(
            scenes,
            frequency,
            limits,
            goal,
            tied,
            solver,
            rtol,
            progress if callable(progress) else bar.update,
        )
        values = _best(design, z0)
        binding, solutions = _binding(design, values), design.checked(values)
    figures = np.array([goal.figure(solution) for solution in solutions])
    scene, point = np.unravel_index(goal.cost(figures).argmax(), figures.shape)
    lines = [
        f"{name} = {format_quantity(value, design.campaign.parameter(name).quantity.unit, 6)}"
        + (f", held by the {binding[name]}" if name in binding else "")
        for name, value in zip(names, values, strict=True)
    ]
    achieved, where = abs(float(figures[scene, point])), f"{design.frequency[point] / 1e6:g} MHz"
    lines.append(
        f"worst {FIGURES[aim]}: {achieved:.4g}, at {where}" + f" in scene {scene}" * (len(scenes) > 1)
    )
    by_path = dict(zip(names, values.tolist(), strict=True))
    return OptimizeResult(
        by_path, tuple(solution.scene for solution in solutions), achieved, binding, "\n".join(lines)
    )


@as_one_job
def tune(
    scene: Scene,
    frequency: float,
    path: str,
    bounds: Sequence[float] | None = None,
    *,
    aim: str = "resonance",
    receiver: Sequence[float] | None = None,
    power: float = 1.0,
    z0: float | None = 50,
    tied: Mapping[str, Any] | None = None,
    solver: str | Solver | None = None,
    rtol: float | None = None,
) -> TuneResult:
    """Search `path` within `bounds` at one frequency.

    By default they are a quarter to four times its value, or for an angle of the scene, any orientation.
    `aim` is `"resonance"` (the series resonance at the terminals nearest the scene's own value),
    `"match"` (least |S11| through the feed), `"efficiency"`, or `"field"` at `receiver` = (rho, z) or
    (rho, z, phi_deg) for `power` watts, as in `Solution.field_strength`. `tied` is as in `sweep`.
    """
    if not isinstance(path, str):
        raise InputError(f"path: tune takes one path, got {shown(path)}; for several, use optimize")
    design = Design.of(
        [scene], frequency, {path: bounds}, aim_of(aim, receiver, power, z0), tied, solver, rtol
    )
    if design.frequency.size != 1:
        raise InputError("frequency: tune works at one frequency; for a band, use optimize")
    (value,) = values = _best(design, z0)
    if aim != "resonance" and _binding(design, values):
        warn(
            f"the best {path}, {value:g}, is at the edge of what was searched or is possible", AccuracyWarning
        )
    (best,) = design.checked(values)
    achieved = solved_of(best).terminal_impedance().real if aim == "resonance" else design.aim.figure(best)
    return TuneResult(float(value), best.scene, float(achieved[0]))
