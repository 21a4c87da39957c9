"""A table of cases: scenes of one shape, which differ only in their materials, at the same frequencies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Complexes, Reals
from .._scene.materials.base import Material, is_smooth, passive_permittivity
from .._scene.paths import materials
from .._scene.scene import Scene
from .._waves.layers import Stack
from .placement import stack_of


def shape_of(scene: Scene) -> tuple[Any, ...]:
    """Equal for scenes that differ only in their materials and feed."""
    faces = (*scene.ground.interfaces, isinstance(scene.ground.medium, Material)) if scene.ground else ()
    radii = tuple(shell.radius for shell in scene.capsule)
    return scene.antenna, scene.feed_height, faces, radii, scene.inclusions, scene.tilt_deg, scene.azimuth_deg


@dataclass(frozen=True, eq=False)
class Cases:
    """The table has a row for each of the `scenes` at each frequency of the `band`, scene after scene."""

    scenes: tuple[Scene, ...]
    band: Reals

    @property
    def scene(self) -> Scene:
        """The first, which stands for the shape of all."""
        return self.scenes[0]

    @property
    def frequency(self) -> Reals:
        """Of each row."""
        return np.tile(self.band, len(self.scenes))

    @property
    def smooth(self) -> bool:
        """Whether every material is known to have no kink or narrow line."""
        return all(is_smooth(material) for scene in self.scenes for material in materials(scene).values())

    def over(self, band: Reals) -> "Cases":
        return Cases(self.scenes, band)

    def permittivity(self, material_of: Callable[[Scene], Material]) -> Complexes:
        """Of one place in the scenes, for each row."""
        return np.concatenate([passive_permittivity(material_of(scene), self.band) for scene in self.scenes])

    def stack(self) -> Stack:
        stacks = [stack_of(scene, self.band) for scene in self.scenes]
        permittivity = np.hstack([stack.permittivity for stack in stacks])
        return Stack(self.frequency, permittivity, stacks[0].bounds, stacks[0].feed_height)
