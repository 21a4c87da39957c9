"""Rival minima, and the other reasons not to take a fit at face value."""

from collections.abc import Iterator

import numpy as np

from ..._arrays import Reals
from ..._messages import Message, Remedy, Term
from .delays import LONGEST_CABLE, LONGEST_FIRST_ALIAS, alias_period, aliases, cable_columns
from .descent import Minimum
from .echoes import without_echo
from .in_time import hidden_by_the_pulse
from .problem import Problem
from .uncertainty import Uncertainty, is_noise
from .unknowns import TURNS

_AS_GOOD = 10.0  # variances of cost; the true minimum loses by more than this about once in a thousand
_BY_CHANCE = 20.0  # the same, for the best match to pure noise among some hundred depths
_APART = 4.0  # standard errors
_UNDETERMINED = 0.5  # in the scaled parameter, where 1 is a factor of e
_WIDER = 1.2  # a smaller factor on the error bars is not worth a word
NOT_NOISE = "residual-not-noise"
_BEYOND_ANY_VNA = 0.1
_CONFOUNDED = 0.98  # the correlation at which two undetermined parameters do one job


def _variance(problem: Problem, found: Uncertainty, noise_known: bool) -> float:
    """The unit in which two costs are compared: the noise, widened for ripple, or the solver's own error."""
    channel = problem.channels[0]
    floor = (0.1 * problem.rtol) ** 2 * float(np.mean((channel.scale * channel.weight) ** 2)) * problem.size
    return max((1 if noise_known else found.scatter**2) * found.widening**2, floor)


def rivals_of(
    problem: Problem, best: Minimum, minima: list[Minimum], found: Uncertainty, noise_known: bool
) -> list[Reals]:
    """The other places that fit as well. `minima` are the search's, with the winner first."""
    variance = _variance(problem, found, noise_known)
    close = [
        minimum.x
        for minimum in minima[1:]
        if minimum.converged and minimum.cost < minima[0].cost + _AS_GOOD * variance
    ]
    exact = [
        x for x in aliases(problem, best.x) if minima and problem.cost(x) < best.cost + _AS_GOOD * variance
    ]
    rivals = [best.x]
    for x in (*exact, *close):
        if all((np.abs(x - other) > np.maximum(_APART * found.stderr, 0.02)).any() for other in rivals):
            rivals.append(x)
    return rivals[1:]


def _ambiguities(problem: Problem, best: Minimum, rivals: list[Reals], found: Uncertainty) -> Iterator[str]:
    """A note for each cable whose delay is aliased, and one for all other rivals."""
    moved = [np.flatnonzero(np.abs(x - best.x) > np.maximum(_APART * found.stderr, 0.02)) for x in rivals]
    told = set()
    for column in cable_columns(problem):
        unknown = problem.free[column]
        own = [i for i, columns in enumerate(moved) if columns.tolist() == [column]]
        told |= set(own)
        delays = sorted(unknown.value(x[column]) for x in (best.x, *(rivals[i] for i in own)))
        period = alias_period(problem, unknown) if own else 0.0
        usual = max(
            LONGEST_CABLE,
            abs(unknown.start) + period / 2,
            min(delays[0] + 1.01 * period, LONGEST_FIRST_ALIAS),
        )
        if own and (unknown.bounded[1] or delays[1] < usual):
            listed = ", ".join(f"{delay * 1e9:.5g}" for delay in delays[:8])
            yield (
                f"{unknown.name} is ambiguous, since the sweep's step cannot resolve so long a cable: "
                f"{listed} ns and longer ones fit alike; give bounds on it, or sweep in finer steps"
            )
    others = [
        " and ".join(f"{problem.free[j].name} = {problem.free[j].value(x[j]):.4g}" for j in columns.tolist())
        for i, (x, columns) in enumerate(zip(rivals, moved, strict=True))
        if i not in told
    ]
    if others:
        yield f"another solution fits as well, with {'; or '.join(others[:4])}; give bounds"


def undetermined(found: Uncertainty) -> list[int]:
    return np.flatnonzero(~(np.hypot(*found.parts[:2]) < _UNDETERMINED)).tolist()


def _confounded(found: Uncertainty) -> list[list[int]]:
    """The undetermined parameters, in groups that the data cannot tell apart."""
    groups: list[list[int]] = []
    for column in undetermined(found):
        alike = [group for group in groups if (np.abs(found.correlation[column, group]) > _CONFOUNDED).any()]
        groups = [*(group for group in groups if group not in alike), sorted(sum(alike, [column]))]
    return groups


def doubts(
    problem: Problem, best: Minimum, rivals: list[Reals], found: Uncertainty, noise_known: bool
) -> Iterator[str]:
    """Each reason to doubt the fit, as a sentence for the user."""
    if not best.converged:
        yield "the search stopped before it converged; start closer, or free fewer parameters"
    by_chance = best.cost + _BY_CHANCE * _variance(problem, found, noise_known)
    unheard = [unknown for cost, unknown in without_echo(problem, best) if cost < by_chance]
    groups = _confounded(found)
    for group in groups:
        names = " or ".join(problem.free[column].name for column in group)
        yield (
            f"the data cannot determine {names}; fix it, or add a sweep that depends on it"
            if len(group) == 1
            else f"the data cannot determine {names}, since it cannot tell them apart: "
            "a change in one is made up by the rest; fix or tie all but one"
        )
    for column, (parameter, x, (low, high)) in enumerate(
        zip(problem.free, best.x, problem.bounds.T, strict=True)
    ):
        if parameter.narrowed:
            yield (
                f"the bounds on {parameter.name} go beyond what it can be, "
                f"and were narrowed to {parameter.bounds[0]:g} and {parameter.bounds[1]:g}"
            )
        if any(column in group for group in groups):
            continue
        if parameter in unheard:
            yield (
                f"the data cannot determine {parameter.name} for sure: its echo is barely above the noise, "
                "and a far greater distance fits nearly as well; give bounds, or fix it"
            )
        elif min(x - low, high - x) < 1e-6:
            bound = parameter.value(x)
            yield f"{parameter.name} ended on its bound, {bound:g}, so its error bar is one-sided"
    if not problem.distance and any(unknown.path in TURNS for unknown in problem.free):
        yield (
            "one antenna's sweep cannot tell the sign of its tilt or its azimuth, since level ground is the "
            "same all round; nor, with equal arms, which end is up. A link to a second antenna can"
        )
    yield from hidden_by_the_pulse(problem, best.x)
    if problem.recorder and not is_noise(problem, best.x):
        yield Message(
            "the residuals are not noise: the model misses a part of the trace, so the error bars may be too "
            "small. Describe the probe's head or the ground more fully, or gate that part out",
            Remedy(Term("function", "diagnose"), " may tell which"),
            code=NOT_NOISE,
        )
    elif not is_noise(problem, best.x):
        wider = f", which makes them up to {found.widening:.2g} times as wide" * (found.widening > _WIDER)
        yield Message(
            "the residuals are not noise: they run smoothly with frequency. The error bars take that for a "
            f"VNA's ripple{wider}. If instead the scene lacks something, such as backfill or a part of the "
            "feed, they are too small",
            Remedy(Term("function", "diagnose"), " tells which"),
            code=NOT_NOISE,
        )
    elif noise_known and found.freedom > 0 and found.scatter**2 > 1 + 5 * np.sqrt(2 / found.freedom):
        yield (
            f"the residuals are not noise of the size given but {found.scatter:.2g} times it; "
            "the error bars may be too small"
        )
    for misfit, channel in zip(problem.misfits(best.x), problem.channels, strict=True):
        if problem.recorder:
            break
        used = channel.weight > 0
        size = np.abs(
            misfit[used] / channel.weight[used] if channel.is_plain else misfit / channel.weight.mean()
        ).mean()
        scale = 1 if channel.is_reflection else 5 * channel.scale.mean()
        if size > _BEYOND_ANY_VNA * scale:
            yield f"the residuals are not noise that a VNA gives: they average {size:.2g}; try diagnose"
            break
    yield from _ambiguities(problem, best, rivals, found)
