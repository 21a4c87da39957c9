"""`receive`: the voltage that an incoming pulse gives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import cosdg, sindg

from .._arrays import Complexes, Reals, positive, real_list
from .._errors import UnsupportedError
from .._results.labels import attributes, labelled
from .._results.pattern import open_circuit_length
from .._results.points import Directions
from .._results.radiation import check_count
from .._results.solved import Solved
from .._scene.feed import total_delay, transfer
from .._scene.scene import Scene
from .._solvers.contract import Solver
from .._solvers.job import as_one_job
from .bench import REFERENCE, Bench, as_scene, impedance_of, share_of
from .record import Record


@as_one_job
def receive(
    scene: Scene,
    time: Any,
    field: Any,
    theta_deg: Any,
    *,
    z0: float = 50,
    solver: str | Solver | None = None,
    rtol: float | None = None,
    progress: bool = False,
    phi_deg: Any = None,
    polarization_deg: float = 0.0,
    local: bool = False,
) -> xr.Dataset:
    """The `voltage` across `z0`, behind the feed, for a plane wave that arrives from `theta_deg`.

    `field` is its E_θ in V/m at even steps of `time`, as it would be at the feed if nothing were in
    its way. The spectrum of `voltage` is that of `field` times `Solution.effective_length`'s
    `realized_length`. A list of angles adds a dimension. The attributes are those of `transmit`.

    `phi_deg` and `local` are as in `effective_length`. `polarization_deg` turns the field from θ toward φ,
    so 90 is a level one.
    """
    scene, record, z0 = as_scene("scene", scene), Record(time, field, "field"), positive("z0", z0)
    directions = Directions(scene, real_list("theta_deg", theta_deg), phi_deg)
    turn = real_list("polarization_deg", polarization_deg)[0]
    count = directions.theta.size * directions.phi.size
    check_count("theta_deg", count, record.time.size)

    def columns(solved: Sequence[Solved]) -> tuple[Complexes, Reals]:
        share = share_of(solved[0])[:, None]
        parts = open_circuit_length(solved[0], directions, local).reshape(2, -1, count)
        lengths = cosdg(turn) * parts[0] + sindg(turn) * parts[1]
        if not np.isfinite(lengths).all():
            raise UnsupportedError("theta_deg: no plane wave arrives from there; choose another angle")
        values = (1 - share) * np.hstack([share, lengths])
        return np.hstack([share, values[:, 1:]]), np.abs(values) * solved[0].error[:, None]

    def finish(frequency: Reals, values: Complexes) -> Complexes:
        impedance = impedance_of(values[:, 0])
        divider = transfer(scene.feed, frequency, impedance, z0)[1] * np.sqrt(z0)
        return values[:, 1:] * (divider * (impedance + REFERENCE) / REFERENCE)[:, None]

    result, attrs = Bench([scene], record, solver, rtol).run(
        columns, np.append(0, np.ones(count, int)), finish, total_delay(scene.feed), progress
    )
    about = attributes("voltage") | {
        "energy_in_window": float(result.energy_share[result.values.any(axis=0)].min(initial=1))
    }
    variables = {
        "field": ("time", record.values),
        "voltage": (("time", *directions.dims), result.values.reshape(-1, *directions.shape), about),
    }
    dataset = labelled(variables, {"time": record.time, **directions.coords}, attrs | {"z0": z0})
    given = {"theta_deg": theta_deg, "phi_deg": phi_deg}
    return dataset.isel({name: 0 for name in directions.dims if not np.ndim(given[name])})
