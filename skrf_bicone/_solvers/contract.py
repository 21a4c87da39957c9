"""What a solver is, and what it returns. Arrays only: labels and units are added above."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._arrays import Complexes, Integers, Numbers, Reals
from .._errors import UnsupportedError
from .._fields.near import Scattered, near_field, sommerfeld
from .._fields.radiator import Fields, Places, Radiator
from .._fields.radiators.elements import Elements, orders_needed
from .._scene.scene import Scene
from .._waves.layers import Stack
from .adapter import Adapted, AsSource, Enclosure, Source, of_one_frequency, upright_places
from .cases import Cases
from .placement import stack_of
from .radiating import Emission, Radiating

_NEPERS = 16.0  # how far the orders of point currents are followed: to 1e-7


class Extra(NamedTuple):
    """A solver's own quantity, over (frequency,) or (frequency, position)."""

    values: Numbers
    units: str
    long_name: str


class Result:
    """A solver's answer for a 1 V peak drive. Subclasses give whichever methods they can.

    `impedance` is None for a source that has none. `error` is its estimated relative error. The
    host warns wherever that passes `rtol`, and adds `advice` to the warning. A solver that hands a scene to
    another `method` names it, and the Datasets then say so. If the user gave no `rtol`, an error under
    `quiet_below` raises no warning.
    """

    advice: str = ""
    method: str = ""
    quiet_below: float = 0.0

    def __init__(self, scene: Scene, frequency: Reals, impedance: Complexes | None, error: Reals) -> None:
        self.scene, self.frequency, self.impedance, self.error = scene, frequency, impedance, error

    @functools.cached_property
    def _adapted(self) -> Adapted:
        return Adapted(self)

    def currents(self, position: Reals) -> Complexes:
        """Net current as (frequencies, positions); −1 is the lower end and +1 the upper."""
        raise UnsupportedError("this solver gives no currents for this antenna; choose another solver")

    def source(self, index: int, distance: float) -> Source:
        """The radiator at one frequency, accurate from `distance` of the feed outward.

        From it the host derives near and far fields, power and links. An antenna on a metal plane
        includes its image.
        """
        raise UnsupportedError("this solver gives no far field, power or link for this antenna")

    def enclosure(self, index: int, *, check: bool = False) -> Enclosure | None:
        """In place of `source`: the fields on a cylinder about an antenna that may cross layers.

        With `check`, the same from a coarser solution; the difference is taken as the fields' error.
        """
        return None

    def refine_enclosure(self, index: int) -> bool:
        """Make this frequency's `enclosure` finer from now on, or return False if that cannot be done."""
        return False

    def near_field(self, index: int, rho: Reals, z: Reals) -> Fields:
        """The field at points with z as in the scene. Override it to give fields without `source`.

        With an `enclosure`, override it for the points within that, and call this for the others.
        """
        return of_one_frequency(self._adapted.host_field(index, upright_places(rho, z)))

    def distant_echo(self, index: int, bottom: float, top: float) -> complex:
        """What the interfaces below z = `bottom` and above `top` add to the admittance, to first order.

        A solver with an `enclosure` may leave them out of its own model, and add this.
        """
        return self._adapted.distant_echo(index, bottom, top)

    def distant_field(self, index: int, bottom: float, top: float, rho: Reals, z: Reals) -> Fields:
        """What the same interfaces add to the field at points between them, within the enclosure too."""
        return of_one_frequency(self._adapted.distant_field(index, bottom, top, upright_places(rho, z)))

    def accepted_power(self) -> Reals:
        """Watts into the terminals."""
        assert self.impedance is not None, "a result without impedance must override accepted_power"
        return (1 / self.impedance).real / 2

    def extras(self, position: Reals) -> dict[str, Extra]:
        """Quantities that only this solver has, by name."""
        return {}


class BandResult(Result, Radiating):
    """A Result that gives its currents in three dimensions, for many frequencies at once.

    Write `radiators`, which returns what `point_currents` gives, and `loss` if there is any. The host
    derives fields, patterns, power and links from them, at any tilt, and the other members are its own.
    An `index` is an array of places in `frequency`.
    """

    @functools.cached_property
    def stack(self) -> Stack:
        return stack_of(self.scene, self.frequency)

    @abstractmethod
    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        """At the frequencies `index`, accurate from `distance` of the feed outward."""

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
        stack, places = self.stack.at(index), positions + np.array([0, 0, self.stack.feed_height])
        regions, size = stack.region(places[:, 2]), max(np.linalg.norm(positions, axis=1).max(), 1e-12)
        top = orders_needed(stack, regions, np.hypot(*positions.T[:2]).max(), size, distance, _NEPERS)
        spacing = float(KDTree(positions).query(positions, [2])[0].max()) if len(positions) > 1 else 0.0
        radiators: list[Radiator] = []
        for region in np.unique(regions):
            own = places[regions == region]
            span = own[:, 2].min(), own[:, 2].max()
            radiators.append(
                Elements(
                    stack.frequency,
                    stack.k[region],
                    own,
                    moments[:, regions == region],
                    span,
                    top,
                    1,
                    spacing,
                )
            )
        return radiators

    def radiators_for_fields(self, index: Integers, distance: float) -> list[Radiator]:
        """The same, for their own fields close by, which may need a finer solution than their spectra."""
        return self.radiators(index, distance)

    def loss(self, index: Integers) -> Reals:
        """Watts lost in the capsule and the metal, with those of any image."""
        return np.zeros(index.size)

    def emissions(self, index: Integers, distance: float, check: bool = False) -> Iterator[Emission]:
        images = 1 + self.scene.antenna.on_plane
        yield Emission(index, self.radiators(index, distance), lambda: self.loss(index) / images)

    def fields(self, index: Integers, places: Places, scattered: Scattered) -> Fields:
        distance = float(np.hypot(places.rho, places.z - self.stack.feed_height).min())
        return near_field(self.stack.at(index), self.radiators_for_fields(index, distance), places, scattered)

    def source(self, index: int, distance: float) -> Source:
        rows = np.array([index])
        radiator, *others = self.radiators_for_fields(rows, distance)
        if others or radiator.orders.any():
            raise UnsupportedError(
                "a Source is upright, round and within one layer, and this antenna is not; use its radiators"
            )
        return AsSource(radiator, self.loss(rows).item(), radiator.height - self.stack.feed_height)

    def near_field(self, index: int, rho: Reals, z: Reals) -> Fields:
        return of_one_frequency(self.fields(np.array([index]), upright_places(rho, z), sommerfeld))


def radiating(result: Result) -> Radiating:
    return result if isinstance(result, Radiating) else Adapted(result)


class Solver(ABC):
    """A method of solution. Instances must pickle, so that studies can send them to workers."""

    name: ClassVar[str]
    summary: ClassVar[str] = ""
    approximate: ClassVar[bool] = False
    """True if the model has an error that `Result.error` leaves out. It is then never the default."""
    batch: ClassVar[int] = 512
    """The most frequencies in one call of `solve`. This bounds memory and paces the progress bar."""
    default_rtol: ClassVar[float] = 0.0
    """What this solver can usually reach. A user who gives no `rtol` is never given a tighter one."""
    takes_tilt: ClassVar[bool] = False
    """True if `refusal` and `solve` heed the scene's `tilt_deg`. Otherwise they are never given one."""

    @abstractmethod
    def refusal(self, scene: Scene) -> str | None:
        """None if this solver takes the scene; otherwise a `Refusal`, or its text alone."""

    @abstractmethod
    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> Result:
        """Solve an accepted scene at increasing frequencies in Hz, or raise `UnsupportedError`."""


class CaseSolver(Solver):
    """A built-in solver that takes many soils in one solve, for fits and studies."""

    batch = 20_000

    def leaning(self) -> Solver:
        """The solver as it serves antennas that lean near the ground, which may have a looser default."""
        return self

    @abstractmethod
    def solve_cases(self, cases: Cases, rtol: float) -> Result:
        """One Result, whose frequencies are the table's rows. With several scenes, it has no fields."""

    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> Result:
        return self.solve_cases(Cases((scene,), frequency), rtol)
