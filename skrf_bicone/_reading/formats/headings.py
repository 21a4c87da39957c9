"""The grammar of a column's heading: its quantity, parameter, part and unit.

Every word and sign must be one of those, or a harmless qualifier, and no two may disagree. A heading with
any other does not parse, and its column is never used.
"""

import re
import unicodedata
from typing import Any, NamedTuple

from ..._cells import plain
from .trace import UNITS


class Heading(NamedTuple):
    """`quantity` is frequency, s, z, y, swr, z0 or uncertainty, or None where only a `part` is named.

    `part` is re, im, mag, db, rl (return loss), phase, or rp and xp (R and X in parallel). `unit` is a key of
    `UNITS`, deg, rad, ohm or siemens, and `prefix` the factor on the last two. `ports` are those of a
    parameter such as S21. `reference` is the impedance that a heading such as "SWR (75 ohm)" names. A
    `negated` column, as in "-Im(Z)", holds the negative of its quantity.
    """

    quantity: str | None = None
    part: str | None = None
    unit: str | None = None
    prefix: float | None = None
    ports: tuple[int, int] | None = None
    differential: bool | None = None
    reference: float | None = None
    negated: bool | None = None


def _words(spellings: str, **meaning: Any) -> dict[str, dict[str, Any]]:
    return dict.fromkeys(spellings.split(), meaning)


_MEANINGS = {
    **_words(
        "f fq freq freqs frequency frequencies frequence frequenz frecuencia frequenza stimulus",
        quantity="frequency",
    ),
    **_words("s gamma γ reflection refl sparameters sparams", quantity="s"),
    **_words("rho", quantity="s", part="mag"),
    **_words("rl returnloss", quantity="s", part="rl"),
    **_words("swr vswr", quantity="swr"),
    **_words("z zin zs zl impedance impedanz", quantity="z"),
    **_words("r rs rin resistance", quantity="z", part="re"),
    **_words("x xs xin jx reactance", quantity="z", part="im"),
    **_words("rp", quantity="z", part="rp"),
    **_words("xp", quantity="z", part="xp"),
    **_words("minus neg negative", negated=True),
    **_words("theta θ", part="phase", theta=True),
    **_words("y yin admittance", quantity="y"),
    **_words("conductance", quantity="y", part="re"),
    **_words("susceptance", quantity="y", part="im"),
    **_words("smith", smith=True),
    **_words("z0 zo zref", quantity="z0"),
    **_words("re real", part="re"),
    **_words("im imag imaginary", part="im"),
    **_words("mag magnitude abs linmag mlin modulus amplitude", part="mag"),
    **_words("db logmag mlog", part="db"),
    **_words("phase phas ang cang angle arg phi φ", part="phase"),
    **_words("deg degree degrees", part="phase", unit="deg"),
    **_words("rad radian radians", part="phase", unit="rad"),
    **_words("ohm ohms", unit="ohm"),
    **_words("kohm kohms kiloohm kilohm kilohms", unit="ohm", prefix=1e3),
    **_words("megohm megaohm", unit="ohm", prefix=1e6),
    **_words("milliohm", unit="ohm", prefix=1e-3),
    **_words("siemens", unit="siemens"),
    **_words("millisiemens", unit="siemens", prefix=1e-3),
    **_words("lin linear", linear=True),
    **_words("log", part="db"),
    **{unit: {"quantity": "frequency", "unit": unit} for unit in UNITS},
    **_words(
        "measured meas measurement data value values formatted part of the in input antenna ant dut series "
        "load trace trc tr ch channel coefficient coeff complex corrected calibrated raw unwrapped ri u v"
    ),
}
# In order. Case matters only where it tells milli from mega.
_REWRITES = [
    (
        r"(?<=[\])])\s+-\s+\$?\w+\s?=.*|(?<=[\])])\s+-\s+\w+\s:\s\w+$",
        "",
    ),  # HFSS's design variables, or its setup
    (r"(?i)\b(v?swr)\((\d)\)", r"\1 port\2 "),
    (r"(?i)^\s*<\s?(?:rho|ρ)\b", " phase s "),
    (r"^\s*<\s?(?=[^\W\d_])(?!.*>)", " phase "),
    (r"M\s?(?:Ω|[Oo]hms?\b)", " megohm "),
    (r"(?<![A-Za-z])m\s?(?:Ω|[Oo]hms?\b)", " milliohm "),
    (r"(?<![A-Za-z])[kK]\s?(?:Ω|[Oo]hms?\b)", " kohm "),
    (r"(?<=[(\[/])mS\b", " millisiemens "),
    (r"(?i)^((?:y|yin|admittance|conductance|susceptance)\b.*[(\[/])S\b", r"\1 siemens "),
    (r"(^|[(\[:_]|\s)\s*[-−–](?=[^\W\d_]|\|)|^\s*[-−–]\s", r"\1 minus "),
    (r"(?i)\b([zy])(?:''|″|′′)", r"\1 im "),
    (r"(?i)(?<!')\b([zy])['′]", r"\1 re "),
    (r"(?i)^\s*([rx])[\s_]*(?:\(?(?:parallel|par|p)\b\)?|\|\||//)|\bparallel ([rx])\b", r"\1\2p "),
    (r"Ω", " ohm "),
    (r"°", " deg "),
    (r"∠", " phase "),
    (r"\|([^|]*)\|", r" \1 mag "),
    (r"(?i)return[\s_-]*loss", " rl "),
    (r"(?i)\b(?:ref(?:erence)?|port|system)[\s._]*(?:imp(?:edance)?|z)\b", " z0 "),
    (r"(?i)\b(re|im|db|mag|ang)(?=trc\d|[szy]\d\d|z\b)", r"\1 "),
    (r"(?i)\b(freq|z|r|x)(?=[kmg]?hz\b|re\b|im\b|mag\b|real\b|imag\b)", r"\1 "),
]
_PARAMETER = re.compile(r"(?i)(?<![a-z])([szy])(dd)?[\s_]?[\[(]?(\d),?\s?(\d)(?!\d)[\])]?")
_REFERENCE = re.compile(r"(?i)(?<![\w.])(\d+(?:\.\d+)?)\s*ohms?\b|(?<=swr)\s*\(?(\d\d+)\)?")
_UNCERTAINTY = re.compile(
    r"(?i)(?<![a-z])(?:u\s?[(_]|(?:unc|uncertainty|std|stdev|sd|err|error)(?![a-z]))|[±Δ]"
)
_NUMBERED = re.compile(r"(freq|logmag|linmag|phase|real|imag|swr|trace|trc|tr|ch|channel|v)\d{1,2}")


def parse_heading(text: str) -> Heading | None:
    """None if the heading has a word outside the grammar, contradicts itself, or says nothing."""
    if len(text) > 200:
        return None
    text = plain(text)
    if _UNCERTAINTY.search(text):
        return Heading("uncertainty")
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    meanings: list[dict[str, Any]] = [
        {"quantity": letter.lower(), "ports": (int(i), int(j)), "differential": bool(mode)}
        for letter, mode, i, j in _PARAMETER.findall(text)
    ]
    if len(meanings) > 1 or text.count(" minus ") > 1:
        return None
    text = _PARAMETER.sub(" ", text)
    meanings += [{"reference": float(one or other)} for one, other in _REFERENCE.findall(text)]
    meanings += [{"ports": (int(port),) * 2} for port in re.findall(r"(?i)\bport\s?(\d)\b", text)]
    text = re.sub(r"(?i)\bport\s?\d\b|(?:(?<=trace)|(?<=channel))\s\d\b|\[\]", " ", _REFERENCE.sub(" ", text))
    bare = "".join(
        character
        for character in unicodedata.normalize("NFD", text.lower())
        if not unicodedata.combining(character)
    )
    for word in re.findall(r"[^\W_]+|[%Δ∆δ*^√×·]", bare):
        word = numbered[1] if (numbered := _NUMBERED.fullmatch(word)) else word
        if word not in _MEANINGS:
            return None
        meanings.append(_MEANINGS[word])
    return _agreed(meanings)


def _agreed(meanings: list[dict[str, Any]]) -> Heading | None:
    """The one heading that all its words allow, or None if two of them disagree."""
    said = {
        key: {meaning[key] for meaning in meanings if key in meaning}
        for key in (*Heading._fields, "linear", "theta", "smith")
    }
    parts, quantities = said["part"], said["quantity"]
    if "rl" in parts or "db" in parts:  # "magnitude (dB)" and "return loss (dB)" each name one thing
        parts -= {"mag"} | ({"db"} if "rl" in parts else set())
    if "swr" in quantities:
        quantities.discard("s")
        parts.discard("mag")
    if said.pop("theta") and not quantities:  # analysers write it for the angle of Z
        quantities.add("z")
    if said.pop("smith") and said["unit"] & {"ohm", "siemens"}:  # the chart of an S-parameter shows Z or Y
        quantities.discard("s")
    if said.pop("linear"):
        parts |= set() if parts & {"re", "im"} or "swr" in quantities else {"mag"}
    if any(len(values) > 1 for values in said.values()) or not (quantities or parts):
        return None
    heading = Heading(**{key: next(iter(values), None) for key, values in said.items()})
    if heading.unit in ("ohm", "siemens"):
        implied = "z" if heading.unit == "ohm" else "y"
        if heading.quantity not in (None, implied, "z0"):
            return None
        heading = heading._replace(quantity=heading.quantity or implied)
    if heading.quantity in ("frequency", "swr") and heading.part:
        return None
    return heading
