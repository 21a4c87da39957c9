"""The few shapes of current that an antenna can have among its neighbours, and the few nodes that show them.

However the neighbours drive it, an antenna's current lies close to a small space: its own driven currents,
and its answers to smooth incoming waves. A basis of that space are its macro basis functions (Suter and
Mosig, 2000). Such a wave is also fixed by its values at a few of the metal's nodes, which are its skeleton.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.spatial.distance import cdist

from ..._arrays import MU0, Complexes, Reals, evenly_chosen
from ..._scene.segments import length
from ..._waves.layers import Stack
from .elements import Elements
from .sheets.nodes import CHARGE, NodeMoments
from .system import System

_KEPT_SHARE, _COARSE_SHARE = 0.04, 0.12  # of the root of a level's error, since the reaction's is its square
_SKELETON_SHARE = 0.02  # of a level's error, since a weak coupling is a small part of a wave's rms
_OWN_WEIGHT = 10.0  # of the driven currents beside the answers, since they carry all the coupling
_FAR_SOURCES, _FAR = 16, 12.0  # and their distance, in sizes of the metal
_LEAST_SOURCES, _SOURCES_PER_RADIAN, _MOST_SOURCES = 30, 10, 300


class Condensed(NamedTuple):
    """A real `basis` (unknowns, shapes), and the metal's own `matrices` in it, (frequencies, shapes, shapes).

    Its first `coarse` shapes are a rougher basis.
    """

    basis: Reals
    coarse: int
    matrices: Complexes


def nodes_of(elements: Elements, clearance: float) -> NodeMoments:
    """With samples at one place merged, as those of a sheet's two directions are."""
    samples = elements.receiving_samples(clearance)
    nodes = NodeMoments.of(np.eye(3), samples)
    _, first, same = np.unique(
        np.column_stack([nodes.place, nodes.region]), axis=0, return_index=True, return_inverse=True
    )
    merge = sparse.csr_array((np.ones(same.size), (same.ravel(), np.arange(same.size))))
    return nodes.at(first)._replace(moments=[merge @ part for part in nodes.moments])


def _sources(places: Reals, clearance: float, k: float, more: int = 1) -> Reals:
    """Seeded places all round some metal, from just beyond the `clearance` out to far away."""
    random, size = np.random.default_rng(0), float(length(np.ptp(places, axis=0))) / 2
    count = more * min(
        _LEAST_SOURCES + math.ceil(_SOURCES_PER_RADIAN * size * (k + 1 / clearance)), _MOST_SOURCES
    )
    ways = random.normal(size=(8 * count + more * _FAR_SOURCES, 3))
    ways /= length(ways)[:, None]
    tried = random.choice(places, 8 * count) + ways[: 8 * count] * clearance * random.uniform(
        1, 2.5, (8 * count, 1)
    )
    near = tried[cdist(tried, places).min(axis=1) >= clearance][:count]
    return np.vstack([near, places.mean(axis=0) + ways[8 * count :] * (_FAR * size + clearance)])


def _wavenumbers(nodes: NodeMoments, stack: Stack, row: int) -> list[Complexes]:
    """At each node: its own medium's, and those of the waves that run along the interfaces beside it."""
    k, z = stack.k[:, row], nodes.place[:, 2]
    found = [k[nodes.region]]
    distance = np.maximum(np.maximum(z.min() - stack.bounds[:-1], stack.bounds[1:] - z.max()), 1e-100)
    if (felt := np.minimum(np.abs(k), 1 / distance).max()) > 1.1 * np.abs(found[0]).min():
        found.append(np.full(z.size, felt + 0j))
    return found


def _incoming(nodes: NodeMoments, stack: Stack, row: int, clearance: float) -> Complexes:
    """The reaction of each unknown with point dipoles round the metal, as (unknowns, dipoles)."""
    s, found = 2j * np.pi * stack.frequency[row], []
    for k in _wavenumbers(nodes, stack, row):
        offset = nodes.place[:, None] - _sources(nodes.place, clearance, float(np.abs(k).max()))
        moment, r = np.random.default_rng(1).normal(size=offset.shape[1:]), length(offset)
        phase = 1j * k[:, None] * (r - r.min(axis=0))
        wave = np.exp(-phase) / r
        potential = -wave * (1 + 1j * k[:, None] * r) / r**2 * (offset * moment).sum(axis=-1)
        of_currents = sum((nodes.moments[axis].T @ wave) * moment[:, axis] for axis in range(3))
        # 1/jωε is −jωμ0/k², which keeps the field that of a true dipole for any k.
        found.append(s * MU0 * (of_currents - nodes.moments[CHARGE].T @ (potential / k[:, None] ** 2)))
    return np.hstack(found)


def condensed(system: System, stack: Stack, clearance: float) -> Condensed:
    """For neighbours that are at least `clearance` away. Shapes are ranked by the energy that they hold."""
    elements, frequency = system.elements, stack.frequency
    nodes, scale = nodes_of(elements, clearance), np.sqrt(np.abs(system.diagonals()).mean(axis=0))
    turns = np.ptp(np.abs(stack.k[np.unique(nodes.region)]), axis=1).max() * elements.metal.size
    shapes = []
    for row in evenly_chosen(frequency.size, 3 + math.ceil(turns)).tolist():
        drives = np.hstack([elements.ports, _incoming(nodes, stack, row, clearance)])
        currents = np.linalg.solve(system.matrix(row), drives) * scale[:, None]
        currents /= np.linalg.norm(currents, axis=0) + 1e-300
        currents[:, : elements.ports.shape[1]] *= _OWN_WEIGHT
        shapes += [currents.real, currents.imag]
    vectors, sizes, _ = np.linalg.svd(np.hstack(shapes), full_matrices=False)
    share = (
        sizes / np.sqrt(sum(part.shape[1] for part in shapes) / _LEAST_SOURCES) * 10 ** (elements.level / 2)
    )
    coarse = max(int(np.count_nonzero(share > _COARSE_SHARE)), 1)
    count = max(int(np.count_nonzero(share > _KEPT_SHARE)), coarse + 1)
    basis = vectors[:, :count] / scale[:, None]
    matrices = np.tensordot(system.weights, basis.T @ system.terms_times(basis), 1)
    return Condensed(basis, coarse, matrices)


class Skeleton(NamedTuple):
    """Nodes in one `region`, with the `moments` (4, nodes, shapes) of (Jx, Jy, Jz, q) that stand for all."""

    place: Reals
    region: int
    moments: Reals


def skeletons(nodes: NodeMoments, basis: Reals, stack: Stack, clearance: float, level: int) -> list[Skeleton]:
    """One for each region. Pivoting picks the nodes from which every incoming wave can be interpolated.

    A constant is kept exactly, since the charges sum to zero and only the rest of a wave acts on them.
    """
    found = []
    for region in np.unique(nodes.region).tolist():
        own = nodes.at(np.flatnonzero(nodes.region == region))
        waves = []
        for k in (k for row in {0, stack.frequency.size - 1} for k in _wavenumbers(own, stack, row)):
            r = cdist(_sources(own.place, clearance, float(np.abs(k).max()), 2), own.place)
            wave = np.exp(-1j * k * (r - r.min(axis=1, keepdims=True))) / r
            wave -= wave.mean(axis=1, keepdims=True)
            wave /= np.abs(wave).max(axis=1, keepdims=True) + 1e-300
            waves += [wave.real, wave.imag]
        values = np.vstack(waves) / np.sqrt(sum(map(len, waves)))
        triangle, order = linalg.qr(
            np.vstack([np.full(len(own.place), 1e6), values]), mode="r", pivoting=True
        )
        rank = np.count_nonzero(np.abs(triangle.diagonal()) > _SKELETON_SHARE * 10.0**-level)
        weights = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank])
        moments = np.array([weights @ (part @ basis)[order] for part in own.moments])
        found.append(Skeleton(own.place[order[:rank]], region, moments))
    return found
