"""The NEC-2 input deck of a scene."""

import re
from typing import Any

import numpy as np

import skrf_bicone as sb
from skrf_bicone.plugin import C0

from ._cards import Wire, ground_card, is_grounded, placed
from ._circuit import circuit_of
from ._model import model_of, refusal, warn_of_short_segments

_COLUMNS = 80  # all that the Fortran program reads of a card
_MOST_DIGITS = 9
_END_TOLERANCE = 1e-5  # of a segment's length; NEC joins ends within 1e-3, and 1e-5 changes no printed digit


def _written(number: float, digits: int) -> str:
    """Without the zeros that a number can spare, as in -.25 and 1e-5."""
    return re.sub(r"(?<=e)\+?0*|(?<=e-)0+|(?<![\d.])0(?=\.)", "", f"{number:.{digits}g}")


def _card(name: str, *fields: float) -> str:
    """With as many digits as fit in the card's columns. Whole numbers are never rounded."""
    for digits in range(_MOST_DIGITS, 0, -1):
        texts = [str(field) if isinstance(field, int) else _written(field, digits) for field in fields]
        if len(card := " ".join([name, *texts])) <= _COLUMNS:
            break
    return card


def _wire_cards(tag: int, wire: Wire) -> list[str]:
    """A wire whose ends need more digits than a card holds is drawn from the origin and then moved."""
    card = _card("GW", tag, wire.segments, *wire.start, *wire.stop, wire.radius)
    written, step = np.array(card.split()[3:9], float), np.subtract(wire.stop, wire.start)
    if (
        np.abs(written - [*wire.start, *wire.stop]).max()
        <= _END_TOLERANCE * np.linalg.norm(step) / wire.segments
    ):
        return [card]
    return [
        _card("GW", tag, wire.segments, 0, 0, 0, *step, wire.radius),
        _card("GM", 0, 0, 0, 0, 0, *wire.start, tag),
    ]


def deck(scene: sb.Scene, frequency: Any) -> str:
    """The model that the `nec2` solver runs, as text for any NEC-2 program. The scene's feed is left out."""
    if reason := refusal(scene):
        raise sb.UnsupportedError(f"NEC-2 cannot take this scene. {reason}")
    hertz = np.atleast_1d(getattr(frequency, "f", frequency))
    scene.medium.permittivity(hertz)  # refuses anything that is not a frequency
    model = placed(scene, model_of(scene, hertz.max()))
    warn_of_short_segments(model, hertz.min())
    cards = [f"CM skrf-bicone {scene.antenna.kind}", "CE"]
    circuits = [circuit_of(scene, model, one_frequency, C0 / hertz.max()) for one_frequency in hertz]
    for tag, wire in enumerate([*model.wires, *circuits[0].far], 1):
        cards += _wire_cards(tag, wire)
    cards += [f"GE {is_grounded(scene, model):d}", *["EK"] * model.straight]
    cards += [_card("LD", *fields) for fields in model.loads]
    cards += [_card(*fields) for fields in circuits[0].cards if fields[0] == "LD"]
    for one_frequency, circuit in zip(hertz, circuits, strict=True):
        kind, eps_r, sigma = ground_card(scene, one_frequency)
        cards += [_card("FR", 0, 1, 0, 0, one_frequency / 1e6, 0), _card("GN", kind, 0, 0, 0, eps_r, sigma)]
        cards += [*(_card(*fields) for fields in circuit.cards if fields[0] != "LD"), "XQ"]
    return "\n".join([*cards, "EN", ""])
