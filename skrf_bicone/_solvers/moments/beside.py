"""The metal beside an antenna, as wires and plates. A screen's mesh is a sheet where that model holds."""

import dataclasses
from typing import Any

import numpy as np

from ..._arrays import Reals
from ..._errors import SceneError
from ..._scene import contacts
from ..._scene.pipes import Pipe, as_wire, axes_of, middle_of
from ..._scene.plates import Plate, rings_of
from ..._scene.polygons import distance_to, written
from ..._scene.screens import Screen, as_plate, as_wires, wire_offsets
from ..._scene.surroundings import MetalBody, shifted, traced
from ..._scene.wires import Wire
from ..._waves.layers import Stack
from .elements import check_count
from .sheets.impedance import round_the_wires
from .sheets.turned import Body, facets_for, in_rings

# A sheet stands for a mesh of at least so many pitches, of at most so many radians, from so many pitches
# away.
_LEAST_PITCHES, _MOST_RADIANS, _LEAST_CLEARANCE = 12, 1.0, 1.0
_THIN_PIPE = 0.1  # in radians, or beside a distance; what a wire leaves out goes as its square
_PAST_A_FACE = 4.0  # wires are corrected near an interface, so its distance counts this many times
_LEAST_FACETS = 8
_MARGIN = 0.3  # of the pitch; the sheet then agrees best with the wires


def _as_sheet(screen: Screen) -> Plate:
    """A mesh's outermost wire also carries the current of a margin beyond it."""
    if screen.pitch and screen.shape == "square":
        size = max(screen.size, float(np.ptp(wire_offsets(screen))) + 2 * _MARGIN * screen.pitch)
        screen = dataclasses.replace(screen, size=size)
    return as_plate(screen)


def _is_fine(screen: Screen, stack: Stack, others: list[Reals]) -> bool:
    """Whether its mesh acts as a sheet, in these layers and beside the lines of `others` metal."""
    assert screen.pitch
    plate, region = as_plate(screen), int(stack.region(np.array([screen.height]))[0])
    region = min(region, len(stack.permittivity) - 1)
    around = round_the_wires(plate, stack, region, screen.height) / stack.permittivity[region]
    radians = np.abs(stack.k[region] * np.sqrt(around)).max() * screen.pitch
    clearance = contacts.clearance([], [rings_of(plate)], others)
    many = screen.size >= _LEAST_PITCHES * screen.pitch
    return bool(many and radians <= _MOST_RADIANS and clearance >= _LEAST_CLEARANCE * screen.pitch)


def _refuse_loose_ends(path: str, screen: Screen, others: list[Reals]) -> None:
    """Metal that ends in the plane of a mesh was meant to be bonded to it, so it must meet a wire."""
    assert screen.wire_radius
    ends = np.vstack([line[[0, -1]] for line in others])
    ends = ends[distance_to(rings_of(as_plate(screen)), ends) <= screen.wire_radius]
    to_wires = np.abs(ends[:, :2, None] - wire_offsets(screen)).min(axis=(1, 2), initial=np.inf)
    for end in ends[to_wires > screen.wire_radius][:1]:
        raise SceneError(
            path,
            f"has no wire at {written(end)}, where other metal ends on it; make its size an even number of "
            "pitches and end that metal on a wire, or keep it clear",
        )


def _pipe(pipe: Pipe, stack: Stack, antennas: list[Reals]) -> Wire | Body:
    """A wire if it is thin beside the wavelength, the antennas, the interfaces and its own length."""
    middle, axes = middle_of(pipe), axes_of(pipe)
    regions = stack.region(middle[2] + pipe.radius * np.array([-1.0, 1.0])).clip(0, len(stack.k) - 1)
    girth = float(np.abs(stack.k[regions]).max()) * pipe.radius
    axis = middle + np.outer([-0.5, 0.5], pipe.length * axes[:, 2])
    to_faces = np.abs(stack.bounds - middle[2]).min()
    room = min(contacts.clearance([axis], [], antennas), pipe.length, _PAST_A_FACE * to_faces)
    if girth <= _THIN_PIPE and pipe.radius <= _THIN_PIPE * room:
        return as_wire(pipe)
    facets = facets_for(girth, _LEAST_FACETS)
    profile = in_rings(np.array([[pipe.radius, -pipe.length / 2], [pipe.radius, pipe.length / 2]]), facets)
    return Body(profile, facets, tuple(map(tuple, axes.tolist())), tuple(middle.tolist()))


def imaged(path: str, part: Wire | Plate | Body, height: float, side: int) -> Wire | Plate | Body:
    """In an antenna's metal plane at that `height`, whose open `side` is +1 above or −1 below."""
    if min((side * (line[:, 2] - height)).min() for line in traced(part)) < 0:
        raise SceneError(path, "reaches behind the antenna's metal plane; keep it on the antenna's side")

    def image(points: Any) -> Any:
        return (np.multiply(points, [1, 1, -1]) + np.array([0, 0, 2 * height])).tolist()

    if isinstance(part, Body):
        axes = tuple(map(tuple, np.multiply(part.axes, [[1], [1], [-1]]).tolist()))
        return dataclasses.replace(part, axes=axes, origin=tuple(image(part.origin)))
    holes: dict[str, Any] = {"holes": list(map(image, part.holes))} if isinstance(part, Plate) else {}
    return dataclasses.replace(part, points=image(part.points), **holes)


def metal_beside(
    bodies: dict[str, MetalBody], centre: Reals, antennas: list[Reals], stack: Stack
) -> tuple[tuple[str, Wire | Plate | Body], ...]:
    """The `bodies` by their paths, placed about the vertical through `centre`.

    `antennas` are the lines of the antennas' metal, in the scene.
    """
    shift, found = centre * [1, 1, 0], list[tuple[str, Any]]()
    for path, body in bodies.items():
        parts: list[Any] = [body]
        if isinstance(body, Pipe):
            parts = [_pipe(body, stack, [line - shift for line in antennas])]
        if isinstance(body, Screen):
            others: list[Reals] = [line - shift for line in antennas]
            others += [line for other in bodies.values() if other is not body for line in traced(other)]
            if body.pitch and not _is_fine(body, stack, others):
                check_count((body.size / body.pitch) ** 2)
                _refuse_loose_ends(path, body, others)
                parts = [*as_wires(body)]
            else:
                parts = [_as_sheet(body)]
        found += [(path, shifted(part, shift) if shift.any() else part) for part in parts]
    return tuple(found)
