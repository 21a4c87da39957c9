"""A bound on what the thin-wire model leaves out, as a change of admittance.

The admittance is stationary, so a small change of the matrix changes it by that matrix between the currents.
Each part here is such a change, summed in magnitude.
"""

import math

import numpy as np

from ...._arrays import EPS0, MU0, Complexes, Reals
from ...._scene.segments import length
from ...._waves.layers import DOWN, UP, Stack
from .basis import Basis
from .beside import Beside
from .static import Static, jacket_impedance

_JACKET_ENDS = 2.0  # jacket radii of wire, over which its ends and its gap upset the radial field
_JACKET_TIPS = 1.5  # thicknesses; this covers a jacket that closes over the ends, by finite elements
_FURTHER_FACE = 3.0  # it is 1 in one medium; a denser layer between brings the interface nearer
_AT_JOINT = 0.3  # of (upset/logarithm)², which a constant charge misses beside a joint; it falls as 1/degree²


def _contrast(stack: Stack, side: int) -> Reals:
    """|Γ|² of each region's face on one side for static charges, as (regions, frequencies); 1 for metal."""
    own = stack.permittivity
    inner, outer = np.abs(np.diff(own, axis=0) / (own[1:] + own[:-1])) ** 2, np.ones((1, own.shape[1]))
    return np.vstack([inner, outer] if side == DOWN else [outer, inner])


def at_joints(basis: Basis, stack: Stack, solutions: Complexes) -> Reals:
    """What the elements beside bends and joints miss of the charge, in siemens.

    A joint upsets the potential by a logarithm of the distance from it. One degree more follows that hardly
    better, so the change between the two bases may not show it.
    """
    mesh, nodes = basis.mesh, basis.mesh.elements
    segments, at = nodes.segments, nodes.segment
    upset = (
        (segments.limits == [0, 1]) * mesh.upset[mesh.structure.pieces.ends[segments.among_all]] ** 2
    ).sum(axis=1)
    missed = (
        _AT_JOINT
        * upset
        * segments.copies
        / (mesh.degree**2 * 2 * np.log(math.e + segments.length / segments.outer))
    )
    elastance = 1 / (8 * np.pi**2 * EPS0 * stack.frequency * np.abs(stack.permittivity[segments.region[at]]))
    return (missed[at] * nodes.weight) @ (elastance * np.abs(basis.charge @ solutions.T) ** 2)


class ThinWireError:
    """The parts of the bound, in siemens at each frequency. `solutions` are (frequencies, unknowns)."""

    def __init__(self, basis: Basis, stack: Stack, solutions: Complexes) -> None:
        """Arrays are by node of the elements' Gauss rules, and then by frequency."""
        self._stack, self._solutions, self._structure = stack, solutions, basis.mesh.structure
        self._nodes = nodes = basis.mesh.elements
        segments, at = nodes.segments, nodes.segment
        self._region, self._radius, self._outer = segments.region[at], segments.radius[at], segments.outer[at]
        self._height = segments.points(at, nodes.fraction)[:, 2]
        self._weight = nodes.weight * segments.copies[at]
        omega, k = 2 * np.pi * stack.frequency, np.abs(stack.k)
        current_squared = np.abs(basis.current @ solutions.T) ** 2
        self._charge_squared = np.abs(basis.charge @ solutions.T) ** 2
        electric = self._charge_squared / (omega * EPS0 * np.abs(stack.permittivity[self._region]))
        self._stored = (omega * MU0 * current_squared + electric) / (4 * np.pi)
        """The stored energy per metre, for each unit of ln(distance/radius) in the kernel."""
        in_lower_face = self._height == self._structure.bounds[self._region + 1]
        below = k[np.minimum(self._region + 1, len(k) - 1)] * in_lower_face[:, None]
        self._girth_squared = (np.maximum(k[self._region], below) * self._outer[:, None]) ** 2

    def total(self, static: Static, beside: Beside) -> Reals:
        round_the_wire = self._crowding(static, beside) + beside.residual_error(self._stack, self._solutions)
        return round_the_wire + self._further_faces(beside) + self._steps() + self._girth() + self._jackets()

    def _crowding(self, static: Static, beside: Beside) -> Reals:
        """Neighbours, images, bends and joints make the current uneven round the wire, by (radius/distance)².

        Along a steady cross-section that is corrected for, and only the difference from it is left.
        """
        left = {
            side: np.abs(whole - beside.crowding[side])[:, None] for side, whole in static.crowding.items()
        }
        crowding = left[0] + sum(
            left[side] * _contrast(self._stack, side)[self._region] for side in (UP, DOWN)
        )
        copies = self._nodes.segments.copies[self._nodes.segment, None]
        # Where many wires merge, that expansion overshoots: the kernel can be wrong only by a logarithm.
        logarithm = np.log1p(crowding / copies)
        return (self._weight * np.maximum(1, (self._outer / self._radius) ** 2 / 2)) @ (
            logarithm * self._stored
        )

    def _further_faces(self, beside: Beside) -> Reals:
        """An interface beyond a wire's own layer is seen from its axis, to within (radius/distance)²."""
        level_share = 1 - self._nodes.segments.tangent[self._nodes.segment, 2] ** 2
        bound = np.zeros(self._stack.frequency.size)
        for face, contrast in enumerate(np.sqrt(_contrast(self._stack, DOWN)), 1):
            beyond = ((face < self._region) | (face > self._region + 1)) & ~beside.layered
            distance = np.maximum(np.abs(self._height - self._structure.bounds[face]), self._outer)
            share = _FURTHER_FACE * level_share * beyond * (self._outer / distance) ** 2
            bound += contrast * ((self._weight * share) @ self._stored)
        return bound

    def _steps(self) -> Reals:
        """A step in radius has a face that the model lacks."""
        pieces, nodes, segments = self._structure.pieces, self._nodes, self._nodes.segments
        thickest = np.zeros(len(pieces.nodes))
        np.maximum.at(thickest, pieces.ends, self._structure.radius[:, None])
        at_ends = thickest[pieces.ends[segments.among_all]] - segments.radius[:, None]
        steps = ((segments.limits == [0, 1]) * at_ends).sum(axis=1)
        return (2 * (steps * segments.copies / segments.length)[nodes.segment] * nodes.weight) @ self._stored

    def _girth(self) -> Reals:
        """The phase across a wire. Along one straight wire it is nearly exact, but for the weak echo."""
        structure, tangents = self._structure, self._nodes.segments.tangent
        corners, share = structure.pieces.nodes, np.ones(self._stack.frequency.size)
        offsets = np.vstack([corners - corners[0], tangents * structure.size])
        if length(np.cross(offsets, tangents[0])).max() < self._radius.min() and np.ptp(self._region) == 0:
            k = self._stack.k[self._region[0]]
            round_trip = 2 * np.abs(corners[:, 2, None] - structure.bounds).min()
            share = (
                np.exp(k.imag * round_trip) / (1 + np.abs(k) * round_trip)
                if np.isfinite(round_trip)
                else 0 * share
            )
        share = np.maximum(share, self._outer.max() / structure.size)
        return share * (self._weight @ (self._girth_squared * self._stored)) / 2

    def _jackets(self) -> Reals:
        """A jacket's field is taken as radial, which it is not near its ends or where it is thick."""
        segments, at = self._nodes.segments, self._nodes.segment
        make, bound = self._structure.make[segments.among_all][at], np.zeros(self._stack.frequency.size)
        for index in np.unique(make[self._outer > self._radius]):
            covered = make == index
            weight, outer = self._weight[covered], self._outer[covered]
            span = weight.sum() / segments.copies[at][covered].max()
            # How a jacket ends is not described, so the wire's length is unsure by about its thickness.
            longer = _JACKET_TIPS * (outer - self._radius[covered]) / span * 2 * np.log(1 + span / outer)
            bound += (weight * longer) @ self._stored[covered]
            not_radial = self._girth_squared[covered] + _JACKET_ENDS * outer[:, None] / span
            impedance = np.abs(jacket_impedance(self._structure.wires[index], self._stack.frequency))
            bound += impedance * (weight @ (not_radial * self._charge_squared[covered]))
        return bound
