"""Random graded scenes, and their answers by integration through the profile, with no staircase.

Each plane wave's admittance obeys a Riccati equation in depth, which SciPy integrates. Nothing here shares
code with the package, but for the permittivity at each depth.
"""

import numpy as np
import xarray as xr
from scipy import special
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from support import C0, EPS0, ETA0

import skrf_bicone as sb


def random_ground(random):
    """A linear or an exponential grading, which may get denser or lighter with depth."""
    dry = sb.Medium(random.uniform(3, 8), 10 ** random.uniform(-3.5, -2.5))
    wet = sb.Medium(random.uniform(12, 30), 10 ** random.uniform(-2.3, -1.2))
    top, bottom = (dry, wet) if random.random() < 0.7 else (wet, dry)
    thickness = random.uniform(0.15, 0.6)
    scale = thickness * random.uniform(0.15, 0.6) if random.random() < 0.5 else None
    return sb.Ground(bottom, [sb.Graded(thickness, top, scale=scale)])


class Profile:
    """Air over one grading on a half-space, at one frequency. Waves are (TM and TE, λ)."""

    def __init__(self, ground, frequency):
        self.floor, self.omega = ground.interfaces[-1], 2 * np.pi * frequency
        self.k0 = self.omega / C0
        z = np.linspace(self.floor, 0, 81)
        self.eps = CubicSpline(z, [complex(ground.medium_at(each).permittivity(frequency)) for each in z])

    def path(self, end, width, height):
        """Gauss nodes and weights in λ, which pass above the poles and branch points."""
        turn = 1.5 * self.k0 * np.abs(self.eps([0, self.floor])).max() ** 0.5
        height = min(height, self.k0 / 2)
        arch = np.linspace(0, turn, int(turn / height) + 2)
        edges = [*(arch + 1j * height * (arch > 0))]
        while edges[-1].real < end:
            edges.append(edges[-1].real + min(edges[-1].real / 4, width))
        x, w = np.polynomial.legendre.leggauss(8)
        half = np.diff(edges)[:, None] / 2
        return (np.array(edges)[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()

    def carried(self, lam, slope, start, stop):
        """A wave's f′/(ε·f) for TM and f′/f for TE, taken from one height to another; and its ln(f/f₀)."""

        def change(share, state):
            slope, eps = state.reshape(2, 2, -1)[0], self.eps(start + share * (stop - start)) + 0 * lam
            weight = np.array([eps, np.ones_like(eps)])
            rates = [(lam**2 - self.k0**2 * eps) / weight - weight * slope**2, weight * slope]
            return np.ravel(np.array(rates) * (stop - start))

        found = solve_ivp(change, (0, 1), np.ravel([slope, 0 * slope]), "DOP853", [1], rtol=1e-8, atol=1e-9)
        return found.y.reshape(2, 2, -1)

    def outgoing(self, lam, side, height):
        """That slope, for the wave that leaves upward (+1) or downward (−1). It starts 8 nepers away."""
        decay = np.sqrt(lam**2 - self.k0**2 * np.abs(self.eps([0, self.floor])).max()).real
        start = np.clip(height + side * 8 / decay, self.floor, 0)
        beyond = np.where(start == 0, 1, self.eps(start))
        u = np.sqrt(lam**2 - self.k0**2 * beyond)
        return self.carried(lam, -side * np.array([u / beyond, u]), start, height)[0]

    def upright_source(self, source, rho, z):
        """E_ρ, E_z and H_φ of 1 A·m, at a point that is not at the source's own height."""
        side = np.sign(z - source)
        lam, weight = self.path(22 / abs(z - source), 3 / rho, 1 / rho)
        at_point = self.outgoing(lam, side, z)
        (onward, _), (growth, _) = self.carried(lam, at_point, z, source)
        jump = side * (self.outgoing(lam, -side, source)[0] - onward) * self.eps(source)
        h = np.exp(-growth) / jump * lam**2 * weight / (2 * np.pi)
        (j0, j1), admittivity = special.jv([[0], [1]], rho * lam), 1j * self.omega * EPS0
        return np.array([-at_point[0] * j1 / admittivity, lam * j0 / (admittivity * self.eps(z)), j1]) @ h

    def level_reaction(self, height, x, first, second):
        """−∫E·J between two sets of moments along x, less its value in the uniform medium at that height.

        For the currents of 1 V in this ground and in that medium, it is exactly Y_uniform − Y_graded.
        """
        length = np.ptp(x)
        lam, weight = self.path(60 / length + 20 * self.k0, 4 / length, 1 / length)
        up, down = (self.outgoing(lam, side, height) for side in (1, -1))
        eps = self.eps(height)
        u = np.sqrt(lam**2 - self.k0**2 * eps)
        tm = (up[0] * down[0] / (up[0] - down[0]) - u / (2 * eps)) / (1j * self.omega * EPS0)
        te = (1 / (down[1] - up[1]) - 1 / (2 * u)) * 1j * self.k0**2 / (self.omega * EPS0)
        cosine = np.cos((np.arange(120) + 0.5) * np.pi / 120)
        phase = np.exp(1j * lam[:, None, None] * cosine[:, None] * x)
        spectra = (phase @ first) * ((1 / phase) @ second)
        kernel = tm[:, None] * cosine**2 + te[:, None] * (1 - cosine**2)
        return (spectra * kernel).mean(axis=1) @ (lam * weight) / (2 * np.pi)


def level_dipole(seed):
    """The product's impedance and error for a level dipole in a grading, and the integrated impedance."""
    random = np.random.default_rng(seed)
    ground, half_length = random_ground(random), 10 ** random.uniform(-1.7, -0.7)
    height = ground.interfaces[-1] * random.uniform(0.1, 0.9)
    medium = ground.medium_at(height)
    frequency = random.uniform(0.05, 0.35) * C0 / (half_length * medium.eps_r**0.5)
    dipole = sb.Dipole(half_length, half_length / 200, half_length / 10)
    graded = sb.solve(sb.Scene(dipole, ground=ground, feed_height=height, tilt_deg=90), frequency)
    return graded.impedance.item(), graded.error.item(), integrated_impedance(graded)


def integrated_impedance(graded):
    scene, frequency = graded.scene, graded.frequency.item()
    uniform = sb.solve(sb.Scene(scene.antenna, medium=scene.ground.medium_at(scene.feed_height)), frequency)
    position, weight = np.polynomial.legendre.leggauss(120)
    half_length = scene.antenna.half_length
    moments = [each.currents(position).values[0] * weight * half_length for each in (graded, uniform)]
    reaction = Profile(scene.ground, frequency).level_reaction(
        scene.feed_height, position * half_length, *moments
    )
    return 1 / (1 / uniform.impedance.item() - reaction)


def point_source(seed, count=9):
    """The true and the stated errors of the field at random points near an upright source in a grading."""
    random = np.random.default_rng(seed)
    ground, frequency = random_ground(random), 10 ** random.uniform(7.5, 8.8)
    floor = ground.interfaces[-1]
    source = floor * random.uniform(0.1, 0.9)
    away = -floor * 10 ** random.uniform(-1.7, -0.2, count) * random.choice([-1, 1], count)
    z = np.where((source + away > floor) & (source + away < 0), source + away, source - away)
    z = z[(z > floor) & (z < 0)]
    rho = np.abs(z - source) * 10 ** random.uniform(-1, 0.8, z.size)
    profile = Profile(ground, frequency)
    solution = sb.solve(sb.Scene(sb.HertzianDipole(1), ground=ground, feed_height=source), frequency)
    found = solution.near_field(*(xr.DataArray(each, dims="point") for each in (rho, z))).isel(frequency=0)
    expected = np.transpose([profile.upright_source(source, *point) for point in zip(rho, z, strict=True)])
    ohms = np.array([1 + 0 * z, 1 + 0 * z, ETA0 / np.sqrt(profile.eps(z))])
    off = (np.array([found.e_rho, found.e_z, found.h_phi]) - expected) * ohms
    return np.linalg.norm(off, axis=0) / np.linalg.norm(expected * ohms, axis=0), found.field_error.values
