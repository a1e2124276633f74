"""Imports run one way."""

import ast
import importlib.util
import sys
from collections import defaultdict

from support.needs import ROOT
from windfmu import models
from windfmu.master.graphs import strong_components

# Each may import only those before it.
LAYERS = [
    "version",
    "lazy",
    "interpreter",
    "errors",
    "locking",
    "eviction",
    "cache",
    "units",
    "notebook",
    "component",
    "models",
    "tracing",
    "fmu",
    "slaves",
    "data",
    "site",
    "system",
    "reseeding",
    "master",
    "operating",
    "plots",
    "results",
    "report",
    "running",
    "stepping",
    "catalogue",
    "starters",
    "building",
    "exchange",
    "checking",
    "studies",
    "cli",
    "__main__",
]


def modules():
    found = {}
    for folder, package in (("windfmu", "windfmu"), ("models", "windfmu.models")):
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.relative_to(ROOT / folder).with_suffix("").parts
            if "templates" not in parts:
                found[".".join((package, *parts)).removesuffix(".__init__")] = path
    return found


MODULES = modules()


def imports(name):
    """All that a module imports, in functions and for type checking too."""
    package = name if MODULES[name].name == "__init__.py" else name.rpartition(".")[0]
    for node in ast.walk(ast.parse(MODULES[name].read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield f"{base}.{alias.name}" if f"{base}.{alias.name}" in MODULES else base


def layer(name):
    return LAYERS.index(name.split(".")[1]) if "." in name else len(LAYERS)


def test_no_module_imports_a_later_layer():
    own = [(name, other) for name in MODULES for other in imports(name) if other in MODULES]
    assert len(own) > 300
    assert [(name, other) for name, other in own if layer(other) > layer(name)] == []


def test_there_is_no_import_cycle():
    needs = {name: set(imports(name)) for name in MODULES}
    assert [cycle for cycle in strong_components(needs) if len(cycle) > 1] == []


def test_the_kit_and_the_models_import_only_the_kit_and_the_standard_library():
    embedded = ("windfmu.component", "windfmu.models")
    for name in (each for each in MODULES if each.startswith(embedded)):
        for other in imports(name):
            assert other.startswith(embedded) or other.split(".")[0] in sys.stdlib_module_names, (
                name
            )


def test_the_master_knows_no_model():
    for name in (each for each in MODULES if each.startswith("windfmu.master")):
        assert not [other for other in imports(name) if other.startswith("windfmu.models")]


def test_a_folder_can_be_taken_in_at_a_glance():
    for folder in {path.parent for path in (ROOT / "windfmu").rglob("*.py")}:
        names = [path.stem for path in folder.glob("[!_]*.py")]
        prefixes = [name.partition("_")[0] for name in names]
        assert len(names) <= 16 and all(prefixes.count(each) < 3 for each in prefixes), folder


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for name, path in MODULES.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(name)
    assert len(homes) > 300
    shared = {name: sorted(modules) for name, modules in homes.items() if len(modules) > 1}
    # Both are public names that users' code has: a model's parameter, and a study's result.
    assert shared == {"Table": ["windfmu.component.declarations.table", "windfmu.report.study"]}


def test_only_code_that_makes_a_system_of_its_own_names_a_built_in_model():
    """All other code knows a model by its roles, and so treats a user's model alike."""
    makers = ("windfmu.models", "windfmu.studies.farm.", "windfmu.system.measured.packing")
    naming = set()
    for name, path in MODULES.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Constant) and node.value in models.__all__:
                naming.add(name)
    assert naming
    assert {name for name in naming if not name.startswith(makers)} == set()
