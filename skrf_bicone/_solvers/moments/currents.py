"""Currents and charges at sample points. That is all that fields and capsules know of any metal."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._arrays import Integers, Reals


class Samples(NamedTuple):
    """Points of a quadrature rule on the metal.

    `place` and the unit `direction` of the current are (samples, 3), and `region` is each one's layer.
    `current` and `charge` are (samples, unknowns). They give J·direction and q = ∇·J, times the rule's
    weight. A current that may flow in two directions has two samples at each place.
    """

    place: Reals
    direction: Reals
    region: Integers
    current: sparse.csr_array
    charge: sparse.csr_array

    def at(self, index: Integers) -> "Samples":
        return Samples._make(column[index] for column in self)

    def of_unknowns(self, change: sparse.csr_array) -> "Samples":
        """For other unknowns, from which `change` gives these."""
        return self._replace(current=self.current @ change, charge=self.charge @ change)

    def followed_by(self, other: "Samples") -> "Samples":
        return Samples._make(
            sparse.vstack(both, "csr") if sparse.issparse(both[0]) else np.concatenate(both)
            for both in zip(self, other, strict=True)
        )


class NearSamples(NamedTuple):
    """A rule of its own for each of some field points. `point` says which one each of the `samples` serves.

    `clearance` is each point's distance from the metal, over the thickness of the metal there.
    """

    point: Integers
    samples: Samples
    clearance: Reals

    def followed_by(self, other: "NearSamples") -> "NearSamples":
        """With more metal, for the same points."""
        return NearSamples(
            np.append(self.point, other.point),
            self.samples.followed_by(other.samples),
            np.minimum(self.clearance, other.clearance),
        )


def nodes_beside(clearance: float, lengths: Reals, level: int) -> Integers:
    """Along those `lengths`, for a source at a distance d. Each node gains asinh(2d/length) nepers."""
    return np.ceil(np.log(10) * level / np.arcsinh(2 * clearance / lengths)).astype(int)
