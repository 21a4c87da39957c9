"""The attenuation of a test site, as EMC standards define it."""

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Reals, frequency_axis, positive, real_list
from .._errors import InputError, SceneWarning, once_each, shown, warn
from .._messages import Message, Remedy, Term
from .._results.coupling import WEAK, transmissions
from .._results.link import checked_network
from .._results.solution import solved_of
from .._scene.scene import Scene
from .._solvers.contract import Solver
from .._solvers.job import as_one_job
from .._solving.solve import solve

_ENOUGH = WEAK / 3  # 0.03 dB
_NULL_DB = 60  # under the pickup from other directions; an antenna factor there means nothing


def _antenna_factor(scene: Scene, frequency: Reals, phi_deg: float, z0: float, **options: Any) -> Reals:
    """In dB(1/m), in free space, for a level wave from that azimuth."""
    alone = solve(dataclasses.replace(scene, ground=None, feed_height=None), frequency, **options)
    factors = 20 * np.log10(
        alone.effective_length([90, 45], z0=z0, phi_deg=[phi_deg, 90]).antenna_factor.values
    )
    if (deaf := factors[:, 0, 0] > factors.min(axis=(1, 2)) + _NULL_DB).any():
        warn(
            Message(
                "an antenna has a null toward the other, so the normalized site attenuation is NaN",
                Remedy("lay a level one across the path, with ", Term("field", "azimuth_deg", 90)),
            ),
            SceneWarning,
        )
    return np.where(deaf, np.nan, factors[:, 0, 0])


@as_one_job
def site_attenuation(
    sender: Scene,
    receiver: Scene,
    frequency: Any,
    distance: float,
    heights: Any,
    *,
    z0: float = 50,
    solver: str | Solver | None = None,
    rtol: float | None = None,
) -> xr.Dataset:
    """The loss between two antennas, with the receiver at x = +`distance` and at each of `heights` in turn.

    All are in dB. `insertion_loss` is from port to port, over `frequency` and `height`. `site_attenuation` is
    its least value, which is at `best_height`. `normalized_site_attenuation` is that less both antenna
    factors in free space, each for a level wave from the other antenna's side.
    """
    for name, scene in (("sender", sender), ("receiver", receiver)):
        if not isinstance(scene, Scene) or scene.ground is None:
            raise InputError(
                f"{name}: expected a Scene with a ground, such as Ground(PEC), got {shown(scene)}"
            )
    hertz, heights, z0 = frequency_axis(frequency), real_list("heights", heights), positive("z0", z0)
    apart, losses = np.array([positive("distance", distance)]), []
    options: dict[str, Any] = {"solver": solver, "rtol": rtol}
    with once_each():
        first = solved_of(solve(sender, hertz, **options))
        for height in heights.tolist():
            second = solved_of(solve(receiver.with_values({"feed_height": height}), hertz, **options))
            coupling = transmissions(first, second, apart, enough=_ENOUGH).at(0)
            s21 = checked_network(first, second, apart.item(), coupling, z0).s[
                np.argsort(np.argsort(hertz)), 1, 0
            ]
            losses.append(-20 * np.log10(np.maximum(np.abs(s21), 1e-300)))
        factors = _antenna_factor(sender, hertz, 0, z0, **options) + _antenna_factor(
            receiver, hertz, 180, z0, **options
        )
    loss = np.transpose(losses)
    variables = {
        "insertion_loss": (("frequency", "height"), loss),
        "site_attenuation": ("frequency", loss.min(axis=1)),
        "normalized_site_attenuation": ("frequency", loss.min(axis=1) - factors),
        "best_height": ("frequency", heights[loss.argmin(axis=1)]),
    }
    return first.labelled(variables, {"height": heights}, z0=z0, distance=apart.item())
