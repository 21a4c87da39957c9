"""A solved scene, as Networks and labelled Datasets."""

from contextlib import suppress
from typing import Any

import numpy as np
import skrf
import xarray as xr

from .._arrays import Array, Numbers, Reals, positive, real_list
from .._errors import InputError, UnsupportedError, shown
from .._html import beside, table
from .._scene.drawing import svg
from .._scene.feed import passed_fraction
from .._scene.scene import Scene
from .._scene.wires import has_drives
from . import pattern
from .figures import match_figures
from .labels import labelled, network
from .points import Directions, Points
from .radiation import check_count
from .solved import Solved
from .summary import match_summary


class Solution:
    """What `solve` returns. Currents and fields are computed when asked for, for a 1 V peak drive."""

    def __init__(self, solved: Solved) -> None:
        self._solved = solved

    def __repr__(self) -> str:
        frequency, error = self._solved.frequency, self._solved.error
        return (
            f"<Solution: {self.scene.antenna.kind} by {self.solver}{' (approximate)' * self.approximate}, "
            f"{frequency.size} frequencies from {frequency.min():g} to {frequency.max():g} Hz, "
            f"error ≤ {error.max():.1e}>"
        )

    def _repr_html_(self) -> str:
        solved = self._solved
        some = np.argsort(solved.frequency)[
            np.unique(np.linspace(0, solved.frequency.size - 1, 7).round().astype(int))
        ]
        columns = {"MHz": solved.frequency / 1e6}
        if solved.impedance is not None:
            columns |= {
                "R (ohm)": solved.impedance.real,
                "X (ohm)": solved.impedance.imag,
                "VSWR": match_figures(solved.s11(50))["vswr"],
            }
        notes = [repr(self)[1:-1], *(f"{name}: {text}" for name, text in match_summary(solved, 50).items())]
        rows = [[f"{column[i]:.5g}" for column in columns.values()] for i in some]
        return beside(svg(self.scene), table(list(columns), rows, notes))

    @property
    def scene(self) -> Scene:
        """The scene that was solved."""
        return self._solved.scene

    @property
    def solver(self) -> str:
        """The name of the solver that was used."""
        return self._solved.solver.name

    @property
    def approximate(self) -> bool:
        """True if the solver's model has an error of its own, which `error` leaves out."""
        return self._solved.solver.approximate

    @property
    def frequency(self) -> xr.DataArray:
        """The frequencies in Hz, in the order in which they were given."""
        return labelled({}, {"frequency": self._solved.frequency.copy()}, {}).frequency

    @property
    def s11(self) -> xr.DataArray:
        """S11 through the feed, against 50 ohms. `network(z0)` gives it against another impedance."""
        return self._array("s11", self._solved.s11(50))

    @property
    def impedance(self) -> xr.DataArray:
        """Complex impedance at the antenna's terminals, over `frequency`."""
        return self._array("impedance", self._solved.terminal_impedance().copy())

    @property
    def error(self) -> xr.DataArray:
        """Estimated relative numerical error of `impedance`. The resistance alone is within 100 times it."""
        return self._array("error", self._solved.error.copy())

    def network(self, z0: float = 50) -> skrf.Network:
        """A one-port Network against `z0`, seen through the feed."""
        note = f"skrf-bicone model, {self.solver} solver{' (approximate)' * self.approximate}"
        return network(
            self._solved.frequency,
            self._solved.s11(z0),
            z0,
            f"{self._solved.scene.antenna.kind} ({self.solver})",
            note,
        )

    def currents(self, position: Any = None) -> xr.DataArray:
        """Net current over (`frequency`, `position`), positive along the feed current.

        Position −1 is the lower rim or end and +1 the upper. On a metal plane it runs from 0 to 1.
        An antenna of wires adds the dimension `wire`. On each wire, −1 is its first point, 0 its middle and
        +1 its last point. On flat metal it is the net current along z on the fed plate.
        """
        position = self._positions(position)
        values = self._solved.batches.gather(lambda result: result.currents(position))
        by_wire = {"wire": np.arange(values.shape[1], dtype=np.int32)} if values.ndim > 2 else {}
        return self._array("current", values, **by_wire, position=position)

    def extras(self, position: Any = None) -> xr.Dataset:
        """Quantities that only this solver has, such as Z_v and the current's parts from `thin`."""
        return self._solved.extras(self._positions(position))

    def far_field(
        self, theta_deg: Any = None, *, z0: float = 50, remove_attenuation: bool = False, phi_deg: Any = None
    ) -> xr.Dataset:
        """`e_theta` (r·E·exp(jkr), r from the feed), `gain`, `realized_gain` and `directivity`.

        With `phi_deg`, or for a scene without rotational symmetry, there are also `e_phi` and the dimension
        `phi_deg`, which is 0 by default. The gains are those of both polarisations together.

        The last three are linear ratios. They are NaN toward a lossy medium or metal, and their
        attribute `nan_reason` then says so. For a nearly lossless medium such as ice,
        `remove_attenuation` adds `gain_without_attenuation` and `realized_gain_without_attenuation`.
        In those, the power density at a distance r is multiplied by exp(2αr), where α is the
        attenuation of the half-space in that direction.
        """
        return pattern.far_field(
            self._solved, Directions(self.scene, theta_deg, phi_deg), z0, remove_attenuation
        )

    def effective_length(
        self, theta_deg: Any = None, *, z0: float = 50, phi_deg: Any = None, local: bool = False
    ) -> xr.Dataset:
        """How the antenna receives a plane wave that arrives from `theta_deg`.

        `effective_length` is the open-circuit voltage at the terminals for an E_θ of 1 V/m, in metres.
        The wave's size and phase are those that it would have at the feed if nothing were in its way,
        so a buried antenna's includes the passage through the surface. `realized_length` is the
        voltage across `z0` behind the feed, and `antenna_factor` is 1/|realized_length|.

        With `local`, the wave is the one that reaches the antenna within its own layer, and its reflection
        by the ground is not added. That is the antenna factor of EMC work, and what a ray tracer needs.

        With an azimuth as in `far_field`, `effective_length_phi` and `realized_length_phi` are those for
        E_φ, and `antenna_factor` is for the polarisation that suits the antenna best.
        """
        return pattern.effective_length(
            self._solved, Directions(self.scene, theta_deg, phi_deg), z0, bool(local)
        )

    def near_field(self, rho: Any, z: Any, *, method: str = "exact", phi_deg: Any = None) -> xr.Dataset:
        """`e_rho`, `e_z`, `h_phi` and `field_error` on the grid of `rho` and `z`, with z as in the scene.

        DataArrays that share a dimension give points, and scalars give no dimension. A point on an
        interface belongs to its upper or outer side; one inside metal is NaN. `method` may be
        `"asymptotic"`, for distant points over a homogeneous ground.

        With `phi_deg`, or for a scene without rotational symmetry, there are also `e_phi`, `h_rho` and
        `h_z`. The default there is φ = 0.
        """
        points = Points(self.scene, rho, z, phi_deg, "frequency", self._solved.frequency.size)
        values, error = self._solved.radiation.near(points.places, len(points.components), method)
        dims, shape = ("frequency", *points.dims), (-1, *points.shape)
        variables = {
            name: (dims, component.reshape(shape))
            for name, component in zip(points.components, values, strict=True)
        }
        variables["field_error"] = (dims, error.reshape(shape))
        return self._solved.labelled(variables, points.coords, method=method)

    def field_strength(
        self,
        rho: Any,
        z: Any,
        *,
        power: float = 1.0,
        z0: float | None = 50,
        method: str = "exact",
        phi_deg: Any = None,
    ) -> xr.Dataset:
        """`e_rms` and `e_z_rms` in V/m, for a transmitter of `power` watts, at points as in `near_field`.

        The transmitter has impedance `z0` and drives the feed. With `z0=None`, and for a point
        source or several sources, all of `power` enters the antenna's terminals.
        """
        whole = self._solved.impedance is None or has_drives(self.scene.antenna)
        watts = positive("power", power) * (1.0 if z0 is None or whole else self._solved.delivered(z0))
        fields = self.near_field(rho, z, method=method, phi_deg=phi_deg)
        accepted = self._solved.batches.gather(lambda result: result.accepted_power())
        scale = xr.Variable("frequency", np.sqrt(watts / accepted / 2))
        vertical, *level = (
            scale * abs(fields[name].variable) for name in ("e_z", "e_rho", "e_phi") if name in fields
        )
        variables = {
            "e_rms": (vertical.dims, np.hypot.reduce([field.values for field in (vertical, *level)])),
            "e_z_rms": (vertical.dims, vertical.values),
            "field_error": fields.field_error.variable,
        }
        return labelled(variables, dict(fields.coords), fields.attrs | {"power": float(power)})

    def power(self, z0: float | None = None) -> xr.Dataset:
        """Watts: `accepted` = `antenna_loss` + `radiated` + `absorbed`; and the `efficiency`.

        Those start at the terminals. With a source's `z0`, which is 50 by default for a feed with `parts`,
        there are also `feed_loss` in watts, `feed_efficiency` (accepted over what enters the feed), and
        `total_efficiency` (radiated over what the source has available, so mismatch counts too).
        """
        accepted, loss, radiated = self._solved.radiation.budget
        values = {"accepted": accepted, "antenna_loss": loss, "radiated": radiated}
        values |= {"absorbed": accepted - loss - radiated, "efficiency": radiated / accepted}
        if z0 is not None and has_drives(self.scene.antenna):
            raise UnsupportedError("z0: several sources have no one feed to lose power in; leave it out")
        one_feed = self._solved.impedance is not None and not has_drives(self.scene.antenna)
        if z0 is not None or (self.scene.feed.parts and one_feed):
            passed = passed_fraction(
                self.scene.feed, self._solved.frequency, self._solved.terminal_impedance()
            )
            values |= {"feed_loss": accepted * (1 / passed - 1), "feed_efficiency": passed}
            values["total_efficiency"] = values["efficiency"] * self._solved.delivered(
                50 if z0 is None else z0
            )
        return self._solved.labelled(
            {name: ("frequency", column.copy()) for name, column in values.items()}, {}
        )

    def dataset(
        self, *, z0: float = 50, position: Any = None, theta_deg: Any = None, phi_deg: Any = None
    ) -> xr.Dataset:
        """Impedance, S11, error, current and far field together, less whatever the solver cannot give."""
        dataset = self._solved.port(z0)
        with suppress(UnsupportedError):
            dataset["current"] = self.currents(position)
        with suppress(UnsupportedError):
            dataset.update(self.far_field(theta_deg, z0=z0, phi_deg=phi_deg))
        return dataset

    def _positions(self, position: Any) -> Reals:
        low = 0 if self._solved.scene.antenna.on_plane else -1
        position = np.arange(20 * low, 21) / 20 if position is None else position
        position = real_list("position", position, low=low, high=1)
        check_count("position", position.size, self._solved.frequency.size)
        return position

    def _array(self, name: str, values: Numbers, **coords: Array) -> xr.DataArray:
        array = labelled(
            {name: (("frequency", *coords), values)},
            {"frequency": self._solved.frequency.copy(), **coords},
            {},
        )
        return array[name].assign_attrs(solver=self.solver, approximate=int(self.approximate))


def solved_of(solution: object, name: str = "solution") -> Solved:
    """The arrays behind a Solution. `name` is the user's argument, for the error."""
    if not isinstance(solution, Solution):
        raise InputError(f"{name}: expected a Solution from solve(), got {shown(solution)}")
    return solution._solved  # noqa: SLF001
