"""What the ground round an antenna may lack, and how the antenna may lie in it."""

import dataclasses
from typing import Any

import numpy as np

from ...._arrays import EPS0, Reals
from ...._scene.antennas import Dipole
from ...._scene.kinds import kinds
from ...._scene.materials.base import AIR, Material, Medium
from ...._scene.materials.dispersive import Debye
from ...._scene.paths import parameters, part_at, replaced
from ...._scene.rods import RodProbe
from ...._scene.scene import Scene
from ...._scene.surroundings import Graded, Ground, Inclusion, Layer, Shell
from ...._scene.wires import Wires, wires_of
from ...._solvers.placement import size_of
from ...invert import probed_path
from .variants import Addition, Band, Cause, variant

_STEPS_PER_WAVELENGTH = 5  # of a scan; in mid-band an echo's phase turns by a quarter cycle in each
_MOST_STEPS = 30
_CLEAR = 1.1  # times the antenna's reach; an interface any nearer is slow to solve, and seldom there
_NEAR_THE_SURFACE = 2.0  # times that reach
_FADED = 2.5  # nepers, one way; an echo from further off is lost in the noise
_CONTRAST = 1.6  # of a trial material's permittivity
_CONTRAST_PER_MISFIT = 12.0  # backfill that leaves 0.04 rms in S11 differs from its soil by about half
_HOLLOW = 0.04  # the least rms misfit that a hollow of air round the whole antenna would leave
_DEEPEST_GRADING = 3.0  # times the antenna's size
_GRADED_SCALES = 4.0  # in the thickness of a trial grading, after which 2 % of its change is left
_TURNS_FROM_UPRIGHT, _TURNS_FROM_LEANING = (25, 60), (-25, 25, 60)  # degrees; upright, both ways are alike
BACKFILL = Cause("backfill or an air gap round the antenna", "a sweep after packing the soil afresh")
DEPTH = Cause("the antenna's depth or height", "a second sweep at another known depth")
TILT = Cause("the antenna's tilt", "a link to a second antenna")
DISPERSION = Cause("a dispersive soil", "a sweep with an antenna of another size")
LAYER = Cause("another layer in the ground", "a second sweep at another known depth")
GRADING = Cause("ground that changes smoothly with depth", "a second sweep at another known depth")


def _soil(scene: Scene) -> Material | None:
    """The material that the antenna senses, unless that is air or metal."""
    found = part_at(scene, probed_path(scene))
    return found if isinstance(found, Material) and found != AIR else None


def _in_soil(scene: Scene) -> Material | None:
    return _soil(scene) if (scene.feed_height or 0) <= 0 else None


def _plain(soil: Material, band: Band, factor: float = 1.0) -> Medium:
    """The constant ε_r and σ that a material has in the middle of the band, times `factor`."""
    middle = (band.low + band.high) / 2
    permittivity = factor * complex(soil.permittivity(middle))
    return Medium(max(permittivity.real, 1), max(-2 * np.pi * middle * EPS0 * permittivity.imag, 0))


def _clearance(scene: Scene) -> float:
    """From the feed to the nearest interface."""
    faces = scene.ground.interfaces if scene.ground else []
    return min((abs(face - (scene.feed_height or 0)) for face in faces), default=np.inf)


def _distances(medium: Material, band: Band) -> Reals:
    """From one step out to where an echo in this medium has faded, in steps that follow its phase."""
    step = float(medium.wavelength(band.high)) / _STEPS_PER_WAVELENGTH
    index = np.sqrt(complex(medium.permittivity(band.high)))
    nepers = 2 * np.pi / _STEPS_PER_WAVELENGTH * abs(index.imag) / index.real
    return step * np.arange(1, min(_MOST_STEPS, _FADED / max(nepers, 1e-9)) + 1.5)


@variant(BACKFILL)
def _backfill(scene: Scene, band: Band) -> Addition | None:
    """A shell of looser soil round a buried antenna, as thick as the nearest interface allows."""
    inner, own = size_of(scene), f"capsule.{len(scene.capsule)}"
    most = min(_clearance(scene) / _CLEAR, 4 * inner)
    if (soil := _in_soil(scene)) is None or most < 1.05 * inner:
        return None
    # A fit that ignores the backfill finds mostly the backfill's own values, so it is the soil that moves.
    contrast = float(np.clip(1 + _CONTRAST_PER_MISFIT * band.misfit, 1.1, _CONTRAST))
    known, head = parameters(scene), f"{probed_path(scene)}."
    denser = {
        path: min(contrast * known[path].value, known[path].quantity.high)
        for path in band.free
        if path.startswith(head)
    }
    scene = scene.with_values(denser)
    shell = Shell(1.04 * inner, _plain(soil, band, 1 if denser else 1 / contrast))
    free = {
        f"{own}.radius": (inner * (1 + 1e-6), most),
        f"{own}.medium.eps_r": None,
        f"{own}.medium.sigma": None,
    }
    radii = shell.radius + np.append(0, _distances(shell.medium, band)[:7]) / 2
    return Addition(dataclasses.replace(scene, capsule=(*scene.capsule, shell)), free, radii[radii < most])


@variant(BACKFILL)
def _cavity(scene: Scene, band: Band) -> Addition | None:
    """A hollow of air changes the sweep so much that it starts from the user's values, not the fit's."""
    inner, most = size_of(scene), _clearance(scene) / _CLEAR
    if _in_soil(scene) is None or scene.capsule or band.misfit < _HOLLOW or most < 1.05 * inner:
        return None
    hollow = dataclasses.replace(scene.with_values(band.free), capsule=(Shell(1.04 * inner, AIR),))
    radii = inner * np.array([1.001, 1.04, 1.2, 1.6])
    return Addition(
        hollow, {"capsule.0.radius": (inner * (1 + 1e-6), min(most, 4 * inner))}, radii[radii < most]
    )


@variant(BACKFILL)
def _air_gap(scene: Scene, band: Band) -> Addition | None:
    """A jacket of air on every bare wire."""
    if isinstance(scene.antenna, Dipole) and not any(path.startswith("antenna.") for path in band.free):
        scene = dataclasses.replace(scene, antenna=wires_of(scene.antenna))
    wires = scene.antenna.wires if isinstance(scene.antenna, Wires) and _in_soil(scene) else ()
    if not (
        bare := {f"antenna.wires.{i}": wire.radius for i, wire in enumerate(wires) if wire.jacket is None}
    ):
        return None
    (first, *others), radius = [f"{wire_path}.jacket_radius" for wire_path in bare], max(bare.values())
    changes = {f"{wire_path}.jacket": AIR for wire_path in bare} | dict.fromkeys(
        (first, *others), 1.02 * radius
    )
    return Addition(
        replaced(scene, changes),
        {first: (1.001 * radius, None)},
        followers={first: dict.fromkeys(others, 1.0)},
    )


@variant(BACKFILL)
def _hole_round_a_pin(scene: Scene, band: Band) -> Addition | None:
    """Where a plugin offers cylinders, and the antenna is a pin that points down from a cable."""
    radius, length, pointing = (
        getattr(scene.antenna, name, 0) for name in ("inner_radius", "length", "pointing")
    )
    cylinder: Any = kinds(Inclusion).get("cylinder")
    if not (cylinder and radius and length and pointing == "down" and _in_soil(scene)):
        return None
    top = scene.feed_height or 0.0
    hole = cylinder(radius=1.1 * radius, medium=AIR, top=top, bottom=top - length)
    free = {f"inclusions.{len(scene.inclusions)}.radius": (1.005 * radius, None)}
    return Addition(dataclasses.replace(scene, inclusions=(*scene.inclusions, hole)), free)


@variant(DEPTH, for_each=True)
def _depth(scene: Scene, band: Band) -> Addition | None:
    if isinstance(probe := scene.antenna, RodProbe) and scene.ground:  # it may not be fully in
        heights = probe.length * np.array([0.02, 0.08, 0.15, 0.25, 0.4, 0.6])
        return Addition(
            scene.with_values({**band.free, "feed_height": heights[2]}),
            {"feed_height": (0, probe.length)},
            heights,
        )
    if not scene.feed_height:
        return None
    steps = _distances(_in_soil(scene) or scene.medium, band)
    offsets = np.concatenate([-steps[::-1], [0], steps])
    heights = abs(scene.feed_height) + offsets
    least = _CLEAR * size_of(scene) if abs(scene.feed_height) > _CLEAR * size_of(scene) else 0.0
    heights = heights[(heights > least) & (heights < 3 * abs(scene.feed_height) + 2 * steps[0])]
    bounds = (least, None) if scene.feed_height > 0 else (None, -least)
    return Addition(scene, {"feed_height": bounds}, np.sign(scene.feed_height) * heights)


@variant(DEPTH, for_each=True, last=True)
def _through_the_surface(scene: Scene, band: Band) -> Addition | None:
    """An antenna that is said to be just clear of the surface may reach it."""
    height, reach = scene.feed_height or 0.0, size_of(scene)
    if scene.capsule or not reach < abs(height) < _NEAR_THE_SURFACE * reach:
        return None
    heights = np.sign(height) * reach * np.array([0.9, 0.7, 0.45, 0.2])
    return Addition(
        scene.with_values({"feed_height": heights[0]}), {"feed_height": (-2 * reach, 2 * reach)}, heights
    )


@variant(TILT, for_each=True)
def _tilt(scene: Scene, band: Band) -> Addition | None:
    """Upright or level, the derivative vanishes, so it starts from finite steps."""
    if scene.ground is None:
        return None
    turns = _TURNS_FROM_LEANING if scene.tilt_deg else _TURNS_FROM_UPRIGHT
    return Addition(scene, {"tilt_deg": None}, [scene.tilt_deg + turn for turn in turns])


@variant(DISPERSION)
def _dispersion(scene: Scene, band: Band) -> Addition | None:
    if not isinstance(soil := _soil(scene), Medium):
        return None
    path = probed_path(scene)
    times = 1 / (2 * np.pi * np.array([band.low, (band.low + band.high) / 2, 2 * band.high]))
    return Addition(
        replaced(scene, {path: Debye(soil.eps_r, ((0.1 * soil.eps_r, times[1]),), soil.sigma)}),
        {f"{path}.poles.0.1": (times[2] / 10, times[0] * 10), f"{path}.poles.0.0": None},
        times,
        {f"{path}.eps_r": f"{path}.eps_inf"},
        reads={
            f"{path}.eps_r": lambda fitted: _plain(part_at(fitted, path), band).eps_r,
            f"{path}.sigma": lambda fitted: _plain(part_at(fitted, path), band).sigma,
        },
    )


def _layer_paths(layer: str, medium: str, least: float, most: float) -> dict[str, Any]:
    return {f"{layer}.thickness": (least + 1e-5, most), f"{medium}.eps_r": None, f"{medium}.sigma": None}


@variant(LAYER)
def _crust(scene: Scene, band: Band) -> Addition | None:
    """A layer at the surface, which stays above a buried antenna."""
    if scene.ground is None or scene.ground.layers or (soil := _soil(scene)) is None:
        return None
    crust, depth = _plain(soil, band, 1 / _CONTRAST), -(scene.feed_height or 0)
    room = depth - _CLEAR * size_of(scene) if depth > 0 else np.inf
    steps = _distances(crust, band)[:8]
    if not (scan := [thickness for thickness in (steps[0] / 30, steps[0] / 3, *steps) if thickness < room]):
        return None
    layered = dataclasses.replace(scene, ground=Ground(soil, (Layer(scan[0], crust),)))
    return Addition(
        layered, _layer_paths("ground.layers.0", "ground.layers.0.medium", 0, min(room, 2 * scan[-1])), scan
    )


@variant(LAYER)
def _ground_below(scene: Scene, band: Band) -> Addition | None:
    """Another half-space under the antenna. The user's soil becomes the layer above it."""
    if scene.ground is None or not isinstance(soil := scene.ground.medium, Material):
        return None
    clear = max(scene.ground.interfaces[-1] - (scene.feed_height or 0) + _CLEAR * size_of(scene), 0)
    steps = _distances(soil, band)
    scan, own = clear + np.append(steps[0] / 4, steps), f"ground.layers.{len(scene.ground.layers)}"
    ground = Ground(_plain(soil, band, _CONTRAST), (*scene.ground.layers, Layer(scan[0], soil)))
    moved = {"ground.medium": f"{own}.medium"}
    return Addition(
        dataclasses.replace(scene, ground=ground),
        _layer_paths(own, "ground.medium", clear, 2 * scan[-1]),
        scan,
        moved,
    )


@variant(GRADING)
def _drying(scene: Scene, band: Band) -> Addition | None:
    """The soil runs from other values at the surface into its own. A deep antenna would hardly sense that."""
    if scene.ground is None or scene.ground.layers or (soil := _soil(scene)) is None:
        return None
    depth, size = max(-(scene.feed_height or 0), 0), size_of(scene)
    if depth > _DEEPEST_GRADING * size:
        return None
    number = next((name for name in ("moisture", "density") if hasattr(soil, name)), None)
    top = (
        replaced(soil, {number: getattr(soil, number) / _CONTRAST})
        if number
        else _plain(soil, band, 1 / _CONTRAST)
    )
    scales = np.array([0.15, 0.5]) * (depth + size if depth else min(size, float(soil.wavelength(band.high))))
    graded = Graded(_GRADED_SCALES * scales[-1], top, scale=scales[0])
    free: dict[str, Any] = {"ground.layers.0.scale": (scales[0] / 10, 4 * scales[-1])}
    free |= {f"ground.layers.0.top.{name}": None for name in ([number] if number else ["eps_r", "sigma"])}
    return Addition(dataclasses.replace(scene, ground=Ground(soil, (graded,))), free, scales)
