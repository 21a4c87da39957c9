"""An antenna's impedance in any soil, from solves in a few.

At one frequency it is an analytic function of one medium's complex permittivity, whatever model gives that.
So the soils that a fit has solved predict the next ones, and only a prediction that is unsure costs a solve.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Complexes, Integers, Reals
from ..._results.solved import Solved

_REFERENCE = 100.0  # ohms; any resistance near an antenna's makes its reflection smooth
_NEIGHBOURS = 10  # more gain little, since each carries the solver's error
_SAME_STENCIL = 0.06  # in ln ε: the steps of one derivative keep the same neighbours, or it would jump
_RANKING = 0.01  # a looser rtol only ranks soils, for which the rms error in S11 is what counts
_SAME_MESH_ERROR = 1.3  # in ln ε; within this a mesh's error hardly changes
_KEPT, _KEPT_CHECKED, _KEPT_STENCILS = 400, 8, 30


def reflection_of(impedance: Complexes) -> Complexes:
    """It has no pole near real frequencies or passive soils, so it is what is interpolated."""
    return (impedance - _REFERENCE) / (impedance + _REFERENCE)


def impedance_of(reflection: Complexes) -> Complexes:
    return _REFERENCE * (1 + reflection) / (1 - reflection)


class _Sample(NamedTuple):
    permittivity: Complexes
    reflection: Complexes
    rtol: float


class _Prediction(NamedTuple):
    """`error` is the impedance's, relative to it, and `excess` is the worst share of what is allowed."""

    excess: float
    reflection: Complexes
    error: Reals


def _convergents(nodes: Complexes, values: Complexes, at: Complexes) -> Iterator[Complexes]:
    """Thiele's continued fraction through the first 1, 2, 3… nodes. Frequency is every last axis."""
    table = values.copy()
    top, bottom = (np.ones_like(at), table[0]), (np.zeros_like(at), np.ones_like(at))
    yield table[0]
    for n in range(1, len(nodes)):
        table[n:] = (nodes[n:] - nodes[n - 1]) / (table[n:] - table[n - 1])
        top, bottom = ((new, table[n] * new + (at - nodes[n - 1]) * old) for old, new in (top, bottom))
        yield top[1] / bottom[1]


def apart(one: Complexes, other: Complexes) -> float:
    return float(np.abs(np.log(one / other)).max())


class Soils:
    """The solves of one antenna over one band, which differ in one medium."""

    def __init__(self) -> None:
        self._samples: list[_Sample] = []
        self._stencils: list[tuple[Complexes, float, list[_Sample]]] = []
        self._checked: list[tuple[Complexes, Solved]] = []

    def checked_near(self, permittivity: Complexes, rtol: float) -> Solved | None:
        """A solve with its full estimate of the error, in a soil so near that the error is about the same."""
        near = (solved for soil, solved in self._checked if apart(soil, permittivity) < _SAME_MESH_ERROR)
        return next((solved for solved in near if solved.rtol == rtol), None)

    def keep_checked(self, permittivity: Complexes, solved: Solved) -> None:
        self._checked = [*self._checked[-_KEPT_CHECKED:], (permittivity, solved)]

    def _predicted(
        self, used: list[_Sample], permittivity: Complexes, rows: Integers, rtol: float
    ) -> list[_Prediction]:
        """From the first 3, 4, 5… samples.

        The error must be small beside `rtol`, and beside the change from the nearest sample: a slope's.
        """
        nodes, values = (np.array([sample[:2] for sample in used])[:, part, rows] for part in (0, 1))
        with np.errstate(all="ignore"):
            found = np.array(list(_convergents(np.sqrt(nodes), values, np.sqrt(permittivity[rows]))))
            steps = np.abs(np.diff(found, axis=0))
            errors = np.maximum(steps[1:], 0.1 * steps[:-1])
            signal = np.abs(found[2:] - found[0]).max(axis=1, keepdims=True)
            allowed = np.minimum(
                rtol * np.maximum(np.abs(1 - found[2:] ** 2) / 2, 0.1),
                np.clip(2 * np.sqrt(rtol), 0.02, 0.35) * signal + 1e-3 * rtol,
            )
            excess = errors / allowed
            if rtol > _RANKING:
                excess = np.sqrt(np.mean(errors**2, axis=1, keepdims=True)) / (2 * rtol)
            worst = np.nan_to_num(excess, nan=np.inf).max(axis=1)
            return list(map(_Prediction, worst, found[2:], 2 * errors / np.abs(1 - found[2:] ** 2)))

    def _reflection(self, permittivity: Complexes, rows: Integers, rtol: float) -> _Prediction | None:
        """From the samples that served a soil close by, or else from the nearest; None if that is unsure."""
        for place, own, used in reversed(self._stencils):
            if own == rtol and apart(place, permittivity) < _SAME_STENCIL:
                if (again := self._predicted(used, permittivity, rows, rtol)[-1]).excess < 2:
                    return again
                break
        fit = sorted(
            (sample for sample in self._samples if sample.rtol <= rtol),
            key=lambda sample: apart(sample[0], permittivity),
        )
        if fit and apart(fit[0].permittivity, permittivity) < 1e-12:
            return _Prediction(0.0, fit[0].reflection[rows], np.zeros(rows.size))
        if len(fit) < 3:
            return None
        found = self._predicted(fit[:_NEIGHBOURS], permittivity, rows, rtol)
        best = int(np.argmin([prediction.excess for prediction in found]))
        if found[best].excess > 1:
            return None
        self._stencils = [*self._stencils[-_KEPT_STENCILS:], (permittivity, rtol, fit[: best + 3])]
        return found[best]

    def impedance(
        self, permittivity: Complexes, rows: Integers, rtol: float, solve: Callable[[], Complexes]
    ) -> tuple[Complexes, Reals]:
        """At the band's frequencies `rows`, with the relative error that predicting it adds.

        The `permittivity`, and what `solve` gives, are over all the band.
        """
        if (found := self._reflection(permittivity, rows, rtol)) is not None:
            return impedance_of(found.reflection), found.error
        impedance = solve()
        sample = _Sample(permittivity, reflection_of(impedance), rtol)
        kept = [
            sample for sample in self._samples[-_KEPT:] if apart(sample.permittivity, permittivity) > 1e-9
        ]
        self._samples = [*kept, sample]
        return impedance[rows], np.zeros(rows.size)
