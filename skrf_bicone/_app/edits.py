"""Changes to a scene's make-up: another antenna, and parts added or removed. New parts get likely sizes."""

import dataclasses
import functools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from .. import _api as api
from .._errors import BiconeError, InputError
from .._scene import paths
from .._scene.antennas import Antenna
from .._scene.circuit import Line, Pad, Series, Shunt, Stub, Transformer, TwoPort
from .._scene.drawing import wire_frame
from .._scene.kinds import kinds
from .._scene.materials.base import Material
from .._scene.part import Quantity, hints, quantity_of
from .._scene.surroundings import Inclusion, MetalBody
from .._scene.units import format_quantity
from .._scene.wires import WireAntenna, is_fed_on_a_plate, wires_of
from .._solvers.registry import choose
from . import words

Edit = Callable[[api.Scene], api.Scene]
_SOIL = api.Medium(11, 0.012)
_OF_SIZE = {
    "radius": 0.01,
    "gap": 0.04,
    "feed_width": 0.04,
    "wire_radius": 0.002,
    "radial_radius": 0.004,
    "spacing": 0.1,
}
_FIXED: dict[str, Any] = {
    "inner_radius": 0.46e-3,  # with the next three, a semi-rigid cable of 0.141 inch
    "outer_radius": 1.5e-3,
    "shield_radius": 1.8e-3,
    "dielectric": api.Medium(2.05),
    "radials": 4,
    "medium": api.AIR,
}
_BY_UNIT = {"degree": 25.0, "ohm": 10.0, "H": 1e-8, "F": 1e-11, "S/m": 5.8e7}
_ITEM = re.compile(
    r"(ground\.layers|capsule|inclusions|feed\.parts|antenna\.(?:wires|plates|loads|drives|connections))\.\d+"
)
_FEED_PARTS = {
    "series coil": Series(inductance=1e-8),
    "series capacitor": Series(capacitance=1e-10),
    "series resistor": Series(resistance=5),
    "shunt coil": Shunt(inductance=1e-7),
    "shunt capacitor": Shunt(capacitance=2e-12),
    "shunt resistor": Shunt(resistance=1e3),
    "line": Line(1e-9),
    "stub": Stub(2e-10),
    "transformer": Transformer(2),
    "pad": Pad(1),
}

_METAL: dict[str, Callable[[float, float], Inclusion]] = {  # from the antenna's size, at a level
    "Screen": lambda size, z: api.Screen(4 * size, z),
    "Pipe": lambda size, z: api.Pipe(float(f"{size / 100:.1g}"), -z, 4 * size),
    "Plate": lambda size, z: api.Plate(
        tuple((x * size, y * size, z) for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1)))
    ),
}


def _size(scene: api.Scene) -> float:
    return float(f"{scene.antenna.reach or 0.15:.2g}")


def _likely(name: str, quantity: Quantity | None, size: float) -> Any:
    shapes = {
        "wires": [api.Wire(((0, 0, -size), (0, 0, size)), size / 200)],
        "profile": [(size / 100, 0), (size / 4, size / 2), (0, size)],
    }
    if name in _FIXED or (name in shapes and quantity is None):
        return (_FIXED | shapes)[name]
    if quantity is None:
        raise InputError(f"this needs a {name} that the page cannot guess; load it from a scene file")
    usual = size * _OF_SIZE.get(name, 1) if quantity.unit == "m" else _BY_UNIT.get(quantity.unit, 1.0)
    return float(f"{np.clip(usual, quantity.low, quantity.high):.3g}")


def _sample(cls: Any, size: float, **given: Any) -> Any:
    needed = (
        field.name
        for field in dataclasses.fields(cls)
        if field.default is field.default_factory is dataclasses.MISSING
    )
    return cls(
        **{name: given.get(name) or _likely(name, quantity_of(hints(cls)[name]), size) for name in needed}
    )


def _first_solvable(scene: api.Scene, changes: Iterable[dict[str, Any]]) -> api.Scene:
    """Raises the first one's fault if none is."""
    faults = []
    for change in changes:
        try:
            choose(changed := paths.replaced(scene, change), None)
            return changed
        except BiconeError as error:
            faults.append(error)
    raise faults[0]


def antenna_kinds() -> list[str]:
    return list(kinds(Antenna))


def with_antenna(kind: str, scene: api.Scene, size: float | None = None) -> api.Scene:
    """In the same surroundings if a solver takes that, and otherwise in simpler ones."""
    new = {"antenna": _sample(kinds(Antenna)[kind], size or _size(scene)), "deck": None, "read_as": ()}
    bare = new | {"capsule": (), "inclusions": (), "tilt_deg": 0.0, "azimuth_deg": 0.0}
    places: list[dict[str, Any]] = [
        {"feed_height": 2 * _size(scene)},
        {"feed_height": 0.0, "ground": api.Ground(api.PEC)},
    ]
    return _first_solvable(scene, [new, bare, *(bare | place for place in places)])


def _with_ground(scene: api.Scene) -> api.Scene:
    if scene.ground is not None:
        return scene
    return dataclasses.replace(scene, ground=api.Ground(_SOIL), feed_height=2 * _size(scene))


def _with_layer(scene: api.Scene) -> api.Scene:
    scene = _with_ground(scene)
    layers = paths.part_at(scene, "ground.layers")
    thicknesses = (_size(scene) * factor for factor in (1, 0.3, 6, 30))
    return _first_solvable(
        scene,
        (
            {"ground.layers": (api.Layer(thickness, api.Medium(6, 0.005)), *layers)}
            for thickness in thicknesses
        ),
    )


def _with_grading(scene: api.Scene) -> api.Scene:
    """On top, and drier than what lies below it."""
    scene = _with_ground(scene)
    layers, below = paths.part_at(scene, "ground.layers"), paths.part_at(scene, "ground").medium_at(-1e-9)
    moisture = getattr(below, "moisture", None)
    top = dataclasses.replace(below, moisture=moisture / 3) if moisture else api.Medium(5, 0.003)
    depth = abs(scene.feed_height or 0) + 2 * _size(scene)
    thicknesses = (
        float(f"{metres:.2g}") for metres in (depth, (depth - 3 * _size(scene)) / 2, _size(scene) / 10)
    )
    graded = (
        api.Graded(thickness, top, _SOIL if below == api.PEC else None, scale=thickness / 4)
        for thickness in thicknesses
        if thickness > 0
    )
    return _first_solvable(scene, ({"ground.layers": (layer, *layers)} for layer in graded))


def _with_case(scene: api.Scene) -> api.Scene:
    """A ball of air with a plastic wall. It goes lower or higher if the surface would cut it."""
    radius, height = float(f"{1.2 * scene.antenna.reach:.2g}"), scene.feed_height
    case = {
        "capsule": (api.Shell(radius, api.AIR), api.Shell(float(f"{1.07 * radius:.3g}"), api.Medium(2.9)))
    }
    clear = {} if height is None else {"feed_height": (1.5 if height > 0 else -1.5) * radius}
    return _first_solvable(scene, [case, case | clear])


def _with_feed_part(part: TwoPort, scene: api.Scene) -> api.Scene:
    return paths.replaced(scene, {"feed.parts": (*scene.feed.parts, part)})


def _with_shell(scene: api.Scene) -> api.Scene:
    radius = 1.2 * max([scene.antenna.reach, *(shell.radius for shell in scene.capsule)])
    medium = api.Medium(2.9) if scene.capsule else api.AIR
    return dataclasses.replace(scene, capsule=(*scene.capsule, api.Shell(radius, medium)))


def _with_inclusion(cls: Any, scene: api.Scene) -> api.Scene:
    share = 0.8 + 0.2 * len(scene.inclusions)
    ends = {"top": 1.5 * share * _size(scene), "bottom": -1.5 * share * _size(scene)}
    new = _sample(cls, _size(scene), radius=share * _size(scene), **ends)
    return dataclasses.replace(scene, inclusions=(new, *scene.inclusions))


def _with_metal(name: str, scene: api.Scene) -> api.Scene:
    """In the surface if that is clear of the antenna, and otherwise below it. A pipe is buried."""
    size, height = _size(scene), scene.feed_height or 0.0
    under = float(f"{height - 1.5 * size:.2g}")
    lines = [] if scene.ground is None else wire_frame(scene)
    clear = lines and np.vstack(lines)[:, 2].min() > size / 4
    levels = (
        [min(under, -size), under] if name == "Pipe" else [*[0.0] * bool(clear), under, height + 2 * size]
    )
    added = ((*scene.inclusions, _METAL[name](size, level)) for level in levels)
    return _first_solvable(scene, ({"inclusions": inclusions} for inclusions in added))


def _wires(scene: api.Scene) -> api.Wires:
    if not isinstance(scene.antenna, WireAntenna | api.Dipole) or is_fed_on_a_plate(scene.antenna):
        raise InputError("wires and loads belong to a wire antenna; choose the antenna wires first")
    return wires_of(scene.antenna)


def _with_wire(scene: api.Scene) -> api.Scene:
    """A copy of the fed wire, beside the others."""
    wires = _wires(scene)
    points = np.array(wires.wires[0].points)
    across = int(np.ptp(points, axis=0)[:2].argmin())
    farthest = max(point[across] for wire in wires.wires for point in wire.points)
    points[:, across] += farthest - points[:, across].min() + _size(scene) / 2
    more = (*wires.wires, dataclasses.replace(wires.wires[0], points=points.tolist()))
    return dataclasses.replace(scene, antenna=dataclasses.replace(wires, wires=more), deck=None)


def _with_point(path: str, scene: api.Scene) -> api.Scene:
    """The wire runs on straight, so that the new point can then be moved."""
    *_, before, last = points = paths.part_at(scene, f"{path}.points")
    further = tuple(float(f"{b + (b - a) / 4:.4g}") for a, b in zip(before, last, strict=True))
    return paths.replaced(scene, {f"{path}.points": (*points, further), "deck": None})


def _with_load(scene: api.Scene) -> api.Scene:
    wires = _wires(scene)
    start, end = np.array(wires.wires[0].points[-2:])
    load = api.Load(
        tuple(end + (start - end) * 0.25 / (1 + len(wires.loads))), resistance=10, inductance=1e-8
    )
    return dataclasses.replace(
        scene, antenna=dataclasses.replace(wires, loads=(*wires.loads, load)), deck=None
    )


def _items(scene: api.Scene) -> list[str]:
    return list(dict.fromkeys(match[0] for path in paths.parameters(scene) if (match := _ITEM.match(path))))


def _editable(scene: api.Scene) -> list[str]:
    """The parts whose optional values are listed. A deck's wires follow from its symbols."""
    return [
        path for path in ("antenna", *_items(scene)[:20]) if not (scene.deck and path.startswith("antenna"))
    ]


def _lines(scene: api.Scene) -> list[str]:
    return [path for path in _editable(scene) if path.startswith("antenna.wires.")]


def _with_value(path: str, quantity: Quantity, scene: api.Scene) -> api.Scene:
    usual = _likely(path.rpartition(".")[2], quantity, _size(scene))
    return _first_solvable(
        scene, ({path: float(f"{usual * factor:.3g}")} for factor in (1, -1, 0.3, 3, 0.05, 0.01))
    )


def _unset(scene: api.Scene) -> Iterator[tuple[str, Edit]]:
    for path in _editable(scene):
        for name, hint in hints(type(part := paths.part_at(scene, path))).items():
            if getattr(part, name) is None and (quantity := quantity_of(hint)) and "jacket" not in name:
                yield (
                    words.whole(f"{path}.{name}"),
                    functools.partial(_with_value, f"{path}.{name}", quantity),
                )
            elif getattr(part, name) is None and name.endswith("jacket"):
                jacket = {
                    f"{path}.{name}": api.Medium(2.3),
                    f"{path}.{name}_radius": 2 * getattr(part, name.replace("jacket", "radius")),
                }
                yield words.whole(f"{path}.{name}"), functools.partial(paths.replaced, values=jacket)


def additions(scene: api.Scene) -> dict[str, Edit]:
    """By name: new parts, and then the values that are optional and not yet set."""
    parts: dict[str, Edit] = {"Ground": _with_ground} if scene.ground is None else {}
    parts |= {"Layer": _with_layer, "Graded layer": _with_grading}
    parts |= {"Shell": _with_shell} | ({} if scene.capsule else {"Case": _with_case})
    parts |= {
        kind.capitalize(): functools.partial(_with_inclusion, cls)
        for kind, cls in kinds(Inclusion).items()
        if not issubclass(cls, MetalBody)
    }
    parts |= {name: functools.partial(_with_metal, name) for name in _METAL}
    parts |= {f"Feed: {name}": functools.partial(_with_feed_part, make) for name, make in _FEED_PARTS.items()}
    points = {f"{words.part(path)}: point": functools.partial(_with_point, path) for path in _lines(scene)}
    return parts | {"Wire": _with_wire, "Load": _with_load} | points | dict(_unset(scene))


def _without(path: str, scene: api.Scene) -> api.Scene:
    holder, _, index = path.rpartition(".")
    rest = tuple(item for i, item in enumerate(paths.part_at(scene, holder)) if i != int(index))
    return paths.replaced(scene, {holder: rest} | ({"deck": None} if path.startswith("antenna") else {}))


def _without_value(path: str, scene: api.Scene) -> api.Scene:
    """With the values that need it, as a flange's thickness needs its radius."""
    holder, _, name = path.rpartition(".")
    stem = name.removesuffix("_radius") if "jacket" in name or name == "flange_radius" else None
    names = [
        hint_name
        for hint_name in hints(type(paths.part_at(scene, holder)))
        if hint_name == name or (stem and hint_name.startswith(stem))
    ]
    return paths.replaced(scene, {f"{holder}.{field_name}": None for field_name in names})


def _optional(scene: api.Scene) -> Iterator[str]:
    for path in _editable(scene):
        for field in dataclasses.fields(part := paths.part_at(scene, path)):
            if field.default is None and isinstance(getattr(part, field.name), float | Material):
                yield f"{path}.{field.name}"


def removals(scene: api.Scene) -> dict[str, Edit]:
    found: dict[str, Edit] = {
        words.part(path): functools.partial(_without, path)
        for path in _items(scene)[:100]
        if path != "antenna.wires.0" and not (path == "antenna.plates.0" and is_fed_on_a_plate(scene.antenna))
    }
    found |= {words.whole(path): functools.partial(_without_value, path) for path in _optional(scene)}
    for path in _lines(scene):
        if (count := len(paths.part_at(scene, f"{path}.points"))) > 2:
            found[f"{words.part(path)}: last point"] = functools.partial(
                _without, f"{path}.points.{count - 1}"
            )
    if scene.ground is not None:
        found["Ground"] = functools.partial(dataclasses.replace, ground=None, feed_height=None)
    return found


def side_effects(before: api.Scene, after: api.Scene) -> str:
    """What an edit did beside what was asked, in a sentence; or nothing."""
    done = ["dropped the deck's symbols"] * bool(before.deck and not after.deck)
    if type(before.antenna) is not type(after.antenna):
        done += [f"removed the {body.kind}" for body in before.inclusions if body not in after.inclusions]
        done += ["removed the case"] * (before.capsule != after.capsule)
        done += ["stood the antenna upright"] * (before.tilt_deg != after.tilt_deg)
        done += ["made the ground metal"] * (before.ground != after.ground)
    if None not in (before.feed_height, after.feed_height) and before.feed_height != after.feed_height:
        done.append(f"moved the feed to {format_quantity(after.feed_height or 0.0, 'm')}")
    return f"That also {' and '.join(dict.fromkeys(done))}. Undo takes it back." if done else ""
