"""From a scene to the wires and layers that are solved."""

import numpy as np

from ..._arrays import Reals
from ..._errors import SceneWarning, holding_warnings, warn
from ..._scene.materials.base import is_smooth
from ..._scene.orientation import rotation
from ..._scene.paths import materials
from ..._scene.scene import Scene
from ..._scene.wires import wires_of
from ..._waves.layers import Stack
from ..placement import stack_of
from .band import Wiring
from .capsule import Capsule
from .system import structure_of
from .wires.structure import Placement, Structure

_CONDUCTS = 100.0  # times the permittivity round the wire; the sea is this dense up to 1 GHz


def placement_of(scene: Scene, distance: float = 0.0) -> Placement:
    return Placement(
        scene.antenna, tuple(map(tuple, rotation(scene).tolist())), (distance, 0.0, scene.feed_height or 0.0)
    )


def wiring_of(scene: Scene, frequency: Reals, *placements: Placement) -> Wiring:
    """An interface that has no contrast at any `frequency` is none, and is left out."""
    jackets = [wire.jacket for each in placements for wire in wires_of(each.antenna).wires if wire.jacket]
    smooth = all(map(is_smooth, {scene.medium, *materials(scene.ground).values(), *jackets}))
    with holding_warnings():
        differs = np.append(True, np.diff(stack_of(scene, frequency).permittivity, axis=0).any(axis=1))

    def stack_at(band: Reals) -> Stack:
        whole = stack_of(scene, band)
        return Stack(
            band, whole.permittivity[differs], whole.bounds[np.append(differs, True)], whole.feed_height
        )

    return Wiring(placements, stack_at, smooth)


def cased_wiring(scene: Scene, frequency: Reals) -> Wiring:
    """The wires in their own axes and in the filling alone, so that all tilts and depths share a model.

    Wires that repeat share their unknowns only if their axis is upright in the scene. Otherwise the ground's
    echo differs from copy to copy.
    """
    bare = Scene(scene.antenna, medium=scene.capsule[0].medium)
    placement = placement_of(bare)
    turn = rotation(scene)
    repeats = turn @ structure_of((placement,), (np.inf, -np.inf)).turns @ turn.T
    upright = scene.ground is None or np.abs(repeats[:, 2, 2] - 1).max() < 1e-12
    wiring = wiring_of(bare, frequency, placement._replace(alone=bool(upright)))
    smooth = wiring.smooth and all(map(is_smooth, materials(scene).values()))
    return wiring._replace(smooth=smooth, capsule=Capsule(scene))


def warn_of_open_ends(structure: Structure, stack: Stack) -> None:
    """A wire that only touches a good conductor makes no contact here, where its user may expect one."""
    pieces, sizes = structure.pieces, np.abs(stack.permittivity)
    free = np.bincount(pieces.ends.ravel())[pieces.ends] == 1
    for piece, end in zip(*np.nonzero(free), strict=True):
        region, z = structure.region[piece], pieces.nodes[pieces.ends[piece], 2]
        beyond = region + int(z[end] == stack.bounds[region + 1]) - int(z[end] == stack.bounds[region])
        if z[0] != z[1] and beyond < len(sizes) and (sizes[beyond] > _CONDUCTS * sizes[region]).any():
            warn(
                f"wire {pieces.wire[piece]} ends exactly on a good conductor, and is taken as open there. To "
                "join them, run it on into that medium, or use PEC for metal; to keep it open, leave a gap",
                SceneWarning,
            )
            return
