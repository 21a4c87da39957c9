"""How deep a fitted sweep can see into the ground."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import BiconeError, holding_warnings
from .._results.solution import solved_of
from .._scene.materials.base import Material
from .._scene.scene import Scene
from .._scene.surroundings import Graded, Ground
from .._solvers.placement import size_of
from .._solving.solve import solve
from .least_squares.result import FitResult

CONTRAST = 1.3
"""In permittivity. That is about 0.05 in the moisture of a moist soil."""
_HEARD = 3.0  # standard deviations, of the whole sweep
_FREQUENCIES, _TRIES, _FIRST, _GROWTH = 9, 7, 0.15, 2.5  # the first depth is that share of the antenna's size
_RTOL = 3e-4  # well under what a sweep of some tens of points can show


@dataclass(frozen=True)
class _Denser(Material):
    kind = "denser"
    material: Material

    def evaluate(self, frequency: Reals) -> Complexes:
        return CONTRAST * self.material.permittivity(frequency)


def _denser_below(ground: Ground, depth: float) -> Ground:
    """The same down to `depth`, and from there on the material that is there, made denser."""
    there, faces = ground.medium_at(-depth), -np.array(ground.interfaces)
    if not isinstance(there, Material):
        return ground
    count = int((faces < depth).sum())
    layers = list(ground.layers[:count])
    if count > len(layers):
        layers.append(Graded(1.0, there))
    bottom: Any = {"bottom": there} if isinstance(layers[-1], Graded) else {}
    layers[-1] = dataclasses.replace(layers[-1], thickness=depth - faces[count - 1], **bottom)
    return Ground(_Denser(there), tuple(layers))


def _s11(scene: Scene, frequency: Reals) -> Complexes:
    return solved_of(solve(scene, frequency, rtol=_RTOL)).s11(50)


def depth_seen(result: FitResult, sweep: int) -> float:
    """The depth below which ground that is denser by `CONTRAST` would be lost in this sweep's noise.

    Such ground is put ever further below the antenna, and the last two tries are interpolated.
    """
    scene, whole = result.scenes[sweep], np.sort(result.comparisons[sweep].frequency.values)
    assert scene.ground is not None
    frequency = np.unique(whole[np.linspace(0, whole.size - 1, _FREQUENCIES).astype(int)])
    size = size_of(scene)
    last = max(size - (scene.feed_height or 0), 0.0), np.inf
    with holding_warnings():
        known = _s11(scene, frequency)
        for depth in last[0] + _FIRST * size * _GROWTH ** np.arange(_TRIES):
            try:
                moved = _s11(dataclasses.replace(scene, ground=_denser_below(scene.ground, depth)), frequency)
            except BiconeError:
                break
            signal_to_noise = (
                np.sqrt(whole.size * np.mean(np.abs(moved - known) ** 2)) / max(result.noise, _RTOL) / _HEARD
            )
            if signal_to_noise < 1:
                share = (
                    np.log(last[1]) / np.log(last[1] / max(signal_to_noise, 1e-9))
                    if np.isfinite(last[1])
                    else 0
                )
                return float(last[0] + share * (depth - last[0]))
            last = depth, signal_to_noise
    return float(last[0])
