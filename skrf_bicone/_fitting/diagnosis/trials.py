"""A model with some causes added: weighed from a Jacobian, and refitted if it holds promise."""

from dataclasses import dataclass, field

import numpy as np

from ..._arrays import Reals
from ..least_squares.descent import descend
from ..least_squares.problem import Problem
from ..least_squares.search import confined
from ..least_squares.unknowns import DISTANCE
from .causes import Addition, Cause
from .evidence import PER_NUMBER, Deviance, Evidence

_PER_CAUSE = 10.0  # in deviance, since the best of a dozen causes gains about this much by chance
_MIMICRY, _LIKE_RIPPLE = 24.0, 0.02  # more for a feed's effect under this rms, since ripple has its form
TOLERANCE, STEPS = 3e-3, 20
FEW_POINTS = 41  # of each sweep, for scans and the first steps of a descent
_STAGE, _STAGES = 3, 7  # a refit's steps between looks at its chances, and the most such stages
SLIGHT = 0.01  # an rms misfit that a VNA may well leave; a second cause for it is sought only in the feed


@dataclass
class Trial:
    """A model at `x`: the user's own if it has no `causes`. Its first `own` unknowns are the user's.

    `rms` and `deviance` are predicted from the Jacobian until it is `refitted`, which starts from `starts`.
    The `screened_score` is the one that it had then. `additions` are what each cause made of each scene, and
    the last was added to `base`.
    """

    problem: Problem
    x: Reals
    own: int
    causes: tuple[Cause, ...] = ()
    additions: tuple[dict[int, Addition], ...] = ()
    starts: list[Reals] = field(default_factory=list)
    base: "Trial | None" = None
    refitted: bool = False
    screened_score: float = -np.inf
    cost: float = np.inf
    rms: float = np.inf
    deviance: Deviance = field(default_factory=lambda: Deviance(np.inf, np.inf))

    @property
    def penalty(self) -> float:
        if self.base is None:
            return 0.0
        added = self.problem.free[self.base.x.size :]
        mimics = (
            bool(added)
            and all(unknown.in_feed for unknown in added)
            and self.base.rms**2 - self.rms**2 < _LIKE_RIPPLE**2
        )
        return self.base.penalty + _PER_CAUSE + PER_NUMBER * len(added) + _MIMICRY * mimics

    @property
    def score(self) -> float:
        """Lower is better."""
        return self.deviance.least + self.penalty

    @property
    def needs_solves(self) -> bool:
        return any(unknown.needs_solve for unknown in self.problem.free[self.own :])

    @property
    def words(self) -> str:
        return ", and ".join(cause.words for cause in self.causes)

    def weigh(self, evidence: Evidence, problem: Problem | None = None, known: Reals | None = None) -> None:
        """Take one Gauss-Newton step on paper. A number that would cross its bound stays as it is.

        `known` are the Jacobian's first columns, from a model close by.
        """
        problem = problem or self.problem
        if known is None:
            columns = problem.jacobian(self.x)
        else:
            columns = np.hstack([known, problem.jacobian(self.x, columns=range(known.shape[1], self.x.size))])
        residual = problem.residual(self.x)
        if not np.isfinite(residual).all():
            return
        gradient, (low, high) = columns.T @ residual, problem.bounds
        columns[:, ((self.x <= low) & (gradient > 0)) | ((self.x >= high) & (gradient < 0))] = 0
        self.deviance = evidence.of(residual, columns)
        if not self.refitted:
            step = np.linalg.lstsq(columns, -residual, rcond=1e-4)[0]
            self.x, residual = np.clip(self.x + np.clip(step, -1, 1), low, high), residual + columns @ step
        self.cost = float(residual @ residual)
        self.rms = float(np.sqrt(self.cost / problem.total_weight))

    def refit(self, evidence: Evidence, rival: "Trial") -> None:
        """It gives up once it crawls at a misfit well above the `rival`'s."""
        few, starts, before = confined(self.problem.coarse(0, FEW_POINTS)), self.starts, np.inf
        to_beat = rival.rms**2 * few.total_weight
        for _ in range(_STAGES):
            minima = descend(few, starts, TOLERANCE, _STAGE)
            cost, starts = (
                minima[0].cost,
                [minimum.x for minimum in minima if minimum.cost <= 4 * minima[0].cost],
            )
            if (cost > 2 * to_beat and cost > 0.5 * before) or minima[0].converged:
                break
            before = cost
        steps = 0 if cost > 2 * to_beat else STEPS
        self.x, self.refitted = descend(confined(self.problem), starts[:1], TOLERANCE, steps)[0].x, True
        self.cost, self.deviance = np.inf, Deviance(np.inf, np.inf)
        self.weigh(evidence)


def new_name(trial: Trial, name: str, index: int) -> str:
    """A name of the user's, whose first scene is `index`, in the trial's scenes."""
    prefix, colon, path = name.rpartition(":")
    for additions in trial.additions:
        path = additions[index].new_path(path) if index in additions and path != DISTANCE else path
    return prefix + colon + path
