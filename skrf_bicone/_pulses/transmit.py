"""`transmit`: what a pulse sent to an antenna becomes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._arrays import C0, ETA0, Complexes, Reals, positive
from .._errors import InputError, UnsupportedError, holding_warnings
from .._fields.radiator import MAGNETIC
from .._results.coupling import Coupling, reciprocal_matrix, transmission, warn_of_placement
from .._results.labels import FAR_E_PHI, attributes, labelled
from .._results.points import Directions, Points
from .._results.radiation import check_count
from .._results.solved import Solved
from .._scene.feed import reflection, total_delay, transfer
from .._scene.scene import Scene
from .._scene.units import positive_quantity
from .._scene.wires import has_drives
from .._solvers.contract import Solver
from .._solvers.job import as_one_job
from .._solvers.placement import stack_of
from .bench import REFERENCE, Bench, as_scene, impedance_of, share_of
from .record import Record


def _slowness(scene: Scene, record: Record) -> float:
    """Seconds per metre in the scene's fastest medium. Taking out that delay leaves a smoother response."""
    with holding_warnings():
        try:
            return float(np.sqrt(stack_of(scene, record.band(0.5, 0.5)[:1]).permittivity).real.min()) / C0
        except InputError:
            return 1 / C0


class _Outputs:
    """The columns that are interpolated, for 1 V behind `REFERENCE`, and the responses made from them.

    In order they are the terminal voltage, the far fields, the fields at each point, and for a
    link, at each distance, the received voltage and both terminal voltages in each other's presence.
    """

    def __init__(
        self,
        scenes: list[Scene],
        z0: float,
        directions: Directions | None,
        points: Points | None,
        distances: Reals,
        slowness: float,
    ) -> None:
        """Each column's time of travel, in `delays`, is taken out to interpolate it."""
        self.scenes = scenes
        self.z0 = z0
        self.directions = directions
        self.points = points
        self.distances = distances
        height = scenes[0].feed_height or 0.0
        far = 0 if directions is None else len(directions.dims) * int(np.prod(directions.shape))
        paths = [np.zeros(1 + far)]
        if points is not None:
            paths += [np.hypot(points.places.rho, points.places.z - height)] * len(points.components)
        self.own = sum(map(len, paths))
        paths += [
            np.array([np.hypot(distance, (scenes[1].feed_height or 0) - height), 0, 0])
            for distance in distances
        ]
        self.delays = slowness * np.concatenate(paths)
        self._joint = [False] * distances.size
        self.undefined = np.zeros(self.delays.size, bool)
        # The angles share one scale, and so do the fields at a point, with H in the units of E.
        self.groups, self.units = np.arange(self.delays.size), np.ones(self.delays.size)
        self.groups[1 : 1 + far] = 1
        if points is not None:
            count = len(points.components)
            fields = 1 + far + np.arange(count * points.places.z.size).reshape(count, -1)
            self.groups[fields], self.units[fields[[i for i in MAGNETIC if i < count]]] = fields[0], ETA0

    def columns(self, solved: Sequence[Solved]) -> tuple[Complexes, Reals]:
        """Values and absolute errors as (frequencies, columns), from the sender and any receiver."""
        sender, count = solved[0], solved[0].frequency.size
        if has_drives(sender.scene.antenna):
            raise UnsupportedError(
                "antenna.drives: a phase that is the same at every frequency has no pulse; join the gaps "
                "to one feed by connections"
            )
        share, error = share_of(sender)[:, None], sender.error[:, None]
        parts = [(share, error * np.abs(1 - share))]
        if (directions := self.directions) is not None:
            far = sender.radiation.pattern(directions.theta, directions.phi)[0][: len(directions.dims)]
            parts.append((share * far.swapaxes(0, 1).reshape(count, -1), error))
        if self.points is not None:
            fields, field_error = sender.radiation.near(
                self.points.places, len(self.points.components), "exact"
            )
            parts.append(
                (share * fields.swapaxes(0, 1).reshape(count, -1), np.tile(field_error, len(fields)))
            )
        for place, distance in enumerate(self.distances.tolist()):
            coupling = transmission(sender, solved[1], distance)
            warn_of_placement(self.scenes[0], self.scenes[1], coupling, self.z0)
            own, other = ((z / (z + REFERENCE))[:, None] for z in np.einsum("fii->if", coupling.impedance))
            received = coupling.mutual[:, None] / REFERENCE * (1 - own) * (1 - other)
            self._joint[place] = coupling.joint
            parts += [
                (received, np.maximum(coupling.error[:, None], error)),
                (own, error * np.abs(1 - own)),
                (other, solved[1].error[:, None] * np.abs(1 - other)),
            ]
        values = np.hstack([value for value, _ in parts]) * self.units
        errors = np.hstack([np.abs(value) * relative for value, relative in parts]) * self.units
        self.undefined |= ~np.isfinite(values).all(axis=0)  # a point in metal
        turned = values * np.exp(2j * np.pi * np.outer(sender.frequency, self.delays))
        return np.where(self.undefined, 0, turned), np.where(self.undefined, 0, errors)

    def finish(self, frequency: Reals, columns: Complexes) -> Complexes:
        """Per volt of the incident wave, with the feeds and the delays put back."""
        responses = columns / self.units * np.exp(-2j * np.pi * np.outer(frequency, self.delays))
        feed = self.scenes[0].feed
        z0 = self.z0
        impedance = impedance_of(columns[:, 0])
        responses *= (transfer(feed, frequency, impedance, z0)[0] * (impedance + REFERENCE) / np.sqrt(z0))[
            :, None
        ]
        responses[:, 0] = reflection(feed, frequency, impedance, z0)
        received, feeds = [], [scene.feed for scene in self.scenes]
        for first, joint in zip(range(self.own, self.delays.size, 3), self._joint, strict=True):
            own, other = impedance_of(columns[:, first + 1]), impedance_of(columns[:, first + 2])
            mutual = columns[:, first] * np.exp(-2j * np.pi * frequency * self.delays[first])
            mutual *= (own + REFERENCE) * (other + REFERENCE) / REFERENCE
            coupling = Coupling(
                frequency,
                reciprocal_matrix(own, other, mutual),
                0 * frequency,
                0 * frequency,
                mutual == 0,
                joint,
            )
            if self.distances.size == 1:
                responses[:, 0] = coupling.scattering(0, 0, feeds, z0)
            received.append(coupling.scattering(1, 0, feeds, z0))
        return np.column_stack([responses[:, : self.own], *received])


def _distances(distance: Any) -> Reals:
    """Each may be a string with its unit. 0 puts one antenna over the other."""
    given = [] if distance is None else np.ravel(np.array(distance, object)).tolist()
    found = np.array([0.0 if value == 0 else positive_quantity("distance", value, "m") for value in given])
    if distance is not None and not 0 < np.unique(found).size == found.size:
        raise InputError("distance: give one or more, and each once")
    return found


@as_one_job
def transmit(
    scene: Scene,
    time: Any,
    voltage: Any,
    *,
    z0: float = 50,
    theta_deg: Any = None,
    rho: Any = None,
    z: Any = None,
    receiver: Scene | None = None,
    distance: Any = None,
    solver: str | Solver | None = None,
    rtol: float | None = None,
    progress: bool = False,
    phi_deg: Any = None,
) -> xr.Dataset:
    """Send a pulse to the antenna, and return waveforms over `time`.

    `voltage` is the wave that travels toward the feed on a line of `z0`, at even steps of `time` in
    seconds. It is taken as zero before the first sample, and may end on any level, as a step does.
    The result has that wave as `incident`, and its echo as `reflected`. As asked, it also has:

    - with `theta_deg`, the far field `e_theta`. This is r·E, with the time of travel from the feed taken out;
    - with `rho` and `z`, the fields `e_rho`, `e_z` and `h_phi`, at points as in `Solution.near_field`;
    - with a `distance`, the voltage `received` across `z0` behind the feed of a second antenna. That is
      the scene `receiver`, or a copy of the first. A list of distances gives it that dimension. The fields
      are those of the sender alone, and with several distances so is the echo.

    With `phi_deg`, or without rotational symmetry, the fields gain their other components as in `Solution`.
    Beside a near field, the far field's `e_phi` is named `far_e_phi`.

    The attribute `error` bounds each waveform's error as a share of its full size, and aims at `rtol`
    (1e-4). Each variable's `energy_in_window` is the share of its energy that arrives within `time`.
    """
    scenes, record = [as_scene("scene", scene)], Record(time, voltage, "voltage")
    if (rho is None) != (z is None):
        raise InputError("rho, z: give both, for the fields at points")
    if receiver is not None and distance is None:
        raise InputError("distance: is needed with a receiver; give the metres between the antennas' axes")
    distances, several = _distances(distance), np.ndim(distance) > 0
    if distance is not None:
        scenes.append(scenes[0] if receiver is None else as_scene("receiver", receiver))
    directions = None if theta_deg is None else Directions(scenes[0], theta_deg, phi_deg)
    if directions is not None and "phi_deg" in directions.dims:  # the two share the dimension
        phi_deg = directions.coords["phi_deg"]
    points = None if rho is None else Points(scenes[0], rho, z, phi_deg, "time", record.time.size)
    bench = Bench(scenes, record, solver, rtol)
    outputs = _Outputs(
        scenes, positive("z0", z0), directions, points, distances, _slowness(scenes[0], record)
    )
    check_count("theta_deg, rho, z", outputs.delays.size, record.time.size)
    longest = outputs.delays.max() + 2 * sum(total_delay(scene.feed) for scene in scenes)
    result, attrs = bench.run(outputs.columns, outputs.groups, outputs.finish, longest, progress)
    values = np.where(np.pad(outputs.undefined[: outputs.own], (0, distances.size)), np.nan, result.values)

    layout: list[tuple[str, tuple[Any, ...], tuple[int, ...], dict[str, str]]] = [("reflected", (), (), {})]
    if directions is not None:
        far = (("e_theta", {}), ("e_phi" if points is None else "far_e_phi", FAR_E_PHI))[
            : len(directions.dims)
        ]
        layout += [(name, directions.dims, directions.shape, about) for name, about in far]
    layout += [] if points is None else [(name, points.dims, points.shape, {}) for name in points.components]
    layout += [("received", ("distance",) * several, distances.shape * several, {})] * (distance is not None)
    variables: dict[str, Any] = {"incident": ("time", record.values)}
    first = 0
    for name, dims, shape, about in layout:
        own = slice(first, first := first + int(np.prod(shape)))
        share = result.energy_share[own][np.abs(result.values[:, own]).max(axis=0) > 0].min(initial=1)
        variables[name] = (
            ("time", *dims),
            values[:, own].reshape(-1, *shape),
            (about or attributes(name)) | {"energy_in_window": float(share)},
        )
    coords = (
        {"time": record.time} | (directions.coords if directions else {}) | (points.coords if points else {})
    )
    coords |= {"distance": distances} if several else {}
    attrs |= {"z0": float(z0)} | ({} if distance is None or several else {"distance": float(distances[0])})
    return labelled(variables, coords, attrs)
