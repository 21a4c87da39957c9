"""What the page offers for a material, and for a part's fields that are words."""

import typing
from contextlib import suppress
from typing import Any

from .. import materials as m
from .._api import AIR, PEC, Medium
from .._errors import BiconeError
from .._scene.kinds import kinds
from .._scene.part import Part, alternatives, hints

_ELEMENTS = ("resistance", "inductance", "capacitance")
_MATERIALS: dict[str, Any] = {
    "air": AIR,
    "constant": Medium(11, 0.012),
    "soil: Mironov": m.Mironov(0.2, 0.15),
    "soil: Topp": m.Topp(0.2, 0.01),
    "soil: CRIM": m.Crim(0.2, water=m.FreshWater(sigma=0.05)),
    "soil: Peplinski": m.Peplinski(0.2, 0.4, 0.2),
    "soil: Dobson": m.Dobson(0.2, 0.3, 0.3),
    "soil: ITU-R P.527": m.ItuSoil(0.2, 0.4, 0.1),
    "soil: Longmire-Smith": m.LongmireSmith(0.01),
    "snow": m.Snow(400),
    "concrete": m.ItuMaterial("concrete"),
    "plastic": m.LossTangent(2.9, 0.01),
    "saline": m.Saline(0.154),
    "Debye": m.Debye(8, ((10, 1e-9),), 0.01),
    "Cole-Cole": m.ColeCole(8, 10, 1e-9, 0.1, 0.01),
}


def material_choices(path: str) -> dict[str, Any]:
    """The list above, and every other kind that needs no argument, which includes plugins'."""
    choices, listed = dict(_MATERIALS), {material.kind for material in _MATERIALS.values()}
    for kind, cls in kinds(m.Material).items():
        with suppress(TypeError, BiconeError):
            choices |= {} if kind in listed else {kind: cls()}
    return choices | ({"metal": PEC} if path == "ground.medium" else {})


def words_of(part: Any) -> list[tuple[str, Any, dict[str, Any]]]:
    """Each field that is a choice: its name, its value, and its options by their words."""
    found: list[tuple[str, Any, dict[str, Any]]] = []
    for name, hint in hints(type(part)).items() if isinstance(part, Part) else ():
        literal = (option for option in alternatives(hint) if typing.get_origin(option) is typing.Literal)
        options: dict[str, Any] = {word: word for choice in literal for word in typing.get_args(choice)}
        if hint is bool or (options and type(None) in alternatives(hint)):
            options = {"no": False, "yes": True} if hint is bool else {"the same": None} | options
        lone = name == "parallel" and sum(getattr(part, element) is not None for element in _ELEMENTS) < 2
        if options and not lone and name not in ("joints", "centred"):
            found.append((name, getattr(part, name), options))
    return found
