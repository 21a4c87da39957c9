"""Gains and effective lengths, from the far field."""

from typing import Any

import numpy as np
import xarray as xr

from .._arrays import ETA0, MU0, Complexes, Reals, positive, wavenumber
from .._errors import AccuracyWarning, holding_warnings, warn
from .._scene.feed import transfer
from .._scene.surroundings import metal_bodies
from .._solvers.placement import size_of
from .coupling import WEAK
from .labels import FAR_E_PHI
from .local import HoleLeavesError, without_layers
from .points import Directions
from .solved import Solved, solved_plainly

_NEARLY_LOSSLESS = 0.05  # nepers, or 0.4 dB, between the feed and the antenna's end or the half-space
_LOSSY = (
    "toward a lossy medium the field dies out, so it has no gain; "
    "far_field(remove_attenuation=True) gives the gain with that attenuation taken out"
)
_METAL = "no wave travels into metal"


def _warn_unless_nearly_lossless(solved: Solved, theta: Reals, toward: Complexes) -> None:
    """Attenuation is taken out from the feed on, so the result depends on that choice of origin."""
    faces = solved.radiation.stack.bounds[1:-1] - (solved.scene.feed_height or 0)
    path = np.where(theta <= np.pi / 2, faces.max(initial=0), -faces.min(initial=0))
    nepers = -wavenumber(solved.frequency[:, None], np.nan_to_num(toward[..., 0])).imag * (
        path
        + max(
            [solved.scene.antenna.reach, size_of(solved.scene) * bool(metal_bodies(solved.scene.inclusions))]
        )
    )
    if nepers.max() > _NEARLY_LOSSLESS:
        warn(
            f"the medium loses up to {8.686 * nepers.max():.2g} dB over the size of the scene, so a "
            "gain without attenuation depends by that much on where distance is counted from; "
            "use field_strength",
            AccuracyWarning,
        )


def far_field(solved: Solved, directions: Directions, z0: float, remove_attenuation: bool) -> xr.Dataset:
    """G = 4π·U/P, with the intensity U = |r·E·exp(jkr)|²·Re(1/η)/2 and P accepted or radiated."""
    delivered = solved.delivered(z0)[:, None, None]
    field, toward = solved.radiation.pattern(directions.theta, directions.phi)
    lossless, metal, budget = toward.imag == 0, np.isnan(toward), solved.radiation.budget
    with np.errstate(over="ignore", invalid="ignore"):
        isotropic = (
            4
            * np.pi
            * (np.abs(field[: len(directions.dims)]) ** 2).sum(axis=0)
            * np.sqrt(toward).real
            / (2 * ETA0)
        )
    reaching = np.where(lossless, isotropic, np.nan)
    gain = reaching / budget.accepted[:, None, None]
    radiated = np.where(budget.radiated > 0, budget.radiated, np.nan)
    values = {
        **directions.named(("e_theta", "e_phi"), field),
        "gain": gain,
        "realized_gain": gain * delivered,
        "directivity": reaching / radiated[:, None, None],
    }
    if remove_attenuation:
        _warn_unless_nearly_lossless(solved, directions.theta, toward)
        values["gain_without_attenuation"] = isotropic / budget.accepted[:, None, None]
        values["realized_gain_without_attenuation"] = values["gain_without_attenuation"] * delivered
    reason = "; ".join([_LOSSY] * bool((~lossless & ~metal).any()) + [_METAL] * bool(metal.any()))
    dataset = solved.labelled(directions.variables(values), directions.coords, z0=float(z0))
    if "e_phi" in dataset:
        dataset.e_phi.attrs = dict(FAR_E_PHI)
    if reason:
        for described in (dataset, dataset.gain, dataset.realized_gain, dataset.directivity):
            described.attrs["nan_reason"] = reason
    return dataset


def shown_levels(solved: Solved, theta_deg: Any, phi_deg: Any) -> tuple[Reals, str]:
    """What a plot shows of the first frequency's pattern, in dB as (θ, φ), and its name."""
    directions = Directions(solved.scene, theta_deg, phi_deg)
    far = far_field(solved, directions, 50, False).isel(frequency=0)
    power, what = far.gain.values, "gain (dBi)"
    if np.isnan(power).any():
        with holding_warnings() as doubts:
            undamped = far_field(solved, directions, 50, True).gain_without_attenuation.values[0]
        if not doubts and np.isfinite(undamped).sum() > np.isfinite(power).sum():
            power, what = undamped, "gain without attenuation (dBi)"
    if not (power > 0).any():
        power = np.sum(
            [np.abs(far[name].values) ** 2 for name in ("e_theta", "e_phi") if name in far], axis=0
        )
        power = np.where(np.isfinite(far.directivity) | far.directivity.isnull().all(), power, np.nan)
        power, what = power / np.nanmax(power, initial=1e-300), "field (dB, relative)"
    return 10 * np.log10(np.maximum(power, 1e-30)).reshape(directions.theta.size, -1), what


def open_circuit_length(solved: Solved, directions: Directions, local: bool = False) -> Complexes:
    """h = 4π·e·Z/(jωμ0) by reciprocity, from the far field e, as (θ and φ parts, frequencies, θ, φ)."""
    solved.check_receives()
    per_field = 2 * solved.terminal_impedance() / (1j * solved.frequency * MU0)
    try:
        far = solved.radiation.pattern(directions.theta, directions.phi, local)[0]
    except HoleLeavesError:
        return open_circuit_length(_alone(solved), directions, local)
    return far * per_field[:, None, None]


def _alone(solved: Solved) -> Solved:
    """Solved again without layers. Their echo changes the currents' shape by no more than the impedance."""
    alone = solved_plainly(without_layers(solved.scene), solved.rtol, solved.frequency, solved.solver, False)
    change = np.abs(alone.terminal_impedance() / solved.terminal_impedance() - 1).max()
    if change > max(solved.radiation.tolerance, WEAK):
        warn(
            f"local: a hole or cable leaves the feed's layer, so the layers' effect on the currents is left "
            f"out. It may reach {change:.1%}",
            AccuracyWarning,
        )
    return alone


def effective_length(solved: Solved, directions: Directions, z0: float, local: bool) -> xr.Dataset:
    length, z0 = open_circuit_length(solved, directions, local), positive("z0", z0)
    divider = np.sqrt(z0) * transfer(solved.scene.feed, solved.frequency, solved.terminal_impedance(), z0)[1]
    realized = length * divider[:, None, None]
    values = directions.named(("effective_length", "effective_length_phi"), length)
    values |= directions.named(("realized_length", "realized_length_phi"), realized)
    with np.errstate(divide="ignore"):
        values["antenna_factor"] = 1 / np.hypot(*np.abs(realized))
    about = {"local": 1} if local else {}
    return solved.labelled(directions.variables(values), directions.coords, z0=z0, **about)
