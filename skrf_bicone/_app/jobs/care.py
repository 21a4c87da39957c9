"""A fit's options: its band, bounds, tolerances and bad points."""

from typing import Any

from bokeh.events import SelectionGeometry
from bokeh.models import BoxSelectTool
from bokeh.models.annotations import BoxAnnotation
from bokeh.models.widgets import Checkbox, Select

from ..._scene import paths
from .. import words
from ..controls import Controls
from ..style import SECOND, Note, column, heading, row
from ..typed import Typed
from ..watch import attempt

_ADD = "Add a tolerance…"
_ENDS = ("lowest", "highest")


class Bounds:
    """Two boxes for each ticked value, in the unit that its own box shows."""

    def __init__(self, prefix: str = "") -> None:
        self._prefix, self._boxes, self.view = prefix, dict[str, list[Typed]](), column()

    def follow(self, controls: Controls) -> None:
        if (ticked := controls.ticked) != list(self._boxes):
            self._boxes = {
                path: self._boxes.get(path)
                or [
                    Typed(end, f"{self._prefix}{end}-{path}", controls.numbers[path].quantity.unit)
                    for end in _ENDS
                ]
                for path in ticked
            }
            self.view.children = [
                column(heading(words.whole(path), 12), row(*(box.box for box in boxes)))
                for path, boxes in self._boxes.items()
            ]
        for path, boxes in self._boxes.items():
            for box in boxes:
                box.suggest(controls.numbers[path].value)

    def texts(self) -> list[tuple[str, str, str]]:
        return [
            (path, low.text, high.text) for path, (low, high) in self._boxes.items() if low.text or high.text
        ]

    def values(self) -> dict[str, tuple[float | None, ...]]:
        return {path: tuple(entry.value() for entry in self._boxes[path]) for path, _, _ in self.texts()}


def band_boxes(name: str) -> list[Typed]:
    boxes = [Typed(f"Band: {end}", f"{name}-{end}", "Hz") for end in ("from", "to")]
    for box in boxes:
        box.suggest(1e6)
    return boxes


class Care:
    """Dragging across `plot`, whose x is in MHz, chooses the band."""

    def __init__(self, plot: Any) -> None:
        self._band, self._bounds, self._used = band_boxes("fit"), Bounds(), True
        self._tolerances: dict[str, Typed] = {}
        self._fixed: dict[str, paths.Parameter] = {}
        self._tolerance_rows = column()
        self._add = Select(width=250, css_classes=["add-tolerance"])
        self._keep = Checkbox(label="Keep bad points", css_classes=["keep-outliers"])
        self._plot, self._drag = plot, BoxSelectTool(dimensions="width", renderers=[], visible=False)
        self._shade = BoxAnnotation(fill_color=SECOND, fill_alpha=0.1, line_alpha=0, visible=False)
        plot.add_tools(self._drag)
        plot.add_layout(self._shade)
        plot.on_event(SelectionGeometry, self._dragged)
        self._add.on_change("value", self._add_tolerance)
        hint = Note("care-note")
        hint.show(quiet="Drag across the Match plot to choose the band. Empty boxes set no limit.")
        band = row(*(edge.box for edge in self._band))
        self.view = column(hint.view, band, self._bounds.view, self._tolerance_rows, self._add, self._keep)

    def _dragged(self, event: Any) -> None:
        if event.final:
            for box, mhz in zip(
                self._band, sorted((event.geometry["x0"], event.geometry["x1"])), strict=True
            ):
                box.show(float(f"{max(mhz, 0) * 1e6:.4g}"))

    def _limits(self) -> list[float]:
        return [self._band[0].value() or 0.0, self._band[1].value() or 1e12]

    def _add_tolerance(self, attr: str, old: str, path: str) -> None:
        if path in self._fixed:
            if path not in self._tolerances:
                title, unit = f"{words.whole(path)}, known to ±", self._fixed[path].quantity.unit
                self._tolerances[path] = Typed(title, f"tolerance-{path}", unit)
                self._tolerances[path].box.width = 250
            self._tolerance_rows.children, self._add.value = (
                [entry.box for entry in self._tolerances.values()],
                _ADD,
            )

    def follow(self, controls: Controls, used: bool) -> None:
        """Its options count whenever they are set, so it stays in view while any is."""
        self._bounds.follow(controls)
        ticked = controls.ticked
        fixed = {
            path: paths.Parameter(control.value, control.quantity)
            for path, control in controls.numbers.items()
            if path not in ticked
        }
        if fixed.keys() != self._fixed.keys():
            self._tolerances = {path: entry for path, entry in self._tolerances.items() if path in fixed}
            self._tolerance_rows.children = [entry.box for entry in self._tolerances.values()]
            self._add.update(
                options=[(_ADD, _ADD), *((path, words.whole(path)) for path in fixed)], value=_ADD
            )
        self._fixed, self.view.visible = fixed, used or any(self.texts())
        for path, entry in self._tolerances.items():
            entry.suggest(fixed[path].value)
        if used != self._used:
            self._used, self._plot.toolbar.active_drag = used, self._drag if used else self._plot.tools[0]
        limits = attempt(self._limits).value
        self._shade.visible = bool(limits and any(edge.text for edge in self._band))
        if self._shade.visible:
            self._shade.update(left=max(limits[0], 1) / 1e6, right=limits[1] / 1e6)

    def texts(self) -> list[Any]:
        tolerances = [(path, entry.text) for path, entry in self._tolerances.items() if entry.text]
        return [*(edge.text for edge in self._band), self._bounds.texts(), tolerances, self._keep.active]

    def options(self) -> dict[str, Any]:
        """The arguments of `fit` that the user has set."""
        options = {
            "band": any(edge.text for edge in self._band) and self._limits(),
            "bounds": self._bounds.values(),
            "tolerances": {path: size for path, entry in self._tolerances.items() if (size := entry.value())},
            "keep_outliers": self._keep.active,
        }
        return {name: value for name, value in options.items() if value}
