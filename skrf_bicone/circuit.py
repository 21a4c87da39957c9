"""The parts of a feed, for `Feed(parts=[...])`, which lists them from the antenna's terminals outward."""

from ._scene.circuit import Drift, Line, Pad, Series, Shunt, Stub, Transformer

__all__ = ["Drift", "Line", "Pad", "Series", "Shunt", "Stub", "Transformer"]
