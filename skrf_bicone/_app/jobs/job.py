"""What the jobs share: work that reports and can be stopped, and an answer that downloads."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from bokeh.models import ColumnDataSource, HoverTool
from bokeh.models.widgets import Button

from ... import _api as api
from ..._errors import InputError, check_stop
from ..._fitting.least_squares.result import units_of
from ..._scene.paths import parameter
from ..._scene.units import format_quantity
from .. import words
from ..controls import Controls
from ..setting import History, Setting
from ..style import MODEL, Note, column
from ..watch import Derived, Outcome, State, Watch, Work, attempt

# Seconds between reports of progress. Each costs the browser a whole layout, so they soon become rare.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 4.0
_MOST_WARNINGS = 8
_ERROR_BARS = "Each ± is one standard error. It does not cover what the scene leaves out."
_WITHOUT_RESULT: dict[State, str] = {
    "working": "Working…",
    "stale": "The inputs have changed, so the result was dropped. Run it again.",
    "stopped": "Stopped. Nothing was changed.",
}


class Shared(NamedTuple):
    watch: Watch
    history: History
    controls: Controls

    def free(self) -> list[str]:
        if not (ticked := self.controls.ticked):
            raise InputError("Tick the values to vary, beside their sliders.")
        return ticked


class Answer(NamedTuple):
    """`script` is the Python that repeats it, and `lines` sum it up. Its `change` is made to the setting."""

    dataset: xr.Dataset
    script: str
    lines: list[str]
    fit: api.FitResult | None = None
    change: Callable[[Setting], Setting] | None = None


class Pace:
    def __init__(self) -> None:
        self._next, self._pause = 0.0, _FIRST_PAUSE

    def is_due(self) -> bool:
        """Whether to report now."""
        if due := time.monotonic() >= self._next:
            self._next, self._pause = time.monotonic() + self._pause, min(2 * self._pause, _LONGEST_PAUSE)
        return due


class Job:
    """A subclass sets `form` and `plots`, says what its `inputs` are, and draws an answer or its absence."""

    form: Any
    beside_model = False

    def __init__(self, shared: Shared, name: str) -> None:
        self.shared, self.name, self.note, self.showing = shared, name, Note(f"{name}-note"), False
        self.plots = column(gap="8px")
        self.result = Derived(shared.watch, self.inputs, self._show, self.again)
        self._starters: list[Button] = []
        self.halt = Button(label="Stop", disabled=True, css_classes=[f"{name}-stop"])
        self.halt.on_click(lambda: self.result.stop(self.so_far()))
        shared.watch.followers.append(self.follow)

    def inputs(self) -> object:
        raise NotImplementedError

    def follow(self) -> None:
        """Bring the form up to date with the setting."""

    def again(self) -> Work | None:
        """For a job that needs no button."""
        return None

    def so_far(self) -> Outcome | None:
        """What to keep if it is stopped."""
        return None

    def draw(self, answer: Answer | None) -> None:
        """With None, clear the plots."""

    def button(self, label: str, prepare: Callable[[], Work], kind: Any = "primary") -> Button:
        """`prepare` reads the form, and gives the work that then runs off the page's thread."""
        self._starters.append(button := Button(label=label, button_type=kind))
        button.on_click(lambda: self.result.start(attempt(prepare)))
        return button

    def reporter(self, what: str) -> Callable[[], None]:
        """From the work: a `progress` function that counts the solves."""
        count, post, pace = [0], self.result.while_working(), Pace()

        def report() -> None:
            check_stop()
            count[0] += 1
            if pace.is_due():
                post(lambda: self.note.show(quiet=f"{what}… {count[0]} scenes tried"))

        return report

    def _show(self, state: State, outcome: Outcome | None) -> None:
        self.halt.disabled = state != "working"
        for starter in self._starters:
            starter.disabled = state == "working"
        answer: Answer | None = outcome and outcome.value
        self.draw(answer)
        if outcome is None or answer is None:
            self.note.show(quiet=_WITHOUT_RESULT.get(state, ""), error=outcome.error if outcome else "")
            return
        self.note.show(
            plain=answer.lines,
            quiet=_ERROR_BARS * any("±" in line for line in answer.lines),
            warning=[f"Take care: {warning}." for warning in outcome.warnings[:_MOST_WARNINGS]],
        )
        if change := answer.change:
            history = self.shared.history
            self.result.change_inputs(lambda: history.set(change(history.now)))


def fitted_lines(result: api.FitResult, member: str = "port") -> list[str]:
    lines = []
    for (name, value), unit in zip(result.values.items(), units_of(result), strict=True):
        if np.isfinite(result.stderr[name]):
            margin = format_quantity(float(f"{result.stderr[name]:.2g}"), unit)
            lines.append(f"{words.whole(name, member)} = {format_quantity(value, unit, 5)} ± {margin}")
        else:
            lines.append(f"{words.whole(name, member)} cannot be told from this measurement")
    return lines


def taking(result: api.FitResult) -> Callable[[Setting], Setting]:
    """The change that puts a fitted model into the setting. A gather keeps the place of its first trace."""

    def change(before: Setting) -> Setting:
        after = before.with_model(result.scene)
        if before.layout and after.layout and len(result.scenes) > 1:
            return after._replace(layout=after.layout._replace(positions=before.layout.positions))
        return after

    return change


def value_lines(scene: api.Scene, paths: list[str]) -> list[str]:
    found = ((path, parameter(scene, path)) for path in paths)
    return [
        f"{words.whole(path)} = {format_quantity(value, quantity.unit)}" for path, (value, quantity) in found
    ]


class Banded:
    """A value within two standard errors, on a plot whose x is `across`, as a tooltip writes it."""

    def __init__(self, plot: Any, across: str = "@x") -> None:
        self.plot = plot
        self._source = ColumnDataSource(
            {key: [] for key in ("x", "y", "low", "high")}, name=f"{plot.name}-values"
        )
        plot.varea("x", "low", "high", source=self._source, color=MODEL, alpha=0.2)
        plot.line("x", "y", source=self._source, color=MODEL)
        dots = plot.scatter("x", "y", source=self._source, color=MODEL, size=4)
        tips = f"@y (@low to @high) at {across}"
        dated: Any = {"@x": "datetime"} if "%" in across else {}
        plot.add_tools(
            HoverTool(renderers=[dots], tooltips=tips, formatters=dated, mode="vline", limit=1, visible=False)
        )

    def show(self, x: Any, dataset: xr.Dataset, name: str) -> None:
        value, margin = dataset[name].values, 2 * dataset[f"{name}_stderr"].values
        columns = {"x": np.asarray(x), "y": value, "low": value - margin, "high": value + margin}
        self._source.data = {key: column[np.isfinite(value)] for key, column in columns.items()}

    def clear(self) -> None:
        self._source.data = {key: [] for key in self._source.data}
