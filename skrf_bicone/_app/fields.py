"""The pattern, the current and the field map at one frequency."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, LinearColorMapper
from bokeh.models.annotations import ColorBar
from bokeh.palettes import Magma256
from scipy.special import cosdg, sindg

from .. import _api as api
from .._arrays import Complexes, Reals
from .._errors import UnsupportedError, holding_warnings, message_of
from .._messages import as_message
from .._results.pattern import shown_levels
from .._results.solution import solved_of
from .._scene.drawing import bodies, frame, metal, plane_of
from .._scene.orientation import is_symmetric, rotation
from .solid import Drawing, Solid, with_current
from .style import MODEL, SECOND, SWEEP, card, chart, column, grid, small_legend
from .words import for_page

_PATTERN_DB, _MAP_DB = 30, 60
_MAP, _COARSE_MAP = (48, 56), (24, 28)  # columns and rows; a point costs far more beside sheets
_MOST_WIRES = 24
_LOW = 45  # degrees from the horizon
_CABLE_CONE = 30  # degrees
_CURVES = {
    "gain": "",
    "gain without attenuation": "\nthe curve leaves out attenuation",
    "field": "\nthe curve is the field",
}
_VISIBLE_ERROR = 0.25  # 2 dB, on a map of 60; such points lie beside or behind flat metal


class Lobe(NamedTuple):
    """One cut of a pattern, on a radius of 1 at its peak."""

    columns: dict[str, Reals]
    title: str
    caption: str = "10 dB a ring"


class Fields(NamedTuple):
    """Columns for each plot.

    Those that the solver cannot give are empty. A round pattern has no `azimuth`.
    """

    elevation: Lobe
    azimuth: Lobe | None
    current: dict[str, Any]
    image: dict[str, Any]
    outlines: dict[str, Any]
    metal: dict[str, Any]
    notes: list[str]
    on_metal: Drawing | None


def _no_lobe(why: str) -> Lobe:
    return Lobe({key: np.zeros(0) for key in ("x", "y", "angle", "dbi")}, why)


def _lobe(level: Reals, angles: Reals, turn: Complexes, title: str) -> Lobe:
    place = np.maximum(1 + (level - np.nanmax(level)) / _PATTERN_DB, 0) * turn
    return Lobe({"x": place.real, "y": place.imag, "angle": angles, "dbi": level}, title)


def _off_cable(scene: api.Scene, theta: Any, phi: Any) -> Any:
    """Which directions are clear of an endless cable, along which the gain has no limit."""
    heights = np.vstack([[0, 0], *scene.antenna.outline()])[:, 1]
    if abs(end := heights[np.abs(heights).argmax()]) <= 2 * scene.antenna.reach:
        return np.ones(np.broadcast(theta, phi).shape, bool)
    x, y, z = np.sign(end) * rotation(scene)[:, 2]
    return sindg(theta) * (x * cosdg(phi) + y * sindg(phi)) + z * cosdg(theta) <= cosdg(_CABLE_CONE)


def _headline(solution: api.Solution, theta: Reals, phi: list[float]) -> str:
    """Always the true gain, whatever the curve has to show."""
    clear = _off_cable(solution.scene, theta[:, None], np.array(phi))
    gain = np.nan_to_num(solution.far_field(theta, phi_deg=phi).gain.values[0])[clear]
    if not gain.any():
        return "No gain: all round is lossy or metal"
    return f"Gain: {10 * np.log10(gain.max()):.1f} dBi at most" + f", {_CABLE_CONE}° off the cable" * (
        not clear.all()
    )


def _patterns(solution: api.Solution) -> tuple[Lobe, Lobe | None]:
    """In elevation and in azimuth, through the strongest direction."""
    solved, theta, phi = solved_of(solution), np.arange(0, 180.1, 0.5), np.arange(0, 361.0)
    round_, azimuth = is_symmetric(solution.scene), 0.0
    if not round_ and np.isfinite(coarse := shown_levels(solved, theta[::6], phi[::5])[0]).any():
        azimuth = phi[::5][np.nanargmax(coarse.round(3)) % coarse.shape[1]]
    halves, what = shown_levels(solved, theta, None if round_ else [azimuth, azimuth + 180])
    halves = halves.reshape(theta.size, -1)
    if not (halves > -250).any():
        return _no_lobe("No gain: the field dies out in every direction"), None
    level, angles = np.append(halves[::-1, -1], halves[:, 0]), np.append(-theta[::-1], theta)
    title = _headline(solution, theta, [azimuth, azimuth + 180])
    caption = f"10 dB a ring{_CURVES[what.partition(' (')[0]]}"
    level = np.where(_off_cable(solution.scene, np.abs(angles), azimuth + 180 * (angles < 0)), level, np.nan)
    elevation = _lobe(level, np.abs(angles), 1j * np.exp(-1j * np.radians(angles)), title)._replace(
        caption=caption
    )
    if round_:
        return elevation, None
    sideways = np.where(np.abs(theta - 90) <= _LOW, np.nan_to_num(halves, nan=-300).max(axis=1), -np.inf)
    cone = theta[sideways.argmax()]  # near the axis, a ring would show no shape
    ring = shown_levels(solved, [cone], phi)[0][0]
    elevation = elevation._replace(caption=f"azimuth {azimuth:g}° to the right; {caption}")
    return elevation, _lobe(ring, phi, np.exp(1j * np.radians(phi)), f"From above, {cone:g}° from the zenith")


def _current(solution: api.Solution) -> dict[str, Reals]:
    """Wires are drawn over each other, with a break between them."""
    position, milliamps = np.zeros(0), np.zeros(0, complex)
    with suppress(UnsupportedError):
        along = 1e3 * solution.currents()[0]
        rows = np.pad(
            np.atleast_2d(along.values)[:_MOST_WIRES],
            ((0, 0), (0, 1)),
            constant_values=complex(np.nan, np.nan),
        )
        position, milliamps = np.tile(np.append(along.position, np.nan), len(rows)), rows.ravel()
    return {
        "position": position,
        "magnitude": abs(milliamps),
        "real": milliamps.real,
        "imaginary": milliamps.imag,
    }


def _level(solution: api.Solution, rho: Reals, z: Reals) -> tuple[Reals, list[str]]:
    """|E| in dB as (z, x), across the plane in which the scene is drawn, and any warnings."""
    plane = None if is_symmetric(solution.scene) else plane_of(solution.scene) + np.array([0, 180])
    try:
        with holding_warnings() as doubts:
            near = solution.near_field(rho, z, phi_deg=plane).isel(frequency=0)
    except UnsupportedError as error:
        return np.full((z.size, 2 * rho.size), np.nan), [for_page(message_of(error))]
    squared: Any = sum(abs(near[name]) ** 2 for name in ("e_rho", "e_phi", "e_z") if name in near)
    squared = squared.where(~(near.field_error > _VISIBLE_ERROR))
    level = 10 * np.log10(np.maximum(squared.transpose(..., "z", "rho").values, 1e-300)).reshape(
        -1, z.size, rho.size
    )
    return np.hstack([level[-1, :, ::-1], level[0]]), [
        for_page(text) for text, _ in doubts if as_message(text).code != "field-error"
    ]


def fields(scene: api.Scene, frequency: float, aspect: float) -> Fields:
    """All the plots' data, for a map `aspect` times as wide as high.

    This is slow, so it runs off the page's thread.
    """
    solution = api.solve(scene, frequency)
    lobes: tuple[Lobe, Lobe | None] = _no_lobe("No pattern from this solver"), None
    with suppress(UnsupportedError):
        lobes = _patterns(solution)
    on_metal = None
    with suppress(UnsupportedError):
        on_metal = with_current(solution)
    width, bottom, top = frame(scene, 0.15)
    width = max(width, aspect * (top - bottom) / 2)
    bottom, top = (bottom + top) / 2 + np.array([-1, 1]) * width / aspect
    has_sheets = on_metal is not None and not on_metal.shapes[0].width
    columns, rows = _COARSE_MAP if has_sheets else _MAP
    rho = (np.arange(columns) + 0.5) * width / columns
    z = bottom + (np.arange(rows) + 0.5) * (top - bottom) / rows
    level, notes = _level(solution, rho, z)
    image = {"image": [level], "x": [-width], "y": [bottom], "dw": [2 * width], "dh": [top - bottom]}
    shapes = [(body.x, body.z) for body in bodies(scene, width, bottom, top)]
    shapes += [
        (np.array([-width, width]), np.full(2, face))
        for face in (scene.ground.interfaces if scene.ground else ())
    ]
    solids = [(shape.x, shape.z) for shape in metal(scene, 3 * width) if shape.colour]
    outlines, filled = (
        {"x": [x for x, _ in outlines], "z": [z for _, z in outlines]} for outlines in (shapes, solids)
    )
    return Fields(*lobes, _current(solution), image, outlines, filled, notes, on_metal)


def _polar(name: str, source: ColumnDataSource, from_zenith: bool) -> Any:
    plot = chart("Gain", name, 290, match_aspect=True, x_axis_label="10 dB a ring")
    plot.yaxis.visible = plot.grid.visible = False
    plot.xaxis.update(ticker=[], axis_line_color=None)
    turn, degrees = np.linspace(0, 2 * np.pi, 121), range(0, 360, 30)
    spokes = np.exp(1j * np.radians([90 - degree if from_zenith else degree for degree in degrees]))
    lines = [r / 3 * np.exp(1j * turn) for r in (1, 2, 3)] + [np.array([0, spoke]) for spoke in spokes]
    plot.multi_line([line.real for line in lines], [line.imag for line in lines], color="#ccd3da")
    labels = [f"{min(degree, 360 - degree) if from_zenith else degree}°" for degree in degrees]
    plot.text(
        1.14 * spokes.real,
        1.14 * spokes.imag,
        labels,
        text_font_size="10px",
        text_align="center",
        text_baseline="middle",
    )
    lobe = plot.line("x", "y", source=source, color=MODEL, width=2)
    plot.add_tools(
        HoverTool(renderers=[lobe], tooltips="@dbi{0.0} dB at @angle{0.0}°", limit=1, visible=False)
    )
    return plot


class FieldPlots:
    def __init__(self) -> None:
        keys = (
            "x y angle dbi",
            "x y angle dbi",
            "position magnitude real imaginary",
            "image x y dw dh",
            "x z",
            "x z",
        )
        self._sources = elevation, azimuth, current, image, outlines, solids = [
            ColumnDataSource({key: [] for key in names.split()}) for names in keys
        ]
        self.pattern, self.azimuth = _polar("pattern", elevation, True), _polar("azimuth", azimuth, False)
        self.current = chart(
            "Current for 1 V", "current", 290, x_axis_label="position, from end to end", y_axis_label="mA"
        )
        for name, colour in (("magnitude", MODEL), ("real", SWEEP), ("imaginary", SECOND)):
            self.current.line("position", name, source=current, color=colour, width=2, legend_label=name)
        self.current.add_tools(
            HoverTool(tooltips="$snap_y{0.000} mA at @position{0.00}", limit=1, visible=False)
        )
        small_legend(self.current)

        self.map = chart(
            "|E| for 1 V, in dB V/m. Grey: in metal, or unsure by 2 dB",
            "field-map",
            340,
            x_range=(-1, 1),
            y_range=(-1, 1),
        )
        self._colours = LinearColorMapper(palette=Magma256, low=0, high=1, nan_color="#8c8c8c")
        picture = self.map.image("image", "x", "y", "dw", "dh", source=image, color_mapper=self._colours)
        self.map.multi_line("x", "z", source=outlines, color="white")
        self.map.patches("x", "z", source=solids, fill_color="#c8ccd0", line_color="#30363c")
        self.map.add_layout(ColorBar(color_mapper=self._colours, width=10), "right")
        self.map.add_tools(
            HoverTool(
                renderers=[picture], tooltips="@image{0.0} dB V/m at $x{0.000}, $y{0.000} m", visible=False
            )
        )
        self.map.grid.visible = False
        self._azimuth_card = card(self.azimuth)
        self._on_metal = Solid("on-metal", 310)
        self._metal_card = card(self._on_metal.plot)
        self._azimuth_card.visible = self._metal_card.visible = False
        self.view = column(
            grid(card(self.pattern), self._azimuth_card, card(self.current), self._metal_card, least=300),
            card(self.map),
            gap="8px",
        )

    @property
    def aspect(self) -> float:
        """Of the map's frame, once the browser has laid it out."""
        with suppress(ValueError, ZeroDivisionError):
            return float(np.clip(self.map.inner_width / self.map.inner_height, 0.5, 5))
        return 1.7

    def show(self, found: Fields) -> None:
        azimuth = found.azimuth or _no_lobe("")
        columns = (
            found.elevation.columns,
            azimuth.columns,
            found.current,
            found.image,
            found.outlines,
            found.metal,
        )
        for source, data in zip(self._sources, columns, strict=True):
            source.data = dict(data)
        self.pattern.title.text, self.azimuth.title.text = found.elevation.title, azimuth.title
        self.pattern.xaxis.axis_label = found.elevation.caption
        self._azimuth_card.visible = found.azimuth is not None
        self._metal_card.visible = found.on_metal is not None
        if found.on_metal:
            self._on_metal.show(found.on_metal)
        level, left, bottom, width, height = (images[0] for images in found.image.values())
        for axis, start, end in (
            (self.map.x_range, left, left + width),
            (self.map.y_range, bottom, bottom + height),
        ):
            axis.update(start=start, end=end, reset_start=start, reset_end=end)
        if np.isfinite(level).any():
            peak = float(np.nanpercentile(level, 99.8))
            self._colours.update(low=max(peak - _MAP_DB, float(np.nanmin(level))), high=peak)
