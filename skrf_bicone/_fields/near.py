"""The field at any point: the direct wave, plus what the layers reflect and transmit."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from .._arrays import EPS0, ETA0, Array, Complexes, Integers, Numbers, Reals
from .._waves import hankel
from .._waves.layers import DOWN, UP, Stack
from .._waves.quadrature import EPS, Panels, Sampled
from .source import Fields, Source, strength

Scattered = Callable[[Stack, Source, int, Reals, Reals], Fields]
_BATCH = 300_000  # values in one working array
_DECAY = 45.0  # nepers, after which an integrand is far below rounding
SAMPLED_RTOL = 1e-9  # far below any solver's own error, with room for a ground wave's cancellation


def near_field(stack: Stack, source: Source, rho: Reals, z: Reals, scattered: Scattered) -> Fields:
    """E_ρ, E_z and H_φ as (3, points) at one frequency, with their absolute error.

    In the antenna's own layer it is the direct wave plus `scattered`, and in any other, `scattered`
    alone.
    """
    values, error = np.full((3, rho.size), np.nan, complex), np.zeros(rho.size)
    regions = stack.region(z)
    for region in np.unique(regions[regions < len(stack.permittivity)]):
        here = np.flatnonzero(regions == region)
        values[:, here] = 0
        if region == stack.host:
            height = z[here] - stack.feed_height
            values[:, here], error[here] = source.direct(rho[here], height)
            phase = np.abs(source.k) * np.hypot(rho[here], height)
            error[here] += EPS * (4 + phase) * strength(values[:, here], source.eta)
            here = here[~source.encloses(rho[here], height) & np.isfinite(values[0, here])]
        if here.size and not stack.unbounded:
            extra = scattered(stack, source, region, rho[here], z[here])
            values[:, here] += extra.values
            distance = np.hypot(rho[here], _paths(stack, region, z[here]).min(axis=0))
            truncation = source.spectrum_error(np.maximum(distance, 1e-300))
            error[here] += extra.error + truncation * strength(values[:, here], source.eta)
    return Fields(values, error)


def local_impedance(stack: Stack, z: Reals) -> Complexes:
    """η of the layer at each height."""
    region = np.minimum(stack.region(z), len(stack.permittivity) - 1)
    return np.asarray(ETA0 / np.sqrt(stack.permittivity[region]), complex)


def relative_error(stack: Stack, fields: Fields, z: Reals) -> Reals:
    return fields.error / np.maximum(strength(fields.values, local_impedance(stack, z)), 1e-300)


def _paths(stack: Stack, region: int, z: Reals) -> Reals:
    """Vertical distance from the feed to z, by way of each face that the wave meets."""
    if region != stack.host:
        return np.abs(z - stack.feed_height)[None]
    faces = {UP: stack.bounds[region], DOWN: stack.bounds[region + 1]}
    return np.array([stack.clearance(s) + np.abs(face - z) for s, face in faces.items() if np.isfinite(face)])


def components(
    stack: Stack, region: int, lam: Complexes, u: Complexes, rising: Numbers, falling: Numbers
) -> Complexes:
    """The integrands of E_ρ, E_z and H_φ, before their Bessel functions J₁, J₀ and J₁."""
    inverse = 1 / (2j * np.pi * stack.frequency * EPS0 * stack.permittivity[region])
    h_phi = rising + falling
    return np.array([(u * inverse) * (rising - falling), (lam * inverse) * h_phi, h_phi])


def sommerfeld(stack: Stack, source: Source, region: int, rho: Reals, z: Reals) -> Fields:
    """The reflected or transmitted field, by integration."""
    values, error = np.empty((3, rho.size), complex), np.empty(rho.size)
    paths = _paths(stack, region, z)
    # Points share one path when their heights and ranges are alike.
    scale = max(source.extent, source._width, 1e-9)
    height_class = np.floor(np.log(np.maximum(paths.min(axis=0), scale)) / np.log(4))
    range_class = np.floor(np.log10(np.maximum(rho / np.maximum(paths.min(axis=0), scale), 1)) / 3)
    classes = 2000 * height_class + 2 * range_class + (rho > source._aside) * (paths.min(axis=0) < 2 * scale)
    for label in np.unique(classes):
        group = np.flatnonzero(classes == label)
        values[:, group], error[group] = _integrate(stack, source, region, rho[group], z[group])
    return Fields(values, error)


def path_end(k_max: float, vertical: float, across: float) -> tuple[float, Callable[[Array], Array | float]]:
    """Where a Sommerfeld integral may stop, and a factor on its integrand, for these gaps from the source.

    Across a `vertical` gap the integrand dies by itself. Far to the side, the wavenumbers beyond
    every singularity cancel, and a smooth window drops them.
    """
    start, length = 1.5 * k_max, _DECAY / max(vertical, 1e-300)
    width = max(12 / across, k_max / 4) if across > 0 else np.inf
    if 12 * width >= length:
        return start + length, lambda lam: 1.0
    return start + 12 * width, lambda lam: special.erfc((lam - start) / width - 6) / 2


def spectrum_along(
    source: Source, edges: Complexes
) -> Callable[[Complexes, Complexes], tuple[Complexes, Complexes]]:
    """The source's `spectrum` on a path. Distant points need far more nodes than a costly one deserves."""
    if not source._costly:
        return source.spectrum
    k = source.k
    sampled = Sampled(
        lambda lam: np.array(source.spectrum(lam, np.sqrt((lam - k) * (lam + k)))), edges, SAMPLED_RTOL
    )

    def interpolated(lam: Complexes, u: Complexes) -> tuple[Complexes, Complexes]:
        up, down = sampled(lam)
        return up, down

    return interpolated


def _integrate(stack: Stack, source: Source, region: int, rho: Reals, z: Reals) -> Fields:
    """The Sommerfeld integral for points that share a path (docs/theory.md, "Fields").

    Panels adapt to the spectrum at the lowest and highest point. On them, `hankel.weights` integrates the
    Bessel function exactly, as (ranges, nodes), against `components` as (heights, nodes).
    """
    paths = _paths(stack, region, z)
    k = stack.k
    k_host, across = k[stack.host], (rho.min() - source._width) * (rho.min() > source._aside)
    end, window = path_end(np.abs(k).max(), paths.min() - source.extent, across)
    edges = hankel.path_edges(max(rho.max(), paths.max(), source._width), end)
    spectrum, rtol = spectrum_along(source, edges), SAMPLED_RTOL if source._costly else 1e-12

    def amplitudes(lam: Complexes) -> tuple[Complexes, list[Complexes]]:
        u = stack.decay_rates(np.sqrt((lam - k_host) * (lam + k_host)), stack.host)
        factor = lam / u[stack.host] * window(lam)
        waves = stack.waves(u, spectrum(lam, u[stack.host]), source.extent, region)
        return u[region], [factor * wave for wave in waves]

    def at_heights(u: Complexes, waves: list[Complexes], heights: Reals) -> list[Numbers]:
        faces = stack.bounds[region + 1], stack.bounds[region]
        return [
            wave * np.exp(-np.abs(heights - face)[:, None] * u) if np.isfinite(face) else np.zeros((1, 1))
            for wave, face in zip(waves, faces, strict=True)
        ]

    def probe(lam: Complexes) -> Complexes:
        u, waves = amplitudes(lam)
        rows = [row for row in at_heights(u, waves, np.unique([z.min(), z.max()])) if row.size > 1]
        return np.concatenate([*rows, u * rows[0]])

    panels = hankel.path_panels(probe, edges, np.abs(k[region]) * paths.max(), rtol)
    values, square = np.zeros((3, rho.size), complex), np.zeros(rho.size)
    eta = abs(ETA0 / np.sqrt(stack.permittivity[region]))
    for some in _slices(panels.start.size, 2000):
        piece = Panels(panels.start[some], panels.stop[some])
        lam = piece.nodes.ravel()
        u, waves = amplitudes(lam)
        for points, ranges, heights, row, column in _tiles(rho, z, max(1, _BATCH // lam.size)):
            kernel = components(stack, region, lam, u, *at_heights(u, waves, heights))
            weights = hankel.weights(piece, ranges)
            reach, sizes = hankel.error_factors(piece, ranges, kernel)
            for component, order in enumerate((1, 0, 1)):
                values[component, points] += _pairs(weights[order], kernel[component], row, column)
            square[points] += _pairs(reach, sizes[0] + sizes[1] + eta**2 * sizes[2], row, column)
    return Fields(values, np.sqrt(square))


def _slices(count: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))


def _groups(values: Reals, size: int) -> Iterator[tuple[Integers, Reals, Integers]]:
    """Indices of the points that share up to `size` distinct values; those values; each point's place."""
    distinct, place = np.unique(values, return_inverse=True)
    order = np.argsort(place, kind="stable")
    cuts = np.searchsorted(place[order], np.arange(size, distinct.size, size))
    for some, points in zip(_slices(distinct.size, size), np.split(order, cuts), strict=True):
        yield points, distinct[some], place[points] - some.start


def _tiles(rho: Reals, z: Reals, size: int) -> Iterator[tuple[Integers, Reals, Reals, Integers, Integers]]:
    for level, heights, column in _groups(z, size):
        for points, ranges, row in _groups(rho[level], size):
            yield level[points], ranges, heights, row, column[points]


def _pairs(left: Numbers, right: Numbers, row: Integers, column: Integers) -> Array:
    """left[row]·right[column]: one matrix product on a grid, or point by point when scattered."""
    if len(left) * len(right) <= 16 * row.size:
        return (left @ right.T)[row, column]
    return np.einsum("pn,pn->p", left[row], right[column])
