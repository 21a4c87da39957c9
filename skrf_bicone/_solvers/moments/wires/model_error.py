"""A bound on what the thin-wire model leaves out, as a change of admittance.

The admittance is stationary, so a small change of the matrix changes it by that matrix between the currents.
Each part here is such a change, summed in magnitude.
"""

import math

import numpy as np

from ...._arrays import EPS0, MU0, Complexes, Reals
from ...._scene.segments import length
from ...._waves.layers import DOWN, UP, Stack
from ..system import Model
from .static import jacket_impedance

_JACKET_ENDS = 2.0  # jacket radii of wire, over which its ends and its gap upset the radial field
_JACKET_TIPS = 1.5  # thicknesses; this covers a jacket that closes over the ends, by finite elements
_FURTHER_FACE = 3.0  # it is 1 in one medium; a denser layer between brings the interface nearer
_AT_JOINT = 0.3  # of (upset/logarithm)², which a constant charge misses beside a joint; it falls as 1/degree²


def _contrast(stack: Stack, side: int) -> Reals:
    """|Γ|² of each region's face on one side for static charges, as (regions, frequencies); 1 for metal."""
    own = stack.permittivity
    inner, outer = np.abs(np.diff(own, axis=0) / (own[1:] + own[:-1])) ** 2, np.ones((1, own.shape[1]))
    return np.vstack([inner, outer] if side == DOWN else [outer, inner])


def at_joints(model: Model, stack: Stack, solutions: Complexes) -> Reals:
    """What the elements beside bends and joints miss of the charge, in siemens.

    A joint upsets the potential by a logarithm of the distance from it. One degree more follows that hardly
    better, so the change between the two bases may not show it.
    """
    mesh, nodes = model.mesh, model.mesh.elements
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
    return (missed[at] * nodes.weight) @ (elastance * np.abs(model.basis.charge @ solutions.T) ** 2)


def left_out(model: Model, stack: Stack, solutions: Complexes) -> Reals:
    """For `solutions` as (frequencies, unknowns), in siemens."""
    nodes, structure, basis = model.mesh.elements, model.structure, model.basis
    segments, at = nodes.segments, nodes.segment
    region, radius, outer = segments.region[at], segments.radius[at], segments.outer[at]
    omega, k = 2 * np.pi * stack.frequency, np.abs(stack.k)
    current, charge = (np.abs(each @ solutions.T) ** 2 for each in (basis.current, basis.charge))
    # The stored energy per metre, for each unit of ln(distance/radius) in the kernel.
    stored = (omega * MU0 * current + charge / (omega * EPS0 * np.abs(stack.permittivity[region]))) / (
        4 * np.pi
    )

    # Neighbours, images, bends and joints all make the current uneven round the wire, by (radius/distance)².
    # Along a steady cross-section that is corrected for, and only the difference from it is left.
    left = {
        side: np.abs(each - model.beside.crowding[side])[:, None]
        for side, each in model.static.crowding.items()
    }
    crowding = left[0] + sum(left[side] * _contrast(stack, side)[region] for side in (UP, DOWN))
    # Where many wires merge, that expansion overshoots: the kernel can be wrong only by a logarithm.
    weight, copies = nodes.weight * segments.copies[at], segments.copies[at, None]
    bound = (weight * np.maximum(1, (outer / radius) ** 2 / 2)) @ (np.log1p(crowding / copies) * stored)
    bound += model.beside.doubt(stack, solutions)

    # An interface beyond the wire's own layer is seen from the wire's axis, which errs by (radius/distance)².
    height, level = segments.points(at, nodes.fraction)[:, 2], 1 - segments.tangent[at, 2] ** 2
    for face, contrast in enumerate(np.sqrt(_contrast(stack, DOWN)), 1):
        beyond = ((face < region) | (face > region + 1)) & ~model.beside.layered
        nearness = (outer / np.maximum(np.abs(height - structure.bounds[face]), outer)) ** 2
        bound += contrast * ((_FURTHER_FACE * weight * level * beyond * nearness) @ stored)

    # A step in radius has a face that the model lacks.
    pieces = structure.pieces
    thickest = np.zeros(len(pieces.nodes))
    np.maximum.at(thickest, pieces.ends, structure.radius[:, None])
    steps = (
        (segments.limits == [0, 1]) * (thickest[pieces.ends[segments.among_all]] - segments.radius[:, None])
    ).sum(axis=1)
    bound += (2 * (steps * segments.copies / segments.length)[at] * nodes.weight) @ stored

    # Only along one straight wire is the phase across it nearly exact. Its echo is at an angle, but weak.
    tangents = segments.tangent
    touched = np.maximum(
        k[region], k[np.minimum(region + 1, len(k) - 1)] * (height == structure.bounds[region + 1])[:, None]
    )
    girth, share = (touched * outer[:, None]) ** 2, np.ones(omega.size)
    offsets = np.vstack([pieces.nodes - pieces.nodes[0], tangents * structure.size])
    if length(np.cross(offsets, tangents[0])).max() < radius.min() and np.ptp(region) == 0:
        way = 2 * np.abs(pieces.nodes[:, 2, None] - structure.bounds).min()
        share = (
            np.exp(stack.k[region[0]].imag * way) / (1 + k[region[0]] * way)
            if np.isfinite(way)
            else 0 * share
        )
    bound += np.maximum(share, outer.max() / structure.size) * (weight @ (girth * stored)) / 2

    make = structure.make[segments.among_all][at]
    for index in np.unique(make[outer > radius]):
        own, wire = make == index, structure.wires[index]
        span = weight[own].sum() / segments.copies[at][own].max()
        ends = _JACKET_ENDS * outer[own, None] / span
        # How a jacket ends is not described, so the wire's length is unsure by about its thickness.
        longer = _JACKET_TIPS * (outer - radius)[own] / span * 2 * np.log(1 + span / outer[own])
        bound += (weight[own] * longer) @ stored[own]
        doubt = girth[own] + ends
        bound += np.abs(jacket_impedance(wire, stack.frequency)) * (weight[own] @ (doubt * charge[own]))
    return bound
