"""A deck's sources, lines and networks: the EX, TL and NT cards."""

import cmath
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import C0, Integers, Mask
from ..._errors import SceneError
from ..circuit import Line
from ..ports import Connection, Drive, Terminal
from ..segments import length
from .cards import Card
from .dialect import CENTRE, FIRST_END, SECOND_END, Addresses, Site
from .nodes import holds_a_loop

# A wire that only holds terminals is under so many wavelengths long, and over so many from the antenna.
_SHORT, _FAR = 0.05, 3.0
_TINY_WIRE = 0.006  # wavelengths, as EZNEC writes one; its capacitance is then too small to show
_SHORTED = 1e12  # siemens
_SPLIT, _IN_SERIES = "split source", "its halves in series"  # names of terminals
_INVERTER = 0.02  # siemens; any value serves, and one near an antenna's own keeps the circuit well scaled


class Gap(NamedTuple):
    """Where a site is in the antenna. `crossed` is whether another wire passes through that point."""

    at: Terminal
    length: float
    wire: int = 0
    crossed: bool = False

    @property
    def named(self) -> int | None:
        """Its wire, if the point alone leaves that open."""
        return self.wire if self.crossed else None


class Source(NamedTuple):
    site: Site
    phasor: complex
    current: bool
    card: Card


class Link(NamedTuple):
    """A TL or NT card, with its six numbers."""

    ends: tuple[Site, Site]
    numbers: list[float]
    card: Card


def _source(card: Card, addresses: Addresses) -> Source:
    kind = card.whole(0)
    if kind not in ((0, 4) if addresses.nec5 else (0, 5, 6)):
        raise card.error(
            f"{kind} is an incident field. Put a voltage source, EX 0, at the terminals, and use "
            "effective_length or the receive command"
        )
    site = addresses.site(card, 1, card.whole(3) if addresses.nec5 else 0)
    phasor = complex(*card.numbers(4, 6)) or 1  # as in NEC
    return Source(site._replace(end=FIRST_END) if kind == 5 else site, phasor, kind in (4, 6), card)


class Feeding:
    """`sources` and `links`, and the `gap` of segments that the first source spans.

    A split source that cannot be one gap has its sites in `split`, each with 1 or −1 for its direction.
    Far wires that only hold terminals are not `real`. Their segments become named terminals.
    """

    def __init__(
        self,
        cards: list[Card],
        addresses: Addresses,
        wavelength: float | None,
        opened: set[int],
        joints: Integers,
        grounded: Mask,
    ) -> None:
        """`opened` are the segments with a load so large that they are open.

        `joints` (segments, 2) are the segments' nodes, and `grounded` marks the nodes that touch the ground.
        """
        self._joints, self._grounded = joints, grounded
        self.split: dict[Site, int] = {}
        self._segments, self.account = addresses.segments, list[str]()
        by_site = {
            source.site: source
            for source in (_source(card, addresses) for card in cards if card.name == "EX")
        }
        self.sources, self.links = list(by_site.values()), list[Link]()
        for card in (card for card in cards if card.name != "EX"):
            if card.whole(1) == -1 and not (card.whole(0) and addresses.nec5):
                self.links.clear()
            else:
                self.links.append(
                    Link((addresses.site(card, 0), addresses.site(card, 2)), card.numbers(4, 10), card)
                )
        self.real = ~self._far_wires(wavelength, opened)
        self._take_gyrators()
        self.gap = self._take_split_source()
        for source in self.sources[1:]:
            if source.current != self.sources[0].current:
                raise source.card.error("mixes sources of voltage and of current; make them all of one kind")

    def _is_gyrator(self, link: Link, site: Site) -> bool:
        """Whether it only turns the voltage of a source at `site` into a current at its other end."""
        alone = sum(site in link.ends for link in self.links) == 1 and site in link.ends
        driven = any(source.site == site and not source.current for source in self.sources)
        return alone and driven and link.card.name == "NT" and np.flatnonzero(link.numbers).tolist() == [3]

    def _far_wires(self, wavelength: float | None, opened: set[int]) -> Mask:
        """Of each segment. EZNEC and 4nec2 write such wires for stubs, networks and current sources."""
        ends, wire = self._segments["ends"], np.cumsum(self._segments["first"]) - 1
        sizes = np.bincount(wire, length(ends[:, 1] - ends[:, 0]))
        sizes = sizes / (wavelength or 2 * sizes.max())
        sites = [site for link in self.links for site in link.ends]
        inert = np.zeros(sizes.size, bool)
        inert[[wire[site.segment] for site in sites]] = True
        for site in sites:
            is_open = site.segment in opened or any(self._is_gyrator(link, site) for link in self.links)
            inert[wire[site.segment]] &= sizes[wire[site.segment]] < (_SHORT if is_open else _TINY_WIRE)
        # Current flows round a loop however small it is, unless a load opens it.
        closed = holds_a_loop(self._joints)
        inert[
            [wire[site.segment] for site in sites if closed[site.segment] and site.segment not in opened]
        ] = False
        for number in np.flatnonzero(inert) if not inert.all() else ():
            away = length(ends[~inert[wire], 0] - ends[wire == number][0, 0]).min()
            inert[number] = away > _FAR * (wavelength or 2 * np.ptp(ends[~inert[wire]], axis=(0, 1)).max())
        far = inert[wire] & ~inert.all()
        if lines := np.unique(self._segments["line"][far]).tolist():
            self.account.append(
                f"line {', '.join(map(str, lines[:8]))}: a far, tiny wire only holds terminals, and is left "
                "out"
            )
        return far

    def _take_gyrators(self) -> None:
        for index, source in enumerate(self.sources):
            for link in [link for link in self.links if self._is_gyrator(link, source.site)]:
                if not self.real[source.site.segment]:
                    site = link.ends[link.ends[0] == source.site]
                    self.sources[index] = Source(
                        site, -1j * link.numbers[3] * source.phasor, True, source.card
                    )
                    self.links.remove(link)
                    self.account.append(f"line {link.card.line}: NT and its source are one source of current")

    def _next_in_line(self, segment: int, side: int) -> tuple[int, int] | None:
        """The one segment that goes on from an end (0 or 1) of another, and its own further end."""
        node = self._joints[segment, side]
        met = [(other, end) for other, end in np.argwhere(self._joints == node).tolist() if other != segment]
        if len(met) != 1 or self._grounded[node]:
            return None
        return met[0][0], 1 - met[0][1]

    def _halves_of_feed(self) -> dict[Site, int]:
        """The first source, and the equal ones that drive the same way on the segments in line with it."""
        first = self.sources[0]
        halves, sources = {first.site: 1}, {source.site: source for source in self.sources}
        for side in (0, 1) if first.site.end == CENTRE else ():
            step = self._next_in_line(first.site.segment, side)
            while step and (site := Site(step[0], CENTRE)) in sources.keys() - halves.keys():
                direction = 1 if step[1] == side else -1
                if sources[site].current != first.current or not cmath.isclose(
                    direction * sources[site].phasor, first.phasor
                ):
                    break
                halves[site], step = direction, self._next_in_line(*step)
        return halves

    def _take_split_source(self) -> list[Site]:
        """Make one source of a split one, whose impedance is the sum of its parts'. Return the feed's gap."""
        first, halves = self.sources[0], self._halves_of_feed()
        if len(halves) > 1:
            lines = ", ".join(str(source.card.line) for source in self.sources if source.site in halves)
            self.account.append(
                f"line {lines}: equal sources on joined segments are one split source, whose "
                f"impedance is the "
                "sum of those that NEC prints"
            )
            whole = first if first.current else first._replace(phasor=first.phasor * len(halves))
            self.sources = [whole, *(source for source in self.sources if source.site not in halves)]
            sites = sorted(halves)
            own = self._segments[[site.segment for site in sites]]
            in_a_row = sites[-1].segment - sites[0].segment == len(sites) - 1
            linked = any(site in halves for link in self.links for site in link.ends)
            if in_a_row and not linked and not (own["first"] | own["bent"])[1:].any():
                return sites
            self.split = halves
        wired = [source.site for source in self.sources[:1]] + [
            site for link in self.links for site in link.ends
        ]
        if not (wired := [site for site in wired if self.real[site.segment]]):
            raise self.sources[0].card.error("feeds no wire of the antenna; check the TL and NT cards")
        return wired[:1]

    def _name(self, site: Site) -> str:
        """The two addresses of the point between two segments have one name."""
        own = self._segments[site.segment]
        number = np.count_nonzero(self._segments["tag"][: site.segment + 1] == own["tag"]) - (
            site.end == FIRST_END
        )
        return f"tag {own['tag']}, {'segment' if site.end == CENTRE else 'point'} {number}"

    def parts(self, gap_at: Callable[[Site, bool], Gap]) -> dict[str, Any]:
        """The arguments of `Wires`. `gap_at(site, driven)` gives the gap for a site on a real wire."""

        def terminal(site: Site, driven: bool) -> Gap:
            return gap_at(site, driven) if self.real[site.segment] else Gap(self._name(site), 1.0)

        first, drives = self.sources[0], []
        for site, phasor, current, card in self.sources[1:]:
            gap, (ratio, phase) = terminal(site, True), cmath.polar(phasor / first.phasor)
            options = {"current": current, "length": gap.length, "wire": gap.named}
            drives.append(_made(card, Drive, gap.at, ratio, math.degrees(phase), **options))
        connections = _in_series({terminal(site, True): way for site, way in self.split.items()}, first.card)
        for link in self.links:
            start, stop = (terminal(site, False) for site in link.ends)
            connections.append(_connection(link.card, start, stop, **self._two_port(link)))
        named = None if self.real[first.site.segment] else self._name(first.site)
        return {
            "drives": tuple(drives),
            "connections": tuple(connections),
            "feed_at": _SPLIT if self.split else named,
        }

    def _two_port(self, link: Link) -> dict[str, Any]:
        numbers = np.clip(link.numbers, -_SHORTED, _SHORTED).tolist()
        if link.card.name == "NT":
            return {"admittances": tuple(numbers)}
        impedance, metres, *shunts = numbers
        if not impedance:
            raise link.card.error("needs the line's impedance as its fifth field")
        found = {
            "crossed": impedance < 0,
            "admittances": (*shunts[:2], 0, 0, *shunts[2:]) if any(shunts) else None,
        }
        if metres <= 0 and all(self.real[end.segment] for end in link.ends):
            return found | {"line_impedance": abs(impedance)}
        if metres <= 0:
            shares = {CENTRE: [0.5, 0.5], FIRST_END: [1, 0], SECOND_END: [0, 1]}
            metres = math.dist(*(shares[end] @ self._segments["ends"][segment] for segment, end in link.ends))
        return found | {"parts": (_made(link.card, Line, metres / C0, abs(impedance)),)}


def _connection(card: Card, start: Gap, stop: Gap, **options: Any) -> Connection:
    wires = (start.wire, stop.wire) if start.crossed or stop.crossed else None
    return _made(
        card, Connection, start.at, stop.at, lengths=(start.length, stop.length), wires=wires, **options
    )


def _in_series(directions: dict[Gap, int], card: Card) -> list[Connection]:
    """Connections that put gaps in series across the feed.

    All that meets at a pair of terminals is in parallel, and an impedance inverter (Y12 = jB, Y11 = Y22 = 0)
    turns that into series. So each gap has one, and one more leads to the feed.
    """
    ends = {Gap(_SPLIT, 1.0): -1} | directions if directions else {}
    return [
        _connection(card, Gap(_IN_SERIES, 1.0), gap, admittances=(0, 0, 0, direction * _INVERTER, 0, 0))
        for gap, direction in ends.items()
    ]


def _made(card: Card, cls: Any, *arguments: Any, **options: Any) -> Any:
    try:
        return cls(*arguments, **options)
    except SceneError as error:
        raise card.error(f"makes a {cls.__name__.lower()} whose {error}") from None
