"""A fit's error bars, and what each source adds to them."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Reals
from ..traces.noise import deviances
from ..traces.noise import spread as spread_of_traces
from .channels import TraceChannel
from .descent import Minimum
from .problem import Problem
from .ripple import Noise, Trace, noise_of
from .tolerances import by_input

_BLIND = 1e-4  # a direction this much weaker than the strongest is lost in the finite differences
_FEW_SAMPLES = 1.25  # times a trace's variances, since its noise is known only from some tens of samples
_SMOOTH, _TRACE_MISFIT = (
    25.0,
    0.02,
)  # in deviance; and the share of its span that a good model leaves of a trace
_NOISIEST = 0.04  # of that span, after smoothing; more is taken for a misfit however rough it is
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
        (2 - channel.sweep.magnitude_only) * np.count_nonzero(channel.weight)
        if channel.is_plain
        else channel.size
        for channel in problem.channels
    )
    if problem.recorder:  # the baselines and the pulse
        views = [channel.view for channel in problem.channels if isinstance(channel, TraceChannel)]
        used -= len(views) + problem.recorder.pulse.freedom(views)
    freedom, count = int(used) - best.x.size, best.x.size
    scatter = float(np.sqrt(best.cost / freedom)) if freedom > 0 else np.nan
    jacobian = problem.jacobian(best.x, central=True)
    _, strengths, directions = np.linalg.svd(jacobian, full_matrices=False)
    floor = max(
        _BLIND * strengths[0],
        1e-7 * np.linalg.norm(np.concatenate([channel.weight for channel in problem.channels])),
    )
    inverse = (directions.T / np.maximum(strengths, floor) ** 2) @ directions
    if problem.channels[0].is_plain:
        # A misfit that a tolerance explains is not counted again as ripple.
        columns = np.hstack([jacobian, tolerated])
        noise = noise_of(traces_of(problem, best.x), problem.residual(best.x), columns, noise_known)
    else:
        noise = Noise(1.0 if noise_known else scatter**2, 0.0, np.zeros((count, count)))
    shifts = -(inverse @ jacobian.T @ tolerated).T
    covariances = [
        noise.white * inverse,
        inverse @ noise.spread[:count, :count] @ inverse,
        *(np.outer(shift, shift) for shift in shifts),
    ]
    if problem.recorder and freedom > 0:
        by_trace = np.split(jacobian, np.cumsum([channel.size for channel in problem.channels])[:-1])
        middle = sum(map(spread_of_traces, problem.misfits(best.x), by_trace)) * problem.size / freedom
        covariances[0] = _FEW_SAMPLES * inverse @ middle @ inverse + 1e-6 * covariances[0]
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
        if isinstance(channel, TraceChannel):
            white, smooth = deviances(misfit, 0.0)
            rms = np.sqrt(np.mean((misfit / channel.weight) ** 2))
            if rms > (_TRACE_MISFIT if white > smooth + _SMOOTH else _NOISIEST):
                return False
        if not channel.is_plain:
            continue
        misfit = misfit[channel.weight > 0]
        power = np.vdot(misfit, misfit).real
        size = 1 if channel.is_reflection else 10 * channel.scale
        # A long cable turns the residual between points, so only the size of the correlation counts.
        alike = abs(np.vdot(misfit[1:], misfit[:-1])) * np.sqrt(misfit.view(float).size)
        if power > np.sum((3 * problem.rtol * channel.weight * size) ** 2) and alike > _ALIKE * power:
            return False
    return True
