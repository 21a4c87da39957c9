"""What every parser is given and returns, and the number formats that they share."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Complexes, Numbers, Reals
from ..._errors import DataWarning, FileError, shown, warn
from ..._scene.units import spelt_in_files

UNITS = spelt_in_files("Hz")
FORMS = ("ri", "ma", "db", "rl", "rx", "ma-rad", "db-rad")
SPELLING = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz"}
NOT_UNDERSTOOD = "not understood: "
MAX_BYTES = 64_000_000
MAX_CELLS = 2000
NOT_MEASURED = 1.1e-10
"""Analysers fill what they did not measure with −200 dB or less; no measurement comes near that."""
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)", re.IGNORECASE | re.ASCII
)


@dataclass(frozen=True)
class Request:
    """The file's name and the arguments of `read_vna` that settle what it leaves open."""

    path: str
    port: int | None = None
    unit: str | None = None
    form: str | None = None
    z0: float | None = None
    columns: tuple[int, ...] | None = None
    decimal: str | None = None
    balanced: bool = False
    sheet: str | None = None

    def error(self, problem: str, line: int | None = None) -> FileError:
        return FileError(f"{self.path}{f', line {line}' if line else ''}: {problem}")

    def notice(self, message: str) -> None:
        warn(f"{self.path}: {message}", DataWarning)

    def agreed(self, name: str, stated: object) -> None:
        """Refuse an argument that contradicts the file, rather than ignore either."""
        given = getattr(self, name)
        if given is not None and given != stated:
            raise self.error(f"the file states {name} {stated}, but {name}={given} was given; leave it out")

    def number(self, text: str, line: int) -> float:
        if len(text) > 100 or not _NUMBER.fullmatch(text):
            raise self.error(f"{shown(text)} is not a number; mend or remove that row", line)
        return float(text.lower().replace("d", "e"))

    def pick_port(self, present: Iterable[int]) -> int:
        """`present` lists the ports that hold a reflection."""
        ports = sorted(set(present))
        listed = ", ".join(map(str, ports))
        if self.port is not None and self.port not in ports:
            raise self.error(f"holds no reflection for port {self.port}; choose port= (--port) from {listed}")
        if self.port is None and len(ports) > 1:
            self.notice(f"holds ports {listed}; port {ports[0]} was read. Give port= (--port) to choose")
        return self.port or ports[0]


class Trace(NamedTuple):
    """One port's sweep as the file has it. `part` says if only a magnitude or a phase is known.

    `comments` are the file's own. `account` says how it was read, one matter to a line.
    """

    frequency: Reals
    s11: Complexes
    z0: Reals | float
    part: str = "complex"
    comments: str = ""
    account: tuple[str, ...] = ()


def reference_line(z0: float, stated: bool, request: Request) -> str:
    return f"reference: {z0:g} ohm ({'stated' if stated else 'given' if request.z0 else 'assumed'})"


def to_complex(form: str, first: Reals, second: Reals) -> Complexes:
    if form in ("ri", "rx"):
        return first + 1j * second
    angle = second if form.endswith("-rad") else np.radians(second)
    size = {"ma": first, "db": 10 ** (first / 20), "rl": 10 ** (-first / 20)}[form[:2]]
    return size * np.exp(1j * angle)


def reflection_of(impedance: Numbers, z0: Reals | float) -> Array:
    return (impedance - z0) / (impedance + z0)


def check_ending(text: str, rows: list[tuple[int, list[str]]], request: Request) -> None:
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
