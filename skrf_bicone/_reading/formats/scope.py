"""What an oscilloscope's or a simulator's text says beside its samples.

The samples are the first run of lines that start with a number. The lines above them are headings, which
line up with the columns, or settings, which are a name and a value.
"""

import itertools
import re

import numpy as np

from ... import _cells as cells
from ..._errors import shown
from ..._scene.units import spelt_in_files
from .trace import Request

EXPECTED = "a waveform has a time and a value on each row"
_HEAD_LINES = 500
_SETTINGS_BESIDE = re.compile(
    r'[ "]*Record Length[ "]*([,;\t])(?:(?:(?!\1).)*\1){2} *[^,;\s]'
)  # Tektronix, Siglent
_RULE = re.compile(r"[-=_*+#%!|,;\s]*")  # under a row of headings, or a blank line
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_TIME = re.compile(r"(?i)\W*(?:time|t|zeit|temps|tiempo|seconds?)(?![a-z])|\W*x\b(?! sequence)")
_KNOWN = re.compile(
    r"(?i).*(?:scale|offset|length|points|interval|increment|rate|start|origin|delay|probe|dt|t0)"
)
SECONDS = {name + end: size for name, size in spelt_in_files("s").items() if size <= 1 for end in ("", "ec")}
SECONDS |= {
    f"{word}second{plural}": SECONDS["us" if word == "micro" else f"{word[:1]}s"]
    for word in ("pico", "nano", "micro", "milli", "")
    for plural in ("", "s")
}
VOLTS = {name + end: size for name, size in spelt_in_files("V").items() if size <= 1e3 for end in ("", "/m")}
VOLTS |= {"volt": 1.0, "volts": 1.0, "millivolt": 1e-3, "millivolts": 1e-3}


def _is_samples(line: str) -> bool:
    """It starts with a number, and a remark or a missing value may follow."""
    return bool(re.match(rf'(?i)[\s,;"]*{_NUMBER}(?:[\s,;|"]|$)', line))


def _without_settings(lines: list[str], first: str, separator: str) -> tuple[list[str], list[str]]:
    """The three cells of settings that stand before the times, and the rest. Each channel may repeat them."""
    names = first[:2000].split(separator)
    begins = [i for i in range(len(names)) if _SETTINGS_BESIDE.match(separator.join(names[i:]))]
    dropped = {0, 1, 2, *(begin + i for begin in begins[1:] for i in range(-1, 4))}
    settings = [line.split(separator)[:3] for line in lines[:_HEAD_LINES]]
    return [separator.join(row) for row in settings if row[0].strip()], [
        separator.join(cell for i, cell in enumerate(line.split(separator)) if i not in dropped)
        for line in lines
    ]


def parted(lines: list[str], request: Request) -> tuple[list[str], list[str], int]:
    """The titles, the lines of samples, and how many lines come before those."""
    settings, lines = list[str](), [cells.plain(line) for line in lines]
    if beside := next(filter(None, map(_SETTINGS_BESIDE.match, lines[:3])), None):
        settings, lines = _without_settings(lines, beside.string, beside[1])
    plain = [_is_samples(line) for line in lines[:_HEAD_LINES]]
    filled = [i for i, line in enumerate(lines[:_HEAD_LINES]) if line.strip(' \t\r,;"')]
    start = next((i for i, after in itertools.pairwise(filled) if plain[i] and plain[after]), None)
    if start is None:
        raise request.error(f"holds no rows of numbers; {EXPECTED}")
    for number, line in enumerate(lines[:start], 1):
        numbers = [cells.is_numeric(cell) for cell in re.split(r"[\s,;]+", line.strip())]
        if (numbers[0] and number >= start - 1) or (
            number == start and len(numbers) > 2 and all(numbers[1:])
        ):
            raise request.error(f"{shown(line)} is neither a heading nor data; {EXPECTED}", number)
    if above := [i for i in filled if i < start][-2:]:
        separator = next((mark for mark in "\t;,|" if mark in lines[start]), " ")
        *heading, last, below = (cells.split_line(lines[i], separator) for i in (*above, start))
        headed = heading and _TIME.match(heading[0][0]) and len(heading[0]) == len(last) == len(below)
        if cells.is_damaged(last, below) or (
            headed and len(last) > 1 and all(map(cells.is_numeric, last[1:])) and not _KNOWN.match(last[0])
        ):
            raise request.error(
                f"{shown(lines[above[-1]])} is neither a heading nor data; {EXPECTED}", above[-1] + 1
            )
    titles = [line[:500] for line in settings + lines[:start] if not _RULE.fullmatch(line)]
    if not re.search(r'\d"?[\s,;|]+"?[-+.\d]', lines[start]):  # a value alone on each row
        counted = (f"{i},{line}" if line.strip() else "" for i, line in enumerate(lines[start:]))
        return [*titles[:-1], *(f"index,{line}" for line in titles[-1:])], list(counted), start
    return titles, lines[start:], start


def _in_plain_words(line: str) -> str:
    """Owon heads its index with #. Keysight names channel 2 as 2, and some Rigols as X(CH2)."""
    line = re.sub(r"(?<=\w) / (?=\w)", "/", line)  # in "Time / ns", the spaces part no columns
    if line.startswith("x-axis"):
        return re.sub(r"(?<=[,;])(?=\d\s*(?:[,;]|$))", "CH", line)
    return re.sub(r"\bX\((CH\d)\)", r"\1", re.sub("^#(?=[,;])", "index", line))


def headings(titles: list[str], separator: str, width: int) -> list[str]:
    """One for each column: the last two titles, joined, as far as they line up and are not settings."""
    names = [""] * width
    for line in titles[:-3:-1]:
        parts = cells.split_line(_in_plain_words(line).lstrip("#!% "), separator)[:width]
        if len(parts) < width or any(cells.is_numeric(part) or re.search("[=:]", part) for part in parts):
            break
        if re.search(r"(?i)units?\b|scale|offset|(?<!apparent )length", parts[0]) or (
            separator == " " and " in " in line
        ):
            break
        names = [f"{part.strip('-')} {name}".strip() for name, part in zip(names, parts, strict=True)]
        if names[0].lower().startswith("time"):  # these are names, not units under names
            break
    return names


def _setting(titles: list[str], name: str) -> str | None:
    """The text after a setting's name, which Tektronix repeats for each channel. Rigol puts it underneath."""
    for line, below in zip(titles, [*titles[1:], ""], strict=False):
        first = re.match(rf"(?i)(?:{name})(?=[,;\t])", line)
        line = line.replace(f",{first[0]},", ",") if first else line
        pairs = zip(*(re.split("[,;\t]", row.replace('"', ""))[2:] for row in (line, below)), strict=False)
        if under := [value for key, value in pairs if re.fullmatch(name, key.strip(), re.IGNORECASE)]:
            return under[0]
        if match := re.search(rf'(?i)(?:^|[,;\t])\W*(?:{name})\b[\s"]*[:=,;\t][\s:=,;"]*(.+)', line):
            return match[1]
    return None


def seconds_set(titles: list[str], name: str, request: Request) -> float | None:
    if (text := _setting(titles, name)) is None:
        return None
    match = re.match(rf"(?i)\s*(?:ch\d:)?({_NUMBER})\s*((?!ch\d)[^\W\d]+|)", text)
    if not match or (match[2].lower() or "s") not in SECONDS:
        raise request.error(f"the setting {shown(text)} is not a time; export a column of times")
    return float(match[1]) * SECONDS[match[2].lower() or "s"]


def is_clock(heading: str) -> bool:
    return bool(_TIME.match(heading))


def unit_in(heading: str, units: dict[str, float], request: Request) -> str | None:
    """The heading's unit, if it has one. One in brackets must be known; V(out) names a node."""
    node = re.match(r"(?i)-?([vi])\w?\((?![mμu]?v\))[^)]*\)", heading)
    rest = heading[node.end() :] if node else heading
    stated, bracketed = cells.name_and_unit(rest)[1], re.search(r"[(\[]([^)\]]*)[)\]]", rest)
    last = re.split(r"[\s_]|(?<=\d)(?=\D)", rest.strip())[-1]
    found = [word for word in (last, stated, bracketed and bracketed[1].replace(" ", "")) if word]
    unit = next((word for word in found if word.lower() in units), found[-1] if found else "")
    if node and unit.lower() not in units and not stated:
        unit = {"v": "V", "i": "A"}[node[1].lower()]
    if unit.startswith("MV"):
        raise request.error(f"the unit in {shown(heading)} may be milli or mega; write mV, or give volts")
    if unit.lower() not in units and (
        bracketed
        or (stated and "/" in rest and len(stated) < 4)
        or re.fullmatch(r"[mu]?A|Amp(?:ere)?s?|m?W|dB\w*", unit)
    ):
        raise request.error(f"the unit in {shown(heading)} is unknown; use s or ns, and V, mV or V/m")
    return unit if unit.lower() in units else None


def stated_unit(heading: str, titles: list[str], place: int, request: Request) -> str | None:
    """Of time (`place` 0) or of a channel: from its heading, a setting, or words such as "time in ns"."""
    units, axis, words = (
        (VOLTS, "vertical|y", "voltage|amplitude|field|values?|signal|v")
        if place
        else (SECONDS, "horizontal|x", "times?|t")
    )
    if unit := unit_in(heading, units, request):
        return unit
    if text := _setting(titles, rf"(?:{axis}|{words})[ _]?units?"):
        listed = re.findall(r"(?:\w+:)?([^\s,;:\"]+)", text) or [text]
        return unit_in(f"({listed[min(max(place, 1), len(listed)) - 1]})", units, request)
    for line in titles:
        if match := re.search(rf"(?i)\b(?:{words})(?: in (\S+?)(?=[,;.\s]|$)| ?[(\[]([^)\]]*)[)\]])", line):
            return unit_in(f"({match[1] or match[2]})", units, request)
    prefixed = "|".join(unit for unit, size in units.items() if size != 1)
    for line in titles:
        if re.search(rf"(?i)(?<![\w.(])(?<!\d )\(?(?:{prefixed})\b", line):
            request.notice(
                f"{shown(line)} may give a unit, which was not applied; put the units in the headings"
            )
    return None


def sample_interval(titles: list[str], request: Request) -> float | None:
    """Between samples, from the settings."""
    interval = seconds_set(
        titles, r"(?:sampl\w+|time) ?(?:interval|period|step)|x?increment|tinc|dt", request
    )
    if rate := re.match(
        rf"(?i)({_NUMBER}) ?([kMG]?)(?:Sa?/s|Hz|\W*$)", _setting(titles, r"sampl\w+ ?rate") or ""
    ):
        interval = interval or 1 / (float(rate[1]) * 1e3 ** " kmg".index(rate[2].lower() or " ") or np.inf)
    return interval
