"""`save`, and the text formats that it writes beside netCDF."""

import csv
import io
import itertools
import re
import unicodedata
from typing import Any

import numpy as np
import skrf
import xarray as xr

from .._errors import DataWarning, FileError, InputError, shown, warn
from .._files import PathLike, as_path, write_text
from . import netcdf
from .figures import match_figures
from .labels import MIXED_UNITS, attributes, labelled, network

_TOUCHSTONE = re.compile(r"\.s(\d+)p")
_NETCDF = (".nc", ".nc4", ".cdf", ".netcdf", ".h5", ".hdf5", "")  # netCDF-4 is a form of HDF5
_SPELT_OUT = str.maketrans(
    {"Ω": "ohm", "°": " deg", "μ": "u", "ε": "eps", "σ": "sigma", "−": "-", "±": "+/-"}
)


def save(dataset: xr.Dataset | xr.DataArray | skrf.Network, path: PathLike) -> None:
    """Write a file atomically, in the format that its ending names.

    `.csv` is a table of the variables that share the first one's dimensions. `.s1p`, `.s2p` and so on
    are Touchstone, from a Network or from a Dataset's `s11` or `s`. `.nc` is netCDF, which `open_dataset`
    reads back exactly. Any other ending is written as netCDF too, with a warning.
    """
    suffix = as_path(path).suffix.lower()
    if isinstance(dataset, xr.DataArray):
        dataset = dataset.to_dataset(name=dataset.name or "value")
    if not isinstance(dataset, xr.Dataset | skrf.Network):
        raise InputError(
            f"dataset: expected a Dataset or a Network, got {shown(dataset)}; try its .dataset()"
        )
    if isinstance(dataset, skrf.Network) and dataset.nports == 1 and suffix == ".csv":
        dataset = as_dataset(dataset)
    if _TOUCHSTONE.fullmatch(suffix) or isinstance(dataset, skrf.Network):
        ports = dataset if isinstance(dataset, skrf.Network) else _network_of(dataset, path)
        if suffix != f".s{ports.nports}p":
            raise FileError(
                f"{path}: a one-port is saved as .s1p, a two-port as .s2p and so on; this has {ports.nports}"
            )
        s = ports.s.ravel()
        if ports.nports == 1 and not s.imag.any() and (s.real >= 0).all() and np.ptp(s.real):
            raise FileError(
                f"{path}: this sweep has no phase, and Touchstone would give it one of zero; save it as .csv"
            )
        write_text(path, _touchstone(ports))
    elif suffix == ".csv":
        write_text(path, _table(dataset))
    else:
        netcdf.write(dataset, path)
        if suffix not in _NETCDF:
            warn(
                f"{path} was written as netCDF, since {suffix} is not a format that is written here; "
                "use .nc for netCDF, .csv for a table, or .s1p or .s2p for Touchstone",
                DataWarning,
            )


def as_dataset(port: skrf.Network) -> xr.Dataset:
    if port.z0.imag.any():
        port = port.copy()
        port.renormalize(50)
    s11 = port.s[:, 0, 0]
    values = {"s11": s11} if s11.imag.any() or (s11.real < 0).any() else {"s11_magnitude": s11.real}
    variables = {
        name: ("frequency", column) for name, column in (values | {"z0": port.z0[:, 0].real}).items()
    }
    return labelled(
        variables, {"frequency": port.f}, {"name": port.name or "", "comments": port.comments or ""}
    )


def _ascii(text: str) -> str:
    """Other programs read Touchstone as ASCII. What has no plain spelling is kept as an escape."""
    plain = unicodedata.normalize("NFKD", text.replace("\0", " ")).translate(_SPELT_OUT)
    return (
        "".join(character for character in plain if not unicodedata.combining(character))
        .encode("ascii", "backslashreplace")
        .decode()
    )


def _network_of(dataset: xr.Dataset, path: PathLike) -> skrf.Network:
    s = dataset.get("s11", dataset.get("s"))
    if (
        s is None
        or s.dims not in (("frequency",), ("frequency", "port_out", "port_in"))
        or "z0" not in dataset.attrs
    ):
        raise FileError(
            f"{path}: Touchstone needs s11 over frequency alone, or an array's s; save this as .nc"
        )
    kind = "approximate model" if dataset.attrs.get("approximate") else "model"
    note = f"skrf-bicone {kind}, {dataset.attrs.get('solver')} solver"
    return network(dataset.frequency.values, s.values, dataset.attrs["z0"], "", note)


def _touchstone(ports: skrf.Network) -> str:
    """Version 1, in hertz and real and imaginary parts, against one real impedance."""
    z0 = ports.z0.flat[0]
    if z0.imag or (ports.z0 != z0).any():
        ports, z0 = ports.copy(), 50.0
        ports.renormalize(z0)
    # Readers act on comments that begin with words such as "Gamma", so each line gets a label first.
    texts = (("name", ports.name), ("note", ports.comments))
    lines = [
        f"! {label}: {line}" for label, text in texts for line in map(_ascii, str(text or "").splitlines())
    ]
    lines.append(f"# Hz S RI R {repr(float(z0.real)).removesuffix('.0')}")
    # A two-port is one line, by columns. A larger matrix goes row by row, with four entries to a line.
    rows = ports.s.transpose(0, 2, 1).reshape(len(ports.f), 1, -1) if ports.nports <= 2 else ports.s
    for hertz, matrix in zip(
        ports.f.tolist(), np.ascontiguousarray(rows, complex).view(float).tolist(), strict=True
    ):
        parts = [
            " ".join(map(repr, row[first : first + 8])) for row in matrix for first in range(0, len(row), 8)
        ]
        lines.append(f"{hertz!r} " + "\n ".join(parts))
    return "\n".join(lines) + "\n"


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
    )


def _columns(variables: dict[Any, xr.Variable], sizes: dict[Any, int]) -> dict[str, list[Any]]:
    """The variables that have no other dimensions than these, repeated along those that they lack."""
    columns = {}
    for name, variable in variables.items():
        if set(variable.dims) <= set(sizes):
            values, units = variable.set_dims(sizes).values.ravel(), variable.attrs.get("units", "1")
            values = values.astype(str) if values.dtype.kind in "mM" else values
            parts = {"_real": values.real, "_imag": values.imag} if values.dtype.kind == "c" else {"": values}
            for suffix, part in parts.items():
                columns[f"{name}{suffix}" + (f" ({units})" if units not in ("1", MIXED_UNITS) else "")] = (
                    part.tolist()
                )
    return columns


def _table(dataset: xr.Dataset) -> str:
    """A study keeps every variable: each further dimension gets rows of its own, blank for the others."""
    if not dataset.data_vars:
        raise InputError("dataset: has no variables to write")
    shapes = [dict(variable.sizes) for variable in dataset.data_vars.values()][
        : None if "tied" in dataset.attrs else 1
    ]
    if "value" in dataset and "parameter" in dataset.dims:  # a fit's values matter more than its points
        shapes.insert(0, dict(dataset["value"].sizes))
    widest = {
        frozenset(sizes): sizes for sizes in shapes if not any(set(sizes) < set(other) for other in shapes)
    }
    variables = {name: dataset[name].variable for name in (*dataset.coords, *dataset.data_vars)}
    if "s11" in variables and "z0" in dataset.attrs:
        variables["z0"] = xr.Variable((), dataset.attrs["z0"], {"units": "ohm"})
    if dataset.attrs.get("approximate"):
        variables["approximate"] = xr.Variable((), 1)
    if "s11" in variables:
        variables |= {
            name: xr.Variable(dataset.s11.dims, values, attributes(name))
            for name, values in match_figures(dataset.s11.values).items()
        }
    tables = [_columns(variables, sizes) for sizes in widest.values()]
    names, stream = list(dict.fromkeys(name for table in tables for name in table)), io.StringIO()
    writer = csv.writer(stream, lineterminator="\r\n")
    writer.writerow(map(_cell, names))
    for table in tables:
        writer.writerows(
            map(_cell, row)
            for row in zip(*(table.get(name, itertools.repeat("")) for name in names), strict=False)
        )
    return stream.getvalue()
