"""A pulse from a text file: a column of times and a column of values."""

import re

import numpy as np

from .._arrays import Reals
from .._errors import FileError, shown
from .._files import read_text
from .._scene.units import parse_quantity

_MAX_BYTES = 100_000_000


def _cells(line: str) -> list[str]:
    """A comma is a decimal mark where something else divides the cells."""
    line = line.replace('"', "").replace("−", "-").strip()
    if ";" in line or "\t" in line:
        cells = re.split(r"[;\t]", line.replace(",", "."))
    else:
        cells = line.split(",") if "," in line else line.split()
    return [cell.strip() for cell in cells if cell.strip()]


def _scale(heading: str, unit: str) -> float:
    """The factor of the prefix that the heading's unit has."""
    found = re.search(rf"[(\[/_ ]\s*([fpnuµμmk]?){unit}\s*[)\]]?$", heading)
    return parse_quantity(heading, f"1 {found[1]}s", "s") if found else 1.0


def read_waveform(path: str) -> tuple[Reals, Reals]:
    """Seconds and volts, or V/m. A heading such as `time (ns), voltage (mV)` gives other units."""
    rows: list[list[float]] = []
    heading = ["", ""]
    for number, line in enumerate(read_text(path, _MAX_BYTES).split("\n"), 1):
        if not (cells := _cells(line.partition("#")[0])):
            continue
        try:
            row = [float(cell) for cell in cells]
        except ValueError:
            row = []
        if len(row) == 2:
            rows.append(row)
        elif rows or row:
            raise FileError(f"{path}, line {number}: expected a time and a value, got {shown(line)}")
        elif len(cells) == 2:
            heading = cells
    if not rows:
        raise FileError(f"{path}: has no rows of a time and a value")
    time, values = np.array(rows).T
    return time * _scale(heading[0], "s(?:ec)?"), values * _scale(heading[1], "V(?:/m)?")
