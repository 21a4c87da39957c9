"""The equations of an upright aperture, for some frequencies on one mesh."""

import dataclasses

import numpy as np

from ...._arrays import Complexes, Reals
from ...._waves import reduced
from ...._waves.layers import TM
from ...._waves.sphere import Response
from ...kept import kept
from ..field import Aperture, outgoing_waves
from ..line import Cones
from . import mesh
from .modes import ApertureModes, aperture_modes

_KEPT_BATCHES = 12  # enough for one block of a study
_WAVES_AT_ONCE = 32  # so that neighbouring depths, which need different counts, share them


@dataclasses.dataclass(frozen=True)
class Bare:
    """Cones that count as equal wherever they differ only in the ground's layers and distance."""

    key: tuple[object, ...]
    plan: mesh.MeshPlan
    cones: Cones = dataclasses.field(compare=False)

    @classmethod
    def of(cls, cones: Cones, plan: mesh.MeshPlan) -> "Bare":
        arrays = (cones.frequency, cones.k, cones.exterior.k)
        return cls((cones.exterior.radii, *(array.tobytes() for array in arrays)), plan, cones)


@kept(_KEPT_BATCHES)
def bare_terms(bare: Bare) -> tuple[ApertureModes, Complexes, list[reduced.Term]]:
    """The modes, the interior ones' admittances as (frequencies, modes), and A without the ground."""
    modes, cones = aperture_modes(bare.plan), bare.cones
    inside = 1 / cones.interior_impedance(modes.interior.order)
    outside = cones.exterior.driven(modes.exterior.order)
    tem_first = np.pad(-inside, ((0, 0), (1, 0)))
    return modes, inside, [reduced.Modes(modes.on_exterior, outside.value), reduced.Diagonal(tem_first)]


@kept(_KEPT_BATCHES)
def _lit(bare: Bare, count: int, polarisation: int) -> Response:
    return bare.cones.exterior.of(polarisation).lit(np.arange(1.0, count + 1))


def lit(bare: Bare, count: int, polarisation: int = TM) -> Response:
    """`Exterior.lit` for the first `count` spherical waves."""
    return _lit(bare, -(-count // _WAVES_AT_ONCE) * _WAVES_AT_ONCE, polarisation).first(count)


class System:
    """A c = v, for the aperture field c that carries 1 A at the end of the line."""

    def __init__(self, cones: Cones, plan: mesh.MeshPlan, grounded: bool = True) -> None:
        """A = Cᵀ·Y_out·C − Y_in + Pᵀ·ΔY·P, which matches H_φ across the sphere (docs/theory.md, "Cones").

        Y_out and Y_in are the modes' wave admittances, as (frequencies, modes). C projects the unknowns
        on the exterior modes and P on the spherical waves, which the ground couples by ΔY.
        What does not depend on the ground is kept for the next depth of a study.
        """
        self.cones, self.level = cones, plan.level
        self._bare = Bare.of(cones, plan)
        self._solved: dict[int, Complexes] = {}
        modes, self.inside, terms = bare_terms(self._bare)
        self.modes, self.terms, size = modes, list(terms), modes.on_exterior.shape[1]
        self._incident = np.zeros((cones.k.size, 0, 0), complex)
        if count := grounded * cones.exterior.ground_order(plan.level):
            self._incident, change = cones.exterior.ground_coupling(count, plan.level, lit(self._bare, count))
            self.terms.append(reduced.Coupled(modes.on_integers(count), change))
        self.entries = self.inside.size + self._incident.size
        self.drive = modes.tem_voltage * np.eye(size)[0]
        self.resonant = 1 + int(
            np.searchsorted(modes.interior.order, np.abs(cones.k).max() * cones.length + 1)
        )

    def loads(self, shares: tuple[float, ...]) -> Complexes:
        """The line's load as (frequencies, shares), keeping each share of the ground's waves.

        With 1 A at the end of the line, v·c is the voltage there, and the load is its inverse. It is found
        just well enough for the input impedance, which may be far more or less sensitive.
        """
        cones = self.cones

        def allowed(impedance: Complexes) -> Reals:
            sensitivity = np.maximum(cones.load_sensitivity(1 / impedance), 1e-2)
            return 0.1 * 10.0**-self.level * np.abs(impedance) / sensitivity

        columns = []
        for share in shares:
            terms = [
                term.truncated(share) if isinstance(term, reduced.Coupled) else term for term in self.terms
            ]
            columns.append(
                1
                / (
                    reduced.solutions(
                        terms,
                        self.drive,
                        cones.k.size,
                        self.resonant,
                        allowed,
                        self._solved if share == 1 else None,
                    )
                    @ self.drive
                )
            )
        return np.column_stack(columns)

    def apertures(self) -> tuple[Complexes, Complexes]:
        """The line's load, and the aperture field for 1 V at the terminals.

        The field is (frequencies, unknowns). The first unknown is the TEM wave's, and the rest are the
        interior modes'.
        """
        cones, tolerance = self.cones, 10.0 ** (2 - self.level)  # a field converges more slowly than the load
        field = reduced.solutions(
            self.terms,
            self.drive,
            cones.k.size,
            self.resonant,
            lambda z: tolerance**2 * np.abs(z) / np.maximum(cones.load_sensitivity(1 / z), 1),
            self._solved,
        )
        load = 1 / (field @ self.drive)
        return load, field * (load * self.cones.end_voltage(load))[:, None]

    def waves(self, count: int) -> tuple[Complexes, Complexes]:
        """The load, and the outgoing spherical waves on the capsule as (frequencies, count), for 1 V."""
        load, field = self.apertures()
        e = field @ self.modes.on_integers(max(count, self._incident.shape[1])).T
        return load, outgoing_waves(self.cones.exterior, e, lit(self._bare, e.shape[1]), self._incident)[0][
            :, :count
        ]

    def aperture(self, field: Complexes, count: int) -> Aperture:
        """Of one frequency's `field`, with `count` spherical waves."""
        modes, (outer, inner) = self.modes, (self.modes.exterior, self.modes.interior)
        e, integer = modes.on_exterior @ field, modes.on_integers(count) @ field
        return Aperture(
            outer.order, outer.angular, e, integer, inner.order, inner.angular, field[1:] * self.inside[0]
        )

    def currents(self, position: Reals) -> tuple[Complexes, Complexes]:
        """The load, and the TEM current plus each interior mode's, as (frequencies, positions).

        A mode's current on an arm is 2πρ·H_φ there. It falls toward the apex as the mode's radial function,
        so only the TEM wave reaches the feed.
        """
        load, field = self.apertures()
        h = field[:, 1:] * self.inside
        currents = self.cones.tem_current(load, position)
        fractions = np.unique(np.abs(position))
        for fraction, profile in zip(
            fractions, self.cones.interior_profiles(self.modes.interior.order, fractions), strict=True
        ):
            arms = (h * profile) @ self.modes.arm_currents.T
            currents[:, position == fraction] += arms[:, :1]
            currents[:, position == -fraction] += arms[:, 1:]
        return load, currents
