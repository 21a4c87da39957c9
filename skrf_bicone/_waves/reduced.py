"""Solve A(f) c = v at many frequencies, through a small basis that the sweep itself chooses.

A is complex symmetric, a sum of terms whose geometry is fixed. The output v·c is stationary, so
its error is the square of the residual.

The `solutions` here weigh that residual by A's diagonal, so they serve matrices that are nearly diagonal.
The wires' are not, and the finite elements' are sparse and large, so each has a basis of its own.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._arrays import Array, Complexes, Integers, Numbers, Reals

_FEW_FREQUENCIES = 8
_FIRST_SNAPSHOTS = np.array([0, 0.35, 0.75, 1])  # along the band; more are added where the residual asks
_BATCH_ENTRIES = 2_000_000


def real_product(weights: Complexes, matrix: Numbers) -> Complexes:
    """Complex @ real, at half the cost of promoting the real factor."""
    if np.iscomplexobj(matrix):
        return weights @ matrix
    # Transposed, the real and imaginary parts are just more columns.
    columns = np.ascontiguousarray(weights.swapaxes(-1, -2), complex).view(float)
    return (matrix.T @ columns).view(complex).swapaxes(-1, -2)


class Term(Protocol):
    def matrices(self, index: Any) -> Complexes: ...
    def projected(self, basis: Reals) -> "Term": ...
    def times(self, basis: Reals, reduced: Complexes) -> Complexes: ...
    def diagonal(self) -> Reals: ...


class Modes(NamedTuple):
    """Cᵀ diag(weights[f]) C."""

    shapes: Reals
    weights: Complexes

    def matrices(self, index: Any) -> Complexes:
        weights, shapes = self.weights[index], self.shapes
        size = shapes.shape[1]
        if len(weights) <= size:
            return real_product(np.multiply(weights[:, :, None], shapes, order="C").swapaxes(1, 2), shapes)
        outer = (shapes[:, :, None] * shapes[:, None, :]).reshape(len(shapes), -1)
        return real_product(weights, outer).reshape(-1, size, size)

    def projected(self, basis: Reals) -> Term:
        return Modes(self.shapes @ basis, self.weights)

    def times(self, basis: Reals, reduced: Complexes) -> Complexes:
        return real_product(self.weights * (reduced @ (self.shapes @ basis).T), self.shapes)

    def diagonal(self) -> Reals:
        return np.abs(self.weights) @ self.shapes**2


class Diagonal(NamedTuple):
    """diag(weights[f])."""

    weights: Complexes

    def matrices(self, index: Any) -> Complexes:
        weights = self.weights[index]
        whole = np.zeros((*weights.shape, weights.shape[1]), complex)
        np.einsum("fii->fi", whole)[:] = weights
        return whole

    def projected(self, basis: Reals) -> Term:
        return Modes(basis, self.weights)

    def times(self, basis: Reals, reduced: Complexes) -> Complexes:
        return self.weights * real_product(reduced, basis.T)

    def diagonal(self) -> Reals:
        return np.abs(self.weights)


class Coupled(NamedTuple):
    """Pᵀ blocks[f] P."""

    shapes: Reals
    blocks: Complexes

    def matrices(self, index: Any) -> Complexes:
        half = real_product(self.blocks[index], self.shapes)
        return real_product(half.transpose(0, 2, 1), self.shapes)

    def projected(self, basis: Reals) -> Term:
        return Coupled(self.shapes @ basis, self.blocks)

    def truncated(self, share: float) -> Term:
        """With only the first `share` of the rows of P."""
        kept = slice(round(share * len(self.shapes)))
        return Coupled(self.shapes[kept], self.blocks[:, kept, kept])

    def times(self, basis: Reals, reduced: Complexes) -> Complexes:
        inner = self.blocks @ (reduced @ (self.shapes @ basis).T)[:, :, None]
        return real_product(inner[:, :, 0], self.shapes)

    def diagonal(self) -> Reals:
        return np.zeros(1)


class Series(NamedTuple):
    """Σ_t weights[f, t] terms[t]."""

    terms: Reals
    weights: Complexes

    def matrices(self, index: Any) -> Complexes:
        flat = real_product(self.weights[index], self.terms.reshape(len(self.terms), -1))
        return flat.reshape(-1, *self.terms.shape[1:])

    def projected(self, basis: Reals) -> Term:
        return Series(basis.T @ self.terms @ basis, self.weights)

    def times(self, basis: Reals, reduced: Complexes) -> Complexes:
        products = (self.weights[:, :, None] * reduced[:, None, :]).reshape(len(reduced), -1)
        return real_product(products, (basis.T @ self.terms).reshape(-1, len(basis)))

    def diagonal(self) -> Reals:
        return np.abs(real_product(self.weights, np.einsum("tii->ti", self.terms)))


class Within(NamedTuple):
    """A term that involves only some of the `size` unknowns: those at `places`."""

    term: Term
    places: Integers
    size: int

    def matrices(self, index: Any) -> Complexes:
        block = self.term.matrices(index)
        whole = np.zeros((len(block), self.size, self.size), complex)
        whole[:, self.places[:, None], self.places] = block
        return whole

    def projected(self, basis: Reals) -> Term:
        return self.term.projected(basis[self.places])

    def times(self, basis: Reals, reduced: Complexes) -> Complexes:
        return self._spread(self.term.times(basis[self.places], reduced))

    def diagonal(self) -> Reals:
        return self._spread(self.term.diagonal())

    def _spread(self, rows: Numbers) -> Array:
        whole = np.zeros((len(rows), self.size), rows.dtype)
        whole[:, self.places] = rows
        return whole


def solve_each(terms: Sequence[Term], drive: Reals, index: Integers) -> Complexes:
    """c at the frequencies `index`, as rows."""
    rows = []
    for batch in np.array_split(index, min(index.size, 1 + index.size * drive.size**2 // _BATCH_ENTRIES)):
        matrix = terms[0].matrices(batch)
        for term in terms[1:]:
            matrix += term.matrices(batch)
        rows.append(np.linalg.solve(matrix, np.broadcast_to(drive[:, None], (*matrix.shape[:2], 1)))[..., 0])
    return np.concatenate(rows)


def solutions(
    terms: Sequence[Term],
    drive: Reals,
    count: int,
    resonant: int,
    allowed: Callable[[Complexes], Reals],
    known: dict[int, Complexes] | None = None,
) -> Complexes:
    """c as (count, unknowns), such that each output v·c is within about `allowed(v·c)`.

    The relative error of c itself is the square root of its output's. The first `resonant` unknowns
    stay in the basis as they are: their poles are then exact, and the rest of c varies slowly. Those
    other unknowns must make A roughly diagonal. `known` keeps the full solutions for the next call.
    """
    everywhere, known = np.arange(count), {} if known is None else known

    def in_full(index: Integers) -> Complexes:
        if new := [each for each in index.tolist() if each not in known]:
            known.update(zip(new, solve_each(terms, drive, np.array(new)), strict=True))
        return np.array([known[each] for each in index.tolist()])

    if count <= _FEW_FREQUENCIES or 2 * resonant > drive.size:
        return in_full(everywhere)
    stiffness = sum((term.diagonal() for term in terms), np.zeros(1))[:, resonant:]
    scale = np.sqrt(stiffness[count // 2])
    chosen = np.union1d(np.rint(_FIRST_SNAPSHOTS * (count - 1)), list(known)).astype(int)
    snapshots = in_full(chosen)
    while True:
        basis = _basis(snapshots, resonant, scale)
        reduced = solve_each([term.projected(basis) for term in terms], drive @ basis, everywhere)
        residual = (sum((term.times(basis, reduced) for term in terms), -drive))[:, resonant:]
        excess = ((residual.real**2 + residual.imag**2) / stiffness).sum(axis=1)
        excess /= allowed(reduced @ (drive @ basis))
        excess[chosen] = 0
        missed = np.flatnonzero(~(excess <= 1))
        if missed.size <= 2 or 2 * basis.shape[1] > drive.size:
            result = real_product(reduced, basis.T)
            result[chosen] = snapshots
            if missed.size:
                result[missed] = in_full(missed)
            return result
        worst = np.array([part[excess[part].argmax()] for part in np.array_split(missed, 2)])
        chosen = np.concatenate([chosen, worst])
        snapshots = np.concatenate([snapshots, in_full(worst)])


def _basis(snapshots: Complexes, resonant: int, scale: Reals) -> Reals:
    parts = np.concatenate([snapshots.real, snapshots.imag])[:, resonant:] * scale
    parts /= np.linalg.norm(parts, axis=1, keepdims=True) + 1e-300
    shapes, sizes, _ = np.linalg.svd(parts.T, full_matrices=False)
    shapes = shapes[:, sizes > 1e-9] / scale[:, None]
    basis = np.zeros((snapshots.shape[1], resonant + shapes.shape[1]))
    basis[:resonant, :resonant] = np.eye(resonant)
    basis[resonant:, resonant:] = shapes / np.linalg.norm(shapes, axis=0)
    return basis
