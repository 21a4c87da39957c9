"""Measured S-parameters between their samples, and whether the samples are close enough for that."""

import numpy as np

from .._arrays import Complexes, Reals

COARSE = 0.01
"""An error of interpolation above this, in S, is worth a warning. A noisy measurement stays below it."""
_ADVANCE = 0.3  # radians a step; no passive line advances its phase as the frequency rises
_STRAIGHT = 0.2  # radians; a phase this close to a straight line is a cable's


def _phase_slope(known: Reals, values: Complexes) -> float:
    turns = values[1:] * values[:-1].conj()
    weights = np.abs(turns) * np.diff(known)
    return float((np.abs(turns) * np.angle(turns)).sum() / weights.sum()) if weights.any() else 0.0


def interpolate(frequency: Reals, known: Reals, values: Complexes) -> Complexes:
    """A cubic spline, after taking out the mean delay so that a cable keeps its magnitude."""
    from scipy.interpolate import CubicSpline

    if known.size == 1:
        return np.full(frequency.shape, values[0])
    slope = _phase_slope(known, values)
    return CubicSpline(known, values * np.exp(-1j * slope * known))(frequency) * np.exp(
        1j * slope * frequency
    )


def falls_between(frequency: Reals, known: Reals) -> bool:
    above = np.clip(np.searchsorted(known, frequency), 0, known.size - 1)
    apart = np.minimum(np.abs(known[above] - frequency), np.abs(known[np.maximum(above - 1, 0)] - frequency))
    return bool((apart > 1e-9 * frequency).any())


def interpolation_error(known: Reals, values: Complexes) -> float:
    """From a spline through every other sample, whose error is about 16 times as large."""
    if known.size < 5:
        return 0.0
    from scipy.interpolate import CubicSpline

    level = values * np.exp(-1j * _phase_slope(known, values) * known)
    return float(np.abs(CubicSpline(known[::2], level[::2])(known[1:-1:2]) - level[1:-1:2]).max() / 12)


def _plain_delay(known: Reals, s21: Complexes) -> tuple[float, float | None]:
    """The phase per step; and the phase at DC, if this is a plain cable over a band wide enough to tell."""
    slope = _phase_slope(known, s21)
    level = s21 * np.exp(-1j * slope * known)
    plain = (
        known.size > 4
        and known[-1] > 1.5 * known[0]
        and np.abs(level - level.mean()).max() < _STRAIGHT * abs(level.mean())
    )
    return slope * float(np.ptp(known)) / max(known.size - 1, 1), float(
        np.angle(level.mean())
    ) if plain else None


def has_lost_turns(known: Reals, s21: Complexes) -> bool:
    """Whether a transmission's delay is too long for its steps.

    It then seems to advance; or, if it is a plain cable, its phase does not go to 0 or π at DC.
    """
    step, at_dc = _plain_delay(known, s21)
    return step > _ADVANCE or (at_dc is not None and abs(np.sin(at_dc)) > 2 * _STRAIGHT)


def may_have_lost_turns(known: Reals, s21: Complexes) -> bool:
    """A cable that seems to advance, or to invert on a grid where a lost turn would look just so."""
    step, at_dc = _plain_delay(known, s21)
    if at_dc is None:
        return False
    lost_turn = 2 * np.pi * known[0] / (known[1] - known[0])
    return bool((np.cos(at_dc) < 0 and np.cos(lost_turn) < -0.9) or step > _ADVANCE / 3)
