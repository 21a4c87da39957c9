"""The Galerkin form of the integral equation [1.53], in the tube's static resonances."""

import numpy as np
import scipy.linalg

from ...._arrays import Complexes, Reals
from ...._fields.radiators.line import ring_average
from ...._fields.radiators.tube import Current, node_count, node_moments
from ...._waves import reduced
from ...._waves.layers import reflection_path
from ...._waves.quadrature import gauss
from ...kept import kept
from ..tube import Tube
from .basis import WireBasis, WirePlan
from .moments import Kernel, SingleKernel, legendre_moments

_RESONANCE_MARGIN = 1.3  # a resonance lies a little below its static estimate
_GROUND_DIGITS = 0.7  # for each level; the current is smoother than the count of nodes assumes


class _Matrices:
    """Everything that does not depend on frequency. Odd currents are needed only near ground."""

    def __init__(self, plan: WirePlan, with_odd: bool, only_k: complex | None) -> None:
        """`terms` has one array for each parity, as (terms, its unknowns, its unknowns): the kernel's terms
        on the current, the same on the charge, and then the net moment's square and the wire's own overlap.

        The unknowns are the eigenvectors of the static kernel, on current against charge. They make the
        system nearly diagonal, with eigenvalues 1/k² at the tube's resonances. `drive` is the mean of
        each over the gap.
        """
        self.basis = basis = WireBasis(plan)
        self.kernel, used = Kernel(plan) if only_k is None else SingleKernel(plan, only_k), basis.used
        even, odd = legendre_moments(plan, basis, self.kernel)
        norms = (2 * basis.half[:, None] / (2 * np.arange(basis.degree + 1) + 1)).reshape(-1, 1)
        self.terms: list[Reals] = []
        shapes, parities, eigenvalues = [], [], []
        for sign in (1, -1)[: 1 + with_odd]:
            values, slopes = (
                shape.reshape(norms.size, -1)[:, sign < 0 :] for shape in (basis.values, basis.slopes)
            )
            on_current, on_charge = (even, odd)[::sign]  # an even current has an odd charge
            inverse_squares, vectors = scipy.linalg.eigh(
                values[used].T @ on_current[0] @ values[used],
                slopes[used].T @ on_charge[0] @ slopes[used],
                check_finite=False,
            )
            inverse_squares, vectors = inverse_squares[::-1], vectors[:, ::-1].copy()
            values, slopes = values @ vectors, slopes @ vectors
            net = norms[:, 0] * (np.arange(norms.size) % (basis.degree + 1) == 0) @ values * (sign > 0)
            size, count = inverse_squares.size, len(on_current)
            terms = np.empty((2 * count + 2, size, size))
            for shape, moments, out in (
                (values[used], on_current, terms),
                (slopes[used], on_charge, terms[count:]),
            ):
                half = (moments.reshape(-1, len(shape)) @ shape).reshape(count, len(shape), size)
                np.matmul(2 * shape.T, half, out=out[:count])  # there are two arms
            terms[-2:] = 4 * np.outer(net, net), 2 * values.T @ (norms * values)
            self.terms.append(terms)
            shapes.append([values, slopes])
            parities += [sign] * inverse_squares.size
            eigenvalues.append(inverse_squares)
        # The resonances that the band may reach come first.
        heads = [
            min(1 + int((eigenvalue * (_RESONANCE_MARGIN * plan.wavenumber) ** 2 > 1).sum()), eigenvalue.size)
            for eigenvalue in eigenvalues
        ]
        in_tail = np.concatenate(
            [np.arange(eigenvalue.size) >= head for eigenvalue, head in zip(eigenvalues, heads, strict=True)]
        )
        rank, self.resonant = np.argsort(in_tail, kind="stable"), int((~in_tail).sum())
        self.parity = np.array(parities)[rank]
        self.values, self.slopes = (
            np.hstack(column)[:, rank].reshape(basis.half.size, basis.degree + 1, -1)
            for column in zip(*shapes, strict=True)
        )
        gap = slice(basis.gap_elements)
        self.drive = 2 * basis.half[gap] @ self.values[gap, 0] / plan.half_gap * (self.parity > 0)

    def on_nodes(self, count: int) -> Reals:
        """The moment of each unknown at `count` Gauss nodes along the whole tube: (nodes, unknowns).

        The basis lives on the upper arm. The lower arm's share is its mirror image, times the parity.
        """
        basis = self.basis
        upper = node_moments(basis.edges, basis.degree, count, lambda z: basis.evaluate(self.values, z))
        return upper + self.parity * upper[::-1]


_matrices = kept(6)(_Matrices)


def ground_nodes(tube: Tube, level: int) -> int:
    """Along the tube, enough to carry the ground's echo to the level's digits; 0 without ground."""
    size = np.abs(tube.k).max() * tube.half_length
    return (
        0
        if tube.stack.unbounded
        else node_count(size, 2 * tube.stack.nearest / tube.half_length - 1, _GROUND_DIGITS * level)
    )


class WireSystem:
    """Z·c = v at the tube's frequencies. With `alone` there is one, which shares its matrices with none."""

    def __init__(self, tube: Tube, plan: WirePlan, alone: bool = False) -> None:
        """Z = (jωμ/4π)·∬ [w·I − w′·I′/k²]·G, plus the wire's impedance and the ground's echo."""
        self.tube, self.level = tube, plan.level
        self.matrices = matrices = _matrices(
            plan, not tube.stack.unbounded, complex(tube.k[0]) if alone else None
        )
        k, on_current = tube.k, tube.impedivity / (4 * np.pi)
        series = on_current[:, None] * matrices.kernel.weights(k)
        # The kernel's constant −jk acts on no net charge; leaving it out there keeps a tiny resistance exact.
        weights = np.column_stack(
            [series, -series / k[:, None] ** 2, -1j * k * on_current, tube.wire_impedance]
        )
        self.terms: list[reduced.Term] = [reduced.Series(terms, weights) for terms in matrices.terms]
        if len(self.terms) > 1:  # only the ground couples even and odd currents
            self.terms = [
                reduced.Within(term, np.flatnonzero(matrices.parity == sign), matrices.parity.size)
                for term, sign in zip(self.terms, (1, -1), strict=True)
            ]
        if count := ground_nodes(tube, plan.level):
            self.terms.append(reduced.Coupled(matrices.on_nodes(count), self._reflected(count)))

    def _reflected(self, count: int) -> Complexes:
        """The ground's smooth kernel between Gauss nodes along the tube.

        As (frequencies, count, count). It is (jωμ/4πk²)∫ λ²·J₀²(λa)·r·exp(uz)·exp(uz′) du for the face
        above, and the same mirrored for the one below. Waves that meet both faces pair each z with the
        other's mirror image.
        """
        tube = self.tube
        lam, u, du = reflection_path(tube.stack, tube.half_length, self.level, width=tube.radius)
        weight = (
            (lam * ring_average(lam * tube.radius)) ** 2
            * du
            * (tube.impedivity / (4 * np.pi * tube.k**2))[:, None]
        )
        rising = np.exp(u[:, None, :] * (tube.half_length * (gauss(count)[0] - 1))[:, None])
        up, down, both = (
            None if echo is None else (rising * (weight * echo)[:, None, :]) @ rising.transpose(0, 2, 1)
            for echo in tube.stack.echoes(u, tube.half_length)
        )
        total = np.zeros((len(u), count, count), complex) if up is None else up
        if down is not None:
            total += down[:, ::-1, ::-1]
        if both is not None:
            total += both[:, ::-1] + both[:, :, ::-1]
        return total

    def _solved(self, tolerance: float) -> Complexes:
        """Currents for 1 V on the tube, as (frequencies, unknowns), with this error in the admittance."""
        drive, resonant = self.matrices.drive, self.matrices.resonant
        return reduced.solutions(
            self.terms, drive, self.tube.k.size, resonant, lambda y: tolerance * np.abs(y)
        )

    def impedances(self) -> Complexes:
        """One over the mean current in the gap, by frequency, to a tenth of the level's aim."""
        return 1 / (self._solved(0.1 * 10.0**-self.level) @ self.matrices.drive * self.tube.drive)

    def solutions(self) -> Complexes:
        """For 1 V at the terminals. A current converges more slowly than the stationary impedance."""
        return self.tube.drive * self._solved((10.0 ** (2 - self.level)) ** 2)

    def profile(self, solution: Complexes) -> Current:
        """The current and its slope as functions of height, for one solution or for columns of them."""
        matrices = self.matrices
        mirrored = (solution.T * matrices.parity).T
        above, below = (
            np.stack([matrices.values @ vector, sign * matrices.slopes @ vector], axis=2)
            for vector, sign in ((solution, 1), (mirrored, -1))
        )

        def current(z: Reals) -> tuple[Complexes, Complexes]:
            both = np.empty((z.size, *above.shape[2:]), complex)
            for here, coefficients in ((z >= 0, above), (z < 0, below)):
                both[here] = matrices.basis.evaluate(coefficients, np.abs(z[here]))
            return both[:, 0], both[:, 1]

        return current
