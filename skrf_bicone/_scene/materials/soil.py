"""Soils, from moisture and texture or from low-frequency conductivity."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval

from ..._arrays import Complexes, Reals
from ..._errors import SceneError
from ..part import Quantity
from .base import Conductivity, Fraction, Material, Medium, Permittivity, conduction, relaxation
from .water import WATER_EPS_INF, FreshWater

Moisture = Annotated[float, Quantity("1", 0, 0.9, (0.02, 0.5), "give a volume fraction, not a percentage")]
DcConductivity = Annotated[float, Quantity("S/m", 1e-9, 100, typical=(1e-4, 0.2))]
_MINERAL, _PURE_WATER = Medium(4.7), FreshWater()
_LONGMIRE_STRENGTHS = (3.4e6, 2.74e5, 2.58e4, 3.38e3, 526, 133, 27.2, 12.5, 4.8, 2.17, 0.98, 0.392, 0.173)


@dataclass(frozen=True)
class Mironov(Material):
    """The refractive mixing model of Mironov, Kosolapova and Fomin (2009), near 20 °C.

    `moisture` is a volume fraction and `clay` a mass fraction.
    """

    kind = "mironov"
    published_range: ClassVar = {"frequency": (4.5e7, 2.65e10), "clay": (0, 0.76), "moisture": (0, 0.5)}
    moisture: Moisture
    clay: Annotated[float, Quantity("1", 0, 0.97, hint="give a fraction, not a percentage")]

    def evaluate(self, frequency: Reals) -> Complexes:
        def water_index(static: float, time: float, sigma: float) -> Complexes:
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

    def evaluate(self, frequency: Reals) -> Complexes:
        roots = polyroots([-5.3e-2 - self.moisture, 2.92e-2, -5.5e-4, 4.3e-6])
        return roots[np.abs(roots.imag).argmin()].real + conduction(self.sigma, frequency)


@dataclass(frozen=True)
class LongmireSmith(Material):
    """The universal soil of Longmire and Smith (1975): 13 poles set by the DC conductivity `sigma`."""

    kind = "longmire-smith"
    published_range: ClassVar = {"frequency": (100, 2e8)}
    sigma: DcConductivity
    eps_inf: Permittivity = 5.0

    def evaluate(self, frequency: Reals) -> Complexes:
        slowest = 1 / (2 * np.pi * (125 * self.sigma) ** 0.8312)
        poles = sum(
            relaxation(longmire_strength, slowest / 10**n, frequency)
            for n, longmire_strength in enumerate(_LONGMIRE_STRENGTHS)
        )
        return self.eps_inf + conduction(self.sigma, frequency) + poles


@dataclass(frozen=True)
class AlipioVisacro(Material):
    """The mean curve of Alipio and Visacro (2014), set by the conductivity `sigma` at 100 Hz."""

    kind = "alipio-visacro"
    published_range: ClassVar = {"frequency": (100, 4e6), "sigma": (1e-4, 2e-2)}
    sigma: DcConductivity

    def evaluate(self, frequency: Reals) -> Complexes:
        exponent = 0.54
        rise = self.sigma * 1.26 * (1e3 * self.sigma) ** -0.73 * (frequency / 1e6) ** exponent
        # Causality ties the extra permittivity to the extra conductivity.
        return 12 + conduction(self.sigma + rise * (1 + 1j * np.tan(np.pi * exponent / 2)), frequency)


@dataclass(frozen=True)
class Crim(Material):
    """The complex refractive index model: grains, water and air add their indices by volume.

    `moisture` and `porosity` are fractions of the whole volume. Give `water` its conductivity.
    """

    kind = "crim"
    moisture: Moisture
    porosity: Fraction = 0.4
    grain: Material = _MINERAL
    water: Material = _PURE_WATER

    def check(self) -> None:
        if self.moisture > self.porosity:
            raise SceneError(
                "moisture", f"is more water than the pores hold, {self.porosity:g}; raise porosity"
            )

    def evaluate(self, frequency: Reals) -> Complexes:
        grain, water = (np.sqrt(component.permittivity(frequency)) for component in (self.grain, self.water))
        index = (1 - self.porosity) * grain + self.moisture * water + self.porosity - self.moisture
        return np.square(index, dtype=complex)


MODELS = (Crim, Mironov, Topp, LongmireSmith, AlipioVisacro)
