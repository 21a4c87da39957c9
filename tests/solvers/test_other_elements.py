"""The method of moments on another kind of element, made here: rooftops along a narrow, level strip."""

import numpy as np
import pytest
from scipy import sparse
from support import SOIL, over

import skrf_bicone as sb
from skrf_bicone._arrays import EPS0, MU0
from skrf_bicone._solvers.moments.currents import Samples
from skrf_bicone._solvers.moments.elements import Elements, Metal
from skrf_bicone._solvers.moments.fill import Batch, Fill, Patches, PointPairs
from skrf_bicone._solvers.moments.result import MomentResult
from skrf_bicone._waves.green import Media
from skrf_bicone.plugin import Solver

HALF_LENGTH, HEIGHT, RADIUS, CELLS, NODES = 0.7, 0.4, 0.003, 56, 8  # a strip is four times its radius wide
EDGES = np.linspace(-HALF_LENGTH, HALF_LENGTH, CELLS + 1)
GAP = 2 * (EDGES[1] - EDGES[0])


class Strip(Metal):
    circuit, active, placements, size, symmetry = None, False, (), HALF_LENGTH, np.eye(3)[None]
    corners, corner_regions = np.array([[x, 0, HEIGHT] for x in EDGES[[0, -1]]]), np.zeros(2, int)

    def check(self, stack):
        """It holds at any frequency."""

    def mean_radians(self, k):
        return abs(k[0]) * 2 * HALF_LENGTH

    def divided(self, stack, level):
        return Rooftops(self, Media.of(stack, self.size), level)

    warn_of_contacts = check
    model_advice = clearance = None  # not needed here


class Rooftops(Elements):
    """Hats over two cells each make the coarser basis, and hats over one cell complete the finer."""

    def __init__(self, metal, media, level):
        self.metal, self.media, self.level = metal, media, level
        nodes, weights = np.polynomial.legendre.leggauss(NODES)
        x = (EDGES[:-1, None] + GAP / 4 * (nodes + 1)).ravel()
        weight = np.tile(GAP / 4 * weights, CELLS)[:, None]
        peaks = np.concatenate([EDGES[2:-1:2], EDGES[1::2]])
        self.size, self.coarse_size = peaks.size, CELLS // 2 - 1
        widths = np.where(np.arange(self.size) < self.coarse_size, GAP, GAP / 2)
        offset = (x[:, None] - peaks) / widths
        current = weight * np.maximum(1 - abs(offset), 0)
        charge = weight * -np.sign(offset) * (abs(offset) < 1) / widths
        self.ports, self.loads = (
            current[abs(x) < GAP / 2].sum(axis=0)[:, None] / GAP,
            np.zeros((0, self.size)),
        )
        place, direction = np.column_stack([x, 0 * x, 0 * x + HEIGHT]), np.tile([1.0, 0, 0], (x.size, 1))
        self.samples = Samples(
            place, direction, np.zeros(x.size, int), *map(sparse.csr_array, (current, charge))
        )
        direct, image = (1 / (4 * np.pi * np.hypot(x[:, None] - x, aside)) for aside in (RADIUS, 2 * HEIGHT))
        terms = [current.T @ direct @ current, charge.T @ direct @ charge, charge.T @ image @ charge]
        self.static_terms = np.reshape(terms, (3, -1))
        one, zero = np.ones(1), np.zeros(1, int)
        patches = Patches(
            media,
            level,
            metal.size,
            zero,
            one,
            0 * one,
            0 * one + 1e-4,
            0 * one,
            metal.corners,
            metal.corner_regions,
        )
        self._fill = Fill(patches, self.samples[3:], direction.T @ current, self._batches, keep=True)

    def _batches(self):
        """The strip is one patch, and each node is taken with each."""
        place, direction, every = self.samples.place, self.samples.direction[:1], slice(None)
        there, here = (index.ravel() for index in np.indices((len(place),) * 2))
        patch = np.zeros(1, int)
        points = PointPairs(
            patch, patch, (direction, direction), 0 * here, place[here], place[there], np.asarray
        )
        yield Batch(
            every, every, here.size, lambda entries: entries.reshape(len(place), len(place), -1) / 2, [points]
        )

    def static_weights(self, stack):
        s, (air, soil) = 2j * np.pi * stack.frequency, stack.permittivity
        return np.column_stack([s * MU0, 1 / (s * EPS0), (air - soil) / (air + soil) / (s * EPS0)])

    def smooth(self, stack):
        return self._fill.matrices(stack)

    def load_impedances(self, frequency):
        return np.zeros((frequency.size, 0))

    def loss(self, stack, solutions):
        return np.zeros(len(solutions))

    def unsigned_moment(self, solutions):
        return abs(self.samples.current @ solutions.T).sum(axis=0)

    def far_samples(self, stack, distance, nepers):
        return self.samples, False

    unresolved = model_error = loss
    currents = receiving_samples = samples_in_sphere = near_rule = None  # not needed here


class StripResult(MomentResult):
    def _band_solver(self, scene, frequency):
        return super()._band_solver(scene, frequency)._replace(metal=Strip())


class StripSolver(Solver):
    name, takes_tilt = "strip", True

    def refusal(self, scene):
        return None

    def solve(self, scene, frequency, rtol):
        return StripResult(scene, frequency, rtol)


def test_a_strip_over_soil_is_its_equivalent_wire():
    scene = over(sb.Wires([sb.Wire([(-HALF_LENGTH, 0, 0), (HALF_LENGTH, 0, 0)], RADIUS)], GAP), SOIL, HEIGHT)
    band = np.linspace(9e7, 1.1e8, 21)
    strip, wire = (sb.solve(scene, band, solver=solver, rtol=0.1) for solver in (StripSolver(), "wires"))
    assert abs(strip.s11 - wire.s11).max() < 0.03
    ours, theirs = (solution.far_field(40, phi_deg=70).gain for solution in (strip, wire))
    assert ours.values == pytest.approx(theirs.values, rel=0.01)
