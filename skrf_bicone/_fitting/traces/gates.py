"""A sweep limited to the echoes that arrive within some times."""

from typing import Any

import numpy as np
import xarray as xr

from ..._arrays import Complexes, Reals
from ..._errors import InputError
from .record import gate_of

_WITHIN = (
    0.995  # of a shape's energy; what is kept of an echo outside the gate is then under −23 dB of its own
)
_MOST_POINTS = 4001


def shapes_within(frequency: Reals, gate: Any) -> Complexes:
    """Orthonormal spectra, (frequencies, shapes), whose echoes lie within the gate: Slepian's sequences."""
    (start, stop), steps = gate_of(gate), np.diff(frequency)
    if not 3 <= frequency.size <= _MOST_POINTS or np.ptp(steps) > 0.05 * steps.mean():
        raise InputError(
            f"gate: needs a sweep of 3 to {_MOST_POINTS} even steps; use band=, or leave the gate out"
        )
    length = (stop - start) * steps.mean()
    if length >= 1:
        raise InputError(
            f"gate: is longer than the {1 / steps.mean():.3g} s that the sweep's step can tell apart; "
            "shorten it"
        )
    shares, shapes = np.linalg.eigh(
        length * np.sinc((stop - start) * np.subtract.outer(frequency, frequency))
    )
    if not (shares > _WITHIN).any():
        raise InputError(
            f"gate: is too short for this band to resolve; make it at least {2.2 / np.ptp(frequency):.3g} s"
        )
    return shapes[:, shares > _WITHIN] * np.exp(-1j * np.pi * frequency * (start + stop))[:, None]


def gated(comparison: xr.Dataset, gate: Any) -> xr.Dataset:
    """With the model, the sweep and their residual gated alike. The impedances stay as they were."""
    if comparison.attrs.get("magnitude_only") or "s_model" in comparison:
        raise InputError("gate: needs one sweep or two-port with its phase; leave it out")
    shapes, found = shapes_within(comparison.frequency.values, gate), comparison.copy()
    for name in (
        name
        for name in map(str, comparison.data_vars)
        if name.startswith(("s11_", "s21_", "s22_", "residual"))
    ):
        found[name] = comparison[name].copy(data=shapes @ (shapes.conj().T @ comparison[name].values))
    found.attrs["gate"] = list(gate_of(gate))
    for entry, residual in (("s11", "residual"), ("s21", "residual_s21")):
        if residual in found:
            found.attrs[f"rms_{entry}"] = rms = float(np.sqrt(np.mean(np.abs(found[residual].values) ** 2)))
            size = float(np.sqrt(np.mean(np.abs(found[f"{entry}_measured"].values) ** 2)))
            found.attrs |= (
                {"max_s11": float(np.abs(found[residual]).max())}
                if entry == "s11"
                else {"relative_rms_s21": rms / size}
            )
    return found
