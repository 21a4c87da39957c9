"""The echo between two boreholes or cables, which a link leaves out."""

from typing import Any

import numpy as np
from scipy import special

from .._arrays import C0, Complexes, Reals
from .._errors import AccuracyWarning, warn
from .._fields.radiators.endless import round_trip
from .._scene.materials.base import passive_permittivity
from .._scene.scene import Scene
from .._scene.surroundings import Metal, upright_outline
from .._solvers.placement import stack_of
from .._waves.cylinder import StandingWave
from .coupling import WEAK
from .solved import Solved


def _cross_section(scene: Scene, frequency: Reals) -> tuple[float, Reals, Complexes, float] | None:
    """The inclusions at the feed's height: a metal core's radius, the layers beyond it, and their length."""
    height = scene.feed_height or 0.0
    boxes: list[Any] = [
        (*line.min(axis=0), *line.max(axis=0), getattr(body, "medium", None))
        for body in scene.inclusions
        for line in [upright_outline(body, height)]
    ]
    boxes = [box for box in boxes if box[1] <= height <= box[3] and box[4] is not None]
    walls, stack = np.unique([0, *(box[i] for box in boxes for i in (0, 2))]), stack_of(scene, frequency)
    host = stack.permittivity[stack.host].item()
    media = [
        next((box[4] for box in boxes[::-1] if box[0] < middle < box[2]), None)
        for middle in (walls[1:] + walls[:-1]) / 2
    ]
    first = max([0, *(i + 1 for i, medium in enumerate(media) if isinstance(medium, Metal))])
    layers = [
        host if medium is None else passive_permittivity(medium, frequency).item() for medium in media[first:]
    ]
    return (
        (
            walls[first],
            walls[first + 1 :],
            np.array([*layers, host]),
            max(box[3] - box[1] for box in boxes),
        )
        if boxes
        else None
    )


def _hole_echo(first: Scene, second: Scene, frequency: Reals, distance: float) -> float:
    """As between endless cylinders, but each sends back only as much as it fills of a Fresnel zone."""
    sections = [_cross_section(end, frequency) for end in (first, second)]
    k0 = 2 * np.pi * frequency.item() / C0
    trip = 1.0
    for section in sections:
        if section is None or not distance:
            return 0.0
        core, radii, permittivity, length = section
        k = k0 * np.sqrt(permittivity[-1:])
        wave = StandingWave(k0, core, radii, permittivity, k[:, None] + 0j).scattering() * special.hankel2(
            0, k * distance
        )
        trip *= np.abs(wave).item() * min(1, length * np.sqrt(np.abs(k).item() / (2 * np.pi * distance)))
    return trip


def warn_of_round_trips(first: Solved, second: Solved, distance: float) -> None:
    """Two holes or cables pass a wave to and fro, most of all at the band's ends."""
    if first.radiation.checked and second.radiation.checked:
        trips = {}
        for end in np.array([[first.frequency.argmin()], [first.frequency.argmax()]]):
            one, two = (next(antenna.radiation.runs(np.inf, end)).radiators for antenna in (first, second))
            trips[_hole_echo(first.scene, second.scene, first.frequency[end], distance)] = "holes"
            trips[1.001 * round_trip(one, two, distance)] = "endless holes or cables"
        if (trip := max(trips)) > WEAK:
            warn(
                f"the two {trips[trip]} echo {trip:.1%} of the wave between them; S21 omits it",
                AccuracyWarning,
            )
