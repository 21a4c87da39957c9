"""Antennas taken as linear in a fit's unknowns, so that a cause in the feed costs no solve.

The values are those of the fit's last Jacobian, so nothing is solved for them either.
"""

import dataclasses
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Complexes, Reals
from ..._errors import BiconeError
from ..least_squares.channels import Channel
from ..least_squares.problem import Problem
from ..least_squares.soils import impedance_of, reflection_of
from ..least_squares.unknowns import Unknown


class Tangents:
    """Each antenna's reflection at `centre`, and its slopes as (unknowns, frequencies)."""

    def __init__(self, problem: Problem, centre: Reals) -> None:
        self._centre, self._by_ports = centre, {}
        for channel in problem.channels:
            here = reflection_of(problem.impedance(channel, centre))
            slopes = np.zeros((centre.size, here.size), complex)
            for column, beside in enumerate(problem.stencil(centre)[1:]):
                with suppress(BiconeError):
                    slopes[column] = (reflection_of(problem.impedance(channel, beside)) - here) / (
                        beside - centre
                    )[column]
            self._by_ports[channel.ports] = channel.frequency, here, slopes

    def impedance(self, channel: Channel, x: Reals) -> Complexes:
        """`x` may have further unknowns, after those of the centre."""
        frequency, here, slopes = self._by_ports[channel.ports]
        reflection = here + (x[: self._centre.size] - self._centre) @ slopes
        return impedance_of(reflection[np.searchsorted(frequency, channel.frequency)])

    def stand_in(self, problem: Problem, free: Sequence[Unknown]) -> Problem:
        """The same problem with these unknowns, on the tangents."""
        arguments: dict[str, Any] = {
            field.name: getattr(problem, field.name) for field in dataclasses.fields(Problem)
        }
        arguments["free"] = free
        return _OnTangents(**arguments, tangents=self)


@dataclass(kw_only=True)
class _OnTangents(Problem):
    tangents: Tangents

    def prepare(self, vectors: Sequence[Reals]) -> None:
        """Nothing is solved."""

    def impedance(self, channel: Channel, x: Reals) -> Complexes:
        return self.tangents.impedance(channel, x)
