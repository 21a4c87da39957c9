"""The matrix of some wires over a band, and its solution for 1 V at each feed in turn."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ..._arrays import Complexes, Reals, slices
from ..._scene.wires import load_impedance
from ..._waves import reduced
from ..._waves.green import Media
from ..._waves.krylov import gmres
from ..._waves.layers import Stack
from ..kept import kept
from .fill import Smooth
from .wires.basis import Basis
from .wires.beside import Beside
from .wires.mesh import Mesh
from .wires.static import Static
from .wires.structure import Placement, Structure

_BATCH = 50_000
# From so many unknowns, iterating is cheaper than a second factorisation. It stops at a residual that is
# far below any resistance's share of the impedance, unless the antenna is that small in radians.
_ITERATED, _RESIDUAL, _MOST_STEPS, _SMALL = 600, 1e-8, 40, 0.05
structure_of = kept(8)(Structure)


class Model:
    """All that depends only on the wires' shape, on rough bounds for the wavenumbers, and on the level.

    Building it is about half of a solve's cost. A fit or a study of the soil seldom builds it again.
    """

    def __init__(self, structure: Structure, media: Media, level: int) -> None:
        """`drives` (unknowns, feeds) and `on_loads` (loads, unknowns) are mean currents over the spans."""
        self.structure, self.mesh = structure, Mesh(structure, media, level)
        self.basis = basis = Basis(self.mesh)
        self.static, self._smooth, self.beside = Static(basis), Smooth(basis), Beside(basis)
        self.drives = np.column_stack([basis.mean_over(each) for each in structure.feeds])
        self.on_loads = np.array([basis.mean_over(each) for each in structure.loaded]).reshape(-1, basis.size)

    def smooth(self, stack: Stack) -> Complexes:
        """All of the matrix that is neither static nor a load, as (frequencies, unknowns, unknowns)."""
        matrices = self._smooth.matrices(stack)
        self.beside.add_to(matrices, stack)
        return matrices

    def load_impedances(self, frequency: Reals) -> Complexes:
        """As (frequencies, loads)."""
        return (
            np.array([load_impedance(each, frequency) for each in self.structure.loads])
            .reshape(-1, frequency.size)
            .T
        )


@kept(50)
def _model(placements: tuple[Placement, ...], media: Media, level: int) -> Model:
    return Model(structure_of(placements, media.bounds), media, level)


def model_of(placements: tuple[Placement, ...], stack: Stack, level: int) -> Model:
    """The latest models are kept, since a fit comes back with other soils."""
    structure = structure_of(placements, tuple(stack.bounds.tolist()))
    return _model(placements, Media.of(stack, structure.size), level)


class System(NamedTuple):
    """Z = Σ weights[f, t]·term[t], over the static terms, then the `smooth` matrices, then the loads."""

    model: Model
    smooth: Complexes
    weights: Complexes

    @classmethod
    def of(cls, model: Model, stack: Stack, smooth: Complexes, shares: Reals) -> "System":
        """`shares` (frequencies, matrices) combine the `smooth` ones."""
        return cls(
            model,
            smooth,
            np.hstack([model.static.weights(stack), shares, model.load_impedances(stack.frequency)]),
        )

    def matrix(self, row: int, spend: bool = False) -> Complexes:
        """At one frequency. If it has a smooth matrix of its own, then with `spend` that becomes this."""
        terms, loads = self.model.static.terms, self.model.on_loads
        static, shares, ohms = np.split(self.weights[row], np.cumsum([terms.shape[0], len(self.smooth)]))
        total = self.smooth[row] if spend else np.tensordot(shares, self.smooth, 1)
        parts, flat = np.column_stack([static.real, static.imag]), total.reshape(-1, 1).view(float)
        for some in slices(len(flat), _BATCH) if isinstance(terms, np.ndarray) else [slice(None)]:
            flat[some] += (terms[:, some] if some.stop else terms).T @ parts
        if ohms.size:
            own = np.flatnonzero(loads.any(axis=0))
            total[np.ix_(own, own)] += (loads[:, own].T * ohms) @ loads[:, own]
        return total

    def diagonals(self) -> Complexes:
        """As (frequencies, unknowns)."""
        terms, size = self.model.static.terms, self.model.basis.size
        static = terms[:, np.arange(size) * (size + 1)]
        static = static if isinstance(static, np.ndarray) else static.toarray()
        return self.weights @ np.vstack([static, np.einsum("tii->ti", self.smooth), self.model.on_loads**2])

    def acting(self, vectors: Reals) -> Complexes:
        """Each term times some `vectors` (unknowns, count), as (terms, unknowns, count)."""
        loads, size = self.model.on_loads, self.model.basis.size
        static = (self.model.static.terms.reshape(-1, size) @ vectors).reshape(-1, *vectors.shape)
        # The smooth matrices are symmetric, so the vectors may stand on their left, where they can stay real.
        smooth = (vectors.T @ self.smooth.view(float)).view(complex).mT
        return np.concatenate([static, smooth, loads[..., None] * (loads @ vectors)[:, None]])

    def each_alone(self, check: bool) -> tuple[Complexes, Complexes]:
        """The solutions in the whole basis and, with `check`, in the coarser: (frequencies, unknowns, feeds).

        Each frequency has its own smooth matrix, which is spent on this.
        """
        drives, count = self.model.drives, self.model.basis.coarse
        fine, coarse = np.zeros((2, len(self.weights), *drives.shape), complex)
        large = (
            len(drives) > _ITERATED and self.model.mesh.media.smallest * self.model.structure.size > _SMALL
        )
        for row in range(len(self.weights)):
            matrix, found = self.matrix(row, spend=True), None
            if check or large:
                factor = lu_factor(matrix[:count, :count].T, check_finite=False)
                coarse[row, :count] = lu_solve(factor, drives[:count], check_finite=False)
                found = _iterated(matrix, factor, drives) if large else None
            if found is None:
                found = lu_solve(
                    lu_factor(matrix.T, overwrite_a=True, check_finite=False), drives, check_finite=False
                )
            fine[row] = found
        return fine, coarse

    def solutions(self, size: int, tolerance: float) -> Complexes:
        """With the first `size` unknowns, as (frequencies, unknowns, feeds), to this error in admittance.

        A few frequencies are factorised, and their solutions span a small basis for the rest
        (`reduced.solutions`). Several feeds share those `factors`.
        """
        drives, count = self.model.drives[:size], len(self.weights)
        found = np.zeros((count, self.model.basis.size, drives.shape[1]), complex)
        factors: dict[int, Any] = {}
        for feed, drive in enumerate(drives.T):
            found[:, :size, feed] = reduced.solutions(
                [_Leading(self, size)], drive, count, 0, lambda y: tolerance * np.abs(y), factors=factors
            )
        return found


def _iterated(matrix: Complexes, factor: Any, drives: Reals) -> Complexes | None:
    """The finer solution by GMRES, from the `factor`s of the coarser matrix; None if that does not settle.

    The polynomials that the finer basis adds hardly touch each other, so their diagonal stands for them.

    The preconditioner is the block triangle [[A, 0], [C, diag D]] of the matrix [[A, Cᵀ], [C, D]], on the
    right. Rows are scaled by the root of the diagonal, so that the residual weighs tiny and long elements
    alike.
    """
    count, scale = len(factor[0]), np.abs(matrix.diagonal()) ** 0.5

    def roughly(right: Complexes) -> Complexes:
        right = right * scale
        first = lu_solve(factor, right[:, :count].T, check_finite=False)
        return np.vstack(
            [first, (right[:, count:].T - matrix[count:, :count] @ first) / matrix.diagonal()[count:, None]]
        )

    found, left = gmres(
        lambda each: (matrix @ roughly(each)).T / scale, drives.T / scale + 0j, _RESIDUAL, _MOST_STEPS
    )
    return roughly(found) if left.max() <= _RESIDUAL else None


class _Leading:
    """A system's first `size` unknowns, as a `reduced.Term`. `times` is for the basis last `projected`."""

    def __init__(self, system: System, size: int) -> None:
        self._system, self._size = system, size

    def matrices(self, index: Any) -> Complexes:
        return np.array([self._system.matrix(row)[: self._size, : self._size] for row in index])

    def projected(self, basis: Reals) -> reduced.Term:
        whole = np.pad(basis, ((0, self._system.model.basis.size - self._size), (0, 0)))
        self._acted = self._system.acting(whole)[:, : self._size]
        return reduced.Series(basis.T @ self._acted, self._system.weights)

    def times(self, basis: Reals, reduced: Complexes) -> Complexes:
        """Z·basis·`reduced` at each frequency, as (frequencies, size), from the terms' kept products."""
        mixed = (self._system.weights[:, :, None] * reduced[:, None]).reshape(len(reduced), -1)
        return mixed @ self._acted.mT.reshape(-1, self._size)

    def diagonal(self) -> Reals:
        return np.abs(self._system.diagonals()[:, : self._size])
