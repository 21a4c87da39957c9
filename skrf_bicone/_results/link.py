"""The two-port between two antennas in the same surroundings."""

from typing import Any

import numpy as np
import skrf
from skrf.networkSet import NetworkSet

from .._arrays import positive, real_list
from .._errors import AccuracyWarning, once_each, warn
from .._messages import Message, Term
from .coupling import Coupling, transmission, transmissions, warn_of_placement
from .holes import warn_of_round_trips
from .labels import name_for, network
from .solution import Solution, solved_of
from .solved import Solved


def link(first: Solution, second: Solution, distance: Any, *, z0: float = 50) -> skrf.Network | NetworkSet:
    """The two-port Network of two solved antennas, with the second's feed at x = +`distance`, in metres.

    Each port is seen through its own feed. Wire antennas that are close are solved together. Any others keep
    the currents that they have alone, and a warning says when that leaves out over 1 %. The relative error
    of S21 is in the Network's `comments`, and warns where a field's would.
    Several distances give a `NetworkSet` in their order, with each `distance` in its `params`.
    """
    ends = solved_of(first, "first"), solved_of(second, "second")
    distances, z0 = real_list("distance", distance, low=0, high=1e9), positive("z0", z0)
    if distances.size == 1:
        return two_port(*ends, distances.item(), z0)
    networks = []
    with once_each():
        coupling = transmissions(*ends, distances)
        for row, metres in enumerate(distances.tolist()):
            networks.append(checked_network(*ends, metres, coupling.at(row), z0))
            networks[-1].params = {"distance": metres}
            networks[-1].name = name_for(networks[-1].params)
    return NetworkSet(networks, name="link")


def two_port(first: Solved, second: Solved, distance: float, z0: float) -> skrf.Network:
    return checked_network(first, second, distance, transmission(first, second, distance), z0)


def checked_network(
    first: Solved, second: Solved, distance: float, coupling: Coupling, z0: float
) -> skrf.Network:
    """The two-port of a coupling, with a warning of whatever it leaves out."""
    warn_of_placement(first.scene, second.scene, coupling, z0)
    warn_of_round_trips(first, second, distance)
    if not (error := coupling.error.max()) <= max(first.radiation.tolerance, second.radiation.tolerance):
        frequency = coupling.frequency[np.nan_to_num(coupling.error, nan=np.inf).argmax()]
        where = Term("frequencies", f" at {frequency:g} Hz")
        warn(
            Message([f"S21 is right only to about {error:.1e} of itself", where], code="link-error"),
            AccuracyWarning,
        )
    feeds = (first.scene.feed, second.scene.feed)
    s = np.array([[coupling.scattering(row, column, feeds, z0) for column in (0, 1)] for row in (0, 1)])
    approximate = first.solver.approximate or second.solver.approximate
    note = f"skrf-bicone link over {distance:g} m{' (approximate)' * approximate}"
    note += f"; S21 is right to {error:.1e} of itself"
    return network(first.frequency, s.transpose(2, 0, 1), z0, "link", note)
