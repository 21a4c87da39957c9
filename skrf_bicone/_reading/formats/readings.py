"""Complex values from a reflection's columns, and the check that they all agree.

Each way of making a complex value from the columns is a reading. All that the file states must
agree with the reading that is taken, and a phase that names no quantity belongs where it agrees.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Complexes, Numbers, Reals
from ..._errors import FileError, shown
from ..._messages import Message, Remedy, Term, give, use
from .headings import Heading, parse_heading
from .trace import NOT_MEASURED, Request, reflection_of

SAY_FORM = give("form", ": ri, ma, db, rl (positive return loss), rx (ohms), ma-rad or db-rad")
SAY_COLUMNS = Remedy("choose with ", Term("argument", "columns"), " and ", Term("argument", "form"))
MAGNITUDE_ONLY = use("magnitude_only", True)
_SIZES = ("db", "rl", "mag", "swr")
_DISAGREEMENT, _DISAGREEING_ROWS = 0.04, 0.2  # in S11, and the share of rows; rounding stays far below
_USUAL_REFERENCES = (75, 100, 25, 12.5, 93, 150, 200, 300, 450, 600)
_SPOKEN = {
    "re": "real",
    "im": "imaginary",
    "mag": "magnitude",
    "db": "dB",
    "rl": "return loss",
    "swr": "SWR",
    "rp": "parallel R",
    "xp": "parallel X",
}


class Column(NamedTuple):
    """`label` says where it is, for the user. `values` are read only if they are needed."""

    label: str
    text: str
    heading: Heading | None
    values: Callable[[], Array]

    @classmethod
    def named(cls, name: str, values: Numbers, text: str | None = None) -> "Column":
        return cls(shown(name), name, parse_heading(text or name), lambda: values)


class _Reading(NamedTuple):
    """`s11` is real for a magnitude alone. A `doubtful` one took a phase that might be another quantity's."""

    s11: Numbers
    quantity: str
    parts: dict[str, Column]
    doubtful: bool = False

    def describe(self) -> str:
        return " and ".join(
            f"{column.label} as {_SPOKEN.get(part, part)}" for part, column in self.parts.items()
        )


Parts = dict[tuple[str | None, str], Column]


def is_theta(column: Column) -> bool:
    return "theta" in column.text.lower() or "θ" in column.text.lower()


def real_values(column: Column, request: Request) -> Reals:
    values = column.values()
    if np.iscomplexobj(values) and np.nan_to_num(values.imag).any():
        raise request.error(f"{column.label} is complex, where a real number belongs")
    return values.real


def _size(part: str, column: Column, request: Request) -> Reals:
    """A linear magnitude, from a column of SWR, magnitude, dB or return loss."""
    values = real_values(column, request)
    if part == "swr":
        if (values < 1).any():
            raise request.error("has an SWR below 1; check that column")
        return 1 - 2 / (values + 1)
    if part == "mag":
        if (values < 0).any():
            raise request.error(
                Message("has a negative magnitude, so it may be in dB", SAY_FORM, code="ambiguous-file")
            )
        return values
    positive = part == "rl" and np.nansum(np.sign(values)) > 0  # "return loss" is written with either sign
    size = 10 ** ((-values if positive else values) / 20)
    return np.where((size <= NOT_MEASURED) & (size > 0), np.nan, size)


def _turn(column: Column, request: Request) -> Complexes:
    values, unit = real_values(column, request), column.heading and column.heading.unit
    if unit not in ("deg", "rad"):
        if request.form is None and not (np.abs(values) > 2 * np.pi).any():
            raise request.error(
                Message("the phase may be in degrees or radians", SAY_FORM, code="ambiguous-file")
            )
        unit = "rad" if (request.form or "").endswith("-rad") else "deg"
    return np.exp(1j * (values if unit == "rad" else np.radians(values)))


def readings_of(parts: Parts, z0: Reals | float, request: Request) -> list[_Reading]:
    """The complex ones, best first."""

    def scaled(column: Column) -> Array:
        return column.values() * ((column.heading and column.heading.prefix) or 1)

    readings, loose = [], parts.get((None, "phase"))
    if loose and loose.values().size > 2 and np.ptp(loose.values()) == 0:
        loose = None  # a constant angle is a setting
    for quantity in ("s", "z", "y"):
        own = {part: column for (owner, part), column in parts.items() if owner == quantity}
        found: list[tuple[Array, dict[str, Column], bool]] = []
        if "whole" in own and np.iscomplexobj(own["whole"].values()):
            found.append((scaled(own["whole"]), {"complex": own["whole"]}, False))
        if "re" in own and "im" in own:
            found.append(
                (
                    scaled(own["re"]).real + 1j * scaled(own["im"]).real,
                    {part: own[part] for part in ("re", "im")},
                    False,
                )
            )
        if "rp" in own and "xp" in own:
            parallel = 1 / (1 / scaled(own["rp"]).real - 1j / scaled(own["xp"]).real)
            found.append((parallel, {part: own[part] for part in ("rp", "xp")}, False))
        if (phase := own.get("phase", loose)) is not None:
            for part in (part for part in (_SIZES if quantity == "s" else ("mag",)) if part in own):
                size = _size(part, own[part], request) if quantity == "s" else scaled(own[part]).real
                found.append(
                    (
                        size * _turn(phase, request),
                        {part: own[part], "phase": phase},
                        "phase" not in own or is_theta(phase),
                    )
                )
        for values, used, doubtful in found:
            s11 = (
                values
                if quantity == "s"
                else reflection_of(values, z0)
                if quantity == "z"
                else -reflection_of(values * z0, 1)
            )
            readings.append(_Reading(s11, quantity, used, doubtful))
    return readings


def _differ(one: Numbers, other: Numbers) -> bool:
    return bool((np.abs(one - other) > _DISAGREEMENT).mean() > _DISAGREEING_ROWS)


def _objection(
    reading: _Reading,
    others: list[_Reading],
    parts: Parts,
    z0: Reals | float,
    assumed: bool,
    request: Request,
) -> str | None:
    """What else in the file disagrees with a reading, if anything does."""
    for other in others:
        if not other.doubtful and _differ(reading.s11, other.s11):
            return other.describe()
    impedance = z0 * (1 + reading.s11) / (1 - reading.s11)
    for (quantity, part), column in parts.items():
        if quantity == "s" and part in _SIZES and column not in reading.parts.values():
            # An SWR beside R and X may be against a reference that the file does not give.
            references = (z0, *_USUAL_REFERENCES) if assumed and reading.quantity != "s" else (z0,)
            size = _lenient_size(part, column, request)
            if size is not None and all(
                _differ(size, np.abs(reflection_of(impedance, reference))) for reference in references
            ):
                return column.label
        if (quantity, part) == ("z", "mag") and reading.doubtful and reading.quantity == "s":
            stated = column.values().real * ((column.heading and column.heading.prefix) or 1)
            if _differ(reflection_of(stated, z0), reflection_of(np.abs(impedance), z0)):
                return column.label
    return None


def _lenient_size(part: str, column: Column, request: Request) -> Reals | None:
    """None for a column that cannot be read, such as an SWR of ">10", which then checks nothing."""
    try:
        return _size(part, column, request)
    except FileError:
        return None


def chosen_reading(
    readings: list[_Reading], parts: Parts, z0: Reals | float, assumed: bool, request: Request
) -> _Reading:
    """The reading that agrees with all the other columns, or an error that names the disagreement."""
    if request.form:
        return readings[0]
    verdicts = [(reading, _objection(reading, readings, parts, z0, assumed, request)) for reading in readings]
    # A reading that the file's own words make sure must hold; a doubtful one may simply be the wrong guess.
    sure = [verdict for verdict in verdicts if not verdict[0].doubtful]
    held = [reading for reading, objection in verdicts if objection is None]
    explained = not sure or all(
        not reading.doubtful
        or any(other.doubtful for other in held)
        or _is_angle_of_z(reading, sure[0][0], z0, request)
        for reading, _ in verdicts
    )
    if (
        not held
        or not explained
        or (sure and sure[0][1])
        or any(_differ(held[0].s11, reading.s11) for reading in held)
    ):
        reading, objection = next(
            (verdict for verdict in (*sure, *verdicts) if verdict[1]),
            (held[0], held[-1].describe()) if held else verdicts[0],
        )
        raise request.error(
            Message(
                f"{reading.describe()} disagree with {objection}",
                Remedy("check ", Term("argument", "z0")),
                SAY_COLUMNS,
                code="ambiguous-file",
            )
        )
    return held[0]


def _is_angle_of_z(guess: _Reading, sure: _Reading, z0: Array | float, request: Request) -> bool:
    impedance = z0 * (1 + sure.s11) / (1 - sure.s11)
    return not _differ(_turn(guess.parts["phase"], request), np.exp(1j * np.angle(impedance)))


def one_part(parts: Parts, request: Request) -> tuple[_Reading, str]:
    """For a file with no complex value: its reading, and whether that is "magnitude" or "phase"."""
    sizes = [
        _Reading(_size(part, parts["s", part], request), "s", {part: parts["s", part]})
        for part in _SIZES
        if ("s", part) in parts
    ]
    if not request.form and (
        other := next((size for size in sizes[1:] if _differ(size.s11, sizes[0].s11)), None)
    ):
        raise request.error(
            Message(
                f"{sizes[0].describe()} and {other.describe()} disagree", SAY_COLUMNS, code="ambiguous-file"
            )
        )
    if sizes:
        return sizes[0], "magnitude"
    if (phase := parts.get(("s", "phase"), parts.get((None, "phase")))) and len(parts) == 1:
        return _Reading(_turn(phase, request), "s", {"phase": phase}), "phase"
    raise request.error(Message("holds only one part of a complex value", "export both", SAY_COLUMNS))


def lacks_sign(s11: Numbers) -> bool:
    """Whether a sweep, in order of frequency, looks as if it held |X| in place of X.

    X is then never negative, and it either bounces off zero, or falls where it far exceeds R, which
    Foster's reactance theorem forbids.
    """
    s11 = s11[np.isfinite(s11)]
    height = s11.imag
    if height.size < 5 or (height < 0).any() or not height.any():
        return False
    impedance = (1 + s11) / (1 - s11)
    if ((np.diff(impedance.imag) < 0) & (impedance.imag > 2 * np.abs(impedance.real))[1:]).mean() > 0.9:
        return True
    dips = 1 + np.flatnonzero((height[1:-1] < height[:-2]) & (height[1:-1] <= height[2:]))
    for dip in dips[np.argsort(height[dips])[:20]]:
        near = np.arange(max(dip - 3, 0), min(dip + 4, height.size))
        bends = [
            np.abs(np.diff(np.where(near < turn, -1, 1) * height[near], 2)).sum()
            for turn in (0, dip, dip + 1)
        ]
        if min(bends[1:]) < bends[0] / 2:
            return True
    return False
