"""The model of the current setting: its match beside the sweep, or its pattern and fields."""

import functools

from bokeh.models.widgets import RadioButtonGroup

from .controls import Controls
from .fields import FieldPlots, fields
from .match import MatchPlots, curves
from .overlays import OverlayPlots
from .setting import History
from .style import Note, card, column, grid, restyle, row
from .typed import Spot
from .watch import Derived, Outcome, State, Watch, Work

_FADED = "0.3"  # the opacity of plots that belong to an earlier setting


class ModelPanel:
    """While it solves, and where it cannot, the last plots stay in view. They are then faded, and say so."""

    def __init__(self, watch: Watch, history: History, controls: Controls) -> None:
        self._history, self._controls = history, controls
        self.match, self._fields = match, _ = MatchPlots(), FieldPlots()
        self._status, self._field_note = Note("status"), Note("field-note")
        self.at = Spot("", "at")
        self.at.name = self.at.box.prefix = "at"
        self.at.box.width = 130
        self._view = RadioButtonGroup(labels=["Match", "Pattern and fields"], active=0, margin=(0, 5))
        cards = *_, self._residual = [
            card(figure) for figure in (match.loss, match.parts, match.smith, match.residual)
        ]
        self._of_one_port, self._overlays = grid(*cards, least=300), OverlayPlots("overlay")
        self._plots = column(self._of_one_port, self._overlays.view)
        self._maps = column(self._field_note.view, self._fields.view)
        choices = row(self._view, match.scale, match.logarithmic, self.at.box, wrap=True)
        self.view = column(choices, self._status.view, self._plots, self._maps, gap="4px")
        self.solving = Derived(watch, self._model, self._show, lambda: functools.partial(curves, history.now))
        self.mapping = Derived(
            watch, lambda: (history.now.model, self.at.text, self._wants_fields), self._show_fields, self._map
        )
        watch.followers.append(self._follow)

    def _model(self) -> object:
        now = self._history.now
        return now.model, now.frequency, now.sweep

    @property
    def _wants_fields(self) -> bool:
        return self.view.visible and self._view.active == 1

    def _follow(self) -> None:
        maps = self._view.active == 1
        self._plots.visible = not maps
        self.match.scale.visible = self.match.logarithmic.visible = self._of_one_port.visible and not maps
        self._maps.visible = self.at.box.visible = maps

    def _show(self, state: State, outcome: Outcome | None) -> None:
        restyle(self._plots, {"opacity": "1" if outcome and not outcome.error else _FADED})
        if outcome is None:
            self._status.show(quiet="Solving…")
            return
        placed = self._controls.blame(self._history.cause, outcome.error)
        if outcome.error:
            earlier = "This scene cannot be solved. The faded plots are of an earlier one."
            self._status.show(error=["" if placed else outcome.error, earlier])
            return
        self.match.show(outcome.value)
        self._overlays.show(outcome.value.overlays)
        self._of_one_port.visible = bool(outcome.value.model["mhz"].size)
        self._residual.visible = bool(outcome.value.sweep["mhz"].size)
        self._status.show(plain=outcome.value.summary, warning=outcome.warnings)

    def _map(self) -> Work | None:
        if not self._wants_fields:
            return None
        return functools.partial(fields, self._history.now.possible(), self.at.needed(), self._fields.aspect)

    def _show_fields(self, state: State, outcome: Outcome | None) -> None:
        restyle(self._fields.view, {"opacity": "1" if outcome and not outcome.error else _FADED})
        if outcome is None:
            self._field_note.show(quiet="Working…")
        elif outcome.error:
            self._field_note.show(error=[outcome.error, "Any faded plots are of an earlier scene."])
        else:
            self._fields.show(outcome.value)
            alone = "These are of the first antenna, as if it stood alone." * bool(self._history.now.layout)
            self._field_note.show(quiet=alone, warning=[*outcome.warnings, *outcome.value.notes])
