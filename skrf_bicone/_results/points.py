"""The points at which a user asks for fields."""

from typing import Any

import numpy as np
import xarray as xr

from .._arrays import real_array
from .._errors import InputError
from .radiation import check_count

FIELDS = ("e_rho", "e_z", "h_phi")


def _aligned(rho: Any, z: Any, axis: str) -> tuple[xr.DataArray, xr.DataArray]:
    """Plain lists become dimensions of their own; DataArrays keep theirs."""
    arrays = []
    for name, value, low in (("rho", rho, 0.0), ("z", z, -1e12)):
        numbers = real_array(name, value, low=low, high=1e12)
        if isinstance(value, xr.DataArray):
            arrays.append(value.copy(data=numbers))
        elif numbers.ndim > 1:
            raise InputError(f"{name}: give a number, a flat list or a DataArray, not shape {numbers.shape}")
        else:
            arrays.append(xr.DataArray(numbers, dims=(name,) * numbers.ndim))
        if axis in arrays[-1].dims:
            raise InputError(f"{name}: cannot have a dimension named {axis}; rename it")
    try:
        first, second = xr.align(*arrays, join="exact")
    except ValueError:
        raise InputError("rho, z: they share a dimension but differ in its length or labels") from None
    return first, second


class Points:
    """Flat `rho` and `z`, with the `dims`, `shape` and `coords` that they have for the user.

    Each point is wanted at `count` values along `axis`.
    """

    def __init__(self, rho: Any, z: Any, axis: str, count: int) -> None:
        rho, z = _aligned(rho, z, axis)
        check_count("rho, z", np.prod([*(dict(rho.sizes) | dict(z.sizes)).values()], dtype=int), count)
        across, up = xr.broadcast(rho, z)
        self.rho, self.z, self.dims, self.shape = (
            across.values.ravel(),
            up.values.ravel(),
            across.dims,
            across.shape,
        )
        own = {
            name: each.variable for name, each in (dict(rho.coords) | dict(z.coords)).items() if name != axis
        }
        self.coords: dict[Any, Any] = own | {"rho": (rho.dims, rho.values), "z": (z.dims, z.values)}
