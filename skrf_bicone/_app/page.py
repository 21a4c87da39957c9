"""One browser tab: its setting, its model and its jobs, and where each stands on the page."""

import base64
from typing import Any

import numpy as np
from bokeh.document import Document
from bokeh.events import DocumentReady
from bokeh.models import ColumnDataSource, CustomJS
from bokeh.models.widgets import Button, RadioButtonGroup

from .._errors import InputError
from .._scene.orientation import is_symmetric
from .downloads import ENDINGS, export, saved
from .files import Upload
from .jobs.campaign import Campaign
from .jobs.design import Design
from .jobs.fitting import Fitting
from .jobs.gateway import Gateway
from .jobs.job import Job, Shared
from .jobs.season import Season
from .jobs.soil import Soil
from .measurement import Source
from .model_panel import ModelPanel
from .scene_panel import ScenePanel, setting_of
from .section import Section
from .setting import History
from .solid import Solid, plain
from .style import Note, card, column, heading, restyle, row, three_parts
from .sweep_panel import SweepPanel
from .watch import Derived, Outcome, State, Watch, Work, attempt

_SAVE = """
const bytes = Uint8Array.from(atob(cb_obj.data.content[0]), (each) => each.charCodeAt(0));
const link = document.createElement("a");
link.href = URL.createObjectURL(new Blob([bytes]));
link.download = cb_obj.data.name[0];
link.click();
setTimeout(() => URL.revokeObjectURL(link.href), 60000);
"""
_UNZOOM = "for (const model of cb_obj.document.all_models) model.reset?.emit?.();"


class Page:
    def __init__(self, document: Document, starter: str | None, scene: Upload, sweep: Source | None) -> None:
        self.watch = watch = Watch(document)
        self.history = history = History(watch, setting_of(scene, starter, sweep))
        self._scene = ScenePanel(watch, history)
        self._sweeps = SweepPanel(watch, history, self._scene.controls)
        self._model = ModelPanel(watch, history, self._scene.controls)
        self._section, self._solid = Section(), Solid("solid", 280)
        self._drawn, self._band, self._file = object(), object(), object()
        self._zoom = ColumnDataSource({"band": []})
        self._zoom.js_on_change("data", CustomJS(code=_UNZOOM))
        watch.followers.append(self._follow)
        shared = Shared(watch, history, self._scene.controls)
        self._fit, self._gateway = Fitting(shared, self._model.match), Gateway(shared)
        self._jobs: dict[str, Job | None] = {
            "Build my scene": None,
            "Measure my soil": Soil(shared),
            "Fit with care": self._fit,
            "Fit several": Campaign(shared),
            "Follow a season": Season(shared),
            "Optimise a match": Design(shared),
            "Reach my gateway": self._gateway,
        }
        self._save_note, self._files_sent, self._preparing = Note("download-note"), 0, False
        self._saving = Derived(watch, self._downloaded, self._send)
        self._download = ColumnDataSource({"name": [], "content": []}, name="download")
        self._download.js_on_change("data", CustomJS(code=_SAVE))
        self._tabs = RadioButtonGroup(labels=list(self._jobs), active=0, margin=(2, 5), css_classes=["jobs"])
        document.add_root(self._layout())
        document.add_root(self._download)
        document.add_root(self._zoom)
        document.on_session_destroyed(watch.close)
        document.on_event(DocumentReady, lambda event: self._draw())
        watch.refresh()

    @property
    def _job(self) -> Job | None:
        return list(self._jobs.values())[self._tabs.active or 0]

    def _layout(self) -> Any:
        buttons = [Button(label=label, margin=(2, 1)) for label in ENDINGS]
        for button, ending in zip(buttons, ENDINGS.values(), strict=True):
            button.on_click(lambda ending=ending: self._saving.start(attempt(lambda: self._save(ending))))
        self._drawing, jobs = (
            card(self._section.plot, self._solid.plot),
            list(filter(None, self._jobs.values())),
        )
        body = three_parts(
            self._scene.view,
            column(self._model.view, *(job.plots for job in jobs), gap="8px"),
            column(self._drawing, self._sweeps.view, *(job.form for job in jobs), gap="8px"),
        )
        downloads = row(heading("Download", 12), *buttons, wrap=True)
        downloads.sizing_mode = None
        top = row(heading("skrf-bicone", 17), self._tabs, downloads, wrap=True)
        for layout in (self._tabs, downloads):
            restyle(layout, {"max-width": "100%"})
        restyle(self._tabs, {"margin-right": "auto"})
        self._tabs.stylesheets = [".bk-btn-group {flex-wrap: wrap} .bk-btn {padding: 6px 8px; height: auto}"]
        return column(top, self._save_note.view, body, padding="6px 10px", box_sizing="border-box")

    def _follow(self) -> None:
        job, now = self._job, self.history.now
        for candidate in filter(None, self._jobs.values()):
            candidate.showing = candidate is job
            # Set once: the browser lays the whole page out again for each change of what is visible.
            candidate.plots.visible = candidate.form.visible = candidate is (job or self._fit)
        self._model.view.visible = self._sweeps.view.visible = job is None or job.beside_model
        self._drawing.visible = job is None
        if now.model != self._drawn:
            self._draw()
        if self._sweeps.reading.state == "working":
            return
        sweep = self._sweeps.reading.value
        frequency = now.band() if sweep else np.array(now.frequency)
        self._scene.show_band(frequency, sweep is not None and sweep.kind != "traces")
        band, new_scene = frequency[[0, frequency.size // 2, -1]].tolist(), now.file is not self._file
        if band != self._band or new_scene:
            self._band, self._file = band, now.file
            self._zoom.data = {"band": [*band, id(now.file)]}
            for spot in (self._model.at, self._gateway.frequency):
                spot.follow(band[0], band[1], band[2], new_scene)

    def _draw(self) -> None:
        now = self.history.now
        self._drawn, upright = now.model, is_symmetric(now.scene) and not now.layout
        self._section.plot.visible, self._solid.plot.visible = upright, not upright
        if upright:
            self._section.show(now.scene)
        else:
            self._solid.show(plain(attempt(now.whole).value or now.scene))

    def _downloaded(self) -> object:
        return self.history.now, self._scene.controls.ticked, self._job and id(self._job.result.value)

    def _save(self, ending: str) -> Work:
        """The scene and its model; or the result of the job that shows."""
        job, now, ticked = self._job, self.history.now, self._scene.controls.ticked
        if job is None or ending not in (".nc", ".csv", ".py"):
            fitted = self._fit.result.value
            return lambda: export(ending, now, ticked, fitted and fitted.fit)
        if (answer := job.result.value) is None:
            raise InputError("This job has no result for what is set now. Run it first.")
        brief = ending == ".csv" and "stderr" in answer.dataset
        table = answer.dataset[["value", "stderr", "unit"]] if brief else answer.dataset
        return lambda: (
            job.name + ending,
            answer.script.encode() if ending == ".py" else saved(table, ending),
        )

    def _send(self, state: State, outcome: Outcome | None) -> None:
        waited, self._preparing = self._preparing, state == "working"
        if outcome is None:
            changed = "The setting changed while the file was prepared. Download it again." * waited
            self._save_note.show(quiet="Preparing the file…" if self._preparing else changed)
            return
        self._save_note.show(error=outcome.error)
        if not outcome.error:
            self._files_sent += 1  # so that the same file twice is still a change
            name, content = outcome.value[0], base64.b64encode(outcome.value[1]).decode()
            self._download.data = {"name": [name], "content": [content], "count": [self._files_sent]}
