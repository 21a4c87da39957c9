"""Running PyNEC, and checking what it returns."""

import functools
from typing import Any

import numpy as np
import PyNEC
from numpy.typing import NDArray

import skrf_bicone as sb
from skrf_bicone import plugin
from skrf_bicone.plugin import C0, EPS0

from ._model import Wire, driven, ground_card, is_straight, warn_of_short_segments, wires

GAIN_TOLERANCE = 0.05


def _run(
    model: list[Wire], frequency: float, ground: tuple[int, float, float], conductivity: float | None
) -> Any:
    """A PyNEC context that has solved these wires at one frequency. `ground` is from `ground_card`."""
    context = PyNEC.nec_context()
    geometry = context.get_geometry()
    for tag, wire in enumerate(model, 1):
        geometry.wire(tag, wire.segments, *wire.start, *wire.stop, wire.radius, 1.0, 1.0)
    context.geometry_complete(0)
    context.set_extended_thin_wire_kernel(is_straight(model))
    if conductivity:
        context.ld_card(5, 0, 0, 0, conductivity, 0.0, 0.0)
    context.gn_card(ground[0], 0, ground[1], ground[2], 0, 0, 0, 0)
    context.fr_card(0, 1, frequency / 1e6, 0)
    for segment in driven(model):
        context.ex_card(0, 1, segment + 1, 0, 1 / len(driven(model)), 0, 0, 0, 0, 0)
    context.xq_card(0)
    return context


def average_gain(model: list[Wire], frequency: float) -> float:
    """Radiated over input power, in free space with perfect metal, where it must be 1."""
    context = _run(model, frequency, (-1, 0.0, 0.0), None)
    cosine, weight = np.polynomial.legendre.leggauss(model[-1].segments + 8)
    turns = 1 if is_straight(model) else 5
    sector = 360 / (len(model) // 2) / turns
    for theta in np.degrees(np.arccos(cosine)):
        context.rp_card(0, 1, turns, 0, 0, 0, 0, theta, 0, 0, sector, 0, 0)
    gains = [np.mean(10 ** (context.get_radiation_pattern(i).get_gain() / 10)) for i in range(cosine.size)]
    return float(weight @ gains / 2)


class _Run:
    """One frequency at one density of segments."""

    def __init__(self, scene: sb.Scene, frequency: float, density: float) -> None:
        self.model, self.frequency = wires(scene, frequency, density), frequency
        conductivity = getattr(scene.antenna, "conductivity", None)
        context = _run(self.model, frequency, ground_card(scene, frequency), conductivity)
        # Beside a cage's junctions the source drives `gain` volts, not 1: Z times gain is the same
        # for any segments.
        volts = 1.0 if is_straight(self.model) else self.gain
        self.current = np.array(context.get_structure_currents(0).get_current()) / volts
        self.impedance = 1 / self.current[driven(self.model)].mean()

    @functools.cached_property
    def gain(self) -> float:
        return average_gain(self.model, self.frequency)


class NecResult(plugin.Result):
    """`error` is the change under coarser segments, and under a gap too short for a segment.

    It is the average gain's defect if that is larger.
    """

    advice = "NEC-2 does not refine itself; expect a few per cent, and ask for rtol=0.1"

    def __init__(self, scene: sb.Scene, frequency: NDArray[np.floating]) -> None:
        try:
            self._runs = [_Run(scene, each, 1.0) for each in frequency]
            self._gain = np.array([run.gain for run in self._runs])
            coarse = [_Run(scene, each, 0.6).impedance for each in frequency]
        except RuntimeError as error:
            raise sb.UnsupportedError(
                f"nec2: NEC-2 rejects these wires ({error}); make them thinner"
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
            widened = np.log(
                [(run.model[0].stop[2] - run.model[0].start[2]) / antenna.gap for run in self._runs]
            )
            change += np.abs(impedance * widened) * 2 * np.pi * frequency * 4 * EPS0 * antenna.radius
        super().__init__(scene, frequency, impedance, np.maximum(change, defect))

    def _along_axis(self, index: int) -> tuple[Any, Any, Any]:
        """Each ring of segments from the bottom up: its height above the feed, its rise and its current."""
        model, current = self._runs[index].model, self._runs[index].current
        feed, arm = model[0], model[1]
        upper, lower = current[feed.segments :].reshape(2, -1, arm.segments).sum(axis=1)
        counts = [arm.segments, feed.segments, arm.segments]
        rise = np.repeat([(w.stop[2] - w.start[2]) / w.segments for w in (arm, feed, arm)], counts)
        height = np.cumsum(rise) - rise / 2 - rise.sum() / 2
        return height, rise, np.r_[-lower[::-1], current[: feed.segments], upper]

    def currents(self, position: NDArray[np.floating]) -> NDArray[np.complexfloating]:
        return np.array(
            [
                np.interp(position, np.r_[-1, 2 * height / rise.sum(), 1], np.r_[0, current, 0])
                for height, rise, current in map(self._along_axis, range(self.frequency.size))
            ]
        )

    def source(self, index: int, distance: float) -> plugin.Source:
        antenna, frequency = self.scene.antenna, self.frequency[index]
        if not isinstance(antenna, sb.Dipole) or antenna.conductivity:
            raise sb.UnsupportedError(
                "nec2 gives fields for a perfect dipole only; run its deck in a NEC program"
            )
        height, rise, current = self._along_axis(index)
        return plugin.LineCurrent(
            frequency, 2 * np.pi * frequency / C0, height, rise * current, antenna.radius
        )

    def extras(self, position: NDArray[np.floating]) -> dict[str, plugin.Extra]:
        return {"average_gain": plugin.Extra(self._gain, "1", "average gain in free space, ideally 1")}
