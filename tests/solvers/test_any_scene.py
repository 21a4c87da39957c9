"""Properties over the whole claimed range. HYPOTHESIS_PROFILE=long runs many more examples."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import spherical_jn
from support import C0, impedance, over

import skrf_bicone as sb


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


MEDIA = st.builds(sb.Medium, st.floats(1, 100), st.just(0.0) | log_uniform(1e-6, 10))
ANGLES = log_uniform(0.05, 89) | st.floats(0.05, 89)
GAPS = log_uniform(0.005, 30)
CONES = st.builds(sb.Bicone, st.just(1.0), ANGLES, st.none() | ANGLES, st.sampled_from(["capped", "open"]))
WIRES = st.builds(sb.Dipole, st.just(1.0), log_uniform(1e-5, 0.03), log_uniform(1e-3, 0.5))


@st.composite
def cases(draw, antennas, largest, max_shells):
    """A scene, and a frequency at which its largest |k|a is drawn from the claimed range."""
    host, radius, capsule = draw(MEDIA), 1.0, []
    for index in range(draw(st.integers(0, max_shells))):
        radius *= 1 if index == 0 and draw(st.booleans()) else 1 + draw(log_uniform(1e-3, 1))
        capsule.append(sb.Shell(radius, draw(MEDIA)))
    above, below = (radius * (1 + draw(GAPS)) for _ in range(2))
    floor = draw(MEDIA | st.just(sb.PEC))
    placements = [
        {"medium": host},
        {"medium": host, "ground": sb.Ground(floor), "feed_height": below},
        {"ground": sb.Ground(host), "feed_height": -above},
        {"ground": sb.Ground(floor, [sb.Layer(above + below, host)]), "feed_height": -above},
    ]
    grid = np.geomspace(1e-2, 1e12, 400)
    sizes = np.max(
        [
            2 * np.pi * grid / C0 * abs(m.permittivity(grid)) ** 0.5
            for m in (host, *(s.medium for s in capsule))
        ],
        0,
    )
    frequency = np.exp(
        np.interp(
            np.log(draw(log_uniform(1e-4, largest) | st.floats(0.1, largest))), np.log(sizes), np.log(grid)
        )
    )
    return sb.Scene(draw(antennas), capsule=capsule, **draw(st.sampled_from(placements))), float(frequency)


def scaled(data, factor):
    if isinstance(data, list):
        return [scaled(each, factor) for each in data]
    if not isinstance(data, dict):
        return data
    powers = dict.fromkeys(("arm_length", "half_length", "radius", "gap", "thickness", "feed_height"), 1) | {
        "sigma": -1
    }
    return {
        key: value * factor ** powers[key] if key in powers else scaled(value, factor)
        for key, value in data.items()
    }


def quietly(scene, frequency, rtol):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sb.AccuracyWarning)
        solution = sb.solve(scene, frequency, rtol=rtol)
    assert bool(caught) == (solution.error.item() > rtol)
    return solution.impedance.item(), solution.error.item()


def check(scene, frequency, rtol, factor):
    value, error = quietly(scene, frequency, rtol)
    fine, fine_error = quietly(scene, frequency, rtol / 300)
    assert abs(value / fine - 1) <= 3 * error + fine_error  # a result that warns must keep its word too
    if error > rtol:
        return
    assert value.real > 0
    assert abs(value.real / fine.real - 1) <= 100 * (3 * error + fine_error)
    other, other_error = quietly(
        sb.Scene.from_dict(scaled(scene.to_dict(), factor)), frequency / factor, rtol
    )
    assert abs(other / value - 1) <= 3 * (error + other_error)


@given(cases(CONES, 50, 2), log_uniform(0.01, 3))
def test_any_cone(case, factor):
    check(*case, 1e-6, factor)


@given(cases(WIRES, 20, 0), log_uniform(0.01, 3))
def test_any_wire(case, factor):
    check(*case, 1e-4, factor)


def test_two_levels_that_share_their_worst_element():
    check(sb.Scene(sb.Dipole(1, 0.0040868, 0.36788), medium=sb.Medium(1, 1)), 15324823.0, 1e-4, 2)


def riccati_slope(x):
    return spherical_jn(1, x) + x * spherical_jn(1, x, derivative=True)


@pytest.mark.parametrize(
    "zero",
    [np.pi, brentq(riccati_slope, 2, 3, xtol=1e-16), brentq(lambda x: spherical_jn(1, x), 4, 5, xtol=1e-16)],
)
@pytest.mark.parametrize("radius", [1.0, 1.3, 1.7])
@pytest.mark.parametrize(("solver", "angle"), [("modal", 30), ("thin", 0.5)])
def test_lossless_media_exactly_on_a_zero(zero, radius, solver, angle):
    shells = [sb.Shell(1.3, sb.AIR), sb.Shell(1.7, sb.AIR)]
    frequency = zero * C0 / (2 * np.pi * radius) * np.array([1 - 1e-7, 1, 1 + 1e-7])
    values = impedance(over(sb.Bicone(1, angle), sb.Medium(4), 2.5, capsule=shells), frequency, solver=solver)
    assert values[1] == pytest.approx(values[[0, 2]].mean(), rel=1e-6)


def test_a_sweep_through_the_poles_of_the_interior():
    # Between cones of this angle, P_2(cos θ) is a mode; Ĵ_2′ vanishes at the middle frequency.
    scene = sb.Scene(sb.Bicone(1, np.degrees(np.arccos(3**-0.5)), ends="open"))
    zero = brentq(lambda x: spherical_jn(2, x) + x * spherical_jn(2, x, derivative=True), 3, 4.5, xtol=1e-16)
    solution = sb.solve(scene, zero * C0 / (2 * np.pi) * (1 + 1e-7 * np.arange(-6, 7)))
    for values in (solution.impedance.values, solution.currents(0.5).values[:, 0]):
        assert values[6] == pytest.approx(values[[0, -1]].mean(), rel=1e-6)


def test_many_skin_depths_down_the_surface_is_gone():
    sea, cone = sb.Medium(80, 4), sb.Bicone(0.1, 20)
    deep = sb.solve(over(cone, sea, -300), 1e7)
    np.testing.assert_allclose(deep.impedance, impedance(sb.Scene(cone, medium=sea), 1e7), rtol=1e-9)
    assert deep.power().radiated.item() == 0
    assert deep.near_field(5, 1).e_z.item() == 0


def test_limits_refuse_at_once():
    solution = sb.solve(sb.Scene(sb.HertzianDipole()), 1e8)
    with pytest.raises(sb.InputError, match="limit"):
        solution.near_field(np.arange(1, 50_000), np.arange(50_000))
    with pytest.raises(sb.InputError, match="wavelengths"):
        solution.near_field(1e11, 0)
    with pytest.raises(sb.InputError, match="limit"):
        sb.solve(solution.scene, np.arange(1.0, 1_000_002))
    with pytest.raises(sb.UnsupportedError, match="limit"):
        sb.solve(sb.Scene(sb.Dipole(1, 0.001, 0.01)), 1e10)
