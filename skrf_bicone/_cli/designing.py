"""The commands for everyday figures: resonances, tuning, links, sites, fields, receiving and pulses."""

from collections.abc import Sequence
from typing import Any

import click
import numpy as np
import xarray as xr

from .. import _api as api
from .. import plot, pulses
from .._arrays import Reals
from .._errors import InputError
from .._plotting.signals import waveform_groups
from .._pulses.record import MAX_SAMPLES
from .._scene.paths import parameter
from .._scene.units import parse_quantity, positive_quantity
from .._studies.optimize import FIGURES
from . import inputs
from .outputs import Outputs, panels
from .printing import about, rows

_SHAPE_UNITS = {"gaussian": "s", "step": "s", "monocycle": "Hz", "ricker": "Hz", "burst": "Hz"}
_MOSTLY = 0.9
_SAMPLES_PER_SCALE, _SCALES_PER_RECORD = 25, 40  # for a shape's width, rise time or period


def resonances(scene: str, frequency: Any, outputs: Any, **options: Any) -> None:
    files = Outputs(outputs, ".nc .csv", [scene])
    found = api.resonances(*inputs.scene_and_frequency(scene, frequency), **options)
    if found.sizes["resonance"]:
        columns = {
            "MHz": found.frequency / 1e6,
            "kind": found.kind,
            "R (ohm)": found.resistance,
            "Q": found.q,
        }
        rows(columns | {"VSWR 2 from": found.band_start / 1e6, "to (MHz)": found.band_stop / 1e6})
    else:
        click.echo("no resonance in this band")
    files.write({".nc": lambda: found, ".csv": lambda: found})


def _aiming(options: dict[str, Any]) -> dict[str, Any]:
    """The arguments that `tune` and `optimize` share."""
    receiver, phi_deg = options.pop("receiver") or (), options.pop("phi_deg")
    place = (
        *(parse_quantity("--receiver", word, "m") for word in receiver),
        *[phi_deg] * (phi_deg is not None),
    )
    tied = inputs.assignments("--tie", options.pop("tie"))
    power = positive_quantity("--power", options["power"], "W")
    return options | {"receiver": place or None, "power": power, "tied": tied}


def tune(scene: str, path: str, at: str, bounds: Any, outputs: Any, **options: Any) -> None:
    files, model = Outputs(outputs, ".toml", [scene]), inputs.scene(scene)
    limits = [inputs.value_at([model], path, end) for end in bounds] if bounds else None
    result = api.tune(model, parse_quantity("--at", at, "Hz"), path, limits, **_aiming(options))
    achieved = FIGURES | {"resonance": "resistance (ohm)"}
    unit = parameter(model, path).quantity.unit.removeprefix("1")
    click.echo(f"{path} = {result.value:.6g} {unit}".rstrip())
    click.echo(f"{achieved[options['aim']]}: {result.achieved:.4g}")
    files.write({".toml": lambda: result.scene})


def optimize(
    scenes: Sequence[str], free: Any, frequency: Any, at: str | None, outputs: Any, **options: Any
) -> None:
    files = Outputs(outputs, ".toml", scenes, len(scenes))
    first, axis = inputs.scene_at(scenes[0], frequency, at)
    models = [first, *map(inputs.scene, scenes[1:])]
    bounds = {name: [inputs.value_at(models, name, end) for end in ends] for name, *ends in free}
    result = api.optimize(
        models, axis, [name for name, *_ in free], bounds=bounds, progress=True, **_aiming(options)
    )
    click.echo(repr(result))
    files.write({".toml": lambda: result.scenes})


def link(
    scene: str,
    receiver: str | None,
    frequency: Any,
    at: str | None,
    distance: str | None,
    power: str,
    sensitivity: str | None,
    z0: float,
    outputs: Any,
    **options: Any,
) -> None:
    files = Outputs(outputs, ".nc .csv .png .s2p", [scene, receiver])
    distances = None if distance is None else inputs.numbers("--distance", distance, "m")
    if files.wants(".s2p") and (distances is None or len(distances) > 1):
        raise InputError("--distance: a .s2p file holds one distance; give one")
    model, axis = inputs.scene_at(scene, frequency, at)
    first = api.solve(model, axis, progress=True, **options)
    second = api.solve(inputs.scene(receiver), axis, progress=True, **options) if receiver else first
    budget = api.link_budget(first, second, distances, power=power, sensitivity=sensitivity, z0=z0)
    about(budget)
    flat = budget.stack(point=("frequency", "distance"))
    rows(
        {
            "MHz": flat.frequency / 1e6,
            "distance (m)": flat.distance,
            "loss (dB)": flat.path_loss,
            "power (dBm)": flat.received_power,
        }
    )
    if sensitivity:
        rows({"MHz": budget.frequency / 1e6, "range (m)": budget.range})
    files.write(
        {
            ".nc": lambda: budget,
            ".csv": lambda: budget,
            ".png": lambda: panels(plot.budget, budget, 1, 1),
            ".s2p": lambda: api.link(first, second, distances, z0=z0),
        }
    )


def site(
    scene: str,
    receiver: str | None,
    frequency: Any,
    at: str | None,
    distance: str,
    heights: str,
    outputs: Any,
    **options: Any,
) -> None:
    files = Outputs(outputs, ".nc .csv", [scene, receiver])
    model, axis = inputs.scene_at(scene, frequency, at)
    found = api.site_attenuation(
        model,
        inputs.scene(receiver) if receiver else model,
        axis,
        parse_quantity("--distance", distance, "m"),
        inputs.numbers("--heights", heights, "m"),
        **options,
    )
    about(found)
    columns = {"loss (dB)": found.site_attenuation, "NSA (dB)": found.normalized_site_attenuation}
    rows({"MHz": found.frequency / 1e6, "height (m)": found.best_height, **columns})
    files.write({".nc": lambda: found, ".csv": lambda: found})


def receive(
    scene: str,
    frequency: Any,
    at: str | None,
    theta: str,
    phi_deg: float | None,
    local: bool,
    z0: float,
    outputs: Any,
    **options: Any,
) -> None:
    files, angles = Outputs(outputs, ".nc .csv", [scene]), inputs.numbers("--theta", theta, "degree")
    solution = api.solve(*inputs.scene_at(scene, frequency, at), progress=True, **options)
    found = solution.effective_length(angles, z0=z0, phi_deg=phi_deg, local=local)
    about(found)
    click.echo(
        "for the wave at the antenna, without the ground's echo of it"
        if local
        else "for a wave from afar, with the ground's echo of it; --local gives an EMC antenna factor"
    )
    flat = found.stack(row=list(found.dims))
    columns = {
        "MHz": flat.frequency / 1e6,
        "theta (deg)": flat.theta_deg,
        "h theta (m)": abs(flat.effective_length),
    }
    columns |= {"h phi (m)": abs(flat.effective_length_phi)} if "effective_length_phi" in flat else {}
    rows(columns | {"AF (dB/m)": 20 * np.log10(flat.antenna_factor)})
    files.write({".nc": lambda: found, ".csv": lambda: found})


def _points(words: Sequence[Sequence[str]]) -> dict[str, Any]:
    places = np.array([[parse_quantity("--point", word, "m") for word in pair] for pair in words])
    return {name: xr.DataArray(places[:, i], dims="point") for i, name in enumerate(("rho", "z")) if words}


def field(
    scene: str,
    frequency: Any,
    at: str | None,
    points: Any,
    phi_deg: float | None,
    power: str,
    z0: float,
    outputs: Any,
    **options: Any,
) -> None:
    files, where = Outputs(outputs, ".nc .csv", [scene]), _points(points)
    watts = positive_quantity("--power", power, "W")
    solution = api.solve(*inputs.scene_at(scene, frequency, at), progress=True, **options)
    strength = solution.field_strength(where["rho"], where["z"], power=watts, z0=z0, phi_deg=phi_deg)
    about(strength)
    flat = strength.stack(row=("frequency", "point"))
    level = 20 * np.log10(np.maximum(flat.e_rms, 1e-300)) + 120
    rows(
        {
            "MHz": flat.frequency / 1e6,
            "rho (m)": flat.rho,
            "z (m)": flat.z,
            "V/m rms": flat.e_rms,
            "dBuV/m": level,
        }
    )
    files.write(
        dict.fromkeys(
            (".nc", ".csv"), lambda: strength.assign(solution.near_field(**where, phi_deg=phi_deg).data_vars)
        )
    )


def _shaped(shape: Sequence[str], duration: str | None) -> tuple[Reals, Reals]:
    name, text = shape
    size = positive_quantity("--shape", text, _SHAPE_UNITS[name])
    scale = size if _SHAPE_UNITS[name] == "s" else 1 / size
    length = (
        _SCALES_PER_RECORD * scale if duration is None else positive_quantity("--duration", duration, "s")
    )
    if not 8 <= (count := round(_SAMPLES_PER_SCALE * length / scale)) <= MAX_SAMPLES:
        raise InputError(f"--duration: would need {count} samples for this pulse; check its unit")
    time = np.arange(count) * scale / _SAMPLES_PER_SCALE
    return time, getattr(pulses, name)(time, size)


def _describe(name: str, values: xr.DataArray) -> None:
    size = abs(values).fillna(0).max([dim for dim in values.dims if dim != "time"])
    peak, when, share = size.max().item(), size.idxmax().item(), values.attrs.get("energy_in_window", 1)
    late = f"; only {share:.0%} of its energy is within the record" * (
        share < _MOSTLY and name != "reflected"
    )
    click.echo(f"{name}: peak {peak:.4g} {values.attrs['units']} at {when * 1e9:.4g} ns{late}")


def pulse(
    scene: str,
    shape: Any,
    waveform: str | None,
    duration: str | None,
    theta: Any,
    points: Any,
    receiver: str | None,
    distance: str | None,
    incoming: bool,
    polarization: float | None,
    local: bool,
    channel: int | None,
    outputs: Any,
    **options: Any,
) -> None:
    files = Outputs(outputs, ".nc .csv .png", [scene, waveform, receiver])
    if bool(shape) == bool(waveform):
        raise InputError("--shape, --waveform: give one of them, as in --shape ricker 300MHz")
    if incoming and (not theta or points or distance or receiver):
        raise InputError("--receive: takes the wave's direction as --theta, and no --point or --distance")
    if not incoming and (local or polarization is not None):
        raise InputError("--local, --polarization: describe an arriving wave; add --receive")
    samples = inputs.waveform(waveform, channel) if waveform else _shaped(shape, duration)
    model = inputs.scene(scene)
    if incoming:
        result = api.receive(
            model,
            *samples,
            list(theta),
            progress=True,
            polarization_deg=polarization or 0,
            local=local,
            **options,
        )
    else:
        apart = (
            inputs.numbers("--distance", distance, "m")
            if distance and set(distance) & set(",:")
            else distance
        )
        options |= _points(points) | {"theta_deg": list(theta) or None, "distance": apart}
        result = api.transmit(
            model, *samples, receiver=inputs.scene(receiver) if receiver else None, progress=True, **options
        )
    top, error = result.attrs["band_stop"] / 1e6, result.attrs["error"]
    click.echo(f"solver {result.attrs['solver']}, up to {top:.4g} MHz, error up to {error:.1e}")
    for name, values in result.items():
        _describe(str(name), values)
    table = result[sorted(result, key=lambda name: -result[name].ndim)]
    files.write(
        {
            ".nc": lambda: result,
            ".csv": lambda: table,
            ".png": lambda: panels(plot.waveforms, result, 1, len(waveform_groups(result))),
        }
    )
