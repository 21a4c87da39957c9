"""The antenna as a soil probe (thesis II.4.3): ε_r and σ at each frequency of one sweep."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import median_filter

from .._arrays import EPS0, Array, positive
from .._errors import FitWarning, InputError, SceneError, holding_warnings, shown, warn
from .._results.labels import labelled, network, provenance
from .._results.progress import progress_bar
from .._results.solve import solve
from .._scene.feed import reflection
from .._scene.materials.base import Material, Medium
from .._scene.materials.dispersive import Table
from .._scene.paths import replaced
from .._scene.scene import Scene
from .._solvers.contract import Solver
from .._solvers.job import as_one_job, one_job
from .._solvers.registry import FITTING_RTOL, choose, tolerance
from .fitting.fit import fit
from .read import Measured, complex_sweep

_STEPS = 30


def _probed(scene: Scene) -> str:
    """The buried antenna's own layer, or the top of the ground under an aerial one."""
    if scene.ground is None or scene.feed_height is None:
        return "medium"
    layer = sum(scene.feed_height < face for face in scene.ground.interfaces[1:])
    return f"ground.layers.{layer}.medium" if layer < len(scene.ground.layers) else "ground.medium"


def _material(scene: Scene, path: str) -> Material:
    def child(node: Any, name: str) -> Any:
        return (
            node[int(name)]
            if isinstance(node, tuple) and name in map(str, range(len(node)))
            else getattr(node, name, None)
        )

    found = functools.reduce(child, str(path).split("."), scene)
    if not isinstance(found, Material):
        raise SceneError(
            "", f'medium: {shown(path)} names no material of this scene; give one like "ground.medium"'
        )
    return found


def _passive(permittivity: Array) -> Array:
    return np.clip(permittivity.real, 1, 1e6) + 1j * np.clip(permittivity.imag, -1e9, 0)


class _Roots(NamedTuple):
    passive: Array
    slope: Array
    settled: Array


def _newton(
    model: Callable[[Array, Array], Array],
    target: Array,
    start: Array,
    rtol: float,
    tick: Callable[[], object],
) -> _Roots:
    """S11 is analytic in the permittivity, so one extra solve gives the step at every frequency."""
    roots = _Roots(start.copy(), np.ones_like(start), np.zeros(start.size, bool))
    for _ in range(_STEPS):
        index = np.flatnonzero(~roots.settled)
        if not index.size:
            break
        here = roots.passive[index]
        s11, nudge = model(here, index), min(np.sqrt(rtol), 0.01) * np.abs(here)
        slope = (model(here + nudge, index) - s11) / nudge + 1e-100
        step = (target[index] - s11) / slope
        moved = _passive(here + step / np.maximum(1, np.abs(step / here) / 0.25))
        settled = np.abs(moved - here) < np.maximum(1e-6 * np.abs(here), rtol / np.abs(slope))
        for field, values in zip(roots, (moved, slope, settled), strict=True):
            field[index] = values
        tick()
    return roots


def _noise(residual: Array) -> float:
    """From third differences, which a smooth misfit hardly enters."""
    if residual.size < 10:
        raise InputError("noise: cannot be estimated from fewer than 10 points; give it")
    return float(np.sqrt(np.mean(np.abs(np.diff(residual, 3)) ** 2) / 40))


@as_one_job
def invert(
    scene: Scene,
    measured: Measured,
    *,
    medium: str | None = None,
    noise: float | None = None,
    band: Sequence[float] | None = None,
    solver: str | Solver | None = None,
    rtol: float | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """`eps_r` and `sigma` of one material at each frequency, with `eps_r_stderr` and `sigma_stderr`.

    `medium` is the material's path; by default it is the ground at or under the antenna. The rest
    of the scene is taken as exact, so fit the feed first. The errors come from `noise`, the standard
    deviation of each part of S11, which is otherwise estimated. Where no passive material explains
    a point, it is NaN.
    """
    chosen, sweep = choose(scene, solver), complex_sweep(measured, band)
    rtol = tolerance(rtol, [chosen], FITTING_RTOL)
    path, frequency = medium or _probed(scene), sweep.frequency
    to_sigma = -2 * np.pi * frequency * EPS0
    middle = frequency.size // 2
    guess = _passive(_material(scene, path).permittivity(frequency))[middle]
    constant = replaced(scene, {path: Medium(guess.real, guess.imag * to_sigma[middle])})
    with holding_warnings():  # a constant fit only picks the branch; its misfit is the point of this function
        start = fit(
            constant,
            network(*sweep, ""),
            [f"{path}.eps_r", f"{path}.sigma"],
            solver=chosen,
            rtol=max(rtol, 1e-4),
            progress=progress,
        )
    permittivity = _material(start.scene, path).permittivity(frequency)

    def model(values: Array, index: Array) -> Array:
        columns: Any = (frequency[index], values.real, values.imag * to_sigma[index])
        probe = replaced(scene, {path: Table(*columns)})
        impedance = solve(probe, frequency[index], solver=chosen, rtol=rtol)._terminal_impedance()
        return reflection(scene.feed, frequency[index], impedance, sweep.z0[index])

    with holding_warnings() as notices, progress_bar(None, "steps", progress) as bar:
        with one_job(trial=True):
            first = _newton(model, sweep.s11, permittivity, rtol, bar.update).passive
            # Two permittivities can give the same S11, so start again from what the neighbours found.
            smooth = median_filter(first.real, 9, mode="nearest") + 1j * median_filter(
                first.imag, 9, mode="nearest"
            )
            permittivity, slope, settled = _newton(model, sweep.s11, smooth, rtol, bar.update)
        notices.clear()
        estimate = permittivity + (sweep.s11 - model(permittivity, np.arange(frequency.size))) / slope
    for category, message in {category: message for message, category in notices}.items():
        warn(message, category)
    turned = start.comparisons[0].residual.values * np.exp(4j * np.pi * frequency * scene.feed.delay)
    noise = _noise(turned) if noise is None else positive("noise", noise)
    stderr = np.hypot(noise, rtol) / np.abs(slope)
    # Noise may ask for a slightly negative conductivity. It is reported, to leave averages unbiased.
    failed = ~settled | (np.abs(estimate - permittivity) > 4 * stderr)
    if failed.any():
        warn(
            f"no passive material explains {failed.sum()} of {failed.size} points, which are NaN; "
            "check the feed",
            FitWarning,
        )
    if (weak := ~failed & (stderr > 0.3 * np.abs(permittivity))).any():
        warn(
            f"the data cannot determine the material at {weak.sum()} of {weak.size} points; see the errors",
            FitWarning,
        )
    values = {
        "eps_r": estimate.real,
        "eps_r_stderr": stderr,
        "sigma": estimate.imag * to_sigma,
        "sigma_stderr": -stderr * to_sigma,
    }
    variables = {name: ("frequency", np.where(failed, np.nan, each)) for name, each in values.items()}
    return labelled(
        variables,
        {"frequency": frequency},
        provenance(scene, chosen, rtol) | {"medium": path, "noise": noise},
    )
