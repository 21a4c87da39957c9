"""Traces beside their model, and a sweep as it would look in time."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._errors import InputError
from .._fitting.least_squares.in_time import stacked
from .._fitting.least_squares.result import FitResult
from .common import row_of_axes

_MOST_CURVES = 4  # of a gather; more are shown as images
_TIMES, _QUIET = 1500, 0.01  # samples of a sweep in time; and the share of its peak at which the view ends


def _curves(dataset: xr.Dataset, axes: list[Axes]) -> None:
    time = 1e9 * dataset.time.values
    measured, model, residual = (
        np.atleast_2d(dataset[name].values).T for name in ("trace_measured", "trace_model", "residual")
    )
    axes[0].plot(time, measured, color="C1", lw=2, alpha=0.7)[0].set_label("recorded")
    axes[0].plot(time, model, color="C0", lw=1)[0].set_label("model")
    axes[1].plot(time, residual, color="C2", lw=0.7)
    axes[0].legend()
    unit = dataset.trace_measured.attrs.get("units", "1").replace("$", "")
    for own, title in zip(
        axes, ("trace", f"residual: {dataset.attrs['rms_trace']:.2%} of the span, rms"), strict=True
    ):
        own.set(xlabel="time (ns)", ylabel="" if unit == "1" else unit, title=title)
        own.grid(True, alpha=0.3)


def _images(dataset: xr.Dataset, axes: list[Axes]) -> None:
    """Each distance is scaled by its own recorded peak, in both images."""
    dataset = dataset.sortby("distance").dropna("time", how="all", subset=["trace_model"])
    level = dataset.trace_measured.median("time")
    peak = abs(dataset.trace_measured - level).max("time")
    for own, name, title in zip(axes, ("trace_measured", "trace_model"), ("recorded", "model"), strict=True):
        values = ((dataset[name] - level) / peak).transpose("time", "trace")
        own.pcolormesh(dataset.distance, 1e9 * dataset.time, values, cmap="RdBu_r", vmin=-1, vmax=1)
        own.set(xlabel="distance (m)", ylabel="time (ns)", title=title)
        own.invert_yaxis()


def _sweep_in_time(dataset: xr.Dataset, axes: list[Axes]) -> None:
    """The size of each echo, under a Hann window, against its delay."""
    entry, frequency = "s21" if "s21_model" in dataset else "s11", dataset.frequency.values
    if dataset.attrs.get("magnitude_only") or frequency.size < 4:
        raise InputError("result: a view in time needs the sweep's phase, and at least 4 points")
    window, resolution = np.hanning(frequency.size + 2)[1:-1], 1 / np.ptp(frequency)
    longest = min(1 / np.median(np.diff(frequency)) - 3 * resolution, _TIMES * resolution / 4)
    time = np.linspace(-3 * resolution, longest, _TIMES)
    values = np.column_stack([dataset[f"{entry}_{source}"].values for source in ("measured", "model")])
    echoes = (
        np.array([np.exp(2j * np.pi * moment * frequency) * window @ values for moment in time])
        / window.sum()
    )
    last = 1.5 * time[np.abs(echoes).max(axis=1) > _QUIET * np.abs(echoes).max()][-1] + 3 * resolution
    axes[0].plot(1e9 * time, np.abs(echoes[:, 0]), color="C1", lw=2, alpha=0.7, label="sweep")
    axes[0].plot(1e9 * time, np.abs(echoes[:, 1]), color="C0", lw=1, label="model")
    axes[1].plot(1e9 * time, np.abs(echoes[:, 0] - echoes[:, 1]), color="C2")
    axes[0].legend()
    for own, title in zip(axes, (f"{entry.upper()} against time", "their difference"), strict=True):
        own.set(
            xlabel="delay (ns)",
            ylabel="size of the echo",
            title=title,
            xlim=1e9 * np.array([time[0], min(last, longest)]),
        )
        own.grid(True, alpha=0.3)


def traces(result: FitResult | xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The traces of a fit or a comparison over their model, and the residual, on two axes.

    A gather is an image beside its model's. A sweep and its model are shown as echoes against time.
    """
    dataset: Any = result
    if isinstance(result, FitResult):
        first = (*result.comparisons, result.transmission)[0]
        dataset = stacked(result.comparisons) if first is not None and "time" in first.dims else first
    if not isinstance(dataset, xr.Dataset) or not {"trace_model", "s11_model", "s21_model"} & set(dataset):
        raise InputError("result: expected what `fit` or `compare` returns for traces or for one sweep")
    is_gather = "distance" in dataset.coords and dataset.sizes["trace"] > _MOST_CURVES
    (_images if is_gather else _curves if "time" in dataset.dims else _sweep_in_time)(
        dataset, axes := row_of_axes(ax, 2)
    )
    return axes
