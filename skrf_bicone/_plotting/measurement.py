"""Plots of a model beside a sweep."""

import json
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from skrf.plotting import smith

from .._errors import InputError
from .._fitting.least_squares.result import FitResult
from .arrays import s_matrix
from .common import DOTS, frequency_scale, row_of_axes
from .misfit import against_time, at_terminals
from .traces import traces


def _mark_left_out(dataset: xr.Dataset, axes: Axes, x: Any) -> None:
    if "left_out" in dataset and dataset.left_out.any():
        places = np.asarray(x)[dataset.left_out.values]
        axes.vlines(places, 0, 1, "C3", ":", transform=axes.get_xaxis_transform(), label="left out")


def _transmission(dataset: xr.Dataset, axes: list[Axes]) -> list[Axes]:
    size, phase, residual = axes
    x, _, _ = (frequency_scale(axis, dataset.frequency) for axis in axes)
    model, measured = dataset.s21_model.values, dataset.s21_measured.values
    for values, style in ((measured, DOTS | {"color": "C1", "label": "sweep"}), (model, {"label": "model"})):
        size.plot(x, 20 * np.log10(np.maximum(abs(values), 1e-12)), **style)
        if values is model or not dataset.attrs["magnitude_only"]:
            phase.plot(x, np.degrees(np.angle(values)), **style)
    residual.plot(x, 100 * abs(dataset.residual_s21.values) / np.maximum(abs(model), 1e-300), **DOTS)
    size.set(ylabel="|S21| (dB)", title=f"over {dataset.attrs['distance']:.4g} m")
    phase.set(ylabel="degrees", title="phase of S21")
    residual.set(ylabel="% of |S21|", title="residual in S21")
    _mark_left_out(dataset, size, x)
    size.legend()
    return axes


def comparison(dataset: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """|S11|, R and X, and a Smith chart of what `compare` returned, on three axes.

    For a two-port they show S21's size, phase and residual instead. For an array it is `s_matrix`, on one.
    For traces it is `traces`, on two.
    """
    if "trace_model" in dataset:
        return traces(dataset, ax=ax)
    if "s_model" in dataset:
        return [s_matrix(dataset, ax=None if ax is None else np.ravel(ax)[0])]
    if "s21_model" in dataset:
        return _transmission(dataset, row_of_axes(ax, 3))
    axes = size, parts, chart = row_of_axes(ax, 3)
    model, measured = dataset.s11_model.values, dataset.s11_measured.values
    name = f"sweep: {' '.join(dataset.attrs['sweep_name'].split())[:40]}".rstrip(": ")
    x = frequency_scale(size, dataset.frequency)
    size.plot(x, 20 * np.log10(np.maximum(abs(measured), 1e-6)), color="C1", label=name, **DOTS)
    approximate = " (approximate)" * dataset.attrs.get("approximate", 0)
    size.plot(x, 20 * np.log10(np.maximum(abs(model), 1e-6)), color="C0", label=f"model{approximate}")
    size.set(ylabel="|S11| (dB)", title=f"rms residual in S11: {dataset.attrs['rms_s11']:.2g}")
    _mark_left_out(dataset, size, x)
    for text in size.legend().get_texts():
        text.set_parse_math(False)
    frequency_scale(parts, dataset.frequency)
    for part, label, colour in ((np.real, "R", "C2"), (np.imag, "X", "C4")):
        parts.plot(x, part(dataset.impedance_model.values), color=colour, label=label)
    limits = parts.get_ylim()
    for part, colour in ((np.real, "C2"), (np.imag, "C4")):
        parts.plot(x, part(dataset.impedance_measured.values), color=colour, **DOTS)
    # A sweep near |S11| = 1 has wild impedances, which would flatten the model's curves.
    reach = 2 * (limits[1] - limits[0])
    parts.set_ylim(*np.clip(parts.get_ylim(), limits[0] - reach, limits[1] + reach))
    parts.set(ylabel="ohm", title="at the terminals (dots: sweep)")
    parts.legend()
    smith(ax=chart)
    if not dataset.attrs["magnitude_only"]:
        chart.plot(measured.real, measured.imag, color="C1", **DOTS)
    chart.plot(model.real, model.imag, color="C0")
    chart.set(title="S11", aspect="equal", xlim=(-1.05, 1.05), ylim=(-1.05, 1.05))
    chart.set_axis_off()
    return axes


def _sweep_of(result: FitResult, sweep: int) -> xr.Dataset:
    if not -len(result.comparisons) <= sweep < len(result.comparisons):
        raise InputError(f"sweep: this fit has {len(result.comparisons)} reflections, numbered from 0")
    return result.comparisons[sweep]


def fit(result: FitResult, sweep: int = 0, *, ax: Any = None) -> list[Axes]:
    """One sweep of a fit as in `comparison`, and its residual at the antenna's terminals, on four axes.

    For a two-port, show S21 with `comparison(result.transmission)`.
    """
    if "trace_model" in _sweep_of(result, sweep):
        return traces(result, ax=ax)
    dataset, axes = _sweep_of(result, sweep), row_of_axes(ax, 4)
    comparison(dataset, ax=axes[:3])
    _mark_left_out(dataset, axes[3], frequency_scale(axes[3], dataset.frequency))
    at_terminals(dataset, axes[3], result.noise)
    if "left_out" in dataset:
        good = abs(dataset.residual.values[~dataset.left_out.values])
        axes[0].set_title(f"rms residual in S11: {np.sqrt(np.mean(good**2)):.2g}")
    return axes


def residual(result: FitResult | xr.Dataset, sweep: int = 0, *, ax: Any = None) -> list[Axes]:
    """The misfit of a fit or a comparison at the antenna's terminals, and against time, on two axes.

    A cable winds a smooth misfit into something like noise, and the first view unwinds it. In the second,
    a connector, the hub and the surface's echo each have their own round trip.
    """
    dataset = _sweep_of(result, sweep) if isinstance(result, FitResult) else result
    if not isinstance(dataset, xr.Dataset) or "residual" not in dataset or "frequency" not in dataset.dims:
        raise InputError("result: expected what `fit` or `compare` returns for a reflection")
    axes = row_of_axes(ax, 2)
    at_terminals(dataset, axes[0], result.noise if isinstance(result, FitResult) else None)
    against_time(dataset, axes[1])
    return axes


def inversion(dataset: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """ε_r and σ from `invert`, with their 95 % intervals, on two axes."""
    axes = row_of_axes(ax, 2)
    for axis, name, label in zip(
        axes, ("eps_r", "sigma"), ("relative permittivity", "conductivity (S/m)"), strict=True
    ):
        x = frequency_scale(axis, dataset.frequency)
        value = dataset[name]
        margin = 1.96 * dataset[f"{name}_stderr"]
        axis.fill_between(x, value - margin, value + margin, alpha=0.25, lw=0, label="95 % interval")
        axis.plot(x, value, **DOTS)
        _mark_left_out(dataset, axis, x)
        axis.set_ylabel(label)
    axes[0].legend()
    return axes


def series(dataset: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Each value from `fit_each` with its 95 % interval, on one axes for each."""
    paths = json.loads(dataset.attrs["free"])
    axes = row_of_axes(ax, len(paths))
    for axis, path in zip(axes, paths, strict=True):
        value, margin = dataset[path], 1.96 * dataset[f"{path}_stderr"]
        x, unit = value[value.dims[0]], value.attrs["units"]
        groups = [str(group) for dim in value.dims[1:] for group in value[dim].values] or ["95 % interval"]
        for group, middle, half in zip(groups, np.atleast_2d(value.T), np.atleast_2d(margin.T), strict=True):
            known = np.isfinite(middle) | (value.ndim == 1)
            at, middle, half = x[known], middle[known], half[known]
            axis.fill_between(
                at, middle - half, middle + half, alpha=0.25, lw=0, label=group.replace("$", r"\$")
            )
            axis.plot(at, middle, ".-", lw=0.8)
        axis.set(title=path, xlabel=str(x.name), ylabel="" if unit == "1" else unit)
        axis.grid(True, alpha=0.3)
        if x.dtype.kind == "M":
            axis.xaxis.set_major_locator(AutoDateLocator(minticks=2, maxticks=6))
            axis.xaxis.set_major_formatter(ConciseDateFormatter(axis.xaxis.get_major_locator()))
    axes[0].legend()
    return axes
