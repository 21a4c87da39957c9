"""The model over a measurement of several ports, or over traces. Each gives two plots."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from bokeh.models import ColumnDataSource, HoverTool
from bokeh.palettes import Category10_10

from .._arrays import Reals
from .style import MODEL, SWEEP, card, chart, grid

_MOST_CURVES, _MOST_SAMPLES = 10, 2000
_COLUMNS = ("x", "model", "measured", "name", "colour", "measured_colour")


class Curve(NamedTuple):
    x: Reals
    model: Reals
    measured: Reals
    name: str
    colour: str = MODEL
    measured_colour: str = SWEEP


class Overlay(NamedTuple):
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]


def of_ports(frequency: Reals, model: Any, measured: Any) -> list[Overlay]:
    """From S matrices, (frequencies, ports, ports). Of many entries, the strongest are shown."""
    levels = [20 * np.log10(np.maximum(np.abs(s), 1e-10)) for s in (model, measured)]
    ports, found = range(model.shape[1]), []
    for title, entries in (
        ("Reflections", [(port, port) for port in ports]),
        ("Transmissions", [(j, i) for i, j in itertools.combinations(ports, 2)]),
    ):
        shown = sorted(sorted(entries, key=lambda entry: -levels[0][:, *entry].max())[:_MOST_CURVES])
        curves = [
            Curve(
                frequency / 1e6, levels[0][:, i, j], levels[1][:, i, j], f"S{i + 1},{j + 1}", colour, colour
            )
            for (i, j), colour in zip(shown, Category10_10, strict=False)
        ]
        some = f", the {len(shown)} strongest" * (len(shown) < len(entries))
        found.append(
            Overlay(
                title + some + "; the sweep is pale" * np.isfinite(measured).any().item(), "MHz", "dB", curves
            )
        )
    return found


def of_traces(both: xr.Dataset) -> list[Overlay]:
    """From what `compare` gives. A gather's traces are scaled alike, and stand at their distances."""
    both = both.isel(time=slice(None, None, both.time.size // _MOST_SAMPLES + 1))
    time, label = 1e9 * both.time.values, ""
    model, measured, residual = (
        np.atleast_2d(both[name].values) for name in ("trace_model", "trace_measured", "residual")
    )
    if "distance" in both.coords:
        place, level = both.distance.values[:, None], np.nanmedian(measured, axis=1, keepdims=True)
        used = np.where(np.isnan(residual), np.nan, measured)
        scale = np.ptp(place) / len(place) / np.nanmax(np.abs(used - level), axis=1, keepdims=True)
        model, measured = (place + scale * (values - level) for values in (model, used))
        residual, label = place + scale * residual, "distance (m)"
    traces = [Curve(time, *pair, "trace") for pair in zip(model, measured, strict=True)]
    left = [Curve(time, values, np.nan * time, "residual") for values in residual]
    return [
        Overlay("Recorded (orange) and model (blue)", "ns", label, traces),
        Overlay("Recorded minus model", "ns", label, left),
    ]


class OverlayPlots:
    def __init__(self, name: str) -> None:
        self._plots = [chart("", f"{name}-{number}", 320) for number in (1, 2)]
        self._sources = [
            ColumnDataSource({key: [] for key in _COLUMNS}, name=f"{plot.name}-values")
            for plot in self._plots
        ]
        for plot, source in zip(self._plots, self._sources, strict=True):
            plot.multi_line("x", "measured", source=source, color="measured_colour", width=4, alpha=0.45)
            plot.multi_line("x", "model", source=source, color="colour", width=1.3)
            plot.add_tools(
                HoverTool(tooltips="@name: $snap_y{0.000} at $snap_x{0.0}", limit=1, visible=False)
            )
        self.view = grid(*map(card, self._plots), least=420)
        self.view.visible = False

    def show(self, overlays: list[Overlay]) -> None:
        """With none, they are hidden."""
        self.view.visible = bool(overlays)
        for plot, source, overlay in zip(self._plots, self._sources, overlays, strict=False):
            plot.title.text, plot.xaxis.axis_label, plot.yaxis.axis_label = overlay[:3]
            source.data = {key: [getattr(curve, key) for curve in overlay.curves] for key in _COLUMNS}
