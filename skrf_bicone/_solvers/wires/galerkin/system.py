"""The matrix of some wires over a band, and its solution for 1 V at each feed in turn."""

import functools
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ...._arrays import Complexes, Reals
from ...._scene.wires import load_impedance
from ...._waves.green import Media
from ...._waves.layers import Stack
from ...kept import kept
from .basis import Basis
from .mesh import Mesh
from .smooth import Smooth
from .static import Static
from .structure import Placement, Structure

_BYTES_PER_UNKNOWN = 5000  # of the mesh and basis
_FEW_FREQUENCIES = 6

structure_of = functools.lru_cache(8)(Structure)


class Model:
    """All that depends only on the wires' shape, on rough bounds for the wavenumbers, and on the level."""

    def __init__(self, structure: Structure, media: Media, level: int) -> None:
        """`drives` (unknowns, feeds) and `on_loads` (loads, unknowns) are mean currents over the spans."""
        self.structure, self.mesh = structure, Mesh(structure, media, level)
        self.basis = basis = Basis(self.mesh)
        self.static, self.smooth = Static(basis), Smooth(basis)
        self.drives = np.column_stack([basis.mean_over(each) for each in structure.feeds])
        self.on_loads = np.array([basis.mean_over(each) for each in structure.loaded]).reshape(-1, basis.size)

    def load_impedances(self, frequency: Reals) -> Complexes:
        """As (frequencies, loads)."""
        return (
            np.array([load_impedance(each, frequency) for each in self.structure.loads])
            .reshape(-1, frequency.size)
            .T
        )


def model_of(placements: tuple[Placement, ...], stack: Stack, level: int) -> Model:
    """The latest models are kept, since a fit comes back with other soils."""
    structure = structure_of(placements, tuple(stack.bounds.tolist()))
    media = Media.of(stack, structure.size)
    return kept(
        (placements, media, level),
        lambda: Model(structure, media, level),
        lambda model: (
            8 * model.static.terms.size + model.smooth.kept_bytes + _BYTES_PER_UNKNOWN * model.basis.size
        ),
    )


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

    def matrix(self, row: int) -> Complexes:
        terms, loads, size = self.model.static.terms, self.model.on_loads, self.model.basis.size
        static, shares, ohms = np.split(self.weights[row], np.cumsum([terms.shape[0], len(self.smooth)]))
        total = (
            np.ascontiguousarray(terms.T @ np.column_stack([static.real, static.imag]))
            .view(complex)
            .reshape(size, size)
        )
        used = np.flatnonzero(shares)
        total += (
            self.smooth[used[0]] * shares[used[0]] if used.size == 1 else np.tensordot(shares, self.smooth, 1)
        )
        if ohms.size:
            total += (loads.T * ohms) @ loads
        return total

    def acting(self, vectors: Reals) -> Complexes:
        """Each term times some `vectors` (unknowns, count), as (terms, unknowns, count)."""
        loads, size = self.model.on_loads, self.model.basis.size
        static = (self.model.static.terms.reshape(-1, size) @ vectors).reshape(-1, *vectors.shape)
        # The smooth matrices are symmetric, so the vectors may stand on their left, where they can stay real.
        smooth = (vectors.T @ self.smooth.view(float)).view(complex).mT
        return np.concatenate([static, smooth, loads[..., None] * (loads @ vectors)[:, None]])

    def solutions(self, size: int, tolerance: float) -> Complexes:
        """With the first `size` unknowns, as (frequencies, unknowns, feeds), to this error in admittance.

        A few full solutions span the rest. Each frequency's residual, weighed by the nearest full one's
        inverse, gives its error, and the worst is solved in full until all pass. `_waves.reduced` weighs by
        the diagonal instead, which suits modes but not these matrices, whose off-diagonal terms are as large.
        """
        drives, count = self.model.drives[:size], len(self.weights)
        found = np.zeros((count, self.model.basis.size, drives.shape[1]), complex)
        factors: dict[int, Any] = {}
        few = count <= max(_FEW_FREQUENCIES, len(self.smooth))
        wanted = range(count) if few else np.unique(np.linspace(0, count - 1, 4).astype(int)).tolist()
        while True:
            for row in wanted:
                matrix = self.matrix(row)[:size, :size]
                scale = np.abs(matrix.diagonal())[:, None] ** -0.5
                factor = lu_factor(matrix.T, overwrite_a=True, check_finite=False)
                found[row, :size] = lu_solve(factor, drives, check_finite=False)
                factors[row] = None if few else factor
            if len(factors) == count:
                return found
            full = np.array(sorted(factors))
            snapshots = np.hstack([*found[full, :size].real, *found[full, :size].imag]) / scale
            shapes, sizes, _ = np.linalg.svd(
                snapshots / (np.linalg.norm(snapshots, axis=0) + 1e-300), full_matrices=False
            )
            basis = np.pad(shapes[:, sizes > 1e-11] * scale, ((0, found.shape[1] - size), (0, 0)))
            acted, basis = self.acting(basis)[:, :size], basis[:size]
            small = (self.weights @ (basis.T @ acted).reshape(len(acted), -1)).reshape(
                count, *[basis.shape[1]] * 2
            )
            reduced = np.linalg.solve(small, (basis.T @ drives)[None]).mT
            mixed = (self.weights[:, None, :, None] * reduced[:, :, None]).reshape(
                count * drives.shape[1], -1
            )
            residual = drives.T - (mixed @ acted.mT.reshape(-1, size)).reshape(count, -1, size)
            nearest, excess = np.abs(np.arange(count)[:, None] - full).argmin(axis=1), np.zeros(count)
            for index, row in enumerate(full):
                own = np.setdiff1d(np.flatnonzero(nearest == index), full)
                left, current = residual[own].reshape(-1, size), reduced[own] @ basis.T
                step = lu_solve(factors[row], left.T, check_finite=False).T if own.size else left
                admittance = np.abs((current * drives.T).sum(axis=-1))
                excess[own] = (np.abs(left * step).sum(axis=1).reshape(admittance.shape) / admittance).max(
                    axis=1
                )
                found[own, :size] = current.mT
            if (missed := np.flatnonzero(~(excess <= tolerance))).size == 0:
                return found
            wanted = [
                int(part[excess[part].argmax()]) for part in np.array_split(missed, min(2, missed.size))
            ]
