"""Five building blocks, each against a slow and obvious twin or a closed form."""

import numpy as np
import pytest
from scipy import integrate, special

from skrf_bicone._waves import green, harmonics
from skrf_bicone._waves.interpolation import Axis, Lookup
from skrf_bicone._waves.krylov import gmres
from skrf_bicone._waves.layers import DOWN, TE, TM, Stack
from skrf_bicone._waves.pairwise import Pairwise
from skrf_bicone._waves.tables import KernelTable

FREQUENCY = np.array([3e8])


def stack(permittivity, bounds, height):
    return Stack(FREQUENCY, np.array(permittivity, complex)[:, None], np.array(bounds, float), height)


def test_gmres_solves_each_system_and_states_its_residual():
    random = np.random.default_rng(0)
    matrices = np.eye(20) + random.normal(0, 0.1, (3, 20, 20, 2)) @ [1, 1j]
    right = random.normal(0, 1, (3, 20, 2)) @ [1, 1j]

    def times(x):
        return np.einsum("sij,sj->si", matrices, x)

    exact = np.linalg.solve(matrices, right[..., None])[..., 0]
    np.testing.assert_allclose(gmres(times, right, 1e-12, 20)[0], exact, atol=1e-10)
    rough, stated = gmres(times, right, 1e-12, 4)
    np.testing.assert_allclose(
        stated, np.linalg.norm(times(rough) - right, axis=1) / np.linalg.norm(right, axis=1)
    )


def test_a_table_gives_a_smooth_function_at_its_points():
    x, y = np.random.default_rng(0).uniform([[0], [1]], [[5], [3]], (2, 300))
    axes = [Axis(x, lambda at: 0.7, 11), Axis(0 * x + 2, lambda at: 1, 11), Axis(y, lambda at: at / 2, 11)]
    a, b, c = np.meshgrid(*(each.nodes.ravel() for each in axes), indexing="ij")
    found = Lookup(axes, [x, 0 * x + 2, y])((np.exp(2j * a) * b / c).reshape(-1, 1))
    np.testing.assert_allclose(found[:, 0], np.exp(2j * x) * 2 / y, atol=1e-8)


@pytest.mark.parametrize("polarisation", [TM, TE])
@pytest.mark.parametrize("floor", [-np.inf, -0.5])
def test_layers_reflect_as_lines_in_cascade(polarisation, floor):
    layers = stack([1, 4 - 0.1j, 12 - 3j, 7 - 1j], [np.inf, 0, -0.1, -0.35, floor], 1.0)
    u = list(np.sqrt(np.array([[1 + 0.1j, 9 + 0.1j, 30]]) ** 2 - layers.k[..., None] ** 2))
    # The amplitude's slope over itself: an impedance for H, and an admittance for E.
    own = [each / (layers.permittivity[i] if polarisation == TM else 1) for i, each in enumerate(u)]
    tanh = np.tanh(u[3] * 0.15)
    seen = own[3] * (1 if np.isinf(floor) else tanh if polarisation == TM else 1 / tanh)
    for i, thickness in ((2, 0.25), (1, 0.1)):
        tanh = np.tanh(u[i] * thickness)
        seen = own[i] * (seen + own[i] * tanh) / (own[i] + seen * tanh)
    np.testing.assert_allclose(
        layers.reflections(u, DOWN, polarisation)[0][0], (own[0] - seen) / (own[0] + seen)
    )


@pytest.mark.parametrize("m", [1, 2, 5])
def test_harmonics_are_scipys_legendre_functions(m):
    theta, n, step = np.linspace(0.2, 2.9, 7), np.arange(m, 9), 1e-6

    def legendre(angle):
        size = np.sqrt(
            (n + 0.5) * special.factorial(n - m) / special.factorial(n + m) / (n * (n + 1) * np.pi)
        )
        return (-1) ** m * size * special.lpmv(m, n, np.cos(angle)[:, None])

    tau, _, minus_pi = harmonics.order_shapes(m, 8, theta)[0][..., m - 1 :]
    np.testing.assert_allclose(tau, (legendre(theta + step) - legendre(theta - step)) / (2 * step), atol=1e-7)
    np.testing.assert_allclose(-minus_pi, m * legendre(theta) / np.sin(theta)[:, None], atol=1e-12)


def test_rotations_follow_the_addition_theorem():
    matrices = harmonics.rotations(6, 0.7)
    np.testing.assert_allclose(matrices[0, :, 0, 0], special.eval_legendre(np.arange(1, 7), np.cos(0.7)))
    np.testing.assert_allclose(matrices[0, 5] @ matrices[0, 5].T, np.eye(7), atol=1e-12)


RHO, SOURCE = np.array([0.02, 0.3, 1.1]), np.array([0.05, 0.2, 0.1])


def kernels(layers, region, z):
    """The five, whole, as (points, kernels)."""
    media = green.Media.of(layers, 1.0)
    request = green.Request(0, region, RHO, SOURCE, z, tuple((each, green.PLAIN) for each in range(5)))
    contour = green.Contour(media, 5, range(region + 1), RHO.max(), (0.1, 0.6), np.inf)
    table, waves = KernelTable(contour, request), contour.waves(layers)
    tabled = table.read(table.filled(waves), table.reader(request))
    regions = np.zeros(3, int), np.full(3, region)
    alone = Pairwise(contour, regions, (RHO, SOURCE, z), request.kinds).values(waves)
    np.testing.assert_allclose(alone, tabled, atol=2e-6)
    return (tabled + green.closed_forms(layers, media, request))[..., 0]


def wave(layers, rise):
    r = np.hypot(RHO, rise)
    return np.exp(-1j * layers.k[0] * r) / (4 * np.pi * r)


def test_kernels_over_metal_are_the_images():
    layers, z = stack([3 - 0.2j], [np.inf, 0], 0.1), np.array([0.1, 0.05, 0.4])
    direct, image = wave(layers, z - SOURCE), wave(layers, z + SOURCE)
    expected = [direct - image, direct + image, 0 * z, 0 * z, (direct - image) / (3 - 0.2j)]
    np.testing.assert_allclose(kernels(layers, 0, z).T, expected, atol=2e-6)


def test_kernels_through_a_face_without_contrast_are_the_direct_wave():
    layers, z = stack([3 - 0.2j] * 2, [np.inf, 0, -np.inf], 0.1), np.array([-0.1, -0.05, -0.4])
    direct = wave(layers, z - SOURCE)
    np.testing.assert_allclose(
        kernels(layers, 1, z).T, [direct, direct, 0 * z, 0 * z, direct / (3 - 0.2j)], atol=2e-6
    )


def test_kernels_over_soil_are_sommerfelds_integrals():
    layers, z = stack([1 - 0.1j, 9 - 2j], [np.inf, 0, -np.inf], 0.1), np.array([0.1, 0.05, 0.4])
    (above, below), (k0, k1) = layers.permittivity[:, 0], layers.k[:, 0]

    def integrand(lam):
        u0, u1 = np.sqrt(lam**2 - k0**2), np.sqrt(lam**2 - k1**2)
        level, charge = 1 / (u0 + u1), above / (below * u0 + above * u1)
        echoes = np.array([[level - 0.5 / u0], [(charge - 0.5 / u0) / above]])
        return echoes * np.exp(-u0 * (z + SOURCE)) * special.j0(lam * RHO) * lam / (2 * np.pi)

    direct = np.outer([1, 1 / above], wave(layers, z - SOURCE))
    expected = direct + integrate.quad_vec(integrand, 0, 200, epsabs=1e-9)[0]
    np.testing.assert_allclose(kernels(layers, 0, z).T[[green.TT, green.QQ]], expected, atol=2e-6)
