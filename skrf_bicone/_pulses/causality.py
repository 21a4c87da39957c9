"""Whether a material can be causal: whether relaxations and conduction can follow it over a band."""

import numpy as np
from scipy.optimize import nnls

from .._arrays import Reals
from .._errors import AccuracyWarning, holding_warnings, warn
from .._scene.materials.base import Material
from .._scene.paths import materials
from .._scene.scene import Scene

_POLES_PER_DECADE, _BEYOND = 25, 100.0
_POINTS = 60
_NOTICEABLE = 5e-4  # of the permittivity


def _acausal_share(material: Material, frequency: Reals) -> float:
    """The largest relative misfit of the best ε∞ + σ/jωε0 + Σ Δε/(1 + jωτ) with no negative term."""
    with holding_warnings():
        permittivity = material.permittivity(frequency)
    low, high = frequency[0] / _BEYOND, frequency[-1] * _BEYOND
    corners = np.geomspace(low, high, int(_POLES_PER_DECADE * np.log10(high / low)))
    terms = np.vstack([np.ones(frequency.size), -1j / frequency, 1 / (1 + 1j * frequency / corners[:, None])])
    terms = terms / permittivity
    terms /= np.linalg.norm(terms, axis=1, keepdims=True)
    weights = nnls(
        terms.view(float).T, np.ones(frequency.size, complex).view(float), maxiter=100 * len(terms)
    )[0]
    return float(np.abs(weights @ terms - 1).max())


def warn_if_not_causal(scenes: list[Scene], low: float, high: float) -> None:
    """Once, for the worst material, since many layers of one model all have the same fault."""
    named = {material: path for scene in scenes for path, material in materials(scene).items()}
    shares = {material: _acausal_share(material, np.geomspace(low, high, _POINTS)) for material in named}
    worst = max(shares, key=shares.__getitem__)
    if shares[worst] > _NOTICEABLE:
        warn(
            f"{named[worst]}: this {worst.kind} is not causal over the pulse's band: its loss and its "
            f"dispersion disagree by {shares[worst]:.2%} of its permittivity, so a little of the response "
            "may come early. A Medium, Debye or ColeCole is causal",
            AccuracyWarning,
        )
