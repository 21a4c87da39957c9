"""Plots of a solution: impedance, currents, pattern and fields."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._arrays import real_list
from .._errors import InputError, holding_warnings, warn
from .._results.solution import Solution
from .._scene.drawing import frame
from .common import at_one_frequency, frequency_scale, one_axes, title
from .geometry import draw_outlines

_VISIBLE_ERROR = 0.05


def impedance(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """R and X at the terminals against frequency."""
    ax, values = one_axes(ax), solution.impedance.sortby("frequency")
    x = frequency_scale(ax, values.frequency)
    for part, label in ((values.values.real, "R"), (values.values.imag, "X")):
        ax.plot(x, part, "o" if x.size == 1 else "-", label=label)
    ax.set(ylabel="ohm", title=f"impedance at the terminals{' (approximate)' * solution.approximate}")
    ax.legend()
    return ax


def currents(solution: Solution, frequency: float | None = None, *, ax: Axes | None = None) -> Axes:
    """The current along the antenna at one frequency; by default the solution's middle one."""
    solution, ax = at_one_frequency(solution, frequency), one_axes(ax)
    current = 1e3 * solution.currents(np.linspace(0 if solution.scene.antenna.on_plane else -1, 1, 101))[0]
    for part, label, style in (
        (abs(current), "magnitude", "k-"),
        (current.real, "real", "--"),
        (current.imag, "imaginary", ":"),
    ):
        ax.plot(current.position, part, style, label=label)
    ax.set(xlabel="position (−1 lower end, +1 upper end)", ylabel="mA for 1 V")
    title(ax, "current", solution)
    ax.grid(True, alpha=0.3)
    ax.legend()
    return ax


def pattern(
    solution: Solution, frequency: float | None = None, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """Gain in dBi on polar axes, zenith up.

    In a nearly lossless medium it is the gain without attenuation, and in a lossy one the relative field.
    """
    solution, ax = at_one_frequency(solution, frequency), one_axes(ax, "polar")
    if ax.name != "polar":
        raise InputError('ax: must be polar, as from plt.subplot(projection="polar")')
    angles = np.linspace(0, 180, 721)
    far = solution.far_field(angles).isel(frequency=0)
    power, what = far.gain.values, "gain (dBi)"
    if np.isnan(power).any():
        with holding_warnings() as doubts:
            undamped = solution.far_field(angles, remove_attenuation=True).gain_without_attenuation.values[0]
        if not doubts and np.isfinite(undamped).sum() > np.isfinite(power).sum():
            power, what = undamped, "gain without attenuation (dBi)"
    if not (power > 0).any():
        power = np.abs(far.e_theta.values) ** 2
        power, what = (
            np.where(np.isfinite(far.directivity) | far.directivity.isnull().all(), power, np.nan),
            "field (dB, relative)",
        )
        power = power / np.nanmax(power)
    level, theta = 10 * np.log10(np.maximum(power, 1e-30)), np.radians(far.theta_deg.values)
    top = max(5 * np.ceil(np.nanmax(level) / 5 + 1e-9), ax.get_ylim()[1] if ax.lines else -np.inf)
    ax.plot(
        np.append(-theta[::-1], theta) % (2 * np.pi),
        np.maximum(np.append(level[::-1], level), top - 30),
        label=label,
    )
    polar: Any = ax
    polar.set(
        theta_zero_location="N", theta_direction=-1, ylim=(top - 30, top), yticks=top - np.array([20, 10, 0])
    )
    polar.set_thetagrids(range(0, 360, 30), [f"{min(angle, 360 - angle)}°" for angle in range(0, 360, 30)])
    polar.set_rlabel_position(195)
    title(ax, what, solution)
    return ax


def field_map(
    solution: Solution,
    frequency: float | None = None,
    *,
    rho: Any = None,
    z: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """|E| on the grid of `rho` and `z`, mirrored about the axis, with the ground and antenna drawn in."""
    solution, ax = at_one_frequency(solution, frequency), one_axes(ax)
    width, bottom, top = frame(solution.scene, 1.0)
    rho = np.sort(real_list("rho", (np.arange(70) + 0.5) * 1.2 * width / 70 if rho is None else rho))
    z = np.sort(real_list("z", np.linspace(bottom, top, 120) if z is None else z))
    with holding_warnings() as notices:
        fields = solution.near_field(rho, z).isel(frequency=0)
    # Points that touch a rim miss the usual tolerance, by far less than a colour can show.
    for notice in notices if (fields.field_error > _VISIBLE_ERROR).any() else ():
        warn(*notice)
    level = 20 * np.log10(np.maximum(np.hypot(abs(fields.e_rho), abs(fields.e_z)).values, 1e-300)).T
    peak = np.nanpercentile(level, 99.8)
    for side in (1, -1):
        mesh = ax.pcolormesh(
            side * rho,
            z,
            level,
            vmin=max(peak - 60, np.nanmin(level)),
            vmax=peak,
            cmap="magma",
            shading="nearest",
        )
    limits = ax.get_xlim(), ax.get_ylim()
    draw_outlines(solution.scene, ax, "white")
    ax.set(xlim=limits[0], ylim=limits[1], aspect="equal")
    ax.locator_params(axis="x", nbins=5)
    ax.figure.colorbar(mesh, ax=ax, label="|E| (dB V/m, peak)", shrink=0.8)
    title(ax, "electric field", solution)
    return ax


def field_range(
    solution: Solution,
    frequency: float | None = None,
    *,
    rho: Any = None,
    z: float = 1.0,
    power: float = 1.0,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Field strength against range at height `z`, for a 50 ohm transmitter of `power` watts."""
    solution, ax = at_one_frequency(solution, frequency), one_axes(ax)
    nearest = max(1.0, 2 * solution.scene.antenna.reach)
    rho = real_list("rho", np.geomspace(nearest, 1000 * nearest, 300) if rho is None else rho)
    strength = solution.field_strength(rho, z, power=power).e_rms.values[0]
    ax.semilogx(rho, 20 * np.log10(np.where(strength > 0, strength, np.nan)) + 120, label=label)
    ax.set(xlabel="range (m)", ylabel=f"dBµV/m rms at z = {z:g} m, for {power:g} W")
    ax.grid(True, alpha=0.3)
    title(ax, "field strength", solution)
    return ax
