"""The wires' whole matrix against a slow, obvious twin: its defining double integral, point by point."""

import numpy as np
import pytest
from scipy.integrate import dblquad, quad

import skrf_bicone as sb
from skrf_bicone._arrays import EPS0, MU0
from skrf_bicone._solvers.moments.setup import metal_of, placement_of
from skrf_bicone._solvers.moments.system import System
from skrf_bicone._solvers.moments.wires import rules
from skrf_bicone._solvers.moments.wires.static import ring_kernel
from skrf_bicone._solvers.placement import stack_of
from skrf_bicone._waves.green import PLAIN, QQ, QZ, TT, ZQ, ZZ, Contour, Media, Request, closed_forms
from skrf_bicone._waves.pairwise import Pairwise

FREQUENCY, RADIUS, LEVEL = np.array([2e8]), 5e-4, 3
BENT = sb.Wires([sb.Wire([(0, 0, -0.2), (0, 0, 0.15), (0.2, 0.1, 0.25)], RADIUS)], 0.03)
TEE = sb.Wires(
    [
        sb.Wire([(0, 0, -0.2), (0, 0, 0.15)], RADIUS, resistance=40),
        sb.Wire([(-0.1, 0, 0.15), (0.2, 0, 0.15)], RADIUS),
    ],
    0.03,
    [sb.Load((0.1, 0, 0.15), inductance=5e-8)],
)
SOIL = sb.Medium(9, 0.02)
SCENES = {
    "in a lossy medium": sb.Scene(BENT, medium=SOIL),
    "joined and loaded, over metal": sb.Scene(TEE, ground=sb.Ground(sb.PEC), feed_height=0.3),
    "over soil": sb.Scene(BENT, ground=sb.Ground(SOIL), feed_height=0.3),
    "in a layer": sb.Scene(BENT, ground=sb.Ground(SOIL, [sb.Layer(0.8, sb.Medium(3))]), feed_height=-0.4),
}


def double_exponential(count=12):
    """A rule on (0, 1) that converges whatever the integrand does at the ends (Takahasi and Mori 1974)."""
    t = np.linspace(-2.6, 2.6, 2 * count + 1)
    inner = np.pi / 2 * np.sinh(t)
    return (1 + np.tanh(inner)) / 2, np.pi / 4 * np.cosh(t) / np.cosh(inner) ** 2 * (t[1] - t[0])


def sampled(basis, element, fraction, weight):
    """The places and directions of some points, and the weighted current and charge of each unknown there."""
    segments = basis.mesh.elements.segments
    metres = (weight * segments.length[element])[:, None]
    current, charge = (shape.toarray() * metres for shape in basis.at(element, fraction))
    return segments.points(element, fraction), segments.tangent[element], current, charge


def direct_part(basis, stack, region):
    """For each outer point, every element is cut where it is nearest, and both halves get the whole rule."""
    segments, (x, w) = basis.mesh.elements.segments, double_exponential()
    every, s, k = np.arange(segments.length.size), 2j * np.pi * FREQUENCY[0], stack.k[region, 0]
    outer = sampled(basis, np.repeat(every, x.size), np.tile(x, every.size), np.tile(w, every.size))
    matrix = 0
    for place, tangent, current, charge in zip(*outer, strict=True):
        cut = np.clip(((place - segments.start) * segments.tangent).sum(axis=1) / segments.length, 0, 1)[
            :, None
        ]
        fraction, weight = np.hstack([cut * x, cut + (1 - cut) * x]), np.hstack([cut * w, (1 - cut) * w])
        places, tangents, currents, charges = sampled(
            basis, np.repeat(every, 2 * x.size), fraction.ravel(), weight.ravel()
        )
        radii, offset = np.full(len(places), RADIUS), place - places
        distance = np.sqrt((offset**2).sum(axis=1) + 2 * RADIUS**2)
        static = ring_kernel(offset, (tangent + 0 * tangents, tangents), (radii, radii))[0]
        kernel = (static + np.expm1(-1j * k * distance) / distance) / (4 * np.pi)
        matrix += s * MU0 * np.outer(current, (kernel * (tangents @ tangent)) @ currents)
        matrix += np.outer(charge, kernel @ charges) / (s * EPS0 * stack.permittivity[region, 0])
    return matrix


def echo_part(basis, stack, region):
    """The layers' kernels are smooth here, so they are integrated for every pair of plain Gauss points."""
    if stack.unbounded:
        return 0
    every, (x, w) = np.arange(basis.mesh.elements.segments.length.size), np.polynomial.legendre.leggauss(6)
    fraction, weight = np.tile((x + 1) / 2, every.size), np.tile(w / 2, every.size)
    places, tangents, current, charge = sampled(basis, np.repeat(every, x.size), fraction, weight)
    here, there = (index.ravel() for index in np.indices((len(places),) * 2))
    rho = np.maximum(np.hypot(*(places[here] - places[there]).T[:2]), 1e-6)
    media, kinds = Media.of(stack, 0.5), tuple((kernel, PLAIN) for kernel in (TT, ZZ, QZ, ZQ, QQ))
    request = Request(region, region, rho, places[there, 2], places[here, 2], kinds)
    contour = Contour(media, 4, range(region, region + 1), 0.5, (0.2, 2.0), np.inf)
    rest = Pairwise(contour, (0 * here + region,) * 2, request[2:5], kinds).values(contour.waves(stack))
    images = closed_forms(stack, media, request) - closed_forms(stack, media, request, shares=False)
    tt, zz, qz, zq, qq = (images + rest)[..., 0].T.reshape(5, len(places), -1)
    upright, s = current * tangents[:, 2:], 2j * np.pi * FREQUENCY[0]
    level = current.T @ (tt * (tangents[:, :2] @ tangents[:, :2].T)) @ current
    magnetic = level + upright.T @ zz @ upright - charge.T @ qz @ upright - upright.T @ zq @ charge
    return s * MU0 * magnetic + charge.T @ qq @ charge / (s * EPS0)


def lumped_part(model):
    """The tee's 40 ohm/m along its mast, and its coil on the mean current over its span."""
    nodes, (x, w) = model.basis.mesh.elements, np.polynomial.legendre.leggauss(12)
    mast = np.flatnonzero(np.abs(nodes.segments.tangent[:, 2]) > 0.5)
    element, fraction = np.repeat(mast, x.size), np.tile((x + 1) / 2, mast.size)
    weighted = sampled(model.basis, element, fraction, np.tile(w / 2, mast.size))[2]
    (mean,) = model.loads
    return 40 * weighted.T @ model.basis.at(element, fraction)[0] + 2j * np.pi * FREQUENCY * 5e-8 * np.outer(
        mean, mean
    )


@pytest.mark.parametrize("name", SCENES)
def test_the_matrix_is_its_double_integral(name):
    scene = SCENES[name]
    stack = stack_of(scene, FREQUENCY)
    model, region = metal_of((placement_of(scene),), stack.bounds).divided(stack, LEVEL), stack.host
    ours = System.of(model, stack, model.smooth(stack), np.eye(1)).matrix(0)
    twin = direct_part(model.basis, stack, region) + echo_part(model.basis, stack, region)
    twin += lumped_part(model) if scene.antenna.loads else 0
    scale = np.sqrt(np.abs(twin.diagonal()))
    # The level aims at three digits in each entry. The admittance is stationary, and so gains more.
    assert np.abs((ours - twin) / np.outer(scale, scale)).max() < 2e-3
    feed = model.ports[:, 0]
    assert feed @ np.linalg.solve(ours, feed) == pytest.approx(feed @ np.linalg.solve(twin, feed), rel=3e-5)


@pytest.mark.parametrize(
    ("offset", "allowed"), [((0, 0, 0.3), 1e-9), ((0, 0, 4), 1e-9), ((0, 0, 80), 1e-9), ((20, 0, 5), 1e-4)]
)
def test_the_ring_kernel_is_the_mean_round_both_wires(offset, allowed):
    """It is exact for coaxial rings, and right to the square of the radius for wires side by side."""

    def inverse_distance(first, second):
        ring = np.array([np.cos(first) - 0.6 * np.cos(second), np.sin(first) - 0.6 * np.sin(second), 0])
        return 1 / np.linalg.norm(ring + offset)

    mean = dblquad(inverse_distance, 0, 2 * np.pi, 0, 2 * np.pi, epsabs=1e-9)[0] / (2 * np.pi) ** 2
    upright = np.array([[0.0, 0, 1]])
    ours = ring_kernel(np.array([offset], float), (upright, upright), (np.ones(1), np.full(1, 0.6)))[0]
    assert ours[0] == pytest.approx(mean, rel=allowed)


@pytest.mark.parametrize("point", [(0.3, 1e-5, 0), (1.001, 0, 0), (0.5, 2, 1)])
def test_a_graded_rule_integrates_a_near_singularity(point):
    start, stop = np.zeros((1, 3)), np.array([[1.0, 0, 0]])
    _, fraction, weight = rules.toward(np.array([point], float), start, stop, np.array([1e-7]), 8)

    def integrand(x):
        return np.cos(3 * x) / np.sqrt((x - point[0]) ** 2 + point[1] ** 2 + point[2] ** 2)

    exact = quad(integrand, 0, 1, points=[min(point[0], 1)], limit=400)[0]
    assert (integrand(fraction) * weight).sum() == pytest.approx(exact, rel=1e-6)
