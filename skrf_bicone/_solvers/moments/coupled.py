"""Several antennas of wires and plates: their impedance matrix, with all the waves that pass between them.

Each station has its own solution for 1 V at each port. What its neighbours add to that is found in its macro
basis. With A for the stations' own matrices, C for the reactions between them, and y₀ for their own currents
in that basis, the currents gain δy = −(A + C)⁻¹·C·y₀.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Complexes, Integers, Reals, slices
from ..._errors import TooLargeError
from ..._scene.scene import Scene
from ..._scene.surroundings import Inclusion
from ..._waves.layers import Stack
from ..job import current_job
from .error_estimate import usual_coupling
from .macro import Skeleton, nodes_of, skeletons
from .mutual import kernel_level, reactions
from .ports import Multiport, SubBand
from .setup import layers_of, placement_of
from .stations import Stations, clearance_class, solved_kind, stations_of

MAX_SHAPES = 9000
"""Of all the stations together. Their matrix then takes 1.3 GB."""
_ENTRIES = 4_000_000  # of that matrix times frequencies, at a time
_FEW_STATIONS = 2  # one more digit then costs little, and resolves the null of a link
_MOST_ROWS = 48  # frequencies in one set of tables
_SHARED_ERROR = 0.3  # of the error that a level aims for, from the skeletons and the kernels
_STILL_TO_COME = 0.5  # of the change from the coarser shapes, which leave out about three times as much
_MATTERS = 0.1  # of a port's strongest coupling; a weaker one has its error judged against that


class Coupled(NamedTuple):
    """`impedance` and its relative `error` are (frequencies, ports, ports).

    Each of the stations' kinds has its `own` solution. `added` holds, for each kind, the amounts of its macro
    basis functions for 1 V at each port: (frequencies, its stations, shapes, ports).
    """

    impedance: Complexes
    error: Reals
    stations: Stations
    own: list[Multiport]
    added: list[Complexes]


class _Band:
    """Some frequencies at which each kind of station has one set of elements, and so one macro basis."""

    def __init__(self, stations: Stations, parts: list[SubBand], stack: Stack) -> None:
        """Each station's shapes are a `run` of the whole matrix's unknowns."""
        self._stations, self._parts, self._stack = stations, parts, stack
        self._macros = [part.macro for part in parts if part.macro]
        counts = np.array([macro.basis.shape[1] for macro in self._macros])[stations.kind]
        self.first, self.size = np.cumsum(counts) - counts, int(counts.sum())
        if self.size > MAX_SHAPES:
            raise TooLargeError(
                f"scenes: the antennas need {self.size} shapes of current, over the limit of {MAX_SHAPES}; "
                "use fewer of them, a narrower band, or a looser rtol"
            )
        self.level = min(part.elements.level for part in parts)
        self._skeletons: dict[tuple[int, float], list[Skeleton]] = {}

    def _skeletons_of(self, kind: int, clearance: float) -> list[Skeleton]:
        if (kind, clearance) not in self._skeletons:
            nodes, basis = nodes_of(self._parts[kind].elements, clearance), self._macros[kind].basis
            level = self.level + (self._stations.kind.size <= _FEW_STATIONS)
            self._skeletons[kind, clearance] = skeletons(nodes, basis, self._stack, clearance, level)
        return self._skeletons[kind, clearance]

    def _like_pairs(self) -> Iterator[tuple[Integers, Integers, list[Skeleton], list[Skeleton]]]:
        """Each two stations once, sorted into pairs that have the same two skeletons."""
        stations = self._stations
        i, j = np.triu_indices(stations.kind.size, 1)
        i, j = np.where(stations.kind[i] <= stations.kind[j], [i, j], [j, i])
        classes = [clearance_class(stations.apart[i, j], stations.size[end]) for end in (i, j)]
        labels, place = np.unique(
            np.column_stack([stations.kind[i], stations.kind[j], *classes]), axis=0, return_inverse=True
        )
        for number, (one, other, near_one, near_other) in enumerate(labels.tolist()):
            alike = place.ravel() == number
            yield (
                i[alike],
                j[alike],
                self._skeletons_of(int(one), near_one),
                self._skeletons_of(int(other), near_other),
            )

    def _mutual(self, stack: Stack) -> Complexes:
        """C, as (frequencies, shapes, shapes)."""
        stations, whole = self._stations, np.zeros((stack.frequency.size, self.size, self.size), complex)
        for i, j, ours, theirs in self._like_pairs():
            offsets, size = stations.position[j] - stations.position[i], stations.size[[i[0], j[0]]].min()
            level = kernel_level(self.level, size, stations.apart[i, j].max() + size, stack.k)
            for here, there in itertools.product(ours, theirs):
                for some, blocks in reactions(here, there, offsets, stack, level):
                    rows = self.first[i[some], None, None] + np.arange(blocks.shape[2])[:, None]
                    columns = self.first[j[some], None, None] + np.arange(blocks.shape[3])
                    whole[:, rows, columns] += blocks
                    whole[:, columns, rows] += blocks
        return whole

    def added_apart(self, rows: Integers, distances: Reals) -> Complexes:
        """To two stations' admittance, at each x of the second, as (frequencies, distances, 2, 2)."""
        stack, ((i, j, ours, theirs),) = self._stack.at(rows), self._like_pairs()
        size = self._stations.size.min()
        level = kernel_level(self.level, size, distances.max(), stack.k)
        mutual = np.zeros((rows.size, distances.size, self.size, self.size), complex)
        for here, there in itertools.product(ours, theirs):
            for some, blocks in reactions(here, there, np.outer(distances, [j[0] - i[0], 0]), stack, level):
                top, left = self.first[[i[0], j[0]]]
                mutual[:, some, top : top + blocks.shape[2], left : left + blocks.shape[3]] += blocks
        both_ways = (mutual + mutual.mT).reshape(-1, self.size, self.size)
        return self._added(both_ways, np.repeat(rows, distances.size), False)[1].reshape(rows.size, -1, 2, 2)

    def _added(self, mutual: Complexes, rows: slice | Integers, coarse: bool) -> tuple[Complexes, Complexes]:
        """δy as (frequencies, shapes, ports), and what it adds to the admittance matrix."""
        stations, count = self._stations, sum(map(len, self._stations.ports))
        kept = [macro.coarse if coarse else macro.basis.shape[1] for macro in self._macros]
        used = np.concatenate(
            [first + np.arange(kept[kind]) for first, kind in zip(self.first, stations.kind, strict=True)]
        )
        matrix = mutual[:, used[:, None], used] if coarse else mutual
        own = [macro.matrices[rows, :size, :size] for macro, size in zip(self._macros, kept, strict=True)]
        drives = [
            macro.basis[:, :size].T @ part.elements.ports
            for macro, size, part in zip(self._macros, kept, self._parts, strict=True)
        ]
        alone = [np.linalg.solve(*both) for both in zip(own, (drive[None] for drive in drives), strict=True)]
        incoming, stops = (
            np.empty((len(matrix), used.size, count), complex),
            np.cumsum([kept[kind] for kind in stations.kind]),
        )
        runs = [
            slice(stop - kept[kind], stop) for stop, kind in zip(stops.tolist(), stations.kind, strict=True)
        ]
        for run, kind, ports in zip(runs, stations.kind, stations.ports, strict=True):
            incoming[..., ports] = matrix[..., run] @ alone[kind]
            matrix[:, run, run] = own[kind]
        added, admittance = -np.linalg.solve(matrix, incoming), np.empty((len(matrix), count, count), complex)
        for run, kind, ports in zip(runs, stations.kind, stations.ports, strict=True):
            admittance[:, ports] = drives[kind].T @ added[:, run]
        return added, admittance

    def solved(self, rows: slice, checked: bool) -> tuple[Complexes, Complexes, Complexes]:
        """What `_added` gives, and the admittance that the coarser shapes add."""
        mutual = self._mutual(self._stack.at(rows))
        rough = self._added(mutual, rows, True)[1] if checked else None
        added, admittance = self._added(mutual, rows, False)
        return added, admittance, admittance if rough is None else rough


def _bands(own: list[Multiport], count: int) -> Iterator[tuple[Integers, list[SubBand]]]:
    """The frequencies, sorted by the sub-bands of every kind that hold them."""
    holder = np.empty((count, len(own)), int)
    for kind, ports in enumerate(own):
        for number, part in enumerate(ports.sub_bands):
            holder[part.rows, kind] = number
    labels, place = np.unique(holder, axis=0, return_inverse=True)
    for number, label in enumerate(labels):
        rows = np.flatnonzero(place.ravel() == number)
        parts = [ports.sub_bands[held] for ports, held in zip(own, label, strict=True)]
        yield rows, [part.at(np.isin(part.rows, rows)) for part in parts]


def what_matters(impedance: Complexes) -> Reals:
    """The size that each entry's error is judged against. Symmetry may make a coupling vanish."""
    size, diagonal = np.abs(impedance), np.eye(impedance.shape[-1], dtype=bool)
    strongest = np.sqrt(np.where(diagonal, 0, size).max(axis=-1))
    return np.maximum(size, _MATTERS * strongest[..., None] * strongest[..., None, :]) + 1e-300


def solve_coupled(
    scenes: Sequence[Scene],
    positions: Reals,
    shared: Sequence[Inclusion],
    frequency: Reals,
    rtol: float,
    tick: Callable[[int], object] = lambda count: None,
) -> Coupled:
    """At increasing frequencies. `tick` is told of each few that are done."""
    stack = layers_of(scenes[0], frequency)(frequency)
    stations = stations_of(scenes, positions, shared, stack)
    own = [solved_kind(kind, frequency, rtol) for kind in stations.kinds]
    if len(stations.ports) == 1:
        tick(frequency.size)
        nothing = [np.zeros((frequency.size, 1, 0, len(scenes)), complex)]
        return Coupled(own[0].impedance, own[0].error, stations, own, nothing)
    shape = frequency.size, len(scenes), len(scenes)
    admittance, own_error, alone = (
        np.zeros(shape, complex),
        np.empty(shape[:2]),
        [np.linalg.inv(ports.impedance) for ports in own],
    )
    for kind, ports in zip(stations.kind, stations.ports, strict=True):
        admittance[:, ports[:, None], ports] = alone[kind]
        own_error[:, ports] = np.einsum("fii->fi", own[kind].error)
    widths = [max(part.macro.basis.shape[1] for part in ports.sub_bands if part.macro) for ports in own]
    added = [
        np.zeros((shape[0], np.count_nonzero(stations.kind == kind), width, shape[1]), complex)
        for kind, width in enumerate(widths)
    ]
    rough, levels = admittance.copy(), np.empty(frequency.size)
    for rows, parts in _bands(own, frequency.size):
        band = _Band(stations, parts, stack.at(rows))
        for some in slices(rows.size, min(_ENTRIES // band.size**2, _MOST_ROWS)):
            amounts, fine, coarse = band.solved(some, not current_job().trial)
            admittance[rows[some]] += fine
            rough[rows[some]] += coarse
            for kind, part in enumerate(parts):
                assert part.macro
                shapes = np.arange(part.macro.basis.shape[1])
                added[kind][rows[some], :, : shapes.size] = amounts[
                    :, band.first[stations.kind == kind, None] + shapes
                ]
            tick(rows[some].size)
        levels[rows] = band.level
    impedance = np.linalg.inv(admittance) + 0j
    placements = [placement_of(scene, *place) for scene, place in zip(scenes, positions, strict=True)]
    k = stack.k[np.unique(np.concatenate([ports.metal.corner_regions for ports in own]))]
    scale = np.maximum(what_matters(impedance), usual_coupling(placements, k, impedance))
    change = _STILL_TO_COME * np.abs(np.linalg.inv(rough) - impedance) / scale
    relative = np.maximum(own_error[:, None], own_error[..., None])
    relative += (_SHARED_ERROR * 10.0**-levels)[:, None, None] * (1 - np.eye(len(scenes)))
    error = change + relative
    return Coupled(impedance, error, stations, own, added)


def impedances_apart(
    scenes: Sequence[Scene], distances: list[float], frequency: Reals, rtol: float
) -> dict[float, Complexes]:
    """Of two antennas, by the rising `distances` along x at which they need not share one matrix."""
    stack = layers_of(scenes[0], frequency)(frequency)
    stations = stations_of(scenes, np.array([[0, 0], [distances[0], 0]]), (), stack)
    if len(stations.ports) < 2:
        return impedances_apart(scenes, distances[1:], frequency, rtol) if distances[1:] else {}
    own = [solved_kind(kind, frequency, rtol) for kind in stations.kinds]
    alone = np.column_stack([1 / own[kind].impedance[:, 0, 0] for kind in stations.kind])
    admittance = np.repeat(alone[:, None, None] * np.eye(2), len(distances), axis=1)
    for rows, parts in _bands(own, frequency.size):
        band = _Band(stations, parts, stack.at(rows))
        for some in slices(rows.size, min(_ENTRIES // (band.size**2 * len(distances)), _MOST_ROWS)):
            admittance[rows[some]] += band.added_apart(np.arange(rows.size)[some], np.array(distances))
    return dict(zip(distances, np.linalg.inv(admittance).swapaxes(0, 1), strict=True))
