"""Where a misfit comes from: at the antenna's terminals, and against time."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._arrays import C0, Complexes, Reals
from .._errors import holding_warnings
from .._fitting.least_squares.ripple import roughness
from .._reading.formats.trace import reflection_of
from .._scene.feed import total_delay
from .._scene.scene import Scene
from .common import DOTS, frequency_scale

_TIMES = 600
_MARGIN = 6.0  # times the resolution, 1/bandwidth, beyond the last echo that the scene has


def _good(dataset: xr.Dataset) -> xr.Dataset:
    return dataset.isel(frequency=~dataset.left_out.values) if "left_out" in dataset else dataset


def at_terminals(dataset: xr.Dataset, axes: Axes, noise: float | None = None) -> None:
    """The residual with the feed removed from both model and sweep, and the `noise` as it is there."""
    dataset = _good(dataset)
    x, residual, size = frequency_scale(axes, dataset.frequency), dataset.residual.values, 1.0
    if not dataset.attrs["magnitude_only"]:
        z0, both = dataset.z0.values, (dataset.impedance_measured.values, dataset.impedance_model.values)
        with np.errstate(all="ignore"):
            residual = np.subtract(*(reflection_of(impedance, z0) for impedance in both))
            size = np.abs(residual / dataset.residual.values)
    if noise is not None:
        # A fit's noise holds its misfit too, and so would cover it.
        if residual.size > 10:
            rough = min(roughness(np.nan_to_num(residual / size)), roughness(dataset.residual.values))
            noise = min(noise, rough * np.sqrt(1 + dataset.attrs["magnitude_only"]))  # |S11| has one part
        axes.fill_between(x, -2 * noise * size, 2 * noise * size, color="0.9", label="noise, ±2 σ")
    axes.plot(x, residual.real, label="real", **DOTS)
    if dataset.attrs["magnitude_only"]:
        axes.set_title("residual in |S11|")
    else:
        axes.plot(x, residual.imag, label="imaginary", **DOTS)
        axes.set_title("residual at the terminals")
    axes.legend(ncols=3, fontsize=8)


def _landmarks(scene: Scene, frequency: float) -> dict[str, float]:
    """Round trips from the VNA's plane, in seconds."""
    terminals = 2 * (total_delay(scene.feed) + 2 * min(scene.feed.delay, 0))
    marks = {"VNA's plane": 0.0, "terminals": terminals}
    if scene.ground is not None and (height := scene.feed_height):
        faces, slowness = [*scene.ground.interfaces, -np.inf], abs(height) * (height > 0) / C0
        with holding_warnings():
            for top, bottom in itertools.pairwise(faces):
                if (crossed := top - max(bottom, height)) > 0:
                    medium: Any = scene.ground.medium_at(top - crossed / 2)
                    slowness += crossed / float(medium.wavelength(frequency)) / frequency
        marks["surface"] = terminals + 2 * slowness
    return marks


def _echoes(frequency: Reals, residual: Complexes, time: Reals) -> Reals:
    """|Σ w·r·exp(j2πft)| with a Hann window, scaled so that a lone echo shows its own size."""
    window = np.sin(np.pi * (frequency - frequency[0]) / np.ptp(frequency)) ** 2 * np.gradient(frequency)
    weighted = window * residual / window.sum()
    return np.array([abs(np.exp(2j * np.pi * delay * frequency) @ weighted) for delay in time])


def against_time(dataset: xr.Dataset, axes: Axes) -> None:
    """The residual's echoes, by their round trip from the VNA's plane."""
    dataset = _good(dataset)
    frequency = dataset.frequency.values
    if dataset.attrs["magnitude_only"] or frequency.size < 4:
        axes.text(0.5, 0.5, "a view against time needs phase,\nand at least 4 points", ha="center")
        axes.set_axis_off()
        return
    marks = _landmarks(Scene.from_dataset(dataset), frequency.mean()) if "scene" in dataset.attrs else {}
    margin, period = _MARGIN / np.ptp(frequency), 1 / np.median(np.diff(frequency))
    first, last = min([0, *marks.values()]) - margin / 2, 1.5 * max([0, *marks.values()]) + margin
    time = np.linspace(first, last, _TIMES)
    axes.plot(time * 1e9, _echoes(frequency, dataset.residual.values, time))
    for place, (name, when) in enumerate(marks.items(), 1):
        axes.axvline(when * 1e9, color=f"C{place}", ls="--", lw=1, label=name)
    title = "residual against time" + f" (repeats every {period * 1e9:.3g} ns)" * bool(last - first > period)
    axes.set(xlabel="round trip (ns)", ylabel="size of the echo", title=title, ylim=(0, None))
    axes.grid(True, alpha=0.3)
    if marks:
        axes.legend(fontsize=8)
