"""MDIF and Qucs datasets, and Rigol's .trs: text formats that name their arrays."""

import re

import numpy as np

from ..._arrays import MAX_FREQUENCIES
from ..._errors import shown
from .columns import interpret
from .ports import parse as parse_touchstone
from .readings import Column
from .titles import stated_port
from .trace import Request, Trace


def is_mdif(lines: list[str]) -> bool:
    head = [
        line.strip().lower() for line in lines[:500] if line.strip() and not line.lstrip().startswith("!")
    ]
    begin = next((i for i, line in enumerate(head) if re.match(r"begin\s+\S", line)), len(head))
    return any(line.startswith("%") for line in head[begin : begin + 4])


def _mdif_block(lines: list[str], request: Request) -> tuple[list[str], list[tuple[int, str]], str]:
    """The one block of data: the names of its columns, its rows, and its option line."""
    blocks: list[list[tuple[int, str]]] = []
    inside = False
    for number, line in enumerate((line.partition("!")[0].strip() for line in lines), 1):
        word = line.lower().split()[:1]
        if word in (["begin"], ["end"]):
            inside = word == ["begin"] and not re.search(r"(?i)\bndata\b", line)
            blocks += [[]] * inside
        elif inside and line:
            blocks[-1].append((number, line))
    if inside:
        raise request.error("has BEGIN but no END; it may be cut short")
    if len(blocks) != 1:
        raise request.error(f"holds {len(blocks)} sweeps; keep one to a file")
    # scikit-rf continues a long list of names without the %.
    naming = {number: line for number, line in blocks[0] if re.match(r"(?i)%|n\d+_?\d+[xy]\b", line)}
    names = [name for line in naming.values() for name in line.removeprefix("%").split()]
    options = next((line for _, line in blocks[0] if line[0] == "#"), "")
    return names, [row for row in blocks[0] if row[0] not in naming and row[1][0] != "#"], options


def parse_mdif(text: str, lines: list[str], request: Request) -> Trace:
    """One block of an MDIF file, whose columns are named, and may be complex."""
    names, rows, options = _mdif_block(lines, request)
    widths = [1 + name.lower().endswith("(complex)") for name in names]
    values = np.array([request.number(word, number) for number, line in rows for word in line.split()])
    if not values.size or not names or values.size % sum(widths):
        raise request.error("its numbers do not fill the columns that it names; it may be cut short")
    table = values.reshape(-1, sum(widths))
    if options and all(re.fullmatch(r"(?i)n\d+_?\d+[xy]", name) for name in names[1:]):
        return _as_touchstone(names, table, options, request)
    if re.search(r"(?i)\b(?:ma|db|[kmg]hz)\b", options):
        raise request.error(f"has named columns and the option line {shown(options)}; save it as Touchstone")
    columns, reference = [], re.search(r"(?i)\br\s+([^\s)]+)", options)
    for name, width, stop in zip(names, widths, np.cumsum(widths), strict=True):
        bare = re.sub(r"(?i)\((?:real|complex)\)$", "", name)
        own = table[:, stop - 1] if width == 1 else table[:, stop - 2] + 1j * table[:, stop - 1]
        text = re.sub(
            r"(?i)^freq$", "frequency Hz", re.sub(rf"(?i)^portz\[{request.port or 1}\]$", "z0", bare)
        )
        columns.append(Column.named(bare, own, text))
    return interpret(
        columns, [f"z0 = {request.number(reference[1], 0)!r} ohm"] if reference else [], request, "MDIF"
    )


def _as_touchstone(names: list[str], table: np.ndarray, options: str, request: Request) -> Trace:
    """ACDATA is Touchstone with named columns, whose order the names settle."""
    ports = round(np.sqrt((len(names) - 1) / 2))
    place = {name.lower().replace("_", ""): i for i, name in enumerate(names)}
    span = range(1, ports + 1)
    wanted = [
        f"n{j}{i}{part}" if ports == 2 else f"n{i}{j}{part}" for i in span for j in span for part in "xy"
    ]
    if not wanted or not set(wanted) <= set(place):
        raise request.error("its columns are not a whole matrix of parameters; save it as Touchstone")
    options = re.sub(r"(?i)\bAC\b|[()]", " ", re.sub(r"(?i)\bFC\b.*", "", options))
    lines = [
        options,
        *(" ".join(map(repr, row)) for row in table[:, [0, *map(place.__getitem__, wanted)]].tolist()),
        "",
    ]
    trace = parse_touchstone("\n".join(lines), lines, request)
    return trace._replace(account=("format: MDIF", *trace.account[1:]))


def is_qucs(lines: list[str]) -> bool:
    return next(line for line in lines if line.strip()).lstrip().startswith("<Qucs Dataset")


def parse_qucs(text: str, lines: list[str], request: Request) -> Trace:
    """Each array stands between tags, and a complex number is written +1.0e+00-j2.0e+00."""
    arrays: dict[str, tuple[list[str], list[complex]]] = {}
    current = None
    for number, line in enumerate(map(str.strip, lines), 1):
        if tag := re.fullmatch(r"<(?:in)?dep (\S+) (.*)>", line):
            current = arrays[tag[1]] = (tag[2].split(), [])
        elif line.startswith("<"):
            current = None
        elif line and current is not None:
            real, sign, imaginary = re.fullmatch(r"(.*?)(?:([-+])j(.*))?", line).groups()  # type: ignore[union-attr]
            current[1].append(
                complex(request.number(real, number), request.number(sign + imaginary, number) if sign else 0)
            )
    if current is not None:
        raise request.error("its last array is not closed; it may be cut short")
    axis = next(
        (name for name in arrays if name.lower().removeprefix("ac.") in ("frequency", "acfrequency", "freq")),
        None,
    )
    if axis is None:
        raise request.error("has no array of frequencies; save an S-parameter simulation")
    columns = [Column.named(axis, np.array(arrays[axis][1]), "frequency Hz")]
    for name, (over, values) in arrays.items():
        if axis in over:
            bare = re.sub(r"(?i)^(?:ac\.)?(?:v\((.*)\)|(.*))$", r"\1\2", name)
            columns.append(
                Column.named(name, np.array(values), re.sub(r"(?i)^([szy])_(\d)_(\d)$", r"\1\2\3", bare))
            )
    return interpret(columns, [], request, "Qucs dataset")


def is_rigol(lines: list[str]) -> bool:
    return any("\\ampy=" in line for line in lines) and any(line.strip() == "[Trace]" for line in lines)


def parse_rigol(text: str, lines: list[str], request: Request) -> Trace:
    """An INI file. Point n of [Trace] has its real part in n\\ampy and its imaginary part in n\\ampz."""
    entries: dict[tuple[str, str], tuple[str, int]] = {}
    section = ""
    for number, line in enumerate(map(str.strip, lines), 1):
        section = line.strip("[]") if line.startswith("[") else section
        key, _, value = line.partition("=")
        entries[section, key] = (value, number)

    def entry(key: str, *sections: str) -> float:
        found = next((entries[section, key] for section in sections if (section, key) in entries), None)
        if found is None:
            raise request.error(f"lacks {key} in [{sections[0]}]; it may be cut short")
        return request.number(*found)

    mode = entries.get(("General", "MeasMode"), ("", 0))[0]
    if stated_port([f"Measurement: {mode}"], request) is None:
        raise request.error(f"its MeasMode is {shown(mode)}, not S11; measure the reflection")
    count = entry("size", "Trace")
    if not 1 <= count <= min(MAX_FREQUENCIES, len(lines)):
        raise request.error("its [Trace] size does not match its points; save it again")
    s11 = [
        complex(*(entry(f"{n}\\{part}", "Trace") for part in ("ampy", "ampz")))
        for n in range(1, int(count) + 1)
    ]
    start, stop = (entry(f"m_f64{end}Freq", "VNAGloble", "VNA") for end in ("Start", "Stop"))
    columns = [
        Column.named("start to stop", np.linspace(start, stop, len(s11)), "frequency Hz"),
        Column.named("[Trace]", np.array(s11), mode),
    ]
    return interpret(columns, [], request, "Rigol .trs")
