"""Every example in the README and the manual runs."""

import importlib.util
import re
import shlex
import sys
import tomllib

import pytest
from click.testing import CliRunner
from support import ROOT

import skrf_bicone as sb
from skrf_bicone._cli.main import main

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("plugins/*/README.md"))]


def need_plugins(text):
    for name in set(re.findall(r"from (skrf_bicone_\w+) import", text)):
        if importlib.util.find_spec(name) is None:
            pytest.skip(f"{name} is not installed")


def run_command(line):
    result = CliRunner().invoke(main, shlex.split(line)[1:], catch_exceptions=False)
    assert result.exit_code == 0, result.output  # our warnings are errors in the tests


def examples(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: str(page.relative_to(ROOT)))
def test_a_pages_examples(page, tmp_path, monkeypatch):
    need_plugins(page.read_text("utf-8"))
    monkeypatch.chdir(tmp_path)
    if "skrf-bicone example demo" not in "".join(code for _, code in examples(page)):
        run_command("skrf-bicone example demo")
    names = {}
    for language, code in examples(page):
        assert language in ("python", "sh", "toml", "text")
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "toml" and "antenna" in tomllib.loads(code):
            (tmp_path / "scene.toml").write_text(code, "utf-8")
            run_command("skrf-bicone solve scene.toml")
        elif language == "sh":
            # The install steps are left to .ci/run.
            for line in re.findall(r"skrf-bicone [^&\n]*", code.replace("\\\n", "")):
                run_command(line)


@pytest.mark.parametrize("script", sorted(ROOT.glob("docs/examples/*.py")), ids=lambda script: script.stem)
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


def test_the_drawings_are_made_and_shown(tmp_path, monkeypatch):
    script = (ROOT / "docs/drawings/draw.py").read_text("utf-8")
    need_plugins(script)
    monkeypatch.chdir(tmp_path)
    exec(compile(script, "draw.py", "exec"), {})
    pages = "".join(page.read_text("utf-8") for page in PAGES)
    assert {path.name for path in tmp_path.iterdir()} == set(re.findall(r"drawings/([\w-]+\.png)", pages))
