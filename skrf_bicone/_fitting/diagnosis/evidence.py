"""How well a residual passes for a VNA's noise and ripple, so that models can be compared."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..._arrays import Reals
from ..least_squares.problem import Problem
from ..least_squares.ripple import RATIOS, USUAL_RIPPLE, ripple_modes, spreads_of
from ..least_squares.uncertainty import traces_of
from ..traces.noise import deviances

PER_NUMBER = 9.0
"""What an added number costs, in deviance. By chance it gains 1, and 9 once in 400 tries."""
_LEAST_NOISE = 2e-4  # in S11: below any VNA's, and above the error of the solves that are compared
_SUSPECT = 6.0  # in deviance
_MOST_SMOOTH = 0.5  # in deviance for each sample; a smooth misfit must not explain itself away
_RIPPLE_NUMBERS = 2  # its size, and the spread of its delays


class Deviance(NamedTuple):
    """−2 ln(likelihood), up to a constant, for `white` noise alone and for noise with `ripple`."""

    white: float
    ripple: float

    @property
    def least(self) -> float:
        return min(self)

    @property
    def is_structured(self) -> bool:
        return self.ripple < self.white

    @property
    def may_be_structured(self) -> bool:
        """By a gain that white noise reaches in a few sweeps of a hundred. That is enough for a caveat."""
        return self.ripple - _RIPPLE_NUMBERS * PER_NUMBER + _SUSPECT < self.white


class Evidence:
    """The covariance is that of `least_squares.ripple`, about the model at `x`, and serves all models."""

    def __init__(self, problem: Problem, x: Reals) -> None:
        self._sizes = [channel.size for channel in problem.channels] if problem.recorder else []
        traces = traces_of(problem, x)
        self._weight = float(np.mean(np.concatenate([trace.weight for trace in traces]) ** 2))
        sizes = [channel.scale for channel in problem.channels]
        self._floor = max(_LEAST_NOISE, problem.final_rtol) ** 2 * sum(
            2 * np.sum((size * trace.weight) ** 2) for size, trace in zip(sizes, traces, strict=True)
        )
        self._modes = []
        for delay in spreads_of(traces) if problem.channels[0].is_plain else ():
            values, turns = zip(
                *(
                    ripple_modes(trace, delay, np.eye(own.size))
                    for trace, own in zip(traces, problem.channels, strict=True)
                ),
                strict=True,
            )
            self._modes.append((np.concatenate(values), block_diag(*turns)))

    def of(self, residual: Reals, columns: Reals) -> Deviance:
        """At its least over the changes `columns` (residuals, parameters), the noise's size and the ripple's.

        With n residuals r of covariance σ²V, that is n·ln(rᵀV⁻¹r) + ln|V|. A ripple well above the usual one
        costs its square too, as under a normal prior.
        """
        basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
        basis = basis[:, sizes > 1e-6 * sizes.max(initial=0)]
        residual, count = residual - basis @ (residual @ basis), residual.size
        if self._sizes:  # traces have no ripple, but what a model misses of them is as smooth
            parts = np.split(residual, np.cumsum(self._sizes)[:-1])
            white, smooth = np.sum([deviances(part, self._floor / count) for part in parts], axis=0)
            return Deviance(
                white, max(smooth, white - _MOST_SMOOTH * count) + _RIPPLE_NUMBERS * PER_NUMBER * len(parts)
            )
        both, ratio, ripple = np.column_stack([basis, residual]), RATIOS / self._weight, np.inf
        for values, turn in self._modes:
            own, swell = turn @ both, ratio[:, None] * values
            gram = both.T @ both - (own.T * (swell / (1 + swell))[:, None]) @ own
            fixed, cross = gram[:, :-1, :-1] + 1e-14 * np.eye(basis.shape[1]), gram[:, :-1, -1:]
            misfit = (
                np.abs(gram[:, -1, -1] - (cross.mT @ np.linalg.solve(fixed, cross))[:, 0, 0]) + self._floor
            )
            unusual = ratio * misfit / count / USUAL_RIPPLE**2
            ripple = min(ripple, np.min(count * np.log(misfit) + np.log1p(swell).sum(axis=1) + unusual))
        return Deviance(
            count * np.log(residual @ residual + self._floor), ripple + _RIPPLE_NUMBERS * PER_NUMBER
        )
