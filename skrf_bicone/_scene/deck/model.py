"""A whole deck: which of its cards count, and the parts of a scene that they give."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ..._arrays import Reals
from ..segments import length
from ..surroundings import PEC, Ground
from ..wires import Wires
from .cards import Card, DeckError, parsed
from .control import Loading, band_of, ground_of, source_of
from .geometry import Geometry
from .joining import Joining

_SHAPES = ("GW", "GA", "GH", "GM", "GR", "GX", "GS")
_RUNS = ("XQ", "RP", "NE", "NH")
_OUTPUTS = (*_RUNS, "PT", "PQ", "PL", "CP", "WG", "Z0", "ZO")
_PATCH = "is a surface patch, and we solve wires only; make the surface a grid of wires"
_REFUSED = {
    "TL": "is a transmission line. Give it as two wires; or if it only feeds the antenna, delete it, move "
    "the source to its far end, and give the cable as the scene's feed",
    "NT": "is a network. Give its parts as LD loads; or if it is at the feed, delete it and give it as the "
    "scene's feed.fixture",
    "SP": _PATCH,
    "SM": _PATCH,
    "SC": _PATCH,
    "GD": "is a second ground or a cliff, but our ground is level; delete the card",
    "GF": "reads a stored structure; put that structure's own cards in its place",
    "NX": "begins another structure; give each a file of its own",
}
_BETTER = {
    0: "solved exactly, where GN 0 asks only for reflection coefficients",
    3: "solved exactly, where GN 3 asks for the impedance over metal",
}


class Model(NamedTuple):
    """The `account` says how the deck was read, and the `doubts` what its author may not have meant."""

    antenna: Wires
    ground: Ground | None
    feed_height: float | None
    band: Reals | None
    account: list[str]
    doubts: list[str]


def _geometry(cards: list[Card]) -> Geometry:
    geometry, closed = Geometry(), False
    for before, card, following in zip([None, *cards], cards, [*cards[1:], None], strict=False):
        if card.name in _REFUSED and (card.name != "GD" or any(card.numbers(4, 6))):
            raise card.error(_REFUSED[card.name])
        if card.name in _SHAPES and closed:
            raise card.error("comes after GE, which ends the geometry; move it above that")
        if card.name in _SHAPES:
            geometry.follow(card, following)
        elif card.name == "GC" and (before is None or before.name != "GW"):
            raise card.error("must follow the GW card that it tapers")
        elif card.name not in (*_OUTPUTS, "GC", "GD", "GE", "GN", "FR", "EX", "LD", "EK", "KH"):
            raise card.error("is no card of NEC-2 that we know; if it is a comment, begin it with CM")
        closed |= card.name == "GE"
    segments = geometry.segments
    if not segments.size:
        raise DeckError("", "has no wire; a deck needs a GW, GA or GH card")
    size = length(segments["ends"][:, 1] - segments["ends"][:, 0])
    for wrong, problem in (
        (~(size > 1e-9), "has no length; give it two different ends"),
        (~(segments["radius"] > 0), "has no radius; give one, or a GC card after it"),
        (~(np.abs(segments["ends"]).max(axis=(1, 2)) < 1e7), "is over 1e7 m away; check its numbers"),
    ):
        for line in segments["line"][wrong][:1]:
            raise DeckError(f"line {line}", f"the wire {problem}")
    return geometry


def _first_run(cards: list[Card], doubts: list[str]) -> dict[str, list[Card]]:
    """The EX, LD and GN cards of the first run. A deck may go on to others."""
    source = next((card.line for card in cards if card.name == "EX"), None)
    if source is None:
        raise DeckError("", "has no source; add one, as in EX 0 1 5 0 1 0 for segment 5 of tag 1")
    runs = [card.line for card in cards if card.name in _RUNS and card.line > source]
    changed = runs and any(
        card.name in ("EX", "LD", "GN") and runs[0] < card.line < runs[-1] for card in cards
    )
    run = runs[0] if changed else np.inf  # with one run, 4nec2 and xnec2c take the cards in any order
    found = {}
    for name in ("EX", "LD", "GN"):
        own = [card for card in cards if card.name == name]
        found[name] = [card for card in own if card.line < run]
        known = {tuple(card.fields) for card in found[name]}
        for card in itertools.islice((card for card in own if tuple(card.fields) not in known), 1):
            doubts.append(
                f"line {card.line}: {name} comes after the run of line {run}, and only the first run is "
                "read; to use it, move it above that line"
            )
    return found


def _settled_ground(
    card: Card | None, flag: int, contacts: list[int], account: list[str], doubts: list[str]
) -> Ground | None:
    ground = ground_of(card)
    if card is None or ground is None:
        account.append("ground: none")
        if flag > 0 and card is None:
            doubts.append("GE says that there is a ground, but no GN card describes one, so there is none")
    elif ground.medium == PEC:
        account.append("ground: metal")
        if contacts and flag <= 0:
            doubts.append(
                f"line {contacts[0]}: the wire touches the metal ground, so it is joined, as with GE 1"
            )
    elif contacts and flag > 0:
        ground = Ground(PEC)
        account.append(f"ground: metal, in place of the soil of line {card.line}")
        doubts.append(
            f"line {contacts[0]}: the wire ends on the soil, which makes no contact that can be solved, so "
            "the ground is taken as metal and its loss is left out. For the real soil, continue the wire "
            "below z = 0 as a rod or as radials"
        )
    else:
        eps_r, sigma = card.numbers(4, 6)
        loss = f"{sigma:g} S/m" if sigma >= 0 else f"imaginary part {sigma:g}"
        account.append(f"ground: eps_r {eps_r:g}, {loss}; {_BETTER.get(card.whole(0), 'solved exactly')}")
    return ground


@functools.lru_cache(8)
def model_of(text: str) -> Model:
    cards = parsed(text)[0]
    geometry, doubts = _geometry(cards), list[str]()
    run, segments = _first_run(cards, doubts), geometry.segments
    sweeps, soil = [card for card in cards if card.name == "FR"], next(reversed(run["GN"]), None)
    band, driven = band_of(sweeps), source_of(run["EX"], segments, doubts)
    loading = Loading(
        run["LD"], segments, geometry.section, 1e6 * sweeps[0].numbers(4, 5)[0] if sweeps else None
    )
    joining = Joining(segments, loading, driven, ground_of(soil) is not None)
    antenna, feed = joining.antenna, joining.feed
    account = [
        f"NEC deck: {segments.size} segments as {len(antenna.wires)} wires, with {len(antenna.loads)} lumped "
        "loads; the solver divides them anew",
        f"feed: the source of line {run['EX'][0].line}, as a gap of {antenna.gap:.4g} m at "
        f"({', '.join(f'{each:.6g}' for each in feed.round(12) + 0.0)}), which becomes the axis x = y = 0",
        *geometry.account,
        *loading.account,
    ]
    flag = next(
        (
            card.whole(0)
            for card in cards
            if card.name == "GE" and card.fields[:1] and card.fields[0][-1].isdigit()
        ),
        0,
    )
    ground = _settled_ground(soil, flag, joining.contacts, account, doubts)
    names = {card.name for card in cards}
    if any(wire.jacket for wire in antenna.wires):
        account.append("insulation: solved as a jacket, where 4nec2 puts an inductance in its place")
    if names & {"EK", "KH"}:
        account.append("kernel: that of a tube at every distance, whatever EK or KH ask for")
    if passed := sorted(names & set(_OUTPUTS)):
        account.append(f"passed over, since they only ask for output: {', '.join(passed)}")
    doubts += geometry.doubts + loading.doubts + joining.doubts
    return Model(antenna, ground, None if ground is None else float(feed[2]), band, account, doubts)
