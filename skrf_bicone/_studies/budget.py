"""A link budget: path loss against distance, and range."""

from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Integers, Reals, positive, real_list, slices
from .._errors import AccuracyWarning, holding_warnings, once_each, warn
from .._results.coupling import WEAK, Coupling, least_distance, transmissions, warn_of_placement
from .._results.holes import warn_of_round_trips
from .._results.solution import Solution, solved_of
from .._results.solved import Solved
from .._scene.units import positive_quantity
from .sampling import zeros_between

_FARTHEST = 1e4
_POINTS_PER_DECADE = 6
_DECADES_AT_ONCE = 3  # of distance, which share one path of integration
_BESIDE = 0.55 / _POINTS_PER_DECADE  # in decades; just over half a step, so that a grid as fine covers ours
_LAST_DECADE = 8  # a ratio of distances that holds six steps, and is safely short of the seventh
_SEARCH_LIMIT = 1e9
_FLAT_EARTH = 8e6  # over the cube root of the frequency, in metres: the usual 80 km at 1 MHz
_SETTLED_DB = 1e-3
_DOUBTFUL = 0.02  # of S21, or 0.17 dB


def _path_loss(first: Solved, second: Solved, coupling: Coupling, z0: float) -> Reals:
    """In dB, as (distances, frequencies)."""
    size = np.maximum(np.abs(coupling.scattering(1, 0, (first.scene.feed, second.scene.feed), z0)), 1e-300)
    return np.where(coupling.crossed, np.inf, -20 * np.log10(size))


def _untried(steps: Reals, known: dict[float, Reals], allowed: float) -> Reals:
    """Less the steps that lie beside a known distance, or short of one that every frequency reaches."""
    reached = max((metres for metres in known if (known[metres] <= allowed).all()), default=0)
    apart = np.abs(np.log10(steps[:, None] / sorted(known))).min(axis=1, initial=np.inf)
    return steps[(steps > reached) & (apart > _BESIDE)]


def _range(first: Solved, second: Solved, known: dict[float, Reals], allowed: float, z0: float) -> Reals:
    """Where the loss last rises through `allowed` dB, for each frequency; NaN if it is nowhere so low.

    `known` maps distances to losses. It is extended until the loss is too high, and still rising, at
    every frequency, which passes over the nulls that a ground's echo makes.
    """

    def loss_at(distances: Reals, wanted: Integers | None = None) -> Reals:
        with holding_warnings():
            return _path_loss(first, second, transmissions(first, second, distances, wanted, WEAK), z0)

    nearest = least_distance(first.scene, second.scene)
    known = {metres: known[metres] for metres in known if metres > 0}
    steps = nearest * 10 ** np.arange(0, np.log10(_SEARCH_LIMIT / nearest), 1 / _POINTS_PER_DECADE)
    for some in slices(steps.size, _DECADES_AT_ONCE * _POINTS_PER_DECADE):
        if (fresh := _untried(steps[some], known, allowed)).size:
            known |= dict(zip(fresh.tolist(), loss_at(fresh), strict=True))
        last_decade = [known[metres] for metres in known if metres >= steps[some][-1] / _LAST_DECADE]
        if (np.array(last_decade) > allowed).all():
            break
    places = np.log(sorted(known))
    excess = np.array([known[metres] for metres in sorted(known)]) - allowed
    reached, every = (excess <= 0).any(axis=0), np.arange(excess.shape[1])
    last = len(places) - 1 - (excess[::-1] <= 0).argmax(axis=0)
    pair = np.array([last, last + 1]).clip(max=len(places) - 1)

    def excess_at(log_distance: Reals, index: Integers) -> Reals:
        pairs = zip(np.exp(log_distance)[:, None], index[:, None], strict=True)
        return np.array([loss_at(*pair).item() for pair in pairs]) - allowed

    found = zeros_between(excess_at, places[pair], excess[pair, every], np.full(every.size, _SETTLED_DB))
    return np.where(reached, np.where(last + 1 < len(places), np.exp(found), np.inf), np.nan)


def link_budget(
    first: Solution,
    second: Solution,
    distance: Any = None,
    *,
    power: float | str = 1.0,
    sensitivity: float | str | None = None,
    z0: float = 50,
) -> xr.Dataset:
    """`path_loss` in dB and `received_power` in dBm, over `frequency` and `distance`.

    The loss is from port to port, so it includes both feeds and both mismatches. `distance` is as in
    `link`; by default it runs from close by to 10 km. `power` and `sensitivity` are in watts, or are
    strings such as `"14 dBm"`. With a `sensitivity`, `range` is the greatest distance at which it is
    met, or NaN if it is met nowhere. A null may lie closer in.
    """
    ends, z0 = (solved_of(first, "first"), solved_of(second, "second")), positive("z0", z0)
    watts, nearest = positive_quantity("power", power, "W"), least_distance(first.scene, second.scene)
    least = None if sensitivity is None else positive_quantity("sensitivity", sensitivity, "W")
    if distance is None:
        count = int(_POINTS_PER_DECADE * np.log10(max(_FARTHEST / nearest, 100)))
        distance = np.geomspace(2 * nearest, max(_FARTHEST, 200 * nearest), count)
    distances = real_list("distance", distance, low=0, high=_SEARCH_LIMIT)
    coupling = transmissions(*ends, distances, enough=WEAK)
    with once_each():
        warn_of_placement(first.scene, second.scene, coupling, z0)
        warn_of_round_trips(*ends, distances.min())
        loss, error = _path_loss(*ends, coupling, z0).T, coupling.error.T
    if (doubtful := ~(error <= _DOUBTFUL)).any():
        warn(
            f"the path loss is doubtful at {doubtful.sum()} of {doubtful.size} points, "
            f"from {loss[doubtful].min():.0f} dB on",
            AccuracyWarning,
        )
    dims, attrs = ("frequency", "distance"), {"z0": z0, "power": watts}
    variables: dict[str, Any] = {
        "path_loss": (dims, loss),
        "received_power": (dims, 10 * np.log10(watts / 1e-3) - loss),
    }
    farthest = np.full(len(loss), distances.max())
    if least is not None:
        known = dict(zip(distances.tolist(), loss.T, strict=True))
        found = _range(*ends, known, 10 * np.log10(watts / least), z0)
        variables["range"] = ("frequency", found)
        attrs["sensitivity"] = least
        farthest = np.fmax(farthest, found)
    flat = _FLAT_EARTH / np.cbrt(ends[0].frequency)
    if first.scene.ground is not None and (farthest > np.maximum(flat, _FARTHEST)).any():
        warn(
            f"the ground is taken as flat, which beyond about {flat.min() / 1e3:.2g} km "
            "makes the loss too low",
            AccuracyWarning,
        )
    return ends[0].labelled(variables, {"distance": distances}, **attrs)
