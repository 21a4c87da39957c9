"""The `kind` names of scene files. The built-in kinds come through the same hook as a plugin's."""

import sys
from typing import Any

from .._hooks import collect, hookimpl
from .antennas import Antenna, Bicone, Dipole, HertzianDipole, Monocone, Monopole
from .bow_tie import BowTie
from .circuit import Drift, Line, Pad, Series, Shunt, Stub, Transformer, TwoPort
from .fixture import Fixture
from .materials import building, dispersive, dobson, liquids, soil, water
from .materials.base import Material, Medium
from .pipes import Pipe
from .plates import Plate
from .rods import RodProbe
from .screens import Screen
from .surroundings import Inclusion
from .wire_shapes import RadialMast, WireCage
from .wires import Wire, Wires

FAMILIES = (Antenna, Material, Inclusion)
_ADOPTED = [
    cls.kind for cls in (WireCage, BowTie, Wire, Plate, Screen, Pipe, RodProbe)
]  # a plugin may have had them first


@hookimpl
def bicone_kinds() -> list[type]:
    antennas = [Bicone, Monocone, Dipole, Monopole, HertzianDipole, Wires, WireCage, RadialMast, BowTie]
    families = (dispersive, dobson, soil, water, building, liquids)
    return [
        *antennas,
        RodProbe,
        Wire,
        Plate,
        Screen,
        Pipe,
        Medium,
        *(model for family in families for model in family.MODELS),
    ]


def _name(cls: Any) -> str:
    if not issubclass(cls, FAMILIES) or not isinstance(cls.kind, str):
        raise TypeError(f"{cls!r} is not an Antenna, Material or Inclusion with a kind")
    return cls.kind


def kinds(family: type) -> dict[str, Any]:
    if family is TwoPort:  # plugins add none of these
        return {cls.kind: cls for cls in (Series, Shunt, Line, Stub, Transformer, Pad, Drift, Fixture)}
    offers = collect("bicone_kinds", sys.modules[__name__], _name, _ADOPTED)
    return {name: cls for name, cls in offers.items() if issubclass(cls, family)}
