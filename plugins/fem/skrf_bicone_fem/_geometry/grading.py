"""Graded ground without steps: 1/ε as a polynomial in depth on each of a few panels.

The polynomials are Lagrange's, through Gauss nodes. So each node counts as one more material, with a matrix
of its own that no frequency or soil changes, and a fit keeps its bases while it varies the profile.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import skrf_bicone as sb
from skrf_bicone import plugin

from .._arrays import Complexes, Reals

_NODES = (np.polynomial.legendre.leggauss(4)[0] + 1) / 2
_CHECKS = np.array([0, 0.5, 1])  # where such a polynomial is furthest off
_THIN = 8.0  # scales; a crust that fades within so many gets a face of its own, for the mesh to follow
_NEAR_SHARE = 0.3  # of the energy, at most, in a panel as tall as the antenna's radius
_ALLOWED = 0.1  # of rtol, for one panel. A fit's trials keep their panels until they miss by far more
_TRIAL_SLACK, _MOST_PANELS = 30.0, 40


@dataclass(frozen=True)
class Zone:
    """A graded layer, or part of one, between two heights in the scene. It stands where a material does."""

    ground: sb.Ground
    bottom: float
    top: float

    def at(self, z: float) -> Any:
        """The material. Beyond the zone, it is that of the nearer end."""
        slack = 1e-12 * max(abs(self.bottom), self.top - self.bottom)
        return self.ground.medium_at(min(max(z, self.bottom + slack), self.top - slack))

    def permittivity(self, frequency: Reals) -> Complexes:
        return self.at((self.bottom + self.top) / 2).permittivity(frequency)


def zones_of(ground: sb.Ground, index: int) -> list[Zone]:
    """From the top down. Their faces move in octaves, so that a fit of the scale seldom moves the mesh."""
    layer, (top, bottom) = ground.layers[index], ground.interfaces[index : index + 2]
    crust = _THIN * 2.0 ** round(math.log2(getattr(layer, "scale", None) or layer.thickness))
    faces = [top, *[top - crust] * (crust < layer.thickness / 2), bottom]
    return [Zone(ground, low, high) for high, low in itertools.pairwise(faces)]


def lagrange(share: Reals) -> Reals:
    """Each node's polynomial at `share` of a panel, as (nodes, *share.shape)."""
    return np.array(
        [
            np.prod([(share - other) / (node - other) for other in _NODES if other != node], axis=0)
            for node in _NODES
        ]
    )


class Grading(NamedTuple):
    """One region's panels, whose `edges` rise in z from the feed. Their nodes are the materials `rows`."""

    region: int
    edges: tuple[float, ...]
    rows: tuple[int, ...]

    def functions(self, z: Reals) -> Reals:
        """As (rows, *z.shape). They add up to 1, and beyond the edges they stay as they are there."""
        edges = np.array(self.edges)
        z = np.clip(z, edges[0], edges[-1])
        panel = np.clip(np.searchsorted(edges, z) - 1, 0, edges.size - 2)
        values = lagrange((z - edges[panel]) / np.diff(edges)[panel])
        return np.concatenate([values * (panel == number) for number in range(edges.size - 1)])


def nodes_of(edges: Reals) -> Reals:
    return (edges[:-1, None] + np.outer(np.diff(edges), _NODES)).ravel()


def panels(
    zone: Zone, span: tuple[float, float], feed: float, size: float, band: Reals, rtol: float, key: Any
) -> tuple[Reals, float]:
    """The edges of panels over a `span` of z from the `feed`, and the share of the impedance that they miss.

    A panel is halved until its polynomial follows 1/ε, as far as it matters to an antenna of this `size`.
    """
    job = plugin.current_job()
    cuts = job.memory.get(key := (__name__, key, round(feed / size, 1), rtol), np.array([0.0, 1.0]))
    allowed = _ALLOWED * rtol * (_TRIAL_SLACK if job.trial and key in job.memory else 1)
    known: dict[tuple[float, float], float] = {}

    def misfit(low: float, high: float) -> float:
        if (low, high) not in known:
            places = feed + low + (high - low) * np.append(_NODES, _CHECKS)
            values = np.array([1 / zone.at(z).permittivity(band) for z in places])
            off = np.abs(lagrange(_CHECKS).T @ values[: _NODES.size] / values[_NODES.size :] - 1).max()
            nearness = size / max(low, -high, size)
            known[low, high] = off * _NEAR_SHARE * min((high - low) / size, 1) * nearness**2
        return known[low, high]

    while True:
        edges = span[0] + cuts * (span[1] - span[0])
        missed = np.array([misfit(*span) for span in itertools.pairwise(edges)])
        if missed.max() <= allowed or cuts.size > _MOST_PANELS:
            job.memory[key] = cuts
            return edges, float(np.linalg.norm(missed))
        cuts = np.union1d(cuts, (cuts[1:] + cuts[:-1])[missed > allowed] / 2)
