"""The arithmetic of 4nec2's SY cards, parsed here and never given to Python."""

import math
import re
from collections.abc import Callable, Mapping

from scipy.special import cosdg, sindg

from ..._errors import shown
from ..units import spelt_in_files

_SIZES = spelt_in_files("m") | spelt_in_files("F") | spelt_in_files("H")
UNITS = {name: _SIZES[name] for name in ("mm", "cm", "m", "in", "ft", "pf", "nf", "uf", "nh", "uh", "mh")}
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?"
NAME = r"[a-z_][a-z0-9_]*"
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\S", re.ASCII)
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sin": lambda x: float(sindg(x)),
    "cos": lambda x: float(cosdg(x)),
    "tan": lambda x: float(sindg(x)) / float(cosdg(x)),
    "atn": lambda x: math.degrees(math.atan(x)),
    "sqr": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "log10": math.log10,
    "abs": abs,
    "sgn": lambda x: (x > 0) - (x < 0),
    "int": round,
    "fix": math.trunc,
}
KNOWN_WORDS = {*UNITS, *_FUNCTIONS, "pi", "mod"}
_LONGEST, _DEEPEST, _LARGEST = 1000, 40, 1e100


class ExpressionError(ValueError):
    """What is wrong with an expression. The card adds its line."""


def _gauge_radius(gauge: float) -> float:
    """In metres, of an American wire gauge (ASTM B258)."""
    return 0.0635e-3 * 92 ** ((36 - gauge) / 39)


class _Parser:
    """By recursive descent: sums, products, signs, powers and then single values. All are floats."""

    def __init__(self, text: str, symbols: Mapping[str, float]) -> None:
        self.rest, self._symbols, self._depth = ["", *reversed(_TOKEN.findall(text))], symbols, 0

    def _take(self, *wanted: str) -> str:
        return self.rest.pop() if self.rest[-1] in wanted else ""

    def sum(self) -> float:
        value = self._product()
        while sign := self._take("+", "-"):
            value += self._product() * (1 if sign == "+" else -1)
        return value

    def _product(self) -> float:
        value = self._signed(self._power)
        while operator := self._take("*", "/", "mod"):
            other = self._signed(self._power)
            value = (
                value * other
                if operator == "*"
                else value / other
                if operator == "/"
                else math.fmod(value, other)
            )
        return value

    def _signed(self, operand: Callable[[], float]) -> float:
        factor = 1
        while sign := self._take("+", "-"):
            factor *= 1 if sign == "+" else -1
        return factor * operand()

    def _power(self) -> float:
        value = self._single()
        while self._take("^"):
            value = math.pow(value, self._signed(self._single))
        return value

    def _bracket(self) -> float:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise ExpressionError(f"nests over {_DEEPEST} brackets; split it into symbols")
        value = self.sum()
        if not self._take(")"):
            raise ExpressionError("lacks a closing bracket")
        self._depth -= 1
        return value

    def _single(self) -> float:
        """One value: a bracket, a function, a wire gauge, a number with its unit, or a symbol."""
        if not self.rest[-1]:
            raise ExpressionError("ends where a value is needed")
        token = self.rest.pop()
        if token == "(":
            return self._bracket()
        if token in _FUNCTIONS and self._take("("):
            return float(_FUNCTIONS[token](self._bracket()))
        if token == "#" and self.rest[-1].isascii() and self.rest[-1].isdigit():
            gauge = self.rest.pop()
            return _gauge_radius(float(gauge) or 1 - len(gauge))  # 00 is the next size above 0
        if re.fullmatch(NUMBER, token, re.ASCII):
            return float(token.replace("d", "e")) * UNITS.get(self._take(*UNITS), 1)
        if token in self._symbols:
            return self._symbols[token]
        if gauge_name := re.fullmatch(r"awg_(\d\d?)", token):
            return _gauge_radius(int(gauge_name[1]))
        if token in UNITS or token == "pi":
            return UNITS.get(token, math.pi)
        raise ExpressionError(
            f"uses {shown(token)}, which no SY card above it defines"
            if re.fullmatch(NAME, token)
            else f"has {shown(token)} where a value is needed"
        )


def value_of(text: str, symbols: Mapping[str, float]) -> float:
    """`symbols` are in lower case. Angles are in degrees."""
    if len(text) > _LONGEST:
        raise ExpressionError(f"is over {_LONGEST} characters long; split it into symbols")
    parser = _Parser(text.lower().replace("µ", "u").replace("−", "-"), symbols)
    try:
        value = parser.sum()
    except ExpressionError:
        raise
    except (ArithmeticError, ValueError):
        value = math.nan
    if not abs(value) < _LARGEST:
        raise ExpressionError("has no finite value; check its divisions, roots and powers")
    if parser.rest[-1]:
        raise ExpressionError(f"has {shown(parser.rest[-1])} where an operator is needed")
    return value


def names_in(text: str) -> set[str]:
    return set(_TOKEN.findall(text.lower()))
