"""The correction for wires that run close beside an interface or each other (docs/moments.md, "Close wires").

There the charge and the current crowd to one side of a wire. Along a stretch whose cross-section hardly
changes, that is a problem in two dimensions. Its exact value, less the thin-wire one, is added per metre.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ...._arrays import EPS0, MU0, Complexes, Integers, Mask, Reals, ragged
from ...._scene.materials.base import passive_permittivity
from ...._scene.segments import dot, length
from ...._scene.wires import Wire
from ...._waves.green import QQ, static_shares
from ...._waves.layers import DOWN, UP, Stack
from ...._waves.section import Section, half_buried
from .basis import Basis
from .static import ring_kernel

_REACH = 20.0  # times the radii together; from further off the effect is under 1e-4, and is only bounded
_PARALLEL, _LEVEL = 0.02, 0.05  # sines, up to which a neighbour or an interface runs along a wire
_MOST_NEIGHBOURS = 8
_TOUCHING = 0.98  # of the distance at which surfaces touch; the rest is allowed for rounded dimensions
_CHANGING = 2.0  # times that sine: the share of the correction that a changing cross-section makes unsure
_STEP = 0.2  # of the trapezoid rule in asinh(z/distance), along a parallel wire
_DIGITS = 5  # of a cross-section's dimensions in radii, to which two count as one


class Correction(NamedTuple):
    """Per metre, as (members, frequencies): the factors on I·I′ and on q·q′, and bounds on their errors."""

    current: Complexes
    charge: Complexes
    current_error: Reals
    charge_error: Reals


def _line_integrals(distance: Reals, radii: tuple[Reals, Reals]) -> Reals:
    """Of the static kernel of parallel wires: what ½∫ has beyond −ln(distance), and ∫ of its `beside`.

    The result is (2, distances). With z = distance·sinh t the integrand is smooth and decays fast, so the
    trapezoid rule in t converges geometrically.
    """
    t = np.arange(_STEP / 2, 9, _STEP)
    offset = distance[:, None, None] * np.stack([np.ones(t.size), 0 * t, np.sinh(t)], axis=-1)
    along, sizes = np.array([0.0, 0, 1]), (np.repeat(radii[0], t.size), np.repeat(radii[1], t.size))
    kernel, beside = (
        part.reshape(-1, t.size) for part in ring_kernel(offset.reshape(-1, 3), (along, along), sizes)
    )
    weight = _STEP * distance[:, None] * np.cosh(t)
    return np.array([(kernel * weight - _STEP).sum(axis=1), 2 * (beside * weight).sum(axis=1)])


class _CrossSection:
    """One cross-section. Its first wire is the one that is corrected, and `centres` are x + jz from it."""

    def __init__(
        self, wires: list[Wire], centres: Complexes, region: int, faces: tuple[float, float]
    ) -> None:
        """`faces` are the heights of the region's top and bottom over that wire, or infinite if left out.

        `crowding` is the part of `Static.crowding` that this accounts for.
        """
        self._wires, self._region, self.size = wires, region, len(wires)
        self._inner, self._outer = np.array(
            [(wire.radius, wire.jacket_radius or wire.radius) for wire in wires]
        ).T
        self._afloat = faces[1] == 0
        self._section = Section(centres, self._outer, *((np.inf, -np.inf) if self._afloat else faces))
        # The kernel of coaxial rings is not quite that of wires side by side, so its own excess comes off.
        self._excess, self.crowding = {}, {}
        for side, face in ((0, 0.0), (UP, faces[0]), (DOWN, faces[1])):
            if np.isfinite(face) and not (side and self._afloat):
                distance = np.abs(centres.conj() + 2j * face if side else centres)
                own = distance > 0
                found = np.zeros((2, 2, distance.size))
                for row, radii in zip(found, (self._inner, self._outer), strict=True):
                    row[:, own] = _line_integrals(distance[own], (radii[0] + 0 * radii[own], radii[own]))
                self._excess[side], self.crowding[side] = found[:, 0], float(found[1, 1].sum())

    def _mirrors(self, stack: Stack) -> Complexes:
        """The faces' static reflections, as (current and charge, top and bottom, frequencies, λ).

        The layers are lines of admittance ελ for the potential, and u for the current's. Only conduction
        makes u differ from λ over so short a way.
        """
        lam, thickness = self._section.lam, -np.diff(stack.bounds)
        mirrors = np.zeros((2, 2, stack.frequency.size, lam.size), complex)
        for row, beyond in enumerate((range(self._region), range(len(thickness) - 1, self._region, -1))):
            before, echo = None, -float(np.isfinite(stack.bounds[-row])) + mirrors[:, row]
            for layer in (*beyond, self._region) if lam.size else ():
                own = layer == self._region
                u = np.sqrt(lam**2 - 1j * (stack.k[layer, :, None] ** 2).imag * (not own))
                admittance = np.array([u, stack.permittivity[layer, :, None] * lam])
                if before is not None:
                    face = (admittance - before) / (admittance + before)
                    echo = (face + echo) / (1 + face * echo)
                if not own and np.isfinite(thickness[layer]):
                    echo = echo * np.exp(-2 * thickness[layer] * np.array([u, lam + 0 * u]))
                before = admittance
            mirrors[:, row] = echo
        return mirrors

    def _responses(self, stack: Stack, lossy: bool) -> Complexes:
        """How each wire answers the harmonics, as (current and charge, frequencies, wires, n).

        Its metal gives I_{n+1}(γa)/I_{n−1}(γa), which is 1 for a thin skin and 0 at DC. A jacket of contrast
        Γ gives (Γ + t)/(1 + Γt), where t = (a/b)^2n carries the metal's answer out to its surface.
        """
        n, host = np.arange(1, self._section.highest + 1), stack.permittivity[self._region, :, None]
        found = np.empty((2, stack.frequency.size, len(self._wires), n.size), complex)
        for place, wire in enumerate(self._wires):
            found[:, :, place] = carried = (self._inner[place] / self._outer[place]) ** (2 * n)
            if wire.conductivity:
                x = np.sqrt(2j * np.pi * MU0 * wire.conductivity * stack.frequency[:, None]) * wire.radius
                x = x * np.clip(np.abs(x), 1e-3, 1e8) / np.abs(x)
                skin = special.ive(n + 1, x) / special.ive(n - 1, x)
                found[0, :, place] *= skin if lossy else skin.real
            if wire.jacket:
                jacket = self._jacket(wire, stack, lossy)[:, None]
                contrast = (jacket - host) / (jacket + host)
                found[1, :, place] = (contrast + carried) / (1 + contrast * carried)
        return found

    @staticmethod
    def _jacket(wire: Wire, stack: Stack, lossy: bool) -> Complexes:
        assert wire.jacket is not None
        permittivity = passive_permittivity(wire.jacket, stack.frequency)
        return permittivity if lossy else permittivity.real + 0j

    def correction(self, stack: Stack, lossy: bool) -> Correction:
        """The exact factors per metre less the thin-wire ones, for each wire of the cross-section.

        `Section` gives the change of the logarithms. jωμ0/2π turns it into ohms per metre for the currents,
        and 1/(2π·jωε) into ohm-metres for the charges. Without `lossy`, the wires and their jackets are taken
        to have no loss.
        """
        media, region, s = stack.permittivity, self._region, 2j * np.pi * stack.frequency[:, None]
        pairs = zip(self._responses(stack, lossy), self._mirrors(stack), strict=True)
        (current, current_error), (charge, charge_error) = (self._section.correction(*pair) for pair in pairs)
        charge, charge_error = charge / media[region, :, None], charge_error / np.abs(media[region, :, None])
        for side, (on_current, on_charge) in self._excess.items():
            shares = static_shares(media, region, region, side, -side) if side else None
            current = current - (1 if shares is None else shares[0, :, None]) * on_current
            charge = charge - (1 / media[region] if shares is None else shares[QQ])[:, None] * on_charge
        if self._afloat:
            jacket = self._jacket(self._wires[0], stack, lossy)
            found = half_buried(self._outer[0] / self._inner[0], jacket, *media[region : region + 2])
            charge, charge_error = charge + found[0][:, None], found[1][:, None]
        on_current, on_charge = s * MU0 / (2 * np.pi), 1 / (2 * np.pi * s * EPS0)
        values = (
            current * on_current,
            charge * on_charge,
            current_error * abs(on_current),
            charge_error * abs(on_charge),
        )
        return Correction._make(array.T for array in values)


class Beside:
    """The cross-sections at a basis's nodes. Each node that has one has a row for each wire in it.

    `crowding` is what they account for of `Static.crowding`, and `layered` says where they hold the layers.
    """

    def __init__(self, basis: Basis) -> None:
        """Find each node's cross-section, and the moments that its correction multiplies.

        A node has one if it lies level beside an interface, floats in one with a jacket, or has a parallel
        neighbour. Its first row is its own wire. Along a straight run most nodes have the same section, which
        is solved once.
        """
        self._basis, self._nodes, structure = basis, basis.mesh.elements, basis.mesh.structure
        segments, at = self._nodes.segments, self._nodes.segment
        self.crowding = {side: np.zeros(at.size) for side in (0, UP, DOWN)}
        self._place = segments.points(at, self._nodes.fraction)
        region, outer, slope = segments.region[at], segments.outer[at], np.abs(segments.tangent[at, 2])
        faces = structure.bounds[[region, region + 1]].T - self._place[:, 2:]
        afloat, closest = faces[:, 1] == 0, np.abs(faces).min(axis=1)
        self.layered = (slope < _LEVEL) & (closest < _REACH * outer) & (closest >= _TOUCHING * outer)
        faces[~self.layered] = np.inf, -np.inf
        faces[(jacketed := afloat & (outer > segments.radius[at])), 1] = 0
        node, piece, fraction, offset, sine = self._neighbours(~afloat)
        chosen = np.union1d(np.flatnonzero(self.layered | jacketed), node)
        self._sections: list[_CrossSection] = []
        if not chosen.size:
            return
        own = segments.among_all[at[chosen]]
        along = (
            segments.limits[at[chosen], 0]
            + self._nodes.fraction[chosen] * np.diff(segments.limits)[at[chosen], 0]
        )
        mine = chosen, own, along, 0j * along, slope[chosen] * self.layered[chosen]
        rows = [np.append(*both) for both in zip(mine, (node, piece, fraction, offset, sine), strict=True)]
        node, piece, fraction, offset, sine = (row[np.argsort(rows[0], kind="stable")] for row in rows)
        self._member = np.empty(node.size, int)
        known: dict[tuple[float, ...], tuple[int, int]] = {}
        self._changing, width = np.empty((2, node.size))
        for one, members in zip(
            chosen, np.split(np.arange(node.size), np.flatnonzero(np.diff(node)) + 1), strict=True
        ):
            sizes = np.concatenate([offset[members].view(float), faces[one]]) / outer[one]
            key = region[one], *structure.make[piece[members]], *sizes.round(_DIGITS)
            if key not in known:
                known[key] = len(self._sections), sum(section.size for section in self._sections)
                wires = [structure.wires[number] for number in structure.pieces.wire[piece[members]]]
                self._sections.append(
                    _CrossSection(wires, offset[members], region[one], (faces[one, 0], faces[one, 1]))
                )
            self._member[members] = known[key][1] + np.arange(members.size)
            self._changing[members] = _CHANGING * sine[members].max()
            width[members] = max(
                min([2 * np.abs(faces[one]).min(), *np.abs(offset[members[1:]])]), outer[one]
            )
            for side, value in self._sections[known[key][0]].crowding.items():
                self.crowding[side][one] = value
        tangent = (structure.pieces.stop - structure.pieces.start)[piece]
        current, charge = self._sampled(piece, fraction, width)
        current = sparse.csr_array(current * np.sign(dot(tangent, segments.tangent[at[node]]))[:, None])
        first, self._weight = (
            np.searchsorted(node, node),
            (self._nodes.weight * segments.copies[at])[node, None],
        )
        self._moments = [(moments[first], moments) for moments in (current, charge)]

    def _neighbours(self, wanted: Mask) -> tuple[Integers, Integers, Reals, Complexes, Reals]:
        """Each node with each piece that runs beside it in its layer, nearest first.

        With them come the fraction along that piece, its offset x + jz across the wire, and their sine.
        """
        structure, segments = self._basis.mesh.structure, self._nodes.segments
        pieces, steps = structure.pieces, structure.pieces.stop - structure.pieces.start
        unit = steps / length(steps)[:, None]
        i, j, _, _ = pieces.neighbours(_REACH * structure.outer)
        i, j = np.append(i, j), np.append(j, i)
        sine = length(np.cross(unit[i], unit[j]))
        kept = (sine < _PARALLEL) & np.isin(i, structure.kept) & (structure.region[i] == structure.region[j])
        home = segments.among_all[self._nodes.segment]
        pair, rank = ragged(np.bincount(home, minlength=len(steps))[i[kept]])
        i, j, sine = i[kept][pair], j[kept][pair], sine[kept][pair]
        node = np.searchsorted(home, i) + rank
        fraction = dot(self._place[node] - pieces.start[j], unit[j]) / length(steps)[j]
        offset = pieces.start[j] + fraction[:, None] * steps[j] - self._place[node]
        across = np.cross(unit[i], np.where(np.abs(unit[i, 2:]) < 0.9, [0, 0, 1], [1, 0, 0]))
        across /= length(across)[:, None]
        offset = dot(offset, across) + 1j * dot(offset, np.cross(across, unit[i]))
        radii = np.abs(offset) / (structure.outer[i] + structure.outer[j])
        kept = np.flatnonzero(
            (fraction >= 0) & (fraction < 1) & (radii > _TOUCHING) & (radii < _REACH) & wanted[node]
        )
        kept = kept[np.lexsort((radii[kept], node[kept]))]
        kept = kept[np.arange(kept.size) - np.searchsorted(node[kept], node[kept]) < _MOST_NEIGHBOURS]
        # Neighbours may overlap each other where they meet. Only the nearer has a place in the cross-section.
        free, outer = np.ones(kept.size, bool), structure.outer[j[kept]]
        for back in range(1, _MOST_NEIGHBOURS):
            apart = np.abs(offset[kept][back:] - offset[kept][:-back]) / (outer[back:] + outer[:-back])
            free[back:] &= (node[kept][back:] != node[kept][:-back]) | (apart > _TOUCHING)
        kept = kept[free]
        return node[kept], j[kept], fraction[kept], offset[kept], sine[kept]

    def _sampled(
        self, piece: Integers, fraction: Reals, width: Reals
    ) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From the unknowns to the current at places on any pieces, and to the mean charge within `width`.

        A neighbour feels only that mean. The charge itself would let the correction outweigh the wire's own
        term on the tiny elements at an end. Past a free end the charge is 0, and at a joint it goes on.
        """
        structure, segments = self._basis.mesh.structure, self._nodes.segments
        pieces, sense = structure.pieces, structure.sense[piece]
        size = length(pieces.stop - pieces.start)[piece]
        ends = fraction + np.outer([-1, 1], width / size)
        free = ((np.bincount(pieces.ends.ravel()) == 1) & ~structure.grounded)[pieces.ends[piece]].T
        span = np.diff(np.where(free, ends, np.clip(ends, 0, 1)), axis=0)[0] * size
        here, before, after = (
            self._basis.at(*segments.find(structure.model[piece], np.where(sense > 0, place, 1 - place)))[0]
            * sense[:, None]
            for place in (fraction, *np.clip(ends, 0, 1))
        )
        return sparse.csr_array(here), sparse.csr_array((after - before) * (1 / span)[:, None])

    def _correction(self, stack: Stack, lossy: bool = True) -> Correction:
        """For each row, times its node's weight."""
        parts = zip(*(section.correction(stack, lossy) for section in self._sections), strict=True)
        return Correction._make(np.concatenate(part)[self._member] * self._weight for part in parts)

    def add_to(self, matrices: Complexes, stack: Stack) -> None:
        """To `matrices` as (frequencies, unknowns, unknowns), in place.

        Each row adds factor·(own moment)·(neighbour's moment). Half goes to each side of the diagonal, so the
        matrix stays symmetric where two wires' nodes do not face each other.
        """
        if self._sections:
            for (own, theirs), factors in zip(self._moments, self._correction(stack)[:2], strict=True):
                for matrix, factor in zip(matrices, factors.T, strict=True):
                    half = sparse.coo_array(own.T @ (theirs * (factor[:, None] / 2)))
                    matrix[half.row, half.col] += half.data
                    matrix[half.col, half.row] += half.data

    def _products(self, solutions: Complexes) -> list[Complexes]:
        """Ī·I′ and q̄·q′ of each row, as (rows, frequencies)."""
        return [(own @ solutions.T).conj() * (theirs @ solutions.T) for own, theirs in self._moments]

    def residual_error(self, stack: Stack, solutions: Complexes) -> Reals | float:
        """A bound on what the correction itself leaves out of the admittance, for (frequencies, unknowns)."""
        if not self._sections:
            return 0.0
        found = self._correction(stack)
        sizes = (np.abs(found[kind]) * self._changing[:, None] + found[kind + 2] for kind in (0, 1))
        return functools.reduce(
            np.add,
            (size * np.abs(product) for size, product in zip(sizes, self._products(solutions), strict=True)),
        ).sum(axis=0)

    def loss(self, stack: Stack, solutions: Complexes) -> Reals | float:
        """The watts that crowding adds in the metal and the jackets, as (frequencies,).

        That is the real part of the correction, less what it would be with lossless wires. The rest is lost
        in the surroundings, and is not the antenna's.
        """
        if not self._sections:
            return 0.0
        parts = zip(
            self._correction(stack), self._correction(stack, False), self._products(solutions), strict=False
        )
        return (
            np.sum([(whole - lossless) * product for whole, lossless, product in parts], axis=(0, 1)).real / 2
        )
