"""Bicones and dipoles in and near the ground, solved exactly, for scikit-rf and xarray.

SI units; angles in degrees, in names ending `_deg`; exp(+jωt); a 1 V peak drive at the terminals.
"""

import importlib
from typing import TYPE_CHECKING

from ._errors import (
    AccuracyWarning,
    BiconeError,
    BiconeWarning,
    DataWarning,
    FileError,
    FitWarning,
    InputError,
    PluginWarning,
    RangeWarning,
    SceneError,
    SceneWarning,
    UnsupportedError,
)
from ._version import __version__

if TYPE_CHECKING:
    from . import circuit, materials, plot, plugin, pulses
    from ._api import (
        AIR,
        PEC,
        Bicone,
        Connection,
        Diagnosis,
        Dipole,
        Drive,
        Feed,
        FitResult,
        Graded,
        Ground,
        HertzianDipole,
        Layer,
        Load,
        Medium,
        Monocone,
        Monopole,
        OptimizeResult,
        RadialMast,
        Scene,
        Shell,
        Solution,
        ThinSolver,
        TuneResult,
        Wire,
        WireCage,
        Wires,
        calibrate,
        compare,
        deembed,
        diagnose,
        fit,
        fit_each,
        invert,
        link,
        link_budget,
        network_set,
        open_dataset,
        optimize,
        read_nec,
        read_vna,
        read_waveform,
        receive,
        resonances,
        save,
        site_attenuation,
        solve,
        solvers,
        sweep,
        transmit,
        tune,
    )
else:

    def __getattr__(name: str) -> object:
        # The numerical stack loads on first use, so that `skrf-bicone --help` answers at once.
        if name in ("circuit", "materials", "plot", "plugin", "pulses"):
            return importlib.import_module(f".{name}", __name__)
        if name in __all__:
            return getattr(importlib.import_module("._api", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(__all__)


__all__ = [
    "AIR",
    "PEC",
    "AccuracyWarning",
    "Bicone",
    "BiconeError",
    "BiconeWarning",
    "Connection",
    "DataWarning",
    "Diagnosis",
    "Dipole",
    "Drive",
    "Feed",
    "FileError",
    "FitResult",
    "FitWarning",
    "Graded",
    "Ground",
    "HertzianDipole",
    "InputError",
    "Layer",
    "Load",
    "Medium",
    "Monocone",
    "Monopole",
    "OptimizeResult",
    "PluginWarning",
    "RadialMast",
    "RangeWarning",
    "Scene",
    "SceneError",
    "SceneWarning",
    "Shell",
    "Solution",
    "ThinSolver",
    "TuneResult",
    "UnsupportedError",
    "Wire",
    "WireCage",
    "Wires",
    "__version__",
    "calibrate",
    "circuit",
    "compare",
    "deembed",
    "diagnose",
    "fit",
    "fit_each",
    "invert",
    "link",
    "link_budget",
    "materials",
    "network_set",
    "open_dataset",
    "optimize",
    "plot",
    "plugin",
    "pulses",
    "read_nec",
    "read_vna",
    "read_waveform",
    "receive",
    "resonances",
    "save",
    "site_attenuation",
    "solve",
    "solvers",
    "sweep",
    "transmit",
    "tune",
]
