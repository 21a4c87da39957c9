"""The plugin interface for fields, which works one frequency at a time, and its adapter to the radiators.

A plugin describes an upright antenna by a `Source` or an `Enclosure`. `Adapted` turns those into radiators,
and `AsSource` goes the other way, for a plugin that builds on a built-in solver.
"""

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from .._arrays import MU0, Complexes, Integers, Mask, Reals
from .._errors import UnsupportedError
from .._fields.distant import distant_field, distant_reaction
from .._fields.near import Scattered, local_strength, near_field, sommerfeld
from .._fields.radiator import Fields, Places, Radiator, Stacked, joined, order_zero
from .._fields.radiators.endless import EndlessCurrent, Tail
from .._fields.radiators.line import Line
from .._fields.radiators.rings import RingCurrents, Rings, some_of
from .._fields.radiators.spherical import Multipoles
from .._scene.antennas import plane_side
from .._scene.orientation import is_symmetric
from .._scene.scene import Scene
from .._waves import riccati
from .._waves.layers import Stack
from .._waves.legendre import theta_functions
from .._waves.quadrature import gauss
from .placement import size_of, stack_of
from .radiating import Emission, Radiating


def upright_places(rho: Reals, z: Reals) -> Places:
    return Places(rho, np.zeros(rho.shape), z)


def of_one_frequency(fields: Fields) -> Fields:
    return Fields(fields.values[:3, 0], fields.error[0])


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
        return of_one_frequency(self._radiator.direct(upright_places(rho, z - self._rise)))

    def encloses(self, rho: Reals, z: Reals) -> Mask:
        return self._radiator.encloses(upright_places(rho, z - self._rise))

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
            *(each.reshape(lam.shape) for each in self._source.spectrum(lam.ravel(), u.ravel()))
        )

    def direct(self, places: Places) -> Fields:
        return _as_band(self._source.direct(places.rho, places.z))

    def encloses(self, places: Places) -> Mask:
        return self._source.encloses(places.rho, places.z)

    def spectrum_error(self, distance: Reals) -> Reals:
        return self._source.spectrum_error(distance)[None]


class Enclosure(NamedTuple):
    """The tangential fields on a closed cylinder that holds the antenna and its finite inclusions.

    For an outward normal n and a ring of area S, the `rings`' weights are −n_z·H_φ·S, n_ρ·H_φ·S and
    (n_z·E_ρ − n_ρ·E_z)·S. Metal needs no rings, and none may lie on an interface. Their field is right
    from `clearance` outside the cylinder. `tails` are the endless parts that leave it, and `loss`
    is the watts lost in the capsule and the metal.
    """

    rings: Rings
    tails: tuple[Tail, ...]
    clearance: float
    loss: float


def _image(rings: Rings) -> Rings:
    return Rings(rings.rho, -rings.z, rings.weights * [[-1], [1], [1]])


def _from_enclosure(stack: Stack, enclosure: Enclosure, on_plane: bool) -> list[Radiator]:
    """One radiator for the rings in each layer, and one for each tail; with their images on a metal plane."""
    rings, tails, feed = enclosure.rings, list(enclosure.tails), stack.feed_height
    if on_plane:
        rings = Rings(*(np.concatenate(both, axis=-1) for both in zip(rings, _image(rings), strict=True)))
        tails += [tail._replace(rings=_image(tail.rings), sign=-tail.sign) for tail in tails]
    radiators: list[Radiator] = []
    regions = stack.region(rings.z + feed)
    for region in np.unique(regions):
        rho, z, weights = some_of(rings, regions == region)
        middle = (z.min() + z.max()) / 2
        own = Rings(rho, z - middle, weights)
        radiators.append(
            RingCurrents(stack.frequency, stack.k[region], feed + middle, own, enclosure.clearance)
        )
    for tail in tails:
        height = feed + tail.rings.z[0]
        radiators.append(EndlessCurrent(stack.frequency, stack.k[stack.region(height)], height, tail))
    return radiators


class _PluginResult(Protocol):
    scene: Scene
    frequency: Reals

    def source(self, index: int, distance: float) -> Source: ...
    def enclosure(self, index: int, *, check: bool = False) -> Enclosure | None: ...
    def refine_enclosure(self, index: int) -> bool: ...
    def near_field(self, index: int, rho: Reals, z: Reals) -> Fields: ...


class Adapted(Radiating):
    """A plugin's Result, as the host wants it."""

    def __init__(self, result: _PluginResult) -> None:
        self._result, self._scene = result, result.scene
        self._stack = stack_of(result.scene, result.frequency)

    @functools.cached_property
    def checked(self) -> bool:
        return self._result.enclosure(0) is not None

    def refine(self, index: int) -> bool:
        return self._result.refine_enclosure(index)

    def _check_upright(self) -> None:
        if not is_symmetric(self._scene):
            raise UnsupportedError(
                "this solver gives no fields for an antenna that leans or is made of wires; choose "
                "another solver"
            )

    def _one(self, index: int, distance: float, check: bool = False) -> Emission:
        self._check_upright()
        on_plane, rows = self._scene.antenna.on_plane, np.array([index])
        if (enclosure := self._result.enclosure(index, check=check)) is not None:
            radiators = _from_enclosure(self._stack.at(rows), enclosure, on_plane)
            return Emission(rows, radiators, lambda: np.array([enclosure.loss]))
        source = self._result.source(index, distance)
        return Emission(
            rows, [_FromSource(source, self._scene)], lambda: np.array([source.loss() / (1 + on_plane)])
        )

    def emissions(self, index: Integers, distance: float, check: bool = False) -> Iterator[Emission]:
        def shape(one: Emission) -> list[tuple[float, ...]]:
            return [(each.height, each.extent, each.width, each.radius) for each in one.radiators]

        def as_band(run: list[Emission]) -> Emission:
            radiators = zip(*(each.radiators for each in run), strict=True)
            rows = np.concatenate([each.rows for each in run])
            return Emission(
                rows, [*map(Stacked, radiators)], lambda: np.concatenate([each.loss() for each in run])
            )

        for _, run in itertools.groupby((self._one(each, distance, check) for each in index.tolist()), shape):
            yield as_band(list(run))

    def fields(self, index: Integers, places: Places, scattered: Scattered) -> Fields:
        """A plugin may have exact fields of its own, and asks for `host_field` where it has none."""
        self._check_upright()  # its own `near_field` is not told the azimuth
        if scattered is sommerfeld:
            return joined(
                [_as_band(self._result.near_field(each, places.rho, places.z)) for each in index.tolist()]
            )
        return joined([self.host_field(each, places, scattered) for each in index.tolist()])

    def host_field(self, index: int, places: Places, scattered: Scattered = sommerfeld) -> Fields:
        stack = self._stack.at([index])
        distance = float(np.hypot(places.rho, places.z - stack.feed_height).min())
        values, error = near_field(stack, self._one(index, distance).radiators, places, scattered)
        if self._result.enclosure(index) is not None:
            coarse = near_field(stack, self._one(index, np.inf, check=True).radiators, places, scattered)
            error += local_strength(stack, coarse.values - values, places.z)
        return Fields(values, error)

    def _mirrored(self, bottom: float, top: float) -> tuple[float, float]:
        """The image in a metal plane has the same interfaces."""
        plane, height = plane_side(self._scene.antenna), self._stack.feed_height
        return (2 * height - top if plane > 0 else bottom), (2 * height - bottom if plane < 0 else top)

    def distant_echo(self, index: int, bottom: float, top: float) -> complex:
        radiators = self._one(index, np.inf).radiators
        reaction = distant_reaction(self._stack.at([index]), radiators, *self._mirrored(bottom, top))
        return reaction / (1 + self._scene.antenna.on_plane)

    def distant_field(self, index: int, bottom: float, top: float, places: Places) -> Fields:
        radiators = self._one(index, np.inf).radiators
        return distant_field(self._stack.at([index]), radiators, *self._mirrored(bottom, top), places)
