"""Running PyNEC, and checking what it returns."""

import functools
import itertools
import math
from typing import Any

import numpy as np
import PyNEC
from numpy.typing import NDArray
from scipy import special
from scipy.interpolate import make_interp_spline

import skrf_bicone as sb
from skrf_bicone import plugin
from skrf_bicone.plugin import C0, EPS0, ETA0

from ._axial import is_axial
from ._cards import Model, ground_card, is_grounded, placed
from ._circuit import Circuit, circuit_of
from ._model import model_of, warn_of_short_segments

GAIN_TOLERANCE = 0.05


def _run(
    model: Model, circuit: Circuit, frequency: float, ground: tuple[int, float, float], grounded: bool
) -> Any:
    """A PyNEC context that has solved the model at one frequency. `ground` is from `ground_card`."""
    context = PyNEC.nec_context()
    geometry = context.get_geometry()
    for tag, wire in enumerate([*model.wires, *circuit.far], 1):
        geometry.wire(tag, wire.segments, *wire.start, *wire.stop, wire.radius, 1.0, 1.0)
    context.geometry_complete(int(grounded))
    context.set_extended_thin_wire_kernel(model.straight)
    for fields in [*model.loads, *(card[1:] for card in circuit.cards if card[0] == "LD")]:
        context.ld_card(*(*fields, 0.0, 0.0)[:7])
    context.gn_card(ground[0], 0, ground[1], ground[2], 0, 0, 0, 0)
    context.fr_card(0, 1, frequency / 1e6, 0)
    for name, *values in circuit.cards:
        if name != "LD":
            getattr(context, f"{name.lower()}_card")(*[*values, 0, 0, 0, 0][:10])
    context.xq_card(0)
    return context


def average_gain(scene: sb.Scene, model: Model, frequency: float) -> float:
    """Radiated over input power, with no loss and no ground but metal that a wire joins. It must be 1."""
    grounded = is_grounded(scene, placed(scene, model))
    count = 8 + int(2 * np.pi * frequency / C0 * scene.antenna.reach)
    reactive = [(*load[:4], 0, *load[5:]) for load in model.loads if any(load[5:])]
    model = (placed(scene, model) if grounded else model)._replace(loads=reactive)
    alone = Circuit([], [("EX", 0, model.fed, i + 1, 0, 1 / len(model.driven), 0) for i in model.driven])
    context = _run(model, alone, frequency, (1 if grounded else -1, 0.0, 0.0), grounded)
    cosine, weight = (array[count * grounded :] for array in np.polynomial.legendre.leggauss(2 * count))
    turns = 1 if model.straight else 2 * count + 1
    for theta in np.degrees(np.arccos(cosine)):
        context.rp_card(0, 1, turns, 0, 0, 0, 0, theta, 0, 0, 360 / turns, 0, 0)
    gains = [np.mean(10 ** (context.get_radiation_pattern(i).get_gain() / 10)) for i in range(cosine.size)]
    return float(weight @ gains / 2)


class _Run:
    """One frequency at one density of segments."""

    def __init__(self, scene: sb.Scene, frequency: float, density: float) -> None:
        self.scene, self.model, self.frequency = scene, model_of(scene, frequency, density), frequency
        model = placed(scene, self.model)
        self.circuit = circuit_of(scene, model, frequency, C0 / frequency)
        context = _run(
            model, self.circuit, frequency, ground_card(scene, frequency), is_grounded(scene, model)
        )
        current = np.array(context.get_structure_currents(0).get_current())
        self.current, self.spent = current[: current.size - len(self.circuit.far)], 0.0
        if len(self.circuit.cards) > len(model.driven):
            self._take_circuit(context, current)
            return
        # Beside a junction the source drives `gain` volts, not 1: Z times gain is the same for any segments.
        self.current /= 1.0 if model.straight else self.gain
        before = sum(wire.segments for wire in model.wires[: model.fed - 1])
        self.impedance = 1 / self.current[before:][model.driven].mean()
        self.sources = np.array([[1], [1 / self.impedance]])

    def _take_circuit(self, context: Any, current: Any) -> None:
        """Each source's volts and amperes for 1 V at the feed, and the watts `spent` in the networks."""
        given = context.get_input_parameters(0)
        sources = np.array([given.get_voltage(), given.get_current()])
        self.sources = -1j * sources[::-1] if self.circuit.by_current else sources
        self.impedance, scale = self.sources[0, 0] / self.sources[1, 0], self.sources[0, 0]
        self.sources, self.current = self.sources / scale, self.current / scale
        # The voltages that no source sets follow from the segments' currents, by Kirchhoff's law.
        first = np.cumsum([0, *(wire.segments for wire in (*self.model.wires, *self.circuit.far))])
        connections = self.scene.antenna.connections  # type: ignore[attr-defined]
        links = [card[1:4:2] for card in self.circuit.cards if card[0] in ("TL", "NT")][: len(connections)]
        tags = list(dict.fromkeys([*self.circuit.driven, *itertools.chain(*links)]))
        matrix, count = np.zeros((len(tags), len(tags)), complex), len(self.circuit.driven)
        for ends, connection in zip(
            ([tags.index(tag) for tag in pair] for pair in links), connections, strict=True
        ):
            np.add.at(matrix, np.ix_(ends, ends), connection.admittance(self.frequency)[0])
        wired = current[first[np.array(tags) - 1]] / scale
        rest = -wired[count:] - matrix[count:, :count] @ self.sources[0]
        volts = np.append(self.sources[0], np.linalg.lstsq(matrix[count:, count:], rest)[0])
        self.spent = float(self.watts.sum() - (volts * wired.conj()).real.sum() / 2)

    @property
    def watts(self) -> Any:
        return (self.sources[0] * self.sources[1].conj()).real / 2

    @functools.cached_property
    def gain(self) -> float:
        return average_gain(self.scene, self.model, self.frequency)

    def moments(self) -> tuple[Any, Any]:
        """Each segment's middle and its moment in A·m, in the scene's axes: both (segments, 3)."""
        wires, turn = self.model.wires, plugin.rotation(self.scene).T
        edges = [np.linspace(wire.start, wire.stop, wire.segments + 1) @ turn for wire in wires]
        steps = np.vstack([np.diff(edge, axis=0) for edge in edges])
        return np.vstack([edge[1:] for edge in edges]) - steps / 2, self.current[:, None] * steps

    def loss(self) -> float:
        """½R|I|² over the LD cards, whose kinds are those of `_shapes` and `_axial`."""
        wires, s, watts = self.model.wires, 2j * np.pi * self.frequency, self.spent
        squares = np.split(np.abs(self.current) ** 2, np.cumsum([wire.segments for wire in wires]))
        for kind, tag, _, _, first, *rest in self.model.loads:
            for wire, square in (
                zip(wires, squares, strict=False) if not tag else [(wires[tag - 1], squares[tag - 1])]
            ):
                step, ohms = math.dist(wire.start, wire.stop) / wire.segments, first
                if kind == 1:
                    ohms = 1 / (sum(1 / value for value in (first, s * rest[0]) if value) + s * rest[1])
                elif kind == 2:
                    ohms = first * step
                elif kind == 5:
                    x = np.sqrt(s * ETA0 / C0 * first) * wire.radius
                    ohms = (
                        step
                        * x
                        * special.ive(0, x)
                        / (2 * np.pi * wire.radius**2 * first * special.ive(1, x))
                    )
                watts += np.real(ohms) * square.sum() / 2
        return watts

    def by_wire(self, position: NDArray[np.floating]) -> Any:
        """Along each of the antenna's wires, straight between the segments' middles and on to its ends."""
        wires, found = self.model.wires, []
        counts = [wire.segments for wire in wires]
        owner = np.repeat([wire.owner for wire in wires], counts)
        size = np.repeat([math.dist(wire.start, wire.stop) / wire.segments for wire in wires], counts)
        for own in (owner == number for number in range(owner[-1] + 1)):
            middle = (2 * np.cumsum(size[own]) - size[own]) / size[own].sum() - 1
            found.append(make_interp_spline(middle, self.current[own], k=min(middle.size - 1, 1))(position))
        return found


class NecResult(plugin.BandResult):
    """`error` is the change under coarser segments, and under a gap too short for a segment.

    It is the average gain's defect if that is larger.
    """

    advice = "NEC-2 does not refine itself; expect a few per cent, and ask for rtol=0.1"

    def __init__(self, scene: sb.Scene, frequency: NDArray[np.floating]) -> None:
        try:
            self._runs = [_Run(scene, hertz, 1.0) for hertz in frequency]
            self._gain = np.array([run.gain for run in self._runs])
            coarse = [_Run(scene, hertz, 0.6).impedance for hertz in frequency]
        except RuntimeError as error:
            raise sb.UnsupportedError(
                f"nec2: NEC-2 rejects these wires ({error}); make them thinner, and move apart any that cross"
            ) from None
        defect = np.abs(self._gain - 1)
        if defect.max() > GAIN_TOLERANCE:
            plugin.warn(
                f"nec2: the average gain is {self._gain[defect.argmax()]:.2f} instead of 1 at "
                f"{frequency[defect.argmax()]:g} Hz, so the impedance may be off by as much. Make the gap "
                "longer or the wires thinner",
                sb.AccuracyWarning,
            )
        impedance = np.array([run.impedance for run in self._runs])
        change = np.abs(coarse / impedance - 1)
        warn_of_short_segments(self._runs[0].model, frequency[0])
        if isinstance(antenna := scene.antenna, sb.Dipole):
            # A gap of width g on a tube of radius a has a capacitance of about 4·ε0·a·ln(1/g) + a constant.
            widened = np.log([2 * run.model.wires[0].stop[2] / antenna.gap for run in self._runs])
            change += np.abs(impedance * widened) * 2 * np.pi * frequency * 4 * EPS0 * antenna.radius
        super().__init__(scene, frequency, impedance, np.maximum(change, defect))

    def _along_axis(self, index: int) -> tuple[Any, Any, Any]:
        """Each ring of segments from the bottom up: its height above the feed, its rise and its current."""
        model, current = self._runs[index].model.wires, self._runs[index].current
        feed, arm = model[0], model[1]
        upper, lower = current[feed.segments :].reshape(2, -1, arm.segments).sum(axis=1)
        counts = [arm.segments, feed.segments, arm.segments]
        rise = np.repeat([(w.stop[2] - w.start[2]) / w.segments for w in (arm, feed, arm)], counts)
        height = np.cumsum(rise) - rise / 2 - rise.sum() / 2
        return height, rise, np.r_[-lower[::-1], current[: feed.segments], upper]

    def currents(self, position: NDArray[np.floating]) -> NDArray[np.complexfloating]:
        if not is_axial(self.scene.antenna):
            return np.array([run.by_wire(position) for run in self._runs])
        return np.array(
            [
                np.interp(position, np.r_[-1, 2 * height / rise.sum(), 1], np.r_[0, current, 0])
                for height, rise, current in map(self._along_axis, range(self.frequency.size))
            ]
        )

    def parts(self, index: NDArray[np.integer], distance: float) -> list[Any]:
        return list(index[:, None])  # each frequency has its own segments

    def radiators(self, index: NDArray[np.integer], distance: float) -> list[Any]:
        positions, moments = self._runs[index.item()].moments()
        return self.point_currents(index, distance, positions, moments[None])

    def loss(self, index: NDArray[np.integer]) -> NDArray[np.floating]:
        return np.array([self._runs[row].loss() for row in index.tolist()])

    def accepted_power(self) -> NDArray[np.floating]:
        return np.array([run.watts.sum() for run in self._runs])

    def extras(self, position: NDArray[np.floating]) -> dict[str, plugin.Extra]:
        found = {"average_gain": plugin.Extra(self._gain, "1", "average gain in free space, ideally 1")}
        if getattr(self.scene.antenna, "drives", ()):
            ohms = np.array([run.sources[0] / run.sources[1] for run in self._runs])
            found["source_impedance"] = plugin.Extra(ohms, "ohm", "active impedance", "port")
            found["source_power"] = plugin.Extra(
                np.array([run.watts for run in self._runs]), "W", "power from each source", "port"
            )
        return found
