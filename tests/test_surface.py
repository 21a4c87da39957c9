"""The public surface is a lasting promise, and imports point only down the layers.

data/surface.txt may gain lines and optional arguments, and may never lose any.
`python tests/test_surface.py` prints today's surface.
"""

import ast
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
    {"_version", "_errors", "_files", "_hooks", "_arrays", "_html", "_cells"},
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


def test_the_surface_is_the_pinned_one():
    assert list(surface()) == (DATA / "surface.txt").read_text("utf-8").splitlines()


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
        for word in ("bicone_fem", "bicone-fem", "bicone_nec", "bicone-nec", '"fem"', "nec2"):
            assert word not in re.sub("4nec2|nec2c", "", path.read_text("utf-8")), path  # other programs


def test_plugins_use_only_the_public_surface():
    names = [name for path in ROOT.glob("plugins/*/skrf_*/**/*.py") for name in imports(path)]
    from_core = [name for name in names if name[0] == "skrf_bicone"]
    assert from_core
    assert not [name for name in from_core if any(each.startswith("_") for each in name)]


if __name__ == "__main__":
    print(*surface(), sep="\n")
