"""Axes and labels that the plots share."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from .._arrays import positive
from .._errors import InputError
from .._results.solution import Solution, solved_of
from .._solving.solve import solve

hertz_label = EngFormatter("Hz")


def one_axes(ax: Axes | None, projection: str | None = None) -> Axes:
    return plt.figure(layout="constrained").add_subplot(projection=projection) if ax is None else ax


DOTS: dict[str, Any] = {"ls": "", "marker": ".", "ms": 4, "alpha": 0.7}


def row_of_axes(ax: Any, count: int) -> list[Axes]:
    if ax is None:
        return list(
            plt.subplots(1, count, figsize=(4.3 * count, 4), layout="constrained", squeeze=False)[1][0]
        )
    if np.size(ax) != count:
        raise InputError(f"ax: this plot needs {count} axes, as from plt.subplots(1, {count})")
    return list(np.ravel(ax))


def frequency_scale(ax: Axes, frequency: Any) -> Any:
    """Label the x axis, and return the frequencies in its unit."""
    hertz = np.asarray(frequency)
    power = int(np.clip(np.log10(hertz.max() / 2) // 3, 0, 3))
    ax.set_xlabel(f"frequency ({('Hz', 'kHz', 'MHz', 'GHz')[power]})")
    ax.grid(True, alpha=0.3)
    return hertz / 1000**power


def at_one_frequency(solution: Solution, frequency: float | None) -> Solution:
    """By default the middle one of the solution's own."""
    solved = solved_of(solution)
    own = np.sort(solved.frequency)
    at = own[own.size // 2] if frequency is None else positive("frequency", frequency)
    if own.tolist() == [at]:
        return solution
    return solve(solution.scene, at, solver=solved.solver, rtol=solved.rtol)


def title(ax: Axes, what: str, solution: Solution) -> None:
    rounded = float(f"{solved_of(solution).frequency[0]:.4g}")
    ax.set_title(f"{what} at {hertz_label(rounded)}{' (approximate)' * solution.approximate}")
