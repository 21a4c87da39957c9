"""Plugins written for earlier releases: their interface, and its one adapter to today's contract.

Such a plugin describes an upright antenna, one frequency at a time, by a `Source` or an `Enclosure`.
`Adapted` turns those into radiators. `Upright` gives every result the methods of that interface, so that
such a plugin can still build on a built-in solver. `as_known` and `refusal_for` keep from it whatever was
added to scenes later, which it would overlook.
"""

import dataclasses
import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._arrays import MU0, Complexes, Integers, Mask, Reals
from .._errors import UnsupportedError
from .._fields.radiator import Fields, Places, Radiator, Stacked, joined, of_one_frequency, order_zero
from .._fields.radiators.enclosure import Enclosure, enclosed_radiators
from .._fields.radiators.line import Line
from .._fields.radiators.rings import Rings
from .._fields.radiators.spherical import Multipoles
from .._messages import as_message
from .._scene.orientation import is_symmetric, is_tilted
from .._scene.scene import Scene
from .._scene.surroundings import metal_bodies
from .._scene.wire_shapes import WireCage
from .._scene.wires import Wires, has_circuit, has_plates, is_fed_at_a_bend, names_wires
from .._waves import riccati
from .._waves.legendre import theta_functions
from .._waves.quadrature import gauss
from .placement import size_of
from .radiating import Radiating
from .refusal import Refusal, subject_of
from .steps import grading_reached, is_graded, with_one_step

_UPRIGHT_ONLY = Refusal(
    "tilt_deg: near ground or inclusions it takes an upright antenna only; stand it upright, or describe it "
    "as a Bicone, a Dipole or Wires",
    "surroundings",
)


def as_known(scene: Scene) -> Scene:
    """The same scene, in parts that every release has had."""
    if isinstance(scene.antenna, WireCage) and scene.antenna.crossbar:
        return dataclasses.replace(scene, antenna=scene.antenna.as_wires())
    return scene


def _unheeded_in_wires(solver: Any, wires: Wires) -> Refusal | None:
    if not solver.takes_circuits and (has_circuit(wires) or any(load.negative for load in wires.loads)):
        return Refusal("antenna: it takes one source, with no connections and no negative loads")
    if not solver.takes_named_wires and names_wires(wires):
        return Refusal("antenna: it takes no load, drive or connection that names its wire")
    return None


def refusal_for(solver: Any, scene: Scene) -> str | None:
    """A solver that knows nothing of tilt would solve the antenna upright, so it is refused on its behalf.

    One that knows nothing of grading is asked about steps, which is what it would be given.
    """
    if has_plates(scene.antenna) and not solver.takes_plates:
        return Refusal("antenna: it takes no flat metal", "antenna")
    if not solver.takes_bent_feed and isinstance(scene.antenna, Wires) and is_fed_at_a_bend(scene.antenna):
        return Refusal("antenna: it takes no feed at a bend", "antenna")
    if (beside := metal_bodies(scene.inclusions)) and not solver.takes_metal_inclusions:
        reason = refusal_for(solver, dataclasses.replace(scene, inclusions=()))
        unheeded = Refusal(f"inclusions: it cannot model a {beside[0].kind!r}", "surroundings")
        return reason if reason and subject_of(reason) == "antenna" else unheeded
    if is_graded(scene) and not solver.takes_graded:
        reason, index = (
            refusal_for(solver, with_one_step(scene)),
            grading_reached(scene, 1.01 * size_of(scene)),
        )
        if reason and index is not None and as_message(reason).path == "feed_height":
            remedy = (
                "describe it as wires" if is_tilted(scene) else "install a finite-element plugin, which does"
            )
            return Refusal(
                f"ground.layers.{index}: it takes no antenna that reaches into a graded layer; {remedy}"
            )
        return reason
    if isinstance(wires := scene.antenna, Wires) and (reason := _unheeded_in_wires(solver, wires)):
        plain = dataclasses.replace(scene, antenna=Wires(wires.wires, wires.gap, joints=wires.joints))
        return refusal_for(solver, plain) or reason
    if (turning := [body for body in scene.inclusions if body.turns]) and not solver.takes_housings:
        reason = refusal_for(solver, dataclasses.replace(scene, inclusions=()))
        housed = Refusal(f"inclusions: it cannot model a {turning[0].kind!r}", "surroundings")
        return reason if reason and subject_of(reason) == "antenna" else housed
    if not is_tilted(scene) or solver.takes_tilt:
        return solver.refusal(scene)
    reason = solver.refusal(dataclasses.replace(scene, tilt_deg=0))
    return reason if reason and subject_of(reason) == "antenna" else _UPRIGHT_ONLY


def _as_band(fields: Fields) -> Fields:
    return Fields(
        np.asarray(fields.values)[:, None], np.broadcast_to(fields.error, len(fields.values[0]))[None]
    )


class Source(ABC):
    """The antenna's currents, radiating in a medium of wavenumber `k`. Heights are from the feed."""

    def __init__(self, frequency: float, k: complex, extent: float) -> None:
        self.frequency, self.k, self.extent = frequency, k, extent
        self.eta = 2 * np.pi * frequency * MU0 / k
        self.admittivity = 1j * k / self.eta  # jωε

    @abstractmethod
    def spectrum(self, lam: Complexes, u: Complexes) -> tuple[Complexes, Complexes]:
        """S·exp(−u·extent), up and down, where H_φ = ∫ S J₁(λρ) exp(−u|z|) (λ/u) dλ."""

    @abstractmethod
    def direct(self, rho: Reals, z: Reals) -> Fields:
        """The field without reflections; the whole field where `encloses`; NaN in metal."""

    def rings(self, order: int) -> Rings:
        """For receiving a field that varies like a polynomial of this order. Links do not need it."""
        raise NotImplementedError

    def encloses(self, rho: Reals, z: Reals) -> Mask:
        return np.zeros(rho.shape, bool)

    def spectrum_error(self, distance: Reals) -> Reals:
        """Relative error of `spectrum` for a wave that has come `distance` from the feed."""
        return np.zeros(distance.shape)

    def loss(self) -> float:
        """Watts lost in the capsule and the metal."""
        return 0.0


class AsSource(Source):
    """An upright radiator of one frequency, the watts it loses, and its centre's `rise` from the feed."""

    def __init__(self, radiator: Radiator, watts: float = 0.0, rise: float = 0.0) -> None:
        super().__init__(radiator.frequency.item(), radiator.k.item(), radiator.extent + abs(rise))
        self._radiator, self._watts, self._rise = radiator, watts, rise

    def spectrum(self, lam: Complexes, u: Complexes) -> tuple[Complexes, Complexes]:
        up, down = self._radiator.spectrum(lam.reshape(1, -1), u.reshape(1, -1))[0].reshape(2, *lam.shape)
        if rise := self._rise:
            return up * np.exp(u * (rise - abs(rise))), down * np.exp(u * (-rise - abs(rise)))
        return up, down

    def direct(self, rho: Reals, z: Reals) -> Fields:
        return of_one_frequency(self._radiator.direct(Places.upright(rho, z - self._rise)))

    def encloses(self, rho: Reals, z: Reals) -> Mask:
        return self._radiator.encloses(Places.upright(rho, z - self._rise))

    def spectrum_error(self, distance: Reals) -> Reals:
        return self._radiator.spectrum_error(distance.ravel()).reshape(distance.shape)

    def loss(self) -> float:
        return self._watts


class LineCurrent(AsSource):
    """Current moments (A·m) at heights `z` from the feed, spread around a tube of `radius`.

    The moments are a quadrature of the current, so the field is right only a few node spacings
    away; `direct` reports a large error closer than that.
    """

    def __init__(
        self, frequency: float, k: complex, z: Reals, moments: Complexes, radius: float = 0.0
    ) -> None:
        band, extent = (np.array([frequency]), np.array([k], complex)), float(np.abs(z).max())
        super().__init__(Line(*band, 0.0, z, np.asarray(moments, complex)[None], radius, extent))
        self.z, self.moments, self.radius = z, moments, radius

    def rings(self, order: int) -> Rings:
        zero = np.zeros_like(self.moments)
        return Rings(np.full(self.z.shape, self.radius), self.z, np.array([zero, self.moments, zero]))


class SphericalWaves(AsSource):
    """r·H_φ = Σ D_n Θ_n(θ) Ĥ_n(kr)/Ĥ_n(k·radius) outside `radius`, with D = `amplitudes` from n = 1."""

    def __init__(self, frequency: float, k: complex, radius: float, amplitudes: Complexes) -> None:
        super().__init__(
            Multipoles(np.array([frequency]), np.array([k], complex), 0.0, radius, amplitudes[None])
        )
        self.amplitudes = amplitudes

    def rings(self, order: int) -> Rings:
        """The waves' own fields at Gauss nodes on their sphere."""
        count = min(order, self.amplitudes.size)
        cosine, weight = gauss((count + order) // 2 + 2)
        theta = np.arccos(cosine)
        slope = riccati.outgoing(np.arange(1.0, count + 1), np.array([self.k * self.extent])).slope[0]
        shapes = theta_functions(count, theta) * self.amplitudes[:count] * (2 * np.pi * weight[:, None])
        # Lorentz's theorem on the sphere: ∫E·J = ∮(E_θ' H_φ − E_θ H_φ'), with primes on this source.
        on_e, on_h = -self.extent * shapes.sum(axis=1), -(shapes @ slope) / self.admittivity
        weights = np.array([on_e * cosine, -on_e * np.sin(theta), on_h])
        return Rings(self.extent * np.sin(theta), self.extent * cosine, weights)


class _FromSource(Radiator):
    def __init__(self, source: Source, scene: Scene) -> None:
        """A source states only its height, so it is taken to be as wide, unless it is a line."""
        band, extent = (np.array([source.frequency]), np.array([source.k], complex)), source.extent
        width = source.radius if isinstance(source, LineCurrent) else extent
        super().__init__(*band, scene.feed_height or 0.0, extent, width, max(extent, size_of(scene)))
        self._source = source

    def spectrum(self, lam: Complexes, u: Complexes) -> Complexes:
        return order_zero(
            *(waves.reshape(lam.shape) for waves in self._source.spectrum(lam.ravel(), u.ravel()))
        )

    def direct(self, places: Places) -> Fields:
        return _as_band(self._source.direct(places.rho, places.z))

    def encloses(self, places: Places) -> Mask:
        return self._source.encloses(places.rho, places.z)

    def spectrum_error(self, distance: Reals) -> Reals:
        return self._source.spectrum_error(distance)[None]


class Adapted(Radiating):
    """The `source`, `enclosure` and `near_field` of such a plugin's result, as today's contract."""

    def __init__(self, result: Any) -> None:
        self._result, self.scene, self.frequency = result, result.scene, result.frequency
        self._latest: dict[tuple[int, float], tuple[list[Radiator], Callable[[], float]]] = {}

    @functools.cached_property
    def checked(self) -> bool:  # type: ignore[override]
        return self._result.enclosure(0) is not None

    def refine(self, index: int) -> bool:
        self._latest = {}
        return self._result.refine_enclosure(index)

    def _check_upright(self) -> None:
        if not is_symmetric(self.scene):
            raise UnsupportedError(
                "this solver gives no fields for an antenna that leans or is made of wires; choose "
                "another solver"
            )

    def _one(
        self, index: int, distance: float, check: bool = False
    ) -> tuple[list[Radiator], Callable[[], float]]:
        """One frequency's radiators, and its loss when that is asked for."""
        if not check and (index, distance) in self._latest:
            return self._latest[index, distance]
        self._check_upright()
        on_plane = self.scene.antenna.on_plane
        if (enclosure := self._result.enclosure(index, check=check)) is not None:
            return enclosed_radiators(self._stack.at([index]), enclosure, on_plane), lambda: enclosure.loss
        source = self._result.source(index, distance)
        return [_FromSource(source, self.scene)], lambda: source.loss() / (1 + on_plane)

    def parts(self, index: Integers, distance: float) -> Iterable[Integers]:
        """Only the radiators themselves tell their shapes, so they are kept for the call that follows."""
        self._latest = {}
        self._latest = latest = {(row, distance): self._one(row, distance) for row in index.tolist()}

        def shape(row: int) -> list[tuple[float, ...]]:
            return [
                (radiator.height, radiator.extent, radiator.width, radiator.radius)
                for radiator in latest[row, distance][0]
            ]

        return [np.array(list(run)) for _, run in itertools.groupby(index.tolist(), shape)]

    def _stacked(self, index: Integers, distance: float, check: bool) -> list[Radiator]:
        by_row = (self._one(row, distance, check)[0] for row in index.tolist())
        return [Stacked(members) for members in zip(*by_row, strict=True)]

    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        return self._stacked(index, distance, False)

    def coarser(self, index: Integers) -> list[Radiator]:
        return self._stacked(index, np.inf, True)

    def loss(self, index: Integers) -> Reals:
        return np.array([self._one(row, np.inf)[1]() for row in index.tolist()])

    def fields(self, index: Integers, rho: Reals, phi: Reals, z: Reals, method: str = "exact") -> Fields:
        """The plugin may have exact fields of its own. Its `near_field` is not told the azimuth."""
        self._check_upright()
        if method != "exact":
            return super().fields(index, rho, phi, z, method)
        return joined([_as_band(self._result.near_field(row, rho, z)) for row in index.tolist()])


def banded(result: Any) -> Radiating:
    """Any result, as the host takes it."""
    return result if isinstance(result, Radiating) else Adapted(result)


class Upright:
    """The methods that an earlier plugin overrides, or calls on another solver's result."""

    def source(self, index: int, distance: float) -> Source:
        """The radiator at one frequency, accurate from `distance` of the feed outward.

        From it the host derives near and far fields, power and links. An antenna on a metal plane
        includes its image.
        """
        if not isinstance(self, Radiating) or self.checked:
            raise UnsupportedError("this solver gives no far field, power or link for this antenna")
        rows = np.array([index])
        radiator, *others = self.radiators_for_fields(rows, distance)
        if others or radiator.orders.any():
            raise UnsupportedError(
                "a Source is upright, round and within one layer, and this antenna is not; use its radiators"
            )
        watts = self.loss(rows).item() * (1 + self.scene.antenna.on_plane)
        return AsSource(radiator, watts, radiator.height - (self.scene.feed_height or 0))

    def enclosure(self, index: int, *, check: bool = False) -> Enclosure | None:
        """In place of `source`: the fields on a cylinder about an antenna that may cross layers.

        With `check`, the same from a coarser solution; the difference is taken as the fields' error.
        """
        return None

    def refine_enclosure(self, index: int) -> bool:
        """Make this frequency's `enclosure` finer from now on, or return False if that cannot be done."""
        return isinstance(self, Radiating) and self.refine(index)

    def near_field(self, index: int, rho: Reals, z: Reals) -> Fields:
        """The field at points with z as in the scene. Override it to give fields without `source`.

        With an `enclosure`, override it for the points within that, and call this for the others.
        """
        where = np.array([index]), *Places.upright(rho, z)
        own = isinstance(self, Radiating)
        return of_one_frequency(
            banded(self).fields(*where) if own else Radiating.fields(banded(self), *where)
        )

    def distant_echo(self, index: int, bottom: float, top: float) -> complex:
        """What the interfaces below z = `bottom` and above `top` add to the admittance, to first order."""
        return banded(self).distant_echo(index, bottom, top)

    def distant_field(self, index: int, bottom: float, top: float, rho: Reals, z: Reals) -> Fields:
        """What the same interfaces add to the field at points between them, within the enclosure too."""
        return banded(self).distant_field(index, bottom, top, rho, z)
