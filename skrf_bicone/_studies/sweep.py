"""`sweep`: parameter paths against each other, serially or on dask."""

import dataclasses
import functools
import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from typing import Any

import numpy as np
import skrf
import xarray as xr
from skrf.networkSet import NetworkSet

from .. import _errors
from .._arrays import Reals, evenly_chosen, frequency_axis, positive, real_list
from .._errors import BiconeError, InputError, choices, holding_warnings, shown, warn
from .._files import PathLike
from .._results.array_solution import MATRIX
from .._results.labels import labelled, name_for, network, provenance
from .._running.cluster import results_of
from .._running.progress import progress_bar
from .._scene.array import Array
from .._scene.paths import materials, parameter
from .._scene.scene import Scene
from .._scene.ties import Campaign, varied_scene
from .._solvers.contract import Solver
from .._solvers.job import as_one_job
from .._solvers.registry import SOLVING_RTOL, choose, common_solver, tolerance
from .._solving.arrays import solvers_for, tolerance_for
from .of_arrays import ArrayStudy
from .points import OUTPUTS, Study, compute
from .store import FolderStore, MemoryStore, stored_fingerprint

MAX_POINTS = 10_000_000
MAX_BYTES_IN_MEMORY = 4_000_000_000
_MOST_SHAPES = 500
_CHECKPOINT_FORMAT = "0.1.0"  # format 1 is named after the release that first wrote it


@as_one_job
def sweep(
    scene: Scene | Array,
    frequency: Any,
    parameters: Mapping[str, Any],
    *,
    tied: Mapping[str, Any] | None = None,
    include: Sequence[str] = (),
    position: Any = None,
    theta_deg: Any = None,
    rho: Any = None,
    z: Any = None,
    phi_deg: Any = None,
    z0: float = 50,
    solver: str | Solver | None = None,
    rtol: float | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    receiver: Scene | None = None,
    distance: Any = None,
) -> xr.Dataset:
    """Solve every combination of `{path: values}`, giving a dimension to each path.

    The result has `impedance`, `s11` and `error`. `include` adds `"currents"` (at `position`),
    `"far_field"` (at `theta_deg`), `"power"` or `"near_field"` (at `rho` and `z`), both at `phi_deg`.
    `"antenna_factor"` is at `theta_deg`, or else for a wave along the ground. `"link"` gives the `path_loss`
    over each `distance` to the scene `receiver`, or else to a copy of each point's own antenna.

    For an `Array`, the result has the matrices `s`, `impedance` and `error`, and may include the embedded
    `"far_field"` and `"near_field"`.

    All the points have one solver: the starting scene's, or if that refuses some, one that takes them all.
    An impossible point is NaN, with its `reason`. `tied` maps a path to `(leader, factor)`, or to a leader
    alone to keep the scene's ratio. `client` is a dask Client. With a `checkpoint` folder, results go to disk
    as they come, and the same call resumes after a kill.
    """
    model: Any = scene
    first, axis = (
        choose(model.scenes[0] if isinstance(scene, Array) else model, solver),
        frequency_axis(frequency),
    )
    axes = _axes(model, parameters)
    options = {"position": position, "theta_deg": theta_deg, "rho": rho, "z": z, "phi_deg": phi_deg}
    options |= {"receiver": receiver, "distance": distance}
    if not isinstance(receiver, Scene | None):
        raise InputError(f"receiver: expected the Scene at the link's other end, got {shown(receiver)}")
    ordered = dict(sorted(axes.items(), key=lambda item: _cheapness(item[0], checkpoint is None)))
    ties = Campaign.of([model]).ties(tied, axes) if tied else {}
    kind: Any = Study
    if isinstance(scene, Array):
        solvers = solvers_for(scene, solver, [*axes, *ties])
        kind, chosen = functools.partial(ArrayStudy, solvers=solvers), solvers[0]
        accepted = tolerance_for(scene, solvers, rtol)
    else:
        wanted = first if solver else common_solver(_shapes(scene, axes, ties), first)
        chosen = choose(scene, wanted, [*axes, *ties])
        accepted = tolerance(rtol, [chosen])
    if phi_deg is None and "tilt_deg" in (*axes, *ties):  # every point must give the same variables
        options["phi_deg"] = 0.0
    study = kind(
        scene,
        axis,
        ordered,
        ties,
        chosen,
        accepted,
        positive("z0", z0),
        _outputs(include, options),
        options,
    )
    template = _template(study)
    if checkpoint is not None and not isinstance(scene, Array):
        # A checkpoint from an earlier release keeps the solver and the tolerance that it began with.
        own = choose(scene, first, [*axes, *ties])
        for began_with in (tolerance(rtol, [own]), rtol or SOLVING_RTOL):
            earlier = dataclasses.replace(study, solver=own, rtol=began_with)
            if (
                stored_fingerprint(checkpoint)
                == _fingerprint(earlier, template)
                != _fingerprint(study, template)
            ):
                study = earlier
    layout = {str(name): (variable.shape, variable.dtype.str) for name, variable in template.items()}
    total = math.prod(study.shape)
    if checkpoint is None and total * template.nbytes > MAX_BYTES_IN_MEMORY:
        raise InputError(
            f"parameters: the result needs {total * template.nbytes / 1e9:.0f} GB; give checkpoint= "
            "to keep it on disk"
        )
    store = (
        MemoryStore(total, layout)
        if checkpoint is None
        else FolderStore(checkpoint, _fingerprint(study, template), total, layout)
    )
    spans = study.blocks({start: len(reasons) for start, (reasons, _) in store.done.items()})
    blocks = results_of(functools.partial(compute, study=study, layout=layout), spans, client)
    with progress_bar(sum(stop - start for start, stop in spans), "scenes", progress) as bar, closing(blocks):
        for block in blocks:
            store.add(block)
            bar.update(len(block.reasons))
    records = [store.done[start] for start in sorted(store.done)]
    reasons = np.array([reason for block_reasons, _ in records for reason in block_reasons], object)
    _repeat_warnings([notices for _, notices in records])
    variables: dict[str, Any] = {
        name: (
            (*ordered, *template[name].dims),
            values.reshape(study.shape + values.shape[1:]),
            template[name].attrs,
        )
        for name, values in store.arrays().items()
    }
    variables["reason"] = (tuple(ordered), reasons.reshape(study.shape))
    coords = {
        p: (p, v, {"units": parameter(scene, p).quantity.unit, "long_name": p}) for p, v in axes.items()
    }
    attrs = provenance(scene, study.solver, float(study.rtol)) | {
        "z0": study.z0,
        "tied": json.dumps(ties),
        "varied": json.dumps(list(axes)),
    }
    attrs |= {} if receiver is None else {"receiver": json.dumps(receiver.to_dict())}
    return labelled(variables, coords | dict(template.coords.variables), attrs).transpose(*axes, ...)


def _cheapness(path: str, freely: bool) -> float:
    """The feed needs no new solve, materials can share one, and the antenna's own numbers need new modes.

    A checkpoint's rows are in the order of format 1, which does not set materials apart.
    """
    return path.startswith("feed.") - path.startswith("antenna.") + 0.5 * (freely and "medium." in path)


def _axes(scene: Scene, parameters: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(parameters, Mapping) or not parameters:
        raise InputError('parameters: give values by path, as in {"feed_height": [-0.3, -0.5]}')
    axes = {}
    for path, values in parameters.items():
        scene.value(path)
        axes[path] = real_list(path, values)
        if np.unique(axes[path]).size < axes[path].size:
            raise InputError(f"{path}: a value is repeated; give each once")
    if (total := math.prod(axis.size for axis in axes.values())) > MAX_POINTS:
        raise InputError(
            f"parameters: {total} combinations are over the limit of {MAX_POINTS}; use fewer values"
        )
    return axes


def _outputs(include: Sequence[str], options: dict[str, Any]) -> tuple[str, ...]:
    wanted = [include] if isinstance(include, str) else list(include)
    for name in wanted:
        if name not in OUTPUTS:
            raise InputError(f"include: {shown(name)} is unknown; {choices(name, OUTPUTS)}")
    implied = {"position": "currents", "theta_deg": "far_field", "rho": "near_field", "z": "near_field"}
    implied |= {"receiver": "link", "distance": "link"}
    if "antenna_factor" in wanted:
        del implied["theta_deg"]
    wanted += [output for option, output in implied.items() if options[option] is not None]
    if "link" in wanted and options["distance"] is None:
        raise InputError("distance: is needed for a link; give the metres between the antennas' axes")
    if "near_field" in wanted and (options["rho"] is None or options["z"] is None):
        raise InputError("rho, z: both are needed for the near field")
    return tuple(name for name in OUTPUTS if name in wanted)


def _shapes(scene: Scene, axes: dict[str, Reals], ties: Any) -> list[Scene]:
    """The study's possible scenes, as far as a solver may refuse them. Of very many, they are a sample."""
    moving = {path: axis for path, axis in axes.items() if not path.startswith("feed.")}
    moving = {
        path: axis
        for path, axis in moving.items()
        if not any(path.startswith(f"{name}.") for name in materials(scene))
    }
    shape, found = [axis.size for axis in moving.values()], [scene]
    for flat in evenly_chosen(math.prod(shape), _MOST_SHAPES).tolist() if moving else ():
        place = zip(moving.items(), np.unravel_index(flat, shape), strict=True)
        point = {path: float(axis[0]) for path, axis in axes.items()} | {
            path: float(axis[i]) for (path, axis), i in place
        }
        with suppress(BiconeError), holding_warnings():
            found.append(varied_scene(scene, point, ties))
    return found


def _template(study: Study) -> xr.Dataset:
    """One point's variables. Solving the starting scene also refuses bad arguments before the long run."""
    with holding_warnings():
        solution = study.solution_of(study.scene, None)
        template, extras = study.at_ports(solution), study.extras(solution)
    for extra in extras:
        template.update(extra)
    return template


def _fingerprint(study: Study, template: xr.Dataset) -> str:
    """Of all that decides a sweep's results. Saved checkpoints hold it, so its recipe must never change."""
    about = provenance(study.scene, study.solver, study.rtol) | {"versions": _CHECKPOINT_FORMAT}
    if study.options["receiver"] is not None:
        about["receiver"] = study.options["receiver"].to_dict()
    grids = [(name, np.asarray(axis).tolist()) for name, axis in (study.axes | dict(template.coords)).items()]
    text = json.dumps([about, grids, study.ties, study.z0, study.include], default=str)
    return hashlib.sha256(text.encode()).hexdigest()


def _repeat_warnings(blocks: list[dict[str, Any]]) -> None:
    for category in sorted({name for notices in blocks for name in notices}):
        entries = [notices[category] for notices in blocks if category in notices]
        kind = (
            getattr(_errors, category)
            if category.endswith("Warning") and hasattr(_errors, category)
            else _errors.BiconeWarning
        )
        warn(
            f"{sum(count for count, _ in entries)} solve(s) of the sweep warned, first {entries[0][1]}", kind
        )


def network_set(dataset: xr.Dataset) -> NetworkSet:
    """A sweep as a scikit-rf `NetworkSet`, with each point's values in `params`. NaN points are left out."""
    s11 = dataset.get("s11", dataset.get("s")) if isinstance(dataset, xr.Dataset) else None
    if s11 is None or "frequency" not in s11.dims:
        raise InputError("dataset: expected the result of sweep(), with s11 over frequency")
    own = [dim for dim in MATRIX if dim in s11.dims]
    s11 = s11.transpose(..., *own)
    networks: list[skrf.Network] = []
    for place in np.ndindex(s11.shape[: -len(own)]):
        if np.isfinite(values := s11.values[place]).all():
            params = {str(path): s11[path].values[i].item() for path, i in zip(s11.dims, place, strict=False)}
            networks.append(network(s11.frequency.values, values, dataset.attrs["z0"], name_for(params)))
            networks[-1].params = params
    if not networks:
        raise InputError("dataset: has no solved point; see its reason variable")
    return NetworkSet(networks, name="sweep")
