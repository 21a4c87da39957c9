"""A round body that leans within one layer, from its solution upright in that layer's medium alone.

The interfaces come in through their echo, to first order (docs/theory.md, "A round body that leans").
"""

import dataclasses
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from .._arrays import Complexes, Integers, Reals, evenly_chosen
from .._errors import UnsupportedError
from .._fields.near import local_strength
from .._fields.radiator import Fields, Places, Radiator
from .._fields.radiators.elements import orders_needed
from .._fields.turned import Turned, self_reaction, turned_fields
from .._scene.feed import Feed
from .._scene.orientation import rotation
from .._scene.scene import Scene
from .._scene.surroundings import PEC, Metal
from .._waves.layers import DOWN, UP
from .contract import BandResult, Extra
from .job import current_job
from .moments.surfaces import SurfacesSolver, as_surfaces
from .radiating import METHODS
from .refine import RESISTANCE_SLACK
from .refusal import Refusal
from .steps import grading_reached

_KEPT = 8  # upright solutions, in a fit or a study
_ROOMY = 1.0  # of its size; a body so far from an interface needs no limit on its margin
_FIRST_SAMPLES = 5
_NEPERS = 7.0  # how far the azimuthal orders are followed: to 1e-3 of the echo
_STRONGEST = 0.3  # of the impedance, beyond which a first order is no guide
# A cable's least slope away from the interfaces; a flatter one runs beside them for too long.
_STEEPEST_CABLE = 0.25
# Margins on `_round_trip`, for its static part and for the impedance. They cover the exact solvers' cones,
# dipoles and capsules, at 1 to 6 radii from one interface or two.
_STATIC, _SCATTERED = 2.0, 1.5
_CLOSER = "move it further off, stand it upright, or describe it as Wires, which may cross an interface"


class _Body(NamedTuple):
    """How far the antenna, its capsule and its housings reach from the feed.

    They reach `down`, `up`, `width` to the side, and `size` in all. The metal and the capsule reach `metal`
    in all and `girth` from their own axis, and the other housings `housing` from it.
    """

    down: float
    up: float
    width: float
    size: float
    metal: float
    girth: float
    housing: float
    cable: float  # the vertical part of an endless cable's direction, or NaN

    @classmethod
    def of(cls, scene: Scene) -> "_Body":
        """From the outlines of the body, turned by the tilt.

        A ring at (ρ, z) reaches ρ·sin ∓ z·cos downward and upward, and about √(ρ² + z²·sin²) to the side.
        """
        cosine, sine = rotation(scene)[2, 2], np.hypot(*rotation(scene)[:2, 2])
        points, ball = (
            np.vstack(scene.antenna.outline()),
            max([0, *(shell.radius for shell in scene.capsule)]),
        )
        endless = np.abs(points[:, 1]) > 2 * scene.antenna.reach
        cable = np.sign(points[endless][0, 1]) * cosine if endless.any() else np.nan
        cans, cases = (
            [body.outline() for body in scene.inclusions if (getattr(body, "medium", None) == PEC) == wanted]
            for wanted in (True, False)
        )
        metal = np.vstack([points[~endless], *cans])
        rho, z = np.vstack([metal, *cases]).T
        reaches = rho * sine - z * cosine, rho * sine + z * cosine, np.hypot(rho, z * sine), np.hypot(rho, z)
        sizes = [
            max(float(distances.max()), ball) for distances in (*reaches, np.hypot(*metal.T), metal[:, 0])
        ]
        return cls._make([*sizes, max([0, *(case[:, 0].max() for case in cases)]), cable])


def _room(scene: Scene) -> tuple[float, float]:
    """From the feed to the nearest interface below, and above."""
    faces = np.array([-np.inf, np.inf, *(scene.ground.interfaces if scene.ground else ())])
    faces -= scene.feed_height or 0.0
    return -faces[faces <= 0].max(), faces[faces > 0].min()


def leaning_refusal(scene: Scene) -> str | None:
    """Why `leaning_result` does not take a scene whose antenna leans, or None."""
    if scene.antenna.on_plane:
        return Refusal("tilt_deg: the antenna's endless plane would cut the ground; give it a finite disc")
    for index, inclusion in enumerate(scene.inclusions):
        if not inclusion.turns:
            return Refusal(
                f"inclusions.{index}: a {inclusion.kind} stays upright while the antenna leans; use a "
                f"housing, "
                "which turns with it"
            )
    body, (below, above) = _Body.of(scene), _room(scene)
    if (index := grading_reached(scene, 0.0)) is not None:  # type: ignore[assignment]
        return Refusal(
            f"ground.layers.{index}: in a graded layer it takes an upright antenna only; use Wires"
        )
    if np.isfinite(body.cable) and (
        np.isfinite(above if body.cable > 0 else below) or abs(body.cable) < _STEEPEST_CABLE
    ):
        return Refusal(
            "antenna.cable_length: the cable turns with the antenna, and an endless one would leave its "
            "layer or run along it; give it the length that runs straight, up to its choke"
        )
    for reach, room, side in ((body.down, below, -1), (body.up, above, 1)):
        if reach >= room:
            return Refusal(
                f"feed_height: leaning, the antenna or its housing meets the surface at z = "
                f"{(scene.feed_height or 0) + side * room:.6g} m; {_CLOSER}"
            )
    return None


def leaning_result(
    scene: Scene, frequency: Reals, rtol: float, solve: Callable[[Scene, Reals, float, float], BandResult]
) -> BandResult:
    """The result for a body of revolution that leans near interfaces, from a solver of upright ones.

    `solve(upright, frequency, rtol, margin)` is given the body in the medium at its feed alone, and keeps its
    radiators within `margin` of it. A fit or a study over the tilt, the depth or the other layers does that
    once. `error` covers the echo's higher orders.
    """
    height = scene.feed_height or 0.0
    medium = scene.ground.medium_at(height) if scene.ground and height < 0 else scene.medium
    assert not isinstance(medium, Metal)
    upright = dataclasses.replace(
        scene, medium=medium, ground=None, feed_height=None, tilt_deg=0, azimuth_deg=0, feed=Feed()
    )
    body, job = _Body.of(scene), current_job()
    gap = np.subtract(_room(scene), body[:2]).min()
    # In steps of four, so that neighbouring depths share it.
    margin = np.inf if gap > _ROOMY * body.size else 4.0 ** np.floor(np.log(gap / 1.6) / np.log(4))
    known = job.memory.setdefault(__name__, {})
    key = solve, upright, frequency.tobytes(), rtol, margin, job.trial
    known[key] = known.pop(key, None) or solve(upright, frequency, rtol, margin)
    for old in list(known)[:-_KEPT]:
        del known[old]
    try:
        return _Leaning(scene, known[key], rtol)
    except UnsupportedError:
        if SurfacesSolver().refusal(scene):
            raise
    return as_surfaces(scene, frequency, max(2 * rtol, SurfacesSolver.default_rtol))


class _Leaning(BandResult):
    """An antenna whose terminals are open scatters little, so the echo adds to the impedance: Z₀ − Z₀²·∫E·J.

    The currents keep their shape, and scale as Z₀/Z.
    """

    checked = True
    quiet_below = 0.01
    advice = f"An antenna that leans sees the interfaces only to first order, and one is too close; {_CLOSER}"

    def __init__(self, scene: Scene, upright: BandResult, rtol: float) -> None:
        """Add the echo to the `upright` impedance, or refuse it where it is too strong.

        The first order leaves out the echo's second trip, which is its size times `_trip`. That goes into the
        error, which also holds the resistance to its own slack.
        """
        own, frequency = upright.impedance, upright.frequency
        assert own is not None
        self.scene, self.frequency, self._upright, self._body = scene, frequency, upright, _Body.of(scene)
        room = np.array(_room(scene))
        self._gap = float((room - self._body[:2]).min())
        echo, size, missed = self._echoes(own, rtol)
        if (size > _STRONGEST * np.abs(own)).any():
            raise UnsupportedError(
                f"feed_height: at {frequency[(size / np.abs(own)).argmax()]:g} Hz the echo of an interface "
                f"is too strong to add to an antenna that leans; {_CLOSER}"
            )
        sides = zip((DOWN, UP), room, room - self._body[:2], strict=True)
        self._trip = np.sum([self._round_trip(*side) for side in sides if np.isfinite(side[1])], axis=0)
        impedance, ohms = own + echo, missed + _SCATTERED * size * self._trip
        scale = np.minimum(np.abs(impedance), RESISTANCE_SLACK * np.abs(impedance.real))
        self._scale = own / impedance
        if upright.error.max() > (ohms / scale).max():
            self.advice = upright.advice
        super().__init__(scene, frequency, impedance, upright.error * np.abs(self._scale) + ohms / scale)

    def _round_trip(self, side: int, distance: float, gap: float) -> Reals:
        """The share of a wave that the body scatters to the interfaces on one side and gets back, at a guess.

        With d for twice the `distance`, a ball of radius a returns (a/d)³ by its static field, and by waves
        (a/d)·(ka)² up to a/d. Slender metal returns less by a logarithm, and no more than an endless wire's
        1/√(kd). A housing of radius b returns (b/d)² and (kb)² of what fills its outline.
        """
        stack, body, way = self._stack, self._body, 2 * distance
        k, near = stack.k[stack.host], min(body.metal / way, 1)
        beyond = stack.k[stack.host + 1 :] if side == DOWN else stack.k[: stack.host]
        floor = float(side == DOWN and np.isfinite(stack.bounds[-1]))
        waves, static = (
            np.abs((beyond**n - k**n) / (beyond**n + k**n)).max(axis=0, initial=floor) for n in (1, 2)
        )
        size, slender = np.abs(k * body.metal), np.log(body.metal / body.girth)
        widest = np.sqrt((1 / np.abs(k) + max(body.girth, body.housing)) / way)
        by_waves = np.minimum(near * np.minimum(size**2, 1) / (1 + slender / (1 + size**2)), widest)
        housed = np.minimum(np.abs(k * body.housing) ** 2, 1) * np.minimum(body.size / way, widest)
        by_statics = near**3 / (1 + 2 * slender) + (body.housing / way) ** 2 * min(body.size / way, 1)
        return (_STATIC * static * by_statics + waves * np.maximum(by_waves, housed)) * np.exp(
            2 * k.imag * gap
        )

    def _echo(self, index: int) -> tuple[complex, float]:
        """In siemens at one frequency, with the sum of its parts' sizes."""
        rows = np.array([index])
        radiator = self._turned(self._upright.radiators(rows, np.inf), 0)
        stack = self._stack.at(rows).about(radiator.height)
        if (short := radiator.extent - stack.nearest) >= 0 or stack.host != self._stack.host:
            raise UnsupportedError(
                f"feed_height: leaning, the antenna needs {abs(short):.2g} m more room from an interface; "
                f"{_CLOSER}"
            )
        return self_reaction(stack, radiator, self._gap, self._body.width)

    def _echoes(self, own: Complexes, rtol: float) -> tuple[Complexes, Reals, Reals]:
        """In ohms at each frequency: the echo, its parts' size, and what interpolation misses of it.

        The upright solution exists only at the user's frequencies, so this is a spline through some of them.
        An interval is halved until the spline foretells its middle, and follows the impedance itself.

        The phase of the way to the nearest interface and back is taken out first, so that what is splined
        varies slowly.
        """
        frequency, found = self.frequency, {}
        delay = np.exp(-2j * self._stack.k[self._stack.host].real * self._stack.nearest)
        missed, allowed = np.zeros(own.size), rtol * np.minimum(np.abs(own), RESISTANCE_SLACK * own.real)
        wanted = evenly_chosen(own.size, _FIRST_SAMPLES)
        values = np.full((own.size, 3), np.inf, complex)
        while wanted.size:
            for row in wanted.tolist():
                echo, size = self._echo(row)
                found[row] = -(own[row] ** 2) * echo / delay[row], abs(own[row]) ** 2 * size, own[row]
            known = np.array(sorted(found))
            exact = np.array([found[row] for row in known.tolist()])
            for row in wanted.tolist():  # both new intervals beside it inherit the surprise
                place = np.searchsorted(known, row)
                span = slice(known[max(place - 1, 0)], known[min(place + 1, known.size - 1)])
                missed[span] = abs(values[row, 0] - found[row][0]) / 2
            values = CubicSpline(frequency[known], exact)(frequency) if known.size > 1 else exact
            missed[known] = 0
            uncertain = missed + np.abs(values[:, 1]) * np.abs(values[:, 2] / own - 1)
            rough = np.unique(
                np.searchsorted(known, np.setdiff1d(np.flatnonzero(uncertain > allowed), known))
            )
            wanted = (known[rough - 1] + known[rough]) // 2
        return values[:, 0] * delay, np.abs(values[:, 1]), uncertain

    def _turned(self, radiators: list[Radiator], top: int, scale: Complexes | None = None) -> Turned:
        return Turned(radiators, rotation(self.scene), self._stack.feed_height, top, scale)

    def _placed(
        self, index: Integers, radiators: list[Radiator], distance: float, scale: Complexes
    ) -> list[Radiator]:
        """The upright `radiators`, turned into the scene and times `scale`.

        Once turned, a round body has azimuthal orders about the vertical. Its electrical width sets how many
        radiate. Its width beside the gap, or beside the `distance`, adds those of its near field.
        """
        if np.isfinite(self._body.cable):
            raise UnsupportedError(
                "antenna.cable_length: on an endless cable that leans near the ground there is only an "
                "impedance and currents; give the cable a length"
            )
        stack, width = self._stack.at(index), self._turned(radiators, 0).width
        far = orders_needed(stack, np.array([stack.host]), width, self._body.size, np.inf, _NEPERS)
        near = _NEPERS * self._body.width / max(self._gap, distance - self._body.size)
        return [self._turned(radiators, far + int(near), scale)]

    def currents(self, position: Reals) -> Complexes:
        return self._upright.currents(position) * self._scale[:, None]

    def extras(self, position: Reals) -> dict[str, Extra]:
        return {
            "model_error": Extra(
                self.error - self._upright.error * np.abs(self._scale),
                "1",
                "the part of the error from the tilt",
            )
        }

    def loss(self, index: Integers) -> Reals:
        return self._upright.loss(index) * np.abs(self._scale[index]) ** 2

    def parts(self, index: Integers, distance: float) -> Iterable[Integers]:
        return self._upright.parts(index, distance)

    def radiators(self, index: Integers, distance: float) -> list[Radiator]:
        return self._placed(index, self._upright.radiators(index, distance), distance, self._scale[index])

    def coarser(self, index: Integers) -> list[Radiator]:
        """They are also changed by what the body would scatter, which so enters every output's error."""
        scale = self._scale[index] * (1 + self._trip[index])
        return self._placed(index, self._upright.coarser(index), np.inf, scale)

    def refine(self, index: int) -> bool:
        """Finer radiators help only while the body's own error outweighs that of the tilt."""
        return self._trip[index] < self._upright.error[index] and self._upright.refine(index)

    def fields(self, index: Integers, rho: Reals, phi: Reals, z: Reals, method: str = "exact") -> Fields:
        """The upright body's own field, turned, plus the echo.

        Beside the body, that echo is less accurate.
        """
        places, regions = Places(rho, phi, z), self._stack.region(z)
        distance = np.hypot(rho, z - self._stack.feed_height)
        values, error = np.full((6, index.size, z.size), np.nan, complex), np.zeros((index.size, z.size))
        for rows in self.parts(index, distance.min()):
            stack, (radiator,) = self._stack.at(rows), self.radiators(rows, distance.min())
            for region in np.unique(regions[regions < len(stack.permittivity)]).tolist():
                here = regions == region
                found, echo_error = METHODS[method](
                    stack.about(radiator.height), radiator, region, places.at(here)
                )
                if region == stack.host:
                    beside = np.minimum(self._body.size / np.maximum(distance[here], 1e-300), 1) ** 3
                    echo_error = echo_error + beside * local_strength(stack, found, z[here])
                    own = turned_fields(
                        lambda coordinates, rows=rows: self._upright.fields(rows, *coordinates),  # type: ignore[misc]
                        places.at(here).about(stack.feed_height),
                        rotation(self.scene),
                    )
                    found, echo_error = found + own.values * self._scale[rows, None], echo_error + own.error
                block = np.ix_(np.flatnonzero(np.isin(index, rows)), here)
                values[:, block[0], block[1]] = found
                error[block] = echo_error + self._trip[rows, None] * local_strength(stack, found, z[here])
        return Fields(values, error)
