"""The results of wires in a capsule: the waves that leave it, the fields within it, and its loss."""

import math

import numpy as np

from ..._arrays import Complexes, Integers, Reals, slices
from ..._fields.near import near_field
from ..._fields.radiator import Fields, Places, Radiator, all_six, strength
from ..._fields.radiators.leaning import LeaningMultipoles, wave_fields
from ..._fields.radiators.spherical import Multipoles
from ..._fields.turned import turned_fields
from ..._scene.orientation import is_symmetric, rotation
from ..._scene.scene import Scene
from ..._waves.layers import TE, TM
from ..._waves.shells import Waves, outgoing_profile, regular_profile, tangential
from ..contract import Extra
from ..radiating import METHODS
from .band import BandSolver
from .capsule import MAX_DEGREE, Capsule, Shells, shells_of
from .close_fields import close_fields
from .ports import Currents
from .result import MomentResult
from .setup import in_capsule

_ROWS = 8  # frequencies at a time, since B has every wave for every unknown
_LOSSES = {"metal_loss": "the wires, their jackets and their loads", "case_loss": "the capsule"}


class CasedResult(MomentResult):
    """Waves are (rows, TM and TE, n from 1, families, m from 0), in the scene's axes."""

    def _band_solver(self, scene: Scene, frequency: Reals) -> BandSolver:
        self._capsule, self._shells = Capsule(scene), shells_of(scene, frequency)
        return in_capsule(scene, frequency)

    def _degree(self, shells: Shells, level: int, distance: float) -> int:
        """Of the waves that reach `distance`, from the wires and from the ground's echo off the shells.

        A body of electrical size x radiates degrees up to x, and a margin that grows as its cube root. Close
        by, the static field adds degrees that fade only as (reach/distance)ⁿ.
        """
        nepers, reach = 2.3 * (level + 1.5), self._capsule.reach
        size = np.abs(shells.k).max() * shells.radii[-1]
        radiated = size + nepers * max(size ** (1 / 3) / 3, 1 / math.log(2 + 4 / size))
        static = nepers / math.log(max(distance, shells.radii[0]) / reach) if distance < np.inf else 0
        return min(max(math.ceil(max(radiated, static)) + 1, shells.ground_degree(level)[0]), MAX_DEGREE)

    def _waves(self, index: Integers, distance: float) -> tuple[Shells, list[tuple[Waves, Waves]]]:
        """Just inside and just outside each sphere, for 1 V. The frequencies lie in one sub-band.

        The currents have `sent` −η·B·x, and the ground has `returned` the low degrees of that, order by
        order. The waves at every sphere are linear in those two, with the factors of `Shells.passage`.
        """
        ((_, solved),) = self._by_sub_band(index)
        shells, level = self._shells.at(index), solved.elements.level
        count = self._degree(shells, level, distance)
        sent, returned = np.zeros((2, index.size, 2, count, 2, count + 1), complex)
        for some in slices(index.size, _ROWS):
            few, currents = shells.at(some), solved.fine[some, None, None, :, None]
            for n, reaction in enumerate(self._capsule.turned_reactions(solved.elements, few, count)):
                sent[some, :, n, :, : n + 2] = (reaction @ currents)[..., 0] * -few.eta[
                    0, :, None, None, None
                ]
            if degree := few.ground_degree(level)[0]:
                low = np.s_[some, :, :degree, :, : degree + 1]
                by_order = np.moveaxis(sent[low], -1, 1)
                back = few.bounced(degree, level) @ by_order.reshape(-1, degree + 1, 2 * degree, 2)
                returned[low] = np.moveaxis(back.reshape(by_order.shape), 1, -1)

        def both(waves: Waves) -> Waves:
            return Waves(
                *(wave[0, ..., None, None] * sent + wave[1, ..., None, None] * returned for wave in waves)
            )

        return shells, [(both(inside), both(outside)) for inside, outside in shells.passage(count)]

    def _leaving(self, shells: Shells, outgoing: Complexes) -> Radiator:
        """The `outgoing` waves outside the last shell. A symmetric scene has only TM waves of order 0."""
        band = shells.stack.frequency, shells.k[-1], shells.stack.feed_height, shells.radii[-1]
        if is_symmetric(self.scene):
            return Multipoles(*band, outgoing[:, TM, :, 0, 0] * (1j / shells.eta[-1, :, None]))
        return LeaningMultipoles(*band, np.moveaxis(outgoing, 3, 0), 0.0)

    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        shells, waves = self._waves(index, distance)
        return [self._leaving(shells, waves[-1][1].outgoing)]

    def loss(self, index: Integers) -> Reals:
        return super().loss(index) + self._case_loss(index)

    def _case_loss(self, index: Integers) -> Reals:
        """What enters the shells, less what leaves.

        In a lossy filling, that is all that the wires give off.
        """
        watts = np.zeros(index.size)
        for held, _ in self._by_sub_band(index) if self._shells.k[:-1, index].imag.any() else ():
            rows, radii = index[held], self._shells.radii
            shells, waves = self._waves(rows, radii[0] ** 2 / self._capsule.reach)  # as far as the images
            entering = np.where(
                shells.k[0].imag == 0,
                _outflow(shells, 0, radii[0], waves[0][0]),
                self.accepted_power()[rows] - super().loss(rows),
            )
            watts[held] = entering - _outflow(shells, -1, radii[-1], waves[-1][1])
        return watts

    def extras(self, position: Reals) -> dict[str, Extra]:
        every = np.arange(self.frequency.size)
        watts = super().loss(every), self._case_loss(every)
        return super().extras(position) | {
            name: Extra(power, "W", f"power lost in {place}")
            for (name, place), power in zip(_LOSSES.items(), watts, strict=True)
        }

    def fields(self, index: Integers, rho: Reals, phi: Reals, z: Reals, method: str = "exact") -> Fields:
        """Outside from the waves that leave, in a shell from its own, and in the filling with the wires.

        Regions count from 0, the filling, to the number of shells, which is the outside. The values are (6,
        frequencies, points).
        """
        places = Places(rho, phi, z)
        local = places.about(self._stack.feed_height)
        r = np.hypot(rho, local.z)
        regions = np.searchsorted(self._shells.radii, r, "right")
        values, error = np.zeros((6, index.size, r.size), complex), np.zeros((index.size, r.size))
        for held, currents in self._by_sub_band(index):
            shells, waves = self._waves(index[held], r.min())
            for region in np.unique(regions).tolist():
                here = regions == region
                if region == len(shells.radii):
                    leaving = self._leaving(shells, waves[-1][1].outgoing)
                    found = near_field(shells.stack, [leaving], places.at(here), METHODS[method])
                else:
                    found = _within(shells, waves, region, local.at(here), self._capsule.reach)
                if region == 0:
                    own = self._in_filling(currents, local.at(here))
                    found = Fields(found.values + own.values, found.error + own.error)
                block = np.ix_(held, here)
                values[:, block[0], block[1]], error[block] = all_six(found.values), found.error
        return Fields(values, error)

    def _in_filling(self, currents: Currents, places: Places) -> Fields:
        """The wires' own field, as if the filling ran on for ever."""
        return turned_fields(
            lambda turned: close_fields(
                currents.elements, self._layers.at(currents.rows), currents.both, turned
            ),
            places,
            rotation(self.scene),
        )


def _outflow(shells: Shells, region: int, radius: float, waves: Waves) -> Reals:
    """Watts through a sphere, ½Re Σ e·h*, where h is −j/ωμ times `tangential`'s for TM, and +j/ωμ for TE."""
    unit = tangential(waves.outgoing.shape[2], shells.k[region], radius)
    e, h = unit.outgoing[..., None, None] * waves.outgoing + unit.regular[..., None, None] * waves.regular
    flow = (e * h.conj()).imag.sum(axis=(2, 3, 4))
    return (flow[:, TE] - flow[:, TM]) / (2 * (shells.eta[0] * shells.k[0]).real)


def _within(
    shells: Shells, waves: list[tuple[Waves, Waves]], region: int, places: Places, reach: float
) -> Fields:
    """The waves of one `region` of the capsule, less those of the wires themselves.

    The last two degrees, continued as a geometric series, give the error.
    """
    series = [(waves[region][0].regular, regular_profile, shells.radii[region])]
    if region:
        series.append((waves[region - 1][1].outgoing, outgoing_profile, shells.radii[region - 1]))
    values, last = np.zeros((2, 6, shells.k.shape[1], places.z.size), complex)
    for amplitudes, profile, radius in series:
        amplitudes, sphere = (
            np.moveaxis(amplitudes, 0, -1),
            (shells.stack.frequency, shells.k[region], radius),
        )
        values += wave_fields(amplitudes, profile, sphere, places)
        amplitudes = (
            amplitudes * (np.arange(amplitudes.shape[1]) >= amplitudes.shape[1] - 2)[:, None, None, None]
        )
        last += wave_fields(amplitudes, profile, sphere, places)
    return Fields(values, strength(last, shells.eta[region, :, None]) / (1 - reach / shells.radii[0]))
