"""An array's drawing, and its scattering matrix."""

from typing import Any

import numpy as np
import skrf
import xarray as xr
from matplotlib.axes import Axes

from .._arrays import positive
from .._errors import InputError, shown
from .._fitting.least_squares.result import FitResult
from .._results.array_solution import ArraySolution
from .._scene.array import Array
from .._scene.drawing import beside_frame, case_frame, wire_frame
from .._scene.surroundings import metal_bodies, traced
from .common import DOTS, frequency_scale, hertz_label, one_axes, row_of_axes

_MOST_CURVES, _MOST_LABELS = 4, 32  # ports
_RANGE_DB = 100


def drawing(array: Array, ax: Any) -> Axes:
    """In three dimensions with the interfaces, or on flat axes from above.

    Each feed has its port's number.
    """
    ax = one_axes(ax, "3d")
    dims, first = 3 if ax.name == "3d" else 2, array.scenes[0]
    feeds = np.column_stack([array.positions, [scene.feed_height or 0 for scene in array.scenes]])
    frames = {
        scene: (wire_frame(scene), beside_frame(scene) + case_frame(scene))
        for scene in dict.fromkeys(array.scenes)
    }
    own, others = (
        [
            line + feed * [1, 1, 0]
            for scene, feed in zip(array.scenes, feeds, strict=True)
            for line in frames[scene][part]
        ]
        for part in (0, 1)
    )
    others += [line for body in metal_bodies(array.inclusions) for line in traced(body)]
    for lines, colour in ((others, "0.55"), (own, "0.1")):
        broken = [np.vstack([line, np.full(3, np.nan)]) for line in lines]
        ax.plot(*np.vstack([np.zeros((0, 3)), *broken]).T[:dims], color=colour, lw=1)
    ax.plot(*feeds.T[:dims], "o", color="crimson", ms=3)
    for place in np.unique(feeds, axis=0) if len(feeds) <= _MOST_LABELS else ():
        ports = np.flatnonzero((feeds == place).all(axis=1))
        ax.text(*place[:dims], " " + ", ".join(map(str, ports)), color="crimson", va="bottom")
    ax.set(xlabel="x (m)", ylabel="y (m)", title=f"{len(feeds)} ports")
    if dims == 2:
        ax.set_aspect("equal", adjustable="datalim")
        return ax
    points = np.vstack([*own, *others, feeds * [1, 1, 0]])
    half = 0.55 * np.maximum(span := np.ptp(points, axis=0), 0.4 * (span.max() or 1))
    x, y, z = (points.min(axis=0) + span / 2)[:, None] + np.outer(half, [-1, 1])
    for face in (face for face in (first.ground.interfaces if first.ground else ()) if face >= z[0]):
        ax.plot_surface(*np.meshgrid(x, y), np.full((2, 2), face), color="#c9b28a", alpha=0.25, shade=False)
    ax.set(xlim=x, ylim=y, zlim=z, zlabel="z (m)")
    ax.set_box_aspect(half, zoom=0.88)
    ax.locator_params(nbins=4)
    return ax


def _decibels(values: Any) -> Any:
    return 20 * np.log10(np.maximum(np.abs(values), 1e-15))


def s_matrix(
    result: ArraySolution | skrf.Network | xr.Dataset,
    frequency: float | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """|S| of an array's solution, of a Network, or of what `compare` gives for an array.

    Up to four ports are curves against frequency, with any sweeps as dots. More ports, or one `frequency`,
    are a picture of the matrix at the nearest frequency that there is. Ports are counted from 0.
    """
    result = result.network() if isinstance(result, ArraySolution) else result
    if isinstance(result, skrf.Network):
        hertz, model, measured = result.f, result.s, np.full(result.s.shape, np.nan)
    elif isinstance(result, xr.Dataset) and "s_model" in result:
        hertz, model, measured = result.frequency.values, result.s_model.values, result.s_measured.values
    else:
        raise InputError(f"result: expected an array's solution, Network or comparison, got {shown(result)}")
    ax, count, top = one_axes(ax), model.shape[1], _decibels(model).max()
    if frequency is None and count <= _MOST_CURVES and hertz.size > 1:
        x = frequency_scale(ax, hertz)
        for i, j in zip(*np.tril_indices(count), strict=True):
            (curve,) = ax.plot(x, _decibels(model[:, i, j]), "--" if i == j else "-", label=f"S({i}, {j})")
            ax.plot(x, _decibels(measured[:, i, j]), color=curve.get_color(), **DOTS)
        ax.set(ylabel="|S| (dB)", ylim=(max(ax.get_ylim()[0], top - _RANGE_DB), top + 5))
        ax.set_title(
            "model (lines) and sweeps (dots)" if np.isfinite(measured).any() else "scattering matrix"
        )
        ax.legend(ncols=2, fontsize=8)
        return ax
    row = hertz.size // 2 if frequency is None else np.abs(hertz - positive("frequency", frequency)).argmin()
    levels = _decibels(model[row])
    image = ax.imshow(levels, vmin=max(levels.min(), top - _RANGE_DB))
    ax.figure.colorbar(image, ax=ax, label="|S| (dB)")
    ax.locator_params(integer=True)
    ax.set(
        xlabel="port in",
        ylabel="port out",
        title=f"scattering matrix at {hertz_label(float(f'{hertz[row]:.4g}'))}",
    )
    return ax


def survey(result: FitResult, *, ax: Any = None) -> list[Axes]:
    """Every reflection and every transmission of a fit to arrays, as dots over its model, on two axes."""
    axes = row_of_axes(ax, 2)
    curves: list[tuple[Any, ...]] = [
        (axes[0], own.frequency, own.s11_model, own.s11_measured) for own in result.comparisons
    ]
    if (whole := result.transmission) is not None:
        starts = np.flatnonzero(np.diff(whole.frequency, prepend=np.inf) <= 0)
        columns = (
            np.split(whole[name].values, starts[1:]) for name in ("frequency", "s21_model", "s21_measured")
        )
        curves += [(axes[1], *own) for own in zip(*columns, strict=True)]
    for own, hertz, model, measured in curves:
        (line,) = own.plot(x := frequency_scale(own, hertz), _decibels(model), lw=1)
        own.plot(x, _decibels(measured), color=line.get_color(), **DOTS)
    for own, name in zip(axes, ("reflections", "transmissions"), strict=True):
        own.set(ylabel="dB", title=f"{name}: model (lines), sweeps (dots)")
    return axes
