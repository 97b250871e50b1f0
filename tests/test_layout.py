"""The rules that keep the six packages apart, the start quick and the wheel whole."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ("common", "routes", "models", "solvers", "planner", "api")  # each may import only those before it
STEPS = ("formulation", "simulation", "direct", "search", "refine", "bound", "advisory")  # likewise, in solvers
SOURCES = sorted(path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
HEAVY = {"scipy", "pyomo", "matplotlib", "fastapi", "openpyxl", "yaml", "dask", "charset_normalizer"}


def imports(path, source=None):
    """(the full name, whether it was written as relative) of all that a file imports, inside functions too."""
    package = ".".join(("coastpoint", *path.parts[:-1]))
    for node in ast.walk(ast.parse(source or (ROOT / path).read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{module}.{alias.name}", node.level > 0) for alias in node.names)


def breaches(path, source=None):
    layer = path.parts[0]
    for name, relative in imports(path, source):
        top, other, part = [*name.split("."), "", ""][:3]
        if top in LAYERS or (top == "coastpoint" and not relative):
            yield f"{path}: {name} must be imported relatively"
        elif top == "coastpoint" and LAYERS.index(other) > LAYERS.index(layer):
            yield f"{path}: {name} is in a layer above"
        elif other == "solvers" and part in STEPS and path.parts[1] in STEPS[: STEPS.index(part)] and layer == other:
            yield f"{path}: {name} is a later step"
        elif top == "coastpoint" and layer == "solvers" and part in ("files", "readers"):
            yield f"{path}: solvers know no files, so not {name}"


def test_imports_run_one_way():
    assert [breach for path in SOURCES for breach in breaches(path)] == []


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("routes/a.py", "from ..models.train import Train"),
        ("planner/cli/a.py", "def f():\n from ... import api"),
        ("planner/a.py", "import coastpoint.routes.line"),
        ("solvers/search/a.py", "from ..refine.switching import refine"),
        ("solvers/a.py", "from ..common.files import Source"),
    ],
)
def test_a_wrong_import_is_found(path, source):
    assert len(list(breaches(Path(path), source))) == 1


def module_of(path):
    return ".".join(("coastpoint", *path.with_suffix("").parts)).removesuffix(".__init__")


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and for types count too."""
    modules, graph = {module_of(path) for path in SOURCES}, {}
    for path in SOURCES:
        names = {name if name in modules else name.rpartition(".")[0] for name, _ in imports(path)}
        graph[module_of(path)] = names & modules - {module_of(path)}
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)


def test_no_two_files_of_a_folder_differ_by_an_ending():
    names = {path.parent if path.stem == "__init__" else path.with_suffix("") for path in SOURCES}
    endings = {str(name): (f"{name}s", f"{name}ing", f"{str(name).removesuffix('e')}ing") for name in names}
    assert [other for others in endings.values() for other in others if other in endings] == []


def loaded_by(*arguments):
    script = (
        "import sys\nfrom coastpoint.planner.cli import main\n"
        "try: main()\nfinally: print('\\n', *{name.split('.')[0] for name in sys.modules})"
    )
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.parametrize("arguments", [["--help"], ["plan", "--help"]])
def test_help_imports_no_numerics(arguments):
    loaded = loaded_by(*arguments)
    assert "typer" in loaded
    assert not loaded & (HEAVY | {"numpy", "numba", "casadi", "rich"})


def test_a_plain_plan_imports_nothing_that_it_does_not_need():
    brought_by_numba = {"scipy", "yaml", "charset_normalizer"}
    assert not loaded_by("plan") & (HEAVY - brought_by_numba)


def test_every_package_is_listed_for_the_wheel():
    folders = {".".join(("coastpoint", *path.parts[:-1])) for path in SOURCES}
    assert folders == set(PROJECT["tool"]["setuptools"]["packages"])


def test_every_library_that_the_source_imports_is_declared_and_pinned():
    def names(requirements):
        return {re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", line)[0].lower()) for line in requirements}

    project = PROJECT["project"]
    declared = names(project["dependencies"] + project["optional-dependencies"]["cluster"])
    declared |= {"distributed", "pydantic-core", "starlette", "llvmlite"}  # each is fixed by one that is declared
    used = {name.split(".")[0] for path in SOURCES for name, _ in imports(path)}
    used -= {*sys.stdlib_module_names, "coastpoint"}
    providers = packages_distributions()
    assert {module for module in used if not names(providers.get(module, [module])) & declared} == set()
    pins = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in pins)
    extras = names(line for extra in project["optional-dependencies"].values() for line in extra)
    assert declared | extras <= names(pins)
