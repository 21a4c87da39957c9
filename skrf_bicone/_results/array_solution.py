"""A solved array, as an N-port Network and labelled Datasets."""

from typing import Any

import numpy as np
import skrf
import xarray as xr

from .._arrays import Complexes
from .._errors import AccuracyWarning, InputError, shown, warn
from .._running.threads import one_blas_thread
from .._scene.array import Array
from .array_solved import SolvedArray, intensity
from .labels import FAR_E_PHI, labelled, network
from .points import Directions, Points
from .radiation import check_count

MATRIX = ("frequency", "port_out", "port_in")
_NO_GAIN = "toward a lossy medium the field dies out, and none travels into metal, so it has no gain"


class ArraySolution:
    """What `solve` returns for an `Array`.

    Its fields are for an incident wave of 1 √W peak, which carries ½ W. Each port is driven so in turn,
    through its feed, while the others end in `z0`: those are the embedded patterns, along the dimension
    `port`. With `weights`, one complex incident wave for each port, they are those of that one beam.
    `weights` may also be (frequencies, ports). Places and phases count from x = y = 0, in the surface if
    there is one.
    """

    def __init__(self, solved: SolvedArray) -> None:
        self._solved = solved

    def __repr__(self) -> str:
        frequency = self._solved.frequency
        return (
            f"<ArraySolution: {len(self.array.scenes)} ports, {frequency.size} frequencies from "
            f"{frequency.min():g} to {frequency.max():g} Hz, error ≤ {self._solved.error.max():.1e}>"
        )

    @property
    def array(self) -> Array:
        """The array that was solved."""
        return self._solved.array

    @property
    def frequency(self) -> xr.DataArray:
        """The frequencies in Hz, in the order in which they were given."""
        return self._labelled({}).frequency

    @property
    def impedance(self) -> xr.DataArray:
        """The impedance matrix at the terminals, over (`frequency`, `port_out`, `port_in`)."""
        return self._matrices(impedance=self._solved.impedance).impedance

    @property
    def error(self) -> xr.DataArray:
        """The estimated relative error of each entry of `impedance`.

        A coupling that is far weaker than a port's strongest, as between crossed antennas, has its error
        stated against a tenth of that.
        """
        return self._matrices(error=self._solved.error).error

    def network(self, z0: float = 50) -> skrf.Network:
        """The N-port against `z0`, with each port seen through its feed."""
        note = f"skrf-bicone model of an array, right to {self._solved.error.max():.1e}"
        return network(self._solved.frequency, self._solved.driven(z0).scattering, z0, "array", note)

    def dataset(self, *, z0: float = 50) -> xr.Dataset:
        """`s` through the feeds, `impedance` and `error`, with each port's `x` and `y`."""
        solved, (x, y) = self._solved, np.transpose(self.array.positions)
        dataset = self._matrices(
            s=solved.driven(z0).scattering, impedance=solved.impedance, error=solved.error
        )
        places = labelled({}, {"x": ("port_out", x), "y": ("port_out", y)}, {})
        return dataset.assign_coords(places.coords).assign_attrs(z0=float(z0))

    def far_field(
        self, theta_deg: Any = None, *, phi_deg: Any = None, z0: float = 50, weights: Any = None
    ) -> xr.Dataset:
        """`e_theta`, `e_phi`, `gain`, `realized_gain` and `directivity`, as in `Solution.far_field`.

        `realized_gain` is over the incident power. `gain` is over the power that all the terminals together
        take in, so it leaves out what is reflected, lost in the feeds, or passed to the other ports' loads.
        """
        solved, (waves, current) = self._solved, self._currents(z0, weights)
        directions = Directions(self.array.scenes[0], theta_deg, 0 if phi_deg is None else phi_deg)
        check_count(
            "theta_deg, phi_deg", directions.theta.size * directions.phi.size * waves.shape[2], len(waves)
        )
        with one_blas_thread():
            field, toward = solved.pattern(current, directions.theta, directions.phi)
            radiated = solved.radiated(current)
        isotropic = 4 * np.pi * intensity(field, toward)
        accepted = (current.conj() * (solved.impedance @ current)).sum(axis=1).real / 2
        powers = {
            "gain": accepted,
            "realized_gain": (np.abs(waves) ** 2).sum(axis=1) / 2,
            "directivity": np.where(radiated > 0, radiated, np.nan),
        }
        values = {"e_theta": field[0], "e_phi": field[1]}
        values |= {name: isotropic / watts[..., None, None] for name, watts in powers.items()}
        dataset = self._by_port(values, directions.dims, directions.coords, z0, weights)
        dataset.e_phi.attrs = dict(FAR_E_PHI)
        return dataset.assign_attrs(nan_reason=_NO_GAIN) if np.isnan(isotropic).any() else dataset

    def near_field(
        self, rho: Any, z: Any, *, phi_deg: Any = None, z0: float = 50, weights: Any = None
    ) -> xr.Dataset:
        """The six components and `field_error`, at points as in `Solution.near_field`."""
        solved, current = self._solved, self._currents(z0, weights)[1]
        count = len(current) * max(current.shape[2], len(self.array.scenes))
        points = Points(self.array.scenes[0], rho, z, 0.0 if phi_deg is None else phi_deg, "frequency", count)
        with one_blas_thread():
            fields, error = solved.near(current, points.places)
        if (
            missed := error
            > (tolerance := max(10 * solved.rtol, np.einsum("fii->fi", solved.error).max() * 2))
        ).any():
            warn(
                f"{missed.sum()} of {missed.size} field values miss {tolerance:.2g}, and the error reaches "
                f"{np.nanmax(error):.1e}; see field_error",
                AccuracyWarning,
            )
        values = dict(zip(points.components, fields, strict=True)) | {"field_error": error}
        values = {name: part.reshape(*part.shape[:2], *points.shape) for name, part in values.items()}
        return self._by_port(values, points.dims, points.coords, z0, weights)

    def _currents(self, z0: float, weights: Any) -> tuple[Complexes, Complexes]:
        """The incident waves and the terminals' currents, each as (frequencies, ports, beams)."""
        current = self._solved.driven(z0).current
        if weights is None:
            return np.broadcast_to(np.eye(current.shape[1], dtype=complex), current.shape), current
        try:
            waves = np.asarray(weights, complex)
        except (TypeError, ValueError):
            waves = np.zeros(0, complex)
        if waves.shape not in (current.shape[1:2], current.shape[:2]):
            raise InputError(
                f"weights: expected one number for each of the {current.shape[1]} ports, or such a row for "
                f"each frequency, got {shown(weights)}"
            )
        if not (np.isfinite(waves).all() and waves.any(axis=-1).all()):
            raise InputError("weights: must be finite, and not all zero")
        waves = np.broadcast_to(waves, current.shape[:2])[..., None]
        return waves, current @ waves

    def _labelled(self, variables: dict[str, Any], **coords: Any) -> xr.Dataset:
        return labelled(
            variables, {"frequency": self._solved.frequency.copy(), **coords}, self._solved.provenance()
        )

    def _matrices(self, **values: Any) -> xr.Dataset:
        ports = np.arange(len(self.array.scenes), dtype=np.int32)
        return self._labelled(
            {name: (MATRIX, part.copy()) for name, part in values.items()}, port_out=ports, port_in=ports
        )

    def _by_port(
        self, values: dict[str, Any], dims: tuple[Any, ...], coords: dict[Any, Any], z0: float, weights: Any
    ) -> xr.Dataset:
        """From arrays as (frequencies, beams, ...)."""
        variables = {name: (("frequency", "port", *dims), part) for name, part in values.items()}
        dataset = self._labelled(variables, **coords).assign_attrs(z0=float(z0))
        if weights is not None:
            return dataset.squeeze("port", drop=True)
        about = {"units": "1", "long_name": "the port that is driven"}
        return dataset.assign_coords(port=("port", np.arange(dataset.sizes["port"], dtype=np.int32), about))


def solved_array_of(solution: ArraySolution) -> SolvedArray:
    return solution._solved  # noqa: SLF001
