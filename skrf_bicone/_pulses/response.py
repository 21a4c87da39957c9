"""A response over a pulse's whole band, from as few solves as the pulse allows.

It is a Chebyshev series in log f on each of several panels. That variable suits the slow changes that
conduction causes toward DC. A panel is halved while its error, weighted by the pulse, matters.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Complexes, Integers, Reals
from .._errors import BiconeError
from .._waves.band import ChebyshevBand, chebyshev_series
from .record import Record

Sampler = Callable[[Reals], tuple[Complexes, Reals]]
"""From increasing frequencies to values and their absolute errors, both as (frequencies, columns)."""
_NODES, _TAIL = 24, 3
_MOST_PANELS = 160
_SHARE = 0.05  # of the tolerance, for each panel and for each end of the spectrum that is left out
_WIDE = 4.0  # a panel whose ends are further apart than this factor is split in log f
_FIRST_SPLITS = (1 / 30, 1 / 4, 1 / 2, 3 / 4)  # of the highest frequency
_PROBE_STEP = 1.15
_WIDENINGS = 4


class Panel(NamedTuple):
    """`series` is (terms, columns). `size`, `tail` and `noise` are the values' mean size and two errors."""

    low: float
    high: float
    series: Complexes
    size: Reals
    tail: Reals
    noise: Reals

    def at(self, frequency: Reals) -> Complexes:
        return (
            ChebyshevBand(self.low, self.high, _NODES, logarithmic=True).polynomials(frequency) @ self.series
        )

    def halves(self) -> list[tuple[float, float]]:
        middle = np.sqrt(self.low * self.high) if self.high > _WIDE * self.low else (self.low + self.high) / 2
        return [(self.low, middle), (middle, self.high)]


class Response:
    """`panels` cover the band. `error` is each column's, relative to the most that its waveform can be.

    Columns with the same number in `groups` share that scale, since one of them may be a null.
    `refusal` is why the band had to be narrowed, if it was.
    """

    def __init__(self, sample: Sampler, record: Record, rtol: float, groups: Integers) -> None:
        """Cover the band that holds all but a small share of the pulse, and widen it if that matters."""
        self._sample, self._record, self._rtol, self._groups = sample, record, rtol, groups
        self.refusal: BiconeError | None = None
        shares = np.array([_SHARE * rtol, max(_SHARE * rtol, record.cut_off)])
        try:
            self.panels = self._solved(self._spans(*record.band(*shares)))
        except BiconeError as error:
            self.refusal = error
            low, high = record.band(*shares)
            self.panels = self._solved(self._spans(*self._solvable(low, high, error)))
        self._refine()
        # Where the response is largest at an end of the band, the pulse's tail there matters more.
        for _ in range(0 if self.refusal else _WIDENINGS):
            short = (self._left_out() / self._scale()).max(axis=1) > 4 * np.array(
                [_SHARE * rtol, max(_SHARE * rtol, record.cut_off)]
            )
            shares = shares / 30**short
            (low, high), (start, stop) = record.band(*shares), self.band
            spans = [
                span
                for span, wanted in zip(((low, start), (stop, high)), short, strict=True)
                if wanted and span[1] > 1.001 * span[0]
            ]
            try:
                self.panels = sorted([*self.panels, *self._solved(spans)], key=lambda panel: panel.low)
            except BiconeError as error:
                self.refusal = error
                break
            self._refine()
        areas = self._areas()
        errors = np.sum(areas * [panel.tail + panel.noise for panel in self.panels], axis=0)
        self.error = (errors + self._left_out().sum(axis=0)) / self._scale()

    @property
    def band(self) -> tuple[float, float]:
        return self.panels[0].low, self.panels[-1].high

    @staticmethod
    def _spans(low: float, high: float) -> list[tuple[float, float]]:
        edges = [
            low,
            *(high * first_split for first_split in _FIRST_SPLITS if high * first_split > 1.1 * low),
            high,
        ]
        return list(itertools.pairwise(edges))

    def _solvable(self, low: float, high: float, refusal: BiconeError) -> tuple[float, float]:
        """The part of the band that is not refused. Refusals are quick, so step in from each end."""
        grid = np.geomspace(low, high, int(np.log(high / low) / np.log(_PROBE_STEP)) + 2)

        def first_taken(frequencies: Reals) -> float:
            for frequency in frequencies:
                try:
                    self._sample(np.array([frequency]))
                except BiconeError:
                    continue
                return float(frequency)
            raise refusal

        low, high = first_taken(grid), first_taken(grid[::-1])
        if high <= low:
            raise refusal
        return low, high

    def _solved(self, spans: list[tuple[float, float]]) -> list[Panel]:
        """Narrow panels share one solve. A wide one goes alone: a solver may mesh for its whole band."""
        panels = []
        wide = [[span] for span in spans if span[1] > 2 * _WIDE * span[0]]
        for group in filter(None, [[span for span in spans if [span] not in wide], *wide]):
            nodes = np.array([ChebyshevBand(*span, _NODES, logarithmic=True).nodes for span in group])
            values, errors = (array.reshape(*nodes.shape, -1) for array in self._sample(nodes.ravel()))
            for (low, high), own, value, error in zip(group, nodes, values, errors, strict=True):
                weight = self._record.area(*np.array([[low, *own[:-1]], [*own[1:], high]])) + 1e-300
                series, weight = chebyshev_series(value), weight / weight.sum()
                panels.append(
                    Panel(
                        low,
                        high,
                        series,
                        weight @ np.abs(value),
                        np.abs(series[-_TAIL:]).max(axis=0),
                        weight @ error,
                    )
                )
        return sorted(panels, key=lambda panel: panel.low)

    def _areas(self) -> Reals:
        return np.array([[self._record.area(panel.low, panel.high)] for panel in self.panels])

    def _scale(self) -> Reals:
        """The largest 2∫|V·H|df in each column's group."""
        scale = np.full(self._groups.size, 1e-300)
        np.maximum.at(
            scale, self._groups, np.sum(self._areas() * [panel.size for panel in self.panels], axis=0)
        )
        return scale[self._groups]

    def _left_out(self) -> Reals:
        """What the pulse below and above the band could add, as (2, columns), if the response held level."""
        (low, high), first, last = self.band, self.panels[0], self.panels[-1]
        ends = np.abs(
            [first.at(np.array([low]))[0], np.maximum(np.abs(last.at(np.array([high]))[0]), last.size)]
        )
        return ends * [[self._record.area(0, low)], [self._record.area(high, np.inf)]]

    def _refine(self) -> None:
        while len(self.panels) < _MOST_PANELS:
            tails = np.array([np.where(panel.tail > panel.noise / 2, panel.tail, 0) for panel in self.panels])
            rough = np.flatnonzero((self._areas() * tails > _SHARE * self._rtol * self._scale()).any(axis=1))
            if not rough.size:
                return
            halves = self._solved([span for i in rough for span in self.panels[i].halves()])
            kept = [panel for i, panel in enumerate(self.panels) if i not in rough]
            self.panels = sorted([*kept, *halves], key=lambda panel: panel.low)
