"""Imports run one way, and heavy libraries stay where they belong."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import maintgym

PACKAGE = Path(maintgym.__file__).parent
STANDS_ON = {
    "model": set(),
    "files": {"model"},
    "envs": {"model"},
    "solvers": {"model"},
    "fitting": {"model", "files"},
    "agents": {"model", "files", "envs"},
    "training": {"model", "files", "envs", "solvers", "agents"},
    "report": {"model", "files", "solvers", "fitting", "agents", "training"},
    "cli": {"model", "files", "solvers", "fitting", "agents", "training", "report"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): set(imports(path))
    for path in PACKAGE.glob("*/**/*.py")
}


def users_of(library):
    return {module for module, used in MODULES.items() if any(name.split(".")[0] == library for name in used)}


def test_each_layer_imports_only_those_below_it():
    for module, used in MODULES.items():
        layer = module.split(".")[1]
        assert {name.split(".")[1] for name in used if name.startswith("maintgym.")} <= STANDS_ON[layer] | {
            layer
        }, module


def test_no_modules_import_each_other_in_a_circle():
    assert set(TopologicalSorter(MODULES).static_order()) >= MODULES.keys()


def test_torch_and_hmmlearn_stay_in_their_places():
    assert {module.split(".")[1] for module in users_of("torch")} <= {"agents", "training"}
    assert len(users_of("hmmlearn")) == 1
