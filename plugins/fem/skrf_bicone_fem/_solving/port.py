"""From the place where the mesh is driven to the antenna's terminals."""

import math

import numpy as np

from skrf_bicone.plugin import ETA0

from .._arrays import Complexes, Integers, Reals
from .._geometry.curves import Role
from .elements import SIDES
from .system import System


class Port:
    """A TEM line between the driven boundary and the terminals, over some frequencies.

    It is the cable's stub, or the tips of ideal cones, which lie behind the port and so have a
    negative length. A gap has no line. `permittivity` is (regions, frequencies).
    """

    def __init__(self, system: System, k0: Reals, permittivity: Complexes) -> None:
        """The TEM line from the driven surface to the terminals: its `phase` and `line_impedance`.

        Both are (frequencies,). The line's potential is ln ρ in a cable and ln tan(θ/2) between cones. A
        gap has no line.
        """
        mesh = system.mesh
        self.admittance_per_response = 2j * np.pi * k0 / ETA0
        self.phase, self.line_impedance = np.zeros(k0.size), np.ones(k0.size)
        if system.port == "gap":
            return
        triangle, side = np.nonzero(system.on_port)
        ends = mesh.nodes[np.take_along_axis(mesh.corners[triangle], np.array(SIDES)[side], axis=1)]
        if system.port == "cable":
            length, potential = mesh.stub_length, np.log(ends.real)
        else:
            length, potential = -abs(ends[0, 0]), np.log(np.tan(np.arctan2(ends.real, ends.imag) / 2))
        widths = np.abs(np.diff(potential)[:, 0])
        # Tips that lie on an interface have two dielectrics in series.
        local = mesh.walls.geometry.local(permittivity, mesh.region[triangle], ends.imag.mean(axis=1))
        index = (widths @ (1 / local) / widths.sum()) ** -0.5
        self.phase, self.line_impedance = k0 * index * length, ETA0 / index * widths.sum() / (2 * math.pi)

    def terminals(self, index: Integers, response: Complexes) -> tuple[Complexes, Complexes]:
        """Voltage and current at the terminals for 1 V at the port, from bᵀx at some of the frequencies."""
        admittance = self.admittance_per_response[index] * response
        cosine, sine, line = np.cos(self.phase[index]), np.sin(self.phase[index]), self.line_impedance[index]
        return cosine - 1j * line * admittance * sine, admittance * cosine - 1j * sine / line


def tip_radius(system: System) -> float:
    """Of the sphere on which ideal cones are driven; 0 for other antennas."""
    curves = system.mesh.walls.curves
    return float(np.abs(curves.start[curves.role == Role.PORT]).max()) * (system.port == "tip")
