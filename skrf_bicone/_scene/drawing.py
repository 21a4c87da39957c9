"""A scene in cross-section, as plain shapes that any plotting library can draw."""

import itertools
from html import escape
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Reals
from .materials.base import AIR, Material, Medium
from .orientation import Oriented, is_tilted, rotation
from .surroundings import (
    Graded,
    Ground,
    Inclusion,
    Metal,
    Shell,
    depth_of,
    ends_of,
    media_of,
    metal_bodies,
    round_bodies,
    traced,
)
from .units import format_quantity
from .wires import WireAntenna, lines_of

SOILS = ("#e3d3b5", "#c9b28a", "#d8c8c0", "#b39b77")
FILLINGS = ("#cfe3d4", "#c5cfe8", "#ecd0dc", "#ece6b8")
_SKY, METAL = "#eef5fb", "#8c8c8c"
_WATERS = {"fresh-water": "#b5d4ea", "sea-water": "#92bbd9", "ice": "#dff3f2"}
_MERIDIANS = 12
_SHADES = 16
_FARTHEST_SURFACE = 25.0  # antenna sizes; a view that held a surface further off would hide the antenna


class Drawable(Oriented, Protocol):
    """What a drawing needs of a `Scene`, which draws itself in a notebook."""

    @property
    def medium(self) -> Material: ...
    @property
    def ground(self) -> Ground | None: ...
    @property
    def feed_height(self) -> float | None: ...
    @property
    def capsule(self) -> tuple[Shell, ...]: ...


def frame(scene: Drawable, margin: float) -> tuple[float, float, float]:
    """Half-width, bottom and top of a view that holds the antenna, and the surface if it is near."""
    height = scene.feed_height or 0.0
    housings = (np.hypot(*body.outline().T).max() for body in scene.inclusions if body.turns)
    sizes = [scene.antenna.reach, *(shell.radius for shell in scene.capsule), *housings]
    size = max(sizes) or abs(height) / 2 or 1.0
    surface = 0.0 if abs(height) < _FARTHEST_SURFACE * size else height
    low, high = min(height - size, surface), max(height + size, surface)
    if isinstance(scene.antenna, WireAntenna):  # a mast reaches far up, and hardly down
        z = np.vstack(wire_frame(scene))[:, 2]
        low, high = min(z.min(), surface, height - size / 4), max(z.max(), surface, height + size / 4)
        size = max(np.abs(shape.x).max() for shape in metal(scene, size))
    pad = margin * (high - low)
    return max((high - low) / 2, size) + pad, low - pad, high + pad


def name_of(medium: Any) -> str:
    if isinstance(medium, Medium):
        return "air" if medium == AIR else f"εr {medium.eps_r:.3g}, {medium.sigma:.3g} S/m"
    return getattr(medium, "kind", "metal")


def colour_of(medium: Any, palette: tuple[str, ...], index: int) -> str:
    if isinstance(medium, Metal):
        return METAL
    return _SKY if medium == AIR else _WATERS.get(name_of(medium), palette[index % len(palette)])


def view(scene: Drawable) -> tuple[float, float, float]:
    """Half-width, bottom and top of a drawing of the whole scene."""
    width, bottom, top = frame(scene, 0.3)
    # Show the deepest interface or end of an inclusion that at most triples the view.
    depths = [
        *(scene.ground.interfaces if scene.ground else ()),
        *(body.outline()[:, 1].min() for body in scene.inclusions if not body.turns),
    ]
    span = top - bottom
    bottom = min([bottom, *(z - 0.15 * span for z in depths if z > bottom - 2 * span)])
    radii = [body.outline()[:, 0].max() for body in scene.inclusions]
    width = max(width, 0.4 * (top - bottom), *(1.2 * radius for radius in radii if radius < 3 * width))
    return width, bottom, top


def strata(scene: Drawable, bottom: float, top: float) -> list[tuple[float, float, str, str]]:
    """The upper z, lower z, colour and name of each layer in view. A grading has several shades."""
    ground = scene.ground
    media = [scene.medium, *media_of(ground)]
    faces = np.clip([top, *(ground.interfaces if ground else ()), bottom], bottom, top)
    found = []
    for index, (medium, (upper, lower)) in enumerate(zip(media, itertools.pairwise(faces), strict=True), -1):
        colour = colour_of(medium, SOILS, index + (not ground))
        if ground and 0 <= index < len(ground.layers) and isinstance(layer := ground.layers[index], Graded):
            ends, face = ends_of(ground, index), ground.interfaces[index]
            name = "graded " + " to ".join(dict.fromkeys(map(name_of, ends)))
            cuts = np.clip(
                face - np.append(depth_of(layer, np.arange(_SHADES) / _SHADES), layer.thickness), lower, upper
            )
            first, last = (
                list(bytes.fromhex(hexadecimal[1:]))
                for hexadecimal in (colour, colour_of(ends[1], SOILS, index + 1))
            )
            shades = np.linspace(first, last, _SHADES)
            for (high, low), shade in zip(itertools.pairwise(cuts), shades.astype(np.uint8), strict=True):
                found.append((high, low, f"#{shade.tobytes().hex()}", name * bool(high == upper)))
        else:
            found.append((upper, lower, colour, name_of(medium)))
    return [span for span in found if span[0] > span[1]]


class Shape(NamedTuple):
    """A polygon filled with `colour`, or without one an open line."""

    x: Reals
    z: Reals
    colour: str | None = None


class Dimension(NamedTuple):
    """A measured line from (x[0], z[0]) to (x[1], z[1])."""

    x: tuple[float, float]
    z: tuple[float, float]
    text: str


def bodies(scene: Drawable, width: float, bottom: float, top: float) -> list[Shape]:
    """Inclusions, capsule and antenna, from back to front, with endless ones cut off well out of view."""
    height, span = scene.feed_height or 0.0, 3 * max(width, top - bottom)
    shapes: list[Shape] = []
    for index, body in round_bodies(scene.inclusions).items():
        colour = colour_of(getattr(body, "medium", None), FILLINGS, index)
        shapes += [
            Shape(np.clip(x, -span, span), np.clip(z, bottom - span, top + span), colour)
            for x, z, _ in halves_of(scene, body)
        ]
    turn = np.linspace(0, 2 * np.pi, 97)
    for index, shell in reversed(list(enumerate(scene.capsule))):
        colour = colour_of(shell.medium, FILLINGS, index + len(scene.inclusions))
        shapes.append(Shape(shell.radius * np.sin(turn), height + shell.radius * np.cos(turn), colour))
    return shapes + metal_beside(scene) + metal(scene, span)


def halves_of(scene: Drawable, body: Inclusion, phi_deg: float | None = None) -> list[Shape]:
    """An inclusion on each side of its axis. One that leans out of the plane is projected onto it."""
    rho, z = body.outline().T
    if not body.turns:
        return [Shape(side * rho, z) for side in (1, -1)]
    phi, axis = np.radians(plane_of(scene) if phi_deg is None else phi_deg), rotation(scene)[:, 2]
    along = complex(axis[0] * np.cos(phi) + axis[1] * np.sin(phi), axis[2])
    across = -1j * np.exp(1j * np.angle(along))
    halves = (side * rho * across + z * along + 1j * (scene.feed_height or 0.0) for side in (1, -1))
    return [Shape(halve.real, halve.imag) for halve in halves]


def placed(scene: Drawable, points: ArrayLike) -> Reals:
    """From the antenna's own axes to the scene's, as (..., 3)."""
    return np.asarray(points, float) @ rotation(scene).T + np.array([0, 0, scene.feed_height or 0.0])


def wire_frame(scene: Drawable) -> list[Reals]:
    """The antenna as lines of (x, y, z) in the scene: its wires, or some meridians and rings of its metal."""
    if isinstance(scene.antenna, WireAntenna):
        lines = lines_of(scene.antenna.as_wires())
    else:
        turn, lines = np.linspace(0, 2 * np.pi, 2 * _MERIDIANS + 1)[:, None], []
        for rho, z in (
            np.clip(line, *2 * scene.antenna.reach * np.array([-1, 1])).T for line in scene.antenna.outline()
        ):
            surface = np.stack([rho * np.cos(turn), rho * np.sin(turn), z + 0 * turn], axis=-1)
            lines += [*surface[:-1:2], surface[:, rho.argmax()]]
    return [placed(scene, line) for line in lines]


def beside_frame(scene: Drawable) -> list[Reals]:
    """The metal beside the antenna, as lines of (x, y, z) in the scene."""
    return [line for body in metal_bodies(scene.inclusions) for line in traced(body)]


def metal_beside(scene: Drawable, phi_deg: float | None = None) -> list[Shape]:
    """The same, projected onto the vertical plane at an azimuth."""
    phi = np.radians(plane_of(scene) if phi_deg is None else phi_deg)
    return [Shape(line @ [np.cos(phi), np.sin(phi), 0], line[:, 2]) for line in beside_frame(scene)]


def case_frame(scene: Drawable) -> list[Reals]:
    """The outside of the capsule and of each housing, as circles of (x, y, z) in the scene."""
    cos, sin = (function(np.linspace(0, 2 * np.pi, 49)) for function in (np.cos, np.sin))
    circle = np.column_stack([cos, sin, 0 * cos])
    lines = [shell.radius * np.roll(circle, axis, 1) for shell in scene.capsule[-1:] for axis in range(3)]
    for body in (body for body in scene.inclusions if body.turns):
        (_, low), (radius, high) = body.outline().min(axis=0), body.outline().max(axis=0)
        ends = np.array([radius * circle + [0, 0, z] for z in (low, high)])
        lines += [*ends, *ends[:, :-1:12].swapaxes(0, 1)]
    return [placed(scene, line) for line in lines]


def plane_of(scene: Drawable) -> float:
    """The azimuth in degrees of the vertical plane that shows most of the antenna."""
    if not isinstance(scene.antenna, WireAntenna):
        return scene.azimuth_deg * is_tilted(scene)
    level = np.vstack(wire_frame(scene)) @ [1, 1j, 0]
    bias = 1e-3 * np.sum(np.abs(level) ** 2)  # what is the same all round is seen along x
    return float(np.round(np.degrees(np.angle(np.sum(level**2) + bias)) / 2)) % 180


def metal(scene: Drawable, span: float, phi_deg: float | None = None) -> list[Shape]:
    """The antenna, cut off at `span` from its feed, in the vertical plane at an azimuth.

    Wires are projected onto that plane, and so is an antenna that leans out of it.
    """
    height, phi = scene.feed_height or 0.0, np.radians(plane_of(scene) if phi_deg is None else phi_deg)
    across = np.array([np.cos(phi), np.sin(phi), 0])
    axis = rotation(scene)[:, 2]
    if isinstance(scene.antenna, WireAntenna) or abs(np.cross(axis, across)[2]) > 1e-9:
        return [Shape(line @ across, line[:, 2]) for line in wire_frame(scene)]
    lines = [np.clip(line, -span, span) for line in scene.antenna.outline()]
    lines += [np.array([[0, 0], [span, 0]])] * scene.antenna.on_plane
    sine, cosine = axis @ across, axis[2]
    return [
        Shape(
            side * rho * cosine + z * sine,
            height + z * cosine - side * rho * sine,
            METAL if is_solid(line) else None,
        )
        for line in lines
        for rho, z in [line.T]
        for side in (1, -1)
    ]


def is_solid(line: Reals) -> bool:
    """Whether a line of an antenna's outline closes, on itself or on the axis."""
    return bool(line[0, 0] == line[-1, 0] == 0 or (line[0] == line[-1]).all())


def dimensions(scene: Drawable, width: float, bottom: float) -> list[Dimension]:
    """The feed's height, the layers, the capsule and the antenna's overall size."""
    height, reach, found = scene.feed_height or 0.0, scene.antenna.reach, []

    def upright(x: float, low: float, high: float) -> None:
        if high - 1e-9 * reach > low >= bottom:
            found.append(Dimension((x, x), (low, high), format_quantity(high - low, "m", 3)))

    upright(-0.6 * width, *sorted((0.0, height)))
    for upper, lower in itertools.pairwise(scene.ground.interfaces if scene.ground else ()):
        upright(0.85 * width, lower, upper)
    points = np.concatenate([[0j], *(x + 1j * (z - height) for x, z, _ in metal(scene, 3 * reach))])
    points = points[np.abs(points) <= 1.001 * reach]
    capsule = max([0, *(shell.radius for shell in scene.capsule)])
    left, right = min(points.real.min(), -capsule), max(points.real.max(), capsule)
    upright(right + 0.12 * width, height + points.imag.min(), height + points.imag.max())
    if right > left:
        level = height + min(points.imag.min(), -capsule) - 0.1 * width
        found.append(Dimension((left, right), (level, level), format_quantity(right - left, "m", 3)))
    return found


def svg(scene: Drawable, pixels: int = 300) -> str:
    """For a notebook."""
    width, bottom, top = view(scene)
    scale, parts = pixels / (top - bottom), []

    def drawn(x: Any, z: Any, colour: str | None, stroke: str = "#222") -> str:
        points = " ".join(
            f"{(a + width) * scale:.1f},{(top - b) * scale:.1f}" for a, b in zip(x, z, strict=True)
        )
        return f'<polyline points="{points}" fill="{colour or "none"}" stroke="{stroke}"/>'

    def written(x: float, z: float, text: str) -> str:
        place = f'x="{(x + width) * scale + 4:.1f}" y="{(top - z) * scale + 12:.1f}"'
        return f'<text {place} font-size="11" fill="#222">{escape(text)}</text>'

    for upper, lower, colour, name in strata(scene, bottom, top):
        parts += [
            drawn([-width, width, width, -width], [upper, upper, lower, lower], colour, "none"),
            written(-width, upper, name),
        ]
    parts += [drawn(*shape) for shape in bodies(scene, width, bottom, top)]
    for x, z, text in dimensions(scene, width, bottom):
        parts += [drawn(x, z, None, "#1f5fa8"), written(sum(x) / 2, sum(z) / 2, text)]
    return f'<svg width="{2 * width * scale:.0f}" height="{pixels}">{"".join(parts)}</svg>'
