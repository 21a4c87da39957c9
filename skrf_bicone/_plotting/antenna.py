"""Plots of a solution: impedance, currents and fields."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from .._arrays import real_list
from .._errors import holding_warnings, warn
from .._results.metal_currents import on_sheets, on_wires, shown_range
from .._results.solution import Solution
from .._scene.drawing import frame, plane_of
from .._scene.orientation import is_symmetric
from .._scene.wires import WireAntenna
from .common import at_one_frequency, frequency_scale, one_axes, title
from .geometry import draw_outlines, draw_space

_VISIBLE_ERROR, _HIDDEN_SHARE = 0.05, 0.005
_TILES = 5  # along each cell of a sheet


def impedance(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """R and X at the terminals against frequency."""
    ax, values = one_axes(ax), solution.impedance.sortby("frequency")
    x = frequency_scale(ax, values.frequency)
    for part, label in ((values.values.real, "R"), (values.values.imag, "X")):
        ax.plot(x, part, "o" if x.size == 1 else "-", label=label)
    ax.set(ylabel="ohm", title=f"impedance at the terminals{' (approximate)' * solution.approximate}")
    ax.legend()
    return ax


def _wire_currents(solution: Solution, ax: Any) -> Axes:
    """As colours on the wires if the axes have three dimensions, and otherwise as a curve for each wire."""
    title(ax, "current", solution)
    if ax.name != "3d":
        position = np.linspace(-1, 1, 201)
        ax.plot(position, 1e3 * abs(solution.currents(position).values[0]).T)
        ax.set(xlabel="position (−1 first point, +1 last point of each wire)", ylabel="mA for 1 V")
        return ax
    pieces, size = on_wires(solution)
    drawn = Line3DCollection(pieces, array=size, clim=(0, size.max()), lw=2.5, zorder=5)
    ax.computed_zorder = False
    ax.add_collection(drawn)
    draw_space(solution.scene, ax)
    ax.figure.colorbar(drawn, ax=ax, label="mA for 1 V", shrink=0.6, pad=0.1)
    return ax


def _sheet_currents(solution: Solution, ax: Any) -> None:
    """|J| as colours on any flat metal."""
    tiles, size = on_sheets(solution, _TILES)
    if not size.size:
        return
    low, high = shown_range(size)
    drawn = Poly3DCollection(tiles, array=size, cmap="magma", norm=LogNorm(low, high, clip=True))
    drawn.set(linewidth=0, antialiased=False, zorder=3)
    ax.computed_zorder = False
    ax.add_collection(drawn)
    ax.figure.colorbar(drawn, ax=ax, label="mA/m for 1 V", shrink=0.6, pad=0.04, location="left")


def currents(solution: Solution, frequency: float | None = None, *, ax: Axes | None = None) -> Axes:
    """The current along the antenna at one frequency; by default the solution's middle one.

    Wires and plates are drawn in three dimensions and coloured by their current. On flat axes, each wire has
    a curve. A cone or tube has its net current, or on 3-D axes its facets' if it was solved as a surface.
    """
    solution = at_one_frequency(solution, frequency)
    if isinstance(solution.scene.antenna, WireAntenna):
        ax = one_axes(ax, "3d")
        if ax.name == "3d":
            _sheet_currents(solution, ax)
        if "wire" in solution.currents(0).dims:
            return _wire_currents(solution, ax)
    elif ax is not None and ax.name == "3d":
        _sheet_currents(solution, ax)
    if ax is not None and ax.name == "3d":
        draw_space(solution.scene, ax)
        title(ax, "current", solution)
        return ax
    ax = one_axes(ax)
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


def field_map(
    solution: Solution,
    frequency: float | None = None,
    *,
    rho: Any = None,
    z: Any = None,
    ax: Axes | None = None,
    phi_deg: float | None = None,
) -> Axes:
    """|E| on the grid of `rho` and `z`, on both sides of the axis, with the ground and antenna drawn in.

    The plane is at the azimuth `phi_deg`, which by default is the one that shows most of the antenna.
    """
    solution, ax = at_one_frequency(solution, frequency), one_axes(ax)
    width, bottom, top = frame(solution.scene, 1.0)
    across, up = (70, 120) if is_symmetric(solution.scene) else (44, 70)  # both sides must then be solved
    rho = np.sort(real_list("rho", (np.arange(across) + 0.5) * 1.2 * width / across if rho is None else rho))
    z = np.sort(real_list("z", np.linspace(bottom, top, up) if z is None else z))
    phi = plane_of(solution.scene) if phi_deg is None else real_list("phi_deg", phi_deg)[0]
    sides = [phi] if is_symmetric(solution.scene) else [phi, phi + 180]
    with holding_warnings() as notices:
        fields = solution.near_field(rho, z, phi_deg=None if len(sides) == 1 else sides).isel(frequency=0)
    # Points that touch a rim or a wire miss the usual tolerance, but the antenna is drawn over those.
    for notice in notices if (fields.field_error > _VISIBLE_ERROR).mean() > _HIDDEN_SHARE else ():
        warn(*notice)
    size = np.hypot.reduce([abs(fields[name].values) for name in ("e_rho", "e_z", "e_phi") if name in fields])
    level = 20 * np.log10(np.maximum(size, 1e-300)).reshape(rho.size, z.size, -1).T
    peak = np.nanpercentile(level, 99.8)
    for side in (1, -1):
        mesh = ax.pcolormesh(
            side * rho,
            z,
            level[min(side, 0)],
            vmin=max(peak - 60, np.nanmin(level)),
            vmax=peak,
            cmap="magma",
            shading="nearest",
        )
    limits = ax.get_xlim(), ax.get_ylim()
    draw_outlines(solution.scene, ax, "white", phi)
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
    phi_deg: float | None = None,
) -> Axes:
    """Field strength against range at height `z`, toward `phi_deg`, for `power` watts from 50 ohms."""
    solution, ax = at_one_frequency(solution, frequency), one_axes(ax)
    nearest = max(1.0, 2 * solution.scene.antenna.reach)
    rho = real_list("rho", np.geomspace(nearest, 1000 * nearest, 300) if rho is None else rho)
    strength = solution.field_strength(rho, z, power=power, phi_deg=phi_deg).e_rms.values[0]
    ax.semilogx(rho, 20 * np.log10(np.where(strength > 0, strength, np.nan)) + 120, label=label)
    ax.set(xlabel="range (m)", ylabel=f"dBµV/m rms at z = {z:g} m, for {power:g} W")
    ax.grid(True, alpha=0.3)
    title(ax, "field strength", solution)
    return ax
