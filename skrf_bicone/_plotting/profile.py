"""The ground against depth, as a fit found it."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Reals
from .._errors import InputError, holding_warnings
from .._fitting.depth import depth_seen
from .._fitting.least_squares.result import FitResult, fitted_of
from .._scene.materials.base import Material
from .._scene.scene import Scene
from .common import hertz_label, one_axes

_DEPTHS, _SAMPLES = 60, 120
_LOOSE = 0.25  # of the value; a profile whose band is wider than that, either way, is not fixed
_NUMBERS = {"moisture": "moisture (m³/m³)", "density": "density (kg/m³)"}


class Profile(NamedTuple):
    """The `best` values by `depth`, their `band` of two standard errors, and what each sweep has `seen`."""

    label: str
    depth: Reals
    best: Reals
    band: Reals
    seen: list[float]
    verdict: str


def profile_of(result: FitResult) -> Profile:
    """The fitted ground against depth, down to just below what the sweeps can see."""
    fitted_of(result)
    if (ground := result.scene.ground) is None or not result.comparisons:
        raise InputError("result: has no ground or no reflection, so there is no profile to show")
    seen = [
        depth_seen(result, i) if scene.ground else 0.0
        for i, scene in enumerate(result.scenes[: len(result.comparisons)])
    ]
    depth = np.linspace(0, 1, _DEPTHS) ** 1.5 * 1.2 * (max(seen) or -ground.interfaces[-1] or 1)
    media = [material for material in map(ground.medium_at, -depth) if isinstance(material, Material)]
    name = next((number for number in _NUMBERS if all(hasattr(medium, number) for medium in media)), None)
    middle = float(f"{result.comparisons[0].frequency.values.mean():.2g}")

    def values(scene: Scene) -> list[Any]:
        assert scene.ground is not None
        return [
            (getattr(material, name, np.nan) if name else material.permittivity(middle).real)
            if isinstance(material, Material)
            else np.nan
            for material in map(scene.ground.medium_at, -depth)
        ]

    with holding_warnings():
        best, drawn = (
            np.array(values(result.scene)),
            [values(drawn) for drawn in result.sample(_SAMPLES, seed=0)],
        )
    band = best + np.outer([-2, 2], np.std(drawn, axis=0))
    loose = depth[band[1] - best > _LOOSE * np.abs(best)]
    verdict = f"the sweeps see down to {max(seen):.2g} m; below that it is the model's shape alone"
    if loose.size:
        verdict = f"the data do not fix the profile between {loose[0]:.2g} and {loose[-1]:.2g} m"
    elif result.rivals or any("cannot determine" in note and "ground." in note for note in result.notes):
        verdict = "the data do not fix the profile; see the fit's notes"
    return Profile(_NUMBERS.get(name or "", f"εr at {hertz_label(middle)}"), depth, best, band, seen, verdict)


def profile(result: FitResult, *, ax: Axes | None = None) -> Axes:
    """The fitted ground against depth, with its band from `sample`, and how deep each sweep can see.

    That is where ground with 30 % more permittivity would be lost in the sweep's noise. Finding it takes a
    few solves for each sweep. The title says so if the data do not fix the profile.
    """
    found, ax = profile_of(result), one_axes(ax)
    ax.fill_betweenx(found.depth, *found.band, alpha=0.3, lw=0, label="±2 standard errors")
    ax.plot(found.best, found.depth, label="fitted")
    for index, depth in enumerate(found.seen):
        ax.axhline(depth, color=f"C{index + 1}", ls="--", lw=1, label=f"sweep {index} sees to {depth:.2g} m")
    ax.set(xlabel=found.label, ylabel="depth (m)", ylim=(found.depth[-1], 0))
    ax.set_title(found.verdict, fontsize="medium")
    ax.grid(True, alpha=0.3)
    ax.legend(fontsize=8)
    return ax
