"""Materials, usable wherever a `Medium` is. Each answers `permittivity(frequency)`."""

from ._scene.materials.base import Material
from ._scene.materials.building import ItuMaterial
from ._scene.materials.dispersive import ColeCole, Debye, LossTangent, MaxwellWagner, Table
from ._scene.materials.dobson import Dobson, ItuSoil, Peplinski
from ._scene.materials.liquids import Acetone, Ethanol, Methanol, Saline
from ._scene.materials.named import AVERAGE_GROUND, GOOD_GROUND, POOR_GROUND
from ._scene.materials.soil import AlipioVisacro, Crim, LongmireSmith, Mironov, Topp
from ._scene.materials.water import FreshWater, Ice, SeaWater, Snow

__all__ = [
    "AVERAGE_GROUND",
    "GOOD_GROUND",
    "POOR_GROUND",
    "Acetone",
    "AlipioVisacro",
    "ColeCole",
    "Crim",
    "Debye",
    "Dobson",
    "Ethanol",
    "FreshWater",
    "Ice",
    "ItuMaterial",
    "ItuSoil",
    "LongmireSmith",
    "LossTangent",
    "Material",
    "MaxwellWagner",
    "Methanol",
    "Mironov",
    "Peplinski",
    "Saline",
    "SeaWater",
    "Snow",
    "Table",
    "Topp",
]
