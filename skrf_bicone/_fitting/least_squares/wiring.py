"""How a fit's scenes make up arrays, and the names by which a user picks their numbers."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..._errors import InputError, SceneError, shown
from ..._scene.array import Array, Port, located, ports_of
from ..._scene.scene import Scene
from .unknowns import DISTANCE, POSITION


class Wiring(NamedTuple):
    """Each of the `arrays` is a run of the fit's scenes, which are `Port`s.

    Two ports may have been `swapped` at the instrument, and one may be `reversed` in polarity. The arrays are
    `pairs` if they are the same two antennas, at several distances along x.
    """

    arrays: tuple[range, ...] = ()
    swapped: tuple[int, ...] = ()
    reversed: int | None = None
    pairs: bool = False

    def array_of(self, port: int) -> range:
        return next(run for run in self.arrays if port in run)

    def antenna_at(self, port: int) -> int:
        """The scene that the instrument's port is really connected to."""
        return sum(self.swapped) - port if port in self.swapped else port

    def name_of(self, port: int, path: str) -> str:
        """What a user calls one port's path."""
        run = self.array_of(port)
        of_array, own = f"{self.arrays.index(run)}:" * (len(self.arrays) > 1), port - run.start
        if path.startswith(POSITION):
            return f"{of_array}positions.{own}.{path.removeprefix(POSITION)}"
        return f"{of_array}scenes.{own}.{path}"

    def sign(self, ports: tuple[int, int]) -> int:
        return -1 if ports.count(self.reversed) == 1 else 1


def wired(arrays: Sequence[Array]) -> tuple[list[Port], Wiring]:
    """All their ports, one array after another."""
    ports: list[Port] = []
    runs = []
    for array in arrays:
        runs.append(range(len(ports), len(ports) + len(array.scenes)))
        ports += ports_of(array)
    return ports, Wiring(tuple(runs))


def pairs_of(scene: Any, distances: Sequence[float]) -> list[Array]:
    """Two antennas at each of the distances."""
    ends = list(scene) if isinstance(scene, list | tuple) else [scene] * 2
    if len(ends) != 2 or not all(isinstance(end, Scene) for end in ends):
        raise InputError(f"scene: give one Scene for both antennas, or a list of the two, not {shown(scene)}")
    return [Array(tuple(ends), ((0, 0), (distance, 0))) for distance in distances]


class Names:
    """From a user's names to those of the fit's flat list of ports, such as `"4,5:feed.delay"`.

    With `several` arrays, a prefix is an array's number or one of the `labels`. For `pairs` at several
    distances it is one end of them all, but before `distance` it is the pair's number.
    """

    def __init__(
        self, ports: list[Port], wiring: Wiring, several: bool, labels: Sequence[str], pairs: bool
    ) -> None:
        self._ports, self._runs, self._several, self._pairs = ports, wiring.arrays, several, pairs
        self._labels = list(labels) or [str(number) for number in range(len(wiring.arrays))]

    def _chosen(self, name: str) -> tuple[list[int], str]:
        """The arrays that a name is in, or none if it does not say; and the name within them."""
        prefix, _, path = name.rpartition(":")
        if self._pairs and path == DISTANCE:
            if not prefix and len(self._runs) > 1:
                raise InputError(
                    f'{DISTANCE}: there are several, so say which is meant, as in "1:{DISTANCE}"'
                )
            path = "positions.1.0"
        elif self._pairs or not self._several:
            return [], name
        words = [word.strip() for word in prefix.split(",")] if prefix else []
        if strange := [word for word in words if word not in self._labels]:
            raise InputError(
                f"{name}: there is no array {shown(strange[0])}; they are {', '.join(self._labels[:20])}"
            )
        return [self._labels.index(word) for word in words], path

    def flat(self, name: Any) -> Any:
        """What is no name is passed on, to be refused where it is used."""
        if not isinstance(name, str):
            return name
        (named, within), owners, errors, path = self._chosen(name), [], [], ""
        for run in (self._runs[number] for number in named or range(len(self._runs))):
            try:
                found, path = located(self._ports[run.start : run.stop], within)
                owners += [run[port] for port in found]
                if len(found) < len(run) and path.startswith(("ground.", "medium.")):
                    raise InputError(f"{name}: belongs to all the ports of an array; write it as {path}")
            except SceneError as error:
                errors.append(error)
        if errors and (named or not owners):
            raise errors[0]
        return f"{','.join(map(str, owners))}:{path}"

    def flat_keys(self, given: Mapping[str, Any] | None) -> Any:
        return (
            {self.flat(name): value for name, value in given.items()} if isinstance(given, Mapping) else given
        )

    def flat_ties(self, tied: Any) -> Any:
        if not isinstance(tied, Mapping):
            return tied
        return {
            self.flat(name): (self.flat(rule[0]), *rule[1:])
            if isinstance(rule, tuple | list) and rule
            else self.flat(rule)
            for name, rule in tied.items()
        }
