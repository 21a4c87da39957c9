"""The `surfaces` solver: cones and tubes as faceted metal, for the scenes that no other solver takes."""

import math
from contextlib import suppress

import numpy as np
from scipy import special

from ..._arrays import MU0, Reals
from ..._errors import TooLargeError
from ..._scene.antennas import Antenna, Bicone, HertzianDipole, Monocone
from ..._scene.orientation import is_tilted, rotation
from ..._scene.scene import Scene
from ..._scene.surroundings import PEC, round_bodies
from ..._scene.wires import WireAntenna
from ..contract import Extra, Result, Solver
from ..placement import stack_of
from ..refusal import Refusal, other_antenna
from .band import BandSolver
from .result import MomentResult
from .setup import in_layers, placement_of
from .sheets.turned import arms_of, circumradius, facets_for, feet_of

_LEAST_FACETS, _MOST_FACETS = 8, 24  # the first gives 1 %, and the error falls as the cube of their number
_FACETS_SHARE = 0.7  # of the tolerance
_GRAZING = (-0.15, 0.6)  # of its radius; a rim that dips so far through an interface needs more facets
_LEANING = 0.2  # the sine of a tilt, below which a rim meets an interface all round at once


def _facets(scene: Scene, frequency: Reals, rtol: float) -> int:
    """A first guess at their number, from the tolerance, the wavelength and the nearest interface."""
    stack, (rho, z) = stack_of(scene, frequency), np.vstack(arms_of(scene.antenna)).T
    reached = stack.region(stack.feed_height + scene.antenna.reach * np.array([1.0, -1.0]))
    girth = float(np.abs(stack.k[reached[0] : reached[1] + 1]).max() * rho.max())
    least = 4 * round(_LEAST_FACETS * max(SurfacesSolver.default_rtol / rtol, 1) ** (1 / 3) / 4)
    cosine = rotation(scene)[2, 2]
    sine, rims = np.sqrt(max(1 - cosine**2, 0)), stack.feed_height + cosine * z[rho == rho.max()]
    dip = sine - np.abs(rims[:, None] - stack.bounds) / rho.max()
    grazes = sine > _LEANING and ((dip > _GRAZING[0]) & (dip < _GRAZING[1] * sine)).any()
    return facets_for(girth, min(least + 4 * bool(grazes), _MOST_FACETS))


class SurfaceResult(MomentResult):
    """With so many `facets` round the antenna."""

    method = "surfaces"

    def __init__(self, scene: Scene, frequency: Reals, rtol: float, facets: int) -> None:
        self._facets = facets
        super().__init__(scene, frequency, rtol)
        self.model_error = self._ports.model_error.ravel()
        if not isinstance(scene.antenna, Bicone | Monocone) and arms_of(scene.antenna)[0][0, 0] == 0:
            self._leave_out_the_gap()

    def _band_solver(self, scene: Scene, frequency: Reals) -> BandSolver:
        return in_layers([scene], frequency, [placement_of(scene)._replace(facets=self._facets)])

    def _leave_out_the_gap(self) -> None:
        """A feed drives only what is outside it. Between two faces, the inside is a radial line.

        Its admittance is j·2πa·J1(ka)/(η·gap·J0(ka)). Layers that cross it are in series if it is
        upright, and in parallel if it is level. Between those, it is unsure.
        """
        feet, layers, impedance = feet_of(arms_of(self.scene.antenna)), self._layers, self.impedance
        assert impedance is not None
        step, (radius, half_gap) = 2 * np.pi / self._facets, np.abs(feet).mean(axis=0)
        radius *= circumradius(self._facets) * np.sqrt(np.sin(step) / step)
        axis = rotation(self.scene)[2]
        span = half_gap * abs(axis[2]) + radius * np.hypot(*axis[:2])
        k = layers.k[layers.region(layers.feed_height + span * np.linspace(-0.98, 0.98, 50))]
        by_height = 1j * radius * k * special.jv(1, k * radius) / special.jv(0, k * radius)
        by_height /= self.frequency * MU0 * 2 * half_gap
        parallel, series, upright = by_height.mean(axis=0), 1 / (1 / by_height).mean(axis=0), axis[2] ** 2
        self.impedance = 1 / (1 / impedance - upright * series - (1 - upright) * parallel)
        self.error = self.error + 2 * upright * (1 - upright) * np.abs((parallel - series) * self.impedance)

    def extras(self, position: Reals) -> dict[str, Extra]:
        return {"model_error": Extra(self.model_error, "1", "the part of the error that bounds the facets")}


def as_surfaces(scene: Scene, frequency: Reals, rtol: float) -> SurfaceResult:
    """If the facets' own error is too large, it is solved again with as many as that error asks for."""
    result = SurfaceResult(scene, frequency, rtol, facets := _facets(scene, frequency, rtol))
    if (
        result.error.max() > rtol
        and (excess := result.model_error.max() / (_FACETS_SHARE * rtol)) > 1
        and facets < _MOST_FACETS
    ):
        with suppress(TooLargeError):
            more = min(4 * math.ceil(facets * excess ** (1 / 3) / 4), _MOST_FACETS)
            return SurfaceResult(scene, frequency, rtol, more)
    return result


def _has_plain_arms(antenna: Antenna) -> bool:
    """Whether its outline is two arms, which a gap joins above and below the feed."""
    if isinstance(antenna, Bicone | Monocone):
        return True
    if isinstance(antenna, WireAntenna | HertzianDipole):
        return False
    arms = arms_of(antenna)
    if len(arms) != 2 or min(map(len, arms)) < 2 or not np.isfinite(np.vstack(arms)).all():
        return False
    feet = feet_of(arms)
    return bool(feet[:, 0].all() and feet[0, 1] > 0 and np.isclose(feet[0, 1], -feet[1, 1], atol=0))


class SurfacesSolver(Solver):
    name = "surfaces"
    summary = "cones and tubes as faceted metal, at any tilt and height, and beside other metal"
    batch = 5000
    default_rtol = 1e-2
    takes_tilt = takes_metal_inclusions = True

    def refusal(self, scene: Scene) -> str | None:
        """It takes bare metal among layers."""
        antenna = scene.antenna
        if not (antenna.plain_feed and _has_plain_arms(antenna)):
            return other_antenna("cones, tubes and turned arms with a plain gap", antenna.kind)
        if scene.capsule or round_bodies(scene.inclusions):
            name = "capsule" if scene.capsule else "inclusions"
            return Refusal(f"{name}: it takes bare metal only, with no case or borehole", "surroundings")
        if antenna.on_plane and is_tilted(scene):
            return Refusal(
                "tilt_deg: an antenna on a metal plane stands upright; leave the tilt out", "surroundings"
            )
        if (
            antenna.on_plane
            and scene.ground
            and scene.ground.medium == PEC
            and getattr(antenna, "pointing", "") == "down"
        ):
            return Refusal("ground: it takes no antenna between two metal planes", "surroundings")
        return None

    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> Result:
        return as_surfaces(scene, frequency, rtol)
