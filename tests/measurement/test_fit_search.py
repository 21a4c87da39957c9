"""A fit ends in the right minimum, or says that it may not have."""

import numpy as np
import pytest
from support import FOUR, TRUTH, noisy, over

import skrf_bicone as sb

BAND = np.linspace(5e7, 5.5e8, 101)
# At this step any delay has an alias 100 ns further on.
ALIASED = pytest.mark.filterwarnings("ignore:feed.delay is ambiguous")


def sweep_of(scene, seed=0):
    return noisy(sb.solve(scene, BAND).network(), 0.003, seed)


def assert_found(result, truth):
    for path, value in result.values.items():
        assert abs(value - truth.value(path)) < 4 * result.stderr[path], path


@ALIASED
@pytest.mark.filterwarnings(
    "ignore:the data cannot determine feed_height for sure"
)  # this echo is barely above the noise
def test_a_depth_many_wavelengths_from_the_start():
    truth = over(sb.Bicone(0.15, 25), sb.Medium(11, 0.002), -1.3, feed=sb.Feed(delay=2.4e-9))
    start = truth.with_values({"feed_height": -0.5, FOUR[0]: 5, FOUR[1]: 0.01, "feed.delay": 0})
    result = sb.fit(start, sweep_of(truth), [*FOUR[:3], "feed_height"])
    assert_found(result, truth)
    # So faint an echo allows no better than 0.018 m at this noise, even from a start at the truth.
    assert result.stderr["feed_height"] < 0.03


def test_a_layers_thickness():
    path = "ground.layers.0.thickness"
    ground = sb.Ground(sb.Medium(30, 0.05), [sb.Layer(1.4, sb.Medium(5, 0.001))])
    truth = sb.Scene(sb.Bicone(0.15, 25), ground=ground, feed_height=-0.4)
    assert_found(sb.fit(truth.with_values({path: 0.7}), sweep_of(truth), [path]), truth)


def test_a_height_over_ground():
    truth = over(sb.Bicone(0.5, 25), sb.Medium(20, 0.02), 1.7)
    assert_found(sb.fit(truth.with_values({"feed_height": 0.6}), sweep_of(truth), ["feed_height"]), truth)


def test_a_cable_too_long_for_the_step_lists_its_candidates():
    truth = TRUTH.with_values({"feed.delay": 101e-9})
    with pytest.warns(sb.FitWarning, match=r"ambiguous.*\b101 ns"):
        result = sb.fit(TRUTH, sweep_of(truth), FOUR[:3])
    delays = [each["feed.delay"] for each in (result.values, *result.rivals)]
    assert min(abs(np.array(delays) - 101e-9)) < 1e-11
    bounded = sb.fit(TRUTH, sweep_of(truth), FOUR[:3], bounds={"feed.delay": (60e-9, 140e-9)})
    assert_found(bounded, truth)


@ALIASED
def test_a_calibration_plane_beyond_the_terminals():
    truth = TRUTH.with_values({"feed.delay": -0.8e-9})
    assert_found(sb.fit(TRUTH, sweep_of(truth), FOUR[:3]), truth)


def test_impossible_bounds_are_not_clipped_in_silence():
    with pytest.warns(sb.FitWarning, match="narrowed to 1 and 30"):
        sb.fit(TRUTH, sweep_of(TRUTH), FOUR[:1], bounds={FOUR[0]: (0.2, 30)}, search=False)


@ALIASED
@pytest.mark.parametrize("seed", range(4))
def test_an_echo_lost_in_the_noise_gives_no_confident_depth(seed):
    truth = over(sb.Bicone(0.15, 25), sb.Medium(4, 0.035), -1.4)
    with pytest.warns(sb.FitWarning, match="another solution|cannot determine"):
        sb.fit(truth.with_values({"feed_height": -0.5}), sweep_of(truth, seed), ["feed_height", FOUR[0]])
