"""Rod probes, against the exact twin line and against the same rods as wires."""

import warnings

import numpy as np
import pytest
from in_time import step_response
from scipy.constants import c, mu_0
from support import over

import skrf_bicone as sb

TWIN = sb.RodProbe(0.3, 0.0025, 0.01, 2)
OHMS = mu_0 * c / np.pi * np.arccosh(2)


def test_a_long_lossy_twin_line_has_its_characteristic_impedance():
    medium, frequency = sb.Medium(20, 2), np.array([1e8, 1e9])
    ours = sb.solve(sb.Scene(TWIN, medium=medium), frequency).impedance.values
    assert ours == pytest.approx(OHMS / np.sqrt(medium.permittivity(frequency)), rel=1e-5)


def test_at_low_frequency_the_layers_conduct_side_by_side():
    ground = sb.Ground(sb.Medium(20, 0.05), [sb.Layer(0.1, sb.Medium(5, 0.01))])
    siemens = 1 / sb.solve(sb.Scene(TWIN, ground=ground, feed_height=0.05), 1e4).impedance.item()
    assert siemens.real == pytest.approx(mu_0 * c / OHMS * (0.1 * 0.01 + (0.15 + 0.0035) * 0.05), rel=0.005)


def test_a_grading_conducts_as_its_mean():
    ground = sb.Ground(sb.Medium(20, 0.05), [sb.Graded(0.2, sb.Medium(5, 0.01))])
    plain = sb.Ground(sb.Medium(20, 0.05), [sb.Layer(0.2, sb.Medium(12.5, 0.03))])
    graded, mean = (
        sb.solve(sb.Scene(TWIN, ground=own, feed_height=0), 1e4).impedance.item() for own in (ground, plain)
    )
    assert graded == pytest.approx(mean, rel=1e-3)


def test_the_current_is_the_ports_at_the_top_and_all_but_gone_at_the_tip():
    solution = sb.solve(over(TWIN, sb.Medium(9, 0.01), 0.1), 1e8)
    tip, top = solution.currents([-1, 1]).values.ravel()
    assert top == pytest.approx(1 / solution.impedance.item()) and abs(tip) < 0.1 * abs(top)


@pytest.mark.slow
@pytest.mark.parametrize("rods", [2, 3])
def test_a_trace_against_the_rods_as_wires(rods):
    """Rods of twice the length, driven at their middles, are the probe and its image.

    Their gaps add an admittance of their own, which long rods in the same water show alone.
    """
    water, radius, spacing = sb.materials.FreshWater(20, 0.6), 0.5e-3, 0.02
    band = np.concatenate([np.geomspace(1e6, 4e7, 6)[:-1], np.linspace(4e7, 2.2e9, 73)])

    def admittance(length):
        xs = [0, spacing, -spacing][:rods]
        wires = [sb.Wire([(x, 0, -length), (x, 0, length)], radius) for x in xs]
        drives = [sb.Drive((x, 0, 0), 1 / (rods - 1), 180, current=True) for x in xs[1:]]
        with warnings.catch_warnings(action="ignore"):
            solution = sb.solve(
                sb.Scene(sb.Wires(wires, 0.002, drives=drives), medium=water), band, rtol=0.03
            )
        ohms = solution.extras().source_impedance.values
        return 2 / (ohms[:, 0] + ohms[:, 1] / (rods - 1))

    def ours(length):
        with warnings.catch_warnings(action="ignore"):
            return (
                1
                / sb.solve(
                    sb.Scene(sb.RodProbe(length, radius, spacing, rods), medium=water), band
                ).impedance.values
            )

    def trace(siemens):
        s11 = (1 - 50 * siemens) / (1 + 50 * siemens)
        return step_response(
            lambda frequency: np.interp(frequency, band, s11, right=0), rise=300e-12, samples=300
        )

    theirs = admittance(0.05) - admittance(0.17) + ours(0.17)
    assert abs(trace(theirs) - trace(ours(0.05))).max() < 0.02


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: sb.RodProbe(0.1, 0.005, 0.01), "spacing: is measured from centre to centre"),
        (lambda: sb.RodProbe(0.1, 0.001, 0.01, 2.5), "rods: must be 2 or 3"),
        (lambda: sb.solve(over(TWIN, sb.Medium(9), 0, tilt_deg=30), 1e8, solver="rods"), "tilt_deg: keep"),
    ],
)
def test_what_is_wrong_is_named(make, words):
    with pytest.raises(sb.BiconeError, match=words):
        make()
