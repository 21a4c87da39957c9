"""A feed drawn as a ladder, for a notebook or the page: the antenna on the left, and the VNA on the right."""

import dataclasses
from collections.abc import Callable, Mapping
from html import escape

from .circuit import Branch, Line, Shunt, Stub, Transformer, TwoPort
from .part import hints, quantity_of
from .units import format_quantity

_CELL, _END, _TOP, _BOTTOM, _LINE_HEIGHT = 104, 50, 44, 124, 13  # pixels
_LETTERS = {"resistance": "R", "inductance": "L", "capacitance": "C"}


def _stroke(path: str, fill: str = "none") -> str:
    return f'<path d="{path}" fill="{fill}" stroke="#222"/>'


def _text(x: float, y: float, text: str) -> str:
    return f'<text x="{x:g}" y="{y:g}" font-size="11" text-anchor="middle" fill="#222">{escape(text)}</text>'


def _box(x: float, y: float, width: float, height: float, text: str) -> str:
    outline = f"M{x - width / 2:g} {y - height / 2:g}h{width:g}v{height:g}h{-width:g}z"
    return _stroke(outline, "#eef5fb") + _text(x, y + 4, text)


def _symbol(part: TwoPort, x: float) -> str:
    """Centred at `x`, over the two rails."""
    middle, span = (_TOP + _BOTTOM) / 2, _BOTTOM - _TOP
    rung = _stroke(f"M{x:g} {_TOP}V{_BOTTOM}")
    if isinstance(part, Branch):
        letters = [letter for name, letter in _LETTERS.items() if getattr(part, name) is not None]
        name = ("‖" if part.parallel else "+").join(letters)
        return (
            rung + _box(x, middle, 50, 24, name) if isinstance(part, Shunt) else _box(x, _TOP, 50, 24, name)
        )
    if isinstance(part, Stub):
        return rung + _box(x, middle, 72, 24, "shorted stub" if part.shorted else "open stub")
    if isinstance(part, Transformer):
        gap = f'<path d="M{x - 14:g} {_TOP - 2}h28v{span + 4}h-28z" fill="#fff"/>'
        coils = (
            _stroke(f"M{x + side * 14:g} {_TOP}v8" + f"a8 8 0 0 {int(side < 0)} 0 16" * 4 + "v8")
            for side in (-1, 1)
        )
        return gap + "".join(coils)
    return _box(x, middle, 80 if isinstance(part, Line) else 56, span + 16, part.kind)


def _values(part: TwoPort) -> list[str]:
    lines = []
    for field in dataclasses.fields(part):
        quantity, value = quantity_of(hints(type(part))[field.name]), getattr(part, field.name)
        if quantity and value is not None and (value or field.default != 0):
            lines.append("ratio " * (field.name == "ratio") + format_quantity(value, quantity.unit))
    return lines


def _within_feed(path: str) -> str:
    return path.partition(".")[2] or "cable"


def svg(stages: Mapping[str, TwoPort], label: Callable[[str], str] = _within_feed) -> str:
    """`stages` are the feed's two-ports by path, from the terminals outward."""
    width, height = 2 * _END + _CELL * max(len(stages), 1), _BOTTOM + 20 + 3 * _LINE_HEIGHT
    middle = (_TOP + _BOTTOM) / 2
    pieces = [f'<rect width="{width}" height="{height}" fill="#fff"/>']
    pieces += [_stroke(f"M{_END} {y}H{width - _END}") for y in (_TOP, _BOTTOM)]
    pieces += [
        _box(x, middle, _END - 2, _BOTTOM - _TOP + 16, name)
        for x, name in ((_END / 2 + 1, "antenna"), (width - _END / 2 - 1, "VNA"))
    ]
    for place, (path, part) in enumerate(stages.items()):
        x = _END + _CELL * (place + 0.5)
        pieces += [_symbol(part, x), _text(x, 20, label(path))]
        pieces += [_text(x, _BOTTOM + 24 + _LINE_HEIGHT * i, text) for i, text in enumerate(_values(part))]
    return f'<svg width="{width}" height="{height}">{"".join(pieces)}</svg>'
