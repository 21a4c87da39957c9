"""Water and ice."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..._arrays import Complexes, Reals
from ..part import Quantity
from .base import Conductivity, Material, conduction, relaxation

LiquidCelsius = Annotated[float, Quantity("degC", -3, 60, hint="give degrees Celsius, of liquid water")]
FrozenCelsius = Annotated[float, Quantity("degC", -250, 0, (-40, 0), "give degrees Celsius")]
WATER_EPS_INF = 4.9
_ICE_DENSITY = 917.0


def pure_water_pole(celsius: float) -> tuple[float, float]:
    """Static permittivity and relaxation time, as Klein and Swift fit them."""
    return (
        float(polyval(celsius, [87.134, -1.949e-1, -1.276e-2, 2.491e-4])),
        float(polyval(celsius, [1.768e-11, -6.086e-13, 1.104e-14, -8.111e-17])),
    )


@dataclass(frozen=True)
class FreshWater(Material):
    """Water as two Debye poles (Liebe, Hufford and Manabe 1991), with its ions' conductivity `sigma`."""

    kind = "fresh-water"
    published_range: ClassVar = {"frequency": (0, 1e12), "temperature": (0, 60)}
    temperature: LiquidCelsius = 20.0
    sigma: Conductivity = 0.0

    def evaluate(self, frequency: Reals) -> Complexes:
        theta = 1 - 300 / (self.temperature + 273.15)
        static, optical = 77.66 - 103.3 * theta, 3.52 + 7.52 * theta
        middle = 0.0671 * static
        time = 1 / (2e9 * np.pi * polyval(theta, [20.2, 146.4, 316]))
        poles = relaxation(static - middle, time, frequency) + relaxation(
            middle - optical, time / 39.8, frequency
        )
        return optical + poles + conduction(self.sigma, frequency)


@dataclass(frozen=True)
class SeaWater(Material):
    """Saline water (Klein and Swift 1977): `temperature` in °C, `salinity` in g/kg."""

    kind = "sea-water"
    published_range: ClassVar = {"frequency": (0, 1e10), "temperature": (5, 30), "salinity": (4, 35)}
    temperature: LiquidCelsius = 20.0
    salinity: Annotated[float, Quantity("g/kg", 0, 60, typical=(1, 40))] = 35.0

    def evaluate(self, frequency: Reals) -> Complexes:
        t, s = self.temperature, self.salinity
        static, time = pure_water_pole(t)
        static *= polyval(s, [1, 1.613e-5 * t - 3.656e-3, 3.210e-5, -4.232e-7])
        time *= polyval(s, [1, 2.282e-5 * t - 7.638e-4, -7.760e-6, 1.105e-8])
        cooling = 25 - t
        rate = polyval(cooling, [2.0333e-2, 1.266e-4, 2.464e-6])
        rate -= s * polyval(cooling, [1.849e-5, -2.551e-7, 2.551e-8])
        sigma = polyval(s, [0, 0.182521, -1.46192e-3, 2.09324e-5, -1.28205e-7]) * np.exp(-cooling * rate)
        return (
            WATER_EPS_INF + relaxation(static - WATER_EPS_INF, time, frequency) + conduction(sigma, frequency)
        )


@dataclass(frozen=True)
class Ice(Material):
    """Pure ice (Mätzler 2006) at `temperature` in °C. `sigma` adds the conduction of impurities."""

    kind = "ice"
    published_range: ClassVar = {"frequency": (1e7, 3e11), "temperature": (-40, 0)}
    temperature: FrozenCelsius = -10.0
    sigma: Conductivity = 0.0

    def evaluate(self, frequency: Reals) -> Complexes:
        kelvin, ghz = self.temperature + 273.15, frequency / 1e9
        theta = 300 / kelvin - 1
        debye_tail = (0.00504 + 0.0062 * theta) * np.exp(-22.1 * theta)
        infrared = 0.0207 / (4 * kelvin * np.sinh(335 / (2 * kelvin)) ** 2) + 1.16e-11 * ghz**2
        infrared += np.exp(-9.963 + 0.0372 * self.temperature)
        loss = debye_tail / ghz + infrared * ghz
        return 3.1884 + 9.1e-4 * self.temperature - 1j * loss + conduction(self.sigma, frequency)


@dataclass(frozen=True)
class Snow(Material):
    """Dry snow or firn of a `density` in kg/m³ (Kovacs, Gow and Morey 1995): its index is 1 + 0.845 ρ/1000.

    They give no loss, so it is that of its `Ice`, mixed by refractive index.
    """

    kind = "snow"
    density: Annotated[float, Quantity("kg/m3", 10, _ICE_DENSITY, (100, 900), "0.4 g/cm3 is 400 kg/m3")]
    temperature: FrozenCelsius = -10.0

    def evaluate(self, frequency: Reals) -> Complexes:
        ice = np.sqrt(Ice(self.temperature).permittivity(frequency))
        return (1 + 0.845e-3 * self.density + 1j * ice.imag * self.density / _ICE_DENSITY) ** 2


MODELS = (FreshWater, SeaWater, Ice, Snow)
