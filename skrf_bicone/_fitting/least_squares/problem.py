"""The weighted residual of a fit, and its Jacobian."""

import dataclasses
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._arrays import Array, Complexes, Reals
from ..._errors import BiconeError, holding_warnings
from ..._results.coupling import Coupling, transmission
from ..._results.solution import Solution
from ..._scene.array import Array as AntennaArray
from ..._scene.array import array_of
from ..._scene.feed import Feed, causal, reflection
from ..._scene.n_port import through_feeds
from ..._scene.paths import replaced
from ..._scene.scene import Scene, without_feed
from ..._solvers.contract import Solver
from ..._solvers.job import one_job
from ..._solving.arrays import solve_array, solve_at_distances
from .antennas import FixedAntenna, PredictedAntenna, SolvedAntenna, predictable_soil
from .channels import Channel
from .recorder import Recorder
from .unknowns import DISTANCE, POSITION, Unknown, scaled_bounds
from .wiring import Wiring

_FEED_STEP = 1e-6
_LARGEST_STEP = 0.02
_KEPT_VALUES = 2_000_000


@dataclass
class Problem:
    """A vector `x` holds the scaled values of `free`. `tick` is called for each solve.

    With `points`, an antenna is solved at no more frequencies than that, and interpolated. The two antennas
    of a `joint` link change each other's reflections. `bands` are the whole sweeps, by their channels' ports,
    and `final_rtol` is that of the answer, where `rtol` has been loosened for a search. With a `wiring`,
    the scenes are the ports of arrays. With a `recorder`, the channels are traces.
    """

    scenes: Sequence[Scene]
    channels: Sequence[Channel]
    free: Sequence[Unknown]
    solvers: Sequence[Solver]
    rtol: float
    tick: Callable[[], object]
    distance: float = 0.0
    points: int | None = None
    joint: bool = False
    bands: dict[tuple[int, int], Reals] = field(default_factory=dict)
    final_rtol: float = 0.0
    wiring: Wiring = field(default_factory=Wiring)
    recorder: Recorder | None = None

    def __post_init__(self) -> None:
        """`_columns` are, for each scene, the unknowns that change its antenna's impedance."""
        self.bounds = scaled_bounds(self.free)
        self.size = sum(channel.size for channel in self.channels)
        self.bands = self.bands or {channel.ports: channel.frequency for channel in self.channels}
        self.final_rtol = self.final_rtol or self.rtol
        self._columns = [
            [column for column, unknown in enumerate(self.free) if unknown.solved_paths(index)]
            for index in range(len(self.scenes))
        ]
        self._bare = [without_feed(scene) for scene in self.scenes]
        self._antennas = [self._antenna(index) for index in range(len(self.scenes))]
        self._known: dict[Any, Any] = {}
        self._frequencies: dict[range, Reals] = {}
        self._driven: tuple[Any, Any] = None, None
        self._gather: tuple[Any, Any] = None, None
        self._are_like_pairs = self.wiring.pairs and all(
            unknown.in_feed
            or unknown.path.startswith(POSITION)
            or len(unknown.sweeps) % len(self.wiring.arrays) == 0
            for unknown in self.free
        )

    def _antenna(self, index: int) -> SolvedAntenna:
        solver, paths = (
            self.solvers[index],
            [path for unknown in self.free for path in unknown.solved_paths(index)],
        )
        how = solver, self.rtol, self.final_rtol, self.bands.get((index, index), np.zeros(0)), self.points
        if not paths:
            return FixedAntenna(*how)
        soil = (
            None if self.joint or self.wiring.arrays else predictable_soil(self.scenes[index], solver, paths)
        )
        return PredictedAntenna(*how, soil, fields=bool(self.distance)) if soil else SolvedAntenna(*how)

    @property
    def total_weight(self) -> float:
        """The cost of a misfit of 1 at every point. A cost over it is the mean square misfit."""
        return float(sum(np.sum(channel.weight**2) for channel in self.channels))

    @property
    def slow(self) -> bool:
        """Whether each trial costs a solve of its own, by a solver that must mesh the scene."""
        if self.wiring.arrays:
            return True
        used = (solver for solver, moved in zip(self.solvers, self._columns, strict=True) if moved)
        return not self.predicts and any(solver.default_rtol and not solver.approximate for solver in used)

    @property
    def predicts(self) -> bool:
        """Whether some scene's impedance is predicted from nearby soils."""
        return any(isinstance(antenna, PredictedAntenna) for antenna in self._antennas)

    def coarse(self, rtol: float, points: int) -> "Problem":
        """The same at a looser tolerance, on at most so many of each sweep's own points."""
        channels = [channel.thinned(points) for channel in self.channels]
        return dataclasses.replace(self, channels=channels, rtol=max(self.rtol, rtol))

    def _values(self, index: int, x: Reals, in_feed: bool) -> dict[str, float]:
        return {
            target.path: target.at(unknown.value(at))
            for unknown, at in zip(self.free, x.tolist(), strict=True)
            for target in unknown.targets
            if target.index == index
            and target.path.startswith("feed.") == in_feed
            and target.path != DISTANCE
        }

    def feed(self, index: int, x: Reals) -> Feed:
        values = {path.removeprefix("feed."): value for path, value in self._values(index, x, True).items()}
        return replaced(self.scenes[index].feed, values, "feed.") if values else self.scenes[index].feed

    def _heard_feed(self, index: int, x: Reals) -> Feed:
        return causal(self.feed(index, x)) if self.recorder else self.feed(index, x)

    def _antenna_scene(self, index: int, x: Reals) -> Scene:
        return self._bare[index].with_values(self._values(index, x, False))

    def scene(self, index: int, x: Reals) -> Scene:
        return dataclasses.replace(self._antenna_scene(index, x), feed=self.feed(index, x))

    def scenes_at(self, x: Reals) -> list[Scene]:
        return [self.scene(index, x) for index in range(len(self.scenes))]

    def models_at(self, x: Reals) -> list[Any]:
        """As the user gave them: scenes, or arrays."""
        return [self.array(run, x) for run in self.wiring.arrays] or self.scenes_at(x)

    def distance_at(self, x: Reals) -> float:
        return next(
            (unknown.value(at) for unknown, at in zip(self.free, x, strict=True) if unknown.path == DISTANCE),
            self.distance,
        )

    def _key(self, index: int, x: Reals) -> tuple[int, bytes]:
        """The feed is outside the solver, so changing it reuses the impedance."""
        return index, x[self._columns[index]].tobytes()

    def _keep(self, key: Any, value: Any) -> Any:
        if len(self._known) * self.size > _KEPT_VALUES:
            self._known.clear()
        self._known[key] = value
        self.tick()
        return value

    def prepare(self, vectors: Sequence[Reals]) -> None:
        """Solve for these vectors all at once, where the solver gains by that."""
        for channel in self.channels:
            index = channel.ports[0]
            if self._is_coupled(channel) or not self._antennas[index].gains_from_batches(self.scenes[index]):
                continue
            scenes = {}
            for x in vectors:
                if (key := self._key(index, x)) not in self._known and key not in scenes:
                    with suppress(BiconeError):
                        scenes[key] = self._antenna_scene(index, x)
            keys = list(scenes)
            for place, impedance in (
                self._antennas[index].impedances(list(scenes.values()), channel.frequency).items()
            ):
                self._keep(keys[place], impedance)

    def _is_coupled(self, channel: Channel) -> bool:
        """Whether it depends on more antennas than one."""
        return self.joint or bool(self.wiring.arrays) or not channel.is_reflection

    def array(self, run: range, x: Reals) -> AntennaArray:
        return array_of([self.scene(index, x) for index in run])

    def _matrix(self, run: range, frequency: Reals, x: Reals) -> Complexes:
        """One array's impedance matrix. The feeds are outside the solver, so changing them reuses it."""
        moved = [
            column
            for column, unknown in enumerate(self.free)
            if not unknown.in_feed and run[0] <= max(unknown.sweeps) and min(unknown.sweeps) <= run[-1]
        ]
        key = run, x[moved].tobytes(), frequency.tobytes()
        if key not in self._known:
            array, solvers = (
                array_of([self._antenna_scene(index, x) for index in run]),
                self.solvers[run.start : run.stop],
            )
            with holding_warnings(), one_job(trial=True):
                self._keep(
                    key,
                    self._of_like_pairs(run, array, frequency, x)
                    if self._are_like_pairs
                    else solve_array(array, frequency, list(solvers), self.rtol).impedance,
                )
        return self._known[key]

    def _of_like_pairs(self, run: range, pair: AntennaArray, frequency: Reals, x: Reals) -> Complexes:
        """One pair's matrix. Those of all the other distances come from the same solve."""
        if self._gather[0] != (key := (pair.scenes, x.tobytes(), frequency.tobytes())):
            distances = [self._antenna_scene(own[1], x).value("position.0") for own in self.wiring.arrays]
            self._gather = (
                key,
                solve_at_distances(pair, distances, frequency, list(self.solvers[:2]), self.rtol),
            )
        return self._gather[1][self.wiring.arrays.index(run)]

    def _in_array(self, channel: Channel, x: Reals) -> tuple[Complexes, Complexes]:
        """The channel's entry of S, and the impedance at the terminals that it drives.

        All the channels of an array share one solve, over every frequency that they have.
        """
        run, z0 = self.wiring.array_of(channel.ports[0]), float(channel.sweep.z0[0])
        if run not in self._frequencies:
            own = [other.frequency for other in self.channels if other.ports[0] in run]
            self._frequencies[run] = np.unique(np.concatenate(own))
        frequency = self._frequencies[run]
        impedance = self._matrix(run, frequency, x)
        if self._driven[0] != (key := (run, z0, x.tobytes())):
            self._driven = (
                key,
                through_feeds([self._heard_feed(index, x) for index in run], frequency, impedance, z0),
            )
        rows, (scattering, current) = np.searchsorted(frequency, channel.frequency), self._driven[1]
        i, j = (self.wiring.antenna_at(port) - run.start for port in channel.ports)
        seen = (impedance[rows, j] * current[rows, :, j]).sum(axis=1) / current[rows, j, j]
        return self.wiring.sign(channel.ports) * scattering[rows, i, j], seen

    def _coupling(self, frequency: Reals, x: Reals) -> Coupling:
        distance = self.distance_at(x)
        key = self._key(0, x), self._key(1, x), distance, frequency.tobytes()
        if key in self._known:
            return self._known[key]
        scenes = self._antenna_scene(0, x), self._antenna_scene(1, x)
        first = second = self._antennas[0].solved(scenes[0], frequency, self.joint)
        if scenes[0] != scenes[1] or self.solvers[0] is not self.solvers[1]:
            second = self._antennas[1].solved(scenes[1], frequency, self.joint)
        with holding_warnings(), one_job(trial=self.joint):
            return self._keep(key, transmission(first, second, distance))

    def _feeds(self, x: Reals) -> list[Feed]:
        return [self.feed(0, x), self.feed(1, x)]

    def impedance(self, channel: Channel, x: Reals) -> Complexes:
        """At the terminals of the antenna whose reflection the channel is."""
        if self.wiring.arrays:
            return self._in_array(channel, x)[1]
        index, wanted = channel.ports[0], channel.frequency
        antenna, key = self._antennas[index], self._key(index, x)
        if self.joint:
            coupling = self._coupling(antenna.solved_at(wanted), x)
            return antenna.filled_in(
                coupling.seen_at(index, self._feeds(x), float(channel.sweep.z0[0])), wanted
            )
        if key in self._known:
            return self._known[key]
        return self._keep(key, antenna.impedance(self._antenna_scene(index, x), wanted))

    def solution(self, index: int, x: Reals, frequency: Reals) -> Solution:
        """Of one scene, with its error and warnings."""
        return self._antennas[index].answer(self.scene(index, x), frequency)

    def model(self, channel: Channel, x: Reals) -> Complexes:
        """The channel's entry of S, at its frequencies."""
        if self.wiring.arrays:
            return self._in_array(channel, x)[0]
        frequency, z0 = channel.frequency, channel.sweep.z0
        if channel.is_reflection:
            return reflection(
                self._heard_feed(channel.ports[0], x), frequency, self.impedance(channel, x), z0
            )
        return self._coupling(frequency, x).scattering(*channel.ports, self._feeds(x), float(z0[0]))

    def misfits(self, x: Reals) -> list[Array]:
        if self.recorder:
            return list(self.recorder.misfits(self.channels, [self.model(own, x) for own in self.channels]))
        return [channel.misfit(self.model(channel, x)) for channel in self.channels]

    def residual(self, x: Reals) -> Reals:
        """NaN for an impossible scene, from which the optimiser backs away."""
        try:
            return np.concatenate([misfit.view(float) for misfit in self.misfits(x)])
        except BiconeError:
            return np.full(self.size, np.nan)

    def cost(self, x: Reals) -> float:
        """The sum of the squared residuals, which is infinite for an impossible scene."""
        return float(np.nan_to_num(np.sum(self.residual(x) ** 2), nan=np.inf))

    def steps(self, x: Reals) -> Reals:
        """Large beside the solver's error, which jumps when its mesh changes; and inward at a bound."""
        steps = np.array(
            [
                min(np.sqrt(self.rtol), _LARGEST_STEP) * unknown.fineness
                if unknown.needs_solve
                else _FEED_STEP
                for unknown in self.free
            ]
        )
        return np.where(x + steps <= self.bounds[1], steps, -steps)

    def stencil(self, x: Reals, central: bool = False) -> list[Reals]:
        """`x`, and the vectors that its Jacobian needs."""
        return [x, *(x + sign * step for sign in (1, -1)[: 1 + central] for step in np.diag(self.steps(x)))]

    def jacobian(self, x: Reals, central: bool = False, columns: Sequence[int] | None = None) -> Reals:
        """Of the residual, as (size, parameters), by differences; or only some of its `columns`."""
        if columns is None:
            self.prepare(self.stencil(x, central))
        here, steps, found = self.residual(x), self.steps(x), []
        for i in range(x.size) if columns is None else columns:
            slopes: list[Reals] = []
            for signed in (steps[i], -steps[i]):
                if self.bounds[0, i] <= x[i] + signed <= self.bounds[1, i] and (central or not slopes):
                    slope = (self.residual(x + signed * np.eye(x.size)[i]) - here) / signed
                    slopes += [slope] if np.isfinite(slope).all() else []
            found.append(sum(slopes, np.zeros(self.size)) / max(len(slopes), 1))
        return np.array(found).T
