"""The pattern, the current and the field map at one frequency."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, LinearColorMapper
from bokeh.models.annotations import ColorBar
from bokeh.palettes import Magma256

from .. import _api as api
from .._arrays import Reals
from .._errors import UnsupportedError, holding_warnings
from .._scene.drawing import bodies, frame
from .style import MODEL, SECOND, SWEEP, chart, small_legend

_PATTERN_DB, _MAP_DB = 30, 60
_COLUMNS, _ROWS = 32, 64
_VISIBLE_ERROR = 0.05


class Fields(NamedTuple):
    """Columns for each plot. Those that the solver cannot give are empty."""

    pattern: dict[str, Any]
    pattern_title: str
    current: dict[str, Any]
    image: dict[str, Any]
    outlines: dict[str, Any]
    notes: list[str]


def _pattern(solution: api.Solution) -> tuple[dict[str, Reals], str]:
    """The gain around the whole circle, on a radius of 1 at its peak, and a title."""
    angles = np.arange(0, 180.1, 0.5)
    with holding_warnings() as doubts:
        power = solution.far_field(angles, remove_attenuation=True).gain_without_attenuation.values[0]
    gain = solution.far_field(angles).gain.values[0]
    plain = bool(doubts) or np.isfinite(power).sum() == np.isfinite(gain).sum()
    power, what = (gain, "Gain") if plain else (power, "Gain without attenuation")
    if not (power > 0).any():
        return {
            key: np.zeros(0) for key in ("x", "y", "theta", "dbi")
        }, "No gain: the field dies out in every direction"
    level = 10 * np.log10(np.maximum(power, 1e-30))
    radius, theta = np.maximum(1 + (level - np.nanmax(level)) / _PATTERN_DB, 0), np.radians(angles)
    half = {"x": radius * np.sin(theta), "y": radius * np.cos(theta), "theta": angles, "dbi": level}
    whole = {key: np.append(each[::-1] * (-1 if key == "x" else 1), each) for key, each in half.items()}
    return whole, f"{what}: {np.nanmax(level):.1f} dBi at most, 10 dB a ring"


def fields(scene: api.Scene, frequency: float) -> Fields:
    """All three plots' data. This is slow, so it runs off the page's thread."""
    solution, notes = api.solve(scene, frequency), []
    pattern: dict[str, Reals] = {key: np.zeros(0) for key in ("x", "y", "theta", "dbi")}
    title = "No pattern from this solver"
    with suppress(UnsupportedError):
        pattern, title = _pattern(solution)
    position, milliamps = np.zeros(0), np.zeros(0, complex)
    with suppress(UnsupportedError):
        along = 1e3 * solution.currents(np.linspace(0 if scene.antenna.on_plane else -1, 1, 101))[0]
        position, milliamps = along.position.values, along.values
    width, bottom, top = frame(scene, 0.6)
    rho, z = (
        (np.arange(_COLUMNS) + 0.5) * width / _COLUMNS,
        bottom + (np.arange(_ROWS) + 0.5) * (top - bottom) / _ROWS,
    )
    level = np.full((_ROWS, _COLUMNS), np.nan)
    try:
        with holding_warnings() as doubts:
            near = solution.near_field(rho, z).isel(frequency=0)
        level = 20 * np.log10(np.maximum(np.hypot(abs(near.e_rho), abs(near.e_z)).values, 1e-300)).T
        notes = [message for message, _ in doubts if (near.field_error > _VISIBLE_ERROR).any()]
    except UnsupportedError as error:
        notes = [str(error)]
    image = {
        "image": [np.hstack([level[:, ::-1], level])],
        "x": [-width],
        "y": [bottom],
        "dw": [2 * width],
        "dh": [top - bottom],
    }
    shapes = [(each.x, each.z) for each in bodies(scene, width, bottom, top)]
    shapes += [
        (np.array([-width, width]), np.full(2, face))
        for face in (scene.ground.interfaces if scene.ground else ())
    ]
    current = {
        "position": position,
        "magnitude": abs(milliamps),
        "real": milliamps.real,
        "imaginary": milliamps.imag,
    }
    return Fields(
        pattern, title, current, image, {"x": [x for x, _ in shapes], "z": [z for _, z in shapes]}, notes
    )


class FieldPlots:
    def __init__(self) -> None:
        keys = ("x y theta dbi", "position magnitude real imaginary", "image x y dw dh", "x z")
        self._sources = pattern, current, image, outlines = [
            ColumnDataSource({key: [] for key in each.split()}) for each in keys
        ]
        self.pattern = chart("Gain", "pattern", 290, match_aspect=True)
        self.pattern.axis.visible = self.pattern.grid.visible = False
        turn, spokes = np.linspace(0, 2 * np.pi, 121), np.radians(np.arange(0, 360, 30))
        lines = [r / 3 * np.exp(1j * turn) for r in (1, 2, 3)] + [
            np.array([0, np.exp(1j * each)]) for each in spokes
        ]
        self.pattern.multi_line([each.real for each in lines], [each.imag for each in lines], color="#ccd3da")
        labels = [f"{min(each, 360 - each)}°" for each in range(0, 360, 30)]
        self.pattern.text(
            1.12 * np.sin(spokes),
            1.12 * np.cos(spokes),
            labels,
            text_font_size="10px",
            text_align="center",
            text_baseline="middle",
        )
        lobe = self.pattern.line("x", "y", source=pattern, color=MODEL, width=2)
        self.pattern.add_tools(
            HoverTool(renderers=[lobe], tooltips="@dbi{0.0} dBi at @theta{0.0}°", limit=1, visible=False)
        )

        self.current = chart(
            "Current for 1 V",
            "current",
            290,
            x_axis_label="position, from the lower end to the upper",
            y_axis_label="mA",
        )
        for name, colour in (("magnitude", MODEL), ("real", SWEEP), ("imaginary", SECOND)):
            self.current.line("position", name, source=current, color=colour, width=2, legend_label=name)
        self.current.add_tools(
            HoverTool(tooltips="$snap_y{0.000} mA at @position{0.00}", limit=1, visible=False)
        )
        small_legend(self.current)

        self.map = chart("|E| for 1 V, in dB V/m", "field-map", 290, match_aspect=True)
        self._colours = LinearColorMapper(palette=Magma256, low=0, high=1, nan_color="#8c8c8c")
        picture = self.map.image("image", "x", "y", "dw", "dh", source=image, color_mapper=self._colours)
        self.map.multi_line("x", "z", source=outlines, color="white")
        self.map.x_range.renderers = self.map.y_range.renderers = [picture]
        self.map.x_range.range_padding = self.map.y_range.range_padding = 0
        self.map.add_layout(ColorBar(color_mapper=self._colours, width=10), "right")
        self.map.add_tools(
            HoverTool(
                renderers=[picture], tooltips="@image{0.0} dB V/m at $x{0.000}, $y{0.000} m", visible=False
            )
        )
        self.map.grid.visible = False

    def show(self, found: Fields) -> None:
        for source, data in zip(
            self._sources, (found.pattern, found.current, found.image, found.outlines), strict=True
        ):
            source.data = data
        self.pattern.title.text, level = found.pattern_title, found.image["image"][0]
        if np.isfinite(level).any():
            peak = float(np.nanpercentile(level, 99.8))
            self._colours.update(low=max(peak - _MAP_DB, float(np.nanmin(level))), high=peak)
