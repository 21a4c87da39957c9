"""Touchstone 1 and 2.

scikit-rf's reader is not used: it scales version 1 admittances wrongly, reads "R75" as 50 ohm, and
takes the rows after a backward frequency step for noise data.
"""

import itertools
import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._arrays import Complexes, Reals
from ..._cells import check_ending
from ..._errors import shown
from .port_comments import stated_impedances, stated_order
from .titles import stated_parameters
from .trace import NOT_MEASURED, SPELLING, UNITS, Request, to_complex

_OPTION_WORDS = {*UNITS, "s", "y", "z", "g", "h", "db", "ma", "ri"}
_PORT_IMPEDANCE = re.compile(r"\s*port impedance\s*([-+.\d][-+.\de\s]*)", re.IGNORECASE)
_FORM_NAMES = {
    "ri": "real and imaginary",
    "ma": "magnitude and degrees",
    "db": "dB and degrees",
    "rl": "return loss and degrees",
}
_BLOCK_HEADER = re.compile(r"#\d+(?=!)")  # left by a logger that saves the instrument's SCPI reply
_BARE_OPTIONS = re.compile(r"#\s*(r\s*[\d.]+)?", re.IGNORECASE)
_NEUTRAL_KEYWORDS = (
    "two-port data order",
    "mixed-mode order",
    "begin information",
    "end information",
    "number of noise frequencies",
    "network data",
)
_MOST_TITLES = 500  # lines, other than comments, that may come before the option line
Row = tuple[int, list[str]]


def _content(line: str) -> str:
    return _BLOCK_HEADER.sub("", line, count=1).partition("!")[0].strip().strip(",;").strip('"').strip()


def _has_options(line: str) -> bool:
    """Whether a line is an option line, perhaps a faulty one, rather than a comment that starts with #."""
    words = [
        word
        for word in re.split(r"[\s,;]+", line[1:].strip().lower())
        if not re.match(r"r?[-+=.(\d]|r$|ohms?$", word)
    ]
    known = sum(word in _OPTION_WORDS for word in words)
    return (
        line.startswith("#")
        and "freq" not in line.lower()
        and known > 0
        and 2 * known >= len(words) + (len(words) > 1)
    )


def recognises(lines: list[str]) -> bool:
    """True at an option line. A table's "#" comments have other words, or a header row after them."""
    bare = False
    for line in itertools.islice(filter(None, map(_content, lines)), _MOST_TITLES):
        if _has_options(line) or line.lower().startswith("[version]"):
            return True
        if line[:1].isdigit() or line[:1] in ("+", "."):
            if bare or (len(line.split()) > 1 and re.fullmatch(r"[-+.,;\deE\s]+", line)):
                return bare
        elif line:
            bare = bool(_BARE_OPTIONS.fullmatch(line))
    return bare


@dataclass
class _File:
    options: Row | None = None
    keywords: dict[str, Row] = field(default_factory=dict)
    rows: list[tuple[int, str]] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    later_options: list[int] = field(default_factory=list)
    port_impedances: list[Row] = field(default_factory=list)


def _option_words(line: str) -> list[str]:
    return re.sub(r"\br(?=[\d.+=])=?", "r ", re.sub(r"[,;](?!\d)|(?<=\D)[,;]", " ", line[1:].lower())).split()


def _scan(lines: list[str], request: Request) -> _File:
    """Sort the lines into keywords, options, rows of data, port impedances and comments."""
    file, section, wrapping = _File(), "", False
    for number, raw in enumerate(lines, 1):
        line, comment = _content(raw), raw.partition("!")[2]
        keyword = re.match(r"\[([^\]]*)\](.*)", line)
        name = " ".join(keyword[1].lower().split()) if keyword else ""
        if section == "begin information" and name != "end information":
            continue
        if keyword:
            section, file.keywords[name] = name, (number, keyword[2].split())
        elif section in ("noise data", "end") or line.upper() in ("", "BEGIN", "END"):
            pass
        elif _has_options(line) or _BARE_OPTIONS.fullmatch(line):
            _take_options(file, (number, _option_words(line)))
        elif line.startswith("#"):
            comment = line[1:]
        elif section in ("reference", "mixed-mode order"):
            file.keywords[section][1].extend(line.split())
        elif file.options is None:
            file.comments.append(line)
        else:
            file.rows.append((number, line))
        if file.rows and (match := _PORT_IMPEDANCE.fullmatch(comment)):
            file.port_impedances.append((number, match[1].split()))
        elif wrapping and not line and re.fullmatch(r"\s*[-+.\d][-+.\deE\s]*", comment):
            file.port_impedances[-1][1].extend(comment.split())
            continue
        elif comment.strip() and not file.rows:
            file.comments.append(comment.strip())
        wrapping = bool(file.port_impedances) and file.port_impedances[-1][0] == number
    if section == "begin information":
        raise request.error("has [Begin Information] but no [End Information]; it may be cut short")
    return file


def _take_options(file: _File, row: Row) -> None:
    """The first option line counts, as the specification says; but a lone # before it is only a rule."""
    if file.options is None or not (file.options[1] or file.rows):
        file.options = row
    elif row[1] and row[1] != file.options[1]:
        file.later_options.append(row[0])


def _check_later_options(file: _File, rows: list[Row], request: Request) -> None:
    for number in file.later_options[:1]:
        before, after = (
            [cells[0] for line, cells in rows if (line > number) == later] for later in (False, True)
        )
        if before and after and request.number(after[0], number) <= request.number(before[-1], number):
            raise request.error("a second option line starts another sweep; keep one sweep to a file", number)
        request.notice(
            f"line {number} is a second, different option line, and was ignored as Touchstone requires"
        )


def _options(row: Row, per_point: bool, request: Request) -> tuple[str, str, str, list[float]]:
    """The unit, parameter, form and references, with the specification's defaults for those left out."""
    number, words = row
    found: dict[str, str] = {}
    references = []
    if words.count("s") > 1 and not UNITS.keys() & words:
        raise request.error(
            "its first column is in seconds, so it is a sweep in time; sweep the frequency", number
        )
    for word in words:
        kind = "unit" if word in UNITS else "form" if word in ("db", "ma", "ri") else "parameter"
        if word in _OPTION_WORDS:
            if found.setdefault(kind, word) != word:
                raise request.error(f"the option line gives both {found[kind]} and {word}; keep one", number)
        elif word[0] in "+-.(0123456789" and ("j" in word or "i" in word):
            raise request.error(
                "the reference impedance is complex, with no wave definition stated; save against a real one",
                number,
            )
        elif word[0] in "+-.0123456789":
            references.append(request.number(word.replace(",", "."), number))
        elif word not in ("r", "ohm", "ohms"):
            raise request.error(f"unknown option {shown(word)}; write it like '# MHz S RI R 50'", number)
    if "r" in words and not references and not per_point:
        raise request.error("the option line has R but no impedance after it", number)
    if found.get("parameter") in ("g", "h"):
        raise request.error("holds hybrid parameters; save S, Z or Y instead", number)
    return (found.get("unit", "ghz"), found.get("parameter", "s"), found.get("form", "ma"), references)


def _cells(rows: list[tuple[int, str]], request: Request) -> list[Row]:
    """Each row's numbers as text, with decimal commas turned into points."""
    spaced = [re.split(r"[\s;]+", line.replace('"', "")) for _, line in rows]
    whole = len(spaced[0]) > 1 and not any(
        "." in cell or cell.endswith(",") for row in spaced for cell in row
    )
    if request.decimal == "," or (whole and request.decimal is None):
        return [
            (row[0], [cell.replace(",", ".") for cell in cells])
            for row, cells in zip(rows, spaced, strict=True)
        ]
    cells = [(number, re.split(r"\s*[,;]\s*|\s+", line.replace('"', ""))) for number, line in rows]
    if "," in rows[0][1] and len(cells[0][1]) > 3 and not any("." in line for _, line in rows):
        raise request.error(
            "the comma is both decimal mark and separator; export with another separator", rows[0][0]
        )
    return cells


def _count(file: _File, keyword: str, request: Request) -> int | None:
    if keyword not in file.keywords:
        return None
    number, words = file.keywords[keyword]
    if len(words) != 1 or not re.fullmatch(r"0*[1-9][0-9]{0,8}", words[0]):
        raise request.error(f"[{keyword}] needs one whole number", number)
    return int(words[0])


def _records(rows: list[Row], length: int | None, request: Request) -> Reals:
    """Join continuation rows. A frequency's first row has an odd count: the frequency and its pairs."""
    records: list[tuple[int, list[float]]] = []
    for number, cells in rows:
        values = [request.number(cell, number) for cell in cells]
        wanting = records and (
            len(records[-1][1]) < length if length else len(values) % 2 == 0 and len(records[-1][1]) > 3
        )
        if wanting:
            records[-1][1].extend(values)
        else:
            records.append((number, values))
    length = length or len(records[0][1])
    if length == 9:
        end = next((i for i, (_, values) in enumerate(records) if len(values) != 9), len(records))
        noise = [values for _, values in records[end:]]
        if end and noise and noise[0][0] <= records[end - 1][1][0] and all(len(row) == 5 for row in noise):
            records = records[:end]
    for number, values in records:
        if len(values) != length:
            raise request.error(
                f"this row is incomplete or damaged: {len(values)} numbers where {length} belong", number
            )
    return np.array([values for _, values in records])


def _matrices(values: Complexes, ports: int, layout: str) -> Complexes:
    """Row by row, which is the order of all but a two-port of version 1."""
    if layout == "full":
        return values.reshape(-1, ports, ports)
    row, column = np.tril_indices(ports) if layout == "lower" else np.triu_indices(ports)
    matrices = np.empty((len(values), ports, ports), complex)
    matrices[:, row, column] = matrices[:, column, row] = values
    return matrices


def _layout(file: _File, request: Request) -> tuple[int | None, str]:
    """The number of ports, if the file declares it, and whether its matrices are full or triangles."""
    known = (
        "version",
        "number of ports",
        "number of frequencies",
        "reference",
        "matrix format",
        "noise data",
        "end",
    )
    for keyword, (number, _) in file.keywords.items():
        if keyword not in known + _NEUTRAL_KEYWORDS:
            raise request.error(f"cannot read {shown(f'[{keyword}]')}; remove that keyword", number)
    number, words = file.keywords.get("matrix format", (0, ["full"]))
    if (layout := " ".join(words).lower()) not in ("full", "lower", "upper"):
        raise request.error("[Matrix Format] must be Full, Lower or Upper", number)
    ports = _count(file, "number of ports", request)
    return ports, layout if ports else "full"


class Matrices(NamedTuple):
    """S as (frequencies, ports, ports), NaN where it was not measured, and each port's reference.

    `modes` names the rows of a mixed-mode file, as "D1,2". `own_z0` is any reference that the file
    gives for each frequency, as (frequencies, ports).
    """

    frequency: Reals
    s: Complexes
    z0: Reals
    z0_stated: bool
    own_z0: Complexes | None
    modes: list[str]
    magnitude_only: bool
    comments: list[str]
    account: tuple[str, ...]


def _one_pair(table: Reals, comments: list[str], request: Request) -> Reals:
    """Some analysers put a second parameter beside a one-port's."""
    stated = stated_parameters(comments)
    second = len(stated) == 2 and stated[0][0] != stated[0][1] and stated[1][0] == stated[1][1]
    if not stated:
        request.notice("has two pairs of values to a row; the first was read as S11")
    return table[:, [0, 3, 4] if second else [0, 1, 2]]


def _unmeasured_as_nan(values: Complexes, written: Reals, ports: int) -> Complexes:
    """Fillers are −200 dB or less, or in a file of several ports a pair of zeros at every frequency."""
    filler = (np.abs(values) <= NOT_MEASURED) & (values != 0)
    zeros = ~(written[:, ::2].any(axis=0) | written[:, 1::2].any(axis=0)) & (ports > 1)
    return np.where(filler | zeros, np.nan, values)


def matrices(text: str, lines: list[str], request: Request) -> Matrices:
    """All of a file's parameters as S, (frequencies, ports, ports)."""
    file = _scan(lines, request)
    if file.options is None or not file.rows:
        raise request.error("holds no option line, or no data after it; it may be cut short")
    unit, parameter, form, references = _options(file.options, bool(file.port_impedances), request)
    request.agreed("unit", unit)
    request.agreed("columns", "by position")
    form = "rl" if (form, request.form) == ("db", "rl") else form
    request.agreed("form", form)
    ports, layout = _layout(file, request)
    rows = _cells(file.rows, request)
    _check_later_options(file, rows, request)
    pairs = ports and (ports**2 if layout == "full" else ports * (ports + 1) // 2)
    table = _records(rows, pairs and 1 + 2 * pairs, request)
    if (declared := _count(file, "number of frequencies", request)) not in (None, len(table)):
        raise request.error(f"declares {declared} frequencies but holds {len(table)}; it may be cut short")
    # Where a frequency takes several lines, only their last ones are alike.
    check_ending(text, rows[:: -max(1, len(rows) // max(1, len(table)))][::-1], request)
    if magnitude_only := table.shape[1] == 2 and parameter == "s" and form != "ri":
        table = np.column_stack([table, np.zeros(len(table))])
    elif table.shape[1] == 5 and parameter == "s" and len(rows) > 1:
        table = _one_pair(table, file.comments, request)
    ports = ports or math.isqrt(table.shape[1] // 2)
    if not pairs and (not ports or table.shape[1] != 1 + 2 * ports**2):
        raise request.error(f"{table.shape[1]} numbers to a frequency fit no number of ports", rows[0][0])
    # Version 2 has keywords for these, which count for more than a comment.
    order = stated_order(file.comments, ports) if "version" not in file.keywords else None
    numbers = sorted({row for row, _ in order}) if order else list(range(1, ports + 1))
    if "reference" not in file.keywords:
        references = _with_port_comment(
            references, stated_impedances(file.comments, numbers, request), request
        )
    if "reference" in file.keywords:
        number, words = file.keywords["reference"]
        references = [request.number(word, number) for word in words]
    if len(references) not in (0, 1, ports) or not all(1e-6 <= reference <= 1e9 for reference in references):
        raise request.error("the reference impedance must be positive, and given once or once for each port")
    if form == "ma" and (table[:, 1::2] < 0).any():
        raise request.error(
            "the option line says magnitude and angle, but a magnitude is negative; mend that line"
        )
    modes = [word.upper() for word in file.keywords.get("mixed-mode order", (0, []))[1]]
    z0 = _mode_references(modes, np.broadcast_to(references or 50.0, ports), request)
    values = to_complex(form, table[:, 1::2], table[:, 2::2])
    values = _matrices(
        _unmeasured_as_nan(values, table[:, 1:], ports) if parameter == "s" else values, ports, layout
    )
    if order:
        values = values.reshape(len(values), -1)[:, [order.index(pair) for pair in sorted(order)]]
        values = values.reshape(-1, ports, ports)
    elif (
        ports == 2 and layout == "full" and file.keywords.get("two-port data order", (0, []))[1] != ["12_21"]
    ):
        values = values.mT
    s = _scattering(values, parameter, z0, "version" in file.keywords, request)
    own = (
        _port_impedances(file.port_impedances, len(s), ports, request)
        if file.port_impedances and parameter == "s"
        else None
    )
    given = set(file.options[1])
    account: tuple[str, ...] = (
        f"format: Touchstone {'2' if 'version' in file.keywords else '1'}, {ports} port{'s' * (ports > 1)}",
        f"frequency: column 1 in {SPELLING[unit]}" + " (assumed)" * (unit not in given),
        f"values: {_FORM_NAMES[form]}, of {parameter.upper()}"
        + " (assumed)" * (not given & {"db", "ma", "ri"}),
    )
    if order and order[0] != min(order):
        account += ("order: as its comments say, with S{}{} first".format(*order[0]),)
    return Matrices(
        table[:, 0] * UNITS[unit], s, z0, bool(references), own, modes, magnitude_only, file.comments, account
    )


def _with_port_comment(
    references: list[float], commented: list[float] | None, request: Request
) -> list[float]:
    """Where the ports differ, the instrument leaves 50 on the option line and lists them in a comment."""
    if commented and not set(references) <= {50, *commented}:
        raise request.error("its option line and its PortZ comment give different impedances; delete one")
    return commented or references


def _mode_references(modes: list[str], z0: Reals, request: Request) -> Reals:
    """A pair's differential mode has twice the reference of its ports, and its common mode half."""
    if not modes:
        return z0
    matches = [re.fullmatch(r"([DCS])([1-9]\d?)(?:,\d\d?)?", mode) for mode in modes]
    if len(modes) != z0.size or not all(match and int(match[2]) <= z0.size for match in matches):
        raise request.error("[Mixed-Mode Order] needs one entry, such as D1,2, for each port")
    return np.array(
        [{"D": 2, "C": 0.5, "S": 1}[match[1]] * z0[int(match[2]) - 1] for match in matches if match]
    )


def _port_impedances(rows: list[Row], count: int, ports: int, request: Request) -> Complexes:
    """From the comments after each frequency, which hold a list or, for terminals, a matrix."""
    if len(rows) != count or any(len(words) not in (2 * ports, 2 * ports**2) for _, words in rows):
        raise request.error(
            "its port impedances do not match its frequencies and ports; export it renormalised", rows[-1][0]
        )
    listed = [
        np.array([request.number(word, number) for word in words]).view(complex) for number, words in rows
    ]
    own = np.array(
        [impedances if impedances.size == ports else impedances[:: ports + 1] for impedances in listed]
    )
    if not (own.real > 0).all():
        raise request.error(
            "a port impedance is not positive; export it renormalised",
            rows[int(own.real.min(axis=1).argmin())][0],
        )
    return own


def _scattering(matrices: Complexes, parameter: str, z0: Reals, in_ohms: bool, request: Request) -> Complexes:
    if parameter == "s":
        return matrices
    sign, identity = (1 if parameter == "z" else -1), np.eye(z0.size)
    normalised = matrices / np.sqrt(np.outer(z0, z0)) ** sign if in_ohms else matrices
    try:
        return sign * np.linalg.solve(normalised + identity, normalised - identity)
    except np.linalg.LinAlgError:
        raise request.error(f"a row's {parameter.upper()} has no S-parameters; remove it") from None
