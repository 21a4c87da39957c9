"""The scene, drawn to scale with its dimensions."""

from typing import Any

from bokeh.models import ColumnDataSource

from .._api import Scene
from .._scene.drawing import bodies, dimensions, strata, view
from .style import INK, MODEL, chart

_ENDLESS = 50  # half-widths


class Section:
    def __init__(self) -> None:
        self.plot = plot = chart("Scene, in metres", "section", 250, match_aspect=True)
        plot.grid.visible = False
        self._data: dict[str, Any] = {
            name: ColumnDataSource({key: [] for key in keys.split()})
            for name, keys in {
                "frame": "x z",
                "layers": "left right top bottom colour x z name",
                "solids": "x z colour",
                "lines": "x z",
                "rules": "x z",
                "ends": "x z angle",
                "sizes": "x z text align baseline",
            }.items()
        }
        data = self._data
        plot.quad("left", "right", "top", "bottom", color="colour", source=data["layers"])
        plot.patches("x", "z", fill_color="colour", line_color="#444", line_width=0.7, source=data["solids"])
        plot.multi_line("x", "z", color=INK, width=2, source=data["lines"])
        plot.multi_line("x", "z", color=MODEL, source=data["rules"])
        plot.scatter("x", "z", marker="dash", angle="angle", size=7, color=MODEL, source=data["ends"])
        plot.text(
            "x", "z", "name", text_font_size="11px", text_baseline="top", y_offset=2, source=data["layers"]
        )
        plot.text(
            "x",
            "z",
            "text",
            text_font_size="11px",
            text_color=MODEL,
            text_align="align",
            text_baseline="baseline",
            source=data["sizes"],
        )
        plot.x_range.renderers = plot.y_range.renderers = [
            plot.scatter("x", "z", alpha=0, source=data["frame"])
        ]
        plot.x_range.range_padding = plot.y_range.range_padding = 0

    def _set(self, name: str, rows: list[tuple[Any, ...]]) -> None:
        self._data[name].data = {key: [row[i] for row in rows] for i, key in enumerate(self._data[name].data)}

    def show(self, scene: Scene) -> None:
        width, bottom, top = view(scene)
        far = _ENDLESS * width
        shapes = bodies(scene, width, bottom, top)
        sizes = dimensions(scene, width, bottom)
        self._set("frame", [(-width, bottom), (width, top)])
        self._set(
            "layers",
            [
                (
                    -far,
                    far,
                    upper + far * (upper == top),
                    lower - far * (lower == bottom),
                    colour,
                    0.12 * width,
                    upper,
                    name,
                )
                for upper, lower, colour, name in strata(scene, bottom, top)
            ],
        )
        self._set("solids", [shape for shape in shapes if shape.colour])
        self._set("lines", [shape for shape in shapes if not shape.colour])
        self._set("rules", [(list(x), list(z)) for x, z, _ in sizes])
        self._set("ends", [(x[i], z[i], 1.5708 * (z[0] == z[1])) for x, z, _ in sizes for i in (0, 1)])
        self._set(
            "sizes",
            [
                (0, z[0] - 0.03 * width, text, "center", "top")
                if z[0] == z[1]
                else (x[0], sum(z) / 2, f" {text} ", "left" if x[0] > 0 else "right", "middle")
                for x, z, text in sizes
            ],
        )
