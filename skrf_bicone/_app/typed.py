"""Boxes for a number with its unit. A bare number always takes the unit that its box shows."""

import re
from collections.abc import Callable

from bokeh.models.widgets import TextInput

from .._errors import InputError
from .._scene.units import format_quantity, parse_quantity
from .style import css_name

_NUMBER = r"\s*[-+−]?[\d.]+(?:[eE][-+]?\d+)?\s*"


def symbol_of(text: str) -> str:
    return re.sub(f"^{_NUMBER}", "", text)


def with_unit(text: str, beside: str) -> str:
    """`beside` is what the box showed."""
    return f"{text.strip()} {symbol_of(beside)}".strip() if re.fullmatch(_NUMBER, text) else text


def _items(text: str, beside: str) -> list[str]:
    """Of a list such as "5; 25 mS/m", each with the last one's unit, or else with that of the box.

    A comma parts them only before a space, since "12,5" may be one number.
    """
    items = [item.strip() for item in re.split(r";|,\s", text) if item.strip()]
    return [with_unit(item, with_unit(items[-1], beside)) for item in items]


def listed_values(name: str, text: str, unit: str, beside: str) -> list[float]:
    return [parse_quantity(name, item, unit) for item in _items(text, beside)]


class Typed:
    """The unit is written into the box as soon as a number is, and an empty box shows it in grey."""

    def __init__(
        self, title: str, name: str, unit: str, text: str = "", changed: Callable[[], None] = lambda: None
    ) -> None:
        self.name, self._unit, self._changed, self._quiet = title, unit, changed, False
        self.box = TextInput(title=title, value=text, width=92, margin=(2, 5), css_classes=[css_name(name)])
        self.box.placeholder = symbol_of(text)
        self.box.on_change("value", self._typed)

    @property
    def text(self) -> str:
        return self.box.value.strip()

    def _write(self, text: str) -> None:
        self._quiet = True
        self.box.value = text
        self._quiet = False
        if re.match(_NUMBER, text) and ";" not in text:
            self.box.placeholder = symbol_of(text)

    def _typed(self, attr: str, old: str, new: str) -> None:
        if not self._quiet:
            self._write("; ".join(_items(new, self.box.placeholder)))
            self._changed()

    def show(self, value: float) -> None:
        self._write(format_quantity(value, self._unit, 6))

    def suggest(self, value: float) -> None:
        """While it is empty, it takes the unit in which this value is shown."""
        if not self.text:
            self.box.placeholder = symbol_of(format_quantity(value, self._unit))

    def default_to(self, value: float, beside: float) -> None:
        """While it is empty, it shows this value in grey, in the unit in which `beside` is shown."""
        if not self.text:
            symbol = symbol_of(format_quantity(beside, self._unit))
            size = parse_quantity(self.name, f"1 {symbol}", self._unit)
            self.box.placeholder = f"{float(f'{value / size:.3g}'):g} {symbol}".strip()

    def values(self) -> list[float]:
        return listed_values(self.name, self.text, self._unit, self.box.placeholder)

    def value(self) -> float | None:
        return parse_quantity(self.name, self.text, self._unit) if self.text else None

    def needed(self) -> float:
        if (value := self.value()) is None:
            raise InputError(f"{self.name}: is empty; type a value")
        return value


class Spot(Typed):
    """One frequency, which follows the band until the user types one.

    That stays, unless a new scene's band does not hold it.
    """

    def __init__(self, title: str, name: str) -> None:
        super().__init__(title, name, "Hz")
        self._own = ""

    def follow(self, low: float, middle: float, high: float, new_scene: bool) -> None:
        kept = self.text not in ("", self._own)
        if kept and new_scene:
            try:
                kept = low <= self.needed() <= high
            except InputError:
                kept = False
        if not kept:
            self.show(middle)
            self._own = self.text
