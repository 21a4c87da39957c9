"""From a scene to the metal and the layers that are solved. The kind of element is chosen here."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._arrays import Reals
from ..._errors import holding_warnings
from ..._scene.antennas import plane_side
from ..._scene.materials.base import is_smooth
from ..._scene.orientation import rotation
from ..._scene.paths import materials
from ..._scene.pipes import Pipe
from ..._scene.plates import Plate
from ..._scene.scene import Scene
from ..._scene.screens import Screen
from ..._scene.surroundings import Inclusion, metal_bodies
from ..._scene.wires import Wire, has_plates
from ..._waves.layers import Stack
from ..placement import stack_of
from .band import BandSolver
from .beside import imaged, metal_beside
from .capsule import Capsule
from .elements import Metal
from .mixed import mixed_metal
from .placement import Placement
from .sheets.elements import sheet_metal
from .wires.elements import wire_metal


def placement_of(scene: Scene, x: float = 0.0, y: float = 0.0) -> Placement:
    """Of the antenna alone, with its feed over that place."""
    return Placement(
        scene.antenna, tuple(map(tuple, rotation(scene).tolist())), (x, y, scene.feed_height or 0.0)
    )


def with_metal_beside(placement: Placement, scene: Scene, stack: Stack) -> Placement:
    """On a metal plane, each part also has its image."""
    bodies = {
        f"{placement.label}inclusions.{index}": body
        for index, body in enumerate(metal_bodies(scene.inclusions))
    }
    if not bodies:
        return placement
    beside = metal_beside(bodies, np.array(placement.feed), placement.lines(), stack)
    if side := plane_side(scene.antenna):
        beside += tuple(
            (f"the image of {path}", imaged(path, part, placement.feed[2], side)) for path, part in beside
        )
    return placement._replace(beside=beside)


def has_sheets(scene: Scene) -> bool:
    return has_plates(scene.antenna) or any(
        isinstance(body, Plate | Screen | Pipe) for body in scene.inclusions
    )


def metal_of(placements: tuple[Placement, ...], bounds: Reals) -> Metal:
    """Among the interfaces at the heights `bounds`."""
    kinds: set[type] = {type(body) for own in placements for _, body in own.beside}
    kinds |= {type(part) for own in placements for part in (*own.parts.wires[:1], *own.parts.plates[:1])}
    any_sheets = bool(kinds - {Wire}) or any(own.facets for own in placements)
    metal = wire_metal if not any_sheets else mixed_metal if Wire in kinds else sheet_metal
    return metal(placements, tuple(bounds.tolist()))


def layers_of(scene: Scene, frequency: Reals) -> Callable[[Reals], Stack]:
    """What gives the layers at any frequencies. An interface with no contrast at any `frequency` is none."""
    with holding_warnings():
        layers = stack_of(scene, frequency)
    differs = np.append(True, np.diff(layers.permittivity, axis=0).any(axis=1))
    bounds = layers.bounds[np.append(differs, True)]

    def stack_at(band: Reals) -> Stack:
        whole = stack_of(scene, band)
        return Stack(band, whole.permittivity[differs], bounds, whole.feed_height)

    return stack_at


def in_layers(
    scenes: Sequence[Scene],
    frequency: Reals,
    placements: Sequence[Placement],
    shared: Sequence[Inclusion] = (),
    origin: tuple[float, float] = (0.0, 0.0),
) -> BandSolver:
    """The `scenes` share their layers. Each has a placement, to which its inclusions are added.

    The metal that is `shared` among them is placed about the `origin`.
    """
    stack_at = layers_of(scenes[0], frequency)
    with holding_warnings():
        stack = stack_at(frequency)
    placed = tuple(with_metal_beside(*both, stack) for both in zip(placements, scenes, strict=True))
    if shared:
        bodies = {f"the array's inclusions.{index}": body for index, body in enumerate(metal_bodies(shared))}
        lines = [line for placement in placed for line in placement.lines()]
        beside = placed[0].beside + metal_beside(bodies, np.array([*origin, 0]), lines, stack)
        placed = (placed[0]._replace(beside=beside), *placed[1:])
    jackets = [wire.jacket for placement in placed for _, wire, _ in placement.wires() if wire.jacket]
    smooth = all(map(is_smooth, {scenes[0].medium, *materials(scenes[0].ground).values(), *jackets}))
    return BandSolver(metal_of(placed, stack.bounds), stack_at, smooth)


def in_capsule(scene: Scene, frequency: Reals) -> BandSolver:
    """The metal in its own axes and in the filling alone, so that all tilts and depths share its elements.

    Parts that repeat share their unknowns only if their axis is upright in the scene. Otherwise the ground's
    echo differs from copy to copy.
    """
    bare = Scene(scene.antenna, medium=scene.capsule[0].medium)
    placement = placement_of(bare)
    turn = rotation(scene)
    repeats = turn @ metal_of((placement,), np.array([np.inf, -np.inf])).symmetry @ turn.T
    upright = scene.ground is None or (np.abs(repeats[:, 2, 2] - 1).max() < 1e-12 and not has_sheets(scene))
    solver = in_layers([bare], frequency, [placement._replace(alone=bool(upright))])
    smooth = solver.smooth and all(map(is_smooth, materials(scene).values()))
    return solver._replace(smooth=smooth, capsule=Capsule(scene))
