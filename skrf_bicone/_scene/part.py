"""The base of all scene parts: frozen dataclasses that are checked against their annotations."""

import dataclasses
import functools
import inspect
import math
import numbers
import operator
import types
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, Literal

import numpy as np

from .._errors import SceneError, choices, shown
from .units import parse_quantity


@dataclass(frozen=True)
class Quantity:
    """The unit and range of a number, as `Annotated[float, Quantity("m", low=0)]`.

    Scene files accept multiples of `unit`; fits stay inside the range. `typical` is the span that
    a fit searches when it is given no bounds, and `hint` is added to the out-of-range message.
    """

    unit: str
    low: float = -1e12
    high: float = 1e12
    typical: tuple[float, float] | None = None
    hint: str = ""


def checked(quantity: Quantity, field: str, value: object) -> float:
    """`value`, which may be a string with a unit, as a number within the quantity's range."""
    if isinstance(value, str):
        value = parse_quantity(field, value, quantity.unit)
    if isinstance(value, np.ndarray) or hasattr(value, "dims"):
        value = np.asarray(value)[()]
    if isinstance(value, bool) or not isinstance(value, Real):
        raise SceneError(field, f"expected a real number, got {shown(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not quantity.low <= number <= quantity.high:
        unit = "" if quantity.unit == "1" else f" {quantity.unit}"
        sign = "positive, " if quantity.low > 0 >= number else ""
        hint = f"; {quantity.hint}" if quantity.hint else ""
        raise SceneError(
            field, f"must be {sign}from {quantity.low:g} to {quantity.high:g}{unit}, got {number:g}{hint}"
        )
    return number


ADDED_LATER = {"added_later": True}
"""Marks a field that is saved only when it is set, so that older scenes keep their form and checkpoints."""
NOT_SAVED = {"not_saved": True}
Length = Annotated[float, Quantity("m", 1e-9, 1e7)]
Height = Annotated[float, Quantity("m", -1e7, 1e7)]
Turn = Annotated[float, Quantity("degree", -360, 360)]


_DECLARED = "_declared"


def _plain(hint: Any) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        return arguments[0]
    if origin in (typing.Union, types.UnionType) and not any(
        isinstance(argument, typing.ForwardRef) for argument in arguments
    ):
        return functools.reduce(operator.or_, map(_plain, arguments))
    return types.GenericAlias(tuple, tuple(map(_plain, arguments))) if origin is tuple else hint


@dataclass(frozen=True)
class Part:
    """An immutable piece of a scene. Subclasses put rules that span several fields in `check`."""

    def __init_subclass__(cls, **options: Any) -> None:
        """Set the units and ranges aside, so that `help` and signatures show a plain `float`."""
        super().__init_subclass__(**options)
        if _DECLARED not in vars(cls):
            setattr(cls, _DECLARED, declared := inspect.get_annotations(cls))
            cls.__annotations__ = {name: _plain(hint) for name, hint in declared.items()}

    def __post_init__(self) -> None:
        for name, hint in hints(type(self)).items():
            object.__setattr__(self, name, _conform(name, getattr(self, name), hint))
        self.check()

    def check(self) -> None:
        """Raise `SceneError` if the fields contradict each other."""


def _hints(cls: Any) -> dict[str, Any]:
    annotations = typing.get_type_hints(cls, include_extras=True)
    for base in reversed(cls.__mro__):
        declared = {"__annotations__": vars(base).get(_DECLARED, {}), "__module__": base.__module__}
        annotations |= typing.get_type_hints(
            type(base.__name__, (), declared), localns=dict(vars(base)), include_extras=True
        )
    return {field.name: annotations[field.name] for field in dataclasses.fields(cls)}


hints: Callable[[type], dict[str, Any]] = functools.cache(_hints)


def alternatives(hint: Any) -> tuple[Any, ...]:
    return typing.get_args(hint) if typing.get_origin(hint) in (typing.Union, types.UnionType) else (hint,)


def quantity_of(hint: Any) -> Quantity | None:
    for option in alternatives(hint):
        if option is float:
            return Quantity("1")
        if typing.get_origin(option) is Annotated:
            return option.__metadata__[0]
    return None


def item_hints(field: str, hint: Any, value: Any) -> list[Any]:
    """The annotation of each item of a tuple-valued field."""
    listed = isinstance(value, Sequence) or (isinstance(value, np.ndarray) and value.ndim > 0)
    if not listed or isinstance(value, str | bytes):
        raise SceneError(field, f"expected a list, got {shown(value)}")
    items = typing.get_args(alternatives(hint)[0])
    if items[-1] is Ellipsis:
        return [items[0]] * len(value)
    if len(items) != len(value):
        raise SceneError(field, f"expected {len(items)} values, got {len(value)}")
    return list(items)


def place_of(value: object) -> str:
    """The end of a message about a misplaced part, or a list of them, that says where it belongs."""
    place = getattr(value[0] if isinstance(value, list | tuple) and value else value, "_place", None)
    return f"; that belongs in {place}" if isinstance(place, str) else ""


def _conform(field: str, value: Any, hint: Any) -> Any:
    """`value` in the form that its annotation asks for, or a `SceneError` that names `field`."""
    options = alternatives(hint)
    if (value is None and type(None) in options) or (isinstance(value, str) and str in options):
        return value
    if quantity := quantity_of(hint):
        return checked(quantity, field, value)
    hint = options[0]
    if typing.get_origin(hint) is Literal:
        if not isinstance(value, str) or value not in typing.get_args(hint):
            raise SceneError(field, f"{shown(value)} is unknown; {choices(value, typing.get_args(hint))}")
        return value
    if typing.get_origin(hint) is tuple:
        value = (value,) if isinstance(value, Part) else value
        hints_by_item = item_hints(field, hint, value)
        return tuple(_conform(f"{field}.{i}", item, hints_by_item[i]) for i, item in enumerate(value))
    if hint is int and not isinstance(value, bool) and isinstance(value, numbers.Integral):
        return int(value)
    if not isinstance(value, options) or (hint is int and isinstance(value, bool)):
        names = " or ".join(
            vars(option).get("_called", option.__name__) for option in options if option is not type(None)
        )
        raise SceneError(field, f"expected {names}, got {shown(value)}{place_of(value)}")
    return value
