"""A design's figure of merit, as a function of the paths that may move."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Reals, frequency_axis, real_list
from .._errors import AccuracyWarning, BiconeError, InputError, choices, holding_warnings, shown, warn
from .._results.solution import Solution, solved_of
from .._running.progress import idle
from .._scene.paths import replaced
from .._scene.scene import Scene, without_feed
from .._scene.ties import Campaign, Target, names_in, path_in
from .._solvers.contract import Solver
from .._solvers.registry import choose, tolerance
from .._solving.solve import solve

_WHOLE_TURNS = {"tilt_deg": 180, "azimuth_deg": 360}
_KEPT, _KEPT_FIGURES = 16, 1_000_000  # solves of each scene, and numbers


class Aim(NamedTuple):
    """`figure` is what the user reads, at each frequency, and `cost` a smooth measure of its badness."""

    figure: Callable[[Solution], Reals]
    cost: Callable[[Reals], Reals]
    name: str = ""


def aim_of(name: str, receiver: Sequence[float] | None, power: float, z0: Any) -> Aim:
    """The figure that an aim reads from a solution, and the cost that makes a better figure lower."""
    if name == "field" and (receiver is None or real_list("receiver", receiver).size not in (2, 3)):
        raise InputError('receiver: give (rho, z) in metres, or (rho, z, phi_deg), for aim="field"')
    where: Any = dict(zip(("rho", "z", "phi_deg"), () if receiver is None else receiver, strict=False))

    def smallness(figure: Reals) -> Reals:
        return -np.log(np.maximum(figure, 1e-300))

    aims = {
        "resonance": Aim(
            lambda solution: solved_of(solution).terminal_impedance().imag, lambda x: np.log1p((x / 50) ** 2)
        ),
        # The mismatch loss still has a slope where |S11| is nearly 1.
        "match": Aim(lambda solution: np.abs(solved_of(solution).s11(z0)), lambda s: smallness(1 - s**2)),
        "efficiency": Aim(lambda solution: solution.power().efficiency.values, smallness),
        "field": Aim(
            lambda solution: solution.field_strength(**where, power=power, z0=z0).e_rms.values.ravel(),
            smallness,
        ),
    }
    if not isinstance(name, str) or name not in aims:
        raise InputError(f"aim: {shown(name)} is unknown; {choices(name, aims)}")
    return aims[name]._replace(name=name)


def limits_of(campaign: Campaign, name: str, bounds: Sequence[float] | None) -> Reals:
    """The user's, or a quarter to four times the value, or for an angle of the scene any orientation."""
    start, quantity = campaign.parameter(name)
    if bounds is None and path_in(name) in _WHOLE_TURNS:
        return np.array([0.0, _WHOLE_TURNS[path_in(name)]])
    if bounds is None and start == 0:
        raise InputError(f"bounds: are needed, since {name} starts at 0")
    ends = real_list("bounds", sorted((start / 4, start * 4)) if bounds is None else bounds)
    if ends.size != 2 or not ends[0] < ends[1]:
        raise InputError(f"bounds: expected (low, high) for {name}, got {shown(bounds)}")
    low, high = np.clip(ends, quantity.low, quantity.high)
    if bounds is not None and (high < ends[1] or low - ends[0] > 1e-3 * (ends[0] == 0)):
        warn(
            f"the bounds on {name} go beyond what it can be, and were narrowed to {low:g} and {high:g}",
            AccuracyWarning,
        )
    return np.array([low, high])


@dataclass
class Design:
    """A place `u` in the unit cube stands for values within `limits` (paths, 2): by ratios, if of one sign.

    `refusals` collects why places were impossible.
    """

    campaign: Campaign
    frequency: Reals
    names: list[str]
    targets: list[tuple[Target, ...]]
    limits: Reals
    aim: Aim
    solvers: list[Solver]
    rtol: float
    tick: Callable[[], object]
    refusals: list[BiconeError] = field(default_factory=list)
    _solved: dict[Any, Solution] = field(default_factory=dict)
    _figures: dict[bytes, Reals] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        scenes: Sequence[Scene],
        frequency: Any,
        bounds: Mapping[str, Any],
        aim: Aim,
        tied: Mapping[str, Any] | None,
        solver: str | Solver | None,
        rtol: float | None,
        tick: Callable[[], object] = idle,
    ) -> "Design":
        """`bounds` has an entry for each path, which may be None."""
        solvers = [choose(scene, solver, [*bounds, *names_in(tied)]) for scene in scenes]
        campaign, names = Campaign.of(scenes), list(bounds)
        ties = campaign.ties(tied, names)
        targets = [campaign.targets(name, ties) for name in names]
        if len({target[:2] for group in targets for target in group}) < sum(map(len, targets)):
            raise InputError("free: a parameter is listed twice; list each once")
        for name, own in zip(names, targets, strict=True):
            if aim.name in ("resonance", "efficiency") and all(
                target.path.startswith("feed.") for target in own
            ):
                raise InputError(
                    f"path: {name} lies outside the terminals, so it cannot change their {aim.name}; "
                    'use aim="match"'
                )
        limits = np.array([limits_of(campaign, *bound) for bound in bounds.items()])
        axis = frequency_axis(frequency)
        return cls(campaign, axis, names, targets, limits, aim, solvers, tolerance(rtol, solvers), tick)

    @property
    def in_feed(self) -> list[bool]:
        return [all(target.path.startswith("feed.") for target in group) for group in self.targets]

    def values(self, u: Reals) -> Reals:
        (low, high), u = self.limits.T, np.clip(u, 0, 1)
        with np.errstate(all="ignore"):
            return np.clip(
                np.where(low * high > 0, low * (high / low) ** u, low + (high - low) * u), low, high
            )

    def start(self) -> Reals:
        """The place of the scenes' own values."""
        low, high = self.limits.T
        own = np.clip([self.campaign.parameter(name).value for name in self.names], low, high)
        with np.errstate(all="ignore"):
            return np.where(
                low * high > 0, np.log(own / low) / np.log(high / low), (own - low) / (high - low)
            )

    def _changes(self, index: int, values: Reals) -> dict[str, float]:
        pairs = zip(self.targets, values.tolist(), strict=True)
        return {
            target.path: target.at(value)
            for targets, value in pairs
            for target in targets
            if target.index == index
        }

    def scene(self, index: int, values: Reals) -> Scene:
        return self.campaign.scenes[index].with_values(self._changes(index, values))

    def solution(self, index: int, values: Reals) -> Solution:
        """A change in the feed alone reuses the solve."""
        scene, changes = self.campaign.scenes[index], self._changes(index, values)
        in_feed = {
            path.removeprefix("feed."): changes.pop(path)
            for path in list(changes)
            if path.startswith("feed.")
        }
        if (key := (index, *changes.values())) not in self._solved:
            if len(self._solved) > _KEPT * len(self.solvers):
                del self._solved[next(iter(self._solved))]
            bare = without_feed(scene.with_values(changes))
            self._solved[key] = solve(bare, self.frequency, solver=self.solvers[index], rtol=self.rtol)
            self.tick()
        feed = replaced(scene.feed, in_feed, "feed.") if in_feed else scene.feed
        return Solution(solved_of(self._solved[key]).through(feed))

    def figures(self, values: Reals) -> Reals:
        """As (scenes, frequencies); NaN where the design is impossible."""
        if (key := values.tobytes()) in self._figures:
            return self._figures[key]
        with holding_warnings():
            try:
                found = np.array(
                    [self.aim.figure(self.solution(i, values)) for i in range(len(self.solvers))]
                )
            except BiconeError as error:
                self.refusals[:] = [*self.refusals[:1], error]
                found = np.full((len(self.solvers), self.frequency.size), np.nan)
        if len(self._figures) * found.size > _KEPT_FIGURES:
            self._figures.clear()
        return self._figures.setdefault(key, found)

    def checked(self, values: Reals) -> list[Solution]:
        """Solved afresh, so that the answer gives its warnings."""
        return [
            solve(self.scene(index, values), self.frequency, solver=solver, rtol=self.rtol)
            for index, solver in enumerate(self.solvers)
        ]

    def nowhere(self) -> BiconeError:
        """Why no place had a figure."""
        return self.refusals[0] if self.refusals else InputError("receiver: lies inside metal; move it")
