"""CSV and other tables of text: their blocks, and the heading that stands over each column."""

import functools
import re
from collections.abc import Callable, Iterator

import numpy as np

from ... import _cells as cells
from ..._arrays import Array, Reals
from ..._errors import shown
from ..._messages import Message, Term, give
from .columns import interpret
from .headings import parse_heading
from .layouts import Layout, layout_of
from .readings import Column
from .trace import UNITS, Request, Trace

_MAX_BLOCKS = 64
_HEAD_LINES = 500
_PROTECTED_COMMA = re.compile(r"(?i)(?<=[szy]\d),(?=\d\b)|(?<=[(\[]\d),(?=\d[)\]])")


def _glued(words: list[str]) -> list[str]:
    """Words parted by single spaces, joined for as long as they make one heading."""
    headings: list[str] = []
    for word in words:
        if headings and (
            word[0] in "([/" or headings[-1][-1] == "/" or parse_heading(f"{headings[-1]} {word}")
        ):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def _splittings(line: str, separator: str) -> Iterator[list[str]]:
    """The ways in which a line may part into headings, most trusted first."""
    for text in dict.fromkeys([line, re.sub(r"^\s*[#!%]+[ \t]*", "", line)][::-1]):
        parted = [
            cells.split_line(_PROTECTED_COMMA.sub("", text), separator)
            for separator in "\t;,|"
            if separator in text
        ]
        if separator != " " and separator in text.strip():
            yield cells.split_line(_PROTECTED_COMMA.sub("", text), separator)
            continue
        words = text.replace('"', "").split()
        yield from (
            re.findall(r'"([^"]*)"', text),
            re.split(r"\s{2,}", text.strip()),
            _glued(words[:200]),
            *parted,
        )
        if not any(word.lower().strip("()[]") in (*UNITS, "ohm", "ohms", "loss") for word in words[1:]):
            yield words


def _lined_up(line: str, table: cells.TextTable) -> list[str] | None:
    """One heading for each column, or None. Columns of text on the right need none."""
    row = table.rows[0][1]
    needed = max(i for i, cell in enumerate(row) if cells.is_numeric(cell)) + 1
    for names in _splittings(line, table.separator):
        while len(names) > len(row) and not names[-1]:
            names.pop()
        if needed <= len(names) <= len(row):
            return names
    return None


def _headings(table: cells.TextTable) -> list[str]:
    """From the last line above the data that names the frequency, joined with any row of units under it."""
    lines = [line for line in table.titles if re.search(r"\w", line) and not line.upper().startswith("BEGIN")]
    named = [
        i
        for i, line in enumerate(lines)
        if re.search(r"(?i)fr[eé][qc]|stimulus", line) and not re.search(r"[:=]\s*[-+\d]", line)
    ]
    for start in [i for i in named[-1:] if i >= len(lines) - 3] + [len(lines) - 1] * bool(lines):
        if (names := _lined_up(lines[start], table)) is None:
            continue
        for line in lines[start + 1 :]:
            units = _lined_up(line, table) or []
            names = [f"{name} {unit}" for name, unit in zip(names, units + [""] * len(names), strict=False)]
        if any(map(parse_heading, names)):
            return names
    return []


def _typed_frequencies(table: cells.TextTable, column: int, request: Request) -> Reals:
    typed = cells.suffixes(table, column)
    if table.bulk is not None or not all(suffix in UNITS for suffix in typed):
        raise request.error("the frequency column mixes units; give one unit, in its heading")
    return cells.numbers(table, column, request) * [UNITS[suffix] for suffix in typed]


def _columns(table: cells.TextTable, layout: Layout | None, request: Request, block: str) -> list[Column]:
    """Each column with its parsed heading. Its numbers are read only if it is used."""
    text, names = "\n".join(table.titles), _headings(table)
    if layout:
        names = layout.headings(text, names)
    first = table.rows[0][1]
    width = max(i for i, cell in enumerate(first) if cell) + 1
    if len(names) < sum(map(cells.is_numeric, first)):
        names = []
    columns = []
    for place, name in enumerate((names + [""] * width)[: max(width, len(names))]):
        typed = cells.suffixes(table._replace(rows=table.rows[:1]), place)[0]
        read: Callable[..., Array] = cells.numbers
        if typed in UNITS or (
            typed == "" and place == 0 and any(suffix in UNITS for suffix in cells.suffixes(table, 0))
        ):
            heading, read = parse_heading("frequency Hz"), _typed_frequencies
        else:
            heading = parse_heading(f"{name} {typed}")
        if layout and layout.unit and heading and heading.quantity == "frequency" and not heading.unit:
            heading = heading._replace(unit=layout.unit.lower())
        label = f"column {place + 1}{block}" + (f" ({shown(name.strip())})" if name.strip() else "")
        columns.append(
            Column(label, name, heading, functools.cache(functools.partial(read, table, place, request)))
        )
    return columns


def _blocks(lines: list[str], request: Request) -> list[tuple[int, int]]:
    """The spans of lines that each end with END, as an analyser writes one for each trace."""
    ends = [
        i + 1
        for i, line in enumerate(lines)
        if ("D" in line or "d" in line) and line.strip(' \t,;"').upper() == "END"
    ]
    if len(ends) > _MAX_BLOCKS:
        raise request.error(f"holds more than {_MAX_BLOCKS} traces; save fewer")
    if ends and any(line.lstrip('" ').upper().startswith("BEGIN") for line in lines[ends[-1] :]):
        ends.append(len(lines))
    return list(zip([0, *ends], [*ends[:-1], len(lines)], strict=False))


def _reflects(columns: list[Column], port: int | None) -> bool:
    named = [column.heading.ports for column in columns if column.heading and column.heading.ports]
    return not named or any(i == j and port in (None, i) for i, j in named)


def parse(text: str, lines: list[str], request: Request, kind: str | None = None) -> Trace:
    """Split each block of the file into named columns, and interpret those that hold a reflection."""
    layout = layout_of("\n".join(lines[:_HEAD_LINES]))
    if layout and layout.tidy:
        lines = [layout.tidy(line) for line in lines]
    lines, spans, blocks = cells.unwrapped(lines, request), _blocks(lines, request), []
    for number, (start, stop) in enumerate(spans, 1):
        table = cells.split(text, lines[start:stop], request, start)
        blocks.append(
            (_columns(table, layout, request, f" of trace {number}" * (len(spans) > 1)), table.titles)
        )
    wanted = [block for block in blocks if _reflects(block[0], request.port)] or blocks
    if request.columns and len(wanted) > 1:
        raise request.error(
            Message(
                ["holds several traces, so ", Term("argument", "columns"), " cannot name one"],
                give("port"),
                "save one",
            )
        )
    with np.errstate(all="ignore"):
        titles = wanted[0][1]
        return interpret(
            [column for block in wanted for column in block[0]],
            titles,
            request,
            kind or (layout.name if layout else "table"),
        )
