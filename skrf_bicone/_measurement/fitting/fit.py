"""`fit` and its result."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ..._arrays import Array, real_list
from ..._errors import FitWarning, InputError, warn
from ..._results.labels import labelled
from ..._results.progress import progress_bar
from ..._results.solve import solve
from ..._results.threads import one_blas_thread
from ..._scene.scene import Scene
from ..._solvers.contract import Solver
from ..._solvers.job import as_one_job
from ..._solvers.registry import FITTING_RTOL, choose, tolerance
from ..clean import Sweep
from ..compare import side_by_side
from ..read import Measured, as_sweep
from . import uncertainty
from .problem import Problem
from .search import local_minima
from .unknowns import unknowns

_PER_SWEEP = ("sweep_name", "magnitude_only", "max_s11", "rms_db")


@dataclass(frozen=True, eq=False)
class FitResult:
    """What `fit` returns. `values` and `stderr` are dicts by path, in SI units.

    `scenes` and `comparisons` (Datasets from `compare`, with the residuals) have one entry for each
    sweep. `noise` is the rms of each part of the residual. `notes` repeats the fit's warnings.
    """

    values: dict[str, float]
    stderr: dict[str, float]
    correlation: xr.DataArray
    scenes: tuple[Scene, ...]
    comparisons: tuple[xr.Dataset, ...]
    noise: float
    notes: tuple[str, ...]
    _units: tuple[str, ...] = field(repr=False)

    @property
    def scene(self) -> Scene:
        """The fitted scene; the first, if there are several."""
        return self.scenes[0]

    @property
    def rms_s11(self) -> float:
        """The rms of the complex residual over all sweeps."""
        return float(
            np.sqrt(np.mean(np.abs(np.concatenate([each.residual for each in self.comparisons])) ** 2))
        )

    def dataset(self) -> xr.Dataset:
        """Everything in one Dataset, for `save`. The sweeps are laid end to end along `point`."""
        points = xr.concat([each.swap_dims(frequency="point") for each in self.comparisons], "point")
        sweep = np.repeat(np.arange(len(self.scenes)), [each.frequency.size for each in self.comparisons])
        variables: dict[Any, Any] = dict(points.data_vars.variables) | {
            "value": ("parameter", list(self.values.values())),
            "stderr": ("parameter", list(self.stderr.values())),
            "unit": ("parameter", list(self._units)),
            "correlation": self.correlation,
        }
        attrs = {name: value for name, value in points.attrs.items() if name not in _PER_SWEEP}
        attrs |= {"rms_s11": self.rms_s11, "noise": self.noise, "notes": "\n".join(self.notes)}
        attrs["scenes"] = json.dumps([scene.to_dict() for scene in self.scenes])
        return labelled(variables, {"frequency": points.frequency.variable, "sweep": ("point", sweep)}, attrs)

    def __repr__(self) -> str:
        width = max(map(len, self.values))
        rows = [
            f"{name:<{width}}  {value:.6g} ± {self.stderr[name]:.2g} {'' if unit == '1' else unit}".rstrip()
            for (name, value), unit in zip(self.values.items(), self._units, strict=True)
        ]
        return "\n".join(
            [*rows, f"rms residual in S11: {self.rms_s11:.2g}", *(f"note: {each}" for each in self.notes)]
        )


def _per_point(name: str, given: Any, sweeps: list[Sweep], several: bool) -> list[Array]:
    """A number, or one value for each point; with several sweeps, a list of those."""
    if given is None:
        return [np.ones(sweep.frequency.size) for sweep in sweeps]
    items = list(given) if several and isinstance(given, Sequence | np.ndarray) else [given] * len(sweeps)
    arrays = [real_list(name, item, low=0) for item in items]
    if len(arrays) != len(sweeps) or any(
        a.size not in (1, s.frequency.size) for a, s in zip(arrays, sweeps, strict=True)
    ):
        sizes = ", ".join(str(sweep.frequency.size) for sweep in sweeps)
        raise InputError(
            f"{name}: give a number or one value for each point in the band ({sizes}), for each sweep"
        )
    if not all(array.all() if name == "noise" else array.any() for array in arrays):
        raise InputError(f"{name}: must be above zero")
    return [
        np.broadcast_to(array, sweep.frequency.shape) for array, sweep in zip(arrays, sweeps, strict=True)
    ]


@as_one_job
def fit(
    scene: Scene | Sequence[Scene],
    measured: Measured | Sequence[Measured],
    free: Sequence[str],
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    weights: Any = None,
    noise: Any = None,
    band: Sequence[float] | None = None,
    search: bool = True,
    solver: str | Solver | None = None,
    rtol: float | None = None,
    progress: bool = False,
) -> FitResult:
    """Adjust the parameter paths in `free` until the model matches the sweep in complex S11.

    With a list of sweeps, `scene` may be a list too. A path is then shared by all of them, and
    `"1:feed.delay"` belongs to sweep 1 alone. `weights` multiply the residuals. `noise` is the
    standard deviation of each part of S11; without it, it is estimated from the residual. `search`
    looks over each parameter's `bounds`, or its usual span, before the local fit. Any reason to
    doubt the result raises a `FitWarning`.
    """
    several = isinstance(measured, list | tuple)
    given: list[Any] = list(measured) if several else [measured]  # type: ignore[arg-type]
    scenes: list[Any] = list(scene) if isinstance(scene, list | tuple) else [scene] * len(given)
    if len(scenes) != len(given) or not given:
        raise InputError(f"scene: give one scene, or one for each of the {len(given)} sweeps")
    solvers = [choose(each, solver) for each in scenes]
    rtol = tolerance(rtol, solvers, FITTING_RTOL)
    sweeps = [as_sweep(each, band) for each in given]
    weight = _per_point("weights", weights, sweeps, several)
    weight = [w / n for w, n in zip(weight, _per_point("noise", noise, sweeps, several), strict=True)]
    parameters = unknowns(free, bounds, scenes, sweeps)
    start = np.array([each.scaled(each.start) for each in parameters])
    with one_blas_thread(), progress_bar(None, "solves", progress) as bar:
        problem = Problem(scenes, sweeps, weight, parameters, solvers, rtol, bar.update)
        if problem.size < start.size:
            raise InputError(
                f"free: {start.size} parameters cannot come from {problem.size} numbers; free fewer"
            )
        problem.misfits(start)  # a starting scene that cannot be solved is the user's to mend
        coarse = problem.coarse()
        rivals = local_minima(coarse, start, lambda x: uncertainty.is_noise(coarse, x)) if search else []
        best = problem.descend(rivals[0].x if rivals else start, 1e-7, 60)
        found = uncertainty.estimate(problem, best, noise is not None)
        notes = tuple(uncertainty.doubts(problem, best, rivals, found, noise is not None))
    fitted = tuple(problem.scene(index, best.x) for index in range(len(scenes)))
    comparisons = tuple(
        side_by_side(
            solve(each, sweep.frequency, solver=own, rtol=rtol), sweep, getattr(source, "name", None) or ""
        )
        for each, sweep, own, source in zip(fitted, sweeps, solvers, given, strict=True)
    )
    for note in notes:
        warn(note, FitWarning)
    used = np.concatenate([each[each > 0] for each in weight])
    names, dims = [each.name for each in parameters], ("parameter", "other_parameter")
    correlation = labelled(
        {"correlation": (dims, found.correlation)}, dict.fromkeys(dims, names), {}
    ).correlation
    return FitResult(
        {each.name: each.value(x) for each, x in zip(parameters, best.x, strict=True)},
        {
            each.name: float(each.slope(x) * error)
            for each, x, error in zip(parameters, best.x, found.stderr, strict=True)
        },
        correlation,
        fitted,
        comparisons,
        float(found.scatter / np.sqrt(np.mean(used**2))),
        notes,
        tuple(each.unit for each in parameters),
    )
