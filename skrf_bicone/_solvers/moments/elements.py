"""What a kind of element supplies to the method of moments.

`Metal` is a shape among the layers, before it is divided. `Elements` are that shape divided for some band and
some number of digits. They supply three things: their currents and charges at sample points, the part of the
matrix that those samples cannot give because the kernel is singular, and a bound on their own model's error.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arrays import Complexes, Integers, Reals
from ..._errors import TooLargeError
from ..._messages import Message, Remedy, Term
from ..._scene.wires import Wires
from ..._waves.green import Media
from ..._waves.layers import Stack
from .currents import NearSamples, Samples
from .placement import Placement

MAX_UNKNOWNS = 4000
"""Of the coarser basis, whose matrix is factorised. With the finer one's, a solve then takes under 2 GB."""
GOOD_CONDUCTOR = 100.0
"""Times the permittivity round the metal. The sea is this dense up to 1 GHz."""


def check_count(unknowns: float) -> None:
    if unknowns > MAX_UNKNOWNS:
        raise TooLargeError(
            Message(
                f"antenna: its metal needs over {MAX_UNKNOWNS} unknowns, which is the limit",
                "use less of it",
                "a lower frequency",
                Remedy("a looser ", Term("argument", "rtol")),
                path="antenna",
            )
        )


class Metal(ABC):
    """The metal of the antennas in `placements`, cut at each interface so that no part spans two layers."""

    placements: tuple[Placement, ...]
    size: float
    """How far any antenna, or the metal beside it, reaches from its own feed, in metres."""
    corners: Reals
    """(corners, 3). Each part lies within the hull of its own."""
    corner_regions: Integers
    """The layer of the part that each corner belongs to."""
    thickness: tuple[float, float]
    """The least and the greatest distance from the metal's axis or mid-plane to its outside."""
    symmetry: Reals
    """The turns that leave the metal and its currents as they are, as (turns, 3, 3), from the identity on."""
    circuit: Wires | None
    """The antenna whose sources and connections join the ports, if there is more than a plain feed."""
    active: bool
    """Whether power may come out of the feed."""
    widest_band = 4.2
    """Highest over lowest frequency; a wider band would waste its fine mesh on its low end."""

    @abstractmethod
    def check(self, stack: Stack) -> None:
        """Refuse frequencies at which this kind of element does not hold."""

    @abstractmethod
    def model_advice(self) -> Message:
        """What the elements' model leaves out, as words to follow "it bounds", with the remedies."""

    @abstractmethod
    def mean_radians(self, k: Complexes) -> float:
        """The mean electrical length of its straight parts, for one wavenumber in each layer."""

    @abstractmethod
    def warn_of_contacts(self, stack: Stack) -> None:
        """Where the metal touches the ground in a way that its user may not mean."""

    @abstractmethod
    def divided(self, stack: Stack, level: int) -> "Elements":
        """For `level` digits over the band of `stack`. It may raise `TooLargeError`."""


class Elements(ABC):
    """A basis of `size` real functions for the current, whose first `coarse_size` are a coarser basis.

    They depend only on the shape, the `level`, and the rough bounds on the wavenumbers in `media`. So a fit
    or a study of the soil seldom builds them again. Arguments named `solutions` are (frequencies, unknowns).
    """

    metal: Metal
    media: Media
    level: int
    size: int
    coarse_size: int
    ports: Reals
    """The current of each unknown through each port, as (unknowns, ports)."""
    loads: Reals
    """The current of each unknown through each lumped load, as (loads, unknowns)."""
    static_terms: Any
    """Real matrices whose shape does not depend on frequency, as (terms, unknowns²), dense or sparse.

    They hold the kernel's 1/R with its first images, and the metal's own impedance.
    """

    @abstractmethod
    def static_weights(self, stack: Stack) -> Complexes:
        """The factors of the `static_terms`, as (frequencies, terms)."""

    @abstractmethod
    def smooth(self, stack: Stack) -> Complexes:
        """The rest of the matrix but for the loads, as (frequencies, unknowns, unknowns)."""

    @abstractmethod
    def load_impedances(self, frequency: Reals) -> Complexes:
        """As (frequencies, loads)."""

    @abstractmethod
    def unresolved(self, stack: Stack, solutions: Complexes) -> Reals:
        """In siemens: what a higher level would gain that the change from the coarser basis does not show."""

    @abstractmethod
    def model_error(self, stack: Stack, solutions: Complexes) -> Reals:
        """In siemens: a bound on what this kind of element leaves out at any level."""

    @abstractmethod
    def loss(self, stack: Stack, solutions: Complexes) -> Reals:
        """The watts that are lost in the metal and its covering, without the lumped loads."""

    @abstractmethod
    def unsigned_moment(self, solutions: Complexes) -> Reals:
        """∫|J| over the metal, in ampere-metres."""

    @abstractmethod
    def currents(self, position: Reals, solutions: Complexes) -> Complexes:
        """What `Result.currents` gives, as (frequencies, parts, positions)."""

    def densities(self, solution: Complexes, count: int) -> tuple[Reals, Reals]:
        """For a picture of any sheets: `count`² tiles (tiles, 4, 3) on each cell, and |J| in A/m on each."""
        return np.zeros((0, 4, 3)), np.zeros(0)

    @abstractmethod
    def far_samples(self, stack: Stack, distance: float, nepers: float) -> tuple[Samples, bool]:
        """Enough to give the field at a `distance` from the feed to so many `nepers`.

        Their regions are those of `stack`, which may have more interfaces than the metal's own. With them
        comes whether they keep the metal's `symmetry`.
        """

    @abstractmethod
    def receiving_samples(self, clearance: float) -> Samples:
        """Enough for the reaction with the field of sources that are `clearance` metres from the metal."""

    @abstractmethod
    def samples_in_sphere(self, radius: float, degree: int) -> Samples:
        """Enough for the metal's image in a shell about the feed, or for spherical waves up to `degree`."""

    @abstractmethod
    def near_rule(self) -> tuple[Callable[[Reals], NearSamples], int]:
        """A rule for field points (points, 3) among the metal, and about how many samples each takes."""
