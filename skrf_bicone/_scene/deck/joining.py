"""From a deck's segments to wires, joined by NEC's rule and set about the feed."""

import itertools
import re
from typing import Any, cast

import numpy as np

from ..._arrays import Integers, Reals
from ..._errors import SceneError
from ..._messages import as_message
from ..joints import SAME_POINT, pieces_of
from ..materials.base import Medium
from ..ports import Point
from ..segments import length, to_segment
from ..wires import CENTRED_SHARE, MAX_POINTS, Load, Wire, Wires
from .cards import DeckError
from .dialect import CENTRE, FIRST_END, Site
from .feeding import Feeding, Gap
from .loading import Loading
from .nodes import standing_on_surface

# A gap at a wire's end cannot be centred there, so it is made short: this share of the segment, or so many
# radii.
_AT_AN_END, _LEAST_RADII = 0.125, 4.0


class Joining:
    """`antenna` has its `feed` at the origin.

    `contacts` are the lines of wires that end on z = 0 from above, each with that place. `lines` are the
    wires' own.
    """

    def __init__(
        self, segments: Any, loading: Loading, feeding: Feeding, nodes: Reals, ends: Integers, on_ground: bool
    ) -> None:
        """`ends` (segments, 2) index the `nodes` (nodes, 3)."""
        self.doubts: list[str] = []
        self._segments, self._loading = segments, loading
        single = np.zeros(segments.size, bool)
        single[np.unique(np.sort(ends), axis=0, return_index=True)[1]] = True
        sites = [
            *feeding.gap,
            *feeding.split,
            *(source.site for source in feeding.sources),
            *(end for link in feeding.links for end in link.ends),
        ]
        self._loaded, self._real = {site for site, _, _ in loading.lumped}, feeding.real
        self._ports = set(sites)
        if not single.all():
            self._refuse_to_drop(single, [site.segment for site in (*sites, *self._loaded)])
        single &= feeding.real
        self._ends, self._driven = nodes[ends], {*(source.site for source in feeding.sources), *feeding.split}
        runs = self._runs(single, ends)
        if sum(len(corners) for corners in runs) > MAX_POINTS:
            raise DeckError("", f"its wires have over the limit of {MAX_POINTS} corners; use fewer")
        standing, end = np.nonzero(standing_on_surface(nodes, ends)[ends])
        self.contacts = list(
            zip(segments["line"][standing].tolist(), nodes[ends[standing, end]].tolist(), strict=True)
        )
        self._corners, self._free = (
            {corner for corners in runs for corner in corners},
            np.bincount(ends[single].ravel(), minlength=len(nodes))[ends] == 1,
        )
        self._free &= ~(on_ground & (nodes[ends, 2] == 0))
        first, last = (
            self._stretch(feeding.gap[place], feeding.gap[place] in self._driven) for place in (0, -1)
        )
        self.feed = (first[0] + last[1]) / 2
        runs.sort(key=lambda corners: not corners[0] <= feeding.gap[0].segment < corners[-1])
        self.lines = [int(segments["line"][corners[0]]) for corners in runs]
        self._wire_of = np.full(segments.size, -1)
        for number, corners in enumerate(runs):
            self._wire_of[corners[0] : corners[-1]] = number
        gap, circuit = float(length(last[1] - first[0])), feeding.parts(self._gap_at)
        self.antenna = self._antenna(tuple(map(self._wire, runs)), gap, tuple(self._loads()), circuit)

    def _stretch(self, site: Site, whole: bool) -> Reals:
        """The two ends of the gap for a site.

        Unless it is `whole`, it stands for NEC's current at a centre.
        """
        segment, end = site
        start, stop = self._ends[segment]
        size = length(stop - start)
        along, middle, knot = (stop - start) / size, (start + stop) / 2, segment + (end != FIRST_END)
        if end == CENTRE:
            size *= 1 if whole or site in self._loaded else CENTRED_SHARE
        elif knot not in self._corners:
            middle, size = self._ends[knot, 0], length(np.diff(self._ends[knot - 1 : knot + 1], axis=1)).min()
        elif self._free[segment, end - 1]:
            raise DeckError(
                f"line {self._segments['line'][segment]}",
                "has a source, a load or a line on a free end, where no current flows; move it inward",
            )
        else:
            size = min(max(_AT_AN_END * size, _LEAST_RADII * self._segments["radius"][segment]), size / 2)
            middle = start + along * size / 2 if end == FIRST_END else stop - along * size / 2
        return middle + np.outer([-0.5, 0.5], along * size)

    def _gap_at(self, site: Site, whole: bool) -> Gap:
        start, stop = self._stretch(site, whole) - self.feed
        middle, wire = (start + stop).round(14) / 2, int(self._wire_of[site.segment])
        others = self._ends[(self._wire_of != wire) & (self._wire_of >= 0)]
        distance = to_segment(middle + self.feed, others[:, 0], others[:, 1])[1]
        crossed = bool((distance <= 2 * SAME_POINT * self._segments["radius"].max()).any())
        return Gap(tuple(middle.tolist()), float(length(stop - start)), wire, crossed)

    def _refuse_to_drop(self, single: Any, needed: list[int]) -> None:
        lines = self._segments["line"]
        for index in (index for index in needed if not single[index]):
            raise DeckError(
                f"line {lines[index]}",
                "has a source, a load or a line on a segment that is there twice; delete one",
            )
        self.doubts.append(
            f"line {lines[~single][0]}: {(~single).sum()} segments are there twice, and count once"
        )

    def _runs(self, single: Any, ends: Integers) -> list[list[int]]:
        """Each wire, as the segments at which it has a point; the last is one past its end.

        Between those, the segments' ends are set on a straight line again.
        """
        segments, makes, degree = self._segments, self._loading.makes, np.bincount(ends[single].ravel())
        runs: list[list[int]] = []
        for i in np.flatnonzero(single).tolist():
            radius = segments["radius"][max(i - 1, 0) : i + 1]
            if (
                segments["first"][i]
                or not single[i - 1]
                or makes[i] != makes[i - 1]
                or np.ptp(radius) > 1e-9 * radius[0]
            ):
                runs.append([i, i + 1])
            elif segments["bent"][i] or degree[ends[i, 0]] > 2 or self._crosses(i):
                runs[-1].append(i + 1)
            else:
                runs[-1][-1] = i + 1
        for start, stop in ((a, b) for corners in runs for a, b in itertools.pairwise(corners) if b - a > 1):
            given, first, last = segments["ends"][start:stop], self._ends[start, 0], self._ends[stop - 1, 1]
            along = length(given - given[0, 0])
            self._ends[start:stop] = first + along[..., None] / along[-1, 1] * (last - first)
            self._ends[stop - 1, 1] = last
        return runs

    def _crosses(self, index: int) -> bool:
        """Whether a segment begins in the surface, where its wire comes from another height."""
        return bool(self._ends[index, 0, 2] == 0 != self._ends[index - 1, 0, 2])

    def _wire(self, corners: list[int]) -> Wire:
        points = np.vstack([self._ends[corners[:-1], 0], self._ends[corners[-1] - 1, 1]]) - self.feed
        make, own = self._loading.makes[corners[0]], self._segments[corners[0]]
        try:
            return Wire(
                tuple(map(tuple, points.round(14).tolist())),
                float(own["radius"]),
                conductivity=make.conductivity,
                resistance=make.resistance,
                inductance=make.inductance,
                jacket=None if make.jacket_eps_r is None else Medium(make.jacket_eps_r),
                jacket_radius=make.jacket_radius,
            )
        except SceneError as error:
            raise DeckError(
                f"line {own['line']}", f"makes, with its LD cards, a wire whose {error}"
            ) from None

    def _loads(self) -> list[Load]:
        loads = []
        for site, card, parts in (load for load in self._loading.lumped if self._real[load[0].segment]):
            gap = self._gap_at(site, True)
            try:  # in a gap it is exactly in series, so it shares that gap's current
                centred = site.end == CENTRE and site not in self._ports
                loads.append(
                    Load(cast(Point, gap.at), length=gap.length, centred=centred, wire=gap.named, **parts)
                )
            except SceneError as error:
                raise card.error(f"makes a load whose {error}") from None
        return loads

    def _by_line(self, error: SceneError) -> tuple[str, str]:
        """Wires are named by their cards' lines, and places in the deck's own coordinates."""
        own = re.match(r"wires\.(\d+)", error.field)
        problem = re.sub(
            r"wire (\d+)", lambda match: f"the wire of line {self.lines[int(match[1])]}", error.problem
        )
        problem = re.sub(r" near \(.*?\)", "", problem)
        return (f"line {self.lines[int(own[1])]}", f"the wire {problem}") if own else (error.field, problem)

    def _antenna(
        self, wires: tuple[Wire, ...], gap: float, loads: tuple[Load, ...], circuit: dict[str, Any]
    ) -> Wires:
        """Wires that touch where NEC has no joint stay apart, as in NEC."""
        try:
            checked = Wires(wires, gap, loads, **circuit)
            lines = [np.array(wire.points) for wire in wires]
            radius = np.array([wire.radius for wire in wires])
            extra = np.bincount(pieces_of(lines, radius, True).wire) - [len(line) - 1 for line in lines]
            if not extra.any():
                return checked
            where = f"line {self.lines[extra.argmax()]}"
            problem = "another wire ends on the middle of a segment"
        except SceneError as error:
            where, problem = self._by_line(error)
        self.doubts.append(
            f"{where}: {as_message(problem).changed(remedies=[])}. NEC makes no joint there, and nor "
            f"do we; if they are "
            "meant to join, give both a segment's end at that point"
        )
        try:
            return Wires(wires, gap, loads, joints="shared", **circuit)
        except SceneError as error:
            raise DeckError(*self._by_line(error)) from None
