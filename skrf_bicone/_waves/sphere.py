"""Everything outside a sphere, as seen by its modes: concentric shells, then layered ground.

For each mode, e and h are r times the tangential E and H. Arrays are (frequencies, modes). The comments speak
of TM modes, whose amplitude is h. For TE modes, e and h change places, and an impedance is an admittance.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import MU0, Complexes, Reals
from . import riccati
from .harmonics import plane_wave_harmonics
from .layers import TE, TM, Stack, reflection_path
from .legendre import plane_wave_terms

_INVISIBLE_NEPERS = 20


class Amplitudes(NamedTuple):
    """h in one region: the outgoing wave at its inner radius, and the regular one at its outer."""

    outgoing: Complexes
    regular: Complexes


class Response(NamedTuple):
    """`value` is defined by the method that returns it; `regions` run outward from the aperture."""

    value: Complexes
    regions: list[Amplitudes]

    def first(self, count: int) -> "Response":
        """Of the first modes only."""
        return Response(
            self.value[:, :count],
            [Amplitudes(*(array[:, :count] for array in both)) for both in self.regions],
        )


class _Shell(NamedTuple):
    """Wave impedances e/h at the inner and outer radius, and each wave's decay across the shell."""

    outgoing: tuple[Complexes, Complexes]
    regular: tuple[Complexes, Complexes]
    outward: Complexes
    inward: Complexes


@dataclass(frozen=True)
class Exterior:
    """`k[j]` is the wavenumber just outside `radii[j]`; the last is that of the stack's host.

    `rim_angle` is how close to a pole the aperture's field is singular.
    """

    radii: tuple[float, ...]
    k: Complexes
    stack: Stack
    rim_angle: float
    polarisation: int = TM

    def at(self, index: Any) -> "Exterior":
        return replace(self, k=self.k[:, index], stack=self.stack.at(index))

    def of(self, polarisation: int) -> "Exterior":
        return replace(self, polarisation=polarisation)

    def wave_impedance(self, slope: Complexes, k: Complexes, radius: float) -> Complexes:
        """e/h = jη·R′/R of a wave whose `slope` is kr·R′/R, as (frequencies, modes). For TE it is h/e."""
        if self.polarisation == TE:
            return slope * (1j / (2 * np.pi * MU0 * radius * self.stack.frequency))[:, None]
        return slope * (2j * np.pi * MU0 / radius * self.stack.frequency / k**2)[:, None]

    def _shell(self, order: Reals, index: int) -> _Shell:
        """Of the shell just outside `radii[index]`, for modes of any real `order`."""
        k, (inner, outer) = self.k[index], self.radii[index : index + 2]
        h_in, h_out = (riccati.outgoing(order, k * r) for r in (inner, outer))
        j_in, j_out = (riccati.regular(order, k * r) for r in (inner, outer))
        return _Shell(
            (self.wave_impedance(h_in.slope, k, inner), self.wave_impedance(h_out.slope, k, outer)),
            (self.wave_impedance(j_in.slope, k, inner), self.wave_impedance(j_out.slope, k, outer)),
            h_out.over(h_in, outer / inner),
            j_in.over(j_out, inner / outer),
        )

    def _outermost(self, function: Any, order: Reals) -> Complexes:
        k, radius = self.k[-1], self.radii[-1]
        return self.wave_impedance(function(order, k * radius).slope, k, radius)

    def driven(self, order: Reals) -> Response:
        """The waves for e = 1 on the aperture, without ground (Annex II). `value` is h there.

        Going inward, each shell turns the impedance Z outside it into the reflection Γ = (Z_out − Z)/(Z −
        Z_reg) at its outer radius, carries Γ across, and gives the impedance inside it. The amplitudes are
        then carried outward again.
        """
        impedance = self._outermost(riccati.outgoing, order)
        crossings = []
        for index in reversed(range(len(self.radii) - 1)):
            shell = self._shell(order, index)
            at_outer = (shell.outgoing[1] - impedance) / (impedance - shell.regular[1])
            at_inner = shell.inward * at_outer * shell.outward
            impedance = (shell.outgoing[0] + shell.regular[0] * at_inner) / (1 + at_inner)
            crossings.append((shell.outward, at_inner, at_outer))
        admittance, h = (
            (impedance, np.ones_like(impedance)) if self.polarisation == TE else (1 / impedance,) * 2
        )
        regions = []
        for outward, at_inner, at_outer in reversed(crossings):
            wave = h / (1 + at_inner)
            regions.append(Amplitudes(wave, wave * outward * at_outer))
            h = wave * outward * (1 + at_outer)
        return Response(admittance, [*regions, Amplitudes(h, np.zeros_like(h))])

    def lit(self, order: Reals) -> Response:
        """The waves for a shorted aperture under the incident wave Ĵ(kr) Ĥ(kb). `value` is h there."""
        # A short is the pair (h, e) = (1, 0). Its ratio is the impedance, which for TE modes is infinite.
        one, other = np.eye(2)[self.polarisation]
        crossings = []
        for index in range(len(self.radii) - 1):
            shell = self._shell(order, index)
            at_inner = (shell.regular[0] * one - other) / (other - shell.outgoing[0] * one)
            at_outer = shell.outward * at_inner * shell.inward
            # The pair at the outer radius, and the share of the inner pair in it.
            share = shell.inward * (shell.regular[0] - shell.outgoing[0]) / (other - shell.outgoing[0] * one)
            one, other = 1 + at_outer, shell.regular[1] + shell.outgoing[1] * at_outer
            crossings.append((shell.inward, at_inner, share))
        outgoing, regular = (
            self._outermost(function, order) for function in (riccati.outgoing, riccati.regular)
        )
        scale = self.eta[:, None] ** (-1 if self.polarisation == TE else 1)
        incident, wave = (
            scale / (outgoing - regular),
            scale / (outgoing * one - other),
        )  # Ĵ Ĥ, by the Wronskian
        regions = [Amplitudes(incident * (other - regular * one) / (outgoing * one - other), incident)]
        for inward, at_inner, share in reversed(crossings):
            regions.insert(0, Amplitudes(wave * inward * at_inner, wave))
            wave = wave * share
        return Response(wave, regions)

    @property
    def eta(self) -> Complexes:
        return 2 * np.pi * MU0 * self.stack.frequency / self.k[-1]

    def ground_order(self, digits: float, height: float | None = None) -> int:
        """How many spherical waves the ground couples, to so many digits; 0 if it cannot be seen.

        `height` stands for the ground's distance, where no metal lies at the sphere's nearest point.
        """
        radius, height, k = self.radii[-1], height or self.stack.nearest, self.k[-1]
        if self.stack.unbounded or (-k.imag * (self.stack.nearest - radius)).min() > _INVISIBLE_NEPERS:
            return 0
        size, ratio = np.abs(k).max() * radius, height / radius
        # Near contact the images converge on a focus, which beats the (b/h)^2n of a single term,
        # unless a thin cone's tip is right there.
        clear = self.rim_angle + 2 * np.log(radius / self.radii[0])
        rate = np.log(ratio) + 0.3 * min(np.arccosh(ratio) / ratio**2, clear)
        beyond = min(np.hypot(digits / rate, (1.3 * digits) ** (2 / 3) * size ** (1 / 3)), 42 * digits)
        return int(size + beyond) + 2

    def echo(self, count: int, digits: float) -> Complexes:
        """G, as (frequencies, count, count): the ground turns outgoing waves D into incident ones G·D.

        G_mn = (−2j/k)∫ T_m·T_n·[r↑ + s_m·s_n·r↓ + (s_m + s_n)·r↑r↓]/(1 − r↑r↓) du, where T are the
        `plane_wave_terms`, and s_n = (−1)ⁿ⁺¹ is a wave's parity about the equator.
        """
        k, radius = self.k[-1][:, None], self.radii[-1]
        lam, u, du = reflection_path(self.stack, radius, digits, order=count)
        terms = np.empty((count, *u.shape), complex)
        for row, term in zip(terms, plane_wave_terms(count, k, radius, lam, u), strict=True):
            row[:] = term
        terms = terms.swapaxes(0, 1)
        sign = (-1.0) ** np.arange(count)
        parities = (1.0, np.outer(sign, sign), sign[:, None] + sign)
        terms_by_side = (
            parity * ((terms * (echo * du * (-2j / k))[:, None]) @ terms.transpose(0, 2, 1))
            for parity, echo in zip(parities, self.stack.echoes(u, radius), strict=True)
            if echo is not None
        )
        return functools.reduce(np.add, terms_by_side)

    def echo_by_order(self, count: int, digits: float) -> Complexes:
        """`echo` for the waves of `harmonics`, as (frequencies, m, TM then TE waves, the same).

        Amplitudes are those of r·E here. The ground keeps m, and mixes TM with TE through each plane wave's
        θ and φ parts, which it reflects as TM and TE.
        """
        k, radius = self.k[-1][:, None], self.radii[-1]
        lam, u, du = reflection_path(self.stack, radius, digits, order=count, upright=False)
        tau, pi = np.zeros((2, k.size, count + 1, count, u.shape[1]), complex)
        for index, both in enumerate(plane_wave_harmonics(count, k, radius, lam, u)):
            tau[:, : index + 2, index], pi[:, : index + 2, index] = (array.swapaxes(0, 1) for array in both)
        total = np.zeros((k.size, count + 1, 2, count, 2, count), complex)
        weights = [
            [None if echo is None else echo * du * (-2j / k) for echo in self.stack.echoes(u, radius, kind)]
            for kind in (TM, TE)
        ]
        for m in range(count + 1):
            own = slice(max(m - 1, 0), None)
            sign = np.outer(
                [-1, 1], (-1.0) ** (np.arange(1, count + 1)[own] + m)
            ).ravel()  # of the θ part, going down
            parts = ([tau[:, m, own], -1j * pi[:, m, own]], [-pi[:, m, own], 1j * tau[:, m, own]])
            for kind, part in zip((1, -1), parts, strict=True):
                terms, parities = np.hstack(part), (1.0, np.outer(sign, sign), kind * (sign[:, None] + sign))
                for parity, weight in zip(parities, weights[kind < 0], strict=True):
                    if weight is not None:
                        block = ((terms * weight[:, None]) @ terms.mT) * (kind * (-1) ** m * parity)
                        total[:, m, :, own, :, own] += block.reshape(k.size, 2, sign.size // 2, 2, -1)
        return total.reshape(k.size, count + 1, 2 * count, 2 * count)

    def ground_coupling(self, count: int, digits: float, lit: Response) -> tuple[Complexes, Complexes]:
        """Two (frequencies, count, count) matrices that act on the aperture's e: the incident waves
        that the ground returns, with all their bounces, and the change of h on the aperture. `lit` is for
        the same waves.
        """
        echo = self.echo(count, digits)
        # Reciprocity ties the wave sent out by the aperture to the h that an incident wave raises.
        first = echo * (lit.value / self.eta[:, None])[:, None, :]
        incident = np.linalg.solve(np.eye(count) - echo * lit.regions[-1].outgoing[:, None, :], first)
        return incident, lit.value[:, :, None] * incident
