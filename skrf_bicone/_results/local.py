"""An antenna's currents as they would radiate if the medium at its feed ran on for ever."""

import copy
import dataclasses
from collections.abc import Callable

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import UnsupportedError
from .._fields.radiator import E_RHO, E_Z, H_PHI, Places, Radiator, Stacked
from .._fields.radiators.enclosure import Enclosure, enclosed_radiators
from .._fields.radiators.rings import Rings
from .._scene.antennas import plane_side
from .._scene.paths import parameters
from .._scene.scene import Scene
from .._scene.surroundings import MetalBody, shifted, upright_outline
from .._waves.layers import Stack
from .._waves.quadrature import gauss

_CLEARANCE = 0.2  # of the antenna's size, from its metal to the cylinder
_NODES, _MOST_PANELS = 5, 200
_BEYOND = "local: the antenna reaches beyond the feed's layer, so no one wave arrives at it; leave out local"


class HoleLeavesError(UnsupportedError):
    """A hole or a cable leaves the feed's layer, so that no cylinder within it holds all the currents."""


def layer_of(scene: Scene) -> tuple[float, float]:
    """The bottom and top of the feed's layer, from the feed. A grading is one layer, whatever its steps."""
    ground, side = getattr(scene.ground, "smooth", None) or scene.ground, plane_side(scene.antenna)
    faces = np.array([np.inf, *(ground.interfaces if ground else ()), -np.inf]) - (scene.feed_height or 0.0)
    bottom, top = faces[faces < 0].max() if side < 0 else faces[faces <= 0].max(), faces[faces > 0].min()
    return (-top, top) if side > 0 else (bottom, -bottom) if side < 0 else (bottom, top)


def in_one_medium(radiators: list[Radiator], stack: Stack, scene: Scene) -> list[Radiator]:
    """The same currents, from the steps of one layer, in the medium of the `stack`'s host."""
    bottom, top = layer_of(scene)
    if not all(bottom <= radiator.height - stack.feed_height <= top for radiator in radiators):
        raise UnsupportedError(_BEYOND)
    moved = [copy.copy(radiator) for radiator in radiators]
    for source in moved:
        source.k = stack.k[stack.host]
    return moved


def _along(start: complex, stop: complex, panel: float) -> tuple[Complexes, Reals]:
    """Gauss nodes as ρ + jz on a straight side, and their lengths."""
    count, (t, weight) = min(int(abs(stop - start) / panel) + 1, _MOST_PANELS), gauss(_NODES)
    shares = (np.arange(count)[:, None] + (t + 1) / 2).ravel() / count
    return start + shares * (stop - start), np.tile(weight, count) * abs(stop - start) / (2 * count)


def enclosed_anew(scene: Scene, stack: Stack, fields_at: Callable[[Places], Complexes]) -> list[Radiator]:
    """From the fields on a cylinder that fits between an upright antenna and the faces of its layer.

    By Love's theorem, the waves that come in from outside add nothing to what those rings radiate. `stack`
    is the host alone, and `fields_at` gives (components, frequencies, points).
    """
    height, side, (bottom, top) = stack.feed_height, plane_side(scene.antenna), layer_of(scene)
    lines = [
        *scene.antenna.outline(),
        *(upright_outline(body, height) - [0, height] for body in scene.inclusions),
    ]
    rho, z = np.vstack(
        [*lines, *([[shell.radius, -shell.radius], [0, shell.radius]] for shell in scene.capsule)]
    ).T
    room = min(z.min() - bottom, top - z.max()) / 2
    own = np.vstack(scene.antenna.outline())[:, 1]
    endless = getattr(scene.antenna, "cable_length", 0) is None
    if not endless and (own.min() < bottom or own.max() > top):
        raise UnsupportedError(_BEYOND)
    if room <= 0 or endless:
        raise HoleLeavesError(_BEYOND)
    clear = min(room, _CLEARANCE * scene.antenna.reach)
    right, low, high = rho.max() + clear, (z.min() - clear) * (side <= 0), (z.max() + clear) * (side >= 0)
    panel = min(clear, 2 / np.abs(stack.k).max())
    sides = {1: (right + 1j * low, right + 1j * high)}
    sides |= {normal: (1j * lid, right + 1j * lid) for normal, lid in ((1j, high), (-1j, low)) if lid}  # type: ignore[misc]
    found = [_along(*ends, panel) for ends in sides.values()]
    points, length = (np.concatenate(column) for column in zip(*found, strict=True))
    normal = np.repeat(list(sides), [rings.size for rings, _ in found]) + 0j
    fields = fields_at(Places.upright(points.real, points.imag + height))
    e_rho, e_z, h_phi = np.nan_to_num(fields[[E_RHO, E_Z, H_PHI]]) * (2 * np.pi * points.real * length)
    weights = np.stack(
        [-normal.imag * h_phi, normal.real * h_phi, normal.imag * e_rho - normal.real * e_z], 1
    )
    by_row = (
        enclosed_radiators(
            stack.at([row]), Enclosure(Rings(points.real, points.imag, own), (), clear, 0.0), bool(side)
        )
        for row, own in enumerate(weights)
    )
    return [Stacked(members) for members in zip(*by_row, strict=True)]


def without_layers(scene: Scene) -> Scene:
    """The antenna, with any hole or case, in the medium at its feed."""
    height, side = scene.feed_height or 0.0, plane_side(scene.antenna)
    medium = (
        scene.ground.medium_at(height + 1e-9 * side)
        if scene.ground and height + side * 1e-9 < 0
        else scene.medium
    )
    ends = [
        path
        for path in parameters(scene)
        if path.startswith("inclusions.")
        and path.endswith((".top", ".bottom"))
        and not scene.inclusions[int(path.split(".")[1])].turns
    ]
    moved = scene.with_values({path: scene.value(path) - height for path in ends})
    lower = np.array([0, 0, -height])
    bodies = tuple(shifted(body, lower) if isinstance(body, MetalBody) else body for body in moved.inclusions)
    return dataclasses.replace(moved, medium=medium, ground=None, feed_height=None, inclusions=bodies)  # type: ignore[arg-type]
