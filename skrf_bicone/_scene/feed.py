"""The network between the antenna's terminals and the instrument's reference plane."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Annotated, Any, cast

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import SceneError, holding_warnings
from . import ladder
from .circuit import Cable, Chain, LengthOfLine, Loss, Ohms, Series, Shunt, Transformer, TwoPort, abcd_of
from .fixture import Fixture, by_value
from .part import ADDED_LATER, Part, Quantity

_MOST_PARTS = 100


@dataclass(frozen=True, kw_only=True)
class Feed(Part):
    """What lies between the terminals and the VNA: the `parts`, and then the named elements in their order.

    `parts` are those of `skrf_bicone.circuit`, or two-port Networks, from the terminals outward.

    The balun divides the impedance by `impedance_ratio`. `delay` is one-way, and negative where
    the calibration plane lies beyond the terminals. Also one-way is `line_loss_db`,
    given at 1 GHz and growing as √f. `fixture` is a two-port `skrf.Network`. Any Network has port 2 toward
    the antenna. It is kept by value, and interpolated but never extrapolated.
    """

    shunt_capacitance: Annotated[float, Quantity("F", 0, 1, typical=(0, 1e-11))] = 0.0
    series_inductance: Annotated[float, Quantity("H", 0, 1e3, typical=(0, 3e-8))] = 0.0
    impedance_ratio: Annotated[float, Quantity("1", 1e-6, 1e6)] = 1.0
    delay: Annotated[float, Quantity("s", -1, 1, typical=(0, 1e-8))] = 0.0
    line_impedance: Ohms = 50.0
    line_loss_db: Loss = 0.0
    fixture: Fixture | None = None
    parts: tuple[TwoPort, ...] = field(default=(), metadata=ADDED_LATER)

    def __post_init__(self) -> None:
        if not isinstance(self.fixture, Fixture | None):
            object.__setattr__(self, "fixture", Fixture.of(self.fixture, "fixture"))
        object.__setattr__(self, "parts", by_value(self.parts))
        super().__post_init__()

    def check(self) -> None:
        if len(self.parts) > _MOST_PARTS:
            raise SceneError("parts", f"has more than the limit of {_MOST_PARTS}; merge some into a Network")

    def _repr_html_(self) -> str:
        return ladder.svg(stages(self))


def _named(kind: type[TwoPort], **values: float) -> TwoPort:
    """A part from numbers that the feed has checked. Checking them again would slow a sweep by a third."""
    part = object.__new__(kind)
    vars(part).update(values)
    return part


def stages(feed: Feed, idle_cable: bool = False) -> dict[str, TwoPort]:
    """Every two-port from the terminals outward, by its path. Idle named elements are left out."""
    found: dict[str, TwoPort] = {f"feed.parts.{i}": part for i, part in enumerate(feed.parts)}
    if feed.shunt_capacitance:
        found["feed.shunt_capacitance"] = _named(Shunt, capacitance=feed.shunt_capacitance)
    if feed.series_inductance:
        found["feed.series_inductance"] = _named(Series, inductance=feed.series_inductance)
    if feed.impedance_ratio != 1:
        found["feed.impedance_ratio"] = _named(Transformer, ratio=feed.impedance_ratio)
    if feed.delay or feed.line_loss_db or idle_cable:
        found["feed"] = _named(
            Cable, delay=feed.delay, impedance=feed.line_impedance, loss_db=feed.line_loss_db
        )
    return found | ({} if feed.fixture is None else {"feed.fixture": feed.fixture})


def check_sampling(feed: Feed, frequency: Reals) -> None:
    """Refuse frequencies that the feed's Networks cannot give, and warn where they may not."""
    for path, part in stages(feed).items():
        if isinstance(part, Fixture):
            part.check_sampling(frequency, path)


def total_delay(feed: Feed) -> float:
    """One way, through every line and stub."""
    return sum(abs(part.delay) for part in stages(feed).values() if isinstance(part, LengthOfLine))


def _chain_of(path: str, part: TwoPort, frequency: Reals) -> Chain:
    if not isinstance(part, Fixture):
        return abcd_of(part, frequency)
    with holding_warnings():  # `solve` gives the warning, once
        part.check_sampling(frequency, path)
    try:
        return abcd_of(part, frequency)
    except SceneError as error:
        raise SceneError(path, error.problem) from None


def cascade(parts: Iterable[tuple[str, TwoPort]], frequency: Reals) -> Chain:
    """Of some of the `stages`, in their order."""
    return functools.reduce(Chain.behind, (_chain_of(*part, frequency) for part in parts), Chain())


def chain(feed: Feed, frequency: Reals) -> Chain:
    """From the reference plane (port 1) to the terminals (port 2)."""
    return cascade(stages(feed).items(), frequency)


def reflection(feed: Feed, frequency: Reals, impedance: Complexes, z0: Any) -> Complexes:
    """S11 at the reference plane, against the real impedance `z0`."""
    voltage, current = chain(feed, frequency).outward(impedance, 1)
    return (voltage - z0 * current) / (voltage + z0 * current)


def delivered_fraction(feed: Feed, frequency: Reals, impedance: Complexes, z0: float) -> Reals:
    """Power accepted at the terminals over the power available from a source of impedance `z0`."""
    return impedance.real * np.abs(transfer(feed, frequency, impedance, z0)[0]) ** 2


def passed_fraction(feed: Feed, frequency: Reals, impedance: Complexes) -> Reals:
    """Power accepted at the terminals over the power that enters the feed."""
    voltage, current = chain(feed, frequency).outward(impedance, 1)
    return impedance.real / (voltage * np.conj(current)).real


def transfer(feed: Feed, frequency: Reals, impedance: Complexes, z0: float) -> tuple[Complexes, Complexes]:
    """Terminal current per incident wave, and outgoing wave per open-circuit volt, both in √W."""
    whole = chain(feed, frequency)
    voltage, current = whole.outward(impedance, 1)
    factor = np.sqrt(z0) / (voltage + z0 * current)
    return 2 * factor, whole.determinant * factor


def source_impedance(feed: Feed, frequency: Reals, z0: float) -> Complexes:
    """What the antenna's terminals see, with `z0` at the reference plane."""
    voltage, current = chain(feed, frequency).inward(np.full(frequency.shape, z0, complex), -1)
    return -voltage / current


def terminal_impedance(feed: Feed, frequency: Reals, s11: Complexes, z0: Any) -> Complexes:
    """The inverse of `reflection`."""
    voltage, current = chain(feed, frequency).inward(z0 * (1 + s11 + 0j), 1 - s11)
    with np.errstate(divide="ignore", invalid="ignore"):
        return voltage / current


class _CausalLoss:
    """Skin loss comes with as many radians of lag as nepers. A sweep's fit leaves that to the delay."""

    def _exponent(self, frequency: Reals) -> Complexes:
        exponent = LengthOfLine._exponent(self, frequency)  # type: ignore[arg-type]  # noqa: SLF001
        return exponent + 1j * exponent.real


@functools.cache
def _causal_kind(kind: Any) -> type[TwoPort]:
    return type(kind.__name__, (_CausalLoss, kind), {})


def causal(feed: Feed) -> Feed:
    """With lines whose loss rounds a step, and never lets it arrive early."""
    parts = list(stages(feed).values())
    if not any(isinstance(part, LengthOfLine) and part.loss_db for part in parts):
        return feed
    found = Feed()
    vars(found)["parts"] = tuple(
        _named(_causal_kind(cast(Any, type(part))), **vars(part)) if isinstance(part, LengthOfLine) else part
        for part in parts
    )
    return found
