"""Fitting the ticked parameters, with progress and a way to stop."""

import threading
import time
from collections.abc import Callable

import skrf
from bokeh.document import Document
from bokeh.models.widgets import Button

from .. import _api as api
from .._errors import BiconeError
from .._scene.paths import parameter
from .._scene.units import format_quantity
from .lane import Lane, Outcome, on_page
from .style import Note, card, row

_REPORT_SECONDS = 0.3


class _Stopped(Exception):
    """Not a BiconeError, which the fit would take for an impossible scene and step round."""


def _lines(result: api.FitResult) -> list[str]:
    lines = []
    for path, value in result.values.items():
        unit = parameter(result.scene, path).quantity.unit
        margin = format_quantity(float(f"{result.stderr[path]:.2g}"), unit)
        lines.append(f"{path} = {format_quantity(value, unit, 5)} ± {margin}")
    return lines


class FitPanel:
    """`question` gives the scene, sweep and ticked paths. `answered` takes the result."""

    def __init__(
        self,
        document: Document,
        question: Callable[[], tuple[api.Scene, skrf.Network, list[str]]],
        answered: Callable[[api.FitResult], None],
    ) -> None:
        self._document, self._question, self._answered = document, question, answered
        self._lane, self._stop, self.note = Lane(document), threading.Event(), Note("fit-note")
        self._start = Button(label="Fit the ticked values", button_type="primary")
        self._halt = Button(label="Stop", disabled=True)
        self._start.on_click(self._run)
        self._halt.on_click(self.stop)
        self.view = card(row(self._start, self._halt), self.note.view)

    def stop(self) -> None:
        self._stop.set()

    def _report(self, text: str) -> None:
        if self._start.disabled:
            self.note.show(quiet=text)

    def _run(self) -> None:
        try:
            scene, sweep, free = self._question()
        except BiconeError as error:
            self.note.show(error=str(error))
            return
        self._stop.clear()
        self._start.disabled, self._halt.disabled = True, False
        self._report("Fitting…")
        began = reported = time.monotonic()
        solves = 0

        def tick() -> None:
            nonlocal reported, solves
            solves += 1
            if self._stop.is_set():
                raise _Stopped
            if (now := time.monotonic()) > reported + _REPORT_SECONDS:
                reported, text = now, f"Fitting… {solves} scenes tried in {now - began:.0f} s"
                on_page(self._document, lambda: self._report(text))

        def work() -> api.FitResult | None:
            try:
                return api.fit(scene, sweep, free, progress=tick)
            except _Stopped:
                return None

        self._lane.submit(work, self._show)

    def _show(self, outcome: Outcome) -> None:
        self._start.disabled, self._halt.disabled = False, True
        if outcome.error or outcome.value is None or self._stop.is_set():
            self.note.show(error=outcome.error, quiet="Stopped. Nothing was changed." * (not outcome.error))
            return
        meaning = "Each ± is one standard error: the truth lies within two of them 19 times in 20."
        self.note.show(
            plain=_lines(outcome.value),
            quiet=meaning,
            warning=[f"Take care: {each}." for each in outcome.warnings],
        )
        self._answered(outcome.value)
