"""The points and directions at which a user asks for fields."""

from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Array, Reals, real_array, real_list
from .._errors import InputError
from .._fields.radiator import COMPONENTS, Places
from .._scene.orientation import is_symmetric
from .._scene.scene import Scene
from .radiation import check_count

_RANGES = {"rho": (0.0, 1e12), "z": (-1e12, 1e12), "phi_deg": (-720.0, 720.0)}


def _aligned(given: dict[str, Any], axis: str) -> dict[str, xr.DataArray]:
    """Plain lists become dimensions of their own; DataArrays keep theirs."""
    arrays = []
    for name, value in given.items():
        numbers = real_array(name, value, low=_RANGES[name][0], high=_RANGES[name][1])
        if isinstance(value, xr.DataArray):
            arrays.append(value.copy(data=numbers))
        elif numbers.ndim > 1:
            raise InputError(f"{name}: give a number, a flat list or a DataArray, not shape {numbers.shape}")
        else:
            arrays.append(xr.DataArray(numbers, dims=(name,) * numbers.ndim))
        if axis in arrays[-1].dims:
            raise InputError(f"{name}: cannot have a dimension named {axis}; rename it")
    try:
        return dict(zip(given, xr.align(*arrays, join="exact"), strict=True))
    except ValueError:
        raise InputError(
            f"{', '.join(given)}: they share a dimension but differ in its length or labels"
        ) from None


def _azimuth(scene: Scene, phi_deg: Any) -> Any:
    """None where the fields are the same in every azimuth, and none was asked for."""
    return 0.0 if phi_deg is None and not is_symmetric(scene) else phi_deg


class Points:
    """Flat `places`, with the `dims`, `shape` and `coords` that they have for the user.

    Each point is wanted at `count` values along `axis`, and gives the field's `components`.
    """

    def __init__(self, scene: Scene, rho: Any, z: Any, phi_deg: Any, axis: str, count: int) -> None:
        """Broadcast the user's coordinates against each other, and keep their labels for the result."""
        phi_deg = _azimuth(scene, phi_deg)
        given = _aligned({"rho": rho, "z": z} | ({} if phi_deg is None else {"phi_deg": phi_deg}), axis)
        sizes = {dim: size for array in given.values() for dim, size in array.sizes.items()}
        check_count(", ".join(given), np.prod([*sizes.values()], dtype=int), count)
        across, up, *around = xr.broadcast(*given.values())
        phi = np.radians(around[0].values.ravel()) if around else np.zeros(up.size)
        self.places = Places(across.values.ravel(), phi, up.values.ravel())
        self.dims = up.dims
        self.shape = up.shape
        self.components = COMPONENTS if around else COMPONENTS[:3]
        own = {
            name: coord.variable
            for array in given.values()
            for name, coord in array.coords.items()
            if name != axis
        }
        self.coords: dict[Any, Any] = own | {
            name: (array.dims, array.values) for name, array in given.items()
        }


class Directions:
    """Angles `theta` and `phi` in radians, with the `dims` and `coords` that they have for the user."""

    def __init__(self, scene: Scene, theta_deg: Any, phi_deg: Any) -> None:
        theta_deg, phi_deg = np.arange(181) if theta_deg is None else theta_deg, _azimuth(scene, phi_deg)
        self.coords: dict[str, Reals] = {"theta_deg": real_list("theta_deg", theta_deg, low=0, high=180)}
        if phi_deg is not None:
            self.coords["phi_deg"] = real_list("phi_deg", phi_deg, low=-720, high=720)
        self.theta = np.radians(self.coords["theta_deg"])
        self.phi = np.radians(self.coords.get("phi_deg", [0.0]))
        self.dims, self.shape = (
            tuple(self.coords),
            tuple(coordinate.size for coordinate in self.coords.values()),
        )

    def named(self, names: tuple[str, str], parts: Array) -> dict[str, Array]:
        """The θ and φ `parts` by name. Without an azimuth there is only the first."""
        return dict(zip(names[: len(self.dims)], parts, strict=False))

    def variables(self, values: dict[str, Array], axis: str = "frequency") -> dict[str, Any]:
        """From arrays as (axis, θ, φ)."""
        return {name: ((axis, *self.dims), array.reshape(-1, *self.shape)) for name, array in values.items()}
