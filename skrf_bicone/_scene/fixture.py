"""A measured two-port as a part of the feed."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import AccuracyWarning, SceneError, shown, warn
from .circuit import Chain, Ohms, TwoPort
from .part import Quantity, place_of
from .resampling import (
    COARSE,
    falls_between,
    has_lost_turns,
    interpolate,
    interpolation_error,
    may_have_lost_turns,
)

_Row = tuple[float, float, float, float, float, float, float, float]


@dataclass(frozen=True)
class Fixture(TwoPort):
    """A two-port by value. Each row holds the real and imaginary parts of S11, S12, S21 and S22."""

    kind = "network"
    frequency: tuple[Annotated[float, Quantity("Hz", 0, 1e15)], ...]
    rows: tuple[_Row, ...]
    z0: Ohms = 50.0

    def check(self) -> None:
        if not self.frequency or len(self.frequency) != len(self.rows):
            raise SceneError("rows", "give one row for each frequency")
        if (np.diff(self.frequency) <= 0).any():
            raise SceneError("frequency", "must increase; sort the fixture's rows")

    @classmethod
    def of(cls, network: Any, field: str) -> "Fixture":
        if getattr(network, "nports", None) != 2:
            got = f"one with {network.nports} port(s)" if hasattr(network, "nports") else shown(network)
            raise SceneError(field, f"expected a two-port skrf.Network, got {got}{place_of(network)}")
        z0 = network.z0.flat[0]
        if z0.imag or (network.z0 != z0).any():
            network, z0 = network.copy(), 50.0
            network.renormalize(z0)
        rows = np.ascontiguousarray(network.s, complex).reshape(-1, 4).view(float)
        try:
            return cls(network.f.tolist(), rows.tolist(), float(z0.real))
        except SceneError as error:
            raise SceneError(f"{field}.{error.field}", error.problem) from None

    @property
    def s(self) -> Complexes:
        return np.array(self.rows).view(complex).reshape(-1, 2, 2)

    def __repr__(self) -> str:
        return f"Fixture({len(self.frequency)} points, {self.frequency[0]:g}-{self.frequency[-1]:g} Hz)"

    def check_sampling(self, frequency: Reals, path: str) -> None:
        """Refuse frequencies that its samples cannot give, and warn where they may not."""
        known, s = np.array(self.frequency), self.s
        if frequency.min() < known[0] * (1 - 1e-9) or frequency.max() > known[-1] * (1 + 1e-9):
            raise SceneError(
                path,
                f"covers {known[0]:g} to {known[-1]:g} Hz and is never extrapolated, but "
                f"{frequency.min():g} to {frequency.max():g} Hz is needed; narrow the band",
            )
        if not falls_between(frequency, known):
            return
        way_out = "measure it in finer steps, or at the sweep's own frequencies"
        if has_lost_turns(known, s[:, 1, 0]):
            raise SceneError(
                path,
                f"its S21 turns by half a cycle or more between samples, so its delay is lost; {way_out}",
            )
        echoes = np.abs(s[:, [0, 1], [0, 1]]).max() * (
            np.abs(np.angle(s[1:, 1, 0] * s[:-1, 1, 0].conj())).max() > np.pi / 2
        )
        error = max(
            echoes,
            2.0 * may_have_lost_turns(known, s[:, 1, 0]),
            *(interpolation_error(known, entry) for entry in s.reshape(-1, 4).T),
        )
        if error > COARSE:
            warn(
                f"{path}: is sampled so coarsely that it may be off by {error:.2g} between "
                f"samples; {way_out}",
                AccuracyWarning,
            )

    def _chain(self, frequency: Reals) -> Chain:
        """From the interpolated S-parameters, at frequencies that `check_sampling` has passed."""
        known = np.array(self.frequency)
        s11, s12, s21, s22 = (interpolate(frequency, known, entry) for entry in self.s.reshape(-1, 4).T)
        if not s21.all():
            raise SceneError("", "passes no signal (S21 = 0); check its ports")
        loop = s12 * s21
        return Chain(
            ((1 + s11) * (1 - s22) + loop) / (2 * s21),
            ((1 + s11) * (1 + s22) - loop) / (2 * s21) * self.z0,
            ((1 - s11) * (1 - s22) - loop) / (2 * s21) / self.z0,
            ((1 - s11) * (1 + s22) + loop) / (2 * s21),
            s12 / s21,
        )


def by_value(parts: Any) -> Any:
    """With each Network as a `Fixture`. What is no list is left for its owner's checks to refuse."""
    parts = [parts] if hasattr(parts, "nports") else parts
    if not isinstance(parts, list | tuple):
        return parts
    return [
        Fixture.of(part, f"parts.{i}") if hasattr(part, "nports") else part for i, part in enumerate(parts)
    ]
