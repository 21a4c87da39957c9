"""What the lines above a sweep's data state about it: the parameter and the reference impedance."""

import re

from ..._errors import shown
from .trace import Request

_S = r"(?<![A-Za-z0-9])S[\[(_]?(\d),?(\d)(?!\d)"
_NAMES_PARAMETER = re.compile(
    r"(?i)^\W*(?:s\dp file\W+)?(?:(?:s-?)?param(?:eter)?s?|meas(?:urements?|ured)?(?:[ _]?(?:type|"
    r"mode|parameter))?"
    r"|traces?(?: ?\d)?(?: name)?|trc\d|data|format|type|(?:(?:scan|sweep|test) )?mode)"
    r"\s*[:=,;\t ]|^\W*fr[eé]q|^\W*S\d\d\W*$"
)
_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_OHM = r"(?:ohms?|Ω|ω)"
_BETWEEN = r"[^\w+-]{1,6}"
_IMPEDANCE = (
    r"z0|zo|z_0|zref|z_ref|(?:ref(?:erence)?|system|port ?\d?|source|test|calibration|normali[sz]ing)[ "
    r"._]*(?:imp(?:edance)?|resistance|z0?)"
)
_WITH_UNIT = re.compile(
    rf"(?i)(?<![\w])(?:{_IMPEDANCE}|ref(?:erence)?|(?:(?:re)?normali[sz]ed|referenced|referred|"
    rf"relative) to)(?: is| of)?"
    rf"(?:{_BETWEEN}{_NUMBER}[\s,;]*(k?){_OHM}|{_BETWEEN}{_OHM}\W{{0,4}}{_NUMBER})"
    rf"|^\W*impedance{_BETWEEN}{_NUMBER}[\s,;]*{_OHM}|(?<![\w.]){_NUMBER}[ -]?{_OHM} (?:reference|system)"
)
_WITHOUT_UNIT = re.compile(
    rf"(?i)(?<!\w)(?:{_IMPEDANCE})\b{_BETWEEN}{_NUMBER}(?![\d.]|\s*(?:[cmµun]?m|in|ft|deg)\b)"
)
# A Z0 that follows other words than these belongs to something else, such as a cable or a stub.
_OF_THE_SWEEP = (
    r"measured|with|at|for|the|s\d\d|s|parameters?|data|vna|system|ref|reference|port|impedance"
    r"|freq\w*|[kmg]?hz"
)
_BARE_Z0 = re.compile(r"(?i)([^,;\t|(]*?)(?<!\w)(?:z0|zo|z_0)\b")
_TRANSMISSION = re.compile(
    r"(?i)\b(?:transmission(?![ -]line)|insertion[ _-]?(?:loss|gain)|thru|port ?1 ?(?:-?>|to) ?port ?2)\b"
)
_NAMES_THE_JOB = re.compile(
    r"(?i)^\W*(?:meas(?:urement)?(?:[ _]?(?:type|mode))?|mode|type|sweep ?type)\s*[:=,;\t]\W*(\w.*)"
)
_OF_A_REFLECTION = re.compile(
    r"(?i)refl|return|swr|imped|admit|s\W?(\d)\W?\1|1.?port|one.?port|freq|lin|log|list|segm|smith|na\b"
)


def stated_parameters(lines: list[str]) -> list[tuple[int, int]]:
    """The ports of each S-parameter that a line such as "Measurement: S21" names, in order."""
    named = [line[:500] for line in lines if _NAMES_PARAMETER.search(line[:500])]
    found = re.findall(
        _S, re.sub(r"(?i)\b(re|im|db|mag|ang)(?=s\d\d)", r"\1 ", "\n".join(named)), re.IGNORECASE
    )
    return list(dict.fromkeys((int(i), int(j)) for i, j in found))


def stated_port(lines: list[str], request: Request) -> int | None:
    """For data that do not name their own parameter. Transmission is refused."""
    stated = stated_parameters(lines)
    reflections = [i for i, j in stated if i == j]
    if stated and not reflections:
        raise request.error(
            "its header says that it holds S{}{}, which is no reflection; save S11".format(*stated[0])
        )
    worded = [line for line in lines if _TRANSMISSION.search(line[:500]) and "refl" not in line.lower()]
    jobs = (match for line in lines if (match := _NAMES_THE_JOB.match(line[:500])))
    if (
        not stated
        and not worded
        and (unknown := [job[0] for job in jobs if not _OF_A_REFLECTION.search(job[1])])
    ):
        request.notice(
            f"its header says {shown(unknown[0])}, which is not understood; check that it holds S11 against "
            "frequency"
        )
    if not stated and worded:
        if any(_NAMES_PARAMETER.search(line[:500]) and "freq" not in line.lower() for line in worded):
            raise request.error(f"its header says {shown(worded[0])}, which is no reflection; save S11")
        request.notice(f"its header says {shown(worded[0])}; check that it holds S11")
    mentioned = re.findall(_S, "\n".join(line[:500] for line in lines), re.IGNORECASE)
    if not stated and mentioned and all(i != j for i, j in mentioned):
        request.notice(
            "its header mentions S{}{} and no reflection; check that it holds S11".format(*mentioned[0])
        )
    return reflections[0] if reflections else None


def _if_ours(match: re.Match[str]) -> str:
    words = re.findall(r"[^\W\d_]\w*", match[1].lower())
    return match[0] if all(re.fullmatch(_OF_THE_SWEEP, word) for word in words) else ""


def other_impedance(lines: list[str]) -> str | None:
    """The first line that names an impedance other than 50 ohm, but not as the reference."""
    named = rf"(?i)(?<![\w.]){_NUMBER}[\s,;-]*{_OHM}|\b(?:imp\w*|ref\W+[rz]|resistance)\W+{_NUMBER}r?\W*$"
    for line in lines:
        if any(float("".join(groups).replace(",", ".")) != 50 for groups in re.findall(named, line[:500])):
            return line.strip()
    return None


def stated_references(lines: list[str]) -> set[float]:
    """In ohms. Without its unit, z0 among other coordinates or inside braces is a position."""
    found = set()
    coordinates = any(re.search(r"(?i)\b[xy]_?0\b", line[:500]) for line in lines)
    for line in (_BARE_Z0.sub(_if_ours, line[:500]) for line in lines):
        for first, kilo, *others in _WITH_UNIT.findall(line):
            found.add(float((first or "".join(others)).replace(",", ".")) * (1e3 if kilo else 1))
        if not coordinates and not _WITH_UNIT.search(line):
            found |= {
                float(text.replace(",", ".")) for text in _WITHOUT_UNIT.findall(re.sub(r"\{.*", "", line))
            }
    return found
