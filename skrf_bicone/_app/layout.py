"""Where the antennas stand when there are several. The page's scene serves each, but for what is its own."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from .. import _api as api
from .._errors import BiconeError
from .._scene import paths
from .._scene.part import Height, quantity_of

_SHARED = ("ground.", "medium.")


def is_of_layout(path: str) -> bool:
    return path.startswith("positions.") or ":" in path


class Layout(NamedTuple):
    """An (x, y) for each port, and the values that are one port's `own`, by names such as `"1:feed.delay"`.

    An array's file may also give ports whose scenes are `unlike` the first in more than numbers, and shared
    `inclusions`. A layout that no file gave is `guessed`, and goes when its sweep does.
    """

    positions: tuple[tuple[float, float], ...]
    own: tuple[tuple[str, float], ...] = ()
    unlike: tuple[tuple[int, api.Scene], ...] = ()
    inclusions: tuple[Any, ...] = ()
    guessed: bool = False

    @classmethod
    def in_a_row(cls, ports: int, scene: api.Scene) -> "Layout":
        step = max(1.0, float(f"{4 * scene.antenna.reach:.1g}"))
        return cls(tuple((port * step, 0.0) for port in range(ports)), guessed=True)

    @classmethod
    def of(cls, array: api.Array) -> "Layout":
        """About the array's first scene."""
        own: dict[str, float] = {}
        unlike, first = [], paths.parameters(array.scenes[0])
        for port, scene in enumerate(array.scenes):
            changed = {
                path: at.value for path, at in paths.parameters(scene).items() if at != first.get(path)
            }
            try:
                alike = array.scenes[0].with_values(changed) == scene
            except BiconeError:
                alike = False
            if alike:
                own |= {f"{port}:{path}": value for path, value in changed.items()}
            else:
                unlike.append((port, scene))
        return cls(array.positions, tuple(own.items()), tuple(unlike), array.inclusions)

    def numbers(self, scene: api.Scene) -> dict[str, paths.Parameter]:
        """An own value whose path has left the scene is left out."""
        length, known = quantity_of(Height), paths.parameters(scene)
        assert length
        found = {
            f"positions.{port}.{axis}": paths.Parameter(value, length)
            for port, position in enumerate(self.positions)
            for axis, value in enumerate(position)
        }
        return found | {
            name: known[path]._replace(value=value)
            for name, value in self.own
            if (path := name.partition(":")[2]) in known
        }

    def with_values(self, values: Mapping[str, float]) -> "Layout":
        positions = tuple(
            (values.get(f"positions.{port}.0", x), values.get(f"positions.{port}.1", y))
            for port, (x, y) in enumerate(self.positions)
        )
        own = dict(self.own) | {name: value for name, value in values.items() if ":" in name}
        return self._replace(positions=positions, own=tuple(own.items()))

    def _followers(self, path: str) -> list[int]:
        """The ports that take a value from the page's scene."""
        own, unlike = dict(self.own), dict(self.unlike)
        return [
            port for port in range(len(self.positions)) if port not in unlike and f"{port}:{path}" not in own
        ]

    def with_own(self, path: str, scene: api.Scene) -> "Layout":
        """Each port but the first gets a value of its own."""
        return self.with_values({f"{port}:{path}": scene.value(path) for port in self._followers(path)[1:]})

    def array(self, scene: api.Scene) -> api.Array:
        scenes = [scene] * len(self.positions)
        for port, other in self.unlike:
            scenes[port] = dataclasses.replace(other, medium=scene.medium, ground=scene.ground)
        own = {name: number.value for name, number in self.numbers(scene).items() if ":" in name}
        return api.Array(tuple(scenes), self.positions, inclusions=self.inclusions).with_values(own)

    def name(self, path: str) -> str:
        """The array's name for what a control moves."""
        ports = self._followers(path)
        if is_of_layout(path) or path.startswith(_SHARED):
            return path
        everywhere = len(ports) == len(self.positions) and not self.inclusions
        return path if everywhere else f"{','.join(map(str, ports))}:{path}"
