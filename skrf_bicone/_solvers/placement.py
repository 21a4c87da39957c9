"""Where a scene's antenna sits among its layers."""

import dataclasses

import numpy as np

from .._arrays import Reals
from .._errors import UnsupportedError
from .._scene.antennas import plane_side
from .._scene.drawing import beside_frame
from .._scene.materials.base import Material, passive_permittivity
from .._scene.paths import materials
from .._scene.scene import Scene
from .._scene.segments import length
from .._scene.surroundings import media_of
from .._waves.layers import Stack
from .refusal import Refusal
from .steps import GRADED_RTOL, is_graded, levelled, stairs_for

MIN_GAP = 1e-3
"""The least gap to an interface, as a fraction of the antenna's extent."""


def _regions(scene: Scene) -> tuple[list[Material], list[float]]:
    """The media from the top down, and the z of their faces, which are one more."""
    media, bounds = [scene.medium], [np.inf]
    if scene.ground is not None:
        media += media_of(scene.ground)[:-1]
        bounds += scene.ground.interfaces
    if scene.ground is None:
        bounds.append(-np.inf)
    elif isinstance(scene.ground.medium, Material):
        media.append(scene.ground.medium)
        bounds.append(-np.inf)
    if side := plane_side(scene.antenna):
        # The plane hides what is behind it, and mirrors what is in front.
        height = scene.feed_height or 0.0
        front = [bound for bound in bounds[::side] if side * (bound - height) > 0]
        media = media[::side][: len(front)]
        media = (media + media[-2::-1])[::side]
        bounds = (front + [2 * height - bound for bound in front[::-1]])[::side]
    return media, bounds


def stack_of(scene: Scene, frequency: Reals) -> Stack:
    """The scene's layers as the antenna sees them. Behind a metal plane they are mirrored.

    A grading is given in steps.
    """
    if is_graded(scene := levelled(scene)):
        scene = dataclasses.replace(scene, ground=stairs_for([scene], frequency, GRADED_RTOL, 1))
    media, bounds = _regions(scene)
    # Steps lie between materials that are checked themselves.
    smooth = getattr(scene.ground, "smooth", None)
    ends = {id(material) for material in (scene.medium, *materials(smooth).values())} if smooth else None
    permittivity = np.empty((len(media), frequency.size), complex)
    for row, medium in zip(permittivity, media, strict=True):
        row[:] = (
            medium.evaluate(frequency)
            if ends and id(medium) not in ends
            else passive_permittivity(medium, frequency)
        )
    return Stack(frequency, permittivity, np.array(bounds), scene.feed_height or 0.0)


def size_of(scene: Scene) -> float:
    """Radius of the sphere about the feed that holds the antenna, its capsule or housing, and other metal."""
    housings = (float(np.hypot(*body.outline().T).max()) for body in scene.inclusions if body.turns)
    lines = (line - [0, 0, scene.feed_height or 0] for line in beside_frame(scene))
    beside = (float(length(line).max()) for line in lines)
    return max([scene.capsule[-1].radius if scene.capsule else scene.antenna.reach, *housings, *beside])


def misplacement(scene: Scene, extent: float, what: str) -> str | None:
    """Why an antenna of this vertical extent is not alone within one layer, if it is not."""
    if scene.inclusions:
        return Refusal(f"inclusions: it cannot model a {scene.inclusions[0].kind!r}", "surroundings")
    height = scene.feed_height or 0.0
    nearest = min(_regions(scene)[1], key=lambda bound: abs(bound - height))
    if abs(nearest - height) < extent * (1 + MIN_GAP):
        verb = "crosses" if abs(nearest - height) < extent else "all but touches"
        return Refusal(
            f"feed_height: {what} {verb} the surface at z = {nearest:g} m; "
            f"keep the feed at least {extent * (1 + 1.1 * MIN_GAP):.5g} m from it"
        )
    return None


def check_size(size: Reals, frequency: Reals, limit: float, what: str) -> None:
    """Refuse an electrical `size` (frequencies,) that is over the limit, or so small that the units must be
    wrong.
    """
    if size.max() > limit:
        worst = int(size.argmax())
        raise UnsupportedError(
            f"frequency: at {frequency[worst]:g} Hz {what} is {size[worst]:.4g}, over the limit of "
            f"{limit:g}; check the units, or lower the frequency"
        )
    if size.min() < 1e-12:
        raise UnsupportedError(
            f"frequency: at {frequency[size.argmin()]:g} Hz {what} is under 1e-12; check the units"
        )
