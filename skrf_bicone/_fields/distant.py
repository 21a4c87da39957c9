"""The echo of the interfaces that a solver has left out, to first order.

The solver's layers are those from `bottom` to `top`, with the outermost running on for ever. Its upright
radiators lie within them. The echo is what they give among all the layers, less what they give among those.
"""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from .._arrays import Complexes, Reals
from .._waves import hankel
from .._waves.layers import DOWN, UP, Source, Stack
from .._waves.quadrature import geometric_rule
from .coupling import integrand
from .near import Integral
from .radiator import Fields, Places, Radiator
from .sommerfeld import Contour, Nodes, Reach

_NEPERS, _RTOL = 30.0, 1e-5
_ROUNDING = 1e-8  # of the whole wave; a smaller remainder is mostly noise, which the quadrature would chase
_MOST_GROWTH = 4.0  # nepers by which the Bessel functions may grow along the steep path


@dataclasses.dataclass(frozen=True)
class _Remainder(Stack):
    """Its `waves` are only those that have met an interface outside the regions `first` to `last`.

    `lid` is the z of a metal plane above them that is kept, or infinity.
    """

    first: int
    last: int
    lid: float

    @classmethod
    def of(cls, stack: Stack, bottom: float, top: float) -> "_Remainder":
        first, last = stack.region([top, bottom]).tolist()
        lid = float(stack.bounds[0]) if top > stack.bounds[0] else np.inf
        return cls(stack.frequency, stack.permittivity, stack.bounds, stack.feed_height, first, last, lid)

    @property
    def faces(self) -> Reals:
        """The nearest that is left out on each side, if any is."""
        faces = np.append(self.bounds, -np.inf)[[self.first, self.last + 1]]
        return faces[np.isfinite(faces) & (faces != self.lid)]

    def waves_of(
        self, u: list[Complexes], sources: Sequence[Source], regions: Sequence[int], polarisation: int
    ) -> dict[int, dict[int, Complexes]]:
        """The waves among all the layers, less those among the kept ones."""
        own, found = slice(self.first, self.last + 1), super().waves_of(u, sources, regions, polarisation)
        bounds = np.concatenate([[self.lid], self.bounds[self.first + 1 : self.last + 1], [-np.inf]])
        kept = Stack(self.frequency, self.permittivity[own], bounds[: len(u[own]) + 1], self.feed_height)
        known = kept.waves_of(u[own], sources, [region - self.first for region in regions], polarisation)
        for region, waves in found.items():
            for way, whole in waves.items():
                rest = whole - known[region - self.first].get(way, 0)
                waves[way] = np.where(np.abs(rest) < _ROUNDING * np.abs(whole), 0, rest)
        return found


def _gap(stack: _Remainder, radiator: Radiator) -> Reals:
    return np.abs(stack.faces - radiator.height) - radiator.extent


def _all_pairs(nodes: Nodes, radiators: Sequence[Radiator]) -> Complexes:
    """The integrand summed over every sender and receiver, from the first one's alone.

    One side's echo is a single wave, so the pair i, j gives Δ_0i·Δ_0j/Δ_00.
    """
    first = [
        integrand(nodes._replace(spectra=[nodes.spectra[0], taken]), radiators[:1], [radiator], False)[:-1]
        for radiator, taken in zip(radiators, nodes.spectra, strict=True)
    ]
    total = np.sum(first, axis=0)
    return total * np.divide(
        total, first[0], out=np.zeros_like(total), where=np.abs(first[0]) > 1e-9 * np.abs(total)
    )


def _reaction(stack: _Remainder, radiators: Sequence[Radiator], k: Complexes) -> complex:
    """With the one side that is left out, in front of which the wavenumber is `k`.

    The first is nearest to it.
    """
    gap, width = _gap(stack, radiators[0]).item(), max(radiator.width for radiator in radiators)
    farthest = np.abs(stack.bounds[np.isfinite(stack.bounds)] - stack.feed_height).max()
    farthest = max(farthest, gap + sum(2 * radiator.extent for radiator in radiators))
    alike = (stack.k[[stack.region(radiator.height) for radiator in radiators]] == k).all()
    if alike and abs(k.item()) * width**2 < 2 * _MOST_GROWTH * gap:  # along u = jk + t, nothing oscillates
        t, dt = geometric_rule(1e-3 / farthest / 2, _NEPERS / gap / 2, 0.4)
        lam = np.sqrt(t * (t + 2j * k))
        u = list(np.sqrt(lam**2 - stack.k[..., None] ** 2))
        spectra = [radiator.spectrum(lam, u[stack.host]) for radiator in radiators]
        return complex(
            _all_pairs(Nodes(stack, lam, u, spectra, dt * (1j * k + t) / u[stack.host]), radiators).sum()
        )
    contour = Contour(stack, [[radiator] for radiator in radiators], Reach(2 * gap, 0, 0, 0, 2 * farthest))
    found = contour.sample(lambda nodes: _all_pairs(nodes, radiators), _RTOL, jointly=True)
    return complex(hankel.weights(found.path.panels, np.zeros(1))[0].ravel() @ found.values.ravel())


def distant_reaction(stack: Stack, radiators: Sequence[Radiator], bottom: float, top: float) -> complex:
    """The radiators' reaction with their own echo, at one frequency. Each side's is found alone."""
    total = 0j
    for side, limits in ((UP, (-np.inf, top)), (DOWN, (bottom, np.inf))):
        if (rest := _Remainder.of(stack, *limits)).faces.size:
            ranked = sorted(
                radiators, key=lambda radiator: (abs(radiator.endless), _gap(rest, radiator).item())
            )
            k = rest.k[rest.first if side == UP else rest.last, :, None]
            total += _reaction(dataclasses.replace(rest, feed_height=ranked[0].height), ranked, k)
    return total


def distant_field(
    stack: Stack, radiators: Sequence[Radiator], bottom: float, top: float, places: Places
) -> Fields:
    """The echo at points between `bottom` and `top`, at one frequency.

    It is smooth even among the radiators.
    """
    rest, regions = _Remainder.of(stack, bottom, top), stack.region(places.z)
    values, error = np.zeros((3, 1, places.z.size), complex), np.zeros((1, places.z.size))
    for radiator, region in itertools.product(
        radiators, np.unique(regions).tolist() if rest.faces.size else ()
    ):
        if region < len(stack.permittivity):
            here = regions == region
            ways, rho = _gap(rest, radiator) + np.abs(rest.faces - places.z[here, None]), places.rho[here]
            reach = Reach(ways.min(), 0, rho.min(), rho.max(), ways.max() + 2 * radiator.extent)
            found = Integral(rest.about(radiator.height), radiator, region, reach).at(places.at(here))
            values[..., here] += found.values
            error[:, here] += found.error
    return Fields(values, error)
