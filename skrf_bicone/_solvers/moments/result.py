"""The results of wires among layers."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..._arrays import Complexes, Integers, Reals
from ..._fields.near import near_field
from ..._fields.radiator import Fields, Places, Radiator
from ..._fields.radiators.elements import Elements, orders_needed
from ..._scene.antennas import Dipole
from ..._scene.scene import Scene
from ..._scene.wires import has_drives
from ..contract import BandResult, Extra
from ..radiating import METHODS
from .band import FAT_ADVICE, Part, Wiring, in_order
from .close_fields import close_fields, on_panels, round_the_wire
from .setup import placement_of, warn_of_open_ends, wiring_of
from .wires.static import jacket_impedance, series_impedance

_CLOSE = 2.5  # of the antenna's reach; beyond it each azimuthal order is 2.5 times weaker than the last
_FAT = 3e-3  # of k·radius, from which the phase across a wire shows in its pattern, at 2e-6
_MOST_NODES = 24
_LOST = 1e-12  # of the impedance
# Beyond so many azimuthal orders, the kernels are cheaper than plane waves for up to so many points for each
# order, within so many radians of the wires.
_MANY_ORDERS, _POINTS_PER_ORDER, _KERNEL_RADIANS = 25, 10, 2e4


class WireResult(BandResult):
    """The band is held as `Part`s, each with its own mesh and the solutions of its own frequencies.

    Each output is worked out part by part, and put back in the band's order. All are for 1 V at the feed.
    """

    method = "wires"
    quiet_below = 0.01  # a wire as built differs from its drawing by about as much

    def __init__(self, scene: Scene, frequency: Reals, rtol: float) -> None:
        """`_layers` are the scene's, less any interface that has no contrast."""
        wiring = self._wiring(scene, frequency)
        self._layers = wiring.stack_at(frequency)
        self._parts = wiring.solve(self._layers, rtol)
        impedance, error, self._doubt = (
            in_order(self._parts, [getattr(part, name)[:, 0, 0] for part in self._parts])
            for name in ("impedance", "error", "doubt")
        )
        warn_of_open_ends(self._parts[0].model.structure, self._layers)
        if (np.abs(impedance.real) < _LOST * np.abs(impedance))[error.argmax()]:
            self.advice = (
                "Its resistance is lost in the rounding of its reactance; give the wires their real loss"
            )
        elif self._doubt.max() > rtol / 2:
            self.advice = (
                f"Of that, {self._doubt.max():.1e} bounds what the thin-wire model leaves out, since a wire "
                "or its jacket is fat beside its wavelength, its bends, its neighbours or the ground. Accept "
                f"it with a looser rtol, {FAT_ADVICE}"
            )
        super().__init__(scene, frequency, impedance, error)

    def _wiring(self, scene: Scene, frequency: Reals) -> Wiring:
        return wiring_of(scene, frequency, placement_of(scene))

    def _each(self, index: Integers) -> Iterator[tuple[Integers, Part, Integers]]:
        """The places in `index` that each part holds, the part, and its own rows there."""
        for part in self._parts:
            if (held := np.flatnonzero(np.isin(index, part.rows))).size:
                yield held, part, np.searchsorted(part.rows, index[held])

    def currents(self, position: Reals) -> Complexes:
        """Along each wire from its first point to its last, as (frequencies, wires, positions)."""
        found = []
        for part in self._parts:
            pieces, elements, by_wire = part.model.structure.pieces, part.model.mesh.elements.segments, []
            for wire in range(pieces.wire[-1] + 1):
                element, fraction, sense = elements.on_wire(
                    wire, (position + 1) / 2 * pieces.along[pieces.wire == wire].max()
                )
                by_wire.append(
                    part.model.basis.at(element, fraction)[0] @ part.currents[..., 0].T * sense[:, None]
                )
            found.append(np.array(by_wire).transpose(2, 0, 1))
        values = in_order(self._parts, found)
        return values[:, 0] if isinstance(self.scene.antenna, Dipole) else values

    def _source_watts(self) -> Reals:
        """½Re(V·I*) of the feed and of each drive, as (frequencies, sources)."""
        voltage, current = in_order(self._parts, [part.sources for part in self._parts]).swapaxes(0, 1)
        return (voltage * current.conj()).real / 2

    def accepted_power(self) -> Reals:
        return (
            self._source_watts().sum(axis=1) if has_drives(self.scene.antenna) else super().accepted_power()
        )

    def extras(self, position: Reals) -> dict[str, Extra]:
        found = {
            "model_error": Extra(self._doubt, "1", "the part of the error that bounds the thin-wire model")
        }
        if has_drives(self.scene.antenna):
            voltage, current = in_order(self._parts, [part.sources for part in self._parts]).swapaxes(0, 1)
            with np.errstate(all="ignore"):  # a source of no current has no impedance
                found["source_impedance"] = Extra(voltage / current, "ohm", "active impedance", "port")
            found["source_power"] = Extra(self._source_watts(), "W", "power from each source", "port")
        return found

    def loss(self, index: Integers) -> Reals:
        """½Re of the series impedance on |I|², the jacket's on |q|², and each load's on its mean current.

        The connections add theirs.
        """
        watts = np.zeros(index.size)
        for held, (_, model, currents, *_, spent), rows in self._each(index):
            nodes = model.mesh.elements
            frequency = self.frequency[index[held]]
            solution = currents[rows, :, 0].T
            current, charge = (
                np.abs(each @ solution) ** 2 for each in (model.basis.current, model.basis.charge)
            )
            make = model.structure.make[nodes.segments.among_all][nodes.segment]
            watts[held] = (
                model.load_impedances(frequency).real * np.abs(model.on_loads @ solution).T ** 2
            ).sum(axis=1)
            for each in np.unique(make):
                wire = model.structure.wires[each]
                weight = nodes.weight * nodes.segments.copies[nodes.segment] * (make == each)
                watts[held] += series_impedance(wire, frequency).real * (weight @ current)
                watts[held] += jacket_impedance(wire, frequency).real * (weight @ charge)
            watts[held] += 2 * model.beside.loss(self._layers.at(index[held]), solution.T) + 2 * spent[rows]
        return watts / 2

    def parts(self, index: Integers, distance: float) -> Iterable[Integers]:
        return [index[held] for held, _, _ in self._each(index)]

    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        """One for each layer that holds wires. The frequencies lie in one part.

        The current becomes point elements at Gauss nodes. n nodes on a panel of length L leave about (L/4d)ⁿ
        of the field at a distance d, which sets their number. On a fat wire each is spread over four points
        of its surface. Copies about the vertical radiate only the azimuthal orders that are multiples of
        their number, the `fold`.
        """
        ((_, part, rows),) = self._each(index)
        mesh, structure, stack = part.model.mesh, part.model.structure, self._stack.at(index)
        nepers, room = 2.3 * (mesh.level + 2), max(distance - structure.size, 0.05 * structure.size)
        smooth = np.ceil(nepers / np.log(4 * room / mesh.panels.segments.length + 1.1))
        samples, panel, _ = on_panels(
            part.model, np.clip(smooth, mesh.panels.counts + 1, _MOST_NODES).astype(int)
        )
        moments = (samples.current @ part.currents[rows, :, 0].T).T[..., None] * samples.tangent
        places, region = samples.place, stack.region(samples.place[:, 2])
        radius = np.asarray(mesh.panels.segments.radius[panel, None], float)
        if (np.abs(stack.k[region]).max(axis=1) * radius[:, 0]).max() > _FAT:
            places = round_the_wire(places, samples.tangent, radius, stack.bounds[[region + 1, region]].T)
            moments, region = np.tile(moments, (1, 4, 1)) / 4, np.tile(region, 4)
        width = np.hypot(*samples.place.T[:2]).max()
        top = orders_needed(stack, region, width, structure.size, distance, nepers)
        fold = (
            len(structure.turns)
            if abs(structure.turns[-1, 2, 2] - 1) < 1e-12 and len(places) == len(samples.place)
            else 1
        )
        if np.hypot(*structure.pieces.nodes.T[:2]).max() == 0:  # upright, whatever the wire's own width
            top = 0
        radiators: list[Radiator] = []
        for each in np.unique(region):
            own = region == each
            z = np.clip(structure.pieces.nodes[structure.pieces.ends, 2], *stack.bounds[[each + 1, each]])
            z = z[structure.region == samples.region[np.argmax(own) % len(samples.region)]]
            span = min(z.min(), places[own, 2].min()), max(z.max(), places[own, 2].max())
            radiators.append(
                Elements(stack.frequency, stack.k[each], places[own], moments[:, own], span, top, fold)
            )
        return radiators

    def fields(self, index: Integers, rho: Reals, phi: Reals, z: Reals, method: str = "exact") -> Fields:
        """Among the wires from the matrix's own kernels, and further off from the radiators' plane waves.

        The values are (6, frequencies, points), and their error is (frequencies, points). Plane waves need
        about k·width azimuthal orders. So a few points of a very wide antenna also take the kernels, even if
        they are far off.
        """
        places, distance = Places(rho, phi, z), np.hypot(rho, z - self._stack.feed_height)
        close, k = distance < _CLOSE * self.scene.antenna.reach, np.abs(self._layers.at(index).k)
        orders = k.max() * np.hypot(*self._parts[0].model.structure.pieces.nodes.T[:2]).max()
        orders = min(orders, 4 * k.min(axis=0).max() * self.scene.antenna.reach)
        if method == "exact" and orders > _MANY_ORDERS and z.size < _POINTS_PER_ORDER * orders:
            close |= distance * k.min(axis=0).max() < _KERNEL_RADIANS
        values, error = np.empty((6, index.size, close.size), complex), np.empty((index.size, close.size))
        for held, part, rows in self._each(index):
            stack = self._stack.at(index[held])
            if close.any():
                solutions = np.stack([part.currents[rows, :, 0].T, part.coarse[rows, :, 0].T], axis=1)
                block = np.ix_(held, close)
                values[:, block[0], block[1]], error[block] = close_fields(
                    part.model, self._layers.at(index[held]), solutions, places.at(close)
                )
            if not close.all():
                block, radiators = np.ix_(held, ~close), self.radiators(index[held], distance[~close].min())
                values[:, block[0], block[1]], error[block] = near_field(
                    stack, radiators, places.at(~close), METHODS[method]
                )
        return Fields(values, error)
