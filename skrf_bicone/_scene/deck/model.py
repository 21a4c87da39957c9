"""A whole deck: which of its cards count, and the parts of a scene that they give."""

import dataclasses
import functools
import itertools
import re
from typing import NamedTuple

import numpy as np

from ..._arrays import C0, Reals
from ..._errors import SceneError
from ..segments import length
from ..surroundings import Ground
from ..wires import Wires
from .cards import Card, DeckError, doubtful_operator, parsed
from .coarseness import too_coarse
from .control import band_of, ground_of, note_second_ground, settled_ground
from .dialect import Addresses, is_nec5
from .feeding import Feeding
from .geometry import Geometry
from .joining import Joining
from .loading import Loading
from .nodes import nodes_of, standing_on_surface
from .patches import outlines_of, plates_of, put_ends_on, radials_of

_SHAPES = ("GW", "GA", "GH", "GM", "GR", "GX", "GS", "SP", "SM")
_RUNS = ("XQ", "RP", "NE", "NH")
_OUTPUTS = (*_RUNS, "PT", "PQ", "PL", "CP", "WG", "GP", "Z0", "ZO", "MP")
_REFUSED = {
    "GF": "reads a stored structure; put that structure's own cards in its place",
    "NX": "begins another structure; give each a file of its own",
}
_SETS = {"EX": ("EX",), "LD": ("LD",), "TL": ("TL", "NT"), "GN": ("GN",)}


class Model(NamedTuple):
    """The `account` says how the deck was read, and the `doubts` what its author may not have meant."""

    antenna: Wires
    ground: Ground | None
    feed_height: float
    band: Reals | None
    account: list[str]
    doubts: list[str]


def _geometry(cards: list[Card], nec5: bool) -> Geometry:
    """Follow the cards that draw wires, and refuse unknown cards and wires that cannot be."""
    geometry, closed = Geometry(), False
    for before, card, following in zip([None, *cards], cards, [*cards[1:], None], strict=False):
        if card.name in _REFUSED:
            raise card.error(_REFUSED[card.name])
        if card.name == "GH" and nec5:
            raise card.error("has other fields in NEC-5 than in NEC-2; give the helix as GW cards")
        if card.name in _SHAPES and closed:
            raise card.error("comes after GE, which ends the geometry; move it above that")
        if card.name in ("SP", "SM"):
            later = itertools.dropwhile(lambda other, own=card: other is not own, cards)  # type: ignore[misc]
            continued = itertools.takewhile(
                lambda other: other.name == "SC", itertools.islice(later, 1, None)
            )
            geometry.surface(card, list(continued))
        elif card.name in _SHAPES:
            geometry.follow(card, following)
        elif card.name == "SC":
            if before is None or before.name not in ("SP", "SM", "SC"):
                raise card.error("must follow the SP or SM card that it continues")
        elif card.name == "GC" and (before is None or before.name != "GW"):
            raise card.error("must follow the GW card that it tapers")
        elif card.name not in (*_OUTPUTS, "GC", "GD", "GE", "GN", "FR", "EX", "LD", "TL", "NT", "EK", "KH"):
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


def _first_run(cards: list[Card], nec5: bool, doubts: list[str]) -> dict[str, list[Card]]:
    """The cards of each of the `_SETS` for the first run. A deck may go on to others.

    With only one run, 4nec2 and xnec2c take the cards in any order, and so do we. NEC-2 itself does not.
    """
    source = next((card.line for card in cards if card.name == "EX"), None)
    if source is None:
        raise DeckError("", "has no source; add one, as in EX 0 1 5 0 1 0 for segment 5 of tag 1")
    sets = _SETS | {"GN": ("GN", "GD") if nec5 else ("GN",)}
    runs = [card.line for card in cards if card.name in _RUNS and card.line > source]
    settings = [card for card in cards if any(card.name in names for names in sets.values())]
    run = runs[0] if runs and any(runs[0] < card.line < runs[-1] for card in settings) else np.inf
    found = {}
    for name, names in sets.items():
        own = [card for card in settings if card.name in names]
        found[name] = taken = [card for card in own if card.line < run]
        known = {tuple(card.fields) for card in taken}
        for card in itertools.islice((card for card in own if tuple(card.fields) not in known), 1):
            doubts.append(
                f"line {card.line}: {card.name} comes after the run of line {run}, and only the first run is "
                "read; to use it, move it above that line"
            )
        if runs and taken and taken[-1].line > runs[-1]:
            doubts.append(
                f"line {taken[-1].line}: {taken[-1].name} comes after the last run, where NEC-2 passes over "
                f"it. We use it, as 4nec2 does; move it above line {runs[0]}, or delete it"
            )
        elif name != "GN" and taken and (apart := _last_group(cards, taken)) and apart.whole(0) != -1:
            doubts.append(
                f"line {apart.line}: to NEC-2, {apart.name} after another kind of card drops the earlier "
                "ones. We keep them all; put them together, or delete those that are not meant"
            )
    return found


def _last_group(cards: list[Card], taken: list[Card]) -> Card | None:
    """The first card of the last group, if other cards part the `taken` ones."""
    lines = {card.line for card in taken}
    groups = [list(run) for own, run in itertools.groupby(cards, lambda card: card.line in lines) if own]
    return groups[-1][0] if len(groups) > 1 else None


def _with_surfaces(
    joining: Joining, outlines: list[tuple[Reals, int]], soil: Card | None, account: list[str]
) -> Wires:
    """The antenna with the deck's patches as plates, and with the radials of its ground screen."""
    antenna, radials = joining.antenna, radials_of(soil, joining.feed)
    if outlines:
        account.append(
            f"patches: {len(outlines)} flat plates, which the solver divides anew. They need not enclose a "
            "volume, as NEC's must, and a wire joins one wherever it ends on it"
        )
    if radials:
        account.append(
            f"ground screen: {len(radials)} radial wires in the surface, solved with the antenna. NEC only "
            "changes the ground's reflection for them, so its impedance differs"
        )
    if not (outlines or radials):
        return antenna
    try:
        plates = plates_of(outlines, joining.feed)
        return dataclasses.replace(antenna, wires=antenna.wires + radials, plates=plates)
    except DeckError:
        raise
    except SceneError as error:
        lines = {
            "plates": [line for _, line in outlines],
            "wires": joining.lines + [soil.line if soil else 0] * len(radials),
        }
        problem = re.sub(r" near \(.*?\)", "", f"{error.field} {error.problem}")
        problem = re.sub(
            r"(plate|wire)(?:s\.| )(\d+)",
            lambda part: f"the {part[1]} of line {lines[part[1] + 's'][int(part[2])]}",
            problem,
        )
        raise DeckError("", problem) from None


@functools.lru_cache(8)
def model_of(text: str) -> Model:
    """Follow the cards in NEC's order: the geometry, the loads, the circuit, and then the ground."""
    cards = parsed(text)[0]
    doubts = list(filter(None, map(doubtful_operator, cards)))
    nec5, reason = is_nec5(text, cards)
    geometry, run = _geometry(cards, nec5), _first_run(cards, nec5, doubts)
    addresses, sweeps = (
        Addresses(geometry.segments, nec5, doubts),
        [card for card in cards if card.name == "FR"],
    )
    band, soil = band_of(sweeps), next(reversed(run["GN"]), None)
    flags = [card for card in cards if card.name == "GE" and card.fields[:1] and card.fields[0][-1].isdigit()]
    flag = flags[0].whole(0) if flags else 0
    section = geometry.grounded_section if flag else geometry.section
    loading = Loading(run["LD"], addresses, section, 1e6 * sweeps[0].numbers(4, 5)[0] if sweeps else None)
    on_ground, wavelength = ground_of(soil, nec5) is not None, None if band is None else C0 / band[-1]
    outlines = outlines_of(geometry.patches, on_ground and soil is not None and soil.whole(0) == 1)
    put_ends_on(outlines, geometry.segments["ends"])
    nodes, joints = nodes_of(geometry.segments["ends"], on_ground)
    grounded = on_ground & standing_on_surface(nodes, joints)
    feeding = Feeding([*run["EX"], *run["TL"]], addresses, wavelength, loading.opened, joints, grounded)
    notes: list[str] = []
    joining = Joining(geometry.segments, loading, feeding, nodes, joints, on_ground)
    antenna, place = (
        _with_surfaces(joining, outlines, soil, notes),
        ", ".join(f"{coordinate:.6g}" for coordinate in joining.feed.round(12) + 0.0),
    )
    counts = {
        "lumped loads": antenna.loads,
        "further sources": antenna.drives,
        "connections": antenna.connections,
    }
    held = ", ".join(
        f"{len(items)} {name}" for name, items in counts.items() if items or name == "lumped loads"
    )
    account = [
        f"NEC deck: {geometry.segments.size} segments as {len(joining.antenna.wires)} wires, with {held}; "
        "the solver divides them anew",
        *[f"dialect: NEC-5, {reason}; sources, loads and lines are at the segments' ends"] * nec5,
        *[f"dialect: NEC-2, {reason}"] * bool(reason and not nec5),
        f"feed: the source of line {feeding.sources[0].card.line}, "
        + (f"at {antenna.feed_at!r}, which connections join to" if antenna.feed_at else "as")
        + f" a gap of {antenna.gap:.4g} m at ({place}), which becomes the axis x = y = 0",
        *geometry.account,
        *notes,
        *loading.account,
        *feeding.account,
        *too_coarse(geometry.segments, joints, feeding.real, feeding.gap[0].segment, wavelength),
    ]
    has_radials = len(antenna.wires) > len(joining.antenna.wires)
    contacts = [line for line, place in joining.contacts if not has_radials or any(place)]
    first: list[str] = []  # a wrong ground matters most
    ground = settled_ground(soil, nec5, flag, contacts, account, first)
    note_second_ground(cards, nec5, account, first)
    names = {card.name for card in cards}
    if any(wire.jacket for wire in antenna.wires):
        account.append("insulation: solved as a jacket, where 4nec2 puts an inductance in its place")
    if names & {"EK", "KH"}:
        account.append("kernel: that of a tube at every distance, whatever EK or KH ask for")
    if passed := sorted(names & set(_OUTPUTS)):
        account.append(f"passed over, since they change no result: {', '.join(passed)}")
    doubts = first + doubts + geometry.doubts + loading.doubts + joining.doubts
    return Model(antenna, ground, float(joining.feed[2]), band, account, doubts)
