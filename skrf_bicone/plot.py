"""Plots. Each takes `ax=`, draws on a new figure without it, and returns its axes."""

from ._plotting.antenna import currents, field_map, field_range, impedance
from ._plotting.arrays import s_matrix, survey
from ._plotting.geometry import scene
from ._plotting.measurement import comparison, fit, inversion, residual, series
from ._plotting.patterns import azimuth_pattern, pattern, sky_pattern
from ._plotting.profile import profile
from ._plotting.signals import budget, waveforms
from ._plotting.traces import traces

__all__ = [
    "azimuth_pattern",
    "budget",
    "comparison",
    "currents",
    "field_map",
    "field_range",
    "fit",
    "impedance",
    "inversion",
    "pattern",
    "profile",
    "residual",
    "s_matrix",
    "scene",
    "series",
    "sky_pattern",
    "survey",
    "traces",
    "waveforms",
]
