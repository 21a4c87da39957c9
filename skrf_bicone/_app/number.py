"""A slider, a typed value and a tick for one number. Its box holds the value in use, or shows why not."""

import math
from collections.abc import Callable

from bokeh.models.widgets import Checkbox, Slider, TextInput

from .._errors import BiconeError
from .._scene import paths
from .._scene.part import Quantity
from .._scene.units import format_quantity, parse_quantity
from . import words
from .style import Note, column, css_name, row
from .typed import with_unit

Changed = Callable[[str, float, object], None]
_STEPS = 400
_SPREAD = 3.0  # a slider reaches this factor either way, where a quantity has no typical span
_COUNTS = ("antenna.radials", "antenna.wires", "antenna.rods")


def _span(value: float, quantity: Quantity) -> tuple[float, float]:
    if quantity.typical:
        low, high = min(quantity.typical[0], value), max(quantity.typical[1], value)
    elif quantity.unit == "degree" and quantity.high == 360:
        low, high = min(0.0, value), max(180.0, value)
    elif quantity.high <= 180 and quantity.unit != "m":
        low, high = quantity.low, max(value, min(quantity.high, 89.0))
    else:
        low, high = sorted((value / _SPREAD, value * _SPREAD)) if value else (-1.0, 1.0)
    return max(low, quantity.low), min(high, quantity.high)


def written(value: float, unit: str) -> str:
    """In full if it is as short as a person types it, and otherwise to five digits."""
    text = format_quantity(value, unit, 9)
    return text if text == format_quantity(value, unit, 13) else format_quantity(value, unit, 5)


class Number:
    """The controls of one path.

    `changed` is called with the path, the new value, and its drag if it has one.
    """

    def __init__(self, path: str, label: str, parameter: paths.Parameter, changed: Changed) -> None:
        self.path, self.quantity, self._changed = path, parameter.quantity, changed
        self._setting, self._logarithmic, self.limits = False, False, (math.inf, -math.inf)
        self._drag, self._refusal, self._blame = object(), "", ""
        self.tick = Checkbox(label=label, width=140, margin=(0, 0, 0, 5), css_classes=["tick"])
        self.slider = Slider(
            start=0,
            end=1,
            value=0,
            show_value=False,
            sizing_mode="stretch_width",
            min_width=50,
            margin=(0, 10, 0, 4),
        )
        self.text = TextInput(
            width=100,
            height=26,
            margin=(1, 5, 1, 0),
            css_classes=["typed"],
            stylesheets=[".bk-input {min-height: 24px; padding: 0 6px}"],
        )
        self.tick.html_attributes = {"title": f"{words.whole(path)} ({path})"}
        self._problem = Note("problem")
        self.view = column(row(self.tick, self.slider, self.text), self._problem.view)
        self.view.css_classes = [css_name(f"path-{path}")]
        self.show(parameter.value)
        self.slider.on_change("value", self._slid)
        self.slider.on_change("value_throttled", self._released)
        self.text.on_change("value", self._typed)
        self.text.on_change("value_input", self._typing)

    def show(self, value: float, move_slider: bool = True) -> None:
        self.value, self._setting, self._unentered = value, True, ""
        self.text.value = written(value, self.quantity.unit)
        self._refuse("")
        if move_slider and self.quantity.low <= value <= self.quantity.high:
            if not self.limits[0] <= value <= self.limits[1]:
                low, high = self.limits = _span(value, self.quantity)
                self._logarithmic = low > 0 and high > 20 * low and self.quantity.unit != "degree"
            low, high, at = (
                math.log10(number) if self._logarithmic else number for number in (*self.limits, value)
            )
            self.slider.update(start=low, end=high, value=at, step=(high - low) / _STEPS)
        self._setting = False

    @property
    def has_problem(self) -> bool:
        return bool(self._refusal or self._blame)

    def _refuse(self, refusal: str) -> None:
        self._refusal = refusal
        self._problem.show(error=[refusal, self._blame])

    def blame(self, problem: str) -> None:
        """For a fault of the scene. Text that was refused keeps its own message."""
        self._blame = problem
        self._refuse(self._refusal)

    def _slid(self, attr: str, old: float, new: float) -> None:
        if not self._setting:
            value = float(f"{10**new if self._logarithmic else new:.4g}")
            self.show(round(value) if self.path in _COUNTS else value, move_slider=False)
            self._changed(self.path, self.value, self._drag)

    def _released(self, attr: str, old: float, new: float) -> None:
        self._drag = object()

    def _typing(self, attr: str, old: str, new: str) -> None:
        self._unentered = new

    def enter_typed(self) -> None:
        if self._unentered:
            self._typed("value", "", self._unentered)

    def _typed(self, attr: str, old: str, new: str) -> None:
        if self._setting:
            return
        try:
            text = with_unit(new, format_quantity(self.value, self.quantity.unit))
            value = parse_quantity(words.number(self.path), text, self.quantity.unit)
        except BiconeError as error:
            self._refuse(f"{error}. Until then it stays {written(self.value, self.quantity.unit)}.")
            return
        self.show(value)
        self._changed(self.path, value, None)
