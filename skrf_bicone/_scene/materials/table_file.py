"""A published permittivity, from a text file of frequency, ε′, and one of σ, ε″ or tan δ."""

import re

import numpy as np

from ... import _cells as cells
from ..._arrays import EPS0, Reals
from ..._errors import FileError, InputError, shown
from ..._files import PathLike, read_text
from ..._messages import Message, give
from ..units import spelt_in_files

_MAX_BYTES = 4_000_000
_SURELY_HERTZ = 2e8  # as kHz it would be 200 GHz, beyond any dielectric probe
_EPS = r"(?:(?:relative|rel)?permittivity|eps(?:ilon)?|ε|e)r?"
_HEADINGS = {  # with spaces, underscores and the unit taken out
    "frequency": r"f|freq|frequency",
    "eps_r": rf"{_EPS}(?:'r?|re|real)?|(?:re|real){_EPS}|dk|dielectricconstant",
    "eps_imag": rf"{_EPS}(?:''r?|im|imag)|(?:im|imag){_EPS}|lossfactor",
    "tangent": r"tan(?:δ|d|delta)|losstangent|df",
    "sigma": r"σ|sigma|(?:elec\.?)?cond(?:uctivity|\.)?",
}
_HERTZ = spelt_in_files("Hz")
_UNSTATED = np.inf  # stands for the size of a unit of frequency that a heading leaves out
_UNITS = {"frequency": _HERTZ | {"": _UNSTATED}, "sigma": {"": 1.0} | spelt_in_files("S/m")}
_HEAD = "head the columns as in: frequency (MHz), eps_r, and one of sigma (S/m), eps'' or tan_delta"


def _meaning(heading: str) -> tuple[str, float] | None:
    """The quantity, and the size of its unit in SI."""
    name, unit = cells.name_and_unit(heading.lower().replace('"', "''"))
    if unit is None and (last := re.fullmatch(r"(.+?)[\s_]*([kmg]?hz)", name)):
        name, unit = last.groups()
    name, unit = re.sub(r"[\s_]", "", name).replace("′", "'"), (unit or "").strip("-")
    quantity = next((key for key, form in _HEADINGS.items() if re.fullmatch(form, name)), "")
    size = _UNITS.get(quantity, {"": 1.0, "1": 1.0}).get(unit)
    return (quantity, size) if quantity and size else None


def _headings(line: str) -> list[tuple[str, float] | None]:
    """Each cell's meaning. A quotation mark that ends eps" is two primes, and no quote."""
    line = line.lstrip("#!% ")
    line = line if re.search(r'(?:^|[\t;, ])"', line) else line.replace('"', "''")
    separator = next((mark for mark in "\t;," if mark in line), " ")
    return [_meaning(cell) for cell in cells.split_line(line, separator)]


def _hertz_per_unit(stated: float, unit: str | None, values: Reals, file: cells.TextFile) -> float:
    given = None if unit is None else _HERTZ.get(str(unit).lower())
    if unit is not None and not given:
        raise InputError(f"unit: {shown(unit)} is unknown; give Hz, kHz, MHz or GHz")
    if given and stated not in (given, _UNSTATED):
        raise file.error(f"states another unit of frequency than unit={shown(unit)}; leave that argument out")
    if given or stated != _UNSTATED:
        return given or stated
    if (values >= _SURELY_HERTZ).any():
        return 1.0
    raise file.error(
        Message(
            "does not state the frequency's unit",
            give("unit", ": Hz, kHz, MHz or GHz"),
            'head its column as in "frequency (MHz)"',
            code="ambiguous-file",
        )
    )


def _columns(path: PathLike, unit: str | None) -> dict[str, Reals]:
    """By quantity, in SI units and in order of frequency."""
    lines, file = read_text(path, _MAX_BYTES).split("\n"), cells.TextFile(str(path))
    if any(len(line) > cells.MAX_CELLS or "\r" in line.strip() for line in lines):
        raise file.error("has a line too long for a table; give one frequency to a row")
    headings = ((number, _headings(line.strip())) for number, line in enumerate(lines[:200], 1))
    start, meanings = next(
        (heading for heading in headings if "frequency" in dict(filter(None, heading[1]))), (0, [])
    )
    named = [meaning[0] for meaning in meanings if meaning]
    if len(set(named)) < max(len(named), 3) or "eps_r" not in named:
        raise file.error(f"does not name each of its columns once; {_HEAD}")
    body = ["" if cells.is_comment(line) else line.strip() for line in lines[start:]]
    table = cells.rows_of(body, len(meanings), start, file)
    places = [place for place, meaning in enumerate(meanings) if meaning]
    first = {
        mark: number for number, row in table.rows[::-1] for i in places for mark in ".," if mark in row[i]
    }
    if len(first) > 1:
        raise file.error("mixes points and commas; use one, for decimals alone", max(first.values()))
    table = table._replace(decimal=next(iter(first), "."))
    columns = {}
    for place, (name, size) in zip(places, filter(None, meanings), strict=True):
        values = cells.numbers(table, place, file)
        wrong = ~np.isfinite(values) | np.iscomplex(values) | np.array(cells.suffixes(table, place), bool)
        for number, row in (table.rows[row_number] for row_number in np.flatnonzero(wrong)[:1]):
            raise file.error(f"{shown(row[place])} is not a plain number; mend it", number)
        size = _hertz_per_unit(size, unit, values.real, file) if name == "frequency" else size
        columns[name] = values.real * size
    return {name: column[np.argsort(columns["frequency"], kind="stable")] for name, column in columns.items()}


def read(path: PathLike, unit: str | None = None) -> dict[str, list[float]]:
    """The arguments of `Table`. σ = ωε₀ε″, and ε″ = ε′·tan δ is written with either sign."""
    columns = _columns(path, unit)
    with np.errstate(all="ignore"):
        per_loss = 2 * np.pi * columns["frequency"] * EPS0
        factors: dict[str, Reals | float] = {
            "sigma": 1.0,
            "eps_imag": per_loss,
            "tangent": per_loss * columns["eps_r"],
        }
        losses = [columns[name] * factor for name, factor in factors.items() if name in columns]
        sigma = -losses[0] if "sigma" not in columns and (losses[0] <= 0).all() else losses[0]
        if not all(np.allclose(np.abs(loss), np.abs(sigma), rtol=0.1, atol=0) for loss in losses[1:]):
            raise FileError(f"{path}: its columns of loss disagree; keep the one that holds the whole loss")
    return {
        "frequency": columns["frequency"].tolist(),
        "eps_r": columns["eps_r"].tolist(),
        "sigma": (sigma + 0.0).tolist(),
    }
