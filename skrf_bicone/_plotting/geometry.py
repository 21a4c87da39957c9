"""The scene, in cross-section or in three dimensions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from .._errors import InputError, shown
from .._scene.array import Array
from .._scene.drawing import (
    FILLINGS,
    beside_frame,
    case_frame,
    colour_of,
    halves_of,
    metal,
    metal_beside,
    name_of,
    plane_of,
    strata,
    view,
    wire_frame,
)
from .._scene.orientation import is_symmetric
from .._scene.scene import Scene
from .._scene.surroundings import round_bodies
from .._scene.wires import WireAntenna
from .arrays import drawing
from .common import one_axes


def draw_outlines(scene: Scene, ax: Axes, colour: str, phi_deg: float | None = None) -> None:
    """The interfaces, capsule, inclusions and antenna, as lines that can lie over a field map."""
    height = scene.feed_height or 0.0
    for face in scene.ground.interfaces if scene.ground else ():
        ax.axhline(face, color=colour, lw=0.8, zorder=0.2)
    for shell in scene.capsule:
        ax.add_patch(Circle((0, height), shell.radius, fill=False, color=colour, lw=0.8))
    for x, z, _ in metal_beside(scene, phi_deg):
        ax.plot(x, z, color="0.3", lw=1.6, zorder=2)
    for body in round_bodies(scene.inclusions).values():
        rho = body.outline()[:, 0]
        for x, z, _ in halves_of(scene, body, phi_deg):
            for i in np.flatnonzero((rho > 0) | (np.roll(rho, 1) > 0)):  # the axis is no boundary
                ax.plot(x[[i - 1, i]], z[[i - 1, i]], color=colour, lw=0.8)
    for x, z, filling in metal(scene, 1e3 * scene.antenna.reach, phi_deg):
        if filling:
            ax.fill(x, z, color=filling, lw=0, zorder=3)
        ax.plot(x, z, color="0.1", lw=1.2, zorder=3)
    ax.plot(0, height, "o", color="crimson", ms=4, zorder=4)
    plane = (
        "" if is_symmetric(scene) else f", toward φ = {plane_of(scene) if phi_deg is None else phi_deg:g}°"
    )
    ax.set(xlabel=f"ρ (m){plane}", ylabel="z (m)")


def draw_space(scene: Scene, ax: Any) -> None:
    """In three dimensions: the feed, the interfaces nearby, and limits that hold the antenna to scale."""
    height, (_, bottom, top) = scene.feed_height or 0.0, view(scene)
    faces = [z for z in (scene.ground.interfaces if scene.ground else ()) if bottom <= z <= top]
    lines = [*wire_frame(scene), *case_frame(scene), *beside_frame(scene)]
    points = np.vstack([[0, 0, height], *lines, *([0, 0, z] for z in faces)])
    span = np.ptp(points, axis=0)
    half, centre = 0.55 * np.maximum(span, 0.4 * (span.max() or 1)), points.min(axis=0) + span / 2
    x, y, z = centre[:, None] + np.outer(half, [-1, 1])
    colours = {stratum[0]: stratum[2] for stratum in strata(scene, bottom, top)}
    for face in faces:
        ax.plot_surface(
            *np.meshgrid(x, y), np.full((2, 2), face), color=colours.get(face), alpha=0.35, shade=False
        )
    for line in case_frame(scene):
        ax.plot(*line.T, color="0.6", lw=0.6, zorder=4)
    for line in beside_frame(scene):
        ax.plot(*line.T, color="0.35", lw=0.9, zorder=4)
    ax.plot(0, 0, height, "o", color="crimson", ms=4, zorder=10)
    ax.set(xlim=x, ylim=y, zlim=z, xlabel="x (m)", ylabel="y (m)", zlabel="z (m)")
    ax.set_box_aspect(half, zoom=0.88)
    ax.locator_params(nbins=4)


def _draw_layers(scene: Scene, ax: Axes, left: float, bottom: float, top: float) -> None:
    for upper, lower, colour, name in strata(scene, bottom, top):
        ax.axhspan(lower, upper, color=colour, lw=0, zorder=0)
        ax.annotate(name, (left, upper), (4, -3), textcoords="offset points", va="top", size=8)


def _draw_fillings(scene: Scene, ax: Axes) -> None:
    """Inclusions and the capsule's shells, each with its material in the legend."""
    for index, body in round_bodies(scene.inclusions).items():
        medium = getattr(body, "medium", None)
        label = body.kind if medium is None else f"{body.kind} {index}: {name_of(medium)}"
        for (x, z, _), text in zip(halves_of(scene, body), (label, None), strict=True):
            ax.fill(x, z, color=colour_of(medium, FILLINGS, index), lw=0, zorder=0.4, label=text)
    for index, shell in reversed(list(enumerate(scene.capsule))):
        colour = colour_of(shell.medium, FILLINGS, index + len(scene.inclusions))
        label = f"capsule {index}: {name_of(shell.medium)}"
        ax.add_patch(Circle((0, scene.feed_height or 0), shell.radius, color=colour, zorder=0.5, label=label))
    if round_bodies(scene.inclusions) or scene.capsule:
        for patch in ax.legend(loc="lower right", fontsize=7, framealpha=0.85).get_patches():
            patch.set(edgecolor="0.35", linewidth=0.6)


def scene(scene: Scene | Array, *, ax: Axes | None = None) -> Axes:
    """The antenna, capsule, inclusions and ground in cross-section.

    On axes with `projection="3d"` it is drawn in three dimensions, as an antenna of wires is by default.
    So is an `Array`, which flat axes show from above.
    """
    if isinstance(scene, Array):
        return drawing(scene, ax)
    if not isinstance(scene, Scene):
        raise InputError(f"scene: expected a Scene, got {shown(scene)}")
    ax = one_axes(ax, "3d" if isinstance(scene.antenna, WireAntenna) else None)
    if ax.name == "3d":
        for line in wire_frame(scene):
            ax.plot(*line.T, color="0.1", lw=1, zorder=5)
        draw_space(scene, ax)
        ax.set_title(scene.antenna.kind)
        return ax
    width, bottom, top = view(scene)
    _draw_layers(scene, ax, -width, bottom, top)
    _draw_fillings(scene, ax)
    draw_outlines(scene, ax, "0.35")
    ax.set(xlim=(-width, width), ylim=(bottom, top), aspect="equal", title=scene.antenna.kind)
    return ax
