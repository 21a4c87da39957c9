"""One geometry's mesh, with a system and a basis at each order. A fit or study keeps them."""

import copy
from contextlib import suppress

import numpy as np

import skrf_bicone as sb
from skrf_bicone import plugin

from .._arrays import Complexes, Reals
from .._geometry.curves import METAL, Role
from .._geometry.layout import Geometry
from .._meshing.mesh import Mesh
from .._meshing.sizes import Boundaries, Waves
from .._meshing.stretch import UnlikeError, strain, stretched, within_reach
from .._meshing.triangulate import triangulate
from .reduced import Basis
from .system import System

MAX_UNKNOWNS = 80_000
"""With a full basis and a factorisation, this many take about half a gigabyte."""
_KEPT_MODELS = 4  # a fit has a coarse and a fine one, and a derivative crosses between geometries
_KEPT_UNKNOWNS = 40_000  # more small models stay up to this, for descents that run side by side
_GROWTH = 10  # the absorbing layers and the corners never add twice as many times the box's triangles
_HEADROOM = 1.5  # in wavenumber, so that a fit's next trial seldom needs yet another mesh
_SLACK = 1.5  # in wavenumber; the orders check the mesh, and one more costs less than a new mesh and bases
_CONTRAST_SLACK = 2.0  # a corner's exponent hardly moves while its contrast stays within this factor
_CONTRAST_SAMPLES = 3


def _contrasts(sizes: Reals) -> Reals:
    """|ε| of each region over each other's, as (cases, regions, regions)."""
    return sizes[:, :, None] / sizes[:, None, :]


class Model:
    """`sizes` are the values of |ε| for which the corners are graded, as (cases, regions).

    The mesh was made for the boundaries `meshed`, which are its `walls` unless it has been stretched.
    """

    def __init__(self, geometry: Geometry, waves: Waves, sizes: Reals) -> None:
        self.waves, self.sizes = waves, sizes
        self.walls = self.meshed = Boundaries(geometry, waves)
        self._meshes: dict[int, Mesh] = {}
        self._bases: dict[int, Basis] = {}
        buried = (self.walls.sides[:, self.walls.curves.role == Role.PORT] == METAL).all(axis=0)
        self.shorted = bool(buried.all()) and geometry.antenna.port == "cable"
        if buried.any() and geometry.antenna.port != "cable":
            raise sb.UnsupportedError(
                "inclusions: metal covers the antenna's feed; move it, or give it an inner_radius"
            )
        if not self.shorted:
            self._box_mesh = triangulate(self.walls)

    def _mesh(self, order: int) -> Mesh:
        if order not in self._meshes:
            self._meshes[order] = Mesh(self.walls, self._box_mesh, order, self.sizes)
        return self._meshes[order]

    def fits(self, order: int) -> bool:
        """Whether this order stays within the memory allowed."""
        if _GROWTH * len(self._box_mesh.corners) * order**2 < MAX_UNKNOWNS:  # no need to make that mesh
            return True
        return len(self._mesh(order).corners) * order**2 / 2 <= MAX_UNKNOWNS

    def basis(self, order: int, fresh: bool = False) -> Basis:
        if order not in self._bases:
            self._bases[order] = Basis(System(self._mesh(order)))
        elif fresh:
            self._bases[order] = Basis(self._bases[order].system)
        return self._bases[order]

    @property
    def unknowns(self) -> int:
        return sum(basis.system.size for basis in self._bases.values())

    def stretched_to(self, walls: Boundaries) -> "Model":
        """The same meshes and bases on other dimensions, or an `UnlikeError`."""
        model = copy.copy(self)
        model.walls, model._box_mesh = walls, stretched(self._box_mesh, self.walls, walls)
        order = min(self._bases)  # the one that trials use
        model._meshes = {order: stretched(self._meshes[order], self.walls, walls)}
        model._bases = {order: self._bases[order].carried_to(System(model._meshes[order]))}
        return model

    def suits_corners(self, sizes: Reals) -> bool:
        known, wanted = _contrasts(self.sizes), _contrasts(sizes)
        return bool((wanted.max(axis=0) <= _CONTRAST_SLACK * known.max(axis=0)).all())


def _nearest_stretched(kept: list[Model], geometry: Geometry, waves: Waves) -> Model | None:
    """Of the kept models that suit these waves, the closest in its dimensions."""
    if not (kept := [mesh for mesh in kept if mesh.unknowns and mesh.waves.covers(waves, _SLACK)]):
        return None
    walls = Boundaries(geometry, waves)
    if kept := [mesh for mesh in kept if within_reach(mesh.meshed, walls)]:
        nearest = min(reversed(kept), key=lambda mesh: strain(mesh.walls, walls))
        with suppress(UnlikeError):
            return nearest.stretched_to(walls)
    return None


def model_for(geometry: Geometry, k0: Reals, permittivity: Complexes, rtol: float) -> Model:
    """The job's model of this geometry if it suits these media, and otherwise a new one that suits both.

    A fit's trial may instead have the model of a geometry close by, stretched.
    """
    job = plugin.current_job()
    kept: dict[tuple[Geometry, float, object], Model] = job.memory.setdefault(__name__, {})
    waves = Waves.of(np.asarray(k0 * np.sqrt(permittivity), complex))
    sizes = np.abs(permittivity.T[np.unique(np.linspace(0, k0.size - 1, _CONTRAST_SAMPLES).astype(int))])
    key = (geometry, rtol, (len(permittivity), *(grading.rows for grading in geometry.gradings)))
    model = kept.pop(key, None)
    if model is None and job.trial:
        model = _nearest_stretched(
            [kept[other_key] for other_key in kept if other_key[1:] == key[1:]], geometry, waves
        )
    if model is None or not (job.trial or model.walls is model.meshed):
        model = Model(geometry, waves, sizes)
    elif not model.waves.covers(waves, _SLACK) or not (job.trial or model.suits_corners(sizes)):
        try:
            both = np.vstack([model.sizes[-3 * _CONTRAST_SAMPLES :], sizes])
            model = Model(geometry, model.waves.widened(waves, _HEADROOM), both)
        except sb.UnsupportedError:  # too large for both, which these media alone may not be
            model = Model(geometry, waves, sizes)
    kept[key] = model
    while len(kept) > _KEPT_MODELS and sum(model.unknowns for model in kept.values()) > _KEPT_UNKNOWNS:
        del kept[next(iter(kept))]
    return model
