"""The two-ports that a feed is made of. Port 1 faces the VNA, and port 2 the antenna."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import SceneError
from .part import Part, Quantity

Ohms = Annotated[float, Quantity("ohm", 1e-6, 1e9)]
Loss = Annotated[float, Quantity("dB", 0, 300, (0, 3), "a loss is a positive number")]
_Resistance = Annotated[float, Quantity("ohm", 0, 1e15)]
_Inductance = Annotated[float, Quantity("H", 0, 1e3)]
_Capacitance = Annotated[float, Quantity("F", 0, 1e3)]
_Delay = Annotated[float, Quantity("s", 0, 1, (0, 1e-8), "only the feed's own delay may be negative")]
_LineImpedance = Annotated[float, Quantity("ohm", 1e-6, 1e9, (25, 200))]

_NEPERS_PER_DB = np.log(10) / 20
_LOSS_FREQUENCY = 1e9
_TINY = 1e-30  # in ohms or farads: stands for zero, so that a short or an open is only very nearly one
_LEAK = 1e-15  # siemens, across a lossless trap


class Chain(NamedTuple):
    """An ABCD matrix, (V₁, I₁) = [[a, b], [c, d]]·(V₂, I₂), with each entry a number or over frequency.

    Its `determinant` is carried along, since ad − bc would lose every digit behind a large loss.
    """

    a: Any = 1.0
    b: Any = 0.0
    c: Any = 0.0
    d: Any = 1.0
    determinant: Any = 1.0

    def behind(self, outer: "Chain") -> "Chain":
        """This two-port with `outer` on its VNA's side."""
        return Chain(
            outer.a * self.a + outer.b * self.c,
            outer.a * self.b + outer.b * self.d,
            outer.c * self.a + outer.d * self.c,
            outer.c * self.b + outer.d * self.d,
            outer.determinant * self.determinant,
        )

    def outward(self, voltage: Any, current: Any) -> tuple[Complexes, Complexes]:
        """V and I at port 1, from those at port 2."""
        return self.a * voltage + self.b * current, self.c * voltage + self.d * current

    def inward(self, voltage: Any, current: Any) -> tuple[Complexes, Complexes]:
        """V and I at port 2 times the determinant, from those at port 1."""
        return self.d * voltage - self.b * current, self.a * current - self.c * voltage


def branch_impedance(
    frequency: Reals,
    resistance: float | None,
    inductance: float | None,
    capacitance: float | None,
    parallel: bool,
    reactance: float | None = None,
) -> Complexes:
    """Of the elements that are given, in series or in `parallel`."""
    s = 2j * np.pi * frequency
    factors = ((resistance, 1 + 0 * s), (inductance, s), (reactance, 1j + 0 * s))
    elements = [value * factor for value, factor in factors if value is not None]
    elements += [] if capacitance is None else [1 / (s * (capacitance or _TINY))]
    return np.asarray(1 / sum((1 / (z + _TINY) for z in elements), _LEAK) if parallel else sum(elements))


def _line(exponent: Any, impedance: float) -> Chain:
    cosh, sinh = np.cosh(exponent), np.sinh(exponent)
    return Chain(cosh, sinh * impedance, sinh / impedance, cosh)


@dataclass(frozen=True)
class TwoPort(Part):
    """Base of the parts of a feed."""

    kind: ClassVar[str]
    _called, _place = "a part from skrf_bicone.circuit or a two-port Network", "Feed(parts=[...])"

    def _chain(self, frequency: Reals) -> Chain:
        """Its ABCD matrix at these frequencies."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Branch(TwoPort):
    resistance: _Resistance | None = None
    inductance: _Inductance | None = None
    capacitance: _Capacitance | None = None
    parallel: bool = False

    def check(self) -> None:
        if self.resistance is self.inductance is self.capacitance is None:
            raise SceneError(
                "resistance",
                f"is missing; a {self.kind} part needs a resistance, an inductance or a capacitance",
            )

    def _impedance(self, frequency: Reals) -> Complexes:
        return branch_impedance(frequency, self.resistance, self.inductance, self.capacitance, self.parallel)


@dataclass(frozen=True, kw_only=True)
class Series(Branch):
    """One branch in the line. Its elements are in series with each other, unless `parallel`."""

    kind = "series"

    def _chain(self, frequency: Reals) -> Chain:
        return Chain(b=self._impedance(frequency))


@dataclass(frozen=True, kw_only=True)
class Shunt(Branch):
    """One branch across the line. Its elements are in series with each other, unless `parallel`."""

    kind = "shunt"

    def _chain(self, frequency: Reals) -> Chain:
        return Chain(c=1 / (self._impedance(frequency) + _TINY))


@dataclass(frozen=True)
class LengthOfLine(TwoPort):
    delay: _Delay
    impedance: _LineImpedance = 50.0
    loss_db: Loss = 0.0

    def _exponent(self, frequency: Reals) -> Complexes:
        """γℓ. The loss is the skin effect's, given at 1 GHz."""
        nepers = self.loss_db * _NEPERS_PER_DB * np.sqrt(frequency / _LOSS_FREQUENCY)
        return nepers + 2j * np.pi * frequency * self.delay


@dataclass(frozen=True)
class Line(LengthOfLine):
    """A cable or an adapter. `delay` is one way, and so is `loss_db`, given at 1 GHz and growing as √f."""

    kind = "line"

    def _chain(self, frequency: Reals) -> Chain:
        return _line(self._exponent(frequency), self.impedance)


@dataclass(frozen=True)
class Stub(LengthOfLine):
    """A `Line` across the feed, whose far end is open or `shorted`."""

    kind = "stub"
    shorted: bool = False

    def _chain(self, frequency: Reals) -> Chain:
        tanh = np.tanh(self._exponent(frequency))
        return Chain(c=(1 / (tanh + _TINY) if self.shorted else tanh) / self.impedance)


@dataclass(frozen=True)
class Transformer(TwoPort):
    """A balun, which divides the impedance by `ratio`.

    The magnetising `inductance` and the core's `resistance` lie across the line on the VNA's side.
    """

    kind = "transformer"
    ratio: Annotated[float, Quantity("1", 1e-6, 1e6, (0.5, 4))]
    _: KW_ONLY
    inductance: Annotated[float, Quantity("H", 1e-15, 1e3)] | None = None
    resistance: Annotated[float, Quantity("ohm", 1e-6, 1e15)] | None = None

    def _chain(self, frequency: Reals) -> Chain:
        turns = np.sqrt(self.ratio)
        core = 0 if self.resistance is None else 1 / self.resistance
        winding = 0 if self.inductance is None else 1 / (2j * np.pi * frequency * self.inductance)
        return Chain(1 / turns, 0, (core + winding) / turns, turns)


@dataclass(frozen=True)
class Pad(TwoPort):
    """An attenuator that is matched to `impedance`, with the same loss at every frequency."""

    kind = "pad"
    loss_db: Annotated[float, Quantity("dB", 0, 300, (0, 10), "a loss is a positive number")]
    impedance: Ohms = 50.0

    def _chain(self, frequency: Reals) -> Chain:
        return _line(self.loss_db * _NEPERS_PER_DB, self.impedance)


@dataclass(frozen=True)
class Drift(TwoPort):
    """A change in the VNA since its calibration, which multiplies S11 against 50 Ω by one factor."""

    kind = "drift"
    gain_db: Annotated[float, Quantity("dB", -20, 20, (-0.5, 0.5))] = 0.0
    phase_deg: Annotated[float, Quantity("degree", -180, 180, (-5, 5))] = 0.0

    def _chain(self, frequency: Reals) -> Chain:
        there_and_back = self.gain_db * _NEPERS_PER_DB + 1j * np.radians(self.phase_deg)
        return _line(-there_and_back / 2, 50.0)


@dataclass(frozen=True)
class Cable(Line):
    """The feed's own line, whose delay is negative where the calibration plane lies beyond the terminals."""

    delay: Annotated[float, Quantity("s", -1, 1)]


def abcd_of(part: TwoPort, frequency: Reals) -> Chain:
    """The parts are public and their chain is not, so the package reaches it through this."""
    return part._chain(frequency)  # noqa: SLF001
