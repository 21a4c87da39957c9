"""Gains and effective lengths, from the far field."""

from typing import Any

import numpy as np
import xarray as xr

from .._arrays import (
    ETA0,
    MU0,
    Complexes,
    Reals,
    positive,
    real_list,
    wavenumber,
)
from .._errors import AccuracyWarning, warn
from .._scene.feed import transfer
from .solved import Solved

_NEARLY_LOSSLESS = 0.05  # nepers, or 0.4 dB, between the feed and the antenna's end or the half-space
_LOSSY = (
    "toward a lossy medium the field dies out, so it has no gain; "
    "far_field(remove_attenuation=True) gives the gain with that attenuation taken out"
)
_METAL = "no wave travels into metal"


def _angles(theta_deg: Any) -> Reals:
    return real_list("theta_deg", np.arange(181) if theta_deg is None else theta_deg, low=0, high=180)


def _warn_unless_nearly_lossless(solved: Solved, theta: Reals, toward: Complexes) -> None:
    """Attenuation is taken out from the feed on, so the result depends on that choice of origin."""
    faces = solved.radiation.stack.bounds[1:-1] - (solved.scene.feed_height or 0)
    path = np.where(theta <= np.pi / 2, faces.max(initial=0), -faces.min(initial=0))
    nepers = -wavenumber(solved.frequency[:, None], np.nan_to_num(toward)).imag * (
        path + solved.scene.antenna.reach
    )
    if nepers.max() > _NEARLY_LOSSLESS:
        warn(
            f"the medium loses up to {8.686 * nepers.max():.2g} dB over the size of the scene, so a "
            "gain without attenuation depends by that much on where distance is counted from; "
            "use field_strength",
            AccuracyWarning,
        )


def far_field(solved: Solved, theta_deg: Any, z0: float, remove_attenuation: bool) -> xr.Dataset:
    """G = 4π·U/P, with the intensity U = |r·E·exp(jkr)|²·Re(1/η)/2 and P accepted or radiated."""
    angles, delivered = _angles(theta_deg), solved.delivered(z0)[:, None]
    e_theta, toward = solved.radiation.pattern(np.radians(angles))
    lossless, metal, budget = toward.imag == 0, np.isnan(toward), solved.radiation.budget
    with np.errstate(over="ignore", invalid="ignore"):
        isotropic = 4 * np.pi * np.abs(e_theta) ** 2 * np.sqrt(toward).real / (2 * ETA0)
    reaching = np.where(lossless, isotropic, np.nan)
    gain, radiated = (
        reaching / budget.accepted[:, None],
        np.where(budget.radiated > 0, budget.radiated, np.nan),
    )
    values = {
        "e_theta": e_theta,
        "gain": gain,
        "realized_gain": gain * delivered,
        "directivity": reaching / radiated[:, None],
    }
    if remove_attenuation:
        _warn_unless_nearly_lossless(solved, np.radians(angles), toward)
        values["gain_without_attenuation"] = isotropic / budget.accepted[:, None]
        values["realized_gain_without_attenuation"] = values["gain_without_attenuation"] * delivered
    reason = "; ".join([_LOSSY] * bool((~lossless & ~metal).any()) + [_METAL] * bool(metal.any()))
    variables = {name: (("frequency", "theta_deg"), each) for name, each in values.items()}
    dataset = solved.labelled(variables, {"theta_deg": angles}, z0=float(z0))
    if reason:
        for each in (dataset, dataset.gain, dataset.realized_gain, dataset.directivity):
            each.attrs["nan_reason"] = reason
    return dataset


def open_circuit_length(solved: Solved, theta: Reals) -> Complexes:
    """h = 4π·e_theta·Z/(jωμ0) by reciprocity, as (frequencies, angles), for `theta` in radians."""
    per_field = 2 * solved.terminal_impedance() / (1j * solved.frequency * MU0)
    return solved.radiation.pattern(theta)[0] * per_field[:, None]


def effective_length(solved: Solved, theta_deg: Any, z0: float) -> xr.Dataset:
    angles, z0 = _angles(theta_deg), positive("z0", z0)
    length = open_circuit_length(solved, np.radians(angles))
    divider = np.sqrt(z0) * transfer(solved.scene.feed, solved.frequency, solved.terminal_impedance(), z0)[1]
    values = {"effective_length": length, "realized_length": length * divider[:, None]}
    with np.errstate(divide="ignore"):
        values["antenna_factor"] = 1 / np.abs(values["realized_length"])
    variables = {name: (("frequency", "theta_deg"), each) for name, each in values.items()}
    return solved.labelled(variables, {"theta_deg": angles}, z0=z0)
