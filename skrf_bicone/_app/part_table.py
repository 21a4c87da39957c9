"""A folded table for long lists of parts, such as a helix's points, whose sliders would stall a browser."""

from collections.abc import Callable

from bokeh.models import ColumnDataSource, CustomJS
from bokeh.models.widgets import DataTable, TableColumn, Toggle

from .._scene.paths import Parameter
from . import words
from .number import written
from .style import column


class PartTable:
    """`picked` is called with the path of the part whose row was clicked. Its controls go in `sliders`."""

    def __init__(self, picked: Callable[[str], None]) -> None:
        self._parts: dict[str, dict[str, Parameter]] = {}
        self._rows = ColumnDataSource({"part": [], "values": []}, name="part-table")
        self._rows.selected.on_change("indices", lambda attr, old, new: self._pick(new, picked))
        columns = [
            TableColumn(field="part", title="Click a row to change it", width=150, sortable=False),
            TableColumn(field="values", title="", width=230, sortable=False),
        ]
        self._table = DataTable(
            source=self._rows,
            columns=columns,
            index_position=None,
            height=200,
            sizing_mode="stretch_width",
            css_classes=["part-table"],
        )
        # By itself the table is drawn again only when its number of rows changes.
        self._rows.js_on_change("data", CustomJS(args={"view": self._table.view}, code="view.change.emit()"))
        self._open, self._holder, self.sliders = Toggle(css_classes=["unfold"]), column(), column()
        self._open.on_change("active", lambda attr, old, new: self._fill())
        self.view = column(self._open, self._holder, self.sliders)

    def _pick(self, rows: list[int], picked: Callable[[str], None]) -> None:
        if rows and rows[0] < len(self._parts):
            picked(list(self._parts)[rows[0]])

    def show(self, parts: dict[str, dict[str, Parameter]]) -> None:
        if parts != self._parts:
            self._parts, self._open.label = parts, f"Table of {len(parts)} points and parts"
            self._fill()

    def _fill(self) -> None:
        self._holder.children = [self._table] * self._open.active
        if self._open.active:
            values = [
                ", ".join(
                    f"{words.number(path)} {written(value, quantity.unit)}"
                    for path, (value, quantity) in own.items()
                )
                for own in self._parts.values()
            ]
            self._rows.data = {"part": list(map(words.part, self._parts)), "values": values}
