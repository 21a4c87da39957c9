"""The cards that give a deck's band and its ground."""

import numpy as np

from ..._arrays import FREQUENCY_RANGE, MAX_FREQUENCIES, Reals
from ..._errors import SceneError
from ..materials.base import Medium
from ..materials.dispersive import LossTangent
from ..surroundings import PEC, Ground
from .cards import Card

_BETTER = {
    0: "solved exactly, where GN 0 asks only for reflection coefficients",
    3: "solved exactly, where GN 3 asks for the impedance over metal",
}
_CLIFF_MODES = (2, 3, 5, 6)  # of RP, whose pattern heeds a second ground
_MOST_NAMED = 6


def band_of(cards: list[Card]) -> Reals | None:
    """Every frequency of the FR cards, in Hz."""
    found: list[Reals] = []
    for card in cards:
        count, (start, step) = max(card.whole(1), 1), card.numbers(4, 6)
        if count + sum(map(len, found)) > MAX_FREQUENCIES:
            raise card.error(f"passes the limit of {MAX_FREQUENCIES} frequencies; use fewer")
        with np.errstate(all="ignore"):
            steps = np.arange(count)
            found.append(1e6 * (start * step**steps if card.whole(0) == 1 else start + step * steps))
        if not ((found[-1] >= FREQUENCY_RANGE[0]) & (found[-1] <= FREQUENCY_RANGE[1])).all():
            raise card.error("needs frequencies above 0, in MHz, as in FR 0 1 0 0 14.2")
    return np.unique(np.concatenate(found).round(6)) if found else None


def ground_of(card: Card | None, nec5: bool) -> Ground | None:
    """Of a GN card. To NEC-5, a GD card in its place is metal for the currents."""
    if card is None or (kind := 1 if card.name == "GD" else card.whole(0)) == -1:
        return None
    if kind not in (0, 1, 2, 3):
        raise card.error(f"{kind} is no kind of ground; use -1, 0, 1, 2 or 3")
    if kind == 1:
        return Ground(PEC)
    eps_r, sigma = card.numbers(4, 6)
    if nec5 and card.fields[6:7] != ["NOFILE"] and card.numbers(6, 8) not in ([0, 0], [1, 0]):
        raise card.error("has a magnetic ground, and ours is not; set its permeability to 1")
    try:  # a negative conductivity is the imaginary part of the permittivity
        return Ground(Medium(eps_r, sigma) if sigma >= 0 else LossTangent(eps_r, -sigma / (eps_r or 1)))
    except SceneError as error:
        raise card.error(f"has a ground whose {error}") from None


def _lines(contacts: list[int]) -> str:
    lines = list(dict.fromkeys(contacts))
    return f"line {', '.join(map(str, lines[:_MOST_NAMED]))}{' and more' * (len(lines) > _MOST_NAMED)}"


def settled_ground(
    card: Card | None, nec5: bool, flag: int, contacts: list[int], account: list[str], doubts: list[str]
) -> Ground | None:
    """The ground that is taken, given GE's `flag` and the lines of the wires that end on it."""
    ground = ground_of(card, nec5)
    if card is None or ground is None:
        account.append("ground: none")
        if flag > 0 and card is None:
            doubts.append("GE says that there is a ground, but no GN card describes one, so there is none")
    elif ground.medium == PEC:
        account.append("ground: metal")
        if contacts and flag <= 0:
            doubts.append(
                f"{_lines(contacts)}: the wire touches the metal ground, so it is joined, as with GE 1. With "
                f"GE {flag}, NEC leaves it open"
            )
    elif contacts and flag > 0:
        ground = Ground(PEC)
        account.append(f"ground: metal, in place of the soil of line {card.line}")
        doubts.append(
            f"{_lines(contacts)}: the wire ends on the soil, which makes no contact that can be solved. So "
            f"the ground is taken as metal, in place of the soil of line {card.line}. Gain and pattern are "
            "then not the real ones: a mast's are several dB too high, and a Beverage's 10 dB too low. For "
            "the real soil, continue the wire below z = 0 as a rod or as radials"
        )
    else:
        eps_r, sigma = card.numbers(4, 6)
        loss = f"{sigma:g} S/m" if sigma >= 0 else f"imaginary part {sigma:g}"
        how = _BETTER.get(2 if nec5 else card.whole(0), "solved exactly")
        account.append(f"ground: eps_r {eps_r:g}, {loss}; {how}")
        if contacts:
            doubts.append(
                f"{_lines(contacts)}: the wire stops at the soil and is not connected to it, as GE {flag} "
                "says. To earth it, continue it below z = 0 as a rod or as radials"
            )
    return ground


def note_second_ground(cards: list[Card], nec5: bool, account: list[str], doubts: list[str]) -> None:
    """GD, and the last fields of NEC-2's GN, change only a pattern. It is in doubt if one is asked for."""
    asked = any(card.name == "RP" and (nec5 or card.whole(0) in _CLIFF_MODES) for card in cards)
    for card in cards:
        first = (
            4
            if card.name == "GD"
            else 6
            if card.name == "GN" and not nec5 and card.whole(0) != -1 and card.whole(1) <= 0
            else 0
        )
        if first and any(
            field.strip("0.E+") for field in card.fields[first : first + 2] if field[0] in "0123456789."
        ):
            (doubts if asked else account).append(
                f"line {card.line}: the second ground changes only NEC's far field, and is left out. Gain "
                "and pattern here are over the first"
            )
            return
