"""Wires solved over a band: cut into parts that share a mesh, and refined until the error is met."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import ETA0, Array, Complexes, Integers, Mask, Reals, slices
from ..._errors import UnsupportedError, holding_warnings
from ..._scene.segments import length
from ..._waves.layers import Stack
from ..._waves.quadrature import EPS
from ..._waves.smooth import band_nodes, chebyshev_series
from ..job import current_job
from ..placement import check_size
from ..refine import RESISTANCE_SLACK, Step, first_level, relative_change, settle
from .capsule import Capsule
from .circuit import flow
from .fill import is_tiny
from .system import Model, System, model_of, structure_of
from .wires.mesh import TooLargeError
from .wires.model_error import at_joints, left_out
from .wires.structure import Placement, Structure

MAX_GIRTH = 0.5
FAT_ADVICE = "make it thinner, or if it is upright use the finite-element plugin (docs/fem.md)"
_WIDEST = 4.2  # highest over lowest frequency; a wider band would waste its fine mesh on its low end
# Pieces under half a wavelength have nearly the same mesh at any frequency. A second mesh for the low end
# then costs more than it saves on so few frequencies.
_SHORT_PIECES, _FEW_ROWS, _WIDEST_BY_SHAPE = np.pi, 8, 10.0
_MOST_NODES = 22  # of a series, or frequencies solved alone; each holds a whole matrix
_SERIES_BYTES = 200e6
# Of the frequencies; with more nodes than that, the reduced basis costs what they save.
_WORTH_A_SERIES = 0.75
_FIRST_LEVEL, _TOP_LEVEL, _EXTRA_LEVELS = 1, 7, 2
_USUAL_MARGIN = 3.5  # a level is seldom worse than its aim over this
_STILL_TO_COME = 1.5  # at a free end each further degree gains nearly as much as the last
_SERIES_SHARE = 0.3  # of the error that a level aims for, which the end of the series may take
_LEAST_COUPLING = 0.01  # of (size/distance)³: two thin dipoles side by side couple by a few times that
_MOST_SCREENED = 0.05  # what a lossy medium may pass between antennas that are solved together
_QUADRATURE = 0.05  # of the error that a level aims for, from the rules and tables that both degrees share


class Part(NamedTuple):
    """The frequencies `rows` of a band. `currents` and the `coarse` ones are (rows, unknowns, feeds).

    `impedance` is the feeds' matrix, and `error` its relative error, both as (rows, feeds, feeds). `doubt` is
    the share of the error that the thin-wire model makes, which no refinement removes. `sources` are the
    volts and then the amperes of each source in a circuit, as (rows, 2, sources), and
    `spent` the watts that its connections take. A circuit is one feed.
    """

    rows: Integers
    model: Model
    currents: Complexes
    coarse: Complexes
    impedance: Complexes
    error: Reals
    doubt: Reals
    sources: Complexes
    spent: Reals

    def at(self, kept: Mask) -> "Part":
        return Part._make([self.rows[kept], self.model, *(each[kept] for each in self[2:])])


def in_order(parts: list[Part], values: list[Array]) -> Array:
    """Each part's `values`, by row of the band."""
    return np.concatenate(values)[np.argsort(np.concatenate([part.rows for part in parts]))]


class Wiring(NamedTuple):
    """`stack_at` gives the layers at any frequencies, and `smooth` says that they may be interpolated.

    In a `capsule`, those layers are its filling alone.
    """

    placements: tuple[Placement, ...]
    stack_at: Callable[[Reals], Stack]
    smooth: bool
    capsule: Capsule | None = None

    def solve(self, stack: Stack, rtol: float) -> list[Part]:
        """At the increasing frequencies of `stack`."""
        structure = structure_of(self.placements, tuple(stack.bounds.tolist()))
        girth = np.abs(stack.k[structure.region]) * structure.outer[:, None]
        if girth.max() > MAX_GIRTH:
            piece, row = np.unravel_index(girth.argmax(), girth.shape)
            raise UnsupportedError(
                f"frequency: at {stack.frequency[row]:g} Hz wire {structure.pieces.wire[piece]} is too fat "
                f"for its wavelength, with |k|·radius = {girth.max():.2g} (limit {MAX_GIRTH}); {FAT_ADVICE}"
            )
        check_size(
            np.abs(stack.k[structure.region]).max(axis=0) * structure.size,
            stack.frequency,
            np.inf,
            "the electrical size",
        )
        level, parts = first_level(_USUAL_MARGIN * rtol, _FIRST_LEVEL, _TOP_LEVEL - 1), []
        groups = list(self._groups(structure, stack, np.arange(stack.frequency.size), level))
        for rows in reversed(groups):  # the highest first, since it is the one that may be refused
            parts += self._refined(stack, rows, level, rtol)
        return parts

    def _groups(self, structure: Structure, stack: Stack, rows: Integers, level: int) -> Iterator[Integers]:
        """The `rows`, halved until each part is narrow enough for one mesh and one series.

        A band that is too wide for one mesh is cut at its geometric middle, since the mesh follows the ratio
        of frequencies. One that only needs too many nodes is cut at its plain middle, since the phase follows
        their difference.
        """
        frequency, pieces = stack.frequency[rows], structure.pieces
        radians = np.abs(stack.k[structure.region, rows[-1]]) * length(pieces.stop - pieces.start)
        by_shape = rows.size <= _FEW_ROWS and radians.mean() < _SHORT_PIECES
        narrow = frequency[-1] <= (_WIDEST_BY_SHAPE if by_shape else _WIDEST) * frequency[0]
        if narrow and min(rows.size, self._nodes(structure, stack.at(rows), level)) <= _MOST_NODES:
            yield rows
            return
        middle = (frequency[0] + frequency[-1]) / 2 if narrow else math.sqrt(frequency[0] * frequency[-1])
        for half in (rows[frequency < middle], rows[frequency >= middle]):
            yield from self._groups(structure, stack, half, level)

    def _refined(self, stack: Stack, rows: Integers, first: int, rtol: float) -> list[Part]:
        """Each level holds its own check, which is one degree lower in every element.

        A frequency leaves at the first level that meets `rtol`, so a group may end as several parts. If even
        the first level is too large, a lower one is solved once.
        """
        found: dict[int, list[Part]] = {}

        def step(level: int, index: Integers) -> Step | None:
            try:
                parts, steps = zip(*self._at_level(stack, rows[index], level), strict=True)
            except TooLargeError:
                if found or level > 1:
                    return None
                raise
            found[level] = list(parts)
            change, _, shared, doubt = (np.concatenate(each) for each in zip(*steps, strict=True))
            return Step(change, 0.0, shared, doubt)

        levels = range(first, min(first + _EXTRA_LEVELS, _TOP_LEVEL) + 1)
        error, reached = settle(step, levels, rows.size, rtol, _STILL_TO_COME)
        if not found:
            return self._refined(stack, rows, first - 1, np.inf)  # rougher, and its error says so
        parts = [
            each._replace(error=error[places]).at(reached[places] == level)
            for level, own in found.items()
            for each in own
            for places in [np.searchsorted(rows, each.rows)]
        ]
        return [each for each in parts if each.rows.size]

    def _at_level(self, whole: Stack, rows: Integers, level: int) -> Iterator[tuple[Part, Step]]:
        """From a series of the smooth matrix where that is cheaper, or else from each frequency's own."""
        stack = whole.at(rows)
        model = model_of(self.placements, stack, level)
        count = self._nodes(model.structure, stack, level)
        most = int(_SERIES_BYTES / (16 * model.basis.size**2))
        while self.smooth and count < _WORTH_A_SERIES * rows.size and count <= min(most, 2 * _MOST_NODES):
            if not (self.capsule and self.capsule.rings(stack.frequency, count, level)):
                system = self._interpolated(model, stack, count)
                part, step, tail = _solved(system, stack, rows, level, True, self.capsule)
                if tail <= _SERIES_SHARE * 10.0**-level:
                    yield part, step
                    return
            count += count // 2
        for some in slices(rows.size, min(most // 4, _MOST_NODES)):
            few = stack.at(some)
            system = System.of(model, few, self._smooth(model, few), np.eye(few.frequency.size))
            yield _solved(system, few, rows[some], level, False, self.capsule)[:2]

    def _smooth(self, model: Model, stack: Stack) -> Complexes:
        """The smooth matrices as (frequencies, unknowns, unknowns), with any capsule's echo."""
        if self.capsule is None:
            return model.smooth(stack)
        return self.capsule.matrices(model, stack)

    def _nodes(self, structure: Structure, stack: Stack, level: int) -> int:
        return _node_count(
            structure, stack, level, self.capsule.turns(stack.frequency, level) if self.capsule else 0.0
        )

    def _interpolated(self, model: Model, stack: Stack, count: int) -> System:
        """The smooth matrix, over f, as a Chebyshev series in √f.

        No resonance of the wires can show in it. That is why the matrix is interpolated here, where
        `shortcuts` interpolates the results of antennas that have no narrow resonance.
        """
        nodes, polynomials = band_nodes(stack.frequency, count)
        with holding_warnings():  # the materials have already given theirs
            samples = self._smooth(model, self.stack_at(nodes))
        series = np.tensordot(chebyshev_series(np.diag(1 / nodes) + 0j), samples, 1)
        return System.of(model, stack, series, polynomials * stack.frequency[:, None])


def _node_count(structure: Structure, stack: Stack, level: int, beyond: float) -> int:
    """A first guess at the Chebyshev nodes for a band. It is raised if the series' end shows.

    Across the band, the longest wave that is still heard turns by 2·`turns` radians: along the wires in each
    region, or to the furthest interface and back. The n-th coefficient of exp(j·turns·x) is J_n(turns), which
    is about (turns/2)ⁿ/n!. A lossy medium's branch point at f = 0 also limits what each node can gain.
    `beyond` are the turns of an echo from outside the `stack`.
    """
    z, own = structure.pieces.nodes[:, 2], np.unique(structure.region)
    extent = np.linalg.norm(np.ptp(structure.pieces.nodes, axis=0))
    faces = stack.bounds[np.isfinite(stack.bounds)]
    spread, loss = np.ptp(stack.k.real, axis=1), np.maximum((-stack.k.imag).min(axis=1), 1e-300)
    heard = (level + 1) / loss
    away = np.maximum(np.maximum(z.min() - stack.bounds[:-1], stack.bounds[1:] - z.max()), 0)
    along = np.minimum(spread, (level + 1) / np.maximum(away, 1e-300) / 4) * np.minimum(extent, heard)
    echo = np.minimum(math.hypot(extent, 2 * np.abs(z[:, None] - faces).max(initial=0)), heard[own].max())
    turns, count, term = max(along.max(), spread[own].max() * echo, beyond) / 2, 1, 1.0
    while term > 10.0 ** -(level + 0.5) and count < 1000:
        term, count = term * turns / (2 * count), count + 1
    root = math.sqrt(stack.frequency[-1] / stack.frequency[0])
    per_node = math.acosh((root + 1) / max(root - 1, 1e-9)) / math.log(10)
    return max(count, math.ceil((level + 1) / per_node) + 2, 4)


def _driven(
    model: Model, frequency: Reals, solutions: Complexes
) -> tuple[Complexes, Complexes, Complexes, Reals, Complexes | None]:
    """From the `solutions` for 1 V at each gap: the currents and the admittance at the feeds, as in `Part`.

    With them come its `sources` and `spent`, and if there are several, the currents of the first alone.
    """
    admittance, circuit = model.drives.T @ solutions, model.structure.circuit
    if circuit is None:
        return solutions, admittance, np.zeros((frequency.size, 2, 0), complex), 0 * frequency, None
    gaps, voltage, current = flow(circuit, frequency, admittance)
    alone = flow(circuit, frequency, admittance, alone=True).gaps if circuit.drives else None
    adjoint = None if alone is None else (solutions @ alone[..., None])[..., 0]
    entering = np.einsum("fi,fij,fj->f", gaps.conj(), admittance, gaps)
    spent = ((voltage.conj() * current).sum(axis=1) - entering).real / 2
    sources = np.stack([voltage, current], axis=1)
    return solutions @ gaps[..., None], current[:, :1, None], sources, spent, adjoint


def usual_coupling(structure: Structure, stack: Stack, impedance: Complexes) -> Reals:
    """A low estimate of |Z21| for two such antennas that are not crossed, in ohms; 0 for one antenna.

    Beside √|Z11·Z22| it goes as (s/d)³ in the near field and as (ks)³/kd in the far field, for sizes s ≤ 1/k.
    """
    if len(structure.placements) < 2:
        return np.zeros(len(impedance))
    first, second = structure.placements
    k = np.abs(stack.k[structure.region]).min(axis=0)
    sizes = np.sqrt(np.minimum(first.antenna.reach, 1 / k) * np.minimum(second.antenna.reach, 1 / k))
    distance = np.maximum(math.dist(first.feed, second.feed), sizes)
    share = _LEAST_COUPLING * (sizes / distance) ** 3 * np.maximum(k * distance, 1) ** 2
    share *= np.where(stack.k.imag.any(axis=0), _MOST_SCREENED, 1)
    return share * np.sqrt(np.abs(impedance[:, 0, 0] * impedance[:, 1, 1]))


def _solved(
    system: System, stack: Stack, rows: Integers, level: int, series: bool, capsule: Capsule | None
) -> tuple[Part, Step, float]:
    """The solution, its error's parts, and the relative change of admittance from the end of a `series`.

    The error has three parts. The change from the coarser basis and the joints' unresolved charge fall with
    the level. The rules, the series and rounding are shared by both bases, so that change cannot show them.
    The thin-wire model's doubt stays at any level. The admittance is stationary, so each of the last two is a
    quadratic form in the currents, over the feed's own admittance.
    """
    model, aim, trial = system.model, 10.0**-level, current_job().trial
    diagonals = system.diagonals()[..., None]
    if series:
        currents = coarse = system.solutions(model.basis.size, 0.01 * aim if trial else 1e-3 * aim**1.5)
        coarse = currents if trial else system.solutions(model.basis.coarse, 0.01 * aim)
    else:
        currents, coarse = system.each_alone(not trial)
    fine = _driven(model, stack.frequency, currents)
    coarse, rough, *_ = fine if trial else _driven(model, stack.frequency, coarse)
    currents, admittance, sources, spent, adjoint = fine
    own, impedance = np.abs(np.einsum("fii->fi", admittance)), np.linalg.inv(admittance)
    watts = np.einsum("fii->fi", admittance).real
    if adjoint is not None:  # one source's resistance may pass through zero, so all of them are its scale
        watts = np.abs((sources[:, 0] * sources[:, 1].conj()).real).sum(axis=1, keepdims=True)
    tail, power = np.zeros(own.shape), RESISTANCE_SLACK * np.abs(watts) + 1e-300
    for term, share in zip(system.smooth[-2:], (0.2, 1), strict=True) if series else ():
        acted = stack.frequency[:, None, None] * share * (term @ currents)
        tail += np.abs((currents * acted).sum(axis=1)) / own
        # The power goes to the matrix's real part alone, which in a small antenna is a tiny share of it.
        tail += np.abs((currents.conj() * acted).sum(axis=1).real) / power
    if trial:
        nothing = np.zeros(impedance.shape)
        return (
            Part(rows, model, currents, currents, impedance, nothing, nothing, sources, spent),
            Step(*[nothing] * 4),
            tail.max(),
        )
    rough = np.linalg.inv(rough)
    # A mutual impedance may vanish, as between crossed dipoles, so its error is judged beside the others.
    usual = usual_coupling(model.structure, stack, impedance)
    error = np.abs(rough - impedance) / np.maximum(np.abs(impedance), usual[:, None, None])
    for feed in range(0 if model.structure.active else own.shape[1]):
        error[:, feed, feed] = relative_change(impedance[:, feed, feed], rough[None, :, feed, feed])
    # The charge of a small loop is the difference of large terms, whose rounding shows in its impedance.
    rounding = 10 * EPS * (np.abs(diagonals) * np.abs(currents) ** 2).sum(axis=1) / own
    # So is the power of currents that cancel each other, or their images.
    k, weight = np.abs(stack.k).min(axis=0)[:, None], model.mesh.elements.weight
    moment = k * (weight @ np.abs(model.basis.current @ np.hstack([*currents]))).reshape(own.shape)
    moment *= k * model.structure.size if is_tiny(model.mesh) else 1
    rounding += np.minimum(EPS * ETA0 * moment**2 / power, 1)

    def bounded(bound: Callable[[Model, Stack, Complexes], Reals]) -> Reals:
        """Each bound is a form in the currents.

        With several sources it lies between those and the adjoint.
        """
        found = np.column_stack([bound(model, stack, each) for each in np.moveaxis(currents, -1, 0)])
        return (found if adjoint is None else np.sqrt(found * bound(model, stack, adjoint)[:, None])) / own

    unresolved, doubt = bounded(at_joints), bounded(left_out)
    if capsule:
        cut, uneven = capsule.left_out(model, stack.frequency, currents[..., 0])
        unresolved, doubt = unresolved + cut[:, None] / own, doubt + uneven[:, None] / own
    shared, doubt = (
        np.sqrt(each[:, None] * each[..., None])
        for each in (tail + rounding + unresolved + _QUADRATURE * aim, doubt)
    )
    return (
        Part(rows, model, currents, coarse, impedance, error, doubt, sources, spent),
        Step(error, 0 * error, shared, doubt),
        tail.max(),
    )
