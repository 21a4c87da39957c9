"""Wires of any shape as NEC-2 wires. The gap and each load are one segment, and the rest grow from those."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import skrf_bicone as sb

from ._cards import FEED, Model, Place, Wire, check_count
from ._circuit import gaps_of

_PER_WAVELENGTH, _PER_ANTENNA = 40, 16  # segments; the second is along the antenna's reach
_GROWTH = 0.35  # of a segment's distance from the gap or a load; NEC-2 needs neighbours of nearly one length
_SHORTEST = 1e-4  # wavelengths; the average gain shows what is lost above this
_CENTRED = 0.81  # of a segment, over which its load is in effect spread
_ON_WIRE = 0.02  # radii


def _edges(antenna: sb.Wires) -> Iterator[tuple[int, Any, Any]]:
    """Each wire's straight stretches, cut where another wire ends on them, since NEC-2 joins only ends."""
    every = np.vstack([wire.points for wire in antenna.wires])
    for owner, wire in enumerate(antenna.wires):
        for start, stop in itertools.pairwise(np.array(wire.points)):
            size = np.linalg.norm(stop - start)
            along, slack = (every - start) @ (stop - start) / size, _ON_WIRE * wire.radius
            aside = np.linalg.norm(start + np.outer(along / size, stop - start) - every, axis=1)
            on = (aside <= slack) & (along > slack) & (along < size - slack) & (antenna.joints == "checked")
            visitors = every[on][np.unique((along[on] / slack).round(), return_index=True)[1]]
            yield from ((owner, *pair) for pair in itertools.pairwise([start, *visitors, stop]))


def _load_cards(load: sb.Load, tag: int) -> list[tuple[Any, ...]]:
    """NEC takes a value of 0 as a part that is left out."""
    parts = [
        -getattr(load, name) if name in load.negative and getattr(load, name) else getattr(load, name)
        for name in ("resistance", "inductance", "capacitance")
    ]
    if load.parallel and 0 in parts:
        return []
    cards = [(int(load.parallel), tag, 1, 1, *(part or 0 for part in parts))] * any(parts)
    return cards + [(4, tag, 1, 1, 0, load.reactance, 0)] * bool(load.reactance)


def _merged(antenna: sb.Wires) -> list[tuple[int, Any, Any]]:
    """The edges, less any point within the gap. A source is straight, so it cuts across a bend."""
    edges, half = list(_edges(antenna)), antenna.gap / 2
    inside = [
        index
        for index, (owner, start, _) in enumerate(edges)
        if index and owner == 0 and np.linalg.norm(start) < half * (1 - 1e-6)
    ]
    if not inside:
        return edges
    (_, first, before), (_, after, last) = edges[inside[0] - 1], edges[inside[-1]]
    ends = [
        inner + (outer - inner) * min((half - np.linalg.norm(inner)) / np.linalg.norm(outer - inner), 1)
        for inner, outer in ((before, first), (after, last))
    ]
    across = [(0, start, stop) for start, stop in itertools.pairwise([first, *ends, last])]
    across = [edge for edge in across if np.linalg.norm(edge[2] - edge[1]) > 1e-6 * half]
    return [*edges[: inside[0] - 1], *across, *edges[inside[-1] + 1 :]]


def general_model(antenna: sb.Wires, wavelength: float, density: float) -> Model:
    edges, gaps = _merged(antenna), gaps_of(antenna)
    wanted = [FEED, *(Place(load.at, load.wire) for load in antenna.loads), *gaps]
    centres = np.array([place.at for place in wanted])
    widths = np.array([antenna.gap, *(load.length or antenna.gap for load in antenna.loads), *gaps.values()])
    starts, steps = np.array([edge[1] for edge in edges]), np.array([edge[2] - edge[1] for edge in edges])
    sizes = np.linalg.norm(steps, axis=1)
    along = np.clip(((centres[:, None] - starts) * steps).sum(axis=-1) / sizes, 0, sizes)
    aside = np.linalg.norm(starts + (along / sizes)[..., None] * steps - centres[:, None], axis=-1)
    allowed = [[place.wire in (None, owner) for owner, _, _ in edges] for place in wanted]
    homes = np.where(allowed, aside.round(9), np.inf).argmin(axis=1)
    # NEC-2 takes a load's current at its segment's centre, so where there is room, that segment is longer.
    wider, apart = widths / _CENTRED, np.linalg.norm(centres[:, None] - centres, axis=-1)
    home = along[np.arange(homes.size), homes]
    room = (np.minimum(home, sizes[homes] - home) > wider / 2) & (
        (2 * apart < wider[:, None] + wider).sum(axis=1) == 1
    )
    spread = np.array([False, *(not load.centred for load in antenna.loads), *[False] * len(gaps)])
    widths = np.where(room & spread, wider, widths)
    longest = (
        min(wavelength / _PER_WAVELENGTH, max(antenna.reach / _PER_ANTENNA, _SHORTEST * wavelength)) / density
    )
    wires: list[Wire] = []
    tags = np.zeros(widths.size, int)
    for edge, ((owner, start, _), size) in enumerate(zip(edges, sizes, strict=True)):
        own, radius = np.flatnonzero(homes == edge), antenna.wires[owner].radius
        spans = np.clip(along[own, edge, None] + np.outer(widths[own], [-0.5, 0.5]), 0, size)
        marks = np.sort([0, size, *spans.ravel()])
        marks = np.append(marks[:-1][np.diff(marks) > 1e-6 * size], size)
        for low, high in itertools.pairwise(marks):
            places, count = np.linspace(low, high, 200), 1
            if (inside := (spans[:, 0] < (low + high) / 2) & (spans[:, 1] > (low + high) / 2)).any():
                if tags[own[inside]].any():
                    raise sb.UnsupportedError("nec2: the gap or two loads partly overlap; move them apart")
                tags[own[inside]], cuts = len(wires) + 1, places[[0, -1]]
            else:
                away = np.linalg.norm(
                    (start + np.outer(places / size, steps[edge]))[:, None] - centres, axis=-1
                )
                graded = (widths + _GROWTH / density * np.maximum(away - widths, 0)).min(axis=1)
                step = np.maximum(np.minimum(graded, longest), 2 * radius)
                total = np.append(0, np.cumsum(np.diff(places) * 2 / (step[1:] + step[:-1])))
                check_count(count := max(round(total[-1]), 1))
                cuts = (
                    places[[0, -1]]
                    if np.ptp(step) == 0
                    else np.interp(np.linspace(0, total[-1], count + 1), total, places)
                )
            ends = start + np.outer(cuts / size, steps[edge])
            wires += [
                Wire(count // (len(cuts) - 1), tuple(a), tuple(b), radius, owner)
                for a, b in itertools.pairwise(ends)
            ]
        check_count(sum(piece.segments for piece in wires))
    loads = [
        card
        for load, tag in zip(antenna.loads, tags[1:].tolist(), strict=False)
        for card in _load_cards(load, tag)
    ]
    for tag, wire in enumerate((antenna.wires[piece.owner] for piece in wires), 1):
        loads += [(5, tag, 0, 0, wire.conductivity)] * bool(wire.conductivity)
        loads += [(2, tag, 0, 0, wire.resistance or 0, wire.inductance or 0)] * bool(
            wire.resistance or wire.inductance
        )
    tagged = dict(
        zip([FEED, *gaps], np.delete(tags, np.s_[1 : 1 + len(antenna.loads)]).tolist(), strict=True)
    )
    return Model(wires, int(tags[0]), range(1), loads, False, _SHORTEST, tagged)
