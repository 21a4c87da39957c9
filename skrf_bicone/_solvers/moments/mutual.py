"""The reaction between the macro basis functions of antennas that stand apart.

It is Mᵀ·G·M between their skeletons, with whole kernels, so that a faint coupling keeps its own digits. Like
antennas share their skeletons, and each two skeletons share one table over the range.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._arrays import EPS0, MU0, Complexes, Reals, slices
from ..._errors import check_stop
from ..._waves.green import PLAIN, QQ, QZ, TT, ZQ, ZZ, Contour, Media, Request, closed_forms
from ..._waves.layers import Stack
from .kernels import checked_table
from .macro import Skeleton
from .sheets.fill import TERMS

_VALUES = 400_000  # pairs of nodes times frequencies, at a time
_FAINT = 1e-12  # of the largest moment; a part that is smaller is only rounding
_MOST_DIGITS = 7


def kernel_level(level: int, size: float, distance: float, k: Complexes) -> int:
    """The digits that the kernels need for a reaction of that `level`, between metal of a `size`.

    The charges take a second difference of the kernel across the two antennas. And far along the ground, the
    direct wave and its reflection all but cancel.
    """
    radians = float(np.abs(k).min(axis=0).min())
    difference = max(min(distance / size, 1 / (radians * size)), 1) ** 2
    grazing = max(float(np.abs(k).min(axis=0).max()) * distance / 30, 1)
    return min(level + math.floor(math.log10(difference * grazing)), _MOST_DIGITS)


def reactions(
    here: Skeleton, there: Skeleton, offsets: Reals, stack: Stack, level: int
) -> Iterator[tuple[slice, Complexes]]:
    """For `there` at each of the level `offsets` (pairs, 2) from `here`.

    It gives some of the pairs at a time, as (frequencies, pairs, shapes here, shapes there).
    """
    s, size = 2j * np.pi * stack.frequency, float(np.hypot(*offsets.T).max())
    media, layered = Media.of(stack, size), np.isfinite(stack.bounds).any()
    has = [
        np.abs(ends.moments).max(axis=(1, 2)) > _FAINT * np.abs(ends.moments[:3]).max()
        for ends in (here, there)
    ]
    terms = [(i, j, kernel) for i, j, kernel in TERMS if has[0][i] and has[1][j] and (layered or i == j)]
    kernels = sorted({kernel for _, _, kernel in terms})
    factors = {TT: s * MU0, ZZ: s * MU0, QQ: 1 / (s * EPS0), QZ: -s * MU0, ZQ: -s * MU0}
    steps = (there.place[:, :2] - here.place[:, None, :2]).reshape(-1, 2) @ [1, 1j]
    z_there, z_here = (grid.ravel() for grid in np.meshgrid(there.place[:, 2], here.place[:, 2]))

    def request(rho: Reals, copies: int) -> Request:
        heights = np.tile(z_there, copies), np.tile(z_here, copies)
        return Request(there.region, here.region, rho, *heights, tuple((kernel, PLAIN) for kernel in kernels))

    if layered:
        apart, reach = np.hypot(*offsets.T), np.abs(steps).max()
        span = request(np.array([max(apart.min() - reach, 0), apart.max() + reach]), 1)
        legs = [np.sum(span.legs(media, *way), axis=0) for way in media.ways(there.region, here.region)]
        regions = range(min(here.region, there.region), max(here.region, there.region) + 1)
        contour = Contour(media, level, regions, span.rho[1], (np.min(legs), np.max(legs)), np.inf)
        table = checked_table(contour, span, (False, True), whole=True)
        filled = table.filled(contour.waves(stack))
    for some in slices(len(offsets), _VALUES // (steps.size * s.size)):
        check_stop()
        rho = np.abs((offsets[some] @ [1, 1j])[:, None] + steps)
        points = request(rho.ravel(), len(rho))
        values = closed_forms(stack, media, points, False)
        if layered:
            values += table.read(filled, table.reader(points))
        values = values.reshape(len(rho), len(here.place), len(there.place), len(kernels), -1)
        total: Complexes = np.zeros(
            (s.size, len(rho), here.moments.shape[2], there.moments.shape[2]), complex
        )
        for i, j, kernel in terms:
            own = np.moveaxis(values[:, :, :, kernels.index(kernel)] * factors[kernel], -1, 0)
            total += here.moments[i].T @ (np.ascontiguousarray(own) @ there.moments[j])
        yield some, total
