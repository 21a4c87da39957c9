"""Makes the trials that add one cause to a model, and screens them in the order of their expense."""

import dataclasses
import enum
import functools
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ..._arrays import Reals, lowest_dips
from ..._errors import BiconeError, holding_warnings
from ..._scene.scene import Scene
from ..._scene.ties import Campaign, Target
from ..._solvers.contract import Solver
from ..._solvers.moments.surfaces import SurfacesSolver
from ..._solvers.registry import choose, common_solver, loosened, refusal_of
from ..._solvers.steps import is_graded
from ..least_squares.delays import cable_columns, delay_columns, inner_starts
from ..least_squares.descent import Minimum, descend
from ..least_squares.problem import Problem
from ..least_squares.search import local_minima
from ..least_squares.unknowns import DISTANCE, Unknown, about_their_own, unknowns
from .budget import Budget
from .causes import VARIANTS, Addition, Band, Cause, Variant, rewirings
from .evidence import Evidence
from .tangents import Tangents
from .trials import FEW_POINTS, SLIGHT, STEPS, TOLERANCE, Trial

_STARTS = 3  # of a scan's dips
_MOST_SLOW_STEPS = 6  # of a scan, where each costs a mesh
_TRUSTED = 0.4  # how far the antenna's tangent is followed, in the scaled parameters
_LOST = 0.05  # an rms misfit in S11 from which a feed's numbers are searched for, not only descended on
_SCREENING_SHARE = 0.5  # of the time that is left, for one candidate
_CABLE_SLACK = 30e-9  # either side of the fitted delay, where a feed's search looks for the cable


class Expense(enum.Enum):
    """Of screening a candidate, in the order in which they are tried."""

    SLIGHT = enum.auto()
    MODERATE = enum.auto()
    HIGH = enum.auto()
    LAST = enum.auto()


def _carried(unknown: Unknown, at: float, additions: dict[int, Addition]) -> Unknown:
    """One of the fit's unknowns, under its paths in the new scenes, and starting from them."""
    targets = tuple(
        target._replace(path=additions[target.index].new_path(target.path))
        if target.index in additions
        else target
        for target in unknown.targets
    )
    moved = targets[0].path != unknown.path
    name = unknown.name.removesuffix(unknown.path) + targets[0].path if moved else unknown.name
    bounds, (index, path, *_) = unknown.bounds, targets[0]
    start = (
        additions[index].scene.value(path) if index in additions and path != DISTANCE else unknown.value(at)
    )
    if path != unknown.path and unknown.path == "feed.delay":  # a part's delay is never negative
        bounds = (max(bounds[0], 0), bounds[1])
    return dataclasses.replace(unknown, name=name, targets=targets, bounds=bounds, start=start)


def _added(
    additions: dict[int, Addition], scenes: list[Scene], taken: list[Unknown], highest: float, prefix: str
) -> list[Unknown]:
    """The additions' unknowns, shared by their scenes, but for those that are free already."""
    claimed, (first, *_) = {target[:2] for unknown in taken for target in unknown.targets}, additions.items()
    found = []
    for place, (path, bounds) in enumerate(first[1].free.items()):
        owns = {
            index: list(addition.free)[place]
            for index, addition in additions.items()
            if place < len(addition.free)
        }
        targets = tuple(
            Target(index, target_path, factor)
            for index, own in owns.items()
            for target_path, factor in {own: 1.0, **additions[index].followers.get(own, {})}.items()
            if (index, target_path) not in claimed
        )
        if targets and targets[0][:2] == (first[0], path):
            (unknown,) = unknowns(
                [path], None if bounds is None else {path: bounds}, Campaign.of([first[1].scene]), highest
            )
            found.append(dataclasses.replace(unknown, name=prefix + path, targets=targets))
    return about_their_own(found, scenes)


def _solver(addition: Addition, own: Solver, paths: list[str]) -> Solver:
    """The user's, if it takes the new scene and any that are scanned."""
    scanned = []
    for value in addition.scan:
        with suppress(BiconeError), holding_warnings():
            scanned.append(addition.scene.with_values({next(iter(addition.free)): value}))
    if scanned and all(refusal_of(own, scene) for scene in scanned):
        own = common_solver([addition.scene, *scanned], own)
    try:
        return choose(addition.scene, own, paths)
    except BiconeError:
        return choose(addition.scene, None, paths)


class Bench:
    """Makes the trials that add one cause to `base`. `keys` name the scenes."""

    def __init__(self, base: Trial, evidence: Evidence, keys: Sequence[str], budget: Budget) -> None:
        self.base, self.evidence, self.keys, self.budget = base, evidence, keys, budget
        problem, x = base.problem, base.x
        self.scenes, self.columns = problem.scenes_at(x), problem.jacobian(x)
        self.owners = sorted(
            {index for channel in problem.channels for index in channel.ports}.union(*problem.wiring.arrays)
        )
        frequency = np.concatenate([channel.sweep.frequency for channel in problem.channels])
        self.band = float(frequency.min()), float(frequency.max())
        self.tangents = None if problem.distance else Tangents(problem, x)

    @functools.cached_property
    def _few(self) -> tuple[Reals, Reals]:
        """The residual and its Jacobian on the points of a scan, which are rows of the whole ones."""
        problem, rows, first = self.base.problem, [], 0
        if not problem.channels[0].is_plain:
            return problem.residual(self.base.x), self.columns
        for channel in problem.channels:
            points = np.searchsorted(channel.sweep.frequency, channel.thinned(FEW_POINTS).sweep.frequency)
            parts = 2 - channel.sweep.magnitude_only
            rows.append(first + (parts * points[:, None] + np.arange(parts)).ravel())
            first += channel.size
        return problem.residual(self.base.x)[np.concatenate(rows)], self.columns[np.concatenate(rows)]

    def _additions(self, variant: Variant) -> Iterator[dict[int, Addition]]:
        """Each of the variant's forms, by scene."""
        forms: dict[object, dict[int, Addition]] = {}
        for index in self.owners:
            free = {
                target.path: target.at(unknown.start)
                for unknown in self.base.problem.free
                for target in unknown.targets
                if target.index == index and target.path != DISTANCE
            }
            band = Band(*self.band, free, self.base.rms)
            try:
                with holding_warnings():
                    made = variant.make(self.scenes[index], band) or []
            except BiconeError:
                continue
            for place, addition in enumerate(made if isinstance(made, list) else [made]):
                forms.setdefault((addition.cause or place, variant.for_each and index), {})[index] = addition
        yield from forms.values()

    def _trial(self, variant: Variant, cause: Cause, additions: dict[int, Addition]) -> Trial | None:
        """The base's problem with the additions' scenes and unknowns; None if those are all free already."""
        old = self.base.problem
        scenes = [additions[i].scene if i in additions else scene for i, scene in enumerate(self.scenes)]
        carried = [
            _carried(unknown, at, additions) for unknown, at in zip(old.free, self.base.x, strict=True)
        ]
        prefix = f"{self.keys[min(additions)]}:" * (variant.for_each and len(scenes) > 1)
        if not (added := _added(additions, scenes, carried, self.band[1], prefix)):
            return None
        if prefix and old.wiring.arrays:
            added = [dataclasses.replace(own, name=old.wiring.name_of(*own.targets[0][:2])) for own in added]
        free, paths = [*carried, *added], [unknown.path for unknown in added]
        solvers = [
            _solver(additions[i], solver, paths) if i in additions else solver
            for i, solver in enumerate(old.solvers)
        ]
        problem = dataclasses.replace(
            old,
            scenes=scenes,
            wiring=old.wiring._replace(pairs=old.wiring.pairs and not variant.for_each),
            free=free,
            solvers=solvers,
            rtol=loosened(old.rtol, solvers),
            final_rtol=loosened(old.final_rtol, solvers),
        )
        x = np.clip([unknown.scaled(unknown.start) for unknown in free], *problem.bounds)
        base = self.base
        return Trial(problem, x, base.own, (*base.causes, cause), (*base.additions, additions), base=base)

    def _scanned(self, problem: Problem, x: Reals, scan: Sequence[float]) -> list[Reals]:
        """The most promising starts along the first added number.

        Each is judged by the residual that is left once its own change, at any strength, and the fit's
        unknowns have taken what they can.
        """
        column = self.base.x.size
        if problem.slow and len(scan) > _MOST_SLOW_STEPS:
            middle = int(np.argmin(np.abs(np.array(scan) - problem.free[column].start)))
            scan = scan[max(middle - _MOST_SLOW_STEPS // 2, 0) :][:_MOST_SLOW_STEPS]
        starts = np.tile(x, (max(len(scan), 1), 1))
        starts[:, column] = [problem.free[column].scaled(value) for value in scan] or x[column]
        starts, costs = np.clip(starts, *problem.bounds), np.full(len(starts), np.inf)
        if len(starts) == 1:
            return list(starts)
        few, (residual, columns) = problem.coarse(0, FEW_POINTS), self._few
        for row, start in enumerate(starts):
            if np.isfinite(change := few.residual(start) - residual).all():
                changes = np.column_stack([columns, change])
                left = residual - changes @ np.linalg.lstsq(changes, residual, rcond=1e-6)[0]
                costs[row] = left @ left
        return list(starts[lowest_dips(costs)[:_STARTS]])

    def _without_solves(self, trial: Trial) -> Problem:
        """The trial's problem on the antenna's tangent, with the fit's own unknowns kept near."""
        free = list(trial.problem.free)
        for column, at in enumerate(self.base.x):
            unknown = free[column]
            near = tuple(unknown.value(at + side * _TRUSTED) for side in (-1, 1))
            if unknown.needs_solve:
                free[column] = dataclasses.replace(unknown, bounds=near, span=(unknown.start, unknown.start))  # type: ignore[arg-type]
            elif column in cable_columns(trial.problem) and not all(unknown.bounded):
                span = unknown.start - _CABLE_SLACK, unknown.start + _CABLE_SLACK
                free[column] = dataclasses.replace(unknown, span=span, bounded=(True, True))
        assert self.tangents is not None
        return self.tangents.stand_in(trial.problem, free)

    def _feed_minimum(self, problem: Problem, starts: list[Reals]) -> Minimum:
        added = [column for column in delay_columns(problem) if column >= self.base.x.size]
        if self.base.rms > _LOST and (added or problem.free[-1].path == "feed.delay"):
            starts = [local_minima(problem, starts[0])[0].x]
        best = descend(problem, starts, TOLERANCE, STEPS)[0]
        others = inner_starts(problem, best, added)
        return descend(problem, [best.x, *others], TOLERANCE, STEPS)[0] if others else best

    def _is_in_feed(self, trial: Trial) -> bool:
        """Whether it can be screened with no solve."""
        return self.tangents is not None and all(
            unknown.in_feed for unknown in trial.problem.free[self.base.x.size :]
        )

    def _screened(self, trial: Trial) -> bool:
        """False if no form of it can be solved, or it is not worth the solves."""
        in_feed, first = self._is_in_feed(trial), next(iter(trial.additions[-1].values()))
        # The scan is along the addition's first path, which may be free already.
        scan = list(first.scan) if trial.problem.free[self.base.x.size].path == next(iter(first.free)) else []
        problem = self._without_solves(trial) if in_feed else trial.problem
        if self.base.causes and self.base.rms < SLIGHT and not in_feed:
            return False
        if not (starts := self._scanned(problem, trial.x, scan)):
            return False
        trial.starts = [self._feed_minimum(problem, starts).x] if in_feed else starts
        trial.x = trial.starts[0]
        trial.weigh(self.evidence, problem, None if in_feed else self.columns)
        trial.screened_score = trial.score
        return bool(np.isfinite(trial.cost))

    def _candidates(self, last: bool) -> Iterator[Trial]:
        """Of each variant that suits the scenes. Those that are slow to solve come `last`."""
        for variant in VARIANTS:
            for additions in self._additions(variant):
                cause = next(iter(additions.values())).cause or variant.cause
                try:
                    trial = None if cause in self.base.causes else self._trial(variant, cause, additions)
                except BiconeError:  # no installed solver takes it
                    continue
                if trial is None:
                    continue
                solvers = zip(trial.problem.solvers, self.base.problem.solvers, strict=True)
                to_facets = any(new.name == SurfacesSolver.name != old.name for new, old in solvers)
                # Facets in a grading take minutes for each solve.
                if (variant.last or to_facets) == last and not (
                    to_facets and any(map(is_graded, trial.problem.scenes))
                ):
                    yield trial

    def _expense(self, trial: Trial) -> Expense:
        """A feed costs no solve, unless its delays must be searched. A new solver or a grading costs most."""
        if self._is_in_feed(trial):
            searched = any(column >= self.base.x.size for column in delay_columns(trial.problem))
            return Expense.MODERATE if searched else Expense.SLIGHT
        solvers = zip(trial.problem.solvers, self.base.problem.solvers, strict=True)
        graded = any(map(is_graded, trial.problem.scenes)) and not any(map(is_graded, self.scenes))
        if graded or any(type(new) is not type(old) for new, old in solvers):
            return Expense.HIGH
        return Expense.MODERATE

    @functools.cached_property
    def _unscreened(self) -> list[tuple[Expense, Trial]]:
        """Each step of a scan costs a solve, so the shortest scans come first."""
        trials = sorted(
            self._candidates(False), key=lambda trial: len(next(iter(trial.additions[-1].values())).scan)
        )
        return [(self._expense(trial), trial) for trial in trials]

    def _rewired(self) -> Iterator[Trial]:
        """The fit has bent its values to the wrong wiring, so each also starts again from the user's own."""
        base = self.base
        start = np.array([unknown.scaled(unknown.start) for unknown in base.problem.free])
        for cause, wiring in rewirings(base.problem.wiring):
            problem = dataclasses.replace(base.problem, wiring=wiring)
            starts = sorted([base.x, start], key=problem.cost)
            trial = Trial(
                problem, starts[0], base.own, (*base.causes, cause), (*base.additions, {}), starts, base
            )
            trial.weigh(self.evidence)
            trial.screened_score = trial.score
            yield trial

    def trials(self, expense: Expense) -> Iterator[Trial]:
        """Those of one expense, screened, for as long as the budget lasts."""
        if expense == Expense.SLIGHT:
            yield from self._rewired()
        of_expense = (trial for own, trial in self._unscreened if own == expense)
        for trial in self._candidates(True) if expense == Expense.LAST else of_expense:
            if expense == Expense.LAST and self.budget.is_spent:  # even one of their solves is slow
                self.budget.left_out[trial.causes[-1].words] = None
                continue
            screened, share = False, np.inf if expense == Expense.SLIGHT else _SCREENING_SHARE
            with self.budget.share(share, trial.causes[-1].words):
                screened = self._screened(trial)
            if screened:
                yield trial
