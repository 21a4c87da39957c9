"""The equations of cones that lean near the ground (docs/theory.md, "Any orientation").

In their own axes, the cones answer each azimuthal order of an incident wave alone. In the ground's axes, the
ground does. So a wave is passed to and fro between the two, and turned each time, until it settles.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...._arrays import Complexes, Reals
from ...._errors import UnsupportedError
from ...._fields.radiators.spherical import integer_modes
from ...._waves import reduced
from ...._waves.harmonics import rotations
from ...._waves.krylov import gmres
from ...._waves.layers import DOWN, TE, TM, UP
from ...kept import kept
from ..field import Aperture, CloseField, Family
from ..line import Cones
from . import mesh
from .orders import order_modes
from .system import Bare, System, bare_terms, lit

MAX_DEGREE = 110  # of the spherical waves; the ground's matrices grow as its cube
_WAVES_PER_LEVEL = 5  # at most, beyond |k|·radius, so that near contact two levels still differ
_DEGREE_STEP = 8  # the cones' answers are kept to a multiple of this, so that neighbouring heights share them
_COARSEST = 3  # the level of an order that barely matters; a coarser mesh scatters more than the cones do
# Of an order's estimated fading, in digits. It truly fades faster, but its mesh's error fades more slowly.
_ORDER_SHARE, _MESH_SHARE = 1.25, 0.7
_MOST_BOUNCES = 200


class Coupling(NamedTuple):
    """How far the ground reaches into the waves: their highest `degree`, and a mesh for each order from 0."""

    degree: int
    plans: tuple[mesh.MeshPlan, ...]


def coupling(cones: Cones, plan: mesh.MeshPlan, tilt: float) -> Coupling:
    """A wave of degree n fades as (radius/d)ⁿ, where d is the distance to the image of the nearest metal.

    One of order m touches the metal only as (rim's radius/distance)^m, both coming and going.
    """
    exterior, digits = cones.exterior, min(plan.level, 9)
    radius, lean, nearest = exterior.radii[-1], math.acos(math.cos(tilt)), np.inf
    for side, toward in ((UP, lean), (DOWN, np.pi - lean)):
        if np.isfinite(height := exterior.stack.clearance(side)):
            off = 0 if cones.encapsulated else max(min(toward - cones.upper, np.pi - toward - cones.lower), 0)
            nearest = min(nearest, math.hypot(2 * height - radius * math.cos(off), radius * math.sin(off)))
    size = float(np.abs(exterior.k[-1]).max()) * radius
    degree = min(
        exterior.ground_order(digits, (nearest + radius) / 2), int(size) + 4 + _WAVES_PER_LEVEL * digits
    )
    rim = cones.length * math.sin(min(max(cones.upper, cones.lower), np.pi / 2))
    lost = 2 * math.log10((2 * exterior.stack.nearest - rim) / rim)
    girth = max(np.abs(cones.k).max(), np.abs(exterior.k).max()) * rim
    waves = max(plan.waves, 2.0 ** math.ceil(math.log2(max(degree, 1) / 8)))
    fading = [lost * max(m - girth, 0) for m in range(degree + 1)]
    plans = [
        plan._replace(
            level=max(plan.level - (m > 0) - int(_MESH_SHARE * digits), _COARSEST), waves=max(waves, m / 2)
        )
        for m, digits in enumerate(fading)
        if _ORDER_SHARE * digits < plan.level
    ]
    return Coupling(degree, tuple(plans))


class _Order(NamedTuple):
    """One order's equation, A·c = Pᵀ·(current on the sphere), and its interior admittances."""

    terms: list[reduced.Term]
    on_waves: Reals
    inside: Complexes

    @classmethod
    def of(cls, bare: Bare, m: int, count: int) -> "_Order":
        """Order 0 has only TM waves, and one more column in Pᵀ, which is the line's own current."""
        cones = bare.cones
        if m == 0:
            modes, inside, terms = bare_terms(bare)
            port = modes.tem_voltage * np.eye(1, modes.on_exterior.shape[1])
            return cls(terms, np.vstack([-modes.on_integers(count), port]), inside)  # Θ_n is −τ
        both = order_modes(bare.plan, m)
        outside = np.hstack(
            [cones.exterior.of(kind).driven(waves.order).value for kind, waves in enumerate(both.exterior)]
        )
        inside = np.hstack(
            [
                1 / cones.interior_impedance(both.interior[TM].order),
                cones.interior_impedance(both.interior[TE].order, TE),
            ]
        )
        return cls(
            [reduced.Modes(both.on_exterior, outside), reduced.Diagonal(-inside)],
            both.on_waves(count),
            inside,
        )

    def solved(self, right: Complexes | Reals) -> Complexes:
        """c = A⁻¹·`right`, as (frequencies, unknowns, columns)."""
        return np.linalg.solve(self.terms[0].matrices(...) + self.terms[1].matrices(...), right)


@kept(500, grows=True)
def _answers_by_frequency(*shape: object) -> dict[bytes, Complexes]:
    return {}


def _answer(bare: Bare, m: int, count: int) -> Complexes:
    """G = P·A⁻¹·Pᵀ, as (frequencies, waves, waves).

    It depends on neither the tilt nor the height, so each frequency's is kept for the rest of a study.
    """
    cones = bare.cones
    rows = [row.tobytes() for row in np.vstack([cones.frequency, cones.k, cones.exterior.k]).T]
    entry = functools.partial(_answers_by_frequency, cones.exterior.radii, bare.plan, m, count)
    known: dict[bytes, Complexes] = entry()
    if missing := [index for index, row in enumerate(rows) if row not in known]:
        order = _Order.of(
            bare if len(missing) == len(rows) else Bare.of(cones.at(missing), bare.plan), m, count
        )
        found = reduced.real_product(order.solved(order.on_waves.T[None]).mT, order.on_waves.T)
        known.update(zip([rows[index] for index in missing], found, strict=True))
        entry()  # weighs it again
    return np.array([known[row] for row in rows])


def _turned(waves: Complexes, matrices: Reals) -> Complexes:
    """Waves as (frequencies, m, TM and TE, n), by `rotations` or their transposes."""
    columns = np.ascontiguousarray(waves.transpose(2, 3, 1, 0)).view(float)
    return (matrices @ columns).view(complex).transpose(3, 2, 0, 1)


class LeaningSystem(System):
    """With 1 A at the end of the line. Waves are (frequencies, m, TM and TE, n), in the cones' axes.

    An incident wave β raises the current l·β on the shorted sphere, and scatters s·β. The aperture's field
    is then e = g − G·l·β, which sends out −η·l·e. The ground turns all that is sent into β again.
    """

    def __init__(self, cones: Cones, plan: mesh.MeshPlan, tilt: float) -> None:
        """Solve for the waves that the ground returns. All else follows from those."""
        self._tilt, self._coupling = tilt, coupling(cones, plan, tilt)
        super().__init__(cones, self._coupling.plans[0], grounded=False)
        self._count = max(self._coupling.degree, cones.degrees_reaching(np.inf, plan.level))
        if self._count > MAX_DEGREE:
            raise UnsupportedError(
                f"frequency: at {cones.frequency.max():g} Hz cones that lean need over {MAX_DEGREE} degrees "
                "of spherical waves; lower the frequency, or stand them upright"
            )
        self._returned = self._settled()
        self.entries += self._returned.size

    def _shorted(self, count: int) -> tuple[Complexes, Complexes]:
        """l and s, as (frequencies, TM and TE, n)."""
        tm, te = (lit(self._bare, count, kind) for kind in (TM, TE))
        current = np.stack([tm.value / (1j * self.cones.exterior.eta[:, None]), te.value], axis=1)
        return current, np.stack([tm.regions[-1].outgoing, te.regions[-1].outgoing], axis=1)

    def _answers(self, count: int, orders: int | None = None) -> list[Complexes]:
        """Each scattering order's G, for at least `count` degrees."""
        rounded = -(-max(count, self._count) // _DEGREE_STEP) * _DEGREE_STEP
        return [
            _answer(Bare.of(self.cones, plan), m, rounded)
            for m, plan in enumerate(self._coupling.plans[:orders])
        ]

    def _hollow(self, count: int) -> tuple[Complexes, Complexes]:
        """The spherical waves' interior admittance and their G, for the orders that pass the cones by.

        Both are (frequencies, TM and TE, n). With no metal in the way, G is 1/(Y_outside − Y_inside).
        """
        cones, n = self.cones, np.arange(1.0, count + 1)
        inside = np.stack([1 / cones.interior_impedance(n), cones.interior_impedance(n, TE)], axis=1)
        return inside, 1 / (
            np.stack([cones.exterior.of(kind).driven(n).value for kind in (TM, TE)], axis=1) - inside
        )

    def _scatterer(self, count: int) -> "_Scatterer":
        hollow = (
            self._hollow(self._coupling.degree)[1]
            if self.cones.encapsulated and self._coupling.degree
            else None
        )
        return _Scatterer(self._answers(count), *self._shorted(count), hollow, self.cones.exterior.eta)

    def _settled(self) -> Complexes:
        """β, from β = echo·(what is sent for β).

        That is linear in β, and is solved by GMRES, whose steps are the bounces. Each turns the waves into
        the ground's axes, reflects them there order by order, and turns them back.
        """
        exterior, degree = self.cones.exterior, self._coupling.degree
        shape = (self.cones.k.size, degree + 1, 2, degree)
        if not degree:
            return np.zeros(shape, complex)
        echo, turn = exterior.echo_by_order(degree, min(self.level, 10)), rotations(degree, self._tilt)
        cones = self._scatterer(degree)

        def returned(sent: Complexes) -> Complexes:
            back = echo @ _turned(sent, turn).reshape(*echo.shape[:-1], 1)
            return _turned(back.reshape(shape), turn.mT).reshape(shape[0], -1)

        # A short antenna's resistance is a share (kb)³ of its impedance, and must keep its digits too.
        small = min(1.0, float(np.abs(exterior.k[-1]).min() * exterior.radii[-1])) ** 3
        waves, residual = gmres(
            lambda waves: waves - returned(cones.sent(waves.reshape(shape), 0)),
            returned(cones.sent(np.zeros(shape, complex), 1)),
            max(0.1 * 10.0**-self.level * small, 1e-14),
            _MOST_BOUNCES,
        )
        if residual.max() > 10.0 ** -min(self.level, 10):
            raise UnsupportedError(
                "feed_height: the echo between the cones and the ground does not settle; move them apart"
            )
        return waves.reshape(shape)

    def _voltage(self) -> Complexes:
        """At the end of the line.

        G's last row and column belong to the line. So this is the cones' own impedance, less what the
        returned TM waves of order 0 induce. No other order reaches the line.
        """
        answer, degree = self._answers(0, 1)[0], self._coupling.degree
        current = self._shorted(max(degree, 1))[0][:, TM, :degree] * self._returned[:, 0, TM]
        return answer[:, -1, -1] - (answer[:, -1, :degree] * current).sum(axis=1)

    def loads(self, shares: tuple[float, ...]) -> Complexes:
        return np.tile(1 / self._voltage()[:, None], len(shares))

    def _for_one_volt(self) -> tuple[Complexes, Complexes]:
        """The line's load, and the current at its end."""
        load = 1 / self._voltage()
        return load, load * self.cones.end_voltage(load)

    def _unknowns(self, m: int) -> tuple[_Order, Complexes]:
        """The aperture's field of one order for 1 V at the terminals, as (frequencies, unknowns)."""
        degree = max(self._coupling.degree, 1)
        order = _Order.of(Bare.of(self.cones, self._coupling.plans[m]), m, degree)
        current = -self._shorted(degree)[0] * (self._returned[:, m] if self._coupling.degree else 0)
        drive = (
            np.column_stack([current[:, TM], np.ones(len(current))])
            if m == 0
            else current.reshape(len(current), -1)
        )
        return order, order.solved((drive @ order.on_waves)[..., None])[..., 0] * self._for_one_volt()[1][
            :, None
        ]

    def apertures(self) -> tuple[Complexes, Complexes]:
        """Order 0 alone, which carries all the net current."""
        return self._for_one_volt()[0], self._unknowns(0)[1]

    def waves(self, count: int) -> tuple[Complexes, Complexes]:
        """The load, and the outgoing waves as `LeaningMultipoles` takes them, for 1 V."""
        degree, (load, current) = max(count, self._coupling.degree), self._for_one_volt()
        sent = _turned(self._scatterer(degree).sent(self._returned, 1), rotations(degree, self._tilt))
        return load, sent.transpose(0, 2, 3, 1)[:, :, :count, : count + 1] * current[:, None, None, None]

    def close_field(self) -> CloseField:
        """For one frequency: the families of modes of every order, with the waves that light them.

        An order too high to touch the cones passes through as if the sphere were hollow.
        """
        cones, degree, (load, current) = self.cones, self._coupling.degree, self._for_one_volt()
        if not degree:
            return CloseField(
                cones, load, [Family(cones, self.aperture(self.apertures()[1][0], 1), np.zeros(1, complex))]
            )
        waves = self._returned[0] * current
        incident = waves / [[1j * cones.exterior.eta[0]], [1]]  # a TM wave's amplitude is r·H
        families = [Family(cones, self.aperture(self.apertures()[1][0], degree), -incident[0, TM])]
        (inside,), (hollow,) = self._hollow(degree)
        for m in range(1, degree + 1):
            if m < len(self._coupling.plans):
                apertures = self._apertures_of(m)
            else:
                n, e = np.arange(1.0, degree + 1), -hollow * self._shorted(degree)[0][0] * waves[m]
                shapes = [integer_modes(degree, m, kind) for kind in (TM, TE)]
                amplitudes = (inside[TM] * e[TM], e[TE])
                apertures = [
                    Aperture(n, shapes[i], e[i], e[i], n, shapes[i], amplitudes[i], m, i) for i in (TM, TE)
                ]
            families += [Family(cones, *pair) for pair in zip(apertures, incident[m], strict=True)]
        return CloseField(cones, load, families)

    def _apertures_of(self, m: int) -> list[Aperture]:
        """The TM and the TE part of one order that the cones scatter."""
        (order, (field,)), modes = self._unknowns(m), order_modes(self._coupling.plans[m], m)
        outside = np.split(modes.on_exterior @ field, [modes.exterior[TM].order.size])
        inside = np.split(field, [modes.interior[TM].order.size])
        inside[TM] = inside[TM] * order.inside[0, : inside[TM].size]
        parts = zip(
            modes.exterior, outside, np.split(order.on_waves @ field, 2), modes.interior, inside, strict=True
        )
        return [
            Aperture(outer.order, outer.angular, e, integer, inner.order, inner.angular, amplitude, m, kind)
            for kind, (outer, e, integer, inner, amplitude) in enumerate(parts)
        ]


class _Scatterer(NamedTuple):
    """The cones in their capsule: each order's G, then l and s, the bare capsule's G, and η outside."""

    answers: list[Complexes]
    current: Complexes
    scattering: Complexes
    hollow: Complexes | None
    eta: Complexes

    def sent(self, incident: Complexes, drive: float) -> Complexes:
        """The outgoing waves, for `drive` amperes at the end of the line. There may be more than came in."""
        (rows, _, count), degree, scattered = self.current.shape, incident.shape[-1], len(self.answers)
        current = self.current[:, None, :, :degree] * incident
        e = np.zeros((rows, count + 1, 2, count), complex)
        if self.hollow is not None:
            e[:, scattered : degree + 1, :, :degree] = -self.hollow[:, None] * current[:, scattered:]
        first = self.answers[0]
        e[:, 0, TM] = (
            drive * first[:, :count, -1] - (first[:, :count, :degree] @ current[:, 0, TM, :, None])[..., 0]
        )
        for m, answer in enumerate(self.answers[1:], 1):
            padded = np.zeros((rows, 2, answer.shape[1] // 2), complex)
            padded[..., :degree] = current[:, m]
            e[:, m] = -(answer @ padded.reshape(rows, -1, 1)).reshape(padded.shape)[..., :count]
        sent = -self.eta[:, None, None, None] * self.current[:, None] * e
        orders = degree + 1 if self.hollow is not None else scattered  # without a capsule, the rest pass by
        sent[:, :orders, :, :degree] += self.scattering[:, None, :, :degree] * incident[:, :orders]
        return sent
