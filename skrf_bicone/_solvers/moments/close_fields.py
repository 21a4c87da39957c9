"""The field among the metal, from the same kernels as the matrix.

    E = −jωμ0·A + ∇(q′·G_qq/(jωε0) − jωμ0·J_z′·G_qz),    H = ∇×A,    A = J_t′·G_tt + ẑ·(J_z′·G_zz − q′·G_zq)

Here plane waves would need more azimuthal orders than the metal has samples. So would a few distant points
of a very long wire.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from ..._arrays import EPS0, ETA0, MU0, Complexes, Integers, Reals, slices
from ..._fields.radiator import Fields, Places, strength
from ..._waves.green import ACROSS, PLAIN, QQ, QZ, TT, UPWARD, ZQ, ZZ, Contour, Media, Request, closed_forms
from ..._waves.layers import Stack
from ..._waves.pairwise import Pairwise
from ..._waves.tables import KernelTable
from .elements import Elements

_KINDS = (
    *((TT, done) for done in (PLAIN, ACROSS, UPWARD)),
    *((kernel, done) for kernel in (ZZ, ZQ) for done in (PLAIN, ACROSS)),
    *((kernel, done) for kernel in (QQ, QZ) for done in (ACROSS, UPWARD)),
)
_SAMPLES, _VALUES = 40_000, 120_000  # pairs of a point and a node at a time, and those times frequencies
_UNEVEN = 0.2  # times (radius/distance)²: a wire's field is taken as that of its axis
_TABLE_DIGITS = 2.5  # beyond its level, which a table keeps of the static terms that it takes out
_MANY_GROUPS, _FEW_PAIRS = 24, 400  # as in `fill`: among so many, so few are integrated without a table


def _sums(
    kernels: Complexes, offset: Reals, direction: Reals, current: Complexes, charge: Complexes, s: Complexes
) -> Complexes:
    """E and H of each sample in x, y and z, as (samples, 6, solutions, frequencies).

    These are the module's formulas. `kernels` are (samples, `_KINDS`, frequencies), and s is jω. A kernel's
    slope `ACROSS` is ∂G/∂ρ over ρ, so the `offset`'s x and y turn it into the level gradient.
    """
    tt, tt_across, tt_up, zz, zz_across, zq, zq_across, qq_across, qq_up, qz_across, qz_up = kernels.swapaxes(
        0, 1
    )[:, :, None]
    (x, y, _), (t_x, t_y, t_z) = offset.T[..., None, None], direction.T[..., None, None]
    rising, flat, z = current * t_z, current * tt * (-s * MU0), s * MU0
    across = charge * (qq_across / (s * EPS0)) - rising * (z * qz_across)
    curl = rising * zz_across - charge * zq_across
    shear = current * tt_up
    e_z = charge * (qq_up / (s * EPS0) + z * zq) - rising * (z * (qz_up + zz))
    h = [y * curl - t_y * shear, t_x * shear - x * curl, (x * t_y - y * t_x) * current * tt_across]
    return np.stack([t_x * flat + x * across, t_y * flat + y * across, e_z, *h], axis=1)


def _tabled(media: Media, level: int, request: Request, whole: bool) -> Callable[[Stack], Complexes]:
    """What gives the request's kernels as (pairs, kinds, frequencies), with the direct wave.

    Where no wave comes back from an interface, the closed forms are all of it.
    """
    if not (legs := [np.sum(request.legs(media, *way), axis=0) for way in media.ways(*request[:2])]):
        return lambda stack: closed_forms(stack, media, request)
    span = range(min(request[:2]), max(request[:2]) + 1)
    contour = Contour(media, level, span, request.rho.max(), (np.min(legs), np.max(legs)), np.inf)
    reader = (table := KernelTable(contour, request, whole=whole)).reader(request)
    return lambda stack: (
        closed_forms(stack, media, request, not whole)
        + table.read(table.filled(contour.waves(stack)), reader)
    )


def _kernels(
    media: Media, level: int, regions: Integers, places: Reals, classes: Integers, whole: bool
) -> Iterator[tuple[Integers, Callable[[Stack], Complexes]]]:
    """Groups of pairs, each with what gives its `_KINDS` as (pairs, kinds, frequencies).

    `regions` are the sources' and the points', as (2, pairs), and `places` are ρ and their two heights.
    """
    labels, place, sizes = np.unique(classes, return_inverse=True, return_counts=True)
    alone = (sizes[place] < _FEW_PAIRS) & (np.abs(regions[0] - regions[1]) > 1) & (labels.size > _MANY_GROUPS)
    for group in (np.flatnonzero((classes == label) & ~alone) for label in labels):
        if not group.size:
            continue
        request = Request._make([*regions[:, group[0]].tolist(), *places[:, group], _KINDS])
        yield group, _tabled(media, level, request, whole)
    if (group := np.flatnonzero(alone)).size:
        (rho, z_source, z), span = places[:, group], range(regions.min(), regions.max() + 1)
        travel = np.abs(z - z_source)
        contour = Contour(media, level, span, rho.max(), (travel.min(), 2 * travel.max()), np.inf)
        integrals = Pairwise(contour, (regions[0, group], regions[1, group]), (rho, z_source, z), _KINDS)
        yield group, lambda stack: integrals.values(contour.waves(stack))


def summed_fields(
    elements: Elements, stack: Stack, solutions: Complexes, xyz: Reals, level: int, whole: bool
) -> tuple[Complexes, Reals, Reals]:
    """E and H in x, y and z, as (points, 6, solutions, frequencies), by kernels of this `level`.

    With them come the size of the static terms in E, as (points, frequencies), and each point's distance from
    the metal over its thickness. Unless the kernels are `whole`, their error is a share of that size.

    Points are taken in order of height, a batch at a time, so that each batch's tables span little.
    """
    regions, media, s = stack.region(xyz[:, 2]), elements.media, 2j * np.pi * stack.frequency
    found, clearance = np.zeros((len(xyz), 6, *solutions.shape[1:]), complex), np.zeros(len(xyz))
    (near_rule, per_point), order = elements.near_rule(), np.argsort(xyz[:, 2], kind="stable")
    order, static = order[regions[order] < len(stack.permittivity)], np.zeros((len(xyz), s.size))
    for chosen in (order[some] for some in slices(order.size, _SAMPLES // per_point)):
        point, samples, clearance[chosen] = near_rule(xyz[chosen])
        point = chosen[point]
        offset, both = xyz[point] - samples.place, np.array([samples.region, regions[point]])
        rho = np.maximum(np.hypot(*offset.T[:2]), 1e-3 * elements.metal.thickness[0])
        classes = (both[1] * len(media.bounds) + both[0]) * 2 + (samples.direction[:, 2] == 0)
        places = np.array([rho, samples.place[:, 2], xyz[point, 2]])
        for group, kernels in _kernels(media, level, both, places, classes, whole):
            sources, r = samples.at(group), np.hypot(rho[group], offset[group, 2])[:, None]
            layout = np.ones(group.size), point[group], np.arange(group.size + 1)
            gather = sparse.csc_array(layout, shape=(len(xyz), group.size))
            for rows in slices(s.size, _VALUES // max(group.size, _FEW_PAIRS * 4)):
                flat = solutions[..., rows].reshape(len(solutions), -1)
                current, charge = (
                    (moments @ flat).reshape(group.size, 2, -1)
                    for moments in (sources.current, sources.charge)
                )
                sums = _sums(
                    kernels(stack.at(rows)), offset[group], sources.direction, current, charge, s[rows]
                )
                found[..., rows] += (gather @ sums.reshape(group.size, -1)).reshape(-1, *sums.shape[1:])
                densest = np.abs(stack.permittivity[:, rows])[both[:, group]].max(axis=0)
                sizes = np.abs(s[rows] * MU0 * current[:, 0]) + np.abs(charge[:, 0] / (s[rows] * EPS0)) / (
                    densest * r
                )
                static[:, rows] += gather @ (sizes / (4 * np.pi * r))
    return found, static, clearance


def close_fields(elements: Elements, stack: Stack, solutions: Complexes, places: Places) -> Fields:
    """From `solutions` as (unknowns, 2, frequencies): the answer, and a coarser one that gives its error.

    A field that is faint beside the static terms, as deep in the sea, is found again without them. Two levels
    of those kernels then give their own error.
    """
    level, regions = elements.level, np.minimum(stack.region(places.z), len(stack.permittivity) - 1)
    eta = ETA0 / np.sqrt(stack.permittivity[regions].T)

    def both(found: Complexes, where: Places) -> list[Complexes]:
        return [where.cylindrical(fields[:3], fields[3:]) for fields in found.transpose(2, 1, 3, 0)]

    found, static, clearance = summed_fields(elements, stack, solutions, places.xyz.T, level + 1, False)
    fine, coarse = both(found, places)
    error = static.T * 10.0 ** -(level + 1 + _TABLE_DIGITS) * (not stack.unbounded)
    if (faint := (error > 10.0**-level * strength(fine, eta)).any(axis=0) & (clearance > 1)).any():
        (rough, _), (fine[..., faint], coarse[..., faint]) = (
            both(
                summed_fields(elements, stack, solutions, places.at(faint).xyz.T, kernel_level, True)[0],
                places.at(faint),
            )
            for kernel_level in (level + 2, level + 3)
        )
        error[:, faint] = strength(fine[..., faint] - rough, eta[:, faint])
    error += strength(fine - coarse, eta) + _UNEVEN * strength(fine, eta) / np.maximum(clearance, 1) ** 2
    return Fields(np.where(clearance < 1, np.nan, fine), error)
