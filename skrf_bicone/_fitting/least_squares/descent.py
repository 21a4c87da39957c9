"""Levenberg-Marquardt descents within bounds, run side by side so that their solves can be shared.

SciPy's `least_squares` asks for one point at a time, and a solve of many soils costs little more
than a solve of one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arrays import Reals
from .problem import Problem

_LONGEST_STEP = 1.0  # in the scaled parameters, where 1 is a large change
_SAME_PLACE = 0.03
_HOPELESS, _CRAWLING = 10.0, 0.8  # times the best cost, and the share of its own that a step leaves
_FIRST_DAMPING = 1e-4


class Minimum(NamedTuple):
    """`cost` is the sum of the squared residuals."""

    cost: float
    x: Reals
    converged: bool


@dataclass
class _Walker:
    x: Reals
    residual: Reals
    jacobian: Reals | None = None
    damping: float = _FIRST_DAMPING
    converged: bool = False
    crawling: bool = False

    @property
    def cost(self) -> float:
        return float(self.residual @ self.residual) if np.isfinite(self.residual).all() else np.inf

    def is_hopeless_beside(self, best: "_Walker") -> bool:
        return not self.converged and self.cost > _HOPELESS * best.cost and (best.converged or self.crawling)

    def proposal(self, problem: Problem, tolerance: float) -> Reals | None:
        """The next point to try, or None if the linear model promises too little."""
        if self.jacobian is None:
            self.jacobian = problem.jacobian(self.x)
        gradient, (low, high) = self.jacobian.T @ self.residual, problem.bounds
        loose = ~(((self.x <= low) & (gradient > 0)) | ((self.x >= high) & (gradient < 0)))
        curvature, step = self.jacobian[:, loose].T @ self.jacobian[:, loose], np.zeros(self.x.size)
        if not curvature.any():
            return None
        # The floor keeps a parameter that the data cannot see from wandering on rounding noise.
        scale = np.maximum(np.diag(curvature), 1e-5 * np.diag(curvature).max())
        step[loose] = -np.linalg.solve(curvature + self.damping * np.diag(scale), gradient[loose])
        promised = self.cost - np.sum((self.residual + self.jacobian @ step) ** 2)
        fine = [unknown.fineness for unknown in problem.free]
        if promised < tolerance * self.cost or np.abs(step / fine).max() < 0.1 * problem.rtol:
            return None
        return np.clip(self.x + step / max(1, np.abs(step).max() / _LONGEST_STEP), low, high)

    def consider(self, x: Reals, residual: Reals) -> None:
        if residual @ residual < self.cost:
            self.crawling = float(residual @ residual) > _CRAWLING * self.cost
            self.x, self.residual, self.jacobian = x, residual, None
            self.damping = max(self.damping / 8, 1e-7)
        else:
            self.damping = max(12 * self.damping, 0.03)


def descend(problem: Problem, starts: Sequence[Reals], tolerance: float, steps: int) -> list[Minimum]:
    """The distinct minima below `starts`, best first.

    Each descent stops when it would gain under `tolerance` of its cost.
    """
    starts = [np.clip(x, *problem.bounds) for x in starts]
    problem.prepare([vector for x in starts for vector in problem.stencil(x)])
    walkers = [_Walker(x, problem.residual(x)) for x in starts]
    for _ in range(steps):
        walkers.sort(key=lambda walker: walker.cost)
        walkers = [
            walker
            for i, walker in enumerate(walkers)
            if all(np.abs(walker.x - better.x).max() > _SAME_PLACE for better in walkers[:i])
        ]
        if problem.slow:  # a far worse one seldom catches up
            walkers = [walker for walker in walkers if not walker.is_hopeless_beside(walkers[0])]
        moves = []
        for walker in (walker for walker in walkers if not walker.converged and np.isfinite(walker.cost)):
            x = walker.proposal(problem, tolerance)
            walker.converged = x is None
            moves += [] if x is None else [(walker, x)]
        if not moves:
            break
        problem.prepare([vector for _, x in moves for vector in problem.stencil(x)])
        for walker, x in moves:
            walker.consider(x, problem.residual(x))
    return sorted(
        (Minimum(walker.cost, walker.x, walker.converged) for walker in walkers),
        key=lambda walker: walker.cost,
    )


def unexplained(residual: Reals, basis: Reals) -> float:
    """The cost that is left once the orthonormal columns of `basis` have taken up what they can."""
    return float(np.sum(residual**2) - np.sum((residual @ basis) ** 2))
