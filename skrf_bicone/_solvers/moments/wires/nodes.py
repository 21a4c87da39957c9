"""Stretches of wire, and Gauss nodes on them."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ...._arrays import Integers, Reals, ragged
from ...._scene.segments import length
from ...._waves.quadrature import gauss, to_legendre
from .structure import Structure


@functools.cache
def gauss_table(most: int) -> Reals:
    """Nodes from 0 to 1 and their weights, as (2, rules by count, rank)."""
    table = np.zeros((2, most + 1, most))
    for count in range(1, most + 1):
        table[:, count, :count] = (gauss(count)[0] + 1) / 2, gauss(count)[1] / 2
    return table


class Segments:
    """Stretches of the kept pieces, between the fractions `limits` (segments, 2) of a `piece`, in order."""

    def __init__(self, structure: Structure, piece: Integers, limits: Reals) -> None:
        """Each has a `start`, `stop`, `length` and unit `tangent`, and its piece's `radius`, `outer`,
        `region` and `copies`.
        """
        self.structure = structure
        self.piece = piece
        self.limits = limits
        self.among_all = structure.kept[piece]
        start, stop = structure.pieces.start[self.among_all], structure.pieces.stop[self.among_all]
        self.start, self.stop = (start + fraction[:, None] * (stop - start) for fraction in limits.T)
        self.length = length(stop - start) * np.diff(limits)[:, 0]
        self.tangent = (stop - start) / length(stop - start)[:, None]
        self.radius: Reals = structure.radius[self.among_all]
        self.outer: Reals = structure.outer[self.among_all]
        self.region: Integers = structure.region[self.among_all]
        self.copies = structure.copies[piece]

    def cut(self, segment: Integers, fraction: Reals) -> "Segments":
        """At a `fraction` of the way along each of some segments."""
        places = self.limits[segment, 0] + fraction * np.diff(self.limits)[segment, 0]
        piece = np.concatenate([self.piece, self.piece, self.piece[segment]])
        marks = np.unique(piece + 1j * np.concatenate([*self.limits.T, places]))
        pairs = np.add.outer(np.flatnonzero(np.diff(marks.real) == 0), np.arange(2))
        return Segments(self.structure, marks.real[pairs[:, 0]].astype(int), marks.imag[pairs])

    def find(self, piece: Integers, fraction: Reals) -> tuple[Integers, Reals]:
        """The segment that holds each place on a kept piece, and the fraction of the way along it."""
        starts = self.piece + 1j * self.limits[:, 0]  # complex numbers sort by both parts in turn
        segment = np.searchsorted(starts, piece + 1j * fraction, "right").astype(int) - 1
        return segment, (fraction - self.limits[segment, 0]) / np.diff(self.limits)[segment, 0]

    def on_wire(self, wire: int, along: Reals) -> tuple[Integers, Reals, Reals]:
        """`find`, for distances along any wire; and the sense of the current there."""
        structure, own = self.structure, np.flatnonzero(self.structure.pieces.wire == wire)
        limits = structure.pieces.along
        piece = own[np.clip(np.searchsorted(limits[own, 0], along, "right") - 1, 0, own.size - 1)]
        fraction = np.clip((along - limits[piece, 0]) / np.diff(limits)[piece, 0], 0, 1)
        sense = structure.sense[piece]
        return *self.find(structure.model[piece], np.where(sense > 0, fraction, 1 - fraction)), sense

    def cut_at(self, places: list[tuple[int, float]]) -> "Segments":
        """At distances along wires, unless a segment ends there already."""
        if not places:
            return self
        found = [self.on_wire(wire, np.array([along]))[:2] for wire, along in places]
        segment, fraction = map(np.concatenate, zip(*found, strict=True))
        inner = np.minimum(fraction, 1 - fraction) * self.length[segment] > 1e-4 * self.radius[segment]
        marks = np.unique(segment[inner] + 1j * fraction[inner].round(11))
        return self.cut(marks.real.astype(int), marks.imag)

    def points(self, segment: Integers, fraction: Reals) -> Reals:
        return self.start[segment] + fraction[:, None] * (self.stop - self.start)[segment]


class Nodes(NamedTuple):
    """Gauss nodes, `counts` on each of the `segments`. Each has a `segment`, `fraction` and `weight` (m)."""

    segments: Segments
    counts: Integers
    segment: Integers
    fraction: Reals
    weight: Reals

    @classmethod
    def on(cls, segments: Segments, counts: Integers) -> "Nodes":
        segment, rank = ragged(counts)
        fraction, weight = gauss_table(int(counts.max()))[:, counts[segment], rank]
        return cls(segments, counts, segment, fraction, weight * segments.length[segment])

    @property
    def first(self) -> Integers:
        return np.cumsum(self.counts) - self.counts


@functools.cache
def to_lagrange(most: int) -> Reals:
    """Each Gauss rule's Lagrange polynomials in Legendre's, as (rules by count, Legendre degree, node)."""
    table = np.zeros((most + 1, most, most))
    for count in range(1, most + 1):
        table[count, :count, :count] = to_legendre(count)
    return table


def lagrange(fraction: Reals, counts: Integers) -> Reals:
    """Each point's Lagrange polynomials of a Gauss rule of its own count, padded with zeros."""
    most = int(counts.max())
    return np.einsum("pn,pna->pa", legvander(2 * fraction - 1, most - 1), to_lagrange(most)[counts])
