"""What lies around the antenna: ground, layers, capsule shells and inclusions."""

import functools
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

from .._arrays import Reals
from .._errors import SceneError
from .materials.base import Material
from .materials.blend import between
from .part import Length, Part, Quantity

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
class Graded(Part):
    """A horizontal slab that changes smoothly from the material `top` to the material `bottom`.

    Without `bottom`, it runs into the material below. If both are of one model, its numbers are
    interpolated, such as moisture or density. Otherwise the permittivity is. At a depth d into the slab,
    `bottom` has the weight d/thickness, or with `scale`, (1 − exp(−d/scale))/(1 − exp(−thickness/scale)).
    """

    kind: ClassVar[str] = "graded"
    thickness: Length
    top: Material
    bottom: Material | None = None
    _: KW_ONLY
    scale: Annotated[float, Quantity("m", 1e-9, 1e7, typical=(0.02, 0.5))] | None = None


def weight_at(layer: Graded, depth: Any) -> Reals:
    """Of the bottom material, from 0 to 1."""
    if layer.scale is None:
        return depth / layer.thickness
    return np.expm1(-depth / layer.scale) / np.expm1(-layer.thickness / layer.scale)


def depth_of(layer: Graded, weight: Reals) -> Reals:
    """The inverse of `weight_at`."""
    if layer.scale is None:
        return weight * layer.thickness
    left = np.maximum(1 + weight * np.expm1(-layer.thickness / layer.scale), 1e-12)
    return -layer.scale * np.log(left)


@dataclass(frozen=True)
class Ground(Part):
    """`layers`, from the surface z = 0 down, on the half-space `medium`, which may be `PEC`."""

    medium: Material | Metal
    layers: tuple[Layer | Graded, ...] = ()

    def check(self) -> None:
        if len(self.layers) > MAX_LAYERS:
            raise SceneError("layers", f"{len(self.layers)} are over the limit of {MAX_LAYERS}; merge some")
        last = self.layers[-1] if self.layers else None
        if isinstance(last, Graded) and last.bottom is None and self.medium == PEC:
            raise SceneError(
                f"layers.{len(self.layers) - 1}.bottom",
                "is needed, since the grading has only metal below it to run into; give the material there",
            )

    def medium_at(self, z: float) -> Material | Metal:
        """The material at a height `z`, which is negative. On an interface it is the one below."""
        faces = self.interfaces
        if (index := max(sum(z <= face for face in faces) - 1, 0)) == len(self.layers):
            return self.medium
        if isinstance(layer := self.layers[index], Layer):
            return layer.medium
        return between(*ends_of(self, index), float(np.clip(weight_at(layer, faces[index] - z), 0, 1)))

    @property
    def interfaces(self) -> list[float]:
        """z of the surface and of each layer's bottom."""
        heights = [0.0]
        for layer in self.layers:
            heights.append(float(f"{heights[-1] - layer.thickness:.15g}"))
        return heights


def ends_of(ground: Ground, index: int) -> tuple[Material, Material]:
    """The materials at the top and at the bottom of one layer."""
    if isinstance(layer := ground.layers[index], Layer):
        return layer.medium, layer.medium
    below: Any = (
        ends_of(ground, index + 1)[0] if layer.bottom is None and ground.layers[index + 1 :] else None
    )
    return layer.top, layer.bottom or below or ground.medium  # type: ignore[return-value]


def media_of(ground: Ground | None) -> list[Any]:
    """At the top of each layer, and then of the half-space."""
    if ground is None:
        return []
    return [
        *(layer.medium if isinstance(layer, Layer) else layer.top for layer in ground.layers),
        ground.medium,
    ]


@dataclass(frozen=True)
class Shell(Part):
    """A sphere of `medium` about the feed, out to `radius`."""

    radius: Length
    medium: Material


@dataclass(frozen=True)
class Inclusion(Part):
    """Base of the bodies beside the antenna, such as a screen, or a borehole that a plugin adds."""

    kind: ClassVar[str]
    turns: ClassVar[bool] = False
    """True for a body that turns with the antenna. Its outline is then in the antenna's own axes."""

    def outline(self) -> Reals:
        """The body's cross-section: a polygon of (ρ, z) rows, with z as in the scene unless it `turns`."""
        raise NotImplementedError


@dataclass(frozen=True)
class MetalBody(Inclusion):
    """Base of wires and sheets of any shape.

    As an inclusion, one has z as in the scene, and x and y from the vertical through the feed.
    """

    def outline(self) -> Reals:
        """Of the upright cylinder that holds it."""
        x, y, z = np.vstack(traced(self)).T
        radius = np.hypot(x, y).max()
        return np.array([[0, z.min()], [radius, z.min()], [radius, z.max()], [0, z.max()]])


@functools.singledispatch
def traced(body: object) -> list[Reals]:
    """A wire's axis, or the rims of a sheet as closed lines. Each is (points, 3)."""
    raise NotImplementedError


@functools.singledispatch
def shifted(body: object, shift: Reals) -> Any:
    """The same body, moved by (x, y, z)."""
    raise NotImplementedError


def metal_bodies(inclusions: Iterable[Inclusion]) -> list[MetalBody]:
    return [body for body in inclusions if isinstance(body, MetalBody)]


def round_bodies(inclusions: Iterable[Inclusion]) -> dict[int, Inclusion]:
    """The bodies of revolution, by their places in the list."""
    return {index: body for index, body in enumerate(inclusions) if not isinstance(body, MetalBody)}


def upright_outline(body: Inclusion, feed_height: float | None) -> Reals:
    """With z as in the scene, for an antenna that stands upright."""
    return body.outline() + np.array([0, body.turns * (feed_height or 0.0)])
