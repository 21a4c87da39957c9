"""A fit's options: its band, bounds, tolerances and bad points."""

from collections.abc import Mapping, Sequence
from typing import Any

from bokeh.events import SelectionGeometry
from bokeh.models import BoxSelectTool
from bokeh.models.annotations import BoxAnnotation
from bokeh.models.widgets import Checkbox, Select

from .. import words
from ..controls import Controls
from ..setting import Setting
from ..style import SECOND, Note, column, heading, row
from ..typed import Typed
from ..watch import attempt

_ENDS = ("lowest", "highest")


class Bounds:
    """Two boxes for each ticked value, in the unit that its own box shows. Empty ones show any `defaults`."""

    def __init__(self, prefix: str = "") -> None:
        self._prefix, self._boxes, self.view = prefix, dict[str, list[Typed]](), column()

    def follow(self, controls: Controls, defaults: Mapping[str, Sequence[float]] | None = None) -> None:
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
            for end, box in enumerate(boxes):
                if defaults:
                    box.default_to(defaults[path][end], controls.numbers[path].value)
                else:
                    box.suggest(controls.numbers[path].value)

    def texts(self) -> list[tuple[str, str, str]]:
        return [
            (path, low.text, high.text) for path, (low, high) in self._boxes.items() if low.text or high.text
        ]

    def values(self) -> dict[str, tuple[float | None, ...]]:
        return {path: tuple(entry.value() for entry in self._boxes[path]) for path, _, _ in self.texts()}


class Unticked:
    """A list that adds a box for any value that is not ticked. `title` is a template for a box's title."""

    def __init__(self, name: str, offer: str, title: str) -> None:
        self._name, self._offer, self._title = name, offer, title
        self.boxes: dict[str, Typed] = {}
        self._units: dict[str, str] = {}
        self._rows, self._add = column(), Select(width=250, css_classes=[f"add-{name}"])
        self._add.on_change("value", self._added)
        self.view = column(self._rows, self._add)

    def _added(self, attr: str, old: str, path: str) -> None:
        if path in self._units:
            if path not in self.boxes:
                title = self._title.format(words.whole(path))
                self.boxes[path] = Typed(title, f"{self._name}-{path}", self._units[path])
                self.boxes[path].box.width = 250
            self._rows.children, self._add.value = [entry.box for entry in self.boxes.values()], self._offer

    def follow(self, controls: Controls) -> None:
        units = {
            path: own.quantity.unit for path, own in controls.numbers.items() if path not in controls.ticks
        }
        if units != self._units:
            self._units, self.boxes = (
                units,
                {path: entry for path, entry in self.boxes.items() if path in units},
            )
            self._rows.children = [entry.box for entry in self.boxes.values()]
            options: list[Any] = [(self._offer, self._offer), *((path, words.whole(path)) for path in units)]
            self._add.update(options=options, value=self._offer)
        for path, entry in self.boxes.items():
            entry.suggest(controls.numbers[path].value)

    def texts(self) -> list[tuple[str, str]]:
        return [(path, entry.text) for path, entry in self.boxes.items() if entry.text]


def band_boxes(name: str) -> list[Typed]:
    boxes = [Typed(f"Band: {end}", f"{name}-{end}", "Hz") for end in ("from", "to")]
    for box in boxes:
        box.suggest(1e6)
    return boxes


class Care:
    """Dragging across `plot`, whose x is in MHz, chooses the band."""

    def __init__(self, plot: Any) -> None:
        self._band, self._bounds = band_boxes("fit"), Bounds()
        self._tolerances = Unticked("tolerance", "Add a tolerance…", "{}, known to ±")
        self._keep = Checkbox(label="Keep bad points", css_classes=["keep-outliers"])
        self._drag = BoxSelectTool(dimensions="width", renderers=[], visible=False)
        self._shade = BoxAnnotation(fill_color=SECOND, fill_alpha=0.1, line_alpha=0, visible=False)
        plot.add_tools(self._drag)
        plot.add_layout(self._shade)
        plot.on_event(SelectionGeometry, self._dragged)
        hint = Note("care-note")
        hint.show(quiet="Drag across the Match plot to choose the band. Empty boxes set no limit.")
        band = row(*(edge.box for edge in self._band))
        self.view = column(hint.view, band, self._bounds.view, self._tolerances.view, self._keep)

    def _dragged(self, event: Any) -> None:
        if event.final:
            for box, mhz in zip(
                self._band, sorted((event.geometry["x0"], event.geometry["x1"])), strict=True
            ):
                box.show(float(f"{max(mhz, 0) * 1e6:.4g}"))

    def _limits(self) -> list[float]:
        return [self._band[0].value() or 0.0, self._band[1].value() or 1e12]

    def follow(self, controls: Controls, used: bool) -> None:
        """Its options count whenever they are set, so it stays in view while any is."""
        self._bounds.follow(controls)
        self._tolerances.follow(controls)
        self.view.visible, self._drag.tags = used or any(self.texts()), ["preferred"] * used
        limits = attempt(self._limits).value
        self._shade.visible = bool(limits and any(edge.text for edge in self._band))
        if self._shade.visible:
            self._shade.update(left=max(limits[0], 1) / 1e6, right=limits[1] / 1e6)

    def texts(self) -> list[Any]:
        band = [edge.text for edge in self._band]
        return [*band, self._bounds.texts(), self._tolerances.texts(), self._keep.active]

    def options(self, setting: Setting) -> dict[str, Any]:
        """The arguments of `fit` that the user has set."""

        def named(by_path: dict[str, Any]) -> dict[str, Any]:
            return dict(zip(setting.names(by_path), by_path.values(), strict=True))

        tolerances = {path: size for path, entry in self._tolerances.boxes.items() if (size := entry.value())}
        options = {
            "band": any(edge.text for edge in self._band) and self._limits(),
            "bounds": named(self._bounds.values()),
            "tolerances": named(tolerances),
            "keep_outliers": self._keep.active,
        }
        return {name: value for name, value in options.items() if value}
