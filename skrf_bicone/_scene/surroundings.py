"""What lies around the antenna: ground, layers, capsule shells and inclusions."""

from dataclasses import dataclass
from typing import ClassVar

from .._arrays import Reals
from .._errors import SceneError
from .materials.base import Material
from .part import Length, Part

MAX_LAYERS = 100


@dataclass(frozen=True)
class Metal:
    """A perfect conductor; use the instance `PEC`."""

    def __repr__(self) -> str:
        return "PEC"


PEC = Metal()


@dataclass(frozen=True)
class Layer(Part):
    """A horizontal slab of ground."""

    thickness: Length
    medium: Material


@dataclass(frozen=True)
class Ground(Part):
    """`layers`, from the surface z = 0 down, on the half-space `medium`, which may be `PEC`."""

    medium: Material | Metal
    layers: tuple[Layer, ...] = ()

    def check(self) -> None:
        if len(self.layers) > MAX_LAYERS:
            raise SceneError("layers", f"{len(self.layers)} are over the limit of {MAX_LAYERS}; merge some")

    @property
    def interfaces(self) -> list[float]:
        """z of the surface and of each layer's bottom."""
        heights = [0.0]
        for layer in self.layers:
            heights.append(float(f"{heights[-1] - layer.thickness:.15g}"))
        return heights


@dataclass(frozen=True)
class Shell(Part):
    """A sphere of `medium` about the feed, out to `radius`."""

    radius: Length
    medium: Material


@dataclass(frozen=True)
class Inclusion(Part):
    """Base of the bodies of material that plugins add to a scene, such as a borehole."""

    kind: ClassVar[str]

    def outline(self) -> Reals:
        """The body's cross-section: a polygon of (ρ, z) rows, with z as in the scene."""
        raise NotImplementedError
