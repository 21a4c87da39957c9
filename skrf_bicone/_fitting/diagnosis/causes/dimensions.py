"""Dimensions in which an antenna may differ from its description."""

import numpy as np

from ...._scene.paths import parameters
from ...._scene.scene import Scene
from ...._scene.wires import Wires
from .variants import IN_AIR, Addition, Band, Cause, variant

_LENGTHS = ("arm_length", "half_length", "length")
_MOST_WIRES = 8  # whose lengths are tried one by one
_PLACES = ("points", "at", "start", "stop", "feed_at")
DIMENSION = Cause("a dimension of the antenna", IN_AIR)


def _cause(words: str) -> Cause:
    return Cause(words, f"{IN_AIR}, or a ruler")


@variant(DIMENSION)
def _each_number(scene: Scene, band: Band) -> list[Addition]:
    """Every length and angle that the antenna has a name for, and every symbol of a deck."""
    found = []
    for path, (_, quantity) in parameters(scene).items():
        head, _, name = path.partition(".")
        if head == "symbols":
            found.append(Addition(scene, {path: None}, cause=_cause(f"the deck's {name}")))
        elif head == "antenna" and "." not in name and quantity.unit in ("m", "degree"):
            words = "length" if name in _LENGTHS else name.removesuffix("_deg").replace("_", " ")
            found.append(Addition(scene, {path: None}, cause=_cause(f"the antenna's {words}")))
    return found


def _together(scene: Scene, rates: dict[str, float], words: str) -> list[Addition]:
    """Paths that move in proportion to their `rates`, led by the fastest that is not zero now."""
    moving = {path: rate for path, rate in rates.items() if rate}
    if not (leaders := [path for path in moving if scene.value(path)]):
        return []
    leader = max(leaders, key=lambda path: abs(moving[path]))
    followers = {path: rate / moving[leader] for path, rate in moving.items() if path != leader}
    return [Addition(scene, {leader: None}, followers={leader: followers}, cause=_cause(words))]


@variant(DIMENSION)
def _each_way_of_wires(scene: Scene, band: Band) -> list[Addition]:
    """Wires have only points, so their size, their height and width, and each free end are tried."""
    if not isinstance(antenna := scene.antenna, Wires):
        return []
    values = {
        path: parameter.value for path, parameter in parameters(scene).items() if path.startswith("antenna.")
    }
    places = {path: value for path, value in values.items() if set(path.split(".")) & set(_PLACES)}
    radii = {path: value for path, value in values.items() if path.endswith("radius")}
    found = _together(scene, places, "the antenna's length") + _together(scene, radii, "the wires' radius")
    heights = {path: value for path, value in places.items() if path.endswith(".2")}
    widths = {path: value for path, value in places.items() if path not in heights}
    if any(heights.values()) and any(widths.values()):
        found += _together(scene, heights, "the antenna's height") + _together(
            scene, widths, "the antenna's width"
        )
    points = [point for wire in antenna.wires for point in wire.points]
    for index, wire in enumerate(antenna.wires if len(antenna.wires) <= _MOST_WIRES else ()):
        last, rates = len(wire.points) - 1, dict[str, float]()
        for end, inner in ((0, 1), (last, last - 1)):
            if points.count(wire.points[end]) == 1:
                step = np.subtract(wire.points[end], wire.points[inner])
                along = step / np.linalg.norm(step)
                rates |= {
                    f"antenna.wires.{index}.points.{end}.{axis}": float(along[axis]) for axis in range(3)
                }
        if len(points) > 2:
            found += _together(scene, rates, f"the length of wire {index}")
    return found
