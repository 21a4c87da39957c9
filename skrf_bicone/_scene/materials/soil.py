"""Soils, from moisture and texture or from low-frequency conductivity."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval

from ..._arrays import Array
from ..._errors import SceneError
from ..part import Quantity
from .base import Conductivity, Fraction, Material, Permittivity, conduction, relaxation
from .water import WATER_EPS_INF, LiquidCelsius, pure_water_pole

Moisture = Annotated[float, Quantity("1", 0, 0.9, (0.02, 0.5), "give a volume fraction, not a percentage")]
DcConductivity = Annotated[float, Quantity("S/m", 1e-9, 100, typical=(1e-4, 0.2))]
_GRAIN_DENSITY, _GRAIN_PERMITTIVITY, _MIXING_EXPONENT = 2664.0, 4.7, 0.65
_LONGMIRE_STRENGTHS = (3.4e6, 2.74e5, 2.58e4, 3.38e3, 526, 133, 27.2, 12.5, 4.8, 2.17, 0.98, 0.392, 0.173)


@dataclass(frozen=True)
class Peplinski(Material):
    """Dobson's mixing model as refitted by Peplinski, Ulaby and Dobson (1995).

    `moisture` is a volume fraction; `sand` and `clay` are mass fractions. `real_part="corrected"`
    applies the paper's 1.15 ε′ − 0.68; `"dobson"` leaves it out, as some other codes do.
    """

    kind = "peplinski"
    published_range: ClassVar = {"frequency": (3e8, 1.3e9), "moisture": (0, 0.5), "temperature": (0, 40)}
    moisture: Moisture
    sand: Fraction
    clay: Fraction
    bulk_density: Annotated[float, Quantity("kg/m3", 500, 2600, hint="1.3 g/cm3 is 1300 kg/m3")] = 1300.0
    temperature: LiquidCelsius = 20.0
    real_part: Literal["corrected", "dobson"] = "corrected"

    def check(self) -> None:
        if self.sand + self.clay > 1 + 1e-12:
            raise SceneError("clay", "and sand add up to more than 1; give mass fractions")
        if self._ionic_conductivity < 0:
            raise SceneError("sand", "is so high that this model's conductivity is negative; use Mironov")

    @property
    def _ionic_conductivity(self) -> float:
        return 0.0467 + 0.2204e-3 * self.bulk_density - 0.4111 * self.sand + 0.6614 * self.clay

    def evaluate(self, frequency: Array) -> Array:
        power, solid = _MIXING_EXPONENT, self.bulk_density / _GRAIN_DENSITY
        if self.moisture > 1 - solid:  # refused here, so that a scene saved with it still opens
            raise SceneError(
                "peplinski.moisture",
                f"{self.moisture:g} is more water than the pores hold, {1 - solid:.3g} at this "
                "bulk_density; lower one of them",
            )
        static, time = pure_water_pole(self.temperature)
        water = WATER_EPS_INF + relaxation(static - WATER_EPS_INF, time, frequency)
        wet = self.moisture ** (1.2748 - 0.519 * self.sand - 0.152 * self.clay) * water.real**power
        real = (1 + solid * (_GRAIN_PERMITTIVITY**power - 1) + wet - self.moisture) ** (1 / power)
        exponent = (1.33797 - 0.603 * self.sand - 0.166 * self.clay) / power
        ions = conduction(self._ionic_conductivity * (1 - solid), frequency)
        loss = 1j * self.moisture**exponent * water.imag + self.moisture ** (exponent - 1) * ions
        return (1.15 * real - 0.68 if self.real_part == "corrected" else real) + loss


@dataclass(frozen=True)
class Mironov(Material):
    """The refractive mixing model of Mironov, Kosolapova and Fomin (2009), near 20 °C.

    `moisture` is a volume fraction and `clay` a mass fraction.
    """

    kind = "mironov"
    published_range: ClassVar = {"frequency": (4.5e7, 2.65e10), "clay": (0, 0.76), "moisture": (0, 0.5)}
    moisture: Moisture
    clay: Annotated[float, Quantity("1", 0, 0.97, hint="give a fraction, not a percentage")]

    def evaluate(self, frequency: Array) -> Array:
        def water_index(static: float, time: float, sigma: float) -> Array:
            pole = relaxation(static - WATER_EPS_INF, time, frequency)
            return np.sqrt(WATER_EPS_INF + pole + conduction(sigma, frequency))

        clay = self.clay
        dry = polyval(clay, [1.634, -0.539, 0.2748]) - 1j * (0.03952 - 0.04038 * clay)
        static = float(polyval(clay, [79.8, -85.4, 32.7]))
        bound = water_index(static, 1.062e-11 + 3.450e-12 * clay, 0.3112 + 0.467 * clay)
        free = water_index(100, 8.5e-12, 0.3631 + 1.217 * clay)
        held = min(self.moisture, 0.02863 + 0.30673 * clay)
        return (dry + (bound - 1) * held + (free - 1) * (self.moisture - held)) ** 2


@dataclass(frozen=True)
class Topp(Material):
    """The calibration of Topp, Davis and Annan (1980), which gives no loss: that is `sigma`.

    ε_r is the root of their cubic for moisture, the form that soil probes use.
    """

    kind = "topp"
    published_range: ClassVar = {"frequency": (2e7, 1e9), "moisture": (0, 0.55)}
    moisture: Moisture
    sigma: Conductivity = 0.0

    def evaluate(self, frequency: Array) -> Array:
        roots = polyroots([-5.3e-2 - self.moisture, 2.92e-2, -5.5e-4, 4.3e-6])
        return roots[np.abs(roots.imag).argmin()].real + conduction(self.sigma, frequency)


@dataclass(frozen=True)
class LongmireSmith(Material):
    """The universal soil of Longmire and Smith (1975): 13 poles set by the DC conductivity `sigma`."""

    kind = "longmire-smith"
    published_range: ClassVar = {"frequency": (100, 2e8)}
    sigma: DcConductivity
    eps_inf: Permittivity = 5.0

    def evaluate(self, frequency: Array) -> Array:
        slowest = 1 / (2 * np.pi * (125 * self.sigma) ** 0.8312)
        poles = sum(
            relaxation(each, slowest / 10**n, frequency) for n, each in enumerate(_LONGMIRE_STRENGTHS)
        )
        return self.eps_inf + conduction(self.sigma, frequency) + poles


@dataclass(frozen=True)
class AlipioVisacro(Material):
    """The mean curve of Alipio and Visacro (2014), set by the conductivity `sigma` at 100 Hz."""

    kind = "alipio-visacro"
    published_range: ClassVar = {"frequency": (100, 4e6), "sigma": (1e-4, 2e-2)}
    sigma: DcConductivity

    def evaluate(self, frequency: Array) -> Array:
        exponent = 0.54
        rise = self.sigma * 1.26 * (1e3 * self.sigma) ** -0.73 * (frequency / 1e6) ** exponent
        # Causality ties the extra permittivity to the extra conductivity.
        return 12 + conduction(self.sigma + rise * (1 + 1j * np.tan(np.pi * exponent / 2)), frequency)


MODELS = (Peplinski, Mironov, Topp, LongmireSmith, AlipioVisacro)
