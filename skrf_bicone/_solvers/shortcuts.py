"""A few frequencies for many: a solver's results, interpolated across a band where that is safe."""

from collections.abc import Callable

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import holding_warnings
from .._scene.orientation import is_tilted
from .._waves.band import interpolated
from .._waves.layers import Stack
from .cases import Cases
from .refine import RESISTANCE_SLACK

_SHARED_NODES = 8  # leaning cones round their nodes to this, so that neighbouring heights share their answers
_LEAST_POINTS = 48
_DAMPING = 1e-3  # a loss tangent that keeps every Q under a thousand, which a series cannot overlook
_LEAST_CHECKS, _NODES_PER_CHECK = 10, 7  # a discretisation's error varies far more slowly than the impedance


def _usual_node_count(radians: float, octaves: float, digits: int) -> int:
    """A series begins to converge after about one node for each radian that the longest echo turns.

    Each digit then costs a few more, and most over a wide band, which comes near the branch point at f = 0.
    The numbers were fitted to typical scenes. A poor guess costs time but no accuracy, since the series is
    checked.
    """
    before_converging = 8 + 1.05 * radians
    per_digit = 1.3 + 0.45 * octaves + 0.02 * radians
    return int(before_converging + digits * per_digit)


class Band:
    """A solver's frequencies, and whether its results may be interpolated across them.

    That needs a scene in which no resonance can be narrow: no capsule, no lossless layer that closes
    on both sides, and an antenna that is `open`, with no cavity of its own. `length` is the antenna's.
    """

    def __init__(self, cases: Cases, stack: Stack, length: float, open: bool) -> None:
        """Decide whether the band is `smooth`, and count the radians by which its longest echo turns across
        it.
        """
        self.copies, self.frequency = len(cases.scenes), cases.band
        self._step = _SHARED_NODES if is_tilted(cases.scene) else 1
        host = stack.permittivity[stack.host]
        enclosed = (
            np.isfinite(stack.bounds[stack.host :][:2]).all() and (-host.imag < _DAMPING * host.real).any()
        )
        self.smooth = bool(
            open
            and not (cases.scene.capsule or enclosed)
            and self.frequency.size >= _LEAST_POINTS
            and cases.smooth
        )
        if self.smooth:
            k = stack.k[stack.host].reshape(self.copies, -1)
            nearest = 0.0 if stack.unbounded else stack.nearest
            # An echo turns by 2kd across the band, unless it is damped out; the ends add their own turns.
            range_before_decay = nearest * np.clip(1 + k.imag[:, -1] * nearest / 8, 0, 1)
            self._turns = float((np.ptp(k.real, axis=1) * (range_before_decay + 4 * length)).max())

    @property
    def spots(self) -> tuple[int, int] | None:
        """For `refined`: the copies, and at how many frequencies of each to estimate the error."""
        if not self.smooth:
            return None
        return self.copies, min(
            max(_LEAST_CHECKS, self._nodes(0) // _NODES_PER_CHECK), self.frequency.size // 4
        )

    def _nodes(self, level: int) -> int:
        """A first guess at the Chebyshev nodes needed. It may be raised."""
        count = _usual_node_count(self._turns, np.log2(self.frequency[-1] / self.frequency[0]), level)
        return -(-count // self._step) * self._step

    def across(
        self, solve: Callable[[Reals], Complexes], allowance: Callable[[Complexes], Reals], level: int
    ) -> Complexes:
        """`solve` takes a band, and gives the cases' rows as (rows, ...). This does so for the whole band.

        `allowance` takes values as (nodes, copies, ...) and gives the error that each column may have.
        """

        def sample(frequency: Reals) -> tuple[Complexes, Reals]:
            with holding_warnings():  # the materials have already given theirs
                values = solve(frequency)
            values = values.reshape(self.copies, frequency.size, *values.shape[1:]).swapaxes(0, 1)
            return values, allowance(values)

        values = interpolated(sample, self.frequency, self._nodes(level)).swapaxes(0, 1)
        return values.reshape(-1, *values.shape[2:])

    def impedance(
        self, solve: Callable[[Reals], Complexes], line: Callable[[Reals], Complexes], level: int
    ) -> Complexes:
        """Interpolated as the reflection against the antenna's `line` impedance, which has no near pole.

        With Γ = (Z − K)/(Z + K), an error δ in Γ is a share 2δ/(1 − Γ²) of Z. So Γ is held to a tenth of
        the level's aim times |1 − Γ²|, and tighter where the resistance is a small part of Z.
        """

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
            return line(self.frequency) * (1 + gamma) / (1 - gamma)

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
