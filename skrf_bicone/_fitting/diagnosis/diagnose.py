"""`diagnose`: from a fit that does not reach the noise to what its scene lacks."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..._errors import holding_warnings
from ..._running.progress import progress_bar
from ..._running.threads import one_blas_thread
from ..._scene.ties import Campaign, path_in
from ..._scene.units import format_quantity
from ..._solvers.job import as_one_job
from ..least_squares.conclusion import concluded
from ..least_squares.delays import alias_period, cable_columns
from ..least_squares.fit import minimised
from ..least_squares.problem import Problem
from ..least_squares.result import FitResult, Fitted, fitted_of
from ..least_squares.search import SEARCH_RTOL
from ..least_squares.unknowns import DISTANCE
from .evidence import Evidence
from .report import Diagnosis, Finding
from .trials import SLIGHT, Bench, Trial, new_name

_MOST_POINTS = 301  # of each sweep; more would sharpen the evidence little, since ripple does not average out
_ALIKE = 8.0  # in deviance: odds of 55 to 1
_PROMISING = 0.55  # of the misfit that the best removes; a linear step seldom underrates a cause by more
_CLOSE = 0.97  # the same, once the best has left only noise
_RIVAL_COST, _FAR = 4.0, 0.3  # times the fit's cost, and a distance in the scaled parameters
_NEARLY = 20.0  # in deviance: what a full refit may gain over that step, where the misfit is slight
_BEYOND_RIPPLE = 0.04  # rms in S11
_NOTHING, _RIPPLE = "nothing is missing", "the VNA's ripple alone"


def _bases(base: Trial, evidence: Evidence) -> Iterator[Trial]:
    """The fit, and the places that it may have left only because its model is wrong.

    One has a cable that is shorter by a period of the sweep's step. Another is the user's own start.
    """
    yield base
    problem, x = base.problem, base.x.copy()
    for column in cable_columns(problem):
        each, period = problem.free[column], alias_period(problem, problem.free[column])
        delay = each.value(x[column])
        x[column] = each.scaled(delay - period * round((delay - each.start) / period))
    if not np.allclose(x, base.x) and base.rms > SLIGHT:
        shorter = dataclasses.replace(base, starts=[x])
        shorter.refit(evidence, base)
        if shorter.cost < _RIVAL_COST * base.cost:
            yield shorter
    start = np.array(
        [
            each.scaled(each.start) if each.needs_solve else at
            for each, at in zip(problem.free, x, strict=True)
        ]
    )
    if base.rms > _BEYOND_RIPPLE and np.abs(start - x).max() > _FAR:
        own = dataclasses.replace(base, x=start)
        own.weigh(evidence)
        if own.cost < _RIVAL_COST * base.cost:
            yield own


def _ranked(trials: Iterable[Trial]) -> list[Trial]:
    """The best form of each cause, best first."""
    worst_first = sorted((each for each in trials if np.isfinite(each.score)), key=lambda each: -each.score)
    return sorted({each.causes: each for each in worst_first}.values(), key=lambda each: each.score)


def _tried(bench: Bench) -> list[Trial]:
    """One more cause on the bench's base. All that could take or share the first place are refitted."""
    base, trials = bench.base, sorted(bench.trials(), key=lambda each: (each.needs_solves, each.score))

    def leader() -> Trial:
        return min((base, *(each for each in trials if each.refitted)), key=lambda each: each.score)

    for trial in trials:
        lead = leader()
        # Once a cause has left only noise, a rival must come close to that at its first step.
        share = _PROMISING if lead.deviance.is_structured else _CLOSE
        promising = (
            base.cost - trial.cost > share * (base.cost - lead.cost) and trial.score < base.score + _NEARLY
        )
        earns = trial.score < min(lead.score + _NEARLY, base.score)
        # On top of a first cause, a slight misfit is small enough for the linear step to be trusted.
        if earns or (promising and base.deviance.is_structured and (base.rms > SLIGHT or not base.causes)):
            bench.tick()
            trial.refit(bench.evidence, lead)
    for trial in (each for each in trials if each.needs_solves and not each.refitted):
        lead = leader()
        if lead.rms > max(SLIGHT, base.rms / 3) and lead.deviance.is_structured and not base.causes:
            bench.tick()  # a linear step can miss a large effect, so while one is unexplained, all are tried
            trial.refit(bench.evidence, lead)
    return trials


def _own_values(trial: Trial, fitted: Fitted) -> list[float]:
    """The user's unknowns, in the sense that they had in the user's scenes."""
    values = []
    for old, new, at in zip(fitted.problem.free, trial.problem.free, trial.x, strict=False):
        index = old.targets[0].index
        reads = [each[index].reads.get(old.path) for each in trial.additions if index in each]
        read = next(filter(None, reads), None)
        values.append(read(trial.problem.scene(index, trial.x)) if read else new.value(at))
    return values


def _finding(trial: Trial, base: Trial, fitted: Fitted, alike: bool) -> Finding:
    added = list(zip(trial.problem.free, trial.x, strict=True))[trial.own :]
    return Finding(
        ", and ".join(each.words for each in trial.causes),
        ", ".join(f"{each.name} = {format_quantity(each.value(at), each.unit, 3)}" for each, at in added),
        trial.rms,
        (base.score - trial.score) / 2,
        _own_values(trial, fitted),
        alike,
        trial.refitted,
    )


def _result(trial: Trial, fitted: Fitted) -> FitResult:
    """The trial as a whole fit: on every point, at the user's tolerance."""
    free = [
        dataclasses.replace(each, start=each.value(at))
        for each, at in zip(trial.problem.free, trial.x, strict=True)
    ]
    problem: Problem = dataclasses.replace(
        trial.problem, free=free, channels=fitted.problem.channels, rtol=trial.problem.final_rtol
    )
    campaign = Campaign(fitted.problem.scenes, fitted.setting.keys)
    spreads: dict[str, float] = {}
    taken = {target.path for each in free[trial.own :] for target in each.targets}
    for name, spread in fitted.setting.spreads.items():
        moved = new_name(trial, name, 0 if name == DISTANCE else campaign.owners(name)[0])
        spreads |= {} if path_in(moved) in taken else {moved: spread}
    problem, best, minima = minimised(problem, search=False)
    return concluded(problem, fitted.setting._replace(spreads=spreads), best, minima)


def _notes(base: Trial, leaders: list[Trial], findings: list[Finding], before: FitResult) -> Iterator[str]:
    if not leaders and base.deviance.is_structured and base.rms > _BEYOND_RIPPLE:
        yield (
            f"No addition earns its place, yet a misfit of {base.rms:.2g} rms is more than a VNA's "
            "ripple. Check the calibration, how the file was read, and the antenna's shape."
        )
        return
    if not leaders:
        yield (
            "No addition earns its place. The misfit is not noise, but a VNA's ripple explains it as well "
            "as any of them; calibrate again, or look for a cause that is not listed."
            if base.deviance.is_structured
            else "No addition earns its place: the scene explains the sweep to its noise."
        )
        return
    first, alike = findings[0], [each for each in findings if each.alike]
    yield f"The scene most likely lacks: {first.cause} ({first.size})."
    if len(leaders) > 1:
        spans = zip(before.values, zip(*(each.values for each in alike), strict=True), strict=True)
        checks = dict.fromkeys(
            cause.check
            for each in leaders
            for cause in each.causes
            if any(cause not in other.causes for other in leaders)
        )
        runs = ", and ".join(f"{name} runs from {min(each):.4g} to {max(each):.4g}" for name, each in spans)
        yield (
            f"But {len(alike)} causes, marked *, explain the sweep alike. Among them, {runs}. "
            f"To part them, take {', or '.join(checks)}."
        )
    if leaders[0].deviance.is_structured:
        yield f"What is left, {first.rms:.2g} rms, is not noise. It may be ripple, or a further cause."


@as_one_job
def diagnose(result: FitResult, *, progress: bool | Callable[[], object] = False) -> Diagnosis:
    """Try what the scene of a fit may lack, refit with each, and rank them by evidence.

    The candidates are backfill or an air gap, the hub, a balun, an adapter, the cable's loss and delay,
    the depth, length and tilt, a dispersive soil, a layer, and the VNA's ripple alone, as far as they suit
    the scene. Each added number costs a penalty. If the best leaves a misfit that is not noise, a second
    cause is tried on top of it. `progress` is as in `fit`.
    """
    fitted = fitted_of(result)
    with one_blas_thread(), progress_bar(None, "trials", progress is True) as bar:
        tick = progress if callable(progress) else bar.update
        problem = fitted.problem.coarse(SEARCH_RTOL, _MOST_POINTS)
        problem = dataclasses.replace(problem, tick=progress if callable(progress) else problem.tick)
        with holding_warnings():
            base = Trial(problem, fitted.best.x, len(problem.free), refitted=True)
            evidence = Evidence(problem, fitted.best.x)
            base.weigh(evidence)
            benches = (Bench(each, evidence, fitted.setting.keys, tick) for each in _bases(base, evidence))
            trials = _ranked(each for bench in benches for each in _tried(bench))
            if trials and trials[0].score < base.score and trials[0].deviance.is_structured:
                pairs = _ranked(_tried(Bench(trials[0], evidence, fitted.setting.keys, tick)))
                earned = [each for each in pairs if each.refitted and each.score < trials[0].score - _ALIKE]
                trials = [*earned, *trials]
            lead = trials[0].score if trials else np.inf
            leaders = [each for each in trials if lead < base.score and each.score < lead + _ALIKE]
            findings = [
                _finding(each, base, fitted, any(each is other for other in leaders)) for each in trials
            ]
        own = list(result.values.values())
        findings += [
            Finding(
                words,
                "",
                result.rms_s11,
                (base.score - deviance) / 2,
                own,
                bool(not leaders and deviance == base.score),
            )
            for words, deviance in zip((_NOTHING, _RIPPLE), base.deviance, strict=True)
            if np.isfinite(deviance)
        ]
        findings.sort(key=lambda each: -each.evidence)
        best = _result(leaders[0], fitted) if leaders else None
    return Diagnosis(best, tuple(_notes(base, leaders, findings, result)), result, tuple(findings))
