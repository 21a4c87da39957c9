"""`diagnose`: from a fit that does not reach the noise to what its scene lacks."""

import dataclasses
import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..._arrays import Reals, positive
from ..._errors import holding_warnings
from ..._messages import Message, use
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
from ..least_squares.ripple import USUAL_RIPPLE
from ..least_squares.search import SEARCH_RTOL
from ..least_squares.unknowns import DISTANCE
from .bench import Bench, Expense
from .budget import Budget
from .evidence import Evidence
from .report import Diagnosis, Finding
from .trials import SLIGHT, Trial, new_name

_MOST_POINTS = 301  # of each sweep; more would sharpen the evidence little, since ripple does not average out
_ALIKE = 8.0  # in deviance: odds of 55 to 1
_PROMISING = 0.55  # of the misfit that the best removes; a linear step seldom underrates a cause by more
_CLOSE = 0.97  # the same, once the best has left only noise
_RIVAL_COST, _FAR = 4.0, 0.3  # times the fit's cost, and a distance in the scaled parameters
_NEARLY = 20.0  # in deviance: what a full refit may gain over that step, where the misfit is slight
_BEYOND_RIPPLE = 0.04  # rms in S11
_REFIT_SHARE = 0.7  # of the time that is left, for one candidate
_CONCLUSION = 2.0  # fits: the most that the best's last fit takes, with the solves that overrun their time
_LEAST_FIT = 1.0  # seconds; a quicker fit, as from a good start, is counted as this long
_NOTHING, _RIPPLE = "nothing is missing", "the VNA's ripple alone"


def _bases(base: Trial, evidence: Evidence) -> Iterator[Trial]:
    """The fit, and the places that it may have left only because its model is wrong.

    One has a cable that is shorter by a period of the sweep's step. Another is the user's own start.
    """
    yield base
    problem, x = base.problem, base.x.copy()
    for column in cable_columns(problem):
        cable, period = problem.free[column], alias_period(problem, problem.free[column])
        delay = cable.value(x[column])
        x[column] = cable.scaled(delay - period * round((delay - cable.start) / period))
    if not np.allclose(x, base.x) and base.rms > SLIGHT:
        shorter = dataclasses.replace(base, starts=[x])
        shorter.refit(evidence, base)
        if shorter.cost < _RIVAL_COST * base.cost:
            yield shorter
    start = np.array(
        [
            unknown.scaled(unknown.start) if unknown.needs_solve else at
            for unknown, at in zip(problem.free, x, strict=True)
        ]
    )
    if base.rms > _BEYOND_RIPPLE and np.abs(start - x).max() > _FAR:
        own = dataclasses.replace(base, x=start)
        own.weigh(evidence)
        if own.cost < _RIVAL_COST * base.cost:
            yield own


def _ranked(trials: Iterable[Trial]) -> list[Trial]:
    """The best form of each cause, best first."""
    worst_first = sorted(
        (trial for trial in trials if np.isfinite(trial.score)), key=lambda trial: -trial.score
    )
    return sorted({trial.causes: trial for trial in worst_first}.values(), key=lambda trial: trial.score)


def _tried(benches: list[Bench], budget: Budget) -> list[Trial]:
    """One more cause on each bench's base. All that could take or share the first place are refitted.

    The candidates that cost no solve are screened and refitted first. All the others are screened before any
    of them is refitted, since a refit costs many screenings.
    """
    trials: list[Trial] = []

    def leader() -> Trial:
        settled = [*(bench.base for bench in benches), *(trial for trial in trials if trial.refitted)]
        return min(settled, key=lambda trial: trial.score)

    def refit(trial: Trial, share: float) -> None:
        with budget.share(share, trial.causes[-1].words):
            trial.refit(benches[0].evidence, leader())

    def try_all(*expenses: Expense) -> None:
        screened = sorted(
            (trial for expense in expenses for bench in benches for trial in bench.trials(expense)),
            key=lambda trial: trial.score,
        )
        trials.extend(screened)
        for rank, trial in enumerate(screened):
            # The verdict rests on the two most promising first causes, so those are never cut short.
            decisive = rank < 2 and len(trial.causes) == 1
            if _earns_a_refit(trial, leader()):
                refit(trial, np.inf if decisive else _REFIT_SHARE)

    try_all(Expense.SLIGHT)
    try_all(Expense.MODERATE, Expense.HIGH)
    # A linear step can miss a large effect, so while one is unexplained, more and then all are refitted.
    for is_wanted in (_holds_promise, _may_hide_a_large_effect):
        for trial in sorted(trials, key=lambda trial: trial.score):
            if not trial.refitted and is_wanted(trial, leader()):
                refit(trial, _REFIT_SHARE)
    if _leaves_much(leader(), benches[0].base, USUAL_RIPPLE) and not benches[0].base.causes:
        for trial in sorted(benches[0].trials(Expense.LAST), key=lambda trial: trial.score):
            trials.append(trial)
            if _leaves_much(leader(), benches[0].base, USUAL_RIPPLE):
                refit(trial, _REFIT_SHARE)
    return trials


def _leaves_much(lead: Trial, base: Trial, least: float = SLIGHT) -> bool:
    """Over the `least` rms, and a good part of the misfit. Only then is more work worth its time."""
    return lead.deviance.is_structured and lead.rms > max(least, base.rms / 3)


def _earns_a_refit(trial: Trial, lead: Trial) -> bool:
    assert trial.base is not None
    # The leader's own refit may have gained more than usual over its first step, and a rival's may too.
    return trial.score < min(max(lead.score, lead.screened_score) + _NEARLY, trial.base.score)


def _holds_promise(trial: Trial, lead: Trial) -> bool:
    """Once a cause has left only noise, a rival must come close to that at its first step.

    On top of a first cause, a slight misfit is small enough for the linear step to be trusted.
    """
    base, share = trial.base, _PROMISING if lead.deviance.is_structured else _CLOSE
    assert base is not None
    gains = base.cost - trial.cost > share * (base.cost - lead.cost) and trial.score < base.score + _NEARLY
    return gains and base.deviance.is_structured and (base.rms > SLIGHT or not base.causes)


def _may_hide_a_large_effect(trial: Trial, lead: Trial) -> bool:
    assert trial.base is not None
    return _leaves_much(lead, trial.base) and trial.needs_solves and not trial.base.causes


def _own_values(trial: Trial, fitted: Fitted) -> list[float]:
    """The user's unknowns, in the sense that they had in the user's scenes."""
    values = []
    for old, new, at in zip(fitted.problem.free, trial.problem.free, trial.x, strict=False):
        index = old.targets[0].index
        reads = [addition[index].reads.get(old.path) for addition in trial.additions if index in addition]
        read = next(filter(None, reads), None)
        values.append(read(trial.problem.scene(index, trial.x)) if read else new.value(at))
    return values


def _finding(trial: Trial, base: Trial, fitted: Fitted, alike: bool) -> Finding:
    added = list(zip(trial.problem.free, trial.x, strict=True))[trial.own :]
    return Finding(
        trial.words,
        ", ".join(
            f"{unknown.name} = {format_quantity(unknown.value(at), unknown.unit, 3)}" for unknown, at in added
        ),
        trial.rms,
        (base.score - trial.score) / 2,
        _own_values(trial, fitted),
        alike,
        trial.refitted,
    )


def _result(trial: Trial, rivals: list[Trial], fitted: Fitted) -> FitResult:
    """The trial as a whole fit: on every point, at the user's tolerance, with bars that span the `rivals`."""
    free = [
        dataclasses.replace(unknown, start=unknown.value(at))
        for unknown, at in zip(trial.problem.free, trial.x, strict=True)
    ]
    problem: Problem = dataclasses.replace(
        trial.problem, free=free, channels=fitted.problem.channels, rtol=trial.problem.final_rtol
    )
    campaign = Campaign(fitted.problem.scenes, fitted.setting.keys)
    spreads: dict[str, float] = {}
    taken = {target.path for unknown in free[trial.own :] for target in unknown.targets}
    for name, spread in fitted.setting.spreads.items():
        moved = new_name(trial, name, 0 if name == DISTANCE else campaign.owners(name)[0])
        spreads |= {} if path_in(moved) in taken else {moved: spread}
    setting = fitted.setting._replace(spreads=spreads, began=time.thread_time())
    problem, best, minima = minimised(problem, search=False)
    return concluded(
        problem, setting, best, minima, _furthest_shifts(trial, rivals, fitted) if rivals else None
    )


def _furthest_shifts(trial: Trial, rivals: list[Trial], fitted: Fitted) -> Reals:
    """Of each of the user's unknowns, to its value in any rival; and 0 for each added one."""
    shifts = np.array([_own_values(rival, fitted) for rival in rivals]) - _own_values(trial, fitted)
    furthest = shifts[np.abs(shifts).argmax(axis=0), np.arange(trial.own)]
    return np.pad(furthest, (0, trial.x.size - trial.own))


def _rivals(leader: Trial, trials: list[Trial]) -> list[Trial]:
    """The others that explain the sweep about as well, with or without the penalty for their numbers."""
    return [
        trial
        for trial in trials
        if trial is not leader
        and (trial.score < leader.score + _ALIKE or trial.deviance.least < leader.deviance.least + _ALIKE)
    ]


def _verdict(leader: Trial, finding: Finding, budget: Budget) -> str:
    """The first line. Whatever may make the named cause a mere stand-in for another is said in it."""
    named = finding.cause + f" ({finding.size})" * bool(finding.size)
    if leader.deviance.may_be_structured:
        return (
            f"The cause may be outside the list that was tried, since what is left, {finding.rms:.2g} "
            f"rms, is not "
            f"noise. It may also be the VNA's ripple. Of that list, the scene most likely lacks: {named}."
        )
    if len(leader.causes) > 1:
        return f"The scene may lack: {named}. But two causes may stand in for one that is outside the list."
    if not finding.size:
        return f"The sweeps were most likely taken with {named}."
    if budget.left_out:
        return f"Of the causes that there was time to try, the scene most likely lacks: {named}."
    return f"The scene most likely lacks: {named}."


def _notes(
    base: Trial, leaders: list[Trial], findings: list[Finding], before: FitResult, budget: Budget
) -> Iterator[str]:
    """The verdict in words, followed by what the rivals say and how to tell them apart."""
    if not leaders and base.deviance.is_structured and base.rms > _BEYOND_RIPPLE:
        yield (
            f"No addition earns its place, yet a misfit of {base.rms:.2g} rms is more than a VNA's ripple. "
            "The cause may be outside the list that was tried. Check the calibration, how the file "
            "was read, and the antenna's shape."
        )
        return
    if not leaders:
        yield (
            "No addition earns its place. The misfit is not noise, but a VNA's ripple explains it as well "
            "as any of them. Calibrate again, or the cause may be outside the list that was tried."
            if base.deviance.is_structured
            else "No addition earns its place: the scene explains the sweep to its noise."
        )
        return
    first, alike = findings[0], [finding for finding in findings if finding.alike]
    yield _verdict(leaders[0], first, budget)
    if len(leaders) > 1:
        spans = zip(before.values, zip(*(finding.values for finding in alike), strict=True), strict=True)
        checks = dict.fromkeys(
            cause.check
            for leader in leaders
            for cause in leader.causes
            if any(cause not in other.causes for other in leaders)
        )
        runs = ", and ".join(
            f"{name} runs from {min(values):.4g} to {max(values):.4g}" for name, values in spans
        )
        yield (
            f"But {len(alike)} causes, marked *, explain the sweep alike. Among them, {runs}. "
            f"To part them, take {', or '.join(checks)}."
        )


@as_one_job
def diagnose(
    result: FitResult, *, progress: bool | Callable[[], object] = False, budget: float | None = 5
) -> Diagnosis:
    """Try what the scene of a fit may lack, refit with each, and rank them by evidence.

    The candidates are faults of the feed and the VNA, the antenna's dimensions, its depth and tilt, and what
    the ground may hold, metal included, as far as they suit the scene. An array is also tried with an antenna
    moved, and with ports swapped or reversed. Each added number costs a penalty. If the best leaves a misfit
    that is not noise, a second cause is tried on top of it. The best's error bars span the other causes that
    explain the sweep about as well.

    It takes at most about `budget` times as long as the fit did, and its notes name any candidate that it had
    no time for. With `budget=None` it tries them all. `progress` is as in `fit`.
    """
    fitted = fitted_of(result)
    fits = np.inf if budget is None else positive("budget", budget)
    seconds = max(fits - _CONCLUSION, fits / 2) * max(fitted.seconds, _LEAST_FIT)
    with one_blas_thread(), progress_bar(None, "trials", progress is True) as bar:
        spending = Budget(seconds, progress if callable(progress) else bar.update)
        problem = dataclasses.replace(fitted.problem.coarse(SEARCH_RTOL, _MOST_POINTS), tick=spending.tick)
        with holding_warnings():
            base = Trial(problem, fitted.best.x, len(problem.free), refitted=True)
            evidence = Evidence(problem, fitted.best.x)
            base.weigh(evidence)
            benches = (
                Bench(start, evidence, fitted.setting.keys, spending) for start in _bases(base, evidence)
            )
            trials = _ranked(_tried(list(benches), spending))
            if trials and trials[0].score < base.score and trials[0].deviance.is_structured:
                pairs = _ranked(_tried([Bench(trials[0], evidence, fitted.setting.keys, spending)], spending))
                earned = [pair for pair in pairs if pair.refitted and pair.score < trials[0].score - _ALIKE]
                trials = [*earned, *trials]
            lead = trials[0].score if trials else np.inf
            leaders = [trial for trial in trials if lead < base.score and trial.score < lead + _ALIKE]
            findings = [
                _finding(trial, base, fitted, any(trial is other for other in leaders)) for trial in trials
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
        findings.sort(key=lambda finding: -finding.evidence)
        best = _result(leaders[0], _rivals(leaders[0], [base, *trials]), fitted) if leaders else None
    notes = list(_notes(base, leaders, findings, result, spending))
    if spending.left_out:
        notes.append(
            Message(
                f"To save time, these were left out or only estimated: {', '.join(spending.left_out)}",
                use("budget", None, " to try them"),
                code="out-of-time",
            )
        )
    return Diagnosis(best, tuple(notes), result, tuple(findings))
