"""Moving a sweep's reference plane: calibration, and removal of the feed."""

import functools
from collections.abc import Sequence, Sized
from numbers import Number
from typing import TypeAlias

import numpy as np
import skrf
from skrf.calibration import OnePort

from .._arrays import Complexes, Reals
from .._errors import DataWarning, InputError, Notice, holding_warnings, shown, warn
from .._reading.clean import Sweep, raw_sweeps
from .._reading.formats.trace import reflection_of
from .._reading.read import Measured, as_sweep, complex_sweep, loaded
from .._results.labels import network
from .._results.solution import solved_of
from .._scene.feed import Feed, reflection, stages, terminal_impedance
from .._scene.resampling import COARSE, falls_between, has_lost_turns, interpolate, interpolation_error
from .._scene.scene import Scene, without_feed
from .._solving.solve import solve

Ideal: TypeAlias = Measured | Scene | complex
_PERFECT = {"open": 1, "short": -1, "load": 0}
_ALIKE = 0.02  # of the largest difference between two standards
_AT_TERMINALS = "calibrated at the antenna's terminals, so a scene's feed is not applied again"


def is_at_terminals(measured: object) -> bool:
    """Whether `calibrate` has moved a sweep's plane past the feed. It is a comment, so files keep it."""
    return _AT_TERMINALS in (getattr(measured, "comments", None) or "")


def resampled(sweep: Sweep, like: Sweep, name: str) -> Complexes:
    """S11 at the frequencies and reference impedance of another sweep, never extrapolated."""
    known, wanted = sweep.frequency, like.frequency
    if wanted[0] < known[0] * (1 - 1e-9) or wanted[-1] > known[-1] * (1 + 1e-9):
        raise InputError(
            f"{name}: covers {known[0]:g} to {known[-1]:g} Hz, but the sweep runs from {wanted[0]:g} to "
            f"{wanted[-1]:g} Hz; choose a band within it"
        )
    mismatch = reflection_of(np.interp(known, wanted, like.z0), sweep.z0)
    s11 = (sweep.s11 - mismatch) / (1 - mismatch * sweep.s11)
    same = known.shape == wanted.shape and np.allclose(known, wanted, rtol=1e-9, atol=0)
    if (
        not same
        and falls_between(wanted, known)
        and (has_lost_turns(known, s11) or interpolation_error(known, s11) > COARSE)
    ):
        warn(
            f"{name}: is sampled too coarsely to interpolate; give it at the sweep's own frequencies",
            DataWarning,
        )
    return s11 if same else interpolate(wanted, known, s11)


def deembed(measured: Measured, feed: Feed) -> skrf.Network:
    """The sweep as it would be at the antenna's terminals, with `feed` removed."""
    if not isinstance(feed, Feed):
        raise InputError(f"feed: expected a Feed, such as scene.feed, got {shown(feed)}")
    sweep = complex_sweep(read := loaded(measured))
    if is_at_terminals(read) and stages(feed):
        warn(
            "measured: was calibrated at the antenna's terminals, so this removes the feed twice", DataWarning
        )
    impedance = terminal_impedance(feed, *sweep)
    s11 = np.ones(impedance.size, complex)
    finite = np.isfinite(impedance)
    s11[finite] = reflection_of(impedance[finite], sweep.z0[finite])
    return network(sweep.frequency, s11, sweep.z0, getattr(measured, "name", None) or "de-embedded")


@functools.lru_cache(6)
def _solved_standard(scene: Scene, frequency: bytes) -> tuple[Complexes, list[Notice]]:
    """With its warnings. A series is corrected with the same standards, sweep after sweep."""
    with holding_warnings() as notices:
        return solved_of(solve(scene, np.frombuffer(frequency))).terminal_impedance(), notices


def _ideal(ideal: Ideal, sweep: Sweep, name: str) -> Complexes:
    """A standard's true S11 at the sweep's frequencies and reference impedance."""
    if isinstance(ideal, Scene):
        impedance, notices = _solved_standard(ideal, sweep.frequency.astype(float).tobytes())
        for notice in notices:
            warn(*notice)
        return reflection(ideal.feed, sweep.frequency, impedance, sweep.z0)
    value = _PERFECT.get(ideal) if isinstance(ideal, str) else ideal
    if not isinstance(value, Number):
        return resampled(as_sweep(ideal, name=name), sweep, name)  # type: ignore[arg-type]
    if not abs(complex(value)) <= 1:  # type: ignore[call-overload]
        raise InputError(
            f"{name}: a number stands for S11, so it must be at most 1 in size, got {shown(value)}"
        )
    return np.full(sweep.s11.shape, value, complex)


def _check_distinct(standards: list[Complexes], frequency: Reals) -> None:
    """Two standards that are alike cannot fix three error terms, and magnify the noise."""
    names, gaps = list(_PERFECT), np.abs(np.array(standards) - np.roll(standards, 1, axis=0))
    for pair, gap in enumerate(gaps):
        alike, both = gap <= _ALIKE * gaps.max(axis=0), f"{names[pair - 1]}, {names[pair]}"
        if alike.mean() > 0.5 or (gap <= 1e-6 * gaps.max(axis=0)).any():
            raise InputError(f"{both}: are almost the same sweep; check the files")
        if alike.any():
            warn(
                f"{both}: are almost the same at {alike.sum()} point(s) from {frequency[alike][0]:g} to "
                f"{frequency[alike][-1]:g} Hz, so the corrected sweep is noisy there",
                DataWarning,
            )


def _are_at_terminals(ideals: Sequence[Ideal]) -> bool:
    """Whether the standards are one antenna in several media, with the rest put at its terminals.

    Three scenes behind one feed are consistent as they stand, and leave the plane behind that feed.
    """
    scenes = [ideal for ideal in ideals if isinstance(ideal, Scene)]
    one_antenna = len(scenes) > 1 and all(
        (scene.antenna, scene.feed) == (scenes[0].antenna, scenes[0].feed) for scene in scenes
    )
    return one_antenna and (len(scenes) < len(ideals) or not stages(scenes[0].feed))


def calibrate(
    measured: Measured,
    *,
    open: Measured,
    short: Measured,
    load: Measured,
    ideals: Sequence[Ideal] | None = None,
) -> skrf.Network:
    """Correct a raw sweep with raw sweeps of the three standards, by scikit-rf's `OnePort`.

    `ideals` gives the true open, short and load, in that order; without it they are taken as perfect.
    Each is a Network, a file, a constant S11, one of the words `"open"`, `"short"` and `"load"` for a
    perfect one, or a Scene, which is solved at the sweep's frequencies and seen through its feed.

    Any three different standards serve: for a probe they are air, a short and water. Where the Scenes
    are one antenna, as there, the short is at its terminals, and so is the result. Their feed is then left
    out, and the result's comments tell `compare`, `fit` and `invert` to leave out the scene's too.
    """
    with raw_sweeps():
        sweep = complex_sweep(measured)
        raw = [
            resampled(as_sweep(standard, name=name), sweep, name)
            for name, standard in zip(_PERFECT, (open, short, load), strict=True)
        ]
    ideals = list(_PERFECT) if ideals is None else ideals
    if isinstance(ideals, str | skrf.Network) or not isinstance(ideals, Sized) or len(ideals) != 3:
        raise InputError("ideals: give three Networks or Scenes: the open, the short and the load")
    _check_distinct(raw, sweep.frequency)
    if at_terminals := _are_at_terminals(ideals):
        ideals = [without_feed(ideal) if isinstance(ideal, Scene) else ideal for ideal in ideals]
    true = [_ideal(ideal, sweep, "ideals") for ideal in ideals]
    _check_distinct(true, sweep.frequency)

    name = getattr(measured, "name", None) or "calibrated"

    def one_port(s11: Complexes) -> skrf.Network:
        return network(sweep.frequency, s11, sweep.z0, name, _AT_TERMINALS * at_terminals)

    calibration = OnePort(measured=list(map(one_port, raw)), ideals=list(map(one_port, true)))
    return one_port(calibration.apply_cal(one_port(sweep.s11)).s[:, 0, 0])
