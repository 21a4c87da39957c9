"""The scene: an antenna and everything around it."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from .._errors import SceneError, shown
from .._files import PathLike
from .._html import beside, table
from . import drawing, ladder, paths, serial, toml_file
from .antennas import Antenna, Dipole, plane_side
from .deck.cards import symbols_of, with_symbols
from .deck.model import model_of
from .feed import Feed, stages
from .materials.base import AIR, Material
from .part import ADDED_LATER, NOT_SAVED, Height, Part, Turn, checked
from .surroundings import MAX_LAYERS, PEC, Ground, Inclusion, Shell, metal_bodies
from .ties import Campaign
from .units import format_quantity
from .wires import MAX_POINTS, WireAntenna, Wires, furthest_point

_MOST_ROWS = 60
TOUCHING = 1e-9
"""Two radii that differ by less than this fraction are the same."""


@dataclass(frozen=True)
class Scene(Part):
    """An immutable description of what is modelled, checked when it is made.

    `medium` fills all that the ground does not. `ground` and `feed_height` come together: z is up
    and the surface is z = 0, so a negative height is buried. `capsule` lists shells from the inside
    out; the first reaches at least to the arm's end. `inclusions` are metal beside the antenna, such as
    a `Screen`, or bodies that plugins define.

    The antenna turns about its feed: its upper arm leans from +z toward +x by `tilt_deg`, and then
    swings about z by `azimuth_deg`. 90 is level and 180 is upside down. The ground and inclusions stay.

    `read_nec` sets the last two: `read_as` says how the file was read, and `deck` is its text, which makes
    the antenna anew when one of the paths under `symbols` changes.
    """

    antenna: Antenna
    _: KW_ONLY
    medium: Material = AIR
    ground: Ground | None = None
    feed_height: Height | None = None
    capsule: tuple[Shell, ...] = ()
    feed: Feed = field(default_factory=Feed)
    inclusions: tuple[Inclusion, ...] = ()
    tilt_deg: Turn = field(default=0.0, metadata=ADDED_LATER)
    azimuth_deg: Turn = field(default=0.0, metadata=ADDED_LATER)
    deck: str | None = field(default=None, repr=False)
    read_as: tuple[str, ...] = field(default=(), repr=False, compare=False, metadata=NOT_SAVED)

    def check(self) -> None:
        """The rules that hold between its parts. Each part has already checked itself."""
        if self.ground is None and self.feed_height is not None:
            raise SceneError("ground", "is missing; give a ground, or leave out feed_height")
        if self.ground is not None:
            if self.feed_height is None:
                raise SceneError("feed_height", "is needed with a ground (metres; negative is buried)")
            floor, hanging = self.ground.interfaces[-1], plane_side(self.antenna) < 0
            if self.ground.medium == PEC and (
                self.feed_height < floor or (hanging and self.feed_height == floor)
            ):
                raise SceneError(
                    "feed_height", f"is inside the metal; raise it above {self.ground.interfaces[-1]:g} m"
                )
        most_inclusions = MAX_LAYERS + min(len(metal_bodies(self.inclusions)), MAX_POINTS)
        for name, most in (("capsule", MAX_LAYERS), ("inclusions", most_inclusions)):
            if len(getattr(self, name)) > most:
                raise SceneError(name, f"has more than the limit of {most} entries; merge some")
        if self.capsule and self.capsule[0].radius < self.antenna.reach * (1 - TOUCHING):
            wired = isinstance(self.antenna, WireAntenna | Dipole)
            place = f", and {furthest_point(self.antenna)[1]} leaves it" if wired else ""
            raise SceneError(
                "capsule.0.radius",
                f"{self.capsule[0].radius:g} m is smaller than the antenna{place}; "
                f"make it at least {self.antenna.reach:.10g} m",
            )
        for index in range(1, len(self.capsule)):
            if self.capsule[index].radius <= self.capsule[index - 1].radius:
                raise SceneError(
                    f"capsule.{index}.radius", "must exceed the one before; list shells from the inside out"
                )

    def _repr_html_(self) -> str:
        rows = [("antenna", self.antenna.kind)] + [
            (path, format_quantity(value, quantity.unit, 6))
            for path, (value, quantity) in list(paths.parameters(self).items())[:_MOST_ROWS]
            if (not path.startswith("feed.") or value != getattr(Feed(), path.removeprefix("feed."), None))
            and (value or path not in ("tilt_deg", "azimuth_deg"))
        ]
        circuit = [ladder.svg(stages(self.feed))] if stages(self.feed) else []
        return beside(drawing.svg(self), table(("parameter", "value"), rows, self.read_as), *circuit)

    def value(self, path: str) -> float:
        """The number at a parameter path, such as `"capsule.0.medium.eps_r"`."""
        return paths.parameter(self, path).value

    def with_values(self, values: Mapping[str, float]) -> "Scene":
        """A copy with new numbers at the given paths. A shell that touches the arm's end follows it."""
        for path in values:
            paths.parameter(self, path)
        changes = {path: value for path, value in values.items() if not path.startswith("symbols.")}
        if len(changes) < len(values):
            symbols = {
                path.removeprefix("symbols."): checked(
                    paths.parameter(self, path).quantity, path, values[path]
                )
                for path in values.keys() - changes.keys()
            }
            return self._with_symbols(symbols).with_values(changes)
        if self.capsule and self.capsule[0].radius <= self.antenna.reach * (1 + TOUCHING):
            own = {path: value for path, value in values.items() if path.startswith("antenna.")}
            reach = paths.replaced(dataclasses.replace(self, capsule=()), own).antenna.reach
            if reach != self.antenna.reach:
                changes.setdefault("capsule.0.radius", reach)
        return paths.replaced(self, changes)

    def _with_symbols(self, symbols: dict[str, float]) -> "Scene":
        """What was changed since the deck was read stays so, and a moved feed keeps its offset."""
        text = with_symbols(str(self.deck), symbols)
        try:
            old, new = model_of(str(self.deck)), model_of(text)
        except SceneError as error:
            raise SceneError(f"symbols.{min(symbols)}", f"makes the deck impossible: {error}") from None
        if isinstance(self.antenna, Wires) and not any(load.centred for load in self.antenna.loads):
            old, new = (model._replace(antenna=_uncentred(model.antenna)) for model in (old, new))
        antenna, ground, height = new.antenna, self.ground, self.feed_height
        if self.antenna != old.antenna:
            own, given = paths.parameters(self.antenna), paths.parameters(old.antenna)
            edits = {path: parameter.value for path, parameter in own.items() if parameter != given.get(path)}
            if (
                not edits.keys() <= given.keys() & paths.parameters(antenna).keys()
                or paths.replaced(old.antenna, edits) != self.antenna
            ):
                raise SceneError("deck", "no longer describes this antenna; set deck=None, or read it again")
            antenna = paths.replaced(antenna, edits, "antenna.")
        if ground is not None and old.ground != new.ground and ground == old.ground:
            ground = new.ground or ground
        if height is not None:
            height = new.feed_height + (height - old.feed_height)
        return dataclasses.replace(self, antenna=antenna, ground=ground, feed_height=height, deck=text)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON or TOML, in SI units, with a `format_version`."""
        symbols = {} if self.deck is None else {"symbols": symbols_of(self.deck)}
        return {"format_version": serial.FORMAT_VERSION, **symbols, **serial.encode(self)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Scene":
        """The inverse of `to_dict`. Numbers may also be strings with units, such as `"15 cm"`."""
        if not isinstance(data, Mapping):
            raise SceneError("", f"expected a table of scene keys, got {shown(data)}")
        serial.check_version(data.get("format_version", 1))
        rest = {key: value for key, value in data.items() if key != "format_version"}
        symbols = rest.pop("symbols") if "deck" in rest and isinstance(rest.get("symbols"), Mapping) else {}
        scene = serial.decode("", rest, cls)
        edited = {f"symbols.{name}": value for name, value in symbols.items()}
        return scene.with_values(edited) if symbols and symbols != symbols_of(scene.deck) else scene

    @classmethod
    def from_dataset(cls, dataset: Any) -> "Scene":
        """The scene that a Dataset of this package carries.

        For a selection from a study or a series of fits, it has the selected values. Of several scenes, it
        is that of the selected label, or else the first.
        """
        try:
            data, ties = json.loads(dataset.attrs["scene"]), dict(json.loads(dataset.attrs.get("tied", "{}")))
            varied, free = (json.loads(dataset.attrs.get(name, "[]")) for name in ("varied", "free"))
            # A series of several scenes has them by label.
            several = dict(json.loads(dataset.attrs.get("scenes", "{}"))) if free else {}
        except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
            raise SceneError("scene", "this Dataset has no readable `scene` attribute") from None
        variables = getattr(dataset, "variables", {})
        if lost := [path for path in varied if path not in variables]:
            raise SceneError(
                str(lost[0]),
                "was dropped from this selection, so its value is unknown; select without drop=True",
            )
        scenes, labels = [cls.from_dict(saved) for saved in several.values() or [data]], list(several)
        selected = [
            coordinate.values.item()
            for coordinate in getattr(dataset, "coords", {}).values()
            if not coordinate.ndim
        ]
        index = next((labels.index(label) for label in selected if label in labels), 0)
        campaign = Campaign.of(scenes, labels, [*free, *ties])
        values = {
            target.path: target.at(variables[name].values.item())
            for name in free or paths.parameters(scenes[0])
            if name in variables and variables[name].size == 1
            for target in campaign.targets(name, ties)
            if target.index == index
        }
        return scenes[index].with_values(values) if values else scenes[index]

    @classmethod
    def from_toml(cls, path: PathLike) -> "Scene":
        """Read a scene file. Its `[frequency]` table, if any, is checked but is not part of the scene."""
        return toml_file.read(path, cls.from_dict)[0]

    def to_toml(self, path: PathLike) -> None:
        """Write a scene file, atomically."""
        toml_file.write(path, self.to_dict())


def _uncentred(antenna: Wires) -> Wires:
    """As a deck's loads are in a scene that an earlier release saved."""
    loads = tuple(dataclasses.replace(load, centred=False) for load in antenna.loads)
    return antenna if loads == antenna.loads else dataclasses.replace(antenna, loads=loads)


def without_feed(scene: Scene) -> Scene:
    return dataclasses.replace(scene, feed=Feed())
