"""The size of the current all over the metal, as pieces that any plotting library can colour."""

import numpy as np

from .._arrays import Reals
from .._scene.drawing import wire_frame
from .._scene.segments import lengths_along, points_along
from .._solvers.moments.result import MomentResult
from .solution import Solution, solved_of

_ALONG_A_WIRE = np.linspace(0, 1, 51)


def on_wires(solution: Solution) -> tuple[Reals, Reals]:
    """Of a solution at one frequency: pieces of its antenna's wires, (pieces, 2, 3), and their mA for 1 V."""
    current = solution.currents(2 * _ALONG_A_WIRE - 1)[0]
    pieces, values = [np.zeros((0, 2, 3))], [np.zeros(0)]
    by_wire = 1e3 * abs(current.values) if "wire" in current.dims else np.zeros((0, 0))
    for line, size in zip(wire_frame(solution.scene), by_wire, strict=False):  # the plates' rims come last
        corners = lengths_along(line)
        places = np.union1d(corners / corners[-1], _ALONG_A_WIRE)
        points = points_along(line, places * corners[-1])
        pieces.append(np.stack([points[:-1], points[1:]], axis=1))
        values.append(np.interp((places[:-1] + places[1:]) / 2, _ALONG_A_WIRE, size))
    return np.vstack(pieces), np.concatenate(values)


def on_sheets(solution: Solution, count: int) -> tuple[Reals, Reals]:
    """The same for tiles of its sheets, (tiles, 4, 3), in mA/m. A cell has `count` tiles each way."""
    (result,) = solved_of(solution).batches.results
    if not isinstance(result, MomentResult):
        return np.zeros((0, 4, 3)), np.zeros(0)
    tiles, size = result.densities(count)
    return tiles, 1e3 * size


def shown_range(density: Reals) -> Reals:
    """For a logarithmic scale. The density is endless at an edge, so the extremes are left out."""
    return np.percentile(density + 1e-30, [3, 99])
