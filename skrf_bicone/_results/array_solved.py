"""A solved array as plain arrays: its impedance matrix, and the fields of any currents at its terminals."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import ETA0, Complexes, Integers, Reals, positive, slices, wavenumber
from .._errors import holding_warnings
from .._fields.near import local_strength
from .._fields.radiator import Fields, Places
from .._scene.array import Array
from .._scene.n_port import Driven, through_feeds
from .._solvers.contract import Solver
from .._solvers.placement import size_of
from .._waves.quadrature import gauss
from .labels import provenance
from .radiation import Radiation

_ENTRIES = 4_000_000  # of the patterns of all sources, at a time
_GRAZING = np.pi / 2 - 0.3 / 4.0 ** np.arange(5)  # over a good conductor, a pattern falls only close to it
_NODES = 8  # on each panel of θ, which spans so many radians of phase across the array


class Sources(NamedTuple):
    """Like stations at the `positions` (stations, 2), with the `radiations` of each shape of current.

    `amounts` (frequencies, stations, shapes, ports) are for 1 A into each port, with the others open.
    """

    radiations: list[Radiation]
    positions: Reals
    amounts: Complexes


@dataclass(frozen=True, eq=False)
class SolvedArray:
    """`impedance` and its relative `error` are (frequencies, ports, ports), in the user's order of frequency.

    Only a field needs the `Sources`, so `find_sources` is called then.
    """

    array: Array
    frequency: Reals
    solvers: list[Solver]
    rtol: float
    impedance: Complexes
    error: Reals
    find_sources: Callable[[], list[Sources]]

    @functools.cached_property
    def sources(self) -> list[Sources]:
        return self.find_sources()

    def _orders(self) -> tuple[Integers, Integers]:
        """From the user's frequencies to the sources', which increase, and back."""
        order = np.argsort(self.frequency)
        return order, np.argsort(order)

    def driven(self, z0: float) -> Driven:
        feeds = [scene.feed for scene in self.array.scenes]
        return through_feeds(feeds, self.frequency, self.impedance, positive("z0", z0))

    def provenance(self) -> dict[str, Any]:
        names = ", ".join(dict.fromkeys(solver.name for solver in self.solvers))
        return provenance(self.array, self.solvers[0], self.rtol) | {
            "solver": names,
            "approximate": int(any(solver.approximate for solver in self.solvers)),
            "convention": "exp(+j omega t), SI units; fields are for an incident wave of 1 peak root watt",
        }

    def pattern(self, current: Complexes, theta: Reals, phi: Reals) -> tuple[Complexes, Complexes]:
        """For each column of `current` (frequencies, ports, beams), as in `Radiation.pattern`.

        The field is (θ and φ parts, frequencies, beams, θ, φ). Its phase counts from x = y = 0 in the
        surface.
        """
        order, rank = self._orders()
        total, current = np.zeros((2, *current.shape[::2], theta.size * phi.size), complex), current[order]
        for radiations, positions, amounts in self.sources:
            found = [radiation.pattern(theta, phi) for radiation in radiations]
            toward = found[0][1]
            shapes = np.array([field for field, _ in found]).reshape(len(found), 2, len(current), -1)
            k = np.nan_to_num(wavenumber(self.frequency[order, None, None], toward)).reshape(len(current), -1)
            sine, cosine = (np.repeat(part(theta), phi.size) for part in (np.sin, np.cos))
            level = sine * (positions @ np.tile([np.cos(phi), np.sin(phi)], theta.size))
            ahead = level + (radiations[0].scene.feed_height or 0) * cosine
            weights = (amounts @ current[:, None]).reshape(len(current), -1, current.shape[2])
            for row in range(len(current)):
                for some in slices(k.shape[1], _ENTRIES // weights.shape[1]):
                    placed = (
                        np.exp(1j * k[row, some] * ahead[:, None, some])
                        * shapes[:, :, row, some].swapaxes(0, 1)[:, None]
                    )
                    total[:, row, :, some] += weights[row].T @ placed.reshape(2, weights.shape[1], -1)
        return total[:, rank].reshape(*total.shape[:3], theta.size, phi.size), toward[rank]

    def _sphere(self) -> tuple[Reals, Reals, Reals]:
        """Angles θ with their weights, and even angles φ, that integrate the array's power pattern."""
        stack = self.sources[0].radiations[0].stack
        places = np.column_stack(
            [self.array.positions, [scene.feed_height or 0 for scene in self.array.scenes]]
        )
        size = np.linalg.norm(np.ptp(np.vstack([places, places * [1, 1, -1]]), axis=0))
        size += 2 * max(size_of(sources.radiations[0].scene) for sources in self.sources)
        lossless = stack.k[[0, -1]].imag == 0
        radians = float(np.abs(stack.k[[0, -1]] * lossless).max()) * size
        upper = np.concatenate([np.linspace(0, np.pi / 2, int(1.5 * radians / _NODES) + 3), _GRAZING])
        ratio = np.abs(stack.k[0] / stack.k[-1]).max()
        critical = np.arcsin(min(ratio, 1)) + np.append(0, np.outer([-1, 1], 0.1 / 4.0 ** np.arange(4)))
        lower = np.pi - np.clip(np.append(upper, critical), 0, np.pi / 2)
        has_below = np.isinf(stack.bounds[-1]) and lossless[1].any()
        edges = np.unique(np.append(upper, lower) if has_below else upper)
        nodes, weights = gauss(_NODES)
        half = np.diff(edges)[:, None] / 2
        theta, count = (
            (edges[:-1, None] + half * (nodes + 1)).ravel(),
            int(radians + 4 * radians ** (1 / 3)) + 6,
        )
        return (
            theta,
            (half * weights).ravel() * np.sin(theta) * 2 * np.pi / count,
            2 * np.pi * np.arange(count) / count,
        )

    def radiated(self, current: Complexes) -> Reals:
        """The watts that reach infinity in lossless half-spaces, as (frequencies, beams)."""
        theta, weights, phi = self._sphere()
        watts = np.zeros(current.shape[::2])
        for some in slices(theta.size, _ENTRIES // (watts.size * phi.size)):
            watts += np.nansum(intensity(*self.pattern(current, theta[some], phi)), axis=-1) @ weights[some]
        return watts

    def near(self, current: Complexes, places: Places) -> Fields:
        """The six components as (6, frequencies, beams, points), and their relative error."""
        order, rank = self._orders()
        current, xyz, shape = current[order], places.xyz, (*current.shape[::2], places.z.size)
        electric, magnetic = np.zeros((2, 3, *shape), complex)
        error = np.zeros(shape)
        for radiations, positions, amounts in self.sources:
            around = Places.of(
                (xyz[:, None] - np.pad(positions.T, ((0, 1), (0, 0)))[..., None]).reshape(3, -1)
            )
            weights, stack = amounts @ current[:, None], radiations[0].stack
            for number, radiation in enumerate(radiations):
                with holding_warnings():  # only the sum's error matters
                    values, relative = radiation.near(around, 6, "exact")
                own = weights[:, :, number].mT
                for total, part in zip((electric, magnetic), around.cartesian(values), strict=True):
                    total += own @ part.reshape(3, len(current), len(positions), -1)
                missed = relative * local_strength(stack, values, around.z)
                error += np.abs(own) @ missed.reshape(len(current), len(positions), -1)
        values = places.cylindrical(electric, magnetic)
        sizes = np.stack(
            [local_strength(stack, values[:, :, beam], places.z) for beam in range(shape[1])], axis=1
        )
        of_currents = np.einsum("fii->fi", self.error).max(axis=1)[:, None, None]
        return Fields(values[:, rank], (error / np.maximum(sizes, 1e-300))[rank] + of_currents)


def intensity(field: Complexes, toward: Complexes) -> Reals:
    """Watts per steradian, from what `SolvedArray.pattern` gives; NaN toward a lossy medium or metal."""
    with np.errstate(over="ignore", invalid="ignore"):
        watts = (np.abs(field) ** 2).sum(axis=0) * (np.sqrt(toward).real / (2 * ETA0))[:, None]
    return np.where((toward.imag == 0)[:, None], watts, np.nan)
