"""A sweep's work where the model is an array."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._errors import InputError
from .._results.array_solution import ArraySolution
from .._solving.arrays import solve_array
from .points import Study

_OUTPUTS = ("far_field", "near_field")


@dataclass(frozen=True)
class ArrayStudy(Study):
    """Its `scene` is an Array, whose ports keep their `solvers` throughout."""

    solvers: Any = ()

    def __post_init__(self) -> None:
        for name in (name for name in self.include if name not in _OUTPUTS):
            raise InputError(f"include: an array has no {name!r}; choose from {', '.join(_OUTPUTS)}")

    def shared_solves(self, points: list[dict[str, float]]) -> dict[Any, Any]:
        """Like stations are kept between solves, so there is nothing more to share."""
        return {}

    def solution_of(self, scene: Any, last: Any) -> Any:
        return ArraySolution(solve_array(scene, self.frequency, self.solvers, self.rtol))

    def at_ports(self, solution: Any) -> xr.Dataset:
        return solution.dataset(z0=self.z0).drop_vars(["x", "y"])

    def extras(self, solution: Any) -> list[xr.Dataset]:
        """The embedded patterns and fields share their azimuths."""
        options, found = self.options, []
        how = {
            "phi_deg": np.atleast_1d(options["phi_deg"] or 0.0)
            if np.ndim(options["phi_deg"]) == 0
            else options["phi_deg"],
            "z0": self.z0,
        }
        if "far_field" in self.include:
            far = solution.far_field(options["theta_deg"], **how)
            found.append(far.rename(e_phi="far_e_phi") if "near_field" in self.include else far)
        if "near_field" in self.include:
            found.append(solution.near_field(options["rho"], options["z"], **how))
        return found

    def row(self, solution: Any) -> dict[str, Any]:
        parts = [self.at_ports(solution), *self.extras(solution)]
        return {str(name): variable.values for part in parts for name, variable in part.items()}
