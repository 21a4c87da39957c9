"""The field at any point: the direct wave, plus what the layers reflect and transmit."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._arrays import EPS0, ETA0, MU0, Array, Complexes, Integers, Numbers, Reals, slices
from .._waves import hankel
from .._waves.layers import DOWN, TE, TM, UP, Stack
from .._waves.quadrature import EPS, PANEL_NODES, Path
from .radiator import (
    E_PHI,
    E_RHO,
    E_Z,
    H_PHI,
    H_RHO,
    H_Z,
    MAGNETIC,
    Fields,
    Places,
    Radiator,
    joined,
    strength,
)
from .sommerfeld import Contour, Nodes, Reach, batches

Scattered = Callable[[Stack, Radiator, int, Places], Fields]
"""The field that the layers send into one region, from the stack about the radiator."""
Term = tuple[int, str, Complexes]
_BATCH = 300_000  # values in one working array
_MOST_PANELS = 2000
_RTOL = 1e-12  # a ground wave is a small remainder of its plane waves
ANY_AZIMUTH = 1.0  # radians; at this angle the orders cancel by no symmetry


def near_field(stack: Stack, radiators: Sequence[Radiator], places: Places, scattered: Scattered) -> Fields:
    """The sum of the radiators' fields as (components, rows, points), with z as in the scene."""
    parts = [_field_of(stack.about(radiator.height), radiator, places, scattered) for radiator in radiators]
    return Fields(*(np.sum(column, axis=0) for column in zip(*parts, strict=True)))


def _field_of(stack: Stack, radiator: Radiator, places: Places, scattered: Scattered) -> Fields:
    """In the radiator's own layer it is the direct wave plus `scattered`, and in any other, the latter.

    The values are (3 or 6 components, rows, points), and NaN in metal. The error adds the rounding of the
    direct wave's phase, the integral's own error, and the cut of the radiator's spectrum.
    """
    error = np.zeros((radiator.k.size, places.z.size))
    values = np.full((3 if radiator.upright else 6, *error.shape), np.nan, complex)
    regions = stack.region(places.z)
    for region in np.unique(regions[regions < len(stack.permittivity)]).tolist():
        here = np.flatnonzero(regions == region)
        values[..., here] = 0
        if region == stack.host:
            local = places.at(here).about(radiator.height)
            values[..., here], error[:, here] = radiator.direct(local)
            phase = np.abs(radiator.k)[:, None] * np.hypot(local.rho, local.z)
            error[:, here] += EPS * (4 + phase) * strength(values[..., here], radiator.eta)
            here = here[~radiator.encloses(local) & np.isfinite(values[0][:, here]).any(axis=0)]
        if here.size and not stack.unbounded:
            extra = scattered(stack, radiator, region, places.at(here))
            values[..., here] += extra.values
            distance = np.hypot(places.rho[here], _ways(stack, region, places.z[here]).min(axis=0))
            truncation = radiator.spectrum_error(np.maximum(distance, 1e-300))
            error[:, here] += extra.error + truncation * strength(values[..., here], radiator.eta)
    return Fields(values, error)


def local_strength(stack: Stack, values: Complexes, z: Reals) -> Reals:
    """`strength` as (rows, points), with η of the layer at each height."""
    region = np.minimum(stack.region(z), len(stack.permittivity) - 1)
    return strength(values, ETA0 / np.sqrt(stack.permittivity[region].T))


def _ways(stack: Stack, region: int, z: Reals) -> Reals:
    """Vertical distance from the radiator's centre to z, by way of each face that the wave meets."""
    if region != stack.host:
        return np.abs(z - stack.feed_height)[None]
    faces = {UP: stack.bounds[region], DOWN: stack.bounds[region + 1]}
    return np.array([stack.clearance(s) + np.abs(face - z) for s, face in faces.items() if np.isfinite(face)])


def terms(stack: Stack, region: int, lam: Complexes, u: Complexes, waves: Complexes, way: int) -> list[Term]:
    """The fields of TM and TE `waves` that travel one `way`: each term's component, shape and amplitude.

    A wave's field has parts along λ, across it and vertical. Summed over the wave's azimuth, the first two
    reach the ρ and φ components with the shapes that `azimuth_sums` names.

    For TM waves, whose amplitude is H across λ, E along λ is ∓u·H/jωε and E_z is −jλ·H/jωε. TE waves are
    their duals.
    """
    omega = 2j * np.pi * stack.frequency[..., None]
    tm = waves[TM] * (1 / (omega * EPS0 * stack.permittivity[region][..., None]))
    along, vertical = (-way * u) * tm, (-1j * lam) * tm
    found = [(E_RHO, "cos", along), (E_Z, "plain", vertical), (H_PHI, "cos", waves[TM])]
    if len(waves) > TE:
        found += [(E_PHI, "sin", along), (H_RHO, "sin", -waves[TM])]
        te = waves[TE] * (1 / (omega * MU0))
        along, vertical = (way * u) * te, (1j * lam) * te
        found += [(H_RHO, "cos", along), (H_PHI, "sin", along), (H_Z, "plain", vertical)]
        found += [(E_PHI, "cos", waves[TE]), (E_RHO, "sin", -waves[TE])]
    return found


def azimuth_sums(bessel: Complexes, m: int) -> dict[str, tuple[complex, Complexes]]:
    """(j/2π)∫ exp(jmα − jλρ·cos α)·{1, cos α, sin α} dα, as a factor and an array, from `bessel`[n] = J_n."""
    n = abs(m)
    factor = 1j * (-1j) ** n
    if not n:
        return {"plain": (factor, bessel[0]), "cos": (1, bessel[1])}
    return {
        "plain": (factor, bessel[n]),
        "cos": (0.5j * factor, bessel[n - 1] - bessel[n + 1]),
        "sin": (-0.5 * np.sign(m) * factor, bessel[n - 1] + bessel[n + 1]),
    }


def sommerfeld(stack: Stack, radiator: Radiator, region: int, places: Places) -> Fields:
    """The reflected or transmitted field, by integration.

    The points all lie in `region`, and the stack is about the radiator. The result is (components, rows,
    points).

    A path must run as far as the lowest point's waves last, and stay as close to the axis as the furthest
    point needs. So points are grouped by factors of 4 in their vertical way, and of 1,000 in their range over
    that way.
    """
    error = np.empty((radiator.k.size, places.z.size))
    values = np.empty((3 if radiator.upright else 6, *error.shape), complex)
    ways = _ways(stack, region, places.z)
    # Points share one path when their heights and ranges are alike.
    scale = max(radiator.extent, radiator.width, 1e-9)
    vertical, aside = np.maximum(ways.min(axis=0), scale), places.rho > radiator.aside
    height_class = np.floor(np.log(vertical) / np.log(4))
    range_class = np.floor(np.log10(np.maximum(places.rho / vertical, 1)) / 3)
    classes = 2000 * height_class + 2 * range_class + aside * (vertical < 2 * scale)
    for group in (np.flatnonzero(classes == label) for label in np.unique(classes)):
        rho, way = places.rho[group], ways[:, group]
        across = (rho.min() - radiator.width) * aside[group].all()
        reach = Reach(way.min() - radiator.extent, across, rho.min(), rho.max(), way.max())
        values[..., group], error[:, group] = joined(
            [
                Integral(stack.at(rows), radiator.at(rows), region, reach).at(places.at(group))
                for rows in batches(stack, reach, 3 * (1 + radiator.costly * radiator.orders.size))
            ]
        )
    return Fields(values, error)


class Integral:
    """The Sommerfeld integral for points that share a path.

    Panels adapt to the waves at the lowest and highest point. On them, `hankel.weights` integrates the Bessel
    functions exactly, as (ranges, nodes), against the waves as (heights, nodes).
    """

    def __init__(self, stack: Stack, radiator: Radiator, region: int, reach: Reach) -> None:
        self.stack, self.radiator, self.region = stack, radiator, region
        self.contour = Contour(stack, [[radiator]], reach)

    def _waves(self, nodes: Nodes) -> dict[int, Complexes]:
        """By the way they travel, as (TM and TE, orders, panels, nodes), at the face that they leave."""
        by_polarisation = [
            nodes.stack.waves(nodes.u, sent, self.radiator.extent, self.region, polarisation)
            for polarisation, sent in enumerate(nodes.spectra[0])
        ]
        return {
            way: np.array([waves[way] for waves in by_polarisation]) * nodes.measure
            for way in by_polarisation[0]
        }

    def _travel(self, nodes: Nodes, way: int, z: Reals) -> Complexes:
        """From the face to each height, as (heights, panels, nodes)."""
        return np.exp(-np.abs(z - self.stack.origin(self.region, way))[:, None, None] * nodes.u[self.region])

    def _summed(self, waves: Complexes) -> Complexes:
        """Over the orders, toward one azimuth. The sum is as rough as any of its terms that matters."""
        if self.radiator.upright:
            return waves[:, 0]
        return np.tensordot(np.exp(1j * ANY_AZIMUTH * self.radiator.orders), waves, (0, 1))

    def at(self, places: Places) -> Fields:
        """The field at points within the `reach`, as (components, rows, points), and its error.

        The panels are halved until they resolve the waves at both extreme heights, and their vertical slope.
        The heights between are then resolved too. The panels' errors add as squares.
        """
        ends = np.unique([places.z.min(), places.z.max()])

        def probe(nodes: Nodes) -> Complexes:
            rows = [
                self._summed(waves)[:, None] * self._travel(nodes, way, ends)
                for way, waves in self._waves(nodes).items()
            ]
            return np.concatenate([*rows, nodes.u[self.region] * rows[0]])

        path = self.contour.sample(probe, _RTOL).path
        square = np.zeros((self.radiator.k.size, places.z.size))
        values = np.zeros((3 if self.radiator.upright else 6, *square.shape), complex)
        # Few points take many frequencies at once, and many points take one.
        size = max(
            np.bincount(path.row).max(), _BATCH // (PANEL_NODES * places.z.size * (self.contour.top + 1))
        )
        for some in slices(path.row.size, min(size, _MOST_PANELS)):
            self._add(values, square, path.at(some), places)
        return Fields(values, np.sqrt(square))

    def _add(self, values: Complexes, square: Reals, piece: Path, places: Places) -> None:
        """Add the share of some panels to the `values` and to their squared error.

        For an upright radiator the field is Σ W[range, node]·K[height, node], which on a grid is one
        matrix product. With orders, the waves are first folded into the weights for each azimuth.
        """
        nodes, top = self.contour.nodes(piece.row, piece.panels.nodes), self.contour.top + 1
        geometry, waves = (nodes.stack, self.region, nodes.lam, nodes.u[self.region]), self._waves(nodes)
        summed = {
            way: terms(*geometry, self._summed(by_polarisation), way)
            for way, by_polarisation in waves.items()
        }
        rows, starts = np.unique(piece.row, return_index=True)
        spans = [slice(*ends) for ends in zip(starts, [*starts[1:], None], strict=True)]
        eta = np.abs(ETA0 / np.sqrt(nodes.stack.permittivity[self.region]))
        across = places.rho if self.radiator.upright else places.rho + 1j * places.phi
        for points, ranges, heights, row, column in _tiles(across, places.z, _BATCH // nodes.lam.size, top):
            weights = hankel.weights(piece.panels, ranges.real, top).reshape(
                -1, ranges.size, *nodes.lam.shape
            )
            travel = {way: self._travel(nodes, way, heights) for way in waves}
            kernel = np.zeros((len(values), heights.size, *nodes.lam.shape), complex)
            for way, found in summed.items():
                for component, shape, amplitude in found:
                    if shape != "sin":
                        kernel[component] += (1j * amplitude if shape == "plain" else amplitude) * travel[way]
            if self.radiator.upright:
                products = [(axis, weights[int(axis != E_Z)], kernel[axis]) for axis in range(3)]
            else:
                products = [
                    (component, left, travel[way])
                    for way, wave_terms in waves.items()
                    for component, left in enumerate(
                        self._folded(terms(*geometry, wave_terms, way), weights, ranges.imag)
                    )
                ]
            spread, sizes = hankel.error_factors(piece.panels, ranges.real, kernel)
            total = np.sum(
                [size * (eta[:, None] ** 2 if i in MAGNETIC else 1) for i, size in enumerate(sizes)], axis=0
            )
            for index, span in zip(rows, spans, strict=True):
                for component, left, right in products:
                    values[component, index, points] += _pairs(left[:, span], right[:, span], row, column)
                square[index, points] += _pairs(spread[:, span], total[:, span], row, column)

    def _folded(self, found: list[Term], weights: Complexes, phi: Reals) -> Complexes:
        """The weights times the waves, summed over the orders: (components, ranges, panels, nodes)."""
        total = np.zeros((6, *weights.shape[1:]), complex)
        for index, m in enumerate(self.radiator.orders.tolist()):
            turn = np.exp(1j * m * phi)[:, None, None]
            sums = {
                shape: (factor * turn) * total for shape, (factor, total) in azimuth_sums(weights, m).items()
            }
            for component, shape, amplitude in found:
                if shape in sums:
                    total[component] += sums[shape] * amplitude[index]
        return total


def _groups(values: Numbers, size: int) -> Iterator[tuple[Integers, Array, Integers]]:
    """Indices of the points that share up to `size` distinct values; those values; each point's place."""
    distinct, place = np.unique(values, return_inverse=True)
    order, size = np.argsort(place, kind="stable"), max(size, 1)
    cuts = np.searchsorted(place[order], np.arange(size, distinct.size, size))
    for some, points in zip(slices(distinct.size, size), np.split(order, cuts), strict=True):
        yield points, distinct[some], place[points] - some.start


def _tiles(
    across: Numbers, z: Reals, size: int, top: int
) -> Iterator[tuple[Integers, Array, Reals, Integers, Integers]]:
    """Blocks of points, with their distinct ρ + jφ and z, and each point's place among those."""
    for level, heights, column in _groups(z, size):
        for points, ranges, row in _groups(across[level], size // int(np.sqrt(top))):
            yield level[points], ranges, heights, row, column[points]


def _pairs(left: Numbers, right: Numbers, row: Integers, column: Integers) -> Array:
    """left[row]·right[column]: one matrix product on a grid, or point by point when scattered."""
    left, right = left.reshape(len(left), -1), right.reshape(len(right), -1)
    if len(left) * len(right) <= 16 * row.size:
        return (left @ right.T)[row, column]
    return np.einsum("pn,pn->p", left[row], right[column])
