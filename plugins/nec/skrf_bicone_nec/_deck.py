"""The NEC-2 input deck of a scene."""

from typing import Any

import numpy as np

import skrf_bicone as sb

from ._model import driven, ground_card, is_straight, refusal, warn_of_short_segments, wires


def _card(name: str, *fields: float) -> str:
    return " ".join([name, *(f"{field:.7g}" for field in fields)])


def deck(scene: sb.Scene, frequency: Any) -> str:
    """The model that the `nec2` solver runs, as text for any NEC-2 program. The scene's feed is left out."""
    if reason := refusal(scene):
        raise sb.UnsupportedError(f"NEC-2 cannot take this scene. {reason}")
    hertz = np.atleast_1d(getattr(frequency, "f", frequency))
    scene.medium.permittivity(hertz)  # refuses anything that is not a frequency
    model = wires(scene, hertz.max())
    warn_of_short_segments(model, hertz.min())
    cards = [f"CM skrf-bicone {scene.antenna.kind}", "CE"]
    cards += [
        _card("GW", tag, wire.segments, *np.round([*wire.start, *wire.stop], 12), wire.radius)
        for tag, wire in enumerate(model, 1)
    ]
    cards += ["GE 0", *["EK"] * is_straight(model)]
    if conductivity := getattr(scene.antenna, "conductivity", None):
        cards.append(_card("LD", 5, 0, 0, 0, conductivity))
    for each in hertz:
        kind, eps_r, sigma = ground_card(scene, each)
        cards += [_card("FR", 0, 1, 0, 0, each / 1e6, 0), _card("GN", kind, 0, 0, 0, eps_r, sigma)]
        cards += [*(_card("EX", 0, 1, i + 1, 0, 1 / len(driven(model)), 0) for i in driven(model)), "XQ"]
    return "\n".join([*cards, "EN", ""])
