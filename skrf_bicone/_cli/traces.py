"""What the commands do with the files of a TDR or a radar."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from .. import _api as api
from .._errors import InputError
from .._files import as_path
from .._reading.formats.radar import READERS
from .._reading.traces import some_of
from .._scene.units import parse_quantity
from . import inputs

_SWEEPS = (".s1p", ".s2p", ".ts", ".cti")


def arguments(model: Any, files: Sequence[str], options: dict[str, Any]) -> dict[str, Any]:
    """`gate`, and for traces `pulse` and `with_incident`. They leave `options`."""
    pulse, with_incident, gate = (options.pop(name) for name in ("pulse", "with_incident", "gate"))
    found: dict[str, Any] = {"gate": [parse_quantity("--gate", word, "s") for word in gate]} if gate else {}
    ending = as_path(files[0]).suffix.lower()
    if pulse is None and ending in READERS:
        pulse = "unknown"
    if pulse is None and isinstance(getattr(model, "antenna", None), api.RodProbe) and ending not in _SWEEPS:
        pulse = "step"
    if pulse is None:
        if with_incident or options.pop("traces"):
            raise InputError("--with-incident, --traces: are for traces; add --pulse")
        return found
    return found | {
        "pulse": pulse if pulse in ("step", "unknown") else api.read_waveform(pulse),
        "with_incident": with_incident,
    }


def read(path: str, chosen: str | None, quiet: bool = False) -> xr.DataArray:
    """The traces that are `chosen` as N or START:STOP:STEP, saying how the file was read."""
    traces = api.read_traces(path)
    inputs.stated(path, [] if quiet else traces.attrs["read_as"].split("\n"))
    return some_of(traces, chosen, "--traces")


def subjects(
    models: Sequence[Any], files: Sequence[str], options: dict[str, Any]
) -> tuple[Any, Any, dict[str, Any]]:
    """The scenes, their traces, and any distances.

    One `--distance` for a gather is that of its first trace.
    """
    distance, receiver, chosen = (options.pop(name, None) for name in ("distance", "receiver", "traces"))
    if given := [name for name, value in options.items() if value and name != "reflections"]:
        raise InputError(f"--{given[0].replace('_', '-')}: is for a VNA's files; leave it out")
    by_file = [read(path, chosen) for path in files]
    traces = [trace for own in by_file for trace in own]
    if distance is None:
        scenes = [model for model, own in zip(models, by_file, strict=True) for _ in own]
        return (scenes, traces, {}) if len(traces) > 1 else (scenes[0], traces[0], {})
    distances = inputs.numbers("--distance", distance, "m")
    if len(distances) == 1 < len(traces) and len(by_file) == 1 and "position" in by_file[0].coords:
        distances = (distances[0] + abs(by_file[0].position.values - by_file[0].position.values[0])).tolist()
    return [models[0], inputs.scene(receiver) if receiver else models[0]], traces, {"distance": distances}
