"""What a feed may lack."""

import dataclasses

import numpy as np

from ...._scene.circuit import Drift, Line, Series, Shunt, Transformer, TwoPort
from ...._scene.feed import Feed
from ...._scene.scene import Scene
from .variants import IN_AIR, Addition, Band, Cause, variant

_ADAPTER_PERIODS = (0.02, 2.5)  # of the highest frequency; a shorter line is only a coil or a capacitor
_BLOCK_OHMS = np.array([2, 10, 50])  # a blocking capacitor's trial reactances, at the lowest frequency
_CONNECTOR_RADIANS = (
    0.3  # at the highest frequency; so short a line is a coil or a capacitor, by its impedance
)
_LONG_RADIANS = 3.0  # a shorter cable has no middle that the sweep can tell from its ends
_FEED_ALONE = "sweeps of the feed alone, open and shorted at the terminals"
HUB = Cause("the hub's inductance and capacitance", IN_AIR)
BALUN = Cause("a balun", _FEED_ALONE)
ADAPTER = Cause("an adapter of another impedance", _FEED_ALONE)
CABLE_LOSS = Cause("cable loss", _FEED_ALONE)
CABLE_DELAY = Cause("the cable's delay", _FEED_ALONE)
CONTACT = Cause("contact resistance", "a sweep after cleaning and tightening the terminals")
DC_BLOCK = Cause("a DC block", _FEED_ALONE)
CONNECTOR = Cause("a connector along the cable", _FEED_ALONE)
DRIFT = Cause("the VNA's drift", "a sweep straight after calibrating")


def _with_parts(scene: Scene, band: Band, *new: TwoPort, after: int = 0) -> tuple[Scene, dict[str, str], int]:
    """The scene with `new` parts, the paths that this moves, and the place of the first.

    They go at the terminals; or `after` 1, just inside the cable; or `after` 2, outside it. The named
    elements on their inner side become parts.
    """
    feed, parts = scene.feed, list(scene.feed.parts)
    moved: dict[str, str] = {}
    named: list[tuple[TwoPort, dict[str, str]]] = [
        (Shunt(capacitance=feed.shunt_capacitance), {"shunt_capacitance": "capacitance"}),
        (Series(inductance=feed.series_inductance), {"series_inductance": "inductance"}),
        (Transformer(feed.impedance_ratio), {"impedance_ratio": "ratio"}),
        (
            Line(max(feed.delay, 0), feed.line_impedance, feed.line_loss_db),
            {"delay": "delay", "line_impedance": "impedance", "line_loss_db": "loss_db"},
        ),
    ]
    for part, names in named[: (0, 3, 4)[after]]:
        if any(getattr(feed, name) != getattr(Feed(), name) or f"feed.{name}" in band.free for name in names):
            moved |= {f"feed.{old}": f"feed.parts.{len(parts)}.{own}" for old, own in names.items()}
            parts.append(part)
            feed = dataclasses.replace(feed, **{name: getattr(Feed(), name) for name in names})
    place = len(parts) if after else 0
    moved |= {f"feed.parts.{i}": f"feed.parts.{i + len(new)}" for i in range(place, len(parts))}
    parts[place:place] = new
    return dataclasses.replace(scene, feed=dataclasses.replace(feed, parts=tuple(parts))), moved, place


@variant(HUB)
def _coil(scene: Scene, band: Band) -> Addition:
    return Addition(scene, {"feed.series_inductance": None})


@variant(HUB)
def _capacitor(scene: Scene, band: Band) -> Addition:
    return Addition(scene, {"feed.shunt_capacitance": None})


@variant(HUB)
def _capacitor_then_coil(scene: Scene, band: Band) -> Addition | None:
    both = dict.fromkeys(("feed.shunt_capacitance", "feed.series_inductance"))
    return None if band.free.keys() & both.keys() else Addition(scene, both)


@variant(HUB)
def _coil_then_capacitor(scene: Scene, band: Band) -> Addition:
    scene, moved, _ = _with_parts(scene, band, Series(inductance=0), Shunt(capacitance=0))
    capacitor = {} if "feed.shunt_capacitance" in band.free else {"feed.parts.1.capacitance": None}
    return Addition(scene, {"feed.parts.0.inductance": None} | capacitor, moved=moved)


@variant(BALUN)
def _ideal_balun(scene: Scene, band: Band) -> Addition:
    return Addition(
        scene, {"feed.impedance_ratio": None}, scene.feed.impedance_ratio * np.array([0.25, 1, 4])
    )


@variant(BALUN)
def _wound_balun(scene: Scene, band: Band) -> Addition:
    wound = Transformer(1, inductance=1000 / (2 * np.pi * band.low), resistance=2000)
    scene, moved, place = _with_parts(scene, band, wound, after=1)
    free = dict.fromkeys(f"feed.parts.{place}.{name}" for name in ("ratio", "inductance", "resistance"))
    return Addition(scene, free, [0.25, 1, 4], moved)


def _adapter(scene: Scene, band: Band, after: int) -> Addition:
    scene, moved, place = _with_parts(scene, band, Line(0.5 / band.omega, 52), after=after)
    own, cable = f"feed.parts.{place}", moved.get("feed.delay", "feed.delay")
    free = {
        f"{own}.delay": np.array(_ADAPTER_PERIODS) / band.high,
        f"{own}.impedance": (20, 150),
        cable: None,
    }
    return Addition(scene, free, moved=moved)


@variant(ADAPTER)
def _adapter_at_the_antenna(scene: Scene, band: Band) -> Addition:
    return _adapter(scene, band, 1)


@variant(ADAPTER)
def _adapter_at_the_vna(scene: Scene, band: Band) -> Addition | None:
    return _adapter(scene, band, 2) if scene.feed.delay * band.omega > 1 else None


@variant(ADAPTER)
def _cable_of_another_impedance(scene: Scene, band: Band) -> Addition | None:
    return Addition(scene, {"feed.line_impedance": None}) if scene.feed.delay else None


@variant(CABLE_LOSS)
def _cable_loss(scene: Scene, band: Band) -> Addition:
    return Addition(scene, {"feed.line_loss_db": None})


@variant(CABLE_DELAY)
def _cable_delay(scene: Scene, band: Band) -> Addition:
    return Addition(scene, {"feed.delay": None})


@variant(CONTACT)
def _contact(scene: Scene, band: Band) -> Addition:
    scene, moved, _ = _with_parts(scene, band, Series(resistance=0))
    return Addition(scene, {"feed.parts.0.resistance": None}, moved=moved)


@variant(DC_BLOCK)
def _dc_block(scene: Scene, band: Band) -> list[Addition]:
    """At the antenna's end of the cable, and at the VNA's."""
    capacitances, found = 1 / (2 * np.pi * band.low * _BLOCK_OHMS), []
    for after in (1, 2) if scene.feed.delay else (1,):
        blocked, moved, place = _with_parts(scene, band, Series(capacitance=capacitances[0]), after=after)
        found.append(Addition(blocked, {f"feed.parts.{place}.capacitance": None}, capacitances, moved))
    return found


@variant(CONNECTOR)
def _connector(scene: Scene, band: Band) -> Addition | None:
    """The cable is cut in two, with a very short line of another impedance between."""
    feed, short = scene.feed, _CONNECTOR_RADIANS / band.omega
    if feed.delay * band.omega < _LONG_RADIANS:
        return None
    inner, joint = Line(feed.delay / 2, feed.line_impedance), Line(short, 1.04 * feed.line_impedance)
    scene, moved, place = _with_parts(scene, band, inner, joint, after=1)
    free = {
        f"feed.parts.{place}.delay": (short, feed.delay - 2 * short),
        f"feed.parts.{place + 1}.impedance": (10, 300),
        "feed.delay": None,
    }
    return Addition(
        scene.with_values({"feed.delay": feed.delay / 2 - short}),
        free,
        moved=moved,
        reads={
            "feed.delay": lambda fitted: fitted.feed.delay + fitted.value(f"feed.parts.{place}.delay") + short
        },
    )


@variant(DRIFT)
def _drift(scene: Scene, band: Band) -> list[Addition]:
    scene, moved, place = _with_parts(scene, band, Drift(), after=2)
    gain, phase = (f"feed.parts.{place}.{name}" for name in ("gain_db", "phase_deg"))
    return [Addition(scene, dict.fromkeys(paths), moved=moved) for paths in ([gain], [phase], [gain, phase])]
