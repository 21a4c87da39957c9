"""The matrix's terms whose shape does not depend on frequency: 1/R, its first images, and the wires' own.

Every pair of points has the kernel of two coaxial rings that far apart. Along a straight wire that is exact,
and it stays positive definite round any bend, so refinement has a limit.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse, special

from ...._arrays import EPS0, Complexes, Integers, Reals
from ...._scene.materials.base import passive_permittivity
from ...._scene.segments import dot
from ...._scene.wires import Wire
from ...._waves.layers import DOWN, UP, Stack
from ...wires.tube import skin_impedance
from ..singular import DENSE_TERMS, Block, singular_weight, stacked
from .basis import Basis
from .rules import NEAR, Pairs, Quadrature, Rule, congruent, distances, pairs_in_rows

_BATCH = 300_000  # pairs of nodes at a time
_SMALL_PARAMETER = 2e-3  # the elliptic series' next term is then under 1e-9


def ring_kernel(
    offset: Reals, tangents: tuple[Reals, Reals], radii: tuple[Reals, Reals]
) -> tuple[Reals, Reals]:
    """⟨1/R⟩ round two wires, and the part of it that is due to their lying beside each other.

    To order a², the mean is 1/d − (a²/4)·∂²(1/d)/∂s² for each wire. Coaxial rings give that only along their
    axis, and the second part is the difference. It is as large as the effect of uneven currents round the
    wires.

    With m = 4ab/(d² + (a + b)²), the rings' mean is (2/π)·K(m)/√(d² + (a + b)²). `offset` and the `tangents`
    are (points, 3), and the `radii` and both results are (points,).
    """
    square, (one, other) = dot(offset, offset), radii
    outer = square + (one + other) ** 2
    m = 4 * one * other / outer
    ring, close = 1 + m * (1 / 4 + m * (9 / 64)), m > _SMALL_PARAMETER
    ring[close] = (
        2 / np.pi * special.ellipkm1((square + (one - other) ** 2 + 1e-30 * outer)[close] / outer[close])
    )
    aside = sum(
        radius**2 * np.maximum(square - dot(offset, tangent) ** 2, 0)
        for tangent, radius in zip(tangents, radii, strict=True)
    )
    soft = square + one**2 + other**2
    beside = 0.75 * aside / (soft * soft * np.sqrt(soft))
    return ring / np.sqrt(outer) + beside, beside


class Static:
    """`terms` are real matrices, flattened, in the order of their `keys`. `weights` gives their factors.

    `crowding` is ∫(the second part of the kernel)·ds′ at each node, for the wires themselves and for each
    image.
    """

    def __init__(self, basis: Basis) -> None:
        """Each batch of pairs adds its direct term, and its images in the faces of its own region.

        Only half of the pairs are integrated, and the transposes are added at the end.
        """
        self._basis, self._nodes = basis, basis.mesh.elements
        nodes, bounds, size = self._nodes, basis.mesh.structure.bounds, basis.size
        self._moments = [
            sparse.csr_array(shape * nodes.weight[:, None] / np.sqrt(4 * np.pi))
            for shape in (basis.current, basis.charge)
        ]
        self._sums: dict[tuple[Any, ...], Any] = {}
        self.crowding = {side: np.zeros(nodes.weight.size) for side in (0, UP, DOWN)}
        region = nodes.segments.region
        self._dense = 4 * np.unique(region).size <= DENSE_TERMS
        for pairs in pairs_in_rows(nodes, _BATCH):
            self._add(pairs.at(np.abs(region[pairs.i] - region[pairs.j]) <= 1), 0)
            for side in (UP, DOWN):
                face = bounds[region[pairs.i] + (side == DOWN)]
                kept = (region[pairs.i] == region[pairs.j]) & np.isfinite(face)
                own, shift = pairs.at(kept), 2 * np.outer(face[kept], [0, 0, 1])
                self._add(
                    own._replace(start=own.start * [1, 1, -1] + shift, stop=own.stop * [1, 1, -1] + shift),
                    side,
                )
        for key, matrix in self._local():
            self._sums[key] = [Block.of_symmetric(matrix)]
        self.keys = list(self._sums)
        self.terms = self._dense_terms() if self._dense else stacked(self._sums, size)
        self._sums = {}

    def _dense_terms(self) -> Reals:
        """One at a time, since a large antenna has no room for copies."""
        size = self._basis.size
        terms = np.empty((len(self.keys), size, size))
        for term, key in zip(terms, self.keys, strict=True):
            half = self._sums.pop(key)
            if isinstance(half, list):
                term[:] = stacked({key: half}, size).reshape(size, size)
            else:
                np.add(half, half.T, out=term)
        return terms.reshape(len(terms), -1)

    def _add(self, pairs: Pairs, side: int) -> None:
        """The pairs' share of the terms, directly for `side` 0, or else with j's image on that side.

        Pairs that are close for their length take a rule graded down to the `floor`, a share of the radius,
        below which the kernel is only a logarithm. Charges have a term for each two regions and each side,
        since those have different permittivities for weights.
        """
        if not pairs.i.size:
            return
        nodes, segments, level = self._nodes, self._nodes.segments, self._basis.mesh.level
        apart, longer = distances(nodes, pairs)
        thin = np.minimum(segments.radius[pairs.i], segments.radius[pairs.j])
        floor = np.minimum(thin, longer) * min(0.5, 10.0 ** ((3 - level) * 0.8))
        count = max(level + 5, int(nodes.counts.max()) + 3)  # it must also hold the elements' polynomials
        floor = np.where(apart < NEAR * longer, floor, np.inf)
        quadrature = Quadrature(
            nodes, pairs, floor, count, True, congruent(nodes, pairs, apart, level, False)
        )
        entries = np.concatenate([self._entries(rule) for rule in quadrature.rules()])
        on_current, on_charge, beside = (
            quadrature.matrix(entries[:, [column]])[..., 0] for column in range(3)
        )
        self.crowding[side][quadrature.rows] += nodes.weight[quadrature.columns] @ beside
        self.crowding[side][quadrature.columns] += beside @ nodes.weight[quadrature.rows]
        region = segments.region[nodes.segment]
        rows, columns = (np.arange(region.size)[some] for some in (quadrature.rows, quadrature.columns))
        last = len(self._basis.mesh.media.largest) - 1
        both = np.unique(segments.region[pairs.i] * (last + 1) + segments.region[pairs.j])
        for source, other in (divmod(label, last + 1) for label in both.tolist()):
            own, their = region[rows] == source, region[columns] == other
            block = (slice(None),) * 2 if own.all() and their.all() else np.ix_(their, own)
            self._contract(
                ("charge", *sorted((source, other)), side), on_charge[block], 1, rows[own], columns[their]
            )
            if side == DOWN and source == last:  # an image in metal carries −J
                self._contract(("current",), -on_current[block], 0, rows[own], columns[their])
        if not side:
            self._contract(("current",), on_current, 0, rows, columns)

    def _entries(self, rule: Rule) -> Reals:
        """As (entries, 3): the kernel on the currents, that on the charges, and its part `beside`."""
        segments, pairs = self._nodes.segments, rule.pairs
        i, j, theirs = pairs.i[rule.pair], pairs.j[rule.pair], pairs.tangent
        geometry = rule.here - rule.there, (segments.tangent[i], theirs[rule.pair])
        # The charge of a wire in a jacket meets the medium at the jacket's outside.
        radii = [segments.radius] + [segments.outer] * bool((segments.outer > segments.radius).any())
        kernels = [ring_kernel(*geometry, (radius[i], radius[j])) for radius in radii]
        entries = rule.entries(np.column_stack([kernels[0][0], *kernels[-1]]))
        entries[:, 0] *= dot(segments.tangent[pairs.i], theirs)[rule.entry_pair]
        return entries

    def _contract(
        self, key: tuple[Any, ...], matrix: Reals, kind: int, rows: Integers, columns: Integers
    ) -> None:
        """Add a `matrix` between nodes, as (columns, rows), to a term between the currents or the charges."""
        left, right = self._moments[kind][rows], self._moments[kind][columns]
        ours, theirs = (np.flatnonzero(abs(moments).sum(axis=0)) for moments in (left, right))
        block = left[:, ours].T @ (right[:, theirs].T @ matrix).T
        if self._dense:
            if key not in self._sums:
                self._sums[key] = np.zeros((self._basis.size,) * 2)
            self._sums[key][np.ix_(ours, theirs)] += block
        else:
            self._sums.setdefault(key, []).append(Block(ours, theirs, block))

    def _local(self) -> Iterator[tuple[tuple[Any, ...], Any]]:
        """∫I² and ∫q² on each make of wire that has an impedance or a jacket."""
        nodes, structure, basis = self._nodes, self._basis.mesh.structure, self._basis
        make = structure.make[nodes.segments.among_all][nodes.segment]
        for index in np.unique(make).tolist():
            wire = structure.wires[index]
            weight = (nodes.weight * nodes.segments.copies[nodes.segment] * (make == index))[:, None]
            for name, shapes, wanted in (
                ("series", basis.current, wire.conductivity or wire.resistance or wire.inductance),
                ("jacket", basis.charge, wire.jacket),
            ):
                if wanted:
                    yield (name, index), shapes.T @ (shapes * weight)

    def weights(self, stack: Stack) -> Complexes:
        """As (frequencies, terms). A wire's own terms take its impedance per metre."""
        wires, own = (
            self._basis.mesh.structure.wires,
            {"series": series_impedance, "jacket": jacket_impedance},
        )
        return np.column_stack(
            [
                own[key[0]](wires[key[1]], stack.frequency) if key[0] in own else singular_weight(stack, key)
                for key in self.keys
            ]
        )


def series_impedance(wire: Wire, frequency: Reals) -> Complexes:
    """Ohms per metre."""
    spread = (wire.resistance or 0) + 2j * np.pi * frequency * (wire.inductance or 0)
    return spread + skin_impedance(wire.radius, wire.conductivity, frequency)


def jacket_impedance(wire: Wire, frequency: Reals) -> Complexes:
    """Ohm-metres, from the wire to the outside of its jacket: ln(b/a)/(2π·jωε)."""
    if wire.jacket is None or wire.jacket_radius is None:
        return np.zeros(frequency.size, complex)
    admittivity = 2j * np.pi * frequency * EPS0 * passive_permittivity(wire.jacket, frequency)
    return np.log(wire.jacket_radius / wire.radius) / (2 * np.pi * admittivity)
