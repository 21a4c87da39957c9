"""Metal in three dimensions, plain or coloured by its current. The browser turns it, as the user drags."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from bokeh.events import Pan, PanStart
from bokeh.models import ColumnDataSource, CustomJS
from bokeh.models.annotations import Title
from bokeh.palettes import Plasma256

from .. import _api as api
from .._arrays import Reals
from .._results.metal_currents import on_sheets, on_wires, shown_range
from .._scene.drawing import case_frame, placed, wire_frame
from .._scene.surroundings import metal_bodies, traced
from .._scene.units import format_quantity
from .._scene.wires import WireAntenna
from .style import INK, SECOND, chart

_GROUND, _FEED, _CASE, _SHEET, _BESIDE = "#c9a66b", "crimson", "#9aa7b4", "#7d8894", "#aab3bc"
_FARTHEST, _MARK = 2.5, 0.05  # of the antenna's reach
_TILES, _MOST_TILES, _MOST_ANTENNAS = 3, 6000, 64
_PROJECT = """
const view = plot.tags[0];
if (cb_obj.event_name === "panstart") view.from = [view.turn, view.rise];
if (cb_obj.event_name === "pan" && view.from) {
  view.turn = view.from[0] + cb_obj.delta_x / 70;
  view.rise = Math.max(-1.57, Math.min(1.57, view.from[1] + cb_obj.delta_y / 70));
}
const c = Math.cos(view.turn), s = Math.sin(view.turn), level = Math.cos(view.rise), up = Math.sin(view.rise);
const shapes = parts.data.points.map((flat, i) => {
  const shape = {u: [], v: [], depth: 0};
  for (let k = 0; k < flat.length; k += 3) {
    const away = s * flat[k] + c * flat[k + 1];
    shape.u.push(c * flat[k] - s * flat[k + 1]);
    shape.v.push(flat[k + 2] * level + away * up);
    shape.depth += 3 * (away * level - flat[k + 2] * up) / flat.length;
  }
  return {...shape, colour: parts.data.colour[i], width: parts.data.width[i], alpha: parts.data.alpha[i]};
});
const keys = ["u", "v", "colour", "width", "alpha"];
const columns = (some) => Object.fromEntries(keys.map((key) => [key, some.map((shape) => shape[key])]));
lines.data = columns(shapes.filter((shape) => shape.width));
// See-through faces first, and then the others from back to front.
const order = (a, b) => a.alpha - b.alpha || b.depth - a.depth;
faces.data = columns(shapes.filter((shape) => !shape.width).sort(order));
"""
_TURN, _RISE = -0.6, 0.45


class Shape(NamedTuple):
    """A line through (points, 3); or with no `width`, a face."""

    points: Reals
    colour: str
    width: float = 0.0
    alpha: float = 1.0


class Drawing(NamedTuple):
    shapes: list[Shape]
    title: str
    key: str


def _face(rims: list[Reals]) -> Reals:
    """One polygon from a closed outline and its holes, which then run the other way round."""
    outline, *holes = rims
    areas = [np.cross(rim[:-1], rim[1:]).sum(axis=0) for rim in rims]
    turned = (
        hole[::-1] if area @ areas[0] > 0 else hole for hole, area in zip(holes, areas[1:], strict=True)
    )
    return np.vstack([outline, *(part for hole in turned for part in (hole, outline[:1]))])


def _beside(inclusions: Any) -> Iterator[Shape]:
    for body in metal_bodies(inclusions):
        lines = traced(body)
        if isinstance(body, api.Pipe):
            one, other = lines[:2]
            strips = np.stack([one[:-1], one[1:], other[1:], other[:-1]], axis=1)
            yield from (Shape(strip, _BESIDE, alpha=0.6) for strip in strips)
            lines = lines[:2]
        elif not isinstance(body, api.Wire):
            yield Shape(_face(lines), _BESIDE, alpha=0.6)
        yield from (Shape(line, _SHEET, 1.2) for line in lines)


def _antenna(scene: api.Scene, reach: float) -> list[Shape]:
    """With its case, the metal beside it, and marks for its sources, loads and lines."""
    antenna = scene.antenna.as_wires() if isinstance(scene.antenna, WireAntenna) else None
    plates, loads, drives, links = (
        getattr(antenna, name, ()) for name in ("plates", "loads", "drives", "connections")
    )
    shapes = [Shape(placed(scene, _face(traced(plate))), _SHEET, alpha=0.7) for plate in plates]
    shapes += [*_beside(scene.inclusions), *(Shape(line, _CASE, 1) for line in case_frame(scene))]
    shapes += [Shape(line, INK, 1.4) for line in wire_frame(scene)]
    ends = [(link.start, link.stop) for link in links]
    shapes += [Shape(placed(scene, both), SECOND, 1) for both in ends if str not in map(type, both)]
    marks = [
        ((0, 0, 0), _FEED),
        *((drive.at, _FEED) for drive in drives),
        *((load.at, SECOND) for load in loads),
    ]
    return shapes + [
        Shape(placed(scene, at) + np.outer([-1, 1], axis) * _MARK * reach, colour, 4)
        for at, colour in marks
        if not isinstance(at, str)
        for axis in np.eye(3)
    ]


def _ground(scene: api.Scene, points: Reals, reach: float) -> tuple[list[Shape], str]:
    """The surface, which is brought closer if it is far, and the interfaces near some `points`."""
    if scene.ground is None:
        return [], ""
    low, high = points.min(axis=0) - reach / 2, points.max(axis=0) + reach / 2
    half, middle = (high - low)[:2].max() / 2, (low + high)[:2] / 2
    corners = middle + half * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]])
    near = [
        z for z in scene.ground.interfaces if low[2] - _FARTHEST * reach < z < high[2] + _FARTHEST * reach
    ]
    surface = 0.0 if 0 in near else float(np.clip(0, low[2] - reach / 2, high[2] + reach / 2))
    planes = [np.column_stack([corners, np.full(5, z)]) for z in [surface, *filter(None, near)][:4]]
    shapes = [Shape(plane, _GROUND, width, alpha) for plane in planes for width, alpha in ((0, 0.3), (1, 1))]
    away = format_quantity(abs(scene.feed_height or 0.0), "m", 3)
    return shapes, f" Surface {away} away." if surface else " Brown: ground."


def plain(model: api.Scene | api.Array) -> Drawing:
    array = model if isinstance(model, api.Array) else api.Array((model,), ((0, 0),))
    first = array.scenes[0]
    reach = max([first.antenna.reach, *(shell.radius for shell in first.capsule)]) or abs(
        first.feed_height or 1
    )
    shapes = list(_beside(array.inclusions))
    for scene, (x, y) in zip(array.scenes[:_MOST_ANTENNAS], array.positions, strict=False):
        shapes += [
            shape._replace(points=shape.points + np.array([x, y, 0])) for shape in _antenna(scene, reach)
        ]
    points = np.vstack([shape.points for shape in shapes])
    ground, about_ground = _ground(first, points, reach)
    metal = np.vstack([shape.points for shape in shapes if shape.colour in (INK, _SHEET)] or [points])
    size = format_quantity(float(np.ptp(metal, axis=0).max()), "m", 3)
    green = " Green: loads, lines." * any(shape.colour == SECOND for shape in shapes)
    some = f", {_MOST_ANTENNAS} antennas drawn" * (len(array.scenes) > _MOST_ANTENNAS)
    return Drawing(
        ground + shapes, f"{size} overall{some}. Drag to turn.", f"Red: feed.{green}{about_ground}"
    )


def _colours(share: Reals) -> list[str]:
    return [Plasma256[index] for index in np.clip(255 * np.nan_to_num(share), 0, 255).astype(int)]


def with_current(solution: api.Solution) -> Drawing | None:
    """Of a solution at one frequency. None if it has neither sheets nor wires."""
    (tiles, density), (pieces, current) = on_sheets(solution, _TILES), on_wires(solution)
    if len(tiles) > _MOST_TILES:
        tiles, density = on_sheets(solution, 1)
    shapes, scales = list[Shape](), list[str]()
    if density.size:
        low, high = shown_range(density)
        shapes += map(Shape, tiles, _colours(np.log(np.maximum(density, low) / low) / np.log(high / low)))
        scales.append(f"{float(f'{low:.2g}'):g} to {float(f'{high:.2g}'):g} mA/m, in log steps")
    if current.size:
        colours = _colours(current / current.max())
        shapes += [Shape(piece, colour, 3) for piece, colour in zip(pieces, colours, strict=True)]
        scales.append(f"0 to {current.max():.3g} mA")
    title = "Current on the metal for 1 V. Drag to turn."
    return Drawing(shapes, title, f"Blue to yellow: {'; '.join(scales)}") if shapes else None


class Solid:
    def __init__(self, name: str, width: int) -> None:
        self.plot = plot = chart("", name, round(0.9 * width), x_range=(-1.25, 1.25), y_range=(-1, 1))
        plot.axis.visible = plot.grid.visible = False
        plot.update(
            tools=[], tags=[{"turn": _TURN, "rise": _RISE}], sizing_mode="fixed", width=width, align="center"
        )
        self._key = Title(text="", text_font_size="11px", text_font_style="normal")
        plot.add_layout(self._key, "below")
        self._parts = ColumnDataSource({key: [] for key in Shape._fields}, name=f"{name}-parts")
        faces, lines = (
            ColumnDataSource(
                {key: [] for key in ("u", "v", *Shape._fields[1:])}, name=f"{name}-{kind}", syncable=False
            )
            for kind in ("faces", "lines")
        )
        plot.patches(
            "u", "v", color="colour", fill_alpha="alpha", line_alpha="alpha", line_width=0.5, source=faces
        )
        plot.multi_line("u", "v", color="colour", width="width", source=lines)
        project = CustomJS(
            args={"plot": plot, "parts": self._parts, "faces": faces, "lines": lines}, code=_PROJECT
        )
        self._parts.js_on_change("data", project)
        for event in (PanStart, Pan):
            plot.js_on_event(event, project)

    def show(self, drawing: Drawing) -> None:
        """Scaled into the unit sphere."""
        points = np.vstack([shape.points for shape in drawing.shapes])
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        scale = np.linalg.norm(points - middle, axis=1).max() or 1.0
        columns: Any = {key: [getattr(shape, key) for shape in drawing.shapes] for key in Shape._fields}
        scaled = [((own - middle) / scale).round(4).ravel().tolist() for own in columns["points"]]
        self._parts.data = columns | {"points": scaled}
        self.plot.title.text, self._key.text = drawing.title, drawing.key
