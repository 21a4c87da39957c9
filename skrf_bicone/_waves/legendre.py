"""The angular functions of TM waves: Π_n(w) = √((2n+1)/(2n(n+1))) √(1−w²) P_n′(w)."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.legendre import legvander

from .._arrays import Array, Complexes, Numbers, Reals
from .riccati import outgoing_steps


def _scaled(w: Numbers, first: Numbers, steps: Numbers) -> Iterator[Array]:
    """Π_n(w) times the running product of `steps`; `first` stands for √(1−w²).

    For n = 1, 2, …, each with the shape of w. It is the three-term recurrence of the normalised P_n¹,
    which is stable upward for any complex w.
    """
    before, value = np.zeros_like(first), np.sqrt(0.75) * first * steps[0]
    yield value
    previous_gain = 1.0
    for n in range(2, len(steps) + 1):
        gain = np.sqrt((4 * n * n - 1) / (n * n - 1))
        after = w * value
        after -= (steps[n - 2] / previous_gain) * before
        after *= gain * steps[n - 1]
        before, value = value, after
        previous_gain = gain
        yield value


def theta_functions(count: int, theta: Reals) -> Reals:
    """Θ_n = Π_n(cos θ)/√(2π), as (angles, count). They are orthonormal over the sphere."""
    sine = np.sin(np.minimum(theta, np.pi - theta)) / np.sqrt(2 * np.pi)
    return np.array(list(_scaled(np.cos(theta), sine, np.ones(count)))).T


def theta_potentials(count: int, theta: Reals) -> Reals:
    """T_n with dT_n/dθ = Θ_n."""
    n = np.arange(1, count + 1)
    return -np.sqrt((2 * n + 1) / (4 * np.pi * n * (n + 1))) * legvander(np.cos(theta), count)[:, 1:]


def plane_wave_terms(
    count: int, k: Complexes, radius: float, lam: Complexes, u: Complexes
) -> Iterator[Array]:
    """jⁿ Π_n(u/jk) exp(−u·radius)/Ĥ_n(k·radius), for n = 1 to `count`.

    Each factor overflows alone, so all are carried inside the recurrence.
    """
    first = (-1j / k) * lam * np.exp((1j * k - u) * radius)
    return _scaled(u * (-1j / k), first, 1j / outgoing_steps(count, k * radius))
