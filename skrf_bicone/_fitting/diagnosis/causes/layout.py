"""What may be wrong with how an array stands and is connected."""

import itertools
from collections.abc import Iterator

from ...._scene.array import Port
from ...._scene.scene import Scene
from ...least_squares.wiring import Wiring
from .variants import Addition, Band, Cause, variant

POSITION = Cause("an antenna's position", "a tape measure to the antennas")
_CHECK = "a sweep with one antenna unplugged"
_MOST_PORTS = 8  # of an array in which every two are tried swapped


@variant(POSITION, for_each=True)
def _position(scene: Scene, band: Band) -> Addition | None:
    return Addition(scene, {"position.0": None, "position.1": None}) if isinstance(scene, Port) else None


def rewirings(wiring: Wiring) -> Iterator[tuple[Cause, Wiring]]:
    """Each port reversed in polarity, and each two ports swapped. Neither adds a number, or needs a solve."""
    if wiring.swapped or wiring.reversed is not None:
        return
    for number, run in enumerate(wiring.arrays):
        where = f" of array {number}" * (len(wiring.arrays) > 1)
        for port in run[len(run) == 2 :]:
            cause = Cause(
                f"port {port - run.start}{where} reversed in polarity", "a look at which arm is which"
            )
            yield cause, wiring._replace(reversed=port)
        for pair in itertools.combinations(run if len(run) <= _MOST_PORTS else (), 2):
            cause = Cause(f"ports {pair[0] - run.start} and {pair[1] - run.start}{where} swapped", _CHECK)
            yield cause, wiring._replace(swapped=pair)
