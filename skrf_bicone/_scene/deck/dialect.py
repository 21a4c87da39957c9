"""NEC-2 or NEC-5: which a deck is, and where each puts what its cards name."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Integers
from .cards import Card, DeckError

DIALECTS = ("NEC-2", "NEC-5")
CENTRE, FIRST_END, SECOND_END = 0, 1, 2
_COMMENT = r"(?im)^[ \t]*C[ME]\b.*"
_STATED = re.compile(_COMMENT + r"\bdialect:? *NEC-?([25])\b")
_STAMPED = re.compile(_COMMENT + r"\bin NEC-?([245])[.\d]* format")
_MENTIONED = re.compile(_COMMENT + r"\bNEC-?5")
_SEGMENT_FIELDS = {"EX": (2,), "LD": (2,), "TL": (1, 3), "NT": (1, 3)}
_ASK = 'Say which it is with a first line "CM dialect NEC-2" or "CM dialect NEC-5"'


class Site(NamedTuple):
    """The centre or an end of a segment, which is counted from 0 over the whole deck."""

    segment: int
    end: int = CENTRE


def with_dialect(text: str, dialect: str) -> str:
    """At the end, so that the lines keep their numbers. The last statement holds."""
    return f"{text.rstrip()}\nCM dialect {dialect}\n"


def _whole(card: Card, index: int) -> int:
    """Of a field that is a plain number; else 0."""
    text = [*card.fields, *"00000"][index]
    return int(float(text)) if re.fullmatch(r"[-+]?\d{1,9}\.?0*", text) else 0


def _sign_of_nec5(card: Card) -> str | None:
    """What a card holds that makes no sense to NEC-2."""
    cancels = card.name in ("TL", "NT") and not _whole(card, 0) and not _whole(card, 3)
    if not cancels and any(_whole(card, index) < 0 for index in _SEGMENT_FIELDS.get(card.name, ())):
        return "a negative segment"
    if card.name == "EX" and _whole(card, 0) == 0 and _whole(card, 3) == SECOND_END:
        return "a segment's end"
    if card.name == "EX" and _whole(card, 0) == 4 and _whole(card, 2):
        return "a current source on a wire"
    if card.name == "GN" and "NOFILE" in map(str.upper, card.fields):
        return "NOFILE"
    return None


def is_nec5(text: str, cards: list[Card]) -> tuple[bool, str]:
    """With the reason, if there is one to give. A deck that may be either is refused."""
    for pattern, reason in ((_STATED, "as stated"), (_STAMPED, "as its comment says")):
        if found := pattern.findall(text):
            return found[-1] == "5", reason
    for card in cards:
        if sign := _sign_of_nec5(card):
            return True, f"since the {card.name} of line {card.line} has {sign}"
    two_flags = any(card.name == "GE" and len(card.fields) == 2 and _whole(card, 1) < 0 for card in cards)
    for card in cards:
        permeability = (
            card.name == "GN"
            and len(card.fields) == 8
            and (_whole(card, 6), card.fields[7].strip("0.E+")) == (1, "")
        )
        at_an_end = (
            card.name == "EX"
            and card.fields[3:4] == ["1"]
            and any(other.name == "GE" and len(other.fields) == 2 for other in cards)
        )
        if (permeability and two_flags) or at_an_end:
            raise card.error(
                f"may be for NEC-2 or for NEC-5, which puts the source half a segment further. {_ASK}"
            )
    if mention := _MENTIONED.search(text):
        raise DeckError(
            f"line {text.count(chr(10), 0, mention.start()) + 1}",
            f"mentions NEC-5, which puts a source half a segment from where NEC-2 does. {_ASK}",
        )
    return False, ""


class Addresses:
    """Finds the segments that cards name by tag and number. 4nec2 also takes a share, such as 50%."""

    def __init__(self, segments: Any, nec5: bool, doubts: list[str]) -> None:
        self.segments, self.nec5, self._doubts = segments, nec5, doubts

    def _number(self, card: Card, index: int, count: int) -> int:
        if (text := [*card.fields, *"00000"][index]).endswith("%"):
            return min(max(math.ceil(card.value(text[:-1]) / 100 * count), 1), count)
        return round(card.value(text))

    def _tagged(self, card: Card, index: int) -> Integers:
        tag = card.whole(index)
        own = np.flatnonzero(self.segments["tag"] == tag) if tag else np.arange(self.segments.size)
        if not own.size:
            raise card.error(f"names the tag {tag}, which no wire has")
        return own

    def _between(self, card: Card, own: Integers, first: int, last: int) -> Integers:
        if own.size == 1 < first:  # left from a finer division, or from 4nec2's automatic one
            self._doubts.append(
                f"line {card.line}: there is no segment {first}, so the wire's only one is taken"
            )
            return own
        if not 1 <= first <= (last or first) or first > own.size:
            tagged = f" with the tag {self.segments['tag'][own[0]]}" * (own.size < self.segments.size)
            raise card.error(f"names segment {first}, but there are {own.size}{tagged}")
        return own[first - 1 : last or first]

    def run(self, card: Card) -> Integers:
        """An LD card's segments, from its first to its last. With neither, they are all of the tag's."""
        own = self._tagged(card, 1)
        first, last = (self._number(card, index, own.size) for index in (2, 3))
        return self._between(card, own, first, last) if first or last else own

    def site(self, card: Card, index: int, end: int = 0) -> Site:
        """By the tag at `index` and the number after it. NEC-5 takes the `end`, or else the number's sign."""
        own = self._tagged(card, index)
        number = self._number(card, index + 1, own.size)
        if not self.nec5:
            return Site(int(self._between(card, own, number, 0)[0]))
        if end not in (0, FIRST_END, SECOND_END):
            raise card.error(f"names end {end} of a segment, but NEC-5 has ends 1 and 2")
        segment = int(self._between(card, own, abs(number), 0)[0])
        return Site(segment, end or (FIRST_END if number < 0 else SECOND_END))
