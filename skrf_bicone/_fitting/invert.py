"""The antenna as a soil probe (thesis II.4.3): ε_r and σ at each frequency of one sweep."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from .._arrays import EPS0, Complexes, Integers, Mask, Reals, positive
from .._errors import FitWarning, InputError, SceneError, holding_warnings, shown, warn
from .._reading.clean import Sweep
from .._reading.read import Measured, complex_sweep, loaded
from .._results.labels import labelled, provenance
from .._results.solution import solved_of
from .._running.progress import idle, progress_bar
from .._running.threads import one_blas_thread
from .._scene.feed import reflection
from .._scene.materials.base import Material, Medium
from .._scene.paths import part_at, replaced
from .._scene.scene import Scene, without_feed
from .._scene.surroundings import Graded
from .._scene.ties import Campaign
from .._solvers.contract import Solver
from .._solvers.job import as_one_job, one_job
from .._solvers.registry import FITTING_RTOL, choose, tolerance
from .._solving.many import solved_together
from .._solving.solve import solve
from .least_squares.channels import Channel
from .least_squares.problem import Problem
from .least_squares.ripple import USUAL_RIPPLE, Trace, noise_of, roughness
from .least_squares.search import SEARCH_RTOL, local_minima
from .least_squares.tolerances import by_input, tolerated_changes
from .least_squares.unknowns import unknowns
from .outliers import bad_points, left_out_note
from .plane import is_at_terminals

_STEPS = 30
_LONGEST_STEP = 0.25  # of the permittivity
_NEIGHBOURS = 9
_POLES_PER_DECADE = 3  # relaxations this close follow any causal dispersion to about 1e-4
_WEAK = 0.3  # a standard error above this share of the permittivity determines nothing
_CONDUCTS = 10  # a loss tangent at which one degree of phase moves ε_r by a sixth
_UNINFLATED = 30  # a greater ε_r may itself be polarisation's work, so it does not excuse more loss


@dataclass(frozen=True, eq=False)
class _Pointwise(Material):
    """A permittivity at each of the sweep's frequencies, and between them by straight lines."""

    kind = "table"
    frequency: np.ndarray
    values: np.ndarray

    def evaluate(self, frequency: Reals) -> Complexes:
        return np.interp(frequency, self.frequency, self.values)

    def __eq__(self, other: object) -> bool:
        return self is other

    __hash__ = object.__hash__


def probed_path(scene: Scene) -> str:
    """The buried antenna's own layer, or the top of the ground under an aerial one."""
    if scene.ground is None or scene.feed_height is None:
        return "medium"
    layer = sum(scene.feed_height < face for face in scene.ground.interfaces[1:])
    return f"ground.layers.{layer}.medium" if layer < len(scene.ground.layers) else "ground.medium"


def _material(scene: Scene, path: str) -> Material:
    found = part_at(scene, str(path))
    if isinstance(part_at(scene, str(path).removesuffix(".medium")), Graded):
        raise SceneError(
            str(path).removesuffix(".medium"),
            "is graded, so it has no one permittivity to invert; fit its top, bottom and scale instead",
        )
    if not isinstance(found, Material):
        raise SceneError(
            "", f'medium: {shown(path)} names no material of this scene; give one like "ground.medium"'
        )
    return found


def _passive(permittivity: Complexes) -> Complexes:
    return np.clip(permittivity.real, 1, 1e6) + 1j * np.clip(permittivity.imag, -1e9, 0)


class _Probe(NamedTuple):
    """The scene's S11 as a function of the permittivity at `path`."""

    scene: Scene
    path: str
    sweep: Sweep
    solver: Solver
    rtol: float

    def filled(self, permittivity: Complexes, index: Integers) -> Scene:
        return replaced(self.scene, {self.path: _Pointwise(self.sweep.frequency[index], permittivity)})

    def s11(self, cases: Sequence[Complexes], index: Integers) -> list[Complexes]:
        """For each case of the permittivities at the frequencies `index`."""
        scenes, frequency = [self.filled(case, index) for case in cases], self.sweep.frequency[index]
        together = solved_together(scenes, frequency, self.solver, self.rtol, quiet=True)
        impedances = [
            together[i][0]
            if i in together
            else solved_of(solve(scene, frequency, solver=self.solver, rtol=self.rtol)).terminal_impedance()
            for i, scene in enumerate(scenes)
        ]
        return [
            reflection(self.scene.feed, frequency, impedance, self.sweep.z0[index])
            for impedance in impedances
        ]

    def best_constant(self, tick: Callable[[], object]) -> Complexes:
        """The permittivity of the constant ε_r and σ that fit best. It only picks the branch."""
        frequency = self.sweep.frequency
        middle = frequency.size // 2
        guess = _passive(_material(self.scene, self.path).permittivity(frequency))[middle]
        scene = replaced(
            self.scene, {self.path: Medium(guess.real, -2 * np.pi * frequency[middle] * EPS0 * guess.imag)}
        )
        free = unknowns(
            [f"{self.path}.eps_r", f"{self.path}.sigma"], None, Campaign.of([scene]), frequency[-1]
        )
        channel = Channel(self.sweep, np.ones(frequency.size)).thinned(_NEIGHBOURS + 4)
        problem = Problem([scene], [channel], free, [self.solver], max(self.rtol, SEARCH_RTOL), tick)
        start = np.array([unknown.scaled(unknown.start) for unknown in free])
        problem.misfits(start)  # a starting scene that cannot be solved is the user's to mend
        return _material(problem.scene(0, local_minima(problem, start)[0].x), self.path).permittivity(
            frequency
        )


class _Roots(NamedTuple):
    """`slope` is dS11/dε."""

    permittivity: Complexes
    slope: Complexes
    settled: Mask


def _newton(probe: _Probe, start: Complexes, index: Integers, tick: Callable[[], object]) -> _Roots:
    """At the frequencies `index`. S11 is analytic in ε, so one extra solve gives the step at every one."""
    roots = _Roots(start.copy(), np.ones_like(start), np.zeros(start.size, bool))
    for _ in range(_STEPS):
        live = np.flatnonzero(~roots.settled)
        if not live.size:
            break
        here = roots.permittivity[live]
        nudge = min(np.sqrt(probe.rtol), 0.01) * np.abs(here)
        s11, nudged = probe.s11([here, here + nudge], index[live])
        slope = (nudged - s11) / nudge + 1e-100
        step = (probe.sweep.s11[index[live]] - s11) / slope
        moved = _passive(here + step / np.maximum(1, np.abs(step / here) / _LONGEST_STEP))
        # The error after a step is about its square, and the caller takes one more.
        settled = np.abs(moved - here) < np.maximum(
            0.3 * np.sqrt(probe.rtol) * np.abs(here), probe.rtol / np.abs(slope)
        )
        for column, values in zip(roots, (moved, slope, settled), strict=True):
            column[live] = values
        tick()
    return roots


def _roots(probe: _Probe, start: Complexes, tick: Callable[[], object]) -> _Roots:
    every, rough = np.arange(probe.sweep.frequency.size), probe._replace(rtol=max(probe.rtol, SEARCH_RTOL))
    first = _newton(rough, start, every, tick).permittivity
    # Two permittivities can give the same S11, so start again from what the neighbours found.
    windows = sliding_window_view(np.pad(first, _NEIGHBOURS // 2, mode="edge"), _NEIGHBOURS)
    smooth = np.median(windows.real, axis=1) + 1j * np.median(windows.imag, axis=1)
    if (odd := np.flatnonzero(np.abs(first / smooth - 1) > _LONGEST_STEP / 5)).size:
        first[odd] = _newton(rough, smooth[odd], odd, tick).permittivity
    return _newton(probe, first, every, tick)


def _causal_changes(frequency: Reals) -> Complexes:
    """How a real material's ε can change, as (frequencies, changes): a constant, conduction and poles.

    A constant loss is not quite causal, but data sheets and soil models have one, so it is allowed too.
    """
    decades = np.log10(frequency[-1] / frequency[0]) + 1.2
    corners = np.geomspace(frequency[0] / 4, frequency[-1] * 4, int(_POLES_PER_DECADE * decades) + 1)
    constants = np.outer(np.ones(frequency.size), [1, -1j])
    poles = 1 / (1 + 1j * frequency[:, None] / corners)
    return np.column_stack([constants, -1j * frequency[0] / frequency, poles])


def _white_noise(residual: Complexes) -> float:
    if residual.size < 10:
        raise InputError("noise: cannot be estimated from fewer than 10 points; give it")
    return roughness(residual)


def _error_in_s11(
    sweep: Sweep, estimate: Complexes, slope: Complexes, noise: float | None, tolerated: Complexes
) -> tuple[float, Reals]:
    """The white noise in each part of S11, and the ripple at each frequency.

    The part of the estimate that neither a material's dispersion nor a tolerance explains is the
    instrument's.
    """
    changes = np.hstack([slope[:, None] * _causal_changes(sweep.frequency), tolerated])
    columns = np.ascontiguousarray(changes.T).view(float).T / (noise or 1)
    signal = np.ascontiguousarray(slope * estimate).view(float) / (noise or 1)
    columns /= np.linalg.norm(columns, axis=0) + 1e-300
    # The ripple's shapes come from a smooth S11. With the sweep's own noise in them, they would explain it.
    rough = (signal - columns @ np.linalg.lstsq(columns, signal, rcond=1e-7)[0]).view(complex) * (noise or 1)
    trace = Trace(sweep.frequency, sweep.s11 - rough, np.full(sweep.s11.size, 1 / (noise or 1)))
    found = noise_of([trace], signal, columns, noise is not None, USUAL_RIPPLE)
    if noise is None:
        # With few points, causal changes could follow the noise too.
        noise = (
            np.sqrt(found.white)
            if found.ripple or signal.size > 4 * columns.shape[1]
            else _white_noise(np.abs(slope) * estimate)
        )
    return float(noise), np.sqrt(
        found.ripple * np.sum(np.abs(trace._replace(weight=np.ones(slope.size)).factors()) ** 2, axis=1)
    )


def _tolerated(probe: _Probe, permittivity: Complexes, tolerances: Mapping[str, float]) -> Complexes:
    """The rms changes in S11, as (frequencies, changes) in the order of `tolerated_changes`."""
    spreads = {name: positive(f"tolerances: {name}", value) for name, value in tolerances.items()}
    scene = probe.filled(permittivity, np.arange(permittivity.size))
    channel = Channel(probe.sweep, np.ones(permittivity.size))
    changes = tolerated_changes(
        Problem([scene], [channel], [], [probe.solver], probe.rtol, idle), np.zeros(0), spreads, ["0"]
    )
    return changes[::2] + 1j * changes[1::2]


def _doubts(frequency: Reals, permittivity: Complexes, stderr: Complexes, failed: Mask) -> Iterator[str]:
    if failed.any():
        yield (
            f"no passive material explains {failed.sum()} of {failed.size} points, which are NaN; "
            "check the feed"
        )
    if (weak := ~failed & (stderr.real > _WEAK * np.abs(permittivity))).any():
        yield f"the data cannot determine the material at {weak.sum()} of {weak.size} points; see the errors"
    if (
        conducts := ~failed & (-permittivity.imag > _CONDUCTS * np.minimum(permittivity.real, _UNINFLATED))
    ).any():
        yield (
            f"conduction so dominates at {conducts.sum()} point(s), up to "
            f"{frequency[conducts][-1] / 1e6:.4g} MHz, that eps_r cannot be trusted there, whatever its "
            "error bar: electrode polarisation on bare metal, or a small error of phase, inflates it. Use "
            "higher frequencies; sigma is little affected"
        )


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
    tolerances: Mapping[str, float] | None = None,
    keep_outliers: bool = False,
) -> xr.Dataset:
    """`eps_r` and `sigma` of one material at each frequency, with `eps_r_stderr` and `sigma_stderr`.

    `medium` is the material's path; by default it is the ground at or under the antenna. The rest
    of the scene is taken as it is, so fit the feed first. The errors come from white `noise` (the
    standard deviation of each part of S11, which is otherwise estimated), from the VNA's ripple, and
    from `tolerances` as in `fit`. With tolerances, `eps_r_contribution` and `sigma_contribution` give
    each `source` alone. Where no passive material explains a point, it is NaN. So is a bad point, which
    stands out alone from its neighbours, unless `keep_outliers`; `left_out` then marks it.
    """
    chosen, sweep = choose(scene, solver, tolerances or ()), complex_sweep(read := loaded(measured), band)
    scene = without_feed(scene) if is_at_terminals(read) else scene
    probe = _Probe(
        scene, medium or probed_path(scene), sweep, chosen, tolerance(rtol, [chosen], FITTING_RTOL)
    )
    noise = None if noise is None else positive("noise", noise)
    with one_blas_thread():
        with holding_warnings(), one_job(trial=True), progress_bar(None, "steps", progress) as bar:
            start, whole = probe.best_constant(bar.update), sweep.frequency
            bad = bad_points(sweep.s11, probe.s11([start], np.arange(whole.size))[0]) & (not keep_outliers)
            if bad.any():
                probe = probe._replace(sweep=(sweep := sweep.at(~bad)))
                start = probe.best_constant(bar.update)
            permittivity, slope, settled = _roots(probe, start, bar.update)
        estimate = permittivity + (sweep.s11 - probe.s11([permittivity], np.arange(slope.size))[0]) / slope
        tolerated = _tolerated(probe, permittivity, dict(tolerances or {}))
        # A point that no material explains says nothing of the noise.
        used = settled & (np.abs((estimate - permittivity) * slope) < 0.1)
        used |= used.sum() < 2
        noise, ripple = _error_in_s11(sweep.at(used), estimate[used], slope[used], noise, tolerated[used])
    ripple = np.interp(sweep.frequency, sweep.frequency[used], ripple)
    own = np.array([np.full(slope.size, np.hypot(noise, probe.rtol)), ripple]) / np.abs(slope) * (1 + 1j)
    moves = tolerated.T / slope
    parts = np.vstack([own, by_input(moves.real) + 1j * by_input(moves.imag)])
    stderr = np.linalg.norm(parts.real, axis=0) + 1j * np.linalg.norm(parts.imag, axis=0)
    # Noise may ask for a slightly negative conductivity. It is reported, to leave averages unbiased.
    failed = ~settled | (np.abs(estimate - permittivity) > 4 * np.maximum(stderr.real, stderr.imag))
    if bad.any():
        warn(left_out_note(whole[bad]), FitWarning)
    for doubt in _doubts(sweep.frequency, permittivity, stderr, failed):
        warn(doubt, FitWarning)
    to_sigma = 2 * np.pi * sweep.frequency * EPS0
    values = {
        "eps_r": estimate.real,
        "eps_r_stderr": stderr.real,
        "sigma": -estimate.imag * to_sigma,
        "sigma_stderr": stderr.imag * to_sigma,
    }
    coords: dict[str, Any] = {"frequency": sweep.frequency}
    if tolerances:
        values |= {
            "eps_r_contribution": np.abs(parts.real),
            "sigma_contribution": np.abs(parts.imag) * to_sigma,
        }
        coords["source"] = ["noise", "ripple", *tolerances]
    variables = {
        name: (("source", "frequency")[-array.ndim :], np.where(failed, np.nan, array))
        for name, array in values.items()
    }
    about = {"medium": probe.path, "noise": noise, "ripple": float(np.sqrt(np.mean(ripple**2)))}
    found = labelled(variables, coords, provenance(scene, chosen, probe.rtol) | about)
    if not bad.any():
        return found
    marks = ("frequency", bad, {"long_name": "left out as a bad point"})
    return found.reindex(frequency=xr.DataArray(whole, dims="frequency", attrs=found.frequency.attrs)).assign(
        left_out=marks
    )
