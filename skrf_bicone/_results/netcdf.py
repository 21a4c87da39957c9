"""Datasets to and from netCDF that tools with no complex type can read."""

import json
import threading
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._errors import FileError, shown
from .._files import PathLike, atomic, existing_file
from .labels import MIXED_UNITS

FORMAT_VERSION = 1
MAX_BYTES = 8_000_000_000
_VERSION = "skrf_bicone_format_version"
_AS_JSON = "skrf_bicone_json_attributes"
_PART_OF = "skrf_bicone_complex"
_ORIGINAL = "skrf_bicone_original_attributes"
_DURATION = "skrf_bicone_duration"
_WIDE = "skrf_bicone_integer"
_PARTS = {"real": "real", "imag": "imaginary"}
_CONVENTIONS = "CF-1.8"
_DESCRIPTION = {"title": "A result of skrf-bicone", "history": "saved by skrf-bicone"}  # CF asks for both
# UDUNITS, which CF follows, writes a decibel as a logarithm, and has nothing for a mix of units.
_CF_UNITS = {"dB": "0.1 lg(re 1)", "dBi": "0.1 lg(re 1)", "dBm": "0.1 lg(re 1 mW)", MIXED_UNITS: "1"}
_LIBRARY = threading.Lock()
"""The netCDF and HDF5 libraries crash when two threads are inside them."""


def _is_native(value: Any) -> bool:
    if isinstance(value, str):
        return value.replace("\n", " ").isprintable()
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "iuf" and value.ndim == 1 and value.size > 1
    return isinstance(value, float | np.floating | np.integer) or (type(value) is int and abs(value) < 2**63)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind != "c":
        return value.tolist()
    raise TypeError(f"an attribute holds {shown(value)}, which has no netCDF or JSON form")


def _encode_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Booleans, None, lists and dicts are no netCDF attributes, so they go as JSON text."""
    as_json = [name for name, value in attrs.items() if not _is_native(value)]
    encoded = {
        name: json.dumps(value, default=_plain) if name in as_json else value for name, value in attrs.items()
    }
    return encoded | ({_AS_JSON: json.dumps(as_json)} if as_json else {})


def _decode_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes as they were before saving, without the file's own bookkeeping."""
    as_json, decoded = json.loads(attrs.get(_AS_JSON, "[]")), {}
    for name, value in attrs.items():
        if name not in (_AS_JSON, _PART_OF, _VERSION, _ORIGINAL, _DURATION, _WIDE):
            decoded[name] = (
                json.loads(value)
                if name in as_json
                else value.item()
                if isinstance(value, np.generic)
                else value
            )
    for name, value in json.loads(attrs.get(_ORIGINAL, "{}")).items():
        decoded[name] = value
        if value is None:
            del decoded[name]
    return decoded


def _for_other_tools(attrs: dict[str, Any], **changes: str) -> dict[str, Any]:
    """With CF's units and the `changes`, and a record from which `open_dataset` undoes them."""
    if isinstance(units := attrs.get("units"), str) and units in _CF_UNITS:
        changes["units"] = _CF_UNITS[units]
        if units.startswith("see"):
            changes["comment"] = "each value is in the SI unit that the variable unit gives"
    changes = {
        name: value
        for name, value in changes.items()
        if isinstance(attrs.get(name, ""), str) and name not in json.loads(attrs.get(_AS_JSON, "[]"))
    }
    return (
        attrs
        | changes
        | ({_ORIGINAL: json.dumps({name: attrs.get(name) for name in changes})} if changes else {})
    )


def _split(
    variables: Mapping[Hashable, xr.Variable], taken: Mapping[Hashable, Any]
) -> dict[Hashable, xr.Variable]:
    """Complex variables as two real ones, durations as whole nanoseconds, and integers in CF's 32 bits."""
    split: dict[Hashable, xr.Variable] = {}
    for name, variable in variables.items():
        attrs, values = _encode_attrs(variable.attrs), variable.values
        if values.dtype.kind == "m":
            attrs = _for_other_tools(attrs, units="nanoseconds") | {_DURATION: values.dtype.str}
            split[name] = xr.Variable(variable.dims, values.astype("m8[ns]").astype(np.int64), attrs)
        elif values.dtype.kind == "M":
            split[name] = xr.Variable(variable.dims, values, _for_other_tools(attrs, standard_name="time"))
        elif values.dtype.kind == "i" and values.itemsize > 4 and (values.astype(np.int32) == values).all():
            attrs = _for_other_tools(attrs) | {_WIDE: values.dtype.str}
            split[name] = xr.Variable(variable.dims, values.astype(np.int32), attrs)
        elif values.dtype.kind != "c":
            split[name] = xr.Variable(variable.dims, values, _for_other_tools(attrs))
        for part, word in _PARTS.items() if values.dtype.kind == "c" else ():
            if f"{name}_{part}" in taken:
                raise ValueError(f"{name}_{part} clashes with a part of the complex {name}; rename it")
            own = _for_other_tools(attrs, long_name=f"{word} part of {attrs.get('long_name', name)}")
            split[f"{name}_{part}"] = xr.Variable(
                variable.dims, getattr(values, part), own | {_PART_OF: name}
            )
    return split


def _join(variables: Mapping[Hashable, xr.Variable]) -> dict[Hashable, xr.Variable]:
    """The inverse of `_split`."""
    joined: dict[Hashable, xr.Variable] = {}
    for name, variable in variables.items():
        whole = variable.attrs.get(_PART_OF)
        if whole is None:
            values = variable.values
            if _DURATION in variable.attrs:
                values = values.astype("m8[ns]").astype(variable.attrs[_DURATION])
            values = values.astype(variable.attrs.get(_WIDE, values.dtype), copy=False)
            joined[name] = xr.Variable(variable.dims, values, _decode_attrs(variable.attrs))
        elif whole not in joined:
            values = np.empty(variable.shape, np.result_type(variable.dtype, np.complex64))
            values.real, values.imag = (variables[f"{whole}_{part}"].values for part in _PARTS)
            joined[whole] = xr.Variable(variable.dims, values, _decode_attrs(variable.attrs))
    return joined


def _time_encoding(times: np.ndarray) -> dict[str, str]:
    """Doubles, since CF-1.8 has no 64-bit integers. Times that those would round are left as integers."""
    known = times[~np.isnat(times)]
    if not known.size or (known.astype("M8[s]") != known).any():
        return {}
    return {
        "dtype": "float64",
        "units": f"seconds since {known.min().astype('M8[s]')}",
        "calendar": "proleptic_gregorian",
    }


def write(dataset: xr.Dataset, path: PathLike) -> None:
    """Atomically, with complex variables split in two and a checksum on each array of numbers."""
    described = {name: text for name, text in _DESCRIPTION.items() if name not in dataset.attrs}
    with atomic(path) as scratch:
        try:
            stored = xr.Dataset(
                _split(dataset.data_vars.variables, dataset.variables),
                _split(dataset.coords.variables, dataset.variables),
                _for_other_tools(_encode_attrs(dataset.attrs), Conventions=_CONVENTIONS, **described)
                | {_VERSION: np.int32(FORMAT_VERSION)},
            )
            # Checksums turn a damaged file into an error instead of wrong numbers.
            encoding: dict[Hashable, dict[str, Any]] = {
                name: {"fletcher32": bool(variable.dtype.kind in "iuf" and variable.ndim and variable.size)}
                for name, variable in stored.variables.items()
            }
            for name, variable in stored.variables.items():
                encoding[name] |= _time_encoding(variable.values) if variable.dtype.kind == "M" else {}
            for name in stored.coords:
                encoding[name]["_FillValue"] = None
            with _LIBRARY:
                stored.to_netcdf(scratch, engine="netcdf4", encoding=encoding)
        except (TypeError, ValueError, AttributeError, RuntimeError) as error:
            raise FileError(f"{path}: cannot be saved as netCDF: {' '.join(str(error).split())}") from None


def open_dataset(path: PathLike) -> xr.Dataset:
    """Load a netCDF file that `save` wrote, with its complex variables whole again."""
    file = existing_file(path, MAX_BYTES)
    try:
        with _LIBRARY, xr.open_dataset(file.resolve(), engine="netcdf4", decode_timedelta=False) as stored:
            _check(path, stored)
            return xr.Dataset(
                _join(stored.data_vars.variables), _join(stored.coords.variables), _decode_attrs(stored.attrs)
            )
    except FileError:
        raise
    except Exception as error:  # the netCDF library reports damage in many ways
        cause = getattr(error, "strerror", None) or shown(error)
        raise FileError(f"{path}: is not a netCDF file, or is damaged ({cause})") from None


def _check(path: PathLike, stored: xr.Dataset) -> None:
    version = stored.attrs.get(_VERSION)
    if not isinstance(version, np.integer) or version < 1:
        raise FileError(f"{path}: was not saved by skrf-bicone; open it with xarray.open_dataset")
    if version > FORMAT_VERSION:
        raise FileError(
            f"{path}: has format {version}, newer than this release reads ({FORMAT_VERSION}); upgrade "
            "skrf-bicone"
        )
    if stored.nbytes > MAX_BYTES:
        raise FileError(
            f"{path}: holds more than the limit of {MAX_BYTES / 1e9:g} GB; read it in parts with xarray"
        )
