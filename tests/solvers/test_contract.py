"""The importable contract, on every built-in solver."""

from support import SOIL, over

import skrf_bicone as sb
from skrf_bicone.testing import SolverContract

CAPSULE = [sb.Shell(0.8, sb.Medium(2, 1e-4))]


class TestModal(SolverContract):
    solver = "modal"
    scenes = (sb.Scene(sb.Monocone(0.5, 40, "open")), over(sb.Bicone(0.5, 30), SOIL, -1, capsule=CAPSULE))


class TestThin(SolverContract):
    solver = "thin"
    scenes = (sb.Scene(sb.Monocone(0.7, 0.2)), over(sb.Bicone(0.7, 0.2), SOIL, -1, capsule=CAPSULE))


class TestHallen(SolverContract):
    solver = "hallen"
    scenes = (sb.Scene(sb.Monopole(0.7, 0.002, 0.01)), over(sb.Dipole(0.7, 0.002, 0.01), SOIL, -1))


class TestKingHarrison(SolverContract):
    solver = "king-harrison"
    scenes = (sb.Scene(sb.Dipole(0.75, 0.002, 0.01)), sb.Scene(sb.Monopole(0.75, 0.002, 0.01)))


class TestHertzian(SolverContract):
    solver = "hertzian"
    scenes = (sb.Scene(sb.HertzianDipole(2)), over(sb.HertzianDipole(), SOIL, 1))


class TestWires(SolverContract):
    solver, rtol = "wires", 1e-3
    scenes = (
        sb.Scene(sb.WireCage(0.6, 25, 1e-4, 0.03, 4)),
        over(sb.RadialMast(0.7, 1e-4, 0.02, 3, 0.6, 5e-5, drop=0.1), SOIL, 0.05),
        over(sb.Dipole(0.7, 0.001, 0.01), SOIL, -0.3, tilt_deg=90),
    )


class TestSurfaces(SolverContract):
    solver, rtol = "surfaces", 1e-2
    scenes = (sb.Scene(sb.Monocone(0.5, 30, "open")), over(sb.Bicone(0.2, 25, ends="open"), SOIL, 0.05))


class TestRods(SolverContract):
    solver, rtol = "rods", 1e-2
    scenes = (sb.Scene(sb.RodProbe(0.15, 0.002, 0.02, 2)), over(sb.RodProbe(0.15, 0.002, 0.02), SOIL, 0.05))


def test_every_built_in_solver_is_under_contract(no_plugins):
    assert set(sb.solvers()) == {
        each.solver for each in SolverContract.__subclasses__() if each.__module__ == __name__
    }
