"""A level ground screen, or a mat of rebar."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from .._arrays import Reals
from .._errors import SceneError
from .part import Height, Length
from .plates import Plate, check_mesh
from .surroundings import MetalBody, shifted, traced
from .wires import Wire

_DISC_SIDES = 32  # a polygon of the disc's area then has its capacitance to 0.03 %
_SHORTEST_STUB = 0.05  # of the pitch; a wire that runs on less far past its last crossing ends there


@dataclass(frozen=True)
class Screen(MetalBody):
    """Level metal at z = `height`, centred on the vertical through the feed. It goes in `inclusions`.

    `size` is the side of a square, which lies along x and y, or with `shape="disc"` the diameter. It is
    solid, or with `pitch` and `wire_radius` a bonded square mesh or a mat of rebar.
    """

    kind = "screen"
    size: Length
    height: Height = 0.0
    _: KW_ONLY
    shape: Literal["square", "disc"] = "square"
    pitch: Length | None = None
    wire_radius: Length | None = None

    def check(self) -> None:
        check_mesh(self.pitch, self.wire_radius)
        if self.pitch and self.pitch > self.size:
            raise SceneError("pitch", f"is over the screen's size of {self.size:g} m; check the units")


@traced.register
def _rim(screen: Screen) -> list[Reals]:
    return traced(as_plate(screen))


@shifted.register
def _shifted(screen: Screen, shift: Reals) -> Screen:
    """It stays centred on the feed's vertical, so only its height changes."""
    return dataclasses.replace(screen, height=screen.height + shift[2])


def as_plate(screen: Screen) -> Plate:
    if screen.shape == "square":
        corners = screen.size / 2 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    else:
        step = 2 * np.pi / _DISC_SIDES
        corners = screen.size / 2 * np.sqrt(step / np.sin(step)) * np.exp(1j * step * np.arange(_DISC_SIDES))
    points = tuple((corner.real, corner.imag, screen.height) for corner in corners.round(12))
    return Plate(points, pitch=screen.pitch, wire_radius=screen.wire_radius)


def wire_offsets(screen: Screen) -> Reals:
    """Of a mesh's wires from its middle: as many as fit."""
    assert screen.pitch
    count = int(screen.size / screen.pitch + 1e-6) + 1
    return (np.arange(count) - (count - 1) / 2) * screen.pitch


def as_wires(screen: Screen) -> list[Wire]:
    """A mesh's own wires, with a point at each crossing."""
    assert screen.pitch and screen.wire_radius
    offsets, half, wires = wire_offsets(screen), screen.size / 2, []
    stub = max(_SHORTEST_STUB * screen.pitch, 4 * screen.wire_radius)
    for offset in offsets:
        end = half if screen.shape == "square" else np.sqrt(max(half**2 - offset**2, 0))
        along = offsets[np.abs(offsets) <= end * (1 + 1e-6)]
        if along.size and end - along[-1] > stub:
            along = np.array([-end, *along, end])
        if along.size > 1:
            wires.append(Wire(tuple((x, offset, screen.height) for x in along), screen.wire_radius))
            wires.append(Wire(tuple((offset, y, screen.height) for y in along), screen.wire_radius))
    return wires
