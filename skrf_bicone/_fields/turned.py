"""An upright antenna in an unbounded medium, turned about its feed. The question is turned instead of it."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import UnsupportedError
from .radiator import Fields, Places, Radiator


def turned_fields(fields_at: Callable[[Places], Fields], places: Places, rotation: Reals) -> Fields:
    """All six components, from the upright antenna's `fields_at`. `rotation` turns it."""
    own = Places.of(rotation.T @ places.xyz)
    values, error = fields_at(own)
    e, h = (np.tensordot(rotation, each, 1) for each in own.cartesian(values))
    return Fields(places.cylindrical(e, h), error)


def own_angles(theta: Reals, phi: Reals, rotation: Reals) -> tuple[Reals, Reals]:
    """θ from the antenna's own axis as (θ, φ), and the scene's θ and φ parts of its θ̂, as (2, θ, φ)."""
    (cos, sin), axis = (np.cos(theta)[:, None], np.sin(theta)[:, None]), rotation[:, 2]
    along = axis[0] * np.cos(phi) + axis[1] * np.sin(phi)
    around = axis[1] * np.cos(phi) - axis[0] * np.sin(phi)
    parts = -np.array([cos * along - sin * axis[2], around + 0 * cos])
    size = np.hypot(*parts)
    return np.arctan2(size, sin * along + cos * axis[2]), parts / np.maximum(size, 1e-300)


class Turned(Radiator):
    """For a link, which in one medium needs only the `pattern` of a radiator and the sphere that holds it."""

    upright = False

    def __init__(self, radiators: Sequence[Radiator], rotation: Reals) -> None:
        if any(each.endless for each in radiators):
            raise UnsupportedError(
                "tilt_deg: an antenna on an endless cable links only upright; give the cable a length"
            )
        radius = max(abs(each.height) + each.radius for each in radiators)
        super().__init__(radiators[0].frequency, radiators[0].k, 0.0, radius, radius, radius)
        self._radiators, self._rotation = radiators, rotation

    def at(self, rows: Any) -> Self:
        return type(self)([each.at(rows) for each in self._radiators], self._rotation)

    def pattern(self, direction: Complexes, exponent: Complexes) -> Complexes:
        own = np.tensordot(self._rotation.T, direction, 1)
        rise = 1j * self.k[:, None] * own[2]
        upright = sum(each.pattern(own, exponent + rise * each.height) for each in self._radiators)
        return np.tensordot(self._rotation, upright, 1)

    def spectrum_error(self, distance: Reals) -> Reals:
        return np.max([each.spectrum_error(distance) for each in self._radiators], axis=0)

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        raise NotImplementedError("no layer ever meets a turned radiator")

    def direct(self, places: Places) -> Fields:
        raise NotImplementedError("its fields are those of `turned_fields`")
