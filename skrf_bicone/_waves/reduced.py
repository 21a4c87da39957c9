"""Solve A(f) c = v at many frequencies, through a small basis that the sweep itself chooses.

A is complex symmetric, a sum of terms whose geometry is fixed. The output v·c is stationary, so
its error is the square of the residual.

The cones, the tubes and the wires all use `solutions`. Only finite elements have a basis of their own: a
whole residual at every frequency would cost more than their sparse factorisations, so they probe it at
random, and their basis outlives the solve to serve the next soil.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from .._arrays import Array, Complexes, Integers, Numbers, Reals

FEW_FREQUENCIES = 8  # up to so many, a basis would save no full solution
_FIRST_SNAPSHOTS = np.array([0, 0.35, 0.75, 1])  # along the band; more are added where the residual asks
_BATCH_ENTRIES = 2_000_000
_INDEPENDENT = 1e-9  # a snapshot's part that is smaller changes a stationary output only by rounding


def real_product(weights: Complexes, matrix: Numbers) -> Complexes:
    """Complex @ real, at half the cost of promoting the real factor."""
    if np.iscomplexobj(matrix):
        return weights @ matrix
    # Transposed, the real and imaginary parts are just more columns.
    columns = np.ascontiguousarray(weights.swapaxes(-1, -2), complex).view(float)
    return (matrix.T @ columns).view(complex).swapaxes(-1, -2)


class Term(Protocol):
    """One part of A, over a band.

    `matrices` is (index, unknowns, unknowns), and `diagonal` its size, (frequencies, unknowns). `projected`
    is BᵀAB for a basis B as (unknowns, vectors), and `times` is A·B·x for x as (frequencies, vectors).
    """

    def matrices(self, index: Any) -> Complexes: ...
    def projected(self, basis: Reals) -> "Term": ...
    def times(self, basis: Reals, reduced: Complexes) -> Complexes: ...
    def diagonal(self) -> Reals: ...


class Modes(NamedTuple):
    """Cᵀ diag(weights[f]) C, with `shapes` C as (modes, unknowns) and `weights` as (frequencies, modes)."""

    shapes: Reals
    weights: Complexes

    def matrices(self, index: Any) -> Complexes:
        """For few frequencies the shapes are weighted first. For many, their outer products are."""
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
    """Pᵀ blocks[f] P, with the `shapes` P as (waves, unknowns) and `blocks` as (frequencies, waves, waves).

    It is an echo, and so too weak to count in the diagonal.
    """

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
    """Σ_t weights[f, t] terms[t], with symmetric `terms` as (terms, unknowns, unknowns)."""

    terms: Numbers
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
    factors: dict[int, Any] | None = None,
) -> Complexes:
    """c as (count, unknowns), such that each output v·c is within about `allowed(v·c)`.

    A few full solutions span a basis. The error of v·c in it is rᵀA⁻¹r, for the residual r, and the worst
    frequencies are solved in full until all pass. The relative error of c itself is the square root of that.

    The first `resonant` unknowns stay in the basis as they are: their poles are then exact, and the rest of c
    varies slowly. Where those other unknowns make A roughly diagonal, its diagonal stands for it in A⁻¹.
    Otherwise give `factors`, and the nearest full solution's LU factors do. They are kept there for the next
    drive, as the full solutions are in `known`.
    """
    everywhere, known = np.arange(count), {} if known is None else known

    def in_full(index: Integers) -> Complexes:
        for row in index.tolist() if factors is not None else ():
            assert factors is not None
            if row not in factors:
                matrix = functools.reduce(np.add, (term.matrices([row])[0] for term in terms))
                factors[row] = lu_factor(matrix.T, overwrite_a=True, check_finite=False)
            known[row] = lu_solve(factors[row], drive, check_finite=False)
        if new := [row for row in index.tolist() if row not in known]:
            known.update(zip(new, solve_each(terms, drive, np.array(new)), strict=True))
        return np.array([known[row] for row in index.tolist()])

    if count <= FEW_FREQUENCIES or 2 * resonant > drive.size:
        return in_full(everywhere)
    stiffness = sum((term.diagonal() for term in terms), np.zeros(1))[:, resonant:]
    scale = np.sqrt(stiffness[count // 2])
    chosen = np.union1d(np.rint(_FIRST_SNAPSHOTS * (count - 1)), list(known)).astype(int)
    snapshots = in_full(chosen)
    while True:
        basis = _basis(snapshots, resonant, scale)
        reduced = solve_each([term.projected(basis) for term in terms], drive @ basis, everywhere)
        residual = (sum((term.times(basis, reduced) for term in terms), -drive))[:, resonant:]
        if factors is None:
            excess = ((residual.real**2 + residual.imag**2) / stiffness).sum(axis=1)
        else:
            excess = _by_nearest(residual, factors)
        excess /= allowed(reduced @ (drive @ basis))
        excess[chosen] = 0
        missed = np.flatnonzero(~(excess <= 1))
        if missed.size <= 2 or 2 * basis.shape[1] > drive.size:  # then the basis has little left to save
            result = real_product(reduced, basis.T)
            result[chosen] = snapshots
            if missed.size:
                result[missed] = solve_each(terms, drive, missed) if factors else in_full(missed)
            return result
        worst = np.array([part[excess[part].argmax()] for part in np.array_split(missed, 2)])
        chosen = np.concatenate([chosen, worst])
        snapshots = np.concatenate([snapshots, in_full(worst)])


def _by_nearest(residual: Numbers, factors: dict[int, Any]) -> Reals:
    """Σ|r·A⁻¹r| for each row r, with the A of the nearest frequency that has `factors`.

    That stands for the error of the output, which is rᵀA⁻¹r. Magnitudes are summed, so that no chance
    cancellation hides it.
    """
    full, sizes = np.array(list(factors)), np.empty(len(residual))
    nearest = full[np.abs(np.arange(len(residual))[:, None] - full).argmin(axis=1)]
    for row, factor in factors.items():
        own = residual[nearest == row].T
        sizes[nearest == row] = np.abs(own * lu_solve(factor, own, check_finite=False)).sum(axis=0)
    return sizes


def _basis(snapshots: Complexes, resonant: int, scale: Reals) -> Reals:
    """The first `resonant` unknowns, and the singular vectors of the snapshots' real and imaginary parts.

    The result is (unknowns, vectors). It is real, so that the projected matrices stay complex symmetric and
    the output stationary. `scale` weighs each unknown by the root of its diagonal, so that size is measured
    in energy.
    """
    parts = np.concatenate([snapshots.real, snapshots.imag])[:, resonant:] * scale
    parts /= np.linalg.norm(parts, axis=1, keepdims=True) + 1e-300
    shapes, sizes, _ = np.linalg.svd(parts.T, full_matrices=False)
    shapes = shapes[:, sizes > _INDEPENDENT] / scale[:, None]
    basis = np.zeros((snapshots.shape[1], resonant + shapes.shape[1]))
    basis[:resonant, :resonant] = np.eye(resonant)
    basis[resonant:, resonant:] = shapes / np.linalg.norm(shapes, axis=0)
    return basis
