"""The voltage that one antenna's field raises on another, by reciprocity."""

from collections.abc import Callable

import numpy as np

from .._arrays import Reals
from .source import Fields, Rings


def reaction(
    field: Callable[[Reals, Reals], Fields], rings: Rings, distance: float, order: int
) -> tuple[complex, float]:
    """∫E·J over `rings` whose axis is `distance` from that of `field`, and its absolute error.

    `field` takes ρ from its own axis and z from the rings' feed.
    """
    count = order // 2 + 2 if distance and rings.rho.any() else 1
    azimuth = (np.arange(count) + 0.5) * np.pi / count
    x = distance + rings.rho[:, None] * np.cos(azimuth)
    y = rings.rho[:, None] * np.sin(azimuth)
    # Both the radial and the azimuthal unit vectors turn by this angle between the two axes.
    turn = np.cos(np.arctan2(y, x) - azimuth)
    values, error = field(np.hypot(x, y).ravel(), np.repeat(rings.z, count))
    averages = (values.reshape(3, *x.shape) * np.array([turn, np.ones_like(turn), turn])).mean(axis=-1)
    spread = np.abs(rings.weights[:2]).sum(axis=0) @ error.reshape(x.shape).mean(axis=-1)
    return complex((rings.weights * averages).sum()), float(spread)
