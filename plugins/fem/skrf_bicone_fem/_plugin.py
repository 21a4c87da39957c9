"""The entry point. The numerics load only when a scene is solved."""

import skrf_bicone as sb
from skrf_bicone import plugin

from ._arrays import Reals
from ._parts.coax import CoaxBicone, CoaxMonopole
from ._parts.kinds import BodyOfRevolution, Cylinder, Housing, TruncatedBicone

_ON_CABLE = (CoaxMonopole, CoaxBicone)
_ANTENNAS = (sb.Bicone, sb.Monocone, sb.Dipole, sb.Monopole, BodyOfRevolution, TruncatedBicone, *_ON_CABLE)
_UPRIGHT_RTOL = 3e-4  # for the mesh of an antenna that leans; its resistance is then still good to 1 %


class FemSolver(plugin.Solver):
    name = "fem"
    summary = "finite elements for antennas as built: on a cable, in boreholes and through surfaces"
    batch = 1_000_000  # a whole band shares one basis
    default_rtol = 1e-4
    takes_graded = takes_housings = takes_tilt = True

    def refusal(self, scene: sb.Scene) -> str | None:
        antenna, ground = scene.antenna, scene.ground
        if not isinstance(antenna, _ANTENNAS):
            return plugin.Refusal(
                f"antenna: it takes cones, tubes and bodies of revolution, not a {antenna.kind}", "antenna"
            )
        if getattr(antenna, "conductivity", None) is not None:
            return plugin.Refusal("antenna.conductivity: it takes perfect metal only")
        for body in scene.inclusions:
            if not isinstance(body, Cylinder | Housing):
                return plugin.Refusal(
                    f"inclusions: it takes cylinders and housings, not a {body.kind}", "surroundings"
                )
        if scene.tilt_deg % 360:
            return plugin.leaning_refusal(scene)
        if (
            ground is not None
            and ground.medium == sb.PEC
            and not antenna.on_plane
            and not isinstance(antenna, _ON_CABLE)
        ):
            lowest = min(line[:, 1].min() for line in antenna.outline())
            if (scene.feed_height or 0) + lowest * 1.001 <= ground.interfaces[-1]:
                return plugin.Refusal(
                    "feed_height: the antenna touches the metal ground; raise it, or use a coax-monopole "
                    "or coax-bicone"
                )
        return None

    def solve(self, scene: sb.Scene, frequency: Reals, rtol: float) -> plugin.Result:
        from ._result import FemResult

        if scene.tilt_deg % 360:
            return plugin.leaning_result(scene, frequency, min(rtol / 2, _UPRIGHT_RTOL), FemResult)
        return FemResult(scene, frequency, rtol)

    def leaning(self) -> plugin.Solver:
        return _LeaningFemSolver()


class _LeaningFemSolver(FemSolver):
    default_rtol = 3e-3  # the interfaces are added to first order


_SOLVER = FemSolver()


@plugin.hookimpl
def bicone_solvers() -> list[plugin.Solver]:
    return [_SOLVER]


@plugin.hookimpl
def bicone_kinds() -> list[type]:
    return [BodyOfRevolution, TruncatedBicone, CoaxMonopole, CoaxBicone, Cylinder, Housing]
