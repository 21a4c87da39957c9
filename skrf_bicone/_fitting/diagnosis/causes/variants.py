"""What a candidate is: a cause, and the forms in which it can be added to a scene."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...._scene.scene import Scene

IN_AIR = "a sweep in air"


class Cause(NamedTuple):
    """`check` is the measurement that would show it or rule it out."""

    words: str
    check: str


class Band(NamedTuple):
    """The sweep's lowest and highest frequencies, the free paths' starting values, and the rms misfit."""

    low: float
    high: float
    free: Mapping[str, float]
    misfit: float

    @property
    def omega(self) -> float:
        return 2 * np.pi * self.high


@dataclass(frozen=True)
class Addition:
    """A `scene` with more in it, and the paths that are then `free`, each with its bounds or None.

    The first path starts from the best of `scan`. `moved` maps a path, or its head, to its new one, and
    `followers` maps a free path to others that move with it, each by a factor. Where a path's meaning has
    changed, `reads` gives its old one from a fitted scene. `cause` replaces its variant's, if that is
    general.
    """

    scene: Scene
    free: Mapping[str, Any]
    scan: Any = ()
    moved: Mapping[str, str] = field(default_factory=dict)
    followers: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    reads: Mapping[str, Callable[[Scene], float]] = field(default_factory=dict)
    cause: Cause | None = None

    def new_path(self, path: str) -> str:
        old = next((old_path for old_path in self.moved if f"{path}.".startswith(f"{old_path}.")), None)
        return path if old is None else self.moved[old] + path.removeprefix(old)


Maker = Callable[[Scene, Band], Addition | list[Addition] | None]


class Variant(NamedTuple):
    """One form of a cause. It is added to all of a fit's scenes at once, unless it is `for_each`.

    One that comes `last` is slow, and is tried only if the others leave more than a VNA would.
    """

    cause: Cause
    make: Maker
    for_each: bool
    last: bool


VARIANTS: list[Variant] = []


def variant(cause: Cause, for_each: bool = False, last: bool = False) -> Callable[[Maker], Maker]:
    def register(make: Maker) -> Maker:
        VARIANTS.append(Variant(cause, make, for_each, last))
        return make

    return register
