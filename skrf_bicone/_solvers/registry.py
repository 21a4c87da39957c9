"""The solvers on offer, and the choice among them."""

import copy
import dataclasses
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from types import MappingProxyType
from typing import Any, get_args

from .._arrays import positive
from .._errors import InputError, PluginWarning, UnsupportedError, choices, holding_warnings, shown, warn
from .._hooks import collect, hookimpl
from .._messages import Message, Remedy, Term, as_message, use
from .._scene.orientation import is_tilted
from .._scene.scene import Scene
from .._scene.serial import A_PLUGIN
from .._scene.wires import WireAntenna
from .adapter import as_known, refusal_for
from .cones.modal.solver import ModalSolver
from .cones.thin import ThinSolver
from .contract import Solver
from .hertzian import HertzianSolver
from .moments.setup import has_sheets
from .moments.solver import WiresSolver
from .moments.surfaces import SurfacesSolver
from .refusal import Refusal, Subject, subject_of
from .rods.solver import RodsSolver
from .steps import GRADED_RTOL, is_graded, levelled, unlevelled
from .wires.hallen.solver import HallenSolver
from .wires.king_harrison import KingHarrisonSolver

SOLVING_RTOL, FITTING_RTOL = 1e-6, 1e-5
PLATES_RTOL = 1e-2  # a plate as built has a thickness and a feed that change it by as much
_BY_NAME = Refusal("it is approximate, so ask for it by name")
_BUILT_IN = (
    ModalSolver(),
    HallenSolver(),
    HertzianSolver(),
    RodsSolver(),
    WiresSolver(),
    ThinSolver(),
    KingHarrisonSolver(),
    SurfacesSolver(),
)


@hookimpl
def bicone_solvers() -> tuple[Solver, ...]:
    return _BUILT_IN


def _name(solver: Any) -> str:
    if not isinstance(solver, Solver) or not isinstance(solver.name, str):
        raise TypeError(f"{solver!r} is not a Solver instance with a name")
    return solver.name


def solvers() -> Mapping[str, Solver]:
    """The installed solvers by name, in the order that `solve` tries them.

    Built-in ones come first, except for `surfaces`, which is the last resort.
    """
    found = collect("bicone_solvers", sys.modules[__name__], _name)
    return MappingProxyType(dict(sorted(found.items(), key=lambda item: isinstance(item[1], SurfacesSolver))))


def as_solved(scene: Scene) -> Scene:
    """What a solver is given. With nothing around an antenna of revolution, a tilt only turns its fields."""
    scene = levelled(as_known(scene))
    alone = scene.ground is None and all(body.turns for body in scene.inclusions)
    if alone and not isinstance(scene.antenna, WireAntenna) and (scene.tilt_deg or scene.azimuth_deg):
        return dataclasses.replace(scene, tilt_deg=0, azimuth_deg=0)
    return scene


def refusal_of(solver: Solver, scene: Scene) -> str | None:
    return refusal_for(solver, as_solved(scene))


def choose(scene: Scene, wanted: str | Solver | None, varied: Iterable[str] = ()) -> Solver:
    """The solver that was named or given, if it takes the scene; or else the default one.

    `varied` are the paths that a fit or study will move.
    """
    varied = [str(path) for path in varied]
    # A grading with equal ends is a plain layer, but does not stay one.
    stays = isinstance(scene, Scene) and is_graded(scene) and any("ground." in path for path in varied)
    chosen = _chosen(unlevelled(scene) if stays else scene, wanted)
    if scene.ground and (is_tilted(scene) or any(path.endswith("tilt_deg") for path in varied)):
        chosen = chosen.leaning()
    reachable = PLATES_RTOL if has_sheets(scene) else GRADED_RTOL * (stays or is_graded(as_solved(scene)))
    if chosen.default_rtol < reachable:
        object.__setattr__(chosen := copy.copy(chosen), "default_rtol", reachable)
    return chosen


def common_solver(scenes: Sequence[Scene], first: Solver) -> Solver:
    """The `first` if it takes all the `scenes`, or else a built-in solver that does, if there is one."""
    for solver in (first, *(other for other in _BUILT_IN if not other.approximate)):
        with suppress(Exception):  # `choose` reports a broken plugin
            if not any(refusal_of(solver, scene) for scene in scenes):
                return solver
    return first


def _chosen(scene: Scene, wanted: str | Solver | None) -> Solver:
    """The solver that `wanted` names, or the reason why it cannot be had."""
    if not isinstance(scene, Scene):
        raise InputError(f"scene: expected a Scene, got {shown(scene)}; wrap an antenna as Scene(antenna)")
    if wanted is None:
        return _default(scene)
    if not isinstance(wanted, Solver):
        known = solvers()
        if not isinstance(wanted, str) or wanted not in known:
            raise InputError(
                Message(
                    f"solver: {shown(wanted)} is unknown", choices(wanted, known), A_PLUGIN, path="solver"
                )
            )
        wanted = known[wanted]
    if reason := refusal_of(wanted, scene):
        refused = as_message(reason).after(f"the solver {wanted.name!r} refuses this scene. ")
        remedies = [*refused.remedies, *_other_solver(scene)]
        raise UnsupportedError(Message(refused.problem, *remedies, code="refused", path=refused.path))
    return wanted


def _other_solver(scene: Scene) -> list[Remedy]:
    """The installed solver that would take the scene, if there is one."""
    try:
        with holding_warnings():
            return [use("solver", _default(scene).name)]
    except UnsupportedError:
        return []


class DefaultTolerance(float):
    """An `rtol` that the user did not choose. It stays one on its way through fits and studies."""


def loosened(rtol: float, solvers: Iterable[Solver]) -> float:
    """To what the solvers can reach. It stays the user's or the default, whichever it was."""
    return type(rtol)(max(rtol, *(solver.default_rtol for solver in solvers)))


def tolerance(rtol: float | None, solvers: Iterable[Solver], usual: float = SOLVING_RTOL) -> float:
    """The user's `rtol`, checked; or else the `usual` one, loosened to what the solvers can reach."""
    if rtol is None:
        return loosened(DefaultTolerance(usual), solvers)
    if positive("rtol", rtol) >= 1:
        raise InputError(f"rtol: must be below 1, got {rtol:g}")
    return rtol


def _default(scene: Scene) -> Solver:
    """The first exact solver that takes the scene. If there is none, say why, nearest refusal first."""
    reasons: dict[str, list[str]] = {}
    for name, solver in solvers().items():
        try:
            reason = refusal_of(solver, scene)
        except Exception as error:
            warn(f"the solver {name!r} is broken and was skipped: {error!r}", PluginWarning)
            continue
        if reason is None and not solver.approximate:
            return solver
        reasons.setdefault(reason or _BY_NAME, []).append(name)
    # A solver for another kind of antenna has nothing to say while one for this kind has.
    telling = {why: names for why, names in reasons.items() if subject_of(why) != "antenna"}
    known = solvers()

    def rank(why: str) -> tuple[bool, bool, int]:
        rough = all(known[name].approximate for name in reasons[why])
        return why is not _BY_NAME, rough, get_args(Subject).index(subject_of(why))

    listed = " ".join(f"[{', '.join(reasons[why])}] {why}." for why in sorted(telling or reasons, key=rank))
    where = Remedy("see ", Term("manual", "index"), " for which solver or plugin takes what")
    raise UnsupportedError(
        Message(f"no solver takes this scene. {listed}".removesuffix("."), where, code="refused")
    )
