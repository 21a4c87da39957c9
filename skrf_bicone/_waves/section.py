"""Round wires beside each other and beside interfaces, in two dimensions (docs/moments.md, "Close wires").

A thin wire's charge is even round it. Here it has harmonics cos nθ and sin nθ too, and what those change is
the correction. Potentials are in units of charge/2πε, so that a line charge has −ln r. The same serves the
currents, in units of μ0·current/2π.
"""

import numpy as np
from scipy import special

from .._arrays import Complexes, Reals
from .quadrature import geometric_rule

_NEPERS = 4.5  # by which the last harmonic has faded; its energy is then under 1e-4 of the first's
_MOST_HARMONICS = 48  # over all the wires. Wires that touch converge slowly, and their error shows it
_LEAST_HARMONICS = 4
_STEP = 0.2  # in ln λ, which follows λⁿ·exp(−λ) up to the highest harmonic
_BURIED_MODES = 80  # the field is singular where a jacket meets the interface, so they converge as a power


class Section:
    """Wires of `radii`, at `centres` x + jy with y up, between faces at the heights `top` and `bottom`.

    A face that is too far off to matter is at infinity. `lam` are the wavenumbers along x at which the faces'
    reflections are wanted.
    """

    def __init__(self, centres: Complexes, radii: Reals, top: float, bottom: float) -> None:
        """Each unknown is a charge √2·cos nθ or √2·sin nθ round a wire. The first are the even ones, n = 0.

        Such a charge picks `_moment` times the n-th Taylor coefficient out of any analytic function. So the
        expansions of −ln(z − z′), and of exp(±jλz) for each face, give all the reactions in closed form.
        """
        count, gaps = radii.size, np.abs([top - centres.imag, centres.imag - bottom])
        offset = np.where(np.eye(count), np.inf, centres[:, None] - centres)
        nearest = min((np.abs(offset) / (radii[:, None] + radii)).min(), (gaps / radii).min())
        most = max(_MOST_HARMONICS // count, _LEAST_HARMONICS)
        self.highest = int(np.clip(_NEPERS / np.arccosh(max(nearest, 1 + 1e-9)) + 1, _LEAST_HARMONICS, most))
        n = np.repeat(np.append(0, np.repeat(np.arange(1, self.highest + 1), 2)), count)
        wire = np.tile(np.arange(count), 2 * self.highest + 1)
        moment = np.repeat([1, *[0.5**0.5, 0.5**0.5 * 1j] * self.highest], count)
        self._n, self._wire, self._thickness = n[count:], wire[count:], top - bottom

        apart, m = wire[:, None] != wire, n[:, None]
        offset = np.where(apart, offset[np.ix_(wire, wire)], 1)
        ways = np.exp(special.gammaln(np.maximum(m + n, 1)) - special.gammaln(m + 1) - special.gammaln(n + 1))
        taylor = ways * (-radii[wire, None] / offset * apart) ** m * (radii[wire] / offset * apart) ** n
        self._direct = (moment[:, None] * moment * taylor).real

        self.lam: Reals = np.zeros(0)
        self._waves = {}
        if np.isfinite(gaps).any():
            reach = gaps[np.isfinite(gaps)]
            self.lam, weight = geometric_rule(1e-4 / reach.max(), (self.highest + 15) / reach.min(), _STEP)
            size = self.lam * radii[wire, None]
            powers = np.exp(m * np.log(size) - special.gammaln(m + 1)) * np.sqrt(weight / self.lam)
            for side, turn in ((0, -1j), (1, 1j)):
                if np.isfinite(gaps[side]).all():
                    travel = np.exp(self.lam * (turn * centres.real - gaps[side])[wire, None])
                    wave = moment[:, None] * turn**m * powers * travel
                    self._waves[side] = np.hstack([wave.real, wave.imag * turn.imag])

    def correction(self, response: Complexes, mirrors: Complexes) -> tuple[Complexes, Reals]:
        """What each wire's charge adds to the first one's potential, and a bound on its error: (rows, wires).

        A wire answers an incident harmonic with −`response` times it, which is (rows, wires, n from 1) and 1
        for bare metal. `mirrors` reflect the potential at the top and the bottom, as (2, rows, `lam`).
        With G the reactions, the answer is −G₀ₕ·(1 + D·Gₕₕ)⁻¹·D·Gₕ₀, where D = 2n·response.
        """
        count, reactions = response.shape[1], self._direct[None] + 0j
        across = np.exp(-self.lam * self._thickness)
        loop = 1 / (1 - mirrors[0] * mirrors[1] * across**2)
        for side, wave in self._waves.items():
            for other, theirs in self._waves.items():
                echo = loop * mirrors[side] * (1 if side == other else mirrors[other] * across)
                reactions = reactions + (wave * np.tile(echo, 2)[:, None]) @ theirs.T
        answered = (2 * self._n * response[:, self._wire, self._n - 1])[..., None] * reactions[:, count:]

        def with_harmonics(highest: int) -> Complexes:
            own = slice(count, count * (2 * highest + 1))
            part = answered[:, : own.stop - count]
            charges = np.linalg.solve(np.eye(part.shape[1]) + part[..., own], part[..., :count])
            return -(reactions[:, :1, own] @ charges)[:, 0]

        fine = with_harmonics(self.highest)
        return fine, np.abs(fine - with_harmonics(self.highest // 2))


def half_buried(
    ratio: float, jacket: Complexes, above: Complexes, below: Complexes
) -> tuple[Complexes, Reals]:
    """What a jacket adds to 2πε0 times the elastance by lying with its axis in an interface; and its error.

    `ratio` is of its radii, and the rest are relative permittivities, (rows,). Outside, the potential has
    modes cos nθ for even n, and (1 ± Γ)·sin nθ above and below for odd n. Those have a mean m round the
    jacket, and the answer is 2π·mᵀA⁻¹m, where A is their energy outside plus that in the jacket.
    """
    n, fourier = np.arange(1, _BURIED_MODES + 1), np.arange(2, 8 * _BURIED_MODES, 2)
    odd, contrast = n % 2 == 1, ((below - above) / (below + above))[:, None]
    outside = np.pi * n * (above + below)[:, None] / 2 * np.where(odd, 1 - contrast**2, 1)
    # Each mode's own sin nθ, and its terms in cos mθ: |sin| has 4n/π(n² − m²) of each.
    shares = np.where(
        odd[:, None],
        4 / np.pi * n[:, None] / np.where(odd[:, None], n[:, None] ** 2 - fourier**2, 1),
        n[:, None] == fourier,
    )
    within = [np.pi * order / np.tanh(order * np.log(ratio)) for order in (n, fourier)]
    scale = np.where(odd, contrast, 1)
    inside = scale[:, :, None] * ((shares * within[1]) @ shares.T) * scale[:, None] + np.diag(within[0] * odd)
    energy, mean = (
        jacket[:, None, None] * inside + outside[:, None] * np.eye(n.size),
        contrast * odd * 2 / (np.pi * n),
    )
    fine, coarse = (
        2
        * np.pi
        * (mean[:, None, :terms] @ np.linalg.solve(energy[:, :terms, :terms], mean[:, :terms, None]))[:, 0, 0]
        for terms in (n.size, n.size // 2)
    )
    return fine, 2 * np.abs(fine - coarse)
