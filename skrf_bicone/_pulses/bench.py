"""What `transmit` and `receive` share: solving over a pulse's band, and saying what is in doubt."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._arrays import Complexes, Integers, Reals
from .._errors import AccuracyWarning, InputError, holding_warnings, shown, warn
from .._messages import Message, as_message
from .._results.labels import provenance
from .._results.solution import Solution, solved_of
from .._results.solved import Solved
from .._running.progress import progress_bar
from .._scene.feed import check_sampling
from .._scene.scene import Scene, without_feed
from .._scene.units import format_quantity
from .._solvers.contract import Solver
from .._solvers.registry import choose, tolerance
from .._solving.solve import solve
from .causality import warn_if_not_causal
from .record import Record
from .response import Response
from .synthesis import Finish, Waveforms, waveforms

REFERENCE = 100.0
"""Ohms. Fed from a source of this resistance, an antenna's response has no pole near the real axis."""
_PULSE_RTOL = 1e-4
_MAIN_BAND = 0.005  # the share of a spectrum, at each end, that is too weak to be worth a warning
_SLACK = 10  # times `rtol`; the error is a bound, and usually several times the truth
Columns = Callable[[Sequence[Solved]], tuple[Complexes, Reals]]
"""From the solved scenes, without their feeds, to values and absolute errors as (frequencies, columns)."""


def as_scene(name: str, scene: object) -> Scene:
    if not isinstance(scene, Scene | Solution):
        raise InputError(f"{name}: expected a Scene, got {shown(scene)}")
    return scene.scene if isinstance(scene, Solution) else scene


def share_of(solved: Solved) -> Complexes:
    """The terminal voltage, for 1 V behind `REFERENCE`. It tends to 1 for an open circuit."""
    impedance = solved.terminal_impedance()
    return impedance / (impedance + REFERENCE)


def impedance_of(share: Complexes) -> Complexes:
    """The inverse of `share_of`."""
    return REFERENCE * share / np.where(share == 1, 1e-16, 1 - share)


def _over_the_band(message: Message) -> Message:
    """Without its frequencies, which are ours and not the user's."""
    return message.changed(
        [piece for piece in message.problem if isinstance(piece, str) or piece.kind != "frequencies"]
    )


class Bench:
    """Scenes under one pulse. Only the bare antennas are interpolated, since a cable's effect is cheap."""

    def __init__(
        self, scenes: list[Scene], record: Record, solver: str | Solver | None, rtol: float | None
    ) -> None:
        self.scenes, self.record = scenes, record
        self.solvers = [choose(scene, solver) for scene in scenes]
        self.rtol = tolerance(rtol, self.solvers, _PULSE_RTOL)

    def _solved(self, frequency: Reals) -> list[Solved]:
        known: dict[Scene, Solved] = {}
        bare = [without_feed(scene) for scene in self.scenes]
        for scene, solver in zip(bare, self.solvers, strict=True):
            if scene not in known:
                known[scene] = solved_of(solve(scene, frequency, solver=solver, rtol=self.rtol))
        return [known[scene] for scene in bare]

    def run(
        self, columns: Columns, groups: Integers, finish: Finish, delay: float, progress: bool
    ) -> tuple[Waveforms, dict[str, Any]]:
        """The waveforms, and the attributes that describe them.

        `groups` are those of `Response`. `delay` is the longest that `finish` adds.
        """
        record = self.record
        record.warn_if_undersampled()
        with progress_bar(None, "frequencies", progress) as bar, holding_warnings():

            def sample(frequency: Reals) -> tuple[Complexes, Reals]:
                for scene in self.scenes:
                    check_sampling(scene.feed, frequency)
                bar.update(frequency.size)
                return columns(self._solved(frequency))

            response = Response(sample, record, self.rtol, groups)
        result = waveforms(response, finish, record, delay, self.rtol)
        # The solves above reach far into the pulse's tails, where a warning would mean nothing.
        low, high = np.clip(record.band(_MAIN_BAND, _MAIN_BAND), *response.band)
        with holding_warnings() as notices:
            columns(self._solved(np.unique([low, (low + high) / 2, high])))
        for message, category in dict.fromkeys(notices):
            span = " to ".join(format_quantity(hertz, "Hz", 3) for hertz in (low, high))
            warn(
                _over_the_band(as_message(message)).after(f"this pulse spans {span}, and in that band "),
                category,
            )
        if low < high:
            warn_if_not_causal(self.scenes, low, high)
        error = float(response.error.max()) + result.error
        if not error <= max(_SLACK * self.rtol, 2 * record.cut_off):
            cause = (
                f"the pulse's band passes what can be solved, so only {response.band[0]:.3g} "
                f"to {response.band[1]:.3g} Hz is used ({response.refusal})"
                if response.refusal
                else "the response has too much detail over so wide a band; use a longer pulse"
            )
            warn(f"the waveforms are right only to about {error:.1e} of their peak: {cause}", AccuracyWarning)
        about = {"error": error, "band_start": response.band[0], "band_stop": response.band[1]}
        return result, provenance(self.scenes[0], self.solvers[0], self.rtol) | about
