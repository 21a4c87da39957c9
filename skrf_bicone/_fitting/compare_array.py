"""An array's model beside the entries of its scattering matrix that were measured."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .._arrays import Complexes, Reals
from .._errors import InputError
from .._reading.clean import Sweep
from .._reading.n_port import Entry
from .._results.array_solution import MATRIX
from .._results.array_solved import SolvedArray
from .._results.labels import labelled


def frequencies_of(entries: Sequence[Entry]) -> Reals:
    return np.unique(np.concatenate([sweep.frequency for _, sweep in entries]))


def residual_of(model: Complexes, sweep: Sweep) -> Complexes:
    return sweep.s11 - (np.abs(model) if sweep.magnitude_only else model)


def transmission_figures(pairs: Sequence[tuple[Complexes, Sweep]]) -> dict[str, float]:
    """Of models beside measured transmissions. Each counts against its own size."""
    squares = [np.mean(np.abs(residual_of(model, sweep)) ** 2) for model, sweep in pairs]
    sizes = [np.mean(np.abs(sweep.s11) ** 2) for _, sweep in pairs]
    ratios = [
        np.maximum(np.abs(sweep.s11), 1e-15) / np.maximum(np.abs(model), 1e-15) for model, sweep in pairs
    ]
    return {
        "rms_s21": float(np.sqrt(np.mean(squares))),
        "relative_rms_s21": float(np.sqrt(np.mean(np.divide(squares, sizes)))),
        "rms_s21_db": float(np.sqrt(np.mean((20 * np.log10(np.concatenate(ratios))) ** 2))),
    }


def array_beside(solved: SolvedArray, entries: Sequence[Entry]) -> xr.Dataset:
    """`s_model`, `s_measured` and `residual_s` over the whole matrix, with NaN where nothing was measured.

    `solved` has all the entries' frequencies, in order. An entry that was measured twice gives its mean.
    """
    z0 = float(entries[0][1].z0[0])
    if any(sweep.z0[0] != z0 for _, sweep in entries):
        raise InputError("measured: the sweeps have different reference impedances; renormalize them to one")
    model = solved.driven(z0).scattering
    measured, residual, count = np.zeros((3, *model.shape), complex)
    reflections: list[tuple[Complexes, Sweep]] = []
    transmissions: list[tuple[Complexes, Sweep]] = []
    for (i, j), sweep in entries:
        rows = np.searchsorted(solved.frequency, sweep.frequency)
        for entry in {(i, j), (j, i)}:
            measured[rows, *entry] += sweep.s11
            residual[rows, *entry] += residual_of(model[rows, i, j], sweep)
            count[rows, *entry] += 1
        (reflections if i == j else transmissions).append((model[rows, i, j], sweep))
    attrs = solved.provenance() | {"z0": z0} | (transmission_figures(transmissions) if transmissions else {})
    if reflections:
        misses = np.abs(np.concatenate([residual_of(*pair) for pair in reflections]))
        attrs |= {"rms_s11": float(np.sqrt(np.mean(misses**2))), "max_s11": float(misses.max())}
    share, ports = 1 / np.where(count == 0, np.nan, count.real), np.arange(model.shape[1], dtype=np.int32)
    values = {
        "s_model": model,
        "s_measured": measured * share,
        "residual_s": residual * share,
        "error": solved.error,
    }
    coords = {"frequency": solved.frequency, "port_out": ports, "port_in": ports}
    return labelled({name: (MATRIX, part) for name, part in values.items()}, coords, attrs)
