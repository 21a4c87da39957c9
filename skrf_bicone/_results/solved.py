"""A solved scene as plain arrays. `Solution` labels it for users; our own code reads it directly."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Complexes, Numbers, Reals, positive
from .._errors import UnsupportedError
from .._running.progress import progress_bar
from .._running.threads import one_blas_thread
from .._scene.feed import Feed, delivered_fraction, reflection
from .._scene.scene import Scene
from .._scene.wires import has_drives, networks_within
from .._solvers.contract import Solver
from .._solvers.registry import as_solved
from .batches import Batches
from .labels import labelled, provenance
from .radiation import Radiation

_RECIPROCAL = 0.02  # of S21; a passive part's measured S12 is this close to it


@dataclass(frozen=True, eq=False)
class Solved:
    """`impedance` (None for a point source) and its relative `error` are over the user's frequencies."""

    scene: Scene
    solver: Solver
    rtol: float
    batches: Batches
    radiation: Radiation
    impedance: Complexes | None
    error: Reals

    @property
    def frequency(self) -> Reals:
        return self.batches.frequency

    @property
    def method(self) -> str:
        return self.batches.results[0].method

    def through(self, feed: Feed) -> "Solved":
        """The same antenna behind another feed, without solving again."""
        return dataclasses.replace(self, scene=dataclasses.replace(self.scene, feed=feed))

    def terminal_impedance(self) -> Complexes:
        """`impedance`, or the reason why there is none."""
        if self.impedance is None:
            raise UnsupportedError(
                f"a {self.scene.antenna.kind} source has fields but no impedance; use a dipole or a bicone"
            )
        return self.impedance

    def check_receives(self) -> None:
        """Refuse an antenna that has no one pair of terminals to receive at, or that is not reciprocal."""
        if has_drives(self.scene.antenna):
            raise UnsupportedError(
                "antenna.drives: with several sources there is no one port to receive at or to link; join "
                "them to one feed by connections, or ask for far_field or field_strength"
            )
        for path, part in networks_within(self.scene.antenna).items():
            if np.abs(part.s[:, 0, 1] - part.s[:, 1, 0]).max() > _RECIPROCAL * np.abs(part.s[:, 1, 0]).max():
                raise UnsupportedError(
                    f"{path}: is not reciprocal, so the antenna does not receive as it sends; put it in the "
                    "feed"
                )

    def s11(self, z0: float) -> Complexes:
        return reflection(self.scene.feed, self.frequency, self.terminal_impedance(), positive("z0", z0))

    def delivered(self, z0: float) -> Reals:
        """The share of a source's available power that enters the terminals; NaN unless there is one feed."""
        positive("z0", z0)
        if self.impedance is None or has_drives(self.scene.antenna):
            return np.full(self.frequency.size, np.nan)
        return delivered_fraction(self.scene.feed, self.frequency, self.impedance, z0)

    def provenance(self) -> dict[str, Any]:
        handed_on = {} if self.method in ("", self.solver.name) else {"method": self.method}
        return provenance(self.scene, self.solver, self.rtol) | handed_on

    def labelled(self, variables: dict[str, Any], coords: dict[Any, Any], **attrs: Any) -> xr.Dataset:
        return labelled(variables, {"frequency": self.frequency.copy(), **coords}, self.provenance() | attrs)

    def port(self, z0: float) -> xr.Dataset:
        """What is known at the port, which needs no further solving."""
        values: dict[str, Numbers] = (
            {} if self.impedance is None else {"impedance": self.impedance.copy(), "s11": self.s11(z0)}
        )
        values["error"] = self.error.copy()
        port = self.labelled(
            {name: ("frequency", column) for name, column in values.items()}, {}, z0=positive("z0", z0)
        )
        if has_drives(self.scene.antenna):
            port.update(
                {
                    name: variable
                    for name, variable in self.extras(np.zeros(1)).items()
                    if "port" in variable.dims
                }
            )
        return port

    def extras(self, position: Reals) -> xr.Dataset:
        parts = [result.extras(position) for result in self.batches.results]
        variables = {
            name: (
                ("frequency", extra.dim)[: extra.values.ndim],
                self.batches.joined([part[name].values for part in parts]),
                {"units": extra.units, "long_name": extra.long_name},
            )
            for name, extra in parts[0].items()
        }
        counts = {extra.dim: extra.values.shape[1] for extra in parts[0].values() if extra.values.ndim > 1}
        numbered = {dim: np.arange(count, dtype=np.int32) for dim, count in counts.items()}
        return self.labelled(variables, numbered | {"position": position})


def solved_plainly(scene: Scene, rtol: float, frequency: Reals, solver: Solver, progress: bool) -> Solved:
    """A scene that the solver takes as it is, in batches of increasing frequency. Nothing is checked here."""
    results = []
    with one_blas_thread(), progress_bar(frequency.size, "frequencies", progress) as bar:
        for batch in np.array_split(np.sort(frequency), -(-frequency.size // solver.batch)):
            results.append(solver.solve(as_solved(scene), batch, rtol))
            bar.update(batch.size)
    batches = Batches(frequency, results)
    impedance = None if results[0].impedance is None else batches.gather(lambda result: result.impedance)
    error = batches.gather(lambda result: result.error).astype(float)
    return Solved(scene, solver, rtol, batches, Radiation(scene, batches, rtol, progress), impedance, error)
