"""Two ways in which the built-in solvers save work: few frequencies for many, and many soils at once."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import holding_warnings
from .._scene.materials.base import Material
from .._scene.scene import Scene
from .._waves.layers import Stack
from .._waves.smooth import interpolated
from .refine import RESISTANCE_SLACK

_LEAST_POINTS = 48
_DAMPING = 1e-3  # a loss tangent that keeps every Q under a thousand, which a series cannot overlook
_LEAST_CHECKS, _NODES_PER_CHECK = 10, 7  # a discretisation's error varies far more slowly than the impedance


@dataclass(frozen=True)
class Several(Material):
    """The materials of several scenes in one place. Frequencies come as one equal run for each."""

    kind = "several"
    members: tuple[Material, ...]

    def permittivity(self, frequency: Any) -> Complexes:
        runs = np.split(frequency, len(self.members))
        return np.concatenate([each.permittivity(run) for each, run in zip(self.members, runs, strict=True)])

    @property
    def _smooth(self) -> bool:
        return all(each._smooth for each in self.members)


def _materials(scene: Scene) -> list[Any]:
    ground = [*(layer.medium for layer in scene.ground.layers), scene.ground.medium] if scene.ground else []
    return [scene.medium, *(shell.medium for shell in scene.capsule), *ground]


def shape_of(scene: Scene) -> tuple[Any, ...]:
    """Equal for scenes that differ only in their materials and feed."""
    faces = (*scene.ground.interfaces, isinstance(scene.ground.medium, Material)) if scene.ground else ()
    return (
        scene.antenna,
        scene.feed_height,
        faces,
        tuple(shell.radius for shell in scene.capsule),
        scene.inclusions,
    )


def merged(scenes: Sequence[Scene]) -> Scene:
    """One scene that stands for several of one shape, to be solved at their frequencies laid end to end."""
    first = scenes[0]
    places = iter(
        Several(each) if isinstance(each[0], Material) else each[0]
        for each in zip(*map(_materials, scenes), strict=True)
    )
    medium, capsule = (
        next(places),
        [dataclasses.replace(shell, medium=next(places)) for shell in first.capsule],
    )
    ground = first.ground
    if ground is not None:
        layers = tuple(dataclasses.replace(layer, medium=next(places)) for layer in ground.layers)
        ground = dataclasses.replace(ground, layers=layers, medium=next(places))
    return dataclasses.replace(first, medium=medium, capsule=tuple(capsule), ground=ground)


class Band:
    """A solver's frequencies, and whether its results may be interpolated across them.

    That needs a scene in which no resonance can be narrow: no capsule, no lossless layer that closes
    on both sides, and an antenna that is `open`, with no cavity of its own. `length` is the antenna's.
    """

    def __init__(self, scene: Scene, stack: Stack, length: float, open: bool) -> None:
        """`copies` is the number of scenes that `merged` has laid end to end."""
        self.copies = len(scene.medium.members) if isinstance(scene.medium, Several) else 1
        self.frequency = stack.frequency[: stack.frequency.size // self.copies]
        host = stack.permittivity[stack.host]
        enclosed = (
            np.isfinite(stack.bounds[stack.host :][:2]).all() and (-host.imag < _DAMPING * host.real).any()
        )
        known = all(each._smooth for each in _materials(scene) if isinstance(each, Material))
        self.smooth = bool(
            open and known and not scene.capsule and not enclosed and self.frequency.size >= _LEAST_POINTS
        )
        if self.smooth:
            k = stack.k[stack.host].reshape(self.copies, -1)
            nearest = 0.0 if stack.unbounded else stack.nearest
            # An echo turns by 2kd across the band, unless it is damped out; the ends add their own turns.
            heard = nearest * np.clip(1 + k.imag[:, -1] * nearest / 8, 0, 1)
            self._turns = float((np.ptp(k.real, axis=1) * (heard + 4 * length)).max())

    @property
    def spots(self) -> tuple[int, int] | None:
        """For `refined`: the copies, and at how many frequencies of each to estimate the error."""
        if not self.smooth:
            return None
        return self.copies, min(
            max(_LEAST_CHECKS, self._nodes(0) // _NODES_PER_CHECK), self.frequency.size // 4
        )

    def _nodes(self, level: int) -> int:
        """A first guess at the Chebyshev nodes needed, fitted to typical scenes. It may be raised."""
        octaves = np.log2(self.frequency[-1] / self.frequency[0])
        return int(8 + 1.05 * self._turns + level * (1.3 + 0.45 * octaves + 0.02 * self._turns))

    def across(
        self, solve: Callable[[Reals], Complexes], allowance: Callable[[Complexes], Reals], level: int
    ) -> Complexes:
        """`solve` takes frequencies laid end to end, and gives (those, ...). So does this, for all of them.

        `allowance` takes values as (nodes, copies, ...) and gives the error that each column may have.
        """

        def sample(frequency: Reals) -> tuple[Complexes, Reals]:
            with holding_warnings():  # the materials have already given theirs
                values = solve(np.tile(frequency, self.copies))
            values = values.reshape(self.copies, frequency.size, *values.shape[1:]).swapaxes(0, 1)
            return values, allowance(values)

        values = interpolated(sample, self.frequency, self._nodes(level)).swapaxes(0, 1)
        return values.reshape(-1, *values.shape[2:])

    def impedance(
        self, solve: Callable[[Reals], Complexes], line: Callable[[Reals], Complexes], level: int
    ) -> Complexes:
        """Interpolated as the reflection against the antenna's `line` impedance, which has no near pole."""

        def reflection(frequency: Reals) -> Complexes:
            impedance, reference = solve(frequency), line(frequency)
            return np.column_stack([(impedance - reference) / (impedance + reference), impedance])

        def allowance(values: Complexes) -> Reals:
            gamma, impedance = values[..., 0], values[..., 1]
            share = np.minimum(1, RESISTANCE_SLACK * np.abs(impedance.real / impedance))
            tolerance = 0.1 * 10.0**-level * (share * np.abs(1 - gamma**2)).min(axis=0)
            return np.column_stack([tolerance, np.full(tolerance.size, np.inf)])

        gamma = self.across(reflection, allowance, level)[:, 0]
        with holding_warnings():
            return line(np.tile(self.frequency, self.copies)) * (1 + gamma) / (1 - gamma)

    def driven(
        self,
        solve: Callable[[Reals], tuple[Complexes, Complexes]],
        impedance: Complexes,
        line: Callable[[Reals], Complexes],
        level: int,
    ) -> Complexes:
        """Values for 1 V at the terminals, as (frequencies, columns). `solve` also gives its impedance.

        They are interpolated for a fixed incident wave, since a fixed voltage has a pole at each resonance.
        """

        def for_unit_wave(frequency: Reals) -> Complexes:
            values, own = solve(frequency)
            return values * (own / (own + line(frequency)))[:, None]

        def allowance(values: Complexes) -> Reals:
            return 10.0 ** (1 - level) * np.abs(values).max(axis=-1, keepdims=True).min(axis=0)

        values = self.across(for_unit_wave, allowance, level)
        with holding_warnings():
            return values * (1 + line(self.frequency) / impedance)[:, None]
