"""What the fills of wires and of sheets share: the direct wave less its 1/R, and the layers' tables."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..._arrays import MU0, Complexes, Reals, slices
from ..._errors import TooLargeError
from ..._waves.green import Contour, Media, Request
from ..._waves.layers import Stack
from ..._waves.tables import KernelTable
from ..wires.tube import dynamic_part

_MOST_WEIGHTS = 4e8  # in one table, which then takes about a minute
# Single precision is several times faster. It serves up to this level, unless the antenna is so small in
# radians that its resistance is a tiny remainder of the kernel.
_SINGLE_LEVEL, _SMALL_RADIANS = 3, 0.2
_CACHED_BLOCK = 150  # rows of a square block of one matrix that stays in the processor's cache


def is_tiny(media: Media, size: float) -> bool:
    """Whether the kernel's constant term, −jk/4π, is taken apart.

    In one medium it acts only on the net moment.

    A small loop's resistance, or that of a small wire over metal, would be lost in that term's rounding.
    """
    return len(media.largest) == 1 and media.largest[0] * size < _SMALL_RADIANS


def constant_term(stack: Stack, here: Reals, there: Reals) -> Complexes:
    """What `is_tiny` takes apart, as (frequencies, unknowns, unknowns), from ∫J of each as (3, unknowns).

    An image in metal doubles the upright part of the moment, and cancels the rest.
    """
    shares = np.array([[0], [0], [2]]) if np.isfinite(stack.bounds[-1]) else 1
    return (stack.frequency * MU0 * stack.k[0] / 2)[:, None, None] * ((shares * here).T @ there)


def _less_static(k: Complexes, distance: Reals, single: bool) -> Complexes:
    """(exp(−jkR) − 1)/4πR, as (points, frequencies), with no cancellation where kR is small."""
    kind: Any = np.float32 if single else np.float64
    r = distance.astype(kind)
    phase, scale = k.real.astype(kind) * r, 1 / (kind(4 * np.pi) * r)
    wave = np.empty(phase.shape, np.result_type(kind, np.complex64))
    wave.real, wave.imag = np.sin(phase / 2) ** 2 * (-2 * scale), np.sin(phase) * -scale
    if k.imag.any():
        decay = np.expm1(k.imag.astype(kind) * r)
        wave += decay * (wave + scale)
    return wave


def _without_constant(k: Complexes, distance: Reals) -> Complexes:
    return dynamic_part(k, distance) / (4 * np.pi)


def in_single_precision(media: Media, size: float, level: float) -> bool:
    """Whether seven digits of a smooth kernel are enough, for metal of that `size`.

    Its resistance is about (k·size)² of the smooth part, so with a digit fewer it may be much smaller.
    """
    least = _SMALL_RADIANS if level == _SINGLE_LEVEL else _SMALL_RADIANS / 4
    return level <= _SINGLE_LEVEL and media.smallest * size >= least


def direct_kernel(media: Media, size: float, level: float) -> Callable[[Complexes, Reals], Complexes]:
    """The smooth part of the direct wave, from wavenumbers and distances, for metal of that `size`."""
    if is_tiny(media, size):
        return _without_constant
    return functools.partial(_less_static, single=in_single_precision(media, size, level))


def checked_table(
    contour: Contour, span: Request, few: tuple[bool, bool], whole: bool = False
) -> KernelTable:
    """`few` says whether the span holds all the ranges, and all the heights, that will be read."""
    table = KernelTable(contour, span, few, whole)
    if table.cost > _MOST_WEIGHTS:
        raise TooLargeError(
            f"antenna: its metal spans {span.rho.max():.3g} m, which is too many wavelengths over this "
            "ground; lower the frequency, or give the ground its real loss"
        )
    return table


def moments_times(moments: sparse.csr_array, values: Complexes) -> Complexes:
    """momentsᵀ·values, over the first axis of both."""
    flat = np.ascontiguousarray(values).reshape(len(values), -1).view(float)
    return (moments.T @ flat).view(complex).reshape(-1, *values.shape[1:])


def add_transposes(halves: Complexes, whole: Complexes) -> None:
    """Put each frequency's half plus its transpose in `whole`, by blocks that stay in the cache."""
    size, _, count = halves.shape
    for rows, columns in itertools.combinations_with_replacement(
        slices(size, int(_CACHED_BLOCK / count**0.5)), 2
    ):
        both = np.moveaxis(halves[rows, columns] + halves[columns, rows].swapaxes(0, 1), -1, 0)
        whole[:, rows, columns], whole[:, columns, rows] = both, both.mT
