"""A sheet's own impedance, which takes ∫J·J and, for a mesh, ∫q·q.

A bonded mesh of pitch d and wire radius r has E = jωL·(J + ∇∇·J/2k²), with L = (μ0·d/2π)·ln(d/2πr)
(Kontorovich, 1963). In an interface, k is that of the mean permittivity.
"""

import numpy as np

from ...._arrays import EPS0, MU0, Complexes, Reals
from ...._scene.plates import Plate
from ...._waves.layers import Stack
from ...wires.tube import skin_impedance


def mesh_inductance(plate: Plate) -> float:
    """Henries per square."""
    if not (plate.pitch and plate.wire_radius):
        return 0.0
    return MU0 * plate.pitch / (2 * np.pi) * float(np.log(plate.pitch / (2 * np.pi * plate.wire_radius)))


def skin(plate: Plate, frequency: Reals) -> Complexes:
    """Ohms per square. The two faces of a solid sheet are in parallel, and so are the wires of a mesh."""
    if plate.pitch and plate.wire_radius:
        return plate.pitch * skin_impedance(plate.wire_radius, plate.conductivity, frequency) + 0j
    return np.sqrt(2j * np.pi * frequency * MU0 / (plate.conductivity or np.inf)) / 2 + 0j


def on_currents(plate: Plate, frequency: Reals) -> Complexes:
    """Ohms per square."""
    return skin(plate, frequency) + (plate.resistance or 0) + 2j * np.pi * frequency * mesh_inductance(plate)


def round_the_wires(plate: Plate, stack: Stack, region: int, height: float | None) -> Complexes:
    """The permittivity that the field between a mesh's wires sees. `height` is the mesh's, if it is level.

    That field dies out as exp(−2π·distance/pitch), and so does the part that an interface has in it.
    """
    own = stack.permittivity[region]
    inverse = 1 / own
    for face, beyond in ((region, region - 1), (region + 1, region + 1)):
        if height is not None and plate.pitch and 0 <= beyond < len(stack.permittivity):
            assert plate.wire_radius
            distance = max(abs(height - stack.bounds[face]), plate.wire_radius / 2)
            of_image = -np.log1p(-np.exp(-4 * np.pi * distance / plate.pitch))
            share = min(of_image / np.log(plate.pitch / (2 * np.pi * plate.wire_radius)), 1)
            other = stack.permittivity[beyond]
            inverse = inverse + share * (own - other) / (own + other) / own
    return 1 / inverse


def on_charges(plate: Plate, stack: Stack, region: int, height: float | None) -> Complexes:
    """Ohm-square metres: L/(2·jωμ0ε)."""
    permittivity = EPS0 * round_the_wires(plate, stack, region, height)
    return mesh_inductance(plate) / (4j * np.pi * stack.frequency * MU0 * permittivity)
