"""What the jobs share: work that reports and can be stopped, and an answer that downloads."""

import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from bokeh.document import Document
from bokeh.models import ColumnDataSource
from bokeh.models.widgets import Button

from ... import _api as api
from ..._errors import BiconeError
from ..._scene.paths import parameter
from ..._scene.units import format_quantity
from .. import words
from ..lane import Lane, Outcome, on_page
from ..style import MODEL, Note

_REPORT_SECONDS = 0.3
_ERROR_BARS = "Each ± is one standard error. It does not cover what the scene leaves out."


class Answer(NamedTuple):
    """`script` is the Python that repeats it, and `lines` sum it up."""

    dataset: xr.Dataset
    script: str
    lines: list[str]
    detail: Any = None


class _Stopped(Exception):
    """Not a BiconeError, which a fit would take for an impossible scene and step round."""


class Job:
    """A subclass sets `form` and `plots`, and draws an answer in `draw`."""

    form: Any
    plots: Any

    def __init__(self, document: Document, name: str) -> None:
        self.document, self.name, self.note = document, name, Note(f"{name}-note")
        self.answer: Answer | None = None
        self._lane, self._stop, self._reported = Lane(document), threading.Event(), 0.0
        self._starters: list[Button] = []
        self.halt = Button(label="Stop", disabled=True)
        self.halt.on_click(self.stop)

    def button(self, label: str, prepare: Callable[[], Callable[[], Answer]]) -> Button:
        """`prepare` reads the form, and gives the work that then runs off the page's thread."""
        self._starters.append(button := Button(label=label, button_type="primary"))
        button.on_click(lambda: self.run(prepare))
        return button

    def stop(self) -> None:
        self._stop.set()

    def scene_changed(self) -> None:
        """Called while the job shows."""

    def draw(self, answer: Answer) -> None:
        raise NotImplementedError

    def report(self, text: str, action: Callable[[], None] | None = None) -> None:
        """From the work, which ends here if the user has stopped it."""
        if self._stop.is_set():
            raise _Stopped
        if time.monotonic() > self._reported + _REPORT_SECONDS:
            self._reported = time.monotonic()
            on_page(self.document, lambda: self._show_progress(text, action))

    def _show_progress(self, text: str, action: Callable[[], None] | None) -> None:
        if not self.halt.disabled:
            self.note.show(quiet=text)
            if action:
                action()

    def _busy(self, busy: bool) -> None:
        self.halt.disabled = not busy
        for each in self._starters:
            each.disabled = busy

    def run(self, prepare: Callable[[], Callable[[], Answer]]) -> None:
        try:
            work = prepare()
        except BiconeError as error:
            self.note.show(error=str(error))
            return
        self._stop.clear()
        self._busy(True)
        self.note.show(quiet="Working…")
        self._lane.submit(work, self._finish)

    def _finish(self, outcome: Outcome) -> None:
        if not outcome.latest:
            return
        self._busy(False)
        if self._stop.is_set():
            self.note.show(quiet="Stopped. Nothing was changed.")
        elif outcome.error:
            self.answer = None
            self.note.show(error=outcome.error)
        else:
            self.answer = answer = outcome.value
            self.note.show(
                plain=answer.lines,
                quiet=_ERROR_BARS * any("±" in line for line in answer.lines),
                warning=[f"Take care: {each}." for each in outcome.warnings[:8]],
            )
            self.draw(answer)


def fitted_lines(result: api.FitResult) -> list[str]:
    lines = []
    for path, value in result.values.items():
        unit = parameter(result.scene, path).quantity.unit
        margin = format_quantity(float(f"{result.stderr[path]:.2g}"), unit)
        lines.append(f"{words.whole(path)} = {format_quantity(value, unit, 5)} ± {margin}")
    return lines


class Banded:
    """A value within two standard errors, on a plot."""

    def __init__(self, plot: Any) -> None:
        self.plot = plot
        self._source = ColumnDataSource(
            {key: [] for key in ("x", "y", "low", "high")}, name=f"{plot.name}-values"
        )
        plot.varea("x", "low", "high", source=self._source, color=MODEL, alpha=0.2)
        plot.line("x", "y", source=self._source, color=MODEL)
        plot.scatter("x", "y", source=self._source, color=MODEL, size=4)

    def show(self, x: Any, dataset: xr.Dataset, name: str) -> None:
        value, margin = dataset[name].values, 2 * dataset[f"{name}_stderr"].values
        columns = {"x": np.asarray(x), "y": value, "low": value - margin, "high": value + margin}
        self._source.data = {key: each[np.isfinite(value)] for key, each in columns.items()}
