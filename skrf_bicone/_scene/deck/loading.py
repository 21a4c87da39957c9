"""A deck's LD cards: what is spread along its segments, and its lumped loads."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Integers
from ..segments import length
from ..wires import MAX_POINTS
from .cards import Card
from .dialect import Addresses, Site
from .expressions import NUMBER

USUAL_Q = 100.0
_MOST_LOADINGS = 2_000_000  # cards times the segments that they load
_LUMPED = (0, 1, 4, 6)
_OPEN = 1e7  # ohms


class Make(NamedTuple):
    """What is spread along a segment."""

    conductivity: float | None = None
    resistance: float | None = None
    inductance: float | None = None
    jacket_eps_r: float | None = None
    jacket_radius: float | None = None


class Loading:
    """Each segment's `makes`, and the `lumped` loads as a site, its card, and `Load`'s arguments."""

    def __init__(
        self, cards: list[Card], addresses: Addresses, section: int, frequency: float | None
    ) -> None:
        """Follow the cards after the last LD -1.

        A `section` is the count of segments that GR or GX repeats.
        """
        segments = addresses.segments
        self.makes = [Make()] * segments.size
        self.lumped: list[tuple[Site, Card, dict[str, Any]]] = []
        self.account: list[str] = []
        self.doubts: list[str] = []
        cleared = max([index for index, card in enumerate(cards) if card.whole(0) == -1], default=-1)
        self._segments, self._frequency, loadings = segments, frequency, 0
        for card in cards[cleared + 1 :]:
            site = (
                addresses.site(card, 1, card.whole(3))
                if addresses.nec5 and card.whole(0) in _LUMPED
                else None
            )
            named = chosen = addresses.run(card) if site is None else np.array([site.segment])
            if section and not addresses.nec5:
                chosen = np.add.outer(np.arange(0, segments.size, section), named[named < section]).ravel()
                if set(chosen) != set(named):
                    self.doubts.append(
                        f"line {card.line}: after GR or GX, NEC gives every section the first one's loads "
                        "and no others, and so do we. To load them apart, copy the wires with GM"
                    )
            if (loadings := loadings + chosen.size) > _MOST_LOADINGS:
                raise card.error("loads the same segments too many times; merge the cards")
            self._follow(card, chosen, site.end if site else 0)

    @property
    def opened(self) -> set[int]:
        """The segments whose load is so large that they are open."""
        return {
            site.segment
            for site, _, parts in self.lumped
            if parts.get("resistance", 0) >= _OPEN and not parts["parallel"]
        }

    def _follow(self, card: Card, chosen: Integers, end: int) -> None:
        """Put one card on the `chosen` segments, at their centres or at an `end`."""
        kind = card.whole(0)
        first, second, third = [*card.numbers(4, {4: 6, 5: 5, 7: 6}.get(kind, 7)), 0, 0][:3]
        parts: dict[str, Any] = {"resistance": first, "inductance": second, "capacitance": third}
        if kind in (5, 7) or (kind == 2 and not third and min(first, second) >= 0):
            self._spread(card, chosen, first, second)
            return
        if kind not in range(7):
            raise card.error(f"{kind} is no kind of load; use -1 to 7")
        if kind == 4:
            parts = {"resistance": first, "reactance": second}
        if kind == 6:
            frequency = 1e6 * card.optional(7) or self._frequency
            if min(second, third, frequency or 0) < 0 or not second or not (frequency or third):
                raise card.error("6 needs the coil's Q, its inductance and the capacitance, and an FR card")
            omega = 2 * math.pi * frequency if frequency else (second * third) ** -0.5
            parts["resistance"] = (first or USUAL_Q) * omega * second
            self.account.append(
                f"line {card.line}: the trap's coil has a Q of {first or USUAL_Q:g} at "
                f"{omega / 2e6 / math.pi:g} MHz, as {parts['resistance']:.4g} ohm across it"
            )
        if len(self.lumped) + chosen.size > MAX_POINTS:
            raise card.error(f"passes the limit of {MAX_POINTS} loads; use LD 2 for one that is spread")
        for index in chosen.tolist() if any(parts.values()) else ():
            scale = float(length(np.subtract(*self._segments["ends"][index]))) if kind in (2, 3) else 1
            own = {name: value * scale for name, value in parts.items() if value}
            negative = tuple(name for name, value in own.items() if value < 0 and name != "reactance")
            own |= {name: -own[name] for name in negative}
            self.lumped.append(
                (Site(index, end), card, own | {"parallel": kind in (1, 3, 6), "negative": negative})
            )

    def _spread(self, card: Card, chosen: Integers, first: float, second: float) -> None:
        """Loads on one segment are in series, and a skin's resistance goes as 1/√σ."""
        kind = card.whole(0)
        if kind == 5 and first <= 0:
            raise card.error("5 needs a conductivity above 0, in S/m")
        if (
            kind == 5
            and re.fullmatch(NUMBER, mu := "".join(card.fields[5:6]).lower())
            and card.value(mu) not in (0, 1)
        ):
            self.doubts.append(
                f"line {card.line}: LD 5 has a permeability, which is left out, so the wire's loss is too low"
            )
        if kind == 7 and (bare := self._segments["radius"][chosen] >= second).any():
            chosen = chosen[~bare]
            self.doubts.append(
                f"line {card.line}: the insulation's outer radius, {second:g} m, is not over the wire's on "
                f"{bare.sum()} segments, so those are left bare"
            )
        for index in chosen.tolist():
            old = self.makes[index]
            if kind == 5:
                both = (first**-0.5 + old.conductivity**-0.5) ** -2 if old.conductivity else first
                self.makes[index] = old._replace(conductivity=both)
            elif kind == 7:
                self.makes[index] = old._replace(jacket_eps_r=first, jacket_radius=second)
            else:
                self.makes[index] = old._replace(
                    resistance=(old.resistance or 0) + first or None,
                    inductance=(old.inductance or 0) + second or None,
                )
