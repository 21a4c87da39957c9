"""The reaction ∫E·J between two radiators in one medium, through the wave that meets no interface.

A plane wave must cross from one to the other, so the waves are summed about an axis that separates them:
the line through their centres, or for cylinders side by side, the horizontal.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._arrays import Complexes, Reals, slices
from .._errors import UnsupportedError
from .._waves.axial import fine_nodes, level_edges, radial, sampled
from .._waves.quadrature import EPS
from .radiator import Radiator

CROSSED = 1e-5
"""A `match` of −100 dB.

Below it two antennas are cross-polarised, and what is left is their solvers' own error.
"""
_NEPERS = 30.0
_MAX_RADIANS = 5e6
_RULE_NEPERS = (21.0, 15.0)  # what the rule and its check aim for: 1e-9 and 3e-7
_MOST_DEPTHS, _MOST_TURNS = 96, 160  # beyond these the weights underflow, or the cost serves no purpose
_BATCH = 20_000  # directions times orders

_laguerre = functools.cache(special.roots_laguerre)


class Reaction(NamedTuple):
    """∫E·J and its absolute `error`, as (rows, distances).

    `match` is the share of the waves that the two antennas' symmetry leaves uncancelled. It is about 1 for
    like polarisations, and only rounding for crossed ones.
    """

    value: Complexes
    error: Reals
    match: Reals

    @classmethod
    def zeros(cls, rows: int, distances: int) -> "Reaction":
        return cls(np.zeros((rows, distances), complex), *np.zeros((2, rows, distances)))

    def add(self, columns: Any, more: "Reaction") -> None:
        """Another way between the antennas, at some of the distances."""
        self.value[:, columns] += more.value
        self.error[:, columns] += more.error
        self.match[:, columns] = np.maximum(self.match[:, columns], more.match)


def _counts(size: float, closeness: Reals, nepers: float) -> tuple[Reals, Reals]:
    """Nodes in t and around the axis, for radiators of joint size |k|·r, at r/R = `closeness`.

    Each must follow the near field, which converges as a power of r/R, and the phase √(kr·r/R) that the
    rim of the first Fresnel zone has across the radiators.
    """
    closeness = np.maximum(closeness, 1e-9)
    fresnel = np.sqrt(size * closeness)
    depths = nepers / (2 * np.log(2 / closeness - 1)) + fresnel * (0.1 * nepers + 0.3 * fresnel) + 1.5
    turns = nepers / -np.log(closeness) + (0.3 * nepers + 0.7 * fresnel) * fresnel + 4
    return np.minimum(depths, _MOST_DEPTHS * nepers / _RULE_NEPERS[0]), np.minimum(
        turns, _MOST_TURNS * nepers / _RULE_NEPERS[0]
    )


def along_line(sender: Radiator, receiver: Radiator, distance: Reals) -> Reaction:
    """For radiators whose spheres are apart.

    With the polar axis through both centres, R apart, it is −(2/jωμ)∬ F₁(k̂)·F₂(−k̂)·exp(−uR) du dψ along
    u = jk + t, where F is `Radiator.pattern`. That suits Laguerre's rule in t and even steps in ψ.
    """
    rise = receiver.height - sender.height
    apart, joint = np.hypot(distance, rise), sender.radius + receiver.radius
    size, mirrored = float(np.abs(sender.k).max()) * joint, sender.upright and receiver.upright
    value = np.empty((sender.k.size, distance.size), complex)
    error, match = np.empty((2, *value.shape))
    decade = np.floor(np.log10(np.maximum(apart / max(joint, 1e-300) - 1, 1e-9)))
    for group in (np.flatnonzero(decade == number) for number in np.unique(decade)):
        rules = []
        for nepers in _RULE_NEPERS:
            depths, turns = (int(count) for count in _counts(size, joint / apart[group].min(), nepers))
            (t, weight), turns = _laguerre(depths), (turns + 1) // 2 if mirrored else turns
            psi = (np.arange(turns) + 0.5) * (np.pi if mirrored else 2 * np.pi) / turns
            rules.append(
                [np.repeat(t, turns), np.tile(psi, depths), np.repeat(weight, turns) * 2 * np.pi / turns]
            )
        (t, psi, weight), first = np.hstack(rules), len(rules[0][0])
        length, ring_starts = apart[group, None], np.flatnonzero(np.diff(t[:first], prepend=-1))
        sine, cosine = distance[group, None] / length, rise / length
        for rows in slices(
            sender.k.size, _BATCH // (t.size * group.size * max(sender.orders.size, receiver.orders.size))
        ):
            k = sender.k[rows, None, None]
            axial, sideways = 1 + t / (1j * k * length), np.sqrt(t / length * (t / length + 2j * k)) / k
            across = sideways * np.cos(psi)
            direction = np.array(
                [axial * sine + across * cosine, sideways * np.sin(psi), axial * cosine - across * sine]
            )
            direction = direction.reshape(3, k.size, -1)
            half = np.broadcast_to(-0.5j * k * length, axial.shape).reshape(k.size, -1)
            sent, taken = (
                sender.at(rows).pattern(direction, half),
                receiver.at(rows).pattern(-direction, half),
            )
            both = sent * taken
            parts = (
                both.sum(axis=0).reshape(axial.shape)
                * (weight / length)
                * (-2 / sender.impedivity[rows, None])
            )
            fine, coarse = parts[..., :first].sum(axis=-1), parts[..., first:].sum(axis=-1)
            rounding = (
                EPS * (100 + np.abs(k[..., 0]) * length[:, 0]) * np.abs(parts[..., :first]).sum(axis=-1)
            )
            value[rows, group], error[rows, group] = fine, np.abs(fine - coarse) + rounding
            sizes = np.abs(sent).max(axis=0) * np.abs(taken).max(axis=0) * np.abs(2 / sender.impedivity[rows])
            unmatched = (sizes.reshape(axial.shape) * (weight / length))[..., :first].sum(axis=-1)
            by_ring = np.abs(np.add.reduceat(parts[..., :first], ring_starts, axis=-1)).sum(axis=-1)
            match[rows, group] = (by_ring + 1e-300) / (unmatched + 1e-300)
    return Reaction(value, error, match)


def side_by_side(sender: Radiator, receiver: Radiator, distance: float) -> tuple[complex, float]:
    """For upright radiators at one frequency, as an integral over the axial wavenumber β with H₀⁽²⁾(λd).

    Each spectrum, taken at u = jβ, is the amplitude of a cylindrical wave. So the reaction is (2π/j·jωε)∫
    S₁(β)·S₂(−β)·H₀⁽²⁾(λd)·exp(−jβ·rise) dβ, which converges across the gap between the cylinders.
    """
    k, rise = complex(sender.k[0]), receiver.height - sender.height
    extent, gap = sender.extent + receiver.extent, distance - sender.width - receiver.width
    end = 1.3 * abs(k) + _NEPERS / gap
    if end * abs(rise) + abs(k) * distance > _MAX_RADIANS:
        raise UnsupportedError(
            f"distance: the antennas are over {_MAX_RADIANS:g} radians apart; use far_field"
        )

    def amplitude(beta: Complexes) -> Complexes:
        lam, u = radial(k, beta).reshape(1, -1), 1j * beta.reshape(1, -1)
        sent, taken = (radiator.spectrum(lam, u)[0, :, 0] for radiator in (sender, receiver))
        # Dividing out the growth of both spectra keeps their product in range.
        return (sent * np.exp(u * extent - 1j * lam * (distance - gap)) * taken[::-1]).reshape(2, *beta.shape)

    total, error = 0j, 0.0
    path = sampled(amplitude, level_edges(k, end, max(distance, abs(rise) + extent)))
    for beta, weighted, misfit in fine_nodes(path, k, gap, abs(rise)):
        lam = radial(k, beta)
        waves = special.hankel2e(0, lam * distance) * np.exp(
            -1j * (lam * gap + beta * rise * np.array([[1], [-1]]))
        )
        total += (waves * weighted).sum()
        error += (np.abs(waves) * (misfit + 1e3 * EPS * np.abs(weighted))).sum()
    factor = 2 * np.pi / (1j * receiver.admittivity.item())
    return factor * total, abs(factor) * error
