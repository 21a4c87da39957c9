"""A scene as a NEC-2 model, and the scenes that NEC-2 would get wrong."""

import math
from typing import Any

import numpy as np

import skrf_bicone as sb
from skrf_bicone import plugin
from skrf_bicone.plugin import C0

from . import _circuit
from ._axial import axial_model, is_axial
from ._cards import Model, in_scene
from ._shapes import general_model


def _lowest(scene: sb.Scene) -> Any:
    """The heights of the ends of the wires, in their radii."""
    antenna: Any = scene.antenna
    if isinstance(antenna, sb.Dipole):
        return in_scene(scene, np.outer([-1, 1], [0, 0, antenna.half_length]))[:, 2] / antenna.radius
    return np.concatenate(
        [in_scene(scene, wire.points)[:, 2] / wire.radius for wire in antenna.as_wires().wires]
    )


def refusal(scene: sb.Scene) -> str | None:
    """Why NEC-2 would get this scene wrong, if it would."""
    antenna, ground = scene.antenna, scene.ground
    if not isinstance(antenna, sb.Dipole | sb.WireCage | sb.Wires | sb.RadialMast):
        return plugin.Refusal(f"antenna: it takes dipoles and wires, not a {antenna.kind}", "antenna")
    if ground is not None:
        heights = _lowest(scene)
        joined = ground.medium == sb.PEC and not is_axial(antenna)
        if ((heights < 2) & ~(joined & (np.abs(heights) < 0.02))).any():
            return plugin.Refusal(
                "feed_height: NEC-2 answers a buried wire with a wrong impedance and no error; "
                "raise the antenna clear of the ground, or use the hallen or wires solver"
            )
    own = None if isinstance(antenna, sb.Dipole) else antenna.as_wires()
    if (
        scene.medium != sb.AIR
        or scene.capsule
        or scene.inclusions
        or (own and any(wire.jacket for wire in own.wires))
    ):
        return plugin.Refusal("medium: it takes bare wires in air only", "surroundings")
    if ground is not None and ground.layers:
        return plugin.Refusal("ground.layers: it takes a homogeneous ground only", "surroundings")
    if own and any(load.parallel and load.reactance is not None for load in own.loads):
        return plugin.Refusal(
            "antenna.loads: it has no fixed reactance in parallel; give an inductance or capacitance"
        )
    if own and (reason := _circuit.refusal(own)):
        return plugin.Refusal(reason)
    if isinstance(antenna, sb.Dipole) and antenna.half_length < 10 * antenna.radius:
        return plugin.Refusal("antenna.radius: it takes thin wires only, at most a tenth of the half-length")
    return None


def model_of(scene: sb.Scene, highest_frequency: float, density: float = 1.0) -> Model:
    """`density` scales the number of segments."""
    antenna: Any = scene.antenna
    if is_axial(antenna):
        return axial_model(antenna, C0 / highest_frequency, density)
    return general_model(antenna.as_wires(), C0 / highest_frequency, density)


def warn_of_short_segments(model: Model, lowest_frequency: float) -> None:
    shortest = (
        min(math.dist(wire.start, wire.stop) / wire.segments for wire in model.wires) * lowest_frequency / C0
    )
    if shortest < model.shortest:
        plugin.warn(
            f"nec2: at {lowest_frequency:g} Hz a segment is {shortest:.2g} wavelengths, under NEC-2's "
            f"limit of {model.shortest}; raise the frequency, or make the gap longer",
            sb.AccuracyWarning,
        )
