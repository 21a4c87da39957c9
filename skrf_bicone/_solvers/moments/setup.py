"""From a scene to the metal and the layers that are solved. The kind of element is chosen here."""

import numpy as np

from ..._arrays import Reals
from ..._errors import holding_warnings
from ..._scene.materials.base import is_smooth
from ..._scene.orientation import rotation
from ..._scene.paths import materials
from ..._scene.scene import Scene
from ..._scene.wires import wires_of
from ..._waves.layers import Stack
from ..placement import stack_of
from .band import BandSolver
from .capsule import Capsule
from .elements import Metal, Placement
from .wires.elements import wire_metal


def placement_of(scene: Scene, distance: float = 0.0) -> Placement:
    return Placement(
        scene.antenna, tuple(map(tuple, rotation(scene).tolist())), (distance, 0.0, scene.feed_height or 0.0)
    )


def metal_of(placements: tuple[Placement, ...], bounds: Reals) -> Metal:
    """Among the interfaces at the heights `bounds`."""
    return wire_metal(placements, tuple(bounds.tolist()))


def in_layers(scene: Scene, frequency: Reals, *placements: Placement) -> BandSolver:
    """An interface that has no contrast at any `frequency` is none, and is left out."""
    jackets = [
        wire.jacket for placement in placements for wire in wires_of(placement.antenna).wires if wire.jacket
    ]
    smooth = all(map(is_smooth, {scene.medium, *materials(scene.ground).values(), *jackets}))
    with holding_warnings():
        layers = stack_of(scene, frequency)
    differs = np.append(True, np.diff(layers.permittivity, axis=0).any(axis=1))
    bounds = layers.bounds[np.append(differs, True)]

    def stack_at(band: Reals) -> Stack:
        whole = stack_of(scene, band)
        return Stack(band, whole.permittivity[differs], bounds, whole.feed_height)

    return BandSolver(metal_of(placements, bounds), stack_at, smooth)


def in_capsule(scene: Scene, frequency: Reals) -> BandSolver:
    """The metal in its own axes and in the filling alone, so that all tilts and depths share its elements.

    Parts that repeat share their unknowns only if their axis is upright in the scene. Otherwise the ground's
    echo differs from copy to copy.
    """
    bare = Scene(scene.antenna, medium=scene.capsule[0].medium)
    placement = placement_of(bare)
    turn = rotation(scene)
    repeats = turn @ metal_of((placement,), np.array([np.inf, -np.inf])).symmetry @ turn.T
    upright = scene.ground is None or np.abs(repeats[:, 2, 2] - 1).max() < 1e-12
    solver = in_layers(bare, frequency, placement._replace(alone=bool(upright)))
    smooth = solver.smooth and all(map(is_smooth, materials(scene).values()))
    return solver._replace(smooth=smooth, capsule=Capsule(scene))
