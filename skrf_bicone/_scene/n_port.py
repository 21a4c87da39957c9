"""An impedance matrix as it is seen through a feed at each port. Matrices are (frequencies, ports, ports)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Complexes, Reals
from .feed import Feed, chain


class Driven(NamedTuple):
    """Column j is for a unit wave, in peak √W, into feed j, while the other feeds end in the reference.

    `scattering` holds the waves that leave the feeds, and `current` the amperes into the terminals.
    """

    scattering: Complexes
    current: Complexes


def through_feeds(feeds: Sequence[Feed], frequency: Reals, impedance: Complexes, z0: float) -> Driven:
    """The waves are (V₁ ± z0·I₁)/2√z0, where each feed has V₁ = (aZ + b)·I and I₁ = (cZ + d)·I.

    Off the diagonal, the wave that leaves is taken from the terminal current alone. The difference of the two
    terms would lose a weak coupling behind a lossy feed.
    """
    chains = {feed: chain(feed, frequency) for feed in dict.fromkeys(feeds)}
    a, b, c, d, determinant = (
        np.column_stack([entry + 0j * frequency for entry in entries])
        for entries in zip(*(chains[feed] for feed in feeds), strict=True)
    )
    unit = np.eye(len(feeds))
    per_volt, per_ampere = a + z0 * c, b + z0 * d
    current = 2 * np.sqrt(z0) * np.linalg.inv(per_volt[..., None] * impedance + per_ampere[..., None] * unit)
    scattering = -np.sqrt(z0) * (determinant / per_volt)[..., None] * current
    return Driven(scattering + ((a - z0 * c) / per_volt)[..., None] * unit, current)
