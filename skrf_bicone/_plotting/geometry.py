"""The scene in cross-section."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from .._errors import InputError, shown
from .._scene.materials.base import AIR, Medium
from .._scene.scene import Scene
from .._scene.surroundings import Metal
from .common import one_axes

_SOILS = ("#e3d3b5", "#c9b28a", "#d8c8c0", "#b39b77")
_FILLINGS = ("#cfe3d4", "#c5cfe8", "#ecd0dc", "#ece6b8")
_SKY, _METAL = "#eef5fb", "0.55"
_WATERS = {"fresh-water": "#b5d4ea", "sea-water": "#92bbd9", "ice": "#dff3f2"}
_FARTHEST_SURFACE = 25.0  # antenna sizes; a view that held a surface further off would hide the antenna


def frame(scene: Scene, margin: float) -> tuple[float, float, float]:
    """Half-width, bottom and top of a view that holds the antenna, and the surface if it is near."""
    height = scene.feed_height or 0.0
    size = max([scene.antenna.reach, *(shell.radius for shell in scene.capsule)]) or abs(height) / 2 or 1.0
    surface = 0.0 if abs(height) < _FARTHEST_SURFACE * size else height
    low, high = min(height - size, surface), max(height + size, surface)
    pad = margin * (high - low)
    return (high - low) / 2 + pad, low - pad, high + pad


def _name(medium: Any) -> str:
    if isinstance(medium, Medium):
        return "air" if medium == AIR else f"εr {medium.eps_r:.3g}, {medium.sigma:.3g} S/m"
    return getattr(medium, "kind", "metal")


def _colour(medium: Any, palette: tuple[str, ...], index: int) -> str:
    if isinstance(medium, Metal):
        return _METAL
    return _SKY if medium == AIR else _WATERS.get(_name(medium), palette[index % len(palette)])


def draw_outlines(scene: Scene, ax: Axes, colour: str) -> None:
    height = scene.feed_height or 0.0
    for face in scene.ground.interfaces if scene.ground else ():
        ax.axhline(face, color=colour, lw=0.8, zorder=0.2)
    for shell in scene.capsule:
        ax.add_patch(Circle((0, height), shell.radius, fill=False, color=colour, lw=0.8))
    for side in (1, -1):
        for body in scene.inclusions:
            rho, z = np.vstack([body.outline(), body.outline()[:1]]).T
            for i in np.flatnonzero((rho[1:] > 0) | (rho[:-1] > 0)):  # the axis is no boundary
                ax.plot(side * rho[i : i + 2], z[i : i + 2], color=colour, lw=0.8)
        for line in scene.antenna.outline():
            if line[0, 0] == line[-1, 0] == 0 or (line[0] == line[-1]).all():
                ax.fill(side * line[:, 0], line[:, 1] + height, color=_METAL, lw=0, zorder=3)
            ax.plot(side * line[:, 0], line[:, 1] + height, color="0.1", lw=1.2, zorder=3)
    if scene.antenna.on_plane:
        ax.axhline(height, color="0.1", lw=2.5)
    ax.plot(0, height, "o", color="crimson", ms=4, zorder=4)
    ax.set(xlabel="ρ (m)", ylabel="z (m)")


def _draw_layers(scene: Scene, ax: Axes, left: float, bottom: float, top: float) -> None:
    ground = scene.ground
    media = [scene.medium, *([*(layer.medium for layer in ground.layers), ground.medium] if ground else [])]
    faces = np.clip([top, *(ground.interfaces if ground else ()), bottom], bottom, top)
    for index, (medium, (upper, lower)) in enumerate(zip(media, itertools.pairwise(faces), strict=True)):
        if upper > lower:
            ax.axhspan(lower, upper, color=_colour(medium, _SOILS, index - bool(ground)), lw=0, zorder=0)
            ax.annotate(_name(medium), (left, upper), (4, -3), textcoords="offset points", va="top", size=8)


def _draw_fillings(scene: Scene, ax: Axes) -> None:
    """Inclusions and the capsule's shells, each with its material in the legend."""
    for index, body in enumerate(scene.inclusions):
        medium, (rho, z) = getattr(body, "medium", None), body.outline().T
        label = body.kind if medium is None else f"{body.kind} {index}: {_name(medium)}"
        for side, text in ((1, label), (-1, None)):
            ax.fill(side * rho, z, color=_colour(medium, _FILLINGS, index), lw=0, zorder=0.4, label=text)
    for index, shell in reversed(list(enumerate(scene.capsule))):
        colour = _colour(shell.medium, _FILLINGS, index + len(scene.inclusions))
        label = f"capsule {index}: {_name(shell.medium)}"
        ax.add_patch(Circle((0, scene.feed_height or 0), shell.radius, color=colour, zorder=0.5, label=label))
    if scene.inclusions or scene.capsule:
        for patch in ax.legend(loc="lower right", fontsize=7, framealpha=0.85).get_patches():
            patch.set(edgecolor="0.35", linewidth=0.6)


def scene(scene: Scene, *, ax: Axes | None = None) -> Axes:
    """The antenna, capsule, inclusions and ground in cross-section."""
    if not isinstance(scene, Scene):
        raise InputError(f"scene: expected a Scene, got {shown(scene)}")
    ax = one_axes(ax)
    width, bottom, top = frame(scene, 0.3)
    # Show the deepest interface or end of an inclusion that at most triples the view.
    depths = [
        *(scene.ground.interfaces if scene.ground else ()),
        *(body.outline()[:, 1].min() for body in scene.inclusions),
    ]
    span = top - bottom
    bottom = min([bottom, *(z - 0.15 * span for z in depths if z > bottom - 2 * span)])
    radii = [body.outline()[:, 0].max() for body in scene.inclusions]
    width = max(width, 0.4 * (top - bottom), *(1.2 * radius for radius in radii if radius < 3 * width))
    _draw_layers(scene, ax, -width, bottom, top)
    _draw_fillings(scene, ax)
    draw_outlines(scene, ax, "0.35")
    ax.set(xlim=(-width, width), ylim=(bottom, top), aspect="equal", title=scene.antenna.kind)
    return ax
