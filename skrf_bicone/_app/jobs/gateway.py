"""Reaching a gateway: path loss against distance, and the range, to a second antenna over the same ground."""

import dataclasses
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool
from bokeh.models.annotations import Span
from bokeh.models.widgets import Select

from ... import _api as api
from ..._arrays import C0
from ..._reading.deck import read_scene
from ..._scene import paths
from ..._scene.units import format_quantity, positive_quantity
from .. import edits
from ..controls import Controls
from ..downloads import Script, arguments
from ..files import Upload, file_input
from ..setting import Second
from ..style import MODEL, SWEEP, Note, card, chart, heading, row
from ..typed import Spot, Typed
from ..watch import Work, attempt
from .job import Answer, Job, Shared

_OWN = ("antenna", "feed_height", "tilt_deg", "azimuth_deg", "symbols")
_FROM_FILE = "your own file"
_MAST, _RESONANT = 6.0, 0.235  # metres, and a dipole's arm in wavelengths


class Gateway(Job):
    """It runs whenever it shows. The second antenna is part of the setting, so Undo takes in its edits."""

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared, "gateway")
        self._followed: object = None
        self.frequency, self._problem = Spot("Frequency", "link-frequency"), Note("gateway-problem")
        self._levels = {
            name: Typed(name.capitalize(), f"link-{name}", "W", text)
            for name, text in (("power", "14 dBm"), ("sensitivity", "-120 dBm"))
        }
        options: list[Any] = [*edits.antenna_kinds(), _FROM_FILE]
        self._kind = Select(value="dipole", options=options, width=130, css_classes=["gateway-kind"])
        self._controls = Controls(self._edit, self._edit, _OWN)
        self._controls.view.css_classes = ["gateway"]
        self._kind.on_change("value", self._choose)
        self.form = card(
            row(*(entry.box for entry in (self.frequency, *self._levels.values())), wrap=True),
            row(heading("Second antenna"), self._kind),
            file_input(shared.watch, "", "gateway-file", self._load),
            self._problem.view,
            self._controls.view,
        )
        plot = chart(
            "Path loss from port to port",
            "path-loss",
            400,
            x_axis_type="log",
            x_axis_label="distance (m)",
            y_axis_label="dB",
        )
        self._loss = ColumnDataSource({"distance": [], "loss": [], "power": []}, name="path-loss-values")
        plot.line("distance", "loss", source=self._loss, color=MODEL, width=2)
        plot.add_tools(
            HoverTool(
                tooltips="@loss{0.0} dB, @power{0.0} dBm at @distance{0.0} m", mode="vline", visible=False
            )
        )
        self._range = Span(
            dimension="height", line_color=SWEEP, line_dash="dashed", line_width=2, visible=False
        )
        plot.add_layout(self._range)
        self.plots = card(
            row(self.note.view, self.button("Run again", self._prepare, "default"), self.halt), plot
        )

    def inputs(self) -> object:
        now, texts = (
            self.shared.history.now,
            [entry.text for entry in (self.frequency, *self._levels.values())],
        )
        return now.model, now.second, texts, self.showing

    def _unedited(self) -> api.Scene:
        """Over the first antenna's ground."""
        first, (kind, loaded, _, _) = self.shared.history.now.possible(), self.shared.history.now.second
        second = loaded or api.Scene(api.HertzianDipole())
        height = None if first.ground is None else _MAST if second.feed_height is None else second.feed_height
        placed = dataclasses.replace(second, medium=first.medium, ground=first.ground, feed_height=height)
        size = _RESONANT * C0 / positive_quantity("frequency", self.frequency.needed(), "Hz")
        return placed if loaded else edits.with_antenna(kind, placed, size)

    def _edited(self) -> tuple[api.Scene, dict[str, float]]:
        """With its chosen words and materials; and the typed numbers, which may be impossible."""
        changes = dict(self.shared.history.now.second.edits)
        numbers = {path: value for path, value in changes.items() if type(value) in (int, float)}
        scene = paths.replaced(
            self._unedited(), {path: changes[path] for path in changes if path not in numbers}
        )
        known = paths.parameters(scene)
        return scene, {path: value for path, value in numbers.items() if path in known}

    def follow(self) -> None:
        if not self.showing or self._followed == (inputs := self.inputs()):
            return
        self._followed, second = inputs, self.shared.history.now.second
        self._kind.value = _FROM_FILE if second.loaded else second.kind
        self._problem.show(quiet=second.file)
        if edited := attempt(self._edited).value:
            scene, numbers = edited
            every = paths.parameters(attempt(lambda: scene.with_values(numbers)).value or scene)
            self._controls.follow(
                scene, every | {path: every[path]._replace(value=numbers[path]) for path in numbers}
            )

    def _set(self, second: Second, drag: object = None) -> None:
        self.shared.history.set(self.shared.history.now._replace(second=second), drag=drag)

    def _choose(self, attr: str, old: str, kind: str) -> None:
        """Its place stays."""
        second = self.shared.history.now.second
        if kind == _FROM_FILE:
            self._followed = None
        elif second.loaded or kind != second.kind:
            self._set(Second(kind, edits=tuple(edit for edit in second.edits if "." not in edit[0])))

    def _edit(self, path: str, value: Any, drag: object = None) -> None:
        second = self.shared.history.now.second
        self._set(second._replace(edits=tuple((dict(second.edits) | {path: value}).items())), drag)

    def _load(self, upload: Upload) -> None:
        if (outcome := attempt(lambda: upload.read(read_scene)[0])).error:
            self._problem.show(error=f"{outcome.error}. The second antenna is as it was.")
        else:
            self._set(Second(loaded=outcome.value, file=upload.name))

    def again(self) -> Work | None:
        return self._prepare() if self.showing else None

    def _prepare(self) -> Work:
        second, numbers = self._edited()
        scenes = {"scene": self.shared.history.now.possible(), "gateway": second.with_values(numbers)}
        frequency = self.frequency.needed()
        levels: dict[str, Any] = {name: entry.needed() for name, entry in self._levels.items()}

        def work() -> Answer:
            first, second = (api.solve(scene, frequency) for scene in scenes.values())
            budget = api.link_budget(first, second, **levels)
            reach = budget.range.item()
            line = (
                f"Range: {format_quantity(reach, 'm', 3)}, over flat and open ground"
                if np.isfinite(reach)
                else "The signal is under the sensitivity at every distance."
            )
            code = [
                f"ends = [sb.solve(each, {frequency!r}) for each in (scene, gateway)]",
                f"result = sb.link_budget(*ends{arguments(levels)})",
                "print(result)",
            ]
            return Answer(budget, Script(**scenes).text(code), [line])

        return work

    def draw(self, answer: Answer | None) -> None:
        if answer is None:
            self._loss.data, self._range.visible = {key: [] for key in self._loss.data}, False
            return
        found = answer.dataset.isel(frequency=0)
        self._loss.data = {
            "distance": found.distance.values,
            "loss": found.path_loss.values,
            "power": found.received_power.values,
        }
        reach = found.range.item()
        self._range.update(visible=bool(np.isfinite(reach)), location=float(np.nan_to_num(reach, nan=1)))
