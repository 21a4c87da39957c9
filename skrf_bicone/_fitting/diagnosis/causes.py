"""What a scene may lack. To add a candidate, write one more function under `@variant`."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import EPS0, Reals
from ..._scene.antennas import Dipole
from ..._scene.circuit import Line, Series, Shunt, Transformer, TwoPort
from ..._scene.feed import Feed
from ..._scene.kinds import kinds
from ..._scene.materials.base import AIR, Material, Medium
from ..._scene.materials.dispersive import Debye
from ..._scene.paths import parameters, part_at, replaced
from ..._scene.scene import Scene
from ..._scene.surroundings import Ground, Inclusion, Layer, Shell
from ..._scene.wires import Wires, wires_of
from ..._solvers.placement import size_of
from ..invert import probed_path

_STEPS_PER_WAVELENGTH = 5  # of a scan; in mid-band an echo's phase turns by a quarter cycle in each
_MOST_STEPS = 30
_CLEAR = 1.1  # times the antenna's reach; an interface any nearer is slow to solve, and seldom there
_FADED = 2.5  # nepers, one way; an echo from further off is lost in the noise
_CONTRAST = 1.6  # of a trial material's permittivity
_CONTRAST_PER_MISFIT = 12.0  # backfill that leaves 0.04 rms in S11 differs from its soil by about half
_HOLLOW = 0.04  # the least rms misfit that a hollow of air round the whole antenna would leave
_ADAPTER_PERIODS = (0.02, 2.5)  # of the highest frequency; a shorter line is only a coil or a capacitor


class Cause(NamedTuple):
    """`check` is the measurement that would show it or rule it out."""

    words: str
    check: str


class Band(NamedTuple):
    """The sweep's lowest and highest frequencies, the free paths' starting values, and the rms misfit."""

    low: float
    high: float
    free: Mapping[str, float]
    misfit: float

    @property
    def omega(self) -> float:
        return 2 * np.pi * self.high


@dataclass(frozen=True)
class Addition:
    """A `scene` with more in it, and the paths that are then `free`, each with its bounds or None.

    The first path starts from the best of `scan`. `moved` maps a path, or its head, to its new one, and
    `likewise` maps a free path to others that take its value. Where a path's meaning has changed, `reads`
    gives its old one from a fitted scene.
    """

    scene: Scene
    free: Mapping[str, Any]
    scan: Any = ()
    moved: Mapping[str, str] = field(default_factory=dict)
    likewise: Mapping[str, list[str]] = field(default_factory=dict)
    reads: Mapping[str, Callable[[Scene], float]] = field(default_factory=dict)

    def new_path(self, path: str) -> str:
        old = next((each for each in self.moved if f"{path}.".startswith(f"{each}.")), None)
        return path if old is None else self.moved[old] + path.removeprefix(old)


Maker = Callable[[Scene, Band], Addition | None]


class Variant(NamedTuple):
    """One form of a cause. It is added to all of a fit's scenes at once, unless it is `for_each`."""

    cause: Cause
    make: Maker
    for_each: bool


VARIANTS: list[Variant] = []


def variant(cause: Cause, for_each: bool = False) -> Callable[[Maker], Maker]:
    def register(make: Maker) -> Maker:
        VARIANTS.append(Variant(cause, make, for_each))
        return make

    return register


_IN_AIR, _FEED_ALONE = "a sweep in air", "sweeps of the feed alone, open and shorted at the terminals"
BACKFILL = Cause("backfill or an air gap round the antenna", "a sweep after packing the soil afresh")
HUB = Cause("the hub's inductance and capacitance", _IN_AIR)
BALUN = Cause("a balun", _FEED_ALONE)
ADAPTER = Cause("an adapter of another impedance", _FEED_ALONE)
CABLE_LOSS = Cause("cable loss", _FEED_ALONE)
CABLE_DELAY = Cause("the cable's delay", _FEED_ALONE)
DEPTH = Cause("the antenna's depth or height", "a second sweep at another known depth")
LENGTH = Cause("the antenna's length", _IN_AIR)
TILT = Cause("the antenna's tilt", "a link to a second antenna")
DISPERSION = Cause("a dispersive soil", "a sweep with an antenna of another size")
LAYER = Cause("another layer in the ground", "a second sweep at another known depth")


def _with_parts(scene: Scene, band: Band, *new: TwoPort, after: int = 0) -> tuple[Scene, dict[str, str], int]:
    """The scene with `new` parts, the paths that this moves, and the place of the first.

    They go at the terminals; or `after` 1, just inside the cable; or `after` 2, outside it. The named
    elements on their inner side become parts.
    """
    feed, parts = scene.feed, list(scene.feed.parts)
    moved: dict[str, str] = {}
    named: list[tuple[TwoPort, dict[str, str]]] = [
        (Shunt(capacitance=feed.shunt_capacitance), {"shunt_capacitance": "capacitance"}),
        (Series(inductance=feed.series_inductance), {"series_inductance": "inductance"}),
        (Transformer(feed.impedance_ratio), {"impedance_ratio": "ratio"}),
        (
            Line(max(feed.delay, 0), feed.line_impedance, feed.line_loss_db),
            {"delay": "delay", "line_impedance": "impedance", "line_loss_db": "loss_db"},
        ),
    ]
    for part, names in named[: (0, 3, 4)[after]]:
        if any(getattr(feed, name) != getattr(Feed(), name) or f"feed.{name}" in band.free for name in names):
            moved |= {f"feed.{old}": f"feed.parts.{len(parts)}.{own}" for old, own in names.items()}
            parts.append(part)
            feed = dataclasses.replace(feed, **{name: getattr(Feed(), name) for name in names})
    place = len(parts) if after else 0
    moved |= {f"feed.parts.{i}": f"feed.parts.{i + len(new)}" for i in range(place, len(parts))}
    parts[place:place] = new
    return dataclasses.replace(scene, feed=dataclasses.replace(feed, parts=tuple(parts))), moved, place


@variant(HUB)
def _coil(scene: Scene, band: Band) -> Addition:
    return Addition(scene, {"feed.series_inductance": None})


@variant(HUB)
def _capacitor(scene: Scene, band: Band) -> Addition:
    return Addition(scene, {"feed.shunt_capacitance": None})


@variant(HUB)
def _capacitor_then_coil(scene: Scene, band: Band) -> Addition | None:
    both = dict.fromkeys(("feed.shunt_capacitance", "feed.series_inductance"))
    return None if band.free.keys() & both.keys() else Addition(scene, both)


@variant(HUB)
def _coil_then_capacitor(scene: Scene, band: Band) -> Addition:
    scene, moved, _ = _with_parts(scene, band, Series(inductance=0), Shunt(capacitance=0))
    capacitor = {} if "feed.shunt_capacitance" in band.free else {"feed.parts.1.capacitance": None}
    return Addition(scene, {"feed.parts.0.inductance": None} | capacitor, moved=moved)


@variant(BALUN)
def _ideal_balun(scene: Scene, band: Band) -> Addition:
    return Addition(
        scene, {"feed.impedance_ratio": None}, scene.feed.impedance_ratio * np.array([0.25, 1, 4])
    )


@variant(BALUN)
def _wound_balun(scene: Scene, band: Band) -> Addition:
    wound = Transformer(1, inductance=1000 / (2 * np.pi * band.low), resistance=2000)
    scene, moved, place = _with_parts(scene, band, wound, after=1)
    free = dict.fromkeys(f"feed.parts.{place}.{name}" for name in ("ratio", "inductance", "resistance"))
    return Addition(scene, free, [0.25, 1, 4], moved)


def _adapter(scene: Scene, band: Band, after: int) -> Addition:
    scene, moved, place = _with_parts(scene, band, Line(0.5 / band.omega, 52), after=after)
    own, cable = f"feed.parts.{place}", moved.get("feed.delay", "feed.delay")
    free = {
        f"{own}.delay": np.array(_ADAPTER_PERIODS) / band.high,
        f"{own}.impedance": (20, 150),
        cable: None,
    }
    return Addition(scene, free, moved=moved)


@variant(ADAPTER)
def _adapter_at_the_antenna(scene: Scene, band: Band) -> Addition:
    return _adapter(scene, band, 1)


@variant(ADAPTER)
def _adapter_at_the_vna(scene: Scene, band: Band) -> Addition | None:
    return _adapter(scene, band, 2) if scene.feed.delay * band.omega > 1 else None


@variant(ADAPTER)
def _cable_of_another_impedance(scene: Scene, band: Band) -> Addition | None:
    return Addition(scene, {"feed.line_impedance": None}) if scene.feed.delay else None


@variant(CABLE_LOSS)
def _cable_loss(scene: Scene, band: Band) -> Addition:
    return Addition(scene, {"feed.line_loss_db": None})


@variant(CABLE_DELAY)
def _cable_delay(scene: Scene, band: Band) -> Addition:
    return Addition(scene, {"feed.delay": None})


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
    scene, shell = (
        scene.with_values(denser),
        Shell(1.04 * inner, _plain(soil, band, 1 if denser else 1 / contrast)),
    )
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
        bare := {f"antenna.wires.{i}": each.radius for i, each in enumerate(wires) if each.jacket is None}
    ):
        return None
    (first, *others), radius = [f"{each}.jacket_radius" for each in bare], max(bare.values())
    changes = {f"{each}.jacket": AIR for each in bare} | dict.fromkeys((first, *others), 1.02 * radius)
    return Addition(replaced(scene, changes), {first: (1.001 * radius, None)}, likewise={first: others})


@variant(BACKFILL)
def _hole_round_a_pin(scene: Scene, band: Band) -> Addition | None:
    """Where a plugin offers cylinders, and the antenna is a pin that points down from a cable."""
    radius, length, pointing = (
        getattr(scene.antenna, each, 0) for each in ("inner_radius", "length", "pointing")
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
    if not scene.feed_height:
        return None
    steps = _distances(_in_soil(scene) or scene.medium, band)
    offsets = np.concatenate([-steps[::-1], [0], steps])
    heights = abs(scene.feed_height) + offsets
    least = _CLEAR * size_of(scene) if abs(scene.feed_height) > _CLEAR * size_of(scene) else 0.0
    heights = heights[(heights > least) & (heights < 3 * abs(scene.feed_height) + 2 * steps[0])]
    bounds = (least, None) if scene.feed_height > 0 else (None, -least)
    return Addition(scene, {"feed_height": bounds}, np.sign(scene.feed_height) * heights)


@variant(LENGTH)
def _length(scene: Scene, band: Band) -> Addition | None:
    paths = {"antenna.arm_length", "antenna.half_length", "antenna.length"} & parameters(scene).keys()
    return Addition(scene, {min(paths): None}) if paths else None


@variant(TILT, for_each=True)
def _tilt(scene: Scene, band: Band) -> Addition | None:
    """Upright or level, the derivative vanishes, so it starts from finite steps."""
    return (
        Addition(scene, {"tilt_deg": None}, scene.tilt_deg + np.array([-25, 25, 60])[not scene.tilt_deg :])
        if scene.ground
        else None
    )


@variant(DISPERSION)
def _dispersion(scene: Scene, band: Band) -> Addition | None:
    if not isinstance(soil := _soil(scene), Medium):
        return None
    path, times = (
        probed_path(scene),
        1 / (2 * np.pi * np.array([band.low, (band.low + band.high) / 2, 2 * band.high])),
    )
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
    if not (scan := [each for each in (steps[0] / 30, steps[0] / 3, *steps) if each < room]):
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
