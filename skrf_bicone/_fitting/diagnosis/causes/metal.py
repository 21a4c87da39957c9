"""Metal in the ground that a scene may lack. It is slow to solve, so it is tried last."""

import dataclasses

import numpy as np

from ...._arrays import Reals
from ...._scene.drawing import wire_frame
from ...._scene.materials.base import Material
from ...._scene.pipes import Pipe
from ...._scene.scene import Scene
from ...._scene.screens import Screen
from ...._scene.surroundings import Inclusion
from .variants import Addition, Band, Cause, variant

PIPE = Cause("a metal pipe or rod in the ground", "a sweep half a metre to one side")
REBAR = Cause(
    "a mat of rebar in the ground", "a sweep half a metre to one side, which would be much the same"
)
_ROD_RADIUS, _PITCH, _BAR_RADIUS = 0.005, 0.15, 0.004
_CLEAR = 0.15  # of the antenna's reach
_STEPS, _STEPS_PER_WAVELENGTH = 6, 6
_LENGTH = 4.0  # times the antenna's reach, for a start


def _depths(scene: Scene, band: Band) -> Reals:
    """From just under the antenna downward, in steps that follow an echo's phase."""
    soil = scene.ground and scene.ground.medium_at(min(scene.feed_height or 0, -1e-6))
    if not isinstance(soil, Material) or scene.capsule or scene.inclusions or scene.antenna.on_plane:
        return np.zeros(0)
    top = max(-np.vstack(wire_frame(scene))[:, 2].min(), 0) + _CLEAR * scene.antenna.reach
    return (
        top + np.arange(_STEPS) * float(soil.wavelength((band.low + band.high) / 2)) / _STEPS_PER_WAVELENGTH
    )


def _with(scene: Scene, band: Band, body: Inclusion) -> Scene:
    """The fit has bent its values to the echo, so it starts again from the user's."""
    return dataclasses.replace(scene.with_values(band.free), inclusions=(body,))


@variant(PIPE, last=True)
def _pipe(scene: Scene, band: Band) -> Addition | None:
    """Along a level antenna, to which one across it would hardly couple."""
    if not (depths := _depths(scene, band)).size:
        return None
    length = _LENGTH * scene.antenna.reach
    pipe = Pipe(_ROD_RADIUS, depths[0], length, azimuth_deg=scene.azimuth_deg)
    free = {
        "inclusions.0.depth": (depths[0] - _CLEAR * scene.antenna.reach / 2, 2 * depths[-1]),
        "inclusions.0.length": (length / 4, 4 * length),
        "inclusions.0.radius": (_ROD_RADIUS / 10, 3 * _ROD_RADIUS),
    }
    return Addition(_with(scene, band, pipe), free, depths)


@variant(REBAR, last=True)
def _rebar(scene: Scene, band: Band) -> Addition | None:
    if not (depths := _depths(scene, band)).size:
        return None
    size = _PITCH * np.clip(2 * round(_LENGTH * scene.antenna.reach / _PITCH / 2), 4, 8)
    mat = Screen(size, -depths[0], pitch=_PITCH, wire_radius=_BAR_RADIUS)
    return Addition(_with(scene, band, mat), {"inclusions.0.height": (-2 * depths[-1], -depths[0])}, -depths)
