"""The matrix's terms whose shape does not depend on frequency: 1/R, its first images, and the wires' own.

Every pair of points has the kernel of two coaxial rings that far apart. Along a straight wire that is exact,
and it stays positive definite round any bend, so refinement has a limit.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse, special

from ...._arrays import EPS0, MU0, Complexes, Reals
from ...._scene.materials.base import passive_permittivity
from ...._scene.segments import dot
from ...._scene.wires import Wire
from ...._waves.green import QQ, static_shares
from ...._waves.layers import DOWN, UP, Stack
from ..tube import skin_impedance
from .basis import Basis
from .rules import NEAR, Pairs, Rule, distances, pairs_in_rows

_LOT = 60_000  # pairs of nodes at a time
_SMALL_PARAMETER = 2e-3  # the elliptic series' next term is then under 1e-9
_DENSE_TERMS = 12  # with more, as among many layers, each is mostly zeros


def _kernel(offset: Reals, tangents: tuple[Reals, Reals], radii: tuple[Reals, Reals]) -> tuple[Reals, Reals]:
    """⟨1/R⟩ round two wires, and the part of it that is due to their lying beside each other.

    To order a², the mean is 1/d − (a²/4)·∂²(1/d)/∂s² for each wire. Coaxial rings give that only along their
    axis, and the second part is the difference. It is as large as the effect of uneven currents round the
    wires.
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
    """`terms` are real matrices, flattened, and `weights` gives their factors at each frequency.

    `crowding` is ∫(the second part of the kernel)·ds′ at each node, for the wires themselves and for each
    image.
    """

    def __init__(self, basis: Basis) -> None:
        self._basis, self._nodes = basis, basis.mesh.elements
        nodes, bounds, size = self._nodes, basis.mesh.structure.bounds, basis.size
        self._moments = [
            sparse.csr_array(each * nodes.weight[:, None] / np.sqrt(4 * np.pi))
            for each in (basis.current, basis.charge)
        ]
        self._sums: dict[tuple[Any, ...], Any] = {}
        self.crowding = {side: np.zeros(nodes.weight.size) for side in (0, UP, DOWN)}
        region = nodes.segments.region
        self._dense = 4 * np.unique(region).size <= _DENSE_TERMS
        for pairs in pairs_in_rows(nodes, _LOT):
            self._add(pairs.at(np.abs(region[pairs.i] - region[pairs.j]) <= 1), 0)
            for side in (UP, DOWN):
                face = bounds[region[pairs.i] + (side == DOWN)]
                kept = (region[pairs.i] == region[pairs.j]) & np.isfinite(face)
                own, shift = pairs.at(kept), 2 * np.outer(face[kept], [0, 0, 1])
                self._add(
                    own._replace(start=own.start * [1, 1, -1] + shift, stop=own.stop * [1, 1, -1] + shift),
                    side,
                )
        self._sums = {key: each + each.T for key, each in self._sums.items()}
        self._sums |= dict(self._local())
        self._keys = list(self._sums)
        flat = [self._sums.pop(key).reshape(1, size * size) for key in self._keys]
        self.terms = (
            np.vstack(flat)
            if all(isinstance(each, np.ndarray) for each in flat)
            else sparse.csr_array(sparse.vstack([sparse.csr_array(each) for each in flat]))
        )

    def _add(self, pairs: Pairs, side: int) -> None:
        """The pairs' share of the terms, directly for `side` 0, or else with j's image on that side."""
        if not pairs.i.size:
            return
        nodes, segments, level = self._nodes, self._nodes.segments, self._basis.mesh.level
        apart, longer = distances(nodes, pairs)
        thin = np.minimum(segments.radius[pairs.i], segments.radius[pairs.j])
        floor = np.minimum(thin, longer) * min(0.5, 10.0 ** ((3 - level) * 0.8))
        count = max(level + 5, int(nodes.counts.max()) + 3)  # it must also hold the elements' polynomials
        rule = Rule(nodes, pairs, np.where(apart < NEAR * longer, floor, np.inf), count, True)
        i, j, theirs = pairs.i[rule.pair], pairs.j[rule.pair], pairs.tangent
        geometry = rule.here - rule.there, (segments.tangent[i], theirs[rule.pair])
        # The charge of a wire in a jacket meets the medium at the jacket's outside.
        radii = [segments.radius] + [segments.outer] * bool((segments.outer > segments.radius).any())
        kernels = [_kernel(*geometry, (each[i], each[j])) for each in radii]
        entries = rule.entries(np.column_stack([kernels[0][0], *kernels[-1]]))
        entries[:, 0] *= dot(segments.tangent[pairs.i], theirs)[rule.entry_pair]
        on_current, on_charge, beside = np.moveaxis(rule.matrix(entries), -1, 0)
        self.crowding[side][rule.rows] += beside @ nodes.weight
        self.crowding[side] += nodes.weight[rule.rows] @ beside
        region, everywhere = segments.region[nodes.segment], np.ones(nodes.weight.size, bool)
        for source, other in sorted(
            {*zip(segments.region[pairs.i].tolist(), segments.region[pairs.j].tolist(), strict=True)}
        ):
            first, second = sorted((source, other))
            self._contract(
                ("charge", first, second, side), on_charge, 1, rule.rows, region == source, region == other
            )
            if (
                side == DOWN and source == len(self._basis.mesh.media.largest) - 1
            ):  # an image in metal carries −J
                self._contract(("current",), -on_current, 0, rule.rows, region == source, everywhere)
        if not side:
            self._contract(("current",), on_current, 0, rule.rows, everywhere, everywhere)

    def _contract(
        self, key: tuple[Any, ...], matrix: Reals, kind: int, rows: slice, left: Any, right: Any
    ) -> None:
        moments = self._moments[kind]
        half = (matrix * np.outer(left[rows], right)) @ moments
        if self._dense:
            touched = np.unique(moments[rows].indices)
            total = self._sums.setdefault(key, np.zeros((self._basis.size,) * 2))
            total[touched] += moments[rows][:, touched].T @ half
        else:
            self._sums[key] = self._sums.get(key, 0) + moments[rows].T @ sparse.csr_array(half)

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
                    term = shapes.T @ (shapes * weight)
                    yield (name, index), term.toarray() if self._dense and basis.size < 500 else term

    def weights(self, stack: Stack) -> Complexes:
        """As (frequencies, terms)."""
        s, wires, columns = 2j * np.pi * stack.frequency, self._basis.mesh.structure.wires, []
        for name, *rest in self._keys:
            if name == "current":
                columns.append(s * MU0)
            elif name == "charge":
                source, region, side = rest
                way = (side, -side) if side else (DOWN, DOWN)
                shares = static_shares(stack.permittivity, source, region, *way)
                direct = source == region and not side
                columns.append(
                    (1 / stack.permittivity[source] if direct or shares is None else shares[QQ]) / (s * EPS0)
                )
            else:
                columns.append(
                    (series_impedance if name == "series" else jacket_impedance)(
                        wires[rest[0]], stack.frequency
                    )
                )
        return np.column_stack(columns)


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
