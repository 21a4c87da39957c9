"""Antennas that are solved together, with all the waves that pass between them."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Complexes, Reals
from .._scene.antennas import Dipole
from .._scene.scene import Scene
from .._scene.wires import WireAntenna, has_circuit, wires_of
from .moments.coupled import Coupled, impedances_apart, solve_coupled, what_matters
from .moments.ports import Currents
from .moments.result import GivenCurrents
from .moments.setup import layers_of, placement_of, with_metal_beside
from .moments.sheets.mirrors import are_crossed
from .moments.solver import WiresSolver

__all__ = [
    "Coupled",
    "can_be_coupled",
    "impedances_apart",
    "is_plain_metal",
    "solve_coupled",
    "solve_pair",
    "sources_of",
    "what_matters",
]


def is_plain_metal(scene: Scene) -> bool:
    """Whether it is wires, plates or a dipole with no capsule and no circuit, and only metal beside it."""
    metal = isinstance(scene.antenna, WireAntenna | Dipole) and not WiresSolver().refusal(scene)
    return metal and not (scene.capsule or has_circuit(scene.antenna))


def can_be_coupled(scenes: Sequence[Scene], methods: Sequence[str]) -> bool:
    """Whether all are plain metal, and at least one was solved by the method of moments."""
    return WiresSolver.name in methods and all(map(is_plain_metal, scenes))


class Pair(NamedTuple):
    """The `impedance` as (frequencies, 2, 2), the relative `error` of Z21, and whether they are `crossed`."""

    impedance: Complexes
    error: Reals
    crossed: bool


def solve_pair(first: Scene, second: Scene, distance: float, frequency: Reals, rtol: float) -> Pair:
    """With the second's feed at x = `distance`. The frequencies may be in any order."""
    order, positions = np.argsort(frequency), np.array([[0.0, 0.0], [distance, 0.0]])
    coupled = solve_coupled([first, second], positions, (), frequency[order], rtol)
    rank = np.argsort(order)
    stack = layers_of(first, frequency)(frequency)
    placed = [
        with_metal_beside(placement_of(scene, x), scene, stack)
        for scene, x in ((first, 0), (second, distance))
    ]
    crossed = are_crossed(placed, bool(np.isfinite(stack.bounds).any()))
    return Pair(coupled.impedance[rank], coupled.error[rank, 1, 0], crossed)


def sources_of(coupled: Coupled, kind: int, frequency: Reals) -> tuple[Scene, list[GivenCurrents]]:
    """A kind of station's first scene, and a result for 1 V at each port and then for each shape."""
    scene, ports = coupled.stations.kinds[kind].scenes[0], coupled.own[kind]
    scene = dataclasses.replace(scene, antenna=wires_of(scene.antenna))  # which is never solved upright
    layers, drives = layers_of(scene, frequency)(frequency), np.eye(ports.impedance.shape[1], dtype=complex)
    every = [ports.driven(volts) for volts in drives]
    for shape in range(coupled.added[kind].shape[2]):
        every.append([])
        for part in ports.sub_bands:
            assert part.macro
            column = part.macro.basis[:, shape : shape + 1].sum(axis=1) + np.zeros(
                (part.rows.size, 1), complex
            )
            every[-1].append(Currents(part.rows, part.elements, column, column))
    return scene, [GivenCurrents(scene, layers, ports, currents) for currents in every]
