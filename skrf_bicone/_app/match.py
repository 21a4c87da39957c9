"""The model beside the sweep: return loss or VSWR, R and X, the Smith chart and the residual."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import skrf
from bokeh.models import BasicTicker, ColumnDataSource, HoverTool, LinearScale, LogScale, LogTicker
from bokeh.models.widgets import Checkbox, RadioButtonGroup

from .. import _api as api
from .._arrays import Complexes, Reals
from .._errors import InputError
from .._results.figures import match_figures
from .overlays import Overlay, of_ports, of_traces
from .setting import Setting
from .style import MODEL, SECOND, SWEEP, chart, small_legend

_MOST_POINTS = 801
_HIGHEST_VSWR = 20.0
_TIPS = [
    ("frequency", "@mhz{0.00} MHz"),
    ("return loss", "@return_loss{0.00} dB"),
    ("VSWR", "@vswr{0.00}"),
    ("R, X", "@r{0.0}, @x{0.0} Ω"),
]


class Curves(NamedTuple):
    """A line that sums them up, and either columns for the plots of one port, or `overlays`."""

    summary: str
    model: dict[str, Reals]
    sweep: dict[str, Reals]
    overlays: Sequence[Overlay] = ()


def _columns(frequency: Reals, s11: Complexes, impedance: Complexes, residual: Complexes) -> dict[str, Reals]:
    figures = match_figures(s11)
    return {
        "mhz": frequency / 1e6,
        "return_loss": np.minimum(figures["return_loss"], 100),
        "vswr": np.minimum(figures["vswr"], 1e6),
        "shown_vswr": np.minimum(figures["vswr"], _HIGHEST_VSWR),
        "r": impedance.real,
        "x": impedance.imag,
        # A sweep without phase has no impedance, and no place on the Smith chart.
        "real": np.where(np.isnan(impedance), np.nan, s11.real),
        "imaginary": s11.imag,
        "off_real": residual.real,
        "off_imaginary": residual.imag,
    }


_NOTHING = _columns(np.zeros(0), *np.zeros((3, 0), complex))


def _of_one_port(scene: api.Scene, frequency: Reals, sweep: skrf.Network | None) -> Curves:
    if isinstance(scene.antenna, api.HertzianDipole):
        return Curves("A point source has no impedance, so see Pattern and fields.", _NOTHING, _NOTHING)
    solution = api.solve(scene, frequency)
    about = f"{solution.solver} solver, error {float(solution.error.max()):.1e}"
    if sweep is None:
        s11 = solution.s11.values
        model = _columns(frequency, s11, solution.impedance.values, 0 * s11)
        best = model["return_loss"].argmax()
        summary = f"Best match {model['return_loss'][best]:.1f} dB at {frequency[best] / 1e6:.4g} MHz"
        return Curves(f"{summary} · {about}", model, _NOTHING)
    both = api.compare(solution, sweep)
    model, measured = (
        _columns(
            both.frequency.values,
            both[f"s11_{source}"].values,
            both[f"impedance_{source}"].values,
            both.residual.values,
        )
        for source in ("model", "measured")
    )
    return Curves(f"Rms residual in S11: {both.attrs['rms_s11']:.2g} · {about}", model, measured)


def _of_array(array: api.Array, frequency: Reals, sweep: skrf.Network | None) -> Curves:
    if sweep is None:
        solution = api.solve(array, frequency)
        model, summary = (
            solution.network().s,
            f"{len(array.scenes)} ports, error {float(solution.error.max()):.1e}",
        )
        return Curves(summary, _NOTHING, _NOTHING, of_ports(frequency, model, np.nan * model))
    if sweep.nports != len(array.scenes):
        raise InputError(f"The array has {len(array.scenes)} ports, but the sweep has {sweep.nports}.")
    both = api.compare(array, sweep)
    figures = {"rms_s11": "{:.2g} in the reflections", "rms_s21_db": "{:.2f} dB in the transmissions"}
    summary = ", ".join(text.format(both.attrs[name]) for name, text in figures.items() if name in both.attrs)
    overlays = of_ports(both.frequency.values, both.s_model.values, both.s_measured.values)
    return Curves(f"Rms residual: {summary}", _NOTHING, _NOTHING, overlays)


def curves(setting: Setting) -> Curves:
    """At the sweep's own frequencies, if there is one. A long one is thinned."""
    sweep, band = setting.readable_sweep(), setting.band()
    if sweep and sweep.kind == "traces":
        model, arguments = setting.beside(sweep)
        both = api.compare(model, sweep.data, **arguments)
        summary = f"Rms residual: {both.attrs['rms_trace']:.2%} of the trace's span"
        return Curves(summary, _NOTHING, _NOTHING, of_traces(both))
    model = setting.arranged_for(sweep).whole()
    some = np.unique(np.linspace(0, band.size - 1, _MOST_POINTS).round().astype(int))
    network = sweep and (sweep.data[some] if some.size < band.size else sweep.data)
    if isinstance(model, api.Array):
        return _of_array(model, band[some], network)
    return _of_one_port(model, band[some], network)


def _smith_grid(plot: Any) -> None:
    along = np.tan(np.linspace(-np.pi / 2, np.pi / 2, 181))
    lines: list[Complexes] = [r + 1j * along * (1 + r) for r in (0, 0.2, 0.5, 1, 2, 5)]
    lines += [along[90:] * (1 + abs(x)) + 1j * x for x in (0, 0.2, -0.2, 0.5, -0.5, 1, -1, 2, -2, 5, -5)]
    mapped = [(line - 1) / (line + 1) for line in lines]
    plot.multi_line([curve.real for curve in mapped], [curve.imag for curve in mapped], color="#ccd3da")
    plot.axis.visible = plot.grid.visible = False


class MatchPlots:
    def __init__(self) -> None:
        self._model, self._sweep = (
            ColumnDataSource(dict(_NOTHING), name=f"{name}-curves") for name in ("model", "sweep")
        )
        self._lone: list[Any] = []
        across: dict[str, Any] = {"x_axis_label": "MHz"}
        self.loss = chart("Match", "match", y_axis_label="return loss (dB)", **across)
        self.loss.y_range.flipped = True
        across["x_range"] = self.loss.x_range
        self.parts = chart("R and X at the terminals", "impedance", y_axis_label="Ω", **across)
        self.smith = chart("Smith chart", "smith", match_aspect=True)
        self.residual = chart("Sweep minus model, in S11", "residual", **across)
        _smith_grid(self.smith)
        self._levels = self._pair(self.loss, "mhz", "return_loss", (MODEL, SWEEP), ("model", "sweep"))
        lines = [
            self._pair(self.parts, "mhz", name, (colour, colour), (name.upper(),) * 2)[0]
            for name, colour in (("r", MODEL), ("x", SECOND))
        ]
        self.parts.y_range.renderers = lines  # a sweep near |S11| = 1 has wild impedances
        self._pair(self.smith, "real", "imaginary", (MODEL, SWEEP), None)
        for name, colour in (("real", MODEL), ("imaginary", SECOND)):
            self.residual.scatter(
                "mhz", f"off_{name}", source=self._sweep, color=colour, size=3.5, legend_label=name
            )
        self.residual.add_tools(
            HoverTool(
                tooltips=[_TIPS[0], ("real, imaginary", "@off_real{0.0000}, @off_imaginary{0.0000}")],
                visible=False,
            )
        )
        for plot in (self.loss, self.parts, self.residual):
            small_legend(plot)
        self.loss.x_range.renderers = self._levels
        self._left_out = ColumnDataSource({"mhz": []}, name="left-out")
        for plot in (self.loss, self.residual):
            plot.vspan("mhz", source=self._left_out, line_color="#b3261e", line_dash="dotted", line_width=2)
        self.scale = RadioButtonGroup(labels=["Return loss", "VSWR"], active=0, margin=(0, 5))
        self.scale.on_change("active", self._rescale)
        self.logarithmic = Checkbox(label="Logarithmic frequency", css_classes=["logarithmic"])
        self.logarithmic.on_change("active", self._respace)

    def _pair(
        self, plot: Any, x: str, y: str, colours: tuple[str, str], labels: tuple[str, ...] | None
    ) -> list[Any]:
        """The model as a line and the sweep as dots, with values under the cursor."""
        legends = [{"legend_label": label} for label in labels] if labels else [{}, {}]
        dots = plot.scatter(
            x, y, source=self._sweep, color=colours[1], size=4, alpha=0.65, name="sweep", **legends[1]
        )
        line = plot.line(x, y, source=self._model, color=colours[0], width=2, name="model", **legends[0])
        self._lone.append(
            lone := plot.scatter(x, y, source=self._model, color=colours[0], size=8, visible=False)
        )
        plot.add_tools(
            HoverTool(
                renderers=[line, dots],
                tooltips=[("", "$name"), *_TIPS],
                mode="vline" if plot is self.loss else "mouse",
                limit=1,
                visible=False,
            )
        )
        return [line, dots, lone]

    def _rescale(self, attr: str, old: int, new: int) -> None:
        for level in self._levels:
            level.glyph.y = ("return_loss", "shown_vswr")[new]
        self.loss.y_range.flipped, self.loss.yaxis.axis_label = not new, ("return loss (dB)", "VSWR")[new]

    def _respace(self, attr: str, old: bool, new: bool) -> None:
        for plot in (self.loss, self.parts, self.residual):
            plot.x_scale = LogScale() if new else LinearScale()
            plot.xaxis.ticker = plot.xgrid.ticker = LogTicker() if new else BasicTicker()

    def mark(self, frequency: Any) -> None:
        """The points that a fit left out."""
        self._left_out.data = {"mhz": np.asarray(frequency, float) / 1e6}

    def show(self, found: Curves) -> None:
        self._model.data, self._sweep.data = dict(found.model), dict(found.sweep)
        for glyph in self._lone:  # one frequency draws no line
            glyph.visible = found.model["mhz"].size == 1
