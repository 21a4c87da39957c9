"""A sweep made fit to use: sorted, without repeats or gaps, and plausible for a passive antenna."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from .._arrays import FREQUENCY_RANGE, MAX_FREQUENCIES, Array, Complexes, Reals
from .._messages import Message, use
from .formats.trace import Request, Trace

_REPEAT_TOLERANCE = 0.02
_ROUNDING = 1e-4  # in |S11|, of a file with four decimals
_raw = ContextVar("raw", default=False)


@contextmanager
def raw_sweeps(raw: bool = True) -> Iterator[None]:
    """Within this, sweeps are still to be calibrated, so |S11| may be above 1."""
    token = _raw.set(raw)
    try:
        yield
    finally:
        _raw.reset(token)


class Sweep(NamedTuple):
    frequency: Reals
    s11: Complexes
    z0: Reals

    @property
    def magnitude_only(self) -> bool:
        """No instrument gives a phase of exactly 0 throughout, so that marks a sweep without one."""
        return not self.s11.imag.any() and bool((self.s11.real >= 0).all())

    def at(self, index: Array) -> "Sweep":
        return Sweep(self.frequency[index], self.s11[index], self.z0[index])


def cleaned(trace: Trace, request: Request, known_peak: float = 1.0) -> Sweep:
    """The user has already been told of an |S11| up to `known_peak`."""
    sweep = Sweep(trace.frequency, trace.s11, np.broadcast_to(trace.z0, trace.frequency.shape).astype(float))
    if sweep.frequency.size > MAX_FREQUENCIES:
        raise request.error(f"holds more than the limit of {MAX_FREQUENCIES} frequencies; save fewer points")
    if (zero := sweep.frequency == 0).any():
        request.notice("the 0 Hz row was dropped")
    if (broken := ~zero & ~(np.isfinite(sweep.frequency) & np.isfinite(sweep.s11))).any():
        request.notice(f"{broken.sum()} row(s) with NaN, missing or infinite values were dropped")
    sweep = sweep.at(~zero & ~broken)
    if not sweep.frequency.size:
        raise request.error("holds no usable rows: each is at 0 Hz or lacks a value; export it again")
    if (wild := (sweep.frequency < FREQUENCY_RANGE[0]) | (sweep.frequency > FREQUENCY_RANGE[1])).any():
        raise request.error(
            f"has a frequency of {sweep.frequency[wild][0]:g} Hz; check the unit and that row"
        )
    if (np.diff(sweep.frequency) < 0).any():
        request.notice("the rows were out of order, and were sorted")
        sweep = sweep.at(np.argsort(sweep.frequency, kind="stable"))
    if not _raw.get():
        _check_passive(sweep, request, known_peak)
    return _without_repeats(sweep, request)


def _check_passive(sweep: Sweep, request: Request, known_peak: float) -> None:
    size = np.abs(sweep.s11)
    worst = f"{size.max():.6g} at {sweep.frequency[size.argmax()]:g} Hz"
    if size.max() > 100 or (size > 1.1).mean() > 0.5:
        raise request.error(
            Message(
                f"|S11| is far above 1 ({worst}), which no passive antenna gives",
                use("form", "rl", " if this is return loss written with a positive sign"),
                "check the format and calibration",
            )
        )
    if (above := size > 1 + _ROUNDING).any() and size.max() > known_peak:
        request.notice(f"|S11| is above 1 at {above.sum()} point(s), up to {worst}; check the calibration")


def _without_repeats(sweep: Sweep, request: Request) -> Sweep:
    frequency, first, group, count = np.unique(sweep.frequency, True, True, True)
    if frequency.size == sweep.frequency.size:
        return sweep
    spread = np.abs(sweep.s11 - sweep.s11[first][group])
    if spread.max() > _REPEAT_TOLERANCE:
        raise request.error(
            f"holds very different values at {sweep.frequency[spread.argmax()]:g} Hz; keep one sweep to a "
            "file, and write frequencies with enough digits"
        )
    request.notice(f"{sweep.frequency.size - frequency.size} repeated row(s) were merged")
    return Sweep(
        frequency, np.divide(np.add.reduceat(sweep.s11, first), count, dtype=complex), sweep.z0[first]
    )
