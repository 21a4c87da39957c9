"""Delimited text as instruments and spreadsheets write it: separators, decimal marks and title rows.

Sweeps, waveforms and materials' tables are all split and turned into numbers here. They also share how a
heading holds its unit, and when a line above the numbers is a damaged row.
"""

import contextlib
import csv
import re
import unicodedata
import warnings
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ._arrays import Array, Reals
from ._errors import DataWarning, FileError, shown, warn
from ._messages import Message, as_message, give

MAX_CELLS = 2000
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)", re.IGNORECASE | re.ASCII
)
_NUMERIC = re.compile(
    r"[-+]?(?:[.,]?\d[\d.,' ]*(?:e[-+]?\d+)?(?: ?(?:[kmg]?hz|db|deg|°|ohms?|ω))?|nan|inf)", re.IGNORECASE
)
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_COMPLEX = re.compile(rf"(?i)\(?([-+]?{_REAL}) ?([-+]) ?(?:(-?{_REAL}) ?[ij]|[ij] ?({_REAL}))\)?")
_SUFFIX = re.compile(r" ?(?:[kmg]?hz|db|deg|°|ohms?|ω)$", re.IGNORECASE)
_MISSING = {"", "?", "-", "--", "na", "n/a", "#n/a", "null", "none", "#num!", "#div/0!", "#value!"}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+(?:\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_MINUSES = str.maketrans("−–‒", "---")
_WITH_UNIT = re.compile(
    r"(.*?)(?:[(\[]([^()\[\]]*)[)\]]|(?:\sin\s|[\s_,/])\s*([^\s_/()]{1,3}/c?m)|[/,]\s*([^\s/()]+)|\sin\s+(\S+))"
)
_SLIP = re.compile(
    r"(?i)[-+<>~.(]*\d\S{0,30}|[ol][.,]\d+|#[\w/]+[!?]?|err(?:or)?|ov(?:er)?(?:flow|load|ld|l|f)?|x+|[*?]+|bad|invalid"
)
_SHEET_ERROR = re.compile(r"#(?:N/A|(?:NUM|VALUE|REF|NULL|DIV/0)!|NAME\?)")
_MAX_BREAKS = 20
_SEPARATORS = ("\t", ";", "|", ",", " ")
_HEAD, _TAIL = 700, 200  # lines that get every check, however plain those between them are
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class TextFile:
    """A file's name, for its messages, and its `decimal` mark if the user gave one."""

    path: str
    decimal: str | None = field(default=None, kw_only=True)

    def error(self, problem: str, line: int | None = None) -> FileError:
        return FileError(
            as_message(problem).after(f"{self.path}{f', line {line}' if line else ''}: ", self.path)
        )

    def notice(self, message: str) -> None:
        warn(as_message(message).after(f"{self.path}: ", self.path), DataWarning)

    def number(self, text: str, line: int) -> float:
        if len(text) > 100 or not _NUMBER.fullmatch(text):
            raise self.error(f"{shown(text)} is not a number; mend or remove that row", line)
        return float(text.lower().replace("d", "e"))


class TextTable(NamedTuple):
    """`titles` are the lines above the data.

    The middle of a long and plain table is not among the `rows`. It is the `bulk`, (rows, columns), which
    belongs before row `bulk_at`.
    """

    titles: list[str]
    rows: list[Row]
    separator: str
    decimal: str
    bulk: Reals | None = None
    bulk_at: int = 0


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.sub(r"\s+(?=[(\[]\D)", "", line.replace('"', "")).split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def is_numeric(cell: str) -> bool:
    return len(cell) < 100 and (_NUMERIC.fullmatch(cell) or _COMPLEX.fullmatch(cell)) is not None


def is_comment(text: str) -> bool:
    """A spreadsheet's error, such as #VALUE!, is a cell and no comment."""
    return text.lstrip().startswith(("!", "#", "%")) and not _SHEET_ERROR.match(text.lstrip())


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in _MISSING]
    numbers = sum(map(is_numeric, filled))
    return numbers >= 2 and 2 * numbers >= len(filled) and not is_comment(filled[0])


def _separator(lines: list[str]) -> str:
    """The first that makes about as many data rows as any. Tabs and semicolons go before commas."""
    sample = lines[:200] + lines[-200:]
    counts = {
        separator: sum(_is_data(split_line(line, separator)) for line in sample) for separator in _SEPARATORS
    }
    best = [separator for separator in _SEPARATORS if counts[separator] >= 0.6 * max(counts.values())]
    spaced_decimals = any(re.search(r"\d,\d+\s+[-+]?\d+,\d", line) and "." not in line for line in sample)
    return " " if best[0] == "," and " " in best and spaced_decimals else best[0]


def _decimal_mark(rows: list[Row], request: TextFile) -> str:
    """A mark is surely decimal wherever it cannot be grouping thousands."""
    sure: dict[str, int] = {}
    doubtful = None
    for number, cells in rows:
        for cell in (
            _SUFFIX.sub("", cell) for cell in cells if is_numeric(cell) and not _COMPLEX.fullmatch(cell)
        ):
            last = max(".,", key=cell.rfind)
            if last in cell and not _GROUPED["," if last == "." else "."].fullmatch(cell):
                sure.setdefault(last, number)
            elif last == "," and cell.count(",") == 1:
                doubtful = doubtful or (number, cell)
    if request.decimal or len(sure) == 1:
        return request.decimal or next(iter(sure))
    if sure:
        raise request.error("mixes decimal points and decimal commas; use one of them", max(sure.values()))
    if doubtful:
        raise request.error(
            Message(
                f"the comma in {doubtful[1]} may mark decimals or thousands",
                give("decimal"),
                code="ambiguous-file",
            ),
            doubtful[0],
        )
    return "."


def holds_data(lines: list[str]) -> bool:
    return any(_is_data(split_line(line, "\t")) for line in lines if line.strip())


def unwrapped(lines: list[str], request: TextFile) -> list[str]:
    """With each quoted cell that holds line breaks put on one line. The lines keep their numbers."""
    lines = list(lines)
    for first, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_QUOTE.search(line[-1000:]):
            last = next(
                (
                    i
                    for i in range(first + 1, min(first + _MAX_BREAKS, len(lines)))
                    if lines[i].count('"') % 2
                ),
                None,
            )
            if last is None or any(
                _is_data(split_line(line, _separator([line]))) for line in lines[first + 1 : last]
            ):
                raise request.error("a quoted cell is not closed; add its closing quotation mark", first + 1)
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return lines


def split(text: str, lines: list[str], request: TextFile, skipped: int = 0) -> TextTable:
    """`skipped` lines of the file come before these."""
    if max(map(len, lines)) > 50 * MAX_CELLS:
        raise request.error("has a line too long for a sweep; export one frequency to a row")
    if len(lines) > 2 * _HEAD:
        ends = [*range(_HEAD), *range(len(lines) - _TAIL, len(lines))]
        with contextlib.suppress(FileError, ValueError):  # the slow way then names the line
            table = _split(text, {skipped + 1 + i: lines[i] for i in ends}, request)
            return _with_bulk(table, lines[_HEAD:-_TAIL], skipped + _HEAD)
    return _split(text, dict(enumerate(lines, skipped + 1)), request)


def _with_bulk(table: TextTable, lines: list[str], after: int) -> TextTable:
    """Raises ValueError unless `lines`, which follow line `after`, are bare numbers like the rows above."""
    at = sum(number <= after for number, _ in table.rows)
    above = table.rows[at - 1][1]
    width = len(above) - (not above[-1])
    if table.decimal == "," and any("." in line for line in lines):
        raise ValueError
    bare = (line.rstrip().removesuffix(table.separator).replace(table.decimal, ".") for line in lines)
    with warnings.catch_warnings(action="ignore"):  # of no rows, which the shape shows
        bulk = np.loadtxt(bare, delimiter=table.separator.strip(" ") or None, comments=None, ndmin=2)
    if not at or bulk.shape != (len(lines), width) or any(_SUFFIX.search(cell) for cell in above):
        raise ValueError
    return table._replace(bulk=bulk, bulk_at=at)


def plain(line: str) -> str:
    """With a word processor's minus, spaces and wide digits as the ordinary ones."""
    return line if line.isascii() else unicodedata.normalize("NFKC", line).translate(_MINUSES)


def name_and_unit(heading: str) -> tuple[str, str | None]:
    """A unit ends its heading: in brackets, after a slash or a comma, or after the word "in"."""
    match = _WITH_UNIT.fullmatch(heading := plain(heading).strip())
    if match is None:
        return heading, None
    return match[1].strip(" _/,"), next(group for group in match.groups()[1:] if group is not None).replace(
        " ", ""
    )


def is_damaged(cells: list[str], below: list[str]) -> bool:
    """Whether a line that is no row of numbers was meant as one, like the row `below` it.

    It then has as many cells, and each is a number, is missing, or is a slip of one. A setting such as
    "Points, 201" is not.
    """
    if len(cells) != len(below) or len(cells) < 2 or not any(map(is_numeric, cells)):
        return False
    return all(is_numeric(cell) or cell.lower() in _MISSING or _SLIP.fullmatch(cell) for cell in cells)


def _split(text: str, numbered: dict[int, str], request: TextFile) -> TextTable:
    """Find the separator and the rows of numbers, and take the lines above those for titles and headings."""
    lines = {number: plain(line) for number, line in numbered.items()}
    separator = _separator([line for line in lines.values() if line.strip()])
    rows = [(number, split_line(line, separator)) for number, line in lines.items()]
    rows = [(number, cells) for number, cells in rows if any(cells)]
    data = [i for i, (_, cells) in enumerate(rows) if _is_data(cells)]
    if not data:
        raise request.error("holds no rows of numbers; expected Touchstone, CSV or another sweep format")
    # Title rows may hold numbers too, so the data start below the last header above the bulk of them.
    headers = [
        i for i in range(min(data[len(data) // 2], 500)) if i not in data[:500] and is_header(rows[i][1])
    ]
    if (
        len(headers) > 1
        and len(
            [i for i in data if headers[0] < i < headers[-1] and len(rows[i][1]) == len(rows[headers[0]][1])]
        )
        > 1
    ):
        raise request.error("holds more than one sweep; keep one sweep to a file", rows[headers[-1]][0])
    first = next(i for i in data if not headers or i > headers[-1])
    while (
        first
        and any(map(is_numeric, rows[first - 1][1][:1]))
        and len(rows[first - 1][1]) == len(rows[first][1]) > 1
    ):
        first -= 1
    if (
        first
        and not is_comment(rows[first - 1][1][0])
        and (is_damaged(rows[first - 1][1], rows[first][1]) or _is_under_heading(rows, first - 1))
    ):
        raise request.error(
            f"{shown(lines[rows[first - 1][0]])} is neither a heading nor data; mend or remove it",
            rows[first - 1][0],
        )
    body = [row for row in rows[first:] if not is_comment(next(filter(None, row[1])))]
    while (not any(map(is_numeric, body[-1][1][:1])) and not _is_data(body[-1][1])) or re.match(
        r"(?i)total|sum|mean|average", body[-1][1][0]
    ):
        number, cells = body.pop()
        if not body:
            raise request.error("holds no rows of numbers")
        if cells[0].upper() != "END":
            request.notice(f"line {number} is not data, and was skipped")
    titles = [lines[number] for number, _ in rows[:first]]
    if any(cells[0].upper().startswith("BEGIN") for _, cells in rows[:first]) and not any(
        c[0].upper() == "END" for _, c in rows[first:]
    ):
        raise request.error("has BEGIN but no END; it may be cut short")
    _check_shape(text, body, separator, request)
    if any(
        re.search(r"(?i)fr[eé]q|hz\b|s\d\d", cells[0]) and cells[0][0] in "!#%"
        for number, cells in rows[first:]
        if cells[0] and body[0][0] < number < body[-1][0]
    ):
        raise request.error("has a second heading among its data; keep one sweep to a file")
    return TextTable(titles, body, separator, _decimal_mark(body, request))


def _is_under_heading(rows: list[Row], index: int) -> bool:
    """Whether a row between the heading and the data is like the data, but for a word in one cell."""
    cells, numbers = rows[index][1], sum(map(is_numeric, rows[index][1]))
    alike = len(cells) == len(rows[index + 1][1]) == len(rows[index - 1][1]) == numbers + 1 > 1
    return alike and index > 0 and is_header(rows[index - 1][1])


def rows_of(lines: list[str], width: int, skipped: int, request: TextFile) -> TextTable:
    """`split` for lines that are known to be rows of `width` cells, so that none may be taken for a title."""
    lines = [plain(line) for line in lines]
    filled = [(number, line) for number, line in enumerate(lines, skipped + 1) if line.strip(",; \t")]
    if not filled:
        raise request.error("holds no rows of numbers; it may be cut short")
    separator = _separator([line for _, line in filled])
    rows = [(number, split_line(line, separator)) for number, line in filled]
    for number, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise request.error(
                f"{shown(lines[number - skipped - 1])} is not one number for each heading; mend it", number
            )
    return TextTable([], rows, separator, ".")


def is_header(cells: list[str]) -> bool:
    return (
        sum(map(bool, cells)) > 1
        and not any(map(is_numeric, cells))
        and any(re.search(r"(?i)fr[eé]q|hz\b", c) for c in cells)
    )


def _check_shape(text: str, body: list[Row], separator: str, request: TextFile) -> None:
    """Refuse rows that are cut short or interrupted, and commas that could be decimal marks."""

    def filled(cells: list[str]) -> int:
        return max(i for i, cell in enumerate(cells) if cell) + 1

    usual = Counter(filled(cells) for _, cells in body).most_common(1)[0][0]
    whole_numbers = all(re.fullmatch(r"[-+]?\d*", cell) for _, cells in body for cell in cells)
    if separator == "," and whole_numbers and usual > 3 and request.decimal != ".":
        raise request.error(
            "the comma may be both decimal mark and separator; export with another separator", body[0][0]
        )
    for number, cells in body:
        if not any(map(is_numeric, cells)) or is_header(cells):
            raise request.error(f"{shown(cells[0])} interrupts the data; keep one sweep to a file", number)
        if len(cells) < usual or (
            len(cells) > usual and is_numeric(cells[usual]) and len(cells) != len(body[0][1])
        ):
            raise request.error(
                f"this row is incomplete or damaged: {len(cells)} cells where {usual} belong", number
            )
    check_ending(text, body, request)


def check_ending(text: str, rows: list[tuple[int, list[str]]], request: TextFile) -> None:
    """A file with no final line break may stop inside its last number; the rows above tell."""
    line, cells = rows[-1]
    if not cells[-1] or not text.endswith(cells[-1]):
        return
    *above, last = (row[-1].lstrip("+-").lower() for _, row in rows if len(row) == len(cells))
    lengths = [len(cell) for cell in above]
    exponents = min((len(cell.partition("e")[2]) for cell in above), default=0)
    if len(last.partition("e")[2]) < exponents or max(len(last) + 4, 8) <= min(lengths, default=0):
        raise request.error(
            "the last number looks cut short; remove that row, or end it with a line break", line
        )
    if last[-1:] in ".," or len(last) < min(max(lengths, default=9), 9):
        request.notice(
            f"has no line break after its last number, {cells[-1]}; check that it is not cut short"
        )


def suffixes(table: TextTable, column: int) -> list[str]:
    """The unit typed after each number of a column, in lower case."""
    matches = (_SUFFIX.search(cells[column]) if column < len(cells) else None for _, cells in table.rows)
    return [match[0].strip().lower() if match else "" for match in matches]


def numbers(table: TextTable, column: int, request: TextFile) -> Array:
    """One column, as real or complex numbers. A missing value is NaN."""
    values: list[complex] = []
    for number, cells in table.rows:
        cell = _SUFFIX.sub("", cells[column]) if column < len(cells) else ""
        if whole := _COMPLEX.fullmatch(cell):
            real, sign, *imaginary = whole.groups("")
            values.append(complex(float(real), float("".join(imaginary)) * (-1 if sign == "-" else 1)))
            continue
        if _GROUPED[table.decimal].fullmatch(cell):
            cell = re.sub(rf"[^-\d\{table.decimal}]", "", cell)
        elif table.decimal == "," and "." in cell:
            raise request.error(f"{shown(cell)} has a point in a file of decimal commas", number)
        values.append(
            np.nan if cell.lower() in _MISSING else request.number(cell.replace(table.decimal, "."), number)
        )
    if table.bulk is None:
        return np.array(values)
    middle = table.bulk[:, column] if column < table.bulk.shape[1] else np.full(len(table.bulk), np.nan)
    return np.concatenate([values[: table.bulk_at], middle, values[table.bulk_at :]])
