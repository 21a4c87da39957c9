"""The `thin` solver: the thesis's chapters II and III, to first order in the cones' thinness."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._arrays import Complexes, Integers, Reals
from ..._errors import AccuracyWarning, InputError, shown, warn
from ..._fields.radiator import Radiator, Stacked
from ..._fields.radiators.spherical import integer_modes
from ..._scene.scene import Scene
from ..._waves.quadrature import composite
from ..cases import Cases
from ..contract import BandResult, Extra, Result, Solver
from ..refine import in_batches, refine
from ..refusal import Refusal
from .field import Aperture, CloseField, ConeField
from .line import Cones, cone_refusal

MAX_HALF_ANGLE_DEG = 5.0
_MAX_ORDER = 10_000
_NEAR_POLE = 0.3  # |sin ka| below which the n = 0 term's pole spoils the current
_FIELD_ORDERS = (300, 450)  # terms for a close field, and for the coarser one that gives its error


class _Series:
    """x of [2.46] and [3.5]. Past the explicit orders, the sum becomes an integral over real order.

    Arrays run over `order`: first the integers to `count`, each of weight 1, and then the tail's Gauss nodes
    in log n. Only odd orders are driven, so the tail's weights are halved. `inverse_impedance` is Z_v, and
    `load` is Z_v/K², both by frequency.
    """

    def __init__(self, cones: Cones, level: int, max_order: int | None, least: int = 0) -> None:
        """Solve (1 − Y·Z_in)·x = Y·g, as (frequencies, orders), where g_n = √((2n+1)/(n(n+1))) for odd n.

        Y is the exterior's admittance, which only the ground makes a full matrix, and Z_in the interior's
        impedance. Then Z_v = (η²/π)·Σ g_n·x_n. `least` is a floor on the explicit orders.
        """
        self.cones = cones
        coupled = cones.exterior.ground_order(level)
        size = max(np.abs(cones.k).max(), np.abs(cones.exterior.k).max()) * cones.exterior.radii[-1]
        self.count = max_order or 2 * int(
            max(10 ** (level / 3) * (1 + size / 6) + size, coupled, least) / 2 + 1
        )
        self.order = np.arange(1.0, self.count + 1)
        self.weight, self.odd = np.ones(self.count), self.order % 2 == 1
        if max_order is None:
            log_order, weight = composite(np.array([0, 1, 3, 6, 10, 16, 30.0]), level + 2)
            tail = self.count * np.exp(log_order)
            self.order, self.weight = np.append(self.order, tail), np.append(self.weight, weight * tail / 2)
            self.odd = np.append(self.odd, np.ones(tail.size, bool))
        self.sigma = np.sqrt((2 * self.order + 1) / (self.order * (self.order + 1)))
        self.g = self.sigma * self.odd
        self.inside = cones.interior_impedance(self.order)
        admittance = cones.exterior.driven(self.order).value
        self.x = admittance * self.g / (1 - admittance * self.inside)
        if n := min(coupled, self.count):
            lit = cones.exterior.lit(self.order[:n])
            matrix = cones.exterior.ground_coupling(n, level, lit)[1] + admittance[:, :n, None] * np.eye(n)
            loop = np.eye(n) - matrix * self.inside[:, None, :n]
            self.x[:, :n] = np.linalg.solve(loop, (matrix @ self.g[:n])[..., None])[..., 0]
        self.inverse_impedance = cones.eta**2 / np.pi * (self.x @ (self.g * self.weight))
        self.load = self.inverse_impedance / cones.line_impedance**2

    def complementary_current(self, position: Reals) -> Complexes:
        """The current of the higher interior modes [3.1, 3.2], as (frequencies, positions)."""
        cones, terms = self.cones, self.x * self.sigma * self.weight
        sums = np.zeros((cones.k.size, position.size), complex)
        for fraction in np.unique(np.abs(position)):
            profile = cones.interior_profile(np.append(0, self.order), fraction)
            # The n = 0 term, which the thesis leaves out, makes the even part vanish at the ends.
            even = (terms * (profile[:, 1:] - profile[:, :1]))[:, ~self.odd].sum(axis=1)
            odd = (terms * profile[:, 1:])[:, self.odd].sum(axis=1)
            here = np.abs(position) == fraction
            sums[:, here] = odd[:, None] + np.outer(even, np.sign(position[here]))
        return (
            -(cones.end_voltage(self.load) * cones.eta**2 / (np.pi * cones.line_impedance**2))[:, None] * sums
        )

    def field(self, kept: int, waves: int, check: CloseField | None) -> ConeField:
        """From the first `kept` terms. Terms of the tail count only in sums of squares, as for power.

        The result is for the first frequency. x gives the amplitudes of H on the sphere. Those of E are the
        TEM wave's share plus the interior's impedance times H.
        """
        cones = self.cones
        scale = (cones.end_voltage(self.load) * cones.eta / (np.sqrt(np.pi) * cones.line_impedance))[0]
        h = (scale * self.x[0] * np.sqrt(self.weight))[:kept]
        e = (scale * self.g * np.sqrt(self.weight))[:kept] + self.inside[0, :kept] * h
        order, modes = self.order[:kept], integer_modes(h.size)
        integer = np.zeros(waves, complex)
        integer[: self.count] = e[: min(waves, self.count)]
        return ConeField(cones, self.load, Aperture(order, modes, e, integer, order, modes, h), 9, check)


class _ThinResult(BandResult):
    def __init__(self, scene: Scene, frequency: Reals, rtol: float, max_order: int | None) -> None:
        """A level sets how many terms are summed one by one, and how finely the rest are integrated."""
        self.cones, self.max_order = Cones.of(Cases((scene,), frequency)), max_order
        self.cones.check_size()
        impedance, error, levels = refine(
            lambda level, index: self._each(level, index, lambda s: s.cones.input_impedance(s.load)),
            frequency.size,
            rtol,
        )
        self.level = int(levels.max())
        super().__init__(scene, frequency, impedance, error)

    def _each(self, level: int, index: Integers, quantity: Callable[[_Series], Complexes]) -> Complexes:
        """A `quantity` of the series at some frequencies, in batches whose matrices fit in memory."""
        batch = 2_000_000 // (self.cones.exterior.ground_order(level) ** 2 + int(30 * 10 ** (level / 3)))
        return in_batches(
            lambda some: quantity(_Series(self.cones.at(some), level, self.max_order)), index, max(1, batch)
        )

    def _everywhere(self, quantity: Callable[[_Series], Complexes]) -> Complexes:
        return self._each(self.level, np.arange(self.frequency.size), quantity)

    def _current_parts(self, position: Reals) -> tuple[Complexes, Complexes]:
        """The TEM and the complementary current, each as (frequencies, positions)."""
        size = self.cones.k * self.cones.length
        near_pole = (np.abs(np.sin(size)) < _NEAR_POLE) & (np.abs(size) > 1)
        if near_pole.any() and not self.cones.exterior.stack.unbounded and not self.cones.imaged:
            warn(
                f"thin: at {self.frequency[near_pole][0]:g} Hz the arm is close to a whole number of half "
                "wavelengths, where this model's current near ground is wrong; use the modal solver",
                AccuracyWarning,
            )
        both = self._everywhere(
            lambda s: np.stack([s.cones.tem_current(s.load, position), s.complementary_current(position)], 1)
        )
        return both[:, 0], both[:, 1]

    def currents(self, position: Reals) -> Complexes:
        return np.add(*self._current_parts(position))

    def extras(self, position: Reals) -> dict[str, Extra]:
        tem, complementary = self._current_parts(position)
        inverse = self._everywhere(lambda s: s.inverse_impedance)
        return {
            "inverse_radiation_impedance": Extra(inverse, "ohm", "inverse radiation impedance Z_v"),
            "tem_current": Extra(tem, "A", "TEM part of the current"),
            "complementary_current": Extra(complementary, "A", "complementary part of the current"),
        }

    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        return [Stacked([self._field(row, distance) for row in index])]

    def loss(self, index: Integers) -> Reals:
        return np.array(
            [self._field(row, np.inf).close.loss() if self.cones.lossy_capsule else 0.0 for row in index]
        )

    def _field(self, index: int, distance: float) -> ConeField:
        """At one frequency. Close by, a shorter series beside it gives the field's error."""
        cones = self.cones.at([index])
        waves = cones.wave_count(distance, 9)
        series = _Series(cones, self.level, self.max_order, max(waves, _FIELD_ORDERS[1]))
        if np.isinf(distance):
            return series.field(series.order.size, waves, None)
        coarse, fine = (min(max(field_order, waves), series.count) for field_order in _FIELD_ORDERS)
        return series.field(fine, waves, series.field(coarse, waves, None).close)


@dataclass(frozen=True)
class ThinSolver(Solver):
    """The thesis's thin-cone model. `max_order` truncates its series (the thesis stops at 31)."""

    name = "thin"
    summary = "the thesis's thin bicone; 1 to 135 % from modal in impedance at K = 750 ohm"
    approximate = True
    max_order: int | None = None

    def __post_init__(self) -> None:
        if self.max_order is not None and not (
            type(self.max_order) is int and 1 <= self.max_order <= _MAX_ORDER
        ):
            raise InputError(
                f"max_order: must be None or from 1 to {_MAX_ORDER}, got {shown(self.max_order)}"
            )

    def refusal(self, scene: Scene) -> str | None:
        """The thesis's expansion in 1/K needs equal, slender cones."""
        if reason := cone_refusal(scene):
            return reason
        angle = scene.value("antenna.half_angle_deg")
        if getattr(scene.antenna, "lower_half_angle_deg", None) not in (None, angle):
            return Refusal("antenna.lower_half_angle_deg: it takes equal cones only; use the modal solver")
        if angle > MAX_HALF_ANGLE_DEG:
            return Refusal(
                f"antenna.half_angle_deg: it takes cones up to {MAX_HALF_ANGLE_DEG:g}°; use the modal solver"
            )
        return None

    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> Result:
        return _ThinResult(scene, frequency, rtol, self.max_order)
