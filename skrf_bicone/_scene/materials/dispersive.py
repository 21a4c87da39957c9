"""General forms of a frequency-dependent permittivity."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..._arrays import Complexes, Reals
from ..._errors import FileError, SceneError
from ..._files import PathLike
from ..part import Quantity
from . import table_file
from .base import NO_GAIN, Conductivity, Fraction, Material, Permittivity, conduction, relaxation

Strength = Annotated[float, Quantity("1", 0, 1e9, hint=NO_GAIN)]
Time = Annotated[float, Quantity("s", 1e-18, 1e6)]


@dataclass(frozen=True)
class Debye(Material):
    """ε∞ + Σ Δε/(1 + jωτ), plus conduction. `poles` lists (Δε, τ) pairs, with τ in seconds."""

    kind = "debye"
    eps_inf: Permittivity
    poles: tuple[tuple[Strength, Time], ...]
    sigma: Conductivity = 0.0

    def evaluate(self, frequency: Reals) -> Complexes:
        poles = sum(relaxation(strength, time, frequency) for strength, time in self.poles)
        return self.eps_inf + conduction(self.sigma, frequency) + poles


@dataclass(frozen=True)
class ColeCole(Material):
    """ε∞ + Δε/(1 + (jωτ)^(1−α)), plus conduction. `alpha` = 0 is a Debye pole."""

    kind = "cole-cole"
    eps_inf: Permittivity
    delta_eps: Strength
    tau: Time
    alpha: Fraction = 0.0
    sigma: Conductivity = 0.0

    def evaluate(self, frequency: Reals) -> Complexes:
        pole = self.delta_eps / (1 + (2j * np.pi * frequency * self.tau) ** (1 - self.alpha))
        return self.eps_inf + pole + conduction(self.sigma, frequency)


@dataclass(frozen=True)
class MaxwellWagner(Material):
    """Spheres of `inclusion` that fill a volume `fraction` of `host`.

    Their different conductivities give the interfacial relaxation of Maxwell and Wagner.
    """

    kind = "maxwell-wagner"
    host: Material
    inclusion: Material
    fraction: Fraction

    def evaluate(self, frequency: Reals) -> Complexes:
        host, inclusion = self.host.permittivity(frequency), self.inclusion.permittivity(frequency)
        polarisation = self.fraction * (inclusion - host) / (inclusion + 2 * host)
        mixed = host * (1 + 2 * polarisation) / (1 - polarisation)
        # A lossless phase at fraction 1 leaves a rounding error of either sign.
        return np.where(np.abs(mixed.imag) < 1e-14 * np.abs(mixed), mixed.real, mixed)


@dataclass(frozen=True)
class LossTangent(Material):
    """ε_r (1 − j tan δ) at every frequency, as data sheets give a plastic."""

    kind = "loss-tangent"
    eps_r: Permittivity
    tan_delta: Annotated[float, Quantity("1", 0, 1e9, typical=(1e-4, 1), hint=NO_GAIN)]

    def evaluate(self, frequency: Reals) -> Complexes:
        return np.asarray(self.eps_r * (1 - 1j * self.tan_delta))


@dataclass(frozen=True)
class Table(Material):
    """Measured `eps_r` and `sigma`, interpolated linearly in log frequency and never extrapolated."""

    kind = "table"
    frequency: tuple[Annotated[float, Quantity("Hz", 1e-3, 1e15)], ...]
    eps_r: tuple[Permittivity, ...]
    sigma: tuple[Conductivity, ...]

    @classmethod
    def from_file(cls, path: PathLike, *, unit: str | None = None) -> "Table":
        """From columns headed as in `frequency (MHz), eps_r, sigma (S/m)`; or `eps''` or `tan_delta` last.

        `unit` is that of the frequencies, such as "MHz", for a heading that does not give it.
        """
        try:
            return cls(**{name: tuple(values) for name, values in table_file.read(path, unit).items()})
        except SceneError as error:
            raise FileError(f"{path}: {error}") from None

    def check(self) -> None:
        if not self.frequency or (np.diff(self.frequency) <= 0).any():
            raise SceneError("frequency", "must list increasing values")
        for name in ("eps_r", "sigma"):
            if len(getattr(self, name)) != len(self.frequency):
                raise SceneError(name, f"needs one value for each of the {len(self.frequency)} frequencies")

    def evaluate(self, frequency: Reals) -> Complexes:
        low, high = self.frequency[0], self.frequency[-1]
        if frequency.min() < low * (1 - 1e-9) or frequency.max() > high * (1 + 1e-9):
            raise SceneError(
                "table.frequency", f"covers {low:g} to {high:g} Hz only; narrow the band or extend the table"
            )
        at, known = np.log(frequency), np.log(self.frequency)
        return np.interp(at, known, self.eps_r) + conduction(np.interp(at, known, self.sigma), frequency)


MODELS = (Debye, ColeCole, MaxwellWagner, LossTangent, Table)
