"""The outputs of metal among layers, for 1 V at its feed."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..._arrays import Complexes, Integers, Mask, Reals
from ..._fields.near import near_field
from ..._fields.radiator import Fields, Places, Radiator
from ..._fields.radiators.elements import Elements as PointCurrents
from ..._fields.radiators.elements import orders_needed
from ..._scene.scene import Scene
from ..._scene.segments import length
from ..._scene.wires import WireAntenna, has_drives, is_fed_on_a_plate
from ..._waves.layers import Stack
from ..contract import BandResult, Extra
from ..radiating import METHODS
from .band import BandSolver
from .close_fields import close_fields
from .ports import ONE_VOLT, Currents, Multiport
from .setup import in_layers, placement_of

_CLOSE = 2.5  # of the antenna's reach; beyond it each azimuthal order is 2.5 times weaker than the last
_LOST = 1e-12  # of the impedance
# Beyond so many azimuthal orders, the kernels are cheaper than plane waves for up to so many points for each
# order, within so many radians of the metal.
_MANY_ORDERS, _POINTS_PER_ORDER, _KERNEL_RADIANS = 25, 10, 2e4


class MomentResult(BandResult):
    """The currents are held by sub-band, each with its own elements. Each output is worked out on those."""

    method = "wires"
    quiet_below = 0.01  # a wire as built differs from its drawing by about as much

    def __init__(self, scene: Scene, frequency: Reals, rtol: float) -> None:
        """`_layers` are the scene's, less any interface that has no contrast."""
        solver = self._band_solver(scene, frequency)
        self._layers, self._metal = solver.stack_at(frequency), solver.metal
        self._ports = solver.solve(self._layers, rtol)
        self._images = 1 + scene.antenna.on_plane  # with its image, it has twice the voltage
        self._currents, self._reach = self._ports.driven(self._images * ONE_VOLT), self._metal.size
        impedance, error = self._ports.impedance.ravel() / self._images, self._ports.error.ravel()
        self._metal.warn_of_contacts(self._layers)
        if (np.abs(impedance.real) < _LOST * np.abs(impedance))[error.argmax()]:
            self.advice = (
                "Its resistance is lost in the rounding of its reactance; give the wires their real loss"
            )
        elif (model_error := self._ports.model_error.max()) > rtol / 2:
            self.advice = self._metal.model_advice().after(f"Of that, {model_error:.1e} bounds ")
        super().__init__(scene, frequency, impedance, error)

    def _band_solver(self, scene: Scene, frequency: Reals) -> BandSolver:
        return in_layers([scene], frequency, [placement_of(scene)])

    def _by_sub_band(self, index: Integers) -> Iterator[tuple[Integers, Currents]]:
        """The places in `index` that each sub-band holds, and its currents at those frequencies."""
        for currents in self._currents:
            if (held := np.flatnonzero(np.isin(index, currents.rows))).size:
                yield held, currents.at(index[held])

    def currents(self, position: Reals) -> Complexes:
        """As (frequencies, wires, positions), or for a dipole or flat metal as (frequencies, positions)."""
        values = self._ports.in_order(
            [part.elements.currents(position, part.fine) for part in self._currents]
        )
        return (
            values[:, 0]
            if not isinstance(self.scene.antenna, WireAntenna) or is_fed_on_a_plate(self.scene.antenna)
            else values
        )

    def densities(self, count: int) -> tuple[Reals, Reals]:
        """`Elements.densities` at the first frequency, in the scene's axes."""
        ((_, currents),) = self._by_sub_band(np.zeros(1, int))
        tiles, size = currents.elements.densities(currents.fine[0], count)
        return placement_of(self.scene).placed(tiles) if self.scene.capsule else tiles, size

    def _source_watts(self) -> Reals:
        """½Re(V·I*) of the feed and of each drive, as (frequencies, sources)."""
        voltage, current = self._ports.sources.swapaxes(0, 1)
        return (voltage * current.conj()).real / 2

    def accepted_power(self) -> Reals:
        return (
            self._source_watts().sum(axis=1) if has_drives(self.scene.antenna) else super().accepted_power()
        )

    def extras(self, position: Reals) -> dict[str, Extra]:
        model_error = self._ports.model_error.ravel()
        found = {
            "model_error": Extra(model_error, "1", "the part of the error that bounds the thin-wire model")
        }
        if has_drives(self.scene.antenna):
            voltage, current = self._ports.sources.swapaxes(0, 1)
            with np.errstate(all="ignore"):  # a source of no current has no impedance
                found["source_impedance"] = Extra(voltage / current, "ohm", "active impedance", "port")
            found["source_power"] = Extra(self._source_watts(), "W", "power from each source", "port")
        return found

    def loss(self, index: Integers) -> Reals:
        """In the metal, in each load on its mean current, and in the connections."""
        watts = self._ports.connection_loss[index]
        for held, (rows, elements, solutions, _) in self._by_sub_band(index):
            through_loads = np.abs(solutions @ elements.loads.T)
            watts[held] += (elements.load_impedances(self.frequency[rows]).real * through_loads**2).sum(
                axis=1
            ) / 2
            watts[held] += elements.loss(self._layers.at(rows), solutions)
        return watts / self._images

    def parts(self, index: Integers, distance: float) -> Iterable[Integers]:
        return [currents.rows for _, currents in self._by_sub_band(index)]

    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        """Point currents, with one radiator for each layer that holds metal.

        The frequencies lie in one sub-band.

        Copies about the vertical radiate only the azimuthal orders that are multiples of their number, the
        `fold`.
        """
        ((_, currents),) = self._by_sub_band(index)
        metal, stack, nepers = self._metal, self._stack.at(index), 2.3 * (currents.elements.level + 2)
        samples, symmetric = currents.elements.far_samples(stack, distance - self._reach + metal.size, nepers)
        moments = (samples.current @ currents.fine.T).T[..., None] * samples.direction
        region, width = samples.region, np.hypot(*samples.place.T[:2]).max()
        on_axis = not metal.corners[:, :2].any()  # whatever the metal's own thickness
        top_order = 0 if on_axis else orders_needed(stack, region, width, self._reach, distance, nepers)
        fold = len(metal.symmetry) if symmetric and abs(metal.symmetry[-1, 2, 2] - 1) < 1e-12 else 1
        radiators: list[Radiator] = []
        for layer in np.unique(region):
            inside = region == layer
            own_layer = np.count_nonzero(self._layers.bounds[1:] >= stack.bounds[layer])
            corners = metal.corners[metal.corner_regions == own_layer]
            heights = np.append(
                np.clip(corners[:, 2], *stack.bounds[[layer + 1, layer]]), samples.place[inside, 2]
            )
            span = heights.min(), heights.max()
            radiators.append(
                PointCurrents(
                    stack.frequency,
                    stack.k[layer],
                    samples.place[inside],
                    moments[:, inside],
                    span,
                    top_order,
                    fold,
                )
            )
        return radiators

    def _by_kernels(self, index: Integers, distance: Reals, method: str) -> Mask:
        """Which points, at a `distance` from the feed, take the matrix's own kernels in place of plane waves.

        Plane waves need about k·width azimuthal orders. So besides the points among the metal, a few points
        of a very wide antenna take the kernels, even if they are far off.
        """
        k, reach = np.abs(self._layers.at(index).k), self._reach
        close, fastest_wave = distance < _CLOSE * reach, k.min(axis=0).max()
        orders = min(k.max() * np.hypot(*self._metal.corners.T[:2]).max(), 4 * fastest_wave * reach)
        if method == "exact" and orders > _MANY_ORDERS and distance.size < _POINTS_PER_ORDER * orders:
            close |= distance * fastest_wave < _KERNEL_RADIANS
        return close

    def fields(self, index: Integers, rho: Reals, phi: Reals, z: Reals, method: str = "exact") -> Fields:
        """The values are (6, frequencies, points), and their error is (frequencies, points)."""
        places, distance = Places(rho, phi, z), np.hypot(rho, z - self._stack.feed_height)
        close = self._by_kernels(index, distance, method)
        values, error = np.empty((6, index.size, close.size), complex), np.empty((index.size, close.size))
        for held, currents in self._by_sub_band(index):
            rows, near, far = held[:, None], np.flatnonzero(close), np.flatnonzero(~close)
            if near.size:
                layers = self._layers.at(currents.rows)
                values[:, rows, near], error[rows, near] = close_fields(
                    currents.elements, layers, currents.both, places.at(close)
                )
            if far.size:
                radiators = self.radiators(currents.rows, distance[far].min())
                values[:, rows, far], error[rows, far] = near_field(
                    self._stack.at(currents.rows), radiators, places.at(~close), METHODS[method]
                )
        return Fields(values, error)


class GivenCurrents(MomentResult):
    """The fields of any `currents` on a station's metal.

    The `scene` is its first, whose feed is the origin.
    """

    def __init__(self, scene: Scene, layers: Stack, ports: Multiport, currents: list[Currents]) -> None:
        self._layers, self._metal, self._ports, self._currents = layers, ports.metal, ports, currents
        self._reach = max(ports.metal.size, length(ports.metal.corners - [0, 0, layers.feed_height]).max())
        BandResult.__init__(self, scene, layers.frequency, None, np.zeros(layers.frequency.size))

    def loss(self, index: Integers) -> Reals:
        """Losses do not add up over currents, so they are not given."""
        return np.zeros(index.size)
