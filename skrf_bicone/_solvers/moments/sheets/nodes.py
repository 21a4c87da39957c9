"""Nodes with the moments of the unknowns there, in the form that the sheets' matrix takes them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...._arrays import Integers, Reals
from ..currents import Samples

CHARGE = 3
"""The place of the charge among the moments."""


class NodeMoments(NamedTuple):
    """`moments` are those of the current along each axis of the mirrors' frame, and then of the charge.

    Each is (nodes, unknowns). A node on a wire has that wire's `radius`.
    """

    place: Reals
    region: Integers
    radius: Reals
    moments: list[sparse.csr_array]

    @classmethod
    def of(cls, frame: Reals, *along: Samples, radius: Reals | float = 0.0) -> "NodeMoments":
        """From samples at the same places, each with the current `along` one direction."""
        first, currents = along[0], []
        for axis in frame:
            parts = [samples.current * (samples.direction @ axis).round(14)[:, None] for samples in along]
            currents.append(sparse.csr_array(sum(parts[1:], parts[0])))
            currents[-1].eliminate_zeros()
        return cls(first.place, first.region, radius + np.zeros(first.region.size), [*currents, first.charge])

    def at(self, chosen: Integers | slice) -> "NodeMoments":
        moments = [part[chosen] for part in self.moments]
        return NodeMoments(self.place[chosen], self.region[chosen], self.radius[chosen], moments)

    def of_unknowns(self, change: sparse.csr_array) -> "NodeMoments":
        """For other unknowns, from which `change` gives these."""
        return self._replace(moments=[part @ change for part in self.moments])

    def on_used(self) -> tuple[Integers, list[sparse.csr_array]]:
        """The unknowns that have any moment here, and the moments of those alone."""
        used = np.unique(np.concatenate([part.indices for part in self.moments]))
        return used, [part[:, used] for part in self.moments]
