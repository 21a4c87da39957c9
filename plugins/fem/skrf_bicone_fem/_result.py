"""A scene solved band by band, and its currents and fields."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import skrf_bicone as sb
from skrf_bicone import plugin
from skrf_bicone.plugin import C0, ETA0

from ._arrays import Complexes, Integers, Reals
from ._geometry.distant import Omitted, grading_cut, omitted
from ._geometry.layout import Layout, antenna_size
from ._outputs.currents import currents
from ._outputs.field import FIELD_RTOLS, InnerField
from ._outputs.surface import Surface
from ._parts.coax import OnCable
from ._solving.band import BasisFullError, Ladder, Piece, solve_band

_WIDEST_BAND = 40.0  # highest over lowest frequency; a wider band needs too many absorbing layers
_NEGLIGIBLE = 0.03  # of rtol: a bound this small goes into the error as it is
_ECHO_DOUBT = 0.1  # the share of a distant echo that its first order is trusted to miss
_STRONGEST_ECHO = 0.3  # of the admittance
_GUIDE_SAMPLES = 5
_HIGHEST_LEVEL = 3  # two orders more gain a factor of 100; what is still off then is lost in rounding


def _warn_of_higher_modes(antenna: OnCable, frequency: Reals) -> None:
    """TE11 starts where the cable's mean circumference is one wavelength."""
    index = np.sqrt(antenna.dielectric.permittivity(frequency)).real
    cut_off = C0 / (np.pi * (antenna.inner_radius + antenna.outer_radius) * index)
    if (above := frequency > cut_off).any():
        plugin.warn(
            f"fem: {above.sum()} of {frequency.size} frequencies are above the cable's TE11 cut-off, about "
            f"{cut_off[above][0]:.4g} Hz. A real cable can carry that mode there, and this model has none",
            sb.AccuracyWarning,
        )


def _bands(frequency: Reals, index: Integers) -> list[Integers]:
    """The `index` of some increasing frequencies, cut into the fewest bands that are not too wide."""
    octaves = np.log(frequency[index] / frequency[index[0]])
    count = max(1, math.ceil(octaves[-1] / math.log(_WIDEST_BAND)))
    return [
        band
        for band in np.split(index, np.searchsorted(octaves, octaves[-1] * np.arange(1, count) / count))
        if band.size
    ]


def _pieces(layout: Layout, frequency: Reals, band: Integers, rtol: float) -> Iterator[Piece]:
    try:
        pieces = solve_band(layout, frequency[band], rtol)
    except BasisFullError:
        pieces = []
    yield from (piece._replace(indices=band[piece.indices]) for piece in pieces)
    if not pieces:
        lower = frequency[band] < (frequency[band[0]] + frequency[band[-1]]) / 2
        for half in (band[lower], band[~lower]):
            yield from _pieces(layout, frequency, half, rtol)


class FemResult(plugin.BandResult):
    """The mesh also holds the `points`, which are ρ + jz from the feed."""

    checked = True
    advice = (
        "Finite elements reach about 1e-6 of |Z| at best, and less at a sheet's rim that touches a denser "
        "medium. That can also hide a very short antenna's resistance; accept it with a looser tolerance"
    )

    def __init__(
        self,
        scene: sb.Scene,
        frequency: Reals,
        rtol: float,
        margin: float = math.inf,
        points: tuple[complex, ...] = (),
    ) -> None:
        """Solve each band of frequencies that can share a mesh, and then add what was too far to mesh.

        The mesh also holds any `points`, given as ρ + jz from the feed. Its box keeps within `margin` of them
        all.
        """
        if isinstance(scene.antenna, OnCable) and not points:
            _warn_of_higher_modes(scene.antenna, frequency)
        self._rtol, self._height = rtol, scene.feed_height or 0.0
        self._pieces: list[Piece] = []
        sides = {
            sign: omitted(
                scene, frequency, rtol, sign, max([0, *(1.1 * sign * point.imag for point in points)])
            )
            for sign in (-1, 1)
        }
        kinks = np.zeros(frequency.size)
        spans, group = np.unique([-sides[-1].limit, sides[1].limit], axis=1, return_inverse=True)
        for number, (low, high) in enumerate(spans.T.tolist()):
            own, held = np.flatnonzero(group.ravel() == number), list(points)
            for sign, limit in ((-1, -low), (1, high)):
                distance, bound = grading_cut(scene, frequency[own], rtol, sign, limit)
                held += [1j * sign * distance] * bool(distance)
                kinks[own] += bound
            layout = Layout(scene, (low, high), tuple(held), margin)
            for band in _bands(frequency, own):
                self._pieces += _pieces(layout, frequency, band, rtol)
        impedance, error = np.empty(frequency.size, complex), np.empty(frequency.size)
        self._owner, self._place = np.empty((2, frequency.size), int)
        for number, piece in enumerate(self._pieces):
            impedance[piece.indices], error[piece.indices] = piece.impedance, piece.error
            self._owner[piece.indices], self._place[piece.indices] = number, np.arange(piece.indices.size)
        super().__init__(scene, frequency, impedance, error + kinks)
        self._ladder = functools.cache(lambda number: Ladder(self._pieces[number]))
        self._level = [1] * len(self._pieces)
        self._surface = functools.cache(self._new_surface)
        self._inner = functools.lru_cache(2 * len(self._pieces))(self._new_inner)
        self._enlarged = functools.lru_cache(1)(
            lambda points: FemResult(scene, frequency, rtol, points=points)
        )
        self._unmeshed, self._echo = np.zeros((2, frequency.size))
        self._limits = self._height + np.column_stack([-sides[-1].limit, sides[1].limit])
        if not plugin.current_job().trial:
            self._add_distant(impedance, sides)

    def _add_distant(self, impedance: Complexes, sides: dict[int, Omitted]) -> None:
        """Add the echo of the interfaces that the mesh leaves out, and put the rest into the error."""
        live, bound = impedance != 0, sides[-1].echo + sides[1].echo
        for index in np.flatnonzero(live & (bound > _NEGLIGIBLE * self._rtol)).tolist():
            echo = impedance[index] * self.distant_echo(index, *self._limits[index])
            if not abs(echo) < _STRONGEST_ECHO:
                raise sb.UnsupportedError(
                    f"fem: at {self.frequency[index]:g} Hz an interface is too many wavelengths off to mesh, "
                    "and its echo too strong to add afterward; give the media their real loss, or move the "
                    "antenna"
                )
            self._echo[index] = abs(echo)
            impedance[index] = impedance[index] / (1 + echo)
            bound[index] = abs(echo) * (_ECHO_DOUBT + abs(echo))
        for sign, side in sides.items():
            guided = side.guided * live
            if (felt := np.flatnonzero(guided > _NEGLIGIBLE * self._rtol)).size:
                samples = felt[np.unique(np.linspace(0, felt.size - 1, _GUIDE_SAMPLES).astype(int))]
                outside = max(
                    abs(impedance[i]) * self._guided_power(i, sign * side.limit[i]) for i in samples
                )
                guided[felt] = np.minimum(guided, outside + side.ducted)[felt]
            self._unmeshed += live * side.ends + guided
        self.error += live * bound + self._unmeshed
        if self._unmeshed.max() > self._rtol / 2:
            self.advice = (
                "A cable, casing or hole guides a wave to an interface or an end that is too many "
                "wavelengths off to mesh, and its echo is left out; give the media their real loss"
            )

    def _guided_power(self, index: int, z: float) -> float:
        """A generous bound on |V·I| of the wave along the endless parts, from its field at their wall."""
        tails = [tail for tail in self.enclosure(index).tails if tail.sign * z > 0]
        if not tails:
            return 0.0
        radius = 1.05 * np.max(tails[0].radii, initial=tails[0].core)
        _, e_z, h_phi = self._radiated(index, np.array([radius]), np.array([self._height + 0.9 * z])).values[
            :, 0
        ]
        densest = np.sqrt(np.abs(tails[0].permittivity).max(initial=1))
        return float(
            2 * ETA0 * abs(2 * np.pi * radius * h_phi) ** 2
            + 4 * np.pi * densest / ETA0 * abs(radius * e_z) ** 2
        )

    def currents(self, position: Reals) -> Complexes:
        values = np.empty((self.frequency.size, position.size), complex)
        for piece in self._pieces:
            values[piece.indices] = currents(piece.solution(), piece.rows[0], position)
        return values

    def _new_surface(self, number: int, level: int) -> Surface:
        return Surface(self._pieces[number].layout, self._ladder(number)[level][0])

    def enclosure(self, index: int, *, check: bool = False) -> plugin.Enclosure:
        number = int(self._owner[index])
        level = self._level[number] - check
        return self._surface(number, level).enclosure(int(self._ladder(number)[level][1][self._place[index]]))

    def parts(self, index: Integers, distance: float) -> list[Integers]:
        return [index[self._owner[index] == part_number] for part_number in np.unique(self._owner[index])]

    def radiators(self, index: Integers, distance: float) -> list[Any]:
        return self.enclosed_currents(index, [self.enclosure(row) for row in index.tolist()])

    def coarser(self, index: Integers) -> list[Any]:
        return self.enclosed_currents(index, [self.enclosure(row, check=True) for row in index.tolist()])

    def loss(self, index: Integers) -> Reals:
        return np.array([self.enclosure(row).loss if self.scene.capsule else 0.0 for row in index.tolist()])

    def refine(self, index: int) -> bool:
        number = int(self._owner[index])
        possible = self._level[number] < _HIGHEST_LEVEL and self._ladder(number).reaches(
            self._level[number] + 1
        )
        self._level[number] += possible
        return possible

    def _radiated(self, index: int, rho: Reals, z: Reals) -> plugin.Fields:
        values, error = super().fields(np.array([index]), rho, 0 * rho, z)
        return plugin.Fields(values[:, 0], error[0])

    def _outer_field(self, index: int, rho: Reals, z: Reals) -> plugin.Fields:
        while True:
            fields = self._radiated(index, rho, z)
            missed = fields.error > FIELD_RTOLS * self._rtol * np.linalg.norm(fields.values[:2], axis=0)
            if not missed.any() or not self.refine(index):
                return fields

    def _new_inner(self, number: int, points: bytes) -> InnerField:
        return InnerField(self._ladder(number), np.frombuffer(points, complex), self._rtol)

    def fields(
        self, index: Integers, rho: Reals, phi: Reals, z: Reals, method: str = "exact"
    ) -> plugin.Fields:
        values, error = zip(*(self._field(row, rho, z) for row in index.tolist()), strict=True)
        return plugin.Fields(np.stack(values, axis=1), np.stack(error))

    def _field(self, index: int, rho: Reals, z: Reals) -> plugin.Fields:
        """From the mesh within its box, from a larger mesh along a hole, and else from the radiators."""
        number, points = int(self._owner[index]), np.asarray(rho + 1j * (z - self._height), complex)
        mesh, layout = self._pieces[number].solution().system.mesh, self._pieces[number].layout
        values, error = np.full((3, rho.size), np.nan, complex), np.zeros(rho.size)
        inner = (
            mesh.box.holds(points, 0.99 * mesh.buffer)
            & (z >= self._limits[index, 0])
            & (z <= self._limits[index, 1])
        )
        in_metal, in_hole = (covered & ~inner for covered in layout.among_cylinders(points))
        if isinstance(
            antenna := self.scene.antenna, sb.Dipole | sb.Monopole
        ):  # as in the core, a tube counts as metal
            inner &= ~(
                tube := (np.abs(points.imag) < np.abs(antenna.outline()[0][-1, 1])) & (rho < antenna.radius)
            )
            in_metal |= tube
        if inner.any():
            values[:, inner], error[inner] = self._inner(number, points[inner].tobytes()).fields(
                int(self._place[index])
            )
            echo = self._echo_within(index, rho[inner], z[inner])
            values[:, inner] += echo.values
            error[inner] += echo.error
        if in_hole.any():
            values[:, in_hole], error[in_hole] = self._far_along_hole(index, points[in_hole])
        if (outer := ~(inner | in_metal | in_hole)).any():
            values[:, outer], error[outer] = self._outer_field(index, rho[outer], z[outer])
        # A wave that is left out changes the impedance by the square of its share of the field.
        share = np.sqrt(self._unmeshed[index]) + self._echo[index]
        return plugin.Fields(values, error + share * np.linalg.norm(values[:2], axis=0))

    def _echo_within(self, index: int, rho: Reals, z: Reals) -> plugin.Fields:
        """What the mesh lacks. Its error is what the antenna and any cylinders would scatter of it."""
        bottom, top = self._limits[index]
        size = antenna_size(self.scene)
        beside = np.clip(self._height + size * np.array([-1, 1]), bottom, top)
        values, error = self.distant_field(
            index, bottom, top, np.append(rho, [size] * 2), np.append(z, beside)
        )
        strength, distance = np.linalg.norm(values[:2], axis=0), np.hypot(rho, z - self._height)
        scattered = strength[-2:].max() * size * (rho + size) / np.maximum(distance, size) ** 2
        return plugin.Fields(
            values[:, :-2], error[:-2] + scattered + bool(self.scene.inclusions) * strength[:-2]
        )

    def _far_along_hole(self, index: int, points: Complexes) -> plugin.Fields:
        """The rings give no field inside a cylinder, so mesh out to these points."""
        corners = tuple(points.real.max() + 1j * z for z in (points.imag.min(), points.imag.max()))
        try:
            enlarged = self._enlarged(corners)
        except sb.UnsupportedError:
            raise sb.UnsupportedError(
                f"rho, z: a point inside a cylinder, {np.abs(points.imag).max():g} m along it from the feed, "
                "is too many wavelengths away to mesh; ask for points outside its wall, or nearer the antenna"
            ) from None
        return enlarged._field(index, points.real, points.imag + self._height)
