"""Vector spherical harmonics of every order m, and their rotation (docs/theory.md, "Any orientation").

With P̄ = P̄_n^m(cos θ) and ∫P̄² sin θ dθ = 1, let τ = P̄′/√(n(n+1)) and π = m·P̄/(sin θ·√(n(n+1))). An antenna
that leans in the xz-plane has only these waves, each over √π, or over √(2π) for m = 0:

    TM: θ̂·τ·cos mφ − φ̂·π·sin mφ        TE: −θ̂·π·cos mφ + φ̂·τ·sin mφ

That is the even family. Any other antenna has the odd family too, with mφ − π/2 in place of mφ.
"""

import functools
from collections.abc import Iterator

import numpy as np
import scipy.linalg

from .._arrays import Array, Complexes, Integers, Numbers, Reals
from .riccati import outgoing_steps


def norms(orders: Integers) -> Reals:
    """Of cos mφ around the circle."""
    return np.sqrt(np.where(orders == 0, 2 * np.pi, np.pi))


def angular_terms(
    orders: Integers, cosine: Numbers, sine: Numbers, first: Numbers, steps: Numbers
) -> Iterator[tuple[Array, Array]]:
    """τ and π for n = 1, 2, ..., as (the increasing `orders` up to n, *cosine.shape).

    Each is multiplied by `first` and by the running product of `steps`. The recurrence is on P̄/sin θ, which
    is regular at the poles; m = 0 takes its τ from that of m = 1.
    """
    m = np.maximum(orders, 1).reshape(-1, *[1] * cosine.ndim)
    before, value = np.zeros((2, orders.size, *cosine.shape), np.result_type(cosine, first, steps))
    diagonal = np.sqrt(0.75) * first
    for n, step in enumerate(steps, 1):
        old, live = np.searchsorted(m.ravel(), [n, n + 1])
        diagonal = diagonal * step * (np.sqrt(1 + 0.5 / n) * sine if n > 1 else 1)
        gain = np.sqrt((4 * n * n - 1) / (n * n - m[:old] ** 2))
        # `before` carries this step too, and the next recurrence's factor 1/gain.
        value[:old] *= step
        after = (cosine * value[:old] - before[:old] * step) * gain
        np.divide(value[:old], gain, out=before[:old])
        value[:old], value[old:live] = after, diagonal
        root = np.sqrt(n * (n + 1))
        tau = (n / root * cosine) * value[:live] - (2 * n + 1) / root * before[:live]
        pi = value[:live] * (orders[:live].reshape(m[:live].shape) / root)
        if orders[0] == 0:
            tau[0] = -sine * value[0]
        yield tau, pi


def wave_shapes(count: int, top: int, families: int, theta: Reals, phi: Reals) -> Iterator[Reals]:
    """For n = 1 to `count`, the waves up to order `top` as (TM and TE, 3, families, m from 0, points).

    The three are the θ part, √(n(n+1)) times the scalar harmonic, and the φ part.
    """
    m, cosine, sine = np.arange(max(top, 1) + 1), np.cos(theta), np.sin(theta)
    cos, sin = (function(np.outer(m, phi)) / norms(m)[:, None] for function in (np.cos, np.sin))
    cos, sin = np.array([cos, sin][:families]), np.array([sin, -cos][:families])
    for n, (tau, pi) in enumerate(angular_terms(m, cosine, sine, np.ones(theta.size), np.ones(count)), 1):
        c, s, degree = cos[:, : n + 1], sin[:, : n + 1], n * (n + 1)
        scalar = degree * sine * pi / np.maximum(m[: n + 1, None], 1)
        scalar[0] = np.sqrt(degree) * (tau[1] + cosine * pi[1])
        yield np.array([[tau * c, scalar * c, -pi * s], [-pi * c, -scalar * s, tau * s]])[..., : top + 1, :]


def plane_wave_harmonics(
    count: int, k: Complexes, radius: float, lam: Complexes, u: Complexes
) -> Iterator[tuple[Array, Array]]:
    """jⁿ·(τ, π)·exp(−u·radius)/Ĥ_n(k·radius) at cos θ = u/jk, for m = 0 to n and n = 1 to `count`."""
    first, steps = -1j * np.exp((1j * k - u) * radius), 1j / outgoing_steps(count, k * radius)
    return angular_terms(np.arange(count + 1), u * (-1j / k), lam / k, first, steps)


def order_shapes(m: int, count: int, theta: Reals) -> Reals:
    """The waves of one order m ≥ 1, as (TM and TE, 3, angles, n from 1); 0 where n < m.

    The three are the θ part, a potential, and the φ part, without their factors of cos mφ and sin mφ. Over
    n(n+1), the potential is a TM wave's −div and a TE wave's curl.
    """
    tau, pi = np.zeros((2, theta.size, count))
    terms = angular_terms(np.array([m]), np.cos(theta), np.sin(theta), np.ones(theta.size), np.ones(count))
    for index, (one, other) in enumerate(terms):
        if one.size:
            tau[:, index], pi[:, index] = one[0], other[0]
    potential = pi * np.sin(theta)[:, None] / m
    return np.array([[tau, potential, -pi], [-pi, -potential, tau]]) / np.sqrt(np.pi)


@functools.lru_cache(4)
def rotations(count: int, tilt: float) -> Reals:
    """D, as (TM and TE, n from 1, m′, m): a wave of order m, leant by `tilt` toward +x, is Σ D·(order m′).

    The waves turn as their scalar harmonics do, which go as cos mφ for TM and as sin mφ for TE.

    Each degree's matrix is the exponential of the generator of turns about y, whose entries are the ladder
    operator's √((n − m)(n + m + 1))/2.
    """
    matrices = np.zeros((2, count, count + 1, count + 1))
    for n in range(1, count + 1):
        m = np.arange(n)
        raising = np.diag(np.sqrt((n - m) * (n + m + 1) * np.where(m, 0.25, 0.5)), -1)
        for first in (0, 1):
            generator = (raising - raising.T)[first:, first:]
            matrices[first, n - 1, first : n + 1, first : n + 1] = scipy.linalg.expm(tilt * generator)
    return matrices
