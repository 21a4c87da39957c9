"""Further sources in an antenna of wires, and the lines and networks between its gaps."""

import cmath
import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Any

import numpy as np

from .._arrays import C0, Complexes, Reals
from .._errors import SceneError
from .circuit import Chain, Line, Ohms, TwoPort
from .feed import cascade
from .fixture import by_value
from .part import ADDED_LATER, Height, Length, Part, Quantity, Turn

Point = tuple[Height, Height, Height]
Terminal = Point | str
"""A gap in a wire, by its place; or by its name, a pair of terminals that is on no wire."""
_Siemens = Annotated[float, Quantity("S", -1e15, 1e15)]
_DIRECT = 1e-9  # ohms in series with every chain, so that one of no length still has an admittance


@dataclass(frozen=True)
class Drive(Part):
    """A further source, `at` a point on a wire or at a named pair of terminals.

    Its voltage is the feed's times `ratio`, ahead by `phase_deg`. With `current`, it is its current that has
    this ratio to the feed's. It drives in the order of its wire's points. `length` replaces the gap's.
    Where wires cross at the point, `wire` is the number of the one that is meant, counted from 0.
    """

    _place = "Wires(drives=[...])"
    at: Terminal
    ratio: Annotated[float, Quantity("1", 0, 1e12, (0.5, 2))] = 1.0
    phase_deg: Turn = 0.0
    _: KW_ONLY
    current: bool = False
    length: Length | None = None
    wire: int | None = field(default=None, metadata=ADDED_LATER)


def phasor_of(drive: Drive) -> complex:
    return cmath.rect(drive.ratio, math.radians(drive.phase_deg))


@dataclass(frozen=True)
class Connection(Part):
    """A line or a network that does not radiate, from the terminals `start` to the terminals `stop`.

    Each is a point on a wire, which gets a gap there; or any name, for terminals that are on no wire. All
    that meets at one pair of terminals is in parallel. `lengths` replace the two gaps'. Where wires cross at
    a point, `wires` are the numbers of those that hold `start` and `stop`; a named end ignores its own.

    `parts` are those of `skrf_bicone.circuit`, or two-port Networks, in order from `start`. With
    `line_impedance`, an air line as long as the distance between the two points comes before them. `crossed`
    swaps the wires at `stop`. `admittances` are a further two-port in parallel, the same at every frequency:
    the real and imaginary parts of Y11, Y12 and Y22, in siemens.
    """

    _place = "Wires(connections=[...])"
    start: Terminal
    stop: Terminal
    parts: tuple[TwoPort, ...] = ()
    _: KW_ONLY
    line_impedance: Ohms | None = None
    crossed: bool = False
    admittances: tuple[_Siemens, _Siemens, _Siemens, _Siemens, _Siemens, _Siemens] | None = None
    lengths: tuple[Length, Length] | None = None
    wires: tuple[int, int] | None = field(default=None, metadata=ADDED_LATER)

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", by_value(self.parts))
        super().__post_init__()

    def check(self) -> None:
        if not (self.parts or self.line_impedance or self.admittances):
            raise SceneError("parts", "is empty; give parts, a line_impedance or admittances")
        if self.line_impedance and (isinstance(self.start, str) or isinstance(self.stop, str)):
            raise SceneError(
                "line_impedance", "needs two points to take its length from; give a Line in parts instead"
            )

    def admittance(self, frequency: Any) -> Complexes:
        """The whole connection's Y matrix in siemens, as (frequencies, 2, 2)."""
        frequency = np.atleast_1d(np.asarray(frequency, float))
        total = np.tile(constant_admittance(self), (frequency.size, 1, 1))
        if chain := chain_through(self, frequency):
            entries = np.broadcast_arrays(chain.d, -chain.determinant, -1, chain.a, frequency)[:4]
            total += (np.array(entries) / chain.b).T.reshape(-1, 2, 2)
        return total


def stages_of(connection: Connection) -> dict[str, TwoPort]:
    """By their paths, from `start`."""
    stages: dict[str, TwoPort] = {}
    if connection.line_impedance:
        metres = math.dist(connection.start, connection.stop)  # type: ignore[arg-type]
        stages["line_impedance"] = Line(metres / C0, connection.line_impedance)
    return stages | {f"parts.{i}": part for i, part in enumerate(connection.parts)}


def chain_through(connection: Connection, frequency: Reals) -> Chain | None:
    """Of the line and the parts, with any crossing."""
    if not (stages := stages_of(connection)):
        return None
    a, b, c, d, determinant = cascade(reversed(stages.items()), frequency)
    sign = -1 if connection.crossed else 1
    return Chain(sign * a, sign * (b + _DIRECT), sign * c, sign * d, determinant)


def constant_admittance(connection: Connection) -> Complexes:
    """Its `admittances` as a (2, 2) matrix."""
    y11, y12, y22 = np.array(connection.admittances or (0.0,) * 6).view(complex)
    return np.array([[y11, y12], [y12, y22]])
