"""Bad points of a sweep: an analyser's first point, a band switch, a broadcast station.

They are found in the misfit to a model. A wrong model leaves a misfit that is smooth, and a resonance that
the model lacks leaves one with a pole's tails, so neither counts. Nor does a point that the model's own
resonance could reach.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._arrays import Complexes, Mask, Reals
from .._messages import Message, use

_WINDOW = 11  # points, whose median is unmoved by a run of five bad ones
_STANDS_OUT = 6  # times the usual step from point to point; in white noise that is ten standard deviations
_LEAST = 0.005  # of full reflection; less is within any calibration's error
_MOST = 0.15  # of the points; more than that is the sweep's own character
_BACKGROUND = 4  # the degree that follows a sweep across one window, behind any usual cable
_CLEARLY = 10.0  # times better than a polynomial of as many terms, which a true pole fits


def _running_median(values: Reals, window: int) -> Reals:
    """Near an end, that of the first or last whole window."""
    window = min(window, values.size - 1 + values.size % 2)
    return np.pad(np.median(sliding_window_view(values, window), axis=1), window // 2, mode="edge")


def _departure(values: Complexes) -> tuple[Complexes, Reals]:
    """Of each value from its neighbours, and the usual step between values there."""
    steps = np.abs(np.diff(values, append=values[-2]))
    middle = _running_median(values.real, _WINDOW) + 1j * _running_median(values.imag, _WINDOW)
    return values - middle, np.maximum(_running_median(steps, 2 * _WINDOW - 1), np.median(steps))


def _bad_at_start(misfit: Complexes, floor: float) -> Mask:
    """Of the first points. A misfit is often steep there, so only those before a sudden jump count."""
    steps, count = np.abs(np.diff(misfit[:_WINDOW])), _WINDOW // 2
    for good in range(count, 0, -1):
        limit = max(_STANDS_OUT * float(np.median(steps[good : good + 3])), floor)
        if steps[good - 1] > limit > steps[good : good + 2].max():
            return (np.abs(misfit[:count] - misfit[good]) > limit) & (np.arange(count) < good)
    return np.zeros(count, bool)


def _is_pole(misfit: Complexes, peak: int, step: float) -> bool:
    """Whether a + b/(k − p), with k the point's index, explains tails on both sides of the peak."""
    if not 2 <= peak < misfit.size - 2:
        return False
    near = np.arange(max(peak - 5, 0), min(peak + 6, misfit.size))
    k, values = near - peak, misfit[near]
    slope, offset, pole = np.linalg.lstsq(np.column_stack([k, k**0, values]), k * values)[0]
    off = np.linalg.norm(np.delete(values - (slope * k + offset) / (k - pole + 1e-12), peak - near[0]))
    tails = np.delete(values, peak - near[0])
    return bool(np.linalg.norm(tails - tails.mean()) > max(2 * off, step))


def _hidden_swing(model: Complexes, index: int) -> float:
    """How far the model swings on a resonance that is too narrow for the points near `index` to show; or 0.

    Its tails still lie on a polynomial over k − p, with k the point's index. Between the points, the residue
    r then draws a circle of diameter |r/Im p|.
    """
    near = np.clip(index - _WINDOW // 2, 0, model.size - _WINDOW) + np.arange(_WINDOW)
    k, values = (near - index) / _WINDOW, model[near]
    plain = np.vander(k, _BACKGROUND + 3)
    *top, pole = np.linalg.lstsq(np.column_stack([plain[:, 1:], values]), k * values)[0]
    off = np.linalg.norm(values - np.polyval(top, k) / (k - pole + 1e-300))
    if abs(pole.real) > 0.5 or _CLEARLY * off > np.linalg.norm(
        values - plain @ np.linalg.lstsq(plain, values)[0]
    ):
        return 0.0
    return abs(np.polyval(top, pole)) / max(abs(pole.imag), 1e-300) * (abs(pole.imag) * _WINDOW < 1)


def bad_points(measured: Complexes, model: Complexes, weight: Reals | None = None, size: float = 1) -> Mask:
    """Which points stand out alone. `size` is that of the parameter, and a low `weight` excuses a point."""
    bad = np.zeros(measured.size, bool)
    if measured.size <= _WINDOW:
        return bad
    misfit = measured - model
    (departure, step), (own, own_step) = _departure(misfit), _departure(model)
    trust = np.ones(bad.size) if weight is None else np.minimum(weight / np.median(weight), 1)
    height = np.abs(departure) * trust
    bad = height > np.maximum(_STANDS_OUT * step, _LEAST * size)
    floor = max(_STANDS_OUT * float(np.median(np.abs(np.diff(misfit)))), _LEAST * size)
    for inward in (slice(None), slice(None, None, -1)):
        bad[inward][: _WINDOW // 2] = _bad_at_start(misfit[inward], floor) & (
            trust[inward][: _WINDOW // 2] > 0.5
        )
    # At the model's own narrow resonance, a small error in a parameter makes a spike.
    bad[1:-1] &= (np.abs(own) < np.maximum(_STANDS_OUT * own_step, height / 2))[1:-1]
    if bad.mean() > _MOST:
        return np.zeros_like(bad)
    for index in np.flatnonzero(bad).tolist():
        bad[index] = _hidden_swing(model, index) < height[index] / 4
    at_an_end = np.logical_and.accumulate(bad) | np.logical_and.accumulate(bad[::-1])[::-1]
    for index in np.flatnonzero(bad & ~at_an_end).tolist():
        near = np.arange(max(index - _WINDOW // 2, 0), min(index + _WINDOW // 2 + 1, bad.size))
        peak = int(near[height[near].argmax()])
        bad[index] = not _is_pole(misfit, peak, step[peak])
    return bad


def left_out_note(frequency: Reals) -> str:
    listed = ", ".join(f"{hertz / 1e6:.6g}" for hertz in frequency[:8]) + ", ..." * (frequency.size > 8)
    problem = f"{frequency.size} bad point(s) were left out as outliers, at {listed} MHz"
    return Message(problem, use("keep_outliers", True, " to keep them"), code="outliers")
