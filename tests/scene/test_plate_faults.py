"""Flat metal in files, and what is refused of it."""

import numpy as np
import pytest
from support import over

import skrf_bicone as sb

FED = sb.Plate([(0, -0.01, -0.1), (0, 0.01, -0.1), (0, 0.01, 0.1), (0, -0.01, 0.1)])
WHIP = sb.Wire([(0, 0, -0.002), (0, 0, 0.075)], 5e-4)
SOIL = sb.Medium(9, 0.01)


def level(z, x=0.0, half=0.05):
    return sb.Plate([(x + half * a, half * b, z) for a, b in ((1, 1), (-1, 1), (-1, -1), (1, -1))])


def with_plates(*plates):
    return sb.Wires([], 0.01, plates=[FED, *plates])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: sb.Plate([(0, 0, 0), (1, 0, 0), (1, 1, 0.01), (0, 1, 0)]),
            r"points: is not flat: \(.*out of its plane",
        ),
        (
            lambda: sb.Plate([(0, 0, 0), (1, 1, 0), (1, 0, 0), (0, 1, 0)]),
            r"crosses or touches itself near \(0.5, 0.5, 0\)",
        ),
        (lambda: sb.Plate([(0, 0, 0), (1, 0, 0), (2, 0, 0)]), "crosses or touches itself"),
        (lambda: sb.Plate([(0, 0, 0), (1, 0, 0)]), "at least three corners"),
        (
            lambda: sb.Plate(level(0).points, holes=[level(0, 1).points]),
            "holes.0: is not in the plate's metal",
        ),
        (
            lambda: sb.Plate(level(0).points, holes=[level(0, 0.05, 0.01).points]),
            "holes.0: crosses or touches points",
        ),
        (lambda: sb.Plate(level(0).points, pitch=0.01), "wire_radius: is missing"),
        (lambda: sb.Screen(1, pitch=0.01, wire_radius=0.004), "acts as solid metal"),
        (lambda: sb.Screen(1, pitch=10, wire_radius=0.004), "pitch: is over the screen's size"),
        (
            lambda: with_plates(level(0.2), level(0.2, 0.03)),
            "plates.1: overlaps or passes through plates.2 near",
        ),
        (lambda: with_plates(level(0.2), level(0.2)), "overlaps"),
        (lambda: with_plates(level(0.05)), r"overlaps or passes through plates.1 near \(0, 0, 0.05\)"),
        (lambda: with_plates(level(0.10002)), "all but meets"),
        (lambda: with_plates(level(0.2), level(0.2, 0.10002)), "all but meets"),
        (
            lambda: with_plates(level(0.3), sb.Plate([(0, 0, 0.3), (0, 0.1, 0.4), (0, -0.1, 0.4)])),
            "has only a corner on",
        ),
        (lambda: sb.Wires([], 0.01, plates=[level(0)]), "must hold the z axis"),
        (lambda: sb.Wires([], 0.3, plates=[FED]), "gap: .* shorten it"),
        (
            lambda: sb.Wires([], 0.01, [sb.Load((0, 0, 0.05), resistance=5)], plates=[FED]),
            "loads: needs wires",
        ),
        (lambda: sb.Wires([WHIP], 0.004, plates=[level(0.03)]), r"wires.0: passes through .* \(0, 0, 0.03\)"),
        (lambda: sb.Wires([WHIP], 0.004, plates=[level(-0.0025)]), "wires.0: all but meets plates.0"),
        (lambda: sb.BowTie(0.1, 0.1, 0.3, 0.01), "gap: leaves no room"),
    ],
)
def test_a_wrong_shape_is_refused_with_its_place(make, words):
    with pytest.raises(sb.SceneError, match=words):
        make()


TIPS = [sb.Plate([(0.2, 0, 0), (0.2, 0.1, sign * 0.1), (0.2, -0.1, sign * 0.1)]) for sign in (1, -1)]


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        (sb.Scene(with_plates(*TIPS)), r"only at the point \(0.2, 0, 0\)"),
        (sb.Scene(with_plates(), inclusions=[sb.Screen(1)]), "passes through inclusions.0"),
        (
            sb.Scene(sb.Wires([WHIP], 0.004), inclusions=[sb.Screen(1, 0.03)]),
            "antenna.wires.0: passes through",
        ),
        (over(sb.Wires([WHIP], 0.004), SOIL, 0.001, inclusions=[sb.Screen(1)]), "joins it within a gap"),
        (
            over(with_plates(), sb.PEC, 0.2, inclusions=[sb.Screen(1)]),
            "inclusions.0: it lies in the metal ground",
        ),
        (
            sb.Scene(
                sb.Wires([WHIP], 0.004), inclusions=[sb.Screen(0.3, -0.002, pitch=0.1, wire_radius=1e-3)]
            ),
            r"has no wire at \(0, 0, -0.002\)",
        ),
        (
            sb.Scene(with_plates(), capsule=[sb.Shell(0.2, sb.AIR)], inclusions=[sb.Screen(1, -1)]),
            "beside a capsule",
        ),
        (over(with_plates(), SOIL, 1, inclusions=[sb.Screen(300)]), "over 4000 unknowns"),
        (
            over(with_plates(), SOIL, 0.2, inclusions=[sb.Screen(90, pitch=0.3, wire_radius=1e-3)]),
            "4000 unknowns",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused_with_the_cause(scene, words):
    with pytest.raises(sb.BiconeError, match=words):
        sb.solve(scene, 3e8)


@pytest.mark.parametrize(
    "scene",
    [
        sb.Scene(sb.BowTie(0.15, 0.18, 0.01, 0.008)),
        sb.Scene(sb.Wires([WHIP], 0.004, plates=[level(-0.002)])),
        sb.Scene(sb.Dipole(0.1, 1e-3, 0.01), inclusions=[sb.Screen(1, -1)]),
    ],
)
def test_an_earlier_plugin_is_never_given_metal_that_it_would_ignore(scene):
    class TakesAnything(sb.plugin.Solver):
        name = "earlier"

        def refusal(self, scene):
            return None

        def solve(self, scene, frequency, rtol):
            raise AssertionError("it was given the scene")

    with pytest.raises(sb.UnsupportedError, match=r"flat metal|cannot model a 'screen'"):
        sb.solve(scene, 3e8, solver=TakesAnything())


def test_files_keep_all_kinds_of_metal(tmp_path):
    board = sb.Plate(level(-0.002).points, holes=[level(-0.002, 0.02, 0.005).points], conductivity=5.8e7)
    beside = [sb.Screen(0.4, shape="disc"), level(-0.2), sb.Wire([(0.3, 0, 0), (0.3, 0, 0.2)], 1e-3)]
    scene = over(sb.Wires([WHIP], 0.004, plates=[board]), SOIL, 0.1, inclusions=beside)
    scene.to_toml(tmp_path / "scene.toml")
    assert sb.Scene.from_toml(tmp_path / "scene.toml") == scene
    data = scene.to_dict()
    assert [body["kind"] for body in data["inclusions"]] == ["screen", "plate", "wire"]
    assert "kind" not in data["antenna"]["wires"][0] | data["antenna"]["plates"][0]
    assert scene.with_values({"inclusions.0.size": 2}).inclusions[0].size == 2
    assert scene._repr_html_().count("<polyline") > 5


def test_a_closing_corner_may_be_repeated():
    closed = sb.Wires([], 0.01, plates=[sb.Plate([*FED.points, FED.points[0]])])
    first, second = (sb.solve(sb.Scene(antenna), 3e8).impedance.values for antenna in (closed, with_plates()))
    np.testing.assert_allclose(first, second)
