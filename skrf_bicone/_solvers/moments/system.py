"""The matrix over a band, and its solution for 1 V at each port in turn."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ..._arrays import Complexes, Reals, slices
from ..._waves import reduced
from ..._waves.krylov import gmres
from ..._waves.layers import Stack
from .elements import Elements

_BATCH = 50_000
# From so many unknowns, iterating is cheaper than a second factorisation. It stops at a residual that is
# far below any resistance's share of the impedance, unless the antenna is that small in radians.
_ITERATED, _RESIDUAL, _MOST_STEPS, _SMALL = 600, 1e-8, 40, 0.05


class System(NamedTuple):
    """Z = Σ weights[f, t]·term[t], over the static terms, then the `smooth` matrices, then the loads."""

    elements: Elements
    smooth: Complexes
    weights: Complexes

    @classmethod
    def of(cls, elements: Elements, stack: Stack, smooth: Complexes, shares: Reals) -> "System":
        """`shares` (frequencies, matrices) combine the `smooth` ones."""
        return cls(
            elements,
            smooth,
            np.hstack([elements.static_weights(stack), shares, elements.load_impedances(stack.frequency)]),
        )

    def matrix(self, row: int, overwrite: bool = False) -> Complexes:
        """At one frequency.

        With `overwrite`, the memory of that frequency's own smooth matrix is reused for the result.
        """
        terms, loads = self.elements.static_terms, self.elements.loads
        static, shares, ohms = np.split(self.weights[row], np.cumsum([terms.shape[0], len(self.smooth)]))
        total = self.smooth[row] if overwrite else np.tensordot(shares, self.smooth, 1)
        parts, flat = np.column_stack([static.real, static.imag]), total.reshape(-1, 1).view(float)
        for some in slices(len(flat), _BATCH) if isinstance(terms, np.ndarray) else [slice(None)]:
            flat[some] += (terms[:, some] if some.stop else terms).T @ parts
        if ohms.size:
            loaded = np.flatnonzero(loads.any(axis=0))
            total[np.ix_(loaded, loaded)] += (loads[:, loaded].T * ohms) @ loads[:, loaded]
        return total

    def diagonals(self) -> Complexes:
        """As (frequencies, unknowns)."""
        terms, size = self.elements.static_terms, self.elements.size
        static = terms[:, np.arange(size) * (size + 1)]
        static = static if isinstance(static, np.ndarray) else static.toarray()
        return self.weights @ np.vstack([static, np.einsum("tii->ti", self.smooth), self.elements.loads**2])

    def terms_times(self, vectors: Reals) -> Complexes:
        """Each term times some `vectors` (unknowns, count), as (terms, unknowns, count)."""
        loads, size = self.elements.loads, self.elements.size
        static = (self.elements.static_terms.reshape(-1, size) @ vectors).reshape(-1, *vectors.shape)
        # The smooth matrices are symmetric, so the vectors may stand on their left, where they can stay real.
        smooth = (vectors.T @ self.smooth.view(float)).view(complex).mT
        return np.concatenate([static, smooth, loads[..., None] * (loads @ vectors)[:, None]])

    def solved_one_by_one(self, check: bool) -> tuple[Complexes, Complexes]:
        """The solutions in the whole basis and, with `check`, in the coarser: (frequencies, unknowns, ports).

        Each frequency has its own smooth matrix, which is overwritten.
        """
        ports, count = self.elements.ports, self.elements.coarse_size
        fine, coarse = np.zeros((2, len(self.weights), *ports.shape), complex)
        large = len(ports) > _ITERATED and self.elements.media.smallest * self.elements.metal.size > _SMALL
        for row in range(len(self.weights)):
            matrix, found = self.matrix(row, overwrite=True), None
            if check or large:
                factor = lu_factor(matrix[:count, :count].T, check_finite=False)
                coarse[row, :count] = lu_solve(factor, ports[:count], check_finite=False)
                found = _iterated(matrix, factor, ports) if large else None
            if found is None:
                found = lu_solve(
                    lu_factor(matrix.T, overwrite_a=True, check_finite=False), ports, check_finite=False
                )
            fine[row] = found
        return fine, coarse

    def solved_in_reduced_basis(self, size: int, tolerance: float) -> Complexes:
        """With the first `size` unknowns, as (frequencies, unknowns, ports), to this error in admittance.

        A few frequencies are factorised, and their solutions span a small basis for the rest
        (`reduced.solutions`). Several ports share those `factors`.
        """
        ports, count = self.elements.ports[:size], len(self.weights)
        found = np.zeros((count, self.elements.size, ports.shape[1]), complex)
        factors: dict[int, Any] = {}
        for port, drive in enumerate(ports.T):
            found[:, :size, port] = reduced.solutions(
                [_Leading(self, size)], drive, count, 0, lambda y: tolerance * np.abs(y), factors=factors
            )
        return found


def _iterated(matrix: Complexes, factor: Any, ports: Reals) -> Complexes | None:
    """The finer solution by GMRES, from the `factor`s of the coarser matrix; None if that does not settle.

    The polynomials that the finer basis adds hardly touch each other, so their diagonal stands for them.

    The preconditioner is the block triangle [[A, 0], [C, diag D]] of the matrix [[A, Cᵀ], [C, D]], on the
    right. Rows are scaled by the root of the diagonal, so that the residual weighs tiny and long elements
    alike.
    """
    count, scale = len(factor[0]), np.abs(matrix.diagonal()) ** 0.5

    def precondition(right: Complexes) -> Complexes:
        right = right * scale
        first = lu_solve(factor, right[:, :count].T, check_finite=False)
        return np.vstack(
            [first, (right[:, count:].T - matrix[count:, :count] @ first) / matrix.diagonal()[count:, None]]
        )

    found, left = gmres(
        lambda vectors: (matrix @ precondition(vectors)).T / scale,
        ports.T / scale + 0j,
        _RESIDUAL,
        _MOST_STEPS,
    )
    return precondition(found) if left.max() <= _RESIDUAL else None


class _Leading:
    """A system's first `size` unknowns, as a `reduced.Term`. `times` is for the basis last `projected`."""

    def __init__(self, system: System, size: int) -> None:
        self._system, self._size = system, size

    def matrices(self, index: Any) -> Complexes:
        return np.array([self._system.matrix(row)[: self._size, : self._size] for row in index])

    def projected(self, basis: Reals) -> reduced.Term:
        whole = np.pad(basis, ((0, self._system.elements.size - self._size), (0, 0)))
        self._acted = self._system.terms_times(whole)[:, : self._size]
        return reduced.Series(basis.T @ self._acted, self._system.weights)

    def times(self, basis: Reals, reduced: Complexes) -> Complexes:
        """Z·basis·`reduced` at each frequency, as (frequencies, size), from the terms' kept products."""
        mixed = (self._system.weights[:, :, None] * reduced[:, None]).reshape(len(reduced), -1)
        return mixed @ self._acted.mT.reshape(-1, self._size)

    def diagonal(self) -> Reals:
        return np.abs(self._system.diagonals()[:, : self._size])
