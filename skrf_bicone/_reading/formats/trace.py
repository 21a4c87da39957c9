"""What every parser is given and returns, and the number formats that they share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Complexes, Numbers, Reals
from ..._cells import TextFile
from ..._messages import Message, Remedy, Term, give
from ..._scene.units import spelt_in_files

UNITS = spelt_in_files("Hz")
FORMS = ("ri", "ma", "db", "rl", "rx", "ma-rad", "db-rad")
SPELLING = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz"}
NOT_UNDERSTOOD = "not understood: "
MAX_BYTES = 64_000_000
NOT_MEASURED = 1.1e-10
"""Analysers fill what they did not measure with −200 dB or less; no measurement comes near that."""


@dataclass(frozen=True)
class Request(TextFile):
    """The file's name and the arguments of `read_vna` that settle what it leaves open."""

    port: int | None = None
    unit: str | None = None
    form: str | None = None
    z0: float | None = None
    columns: tuple[int, ...] | None = None
    balanced: bool = False
    sheet: str | None = None

    def agreed(self, name: str, stated: object) -> None:
        """Refuse an argument that contradicts the file, rather than ignore either."""
        given = getattr(self, name)
        if given is not None and given != stated:
            raise self.error(
                Message(
                    [f"the file states {name} {stated}, but ", Term("argument", name, given), " was given"],
                    "leave it out",
                )
            )

    def pick_port(self, present: Iterable[int]) -> int:
        """`present` lists the ports that hold a reflection."""
        ports = sorted(set(present))
        listed = ", ".join(map(str, ports))
        if self.port is not None and self.port not in ports:
            raise self.error(
                Message(
                    f"holds no reflection for port {self.port}",
                    Remedy("choose ", Term("argument", "port"), f" from {listed}"),
                )
            )
        if self.port is None and len(ports) > 1:
            self.notice(
                Message(
                    f"holds ports {listed}; port {ports[0]} was read",
                    give("port", " to choose"),
                    code="ambiguous-file",
                )
            )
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
