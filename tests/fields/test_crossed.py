"""Antennas that symmetry keeps from coupling, and nulls that no refinement can settle."""

import numpy as np
import pytest
from support import SOIL, over

import skrf_bicone as sb
from skrf_bicone._fields import coupling
from skrf_bicone._waves import quadrature

DIPOLE, SHORT, BRINE = sb.Dipole(0.16, 1e-3, 5e-3), sb.Dipole(0.01, 1e-4, 1e-3), sb.Medium(20, 0.3)
GRADED = sb.Ground(sb.Medium(20, 0.03), [sb.Graded(0.5, sb.Medium(5, 0.003))])
PAIRS = {
    "a buried cone": (over(sb.Bicone(0.1, 25), SOIL, -0.3), over(DIPOLE, SOIL, 2), 100),
    "a buried wire": (over(DIPOLE, SOIL, -0.3), over(DIPOLE, SOIL, 2), 100),
    "solved together": (over(DIPOLE, SOIL, 1), over(DIPOLE, SOIL, 1.2), 1),
    "tiny": (over(SHORT, SOIL, 0.3), over(SHORT, SOIL, 0.33), 0.2),
    "screened": (over(DIPOLE, BRINE, -1), over(DIPOLE, BRINE, -1.1), 0.45),
    "over metal": (over(DIPOLE, sb.PEC, 1), over(DIPOLE, sb.PEC, 2), 30),
    "graded": (
        sb.Scene(DIPOLE, ground=GRADED, feed_height=-0.3),
        sb.Scene(DIPOLE, ground=GRADED, feed_height=2),
        100,
    ),
}


def ends(name, azimuth):
    level, upright, distance = PAIRS[name]
    scenes = level.with_values({"tilt_deg": 90, "azimuth_deg": azimuth}), upright
    return *(sb.solve(each, 433e6, rtol=0.03) for each in scenes), distance


@pytest.mark.parametrize("name", PAIRS)
def test_crossed_antennas_say_so_and_nearly_crossed_ones_couple_as_the_angle(name):
    with pytest.warns(sb.SceneWarning, match="cross-polarised"):
        assert sb.link(*ends(name, 90)).s[0, 1, 0] == 0
    near, nearer = (sb.link(*ends(name, 90 - off)).s[0, 1, 0] for off in (0.2, 0.1))
    assert near == pytest.approx(2 * nearer, rel=0.01)


def test_a_null_takes_no_more_panels_than_a_match(monkeypatch):
    panels, tails = [], quadrature.tails
    monkeypatch.setattr(quadrature, "tails", lambda values: panels.append(values.shape[-2]) or tails(values))
    sb.link_budget(*ends("a buried cone", 0)[:2], sensitivity="-100 dBm")
    matched, panels[:] = sum(panels), []
    with pytest.warns(sb.SceneWarning, match="cross-polarised"):
        budget = sb.link_budget(*ends("a buried cone", 90)[:2], sensitivity="-100 dBm")
    assert sum(panels) < matched and np.isinf(budget.path_loss).all() and budget.range.isnull().all()


def test_a_pulse_between_crossed_antennas_is_zero():
    level, upright, _ = PAIRS["a buried cone"]
    level, time = level.with_values({"tilt_deg": 90, "azimuth_deg": 90}), np.arange(300) * 2e-10
    with pytest.warns(sb.SceneWarning, match="cross-polarised"):
        sent = sb.transmit(level, time, sb.pulses.ricker(time, 200e6), receiver=upright, distance=5)
    assert not sent.received.any() and sent.reflected.any()


def test_a_null_of_the_pattern_in_graded_ground_does_not_warn():
    level = sb.Scene(sb.Bicone(0.1, 25), ground=GRADED, feed_height=0.4, tilt_deg=90, azimuth_deg=90)
    far = sb.solve(level, 3e8).far_field([60, 90], phi_deg=0)
    assert abs(far.e_theta).max() < 1e-9 * abs(far.e_phi).max()


def test_the_slices_of_two_antennas_share_one_integral(monkeypatch):
    layers = [sb.Layer(0.08, sb.Medium(5 + 2 * index, 0.004)) for index in range(6)]
    wire = sb.Wires([sb.Wire([(-0.05, 0, -0.15), (0.05, 0, 0.15)], 3e-4)], 5e-3)
    scenes = (sb.Scene(wire, ground=sb.Ground(SOIL, layers), feed_height=height) for height in (-0.21, -0.3))
    first, second = (sb.solve(each, [1e8, 2e8]) for each in scenes)
    together = sb.link(first, second, [8, 30])
    monkeypatch.setattr(coupling, "_FEW_PAIRS", np.inf)
    for one, other in zip(together, sb.link(first, second, [8, 30]), strict=True):
        assert one.s[:, 1, 0] == pytest.approx(other.s[:, 1, 0], rel=1e-6)
