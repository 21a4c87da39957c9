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
from ..style import MODEL, SWEEP, Note, card, chart, heading, row
from ..typed import Spot, Typed
from ..watch import Work, attempt
from .job import Answer, Job, Shared

_OWN = ("antenna", "feed_height", "tilt_deg", "azimuth_deg", "symbols")
_MAST, _RESONANT = 6.0, 0.235  # metres, and a dipole's arm in wavelengths


class Gateway(Job):
    """It runs whenever it shows. The second antenna is sized for the frequency until the user changes it."""

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared, "gateway")
        self._own: api.Scene | None = None
        self._followed: object = None
        self.frequency, self._problem = Spot("Frequency", "link-frequency"), Note("gateway-problem")
        self._levels = {
            name: Typed(name.capitalize(), f"link-{name}", "W", text)
            for name, text in (("power", "14 dBm"), ("sensitivity", "-120 dBm"))
        }
        options: list[Any] = edits.antenna_kinds()
        self._kind = Select(value="dipole", options=options, width=130, css_classes=["gateway-kind"])
        self._controls = Controls(self._set_number, self._set_part, _OWN)
        self._controls.view.css_classes = ["gateway"]
        self._kind.on_change("value", lambda attr, old, new: setattr(self, "_own", None))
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
        self.plots = card(row(self.note.view, self.halt), plot)

    def inputs(self) -> object:
        texts = [entry.text for entry in (self.frequency, *self._levels.values())]
        return self.shared.history.now.model, self._own, self._kind.value, texts, self.showing

    def _second(self) -> api.Scene:
        """Over the first antenna's ground."""
        first, own = self.shared.history.now.possible(), self._own
        second = own or api.Scene(api.HertzianDipole())
        height = None if first.ground is None else _MAST if second.feed_height is None else second.feed_height
        placed = dataclasses.replace(second, medium=first.medium, ground=first.ground, feed_height=height)
        size = _RESONANT * C0 / positive_quantity("frequency", self.frequency.needed(), "Hz")
        return placed if own else edits.with_antenna(self._kind.value, placed, size)

    def follow(self) -> None:
        if self.showing and self._followed != (inputs := self.inputs()):
            self._followed = inputs
            self._problem.show()
            if second := attempt(self._second).value:
                self._controls.follow(second, {})

    def _edit(self, edit: edits.Edit) -> None:
        outcome = attempt(lambda: edit(self._second()))
        self._own, self._followed = outcome.value or self._own, None
        self.shared.watch.refresh()
        self._problem.show(error=outcome.error and f"{outcome.error}. The second antenna is as it was.")

    def _set_number(self, path: str, value: float, drag: object) -> None:
        self._edit(lambda second: second.with_values({path: value}))

    def _set_part(self, path: str, part: Any) -> None:
        self._edit(lambda second: paths.replaced(second, {path: part}))

    def _load(self, upload: Upload) -> None:
        self._edit(lambda second: upload.read(read_scene)[0])

    def again(self) -> Work | None:
        if not self.showing:
            return None
        scenes = {"scene": self.shared.history.now.possible(), "gateway": self._second()}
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
