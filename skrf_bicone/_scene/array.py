"""Several antennas in one ground, with a port for each."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .._errors import SceneError, choices, shown
from .._files import PathLike
from .._html import table
from . import paths, serial, toml_file
from .part import Height, Part
from .scene import Scene
from .surroundings import Inclusion, MetalBody
from .ties import path_in

MAX_PORTS = 1024
Position = tuple[Height, Height]
_MOST_ROWS = 40
_WITHIN = re.compile(r"(scenes|positions)\.(\d+)\.(.+)")


@dataclass(frozen=True)
class Array(Part):
    """One port for each of the `scenes`, whose feed stands over its (x, y) among the `positions`.

    The scenes share their medium and ground. Each keeps its antenna, height, angles and feed, and its own
    inclusions move with it. The array's `inclusions` are metal that is placed from x = y = 0. Wires may cross
    within their feeds' gaps, so two crossed dipoles can have one position and one height.

    A path such as `"ground.medium.eps_r"` is shared by all the scenes. `"1:feed.delay"` is that of port 1,
    counted from 0, and `"positions.2.0"` is the x of port 2.
    """

    scenes: tuple[Scene, ...]
    positions: tuple[Position, ...]
    _: KW_ONLY
    inclusions: tuple[Inclusion, ...] = ()

    def check(self) -> None:
        """Each scene has a position, and all have the same surroundings."""
        count, first = len(self.scenes), next(iter(self.scenes), None)
        if first is None or count > MAX_PORTS:
            raise SceneError("scenes", f"must hold from 1 to {MAX_PORTS} scenes, not {count}")
        if len(self.positions) != count:
            raise SceneError(
                "positions",
                f"has {len(self.positions)} entries; give an (x, y) for each of the {count} scenes",
            )
        for index, scene in enumerate(self.scenes):
            for name in ("medium", "ground"):
                if getattr(scene, name) != getattr(first, name):
                    raise SceneError(
                        f"scenes.{index}.{name}", "differs from that of scene 0; give all the same"
                    )
        for index, body in enumerate(self.inclusions):
            if not isinstance(body, MetalBody):
                raise SceneError(
                    f"inclusions.{index}",
                    f"is a {body.kind}, and an array shares only a Wire, a Plate, a Screen or a Pipe; put "
                    "it in a scene's own inclusions",
                )

    def _repr_html_(self) -> str:
        rows = [
            [str(port), scene.antenna.kind, *(f"{value or 0:.6g}" for value in (*place, scene.feed_height))]
            for port, (scene, place) in enumerate(zip(self.scenes[:_MOST_ROWS], self.positions, strict=False))
        ]
        return table(("port", "antenna", "x (m)", "y (m)", "z (m)"), rows, [f"{len(self.scenes)} ports"])

    def value(self, path: str) -> float:
        """The number at a parameter path. A shared one is that of the first scene that has it."""
        return paths.parameter(self, path).value

    def with_values(self, values: Mapping[str, float]) -> "Array":
        """A copy with new numbers at the given paths."""
        ports, changes = ports_of(self), [dict[str, float]() for _ in self.scenes]
        for name, value in values.items():
            owners, path = located(ports, name)
            if len(owners) < len(ports) and path.startswith(("ground.", "medium.")):
                raise SceneError(name, f"belongs to all the ports; write it as {path}")
            for port in owners:
                changes[port][path] = value
        return array_of(
            [port.with_values(own) if own else port for port, own in zip(ports, changes, strict=True)]
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON or TOML. The medium and the ground stand once, beside the `scenes`."""
        scenes = [scene.to_dict() for scene in self.scenes]
        shared = {key: scenes[0][key] for key in ("format_version", "medium", "ground") if key in scenes[0]}
        own = {name: serial.encode(getattr(self, name), name) for name in ("positions", "inclusions")}
        return (
            shared
            | own
            | {"scenes": [{key: scene[key] for key in scene if key not in shared} for scene in scenes]}
        )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Array":
        """The inverse of `to_dict`.

        Any key of a scene may stand beside `scenes`, and then serves all of them.

        Without `scenes`, there is one such scene at each position.
        """
        if not isinstance(data, Mapping) or not isinstance(data.get("positions"), list | tuple):
            raise SceneError("positions", "is missing; an array needs a list with an [x, y] for each port")
        shared = {
            key: value for key, value in data.items() if key not in ("scenes", "positions", "inclusions")
        }
        listed, scenes = data.get("scenes", [{}] * len(data["positions"])), []
        if not isinstance(listed, list | tuple) or not all(isinstance(own, Mapping) for own in listed):
            raise SceneError("scenes", f"expected a list of tables, got {shown(listed)}")
        for index, own in enumerate(listed[: MAX_PORTS + 1]):
            try:
                scenes.append(Scene.from_dict(shared | dict(own)))
            except SceneError as error:
                is_own = error.field.partition(".")[0] not in shared.keys() - own.keys()
                raise SceneError(f"scenes.{index}." * is_own + error.field, error.problem) from None
        inclusions = serial.decode("inclusions", data.get("inclusions", []), tuple[Inclusion, ...])
        return cls(tuple(scenes), tuple(data["positions"]), inclusions=inclusions)

    @classmethod
    def from_toml(cls, path: PathLike) -> "Array":
        """Read an array's file. Its `[frequency]` table, if any, is checked but is not part of the array."""
        return toml_file.read(path, cls.from_dict)[0]

    def to_toml(self, path: PathLike) -> None:
        """Write an array's file, atomically."""
        toml_file.write(path, self.to_dict())


@dataclass(frozen=True, kw_only=True)
class Port(Scene):
    """One scene of an array with its `position`, so that every number of the array is a path of some scene.

    The first port also holds the array's own inclusions, as `shared`.
    """

    position: Position = (0.0, 0.0)
    shared: tuple[Inclusion, ...] = ()


def _fields_of(scene: Scene) -> dict[str, Any]:
    return {own.name: getattr(scene, own.name) for own in dataclasses.fields(Scene)}


def ports_of(array: Array) -> list[Port]:
    return [
        Port(**_fields_of(scene), position=position, shared=() if index else array.inclusions)
        for index, (scene, position) in enumerate(zip(array.scenes, array.positions, strict=True))
    ]


def array_of(ports: Sequence[Any]) -> Array:
    """The inverse of `ports_of`. All take the first one's medium and ground."""
    around = {"medium": ports[0].medium, "ground": ports[0].ground}
    scenes = tuple(Scene(**_fields_of(port) | around) for port in ports)
    return Array(scenes, tuple(port.position for port in ports), inclusions=ports[0].shared)


def located(ports: Sequence[Port], name: str) -> tuple[list[int], str]:
    """The ports that one of an array's names sets, and its path in each."""
    if not isinstance(name, str):
        raise SceneError("", f"expected a parameter path, got {shown(name)}")
    prefix, path = name.rpartition(":")[0], path_in(name)
    numbers = [word.strip() for word in prefix.split(",")] if prefix else []
    if (within := _WITHIN.fullmatch(path)) and not prefix:
        numbers, path = [within[2]], "position." * (within[1] == "positions") + within[3]
    elif not prefix and path.startswith("inclusions.") and ports[0].shared:
        numbers, path = ["0"], "shared" + path.removeprefix("inclusions")
    elif path.startswith(("position.", "shared.")):
        raise SceneError(name, f"names no number of this array; {choices(name, ['positions.0.0'])}")
    if not all(word.isdecimal() and int(word) < len(ports) for word in numbers):
        raise SceneError(name, f"names a port that is not there; they are counted from 0 to {len(ports) - 1}")
    owners, errors = [], []
    for port in dict.fromkeys(map(int, numbers)) if numbers else range(len(ports)):
        try:
            paths.parameter(ports[port], path)
            owners.append(port)
        except SceneError as error:
            errors.append(SceneError(name, error.problem) if numbers else error)
    if errors and (numbers or not owners):
        raise errors[0]
    return owners, path


@paths.parameter.register
def _parameter(array: Array, path: str) -> paths.Parameter:
    owners, own = located(ports := ports_of(array), path)
    return paths.parameter(ports[owners[0]], own)


def model_from_dict(data: Mapping[str, Any]) -> Scene | Array:
    """A file that has positions is an array's."""
    return Array.from_dict(data) if "positions" in data or "scenes" in data else Scene.from_dict(data)
