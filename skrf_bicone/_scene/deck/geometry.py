"""The segments that a deck's geometry cards make, by the NEC-2 user's guide (Burke and Poggio, 1981)."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import cosdg, sindg

from ..._arrays import Reals
from .cards import Card
from .patches import MAX_PATCHES, PATCH, patches_of

MAX_SEGMENTS = 20_000
SEGMENT = np.dtype(
    [("ends", float, (2, 3)), ("radius", float), ("tag", int), ("line", int), ("first", bool), ("bent", bool)]
)
"""`first` begins a wire, and `bent` is for one that is not straight."""
_MOST_TAGS, _FARTHEST = 10**9, 1e7


class Geometry:
    """`segments` are in NEC's order. If the last card made the whole symmetric, a `section` has so many.

    Over a ground, that symmetry is less, as NEC finds it: `grounded_section`.
    """

    def __init__(self) -> None:
        self.segments: Any = np.zeros(0, SEGMENT)
        self.patches: Any = np.zeros(0, PATCH)
        self.section, self._mirrored, self._upset = 0, False, False
        self.account: list[str] = []
        self.doubts: list[str] = []

    @property
    def grounded_section(self) -> int:
        """A mirror image in z is no longer alike, and nor is anything once it is turned about x or y."""
        section = self.section * (1 + self._mirrored) * (not self._upset)
        return section * (section < self.segments.size)

    def _make_room(self, card: Card, count: int) -> None:
        if self.segments.size + count > MAX_SEGMENTS:
            raise card.error(f"passes the limit of {MAX_SEGMENTS} segments; use fewer segments or copies")

    def _count(self, card: Card) -> int:
        if len(card.fields) < {"GW": 8, "GA": 6, "GH": 9}[card.name]:
            raise card.error(f"has only {len(card.fields)} fields; part them with spaces, tabs or commas")
        if (count := card.whole(1)) < 1:
            raise card.error("needs at least one segment")
        self._make_room(card, count)
        return count

    def _tag(self, card: Card) -> int:
        if abs(tag := card.whole(0)) > _MOST_TAGS:
            raise card.error(f"has a tag over the limit of {_MOST_TAGS}")
        return tag

    def _add(self, card: Card, points: Reals, radius: Any) -> None:
        new = np.zeros(len(points) - 1, SEGMENT)
        new["ends"], new["radius"] = np.stack([points[:-1], points[1:]], axis=1), radius
        new["tag"] = self._tag(card)
        new["line"] = card.line
        new["first"][0] = True
        new["bent"] = card.name != "GW"
        self.segments, self.section = np.append(self.segments, new), 0

    def wire(self, card: Card, taper: Card | None) -> None:
        """GW. With GC, the segments' lengths and radii each change by a constant ratio."""
        count, (*ends, radius) = self._count(card), card.numbers(2, 9)
        if card.has_more_than(9):
            self.doubts.append(f"line {card.line}: GW has numbers after its nine fields, which are left out")
        radii: Reals = np.full(count, radius)
        lengths: Reals = np.ones(count)
        if taper is not None:
            ratio, first, last = taper.numbers(2, 5)
            if taper.whole(0):
                raise taper.error(
                    "tapers as NEC-4 does; set its first field to 0, and give the ratio of lengths"
                )
            if min(first, last, ratio) <= 0 or abs(np.log(ratio)) * count > 30:
                raise taper.error("needs a positive ratio of lengths near 1, and two positive radii")
            radii, lengths = np.geomspace(first, last, count), ratio ** np.arange(count)
        fractions = np.append(0, np.cumsum(lengths)) / lengths.sum()
        self._add(card, np.outer(1 - fractions, ends[:3]) + np.outer(fractions, ends[3:]), radii)

    def arc(self, card: Card) -> None:
        """GA: about the y axis, from +x toward +z."""
        count, (size, start, stop, radius) = self._count(card), card.numbers(2, 6)
        if abs(stop - start) > 360.00001:
            raise card.error("turns by more than 360°; use GH for a coil")
        angle = np.linspace(start, stop, count + 1)
        self._add(card, size * np.column_stack([cosdg(angle), 0 * angle, sindg(angle)]), radius)

    def helix(self, card: Card) -> None:
        """GH: up the z axis. A negative length makes it left-handed, by exchanging x and y."""
        count, (pitch, height, a1, b1, a2, b2, radius) = self._count(card), card.numbers(2, 9)
        if not pitch or not height:
            raise card.error(
                "has no pitch or no length, which programs read differently; give a flat spiral a tiny one"
            )
        b1, b2 = (b1 or a1,) * 2 if a1 == a2 else (b1, b2 or a2)
        z = np.linspace(0, abs(height), count + 1)
        x = np.linspace(a1, a2, z.size) * cosdg(360 * z / pitch)
        y = np.linspace(b1, b2, z.size) * sindg(360 * z / pitch)
        self._add(card, np.column_stack([x, y, z] if height > 0 else [y, x, z]), radius)

    def surface(self, card: Card, continued: list[Card]) -> None:
        """SP or SM, with its SC cards."""
        self._set_patches(card, [self.patches, patches_of(card, continued)])

    def _set_patches(self, card: Card, parts: Iterable[Any]) -> None:
        found, count = [], 0
        for part in parts:
            if (count := count + part.size) > MAX_PATCHES:
                raise card.error(f"passes the limit of {MAX_PATCHES} patches; give each flat face as one SM")
            found.append(part)
        self.patches = np.concatenate(found)

    def _copy_patches(self, card: Card, matrix: Reals, shift: Any, copies: int) -> None:
        """Each of the `copies` is the one before, moved. With none, the patches themselves move."""

        def moved(patches: Any, _: int) -> Any:
            patches = patches.copy()
            patches["corners"] = patches["corners"] @ matrix.T + shift
            return patches

        if self.patches.size:
            every = itertools.accumulate(range(copies or 1), moved, initial=self.patches)
            self._set_patches(card, itertools.islice(every, not copies, None))

    def _moved(self, segments: Any, matrix: Reals, shift: Any, step: int) -> Any:
        moved = segments.copy()
        moved["ends"] = segments["ends"] @ matrix.T + shift
        moved["tag"] += step * (moved["tag"] != 0)
        return moved

    def move(self, card: Card) -> None:
        """GM: all from a tag's first segment onward, turned about x, then y, then z, and shifted."""
        *values, tag = card.numbers(2, 9)
        if card.has_more_than(9):
            raise card.error("moves a range of segments, as NEC-4 does; we move all from a tag onward")
        copies, tagged = card.whole(1), np.flatnonzero(self.segments["tag"] == tag)
        if (tag and not tagged.size) or copies < 0 or not self.segments.size + self.patches.size:
            raise card.error(f"finds no wire with the tag {tag:g}, or has a negative number of copies")
        first = tagged[0] if tag else 0
        matrix = Rotation.from_euler("xyz", np.fmod(values[:3], 360), degrees=True).as_matrix()
        self._make_room(card, copies * max(self.segments.size - int(first), 1))
        parts = [self.segments[:first], self.segments[first:]]
        for _ in range(copies or 1):
            parts.append(self._moved(parts[-1], matrix, values[3:], self._tag(card)))
        self.segments = np.concatenate(parts if copies else parts[::2])
        self._copy_patches(card, matrix, values[3:], copies)
        self.section *= not (copies or first)
        self._upset |= any(values[:2])

    def repeat(self, card: Card) -> None:
        """GR: about the z axis, so that all occurs so many times."""
        if (count := card.whole(1)) < 1 or not self.segments.size + self.patches.size:
            raise card.error("needs wires before it, and a number of times from 1")
        self._make_room(card, (count - 1) * max(self.segments.size, 1))
        turns = Rotation.from_rotvec(np.outer(2 * np.pi * np.arange(count) / count, [0, 0, 1])).as_matrix()
        self.section, step = self.segments.size, self._tag(card)
        self._mirrored = self._upset = False
        if count > 1:
            self._copy_patches(card, turns[1], 0, count - 1)
        self.segments = np.concatenate(
            [self._moved(self.segments, turn, 0, i * step) for i, turn in enumerate(turns)]
        )

    def reflect(self, card: Card) -> None:
        """GX: along z, then y, then x, as the digits say. The step of the tags doubles each time."""
        digits, step, self.section = f"{card.whole(1):03d}", self._tag(card), self.segments.size
        if len(digits) > 3 or set(digits) - set("01"):
            raise card.error("needs three digits, each 0 or 1, for x, y and z")
        self._mirrored, self._upset = digits[2] == "1", False
        for axis in (axis for axis in (2, 1, 0) if digits[axis] == "1"):
            self._make_room(card, self.segments.size)
            mirror = np.diag(np.where(np.arange(3) == axis, -1.0, 1))
            self.segments = np.append(self.segments, self._moved(self.segments, mirror, 0, step))
            self._copy_patches(card, mirror, 0, 1)
            step = 2 * step

    def scale(self, card: Card) -> None:
        """GS: all so far, or as in xnec2c the wires within a range of tags."""
        (low, high, factor), chosen = card.numbers(0, 3), np.ones(self.segments.size, bool)
        if factor <= 0:
            raise card.error("needs a positive factor as its third field, as in GS 0 0 0.3048")
        if 0 < low <= high:
            chosen, self.section = (self.segments["tag"] >= low) & (self.segments["tag"] <= high), 0
            self.account.append(
                f"line {card.line}: GS scales only the tags {low:g} to {high:g}, as in xnec2c"
            )
        else:
            self.patches["corners"] *= factor
        self.segments["ends"][chosen] *= factor
        self.segments["radius"][chosen] *= factor

    def follow(self, card: Card, following: Card | None) -> None:
        others = {"GA": self.arc, "GH": self.helix, "GM": self.move, "GR": self.repeat, "GX": self.reflect}
        with np.errstate(all="ignore"):
            if card.name == "GW" and len(card.fields) >= 8 and card.whole(1) == 0:
                self.doubts.append(
                    f"line {card.line}: the wire has no segments, so it is left out, as in NEC"
                )
            elif card.name == "GW":
                self.wire(card, following if following is not None and following.name == "GC" else None)
            else:
                others.get(card.name, self.scale)(card)
        if (
            card.name not in ("GW", "GA", "GH")
            and not np.abs(self.segments["ends"]).max(initial=0) < _FARTHEST
        ):
            raise card.error(f"puts a wire over {_FARTHEST:g} m away; check its numbers")
