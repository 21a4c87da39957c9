"""The field of a solved aperture: between the cones, in each shell, and outside them all."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import MU0, Complexes, Mask, Reals
from ..._fields.radiator import Fields, Places, all_six, strength
from ..._fields.radiators.leaning import LeaningMultipoles
from ..._fields.radiators.spherical import Angular, ModeSeries, Multipoles, cylindrical, integer_modes
from ..._fields.turned import turned_fields
from ..._waves import riccati
from ..._waves.layers import TE, TM
from ..._waves.sphere import Exterior, Response
from .line import CLOSE, Cones


class Aperture(NamedTuple):
    """One azimuthal order `m` and one polarisation of a solved aperture, at one frequency, for 1 V.

    `e` is r·E on the exterior modes, and `e_integer` the same on the spherical waves. `inside` is the
    amplitude of the interior modes, which is r·H for TM and r·E for TE.
    """

    order: Reals
    angular: Angular
    e: Complexes
    e_integer: Complexes
    order_inside: Reals
    angular_inside: Angular
    inside: Complexes
    m: int = 0
    polarisation: int = TM


def outgoing_waves(
    exterior: Exterior, e: Complexes, lit: Response, returned: Complexes
) -> tuple[Complexes, Complexes]:
    """The spherical waves that leave the capsule, and those that the ground returns to it.

    `e` is the aperture's r·E_θ on Θ_1 to Θ_count, and all three are (frequencies, count). `lit` is the
    exterior's, and `returned` the first matrix of its `ground_coupling`, which may have fewer waves.
    """
    incident, coupled = np.zeros(e.shape, complex), returned.shape[1]
    incident[:, :coupled] = (returned @ e[:, :coupled, None])[..., 0]
    return lit.value / exterior.eta[:, None] * e + lit.regions[-1].outgoing * incident, incident


class Family:
    """The modes of one `Aperture` in every region, under the `incident` waves that the ground returns."""

    def __init__(self, cones: Cones, aperture: Aperture, incident: Complexes) -> None:
        """`_driven` is each region's waves for a unit aperture field, and `_lit` the same for a unit incident
        wave.
        """
        self.aperture, self._cones, self._incident = aperture, cones, incident
        self._exterior = cones.exterior.of(aperture.polarisation)
        self._integers = np.arange(1.0, incident.size + 1)
        self._lit, self._driven = self._exterior.lit(self._integers), self._exterior.driven(aperture.order)

    def _series(self, order: Reals, angular: Angular, k: complex, *rest: Any) -> ModeSeries:
        impedivity, polarisation = 2j * np.pi * MU0 * self._cones.frequency[0], self.aperture.polarisation
        return ModeSeries(
            order, angular, polarisation, k, impedivity if polarisation == TE else -(k**2) / impedivity, *rest
        )

    def field(self, region: int, r: Reals, theta: Reals) -> Complexes:
        """`spherical_fields` in one shell, or within the rims' sphere for −1, without their factors in φ."""
        own, radii = self.aperture, (*self._exterior.radii, np.inf)
        if region < 0:
            modes = own.order_inside, own.angular_inside
            return self._series(*modes, self._cones.k[0], 0, radii[0], None, own.inside).field(r, theta)
        parts = [(self._driven, own.e, (own.order, own.angular))]
        if self._incident.any():
            waves = self._integers, integer_modes(self._integers.size, own.m, own.polarisation)
            parts.append((self._lit, self._incident, waves))
        found = []
        for response, weights, modes in parts:
            outgoing, regular = (amplitudes[0] * weights for amplitudes in response.regions[region])
            # Outside the capsule the incident wave comes from the Sommerfeld integral instead.
            both = (outgoing, regular if region < len(radii) - 2 else None)
            found.append(
                self._series(*modes, self._exterior.k[region, 0], *radii[region : region + 2], *both).field(
                    r, theta
                )
            )
        return np.sum(found, axis=0)

    def flux(self) -> float:
        """The watts that leave the outermost shell, ½Re∮E×H̄."""
        exterior, own = self._exterior, self.aperture
        k, radius = exterior.k[-1], exterior.radii[-1]

        def impedance(function: Any, order: Reals) -> Complexes:
            return exterior.wave_impedance(function(order, k * radius).slope, k, radius)[0]

        # The slow tail of the direct wave is summed on the aperture's modes, the rest on the spherical waves.
        tail = self._driven.regions[-1].outgoing[0] * own.e
        sent = exterior.driven(self._integers).regions[-1].outgoing[0] * own.e_integer[: self._integers.size]
        scattered, incident = (amplitudes[0] * self._incident for amplitudes in self._lit.regions[-1])
        outgoing, regular = (
            impedance(function, self._integers) for function in (riccati.outgoing, riccati.regular)
        )
        flux = np.vdot(tail, impedance(riccati.outgoing, own.order) * tail) - np.vdot(sent, outgoing * sent)
        flux += np.vdot(sent + scattered + incident, outgoing * (sent + scattered) + regular * incident)
        return float(flux.real / 2)


class CloseField(NamedTuple):
    """The field in and just outside the capsule, in the cones' own axes. `load` is that of their line."""

    cones: Cones
    load: Complexes
    families: Sequence[Family]

    def at(self, places: Places) -> Complexes:
        """Three `COMPONENTS` for order 0 alone, and otherwise six; NaN in metal.

        In each region it is the sum of every family's modes. Between the cones the TEM wave is added. The
        points are from the feed, and the result is (components, points).
        """
        cones, r, theta = self.cones, np.hypot(places.rho, places.z), np.arctan2(places.rho, places.z)
        regions = np.searchsorted(np.array(cones.exterior.radii) * (1 - 1e-14), r, "right") - 1
        between = (theta >= cones.upper) & (theta <= np.pi - cones.lower) & (regions < 0)
        metal = (r == 0) | (cones.capped & ~between & (regions < 0))
        values = np.zeros((6 if len(self.families) > 1 else 3, r.size), complex)
        for region in np.unique(regions[~metal]):
            here = (regions == region) & ~metal
            for family in self.families:
                found, turn = family.field(region, r[here], theta[here]), family.aperture.m * places.phi[here]
                values[: len(found), here] += (
                    found * np.repeat([np.cos(turn), np.sin(turn)], 3, axis=0)[: len(found)]
                )
        values[1:3, between & ~metal] += self._tem(r[between & ~metal], theta[between & ~metal])
        return np.where(metal, np.nan, cylindrical(values, theta))

    def _tem(self, r: Reals, theta: Reals) -> Complexes:
        """E_θ = (η/K)·V(r)/(2πr sin θ) and H_φ = I(r)/(2πr sin θ)."""
        cones = self.cones
        voltage, current = (cones.end_voltage(self.load)[0] * wave[0] for wave in cones.line(self.load, r))
        return np.array([voltage * cones.eta[0] / cones.line_impedance[0], current]) / (
            2 * np.pi * r * np.sin(theta)
        )

    def loss(self) -> float:
        """The power accepted, less what leaves the capsule. A monocone's image takes as much again."""
        accepted = self.cones.drive * (1 / self.cones.input_impedance(self.load)[0]).real / 2
        return float(accepted - sum(family.flux() for family in self.families)) / self.cones.drive


class _Cone:
    """Makes spherical waves right close by. `check` is coarser, and its difference is the error."""

    close: CloseField
    check: CloseField | None
    radius: float

    def encloses(self, places: Places) -> Mask:
        return np.hypot(places.rho, places.z) < self.radius * (1 - 1e-14)

    def _with_close(self, fields: Fields, places: Places, rotation: Reals | None) -> Fields:
        """`fields`, with the points near the capsule taken from the aperture's own modes.

        The spherical waves converge slowly there, since the field is singular at the rims.
        """

        def at(own: Places) -> Fields:
            values = self.close.at(own)
            change = values - (values if self.check is None else self.check.at(own))
            return Fields(values[:, None], strength(change, self.close.cones.exterior.eta)[None])

        if (near := np.hypot(places.rho, places.z) < CLOSE * self.radius).any():
            values, error = (
                at(places.at(near)) if rotation is None else turned_fields(at, places.at(near), rotation)
            )
            fields.values[..., near], fields.error[:, near] = all_six(values)[: len(fields.values)], error
        return fields


class ConeField(_Cone, Multipoles):
    """Solved upright cones at one frequency."""

    def __init__(
        self, cones: Cones, load: Complexes, aperture: Aperture, digits: float, check: CloseField | None
    ) -> None:
        """The outgoing waves are the aperture's own, and what the capsule scatters of the ground's echo."""
        exterior, count = cones.exterior, aperture.e_integer.size
        lit, returned = exterior.lit(np.arange(1.0, count + 1)), np.zeros((1, 0, 0), complex)
        if coupled := min(count, exterior.ground_order(1.5 * digits)):
            returned = exterior.ground_coupling(coupled, digits + 1, lit.first(coupled))[0]
        amplitudes, (incident,) = outgoing_waves(exterior, aperture.e_integer[None], lit, returned)
        super().__init__(
            cones.frequency, exterior.k[-1], exterior.stack.feed_height, exterior.radii[-1], amplitudes
        )
        self.close, self.check = CloseField(cones, load, [Family(cones, aperture, incident)]), check

    def direct(self, places: Places) -> Fields:
        return self._with_close(super().direct(places), places, None)


class LeaningConeField(_Cone, LeaningMultipoles):
    """Solved cones at one frequency, whose axes `rotation` takes to the scene's."""

    def __init__(
        self,
        close: CloseField,
        amplitudes: Complexes,
        azimuth: float,
        rotation: Reals,
        check: CloseField | None,
    ) -> None:
        """`amplitudes` and `azimuth` are as in `LeaningMultipoles`."""
        exterior = close.cones.exterior
        band = close.cones.frequency, exterior.k[-1], exterior.stack.feed_height
        super().__init__(*band, exterior.radii[-1], amplitudes, azimuth)
        self.close, self.check, self._rotation = close, check, rotation

    def direct(self, places: Places) -> Fields:
        return self._with_close(super().direct(places), places, self._rotation)
