"""A trace's noise, whose neighbouring samples are alike, as an autoregressive process."""

import numpy as np
from scipy import linalg, signal

from ..._arrays import Reals

_MOST_ORDER, _SAMPLES_PER_ORDER = 10, 8
_MOST_WHITE = 0.6  # between neighbours; smoothing and an instrument's own filter leave no more


def _burg(residual: Reals) -> tuple[Reals, float]:
    """The whitening filter (1, a1, a2, ...) and the variance that it leaves. Akaike picks its order."""
    forward, backward, count = residual[1:], residual[:-1], residual.size
    found: list[tuple[Reals, float]] = [(np.ones(1), float(residual @ residual) / count + 1e-300)]
    for _ in range(min(_MOST_ORDER, count // _SAMPLES_PER_ORDER)):
        reflection = -2 * (forward @ backward) / (forward @ forward + backward @ backward + 1e-300)
        reflection, taps = np.clip(reflection, -0.995, 0.995), np.append(found[-1][0], 0)
        found.append((taps + reflection * taps[::-1], float(found[-1][1] * (1 - reflection**2))))
        forward, backward = (forward + reflection * backward)[1:], (backward + reflection * forward)[:-1]
    return min(found[1:] or found, key=lambda model: count * np.log(model[1]) + 2 * model[0].size)


def spread(residual: Reals, columns: Reals) -> Reals:
    """Xᵀ·cov·X for the `columns` X (samples, parameters), under the noise that the `residual` shows.

    A fit takes up the part of the noise that looks like its columns, which is the part that matters. So the
    plain least-squares variance, with the first lag alone, is a floor.
    """
    taps, variance = _burg(residual)
    response = signal.lfilter([1], taps, np.eye(1, 4 * residual.size)[0])
    covariance = variance * signal.correlate(response, response)[response.size - 1 :][: residual.size]
    found = columns.T @ linalg.matmul_toeplitz(covariance, columns)
    first = max(covariance[1] / covariance[0], 0) ** np.arange(residual.size) * covariance[0]
    return max(
        found,
        columns.T @ linalg.matmul_toeplitz(first, columns),
        key=lambda own: np.trace(own / (np.abs(found) + 1e-300)),
    )


def deviances(residual: Reals, floor: float) -> tuple[float, float]:
    """−2 ln(likelihood) as an instrument's noise, and as any smooth process.

    `floor` is the least variance.
    """
    alike = np.clip((residual[1:] @ residual[:-1]) / (residual @ residual + 1e-300), 0, _MOST_WHITE)
    white = np.mean((residual[1:] - alike * residual[:-1]) ** 2)
    return residual.size * np.log(white + floor), residual.size * np.log(_burg(residual)[1] + floor)
