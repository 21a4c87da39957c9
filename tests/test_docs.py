"""Every example in the README and the manual runs, and prints the numbers that its page says it does."""

import importlib.util
import re
import shlex
import sys
import tomllib
from decimal import Decimal

import pytest
from click.testing import CliRunner
from support import ROOT

import skrf_bicone as sb
from skrf_bicone._cli.main import main

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("plugins/*/README.md"))]
NUMBER = re.compile(r"(?<![A-Za-z_.\d])-?\d+(?:\.\d*)?(?:e[-+]?\d+)?")


def need_plugins(text):
    for name in set(re.findall(r"from (skrf_bicone_\w+) import", text)):
        if importlib.util.find_spec(name) is None:
            pytest.skip(f"{name} is not installed")


def run_command(line):
    result = CliRunner().invoke(main, shlex.split(line)[1:], catch_exceptions=False)
    assert result.exit_code == 0, result.output  # our warnings are errors in the tests
    return result.output


def unprinted(quoted, printed):
    """The quoted numbers that are not among those printed, in order, to within one in their last digit."""
    shown, missing = iter(map(float, NUMBER.findall(printed))), []
    for number in map(Decimal, NUMBER.findall(quoted)):
        if not any(abs(value - float(number)) < 10.0 ** number.as_tuple().exponent for value in shown):
            missing.append(str(number))
    return missing


def run_python(code, page, names):
    printed = {}

    def keep(*values, **options):
        printed[sys._getframe(1).f_lineno] = " ".join(map(str, values))

    names["print"] = keep
    exec(compile(code, str(page), "exec"), names)
    for number, line in enumerate(code.splitlines(), 1):
        if quoted := line.partition("# prints ")[2]:
            assert not unprinted(quoted, printed[number]), (line, printed[number])


def test_a_wrong_figure_would_be_found():
    assert not unprinted("11.001 ± 0.014, 4.3e-05", "eps_r 11.0013 ± 0.014 in S11, (4.31e-05+2j)")
    assert unprinted("11.003", "11.0013") and unprinted("2, 1", "1 2")


def examples(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def by_cost(paths):
    """Those that need a plugin run with the slow tests, for which .ci/run installs them."""
    return [
        pytest.param(path, marks=[pytest.mark.slow] * ("from skrf_bicone_" in path.read_text("utf-8")))
        for path in paths
    ]


@pytest.mark.parametrize(
    "page", by_cost(filter(examples, PAGES)), ids=lambda page: str(page.relative_to(ROOT))
)
def test_a_pages_examples(page, tmp_path, monkeypatch):
    need_plugins(page.read_text("utf-8"))
    monkeypatch.chdir(tmp_path)
    if "skrf-bicone example demo" not in "".join(code for _, code in examples(page)):
        run_command("skrf-bicone example demo")
    names, output = {}, ""
    outputs = re.findall(r"(?ims)it prints:\s+```text\n(.*?)^```", page.read_text("utf-8"))
    for language, code in examples(page):
        assert language in ("python", "sh", "toml", "text")
        if language == "python":
            run_python(code, page, names)
        elif code in outputs:
            assert not unprinted(code, output), output
        elif language == "toml" and "antenna" in tomllib.loads(code):
            (tmp_path / "scene.toml").write_text(code, "utf-8")
            run_command("skrf-bicone solve scene.toml")
        elif language == "sh":
            # The install steps are left to .ci/run.
            output = "".join(map(run_command, re.findall(r"skrf-bicone [^&\n]*", code.replace("\\\n", ""))))


@pytest.mark.parametrize(
    "script", by_cost(sorted(ROOT.glob("docs/examples/*.py"))), ids=lambda script: script.stem
)
def test_a_gallery_script_at_a_small_size(script, tmp_path, monkeypatch):
    need_plugins(script.read_text("utf-8"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["kernel.py", "-f", "connection.json"])  # as in a notebook's cell
    code, count = re.subn(r"(?m)^POINTS = \d+", "POINTS = 2", script.read_text("utf-8"))
    assert count == 1
    exec(compile(code, str(script), "exec"), names := {})
    figure = names["figure"]
    assert all(ax.has_data() for ax in figure.axes)
    assert (tmp_path / f"{script.stem}.png").stat().st_size > 5000
    assert any(f"examples/{script.stem}.png" in page.read_text("utf-8") for page in PAGES)


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in sb.__all__ if not re.search(rf"[.`]{name}[`\n]", reference)] == []


@pytest.mark.slow
def test_the_drawings_are_made_and_shown(tmp_path, monkeypatch):
    script = (ROOT / "docs/drawings/draw.py").read_text("utf-8")
    need_plugins(script)
    monkeypatch.chdir(tmp_path)
    exec(compile(script, "draw.py", "exec"), {})
    pages = "".join(page.read_text("utf-8") for page in PAGES)
    assert {path.name for path in tmp_path.iterdir()} == set(re.findall(r"drawings/([\w-]+\.png)", pages))
