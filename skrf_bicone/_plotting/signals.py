"""Plots of what travels: waveforms, and a link's budget."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._errors import InputError
from .common import hertz_label, one_axes, row_of_axes

_MOST_CURVES = 8
_PLACES = {
    "received": ("distance",),
    "e_theta": ("theta_deg",),
    "voltage": ("theta_deg",),
    "e_rho": ("rho", "z"),
    "e_z": ("rho", "z"),
}


def waveform_groups(dataset: xr.Dataset) -> list[list[str]]:
    """The variables that share each axes of `waveforms`."""
    groups = (
        ("incident", "reflected"),
        ("field",),
        ("voltage",),
        ("e_theta",),
        ("e_rho", "e_z"),
        ("received",),
    )
    return [list(group) for group in groups if group[0] in dataset and "time" in dataset[group[0]].dims]


def waveforms(dataset: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """What `transmit` or `receive` returned, on one axes each for the port, the far field, the electric
    field at points, and the receiver, as far as it holds them.
    """
    if not (groups := waveform_groups(dataset)):
        raise InputError("dataset: holds no waveform; give the result of transmit or receive")
    axes, time = row_of_axes(ax, len(groups)), dataset.time.values
    power = int(np.clip(-np.log10(np.abs(time).max() / 2) // 3 + 1, 0, 4))
    for axis, names in zip(axes, groups, strict=True):
        for name in names:
            shape = dataset[name].shape[1:]
            for index in list(np.ndindex(shape))[:_MOST_CURVES]:
                curve = dataset[name][(slice(None), *index)]
                places = [
                    f"{key} = {value.item():g}"
                    for key, value in curve.coords.items()
                    if key in _PLACES.get(name, ())
                ]
                axis.plot(time * 1000**power, curve, lw=1.2, label=", ".join([name, *places]))
        axis.set(
            xlabel=f"time ({('s', 'ms', 'µs', 'ns', 'ps')[power]})", ylabel=dataset[names[0]].attrs["units"]
        )
        axis.grid(True, alpha=0.3)
        axis.legend(fontsize=8)
    return axes


def budget(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The received power from `link_budget` against distance, with the receiver's sensitivity."""
    ax, count = one_axes(ax), dataset.sizes["frequency"]
    for index in np.unique(np.linspace(0, count - 1, _MOST_CURVES // 2).round().astype(int)):
        curve = dataset.received_power.isel(frequency=index).sortby("distance")
        ax.semilogx(curve.distance, curve, ".-", label=hertz_label(float(f"{curve.frequency.item():.4g}")))
    if least := dataset.attrs.get("sensitivity"):
        level = 10 * np.log10(least / 1e-3)
        ax.axhline(level, color="0.3", ls="--", label="sensitivity")
        ax.set_ylim(bottom=max(ax.get_ylim()[0], level - 60))
    ax.set(xlabel="distance (m)", ylabel="received power (dBm)", title=f"for {dataset.attrs['power']:.3g} W")
    ax.grid(True, alpha=0.3)
    ax.legend()
    return ax
