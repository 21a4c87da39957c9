"""Values as people type them: "15 cm", "12 mS/m"."""

import math
import re
import unicodedata

from .._arrays import positive
from .._errors import SceneError, shown

_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}


def _prefixed(*symbols: str) -> dict[str, float]:
    return {p + symbol: float(f"1e{power}") for symbol in symbols for p, power in _PREFIXES.items()}


_SCALES: dict[str, dict[str, float]] = {
    "m": {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "km": 1e3, "in": 0.0254, "ft": 0.3048},
    "degree": {"deg": 1, "degree": 1, "degrees": 1, "°": 1, "rad": 180 / math.pi},
    "S/m": _prefixed("S/m", "mho/m") | {"dS/m": 0.1, "S/cm": 100, "mS/cm": 0.1, "uS/cm": 1e-4, "μS/cm": 1e-4},
    # Millihertz is left out: "mHz" is nearly always a slip for MHz.
    "Hz": {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9},
    "s": _prefixed("s"),
    "F": _prefixed("F"),
    "H": _prefixed("H"),
    "ohm": _prefixed("ohm", "ohms", "Ohm", "Ω"),
    "S": _prefixed("S"),
    "W": _prefixed("W"),
    "V": _prefixed("V"),
    "dB": {"dB": 1},
    "degC": {"degC": 1, "°C": 1, "C": 1},
    "A m": _prefixed("A m", "A·m", "Am"),
    "kg/m3": {"kg/m3": 1, "g/cm3": 1000},
    "g/kg": {"g/kg": 1, "ppt": 1, "psu": 1},
    "1": {"%": 0.01},
}
_DECIBEL_WATTS = {"dBm": 1e-3, "dBW": 1.0}
_VALUE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


def spelt_in_files(unit: str) -> dict[str, float]:
    """The sizes of a unit's symbols, in lower case. Where case told milli from mega, milli is kept."""
    scales = _SCALES[unit]
    return {
        symbol.lower(): float(scales[symbol])
        for symbol in sorted(scales, key=lambda name: name.startswith("m"))
    }


def parse_quantity(field: str, text: str, unit: str) -> float:
    """The value of `text` in `unit`. A bare number is taken to be in that unit."""
    match = _VALUE.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-").strip())
    if not match:
        raise SceneError(field, f"expected a number, with or without a unit, got {shown(text)}")
    number, symbol = match.groups()
    scales = {"": 1.0} | _SCALES.get(unit, {unit: 1.0})
    if symbol.startswith(","):
        raise SceneError(field, f"{shown(text)} has a comma; write decimals with a point")
    if unit == "W" and symbol in _DECIBEL_WATTS:
        return _DECIBEL_WATTS[symbol] * 10 ** min(float(number) / 10, 300)
    if symbol not in scales:
        usual = sorted(filter(None, scales), key=lambda name: abs(math.log(scales[name])))
        usual = list({scales[name]: name for name in reversed(usual)}.values())[::-1][:8]
        raise SceneError(field, f"unknown unit {shown(symbol)}; use {', '.join(usual)} or a bare number")
    value = float(number) * scales[symbol]
    # Rounding to 15 digits makes "35 cm" equal 0.35 exactly.
    return value if scales[symbol] == 1 else float(f"{value:.15g}")


def positive_quantity(field: str, value: object, unit: str) -> float:
    """A positive number in `unit`, or a string with a unit of its own."""
    return positive(field, parse_quantity(field, value, unit) if isinstance(value, str) else value)


_SHOWN = {
    "m": ("km", "m", "cm", "mm", "um"),
    "S/m": ("S/m", "mS/m", "uS/m"),
    "Hz": ("GHz", "MHz", "kHz", "Hz"),
    "s": ("s", "ms", "us", "ns", "ps"),
    "F": ("uF", "nF", "pF"),
    "H": ("mH", "uH", "nH"),
}
_SHOWN_FOR_ZERO = {"m": "m", "S/m": "mS/m", "s": "ns"}


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """As a person would write it, and as `parse_quantity` reads it: "15 cm"."""
    if unit not in _SHOWN:
        return f"{value:.{max(digits, 4)}g}" + {"1": "", "degree": "°", "degC": " °C"}.get(unit, f" {unit}")
    symbols, scales = _SHOWN[unit], _SCALES[unit]
    symbol = next(
        (candidate for candidate in symbols if abs(value) >= scales[candidate] * (1 - 1e-9)), symbols[-1]
    )
    symbol = symbol if value else _SHOWN_FOR_ZERO.get(unit, symbol)
    return f"{value / scales[symbol]:.{digits}g} {symbol}"
