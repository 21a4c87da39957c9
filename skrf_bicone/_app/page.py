"""One browser tab: its scene, its sweep and its jobs, and how they answer each other."""

import base64
import functools
from typing import Any

from bokeh.document import Document
from bokeh.events import DocumentReady
from bokeh.models import ColumnDataSource, CustomJS
from bokeh.models.widgets import Button, RadioButtonGroup, TextInput

from .. import _api as api
from .._scene.orientation import is_symmetric
from .._scene.units import format_quantity
from .controls import typed_quantity
from .fields import FieldPlots, fields
from .files import ENDINGS, Measurement, Upload, export, saved
from .jobs.fitting import Fitting
from .jobs.gateway import Gateway
from .jobs.job import Job
from .jobs.season import Season
from .jobs.soil import Soil
from .lane import Lane, Outcome
from .match import MatchPlots, curves
from .scene_panel import ScenePanel
from .section import Section
from .solid import Solid
from .style import Note, card, column, grid, heading, restyle, row, three_parts
from .sweep_panel import SweepPanel

_SAVE = """
const bytes = Uint8Array.from(atob(cb_obj.data.content[0]), (each) => each.charCodeAt(0));
const link = document.createElement("a");
link.href = URL.createObjectURL(new Blob([bytes]));
link.download = cb_obj.data.name[0];
link.click();
setTimeout(() => URL.revokeObjectURL(link.href), 60000);
"""


class Page:
    def __init__(self, document: Document, starter: str | None, scene: Upload, sweep: Upload | None) -> None:
        self._sweep: Measurement | None = None
        self._files_sent = 0
        self._solving, self._mapping, self._saving = Lane(document), Lane(document), Lane(document)
        self._scene = panel = ScenePanel(
            document, starter, self._solve, self._start_again, self._take_starters_sweep
        )
        self._section, self._solid, self._match, self._fields = Section(), Solid(), MatchPlots(), FieldPlots()
        self._sweeps = SweepPanel(document, self._set_sweep)
        self._fit = Fitting(
            document, self._match, lambda: (panel.scene(), self._sweep, panel.controls.ticked), panel.take
        )
        self._gateway = Gateway(document, lambda: panel.good)
        self._jobs: dict[str, Job | None] = {
            "Build my scene": None,
            "Measure my soil": Soil(document, panel.scene, panel.take),
            "Fit with care": self._fit,
            "Follow a season": Season(document, lambda: (panel.scene(), panel.controls.ticked)),
            "Reach my gateway": self._gateway,
        }
        self._status, self._field_note, self._save_note = map(Note, ("status", "field-note", "download-note"))
        self._download = ColumnDataSource({"name": [], "content": []})
        self._download.js_on_change("data", CustomJS(code=_SAVE))
        self._at = TextInput(prefix="at", width=130, margin=(0, 5), css_classes=["at"], visible=False)
        self._view = RadioButtonGroup(labels=["Match", "Pattern and fields"], active=0, margin=(0, 5))
        self._tabs = RadioButtonGroup(labels=list(self._jobs), active=0, margin=(2, 5), css_classes=["jobs"])
        document.add_root(self._layout())
        document.add_root(self._download)
        document.on_session_destroyed(functools.partial(_closed, list(filter(None, self._jobs.values()))))
        document.on_event(DocumentReady, lambda event: self._draw())
        self._tabs.on_change("active", self._turn_job)
        self._view.on_change("active", self._turn_page)
        self._at.on_change("value", lambda attr, old, new: self._map())
        panel.controls.on_tick = self._follow_ticks
        panel.load(scene)
        if sweep is not None:
            self._sweeps.load(sweep)

    @property
    def _job(self) -> Job | None:
        return list(self._jobs.values())[self._tabs.active or 0]

    def _layout(self) -> Any:
        buttons = [Button(label=label, margin=(2, 2)) for label in ENDINGS]
        for button, ending in zip(buttons, ENDINGS.values(), strict=True):
            button.on_click(functools.partial(self._save, ending))
        match = self._match
        cards = *_, self._residual = [
            card(each) for each in (match.loss, match.parts, match.smith, match.residual)
        ]
        self._pages = [grid(*cards, least=300), column(self._field_note.view, self._fields.view)]
        views = row(self._view, match.scale, self._at, wrap=True)
        self._model = column(views, self._status.view, *self._pages, gap="4px")
        self._drawing = card(self._section.plot, self._solid.plot)
        self._own = [job for job in self._jobs.values() if job and job is not self._fit]
        self._show_parts()
        body = three_parts(
            self._scene.view,
            column(self._model, *(job.plots for job in self._own)),
            column(
                self._drawing, self._sweeps.view, self._fit.form, *(job.form for job in self._own), gap="8px"
            ),
        )
        downloads = row(heading("Download", 12), *buttons)
        downloads.sizing_mode = None
        top = row(heading("skrf-bicone", 17), self._tabs, downloads, wrap=True)
        restyle(self._tabs, {"margin-right": "auto"})
        return column(top, self._save_note.view, body, padding="6px 10px", box_sizing="border-box")

    def _show_parts(self) -> None:
        job, maps = self._job, self._view.active == 1
        for each in self._own:
            each.plots.visible = each.form.visible = each is job
        self._model.visible = self._sweeps.view.visible = self._fit.form.visible = job not in self._own
        self._drawing.visible, self._fit.care.view.visible = job is None, job is self._fit
        self._fit.care.use(job is self._fit)
        self._pages[0].visible = self._match.scale.visible = not maps
        self._pages[1].visible = self._at.visible = maps

    def _turn_job(self, attr: str, old: int, new: int) -> None:
        self._save_note.show()
        self._show_parts()
        self._follow_ticks()
        if self._job is not None:
            self._job.scene_changed()
        self._map()

    def _turn_page(self, attr: str, old: int, new: int) -> None:
        self._show_parts()
        self._map()

    def _follow_ticks(self) -> None:
        if self._job is self._fit:
            self._fit.care.show(self._scene.base, self._scene.controls.ticked)

    def _start_again(self) -> None:
        """After a new scene file, whose values no running job may overwrite."""
        for job in filter(None, self._jobs.values()):
            job.stop()
            job.note.show()
            job.answer = None
        middle = self._scene.frequency[self._scene.frequency.size // 2]
        self._at.value = format_quantity(middle, "Hz")
        self._gateway.start_at(middle)
        self._match.mark([])
        self._draw()

    def _take_starters_sweep(self, sweep: Upload | None) -> None:
        """A starter's own sweep goes with it, but the user's stays."""
        if self._sweep is None or self._sweep.name == "synthetic.s1p":
            self._sweep = None
            self._sweeps.load(sweep)

    def _set_sweep(self, sweep: Measurement | None) -> None:
        self._sweep, self._fit.answer = sweep, None
        self._match.mark([])
        self._solve(None)

    def _solve(self, cause: str | None) -> None:
        """`cause` is the path beside whose control a refusal is shown."""
        base, edits, frequency = self._scene.base, dict(self._scene.edits), self._scene.frequency
        network = None if self._sweep is None else self._sweep.network

        def work() -> Any:
            scene = base.with_values(edits)
            return scene, curves(scene, frequency, network)

        self._scene.show_band(None if network is None else network.f)
        self._residual.visible = network is not None
        if cause not in edits:
            self._follow_ticks()
        restyle(self._status.view, {"opacity": "0.45"})
        self._solving.submit(work, functools.partial(self._show, base, cause))

    def _draw(self) -> None:
        upright = is_symmetric(self._scene.good)
        self._section.plot.visible, self._solid.plot.visible = upright, not upright
        (self._section if upright else self._solid).show(self._scene.good)

    def _show(self, base: api.Scene, cause: str | None, outcome: Outcome) -> None:
        """Draw a finished solve. Only the newest one may move the controls or blame one."""
        panel = self._scene
        if base is not panel.base:
            return
        if not outcome.error:
            panel.good, found = outcome.value
            self._match.show(found)
            self._draw()
            self._status.show(plain=found.summary, warning=outcome.warnings)
        if not outcome.latest:
            return
        restyle(self._status.view, {"opacity": "1"})
        placed = panel.controls.blame(cause, outcome.error)
        if outcome.error:
            problem = [
                "" if placed else outcome.error,
                "This scene cannot be solved. The plots show the last one that could.",
            ]
            self._status.show(error=problem)
            if self._job in self._own:
                self._job.note.show(error=problem)
            return
        panel.controls.show(panel.good)
        self._map()
        if self._job is not None:
            self._job.scene_changed()

    def _map(self) -> None:
        if self._view.active and self._model.visible:
            scene, at, aspect = self._scene.good, self._at.value, self._fields.aspect
            self._field_note.show(quiet="Working…")
            self._mapping.submit(
                lambda: fields(scene, typed_quantity("frequency", at, "Hz", "MHz"), aspect), self._show_fields
            )

    def _show_fields(self, outcome: Outcome) -> None:
        if not outcome.error:
            self._fields.show(outcome.value)
        if outcome.latest:
            self._field_note.show(
                error=outcome.error,
                warning=[*outcome.warnings, *(outcome.value.notes if outcome.value else ())],
            )

    def _save(self, ending: str) -> None:
        """The scene and its model; or the result of the job that shows."""
        job, panel = self._job if ending in (".nc", ".csv", ".py") else None, self._scene
        name = job.name if job else "scene" if ending == ".toml" else "model"

        def send(outcome: Outcome) -> None:
            self._save_note.show(error=outcome.error)
            if not outcome.error:
                self._files_sent += 1  # so that the same file twice is still a change
                content = base64.b64encode(outcome.value).decode()
                self._download.data = {
                    "name": [name + ending],
                    "content": [content],
                    "count": [self._files_sent],
                }

        self._save_note.show(quiet="Preparing the file…")
        if job is None:
            work = functools.partial(
                export, ending, panel.good, panel.frequency, self._sweep, panel.controls.ticked
            )
            self._saving.submit(work, send)
        elif (answer := job.answer) is None:
            self._save_note.show(error="This job has no result yet. Run it first.")
        else:
            table = (
                answer.dataset[["value", "stderr", "unit"]]
                if ending == ".csv" and "stderr" in answer.dataset
                else answer.dataset
            )
            self._saving.submit(
                lambda: answer.script.encode() if ending == ".py" else saved(table, ending), send
            )


def _closed(jobs: list[Job], session_context: object) -> None:
    for job in jobs:
        job.stop()
