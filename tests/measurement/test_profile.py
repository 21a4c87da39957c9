"""A moisture profile from sweeps above the ground. The data are synthetic."""

import numpy as np
import pytest
from support import noisy

import skrf_bicone as sb
from skrf_bicone import plot
from skrf_bicone._plotting.profile import profile_of
from skrf_bicone.materials import Mironov

BAND = np.linspace(1e8, 5e8, 41)
TRUE = {"ground.layers.0.top.moisture": 0.05, "ground.medium.moisture": 0.3, "ground.layers.0.scale": 0.06}
START = dict(zip(TRUE, (0.1, 0.22, 0.1), strict=True))
GROUND = sb.Ground(Mironov(0.3, 0.2), [sb.Graded(0.5, Mironov(0.05, 0.2), scale=0.06)])
LEVEL = sb.Scene(sb.Bicone(0.2, 30), ground=GROUND, feed_height=0.22, tilt_deg=90)


def fitted(scene, noise):
    return sb.fit(scene.with_values(START), noisy(sb.solve(scene, BAND).network(), noise, 1), list(TRUE))


def test_a_profile_comes_back_within_its_error_bars_and_is_drawn():
    result = fitted(LEVEL, 5e-4)
    for path, value in TRUE.items():
        assert abs(result.values[path] - value) < 3 * result.stderr[path] < 0.5 * value
    found = profile_of(result)
    true = [GROUND.medium_at(-each).moisture for each in found.depth]
    assert (np.abs(true - found.best) < 1.5 * (found.band[1] - found.best)).all()
    assert 0.1 < found.seen[0] < 1
    assert "see down to" in plot.profile(result).get_title()


def test_sweeps_that_hardly_hear_the_ground_say_that_they_fix_no_profile():
    with pytest.warns(sb.BiconeWarning) as caught:
        result = fitted(LEVEL.with_values({"tilt_deg": 0, "feed_height": 1.0}), 0.01)
    assert any("cannot determine" in str(each.message) for each in caught)
    assert "do not fix the profile" in profile_of(result).verdict


def test_diagnose_finds_a_grading():
    sweep = noisy(sb.solve(LEVEL, BAND).network(), 3e-4, 2)
    uniform = sb.Scene(LEVEL.antenna, ground=sb.Ground(Mironov(0.2, 0.2)), feed_height=0.22, tilt_deg=90)
    with pytest.warns(sb.FitWarning):
        result = sb.fit(uniform, sweep, ["ground.medium.moisture"])
    assert isinstance(sb.diagnose(result).best.scene.ground.layers[0], sb.Graded)


def test_invert_refuses_a_grading():
    with pytest.raises(sb.SceneError, match=r"ground\.layers\.0: is graded"):
        sb.invert(LEVEL, sb.solve(LEVEL, BAND).network())
