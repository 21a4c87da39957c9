"""Parameter paths in words, as in "Soil: relative permittivity"; and messages in terms of the page."""

import re

from .._messages import Term, Wording, as_message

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
    "antenna drives": "further source",
    "antenna connections": "connection",
    "antenna plates": "plate",
    "symbols": "symbols of the deck",
    "positions": "port",
}
# The items of a short list that has no names of its own.
_ITEMS = {
    r"(points\.\d+|holes\.\d+\.\d+|positions\.\d+|at|start|stop)": ("x", "y", "z"),
    r"profile\.\d+": ("radius", "distance from the gap"),
    r"poles\.\d+": ("step in permittivity", "relaxation time"),
}

_PATH = re.compile(
    r"(?<![\w./])(?:(\d+):)?((?:antenna|ground|feed|capsule|inclusions|medium|positions)(?:\.\w+)+|feed_height|tilt_deg)\b"
)
_FILE_ENDING = re.compile(r"\.(?:s\d+p|ts|csv|tsv|txt|dat|toml|nec|xlsx|json|cti|prn)$", re.IGNORECASE)
_READING = ("unit", "form", "decimal", "port", "z0", "columns", "sheet", "gate")
_CONTROLS = {
    "phase": "the second file under How it is read",
    "magnitude_only": "the box magnitude only under How it is read",
    "balanced": "the box balanced under How it is read",
    "keep_outliers": "the box Keep bad points under Fit with care",
}


class Page(Wording):
    """The functions' arguments become the page's own controls. A remedy that needs any other is left out."""

    def offers(self, term: Term) -> bool:
        if term.kind == "argument":
            return term.name in _READING or term.name in _CONTROLS
        return term.kind not in ("manual", "variable")

    def name(self, term: Term) -> str:
        if term.kind == "argument" and term.name in _READING:
            return (
                f"the {term.name} {term.value}"
                if term.has_value
                else f"the {term.name} setting under How it is read"
            )
        if term.kind == "argument":
            return _CONTROLS.get(term.name, term.name)
        if term.kind == "field":
            return (
                f"the {number(term.name)} to {term.value}"
                if isinstance(term.value, str)
                else f"the {number(term.name)} at {term.value}"
            )
        if term.kind == "function":
            return "the button Why does it disagree?"
        if term.kind == "tolerance":
            return f"its tolerance of {term.value:g}"
        return super().name(term)


def _path_in_words(found: re.Match[str]) -> str:
    if _FILE_ENDING.search(found[2]):
        return found[0]
    path, sweep = found[2], f" of sweep or port {int(found[1]) + 1}" if found[1] else ""
    if re.search(r"(?<!\d)\.\d+$", path):
        named = part(path)
    else:
        named = whole(path).replace(":", ",") if "." in path else number(path)
    return named.lower() + sweep


def for_page(message: str, of_file: bool = False) -> str:
    """A message of the package.

    Unless it is about a file, its paths become words, and its items count from 1.
    """
    message = as_message(message).worded(Page())
    if of_file:
        return message
    message = re.sub(r"\bwire (\d+)", lambda found: f"wire {int(found[1]) + 1}", message)
    return _PATH.sub(_path_in_words, message)


def part(path: str) -> str:
    """Items count from 1, and a layer's material is the layer."""
    words = re.sub(r"(?<=\d) medium$", "", path.replace(".", " ").replace("_", " "))
    for name, word in _PARTS.items():
        words = re.sub(rf"^{name}\b", word, words)
    words = re.sub(r"\b\d+\b", lambda match: str(int(match[0]) + 1), words)
    return (
        words.replace(" points", ", point").replace(" profile", " profile, point").replace(" at", ", place")
        or "place"
    ).capitalize()


def number(path: str) -> str:
    """Within its part."""
    holder, _, name = path.rpartition(":")[2].rpartition(".")
    if name.isdigit():
        names = next((names for ending, names in _ITEMS.items() if re.search(f"{ending}$", holder)), ())
        return names[int(name)] if int(name) < len(names) else f"value {int(name) + 1}"
    if path.startswith("symbols."):
        return name
    return _NUMBERS.get(name, name.removesuffix("_deg").replace("_", " "))


def stage(path: str) -> str:
    """Of the feed's ladder."""
    last = path.rpartition(".")[2]
    return f"part {int(last) + 1}" if last.isdigit() else "cable" if last == "feed" else number(path)


def whole(name: str, member: str = "port") -> str:
    """A prefix picks some of several ports, or of another kind of `member`."""
    prefix, _, path = name.rpartition(":")
    picked = ", ".join(str(int(index) + 1) for index in prefix.split(",")) if prefix else ""
    return f"{part(path.rpartition('.')[0])}: {number(path)}" + f", {member} {picked}" * bool(picked)
