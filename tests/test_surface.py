"""The public surface is a lasting promise, and imports point only down the layers.

Each release's surface is frozen beside its files, and today's must keep every line of each. data/surface.txt
is today's, so that no name becomes public by accident. `python tests/test_surface.py` prints it.
"""

import ast
import functools
import hashlib
import importlib
import inspect
import re
import warnings

import pytest
from support import DATA, POOR_START, ROOT, TRUTH

import skrf_bicone as sb
from skrf_bicone._cli.main import main
from skrf_bicone._hooks import manager

PACKAGE = ROOT / "skrf_bicone"
LAYERS = [
    {"_version", "_errors", "_messages", "_files", "_hooks", "_arrays", "_html", "_cells"},
    {"_scene", "_running"},
    {"_waves", "circuit", "materials", "pulses", "_starters"},
    {"_fields"},
    {"_solvers"},
    {"_results", "plugin"},
    {"_solving", "_reading"},
    {"_fitting", "_studies", "_pulses"},
    {"_api"},
    {"_plotting", "testing"},
    {"plot"},
    {"_app"},
    {"_cli"},
    {"__init__", "__main__"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
RELEASES = {
    "format1": "ae4702d0436a",
    "format1-0.2.0": "ccf63aa8ae9f",
    "format1-aac0225": "66ce2cfdcc4f",
    "format1-a3a716a": "81b8bbc407b1",
}
MADE_BY_US = (sb.Solution, sb.FitResult, sb.TuneResult, sb.Diagnosis, sb.OptimizeResult)


def call(value):
    signature = inspect.signature(value)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    text = str(signature.replace(parameters=parameters, return_annotation=signature.empty))
    return re.sub(r"<function (\w+) at \w+>", r"\1", text)


def members(name, value):
    if inspect.isclass(value) and issubclass(value, Exception):
        yield f"{name}: {', '.join(base.__name__ for base in value.__bases__)}"
    elif inspect.isclass(value):
        yield name + ("" if value in MADE_BY_US else call(value))
        ours = [base for base in value.__mro__ if base.__module__.startswith("skrf_bicone")]
        exported = [base for base in ours[1:] if base.__name__ in sb.plugin.__all__]
        own = [base for base in ours if not any(issubclass(each, base) for each in exported)]
        names = {key for base in own for key in (*vars(base), *vars(base).get("__annotations__", ()))}
        for key in sorted(key for key in names if not key.startswith("_")):
            member = getattr(value, key, None)
            if inspect.isroutine(member) and not inspect.ismethoddescriptor(member):
                yield f"{name}.{key}{call(member)}"
            elif value in MADE_BY_US or key not in inspect.signature(value).parameters:
                yield f"{name}.{key}"
    else:
        yield name + (call(value) if inspect.isfunction(value) else "")


def datasets():
    frequency, free = [1e8, 2e8, 3e8], ["ground.medium.eps_r"]
    solution = sb.solve(TRUTH, frequency)
    measured = solution.network()
    yield "dataset", solution.dataset()
    yield "near_field", solution.near_field([1], [1])
    yield "field_strength", solution.field_strength([1], [1])
    yield "power", solution.power()
    yield "thin", sb.solve(sb.Scene(sb.Bicone(1, 1)), frequency, solver="thin").extras()
    yield "compare", sb.compare(POOR_START, measured)
    yield "fit", sb.fit(TRUTH, measured, free, noise=0.003, search=False).dataset()
    yield "invert", sb.invert(TRUTH, measured, noise=0.003)
    yield "sweep", sb.sweep(TRUTH, frequency, {free[0]: [5, 6]})
    yield "resonances", sb.resonances(TRUTH, frequency)


def surface():
    for module in ("", ".circuit", ".materials", ".plot", ".plugin", ".pulses", ".testing"):
        loaded = importlib.import_module(f"skrf_bicone{module}")
        for name in loaded.__all__:
            yield from members(f"sb{module}.{name}", getattr(loaded, name))
    yield from (
        f"hook {name}{hook.spec.argnames}" for name, hook in vars(manager().hook).items() if hook.spec
    )
    for name, command in main.commands.items():
        flags = (flag for each in command.params for flag in (*each.opts, *each.secondary_opts))
        yield f"skrf-bicone {name} {' '.join(flags)}".strip()
    with warnings.catch_warnings(action="ignore", category=sb.FitWarning):
        for name, dataset in datasets():
            for key, variable in sorted(dataset.variables.items()):
                yield f"{name}[{key}] ({', '.join(variable.dims)}) {variable.attrs['units']}"
            yield f"{name}.attrs {' '.join(sorted(dataset.attrs))}"


@functools.cache
def todays_surface():
    return list(surface())


def test_no_name_became_public_by_accident():
    assert todays_surface() == (DATA / "surface.txt").read_text("utf-8").splitlines()


def name_of(line):
    return (
        " ".join(line.split()[:2])
        if line.startswith("skrf-bicone")
        else re.match(r"(hook )?[^(: ]+", line)[0]
    )


def parameters_of(line):
    """The positional and the keyword-only ones, each as a dict of their defaults' source text."""
    signature = line.removeprefix(name_of(line)).replace("<factory>", "factory")
    found = ast.parse(f"def f{signature}: pass").body[0].args
    positional = [*found.posonlyargs, *found.args]
    defaults = [None] * (len(positional) - len(found.defaults)) + found.defaults
    return [
        {name.arg: default and ast.unparse(default) for name, default in zip(*pair, strict=True)}
        for pair in ((positional, defaults), (found.kwonlyargs, found.kw_defaults))
    ]


def keeps(today, released):
    """Whether a program that relied on a `released` line still works."""
    if released.startswith("skrf-bicone") or name_of(released).endswith(".attrs"):
        return set(released.split()) <= set(today.split())
    if not released.startswith("sb.") or "(" not in released or "(" not in today:
        return today == released
    (old_positional, old_named), (positional, named) = parameters_of(released), parameters_of(today)
    old, new = old_positional | old_named, positional | named
    # An rtol of None stands for the earlier default, loosened to what a later solver can reach.
    same = [name in new and (old[name] in (None, new[name]) or name == "rtol") for name in old]
    optional = [new[name] is not None for name in new if name not in old]
    return list(positional)[: len(old_positional)] == list(old_positional) and all(same) and all(optional)


@pytest.mark.parametrize(("folder", "digest"), RELEASES.items())
def test_every_released_name_still_works(folder, digest):
    frozen = (DATA / folder / "surface.txt").read_bytes()
    assert hashlib.sha256(frozen).hexdigest().startswith(digest), "a release's surface is never written again"
    today = {name_of(line): line for line in todays_surface()}
    assert not [
        line for line in frozen.decode().splitlines() if not keeps(today.get(name_of(line), ""), line)
    ]


@pytest.mark.parametrize(
    "today", ["", "sb.f(b, a=1)", "sb.f(a, b=2)", "sb.f(a, b=1, *, c)", "sb.f(a, *, b=1)"]
)
def test_a_break_is_seen(today):
    assert keeps("sb.f(a, b=1, c=2, *, d=3)", "sb.f(a, b=1)") and not keeps(today, "sb.f(a, b=1)")


def imports(path):
    """Each imported module as its list of names, with relative ones resolved."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name.split(".") for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = list(package[: len(package) + 1 - node.level]) if node.level else []
            module = start + (node.module.split(".") if node.module else [])
            yield from ([*module, each.name] for each in node.names)


@pytest.mark.parametrize("part", sorted(DEPTH))
def test_imports_point_down(part):
    files = list((PACKAGE / part).rglob("*.py")) or [PACKAGE / f"{part}.py"]
    for path in files:
        for top, *rest in imports(path):
            if top == "skrf_bicone" and rest[0] != part:
                assert DEPTH[rest[0]] < DEPTH[part] or DEPTH[rest[0]] == 0, f"{path} imports {rest[0]}"
            if part in ("_waves", "_fields", "_solvers"):
                assert top not in ("xarray", "skrf", "matplotlib"), path


def test_every_module_has_a_layer_and_none_names_a_plugin():
    assert {path.stem for path in PACKAGE.iterdir()} - {"__pycache__", "py"} == set(DEPTH)
    for path in PACKAGE.rglob("*.py"):
        # 4nec2 and nec2c are other programs, and NEC and .nec are the format of decks.
        assert not re.search(r"(?i:\bfem\b|_fem\b)|bicone.nec|\bnec2\b", path.read_text("utf-8")), path


def test_plugins_use_only_the_public_surface():
    names = [name for path in ROOT.glob("plugins/*/skrf_*/**/*.py") for name in imports(path)]
    from_core = [name for name in names if name[0] == "skrf_bicone"]
    assert from_core
    assert not [name for name in from_core if any(each.startswith("_") for each in name)]


if __name__ == "__main__":
    print(*surface(), sep="\n")
