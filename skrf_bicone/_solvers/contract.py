"""What a solver is, and what it returns. Arrays only: labels and units are added above."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from .._arrays import Complexes, Numbers, Reals
from .._errors import UnsupportedError
from .._scene.scene import Scene
from .adapter import Upright
from .radiating import Radiating


class Extra(NamedTuple):
    """A solver's own quantity, over (frequency,), or over that and a second dimension `dim`."""

    values: Numbers
    units: str
    long_name: str
    dim: str = "position"


class Result(Upright):
    """A solver's answer for a 1 V peak drive. Subclasses give whichever methods they can.

    `impedance` is None for a source that has none. `error` is its estimated relative error. The
    host warns wherever that passes `rtol`, and adds `advice` to the warning. A solver that hands a scene to
    another `method` names it, and the Datasets then say so. If the user gave no `rtol`, an error under
    `quiet_below` raises no warning.
    """

    advice: str = ""
    method: str = ""
    quiet_below: float = 0.0

    def __init__(self, scene: Scene, frequency: Reals, impedance: Complexes | None, error: Reals) -> None:
        self.scene, self.frequency, self.impedance, self.error = scene, frequency, impedance, error

    def currents(self, position: Reals) -> Complexes:
        """Net current as (frequencies, positions); −1 is the lower end and +1 the upper."""
        raise UnsupportedError("this solver gives no currents for this antenna; choose another solver")

    def accepted_power(self) -> Reals:
        """Watts into the terminals."""
        assert self.impedance is not None, "a result without impedance must override accepted_power"
        return (1 / self.impedance).real / 2

    def extras(self, position: Reals) -> dict[str, Extra]:
        """Quantities that only this solver has, by name."""
        return {}


class BandResult(Radiating, Result):
    """A Result that gives its currents in three dimensions, for many frequencies at once.

    Write `radiators`, and `loss` if there is any. The host derives fields, patterns, power and links from
    them, at any tilt. An `index` is an array of places in `frequency`.
    """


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
    takes_tilt: ClassVar[bool] = False
    """True if `refusal` and `solve` heed the scene's `tilt_deg`. Otherwise they are never given one."""
    takes_housings: ClassVar[bool] = False
    """True if they heed inclusions that turn with the antenna. Otherwise they are never given one."""
    takes_circuits: ClassVar[bool] = False
    """True if they heed the `drives`, `connections` and negative loads of `Wires`."""
    takes_metal_inclusions: ClassVar[bool] = False
    """True if they heed a `Wire`, `Plate`, `Screen` or `Pipe` in `inclusions`.

    Otherwise they are never given one.
    """
    takes_named_wires: ClassVar[bool] = False
    """True if they heed the `wire` of a `Load` or a `Drive`, and the `wires` of a `Connection`."""
    takes_bent_feed: ClassVar[bool] = False
    """True if they take `Wires` whose first wire bends within the gap."""
    takes_plates: ClassVar[bool] = False
    """True if they heed the `plates` of `Wires`. Otherwise they are never given an antenna of flat metal."""
    takes_graded: ClassVar[bool] = False
    """True if they heed a `Graded` layer. Otherwise they are given it in steps, as plain layers."""

    @abstractmethod
    def refusal(self, scene: Scene) -> str | None:
        """None if this solver takes the scene; otherwise a `Refusal`, or its text alone."""

    @abstractmethod
    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> Result:
        """Solve an accepted scene at increasing frequencies in Hz, or raise `UnsupportedError`."""

    def leaning(self) -> "Solver":
        """The solver as it serves an antenna that leans near the ground, if its `default_rtol` differs."""
        return self

    def takes_soils(self, scene: Scene) -> bool:
        """Whether `solve_soils` takes scenes of this shape. Fits and studies then use it."""
        return False

    def solve_soils(self, scenes: Sequence[Scene], frequency: Reals, rtol: float) -> Result:
        """Scenes that differ only in materials. `impedance` and `error` hold their bands end to end."""
        raise NotImplementedError
