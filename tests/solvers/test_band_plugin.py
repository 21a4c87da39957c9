"""A plugin's currents in three dimensions, and the seams with the upright interface."""

import numpy as np
import pytest
from support import SOIL, over

import skrf_bicone as sb
from skrf_bicone import plugin
from skrf_bicone.testing import SolverContract

BAND = np.array([90e6, 110e6])
LEANING = over(sb.Dipole(0.7, 0.001, 0.01), SOIL, 1.2, tilt_deg=55, azimuth_deg=20)


class Borrowing(plugin.Solver):
    """Takes the currents from `wires`, so that the host's fields can be held to that solver's own."""

    name, summary, takes_tilt, default_rtol = "borrowing", "a test", True, 1e-3

    def __init__(self, kind):
        self.kind = kind

    def refusal(self, scene):
        return sb.solvers()["wires"].refusal(scene)

    def solve(self, scene, frequency, rtol):
        inner = sb.solvers()["wires"].solve(scene, frequency, rtol)
        result = self.kind(scene, frequency, inner.impedance, inner.error)
        result.inner = inner
        return result


class Banded(plugin.BandResult):
    def radiators(self, index, distance):
        position, weight = np.polynomial.legendre.leggauss(80)
        half = self.scene.antenna.half_length * plugin.rotation(self.scene)[:, 2]
        moments = (self.inner.currents(position)[index] * weight)[..., None] * half
        return self.point_currents(index, distance, np.outer(position, half), moments)


class OwnField(plugin.Result):
    def near_field(self, index, rho, z):
        return self.inner.near_field(index, rho, z)


class Sourced(plugin.Result):
    def source(self, index, distance):
        return self.inner.source(index, distance)


def both(scene, kind):
    return [sb.solve(scene, BAND, solver=each) for each in (Borrowing(kind), "wires")]


def test_point_currents_give_a_leaning_antennas_fields_pattern_and_link():
    for ask in (
        lambda each: each.near_field(3, [-0.3, 2], phi_deg=70)[["e_rho", "e_phi", "e_z"]].to_dataarray(),
        lambda each: each.far_field([30, 70], phi_deg=110).gain,
        lambda each: sb.link(each, each, 200).s[:, 1, 0],
    ):
        np.testing.assert_allclose(*map(ask, both(LEANING, Banded)), rtol=3e-3)


def test_the_field_among_point_currents_warns():
    with pytest.warns(sb.AccuracyWarning, match="field values miss"):
        both(over(LEANING.antenna, SOIL, 1.2), Banded)[0].near_field(0.005, 1.4)


def test_an_upright_near_field_is_refused_for_a_leaning_antenna():
    with pytest.raises(sb.UnsupportedError, match="leans"):
        both(LEANING, OwnField)[0].near_field(3, 1, phi_deg=70)


def test_upright_wires_are_a_source_and_leaning_ones_say_that_they_are_not():
    ours, theirs = (
        each.near_field(3, [-0.3, 2]).e_z for each in both(over(LEANING.antenna, SOIL, 1.2), Sourced)
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-4)
    with pytest.raises(sb.UnsupportedError, match="a Source is upright"):
        sb.solvers()["wires"].solve(LEANING, BAND, 1e-3).source(0, 5.0)


def test_a_source_keeps_its_height_where_the_feed_is_off_centre():
    scene = sb.Scene(sb.Wires([sb.Wire([(0, 0, -0.3), (0, 0, 1.1)], 0.001)], 0.01))
    source = sb.solvers()["wires"].solve(scene, BAND, 1e-3).source(0, 5.0)
    theta = np.radians([40.0])
    lam, u = source.k * np.sin(theta), 1j * source.k * np.cos(theta)
    far = 1j * source.eta * source.spectrum(lam, u)[0] * np.exp(u * source.extent)
    assert far == pytest.approx(sb.solve(scene, BAND).far_field(40, phi_deg=0).e_theta[0].item(), rel=1e-4)


def test_a_result_says_which_method_ran():
    assert sb.solve(LEANING, BAND, rtol=1e-3).dataset().attrs["method"] == "wires"
    assert "method" not in sb.solve(sb.Scene(LEANING.antenna), BAND).dataset().attrs


class Forgetful(Banded):
    def radiators(self, index, distance):
        moments = np.tile([0, 0, 1e-2], (index.size, 1, 1))
        return self.point_currents(index, distance, np.zeros((1, 3)), moments)


def test_the_contract_catches_a_solver_that_overlooks_the_tilt():
    class Hooks:
        @plugin.hookimpl
        def bicone_solvers(self):
            return [Borrowing(Forgetful)]

    contract = SolverContract()
    contract.solver, contract.scenes, contract.rtol = "borrowing", [sb.Scene(LEANING.antenna)], 1e-3
    plugin.register(hooks := Hooks())
    try:
        with pytest.raises(AssertionError):
            contract.test_a_tilt_near_the_ground_is_heeded_or_refused()
    finally:
        plugin.unregister(hooks)
