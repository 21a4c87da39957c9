"""The half of the contract that gives fields: from currents in three dimensions, for a band at once."""

import copy
import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._arrays import Complexes, Integers, Reals
from .._errors import UnsupportedError
from .._fields.asymptotic import saddle_points
from .._fields.distant import distant_field, distant_reaction
from .._fields.near import Scattered, local_strength, near_field, sommerfeld
from .._fields.radiator import E_Z, Fields, Places, Radiator, Stacked, joined, of_one_frequency
from .._fields.radiators.elements import point_radiators
from .._fields.radiators.enclosure import Enclosure, enclosed_radiators
from .._scene.antennas import plane_side
from .._scene.scene import Scene
from .._waves.layers import Stack
from .placement import stack_of
from .steps import is_graded, step_ratio

METHODS: dict[str, Scattered] = {"exact": sommerfeld, "asymptotic": saddle_points}


class Radiating:
    """An `index` is an array of places in `frequency`. All is for 1 V at the terminals."""

    scene: Scene
    frequency: Reals
    checked: bool = False
    """True if the radiators' error is their difference from the `coarser` ones."""

    @functools.cached_property
    def _stack(self) -> Stack:
        return stack_of(self.scene, self.frequency)

    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        """What `point_currents` or `enclosed_currents` gives, accurate from `distance` of the feed outward.

        The frequencies lie in one of the `parts`. An antenna on a metal plane includes its image.
        """
        raise UnsupportedError("this solver gives no far field, power or link for this antenna")

    def loss(self, index: Integers) -> Reals:
        """Watts lost in the capsule and the metal."""
        return np.zeros(index.size)

    def parts(self, index: Integers, distance: float) -> Iterable[Integers]:
        """The `index`, cut wherever the radiators change their places, as they do with the mesh."""
        return [index]

    def radiators_for_fields(self, index: Integers, distance: float) -> list[Radiator]:
        """The same, for their own fields close by, which may need a finer solution than a link does."""
        return self.radiators(index, distance)

    def coarser(self, index: Integers) -> list[Radiator]:
        """If `checked`: the radiators of a coarser solution."""
        return self.radiators(index, np.inf)

    def refine(self, index: int) -> bool:
        """If `checked`: make one frequency's radiators finer from now on, or return False."""
        return False

    def fields(self, index: Integers, rho: Reals, phi: Reals, z: Reals, method: str = "exact") -> Fields:
        """E_ρ, E_z, H_φ and, unless they vanish, E_φ, H_ρ and H_z, as (components, index, points).

        `phi` is in radians and `z` as in the scene. Override it for points among the currents, and call
        this, with the same `method`, for the others.
        """
        places, distance = Places(rho, phi, z), float(np.hypot(rho, z - self._stack.feed_height).min())
        found, parts = [], list(self.parts(index, distance))
        for rows in parts:
            stack = self._stack.at(rows)
            values, error = near_field(
                stack, self.radiators_for_fields(rows, distance), places, METHODS[method]
            )
            if self.checked:
                coarse = near_field(stack, self.coarser(rows), places, METHODS[method])
                error += local_strength(stack, coarse.values - values, z)
            if self.scene.ground is not None and is_graded(self.scene):
                values[E_Z] *= step_ratio(self.scene.ground, stack, z)
            found.append(Fields(values, error))
        order = np.argsort(np.concatenate(parts))[np.argsort(np.argsort(index))]
        values, error = joined(found)
        return Fields(values[:, order], error[order])

    def point_currents(
        self, index: Integers, distance: float, positions: Reals, moments: Complexes
    ) -> list[Radiator]:
        """The `radiators` of `moments` (index, points, 3) in A·m, at `positions` (points, 3) from the feed.

        The axes are the scene's, and the points may lie in any layers. They stand for a smooth current, so
        `field_error` is large within a few of their spacings.
        """
        positions, moments = np.asarray(positions, float), np.asarray(moments, complex)
        if positions.shape[1:] != (3,) or moments.shape != (index.size, *positions.shape):
            raise ValueError(f"moments must be {(index.size, len(positions), 3)}, and positions (points, 3)")
        return point_radiators(self._stack.at(index), positions, moments, distance)

    def enclosed_currents(self, index: Integers, enclosures: Sequence[Enclosure]) -> list[Radiator]:
        """The `radiators` of an upright body, from an `Enclosure` at each frequency. Their rings coincide."""
        by_row = (
            enclosed_radiators(self._stack.at([row]), enclosure, self.scene.antenna.on_plane)
            for row, enclosure in zip(index.tolist(), enclosures, strict=True)
        )
        return [Stacked(members) for members in zip(*by_row, strict=True)]

    def _distant(self, index: int, bottom: float, top: float) -> tuple[Stack, list[Radiator], float, float]:
        """The image in a metal plane has the same interfaces, so its limit is mirrored."""
        plane, height = plane_side(self.scene.antenna), self._stack.feed_height
        limits = (2 * height - top if plane > 0 else bottom), (2 * height - bottom if plane < 0 else top)
        return self._stack.at([index]), self.radiators(np.array([index]), np.inf), *limits

    def distant_echo(self, index: int, bottom: float, top: float) -> complex:
        """What the interfaces below z = `bottom` and above `top` add to the admittance, to first order.

        An upright solver may leave them out of its own model, and add this. It is for one frequency.
        """
        return distant_reaction(*self._distant(index, bottom, top)) / (1 + self.scene.antenna.on_plane)

    def distant_field(self, index: int, bottom: float, top: float, rho: Reals, z: Reals) -> Fields:
        """What the same interfaces add to the field at points between them, among the currents too."""
        return of_one_frequency(distant_field(*self._distant(index, bottom, top), Places.upright(rho, z)))


def radiating_in(result: Any, scene: Scene) -> Any:
    """A copy of a result whose currents radiate among the layers of another scene."""
    moved = copy.copy(result)
    moved._stack = stack_of(scene, moved.frequency)  # noqa: SLF001
    return moved
