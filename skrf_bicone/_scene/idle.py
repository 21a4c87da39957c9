"""Parts of a scene that can have no effect on its result."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .._messages import Message, Remedy, Term
from .antennas import plane_side
from .orientation import is_tilted
from .scene import Scene
from .surroundings import PEC, round_bodies, upright_outline


def _visible_span(scene: Scene) -> tuple[float, float]:
    side, height, ground = plane_side(scene.antenna), scene.feed_height or 0.0, scene.ground
    floor = ground.interfaces[-1] if ground and ground.medium == PEC else -math.inf
    return height if side > 0 else floor, height if side < 0 else math.inf


def _hidden_layers(scene: Scene) -> list[str]:
    """Those behind the antenna's plane that differ from the layer in which it stands."""
    ground, (low, high) = scene.ground, _visible_span(scene)
    if ground is None or not scene.antenna.on_plane:
        return []
    names = ["medium", *(f"ground.layers.{i}" for i in range(len(ground.layers))), "ground.medium"]
    media = [scene.medium, *(getattr(layer, "medium", layer) for layer in ground.layers), ground.medium]
    spans = list(itertools.pairwise([math.inf, *ground.interfaces, -math.inf]))
    seen = [top > low and bottom < high for top, bottom in spans]
    own = [medium for medium, visible in zip(media, seen, strict=True) if visible][
        -(plane_side(scene.antenna) > 0)
    ]
    hidden = []
    for name, medium, (top, _), visible in zip(names, media, spans, seen, strict=True):
        is_the_plane = medium == PEC and top == low
        if not (visible or medium == own or is_the_plane or (name == "medium" and medium == Scene.medium)):
            hidden.append(name)
    return hidden


def idle_parts(scene: Scene) -> Iterator[str]:
    """A message for each."""
    if hidden := _hidden_layers(scene):
        other = "down" if plane_side(scene.antenna) > 0 else "up"
        yield Message(
            f"{', '.join(hidden)}: has no effect, since the {scene.antenna.kind}'s infinite metal "
            f"plane hides it",
            Remedy("set ", Term("field", "pointing", other), " to face it"),
            "use a CoaxMonopole on a finite disc, from a plugin",
            code="no-effect",
            path=hidden[0],
        )
    low, high = _visible_span(scene)
    outlines = {
        index: upright_outline(body, scene.feed_height)
        for index, body in round_bodies(scene.inclusions).items()
    }
    boxes = {index: np.array([line.min(axis=0), line.max(axis=0)]) for index, line in outlines.items()}
    for index, (least, most) in boxes.items():
        if not (is_tilted(scene) and scene.inclusions[index].turns) and (most[1] <= low or least[1] >= high):
            yield f"inclusions.{index}: has no effect, since a metal plane hides it; check its top and bottom"
        for later in (other for other in boxes if other > index):
            rectangular = np.isin(outlines[later], boxes[later]).all() and len(outlines[later]) == 4
            if rectangular and (boxes[later][0] <= least).all() and (boxes[later][1] >= most).all():
                yield f"inclusions.{index}: has no effect, since {later} displaces it; list the larger first"
                break
    if scene.antenna.kind == "hertzian" and scene.feed != type(scene.feed)():
        yield "feed: has no effect, since a point source has no terminals; use a dipole or a bicone"
