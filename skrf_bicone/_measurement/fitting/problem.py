"""The weighted residual of a fit, and the local search that shrinks it."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..._arrays import Array
from ..._errors import BiconeError, holding_warnings
from ..._results.solve import solve
from ..._scene.feed import Feed, reflection
from ..._scene.resampling import interpolate
from ..._scene.scene import Scene
from ..._solvers.contract import Solver
from ..._solvers.job import one_job
from ..clean import Sweep
from .unknowns import Unknown, scaled_bounds

_REFERENCE = 100.0


class Minimum(NamedTuple):
    cost: float
    x: Array
    converged: bool


class Problem:
    """With `points`, the antenna is solved at no more frequencies than that and interpolated."""

    def __init__(
        self,
        scenes: Sequence[Scene],
        sweeps: Sequence[Sweep],
        weights: Sequence[Array],
        free: Sequence[Unknown],
        solvers: Sequence[Solver],
        rtol: float,
        tick: Callable[[], object],
        points: int | None = None,
    ) -> None:
        self.scenes, self.sweeps, self.weights, self.free = scenes, sweeps, weights, free
        self.solvers, self.rtol, self.tick, self.points = solvers, rtol, tick, points
        self.bounds = scaled_bounds(free)
        self.size = sum((2 - sweep.magnitude_only) * sweep.frequency.size for sweep in sweeps)
        # The feed is outside the solver, so changing it reuses the impedance.
        self._impedance = functools.lru_cache(maxsize=8 * len(scenes))(self._solve)

    def coarse(self, points: int = 101, rtol: float = 1e-3) -> "Problem":
        rtol = max(self.rtol, rtol)
        return Problem(
            self.scenes, self.sweeps, self.weights, self.free, self.solvers, rtol, self.tick, points
        )

    def scene(self, index: int, x: Array) -> Scene:
        values = {
            each.path: each.value(at) for each, at in zip(self.free, x, strict=True) if index in each.sweeps
        }
        return self.scenes[index].with_values(values)

    def _solve(self, index: int, scene: Scene) -> Array:
        wanted = self.sweeps[index].frequency
        some = np.unique(np.linspace(0, wanted.size - 1, self.points or wanted.size).round().astype(int))
        with holding_warnings(), one_job(trial=True):
            impedance = solve(
                scene, wanted[some], solver=self.solvers[index], rtol=self.rtol
            )._terminal_impedance()
        self.tick()
        if some.size == wanted.size:
            return impedance
        smooth = interpolate(wanted, wanted[some], (impedance - _REFERENCE) / (impedance + _REFERENCE))
        return _REFERENCE * (1 + smooth) / (1 - smooth)

    def impedance(self, index: int, scene: Scene) -> Array:
        return self._impedance(index, dataclasses.replace(scene, feed=Feed()))

    def misfits(self, x: Array) -> list[Array]:
        """Each sweep's weighted residual: complex, or real where it has no phase."""
        misfits = []
        for index, (sweep, weight) in enumerate(zip(self.sweeps, self.weights, strict=True)):
            scene = self.scene(index, x)
            s11 = reflection(scene.feed, sweep.frequency, self.impedance(index, scene), sweep.z0)
            misfits.append(
                weight * (sweep.s11.real - np.abs(s11) if sweep.magnitude_only else sweep.s11 - s11)
            )
        return misfits

    def residual(self, x: Array) -> Array:
        """NaN for an impossible scene, from which the optimiser backs away."""
        try:
            return np.concatenate([each.view(float) for each in self.misfits(x)])
        except BiconeError:
            return np.full(self.size, np.nan)

    def jacobian(self, x: Array, central: bool = False) -> Array:
        # Steps are large beside the solver's error, which jumps when its mesh changes.
        step, here = min(np.sqrt(self.rtol), 0.02), self.residual(x)
        columns = np.zeros((x.size, self.size))
        for i, each in enumerate(self.free):
            slopes: list[Array] = []
            for signed in np.array([1, -1]) * (1e-4 if each.in_feed else step):
                if self.bounds[0, i] <= x[i] + signed <= self.bounds[1, i] and (central or not slopes):
                    slope = (self.residual(x + signed * np.eye(x.size)[i]) - here) / signed
                    slopes += [slope] if np.isfinite(slope).all() else []
            columns[i] = np.mean(slopes, axis=0) if slopes else 0
        return columns.T

    def descend(self, x: Array, tolerance: float, evaluations: int) -> Minimum:
        # The optimiser's first step is as long as its start vector, so it works on the change from x.
        margin = np.minimum(1e-3, 0.01 * (self.bounds[1] - self.bounds[0]))
        x = np.clip(x, self.bounds[0] + margin, self.bounds[1] - margin)
        if not np.isfinite(self.residual(x)).all():
            return Minimum(np.inf, x, False)
        found = least_squares(
            lambda change: self.residual(x + change),
            np.zeros(x.size),
            lambda change: self.jacobian(x + change),
            tuple(self.bounds - x),
            method="dogbox",
            ftol=tolerance,
            xtol=tolerance,
            gtol=None,
            max_nfev=evaluations,
        )
        return Minimum(2 * found.cost, x + found.x, found.status > 0)
