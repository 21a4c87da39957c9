"""Antennas that one solver can take together. This is all that the results know of that."""

from collections.abc import Sequence

from .._scene.antennas import Dipole
from .._scene.scene import Scene
from .._scene.wires import has_circuit
from .moments.coupled import solve_coupled
from .moments.solver import WiresSolver

__all__ = ["can_be_coupled", "solve_coupled"]


def can_be_coupled(scenes: Sequence[Scene], methods: Sequence[str]) -> bool:
    """Whether one was solved by the method of moments, and each other was or is a dipole that can be.

    None may have a capsule or a circuit.
    """
    if any(scene.capsule or has_circuit(scene.antenna) for scene in scenes):
        return False
    by_moments = [method == WiresSolver.name for method in methods]
    return any(by_moments) and all(
        solved or (isinstance(scene.antenna, Dipole) and not WiresSolver().refusal(scene))
        for solved, scene in zip(by_moments, scenes, strict=True)
    )
