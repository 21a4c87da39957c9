"""What a Touchstone file's comments say about its ports: their order, and their reference impedances."""

import itertools
import re

from .titles import stated_parameters
from .trace import Request

_PORT_Z = re.compile(r"(?i)\W*port\s?z\b")
_ONE_PORT_Z = re.compile(
    r"(?i)port\s?(\d+)\s*[:=]\s*([\d.,]+(?:e[-+]?\d+)?)\s*(?:[-+]\s*[ji]\s*([-+]?[\d.,]+))?"
)
_COLUMN_HEADING = re.compile(r"(?i)\W*fr[eé]q")
_CONTINUED_HEADING = re.compile(r"(?i)\W*(?:re|im|db|mag|ang)\W?s\d\d")


def stated_order(comments: list[str], ports: int) -> list[tuple[int, int]] | None:
    """The instrument's ports for each pair of columns, if the comments name every one.

    A heading over the columns is taken as it stands. Any other list, such as "Measurements: S22, S12, S21,
    S11", may only list the traces, so it counts only if it is Touchstone's order with the ports renamed.
    """
    for index, line in reversed(list(enumerate(comments))):
        continued = itertools.takewhile(_CONTINUED_HEADING.match, comments[index + 1 :])
        stated = stated_parameters([line, *(f"freq {heading}" for heading in continued)])
        numbers = [row for row, column in stated if row == column]
        by_rows = list(itertools.product(numbers, repeat=2))
        if len(numbers) != ports or sorted(stated) != sorted(by_rows):
            continue
        usual = [pair[::-1] for pair in by_rows] if ports == 2 else by_rows
        if stated == usual or _COLUMN_HEADING.match(line):
            return stated
    return None


def stated_impedances(comments: list[str], numbers: list[int], request: Request) -> list[float] | None:
    """The references of the ports with those `numbers`, from Rohde & Schwarz's "PortZ Port1:100+j0 ..."."""
    lines = [line for line in comments if _PORT_Z.match(line)]
    listed = {int(port): parts for line in lines for port, *parts in _ONE_PORT_Z.findall(line)}
    if not listed:
        return None
    if not listed.keys() >= set(numbers):
        if len(listed) != len(numbers):
            raise request.error("its PortZ comment does not give each port's impedance; save it renormalised")
        numbers = sorted(listed)
    references = []
    for number in numbers:
        resistance, reactance = (request.number(text.replace(",", ".") or "0", 0) for text in listed[number])
        if reactance:
            raise request.error(
                f"its PortZ comment gives port {number} a complex reference, with no wave definition stated; "
                "save against a real one"
            )
        references.append(resistance)
    return references
