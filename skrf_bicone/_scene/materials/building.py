"""Building materials and grounds of Recommendation ITU-R P.2040."""

from dataclasses import dataclass
from typing import Literal

from ..._arrays import Complexes, Reals
from .base import Material, conduction

# ε_r = a·f^b and σ = c·f^d S/m, with f in GHz: (a, b, c, d), and the highest frequency in GHz.
_POWER_LAWS = {
    "concrete": (5.24, 0, 0.0462, 0.7822, 100),
    "brick": (3.91, 0, 0.0238, 0.16, 40),
    "marble": (7.074, 0, 0.0055, 0.9262, 60),
    "asphalt": (4.83, 0, 0.0108, 1.3969, 40),
    "very-dry-ground": (3, 0, 0.00015, 2.52, 10),
    "medium-dry-ground": (15, -0.1, 0.035, 1.63, 10),
    "wet-ground": (30, -0.4, 0.15, 1.30, 10),
}


@dataclass(frozen=True)
class ItuMaterial(Material):
    """A building material, rock or ground of Recommendation ITU-R P.2040, by `name`, from 1 GHz up."""

    kind = "itu-material"
    name: Literal[
        "concrete", "brick", "marble", "asphalt", "very-dry-ground", "medium-dry-ground", "wet-ground"
    ] = "concrete"

    def _limits(self) -> dict[str, tuple[float, float]]:
        return {"frequency": (1e9, 1e9 * _POWER_LAWS[self.name][-1])}

    def evaluate(self, frequency: Reals) -> Complexes:
        (eps_r, eps_power, sigma, sigma_power, _), ghz = _POWER_LAWS[self.name], frequency / 1e9
        return eps_r * ghz**eps_power + conduction(sigma * ghz**sigma_power, frequency)


MODELS = (ItuMaterial,)
