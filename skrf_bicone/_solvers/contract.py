"""What a solver is, and what it returns. Arrays only: labels and units are added above."""

import functools
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import UnsupportedError
from .._fields.near import near_field, sommerfeld
from .._fields.source import Fields, Source
from .._scene.scene import Scene
from .._waves.layers import Stack
from .placement import stack_of


class Extra(NamedTuple):
    """A solver's own quantity, over (frequency,) or (frequency, position)."""

    values: Array
    units: str
    long_name: str


class Result:
    """A solver's answer for a 1 V peak drive. Subclasses give whichever methods they can.

    `impedance` is None for a source that has none. `error` is its estimated relative error. The
    host warns wherever that passes `rtol`, and adds `advice` to the warning.
    """

    advice: str = ""

    def __init__(self, scene: Scene, frequency: Array, impedance: Array | None, error: Array) -> None:
        self.scene, self.frequency, self.impedance, self.error = scene, frequency, impedance, error

    @functools.cached_property
    def _stack(self) -> Stack:
        return stack_of(self.scene, self.frequency)

    def currents(self, position: Array) -> Array:
        """Net current as (frequencies, positions); −1 is the lower end and +1 the upper."""
        raise UnsupportedError("this solver gives no currents for this antenna; choose another solver")

    def source(self, index: int, distance: float) -> Source:
        """The radiator at one frequency, accurate from `distance` of the feed outward.

        From it the host derives near and far fields, power and links. An antenna on a metal plane
        includes its image.
        """
        raise UnsupportedError("this solver gives no far field, power or link for this antenna")

    def near_field(self, index: int, rho: Array, z: Array) -> Fields:
        """The field at points with z as in the scene. Override it to give fields without `source`."""
        stack = self._stack.at(index)
        source = self.source(index, float(np.hypot(rho, z - stack.feed_height).min()))
        return near_field(stack, source, rho, z, sommerfeld)

    def accepted_power(self) -> Array:
        """Watts into the terminals."""
        assert self.impedance is not None, "a result without impedance must override accepted_power"
        return (1 / self.impedance).real / 2

    def extras(self, position: Array) -> dict[str, Extra]:
        """Quantities that only this solver has, by name."""
        return {}


class Solver(ABC):
    """A method of solution. Instances must pickle, so that studies can send them to workers."""

    name: ClassVar[str]
    summary: ClassVar[str] = ""
    approximate: ClassVar[bool] = False
    """True if the model has an error that `Result.error` leaves out. It is then never the default."""
    batch: ClassVar[int] = 512
    """The most frequencies in one call of `solve`. This bounds memory and paces the progress bar."""
    default_rtol: ClassVar[float] = 0.0
    """What this solver can usually reach. A user who gives no `rtol` is never given a tighter one."""

    @abstractmethod
    def refusal(self, scene: Scene) -> str | None:
        """None if this solver takes the scene; otherwise the reason and the way out, in one line."""

    @abstractmethod
    def solve(self, scene: Scene, frequency: Array, rtol: float) -> Result:
        """Solve an accepted scene at increasing frequencies in Hz, or raise `UnsupportedError`."""
