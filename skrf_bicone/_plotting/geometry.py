"""The scene in cross-section."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from .._errors import InputError, shown
from .._scene.drawing import FILLINGS, METAL, colour_of, is_solid, name_of, strata, view
from .._scene.scene import Scene
from .common import one_axes


def draw_outlines(scene: Scene, ax: Axes, colour: str) -> None:
    """The interfaces, capsule, inclusions and antenna, as lines that can lie over a field map."""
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
            if is_solid(line):
                ax.fill(side * line[:, 0], line[:, 1] + height, color=METAL, lw=0, zorder=3)
            ax.plot(side * line[:, 0], line[:, 1] + height, color="0.1", lw=1.2, zorder=3)
    if scene.antenna.on_plane:
        ax.axhline(height, color="0.1", lw=2.5)
    ax.plot(0, height, "o", color="crimson", ms=4, zorder=4)
    ax.set(xlabel="ρ (m)", ylabel="z (m)")


def _draw_layers(scene: Scene, ax: Axes, left: float, bottom: float, top: float) -> None:
    for upper, lower, colour, name in strata(scene, bottom, top):
        ax.axhspan(lower, upper, color=colour, lw=0, zorder=0)
        ax.annotate(name, (left, upper), (4, -3), textcoords="offset points", va="top", size=8)


def _draw_fillings(scene: Scene, ax: Axes) -> None:
    """Inclusions and the capsule's shells, each with its material in the legend."""
    for index, body in enumerate(scene.inclusions):
        medium, (rho, z) = getattr(body, "medium", None), body.outline().T
        label = body.kind if medium is None else f"{body.kind} {index}: {name_of(medium)}"
        for side, text in ((1, label), (-1, None)):
            ax.fill(side * rho, z, color=colour_of(medium, FILLINGS, index), lw=0, zorder=0.4, label=text)
    for index, shell in reversed(list(enumerate(scene.capsule))):
        colour = colour_of(shell.medium, FILLINGS, index + len(scene.inclusions))
        label = f"capsule {index}: {name_of(shell.medium)}"
        ax.add_patch(Circle((0, scene.feed_height or 0), shell.radius, color=colour, zorder=0.5, label=label))
    if scene.inclusions or scene.capsule:
        for patch in ax.legend(loc="lower right", fontsize=7, framealpha=0.85).get_patches():
            patch.set(edgecolor="0.35", linewidth=0.6)


def scene(scene: Scene, *, ax: Axes | None = None) -> Axes:
    """The antenna, capsule, inclusions and ground in cross-section."""
    if not isinstance(scene, Scene):
        raise InputError(f"scene: expected a Scene, got {shown(scene)}")
    ax = one_axes(ax)
    width, bottom, top = view(scene)
    _draw_layers(scene, ax, -width, bottom, top)
    _draw_fillings(scene, ax)
    draw_outlines(scene, ax, "0.35")
    ax.set(xlim=(-width, width), ylim=(bottom, top), aspect="equal", title=scene.antenna.kind)
    return ax
