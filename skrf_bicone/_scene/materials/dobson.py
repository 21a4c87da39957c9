"""Soils from moisture and texture, by Dobson's mixing law and its refits."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from ..._arrays import Complexes, Reals
from ..._errors import SceneError
from ..part import Quantity
from .base import Fraction, Material, conduction, relaxation
from .soil import Moisture
from .water import WATER_EPS_INF, FreshWater, LiquidCelsius, pure_water_pole

BulkDensity = Annotated[float, Quantity("kg/m3", 500, 2600, hint="1.3 g/cm3 is 1300 kg/m3")]
_GRAIN_DENSITY, _GRAIN_PERMITTIVITY, _MIXING_EXPONENT = 2664.0, 4.7, 0.65
_ITU_CORNER = 1.35e9  # where P.527 passes from one fit of the ions' conductivity to the other


@dataclass(frozen=True)
class _TexturedSoil(Material):
    moisture: Moisture
    sand: Fraction
    clay: Fraction

    def _check_texture(self, ionic_conductivity: float, cause: str = "sand") -> None:
        if self.sand + self.clay > 1 + 1e-12:
            raise SceneError("clay", "and sand add up to more than 1; give mass fractions")
        if ionic_conductivity < 0:
            raise SceneError(cause, "is so high that this model's conductivity is negative; use Mironov")

    def _high_band_conductivity(self, bulk_density: float) -> float:
        """Of the pore water's ions from 1.4 GHz on, in S/m (Peplinski, Ulaby and Dobson 1995, eq. 8)."""
        return -1.645 + 1.939e-3 * bulk_density - 2.25622 * self.sand + 1.594 * self.clay

    def _mixed(self, solid: float, grain: float, water: Complexes, ions: Complexes) -> Complexes:
        """Dobson's law, for grains of permittivity `grain` that fill the fraction `solid`.

        `ions` is the imaginary permittivity that the ions would add if their water filled the soil.
        """
        if self.moisture > 1 - solid:  # refused here, so that a scene saved with it still opens
            raise SceneError(
                f"{self.kind}.moisture",
                f"{self.moisture:g} is more water than the pores hold, {1 - solid:.3g} at this "
                "bulk_density; lower one of them",
            )
        power = _MIXING_EXPONENT
        wet = self.moisture ** (1.2748 - 0.519 * self.sand - 0.152 * self.clay) * water.real**power
        real = (1 + solid * (grain**power - 1) + wet - self.moisture) ** (1 / power)
        exponent = (1.33797 - 0.603 * self.sand - 0.166 * self.clay) / power
        return real + 1j * self.moisture**exponent * water.imag + self.moisture ** (exponent - 1) * ions

    def _with_debye_water(
        self, bulk_density: float, celsius: float, sigma: float, frequency: Reals
    ) -> Complexes:
        solid, (static, time) = bulk_density / _GRAIN_DENSITY, pure_water_pole(celsius)
        water = WATER_EPS_INF + relaxation(static - WATER_EPS_INF, time, frequency)
        return self._mixed(solid, _GRAIN_PERMITTIVITY, water, conduction(sigma * (1 - solid), frequency))


@dataclass(frozen=True)
class Peplinski(_TexturedSoil):
    """Dobson's mixing model as refitted by Peplinski, Ulaby and Dobson (1995), for 0.3 to 1.3 GHz.

    `moisture` is a volume fraction; `sand` and `clay` are mass fractions. `real_part="corrected"`
    applies the paper's 1.15 ε′ − 0.68; `"dobson"` leaves it out, as some other codes do.
    """

    kind = "peplinski"
    published_range: ClassVar = {"frequency": (3e8, 1.3e9), "moisture": (0, 0.5), "temperature": (0, 40)}
    bulk_density: BulkDensity = 1300.0
    temperature: LiquidCelsius = 20.0
    real_part: Literal["corrected", "dobson"] = "corrected"

    def check(self) -> None:
        self._check_texture(self._ionic_conductivity)

    @property
    def _ionic_conductivity(self) -> float:
        return 0.0467 + 0.2204e-3 * self.bulk_density - 0.4111 * self.sand + 0.6614 * self.clay

    def evaluate(self, frequency: Reals) -> Complexes:
        mixed = self._with_debye_water(
            self.bulk_density, self.temperature, self._ionic_conductivity, frequency
        )
        return mixed + 0.15 * mixed.real - 0.68 if self.real_part == "corrected" else mixed


@dataclass(frozen=True)
class Dobson(_TexturedSoil):
    """The mixing model of Dobson, Ulaby, Hallikainen and El-Rayes (1985), for 1.4 to 18 GHz.

    Its arguments are those of `Peplinski`.
    """

    kind = "dobson"
    published_range: ClassVar = {"frequency": (1.4e9, 18e9)}
    bulk_density: BulkDensity = 1300.0
    temperature: LiquidCelsius = 20.0

    def check(self) -> None:
        self._check_texture(self._high_band_conductivity(self.bulk_density))

    def evaluate(self, frequency: Reals) -> Complexes:
        sigma = self._high_band_conductivity(self.bulk_density)
        return self._with_debye_water(self.bulk_density, self.temperature, sigma, frequency)


@dataclass(frozen=True)
class ItuSoil(_TexturedSoil):
    """The soil of Recommendation ITU-R P.527-4, with its fractions given from 0 to 1.

    Without a `bulk_density`, the Recommendation's estimate from the texture is used.
    `grain_density` is that of the solid particles.
    """

    kind = "itu-soil"
    bulk_density: BulkDensity | None = None
    temperature: LiquidCelsius = 20.0
    grain_density: Annotated[float, Quantity("kg/m3", 2000, 3500, hint="2.65 g/cm3 is 2650 kg/m3")] = 2650.0

    def check(self) -> None:
        lowers_most = "clay" if 0.6614 * self.clay > 0.4111 * self.sand else "sand"
        self._check_texture(self._low_band_conductivity, lowers_most)

    @property
    def _density(self) -> float:
        percents = (100 * self.sand, 100 * self.clay, 100 * (1 - self.sand - self.clay))
        terms = (
            weight * math.log(max(percent, 1))
            for weight, percent in zip((78.886, 38.753, 32.732), percents, strict=True)
        )
        return self.bulk_density or 1072.56 + sum(terms)

    @property
    def _low_band_conductivity(self) -> float:
        return 0.0467 + 0.2204e-3 * self._density - 0.4111 * self.sand - 0.6614 * self.clay

    def evaluate(self, frequency: Reals) -> Complexes:
        solid, high = self._density / self.grain_density, self._high_band_conductivity(self._density)
        sigma = high + (self._low_band_conductivity - high) / (1 - 1j * frequency / _ITU_CORNER)
        ions = conduction(sigma * (1 - solid), frequency)
        water = FreshWater(self.temperature).evaluate(frequency) + ions.real / max(self.moisture, 1e-12)
        if (water.real <= 0).any():
            raise SceneError(
                "itu-soil.moisture",
                "is so low that this model has no value at these frequencies; use Mironov",
            )
        grain = (1.01 + 0.44e-3 * self.grain_density) ** 2 - 0.062
        return self._mixed(solid, grain, water, 1j * ions.imag)


MODELS = (Peplinski, Dobson, ItuSoil)
