"""The usual pulse shapes, each with a peak of about 1, as samples at `time` in seconds.

Without a `centre`, a shape comes as early as it can while still starting from zero at the first sample.
"""

from typing import Any

import numpy as np
from scipy import special

from ._arrays import Reals, positive, real_array

__all__ = ["burst", "gaussian", "monocycle", "ricker", "step"]

_QUIET = 6.0  # standard deviations, where a Gaussian has fallen to 1.5e-8
_HALF_HEIGHT = 2 * np.sqrt(2 * np.log(2))  # a Gaussian's full width there, in standard deviations
_TEN_TO_NINETY = 2 * special.ndtri(0.9)


def _scaled(time: Any, deviation: float, centre: float | None) -> Reals:
    """Time from the centre, in standard deviations."""
    time = real_array("time", time)
    return (
        time - (time.min() + _QUIET * deviation if centre is None else real_array("centre", centre))
    ) / deviation


def gaussian(time: Any, width: float, centre: float | None = None) -> Reals:
    """A Gaussian of this full `width` at half height. Its spectrum is greatest at DC."""
    return np.exp(-(_scaled(time, positive("width", width) / _HALF_HEIGHT, centre) ** 2) / 2)


def monocycle(time: Any, frequency: float, centre: float | None = None) -> Reals:
    """The first derivative of a Gaussian, positive first, whose spectrum peaks at `frequency`."""
    x = _scaled(time, 1 / (2 * np.pi * positive("frequency", frequency)), centre)
    return -x * np.exp((1 - x**2) / 2)


def ricker(time: Any, frequency: float, centre: float | None = None) -> Reals:
    """The wavelet of ground-penetrating radar, (1 − x²)·exp(−x²/2), whose spectrum peaks at `frequency`."""
    x = _scaled(time, 1 / (np.sqrt(2) * np.pi * positive("frequency", frequency)), centre)
    return (1 - x**2) * np.exp(-(x**2) / 2)


def step(time: Any, rise: float, centre: float | None = None) -> Reals:
    """A reflectometer's smooth step from 0 to 1, which takes `rise` from 10 % to 90 %."""
    return special.ndtr(_scaled(time, positive("rise", rise) / _TEN_TO_NINETY, centre))


def burst(time: Any, frequency: float, cycles: float = 3, centre: float | None = None) -> Reals:
    """A sine of `frequency` under a Gaussian that is `cycles` periods wide at half height."""
    deviation = positive("cycles", cycles) / positive("frequency", frequency) / _HALF_HEIGHT
    x = _scaled(time, deviation, centre)
    return np.sin(2 * np.pi * frequency * deviation * x) * np.exp(-(x**2) / 2)
