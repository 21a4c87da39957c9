"""Units and long names for everything that leaves the package."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
import skrf
import xarray as xr

from .._arrays import Complexes, Reals
from .._scene.array import Array
from .._scene.scene import Scene
from .._solvers.contract import Solver
from .._version import __version__

MIXED_UNITS = "see the unit variable"
LABELS = {
    "frequency": ("Hz", "frequency"),
    "position": ("1", "position along the antenna"),
    "port": ("1", "index of the source; the feed is 0"),
    "port_out": ("1", "the port at which a wave leaves, from 0"),
    "port_in": ("1", "the port at which a wave enters, from 0"),
    "x": ("m", "x of the port's feed"),
    "y": ("m", "y of the port's feed"),
    "s": ("1", "scattering matrix through the feeds"),
    "s_model": ("1", "modelled scattering matrix"),
    "s_measured": ("1", "scattering matrix of the sweeps"),
    "residual_s": ("1", "sweeps minus model"),
    "array": ("1", "index of the array"),
    "wire": ("1", "index of the wire"),
    "theta_deg": ("degree", "angle from the zenith"),
    "phi_deg": ("degree", "azimuth, from +x toward +y"),
    "rho": ("m", "distance from the axis"),
    "z": ("m", "height"),
    "impedance": ("ohm", "impedance at the terminals"),
    "error": ("1", "estimated relative numerical error"),
    "s11": ("1", "reflection coefficient through the feed"),
    "s11_magnitude": ("1", "magnitude of the reflection coefficient"),
    "vswr": ("1", "voltage standing wave ratio"),
    "return_loss": ("dB", "return loss"),
    "current": ("A", "net current for 1 V peak"),
    "e_theta": ("V", "far field r E exp(jkr)"),
    "gain": ("1", "gain"),
    "realized_gain": ("1", "realized gain"),
    "directivity": ("1", "directivity"),
    "gain_without_attenuation": ("1", "gain with the medium's attenuation taken out"),
    "realized_gain_without_attenuation": ("1", "realized gain with the medium's attenuation taken out"),
    "effective_length": ("m", "open-circuit voltage per incident field"),
    "realized_length": ("m", "voltage across z0 per incident field"),
    "effective_length_phi": ("m", "open-circuit voltage per incident azimuthal field"),
    "realized_length_phi": ("m", "voltage across z0 per incident azimuthal field"),
    "antenna_factor": ("1/m", "incident field per voltage across z0"),
    "distance": ("m", "distance between the antennas' axes"),
    "path_loss": ("dB", "loss from port to port"),
    "received_power": ("dBm", "power into the receiver"),
    "range": ("m", "greatest distance at which the receiver's sensitivity is met"),
    "height": ("m", "height of the receiver's feed"),
    "insertion_loss": ("dB", "loss from port to port"),
    "site_attenuation": ("dB", "least insertion loss over the heights"),
    "normalized_site_attenuation": ("dB", "site attenuation less both free-space antenna factors"),
    "best_height": ("m", "height of the least insertion loss"),
    "time": ("s", "time"),
    "incident": ("V", "wave sent toward the antenna"),
    "reflected": ("V", "wave that returns from the antenna"),
    "received": ("V", "voltage across z0 at the second antenna"),
    "field": ("V/m", "incident field"),
    "voltage": ("V", "voltage across z0"),
    "e_rho": ("V/m", "radial electric field"),
    "e_z": ("V/m", "vertical electric field"),
    "h_phi": ("A/m", "azimuthal magnetic field"),
    "e_phi": ("V/m", "azimuthal electric field"),
    "h_rho": ("A/m", "radial magnetic field"),
    "h_z": ("A/m", "vertical magnetic field"),
    "field_error": ("1", "estimated relative error of the field"),
    "e_rms": ("V/m", "rms field strength"),
    "e_z_rms": ("V/m", "rms vertical field strength"),
    "accepted": ("W", "power accepted at the terminals"),
    "antenna_loss": ("W", "power lost in the capsule and metal"),
    "radiated": ("W", "power that reaches infinity in a lossless half-space"),
    "absorbed": ("W", "power absorbed or guided by the surroundings"),
    "efficiency": ("1", "radiated over accepted power"),
    "feed_loss": ("W", "power lost in the feed"),
    "feed_efficiency": ("1", "accepted power over that which enters the feed"),
    "total_efficiency": ("1", "radiated power over that available from the source"),
    "s11_model": ("1", "modelled reflection coefficient"),
    "s11_measured": ("1", "reflection coefficient of the sweep"),
    "residual": ("1", "sweep minus model, in S11"),
    "impedance_model": ("ohm", "modelled impedance at the terminals"),
    "impedance_measured": ("ohm", "impedance of the sweep, with the feed removed"),
    "s21_model": ("1", "modelled transmission"),
    "s21_measured": ("1", "transmission of the sweep"),
    "residual_s21": ("1", "sweep minus model, in S21"),
    "s22_model": ("1", "modelled reflection coefficient at port 2"),
    "s22_measured": ("1", "reflection coefficient of the sweep at port 2"),
    "rms_s11": ("1", "rms residual in S11"),
    "notes": ("1", "warnings of this fit"),
    "name": ("1", "name of the sweep"),
    "source": ("1", "source of error"),
    "contribution": (MIXED_UNITS, "standard error from one source alone"),
    "eps_r_contribution": ("1", "standard error of the relative permittivity from one source alone"),
    "sigma_contribution": ("S/m", "standard error of the conductivity from one source alone"),
    "z0": ("ohm", "reference impedance"),
    "eps_r": ("1", "relative permittivity"),
    "eps_r_stderr": ("1", "standard error of the relative permittivity"),
    "sigma": ("S/m", "conductivity"),
    "sigma_stderr": ("S/m", "standard error of the conductivity"),
    "parameter": ("1", "parameter path"),
    "other_parameter": ("1", "parameter path"),
    "value": (MIXED_UNITS, "fitted value"),
    "stderr": (MIXED_UNITS, "standard error"),
    "unit": ("1", "unit of the parameter"),
    "correlation": ("1", "correlation between parameters"),
    "sweep": ("1", "index of the sweep"),
    "reason": ("1", "why this point has no result"),
    "kind": ("1", "series or parallel"),
    "resistance": ("ohm", "resistance at resonance"),
    "q": ("1", "quality factor"),
    "band_start": ("Hz", "lowest frequency within VSWR 2 when matched at resonance"),
    "band_stop": ("Hz", "highest frequency within VSWR 2 when matched at resonance"),
    "bandwidth": ("Hz", "bandwidth within VSWR 2 when matched at resonance"),
}
FAR_E_PHI = {"units": "V", "long_name": "azimuthal far field r E exp(jkr)"}
"""`e_phi` is also the name of a near field."""


def attributes(name: str) -> dict[str, str]:
    return dict(zip(("units", "long_name"), LABELS[name], strict=True))


def labelled(variables: Mapping[str, Any], coords: Mapping[Any, Any], attrs: Mapping[str, Any]) -> xr.Dataset:
    """A Dataset in which every variable that has no labels yet gets its own."""
    dataset = xr.Dataset(variables, coords, attrs)
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "M":  # a date carries its own unit
            variable.attrs.setdefault("long_name", str(name))
        elif name in LABELS and "units" not in variable.attrs:
            variable.attrs = attributes(str(name))
    return dataset


def provenance(scene: Scene | Array, solver: Solver, rtol: float) -> dict[str, Any]:
    libraries = {"skrf-bicone": __version__, "numpy": np.__version__, "scipy": scipy.__version__}
    libraries |= {"scikit-rf": skrf.__version__, "xarray": xr.__version__}
    return {
        "scene": json.dumps(scene.to_dict()),
        "solver": solver.name,
        "solver_options": json.dumps(vars(solver), default=repr),
        "approximate": int(solver.approximate),
        "rtol": float(rtol),
        "versions": ", ".join(f"{name} {version}" for name, version in libraries.items()),
        "convention": "exp(+j omega t), SI units, 1 V peak at the terminals",
    }


def name_for(values: Mapping[str, float]) -> str:
    """A Network's name without dots, after which scikit-rf would add no .s1p: `feed_height=-0p5`."""
    return ", ".join(
        f"{path.replace('.', '_')}={value:.10g}".replace(".", "p") for path, value in values.items()
    )


def network(frequency: Reals, s: Complexes, z0: Any, name: str, comments: str = "") -> skrf.Network:
    """`s` is (frequencies,) or (frequencies, ports, ports). Networks need increasing frequencies."""
    order = np.argsort(frequency)
    band = skrf.Frequency.from_f(frequency[order], unit="Hz")
    band.unit = ("Hz", "kHz", "MHz", "GHz")[int(np.clip(np.log10(frequency.max() / 2) // 3, 0, 3))]
    s = s[order] if s.ndim == 3 else s[order, None, None]
    reference = np.broadcast_to(np.reshape(z0, (-1, 1)), s.shape[:2])[order]
    return skrf.Network(frequency=band, s=s, z0=reference, name=name, comments=comments)
