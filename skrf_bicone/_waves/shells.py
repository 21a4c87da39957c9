"""Spherical waves through concentric shells, both ways (docs/moments.md, "Metal in a capsule").

A wave has a radial function F(kr). r·E along the sphere is F′ for TM and F for TE. At a radius R, an outgoing
wave's amplitude multiplies Ĥ(kr)/Ĥ(kR), and a regular wave's Ĵ(kr)·Ĥ(kR), so that neither can overflow.
`sphere` has the same shells as the cones see them, through an aperture.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Complexes, Reals
from . import riccati


def outgoing_profile(count: int, k: Complexes, radius: float, r: Reals) -> tuple[Complexes, Complexes]:
    """Ĥ_n(kr)/Ĥ_n(k·radius) and kr·Ĥ_n′/Ĥ_n, as (rows, points, n from 1), for a column `k`."""
    steps, reference = (
        np.moveaxis(riccati.outgoing_steps(count, k * distance), 0, -1) for distance in (r, radius)
    )
    ratio = np.exp(-1j * k * (r - radius))[..., None] * np.cumprod(steps / reference, axis=-1)
    return ratio, (k * r)[..., None] / steps - np.arange(1, count + 1, dtype=complex)


def regular_profile(count: int, k: Complexes, radius: float, r: Reals) -> tuple[Complexes, Complexes]:
    """Ĵ_n(kr)·Ĥ_n(k·radius) and kr·Ĵ_n′/Ĵ_n, likewise. By the Wronskian, ĴĤ = j/(Ĵ′/Ĵ − Ĥ′/Ĥ)."""
    x, n = k * r, np.arange(1.0, count + 1)
    steps, reference = (
        np.moveaxis(riccati.outgoing_steps(count, argument), 0, -1) for argument in (x, k * radius)
    )
    fall = np.exp(-1j * k * (radius - r))[..., None] * np.cumprod(reference / steps, axis=-1)
    slope = riccati.regular(n, x.ravel()).slope.reshape(fall.shape)
    return 1j * x[..., None] * fall / (slope - x[..., None] / steps + n), slope


class Waves(NamedTuple):
    """The `outgoing` and `regular` amplitudes on one side of a sphere."""

    outgoing: Complexes
    regular: Complexes


def tangential(count: int, k: Complexes, radius: float) -> Waves:
    """What is continuous across a sphere, for each unit wave: (2, rows, TM and TE, n from 1).

    That is r·E and ωμ·r·H, less a factor of ±j. They are F′ and kF for TM, and F and kF′ for TE.
    """
    k, pairs = k[:, None], []
    for profile in (outgoing_profile, regular_profile):
        value, slope = (array[:, 0] for array in profile(count, k, radius, np.array([radius])))
        steep = value * slope / radius
        pairs.append(np.array([[steep / k, value], [k * value, steep]]).swapaxes(1, 2))
    return Waves(*pairs)


def _cross(one: Complexes, other: Complexes) -> Complexes:
    return one[0] * other[1] - one[1] * other[0]


def passage(count: int, k: Complexes, radii: tuple[float, ...]) -> list[tuple[Waves, Waves]]:
    """The waves just inside and just outside each of the `radii`. `k` is (radii + 1, rows), from the centre.

    Each amplitude is (2, rows, TM and TE, n from 1): first for a unit outgoing wave within the first sphere,
    and then for a unit regular wave outside the last. Across a shell, both kinds change by Ĥ(kR₂)/Ĥ(kR₁).
    """
    across = [
        outgoing_profile(count, k[i + 1, :, None], radii[i], np.array([radii[i + 1]]))[0]
        for i in range(len(radii) - 1)
    ]
    # Inward: the regular wave outside a sphere is `back` times the outgoing one, plus `entered`.
    back, entered, found = np.zeros(1, complex), np.ones(1, complex), []
    for i in reversed(range(len(radii))):
        inner, outer = tangential(count, k[i], radii[i]), tangential(count, k[i + 1], radii[i])
        beyond = outer.outgoing + back * outer.regular
        mismatch = _cross(inner.regular, beyond)
        passed = _cross(inner.regular, inner.outgoing) / mismatch
        scattered = -entered * _cross(inner.regular, outer.regular) / mismatch
        returned = -_cross(inner.outgoing, beyond) / mismatch
        admitted = entered * _cross(outer.regular, outer.outgoing) / mismatch
        found.append((back, entered, passed, scattered, returned, admitted))
        if i:
            back, entered = across[i - 1] ** 2 * returned, across[i - 1] * admitted
    sent, lit = np.eye(2).reshape(2, 2, 1, 1, 1) + 0j
    waves = []
    for i, (back, entered, passed, scattered, returned, admitted) in enumerate(reversed(found)):
        leaving = passed * sent + scattered * lit
        within = Waves(sent + 0 * leaving, returned * sent + admitted * lit)
        waves.append((within, Waves(leaving, back * leaving + entered * lit)))
        sent = across[i] * leaving if i < len(across) else leaving
    return waves
