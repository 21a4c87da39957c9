"""Excel workbooks and MATLAB files. Both may be compressed, so their unpacked size is checked first."""

import io
import re
import struct
import warnings
import zipfile
import zlib
from typing import Any

import numpy as np

from ... import _cells as cells
from ..._arrays import MAX_FREQUENCIES, Array
from ..._cells import MAX_CELLS
from ..._errors import FileError, choices, shown
from ..._messages import Message, give
from . import table
from .columns import interpret
from .headings import parse_heading
from .readings import Column
from .trace import MAX_BYTES, Request, Trace

_MAX_WORKBOOK_CELLS = 10_000_000
_MAT_HEADER, _MAT_COMPRESSED = 128, 15
_MAT_NUMBERS = ("double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


def _too_large(request: Request) -> FileError:
    return request.error(f"unpacks to more than the limit of {MAX_BYTES / 1e6:.0f} MB; save fewer points")


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def _sheet_lines(sheet: Any, request: Request) -> list[str]:
    """A worksheet as the lines of a text table. It stops as soon as a limit of size is passed."""
    sheet.reset_dimensions()  # the stated size may be absent or false
    lines: list[list[str]] = []
    count = length = 0
    for row in sheet.iter_rows(values_only=True):
        count += len(row) + 1
        length += sum(len(cell) for cell in row if isinstance(cell, str))  # cells can share one string
        if (
            length > MAX_BYTES / 4
            or count > _MAX_WORKBOOK_CELLS
            or len(row) > MAX_CELLS
            or len(lines) > 3 * MAX_FREQUENCIES
        ):
            raise _too_large(request)
        lines.append(["" if cell is None else " ".join(str(cell).replace('"', "").split()) for cell in row])
    width = max(map(len, lines), default=0)
    if width * len(lines) > _MAX_WORKBOOK_CELLS:
        raise _too_large(request)
    return ["\t".join(row + [""] * (width - len(row))) for row in lines]


def parse_workbook(data: bytes, request: Request) -> Trace:
    """The one sheet that holds numbers, or the one that was named, read as a table."""
    try:
        import openpyxl
    except ImportError:
        raise request.error(
            'is an Excel workbook, which needs the extra: pip install "skrf-bicone[excel]"'
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise _too_large(request)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets, room = {}, MAX_BYTES
            for sheet in (
                worksheet for worksheet in book.worksheets if request.sheet in (None, worksheet.title)
            ):
                sheets[sheet.title] = _sheet_lines(sheet, request)
                if (room := room - sum(map(len, sheets[sheet.title]))) < 0:
                    raise _too_large(request)
    except FileError:
        raise
    except Exception as error:  # the library reports damage in many ways
        raise request.error(
            f"is a zip file but no readable .xlsx workbook ({shown(error)}); save it as CSV"
        ) from None
    if not sheets:
        raise request.error(f"has no sheet {shown(request.sheet)}; {choices(request.sheet, book.sheetnames)}")
    filled = [name for name, lines in sheets.items() if cells.holds_data(lines)]
    if len(filled) > 1:
        raise request.error(
            Message(
                "has numbers on several sheets",
                give("sheet", f": {', '.join(map(shown, filled[:10]))}"),
                code="ambiguous-file",
            )
        )
    if not filled:
        raise request.error(
            "holds no rows of numbers; if they are formulas, open and save it once so that it keeps "
            "their values"
        )
    lines = sheets[filled[0]]
    return table.parse("\n".join([*lines, ""]), lines, request, f"Excel workbook, sheet {shown(filled[0])}")


def is_matlab(data: bytes) -> bool:
    return data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI")


def _check_unpacked_size(data: bytes, request: Request) -> None:
    order, place, room = "<" if data[126:128] == b"IM" else ">", _MAT_HEADER, MAX_BYTES
    while place + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        if kind == _MAT_COMPRESSED:
            room -= len(zlib.decompressobj().decompress(data[place + 8 : place + 8 + size], room + 1))
            if room < 0:
                raise _too_large(request)
        place += 8 + size


def _matlab_arrays(data: bytes, request: Request) -> tuple[dict[str, Array], list[str]]:
    """The numeric variables and the numeric fields of a single struct; and that struct's name and texts."""
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise request.error("is a MATLAB 7.3 file; save it with the option -v7")
    try:
        _check_unpacked_size(data, request)
        listed = whosmat(io.BytesIO(data))
        wanted = [
            name
            for name, shape, kind in listed
            if (kind in _MAT_NUMBERS and np.prod(shape, dtype=float) <= MAX_BYTES)
            or (kind == "struct" and shape == (1, 1))
        ]
        with warnings.catch_warnings(action="ignore"):
            loaded = loadmat(io.BytesIO(data), variable_names=wanted)
    except FileError:
        raise
    except Exception as error:  # SciPy reports damage in many ways
        raise request.error(f"is a damaged MATLAB file ({shown(error)}); save it again") from None
    arrays, labels = {}, []
    for name in (name for name in wanted if name in loaded):
        fields = loaded[name].dtype.names
        labels += [name] * bool(fields)
        for key, value in (
            {field: loaded[name][0, 0][field] for field in fields}.items()
            if fields
            else [(name, loaded[name])]
        ):
            if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size:
                if key in arrays:
                    raise request.error(f"holds {shown(key)} twice; keep one sweep to a file")
                arrays[key] = np.squeeze(value).astype(complex if value.dtype.kind == "c" else float)
            elif isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.size == 1:
                labels.insert(0, str(value.item()))
    return arrays, labels


def _toolbox_parameter(arrays: dict[str, Array], labels: list[str], request: Request) -> str:
    """S, Y or Z. The RF Toolbox calls each of them Parameters, and gives only S an Impedance."""
    named = (re.match(r"(?i)([syzhgt]|abcd)(?:[ _-]?(?:param|obj|data)|\d*$)", label) for label in labels)
    letter = next((match[1].upper() for match in named if match), "")
    if not letter and ("impedance" in map(str.lower, arrays) or request.form):
        return "Z" if request.form == "rx" else "S"
    one_port = all(values.ndim < 2 for values in arrays.values())
    if letter != "S" and not (letter in ("Y", "Z") and one_port):
        raise request.error(
            f"its Parameters are {letter or 'of no stated kind'}; save sparameters, with their Impedance"
        )
    return letter


def _reference_of_port(name: str, values: Array, request: Request) -> Array:
    """From a list with one impedance for each port."""
    if values.ndim != 1 or (request.port or 1) > values.size:
        raise request.error(f"{shown(name)} is not one impedance, or one for each port; save a single value")
    return values[(request.port or 1) - 1]


def parse_matlab(data: bytes, request: Request) -> Trace:
    """Each of the file's arrays is a column, whose name is its heading."""
    arrays, labels = _matlab_arrays(data, request)
    count = max((max(values.shape, default=1) for values in arrays.values()), default=0)
    toolbox = "parameters" in map(str.lower, arrays)
    names = {"parameters": _toolbox_parameter(arrays, labels, request), "impedance": "z0"} if toolbox else {}
    columns = []
    for name, values in arrays.items():
        text = names.get(name.lower(), name)
        heading = parse_heading(text)
        if heading and heading.quantity == "z0" and values.shape not in ((), (count,)):
            values = (
                values[:, (request.port or 1) - 1 :][:, :1].ravel()
                if values.shape[:1] == (count,)
                else _reference_of_port(name, values, request)
            )
        if values.ndim == 3 and heading and heading.quantity == "s":
            matrices = (
                values if values.shape[1] == values.shape[2] != values.shape[0] else np.moveaxis(values, 2, 0)
            )
            if len(set(values.shape)) == 1 and not toolbox:
                raise request.error(f"{shown(name)} has as many ports as frequencies; save S11 alone")
            columns += [
                Column.named(f"{name}({i + 1},{i + 1})", matrices[:, i, i], f"S{i + 1}{i + 1}")
                for i in range(min(*matrices.shape[1:], 9))
            ]
        elif values.ndim == 2 and len(arrays) == 1:
            rows = values.T if values.shape[0] >= values.shape[1] else values
            columns += [
                Column(f"column {i} of {shown(name)}", "", None, row.copy)
                for i, row in enumerate(rows[:MAX_CELLS], 1)
            ]  # type: ignore[misc]
        elif values.shape == (count,) or (values.ndim == 0 and heading and heading.quantity == "z0"):
            columns.append(
                Column.named(
                    name,
                    np.broadcast_to(values, count),
                    text + " Hz" * (toolbox and name.lower() == "frequencies"),
                )
            )
    if not columns:
        raise request.error("holds no numeric arrays; save the frequencies and S11 as plain variables")
    return interpret(columns, [], request, "MATLAB file")
