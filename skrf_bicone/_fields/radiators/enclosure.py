"""An upright body of any make, seen through the fields on a closed surface about it (Love's theorem)."""

from typing import NamedTuple

import numpy as np

from ..._waves.layers import Stack
from ..radiator import Radiator
from .endless import EndlessCurrent, Tail
from .rings import RingCurrents, Rings, some_of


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


def enclosed_radiators(stack: Stack, enclosure: Enclosure, on_plane: bool) -> list[Radiator]:
    """One radiator for the rings in each layer, and one for each tail; with their images on a metal plane."""
    rings, tails, feed = enclosure.rings, list(enclosure.tails), stack.feed_height
    if on_plane:
        rings = Rings(*(np.concatenate(both, axis=-1) for both in zip(rings, _image(rings), strict=True)))
        tails += [tail._replace(rings=_image(tail.rings), sign=-tail.sign) for tail in tails]
    radiators: list[Radiator] = []
    regions = stack.region(rings.z + feed)
    for region in np.unique(regions):
        rho, z, weights = some_of(rings, regions == region)
        middle = (z.min() + z.max()) / 2
        own = Rings(rho, z - middle, weights)
        radiators.append(
            RingCurrents(stack.frequency, stack.k[region], feed + middle, own, enclosure.clearance)
        )
    for tail in tails:
        height = feed + tail.rings.z[0]
        radiators.append(EndlessCurrent(stack.frequency, stack.k[stack.region(height)], height, tail))
    return radiators
