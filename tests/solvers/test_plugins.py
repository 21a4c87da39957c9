"""The hooks, as an outside distribution meets them."""

import os
import subprocess
import sys
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from support import SOIL, impedance, over

import skrf_bicone as sb
from skrf_bicone import plugin

CONE = sb.Bicone(0.5, 25)


class Greedy(plugin.Solver):
    name = "a-greedy-one"

    def __init__(self, ohms=50):
        self.ohms = ohms

    def refusal(self, scene):
        return None

    def solve(self, scene, frequency, rtol):
        return plugin.Result(
            scene, frequency, np.full(frequency.size, self.ohms + 0j), np.zeros(frequency.size)
        )


@dataclass(frozen=True)
class WrongSign(plugin.Material):
    kind = "wrong-sign"

    def evaluate(self, frequency):
        return 5 + 1j


@pytest.fixture
def install(no_plugins):
    added = []

    def add(**hooks):
        added.append(
            SimpleNamespace(**{name: plugin.hookimpl(tryfirst=True)(each) for name, each in hooks.items()})
        )
        plugin.register(added[-1])

    yield add
    for each in added:
        plugin.unregister(each)


def test_a_plugin_takes_only_what_the_built_ins_refuse(install):
    install(bicone_solvers=lambda: [Greedy()])
    assert sb.solve(sb.Scene(CONE), 1e8).solver == "modal"
    crossing = sb.solve(over(CONE, SOIL, 0.1), 1e8)
    assert crossing.solver == "a-greedy-one"
    assert set(crossing.dataset()) == {"impedance", "s11", "error"}
    assert sb.sweep(over(CONE, SOIL, 1), 1e7, {"feed_height": [1, 0.1]}).attrs["solver"] == "surfaces"


def test_refusals_are_ranked_by_what_they_object_to_and_not_by_their_words(install):
    def refusing(name, reason):
        return type("Refusing", (Greedy,), {"name": name, "refusal": lambda *_: reason})()

    install(
        bicone_solvers=lambda: [
            refusing("a", plugin.Refusal("nur Drähte", "antenna")),
            refusing("b", plugin.Refusal("keine Schichten", "surroundings")),
            refusing("c", "antenna: it takes shorter arms"),
        ]
    )
    with pytest.raises(sb.UnsupportedError, match=r"\[modal.*\[c\].*\[b\]") as refused:
        sb.solve(over(CONE, SOIL, 0.1, capsule=[sb.Shell(1, sb.AIR)]), 1e8)
    assert "Drähte" not in str(refused.value)


def test_a_plugin_that_knows_nothing_of_tilt_never_sees_one(install):
    seen = []

    class Watching(Greedy):
        def solve(self, scene, frequency, rtol):
            seen.append(scene.tilt_deg)
            return super().solve(scene, frequency, rtol)

    install(bicone_solvers=lambda: [Watching()])
    with pytest.raises(sb.UnsupportedError, match=r"a-greedy-one\] tilt_deg"):
        sb.solve(over(CONE, SOIL, 0.1, tilt_deg=10, capsule=[sb.Shell(1, sb.AIR)]), 1e8)
    study = sb.sweep(over(CONE, SOIL, 0.1), 1e8, {"tilt_deg": [0, 10]}, solver="a-greedy-one")
    assert study.impedance.isnull().values.ravel().tolist() == [False, True]
    assert sb.solve(sb.Scene(CONE, tilt_deg=10), 1e8, solver="a-greedy-one").scene.tilt_deg == 10
    assert seen and not any(seen)


def test_a_plugin_may_hand_on_a_built_in_solvers_source():
    class Borrowed(plugin.Result):
        def source(self, index, distance):
            return sb.solvers()["modal"].solve(self.scene, self.frequency, 1e-6).source(index, distance)

    class Borrowing(Greedy):
        def solve(self, scene, frequency, rtol):
            return Borrowed(scene, frequency, impedance(scene, frequency), np.zeros(frequency.size))

    theirs, ours = (sb.solve(over(CONE, SOIL, 1), [1e8, 2e8], solver=each) for each in (Borrowing(), None))
    np.testing.assert_allclose(
        theirs.near_field([0.3, 9], 1).e_z, ours.near_field([0.3, 9], 1).e_z, rtol=1e-5
    )
    np.testing.assert_allclose(sb.link(theirs, theirs, 30).s, sb.link(ours, ours, 30).s, rtol=1e-5)


def test_an_unphysical_answer_is_not_passed_in_silence():
    with pytest.warns(sb.AccuracyWarning):
        assert sb.solve(sb.Scene(CONE), 1e8, solver=Greedy(-5)).error.item() >= 1


def test_a_plugins_material_enters_scene_files_but_cannot_have_gain(install):
    install(bicone_kinds=lambda: [WrongSign])
    scene = sb.Scene.from_dict(sb.Scene(CONE, medium=WrongSign()).to_dict())
    with pytest.raises(sb.SceneError, match="loss, not gain"):
        sb.solve(scene, 1e8)


@pytest.mark.parametrize(
    "hooks",
    [
        {"bicone_solvers": lambda: 1 / 0},
        {"bicone_solvers": lambda: ["modal"]},
        {"bicone_solver": lambda: []},
        {"bicone_solvers": lambda: [type("Impostor", (Greedy,), {"name": "modal"})()]},
    ],
    ids=["raises", "wrong type", "misspelt hook", "taken name"],
)
def test_a_broken_plugin_warns_and_the_rest_go_on(install, hooks):
    with pytest.warns(sb.PluginWarning):
        install(**hooks)
        solution = sb.solve(sb.Scene(CONE), 1e8)
    assert solution.impedance.item() != 50


def test_a_broken_entry_point_is_skipped(tmp_path):
    info = tmp_path / "broken-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: broken\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[skrf_bicone]\nbroken = no_such_module\n")
    run = subprocess.run(
        [sys.executable, "-m", "skrf_bicone", "solvers"],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "warning: the plugin 'broken' is broken" in run.stderr
    assert run.stdout.startswith("modal")


def test_an_unknown_solver_lists_the_choices_and_points_to_plugins(no_plugins):
    with pytest.raises(sb.InputError, match=r"choose from modal, hallen.*docs/plugins\.md"):
        sb.solve(sb.Scene(CONE), 1e8, solver="fem")
