"""Errors and warnings carry their parts as data, and each way of using the package words them itself."""

import pickle
import warnings

import pytest
from click.testing import CliRunner
from support import SOIL, over

import skrf_bicone as sb
from skrf_bicone._app.words import for_page
from skrf_bicone._cli.main import main
from skrf_bicone._errors import message_of

SEA = sb.Medium(80, 4)


@pytest.fixture
def without_unit(tmp_path):
    (tmp_path / "a.csv").write_text("frequency,R,X\n100,50,1\n200,60,-9\n")
    return tmp_path / "a.csv"


def test_a_remedy_is_worded_for_python_the_command_line_and_the_page(without_unit):
    with pytest.raises(sb.FileError, match="give unit=: Hz") as caught:
        sb.read_vna(without_unit)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.code, error.path, str(error)) == ("ambiguous-file", str(without_unit), str(caught.value))
    assert [term.name for remedy in error.remedies for term in remedy.terms] == ["unit"]
    assert "give the unit setting under How it is read: Hz" in for_page(message_of(error), True)
    printed = CliRunner().invoke(main, ["read", str(without_unit)]).output
    assert "give --unit: Hz" in printed and "unit=" not in printed


def test_a_plain_error_has_its_parts_too():
    with pytest.raises(sb.SceneError) as caught:
        sb.Wires([], 0.1)
    assert (caught.value.code, caught.value.path) == ("scene", "wires")
    assert list(map(str, caught.value.remedies)) == ["give at least the wire or the plate that is fed"]


def test_the_page_leaves_out_a_remedy_that_it_has_no_control_for():
    low = over(sb.Wires([sb.Wire([(-0.3, 0, 0), (0.3, 0, 0)], 0.01)], 0.03), SOIL, -0.03)
    with pytest.warns(sb.AccuracyWarning, match="missed rtol = 0.01.*looser rtol") as caught:
        sb.solve(low, 2e8)
    assert caught[0].message.code == "missed-rtol"
    on_page = for_page(message_of(caught[0].message))
    assert "missed its tolerance of 0.01" in on_page and on_page.endswith("; make it thinner")


@pytest.mark.parametrize(
    ("points", "offered"),
    [
        ([(0, 0, -0.3), (0, 0, 0.3)], True),
        ([(-0.3, 0, 0), (0.3, 0, 0)], False),
        ([(0, 0, -0.1), (0, 0, 0.3)], False),
        ([(0, 0, -0.3), (0, 0, 0.3), (0.2, 0, 0.3)], False),
    ],
)
def test_finite_elements_are_offered_only_for_what_they_take(points, offered):
    with pytest.raises(sb.UnsupportedError, match="too fat") as caught:
        sb.solve(sb.Scene(sb.Wires([sb.Wire(points, 0.02)], 0.05), medium=SEA), 1e8)
    assert ("finite-element" in str(caught.value)) == offered


@pytest.mark.parametrize(("medium", "remedy"), [(sb.PEC, "as a Wire"), (sb.AIR, "a jacket")])
def test_wires_beside_a_body_are_told_what_would_work(medium, remedy):
    cylinder = pytest.importorskip("skrf_bicone_fem").Cylinder
    wires = sb.Wires([sb.Wire([(0, 0, -0.3), (0, 0, 0.3), (0.2, 0, 0.3)], 1e-3)], 0.02)
    with pytest.raises(sb.UnsupportedError, match=remedy):
        sb.solve(sb.Scene(wires, inclusions=[cylinder(0.05, medium, -1, -2)]), 1e8)


def test_a_solver_that_is_offered_takes_the_scene():
    scene = sb.Scene(sb.Dipole(0.7, 0.002, 0.01))
    with pytest.raises(sb.UnsupportedError) as caught:
        sb.solve(scene, 1e8, solver="modal")
    (term,) = caught.value.remedies[-1].terms
    with warnings.catch_warnings(action="error"):
        assert sb.solve(scene, 1e8, solver=term.value).impedance.item().real > 0
