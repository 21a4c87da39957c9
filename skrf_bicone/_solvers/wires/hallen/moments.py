"""Double integrals of the tube's exact kernel, as a series whose terms do not depend on frequency.

With ⟨⟩ the average around the tube, 4πG = ⟨1/R⟩ − jk + ⟨d(R)⟩, where d = (exp(−jkR) − 1 + jkR)/R
is entire and is expanded in Chebyshev polynomials of R. The kink that ⟨R⟩ gives it is added exactly.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebval
from numpy.polynomial.legendre import legvander
from scipy import special

from ...._arrays import Complexes, Integers, Reals
from ...._waves.band import chebyshev_series
from ...._waves.quadrature import composite, gauss
from ..tube import dynamic_part
from .basis import WireBasis, WirePlan

_BATCH = 3000  # points whose series stay in the processor's cache
_TABLE_STEP, _TABLE_NODES = 0.25, 11  # the nearest singularity is π/2 away, so these give 14 digits
_SHRINK = 0.2  # of each panel toward a logarithmic singularity, where this is near the best ratio
_NODES_PER_DIGIT = 0.8  # around a fat tube, by Gauss's rule
_SMALL_PARAMETER = 5e-4  # the elliptic series' next term is then under 1e-14


class Kernel:
    """4πG + jk as Σ weights[f, t]·terms[t](separation), for every wavenumber up to the plan's."""

    def __init__(self, plan: WirePlan) -> None:
        """Choose `count` Chebyshev terms, and the `chords` and `shares` of the average around the tube."""
        self.radius, self.longest = plan.radius, 2 * math.hypot(plan.half_length, plan.radius)
        phase, girth = plan.wavenumber * self.longest / 2, plan.wavenumber * plan.radius
        orders = np.arange(int(phase) + 3, int(phase) + 60)
        self.count = int(orders[np.argmax(np.abs(special.jv(orders, phase)) < 10.0 ** -(plan.level + 1))])
        around = math.ceil((girth**4 * 10.0**plan.level / 3) ** 0.2 + 1.5 * girth)
        angle, self.shares = (np.arange(around) + 0.5) / around, np.full(around, 1 / around)
        # On a fat tube Gauss nodes do better, since they crowd where the chord vanishes.
        if around > (enough := int(_NODES_PER_DIGIT * plan.level + 2 * girth) + 3):
            angle, self.shares = composite(np.array([0.0, 1.0]), enough)
        self.chords = 2 * plan.radius * np.sin(angle * np.pi / 2)

    def terms(self, separation: Reals) -> Iterator[Reals]:
        """`count` + 2 real functions of the separation along the axis: ⟨1/R⟩, the kink of ⟨R⟩, then d's.

        Each array may be overwritten once the next is asked for.
        """
        r = np.sqrt(separation**2 + self.chords[:, None] ** 2)
        yield from self._static_terms(separation, r)
        yield from self._dynamic_terms(separation, r)

    def _static_terms(self, separation: Reals, r: Reals) -> Iterator[Reals]:
        """From 2K(m)/π and 2E(m)/π, which are short series beyond about a hundred radii."""
        longest = np.sqrt(separation**2 + 4 * self.radius**2)
        m = (2 * self.radius / longest) ** 2
        near = np.flatnonzero(m > _SMALL_PARAMETER)
        first = 1 + m * (1 / 4 + m * (9 / 64 + m * (25 / 256)))
        first[near] = 2 / np.pi * special.ellipkm1((separation[near] / longest[near]) ** 2)
        yield np.divide(first, longest, out=first)
        second = 1 - m * (1 / 4 + m * (3 / 64 + m * (5 / 256)))
        second[near] = 2 / np.pi * special.ellipe(m[near])
        yield np.multiply(second, longest, out=second) - self.shares @ r

    def _dynamic_terms(self, separation: Reals, r: Reals) -> Iterator[Reals]:
        twice = 4 * r / self.longest - 2
        before: Reals = twice / 2
        value, scratch = np.ones_like(r), r
        for _ in range(self.count):
            yield value[0] if len(value) == 1 else self.shares @ value
            np.subtract(np.multiply(twice, value, out=scratch), before, out=before)
            before, value = value, before

    def weights(self, k: Complexes) -> Complexes:
        """(frequencies, terms)."""
        r = self.longest * (1 + chebpts1(self.count)) / 2
        chebyshev = chebyshev_series(dynamic_part(k, r[:, None])).T
        return np.column_stack([np.ones_like(k), -(k**2) / 2, chebyshev])


class SingleKernel(Kernel):
    """For one wavenumber, d's real and imaginary parts take the place of its whole series."""

    def __init__(self, plan: WirePlan, k: complex) -> None:
        super().__init__(plan)
        self.k, self.count = np.array(k), 2

    def _dynamic_terms(self, separation: Reals, r: Reals) -> Iterator[Reals]:
        """⟨d⟩ from a table in u = asinh(separation/shortest chord), in which it is smooth at every scale."""
        u = np.arcsinh(separation / self.chords.min())
        width = min(_TABLE_STEP, 1 / float(abs(self.k) * self.longest))  # and at most a radian of phase
        panel, x = np.divmod(u / width, 1)
        panel, x = panel.astype(np.intp), 2 * x - 1
        nodes = width * (np.arange(panel.max() + 1) + (chebpts1(_TABLE_NODES)[:, None] + 1) / 2)
        distance = np.hypot(self.chords.min() * np.sinh(nodes)[..., None], self.chords)
        series = chebyshev_series(dynamic_part(self.k, distance) @ self.shares)
        average = np.empty(u.size, complex)
        for start in range(0, u.size, _BATCH):
            part = slice(start, start + _BATCH)
            average[part] = chebval(x[part], series[:, panel[part]], tensor=False)
        yield from (average.real.copy(), average.imag.copy())

    def weights(self, k: Complexes) -> Complexes:
        return np.array([[1, -(self.k**2) / 2, 1, 1j]])


def _graded(smallest: float, count: int) -> tuple[Reals, Reals]:
    """A rule on (0, 1) for an integrand with a logarithm at 0, on panels that shrink down to `smallest`."""
    panels = max(1, math.ceil(math.log(smallest) / math.log(_SHRINK)))
    return composite(np.concatenate([[0], _SHRINK ** np.arange(panels, -1, -1.0)]), count)


def _self_rule(degree: int, smallest: float, count: int) -> tuple[Reals, Reals]:
    """Separations, in element widths, and the correlation of each pair of polynomials there.

    An element's double integral with itself depends on the kernel only through the separation t. So it is
    Σ kernel(t)·correlation(t), with the correlations as (separations, pairs).
    """
    t, weight = _graded(smallest, count)
    x, w = gauss(degree + 1)
    lower = (1 - t[:, None]) * (1 + x) - 1
    shifted = legvander(lower + 2 * t[:, None], degree).transpose(0, 2, 1) * w
    overlap = (shifted @ legvander(lower, degree)) * (2 * weight * (1 - t))[:, None, None]
    return t, (overlap + overlap.transpose(0, 2, 1)).reshape(t.size, -1)


def _corner_rule(degree: int, smallest: float, count: int) -> tuple[Reals, Reals, Reals]:
    """Duffy's rule for two elements that touch: distances from the joint in each, and weights.

    The square is cut along its diagonal, and each triangle is mapped so that the corner opens into a side.
    The Jacobian then cancels the kernel's singularity there.
    """
    t, t_weight = _graded(smallest, count)
    v, v_weight = composite(np.array([0.0, 1.0]), count)
    major, minor = np.repeat(t, count), np.outer(t, v).ravel()
    below, above = np.concatenate([major, minor]), np.concatenate([minor, major])
    weight = np.tile(4 * np.outer(t * t_weight, v_weight).ravel(), 2)
    products = legvander(1 - 2 * below, degree)[:, :, None] * legvander(2 * above - 1, degree)[:, None, :]
    return below, above, products.reshape(below.size, -1) * weight[:, None]


def _places(pairs: Sequence[tuple[Integers, Integers]], elements: int, size: int) -> Integers:
    """Where each entry of the direct and image matrices lies among the integrated blocks.

    The blocks come in this order: `pairs` of elements apart, then of an element and an image; each
    element with itself; and each with the one below it. The first two kinds are stored with the
    pair as the middle axis.
    """
    counts = np.cumsum([len(pairs[0][0]), len(pairs[1][0]), elements, elements])
    entries = np.arange(counts[-1] * size**2).reshape(-1, size, size)
    entries[: counts[1]] = entries[: counts[1]].reshape(size, -1, size).swapaxes(0, 1).copy()
    apart, mirrored, same, touching = np.split(entries, counts[:-1])
    every, places = np.arange(elements), np.empty((2, elements, size, elements, size), np.intp)
    for side, (i, j), blocks in (
        (0, pairs[0], apart),
        (1, pairs[1], mirrored),
        (0, (every, every), same),
        (0, (every[:-1], every[1:]), touching[1:]),
        (1, (every[:1], every[:1]), touching[:1]),
    ):
        places[side][j, :, i], places[side][i, :, j] = blocks.transpose(0, 2, 1), blocks
    return places.reshape(2, elements * size, -1)


def legendre_moments(plan: WirePlan, basis: WireBasis, kernel: Kernel) -> Reals:
    """∫∫ P_i P_j as (2, kernel terms, i, j), from one arm's elements to those of both arms.

    The first of the two is for a source that is even about the feed, and the second for an odd one.

    Elements that are apart take Gauss's rule, those that touch take `_corner_rule`, and each with itself
    `_self_rule`. All three sets of separations go through the kernel together.
    """
    degree, width, elements = basis.degree, 2 * basis.half, basis.half.size
    count, size = degree + 3, degree + 1
    tolerance, thinness = 10.0**-plan.level, min(1, plan.radius / width.max())
    t, on_self = _self_rule(degree, tolerance * thinness, count + 1)
    below, above, on_corner = _corner_rule(degree, max(3 * tolerance, math.sqrt(tolerance * thinness)), count)
    z = composite(basis.edges, count)[0].reshape(elements, count)
    # Both matrices are symmetric, so each pair of elements is integrated once.
    low, high = np.triu_indices(elements)
    pairs = [(low[keep], high[keep]) for keep in (high > low + 1, high > 0)]
    lower_width = np.concatenate([width[:1], width[:-1]])  # the first element touches its own image
    groups = (
        np.hstack([z[j] + sign * z[i].T[:, :, None] for sign, (i, j) in zip((-1, 1), pairs, strict=True)]),
        np.outer(width, t),
        np.outer(lower_width, below) + np.outer(width, above),
    )
    cuts = np.cumsum([group.size for group in groups[:-1]])
    x, w = gauss(count)
    on_nodes = legvander(x, degree) * w[:, None]
    used = np.flatnonzero(basis.used)
    places = _places(pairs, elements, size)[:, used[:, None], used]
    jacobian = np.outer(basis.half[used // size], basis.half[used // size])
    mirror = np.repeat((-1.0) ** np.arange(size), size)  # an image runs the other way
    moments = np.empty((2, kernel.count + 2, used.size, used.size))
    for index, term in enumerate(kernel.terms(np.concatenate([group.ravel() for group in groups]))):
        apart, same, touching = term[: cuts[0]], term[cuts[0] : cuts[1]], term[cuts[1] :]
        apart = (on_nodes.T @ apart.reshape(count, -1)).reshape(-1, count) @ on_nodes
        same, touching = same.reshape(elements, -1) @ on_self, touching.reshape(elements, -1) @ on_corner
        touching[0] *= mirror
        blocks = np.concatenate([apart.ravel(), same.ravel(), touching.ravel()])
        direct, image = blocks.take(places) * jacobian
        np.add(direct, image, out=moments[0, index])
        np.subtract(direct, image, out=moments[1, index])
    return moments
