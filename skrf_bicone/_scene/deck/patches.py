"""A deck's surface patches (SP, SM, SC) and its radial ground screen (GN), as plates and wires."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..._arrays import Reals
from ..._errors import SceneError
from ..plates import SAME_PLACE, Plate
from ..polygons import heights_over, nearest_on, size_of
from ..segments import length
from ..wires import Wire
from .cards import Card, DeckError

PATCH = np.dtype([("corners", float, (4, 3)), ("line", int)])
"""A triangle repeats its last corner."""
MAX_PATCHES = 200
_MOST_RADIALS = 360
_CENTRED, _RECTANGLE, _TRIANGLE, _QUADRILATERAL = range(4)
_ROUNDING = 2e-3  # of a patch's size; corners and wires' ends that are closer differ only by their few digits


def _completed(shape: int, first: Reals, second: Reals, card: Card) -> Reals:
    """The four corners, from the first two and an SC card."""
    third, fourth = np.reshape(card.numbers(2, 8), (2, 3))
    last = {_RECTANGLE: first + third - second, _TRIANGLE: third, _QUADRILATERAL: fourth}[shape]
    return np.array([first, second, third, last])


def patches_of(card: Card, continued: list[Card]) -> Any:
    """Of an SP or SM card, with the SC cards after it.

    Each further SC goes on from the last one's far edge.
    """
    shape = _RECTANGLE if card.name == "SM" else card.whole(1)
    if shape == _CENTRED:
        raise card.error(
            "gives a patch by its centre and area alone, so the surface's outline is unknown; give its "
            "corners, with a shape from 1 to 3 and an SC card"
        )
    if shape not in (_RECTANGLE, _TRIANGLE, _QUADRILATERAL):
        raise card.error("has no shape that we know; use 1, 2 or 3 as its second field")
    if not continued:
        raise card.error("needs an SC card after it, with its further corners")
    first, second = np.reshape(card.numbers(2, 8), (2, 3))
    found = [(_completed(shape, first, second, continued[0]), card.line)]
    for following in continued[1:]:
        if card.name == "SM" or shape == _TRIANGLE or following.whole(1) not in (_RECTANGLE, _QUADRILATERAL):
            raise following.error("can continue only a rectangle or a quadrilateral of SP, with another")
        before = found[-1][0]
        found.append((_completed(following.whole(1), before[3], before[2], following), following.line))
    return np.array(found, PATCH)


def outlines_of(patches: Any, on_metal: bool) -> list[tuple[Reals, int]]:
    """Each flat polygon's corners, and its line.

    Corners that all but meet are made one, and a twisted patch becomes two triangles. One that is there
    twice, as the two faces of a sheet are, counts once. One that lies on metal ground changes nothing.
    """
    if not patches.size:
        return []
    points = patches["corners"].reshape(-1, 3)
    sizes = np.repeat(length(np.ptp(patches["corners"], axis=1)), 4)
    nearby = KDTree(points).query_ball_point(points, _ROUNDING * sizes)
    found: dict[frozenset[int], tuple[Reals, int]] = {}
    for numbers, line in zip(
        np.reshape(list(map(min, nearby)), (-1, 4)).tolist(), patches["line"], strict=True
    ):
        own = list(dict.fromkeys(numbers))
        if len(own) < 3:
            raise DeckError(f"line {line}", "the patch has no area; give it three different corners")
        twisted = (
            np.abs(heights_over([points[own]], points[own])).max() > SAME_PLACE * size_of([points[own]]) / 2
        )
        for part in [own[:3], [own[0], *own[2:]]] if twisted else [own]:
            if not (on_metal and not points[part, 2].any()):
                found.setdefault(frozenset(part), (points[part], int(line)))
    return list(found.values())


def put_ends_on(outlines: list[tuple[Reals, int]], ends: Reals) -> None:
    """Move those of the segments' `ends` (segments, 2, 3) that all but lie on a patch onto it."""
    points = ends.reshape(-1, 3)
    for corners, _ in outlines:
        nearest = nearest_on([corners], points)
        shortest = np.repeat(length(ends[:, 1] - ends[:, 0]), 2)
        close = length(nearest - points) < _ROUNDING * np.minimum(size_of([corners]), 5 * shortest)
        points = np.where(close[:, None], nearest, points)
    ends[:] = points.reshape(ends.shape)


def plates_of(outlines: list[tuple[Reals, int]], feed: Reals) -> tuple[Plate, ...]:
    """About the `feed`."""
    plates = []
    for corners, line in outlines:
        try:
            plates.append(Plate(tuple(map(tuple, (corners - feed).round(14).tolist()))))
        except SceneError as error:
            raise DeckError(f"line {line}", f"the patch {error.problem}") from None
    return tuple(plates)


def radials_of(card: Card | None, feed: Reals) -> tuple[Wire, ...]:
    """Of a GN card over soil, about the `feed`. They lie in the surface, and start from the deck's origin."""
    if card is None or card.whole(0) not in (0, 2) or (count := card.whole(1)) <= 0:
        return ()
    reach, radius = card.numbers(6, 8)
    if not 0 < 10 * radius < reach:
        raise card.error("has a radial screen, which needs its radius and its wires' as fields 7 and 8")
    if count > _MOST_RADIALS:
        raise card.error(f"has over the limit of {_MOST_RADIALS} radials; use fewer, or a Screen")
    angles = 2 * np.pi * np.arange(count) / count
    tips = reach * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    return tuple(Wire((tuple(-feed), tuple((tip - feed).round(14))), radius) for tip in tips)
