"""A scene solved band by band, and its currents and fields."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

import skrf_bicone as sb
from skrf_bicone import plugin

from ._band import BasisFullError, Piece, solve_band
from ._coax import _OnCable
from ._currents import currents
from ._field import Probe
from ._kinds import Array
from ._layout import C0, ETA0, Layout

_WIDEST_BAND = 40.0  # highest over lowest frequency; a wider band needs too many absorbing layers


def _warn_of_higher_modes(antenna: _OnCable, frequency: Array) -> None:
    """TE11 starts where the mean circumference is a wavelength (Pozar, Microwave Engineering, 3.5)."""
    index = np.sqrt(antenna.dielectric.permittivity(frequency)).real
    cut_off = C0 / (np.pi * (antenna.inner_radius + antenna.outer_radius) * index)
    if (above := frequency > cut_off).any():
        plugin.warn(
            f"fem: {above.sum()} of {frequency.size} frequencies are above the cable's TE11 cut-off, about "
            f"{cut_off[above][0]:.4g} Hz. A real cable can carry that mode there, and this model has none",
            sb.AccuracyWarning,
        )


def _bands(frequency: Array) -> list[Array]:
    """The indices of increasing frequencies, in the fewest bands that are not too wide."""
    octaves = np.log(frequency / frequency[0])
    count = max(1, math.ceil(octaves[-1] / math.log(_WIDEST_BAND)))
    cuts = np.searchsorted(octaves, octaves[-1] * np.arange(1, count) / count)
    return [band for band in np.split(np.arange(frequency.size), cuts) if band.size]


def _pieces(layout: Layout, frequency: Array, band: Array, rtol: float) -> Iterator[Piece]:
    try:
        pieces = solve_band(layout, frequency[band], rtol)
    except BasisFullError:
        pieces = []
    yield from (piece._replace(index=band[piece.index]) for piece in pieces)
    if not pieces:
        lower = frequency[band] < (frequency[band[0]] + frequency[band[-1]]) / 2
        for half in (band[lower], band[~lower]):
            yield from _pieces(layout, frequency, half, rtol)


class FemResult(plugin.Result):
    advice = (
        "Finite elements reach about 1e-6 of |Z| at best, which can hide a very short antenna's "
        "resistance; rtol=1e-4 suits them"
    )

    def __init__(self, scene: sb.Scene, frequency: Array, rtol: float) -> None:
        if isinstance(scene.antenna, _OnCable):
            _warn_of_higher_modes(scene.antenna, frequency)
        super().__init__(scene, frequency, np.zeros(frequency.size, complex), np.zeros(frequency.size))
        layout = Layout(scene, (-math.inf, math.inf))
        self._rtol = rtol
        self._pieces = list(
            itertools.chain(*(_pieces(layout, frequency, band, rtol) for band in _bands(frequency)))
        )
        self._owner = np.zeros((frequency.size, 2), int)
        assert self.impedance is not None
        for number, piece in enumerate(self._pieces):
            self.impedance[piece.index], self.error[piece.index] = piece.impedance, piece.error
            self._owner[piece.index] = np.column_stack(
                [np.full(piece.index.size, number), np.arange(piece.index.size)]
            )

    def currents(self, position: Array) -> Array:
        values = np.empty((self.frequency.size, position.size), complex)
        for piece in self._pieces:
            values[piece.index] = currents(piece.solution(), piece.rows[0], position)
        return values

    def near_field(self, index: int, rho: Array, z: Array) -> plugin.Fields:
        points = rho + 1j * (z - (self.scene.feed_height or 0))
        layout = Layout(self.scene, (-math.inf, math.inf), tuple(points))
        (piece,) = solve_band(layout, self.frequency[[index]], self._rtol / 100)
        fine, coarse = (
            Probe(solved.system, points).fields(solved, row) for solved, row in piece.both_orders(0)
        )
        if isinstance(antenna := self.scene.antenna, sb.Dipole | sb.Monopole):
            along = np.abs(points.imag) < np.abs(antenna.outline()[0][-1, 1])
            fine[:, along & (rho < antenna.radius)] = np.nan  # as in the core, a tube counts as metal
        return plugin.Fields(fine, np.linalg.norm((fine - coarse) * [[1], [1], [ETA0]], axis=0))
