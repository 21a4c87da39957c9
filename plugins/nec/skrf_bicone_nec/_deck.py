"""The NEC-2 input deck of a scene."""

from typing import Any

import numpy as np

import skrf_bicone as sb
from skrf_bicone.plugin import C0

from ._cards import ground_card, is_grounded, placed
from ._circuit import circuit_of
from ._model import model_of, refusal, warn_of_short_segments


def _card(name: str, *fields: float) -> str:
    return " ".join([name, *(f"{field:.9g}" for field in fields)])


def deck(scene: sb.Scene, frequency: Any) -> str:
    """The model that the `nec2` solver runs, as text for any NEC-2 program. The scene's feed is left out."""
    if reason := refusal(scene):
        raise sb.UnsupportedError(f"NEC-2 cannot take this scene. {reason}")
    hertz = np.atleast_1d(getattr(frequency, "f", frequency))
    scene.medium.permittivity(hertz)  # refuses anything that is not a frequency
    model = placed(scene, model_of(scene, hertz.max()))
    warn_of_short_segments(model, hertz.min())
    cards = [f"CM skrf-bicone {scene.antenna.kind}", "CE"]
    circuits = [circuit_of(scene, model, each, C0 / hertz.max()) for each in hertz]
    cards += [
        _card("GW", tag, wire.segments, *wire.start, *wire.stop, wire.radius)
        for tag, wire in enumerate([*model.wires, *circuits[0].far], 1)
    ]
    cards += [f"GE {is_grounded(scene, model):d}", *["EK"] * model.straight]
    cards += [_card("LD", *fields) for fields in model.loads]
    cards += [_card(*fields) for fields in circuits[0].cards if fields[0] == "LD"]
    for each, circuit in zip(hertz, circuits, strict=True):
        kind, eps_r, sigma = ground_card(scene, each)
        cards += [_card("FR", 0, 1, 0, 0, each / 1e6, 0), _card("GN", kind, 0, 0, 0, eps_r, sigma)]
        cards += [*(_card(*fields) for fields in circuit.cards if fields[0] != "LD"), "XQ"]
    return "\n".join([*cards, "EN", ""])
