"""The `wires` solver: what it takes, and which result it gives."""

from ..._arrays import Reals
from ..._errors import UnsupportedError
from ..._scene.antennas import Dipole
from ..._scene.scene import Scene
from ..._scene.surroundings import PEC, round_bodies
from ..._scene.wires import WireAntenna, furthest_point
from ..contract import Result, Solver
from ..placement import misplacement, size_of
from ..refusal import Refusal, other_antenna
from .cased import CasedResult
from .result import MomentResult
from .surfaces import SurfacesSolver, as_surfaces

_TOUCHES = 2e-3  # of the capsule's radius; any closer, and its echo needs thousands of degrees
_SLENDER = 10.0  # half-length over radius, below which a dipole in a capsule is better left to a mesh


def _in_their_place(scene: Scene) -> str:
    """What this solver can take for the scene's inclusions."""
    if any(getattr(body, "medium", None) == PEC for body in scene.inclusions):
        return "describe the metal as a Wire, a Plate, a Screen or a Pipe"
    if any(body.turns for body in scene.inclusions):
        return "describe the housing as a capsule"
    return "give the wire a jacket instead, if the body is a sleeve round it"


class WiresSolver(Solver):
    name = "wires"
    summary = (
        "thin wires of any shape, or flat metal, bare or in a capsule, over, in and through layered ground"
    )
    batch = 5000
    default_rtol = 1e-3
    takes_tilt = takes_circuits = takes_named_wires = takes_bent_feed = True
    takes_plates = takes_metal_inclusions = True

    def refusal(self, scene: Scene) -> str | None:
        """It takes any wires or dipole among layers.

        In a capsule they must be slender, and clear of its shell.
        """
        antenna = scene.antenna
        if not isinstance(antenna, WireAntenna | Dipole):
            return other_antenna("wires and dipoles", antenna.kind)
        if round_bodies(scene.inclusions):
            return Refusal(
                f"inclusions: it takes wires in layers or a capsule only; {_in_their_place(scene)}",
                "surroundings",
            )
        if not scene.capsule:
            return None
        if scene.inclusions:
            return Refusal(
                "inclusions: it takes no metal beside a capsule; make metal that is within the capsule part "
                "of the antenna",
                "surroundings",
            )
        if isinstance(antenna, Dipole) and antenna.half_length < _SLENDER * antenna.radius:
            return Refusal(
                f"antenna.radius: in a capsule it takes a dipole whose half-length is {_SLENDER:g} radii or "
                "more; make it thinner, or install a finite-element plugin"
            )
        reach, place = furthest_point(antenna)
        if reach > (1 - _TOUCHES) * scene.capsule[0].radius:
            return Refusal(
                f"capsule.0.radius: {place} touches the innermost shell; make that at least "
                f"{reach / (1 - 1.1 * _TOUCHES):.4g} m, or shorten the wire"
            )
        return misplacement(scene, size_of(scene), "the capsule")

    def solve(self, scene: Scene, frequency: Reals, rtol: float) -> Result:
        """A dipole that is too fat for a wire is handed to `surfaces`."""
        try:
            return (CasedResult if scene.capsule else MomentResult)(scene, frequency, rtol)
        except UnsupportedError as error:
            if error.code != "too-fat" or SurfacesSolver().refusal(scene):
                raise
        return as_surfaces(scene, frequency, max(rtol, SurfacesSolver.default_rtol))
