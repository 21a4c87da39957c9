"""Parameter paths in words, as in "Soil: relative permittivity"."""

import re

_NUMBERS = {
    "eps_r": "relative permittivity",
    "sigma": "conductivity",
    "eps_inf": "permittivity at high frequency",
    "delta_eps": "step in permittivity",
    "tau": "relaxation time",
    "tan_delta": "loss tangent",
    "delay": "cable delay",
    "line_impedance": "cable impedance",
    "line_loss_db": "cable loss",
    "impedance_ratio": "balun ratio",
    "feed_height": "height of the feed",
    "tilt_deg": "tilt from upright",
}
_PARTS = {
    "ground medium": "soil",
    "medium": "surrounding medium",
    "ground layers": "layer",
    "capsule": "shell",
    "inclusions": "inclusion",
    "feed parts": "part of the feed",
    "antenna wires": "wire",
    "antenna loads": "load",
    "symbols": "symbols of the deck",
}
_COORDINATE = re.compile(r"(.*\.(?:points\.\d+|at))\.([012])")


def part(path: str) -> str:
    """Items count from 1, and a layer's material is the layer."""
    words = re.sub(r"(?<=\d) medium$", "", path.replace(".", " ").replace("_", " "))
    for name, word in _PARTS.items():
        words = re.sub(rf"^{name}\b", word, words)
    words = re.sub(r"\b\d+\b", lambda match: str(int(match[0]) + 1), words)
    return (words.replace(" points", ", point").replace(" at", ", place") or "place").capitalize()


def number(path: str) -> str:
    """Within its part."""
    if match := _COORDINATE.fullmatch(path):
        return "xyz"[int(match[2])]
    name = path.rpartition(".")[2]
    if path.startswith("symbols."):
        return name
    return _NUMBERS.get(name, name.removesuffix("_deg").replace("_", " "))


def whole(path: str) -> str:
    return f"{part(path.rpartition('.')[0])}: {number(path)}"
