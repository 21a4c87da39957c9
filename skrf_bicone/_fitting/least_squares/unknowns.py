"""The free parameters of a fit, on scales where a step of 1 is a large change."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import C0, Reals
from ..._errors import InputError, choices, shown
from ..._scene.circuit import Branch, Series, Transformer
from ..._scene.part import Quantity
from ..._scene.paths import Parameter, parameter, part_at
from ..._scene.scene import Scene
from ..._scene.ties import Campaign, Target, Ties, path_in
from ..._scene.wires import WireAntenna

DISTANCE, POSITION = "distance", "position."
_POSITION_RADIANS = 3.0  # in the air at the highest frequency: how far a position is searched, either way
TURNS = ("tilt_deg", "azimuth_deg")
_TURN_SCALE = 60.0  # degrees
_USUAL_FACTOR = 1.6  # how far a length or an angle is searched, either way, without bounds
_WIDE_FACTOR = 4.0  # the same for a start outside its quantity's typical span
_STEADY_RADIANS = 10.0  # a relative step in a length longer than this turns its phase too far to difference
_DENSE_INDEX = 4.0  # of a moist soil
_ELEMENT = re.compile(r"(feed\.parts\.\d+)\.(resistance|inductance|capacitance)")
# A load's value leaves the mesh as it is, so its step may be short. It must be, where it tunes a loop.
_LUMPED, _LUMPED_FINENESS = re.compile(r"antenna\.loads\.\d+\.(inductance|capacitance|reactance)"), 0.01
_ELEMENT_REACH = 5.0  # times the size at which a part's element is 50 Ω: how far it is searched


@dataclass(frozen=True)
class Unknown:
    """`name` is the user's: a path, or such as `"0,2:path"`. It sets its `targets`, of which `path` is first.

    The scaled value is value/`scale` if `linear`, and otherwise turns logarithmic above `scale`.
    `span` is searched. `bounded` says which of the `bounds` are the user's, and `narrowed` that those
    went beyond what is possible. `fineness` shortens the step of a derivative.
    """

    name: str
    targets: tuple[Target, ...]
    unit: str
    start: float
    bounds: tuple[float, float]
    span: tuple[float, float]
    scale: float
    linear: bool
    bounded: tuple[bool, bool]
    narrowed: bool
    fineness: float

    @property
    def path(self) -> str:
        return self.targets[0].path

    @property
    def sweeps(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(target.index for target in self.targets))

    @property
    def in_feed(self) -> bool:
        return all(target.path.startswith("feed.") for target in self.targets)

    @property
    def needs_solve(self) -> bool:
        return not self.in_feed and self.path != DISTANCE

    def solved_paths(self, index: int) -> list[str]:
        """Its paths in one scene that change what the solver is given."""
        own = (target.path for target in self.targets if target.index == index)
        return [path for path in own if not path.startswith(("feed.", POSITION)) and path != DISTANCE]

    def scaled(self, value: float) -> float:
        return value / self.scale if self.linear else math.asinh(value / self.scale)

    def value(self, x: float) -> float:
        return float(
            min(max(self.scale * (x if self.linear else math.sinh(x)), self.bounds[0]), self.bounds[1])
        )

    def slope(self, x: float) -> float:
        return self.scale * (1 if self.linear else math.cosh(x))


def _given_limits(name: str, given: Any) -> tuple[float, float]:
    try:
        low, high = (
            own if bound is None else float(bound)
            for own, bound in zip((-math.inf, math.inf), given, strict=True)
        )
    except (TypeError, ValueError):
        raise InputError(f"bounds: {name} needs (low, high), got {shown(given)}") from None
    return low, high


def _linear_scale(path: str, unit: str, highest: float) -> float | None:
    """For the feed, the amount that turns S11 by about a radian at the highest frequency."""
    omega = 2 * np.pi * highest
    in_feed = {"s": 1 / (2 * omega), "F": 1 / (50 * omega), "H": 50 / omega, "dB": 4.0, "degree": _TURN_SCALE}
    if path in TURNS:
        return _TURN_SCALE
    if path.startswith(POSITION):
        return C0 / omega
    return 20.0 if unit == "degC" else in_feed.get(unit) if path.startswith("feed.") else None


def _element_scale(scene: Scene, path: str, start: float, highest: float) -> tuple[float, list[float]] | None:
    """For an R, L or C among the feed's parts: the size above which it goes by ratios, and its usual span."""
    if not (match := _ELEMENT.fullmatch(path)):
        return None
    part, omega = part_at(scene, match[1]), 2 * np.pi * highest
    natural = {"resistance": 50.0, "inductance": 50 / omega, "capacitance": 1 / (50 * omega)}[match[2]]
    assert isinstance(part, Branch | Transformer)
    # An element that does nothing at zero is searched from zero. The others do nothing when they are large.
    if isinstance(part, Branch) and isinstance(part, Series) != (match[2] == "capacitance"):
        return natural, [0.0, max(_ELEMENT_REACH * natural, _WIDE_FACTOR * start)]
    least = min(natural, start or natural)
    return least / 10, [least / _WIDE_FACTOR, max(_ELEMENT_REACH**3 * natural, _WIDE_FACTOR * start)]


def _distinct_tilts(scene: Scene, start: float) -> tuple[float, float] | None:
    """The tilts about `start` that all have impedances of their own, for an antenna of revolution."""
    if isinstance(scene.antenna, WireAntenna) or not scene.antenna.outline():
        return None
    points = np.vstack(scene.antenna.outline()) @ [1, 1j]
    sector = 90 if np.isin(points.conj().round(10), points.round(10)).all() else 180
    count = max(math.ceil(abs(start) / sector), 1)
    return (-count * sector, (1 - count) * sector) if start < 0 else ((count - 1) * sector, count * sector)


def _unknown(
    name: str, targets: tuple[Target, ...], scene: Scene, highest: float, given: Any, distance: float | None
) -> Unknown:
    """One free parameter, with its bounds, the span to search, and a scale on which it is well behaved."""
    path = targets[0].path
    if path == DISTANCE and distance is not None:
        start, quantity = Parameter(distance, Quantity("m", 0, 1e7))
    else:
        start, quantity = parameter(scene, path)
    low, high = _given_limits(name, (None, None) if given is None else given)
    bounded, bounds = (low > -math.inf, high < math.inf), (max(low, quantity.low), min(high, quantity.high))
    if not bounds[0] < bounds[1]:
        raise InputError(f"bounds: {name} needs low < high, within {quantity.low:g} to {quantity.high:g}")
    # A bound of 0 on a positive quantity only says that it is positive.
    narrowed = (bounded[0] and low < quantity.low and not (low == 0 and quantity.low < 1e-3)) or (
        bounded[1] and high > quantity.high
    )
    start = float(np.clip(start, *bounds))
    if (
        path == "feed_height" and start
    ):  # it stays on its side of the surface, unless the bounds say otherwise
        bounds = (
            bounds[0] if bounded[0] or start < 0 else 0.0,
            bounds[1] if bounded[1] or start > 0 else 0.0,
        )
    usual = quantity.typical or sorted((start / _USUAL_FACTOR, start * _USUAL_FACTOR))
    if path in TURNS:
        usual = (start - 180, start + 180)
    if path == "tilt_deg" and distance is None and (sector := _distinct_tilts(scene, start)):
        bounds = (bounds[0] if bounded[0] else sector[0], bounds[1] if bounded[1] else sector[1])
    if quantity.typical and start > 0:
        usual = (min(usual[0], start / _WIDE_FACTOR), max(usual[1], start * _WIDE_FACTOR))
    linear = _linear_scale(path, quantity.unit, highest)
    floor = (abs(quantity.typical[0]) if quantity.typical else abs(start) / 10) or 0.01
    if linear and path.startswith(POSITION):
        usual = (start - _POSITION_RADIANS * linear, start + _POSITION_RADIANS * linear)
    if element := _element_scale(scene, path, start, highest):
        linear, (floor, usual) = None, element
    span = [
        bound if own and bound not in (quantity.low, quantity.high) else float(np.clip(end, *bounds))
        for bound, own, end in zip(bounds, bounded, usual, strict=True)
    ]
    radians = 2 * np.pi * highest / C0 * _DENSE_INDEX * (distance or abs(start) * (quantity.unit == "m"))
    fineness = _LUMPED_FINENESS if _LUMPED.fullmatch(path) else min(1.0, _STEADY_RADIANS / max(radians, 1e-9))
    fineness = 1 / _DENSE_INDEX if path.startswith(POSITION) else fineness
    return Unknown(
        name,
        targets,
        quantity.unit,
        start,
        bounds,
        (span[0], span[1]),
        linear or floor,
        linear is not None,
        bounded,
        narrowed,
        fineness,
    )


def paths_of(free: Sequence[str] | str) -> list[str]:
    return [free] if isinstance(free, str) else list(free or ())


def unknowns(
    free: Sequence[str] | str,
    bounds: Mapping[str, object] | None,
    campaign: Campaign,
    highest: float,
    distance: float | None = None,
    argument: str = "free",
    ties: Ties | None = None,
) -> list[Unknown]:
    """`highest` is the highest frequency. `distance` is that of a link, if it may be named."""
    names = paths_of(free)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f'{argument}: give one or more parameter paths, such as ["ground.medium.eps_r"]')
    for name in bounds or {}:
        if name not in names:
            raise InputError(f"bounds: {shown(name)} is not free; {choices(name, names)}")
    found = []
    for name in names:
        targets = (
            tuple(Target(index, DISTANCE) for index in range(len(campaign.scenes)))
            if path_in(name) == DISTANCE and distance is not None
            else campaign.targets(name, ties or {}, argument)
        )
        scene = campaign.scenes[targets[0].index]
        found.append(_unknown(name, targets, scene, highest, (bounds or {}).get(name), distance))
    claims = [target[:2] for unknown in found for target in unknown.targets]
    if len(set(claims)) < len(claims):
        raise InputError(f"{argument}: a parameter is listed twice; list each once")
    return found


def about_their_own(inputs: Sequence[Unknown], scenes: Sequence[Scene]) -> list[Unknown]:
    """Shared paths that move each scene from its own value, as a tolerance does, and not to a common one."""

    def shifted(unknown: Unknown, target: Target) -> Target:
        own = unknown.start if target.path == DISTANCE else scenes[target.index].value(target.path)
        return target._replace(offset=own - target.factor * unknown.start)

    return [
        dataclasses.replace(unknown, targets=tuple(shifted(unknown, target) for target in unknown.targets))
        for unknown in inputs
    ]


def scaled_bounds(free: Sequence[Unknown]) -> Reals:
    return np.array([[unknown.scaled(limit) for limit in unknown.bounds] for unknown in free]).T
