"""A fit's error bars, and what each source adds to them."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Reals
from .descent import Minimum
from .problem import Problem
from .ripple import Trace, noise_of
from .tolerances import by_input

_BLIND = 1e-4  # a direction this much weaker than the strongest is lost in the finite differences
_ALIKE = 4.2  # standard deviations of the correlation between neighbours; white noise seldom gives more


class Uncertainty(NamedTuple):
    """In the scaled parameters. `parts` (sources, parameters) are noise, ripple and each tolerance.

    `scatter` is the rms of each part of the weighted residual. `widening` is the most that ripple
    has widened an error bar. `covariance` is that of noise and ripple alone, and `shifts` are the moves for
    each of the `tolerated_changes`.
    """

    stderr: Reals
    parts: Reals
    correlation: Reals
    scatter: float
    freedom: int
    widening: float
    covariance: Reals
    shifts: Reals

    def widened(self, shift: Reals) -> "Uncertainty":
        """With one more source of error, which moves all the parameters together by about `shift`."""
        more, parts = np.outer(shift, shift), np.vstack([self.parts, np.abs(shift)])
        stderr = np.linalg.norm(parts, axis=0)
        with np.errstate(all="ignore"):
            correlation = (self.correlation * np.outer(self.stderr, self.stderr) + more) / np.outer(
                stderr, stderr
            )
        correlation = np.where(np.isfinite(correlation), correlation.clip(-1, 1), self.correlation)
        return self._replace(
            stderr=stderr, parts=parts, correlation=correlation, covariance=self.covariance + more
        )


def traces_of(problem: Problem, x: Reals) -> list[Trace]:
    return [
        Trace(
            channel.sweep.frequency,
            problem.model(channel, x),
            channel.weight,
            channel.sweep.magnitude_only,
            not channel.is_reflection,
        )
        for channel in problem.channels
    ]


def estimate(problem: Problem, best: Minimum, noise_known: bool, tolerated: Reals) -> Uncertainty:
    """The covariance (JᵀJ)⁻¹·JᵀΣJ·(JᵀJ)⁻¹, where Σ holds white noise, ripple and the tolerances.

    `tolerated` is from `tolerated_changes`.
    """
    used = sum(
        (2 - channel.sweep.magnitude_only) * np.count_nonzero(channel.weight) for channel in problem.channels
    )
    freedom, count = int(used) - best.x.size, best.x.size
    scatter = float(np.sqrt(best.cost / freedom)) if freedom > 0 else np.nan
    jacobian = problem.jacobian(best.x, central=True)
    _, strengths, directions = np.linalg.svd(jacobian, full_matrices=False)
    floor = max(
        _BLIND * strengths[0],
        1e-7 * np.linalg.norm(np.concatenate([channel.weight for channel in problem.channels])),
    )
    inverse = (directions.T / np.maximum(strengths, floor) ** 2) @ directions
    traces = traces_of(problem, best.x)
    # A misfit that a tolerance explains is not counted again as ripple.
    noise = noise_of(traces, problem.residual(best.x), np.hstack([jacobian, tolerated]), noise_known)
    shifts = -(inverse @ jacobian.T @ tolerated).T
    covariances = [
        noise.white * inverse,
        inverse @ noise.spread[:count, :count] @ inverse,
        *(np.outer(shift, shift) for shift in shifts),
    ]
    parts = np.vstack(
        [np.sqrt(np.abs([np.diag(covariance) for covariance in covariances[:2]])), by_input(shifts)]
    )
    total = np.sum(covariances, axis=0) if noise.white > 0 else inverse
    spread, blind = np.sqrt(np.diag(total)), (np.abs(directions[strengths < floor]) > 0.05).any(axis=0)
    widening = (
        np.hypot(*parts[:2]) / np.sqrt(np.diag(inverse)) / (1 if noise_known else scatter)
        if noise.ripple
        else np.ones(1)
    )
    parts[0, blind] = np.inf
    correlation = np.clip(total / np.outer(spread, spread), -1, 1)
    return Uncertainty(
        np.linalg.norm(parts, axis=0),
        parts,
        correlation,
        scatter,
        freedom,
        float(widening.max()),
        covariances[0] + covariances[1],
        shifts,
    )


def is_noise(problem: Problem, x: Reals) -> bool:
    """False if neighbouring residuals are alike, as ripple or a wrong model makes them."""
    if not np.isfinite(problem.residual(x)).all():
        return False
    for misfit, channel in zip(problem.misfits(x), problem.channels, strict=True):
        misfit = misfit[channel.weight > 0]
        power = np.vdot(misfit, misfit).real
        size = 1 if channel.is_reflection else 10 * channel.scale
        # A long cable turns the residual between points, so only the size of the correlation counts.
        alike = abs(np.vdot(misfit[1:], misfit[:-1])) * np.sqrt(misfit.view(float).size)
        if power > np.sum((3 * problem.rtol * channel.weight * size) ** 2) and alike > _ALIKE * power:
            return False
    return True
