"""E and H at points inside the mesh, from u = ρH_φ and its slopes."""

import functools

import numpy as np

from skrf_bicone import plugin
from skrf_bicone.plugin import ETA0

from .._arrays import Complexes, Mask, Reals
from .._geometry.layout import SNAP
from .._solving.band import Ladder, Solved, least_error
from .._solving.port import tip_radius
from .._solving.system import System

# Of the distance over which the field changes; the extrapolation misses by 36 times its sixth power.
_AXIS_STEP = 0.05
_AXIS_RADII = np.array([1.0, 2.0, 3.0])
_SLOPE_PENALTY = 50.0  # a slope's error over the impedance's; set against exact fields in random scenes
_MARGIN = 1.5  # at a point, the next order is not always the better one
FIELD_RTOLS = 5.0  # the core warns when a field misses ten times rtol


class Probe:
    """Samples any solution of one system at fixed points ρ + jz. Those in metal give NaN.

    u/ρ is 0/0 on the axis, and the mesh leaves out the tips of ideal cones. So the field there is
    carried over from points close by.
    """

    def __init__(self, system: System, points: Complexes) -> None:
        """Find the triangle of each point ρ + jz, and the matrices that sample the solution there.

        Points near the axis, where u/ρ is 0/0, get further samples beside them. Those within an ideal
        cone's tip are moved out to its edge.
        """
        mesh, self.system = system.mesh, system
        self._tip = 1.001 * tip_radius(system)
        self._from_apex = np.minimum(np.abs(points) / self._tip, 1) if self._tip else np.ones(points.size)
        with np.errstate(invalid="ignore"):
            points = points / self._from_apex
        # A point on a boundary belongs to its upper or outer side.
        points = np.nan_to_num(points)
        outward = np.where(self._on_level(points), np.abs(points.imag), points.imag)
        points = points + 4 * SNAP * (points.real + 1j * outward) + 0.5j * SNAP * mesh.box.margin
        step = self._axial_step(points)
        self._close = np.flatnonzero(points.real < step)
        self._share = points.real[self._close] / step[self._close]
        beside = step[self._close, None] * _AXIS_RADII + 1j * points.imag[self._close, None]
        places = np.append(np.maximum(points.real, step) + 1j * points.imag, beside)
        triangle = system.shapes.locate(
            np.flatnonzero(mesh.box.holds(mesh.centres, mesh.buffer) & ~mesh.in_stub), places
        )
        self._count, self._open = points.size, triangle >= 0
        triangle, places = triangle[self._open], places[self._open]
        self._rho, self._z, self._region = places.real, places.imag, mesh.region[triangle]
        self._samplers = system.sampler(triangle, *system.shapes.invert(triangle, places))

    def _on_level(self, points: Complexes) -> Mask:
        """Which points are at the height of a horizontal boundary."""
        curves = self.system.mesh.walls.curves
        heights = np.unique(curves.start.imag[(curves.start.imag == curves.stop.imag) & ~curves.arc])
        return (np.abs(points.imag[:, None] - heights) < SNAP * self.system.mesh.box.size).any(axis=1)

    def _axial_step(self, points: Complexes) -> Reals:
        """For each height, a radius well inside the one over which the field about the axis is smooth."""
        walls = self.system.mesh.walls
        heights, place = np.unique(points.imag, return_inverse=True)
        corners = np.append(walls.vertices[walls.corner], 0)
        step = _AXIS_STEP * np.minimum(
            np.abs(corners - 1j * heights[:, None]).min(axis=1), walls.waves.skin.min()
        )
        # A sheet of metal has one region on both sides, yet the field jumps across it.
        straight = ~walls.curves.arc & (walls.curves.start.imag != walls.curves.stop.imag)
        start, along = walls.curves.start[straight], (walls.curves.stop - walls.curves.start)[straight]
        share = (heights[:, None] - start.imag) / along.imag
        rho = start.real + share * along.real
        crossed = (share >= 0) & (share <= 1) & (rho > SNAP * self.system.mesh.box.size)
        step = np.minimum(
            step, np.where(crossed, rho, np.inf).min(axis=1, initial=np.inf) / (1.1 * _AXIS_RADII[-1])
        )
        on_axis = walls.geometry.region_at(1e-6 * step + 1j * heights, clipped=False)
        for _ in range(12):
            step[
                walls.geometry.region_at(1.1 * _AXIS_RADII[-1] * step + 1j * heights, clipped=False)
                != on_axis
            ] /= 2
        return step[place]

    def fields(self, solved: Solved, row: int) -> Complexes:
        """E_ρ, E_z and H_φ as (3, points), from jωεE = curl H."""
        solution = solved.weights(np.array([row]))[0] @ solved.basis.vectors
        u, d_rho, d_z = (sampler @ solution for sampler in self._samplers)
        local = self.system.mesh.walls.geometry.local(solved.permittivity[:, row], self._region, self._z)
        curl = ETA0 / (1j * solved.k0[row] * local)
        sampled = np.full((3, self._open.size), np.nan, complex)
        sampled[:, self._open] = np.array([-curl * d_z, curl * d_rho, u]) / self._rho
        values, beside = sampled[:, : self._count], sampled[:, self._count :].reshape(3, -1, _AXIS_RADII.size)
        # E_z is even in ρ and the others are odd, so extrapolate in ρ².
        odd = np.array([[1], [0], [1]])
        lagrange = np.vander(self._share**2, _AXIS_RADII.size) @ np.linalg.inv(np.vander(_AXIS_RADII**2))
        values[:, self._close] = (beside / _AXIS_RADII ** odd[..., None] * lagrange).sum(
            axis=-1
        ) * self._share**odd
        if (inside := self._from_apex < 1).any():
            values[:, inside] *= self._along_tip(solved, row, self._from_apex[inside])
        return values * self.system.mesh.walls.geometry.antenna.polarity

    @staticmethod
    def _along_tip(solved: Solved, row: int, share: Reals) -> Complexes:
        """The TEM field at `share` of the driven sphere's radius, over that on the sphere: V/r and I/r."""
        at_apex = (
            1
            / np.array([solved.port_voltage[row]] * 2 + [solved.port_current[row] * solved.impedance[row]])[
                :, None
            ]
        )
        return (at_apex + (1 - at_apex) * share) * (1 / np.where(share > 0, share, np.nan))


class InnerField:
    """The field at fixed points over a piece's frequencies, at rising orders until two agree."""

    def __init__(self, ladder: Ladder, points: Complexes, rtol: float) -> None:
        self._ladder, self._aim = ladder, FIELD_RTOLS * rtol
        self._probe = functools.cache(lambda level: Probe(ladder[level][0].system, points))

    def _at(self, level: int, place: int) -> Complexes:
        solved, rows = self._ladder[level]
        return self._probe(level).fields(solved, int(rows[place]))

    def fields(self, place: int) -> plugin.Fields:
        """E_ρ, E_z and H_φ as (3, points) at one frequency, at rising orders until two agree."""
        scale = np.array([[1], [1], [ETA0 / np.sqrt(np.abs(self._ladder[1][0].permittivity).max())]])
        level, values = 0, self._at(0, place)
        while True:
            level += 1
            coarser, values = values, self._at(level, place)
            error = np.linalg.norm((values - coarser) * scale, axis=0)
            size = np.linalg.norm(values[:2], axis=0)
            if not (error > self._aim * size).any() or not self._ladder.reaches(level + 1):
                # Two orders may agree at a point by chance.
                least = _SLOPE_PENALTY * least_error(self._ladder[level][0].system.order)
                return plugin.Fields(values, _MARGIN * error + least * size)
