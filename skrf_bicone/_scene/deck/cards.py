"""A deck's text as cards, with the symbols that hold at each."""

import functools
import itertools
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..._errors import SceneError, shown
from .expressions import KNOWN_WORDS, NAME, NUMBER, UNITS, ExpressionError, names_in, value_of

MAX_LINES, _MAX_SYMBOLS = 50_000, 2000
_COMMENT = re.compile(r"['!‘’]|//")
_ASSIGNMENT = re.compile(rf"\s*({NAME})\s*=\s*(\S.*)", re.IGNORECASE | re.ASCII)


_PLAIN = re.compile(rf"[-+]?{NUMBER}", re.IGNORECASE | re.ASCII)
_OPERATOR = re.compile(r"[*/^]|[-+](?![\d.(])")  # a sign before a number starts the next field
_COMMENT_WORDS = 8  # so far ahead a comment shows itself
_BARE_EXPONENT = re.compile(r"[-+]?(?:\d+\.\d*|\.\d+)[-+]\d*\.?\d+")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_WIRE = re.compile(r"^[ \t]*(G[WAHF]|S[PM])", re.IGNORECASE | re.MULTILINE)
_GEOMETRY = ("GW", "GC", "GA", "GH", "GM", "GR", "GX", "GS", "GE")
_UNREAD = ("XQ", "NE", "NH", "PT", "PQ", "PL", "CP", "WG", "GP", "Z0", "ZO", "EK", "KH", "MP")


class DeckError(SceneError):
    """A card that cannot be read or followed."""


class Card(NamedTuple):
    """Its `fields` count from 0 after the name. One that is left out is 0."""

    line: int
    name: str
    fields: list[str]
    symbols: Mapping[str, float]

    def error(self, problem: str) -> DeckError:
        return DeckError(f"line {self.line}", f"{self.name} {problem}")

    def value(self, text: str) -> float:
        try:
            return value_of(text, self.symbols)
        except ExpressionError as error:
            raise self.error(f"{shown(text)} {error}") from None

    def numbers(self, start: int, stop: int) -> list[float]:
        return [self.value(text) for text in (self.fields + ["0"] * stop)[start:stop]]

    def optional(self, index: int) -> float:
        """A field in whose place a comment may begin, and which is then 0."""
        try:
            return value_of("".join(self.fields[index : index + 1]) or "0", self.symbols)
        except ExpressionError:
            return 0.0

    def whole(self, index: int) -> int:
        return round(self.numbers(index, index + 1)[0])

    def has_more_than(self, count: int) -> bool:
        """Whether only numbers follow so many fields, and not only zeros."""
        rest = self.fields[count:]
        return all(map(_PLAIN.fullmatch, rest)) and any(map(self.value, rest))


class Symbol(NamedTuple):
    """One that follows from no other. Its value is written between the `columns` of its `line`."""

    value: float
    line: int
    columns: tuple[int, int]


def _by_columns(name: str, text: str) -> list[str] | None:
    """The fields of a card that keeps to the columns of the NEC-2 manual, if it leaves one of them blank.

    Whole numbers end in columns 5, 10, 15 and 20, or only the first two of those for geometry, and the others
    have ten columns each.
    """
    whole = 2 if name in _GEOMETRY else 4
    edges = [0, *range(3, 5 * whole, 5), *range(5 * whole + 8, 79, 10)]
    cells = [text[low:high].ljust(high - low) for low, high in itertools.pairwise(edges)]
    while cells and not cells[-1].strip():
        cells.pop()
    filled = [cell.strip() for cell in cells if cell.strip()]
    kept = filled == text.split() and all(map(_PLAIN.fullmatch, filled)) and "\t" not in text
    kept &= all(cell[-1] != " " and "." not in cell for cell in cells[:whole] if cell.strip())
    kept &= all("." in cell or cell[-1] != " " for cell in cells[whole:] if cell.strip())
    return [cell.strip() or "0" for cell in cells] if kept and 1 < len(filled) < len(cells) else None


def _is_prose(word: str, symbols: Mapping[str, float]) -> bool:
    """Whether a word can be no part of an expression."""
    word = word.lower().strip("().,;:")
    return word.isalpha() and word not in symbols and word not in KNOWN_WORDS


def _begins_comment(words: list[str], symbols: Mapping[str, float]) -> bool:
    """Whether the words after a plain number are a comment that begins like a unit or an operator.

    They are if prose comes before any second number, as in "/ 2 mm wire". A deck with symbols is written for
    a program that has expressions, so there an operator is one.
    """
    if words[0].lower() in UNITS and words[0].lower() not in symbols:
        return any(_is_prose(word, symbols) for word in words[1:2])
    if symbols or not _OPERATOR.match(words[0]):
        return False
    before_prose = list(itertools.takewhile(lambda word: not _is_prose(word.lstrip("+-*/^"), symbols), words))
    return len(before_prose) < len(words) and sum(bool(re.search(r"\d", word)) for word in before_prose) < 2


def doubtful_operator(card: Card) -> str | None:
    """A doubt, if a card's last number is followed by what may be arithmetic or a comment."""
    numbers = list(itertools.takewhile(lambda field: not _is_prose(field, card.symbols), card.fields))
    spaced = re.fullmatch(rf"([-+]?{NUMBER}) ([-+*/^] ?{NUMBER}(?: ?[a-z]+)?)", "".join(numbers[-1:]).lower())
    if not spaced or card.name in _UNREAD or (card.symbols and len(numbers) == len(card.fields)):
        return None
    return (
        f"line {card.line}: {shown(numbers[-1])} was read as arithmetic, but NEC-2 stops at "
        f"{spaced[1]}. Write it "
        "without spaces, or begin a comment with '"
    )


def _fields(name: str, text: str, symbols: Mapping[str, float]) -> list[str]:
    """Spaces, tabs and commas all part fields, but an expression may have spaces in it.

    Words may follow a card. Their first is no unit or operator, though it look like one.
    """
    fields: list[str] = []
    parts = text.strip().removeprefix(",").rstrip(", \t").split(",")
    for index, part in enumerate(parts):
        words, every = list[str](), part.split()
        later = " ".join(parts[index + 1 : index + 1 + _COMMENT_WORDS]).split()
        for place, word in enumerate(every):
            last = words[-1] if words else ""
            unit = word.lower() in UNITS and word.lower() not in symbols and name != "GS"
            ahead = every[place : place + _COMMENT_WORDS] + ([] if unit else later)
            if _PLAIN.fullmatch(last) and _begins_comment(ahead, symbols):
                return [*fields, *words, " ".join(every[place:])]
            if (
                last
                and len(last) < 2000
                and (
                    last[-1] in "+-*/^"
                    or word in ("+", "-")
                    or word[0] in "*/^"
                    or last.count("(") > last.count(")")
                    or (unit and re.search(rf"(?<![\w.]){NUMBER}$", last[-40:]))
                )
            ):
                words[-1] += f" {word}"
            else:
                words.append(word)
        fields += words or ["0"] * bool(index or text.strip())
    return fields


def _check_numbers(card: Card, text: str) -> None:
    """Refuse numbers that programs read in different ways."""
    words = text.split()
    spaced = len(words) > 2 and not any(word.count(",") > 1 or word.endswith(",") for word in words)
    if any(map(_DECIMAL_COMMA.fullmatch, words)) and (spaced and ("." not in text or len(words) > 4)):
        raise card.error("seems to have decimal commas; write decimals with a point")
    for number in filter(_BARE_EXPONENT.fullmatch, card.fields) if not (card.symbols or "\t" in text) else ():
        raise card.error(
            f"{shown(number)} may be a sum, an exponent without E, or two fields that touch; write "
            f"the E, put "
            "a sum in brackets, or part the fields"
        )


def _lines(text: str) -> Iterator[tuple[int, str, int, str]]:
    """Up to EN or a last NX: each card's line, its name, and the column and text of the rest."""
    if text.count("\n") > MAX_LINES:
        raise DeckError("", f"has over the limit of {MAX_LINES} lines; it is too large to solve")
    for number, line in enumerate(text.split("\n"), 1):
        body = _COMMENT.split(line, 1)[0].rstrip()
        start = len(body) - len(body.lstrip())
        name = body[start : start + 2].upper()
        if name == "EN" or (name == "NX" and not _WIRE.search("\n".join(text.split("\n")[number:]))):
            return
        if name not in ("", "CM", "CE") and name[0] not in "#;":
            yield number, name, start + 2, body[start + 2 :]


@functools.lru_cache(8)
def parsed(text: str) -> tuple[list[Card], dict[str, Symbol]]:
    """The cards other than SY and comments, and the symbols that can be moved, by their names as written."""
    cards: list[Card] = []
    free: dict[str, Symbol] = {}
    symbols: dict[str, float] = {}
    assignments = 0
    for number, name, column, rest in _lines(text):
        card = Card(number, name if name.isprintable() else shown(name), [], symbols)
        if name != "SY":
            cards.append(card._replace(fields=_by_columns(name, rest) or _fields(name, rest, symbols)))
            if name not in _UNREAD:
                _check_numbers(cards[-1], rest)
            continue
        for part in re.finditer(r"[^,]*[^,\s]", rest):
            if not (match := _ASSIGNMENT.fullmatch(part[0])):
                raise card.error(f"{shown(part[0])} is no name=value; write decimals with a point")
            if (assignments := assignments + 1) > _MAX_SYMBOLS:
                raise card.error(f"passes the limit of {_MAX_SYMBOLS} symbols")
            value, start = card.value(match[2]), column + part.start()
            if match[1].lower() not in symbols and not names_in(match[2]) & symbols.keys():
                free[match[1]] = Symbol(value, number, (start + match.start(2), start + match.end(2)))
            symbols = symbols | {match[1].lower(): value}
            card = card._replace(symbols=symbols)
    return cards, free


def symbols_of(text: str) -> dict[str, float]:
    return {name: symbol.value for name, symbol in parsed(text)[1].items()}


def with_symbols(text: str, values: Mapping[str, float]) -> str:
    """The same deck, with new values written into its SY cards."""
    lines, free = text.split("\n"), parsed(text)[1]
    for name in sorted(values, key=lambda name: free[name].columns, reverse=True):
        old, line, (start, stop) = free[name]
        if values[name] != old:
            lines[line - 1] = f"{lines[line - 1][:start]}{float(values[name])!r}{lines[line - 1][stop:]}"
    return "\n".join(lines)
