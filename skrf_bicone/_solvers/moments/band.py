"""Metal solved over a band: cut into sub-bands that share a mesh, and refined until the error is met."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Complexes, Integers, Reals, slices
from ..._errors import TooLargeError, holding_warnings
from ..._waves.band import ChebyshevBand, chebyshev_series
from ..._waves.layers import Stack
from ..job import current_job
from ..placement import check_size
from ..refine import Step, first_level, settle
from .capsule import Capsule
from .elements import Elements, Metal
from .error_estimate import error_parts, series_tail
from .macro import Condensed, condensed
from .ports import Multiport, PortCurrents, SubBand
from .system import System

# Pieces under half a wavelength have nearly the same mesh at any frequency. A second mesh for the low end
# then costs more than it saves on so few frequencies.
_SHORT_PIECES, _FEW_ROWS, _WIDEST_BY_SHAPE = np.pi, 8, 10.0
_MOST_NODES = 22  # of a series, or frequencies solved alone; each holds a whole matrix
_SERIES_BYTES, _FOR_A_LONG_BAND = 200e6, 2.5  # and times that, where a series saves minutes
# Of the frequencies; with more nodes than that, the reduced basis costs what they save.
_WORTH_A_SERIES = 0.75
_FIRST_LEVEL, _TOP_LEVEL, _EXTRA_LEVELS = 1, 7, 2
_USUAL_MARGIN = 3.5  # a level is seldom worse than its aim over this
_STILL_TO_COME = 1.5  # at a free end each further degree gains nearly as much as the last
_SERIES_SHARE = 0.3  # of the error that a level aims for, which the end of the series may take


class BandSolver(NamedTuple):
    """`stack_at` gives the layers at any frequencies. If they are `smooth`, they may be interpolated.

    In a `capsule`, those layers are its filling alone. With a `clearance`, each sub-band gets a macro basis
    for neighbours that are so far away.
    """

    metal: Metal
    stack_at: Callable[[Reals], Stack]
    smooth: bool
    capsule: Capsule | None = None
    clearance: float = 0.0

    def solve(self, stack: Stack, rtol: float) -> Multiport:
        """At the increasing frequencies of `stack`."""
        self.metal.check(stack)
        radians = np.abs(stack.k[np.unique(self.metal.corner_regions)]).max(axis=0) * self.metal.size
        check_size(radians, stack.frequency, np.inf, "the electrical size")
        level, sub_bands = first_level(_USUAL_MARGIN * rtol, _FIRST_LEVEL, _TOP_LEVEL - 1), []
        groups = list(self._groups(stack, np.arange(stack.frequency.size), level))
        for rows in reversed(groups):  # the highest first, since it is the one that may be refused
            sub_bands += self._refined(stack, rows, level, rtol)
        return Multiport(sub_bands)

    def _groups(self, stack: Stack, rows: Integers, level: int) -> Iterator[Integers]:
        """The `rows`, halved until each group is narrow enough for one mesh and one series.

        A band that is too wide for one mesh is cut at its geometric middle, since the mesh follows the ratio
        of frequencies. One that only needs too many nodes is cut at its plain middle, since the phase follows
        their difference.
        """
        frequency = stack.frequency[rows]
        by_shape = rows.size <= _FEW_ROWS and self.metal.mean_radians(stack.k[:, rows[-1]]) < _SHORT_PIECES
        narrow = frequency[-1] <= (_WIDEST_BY_SHAPE if by_shape else self.metal.widest_band) * frequency[0]
        if narrow and min(rows.size, self._node_count(stack.at(rows), level)) <= _MOST_NODES:
            yield rows
            return
        middle = (frequency[0] + frequency[-1]) / 2 if narrow else math.sqrt(frequency[0] * frequency[-1])
        for half in (rows[frequency < middle], rows[frequency >= middle]):
            yield from self._groups(stack, half, level)

    def _refined(self, stack: Stack, rows: Integers, first: int, rtol: float) -> list[SubBand]:
        """Each level holds its own check, in its coarser basis.

        A frequency leaves at the first level that meets `rtol`, so a group may end as several sub-bands. If
        even the first level is too large, a lower one is solved once.
        """
        by_level: dict[int, tuple[SubBand, ...]] = {}

        def step(level: int, index: Integers) -> Step | None:
            try:
                by_level[level], steps = zip(*self._at_level(stack, rows[index], level), strict=True)
            except TooLargeError:
                if by_level or level > 1:
                    return None
                raise
            change, _, shared, model_error = (np.concatenate(parts) for parts in zip(*steps, strict=True))
            return Step(change, 0.0, shared, model_error)

        levels = range(first, min(first + _EXTRA_LEVELS, _TOP_LEVEL) + 1)
        error, reached = settle(step, levels, rows.size, rtol, _STILL_TO_COME)
        if not by_level:
            return self._refined(stack, rows, first - 1, np.inf)  # rougher, and its error says so
        settled = []
        for level, sub_bands in by_level.items():
            for sub_band in sub_bands:
                places = np.searchsorted(rows, sub_band.rows)
                if (ends_here := reached[places] == level).any():
                    settled.append(sub_band._replace(error=error[places]).at(ends_here))
        return settled

    def _at_level(self, whole: Stack, rows: Integers, level: int) -> Iterator[tuple[SubBand, Step]]:
        """From a series of the smooth matrix where that is cheaper, or else from each frequency's own."""
        stack = whole.at(rows)
        elements, count = self.metal.divided(stack, level), self._node_count(stack, level)
        most_matrices = int(_SERIES_BYTES / (16 * elements.size**2))
        most_nodes = most_matrices * (_FOR_A_LONG_BAND if rows.size > 2 * _MOST_NODES else 1)
        while (
            self.smooth and count < _WORTH_A_SERIES * rows.size and count <= min(most_nodes, 2 * _MOST_NODES)
        ):
            rings = self.capsule and self.capsule.rings(stack.frequency, count, level)
            if not rings and (solved := self._by_series(elements, stack, rows, count)):
                yield solved
                return
            count += count // 2
        for some in slices(rows.size, min(most_matrices // 4, _MOST_NODES)):
            yield self._one_by_one(elements, stack.at(some), rows[some])

    def _smooth(self, elements: Elements, stack: Stack) -> Complexes:
        """The smooth matrices as (frequencies, unknowns, unknowns), with any capsule's echo."""
        return self.capsule.matrices(elements, stack) if self.capsule else elements.smooth(stack)

    def _by_series(
        self, elements: Elements, stack: Stack, rows: Integers, count: int
    ) -> tuple[SubBand, Step] | None:
        """With the smooth matrix over f as a Chebyshev series; None if `count` terms are too few."""
        band, frequency, aim = (
            ChebyshevBand.over(stack.frequency, count),
            stack.frequency,
            10.0**-elements.level,
        )
        with holding_warnings():  # the materials have already given theirs
            samples = self._smooth(elements, self.stack_at(band.nodes))
        series = np.tensordot(chebyshev_series(np.diag(1 / band.nodes) + 0j), samples, 1)
        del samples  # they are as large as the series
        system = System.of(elements, stack, series, band.polynomials(frequency) * frequency[:, None])
        # The resistance may be a small part of the impedance, so the answer itself is solved more tightly.
        rough, tight, trial = 0.01 * aim, 1e-3 * aim**1.5, current_job().trial
        fine = PortCurrents.of(
            elements, frequency, system.solved_in_reduced_basis(elements.size, rough if trial else tight)
        )
        tail = series_tail(series, frequency, fine)
        if not tail.max() <= _SERIES_SHARE * aim:
            return None
        coarse = None if trial else system.solved_in_reduced_basis(elements.coarse_size, rough)
        sub_band, step = self._with_errors(system.diagonals(), elements, stack, rows, fine, coarse, tail)
        return sub_band._replace(macro=self._macro(system, stack)), step

    def _macro(self, system: System, stack: Stack) -> Condensed | None:
        return condensed(system, stack, self.clearance) if self.clearance else None

    def _one_by_one(self, elements: Elements, stack: Stack, rows: Integers) -> tuple[SubBand, Step]:
        system, trial = (
            System.of(elements, stack, self._smooth(elements, stack), np.eye(rows.size)),
            current_job().trial,
        )
        diagonals, macro = (
            system.diagonals(),
            self._macro(system, stack),
        )  # before the matrices are overwritten
        solutions, coarse = system.solved_one_by_one(not trial)
        fine = PortCurrents.of(elements, stack.frequency, solutions)
        sub_band, step = self._with_errors(
            diagonals, elements, stack, rows, fine, None if trial else coarse, np.zeros(1)
        )
        return sub_band._replace(macro=macro), step

    def _with_errors(
        self,
        diagonals: Complexes,
        elements: Elements,
        stack: Stack,
        rows: Integers,
        fine: PortCurrents,
        coarse_solutions: Complexes | None,
        tail: Reals,
    ) -> tuple[SubBand, Step]:
        """A fit's trial has no `coarse_solutions`, and states no error."""
        if coarse_solutions is None:
            coarse, step = fine, Step(*[np.zeros(fine.admittance.shape)] * 4)
        else:
            coarse = PortCurrents.of(elements, stack.frequency, coarse_solutions)
            step = error_parts(elements, stack, (fine, coarse), diagonals, tail, self.capsule)
        change, _, _, model_error = map(np.asarray, step)
        impedance = np.linalg.inv(fine.admittance)
        return SubBand(
            rows,
            elements,
            fine.currents,
            coarse.currents,
            impedance,
            change,
            model_error,
            fine.sources,
            fine.connection_loss,
        ), step

    def _node_count(self, stack: Stack, level: int) -> int:
        """A first guess at the Chebyshev nodes for a band. It is raised if the series' end shows.

        Across the band, the longest wave turns by 2·`turns` radians. The n-th coefficient of exp(j·turns·x)
        is J_n(turns), which is about (turns/2)ⁿ/n!. A lossy medium's branch point at f = 0 also limits what
        each node can gain.
        """
        in_capsule = self.capsule.turns(stack.frequency, level) if self.capsule else 0.0
        turns, count, term = max(_phase_spread(self.metal, stack, level), in_capsule) / 2, 1, 1.0
        while term > 10.0 ** -(level + 0.5) and count < 1000:
            term, count = term * turns / (2 * count), count + 1
        root = math.sqrt(stack.frequency[-1] / stack.frequency[0])
        digits_per_node = math.acosh((root + 1) / max(root - 1, 1e-9)) / math.log(10)
        return max(count, math.ceil((level + 1) / digits_per_node) + 2, 4)


def _phase_spread(metal: Metal, stack: Stack, level: int) -> float:
    """Radians by which the longest wave that matters turns across the band.

    That wave runs along the metal in some layer, or to the furthest interface and back.
    """
    z, occupied = metal.corners[:, 2], np.unique(metal.corner_regions)
    extent = np.linalg.norm(np.ptp(metal.corners, axis=0))
    k_spread = np.ptp(stack.k.real, axis=1)
    range_before_decay = (level + 1) / np.maximum((-stack.k.imag).min(axis=1), 1e-300)
    to_layer = np.maximum(np.maximum(z.min() - stack.bounds[:-1], stack.bounds[1:] - z.max()), 1e-300)
    along_layers = np.minimum(k_spread, (level + 1) / to_layer / 4) * np.minimum(extent, range_before_decay)
    furthest_face = np.abs(z[:, None] - stack.bounds[np.isfinite(stack.bounds)]).max(initial=0)
    echo_path = min(math.hypot(extent, 2 * furthest_face), range_before_decay[occupied].max())
    return max(along_layers.max(), k_spread[occupied].max() * echo_path)
