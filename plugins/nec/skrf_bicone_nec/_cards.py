"""What NEC-2 is given: straight wires in segments, with their source, loads and ground."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import skrf_bicone as sb
from skrf_bicone.plugin import EPS0

MAX_SEGMENTS = 2000
Point = tuple[float, float, float]


class Wire(NamedTuple):
    """`owner` is the antenna's wire that it is a stretch of."""

    segments: int
    start: Point
    stop: Point
    radius: float
    owner: int = 0


class Place(NamedTuple):
    """A point, or the name of terminals that are on no wire; and the point's wire, if the scene names it."""

    at: Any
    wire: int | None = None


FEED = Place((0.0, 0.0, 0.0), 0)


class Model(NamedTuple):
    """`wires` are about the feed, and tagged from 1. The `driven` segments of the tag `fed` share the 1 V.

    `loads` are the fields of LD cards. Only wires that are `straight` may use the extended thin-wire kernel.
    Under `shortest` wavelengths, a segment loses its digits. `gaps` are the tags of the gaps.
    """

    wires: list[Wire]
    fed: int
    driven: range
    loads: list[tuple[Any, ...]]
    straight: bool
    shortest: float
    gaps: dict[Place, int]


def check_count(segments: float) -> None:
    if segments > MAX_SEGMENTS:
        raise sb.UnsupportedError(
            f"nec2: {segments:.0f} segments are over the limit of {MAX_SEGMENTS}; lower the frequency"
        )


def in_scene(scene: sb.Scene, points: Any) -> Any:
    turn = Rotation.from_euler("yz", [scene.tilt_deg, scene.azimuth_deg], degrees=True)
    return (
        np.round(turn.apply(np.array(points, float)) + np.array([0, 0, scene.feed_height or 0.0]), 12) + 0.0
    )


def placed(scene: sb.Scene, model: Model) -> Model:
    """The wires in the scene's own coordinates."""
    ends = in_scene(scene, [end for wire in model.wires for end in wire[1:3]]).reshape(-1, 2, 3).tolist()
    moved = [
        wire._replace(start=tuple(a), stop=tuple(b)) for wire, (a, b) in zip(model.wires, ends, strict=True)
    ]
    return model._replace(wires=moved)


def is_grounded(scene: sb.Scene, model: Model) -> bool:
    """Whether one of the `placed` wires ends on metal ground."""
    return scene.ground is not None and any(
        min(wire.start[2], wire.stop[2]) < 0.02 * wire.radius for wire in model.wires
    )


def ground_card(scene: sb.Scene, frequency: float) -> tuple[int, float, float]:
    """GN's type (none, metal or Sommerfeld), permittivity and conductivity."""
    medium: Any = scene.ground and scene.ground.medium
    if medium is None or medium == sb.AIR:
        return -1, 0.0, 0.0
    if medium == sb.PEC:
        return 1, 0.0, 0.0
    permittivity = complex(medium.permittivity(frequency))
    return 2, permittivity.real, abs(permittivity.imag) * 2 * math.pi * frequency * EPS0
