"""What every material is, and the plain medium of constant ε_r and σ."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

from ..._arrays import EPS0, ETA0, Complexes, Reals, hertz, positive, wavenumber
from ..._errors import InputError, RangeWarning, SceneError, warn
from ..part import Part, Quantity

NO_GAIN = "a negative loss would be gain"
Permittivity = Annotated[float, Quantity("1", 1, 1e9, typical=(1.5, 85))]
Conductivity = Annotated[float, Quantity("S/m", 0, 1e9, typical=(1e-4, 1), hint=NO_GAIN)]
Fraction = Annotated[float, Quantity("1", 0, 1, hint="give a fraction, not a percentage")]


@dataclass(frozen=True)
class Material(Part):
    """Base of materials. A subclass is a frozen dataclass that sets `kind` and gives `evaluate`."""

    kind: ClassVar[str]
    published_range: ClassVar[dict[str, tuple[float, float]]] = {}
    """Limits on `"frequency"` and on fields, outside which `permittivity` warns."""

    def _limits(self) -> dict[str, tuple[float, float]]:
        return self.published_range

    def evaluate(self, frequency: Reals) -> Complexes:
        """The model itself, on checked frequencies in Hz. Callers use `permittivity`."""
        raise NotImplementedError

    def permittivity(self, frequency: Any) -> Complexes:
        """Complex relative permittivity ε′ − jε″, conduction included, at frequencies in Hz."""
        axis = hertz(frequency)
        for name, (low, high) in self._limits().items():
            value = axis if name == "frequency" else getattr(self, name)
            if np.min(value) < low or np.max(value) > high:
                warn(
                    f"{self.kind}: {name} is outside the published range, {low:g} to {high:g}; "
                    "the model is extrapolated",
                    RangeWarning,
                )
        return np.broadcast_to(self.evaluate(axis), axis.shape).astype(complex)[()]

    def attenuation(self, frequency: Any) -> Reals:
        """Plane-wave attenuation in Np/m; its inverse is the skin depth."""
        return -wavenumber(hertz(frequency), self.permittivity(frequency)).imag

    def wavelength(self, frequency: Any) -> Reals:
        """Wavelength in the material, in metres."""
        return 2 * np.pi / wavenumber(hertz(frequency), self.permittivity(frequency)).real


def is_smooth(material: Material) -> bool:
    """Whether it is known to have no kink or narrow line. A table or a plugin's model may."""
    parts = [member for member in vars(material).values() if isinstance(member, Material)]
    own = type(material).__module__.startswith(__package__) and material.kind != "table"
    return own and all(map(is_smooth, parts))


def passive_permittivity(material: Material, frequency: Reals) -> Complexes:
    """`permittivity`, refused unless a solver can use it: a plugin's model may have the wrong sign."""
    value = np.broadcast_to(material.permittivity(frequency), frequency.shape).astype(complex)
    bad = ~(np.isfinite(value) & (value.real > 0) & (value.imag <= 0))
    if bad.any():
        raise SceneError(
            material.kind,
            f"gives a permittivity of {value[bad][0]:.4g} at {frequency[bad][0]:g} Hz; the real part "
            "must be positive and the imaginary part zero or negative (loss, not gain)",
        )
    return value


def conduction(sigma: Any, frequency: Reals) -> Complexes:
    return -1j * sigma / (2 * np.pi * frequency * EPS0)


def relaxation(strength: Any, time: Any, frequency: Reals) -> Complexes:
    """One Debye pole [1.31]."""
    return strength / (1 + 2j * np.pi * frequency * time)


@dataclass(frozen=True)
class Medium(Material):
    """Constant relative permittivity `eps_r` and conductivity `sigma` (S/m)."""

    kind = "medium"
    eps_r: Permittivity
    sigma: Conductivity = 0.0

    def evaluate(self, frequency: Reals) -> Complexes:
        return self.eps_r + conduction(self.sigma, frequency)

    @property
    def characteristic_frequency(self) -> float:
        """Where the displacement current equals the conduction current, in Hz [1.37]."""
        return self.sigma / (2 * math.pi * EPS0 * self.eps_r)

    @property
    def characteristic_length(self) -> float:
        """The high-frequency limit of the skin depth, in metres [1.38]."""
        return 2 * math.sqrt(self.eps_r) / (ETA0 * self.sigma) if self.sigma else math.inf

    def window_start(self, distance: float) -> float:
        """Where the high-frequency window opens, in Hz [1.41].

        Above it a dipole's E_θ at `distance` exceeds its DC value for the same moment. The answer is
        0 where the field never dips below that value.
        """
        from scipy.optimize import brentq

        x = positive("distance", distance) / self.characteristic_length
        if x > 300:
            raise InputError(
                f"distance: is {x:.3g} characteristic lengths; the window never opens in practice"
            )
        if x == 0:
            return 0.0

        def log_ratio(log_xi: Any) -> Any:
            xi = np.exp(log_xi)
            gamma_r = 2j * x * xi * np.sqrt(1 - 1j / xi)
            return np.log(np.abs((1 + gamma_r + gamma_r**2) / (1 + 1j * xi))) - gamma_r.real

        grid = np.linspace(-12, x + 5 + 2 * max(0.0, -math.log(x)), 4000)
        below = np.flatnonzero(log_ratio(grid) < -1e-12)
        if not below.size:
            return 0.0
        return self.characteristic_frequency * math.exp(brentq(log_ratio, *grid[below[-1] :][:2]))


AIR = Medium(1.0)
