"""The value of one parameter that resonates the antenna, or that serves an aim best."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from .._arrays import Complexes, Reals, frequency_axis, real_list
from .._errors import AccuracyWarning, BiconeError, InputError, choices, holding_warnings, shown, warn
from .._results.solution import Solution, solved_of
from .._scene.paths import parameter
from .._scene.scene import Scene
from .._scene.ties import Campaign, varied_scene
from .._solvers.contract import Solver
from .._solvers.job import as_one_job
from .._solvers.registry import choose, tolerance
from .._solving.solve import solve
from .sampling import resolved, zeros_between

_SAMPLES, _MOST_SAMPLES = 49, 1500
_WHOLE_TURNS = {"tilt_deg": 180, "azimuth_deg": 360}
_TOLERANCE = 1e-4  # each sample costs a whole solve; this still sees a Q of about 100,000


@dataclass(frozen=True)
class TuneResult:
    """What `tune` returns: the parameter's `value`, the `scene` with it, and what is `achieved` there.

    That is the resistance in ohms, |S11|, the efficiency, or the rms field in V/m, by aim.
    """

    value: float
    scene: Scene
    achieved: float


def _grid(scene: Scene, path: str, bounds: Sequence[float] | None) -> Reals:
    """The first values to try: in equal ratios if they have one sign, and otherwise in equal steps."""
    start, quantity = parameter(scene, path)
    if bounds is None and path in _WHOLE_TURNS:
        return np.linspace(0, _WHOLE_TURNS[path], _SAMPLES)
    if bounds is None and start == 0:
        raise InputError(f"bounds: are needed, since {path} starts at 0")
    ends = real_list("bounds", sorted((start / 4, start * 4)) if bounds is None else bounds)
    if ends.size != 2 or not ends[0] < ends[1]:
        raise InputError(f"bounds: expected (low, high), got {shown(bounds)}")
    low, high = np.clip(ends, quantity.low, quantity.high)
    if bounds is not None and (high < ends[1] or low - ends[0] > 1e-3 * (ends[0] == 0)):
        warn(
            f"the bounds on {path} go beyond what it can be, and were narrowed to {low:g} and {high:g}",
            AccuracyWarning,
        )
    return (np.geomspace if low * high > 0 else np.linspace)(low, high, _SAMPLES)


@as_one_job
def tune(
    scene: Scene,
    frequency: float,
    path: str,
    bounds: Sequence[float] | None = None,
    *,
    aim: str = "resonance",
    receiver: Sequence[float] | None = None,
    power: float = 1.0,
    z0: float | None = 50,
    tied: Mapping[str, Any] | None = None,
    solver: str | Solver | None = None,
    rtol: float | None = None,
) -> TuneResult:
    """Search `path` within `bounds` at one frequency.

    By default they are a quarter to four times its value, or for an angle of the scene, any orientation.
    `aim` is `"resonance"` (the series resonance at the terminals nearest the scene's own value),
    `"match"` (least |S11| through the feed), `"efficiency"`, or `"field"` at `receiver` = (rho, z) or
    (rho, z, phi_deg) for `power` watts, as in `Solution.field_strength`. `tied` is as in `sweep`.
    """
    chosen, at, ties = (
        choose(scene, solver, [path]),
        frequency_axis(frequency),
        Campaign.of([scene]).ties(tied, [path]),
    )
    rtol = tolerance(rtol, [chosen])
    if at.size != 1:
        raise InputError("frequency: tune works at one frequency")
    if aim == "field" and (receiver is None or real_list("receiver", receiver).size not in (2, 3)):
        raise InputError('receiver: give (rho, z) in metres, or (rho, z, phi_deg), for aim="field"')
    where = dict(zip(("rho", "z", "phi_deg"), () if receiver is None else receiver, strict=False))
    measures: dict[str, Callable[[Solution], float]] = {
        "resonance": lambda solution: solved_of(solution).terminal_impedance()[0].imag,
        "match": lambda solution: -abs(solved_of(solution).s11(z0)[0]),  # type: ignore[arg-type]
        "efficiency": lambda solution: solution.power().efficiency.item(),
        "field": lambda solution: solution.field_strength(**where, power=power, z0=z0).e_rms.item(),  # type: ignore[arg-type]
    }
    if aim not in measures:
        raise InputError(f"aim: {shown(aim)} is unknown; {choices(aim, measures)}")
    if (
        path.startswith("feed.")
        and aim in ("resonance", "efficiency")
        and all(each.startswith("feed.") for each in ties)
    ):
        raise InputError(
            f'path: {path} lies outside the terminals, so it cannot change their {aim}; use aim="match"'
        )
    refusals: list[BiconeError] = []

    def solved(value: float, shift: Any = 1.0) -> Solution:
        return solve(varied_scene(scene, {path: value}, ties), at * shift, solver=chosen, rtol=rtol)

    def measure(value: float) -> float:
        return evaluate(value)[0]

    @functools.cache
    def evaluate(value: float) -> tuple[float, complex, float]:
        """The aim, and an impedance whose smoothness shows that the samples resolve it, with its error."""
        with holding_warnings():
            try:
                solution = solved(value)
                achieved = measures[aim](solution)
            except BiconeError as error:
                refusals.append(error)
                return np.nan, np.nan, 0.0
        port = solved_of(solution)
        if port.impedance is None:
            return achieved, achieved, rtol
        s11 = port.s11(z0 or 50)[0]
        return (
            achieved,
            port.impedance[0] if aim == "resonance" else (1 + s11) / (1 - s11 + 1e-300),
            port.error[0],
        )

    def response(points: Reals) -> tuple[Complexes, Reals]:
        _, impedance, error = np.array([evaluate(value) for value in points.tolist()], complex).T
        return impedance, error.real

    def is_series(value: float, width: float) -> bool:
        with holding_warnings():
            below, above = solved(
                value, 1 + min(width, 0.3 * np.sqrt(rtol)) * np.array([-1, 1])
            ).impedance.values
        return bool(above.imag > below.imag)

    grid, _, complete = resolved(response, _grid(scene, path, bounds), max(rtol, _TOLERANCE), _MOST_SAMPLES)
    if not complete:
        warn(f"{path} passes too many resonances to search them all; narrow the bounds", AccuracyWarning)
    values = np.array([measure(value) for value in grid.tolist()])
    if np.isnan(values).all():
        raise refusals[0] if refusals else InputError("receiver: lies inside metal; move it")
    if aim == "resonance":
        value = _series_resonance(measure, is_series, grid, values, scene.value(path), path, rtol)
        return TuneResult(
            value, (best := solved(value)).scene, float(solved_of(best).terminal_impedance()[0].real)
        )
    value = _peak(measure, grid, values, path)
    return TuneResult(value, (best := solved(value)).scene, abs(float(measures[aim](best))))


def _series_resonance(
    measure: Callable[[float], float],
    is_series: Callable[[float, float], bool],
    grid: Reals,
    values: Reals,
    start: float,
    path: str,
    rtol: float,
) -> float:
    """The zero of the reactance nearest `start` at which it rises with frequency."""
    crossings = np.flatnonzero(values[:-1] * values[1:] <= 0)
    for i in crossings[np.argsort(np.abs((grid[crossings] + grid[crossings + 1]) / 2 - start))]:
        ends, known = grid[i : i + 2, None], values[i : i + 2, None]
        (value,) = zeros_between(
            lambda at, _: np.array([measure(at[0])]), ends, known, rtol * np.abs(np.diff(known, axis=0)[0])
        )
        if is_series(value, 0.02 * abs(np.ptp(ends) / np.abs(ends).max())):
            return float(value)
    raise InputError(
        f"bounds: no value of {path} from {grid[0]:g} to {grid[-1]:g} gives a series resonance; "
        'widen them, or use aim="match", since loss can remove a resonance'
    )


def _peak(measure: Callable[[float], float], grid: Reals, values: Reals, path: str) -> float:
    """The best of the three highest peaks among the samples, each refined by Brent's method."""
    if np.nanmax(values) == np.nanmin(values):
        raise InputError(f"aim: does not depend on {path} in this scene; choose another aim or path")
    padded = np.pad(np.nan_to_num(values, nan=-np.inf), 1, constant_values=-np.inf)
    peaks = np.flatnonzero(np.isfinite(values) & (padded[1:-1] >= padded[:-2]) & (padded[1:-1] >= padded[2:]))
    worst, candidates = np.nanmin(values), []
    for i in peaks[np.argsort(-values[peaks])[:3]]:
        low, high = grid[max(i - 1, 0)], grid[min(i + 1, grid.size - 1)]
        found = minimize_scalar(
            lambda x: -np.nan_to_num(measure(x), nan=float(worst)),
            bounds=(low, high),
            options={"xatol": 1e-4 * (high - low)},
        )
        candidates += [(values[i], grid[i], high - low), (-found.fun, found.x, high - low)]
    _, value, width = max(candidates)
    beside = value + 1e-3 * width * np.array([-1, 1])
    if beside[0] < grid[0] or beside[1] > grid[-1] or np.isnan([measure(each) for each in beside]).any():
        warn(
            f"the best {path}, {value:g}, is at the edge of what was searched or is possible", AccuracyWarning
        )
    return float(value)
