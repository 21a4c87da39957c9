"""Any antenna, given by its fields on a cylinder about it, as sources in the bare layered ground."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import Reals
from .._waves.layers import Stack
from .endless import EndlessCurrent, Tail
from .near import Scattered, near_field
from .rings import RingCurrents
from .source import Fields, Placed, Rings, some_of


class Enclosure(NamedTuple):
    """The tangential fields on a closed cylinder that holds the antenna and its finite inclusions.

    For an outward normal n and a ring of area S, the `rings`' weights are −n_z·H_φ·S, n_ρ·H_φ·S and
    (n_z·E_ρ − n_ρ·E_z)·S. Metal needs no rings, and none may lie on an interface. Their field is right
    from `clearance` outside the cylinder. `tails` are the endless parts that leave it, and `loss`
    is the watts lost in the capsule and the metal.
    """

    rings: Rings
    tails: tuple[Tail, ...]
    clearance: float
    loss: float


def _image(rings: Rings) -> Rings:
    return Rings(rings.rho, -rings.z, rings.weights * [[-1], [1], [1]])


def placed_sources(stack: Stack, enclosure: Enclosure, on_plane: bool) -> list[Placed]:
    """One source for the rings in each layer, and one for each tail; with their images on a metal plane."""
    rings, tails, frequency = enclosure.rings, list(enclosure.tails), float(stack.frequency)
    if on_plane:
        image = _image(rings)
        rings = Rings(
            np.tile(rings.rho, 2), np.append(rings.z, image.z), np.hstack([rings.weights, image.weights])
        )
        tails += [tail._replace(rings=_image(tail.rings), sign=-tail.sign) for tail in tails]
    sources, regions = [], stack.region(rings.z + stack.feed_height)
    for region in np.unique(regions):
        rho, z, weights = some_of(rings, regions == region)
        middle = (z.min() + z.max()) / 2
        source = RingCurrents(
            frequency, complex(stack.k[region]), Rings(rho, z - middle, weights), enclosure.clearance
        )
        sources.append(Placed(source, stack.feed_height + middle))
    for tail in tails:
        height = stack.feed_height + tail.rings.z[0]
        k = complex(stack.k[stack.region(height)])
        sources.append(Placed(EndlessCurrent(frequency, k, tail), height))
    return sources


def field_of(stack: Stack, sources: list[Placed], rho: Reals, z: Reals, scattered: Scattered) -> Fields:
    """The sum of the sources' fields, with z as in the scene."""
    parts = [
        near_field(replace(stack, feed_height=height), source, rho, z, scattered)
        for source, height in sources
    ]
    return Fields(
        np.sum([part.values for part in parts], axis=0), np.sum([part.error for part in parts], axis=0)
    )
