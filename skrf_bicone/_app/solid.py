"""A wire or tilted antenna in three dimensions. The browser turns it, as the user drags."""

from typing import Any

import numpy as np
from bokeh.events import Pan, PanStart
from bokeh.models import ColumnDataSource, CustomJS
from bokeh.models.annotations import Title

from .._api import Scene
from .._arrays import Reals
from .._scene.drawing import case_frame, wire_frame
from .._scene.orientation import rotation
from .._scene.units import format_quantity
from .._scene.wires import WireAntenna
from .style import INK, SECOND, chart

_GROUND, _GRID_LINES, _FARTHEST = "#c9a66b", 7, 2.5
_FEED, _CASE, _MARK = "crimson", "#9aa7b4", 0.05
_PROJECT = """
const view = plot.tags[0];
if (cb_obj.event_name === "panstart") view.from = [view.turn, view.rise];
if (cb_obj.event_name === "pan" && view.from) {
  view.turn = view.from[0] + cb_obj.delta_x / 70;
  view.rise = Math.max(-1.57, Math.min(1.57, view.from[1] + cb_obj.delta_y / 70));
}
const {x, y, z, colour, width} = lines.data, c = Math.cos(view.turn), s = Math.sin(view.turn);
const each = (place) =>
  Array.from(x, (line, i) => Array.from(line, (_, j) => place(x[i][j], y[i][j], z[i][j])));
seen.data = {
  u: each((x, y, z) => c * x - s * y),
  v: each((x, y, z) => z * Math.cos(view.rise) + (s * x + c * y) * Math.sin(view.rise)),
  colour,
  width,
};
"""
_TURN, _RISE = -0.6, 0.35


class Solid:
    def __init__(self) -> None:
        self.plot = plot = chart("", "solid", 250, x_range=(-1.3, 1.3), y_range=(-1.05, 1.05))
        plot.axis.visible = plot.grid.visible = False
        plot.update(
            tools=[], tags=[{"turn": _TURN, "rise": _RISE}], sizing_mode="fixed", width=280, align="center"
        )
        plot.add_layout(key := Title(text="", text_font_size="11px", text_font_style="normal"), "below")
        self._key = key
        self._lines = ColumnDataSource(
            {key: [] for key in ("x", "y", "z", "colour", "width")}, name="solid-parts"
        )
        self._seen = ColumnDataSource(
            {"u": [], "v": [], "colour": [], "width": []}, name="solid-lines", syncable=False
        )
        plot.multi_line("u", "v", color="colour", width="width", source=self._seen)
        self._project = CustomJS(args={"plot": plot, "lines": self._lines, "seen": self._seen}, code=_PROJECT)
        self._lines.js_on_change("data", self._project)
        for event in (PanStart, Pan):
            plot.js_on_event(event, self._project)

    def show(self, scene: Scene) -> None:
        """Scaled into the unit sphere.

        Each near interface has a grid, and a far surface is brought closer.
        """
        metal, height = wire_frame(scene) or [np.zeros((1, 3))], scene.feed_height or 0.0
        reach = max([scene.antenna.reach, *(shell.radius for shell in scene.capsule)]) or abs(height) or 1.0
        faces = np.array(scene.ground.interfaces[:3] if scene.ground else ())
        near = faces[np.abs(faces - height) < _FARTHEST * reach].tolist()
        shortened = bool(faces.size and not near)
        marks = np.linspace(-reach, reach, _GRID_LINES) * 1.5
        ground = [
            np.array([[at, end, z] for end in marks[[0, -1]]])[:, order]
            for z in ([height - np.sign(height) * 1.5 * reach] if shortened else near)
            for at in marks
            for order in ([0, 1, 2], [1, 0, 2])
        ]
        antenna = scene.antenna.as_wires() if isinstance(scene.antenna, WireAntenna) else None
        loads = [load.at for load in antenna.loads] if antenna else []
        sources = [
            (0, 0, 0),
            *(drive.at for drive in (antenna.drives if antenna else ()) if isinstance(drive.at, tuple)),
        ]
        ends = [
            (connection.start, connection.stop) for connection in (antenna.connections if antenna else ())
        ]

        def placed(points: Any) -> Reals:
            return np.array(points, float) @ rotation(scene).T + np.array([0, 0, height])

        def stars(points: list[Any]) -> list[Reals]:
            return [
                placed(at) + np.outer([-1, 1], axis) * _MARK * reach for at in points for axis in np.eye(3)
            ]

        groups = [
            (ground, _GROUND, 1.0),
            (case_frame(scene), _CASE, 1.0),
            (
                [placed(terminals) for terminals in ends if all(isinstance(end, tuple) for end in terminals)],
                SECOND,
                1.0,
            ),
            (metal, INK, 1.4),
            (stars(loads), SECOND, 4.0),
            (stars(sources), _FEED, 4.0),
        ]
        lines = [(line, colour, width) for own, colour, width in groups for line in own]
        points = np.vstack([line for line, _, _ in lines])
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        scale = np.linalg.norm(points - middle, axis=1).max() or 1.0
        data: dict[str, Any] = {
            key: [(line - middle)[:, i] / scale for line, _, _ in lines] for i, key in enumerate("xyz")
        }
        self._lines.data = data | {
            "colour": [line[1] for line in lines],
            "width": [line[2] for line in lines],
        }
        size = format_quantity(float(np.ptp(np.vstack(metal), axis=0).max()), "m", 3)
        self.plot.title.text = f"{size} overall. Drag to turn."
        away = f" Surface {format_quantity(abs(height), 'm', 3)} away." * shortened
        self._key.text = f"Red: feed.{' Green: loads, lines.' * bool(loads or ends)}{away}"
