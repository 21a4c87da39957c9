"""How much of a residual is a VNA's slow ripple rather than white noise (docs/theory.md, "Error bars").

Residual directivity, tracking and source match add e_d + e_t·s + e_s·s² to the reflection s. Taking
each as echoes spread evenly over delays from 0 to T gives the covariance σ²(I + r·C), with

    C_ij = sinc(ΔT)·exp(−jπΔT)·(1 + s_i·s̄_j/4 + s_i²·s̄_j²),    Δ = f_i − f_j

The likelihood of r and T is the restricted one, which allows for what the fit has absorbed.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Complexes, Reals
from ..._waves.quadrature import gauss

USUAL_RIPPLE = 0.015  # in each part of S11; a calibration that leaves more than −36 dB is a poor one
_SPREADS = (3e-9, 6e-9, 12e-9, 25e-9, 50e-9)
RATIOS = np.geomspace(1e-2, 1e7, 46)
_SIGNIFICANT = 5.0  # in log-likelihood; white noise gains this much in about one fit in 500
_MOST_MODES = 600
_LEAST_FREEDOM = 12
_MOST_HIDDEN = 3.0  # a ripple above the usual is believed only up to this many times the residual that shows


class Trace(NamedTuple):
    """One sweep's model `s`, and the `weight` on its residual. A transmission has tracking error alone."""

    frequency: Reals
    s: Complexes
    weight: Reals
    magnitude_only: bool = False
    transmission: bool = False

    def factors(self) -> Complexes:
        """What each of the ripple's terms is multiplied by, as (points, terms)."""
        terms = (
            self.s[:, None]
            if self.transmission
            else np.column_stack([np.ones_like(self.s), self.s / 2, self.s**2])
        )
        # Only the part of an error along s changes its magnitude.
        return terms * (self.weight * (np.exp(-1j * np.angle(self.s)) if self.magnitude_only else 1))[:, None]


class Noise(NamedTuple):
    """The variance of each part of the weighted residual: `white`, and `ripple` times C's diagonal.

    `spread` is Xᵀ·cov·X of the ripple alone, for the columns X that were given.
    """

    white: float
    ripple: float
    spread: Reals


def roughness(residual: Complexes) -> float:
    """The white noise in each part, from third differences, which a smooth misfit hardly enters."""
    return float(np.sqrt(np.mean(np.abs(np.diff(residual, 3)) ** 2) / 40))


def ripple_modes(trace: Trace, delay: float, columns: Reals) -> tuple[Reals, Reals]:
    """C's eigenvalues, and the real `columns` of this trace turned into its eigenvectors, row for row."""
    frequency, factors = trace.frequency, trace.factors()
    count = int(0.8 * np.pi * delay * np.ptp(frequency)) + 10
    if count * factors.shape[1] < frequency.size:  # few echoes span it, so work with them instead
        x, w = gauss(count)
        echoes = np.exp(-1j * np.pi * np.outer(frequency, delay * (1 + x))) * np.sqrt(w / 2)
        root = (factors[:, :, None] * echoes[:, None]).reshape(frequency.size, -1)
        vectors, sizes, _ = np.linalg.svd(
            np.hstack([root.real, root.imag]) if trace.magnitude_only else root, full_matrices=False
        )
        values = sizes**2
    else:
        turns = delay * (frequency[:, None] - frequency)
        covariance = np.sinc(turns) * np.exp(-1j * np.pi * turns) * (factors @ factors.conj().T)
        values, vectors = np.linalg.eigh(covariance.real if trace.magnitude_only else covariance)
    if trace.magnitude_only:
        return np.maximum(values, 0), vectors.T @ columns
    turned = vectors.conj().T @ (columns[::2] + 1j * columns[1::2])
    return np.tile(np.maximum(values, 0), 2), np.vstack([turned.real, turned.imag])


def spreads_of(traces: Sequence[Trace]) -> list[float]:
    """Over a wide band shorter ones are added, and those too costly to tell from white noise are dropped."""
    span, points = (
        max(np.ptp(trace.frequency) for trace in traces),
        max(trace.frequency.size for trace in traces),
    )
    shorter = [delay for delay in _SPREADS[0] / 3.0 ** np.arange(1, 6) if delay * span > 1]
    return [delay for delay in (*shorter, *_SPREADS) if min(points, 8 * delay * span) < _MOST_MODES]


def noise_of(
    traces: Sequence[Trace], residual: Reals, columns: Reals, known_white: bool, usual: float = np.inf
) -> Noise:
    """`columns` (residuals, parameters) are the changes that the fit could absorb.

    Where ripple is significant, the result is averaged over r and T by their likelihood. That covers
    the truth more often than the single best pair does. Where the columns can absorb most of a ripple, the
    data hardly limit its size, so one near the `usual` is taken to be unlikely, and one above it must show.
    """
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    basis = basis[:, sizes > 1e-7 * sizes.max(initial=0)]
    used = sum((2 - trace.magnitude_only) * np.count_nonzero(trace.weight) for trace in traces)
    freedom, rank = used - basis.shape[1], basis.shape[1]
    residual = residual - basis @ (residual @ basis)
    power = float(residual @ residual)
    white = Noise(
        1.0 if known_white else power / freedom if freedom > 0 else np.nan,
        0.0,
        np.zeros((columns.shape[1],) * 2),
    )
    if freedom < _LEAST_FREEDOM or not power > 0:
        return white

    def likelihood(misfit: Reals | float, logarithms: Reals | float) -> Any:
        return -(logarithms + (misfit if known_white else freedom * np.log(misfit / freedom) + freedom)) / 2

    mean_weight = np.mean(np.concatenate([trace.weight for trace in traces]) ** 2)
    ratio = RATIOS / mean_weight
    largest = max(usual**2, _MOST_HIDDEN**2 * power / freedom / mean_weight)
    stacked, rows = np.column_stack([basis, residual, columns]), []
    parts = np.split(
        stacked, np.cumsum([(2 - trace.magnitude_only) * trace.frequency.size for trace in traces])[:-1]
    )
    for delay in spreads_of(traces):
        values, turned = (
            np.concatenate(column)
            for column in zip(*map(ripple_modes, traces, [delay] * len(traces), parts), strict=True)
        )
        own = turned[:, : rank + 1]
        swell = ratio[:, None] * values
        gram = (
            stacked[:, : rank + 1].T @ stacked[:, : rank + 1] - (own.T * (swell / (1 + swell))[:, None]) @ own
        )
        fixed, cross = gram[:, :rank, :rank] + 1e-14 * np.eye(rank), gram[:, :rank, rank:]
        misfit = np.maximum(
            gram[:, rank, rank] - (cross.mT @ np.linalg.solve(fixed, cross))[:, 0, 0], 1e-13 * power
        )
        score = likelihood(misfit, np.log1p(swell).sum(axis=1) + np.linalg.slogdet(fixed)[1])
        variance = np.ones(ratio.size) if known_white else misfit / freedom
        score = np.where(ratio * variance > largest, -np.inf, score - ratio * variance / (2 * usual**2))
        rows.append(
            (score, variance, ratio * variance, (turned[:, rank + 1 :].T * values) @ turned[:, rank + 1 :])
        )
    if not rows:
        return white
    scores, variances, ripples, spreads = (np.array(column) for column in zip(*rows, strict=True))
    if scores.max() - likelihood(power, 0.0) < _SIGNIFICANT:
        return white
    belief = np.exp(scores - scores.max()) / np.exp(scores - scores.max()).sum()
    return Noise(
        float((belief * variances).sum()),
        float((belief * ripples).sum()),
        np.tensordot((belief * ripples).sum(axis=1), spreads, 1),
    )
