"""A published permittivity, from a text file of frequency, ε′, and one of σ, ε″ or tan δ."""

import csv
import re
import unicodedata

import numpy as np

from ..._arrays import EPS0, Reals
from ..._errors import FileError, shown
from ..._files import PathLike, read_text
from ..units import spelt_in_files

_MAX_BYTES = 4_000_000
_EPS = r"(?:(?:relative|rel)?permittivity|eps(?:ilon)?|ε|e)r?"
_HEADINGS = {  # with spaces, underscores and the unit taken out
    "frequency": r"f|freq|frequency",
    "eps_r": rf"{_EPS}(?:'r?|re|real)?|(?:re|real){_EPS}|dk|dielectricconstant",
    "eps_imag": rf"{_EPS}(?:''r?|im|imag)|(?:im|imag){_EPS}|lossfactor",
    "tangent": r"tan(?:δ|d|delta)|losstangent|df",
    "sigma": r"σ|sigma|(?:elec\.?)?cond(?:uctivity|\.)?",
}
_UNITS = {"frequency": spelt_in_files("Hz"), "sigma": {"": 1.0} | spelt_in_files("S/m")}
_HEAD = "head the columns as in: frequency (MHz), eps_r, and one of sigma (S/m), eps'' or tan_delta"


def _meaning(heading: str) -> tuple[str, float] | None:
    """The quantity, and the size of its unit in SI."""
    text = (
        re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", heading).lower())
        .replace("′", "'")
        .replace('"', "''")
    )
    name = re.split(r"[(\[/]|[kmg]?hz$", text)[0]
    unit = text.removeprefix(name).strip("([/)]-")
    quantity = next((key for key, form in _HEADINGS.items() if re.fullmatch(form, name)), "")
    size = _UNITS.get(quantity, {"": 1.0, "1": 1.0}).get(unit)
    return (quantity, size) if quantity and size else None


def _cells(line: str) -> list[str]:
    """Not the sweeps' splitter, which takes the quotation mark of eps" for the start of a quoted cell."""
    separator = next((each for each in "\t;," if each in line), None)
    parts = next(csv.reader([line], delimiter=separator)) if separator else re.split(r"\s+(?![(\[])", line)
    return [part.strip() for part in parts]


def _columns(path: PathLike) -> dict[str, Reals]:
    lines = [(number, line.strip()) for number, line in enumerate(read_text(path, _MAX_BYTES).split("\n"), 1)]
    if any(len(line) > 2000 or "\r" in line for _, line in lines):
        raise FileError(f"{path}: has a line too long for a table; give one frequency to a row")
    meanings, start = [], len(lines)
    for start, line in lines[:200]:  # noqa: B007
        meanings = [_meaning(cell) for cell in _cells(line.lstrip("#!% "))]
        if any(each and each[0] == "frequency" for each in meanings):
            break
    named = [each[0] for each in meanings if each]
    if len(set(named)) < max(len(named), 3) or not {"frequency", "eps_r"} <= set(named):
        raise FileError(f"{path}: does not name each of its columns once, with the frequency's unit; {_HEAD}")
    rows, marks = [], set()
    for number, line in (pair for pair in lines[start:] if pair[1].strip(",;") and pair[1][0] not in "#!%"):
        cells = _cells(line)
        marks |= {
            mark
            for cell, each in zip(cells, meanings, strict=False)
            for mark in ".,"
            if each and mark in cell
        }
        if len(marks) > 1:
            raise FileError(f"{path}, line {number}: mixes points and commas; use one, for decimals alone")
        try:
            rows.append(
                [
                    float(cell.replace(",", ".")) * each[1]
                    for cell, each in zip(cells, meanings, strict=True)
                    if each
                ]
            )
        except ValueError:
            raise FileError(
                f"{path}, line {number}: {shown(line)} is not one number for each heading; mend it"
            ) from None
    if not rows:
        raise FileError(f"{path}: holds no rows of numbers; it may be cut short")
    return dict(
        zip(named, np.array(sorted(rows, key=lambda row: row[named.index("frequency")])).T, strict=True)
    )


def read(path: PathLike) -> dict[str, list[float]]:
    """The arguments of `Table`. σ = ωε₀ε″, and ε″ = ε′·tan δ is written with either sign."""
    columns = _columns(path)
    with np.errstate(all="ignore"):
        per_loss = 2 * np.pi * columns["frequency"] * EPS0
        factors: dict[str, Reals | float] = {
            "sigma": 1.0,
            "eps_imag": per_loss,
            "tangent": per_loss * columns["eps_r"],
        }
        losses = [columns[name] * factor for name, factor in factors.items() if name in columns]
        sigma = -losses[0] if "sigma" not in columns and (losses[0] <= 0).all() else losses[0]
        if not all(np.allclose(np.abs(each), np.abs(sigma), rtol=0.1, atol=0) for each in losses[1:]):
            raise FileError(f"{path}: its columns of loss disagree; keep the one that holds the whole loss")
    return {
        "frequency": columns["frequency"].tolist(),
        "eps_r": columns["eps_r"].tolist(),
        "sigma": (sigma + 0.0).tolist(),
    }
