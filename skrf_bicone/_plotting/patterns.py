"""A solution's pattern: in a vertical plane, round a cone of directions, and over the whole sky."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Reals, real_list
from .._errors import InputError
from .._results.pattern import shown_levels
from .._results.solution import Solution, solved_of
from .._scene.orientation import is_symmetric
from .common import at_one_frequency, one_axes, title

_RANGE = 30  # dB


def _polar(ax: Axes | None) -> Any:
    ax = one_axes(ax, "polar")
    if ax.name != "polar":
        raise InputError('ax: must be polar, as from plt.subplot(projection="polar")')
    return ax


def _ceiling(level: Reals) -> float:
    return 5 * np.ceil(np.nanmax(level, initial=-300) / 5 + 1e-9)


def _curve(ax: Any, angle: Reals, level: Reals, label: str | None) -> None:
    top = max(_ceiling(level), ax.get_ylim()[1] if ax.lines else -np.inf)
    ax.plot(angle, np.maximum(level, top - _RANGE), label=label)
    ax.set(ylim=(top - _RANGE, top), yticks=top - np.array([20, 10, 0]))
    ax.set_rlabel_position(195)


def _strongest(solution: Solution) -> tuple[float, float]:
    """θ and φ of the peak, to 5°."""
    theta, phi = np.arange(0, 181, 5), np.arange(0, 1 if is_symmetric(solution.scene) else 360, 5)
    level = np.nan_to_num(shown_levels(solved_of(solution), theta, phi)[0], nan=-np.inf).round(2)
    row, column = np.unravel_index(level[1:-1].argmax(), level[1:-1].shape)  # the poles have no azimuth
    return float(theta[row + 1]), float(phi[column])


def pattern(
    solution: Solution,
    frequency: float | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    phi_deg: float | None = None,
) -> Axes:
    """Gain in dBi on polar axes, zenith up, with the azimuth `phi_deg` to the right: by default the peak's.

    In a nearly lossless medium it is the gain without attenuation, and in a lossy one the relative field.
    """
    solution, polar, theta = at_one_frequency(solution, frequency), _polar(ax), np.linspace(0, 180, 721)
    symmetric = is_symmetric(solution.scene)
    phi = 0 if symmetric else _strongest(solution)[1] if phi_deg is None else real_list("phi_deg", phi_deg)[0]
    level, what = shown_levels(solved_of(solution), theta, None if symmetric else [phi, phi + 180])
    _curve(
        polar, np.radians(np.append(360 - theta[::-1], theta)), np.append(level[::-1, -1], level[:, 0]), label
    )
    polar.set(theta_zero_location="N", theta_direction=-1)
    polar.set_thetagrids(range(0, 360, 30), [f"{min(angle, 360 - angle)}°" for angle in range(0, 360, 30)])
    title(polar, what if symmetric else f"{what}, φ = {phi:g}°,", solution)
    return polar


def azimuth_pattern(
    solution: Solution,
    frequency: float | None = None,
    *,
    theta_deg: float | None = None,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """The same against azimuth, seen from above, at `theta_deg` from the zenith: by default the peak's."""
    solution, polar, phi = at_one_frequency(solution, frequency), _polar(ax), np.arange(361)
    theta = _strongest(solution)[0] if theta_deg is None else real_list("theta_deg", theta_deg)[0]
    level, what = shown_levels(solved_of(solution), [theta], phi)
    _curve(polar, np.radians(phi), level[0], label)
    title(polar, f"{what}, θ = {theta:g}°,", solution)
    return polar


def sky_pattern(solution: Solution, frequency: float | None = None, *, ax: Axes | None = None) -> Axes:
    """The same in colour over every direction, on polar axes with the zenith in the middle.

    The rim is the horizon if nothing radiates below it, and otherwise the nadir.
    """
    solution, polar = at_one_frequency(solution, frequency), _polar(ax)
    theta, phi = np.arange(0.75, 180, 1.5), np.arange(1.5, 360, 3)
    level, what = shown_levels(solved_of(solution), theta, phi)
    top, rim = _ceiling(level), 180 if np.isfinite(level[theta > 90]).any() else 90
    mesh = polar.pcolormesh(np.radians(phi), theta, level, vmin=top - _RANGE, vmax=top, shading="nearest")
    polar.set_ylim(0, rim)
    polar.set_rgrids(
        rings := np.arange(1, 3) * rim // 3, [f"θ = {ring}°" for ring in rings], 100, color="white"
    )
    polar.grid(True, alpha=0.4)
    polar.figure.colorbar(mesh, ax=polar, shrink=0.7, pad=0.1)
    title(polar, what, solution)
    return polar
