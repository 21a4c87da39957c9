"""What can be asked of a finished fit: why it disagrees, and what it says of the ground against depth."""

import re

import numpy as np
import xarray as xr
from bokeh.models import ColumnDataSource, HoverTool
from bokeh.models.widgets import Button

from ... import _api as api
from ..._plotting.profile import profile_of
from ..style import MODEL, SWEEP, card, chart, column, row
from ..watch import Outcome, Work
from ..words import for_page
from .job import Answer, Job, Shared, fitted_lines, taking

_CAUSES_SHOWN = 4


class _Afterward(Job):
    """It is offered while its `parent` has a fit, and its result goes with that fit."""

    def __init__(self, shared: Shared, name: str, parent: Job) -> None:
        super().__init__(shared, name)
        self._parent = parent

    @property
    def fit(self) -> api.FitResult | None:
        return answer.fit if (answer := self._parent.result.value) else None

    def inputs(self) -> object:
        return self.fit


class Diagnosing(_Afterward):
    def __init__(self, shared: Shared, parent: Job) -> None:
        super().__init__(shared, "diagnosis", parent)
        self._take = Button(label="Take the best cause into the scene", button_type="primary", visible=False)
        self._take.on_click(self._take_best)
        asked = row(self.button("Why does it disagree?", self._prepare, "default"), self.halt)
        self.form = column(asked, self.note.view, self._take)

    def follow(self) -> None:
        self.form.visible = self.fit is not None

    def _prepare(self) -> Work:
        fit = self.fit

        def work() -> Answer:
            assert fit is not None
            found = api.diagnose(fit, progress=self.reporter("Trying causes"))
            table = found.dataset()
            ranked = zip(table.cause.values, table.evidence.values, table.rms_after.values, strict=True)
            rows = [f"{cause}: evidence {evidence:.0f}, rms {rms:.2g}" for cause, evidence, rms in ranked]
            best = ["With the best cause:", *fitted_lines(found.best)] if found.best else []
            return Answer(table, "", [*map(for_page, found.notes), *rows[:_CAUSES_SHOWN], *best], found.best)

        return work

    def draw(self, answer: Answer | None) -> None:
        self._take.visible = bool(answer and answer.fit)

    def _take_best(self) -> None:
        """The parent's result becomes the fit with that cause."""
        answer, before = self.result.value, self._parent.result.value
        if not (answer and before and (best := answer.fit)):
            return
        history, cause = self.shared.history, answer.dataset.cause.values[0]
        history.set(taking(best)(history.now))
        self.shared.controls.tick(_control_of(name) for name in best.values)
        script = (
            before.script.removesuffix("print(result)\n")
            + "result = sb.diagnose(result).best\nprint(result)\n"
        )
        lines = [f"The scene now has the best cause: {cause}.", *fitted_lines(best)]
        self.shared.watch.refresh()
        self._parent.result.replace(
            Outcome(Answer(best.dataset(), script, lines, best), "", list(map(for_page, best.notes)))
        )
        self.note.show()


def _control_of(name: str) -> str:
    """The path of the control that moves one of a fit's values. The first port's are the scene's own."""
    return re.sub(r"^0(,\d+)*:", "", re.sub(r"^scenes\.(\d+)\.", r"\1:", name))


class Profile(_Afterward):
    def __init__(self, shared: Shared, parent: Job) -> None:
        super().__init__(shared, f"{parent.name}-profile", parent)
        self.form = column(
            row(self.button("Show the profile", self._prepare, "default"), self.halt), self.note.view
        )
        self._plot = plot = chart("", self.name, 320, y_axis_label="depth (m)")
        plot.y_range.flipped = True
        self._values = ColumnDataSource(
            {key: [] for key in ("depth", "best", "low", "high")}, name=f"{self.name}-values"
        )
        self._seen = ColumnDataSource({"depth": []})
        plot.harea(y="depth", x1="low", x2="high", source=self._values, color=MODEL, alpha=0.2)
        line = plot.line("best", "depth", source=self._values, color=MODEL, width=2)
        plot.hspan("depth", source=self._seen, line_color=SWEEP, line_dash="dashed")
        plot.add_tools(
            HoverTool(
                renderers=[line],
                tooltips="@best (@low to @high) at @depth m",
                mode="hline",
                limit=1,
                visible=False,
            )
        )
        self._card = card(plot)
        self._card.visible = False
        self.plots.children = [self._card]

    def follow(self) -> None:
        ground = self.fit and isinstance(self.fit.scene, api.Scene) and self.fit.scene.ground
        self.form.visible = bool(ground and ground.layers)

    def _prepare(self) -> Work:
        fit = self.fit

        def work() -> Answer:
            assert fit is not None
            found = profile_of(fit)
            columns = {"best": found.best, "low": found.band[0], "high": found.band[1]}
            table = xr.Dataset(
                {key: ("depth", column) for key, column in columns.items()}, {"depth": found.depth}
            )
            table.attrs = {"label": found.label, "seen": found.seen}
            return Answer(table, "", [f"{found.verdict.capitalize()}."])

        return work

    def draw(self, answer: Answer | None) -> None:
        self._card.visible = answer is not None
        if answer is not None:
            table = answer.dataset
            self._values.data = {key: table[key].values for key in self._values.data}
            self._seen.data = {"depth": np.array(table.attrs["seen"])}
            self._plot.xaxis.axis_label = table.attrs["label"]
            self._plot.title.text = "The fitted ground; dashes show how deep each sweep sees"
