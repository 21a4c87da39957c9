"""Which of a file's named columns hold the frequency, the wanted reflection and its reference."""

import numpy as np

from ..._arrays import Reals
from ..._errors import shown
from ..._messages import Message, Remedy, Term, give
from .headings import Heading
from .readings import (
    MAGNITUDE_ONLY,
    SAY_COLUMNS,
    SAY_FORM,
    Column,
    Parts,
    chosen_reading,
    is_theta,
    lacks_sign,
    one_part,
    readings_of,
    real_values,
)
from .titles import other_impedance, stated_port, stated_references
from .trace import NOT_MEASURED, NOT_UNDERSTOOD, SPELLING, UNITS, Request, Trace

_FORMS = {
    "ri": ("s", "re", "im"),
    "db": ("s", "db", "phase"),
    "rl": ("s", "rl", "phase"),
    "ma": ("s", "mag", "phase"),
    "rx": ("z", "re", "im"),
}
_SURELY_HERTZ = 2e7  # as kHz it would be 20 GHz, beyond the analysers that write kHz


def _with_owners(columns: list[Column]) -> list[tuple[Column, Heading]]:
    """A part that names no parameter belongs to the column before it, as in "S21 (dB), Phase"."""
    owned, before = [], None
    for column in columns:
        heading = column.heading
        if heading is None:
            foreign = any(
                word in column.text.lower() for word in ("db", "mag", "gain", "loss", "real", "s21")
            )
            before = Heading("s", ports=(0, 1)) if foreign else before
            continue
        if heading.quantity == "uncertainty":
            continue
        if (
            heading.quantity is None
            and before is not None
            and before.ports
            and (before.ports != (0, 1) or heading.part in ("phase", "im"))
        ):
            heading = heading._replace(ports=before.ports, differential=before.differential)
        owned.append((column, heading))
        before = heading
    return owned


def _with_sign(column: Column) -> Column:
    if column.heading and column.heading.negated:
        return column._replace(values=lambda: -column.values())
    return column


def _same(one: Column, other: Column) -> bool:
    first, second = one.values(), other.values()
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-6, atol=0, equal_nan=True)


def _is_filler(column: Column, heading: Heading) -> bool:
    return heading.part == "db" and bool((column.values().real <= 20 * np.log10(NOT_MEASURED)).all())


def _parts_of_port(
    columns: list[Column], titles: list[str], request: Request, account: list[str]
) -> tuple[Parts, bool]:
    """The columns of one reflection by (quantity, part), and whether it is a differential one."""
    owned = [pair for pair in _with_owners(columns) if pair[1].quantity not in ("frequency", "z0")]
    unmeasured = {heading.ports for column, heading in owned if _is_filler(column, heading)}
    usable = [
        (column, heading)
        for column, heading in owned
        if heading.ports not in unmeasured and len(set(heading.ports or ())) < 2
    ]
    if owned and not usable:
        raise request.error("holds no reflection (S11) that was measured; save that parameter")
    if any(heading.ports and heading.quantity == "s" for _, heading in usable) and any(
        heading.ports and heading.ports[0] != heading.ports[1] for _, heading in owned
    ):
        # Z11 of a two-port is not its input impedance.
        usable = [pair for pair in usable if not (pair[1].quantity in ("z", "y") and pair[1].ports)]
    modes = {bool(heading.differential) for _, heading in usable if heading.ports}
    differential = request.balanced or modes == {True}
    if request.balanced and True not in modes:
        raise request.error("holds no Sdd11; save that, or all four parameters as Touchstone")
    usable = [pair for pair in usable if not pair[1].ports or bool(pair[1].differential) == differential]
    ports = [heading.ports[0] for _, heading in usable if heading.ports]
    if ports:
        port = request.pick_port(ports)
    else:
        port = stated_port(titles, request) or 0
        request.pick_port({request.port or 1} & {1, port} or [port or 1])
    account.append(f"parameter: S{'dd' * differential}{port}{port}" if port else "parameter: S11 (assumed)")
    parts: Parts = {}
    clashes: dict[tuple[str | None, str], str] = {}
    for column, heading in usable:
        if heading.ports in (None, (port, port)):
            key = ("s", "swr") if heading.quantity == "swr" else (heading.quantity, heading.part or "whole")
            if key[0] is None and key[1] != "phase":
                key = ("s", key[1])
            if key == ("z", "whole") and not np.iscomplexobj(column.values()):
                key = ("z", "mag")
            first = parts.setdefault(key, column)
            # Several SWR columns may each have their own reference.
            if (
                first is not column
                and not _same(first, column)
                and not (key[1] == "swr" and heading.reference)
            ):
                clashes[key] = f"{first.label} and {column.label}"
    whole = {("s", "re"), ("s", "im")} <= parts.keys()
    for key, labels in clashes.items():  # beside a real and an imaginary part, a magnitude is only a check
        if not (whole and key[0] == "s" and key[1] in ("mag", "db", "rl", "swr")):
            raise request.error(
                Message(f"{labels} hold the same kind of value", SAY_COLUMNS, code="ambiguous-file")
            )
        del parts[key]
    angle, others = parts.get(("z", "phase")), {("z", "mag"), ("s", "phase"), (None, "phase")}
    if angle and is_theta(angle) and not others & parts.keys():  # then it may as well be the reflection's
        parts[None, "phase"] = parts.pop(("z", "phase"))
    return parts, differential


def _by_position(columns: list[Column], request: Request) -> tuple[Column, Parts]:
    """The frequency and value columns where no heading says what they are, by the user's `form`."""
    chosen = request.columns or tuple(range(1, len(columns) + 1))
    if request.form is None:
        unknown = [
            shown(column.text.strip()) for column in columns if column.heading is None and column.text.strip()
        ]
        cause = (
            f"the heading {unknown[0]} is not understood"
            if unknown
            else "has no option line or headings that say what its columns hold"
        )
        also = (", and ", Term("argument", "columns")) if len(columns) > 3 else ()
        raise request.error(Message(cause, Remedy(*SAY_FORM.words, *also), code="ambiguous-file"))
    if len(chosen) > 3 or max(chosen) > len(columns):
        raise request.error(
            Message(
                f"has {len(columns)} columns",
                Remedy("name the frequency and value columns with ", Term("argument", "columns")),
                code="ambiguous-file",
            )
        )
    frequency, *values = (columns[i - 1] for i in chosen)
    quantity, *parts = _FORMS[request.form[:2]]
    for column, part in zip(values, parts, strict=False):
        own = column.heading
        if not request.columns and (
            _contradicts(own, quantity, part) or (own is None and column.text.strip() and values[0].heading)
        ):
            raise request.error(
                Message(
                    [f"{column.label} is not what ", Term("argument", "form", request.form), " takes"],
                    SAY_COLUMNS,
                )
            )
    if len(values) == 1 and np.iscomplexobj(values[0].values()):
        parts = ["whole"]
    return frequency, {(quantity, part): column for part, column in zip(parts, values, strict=False)}


def _contradicts(heading: Heading | None, quantity: str, part: str) -> bool:
    if heading is None:
        return False
    parts = (None, part, *(("db", "rl", "mag") if part in ("db", "rl") else ()), *(("db",) * (part == "mag")))
    return heading.quantity not in (None, quantity) or heading.part not in parts


def _frequency_column(columns: list[Column], request: Request) -> Column | None:
    """With several, they must agree. One with a unit goes before one without."""
    found = [column for column in columns if column.heading and column.heading.quantity == "frequency"]
    scaled = [
        (column, UNITS[column.heading.unit]) for column in found if column.heading and column.heading.unit
    ]
    if not scaled:
        scaled = [(column, 1.0) for column in found]
    for column, factor in scaled[1:]:
        ours, theirs = scaled[0][0].values() * scaled[0][1], column.values() * factor
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=1e-3, equal_nan=True):
            raise request.error(
                Message(
                    f"{scaled[0][0].label} and {column.label} give different frequencies",
                    SAY_COLUMNS,
                    code="ambiguous-file",
                )
            )
    return scaled[0][0] if scaled else None


def _hertz(column: Column, request: Request, account: list[str]) -> Reals:
    """The frequencies. A unit that has to be assumed is warned of and noted in `account`."""
    values, unit, origin = real_values(column, request), column.heading and column.heading.unit, ""
    if unit in UNITS:
        request.agreed("unit", unit)
    elif request.unit:
        unit, origin = request.unit, " (given)"
    elif (values >= _SURELY_HERTZ).any():
        unit, origin = "hz", " (assumed)"
        request.notice(
            Message(
                "does not state the unit of frequency; from its size it is Hz",
                give("unit", " to settle it"),
                code="ambiguous-file",
            )
        )
    else:
        raise request.error(
            Message(
                "does not state the unit of frequency",
                give("unit", ": Hz, kHz, MHz or GHz"),
                code="ambiguous-file",
            )
        )
    account.append(f"frequency: {column.label} in {SPELLING[str(unit)]}{origin}")
    return values * UNITS[str(unit)]


def _reference(
    columns: list[Column], parts: Parts, titles: list[str], request: Request
) -> tuple[Reals | float | None, str]:
    """What the file states, and where."""
    coordinates = any(column.text.strip().lower()[:2] in ("x0", "y0") for column in columns)
    own = [
        (column, column.heading) for column in columns if column.heading and column.heading.quantity == "z0"
    ]
    own = [(column, heading) for column, heading in own if heading.unit or not coordinates]
    if any(heading.part == "im" and column.values().any() for column, heading in own):
        raise request.error("its reference impedance is complex; export it against a real one")
    for column, heading in own:
        if heading.part in (None, "re"):
            return real_values(column, request) * (heading.prefix or 1), column.label
    used = [
        column.heading.reference
        for (quantity, _), column in parts.items()
        if quantity == "s" and column.heading
    ]
    stated = {reference for reference in used if reference} or stated_references(titles)
    if not stated and not request.z0 and used and (line := other_impedance(titles)):
        request.notice(
            Message(
                f"its title {shown(line)} names an impedance, but 50 ohm was taken as the reference",
                give("z0", " to settle it"),
                code="ambiguous-file",
            )
        )
    if len(stated) > 1 and request.z0 not in stated:
        raise request.error(
            Message(
                f"states the references {' and '.join(f'{ohms:g}' for ohms in sorted(stated))} ohm",
                give("z0"),
                code="ambiguous-file",
            )
        )
    return (request.z0 if len(stated) > 1 else next(iter(stated), None)), "stated"


def _of_form(parts: Parts, form: str) -> Parts:
    """The named columns that the user's form takes, if the file has them."""
    quantity, first, second = _FORMS[form[:2]]
    size = parts.get((quantity, first)) or (parts.get(("s", "db")) if first == "rl" else None)
    other = parts.get((quantity, second)) or (parts.get((None, "phase")) if second == "phase" else None)
    if size is None:
        return {
            key: column
            for key, column in parts.items()
            if key == (quantity, "whole") and np.iscomplexobj(column.values())
        }
    return {(quantity, first): size} | ({(quantity, second): other} if other else {})


def interpret(columns: list[Column], titles: list[str], request: Request, kind: str) -> Trace:
    """`titles` are the file's lines of text, and `kind` names its format for the user."""
    account, differential = [f"format: {kind}"], False
    columns = [_with_sign(column) for column in columns]
    parts: Parts = {}
    if request.columns:
        account.append("parameter: S11 (given)")
    else:
        parts, differential = _parts_of_port(columns, titles, request, account)
    named = {
        key: column for key, column in parts.items() if key[1] != "whole" or np.iscomplexobj(column.values())
    }
    parts = _of_form(parts, request.form) if request.form else named
    frequency = None if request.columns else _frequency_column(columns, request)
    if frequency is None or not parts:
        frequency, parts = _by_position(columns, request)
    hertz = _hertz(frequency, request, account)
    if any(column.values().shape != hertz.shape for column in parts.values()):
        raise request.error("its values and frequencies differ in number; save one sweep")
    stated, origin = _reference(columns, parts, titles, request)
    if stated is not None:
        if not np.all((np.asarray(stated) >= 1e-6) & (np.asarray(stated) <= 1e9)):
            raise request.error("states a reference impedance that is not a positive number")
        if differential and origin == "stated" and not request.z0:
            raise request.error(
                Message(
                    f"its reference, {stated:g} ohm, may be each port's or the pair's",
                    Remedy("give the pair's as ", Term("argument", "z0")),
                    code="ambiguous-file",
                )
            )
        stated = None if differential and origin == "stated" else stated
    if stated is not None:
        request.agreed("z0", np.max(stated))
    z0 = stated if stated is not None else request.z0 or 50.0 * (1 + differential)
    origin = origin if stated is not None else "given" if request.z0 else "assumed"
    if origin not in ("stated", "given", "assumed") and any(quantity == "s" for quantity, _ in parts):
        # Our own files say z0, and hold the impedance at the terminals beside S11 through the feed.
        parts = {key: column for key, column in parts.items() if not column.text.startswith("impedance_")}
    if readings := readings_of(parts, z0, request):
        reading, part = chosen_reading(readings, parts, z0, origin == "assumed", request), "complex"
    else:
        reading, part = one_part(parts, request)
    if part == "complex" and lacks_sign(reading.s11[np.argsort(hertz)]):
        request.notice(
            Message(
                "its reactance is never negative, and behaves as if its sign had been dropped, as some "
                "analysers do",
                "restore the sign",
                MAGNITUDE_ONLY,
            )
        )
    if (
        reading.quantity == "z"
        and "re" in reading.parts
        and any("parallel" in line.lower() for line in titles)
    ):
        request.notice(
            "its title says parallel, but R and X were taken in series; head parallel ones Rp and Xp"
        )
    how = " (given)" if request.form else " (the phase is assumed to be its own)" * reading.doubtful
    account += [
        f"values: {reading.describe()}, of {reading.quantity.upper()}{how}",
        f"reference: {np.max(z0):g} ohm ({origin})",
    ]
    used = [frequency.label, *(column.label for column in reading.parts.values())]
    unknown = [
        column.label
        for column in columns
        if column.heading is None and column.text.strip() and column.label not in used
    ]
    if unknown and part != "complex":
        account.append(f"{NOT_UNDERSTOOD}{', '.join(unknown[:3])}")
    return Trace(hertz, reading.s11 + 0j, z0, part, "\n".join(titles), tuple(account))
