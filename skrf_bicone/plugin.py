"""Everything that a plugin needs. Plugins are found through the entry-point group `skrf_bicone`."""

from ._arrays import C0, EPS0, ETA0
from ._errors import warn
from ._fields.radiator import Fields
from ._fields.radiators.enclosure import Enclosure
from ._fields.radiators.endless import Tail
from ._fields.radiators.rings import Rings
from ._hooks import hookimpl, register, unregister
from ._scene.antennas import Antenna, plane_side
from ._scene.materials.base import Material, passive_permittivity
from ._scene.orientation import rotation
from ._scene.part import Height, Length, Quantity
from ._scene.surroundings import Inclusion, Metal
from ._solvers.adapter import LineCurrent, Source, SphericalWaves
from ._solvers.contract import BandResult, Extra, Result, Solver
from ._solvers.job import Job, current_job
from ._solvers.leaning import leaning_refusal, leaning_result
from ._solvers.refine import Step, refine, settle
from ._solvers.refusal import Refusal

__all__ = [
    "C0",
    "EPS0",
    "ETA0",
    "Antenna",
    "BandResult",
    "Enclosure",
    "Extra",
    "Fields",
    "Height",
    "Inclusion",
    "Job",
    "Length",
    "LineCurrent",
    "Material",
    "Metal",
    "Quantity",
    "Refusal",
    "Result",
    "Rings",
    "Solver",
    "Source",
    "SphericalWaves",
    "Step",
    "Tail",
    "current_job",
    "hookimpl",
    "leaning_refusal",
    "leaning_result",
    "passive_permittivity",
    "plane_side",
    "refine",
    "register",
    "rotation",
    "settle",
    "unregister",
    "warn",
]
