"""Imports run one way, and heavy libraries stay where they belong."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import maintgym
from maintgym.solvers.methods.registry import METHODS
from maintgym.solvers.published.catalogue import PUBLISHED

PACKAGE = Path(maintgym.__file__).parent
# Each stands only on those before it.
LAYERS = (
    "base model files engine envs evaluation solvers fitting agents training advice benchmarking report "
    "reproduction cli"
)
SOLVER_LAYERS = "shared common_due_date policies bounds search plans dispatch published methods solve"
# Imports by a name that is put together at run time.
BY_NAME = {
    "maintgym.solvers.methods.registry": {listing.module for listing in METHODS.values()},
    "maintgym.solvers.published.catalogue": {listing.module for listing in PUBLISHED.values()},
}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


PATHS = {module_name(path): path for path in PACKAGE.glob("*/**/*.py")}


def named_in(source, module):
    """Every module that this source names: at the top, inside functions, for type checks, or as text."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names:
                yield f"{node.module}.{alias.name}" if f"{node.module}.{alias.name}" in PATHS else node.module
        elif isinstance(node, ast.Constant) and node.value in PATHS and node.value.count(".") > 1:
            yield node.value


def imports_of(source, module):
    """Importing a module also runs the `__init__` of each package above it, unless it is already inside."""
    named = {*named_in(source, module), *BY_NAME.get(module, ())}
    packages = {name.rsplit(".", up)[0] for name in named & PATHS.keys() for up in range(1, name.count("."))}
    return (named | {package for package in packages if not f"{module}.".startswith(f"{package}.")}) - {
        module
    }


IMPORTS = {module: imports_of(path.read_text(encoding="utf-8"), module) for module, path in PATHS.items()}


def against_the_order(imports, package, layers):
    place = {f"{package}.{layer}": number for number, layer in enumerate(layers.split())}

    def place_of(module):
        return place[".".join(module.split(".")[: package.count(".") + 2])]

    inside = {module: used for module, used in imports.items() if module.startswith(f"{package}.")}
    return [
        f"{module} imports {name}"
        for module, used in inside.items()
        for name in used
        if name.startswith(f"{package}.") and place_of(name) > place_of(module)
    ]


def users_of(library):
    return {module for module, used in IMPORTS.items() if any(name.split(".")[0] == library for name in used)}


def test_each_package_stands_only_on_those_before_it():
    assert against_the_order(IMPORTS, "maintgym", LAYERS) == []


def test_each_folder_of_solvers_stands_only_on_those_before_it():
    assert against_the_order(IMPORTS, "maintgym.solvers", SOLVER_LAYERS) == []
    assert len(list((PACKAGE / "solvers").glob("[!_]*.py"))) <= 3


def test_no_modules_import_each_other_in_a_circle():
    TopologicalSorter(IMPORTS).prepare()
    assert IMPORTS["maintgym.model.laws"] >= {"maintgym.model.laws.restart", "maintgym.model.machine"}


@pytest.mark.parametrize(
    "source",
    [
        "def late():\n    from maintgym.model.laws import MACHINES",
        "from maintgym.model.laws.atoms import single_atom",  # through the package's __init__
        "from maintgym.model import laws",
        "import_module('maintgym.model.laws')",
    ],
)
def test_the_check_sees_a_circle_however_it_is_written(source):
    changed = IMPORTS | {"maintgym.model.machine": imports_of(source, "maintgym.model.machine")}
    with pytest.raises(CycleError):
        TopologicalSorter(changed).prepare()


def test_no_package_is_named_like_a_public_function():
    assert not set(LAYERS.split()) & set(maintgym.__all__)


def test_torch_and_hmmlearn_stay_in_their_places():
    assert {module.split(".")[1] for module in users_of("torch")} <= {"agents", "training"}
    assert len(users_of("hmmlearn")) == 1
